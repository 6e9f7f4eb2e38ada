"""From fitted pairs to a network: its sources, their filters, and the tests of each link."""

from dataclasses import dataclass

import numpy as np

from .direction import coherency, direction_p_values
from .paths import SAME_SOURCE, direct_log_expected
from .places import Places
from .search import Pursuit

_LEVEL = 0.05  # at which a direction shapes the model; the result can be asked at any other
_MAX_EXPECTED = 3.0  # chance peaks: no false discovery rate worth asking for admits such a pair
# The direction rests on which two maps were chosen in a pair's plane. That choice is loose where
# the two outputs are much alike, or where an end could lie in several patches.
_MAX_ZERO_LAG = 0.8
_MAX_SPREAD = 0.02, 0.016  # metres, in a steady and in an unsteady background


@dataclass(frozen=True)
class PairNetwork:
    """Matrices between sources are (target, seed)."""

    filters: np.ndarray  # (bands, sources, sensors), of unit gain and with nulls on the partners
    patches: np.ndarray  # (sources,); -1 outside the patches
    expected: np.ndarray  # how many pairs as good chance gives in the whole cortex; inf for no link
    direction_p: np.ndarray
    n_local: int  # pairs that were left out because both ends lie in one patch


def build_network(found: Pursuit, places: Places, owners: np.ndarray) -> PairNetwork:
    """Test the pairs, and join the ends that are one source. ``owners`` has each place's patch."""
    model = found.model
    locations = [model.locations[end] for end in range(len(model.maps))]
    patches = np.array([each.patch(places, owners) for each in locations], int).reshape(-1, 2)
    spreads = np.reshape([each.spread(places) for each in locations], (-1, 2)).max(axis=1)
    spectra = [model.spectra_of(pair) for pair in range(model.n_pairs)]
    direction_p = np.ones((model.n_pairs, 2))
    for pair in np.flatnonzero(spreads < _MAX_SPREAD[not model.spectra.is_steady]):
        distinct = abs(coherency(spectra[pair]).real.mean()) < _MAX_ZERO_LAG
        if distinct and patches[pair, 0] != patches[pair, 1]:
            direction_p[pair] = direction_p_values(spectra[pair], model.spectra)
    drives = (direction_p <= _LEVEL) & (direction_p[:, ::-1] > _LEVEL)
    log_expected = direct_log_expected(found, spectra, drives.ravel())
    local = patches[:, 0] == patches[:, 1]

    # Strongest first, so that it lends a shared source its map, and speaks for its two patches.
    alike = (np.abs(model.overlap()) > SAME_SOURCE) & (patches.reshape(-1, 1) == patches.ravel())
    ends: list[int] = []
    linked: dict[frozenset[int], tuple[np.intp, list[int]]] = {}
    for pair in np.argsort(log_expected):
        between = frozenset(patches[pair])
        if local[pair] or between in linked or log_expected[pair] > np.log(_MAX_EXPECTED):
            continue
        ends += [end for end in (2 * pair, 2 * pair + 1) if not alike[end, ends].any()]
        linked[between] = pair, [int(alike[end, ends].argmax()) for end in (2 * pair, 2 * pair + 1)]

    expected, by_source = np.full((len(ends),) * 2, np.inf), np.ones((len(ends),) * 2)
    for pair, sources in linked.values():
        for side, (seed, target) in enumerate((sources, sources[::-1])):
            if not drives[pair, 1 - side]:
                expected[target, seed] = np.exp(log_expected[pair])
                by_source[target, seed] = direction_p[pair, side]
    partners = np.isfinite(expected) | np.isfinite(expected.T)
    filters = np.zeros((len(model.spectra.bands), len(ends), model.maps.shape[1]))
    for source, end in enumerate(ends):
        filters[:, source] = model.filters([end, *np.array(ends)[partners[source]]])[:, 0]
    n_local = int(np.sum(local & (patches[:, 0] >= 0) & (log_expected < np.log(_LEVEL))))
    return PairNetwork(filters, patches.ravel()[ends], expected, by_source, n_local)
