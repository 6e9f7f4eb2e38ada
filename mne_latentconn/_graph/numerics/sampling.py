"""The passes over one recording: its moments, and the sampling error of its edges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._core.numerics.rank import whiten
from ..._core.numerics.stacks import to_correlation
from .temporal import default_bandwidth, lagged_products, variance_inflation

_CHUNK_VALUES = 2**19  # 4 MB at a time, to stay near the cache
_MOST_BLOCKS = 40  # each costs a refit; 40 give a variance to about a quarter
# With few samples, the lasso's selection inflates the largest estimates by up to a sixth.
_CROWDED_RATIO = 1.35
# For a channel that is flat in all trials but those left out.
_RIDGE = 1e-6
LARGEST_CORRELATION = 1 - 1e-6  # keeps Fisher's transform finite


@dataclass(frozen=True)
class Moments:
    """The channels' standard deviations, and their Gram matrix once standardised."""

    scales: np.ndarray
    correlation: np.ndarray


@dataclass(frozen=True)
class SamplingError:
    """An edge's variance on Fisher's scale: 1 / ``dof`` by the model of time.

    ``trial_ratios`` is each edge's variance by a jackknife over ``n_blocks`` runs of trials,
    relative to that model.
    """

    effective_samples: float
    dof: float
    trial_ratios: np.ndarray
    n_blocks: int


