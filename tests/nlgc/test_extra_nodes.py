"""Channels as further nodes: their arrows, and the links between patches that they explain."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import mne_latentconn as mlc
from mne_latentconn._nlgc.numerics.observed.drive import driven_parts
from mne_latentconn._nlgc.numerics.observed.pairs import PairTests, whitened
from mne_latentconn._source_space.numerics.windows import quiet_windows, usable_bands

from ..builders import assert_same
from ..busy_cortex import N_TIMES, SFREQ, band_passed, four_sources, mix
from ..every_method import ON_CORTEX, cortical_case

NAMES = ["A <b>", "B"]


def draw():
    rng = np.random.default_rng(1)
    return rng, rng.standard_normal((4, N_TIMES)), rng.standard_normal((2, N_TIMES))


def record(rng, sources, channels, types=("misc", "emg")):
    channels = signal.lfilter([1], [1, -0.7], channels)  # as the sensors are
    added = mne.io.RawArray(channels, mne.create_info(NAMES, SFREQ, types), verbose=False)
    return mix(sources, rng, unsteady=True).add_channels([added], force_update_info=True)


def fit(inst, extra_nodes=NAMES, **options):
    truth, fixed = four_sources()[1], {"channel_delays": None, "verbose": "error"}
    return mlc.nlgc(
        inst, truth.forward, patches=truth.patches, extra_nodes=extra_nodes, **fixed, **options
    )


def named(links):
    """Call each end by its source's number or its channel's letter, and any other "?"."""
    near = four_sources()[4]
    names = ["".join(map(str, np.flatnonzero(column))) or "?" for column in near.T] + ["A", "B"]
    return {names[seed] + names[target] for seed, target in np.argwhere(links)}


@pytest.fixture(scope="module")
def stimulated():
    """A drives sources 0 and 1 with different delays, and source 2 drives B."""
    rng, sources, channels = draw()
    sources[:2] += [np.roll(channels[0], 1), np.roll(channels[0], 4)]
    channels[1] += 0.4 * np.roll(sources[2], 2)
    raw = record(rng, sources, channels)
    return raw, fit(raw)


def test_a_stimulus_gets_its_arrows_and_stops_linking_its_followers(stimulated):
    raw, result = stimulated
    assert "01" in named(fit(raw, None).coupled())
    assert named(result.significant()) == {"A0", "A1", "2B"}
    assert result.coupled().sum() == 6
    assert result.names[-2:] == result.ch_names[-2:] == NAMES
    assert_allclose(result.get_data()[-2].max(), np.log(2), rtol=0.2)


def test_slow_speech_finds_two_sources_with_one_long_delay_and_leaves_a_true_link():
    rng, sources, channels = draw()
    channels[0] = 3 * band_passed(channels[0], 1, 8)
    sources[:2] += 0.5 * np.roll(channels[0], 10)
    sources[3] += 0.7 * np.roll(sources[2], 2)
    result = fit(record(rng, sources, channels))
    assert named(result.significant()) == {"A0", "A1", "23"}
    assert named(result.in_band(2, 8).significant()) >= {"A0", "A1"}
    assert named(result.in_band(20, 40).significant()) == {"23"}


def test_paths_through_the_cortex_make_no_link_of_a_channel():
    rng, sources, channels = draw()
    channels[0] += np.roll(sources[0], 1)
    sources[1] += 0.8 * np.roll(sources[0], 3)
    sources[2] += np.roll(channels[1], 3)
    sources[3] += 0.8 * np.roll(sources[2], 2)
    assert named(fit(record(rng, sources, channels)).significant()) == {"0A", "01", "B2", "23"}


def test_a_relay_replaces_the_link_that_passes_through_it_and_pickup_is_none():
    rng, sources, channels = draw()
    channels[0] += np.roll(sources[0], 2)
    sources[1] += 0.7 * np.roll(channels[0], 2)
    channels[1] += sources[2]
    result = fit(record(rng, sources, channels, ("dbs", "stim")))
    assert named(result.significant()) == {"0A", "A1"}
    assert not result.coupled()[-1].any()


def test_units_epochs_and_bad_spans_keep_the_channels_in_step(stimulated):
    raw = stimulated[0].copy().apply_function(lambda x: 1e-9 * x + 1e-6, picks=NAMES[0])
    assert_allclose(fit(raw).get_data(), stimulated[1].get_data(), atol=1e-3)
    raw.set_annotations(mne.Annotations([11.3], [4.0], "BAD"))
    epochs = mne.make_fixed_length_epochs(raw, 2.0, verbose=False)
    for inst in raw, epochs:
        assert named(fit(inst, tmin=0.2).significant()) == {"A0", "A1", "2B"}


def test_the_result_saves_maps_to_regions_compares_and_draws(stimulated, tmp_path):
    result = stimulated[1]
    result.save(tmp_path / "result.h5")
    assert_same(mlc.read_connectivity(tmp_path / "result.h5"), result)
    regions = result.to_labels(result.labels)
    assert regions.names[-2:] == NAMES
    assert_array_equal(regions.significant(), result.significant())
    assert result.summarize_regions()["n_links"].sum() == 0
    assert NAMES[0] in result.get_time_courses().ch_names
    assert mlc.group_network([result, result]).names == result.names
    result.add_to_report(report := mne.Report(verbose=False))
    assert "A &lt;b&gt; were" in "".join(report.html).replace(", B were", " were")


def test_the_published_estimator_takes_a_channel_too():
    epochs, *model = cortical_case("eeg")
    late = np.roll(epochs.get_data(["C3"]), 2, axis=2)
    late += late.std() * np.random.default_rng(0).standard_normal(late.shape)
    added = mne.EpochsArray(late, mne.create_info(["EMG"], 50.0, "emg"), verbose=False)
    epochs.add_channels([added], force_update_info=True)
    result = ON_CORTEX["nlgc_em"](epochs, *model, extra_nodes=["EMG"], verbose="error")
    found = result.significant()
    assert found[0, 1] and found[:3, 3].any() and not found[3].any()


@pytest.mark.parametrize(
    ("extra_nodes", "error", "message"),
    [
        (["STN"], ValueError, "extra_nodes has STN, which the recording lacks"),
        (["B", "B"], ValueError, "B, which it lists twice"),
        ([3], TypeError, "list of channel names"),
        (NAMES, ValueError, "A <b> must vary and be finite"),
    ],
)
def test_unusable_channels_are_named(stimulated, extra_nodes, error, message):
    raw = stimulated[0].copy().apply_function(lambda x: 0 * x + 1, picks=NAMES[0])
    with pytest.raises(error, match=message):
        fit(raw, extra_nodes)


@pytest.mark.parametrize("band", [(1, 45), (1, 6)])
def test_a_pair_holds_its_level_under_pickup_bursts_and_filters(band):
    rng = np.random.default_rng(0)
    signals = rng.standard_normal((400, 4000)) * np.repeat(rng.lognormal(0, 0.5, 40), 100)
    signals[0] = band_passed(signals[0], *band)
    signals[1:] += 0.5 * signals[0]
    usable = usable_bands(64, SFREQ, 0, 45)
    coefs = quiet_windows([signals], usable, complex).coefs
    freqs = (np.flatnonzero(usable) + 0.5) * SFREQ / 128
    tests = PairTests.on_grid(freqs, coefs[:, 0])
    log_p = tests.log_p(tests.blocks(whitened(coefs[:, 1:]), whitened(coefs[:, :1])).imag)
    assert 0.01 < np.mean(log_p < np.log(0.05)) < 0.085


def test_the_driven_part_is_the_filtered_driver():
    drivers = list(np.random.default_rng(0).standard_normal((2, 1, 9000)))
    sensors = [
        np.array([[1.0], [-2.0]]) * np.pad(x, [(0, 0), (3, 0)], "edge")[:, :-3] for x in drivers
    ]
    assert_allclose(driven_parts(sensors, drivers, np.arange(1, 6)), sensors, atol=1e-3)
