"""One model of all interacting pairs, fitted by weighted least squares, a part at a time."""

from collections.abc import Callable

import numpy as np

from ...._core.numerics.stacks import apply, to_correlation
from .places import Location, MapPrior
from .profiles import Profiles
from .spectra import WindowSpectra


class Interactions:
    """Pairs of sources, each with a complex profile over frequency.

    Pair p has the ends 2p and 2p + 1. A source with several partners appears once for each:
    making it share one map let a single bad fit spoil them all.
    """

    def __init__(self, spectra: WindowSpectra, prior: MapPrior) -> None:
        self.spectra, self.prior, self.profiles = spectra, prior, Profiles.at(spectra.freqs)
        precision = spectra.precision
        # The precision alone, and then around the imaginary and the varying real part.
        around = [precision @ part @ precision for part in (spectra.cross.imag, spectra.varying)]
        self._forms = np.stack([precision, *around])
        self.locations: dict[int, Location] = {}  # by end
        self.maps = np.zeros((0, precision.shape[1]))  # (ends, sensors)
        self.cross = np.zeros((0, len(precision)), complex)  # (pairs, bands)
        self._formed = np.zeros((3, len(precision), *self.maps.shape))  # the forms times the maps

    @property
    def n_pairs(self) -> int:
        """The number of pairs."""
        return len(self.cross)

    def add(self, maps: np.ndarray) -> None:
        """Add a pair that starts from (2, sensors) maps, and has no places until it is refitted."""
        self.maps = np.vstack([self.maps, maps])
        self._formed = np.concatenate([self._formed, (self._forms @ maps.T).mT], axis=2)
        self.cross = np.pad(self.cross, [(0, 1), (0, 0)])
        self._fit_profile(self.n_pairs - 1)

    def refit(self, pair: int) -> float:
        """Fit a pair's maps and profile, given the others. Return its move in standard errors."""
        moved = 0.0
        for end in (2 * pair, 2 * pair + 1):
            location, size = self.prior.locate(*self._map_likelihood(end))
            both = np.array([self.maps[end], location.map])
            before = self._formed[0, :, end].mean(axis=0)
            self.locations[end], self.maps[end] = location, location.map
            self._formed[:, :, end] = self._forms @ location.map
            gram = both @ np.c_[before, self._formed[0, :, end].mean(axis=0)]
            moved += max(1 - to_correlation(gram)[0, 1] ** 2, 0)
            self.cross[pair] *= size
        return self._fit_profile(pair) * np.sqrt(moved)

    def split(self, end: int) -> bool:
        """Make two pairs of one whose end is clearly two sources, and tell whether it was.

        A source's two partners can be fitted as one blend, which no refit would take apart.
        """
        maps = self.prior.split(self._map_likelihood(end), self._forms[0].mean(axis=0))
        if maps is None:
            return False
        pair, sizes = end // 2, np.linalg.norm(maps, axis=1) / np.linalg.norm(self.maps[end])
        cross, both = self.cross[pair].copy(), self.maps[2 * pair : 2 * pair + 2].copy()
        self.maps[end], both[end % 2] = maps / sizes[:, None]
        self._formed[:, :, end], self.cross[pair] = self._forms @ self.maps[end], sizes[0] * cross
        self.add(both)
        return True

    def remove(self, pair: int) -> None:
        """Take a pair out of the model."""
        kept = np.flatnonzero(np.arange(len(self.maps)) // 2 != pair)
        self.locations = {new: self.locations[int(old)] for new, old in enumerate(kept)}
        self.maps, self._formed = self.maps[kept], self._formed[:, :, kept]
        self.cross = np.delete(self.cross, pair, axis=0)

    def overlap(self) -> np.ndarray:
        """Return the correlations of the ends' whitened maps."""
        return to_correlation(self._formed[0].mean(axis=0) @ self.maps.T)

    def residual(self, weights: np.ndarray, part: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Sum the unexplained ``np.imag`` or ``np.real`` part over bands, ready for beamformers."""
        half = self._formed[0, :, ::2].mT * part(self.cross).T[:, None] @ self._formed[0, :, 1::2]
        left = (
            self._forms[1] - half + half.mT if part is np.imag else self._forms[2] - half - half.mT
        )
        return np.tensordot(weights, left, 1)

    def imaginary_between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the unexplained imaginary cross-spectrum of two maps' beamformers."""
        explained = self._between(self._formed[0] @ np.c_[first, second]).sum(axis=1)
        return first @ self._forms[1] @ second - explained.imag

    def filters(self, ends: list[int]) -> np.ndarray:
        """Return (bands, ends, sensors) filters that pass one of these ends and null the others."""
        return self._unmixing(ends) @ self._formed[0][:, ends]

    def spectra_of(self, pair: int) -> np.ndarray:
        """Return the (bands, 2, 2) spectra of a pair's ends, less the other pairs' leakage."""
        filters = self.filters([2 * pair, 2 * pair + 1])
        cross = self.spectra.cross
        spectra = filters @ cross.real @ filters.mT + 1j * (filters @ cross.imag @ filters.mT)
        spectra[:, 0, 1] -= self._leakage(filters, pair)
        spectra[:, 1, 0] = spectra[:, 0, 1].conj()
        return spectra

    def scores(self, pair: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a pair's profile net of the others, in standard errors of its imaginary part.

        With it come those errors, and the squared correlation of the two maps.
        """
        ends = [2 * pair, 2 * pair + 1]
        unmixing = self._unmixing(ends)
        odd, even = self.maps[ends] @ self._formed[1:, :, ends].mT
        measured = (unmixing @ (even + 1j * odd) @ unmixing)[:, 0, 1]
        product = unmixing[:, 0, 0] * unmixing[:, 1, 1]
        overlap = unmixing[:, 0, 1] ** 2 / product
        error = np.sqrt(product * (1 - overlap) / self.spectra.n_samples)
        return (measured - self._leakage(self.filters(ends), pair)) / error, error, overlap

    def _unmixing(self, ends: list[int]) -> np.ndarray:
        gram = self._formed[0][:, ends] @ self.maps[ends].T
        return np.linalg.inv(gram * (1 + 1e-3 * np.eye(len(ends))))  # two maps may coincide

    def _between(self, gains: np.ndarray) -> np.ndarray:
        """Return each pair's cross-spectrum between two filters with (bands, ends, 2) gains."""
        first, second, cross = gains[:, ::2], gains[:, 1::2], self.cross.T
        return (
            first[..., 0] * second[..., 1] * cross + second[..., 0] * first[..., 1] * cross.conj()
        )

    def _leakage(self, filters: np.ndarray, pair: int) -> np.ndarray:
        terms = self._between(self.maps @ filters.mT)
        return terms.sum(axis=1) - terms[:, pair]

    def _fit_profile(self, pair: int) -> float:
        """Fit the profile, and return the size of its imaginary part in standard errors."""
        scores, error, overlap = self.scores(pair)
        even_variance = (1 + overlap) / (1 - overlap) / self.spectra.real_weights
        self.cross[pair] = error * self.profiles.denoise(scores, even_variance)
        return float(np.linalg.norm(self.cross[pair].imag / error))

    def _map_likelihood(self, end: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the slope and curvature of the likelihood of one map, given all else."""
        partner, swapped = end ^ 1, np.arange(len(self.maps)) ^ 1
        # Column e is the cross-spectrum of end e with its partner.
        cross = np.stack([self.cross.T, self.cross.T.conj()], axis=2).reshape(-1, len(self.maps))
        own, weights = cross[:, end].copy(), self.spectra.real_weights
        cross[:, [end, partner]] = 0
        filtered, odd, even = self._formed[:, :, partner]
        shares = cross * (filtered @ self.maps.T)[:, swapped]
        odd = odd - apply(self._formed[0].mT, shares.imag)
        even = even - apply(self._formed[0].mT, shares.real)
        pull = own.imag[:, None] * odd + (weights * own.real)[:, None] * even
        # Along the partner the imaginary part says nothing, and the real part is its own power.
        norm = filtered @ self.maps[partner]
        pull -= filtered * (pull @ self.maps[partner] / norm)[:, None]
        power = self.spectra.n_samples * (own.imag**2 + weights * own.real**2)
        curvature = np.tensordot(power * norm, self._forms[0], 1) - (filtered.T * power) @ filtered
        return self.spectra.n_samples * pull.sum(axis=0), curvature
