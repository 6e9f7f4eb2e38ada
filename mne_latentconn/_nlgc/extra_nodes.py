"""Channels as further nodes of ``nlgc``: their links, and the sensors without what they drive."""

from dataclasses import dataclass, replace

import mne
import numpy as np

from .._core.numerics.multitest import fdr_adjust
from .._core.numerics.var import lagged_moments
from .._core.runtime.messages import name_some, warn
from .._source_space.head import SEARCHED
from .._source_space.numerics.windows import quiet_windows, usable_bands, with_ridge
from .._source_space.recording import Recording
from .bands import PairSpectra
from .free_background import search_spectra
from .numerics.bands import coherency_moments
from .numerics.observed.drive import driven_parts
from .numerics.observed.pairs import FEWEST_WINDOWS, LONGEST_DELAY
from .numerics.observed.search import MOST_SPREAD, ObservedLinks, link_observed
from .numerics.pursuit.places import MapPrior, Places
from .numerics.whittle.start import stable_restricted_var
from .result_parts import SourceVAR

_WINDOW_SECONDS = 1.28  # four times the longest delay
_LEVEL = 0.05  # at which a link shapes the model; the result can be asked at any other
_AHEAD = 0.1  # seconds: a stimulus that was smoothed both ways starts before its own response
_MEMORY_SECONDS = 0.2  # of the autoregression that gives the strengths


@dataclass(frozen=True)
class ExtraFit:
    """The variables are sources and then the channels. Matrices are (seed, target) nodes."""

    var: SourceVAR
    courses: list[np.ndarray]  # each (variables, times)
    topographies: np.ndarray  # (rank, variables); zero for the channels
    positions: np.ndarray  # (variables, 3); NaN for the channels
    pair_spectra: PairSpectra
    of_links: np.ndarray  # (seed, target, 2): the variables that make each link, or -1
    p_values: np.ndarray
    p_adjusted: np.ndarray
    guard_p_values: np.ndarray
    direction_p: np.ndarray


def check_extra_nodes(extra_nodes: object, info: mne.Info) -> list[str]:
    """Return the names of the channels that are to be nodes."""
    if extra_nodes is None:
        return []
    names = [extra_nodes] if isinstance(extra_nodes, str) else extra_nodes
    if not isinstance(names, list | tuple | np.ndarray) or not all(
        isinstance(x, str) for x in names
    ):
        raise TypeError(f"extra_nodes must be a list of channel names; got {extra_nodes!r:.80}.")
    names = list(map(str, names))
    problems = {
        "the recording lacks. Add them with add_channels": set(names) - set(info["ch_names"]),
        "are marked as bad. Take them off info['bads']": set(names) & set(info["bads"]),
        "it lists twice. Name each once": {name for name in names if names.count(name) > 1},
    }
    for problem, culprits in problems.items():
        if culprits:
            raise ValueError(f"extra_nodes has {name_some(sorted(culprits))}, which {problem}.")
    return names


def fit_extra_nodes(recording: Recording, names: list[str]) -> tuple[ExtraFit, Recording]:
    """Link the channels to the brain, and return the recording without what they drive."""
    head, band, n_patches = recording.head, recording.band, len(recording.modes)
    sensors = [segment[SEARCHED] for segment in recording.segments]
    channels = _scaled_channels(recording.alongside, sensors)
    n_grid = 2 * max(round(_WINDOW_SECONDS * band.sfreq / 4), 4)
    windows = quiet_windows(
        [np.vstack(pair) for pair in zip(sensors, channels, strict=True)],
        usable_bands(n_grid, band.sfreq, band.fmin, band.fmax),
        complex,
    )
    if windows.coefs.shape[2] < FEWEST_WINDOWS or len(windows.bands) < 4:
        raise ValueError(
            f"extra_nodes needs {FEWEST_WINDOWS * _WINDOW_SECONDS / 2:.0f} s of data and a band of "
            f"4 Hz at least; got {recording.n_samples / band.sfreq:.3g} s from {band.fmin:g} to "
            f"{band.fmax:.3g} Hz. Pass more data, or widen fmin and fmax."
        )
    freqs = (windows.bands + 0.5) * band.sfreq / (2 * n_grid)
    places = Places.from_gain(head.gain[SEARCHED], head.source_positions)
    brain, observed = (each.copy() for each in np.split(windows.coefs, [len(sensors[0])], axis=1))
    found = link_observed(brain, observed, freqs, MapPrior(places, search_spectra(recording)))

    owners = head.source_patches[places.sources]
    patches = [
        each.patch(places, owners) if each.spread(places) < MOST_SPREAD else -1
        for each in found.locations
    ]
    nodes = np.r_[patches, n_patches + np.arange(len(channels[0]))].astype(int)
    linked = found.log_expected < np.log(_LEVEL)
    arrows = linked & (found.direction_p <= _LEVEL)
    if homeless := np.flatnonzero(linked[nodes < 0, len(patches) :].any(axis=0)).tolist():
        warn(
            f"{name_some([names[k] for k in homeless])} also interact(s) with a source that lies "
            "outside the patches, or is too faint to be placed. That link is not shown."
        )
    courses = [np.vstack([found.filters @ a, b]) for a, b in zip(sensors, channels, strict=True)]
    # A link gets its coefficients at any level that could be asked for, and only the way it points.
    modelled = (found.log_expected < 0) & ~(found.direction_p.T <= _LEVEL)
    topographies = _patterns(recording.segments, courses, len(patches))
    positions = np.full((len(nodes), 3), np.nan)
    for row, location in zip(positions, found.locations, strict=False):
        row[:] = location.probabilities @ places.positions
    fit = ExtraFit(
        _fit_var(courses, modelled, nodes, band.sfreq),
        courses,
        topographies,
        positions,
        _pair_spectra(found, modelled, nodes, freqs),
        *_test_nodes(found, modelled, nodes, n_patches),
    )
    return fit, _without_drive(recording, channels, found, linked, arrows)


