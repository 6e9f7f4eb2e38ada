"""Where EM starts: a sparse fit of the sensors' covariance, without dynamics.

From a diffuse start, EM often gives a source to the patches around it, and then links them to keep
them in step. One source that mixes two modes of a patch makes such links too, since the model's
innovations are independent. So each patch's modes are turned to the axes of their activity.
"""

import numpy as np

from ...._core.numerics.rank import leading_signs
from ...._core.numerics.stacks import invert, matrix_power

_STEPS = 100  # the active patches and their axes have settled well before
_FAINTEST = 0.01  # of the sensor noise: from less, EM is slow to revive a source


def fit_static(
    gain: np.ndarray, owner: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the turned modes and their variances, given the data's covariance in unit noise.

    Each patch gets a free covariance of its orthonormal modes, fitted by maximum likelihood with
    the updates of Champagne (Wipf et al., 2010). Its principal axes are the new modes.
    """
    n_modes = np.bincount(owner).max()
    slots = np.arange(len(owner)) - np.searchsorted(owner, owner)
    modes = np.zeros((owner.max() + 1, n_modes, len(gain)))
    modes[owner, slots] = gain.T
    flat = modes.reshape(-1, len(gain))
    power = np.tile(np.eye(n_modes), (len(modes), 1, 1)) * np.trace(covariance) / len(owner)
    for _ in range(_STEPS):
        precision = invert(flat.T @ (power @ modes).reshape(flat.shape) + np.eye(len(gain)))[0]
        weighted = flat @ precision
        overlap = weighted.reshape(modes.shape) @ modes.mT
        measured = (weighted @ covariance).reshape(modes.shape) @ weighted.reshape(modes.shape).mT
        root, inverse_root = matrix_power(overlap, 0.5), matrix_power(overlap, -0.5)
        power = (
            inverse_root @ matrix_power(root @ power @ measured @ power @ root, 0.5) @ inverse_root
        )
    turned, variances = np.empty_like(gain), np.empty(len(owner))
    for patch, size in enumerate(np.bincount(owner)):
        values, axes = np.linalg.eigh(power[patch, :size, :size])
        own = owner == patch
        turned[:, own], variances[own] = gain[:, own] @ (axes * leading_signs(axes)), values
    return turned, np.maximum(variances, _FAINTEST)
