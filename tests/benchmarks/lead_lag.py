"""What the benchmarks of LaDynS and LDFA-H share, above all their tables on real recordings."""

import functools

import mne
import numpy as np
from scipy import io

from ..external import recording
from .harness import Table

_MOTOR = ["C3..", "C1..", "Cz..", "C2..", "C4..", "Cp3.", "Cpz.", "Cp4."]
_POSTERIOR = ["P3..", "Pz..", "P4..", "Po3.", "Po4.", "O1..", "Oz..", "O2.."]
_SITES = {"first": range(8), "second": range(8, 15)}


def found(result):
    return [cluster for cluster in result.clusters if cluster.p_value <= 0.05]


def as_epochs(data, sfreq=100.0):
    return mne.EpochsArray(data, mne.create_info(data.shape[1], sfreq, "seeg"), verbose="error")


def halves(n_channels):
    return {"A": range(n_channels), "B": range(n_channels, 2 * n_channels)}


def drifting(data, rng):
    """Let each channel's level and gain take random walks over the trials."""
    steps = np.random.default_rng(rng).spawn(1)[0].standard_normal((2, *data.shape[:2], 1))
    level, gain = steps.cumsum(axis=1) / np.sqrt(len(data))
    return data * np.exp(gain / 2) + level * data.std()


def _cut(signals, length):
    n_trials = signals.shape[1] // length
    return signals[:, : n_trials * length].reshape(len(signals), n_trials, length).swapaxes(0, 1)


@functools.cache
def _run(person, run):
    raw = mne.io.read_raw_edf(recording(f"eeg_motor/S{person:03}R{run:02}.edf"), verbose="error")
    return raw.get_data(_MOTOR + _POSTERIOR)


def _two_people(rng):
    """Return 90 consecutive trials of each. All share one schedule, so each starts at random."""
    people = 1 + rng.choice(13, 2, replace=False)
    starts = rng.integers(1350, size=2)
    return [
        _cut(_run(person, rng.choice([3, 7]))[rows, start:], 200)[:90]
        for person, rows, start in zip(people, (slice(8), slice(8, 16)), starts, strict=True)
    ]


def _amplitudes_in_order(rng):
    return as_epochs(np.hstack(_two_people(rng)), 160.0), halves(8), {"freq": 10, "decim": 8}


def _signals_in_order(rng):
    return as_epochs(np.hstack(_two_people(rng)), 160.0), halves(8), {"decim": 4, "tmax": 0.4}


def _amplitudes_at_random(rng):
    first, second = _two_people(rng)
    data = np.hstack([first, rng.permutation(second)])
    return as_epochs(data, 160.0), halves(8), {"freq": 10, "decim": 8}


def _mixed_people(rng):
    """Mix one channel each of four people into both groups, which couples them without a lag."""
    sources = [
        _cut(_run(person, 3)[[rng.integers(16)], rng.integers(1350) :], 200)[:90]
        for person in 1 + rng.choice(13, 4, replace=False)
    ]
    sources = np.hstack([each / each.std() for each in sources])
    data = rng.standard_normal((6, 4)) @ sources + 0.3 * rng.standard_normal((90, 6, 200))
    options = {"freq": 10, "decim": 8} if rng.integers(2) else {"decim": 2, "tmax": 0.25}
    return as_epochs(data, 160.0), halves(3), options


def _field_potentials():
    samples = np.fromfile(recording("lfp_macaque/test71.bin"), "<f4")
    return samples.reshape(137, 15, 18).astype(float)


def _field_potentials_at_random(rng):
    data = _field_potentials()
    data[:, 8:] = rng.permutation(data[:, 8:])
    return as_epochs(data, 200.0), _SITES, {}


UNRELATED = {
    "Two people's alpha amplitudes, trials in their recorded order": _amplitudes_in_order,
    "Two people's unfiltered EEG, trials in their recorded order": _signals_in_order,
    "Two people's alpha amplitudes, trials paired at random": _amplitudes_at_random,
    "Macaque field potentials, trials paired at random": _field_potentials_at_random,
}


