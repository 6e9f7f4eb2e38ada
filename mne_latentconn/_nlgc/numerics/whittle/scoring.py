"""Fit a model of fixed structure: Fisher scoring, between EM steps for the sensors' part."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from .derivatives import Derivatives, Terms
from .likelihood import Projection, log_likelihood, update_noise_levels
from .model import Anatomy, SourceModel
from .spectra import BandSpectra
from .topographies import MixingPrior, update_topographies

RIDGE = 4.0  # prior precision of VAR coefficients and innovation correlations
_GAIN_RIDGE = 1.0
# Weight, for each sample, of log det of the innovation correlations. Without it, two components can
# share one topography and cancel each other, which frees their difference from any anatomy.
_BARRIER = 0.01
_RELOCATE_EVERY = 3  # steps; a move needs a new factorisation
_STEP_LENGTHS = (1.0, 0.5, 0.2, 0.05, 0.01)  # few, as each costs a likelihood


class LocalProblem:
    """The penalised likelihood around one model.

    Its parameters are, in order: the free VAR coefficients, the free innovation correlations, a
    remixing ``C @ R`` of the topographies, and the log gains. R is the only change of the
    topographies that can be mistaken for a change of the dynamics.
    """

    def __init__(self, spectra: BandSpectra, anatomy: Anatomy, model: SourceModel) -> None:
        self.spectra, self.model = spectra, model
        self.projection = project(spectra, anatomy, model)
        self.derivatives = Derivatives(spectra, self.projection, model)
        self.lagged = Terms.lagged(model.links, model.order)
        self.instant = Terms.instant(model.couplings, with_mixing=True)
        self.dynamics = np.r_[
            model.coefs[:, model.links].T.ravel(), model.innovation_cov[model.couplings]
        ]
        self._coupled = slice(len(self.lagged), len(self.dynamics))
        self._prior = MixingPrior(anatomy, model)
        self._barrier = _BARRIER * min(spectra.n_samples, 5000)

    def information_with(self, terms: Terms) -> np.ndarray:
        """Return the information between ``terms`` (rows) and this problem's parameters."""
        blocks = [self.derivatives.information(terms, own) for own in (self.lagged, self.instant)]
        return np.hstack([*blocks, self.derivatives.information_with_gain(terms)])

    def with_dynamics(self, dynamics: np.ndarray) -> SourceModel:
        """Return the model with other values of the free coefficients and correlations."""
        model, n_lagged = self.model, len(self.lagged)
        coefs, upper = np.zeros_like(model.coefs), np.zeros_like(model.innovation_cov)
        coefs[:, model.links] = dynamics[:n_lagged].reshape(-1, model.order).T
        upper[model.couplings] = dynamics[n_lagged:]
        return replace(model, coefs=coefs, innovation_cov=np.eye(model.size) + upper + upper.T)

    def move(self, step: np.ndarray) -> tuple[SourceModel, Projection, float]:
        """Return the model after ``step``, with its projection and objective."""
        model = self.model
        n_dynamic, n_bands = len(self.dynamics), len(model.log_gain)
        dynamics = self.dynamics + step[:n_dynamic]
        mixing = np.eye(model.size) + step[n_dynamic:-n_bands].reshape(model.size, -1)
        moved = replace(
            self.with_dynamics(dynamics),
            topographies=model.topographies @ mixing,
            log_gain=model.log_gain + step[-n_bands:],
        )
        if np.abs(step[-n_bands:]).max() > 5 or not moved.is_admissible():
            return moved, self.projection, -np.inf
        projection = self.projection.remixed(mixing)
        return moved, projection, self._objective(moved, projection, dynamics, mixing)

    def objective(self) -> float:
        """Return the penalised log-likelihood of the model itself."""
        return self._objective(self.model, self.projection, self.dynamics, np.eye(self.model.size))

    def gradient(self) -> np.ndarray:
        """Return the gradient of the objective."""
        derivatives, model = self.derivatives, self.model
        both = (self.lagged, self.instant)
        gradient = np.concatenate([*map(derivatives.gradient, both), derivatives.gain_gradient])
        slopes = self._prior.slopes.T.ravel()
        gradient -= np.r_[RIDGE * self.dynamics, slopes, _GAIN_RIDGE * model.log_gain]
        inverse = linalg.inv(model.innovation_cov)
        gradient[self._coupled] += 2 * self._barrier * inverse[model.couplings]
        return gradient

    def information(self) -> np.ndarray:
        """Return the Fisher information, plus the curvature of the priors."""
        derivatives, model = self.derivatives, self.model
        between = derivatives.information(self.lagged, self.instant)
        gain_lagged = derivatives.information_with_gain(self.lagged)
        gain_instant = derivatives.information_with_gain(self.instant)
        information = np.block(
            [
                [derivatives.information(self.lagged, self.lagged), between, gain_lagged],
                [between.T, derivatives.information(self.instant, self.instant), gain_instant],
                [gain_lagged.T, gain_instant.T, np.diag(derivatives.gain_information)],
            ]
        )

        n_dynamic, n_bands = len(self.dynamics), len(model.log_gain)
        ridges = np.repeat([RIDGE, 1e-3, _GAIN_RIDGE], [n_dynamic, model.size**2, n_bands])
        information[np.diag_indices_from(information)] += ridges
        for index, curvature in enumerate(self._prior.curvatures):
            column = slice(n_dynamic + index, -n_bands, model.size)
            information[column, column] += curvature
        inverse = linalg.inv(model.innovation_cov)
        i, j = np.nonzero(model.couplings)
        products = inverse[i][:, i] * inverse[j][:, j] + inverse[i][:, j] * inverse[j][:, i]
        information[self._coupled, self._coupled] += 2 * self._barrier * products
        return information

    def _objective(
        self, model: SourceModel, projection: Projection, dynamics: np.ndarray, mixing: np.ndarray
    ) -> float:
        fit = log_likelihood(self.spectra, projection, model.source_precision(self.spectra.angles))
        ridge = RIDGE * dynamics @ dynamics + _GAIN_RIDGE * model.log_gain @ model.log_gain
        barrier = self._barrier * np.linalg.slogdet(model.innovation_cov)[1]
        return float(fit + barrier - ridge / 2 - self._prior.penalty(mixing))


