"""The default estimator over a free background, from a prepared recording to tests of patches."""

import numpy as np
from scipy import optimize

from .._core.numerics.multitest import fdr_adjust_symmetric
from .._core.runtime.messages import logger
from .._core.runtime.parallel import progress_bar
from .._source_space.head import SEARCHED
from .._source_space.numerics.windows import usable_bands
from .._source_space.recording import Recording
from .numerics.pursuit.network import PairNetwork, build_network
from .numerics.pursuit.places import Places
from .numerics.pursuit.search import pursue
from .numerics.pursuit.spectra import N_GRID, WindowSpectra, window_spectra
from .numerics.whittle.mixture import Mixture
from .numerics.whittle.spectra import BandSpectra
from .numerics.whittle.start import lagged_moments, stable_restricted_var
from .result_parts import SourceVAR
from .source_fit import SourceFit, between_patches

_AUTO_COMPONENTS = 64  # a third more than a crowded cortex shows in two minutes of MEG
# An unsteady background always holds more pairs, of which only the strongest repeat.
_UNSTEADY_PAIRS, _SECONDS_A_PAIR = (10, 20), 5.5
_MEMORY_SECONDS = 0.05  # the VAR spans the longest delay that the search tries
_FEWEST_BANDS = 6  # fewer cannot tell one shape from another


def fit_free_background(
    recording: Recording,
    spectra: BandSpectra,
    *,
    order: int | None,
    max_components: int | None,
    max_iter: int,
) -> SourceFit:
    """Search for interacting pairs, test them, and fit one VAR to their sources."""
    head, sfreq, n_patches = recording.head, recording.band.sfreq, len(recording.modes)
    order = order or max(round(_MEMORY_SECONDS * sfreq), 3)
    windows = search_spectra(recording)
    unsteady_cap = 2 * int(np.clip(recording.n_samples / sfreq / _SECONDS_A_PAIR, *_UNSTEADY_PAIRS))
    cap = max_components or (_AUTO_COMPONENTS if windows.is_steady else unsteady_cap)
    places = Places.from_gain(head.gain[SEARCHED], head.source_positions)
    with progress_bar("Searching for interactions", max_iter) as bar:
        found = pursue(windows, places, max_pairs=cap // 2, max_scans=max_iter, on_scan=bar.update)
    modes = np.concatenate([recording.modes, recording.other_modes])[:, SEARCHED]
    # On a grid the leading modes are the orientations, of which none is the patch's usual field.
    fields = found.model.prior.orient(modes[..., : 3 if len(places.free) else 1].transpose(1, 2, 0))
    owners = head.source_patches[places.sources]
    network = build_network(found, places, owners, fields, n_patches)
    logger.info(
        f"Fitted {found.model.n_pairs} interacting pairs over a free background, in "
        f"{found.n_scans} scans."
    )
    filters = np.zeros((N_GRID, len(network.patches), len(head.gain)))
    nearest = np.abs(np.arange(N_GRID)[:, None] - windows.bands).argmin(axis=1)
    filters[..., SEARCHED] = network.filters[nearest]
    mixture = _fit_var(recording, spectra, filters, np.isfinite(network.expected), order)

    # One chance peak in the whole cortex is one false pair among all pairs of patches.
    n_pairs = max(n_patches * (n_patches - 1) / 2, 1)
    p_values = _by_patch(network.expected / n_pairs, network, n_patches)
    p_adjusted = fdr_adjust_symmetric(np.minimum(p_values, p_values.T))
    warnings = []
    # Real data always hold more pairs, so the usual cap is only noted in the summary.
    if found.full and max_components:
        warnings.append(
            f"The search stopped at max_components={cap}, which is {cap // 2} pairs, so weaker "
            "interactions are missing."
        )
    if not found.converged:
        warnings.append(
            f"The search for links had not settled after max_iter={max_iter} rounds. Raise "
            "max_iter."
        )
    return SourceFit(
        SourceVAR(
            coefs=mixture.coefs[None],
            innovation_cov=mixture.innovation_cov[None],
            patches=network.patches,
        ),
        mixture,
        p_values,
        np.where(p_values < 1, p_adjusted, 1),
        found.converged,
        found.n_scans,
        found.history,
        params={
            "method": "whittle",
            "background": "free",
            "order": order,
            "n_components": len(network.patches),
            "max_components": cap,
            "n_pairs": found.model.n_pairs,
            "n_pairs_within_patches": network.n_local,
            "steady_background": windows.is_steady,
            "search_full": found.full,
            "max_iter": max_iter,
        },
        warnings=warnings,
        direction_p=_by_patch(network.direction_p, network, n_patches),
        filters=filters,
        positions=network.positions,
    )


def search_spectra(recording: Recording) -> WindowSpectra:
    """Return the spectra of the dimensions that are searched."""
    searched, usable = (
        [segment[SEARCHED] for segment in recording.segments],
        _usable_bands(recording),
    )
    return window_spectra(searched, recording.band.sfreq, usable, recording.sample_share)


def is_wide_enough(recording: Recording) -> bool:
    """Tell whether the band holds enough frequencies for a search."""
    return bool(_usable_bands(recording).sum() >= _FEWEST_BANDS)


def _usable_bands(recording: Recording) -> np.ndarray:
    band = recording.band
    return usable_bands(N_GRID, band.sfreq, band.fmin, band.fmax)


def _by_patch(p_values: np.ndarray, network: PairNetwork, n_patches: int) -> np.ndarray:
    """Lay (target, seed) values out as (seed, target) patches, which one pair at most joins."""
    targets, seeds = np.nonzero(between_patches(network.patches) & np.isfinite(network.expected))
    by_patch = np.ones((n_patches, n_patches))
    by_patch[network.patches[seeds], network.patches[targets]] = p_values[targets, seeds].clip(0, 1)
    return by_patch


def _fit_var(
    recording: Recording, spectra: BandSpectra, filters: np.ndarray, links: np.ndarray, order: int
) -> Mixture:
    """Fit the linked sources' VAR, and describe the rest of the sensors' power as it is."""
    size, filters = len(links), filters[(spectra.angles * N_GRID / np.pi).astype(int)]
    power = filters @ spectra.real @ filters.mT + 1j * (filters @ spectra.imag @ filters.mT)
    coefs, innovation_cov = np.zeros((order, 0, 0)), np.zeros((0, 0))
    if size:
        coefs, innovation_cov = stable_restricted_var(lagged_moments(spectra, power, order), links)
    # The data's own patterns, which show an artefact as it is and not as cortex could mimic it.
    with_sensors, source_cov = (spectra.real @ filters.mT).mean(axis=0), power.real.mean(axis=0)
    patterns = with_sensors / np.diag(source_cov)
    explained = np.sum(with_sensors * (with_sensors @ np.linalg.pinv(source_cov)), 1)
    rest = spectra.power * np.clip(1 - explained / spectra.power.mean(axis=0), 0.01, 1)
    shapes = np.c_[np.ones(len(patterns)), recording.gain_power / recording.gain_power.mean()]
    floor = np.array([optimize.nnls(shapes / row[:, None], row / row)[0][0] for row in rest])
    noise, level = np.minimum(floor[:, None], rest), spectra.level[:, None]
    # Sources that share their outputs must not count the power that they share twice.
    once = explained.sum() / (np.sum((patterns.T @ patterns) * source_cov) or 1.0)
    return Mixture(
        patterns, coefs, innovation_cov, spectra.bands, spectra.n_grid,
        once * spectra.level, noise * level, (rest - noise) * level,
    )  # fmt: skip
