"""What an estimator hands back, and the network between patches that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from .._core.types import Params
from .bands import PairSpectra
from .numerics.bands import coherency_moments
from .numerics.whittle.guard import guard_p_values, real_filters, transform_windows
from .numerics.whittle.mixture import Mixture, filter_by_band
from .result_parts import SourceVAR


@dataclass(frozen=True)
class SourceFit:
    """A fitted source model with its tests. Matrices between patches are (seed, target)."""

    var: SourceVAR  # gives the strengths and their spectrum
    mixture: Mixture  # of the same variables; gives the guard, time courses and diagnostics
    p_values: np.ndarray
    p_adjusted: np.ndarray  # for the false discovery rate, over all pairs of patches
    converged: bool
    n_iter: int
    history: np.ndarray
    params: Params = field(default_factory=dict)  # values chosen, "method" and "order"
    warnings: list[str] = field(default_factory=list)  # to be raised by the caller
    direction_p: np.ndarray | None = None  # uncorrected, that only the reverse link is there
    # Set where the background is free: (bands, variables, rank) beamformers, which then give the
    # time courses. The tests of such a fit rest on the imaginary part, and are their own guard.
    filters: np.ndarray | None = None
    positions: np.ndarray | None = None  # (variables, 3), where the fit itself places them

    def time_courses(self, segments: list[np.ndarray]) -> list[np.ndarray]:
        """Estimate the variables in each segment."""
        if self.filters is None:
            return self.mixture.smooth(segments)
        return filter_by_band(self.filters, segments)

    def pair_spectra(self, segments: list[np.ndarray], sfreq: float) -> PairSpectra:
        """Measure the frequencies at which each linked pair of variables interacts."""
        mixture, patches = self.mixture, self.var.patches
        linked = self.var.coefs.any(axis=(0, 1)) & between_patches(patches)
        pairs, freqs = np.argwhere(np.triu(linked | linked.T)), mixture.angles * sfreq / (2 * np.pi)
        if self.filters is None:
            filters = real_filters(mixture)
        else:
            filters = self.filters[(mixture.angles * len(self.filters) / np.pi).astype(int)]
        windows = (coefs for coefs, _ in transform_windows(segments, mixture))
        moments = coherency_moments(windows, filters, pairs)
        return PairSpectra.from_moments(patches[pairs], freqs, *moments)


Estimator: TypeAlias = Callable[..., SourceFit]  # of a Recording


def patch_p_values(p_values: np.ndarray, patches: np.ndarray, n_patches: int) -> np.ndarray:
    """Combine the tests of (target, seed) variables into (seed, target) patches, by Bonferroni."""
    targets, seeds = np.nonzero(between_patches(patches))
    cells = patches[seeds], patches[targets]
    smallest, counts = np.ones((n_patches, n_patches)), np.zeros((n_patches, n_patches))
    np.minimum.at(smallest, cells, p_values[targets, seeds])
    np.add.at(counts, cells, 1)
    return np.minimum(smallest * np.maximum(counts, 1), 1)


def between_patches(patches: np.ndarray) -> np.ndarray:
    """Mark the pairs of variables that lie in two different patches."""
    return (patches[:, None] != patches) & (patches[:, None] >= 0) & (patches >= 0)


def guard_links(segments: list[np.ndarray], fit: SourceFit) -> np.ndarray:
    """Return the guard's p-value for each pair of patches that the model links."""
    if fit.filters is not None:
        return fit.p_values
    patches = fit.var.patches
    linked = fit.var.coefs.any(axis=(0, 1)) & between_patches(patches)
    p_values = guard_p_values(segments, fit.mixture, linked)
    return patch_p_values(p_values, patches, len(fit.p_values))
