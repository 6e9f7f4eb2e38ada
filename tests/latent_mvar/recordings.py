"""Real recordings, as the tests and benchmarks of the autoregressive methods read them."""

import mne
from scipy import io

from ..external import recording


def cortex_and_nucleus(medication):
    """Return a patient's motor cortex and subthalamic nucleus, "off" or "on" levodopa."""
    saved = io.loadmat(recording(f"meg_stn/sma_stn_{medication}.mat"), simplify_cells=True)
    info = mne.create_info(["SMA", "STN"], 200.0, ["ecog", "dbs"])
    return mne.io.RawArray(saved["vc_clean"]["trial"], info)
