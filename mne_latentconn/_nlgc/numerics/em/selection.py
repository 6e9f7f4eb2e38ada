"""The penalty by estimation stability (Lim and Yu 2016), and the order by AIC."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .fit import Fit, fit_model
from .model import SourceModel, make_recording
from .smoother import smooth

N_FOLDS = 5  # as in the paper
_N_PENALTIES = 6  # halvings, down to a 32nd of the universal threshold
# A variance over so few folds is rough: within one standard error, instabilities count as equal.
_EQUALLY_STABLE = 1 + np.sqrt(2 / (N_FOLDS - 1))


@dataclass(frozen=True)
class Fold:
    """One fold of the cross-validation, whose dynamics are fitted without its held-out data."""

    index: int
    model: SourceModel  # at the last penalty, or else the start


def candidate_penalties(n_regressors: int, n_samples: int) -> np.ndarray:
    """Halve the lasso's universal threshold, the rate that the de-biased deviance needs.

    Larger penalties can be as stable, since the sources' own dynamics dominate the prediction. But
    they drop true links, and what they shrink from the rest leaks into false ones.
    """
    return np.sqrt(2 * np.log(n_regressors) / n_samples) * 0.5 ** np.arange(_N_PENALTIES)


def cut(segments: Sequence[np.ndarray], n_parts: int, order: int) -> list[list[np.ndarray]]:
    """Cut the data into consecutive parts of equal duration, each a list of gap-free stretches.

    A cut that would leave ``order`` samples or fewer of a segment moves to that segment's edge.
    """
    edges = np.cumsum([0, *(segment.shape[1] for segment in segments)])
    cuts = np.round(np.linspace(0, edges[-1], n_parts + 1)).astype(int)
    nearest = edges[np.abs(cuts[:, None] - edges).argmin(axis=1)]
    cuts = np.where(np.abs(cuts - nearest) <= order, nearest, cuts)
    return [
        [
            segment[:, max(start - first, 0) : stop - first]
            for segment, first, last in zip(segments, edges[:-1], edges[1:], strict=True)
            if min(stop, last) - max(start, first) > order
        ]
        for start, stop in pairwise(cuts)
    ]


def fit_fold(
    fold: Fold,
    *,
    segments: Sequence[np.ndarray],
    gain: np.ndarray,
    order: int,
    penalty: float,
    max_iter: int,
    tol: float,
) -> tuple[SourceModel, float]:
    """Move a fold on to the next penalty; return its model and held-out log-likelihood."""
    parts = cut(segments, N_FOLDS, order)
    held_out = make_recording(parts.pop(fold.index), gain, order)
    training = make_recording([stretch for part in parts for stretch in part], gain, order)
    model = fit_model(training, fold.model, penalty, max_iter=max_iter, tol=tol).model
    return model, smooth(model, held_out).log_likelihood


def instability(
    models: Sequence[SourceModel], segments: Sequence[np.ndarray], gain: np.ndarray
) -> float:
    """Return the variance across folds of the predicted sensor data, relative to their power."""
    recording = make_recording(segments, gain, models[0].order)
    counted, power = np.flatnonzero(recording.weights > 0), 0.0
    mean = np.zeros((len(counted), len(recording.gram)))
    for model in models:
        sources = smooth(model, recording).means
        predicted = sum(sources[counted - 1 - lag] @ coef.T for lag, coef in enumerate(model.coefs))
        power += float(np.vdot(predicted @ recording.gram, predicted)) / len(models)
        mean += predicted / len(models)
    shared = float(np.vdot(mean @ recording.gram, mean))
    return power / shared - 1 if shared > 0 else np.inf


def path_is_long_enough(held_out: Sequence[float], instabilities: Sequence[float]) -> bool:
    """Tell whether smaller penalties can be skipped: they overfit, or have stopped gaining."""
    if not np.isfinite(instabilities).any():
        return False
    return held_out[-1] < max(held_out) or most_stable(held_out, instabilities) < len(held_out) - 2


def most_stable(held_out: Sequence[float], instabilities: Sequence[float]) -> int:
    """Pick the largest of the most stable penalties, down to the best by held-out likelihood."""
    best = int(np.argmax(held_out))
    eligible = np.asarray(instabilities[: best + 1])
    if not np.isfinite(eligible).any():
        return best
    return int(np.argmax(eligible <= _EQUALLY_STABLE * eligible.min()))


def akaike(fit: Fit) -> float:
    """Return the AIC; a lasso's degrees of freedom are its non-zero coefficients."""
    return -2 * fit.log_likelihood + 2 * np.count_nonzero(fit.model.coefs)
