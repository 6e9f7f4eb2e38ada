"""The simultaneous test of a set of edges (Bong 2022, Section 2.2.2)."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ..._core.numerics.multitest import permutation_p
from ..._core.numerics.stacks import matrix_power

_BATCH_VALUES = 2**18  # 1 MB of draws at a time, to stay in the cache


def draw_edge_errors(
    partial_correlations: np.ndarray,
    shares: np.ndarray,
    edges: tuple[np.ndarray, np.ndarray],
    n_draws: int,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Yield batches (draws, edges) of standardised errors, correlated as in Eq. 2.17.

    The covariance of the edges is never formed. If r = A A' is the precision scaled to
    a unit diagonal and G is standard normal, W = A (G + G') A' / sqrt(2) fluctuates as
    a sample covariance does, and W_ij - r_ij (W_ii + W_jj) / 2 as a correlation does.
    ``shares`` are the recordings' fractions of the pooled variance.
    """
    nodes, position = np.unique(np.concatenate(edges), return_inverse=True)
    rows, columns = position.reshape(2, -1)
    size = len(nodes)
    roots = [
        _correlation_root(np.eye(size) - partial[np.ix_(nodes, nodes)])
        for partial in partial_correlations
    ]
    implied = [(root @ root.T)[rows, columns] for root in roots]
    batch = max(1, _BATCH_VALUES // size**2)
    for start in range(0, n_draws, batch):
        count = min(batch, n_draws - start)
        errors = np.zeros((count, len(rows)), np.float32)
        for root, r, share in zip(roots, implied, shares, strict=True):
            noise = rng.standard_normal((count, size, size), np.float32)
            half = root @ noise @ root.T
            diagonal = np.diagonal(half, axis1=1, axis2=2)
            error = half[:, rows, columns] + half[:, columns, rows]
            error -= r * (diagonal[:, rows] + diagonal[:, columns])
            errors += error * (np.float32(np.sqrt(share / 2)) / (1 - r**2))
        yield errors


def _correlation_root(matrix: np.ndarray) -> np.ndarray:
    """Factor a correlation matrix close to ``matrix``, which need not be definite."""
    root = matrix_power(matrix, 0.5, floor=1e-3)
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return np.asarray(root, np.float32)


def draw_maxima(
    partial_correlations: np.ndarray,
    shares: np.ndarray,
    edges: tuple[np.ndarray, np.ndarray],
    seed: int,
    draws: Sequence[int],
) -> np.ndarray:
    """Draw the largest absolute standardised error over ``edges``, for a run of numbered draws."""
    rng = np.random.default_rng([seed, draws[0]])
    batches = draw_edge_errors(partial_correlations, shares, edges, len(draws), rng)
    return np.concatenate([np.abs(errors).max(axis=1) for errors in batches], dtype=float)


def simultaneous_p_values(p_values: np.ndarray, maxima: np.ndarray, n_edges: int) -> np.ndarray:
    """Correct single-edge p-values for a search over ``n_edges`` edges.

    Beyond the last draw, Sidak's bound takes over; it holds for any Gaussian vector.
    """
    z = -special.ndtri(p_values / 2)
    drawn = np.maximum(permutation_p(z, maxima), p_values)
    bound = -special.expm1(n_edges * special.log1p(-p_values))
    return np.where(z > maxima.max(initial=-np.inf), np.minimum(drawn, bound), drawn)


def single_edge_level(alpha: float, maxima: np.ndarray, n_edges: int) -> float:
    """Return the level per edge at which all edges together have level ``alpha``."""
    n_allowed = int(alpha * (len(maxima) + 1) + 1e-9)
    if n_allowed == 0:
        return float(-special.expm1(special.log1p(-alpha) / n_edges))
    return min(float(2 * special.ndtr(-maxima[-n_allowed])), alpha)
