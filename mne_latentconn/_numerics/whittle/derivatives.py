"""Gradient and Fisher information of Whittle's likelihood.

Nearly every parameter moves the sensors' spectrum by ``z^k a b*`` plus its conjugate transpose,
where a is one of the columns of ``C [H, I]`` and b one of those of ``C [X, g H]``. Three small
tables of inner products between these columns therefore give the whole information matrix.
"""

from dataclasses import dataclass
from typing import Self

import numba
import numpy as np

from ..var import lag_polynomial
from .likelihood import Projection
from .model import SourceModel
from .spectra import BandSpectra, adjoint


@dataclass(frozen=True)
class Terms:
    """Parameters, as pairs of columns (a, b) that share their lags; the lag runs fastest."""

    left: np.ndarray
    right: np.ndarray
    lags: np.ndarray  # consecutive

    @classmethod
    def lagged(cls, links: np.ndarray, last_lag: int, first_lag: int = 1) -> Self:
        """Return the VAR coefficients of a (target, seed) mask."""
        targets, seeds = np.nonzero(links)
        return cls(targets, seeds, np.arange(first_lag, last_lag + 1))

    @classmethod
    def instant(cls, couplings: np.ndarray, *, with_mixing: bool = False) -> Self:
        """Return entries of the innovation covariance, then those of R in ``C @ R`` by column."""
        size = len(couplings)
        left, right = np.nonzero(couplings)
        columns, rows = np.divmod(np.arange(size**2 if with_mixing else 0), size)
        return cls(np.r_[left, size + rows], np.r_[size + right, columns], np.array([0]))

    def __len__(self) -> int:
        return len(self.left) * len(self.lags)


class Derivatives:
    """Derivatives at one model, for any parameters, whether they are free in it or not."""

    def __init__(self, spectra: BandSpectra, projection: Projection, model: SourceModel) -> None:
        self._angles, self._weight = spectra.angles, 2 * spectra.band_samples
        transfer = np.linalg.inv(lag_polynomial(model.coefs, self._angles))
        scaled = transfer * np.exp(model.log_gain)[:, None, None]
        source = scaled @ model.innovation_cov @ adjoint(transfer)
        precision = model.source_precision(self._angles)
        shrinkage = precision @ projection.posterior_cov(precision)
        metric = shrinkage @ projection.overlap  # C' S^-1 C
        misfit = shrinkage @ projection.power @ adjoint(shrinkage) - metric

        identity = np.broadcast_to(np.eye(model.size), transfer.shape)
        left = np.concatenate([transfer, identity], axis=2)
        right = np.concatenate([source, scaled], axis=2)
        metric_left, right_metric = metric @ left, adjoint(right) @ metric
        self._left_left = _bands_last(adjoint(left) @ metric_left)
        self._right_right = _bands_last(right_metric @ right)
        self._right_left = _bands_last(right_metric @ left)
        self._misfit = adjoint(right) @ misfit @ left
        self._with_gain = right_metric @ source @ metric_left
        share = metric @ source
        self.gain_gradient = self._weight / 2 * np.einsum("fij,fji->f", misfit, source).real
        self.gain_information = self._weight / 2 * np.einsum("fij,fji->f", share, share).real

    def gradient(self, terms: Terms) -> np.ndarray:
        """Return the gradient of the log-likelihood."""
        return self._by_band(self._misfit, terms).sum(axis=1)

    def information_with_gain(self, terms: Terms) -> np.ndarray:
        """Return the information between ``terms`` and the log gain of each band."""
        return self._by_band(self._with_gain, terms)

    def information(self, rows: Terms, columns: Terms) -> np.ndarray:
        """Return the information between two sets of parameters."""
        block = np.empty((len(rows.left), len(rows.lags), len(columns.left), len(columns.lags)))
        n_shifts = len(rows.lags) + len(columns.lags) - 1
        differences = rows.lags[0] - columns.lags[-1] + np.arange(n_shifts)
        sums = rows.lags[0] + columns.lags[0] + np.arange(n_shifts)
        _fill_information(
            block,
            (self._left_left, self._right_right, self._right_left),
            (rows.left, rows.right, columns.left, columns.right),
            self._phases(differences),
            self._phases(sums),
            rows is columns,
        )
        return block.reshape(len(rows), len(columns))

    def own_information(self, terms: Terms) -> np.ndarray:
        """Return the diagonal blocks of the information, shaped (pairs, lags, lags)."""
        left, right, lags = terms.left, terms.right, terms.lags
        direct = self._left_left[left, left, 0] * self._right_right[right, right, 0]
        crossed = (self._right_left[right, left, 0] + 1j * self._right_left[right, left, 1]) ** 2
        differences = np.cos(np.multiply.outer(self._angles, lags[:, None] - lags))
        sums = np.exp(-1j * np.multiply.outer(self._angles, lags[:, None] + lags))
        blocks = np.tensordot(direct, differences, 1) + np.tensordot(crossed, sums, 1).real
        return self._weight * blocks

    def _by_band(self, table: np.ndarray, terms: Terms) -> np.ndarray:
        delays = np.exp(-1j * np.outer(terms.lags, self._angles))
        values = table[:, terms.right, terms.left].T[:, None] * delays
        return self._weight * values.real.reshape(len(terms), len(self._angles))

    def _phases(self, shifts: np.ndarray) -> np.ndarray:
        """Return rows that take ``[Re u, Im u]`` to the weighted sum of ``Re(z^shift u)``."""
        angles = np.outer(shifts, self._angles)
        return self._weight * np.hstack([np.cos(angles), np.sin(angles)])


