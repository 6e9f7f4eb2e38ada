"""Results that are one matrix and no fit: a user's own, and the mean of a group."""

from dataclasses import dataclass

import mne
import numpy as np

from .._core.records.grid import Selection
from .._core.records.network import Tally
from .._core.results.base import ConnectivityResult
from .._core.types import Table


@dataclass(kw_only=True, eq=False, repr=False)
class MatrixResult(ConnectivityResult):
    """A matrix of your own, from :func:`from_matrix`."""

    _has_direction: bool
    _name: str

    @property
    def labels(self) -> list[mne.Label] | None:
        """The patches or regions, if the nodes are such."""
        return self.nodes.labels

    _why_untested = "This matrix came without a test. Give from_matrix its p_values or mask."

    @property
    def _directed(self) -> bool:
        return self._has_direction

    @property
    def _centred_on_zero(self) -> bool:
        return bool(self.params.get("centred"))

    @property
    def _measure(self) -> str:
        return self._name

    def _comparable(self) -> np.ndarray:
        return self.data

    def _report_links(self, alpha: float) -> Table:
        table = super()._report_links(alpha)
        return table[table["value"] > 0 if self._net else table["value"] != 0]

    def _describe(self) -> str:
        text = f"The values ({self._name}) were computed outside mne-latentconn"
        if self.p_values is None:
            return f"{text}, and came without a test."
        if self.params["correction"] == "fdr":
            return (
                f"{text}, as were their p-values. The false discovery rate over all links was "
                "controlled by the procedure of Benjamini and Hochberg (1995)."
            )
        return f"{text}, as were their tests and any correction of those."


@dataclass(kw_only=True, eq=False, repr=False)
class GroupResult(MatrixResult):
    """The mean network of a group, from :func:`group_network`. It describes, and tests nothing.

    :meth:`get_data` holds the measure that ``params["measure"]`` names. ``p_values`` is None and
    :meth:`significant` raises; :func:`compare` is the test.

    Attributes
    ----------
    means : dict
        From the name of each measure that the subjects' results have to its (seed, target) matrix.
        These are also columns of :meth:`to_data_frame`.
    """

    means: dict[str, np.ndarray]

    _why_untested = (
        "A group network is a mean over subjects, and tests nothing. To test links across "
        "subjects, pass their results to compare."
    )

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        return self.means

    def _listed_cells(self) -> np.ndarray:
        within_regions = np.diag(np.any([mean.diagonal() for mean in self.means.values()], axis=0))
        return super()._listed_cells() | within_regions

    def _tally(self, alpha: float | None, **selections: Selection) -> Tally:
        found = super()._tally(alpha, **selections).found | np.diag(self.data.diagonal() != 0)
        return Tally(found, 1.0 * found, found * self.data)

    def _summary(self) -> dict[str, str]:
        params, facts = self.params, super()._summary()
        facts["Method"] = f"{self.method} ({params['subject_method']})"
        facts["Measure"] = " ".join(self._name.split())
        facts["Links"] = "a mean over subjects, not tested"
        if params["n_undirected"]:
            facts["Without a direction"] = (
                f"{params['n_undirected']} link(s) of the subjects, which count only as coupled"
            )
        return facts

    def _describe(self) -> str:
        params = self.params
        links = f"significant in a subject at alpha = {params['alpha']:g}"
        what = {
            "j_statistic": f"the J-statistic of each link, taken as 0 unless it was {links}",
            "share": f"whether each link was {links}",
            "coupled": f"whether each pair had a link, of any direction or none, that was {links}",
            "strength": "each link's effect size, whether or not it was significant",
        }[params["measure"]]
        return (
            f"Connectivity was estimated in each subject by {params['subject_method']}. The group "
            f"network is the mean over {params['n_subjects']} subjects of {what}. It describes "
            "the group, and was not tested."
        )
