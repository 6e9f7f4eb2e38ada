"""A mixed model of counts: zero-inflated generalised Poisson, by Laplace's approximation."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from ..._core.numerics.stacks import apply

_STEP = 1e-5  # of central differences: about the cube root of the rounding error
_MOST_DISPERSED = 0.99  # at 1 the variance is infinite
_MOST_ZEROS = 0.95  # at 1 the counts would say nothing of their mean


@dataclass(frozen=True)
class CountFit:
    """The estimates. The variance of a count is ``dispersion`` times its mean."""

    coefs: np.ndarray
    covariance: np.ndarray
    jackknife: np.ndarray  # the covariance again, from leaving out each subject in turn
    random_sd: np.ndarray
    dispersion: float
    zero_probability: float
    log_likelihood: float
    n_iter: int
    converged: bool


def log_density(
    counts: np.ndarray, log_mean: np.ndarray, excess: float, zeros: float
) -> np.ndarray:
    """Return the log probability of each count and its first three derivatives in ``log_mean``.

    ``excess`` is the generalised Poisson's lambda, so that the variance is the mean over
    (1 - lambda) ** 2, and ``zeros`` is the probability of a structural zero. A fractional count
    takes the same formula, with the gamma function for its factorial.
    """
    rate = np.exp(np.minimum(log_mean, 30.0)) * (1 - excess) + 1e-100
    total = np.maximum(rate + excess * counts, 1e-100)
    own = rate / total
    bend = (counts - 1) * own * (1 - own)
    constant = np.log1p(-zeros) - special.gammaln(counts + 1)
    positive = [
        constant + np.log(rate) + (counts - 1) * np.log(total) - total,
        1 + (counts - 1) * own - rate,
        bend - rate,
        bend * (1 - 2 * own) - rate,
    ]
    sampled = (1 - zeros) * np.exp(-np.minimum(rate, 600.0))
    chance = sampled / (zeros + sampled)
    doubt = chance * (1 - chance) * rate**2
    zero = [
        np.log(zeros + sampled),
        -chance * rate,
        doubt - chance * rate,
        doubt * (3 - (1 - 2 * chance) * rate) - chance * rate,
    ]
    return np.where(counts > 0, positive, zero)


class MarginalLikelihood:
    """The likelihood with each subject's random effects integrated out.

    ``fixed`` is (rows, coefficients) and ``random`` is (rows, effects). Every subject draws
    its own effects, independently; ``components[j]`` says which standard deviation effect
    j has. The parameters are the coefficients, those deviations, ``excess`` and ``zeros``.
    """

    def __init__(
        self,
        counts: np.ndarray,
        fixed: np.ndarray,
        random: np.ndarray,
        components: np.ndarray,
        subjects: np.ndarray,
    ) -> None:
        sizes = np.bincount(subjects)
        # Subjects are padded to one length, so that they are solved together.
        self._present = np.arange(sizes.max()) < sizes[:, None]
        rows = np.zeros(self._present.shape, np.intp)
        rows[self._present] = np.argsort(subjects, kind="stable")
        self._counts, self._fixed, self._random = counts[rows], fixed[rows], random[rows]
        self._components = components
        self._identity = np.eye(len(components))
        self._modes = np.zeros((len(sizes), len(components)))
        self.scores = np.zeros((len(sizes), fixed.shape[1]))  # gradients in the coefficients

    def __call__(self, params: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log-likelihood and its gradient, and keep each subject's ``scores``."""
        n_coefs, shape = self._fixed.shape[2], params[-2:]
        loadings = self._random * params[n_coefs:-2][self._components]
        offset = self._fixed @ params[:n_coefs]
        modes = self._modes = self._find_modes(offset, loadings, shape)
        log_mean = offset + apply(loadings, modes)
        value, slope, bend, twist = self._density(log_mean, shape)
        curvature = self._identity - loadings.mT @ (bend[..., None] * loadings)
        gain = loadings @ np.linalg.inv(curvature)
        total = value.sum() - (np.sum(modes**2) + np.linalg.slogdet(curvature)[1].sum()) / 2

        # The determinant depends on the parameters directly, and through the modes.
        leverage = np.sum(gain * loadings, axis=2) / 2
        shift = apply(gain.mT, leverage * twist)
        moved = apply(loadings, shift)
        pull = slope + leverage * twist + bend * moved
        by_effect = apply(self._random.mT, pull) * modes + apply(self._random.mT, slope) * shift
        by_effect += np.sum(self._random * bend[..., None] * gain, axis=1)
        by_shape = []
        for step in np.diag(np.minimum(_STEP, shape / 100)):
            change = self._density(log_mean, shape + step) - self._density(log_mean, shape - step)
            by_shape.append(
                np.sum(change[0] + moved * change[1] + leverage * change[2]) / (2 * step.max())
            )
        self.scores = apply(self._fixed.mT, pull)
        by_coef = self.scores.sum(axis=0)
        by_deviation = np.bincount(self._components, by_effect.sum(axis=0))
        return float(total), np.concatenate([by_coef, by_deviation, by_shape])

    def _density(self, log_mean: np.ndarray, shape: np.ndarray) -> np.ndarray:
        return log_density(self._counts, log_mean, *shape) * self._present

    def _find_modes(
        self, offset: np.ndarray, loadings: np.ndarray, shape: np.ndarray
    ) -> np.ndarray:
        """Maximise over the standardised random effects, by damped Newton steps."""
        modes = self._modes
        for _ in range(200):
            _, slope, bend, _ = self._density(offset + apply(loadings, modes), shape)
            concave = np.minimum(bend, 0.0)[..., None]
            curvature = self._identity - loadings.mT @ (concave * loadings)
            ascent = apply(loadings.mT, slope) - modes
            step = np.linalg.solve(curvature, ascent[..., None])[..., 0]
            reach = np.abs(apply(loadings, step)).max(axis=1, keepdims=True)
            modes = modes + step / np.maximum(reach, 1.0)
            if np.abs(step).max() < 1e-9:
                break
        return modes


