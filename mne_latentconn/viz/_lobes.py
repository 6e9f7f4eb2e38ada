"""Links summed between lobes, as a small directed graph."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path

from .._core.records.estimates import Estimates
from .._core.records.grid import Selection
from .._core.records.lobes import Lobes, hemispheres, lobe_members
from .._core.runtime.bundled import LOBES
from .._core.runtime.checks import check_integer, check_number, check_option, is_auto
from .._core.types import AxesLike
from ._links import check_result, describe_links
from ._style import PALETTE, finish, link_colours, make_axes, plain

# Clockwise from the front, as on a left hemisphere that is seen from the side.
_AROUND = ("frontal", "cingulate", "parietal", "occipital", "cerebellum", "temporal", "insula")
_PANELS = {
    "all": {"all": ""},
    "split": {"within": "Within hemispheres", "between": "Between hemispheres"},
    "within": {"within": "Within hemispheres"},
    "between": {"between": "Between hemispheres"},
}
_REACH = 1.68  # of the axes, which leaves room for loops outside the unit circle of lobes
_SLIVER = 0.03  # of the largest sum: less is mostly the overlap of a patch with the next lobe
_INCHES = 4.4  # the width of a panel at which type and lines have their full size


@dataclass(frozen=True)
class _Style:
    """What the panels of one figure share."""

    colours: ScalarMappable
    directed: bool
    percent: bool


def plot_lobes(
    result: Estimates,
    *,
    lobes: Lobes = None,
    hemispheres: str = "all",
    normalize: bool | str = "auto",
    alpha: float | None = 0.05,
    n_links: int | None = 12,
    vmax: float | None = None,
    time: Selection = None,
    freq: Selection = None,
    factor: Selection = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw the links summed between lobes.

    This is the graph of Figures 5 and 6 of :footcite:t:`soleimani2022`.
    An arrow is the sum over the links from one lobe to another, and a loop the sum within a lobe.
    What is summed is the J-statistic for :func:`~mne_latentconn.nlgc`, and otherwise the result's
    values. The sums themselves are not tested. Where a link is the negative of its reverse, as in a
    net flow, two lobes get one arrow, along their positive sum.

    Parameters
    ----------
    result : ConnectivityResult
        One recording's result, a group network or a contrast.
    lobes : dict | None
        From each lobe's name to the names of its nodes, with or without ``-lh`` and ``-rh``. Other
        nodes are not counted. By default all nodes count for their own lobe; channels have none.
    hemispheres : "all" | "split" | "within" | "between"
        Which links to sum. ``"split"`` draws those within and those between hemispheres side by
        side, on one scale.
    normalize : bool | "auto"
        Whether to give each sum as a percentage of the total over all links of these lobes.
        ``"auto"`` does so unless the values have signs, as those of a contrast do.
    alpha : float | None
        The level of :meth:`~mne_latentconn.ConnectivityResult.significant`. None sums every
        estimate, and says that it is untested.
    n_links : int | None
        The most arrows and loops in a panel. The largest are kept, down to 3 % of the first, and a
        note counts the others.
    vmax : float | None
        The end of the scale of colours and widths. Set it to put several figures on one scale.
    time, freq, factor : float | tuple of float | None
        For results with such an axis, as in :func:`plot_matrix`.
    axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
        Where to draw; two axes for ``"split"``.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> result = mlc.from_matrix([[0, 2, 1], [0, 0, 0], [0, 3, 0]], ["F3", "P3", "F4"])
    >>> lobes = {"frontal": ["F3", "F4"], "parietal": ["P3"]}
    >>> figure = mlc.viz.plot_lobes(result, lobes=lobes, show=False)
    """
    check_result(result)
    check_option("hemispheres", hemispheres, _PANELS)
    check_option("normalize", normalize, ("auto", True, False))
    if n_links is not None:
        check_integer("n_links", n_links, 1)
    if vmax is not None:
        check_number("vmax", vmax, 0, strict=True)
    selections = {"time": time, "freq": freq, "factor": factor}
    members = lobe_members(result.nodes, lobes)
    names = sorted(members, key=lambda name: (*_AROUND, str(name).lower()).index(str(name).lower()))
    inside = np.array([members[name] for name in names], float)
    sides = _sides(result, inside, hemispheres)

    tally = result._tally(alpha, **selections)
    values, label = tally.strength, result._measure
    if tally.j_statistic is not None:
        values, label = tally.j_statistic, "J-statistic"
    percent = not result._signed if is_auto(normalize) else bool(normalize)
    sums = {side: _sum(result, values * pairs, inside) for side, pairs in sides.items()}
    unit = (np.abs(sums["all"]).sum() or 1.0) / 100 if percent else 1.0
    titles = _PANELS[hemispheres]
    drawn = np.array([sums[side] for side in titles]) / unit
    top = vmax or np.abs(drawn).max() or 1.0
    colours = link_colours(np.array([-top if result._signed and not result._net else 0, top]))
    style = _Style(colours, result._directed, percent)

    figure, panels = make_axes(
        axes, 1, len(titles), size=(_INCHES * len(titles) + 1, _INCHES + 0.5)
    )
    for panel, side, matrix in zip(panels, titles, drawn, strict=True):
        counted = np.outer(inside.any(axis=0), inside.any(axis=0)) & sides[side]
        notes = _notes(result, tally.n_links, counted, alpha, selections)
        if n_left_out := _draw_graph(panel, names, matrix, style, n_links):
            notes.append(f"{n_left_out} smaller sum(s) not drawn")
        if side != "all" and (sums["all"] != 0).any() and not sides["known"].all():
            notes.append("Nodes in neither hemisphere are left out")
        panel.set_title(titles[side], fontsize=11 * _zoom(panel))
        panel.set_xlabel("\n".join(notes), fontsize=8 * _zoom(panel), color="0.3", labelpad=0)
    if drawn.any():
        label += ",\n% of the total" if percent else ",\nsummed over links"
        bar = panels[0].figure.colorbar(colours, ax=panels, shrink=0.55, pad=0.02)
        bar.set_label(plain(label), fontsize=9 * _zoom(panels[0]))
        bar.ax.tick_params(labelsize=8 * _zoom(panels[0]))
    return finish(figure, show)


