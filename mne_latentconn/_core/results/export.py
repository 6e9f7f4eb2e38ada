"""Results as pandas tables and as the containers of mne-connectivity."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..records.network import cell_lags, strongest

if TYPE_CHECKING:
    import pandas as pd

    from .base import ConnectivityResult


def to_data_frame(
    result: "ConnectivityResult", alpha: float, significant_only: bool
) -> "pd.DataFrame":
    """Build the table of :meth:`ConnectivityResult.to_data_frame`."""
    import pandas as pd

    listed = result._listed_cells()
    found = None
    if significant_only or result.p_values is not None:
        found = result.significant(alpha)
        listed = listed & found if significant_only else listed
    cells = np.nonzero(listed)
    names = np.array(result.names, object)
    table: dict[str, Any] = {"seed": names[cells[0]], "target": names[cells[1]]}
    for (axis, values), index in zip(result._axes().items(), cells[2:], strict=True):
        table[axis] = np.asarray(values)[index]
    if "seed_time" in table:
        table["lag"] = table["target_time"] - table["seed_time"]
    data = result.data[cells]
    if np.iscomplexobj(data):
        table.update(value=np.abs(data), phase=np.angle(data))
    else:
        table["value"] = data
    table.update({name: column[cells] for name, column in result._columns(alpha).items()})
    if result.p_values is not None and found is not None:
        table.update(p_value=result.p_values[cells], significant=found[cells])
    return pd.DataFrame(table)


def to_mne_connectivity(result: "ConnectivityResult") -> Any:
    """Build the container of :meth:`ConnectivityResult.to_mne_connectivity`."""
    import mne_connectivity

    data, axes = result.get_data(), result._axes()
    if "seed_time" in axes:
        leading = np.broadcast_to(cell_lags(axes) > 0, data.shape)
        data, axes = strongest(data, leading, 3), {"time": axes["seed_time"]}
    container = {
        (): mne_connectivity.Connectivity,
        ("time",): mne_connectivity.TemporalConnectivity,
        ("freq",): mne_connectivity.SpectralConnectivity,
        ("freq", "time"): mne_connectivity.SpectroTemporalConnectivity,
    }[tuple(axes)]
    return container(
        data.reshape(-1, *data.shape[2:]),
        **{f"{axis}s": np.asarray(values).tolist() for axis, values in axes.items()},
        n_nodes=len(data),
        names=result.names,
        indices="all",
        method=result.method,
    )
