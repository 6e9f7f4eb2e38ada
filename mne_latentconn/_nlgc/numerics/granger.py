"""Geweke's conditional Granger causality of a VAR, from its parameters alone.

Leaving a block out of a VAR gives a process that is no finite VAR. It is a state-space
model whose hidden state is the block's own past, so one small Riccati equation gives
its exact prediction error (Barnett and Seth 2015, Phys. Rev. E 91, 040101).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._core.numerics.state_space import solve_riccati


@dataclass(frozen=True)
class _Reduction:
    """The best prediction of the other variables when one block goes unobserved."""

    readout: np.ndarray  # (n_variables, n_states): effect of the block's past
    error_cov: np.ndarray  # of the estimate of that past
    error_transition: np.ndarray
    error_drive: np.ndarray  # its new error's covariance with each innovation


def granger_causality(
    coefs: np.ndarray, innovation_cov: np.ndarray, blocks: Sequence[ArrayLike] | None = None
) -> np.ndarray:
    """Compute Granger causality between blocks, given all the other variables.

    Parameters
    ----------
    coefs : ndarray, shape (order, n_variables, n_variables)
        A stable VAR, as (lag, target, seed).
    innovation_cov : ndarray, shape (n_variables, n_variables)
        Positive definite covariance of its innovations.
    blocks : sequence of array-like of int | None
        The variables of each block. Blocks are disjoint and may be empty; a variable in
        no block is conditioned on. None makes each variable a block.

    Returns
    -------
    strength : ndarray, shape (n_blocks, n_blocks)
        In nats, as **(seed, target)**. It is exactly zero on the diagonal, and wherever
        all the coefficients from the seed to the target are zero.
    """
    coefs, cov, members = _standardize(coefs, innovation_cov, blocks)
    strength = np.zeros((len(members),) * 2)
    for seed, reduction, targets, rows in _driven_blocks(coefs, cov, members):
        strength[seed, targets] = _log_error_ratio(reduction, cov, rows)
    return strength


def spectral_granger_causality(
    coefs: np.ndarray,
    innovation_cov: np.ndarray,
    freqs: ArrayLike,
    blocks: Sequence[ArrayLike] | None = None,
) -> np.ndarray:
    """Decompose :func:`granger_causality` by frequency (Geweke 1984).

    Parameters
    ----------
    coefs, innovation_cov, blocks
        As in :func:`granger_causality`.
    freqs : array-like, shape (n_freqs,)
        In cycles per sample, from 0 to 0.5.

    Returns
    -------
    spectrum : ndarray, shape (n_blocks, n_blocks, n_freqs)
        In nats, as **(seed, target, frequency)**. Its mean from 0 to 0.5 is the
        time-domain value.

    Notes
    -----
    Geweke's spectrum averages to less than the time-domain value where the target's
    intrinsic filter is not minimum-phase, as strongly correlated innovations can make
    it. The shortfall belongs to no frequency, and is spread evenly over all of them.
    """
    coefs, cov, members = _standardize(coefs, innovation_cov, blocks)
    circle = np.exp(2j * np.pi * np.asarray(freqs, dtype=float))
    spectrum = np.zeros((len(members), len(members), len(circle)))
    for seed, reduction, targets, rows in _driven_blocks(coefs, cov, members):
        drive = np.linalg.solve(_diagonal_blocks(cov, rows), reduction.error_drive.T[rows])
        intrinsic = reduction.error_transition - drive.swapaxes(1, 2) @ reduction.readout[rows]
        shape = _log_power(reduction.error_transition, circle) - _log_power(intrinsic, circle)
        level = _log_error_ratio(reduction, cov, rows)
        spectrum[seed, targets] = np.maximum(level[:, None] + shape, 0)
    return spectrum


def _standardize(
    coefs: np.ndarray, cov: np.ndarray, blocks: Sequence[ArrayLike] | None
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Scale to unit innovations, so that accuracy does not depend on units."""
    scale = np.sqrt(np.diag(cov))
    chosen = np.arange(len(cov)) if blocks is None else blocks
    members = [np.asarray(block, dtype=np.intp).ravel() for block in chosen]
    return coefs * scale / scale[:, None], cov / np.outer(scale, scale), members


def _driven_blocks(
    coefs: np.ndarray, cov: np.ndarray, members: list[np.ndarray]
) -> Iterator[tuple[int, _Reduction, np.ndarray, np.ndarray]]:
    """Yield each seed with its targets, and their variables, in batches of one size."""
    precision = np.linalg.inv(cov)
    sizes = np.array([len(block) for block in members])
    owner = np.full(len(cov), -1)
    for index, block in enumerate(members):
        owner[block] = index
    for seed, block in enumerate(members):
        driven = np.setdiff1d(owner[coefs[:, :, block].any(axis=(0, 2))], [-1, seed])
        if not len(driven):
            continue
        reduction = _drop_block(coefs, cov, precision, block)
        for size in np.unique(sizes[driven]):
            targets = driven[sizes[driven] == size]
            yield seed, reduction, targets, np.array([members[i] for i in targets])


def _drop_block(
    coefs: np.ndarray, cov: np.ndarray, precision: np.ndarray, block: np.ndarray
) -> _Reduction:
    size = len(block)
    readout = np.hstack(list(coefs[:, :, block]))
    n_states = readout.shape[1]
    # The part of the block's innovation that the others' innovations do not reveal.
    private_cov = np.linalg.inv(precision[np.ix_(block, block)])
    private = private_cov @ precision[block]
    transition = np.eye(n_states, k=-size)
    transition[:size] = private @ readout
    state_cov = np.zeros((n_states, n_states))
    state_cov[:size, :size] = private_cov
    # The readout, weighted by the inverse innovation covariance of the others alone.
    weighted = precision @ readout - precision[:, block] @ transition[:size]
    information = readout.T @ weighted
    error_cov = solve_riccati(transition, information, state_cov)

    damped = np.linalg.solve(np.eye(n_states) + information @ error_cov, transition.T).T
    drive = -damped @ error_cov @ (weighted.T @ cov)
    return _Reduction(readout, error_cov, damped, drive)


def _diagonal_blocks(cov: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return cov[rows[:, :, None], rows[:, None, :]]


def _log_error_ratio(reduction: _Reduction, cov: np.ndarray, rows: np.ndarray) -> np.ndarray:
    full, readout = _diagonal_blocks(cov, rows), reduction.readout[rows]
    reduced = full + readout @ reduction.error_cov @ readout.swapaxes(1, 2)
    return np.maximum(np.linalg.slogdet(reduced)[1] - np.linalg.slogdet(full)[1], 0)


def _log_power(transition: np.ndarray, circle: np.ndarray) -> np.ndarray:
    """Return ``log |det(z I - transition)|**2`` on the unit circle, less its mean."""
    roots = np.linalg.eigvals(transition)[..., None]
    distances = np.abs(circle - roots) / np.maximum(np.abs(roots), 1)
    return 2 * np.log(np.maximum(distances.prod(axis=-2), np.finfo(float).tiny))
