"""What passes alone must not pass as one of many: each place that corrects for a search."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mne_latentconn as mlc
from mne_latentconn._ldfa.numerics.inference import BlindTest, FactorClusters, combine_tests
from mne_latentconn._torus.numerics.wald import EdgeTests

from .builders import EEG_NAMES
from .every_method import ON_SENSORS, sensor_epochs
from .study.test_compare import make_subjects


def test_latent_mvar_allows_for_any_dependence_between_links():
    result = ON_SENSORS["latent_mvar"](sensor_epochs(), n_latent=0)
    links = ~np.eye(10, dtype=bool)
    expected = stats.false_discovery_control(result.p_values[links], method="by")
    assert_allclose(result.p_corrected[links], expected)


def test_granger_components_correct_over_their_pairs():
    result = ON_SENSORS["granger_components"](sensor_epochs(), n_pairs=2, verbose="error")
    p_values = result.p_values[[0, 2], [1, 3]]
    assert p_values[0] < p_values[1]
    assert result.p_corrected[0, 1] == pytest.approx(min(2 * p_values[0], p_values[1]))


def test_torus_graph_corrects_over_pairs_of_groups():
    groups = {"A": EEG_NAMES[:2], "B": EEG_NAMES[2:4], "C": EEG_NAMES[4:6]}
    result = ON_SENSORS["torus_graph"](sensor_epochs(), groups=groups)
    p_values = np.ones((3, 3))
    p_values[0, 1] = p_values[1, 0] = 0.02
    result = replace(result, group_p_values=p_values)
    assert not result.significant_groups(0.05).any() and result.significant_groups(0.07)[0, 1]


@pytest.mark.parametrize("z", [[4, 0, 0, 0], [2, 2, 2, 2]], ids=["one strong", "many weak"])
def test_two_tests_of_a_pair_of_groups_share_the_level(z):
    edges = SimpleNamespace(values=np.c_[z], influence=np.eye(4)[:, np.newaxis])
    simes, summed = 4 * stats.chi2.sf(max(z) ** 2, 1), stats.chi2.sf(np.dot(z, z), 4)
    pooled = EdgeTests(edges, slice(None)).pooled_p_value(np.arange(4))
    assert pooled == pytest.approx(2 * min(simes, summed))


def test_ldfa_pays_for_two_blind_fits_and_for_other_pairs_of_groups():
    factor = FactorClusters(np.ones((1, 1)), np.ones((1, 1), int), np.array([97.5]), (None, None))
    null = np.arange(99.0)  # one draw is higher than the peak, and another in the second fit
    own = [BlindTest([factor], null), BlindTest([factor], null[::-1])]
    other = [BlindTest([factor], null + 2)] * 2
    assert_allclose(combine_tests(own, [own[:1]])[0].cluster_p_values, [2 / 100])
    assert_allclose(combine_tests(own, [own])[0].cluster_p_values, [3 / 100])
    assert_allclose(combine_tests(own, [own, other])[0].cluster_p_values, [5 / 100])


def test_granger_curves_are_corrected_over_time():
    result = ON_SENSORS["ladyns"](sensor_epochs())
    assert result.granger().significant[0, 1].any()
    # The same links, with curves that are one more draw from their null.
    draws = np.random.default_rng(0).chisquare(3, (200, *result._granger.shape))
    curves = [replace(result, _granger=x, _granger_null=draws[20:]).granger() for x in draws[:20]]
    assert sum((each.p_values[0, 1] <= 0.05).any() for each in curves) >= 6
    assert sum(each.significant.any() for each in curves) <= 2


def test_compare_corrects_over_the_links_of_a_matrix():
    def contrast(seed):
        subjects = make_subjects("matrix", 16, rng=seed)
        return mlc.compare(subjects[:8], subjects[8:], n_permutations=199, rng=seed)

    contrasts = [contrast(seed) for seed in range(40)]
    assert sum((each.p_values <= 0.05).any() for each in contrasts) >= 7  # 26 % of 40 are expected
    assert sum(each.significant().any() for each in contrasts) <= 5
