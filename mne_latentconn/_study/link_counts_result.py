"""A fitted model of link counts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._core.records.summary import Summarised
from .._core.runtime.checks import check_alpha, check_option


@dataclass(kw_only=True, eq=False, repr=False)
class LinkCountModel(Summarised):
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
    _grid: pd.DataFrame  # every combination of the factors' levels
    _grid_design: np.ndarray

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
        check_option("factor", factor, list(self._grid.columns))
        for column in by:
            check_option("by", column, [name for name in self._grid.columns if name != factor])
        rows: list[dict[str, Any]] = []
        strata = self._grid.groupby(by, sort=False, observed=True) if by else [((), self._grid)]
        for levels, stratum in strata:
            means = {
                level: self._grid_design[cells.index].mean(axis=0)
                for level, cells in stratum.groupby(factor, sort=False, observed=True)
            }
            for a, b in combinations(means, 2):
                where = dict(zip(by, levels, strict=True))
                rows.append({**where, "a": a, "b": b, **self._test(means[a] - means[b])})
        table = pd.DataFrame(rows)
        table["p_corrected"] = multipletests(table["p_value"], method="holm")[1]
        table["significant"] = table["p_corrected"] <= alpha
        return table

    def _test(self, weights: np.ndarray) -> dict[str, float]:
        effect = weights @ self.coefficients["estimate"].to_numpy()
        error = np.sqrt(weights @ self._covariance @ weights)
        t_value = effect / error if error > 0 else 0.0  # the formula may make two levels equal
        p_value = 2 * stats.t.sf(abs(t_value), self.df_error)
        return {"ratio": np.exp(effect), "t_value": t_value, "p_value": p_value}

    def _summary(self) -> dict[str, str]:
        facts = {"Formula": self.formula, "Degrees of freedom": str(self.df_error)}
        return facts | {"Dispersion": f"{self.dispersion:.3g}", "AIC": f"{self.aic:.1f}"}

    def _summary_table(self) -> pd.DataFrame:
        return self.terms.reset_index()

    def __repr__(self) -> str:
        table = self.terms.to_string(float_format="{:.3g}".format)
        return f"<LinkCountModel | {self.formula}, {self.df_error} degrees of freedom>\n{table}"
