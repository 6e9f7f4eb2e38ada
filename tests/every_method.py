"""Each method behind one quick call, for the tests that all of them must pass."""

import mne
import numpy as np
from scipy import signal

import mne_latentconn as mlc

from .builders import EEG_NAMES, eeg_info

GROUPS = {"front": EEG_NAMES[:5], "back": EEG_NAMES[5:]}
SEED, TARGET = "F3", "Oz"
DELAY = 0.02


def sensor_epochs(seed=0, *, coupling=1.0, n_epochs=150, radius=0.6):
    """Ten EEG channels of damped 15 Hz noise, in which F3 drives Oz after 20 ms."""
    rng = np.random.default_rng(seed)
    poles = [1, -2 * radius * np.cos(0.3 * np.pi), radius**2]
    data = signal.lfilter([1], poles, rng.standard_normal((n_epochs, 10, 100)))
    data[:, -1, 2:] += coupling * signal.lfilter([1], poles, data[:, 0, :-2])
    return mne.EpochsArray(1e-5 * data[..., -40:], eeg_info())


def _lead_lag(function, **fixed):
    def run(epochs, groups=GROUPS, **options):
        quick = {"tmax": 0.11, "max_lag": 0.03, "max_auto_lag": 0.03, "n_permutations": 39}
        return function(epochs, groups, **{"rng": 0, **quick, **fixed, **options})

    return run


def _coherence(epochs, groups=GROUPS, freqs=(15.0,), **options):
    quick = {"n_cycles": 3, "n_permutations": 39, "test": "lagged", "rng": 0}
    return mlc.latent_coherence(epochs, groups, list(freqs), **{**quick, **options})


def _torus(epochs, freq=15.0, **options):
    return mlc.torus_graph(epochs, freq, **{"n_cycles": 3, "test": "lagged", "rng": 0, **options})


def _graph(epochs, **options):
    return mlc.partial_correlation_graph([epochs], **{"n_permutations": 50, "rng": 0, **options})


def _mvar(inst, **options):
    return mlc.latent_mvar(inst, **{"order": 2, "n_latent": 1, "rng": 0, **options})


def _components(inst, **options):
    quick = {"max_lag": 0.03, "n_starts": 2, "n_permutations": 19, "rng": 0}
    return mlc.GrangerComponents(**{**quick, **options}).fit(inst).to_connectivity()


ON_SENSORS = {
    "ladyns": _lead_lag(mlc.ladyns),
    "ldfa": _lead_lag(mlc.ldfa, n_factors=1),
    "latent_coherence": _coherence,
    "torus_graph": _torus,
    "partial_correlation_graph": _graph,
    "latent_mvar": _mvar,
    "granger_components": _components,
}
WITH_GROUPS = ("ladyns", "ldfa", "latent_coherence")
OVER_TIME = ("latent_mvar", "granger_components")
TAKE_N_JOBS = (*WITH_GROUPS, "partial_correlation_graph", "granger_components")


def _whittle(inst, forward, noise_cov, labels, **options):
    return mlc.nlgc(inst, forward, noise_cov, **{"patches": labels, "order": 3, **options})


def _em(inst, forward, noise_cov, labels, **options):
    quick = {"method": "em", "penalty": 0.05, "n_eigenmodes": 2, "tol": 1e-5, "rng": 0}
    return _whittle(inst, forward, noise_cov, labels, **{**quick, **options})


def _between_regions(epochs, forward, noise_cov, labels, **options):
    regions, groups = mlc.source_epochs(epochs, forward, noise_cov, labels, **options)
    return _coherence(regions, groups, freqs=(8.0,))


def _net_flow(inst, forward, noise_cov, labels, **options):
    return mlc.net_flow(inst, forward, noise_cov, patches=labels, **options)


ON_CORTEX = {
    "nlgc": _whittle,
    "nlgc_em": _em,
    "net_flow": _net_flow,
    "source_epochs": _between_regions,
}


def cortical_case(sensors="meg", forward=None, shape=(60, 50)):
    """Three distant patches, of which the first drives the second: the arguments of ON_CORTEX."""
    simulate = mlc.simulation.simulate_cortical_network
    if forward is None:
        forward = simulate(sensors=sensors, spacing="ico3", n_times=2, rng=0)[1].forward
    cells = mlc.make_patches(forward).labels
    centres = np.array([label.pos.mean(axis=0) for label in cells])
    places = [-0.05, -0.02, 0.045], [0.05, -0.05, 0.03], [0.02, 0.03, 0.05]
    labels = [cells[np.linalg.norm(centres - place, axis=1).argmin()] for place in places]
    forward = mne.forward.restrict_forward_to_label(forward, labels)  # for quick fits
    sizes = dict(zip(("n_epochs", "n_times"), shape, strict=True))
    epochs, truth = simulate(forward, patches=labels, links=[(0, 1)], n_active=3, rng=0, **sizes)
    return epochs, truth.forward, truth.noise_cov, labels


def assert_equivalent(result, expected, tolerance=1e-3):
    """Require the same links and p-values, whatever the order of nodes and the latent signs."""
    assert sorted(result.names) == sorted(expected.names)
    order = [result.names.index(name) for name in expected.names]
    cells = np.ix_(order, order)
    sizes = np.abs(expected.get_data())
    assert sizes.any()
    np.testing.assert_allclose(
        np.abs(result.get_data())[cells], sizes, atol=tolerance * sizes.max()
    )
    np.testing.assert_allclose(result.p_values[cells], expected.p_values, atol=10 * tolerance)
    np.testing.assert_array_equal(result.significant()[cells], expected.significant())
