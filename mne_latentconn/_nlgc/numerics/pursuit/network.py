"""From fitted pairs to a network: its sources, their filters, and the tests of each link."""

from dataclasses import dataclass, field

import numpy as np

from .direction import coherency, direction_p_values
from .flow import flow_peaks
from .paths import SAME_SOURCE, direct_log_expected
from .places import Places
from .search import Pursuit

_LEVEL = 0.05  # at which a direction shapes the model; the result can be asked at any other
_MAX_EXPECTED = 3.0  # chance peaks: no false discovery rate worth asking for admits such a pair
# The direction rests on which two maps were chosen in a pair's plane. That choice is loose where
# the two outputs are much alike, or where an end could lie in several patches.
_MAX_ZERO_LAG = 0.8
# Outputs this alike are one source, which some channel records with a phase of its own.
_ONE_SOURCE = 0.9
_MAX_SPREAD = 0.02  # metres
# The share of a direction's evidence that counts in an unsteady background. Pairs in real EEG reach
# 3 to 10 nats by the accidents of one run, and those arrows do not come back in the next. Pairs
# that are strong and whose ends are well apart are far less exposed.
_UNSTEADY_TRUST, _CLEAR_TRUST = 0.1, 0.4
_CLEAR_ZERO_LAG, _CLEAR_DISTANCE, _CLEAR_Z = 0.45, 0.04, 12.0


@dataclass(frozen=True)
class PairNetwork:
    """Matrices between sources are (target, seed)."""

    filters: np.ndarray  # (bands, sources, sensors), each of unit gain
    patches: np.ndarray  # (sources,); -1 outside the patches
    expected: np.ndarray  # how many links as good chance gives in the whole cortex; inf for none
    direction_p: np.ndarray
    n_local: int  # pairs that were left out because both ends lie in one patch
    positions: np.ndarray  # (sources, 3), in metres; NaN for a flow's, which are their patches'


@dataclass(frozen=True)
class _Link:
    sources: np.ndarray  # (2,); links that share a source number it alike
    patches: np.ndarray  # (2,)
    filters: np.ndarray  # (bands, 2, sensors)
    log_expected: float
    direction_p: np.ndarray  # that the first drives the second, and the reverse
    zero_lag: float = 0.0  # the correlation of the two outputs
    positions: np.ndarray = field(default_factory=lambda: np.full((2, 3), np.nan))


def build_network(
    found: Pursuit, places: Places, owners: np.ndarray, fields: np.ndarray, n_patches: int
) -> PairNetwork:
    """Test the pairs, and join the ends that are one source.

    ``owners`` has each place's patch. ``fields`` is (sensors, cells), the leading field of each of
    the ``n_patches``, and then of cells that cover the rest of the cortex.
    """
    fitted = _fitted_links(found, places, owners)
    strongest = sorted(fitted, key=lambda link: link.log_expected)
    links = [link for link in strongest if link.direction_p.min() <= _LEVEL]
    spectra = found.model.spectra
    if not spectra.is_steady:
        # What a path of decided links explains must not come back as a flow.
        known = [source for link in links for source in link.sources]
        explained = np.array([np.isin(link.sources, known).all() for link in fitted], bool)
        explained |= np.array([link.zero_lag > _ONE_SOURCE for link in fitted], bool)
        for flow in flow_peaks(found.model, explained, fields):
            patches = np.where(np.array(flow.patches) < n_patches, flow.patches, -1)
            filters = np.tile(flow.filters, (len(spectra.bands), 1, 1))
            sources = len(found.model.maps) + np.array(flow.patches)
            one_way = np.array([flow.direction_p, 1])
            links.append(_Link(sources, patches, filters, flow.log_expected, one_way))
    links += [link for link in strongest if link.direction_p.min() > _LEVEL]

    # The first link between two patches speaks for them, and the first of a source filters it.
    chosen: dict[frozenset[int], _Link] = {}
    ends: dict[int, tuple[int, np.ndarray]] = {}
    positions: dict[int, np.ndarray] = {}
    for link in links:
        if link.patches[0] != link.patches[1] and link.log_expected < np.log(_MAX_EXPECTED):
            chosen.setdefault(frozenset(link.patches), link)
    for link in chosen.values():
        for side, source in enumerate(link.sources):
            ends.setdefault(source, (link.patches[side], link.filters[:, side]))
            positions.setdefault(source, link.positions[side])
    expected, direction_p = np.full((len(ends),) * 2, np.inf), np.ones((len(ends),) * 2)
    for link in chosen.values():
        pair = [list(ends).index(source) for source in link.sources]
        for side, (seed, target) in enumerate((pair, pair[::-1])):
            if not link.direction_p[1 - side] <= _LEVEL < link.direction_p[side]:
                expected[target, seed] = np.exp(link.log_expected)
                direction_p[target, seed] = link.direction_p[side]
    shape = len(ends), len(spectra.bands), len(fields)
    return PairNetwork(
        np.reshape([filters for _, filters in ends.values()], shape).swapaxes(0, 1),
        np.array([patch for patch, _ in ends.values()], int),
        expected,
        direction_p,
        sum(x.patches[0] == x.patches[1] >= 0 and x.log_expected < np.log(_LEVEL) for x in fitted),
        np.reshape(list(positions.values()), (-1, 3)),
    )


def _fitted_links(found: Pursuit, places: Places, owners: np.ndarray) -> list[_Link]:
    model = found.model
    locations = [model.locations[end] for end in range(len(model.maps))]
    patches = np.array([each.patch(places, owners) for each in locations], int).reshape(-1, 2)
    spreads = np.reshape([each.spread(places) for each in locations], (-1, 2)).max(axis=1)
    ends = np.reshape([each.probabilities @ places.positions for each in locations], (-1, 2, 3))
    spectra = [model.spectra_of(pair) for pair in range(model.n_pairs)]
    zero_lags = np.abs([coherency(each).real.mean() for each in spectra])
    direction_p = np.ones((model.n_pairs, 2))
    for pair in np.flatnonzero((spreads < _MAX_SPREAD) & (patches[:, 0] != patches[:, 1])).tolist():
        zero_lag = zero_lags[pair]
        clear = (
            zero_lag < _CLEAR_ZERO_LAG
            and np.linalg.norm(ends[pair, 0] - ends[pair, 1]) > _CLEAR_DISTANCE
            and np.linalg.norm(model.scores(pair)[0].imag) > _CLEAR_Z
        )
        trust = 1.0 if model.spectra.is_steady else _CLEAR_TRUST if clear else _UNSTEADY_TRUST
        if zero_lag < _MAX_ZERO_LAG:
            direction_p[pair] = direction_p_values(
                spectra[pair], model.spectra, trust, two_way=trust > _UNSTEADY_TRUST
            )
    drives = (direction_p <= _LEVEL) & (direction_p[:, ::-1] > _LEVEL)
    log_expected = direct_log_expected(found, spectra, drives.ravel())
    alike = (np.abs(model.overlap()) > SAME_SOURCE) & (patches.reshape(-1, 1) == patches.ravel())
    return [
        _Link(
            alike[2 * pair : 2 * pair + 2].argmax(axis=1),
            patches[pair],
            model.filters([2 * pair, 2 * pair + 1]),
            log_expected[pair],
            direction_p[pair],
            zero_lags[pair],
            ends[pair],
        )
        for pair in range(model.n_pairs)
    ]
