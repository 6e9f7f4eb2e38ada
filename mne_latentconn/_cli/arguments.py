"""The options of the command line. Nothing heavy is imported, so ``--help`` is quick."""

import argparse
import math
from collections.abc import Callable, Sequence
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


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line, or exit with one line that says what is wrong."""
    parser = _Parser(
        prog="mne-latentconn", description="Directed cortical networks from MEG and EEG."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{demo,nlgc}")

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
    nlgc.add_argument(
        "--no-report", dest="report", action="store_false", help="leave out report.html"
    )
    _add_head(nlgc.add_argument_group("head and sensors").add_argument)
    _add_data(nlgc.add_argument_group("data").add_argument)
    _add_model(nlgc.add_argument_group("model").add_argument)
    _add_running(nlgc)
    nlgc.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    arguments, rest = parser.parse_known_args(argv)
    command = commands.choices[arguments.command]
    if command is demo or any(word.startswith("-") for word in rest):
        if rest:
            command.error(f"unrecognized arguments: {' '.join(rest)}")
    else:
        arguments.recordings += rest  # files named after an option
        if not (arguments.recordings or arguments.list):
            command.error("name a RECORDING, or give --list")
    return arguments


def _add_output(parser: argparse.ArgumentParser, default: str | None) -> None:
    parser.add_argument(
        "--out",
        metavar="DIR",
        default=default,
        required=default is None,
        help="the folder for connectivity.h5, links.csv and report.html"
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
    seconds = _value(float, math.isfinite, "a time in seconds")
    add("--picks", metavar="A,B", help="channel types or names (default: all MEG and EEG)")
    add("--bads", metavar="A,B", help="channels to leave out, beside those marked as bad")
    add("--tmin", type=seconds, metavar="S", help="the first time to use")
    add("--tmax", type=seconds, metavar="S", help="the last time to use")
    add("--fmin", type=_positive(), metavar="HZ", help="the lower edge of the band")
    add("--fmax", type=_positive(), metavar="HZ", help="the upper edge of the band")
    add("--sfreq", type=_positive("auto"), metavar="HZ", help="the model's rate (default: auto)")
    add("--rank", type=_count("info", "full"), help="a number, info or full (default: estimated)")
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


def _add_model(add: _Add) -> None:
    add(
        "--patches",
        default="ico1",
        metavar="ico1|ico2|PARC",
        help="84 or 324 patches, or a parcellation in --subjects-dir (default: ico1)",
    )
    add("--method", choices=("auto", "whittle", "em"), help="the estimator (default: auto)")
    add("--order", type=_count("auto"), metavar="N", help="the number of lags (default: auto)")
    add("--n-eigenmodes", type=_count("auto"), metavar="N", help="modes a patch (default: auto)")
    add("--max-components", type=_count("auto"), metavar="N", help="most sources (default: auto)")
    add("--max-iter", type=_count(), metavar="N", help="the most iterations of the fit")
    add("--tol", type=_positive(), help="the fit's tolerance")
    add(
        "--alpha",
        type=_value(float, lambda level: 0 < level < 1, "a number between 0 and 1"),
        default=0.05,
        help="the false discovery rate (default: 0.05)",
    )
    add(
        "--no-split-half",
        dest="split_half",
        action="store_false",
        help="save the time of checking that the network repeats between halves of the data",
    )


def _add_running(parser: argparse.ArgumentParser) -> None:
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
    add("--quiet", action="store_true", help="hide the fit's log and progress")
    add("--traceback", action="store_true", help="on an error, show where it arose")
