"""The ridge that remains at the end of annealing: a Gaussian prior on the links."""

import numpy as np

from .channels import Channels
from .design import Design

# Between standardised channels, the prior allows for coefficients of at least this size.
_SMALLEST_SCALE = 0.25


class Ridge:
    """The penalty ``strength * sum(A**2)`` over links of standardised channels, for each sample.

    Self-coupling is free: shrinking it along the input's pattern would create links. The penalty
    acts only through the input's filters, and leaves the VAR as it is where no input reaches.
    Without a ``strength``, the prior is as wide as the ordinary VAR's links.
    """

    def __init__(self, design: Design, channels: Channels, strength: float | None) -> None:
        deviations = np.linalg.norm(channels.targets(design), axis=1)
        self._targets = channels.targets(design) / deviations[:, None]
        seeds = channels.seeds(design) * deviations
        self._seeds = seeds.reshape(len(seeds), -1)
        self._is_link = np.tile(~np.eye(len(deviations), dtype=bool), design.order)
        self._plain = self._targets @ design.prediction @ self._seeds * self._is_link
        if strength is None:
            mean_square = np.vdot(self._plain, self._plain) / design.prediction.size
            strength = 1 / max(mean_square, _SMALLEST_SCALE**2)
        self.strength = float(strength)
        self._weight = self.strength / design.n_samples

    def penalty(self, filters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the penalty less that of the ordinary VAR, and its gradient by the filters."""
        present, past = np.hsplit(filters, [self._targets.shape[1]])
        inverse_gram = np.linalg.inv(present @ present.T)
        mixing = present.T @ inverse_gram
        into_targets, from_seeds = self._targets @ mixing, past @ self._seeds
        change = -into_targets @ from_seeds * self._is_link
        links = self._plain + change
        by_past = -(into_targets.T @ links) @ self._seeds.T
        by_mixing = -self._targets.T @ (links @ from_seeds.T)
        by_present = inverse_gram @ (by_mixing - mixing @ (present @ by_mixing)).T
        by_present -= mixing.T @ by_mixing @ mixing.T
        value = np.vdot(change, links + self._plain)
        return float(self._weight * value), 2 * self._weight * np.hstack([by_present, by_past])

    def past_hessian(self, filters: np.ndarray) -> np.ndarray:
        """Return the Hessian by the filters of the past, in which the penalty is quadratic."""
        present = filters[:, : self._targets.shape[1]]
        into_targets = self._targets @ np.linalg.solve(present @ present.T, present).T
        weights = np.einsum("ia,ib,ic->abc", into_targets, into_targets, self._is_link)
        blocks = self._seeds * weights[:, :, None] @ self._seeds.T
        return np.asarray(2 * self._weight * blocks.transpose(0, 2, 1, 3))
