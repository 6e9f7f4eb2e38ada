"""The Morlet step: amplitudes or complex coefficients at chosen times.

The values are those of :func:`mne.time_frequency.tfr_array_morlet`. Its impulse response is
applied to blocks of trials at the wanted samples alone, so the whole transform never exists.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import mne
import numpy as np

from ..runtime.checks import as_numbers, check_integer, check_memory, check_number, is_auto
from ..runtime.messages import logger, name_some, warn
from ..types import Numbers
from . import reading
from .faults import CONTEXT
from .passband import find_passband
from .reader import Reader
from .screening import screen_trials
from .signals import Trials, live_trials

# Lengths in widths, a width being the standard deviation of the Gaussian envelope.
_SUPPORT = 5.0  # MNE's wavelet reaches this far to either side
_MARGIN = 3.0  # this far from an edge, 0.1 % of the envelope lies outside the epoch
# MNE's default; the least to keep clear of the edges; and the least to fit the epoch at all.
_USUAL_CYCLES, _FEW_CYCLES, _FEWEST_CYCLES = 7.0, 3.0, 2.0
# Enough rows for an efficient matrix product, over times that reach few samples.
_OUTPUTS_AT_ONCE, _TIMES_AT_ONCE = 64, 32
_SAMPLE_EPOCHS = 20  # enough to see a filter
_BEYOND = 1.25  # MNE's transition bands are a quarter of the frequency wide


@dataclass(frozen=True)
class WaveletPlan:
    """Which wavelets to take at which samples. It is made without reading the data."""

    freqs: np.ndarray
    n_cycles: np.ndarray | None  # one a frequency; None for epochs that are already analytic
    samples: np.ndarray  # indices into the epochs' times
    times: np.ndarray
    sfreq: float  # of the epochs
    decim: int = 1

    @property
    def widths(self) -> np.ndarray:
        """The standard deviation of each wavelet's envelope, in seconds."""
        return (0.0 if self.n_cycles is None else self.n_cycles) / (2 * np.pi * self.freqs)


def plan_amplitudes(
    epochs: mne.BaseEpochs,
    freq: float,
    n_cycles: float | Numbers | str = "auto",
    width: float | None = None,
    decim: int | str = "auto",
    tmin: float | None = None,
    tmax: float | None = None,
    per_width: int = 2,
) -> WaveletPlan:
    """Plan an evenly sampled envelope from ``tmin`` to ``tmax``, less what the edges spoil.

    The wavelet is ``n_cycles`` or ``width`` seconds wide. By default it has 7 cycles, or as few as
    3 where the edges would otherwise take over 30 % of the epoch. Samples beyond ``tmin`` and
    ``tmax`` still feed the wavelet. ``decim="auto"`` keeps ``per_width`` samples in a width.
    """
    reading.check_epochs(epochs)
    check_number("freq", freq, 0, strict=True)
    check_integer("decim", decim, 1, auto=True)
    freqs, sfreq = _check_freqs(epochs, freq, "freq"), epochs.info["sfreq"]
    cycles = _choose_cycles(epochs, freqs, n_cycles, width, 0.15 * np.ptp(epochs.times))
    deviation = float(cycles[0] / (2 * np.pi * freq))
    margin = int(np.ceil(_MARGIN * deviation * sfreq - 1e-6))
    window = reading.time_window(epochs, tmin, tmax)
    start, stop = max(window.start, margin), min(window.stop, len(epochs.times) - margin)
    if start >= stop:
        raise ValueError(
            f"tmin={tmin} and tmax={tmax} select only samples that the epochs' edges spoil. Choose "
            f"them within {epochs.times[margin]:g} to {epochs.times[-1 - margin]:g} s, or lower "
            "n_cycles."
        )
    step = max(1, int(deviation * sfreq / per_width + 1e-6)) if is_auto(decim) else int(decim)
    samples = np.arange(start, stop, step)
    logger.info(
        f"Morlet amplitude at {freq:g} Hz, {cycles[0]:.3g} cycles ({1e3 * deviation:.3g} ms) wide, "
        f"decim={step}. The edges spoil {margin / sfreq:.3g} s at either end, which is left out."
    )
    return WaveletPlan(freqs, cycles, samples, epochs.times[samples], sfreq, step)


