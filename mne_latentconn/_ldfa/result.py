"""The lead-lag result of a model with several factors and its own noise."""

from dataclasses import dataclass

import numpy as np

from .._lead_lag.result import LeadLagResult


@dataclass(kw_only=True, eq=False, repr=False)
class FactorResult(LeadLagResult):
    """The factors that :func:`ldfa` finds, and when each couples two groups.

    It has everything of :class:`LeadLagResult`, with a last axis of factors. ``precision`` is each
    factor's inverse correlation. ``latents`` are posterior means, so each group's draw on the other
    group too: do not test them for coupling.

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

    def _describe(self) -> str:
        params = self.params
        signal = "signals" if params["freq"] is None else f"{params['freq']:g} Hz amplitudes"
        text = (
            f"Lead-lag coupling between the {signal} of {', '.join(self.names)} was estimated by "
            "LDFA-H (Bong, 2022, doctoral thesis, Carnegie Mellon University, chapter 4), with "
            f"{params['n_factors']} factor(s), lags of up to {params['max_lag']:.3g} s between "
            f"groups and {params['max_auto_lag']:.3g} s within them, and a penalty of "
            f"{params['lambda_cross']:.3g} between groups."
        )
        if params["cross_validated"]:
            text += f" Cross-validation chose {', '.join(params['cross_validated'])}."
        if self.p_values is None:
            return text
        return (
            f"{text} Clusters of the de-sparsified cross-precision were tested against "
            f"{params['n_permutations']} permutations of the trials, with control of the "
            "family-wise error rate over times, lags and factors."
        )