def _bands_last(table: np.ndarray) -> np.ndarray:
    """Lay a complex (bands, m, m) table out as (m, m, real or imaginary, bands)."""
    return np.ascontiguousarray(np.stack([table.real, table.imag]).transpose(2, 3, 0, 1))


@numba.njit(cache=True, fastmath=True)
def _fill_information(
    block: np.ndarray,
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    indices: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    difference_phases: np.ndarray,
    sum_phases: np.ndarray,
    symmetric: bool,
) -> None:
    """Sum ``Re[z^(k-l) m(c, a) m(b, d) + z^(k+l) m(b, c) m(d, a)]`` over the bands."""
    aa, bb, ba = tables
    row_left, row_right, column_left, column_right = indices
    n_rows, n_row_lags, n_columns, n_column_lags = block.shape
    n_shifts, n_bands = len(sum_phases), aa.shape[3]
    direct, crossed = np.empty(2 * n_bands), np.empty(2 * n_bands)
    by_difference, by_sum = np.empty(n_shifts), np.empty(n_shifts)
    for row in range(n_rows):
        a, b = row_left[row], row_right[row]
        for column in range(row + 1 if symmetric else n_columns):
            c, d = column_left[column], column_right[column]
            _multiply(aa[c, a], bb[b, d], direct)
            _multiply(ba[b, c], ba[d, a], crossed)
            for shift in range(n_shifts):
                first = second = 0.0
                for index in range(2 * n_bands):
                    first += difference_phases[shift, index] * direct[index]
                    second += sum_phases[shift, index] * crossed[index]
                by_difference[shift], by_sum[shift] = first, second
            for lag in range(n_row_lags):
                for other in range(n_column_lags):
                    value = by_difference[lag - other + n_column_lags - 1] + by_sum[lag + other]
                    block[row, lag, column, other] = value
                    if symmetric:
                        block[column, other, row, lag] = value


@numba.njit(cache=True, fastmath=True, inline="always")
def _multiply(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    n_bands = first.shape[1]
    for band in range(n_bands):
        out[band] = first[0, band] * second[0, band] - first[1, band] * second[1, band]
    for band in range(n_bands):
        out[n_bands + band] = first[0, band] * second[1, band] + first[1, band] * second[0, band]
