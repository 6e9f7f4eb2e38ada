"""The numbers of a result and their tests, which views, reports and contrasts read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np

from ..numerics.peaks import flow_peaks
from ..runtime.checks import check_alpha
from ..runtime.messages import logger, name_some
from ..runtime.settings import plain_setting
from ..types import Params, Table
from .bands import bands_of_axis, bands_within
from .grid import Grid, Selection, make_grid
from .network import Network, Tally
from .nodes import Nodes
from .places import fitted_places, hardly_seen, link_places
from .record import Record
from .summary import Summarised
from .timing import ChannelTiming

if TYPE_CHECKING:
    import mne_connectivity


@dataclass(kw_only=True, eq=False, repr=False)
class Estimates(Summarised, Record):
    """A ``ConnectivityResult`` without its plots and files."""

    method: str
    nodes: Nodes
    data: np.ndarray
    p_values: np.ndarray | None = None
    p_corrected: np.ndarray | None = None  # what `significant` compares with alpha
    params: Params = field(default_factory=dict)
    converged: bool = True
    n_iter: int = 0
    history: np.ndarray = field(default_factory=lambda: np.empty(0))
    ch_names: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.params = plain_setting(self.params)
        self.converged, self.n_iter = bool(self.converged), int(self.n_iter)
        if not self.ch_names and self.nodes.info is not None:
            self.ch_names = list(self.nodes.info["ch_names"])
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

    @property
    def channel_delays(self) -> ChannelTiming | None:
        """What was found and done about delays between channels; see :ref:`channel-delays`."""
        return self.nodes.timing

    @property
    def leaky(self) -> bool:
        """Whether the signals came from an inverse solution, which mixes them at zero lag."""
        return self.nodes.leaky

    @property
    def loss(self) -> np.ndarray:
        """The objective as the fit went, signed in every method so that lower is better."""
        return -self.history if self._maximises else self.history.copy()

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
            raise ValueError(self._why_untested)
        return self._discoveries(alpha)

    def to_data_frame(self, *, alpha: float = 0.05, significant_only: bool = False) -> Table:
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
            ``significant``. Some methods add more. Nodes in the brain also have MNI coordinates,
            and with an atlas a region: see :ref:`places`.
        """
        import pandas as pd

        found = self.significant(alpha) if significant_only or self.p_values is not None else None
        cells = np.nonzero(self._listed_cells() & (found if significant_only else True))
        names, data = np.array(self.names, object), self.data[cells]
        table = {"seed": names[cells[0]], "target": names[cells[1]]}
        table |= self._grid.coordinates(cells[2:]) | {"value": data}
        if np.iscomplexobj(data):
            table.update(value=np.abs(data), phase=np.angle(data))
        table |= {name: column[cells] for name, column in self._columns(alpha).items()}
        if self.p_values is not None and found is not None:
            table.update(p_value=self.p_values[cells], significant=found[cells])
        table |= link_places(self.nodes, *cells[:2])
        if self.nodes.cortex is not None and (ends := self._fitted_ends()) is not None:
            table |= fitted_places(self.nodes.cortex, ends[cells[:2]])
        return pd.DataFrame(table)

    def to_mne_connectivity(self) -> "mne_connectivity.base.BaseConnectivity":
        """Return the effect sizes in a stock container of mne-connectivity.

        Those containers hold no p-values and have no axis of lags. A result with two time axes
        therefore gives, for each time of the seed, its strongest coupling with any later time of
        the target (in any factor).

        Returns
        -------
        con : mne_connectivity.Connectivity
            Or its spectral or temporal twin. In ``con.get_data("dense")``, row is seed.
        """
        import mne_connectivity

        data, axes = self._grid.without_lags(self.get_data())
        container = {
            (): mne_connectivity.Connectivity,
            ("time",): mne_connectivity.TemporalConnectivity,
            ("freq",): mne_connectivity.SpectralConnectivity,
            ("freq", "time"): mne_connectivity.SpectroTemporalConnectivity,
        }[tuple(axes)]
        return container(
            data.reshape(-1, *data.shape[2:]),
            **{f"{axis}s": np.asarray(values).tolist() for axis, values in axes.items()},
            n_nodes=len(data),
            names=self.names,
            indices="all",
            method=self.method,
        )

    @property
    def _grid(self) -> Grid:
        return make_grid(self._axes(), self._directed)

    @property
    def _signed(self) -> bool:
        """Whether the data have signs that mean something, as differences and correlations do."""
        return "contrast" in self.params or bool((self._comparable() < 0).any())

    @property
    def _net(self) -> bool:
        """Whether each link is the negative of its reverse, as in a net flow."""
        if not (self._directed and self._signed and self.data.any()):
            return False
        rounding = 1e-6 * np.abs(self.data).max()
        return bool(np.abs(self.data + self.data.swapaxes(0, 1)).max() <= rounding)

    def _reduce(self, values: np.ndarray, alpha: float | None, **selections: Selection) -> Network:
        found = self._found(alpha)
        shown = (np.abs(values) > 0 if found is None else found) & self._grid.select(**selections)
        if self._net:  # a negative flow is its reverse over again
            shown &= values > 0
        return self._grid.reduce(values, shown, self._measure, found is not None)

    def _found(self, alpha: float | None) -> np.ndarray | None:
        """Return the discoveries, or None where there is no test or none is asked for."""
        return None if alpha is None or self.p_values is None else self.significant(alpha)

    def _summary_table(self) -> Table:
        table = self._report_links(0.05)
        return table.drop(columns=table.filter(like="mni_").columns)  # too wide for a glance

    # What a subclass may override. A constant will do for a property.

    _why_untested = (
        "This result was fitted without inference, so nothing can be called significant. Repeat "
        "the analysis with n_permutations above 0."
    )
    _maximises = False  # whether `history` rises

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
    def _crosstalk(self) -> np.ndarray | None:
        """For a dense, antisymmetric map: how far each node's signal spreads to each other."""
        return None

    @property
    def _measure(self) -> str:
        """The name of the effect size, with its unit."""
        return "Connectivity"

    def _axes(self) -> dict[str, np.ndarray]:
        """Name the axes after (seed, target): freq, time; or seed_time, target_time, factor."""
        return {}

    def _bands(self) -> Iterator[tuple[str, "Estimates", Selection]]:
        """Yield the bands for a view's menu: a name, a result, and the ``freq`` to take of it."""
        if "freq" in self._axes():
            for name, limits in bands_of_axis(np.asarray(self._axes()["freq"])).items():
                yield name, self, limits
        elif in_band := getattr(self, "in_band", None):
            for name, limits in bands_within(*self._analysed_range()).items():
                try:
                    yield name, in_band(*limits), None
                except (ValueError, MemoryError) as refusal:  # which must not cost the whole report
                    logger.info(f"The view does not offer {name}. {refusal}")

    def _analysed_range(self) -> tuple[float, float]:
        """Return the frequencies, in Hz, within which ``in_band`` may be asked."""
        if "fmax" in self.params:
            return self.params["fmin"], self.params["fmax"]
        assert self.nodes.info is not None
        return 0.0, self.nodes.info["sfreq"] / 2

    def _discoveries(self, alpha: float) -> np.ndarray:
        if self.p_corrected is None:
            raise NotImplementedError(f"{type(self).__name__} has no corrected p-values")
        passed = self.p_corrected <= alpha
        return passed if self._crosstalk is None else flow_peaks(self.data, passed, self._crosstalk)

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        """Return further columns of the table, each shaped like the data."""
        if self._crosstalk is None or self.p_corrected is None:
            return {}
        return {"spread": (self.p_corrected <= alpha) & (self.data > 0) & ~self._discoveries(alpha)}

    def _fitted_ends(self) -> np.ndarray | None:
        """Return where each link's two sources lie, as (seed, target, 2, 3) MRI coordinates."""
        return None

    def _comparable(self) -> np.ndarray:
        """Return real effect sizes that are free of arbitrary signs, for use across subjects."""
        return np.abs(self.data)

    def _guarded_p_values(self) -> np.ndarray:
        """Return the p-values to combine across subjects, who can share the errors of a model."""
        return np.asarray(self.p_values)

    def _describe(self) -> str:
        """Return a methods paragraph in plain text, with its citation."""
        return f"Connectivity was estimated by {self.method}."

    def _report_links(self, alpha: float) -> Table:
        """Return the table of the report, strongest first."""
        table = self.to_data_frame(alpha=alpha, significant_only=self.p_values is not None)
        return table.sort_values("value", key=np.abs, ascending=False, kind="stable")

    def _listed_cells(self) -> np.ndarray:
        """Mark the cells that get a row of the table."""
        sides = self._grid.sides
        seed, target = np.ogrid[tuple(map(slice, self.data.shape))][:2]
        listed = ((sides > 0) & (seed != target)) | ((sides == 0) & (seed < target))
        return np.broadcast_to(listed, self.data.shape)

    def _network(
        self, alpha: float | None, *, time: Selection, freq: Selection, factor: Selection
    ) -> Network:
        """Reduce to the links that the views draw. ``alpha=None`` keeps every estimate."""
        return self._reduce(self.data, alpha, time=time, freq=freq, factor=factor)

    def _tally(self, alpha: float | None, **selections: Selection) -> Tally:
        """Return the links to sum over lobes or subjects. ``alpha=None`` keeps every estimate."""
        values = self.data if self._signed else self._comparable()
        network = self._reduce(values, alpha, **selections)
        found = network.arrows if self._directed else network.arrows | network.lines
        return Tally(found, 1.0 * found, found * network.values)

    def _summary(self) -> dict[str, str]:
        """Return the facts for ``repr``, for the summary and for the head of the report."""
        facts = {"Method": self.method}
        if self.channel_delays is not None:
            facts["Channel delays"] = self.channel_delays.finding.removesuffix(".")
        if steps := self.params.get("preparation"):
            facts["Preparation"] = " ".join(steps).removesuffix(".")
        facts |= {"Nodes": str(len(self.nodes)), **self._grid.facts()}
        if self.nodes.cortex is not None and self.nodes.cortex.atlas:
            facts["Regions"] = f"named by {self.nodes.cortex.atlas}"
        if faint := np.array(self.names)[hardly_seen(self.nodes)].tolist():
            facts["Hardly seen"] = name_some(faint, 6)
        network = self._network(0.05, time=None, freq=None, factor=None)
        facts["Links"] = f"{network.n_links} at alpha=0.05" if network.tested else "not tested"
        if not self.converged:
            facts["Converged"] = f"no, after {self.n_iter} iterations"
        if self.warnings:
            facts["Warnings"] = str(len(self.warnings))
        return facts


def cluster_table(kind: type, clusters: Sequence[object], alpha: float) -> Table:
    """List the significant clusters as links, whose seed is the node that comes first."""
    import pandas as pd

    rows = [dict(row) for row in map(vars, clusters) if row["p_value"] <= alpha]
    for row in rows:
        if (row["lag"] or 0) < 0:
            row.update(seed=row["target"], target=row["seed"], lag=-row["lag"])
    table = pd.DataFrame(rows, columns=[column.name for column in fields(kind)])
    return table.dropna(axis="columns", how="all") if rows else table
