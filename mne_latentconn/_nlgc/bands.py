"""What a fit keeps of each link's frequencies, and the tests of a band that follow from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core.numerics.multitest import fdr_adjust
from .._core.records.record import Record
from .numerics.bands import band_flows, band_p_values

# Shares of a link's wide-band strength that the model must give it in a band. The test of a pair
# cannot tell which of two links it sees, so each of a two-way pair needs more.
_LEAST_SHARE, _LEAST_TWO_WAY_SHARE = 0.1, 0.5


@dataclass(kw_only=True, eq=False, repr=False)
class PairSpectra(Record):
    """The coherency of each pair of source variables that the model links."""

    patches: np.ndarray  # (pairs, 2)
    freqs: np.ndarray  # (bands,), in Hz
    coherency: np.ndarray  # (pairs, bands)
    covariances: np.ndarray  # (pairs, bands, bands), of the imaginary part
    n_blocks: int  # from which the covariances were estimated

    @classmethod
    def from_moments(
        cls,
        patches: np.ndarray,
        freqs: np.ndarray,
        coherency: np.ndarray,
        covariances: np.ndarray,
        n_blocks: int,
    ) -> Self:
        """Keep the moments in single precision."""
        return cls(
            patches=patches,
            freqs=freqs,
            coherency=coherency.astype(np.complex64),
            covariances=covariances.astype(np.float32),
            n_blocks=n_blocks,
        )

    def test(
        self, band: tuple[float, float], strength: np.ndarray, wide_strength: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return (seed, target) p-values for the band, raw and adjusted over the linked pairs."""
        smallest, counts = np.ones(strength.shape), np.zeros(strength.shape)
        if len(self.patches):
            spectra = (
                self.coherency.imag.astype(float),
                self.covariances.astype(float),
                self.n_blocks,
            )
            cells = tuple(np.sort(self.patches, axis=1).T)
            np.minimum.at(smallest, cells, band_p_values(*spectra, self.freqs, band))
            np.add.at(counts, cells, 1)
        p_values = np.minimum(smallest * np.maximum(counts, 1), 1)
        least = np.where(strength < strength.T, _LEAST_TWO_WAY_SHARE, _LEAST_SHARE)
        carried = strength > least * wide_strength
        tests = p_values, fdr_adjust(p_values, counts > 0)
        raw, adjusted = (np.where(carried, np.minimum(each, each.T), 1) for each in tests)
        return raw, adjusted

    def contradicted(self, band: tuple[float, float], wide_strength: np.ndarray) -> np.ndarray:
        """Mark the one-way (seed, target) links against which the band's net flow runs.

        Two patches that lead in different bands can pass for one link, the stronger of the two.
        """
        flows = np.zeros(wide_strength.shape)
        if len(self.patches):
            np.add.at(flows, tuple(self.patches.T), band_flows(self.coherency, self.freqs, band))
        return (flows < flows.T) & (wide_strength.T == 0)