def unrelated_table(title, method, n_sets):
    def count(make):
        n_coupled = n_led = 0
        for seed in range(100, 100 + n_sets):
            epochs, groups, options = make(np.random.default_rng(seed))
            clusters = found(method(epochs, groups, n_permutations=39, rng=seed, **options))
            n_coupled += bool(clusters)
            n_led += any(cluster.leader for cluster in clusters)
        return [n_sets, n_coupled, n_led]

    rows = [[name, *count(make)] for name, make in UNRELATED.items()]
    rows.append(["All of the above", *np.sum([row[1:] for row in rows], axis=0)])
    rows.append(["Four people's EEG mixed into both: coupled, with no lag", *count(_mixed_people)])
    return Table(
        f"{title}: false positives in real recordings made unrelated",
        ["Groups", "Data sets", "With a cluster at p ≤ 0.05", "With a leader too"],
        rows,
        """The EEG is drawn from 13 people of PhysioNet's motor recordings, in 90 trials of 1.25 s:
        eight central channels of one person against eight posterior ones of another. The field
        potentials are 8 against 7 sites in the 137 trials of BSMART's example. All settings are
        tuned, with 39 permutations.""",
    )


def _known_cases():
    sites = as_epochs(_field_potentials(), 200.0)
    yield "Macaque sites 11 and 10", "11 drives 10 at 24 Hz", sites, {"11": [10], "10": [9]}, {}

    for state, fact in (("off", "cortex leads by 29 ms"), ("on", "weak coupling")):
        saved = io.loadmat(recording(f"meg_stn/sma_stn_{state}.mat"), simplify_cells=True)
        beta = mne.filter.filter_data(saved["vc_clean"]["trial"], 200.0, 21, 32, verbose="error")
        epochs, groups = as_epochs(_cut(beta, 40), 200.0), {"cortex": [0], "nucleus": [1]}
        name = f"Motor cortex and subthalamic nucleus, 21 to 32 Hz, {state} levodopa"
        yield name, fact, epochs, groups, {"max_lag": 0.06}

    saved = io.loadmat(recording("ecog_coherence/ECoG-1.mat"))
    epochs = as_epochs(np.stack([saved["E1"], saved["E2"]], axis=1), 500.0)
    fact = "only the evoked response is shared"
    yield "Two ECoG electrodes, 24 Hz", fact, epochs, {"E1": [0], "E2": [1]}, {"freq": 24}

    path = recording("eeg_eeglab/eeglab_data_epochs_ica.set")
    eeg = mne.read_epochs_eeglab(path, verbose="error")
    scalp = {
        "front": [name for name in eeg.ch_names if name[0] == "F"],
        "back": [name for name in eeg.ch_names if name[0] in "PO"],
    }
    fact = "the amplitude at POz precedes that at Fz"
    yield "Frontal and posterior EEG, 10 Hz", fact, eeg, scalp, {"freq": 10}


def known_table(title, method):
    rows = []
    for name, fact, epochs, groups, options in _known_cases():
        clusters = found(method(epochs, groups, n_permutations=99, rng=0, **options))
        leads = []
        for group in groups:
            if lags := [1000 * abs(each.lag) for each in clusters if each.leader == group]:
                span = "-".join(dict.fromkeys(f"{lag:.0f}" for lag in (min(lags), max(lags))))
                leads.append(f"{group} in {len(lags)}, by {span} ms")
        rows.append([name, fact, len(clusters), "; ".join(leads) or "none"])
    return Table(
        f"{title}: recordings whose coupling is known",
        ["Recording", "Known from other analyses", "Clusters", "Leader"],
        rows,
        """Significant clusters, with 99 permutations. The known facts were measured on the same
        files by coherence, Granger causality or cross-correlation. The patient's continuous
        recording is cut into trials of 0.2 s.""",
    )
