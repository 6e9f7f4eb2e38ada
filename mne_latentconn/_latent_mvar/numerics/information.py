"""The covariance of the input's filters, from the observed information of all parameters."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from .design import Design
from .likelihood import HiddenInput, partial_deviance
from .ridge import Ridge
from .smoother import Dynamics, Smoother

_STEP = 1e-6  # of a forward difference, between its rounding error and its bias
_BATCH_VALUES = 4_000_000  # 32 MB at a time


def filter_covariance(design: Design, ridge: Ridge, model: HiddenInput) -> np.ndarray:
    """Return the covariance of a standardised model's filters: (inputs, features) twice.

    The input's own dynamics are estimated too. Their uncertainty is part of the result, and it
    is most of it when the input is no slower than the channels.
    """
    n_weights = model.filters.size
    hessian = _hessian(design, ridge, model)
    is_past = np.zeros(len(hessian), bool)
    is_past[:n_weights] = np.arange(n_weights) % design.n_features >= design.n_dims
    past, rest = np.flatnonzero(is_past), np.flatnonzero(~is_past)

    # The deviance is quadratic and convex in the weights of the past. The rest may be flat or,
    # on the boundary, concave: such directions get the variance of their absolute curvature.
    past_cov = linalg.inv(hessian[np.ix_(past, past)], overwrite_a=True)
    following = -past_cov @ hessian[np.ix_(past, rest)]
    curvatures, axes = np.linalg.eigh(
        hessian[np.ix_(rest, rest)] + hessian[np.ix_(rest, past)] @ following
    )
    root = np.empty((len(hessian), len(rest)))
    root[rest] = axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-3 / design.n_samples))
    root[past] = following @ root[rest]
    covariance = root[:n_weights] @ root[:n_weights].T
    covariance[np.ix_(past, past)] += past_cov
    return (2 / design.n_samples * covariance).reshape(model.filters.shape * 2)


def _hessian(design: Design, ridge: Ridge, model: HiddenInput) -> np.ndarray:
    """Return the Hessian of the penalised deviance by the filters, then by the free dynamics."""
    dynamics, (n_latent, n_features) = model.dynamics(design), model.filters.shape
    n_weights = model.filters.size
    free, first = _directions(model)
    with_filters, among = _differences(design, model.filters, dynamics, free + first)

    # The covariance of a segment's first sample is W W', where W filters the present.
    present = model.filters * (np.arange(n_features) < design.n_dims)
    chain = np.zeros((len(among), n_weights + len(free)))
    chain[: len(free), n_weights:] = np.eye(len(free))
    chain[len(free) :, :n_weights] = [2 * (step.first_cov @ present).ravel() for step in first]
    hessian = chain.T @ among @ chain
    mixed = with_filters.T @ chain
    hessian[:n_weights] += mixed
    hessian[:, :n_weights] += mixed.T

    block = _quadratic_hessian(design, Smoother(dynamics, design.lengths))
    slope = partial_deviance(design, model.filters, dynamics)[2].first_cov
    for dim in range(design.n_dims):
        block[:, dim, :, dim] += 2 * slope
    block += _ridge_hessian(ridge, model.filters, design.n_dims)
    hessian[:n_weights, :n_weights] += block.reshape(n_latent * n_features, -1)
    return (hessian + hessian.T) / 2


def _ridge_hessian(ridge: Ridge, filters: np.ndarray, size: int) -> np.ndarray:
    """Return the penalty's Hessian, by differences only for the ``size`` weights of the present."""
    present, past = np.hsplit(filters, [size])
    rows = _jacobian(lambda at: ridge.penalty(np.hstack([at, past]))[1], present)
    hessian = np.empty(filters.shape * 2)
    hessian[:, :size] = rows.reshape(*present.shape, *filters.shape)
    hessian[:, size:, :, :size] = hessian[:, :size, :, size:].transpose(2, 3, 0, 1)
    hessian[:, size:, :, size:] = ridge.past_hessian(filters)
    return hessian


def _directions(model: HiddenInput) -> tuple[list[Dynamics], list[Dynamics]]:
    """List the changes of dynamics that are no change of basis, and those of ``first_cov``."""
    size = len(model.filters)
    zero, cells = np.zeros((size, size)), np.eye(size * size).reshape(size, size, size, size)
    state_scale = np.linalg.inv(np.linalg.cholesky(model.filters @ model.filters.T))
    free = [Dynamics(cell @ state_scale, zero, zero, zero) for cell in np.concatenate(cells)]
    for index, noise in enumerate(model.noise_cov.diagonal()):
        inward = np.copysign(1.0, 0.5 - noise) * cells[index, index]
        free.append(Dynamics(zero, -inward, inward, zero))
    pairs = [cells[row, column] + cells[column, row] for row, column in np.argwhere(np.tri(size))]
    return free, [Dynamics(zero, zero, zero, pair / np.linalg.norm(pair)) for pair in pairs]


def _differences(
    design: Design, filters: np.ndarray, dynamics: Dynamics, directions: list[Dynamics]
) -> tuple[np.ndarray, np.ndarray]:
    """Differentiate the gradient along each direction: by the filters, and along all directions."""
    basis = np.array(directions).reshape(len(directions), -1)

    def gradient(position: np.ndarray) -> np.ndarray:
        moved = Dynamics(*(np.array(dynamics) + (position @ basis).reshape(np.shape(dynamics))))
        _, by_filters, slopes = partial_deviance(design, filters, moved)
        return np.concatenate([by_filters.ravel(), basis @ np.ravel(slopes)])

    rows = _jacobian(gradient, np.zeros(len(basis)))
    return rows[:, : filters.size], rows[:, filters.size :]


def _jacobian(function: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> np.ndarray:
    """Take forward differences, a row for each entry of ``point``."""
    origin = function(point).ravel()
    rows = np.empty((point.size, origin.size))
    for index in range(point.size):
        moved = point.copy()
        moved.flat[index] += _STEP
        rows[index] = (function(moved).ravel() - origin) / _STEP
    return rows


def _quadratic_hessian(design: Design, smoother: Smoother) -> np.ndarray:
    """Return the exact Hessian of the mean squared innovation, by smoothing each feature."""
    n_latent, n_features = len(smoother.gain), design.n_features
    hessian = np.empty((n_latent, n_features, n_latent, n_features))
    batch_size = max(1, _BATCH_VALUES // (design.n_samples * n_latent))
    for batch in np.split(np.arange(n_features), range(batch_size, n_features, batch_size)):
        features = design.project(np.eye(n_features)[batch])
        for row in range(n_latent):
            noise, start = smoother.smooth_each(features, design.first_past[:, batch], row)
            # The matrix is symmetric, so that the inputs before this one are known already.
            for column in range(row, n_latent):
                block = design.correlate(noise[column]) - start[column].T @ design.first_past
                hessian[row, batch, column] = block
                hessian[column, :, row][:, batch] = block.T
    hessian *= 2 / design.n_samples
    return hessian
