"""The contrasts, on subjects' results that are made up to show one property each."""

from dataclasses import dataclass, replace

import joblib
import numpy as np
import pytest
from scipy import ndimage, stats

import mne_latentconn as mlc
from mne_latentconn._core.records.nodes import Nodes

TIMES = np.arange(12) / 100
AXES = {
    "matrix": {},
    "spectral": {"freq": np.array([8.0, 12.0, 20.0, 30.0]), "time": TIMES},
    "lagged": {"seed_time": TIMES, "target_time": TIMES},
    "factors": {"seed_time": TIMES, "target_time": TIMES, "factor": np.arange(2)},
}
PLANTED = {
    "matrix": np.s_[2, 0],
    "spectral": np.s_[0, 2, 1:3, 4:7],
    "lagged": np.s_[2, 0, [3, 4, 5, 6], [5, 6, 7, 8]],
    "factors": np.s_[2, 0, [3, 4, 5, 6], [5, 6, 7, 8], 0],
}


@dataclass(kw_only=True, eq=False, repr=False)
class Subject(mlc.ConnectivityResult):
    axes: dict

    @property
    def _directed(self):
        return "freq" not in self.axes

    def _axes(self):
        return self.axes


def mirror(array, kind):
    if kind == "matrix":
        return array
    return array.swapaxes(0, 1) if kind == "spectral" else array.swapaxes(0, 1).swapaxes(2, 3)


def planted_cells(kind):
    cells = np.zeros((3, 3, *map(len, AXES[kind].values())), bool)
    cells[PLANTED[kind]] = True
    return cells | mirror(cells, kind)


def make_subjects(kind, count, effect=0.0, rng=0):
    """Smooth z-scores with arbitrary signs and, for factors, in an arbitrary order."""
    rng, cells, subjects = np.random.default_rng(rng), planted_cells(kind), []
    for _ in range(count):
        noise = rng.standard_normal(cells.shape)
        if kind != "matrix":
            noise = ndimage.uniform_filter1d(noise, 2, axis=3, mode="wrap")
            noise = noise + mirror(noise, kind)
        scores = (noise + effect * cells) * rng.choice([-1, 1])
        if kind == "factors":
            scores = scores[..., rng.permutation(2)]
        subjects.append(
            Subject(
                method="made up",
                nodes=Nodes(names=["A", "B", "C"]),
                data=scores,
                p_values=2 * stats.norm.sf(np.abs(scores)),
                axes=AXES[kind],
            )
        )
    return subjects


def compare(*groups, **options):
    return mlc.compare(*groups, **{"n_permutations": 199, "rng": 0, **options})


@pytest.mark.parametrize("kind", AXES)
@pytest.mark.parametrize("contrast", ["independent", "paired", "chance", "reverse"])
def test_finds_the_planted_cells(kind, contrast, tmp_path):
    a, b = make_subjects(kind, 12, 4.0), make_subjects(kind, 12, rng=1)
    if contrast == "reverse" and kind == "spectral":
        with pytest.raises(ValueError, match="no two directions.*against='chance'"):
            compare(a, against="reverse")
        return
    if contrast in ("chance", "reverse"):
        result = compare(a, against=contrast)
    else:
        result = compare(a, b, paired=contrast == "paired")
    cells, found = planted_cells(kind), result.significant(0.02)
    assert found[cells].all() and found.sum() <= 1.5 * cells.sum()
    assert (result.get_data()[cells] > 2).all() and (result.p_values[cells] <= 0.02).all()
    assert (result.p_values[range(3), range(3)] == 1).all()
    for array in (found, result.p_values, result.statistic):
        np.testing.assert_array_equal(array, mirror(array, kind))
    links = result.to_data_frame(alpha=0.02, significant_only=True)
    assert set(links.seed + links.target) == {"AC" if kind == "spectral" else "CA"}

    result.save(tmp_path / "contrast.h5")
    read = mlc.read_connectivity(tmp_path / "contrast.h5")
    assert (read.clusters, read.params) == (result.clusters, result.params)
    np.testing.assert_array_equal(read.significant(0.02), found)
    assert "12 subjects" in read._describe() and contrast in repr(read)


