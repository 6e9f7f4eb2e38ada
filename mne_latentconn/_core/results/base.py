"""What every result has."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from html import escape
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import viz
from ..records.network import Network, Selection, cell_lags, reduce_to_network, select_cells
from ..records.nodes import Nodes
from ..records.record import Record
from ..runtime.checks import check_alpha
from . import export

if TYPE_CHECKING:
    import mne
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(kw_only=True, eq=False, repr=False)
class ConnectivityResult(Record):
    """Links between nodes, with their p-values. Every method returns a subclass.

    Axes begin (seed, target): ``get_data()[a, b]`` is the influence of ``a`` on ``b``.
    Undirected results are symmetric or Hermitian. Results come from the methods and from
    :func:`read_connectivity`; their constructors are no part of the public interface.

    Attributes
    ----------
    method : str
        The name of the method.
    params : dict
        The settings, with the value chosen for each one left at ``"auto"``.
    p_values : ndarray | None
        Uncorrected, and shaped like :meth:`get_data`. They are 1 where nothing was tested, and
        None without inference. Use :meth:`significant` to find links.
    converged : bool
        Whether the fit met its tolerance.
    n_iter : int
        The number of iterations; 0 for a closed form.
    history : ndarray, shape (n_steps,)
        The objective as the fit went.
    ch_names : list of str
        The channels used.
    warnings : list of str
        The warnings of the call, also those that ``verbose`` hid.
    """

    method: str
    nodes: Nodes
    data: np.ndarray
    p_values: np.ndarray | None = None
    p_corrected: np.ndarray | None = None  # what `significant` compares with alpha
    params: dict[str, Any] = field(default_factory=dict)
    converged: bool = True
    n_iter: int = 0
    history: np.ndarray = field(default_factory=lambda: np.empty(0))
    ch_names: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.params = _plain(self.params)
        self.converged, self.n_iter = bool(self.converged), int(self.n_iter)
        self.history = np.asarray(self.history, float)
        shape = (len(self.nodes),) * 2 + tuple(map(len, self._axes().values()))
        for name in ("data", "p_values", "p_corrected"):
            array = getattr(self, name)
            if array is not None and array.shape != shape:
                raise ValueError(f"{name} has the shape {array.shape}, but its axes have {shape}")

    @property
    def names(self) -> list[str]:
        """The names of the nodes, in the order of the first two axes."""
        return list(self.nodes.names)

    def get_data(self) -> np.ndarray:
        """Return the effect sizes.

        Returns
        -------
        data : ndarray, shape (n_nodes, n_nodes, ...)
            A copy. Row is seed, and column is target.
        """
        return self.data.copy()

    def significant(self, alpha: float = 0.05) -> np.ndarray:
        """Return the discoveries, with every correction that the method needs.

        Parameters
        ----------
        alpha : float
            The level of the correction.

        Returns
        -------
        found : ndarray of bool
            Shaped like :meth:`get_data`.
        """
        check_alpha(alpha)
        if self.p_values is None:
            raise ValueError(
                "This result was fitted without inference, so nothing can be called significant. "
                "Repeat the analysis with n_permutations above 0."
            )
        return self._discoveries(alpha)

    def to_data_frame(
        self, *, alpha: float = 0.05, significant_only: bool = False
    ) -> "pd.DataFrame":
        """Return a tidy table, with a row for each cell that joins two nodes.

        An undirected pair is listed once. With two time axes, the seed is the earlier node.

        Parameters
        ----------
        alpha : float
            The level of the column ``significant``.
        significant_only : bool
            Whether to list the discoveries alone.

        Returns
        -------
        table : pandas.DataFrame
            The columns are ``seed``, ``target``, one for each further axis, ``value`` (for complex
            results the magnitude, with ``phase``), and after inference ``p_value`` and
            ``significant``. Some methods add more.
        """
        return export.to_data_frame(self, alpha, significant_only)

    def to_mne_connectivity(self) -> Any:
        """Return the effect sizes in a stock container of mne-connectivity.

        Those containers hold no p-values and have no axis of lags. A result with two time axes
        therefore gives, for each time of the seed, its strongest coupling with any later time of
        the target (in any factor).

        Returns
        -------
        con : mne_connectivity.Connectivity
            Or its spectral or temporal twin. In ``con.get_data("dense")``, row is seed.
        """
        return export.to_mne_connectivity(self)

    def save(self, fname: str | PathLike[str], overwrite: bool = False) -> None:
        """Save the whole result, to be read with :func:`read_connectivity`.

        Parameters
        ----------
        fname : path-like
            The HDF5 file, usually ending in ``.h5``. A failed save leaves an old file whole.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        from ..records.file import write_record

        path = Path(fname).expanduser()
        if path.is_dir():
            raise IsADirectoryError(f"fname: {path} is a folder. Give the name of a file.")
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
        if not path.parent.is_dir():
            raise FileNotFoundError(f"fname: the folder {path.parent} does not exist. Create it.")
        write_record(self, path.resolve())

    def plot(self, **kwargs: Any) -> "Figure":
        """Draw the matrix of links.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_matrix`, such as ``axes`` and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        return viz.plot_matrix(self, **kwargs)

    def plot_circle(self, **kwargs: Any) -> "Figure":
        """Draw the links as arrows across a circle of nodes.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_circle`, such as ``axes`` and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        return viz.plot_circle(self, **kwargs)

    def plot_sensors(self, **kwargs: Any) -> "Figure":
        """Draw the links as arrows between sensors.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_sensors`, such as ``axes`` and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        return viz.plot_sensors(self, **kwargs)

    def plot_brain(self, **kwargs: Any) -> Any:
        """Draw the links as arrows over the cortex, or between intracranial contacts.

        Parameters
        ----------
        **kwargs
            The options of :func:`mne_latentconn.viz.plot_brain`, such as ``views`` and ``show``.

        Returns
        -------
        figure : matplotlib.figure.Figure | pyvista.Plotter | mne.viz.Brain
            See :func:`mne_latentconn.viz.plot_brain`.
        """
        return viz.plot_brain(self, **kwargs)

    def add_to_report(
        self, report: "mne.Report", *, title: str | None = None, alpha: float = 0.05
    ) -> None:
        """Add a section of figures, links, settings, warnings and a methods paragraph.

        Parameters
        ----------
        report : mne.Report
            The report, which is changed in place.
        title : str | None
            The title of the section. By default it names the method.
        alpha : float
            The level at which links are shown.
        """
        from .report import add_section

        add_section(self, report, title, alpha)

    def __repr__(self) -> str:
        facts = ", ".join(f"{name.lower()}: {text}" for name, text in self._summary().items())
        return f"<{type(self).__name__} | {facts}>"

    def _repr_html_(self) -> str:
        return html_facts({"Result": type(self).__name__, **self._summary()})

    # What a subclass may override.

    @property
    def _directed(self) -> bool:
        return True

    @property
    def _alike_directions(self) -> bool:
        """Whether a link and its reverse are alike by chance."""
        return self._directed

    @property
    def _centred_on_zero(self) -> bool:
        """Whether the effect size of an absent link is as likely negative as positive."""
        return False

    @property
    def _measure(self) -> str:
        """The name of the effect size, with its unit."""
        return "Connectivity"

    def _axes(self) -> dict[str, np.ndarray]:
        """Name the axes after (seed, target): freq, time; or seed_time, target_time, factor."""
        return {}

    def _discoveries(self, alpha: float) -> np.ndarray:
        if self.p_corrected is None:
            raise NotImplementedError(f"{type(self).__name__} has no corrected p-values")
        return self.p_corrected <= alpha

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        """Return further columns of the table, each shaped like the data."""
        return {}

    def _comparable(self) -> np.ndarray:
        """Return real effect sizes that are free of arbitrary signs, for use across subjects."""
        return np.abs(self.data)

    def _guarded_p_values(self) -> np.ndarray:
        """Return the p-values to combine across subjects, who can share the errors of a model."""
        return np.asarray(self.p_values)

    def _listed_cells(self) -> np.ndarray:
        """Mark the cells that get a row of the table."""
        axes = self._axes()
        trailing = (1,) * len(axes)
        seed, target = (
            index.reshape(index.shape + trailing) for index in np.indices((len(self.nodes),) * 2)
        )
        if "seed_time" in axes:
            lags = cell_lags(axes)
            listed = ((lags > 0) & (seed != target)) | ((lags == 0) & (seed < target))
        else:
            listed = seed != target if self._directed else seed < target
        return np.broadcast_to(listed, self.data.shape)

    def _network(
        self, alpha: float | None, *, time: Selection, freq: Selection, factor: Selection
    ) -> Network:
        """Reduce to the links that the views draw. ``alpha=None`` keeps every estimate."""
        return self._reduce(self.data, alpha, time=time, freq=freq, factor=factor)

    def _reduce(self, values: np.ndarray, alpha: float | None, **selections: Selection) -> Network:
        tested = alpha is not None and self.p_values is not None
        shown = self.significant(alpha) if alpha is not None and tested else np.abs(values) > 0
        axes = self._axes()
        shown = shown & select_cells(axes, **selections)
        return reduce_to_network(
            values, shown, axes, directed=self._directed, measure=self._measure, tested=tested
        )

    def _summary(self) -> dict[str, str]:
        """Return the facts for ``repr`` and for the head of the report."""
        facts = {"Method": self.method, "Nodes": str(len(self.nodes))}
        for axis, values in self._axes().items():
            if axis != "target_time":
                unit = {"freq": " Hz", "factor": ""}.get(axis, " s")
                span = f" ({min(values):.4g} to {max(values):.4g}{unit})" if unit else ""
                facts[f"{axis.removeprefix('seed_').title()}s"] = f"{len(values)}{span}"
        if self.p_values is None:
            facts["Links"] = "not tested"
        else:
            network = self._network(0.05, time=None, freq=None, factor=None)
            facts["Links"] = f"{network.arrows.sum() + network.lines.sum() // 2} at alpha=0.05"
        if not self.converged:
            facts["Converged"] = f"no, after {self.n_iter} iterations"
        if self.warnings:
            facts["Warnings"] = str(len(self.warnings))
        return facts

    def _describe(self) -> str:
        """Return a methods paragraph in plain text, with its citation."""
        return f"Connectivity was estimated by {self.method}."

    def _report_figures(self, alpha: float) -> Iterator[tuple[str, "Figure"]]:
        """Yield titled figures of this class's own. The report adds the brain, sensors, circle."""
        yield "Links", self.plot(alpha=alpha, show=False)

    def _report_links(self, alpha: float) -> "pd.DataFrame":
        """Return the table of the report, strongest first."""
        table = self.to_data_frame(alpha=alpha, significant_only=self.p_values is not None)
        return table.sort_values("value", key=np.abs, ascending=False, kind="stable")


def html_facts(facts: dict[str, Any]) -> str:
    """Lay out names and values as an HTML table, in which they stay text."""
    rows = "".join(
        f"<tr><th style='text-align: left'>{escape(str(name))}</th>"
        f"<td style='text-align: left'>{escape(str(value))}</td></tr>"
        for name, value in facts.items()
    )
    return f"<table class='table table-sm table-striped'>{rows}</table>"


def plain_params(**settings: object) -> dict[str, Any]:
    """Copy settings into types that a file can hold, to be added to ``params``."""
    return _plain(settings)


def _plain(value: Any) -> Any:
    """Copy a setting into types that a file can hold."""
    match value:
        case np.generic():
            return value.item()
        case None | bool() | int() | float() | complex() | str():
            return value
        case dict():
            return {_plain(key): _plain(item) for key, item in value.items()}
        case tuple():
            return tuple(map(_plain, value))
        case np.ndarray() if value.dtype.kind in "biufc":
            return value.copy()
        case list() | range() | np.ndarray():
            return [_plain(item) for item in value]
        case slice():
            return repr(value)
        case set() | frozenset():
            return _plain(sorted(value))
        case PathLike():
            return fspath(value)
    return type(value).__name__
