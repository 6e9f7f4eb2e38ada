"""Names beside their nodes, placed so that none covers another."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.transforms import IdentityTransform

from ._style import plain

# Where a name may stand: in which direction from its node, and how many points away.
_TURNS = np.radians([90, 270, 0, 180, 45, 135, 315, 225, 20, 160, 340, 200, 70, 110, 290, 250])
_GAPS = (5, 13, 24, 38, 55)
_MARGIN = 1.5  # points of white around a name
# What a place costs, in points of distance from the node, for each thing that the name covers.
_COVERS_NODE, _COVERS_HEAD, _COVERS_SHAFT = 60, 40, 2


def name_nodes(axes: Axes, points: np.ndarray, names: list[str], shown: list[int]) -> None:
    """Name the ``shown`` nodes, once the links are drawn. The last give way if room runs out."""
    axes.add_artist(_Placer(axes, points[shown], [names[node] for node in shown]))


class _Placer(Artist):
    """Moves the names just before they are drawn, when the size of the axes is final."""

    zorder = 5  # over the links, and before the names

    def __init__(self, panel: Axes, points: np.ndarray, names: list[str]) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._panel, self._points, self._fixed = panel, points, list(panel.texts)
        self._texts = [
            panel.annotate(
                plain(name),
                tuple(point),
                xytext=(0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=7.5,
                zorder=6,
                path_effects=[withStroke(linewidth=1.8, foreground="white")],
                in_layout=False,
                gid="name",
            )
            for point, name in zip(points, names, strict=True)
        ]

    def draw(self, renderer: RendererBase) -> None:
        """Give each name the cheapest free place, and tie it to its node by a line."""
        panel, pixel = self._panel, float(np.asarray(renderer.points_to_pixels(1.0)))
        nodes = panel.transData.transform(self._points)
        heads, shafts = _link_points(panel)
        taken = [text.get_window_extent(renderer).get_points() for text in self._fixed]
        directions = np.tile(np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]), (len(_GAPS), 1))
        gaps = np.repeat(_GAPS, len(_TURNS))
        ties = []
        for text, node in zip(self._texts, nodes, strict=True):
            text.set_visible(True)
            half = np.array(text.get_window_extent(renderer).size) / 2 + _MARGIN * pixel
            nearest = node + pixel * gaps[:, None] * directions
            centres = nearest + half * (2 * directions).clip(-1, 1)
            low, high = centres - half, centres + half
            cost = gaps + 0.0
            for points, price in (
                (nodes, _COVERS_NODE),
                (heads, _COVERS_HEAD),
                (shafts, _COVERS_SHAFT),
            ):
                cost += price * _overlaps(low, high, points, points).sum(axis=1)
            boxes = np.reshape(taken, (-1, 2, 2))
            cost[_overlaps(low, high, boxes[:, 0], boxes[:, 1]).any(axis=1)] = np.inf
            cost[((low < panel.bbox.min) | (high > panel.bbox.max)).any(axis=1)] = np.inf
            best = cost.argmin()
            if np.isinf(cost[best]):
                text.set_visible(False)
                continue
            text.xyann = tuple((centres[best] - node) / pixel)
            taken.append(np.array([low[best], high[best]]))
            ties.append([node, nearest[best]])
        lines = LineCollection(ties, colors="0.1", linewidths=0.6, transform=IdentityTransform())
        lines.set_figure(panel.figure)
        lines.draw(renderer)


def _link_points(panel: Axes) -> tuple[np.ndarray, np.ndarray]:
    """Return pixels on the heads of the drawn links, and pixels along their shafts."""
    heads, shafts = [np.empty((0, 2))], [np.empty((0, 2))]
    steps = np.linspace(0, 1, 20)[:, None]
    for patch in panel.patches:
        corners = panel.transData.transform(patch.get_path().vertices)
        start, control, end = corners[:3]  # of a quadratic curve; a head follows
        shafts.append((1 - steps) ** 2 * start + 2 * steps * (1 - steps) * control + steps**2 * end)
        heads.append(corners[3:-1])
    return np.concatenate(heads), np.concatenate(shafts)


def _overlaps(low: np.ndarray, high: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Tell which of some boxes overlap which of the others."""
    return np.asarray(((low[:, None] < highs) & (high[:, None] > lows)).all(axis=-1))
