"""Choosing the penalty by how well held-out trials are predicted (Bong 2022, Section 2.4.2)."""

from collections.abc import Callable, Sequence

import numpy as np

from .sampling import Moments, split_grams

_FOLDS = 5
# Multiples of the noise level. Below the last, the fit is that of least squares.
_STEPS = 2.0 ** np.arange(2, -8, -1)
_PATIENCE = 2  # steps past the best one, which spares the slow fits at light penalties


def cross_validate(
    recordings: Sequence[np.ndarray],
    moments: Sequence[Moments],
    regress: Callable[[np.ndarray, float], np.ndarray],
    noise_level: float,
) -> np.ndarray:
    """Give rows of (penalty, error), from heavy to light penalties until the error rises again.

    ``regress`` turns Gram matrices and a penalty into coefficients. Each fold holds out a run of
    whole trials of every recording, since samples and neighbouring trials resemble one another.
    The error is the share of a channel's variance that is left, as a geometric mean over channels
    and recordings, so that those which are hard to predict do not decide alone.
    """
    n_folds = min(_FOLDS, *map(len, recordings))
    splits = [split_grams(*each, n_folds) for each in zip(recordings, moments, strict=True)]
    folds = np.stack(splits, axis=2)  # (folds, fitted or held out, recordings, channels, channels)
    whole = np.diagonal(folds[:, 1], axis1=2, axis2=3).sum(axis=0)
    identity, errors = np.eye(folds.shape[-1]), []
    for penalty in noise_level * _STEPS:
        left = np.zeros_like(whole)
        for fitted, held_out in folds:
            filters = identity - regress(fitted, penalty)
            left += np.sum(filters * (held_out @ filters), axis=1)
        errors.append(np.exp(np.log(left / whole).mean()))
        if len(errors) - np.argmin(errors) > _PATIENCE:
            break
    return np.c_[noise_level * _STEPS[: len(errors)], errors]
