"""One small bank of LCMV beamformers for each patch (Van Veen et al., 1997)."""

import numpy as np
from scipy import linalg

from ..._core.numerics.stacks import diagonal
from ..._source_space.numerics.windows import with_ridge

# Of the mean variance. With less the map repeats worse; with more, all people's maps grow alike.
_RIDGE = 0.03
_NO_MODE = 1e-10  # of a patch's variance: a mode that it lacks gives no output


def pooled_real_part(cross: np.ndarray) -> np.ndarray:
    """Return the covariance of (bands, sensors, sensors) spectra, with equal power in each band.

    Filters tuned to each band, or to the loud ones, cancel the very sources that interact.
    """
    return np.mean(cross.real / diagonal(cross).mean(axis=1)[:, None, None], axis=0)


def patch_filters(covariance: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """Filter (patches, sensors, modes) fields into outputs that are white within each patch.

    The filters are (patches, modes, sensors).
    """
    filters = modes.mT @ linalg.inv(with_ridge(covariance, _RIDGE))
    filters /= np.linalg.norm(filters, axis=(1, 2), keepdims=True) + 1e-300
    outputs = with_ridge(filters @ covariance @ filters.mT, _NO_MODE)
    outputs += 1e-300 * np.eye(modes.shape[2])
    return np.linalg.solve(np.linalg.cholesky(outputs), filters)


def crosstalk(covariance: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """Return the share of variance that each two patches' outputs have in common."""
    flat = filters.reshape(-1, len(covariance))
    shared = ((flat @ covariance @ flat.T) ** 2).reshape(filters.shape[:2] * 2).sum(axis=(1, 3))
    sizes = np.sqrt(np.maximum(np.diag(shared), 1e-12))
    return shared / np.outer(sizes, sizes)
