"""The covariance of each link's coefficients, and its Wald test."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .channels import Channels
from .design import Design
from .likelihood import HiddenInput
from .pdc import column_power_jacobian
from .robust import error_factors, widened


@dataclass(frozen=True)
class Links:
    """Directed links between channels, shaped (target, seed, ...), in common units."""

    strengths: np.ndarray
    p_values: np.ndarray
    covariance: np.ndarray  # as `pdc.pdc_interval` takes it
    plain_covariance: np.ndarray  # of the lags in the ordinary VAR


@dataclass(frozen=True)
class Estimate:
    """A fitted input, with what the tests of links need to know about it."""

    model: HiddenInput
    filter_cov: np.ndarray
    innovations: np.ndarray  # (samples, dims), in units of the VAR's residual
    identified: bool


def assess_links(
    design: Design, channels: Channels, estimate: Estimate, sample_share: float = 1.0
) -> Links:
    """Test that all lags of a link are zero, with the hidden input and also without it.

    Input adds links to the ordinary VAR, and removes one only by coincidence. A link that appears
    only with the input is far more often that model's way to imitate a channel's own dynamics.

    The strength is ``log(1 + Wald / samples)``. In an ordinary VAR that is exactly the log ratio
    of the target's residual variances without and with the seed's past.
    """
    order, model = design.order, estimate.model
    targets = channels.common_targets(design)
    # The lags of filtered data are so nearly collinear that only an orthonormal basis is safe.
    seeds, from_lags = np.linalg.qr(channels.common_seeds(design))
    plain = channels.coefficients(design, design.prediction)
    coefs = channels.coefficients(design, design.prediction + model.correction(design))
    jacobians = column_power_jacobian(channels.in_common_units(coefs)) @ from_lags.mT[:, None]
    by_seed = np.tensordot(seeds, estimate.filter_cov[..., design.n_dims :], (1, 3))
    columns = zip(seeds, by_seed, jacobians, strict=True)
    covariance = np.stack([_column_covariance(design, estimate, targets, *c) for c in columns], 1)
    by_model = from_lags.mT @ covariance[..., :order, :order] @ from_lags
    strengths = np.log1p(_wald(channels.in_common_units(coefs), by_model) / design.n_samples)

    dof = max(sample_share * design.n_samples - order * design.n_dims - 1, 1)
    residuals = [estimate.innovations @ targets.T]
    if len(model.filters):
        residuals.append(design.project(np.pad(targets, ((0, 0), (0, seeds.shape[1])))))
    factors = error_factors(design, seeds, np.hstack(residuals)) * design.n_samples / dof
    covariance = widened(covariance, factors[: len(targets)], from_lags.mT)
    of_coefs = covariance[..., :order, :order]
    plain_covariance = from_lags.mT @ factors[-len(targets) :] @ from_lags
    plain_covariance *= np.reshape(np.vecdot(targets, targets) / design.n_samples, (-1, 1, 1, 1))
    if not estimate.identified:
        of_coefs += _either_reading(design, channels, model)

    p_values = np.eye(len(targets))
    for tested, spread in [(coefs, of_coefs), (plain, plain_covariance)]:
        if channels.redundant:
            to_units = channels.in_common_units(np.ones(strengths.shape))
            spread += channels.leakage(tested) * to_units[..., None, None] ** 2
        wald = _wald(channels.in_common_units(tested), spread)
        p_values = np.maximum(p_values, stats.f.sf(wald / order, order, dof))
    np.fill_diagonal(strengths, 0)
    return Links(strengths, p_values, covariance, plain_covariance)


def _either_reading(design: Design, channels: Channels, model: HiddenInput) -> np.ndarray:
    """Return as a covariance what may be input or links alike, where the data cannot tell.

    That is the fitted input's correction, and the slowest modes of the ordinary VAR.
    """
    doubtful = [model.correction(design), *design.slow_predictions(len(model.filters))]
    changes = [channels.in_common_units(channels.coefficients(design, each)) for each in doubtful]
    return np.asarray(np.einsum("ckij,clij->ijkl", changes, changes))


def _wald(coefs: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    estimates = coefs.transpose(1, 2, 0)
    padded = covariance + np.finfo(float).tiny * np.eye(estimates.shape[-1])
    return np.maximum(
        np.vecdot(estimates, np.linalg.solve(padded, estimates[..., None])[..., 0]), 0
    )


def _column_covariance(
    design: Design,
    estimate: Estimate,
    targets: np.ndarray,
    seed: np.ndarray,
    with_filters: np.ndarray,
    power_jacobian: np.ndarray,
) -> np.ndarray:
    """For each target of one seed, give the joint covariance of the link and the column's power.

    ``with_filters`` is the covariance of this seed's weights, (lag, inputs, features, inputs).
    """
    model, filter_cov = estimate.model, estimate.filter_cov
    size, order, n_targets = design.n_dims, design.order, len(targets)
    mixing = model.mixing(design)
    reached, shift = targets @ mixing, model.correction(design) @ seed
    unreached = targets - reached @ model.filters[:, :size]

    # Where no input reaches, the coefficients are those of an ordinary regression.
    by_target = unreached @ unreached.T
    by_lag = (seed.T @ seed + shift.T @ shift) / design.n_samples
    own = by_target.diagonal()[:, None, None] * by_lag
    with_power = by_target @ power_jacobian @ by_lag

    if len(model.filters):
        # Elsewhere they follow the filters: those of the present, and those of this seed's past.
        by_present = np.einsum("ic,bk->ikbc", unreached, mixing.T @ shift)
        by_present -= np.einsum("ib,ck->ikbc", reached, shift)
        by_past = -np.einsum("ib,kl->ikbl", reached, np.eye(order))
        jacobian = np.concatenate([by_present, by_past], axis=-1).reshape(n_targets, order, -1)
        mixed = np.moveaxis(with_filters, 0, -1)
        present = np.concatenate([filter_cov[:, :size, :, :size], mixed[:, :size]], axis=-1)
        among = np.einsum("fk,afbl->akbl", seed, mixed[:, size:])
        past = np.concatenate([mixed[:, :size].transpose(2, 3, 0, 1), among], axis=-1)
        reduced = np.concatenate([present, past], axis=1)
        weighted = jacobian @ reduced.reshape(jacobian.shape[-1], -1)
        own += weighted @ jacobian.mT
        with_power += np.tensordot(np.tensordot(power_jacobian, jacobian), weighted, (1, 2))

    of_power = np.tensordot(power_jacobian, with_power, ((1, 2), (1, 2)))
    cross = with_power.transpose(1, 2, 0)
    return np.block([[own, cross], [cross.mT, np.tile(of_power, (n_targets, 1, 1))]])
