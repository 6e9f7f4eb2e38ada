"""The dense map: its symmetries, its errors, planted links, and contrasts across people."""

import functools

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._core.numerics.peaks import flow_peaks
from mne_latentconn._core.numerics.stacks import cross_spectrum
from mne_latentconn._net_flow.numerics.flow import net_flows
from mne_latentconn._study.numerics.group_tests import Design, permutation_p_values

from ..busy_cortex import N_TIMES, band_passed, between_sources, four_sources, mix


def record(seed=0, link=(0, 1), n_times=N_TIMES, band=None):
    rng = np.random.default_rng(seed)
    courses = rng.standard_normal((4, n_times))
    if link:
        drive = courses[link[0]] if band is None else 4 * band_passed(courses[link[0]], *band)
        courses[link[1]] += rng.choice([-0.7, 0.7]) * np.roll(drive, 2)
    return mix(courses, rng, unsteady=True)


@functools.cache
def forward():
    return mne.convert_forward_solution(four_sources()[1].forward, force_fixed=True, verbose=False)


def flow(inst, **options):
    options = {"patches": four_sources()[1].patches, "channel_delays": None} | options
    return mlc.net_flow(inst, forward(), verbose="error", **options)


def arrows(result):
    return np.argwhere(between_sources(result.significant())).tolist()


@pytest.fixture(scope="module")
def linked():
    return flow(record())


def test_a_link_is_one_arrow_and_its_spread_is_named(linked):
    assert arrows(linked) == [[0, 1]]
    assert linked.significant().sum() == 1
    assert_array_equal(linked.get_data(), -linked.get_data().T)
    assert_array_equal(linked.standard_errors, linked.standard_errors.T)
    table = linked.to_data_frame()
    assert table["spread"].any()
    assert (table["value"][table["spread"]] > 0).all()
    assert not (table["spread"] & table["significant"]).any()


@pytest.mark.parametrize("n_times", [3000, 3001, 3040])
def test_reversing_time_changes_the_sign_exactly(n_times):
    raw = record(n_times=n_times)
    backwards = mne.io.RawArray(raw.get_data()[:, ::-1], raw.info, verbose=False)
    assert_allclose(flow(backwards).get_data(), -flow(raw).get_data(), atol=1e-10)


def test_bands_add_up_and_hold_only_their_own_link():
    raw = record(band=(16, 24))
    low, beta, both = (flow(raw, fmin=a, fmax=b) for a, b in ((2, 11), (11, 28), (2, 28)))
    assert_allclose(low.get_data() + beta.get_data(), both.get_data(), atol=1e-12)
    assert (arrows(beta), arrows(low)) == ([[0, 1]], [])


@pytest.mark.parametrize(("edges", "warns"), [((13, 25), True), ((1, 30), False)])
def test_data_that_were_filtered_to_a_band_are_warned_of(edges, warns):
    result = flow(record().filter(*edges, verbose=False))
    assert any("most flows will be missed" in each for each in result.warnings) == warns


def test_unlinked_sources_give_no_arrow_and_modest_scores():
    for seed in range(2):
        result = flow(record(seed, link=None))
        assert not result.significant().any()
        assert 0 < np.mean(result.p_values < 0.05) < 0.05


def test_a_contrast_finds_the_reversed_link_once():
    groups = [
        [flow(record(seed + 10 * link[0], link, n_times=3000)) for seed in range(8)]
        for link in ((0, 1), (1, 0))
    ]
    contrast = mlc.compare(*groups, rng=0, verbose="error")
    assert arrows(contrast) == [[0, 1]]
    assert contrast.significant().sum() <= 2 < contrast.to_data_frame()["spread"].sum()
    assert_allclose(contrast.get_data(), -contrast.get_data().T)


