"""Steady states of linear Gaussian state-space models, by doubling.

Step ``k`` of a doubling iteration covers ``2**k`` steps of the plain recursion, so even
a barely stable system takes a few dozen matrix products.
"""

import numpy as np

_MAX_DOUBLINGS = 48  # 2**48 steps: a pole that needs more is at 1 but for rounding
_OVERFLOW = 1e100  # taken for divergence, while products are still finite


def solve_lyapunov(transition: np.ndarray, source: np.ndarray, *, tol: float = 1e-12) -> np.ndarray:
    """Solve ``X = F X F' + W``, which gives the stationary covariance of a state.

    Parameters
    ----------
    transition : ndarray, shape (n_states, n_states)
        The stable matrix ``F``.
    source : ndarray, shape (..., n_states, n_states)
        ``W``, or a stack of them. It need not be definite.
    tol : float
        Relative accuracy.

    Returns
    -------
    solution : ndarray, shape (..., n_states, n_states)
        ``X``.

    Raises
    ------
    numpy.linalg.LinAlgError
        If ``transition`` is not stable.
    """
    solution, power = np.array(source, dtype=float), transition
    for _ in range(_MAX_DOUBLINGS):
        remainder = np.vdot(power, power)  # bounds the share of the terms still missing
        if remainder <= tol:
            return solution
        if not remainder < _OVERFLOW:
            break
        solution += power @ solution @ power.T
        power = power @ power
    raise np.linalg.LinAlgError("The Lyapunov equation has an unstable transition.")


def solve_riccati(
    transition: np.ndarray, information: np.ndarray, state_cov: np.ndarray, *, tol: float = 1e-13
) -> np.ndarray:
    """Find the steady-state prediction covariance of a Kalman filter.

    For ``s(t+1) = F s(t) + w(t)`` and ``y(t) = C s(t) + v(t)``, with independent noises
    of covariance ``Q`` and ``R``, this solves ``P = F P (I + G P)^-1 F' + Q``.

    Parameters
    ----------
    transition : ndarray, shape (n_states, n_states)
        ``F``.
    information : ndarray, shape (n_states, n_states)
        ``G = C' R^-1 C``, so that the cost does not depend on the number of sensors.
    state_cov : ndarray, shape (n_states, n_states)
        ``Q``, which may be singular.
    tol : float
        Relative accuracy.

    Returns
    -------
    predicted_cov : ndarray, shape (n_states, n_states)
        ``P``, the covariance of ``s(t)`` given ``y`` up to ``t - 1``.

    Raises
    ------
    numpy.linalg.LinAlgError
        If an unstable mode is not observed, so that there is no steady state.
    """
    identity = np.eye(len(transition))
    power, cov = transition, np.array(state_cov, dtype=float)
    for _ in range(_MAX_DOUBLINGS):
        damped = np.linalg.solve((identity + cov @ information).T, power.T).T
        step = damped @ cov @ power.T
        cov = cov + (step + step.T) / 2
        if not np.abs(cov).max() < _OVERFLOW:
            break
        if np.all(np.abs(step.diagonal()) <= tol * np.abs(cov.diagonal())):
            return cov
        gained = np.linalg.solve(identity + information @ (cov - step), information)
        information = information + power.T @ gained @ power
        power = damped @ power
    raise np.linalg.LinAlgError("The Riccati equation has no steady state.")
