"""The methods paragraph of a result of :func:`nlgc`."""

from .._core.types import Params

_GUARD = (
    " A link was reported only if it also showed an imaginary cross-spectrum, by a test that does "
    "not depend on the model (Benjamini-Hochberg correction over all pairs of active patches)."
)
_DIRECTION = (
    " A link was given a direction only if its reverse alone was rejected. Links with an end that "
    "resembled eye, heart or muscle activity, or fitted no cortical source, were marked."
)
_FREE = (
    "Pairs of sources with a delayed interaction were sought in the imaginary cross-spectrum, and "
    "fitted together with learned maps over an unconstrained background (the estimator of "
    "mne-latentconn, not the published one). Each pair was tested given the paths through the "
    "others, and the false discovery rate was controlled over the whole cortex. An autoregressive "
    "model of order {order} was then fitted to the linked sources."
)
_FLOW = (
    " Peaks of the net lagged correlation between the patches' beamformers, beyond what the "
    "directed pairs explained, were added as links."
)
_EXTRA = (
    " The channels {names} were further nodes. Their sources were sought in their imaginary "
    "cross-spectrum with the sensors, at delays of up to 300 ms and corrected for a scan of the "
    "whole brain, and what they drove was regressed out before the patches were linked."
)
_BAND = (
    " They were averaged from {fmin:g} to {fmax:.3g} Hz, and a link was kept only if its ends had "
    "an imaginary cross-spectrum in that band (Hotelling's test, Benjamini-Hochberg correction)."
)
_FITTED = (
    "A sparse autoregressive source model of order {order} was fitted to the sensors {how}, with "
    "the Benjamini-Yekutieli correction over all pairs of patches."
)
_HOW = {
    "em": "by the published expectation-maximisation algorithm, and links were tested by their "
    "de-biased deviance",
    "whittle": "by Whittle's likelihood, with learned topographies and a cortical background (the "
    "estimator of mne-latentconn, not the published one), and links were tested by score and Wald "
    "statistics",
}


def describe_methods(params: Params, n_patches: int, tests_direction: bool) -> str:
    """Say how the result was made, with its citations."""
    fit = _FREE if params.get("background") == "free" else _FITTED + _GUARD * params["guard"]
    fit += _FLOW * (not params.get("steady_background", True))
    extra = params.get("extra_nodes") or []
    fmin, fmax = params.get("fitted_band") or (params["fmin"], params["fmax"])
    return (
        f"Directed connectivity between {n_patches - len(extra)} cortical patches was estimated by "
        "network localized Granger causality (Soleimani et al., 2022, NeuroImage 260, 119496), "
        f"from {params['duration']:.3g} s of data between {fmin:g} and {fmax:.3g} "
        f"Hz, sampled at {params['sfreq']:.4g} Hz"
        f"{', without the evoked response' if params['remove_evoked'] else ''}. "
        f"{fit.format(order=params['order'], how=_HOW[params['method']])}"
        f"{_DIRECTION * tests_direction}{_EXTRA.format(names=', '.join(extra)) * bool(extra)}"
        " Strengths are conditional Granger causality (Geweke, "
        "1984), computed from the model (Barnett and Seth, 2015)."
        f"{_BAND.format(**params) * ('fitted_band' in params)}"
    )
