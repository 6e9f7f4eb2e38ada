"""The shapes that an interaction can have over frequency."""

from dataclasses import dataclass
from typing import Self

import numpy as np

DELAY_STEP = 1 / 3.6  # cycles of the top frequency: halfway between two, 13 % of z is lost
_LONGEST_DELAY = 0.05  # seconds; slower interactions show as rhythms
_N_DELAYS = (8, 16)  # at least and at most, whatever the band
_RHYTHM_WIDTH = 1 / 6  # of its frequency, as for the usual bands of the EEG
_N_RELEVANCE_STEPS = 5  # the profile then changes by far less than its error
# A shape must explain this many times its share of the noise to be kept.
_SPARSITY = 1.5


@dataclass(frozen=True)
class Profiles:
    """Shapes of unit norm, as (shapes, bands): pure delays first, and then single rhythms."""

    delays: np.ndarray  # in seconds
    odd: np.ndarray  # their imaginary parts
    even: np.ndarray  # the real parts of the delays, less their means

    @classmethod
    def at(cls, freqs: np.ndarray) -> Self:
        """Cover the delays and rhythms that bands at these frequencies can tell apart."""
        step = DELAY_STEP / freqs[-1]
        delays = step * np.arange(1, np.clip(round(_LONGEST_DELAY / step), *_N_DELAYS) + 1)
        phases = 2 * np.pi * np.outer(delays, freqs)
        narrowest, rhythms = 0.8 * np.diff(freqs).min(), []
        centre = freqs[0] + narrowest
        while centre < freqs[-1]:
            width = max(narrowest, _RHYTHM_WIDTH * centre)
            rhythms.append(np.exp(-0.5 * ((freqs - centre) / width) ** 2))
            centre += 2 * width
        odd = np.vstack([np.sin(phases), *rhythms])
        even = np.cos(phases) - np.cos(phases).mean(axis=1, keepdims=True)
        odd = odd[(np.arange(len(odd)) < len(delays)) | (odd.max(axis=1) > 0.5)]  # not in a gap
        return cls(delays, *(part / np.linalg.norm(part, axis=1)[:, None] for part in (odd, even)))

    def denoise(self, scores: np.ndarray, even_variance: np.ndarray) -> np.ndarray:
        """Return the posterior mean of a complex profile whose imaginary errors have variance 1.

        Each shape's prior variance is learned from the imaginary part alone, by sparse Bayesian
        learning. The real part holds an unknown constant besides.
        """
        shapes, identity = self.odd, np.eye(len(scores))
        variances, rough = np.maximum((shapes @ scores.imag) ** 2 - 1, 0.1) / 4, 0.05
        for _ in range(_N_RELEVANCE_STEPS):
            inverse = np.linalg.inv((shapes.T * variances) @ shapes + (1 + rough) * identity)
            solved = inverse @ scores.imag
            expected = _SPARSITY * np.sum(shapes @ inverse * shapes, axis=1)
            variances = variances * np.minimum((shapes @ solved) ** 2 / expected, 4)
            rough *= solved @ solved / (_SPARSITY * np.trace(inverse))
        even_prior = (self.even.T * variances[: len(self.even)]) @ self.even
        even = even_prior @ np.linalg.solve(even_prior + np.diag(even_variance) + 10, scores.real)
        return even + 1j * (scores.imag - solved)
