import os
from pathlib import Path

# Before NumPy loads: the matrices are small, and the tests may run in parallel.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("MNE_USE_NUMBA", "false")  # compiling MNE's kernels costs more than it saves
os.environ.setdefault("MNE_LATENTCONN_CACHE", str(Path(__file__).parents[1] / "build" / "cache"))
# An atlas that the developer has downloaded would add columns to the tables.
os.environ["SUBJECTS_DIR"] = os.environ["MNE_DATA"] = str(Path(__file__).parent)

import matplotlib.pyplot as plt  # noqa: E402
import mne  # noqa: E402
import pytest  # noqa: E402

from .external import NotAtHandError  # noqa: E402


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Skip a test once it asks for a recording or a reference case, if there is no such folder."""
    try:
        return (yield)
    except NotAtHandError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session", autouse=True)
def _quiet_log():
    with mne.use_log_level("warning"):
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def head():
    """Simulated MEG with one link, on a coarse template head: (epochs, truth). Do not modify."""
    import mne_latentconn as mlc

    return mlc.simulation.simulate_cortical_network(spacing="ico3", links=1, n_active=3, rng=0)
