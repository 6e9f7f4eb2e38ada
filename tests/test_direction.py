"""A planted link from A to B reads as A to B in every form of every directed result."""

import mne
import numpy as np
import pytest

import mne_latentconn as mlc
from mne_latentconn._core.numerics.var import run_var
from mne_latentconn.viz._scene import VIEWS

from .builders import arrows_between
from .every_method import (
    DELAY,
    GROUPS,
    ON_CORTEX,
    ON_SENSORS,
    SEED,
    TARGET,
    cortical_case,
    sensor_epochs,
)

DIRECTED = ["ladyns", "ldfa", "latent_mvar", "granger_components", "nlgc", "nlgc_em", "regions"]


def _within_the_published_model():
    """Sources that lie in the eigenmodes, under white noise: its test holds for nothing else."""
    epochs, forward, noise_cov, labels = cortical_case()
    rng = np.random.default_rng(0)
    coefs = np.array([[[0.5, 0, 0], [0.5, 0.3, 0], [0, 0, -0.4]]])
    fields = mlc.make_patches(forward, labels, n_eigenmodes=1).eigenmodes[..., 0].T
    data = (
        5 * fields / np.linalg.norm(fields, axis=0) @ run_var(coefs, rng.standard_normal((3, 2000)))
    )
    raw = mne.io.RawArray(5e-13 * (data + rng.standard_normal(data.shape)), epochs.info)
    return raw, forward, noise_cov, labels


@pytest.fixture(scope="module", params=DIRECTED)
def result(request):
    """A result whose first node drives its second."""
    method = request.param
    if method == "nlgc":
        return ON_CORTEX[method](*cortical_case(), verbose="error")
    if method == "nlgc_em":
        return ON_CORTEX[method](*_within_the_published_model(), n_eigenmodes=1, verbose="error")
    if method == "regions":
        regions, groups = mlc.source_epochs(*cortical_case(shape=(1000, 10)))
        return mlc.ladyns(regions, groups, max_lag=0.08, n_permutations=59, rng=0, verbose="error")
    options = {"picks": [SEED, TARGET, "Cz"]} if method == "latent_mvar" else {}
    return ON_SENSORS[method](sensor_epochs(), verbose="error", **options)


def test_array(result):
    found, sizes = result.significant(), np.abs(result.get_data())
    if found.ndim > 2:  # [a, b, t, s]: a leads where s > t
        later = np.triu(np.ones(found.shape[2:4], bool), 1)
        found, sizes = found[:, :, later], sizes[:, :, later]
    found, sizes = (each.reshape(*each.shape[:2], -1).max(axis=2) for each in (found, sizes))
    assert np.argwhere(found).tolist() == [[0, 1]]
    assert sizes[0, 1] > sizes[1, 0]


def test_table(result):
    table = result.to_data_frame(significant_only=True)
    assert set(zip(table.seed, table.target, strict=True)) == {tuple(result.names[:2])}


def test_export(result):
    exported = result.to_mne_connectivity()
    assert list(exported.names) == result.names
    dense = np.abs(exported.get_data("dense"))
    assert dense[0, 1].sum() > dense[1, 0].sum()


def test_plots(result):
    assert arrows_between(result.plot_circle().axes[0]) == [(0, 1)]
    image = mlc.viz.plot_matrix(result).axes[0].images[0]
    assert np.argwhere(image.get_alpha() == 1).tolist() == [[0, 1]]
    if result.nodes.cortex is not None:
        axes = result.plot_brain(backend="matplotlib", views="dorsal").axes[0]
        points = VIEWS["dorsal"].project(result.nodes.positions)[:, :2]
        assert arrows_between(axes, points) == [(0, 1)]
    elif result.nodes.members is not None:
        assert arrows_between(result.plot_sensors().axes[0]) == [(0, 1)]
    else:  # components have patterns in place of positions
        assert np.abs(result.patterns[0]).argmax(axis=1).tolist() == [0, 9]


def test_report(result):
    report = mne.Report()
    result.add_to_report(report)
    html = "".join("".join(report.html).split())
    seed, target = (name.replace(" ", "") for name in result.names[:2])
    assert f"<td>{seed}</td><td>{target}</td>" in html
    assert f"<td>{target}</td><td>{seed}</td>" not in html


@pytest.mark.parametrize("method", ["ladyns", "ldfa"])
def test_swapping_the_groups_flips_the_lag(method):
    for groups in (GROUPS, dict(reversed(GROUPS.items()))):
        cluster = ON_SENSORS[method](sensor_epochs(), groups, verbose="error").clusters[0]
        assert cluster.lag * (1 if cluster.seed == "front" else -1) == pytest.approx(
            DELAY, abs=0.015
        )


def test_a_leading_seed_has_a_positive_phase():
    epochs = sensor_epochs()
    pair = {"a": [SEED], "b": [TARGET]}
    coherence = ON_SENSORS["latent_coherence"](
        epochs, pair, freqs=[10.0], n_cycles=2, verbose="error"
    )
    angle = np.angle(coherence.get_data()[0, 1, 0, 0])
    assert 0 < angle < np.pi
    assert coherence.to_data_frame().phase[0] == angle
    assert np.angle(coherence.to_mne_connectivity().get_data("dense")[0, 1, 0, 0]) == angle
