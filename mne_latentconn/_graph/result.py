"""The partial-correlation graph of several recordings."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .._core.records.summary import Summarised
from .._core.results.base import ConnectivityResult
from .._core.runtime.checks import check_alpha
from .._core.runtime.parallel import batched, parallel_map
from .._core.types import Table
from .numerics.simultaneous import draw_maxima, simultaneous_p_values, single_edge_level

_DRAWS_PER_TASK = 100  # fixed, so that the draws do not depend on n_jobs
Channels = Sequence[str | int]
Edges = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, repr=False)
class EdgeTest(Summarised):
    """The simultaneous test of a set of edges.

    Attributes
    ----------
    p_value : float
        Of the hypothesis that no recording has any of these edges.
    edges : pandas.DataFrame
        A row for each edge: ``seed``, ``target``, ``value``, the bounds ``lower`` and ``upper``
        of intervals that hold for all rows at once, the uncorrected ``p_value``, and
        ``p_corrected`` and ``significant``, which allow for the search over this set.
    """

    p_value: float
    edges: Table

    def _summary(self) -> dict[str, str]:
        return {"Edges": str(len(self.edges)), "p_value": f"{self.p_value:.3g}"}

    def _summary_table(self) -> Table:
        return self.edges.sort_values("p_value", kind="stable")


@dataclass(kw_only=True, eq=False, repr=False)
class GraphResult(ConnectivityResult):
    """The result of :func:`partial_correlation_graph`.

    :meth:`get_data` is (channels, channels): the partial correlations pooled over recordings,
    symmetric, with zeros on the diagonal. :meth:`significant` bounds the chance of even one
    false edge in the whole graph. See :class:`ConnectivityResult` for the other attributes.

    Attributes
    ----------
    partial_correlations : ndarray, shape (n_recordings, n_channels, n_channels)
        The de-biased estimates of each recording.
    """

    partial_correlations: np.ndarray
    # As in GraphFit, on Fisher's scale.
    _standard_errors: np.ndarray
    _allowance: np.ndarray
    _dof: float
    _shares: np.ndarray
    _seed: int
    _maxima: np.ndarray = field(default_factory=lambda: np.empty(0))  # over all edges

    def test_edges(
        self,
        edges: Sequence[Channels] | np.ndarray | None = None,
        *,
        between: tuple[Channels, Channels] | None = None,
        alpha: float = 0.05,
        n_jobs: int | None = None,
    ) -> EdgeTest:
        """Test a set of edges at once, by the bootstrap of their largest statistic.

        A small set costs less correction than the whole graph does. Choose it before looking
        at the result. The draws are the same at every call.

        Parameters
        ----------
        edges : list of tuple | ndarray of bool, shape (n_channels, n_channels) | None
            Pairs of channel names or indices, or a mask. By default, every edge.
        between : tuple of list | None
            Two regions, each a list of channel names or indices: the set is every edge that
            joins them.
        alpha : float
            The level of the intervals and of the column ``significant``.
        n_jobs : int | None
            The number of workers for the draws.

        Returns
        -------
        test : EdgeTest
            ``p_value`` is that of the hypothesis that there is no edge in the set. ``edges`` is
            a table with simultaneous intervals (``lower``, ``upper``), ``p_corrected`` and
            ``significant``.
        """
        import pandas as pd

        check_alpha(alpha)
        assert self.p_values is not None
        chosen = self._choose_edges(edges, between)
        count = len(chosen[0])
        is_whole = 2 * count == len(self.nodes) * (len(self.nodes) - 1)
        maxima = self._maxima if is_whole else self._draw_maxima(chosen, n_jobs)
        corrected = simultaneous_p_values(self.p_values[chosen], maxima, count)
        quantile = -special.stdtrit(self._dof, single_edge_level(alpha, maxima, count) / 2)
        reach = quantile * self._standard_errors[chosen] + self._allowance[chosen]
        centre, names = np.arctanh(self.data[chosen]), np.array(self.names, object)
        table = {
            "seed": names[chosen[0]],
            "target": names[chosen[1]],
            "value": self.data[chosen],
            "lower": np.tanh(centre - reach),
            "upper": np.tanh(centre + reach),
            "p_value": self.p_values[chosen],
            "p_corrected": corrected,
            "significant": corrected <= alpha,
        }
        return EdgeTest(float(corrected.min()), pd.DataFrame(table))

    def _choose_edges(self, edges: Any, between: Any) -> Edges:
        size = len(self.nodes)
        mask = np.full((size, size), edges is None and between is None)
        if between is not None:
            if edges is not None or not isinstance(between, tuple | list) or len(between) != 2:
                raise ValueError(
                    "between must be two lists of channels, and given without edges; got "
                    f"{between!r:.100}."
                )
            mask[np.ix_(*(self.nodes.find(region, "between") for region in between))] = True
        elif edges is not None:
            given = np.asarray(edges if isinstance(edges, np.ndarray) else list(edges), object)
            if given.shape == mask.shape and isinstance(given.flat[0], bool | np.bool_):
                mask = given.astype(bool)
            elif given.shape[1:] == (2,):
                mask[tuple(self.nodes.find(ends, "edges") for ends in given.T)] = True
            else:
                raise ValueError(
                    f"edges must be a list of channel pairs, or a {size} x {size} array of bool; "
                    f"got {edges!r:.100}."
                )
        rows, columns = np.nonzero(np.triu(mask | mask.T, 1))
        if not len(rows):
            raise ValueError("The set of edges is empty. Give pairs of different channels.")
        return rows, columns

    def _draw_maxima(self, edges: Edges, n_jobs: int | None) -> np.ndarray:
        # Drawing in the order of the names frees the outcome from the order of the channels.
        order = np.argsort(self.names)
        place = np.argsort(order)
        correlations = self.partial_correlations[:, order[:, None], order]
        placed = place[edges[0]], place[edges[1]]
        draw = functools.partial(draw_maxima, correlations, self._shares, placed, self._seed)
        tasks = batched(range(self.params["n_draws"]), _DRAWS_PER_TASK)
        maxima = parallel_map(draw, tasks, n_jobs=n_jobs, description="Bootstrap")
        return np.sort(np.concatenate([np.empty(0), *maxima]))

    def _test_whole_graph(self, n_jobs: int | None) -> None:
        assert self.p_values is not None
        edges = self._choose_edges(None, None)
        self._maxima = self._draw_maxima(edges, n_jobs)
        self.p_corrected = simultaneous_p_values(self.p_values, self._maxima, len(edges[0]))

    _directed = False

    @property
    def _centred_on_zero(self) -> bool:
        return not self._allowance.any()

    _measure = "Partial correlation (signed)"

    def _comparable(self) -> np.ndarray:
        return self.data

    def _summary(self) -> dict[str, str]:
        return {**super()._summary(), "Recordings": str(len(self.partial_correlations))}

    def _describe(self) -> str:
        n_draws = self.params["n_draws"]
        bootstrap = f"a Gaussian bootstrap of the largest statistic, with {n_draws} draws"
        correction = bootstrap if n_draws else "Sidak's bound"
        chosen = ", by cross-validation" * (self.params.get("cross_validation") is not None)
        return (
            f"Partial correlations between {len(self.nodes)} channels were estimated from "
            f"{len(self.partial_correlations)} recording(s) by de-biased node-wise regressions "
            f"with a group lasso across recordings (penalty {self.params['penalty']:.3g}{chosen}). "
            "Their errors allowed for temporal dependence through a banded covariance of order "
            f"{self.params['order']}. The family-wise error rate over all edges was controlled by "
            f"{correction} (Liu et al., 2024, arXiv:2410.15530)."
        )
