"""A study's contrasts and their one correction, on made-up measures."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from mne_latentconn._cohort.contrasts import all_contrasts
from mne_latentconn._cohort.text import _sentence
from mne_latentconn._study.numerics.adjusted import AdjustedDesign, adjusted_tests

from .null import null_study, people, study_tests

INTERACTION = "(task - rest) x (old - young)"


def test_without_covariates_the_statistics_are_the_textbook_ones():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((11, 2, 4))
    change, mean = values[:, 0] - values[:, 1], values.mean(axis=1)
    (paired,) = all_contrasts(people([""] * 11), ["a", "b"])
    _, groups, interaction = all_contrasts(people(["x"] * 4 + ["y"] * 7), ["a", "b"])
    for contrast, expected in (
        (paired, stats.ttest_1samp(change, 0)),
        (groups, stats.ttest_ind(mean[:4], mean[4:], equal_var=False)),
        (interaction, stats.ttest_ind(change[:4], change[4:], equal_var=False)),
    ):
        found = adjusted_tests(contrast.design, contrast.values(values), 10, rng)
        assert_allclose(found.statistic, expected.statistic, rtol=1e-4)
        assert_allclose(found.effect, np.subtract(*contrast.sides(values)))


@pytest.mark.parametrize(("groups", "expected"), [("xxyyyy", 3), ("xyyyyy", 2)])
def test_groups_count_alike_unless_one_is_a_single_person(groups, expected):
    contrast = next(all_contrasts(people(groups), ["a", "b"]))
    assert_allclose(contrast.design.effect(np.array([6.0, 6, 0, 0, 0, 0])), expected)


@pytest.mark.parametrize("n_first", [None, 5])
def test_each_relabelling_gives_the_robust_t_of_a_refit(n_first):
    rng = np.random.default_rng(1)
    regressors = np.column_stack([np.arange(12) < 5, np.ones(12), rng.standard_normal((12, 2))])
    design = AdjustedDesign(12, n_first, regressors=regressors)
    values = design.standardise(rng.standard_normal((12, 1)))
    labellings = design.labellings(3, rng)
    for labels, found in zip(labellings, design.statistic(labellings, values), strict=True):
        moved = (
            (2 * labels - 1) * values[:, 0] if n_first is None else values[np.argsort(labels), 0]
        )
        assert_allclose(found, sm.OLS(moved, regressors).fit(cov_type="HC2").tvalues[0], rtol=1e-4)


def test_one_correction_holds_over_all_contrasts_and_measures():
    """At this level, six families that were corrected apart would err in three studies of four."""
    rng, errors = np.random.default_rng(2), []
    for _ in range(60):
        study = null_study(rng, (7, 10), spread=2, covariate=True, n_flows=20, n_counts=10)
        errors.append(study_tests(*study, rng, n_permutations=99, alpha=0.2)["significant"].any())
    assert 0.03 < np.mean(errors) < 0.3


def test_each_effect_is_found_in_its_own_contrast_and_direction():
    rng = np.random.default_rng(3)
    subjects, flows, counts = null_study(rng, (10, 12))
    flows[:, 0, 0] -= 6
    flows[:10, :, 1] += 7
    counts[:10, 0, 2] += 8
    counts[10:, 1, 2] += 8
    found = study_tests(subjects, flows, counts, rng).query("significant")
    assert found[["contrast", "measure", "seed", "target"]].to_numpy().tolist() == [
        ["task - rest", "net flow", "t", "s0"],
        ["old - young", "net flow", "s1", "t"],
        [INTERACTION, "link count", "s2", "t"],
    ]
    assert_allclose(found["effect"], [6, 7, 16], atol=1.5)


@pytest.mark.parametrize("kind", ["number", "category"])
def test_a_covariate_takes_away_its_own_effect_and_no_other(kind):
    rng = np.random.default_rng(4)
    subjects, flows, counts = null_study(rng, (30, 30), n_flows=5, n_counts=2)
    site = np.repeat([1, 0, 1, 0], [25, 5, 5, 25])
    flows[:, :, 0] += 20 * site[:, None]
    flows[:30, :, 1] += 5
    covariate = 1e4 * site + 3.0 if kind == "number" else np.array(["here", "there"])[site]
    adjusted = people([each.group for each in subjects], site=covariate.tolist())
    for cohort, expected in ((subjects, ["s0", "s1"]), (adjusted, ["s1"])):
        found = study_tests(cohort, flows, counts, rng).query("significant")
        assert list(found["seed"]) == expected


def test_among_many_flows_a_large_effect_outranks_a_steady_trifle():
    rng = np.random.default_rng(6)
    flows, counts = rng.standard_normal((10, 2, 1000)), np.zeros((10, 2, 1))
    flows[:, 0, 0] += 4
    flows[:, :, 1] = 1e-3 * flows[:, :, 1] + [0.02, 0]
    tests = study_tests(people([""] * 10), flows, counts, rng)
    assert tests["t_value"].idxmax() == 1 and list(tests.query("significant")["seed"]) == ["s0"]


def test_a_study_that_cannot_find_anything_says_so():
    rng = np.random.default_rng(5)
    with pytest.warns(RuntimeWarning, match="few subjects.*significant in old - young"):
        study_tests(*null_study(rng, (4, 4)), rng)
    with pytest.warns(RuntimeWarning, match="With 100 permutations"):
        study_tests(*null_study(rng, (8, 8)), rng, n_permutations=100)


def test_a_flow_that_fades_is_told_in_its_own_direction():
    rng = np.random.default_rng(7)
    flows, subjects = 0.01 * rng.standard_normal((10, 2, 1)) + [[1], [3]], people([""] * 10)
    row = study_tests(subjects, flows, 0 * flows, rng).iloc[0]
    (contrast,) = all_contrasts(subjects, ["task", "rest"])
    assert (row["seed"], row["target"]) == ("t", "s0")
    assert _sentence(row, contrast).startswith("Net flow from s0 to t: 1 in task, and 3 in rest")
