"""Penalised maximum likelihood by EM (Algorithm 1 of the paper), with safeguarded extrapolation."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .lasso import as_coefs, as_rows, residual_power, residual_uncertainty, solve_rows
from .model import MIN_VARIANCE, Recording, SourceModel
from .smoother import second_moments, smooth

_MEMORY = 8  # iterations that the extrapolation draws on; older ones are stale
_PATIENCE = 3  # iterations averaged, as extrapolation makes the gains uneven
_SHARE_OF_GAP = 0.005  # a reduced fit's deviance then moves by under 1 % an iteration
_MAX_VARIANCE_STEP = 4.0  # a factor; it keeps a long step from silencing a source at once


@dataclass(frozen=True)
class Fit:
    """A fitted model. ``objectives`` is the penalised log-likelihood along the way."""

    model: SourceModel
    log_likelihood: float
    objectives: np.ndarray
    n_iter: int
    converged: bool


@dataclass(frozen=True)
class _Iteration:
    """One E-step at ``model``, and the M-step after it."""

    model: SourceModel
    log_likelihood: float
    objective: float
    update: SourceModel
    long_update: SourceModel  # the same, but with longer steps for poorly observed variances
    observed: np.ndarray  # the share of each innovation's variance that the data reveal
    power: np.ndarray


def fit_model(
    recording: Recording,
    start: SourceModel,
    penalty: float,
    *,
    max_iter: int,
    tol: float,
    allowed: np.ndarray | None = None,
    ceiling: float = -np.inf,
    on_step: Callable[[], object] | None = None,
) -> Fit:
    """Maximise ``log-likelihood - penalty * n_samples * |coefs|_1``.

    ``allowed`` (target, seed) marks the coefficients that may differ from zero. The fit stops when
    the objective's relative gain in an iteration, averaged over the last few, is below ``tol``,
    or when the gain is a negligible share of the distance to a known ``ceiling``.
    A plain EM step replaces any extrapolated step that loses, so the fixed points are EM's.
    """
    if allowed is None:
        allowed = np.ones(start.coefs.shape[1:], bool)
    free = np.tile(allowed, start.order)
    current = _iterate(
        SourceModel(start.coefs * allowed, start.variances), recording, penalty, free
    )
    history = deque([current], maxlen=_MEMORY)
    objectives, n_iter, converged = [current.objective], 0, False
    while n_iter < max_iter and not converged:
        n_iter += 1
        trial = None
        with suppress(np.linalg.LinAlgError):  # a wild extrapolation may have no steady state
            trial = _iterate(_extrapolate(history), recording, penalty, free)
        if trial is None or not trial.objective >= current.objective:
            history.clear()
            trial = _iterate(current.update, recording, penalty, free)
        current = trial
        history.append(current)
        objectives.append(current.objective)
        if on_step:
            on_step()
        if len(objectives) > _PATIENCE:
            gain = (objectives[-1] - objectives[-1 - _PATIENCE]) / _PATIENCE
            negligible = _SHARE_OF_GAP * (ceiling - current.objective)
            converged = bool(gain <= max(tol * abs(current.objective), negligible))
    return Fit(current.model, current.log_likelihood, np.array(objectives), n_iter, converged)


def _iterate(
    model: SourceModel, recording: Recording, penalty: float, free: np.ndarray
) -> _Iteration:
    posterior = smooth(model, recording)
    moments = second_moments(posterior, recording).reshape(-1, (model.order + 1) * len(free))
    rows = as_rows(model.coefs)
    updated = solve_rows(moments, rows, model.variances, penalty, free)
    variances = np.maximum(residual_power(moments, updated), MIN_VARIANCE)

    # EM moves a variance by the observed share of what MacKay's rule would, to the same point.
    observed = 1 - residual_uncertainty(posterior.lagged_cov, rows) / model.variances
    observed = np.clip(observed, 1e-8, 1)
    excess = residual_power(moments, rows) / model.variances - 1
    stretch = (1 + excess / observed) / (1 + excess)
    stretched = variances * np.clip(stretch, 1 / _MAX_VARIANCE_STEP, _MAX_VARIANCE_STEP)

    cost = penalty * recording.n_samples * np.abs(rows).sum()
    return _Iteration(
        model,
        posterior.log_likelihood,
        posterior.log_likelihood - cost,
        SourceModel(as_coefs(updated), variances),
        SourceModel(as_coefs(updated), np.maximum(stretched, MIN_VARIANCE)),
        observed,
        moments.diagonal()[: len(free)].copy(),
    )


def _extrapolate(history: deque[_Iteration]) -> SourceModel:
    """Mix the last updates by Anderson's method, keeping the newest one's zeros and signs."""
    last = history[-1]
    newest = last.long_update
    if len(history) == 1:
        return newest
    support = np.nonzero(newest.coefs)
    _, targets, seeds = support

    def flatten(model: SourceModel) -> np.ndarray:
        return np.concatenate([model.coefs[support], np.log(model.variances)])

    # Roughly the square root of each parameter's information.
    coef_scale = np.sqrt((last.observed / last.model.variances)[targets] * last.power[seeds])
    scale = np.concatenate([coef_scale, last.observed / np.sqrt(2)])
    updates = np.array([flatten(step.long_update) for step in history])
    residuals = (updates - [flatten(step.model) for step in history]) * scale
    mixing = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=1e-6)[0]
    values, log_variances = np.split(updates[-1] - mixing @ np.diff(updates, axis=0), [len(seeds)])

    coefs = np.zeros_like(newest.coefs)
    coefs[support] = np.where(values * newest.coefs[support] > 0, values, 0)
    centre, reach = np.log(newest.variances), np.log(_MAX_VARIANCE_STEP)
    variances = np.exp(np.clip(log_variances, centre - reach, centre + reach))
    return SourceModel(coefs, np.maximum(variances, MIN_VARIANCE))
