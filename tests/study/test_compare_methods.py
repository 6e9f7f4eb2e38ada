"""Contrasts of the results that the methods really return."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import mne_latentconn as mlc
from mne_latentconn import simulation

from ..builders import assert_same


def _nlgc():
    epochs, truth = simulation.simulate_cortical_network(
        sensors="eeg", spacing="ico3", links=[(5, 63)], n_active=2, n_epochs=2, rng=0
    )
    return mlc.nlgc(epochs, truth.forward, truth.noise_cov, rng=0)


def _latent_mvar(seed=0, weight=0.4):
    data = np.random.default_rng(seed).standard_normal((4, 500))
    data[0, 1:] += weight * data[2, :-1]
    return mlc.latent_mvar(mne.io.RawArray(data, mne.create_info(4, 100.0)), order=1, n_latent=0)


def _components():
    raw, _ = simulation.simulate_granger_components(2000, rng=0)
    model = mlc.GrangerComponents(2, max_lag=0.03, n_starts=2, rng=0).fit(raw.copy().crop(0, 10))
    return model.to_connectivity(raw.crop(10))


def _lead_lag(method, **options):
    epochs, truth = simulation.simulate_known_precision(
        300, grid_size=2, n_times=10, strength=0.5, couplings=[(0.04, 0.02)], rng=0
    )
    settings = {"max_lag": 0.03, "lambda_cross": 0.1, "n_permutations": 40, "tol": 1e-3, "rng": 0}
    return method(epochs, truth.groups, **settings, **options)


def _coherence():
    epochs, truth = simulation.simulate_complex_normal(80, n_channels=3, rng=0)
    return mlc.latent_coherence(epochs, truth.groups, [20, 40], n_permutations=100, rng=0)


def _torus():
    epochs, _ = simulation.simulate_torus_graph(200, n_sweeps=10, rng=0)
    return mlc.torus_graph(epochs, 20.0)


def _graph():
    recordings, _ = simulation.simulate_graph_recordings("chain", n_channels=5, rng=0)
    return mlc.partial_correlation_graph(recordings, n_permutations=0)


FITS = {
    "nlgc": _nlgc,
    "latent_mvar": _latent_mvar,
    "components": _components,
    "ladyns": lambda: _lead_lag(mlc.ladyns),
    "ldfa": lambda: _lead_lag(mlc.ldfa, n_factors=2),
    "latent_coherence": _coherence,
    "torus_graph": _torus,
    "partial_correlation_graph": _graph,
}


@pytest.fixture(scope="module", params=FITS)
def fitted(request):
    return FITS[request.param]()


def scaled_copies(result, low, high, count=7):
    return [replace(result, data=result.data * gain) for gain in np.linspace(low, high, count)]


def test_every_result_is_compared_saved_and_drawn(fitted, tmp_path):
    strong, weak = scaled_copies(fitted, 0.9, 1.1), scaled_copies(fitted, 0.1, 0.2)
    best = np.unravel_index(
        np.argmax(np.abs(fitted._comparable()) * fitted._listed_cells()), fitted.data.shape
    )
    fitted.save(tmp_path / "subject.h5")
    strong[3] = tmp_path / "subject.h5"
    for others, paired in [(None, False), (weak, True), (weak, False)]:
        result = mlc.compare(strong, others, paired=paired, n_permutations=49, rng=0)
        assert result.get_data().shape == fitted.data.shape and result.names == fitted.names
        assert result.p_values[best[:4]].min() <= 0.06
        assert result.significant(0.1)[best[:2]].any()
    assert result.get_data()[best[:4]].flat[0] == pytest.approx(0.85 * fitted._comparable()[best])

    result.save(tmp_path / "contrast.h5")
    read = mlc.read_connectivity(tmp_path / "contrast.h5")
    assert_same(read, result)
    assert read.plot(show=False).axes
    assert len(read.to_data_frame()) > 0 and len(read._report_links(0.1)) > 0
    drawn = [patch.get_gid() for patch in read.plot_circle(alpha=0.1, show=False).axes[0].patches]
    assert f"link-{best[0]}-{best[1]}" in drawn


def test_every_result_has_a_group_network(fitted):
    group = mlc.group_network(scaled_copies(fitted, 1, 2, count=2), "strength")
    strongest = np.abs(fitted._comparable()).reshape(*fitted.data.shape[:2], -1).max(axis=2)
    np.fill_diagonal(strongest, 0)
    assert np.abs(group.get_data()).max() == pytest.approx(1.5 * strongest.max())
    links = fitted._network(0.05, time=None, freq=None, factor=None)
    drawn = links.arrows | links.lines
    assert drawn.any()
    np.testing.assert_array_equal(group.means["share"], links.arrows if fitted._directed else drawn)
    np.testing.assert_array_equal(group.means["coupled"], drawn | drawn.T)


def test_a_link_planted_in_one_of_two_groups_of_twelve():
    planted = [_latent_mvar(seed, 0.2) for seed in range(12)]
    controls = [_latent_mvar(seed, 0.0) for seed in range(12, 36)]
    for result in (
        mlc.compare(planted, controls[:12], rng=0),
        mlc.compare(planted, rng=0),
        mlc.compare(planted, against="reverse", rng=0),
    ):
        assert np.argwhere(result.significant(0.01)).tolist() == [[2, 0]]
        assert result.get_data()[2, 0] > 0
    assert not mlc.compare(controls, rng=0).significant(0.01).any()
    rng = np.random.default_rng(0)
    splits = [rng.permutation(controls).reshape(2, 12) for _ in range(200)]
    false = [
        mlc.compare(*split, n_permutations=99, rng=rng).significant().any() for split in splits
    ]
    assert 0.01 <= np.mean(false) <= 0.09

    report = mne.Report()
    result.add_to_report(report)
    assert "compared with their reverse" in "".join(report.html)


@pytest.mark.parametrize("fitted", ["nlgc"], indirect=True)
def test_patches_correspond_by_place_and_the_guard_counts(fitted):
    subjects = scaled_copies(fitted, 0.9, 1.1)
    renamed = replace(fitted.nodes, names=[f"elsewhere {index}" for index in range(84)])
    subjects[1] = replace(subjects[1], nodes=renamed)
    result = mlc.compare(subjects, rng=0)
    assert np.argwhere(result.significant()).tolist() == [[5, 63]]
    assert [label.name for label in result.labels] == fitted.names
    doubted = [replace(each, guard_p_values=np.full((84, 84), 0.6)) for each in subjects]
    assert not mlc.compare(doubted, rng=0).significant().any()


@pytest.mark.parametrize("fitted", ["components"], indirect=True)
def test_components_are_not_tested_against_their_reverse(fitted):
    with pytest.raises(ValueError, match="no two directions"):
        mlc.compare([fitted] * 7, against="reverse")
