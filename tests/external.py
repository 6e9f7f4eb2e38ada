"""Where the real recordings and the outputs of the authors' programs are: see CONTRIBUTING.md."""

import os
from pathlib import Path

VARIABLE = "MNE_LATENTCONN_DATA"


class NotAtHandError(FileNotFoundError):
    """There is no such folder. Tests skip on this, and benchmarks say so and go on."""


def at_hand(kind="data"):
    """Tell whether the recordings, or with "reference" the authors' outputs, were provided."""
    if not (folder := os.environ.get(VARIABLE)):
        return False
    if not Path(folder, "data").is_dir():
        raise FileNotFoundError(f"{VARIABLE}={folder} holds no data/; see CONTRIBUTING.md.")
    return Path(folder, kind).is_dir()


def recording(name):
    """Return the path of a real recording, such as "eeg_motor/S001R03.edf", or of its folder."""
    return _find("data", name)


def reference(name):
    """Return the path of a reference case, such as "gca_A.npz"."""
    return _find("reference", name)


def _find(kind, name):
    if not at_hand(kind):
        raise NotAtHandError(f"needs {kind}/{name} in the folder that {VARIABLE} names")
    if not (path := Path(os.environ[VARIABLE], kind, name).absolute()).exists():
        raise FileNotFoundError(f"{VARIABLE} is set, but {path} is missing; see CONTRIBUTING.md.")
    return path
