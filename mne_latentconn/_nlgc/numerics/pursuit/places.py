"""Where a source can lie, and what the head model then says of its map."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, optimize, sparse, special
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ...._core.numerics.stacks import to_correlation
from ...._source_space.numerics.dipoles import free_triples
from ...._source_space.numerics.windows import with_ridge
from .spectra import WindowSpectra

_N_PLACES = 2000  # about 7 mm apart on an adult's cortex
_SOURCE_RADIUS = 0.008  # metres: about the least cortex whose activity reaches the scalp
# Regions take any orientation, since no person's folds are those of a template.
_N_REGIONS = 400  # about 15 mm apart
_REGION_RADIUS = 0.015
_N_GRID_REGIONS = 1000  # about 12 mm apart, since a grid's places have no orientation to trust
_N_ORIENTATIONS = 3  # of a dipole
_FAINT_ORIENTATION = 0.02  # of a point's power: damps those that hardly show, as MEG's radial one
# Powers of a map's error, relative to the map: from a good head model to no source at all.
_STRAYS = np.array([0.02, 0.06, 0.2, 0.7, 3.0])
_SENSOR_ERROR = 0.1  # of that error is independent between sensors; the rest is smooth
# For a steady and an unsteady background, which is the likelier to cancel a source:
_USUAL_STRAY = (0.04, 0.1)  # the error within which a map seeks the data's power
_UNSPANNED = (0.003, 0.05)  # the share of the mean variance below which maps are damped
# The gain of fine against coarse patterns: a skull that conducts 3 times better needs -0.1.
_SHARPENINGS = np.linspace(-0.1, 0.04, 8)
_N_EXCHANGES = 4  # of one place given the other; by then neither moves
_DISTINCT = 0.7  # correlation of whitened maps, below which two are different sources
_SPLIT_ODDS = 3.0  # nats: twenty to one
_GRID_RESOLUTION = 0.035  # metres: two points of a grid this near stand for one source between them
_LOCATION_ERROR = 0.015  # metres: what a wrong head model adds to a posterior's own spread


@dataclass(frozen=True)
class Places:
    """Candidate sources. Any number of the first ones is spread evenly through the brain."""

    maps: np.ndarray  # (sensors, places)
    regions: np.ndarray  # (sensors, orientations, first places): the leading modes around each
    positions: np.ndarray  # (places, 3), in metres
    sources: np.ndarray  # (places,), columns of the gain
    gain_power: np.ndarray  # (sensors,)
    free: np.ndarray  # the places without a normal, whose maps the data choose
    dipoles: np.ndarray  # (sensors, orientations, free places)

    @classmethod
    def from_gain(cls, gain: np.ndarray, positions: np.ndarray) -> Self:
        """Pick places by farthest-point sampling, and average the gain around each with a normal.

        Three columns at one position are the orientations of a source without one.
        """
        triples = free_triples(positions)
        fixed = np.setdiff1d(np.arange(len(positions)), triples)
        audible = triples[gain.T[triples].any(axis=(1, 2)), 0]  # MEG is deaf to a sphere's centre
        candidates = np.union1d(fixed, audible)
        sources = candidates[_far_apart(positions[candidates])]
        is_free = np.isin(sources, audible)
        free, normal = np.flatnonzero(is_free), np.flatnonzero(~is_free)
        dipoles = gain[:, sources[free] + np.arange(_N_ORIENTATIONS)[:, None]]

        maps = np.zeros((len(gain), len(sources)), order="F")
        n_regions = min(len(sources), _N_REGIONS if len(normal) else _N_GRID_REGIONS)
        regions = np.zeros((len(gain), _N_ORIENTATIONS, n_regions))
        regions[..., free[free < n_regions]] = dipoles[..., free < n_regions] / np.sqrt(3)
        if len(normal):
            at = positions[sources[normal]]
            maps[:, normal] = _local_means(gain[:, fixed], positions[fixed], at)
            near = KDTree(at).query_ball_point(at[normal < n_regions], _REGION_RADIUS)
            for index, members in zip(normal, near, strict=False):
                local = maps[:, normal[members]]
                leading = np.linalg.eigh(local.T @ local)[1][:, -_N_ORIENTATIONS:]
                regions[:, : leading.shape[1], index] = local @ leading / np.sqrt(len(members))
        power = np.sum(gain**2, axis=1)
        return cls(maps, regions, positions[sources], sources, power, free, dipoles)


def _far_apart(positions: np.ndarray) -> np.ndarray:
    chosen = np.zeros(min(_N_PLACES, len(positions)), int)
    squares, nearest = np.sum(positions**2, axis=1), np.full(len(positions), np.inf)
    for index in range(1, len(chosen)):
        last = chosen[index - 1]
        nearest = np.minimum(nearest, squares + squares[last] - 2 * positions @ positions[last])
        chosen[index] = nearest.argmax()
    return chosen


def _local_means(gain: np.ndarray, positions: np.ndarray, centres: np.ndarray) -> np.ndarray:
    around = KDTree(positions).query_ball_point(centres, _SOURCE_RADIUS)
    counts = np.array([len(each) for each in around])
    means = sparse.csr_array(
        (np.repeat(1 / counts, counts), np.concatenate(around), np.r_[0, np.cumsum(counts)]),
        shape=(len(centres), len(positions)),
    )
    return (means @ gain.T).T


@dataclass(frozen=True)
class Location:
    """The posterior of one source."""

    map: np.ndarray  # (sensors,), as the data can show it
    probabilities: np.ndarray  # (places,)
    log_evidence: float

    def spread(self, places: Places) -> float:
        """Return the root mean square distance from the mean position, in metres."""
        offsets = places.positions - self.probabilities @ places.positions
        return float(np.sqrt(self.probabilities @ np.sum(offsets**2, axis=1)))

    def patch(self, places: Places, owners: np.ndarray) -> int:
        """Return the patch that is expected to lie nearest to the true one; -1 is outside all.

        ``owners`` has each place's patch. The likeliest patch would jump with every small change.
        """
        likely = np.flatnonzero(self.probabilities > 1e-4)
        blur = cdist(places.positions[likely], places.positions, "sqeuclidean")
        blurred = self.probabilities[likely] @ special.softmax(-blur / (2 * _LOCATION_ERROR**2), 1)
        # Blurring would favour the outside, which surrounds every label.
        if self.probabilities[owners < 0].sum() > 0.5:
            return -1
        patches = np.unique(owners[owners >= 0])
        members = owners == patches[:, None]
        centres = members @ places.positions / members.sum(axis=1, keepdims=True)
        return int(patches[np.argmin(members @ blurred @ cdist(centres, centres))])


class MapPrior:
    """A map is that of an unknown place or region, plus an error of unknown size."""

    def __init__(self, places: Places, spectra: WindowSpectra) -> None:
        covariance, kind = spectra.cross.real.mean(axis=0), int(not spectra.is_steady)
        self.places, n_sensors = places, len(covariance)
        power = np.maximum(places.gain_power / places.gain_power.mean(), 1e-9)
        sharpening = power ** _fit_sharpening(power, np.diag(covariance))
        error = np.sqrt(power * sharpening**2 / np.mean(power * sharpening**2) + _SENSOR_ERROR)
        # From coordinates in which the error is white, to a map within the span of the data.
        self._to_sensors = (
            linalg.solve(with_ridge(covariance, _UNSPANNED[kind]), covariance) * error
        )
        metric = self._to_sensors.T @ spectra.precision.mean(axis=0) @ self._to_sensors

        self._from_gain, self._relative = sharpening / error, covariance / np.outer(error, error)
        log_odds, unit, maps = [], [], places.maps.copy(order="K")
        maps[:, places.free] = self.orient(places.dipoles)
        for fields in (maps[:, None], places.regions):
            fields = fields * self._from_gain[:, None, None]
            # A source that the sensors see well is likelier to be the one that was detected.
            seen = np.sum(np.tensordot(metric, fields, 1) * fields, axis=(0, 1))
            log_odds.append(np.log(seen / seen.sum() + 1e-30))
            size = np.sqrt(np.sum(fields**2, axis=(0, 1)) / n_sensors)
            unit.append((fields / (size + 1e-9 * size.max())).reshape(n_sensors, -1))
        unit[0] = _towards_power(unit[0], self._relative, _USUAL_STRAY[kind])
        self.maps = self._to_sensors @ unit[0]  # (sensors, places)
        self._log_odds, self._fields = np.concatenate(log_odds), np.hstack(unit).astype(np.float32)

    def orient(self, dipoles: np.ndarray) -> np.ndarray:
        """Turn (sensors, orientations, places) gains to where their beamformers pass most.

        Only the real part has a say, so the tests of the imaginary part stay valid.
        """
        if dipoles.shape[1] == 1:
            return dipoles[:, 0]
        fields = dipoles.T * self._from_gain
        fields /= np.linalg.norm(fields, axis=(1, 2), keepdims=True) + 1e-300
        cost = fields @ linalg.inv(with_ridge(self._relative)) @ fields.mT
        cost = with_ridge(cost, _FAINT_ORIENTATION) + 1e-300 * np.eye(dipoles.shape[1])
        whitener = np.linalg.inv(np.linalg.cholesky(cost))
        best = np.linalg.eigh(whitener @ fields @ fields.mT @ whitener.mT)[1][..., -1]
        moments = np.einsum("pij,pi->pj", whitener, best)
        moments /= np.abs(moments).max(axis=1, keepdims=True)
        return np.einsum("sop,po->sp", dipoles, moments / np.linalg.norm(moments, axis=1)[:, None])

    def _damped(self, slope: np.ndarray, curvature: np.ndarray) -> tuple[np.ndarray, ...]:
        """Integrate out each size of error, which only damps the likelihood along its axes."""
        values, axes = linalg.eigh(self._to_sensors.T @ curvature @ self._to_sensors, driver="evd")
        values, slope = np.maximum(values, 0), slope @ self._to_sensors @ axes
        fields = axes.T.astype(np.float32) @ self._fields
        damping = 1 / (1 + np.outer(_STRAYS, values))
        weights = (values * damping).astype(np.float32)
        pulls = (slope * damping).astype(np.float32) @ fields
        evidence = (_STRAYS * (damping @ slope**2) + np.log(damping).sum(axis=1)) / 2
        return axes, slope, fields, damping, weights, pulls, evidence

    def split(
        self, likelihood: tuple[np.ndarray, np.ndarray], metric: np.ndarray
    ) -> np.ndarray | None:
        """Return two maps, if the likelihood clearly favours two that ``metric`` tells apart."""
        evidence, maps = self.two_places(*likelihood)
        if abs(to_correlation(maps @ metric @ maps.T)[0, 1]) >= _DISTINCT:
            return None
        return None if evidence < self.locate(*likelihood)[0].log_evidence + _SPLIT_ODDS else maps

    def two_places(self, slope: np.ndarray, curvature: np.ndarray) -> tuple[float, np.ndarray]:
        """Fit a map as the sum of two places' maps. Return the log evidence, and the two."""
        _, _, fields, _, weights, pulls, evidence = self._damped(slope, curvature)
        places = np.s_[..., : self.maps.shape[1]]
        fits = [  # with a large error, anything is two places
            _fit_two(fields[places], weights[stray], pulls[stray][places], self._log_odds[places])
            for stray in np.flatnonzero(_STRAYS < 0.1)
        ]
        totals = evidence[: len(fits)] + [fit[0] for fit in fits]
        _, chosen, amplitudes = fits[int(np.argmax(totals))]
        apart = np.linalg.norm(np.subtract(*self.places.positions[chosen]))
        is_one = apart < _GRID_RESOLUTION and np.isin(chosen, self.places.free).any()
        return -np.inf if is_one else special.logsumexp(totals), (
            self.maps[:, chosen] * amplitudes
        ).T

    def locate(self, slope: np.ndarray, curvature: np.ndarray) -> tuple[Location, float]:
        """Combine the prior with the likelihood ``exp(slope' c - c' curvature c / 2)``.

        The map is returned at unit size, and beside it the size that it had.
        """
        to_sensors, n_places = self._to_sensors, self.maps.shape[1]
        axes, slope, fields, damping, weights, pulls, evidence = self._damped(slope, curvature)
        norms = 1 + weights @ fields[:, :n_places] ** 2
        amplitudes = pulls[:, :n_places] / norms
        at_places = (amplitudes * pulls[:, :n_places] - np.log(norms)) / 2
        moments, in_regions = _fit_regions(fields[:, n_places:], weights, pulls[:, n_places:])
        log_odds = np.hstack([at_places, in_regions]) + evidence[:, None] + self._log_odds
        posterior = special.softmax(log_odds)
        loadings = np.hstack(
            [
                posterior[:, :n_places] * amplitudes,
                (posterior[:, None, n_places:] * moments).reshape(len(_STRAYS), -1),
            ]
        )
        by_stray = posterior.sum(axis=1)
        cortical = loadings.astype(np.float32) @ fields.T
        mean = np.sum((np.outer(by_stray * _STRAYS, slope) + cortical) * damping, axis=0)
        size = np.sqrt(np.mean(mean**2)) + 1e-300
        probabilities = posterior[:, :n_places].sum(axis=0)
        probabilities[: posterior.shape[1] - n_places] += posterior[:, n_places:].sum(axis=0)
        return Location(
            to_sensors @ (axes @ mean) / size, probabilities, special.logsumexp(log_odds)
        ), size


