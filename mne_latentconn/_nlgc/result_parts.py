"""The parts of a source-space result: its VAR, time courses, fit of the spectrum and halves."""

from dataclasses import dataclass

import mne
import numpy as np
from scipy.spatial.distance import cdist

from .._core.records.record import Record
from .numerics.granger import granger_causality, spectral_granger_causality

_N_NEIGHBOURS = 6  # a cell of an icosahedral mesh borders on six


@dataclass(kw_only=True, eq=False, repr=False)
class SourceVAR(Record):
    """One or more VARs of the same source variables, whose Granger causalities are averaged."""

    coefs: np.ndarray  # (models, lag, target, seed)
    innovation_cov: np.ndarray  # (models, variables, variables)
    patches: np.ndarray  # (variables,); -1 outside the patches

    def strength(self, n_patches: int) -> np.ndarray:
        """Return the conditional Granger causality between patches, as (seed, target)."""
        if not len(self.patches):
            return np.zeros((n_patches, n_patches))
        blocks = self._blocks(n_patches)
        models = zip(self.coefs, self.innovation_cov, strict=True)
        return np.mean([granger_causality(*model, blocks) for model in models], axis=0)

    def active(self, n_patches: int) -> np.ndarray:
        """Mark the patches that hold a variable."""
        return np.isin(np.arange(n_patches), self.patches)

    def spectrum(self, n_patches: int, freqs: np.ndarray) -> np.ndarray:
        """Decompose :meth:`strength` at ``freqs``, in cycles a sample."""
        blocks = self._blocks(n_patches)
        total = np.zeros((n_patches, n_patches, len(freqs)))
        if not len(self.patches):
            return total
        for coefs, innovation_cov in zip(self.coefs, self.innovation_cov, strict=True):
            total += spectral_granger_causality(coefs, innovation_cov, freqs, blocks)
        total /= len(self.coefs)
        return total

    def _blocks(self, n_patches: int) -> list[np.ndarray]:
        return [np.flatnonzero(self.patches == patch) for patch in range(n_patches)]


@dataclass(kw_only=True, eq=False, repr=False)
class SourceActivity(Record):
    """The estimated time course of each source variable."""

    samples: np.ndarray  # (variables, times), the segments end to end
    lengths: np.ndarray  # of the segments
    starts: np.ndarray  # of the segments, in seconds
    epoched: bool

    def to_mne(
        self, rows: np.ndarray, names: list[str], sfreq: float
    ) -> mne.io.RawArray | mne.EpochsArray:
        """Return some variables as epochs, or on the recording's axis with its gaps marked."""
        info = mne.create_info(names, sfreq, "misc", verbose="error")
        segments = np.split(self.samples[rows].astype(float), np.cumsum(self.lengths)[:-1], axis=1)
        if self.epoched:
            return mne.EpochsArray(np.array(segments), info, tmin=self.starts[0], verbose="error")
        onsets = np.round((self.starts - self.starts[0]) * sfreq).astype(int)
        ends = onsets + self.lengths
        data = np.zeros((len(rows), ends[-1]))
        for onset, end, segment in zip(onsets, ends, segments, strict=True):
            data[:, onset:end] = segment
        first = max(round(self.starts[0] * sfreq), 0)
        raw = mne.io.RawArray(data, info, first_samp=first, verbose="error")
        gaps = np.maximum(onsets[1:] - ends[:-1], 0)
        notes = mne.Annotations(ends[:-1] / sfreq, gaps / sfreq, ["BAD_not_analysed"] * len(gaps))
        return raw.set_annotations(notes, verbose="error")


@dataclass(kw_only=True, eq=False, repr=False)
class SpectralFit(Record):
    """Measured and modelled power of the whitened sensors, in bands."""

    freqs: np.ndarray  # (bands,), in Hz
    measured: np.ndarray  # (bands,), the mean over sensors
    modelled: np.ndarray  # (3, bands): of sources, background and sensor noise
    measured_directions: np.ndarray  # (directions, bands), along the sources' principal fields
    modelled_directions: np.ndarray


