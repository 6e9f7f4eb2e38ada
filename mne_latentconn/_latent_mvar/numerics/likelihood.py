"""The likelihood of hidden input, with everything that the input does not reach solved for.

In ``y(t) = sum_k A_k y(t - k) + B z(t) + noise``, the generalised least-squares estimate of z
from one sample is ``u = z + noise``, a linear filter of the design's features. What u leaves of
the data is an independent, ordinary regression. So the likelihood is a function of that filter
and of three small matrices, and its size does not grow with the square of the channels.

The first sample of a segment is predicted by the ordinary VAR. That gives z its covariance
with the samples before, without which short epochs would bias the coefficients.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .design import Design
from .smoother import Disturbances, Dynamics, Smoother


@dataclass(frozen=True)
class HiddenInput:
    """The parameters of the hidden input, or derivatives by them."""

    filters: np.ndarray  # (inputs, features), which give u
    transition: np.ndarray
    drive_cov: np.ndarray
    noise_cov: np.ndarray

    def dynamics(self, design: Design) -> Dynamics:
        """Return the state-space model of u."""
        present = self.filters[:, : design.n_dims]
        return Dynamics(self.transition, self.drive_cov, self.noise_cov, present @ present.T)

    def mixing(self, design: Design) -> np.ndarray:
        """Return B, in units of the VAR's residual."""
        present = self.filters[:, : design.n_dims]
        return np.linalg.solve(present @ present.T, present).T

    def correction(self, design: Design) -> np.ndarray:
        """Return what the input changes in ``design.prediction``."""
        return -self.mixing(design) @ self.filters[:, design.n_dims :]

    def in_basis(self, basis: np.ndarray) -> Self:
        """Return the same model for the inputs ``basis @ z``."""
        return type(self)(
            basis @ self.filters,
            basis @ self.transition @ np.linalg.inv(basis),
            basis @ self.drive_cov @ basis.T,
            basis @ self.noise_cov @ basis.T,
        )

    def standardized(self) -> Self:
        """Choose the basis in which both covariances are diagonal and add up to the identity."""
        root = np.linalg.inv(np.linalg.cholesky(self.drive_cov + self.noise_cov))
        return self.in_basis(np.linalg.eigh(root @ self.noise_cov @ root.T)[1].T @ root)


def count_parameters(n_dims: int, n_latent: int) -> int:
    """Count the free parameters that hidden input adds to a VAR."""
    return n_latent * n_dims + n_latent * (n_latent + 1) // 2


def filter_gradient(design: Design, smoothed: Disturbances) -> np.ndarray:
    """Differentiate the sum of squared innovations by the filters."""
    return 2 * (design.correlate(smoothed.noise) - smoothed.start.T @ design.first_past)


def partial_deviance(
    design: Design, filters: np.ndarray, dynamics: Dynamics, floor: float = 0.0
) -> tuple[float, np.ndarray, Dynamics]:
    """Return :func:`deviance` and its derivatives, with ``first_cov`` as a free argument."""
    signals, first_means = design.project(filters), design.first_past @ filters.T
    smoother = Smoother(dynamics, design.lengths, floor)
    smoothed = smoother.smooth(signals, first_means)
    squares = np.vdot(smoothed.noise, signals) - np.vdot(smoothed.start, first_means)
    value = (squares + smoother.log_det()) / design.n_samples
    value -= np.linalg.slogdet(dynamics.first_cov)[1] + len(filters)
    slopes = Dynamics(*(part / design.n_samples for part in smoother.gradient(signals, smoothed)))
    slopes = slopes._replace(first_cov=slopes.first_cov - np.linalg.inv(dynamics.first_cov))
    return float(value), filter_gradient(design, smoothed) / design.n_samples, slopes


def deviance(design: Design, model: HiddenInput, floor: float = 0.0) -> tuple[float, HiddenInput]:
    """Return what the input adds to ``design.deviance``, which is negative, and the gradient."""
    value, by_filters, slopes = partial_deviance(
        design, model.filters, model.dynamics(design), floor
    )
    by_filters[:, : design.n_dims] += 2 * slopes.first_cov @ model.filters[:, : design.n_dims]
    return value, HiddenInput(by_filters, *slopes[:3])
