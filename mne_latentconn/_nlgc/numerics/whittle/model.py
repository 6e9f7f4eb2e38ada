"""The parameters of the source model, and the anatomy that constrains them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg

from ...._core.numerics.stacks import adjoint
from ...._core.numerics.var import companion, lag_polynomial, spectral_radius

# Shares of a topography's power that may lie outside its patch: (sensor-wise, smooth).
INITIAL_SLACK = np.array([0.003, 0.01])


@dataclass(frozen=True)
class Anatomy:
    """The patches and the noise, in the eigenbasis of the whole cortex's gain."""

    modes: np.ndarray  # (patches, sensors, modes), of unit power a patch, padded with zeros
    noise_shapes: np.ndarray  # (2, sensors): sensor noise and cortical background, of mean 1

    @classmethod
    def from_gain(cls, modes: np.ndarray, gain_power: np.ndarray) -> Self:
        """Normalise the patches' modes, and the eigenvalues of the whole gain's Gram matrix."""
        norms = np.linalg.norm(modes, axis=(1, 2), keepdims=True)
        shapes = np.array([np.ones(len(gain_power)), gain_power / gain_power.mean()])
        return cls(modes / np.maximum(norms, 1e-12 * norms.max()), shapes)

    def stray_variance(self, slack: np.ndarray) -> np.ndarray:
        """Return the prior variance, on each sensor, of a unit topography outside its patch."""
        return slack @ self.noise_shapes / self.noise_shapes.shape[1]


@dataclass(frozen=True)
class SourceModel:
    """Components with a topography each, a sparse VAR between them, and the noise levels."""

    topographies: np.ndarray  # (sensors, components)
    patches: np.ndarray  # (components,)
    slack: np.ndarray  # (components, 2), see INITIAL_SLACK
    coefs: np.ndarray  # (lag, target, seed)
    innovation_cov: np.ndarray  # unit diagonal
    links: np.ndarray  # bool (target, seed): the free coefficients, with the diagonal
    couplings: np.ndarray  # bool, strictly upper: the free entries of innovation_cov
    log_gain: np.ndarray  # (bands,)
    noise_levels: np.ndarray  # (bands, 2)

    @property
    def size(self) -> int:
        """Number of components."""
        return len(self.patches)

    @property
    def order(self) -> int:
        """Number of lags."""
        return len(self.coefs)

    def source_precision(self, angles: np.ndarray) -> np.ndarray:
        """Return the inverse of the components' cross-spectrum in each band."""
        polynomial = lag_polynomial(self.coefs, angles)
        precision = adjoint(polynomial) @ (linalg.inv(self.innovation_cov) @ polynomial)
        return precision * np.exp(-self.log_gain)[:, None, None]

    def is_admissible(self) -> bool:
        """Tell whether the VAR is stable, with a positive definite innovation covariance."""
        return linalg.eigvalsh(self.innovation_cov)[0] > 0.005 and _decays(self.coefs)

    def with_structure(self, links: np.ndarray, couplings: np.ndarray) -> Self:
        """Zero what is no longer free, and shrink the rest until it is safely admissible."""
        coefs = self.coefs * links
        radius = spectral_radius(coefs)
        if radius > 0.998:
            coefs = coefs * (0.98 / radius) ** np.arange(1, self.order + 1)[:, None, None]
        correlations = self.innovation_cov * (couplings | couplings.T)
        lowest = linalg.eigvalsh(correlations)[0]
        if lowest < -0.99:
            correlations = correlations * 0.95 / -lowest
        innovation_cov = np.eye(self.size) + correlations
        return replace(
            self, coefs=coefs, innovation_cov=innovation_cov, links=links, couplings=couplings
        )

    def with_order(self, order: int) -> Self:
        """Cut the lags beyond ``order``, or append lags that are zero."""
        coefs = np.zeros((order, self.size, self.size))
        coefs[: self.order] = self.coefs[:order]
        return replace(self, coefs=coefs).with_structure(self.links, self.couplings)

    def select(self, keep: np.ndarray) -> Self:
        """Keep the components of a boolean mask."""
        pairs = np.ix_(keep, keep)
        kept = replace(
            self,
            topographies=self.topographies[:, keep],
            patches=self.patches[keep],
            slack=self.slack[keep],
            coefs=self.coefs[:, keep][:, :, keep],
            innovation_cov=self.innovation_cov[pairs],
        )
        return kept.with_structure(self.links[pairs], self.couplings[pairs])

    def extend(self, topographies: np.ndarray, patches: np.ndarray) -> Self:
        """Append white components that are linked to nothing."""
        n_new = len(patches)
        return replace(
            self,
            topographies=np.hstack([self.topographies, topographies]),
            patches=np.concatenate([self.patches, patches]),
            slack=np.vstack([self.slack, np.tile(INITIAL_SLACK, (n_new, 1))]),
            coefs=np.pad(self.coefs, [(0, 0), (0, n_new), (0, n_new)]),
            innovation_cov=linalg.block_diag(self.innovation_cov, np.eye(n_new)),
            links=np.pad(self.links, (0, n_new)) | np.eye(self.size + n_new, dtype=bool),
            couplings=np.pad(self.couplings, (0, n_new)),
        )


def _decays(coefs: np.ndarray) -> bool:
    """Prove a spectral radius below 0.999 by squaring, which is far cheaper than eigenvalues."""
    power = companion(coefs) / 0.999
    for _ in range(16):
        norm = np.linalg.norm(power)
        if not 1 <= norm < 1e12:
            return bool(norm < 1)
        power = power @ power
    return False
