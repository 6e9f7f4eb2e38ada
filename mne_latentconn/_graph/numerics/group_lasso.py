"""Node-wise regressions with one support across recordings (Bong 2022, Eq. 2.6)."""

from dataclasses import dataclass

import numpy as np

_CHECK_EVERY = 5  # the optimality gap costs a matrix product of its own
_OVER_RELAXATION = 1.6  # within the 1.5 to 1.8 that is usual for ADMM


@dataclass(frozen=True)
class NodeRegressions:
    """Every channel regressed on all the others, in every recording.

    ``coefs[l, j, i]`` is the weight of channel j in the regression for channel i in
    recording l. ``history`` is the summed objective at each check, and ``gap`` the largest
    violation of the optimality conditions, as a fraction of the penalty.
    """

    coefs: np.ndarray
    history: np.ndarray
    n_iter: int
    gap: float
    converged: bool


def least_squares_regressions(precisions: np.ndarray) -> NodeRegressions:
    """Read the unpenalised regressions off (pseudo-)inverse Gram matrices."""
    diagonals = np.diagonal(precisions, axis1=1, axis2=2)
    coefs = np.eye(precisions.shape[1]) - precisions / diagonals[:, None, :]
    return NodeRegressions(coefs, np.empty(0), n_iter=0, gap=0.0, converged=True)


def group_lasso_regressions(
    grams: np.ndarray, weights: np.ndarray, penalties: np.ndarray, *, max_iter: int, tol: float
) -> NodeRegressions:
    """Solve the group lasso of every channel at once, by ADMM.

    With e_i the i-th unit vector, channel i minimises::

        sum_l weights[l] (e_i - b_l)' grams[l] (e_i - b_l) / 2
            + penalties[i] sum_j sqrt(sum_l b_l[j] ** 2),       b_l[i] = 0.

    ADMM solves the quadratic part exactly, so the strong correlation of neighbouring
    sensors slows it far less than it slows coordinate descent.
    """
    hessians = weights[:, None, None] * grams
    eigenvalues, eigenvectors = np.linalg.eigh(hessians)
    # Channels that the others predict well lie along flat directions of the loss and
    # need long steps; their penalties are small for the same reason.
    rho = np.sqrt(penalties * weights.mean())  # ADMM's penalty parameter, one a channel
    coefs, dual = np.zeros_like(grams), np.zeros_like(grams)
    history, gap, n_iter = [], np.inf, 0
    while n_iter < max_iter and gap > tol:
        n_iter += 1
        smooth = _minimise_quadratic(eigenvalues, eigenvectors, coefs - dual, rho)
        # Under a light penalty the first plain steps all but finish the work.
        relaxation = _OVER_RELAXATION if n_iter > 2 * _CHECK_EVERY else 1.0
        relaxed = relaxation * smooth + (1 - relaxation) * coefs + dual
        previous, coefs = coefs, _shrink_groups(relaxed, penalties / rho)
        dual = relaxed - coefs
        if n_iter % _CHECK_EVERY == 0 or n_iter == max_iter:
            objective, gap = _assess(hessians, coefs, penalties)
            history.append(objective)
            change = _balance(smooth - coefs, coefs - previous, coefs, dual, n_iter)
            rho = rho * change
            dual /= change
    return NodeRegressions(coefs, np.array(history), n_iter, gap, converged=gap <= tol)


def _minimise_quadratic(
    eigenvalues: np.ndarray, eigenvectors: np.ndarray, anchor: np.ndarray, rho: np.ndarray
) -> np.ndarray:
    """Minimise the loss plus a ridge towards ``anchor``, with no channel as its own regressor."""
    units = eigenvectors.mT
    shrinkage = rho / (eigenvalues[:, :, None] + rho)
    free, response = shrinkage * (units @ anchor - units), shrinkage * units
    own_coef = 1 + np.einsum("lki,lki->li", units, free)
    multiplier = own_coef / np.einsum("lki,lki->li", units, response)
    return np.asarray(eigenvectors @ (units + free - multiplier[:, None] * response))


def _group_norms(coefs: np.ndarray) -> np.ndarray:
    norms: np.ndarray = np.sqrt(np.einsum("lji,lji->ji", coefs, coefs))
    return norms


def _shrink_groups(coefs: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    kept = 1 - thresholds / np.maximum(_group_norms(coefs), thresholds)
    np.fill_diagonal(kept, 0.0)
    return coefs * kept


def _assess(hessians: np.ndarray, coefs: np.ndarray, penalties: np.ndarray) -> tuple[float, float]:
    """Return the objective and the optimality gap."""
    filters = np.eye(coefs.shape[1]) - coefs
    pull = hessians @ filters
    norms = _group_norms(coefs)
    objective = np.sum(filters * pull) / 2 + np.sum(norms * penalties)
    active = norms > 0
    violation = _group_norms(pull / penalties - coefs / np.where(active, norms, 1.0)) - ~active
    np.fill_diagonal(violation, 0.0)
    return float(objective), float(violation.max())


def _balance(
    disagreement: np.ndarray, step: np.ndarray, coefs: np.ndarray, dual: np.ndarray, n_iter: int
) -> np.ndarray:
    """Return the factor on each channel's rho that evens out its residuals."""

    def size(values: np.ndarray) -> np.ndarray:
        return np.sqrt(np.einsum("lji,lji->i", values, values)) + 1e-300

    primal = size(disagreement) / (1 + size(coefs))
    ratio = primal / (size(step) / size(dual))
    # The changes die away, which keeps the guarantee of convergence.
    limit = 1 + 1 / (1 + (n_iter / 100) ** 2)
    change: np.ndarray = np.clip(np.sqrt(ratio), 1 / limit, limit)
    return change
