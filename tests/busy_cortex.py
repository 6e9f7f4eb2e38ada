"""Four known sources in a busy cortex, whose time courses a test chooses."""

import functools

import mne
import numpy as np
from scipy import signal

import mne_latentconn as mlc

from . import scenarios

SFREQ, N_TIMES = 100, 9000


@functools.cache
def four_sources():
    """A head, and the fields of four well-seen sources that lie far apart."""
    epochs, truth = mlc.simulation.simulate_cortical_network(sensors="eeg", spacing="ico3", rng=0)
    forward = mne.convert_forward_solution(truth.forward, force_fixed=True, verbose="error")
    gain = forward["sol"]["data"] - forward["sol"]["data"].mean(axis=0)
    strength, points = np.linalg.norm(gain, axis=0), forward["source_rr"]
    corners = points.mean(axis=0) + 0.05 * np.array(
        [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
    )
    seen = np.flatnonzero(strength > np.median(strength))
    chosen = [seen[np.linalg.norm(points[seen] - each, axis=1).argmin()] for each in corners]
    info = mne.create_info(epochs.ch_names, SFREQ, "eeg").set_montage(epochs.get_montage())
    vertices = [
        (space["vertno"], hemi) for space, hemi in zip(forward["src"], ("lh", "rh"), strict=True)
    ]
    sources = [(vertex, hemi) for numbers, hemi in vertices for vertex in numbers]
    nodes = [
        next(k for k, p in enumerate(truth.patches) if p.hemi == hemi and vertex in p.vertices)
        for vertex, hemi in (sources[index] for index in chosen)
    ]
    near = scenarios.as_case(epochs, truth).near
    return info, truth, gain, gain[:, chosen] / strength[chosen], near[nodes]


def mix(courses, rng, unsteady=False, background=1.0):
    """Record the four sources' (4, times) courses with 150 independent ones."""
    info, _, gain, fields, _ = four_sources()
    others = rng.standard_normal((150, courses.shape[1]))
    if unsteady:  # each has a rhythm of its own
        for row, angle in zip(others, rng.uniform(0.2, 2.8, 150), strict=True):
            row[:] = signal.lfilter([1], [1, -1.8 * np.cos(angle), 0.81], row) / 3
    rest = gain[:, rng.choice(gain.shape[1], 150)] * rng.lognormal(0, 0.5, 150) @ others
    data = 2 * fields @ courses + background * rest / rest.std()
    data = signal.lfilter([1], [1, -0.7], data) + 0.1 * rng.standard_normal(data.shape)
    return mne.io.RawArray(1e-5 * data, info, verbose="error")


def band_passed(course, low, high):
    """Filter forwards in time only, as a synapse must."""
    return signal.sosfilt(signal.butter(2, (low, high), "bandpass", fs=SFREQ, output="sos"), course)


def between_sources(links):
    """Reduce (seed, target) patches to the four sources, each of which may move to a neighbour."""
    near = four_sources()[4].astype(int)
    return near @ links @ near.T > 0
