"""A test of Granger components against surrogates in which time has no direction.

Reversing random blocks of the recording keeps every spectrum and all instantaneous mixing,
but cancels lead and lag. Independent sources, however they are mixed, look the same afterwards.
"""

import numpy as np

from ..._core.numerics.multitest import permutation_p
from ..._core.numerics.segments import Segments
from ..._core.numerics.var import lagged_moments
from .fit import Pairs, Search, fit_pairs, refit_pairs
from .objective import asymmetry

_N_BLOCKS = 32  # 2**32 patterns of reversal, so surrogates do not repeat
_MIN_BLOCK_IN_LAGS = 8  # keeps the overlap of neighbours a small part of a block
_MAX_HELD_OUT_GROUPS = 256  # bounds the cost of a draw when there are many epochs
_CONTROL_DRAWS = 399  # two-sided p-values down to 0.005
FEWEST_BLOCKS = 8  # with fewer, hardly any pattern of reversal is rare enough


def cut_into_blocks(data: Segments, n_lags: int) -> Segments:
    """Cut long segments into blocks, which overlap so that no lagged product is lost."""
    n_windows = data.lengths - n_lags
    size = max(n_windows.sum() / _N_BLOCKS, _MIN_BLOCK_IN_LAGS * n_lags)
    rows: list[np.ndarray] = []
    for start, count in zip(data.starts, n_windows, strict=True):
        edges = start + np.linspace(0, count, max(1, round(count / size)) + 1).astype(int)
        rows.extend(map(np.arange, edges[:-1], edges[1:] + n_lags))
    return Segments(data.samples[np.concatenate(rows)], np.array([len(row) for row in rows]))


def fit_surrogate(blocks: Segments, search: Search, rng: np.random.Generator) -> Pairs:
    """Repeat the whole fit after reversing each block with a probability of one half."""
    reverse = np.repeat(rng.random(len(blocks.lengths)) < 0.5, blocks.lengths)
    to_mirror_image = np.repeat(blocks.lengths - 1, blocks.lengths) - 2 * blocks.positions
    rows = np.arange(len(blocks.samples)) + reverse * to_mirror_image
    return fit_pairs(Segments(blocks.samples[rows], blocks.lengths), search, rng)


def surrogate_p_values(observed: Pairs, surrogates: list[Pairs]) -> np.ndarray:
    """Compare each pair with the surrogates' pair of the same rank.

    A pair must stand out in its objective, or it is no more than the search finds in noise,
    and in its asymmetry, or its direction is not established. The larger p-value counts.
    """
    values = np.array([[fit.objectives, fit.asymmetries] for fit in [observed, *surrogates]])
    return permutation_p(values[0], values[1:]).max(axis=0)


def held_out_p_value(pair: Segments, n_lags: int, n_draws: int, rng: np.random.Generator) -> float:
    """Test the asymmetry of a pair of signals whose filters were fitted to other data."""
    blocks = cut_into_blocks(pair, n_lags).split()
    size = -(-len(blocks) // _MAX_HELD_OUT_GROUPS)
    groups = [blocks[start : start + size] for start in range(0, len(blocks), size)]
    forward = np.array([np.multiply(*lagged_moments(group, n_lags)) for group in groups])
    mirror = np.arange(forward.shape[1]).reshape(-1, 2)[::-1].ravel()
    total, change = forward.sum(axis=0), forward[:, mirror][:, :, mirror] - forward
    draws = rng.random((n_draws, len(groups))) < 0.5
    null = np.array([asymmetry(total + change[reverse].sum(axis=0)) for reverse in draws])
    return float(permutation_p(asymmetry(total), null))


def split_half_p_values(
    blocks: Segments, search: Search, filters: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Refit each pair to a random half of the blocks, and test its asymmetry on the rest.

    The refit starts from ``filters``, whose direction was chosen with all blocks in view. The
    p-values are doubled for that choice.
    """
    # Not every other block, since conditions often alternate from epoch to epoch.
    parts, halves = blocks.split(), np.array_split(rng.permutation(len(blocks.lengths)), 2)
    seen, unseen = (Segments.join([parts[index] for index in np.sort(half)]) for half in halves)
    pairs = [
        Segments(unseen.samples @ pair.T, unseen.lengths)
        for pair in refit_pairs(seen, search, filters)
    ]
    p_values = [held_out_p_value(pair, search.n_lags, _CONTROL_DRAWS, rng) for pair in pairs]
    return np.minimum(2 * np.array(p_values), 1)
