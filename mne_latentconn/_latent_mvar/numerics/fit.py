"""The whole fit: choice of the model, final estimate, tests and checks."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, stats

from ..._core.numerics.rank import leading_signs
from ..._core.numerics.segments import Segments
from ..._core.numerics.stacks import log_volume
from ..._core.numerics.var import spectral_radius
from .channels import Channels
from .design import Design, LaggedCovariance
from .information import filter_covariance
from .likelihood import HiddenInput, count_parameters, deviance
from .links import Estimate, Links, assess_links
from .quasi_newton import Optimum, refine
from .reversal import Reversal, reverse_time
from .ridge import Ridge
from .selection import CHEAP_ITERATION, Choice, Settings, choose_model
from .smoother import Smoother

# Below this share of the variance, what a regression leaves is rounding error.
_PREDICTABLE = 1e-11
_DITHER_VARIANCE = 1e-8  # well above that share, and far below any signal
_POLISH_ITERATIONS, _POLISH_FACTOR = 120, 1e-4  # three more rounds, at a far tighter tolerance
_EXPLOSIVE = 1.01  # a pole at 1, as of a drift, may be estimated just above it
# An input is faint if its drive is under this share of what is new in a sample.
_FAINT_DRIVE = 0.15
_BY_CHANCE = 1e-3  # strict, since an absent input may take any dynamics and so gains more


@dataclass(frozen=True)
class Fit:
    """A fitted model, in the channels' units. Coefficients are (lag, target, seed)."""

    coefs: np.ndarray
    plain_coefs: np.ndarray
    intercept: np.ndarray
    noise_cov: np.ndarray
    input_patterns: np.ndarray  # (channels, inputs)
    input_transition: np.ndarray
    input_drive_cov: np.ndarray
    inputs: np.ndarray  # (samples with a full past, inputs)
    links: Links
    reversal: Reversal | None
    log_likelihood: float
    spectral_radius: float
    whiteness_p: float | None
    identified: bool
    needless_input: bool  # it was asked for, and fits no better than chance
    ridge: float
    dither: float
    history: np.ndarray  # of the penalised log-likelihood
    converged: bool


def fit_latent_mvar(
    data: Segments,
    channels: Channels,
    settings: Settings,
    horizon: int,
    rng: np.random.Generator,
    sample_share: float = 1.0,
    time_reversal: bool = False,
) -> Fit:
    """Fit whitened data. The choice of model, the starts and the checks look ``horizon`` back.

    The tests count only ``sample_share`` of the samples as independent.
    """
    moments, dither = LaggedCovariance.from_segments(data, horizon), 0.0
    if _is_predictable(moments):
        dither = _DITHER_VARIANCE
        noise = rng.normal(0, np.sqrt(dither), data.samples.shape)
        data = Segments(data.samples + noise, data.lengths)
        moments = LaggedCovariance.from_segments(data, horizon)
    choice = choose_model(moments, channels, settings)

    # The candidates shared their samples; the winner can also use those with a shorter past.
    order = choice.design.order
    design = Design(LaggedCovariance.from_segments(data, order), order)
    ridge = Ridge(design, channels, settings.ridge)
    optimum = _finish(choice, design, ridge, settings)
    model, states, innovations, filter_cov = _examine(design, ridge, optimum)
    coefs = channels.coefficients(design, design.prediction + model.correction(design))
    gain = deviance(design, model)[0] if optimum else 0.0
    identified = optimum is None or _is_identified(design, model, gain)
    estimate = Estimate(model, filter_cov, innovations, identified)

    targets = channels.targets(design)
    basis = _readable_basis(model, states, targets @ model.mixing(design))
    model = model.in_basis(basis)
    mixing = model.mixing(design)
    noise_cov = np.eye(data.n_dims) + mixing @ (model.noise_cov @ mixing.T)
    noise_cov -= mixing @ model.filters[:, : data.n_dims]
    means = design.moments.mean.reshape(order + 1, -1) @ channels.patterns.T
    plain = design.deviance + log_volume(channels.patterns)
    return Fit(
        coefs=coefs,
        plain_coefs=channels.coefficients(design, design.prediction),
        intercept=means[0] - np.einsum("kij,kj->i", coefs, means[1:]),
        noise_cov=targets @ noise_cov @ targets.T,
        input_patterns=targets @ mixing,
        input_transition=model.transition,
        input_drive_cov=model.drive_cov,
        inputs=states @ basis.T,
        links=assess_links(design, channels, estimate, sample_share),
        reversal=reverse_time(design, channels, sample_share) if time_reversal else None,
        log_likelihood=-design.n_samples / 2 * (plain + gain),
        spectral_radius=spectral_radius(channels.filters @ coefs @ channels.patterns),
        whiteness_p=_whiteness(design, innovations, moments),
        identified=identified,
        needless_input=bool(settings.n_latent) and _is_by_chance(design, model, gain),
        ridge=ridge.strength if optimum else 0.0,
        dither=dither,
        history=-design.n_samples / 2 * (plain + np.array(optimum.history if optimum else [])),
        converged=optimum is None or optimum.converged,
    )


