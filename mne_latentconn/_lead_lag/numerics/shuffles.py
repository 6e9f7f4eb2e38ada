"""Ways to break the pairing of the groups' trials, for the null distribution of a test."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Shuffle:
    """One reordering of each group's trials: at random from ``seed``, or else by ``turns``.

    A turn rotates the sequence of trials by half its number, and reverses it if it is odd.
    Neighbouring trials thus stay neighbours.
    """

    seed: int = 0
    turns: tuple[int, ...] = ()

    def pairing(self, first: int, second: int, n_trials: int) -> np.ndarray:
        """Return the trial of group ``second`` that goes with each trial of group ``first``."""
        pairing = np.empty(n_trials, np.int64)
        pairing[self._order(first, n_trials)] = self._order(second, n_trials)
        return pairing

    def _order(self, group: int, n_trials: int) -> np.ndarray:
        if not group:  # only the others need to move
            return np.arange(n_trials)
        if not self.turns:
            return np.random.default_rng([self.seed, group]).permutation(n_trials)
        shift, is_reversed = divmod(self.turns[group - 1], 2)
        return np.roll(np.arange(n_trials), shift)[:: -1 if is_reversed else 1]


def draw_shuffles(
    rng: np.random.Generator, count: int, n_groups: int, n_trials: int, *, rotate: bool
) -> list[Shuffle]:
    """Draw ``count`` shuffles, or with ``rotate`` as many of them as there are different turns."""
    if not rotate:
        return [Shuffle(seed) for seed in rng.integers(2**63, size=count).tolist()]
    turns = [1 + rng.permutation(2 * n_trials - 1)[:count] for _ in range(n_groups - 1)]
    return [Shuffle(turns=tuple(each)) for each in np.transpose(turns).tolist()]
