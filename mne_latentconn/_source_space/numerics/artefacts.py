"""Telling eyes, heart and muscle from cortex, by a source's sensor map and its time course.

Each mark needs both to agree, since cortex can have such a map or such a course, but seldom both.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats

_EYES = np.array([[-0.032, 0.085, -0.005], [0.032, 0.085, -0.005]])  # an adult's, in the head frame
_FRONT_SENSORS = 0.35  # this share of a helmet sees over three quarters of the eyes' field

_DELTA, _ALPHA, _FAST = (1.0, 4.0), (7.0, 14.0), (18.0, 36.0)  # Hz
_BETA, _GAMMA = (18.0, 29.0), (32.0, 45.0)
_FEWEST_BINS = 2

_OCULAR = 0.75  # of a map; reached by nearly all eye components, and by one cortical map in fifteen
_SLOW_DB = 6.0  # delta over alpha: steeper than 1/f
_SPIKY = 1.0  # excess kurtosis; blinks and saccades come now and then, and give 2 to 100
# Roving eyes make no spikes, but no waking cortex is this slow.
_PARTLY_OCULAR, _ROVING_DB = 0.5, 17.0

_ON_RIM = 0.65  # of a map's energy, at half of the sensors
_RISING_DB = 1.0  # fast over alpha; sensor noise gives 0, and cortex -3 or less
_FLAT_DB = -2.0
_RHYTHMIC_DB = 8.0  # beta over gamma; muscle is broad, and falls by under 4 in real EEG
_TOO_SHARP = 0.3  # of a map left unexplained: what lies outside the skull is not blurred by it

_BEAT_SECONDS = (0.35, 1.5)  # 170 to 40 beats a minute
_BEAT_HEIGHT = 2.5  # robust standard deviations
_BEAT_JITTER, _REGULAR, _FEWEST_BEATS = 0.12, 0.35, 10  # chance makes up to a fifth of them regular
_DISTANT = 0.4  # of a map; a head is no uniform conductor

_NOT_CORTICAL = 0.5  # of a map; a wrong head model leaves up to a third unexplained


@dataclass(frozen=True)
class MapFeatures:
    """Shares of each map's energy, as (sources,)."""

    ocular: np.ndarray  # in the form that the eyes give
    rim: np.ndarray  # at the lowest sensors, which lie over muscles
    distant: np.ndarray  # in the form that a source far below the head gives


@dataclass(frozen=True)
class CourseFeatures:
    """Each is (sources,), and NaN where the band or the stretches are too short to tell."""

    slow_db: np.ndarray  # power density in delta over that in alpha
    fast_db: np.ndarray  # that above 18 Hz over that in alpha
    beta_db: np.ndarray  # that in beta over that in gamma
    kurtosis: np.ndarray
    regularity: np.ndarray  # the share of the time that is filled by evenly spaced spikes


def mark_artefacts(
    maps: np.ndarray,
    courses: Sequence[np.ndarray] | np.ndarray,
    unexplained: np.ndarray,
    ch_types: Sequence[str],
    positions: np.ndarray,
    sfreq: float,
    band: tuple[float, float],
) -> list[str]:
    """Return "eye", "heart", "muscle", "not cortical" or "" for each source.

    ``maps`` is (sources, channels), in the recording's units. ``courses`` holds unbroken stretches
    of (sources, times), whose spectra must be natural within ``band``: neither whitened over time
    nor filtered. ``unexplained`` is the share of each map that the best cortical source leaves.
    ``positions`` is (channels, 3), in metres in the head frame.
    """
    if not len(maps):
        return []
    where, how = describe_maps(maps, ch_types, positions), describe_courses(courses, sfreq, band)
    rising, flat = how.fast_db > _RISING_DB, how.fast_db > _FLAT_DB
    on_rim, too_sharp = where.rim > _ON_RIM, unexplained > _TOO_SHARP
    blinking = (where.ocular > _OCULAR) & (how.slow_db > _SLOW_DB) & (how.kurtosis > _SPIKY)
    muscular = (rising & (on_rim | too_sharp)) | (flat & on_rim & too_sharp)
    marks = {
        "heart": (where.distant > _DISTANT) & (how.regularity > _REGULAR),
        "eye": blinking | ((where.ocular > _PARTLY_OCULAR) & (how.slow_db > _ROVING_DB)),
        "muscle": muscular & ~(how.beta_db > _RHYTHMIC_DB),
        "not cortical": unexplained > _NOT_CORTICAL,
    }
    return np.select(list(marks.values()), list(marks), "").tolist()