def fit_counts(
    counts: np.ndarray,
    fixed: np.ndarray,
    random: np.ndarray,
    components: np.ndarray,
    subjects: np.ndarray,
    *,
    zero_inflation: bool,
    max_iter: int,
    tol: float,
) -> CountFit:
    """Maximise the likelihood of :class:`MarginalLikelihood`.

    Half a count is added for each coefficient, as Firth's correction does in a Poisson
    model, so that a condition with no links at all still has a finite estimate.
    """
    basis, triangle = np.linalg.qr(fixed)
    likelihood = MarginalLikelihood(counts, basis, random, components, subjects)
    n_coefs, n_components = basis.shape[1], components.max() + 1
    firth = np.zeros(n_coefs + n_components + 2)
    firth[:n_coefs] = basis.T @ np.sum(basis**2, axis=1) / 2
    # Brings the curvature along the other parameters near that along the coefficients.
    units = np.where(np.arange(len(firth)) < n_coefs, 1.0, len(counts) ** -0.5)

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = likelihood(scaled * units)
        return -float(value + firth @ scaled), -(gradient + firth) * units

    start = np.r_[basis.T @ np.log(counts + 0.5), [0.3] * n_components, 0.2, 0.02]
    lower = np.r_[[-np.inf] * n_coefs, [-5.0] * n_components, 1e-6, 1e-8]
    most_zeros = _MOST_ZEROS if zero_inflation else 1e-8
    upper = np.r_[[np.inf] * n_coefs, [5.0] * n_components, _MOST_DISPERSED, most_zeros]
    solution = optimize.minimize(
        loss,
        np.clip(start, lower, upper) / units,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(lower / units, upper / units),
        options={"maxiter": max_iter, "gtol": tol, "ftol": 1e-13, "maxcor": 30},
    )
    params = solution.x * units
    inside = (params > lower + 1e-3) & (params < upper - 1e-3)
    inside[n_coefs:-2] &= np.abs(params[n_coefs:-2]) > 1e-2
    steps = _STEP * np.eye(len(params))[inside]

    def gradients(scaled: np.ndarray) -> np.ndarray:
        """Return the gradient of the loss, and after it each subject's in the coefficients."""
        return np.r_[loss(scaled)[1], -likelihood.scores.ravel()]

    changes = np.array([gradients(solution.x + h) - gradients(solution.x - h) for h in steps])
    hessian, own = np.split(changes, [len(params)], axis=1)
    own = own[:n_coefs].reshape(n_coefs, -1, n_coefs).swapaxes(0, 1) / (2 * _STEP)
    hessian = (hessian[:, inside] + hessian[:, inside].T) / (4 * _STEP)
    is_maximum = np.linalg.eigvalsh(hessian)[0] > 0
    if not is_maximum:
        hessian = hessian[:n_coefs, :n_coefs]
    to_coefs = linalg.solve_triangular(triangle, np.eye(n_coefs))
    gap = np.abs(solution.jac[inside]).max()
    log_likelihood = likelihood(params)[0]
    return CountFit(
        coefs=to_coefs @ params[:n_coefs],
        covariance=to_coefs @ np.linalg.pinv(hessian)[:n_coefs, :n_coefs] @ to_coefs.T,
        jackknife=to_coefs @ _jackknife(likelihood.scores, own) @ to_coefs.T,
        random_sd=np.abs(params[n_coefs:-2]),
        dispersion=float((1 - params[-2]) ** -2),
        zero_probability=float(params[-1]) if zero_inflation else 0.0,
        log_likelihood=log_likelihood,
        n_iter=solution.nit,
        converged=bool(is_maximum and (solution.success or gap < 100 * tol)),
    )


