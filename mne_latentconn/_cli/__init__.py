"""The ``mne-latentconn`` command."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from .._batch.wording import explain
from .arguments import parse_arguments
from .console import say

_FAILED, _INTERRUPTED = 1, 130  # the shell's status after Ctrl-C
# At Python's 700 new objects, collections add half a second to the imports and the figures.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without ``argv``, this is the whole process."""
    if argv is None:
        _configure_process()
    arguments = parse_arguments(argv)
    try:
        from .commands import run_command

        return 0 if run_command(arguments) else _FAILED
    except KeyboardInterrupt:
        say("Interrupted. Finished recordings are kept: repeat the command to go on.", error=True)
        return _INTERRUPTED
    except Exception as error:
        if arguments.traceback:
            raise
        say(f"error: {explain(error)}", error=True)
        return _FAILED


def _configure_process() -> None:
    # Compiling MNE's own kernels takes half a minute, to save two seconds of one forward solution.
    os.environ.setdefault("MNE_USE_NUMBA", "false")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the last collection would take as long again, to no purpose
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
