"""The lead-lag result of a model with several factors and its own noise."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._core.runtime.checks import check_alpha
from .._core.types import AxesLike, Figure, Table, TitledFigures
from .._lead_lag.clusters import GrangerCurves
from .._lead_lag.result import LeadLagResult


@dataclass(kw_only=True, eq=False, repr=False)
class FactorResult(LeadLagResult):
    """The factors that :func:`ldfa` finds, and when each couples two groups.

    It is a :class:`LeadLagResult` with a last axis of factors. ``precision`` is each factor's
    inverse correlation. ``latents`` are posterior means, so each group's draw on the other group
    too: do not test them for coupling.

    The model is that of the data plus the white noise of ``params["lambda_diag"]``, which shrinks
    partial correlations and ``latents``, and is part of the variances below.

    Factors are ordered by ``explained_variance``, averaged over the two groups. In each group, the
    channel that a factor explains best has a positive loading. Each pair of groups has its own
    factors; with more than two groups, the arrays below gain a first axis of partners.

    Attributes
    ----------
    explained_variance : dict of ndarray, shape (n_factors,)
        For each group, the share of a channel's variance over trials that lies in each of
        ``latents``, averaged over channels.
    latent_sd : dict of ndarray, shape (n_times, n_factors)
        The standard deviation of each factor over trials. Its mean square over time is 1.
    spatial_noise : dict of ndarray, shape (n_channels, n_channels)
        The covariance of the noise between channels, in the signal's units squared.
    temporal_noise : dict of ndarray, shape (n_times, n_times)
        Its covariance between times, with a mean diagonal of 1.
    """

    explained_variance: dict[str, np.ndarray]
    latent_sd: dict[str, np.ndarray]
    spatial_noise: dict[str, np.ndarray]
    temporal_noise: dict[str, np.ndarray]

    def information_flow(self, alpha: float = 0.05) -> GrangerCurves:
        """Return how strongly each factor hangs on the earlier times of its partner.

        The flow is the sum of the magnitudes of ``precision`` between one time of the target and
        all earlier times of the seed :footcite:p:`bong2020`. Chance adds to it everywhere, so read
        it only where it is ``significant``. :meth:`granger` has a permutation band.

        Parameters
        ----------
        alpha : float
            The level of the clusters.

        Returns
        -------
        curves : GrangerCurves
            It has ``names``, ``times``, and arrays of (seed, target, time, factor): ``data``, and
            ``significant`` within clusters that the seed leads, which is None without inference.

        References
        ----------
        .. footbibliography::

        Examples
        --------
        >>> import mne_latentconn as mlc
        >>> simulate = mlc.simulation.simulate_latent_factors
        >>> epochs, truth = simulate(200, grid_size=2, n_times=20, rng=0)
        >>> result = mlc.ldfa(epochs, truth.groups, n_factors=1, n_permutations=0)
        >>> result.information_flow().data.shape
        (2, 2, 20, 1)
        """
        check_alpha(alpha)
        n_groups, _, n_times, _, n_factors = self.data.shape
        crosses = np.abs(self.precision[..., :n_times, n_times:])
        crosses = crosses.reshape(-1, n_factors, n_times, n_times)
        flow = np.zeros((n_groups, n_groups, n_times, n_factors))
        for (first, second), cross in zip(combinations(range(n_groups), 2), crosses, strict=True):
            flow[first, second] = np.triu(cross, 1).sum(axis=1).T
            flow[second, first] = np.tril(cross, -1).sum(axis=2).T
        led = None if self.p_values is None else self._led_times(alpha)
        return GrangerCurves(self.names, self.times.copy(), flow, significant=led)

    def plot_information_flow(
        self,
        *,
        alpha: float = 0.05,
        pair: tuple[str, str] | None = None,
        factor: int | None = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the curves of :meth:`information_flow`.

        Parameters
        ----------
        alpha : float
            The level of the clusters, whose times are marked with dots.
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
        from .._lead_lag.plots import plot_curves

        curves = self.information_flow(alpha)
        title = "not tested" if curves.significant is None else f"dots: leads at p ≤ {alpha:g}"
        return plot_curves(self, curves, "Information flow", title, pair, factor, axes, show)

    def loading_change(
        self,
        group: str,
        start: float,
        stop: float,
        *,
        partner: str | None = None,
        alpha: float = 0.05,
    ) -> Table:
        """Refuse, since the loadings of a factor are the same at all times.

        Parameters
        ----------
        group, start, stop, partner, alpha
            As in :meth:`LeadLagResult.loading_change`.
        """
        raise ValueError(
            "The loadings of ldfa are constant in time, so they have no change to test. See "
            "latent_sd for each factor's strength through time, or use ladyns with n_bootstraps."
        )

    def _report_figures(self, alpha: float) -> TitledFigures:
        yield from super()._report_figures(alpha)
        yield "Information flow", self.plot_information_flow(alpha=alpha, show=False)

    def _describe(self) -> str:
        params = self.params
        signal = "signals" if params["freq"] is None else f"{params['freq']:g} Hz amplitudes"
        text = (
            f"Lead-lag coupling between the {signal} of {', '.join(self.names)} was estimated by "
            "LDFA-H (Bong et al., 2020, Advances in Neural Information Processing Systems 33), "
            f"with {params['n_factors']} factor(s), lags of up to {params['max_lag']:.3g} s "
            f"between groups and {params['max_auto_lag']:.3g} s within them, and a penalty of "
            f"{params['lambda_cross']:.3g} between groups."
        )
        if params["cross_validated"]:
            text += f" Cross-validation chose {', '.join(params['cross_validated'])}."
        return text if self.p_values is None else f"{text} {self._describe_tests()}"
