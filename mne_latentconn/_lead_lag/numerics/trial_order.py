"""Telling whether neighbouring trials resemble each other, and removing the slowest changes.

Two series that each wander are correlated by chance far more than their shuffled copies are, so
that a permutation test takes unrelated drifts for coupling.
"""

import numpy as np

from ..._core.numerics.stacks import matrix_power

SLOWEST_PERIOD = 30  # trials; removing all slower waves costs a fifteenth of the data
_NEIGHBOURS = 3  # trials: enough to average out noise, and few enough for brief dependence
_MOST_TIMES = 16  # more would repeat what these show
_CLEAR_Z = 3.0  # independent trials pass it a few times in a thousand


def trials_are_dependent(signals: np.ndarray, covariance: np.ndarray) -> bool:
    """Test whether centred (times, dims, trials) signals are like those of the next trials."""
    white = matrix_power(covariance, -0.5) @ signals[:: -(-len(signals) // _MOST_TIMES)]
    n_trials = signals.shape[2]
    flat, products = white.reshape(-1, n_trials), np.zeros(n_trials)
    chance = -np.vdot(flat, flat) / (n_trials * (n_trials - 1))  # from removing the mean
    for lag in range(1, _NEIGHBOURS + 1):
        products[lag:] += np.einsum("vn,vn->n", flat[:, lag:], flat[:, :-lag]) - chance
        if products.sum() > _CLEAR_Z * np.linalg.norm(products):
            return True
    return False


def without_slow_changes(signals: np.ndarray) -> np.ndarray:
    """Remove a line and slow waves along the last axis, so that its two ends could be joined."""
    n_trials = signals.shape[-1]
    position = np.arange(n_trials) / n_trials
    phases = 2 * np.pi * np.outer(position, np.arange(1, n_trials // SLOWEST_PERIOD + 1))
    slow = np.column_stack([position - position.mean(), np.cos(phases), np.sin(phases)])
    basis, rows = np.linalg.qr(slow)[0], signals.reshape(-1, n_trials)
    return np.asarray(rows - rows @ basis @ basis.T).reshape(signals.shape)
