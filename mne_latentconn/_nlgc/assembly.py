"""From an estimator's fit to the result: time courses, diagnostics, ends and halves."""

from functools import partial

import numpy as np
from scipy import linalg

from .._core.records.nodes import Nodes
from .._core.runtime.messages import muted, warn
from .._core.runtime.parallel import parallel_map
from .._source_space.head import Head
from .._source_space.numerics.artefacts import mark_artefacts
from .._source_space.numerics.dipoles import explained_power
from .._source_space.recording import MIN_SAMPLES, Recording
from .._source_space.visibility import with_visibility
from .numerics.whittle.mixture import Mixture
from .numerics.whittle.spectra import band_power
from .result import SourceResult
from .result_parts import SourceActivity, SourceEnds, SpectralFit, SplitHalf
from .source_fit import Estimator, SourceFit, between_patches, guard_links

_LOCAL_MODES = 8  # a dipole's three, and a quadrupole's five


def make_result(
    recording: Recording, fit: SourceFit, nodes: Nodes, *, guarded: bool, epoched: bool
) -> SourceResult:
    """Put a fit of the recording, or of a half of it, into a result."""
    band = recording.band
    # Each time course is scaled to the mean whitened field that its source causes.
    field = np.sqrt(np.mean(fit.mixture.topographies**2, axis=0))[:, None]
    courses = [field * each for each in fit.time_courses(recording.segments)]
    has_ends = fit.params["method"] != "em" and len(field)  # whose variables are fixed modes
    return SourceResult(
        method="nlgc",
        nodes=with_visibility(nodes, recording.head.gain),
        data=fit.var.strength(len(nodes)),
        p_values=fit.p_values,
        p_corrected=fit.p_adjusted,
        guard_p_values=guard_links(recording.segments, fit) if guarded else None,
        direction_p_values=fit.direction_p,
        converged=fit.converged,
        n_iter=fit.n_iter,
        history=fit.history,
        params={
            **fit.params,
            "fmin": band.fmin,
            "fmax": band.fmax,
            "sfreq": band.sfreq,
            "duration": recording.n_samples / band.sfreq,
            "rank": len(recording.gain_power),
            "remove_evoked": recording.sample_share < 1,
            "guard": guarded,
        },
        _var=fit.var,
        _activity=SourceActivity(
            samples=np.hstack(courses).astype(np.float32),
            lengths=np.array([segment.shape[1] for segment in recording.segments]),
            starts=np.array(recording.starts),
            epoched=epoched,
        ),
        _spectral_fit=_compare_spectra(recording, fit),
        _pair_spectra=[fit.pair_spectra(recording.segments, band.sfreq)],
        _ends=_describe_ends(recording, fit, courses) if has_ends else None,
    )


def _compare_spectra(recording: Recording, fit: SourceFit) -> SpectralFit:
    """Compare model and data along the principal directions of the sources' fields."""
    mixture = fit.mixture
    topographies = mixture.topographies
    field_cov = topographies @ mixture.source_spectra.real.mean(axis=0) @ topographies.T
    n_directions = np.clip(topographies.shape[1], 1, 3)
    directions = np.linalg.eigh(field_cov)[1][:, ::-1][:, :n_directions].T
    loadings = directions @ topographies
    modelled = np.einsum("di,fij,dj->df", loadings, mixture.source_spectra.real, loadings)
    along = [directions @ segment for segment in recording.segments]
    return SpectralFit(
        freqs=mixture.angles * recording.band.sfreq / (2 * np.pi),
        measured=band_power(recording.segments, mixture.n_grid).mean(axis=0)[mixture.bands],
        modelled=mixture.power_by_origin(),
        measured_directions=band_power(along, mixture.n_grid)[:, mixture.bands],
        modelled_directions=modelled + directions**2 @ mixture.noise.T,
    )