def _jackknife(scores: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
    """Return the covariance from one Newton step towards the fit without each subject."""
    # A zero that may or may not be structural bends the likelihood the wrong way.
    sizes, axes = np.linalg.eigh((curvatures + curvatures.mT) / 2)
    convex = (axes * np.maximum(sizes, 0)[:, None]) @ axes.mT
    # Below the error of the differences, a direction is one of which the others say nothing.
    shifts = apply(np.linalg.pinv(convex.sum(axis=0) - convex, 1e-7, hermitian=True), scores)
    shifts -= shifts.mean(axis=0)
    return shifts.T @ shifts * (1 - 1 / len(shifts))


def wald_test(
    weights: np.ndarray, coefs: np.ndarray, covariance: np.ndarray, jackknife: np.ndarray
) -> float:
    """Return F for ``weights @ coefs == 0``, by the more cautious of the two covariances.

    The model's covariance holds for few links, and the jackknife's where the model is wrong. For
    several rows, the jackknife enters by its mean ratio to the model's.
    """
    effects, inverse = weights @ coefs, np.linalg.pinv(weights @ covariance @ weights.T)
    inflation = np.trace(inverse @ weights @ jackknife @ weights.T) / len(weights)
    return float(max(effects @ inverse @ effects, 0.0) / len(weights) / max(inflation, 1.0))


def standard_errors(
    weights: np.ndarray, covariance: np.ndarray, jackknife: np.ndarray
) -> np.ndarray:
    """Return the error of each row of ``weights @ coefs`` that :func:`wald_test` uses."""
    variances = [np.sum(weights @ each * weights, axis=1) for each in (covariance, jackknife)]
    return np.sqrt(np.abs(variances).max(axis=0))


def draw_counts(
    means: np.ndarray, dispersion: float, zeros: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw from the model: the total offspring of a Poisson branching process follows it."""
    excess = 1 - dispersion**-0.5
    total = generation = rng.poisson(means * (1 - excess))
    while generation.any():
        generation = rng.poisson(excess * generation)
        total = total + generation
    return total * (rng.random(total.shape) >= zeros)
