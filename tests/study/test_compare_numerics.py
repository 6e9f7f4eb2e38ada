import itertools

import numpy as np
import pytest
from scipy import stats

from mne_latentconn._study.numerics.group_tests import Design, evidence_scores, permutation_p_values


def run(design, values, n_permutations=2000, rng=None):
    values = design.standardise(values[:, design.varies(values)])
    labellings = design.labellings(n_permutations, np.random.default_rng(rng))
    return permutation_p_values(design, values, labellings)


def test_statistics_are_scipys():
    values = 1e-200 * np.random.default_rng(0).normal(3, 2, (11, 5))
    for design, expected in [
        (Design(11), stats.ttest_1samp(values * 1e200, 0)),
        (Design(11, 4), stats.ttest_ind(*np.split(values * 1e200, [4]), equal_var=False)),
    ]:
        statistic = design.statistic(design.observed, design.standardise(values))
        np.testing.assert_allclose(statistic, expected.statistic, rtol=1e-4)


@pytest.mark.parametrize("n_first", [None, 3])
def test_exact_p_values_against_a_loop(n_first):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((8, 6))
    values[: n_first or 8] += np.linspace(0, 3, 6)
    if n_first is None:
        signs = itertools.product((1, -1), repeat=8)
        null = [stats.ttest_1samp(values * np.c_[list(each)], 0).statistic for each in signs]
    else:
        masks = [np.isin(range(8), first) for first in itertools.combinations(range(8), 3)]
        null = [stats.ttest_ind(values[m], values[~m], equal_var=False).statistic for m in masks]
    null = np.abs(null)
    expected, so_far = np.zeros(6), 0.0
    for cell in np.argsort(-null[0]):
        rivals = null[:, null[0] <= null[0, cell]]
        so_far = expected[cell] = max(so_far, np.mean(rivals.max(axis=1) >= null[0, cell]))
    p_values, corrected = run(Design(8, n_first), values)
    np.testing.assert_allclose(p_values, np.mean(null >= null[0], axis=0))
    np.testing.assert_allclose(corrected, expected)


def test_ties_and_cells_without_variance():
    values = np.zeros((8, 3))
    values[:4, 0], values[0, 1] = 0.1, 0.3
    p_values, _ = run(Design(8, 4), values)
    np.testing.assert_allclose(p_values, [2 / 70, 1])
    assert Design(8, 4).smallest_p == 2 / 70


def _sparse(rng, n_subjects):
    return rng.exponential(size=(n_subjects, 60)) * (rng.random((n_subjects, 60)) < rng.random(60))


def _screened(rng, screen):
    p_values = rng.random((12, 60))
    return evidence_scores(np.where(p_values < screen, p_values, 1.0))


CHANCE = Design(12, scores=True, two_sided=False)


@pytest.mark.parametrize(
    ("design", "draw", "lowest"),
    [
        (Design(24, 12), lambda rng: _sparse(rng, 24), 0.02),
        (Design(20, 5), lambda rng: _sparse(rng, 20), 0.02),
        (Design(12), lambda rng: np.subtract(*np.split(_sparse(rng, 24), 2)), 0.02),
        (CHANCE, lambda rng: _screened(rng, 1.0), 0.02),
        *[(CHANCE, lambda rng, s=s: _screened(rng, s), 0) for s in (0.05, 0.5, 0.8, 0.97)],
    ],
)
def test_family_wise_level(design, draw, lowest):
    rng = np.random.default_rng(0)
    rate = np.mean([run(design, draw(rng), 99, rng)[1].min() <= 0.05 for _ in range(400)])
    assert lowest <= rate <= 0.08


def test_two_subjects_cannot_carry_the_group():
    p_values = np.full((12, 2), 0.5)
    p_values[:2, 0], p_values[:8, 1] = 1e-300, 1e-3
    corrected = run(CHANCE, evidence_scores(p_values), 5000)[1]
    assert corrected[0] > 0.2 and corrected[1] < 0.01
