"""Maximum likelihood with a full noise covariance in each group.

The noise can then match each group's own covariance exactly, and what is left of the likelihood is
the determinant of the coherence among one filtered signal a group. EM climbs towards the same
optimum, but stalls on the boundary where the largest latent variance puts it. So the noise is
profiled out, and the groups take turns to raise what is left.
"""

import numpy as np

from ..._core.numerics.stacks import adjoint, apply, matrix_power
from .model import RIDGE, LatentFit

# Any factor below 2 still raises the likelihood at every step.
_MOST_RELAXATION = 1.85


def fit_full_noise(
    covariance: np.ndarray, spans: list[slice], *, max_iter: int, tol: float
) -> LatentFit:
    """Fit (cells, variables, variables) covariances, each until it gains under ``tol``."""
    whiteners = [matrix_power(covariance[:, span, span], -0.5) for span in spans]
    between = covariance.copy()
    for span, matrix in zip(spans, whiteners, strict=True):
        between[:, span] = matrix @ between[:, span]
        between[:, :, span] = between[:, :, span] @ matrix
        between[:, span, span] = 0
    ascent = _Ascent(between, spans)
    directions, coherence = ascent.directions.copy(), ascent.coherence.copy()
    objective, history = _log_determinant(coherence), []
    active = np.arange(len(covariance))
    for iteration in range(max_iter):
        ascent.sweep(min(2 - 6 / (iteration + 6), _MOST_RELAXATION))
        directions[active], coherence[active] = ascent.directions, ascent.coherence
        previous, objective[active] = objective[active], _log_determinant(ascent.coherence)
        history.append(objective.copy())
        moving = previous - objective[active] > tol
        active = active[moving]
        if not len(active):
            break
        if not moving.all():
            ascent.keep(moving)
    filters = [apply(w, directions[:, span]) for w, span in zip(whiteners, spans, strict=True)]
    loadings = [apply(covariance[:, s, s], w) for w, s in zip(filters, spans, strict=True)]
    converged = ~np.isin(np.arange(len(covariance)), active)
    return LatentFit(coherence, loadings, filters, np.array(history), converged)


class _Ascent:
    """A unit direction for each whitened group, in the cells that are still moving."""

    def __init__(self, between: np.ndarray, spans: list[slice]) -> None:
        self.spans = spans
        self.rows = [np.ascontiguousarray(between[:, span]) for span in spans]
        # For two groups these are the canonical directions, and so the optimum.
        self.directions = np.hstack(
            [np.linalg.eigh(rows @ adjoint(rows))[1][..., -1] for rows in self.rows]
        )
        # The covariance of each latent with the variables of the other groups.
        self.reach = np.empty((len(between), len(spans), between.shape[1]), complex)
        self.coherence = np.empty((len(between), len(spans), len(spans)), complex)
        for group in range(len(spans)):
            self._spread(group)

    def sweep(self, relaxation: float) -> None:
        """Turn each group towards what the other latents predict of it, and a little beyond."""
        identity = np.eye(len(self.spans))
        for group, span in enumerate(self.spans):
            if span.stop - span.start == 1:
                continue
            regression = np.linalg.solve(self.coherence + RIDGE * identity, identity[group])
            predicted = -(regression.conj()[:, None] @ self.reach[:, :, span])[:, 0].conj()
            direction = self.directions[:, span]
            length = np.sqrt(np.vecdot(predicted, predicted).real)[:, None]
            predicted = np.divide(predicted, length, out=direction.copy(), where=length > 0)
            direction += relaxation * (predicted - direction)
            direction /= np.sqrt(np.vecdot(direction, direction).real)[:, None]
            self._spread(group)

    def keep(self, cells: np.ndarray) -> None:
        """Go on with these cells alone."""
        self.rows = [rows[cells] for rows in self.rows]
        self.directions, self.reach = self.directions[cells], self.reach[cells]
        self.coherence = self.coherence[cells]

    def _spread(self, group: int) -> None:
        """Bring the covariances up to date with one group's direction."""
        direction = self.directions[:, None, self.spans[group]]
        self.reach[:, group] = (direction.conj() @ self.rows[group])[:, 0]
        starts = [span.start for span in self.spans]
        row = np.add.reduceat(self.reach[:, group] * self.directions, starts, axis=1)
        row[:, group] = 1
        self.coherence[:, group], self.coherence[:, :, group] = row, row.conj()


def _log_determinant(coherence: np.ndarray) -> np.ndarray:
    return np.linalg.slogdet(coherence + RIDGE * np.eye(coherence.shape[1]))[1]
