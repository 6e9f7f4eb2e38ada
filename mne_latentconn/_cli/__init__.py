"""The ``mne-latentconn`` command."""

import gc
import os
import sys
from collections.abc import Sequence

from .arguments import parse_arguments
from .console import explain, say

_FAILED, _INTERRUPTED = 1, 130  # the shell's status after Ctrl-C
# New objects between collections. At Python's 700, imports and figures spend a tenth of their time
# in the collector.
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
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
