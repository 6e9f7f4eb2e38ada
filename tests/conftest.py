import os
from pathlib import Path

# Before NumPy loads: the matrices are small, and the tests may run in parallel.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import matplotlib.pyplot as plt  # noqa: E402
import mne  # noqa: E402
import pytest  # noqa: E402

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and real recordings, which is no part of the repository."""
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the reference cases and recordings in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _quiet_log():
    with mne.use_log_level("warning"):
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
