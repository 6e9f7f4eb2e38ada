"""Cortical networks with a known answer, simulated or built on real EEG, and their scores."""

import functools
import warnings
from dataclasses import dataclass, replace

import mne
import numpy as np
from scipy import linalg, signal
from scipy.spatial.distance import pdist
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

import mne_latentconn as mlc
from mne_latentconn._nlgc.simulation import scenarios as designs
from mne_latentconn._nlgc.simulation.cortical import draw_network, with_truth
from mne_latentconn._nlgc.simulation.heads import StoredHead

from .external import recording

ON_REAL_EEG = ("eeg-planted", "eeg-null")
SPARSE = (*designs.SCENARIOS, *ON_REAL_EEG)


@dataclass(frozen=True)
class Answer:
    """All that the scores need of a Case."""

    truth: np.ndarray
    near: np.ndarray


@dataclass(frozen=True)
class Case:
    epochs: mne.BaseEpochs
    forward: mne.Forward
    noise_cov: mne.Covariance
    patches: list
    truth: np.ndarray  # (seed, target)

    @property
    def near(self):
        """Each patch's row marks itself and its six nearest."""
        return designs.neighbours(self.patches)

    def nlgc(self, **options):
        options = {"patches": self.patches} | options
        return mlc.nlgc(self.epochs, self.forward, self.noise_cov, **options)

    def with_data(self, data):
        epochs = mne.EpochsArray(data, self.epochs.info, proj=False, verbose="error")
        return replace(self, epochs=epochs)


def as_case(epochs, truth):
    return Case(epochs, truth.forward, truth.noise_cov, truth.patches, truth.links)


def sparse(name, seed):
    """One of SPARSE. Those ON_REAL_EEG have unlinked EEG as background, and 6 links or none."""
    if name not in ON_REAL_EEG:
        return as_case(*mlc.simulation.simulate_cortical_scenario(name, rng=seed))
    rng, raw = np.random.default_rng(seed), motor_run(1, 3 + seed % 12, align=False)
    raw.resample(50.0, verbose="error")
    contrasts = linalg.helmert(len(raw.ch_names))  # the average reference, at full rank
    data = contrasts.T @ _unlink(contrasts @ raw.get_data(), rng)
    data = np.stack(np.split(data, 3, axis=1))
    if name == "eeg-null":
        return _on_motor_head(data, raw.info)
    alone = {"n_times": data.shape[2], "snr_db": 100, "background": 0}
    design = replace(designs.FOCAL, n_active=6, links=6, visible=0.5, **alone)
    epochs, truth = draw_network(design, _motor_head().forward, _motor_head().parcels, rng)
    network = epochs.get_data()
    return _on_motor_head(data + data.std() / network.std() * network, raw.info, truth.links)


def crowded(seed, sensors="eeg", **options):
    """The options are ``links``, ``skew`` and ``run``, as in simulate_crowded_cortex."""
    return as_case(*mlc.simulation.simulate_crowded_cortex(sensors, rng=seed, **options))


def real(subject, run, *, align=True, unlink=None):
    """A real recording. Its links are unknown; with a seed for ``unlink`` it has none."""
    raw = motor_run(subject, run, align=align)
    data = raw.get_data()
    if unlink is not None:
        data = _unlink(data, np.random.default_rng(unlink))
    return _on_motor_head(data[np.newaxis], raw.info)


def planted(seed, subject=1, run=None, *, share=0.05, coupling=0.4, flip=False):
    """Three links added through a wrong head to a real recording, which keeps its own.

    Each of the six sources is EEG of another laboratory, with ``share`` of the recording's power
    from 4 to 30 Hz. A seed explains ``coupling`` of its target's variance. One ``seed`` gives the
    same places in every recording, and ``flip`` reverses the links.
    """
    run = run or 3 + seed % 12
    rng, raw = np.random.default_rng(seed), motor_run(subject, run)
    data = raw.get_data()
    ends, fields = distant_sources(6, data, rng, share)
    ends, fields = np.roll(ends, 3 * flip), np.roll(fields, 3 * flip, axis=1)
    rng = np.random.default_rng([seed, subject, run])  # each recording gets sources of its own
    sources = foreign_sources(6, data.shape[1], rng)
    for driver, driven in zip(sources[:3], sources[3:], strict=True):
        driven *= np.sqrt(1 - coupling)
        driven += rng.choice([-1, 1]) * coupling**0.5 * np.roll(driver, rng.choice(designs.LAGS))
    data += fields @ sources
    links = np.zeros((len(_motor_head().parcels.columns),) * 2, bool)
    links[ends[:3], ends[3:]] = True
    return _on_motor_head(data[np.newaxis], raw.info, links)


