"""Gradient and Fisher information of Whittle's likelihood.

Nearly every parameter moves the sensors' spectrum by ``z^k a b*`` plus its conjugate transpose,
where a is one of the columns of ``C [H, I]`` and b one of those of ``C [X, g H]``. Three small
tables of inner products between these columns therefore give the whole information matrix.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...._core.numerics.compiled import compiled
from ...._core.numerics.stacks import adjoint
from ...._core.numerics.var import lag_polynomial
from .likelihood import Projection
from .model import SourceModel
from .spectra import BandSpectra

_RUN = 32  # bands are padded to runs of a fixed length, which the compiler vectorises well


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
        """Return entries of the innovation covariance, then those of R in ``C @ R`` by row."""
        size = len(couplings)
        left, right = np.nonzero(couplings)
        rows, columns = np.divmod(np.arange(size**2 if with_mixing else 0), size)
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
        self._left_left = adjoint(left) @ metric_left
        self._right_right = right_metric @ right
        self._right_left = right_metric @ left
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
            self._tables,
            np.array([rows.left, rows.right]),  # of one layout, so that the loop is compiled once
            np.array([columns.left, columns.right]),
            self._phases(differences),
            self._phases(sums),
            rows is columns,
        )
        return block.reshape(len(rows), len(columns))

    def own_information(self, terms: Terms) -> np.ndarray:
        """Return the diagonal blocks of the information, shaped (pairs, lags, lags)."""
        left, right, lags = terms.left, terms.right, terms.lags
        direct = (self._left_left[:, left, left] * self._right_right[:, right, right]).real.T
        crossed = self._right_left[:, right, left].T ** 2
        differences = np.cos(np.multiply.outer(self._angles, lags[:, None] - lags))
        sums = np.exp(-1j * np.multiply.outer(self._angles, lags[:, None] + lags))
        blocks = np.tensordot(direct, differences, 1) + np.tensordot(crossed, sums, 1).real
        return self._weight * blocks

    @cached_property
    def _tables(self) -> tuple[np.ndarray, ...]:
        return tuple(map(_bands_last, (self._left_left, self._right_right, self._right_left)))

    def _by_band(self, table: np.ndarray, terms: Terms) -> np.ndarray:
        delays = np.exp(-1j * np.outer(terms.lags, self._angles))
        values = table[:, terms.right, terms.left].T[:, None] * delays
        return self._weight * values.real.reshape(len(terms), len(self._angles))

    def _phases(self, shifts: np.ndarray) -> np.ndarray:
        """Return the weights that take u to the sum of ``Re(z^shift u)``, laid out as a table."""
        return _bands_last(self._weight * np.exp(1j * np.outer(self._angles, shifts))[:, None])[0]


def _bands_last(table: np.ndarray) -> np.ndarray:
    """Lay a complex (bands, m, n) table out as (m, n, runs of bands, real or imaginary, band)."""
    n_bands, *shape = table.shape
    runs = np.zeros((*shape, -(-n_bands // _RUN) * _RUN), complex)
    runs[..., :n_bands] = np.moveaxis(table, 0, -1)
    runs = runs.reshape(*shape, -1, _RUN)
    return np.stack([runs.real, runs.imag], axis=3)


@compiled(fastmath=True)
def _fill_information(
    block: np.ndarray,
    tables: tuple[np.ndarray, ...],
    rows: np.ndarray,
    columns: np.ndarray,
    difference_phases: np.ndarray,
    sum_phases: np.ndarray,
    symmetric: bool,
) -> None:
    """Sum ``Re[z^(k-l) m(c, a) m(b, d) + z^(k+l) m(b, c) m(d, a)]`` over the bands."""
    aa, bb, ba = tables
    n_rows, n_row_lags, n_columns, n_column_lags = block.shape
    n_shifts, n_vectors, n_runs = len(sum_phases), len(aa), aa.shape[2]
    direct = np.empty((n_vectors, n_shifts, n_runs, 2, _RUN))
    crossed = np.empty_like(direct)
    by_difference, by_sum = np.empty(n_shifts), np.empty(n_shifts)
    for row in range(n_rows):
        a, b = rows[0, row], rows[1, row]
        # Rows come sorted by a, so the phases are folded into its factors only now and then.
        if row == 0 or a != rows[0, row - 1]:
            _fold_phases(aa, a, difference_phases, direct)
            _fold_phases(ba, a, sum_phases, crossed)
        for column in range(row + 1 if symmetric else n_columns):
            c, d = columns[0, column], columns[1, column]
            for shift in range(n_shifts):
                first = second = 0.0
                for run in range(n_runs):
                    for f in range(_RUN):
                        first += direct[c, shift, run, 0, f] * bb[b, d, run, 0, f]
                        first += direct[c, shift, run, 1, f] * bb[b, d, run, 1, f]
                        second += crossed[d, shift, run, 0, f] * ba[b, c, run, 0, f]
                        second += crossed[d, shift, run, 1, f] * ba[b, c, run, 1, f]
                by_difference[shift], by_sum[shift] = first, second
            for lag in range(n_row_lags):
                for other in range(n_column_lags):
                    value = by_difference[lag - other + n_column_lags - 1] + by_sum[lag + other]
                    block[row, lag, column, other] = value
                    if symmetric:
                        block[column, other, row, lag] = value


@compiled(fastmath=True)
def _fold_phases(table: np.ndarray, column: int, phases: np.ndarray, out: np.ndarray) -> None:
    """Store ``conj(table[:, column]) * phases``, whose dot product with u is a real part."""
    for vector in range(len(table)):
        for shift in range(len(phases)):
            for run in range(table.shape[2]):
                for f in range(_RUN):
                    real, imag = table[vector, column, run, 0, f], table[vector, column, run, 1, f]
                    cos, sin = phases[shift, run, 0, f], phases[shift, run, 1, f]
                    out[vector, shift, run, 0, f] = real * cos + imag * sin
                    out[vector, shift, run, 1, f] = real * sin - imag * cos
