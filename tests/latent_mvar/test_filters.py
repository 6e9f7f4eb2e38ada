"""latent_mvar on data that were filtered."""

import mne
import numpy as np
import pytest
from scipy import signal

import mne_latentconn as mlc

from ..builders import assert_same
from .recordings import cortex_and_nucleus, unrelated_eeg

APART = ~np.eye(6, dtype=bool)


def filtered_pair(seed, sfreq, lowpass, weight=0.3):
    """Let the first channel drive the second 30 ms later, at any sampling rate."""
    rng = np.random.default_rng(seed)
    data = signal.lfilter([1], [1, -0.7], rng.standard_normal((2, 6000)))
    data[1, 3:] += weight * data[0, :-3]
    data = signal.resample_poly(data, int(sfreq), 100, axis=1)
    data += 0.02 * rng.standard_normal(data.shape)
    return mne.io.RawArray(data, mne.create_info(2, sfreq, "seeg")).filter(None, lowpass)


def fit(raw, **options):
    return mlc.latent_mvar(raw, n_latent=0, verbose="error", **options)


def test_what_a_filter_leaves_of_its_stopband_makes_no_link():
    raw = filtered_pair(0, 100.0, 20, weight=0)
    hiss = np.random.default_rng(1).standard_normal((2, 6000))
    hiss[1, 2:] += hiss[0, :-2]  # a strength of 0.3, if the stopband counted
    data = raw.get_data() + 1e-2 * mne.filter.filter_data(hiss, 100.0, 35, None)
    result = fit(mne.io.RawArray(data, raw.info))
    assert result.params["lowpass"] == 20
    assert not result.significant().any()
    assert result.get_data().max() < 0.03


def test_the_strength_is_that_of_the_same_band_before_the_filter():
    filtered, whole = (fit(filtered_pair(0, 100.0, lowpass)) for lowpass in (20, None))
    assert np.argwhere(filtered.significant()).tolist() == [[0, 1]]
    assert filtered.data[0, 1] == pytest.approx(whole.in_band(0, 20).data[0, 1], rel=0.15)


def test_an_oversampled_link_is_not_drawn_both_ways():
    results = [fit(filtered_pair(seed, 500.0, 40)) for seed in range(3)]
    assert all(np.argwhere(result.significant()).tolist() == [[0, 1]] for result in results)
    assert not fit(filtered_pair(0, 500.0, 40), time_reversal=False).params["time_reversal"]


@pytest.mark.parametrize("edges", [(None, 35), (None, 45), (4, None)])
def test_a_filter_gives_a_strong_link_no_echo(edges):
    result = fit(filtered_pair(0, 100.0, None, weight=1).filter(*edges))
    assert not result.params["time_reversal"]
    for each in (result, result.in_band(5, 35)):
        assert np.argwhere(each.significant()).tolist() == [[0, 1]]
    assert "under a fifth" in result._describe()


@pytest.mark.parametrize(("back", "lowpass"), [(0.3, 45), (0.1, None)])
def test_true_feedback_stays_unless_it_is_faint_and_filtered(back, lowpass):
    data = np.random.default_rng(0).standard_normal((8000, 2))
    for time in range(2, len(data)):
        data[time] += [back, 0.4] * data[time - 2, ::-1]
    raw = mne.io.RawArray(data.T, mne.create_info(2, 100.0, "seeg")).filter(None, lowpass)
    assert fit(raw).significant().sum() == 2


def test_bands_end_at_the_low_pass_also_after_saving(tmp_path):
    fit(filtered_pair(0, 100.0, 20)).save(tmp_path / "result.h5")
    result = mlc.read_connectivity(tmp_path / "result.h5")
    assert_same(result.in_band(13, 30), result.in_band(13, 20))
    with pytest.raises(ValueError, match=r"nothing above a low-pass at about 20 Hz; got fmin=30"):
        result.in_band(30, 45)


def test_sets_that_were_filtered_apart_are_not_compared_in_silence():
    sets = [[fit(filtered_pair(seed, 100.0, top)) for seed in range(4)] for top in (20, 30)]
    with pytest.warns(RuntimeWarning, match=r"different values of lowpass \(20, 30\)"):
        mlc.compare(*sets, rng=0)


def test_unrelated_people_are_not_linked():
    results = [fit(unrelated_eeg(seed, lowpass=20)) for seed in range(8)]
    assert np.mean([result.p_values[APART] < 0.05 for result in results]) < 0.1
    assert sum(result.significant().any() for result in results) <= 1


def test_the_cortex_leads_the_nucleus_over_the_band_that_was_kept():
    strengths = mlc.latent_mvar(cortex_and_nucleus("off"), verbose="error").get_data()
    assert strengths[0, 1] > 1.3 * strengths[1, 0]
