"""Leakage between the regions of source_epochs, and what the guards leave of it."""

from itertools import combinations

import mne
import numpy as np

import mne_latentconn as mlc

from .harness import Table

_RECORDINGS = 10


def neighbours(forward, count=3):
    """Indices of adjacent patches under the left temporal sensors: the hardest to keep apart."""
    labels = mlc.make_patches(forward).labels
    centres = np.array([label.pos.mean(axis=0) for label in labels])
    return np.argsort(np.linalg.norm(centres - [-0.055, -0.025, 0.02], axis=1))[:count].tolist()


def largest_correlation(epochs, groups):
    """The largest canonical correlation at zero lag between any two groups."""
    bases = [np.linalg.qr(np.hstack(epochs.get_data(names)).T)[0] for names in groups.values()]
    return max(np.linalg.norm(left.T @ right, 2) for left, right in combinations(bases, 2))


def minimum_norm(epochs, truth, labels):
    """What an MNE user has today: one dSPM signal for each label."""
    inverse = mne.minimum_norm.make_inverse_operator(
        epochs.info, truth.forward, truth.noise_cov, loose=0.0, depth=None
    )
    estimates = mne.minimum_norm.apply_inverse_epochs(epochs, inverse, 1 / 9, "dSPM")
    data = mne.extract_label_time_course(estimates, labels, inverse["src"], mode="pca_flip")
    names = [label.name for label in labels]
    info = mne.create_info(names, epochs.info["sfreq"])
    return mne.EpochsArray(np.array(data), info), {name: [name] for name in names}


def unlinked_sources(sensors, seed):
    """Independent sources in 3 adjacent patches, which are analysed, and in 6 others."""
    forward = mlc.simulation.simulate_cortical_network(sensors=sensors, spacing="ico3", n_times=2)
    forward = forward[1].forward
    chosen = neighbours(forward)
    labels = [mlc.make_patches(forward).labels[index] for index in chosen]
    shape = {"links": 0, "n_epochs": 100, "n_times": 50, "snr_db": 5}
    epochs, truth = mlc.simulation.simulate_cortical_network(
        forward, patches=labels, n_active=3, rng=seed, **shape
    )
    others, _ = mlc.simulation.simulate_cortical_network(forward, rng=1000 + seed, **shape)
    return epochs.apply_function(lambda x: x + others.get_data(), channel_wise=False), truth, labels


def discoveries(epochs, groups, seed):
    quick = {"n_permutations": 39, "rng": seed}
    results = [
        mlc.latent_coherence(epochs, groups, [5.0, 10.0], **quick),
        mlc.ladyns(epochs, groups, tmax=0.3, **quick),
        mlc.ladyns(epochs, groups, freq=8.0, decim=2, **quick),
        mlc.ldfa(epochs, groups, tmax=0.3, n_factors=1, **quick),
    ]
    return [result.significant().any() for result in results]


def bench_leakage():
    rows = []
    for sensors in ("meg", "eeg"):
        scores = {"dSPM, one signal a label": [], "source_epochs": []}
        unguarded = []
        for seed in range(_RECORDINGS):
            epochs, truth, labels = unlinked_sources(sensors, seed)
            inputs = epochs, truth.forward, truth.noise_cov, labels
            unguarded.append(largest_correlation(*mlc.source_epochs(*inputs, orthogonalize=False)))
            signals = minimum_norm(epochs, truth, labels), mlc.source_epochs(*inputs)
            for found, pair in zip(scores.values(), signals, strict=True):
                found.append([largest_correlation(*pair), *discoveries(*pair, seed)])
        for name, found in scores.items():
            leak, *counts = np.transpose(found)
            rows.append(
                [sensors.upper(), name, f"{np.median(leak):.2f}", *(int(sum(c)) for c in counts)]
            )
        leak = f"{np.median(unguarded):.2f}"
        rows.insert(-1, [sensors.upper(), "``orthogonalize=False``", leak, *["not run"] * 4])
    return Table(
        "Leakage between unlinked neighbouring regions",
        [
            "sensors",
            "signals",
            "zero-lag correlation",
            "latent_coherence",
            "ladyns",
            "ladyns, amplitude",
            "ldfa",
        ],
        rows,
        f"""Three adjacent patches hold independent sources, and six more lie elsewhere; 100 trials.
        The correlation is the largest canonical one between two regions (median). The other columns
        count the recordings, of {_RECORDINGS}, in which the method reports any link.""",
    )
