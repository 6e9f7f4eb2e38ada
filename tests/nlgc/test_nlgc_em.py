"""The published estimator, through the public function."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_latentconn as mlc
from mne_latentconn._nlgc.numerics.em import deviance

from ..builders import assert_same
from .em_models import six_patches

QUICK = {"order": 2, "penalty": 0.07}


def _run(epochs, forward, labels, **options):
    return mlc.nlgc(epochs, forward, patches=labels, method="em", **{"n_eigenmodes": 1, **options})


def _links(result):
    return np.argwhere(result.significant()).tolist()


@pytest.fixture(scope="module")
def case():
    return six_patches(0)


@pytest.fixture(scope="module")
def automatic(case):
    return _run(*case)


@pytest.fixture(scope="module")
def quick(case):
    return _run(*case, **QUICK)


def test_finds_the_link_and_its_order(automatic):
    assert _links(automatic) == [[0, 4]]
    assert automatic.converged
    (caution,) = automatic.warnings
    assert "unguarded" in caution
    assert automatic.params["order"] in (2, 3) and 0 < automatic.params["penalty"] < 0.1
    assert automatic.j_statistic[0, 4] > 0.99 and np.count_nonzero(automatic.j_statistic) == 1
    assert automatic.get_data().argmax() == 4 and automatic.guard_p_values is None
    spectrum = automatic.spectrum((np.arange(100) + 0.5) / 4)
    assert_allclose(spectrum.mean(axis=2), automatic.get_data(), atol=1e-8)


def test_independent_sources_give_no_more_false_links_than_stated():
    results = [_run(*six_patches(seed, weight=0), **QUICK) for seed in range(12)]
    assert sum(result.significant().any() for result in results) <= 1
    assert np.mean([result.p_values[~np.eye(6, dtype=bool)] < 0.05 for result in results]) < 0.08


def test_illustration_of_the_paper():
    epochs, truth = mlc.simulation.simulate_nlgc_illustration(rng=0)
    assert epochs.get_data().shape == (3, 155, 1000) and truth.links.shape == (84, 84)
    assert truth.links[0, 2] and truth.links[6, 0] and not (truth.links[0, 5] or truth.links[6, 3])
    assert_allclose(epochs.get_data().var() / 5e-13**2, 2, rtol=0.02)
    converted = mne.convert_forward_solution(truth.forward, force_fixed=True, use_cps=True)
    assert_allclose(converted["sol"]["data"], truth.forward["sol"]["data"], rtol=1e-4)
    result = mlc.nlgc(epochs, truth.forward, truth.noise_cov, method="em", order=5, penalty=0.1)
    assert result.params["n_eigenmodes"] == 1 and result.names == truth.names
    assert_array_equal(result.significant(), truth.links)


def test_units_and_channel_order_change_nothing(case, automatic):
    epochs, forward, labels = case
    changed = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    result = _run(changed.apply_function(lambda x: 1e6 * x), forward, labels)
    assert result.params == automatic.params
    assert_allclose(result.get_data(), automatic.get_data(), atol=1e-6)
    assert_allclose(result.p_values, automatic.p_values, atol=1e-5)


def test_n_jobs_changes_nothing(case, automatic):
    import joblib

    with joblib.parallel_config("threading"):
        assert_same(_run(*case, n_jobs=2), automatic)


@pytest.mark.parametrize(
    ("simulated", "options"),
    [
        ({"n_epochs": 60, "n_times": 25}, {}),
        ({}, {"n_eigenmodes": 2}),
        ({"n_times": 600}, {"guard": True}),
    ],
)
def test_short_epochs_more_modes_and_the_guard(simulated, options):
    result = _run(*six_patches(1, **simulated), **QUICK, **options)
    assert _links(result) == [[0, 4]]
    assert (result.guard_p_values is not None) == ("guard" in options)


def test_segments_are_fitted_apart_and_pooled():
    epochs, forward, labels = six_patches(2, n_epochs=1, n_times=2000)
    result = _run(epochs, forward, labels, n_segments=2, **QUICK)
    halves = [
        _run(epochs, forward, labels, **QUICK, **span) for span in ({"tmax": 19.98}, {"tmin": 20.0})
    ]
    assert _links(result) == [[0, 4]] and result.params["penalty"] == [0.07, 0.07]
    assert_allclose(result.get_data(), np.mean([half.get_data() for half in halves], 0), atol=2e-3)
    assert result.p_values[0, 4] < 1e-5 * min(half.p_values[0, 4] for half in halves)


def test_cortex_outside_the_labels_is_modelled_but_not_reported(case):
    epochs, forward, labels = case
    result = _run(epochs, forward, labels[:5], **QUICK)
    assert result.p_values.shape == (5, 5) and _links(result) == [[0, 4]]
    assert (result._var.patches < 0).any()


def test_an_interrupted_run_resumes(case, automatic, tmp_path, monkeypatch):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    path = tmp_path / "steps"
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(deviance, "refit_deviance", interrupt)
        _run(*case, checkpoint=path)
    for module in ("_nlgc.em.stages", "_nlgc.numerics.em.selection"):
        monkeypatch.setattr(
            f"mne_latentconn.{module}.fit_model", lambda *_, **__: pytest.fail("refit")
        )
    assert_same(_run(*case, checkpoint=path), automatic)
    assert [file.name for file in tmp_path.iterdir()] == ["steps"]


def test_a_checkpoint_of_something_else_is_refused_and_kept(case, tmp_path):
    path = tmp_path / "steps.npz"
    _run(*case, **QUICK, checkpoint=path)
    written = path.read_bytes()
    for data, options in ((six_patches(1), QUICK), (case, {**QUICK, "order": 3})):
        with pytest.raises(ValueError, match="belongs to other data or settings"):
            _run(*data, **options, checkpoint=path)
    assert path.read_bytes() == written
    for content in (b"", b"notes", written[: len(written) // 2]):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged or no checkpoint"):
            _run(*case, **QUICK, checkpoint=path)
        assert path.read_bytes() == content


def test_too_few_iterations_give_one_warning(case):
    with pytest.warns(RuntimeWarning, match="max_iter=2.*Raise max_iter") as caught:
        result = _run(*case, max_iter=2)
    assert len(caught) == sum("max_iter" in message for message in result.warnings) == 1
    assert not result.converged and result.n_iter == 2 and np.isfinite(result.p_values).all()


def test_a_pure_tone_and_an_empty_model_stay_finite(case):
    epochs, forward, labels = case
    tone = np.outer(np.linspace(-1, 1, 32), np.sin(1.1 * np.arange(250)))
    loud = mne.EpochsArray(epochs.get_data() + 1e-4 * tone, epochs.info)
    result = _run(loud, forward, labels, **QUICK)
    assert np.isfinite([result.get_data(), result.p_values, result.j_statistic]).all()
    empty = _run(*case, order=2, penalty=10)
    assert not empty.get_data().any() and (empty.p_values == 1).all()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"penalty": -1}, ValueError, "penalty must be"),
        ({"n_segments": 0}, ValueError, "n_segments must be"),
        ({"n_segments": 50}, ValueError, "n_segments=50 leaves 20 samples"),
        ({"order": 200}, ValueError, "order=200 needs stretches"),
        ({"order": 600}, ValueError, "Reduce n_eigenmodes, order"),
        ({"checkpoint": True}, TypeError, "checkpoint must be the name of a file"),
        ({"checkpoint": "."}, IsADirectoryError, "is a folder"),
        ({"checkpoint": "no/such/folder/steps"}, FileNotFoundError, "does not exist"),
    ],
)
def test_bad_options(case, options, error, message):
    with pytest.raises(error, match=message):
        _run(*case, **options)


def test_saves_reads_and_plots(quick, tmp_path):
    quick.save(tmp_path / "result.h5")
    read = mlc.read_connectivity(tmp_path / "result.h5")
    assert_same(read, quick)
    assert read.plot_diagnostics(show=False).axes
    assert read.get_time_courses().get_data().shape == (4, 6, 250)
