"""The options of the command line. Nothing heavy is imported, so ``--help`` is quick."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NoReturn, TypeAlias

from .. import __version__

_USAGE_ERROR = 2  # argparse's own exit status

_Parse: TypeAlias = Callable[[str], float | str]
_Add: TypeAlias = Callable[..., argparse.Action]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_USAGE_ERROR, f"error: {message} (see {self.prog} --help)\n")


def _value(
    convert: Callable[[str], float], allowed: Callable[[float], bool], wanted: str, *words: str
) -> _Parse:
    """Make an argument type that takes an allowed number, or one of ``words``."""

    def parse(text: str) -> float | str:
        if text in words:
            return text
        try:
            number = convert(text)
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and allowed(number)):
            raise argparse.ArgumentTypeError(f"needs {' or '.join([wanted, *words])}; got {text!r}")
        return number

    return parse


def _count(*words: str) -> _Parse:
    return _value(int, lambda number: number > 0, "a whole number above 0", *words)


def _positive(*words: str) -> _Parse:
    return _value(float, lambda number: number > 0, "a number above 0", *words)


_SECONDS = _value(float, math.isfinite, "a time in seconds")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line, or exit with one line that says what is wrong."""
    parser = _Parser(
        prog="mne-latentconn", description="Directed cortical networks from MEG and EEG."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{demo,nlgc,study}")

    summary = "Simulate a recording, analyse it, and compare the links found with those planted."
    demo = commands.add_parser("demo", help=summary, description=summary)
    _add_output(demo, default="mne-latentconn-demo")
    demo.add_argument("--sensors", choices=("meg", "eeg"), default="meg", help="default: meg")
    _add_running(demo)

    summary = "Find the directed network in each recording, by network-localized Granger causality."
    nlgc = commands.add_parser("nlgc", help=summary, description=summary)
    nlgc.add_argument(
        "recordings",
        nargs="*",
        metavar="RECORDING",
        help="a raw or epochs file that MNE reads, a pattern such as 'data/*.edf', a folder "
        "or a BIDS root",
    )
    nlgc.add_argument(
        "--list",
        action="append",
        default=[],
        metavar="FILE",
        help="a text file with one recording a line, or a table with a column 'recording'",
    )
    _add_output(nlgc, default=None)
    _add_no_report(nlgc)
    _add_head(nlgc.add_argument_group("head and sensors").add_argument)
    _add_data(nlgc.add_argument_group("data").add_argument)
    _add_model(nlgc.add_argument_group("model").add_argument)
    _add_running(nlgc, on_cluster=True)

    summary = "Compare the networks of conditions and groups, across subjects."
    _add_study(commands.add_parser("study", help=summary, description=summary))

    arguments, rest = parser.parse_known_args(argv)
    command = commands.choices[arguments.command]
    if command is demo or any(word.startswith("-") for word in rest):
        if rest:
            command.error(f"unrecognized arguments: {' '.join(rest)}")
    else:
        arguments.recordings += rest  # files named after an option
        if command is nlgc and not (arguments.recordings or arguments.list):
            command.error("name a RECORDING, or give --list")
    return arguments


def _add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="+",
        metavar="RECORDINGS",
        help="a BIDS root, a table with the columns file and subject, or a pattern such as "
        "'data/S{subject}R{run}.edf'",
    )
    _add_output(parser, default=None)
    _add_no_report(parser)
    add = parser.add_argument_group("design").add_argument
    several = partial(add, nargs="+", action="extend")
    several(
        "--conditions",
        type=_labelled,
        metavar="NAME=LABELS",
        help="such as move=T1,T2 rest=T0 (default: the column condition, or else task)",
    )
    add(
        "--conditions-from",
        default="auto",
        metavar="events|COLUMN",
        help="what the labels are (default: the column condition or task if it has them, "
        "or else events)",
    )
    several(
        "--bands",
        type=_band,
        metavar="NAME[=LOW-HIGH]",
        help="such as slow=2-8, or delta, theta, alpha, beta, gamma (default: broadband)",
    )
    add("--group", default="auto", metavar="COLUMN|none", help="default: group, if there is one")
    several("--covariates", metavar="COLUMN", help="columns to adjust every contrast for")
    add("--participants", metavar="FILE", help="a row for each subject (default: that of BIDS)")
    several("--select", type=_labelled, metavar="COLUMN=VALUES", help="keep these, as in run=3,7")
    add("--tmin", type=_SECONDS, metavar="S", help="the first time to use, after each event")
    add("--tmax", type=_SECONDS, metavar="S", help="the last (default: an annotation's end)")
    add(
        "--no-equalize",
        dest="equalize",
        action="store_false",
        help="do not cut a subject's conditions to the length of the shortest",
    )
    add = parser.add_argument_group("tests").add_argument
    add("--methods", nargs="+", choices=("net_flow", "nlgc"), help="default: both")
    _add_patches(add)
    _add_alpha(add, "the chance of even one false finding")
    add("--n-permutations", type=_count(), default=5000, metavar="N", help="default: 5000")
    add = parser.add_argument_group("head and sensors").add_argument
    _add_head(add)
    _add_channels(add)
    _add_running(parser, on_cluster=True)


