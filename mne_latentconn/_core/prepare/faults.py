"""Finding the flat stretches, jumps, gross artefacts and filter transients of a signal.

Every measure is symmetric in time, slides sample by sample, and is judged against quantiles of the
whole channel. What is found thus depends neither on where the data begin nor on which way they run.
"""

import numpy as np
from scipy import linalg, ndimage

FLAT, JUMP, GROSS, TRANSIENT = 1, 2, 3, 4  # a sound sample is 0
CAUSES = {FLAT: "flat", JUMP: "step or spike", GROSS: "gross artefact", TRANSIENT: "transient"}
LOWEST_RATE = 50.0  # slower data are timed as if at this rate, so that windows hold some samples

_FEWEST_SAMPLES = 200  # for a 98th percentile
_QUANTILE_SAMPLES = 100_000  # more would not steady the quantiles
_ORDER = 5  # of the predictor: two resonances and a slope
CONTEXT = _ORDER + 1  # the samples on either side that it takes to see a jump
_FLOOR = 1e-3  # white noise that the predictor assumes, lest it magnify an empty band without end
_ROUNDS = 3  # of following a fault's tail, each a few times fainter than the last
_MANY_EPOCHS = 10  # for a median over epochs

# Sizes in standard deviations. Blinks, heartbeats and ordinary muscle stay below them.
_JOINT_JUMP, _LONE_JUMP = 4.0, 14.0  # the root mean square over channels; one channel
_JOINT_GROSS, _LONE_GROSS = 8.0, 12.0  # half of the channels; one channel
_STANDS_OUT = 5.5  # a lone jump, from the largest of its neighbourhood's channels
_CHANCE = 60.0  # added to the sum of squares, which few channels reach by accident
_UNSETTLED = 4.0  # a tail lasts until it is back within the ordinary range
_MOST_RECURRING = 8.0  # the most by which blinks and heartbeats widen a channel's range
_QUIET = 0.1  # of the usual slope: what a later filter leaves in a flat stretch

# Seconds.
_NEIGHBOURHOOD = 0.25  # a jump stands out from this much on either side, and muscle does not
_BASELINE = 2.0  # on either side; longer than a pop or a movement
_SHORTEST_FLAT = 0.2  # two cycles of alpha, so that no crest of a wave passes for flat
_MARGIN = 0.05  # on either side of a fault, for what a low-pass smears
_SETTLING = 1.5  # MNE's 1 Hz high-pass has died away by then