def _sides(result: Estimates, inside: np.ndarray, asked: str) -> dict[str, np.ndarray]:
    """Mark the pairs of nodes that lie within a hemisphere, between the two, and so on."""
    hemis = hemispheres(result.nodes)
    counted = inside.any(axis=0)
    if asked != "all" and (hemis[counted] == "both").all():
        raise ValueError(
            f"hemispheres={asked!r} needs nodes that lie in one hemisphere: patches, labels, or "
            'names that end in "-lh" and "-rh". Use hemispheres="all".'
        )
    placed = (hemis != "both") | ~counted
    known, same = np.outer(placed, placed), hemis[:, None] == hemis
    return {"all": same | ~same, "known": known, "within": known & same, "between": known & ~same}


def _sum(result: Estimates, values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Sum (seed, target) values by lobe, counting an undirected link once."""
    if not result._directed:
        sums = inside @ np.triu(values) @ inside.T
        return np.triu(sums) + np.tril(sums, -1).T
    sums = inside @ values @ inside.T
    return np.maximum(sums - sums.T, 0) if result._net else sums


def _notes(
    result: Estimates,
    n_links: np.ndarray,
    counted: np.ndarray,
    alpha: float | None,
    selections: dict[str, Selection],
) -> list[str]:
    """Say which links went into a panel, and which could not."""
    network = result._network(alpha, **selections)
    links = n_links * counted
    count = int(np.ceil((links if result._directed else np.triu(links)).sum() - 1e-9))
    text = describe_links(count, count, alpha if network.tested else None, selections)
    notes = [f"From {text}" if count else text]
    if result._directed and (n_lines := np.triu(network.lines & counted).sum()):
        notes.append(f"{n_lines} more without a direction not counted")
    if result._net and count:
        notes.append("Net sums: flows within a lobe cancel")
    return notes


def _zoom(panel: Axes) -> float:
    """Return the factor by which type and lines shrink in a small panel."""
    box = panel.get_position().transformed(panel.figure.transSubfigure)
    return float(np.clip(1.45 * min(box.size) / panel.figure.dpi / _INCHES, 0.55, 1))


def _draw_graph(
    panel: Axes, names: list[str], sums: np.ndarray, style: _Style, n_links: int | None
) -> int:
    """Draw the lobes and their largest sums, and return how many sums that leaves out."""
    panel.set(xlim=(-_REACH, _REACH), ylim=(-_REACH, _REACH), aspect="equal", xticks=[], yticks=[])
    panel.set_frame_on(False)
    zoom, radius = _zoom(panel), min(0.27, 1.6 / len(names))
    angles = np.pi - 2 * np.pi * np.arange(len(names)) / len(names)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    for name, point in zip(map(str, names), points, strict=True):
        edge = np.array(to_rgb(dict(zip(LOBES, PALETTE, strict=False)).get(name.lower(), "0.4")))
        fill = tuple(1 - 0.16 * (1 - edge))
        panel.add_patch(Circle(tuple(point), radius, fc=fill, ec=tuple(edge), lw=1.5 * zoom))
        size = zoom * min(9, 270 * radius / max(len(name), 9))
        text = plain(name[:1].upper() + name[1:])
        panel.text(point[0], point[1], text, ha="center", va="center", fontsize=size)
    pairs = np.argwhere(np.abs(sums) > _SLIVER * np.abs(sums).max())
    kept = pairs[np.argsort(-np.abs(sums[tuple(pairs.T)]), kind="stable")[:n_links]]
    numbers, crowded = list(points), len(names) > 6
    for rank, (seed, target) in enumerate(kept):
        value = sums[seed, target]
        if seed == target:
            curve, spots = _loop(points[seed], radius)
        else:
            curve = _arc(points[seed], points[target], radius, 0.13 * style.directed, crowded)
            spots = curve[[20, 15, 25, 11, 29]]
        weight = min(abs(value) / style.colours.get_clim()[1], 1)
        # A head lies along the last segment, so that must be about as long as the head.
        shaft = np.linalg.norm(curve[:-1] - curve[-1], axis=1) > 0.1 + 0.06 * weight
        shaft[0] = True
        arrow = FancyArrowPatch(
            path=Path(curve[np.append(shaft, True)] if style.directed else curve),
            arrowstyle="-|>,head_length=0.5,head_width=0.24" if style.directed else "-",
            mutation_scale=zoom * (12 + 8 * weight),
            linewidth=zoom * (0.8 + 3.7 * weight),
            color=style.colours.to_rgba(value),
            joinstyle="miter",
            capstyle="butt",
            zorder=3 - rank / len(kept),
            gid=f"lobes-{names[seed]}-{names[target]}",
        )
        panel.add_artist(arrow)
        room = np.linalg.norm(spots[:, None] - numbers, axis=2).min(axis=1)
        numbers.append(spots[np.minimum(room, 0.3).argmax()])
        _write_number(panel, numbers[-1], _format(value, style.percent), zoom)
    return int(np.count_nonzero(sums)) - len(kept)


def _format(value: float, percent: bool) -> str:
    whole = abs(value) >= (1 if percent else 10)
    return f"{value:{'.0f' if whole else '.2g'}}{'%' * percent}".replace("-", "\N{MINUS SIGN}")


def _write_number(panel: Axes, point: np.ndarray, text: str, zoom: float) -> None:
    panel.text(
        point[0],
        point[1],
        text,
        ha="center",
        va="center",
        fontsize=8.5 * zoom,
        zorder=5,
        bbox={"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0},
    )


def _arc(
    start: np.ndarray, end: np.ndarray, radius: float, bend: float, crowded: bool
) -> np.ndarray:
    """Return 41 points from rim to rim. The arc bends to its right, so that a pair parts."""
    chord = end - start
    middle = (start + end) / 2 * (0.55 if crowded else 1)  # inwards, clear of the lobes between
    control = middle + bend * np.array([chord[1], -chord[0]])
    first, last = (
        point + (radius + 0.03) * (control - point) / np.linalg.norm(control - point)
        for point in (start, end)
    )
    steps = np.linspace(0, 1, 41)[:, None]
    return (1 - steps) ** 2 * first + 2 * steps * (1 - steps) * control + steps**2 * last


def _loop(point: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a loop on the outer side of a lobe, and the place for its number."""
    along = np.array([point, [-point[1], point[0]]])
    centre = (1 + radius + 0.16) * point
    turns = np.linspace(-2.3, 2.3, 41)
    curve = centre + 0.2 * np.column_stack([np.cos(turns), np.sin(turns)]) @ along
    return curve, centre[None]