def test_clusters_say_where():
    best = compare(make_subjects("lagged", 10, 5.0), against="reverse").clusters[0]
    assert (best.seed, best.target, best.fmin) == ("A", "C", None)
    assert (best.lag, best.tmin, best.tmax) == pytest.approx((-0.02, 0.04, 0.07), abs=0.006)
    result = compare(make_subjects("spectral", 10), make_subjects("spectral", 10, 5.0, rng=1))
    best = result.clusters[0]
    assert (best.fmin, best.fmax, best.tmin, best.tmax) == (12, 20, 0.04, 0.06)
    assert best.value < -3 and best.lag is None
    np.testing.assert_array_equal(result.freqs, AXES["spectral"]["freq"])


def test_a_cluster_that_spills_over_lag_zero_gives_one_arrow():
    lags = TIMES - TIMES[:, None]
    bump = 9 * np.exp(-(((lags - 0.02) / 0.035) ** 2))
    a = make_subjects("lagged", 10)
    for subject in a:
        subject.data[0, 1] = np.abs(subject.data[0, 1]) + bump
        subject.data[1, 0] = subject.data[0, 1].T
    result = compare(a, make_subjects("lagged", 10, rng=1))
    assert (result.p_values[0, 1][np.isclose(lags, -0.01)] <= 0.01).all()
    links = result.to_data_frame(significant_only=True)
    assert set(links.seed + links.target) == {"AB"}


@pytest.mark.parametrize(
    ("kind", "contrast"),
    [("spectral", "independent"), ("lagged", "reverse"), ("factors", "chance")],
)
def test_clusters_hold_their_level(kind, contrast):
    found = []
    for seed in range(40):
        subjects = make_subjects(kind, 14, rng=seed)
        options = {"n_permutations": 19, "cluster_alpha": 0.05, "rng": seed}
        if contrast == "independent":
            result = compare(subjects[:6], subjects[6:], **options)
        else:
            result = compare(subjects, against=contrast, **options)
        found.append(any(cluster.p_value <= 0.3 for cluster in result.clusters))
    assert 0.12 <= np.mean(found) <= 0.44


def test_both_signs_of_a_difference_share_one_null():
    a, b = make_subjects("spectral", 7), make_subjects("spectral", 7, rng=1)
    forward, backward = (compare(*pair, cluster_alpha=0.05) for pair in ((a, b), (b, a)))
    np.testing.assert_allclose(forward.get_data(), -backward.get_data())
    np.testing.assert_allclose(
        *([cluster.p_value for cluster in each.clusters] for each in (forward, backward)), atol=0.13
    )


@pytest.mark.parametrize("kind", AXES)
def test_signs_units_order_and_workers_do_not_matter(kind):
    rng = np.random.default_rng(0)

    def disguise(subject):
        order = rng.permutation(3)
        cells = np.ix_(order, order)
        flip = np.s_[..., ::-1] if kind == "factors" else ...
        return replace(
            subject,
            nodes=Nodes(names=[subject.names[index] for index in order]),
            data=(-1e-9 * subject.data[cells])[flip],
            p_values=subject.p_values[cells][flip],
        )

    subjects = make_subjects(kind, 7, 3.0) + make_subjects(kind, 7, rng=1)
    others = list(map(disguise, subjects))
    result = compare(subjects[:7], subjects[7:], n_permutations=99)
    with joblib.parallel_config(backend="threading"):
        other = compare(others[:7], others[7:], n_permutations=99, n_jobs=2)
    order = [other.names.index(name) for name in result.names]
    cells = np.ix_(order, order)
    np.testing.assert_allclose(other.get_data()[cells], 1e-9 * result.get_data())
    np.testing.assert_array_equal(other.p_values[cells], result.p_values)
    np.testing.assert_array_equal(other.significant(0.5)[cells], result.significant(0.5))


@pytest.mark.parametrize("kind", ["matrix", "lagged"])
def test_nothing_to_test(kind):
    subjects = make_subjects(kind, 6, 3.0)
    empty = [replace(each, data=0 * each.data, p_values=1 + 0 * each.data) for each in subjects]
    for result in (compare(subjects, subjects, paired=True), compare(empty), compare(empty, empty)):
        assert (result.p_values == 1).all() and not result.significant().any()
    assert result.plot(show=False).axes