def find_faults(
    data: np.ndarray, lengths: np.ndarray, sfreq: float, tolerance: float = 1.0
) -> np.ndarray:
    """Give the cause, or 0, for each sample of (channels, times) stretches laid end to end.

    ``tolerance`` multiplies the size from which a jump, or anything in one channel, is a fault.
    """
    causes = np.zeros(data.shape[1], np.int8)
    channels = [row for row in data if np.ptp(row)]
    if len(causes) < _FEWEST_SAMPLES or not channels:
        return causes
    rate = max(sfreq, LOWEST_RATE)
    reach, margin = round(_NEIGHBOURHOOD * rate), round(_MARGIN * rate)
    stretch = np.repeat(np.arange(len(lengths)), lengths)
    flat = _constant(channels, stretch)
    power, peak, slope, crowd = _measure_jumps(channels, stretch, flat)
    if not flat.all():
        flat |= _long_runs(
            slope < _QUIET**2 * np.median(slope[~flat]), round(_SHORTEST_FLAT * rate)
        )
    joint = (tolerance * _JOINT_JUMP) ** 2 + _CHANCE / len(channels)
    lone = np.maximum(_LONE_JUMP**2, _STANDS_OUT**2 * _usual(peak, lengths, reach))
    jumps = (power > joint * _usual(power, lengths, reach)) | (peak > tolerance**2 * lone)

    cut, baseline = flat | _widen(jumps, 1, stretch), round(_BASELINE * rate)
    excursion, size, swell = _measure_excursions(channels, stretch, cut, baseline)
    locked = _time_locked(excursion, lengths)
    gross = (np.maximum(crowd, swell) > 0.5) | (excursion > tolerance * _LONE_GROSS)
    gross &= locked < _UNSETTLED

    # What surrounds a fault, or starts a stretch, lasts until the signal is back in its range.
    ends = (np.diff(stretch, prepend=-1) != 0) | (np.diff(stretch, append=-1) != 0)
    seeds = cut | gross | (ends & (excursion > tolerance * _LONE_GROSS / 2))
    for _ in range(_ROUNDS):
        unsettled = _widen(excursion > np.maximum(_UNSETTLED, 2 * locked), margin, stretch)
        seeds |= _touching(unsettled | seeds, seeds, stretch)
        if (seeds & ~cut).sum() < reach:
            break
        cut = seeds.copy()  # so much has spread into the running mean and the quantiles
        excursion = _measure_excursions(channels, stretch, cut, baseline)[0]
    # A high-pass turns a step in all channels into a swing, which rings on below any threshold.
    swings = (swell > 0.5) & _touching(seeds, jumps | ends, stretch) & gross
    causes[seeds | _widen(swings, round(_SETTLING * rate), stretch)] = TRANSIENT
    causes[_pinned_ends(size, lengths, rate)] = TRANSIENT
    causes[_widen(gross, 2 * margin, stretch)] = GROSS
    causes[_widen(jumps, margin, stretch)] = JUMP
    causes[_widen(flat, margin, stretch)] = FLAT
    return _without_islands(causes, stretch, 2 * reach)


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the (start, stop) of each run of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _constant(channels: list[np.ndarray], stretch: np.ndarray) -> np.ndarray:
    """Mark where no channel changes, for longer than rounding can explain."""
    same = np.diff(stretch) == 0
    for row in channels:
        same &= row[1:] == row[:-1]
        if not same.any():
            break
    same = _long_runs(same, max(3, 24 // len(channels)))
    return np.append(same, False) | np.append(False, same)


def _measure_jumps(
    channels: list[np.ndarray], stretch: np.ndarray, flat: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Measure how far each change is from what the changes on both sides of it predict.

    That is the matched filter for a step. Returns, for each sample: the mean and the largest square
    over channels, the mean square of the change itself, and the share of channels far out of range.
    """
    inner = (np.diff(stretch) == 0) & ~(flat[1:] & flat[:-1])
    valid = ndimage.minimum_filter1d(inner, 2 * _ORDER + 1, mode="constant")
    measures = np.zeros((4, len(inner)), np.float32)
    power, peak, slope, crowd = measures
    if valid.sum() >= _FEWEST_SAMPLES // 2:
        counted, gate = _spread_over(valid), valid.astype(np.float32)
        for row in channels:
            change = np.diff(row) * inner
            typical, wide = _deviations(change[counted])
            if not typical:  # a marker, or a channel at the limit of its resolution
                continue
            change = (change / wide).astype(np.float32)
            slope += change**2
            error = np.correlate(change, _interpolator(np.clip(change, -5, 5)), "same") * gate
            typical, wide = _deviations(error[counted])
            error *= error / np.float32(wide**2 or np.inf)
            power += error
            np.maximum(peak, error, out=peak)
            crowd += error * wide**2 > (_JOINT_GROSS * typical) ** 2
    measures[[0, 2, 3]] /= len(channels)
    padded = np.pad(measures, [(0, 0), (1, 1)])
    return tuple(np.maximum(padded[:, 1:], padded[:, :-1]))


def _interpolator(change: np.ndarray) -> np.ndarray:
    """Return the symmetric filter that leaves what a sample's neighbours do not predict."""
    lagged = np.array([change[lag:] @ change[: len(change) - lag] for lag in range(_ORDER + 1)])
    column = np.r_[lagged[0] * (1 + _FLOOR), lagged[1:-1]].astype(float)
    forward = np.r_[1, -linalg.solve_toeplitz(column, lagged[1:], check_finite=False)]
    return np.correlate(forward, forward, "full").astype(np.float32)


def _measure_excursions(
    channels: list[np.ndarray], stretch: np.ndarray, cut: np.ndarray, reach: int
) -> tuple[np.ndarray, ...]:
    """Measure each sample's distance from a running mean that crosses no cut.

    Returns the largest over channels, the mean square distance from the mean of the whole piece,
    and the share of channels far out of range.
    """
    excursion, size, swell = np.zeros((3, len(cut)), np.float32)
    if (~cut).sum() < _FEWEST_SAMPLES // 2:
        return excursion, size, swell
    pieces, at = _number_runs(cut, stretch), np.arange(len(cut))
    first = np.flatnonzero(np.diff(pieces, prepend=-1))
    stop = np.append(first[1:], len(cut))
    low, high = np.maximum(at - reach, first[pieces]), np.minimum(at + reach + 1, stop[pieces])
    counted, weights, sums = _spread_over(~cut), 1 / (high - low), np.zeros(len(cut) + 1)
    sizes = stop - first
    for row in channels:
        centred = row - np.repeat(np.add.reduceat(row, first) / sizes, sizes)
        if sizes.max() <= reach + 1:  # the running mean is then that of the whole piece
            distance = np.abs(centred.astype(np.float32))
        else:
            np.cumsum(row, out=sums[1:])
            distance = np.abs(row - (sums[high] - sums[low]) * weights).astype(np.float32)
        typical, wide = _deviations(distance[counted])
        if typical <= 1e-9 * np.abs(row[0]):  # rounding error
            continue
        distance /= typical
        np.maximum(excursion, distance / min(wide / typical, _MOST_RECURRING), out=excursion)
        swell += distance > _JOINT_GROSS
        size += (centred.astype(np.float32) / typical) ** 2
    return excursion * ~cut, np.where(cut, 1, size / len(channels)), swell * ~cut / len(channels)


def _spread_over(mask: np.ndarray) -> np.ndarray:
    chosen = np.flatnonzero(mask)
    step = 2 * (len(chosen) // _QUANTILE_SAMPLES) + 1
    return chosen if step == 1 else np.r_[chosen[::step], chosen[::-step]]


def _deviations(values: np.ndarray) -> tuple[float, float]:
    """Estimate a standard deviation from the median, and from the 98th percentile.

    The second takes in whatever recurs, such as blinks and heartbeats.
    """
    sizes = np.abs(values.astype(np.float32, copy=False))
    middle, high = len(sizes) // 2, -len(sizes) // 50
    sizes.partition(middle)
    median, upper = float(sizes[middle]), sizes[middle:]
    upper.partition(high)
    return median / 0.674, float(upper[high]) / 2.33


def _usual(measure: np.ndarray, lengths: np.ndarray, reach: int) -> np.ndarray:
    """Return the level to expect: that of the neighbourhood, or of this time in other epochs."""
    nearby = ndimage.median_filter(measure, 2 * reach + 1, mode="reflect")
    return np.maximum(nearby, _time_locked(measure, lengths))


def _time_locked(measure: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the median over equally long epochs at each time, or else 1, whichever is more."""
    if len(lengths) < _MANY_EPOCHS or np.ptp(lengths):
        return np.ones_like(measure)
    return np.tile(np.median(measure.reshape(len(lengths), -1), axis=0), len(lengths)).clip(1)


def _pinned_ends(size: np.ndarray, lengths: np.ndarray, rate: float) -> np.ndarray:
    """Mark the ends at which a high-pass has started up.

    Filters pad by odd reflection, which leaves the outermost sample at zero in every channel.
    """
    # Few or correlated channels come near zero together by chance, which the quantile shows.
    chance = min(_QUIET**2, np.quantile(size, 0.005) / 30)
    stops, marked = np.cumsum(lengths), np.zeros(len(size), bool)
    for start, stop in zip(stops - lengths, stops, strict=True):
        reach = min(round(_SETTLING * rate), (stop - start) // 4)
        marked[start : start + reach] |= size[start] < chance
        marked[stop - reach : stop] |= size[stop - 1] < chance
    return marked


def _long_runs(mask: np.ndarray, shortest: int) -> np.ndarray:
    labels, _ = ndimage.label(mask)
    return mask & (np.bincount(labels) >= shortest)[labels]


def _widen(mask: np.ndarray, reach: int, stretch: np.ndarray) -> np.ndarray:
    """Extend each run on both sides, but not into another stretch."""
    if not mask.any():
        return mask
    at = np.arange(len(mask)) + stretch * reach
    spaced = np.zeros(at[-1] + 1, bool)
    spaced[at] = mask
    return ndimage.maximum_filter1d(spaced, 2 * reach + 1, mode="constant")[at]


def _number_runs(mask: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Give the samples of each run, true or false, a number of their own."""
    return np.cumsum(np.diff(mask, prepend=mask[0]) | (np.diff(stretch, prepend=0) > 0))


def _touching(mask: np.ndarray, seeds: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Keep the runs that hold a seed."""
    labels = _number_runs(mask, stretch)
    return mask & (np.bincount(labels, seeds) > 0)[labels]


def _without_islands(causes: np.ndarray, stretch: np.ndarray, shortest: int) -> np.ndarray:
    """Count the scraps between faults as transients, and give each run its first cause."""
    labels = _number_runs(causes > 0, stretch)
    spoiled = (np.bincount(stretch, causes) > 0)[stretch]
    scraps = (causes == 0) & spoiled & (np.bincount(labels) < shortest)[labels]
    causes[scraps] = TRANSIENT
    labels = _number_runs(causes > 0, stretch)
    return np.minimum.reduceat(causes, np.flatnonzero(np.diff(labels, prepend=-1)))[labels]
