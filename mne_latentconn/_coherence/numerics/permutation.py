"""Resampling tests of coupling between two groups, within one cell.

Statistics come as (1 + draws,) arrays that start with the observed value. They depend on
the pair's own data and not on the joint fit, so a pair's test keeps its level whichever
other pairs are coupled.
"""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ..._core.numerics.carry_over import independent_residuals
from ..._core.numerics.multitest import permutation_p
from ..._core.numerics.stacks import adjoint, centred, matrix_power
from .model import spans_of

_GATHERED_AT_ONCE = 2**17  # 1 MB of reordered trials, to stay in the cache
_MOST_REMEMBERED = 2  # restrictions of the draws, each about as large as they are
_SQUARINGS = 2  # give the 16-norm of the singular values, which is as powerful as their largest
_ROUNDING = 1e-5  # of a statistic, since the draws are summed in single precision


@dataclass(frozen=True)
class Draws:
    """Trial orders and signs, (1 + draws, trials), that all cells share."""

    orders: np.ndarray
    signs: np.ndarray
    seed: int  # of the draws with replacement
    _restricted: dict[int, "Draws"] = field(default_factory=dict, repr=False)

    @classmethod
    def make(cls, n_draws: int, n_trials: int, rng: np.random.Generator) -> "Draws":
        """Draw them, with the data as they are in the first row."""
        orders = np.tile(np.arange(n_trials), (1 + n_draws, 1))
        orders[1:] = rng.permuted(orders[1:], axis=1)
        signs = rng.choice(np.array([-1, 1], np.float32), orders.shape)
        signs[0] = 1
        return cls(orders, signs, int(rng.integers(2**63)))

    def last(self, n_trials: int) -> "Draws":
        """Restrict the draws to the last trials."""
        skipped = self.orders.shape[1] - n_trials
        if skipped and skipped not in self._restricted:
            orders = self.orders[self.orders >= skipped].reshape(-1, n_trials) - skipped
            kept = Draws(orders, self.signs[:, skipped:], self.seed)
            if len(self._restricted) >= _MOST_REMEMBERED:
                return kept
            self._restricted[skipped] = kept
        return self._restricted.get(skipped, self)

    def resamples(self, n_trials: int) -> np.ndarray:
        """Give (draws, trials) indices for a bootstrap, as alike as can be for any ``n_trials``."""
        places = np.random.default_rng(self.seed).random(self.orders[1:].shape)
        return (n_trials * places[:, -n_trials:]).astype(int)


class Ranking:
    """Gathers the statistics of one cell after another, and keeps only what p-values need."""

    def __init__(self) -> None:
        self._plain: list[np.ndarray] = []
        self._observed: list[np.ndarray] = []
        self._largest = np.array(-np.inf)

    def add(self, statistics: np.ndarray) -> None:
        """Take a cell's (pairs, 1 + draws) statistics."""
        scores = standardise(statistics)
        self._plain.append(permutation_p(scores[:, 0], scores[:, 1:].T))
        self._observed.append(scores[:, 0].copy())
        self._largest = np.maximum(self._largest, scores[:, 1:].max(axis=0))

    def p_values(self) -> np.ndarray:
        """Give (2, cells, pairs) p-values: plain, and against the largest of all tests."""
        return np.array([self._plain, permutation_p(np.array(self._observed), self._largest)])


def pair_statistics(
    groups: list[np.ndarray], draws: Draws, *, lagged: bool, partial: bool
) -> np.ndarray:
    """Give (pairs, 1 + draws) statistics of (components, trials) groups, strongest first.

    With ``partial``, all variables of the other groups are regressed out first.
    """
    pairs = list(combinations(range(len(groups)), 2))
    if partial:
        rests = ([group for at, group in enumerate(groups) if at not in pair] for pair in pairs)
        ready = (
            _whitened([groups[a], groups[b]], rest, lagged)
            for (a, b), rest in zip(pairs, rests, strict=True)
        )
    else:
        white = _whitened(groups, [], lagged)
        ready = ([white[a], white[b]] for a, b in pairs)
    statistic = _flipped if lagged else _permuted
    return np.array([statistic(a, b, draws.last(a.shape[1])) for a, b in ready])


def _whitened(groups: list[np.ndarray], rest: list[np.ndarray], lagged: bool) -> list[np.ndarray]:
    """Remove the mean and the ``rest``, and whiten each group: with real weights if ``lagged``."""
    values = np.vstack(groups)
    if rest or lagged:
        values = independent_residuals(values, np.vstack([np.ones(values.shape[1]), *rest]))
    else:
        values = centred(values)
    parts = np.ascontiguousarray(values).view(float if lagged else complex)
    spans = spans_of([len(group) for group in groups])
    return [_orthonormal(parts[span]).view(complex) for span in spans]


