"""Expectation-maximisation, with momentum that is kept only where it descends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.numerics.stacks import cholesky, invert, matrix_power, outer
from ..._lead_lag.numerics.graphical_lasso import (
    banded_precision,
    graphical_lasso,
    starting_precision,
)
from .model import GroupModel, Model, Moments, Posterior, Settings

# The likelihood is flat where variance moves from the noise to the factors, and the penalty
# tilts it towards a singular noise. No direction keeps less than this share of its variance.
NOISE_FLOOR = 0.01
# A factor can creep towards being singular too. Once its neighbours predict more than nine
# tenths of a sample's variance, a gentle quadratic penalty sets in.
_SMOOTH_FACTOR = 10.0
_SMOOTHNESS_PENALTY = 2e-5
_WINDOW = 20  # iterations over which progress is judged, as momentum makes it uneven


@dataclass(frozen=True)
class Fit:
    """The best model met, and the objective after each iteration."""

    model: Model
    history: np.ndarray
    converged: bool

    def at_noise_floor(self) -> list[bool]:
        """Tell for each group whether its noise was on the way to being singular."""
        smallest = (np.linalg.eigvalsh(group.spatial_cov)[0] for group in self.model.groups)
        return [bool(value < 1.05 * NOISE_FLOOR) for value in smallest]


@dataclass(frozen=True)
class Expectation:
    """The outcome of an E-step.

    ``projected`` and ``means`` hold the trials, and then any that stand for the ridge. Sums over
    them all are divided by the number of real trials.
    """

    posterior: Posterior
    projected: np.ndarray
    means: np.ndarray
    temporal_moments: list[np.ndarray]
    objective: float


class EM:
    """The two steps, for given data and settings."""

    def __init__(self, moments: Sequence[Moments], settings: Settings) -> None:
        self.moments, self.settings = moments, settings
        self.n_trials, self.n_times = moments[0].n_trials, moments[0].n_times
        self.penalty = settings.penalty(self.n_times)

    def expect(self, model: Model) -> Expectation:
        """Find the posterior of the factors, and with it the objective."""
        posterior = Posterior(model)
        objective = posterior.log_det + posterior.penalty_term(self.penalty)
        excess = _excess_smoothness(posterior.inverse_correlation)
        objective += _SMOOTHNESS_PENALTY / 2 * float(np.vdot(excess, excess))
        projected = posterior.project([group.data for group in self.moments])
        if self.settings.ridge:
            white = posterior.white_trials(self.settings.ridge * self.n_trials)
            projected = np.concatenate([projected, white], dtype=projected.dtype)
        means, explained = posterior.means(projected)
        objective -= explained.sum() / self.n_trials
        temporal = [
            group.temporal(precision, self.settings.auto_band)
            for group, precision in zip(self.moments, posterior.spatial_precisions, strict=True)
        ]
        for moments, group in zip(temporal, model.groups, strict=True):
            objective += np.vdot(moments, group.temporal_precision)
        return Expectation(posterior, projected, means, temporal, float(objective))

    def maximise(self, expected: Expectation) -> Model:
        """Update each parameter once."""
        posterior = expected.posterior
        flat = expected.means.reshape(len(expected.means), -1)
        second = (posterior.covariance + flat.T @ flat / self.n_trials).reshape(posterior.shape * 2)

        groups, norms = [], []
        for index in range(2):
            own = np.ascontiguousarray(second[index, :, :, index].swapaxes(1, 2))
            temporal = self._temporal_noise(expected, index, own)
            loadings, spatial = self._loadings_and_spatial_noise(expected, index, own, temporal)
            norms.append(np.linalg.norm(loadings, axis=0))
            groups.append(GroupModel(loadings / norms[-1], spatial, temporal))
        precision = np.stack(
            [
                self._latent_precision(second[:, factor, :, :, factor], previous)
                for factor, previous in enumerate(posterior.inverse_correlation)
            ]
        )
        scales = np.repeat(np.transpose(norms), self.n_times, axis=1)
        return Model(tuple(groups), precision / outer(scales))

    def _temporal_noise(self, expected: Expectation, index: int, second: np.ndarray) -> np.ndarray:
        """Solve Eq. D.14; ``second`` is (factors, factors, times, times)."""
        posterior = expected.posterior
        gram = posterior.projectors[index] @ posterior.model.groups[index].loadings
        explained = gram.ravel() @ second.reshape(gram.size, -1)
        residual = expected.temporal_moments[index] + explained.reshape(self.n_times, -1)
        left, right = (
            part[:, index].reshape(-1, self.n_times)
            for part in (expected.projected, expected.means)
        )
        mixed = left.T @ right / self.n_trials
        residual -= mixed + mixed.T
        return banded_precision(residual / residual.diagonal().mean(), self.settings.auto_band)

    def _loadings_and_spatial_noise(
        self, expected: Expectation, index: int, second: np.ndarray, temporal: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        gram = second.reshape(*second.shape[:2], -1) @ temporal.ravel()
        posterior, data = expected.posterior, self.moments[index].data
        means = expected.means[: self.n_trials, index].swapaxes(0, 1).reshape(-1, self.n_times)
        weighted = (means @ temporal.astype(data.dtype)).reshape(len(gram), -1)
        mixed = (data.reshape(len(data), -1) @ weighted.T).astype(float) / self.n_trials
        if self.settings.ridge:  # the same sum over white noise is a trace
            both = posterior.model.groups[index].temporal_precision @ temporal
            covariance = posterior.covariance.reshape(posterior.shape * 2)[index, :, :, index]
            traces = np.einsum("fsgt,st->fg", covariance, both)
            mixed += self.settings.ridge * posterior.projectors[index].T @ traces
        loadings = np.asarray(np.linalg.solve(gram, mixed.T).T, float)
        total = self.moments[index].spatial(temporal, self.settings.auto_band)
        return loadings, hold_above_floor((total - loadings @ mixed.T) / self.n_times)

    def _latent_precision(self, second: np.ndarray, previous: np.ndarray) -> np.ndarray:
        """Take one sweep of the lasso, on the scale of correlations."""
        covariance = second.reshape(2 * self.n_times, -1)
        scales = outer(np.sqrt(covariance.diagonal()))
        penalty = self.penalty + np.diag(_SMOOTHNESS_PENALTY * _excess_smoothness(previous))
        lasso = graphical_lasso(covariance / scales, penalty, previous, max_sweeps=1)
        return lasso.precision / scales


def fit_model(
    moments: Sequence[Moments], settings: Settings, start: Model, *, max_iter: int, tol: float
) -> Fit:
    """Iterate until twenty iterations lower the objective by less than ``tol`` for each value.

    The objective is a sum of log variances over the values of a trial, so ``tol`` bounds the
    relative change of their geometric mean.
    """
    em = EM(moments, settings)
    enough = tol * em.n_times * sum(group.n_channels for group in moments)
    best = current = em.expect(start)
    history, converged = [best.objective], False
    updated, n_descents = start, 0
    while len(history) <= max_iter and not converged:
        earlier, updated = updated, em.maximise(current)
        leap = _leap(em, earlier, updated, n_descents / (n_descents + 2)) if n_descents else None
        if leap is not None and leap.objective <= current.objective:
            current, n_descents = leap, n_descents + 1
        else:
            current, n_descents = em.expect(updated), n_descents // 2 if n_descents else 1
        # The lasso on correlations is not an exact M-step, so a plain step may rise a little.
        best = current if current.objective < best.objective else best
        history.append(best.objective)
        converged = len(history) > _WINDOW and history[-_WINDOW - 1] - history[-1] <= enough
    return Fit(best.posterior.model, np.array(history[1:]), converged)


def restrict_to_bands(model: Model, settings: Settings) -> Model:
    """Make a model fitted with other settings a valid start for these."""
    n_times = model.precision.shape[1] // 2
    groups = tuple(
        GroupModel(
            group.loadings,
            group.spatial_cov,
            banded_precision(invert(group.temporal_precision)[0], settings.auto_band),
        )
        for group in model.groups
    )
    penalty = settings.penalty(n_times)
    if not model.precision[:, np.isinf(penalty)].any():
        return Model(groups, model.precision)
    refitted = [starting_precision(invert(each)[0], penalty) for each in model.precision]
    return Model(groups, np.stack(refitted))


def hold_above_floor(spatial_cov: np.ndarray) -> np.ndarray:
    """Return the most likely noise covariance with no eigenvalue below the floor."""
    try:  # this test is much cheaper than the eigenvalues
        cholesky(spatial_cov - NOISE_FLOOR * np.eye(len(spatial_cov)))
    except np.linalg.LinAlgError:
        return matrix_power(spatial_cov, 1, floor=NOISE_FLOOR)
    return (spatial_cov + spatial_cov.T) / 2


def _leap(em: EM, earlier: Model, later: Model, momentum: float) -> Expectation | None:
    """Go on past ``later`` in a straight line, unless that leaves the valid models."""

    def beyond(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return end + momentum * (end - start)

    groups = tuple(
        GroupModel(
            beyond(old.loadings, new.loadings),
            hold_above_floor(beyond(old.spatial_cov, new.spatial_cov)),
            beyond(old.temporal_precision, new.temporal_precision),
        )
        for old, new in zip(earlier.groups, later.groups, strict=True)
    )
    try:
        return em.expect(Model(groups, beyond(earlier.precision, later.precision)))
    except np.linalg.LinAlgError:
        return None


def _excess_smoothness(inverse_correlation: np.ndarray) -> np.ndarray:
    diagonal = np.diagonal(inverse_correlation, axis1=-2, axis2=-1)
    return np.maximum(diagonal - _SMOOTH_FACTOR, 0.0)
