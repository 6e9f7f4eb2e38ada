"""The plot of phase lags."""

import numpy as np
from matplotlib.figure import Figure

from .._core.types import AxesLike
from ._style import CYCLIC, PHASE_LABEL, finish, make_axes, plain

_MOST_NAMES = 45  # what fits along an axis in small type


def plot_phase_matrix(
    values: np.ndarray, names: list[str], *, axes: AxesLike, show: bool
) -> Figure:
    """Draw the angles of the complex ``values`` that are off the diagonal and not zero."""
    figure, (panel,) = make_axes(axes, size=(6.5, 5.5))
    hidden = (values == 0) | np.eye(len(values), dtype=bool)
    image = panel.imshow(
        np.ma.masked_array(np.angle(values), hidden), cmap=CYCLIC, vmin=-np.pi, vmax=np.pi
    )
    # Zero lag is nearly white on this scale, so dots tell links from their absence.
    rows, columns = np.nonzero(~hidden)
    panel.scatter(columns, rows, s=min(20, 200 / len(names)), color="0.3")
    ticks = range(0, len(names), -(-len(names) // _MOST_NAMES))
    texts, size = [plain(names[tick]) for tick in ticks], 9 if len(names) <= 25 else 5.5
    panel.set_xticks(ticks, texts, rotation=90, fontsize=size)
    panel.set_yticks(ticks, texts, fontsize=size)
    panel.set_title("Positive: the row leads the column", fontsize=10)
    panel.figure.colorbar(image, ax=panel, shrink=0.7, label=PHASE_LABEL)
    return finish(figure, show)