def test_bad_bands_and_too_little_data_are_refused():
    with pytest.raises(ValueError, match="fmax must lie above fmin"):
        flow(record(), fmin=20, fmax=10)
    with pytest.raises(ValueError, match="fmin=49 and fmax=50 leave nothing"):
        flow(record(), fmin=49, fmax=50)
    with pytest.raises(ValueError, match="too short: net_flow"):
        flow(record(n_times=150))


def _delayed_windows(rng, n_windows=240):
    """Two patches of two sensors each, of which the first leads by 20 ms."""
    freqs = np.arange(1.0, 45.0, 1.5)
    windows = rng.standard_normal((len(freqs), 4, n_windows, 2)) @ [1, 1j]
    windows[:, 2] += (0.5 * np.exp(-0.04j * np.pi * freqs) + 0.4)[:, None] * windows[:, 0]
    flows = net_flows(
        windows, cross_spectrum(windows), np.eye(4).reshape(2, 2, 4), freqs, np.ones(len(freqs))
    )
    return windows, freqs, flows


def test_the_flow_is_the_squared_correlation_less_that_in_reversed_time():
    windows, freqs, flows = _delayed_windows(np.random.default_rng(0))
    windows /= np.linalg.norm(windows, axis=2, keepdims=True)
    expected, step = 0.0, 1 / (2.25 * freqs[-1])
    for seed, target in (0, 2), (0, 3), (1, 2), (1, 3):
        coherency = np.sum(windows[:, seed].conj() * windows[:, target], axis=1)
        spread = coherency.real.mean()
        for lag in step * np.arange(1, 11):
            ahead, behind = (
                np.mean((coherency - spread) * np.exp(2j * np.pi * freqs * k)).real
                for k in (lag, -lag)
            )
            expected += np.exp((step - lag) / 0.04) * (ahead**2 - behind**2) / (1 - spread**2)
    assert expected > 0.05
    assert_allclose(flows.values[0, 1], expected)


def test_standard_errors_match_the_scatter_between_recordings():
    rng = np.random.default_rng(0)
    draws = [_delayed_windows(rng)[2] for _ in range(200)]
    values, errors = np.transpose([(each.values[0, 1], each.errors[0, 1]) for each in draws])
    assert 0.85 < errors.mean() / values.std() < 1.2


def test_a_weaker_flow_stands_only_where_the_stronger_cannot_spread():
    crosstalk = np.eye(5)
    crosstalk[0, 1] = crosstalk[1, 0] = 0.5
    flows = np.zeros((5, 5))
    flows[0, 2], flows[1, 2], flows[2, 1], flows[3, 4] = 1, 0.6, -0.6, 0.1
    assert np.argwhere(flow_peaks(flows, flows != 0, crosstalk)).tolist() == [[0, 2], [3, 4]]
    assert flow_peaks(flows, flows == 0.6, crosstalk)[1, 2]


@pytest.mark.parametrize("n_first", [None, 5])
def test_the_moderated_t_is_as_defined_and_holds_its_level(n_first):
    rng, design = np.random.default_rng(0), Design(12, n_first, moderated=True)
    draws = rng.standard_normal((300, 12, 40)) * rng.lognormal(0, 1, 40)
    values = draws[0] - (draws[0].mean(axis=0) if n_first else 0)
    usual, groups = np.median(np.mean(values**2, axis=0)), np.split(values, [n_first or 12])
    if n_first:
        errors = sum((each.var(axis=0, ddof=1) + usual) / len(each) for each in groups)
        expected = (groups[0].mean(axis=0) - groups[1].mean(axis=0)) / np.sqrt(errors)
    else:
        expected = values.mean(axis=0) / np.sqrt((values.var(axis=0) + usual) / 11)
    assert_allclose(design.statistic(design.observed, design.standardise(draws[0])), expected, 1e-5)
    tests = (
        permutation_p_values(design, design.standardise(each), design.labellings(199, rng))
        for each in draws
    )
    assert 0.02 < np.mean([corrected.min() <= 0.05 for _, corrected in tests]) < 0.085
