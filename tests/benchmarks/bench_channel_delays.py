"""Delays between channels: what a correction leaves, when it fires, and what it costs."""

import mne
import numpy as np
from sklearn.decomposition import FastICA

import mne_latentconn as mlc

from .. import scenarios
from ..channel_delays.recordings import align_channels, largest_imaginary
from ..external import recording
from .harness import Table, timed

_SEEDS = range(3)
_PEOPLE = range(1, 14)


def _samples(case):
    return case.epochs.get_data()[0], case.epochs.info


def _without_components(data, count):
    """Remove every other one of the loudest independent components."""
    ica = FastICA(40, random_state=0, max_iter=30).fit(data.T[::2])
    chosen = np.argsort(-ica.mixing_.std(axis=0))[: 2 * count : 2]
    return data - ica.mixing_[:, chosen] @ ica.components_[chosen] @ data


def _interpolated(data, info):
    raw = mne.io.RawArray(data.copy(), info).del_proj()
    raw.info["bads"] = [raw.ch_names[row] for row in (5, 22, 40)]
    return raw.interpolate_bads(origin=(0, 0.01, 0.04)).get_data()


def bench_residue():
    steps = {
        "as recorded": lambda data, info: data,
        "average reference": lambda data, info: data - data.mean(axis=0),
        "last channel as reference, then dropped": lambda data, info: data[:-1] - data[-1],
        "3 channels interpolated": _interpolated,
        "3 ICA components removed": lambda data, info: _without_components(data, 3),
        "average reference and ICA": lambda data, info: _without_components(data - data.mean(0), 3),
    }
    rows = []
    for name, step in steps.items():
        figures = []
        for seed in _SEEDS:
            skewed, info = _samples(scenarios.crowded(seed, links=0, skew=True))
            skewed = step(skewed, info)
            info = mne.pick_info(info, range(len(skewed)))
            aligned, cost = timed(align_channels, [skewed], info, "auto")
            plain = _samples(scenarios.crowded(seed, links=0))[0]
            truth = -np.arange(len(skewed)) / (len(plain) * info["sfreq"])
            tops = [largest_imaginary(x, info["sfreq"]) for x in (skewed, aligned.data[0], plain)]
            error = 1e6 * np.std(aligned.timing.delays - truth)
            figures.append([*tops, error, aligned.timing.n_removed, cost])
        rows.append([name, *np.mean(figures, axis=0)])
    return Table(
        "What is left of a skew in EEG without links",
        [
            "Data",
            "Skewed",
            "Corrected",
            "Never skewed",
            "Error, µs",
            "Dimensions lost",
            "Yardsticks",
        ],
        rows,
        f"""Two minutes of 64 channels sampled in turn at 160 Hz; means of {len(_SEEDS)} recordings.
        The first three figures are the largest singular value of the whitened imaginary
        cross-spectrum, averaged over four bands from 4 to 36 Hz. The last of them is chance.""",
    )


def _read_edf(name):
    raw = mne.io.read_raw_edf(recording(name))
    return raw.drop_channels([each for each in raw.ch_names if "ECG" in each or "A2-A1" in each])


def bench_decisions():
    def files(folder):
        return (_read_edf(f"{folder}/{path.name}") for path in sorted(recording(folder).iterdir()))

    def crowded(**options):
        return (scenarios.crowded(seed, **options).epochs for seed in _SEEDS)

    eeglab = mne.io.read_raw_eeglab(recording("eeg_eeglab/eeglab_data.set"))
    sets = {
        "PhysioNet motor EEG, skewed": files("eeg_motor"),
        "Crowded cortex, skewed": crowded(skew=True),
        "Other real EEG": [*files("eeg_clinical"), *files("eeg_rest"), eeglab],
        "Crowded cortex, EEG": crowded(),
        "Crowded cortex, MEG": crowded(sensors="meg"),
        "Sparse networks": (scenarios.sparse(name, 0).epochs for name in scenarios.SPARSE),
    }
    rows = []
    for name, insts in sets.items():
        outcomes = []
        for inst in insts:
            data = inst.get_data()
            aligned, cost = timed(
                align_channels, [data] if data.ndim == 2 else data, inst.info, "auto"
            )
            outcomes.append((aligned.timing.corrected, cost))
        corrected, costs = np.transpose(outcomes)
        rows.append([name, len(costs), int(corrected.sum()), np.median(costs)])
    return Table(
        'When channel_delays="auto" corrects',
        ["Data", "Recordings", "Corrected", "Yardsticks"],
        rows,
        "Only the first two sets are skewed. These recordings also served to set the thresholds.",
    )


def bench_errors():
    differences, scores, trimmed = [], [], []
    for person in _PEOPLE:
        raws = [_read_edf(f"eeg_motor/S{person:03d}R{run:02d}.edf") for run in (3, 7)]
        first, second = map(mlc.estimate_channel_delays, raws)
        difference = first.delays - second.delays
        differences.append(1e6 * difference.std())
        scores.append(np.std(difference / np.hypot(first.standard_errors, second.standard_errors)))
        shorter = mlc.estimate_channel_delays(raws[0], tmin=1)
        trimmed.append(1e6 * np.std(first.delays - shorter.delays))
    measures = {
        "Between a person's runs, µs": differences,
        "The same, in standard errors": scores,
        "After trimming a second, µs": trimmed,
    }
    return Table(
        "How well the delays of real EEG repeat",
        ["Difference", "Median", "Largest"],
        [[name, np.median(values), max(values)] for name, values in measures.items()],
        f"""Root mean square over 64 channels, in {len(_PEOPLE)} people of the PhysioNet motor data.
        Honest standard errors give 1.""",
    )