def describe_maps(maps: np.ndarray, ch_types: Sequence[str], positions: np.ndarray) -> MapFeatures:
    """Average each feature over the types of sensor. Channels without a position are left out."""
    types = np.array(ch_types)
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    features = [
        _map_features(maps[:, rows], positions[rows], kind == "eeg")
        for kind in np.unique(types[placed])
        for rows in [placed & (types == kind)]
    ]
    return MapFeatures(*(np.mean(features, axis=0) if features else np.zeros((3, len(maps)))))


def _map_features(maps: np.ndarray, positions: np.ndarray, is_eeg: bool) -> np.ndarray:
    # An average reference spreads a focal map over all channels, and the median undoes that.
    energy = _shares((maps - is_eeg * np.median(maps, axis=1, keepdims=True)) ** 2)
    # Caps and helmets are oval, and tilted in the head frame: the rim is far from their top.
    unit = (positions - positions.mean(axis=0)) / np.maximum(positions.std(axis=0), 1e-3)
    to_top = np.linalg.norm(unit - [0, 0, unit[:, 2].max()], axis=1)
    rim = energy @ (to_top >= np.median(to_top))
    from_eyes = positions[:, None] - _EYES
    distances = np.linalg.norm(from_eyes, axis=2, keepdims=True)
    if not is_eeg:  # without the coils' orientations, only that the nearest sensors see most
        nearest = distances.min(axis=(1, 2))
        return np.array([energy @ (nearest <= np.quantile(nearest, _FRONT_SENSORS)), rim, rim])
    # The two eyes are dipoles that move together; a distant source gives a uniform field.
    eye_dipoles = np.sum(from_eyes / distances**3, axis=1)
    return np.array([_explained(maps, eye_dipoles), rim, _explained(maps, positions)])


def _explained(maps: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Return the share of each map that the columns of ``patterns`` fit, in any reference."""
    basis = np.linalg.qr(np.column_stack([np.ones(len(patterns)), patterns]), "complete")[0]
    return _shares((maps @ basis[:, 1:]) ** 2)[:, : patterns.shape[1]].sum(axis=1)


def _shares(values: np.ndarray) -> np.ndarray:
    return values / np.maximum(values.sum(axis=1, keepdims=True), np.finfo(float).tiny)


def describe_courses(
    courses: Sequence[np.ndarray] | np.ndarray, sfreq: float, band: tuple[float, float]
) -> CourseFeatures:
    """Describe stretches of (sources, times)."""
    size = min(round(sfreq), max(stretch.shape[1] for stretch in courses))
    stretches = [signal.detrend(each, type="constant") for each in courses if each.shape[1] >= size]
    windows = np.concatenate(
        [sliding_window_view(each, size, axis=1)[:, :: max(size // 2, 1)] for each in stretches], 1
    )
    freqs, power = signal.periodogram(windows, sfreq, "hann", detrend=False)
    power = power.mean(axis=1)

    def decibels(low: float, high: float) -> np.ndarray:
        inside = (freqs >= max(low, band[0])) & (freqs <= min(high, band[1]))
        if inside.sum() < _FEWEST_BINS:
            return np.full(len(power), np.nan)
        return 10 * np.log10(power[:, inside].mean(axis=1) + np.finfo(float).tiny)

    joined = np.hstack(stretches)
    return CourseFeatures(
        decibels(*_DELTA) - decibels(*_ALPHA),
        decibels(*_FAST) - decibels(*_ALPHA),
        decibels(*_BETA) - decibels(*_GAMMA),
        joined.shape[1] * np.sum(_shares(joined**2) ** 2, axis=1) - 3,
        np.array(
            [_regularity([each[row] for each in stretches], sfreq) for row in range(len(power))]
        ),
    )


def _regularity(stretches: list[np.ndarray], sfreq: float) -> float:
    """Find the spikes of the likelier sign, and see how much of the time they beat evenly."""
    # A QRS complex lasts under 0.1 s: it stands out from its neighbours 40 ms away.
    step = max(round(0.04 * sfreq), 1)
    sharp = [
        2 * each[step:-step] - each[: -2 * step] - each[2 * step :]
        for each in stretches
        if len(each) > _BEAT_SECONDS[1] * sfreq
    ]
    if not sharp:
        return np.nan
    joined = np.concatenate(sharp)
    sign = 1 if np.mean(joined**3) > 0 else -1
    height = _BEAT_HEIGHT * stats.median_abs_deviation(joined, scale="normal")
    beats = [
        signal.find_peaks(sign * each, height, distance=_BEAT_SECONDS[0] * sfreq)[0]
        for each in sharp
    ]
    intervals = np.concatenate([np.diff(each) for each in beats])
    if len(intervals) < _FEWEST_BEATS or (usual := np.median(intervals)) > _BEAT_SECONDS[1] * sfreq:
        return 0.0
    return intervals[np.abs(intervals / usual - 1) < _BEAT_JITTER].sum() / intervals.sum()
