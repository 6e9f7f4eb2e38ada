"""Learn topographies under a Gaussian prior that ties each one loosely to a patch.

A topography of unit norm has the prior covariance ``E E' + diag(stray)``. E holds its patch's
modes, and the stray variance, which is learned, lets it follow errors of calibration and of the
head model, or a source that straddles a border.
"""

from dataclasses import replace

import numpy as np

from .likelihood import Projection
from .model import Anatomy, SourceModel
from .spectra import BandSpectra

_MIN_SLACK = np.array([3e-4, 3e-3])  # no head model is exact
_MAX_SLACK = 1.0  # as much outside the patch as in it
_N_SWEEPS = 2  # the second lets neighbours answer the first


def solve_low_rank(diagonal: np.ndarray, modes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Apply the inverse of ``diag(diagonal) + modes modes'``; leading axes are broadcast."""
    weighted = (modes / diagonal[..., None]).swapaxes(-1, -2)
    core = np.eye(modes.shape[-1]) + weighted @ modes
    return (vectors - modes @ np.linalg.solve(core, weighted @ vectors)) / diagonal[..., None]


class MixingPrior:
    """The prior's penalty on the topographies ``C @ R``, as a quadratic function of R.

    The prior's variance follows each topography's present norm, and exerts no pull on that norm.
    """

    def __init__(self, anatomy: Anatomy, model: SourceModel) -> None:
        topographies, own = model.topographies, np.arange(model.size)
        stray = anatomy.stray_variance(model.slack)
        forms = topographies.T @ solve_low_rank(stray, anatomy.modes[model.patches], topographies)
        # Both are indexed first by the column of R.
        self.curvatures = forms / np.sum(topographies**2, axis=0)[:, None, None]
        self.slopes = self.curvatures[own, own] * (1 - np.eye(model.size))
        self._present = np.sum(self.curvatures[own, own, own]) / 2

    def penalty(self, mixing: np.ndarray) -> float:
        """Return minus the log prior, up to a constant."""
        change = mixing.T - np.eye(len(mixing))
        quadratic = np.einsum("ja,jab,jb->", change, self.curvatures, change)
        return float(self._present + np.sum(self.slopes * change) + quadratic / 2)


def update_topographies(
    spectra: BandSpectra,
    anatomy: Anatomy,
    model: SourceModel,
    projection: Projection,
    posterior_cov: np.ndarray,
    *,
    relocate: bool,
) -> SourceModel:
    """Take an EM step; with ``relocate``, also revise each component's patch and slack."""
    weights = 2 * spectra.band_samples / projection.noise
    curvature = np.tensordot(weights.T, projection.posterior_power(posterior_cov).real, 1)
    pull = np.einsum("fn,fnm->nm", weights, (projection.cross @ posterior_cov).real)
    topographies, patches, slack = (
        array.copy() for array in (model.topographies, model.patches, model.slack)
    )
    for sweep in range(_N_SWEEPS):
        for index, current in enumerate(topographies.T):
            norm = np.linalg.norm(current)
            own = curvature[:, index, index]
            slope = pull[:, index] - np.einsum("nm,nm->n", curvature[:, index], topographies)
            # What the data alone say of the topography, relative to its norm.
            measured, error = (current + slope / own) / norm, 1 / (own * norm**2)
            if relocate and not sweep:
                variance = error + anatomy.stray_variance(slack[index])
                patches[index] = _likeliest_patch(anatomy.modes, measured, variance)
                slack[index] = _fit_slack(anatomy, patches[index], measured, error, slack[index])
            modes, stray = anatomy.modes[patches[index]], anatomy.stray_variance(slack[index])
            topographies[:, index] = norm * _shrink(modes, stray, measured, error, current / norm)
    return replace(model, topographies=topographies, patches=patches, slack=slack)


def _shrink(
    modes: np.ndarray, stray: np.ndarray, measured: np.ndarray, error: np.ndarray, unit: np.ndarray
) -> np.ndarray:
    """Return the posterior mode, with the prior's pull on the scale taken out."""
    prior_precision = unit @ solve_low_rank(stray, modes, unit[:, None])[:, 0]
    target = measured + error * prior_precision * unit
    return target - error * solve_low_rank(stray + error, modes, target[:, None])[:, 0]


def _likeliest_patch(modes: np.ndarray, measured: np.ndarray, variance: np.ndarray) -> int:
    weighted = modes.swapaxes(1, 2) / variance
    core = np.eye(modes.shape[2]) + weighted @ modes
    loadings = weighted @ measured
    explained = np.sum(loadings * np.linalg.solve(core, loadings[..., None])[..., 0], axis=1)
    return int(np.argmax(explained - np.linalg.slogdet(core)[1]))


def _fit_slack(
    anatomy: Anatomy, patch: int, measured: np.ndarray, error: np.ndarray, slack: np.ndarray
) -> np.ndarray:
    """Raise the marginal likelihood of ``measured`` by fixed-point steps."""
    modes, shapes = anatomy.modes[patch], anatomy.noise_shapes
    for _ in range(3):
        variance = error + anatomy.stray_variance(slack)
        solved = solve_low_rank(variance, modes, np.column_stack([measured, modes]))
        expected = (1 - np.sum(solved[:, 1:] * modes, axis=1)) / variance
        ratio = (shapes @ solved[:, 0] ** 2) / (shapes @ expected)
        slack = np.clip(slack * ratio, _MIN_SLACK, _MAX_SLACK)
    return slack
