"""Find and place the sources that interact with each observed signal, and test every link."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...._core.numerics.stacks import cross_spectrum, diagonal
from ...._source_space.numerics.windows import apply_real, with_ridge
from ..pursuit.places import Location, MapPrior
from .pairs import N_SEARCHES, PairTests, whitened

_N_SCANNED = 800  # places, about 12 mm apart
_RIDGE = 0.02  # of the mean variance, as is usual for a beamformer on a template head
_MOST_EXPECTED = 0.5  # chance peaks: no false discovery rate worth asking for admits more
_MOST_SCANS = 8  # for one signal; later ones find what a wrong head model leaves of the first ones
MOST_SPREAD = 0.03  # metres: a source that could lie further from its likeliest place has no patch
_SCALE_STEPS = 3  # by then the map's size has settled


@dataclass(frozen=True)
class ObservedLinks:
    """The variables are the sources and then the observed signals. Matrices are (seed, target)."""

    locations: list[Location]
    filters: np.ndarray  # (sources, sensors), each blind to the other sources
    signals: np.ndarray  # (bands, variables, windows)
    log_p: np.ndarray  # symmetric: of a delayed interaction, for the searches alone; 0 if untested
    log_expected: np.ndarray  # symmetric: of as good links in the whole brain, by chance
    direction_p: np.ndarray


def link_observed(
    sensors: np.ndarray, observed: np.ndarray, freqs: np.ndarray, prior: MapPrior
) -> ObservedLinks:
    """Link two sets of (bands, signals, windows) coefficients."""
    scan, each = _Scan(sensors, prior), observed.swapaxes(0, 1)
    entries = [scan.extend(whitened(one), PairTests.on_grid(freqs, one)) for one in each]
    filters = scan.filters()
    signals = np.concatenate([whitened(apply_real(filters, scan.sensors)), whitened(observed)], 1)

    size, n_sources = signals.shape[1], len(filters)
    log_p, direction_p = np.zeros((size, size)), np.ones((size, size))
    all_tests: dict[tuple[int, int], PairTests] = {}
    for node, entered in enumerate(entries, n_sources):
        for other in range(node):
            pair = signals[:, other], signals[:, node]
            rows = [k - n_sources for k in (other, node) if k >= n_sources]
            tests = all_tests[other, node] = PairTests.on_grid(freqs, *each[rows])
            # A fitted map flatters the pair, so it counts no more than the scan's own did.
            log_p[other, node] = max(tests.coupling(*pair)[0], entered.get(other, -np.inf))
            direction_p[other, node] = tests.lead_p(*pair)
            direction_p[node, other] = tests.lead_p(*pair[::-1])
    log_p = _allow_for_paths(log_p, signals, all_tests)
    log_p = np.minimum(log_p + log_p.T + np.log(N_SEARCHES), 0)
    log_expected = log_p + np.log(_N_SCANNED)
    return ObservedLinks(scan.locations, filters, signals, log_p, log_expected, direction_p)


def _allow_for_paths(
    log_p: np.ndarray, signals: np.ndarray, tests: dict[tuple[int, int], PairTests]
) -> np.ndarray:
    """Judge the links weakest first. One that a path explains serves as a leg no more."""
    log_p, bar = log_p.copy(), np.log(_MOST_EXPECTED / (_N_SCANNED * N_SEARCHES))
    coherence = np.sum(np.abs(cross_spectrum(signals)) ** 2, axis=0)
    explained = np.eye(len(log_p), dtype=bool)
    for one, other in sorted(np.argwhere(log_p < bar), key=lambda pair: coherence[tuple(pair)]):
        for third in np.flatnonzero(~(explained[one] | explained[other])):
            left = tests[one, other].beyond_path(
                *(signals[:, each] for each in (one, other, third))
            )
            if left is not None:
                log_p[one, other] = max(log_p[one, other], left)
        explained[one, other] = explained[other, one] = log_p[one, other] >= bar
    return log_p


class _Scan:
    """The sources found so far, and the search for more among what they leave of the sensors."""

    def __init__(self, sensors: np.ndarray, prior: MapPrior) -> None:
        real = cross_spectrum(sensors).real
        levels = diagonal(real).mean(axis=1)[:, None, None]
        self.sensors, self.real = sensors / np.sqrt(levels), real / levels
        self.prior, self.places = prior, prior.places
        self.fields: list[
            np.ndarray
        ] = []  # as measured; a loud source's map leaves some of its own
        self.locations: list[Location] = []

    def filters(self) -> np.ndarray:
        """Return the sources' beamformers, as (sources, sensors)."""
        maps = self._maps()
        weighted = maps @ linalg.inv(with_ridge(self.real.mean(axis=0), _RIDGE))
        return np.linalg.pinv(weighted @ maps.T) @ weighted

    def extend(self, signal: np.ndarray, tests: PairTests) -> dict[int, float]:
        """Add the sources of a whitened (bands, windows) signal. Give each one's log p-value."""
        blocks = tests.blocks(self.sensors, signal[:, None]).imag
        entered: dict[int, float] = {}
        fields: list[np.ndarray] = []  # as measured, since a map never takes all of a loud source
        for _ in range(_MOST_SCANS):
            maps = self.prior.maps[:, :_N_SCANNED].T
            filters = maps @ _blind(self.real.mean(axis=0), np.vstack([self._maps(), *fields]))
            deviations = np.sqrt(np.sum(filters @ self.real * filters, axis=2))[..., None] + 1e-300
            outputs = filters @ blocks / deviations
            log_p = tests.log_p(outputs)
            search, place = np.unravel_index(log_p.argmin(), log_p.shape)
            if log_p.min() + np.log(_N_SCANNED * N_SEARCHES) > np.log(_MOST_EXPECTED):
                break
            shapes = tests.odd[search]
            profile = shapes.T @ shapes @ outputs[:, place].sum(axis=1) / deviations[:, place, 0]
            parts = np.tensordot(profile, blocks, 1)
            for location in self._locate(profile, parts, filters[place], maps[place]):
                if self._is_new(location, first=not fields):
                    entered[len(self.locations)] = float(log_p.min())
                    self.locations.append(location)
            fields.append(parts.sum(axis=1) / parts.std())
        return entered

    def _is_new(self, location: Location, first: bool) -> bool:
        """Tell a source from what the others' maps have left: that lies beside them, or nowhere."""
        middles = [x.probabilities @ self.places.positions for x in (location, *self.locations)]
        if np.any(np.linalg.norm(middles - middles[0], axis=1)[1:] < MOST_SPREAD):
            return False
        return first or location.spread(self.places) < MOST_SPREAD

    def _maps(self) -> np.ndarray:
        return np.reshape([each.map for each in self.locations], (-1, self.sensors.shape[1]))

    def _locate(
        self, profile: np.ndarray, parts: np.ndarray, scanner: np.ndarray, guess: np.ndarray
    ) -> list[Location]:
        """Place the field of a profile over the bands, given by block, as one source or as two."""
        noise = np.tensordot(profile**2, self.real, 1)
        noise *= parts.shape[1] * np.var(scanner @ parts, ddof=1) / (scanner @ noise @ scanner)
        field, known = parts.sum(axis=1), self._maps()
        precision, size = _blind(noise, known), scanner @ field / (scanner @ guess)
        for _ in range(_SCALE_STEPS):
            size *= self.prior.locate(size * precision @ field, size**2 * precision)[1]
        likelihood = size * precision @ field, size**2 * precision
        maps = self.prior.split(likelihood, precision)
        if maps is None:
            return [self.prior.locate(*likelihood)[0]]
        found = []
        for own, other in maps, maps[::-1]:
            precision, part = _blind(noise, np.vstack([known, other])), size * np.std(own)
            found.append(self.prior.locate(part * precision @ field, part**2 * precision)[0])
        return found


def _blind(covariance: np.ndarray, maps: np.ndarray) -> np.ndarray:
    """Invert a covariance, in the directions that (sources, sensors) maps leave free."""
    precision = linalg.inv(with_ridge(covariance, _RIDGE))
    weighted = maps @ precision
    return precision - weighted.T @ np.linalg.pinv(weighted @ maps.T) @ weighted