def _labelled(text: str) -> tuple[str, list[str]]:
    """Read ``move=T1,T2``. A bare name is its own label."""
    name, equals, labels = text.partition("=")
    parts = [part.strip() for part in (name, *(labels.split(",") if equals else [name]))]
    if not all(parts) or "," in name:
        raise argparse.ArgumentTypeError(f"needs a form such as name=a,b; got {text!r}")
    return parts[0], parts[1:]


def _band(text: str) -> tuple[str, tuple[float, float] | None]:
    """Read ``beta``, ``beta=13-25`` or ``13-25``."""
    name, equals, edges = text.partition("=")
    if limits := re.fullmatch(r"(\d*\.?\d+)[-,:](\d*\.?\d+)", edges if equals else name):
        return name, (float(limits[1]), float(limits[2]))
    if equals:
        raise argparse.ArgumentTypeError(f"needs a form such as beta=13-25; got {text!r}")
    return name, None


def _add_no_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-report", dest="report", action="store_false", help="leave out report.html"
    )


def _add_output(parser: argparse.ArgumentParser, default: str | None) -> None:
    parser.add_argument(
        "--out",
        metavar="DIR",
        default=default,
        required=default is None,
        help="the folder for the results, their tables and report.html"
        + (f" (default: {default})" if default else ""),
    )
    parser.add_argument(
        "--overwrite",
        action="store_true",
        help="analyse finished recordings again, and replace the results of others in DIR",
    )


def _add_head(add: _Add) -> None:
    add("--forward", metavar="FILE", help="a forward solution (default: the template head)")
    add("--noise-cov", metavar="FILE", help="a noise covariance (default: white noise)")
    add(
        "--montage",
        metavar="NAME|FILE",
        help="EEG positions for the template (default: the recording's, or the 10-05 system)",
    )
    add(
        "--spacing",
        choices=("ico3", "ico4", "ico5"),
        default="ico4",
        help="the template's source space (default: ico4)",
    )
    add("--subjects-dir", metavar="DIR", help="FreeSurfer subjects, for anatomical names")


def _add_data(add: _Add) -> None:
    _add_channels(add)
    add("--tmin", type=_SECONDS, metavar="S", help="the first time to use")
    add("--tmax", type=_SECONDS, metavar="S", help="the last time to use")
    add("--fmin", type=_positive(), metavar="HZ", help="the lower edge of the band")
    add("--fmax", type=_positive(), metavar="HZ", help="the upper edge of the band")
    add("--sfreq", type=_positive("auto"), metavar="HZ", help="the model's rate (default: auto)")
    add("--rank", type=_count("info", "full"), help="a number, info or full (default: estimated)")


def _add_channels(add: _Add) -> None:
    add("--picks", metavar="A,B", help="channel types or names (default: all MEG and EEG)")
    add("--bads", metavar="A,B", help="channels to leave out, beside those marked as bad")
    add(
        "--no-clean",
        dest="clean",
        action="store_const",
        const=False,
        help="keep flat stretches, steps, gross artefacts and drift",
    )
    add(
        "--channel-delays",
        type=str.lower,
        choices=("auto", "none"),
        help="auto corrects the delays that an amplifier puts between channels (default: auto)",
    )


def _add_patches(add: _Add) -> None:
    add(
        "--patches",
        default="ico1",
        metavar="ico1|ico2|PARC",
        help="84 or 324 patches, or an atlas such as aparc or aseg.mgz (default: ico1)",
    )


def _add_alpha(add: _Add, meaning: str) -> None:
    level = _value(float, lambda level: 0 < level < 1, "a number between 0 and 1")
    add("--alpha", type=level, default=0.05, help=f"{meaning} (default: 0.05)")


def _add_model(add: _Add) -> None:
    _add_patches(add)
    add("--method", choices=("auto", "whittle", "em"), help="the estimator (default: auto)")
    add("--order", type=_count("auto"), metavar="N", help="the number of lags (default: auto)")
    add("--n-eigenmodes", type=_count("auto"), metavar="N", help="modes a patch (default: auto)")
    add("--max-components", type=_count("auto"), metavar="N", help="most sources (default: auto)")
    add("--max-iter", type=_count(), metavar="N", help="the most iterations of the fit")
    add("--tol", type=_positive(), help="the fit's tolerance")
    _add_alpha(add, "the false discovery rate")
    add(
        "--no-split-half",
        dest="split_half",
        action="store_false",
        help="save the time of checking that the network repeats between halves of the data",
    )


def _add_running(parser: argparse.ArgumentParser, *, on_cluster: bool = False) -> None:
    add = parser.add_argument
    add(
        "--rng",
        type=_value(int, lambda seed: seed >= 0, "a whole number of at least 0"),
        default=0,
        metavar="SEED",
        help="default: 0",
    )
    add(
        "--n-jobs",
        type=_value(int, bool, "a number of jobs, or -1 for all cores"),
        metavar="N",
        help="parallel jobs; -1 takes all cores (default: 1)",
    )
    if on_cluster:
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--quiet", action="store_true", help="hide the fit's log and progress")
    add("--traceback", action="store_true", help="on an error, show where it arose")
