"""The ridge that remains at the end of annealing: a Gaussian prior on the coefficients."""

import numpy as np

from .channels import Channels
from .design import Design

# Between standardised channels, the prior allows for coefficients of at least this size.
_SMALLEST_SCALE = 0.25


class Ridge:
    """The penalty ``strength * sum(A**2)`` between standardised channels, for each sample.

    It acts only through the input's filters, so that the VAR is left as it is where no input
    reaches it. Without a ``strength``, the prior is as wide as the ordinary VAR's coefficients.
    """

    def __init__(self, design: Design, channels: Channels, strength: float | None) -> None:
        deviations = np.linalg.norm(channels.targets(design), axis=1)
        targets = channels.targets(design) / deviations[:, None]
        seeds = (channels.seeds(design) * deviations).reshape(design.prediction.shape[1], -1)
        self._by_target, self._by_seed = targets.T @ targets, seeds @ seeds.T
        self._prediction = design.prediction
        self._weighted_prediction = design.prediction @ self._by_seed
        if strength is None:
            squares = self._by_target @ design.prediction * self._weighted_prediction
            strength = 1 / max(squares.mean(), _SMALLEST_SCALE**2)
        self.strength = float(strength)
        self._weight = self.strength / design.n_samples

    def penalty(self, filters: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the penalty less that of the ordinary VAR, and its gradient by the filters."""
        present, past = np.hsplit(filters, [len(self._by_target)])
        inverse_gram = np.linalg.inv(present @ present.T)
        mixing = present.T @ inverse_gram
        weighted_past, weighted_mixing = past @ self._by_seed, self._by_target @ mixing
        plain = weighted_mixing.T @ self._weighted_prediction
        by_past = weighted_mixing.T @ mixing @ weighted_past - plain
        by_mixing = weighted_mixing @ (weighted_past @ past.T)
        by_mixing -= self._by_target @ (self._weighted_prediction @ past.T)
        by_present = inverse_gram @ (by_mixing - mixing @ (present @ by_mixing)).T
        by_present -= mixing.T @ by_mixing @ mixing.T
        value = np.vdot(by_past - plain, past)
        return float(self._weight * value), 2 * self._weight * np.hstack([by_present, by_past])
