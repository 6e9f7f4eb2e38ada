"""EEG with field spread and known delays, for the tests and the benchmark."""

from types import SimpleNamespace

import mne
import numpy as np
from scipy import linalg, signal

from mne_latentconn._core.delays.align import settle_delays

SFREQ = 128.0


def align_channels(segments, info, channel_delays):
    """Settle the delays, and correct the segments as a method's reader does."""
    timing, correction = settle_delays(list(segments), info, channel_delays)
    if timing.corrected:
        segments, info = [correction.apply(segment) for segment in segments], info.copy()
        info["projs"].extend(correction.projs)
    return SimpleNamespace(data=segments, info=info, timing=timing, correction=correction)


def field_spread(seed, n_channels=32, seconds=60, n_links=0, sfreq=SFREQ):
    """Twice as many sources as channels, a loud common signal, and a little sensor noise."""
    rng = np.random.default_rng(seed)
    n_sources, n_times = 2 * n_channels, round(seconds * sfreq)
    sensors, sources = rng.uniform(size=(n_channels, 1, 2)), rng.uniform(size=(n_sources, 2))
    maps = (np.sum((sensors - sources) ** 2, axis=2) + 0.05) ** -1.5 * rng.choice(
        [-1, 1], n_sources
    )
    white = rng.standard_normal((n_sources + 1, n_times))
    poles = rng.uniform(0.3, 0.9, n_sources + 1)
    courses = np.array([signal.lfilter([1], [1, -a], x) for a, x in zip(poles, white, strict=True)])
    for seed_source in range(0, 2 * n_links, 2):
        courses[seed_source + 1] += np.roll(courses[seed_source], rng.integers(2, 5))
    brain = maps @ courses[:-1]
    noise = 0.05 * rng.standard_normal(brain.shape)
    return 1e-5 * (brain / brain.std() + courses[-1] / courses[-1].std() + noise)


def ramp(n_channels=32, sfreq=SFREQ):
    """One converter that visits the channels in turn."""
    return np.linspace(0.5, -0.5, n_channels) / sfreq


def delayed(data, delays, sfreq=SFREQ):
    freqs = np.fft.rfftfreq(data.shape[-1], 1 / sfreq)
    turn = np.exp(-2j * np.pi * freqs * np.reshape(delays, (-1, 1)))
    return np.fft.irfft(turn * np.fft.rfft(data), data.shape[-1])


def as_raw(data, types="eeg", sfreq=SFREQ):
    names = [f"E{index}" for index in range(len(data))]
    return mne.io.RawArray(data, mne.create_info(names, sfreq, types), verbose="error")


def without_components(data, n_removed):
    """Remove components obliquely, as ICA does: their courses are uncorrelated with the rest."""
    covariance = np.cov(data)
    maps = covariance[:, 3 : 3 + 5 * n_removed : 5] - covariance[:, :1]
    maps = maps + 0.03 * maps.std() * np.random.default_rng(0).standard_normal(maps.shape)
    inverse = linalg.pinvh(covariance, rtol=1e-10)
    maps, filters = covariance @ inverse @ maps, maps.T @ inverse
    return data - maps @ linalg.solve(filters @ maps, filters @ data)


def largest_imaginary(data, sfreq=SFREQ):
    """The largest singular value of the whitened imaginary cross-spectrum, averaged over bands."""
    spectrum = np.fft.rfft(np.diff(data) * signal.windows.tukey(data.shape[1] - 1, 0.02))
    freqs = np.fft.rfftfreq(data.shape[1] - 1, 1 / sfreq)
    spectrum = linalg.orth(np.cov(data), rcond=1e-10).T @ spectrum
    largest = []
    for low in (4, 12, 20, 28):
        band = spectrum[:, (freqs >= low) & (freqs < low + 8)]
        cross = band @ band.conj().T
        largest.append(linalg.eigvalsh(1j * cross.imag, cross.real)[-1])
    return np.mean(largest)
