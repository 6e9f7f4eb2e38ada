"""Real recordings for the undirected methods: as they are, and made unrelated."""

import functools

import mne
import numpy as np
from scipy.io import loadmat

from .external import recording

N_PEOPLE = 13


def as_epochs(trials, sfreq, kind):
    return mne.EpochsArray(trials, mne.create_info(trials.shape[1], sfreq, kind), verbose="error")


def cut(signals, sfreq, kind, seconds=1.0):
    """Make consecutive epochs of (channels, times) signals."""
    size = round(seconds * sfreq)
    whole = signals[:, : signals.shape[1] // size * size]
    return as_epochs(whole.reshape(len(whole), -1, size).swapaxes(0, 1), sfreq, kind)


def fourier(epochs, freq):
    """Make analytic epochs of each whole trial's Fourier coefficient."""
    wave = np.exp(-2j * np.pi * freq * epochs.times)[:, None]
    return mne.EpochsArray(epochs.get_data() @ (wave - wave.mean()), epochs.info, verbose="error")


@functools.cache
def motor_run(person, run=3):
    raw = mne.io.read_raw_edf(recording(f"eeg_motor/S{person:03d}R{run:02d}.edf"))
    return cut(raw.get_data(stop=120 * 160), 160.0, "eeg")


@functools.cache
def attention():
    epochs = mne.read_epochs_eeglab(recording("eeg_eeglab/eeglab_data_epochs_ica.set"))
    return epochs.drop_channels(["EOG1", "EOG2"]).crop(-0.2, 0.8)


@functools.cache
def macaque():
    trials = np.fromfile(recording("lfp_macaque/test71.bin"), "<f4").reshape(137, 15, 18)
    return as_epochs(trials, 200.0, "seeg")


def textbook_ecog():
    content = loadmat(recording("ecog_coherence/ECoG-1.mat"))
    return as_epochs(np.stack([content["E1"], content["E2"]], axis=1), 500.0, "ecog")


def rat():
    signals = [np.load(recording(f"lfp_rat/{name}.npy")) for name in ("ca1", "ec3")]
    return cut(np.array(signals, float), 1250.0, "seeg")


def parkinson(state):
    """The supplementary motor area and the subthalamic nucleus, "off" or "on" levodopa."""
    content = loadmat(recording(f"meg_stn/sma_stn_{state}.mat"), simplify_cells=True)
    return cut(content["vc_clean"]["trial"][:2], 200.0, "seeg")


def cortical_strip():
    """Six ECoG contacts in a row, referenced to their average."""
    name = "ecog_stn/sub-testsub_ses-EphysMedOff_task-gripforce_run-0_ieeg.vhdr"
    return cut(mne.io.read_raw_brainvision(recording(name)).get_data()[3:9], 1000.0, "ecog")


def different_people(rng, sizes, n_trials=120):
    """Set random channels of ``len(sizes)`` people side by side, second by second."""
    parts = []
    for person, size in zip(rng.permutation(N_PEOPLE) + 1, sizes, strict=False):
        data = motor_run(person, rng.choice([3, 7])).get_data(copy=False)
        parts.append(data[:n_trials, np.sort(rng.choice(64, size, replace=False))])
    return as_epochs(np.hstack(parts), 160.0, "eeg")


def paired_at_random(epochs, rng, sizes):
    """Give each of some random sets of channels an order of trials of its own."""
    chosen = rng.permutation(len(epochs.ch_names))[: sum(sizes)]
    parts = np.split(epochs.get_data(chosen), np.cumsum(sizes)[:-1], axis=1)
    trials = np.hstack([rng.permutation(part) for part in parts])
    return as_epochs(trials, epochs.info["sfreq"], epochs.get_channel_types()[0])


def unrelated(source, rng, sizes, **options):
    """Make epochs by one of the recipes that the tables name."""
    if source == "Different people":
        return different_people(rng, sizes, **options)
    original = {"Shuffled EEG": attention, "Shuffled LFP": macaque}[source]
    return paired_at_random(original(), rng, sizes)


def apart(sizes):
    """Mark, once each, the pairs of nodes that come from different sets."""
    owner = np.repeat(range(len(sizes)), sizes)
    return owner[:, None] < owner
