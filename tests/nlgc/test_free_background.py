"""``nlgc`` in a busy cortex: pairs over a free background, their directions, and their marks."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._nlgc.result_parts import SplitHalf

from .. import scenarios
from ..builders import assert_same, offered_bands
from ..busy_cortex import N_TIMES, between_sources, four_sources, mix


@pytest.fixture(scope="module")
def cortex():
    return four_sources()


def record(links, seed=0, unsteady=False):
    """Mix (seed, target, delay) links among the four with 150 independent sources."""
    rng = np.random.default_rng(seed)
    courses = rng.standard_normal((4, N_TIMES))
    for time in range(5, N_TIMES):
        for source, target, delay in links:
            courses[target, time] += 0.6 * courses[source, time - delay]
    return mix(courses, rng, unsteady)


def analyse(cortex, raw, **options):
    return mlc.nlgc(raw, cortex[1].forward, patches=cortex[1].patches, **options)


def among_the_four(cortex, links):
    near = cortex[4].astype(int)
    return sorted(map(tuple, np.argwhere((near @ links @ near.T > 0) & ~np.eye(4, dtype=bool))))


@pytest.fixture(scope="module")
def chain(cortex):
    raw = record([(0, 1, 2), (1, 2, 1)])
    return raw, analyse(cortex, raw)


def test_a_chain_is_told_from_a_direct_link(cortex, chain):
    result = chain[1]
    assert result.params["background"] == "free"
    assert result.params["n_pairs"] >= 3  # the ends of the chain do interact
    assert among_the_four(cortex, result.significant()) == [(0, 1), (1, 2)]
    assert result.coupled().sum() == 4
    assert not result.marked.any()
    direct = analyse(cortex, record([(0, 1, 2), (1, 2, 1), (0, 2, 5)]))
    assert among_the_four(cortex, direct.significant()) == [(0, 1), (0, 2), (1, 2)]


@pytest.mark.parametrize("unsteady", [False, True])
def test_two_way_links_keep_both_arrows(cortex, unsteady):
    result = analyse(cortex, record([(0, 2, 2), (2, 0, 3), (1, 3, 2)], unsteady=unsteady))
    assert result.params["steady_background"] != unsteady
    assert among_the_four(cortex, result.significant()) == [(0, 2), (1, 3), (2, 0)]


def test_reversing_time_reverses_the_arrows(cortex, chain):
    raw, result = chain
    backward = mne.io.RawArray(raw.get_data()[:, ::-1], raw.info, verbose="error")
    assert_array_equal(analyse(cortex, backward).significant(), result.significant().T)


def test_units_channel_order_and_a_trim_do_not_matter(cortex, chain):
    raw, result = chain
    other = raw.copy().reorder_channels(raw.ch_names[::-1]).apply_function(lambda data: 1e6 * data)
    assert_allclose(analyse(cortex, other).get_data(), result.get_data(), atol=1e-3)
    assert_array_equal(analyse(cortex, raw, tmin=1).significant(), result.significant())


def test_sources_that_interact_with_nothing_give_no_links(cortex, tmp_path):
    results = [analyse(cortex, record([], seed, seed % 2)) for seed in range(8)]
    assert sum(result.coupled().any() for result in results) <= 1
    empty = min(results, key=lambda result: result.params["n_components"])
    assert empty.params["n_components"] == 0
    assert not empty.spectrum([10]).any()
    empty.add_to_report(mne.Report())
    empty.save(tmp_path / "empty.h5")
    assert_same(mlc.read_connectivity(tmp_path / "empty.h5"), empty)


def test_an_amplifiers_skew_is_not_read_as_links():
    case = scenarios.crowded(0, links=0, skew=True)
    corrected = case.nlgc()
    assert corrected.channel_delays.corrected
    assert not corrected.coupled().any()
    assert case.nlgc(channel_delays=None).coupled().any()


def test_links_are_found_in_a_crowded_cortex():
    cases = [scenarios.crowded(seed) for seed in range(2)]
    scores = [scenarios.arrows(case, case.nlgc().significant()) for case in cases]
    total = {key: sum(score[key] for score in scores) for key in scores[0]}
    assert total["found"] >= 0.25 * total["true"]
    assert total["wrong_way"] + total["unrelated"] <= 0.25 * total["right"]


def test_a_pair_without_a_direction_is_a_line(chain):
    result = chain[1]
    unsure = replace(result, direction_p_values=np.full(result.data.shape, 0.2))
    assert not unsure.significant().any()
    assert_array_equal(unsure.coupled(), result.coupled())
    network = unsure._network(0.05, time=None, freq=None, factor=None)
    assert_array_equal(network.lines, result.coupled())
    assert not network.arrows.any()
    for link in offered_bands(unsure)["whole range"]["links"]:
        assert not link["directed"] and ["Direction", "not established"] in link["facts"]
    assert unsure.to_data_frame()["coupled"].sum() == 4
    assert "2 whose direction is not established" in repr(unsure)
    assert unsure._guarded_p_values().min() == 0.2
    half_sure = unsure.direction_p_values.copy()
    half_sure[tuple(np.argwhere(result.significant())[0])] = 0
    circle = replace(result, direction_p_values=half_sure).plot_circle(show=False)
    assert "1 without a direction" in circle.axes[0].get_title()
    regions = unsure.to_labels(unsure.labels)
    assert_array_equal(regions.coupled(), result.coupled())
    assert not regions.significant().any()


def test_a_link_to_what_is_not_cortex_is_marked_and_not_counted(cortex):
    raw = record([(0, 1, 2)])
    rng = np.random.default_rng(1)
    course, stripes = rng.standard_normal(N_TIMES), rng.choice([-0.1, 0.1], len(raw.ch_names))
    stripes += 0.5 * cortex[3][:, 3]
    added = np.outer(cortex[3][:, 2], course) + np.outer(stripes, np.roll(course, 2))
    raw.apply_function(lambda data: data + 3e-5 * added, channel_wise=False)
    result = analyse(cortex, raw)
    table = result.to_data_frame()
    assert table[table["coupled"]]["artefact"].str.contains("not cortical").any()
    drawn = result._network(0.05, time=None, freq=None, factor=None)
    assert among_the_four(cortex, drawn.arrows) == [(0, 1)]
    turning = offered_bands(result)["whole range"]["links"]
    assert len(turning) == drawn.n_links < result.coupled().sum() // 2
    assert "not cortex" in repr(result)
    assert "not cortical" in [
        text.get_text() for text in result.plot_ends(show=False).axes[0].texts
    ]


def test_chance_of_repeating_is_that_of_pairing_the_ends_anew():
    links = np.zeros((2, 20, 20), bool)
    links[:, 0, 1] = links[:, 2, 3] = True
    halves = SplitHalf(strengths=1.0 * links, links=links, _positions=np.eye(20))
    assert halves.repeated == 1
    assert halves.by_chance[0] == pytest.approx(1 - (11 / 12) ** 2)
    assert "16% would by chance" in str(halves)


def test_a_result_of_the_first_format_keeps_its_arrows(request):
    old = mlc.read_connectivity(request.config.rootpath / "tests/format_versions/1/SourceResult.h5")
    assert old.direction_p_values is None
    assert old.significant().any()
    assert_array_equal(old.coupled(), old.significant() | old.significant().T)


def test_a_narrow_band_falls_back_on_the_model_and_says_so(cortex, chain):
    result = analyse(
        cortex, chain[0], fmin=8, fmax=13, sfreq=100, max_components=3, verbose="error"
    )
    assert result.params["background"] == "modelled"
    assert any("too narrow a band for a free background" in text for text in result.warnings)


def test_a_strong_link_whose_seed_has_a_faint_long_memory_gets_no_arrow_back():
    rng = np.random.default_rng(0)
    courses = rng.standard_normal((4, N_TIMES))
    courses[0] += 0.15 * np.roll(courses[0], 5)  # beyond the model's three lags
    courses[1] = 0.5 * courses[1] + np.roll(courses[0], 2)
    raw, truth = mix(courses, rng, background=0), four_sources()[1]
    result = mlc.nlgc(raw, truth.forward, order=3, channel_delays=None, verbose="error")
    assert between_sources(result.p_corrected < 0.05)[1, 0]
    assert np.argwhere(between_sources(result.significant())).tolist() == [[0, 1]]
