"""Writing a file so that a failure or an interruption leaves the old one whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..types import FileName


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside ``path``, which takes its place once the block has succeeded."""
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def place_for_file(argument: str, name: FileName) -> Path:
    """Require a name at which a file can stand."""
    path = Path(name).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{argument}: {path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{argument}: the folder {path.parent} does not exist. Create it.")
    return path.resolve()


def place_for_new_file(argument: str, name: FileName, overwrite: bool) -> Path:
    """Require also that no file stands there, unless it may be replaced."""
    path = place_for_file(argument, name)
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    return path
