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


def fdr_adjust_symmetric(
    p_values: np.ndarray, tested: np.ndarray | None = None, *, dependent: bool = False
) -> np.ndarray:
    """Adjust a symmetric matrix of p-values, counting each pair once."""
    upper = np.triu(np.ones(p_values.shape, bool) if tested is None else tested, 1)
    adjusted = fdr_adjust(p_values, upper, dependent=dependent)
    return np.minimum(adjusted, adjusted.T)


def permutation_p(observed: np.ndarray | float, null: np.ndarray) -> np.ndarray:
    """Give each observed value its rank among the draws of a 1-D ``null``, as a p-value.

    The observation counts as one draw, so that the p-value is valid and never zero.
    """
    # A draw that equals the observation but for rounding must count as a tie.
    floor = np.asarray(observed) - 1e-10 * np.abs(observed)
    n_larger = len(null) - np.searchsorted(np.sort(null), floor, side="left")
    return (1 + n_larger) / (1 + len(null))
