"""Opening a saved result of any class."""

from pathlib import Path
from typing import cast

from ..records.file import read_record
from ..types import FileName
from .base import ConnectivityResult, Saved


def read_connectivity(fname: FileName) -> ConnectivityResult:
    """Read a result that :meth:`ConnectivityResult.save` wrote, in this or an earlier release.

    Nothing in the file is executed. A file that is cut short, foreign, or written in a newer
    format raises a :class:`ValueError` that says so.

    Parameters
    ----------
    fname : path-like
        The HDF5 file.

    Returns
    -------
    result : ConnectivityResult | LinkCountModel
        The result, of the class that was saved.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> raw, truth = mlc.simulation.simulate_hidden_input(rng=0)
    >>> mlc.latent_mvar(raw, order=1, n_latent=1).save("links.h5", overwrite=True)
    >>> mlc.read_connectivity("links.h5").names
    ['E1', 'E2']
    """
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"fname: there is no file at {path}.")
    result = read_record(path)
    if not isinstance(result, Saved):
        raise ValueError(f"{path} is damaged: it holds no connectivity result.")
    return cast(ConnectivityResult, result)
