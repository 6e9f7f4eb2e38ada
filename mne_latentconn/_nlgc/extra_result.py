"""Joining the links of extra nodes to the result between patches."""

from dataclasses import replace

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy import linalg

from .._core.records.nodes import INTRACRANIAL
from .._source_space.recording import Recording
from .assembly import describe_ends
from .extra_nodes import ExtraFit
from .numerics.whittle.mixture import Mixture
from .result import SourceResult
from .result_parts import SourceEnds, SourceVAR


def channel_positions(info: mne.Info, names: list[str], forward: mne.Forward) -> np.ndarray:
    """Place intracranial contacts in MRI coordinates. Other channels have no place in the brain."""
    positions = np.full((len(names), 3), np.nan)
    to_mri = mne.transforms.invert_transform(forward["mri_head_t"])
    for row, name, kind in zip(positions, names, info.get_channel_types(names), strict=True):
        channel = info["chs"][info["ch_names"].index(name)]
        in_head = channel["coord_frame"] == FIFF.FIFFV_COORD_HEAD
        # Anything further from the origin than a head is wide was not given in metres.
        if kind in INTRACRANIAL and in_head and 0 < np.linalg.norm(channel["loc"][:3]) < 0.2:
            row[:] = mne.transforms.apply_trans(to_mri, channel["loc"][:3])
    return positions


def with_extra_nodes(
    result: SourceResult,
    fit: ExtraFit,
    recording: Recording,
    mixture: Mixture,
    names: list[str],
    positions: np.ndarray,
) -> SourceResult:
    """Add the channels after the patches. ``mixture`` is the model of the patches."""
    n_patches = len(result.nodes)

    def joined(own: np.ndarray | None, extra: np.ndarray, untested: float = 1.0) -> np.ndarray:
        both = extra.copy()
        both[:n_patches, :n_patches] = untested if own is None else own
        return both

    field = np.sqrt(np.mean(fit.topographies**2, axis=0))[:, None]
    courses = [np.where(field > 0, field, 1) * each for each in fit.courses]
    samples = np.vstack([result._activity.samples, np.hstack(courses).astype(np.float32)])
    ends = describe_ends(
        recording, mixture, fit.topographies, courses, np.full(len(field), -1), fit.of_links,
        recording.head.place(fit.topographies, fit.var.patches, fit.positions),
    )  # fmt: skip
    unguarded = result.guard_p_values is None
    return replace(
        result,
        nodes=result.nodes.with_channels(names, positions),
        data=joined(result.data, fit.var.strength(len(fit.p_values))),
        p_values=joined(result.p_values, fit.p_values),
        p_corrected=joined(result.p_corrected, fit.p_adjusted),
        guard_p_values=None if unguarded else joined(result.guard_p_values, fit.guard_p_values),
        # An estimator without a test of direction keeps all its arrows.
        direction_p_values=joined(result.direction_p_values, fit.direction_p, untested=0.0),
        j_statistic=np.empty(0),
        _var=_side_by_side(result._var, fit.var),
        _activity=replace(result._activity, samples=samples),
        _pair_spectra=[*result._pair_spectra, fit.pair_spectra],
        _ends=ends if result._ends is None else _join_ends(result._ends, ends),
    )


def _side_by_side(own: SourceVAR, extra: SourceVAR) -> SourceVAR:
    """Make one model of two that share no variable."""
    n_own, size = len(own.patches), len(own.patches) + len(extra.patches)
    coefs = np.zeros((len(own.coefs), max(own.coefs.shape[1], extra.coefs.shape[1]), size, size))
    coefs[:, : own.coefs.shape[1], :n_own, :n_own] = own.coefs
    coefs[:, : extra.coefs.shape[1], n_own:, n_own:] = extra.coefs
    covariances = [linalg.block_diag(each, *extra.innovation_cov) for each in own.innovation_cov]
    patches = np.r_[own.patches, extra.patches].astype(int)
    return SourceVAR(coefs=coefs, innovation_cov=np.array(covariances), patches=patches)


def _join_ends(own: SourceEnds, extra: SourceEnds) -> SourceEnds:
    assert own.places is not None and extra.places is not None
    of_links = np.where(extra.of_links < 0, -1, extra.of_links + len(own.maps)).astype(np.int16)
    of_links[: len(own.of_links), : len(own.of_links)] = own.of_links
    return replace(
        own,
        maps=np.vstack([own.maps, extra.maps]),
        power=np.vstack([own.power, extra.power]),
        marks=own.marks + extra.marks,
        of_links=of_links,
        places=np.vstack([own.places, extra.places]),
    )
