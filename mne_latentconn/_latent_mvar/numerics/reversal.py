"""The time-reversal control: a true link turns round when the recording is played backwards.

Instantaneous mixtures of independent sources predict each other too, but equally well in both
directions of time (Haufe et al., 2013; Winkler et al., 2016). The control compares the ordinary
VAR of the recording with that of its mirror image.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .channels import Channels
from .design import Design

_MOST_BLOCKS = 64  # a t distribution with so many degrees of freedom is all but normal
_FEWEST_BLOCKS = 8  # with fewer, the test could reject nothing
_BLOCK_IN_LAGS = 8  # keeps neighbouring blocks nearly independent


@dataclass(frozen=True)
class Reversal:
    """The ordinary VAR of reversed time, in common units."""

    coefs: np.ndarray  # (lag, target, seed)
    # (target, seed, lag, 2 * lag): of a link's change under reversal, with itself and with the
    # change of the opposite link.
    covariance: np.ndarray
    p_values: np.ndarray  # (target, seed)


def count_blocks(n_samples: int, order: int) -> int:
    """Return the number of blocks of samples whose scatter gives the control's errors."""
    blocks = n_samples // (_BLOCK_IN_LAGS * (order + 1))
    return min(int(np.clip(blocks, _FEWEST_BLOCKS, _MOST_BLOCKS)), n_samples)


def reverse_time(design: Design, channels: Channels, sample_share: float) -> Reversal:
    """Fit the mirror image of the same samples, and test each link over all frequencies."""
    order, n_blocks = design.order, count_blocks(design.n_samples, design.order)
    edges = np.linspace(0, design.n_samples, n_blocks + 1).astype(int)
    mirror = Design(design.moments.reversed(), order)
    changes = _influences(design, channels, edges)
    changes -= _influences(mirror, channels, design.n_samples - edges[::-1])[..., ::-1]
    covariance = np.concatenate([changes @ changes.mT, changes @ changes.swapaxes(0, 1).mT], -1)
    covariance *= n_blocks / (n_blocks - 1) / sample_share

    forward, backward = (
        channels.in_common_units(channels.coefficients(each, each.prediction))
        for each in (design, mirror)
    )
    # The Wald statistic's own weights, made the same for both directions of time.
    noise = sum((channels.common_targets(each) ** 2).sum(axis=1) for each in (design, mirror))
    spread = sum(seeds.mT @ seeds for seeds in map(channels.common_seeds, (design, mirror)))
    forms = np.linalg.inv(spread) / np.reshape(noise, (-1, 1, 1, 1))
    return Reversal(
        backward, covariance, reversal_p_values(forward, backward, covariance, forms, n_blocks)
    )


def _influences(design: Design, channels: Channels, edges: np.ndarray) -> np.ndarray:
    """Return what each block adds to the error of the VAR: (target, seed, lag, block)."""
    residual = design.project(np.eye(design.n_dims, design.n_features))
    scores = design.correlate_blocks(residual, edges)[..., design.n_dims :] / design.n_samples
    by_seed = np.tensordot(scores, channels.common_seeds(design), (2, 1))
    return np.moveaxis(np.tensordot(channels.common_targets(design), by_seed, (1, 1)), 1, -1)


def reversal_p_values(
    forward: np.ndarray,
    backward: np.ndarray,
    covariance: np.ndarray,
    forms: np.ndarray,
    n_blocks: int,
) -> np.ndarray:
    """Test that a link's excess over its opposite falls when time is reversed: (target, seed).

    A link's size is the quadratic form ``forms`` of its lags, and the change in size is the
    product of their sum and their difference over the two directions of time. Where time has no
    direction the difference is independent of the sum, so that the change is normal given it.
    """
    order = len(forward)
    total, change = (np.moveaxis(each, 0, -1) for each in (forward + backward, forward - backward))
    slopes = np.vecdot(forms, total[..., None, :])
    falls = np.vecdot(slopes, change)
    own = np.vecdot(slopes, np.vecdot(covariance[..., :order], slopes[..., None, :]))
    opposite = slopes.swapaxes(0, 1)[..., None, :]
    shared = np.vecdot(slopes, np.vecdot(covariance[..., order:], opposite))
    errors = np.sqrt(np.maximum(own + own.T - 2 * shared, np.finfo(float).tiny))
    return np.asarray(stats.t.sf((falls - falls.T) / errors, n_blocks - 1))
