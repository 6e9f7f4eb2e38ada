"""Removing the delays that were found, and recording it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import mne
import numpy as np
from scipy import linalg

from ..records.timing import ChannelTiming, Status
from .findings import Finding
from .numerics.shifting import FREQS, advance, advance_phases


@dataclass(frozen=True)
class Correction:
    """A shift of each channel, then a spatial filter for the families that had been mixed."""

    samples: np.ndarray  # (channels,)
    curves: np.ndarray  # (channels, FREQS), phase lags beyond those
    sfreq: float
    filters: list[tuple[np.ndarray, np.ndarray]]  # rows, and the matrix for them
    removed: np.ndarray  # (channels, dims), orthonormal in the recording's units
    projs: list[mne.Projection]  # the same dimensions, marked as applied

    def apply(self, data: np.ndarray) -> np.ndarray:
        """Return a corrected copy of (..., channels, times)."""
        data = advance(data, self.samples)
        if self.curves.any():
            data = advance_phases(data, self.curves, self.sfreq)
        for rows, matrix in self.filters:
            data[..., rows, :] = matrix @ data[..., rows, :]
        return data


def plan_correction(findings: Sequence[Finding], info: mne.Info) -> Correction:
    """Correct the families that are skewed, and leave the others."""
    n_channels = len(info["ch_names"])
    samples, filters, removed, projs = np.zeros(n_channels), [], np.empty((n_channels, 0)), []
    curves = np.zeros((n_channels, len(FREQS)))
    for finding in findings:
        rows = finding.family.rows
        if finding.status == "skewed":
            samples[rows] = finding.delays * info["sfreq"]
            curves[rows] = 0 if finding.curves is None else finding.curves
        if finding.mixing is None or finding.scale is None:
            continue
        restoring, maps = finding.mixing.cleaning(finding.delays, curves[rows])
        scale = finding.scale[:, None]
        basis = linalg.qr(scale * linalg.orth(maps, rcond=1e-6), mode="economic")[0]
        restoring = scale * restoring / scale.T
        filters.append((rows, restoring - basis @ (basis.T @ restoring)))
        removed = np.hstack([removed, np.eye(n_channels)[:, rows] @ basis])
        names = [info["ch_names"][row] for row in rows]
        for index, vector in enumerate(basis.T, start=1):
            matrix = {"nrow": 1, "ncol": len(names), "row_names": None, "col_names": names}
            description = f"channel-delays-{finding.family.name}-{index:02d}"
            projs.append(
                mne.Projection(data={**matrix, "data": vector[None]}, desc=description, active=True)
            )
    return Correction(samples, curves, info["sfreq"], filters, removed, projs)


def record_timing(
    findings: Sequence[Finding], info: mne.Info, correction: Correction, *, applied: bool
) -> ChannelTiming:
    """Gather the findings. ``applied`` says whether the correction was made or only planned."""
    names = list(info["ch_names"])
    delays, errors = np.zeros(len(names)), np.full(len(names), np.inf)
    for finding in findings:
        delays[finding.family.rows], errors[finding.family.rows] = finding.delays, finding.errors
    statuses: list[Status] = ["unchecked", *(finding.status for finding in findings)]
    return ChannelTiming(
        ch_names=names,
        delays=delays,
        standard_errors=errors,
        status=max(statuses, key=get_args(Status).index),
        corrected=applied and bool(correction.samples.any()),
        rereferenced=any(each.mixing is not None and each.mixing.reference for each in findings),
        n_removed=correction.removed.shape[1],
        finding=_summarise(findings, correction, applied),
        curves={name: row for name, row in zip(names, correction.curves, strict=True) if row.any()},
    )


def _summarise(findings: Sequence[Finding], correction: Correction, applied: bool) -> str:
    clauses = []
    for finding in findings:
        clause, mixing = finding.clause, finding.mixing
        if finding.status == "skewed" and applied:
            roughly = "approximately " if mixing is not None and mixing.unexplained.size else ""
            clause += f", which was {roughly}corrected"
        cost = int(correction.removed[finding.family.rows].any(axis=0).sum())
        if mixing is not None and cost:
            steps = {
                "re-referenced": mixing.reference,
                "cleaned": mixing.maps.shape[1] > mixing.reference,
            }
            clause += (
                f" (as the data were {' and '.join(step for step in steps if steps[step])} "
                f"earlier, correcting {'took' if applied else 'takes'} out {cost} of their "
                "dimensions)"
            )
        clauses.append(clause)
    sentence = "; ".join(filter(None, clauses))
    sentence = sentence or "delays between channels were neither checked nor corrected"
    return f"{sentence[0].upper()}{sentence[1:]}."
