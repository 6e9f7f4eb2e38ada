"""Corrections for many tests, and p-values from resampling."""

import numpy as np
from scipy import stats


def fdr_adjust(
    p_values: np.ndarray, tested: np.ndarray | None = None, *, dependent: bool = False
) -> np.ndarray:
    """Adjust the ``tested`` cells for the false discovery rate; the others become 1.

    The procedure is Benjamini-Hochberg, or with ``dependent`` Benjamini-Yekutieli.
    """
    tested = np.ones(p_values.shape, bool) if tested is None else tested
    adjusted = np.ones(p_values.shape)
    if tested.any():
        method = "by" if dependent else "bh"
        adjusted[tested] = stats.false_discovery_control(p_values[tested], method=method)
    return adjusted


def fdr_adjust_symmetric(p_values: np.ndarray) -> np.ndarray:
    """Adjust a symmetric matrix of p-values, counting each pair once."""
    adjusted = fdr_adjust(p_values, np.triu(np.ones(p_values.shape, bool), 1))
    return np.minimum(adjusted, adjusted.T)


def permutation_p(observed: np.ndarray | float, null: np.ndarray) -> np.ndarray:
    """Give each observed value its rank among the draws along the first axis of ``null``.

    A 1-D ``null`` serves all values; otherwise each has its own. The observation counts as one
    draw, so that the p-value is valid and never zero.
    """
    floor = tie_floor(observed)
    if null.ndim == 1:
        n_as_large = len(null) - np.searchsorted(np.sort(null), floor, side="left")
    else:
        n_as_large = (null >= floor).sum(axis=0)
    return (1 + n_as_large) / (1 + len(null))


def tie_floor(observed: np.ndarray | float) -> np.ndarray:
    """Return the least draw that counts as a tie, which rounding must not break."""
    return np.asarray(observed) * (1 - 1e-8 * np.sign(observed))