def lagged_coherence(covariance: np.ndarray, spans: list[slice]) -> np.ndarray:
    """Give the largest imaginary coherency between real combinations of two groups."""
    whiteners = [matrix_power(covariance[:, span, span].real, -0.5) for span in spans]
    lagged = np.zeros((len(covariance), len(spans), len(spans)))
    for a, b in combinations(range(len(spans)), 2):
        imaginary = whiteners[a] @ covariance[:, spans[a], spans[b]].imag @ whiteners[b]
        lagged[:, a, b] = lagged[:, b, a] = np.linalg.norm(imaginary, 2, axis=(1, 2))
    return lagged


def standardise(statistics: np.ndarray) -> np.ndarray:
    """Put tests on one scale, so that their maximum weighs them alike."""
    deviation = statistics.std(axis=-1, keepdims=True)
    # A statistic that no draw changes holds no evidence, only rounding error.
    varies = deviation > _ROUNDING * np.abs(statistics).max(axis=-1, keepdims=True)
    return centred(statistics) * varies / np.where(varies, deviation, 1.0)


def _permuted(first: np.ndarray, second: np.ndarray, draws: Draws) -> np.ndarray:
    """Score canonical coherence with the trials of ``second`` reordered.

    It is studentised, or amplitudes that rise and fall together would pass for phase coupling.
    """
    fixed, moved = first.astype(np.complex64), np.ascontiguousarray(adjoint(second), np.complex64)
    step = max(1, _GATHERED_AT_ONCE // moved.size)
    runs = (draws.orders[start : start + step] for start in range(0, len(draws.orders), step))
    cross = np.concatenate([fixed @ moved.take(orders, axis=0) for orders in runs])
    scores = []
    for size in _nested_sizes(cross):
        powers = [np.sum(np.abs(group[:size]) ** 2, axis=0) for group in (first, second)]
        variance = np.maximum(powers[1].take(draws.orders) @ powers[0], np.finfo(float).tiny)
        scores.append(_leading_strength(cross[:, :size, :size]) / np.sqrt(variance))
    return _most_unusual(np.array(scores))


def _flipped(first: np.ndarray, second: np.ndarray, draws: Draws) -> np.ndarray:
    """Score lagged coherence with the trials of negative sign conjugated.

    Conjugation reverses every lag and keeps all zero-lag mixing, however strong.
    """
    first, second = first.T.astype(np.complex64), second.T.astype(np.complex64)
    products = np.stack([first.imag, -first.real], 2) @ np.stack([second.real, second.imag], 1)
    cross = (draws.signs @ products.reshape(len(products), -1)).reshape(-1, *products.shape[1:])
    scores = [_leading_strength(cross[:, :size, :size]) for size in _nested_sizes(cross)]
    # Signals that are one and the same differ in phase by rounding alone.
    return _most_unusual(np.maximum(scores, 1e-6))


def _most_unusual(scores: np.ndarray) -> np.ndarray:
    """Combine (sizes, 1 + draws) scores. Draws that only rounding parts from the data are ties."""
    observed = scores[:, :1]
    tied = (np.abs(scores - observed) <= _ROUNDING * observed).all(axis=0)
    return standardise(np.where(tied, observed, scores)).max(axis=0)


def _nested_sizes(cross: np.ndarray) -> list[int]:
    """Say how many leading components to try: few have more power, where they hold the signal."""
    largest = max(cross.shape[1:])
    return [*(size for size in (1, 3) if size < largest), largest]


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    """Whiten each row against those before it; rows that add nothing become zero."""
    basis, triangle = np.linalg.qr(rows.T)
    added = np.abs(np.diag(triangle))
    return np.ascontiguousarray((basis * (added > 1e-7 * added.max())).T)


def _leading_strength(matrices: np.ndarray) -> np.ndarray:
    """Give a norm close to the largest singular value, from products in place of an SVD."""
    if matrices.shape[1] > matrices.shape[2]:
        matrices = matrices.mT
    matrices = np.ascontiguousarray(matrices)
    whole = _frobenius(matrices)
    if matrices.shape[1] == 1:
        return whole.astype(float)
    matrices = matrices * (1 / np.maximum(whole, 1e-20))[:, None, None]  # lest the powers underflow
    power = matrices @ adjoint(matrices)
    for _ in range(_SQUARINGS):
        power = power @ power
    return whole * _frobenius(power).astype(float) ** (0.5 ** (_SQUARINGS + 1))


def _frobenius(matrices: np.ndarray) -> np.ndarray:
    parts = matrices.reshape(len(matrices), -1).view(np.float32)
    return np.sqrt(np.vecdot(parts, parts))