def _is_predictable(moments: LaggedCovariance) -> bool:
    try:
        return bool(linalg.cholesky(moments.covariance).diagonal().min() ** 2 < _PREDICTABLE)
    except np.linalg.LinAlgError:
        return True


def _finish(choice: Choice, design: Design, ridge: Ridge, settings: Settings) -> Optimum | None:
    """Carry the chosen input over to the final design, and spend the iterations that are left."""
    if choice.optimum is None:
        return None
    found, history = choice.optimum.model, choice.optimum.history
    filters = found.filters @ choice.design.whitening @ design.coloring
    start = HiddenInput(filters, found.transition, found.drive_cov, found.noise_cov)
    final = refine(design, ridge, start, max(1, settings.max_iter - len(history)), settings.tol)
    history, model = history + final.history, final.model
    # In a flat valley, rounding decides where the search stops. Going on removes that trace.
    spare = min(_POLISH_ITERATIONS, settings.max_iter - len(history))
    if final.converged and spare > 0 and design.n_samples * filters.size < CHEAP_ITERATION:
        polished = refine(design, ridge, model, spare, settings.tol * _POLISH_FACTOR)
        history, model = history + polished.history, polished.model
    return Optimum(model, history[-settings.max_iter :], final.converged)


def _examine(
    design: Design, ridge: Ridge, optimum: Optimum | None
) -> tuple[HiddenInput, np.ndarray, np.ndarray, np.ndarray]:
    """Return the model, its smoothed input, its innovations and the covariance of its filters."""
    residual = design.project(np.eye(design.n_dims, design.n_features))
    if optimum is None:
        model = HiddenInput(np.empty((0, design.n_features)), *np.empty((3, 0, 0)))
        return model, residual[:, :0], residual, np.empty(model.filters.shape * 2)
    model = optimum.model
    smoother = Smoother(model.dynamics(design), design.lengths)
    signals, first_means = design.project(model.filters), design.first_past @ model.filters.T
    states = smoother.states(signals, smoother.smooth(signals, first_means))
    change = (
        smoother.innovations(signals, first_means) - residual @ model.filters.T[: design.n_dims]
    )
    innovations = residual + change @ model.mixing(design).T
    return model, states, innovations, filter_covariance(design, ridge, model)


def _is_identified(design: Design, model: HiddenInput, gain: float) -> bool:
    """Reject an input that explodes, or is faint and fits little better than none.

    The likelihood is then far from quadratic, and its curvature understates the uncertainty.
    """
    n_free = count_parameters(design.n_dims, len(model.filters))
    supported = -gain * design.n_samples > n_free * np.log(design.n_samples)
    faint = model.drive_cov.diagonal().min() < _FAINT_DRIVE
    return bool(supported or not faint) and spectral_radius(model.transition[None]) < _EXPLOSIVE


def _is_by_chance(design: Design, model: HiddenInput, gain: float) -> bool:
    n_free = count_parameters(design.n_dims, len(model.filters))
    return bool(stats.chi2.sf(-gain * design.n_samples, n_free) > _BY_CHANCE)


def _readable_basis(model: HiddenInput, states: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Make the estimated inputs uncorrelated and of unit variance, with the slowest first."""
    if not states.shape[1]:
        return np.eye(0)
    covariance = states.T @ states / len(states) + 1e-12 * model.filters @ model.filters.T
    lagged = model.transition @ covariance
    basis = linalg.eigh(lagged + lagged.T, covariance)[1].T[::-1]
    weights = patterns / (np.linalg.norm(patterns, axis=1, keepdims=True) + np.finfo(float).tiny)
    return basis * leading_signs(weights @ np.linalg.inv(basis))[:, None]


def _whiteness(design: Design, innovations: np.ndarray, moments: LaggedCovariance) -> float | None:
    """Test whether lags beyond the order predict the innovations (Breusch-Godfrey)."""
    if moments.n_lags == design.order:
        return None
    longest = Design(moments, moments.n_lags)
    positions = design.moments.data.positions
    innovations = innovations[positions[positions >= design.order] >= moments.n_lags]
    sums = longest.correlate(innovations)
    near, remote = sums[:, design.n_dims : design.n_features], sums[:, design.n_features :]
    centred = innovations - innovations.mean(axis=0)
    unexplained = centred.T @ centred - near @ near.T / len(innovations)
    share = np.vdot(remote, np.linalg.solve(unexplained, remote)) / len(innovations)
    return float(stats.chi2.sf((len(innovations) - near.shape[1] - 1) * share, remote.size))
