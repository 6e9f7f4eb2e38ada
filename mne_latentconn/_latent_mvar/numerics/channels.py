"""The way back from the dimensions of the fit to the channels of the recording."""

from dataclasses import dataclass

import numpy as np

from .design import Design


@dataclass(frozen=True)
class Channels:
    """How channels relate to the white dimensions of the data."""

    filters: np.ndarray  # (dims, channels)
    patterns: np.ndarray  # (channels, dims)
    units: np.ndarray  # (channels,): a typical size, equal for channels of one type

    @property
    def redundant(self) -> bool:
        """Whether there are more channels than dimensions."""
        return len(self.filters) < len(self.patterns)

    def targets(self, design: Design) -> np.ndarray:
        """Map the standardised residual to channels: (channels, dims)."""
        return self.patterns @ design.residual_root

    def seeds(self, design: Design) -> np.ndarray:
        """Map each lag of each channel to the standardised past: (past, lags, channels)."""
        by_lag = design.past_whitening.reshape(-1, design.order, design.n_dims)
        return by_lag @ self.filters

    def common_targets(self, design: Design) -> np.ndarray:
        """Return :meth:`targets` in the units common to all channel types."""
        return self.targets(design) / self.units[:, None]

    def common_seeds(self, design: Design) -> np.ndarray:
        """Return :meth:`seeds` in those units, as (channels, past, lags)."""
        return np.moveaxis(self.seeds(design) * self.units, -1, 0)

    def in_common_units(self, coefs: np.ndarray) -> np.ndarray:
        """Convert coefficients, whose last axes are (target, seed), to those units."""
        return coefs * self.units / self.units[:, None]

    def coefficients(self, design: Design, prediction: np.ndarray) -> np.ndarray:
        """Express a prediction from the standardised past as (lag, target, seed).

        Redundant channels leave a choice. The directions that hold no data are given the mean
        self-coupling, so that identical, independent channels get no link from a projection.
        """
        coefs = np.tensordot(self.targets(design) @ prediction, self.seeds(design), 1)
        coefs = coefs.transpose(1, 0, 2)
        if not self.redundant:
            return coefs
        self_coupling = np.trace(coefs, axis1=1, axis2=2) / design.n_dims
        unused = np.eye(len(self.patterns)) - self.patterns @ self.filters
        return coefs + self_coupling[:, None, None] * unused

    def leakage(self, coefs: np.ndarray) -> np.ndarray:
        """Estimate how much of each link is spill from the others: (target, seed, lag, lag).

        A projection P turns the true coefficients A into P A P. The terms that other entries
        add to a link have unknown signs, so that they count as a covariance.
        """
        basis = np.linalg.qr(self.patterns / self.units[:, None])[0]
        into_targets = (basis @ basis.T * self.units[:, None] / self.units) ** 2
        from_seeds = (self.patterns @ self.filters) ** 2
        surviving = np.maximum(np.outer(into_targets.diagonal(), from_seeds.diagonal()), 1e-6)
        self_coupling = np.trace(coefs, axis1=1, axis2=2) / len(self.patterns)
        uneven = coefs - self_coupling[:, None, None] * np.eye(len(self.patterns))
        products = uneven[:, None] * uneven
        spill = into_targets @ (products / surviving) @ from_seeds - products
        return spill.transpose(2, 3, 0, 1)
