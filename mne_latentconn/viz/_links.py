"""Choosing the links of a view, and drawing them as arrows in a plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import FancyArrowPatch

from .._core.records.estimates import Estimates
from .._core.records.grid import Selection
from .._core.records.network import Network
from .._core.runtime.checks import check_integer
from ._style import link_colours, plain


@dataclass(frozen=True)
class Link:
    """One arrow, or one line."""

    seed: int
    target: int
    directed: bool
    colour: Any
    weight: float  # from 0 to 1, against the strongest link


@dataclass(frozen=True)
class Links:
    """The links of a view, weakest first so that the strongest are drawn on top."""

    items: list[Link]
    colours: ScalarMappable
    measure: str
    caption: str
    network: Network  # all of them, also those left out

    @property
    def nodes(self) -> list[int]:
        """The nodes at their ends."""
        return sorted({node for link in self.items for node in (link.seed, link.target)})


def check_result(result: object) -> None:
    """Require a result of this package."""
    if not isinstance(result, Estimates):
        raise TypeError(
            f"result must be a ConnectivityResult; got a {type(result).__name__}. For "
            "GrangerComponents, use to_connectivity()."
        )


def choose_links(
    result: Estimates, alpha: float | None, n_links: int | None, **selections: Selection
) -> Links:
    """Take the ``n_links`` strongest discoveries, and say how many that leaves out."""
    check_result(result)
    if n_links is not None:
        check_integer("n_links", n_links, 1)
    network = result._network(alpha, **selections)
    pairs = np.argwhere(network.arrows | np.triu(network.lines))
    values = network.values[tuple(pairs.T)]
    order = np.argsort(-np.abs(values), kind="stable")[:n_links][::-1]
    colours = link_colours(values)
    items = [
        Link(
            int(seed),
            int(target),
            bool(network.arrows[seed, target]),
            colours.to_rgba(value),
            abs(value) / (np.abs(values).max() or 1.0),
        )
        for (seed, target), value in zip(pairs[order], values[order], strict=True)
    ]
    caption = describe_links(len(items), len(pairs), alpha if network.tested else None, selections)
    if network.arrows.any() and (n_lines := network.lines.sum() // 2):
        caption += f"; {n_lines} without a direction"
    return Links(items, colours, network.measure, caption, network)


def describe_links(
    n_shown: int, n_links: int, alpha: float | None, selections: dict[str, Selection]
) -> str:
    """Say what a view shows. ``alpha`` is None for estimates that passed no test."""
    noun = "untested estimate" if alpha is None else "significant link"
    text = f"{n_links or 'No'} {noun}{'' if n_links == 1 else 's'}"
    if alpha is None and not n_links:
        text = "No links"
    if n_shown < n_links:
        text = f"The {n_shown} strongest of {text}; {n_links - n_shown} left out"
    details = [] if alpha is None else [f"alpha = {alpha:g}"]
    for name, value in selections.items():
        if value is not None:
            span = " to ".join(f"{each:g}" for each in np.atleast_1d(value))
            details.append({"time": f"{span} s", "freq": f"{span} Hz"}.get(name, f"{name} {span}"))
    return text + (f" ({', '.join(details)})" if details else "")


def draw_arrow(
    axes: Axes, link: Link, points: np.ndarray, *, bend: float = 0.15, gap: float = 4.0
) -> None:
    """Draw a link between (nodes, 2) points. Arrows bend to their right, so that a pair parts."""
    arrow = FancyArrowPatch(
        tuple(points[link.seed]),
        tuple(points[link.target]),
        arrowstyle="-|>" if link.directed else "-",
        connectionstyle=f"arc3,rad={bend}",
        mutation_scale=11 + 7 * link.weight,
        linewidth=1 + 2 * link.weight,
        color=link.colour,
        shrinkA=gap,
        shrinkB=gap,
        zorder=4,
        gid=f"link-{link.seed}-{link.target}",
        in_layout=False,
    )
    axes.add_artist(arrow)  # add_patch would trace the curve, for limits that no view uses


def add_colour_bar(axes: list[Axes], links: Links) -> None:
    """Add the scale of the links, if there are any."""
    if links.items:
        axes[0].figure.colorbar(links.colours, ax=axes, shrink=0.6, label=plain(links.measure))
