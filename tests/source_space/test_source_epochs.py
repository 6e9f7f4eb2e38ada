"""Regional time courses: what they recover, and what they keep from leaking."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._source_space.numerics.leakage import nulling_filters, orthogonalise_blocks

from ..benchmarks.bench_source_space import largest_correlation, minimum_norm, unlinked_sources
from ..every_method import cortical_case


@pytest.fixture(scope="module")
def case():
    return cortical_case()


def test_a_filter_passes_its_mode_nulls_the_others_and_avoids_the_background():
    rng = np.random.default_rng(0)
    fields, interferer = rng.standard_normal((20, 4)), rng.standard_normal(20)
    filters = nulling_filters(fields, np.column_stack([fields, 10 * interferer]))
    assert_allclose(filters @ fields, np.eye(4), atol=1e-3)
    assert (
        np.abs(filters @ interferer).max()
        < 0.05 * np.abs(np.linalg.pinv(fields) @ interferer).max()
    )


def test_orthogonalisation_keeps_blocks_and_favours_none():
    covariance = np.cov(
        np.random.default_rng(0).standard_normal((5, 12)) * [[1], [9], [1], [1], [4]]
    )
    mixing = orthogonalise_blocks(covariance, [2, 3])
    expected = covariance.copy()
    expected[:2, 2:] = expected[2:, :2] = 0
    assert_allclose(mixing @ covariance @ mixing.T, expected, atol=1e-9)
    swap = np.ix_([2, 3, 4, 0, 1], [2, 3, 4, 0, 1])
    assert_allclose(orthogonalise_blocks(covariance[swap], [3, 2]), mixing[swap], atol=1e-9)


def test_a_modes_time_course_comes_back_in_ampere_metres(case):
    epochs, forward, noise_cov, labels = case
    rng = np.random.default_rng(0)
    currents = 1e-7 * rng.standard_normal((20, 3, 50))
    fields = mlc.make_patches(forward, labels, n_eigenmodes=1).eigenmodes[..., 0].T
    data = fields @ currents + 5e-14 * rng.standard_normal((20, len(fields), 50))
    simulated = mne.EpochsArray(data, epochs.info)
    regions, _ = mlc.source_epochs(
        simulated, forward, noise_cov, labels, n_eigenmodes=1, orthogonalize=False
    )
    assert np.std(regions.get_data() - currents) < 0.1 * np.std(currents)


def test_events_and_metadata_follow_the_rejection_of_unloaded_epochs(case):
    epochs, forward, noise_cov, labels = case
    data = np.hstack(epochs.get_data())
    data[0, 120] = 1e-9
    events = np.column_stack([50 * np.arange(60), np.zeros(60, int), 1 + np.arange(60) % 2])
    lazy = mne.Epochs(
        mne.io.RawArray(data, epochs.info), events, {"a": 1, "b": 2}, 0, 0.98, None,
        reject={"grad": 1e-10}, metadata=pd.DataFrame({"trial": range(60)}),
    )  # fmt: skip
    regions, groups = mlc.source_epochs(lazy, forward, noise_cov, labels, n_eigenmodes=2, tmin=0.2)
    assert (lazy.preload, len(lazy.events)) == (False, 60)
    assert_array_equal(regions.events, np.delete(events, 2, axis=0))
    assert 2 not in set(regions.metadata.trial)
    assert regions["b"].get_data().shape == (30, 6, 40)
    assert regions.tmin == pytest.approx(0.2)
    assert groups == {label.name: [f"{label.name}:0", f"{label.name}:1"] for label in labels}


def test_results_and_loadings_draw_on_the_brain_and_saved_epochs_keep_the_guard(case, tmp_path):
    regions, groups = mlc.source_epochs(*case)
    two = dict(list(groups.items())[:2])
    result = mlc.latent_coherence(
        regions[:50], two, [8.0], n_permutations=39, rng=0, verbose="error"
    )
    assert [label.name for label in result.nodes.labels] == list(two)
    (brain,) = result.plot_loadings().axes[0].images
    red, _, blue, _ = np.moveaxis(brain.get_array().astype(int), -1, 0)
    assert (red > blue + 30).mean() > 0.01 and (blue > red + 30).mean() > 0.01  # both signs show
    regions.save(tmp_path / "regions-epo.fif")
    read = mne.read_epochs(tmp_path / "regions-epo.fif")
    again = mlc.latent_coherence(read, groups, [8.0], n_permutations=0, verbose="error")
    assert again.params["test"] == result.params["test"] == "lagged"


def test_leakage_between_unlinked_neighbours_is_not_reported():
    naive, guarded = 0, 0
    for seed in range(4):
        epochs, truth, labels = unlinked_sources("eeg", seed)
        options = {"freqs": [5.0, 10.0], "n_permutations": 99, "rng": seed, "verbose": "error"}
        signals = minimum_norm(epochs, truth, labels)
        naive += mlc.latent_coherence(*signals, **options).significant().any()
        signals = mlc.source_epochs(epochs, truth.forward, truth.noise_cov, labels)
        assert largest_correlation(*signals) < 0.1
        guarded += mlc.latent_coherence(*signals, **options).significant().any()
    assert naive == 4
    assert guarded <= 1


def test_more_signals_than_dimensions_are_refused(case, head):
    epochs, forward, noise_cov = head[0], head[1].forward, head[1].noise_cov
    with pytest.raises(ValueError, match=r"84 labels with n_eigenmodes=3 make 252.*rank 204"):
        mlc.source_epochs(epochs, forward, noise_cov, "ico1", n_eigenmodes=3)
    with pytest.raises(ValueError, match="too few"):
        mlc.source_epochs(case[0][:2], *case[1:], tmax=0.1)


def test_the_mark_of_leakage_is_a_unit_that_survives_saving(tmp_path):
    regions, groups = mlc.source_epochs(*cortical_case(shape=(12, 20)))
    regions.info["description"] = "the user's own"
    regions.save(tmp_path / "regions-epo.fif")
    read = mne.read_epochs(tmp_path / "regions-epo.fif")
    result = mlc.latent_coherence(read, groups, 15, n_cycles=2, n_permutations=0)
    assert result.leaky and result.params["test"] == "lagged"
