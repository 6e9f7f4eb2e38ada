"""A permutation test of the cross-precision that needs no refit for each permutation.

The filters of the joint fit have seen which trials belong together, so permuting under them
would flatter the data. Two further fits are *blind* to the pairing of the trials on which they
are tested: one fits the groups as independent, and the other fits half of the trials and is
tested on the rest. The first has all the trials, and the second also finds factors that show
only through their coupling.

An entry scores the smaller of its z in the joint fit and in a blind one. A cluster can then
weigh no more than the blind fit's heaviest one, whose permutation distribution is exact.
Clusters are formed after smoothing along each lag, since a coupling that lasts runs that way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize, special

from ..._core.numerics.clusters import as_maps, find_clusters, heaviest_cluster
from ..._core.numerics.multitest import permutation_p
from ..._lead_lag.numerics.excursions import Excursions
from ..._lead_lag.numerics.graphical_lasso import lag_matrix
from ..._lead_lag.numerics.local_granger import local_granger
from .em import EM, banded_precision, fit_model
from .model import Model, Moments, Settings, apply_filters
from .start import Starts
from .tuning import Mapper

CLUSTER_FORMING_Z = 2.58  # two-sided p = 0.01; it sets the sensitivity, not the level
_BLIND_ITERATIONS = 30  # the test is valid for any filters, converged or not
_BATCH = 100  # permutations in one task
_GRANGER_PERMUTATIONS = 200  # enough for a band at 5 %; each repeats all regressions


@dataclass(frozen=True)
class FactorClusters:
    """The clusters that one blind fit finds in one factor. The maps are (T, T)."""

    scores: np.ndarray
    labels: np.ndarray
    masses: np.ndarray
    series: tuple[np.ndarray, np.ndarray]  # each (trials, times)


@dataclass(frozen=True)
class BlindTest:
    """One blind fit's clusters in each factor, and its heaviest cluster in each permutation."""

    factors: list[FactorClusters]
    null: np.ndarray


def run_blind_tests(
    moments: Sequence[Moments],
    settings: Settings,
    model: Model,
    *,
    searched_band: int,
    simultaneous: bool,
    seeds: Sequence[int],
    mapper: Mapper = map,
) -> list[BlindTest]:
    """Find the clusters of one pair of groups, and permute the trials once for each seed.

    The permutations cover all lags up to ``searched_band``, the widest from which the fitted
    band was chosen. Without ``simultaneous``, only an entry's excess over its mirror image counts.
    """
    distance = np.abs(lag_matrix(moments[0].n_times))
    tested = (distance <= settings.cross_band) & (simultaneous | (distance > 0))
    joint = joint_z(moments, settings, model)[:, tested]
    batches = [seeds[first : first + _BATCH] for first in range(0, len(seeds), _BATCH)]
    tests = []
    for fitted, examined in _fit_blind_models(moments, settings):
        blind = _BlindFactors(fitted, examined, settings, simultaneous)
        null = mapper(partial(blind.heaviest_clusters, distance <= searched_band), batches)
        factors = blind.clusters(model, joint, tested)
        tests.append(BlindTest(factors, np.concatenate(list(null))))
    return tests


def combine_tests(
    own: Sequence[BlindTest], all_pairs: Sequence[Sequence[BlindTest]]
) -> tuple[Excursions, list[tuple[np.ndarray, np.ndarray]]]:
    """Test one pair's clusters, family-wise over ``all_pairs``, their factors and blind fits.

    For each factor the blind fit with more cluster mass is taken, and its series are returned.
    """
    nulls = np.max([[test.null for test in pair] for pair in all_pairs], axis=0)
    chosen, labels, p_values = [], [], np.empty(0)
    for factors in zip(*(test.factors for test in own), strict=True):
        corrected = [
            np.minimum(len(own) * permutation_p(factor.masses, null), 1.0)
            for factor, null in zip(factors, nulls, strict=True)
        ]
        shown = [v.masses[p <= 0.1].sum() for v, p in zip(factors, corrected, strict=True)]
        best = int(np.argmax(shown))
        chosen.append(factors[best])
        labels.append(np.where(chosen[-1].labels > 0, chosen[-1].labels + len(p_values), 0))
        p_values = np.append(p_values, corrected[best])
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
    means = np.concatenate([batch[2] for batch in expected.batches])  # the trials, then the ridge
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


