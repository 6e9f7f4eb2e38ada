"""The delays that leave the least whitened imaginary cross-spectrum, by Gauss-Newton steps.

Without a ridge this is Gaussian maximum likelihood for "the cross-spectrum is real in each band".
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import linalg

from .mixing import Mixing, turned
from .spectra import Bands, normal_equations, whitener

# Under a large ridge only loud sources count, and their phases have no local optimum nearby.
_RIDGES = (1.0, 0.1, 0.03, 0.01, 3e-3, *[1e-3] * 6)
_LONGEST_STEP = 2e-3  # seconds; half a radian at 40 Hz
# Beside a removed signal, a channel that shares little with the others drifts after any true lag
# of its own. This curvature slows it; a typical channel has over ten times as much.
_DRAG = 7e4
_TOLERANCE = 1e-5  # seconds; half of the error in two minutes of ideal EEG
_PRIOR_SECONDS = 0.01  # holds a channel that shares no signal with the others
_SMALL_PHASE = 0.02  # radians; below it a removed signal's real part cannot be recovered
_N_BLOCKS = 10  # stretches of time, for the standard errors
_LEAST_INFORMATIVE = 0.1  # of the curvature; a smaller share is itself mostly chance
_SHRINKING_STEPS = 40  # by then the delays move far less than their errors
_SHORTFALL_PER_MAP = 0.02  # of the delays; measured by cleaning real EEG with ICA
_TAIL_DOF = 3.0  # departures from a ramp are heavy-tailed: a few channels may be far off


@dataclass(frozen=True)
class DelayFit:
    """Delays of zero mean, in seconds."""

    delays: np.ndarray
    errors: np.ndarray
    covariance: np.ndarray  # (channels, channels), scaled to agree with the errors
    mixing: Mixing
    curves: np.ndarray | None = None  # see curves.py


class _Problem:
    """The parameters are the delays, then each estimated map less its null vector."""

    def __init__(self, bands: Bands, mixing: Mixing, fixed: np.ndarray | None) -> None:
        self.bands, self.mixing, self.n = bands, mixing, bands.n_channels
        # Data that lost too much are fitted within their span, as if nothing had been removed.
        self.within_span = bool(mixing.null.size) and not mixing.reversible
        self.free = mixing.unexplained[:, :0] if self.within_span else mixing.unexplained
        self.centre = np.zeros(self.n * (1 + self.free.shape[1]))
        self.centre[: self.n] = 0 if fixed is None else fixed
        self.values = self.centre.copy()
        if self.free.size:
            self.values[self.n :] = (mixing.estimated - self.free).T.ravel()
        self.weight = bands.n_values / len(bands.centres) / 2
        covariance = bands.cross().real.mean(axis=0)
        covariance = covariance / covariance.diagonal().mean() + 0.02 * np.eye(self.n)
        self.metric = linalg.inv(covariance)
        # A removed map is as smooth and as large as those that stayed.
        outside = np.eye(self.n) - self.free @ self.free.T
        self.prior = linalg.block_diag(
            (fixed is None) * _PRIOR_SECONDS**2 * np.eye(self.n),
            *[outside @ covariance @ outside] * self.free.shape[1],
        )

    @property
    def delays(self) -> np.ndarray:
        return self.values[: self.n]

    def current_mixing(self) -> Mixing:
        if not self.free.size:
            return self.mixing
        estimated = self.free + self.values[self.n :].reshape(-1, self.n).T
        return replace(self.mixing, estimated=estimated)

    def linearise(
        self, cross: np.ndarray, omega: float, ridge: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return one band's filters, and the partners of :func:`normal_equations`."""
        maps = self.current_mixing().maps
        if self.within_span or not maps.size:
            filters = whitener(cross.real, ridge, self.mixing.null)
            return filters, omega * (cross.real @ filters)[None]
        n_maps, parts = maps.shape[1], turned(maps, self.delays, omega)
        filters = whitener(cross.real, ridge, parts)
        # The imaginary part along the maps gives the removed signals' cross-spectra.
        gram = parts.T @ self.metric @ parts
        gram[n_maps:, n_maps:] += _SMALL_PHASE**2 * np.diag(gram.diagonal()[:n_maps])
        removed = linalg.pinvh(gram) @ (parts.T @ self.metric @ cross.imag @ filters)
        imaginary, real = removed[:n_maps], removed[n_maps:]
        restored = cross.real @ filters - parts @ np.vstack([real, -imaginary])
        phases, estimated = omega * self.delays[:, None], slice(n_maps - self.free.shape[1], None)
        of_maps = (
            np.cos(phases) * imaginary[estimated, None] + np.sin(phases) * real[estimated, None]
        )
        return filters, np.concatenate([omega * restored[None], -of_maps])

    def solve(self, curvature: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Divide by the curvature plus the prior's precision, which may be infinite."""
        prior = self.weight * self.prior
        return np.linalg.solve(prior @ curvature + np.eye(len(prior)), prior @ slopes)

    def descend(self, ridges: tuple[float, ...]) -> None:
        """Take a step under each ridge, until the last ridge's steps are small."""
        for ridge in ridges:
            slope, curvature = np.zeros(len(self.values)), np.zeros_like(self.prior)
            for cross, omega in zip(self.bands.cross(self.delays), self.bands.centres, strict=True):
                filters, partners = self.linearise(cross, omega, ridge)
                terms = normal_equations(filters, filters.T @ cross.imag @ filters, partners)
                slope, curvature = slope + terms[0], curvature + terms[1]
            if self.mixing.maps.size and not self.within_span:
                curvature[: self.n, : self.n] += (
                    _DRAG * (_RIDGES[-1] / ridge) ** 0.5 * np.eye(self.n)
                )
            offset = self.values - self.centre
            step = self.solve(curvature, curvature @ offset - slope) - offset
            step[: self.n] = np.clip(step[: self.n], -_LONGEST_STEP, _LONGEST_STEP)
            self.values = self.values + step
            if ridge == ridges[-1] and 0 < step[: self.n].std() < _TOLERANCE:
                return


def fit_delays(bands: Bands, mixing: Mixing) -> DelayFit:
    """Fit a free delay for each channel, and the maps that ``mixing`` does not know."""
    problem = _Problem(bands, mixing, None)
    if problem.free.size:  # maps leave no trace until the delays are roughly right
        rough = _Problem(bands, replace(mixing, unexplained=problem.free[:, :0]), None)
        rough.descend(_RIDGES[:4])
        problem.values[: problem.n] = rough.delays
    problem.descend(_RIDGES[1:] + _RIDGES[5:] if problem.free.size else _RIDGES)
    delays = problem.delays - problem.delays.mean()
    errors, covariance = _uncertainty(problem)
    # What was removed, and is not known, pulls the delays towards zero.
    shortfall = 1.0 if problem.within_span else _SHORTFALL_PER_MAP * problem.free.shape[1]
    errors = np.hypot(errors, shortfall * delays)
    return DelayFit(delays, errors, covariance, problem.current_mixing())


def refit_with_reference(bands: Bands, fit: DelayFit) -> tuple[np.ndarray, Mixing]:
    """Take the few steps from ``fit`` that show whether a reference explains more."""
    problem = _Problem(bands, fit.mixing.with_reference(), None)
    problem.values[: problem.n] = fit.delays
    problem.descend(_RIDGES[3:6])
    return problem.delays - problem.delays.mean(), problem.current_mixing()


def fit_group_delay(band: Bands, mixing: Mixing, delays: np.ndarray, group: np.ndarray) -> float:
    """Return the further delay that the channels of ``group`` share in a single band."""
    problem, extra = _Problem(band, mixing, delays), 0.0
    for ridge in _RIDGES[2:6]:
        problem.values[: problem.n] = delays + extra * group
        (cross,) = band.cross(problem.delays)
        filters, partners = problem.linearise(cross, band.centres[0], ridge)
        slope, curvature = normal_equations(filters, filters.T @ cross.imag @ filters, partners[:1])
        extra -= (slope @ group) / (group @ curvature @ group)
    return extra


def fit_maps(bands: Bands, mixing: Mixing, delays: np.ndarray) -> Mixing:
    """Fit the maps that ``mixing`` does not know, to given delays."""
    if not mixing.unexplained.size:
        return mixing
    problem = _Problem(bands, mixing, delays - delays.mean())
    problem.descend(_RIDGES[1:])
    return problem.current_mixing()


def _uncertainty(problem: _Problem) -> tuple[np.ndarray, np.ndarray]:
    """Jackknife over stretches of time and over bands, and keep the larger error.

    The first sees bursts and drifts; the second sees the brain's own lags, which differ by band.
    """
    bands, n = problem.bands, problem.n
    edges = np.linspace(0, bands.n_windows, min(_N_BLOCKS, bands.n_windows) + 1).astype(int)
    whole = bands.cross(problem.delays)
    models = [
        problem.linearise(*band, _RIDGES[-1]) for band in zip(whole, bands.centres, strict=True)
    ]
    slopes = np.array(
        [
            [
                np.sum(filters @ (filters.T @ cross.imag @ filters) * partners, axis=2).ravel()
                for cross, (filters, partners) in zip(block, models, strict=True)
            ]
            for block in (bands.cross(problem.delays, slice(*ends)) for ends in pairwise(edges))
        ]
    )
    curvatures, chance = [], np.zeros((n, n))
    for cross, omega, (filters, partners) in zip(whole, bands.centres, models, strict=True):
        zero = np.zeros((filters.shape[1],) * 2)
        curvatures.append(normal_equations(filters, zero, partners)[1])
        chance += normal_equations(filters, zero, omega * (cross.imag @ filters)[None])[1]
    total = np.sum(curvatures, axis=0)
    by_time = problem.solve(total, slopes.sum(axis=1).T)[:n] * len(slopes) / (len(slopes) - 1)
    by_band = [
        problem.solve(total - curvature, slope)[:n]
        for curvature, slope in zip(curvatures, slopes.sum(axis=0), strict=True)
    ]
    # Chance gives the real part as much curvature as the imaginary one, and no information.
    covariance = problem.solve(total, np.eye(len(total))[:, :n])[:n]
    precision = linalg.inv((covariance + covariance.T) / 2)
    by_chance, axes = linalg.eigh(chance, precision)
    informative = np.clip(1 - by_chance, _LEAST_INFORMATIVE, 1)
    centred, dual = axes - axes.mean(axis=0), precision @ axes
    widening = (centred / informative) @ dual.T
    errors = np.maximum(
        _jackknife(widening @ by_time), _jackknife(widening @ np.transpose(by_band))
    )
    covariance = (centred / informative) @ centred.T
    return errors, covariance * np.median(errors**2 / covariance.diagonal())


def _jackknife(changes: np.ndarray) -> np.ndarray:
    return np.sqrt(changes.shape[1] - 1) * changes.std(axis=1)


def shrink_to_ramp(fit: DelayFit, order: np.ndarray) -> np.ndarray:
    """Draw the delays towards a line along ``order``, as far as their scatter about it is error.

    Empirical Bayes, with Student's t for the departures from the line.
    """
    line = np.column_stack([np.ones(len(order)), (order - order.mean()) / order.std()])
    errors = fit.covariance
    variances = np.full(len(order), fit.delays.var() + np.median(fit.errors) ** 2)
    typical = variances[0]
    for _ in range(_SHRINKING_STEPS):
        inverse = linalg.inv(errors + np.diag(variances))
        along = inverse @ line
        inverse -= along @ linalg.solve(line.T @ along, along.T)
        pull = inverse @ fit.delays
        squares = variances**2 * (pull**2 - inverse.diagonal()) + variances
        weights = (_TAIL_DOF + 1) / (_TAIL_DOF + squares / typical)
        typical = np.sum(weights * squares) / weights.sum()
        variances = typical / weights
    delays = fit.delays - errors @ pull
    return delays - delays.mean()
