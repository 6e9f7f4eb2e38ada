"""The result of the methods that map coupling over two time axes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from .._core.numerics.multitest import fdr_adjust, permutation_p
from .._core.records.estimates import cluster_table
from .._core.results.base import ConnectivityResult
from .._core.runtime.checks import check_alpha, check_number, check_option
from .._core.types import AxesLike, Figure, Table, TitledFigures
from .clusters import Cluster, GrangerCurves
from .numerics.graphical_lasso import lag_matrix


@dataclass(kw_only=True, eq=False, repr=False)
class LeadLagResult(ConnectivityResult):
    """When two groups of channels are coupled, and which one leads.

    ``get_data()[a, b, t, s]`` is the partial correlation of the latent series of group ``a`` at
    ``times[t]`` with that of ``b`` at ``times[s]``, so ``a`` leads where ``s > t``. Its sign is
    arbitrary. :func:`ldfa` adds a last axis of factors.

    Smoothing spreads a cluster over both sides of zero lag. :meth:`significant`, and with it the
    table and the arrows, therefore keeps the side of each cluster's ``leader``, or the simultaneous
    entries of a cluster that has none.

    More than two groups are fitted in pairs. ``precision`` then gains a first axis of pairs, in
    the order (0, 1), (0, 2), ..., and each group's ``loadings`` and ``latents`` one of partners.

    Attributes
    ----------
    times : ndarray, shape (n_times,)
        In seconds.
    clusters : list
        All the epochs of coupling that were tested, smallest p-value first. Each has ``seed``,
        ``target``, ``tmin``, ``tmax``, ``time``, ``size``, ``factor``, and a family-wise
        ``p_value``. Check that p-value before reporting a cluster. Its ``lag`` is in seconds, and
        positive if the seed leads; ``lag_low`` and ``lag_high`` are the 95 % interval, and
        ``lead_p_value`` tests it against zero. ``leader`` is None unless that test passes at 0.05
        and the lag is more than half a sample.
    precision : ndarray, shape (2 * n_times, 2 * n_times)
        The sparse latent precision, with the first group's times first. Any factors come before.
    loadings : dict of ndarray
        For each group, (n_channels, n_times), or with factors (n_channels, n_factors), in the
        units of the signal that was analysed. The channels are those of ``groups``.
    latents : dict of ndarray
        For each group, (n_epochs, n_times), then any factors.
    objective : float
        The penalised negative log-likelihood, summed over pairs.
    """

    times: np.ndarray
    clusters: list[Cluster]
    precision: np.ndarray
    loadings: dict[str, np.ndarray]
    latents: dict[str, np.ndarray]
    objective: float
    _labels: np.ndarray  # like the data: k in clusters[k - 1], and 0 outside
    _granger: np.ndarray  # (seed, target, time[, factor])
    _granger_null: np.ndarray | None = None  # the same, after an axis of permutations
    _bootstrap_loadings: dict[str, np.ndarray] = field(default_factory=dict)  # (..., draw, ch, t)

    @property
    def groups(self) -> dict[str, list[str]]:
        """The channels of each group that were used."""
        return dict(zip(self.names, map(list, self.nodes.members or []), strict=True))

    def granger(self, alpha: float = 0.05) -> GrangerCurves:
        """Return the local Granger causality between the latent series, with its null band.

        The null hypothesis is that the groups are independent. Smoothing and mixing at zero lag
        can lift both curves above their bands, so a time is ``significant`` only within a cluster
        that the seed leads.

        Parameters
        ----------
        alpha : float
            The level of the band and of the discoveries.

        Returns
        -------
        curves : GrangerCurves
            It has ``names``, ``times``, and arrays of (seed, target, time), then any factors:
            ``data``, the partial R-squared; ``threshold``, the top of the pointwise permutation
            band; pointwise ``p_values``; and ``significant``, corrected for all of them. The last
            three are None without inference.
        """
        check_alpha(alpha)
        observed, null = self._granger.copy(), self._granger_null
        if null is None:
            return GrangerCurves(self.names, self.times.copy(), observed)
        draws = np.concatenate([observed[np.newaxis], null])
        # Cube roots are nearly normal, so early times, with few predictors, do not set the bar.
        roots = np.cbrt(draws)
        spread = roots.std(axis=0)
        scores = (roots - roots.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
        largest = scores[1:].reshape(len(null), -1).max(axis=1)
        significant = permutation_p(scores[0], largest) <= alpha
        significant &= self._led_times(alpha)
        threshold = np.quantile(null, 1 - alpha, axis=0, method="higher")
        p_values = permutation_p(observed, null)
        return GrangerCurves(
            self.names, self.times.copy(), observed, threshold, p_values, significant
        )

    def loading_change(
        self,
        group: str,
        start: float,
        stop: float,
        *,
        partner: str | None = None,
        alpha: float = 0.05,
    ) -> Table:
        """Test by the bootstrap how a group's loadings differ between two times.

        This needs :func:`ladyns` to have run with ``n_bootstraps``. Loadings mean little where the
        groups are not coupled, so choose both times within clusters.

        Parameters
        ----------
        group : str
            The name of the group.
        start, stop : float
            The two times, in seconds.
        partner : str | None
            The other group of the pair, if there are more than two.
        alpha : float
            One minus the coverage of the intervals, and the false discovery rate over channels.

        Returns
        -------
        table : pandas.DataFrame
            A row for each ``channel``, with the ``change`` from ``start`` to ``stop``, its
            percentile interval from ``low`` to ``high``, ``p_value`` and ``significant``.
        """
        import pandas as pd

        check_alpha(alpha)
        if not self._bootstrap_loadings:
            raise ValueError(
                "This result has no bootstrap of its loadings. Run ladyns with n_bootstraps=200."
            )
        both = [self._time_index("start", start), self._time_index("stop", stop)]
        estimate = self._of_pair(self.loadings, group, partner)[:, both]
        draws = self._of_pair(self._bootstrap_loadings, group, partner)[..., both]
        # The sign at each time is arbitrary, so a pattern that has merely flipped is no change.
        first, last = estimate.T / (draws.std(axis=0).mean(axis=1) + np.finfo(float).tiny)
        flipped = first @ last < -0.5 * np.linalg.norm(first) * np.linalg.norm(last)
        contrast = np.array([-1.0, -1.0 if flipped else 1.0])
        change, changes = estimate @ contrast, draws @ contrast
        error = changes.std(axis=0, ddof=1)
        scores = np.divide(np.abs(change), error, out=np.zeros_like(error), where=error > 0)
        p_values = 2 * special.stdtr(len(changes) - 1, -scores)
        low, high = np.quantile(changes, [alpha / 2, 1 - alpha / 2], axis=0)
        columns = {"change": change, "low": low, "high": high, "p_value": p_values}
        significant = fdr_adjust(p_values) <= alpha
        return pd.DataFrame({"channel": self.groups[group], **columns, "significant": significant})

    def plot(  # type: ignore[override]
        self,
        *,
        alpha: float | None = 0.05,
        pair: tuple[str, str] | None = None,
        factor: int | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the time-by-time map of each pair, with the significant clusters outlined.

        A cross marks each cluster's ``time`` and ``lag``, and a bar the lag's interval.

        Parameters
        ----------
        alpha : float | None
            The level at which clusters are outlined; None outlines none.
        pair : tuple of str | None
            The groups on the horizontal and the vertical axis. By default, all pairs.
        factor : int | None
            The factor to draw. By default, all.
        axes : matplotlib.axes.Axes | list of Axes | None
            One for each pair and factor.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_maps

        return plot_maps(self, self.clusters, self._labels, alpha, pair, factor, axes, show)

    def plot_granger(
        self,
        *,
        alpha: float = 0.05,
        pair: tuple[str, str] | None = None,
        factor: int | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the curves of :meth:`granger` over their permutation bands.

        Parameters
        ----------
        alpha : float
            The level of the bands, and of the dots that mark corrected discoveries.
        pair : tuple of str | None
            The two groups. By default, all pairs.
        factor : int | None
            The factor to draw. By default, all.
        axes : matplotlib.axes.Axes | list of Axes | None
            One for each pair and factor.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_curves

        curves = self.granger(alpha)
        shading = f"shaded: {100 * (1 - alpha):g} % of permutations"
        title = "not tested" if curves.threshold is None else shading
        return plot_curves(self, curves, "Partial R²", title, pair, factor, axes, show)

    def plot_loadings(
        self,
        *,
        time: float | Sequence[float] | None = None,
        pair: tuple[str, str] | None = None,
        factor: int | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw two groups' loadings as topomaps, on their electrode grids, or on the cortex.

        Parameters
        ----------
        time : float | list of float | None
            The times to draw, for loadings that change. By default, the centres of up to four
            significant clusters, or else the middle of the epoch.
        pair : tuple of str | None
            The two groups. By default, those of the first cluster.
        factor : int | None
            The factor to draw. By default, all.
        axes : list of matplotlib.axes.Axes | None
            A row for each group, and a column for each time or factor.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import choose_panels, plot_loadings

        if pair is None and self.clusters:
            pair = self.clusters[0].seed, self.clusters[0].target
        (nodes, _), *_ = panels = choose_panels(self, pair, factor)
        names = [self.names[node] for node in nodes]
        factors = {each: f"factor {each}" for _, each in panels if each is not None}
        if factors and time is not None:
            raise ValueError(f"These loadings are constant in time; got time={time!r}. Omit it.")
        columns = list(factors.items()) or self._loading_times(names, time)
        loadings = [self._of_pair(self.loadings, *both) for both in (names, names[::-1])]
        return plot_loadings(self.nodes, nodes, loadings, columns, axes, show)

    def _led_times(self, alpha: float) -> np.ndarray:
        """Mark the target's times, as in the curves, within a cluster that the seed leads."""
        return np.asarray(self.significant(alpha).any(axis=2, where=self._grid.sides > 0))

    def _loading_times(
        self, names: list[str], time: float | Sequence[float] | None
    ) -> list[tuple[int, str]]:
        """Return the index and the title of each time at which loadings are to be drawn."""
        if time is None:
            own = [each for each in self.clusters if {each.seed, each.target} == set(names)]
            time = (
                sorted([each.time for each in own if each.p_value <= 0.05][:4]) or self.times.mean()
            )
        if not np.size(time):
            raise ValueError(f"time must be one or more times in seconds; got {time!r}.")
        indices = [self._time_index("time", each) for each in np.ravel(time).tolist()]
        return [(index, f"{self.times[index]:.3g} s") for index in indices]

    def _time_index(self, name: str, time: float) -> int:
        half_step = (self.times[1] - self.times[0]) / 2
        check_number(name, time, self.times[0] - half_step, self.times[-1] + half_step)
        return int(np.abs(self.times - time).argmin())

    def _of_pair(
        self, arrays: dict[str, np.ndarray], group: str, partner: str | None
    ) -> np.ndarray:
        """Return a group's array from its fit with ``partner``."""
        check_option("group", group, self.names)
        others = [name for name in self.names if name != group]
        check_option("partner", partner, others if len(others) > 1 else [*others, None])
        return arrays[group][others.index(str(partner))] if len(others) > 1 else arrays[group]

    _measure = "Latent partial correlation"

    def _axes(self) -> dict[str, np.ndarray]:
        factors = {"factor": np.arange(self.data.shape[4])} if self.data.ndim == 5 else {}
        return {"seed_time": self.times, "target_time": self.times, **factors}

    def _discoveries(self, alpha: float) -> np.ndarray:
        lags = {
            label: cluster.lag if cluster.leader and (cluster.lead_p_value or 0) <= alpha else 0.0
            for label, cluster in enumerate(self.clusters, 1)
            if cluster.p_value <= alpha
        }
        return self._grid.cluster_cells(self._labels, lags)

    def _report_links(self, alpha: float) -> Table:
        return cluster_table(Cluster, [each._forwards() for each in self.clusters], alpha)

    def _comparable(self) -> np.ndarray:
        magnitudes = np.abs(self.data)
        magnitudes[np.diag_indices(len(magnitudes))] = 0.0
        return magnitudes

    def _listed_cells(self) -> np.ndarray:
        band = round(self.params["max_lag"] / (self.times[1] - self.times[0]))
        modelled = lag_matrix(len(self.times)) <= band
        return super()._listed_cells() & modelled.reshape(self._grid.sides.shape)

    def _summary(self) -> dict[str, str]:
        facts = super()._summary()
        if self.p_values is not None:
            count = sum(cluster.p_value <= 0.05 for cluster in self.clusters)
            facts["Clusters"] = f"{count} at alpha=0.05"
        return facts

    def _describe(self) -> str:
        params = self.params
        signal = "signals" if params["freq"] is None else f"{params['freq']:g} Hz amplitudes"
        text = (
            f"Lead-lag coupling between the {signal} of {', '.join(self.names)} was estimated by "
            "LaDynS (Bong et al., 2026, Frontiers in Computational Neuroscience, "
            f"doi:10.3389/fncom.2026.1703722), at lags of up to {params['max_lag']:.3g} s, with "
            f"penalties of {params['lambda_cross']:.3g} between groups and "
            f"{params['lambda_diag']:.3g} on the diagonal."
        )
        if self.p_values is None:
            return text
        return (
            f"{text} Entries of the de-sparsified precision were selected at a false discovery "
            f"rate of 5 %. {self._describe_tests()}"
        )

    def _describe_tests(self) -> str:
        rotated = self.params.get("shuffle") == "rotation"
        text = (
            f"Clusters were tested against {self.params['n_permutations']} "
            f"{'rotations' if rotated else 'permutations'} of the trials, with control of the "
            "family-wise error rate."
        )
        if all(cluster.lead_p_value is None for cluster in self.clusters):
            return text
        return (
            f"{text} A group was said to lead where the cross-covariance was asymmetric in the "
            "lag, by a t-test over trials and a bootstrap of its peak, at a false discovery rate "
            "of 5 %."
        )

    def _report_figures(self, alpha: float) -> TitledFigures:
        yield "Lead and lag", self.plot(alpha=alpha, show=False)
        yield "Granger causality", self.plot_granger(alpha=alpha, show=False)
        yield "Loadings", self.plot_loadings(show=False)
