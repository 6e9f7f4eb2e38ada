"""Starting values: a subspace estimate, refined by EM under a ridge that is annealed away."""

import numpy as np
from scipy import linalg

from ..._core.numerics.state_space import solve_riccati
from .design import Design
from .likelihood import HiddenInput
from .smoother import Dynamics, Smoother

# Ridge penalties of successive EM steps, for each sample, on data of unit variance.
_RIDGES = np.geomspace(1.0, 1e-6, 10)
# The slow modes are already on the side of the input, and need only the mild end of that path.
_N_MILD_RIDGES = 4
_NOISE_FLOOR = 1e-6  # of the total, so that both covariances start positive definite


def remote_correlations(unexplained: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the canonical directions and correlations of a VAR's residual with the remoter past.

    Hidden input shows in them: it leaves a residual that is predictable in a few directions.
    ``unexplained`` gives the residual from a longer VAR's residual and its further features.
    """
    root = np.linalg.cholesky(unexplained @ unexplained.T)
    remote = np.linalg.solve(root, unexplained[:, len(root) :])
    directions, correlations, _ = np.linalg.svd(remote, full_matrices=False)
    return directions.T, correlations


def slow_mode_start(design: Design, longer: Design, n_latent: int) -> HiddenInput:
    """Take the slowest modes of a longer VAR for the predicted input, and regress on them."""
    size, n_past = design.n_dims, design.n_features - design.n_dims
    modes = np.linalg.qr(longer.modes[:n_latent].T)[0].T
    remote = np.linalg.solve(design.residual_root, longer.coloring[:size, design.n_features :])
    cross = np.hstack([modes[:, n_past:] @ remote.T, modes[:, :n_past]])
    filters, innovation_cov = _regress(design, cross, np.eye(n_latent), _RIDGES[-1])
    transition = modes @ longer.successor[:, size:] @ modes.T
    model = HiddenInput(filters, transition, innovation_cov / 2, innovation_cov / 4)
    return _anneal(design, model, _RIDGES[-_N_MILD_RIDGES:])


def residual_start(design: Design, unexplained: np.ndarray, n_latent: int) -> HiddenInput:
    """Start with no VAR at all: the data are the input where the residual is most predictable."""
    directions = remote_correlations(unexplained)[0][:n_latent]
    filters = directions @ np.hstack([np.eye(design.n_dims), design.prediction])
    covariance = filters @ filters.T
    following = filters[:, design.n_dims :] @ design.successor @ filters.T
    transition = np.linalg.solve(covariance, following.T).T
    innovation_cov = covariance - transition @ following.T
    model = HiddenInput(filters, transition, innovation_cov / 2, innovation_cov / 4)
    return _anneal(design, model, _RIDGES)


def _anneal(design: Design, model: HiddenInput, ridges: np.ndarray) -> HiddenInput:
    """Run EM under a falling ridge, which lets the input claim slow activity before the VAR."""
    for ridge in ridges:
        model = em_step(design, model.standardized(), ridge)
    return model


def em_step(design: Design, model: HiddenInput, ridge: float) -> HiddenInput:
    """Smooth the input at the filter's steady state, then regress on it and the past jointly."""
    transition, drive_cov, noise_cov = model.transition, model.drive_cov, model.noise_cov
    steady_cov = solve_riccati(transition, np.linalg.inv(noise_cov), drive_cov) + noise_cov
    smoother = Smoother(Dynamics(transition, drive_cov, noise_cov, steady_cov), design.lengths)
    signals = design.project(model.filters)
    smoothed = smoother.smooth(signals, design.first_past @ model.filters.T)
    states, count = smoother.states(signals, smoothed), design.n_samples

    # By Fisher's identity, the scores hold the posterior covariances that the M-step needs.
    by_log_det = smoother.log_det_gradient()
    by_noise = (by_log_det.noise_cov + by_log_det.first_cov) / count
    state_cov = states.T @ states / count + noise_cov - noise_cov @ by_noise @ noise_cov
    slopes = smoother.gradient(signals, smoothed)
    step = -drive_cov @ np.linalg.solve(state_cov, slopes.transition.T).T / (2 * count)
    drive_cov = drive_cov - drive_cov @ slopes.drive_cov @ drive_cov / count
    drive_cov -= step @ state_cov @ step.T

    filters, noise_cov = _regress(design, design.correlate(states) / count, state_cov, ridge)
    floor = _NOISE_FLOOR * (drive_cov + noise_cov)
    return HiddenInput(filters, transition + step, drive_cov + floor, noise_cov + floor)


def _regress(
    design: Design, cross: np.ndarray, state_cov: np.ndarray, ridge: float
) -> tuple[np.ndarray, np.ndarray]:
    """Update A, B and the noise; return them as the filters and the noise covariance of u."""
    size, n_past = design.n_dims, design.n_features - design.n_dims
    penalty = ridge * design.past_whitening @ design.past_whitening.T
    gram = np.block([[np.eye(n_past), cross[:, size:].T], [cross[:, size:], state_cov]])
    with_residual = np.hstack([np.zeros((size, n_past)), cross[:, :size].T])
    target = with_residual.copy()
    target[:, :n_past] -= design.prediction @ penalty
    penalized = gram.copy()
    penalized[:n_past, :n_past] += penalty
    solution = linalg.cho_solve(linalg.cho_factor(penalized), target.T).T

    explained = solution @ with_residual.T
    noise = np.eye(size) - explained - explained.T + solution @ gram @ solution.T
    correction, mixing = solution[:, :n_past], solution[:, n_past:]
    weighted = np.linalg.solve(noise, mixing).T
    noise_cov = np.linalg.inv(weighted @ mixing)
    return noise_cov @ weighted @ np.hstack([np.eye(size), -correction]), noise_cov
