"""Look for the interactions that the model does not hold yet."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal, special
from scipy.spatial.distance import cdist

from ...._core.numerics.stacks import to_correlation
from ...._source_space.numerics.windows import apply_real
from .interactions import Interactions

_N_SCANNED = 800  # places about 11 mm apart; the fit of the maps then moves between them
_MIN_DISTANCE = 0.025  # metres: nearer places are one source to the sensors
_MAX_OVERLAP = 0.9  # squared correlation of two places' outputs, likewise
_PEAK_HEIGHT = 5.0  # the z of a marginal discovery, at which tests are counted
_RHYTHM_SHARE = 0.35  # of the error rate goes to single rhythms, the rest to pure delays
_MAX_EVEN_Z = 4.0  # the real part may vary for other reasons, so its say is limited
_UNWEIGHTED_SHARE = 0.3  # of a delay's error rate stays with pairs whose real part is silent
_SAME_PEAK = 0.5  # correlation of outputs beyond which a place belongs to a peak's flank
_MEMORY_WINDOWS = 8  # about 2.5 s, over which even a sharp alpha rhythm forgets its phase


@dataclass(frozen=True)
class Peak:
    """Two maps, the shape that fits their interaction, and its score."""

    maps: np.ndarray  # (2, sensors)
    shape: int
    z: float
    log_tests: float  # independent tests that it was chosen from, divided by its weight

    @property
    def log_expected(self) -> float:
        """The log of the number of peaks this high that chance gives in a whole scan."""
        return self.log_tests + np.log(2) + special.log_ndtr(-self.z)


class PairScan:
    """Matched filters for the imaginary cross-spectrum between the outputs of beamformers.

    The test rests on the imaginary part alone. Under the null hypothesis the real part is
    independent of it, and so may weight the tests (Genovese, Roeder and Wasserman 2006).
    """

    def __init__(self, model: Interactions, positions: np.ndarray) -> None:
        self._model, spectra, profiles = model, model.spectra, model.profiles
        self._maps = maps = model.prior.maps[:, :_N_SCANNED].astype(np.float32)
        metric = (spectra.precision @ spectra.cross.real @ spectra.precision).astype(np.float32)
        self._power = np.sum((metric @ maps) * maps, axis=1) + np.float32(1e-15)
        self._overlap = overlap = to_correlation(maps.T @ metric.mean(axis=0) @ maps)
        distance = cdist(positions[:_N_SCANNED], positions[:_N_SCANNED])
        self._tested = (distance > _MIN_DISTANCE) & (overlap**2 < _MAX_OVERLAP)
        self._odd_scale = self._tested / (1 - np.minimum(overlap**2, _MAX_OVERLAP))
        self._even_scale = self._tested / (1 + overlap**2)
        steadiness = spectra.steadiness
        self._even = profiles.even - (profiles.even @ steadiness / steadiness.sum())[:, None]

        by_place, by_shape = _test_shares(overlap), _test_shares(profiles.odd @ profiles.odd.T)
        n_pairs = max(by_place @ self._tested @ by_place / 2, 1)
        of_delays, of_rhythms = np.split(by_shape, [len(profiles.delays)])
        n_shapes = np.repeat(
            [of_delays.sum() / (1 - _RHYTHM_SHARE), of_rhythms.sum() / _RHYTHM_SHARE],
            [len(of_delays), len(of_rhythms)],
        )
        self._log_tests = np.log(n_pairs * n_shapes)

    def peaks(self, n_peaks: int) -> list[Peak]:
        """Return the best pairs of places in the residual, no two of them on one peak."""
        model, spectra, profiles = self._model, self._model.spectra, self._model.profiles
        odd = model.residual(profiles.odd, np.imag)
        even = model.residual(self._even * spectra.steadiness, np.real)
        best = np.full(self._tested.shape, -np.inf, np.float32)
        squares, log_weights = [], []
        for shape, log_tests in enumerate(self._log_tests):
            squares.append(self._squared_scores(odd[shape], profiles.odd[shape] ** 2))
            squares[shape] *= self._odd_scale
            merit = squares[shape] / 2 - np.float32(log_tests)
            if shape < len(even) and spectra.is_steady:
                weights = self._even[shape] ** 2 * spectra.steadiness
                log_weights.append(self._log_weights(self._squared_scores(even[shape], weights)))
                merit += log_weights[shape]
            np.maximum(best, merit, out=best)

        peaks: list[Peak] = []
        best[~self._tested] = -np.inf
        while len(peaks) < n_peaks and best.max() > -np.inf:
            pair = divmod(int(best.argmax()), len(best))
            log_tests = self._log_tests.copy()
            log_tests[: len(log_weights)] -= [each[pair] for each in log_weights]
            z = np.sqrt([each[pair] for each in squares])
            shape = int(np.argmax(z**2 / 2 - log_tests))
            peaks.append(Peak(model.prior.maps[:, pair].T, shape, z[shape], log_tests[shape]))
            flanks = np.abs(self._overlap[list(pair)]) > _SAME_PEAK
            best[np.ix_(*flanks)] = best[np.ix_(*flanks[::-1])] = -np.inf
        return peaks

    def rescored(self, peak: Peak) -> Peak:
        """Score a peak on the present residual, with the variance of its own two outputs.

        That exceeds a steady Gaussian's where they burst together, or keep their phases for long.
        """
        spectra, shape = self._model.spectra, self._model.profiles.odd[peak.shape]
        outputs = apply_real((spectra.precision @ peak.maps.T).mT, spectra.windows)
        products = outputs[:, 0] * outputs[:, 1].conj()
        power = np.mean(np.abs(outputs) ** 2, axis=2).prod(axis=1)
        steady = shape**2 @ (power - products.real.mean(axis=1) ** 2) / spectra.n_samples

        deviations = products.imag - products.imag.mean(axis=1, keepdims=True)
        n_windows = deviations.shape[1]
        # Overlapping windows hold every sample twice.
        by_cell = 2 * shape**2 @ np.mean(deviations**2, axis=1) / n_windows
        runs = signal.convolve(shape @ deviations, np.ones(_MEMORY_WINDOWS))
        by_run = np.sum(runs**2) / (_MEMORY_WINDOWS * n_windows**2)
        # Few runs make a noisy estimate, so only an excess beyond its standard error counts.
        by_run /= 1 + np.sqrt(4 * _MEMORY_WINDOWS / (3 * n_windows))
        score = shape @ self._model.imaginary_between(*peak.maps)
        return replace(peak, z=min(abs(score) / np.sqrt(max(steady, by_cell, by_run)), peak.z))

    def _squared_scores(self, residual: np.ndarray, weights: np.ndarray) -> np.ndarray:
        scores = self._maps.T @ (residual.astype(np.float32) @ self._maps)
        weights = (weights / self._model.spectra.n_samples).astype(np.float32)
        scores *= scores
        scores /= (self._power.T * weights) @ self._power
        return scores

    def _log_weights(self, squares: np.ndarray) -> np.ndarray:
        """Turn the real part's squared scores, in place, into log weights that average 1."""
        squares *= self._even_scale
        sample = np.r_[0, squares[::3, ::3][self._tested[::3, ::3]]]
        scale = 0.5 / max(1, float(np.median(sample)) / 0.455)  # 0.455: chi-square's median
        mean = np.mean(np.exp(np.minimum(sample * scale, _MAX_EVEN_Z**2 / 2)))
        offset = float(np.log((1 - _UNWEIGHTED_SHARE) / mean))
        squares *= scale
        squares += offset
        return np.clip(squares, np.log(_UNWEIGHTED_SHARE), _MAX_EVEN_Z**2 / 2 + offset, out=squares)


def _test_shares(correlations: np.ndarray) -> np.ndarray:
    """Return how much of an independent test each one is: one over those that peak with it."""
    strength = np.minimum(np.abs(correlations), 1)
    together = 2 * special.ndtr(-_PEAK_HEIGHT * np.sqrt((1 - strength) / (1 + strength)))
    return 1 / np.maximum(together.sum(axis=1), 1)
