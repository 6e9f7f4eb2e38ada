"""A brain that turns, for a notebook, a report or a page of its own."""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from html import escape
from io import BytesIO
from itertools import chain
from os import PathLike

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure

from ..._core.records.estimates import Estimates
from ..._core.records.grid import Selection
from ..._core.runtime.files import place_for_new_file, replacing
from ..._core.types import FileName
from .._brain import glass_brain
from .._contacts import Trans
from .._links import check_result
from .._page import add_figure, check_report
from .._scene import Scene, make_scene
from . import scripts
from .content import describe_band, describe_nodes, describe_surface

_WHOLE = "whole range"
_FRAME_HEIGHT = 700  # pixels, until the page has measured itself


def view_brain(
    result: Estimates | Mapping[str, Estimates],
    *,
    alpha: float | None = 0.05,
    n_links: int | None = 300,
    trans: Trans = None,
    subject: str | None = None,
    subjects_dir: str | PathLike[str] | None = None,
) -> "BrainView":
    """Show the links in a brain that turns in a browser, without a server or a network.

    The reader can point at a link for its numbers, filter by band and by strength, and click a
    node to see only its links. An arrow points from seed to target.

    Parameters
    ----------
    result : ConnectivityResult | dict of ConnectivityResult
        A result whose nodes are patches of the brain, or intracranial contacts with positions. Its
        bands fill the view's menu. A dict puts its results there instead, by name; they must have
        the same nodes, and are drawn on the brain of the first.
    alpha : float | None
        The level of :meth:`~mne_latentconn.ConnectivityResult.significant`. None shows every
        estimate, and says that it is untested.
    n_links : int | None
        The most links to keep in each band. The strongest are kept, and the view counts the others.
    trans, subject, subjects_dir : path-like | str | None
        For intracranial contacts, as in :func:`plot_brain`.

    Returns
    -------
    view : BrainView
        A notebook shows it. It can also be saved, or added to a report.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_known_precision(20, grid_size=2, rng=0)
    >>> result = mlc.ladyns(epochs, truth.groups, n_permutations=0, rng=0)
    >>> view = mlc.viz.view_brain(result, alpha=None)
    """
    results = _by_name(result)
    first = next(iter(results.values()))
    scene = make_scene(first, trans, subject, subjects_dir)
    offered: Iterable[tuple[str, Estimates, Selection]]
    if isinstance(result, Mapping):
        menu, offered = "Show", [(name, each, None) for name, each in results.items()]
    else:
        menu, offered = "Band", chain([(_WHOLE, result, None)], result._bands())
    bands = [
        {"name": name} | describe_band(each, freq, scene, alpha, n_links)
        for name, each, freq in offered
    ]
    content = describe_nodes(first, scene) | {"menu": menu, "bands": bands}
    return BrainView(scripts.pack_json(content), scene, results, alpha)


def _by_name(result: Estimates | Mapping[str, Estimates]) -> dict[str, Estimates]:
    if not isinstance(result, Mapping):
        check_result(result)
        return {"": result}
    if not result:
        raise ValueError("result is an empty dict. Pass at least one result.")
    first = next(iter(result))
    for name, each in result.items():
        if not isinstance(name, str):
            raise TypeError(f"The keys of result must be names; got {name!r}. Use strings.")
        check_result(each)
        if each.nodes.keys != result[first].nodes.keys:
            raise ValueError(
                f"result[{name!r}] has other nodes than result[{first!r}]. Give each its own view."
            )
    return dict(result)


class BrainView:
    """A brain that turns, as :func:`view_brain` returns it. A notebook shows it."""

    def __init__(
        self, content: str, scene: Scene, results: dict[str, Estimates], alpha: float | None
    ) -> None:
        self._content, self._scene, self._results, self._alpha = content, scene, results, alpha
        self._mesh = scripts.store(scripts.pack_json(describe_surface(scene)))

    def __repr__(self) -> str:
        return f"<BrainView | {len(self._scene.positions)} nodes; see it in a notebook, or save it>"

    def save(self, fname: FileName, overwrite: bool = False) -> None:
        """Save the view as a web page that needs no other file.

        Parameters
        ----------
        fname : path-like
            The file, usually ending in ``.html``.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        with replacing(place_for_new_file("fname", fname, overwrite)) as scratch:
            scratch.write_text(self._page, "utf-8")

    def add_to_report(
        self,
        report: "mne.Report",
        *,
        title: str = "Links on the brain",
        section: str | None = None,
        tags: str | Sequence[str] = ("connectivity",),
        fixed_views: bool = True,
    ) -> None:
        """Add the view to a report, which holds the library and each brain only once.

        Parameters
        ----------
        report : mne.Report
            The report, which is changed in place.
        title : str
            The title of the view.
        section : str | None
            The section of the report to put it in.
        tags : str | sequence of str
            The tags by which the report filters its content.
        fixed_views : bool
            Whether each result's glass brain follows, for print and for browsers without WebGL.
        """
        check_report(report)
        tags = (tags,) if isinstance(tags, str) else tuple(tags)
        report.add_html(self._element(), title, tags=tags, section=section)
        for key, script in self._scripts():
            if key not in report.include:
                report.add_custom_js(script)
        for name, figure in self._fixed_views() if fixed_views else ():
            heading = f"{title}, fixed views" + (f": {name}" if name else "")
            add_figure(report, figure, heading, tags=tags, section=section)

    def _repr_html_(self) -> str:
        # A frame keeps the notebook's own scripts and styles apart from ours.
        return (
            f'<iframe srcdoc="{escape(self._page)}" title="Links on the brain" '
            f'style="width: 100%; height: {_FRAME_HEIGHT}px; border: 0"></iframe>'
        )

    def _scripts(self) -> list[tuple[str, str]]:
        return [scripts.library(), self._mesh, scripts.program()]

    def _element(self) -> str:
        library, mesh, program = (key for key, _ in self._scripts())
        return (
            f'<div class="latentconn" data-program="{program}" data-library="{library}" '
            f'data-mesh="{mesh}" data-content="{self._content}"><p class="lc-notice">The brain '
            "that turns needs JavaScript. The fixed views show the strongest links.</p></div>"
        )

    def _fixed_views(self) -> Iterator[tuple[str, Figure]]:
        nodes = next(iter(self._results.values())).nodes
        for name, result in self._results.items():
            yield name, glass_brain(result, nodes, self._scene, self._alpha)

    @cached_property
    def _page(self) -> str:
        pictures = []
        for name, figure in self._fixed_views():
            figure.savefig(picture := BytesIO(), format="png", dpi=90)
            plt.close(figure)
            source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
            pictures.append(
                f'<figure class="lc-fixed"><figcaption>{escape(name)}</figcaption>'
                f'<img src="{source}" alt="Fixed views of the links" style="max-width: 100%">'
                "</figure>"
            )
        code = "".join(f"<script>{script}</script>" for _, script in self._scripts())
        return (
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" '
            f'content="width=device-width"><title>Links on the brain</title>{code}</head>'
            f'<body style="background: white">{self._element()}{"".join(pictures)}</body></html>'
        )
