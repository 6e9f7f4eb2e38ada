"""The options of the command line. Nothing heavy is imported, so ``--help`` is quick."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from typing import NoReturn

from .. import __version__
from .._batch.catalog import METHODS, command_name
from .flags import Add, add_flags
from .values import SECONDS, band, count, labelled, number, positive, whole

_USAGE_ERROR = 2  # argparse's own exit status


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_USAGE_ERROR, f"error: {message} (see {self.prog} --help)\n")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line, or exit with one line that says what is wrong."""
    parser = _Parser(
        prog="mne-latentconn",
        description="Networks in the brain, from MEG, EEG and intracranial recordings.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    summary = "Simulate a recording, analyse it, and compare the links found with those planted."
    demo = commands.add_parser("demo", help=summary, description=summary)
    _add_output(demo, default="mne-latentconn-demo")
    demo.add_argument("--sensors", choices=("meg", "eeg"), default="meg", help="default: meg")
    _add_running(demo)

    summary = "Say what would be done with a recording, and which methods it has enough data for."
    _add_check(commands.add_parser("check", help=summary, description=summary))

    for name, method in METHODS.items():
        command = commands.add_parser(
            command_name(name), help=method.summary, description=method.summary
        )
        _add_method(command, name)

    summary = "Compare the networks of conditions and groups, across subjects."
    _add_study(commands.add_parser("study", help=summary, description=summary))

    arguments, rest = parser.parse_known_args(_with_hyphens(argv))
    command = commands.choices[arguments.command]
    if command is demo or any(word.startswith("-") for word in rest):
        if rest:
            command.error(f"unrecognized arguments: {' '.join(rest)}")
    else:
        arguments.recordings += rest  # files named after an option
        if not (arguments.recordings or arguments.list):
            command.error("name a RECORDING before the options, or give --list")
    arguments.command = arguments.command.replace("-", "_")
    return arguments


def _with_hyphens(argv: Sequence[str] | None) -> list[str]:
    """Let a command and its options be spelled with underscores too, as in Python."""
    words = list(sys.argv[1:] if argv is None else argv)
    for index, word in enumerate(words[: words.index("--")] if "--" in words else words):
        if index == 0 or word.startswith("--"):
            name, equals, value = word.partition("=")
            words[index] = name.replace("_", "-") + equals + value
    return words


def _add_recordings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="*",
        metavar="RECORDING",
        help="a raw or epochs file that MNE reads, a pattern such as 'data/*.edf', a folder "
        "or a BIDS root",
    )
    parser.add_argument(
        "--list",
        action="append",
        default=[],
        metavar="FILE",
        help="a text file with one recording a line, or a table with a column 'recording'",
    )


def _add_method(parser: argparse.ArgumentParser, name: str) -> None:
    method = METHODS[name]
    _add_recordings(parser)
    _add_output(parser, default=None)
    _add_no_report(parser)
    if name == "partial_correlation_graph":
        text = "fit one graph to all the recordings, and not one to each"
        parser.add_argument("--together", action="store_true", help=text)
    add = parser.add_argument_group("sensors").add_argument
    _add_channels(add)
    if method.nodes == "patches":
        _add_head(add)
        _add_patches(add)
    else:
        _add_montage(add)
    if method.nodes == "groups" or name == "torus_graph":
        _add_groups(add)
    if name == "nlgc":
        text = "channels that become further nodes, such as a deep electrode or an EMG"
        add("--extra-nodes", nargs="+", action="extend", metavar="A,B", help=text)
    _add_data(parser, resampling=method.nodes != "patches")
    add = parser.add_argument_group("model").add_argument
    add_flags(add, method.options, method.required)
    _add_alpha(add, "the level of the corrected tests")
    _add_running(parser, on_cluster=True)


def _add_check(parser: argparse.ArgumentParser) -> None:
    _add_recordings(parser)
    _add_traceback(parser.add_argument)
    add = parser.add_argument_group("sensors").add_argument
    _add_channels(add)
    _add_head(add, spacing="ico3")  # quicker to build, and no method's limit depends on it
    _add_groups(add)
    _add_data(parser, resampling=True)
    add = parser.add_argument_group("model").add_argument
    add_flags(add, ["freq", "rank", "clean", "channel_delays"])


