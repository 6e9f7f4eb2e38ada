"""Scaling channels and finding the dimensions that the data really span."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import mne
import numpy as np
from scipy import linalg

from ..numerics.rank import whiten
from ..runtime.checks import check_rank
from ..runtime.messages import logger, warn
from ..types import Rank


@dataclass(frozen=True)
class Whitener:
    """A map from channels to uncorrelated dimensions of unit variance, and back."""

    filters: np.ndarray  # (rank, channels)
    patterns: np.ndarray  # (channels, rank), in the recording's units

    @property
    def rank(self) -> int:
        """The number of dimensions."""
        return len(self.filters)


def make_whitener(
    covariance: np.ndarray, info: mne.Info, rank: Rank = None, *, name: str = "data"
) -> Whitener:
    """Whiten the channels of ``info`` within the span of their ``covariance``.

    The outcome depends neither on units nor on the order of the channels. Components come in
    descending order of variance, so that the first rows also reduce the dimension. ``rank`` can
    only lower the rank that is found: dimensions that hold only rounding error are never kept.
    """
    check_rank(rank)
    if isinstance(rank, Integral):
        filters, patterns = _whiten_up_to(covariance, int(rank), name)
    else:
        # Types first, since a rank is asked for by type; then what the types have in common.
        blocks = _type_blocks(info, rank)
        parts = [
            _whiten_up_to(covariance[np.ix_(rows, rows)], asked, f"{name}, {kind}")
            for kind, rows, asked in blocks
        ]
        order = np.argsort(np.concatenate([rows for _, rows, _ in blocks]))
        span = linalg.block_diag(*[back @ into for into, back in parts])[np.ix_(order, order)]
        filters, patterns = whiten(
            span @ covariance @ span.conj().T, sum(len(into) for into, _ in parts)
        )
        filters = filters @ span
    logger.info(f"Rank of {name}: {len(filters)} in {len(covariance)} channels.")
    return Whitener(filters, patterns)


def _whiten_up_to(
    covariance: np.ndarray, asked: int | None, name: str
) -> tuple[np.ndarray, np.ndarray]:
    filters, patterns = whiten(covariance, asked)
    if asked is not None and asked > len(filters):
        warn(
            f"rank asks for {asked} dimensions ({name}), but past {len(filters)} the eigenvalues "
            f"fall to rounding error, so {len(filters)} are used. Leave rank=None to detect it."
        )
    return filters, patterns


def _type_blocks(info: mne.Info, rank: Rank) -> list[tuple[str, np.ndarray, int | None]]:
    """Return each type's name, its rows, and the rank asked of it."""
    types = np.array(info.get_channel_types(), object)
    if isinstance(rank, str) and rank == "info":
        has_data = len(mne.pick_types(info, meg=True, eeg=True, seeg=True, ecog=True, dbs=True))
        epochs = mne.EpochsArray(np.zeros((1, len(types), 1)), info, proj=False, verbose="error")
        rank = mne.compute_rank(epochs, rank="info", verbose="error") if has_data else None
    asked = dict(rank) if isinstance(rank, Mapping) else {}
    if not {"mag", "grad"} & set(asked):  # SSS ties the two together
        types[np.isin(types, ["mag", "grad"])] = "meg"
    unknown = set(asked) - {"meg", "mag", "grad", "eeg", "csd", "seeg", "ecog", "dbs", *types}
    if unknown:
        raise ValueError(f"rank has the unknown channel types {sorted(unknown)}; got {rank!r}.")
    blocks = []
    for kind in sorted(set(types)):
        rows = np.flatnonzero(types == kind)
        wanted = len(rows) if isinstance(rank, str) else asked.get(kind)
        blocks.append((kind, rows, None if wanted is None else min(int(wanted), len(rows))))
    return blocks


def type_scale(variances: np.ndarray, info: mne.Info) -> np.ndarray:
    """Give each channel the typical size of its type; misc channels share no unit."""
    types = np.array(info.get_channel_types())
    scale = np.sqrt(variances)
    for kind in set(types) - {"misc"}:
        scale[types == kind] = np.median(scale[types == kind])
    return np.where(scale > 0, scale, 1.0)
