"""One cheap look at the recording as it is, to see if delays explain its imaginary part.

Delays act in every band in proportion to frequency, and on every source. So the evidence counts
only what one band predicts of another, after setting the strongest interacting pairs aside.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .mixing import turned
from .spectra import Bands, beyond_chance, normal_equations, whitener

_RIDGE = 0.01  # keeps the weakest dimensions, where delays act far from linearly, from deciding
_DIMS_PER_PAIR, _MOST_PAIRS = 12, 3  # the pairs set aside take at most a sixth of the dimensions
_FAR_BEYOND_CHANCE = 8.0  # standard errors; these are rough on recordings that are not stationary


@dataclass(frozen=True)
class Pattern:
    """The evidence for delays in proportion to a given pattern, such as a ramp."""

    shape: np.ndarray  # (channels,)
    size: float  # seconds for each unit of the shape, to first order
    share: float  # of the imaginary part beyond chance that it explains; 0 unless far beyond chance
    agreed: bool  # the bands give one size, as they do only while the delays are small


@dataclass(frozen=True)
class Evidence:
    """How much of the imaginary part delays explain."""

    share: float  # with a free delay for each channel; 0 unless far beyond chance
    size: float  # their standard deviation in seconds, to first order, which is too small if large
    pattern: Pattern  # the best of those tried


def weigh_evidence(
    halves: tuple[np.ndarray, np.ndarray],
    centres: list[float],
    null: np.ndarray,
    shapes: list[np.ndarray],
) -> Evidence:
    """Test the halves from :meth:`Bands.halves`, outside the ``null`` dimensions."""
    slopes, curvatures, shared, chance = [], [], 0.0, 0.0
    for first, second, omega in zip(*halves, centres, strict=True):
        cross = first + second
        filters = _without_strongest_pairs(cross, null)
        parts = [filters.T @ half.imag @ filters for half in (first, second)]
        slope, curvature = normal_equations(
            filters, parts[0] + parts[1], omega * (cross.real @ filters)[None]
        )
        slopes.append(slope)
        curvatures.append(curvature)
        energies = beyond_chance(*parts)
        shared, chance = shared + energies[0], chance + energies[1]
    n_channels, n_dims = filters.shape
    n_entries = len(centres) * n_dims * (n_dims - 1) / 2
    unit = chance / n_entries  # what one parameter explains by chance
    total = max(shared, 0) + 2 * _chance_spread(unit, n_entries)
    stacked, summed = np.array(slopes), np.sum(curvatures, axis=0)
    if not (total > 0 and summed.trace() > 0):
        return Evidence(0.0, 0.0, Pattern(shapes[0], 0.0, 0.0, False))
    summed += 1e-6 * summed.trace() / n_channels * np.eye(n_channels)
    steps = linalg.solve(summed, stacked.T, assume_a="sym").T
    explained = 2 * _across_bands(stacked @ steps.T)
    clear = explained > _FAR_BEYOND_CHANCE * unit * np.sqrt(2 * n_channels)
    size = np.sqrt(max(_across_bands(np.cov(steps)), 0))
    # Chance seldom makes a given pattern, so that gets the benefit of the doubt.
    least = max(shared - 2 * _chance_spread(unit, n_entries), explained, unit)
    patterns = [_weigh_pattern(shape, stacked, curvatures, unit, least) for shape in shapes]
    return Evidence(clear * explained / total, size, max(patterns, key=lambda each: each.share))


def _across_bands(products: np.ndarray) -> float:
    """Sum the products of different bands, whose chance errors are independent."""
    return float(products.sum() - products.trace())


def _chance_spread(unit: float, n_entries: float) -> float:
    return 2 * unit * np.sqrt(n_entries)


def _without_strongest_pairs(cross: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Whiten without the strongest planes, since one pair of focal sources can mimic a skew."""
    filters = whitener(cross.real, _RIDGE, null)
    n_pairs = min(filters.shape[1] // _DIMS_PER_PAIR, _MOST_PAIRS)
    if not n_pairs:
        return filters
    imaginary = filters.T @ cross.imag @ filters
    return filters @ np.linalg.eigh(imaginary.T @ imaginary)[1][:, : -2 * n_pairs]


def _weigh_pattern(
    shape: np.ndarray, slopes: np.ndarray, curvatures: list[np.ndarray], unit: float, total: float
) -> Pattern:
    pulls, weights = -slopes @ shape, np.array([shape @ each @ shape for each in curvatures])
    if weights.sum() <= 0:
        return Pattern(shape, 0.0, 0.0, False)
    size = pulls.sum() / weights.sum()
    explained = 2 * _across_bands(np.outer(pulls, pulls)) / weights.sum()
    scatter = np.sqrt(len(pulls)) * np.std(pulls - size * weights, ddof=1) / weights.sum()
    share = (explained > _FAR_BEYOND_CHANCE**2 * unit) * explained / total
    return Pattern(shape, size, share, abs(size) > _FAR_BEYOND_CHANCE * scatter)


def excess_per_band(bands: Bands, delays: np.ndarray, maps: np.ndarray) -> tuple[float, float]:
    """Return the imaginary energy beyond chance that ``delays`` leave, and its standard error.

    The ``maps`` of signals that were mixed in after the delays are left out.
    """
    shared, chance = 0.0, 0.0
    for first, second, omega in zip(*bands.halves(delays), bands.centres, strict=True):
        filters = whitener((first + second).real, _RIDGE / 10, turned(maps, delays, omega))
        energies = beyond_chance(*(filters.T @ half.imag @ filters for half in (first, second)))
        shared, chance = shared + energies[0], chance + energies[1]
    n_bands, n_dims = len(bands.centres), filters.shape[1]
    n_entries = n_bands * n_dims * (n_dims - 1) / 2
    return shared / n_bands, _chance_spread(chance / n_entries, n_entries) / n_bands
