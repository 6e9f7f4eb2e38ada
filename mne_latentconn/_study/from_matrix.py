"""A user's own matrix as a result."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from .._core.numerics.multitest import fdr_adjust
from .._core.prepare.geometry import channel_nodes
from .._core.records.nodes import Nodes
from .._core.results.base import ConnectivityResult
from .._core.runtime.checks import check_alpha, check_flag, check_option
from .._core.runtime.messages import Verbose, entry_point, name_some
from .._core.types import Matrix
from .label_nodes import label_nodes
from .matrix_result import MatrixResult

_ROUNDING = 1e-6  # of the largest value: what single precision leaves of a symmetry


@entry_point
def from_matrix(
    data: Matrix,
    nodes: "Sequence[str] | Sequence[mne.Label] | mne.Info | ConnectivityResult",
    *,
    directed: bool = True,
    p_values: Matrix | None = None,
    correction: str | None = "fdr",
    mask: Matrix | None = None,
    alpha: float = 0.05,
    centred: bool = False,
    measure: str = "Connectivity",
    forward: mne.Forward | None = None,
    verbose: Verbose = None,
) -> MatrixResult:
    """Make a result of your own matrix, to draw it, save it, average it or compare it.

    Parameters
    ----------
    data : array-like, shape (n_nodes, n_nodes)
        Real values, of which ``data[a, b]`` is the influence of ``a`` on ``b``. Zero is no link,
        and the diagonal is not used. Signs are kept. If each value is the negative of its reverse,
        only the positive one is drawn.
    nodes : list of str | list of mne.Label | mne.Info | ConnectivityResult
        The nodes, in the order of the rows: their names, regions of cortex (or :class:`Patches`),
        all channels of an ``Info``, or the nodes of another result.
    directed : bool
        Whether links have a direction. If not, each matrix must be symmetric, or have one triangle
        filled and the other zero or NaN, as mne-connectivity returns it.
    p_values : array-like, shape (n_nodes, n_nodes) | None
        The p-value of each link; NaN where there was no test.
    correction : "fdr" | None
        ``"fdr"`` controls the false discovery rate over the tested links, by Benjamini and
        Hochberg's procedure. Use None for ``p_values`` that are already corrected.
    mask : array-like of bool, shape (n_nodes, n_nodes) | None
        In place of ``p_values``, the links that passed your own test. With neither, the views call
        the links untested; to show a selection of those, set the others to zero.
    alpha : float
        The level of the test behind ``mask``. Its links get that p-value, and the others 1.
    centred : bool
        Whether the value of an absent link is as likely negative as positive. Only then does
        :func:`compare` test one group against zero.
    measure : str
        The name of the values, for colour bars. Results that are compared must agree in it.
    forward : mne.Forward | None
        For labels, the forward solution on whose cortex to draw them. Labels of fsaverage need
        none; without it, those of other subjects have every view but the brain.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    result : MatrixResult
        The result.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> result = mlc.from_matrix(
    ...     [[0, 0.4], [0.1, 0]], ["V1", "V4"], p_values=[[1, 0.001], [0.3, 1]]
    ... )
    >>> result.to_data_frame(significant_only=True)[["seed", "target", "value"]]
      seed target  value
    0   V1     V4    0.4
    """
    check_flag("directed", directed)
    check_flag("centred", centred)
    check_option("correction", correction, ("fdr", None))
    check_alpha(alpha)
    if not isinstance(measure, str):
        raise TypeError(f'measure must be a name, such as "Coherence"; got {measure!r:.80}.')
    if p_values is not None and mask is not None:
        raise ValueError("p_values and mask both say which links are significant. Give one.")
    placed = _make_nodes(nodes, forward)
    values = _read_matrix("data", data, len(placed), directed)
    if not np.isfinite(values).all():
        raise ValueError("data has NaN or infinite values off the diagonal. Use 0 for no link.")
    raw = corrected = None
    if mask is not None:
        passed = _read_matrix("mask", mask, len(placed), directed)
        raw = corrected = np.where(values == 0, 1.0, _mask_as_p_values(passed, alpha))
    elif p_values is not None:
        given = _read_matrix("p_values", p_values, len(placed), directed)
        given[(given == 0) & (values == 0)] = np.nan  # an empty triangle, and no discovery
        raw, corrected = _correct(given, correction)
        corrected = np.where(values == 0, 1.0, corrected)
    return MatrixResult(
        method="from_matrix",
        nodes=placed,
        data=values,
        p_values=raw,
        p_corrected=corrected,
        params={
            "nodes": type(nodes).__name__,
            "p_values": None if p_values is None else "matrix",
            "mask": None if mask is None else "matrix",
            "correction": None if p_values is None else correction,
            "centred": centred,
        },
        _has_direction=bool(directed),
        _name=measure,
    )


def _make_nodes(given: object, forward: mne.Forward | None) -> Nodes:
    if not isinstance(given, ConnectivityResult):
        given = getattr(given, "labels", given)  # the output of make_patches
    items = list(given) if isinstance(given, list | tuple | np.ndarray) else []
    if items and all(isinstance(item, mne.Label | mne.BiHemiLabel) for item in items):
        return label_nodes(items, forward)
    if forward is not None:
        raise ValueError("forward places labels, and nodes holds none. Leave it out.")
    if isinstance(given, ConnectivityResult):
        return replace(copy.deepcopy(given.nodes), timing=None)
    if isinstance(given, mne.Info):
        return channel_nodes(given)
    if not items or not all(isinstance(item, str) for item in items):
        raise TypeError(
            "nodes must be a list of names, a list of mne.Label, an mne.Info or a result; got "
            f"{given!r:.80}."
        )
    names = list(map(str, items))
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"nodes has the names {name_some(repeated)} twice. Rename them.")
    return Nodes(names=names)


def _read_matrix(name: str, given: object, size: int, directed: bool) -> np.ndarray:
    """Return a copy with a diagonal of zeros, and both triangles filled if it is undirected."""
    try:
        matrix = np.array(given)
    except ValueError:  # ragged
        matrix = np.empty(0)
    if matrix.dtype.kind not in "biuf":
        raise TypeError(
            f"{name} must hold real numbers; got {matrix.dtype.name}. Of complex values, pass the "
            "magnitude or the imaginary part."
        )
    if matrix.shape != (size, size) or size < 2:
        raise ValueError(
            f"{name} must be a square matrix with a row for each of the {size} nodes, and 2 at "
            f"least; got the shape {matrix.shape}. Select or average any further axes first."
        )
    matrix = matrix.astype(float)
    np.fill_diagonal(matrix, 0)
    if directed:
        return matrix
    upper, lower = np.triu(matrix), np.tril(matrix).T
    filled = [half for half in (upper, lower) if np.nan_to_num(half).any()] or [upper]
    tolerance = _ROUNDING * np.abs(matrix[np.isfinite(matrix)]).max()
    if not np.allclose(filled[0], filled[-1], rtol=0, atol=tolerance, equal_nan=True):
        raise ValueError(
            f"{name} differs from its transpose, but directed=False. Make it symmetric, fill one "
            "triangle alone, or pass directed=True."
        )
    return filled[0] + filled[0].T


def _mask_as_p_values(mask: np.ndarray, alpha: float) -> np.ndarray:
    if not np.isin(mask, (0, 1)).all():
        raise ValueError("mask must hold True and False alone. Pass p-values as p_values.")
    return np.where(mask, alpha, 1.0)


def _correct(given: np.ndarray, correction: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the p-values, with 1 where nothing was tested, and their corrected values."""
    tested = ~np.isnan(given) & ~np.eye(len(given), dtype=bool)
    if ((given < 0) | (given > 1)).any():
        raise ValueError(
            f"p_values must lie from 0 to 1; got {np.nanmin(given):g} to {np.nanmax(given):g}. "
            "Use NaN where there was no test."
        )
    p_values = np.where(tested, given, 1.0)
    if correction is None or not tested.any():
        return p_values, p_values
    # An undirected link is listed twice, which leaves Benjamini and Hochberg's values as they are.
    return p_values, fdr_adjust(p_values, tested)
