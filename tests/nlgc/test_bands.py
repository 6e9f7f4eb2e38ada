"""A band of ``nlgc``'s result is a result, with tests that hold for that band."""

import functools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_latentconn as mlc
from mne_latentconn._nlgc.numerics.bands import band_p_values, coherency_moments

from ..builders import assert_same
from ..busy_cortex import N_TIMES, band_passed, between_sources, four_sources, mix

BETA, THETA = (13, 25), (2, 8)


def fit(courses, rng, **background):
    truth = four_sources()[1]
    raw = mix(courses, rng, **background)
    return mlc.nlgc(raw, truth.forward, patches=truth.patches, channel_delays=None, verbose="error")


def arrows(result):
    return np.argwhere(between_sources(result.significant())).tolist()


@functools.cache
def two_rhythms(background):
    """The first source drives the second at 20 Hz, and the third the fourth at 5 Hz."""
    rng = np.random.default_rng(0)
    courses = rng.standard_normal((4, N_TIMES))
    courses[1] += 1.5 * np.roll(band_passed(courses[0], 16, 24), 1)
    courses[3] += 1.5 * np.roll(band_passed(courses[2], 3, 7), 1)
    return fit(courses, rng, background=background)


@pytest.mark.parametrize(("background", "kind"), [(1, "free"), (0, "modelled")])
def test_a_link_is_significant_in_its_own_band_alone(background, kind):
    result = two_rhythms(background)
    assert result.params["background"] == kind
    assert arrows(result.in_band(*BETA)) == [[0, 1]]
    assert arrows(result.in_band(*THETA)) == [[2, 3]]
    assert not result.in_band(32, 45).coupled().any()
    assert arrows(result) == [[0, 1], [2, 3]]


def test_a_band_does_not_inherit_the_direction_of_another():
    rng = np.random.default_rng(0)
    courses = rng.standard_normal((4, N_TIMES))
    fast, slow = 2.5 * band_passed(courses[2], 16, 24), 2.5 * band_passed(courses[3], 3, 7)
    courses[:2] = 0.3 * courses[:2] + [fast + np.roll(slow, 3), slow + np.roll(fast, 2)]
    courses[2:] = 0
    result = fit(courses, rng)
    assert [1, 0] not in arrows(result.in_band(*BETA))
    assert [0, 1] not in arrows(result.in_band(*THETA))
    assert all(between_sources(result.in_band(*band).coupled())[0, 1] for band in (BETA, THETA))


def test_a_band_is_a_result_like_any_other(tmp_path):
    wide = two_rhythms(1)
    beta = wide.in_band(*BETA)
    assert_allclose(beta.get_data(), wide.band_averages({"beta": BETA})["beta"])
    assert (beta.params["fmin"], beta.params["fmax"], wide.params["fmax"]) == (*BETA, 45)
    assert (beta.j_statistic > 0).sum() == 1
    assert "between 0 and 45 Hz" in beta._describe() and "from 13 to 25 Hz" in beta._describe()
    assert beta.to_labels(beta.labels).significant().sum() == 1
    assert beta.summarize_regions()["n_links"].sum() == 1
    wide.save(tmp_path / "wide.h5")
    assert_same(mlc.read_connectivity(tmp_path / "wide.h5").in_band(*BETA), beta)
    contrast = mlc.compare([beta] * 7, [wide.in_band(*THETA)] * 7, paired=True, verbose="error")
    assert contrast.significant()[beta.significant()].all()


@pytest.mark.parametrize(
    ("band", "message"),
    [((30, 60), "beyond the 0 to 45 Hz"), ((9, 9), "above"), (("a", 9), "fmin")],
)
def test_a_band_outside_the_fit_is_refused(band, message):
    with pytest.raises(ValueError, match=message):
        two_rhythms(1).in_band(*band)


def test_an_older_file_says_that_it_has_no_band_tests():
    old = mlc.read_connectivity(Path(__file__).parents[1] / "format_versions/2/SourceResult.h5")
    with pytest.raises(ValueError, match="format version 1 or 2.*band_averages"):
        old.in_band(*THETA)


def test_the_test_holds_its_level_under_mixing_and_bursts():
    rng, n_pairs, freqs = np.random.default_rng(0), 400, np.arange(1.0, 21.0)
    sources = rng.standard_normal((len(freqs), 2 * n_pairs, 150, 2)) @ [1, 1j]
    sources *= rng.lognormal(0, 0.7, (2 * n_pairs, 150))
    sources[:, 1::2] += 0.8 * sources[:, ::2]
    pairs = np.arange(2 * n_pairs).reshape(-1, 2)
    coherency, *errors = coherency_moments([sources], np.eye(2 * n_pairs), pairs)
    for band in (2, 6), (5, 18):
        assert 0.005 < np.mean(band_p_values(coherency.imag, *errors, freqs, band) < 0.05) < 0.06
