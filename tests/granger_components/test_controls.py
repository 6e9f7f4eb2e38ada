"""The time-reversal control of GrangerComponents, and its comparison with other signals."""

import mne
import numpy as np
import pytest

import mne_latentconn as mlc
from mne_latentconn._core.numerics.var import run_var
from mne_latentconn.simulation import simulate_granger_components

from ..builders import arrows_between, assert_same
from .test_granger_components import fit, regression_strength


def mixed_sources(seed, kind="eeg"):
    rng = np.random.default_rng(seed)
    sources = run_var(np.diag([0.9, 0.0, -0.6])[None], rng.standard_normal((3, 2000)))
    return mne.io.RawArray(rng.standard_normal((3, 3)) @ sources, mne.create_info(3, 100.0, kind))


@pytest.fixture(scope="module")
def chain():
    raw, _ = simulate_granger_components(10_000, rng=0)
    seen, unseen = raw.copy().crop(0, 49.99), raw.copy().crop(50)
    with pytest.warns(RuntimeWarning, match=r"pair\(s\) 3 look no different in reversed time"):
        return seen, unseen, fit(seen, 3)


def test_shared_sources_are_strong_but_fail():
    fits = [fit(mixed_sources(seed), n_starts=1, verbose="error") for seed in range(6)]
    results = [gca.to_connectivity() for gca in fits]
    assert min(gca.strengths_[0] for gca in fits) > 0.2
    assert sum(result.reversal_p_values[0] <= 0.05 for result in results) <= 1


def test_only_the_pairs_that_pass_are_drawn(chain, tmp_path):
    result = chain[2].to_connectivity()
    assert list(result.to_data_frame()["reversal_p_value"] <= 0.05) == [True, True, False]
    assert len(arrows_between(result.plot_sensors().axes[0])) == 2
    assert "2 of 3 pass" in repr(result) and result.get_data()[4, 5] > 0
    assert "fails time reversal" in result.plot_patterns().axes[4].texts[-1].get_text()
    result.save(tmp_path / "gca.h5")
    assert_same(mlc.read_connectivity(tmp_path / "gca.h5"), result)
    assert chain[2].to_connectivity(chain[1]).reversal_p_values is None


def test_the_control_changes_no_filter_and_is_for_sensors(chain):
    off = fit(chain[0], 3, time_reversal=False)
    np.testing.assert_array_equal(off.filters_, chain[2].filters_)
    assert off.to_connectivity().reversal_p_values is None
    assert (
        not fit(mixed_sources(0, "ecog"), verbose="error").to_connectivity().params["time_reversal"]
    )


def test_data_too_short_for_the_control_give_a_warning(chain):
    with pytest.warns(RuntimeWarning, match="too few for the time-reversal control"):
        fit(chain[0].copy().crop(0, 2.5))


@pytest.mark.filterwarnings("ignore:ICA did not converge")
def test_baselines_are_weaker_and_equal_plain_regressions(chain):
    seen, unseen, gca = chain
    table = gca.score_baselines(seen, unseen)
    by_kind = table.groupby("signals")["strength"]
    assert list(by_kind.size()) == [3] * 4
    ours = by_kind.get_group("Granger components").to_numpy()
    np.testing.assert_allclose(ours, gca.compute_strengths(unseen))
    assert ours[:2].min() > by_kind.max()["channels"]
    first = table.iloc[0]
    pair = unseen.get_data([first["seed"], first["target"]])
    expected = regression_strength([pair - pair.mean(axis=1, keepdims=True)], 3)
    assert first["strength"] == pytest.approx(expected, rel=0.02)
    on_training = gca.score_baselines(seen).set_index("signals")
    for kind in ("principal components", "independent components"):
        np.testing.assert_allclose(on_training.loc[kind, "correlation"], 0, atol=0.01)
    with pytest.raises(ValueError, match="n_components must be"):
        gca.score_baselines(seen, n_components=1)


def test_a_link_in_every_other_epoch_passes():
    data = np.random.default_rng(0).standard_normal((40, 8, 100))
    data[1::2, 1, 2:] += 0.6 * data[1::2, 0, :-2]
    gca = fit(mne.EpochsArray(data, mne.create_info(8, 100.0, "eeg")), n_starts=3)
    assert gca.to_connectivity().reversal_p_values[0] <= 0.05
