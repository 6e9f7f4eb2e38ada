"""Names for the types that recur in signatures."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

if TYPE_CHECKING:
    import matplotlib.figure
    import mne
    import pandas as pd
    from matplotlib.axes import Axes

Auto: TypeAlias = Literal["auto"]
FileName: TypeAlias = str | PathLike[str]
# Numbers as a user gives them. Inside the package, arrays are plain ``np.ndarray``.
Numbers: TypeAlias = Sequence[float] | np.ndarray
Matrix: TypeAlias = Sequence[Sequence[complex]] | np.ndarray

Inst: TypeAlias = "mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked"
Picks: TypeAlias = str | slice | Sequence[str] | Sequence[int] | np.ndarray | None
Groups: TypeAlias = Mapping[str, Picks]  # the channels of each node
Rank: TypeAlias = str | int | dict[str, int] | None
# The name of a spacing, an atlas, a coarser source space, or labels. ``Patches`` will also do.
PatchLayout: TypeAlias = "FileName | mne.SourceSpaces | Sequence[mne.Label]"
Params: TypeAlias = dict[str, Any]  # the settings of a result

# These are spelt out as text, so that a result loads neither pandas nor Matplotlib before it must.
Table: TypeAlias = "pd.DataFrame"
Figure: TypeAlias = "matplotlib.figure.Figure"
TitledFigures: TypeAlias = "Iterator[tuple[str, Figure]]"
AxesLike: TypeAlias = "Axes | Sequence[Axes] | np.ndarray | None"
