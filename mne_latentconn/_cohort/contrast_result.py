"""One band of one contrast of the net flow, as a result that plots and saves."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from .._core.results.base import ConnectivityResult
from .._core.types import Params
from .._study.compare import compare
from .._study.contrast_result import ContrastResult
from .contrasts import Contrast

_AS_IN_COMPARE = {"conditions": "paired", "mean": "zero"}  # the others are "independent"


@dataclass(kw_only=True, eq=False, repr=False)
class StudyContrast(ContrastResult):
    """A :class:`ContrastResult` that is adjusted for covariates, and corrected over a study."""

    @property
    def _measure(self) -> str:
        return f"{self._subjects_measure},\n{self.params['name']}, {self.params['band']}"

    def _summary(self) -> dict[str, str]:
        return super()._summary() | {"Contrast": "{name}, {band}".format(**self.params)}

    def _describe(self) -> str:
        return str(self.params["methods"])


def flow_contrast(
    contrast: Contrast, band: str, flows: list[ConnectivityResult], rows: pd.DataFrame, methods: str
) -> StudyContrast:
    """Lay out the ``rows`` of the table of tests on the patches that ``flows`` share."""
    frame = compare(flows, n_permutations=0, verbose="error")
    cells = tuple(frame.nodes.find(list(rows[end]), end) for end in ("seed", "target"))

    def matrix(column: str, mirrored: int, diagonal: float) -> np.ndarray:
        values = np.full(frame.data.shape, diagonal)
        values[cells], values[cells[::-1]] = rows[column], mirrored * rows[column]
        return values

    size, n_first = len(contrast.members), contrast.design.n_first
    own: Params = {
        "method": "study",
        "data": matrix("effect", -1, 0.0),
        "statistic": matrix("t_value", -1, 0.0),
        "p_values": matrix("p_value", 1, 1.0),
        "p_corrected": matrix("p_corrected", 1, 1.0),
        "params": {
            "subject_method": frame.params["subject_method"],
            "contrast": _AS_IN_COMPARE.get(contrast.kind, "independent"),
            "name": contrast.name,
            "band": band,
            "n_a": n_first or size,
            "n_b": size - (n_first or size),
            "methods": methods,
        },
    }
    return StudyContrast(**{each.name: getattr(frame, each.name) for each in fields(frame)} | own)