def plan_coefficients(
    epochs: mne.BaseEpochs,
    freqs: float | Numbers,
    times: float | Numbers | None = None,
    *,
    n_cycles: float | Numbers | str = "auto",
    width: float | None = None,
    arguments: tuple[str, str] = ("freqs", "times"),
) -> WaveletPlan:
    """Plan complex coefficients at the samples nearest ``times``, by default the middle one.

    Default wavelets have 7 cycles, or as few as 3 to stay clear of the edges. Times that the edges
    still spoil are kept, with a warning. Analytic epochs are sampled as they are.
    """
    reading.check_epochs(epochs)
    freqs, sfreq = _check_freqs(epochs, freqs, arguments[0]), epochs.info["sfreq"]
    samples = _nearest_samples(epochs, times, arguments[1])
    if _is_analytic(epochs):
        if len(freqs) > 1:
            raise ValueError(
                f"The epochs are analytic and so hold one band, but {arguments[0]} has "
                f"{len(freqs)} values. Give the band's centre, or pass the epochs as they were "
                "before apply_hilbert."
            )
        logger.info("The epochs are analytic: their samples are used without a wavelet.")
        return WaveletPlan(freqs, None, samples, epochs.times[samples], sfreq)
    room = np.minimum(samples, len(epochs.times) - 1 - samples) / sfreq
    cycles = _choose_cycles(epochs, freqs, n_cycles, width, room.min())
    plan = WaveletPlan(freqs, cycles, samples, epochs.times[samples], sfreq)
    margin = _MARGIN * plan.widths.max()
    if (spoiled := room < margin - 1e-9).any():
        warn(
            f"{arguments[1]}: at {name_some([f'{time:g}' for time in plan.times[spoiled]])} s the "
            f"{freqs[plan.widths.argmax()]:g} Hz wavelet runs over the epochs' edge, which "
            f"distorts the values there. Stay within {epochs.times[0] + margin:.3g} to "
            f"{epochs.times[-1] - margin:.3g} s, or lower n_cycles."
        )
    span = f"{cycles.min():.3g}" + (f" to {cycles.max():.3g}" if np.ptp(cycles) else "")
    logger.info(f"Morlet wavelets of {span} cycles.")
    return plan


def read_amplitudes(reader: Reader, plan: WaveletPlan, clean: bool = True) -> Trials:
    """Read (trials, channels, times) envelopes. Their ``info`` keeps the epochs' sampling rate."""
    trials, _ = read_coefficients(reader, plan, clean, dtype=float)
    return replace(trials, data=trials.data[:, :, 0])


def read_coefficients(
    reader: Reader, plan: WaveletPlan, clean: bool = True, dtype: type = complex
) -> tuple[Trials, np.ndarray]:
    """Read (trials, channels, freqs, times) values of whole epochs, with trials fastest in memory.

    Also returns the broadband covariance of the channels, from which to find their rank.
    """
    shape = len(plan.freqs), len(plan.times), len(reader.names), reader.n_epochs
    check_memory(
        16.0 * np.prod(shape, dtype=float),
        "The wavelet values of {} frequencies, {} times, {} channels and {} trials".format(*shape),
        "Ask for fewer freqs, times or channels." if dtype is complex else "Raise decim.",
    )
    level = _screen(reader, plan, clean, over_time=dtype is float)[:, None]
    values: np.ndarray = np.empty((*shape[:3], reader.n_epochs), dtype)
    covariance, filled = np.zeros((shape[2],) * 2), 0
    wavelets = None if plan.n_cycles is None else _impulse_responses(plan)
    for block in reader.blocks(allow_complex=wavelets is None):
        trials = slice(filled, filled + len(block))
        if wavelets is None:
            values[0, ..., trials] = block[..., plan.samples].T
        else:
            block = block - level if level.any() else block
            for tile, (real, imaginary) in _transform(block, wavelets, plan.samples):
                target = values[*tile, :, trials]
                if dtype is complex:
                    target.real, target.imag = real, imaginary
                else:
                    np.hypot(real, imaginary, out=target)
        if dtype is complex:
            covariance += _scatter(block)
        filled = trials.stop
    read = live_trials(reader, values[..., :filled].transpose(3, 2, 0, 1), plan.times)
    kept = np.isin(reader.names, read.info["ch_names"])
    return read, covariance[np.ix_(kept, kept)] / filled