def information_flow(
    series: tuple[np.ndarray, np.ndarray], settings: Settings, seeds: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the partial R-squared (2, T) of two series, and that of permuted trials."""
    n_trials, n_times = series[0].shape
    both = np.hstack([each / each.std() for each in series])
    covariance = both.T @ both / n_trials + max(settings.ridge, 1e-3) * np.eye(2 * n_times)
    # Pool neighbouring times until each predictor has ten observations.
    window = min(10 * (settings.auto_band + settings.cross_band) // n_trials, n_times // 4) | 1

    def flow(order: np.ndarray) -> np.ndarray:
        cross = both[order, :n_times].T @ both[:, n_times:] / n_trials
        covariance[:n_times, n_times:], covariance[n_times:, :n_times] = cross, cross.T
        return local_granger(
            covariance, auto_band=settings.auto_band, cross_band=settings.cross_band, window=window
        )

    null = [flow(_permutation(seed, n_trials)) for seed in seeds[:_GRANGER_PERMUTATIONS]]
    return flow(np.arange(n_trials)), np.reshape(null, (-1, 2, n_times))


def _fit_blind_models(
    moments: Sequence[Moments], settings: Settings
) -> list[tuple[Model, list[np.ndarray]]]:
    """Return each blind model, and the trials on which it may be tested."""
    data = [group.data for group in moments]
    training, held_out = (
        [each[:, start::2] - each[:, start::2].mean(axis=1, keepdims=True) for each in data]
        for start in (0, 1)
    )
    half = [Moments(each, settings.auto_band, settings.ridge) for each in training]
    independent = replace(settings, lambda_cross=np.inf)
    models = []
    for seen, chosen, examined in ((moments, independent, data), (half, settings, held_out)):
        start = Starts(seen, chosen).model(chosen)
        fit = fit_model(seen, chosen, start, max_iter=_BLIND_ITERATIONS, tol=1e-4)
        models.append((fit.model, examined))
    return models


class _BlindFactors:
    """Factor time courses from a fit that did not see how these trials are paired."""

    def __init__(
        self, model: Model, data: Sequence[np.ndarray], settings: Settings, simultaneous: bool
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
        self._variances = (self._residuals**2).sum(axis=2) / np.sqrt(n_trials - 1)
        # A fit without any coupling says nothing of which factors belong together.
        self._is_paired = model.precision[:, :n_times, n_times:].any()
        self._rivals = np.nonzero(np.eye(n_factors) + (not self._is_paired))

    def heaviest_clusters(self, searched: np.ndarray, seeds: Sequence[int]) -> np.ndarray:
        """Return each permutation's largest mass among all pairs that could be put forward."""
        searched = searched if self._simultaneous else np.triu(searched, 1)
        entries = _Entries(searched, self._simultaneous)
        spread = entries.spread(self._variances, self._rivals)
        first, second = self._residuals
        heaviest = np.empty(len(seeds))
        for index, seed in enumerate(seeds):
            shuffled = first[:, _permutation(seed, first.shape[1])]
            direct, mirrored = entries.products(shuffled, second, self._rivals)
            smoothed = np.abs(entries.smooth((direct - mirrored) / spread))
            heaviest[index] = heaviest_cluster(*_beyond_threshold(smoothed), searched)
        return heaviest

    def clusters(self, model: Model, joint: np.ndarray, tested: np.ndarray) -> list[FactorClusters]:
        """Test each factor of the joint fit with the pair of series most like it."""
        left, right = pairs = self._match(model)
        entries = _Entries(tested, self._simultaneous)
        products = entries.products(self._residuals[0], self._residuals[1], pairs)
        direct, mirrored = products / entries.spread(self._variances, pairs)
        scores = as_maps(_lesser_evidence(joint, direct, mirrored), tested, 0.0)
        smoothed = _lesser_evidence(*map(entries.smooth, (joint, direct, mirrored)))
        # Smoothing alone must not carry a cluster past the end of a coupling.
        smoothed = np.minimum(smoothed, 3 * np.abs(joint))
        # Conditioning on smooth neighbours flanks a coupling with entries of the opposite sign,
        # at lags where nothing happens. They contradict the plain covariance.
        smoothed *= direct * entries.products(self._series[0], self._series[1], pairs)[0] > 0
        factors = []
        for factor in range(len(scores)):
            heights = smoothed[[factor]]
            labels, masses = find_clusters(*_beyond_threshold(heights), tested, heights)
            series = self._series[0, left[factor]], self._series[1, right[factor]]
            factors.append(FactorClusters(scores[factor], labels[0], masses, series))
        return factors

    def _match(self, model: Model) -> tuple[np.ndarray, ...]:
        likeness = [
            (_unit_rows(group.filters()) @ filters.T) ** 2
            for group, filters in zip(model.groups, self._filters, strict=True)
        ]
        if self._is_paired:
            likeness = [likeness[0] * likeness[1]] * 2
        return tuple(optimize.linear_sum_assignment(each, maximize=True)[1] for each in likeness)


class _Entries:
    """The entries of a time-by-time map that lie on some whole diagonals, as a flat list."""

    def __init__(self, mask: np.ndarray, simultaneous: bool) -> None:
        self._simultaneous = simultaneous
        self._rows, self._columns = rows, columns = np.nonzero(mask)
        position = np.full((len(mask) + 1,) * 2, -1)
        position[rows, columns] = np.arange(len(rows))
        self._before, self._after = position[rows - 1, columns - 1], position[rows + 1, columns + 1]

    def products(
        self, first: np.ndarray, second: np.ndarray, pairs: Sequence[np.ndarray]
    ) -> np.ndarray:
        """Return the pairs' sums of products, and their mirror images where those are removed."""
        products = np.zeros((2, len(pairs[0]), len(self._rows)))
        for index, (left, right) in enumerate(zip(*pairs, strict=True)):
            whole = first[left].T @ second[right]
            products[0, index] = whole[self._rows, self._columns]
            if not self._simultaneous:
                products[1, index] = whole[self._columns, self._rows]
        return products

    def spread(self, variances: np.ndarray, pairs: Sequence[np.ndarray]) -> np.ndarray:
        """Return the standard deviation of a product less its mirror image, over permutations."""
        first, second = variances[0, pairs[0]], variances[1, pairs[1]]
        variance = first[:, self._rows] * second[:, self._columns]
        if not self._simultaneous:
            variance += first[:, self._columns] * second[:, self._rows]
        return np.sqrt(variance)

    def smooth(self, z: np.ndarray) -> np.ndarray:
        """Pool each z with its two neighbours at the same lag."""
        padded = np.hstack([z, np.zeros((len(z), 1))])
        return (z + (padded[:, self._before] + padded[:, self._after]) / 2) / np.sqrt(1.5)


def _lesser_evidence(joint: np.ndarray, direct: np.ndarray, mirrored: np.ndarray) -> np.ndarray:
    """Return the smaller absolute z. Of two mirrored entries, the larger has the difference."""
    blind = np.abs(direct - mirrored) * (np.abs(direct) > np.abs(mirrored))
    return np.minimum(np.abs(joint), blind)


def _beyond_threshold(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Select entries for clusters, and weigh them by their excess."""
    return scores > CLUSTER_FORMING_Z, scores**2 - CLUSTER_FORMING_Z**2


def _permutation(seed: int, n_trials: int) -> np.ndarray:
    return np.random.default_rng(seed).permutation(n_trials)


def _unit_rows(matrix: np.ndarray) -> np.ndarray:
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
