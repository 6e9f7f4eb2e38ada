"""Gradient and Fisher information of the sensors' likelihood, for chosen coefficients.

The information is that of the sensor data. That of the complete data, which EM has at hand, is
larger by what the sensors miss, and would leave much of the lasso's bias in the deviance.
"""

import numpy as np
from scipy import linalg

from ...._core.numerics.compiled import compiled
from ...._core.numerics.var import lag_polynomial
from .lasso import as_coefs, as_rows, residual_power, solve_rows
from .model import MIN_VARIANCE, Recording, SourceModel
from .smoother import second_moments, smooth

_N_FREQS = 48  # midpoints for integrals over the smooth spectra of a low order
_ANGLES = np.pi * (np.arange(_N_FREQS) + 0.5) / _N_FREQS


class Curvature:
    """The derivatives for any subset of ``cells``, a mask shaped like the coefficients."""

    def __init__(self, recording: Recording, model: SourceModel, cells: np.ndarray) -> None:
        size = len(model.variances)
        moments = second_moments(smooth(model, recording), recording)
        moments = moments.reshape(-1, (model.order + 1) * size)
        slopes = moments[:size, size:] - as_rows(model.coefs) @ moments[size:, size:]
        self.gradient = recording.n_samples * as_coefs(slopes / model.variances[:, None])
        self._n_samples = recording.n_samples
        self._targets = np.flatnonzero(cells.any(axis=(0, 2)))
        self._seeds = np.flatnonzero(cells.any(axis=(0, 1)))
        relaxed = _without_shrinkage(model, moments)
        self._products = _sensor_products(recording.gram, relaxed, self._targets, self._seeds)

    def information(self, cells: np.ndarray) -> np.ndarray:
        """Return Whittle's form of the information, in the order of ``gradient[cells]``."""
        lags, targets, seeds = np.nonzero(cells)
        into = np.searchsorted(self._targets, targets)
        out_of = len(self._targets) + np.searchsorted(self._seeds, seeds)
        delays = np.exp(-1j * np.outer(lags + 1, _ANGLES))
        return self._n_samples * _mean_over_freqs(self._products, delays, into, out_of)


@compiled(fastmath=True)
def _mean_over_freqs(
    products: np.ndarray, delays: np.ndarray, into: np.ndarray, out_of: np.ndarray
) -> np.ndarray:
    count, n_freqs = delays.shape
    information = np.empty((count, count))
    for one in range(count):
        for other in range(one + 1):
            targets, seeds = products[into[other], into[one]], products[out_of[one], out_of[other]]
            forth, back = products[out_of[one], into[other]], products[out_of[other], into[one]]
            total = 0.0
            for f in range(n_freqs):
                direct = np.conj(delays[other, f]) * targets[f] * seeds[f]
                total += (delays[one, f] * (direct + delays[other, f] * forth[f] * back[f])).real
            information[one, other] = information[other, one] = total / n_freqs
    return information


def _without_shrinkage(model: SourceModel, moments: np.ndarray) -> SourceModel:
    """Take an M-step without the penalty, on the non-zero coefficients.

    A shrunken model implies too little source power, and with it too little information.
    """
    rows = as_rows(model.coefs)
    rows = solve_rows(moments, rows, model.variances, 0.0, rows != 0)
    return SourceModel(as_coefs(rows), np.maximum(residual_power(moments, rows), MIN_VARIANCE))


def _sensor_products(
    gram: np.ndarray, model: SourceModel, targets: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """Return ``V* C' S^-1 C V`` by frequency (the last axis), where S is the sensors' spectrum.

    V holds the sources' responses to the targets' innovations, then their cross-spectra with the
    seeds. A coefficient moves S by the outer product of one of each.
    """
    identity = np.eye(len(gram))
    drivers = np.flatnonzero(model.coefs.any(axis=(0, 1)))
    products = np.empty((*(len(targets) + len(seeds),) * 2, _N_FREQS), complex)
    for index, angle in enumerate(_ANGLES):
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
        products[:, :, index] = duals.conj().T @ gram @ responses
    return products