def test_one_group_is_never_tested_against_zero_unless_signed():
    subjects = make_subjects("matrix", 8)
    assert compare(subjects).params["contrast"] == "chance"
    with pytest.raises(ValueError, match="differ from zero even without a link"):
        compare(subjects, against="zero")
    assert compare([replace(s, p_values=None) for s in subjects]).params["contrast"] == "reverse"
    with pytest.raises(ValueError, match="no p-values.*Refit with n_permutations"):
        compare([replace(each, p_values=None) for each in make_subjects("spectral", 8)])
    assert compare(subjects, n_permutations=0).p_values is None


def test_subjects_may_differ_in_their_number_of_factors():
    subjects = make_subjects("factors", 8, 5.0)
    first = subjects[0]
    subjects[0] = replace(
        first,
        data=first.data[..., :1],
        p_values=first.p_values[..., :1],
        axes={**first.axes, "factor": np.arange(1)},
    )
    with pytest.warns(RuntimeWarning, match="from 1 to 2 factors"):
        result = compare(subjects)
    assert result.significant()[planted_cells("factors")].all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": Nodes(names=["A", "B", "D"])}, r"results_b\[2\] lacks \[C\] and adds \[D\]"),
        ({"method": "other"}, "from other.*from made up"),
        ({"axes": {**AXES["spectral"], "time": TIMES + 1}}, r"times differ.*12 \(1, 1.01"),
        ({"axes": {"freq": np.arange(4.0), "time": TIMES}}, r"freqs differ.*4 \(8, 12, 20, 30\)"),
        ({"data": np.full((3, 3, 4, 12), np.nan)}, r"results_b\[2\] has non-finite"),
    ],
)
def test_names_what_differs(change, message):
    a, b = make_subjects("spectral", 4), make_subjects("spectral", 4)
    b[2] = replace(b[2], **change)
    with pytest.raises(ValueError, match=message):
        compare(a, b)


def test_other_errors(monkeypatch):
    a = make_subjects("matrix", 6)
    for call, error, message in [
        (lambda: compare(a[0]), TypeError, "results_a must be a list"),
        (lambda: compare(a, [np.eye(3)] * 2), TypeError, r"results_b\[0\] must be one subject"),
        (lambda: compare(a, a[:1]), ValueError, "results_b must hold at least 2"),
        (lambda: compare(a, a[:4], paired=True), ValueError, "got 6 and 4"),
        (lambda: compare(a, paired=True), ValueError, "got 6 and 0"),
        (lambda: compare(a, a, against="zero"), ValueError, "against is for one group"),
        (lambda: compare(a, against="one"), ValueError, "against must be one of"),
    ]:
        with pytest.raises(error, match=message):
            call()
    monkeypatch.setenv("MNE_LATENTCONN_MAX_GB", "1e-6")
    with pytest.raises(ValueError, match="A contrast of 6 results"):
        compare(a)


@pytest.mark.parametrize(
    ("count", "change", "message"),
    [
        (3, {}, "below 0.1 .* Add subjects"),
        (5, {"converged": False}, r"results_b\[0\].* did not converge"),
        (5, {"params": {"n_epochs": 40, "freq": 10.0}}, "100 against 40"),
        (5, {"params": {"n_epochs": 100, "freq": 20.0}}, r"freq \(10, 20\)"),
    ],
)
def test_warnings(count, change, message):
    params = {"n_epochs": 100, "freq": 10.0}
    a = [replace(subject, params=params) for subject in make_subjects("matrix", count)]
    with pytest.warns(RuntimeWarning, match=message):
        result = compare(a, [replace(subject, **change) for subject in a])
    assert len(result.warnings) == 1


@pytest.mark.parametrize("kind", ["spectral", "factors"])
def test_the_map_outlines_the_planted_cells(kind):
    result = compare(make_subjects(kind, 10, 6.0), make_subjects(kind, 10, rng=1))
    ax = result.plot(pair=("C", "A"), show=False).axes[0]
    corners = np.concatenate(ax.collections[-1].get_segments())
    expected = [[3.5, 0.5], [6.5, 2.5]] if kind == "spectral" else [[0.025, 0.045], [0.065, 0.085]]
    np.testing.assert_allclose([corners.min(axis=0), corners.max(axis=0)], expected)
    with pytest.raises(ValueError, match="pair must be two of"):
        result.plot(pair=("A", "Z"))
    with pytest.raises(ValueError, match="factor must be"):
        result.plot(factor=2)
