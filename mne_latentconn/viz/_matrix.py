"""The matrix of links."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.records.estimates import Estimates
from ._links import Selection, check_result, describe_links
from ._style import finish, link_colours, make_axes, plain

_MOST_NAMES = 45  # what fits along an axis in small type


def plot_matrix(
    result: Estimates,
    *,
    alpha: float | None = 0.05,
    time: Selection = None,
    freq: Selection = None,
    factor: Selection = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the links as a matrix, with a row for each seed and a column for each target.

    Discoveries are in full colour, and the other estimates are faint.

    Parameters
    ----------
    result : ConnectivityResult
        The result.
    alpha : float | None
        The level of :meth:`~mne_latentconn.ConnectivityResult.significant`. None shows every
        estimate, and says that it is untested.
    time, freq, factor : float | tuple of float | None
        For results with such an axis: the nearest value, or a (low, high) range, in seconds or
        Hz. Each pair shows its strongest cell among them. None takes the whole axis.
    axes : matplotlib.axes.Axes | None
        Where to draw.
    show : bool
        Whether to show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> raw, truth = mlc.simulation.simulate_hidden_input(rng=0)
    >>> figure = mlc.viz.plot_matrix(mlc.latent_mvar(raw, order=1, n_latent=1), show=False)
    """
    check_result(result)
    selections = {"time": time, "freq": freq, "factor": factor}
    network, estimates = result._network(alpha, **selections), result._network(None, **selections)
    found = network.arrows | network.lines
    values = np.where(found, network.values, estimates.values)
    visible = found | estimates.arrows | estimates.lines
    scale = link_colours(values[visible])

    figure, (panel,) = make_axes(axes, size=(7.5, 6.5))
    image = panel.imshow(
        np.ma.masked_array(values, ~visible),
        cmap=scale.cmap,
        vmin=scale.get_clim()[0],
        vmax=scale.get_clim()[1],
        alpha=np.where(found, 1.0, 0.15),
        interpolation="nearest",
    )
    image.set_gid("links")
    named = _named_nodes(np.where(found, np.abs(values), 0))
    texts = [plain(result.names[node]) for node in named]
    size = 9 if len(values) <= 25 else 5.5
    panel.set_xticks(named, texts, rotation=90, fontsize=size)
    panel.set_yticks(named, texts, fontsize=size)
    directed = result._directed or estimates.arrows.any()
    panel.set(xlabel="Target (to)" if directed else "", ylabel="Seed (from)" if directed else "")
    count = network.n_links
    caption = describe_links(count, count, alpha if network.tested else None, selections)
    panel.set_title(caption, fontsize=10)
    panel.figure.colorbar(scale, ax=panel, shrink=0.7, label=plain(network.measure))
    return finish(figure, show)


def _named_nodes(strengths: np.ndarray) -> list[int]:
    """Choose the nodes whose names fit on the axes, the most strongly linked first."""
    if len(strengths) <= _MOST_NAMES:
        return list(range(len(strengths)))
    importance = np.maximum(strengths.max(axis=0), strengths.max(axis=1))
    spacing = len(strengths) / (1.5 * _MOST_NAMES)
    named: list[int] = []
    for node in np.argsort(-importance, kind="stable"):
        wanted = importance[node] > 0 or not importance.any()
        if wanted and all(abs(node - other) >= spacing for other in named):
            named.append(int(node))
    return sorted(named)
