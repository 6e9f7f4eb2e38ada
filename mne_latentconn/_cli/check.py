"""``mne-latentconn check``: what would be done with a recording, and what is wrong with it."""

import textwrap
from argparse import Namespace
from collections import defaultdict

from .._batch.catalog import METHODS, command_name
from .._batch.files.paths import Recording
from .._batch.files.reading import open_recording
from .._batch.files.recordings import find_recordings
from .._batch.inspection import Inspection, Verdict
from .._batch.options import Options
from .._batch.remarks import collected_warnings
from .._batch.wording import explain, in_command_terms
from .._core.runtime.parallel import single_thread
from .console import say, say_warning
from .options import read_options

_WIDTH = 100
_TOPIC_WIDTH = len("Positions") + 2
_NAME_WIDTH = max(map(len, METHODS)) + 2


def run_check(arguments: Namespace) -> bool:
    """Return whether each recording can be analysed by some method."""
    with collected_warnings(say_warning):
        options = read_options(arguments, "latent_mvar", ["tmin", "tmax", "freq", "rank", "clean"])
        recordings = find_recordings(arguments.recordings, arguments.list)
    usable: list[bool] = []
    for recording in recordings:
        say("\n" * bool(usable) + str(recording.path))
        try:
            with single_thread():
                usable.append(_check(recording, options))
        except Exception as error:
            if arguments.traceback:
                raise
            say(f"error: {explain(error)}", error=True)
            usable.append(False)
    return all(usable)


def _check(recording: Recording, options: Options) -> bool:
    with collected_warnings(lambda message: _say_row("Warning", message)) as told:
        inspection = Inspection(open_recording(recording), recording, options)
        for topic, text in inspection.facts():
            _say_row(topic, text)

    say("\n  Enough data for")
    usable, methods_of = False, defaultdict(list)
    refused: dict[str, str] = {}
    for verdict in inspection.verdicts():
        name = command_name(verdict.analysis)
        first = refused.setdefault(verdict.refusal, name)
        _say_row(name, _answer(verdict, first if first != name else ""), _NAME_WIDTH)
        usable |= not verdict.refusal
        for message in verdict.warnings if not verdict.refusal else []:
            if message not in told:
                methods_of[message].append(name)
    if methods_of:
        say("")
    for message, names in methods_of.items():
        _say_row("Warning", f"{', '.join(names)}: {message}")
    return usable


def _answer(verdict: Verdict, same_as: str) -> str:
    condition = f" (tried with {', '.join(verdict.assumed)})" if verdict.assumed else ""
    if not verdict.refusal:
        return f"yes{condition}"
    return f"no, as for {same_as}" if same_as else f"no{condition}. {verdict.refusal}"


def _say_row(topic: str, text: str, indent: int = _TOPIC_WIDTH) -> None:
    say(
        textwrap.fill(
            in_command_terms(text),
            _WIDTH,
            initial_indent=f"  {topic:<{indent}}",
            subsequent_indent=" " * (2 + indent),
            break_on_hyphens=False,
            break_long_words=False,
        )
    )
