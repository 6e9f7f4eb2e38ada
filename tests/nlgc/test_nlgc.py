"""``nlgc`` with the Whittle estimator, on MNE objects."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._source_space.band import choose_band

from ..builders import assert_same
from ..external import recording


def simulate(rng, **options):
    options = {"sensors": "eeg", "spacing": "ico3", "links": 3, "n_active": 4} | options
    return mlc.simulation.simulate_cortical_network(rng=rng, **options)


@pytest.fixture(scope="module")
def case():
    return simulate(0, n_epochs=4)


def analyse(inst, truth, **options):
    return mlc.nlgc(inst, truth.forward, truth.noise_cov, **{"patches": truth.patches} | options)


@pytest.fixture(scope="module")
def result(case):
    return analyse(*case, split_half=True)


def as_raw(epochs):
    return mne.io.RawArray(np.hstack(list(epochs.get_data())), epochs.info)


def test_planted_links_are_found_from_seed_to_target(case, result):
    truth = case[1]
    assert_array_equal(result.significant(), truth.links)
    assert (result.get_data()[truth.links] > 0.02).all()
    assert (result.j_statistic[truth.links] > 0.9).all()
    assert not result.j_statistic[~truth.links].any()
    assert (result.p_values[~truth.active] == 1).all()
    assert result.names == truth.names == [label.name for label in result.labels]
    assert result.converged
    assert not result.warnings


def test_meg_link_is_found(head):
    assert_array_equal(analyse(*head).significant(), head[1].links)


def test_independent_sources_give_no_links():
    found = [analyse(*simulate(seed, links=0, n_epochs=3)).significant().sum() for seed in range(5)]
    assert sum(found) == 0


def test_units_and_channel_order_do_not_matter(case, result):
    epochs, truth = case
    before = epochs.get_data()
    shuffled = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    other = analyse(shuffled.apply_function(lambda data: 1e6 * data), truth)
    assert_allclose(other.get_data(), result.get_data(), atol=1e-6)
    assert_allclose(other.p_values, result.p_values, atol=1e-5)
    assert_allclose(other.guard_p_values, result.guard_p_values, atol=1e-6)
    assert_array_equal(epochs.get_data(), before)


def test_reversing_time_does_not_keep_the_network(case):
    epochs, truth = case
    backward = analyse(mne.EpochsArray(epochs.get_data()[..., ::-1], epochs.info), truth)
    assert backward.significant()[(truth.links & ~truth.links.T).T].any()
    assert backward.get_data()[truth.links.T].sum() > backward.get_data()[truth.links].sum()


def test_fast_raw_is_resampled_and_bad_spans_are_left_out(case):
    epochs, truth = case
    raw = as_raw(epochs).resample(200)
    data = raw.get_data()
    data[:, 4100:4300] = np.nan
    raw = mne.io.RawArray(data, raw.info).set_annotations(mne.Annotations(20, 2, "BAD_jump"))
    found = analyse(raw, truth)
    assert found.params["sfreq"] == 62.5  # for the low-pass of 25 Hz
    assert found.params["duration"] == pytest.approx(78, abs=0.1)
    assert_array_equal(found.significant(), truth.links)
    activity = found.get_time_courses()
    assert activity.times[-1] == pytest.approx(80, abs=0.1)
    assert_allclose([activity.annotations.onset, activity.annotations.duration], [[20], [2]])


def test_band_limits_are_applied(case):
    found = analyse(*case, fmin=1, fmax=14)
    assert (found.params["fmin"], found.params["fmax"], found.params["sfreq"]) == (1, 14, 35)
    assert found.significant()[case[1].links].sum() >= 2


@pytest.mark.parametrize(
    ("native", "options", "expected"),
    [
        (1000, {}, (100, 45)),
        (160, {}, (100, 45)),
        (128, {}, (128, 45)),
        (1000, {"usual_sfreq": 50}, (50, 22.5)),
        (60, {}, (60, 30)),
        (1000, {"fmax": 40}, (100, 40)),
        (1000, {"fmin": 30}, (150, 67.5)),
        (600, {"sfreq": 75}, (75, 33.75)),
    ],
)
def test_rate_suits_the_band(native, options, expected):
    arguments = {"fmin": None, "fmax": None, "sfreq": "auto"} | options
    band = choose_band(native, (0, native / 2), **arguments)
    assert_allclose((band.sfreq, band.fmax), expected)


def test_resampling_keeps_phase_and_rejects_line_noise():
    times = np.arange(4000) / 1000
    waves = np.sin(2 * np.pi * np.outer([10, 60], times))
    kept, removed = choose_band(1000, (0, 500), None, None, "auto").apply(waves)
    assert_allclose(kept[20:-20], waves[0, ::10][20:-20], atol=1e-3)
    assert np.abs(removed[20:-20]).max() < 1e-3


def test_each_conditions_evoked_response_is_removed():
    epochs, truth = simulate(1, links=0, n_epochs=40, n_times=100)
    network = simulate(2, n_epochs=2, n_times=100, snr_db=20)[0]
    data = epochs.get_data() + 0.3 * np.tile(network.get_data(), (20, 1, 1))
    events = np.column_stack([np.arange(40) * 100, np.zeros(40, int), np.tile([1, 2], 20)])
    locked = mne.EpochsArray(data, epochs.info, events)
    cleaned = analyse(locked, truth)
    assert cleaned.params["remove_evoked"]
    assert not cleaned.significant().any()
    assert cleaned.params["n_components"] == truth.active.sum()
    kept = analyse(locked, truth, remove_evoked=False, max_components=8, verbose="error")
    assert kept.significant().any()


def test_cortex_outside_the_labels_is_not_forced_on_them(case):
    epochs, truth = case
    seed, target = np.argwhere(truth.links)[0]
    chosen = [target, seed, *np.flatnonzero(~truth.active)[::20]]
    found = analyse(epochs, truth, patches=[truth.patches[index] for index in chosen])
    assert found.names == [truth.names[index] for index in chosen]
    assert_array_equal(found.significant(), truth.links[np.ix_(chosen, chosen)])


def test_spectrum_averages_back_to_the_strengths(result):
    freqs = (np.arange(200) + 0.5) / 200 * result.params["sfreq"] / 2
    spectrum = result.spectrum(freqs)
    assert_allclose(spectrum.mean(axis=2), result.get_data(), atol=1e-8)
    bands = result.band_averages({"low": (0, 12.5), "high": (12.5, 25)})
    assert_allclose(bands["low"], spectrum[..., :100].mean(axis=2), atol=1e-3)
    assert bands["low"].sum() > 2 * bands["high"].sum()
    with pytest.raises(ValueError, match="freqs must be .* 0 to 25 Hz"):
        result.spectrum([30])
    with pytest.raises(ValueError, match=r"bands\['gamma'\]"):
        result.band_averages({"gamma": (30, 60)})


def test_time_courses_belong_to_the_active_patches(case, result):
    epochs, truth = case
    activity = result.get_time_courses()
    assert activity.ch_names == list(np.array(truth.names)[truth.active])
    assert_allclose(activity.times, epochs.times)
    assert len(activity) == len(epochs)


def test_variance_shares_match_the_simulation(result):
    assert_allclose(list(result.explained_variance.values()), [0.45, 0.05, 0.5], atol=0.04)


def test_halves_repeat_a_steady_network_and_not_a_changed_one(case, result):
    assert result.split_half.correlation > 0.9
    assert result.split_half.repeated > 0.7
    assert "repeat" in repr(result)
    epochs, truth = case
    joined = np.concatenate([epochs.get_data()[:2], simulate(5, n_epochs=2)[0].get_data()])
    changed = analyse(as_raw(mne.EpochsArray(joined, epochs.info)), truth, split_half=True)
    assert changed.split_half.links.any(axis=(1, 2)).all()
    assert changed.split_half.repeated == 0
    assert changed.split_half.correlation < 0.1


def test_workers_do_not_change_the_result(case, result):
    assert_same(analyse(*case, split_half=True, n_jobs=2), result)


def test_result_survives_a_file_and_still_plots(result, tmp_path):
    result.save(tmp_path / "nlgc.h5")
    read = mlc.read_connectivity(tmp_path / "nlgc.h5")
    assert_same(read, result)
    measured, modelled = read.plot_diagnostics(show=False).axes[0].lines[:2]
    assert_allclose(measured.get_ydata(), modelled.get_ydata(), rtol=0.2)
    bars = read.plot_split_half(show=False).axes[1].patches
    assert sum(bar.get_height() for bar in bars) == read.split_half.links.any(axis=0).sum()
    assert read.plot(freq=(8, 13), show=False).axes
    assert {"j_statistic", "guard_p_value"} <= set(read.to_data_frame())
    titles = [title for title, _ in read._report_figures(0.05)]
    assert "How well the network repeats" in titles


def test_guard_can_only_remove_links(case, result):
    unguarded = analyse(*case, guard=False)
    assert unguarded.guard_p_values is None
    assert unguarded.significant(1e-12).sum() >= result.significant(1e-12).sum()
    assert not result.significant(result.guard_p_values.min() / 2).any()
    with pytest.raises(ValueError, match="split_half=True"):
        unguarded.plot_split_half()


def test_limits_of_the_fit_are_warned_of(case):
    with pytest.warns(RuntimeWarning, match="cap of 3 components.*background=.free"):
        analyse(*case, max_components=3)
    with pytest.warns(RuntimeWarning, match="max_iter=1 rounds") as caught:
        unfinished = analyse(*case, max_iter=1)
    assert len(caught) == 1
    assert (unfinished.converged, unfinished.n_iter) == (False, 1)


def test_few_channels_are_warned_of(case):
    with pytest.warns(RuntimeWarning, match="rank 11 cannot place sources reliably"):
        analyse(*case, picks=list(range(0, 60, 5)))


def test_guard_is_corrected_over_all_active_pairs(result):
    links = result.significant()
    guard = np.where(links, 0.02, 1)  # enough among the 3 links, but not among the 12 pairs
    assert not replace(result, guard_p_values=guard).significant(0.05).any()
    assert_array_equal(replace(result, guard_p_values=guard).significant(0.09), links)


def test_short_data_warn_or_are_refused(case):
    epochs, truth = case
    evoked = epochs[0].average()
    with pytest.warns(RuntimeWarning, match="too little to trust|too short to be split") as caught:
        found = analyse(evoked, truth, tmax=4, split_half=True)
    assert len(caught) == 2
    assert np.isfinite(found.get_data()).all()
    with pytest.raises(ValueError, match="too short: nlgc needs at least 2 s"):
        analyse(evoked, truth, tmax=0.7)


def test_five_seconds_of_real_meg_run_with_a_warning():
    folder = recording("meg_neuromag")
    raw = mne.io.read_raw_fif(folder / "sample_audvis_5s_raw.fif")
    noise_cov = mne.read_cov(folder / "sample_audvis-cov.fif")
    forward = mlc.datasets.template_forward(raw.info, spacing="ico3")
    found = mlc.nlgc(raw, forward, noise_cov, verbose="error")
    assert any("s of data is too little to trust" in message for message in found.warnings)
    assert {"MEG 0113", "EEG 001"} <= set(found.ch_names)
    assert np.isfinite(found.get_data()).all()
    assert not raw.preload


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "var"}, "method must be one of"),
        ({"order": 0}, "order must be an integer of at least 1"),
        ({"order": 50}, "order=50 is past the limit"),
        ({"max_components": 500}, "Reduce max_components"),
        ({"fmax": 40}, "fmax must be .* at most 25"),
        ({"fmin": 10, "fmax": 5}, "fmax must lie above fmin"),
        ({"fmin": 10, "fmax": 10.2}, "so narrow a band"),
        ({"sfreq": 100}, "sfreq must lie between"),
        ({"sfreq": 20, "fmax": 15}, "sfreq must lie between"),
        ({"penalty": 0.1}, 'applies only to method="em"'),
        ({"guard": "yes"}, "guard must be one of"),
        ({"picks": [0, 1, 2, 3]}, "rank 3"),
    ],
)
def test_bad_arguments_are_named(case, options, message):
    with pytest.raises(ValueError, match=message):
        analyse(*case, **options)
