"""The option for each argument of a method. One that is left out keeps the method's default."""

import argparse
from collections.abc import Callable, Iterable
from typing import TypeAlias

from .values import SECONDS, count, positive, switch, weight, whole

Add: TypeAlias = Callable[..., argparse.Action]
_Flag: TypeAlias = dict[str, object]


def _flag(kind: object, metavar: str, text: str, **more: object) -> _Flag:
    return {"type": kind, "metavar": metavar, "help": text, **more}


def _choice(*choices: str, text: str) -> _Flag:
    return {"type": str.lower, "choices": choices, "help": text}


def _switch(text: str) -> _Flag:
    return _flag(switch, "true|false", text)


_FLAGS: dict[str, _Flag] = {
    "amplitudes": _switch("let coupling grow with the amplitudes (default: auto)"),
    "channel_delays": _choice(
        "auto", "none", text="auto corrects the delays that an amplifier puts between channels"
    ),
    "clean": {
        "action": "store_const",
        "const": False,
        "help": "keep flat stretches, steps, gross artefacts and drift",
    },
    "decim": _flag(count("auto"), "N", "keep one sample in N, without filtering"),
    "fmax": _flag(positive(), "HZ", "the upper edge of the band"),
    "fmin": _flag(positive(), "HZ", "the lower edge of the band"),
    "freq": _flag(positive(), "HZ", "the frequency of the wavelet"),
    "freqs": _flag(positive(), "HZ", "the frequencies of the wavelets", nargs="+"),
    "granger_lags": _flag(weight(), "S", "the shortest and longest delay of granger()", nargs=2),
    "granger_window": _flag(weight("auto"), "S", "the window of the result's granger()"),
    "lambda_auto": _flag(weight(), "X", "the lasso penalty within a group"),
    "lambda_cross": _flag(weight("auto"), "X", "the lasso penalty between groups"),
    "lambda_diag": _flag(weight("auto"), "X", "the ridge that smooth signals need"),
    "max_auto_lag": _flag(positive("auto"), "S", "the longest lag within a group"),
    "max_components": _flag(count("auto"), "N", "the most sources"),
    "max_condition": _flag(positive(), "X", "lower it for smoother filters"),
    "max_iter": _flag(count(), "N", "the most iterations of the fit"),
    "max_lag": _flag(positive("auto"), "S", "the longest lag of a link"),
    "method": _choice("auto", "whittle", "em", text="the estimator (default: auto)"),
    "model": _choice("rotational", "full", text="full also couples sums of phases"),
    "n_bootstraps": _flag(whole(), "N", "the number of refits for intervals (default: 0)"),
    "n_components": _flag(count("auto"), "N", "the most principal components of a group"),
    "n_cycles": _flag(positive("auto"), "N", "the width of the wavelet in cycles"),
    "n_eigenmodes": _flag(count("auto"), "N", "the number of modes of a patch"),
    "n_factors": _flag(count("auto"), "N", "the number of factors of a group"),
    "n_latent": _flag(whole("auto"), "N", "the number of hidden inputs"),
    "n_pairs": _flag(count(), "N", "the number of pairs (default: 1)"),
    "n_permutations": _flag(whole(), "N", "the number of resamplings for the test"),
    "n_starts": _flag(count(), "N", "the number of starts for each pair"),
    "noise": _choice("full", "diagonal", text="the noise covariance within a group"),
    "order": _flag(count("auto"), "N", "the number of lags, in samples"),
    "penalty": _flag(weight("auto", "cv"), "X", "the penalty on edges; 0 for none"),
    "rank": _flag(count("info", "full"), "RANK", "a number, info or full (default: estimated)"),
    "remove_evoked": _switch("subtract each condition's mean from its epochs"),
    "ridge": _flag(weight("auto"), "X", "the penalty on the coefficients"),
    "sfreq": _flag(positive("auto"), "HZ", "the model's rate (default: auto)"),
    "split_half": {
        "action": "store_false",
        "help": "save the time of checking that the network repeats between halves of the data",
    },
    "test": _choice(
        "auto", "total", "lagged", text="the coupling to test (default: lagged for EEG, MEG)"
    ),
    "time": _flag(SECONDS, "S", "the time in each epoch (default: its middle)"),
    "time_reversal": _switch("require that a link turns round in reversed time (default: auto)"),
    "times": _flag(SECONDS, "S", "the times in each epoch (default: its middle)", nargs="+"),
    "tol": _flag(positive(), "TOL", "the fit's tolerance"),
    "uniform": {"action": "store_const", "const": True, "help": "leave out preferred phases"},
    "width": _flag(positive(), "S", "the width of the wavelet in seconds, for --n-cycles"),
}
_ON_BY_DEFAULT = ("clean", "split_half")


def add_flags(add: Add, names: Iterable[str], required: Iterable[str] = ()) -> None:
    """Add the options for these arguments."""
    for name in names:
        option = f"--{'no-' * (name in _ON_BY_DEFAULT)}{name.replace('_', '-')}"
        add(option, dest=name, required=name in required, **_FLAGS[name])