@dataclass(kw_only=True, eq=False, repr=False)
class SourceEnds(Record):
    """What each source variable looks like, and whether that is cortex."""

    maps: np.ndarray  # (variables, sensors), on sensors of one type
    positions: np.ndarray  # (sensors, 3), in the head frame
    freqs: np.ndarray  # in Hz
    power: np.ndarray  # (variables, freqs)
    marks: list[str]  # "eye", "heart", "muscle", "not cortical" or ""
    of_links: np.ndarray  # (seed, target, 2): the variables that make each link, or -1
    places: np.ndarray | None = None  # (variables, 3), in MRI coordinates; NaN if unknown

    @property
    def marked(self) -> np.ndarray:
        """Mark the (seed, target) links of which an end is not cortex."""
        return np.array([*map(bool, self.marks), False])[self.of_links].any(axis=2)

    def describe(self) -> np.ndarray:
        """Return each link's marks as text, such as "seed: eye, target: muscle"."""
        text = np.full(self.of_links.shape[:2], "", object)
        for link in zip(*np.nonzero(self.marked), strict=True):
            ends = zip(("seed", "target"), self.of_links[link], strict=True)
            text[link] = ", ".join(f"{end}: {self.marks[k]}" for end, k in ends if self.marks[k])
        return text


@dataclass(kw_only=True, eq=False, repr=False)
class SplitHalf(Record):
    """The networks found, each on its own, in the earlier and the later half of a recording.

    A half has less power than the whole, so the figures understate how well the whole would
    repeat. They are NaN where neither half has a link.

    Attributes
    ----------
    strengths : ndarray, shape (2, n_nodes, n_nodes)
        Granger causality in each half, in nats, as (seed, target).
    links : ndarray of bool, shape (2, n_nodes, n_nodes)
        The significant links of each half, at ``alpha=0.05``, without the marked ones.
    """

    strengths: np.ndarray
    links: np.ndarray
    _positions: np.ndarray

    @property
    def correlation(self) -> float:
        """Pearson's correlation of the halves' strengths, over all ordered pairs of nodes."""
        pairs = self.strengths[:, ~np.eye(len(self._positions), dtype=bool)]
        if not self.links.any():
            return np.nan
        return float(np.corrcoef(pairs)[0, 1]) if pairs.std(axis=1).all() else 0.0

    @property
    def repeated(self) -> float:
        """The share of the halves' links that the other half has too (Dice's coefficient)."""
        return self._share_within(np.eye(len(self._positions)))

    @property
    def repeated_nearby(self) -> float:
        """Like ``repeated``, but either end may move to one of its six nearest nodes."""
        return self._share_within(self._near)

    @property
    def by_chance(self) -> tuple[float, float]:
        """``repeated`` and ``repeated_nearby``, if the other half's ends were paired at random.

        The same sources are loud in both halves, so chance does not spread over all the nodes.
        """
        return self._chance_within(np.eye(len(self._positions))), self._chance_within(self._near)

    @property
    def _near(self) -> np.ndarray:
        distances = cdist(self._positions, self._positions)
        reach = np.sort(distances, axis=1)[:, [min(_N_NEIGHBOURS, len(distances) - 1)]]
        return (distances <= reach).astype(float)

    def _share_within(self, near: np.ndarray) -> float:
        matched = near @ self.links[::-1] @ near.T > 0
        return float(matched[self.links].mean()) if self.links.any() else np.nan

    def _chance_within(self, near: np.ndarray) -> float:
        matched = []
        for own, other in (self.links, self.links[::-1]):
            ends = other.sum(axis=0) + other.sum(axis=1)
            pairings = np.outer(ends, ends) * (1 - np.eye(len(ends)))
            hit = near @ pairings @ near.T / max(pairings.sum(), 1)
            matched += list(1 - (1 - hit[own]) ** other.sum())
        return float(np.mean(matched)) if matched else np.nan

    def __str__(self) -> str:
        first, second = self.links.sum(axis=(1, 2))
        if not self.links.any():
            return "no arrow in either half"
        exact, nearby = self.by_chance
        return (
            f"{first} and {second} arrows, of which {self.repeated:.0%} repeat in the other half "
            f"({exact:.0%} would by chance), or {self.repeated_nearby:.0%} if their ends may move "
            f"to a neighbour ({nearby:.0%} by chance)"
        )

    def __repr__(self) -> str:
        return f"<SplitHalf | {self}>"
