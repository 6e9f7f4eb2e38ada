"""The covariance of each link's coefficients, and its Wald test."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .channels import Channels
from .design import Design
from .likelihood import HiddenInput
from .pdc import column_power_jacobian


@dataclass(frozen=True)
class Links:
    """Directed links between channels, shaped (target, seed, ...)."""

    strengths: np.ndarray
    p_values: np.ndarray
    covariance: np.ndarray  # as `pdc.pdc_interval` takes it


def assess_links(
    design: Design,
    channels: Channels,
    model: HiddenInput,
    filter_cov: np.ndarray,
    coefs: np.ndarray,
    innovations: np.ndarray,
    sample_share: float = 1.0,
) -> Links:
    """Test that all lags of a link are zero, for ``coefs`` shaped (lag, target, seed).

    The strength is ``log(1 + Wald / samples)``. In an ordinary VAR that is exactly the log ratio
    of the target's residual variances without and with the seed's past.
    """
    order, units = design.order, channels.units
    targets = channels.targets(design) / units[:, None]
    seeds = np.moveaxis(channels.seeds(design) * units, -1, 0)
    to_units = units / units[:, None]
    by_link = (coefs * to_units).transpose(1, 2, 0)
    jacobians = column_power_jacobian(coefs * to_units)
    covariance = np.stack(
        [
            _column_covariance(design, model, filter_cov, targets, seed, jacobian)
            for seed, jacobian in zip(seeds, jacobians, strict=True)
        ],
        axis=1,
    )
    of_coefs = covariance[..., :order, :order]
    strengths = np.log1p(_wald(by_link, of_coefs) / design.n_samples)

    dof = max(sample_share * design.n_samples - order * design.n_dims - 1, 1)
    inflation = np.maximum(1, _variance_inflation(design, seeds, innovations @ targets.T))
    covariance *= (inflation * design.n_samples / dof)[..., None, None]
    if channels.redundant:
        of_coefs += channels.leakage(coefs) * to_units[..., None, None] ** 2
    p_values = stats.f.sf(_wald(by_link, of_coefs) / order, order, dof)
    np.fill_diagonal(strengths, 0)
    np.fill_diagonal(p_values, 1)
    return Links(strengths, p_values, covariance)


def _wald(estimates: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    padded = covariance + np.finfo(float).tiny * np.eye(estimates.shape[-1])
    return np.maximum(
        np.vecdot(estimates, np.linalg.solve(padded, estimates[..., None])[..., 0]), 0
    )


def _column_covariance(
    design: Design,
    model: HiddenInput,
    filter_cov: np.ndarray,
    targets: np.ndarray,
    seed: np.ndarray,
    power_jacobian: np.ndarray,
) -> np.ndarray:
    """For each target of one seed, give the joint covariance of the link and the column's power."""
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
        half = np.concatenate([filter_cov[..., :size], filter_cov[..., size:] @ seed], axis=-1)
        half = half.reshape(*model.filters.shape, -1)
        reduced = np.concatenate([half[:, :size], seed.T @ half[:, size:]], axis=1)
        weighted = jacobian @ reduced.reshape(jacobian.shape[-1], -1)
        own += weighted @ jacobian.mT
        with_power += np.tensordot(np.tensordot(power_jacobian, jacobian), weighted, (1, 2))

    of_power = np.tensordot(power_jacobian, with_power, ((1, 2), (1, 2)))
    cross = with_power.transpose(1, 2, 0)
    return np.block([[own, cross], [cross.mT, np.tile(of_power, (n_targets, 1, 1))]])


def _variance_inflation(design: Design, seeds: np.ndarray, innovations: np.ndarray) -> np.ndarray:
    """Find the factor by which a sandwich estimate exceeds each link's variance, over its lags.

    It is above 1 where the seed is loud at the same times as the target's noise, as in bursts.
    """
    power = innovations**2
    power /= power.mean(axis=0) + np.finfo(float).tiny
    factors = []
    for seed in seeds:
        filters = np.pad(np.linalg.qr(seed)[0].T, ((0, 0), (design.n_dims, 0)))
        signals = design.project(filters)
        leverage = np.vecdot(signals, signals)
        factors.append(leverage @ power / leverage.sum())
    return np.transpose(factors)
