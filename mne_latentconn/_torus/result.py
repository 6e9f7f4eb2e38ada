"""The result of a torus graph."""

from dataclasses import dataclass

import numpy as np

from .._core.numerics.multitest import fdr_adjust_symmetric
from .._core.results.phase import PhaseResult
from .._core.runtime.checks import check_alpha
from .._core.types import AxesLike, Figure


@dataclass(kw_only=True, eq=False, repr=False)
class TorusResult(PhaseResult):
    """Direct phase coupling between channels, from :func:`torus_graph`.

    :meth:`get_data` is symmetric, (channels, channels): the norm of each edge's parameters, on the
    scale of a von Mises concentration. After a sparse fit it holds the refitted values that were
    tested, free of shrinkage. :meth:`significant` controls the false discovery rate over edges.

    Attributes
    ----------
    rotational : ndarray of complex, shape (n_channels, n_channels)
        The coupling of phase differences. Its angle is positive where the seed leads. Edges that a
        penalty removed are zero.
    reflectional : ndarray of complex, shape (n_channels, n_channels)
        The coupling of phase sums; zero unless ``model="full"``.
    marginal : ndarray of complex, shape (n_channels,)
        Each channel's concentration at, and angle of, its preferred phase.
    lagged : ndarray, shape (n_channels, n_channels)
        The size of the imaginary part of the rotational coupling. The plots show it when the
        lagged part alone was tested.
    plv : ndarray, shape (n_channels, n_channels)
        The phase-locking value, which counts indirect coupling too.
    group_p_values : ndarray, shape (n_groups, n_groups) | None
        With ``groups``, the uncorrected p-values of pairs of regions, in the order of
        ``params["groups"]``.
    reflectional_p_value : float | None
        With ``model="full"``, the p-value of the hypothesis that no edge couples phase sums. If it
        is large, the data do not call for the full model.
    """

    rotational: np.ndarray
    reflectional: np.ndarray
    marginal: np.ndarray
    lagged: np.ndarray
    plv: np.ndarray
    group_p_values: np.ndarray | None = None
    reflectional_p_value: float | None = None

    @property
    def phase(self) -> np.ndarray:
        """The preferred phase difference of each edge in radians, positive where the seed leads."""
        return np.angle(self.rotational)

    def significant_groups(self, alpha: float = 0.05) -> np.ndarray:
        """Return the pairs of regions that some edge joins.

        Parameters
        ----------
        alpha : float
            The false discovery rate over pairs of regions.

        Returns
        -------
        found : ndarray of bool, shape (n_groups, n_groups)
            In the order of ``params["groups"]``.
        """
        check_alpha(alpha)
        if self.group_p_values is None:
            raise ValueError("This graph has no regions. Pass groups to torus_graph.")
        return fdr_adjust_symmetric(self.group_p_values) <= alpha

    def plot_phase(
        self, *, alpha: float | None = 0.05, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw the matrix of the significant edges' phase differences.

        Parameters
        ----------
        alpha : float | None
            The level at which edges are shown; None shows all.
        axes : matplotlib.axes.Axes | None
            The axes to draw in.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz._phase import plot_phase_matrix

        shown = True if alpha is None else self.significant(alpha)
        return plot_phase_matrix(self.rotational * shown, self.names, axes=axes, show=show)

    @property
    def _measure(self) -> str:
        kind = "Lagged direct" if self.params["test"] == "lagged" else "Direct"
        return f"{kind} phase coupling (concentration)"

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        return {"phase": self.phase, "lagged": self.lagged, "plv": self.plv}

    def _comparable(self) -> np.ndarray:
        return self.lagged if self.params["test"] == "lagged" else self.data

    def _describe(self) -> str:
        params = self.params
        penalty = f" with a group-lasso penalty of {params['penalty']:.3g}"
        return (
            f"A {params['model']} torus graph (Klein et al., 2020, Annals of Applied Statistics) "
            f"was fitted by score matching{penalty if params['penalty'] else ''} to the phases"
            f"{', given the amplitudes,' if params['amplitudes'] else ''} of {len(self.nodes)} "
            f"channels at {params['freq']:g} Hz and {params['time']:g} s in {params['n_epochs']} "
            f"trials, with the evoked response "
            f"{'removed' if params['remove_evoked'] else 'left in'}. The {params['test']} coupling "
            "of each edge was put to a Wald test, with the false discovery rate controlled by the "
            "Benjamini-Hochberg procedure."
        )
