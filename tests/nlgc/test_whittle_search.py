"""The search, its tests and the guard, on data drawn from known models."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from mne_latentconn._nlgc.numerics.whittle.components import revise_components
from mne_latentconn._nlgc.numerics.whittle.guard import guard_p_values
from mne_latentconn._nlgc.numerics.whittle.links import LinkTests
from mne_latentconn._nlgc.numerics.whittle.mixture import Mixture
from mne_latentconn._nlgc.numerics.whittle.scoring import LocalProblem, climb
from mne_latentconn._nlgc.numerics.whittle.search import search
from mne_latentconn._nlgc.numerics.whittle.spectra import band_spectra

from .whittle_models import N_BANDS, N_SENSORS, make_anatomy, make_model, simulate


def draw(seed, **options):
    rng = np.random.default_rng(seed)
    anatomy = make_anatomy(rng)
    model = make_model(anatomy, **options)
    segments, sources = simulate(anatomy, model, rng)
    return anatomy, model, segments, sources


def run_search(anatomy, segments, order=None):
    spectra = band_spectra(segments, N_BANDS)
    found = search(spectra, anatomy, order=order, max_components=10, max_rounds=20, tol=3e-4)
    assert found.converged
    return spectra, found.model


def patch_links(model):
    return {(model.patches[j], model.patches[i]) for i, j in np.argwhere(model.links) if i != j}


@pytest.mark.parametrize("seed", range(3))
def test_search_recovers_sources_and_links(seed):
    anatomy, _, segments, sources = draw(seed, correlation=0.4)
    spectra, model = run_search(anatomy, segments)
    assert sorted(model.patches) == [0, 1, 2, 3]
    assert patch_links(model) == {(0, 1), (1, 2)}
    estimates = np.hstack(Mixture.from_whittle(spectra, anatomy, model).smooth(segments))
    for estimate, patch in zip(estimates, model.patches, strict=True):
        assert abs(np.corrcoef(estimate, sources[:, patch].ravel())[0, 1]) > 0.9


def test_order_grows_to_reach_a_late_link():
    anatomy, _, segments, _ = draw(0, links=[(0, 1, 5), (2, 3, 1)], order=5)
    _, model = run_search(anatomy, segments)
    assert model.order == 5
    assert patch_links(model) == {(0, 1), (2, 3)}


def test_idle_lags_lower_the_best_order():
    anatomy, truth, segments, _ = draw(0, links=[(0, 1, 3)], order=6)
    spectra = band_spectra(segments, N_BANDS)
    problem = LocalProblem(spectra, anatomy, climb(spectra, anatomy, truth, 9, 0.1)[0])
    assert LinkTests(problem).best_order(6, spectra.n_samples) == 3


def test_zero_lag_coupling_is_no_link():
    anatomy, _, segments, _ = draw(0, links=[], correlation=0.6)
    _, model = run_search(anatomy, segments)
    assert not patch_links(model)
    assert_allclose(np.abs(np.triu(model.innovation_cov, 1)).max(), 0.6, atol=0.07)


def test_mostly_correlated_innovations_are_all_left_free():
    rng = np.random.default_rng(0)
    anatomy = make_anatomy(rng)
    innovation_cov = 0.65 * np.eye(5) + 0.35
    innovation_cov[0, 1] = innovation_cov[1, 0] = 0
    truth = replace(make_model(anatomy, links=[], size=5), innovation_cov=innovation_cov)
    _, model = run_search(anatomy, simulate(anatomy, truth, rng)[0])
    assert model.couplings.sum() == 10
    assert not patch_links(model)


def test_a_missing_component_is_added_and_an_idle_one_removed():
    anatomy, truth, segments, _ = draw(0, links=[])
    spectra = band_spectra(segments, N_BANDS)
    wrong = truth.select(np.arange(4) < 3).extend(0.01 * anatomy.modes[[7], :, 0].T, np.array([7]))
    revised, changed = revise_components(spectra, anatomy, wrong, 10)
    assert changed
    assert 3 in revised.patches
    assert 7 not in revised.patches


def test_score_and_wald_statistics_approximate_the_deviance_of_a_refit():
    anatomy, truth, segments, _ = draw(1, links=[])
    for segment in segments:  # a weak link from 0 to 1, for which the approximation should hold
        sources = np.linalg.pinv(truth.topographies) @ segment
        segment[:, 1:] += 0.09 * np.outer(truth.topographies[:, 1], sources[0, :-1])
    spectra = band_spectra(segments, N_BANDS)
    without = climb(spectra, anatomy, truth, 30, 1e-3)[0]
    links = without.links.copy()
    links[1, 0] = True
    with_link = climb(spectra, anatomy, without.with_structure(links, without.couplings), 30, 1e-3)[
        0
    ]
    problems = [LocalProblem(spectra, anatomy, model) for model in (without, with_link)]
    deviance = 2 * (problems[1].objective() - problems[0].objective())
    assert deviance > 10
    assert_allclose([LinkTests(each).links[1, 0] for each in problems], deviance, rtol=0.2)


def test_score_statistics_of_absent_links_are_chi_square():
    statistics = []
    for seed in range(14):
        anatomy, truth, segments, _ = draw(seed, size=5)
        spectra = band_spectra(segments, N_BANDS)
        model = climb(spectra, anatomy, truth, 6, 0.1)[0]
        statistics += list(LinkTests(LocalProblem(spectra, anatomy, model)).links[~model.links])
    assert 2.5 < np.mean(statistics) < 3.4
    assert 0.015 < np.mean(stats.chi2.sf(statistics, 3) < 0.05) < 0.085


@pytest.mark.parametrize(("n_segments", "n_times"), [(2, 1500), (60, 50)])
def test_guard_keeps_its_level_when_the_model_is_wrong(n_segments, n_times):
    """Many coloured sources of drifting power, and a model that knows none of them."""
    rng = np.random.default_rng(0)
    model = make_model(make_anatomy(rng), size=8)
    mixture = Mixture.in_white_noise(model.topographies, model.coefs, model.innovation_cov)
    tested, p_values = ~np.eye(8, dtype=bool), []
    for _ in range(30):
        white = rng.laplace(size=(n_segments, 30, n_times))
        white *= np.exp(0.4 * np.sin(np.arange(n_times) / 80 + rng.uniform(0, 6, (30, 1))))
        poles = np.linspace(-0.5, 0.9, 30)
        sources = [signal.lfilter([1], [1, -pole], white[:, k]) for k, pole in enumerate(poles)]
        segments = rng.standard_normal((N_SENSORS, 30)) @ np.stack(sources, axis=1)
        p_values += list(guard_p_values(segments, mixture, tested)[tested])
    assert 0.03 < np.mean(np.array(p_values) < 0.05) < 0.068


def test_guard_finds_a_link_and_needs_some_data():
    _, model, segments, _ = draw(0)
    mixture = Mixture.in_white_noise(model.topographies, model.coefs, model.innovation_cov)
    tested = model.links & ~np.eye(4, dtype=bool)
    p_values = guard_p_values(segments, mixture, tested)
    assert (p_values[tested] < 1e-6).all()
    assert (p_values[~tested] == 1).all()
    assert (guard_p_values([segments[0][:, :150]], mixture, tested) == 1).all()