def _scaled_channels(channels: list[np.ndarray], sensors: list[np.ndarray]) -> list[np.ndarray]:
    """Make each channel's steps as large as a usual sensor's, so that units cannot matter."""
    own, usual = (
        sum(np.sum(np.diff(x) ** 2, axis=1) for x in each) for each in (channels, sensors)
    )
    return [each * np.sqrt(np.median(usual) / own)[:, None] for each in channels]


def _patterns(segments: list[np.ndarray], courses: list[np.ndarray], n_sources: int) -> np.ndarray:
    """Return the data's own pattern of each source, which shows an artefact as it is."""
    steps = [(np.diff(a), np.diff(b)) for a, b in zip(segments, courses, strict=True)]
    patterns = np.sum([a @ b.T for a, b in steps], axis=0)
    patterns[:, n_sources:] = 0
    return patterns / np.sum([np.sum(b**2, axis=1) for _, b in steps], axis=0)


def _fit_var(
    courses: list[np.ndarray], links: np.ndarray, nodes: np.ndarray, sfreq: float
) -> SourceVAR:
    longest = max(each.shape[1] for each in courses)
    order = min(max(round(_MEMORY_SECONDS * sfreq), 3), longest // 3)
    moments = lagged_moments(courses, order)[0]
    scale = np.sqrt(np.diag(moments))
    moments = with_ridge(moments / np.outer(scale, scale), 1e-4)  # filters leave empty bands
    coefs, innovation_cov = stable_restricted_var(moments, links.T)
    return SourceVAR(coefs=coefs[None], innovation_cov=innovation_cov[None], patches=nodes)


def _test_nodes(
    found: ObservedLinks, modelled: np.ndarray, nodes: np.ndarray, n_patches: int
) -> tuple[np.ndarray, ...]:
    """Return ``of_links`` and the four p-values. The best of a patch's sources speaks for it."""
    size = nodes[-1] + 1
    of_links = np.full((size, size, 2), -1, np.int16)
    p_values, guard, direction = np.ones((3, size, size))
    pairs = np.argwhere(modelled & (nodes >= 0) & (nodes >= 0)[:, None])
    for pair in sorted(map(tuple, pairs), key=lambda pair: -found.log_p[pair]):
        cell = nodes[pair[0]], nodes[pair[1]]
        # One chance peak in the whole brain is one false link among those to all patches.
        p_values[cell] = np.exp(found.log_expected[pair]) / n_patches
        of_links[cell], guard[cell] = pair, np.exp(found.log_p[pair])
        direction[cell] = found.direction_p[pair]
    tested = np.triu(np.ones((size, size), bool), 1) & (np.arange(size) >= n_patches)
    adjusted = fdr_adjust(np.minimum(p_values, p_values.T), tested)
    adjusted = np.where(p_values < 1, np.minimum(adjusted, adjusted.T), 1)
    return of_links, p_values, adjusted, guard, direction


def _pair_spectra(
    found: ObservedLinks, modelled: np.ndarray, nodes: np.ndarray, freqs: np.ndarray
) -> PairSpectra:
    pairs = np.argwhere(np.triu(modelled | modelled.T) & (nodes >= 0)[:, None])
    return PairSpectra.from_moments(
        nodes[pairs], freqs, *coherency_moments([found.signals], np.eye(len(nodes)), pairs)
    )


def _without_drive(
    recording: Recording,
    channels: list[np.ndarray],
    found: ObservedLinks,
    linked: np.ndarray,
    arrows: np.ndarray,
) -> Recording:
    """Remove all that goes with a pure input, and from a relay's followers what its past predicts.

    A channel that only listens to the brain is left alone: conditioning on it would tie together
    the sources that drive it.
    """
    segments, n_sources, sfreq = recording.segments, len(found.filters), recording.band.sfreq
    lags = np.arange(-round(_AHEAD * sfreq), round(LONGEST_DELAY * sfreq) + 1)
    followers = (linked & ~arrows.T)[n_sources:, :n_sources]
    listens = arrows[:n_sources, n_sources:].any(axis=0)
    if (inputs := followers.any(axis=1) & ~listens).any():
        parts = driven_parts(segments, [each[inputs] for each in channels], lags)
        segments = [whole - part for whole, part in zip(segments, parts, strict=True)]
    for relay in np.flatnonzero(followers.any(axis=1) & listens):
        maps = np.zeros((len(segments[0]), followers[relay].sum()))
        maps[SEARCHED] = np.transpose([each.map for each in found.locations])[:, followers[relay]]
        outputs = [found.filters[followers[relay]] @ each[SEARCHED] for each in segments]
        parts = driven_parts(outputs, [each[[relay]] for each in channels], lags[lags > 0])
        segments = [whole - maps @ part for whole, part in zip(segments, parts, strict=True)]
    return replace(recording, segments=segments)
