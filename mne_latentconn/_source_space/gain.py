"""Bringing the data, the forward solution and the noise covariance to one set of dimensions."""

from collections.abc import Collection
from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy import linalg

from .._core.numerics.rank import whiten
from .._core.prepare.channels import channel_indices, pick_channels
from .._core.prepare.electrode_names import Channel, electrode_key
from .._core.prepare.geometry import refuse_csd
from .._core.prepare.whitening import check_rank, make_whitener, type_scale
from .._core.runtime.messages import logger, name_some, warn
from .._core.types import Picks, Rank
from .leads import (
    Lead,
    check_geometry,
    electrode_weights,
    find_leads,
    lead_gain,
    warn_of_separate_chains,
)
from .orientation import unfold

_MODELLED_TYPES = ("mag", "grad", "eeg")
# With fewer samples a channel than this, a low rank may only mean that the data are short.
_SAMPLES_PER_CHANNEL = 2


@dataclass(frozen=True)
class WhitenedGain:
    """One matrix for data and gain. It holds the projectors, the EEG reference and the rank."""

    whitener: np.ndarray  # (rank, channels)
    gain: np.ndarray  # (rank, sources), already whitened


def fix_orientation(forward: mne.Forward) -> mne.Forward:
    """Give a source on the cortex its normal, and one on a grid three perpendicular dipoles."""
    if not isinstance(forward, mne.Forward):
        raise TypeError(
            f"forward must be an mne.Forward; got a {type(forward).__name__}. Read one with "
            "mne.read_forward_solution, or without an MRI use datasets.template_forward(info)."
        )
    if forward["src"].kind != "surface":
        return unfold(forward)
    if forward["source_ori"] == FIFF.FIFFV_MNE_FIXED_ORI:
        return forward
    logger.info("Converting a copy of the forward solution to fixed orientations.")
    return mne.convert_forward_solution(
        forward, surf_ori=True, force_fixed=True, use_cps=True, verbose="error"
    )


def modelled_channels(
    info: mne.Info,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None,
    picks: Picks = None,
    *,
    but: Collection[str] = (),
) -> list[str]:
    """Return the good MEG and EEG channels that the forward and the covariance also have.

    They come in the forward's order, so that the order of the data's channels cannot matter.
    Those in ``but`` serve otherwise, and are left out without a word.
    """
    if noise_cov is not None and not isinstance(noise_cov, mne.Covariance):
        raise TypeError(
            f"noise_cov must be an mne.Covariance or None; got a {type(noise_cov).__name__}."
        )
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    names = pick_channels(info, picks, exclude=() if noise_cov is None else noise_cov["bads"])
    names = [name for name in names if name not in but]
    rows, leads = list(forward["sol"]["row_names"]), find_leads(info, forward)
    offered = {types[name] for name in leads}
    modelled = [name for name in names if types[name] in _MODELLED_TYPES and name in leads]
    if not modelled:
        refuse_csd(types[name] for name in names)
        raise ValueError(
            f"forward has none of the chosen MEG or EEG channels: it has {name_some(rows, 4)}, and "
            f"the data have {name_some(names, 4)} ({', '.join(sorted({types[n] for n in names}))})."
            " Compute the forward solution from this recording's info."
        )
    if missing := [name for name in names if name not in modelled]:
        message = f"Leaving out channels that the forward solution lacks: {name_some(missing)}."
        surprising = picks is not None or any(types[name] in offered for name in missing)
        (warn if surprising else logger.info)(message)
    leads = {name: lead for name, lead in leads.items() if name in modelled}
    if noise_cov is not None:
        _noise_weights(noise_cov, leads)  # fails before any data are read
    check_geometry(info, forward, leads)
    if any(types[name] != "eeg" for name in modelled):
        _check_compensation(info, forward["info"])
    return list(leads)


def _check_compensation(info: mne.Info, forward_info: mne.Info) -> None:
    def grade(channels: list[Channel]) -> int:
        # CTF keeps the grade in the upper half of the coil type, also without reference channels.
        meg = [channel for channel in channels if channel["kind"] == FIFF.FIFFV_MEG_CH]
        return max(int(channel["coil_type"]) >> 16 for channel in meg)

    data_grade, forward_grade = grade(info["chs"]), grade(forward_info["chs"])
    if data_grade != forward_grade:
        raise ValueError(
            f"The data have compensation grade {data_grade}, and forward has grade "
            f"{forward_grade}. Call apply_gradient_compensation({forward_grade}) on the data, or "
            "compute the forward solution again."
        )