def _screen(reader: Reader, plan: WaveletPlan, clean: bool, *, over_time: bool) -> np.ndarray:
    """Choose trials by the samples that the wavelets reach."""
    # An analytic signal has been through a filter, which is taken to be as wide as a usual wavelet.
    widths = _USUAL_CYCLES / (2 * np.pi * plan.freqs) if plan.n_cycles is None else plan.widths
    reach = int(np.ceil(_MARGIN * widths.max() * plan.sfreq))
    seen = reach + CONTEXT
    stop = min(plan.samples.max() + seen + 1, len(reader.inst.times))
    used = slice(max(plan.samples.min() - seen, 0), stop)
    spacing = max(2 * reach, over_time * np.ptp(plan.samples) / 2)
    level = screen_trials(reader, clean, spacing=spacing, used=used)
    if plan.n_cycles is not None:
        _warn_of_stopband(reader, plan.freqs)
    return level


def _warn_of_stopband(reader: Reader, freqs: np.ndarray) -> None:
    sample = reader.peek(reader.chosen[:: -(-reader.n_epochs // _SAMPLE_EPOCHS)])
    low, high = find_passband(list(np.nan_to_num(sample.real, posinf=0, neginf=0)), reader.info)
    if (removed := (freqs < low / _BEYOND) | (freqs > high * _BEYOND)).any():
        warn(
            f"The data are filtered to about {low:.3g} to {high:.3g} Hz, so the values at "
            f"{name_some([f'{freq:g}' for freq in freqs[removed]])} Hz only echo that band. Choose "
            "frequencies within it, or pass the data from before the filter."
        )


def _scatter(block: np.ndarray) -> np.ndarray:
    """Sum the covariances of a block's trials, each from a few of its samples."""
    few = block[..., :: max(1, block.shape[2] // 32)]
    if not np.iscomplexobj(few):
        few = few - few.mean(axis=2, keepdims=True)
    rows = few.transpose(1, 0, 2).reshape(block.shape[1], -1)
    return (rows @ rows.conj().T).real / few.shape[2]


def _impulse_responses(plan: WaveletPlan) -> np.ndarray:
    """Return MNE's wavelets as (freqs, samples), centred, with a zero at either end."""
    half = int(np.ceil(_SUPPORT * plan.widths.max() * plan.sfreq)) + 1
    impulse = np.zeros((1, 1, 2 * half + 1))
    impulse[..., half] = 1
    return mne.time_frequency.tfr_array_morlet(
        impulse, plan.sfreq, plan.freqs, plan.n_cycles, zero_mean=True, verbose="error"
    )[0, 0]


def _transform(
    block: np.ndarray, wavelets: np.ndarray, samples: np.ndarray
) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
    """Yield tiles of frequencies and times, with their real and imaginary parts.

    The parts are (2, freqs, times, channels, trials). Each tile reads only the samples it reaches.
    """
    signals = block.transpose(1, 0, 2).reshape(-1, block.shape[2])
    middle = wavelets.shape[1] // 2
    n_times = min(len(samples), _TIMES_AT_ONCE)
    n_freqs = _OUTPUTS_AT_ONCE // n_times
    for freq, time in product(range(0, len(wavelets), n_freqs), range(0, len(samples), n_times)):
        tile = slice(freq, freq + n_freqs), slice(time, time + n_times)
        bank, run = wavelets[tile[0]], samples[tile[1]]
        reach = middle - np.argmax(np.abs(bank).max(axis=0) > 1e-12)
        low, high = max(run.min() - reach, 0), min(run.max() + reach + 1, block.shape[2])
        taps = run[:, None] + middle - np.arange(low, high)
        kernel = np.stack([bank.real, bank.imag]).take(taps, axis=2, mode="clip")
        parts = kernel.reshape(-1, high - low) @ signals[:, low:high].T
        yield tile, parts.reshape(*kernel.shape[:3], block.shape[1], len(block))


def _is_analytic(epochs: mne.BaseEpochs) -> bool:
    return bool(len(epochs.events)) and np.iscomplexobj(epochs[:1].get_data(verbose="error"))


def _check_freqs(epochs: mne.BaseEpochs, value: object, name: str) -> np.ndarray:
    freqs, nyquist = as_numbers(name, value), epochs.info["sfreq"] / 2
    outside = (freqs <= 0) | (freqs >= nyquist)
    if outside.any():
        raise ValueError(
            f"{name} must lie above 0 and below the Nyquist frequency of {nyquist:g} Hz; got "
            f"{freqs[outside][0]:g}."
        )
    return freqs


def _nearest_samples(epochs: mne.BaseEpochs, value: object, name: str) -> np.ndarray:
    if value is None:
        return np.array([len(epochs.times) // 2])
    times = as_numbers(name, value)
    samples = np.round((times - epochs.times[0]) * epochs.info["sfreq"])
    outside = (samples < 0) | (samples >= len(epochs.times))
    if outside.any():
        raise ValueError(
            f"{name} must lie within the epochs, {epochs.times[0]:g} to {epochs.times[-1]:g} s; "
            f"got {times[outside][0]:g}."
        )
    return samples.astype(int)


def _choose_cycles(
    epochs: mne.BaseEpochs,
    freqs: np.ndarray,
    n_cycles: float | Numbers | str,
    width: float | None,
    room: float,
) -> np.ndarray:
    """Settle each wavelet's cycles. Automatic ones try to spoil at most ``room`` seconds."""
    sfreq, n_samples = epochs.info["sfreq"], len(epochs.times)
    per_second = 2 * np.pi * freqs
    widest = (n_samples - 1) / sfreq / (2 * _SUPPORT)
    if width is not None:
        check_number("width", width, 0, strict=True)
        if not is_auto(n_cycles):
            raise ValueError(f"Give n_cycles or width, not both; got {n_cycles!r} and {width!r}.")
        cycles = width * per_second
    elif is_auto(n_cycles):
        cycles = np.clip(per_second * room / _MARGIN, _FEW_CYCLES, _USUAL_CYCLES)
        cycles = np.minimum(cycles, np.maximum(per_second * widest, _FEWEST_CYCLES))
    else:
        cycles = as_numbers("n_cycles", n_cycles)
        if len(cycles) not in (1, len(freqs)) or (cycles <= 0).any():
            raise ValueError(
                f'n_cycles must be "auto", a positive number, or one for each of the {len(freqs)} '
                f"frequencies; got {n_cycles!r:.100}."
            )
        cycles = cycles * np.ones(len(freqs))
    widths = cycles / per_second
    worst = widths.argmax()
    if 2 * np.ceil(_SUPPORT * widths[worst] * sfreq - 1e-6) - 1 > n_samples:
        fitting = np.floor(1e4 * widest + 1e-6) / 1e4
        raise ValueError(
            f"At {freqs[worst]:g} Hz a wavelet of n_cycles={cycles[worst]:.3g} lasts "
            f"{2 * _SUPPORT * widths[worst]:.3g} s, but the epochs last {n_samples / sfreq:.3g} s. "
            f"The widest that fits is n_cycles={fitting * per_second[worst] // 0.01 / 100:g} "
            f"(width={fitting:g} s). Use that, a higher frequency or longer epochs."
        )
    if widths.min() * sfreq < 0.5:
        raise ValueError(
            f"n_cycles={cycles[widths.argmin()]:.3g} at {freqs[widths.argmin()]:g} Hz is a wavelet "
            "narrower than one sample. Raise n_cycles or width."
        )
    return cycles
