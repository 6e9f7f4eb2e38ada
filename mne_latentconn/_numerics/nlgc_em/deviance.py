"""The de-biased deviance of a link (Eq. 20 of the paper), and its test strength (Algorithm 2).

The bias ``B = gradient' information^-1 gradient`` is taken over the coefficients into all modes of
the target patch, from itself and from every patch that drives it in the full fit. The information
is that of the sensor data, not of the complete data, which would understate the bias.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

from ..multitest import fdr_adjust
from ..var import lag_polynomial
from .fit import Fit, fit_model
from .lasso import as_coefs, as_rows, residual_power, solve_rows
from .model import MIN_VARIANCE, Recording, SourceModel
from .smoother import second_moments, smooth

_N_FREQS = 48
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
    involved = np.flatnonzero((links.any(axis=0) | links.any(axis=1))[owner])
    curvature = Curvature(recording, model, involved, involved)
    for target in np.flatnonzero(links.any(axis=0)):
        rows, columns = _tested_sources(links, owner, target)
        gradient, covariance = curvature.restrict(rows, columns)
        step = covariance @ gradient
        screening.bias[target] = gradient @ step
        debiased = model.coefs[:, rows[:, None], columns].ravel() + step
        patches = np.tile(owner[columns], model.order * len(rows))
        for seed in np.flatnonzero(links[:, target]):
            own = np.flatnonzero(patches == seed)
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
    reduced = fit_model(
        recording,
        full.model,
        penalty,
        max_iter=max_iter,
        tol=tol,
        allowed=~np.outer(owner == target, owner == seed),
        ceiling=full.objectives[-1],
    )
    rows, columns = _tested_sources(fitted_links(full.model, owner), owner, target)
    columns = columns[owner[columns] != seed]
    gradient, covariance = Curvature(recording, reduced.model, rows, columns).restrict(
        rows, columns
    )
    deviance = 2 * (full.log_likelihood - reduced.log_likelihood)
    return max(deviance + bias[target] - gradient @ covariance @ gradient, 0), reduced.converged


def j_statistic(deviances: np.ndarray, dof: np.ndarray, alpha: float = 0.05) -> np.ndarray:
    """Return Youden's J of the links that Benjamini-Yekutieli accepts, and 0 for the others.

    ``deviances`` is (segments, seed, target).
    """
    pairs = ~np.eye(len(dof), dtype=bool)
    accepted = fdr_adjust(pooled_p_values(deviances, dof), pairs, dependent=True) <= alpha
    n_pairs = pairs.sum()
    level = alpha * (n_pairs + 1) / (2 * n_pairs * np.log(n_pairs))
    dof = dof[accepted]
    noncentrality = np.maximum(deviances.mean(axis=0)[accepted] - dof, 0)
    strength = np.zeros(pairs.shape)
    strength[accepted] = stats.ncx2.sf(stats.chi2.isf(level, dof), dof, noncentrality) - level
    return np.maximum(strength, 0)


def pooled_p_values(deviances: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """Test the sum over independent segments, whose degrees of freedom add up."""
    return stats.chi2.sf(deviances.sum(axis=0), len(deviances) * dof)


class Curvature:
    """Gradient and Fisher information for the coefficients from ``seeds`` into ``targets``."""

    def __init__(
        self, recording: Recording, model: SourceModel, targets: np.ndarray, seeds: np.ndarray
    ) -> None:
        size = len(model.variances)
        moments = second_moments(smooth(model, recording), recording)
        moments = moments.reshape(-1, (model.order + 1) * size)
        slopes = moments[:size, size:] - as_rows(model.coefs) @ moments[size:, size:]
        self._gradient = recording.n_samples * as_coefs(slopes / model.variances[:, None])
        self._n_samples, self._targets, self._seeds = recording.n_samples, targets, seeds
        self._angles = np.pi * (np.arange(_N_FREQS) + 0.5) / _N_FREQS
        relaxed = _without_shrinkage(model, moments)
        self._products = _sensor_products(recording.gram, relaxed, self._angles, targets, seeds)

    def restrict(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the gradient and the inverse information, raveled from (lag, row, column)."""
        gradient = self._gradient[:, rows[:, None], columns].ravel()
        return gradient, _regular_inverse(self.information(rows, columns), _RIDGE)

    def information(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return Whittle's form of the information, raveled like the gradient."""
        order = len(self._gradient)
        into = np.searchsorted(self._targets, rows)
        out_of = len(self._targets) + np.searchsorted(self._seeds, columns)
        among_rows = self._products[:, into[:, None], into]
        among_columns = self._products[:, out_of[:, None], out_of]
        across = self._products[:, out_of[:, None], into]
        information = np.empty((order, len(rows), len(columns)) * 2)
        for first, second in np.ndindex(order, order):
            apart, summed = (
                np.exp(-1j * lag * self._angles)[:, None, None]
                for lag in (first - second, first + second + 2)
            )
            direct = np.tensordot(apart * among_rows, among_columns, (0, 0)).transpose(1, 2, 0, 3)
            crossed = np.tensordot(summed * across, across, (0, 0)).transpose(3, 0, 1, 2)
            information[first, :, :, second] = (direct + crossed).real
        count = order * len(rows) * len(columns)
        return information.reshape(count, count) * (self._n_samples / _N_FREQS)


def _without_shrinkage(model: SourceModel, moments: np.ndarray) -> SourceModel:
    """Take an M-step without the penalty, on the non-zero coefficients.

    A shrunken model implies too little source power, and with it too little information.
    """
    rows = as_rows(model.coefs)
    rows = solve_rows(moments, rows, model.variances, 0.0, rows != 0)
    return SourceModel(as_coefs(rows), np.maximum(residual_power(moments, rows), MIN_VARIANCE))


def _sensor_products(
    gram: np.ndarray, model: SourceModel, angles: np.ndarray, targets: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """Return ``V* C' S^-1 C V`` at each angle, where S is the sensors' spectrum.

    V holds the sources' responses to the targets' innovations, then their cross-spectra with the
    seeds. A coefficient moves S by the outer product of one of each.
    """
    identity = np.eye(len(gram))
    drivers = np.flatnonzero(model.coefs.any(axis=(0, 1)))
    products = np.empty((len(angles), *(len(targets) + len(seeds),) * 2), complex)
    for index, angle in enumerate(angles):
        polynomial = lag_polynomial(model.coefs, angle[None])[0]
        # Only the drivers' columns differ from the identity, here and in the transfer function.
        transfer = identity.astype(complex)
        lagged = identity[:, drivers] - polynomial[:, drivers]
        transfer[:, drivers] += lagged @ np.linalg.inv(polynomial[np.ix_(drivers, drivers)])
        weighted = polynomial.conj().T / model.variances
        precision = gram + np.diag(1 / model.variances) + 0j
        precision[drivers] = gram[drivers] + weighted[drivers] @ polynomial
        precision[:, drivers] = precision[drivers].conj().T
        spectra = (transfer * model.variances) @ transfer[seeds].conj().T
        responses = np.hstack([transfer[:, targets], spectra])
        factor = linalg.cho_factor(precision, check_finite=False)
        duals = linalg.cho_solve(factor, np.hstack([weighted[:, targets], identity[:, seeds]]))
        products[index] = duals.conj().T @ gram @ responses
    return products


def _tested_sources(
    links: np.ndarray, owner: np.ndarray, target: int
) -> tuple[np.ndarray, np.ndarray]:
    own = owner == target
    return np.flatnonzero(own), np.flatnonzero(own | links[owner, target])


def _regular_inverse(matrix: np.ndarray, ridge: float) -> np.ndarray:
    """Invert a semi-definite matrix whose variables may differ widely in scale."""
    scale = np.sqrt(np.maximum(matrix.diagonal(), np.finfo(float).tiny))
    scales = np.outer(scale, scale)
    return np.linalg.inv((matrix + matrix.T) / (2 * scales) + ridge * np.eye(len(matrix))) / scales
