"""Whether two signals interact with a delay, which leads, and whether a third explains it.

Coupling is judged by the imaginary coherency alone, so a signal that the sensors merely pick up
makes no link. All variances come from the scatter between blocks of time.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, stats

from ...._core.numerics.stacks import matrix_power
from ...._source_space.numerics.lags import LAGS_A_CYCLE

LONGEST_DELAY = 0.3  # seconds: a response to speech or to a flash has passed its peak by then
# Where an interaction is sought: its band in Hz, and its longest delay. Each has a test of its own.
_SEARCHES = ((0, np.inf, 0.05), (0, np.inf, LONGEST_DELAY), (0, 10, LONGEST_DELAY), (12, 32, 0.1))
N_SEARCHES = len(_SEARCHES)
_WEAKEST_SHAPE = 0.3  # of the strongest: a narrow band cannot tell its lags apart
_EMPTY_BAND = 1e-3  # of a signal's strongest band: a band below it holds mostly leakage
_NEIGHBOUR_CORRELATION = 0.25  # of the cross-spectra of adjacent bands, under a sine window
_MOST_BLOCKS, _WINDOWS_A_BLOCK = 60, 2
FEWEST_WINDOWS = 16  # eight blocks
_LEG_LEVEL = 1e-3  # at which two signals count as coupled beyond a third
_PATH_MISFIT = 0.25  # of a pair's interaction can be left even by the true path, through noise


@dataclass(frozen=True)
class PairTests:
    """Tests on the (bands, ..., windows) coefficients of a recording."""

    odd: list[np.ndarray]  # for each search, uncorrelated (shapes, bands) of the imaginary part
    even: list[np.ndarray]  # the real parts that go with those shapes, if the first signal leads
    starts: np.ndarray  # the first window of each block

    @classmethod
    def on_grid(cls, freqs: np.ndarray, *signals: np.ndarray) -> Self:
        """Lay out the searches over the ``freqs`` in Hz that all (bands, windows) signals fill."""
        odd: list[np.ndarray] = []
        even, step = [], 1 / (LAGS_A_CYCLE * freqs[-1])
        energies = np.sum(np.abs(signals) ** 2, axis=2)
        filled = np.all(energies > _EMPTY_BAND * energies.max(axis=1, keepdims=True), axis=0)
        neighbours = np.isclose(np.abs(freqs[:, None] - freqs), np.diff(freqs).min())
        covariance = np.eye(len(freqs)) + _NEIGHBOUR_CORRELATION * neighbours
        for low, high, longest in _SEARCHES:
            inside = (freqs > low) & (freqs < high) & filled
            if inside.sum() > 2 or not odd:
                lags = step * np.arange(1, max(round(longest / step), 2) + 1)
                waves = inside * np.exp(2j * np.pi * np.outer(lags, freqs))
                mixes, sizes, shapes = linalg.svd(waves.imag, full_matrices=False)
                kept = sizes >= _WEAKEST_SHAPE * sizes[0]
                real = waves.real - inside * waves.real.sum(axis=1)[:, None] / max(inside.sum(), 1)
                decorrelate = matrix_power(shapes[kept] @ covariance @ shapes[kept].T, -0.5)
                odd.append(decorrelate @ shapes[kept])
                even.append(decorrelate @ (mixes[:, kept].T @ real / (sizes[kept, None] + 1e-300)))
        n_windows = signals[0].shape[1]
        n_blocks = min(n_windows // _WINDOWS_A_BLOCK, _MOST_BLOCKS)
        return cls(odd, even, np.arange(n_blocks) * n_windows // n_blocks)

    def blocks(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the parts of the cross-spectrum, as (bands, ..., blocks)."""
        return np.add.reduceat(first * second.conj(), self.starts, axis=-1)

    def scores(self, blocks: np.ndarray, search: int) -> np.ndarray:
        """Return a standard normal score for each shape of (bands, ..., blocks) imaginary parts."""
        parts = np.tensordot(self.odd[search], blocks, 1)
        t, dof = _t_statistic(parts), len(self.starts) - 1
        # Wallace's (1959) approximation, which holds far into the tail.
        return np.sign(t) * (8 * dof + 1) / (8 * dof + 3) * np.sqrt(dof * np.log1p(t**2 / dof))

    def log_p(self, blocks: np.ndarray) -> np.ndarray:
        """Return each search's log p-value for (bands, ..., blocks) imaginary parts."""
        energies = (np.sum(self.scores(blocks, k) ** 2, axis=0) for k in range(len(self.odd)))
        # Beyond the range of the tail, the energy itself keeps the order.
        return np.array(
            [
                np.maximum(stats.chi2.logsf(energy, len(shapes)), -energy / 2)
                for energy, shapes in zip(energies, self.odd, strict=True)
            ]
        )

    def coupling(self, first: np.ndarray, second: np.ndarray) -> tuple[float, int]:
        """Return the smallest log p-value of two whitened signals, and the search that gave it."""
        log_p = self.log_p(self.blocks(first, second).imag)
        return float(log_p.min()), int(log_p.argmin())

    def lead_p(self, first: np.ndarray, second: np.ndarray) -> float:
        """Test that the first signal leads, by the sign of their net flow."""
        blocks, search = self.blocks(first, second), self.coupling(first, second)[1]
        flows = (self.odd[search] @ blocks.imag.sum(axis=1)) @ self.even[search] @ blocks.real
        return float(stats.t.sf(_t_statistic(flows), len(flows) - 1))

    def beyond_path(
        self, first: np.ndarray, second: np.ndarray, through: np.ndarray
    ) -> float | None:
        """Return the log p-value of what a path through a third signal leaves, if there is a path.

        The path's coherency is the product of its legs', times an unknown factor that stands for
        the noise in the third signal. Each leg must hold given the pair's other end.
        """
        follows = []
        for end, other in (first, second), (second, first):
            leg = [whitened(_partial(each, other)) for each in (end, through)]
            if self.coupling(*leg)[0] > np.log(_LEG_LEVEL / N_SEARCHES):
                return None
            follows.append(self.lead_p(end, through) < _LEG_LEVEL)
        if all(follows):  # two links into one target make no path
            return None
        legs = np.sum(first * through.conj(), axis=1), np.sum(through * second.conj(), axis=1)
        blocks, search = self.blocks(first, second).imag, self.coupling(first, second)[1]
        shapes, path = self.odd[search], (legs[0] * legs[1]).imag
        factor = max((shapes @ path) @ (shapes @ blocks.sum(axis=1)), 0) / np.sum(
            (shapes @ path) ** 2
        )
        left = blocks - factor * path[:, None] / blocks.shape[1]
        before, after = (np.sum((shapes @ each.sum(axis=1)) ** 2) for each in (blocks, left))
        return 0.0 if after < _PATH_MISFIT * before else float(self.log_p(left)[search])


def whitened(signals: np.ndarray) -> np.ndarray:
    """Give each band of (bands, ..., windows) unit energy."""
    energy = np.sum(signals.real**2 + signals.imag**2, axis=-1, keepdims=True)
    return signals / np.sqrt(energy + 1e-300)


def _partial(signal: np.ndarray, given: np.ndarray) -> np.ndarray:
    gain = np.sum(signal * given.conj(), axis=1) / (np.sum(np.abs(given) ** 2, axis=1) + 1e-300)
    return signal - gain[:, None] * given


def _t_statistic(parts: np.ndarray) -> np.ndarray:
    error = parts.std(axis=-1, ddof=1) / np.sqrt(parts.shape[-1])
    return parts.mean(axis=-1) / (error + 1e-300)
