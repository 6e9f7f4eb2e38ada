"""Which links between patches are discoveries, and how strong their tests are.

Matrices are (seed, target).
"""

import numpy as np
from scipy import stats

from ..._core.numerics.multitest import fdr_adjust


def select_links(
    strength: np.ndarray,
    p_adjusted: np.ndarray,
    guard_p_values: np.ndarray | None,
    alpha: float,
    active: np.ndarray,
) -> np.ndarray:
    """Keep the model's links that also pass the guard, whether or not their direction holds.

    The guard is corrected over all pairs of active patches, not over the selected ones alone: the
    model selects from the same data, and favours pairs whose guard is extreme by chance.
    """
    selected = (p_adjusted <= alpha) & (strength > 0)
    if guard_p_values is None:
        return selected
    pairs = np.outer(active, active) & ~np.eye(len(active), dtype=bool)
    return fdr_adjust(np.where(selected, guard_p_values, 1), pairs) <= alpha


def select_arrows(links: np.ndarray, direction_p: np.ndarray | None, alpha: float) -> np.ndarray:
    """Keep the links whose direction is established; None stands for no such test.

    Testing each at ``alpha`` bounds the expected share of the links that get a wrong arrow.
    """
    return links if direction_p is None else links & (direction_p <= alpha)


def mean_deviance(p_values: np.ndarray, dof: np.ndarray, n_segments: int = 1) -> np.ndarray:
    """Recover one segment's deviance from the p-value of the sum over ``n_segments``."""
    return stats.chi2.isf(np.maximum(p_values, np.finfo(float).tiny), n_segments * dof) / n_segments


def j_statistic(
    deviance: np.ndarray, dof: np.ndarray, p_adjusted: np.ndarray, alpha: float
) -> np.ndarray:
    """Return Youden's J of the links accepted at ``alpha``, and 0 for the others.

    This is Algorithm 2 of Soleimani et al. (2022): the power of each link's test, at the mean
    level of the Benjamini-Yekutieli procedure, less that level.
    """
    n_pairs, accepted = deviance.size - len(deviance), p_adjusted <= alpha
    level = alpha * (n_pairs + 1) / (2 * n_pairs * np.log(n_pairs))
    dof = dof[accepted]
    noncentrality = np.maximum(deviance[accepted] - dof, 0)
    youden = np.zeros(deviance.shape)
    youden[accepted] = stats.ncx2.sf(stats.chi2.isf(level, dof), dof, noncentrality) - level
    return np.fmax(youden, 0)
