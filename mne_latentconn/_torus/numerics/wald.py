"""Wald tests of torus-graph edges, singly and pooled."""

import numpy as np
from scipy.special import chdtrc

from ..._core.numerics.multitest import fdr_adjust
from .model import Real
from .score_matching import EdgeEstimates, Index

# Which of an edge's terms are tested.
ALL_TERMS, SINE_OF_DIFFERENCE, PHASE_SUMS = slice(None), slice(1, 2), slice(2, 4)


class EdgeTests:
    """Tests that the ``tested`` terms of the edges are zero.

    ``statistic`` and ``p_values`` have one entry an edge.
    """

    def __init__(self, estimates: EdgeEstimates, tested: slice) -> None:
        influence = estimates.influence[:, tested]
        whitener = np.linalg.inv(np.linalg.cholesky(influence @ influence.mT))
        self._influence = whitener @ influence
        standardised = whitener @ estimates.values[:, tested, None]
        self.statistic: Real = np.sum(standardised**2, axis=(1, 2))
        self.p_values: Real = chdtrc(influence.shape[1], self.statistic)

    def pooled_p_value(self, edges: Index) -> float:
        """Test that all of ``edges`` are absent.

        Half the level goes to the sum of their statistics, which finds many weak edges,
        and half to Simes' test, which finds a few strong ones.
        """
        if len(edges) == 1:
            return float(self.p_values[edges[0]])
        simes = fdr_adjust(self.p_values[edges]).min()
        return float(min(1.0, 2 * simes, 2 * self._p_value_of_sum(edges)))

    def _p_value_of_sum(self, edges: Index) -> float:
        """Refer the sum to the scaled chi-square law that has its mean and variance."""
        influence = np.concatenate(self._influence[edges])
        mean, n_trials = influence.shape
        narrow = influence if mean < n_trials else influence.T
        # Each trial's product with itself says nothing of how the edges covary.
        own = np.sum(np.sum(influence**2, axis=0) ** 2)
        scale = max((np.sum((narrow @ narrow.T) ** 2) - own) / mean, 1.0)
        return float(chdtrc(mean / scale, self.statistic[edges].sum() / scale))