def _fit_two(
    fields: np.ndarray, weights: np.ndarray, pulls: np.ndarray, log_odds: np.ndarray
) -> tuple[float, list[int], np.ndarray]:
    """Return the log evidence for a sum of two fields, which two, and their amplitudes."""
    pulls, norms = pulls.astype(float), 1 + weights @ fields**2
    chosen = [int(np.argmax(pulls**2 / norms))]
    for _ in range(_N_EXCHANGES):
        held = chosen[-1]
        shared = (weights * fields[:, held]) @ fields
        left = np.maximum(norms - shared**2 / norms[held], 1)
        added = ((pulls - shared * pulls[held] / norms[held]) ** 2 / left - np.log(left)) / 2
        chosen = [held, int(np.argmax(added + log_odds))]
    first = (pulls[held] ** 2 / norms[held] - np.log(norms[held])) / 2 + log_odds[held]
    gram = np.eye(2) + (fields[:, chosen].T * weights) @ fields[:, chosen]
    return first + special.logsumexp(added + log_odds), chosen, np.linalg.solve(gram, pulls[chosen])


def _towards_power(maps: np.ndarray, covariance: np.ndarray, stray: float) -> np.ndarray:
    """Move each map, within its error, to where the data have most power.

    A beamformer cancels a loud source whose map is slightly off. This is the robust Capon
    beamformer of Li, Stoica and Wang (2003), which needs the real part alone.
    """
    variances, axes = linalg.eigh(covariance)
    rotated = axes.T @ maps
    ridges = variances[-1] * np.geomspace(1e-7, 1, 60)
    lost = ridges[:, None] / (ridges[:, None] + np.maximum(variances, 0))
    moved = lost**2 @ rotated**2 / len(maps)
    # A soft choice of the ridge, so that no small change of the data makes a map jump.
    choice = special.softmax(-4 * np.log(moved / stray + 1e-12) ** 2, axis=0)
    return axes @ (rotated * (1 - lost.T @ choice))


