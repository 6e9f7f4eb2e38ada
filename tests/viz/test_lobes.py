"""The graph of links between lobes."""

import numpy as np
import pytest

import mne_latentconn as mlc
from mne_latentconn._core.records.nodes import Nodes

from ..builders import planted_result, sensor_result

NODES = Nodes(
    names=["f-lh", "f-rh", "t-lh", "t-rh", "brain stem", "EMG"],
    lobes=["frontal", "frontal", "temporal", "temporal", "subcortical", ""],
)


def drawn(panel):
    """Return the number on each arrow, by the lobes that are nearest to its tail and its tip."""
    panel.figure.canvas.draw()
    arrows = [patch for patch in panel.patches if patch.get_gid()]
    lobes, numbers = panel.texts[: -len(arrows) or None], panel.texts[-len(arrows) :]
    points = np.array([text.get_position() for text in lobes])
    found = {}
    for arrow, number in zip(arrows, numbers, strict=False):
        ends = arrow.get_path().vertices[[0, -3]]
        nearest = np.linalg.norm(points - ends[:, None], axis=2).argmin(axis=1)
        found["".join(lobes[index].get_text()[0] for index in nearest)] = number.get_text()
    return found


def plot(result, **options):
    return result.plot_lobes(show=False, **options).axes


def test_sums_and_their_split_by_hemisphere():
    links = {(0, 2): 3.0, (1, 3): 1.0, (0, 3): 1.0, (0, 1): 2.0, (4, 0): 3.0, (5, 0): 9.0}
    result = planted_result(NODES, links)
    result.data[2, 0] = 5.0  # not significant
    panel = plot(result)[0]
    assert drawn(panel) == {"FT": "50%", "SF": "30%", "FF": "20%"}
    assert panel.get_xlabel() == "From 5 significant links (alpha = 0.05)"
    within, between, _ = plot(result, hemispheres="split")
    assert (drawn(within), drawn(between)) == ({"FT": "40%"}, {"FF": "20%", "FT": "10%"})
    assert "neither hemisphere" in between.get_xlabel()
    panel = plot(result, alpha=None, normalize=False, n_links=2)[0]
    assert drawn(panel) == {"FT": "5", "TF": "5"}
    assert "untested" in panel.get_xlabel() and "2 smaller" in panel.get_xlabel()
    assert "No significant links" in plot(planted_result(NODES, {}))[0].get_xlabel()


def test_a_contrast_keeps_its_signs():
    gains = np.linspace(0.9, 1.1, 8)
    a, b = ([planted_result(NODES, {link: g}) for g in gains] for link in [(0, 2), (3, 1)])
    assert drawn(plot(mlc.compare(a, b, rng=0))[0]) == {"FT": "1", "TF": "\N{MINUS SIGN}1"}


def test_a_net_flow_has_one_arrow_for_two_lobes():
    flow = np.zeros((6, 6))
    flow[0, 2], flow[3, 1], flow[0, 1] = 1, 3, 5
    result = mlc.from_matrix(flow - flow.T, planted_result(NODES, {}))
    assert drawn(plot(result)[0]) == {"TF": "2"}


def test_groups_and_contrasts_of_net_flows_point_along_the_positive_side():
    def flows(value):
        pattern = np.zeros((6, 6))
        pattern[0, 2], pattern[2, 0] = value, -value
        p_values = np.where(pattern != 0, 1e-6, 1.0)
        shared = {"p_values": p_values, "p_corrected": p_values, "standard_errors": np.ones((6, 6))}
        return [
            mlc.FlowResult(
                method="net_flow", nodes=NODES, data=gain * pattern, crosstalk=np.eye(6), **shared
            )
            for gain in np.linspace(0.9, 1.1, 8)
        ]

    forward, backward = flows(1.0), flows(-3.0)
    for result, expected in [
        (mlc.group_network(forward + backward), {"TF": "1"}),
        (mlc.group_network(forward[:2] + backward[:6], "share"), {"TF": "75%", "FT": "25%"}),
        (mlc.compare(backward, rng=0), {"TF": "3"}),
        (mlc.compare(forward, backward, paired=True, rng=0), {"FT": "4"}),
    ]:
        assert drawn(plot(result)[0]) == expected
        assert result._network(0.05, time=None, freq=None, factor=None).n_links == len(expected)


def test_an_undirected_link_counts_once():
    data = np.zeros((6, 6))
    data[1, 0], data[2, 0], data[3, 1] = 2, 1, 3
    result = mlc.from_matrix(data, planted_result(NODES, {}), directed=False)
    panel = plot(result, normalize=False)[0]
    assert [text.get_text() for text in panel.texts[3:]] == ["4", "2"]
    assert panel.get_xlabel() == "From 3 untested estimates"


def test_channels_need_to_be_given_lobes():
    result, lobes = sensor_result({(0, 6): 1.0}), {"front": ["F3"], "back": ["P3"]}
    with pytest.raises(ValueError, match="have no lobes.*lobes="):
        plot(result)
    assert drawn(plot(result, lobes=lobes)[0]) == {"FB": "100%"}
    with pytest.raises(ValueError, match="one hemisphere"):
        plot(result, lobes=lobes, hemispheres="split")
