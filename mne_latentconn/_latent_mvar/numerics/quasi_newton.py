"""The quasi-Newton finish: L-BFGS on the exact likelihood, in well-scaled coordinates."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..._core.numerics.stacks import matrix_power
from ..._core.numerics.state_space import solve_lyapunov
from .design import Design
from .likelihood import HiddenInput, deviance
from .ridge import Ridge
from .smoother import Smoother

# The likelihood is often largest where one covariance is singular; this keeps both invertible.
_FLOOR = 1e-7
# A root of zero is a stationary point, so that each round starts a little way from it.
_MIN_ROOT = 1e-3
# The likelihood has spikes where a segment's first samples get no variance; this fences them off.
_LEAST_INFLATION = 0.25
_ITERATIONS_PER_ROUND = 40  # then the preconditioner is renewed
_FAIR_TRIAL = 10  # iterations, before which the quasi-Newton steps have learnt too little
_HOPE = 3.0  # a search seldom goes on to gain this many times what its later half has gained


@dataclass(frozen=True)
class Optimum:
    """A fitted input, and what it and the ridge added to the VAR's deviance at each step."""

    model: HiddenInput
    history: list[float]
    converged: bool

    @property
    def deviance(self) -> float:
        """The final value."""
        return self.history[-1]


def refine(
    design: Design,
    ridge: Ridge,
    model: HiddenInput,
    max_iter: int,
    tol: float,
    bar: float = np.inf,
) -> Optimum:
    """Minimise the penalised deviance until an iteration gains less than ``tol``.

    A search that has to get below ``bar`` gives up once that is out of its reach.
    """
    model = _feasible(design, model)
    history: list[float] = []

    def note(intermediate_result: optimize.OptimizeResult) -> None:
        history.append(intermediate_result.fun)
        if _out_of_reach(history, bar):
            raise StopIteration

    while len(history) < max_iter and not _out_of_reach(history, bar):
        coordinates = _Coordinates(design, ridge, model.standardized())
        budget = min(_ITERATIONS_PER_ROUND, max_iter - len(history))
        found = optimize.minimize(
            coordinates.objective,
            np.zeros(coordinates.size),
            jac=True,
            method="L-BFGS-B",
            callback=note,
            options={"maxiter": budget, "ftol": tol, "gtol": 0.0, "maxcor": budget},
        )
        model = coordinates.model(found.x)
        if found.status != 1 and not _out_of_reach(history, bar):
            return Optimum(model.standardized(), history or [found.fun], True)
    return Optimum(model.standardized(), history, False)


def _out_of_reach(history: list[float], bar: float) -> bool:
    if len(history) < _FAIR_TRIAL:
        return False
    return history[-1] - _HOPE * (history[len(history) // 2] - history[-1]) > bar


def _feasible(design: Design, model: HiddenInput) -> HiddenInput:
    """Lower the noise, if need be, below the variance of a segment's first sample."""
    first_cov = model.dynamics(design).first_cov
    excess = np.linalg.eigvals(np.linalg.solve(first_cov, model.noise_cov)).real.max()
    noise_cov = model.noise_cov / max(1.0, excess)
    return HiddenInput(model.filters, model.transition, model.drive_cov, noise_cov)


class _Coordinates:
    """Steps away from a standardised model, scaled so that the curvature is about even."""

    def __init__(self, design: Design, ridge: Ridge, origin: HiddenInput) -> None:
        self.design, self.ridge, self.origin = design, ridge, origin
        self.n_inputs = len(origin.filters)
        self.size = origin.filters.size + 3 * self.n_inputs**2
        self.roots = [
            np.diag(np.sqrt(np.maximum(cov.diagonal() - _FLOOR, _MIN_ROOT**2)))
            for cov in (origin.drive_cov, origin.noise_cov)
        ]
        smoother = Smoother(origin.dynamics(design), design.lengths)
        autocorrelations, self.axes = design.slow_features
        self.filter_scale = matrix_power(
            _filter_curvature(smoother, autocorrelations), -0.5, floor=1e-8
        )
        self.state_scale = matrix_power(origin.filters @ origin.filters.T, -0.5, floor=1e-8)
        self.ceiling = np.inf
        start = Smoother(self.model(np.zeros(self.size)).dynamics(design), design.lengths)
        self.least_inflation = min(_LEAST_INFLATION, 0.99 * start.least_inflation)

    def _unpack(self, point: np.ndarray) -> tuple[HiddenInput, np.ndarray, np.ndarray]:
        by_axis = point[: self.origin.filters.size].reshape(-1, self.n_inputs)
        turn, drive, noise = point[by_axis.size :].reshape(3, self.n_inputs, self.n_inputs)
        drive, noise = self.roots[0] + drive, self.roots[1] + noise
        floor = _FLOOR * np.eye(self.n_inputs)
        model = HiddenInput(
            self.origin.filters + (self.axes @ np.vecdot(self.filter_scale, by_axis[:, None])).T,
            self.origin.transition + turn @ self.state_scale,
            drive @ drive.T + floor,
            noise @ noise.T + floor,
        )
        return model, drive, noise

    def model(self, point: np.ndarray) -> HiddenInput:
        """Return the model at a point."""
        return self._unpack(point)[0]

    def objective(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the deviance and its gradient; an invalid model sends the line search back."""
        model, drive, noise = self._unpack(point)
        try:
            value, slopes = deviance(self.design, model, self.least_inflation)
        except np.linalg.LinAlgError:
            if np.isinf(self.ceiling):
                raise
            return self.ceiling, np.zeros(self.size)
        penalty, by_filters = self.ridge.penalty(model.filters)
        value, by_filters = value + penalty, by_filters + slopes.filters
        self.ceiling = min(self.ceiling, value + 1)
        parts = [
            np.vecdot(self.filter_scale, (by_filters @ self.axes).T[:, None]),
            slopes.transition @ self.state_scale,
            2 * slopes.drive_cov @ drive,
            2 * slopes.noise_cov @ noise,
        ]
        return value, np.concatenate([part.ravel() for part in parts])


def _filter_curvature(smoother: Smoother, autocorrelations: np.ndarray) -> np.ndarray:
    """Approximate the curvature along each feature, taking it for a first-order process."""
    loop, gain, precision = smoother.closed_loop, smoother.gain, smoother.precision
    information = solve_lyapunov(loop.T, precision)
    decay = autocorrelations[:, None, None]
    response = np.linalg.solve(np.eye(len(loop)) - decay * loop, decay * gain)
    lagged = (gain.T @ information @ loop - precision) @ response
    return precision + gain.T @ information @ gain + lagged + lagged.mT
