"""What the command prints."""

import sys

from .._batch.wording import in_command_terms


def say(message: str, *, error: bool = False) -> None:
    """Print at once, so that the log of a killed job is complete."""
    print(message, file=sys.stderr if error else sys.stdout, flush=True)


def say_warning(message: str) -> None:
    """Print a warning on one line."""
    say(f"warning: {in_command_terms(' '.join(message.split()))}", error=True)