def _add_groups(add: Add) -> None:
    add(
        "--groups",
        nargs="+",
        action="extend",
        metavar="GROUPS",
        help="a table with the columns channel and group; lists such as front=F3,F4 back=O1,O2; "
        "names (LA1 to LA8 make LA); types; or bids[:COLUMN] for channels.tsv",
    )


def _add_data(parser: argparse.ArgumentParser, *, resampling: bool) -> None:
    group = parser.add_argument_group("data")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    either(
        "--events",
        nargs="+",
        action="extend",
        metavar="LABEL",
        help="cut epochs at these annotations, trigger codes or values of events.tsv",
    )
    either("--duration", type=positive(), metavar="S", help="cut epochs of this length, end to end")
    add(
        "--tmin", type=SECONDS, metavar="S", help="the first time to use; with --events, after each"
    )
    add("--tmax", type=SECONDS, metavar="S", help="the last time to use")
    if resampling:
        add("--sfreq", dest="resample", type=positive(), metavar="HZ", help="resample to this rate")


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
        type=labelled,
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
        type=band,
        metavar="NAME[=LOW-HIGH]",
        help="such as slow=2-8, or delta, theta, alpha, beta, gamma (default: broadband)",
    )
    add("--group", default="auto", metavar="COLUMN|none", help="default: group, if there is one")
    several("--covariates", metavar="COLUMN", help="columns to adjust every contrast for")
    add("--participants", metavar="FILE", help="a row for each subject (default: that of BIDS)")
    several("--select", type=labelled, metavar="COLUMN=VALUES", help="keep these, as in run=3,7")
    add("--tmin", type=SECONDS, metavar="S", help="the first time to use, after each event")
    add("--tmax", type=SECONDS, metavar="S", help="the last (default: an annotation's end)")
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
    add("--n-permutations", type=count(), default=5000, metavar="N", help="default: 5000")
    add = parser.add_argument_group("head and sensors").add_argument
    _add_head(add)
    _add_channels(add)
    add_flags(add, ["clean", "channel_delays"])
    _add_running(parser, on_cluster=True)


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


def _add_head(add: Add, spacing: str = "ico4") -> None:
    add("--forward", metavar="FILE", help="a forward solution (default: the template head)")
    add("--noise-cov", metavar="FILE", help="a noise covariance (default: white noise)")
    _add_montage(add)
    add(
        "--spacing",
        choices=("ico3", "ico4", "ico5"),
        default=spacing,
        help=f"the template's source space (default: {spacing})",
    )
    add("--subjects-dir", metavar="DIR", help="FreeSurfer subjects, for anatomical names")


def _add_montage(add: Add) -> None:
    add(
        "--montage",
        metavar="NAME|FILE",
        help="EEG positions (default: the recording's, or the 10-05 system)",
    )


def _add_channels(add: Add) -> None:
    add("--picks", metavar="A,B", help="channel types or names (default: all brain signals)")
    add("--bads", metavar="A,B", help="channels to leave out, beside those marked as bad")


def _add_patches(add: Add) -> None:
    add(
        "--patches",
        default="ico1",
        metavar="ico1|ico2|PARC",
        help="84 or 324 patches, or an atlas such as aparc or aseg.mgz (default: ico1)",
    )


def _add_alpha(add: Add, meaning: str) -> None:
    level = number(float, lambda level: 0 < level < 1, "a number between 0 and 1")
    add("--alpha", type=level, default=0.05, help=f"{meaning} (default: 0.05)")


def _add_running(parser: argparse.ArgumentParser, *, on_cluster: bool = False) -> None:
    add = parser.add_argument
    add(
        "--rng",
        type=whole(),
        default=0,
        metavar="SEED",
        help="default: 0",
    )
    add(
        "--n-jobs",
        type=number(int, bool, "a number of jobs, or -1 for all cores"),
        metavar="N",
        help="parallel jobs; -1 takes all cores (default: 1)",
    )
    if on_cluster:
        add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--quiet", action="store_true", help="hide the fit's log and progress")
    _add_traceback(add)


def _add_traceback(add: Add) -> None:
    add("--traceback", action="store_true", help="on an error, show where it arose")