def whiten_gain(
    info: mne.Info,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None,
    *,
    data_cov: np.ndarray | None = None,
    dof: int = 0,
    rank: Rank = None,
) -> WhitenedGain:
    """Whiten the fixed ``forward`` for the channels of ``info``.

    ``data_cov`` and ``dof`` come from :func:`pooled_covariance` of the unfiltered data, and show
    what SSS or ICA removed. Projecting again on the picked channels also removes whatever a
    projector brought in from the others. EEG is brought to the average reference, except
    for bipolar pairs, which have none.
    """
    check_rank(rank)
    names = info["ch_names"]
    found = find_leads(info, forward)
    leads = {name: found[name] for name in names}
    if data_cov is not None:
        warn_of_separate_chains(info, leads)
    gain = lead_gain(forward, list(leads.values()))
    if not np.isfinite(gain).all():
        raise ValueError("forward has non-finite values. Check the sensor positions and the BEM.")
    noise = _noise_matrix(info, noise_cov, leads)
    # Orthogonal projections mean nothing until the types share a scale.
    scale = type_scale(np.diag(noise), info)
    projs = [*info["projs"], *([] if noise_cov is None else noise_cov["projs"])]
    cleaning = _without(_removed_directions(info, projs, leads) / scale[:, None]) / scale
    if data_cov is None or dof < _SAMPLES_PER_CHANNEL * len(names):
        data_cov, rank = noise, _rank_from_history(info) if rank is None else rank
    spanned = make_whitener(cleaning @ data_cov @ cleaning.T, info, rank).patterns
    reduction = linalg.qr(spanned, mode="economic")[0].T @ cleaning
    whitener = _whiten_noise(reduction @ noise @ reduction.T) @ reduction
    if len(whitener) < len(reduction):
        logger.info(f"The noise covariance lowers the rank to {len(whitener)}.")
    return WhitenedGain(whitener, whitener @ gain)


def _noise_matrix(
    info: mne.Info, noise_cov: mne.Covariance | None, leads: dict[str, Lead]
) -> np.ndarray:
    if noise_cov is None:
        logger.info("No noise covariance was given: taking the sensor noise to be white.")
        levels = mne.make_ad_hoc_cov(info, verbose="error")
        deviations = np.sqrt(levels.data[channel_indices(levels.ch_names, list(leads))])
        # It is the electrodes whose noise is independent, and pairs share them.
        single = np.diag([lead.ends is None for lead in leads.values()])
        weights = deviations[:, None] * np.hstack([single, electrode_weights(leads)[1]])
        return weights @ weights.T
    weights = _noise_weights(noise_cov, leads)
    used = weights.any(axis=0)
    full = np.diag(noise_cov.data) if noise_cov.data.ndim == 1 else noise_cov.data
    noise = weights[:, used] @ full[np.ix_(used, used)] @ weights[:, used].T
    if not np.isfinite(noise).all() or not np.diag(noise).any():
        raise ValueError("noise_cov is zero or has non-finite values. Compute it again.")
    return noise


def _noise_weights(noise_cov: mne.Covariance, leads: dict[str, Lead]) -> np.ndarray:
    """Return each channel in terms of the covariance's: itself, or a pair's two electrodes."""
    columns = {name: column for column, name in enumerate(noise_cov.ch_names)}
    electrodes = {electrode_key(name): column for name, column in columns.items()}
    weights = np.zeros((len(leads), len(columns)))
    for row, (name, lead) in zip(weights, leads.items(), strict=True):
        if name in columns:
            row[columns[name]] = 1
        elif lead.ends and electrodes.keys() >= set(lead.ends):
            row[[electrodes[end] for end in lead.ends]] = 1, -1
    if lacking := [name for name, row in zip(leads, weights, strict=True) if not row.any()]:
        raise ValueError(
            f"noise_cov lacks the channels {name_some(lacking)}. Compute it for them too, or "
            "leave them out with picks."
        )
    return weights


def _removed_directions(
    info: mne.Info, projs: list[mne.Projection], leads: dict[str, Lead]
) -> np.ndarray:
    """Return, as columns, the vectors of the projectors and the common mode of referential EEG."""
    keys, in_pairs = electrode_weights(leads)
    is_referential = (np.array(info.get_channel_types()) == "eeg") & ~in_pairs.any(axis=1)
    directions = [is_referential.astype(float)]
    for proj in projs:
        for row in np.atleast_2d(proj["data"]["data"]):
            weights = dict(zip(proj["data"]["col_names"], row, strict=True))
            direction = np.array([weights.get(name, 0.0) for name in leads])
            if keys and not direction[in_pairs.any(axis=1)].any():  # applied before the pairing
                by_key = {electrode_key(name): weight for name, weight in weights.items()}
                direction += in_pairs @ [by_key.get(key, 0.0) for key in keys]
            directions.append(direction)
    return np.transpose(directions)


def _without(directions: np.ndarray) -> np.ndarray:
    """Return the orthogonal projection that removes these columns."""
    norms = np.linalg.norm(directions, axis=0)
    identity = np.eye(len(directions))
    if not norms.any():
        return identity
    # Copies of one projector differ by rounding, and must count once.
    basis = linalg.orth(directions[:, norms > 0] / norms[norms > 0], rcond=1e-4)
    return identity - basis @ basis.T


def _rank_from_history(info: mne.Info) -> str | None:
    """Trust ``info`` only where it records Maxwell filtering."""
    steps = info.get("proc_history") or []
    return "info" if any(step.get("max_info", {}).get("sss_info") for step in steps) else None


def _whiten_noise(noise: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(noise)
    kept = len(whiten(noise)[0])
    return (vectors[:, -kept:] / np.sqrt(values[-kept:])).T
