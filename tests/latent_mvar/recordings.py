"""Real recordings, as the tests and benchmarks of the autoregressive methods read them."""

import functools

import mne
import numpy as np
from scipy import io, stats

from ..external import recording


def cortex_and_nucleus(medication):
    """Return a patient's motor cortex and subthalamic nucleus, "off" or "on" levodopa."""
    saved = io.loadmat(recording(f"meg_stn/sma_stn_{medication}.mat"), simplify_cells=True)
    info = mne.create_info(["SMA", "STN"], 200.0, ["ecog", "dbs"])
    return mne.io.RawArray(saved["vc_clean"]["trial"], info)


def macaque_trials():
    """Return BSMART's field potentials, z-scored across trials: 137 trials of 15 channels."""
    data = np.fromfile(recording("lfp_macaque/test71.bin"), "<f4").reshape(137, 15, 18)
    info = mne.create_info([str(number) for number in range(1, 16)], 200.0, "ecog")
    return mne.EpochsArray(stats.zscore(data.astype(float)), info)


def motor_run(subject, run):
    return mne.io.read_raw_edf(recording(f"eeg_motor/S{subject:03d}R{run:02d}.edf"), preload=True)


@functools.cache
def _people(sfreq, lowpass):
    runs = (motor_run(subject, 3).crop(0, 119).pick(range(0, 64, 3)) for subject in range(1, 14))
    return np.array([run.resample(sfreq).filter(1, lowpass).get_data() for run in runs])


def unrelated_eeg(seed, sfreq=160.0, *, lowpass=None, mixed=False, kind="ecog", seconds=40):
    """Take one EEG channel from each of six people, and if asked mix them as a scalp would."""
    rng, people, n_times = (
        np.random.default_rng(seed),
        _people(sfreq, lowpass),
        int(seconds * sfreq),
    )
    chosen = people[
        rng.choice(len(people), 6, replace=False), rng.integers(people.shape[1], size=6)
    ]
    starts = rng.integers(chosen.shape[1] - n_times, size=6)
    data = np.array([row[at : at + n_times] for row, at in zip(chosen, starts, strict=True)])
    data = rng.standard_normal((6, 6)) @ data if mixed else data
    return mne.io.RawArray(data, mne.create_info(6, sfreq, kind))


def unrelated_trials(seed):
    """Take six of the macaque's channels, each with its trials in an order of its own."""
    rng = np.random.default_rng(seed)
    epochs = macaque_trials().pick(rng.choice(15, 6, replace=False))
    rows = [rng.permutation(trials) for trials in epochs.get_data().swapaxes(0, 1)]
    return mne.EpochsArray(np.stack(rows, axis=1), epochs.info)
