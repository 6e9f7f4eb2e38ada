"""De-biased partial correlations, pooled over recordings, and their errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._core.numerics.rank import whiten
from .cross_validation import cross_validate
from .group_lasso import NodeRegressions, group_lasso_regressions, least_squares_regressions
from .sampling import (
    LARGEST_CORRELATION,
    Moments,
    measure_moments,
    moderate_ratios,
    pilot_inflation,
    sampling_error,
)
from .temporal import default_bandwidth


@dataclass(frozen=True)
class GraphFit:
    """The graph of several recordings.

    ``partial_correlations`` is (recordings, channels, channels). ``pooled`` is their
    weighted mean on Fisher's scale; its error over ``standard_errors`` follows
    Student's t with ``dof`` degrees of freedom, and each recording contributes the
    fraction ``shares`` of its variance. ``allowance`` is the size that lost dimensions
    alone could give an edge. ``validation`` has a row for each penalty that cross-validation
    tried, with its error.
    """

    partial_correlations: np.ndarray
    pooled: np.ndarray
    standard_errors: np.ndarray
    dof: float
    allowance: np.ndarray
    shares: np.ndarray
    effective_samples: np.ndarray
    ranks: list[int]
    penalty: float
    validation: np.ndarray | None
    bandwidth: int
    regressions: NodeRegressions

    @property
    def p_values(self) -> np.ndarray:
        """Two-sided p-values of single edges; 1 on the diagonal."""
        excess = np.maximum(np.abs(self.pooled) - self.allowance, 0.0)
        return np.asarray(2 * special.stdtr(self.dof, -excess / self.standard_errors))


def fit_graph(
    recordings: Sequence[np.ndarray],
    *,
    penalty: float | str = "auto",
    bandwidth: int | None = None,
    rank_of: Callable[[np.ndarray], int] = lambda gram: len(whiten(gram)[0]),
    max_iter: int = 2000,
    tol: float = 1e-3,
) -> GraphFit:
    """Fit the graph of recordings shaped (trials, channels, times).

    The mean over trials and the mean of each trial are removed. ``penalty`` is a number,
    "auto" or "cv", and ``None`` chooses the bandwidth. ``rank_of`` gives the rank of a
    correlation matrix.
    """
    n_trials, n_channels, n_times = np.array([data.shape for data in recordings]).T
    n_samples = (n_trials - 1) * (n_times - 1)
    if bandwidth is None:
        bandwidth = default_bandwidth(n_trials.min() * n_channels[0], n_times.min())
    moments = [measure_moments(data) for data in recordings]
    grams = np.array([moment.correlation for moment in moments])
    # A rank that is low for want of samples is what the penalty is for.
    ranks = np.array([rank_of(gram) for gram in grams])
    ranks = np.where(ranks < n_samples, ranks, n_channels)
    residual_sd = _residual_sd(grams, n_samples)

    def regress(grams: np.ndarray, penalty: float) -> NodeRegressions:
        weights = n_samples / n_samples.min()
        return group_lasso_regressions(
            grams, weights, penalty * residual_sd, max_iter=max_iter, tol=tol
        )

    validation = None
    if (ranks < n_channels).any():
        penalty = 0.0
    elif isinstance(penalty, str):
        pilots = np.array(list(map(pilot_inflation, recordings, moments)))
        level = _noise_level(n_samples, pilots, n_channels[0])
        if penalty == "cv":
            validation = cross_validate(
                recordings, moments, lambda *fold: regress(*fold).coefs, level
            )
            penalty = float(validation[validation[:, 1].argmin(), 0])
        else:
            # Where least squares is precise, a penalty only adds bias.
            crowding = n_channels[0] * np.max(pilots / n_samples)
            penalty = float(0.8 * level * min(crowding, 1.0) ** 2)
    if penalty == 0:
        filters = [whiten(gram, rank)[0] for gram, rank in zip(grams, ranks, strict=True)]
        regressions = least_squares_regressions(np.array([rows.T @ rows for rows in filters]))
    else:
        regressions = regress(grams, penalty)

    partial = debiased_partial_correlations(grams, regressions.coefs)
    errors = [
        sampling_error(data, moment, coefs, rank, bandwidth)
        for data, moment, coefs, rank in zip(
            recordings, moments, regressions.coefs, ranks, strict=True
        )
    ]
    weights = np.sqrt(n_samples) / np.sqrt(n_samples).sum()
    variances = weights**2 / np.array([error.dof for error in errors])
    shares = variances / variances.sum()
    ratios, dof = moderate_ratios(
        np.tensordot(shares, [error.trial_ratios for error in errors], 1),
        dof=1 / np.sum(shares**2 / [error.n_blocks - 1 for error in errors]),
    )
    return GraphFit(
        partial_correlations=partial,
        pooled=np.tensordot(weights, np.arctanh(partial), 1),
        standard_errors=np.sqrt(variances.sum() * ratios),
        dof=dof,
        allowance=np.tensordot(weights, list(map(_allowance, moments, ranks)), 1),
        shares=shares,
        effective_samples=np.array([error.effective_samples for error in errors]),
        ranks=ranks.tolist(),
        penalty=penalty,
        validation=validation,
        bandwidth=bandwidth,
        regressions=regressions,
    )


def debiased_partial_correlations(grams: np.ndarray, coefs: np.ndarray) -> np.ndarray:
    """Evaluate Eqs. 2.8 and 2.9 from Gram matrices; the diagonal is zero."""
    filters = np.eye(grams.shape[1]) - coefs
    residual = filters.mT @ grams @ filters
    variances = np.diagonal(residual, axis1=1, axis2=2)[:, :, None]
    half = residual / 2 + variances * coefs
    partial = (half + half.mT) / np.sqrt(variances * variances.mT)
    partial *= 1 - np.eye(grams.shape[1])
    return np.asarray(np.clip(partial, -LARGEST_CORRELATION, LARGEST_CORRELATION))


def _allowance(moments: Moments, rank: int) -> np.ndarray:
    """Bound the partial correlation that removing dimensions gives unlinked channels.

    Projecting white channels links i and j by at most sqrt(o_i o_j), where o is the
    odds of the fraction of a channel that is lost. Twice that leaves room for channels
    that are not white. The fraction is taken both for the combinations that vanish and
    for the patterns that an orthogonal projection, such as a reference, takes away.
    """
    scales = moments.scales
    if rank == len(scales):
        return np.zeros((rank, rank))
    lost = np.linalg.eigh(moments.correlation).eigenvectors[:, :-rank]
    patterns = np.linalg.qr(lost * (scales.min() / scales[:, None]) ** 2).Q
    fraction = np.maximum(np.sum(lost**2, axis=1), np.sum(patterns**2, axis=1))
    root_odds = np.sqrt(fraction / np.maximum(1 - fraction, 1e-12))
    bound = 2 * np.outer(root_odds, root_odds)
    return np.asarray(np.arctanh(np.minimum(bound, LARGEST_CORRELATION)))


def _noise_level(n_samples: np.ndarray, inflation: np.ndarray, n_channels: int) -> float:
    """Give the penalty of Theorem 2.3.1, which noise alone seldom passes."""
    weights = n_samples / n_samples.min()
    variance = np.mean(weights * inflation) / n_samples.min()
    return float(np.sqrt(variance * (len(n_samples) + np.log(n_channels))))


def _residual_sd(grams: np.ndarray, n_samples: np.ndarray) -> np.ndarray:
    """Gauge what the other channels leave of each; its penalty follows, as in the scaled lasso."""
    eigenvalues, eigenvectors = np.linalg.eigh(np.tensordot(n_samples / n_samples.sum(), grams, 1))
    # Only as many eigenvalues as half the samples can be trusted not to be too small.
    floor = eigenvalues[-min(len(eigenvalues), n_samples.sum() // 2)]
    floor = max(floor, np.finfo(float).eps * eigenvalues[-1])  # rounding can make it negative
    return np.asarray((eigenvectors**2 @ (1 / np.maximum(eigenvalues, floor))) ** -0.5)
