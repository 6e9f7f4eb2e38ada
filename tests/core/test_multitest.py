"""The corrections and the permutation p-value, against values worked out on paper."""

import numpy as np
from numpy.testing import assert_allclose

from mne_latentconn._core.numerics.multitest import fdr_adjust, fdr_adjust_symmetric, permutation_p


def test_false_discovery_rates_count_the_tested_cells():
    p_values, tested = np.array([0.04, 0.001, 0.01, 0.03]), np.array([True, False, True, True])
    assert_allclose(fdr_adjust(p_values, tested), [0.04, 1, 0.03, 0.04])
    dependent = fdr_adjust(p_values, tested, dependent=True)
    assert_allclose(dependent[tested], np.multiply([0.04, 0.03, 0.04], 1 + 1 / 2 + 1 / 3))


def test_a_symmetric_matrix_counts_each_pair_once():
    p_values = np.array([[0, 0.01, 0.5], [0.01, 0, 0.9], [0.5, 0.9, 0]])
    expected = [[1, 0.03, 0.75], [0.03, 1, 0.9], [0.75, 0.9, 1]]
    assert_allclose(fdr_adjust_symmetric(p_values), expected)


def test_the_observation_and_its_ties_count_among_the_draws():
    observed, null = np.array([5.0, 2 + 1e-12, 0.0]), np.array([3.0, 1.0, 2.0])
    assert_allclose(permutation_p(observed, null), [1 / 4, 3 / 4, 1])
    assert_allclose(permutation_p(observed, np.tile(null[:, None], 3)), [1 / 4, 3 / 4, 1])
