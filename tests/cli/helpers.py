"""Small recordings and cheap options for the tests of the command line."""

import functools

import mne
import numpy as np
import pandas as pd

from mne_latentconn._cli import main
from mne_latentconn.datasets import template_forward
from mne_latentconn.simulation import simulate_cortical_network

CHEAP = ["--spacing", "ico3", "--order", "3", "--no-split-half", "--quiet"]
CAP = mne.channels.make_standard_montage("biosemi32").ch_names
CONTACTS = ["LA1", "LA2", "LH1", "LH2"]


@functools.cache
def cap_forward():
    info = mne.create_info(CAP, 50.0, "eeg").set_montage("fsaverage_1005")
    return template_forward(info, spacing="ico3")


def simulate_raw(seed):
    """Return a minute of EEG with one link and no positions, and the truth."""
    epochs, truth = simulate_cortical_network(
        cap_forward(), links=1, n_active=2, n_epochs=1, n_times=3000, snr_db=5, rng=seed
    )
    return mne.io.RawArray(epochs.get_data()[0], mne.create_info(CAP, 50.0, "eeg")), truth


def nlgc(*arguments, out, report=False):
    """Run the command in this process, and return its exit status."""
    words = [*map(str, arguments), "--out", str(out), *([] if report else ["--no-report"])]
    return main(["nlgc", *CHEAP, *words])


def run(command, recording, *, out):
    """Run any method in this process, without a report."""
    name, *options = command.split()
    return main([name, str(recording), *options, "--out", str(out), "--no-report", "--quiet"])


def contacts_raw(seed):
    """Return 80 s of two electrodes, with an event each second. LA1 drives LH1, 40 ms later."""
    data = np.random.default_rng(seed).standard_normal((4, 4000))
    data[2, 2:] += 1.5 * data[0, :-2]
    data[[1, 3]] += 0.5 * data[[0, 2]]
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(CONTACTS, 50.0, "seeg"))
    return raw.set_annotations(mne.Annotations(np.arange(80.0), 0.0, "go"))


def read_table(path):
    return pd.read_csv(path, encoding="utf-8-sig", dtype={"subject": str})


def planted_pair(truth):
    return [truth.names[index] for index in np.argwhere(truth.links)[0]]


def noise_raw(seed=0, seconds=2.0, names=CAP[:4]):
    """Return a recording that is only read, and never fitted."""
    data = 1e-5 * np.random.default_rng(seed).standard_normal((len(names), int(50 * seconds)))
    return mne.io.RawArray(data, mne.create_info(list(names), 50.0, "eeg"))


def write_brainvision(raw, stem):
    """MNE's own export needs a further package."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    (1e6 * raw.get_data().T).astype("<f4").tofile(stem.with_suffix(".eeg"))
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        f"DataFile={stem.name}.eeg",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(raw.ch_names)}",
        f"SamplingInterval={1e6 / raw.info['sfreq']:.0f}",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *(f"Ch{k}={name},,1,uV" for k, name in enumerate(raw.ch_names, start=1)),
    ]
    stem.with_suffix(".vhdr").write_text("\n".join(header) + "\n")
    return stem.with_suffix(".vhdr")