def _centred_chunks(data: np.ndarray, evoked: np.ndarray | None = None) -> Iterator[np.ndarray]:
    """Yield a few trials at a time, without the evoked response and their own offsets."""
    _, n_channels, n_times = data.shape
    evoked = data.mean(axis=0) if evoked is None else evoked
    step = max(1, _CHUNK_VALUES // (n_channels * max(n_channels, n_times)))
    for start in range(0, len(data), step):
        chunk = data[start : start + step] - evoked
        chunk -= chunk.sum(axis=2, keepdims=True) / n_times
        yield chunk


def measure_moments(data: np.ndarray) -> Moments:
    """Reduce (trials, channels, times) to all that the regressions need."""
    n_trials, n_channels, n_times = data.shape
    gram = np.zeros((n_channels, n_channels))
    for chunk in _centred_chunks(data):
        gram += (chunk @ chunk.mT).sum(axis=0)
    norms = np.sqrt(np.diag(gram))
    return Moments(norms / np.sqrt((n_trials - 1) * n_times), gram / np.outer(norms, norms))


def split_grams(data: np.ndarray, moments: Moments, n_folds: int) -> np.ndarray:
    """Give (folds, 2, channels, channels) Gram matrices: without a run of trials, and of that run.

    Both are about the evoked response of the trials outside the run, which thus tell nothing of it.
    """
    n_trials, _, n_times = data.shape
    evoked, units = data.mean(axis=0), np.outer(moments.scales, moments.scales) * n_times
    grams = []
    for run in np.array_split(data, n_folds):
        n_others = n_trials - len(run)
        shift = (evoked - run.mean(axis=0)) * len(run) / n_others
        own = sum((chunk @ chunk.mT).sum(axis=0) for chunk in _centred_chunks(run, evoked + shift))
        shift -= shift.mean(axis=1, keepdims=True)
        rest = (n_trials - 1) * moments.correlation + (n_trials * shift @ shift.T - own) / units
        grams.append([rest / (n_others - 1), own / units / len(run)])
    return np.array(grams)


def pilot_inflation(data: np.ndarray, moments: Moments) -> float:
    """Gauge temporal dependence before any regression, from the whitened channels."""
    n_trials, _, n_times = data.shape
    filters = whiten(moments.correlation)[0] / moments.scales
    n_series = (n_trials - 1) * len(filters)
    return _inflation(data, filters, n_series, default_bandwidth(n_series, n_times))


def sampling_error(
    data: np.ndarray, moments: Moments, coefs: np.ndarray, rank: int, bandwidth: int
) -> SamplingError:
    """Measure the residuals' temporal dependence, and the estimates' spread over trials."""
    n_trials, n_channels, n_times = data.shape
    filters = np.eye(n_channels) - coefs
    covariance = filters.T @ moments.correlation @ filters
    residual_sd = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(residual_sd, residual_sd)
    filters /= np.outer(moments.scales, residual_sd)
    n_series = (n_trials - 1) * n_channels**2 / np.sum(correlation**2)
    inflation = _inflation(data, filters.T, n_series, bandwidth)

    # A regressor costs one sample of white data. Of coloured data it takes the strongest
    # temporal modes, so that the residuals look whiter than the errors are: to first
    # order in an autoregression it costs 2 - 1 / inflation ** 2, and more in a crowd.
    cost = 2.5 - 1.5 / inflation**2
    effective_samples = (n_trials - 1) * n_times / inflation
    dof = max(effective_samples - cost * np.count_nonzero(coefs) / n_channels - 1, 1.0)

    # The jackknife refits by least squares, which needs samples to spare.
    blocks = np.array_split(data, min(n_trials, _MOST_BLOCKS))
    kept = 1 - np.array([len(block) for block in blocks]) / (n_trials - 1)
    ratios = np.full_like(correlation, _CROWDED_RATIO)
    if kept.min() * effective_samples > 1.5 * rank:
        # On white data, leaving out a block changes an estimate by the difference between the two
        # variances. On other data it changes it by more, which errs on the safe side.
        n_samples = (n_trials - 1) * (n_times - 1)
        multiple = np.sum((n_samples - rank) / (kept * n_samples - rank) - 1)
        ratios = dof * _jackknife_spread(data, blocks, moments, rank) / multiple
        np.fill_diagonal(ratios, 1.0)
    return SamplingError(effective_samples, dof, ratios, len(blocks))


def _inflation(data: np.ndarray, filters: np.ndarray, n_series: float, bandwidth: int) -> float:
    """Return the temporal dependence of the signals that the rows of ``filters`` extract."""
    n_times = data.shape[2]
    band = np.zeros((n_times, bandwidth + 1))
    for chunk in _centred_chunks(data):
        band += lagged_products((filters @ chunk).reshape(-1, n_times), bandwidth)
    return variance_inflation(band, n_series)


def _jackknife_spread(
    data: np.ndarray, blocks: list[np.ndarray], moments: Moments, rank: int
) -> np.ndarray:
    """Sum the squared changes in the estimates, on Fisher's scale, from leaving out each block."""
    n_trials, _, n_times = data.shape
    whitener = whiten(moments.correlation, rank)[0]
    filters = whitener / (moments.scales * np.sqrt((n_trials - 1) * n_times))
    evoked, whole = data.mean(axis=0), _fisher_scores(whitener.T @ whitener)
    identity = np.eye(len(filters)) * (1 + _RIDGE)

    def gram_without(block: np.ndarray) -> np.ndarray:
        lost, total = 0.0, 0.0
        for chunk in _centred_chunks(block, evoked):
            white = filters @ chunk
            lost, total = lost + (white @ white.mT).sum(axis=0), total + white.sum(axis=0)
        # The evoked response moves too.
        return np.asarray(identity - lost - np.inner(total, total) / (n_trials - len(block)))

    spread, step = np.zeros_like(whole), max(1, _CHUNK_VALUES // whole.size)
    for start in range(0, len(blocks), step):
        grams = np.array([gram_without(block) for block in blocks[start : start + step]])
        changes = _fisher_scores(whitener.T @ np.linalg.solve(grams, whitener)) - whole
        spread += np.sum(changes**2, axis=0)
    return (spread + spread.T) / 2


def _fisher_scores(precisions: np.ndarray) -> np.ndarray:
    return np.arctanh(to_correlation(precisions).clip(-LARGEST_CORRELATION, LARGEST_CORRELATION))


def moderate_ratios(ratios: np.ndarray, dof: float) -> tuple[np.ndarray, float]:
    """Shrink each edge's variance ratio towards a common one, as far as the trials agree.

    The common ratio is 1, unless the trials vary more than the model says. About it the
    ratios should scatter as chi-square over ``dof``. Any further scatter lowers its
    weight, as in the moderated t statistic (Smyth 2004). Returns the ratios and their
    degrees of freedom.
    """
    observed = ratios[np.triu_indices(len(ratios), 1)]
    common = max(observed.mean(), 1.0)
    logs = np.log(np.maximum(observed / common, 1e-12))
    logs -= special.digamma(dof / 2) - np.log(dof / 2)
    excess = np.mean(logs**2) - special.polygamma(1, dof / 2)
    prior_dof = 2 / max(float(excess), 1e-6)
    return (prior_dof * common + dof * ratios) / (prior_dof + dof), float(prior_dof + dof)
