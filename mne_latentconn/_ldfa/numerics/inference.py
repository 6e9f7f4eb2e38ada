"""A permutation test of the cross-precision that needs no refit for each permutation.

The filters of the joint fit have seen which trials belong together, so permuting under them
would flatter the data. Two further fits are *blind* to the pairing of the trials on which they
are tested: one fits the groups as independent, and the other fits half of the trials and is
tested on the rest. The first has all the trials, and the second also finds factors that show
only through their coupling.

An entry scores its z in a blind fit, pooled along its lag, as far as the joint fit supports
that. A cluster's peak can then be no higher than the blind fit's highest, whose permutation
distribution is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, optimize, special

from ..._core.numerics.clusters import find_clusters
from ..._core.numerics.multitest import permutation_p
from ..._core.numerics.stacks import to_correlation
from ..._lead_lag.numerics.excursions import Excursions
from ..._lead_lag.numerics.graphical_lasso import banded_precision
from ..._lead_lag.numerics.local_granger import local_granger
from ..._lead_lag.numerics.shuffles import Shuffle
from .em import EM, fit_model
from .model import Model, Moments, Settings, apply_filters
from .scan import Scan
from .start import Starts
from .tuning import Mapper

CLUSTER_FORMING_Z = 3.0  # it sets the outlines; no lower peak could be significant
_BLIND_ITERATIONS = 10  # the test is valid for any filters, converged or not
_HALF_HANDICAP = 0.3  # in z; it leaves about three quarters of the error rate to the other fit
_SUPPORT = 1.5  # the most by which a blind z may exceed that of the factor it is to stand for
_OUTLINE = 0.5  # of the next longer pool's z; within a steady coupling a pool has 0.58 of it
_BATCH = 100  # permutations in one task


@dataclass(frozen=True)
class FactorClusters:
    """The clusters that one blind fit finds in one factor. The maps are (T, T)."""

    scores: np.ndarray
    labels: np.ndarray
    peaks: np.ndarray
    series: tuple[np.ndarray, np.ndarray]  # each (trials, times)


@dataclass(frozen=True)
class BlindTest:
    """One blind fit's clusters in each factor, and its highest score in each permutation."""

    factors: list[FactorClusters]
    null: np.ndarray


def run_blind_tests(
    moments: Sequence[Moments],
    settings: Settings,
    model: Model,
    *,
    searched_band: int,
    simultaneous: bool,
    shuffles: Sequence[Shuffle],
    mapper: Mapper = map,
) -> list[BlindTest]:
    """Find the clusters of one pair of groups, and reorder the trials once for each shuffle.

    The permutations cover all lags up to ``searched_band``, the widest from which the fitted
    band was chosen. Without ``simultaneous``, only an entry's excess over its mirror image counts.
    """
    joint = joint_z(moments, settings, model)
    batches = [shuffles[first : first + _BATCH] for first in range(0, len(shuffles), _BATCH)]
    tests = []
    for (fitted, examined), handicap in zip(
        _fit_blind_models(moments, settings), (0.0, _HALF_HANDICAP), strict=True
    ):
        blind = _BlindFactors(fitted, examined, settings, searched_band, simultaneous)
        null = np.concatenate(list(mapper(blind.highest_scores, batches)))
        factors = blind.clusters(model, joint, settings.cross_band)
        factors = [replace(each, peaks=each.peaks - handicap) for each in factors]
        tests.append(BlindTest(factors, null - handicap))
    return tests


def combine_tests(
    own: Sequence[BlindTest], all_pairs: Sequence[Sequence[BlindTest]]
) -> tuple[Excursions, list[tuple[np.ndarray, np.ndarray]]]:
    """Test one pair's clusters, family-wise over ``all_pairs``, their factors and blind fits.

    For each factor the blind fit with the highest peak is taken, and its series are returned.
    """
    null = np.max([test.null for pair in all_pairs for test in pair], axis=0)
    chosen, labels, p_values = [], [], np.empty(0)
    for factors in zip(*(test.factors for test in own), strict=True):
        best = max(factors, key=lambda factor: factor.peaks.max(initial=0))
        chosen.append(best)
        labels.append(np.where(best.labels > 0, best.labels + len(p_values), 0))
        p_values = np.append(p_values, permutation_p(best.peaks, null))
    scores = np.stack([factor.scores for factor in chosen])
    excursions = Excursions(2 * special.ndtr(-scores), scores**2, np.stack(labels), p_values)
    return excursions, [factor.series for factor in chosen]


