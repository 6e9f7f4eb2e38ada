"""Where the real recordings and the outputs of the authors' programs are: see CONTRIBUTING.md."""

import os
from pathlib import Path

VARIABLE = "MNE_LATENTCONN_DATA"


class NotAtHandError(FileNotFoundError):
    """The variable is not set. Tests skip on this, and benchmarks say so and go on."""


def recording(name):
    """Return the path of a real recording, such as "eeg_motor/S001R03.edf", or of its folder."""
    return _find(Path("data", name))


def reference(name):
    """Return the path of a reference case, such as "gca_A.npz"."""
    return _find(Path("reference", name))


def _find(relative):
    if not (folder := os.environ.get(VARIABLE)):
        raise NotAtHandError(f"needs {relative} in the folder that {VARIABLE} names")
    if not (path := Path(folder).expanduser().absolute() / relative).exists():
        raise FileNotFoundError(f"{VARIABLE} is set, but {path} is missing; see CONTRIBUTING.md.")
    return path
