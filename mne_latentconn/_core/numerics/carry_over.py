"""Removing what earlier trials predict of a trial, for tests that take trials as independent.

The mains, or any rhythm steady enough, keeps its phase from one trial to the next. Two such signals
then hold their phase difference over many trials, whether or not anything joins them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc

from .stacks import adjoint, centred

_LAGS = 5  # earlier trials; with 2, enough of the mains is left to double the false links
_LEVEL = 0.01  # how often independent trials are treated, which costs only a little power
_MOST_SPENT = 1 / 3  # of the trials


@dataclass(frozen=True)
class CarryOver:
    """The signals of earlier trials that predict later ones, in one set of trials."""

    regressors: list[np.ndarray]  # each (later trials,); empty if nothing is to be removed
    p_value: float  # of the hypothesis that no dependence is left after their removal

    def remove(self, values: np.ndarray) -> np.ndarray:
        """Give (signals, fewer trials) values without it, about the same mean.

        All signals get the same linear map of trials, which keeps their mixing and their lags.
        """
        if not self.regressors:
            return values
        regressors = np.vstack([np.ones(len(self.regressors[0])), *self.regressors])
        residuals = independent_residuals(values[:, _LAGS:], regressors)
        return centred(residuals) + values.mean(axis=1, keepdims=True)


def find_carry_over(values: np.ndarray, n_needed: int) -> CarryOver:
    """Take the past of the most predictable of (signals, trials) values, until none is.

    Its removal leaves at least ``n_needed`` trials.
    """
    n_trials, values = values.shape[1], centred(values)
    affordable = min(_MOST_SPENT * n_trials, n_trials - n_needed) - _LAGS - 1
    regressors: list[np.ndarray] = []
    used = np.zeros(len(values), bool)
    while True:
        p_values = _serial_p_values(CarryOver(regressors, 1.0).remove(values))
        row = np.where(used, np.inf, p_values).argmin()
        if used[row] or p_values[row] > _LEVEL or len(regressors) + _LAGS > affordable:
            return CarryOver(regressors, float(p_values.min()))
        used[row] = True
        regressors += [values[row, _LAGS - lag : -lag] for lag in range(1, _LAGS + 1)]


def _serial_p_values(values: np.ndarray) -> np.ndarray:
    """Test each signal's autocorrelations over trials, corrected for the number of signals.

    They are studentised, so that amplitudes which wax and wane do not count.
    """
    power, statistic = np.abs(values) ** 2, np.zeros(len(values))
    for lag in range(1, _LAGS + 1):
        variance = np.maximum(np.vecdot(power[:, lag:], power[:, :-lag]), np.finfo(float).tiny)
        statistic += np.abs(np.vecdot(values[:, lag:], values[:, :-lag])) ** 2 / variance
    return np.minimum(len(values) * gammaincc(_LAGS, statistic), 1.0)


def independent_residuals(values: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """Regress rows out, and give up one trial a regressor to leave the rest exchangeable.

    These are Theil's residuals: of all uncorrelated ones, the nearest to the ordinary ones.
    """
    count = len(regressors)
    basis = np.linalg.qr(regressors.T)[0].T
    residuals = values - values @ adjoint(basis) @ basis
    left, singular, right = np.linalg.svd(basis[:, :count])
    spread = residuals[:, :count] @ (adjoint(right) / (1 + singular)) @ adjoint(left)
    return residuals[:, count:] - spread @ basis[:, count:]
