"""The result of :func:`study`."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from .._core.records.summary import Summarised
from .._core.results.base import ConnectivityResult
from .._core.runtime.checks import check_option
from .._core.types import AxesLike, Figure
from .._study.contrast_result import ContrastResult
from .._study.group_network import group_network
from .._study.matrix_result import GroupResult
from .contrasts import Contrast
from .measures import Key, Results
from .plan import FLOW, LINKS, Plan
from .quality import INCLUDED


@dataclass(kw_only=True, eq=False, repr=False)
class Study(Summarised):
    """The contrasts, group networks and tables of a :func:`study`.

    Each table is also in ``folder``, as a CSV file of the same name; :ref:`study-tables` explains
    their columns. To get this object again, repeat the call: nothing is fitted twice.

    Attributes
    ----------
    folder : pathlib.Path
        Where the tables, the fits and ``report.html`` are.
    tests : pandas.DataFrame
        Every test of the study. The column ``p_corrected`` allows for all of them.
    link_counts : pandas.DataFrame
        The links of each subject, condition and band, by lobe and hemisphere.
    subjects, recordings, fits : pandas.DataFrame
        Who was included, what was seen of each file, and how each condition's fit went.
    methods_text : str
        A methods paragraph.
    alpha : float
        The chance of even one false finding in the whole study.
    warnings : list of str
        The warnings of the call.
    """

    folder: Path
    tests: pd.DataFrame
    link_counts: pd.DataFrame
    subjects: pd.DataFrame
    recordings: pd.DataFrame
    fits: pd.DataFrame
    methods_text: str
    alpha: float
    warnings: list[str] = field(default_factory=list)
    _plan: Plan
    _results: Results
    _contrasts: dict[str, Contrast]
    _flows: dict[tuple[str, str], ContrastResult]  # by contrast and band

    @property
    def findings(self) -> pd.DataFrame:
        """The significant rows of ``tests``, the smallest p-values first."""
        return strongest(self.tests[self.tests["significant"]])

    @property
    def contrasts(self) -> list[str]:
        """The names of the contrasts that were tested, such as ``"task - rest"``."""
        return list(self._contrasts)

    @property
    def conditions(self) -> list[str]:
        """The names of the conditions."""
        return list(self._plan.conditions)

    @property
    def bands(self) -> list[str]:
        """The names of the bands."""
        return list(self._plan.bands)

    @property
    def groups(self) -> list[str]:
        """The names of the groups; empty for a study of one."""
        return list(dict.fromkeys(self._included.get("group", [])))

    def contrast(self, name: str | None = None, band: str | None = None) -> ContrastResult:
        """Return a contrast of the net flow between patches, to draw or to save.

        Parameters
        ----------
        name, band : str | None
            One of :attr:`contrasts`, and one of :attr:`bands`. None will do if there is only one.

        Returns
        -------
        contrast : ContrastResult
            ``get_data()[a, b]`` is the effect on the flow from a to b. Its ``significant()`` is
            corrected over the whole study.
        """
        if not self._flows:
            raise ValueError(f"This study tested no net flow. That takes {FLOW!r} in methods.")
        return self._flows[_one("name", name, self.contrasts), _one("band", band, self.bands)]

    def network(
        self,
        condition: str | None = None,
        band: str | None = None,
        group: str | None = None,
        *,
        method: str | None = None,
        measure: str = "auto",
    ) -> GroupResult:
        """Return the mean network of a group, as :func:`group_network` makes it.

        Parameters
        ----------
        condition, band : str | None
            One of :attr:`conditions`, and one of :attr:`bands`. None will do if there is only one.
        group : str | None
            One of :attr:`groups`, or None for all subjects.
        method : "nlgc" | "net_flow" | None
            Whose results to average. None takes ``"nlgc"`` if the study has it.
        measure : str
            As in :func:`group_network`.

        Returns
        -------
        network : GroupResult
            It describes the group, and tests nothing.
        """
        members = self._included
        if group is not None:
            check_option("group", group, [None, *self.groups])
            members = members[members["group"] == group]
        own = [self.result(name, condition, band, method=method) for name in members["subject"]]
        return group_network(own, measure)

    def result(
        self,
        subject: str,
        condition: str | None = None,
        band: str | None = None,
        *,
        method: str | None = None,
    ) -> ConnectivityResult:
        """Return one subject's result.

        Parameters
        ----------
        subject : str
            As in the table ``subjects``.
        condition, band, method : str | None
            As in :meth:`network`.

        Returns
        -------
        result : SourceResult | FlowResult
            For that band.
        """
        methods = list(self._plan.methods)
        key = Key(
            _one("subject", subject, list(self._included["subject"])),
            _one("condition", condition, self.conditions),
            _one("band", band, self.bands),
            _one("method", method or (LINKS if LINKS in methods else FLOW), methods),
        )
        return self._results[key]

    def plot_counts(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw each subject's top-down and bottom-up links, and those by hemisphere, in each band.

        Parameters
        ----------
        axes : array of matplotlib.axes.Axes | None
            Four axes for each band.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            Thin lines are subjects, and thick ones the means of groups. Under each panel stand the
            contrasts that are significant for it.
        """
        from .plots import plot_counts

        if self.link_counts.empty:
            raise ValueError(f"This study counted no links. That takes {LINKS!r} in methods.")
        return plot_counts(self.link_counts, self.findings, axes=axes, show=show)

    @property
    def _included(self) -> pd.DataFrame:
        return self.subjects[self.subjects["status"] == INCLUDED]

    def _summary(self) -> dict[str, str]:
        return {
            "Subjects": f"{len(self._included)} of {len(self.subjects)}",
            "Bands": ", ".join(self.bands),
            "Contrasts": "; ".join(self.contrasts) or "none",
            "Findings": f"{len(self.findings)} at alpha={self.alpha:g}",
        }

    def _summary_table(self) -> pd.DataFrame:
        return self.findings.drop(columns=["mean_a", "mean_b", "t_value", "p_value", "significant"])


def strongest(tests: pd.DataFrame) -> pd.DataFrame:
    """Order tests by their corrected p-value, and then by the size of t."""
    ranked = tests.assign(size=-tests["t_value"].abs()).sort_values(["p_corrected", "size"])
    return ranked.drop(columns="size").reset_index(drop=True)


def _one(argument: str, given: str | None, names: Collection[str]) -> str:
    if given is None and len(names) == 1:
        return next(iter(names))
    check_option(argument, given, list(names))
    return str(given)