def joint_z(moments: Sequence[Moments], settings: Settings, model: Model) -> np.ndarray:
    """Return the de-sparsified cross-precision in standard errors, (factors, T, T).

    It is the likelihood's slope at each entry, plus what the entry's own estimate has taken
    from that slope. A positive value is a positive partial correlation.
    """
    expected = EM(moments, settings).expect(model)
    posterior = expected.posterior
    means = expected.means
    covariance = posterior.covariance.reshape(posterior.shape * 2)
    n_trials, n_times = moments[0].n_trials, moments[0].n_times
    first, second = slice(n_times), slice(n_times, None)
    maps = []
    for factor, precision in enumerate(model.precision):
        residuals = means[:, :, factor].reshape(len(means), -1) @ precision
        missing = precision @ covariance[:, factor, :, :, factor].reshape(precision.shape)
        slope = residuals.T @ residuals / n_trials - (precision - missing @ precision)
        seen, spread = 1 - missing.diagonal(), residuals[:n_trials].std(axis=0)
        estimate = slope - np.outer(seen, seen) * precision
        maps.append(estimate[first, second] / np.outer(spread[first], spread[second]))
    return np.sqrt(n_trials) * np.stack(maps)


def granger_curves(
    series: tuple[np.ndarray, np.ndarray], settings: Settings, shuffles: Sequence[Shuffle]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the partial R-squared (2, T) of two series, and that of each shuffle."""
    n_trials, n_times = series[0].shape
    first, second = (each / (each.std() * np.sqrt(n_trials)) for each in series)
    covariance = max(settings.ridge, 1e-3) * np.eye(2 * n_times)
    covariance[:n_times, :n_times] += first.T @ first
    covariance[n_times:, n_times:] += second.T @ second
    # Pool neighbouring times until each predictor has ten observations.
    window = min(10 * (settings.auto_band + settings.cross_band) // n_trials, n_times // 4) | 1

    def curves(cross: np.ndarray) -> np.ndarray:
        covariance[:n_times, n_times:], covariance[n_times:, :n_times] = cross, cross.T
        return local_granger(
            covariance, auto_band=settings.auto_band, cross_band=settings.cross_band, window=window
        )

    left, right = first.astype(np.float32), second.astype(np.float32)
    null = [curves(left.T @ right.take(each.pairing(0, 1, n_trials), 0)) for each in shuffles]
    return curves(first.T @ second), np.reshape(null, (-1, 2, n_times))


def _fit_blind_models(
    moments: Sequence[Moments], settings: Settings
) -> list[tuple[Model, list[np.ndarray]]]:
    """Return each blind model, and the trials on which it may be tested."""
    data = [group.data for group in moments]
    middle = moments[0].n_trials // 2  # alternate trials might resemble each other
    training, held_out = (
        [each[:, half] - each[:, half].mean(axis=1, keepdims=True) for each in data]
        for half in (slice(middle), slice(middle, None))
    )
    half = [Moments(each, settings.auto_band, settings.ridge) for each in training]
    independent = replace(settings, lambda_cross=np.inf)
    models = []
    for seen, chosen, examined in ((moments, independent, data), (half, settings, held_out)):
        start = Starts(seen, chosen).model(chosen)
        fit = fit_model(seen, chosen, start, max_iter=_BLIND_ITERATIONS, tol=0.0)
        models.append((fit.model, examined))
    return models


class _BlindFactors:
    """Factor time courses from a fit that did not see how these trials are paired."""

    def __init__(
        self,
        model: Model,
        data: Sequence[np.ndarray],
        settings: Settings,
        band: int,
        simultaneous: bool,
    ) -> None:
        self._simultaneous = simultaneous
        self._filters = [_unit_rows(group.filters()) for group in model.groups]
        self._series = np.stack(list(map(apply_filters, self._filters, data)))
        _, n_factors, n_trials, n_times = self._series.shape
        moments = self._series.mT @ self._series / n_trials + settings.ridge * np.eye(n_times)
        if not simultaneous:
            # Only one filter for all series keeps mixing at zero lag exactly symmetric.
            moments[:] = moments.mean(axis=(0, 1))
        precisions = [[banded_precision(m, settings.auto_band) for m in each] for each in moments]
        self._residuals = self._series @ np.array(precisions)
        products = self._residuals.mT @ self._residuals
        self._variances = np.diagonal(products, axis1=2, axis2=3) / np.sqrt(n_trials - 1)
        alike = to_correlation(products).mean(axis=1).prod(axis=0)
        self._scan = Scan(band, np.array([alike.diagonal(lag).mean() for lag in range(n_times)]))
        # A fit without any coupling says nothing of which factors belong together.
        self._is_paired = model.precision[:, :n_times, n_times:].any()
        self._rivals = np.nonzero(np.eye(n_factors) + (not self._is_paired))

    def highest_scores(self, shuffles: Sequence[Shuffle]) -> np.ndarray:
        """Return each shuffle's highest score among all pairs that could be put forward."""
        first, second = self._residuals.astype(np.float32)
        weights, highest = self._weights(self._rivals), np.empty(len(shuffles))
        for index, shuffle in enumerate(shuffles):
            shuffled = second.take(shuffle.pairing(0, 1, second.shape[1]), axis=1)
            z = self._products(first, shuffled, self._rivals) * weights
            pooled = self._scan.pooled(z - self._mirrored(z))
            highest[index] = self._scan.best(
                np.abs(pooled).max(axis=(0, 2, 3), keepdims=True)
            ).max()
        return highest

    def clusters(self, model: Model, joint: np.ndarray, band: int) -> list[FactorClusters]:
        """Test each factor of the joint fit with the pair of series most like it."""
        left, right = pairs = self._match(model)
        scan = self._scan
        joint = scan.entries(joint) * (np.abs(scan.lags) <= band)[:, np.newaxis]
        z = self._products(self._residuals[0], self._residuals[1], pairs) * self._weights(pairs)
        scores = scan.maps(self._lesser_evidence(joint, z))
        pooled = self._lesser_evidence(scan.pooled(joint), scan.pooled(z))
        # Conditioning on smooth neighbours flanks a coupling with entries of the opposite sign,
        # at lags where nothing happens. They contradict the plain covariance.
        plain = self._products(self._series[0], self._series[1], pairs)
        pooled *= scan.pooled(z) * scan.pooled(plain) > 0
        # A long pool must not carry a cluster past the end of a coupling.
        inside = (pooled[:, :-1] > _OUTLINE * pooled[:, 1:]).all(axis=1)
        outlines = scan.maps(inside | (pooled[:, 0] > CLUSTER_FORMING_Z))
        factors, everywhere = [], np.ones(scores.shape[1:], bool)
        for factor, heights in enumerate(scan.maps(scan.best(pooled))):
            flat = heights.reshape(1, -1)
            labels = find_clusters(flat > CLUSTER_FORMING_Z, flat, everywhere, flat)[0][0]
            peaks = np.array(ndimage.maximum(heights, labels, np.arange(labels.max()) + 1))
            series = self._series[0, left[factor]], self._series[1, right[factor]]
            labels = np.where(outlines[factor], labels, 0)
            factors.append(FactorClusters(scores[factor], labels, peaks, series))
        return factors

    def _products(
        self, first: np.ndarray, second: np.ndarray, pairs: Sequence[np.ndarray]
    ) -> np.ndarray:
        """Return the pairs' sums of products over trials, as (pairs, lags, times)."""
        maps = [first[left].T @ second[right] for left, right in zip(*pairs, strict=True)]
        return self._scan.entries(np.array(maps))

    def _weights(self, pairs: Sequence[np.ndarray]) -> np.ndarray:
        """Return one over the standard deviation of a product, less any mirror image."""
        first, second = self._variances[0, pairs[0]], self._variances[1, pairs[1]]
        variance = self._scan.entries(first[:, :, np.newaxis] * second[:, np.newaxis])
        variance = variance + self._mirrored(variance)
        return 1 / np.sqrt(np.where(variance > 0, variance, np.inf))

    def _mirrored(self, entries: np.ndarray) -> np.ndarray | float:
        """Return what is to be discounted as mixing at zero lag."""
        return 0.0 if self._simultaneous else entries[..., ::-1, :]

    def _lesser_evidence(self, joint: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Cap the blind z by the joint one. Of mirrored entries, the larger has the difference."""
        mirrored = self._mirrored(z)
        blind = np.abs(z - mirrored) * (np.abs(z) > np.abs(mirrored))
        return np.minimum(_SUPPORT * np.abs(joint), blind)

    def _match(self, model: Model) -> tuple[np.ndarray, ...]:
        likeness = [
            (_unit_rows(group.filters()) @ filters.T) ** 2
            for group, filters in zip(model.groups, self._filters, strict=True)
        ]
        if self._is_paired:
            likeness = [likeness[0] * likeness[1]] * 2
        return tuple(optimize.linear_sum_assignment(each, maximize=True)[1] for each in likeness)


def _unit_rows(matrix: np.ndarray) -> np.ndarray:
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