def _describe_ends(recording: Recording, fit: SourceFit, courses: list[np.ndarray]) -> SourceEnds:
    mixture, patches = fit.mixture, fit.var.patches
    # Where two patches hold several sources, the strongest link between them is shown.
    deviation = np.sqrt(np.diag(mixture.innovation_cov))
    size = np.linalg.norm(mixture.coefs, axis=0) * deviation / deviation[:, None]
    of_links = np.full((*fit.p_values.shape, 2), -1, np.int16)
    pairs = np.argwhere(between_patches(patches) & (size > 0))
    for target, seed in sorted(pairs, key=lambda pair: size[tuple(pair)]):
        of_links[patches[seed], patches[target]] = seed, target
    places = recording.head.place(mixture.topographies, patches, fit.positions)
    tied_to = patches if fit.filters is None else np.full(len(patches), -1)
    return describe_ends(
        recording, mixture, mixture.topographies, courses, tied_to, of_links, places
    )


def describe_ends(
    recording: Recording,
    mixture: Mixture,
    topographies: np.ndarray,
    courses: list[np.ndarray],
    tied_to: np.ndarray,
    of_links: np.ndarray,
    places: np.ndarray,
) -> SourceEnds:
    """Describe variables on the bands of ``mixture``. One without a topography gets no mark.

    ``tied_to`` has the patch to which the fit tied each map, or -1.
    """
    head, band = recording.head, recording.band
    maps = (head.patterns @ topographies).T
    explained = explained_power(maps, head.patterns @ head.gain, head.source_positions).max(axis=1)
    for index in np.flatnonzero(tied_to >= 0):  # a patch's opposite walls may cancel
        span = linalg.orth(head.patterns @ recording.modes[tied_to[index], :, :_LOCAL_MODES])
        explained[index] = max(explained[index], np.sum((maps[index] @ span) ** 2))
    marks, seen = np.full(len(maps), "", object), maps.any(axis=1)
    if seen.any():
        marks[seen] = mark_artefacts(
            maps[seen] * head.scale, [each[seen] for each in courses],
            1 - explained[seen] / np.sum(maps[seen] ** 2, axis=1), head.ch_types,
            head.ch_positions, band.sfreq, (band.fmin, band.fmax),
        )  # fmt: skip
    shown, positions = _one_sensor_type(head, maps)
    return SourceEnds(
        maps=shown.astype(np.float32),
        positions=positions,
        freqs=mixture.angles * band.sfreq / (2 * np.pi),
        power=band_power(courses, mixture.n_grid)[:, mixture.bands],
        marks=marks.tolist(),
        of_links=of_links,
        places=places,
    )


def _one_sensor_type(head: Head, maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep the type that is easiest to read. Sensors in one place give their root mean square."""
    rows = np.array(head.ch_types) == next(k for k in ("mag", "eeg", "grad") if k in head.ch_types)
    positions, place = np.unique(head.ch_positions[rows].round(4), axis=0, return_inverse=True)
    together = place == np.arange(len(positions))[:, None]
    if len(positions) > 0.6 * rows.sum():
        return maps[:, rows] @ together.T / together.sum(axis=1), positions
    return np.sqrt(maps[:, rows] ** 2 @ together.T), positions


def split_halves(
    recording: Recording, estimator: Estimator, nodes: Nodes, guarded: bool, n_jobs: int | None
) -> SplitHalf | None:
    """Analyse each half of the recording on its own."""
    if recording.n_samples < 2.5 * MIN_SAMPLES:
        warn("The recording is too short to be split in halves, so split_half is left out.")
        return None
    analyse = partial(_analyse_half, estimator=estimator, names=nodes.names, guarded=guarded)
    halves = parallel_map(analyse, recording.halves(), n_jobs=n_jobs, description="Split halves")
    strengths, links = map(np.array, zip(*halves, strict=True))
    assert nodes.positions is not None
    return SplitHalf(strengths=strengths, links=links, _positions=nodes.positions)


def _analyse_half(
    half: Recording, estimator: Estimator, names: list[str], guarded: bool
) -> tuple[np.ndarray, np.ndarray]:
    with muted():
        fit = estimator(half)
    result = make_result(half, fit, Nodes(names=names), guarded=guarded, epoched=False)
    return result.data, result.significant() & ~result.marked
