"""The table of the methods that a batch can run. Nothing heavy is imported."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Method:
    """What a batch knows of a method."""

    summary: str
    nodes: Literal["patches", "channels", "groups"]
    options: tuple[str, ...]  # the arguments that an option of the same name sets
    needs_epochs: bool = False
    required: tuple[str, ...] = ()  # those among the options that have no default


_PREPARATION = ("rank", "clean", "channel_delays")
_WAVELET = ("n_cycles", "width")
_ITERATIONS = ("max_iter", "tol")
_LEAD_LAG = (
    *("freq", *_WAVELET, "decim", "max_lag", "max_auto_lag", "lambda_cross", "lambda_auto"),
    *("lambda_diag", "n_components", "test", "n_permutations", *_ITERATIONS, *_PREPARATION),
)

# By the name of the public function.
METHODS = {
    "nlgc": Method(
        "Find the directed network in the brain, by network-localized Granger causality.",
        "patches",
        (
            *("fmin", "fmax", "sfreq", "method", "order", "n_eigenmodes", "max_components"),
            *("split_half", "remove_evoked", *_ITERATIONS, *_PREPARATION),
        ),
    ),
    "net_flow": Method(
        "Map which of every two patches of the brain leads the other.",
        "patches",
        ("fmin", "fmax", "remove_evoked", *_PREPARATION),
    ),
    "latent_mvar": Method(
        "Find Granger links between channels, corrected for slow input that they share.",
        "channels",
        (
            *("order", "n_latent", "ridge", "time_reversal", "remove_evoked"),
            *(*_ITERATIONS, *_PREPARATION),
        ),
    ),
    "granger_components": Method(
        "Find pairs of spatial filters in which one component drives the other.",
        "channels",
        (
            *("n_pairs", "max_lag", "max_condition", "n_starts", "n_permutations"),
            *("remove_evoked", *_ITERATIONS, *_PREPARATION),
        ),
    ),
    "ladyns": Method(
        "Find when in a trial groups of channels are coupled, and which one leads.",
        "groups",
        (*_LEAD_LAG, "granger_window", "granger_lags", "n_bootstraps"),
        needs_epochs=True,
    ),
    "ldfa": Method(
        "Find several latent factors that couple groups of channels, and which group leads.",
        "groups",
        ("n_factors", *_LEAD_LAG),
        needs_epochs=True,
    ),
    "latent_coherence": Method(
        "Estimate coherence and partial coherence between groups of channels.",
        "groups",
        (
            *("freqs", "times", *_WAVELET, "noise", "n_components", "test", "n_permutations"),
            *("n_bootstraps", "remove_evoked", *_ITERATIONS, *_PREPARATION),
        ),
        needs_epochs=True,
        required=("freqs",),
    ),
    "torus_graph": Method(
        "Find the channels whose phases are coupled, given those of all others.",
        "channels",
        (
            *("freq", "time", *_WAVELET, "model", "uniform", "amplitudes", "penalty", "test"),
            *("remove_evoked", *_ITERATIONS, *_PREPARATION),
        ),
        needs_epochs=True,
        required=("freq",),
    ),
    "partial_correlation_graph": Method(
        "Find the channels that are directly correlated, given all others.",
        "channels",
        ("penalty", "order", "n_permutations", *_ITERATIONS, "rank", "clean"),
        needs_epochs=True,
    ),
}


def command_name(analysis: str) -> str:
    """Spell a method as the shell's help does."""
    return analysis.replace("_", "-")
