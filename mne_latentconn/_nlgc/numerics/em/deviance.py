"""The de-biased deviance of a link (Eq. 20 of the paper), and its test strength (Algorithm 2).

The bias ``B = gradient' information^-1 gradient`` is taken over the coefficients into all modes of
the target patch, from itself and from every patch that drives it in the full fit. It also covers
the other patches' own dynamics: their shrinkage leaves predictable activity unexplained, which
would otherwise leak into false links between patches whose fields overlap.
"""

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy import stats

from .curvature import Curvature
from .fit import Fit, fit_model
from .model import Recording, SourceModel

_RIDGE = 1e-6  # on the information, once scaled to a unit diagonal


@dataclass(frozen=True)
class Screening:
    """What the full fit alone tells of each link. Arrays are (seed, target)."""

    deviance: np.ndarray  # to second order; zero for the links not tested
    bias: np.ndarray  # (target,)


def fitted_links(model: SourceModel, owner: np.ndarray) -> np.ndarray:
    """Mark the (seed, target) pairs of distinct patches that have a non-zero coefficient."""
    links = np.zeros((owner.max() + 1,) * 2, bool)
    targets, seeds = np.nonzero(model.coefs.any(axis=0))
    links[owner[seeds], owner[targets]] = True
    np.fill_diagonal(links, False)
    return links


def degrees_of_freedom(order: int, owner: np.ndarray) -> np.ndarray:
    """Count the coefficients of each link."""
    sizes = np.bincount(owner)
    return order * np.outer(sizes, sizes)


def screen_links(
    recording: Recording, model: SourceModel, owner: np.ndarray, links: np.ndarray
) -> Screening:
    """Approximate deviances without a refit, by the Wald statistic of the de-biased fit.

    ``links`` marks the pairs to test, and includes the model's :func:`fitted_links`.
    """
    screening = Screening(np.zeros(links.shape), np.zeros(len(links)))
    if not links.any():
        return screening
    targets = np.flatnonzero(links.any(axis=0)).tolist()
    cells_of = partial(_debiased_cells, model, owner, links)
    curvature = Curvature(recording, model, reduce(np.logical_or, map(cells_of, targets)))
    for target in targets:
        cells = cells_of(target)
        covariance = _regular_inverse(curvature.information(cells), _RIDGE)
        step = covariance @ curvature.gradient[cells]
        screening.bias[target] = curvature.gradient[cells] @ step
        debiased = model.coefs[cells] + step
        into, out_of = (owner[sources] for sources in np.nonzero(cells)[1:])
        for seed in np.flatnonzero(links[:, target]):
            own = np.flatnonzero((into == target) & (out_of == seed))
            precision = _regular_inverse(covariance[np.ix_(own, own)], 1e-12)
            screening.deviance[seed, target] = debiased[own] @ precision @ debiased[own]
    return screening


def refit_deviance(
    link: tuple[int, int],
    *,
    recording: Recording,
    full: Fit,
    bias: np.ndarray,
    owner: np.ndarray,
    penalty: float,
    max_iter: int,
    tol: float,
) -> tuple[float, bool]:
    """Fit the model without a (seed, target) link; return its deviance, and if it converged."""
    seed, target = link
    allowed = ~np.outer(owner == target, owner == seed)
    reduced = fit_model(
        recording,
        full.model,
        penalty,
        max_iter=max_iter,
        tol=tol,
        allowed=allowed,
        ceiling=full.objectives[-1],
    )
    cells = _debiased_cells(full.model, owner, fitted_links(full.model, owner), target) & allowed
    curvature = Curvature(recording, reduced.model, cells)
    gradient = curvature.gradient[cells]
    covariance = _regular_inverse(curvature.information(cells), _RIDGE)
    deviance = 2 * (full.log_likelihood - reduced.log_likelihood)
    return max(deviance + bias[target] - gradient @ covariance @ gradient, 0), reduced.converged


def pooled_p_values(deviances: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """Test the sum over independent segments, whose degrees of freedom add up."""
    return stats.chi2.sf(deviances.sum(axis=0), len(deviances) * dof)


def _debiased_cells(
    model: SourceModel, owner: np.ndarray, links: np.ndarray, target: int
) -> np.ndarray:
    """Mark the coefficients over which the bias of the links into ``target`` is taken."""
    own = owner == target
    within_patches = (model.coefs != 0) & (owner[:, None] == owner)
    return within_patches | np.outer(own, own | links[owner, target])


def _regular_inverse(matrix: np.ndarray, ridge: float) -> np.ndarray:
    """Invert a semi-definite matrix whose variables may differ widely in scale."""
    scale = np.sqrt(np.maximum(matrix.diagonal(), np.finfo(float).tiny))
    scales = np.outer(scale, scale)
    return np.linalg.inv((matrix + matrix.T) / (2 * scales) + ridge * np.eye(len(matrix))) / scales
