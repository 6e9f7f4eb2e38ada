"""A fitted model of link counts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import combinations
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import special, stats

from .._core.records.summary import Summarised, html_facts, html_list, html_table
from .._core.results.base import Saved
from .._core.runtime.checks import check_alpha, check_option
from .._core.runtime.parallel import Rng, make_rng
from .._core.types import AxesLike, Figure
from .numerics.link_counts import draw_counts, standard_errors

_N_SIMULATED = 1000  # counts for each row, which resolves residuals of up to 3


@dataclass(kw_only=True, eq=False, repr=False)
class LinkCountModel(Summarised, Saved):
    """The result of :func:`model_link_counts`.

    Attributes
    ----------
    terms : pandas.DataFrame
        A test of each term of the formula, given all terms that do not contain it (type II):
        ``f_value``, ``df`` and ``p_value``.
    coefficients : pandas.DataFrame
        On the scale of log counts: ``estimate``, ``std_error``, ``t_value`` and ``p_value``.
    random_sd : dict
        The standard deviation of each random effect, on the scale of log counts.
    dispersion : float
        A count's variance over its mean, given the random effects; 1 for Poisson counts.
    zero_probability : float
        The share of counts that are zero whatever their mean.
    log_likelihood, aic : float
        For choosing between formulas on one table.
    df_error : int
        The degrees of freedom of all tests: subjects, less the effects that lie between them.
    converged : bool
        Whether the fit met its tolerance.
    n_iter : int
        The number of iterations.
    warnings : list of str
        The warnings of the call.
    params : dict
        Its arguments.
    """

    formula: str
    terms: pd.DataFrame
    coefficients: pd.DataFrame
    random_sd: dict[str, float]
    dispersion: float
    zero_probability: float
    log_likelihood: float
    aic: float
    df_error: int
    converged: bool
    n_iter: int
    warnings: list[str]
    params: dict[str, object] = field(default_factory=dict)
    _covariance: np.ndarray
    _jackknife: np.ndarray
    _grid: pd.DataFrame  # every combination of the factors' levels
    _grid_design: np.ndarray
    _rows: pd.DataFrame  # the subject and the factors of each count
    _counts: np.ndarray
    _log_means: np.ndarray  # of each count, from the fixed effects
    _random_spread: np.ndarray  # of each count: the standard deviation of its random effects

    def pairwise(
        self, factor: str, *, by: str | Sequence[str] = (), alpha: float = 0.05
    ) -> pd.DataFrame:
        """Compare the levels of a factor by their marginal means, with Holm's correction.

        Other factors are averaged with equal weights, on the log scale, and numeric covariates
        are held at their means.

        Parameters
        ----------
        factor : str
            A categorical column of the formula.
        by : str | list of str
            Other such columns, within each level of which to compare.
        alpha : float
            The level of the column ``significant``.

        Returns
        -------
        table : pandas.DataFrame
            A row for each two levels ``a`` and ``b``: the ``ratio`` of their mean counts, a over b,
            ``t_value``, ``p_value``, and ``p_corrected`` and ``significant``, which allow for all
            rows.
        """
        from statsmodels.stats.multitest import multipletests

        check_alpha(alpha)
        by = [by] if isinstance(by, str) else list(by)
        rows: list[dict[str, Any]] = []
        for levels, means in self._marginal_designs(factor, by).items():
            for a, b in combinations(means, 2):
                where = dict(zip(by, levels, strict=True))
                rows.append({**where, "a": a, "b": b, **self._test(means[a] - means[b])})
        table = pd.DataFrame(rows)
        table["p_corrected"] = multipletests(table["p_value"], method="holm")[1]
        table["significant"] = table["p_corrected"] <= alpha
        return table

    def residuals(self, *, rng: Rng = 0) -> pd.DataFrame:
        """Return how far each count lies from what the model predicts for a new subject.

        A residual is the count's rank among counts simulated from the model, as a normal score.
        If the model fits, residuals are standard normal whatever their
        prediction, though those of one subject are correlated. Ties are broken at random, and
        fractional counts are first rounded at random.

        Parameters
        ----------
        rng : int | numpy.random.Generator | None
            The source of the simulated counts.

        Returns
        -------
        table : pandas.DataFrame
            A row for each count: its subject and factors, ``observed``, ``predicted`` (the mean
            over subjects), ``residual``, and ``p_zero``, the chance of a count of 0.
        """
        generator, size = make_rng(rng), len(self._counts)
        whole = np.floor(self._counts + generator.random(size))
        below, tied, zeros = np.zeros((3, size), int)
        for _ in range(_N_SIMULATED):
            means = np.exp(generator.normal(self._log_means, self._random_spread))
            drawn = draw_counts(means, self.dispersion, self.zero_probability, generator)
            below, tied, zeros = (
                below + (drawn < whole),
                tied + (drawn == whole),
                zeros + (drawn == 0),
            )
        ranks = below + generator.integers(tied + 1) + 0.5
        predicted = np.exp(self._log_means + self._random_spread**2 / 2)
        return self._rows.assign(
            observed=self._counts,
            predicted=(1 - self.zero_probability) * predicted,
            residual=special.ndtri(ranks / (_N_SIMULATED + 1)),
            p_zero=zeros / _N_SIMULATED,
        )

    def plot(
        self,
        factor: str | None = None,
        *,
        by: str | Sequence[str] | None = None,
        alpha: float = 0.05,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the mean counts, each subject's counts, and the tests of :meth:`pairwise`.

        A bar is the model's mean for a typical subject, and a dot one subject's mean. Stars mark
        significant differences: one, or two for a corrected p below 0.01, or three below 0.001.

        Parameters
        ----------
        factor : str | None
            The factor whose levels stand side by side and are compared. By default it is the last
            in the alphabet of those with the fewest levels.
        by : str | list of str | None
            The factors within each level of which to compare. By default all others.
        alpha : float
            The level of the tests. The error bars cover 1 - ``alpha``, without a correction.
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .link_counts_plots import plot_means

        factor, by = self._choose_factors(factor, by)
        tests, strata = (
            self.pairwise(factor, by=by, alpha=alpha),
            self._marginal_designs(factor, by),
        )
        weights = np.array([list(means.values()) for means in strata.values()])
        flat = weights.reshape(-1, weights.shape[2])
        reach = stats.t.isf(alpha / 2, self.df_error) * self._errors(flat)
        logs = flat @ self.coefficients["estimate"].to_numpy() + np.outer([0, -1, 1], reach)
        bars = (1 - self.zero_probability) * np.exp(np.minimum(logs, 100.0))
        cells = [(*where, level) for where, means in strata.items() for level in means]
        return plot_means(
            pd.DataFrame(bars.T, pd.MultiIndex.from_tuples(cells, names=[*by, factor])),
            self._subject_means([*by, factor]),
            tests,
            self.formula.split("~")[0].strip(),
            alpha,
            axes,
            show,
        )

    def plot_residuals(self, *, rng: Rng = 0, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw the :meth:`residuals` against normal quantiles and against the predictions.

        If the model fits, the first plot follows its diagonal and the second is an even band.

        Parameters
        ----------
        rng : int | numpy.random.Generator | None
            The source of the simulated counts.
        axes : list of matplotlib.axes.Axes | None
            Two axes to draw in.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .link_counts_plots import plot_residuals

        return plot_residuals(self.residuals(rng=rng), axes, show)

    def add_to_report(
        self, report: "mne.Report", *, title: str | None = None, alpha: float = 0.05
    ) -> None:
        """Add a section of tests, means, residuals, warnings and a methods paragraph.

        Parameters
        ----------
        report : mne.Report
            The report, which is changed in place.
        title : str | None
            The title of the section.
        alpha : float
            The level of the pairwise tests.
        """
        from ..viz._page import add_figure

        if not isinstance(report, mne.Report):
            raise TypeError(f"report must be an mne.Report; got a {type(report).__name__}.")
        check_alpha(alpha)
        place: dict[str, Any] = {"section": title or "Number of links", "tags": ("connectivity",)}
        report.add_html(html_facts(self._summary()), "Summary", **place)
        if self.warnings:
            report.add_html(html_list(self.warnings), "Warnings", **place)
        report.add_html(html_table(self._summary_table()), "Tests of the terms", **place)
        if len(self._grid.columns):
            factor, by = self._choose_factors(None, None)
            add_figure(report, self.plot(alpha=alpha, show=False), "Mean counts", **place)
            pairs = self.pairwise(factor, by=by, alpha=alpha)
            report.add_html(html_table(pairs), "Pairwise tests", **place)
        add_figure(report, self.plot_residuals(show=False), "Residuals", **place)
        report.add_html(f"<p>{escape(self._describe())}</p>", "Methods", **place)

    def _choose_factors(
        self, factor: str | None, by: str | Sequence[str] | None
    ) -> tuple[str, list[str]]:
        if not len(self._grid.columns):
            raise ValueError(
                f"The formula {self.formula!r} has no factor whose levels could be drawn. See "
                "coefficients and plot_residuals, or write C(name) for numbers that are labels."
            )
        asked = [by] if isinstance(by, str) else list(by or [])
        free = [name for name in self._grid.columns[::-1] if name not in asked]
        factor = factor or min(free or asked, key=lambda name: self._grid[name].nunique())
        return factor, [name for name in free[::-1] if name != factor] if by is None else asked

    def _marginal_designs(
        self, factor: str, by: list[str]
    ) -> dict[tuple[object, ...], dict[object, np.ndarray]]:
        """Return the weights of the coefficients in each level's mean, for each stratum."""
        check_option("factor", factor, list(self._grid.columns))
        for column in by:
            check_option("by", column, [name for name in self._grid.columns if name != factor])
        strata = self._grid.groupby(by, sort=False, observed=True) if by else [((), self._grid)]
        return {
            levels: {
                level: self._grid_design[cells.index].mean(axis=0)
                for level, cells in stratum.groupby(factor, sort=False, observed=True)
            }
            for levels, stratum in strata
        }

    def _subject_means(self, factors: list[str]) -> pd.Series:
        keys = [self._rows[name] for name in (*factors, self._rows.columns[0])]
        return pd.Series(self._counts).groupby(keys, observed=True).mean()

    def _errors(self, weights: np.ndarray) -> np.ndarray:
        return standard_errors(weights, self._covariance, self._jackknife)

    def _describe(self) -> str:
        inflated = "zero-inflated " if self.params["zero_inflation"] else ""
        return (
            f"The numbers of links ({self.formula}) were fitted by a mixed model with a {inflated}"
            f"generalised Poisson distribution and the random effects {', '.join(self.random_sd)}, "
            "after Soleimani et al. (2022, NeuroImage, 119496). Terms were tested by Wald tests "
            f"of type II on {self.df_error} degrees of freedom, with the larger of the model's "
            "variance and that of a jackknife over subjects. Pairwise tests had Holm's correction."
        )

    def _test(self, weights: np.ndarray) -> dict[str, float]:
        effect = weights @ self.coefficients["estimate"].to_numpy()
        error = self._errors(weights[None])[0]
        t_value = effect / error if error > 0 else 0.0  # the formula may make two levels equal
        p_value = 2 * stats.t.sf(abs(t_value), self.df_error)
        return {"ratio": np.exp(effect), "t_value": t_value, "p_value": p_value}

    def _summary(self) -> dict[str, str]:
        facts = {"Formula": self.formula, "Degrees of freedom": str(self.df_error)}
        return facts | {"Dispersion": f"{self.dispersion:.3g}", "AIC": f"{self.aic:.1f}"}

    def _summary_table(self) -> pd.DataFrame:
        return self.terms.reset_index(names="term")

    def __repr__(self) -> str:
        table = self.terms.to_string(float_format="{:.3g}".format)
        return f"<LinkCountModel | {self.formula}, {self.df_error} degrees of freedom>\n{table}"
