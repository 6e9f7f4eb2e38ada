"""What every method says in the same words: its settings, its summary and its loss."""

import functools
import inspect
from html import escape

import numpy as np
import pytest

import mne_latentconn as mlc

from .builders import AWKWARD_NAMES, assert_same, eeg_info, sensor_result
from .every_method import ON_SENSORS, sensor_epochs


@functools.cache
def fitted(method):
    return ON_SENSORS[method](sensor_epochs(n_epochs=80), verbose="error")


@pytest.mark.parametrize("method", ON_SENSORS)
def test_a_result_keeps_every_argument_and_summarises_itself(method):
    result = fitted(method)
    arguments = list(inspect.signature(getattr(mlc, method, mlc.GrangerComponents)).parameters)
    unrecorded = {"n_jobs", "verbose", "sfreq", "transform_into"}
    assert set(arguments[1:]) - unrecorded <= set(result.params)
    assert result.params["rng"] == 0
    text, html = result.summary(), result._repr_html_()
    assert result.method in text and "max_iter" in text and "max_iter" in html
    for seed in result._report_links(0.05)["seed"][:1]:
        assert f"{seed} " in text and f"<td>{seed}</td>" in html


@pytest.mark.parametrize("method", ["ladyns", "ldfa", "latent_mvar"])
def test_the_loss_falls(method):
    result = fitted(method)
    assert result.loss[-1] < result.loss[0]
    np.testing.assert_array_equal(np.abs(result.loss), np.abs(result.history))


@pytest.mark.parametrize(
    ("method", "earlier", "present"),
    [
        ("ladyns", {"simultaneous": False}, {"test": "lagged"}),
        ("ldfa", {"simultaneous": False}, {"test": "lagged"}),
        ("latent_coherence", {"confidence": 0.8}, {"alpha": 0.2}),
        ("partial_correlation_graph", {"n_draws": 30}, {"n_permutations": 30}),
    ],
)
def test_earlier_spellings_give_the_same_result(method, earlier, present):
    epochs, run = sensor_epochs(n_epochs=80 if method == "ldfa" else 40), ON_SENSORS[method]
    if method == "latent_coherence":
        run = functools.partial(run, n_bootstraps=20)
    elif method == "partial_correlation_graph":
        run = functools.partial(mlc.partial_correlation_graph, rng=0)
    result = run(epochs, **earlier)
    assert_same(result, run(epochs, **present))
    assert (earlier | present).items() <= result.params.items()
    with pytest.raises(TypeError, match="earlier name"):
        run(epochs, **earlier, **present)
    (name,) = earlier
    with pytest.raises(ValueError, match=f"{name} must be"):
        run(epochs, **{name: "many"})


def test_a_summary_keeps_names_and_warnings_as_text():
    info = eeg_info()
    info.rename_channels({"F3": AWKWARD_NAMES[0]})
    result = sensor_result({(0, 1): 0.5}, info)
    result.warnings.append("<script>")
    result.params["picks"] = ["<i>"]
    html = result.summary()._repr_html_()
    for text in (AWKWARD_NAMES[0], "<script>", "<i>"):
        assert text in result.summary() and escape(text) in html and text not in html
