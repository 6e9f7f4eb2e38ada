"""The benchmarks' recordings are what they claim to be, and their scores count what they say."""

import numpy as np
import pytest
from scipy import signal

import mne_latentconn as mlc
from mne_latentconn._nlgc.simulation import scenarios as designs
from mne_latentconn._nlgc.simulation.heads import referenced_gain, standard_head

from .. import scenarios


def sensors(case):
    return np.hstack(case.epochs.get_data())


def delayed_coupling(case):
    """The largest antisymmetric covariance at a lag of 3 samples, among 20 white components."""
    white = np.linalg.svd(np.diff(sensors(case)), full_matrices=False)[2][:20]
    lagged = white[:, 3:] @ white[:, :-3].T
    return np.linalg.norm(lagged - lagged.T, 2)


@pytest.mark.parametrize("kind", ["eeg", "meg"])
def test_the_head_that_makes_the_data_is_somewhat_wrong(kind):
    head = standard_head(kind, "ico4")
    gains = referenced_gain(head.forward, head.forward["info"]), head.wrong_gain
    assumed, true = (gain / np.linalg.norm(gain, axis=0) for gain in gains)
    assert 0.1 < np.median(np.linalg.norm(assumed - true, axis=0)) < 0.2


def test_a_crowded_person_keeps_the_links_from_run_to_run():
    first, second = scenarios.crowded(0), scenarios.crowded(0, run=1)
    assert first.truth.sum() == 30 and not (first.truth & first.near).any()
    np.testing.assert_array_equal(first.truth, second.truth)
    np.testing.assert_array_equal(sensors(first), sensors(scenarios.crowded(0)))
    assert abs(np.corrcoef(sensors(first)[0], sensors(second)[0])[0, 1]) < 0.1
    assert delayed_coupling(first) > 1.2 * delayed_coupling(scenarios.crowded(0, links=0))


def test_a_crowded_seed_leads_its_target():
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((6, 5000))
    links = designs._link(sources, np.eye(6, dtype=bool), 4, rng)
    for seed, target in np.argwhere(links):
        assert any(
            abs(np.mean(sources[target, k:] * sources[seed, :-k])) > 0.4 for k in range(2, 6)
        )


def test_skew_spans_one_sample():
    data = sensors(scenarios.crowded(0, links=0, skew=True))
    freqs, cross = signal.csd(data[0], data[-1], nperseg=32)
    lead = np.angle(cross[2:8]) / (2 * np.pi * freqs[2:8])
    assert lead.mean() == pytest.approx(63 / 64, abs=0.05)


def test_sparse_scenarios_depart_from_the_focal_one():
    def draw(name):
        return sensors(scenarios.sparse(name, 0)) / 5e-13

    def strongest(data):
        return np.linalg.eigvalsh(np.cov(data))[::-1]

    focal = draw("focal")
    assert focal.shape == (204, 3000) and focal.var() == pytest.approx(2, rel=0.02)
    assert draw("faint").var() == pytest.approx(1.1, rel=0.02)
    assert signal.welch(draw("filtered")[:, :1000])[1][:, -10:].mean() < 1e-3
    assert strongest(draw("paper"))[9] > 2 * strongest(focal)[9]
    assert not scenarios.sparse("null-correlated", 0).truth.any()


def test_bad_arguments():
    with pytest.raises(ValueError, match="name must be one of.*'dense'"):
        mlc.simulation.simulate_cortical_scenario("thick")
    with pytest.raises(ValueError, match="links must be at most .*; got 5000"):
        mlc.simulation.simulate_crowded_cortex(links=5000)


def test_scores_forgive_a_neighbour_but_not_a_direction():
    def links(*pairs):
        mask = np.zeros((8, 8), bool)
        mask[tuple(np.transpose(pairs))] = True
        return mask

    near = np.kron(np.eye(4), np.ones((2, 2))) > 0
    case = scenarios.Answer(truth=links((0, 2), (2, 4)), near=near)
    drawn = links((1, 3), (0, 4), (4, 2), (6, 0))
    assert scenarios.arrows(case, drawn) == {
        "true": 2, "found": 1, "reversed": 1, "right": 2, "wrong_way": 1, "unrelated": 1
    }  # fmt: skip
    assert scenarios.score(case, drawn) == {
        "true": 2, "exact": 0, "found": 1, "near_false": 1, "far_false": 3
    }  # fmt: skip
    again = links((1, 2), (4, 0), (5, 3), (6, 0), (0, 6))
    assert scenarios.repeats(drawn, again, near) == {"arrows": 4, "same": 1, "reversed": 1}