def project(spectra: BandSpectra, anatomy: Anatomy, model: SourceModel) -> Projection:
    """Project the spectra on a model's topographies."""
    return Projection.of(spectra, model.topographies, model.noise_levels @ anatomy.noise_shapes)


def factorise(information: np.ndarray, damping: float) -> np.ndarray:
    """Return the lower Cholesky factor, with at least the given Levenberg damping."""
    diagonal = np.diag_indices_from(information)
    while True:
        damped = information.copy()
        damped[diagonal] *= 1 + damping
        try:
            return linalg.cholesky(damped.T, lower=True, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            if damping > 1:
                raise
            damping = max(100 * damping, 1e-10)


def climb(
    spectra: BandSpectra, anatomy: Anatomy, model: SourceModel, max_steps: int, tol: float
) -> tuple[SourceModel, list[float]]:
    """Improve the model until a step gains less than ``tol``; return each step's objective."""
    projection = project(spectra, anatomy, model)
    damping, factor = 1e-4, None
    history: list[float] = []
    for index in range(max_steps):
        relocate = index % _RELOCATE_EVERY == 0
        model = _update_sensor_part(spectra, anatomy, model, projection, relocate=relocate)
        problem = LocalProblem(spectra, anatomy, model)
        if factor is None or relocate:
            factor = factorise(problem.information(), damping)
        step = linalg.cho_solve((factor, True), problem.gradient(), check_finite=False)
        projection, objective = problem.projection, problem.objective()
        for length in _STEP_LENGTHS:
            trial = problem.move(length * step)
            if trial[2] > objective:
                model, projection, objective = trial
                break
        # The factor is the costly part, and serves again for as long as its full steps succeed.
        if length == 1:
            damping = max(damping / 4, 1e-7)
        else:
            damping, factor = min(damping * 4 / length, 1.0), None
        history.append(objective)
        if not relocate and objective - history[-2] < tol:
            break
    return model, history


def _update_sensor_part(
    spectra: BandSpectra,
    anatomy: Anatomy,
    model: SourceModel,
    projection: Projection,
    *,
    relocate: bool,
) -> SourceModel:
    posterior_cov = projection.posterior_cov(model.source_precision(spectra.angles))
    levels = update_noise_levels(
        spectra, projection, posterior_cov, model.noise_levels, anatomy.noise_shapes
    )
    model = update_topographies(
        spectra, anatomy, model, projection, posterior_cov, relocate=relocate
    )
    return replace(model, noise_levels=levels)