def distant_sources(count, data, rng, share=0.05):
    """Return well-seen patches 5 cm apart, and their fields at ``share`` of the data's power."""
    maps, centres = designs.source_in_each_patch(_motor_head(), rng)
    sizes = linalg.norm(maps, axis=0)
    well_seen = np.flatnonzero(sizes > np.median(sizes))
    while pdist(centres[ends := rng.choice(well_seen, count, replace=False)]).min() <= 0.05:
        pass
    power = _in_band(data - data.mean(axis=0)).var(axis=1).sum()
    return ends, np.sqrt(share * power) * (maps / sizes)[:, ends]


def motor_run(subject, run, *, align=True):
    """Two minutes of PhysioNet's motor EEG above 1 Hz. ``align`` removes the channels' delays."""
    with mne.use_log_level("error"):
        path = recording(f"eeg_motor/S{subject:03d}R{run:02d}.edf")
        raw = mne.io.read_raw_edf(path, preload=True)
        mne.datasets.eegbci.standardize(raw)
        raw.set_montage("fsaverage_1005").filter(1, None).resample(designs.SFREQ)
        if align:
            raw = mlc.estimate_channel_delays(raw).apply(raw)
        return raw.crop(1, min(121, raw.times[-1] - 1), include_tmax=False)


@functools.cache
def _motor_head():
    return StoredHead(motor_run(1, 3, align=False).info)


def _on_motor_head(data, info, links=None):
    head = _motor_head()
    links = np.zeros((len(head.parcels.columns),) * 2, bool) if links is None else links
    active = np.unique(np.nonzero(links))
    return as_case(*with_truth(data, info, head.forward, head.parcels, links, active))


def _unlink(data, rng):
    """Move each independent component to another time. Its spectrum, bursts and map stay."""
    ica = FastICA(random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        components = ica.fit_transform(data.T).T  # any unmixing will do for a null
    step = data.shape[1] // len(components)
    for component, place in zip(components, rng.permutation(len(components)), strict=True):
        component[:] = np.roll(component, place * step)
    return ica.mixing_ @ components


@functools.cache
def _foreign_eeg():
    path = recording("eeg_eeglab/eeglab_data.set")
    with mne.use_log_level("error"):
        raw = mne.io.read_raw_eeglab(path, preload=True).filter(1, 50).resample(designs.SFREQ)
    return raw.get_data(raw.ch_names[10:])  # the first ten are near the eyes


def foreign_sources(count, n_times, rng):
    """Bipolar signals that start far apart in time, so that they are unrelated."""
    eeg = _foreign_eeg()
    starts = rng.permutation(count) * (eeg.shape[1] // count)
    bipolar = [np.subtract(*rng.choice(eeg, 2, replace=False)) for _ in starts]
    times = (starts[:, np.newaxis] + np.arange(n_times)) % eeg.shape[1]
    sources = np.take_along_axis(np.array(bipolar), times, axis=1)
    return sources / _in_band(sources).std(axis=1, keepdims=True)


def _in_band(data):
    band = signal.butter(4, (4, 30), "bandpass", fs=designs.SFREQ, output="sos")
    return signal.sosfiltfilt(band, data)


def score(case, drawn):
    """Count links of a sparse network. "found" and "far_false" let each end move to a neighbour."""
    truth, near = case.truth, case.near
    close = near.T @ truth @ near
    return _count(
        true=truth,
        exact=truth & drawn,
        found=truth & (near @ drawn @ near.T),
        near_false=drawn & close & ~truth,
        far_false=drawn & ~close,
    )


def arrows(case, drawn):
    """Count by direction, letting each end move to a neighbour.

    Of the true links, "found" have an arrow, and "reversed" have only one that points back. Each
    arrow is "right" (also from the first of a chain of three to the last), "wrong_way" or
    "unrelated". In a real recording the last include its own links.
    """
    truth, near = case.truth, case.near
    covered, right = near @ drawn @ near.T, near.T @ (truth | truth @ truth) @ near
    return _count(
        true=truth,
        found=truth & covered,
        reversed=truth & ~covered & covered.T,
        right=drawn & right,
        wrong_way=drawn & ~right & right.T,
        unrelated=drawn & ~(right | right.T),
    )


def repeats(first, second, near):
    """Count the arrows of ``first`` that ``second`` matches better one way than the other.

    An exact match beats one with a single end in a neighbouring patch.
    """
    match = np.where(second, 2, near @ second | second @ near.T)
    return _count(arrows=first, same=first & (match > match.T), reversed=first & (match < match.T))


def _count(**masks):
    return {name: int(mask.sum()) for name, mask in masks.items()}