def _fit_regions(
    fields: np.ndarray, weights: np.ndarray, pulls: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the dipole moments, as (strays, orientations, regions), and their log evidence.

    This is Gaussian elimination on all regions at once, which LAPACK would take one by one.
    """
    modes = np.split(fields, _N_ORIENTATIONS, axis=1)
    pulled = np.split(pulls.astype(float), _N_ORIENTATIONS, axis=1)
    size = range(_N_ORIENTATIONS)
    entries = [(i, j) for i in size for j in size[i:]]
    gram = {(i, j): (weights @ (modes[i] * modes[j])).astype(float) + (i == j) for i, j in entries}
    evidence = np.zeros(pulled[0].shape)
    for i in size:
        gram[i, i] = np.maximum(gram[i, i], 1)
        evidence += (pulled[i] ** 2 / gram[i, i] - np.log(gram[i, i])) / 2
        for j in size[i + 1 :]:
            factor = gram[i, j] / gram[i, i]
            pulled[j] -= factor * pulled[i]
            for k in size[j:]:
                gram[j, k] -= factor * gram[i, k]
    for i in reversed(size):
        pulled[i] = (pulled[i] - sum(gram[i, j] * pulled[j] for j in size[i + 1 :])) / gram[i, i]
    return np.stack(pulled, axis=1), evidence


def _fit_sharpening(gain_power: np.ndarray, variances: np.ndarray) -> float:
    """Find the power of the gain's spectrum that, with white noise, best gives the data's."""

    def misfit(sharpening: float) -> float:
        shapes = np.c_[gain_power ** (1 + 2 * sharpening), np.ones(len(variances))]
        return optimize.nnls(shapes / variances[:, None], np.ones(len(variances)))[1]

    return min(_SHARPENINGS, key=misfit)
