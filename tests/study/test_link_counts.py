import itertools
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from statsmodels.discrete.count_model import ZeroInflatedGeneralizedPoisson
from statsmodels.distributions.discrete import zigenpoisson

import mne_latentconn as mlc
from mne_latentconn._study.numerics.link_counts import MarginalLikelihood, draw_counts, log_density


def make_table(
    rng, n_subjects=24, n_runs=1, effect=0.0, slope_sd=0.0, mean=12.0, zeros=0.03, dispersion=2.0
):
    """Two age groups in two conditions; ``effect`` acts on the older group in the task."""
    rng = np.random.default_rng(rng)
    rows = itertools.product(range(n_subjects), ["rest", "task"], range(n_runs))
    table = pd.DataFrame(rows, columns=["subject", "condition", "run"])
    table["age"] = np.where(table.subject % 2, "older", "younger")
    task = (table.condition == "task").to_numpy(int)
    log_mean = np.log(mean) + rng.normal(0, 0.3, n_subjects)[table.subject]
    log_mean += rng.normal(0, slope_sd, (n_subjects, 2))[table.subject, task]
    log_mean += effect * task * (table.age == "older").to_numpy()
    table["n_links"] = draw_counts(np.exp(log_mean), dispersion, zeros, rng)
    return table


def shared_out(table, rng):
    """Let each link count for the product of two overlaps, as between regions."""
    rng = np.random.default_rng(rng)
    shares = [np.prod(rng.beta(1, 0.5, (2, count)), axis=0).sum() for count in table.n_links]
    return table.assign(n_links=shares)


def test_density_and_its_derivatives():
    counts, log_mean = np.arange(8.0), np.linspace(0.5, 2, 8)
    density = log_density(counts, log_mean, 0.3, 0.1)
    expected = zigenpoisson.logpmf(counts, np.exp(log_mean), 0.3 / 0.7, 1, 0.1)
    np.testing.assert_allclose(density[0], expected, rtol=1e-10)
    above, below = (log_density(counts, log_mean + step, 0.3, 0.1) for step in (1e-5, -1e-5))
    np.testing.assert_allclose(density[1:], (above - below)[:3] / 2e-5, rtol=1e-6, atol=1e-8)


def test_likelihood_against_quadrature_and_its_gradient():
    table = make_table(0, n_subjects=6, n_runs=3, zeros=0.15).iloc[:-4]
    counts, subjects = table.n_links.to_numpy(float), table.subject.to_numpy()
    task = (table.condition == "task").to_numpy(float)
    fixed = np.c_[np.ones(len(task)), task]
    likelihood = MarginalLikelihood(counts, fixed, fixed[:, :1], np.array([0]), subjects)
    nodes, weights = special.roots_hermitenorm(100)
    means = np.exp(2.4 + 0.1 * task + 0.3 * nodes[:, None])
    logs = zigenpoisson.logpmf(counts, means, 0.25, 1, 0.1) @ np.eye(6)[subjects]
    exact = special.logsumexp(logs, b=weights[:, None] / weights.sum(), axis=0).sum()
    assert likelihood(np.array([2.4, 0.1, 0.3, 0.2, 0.1]))[0] == pytest.approx(exact, abs=0.02)

    random = np.c_[fixed, 1 - task]
    likelihood = MarginalLikelihood(counts, fixed, random, np.array([0, 1, 1]), subjects)
    params = np.array([1.4, 0.1, 0.3, 0.2, 0.2, 0.1])
    slow = optimize.approx_fprime(params, lambda x: likelihood(x)[0], 1e-6)
    np.testing.assert_allclose(likelihood(params)[1], slow, rtol=1e-3, atol=1e-3)


def test_agrees_with_statsmodels_where_subjects_do_not_differ():
    rng = np.random.default_rng(0)
    task = np.arange(60) % 2
    counts = draw_counts(np.exp(2 + 0.5 * task), 2.0, 0.15, rng)
    rows = {"n_links": np.tile(counts, 10), "task": np.tile(task, 10)}
    table = pd.DataFrame({**rows, "subject": np.repeat(np.arange(10), 60)})
    model = mlc.model_link_counts(table, "n_links ~ C(task)")
    design = np.c_[np.ones(600), rows["task"]]
    reference = ZeroInflatedGeneralizedPoisson(rows["n_links"], design, p=1)
    reference = reference.fit([-2, 2, 0.5, 0.4], maxiter=200, disp=False)
    np.testing.assert_allclose(model.coefficients.estimate, reference.params[1:3], atol=2e-3)
    errors = reference.bse[1:3] * np.sqrt(10 / 9)
    np.testing.assert_allclose(model.coefficients.std_error, errors, rtol=0.01)
    assert model.log_likelihood == pytest.approx(reference.llf, abs=0.01)
    assert model.dispersion == pytest.approx((1 + reference.params[-1]) ** 2, rel=0.01)
    assert max(model.random_sd.values()) < 0.01


def test_recovers_an_interaction():
    table = make_table(1, n_subjects=40, n_runs=4, effect=0.7, slope_sd=0.15, zeros=0.1)
    model = mlc.model_link_counts(table, "n_links ~ age * condition")
    assert model.converged and model.df_error == 38
    assert list(model.random_sd) == ["subject", "subject:condition"]
    assert model.random_sd["subject"] == pytest.approx(0.3, abs=0.12)
    assert model.dispersion == pytest.approx(2, abs=0.5)
    assert model.zero_probability == pytest.approx(0.1, abs=0.05)
    assert model.terms.p_value["age:condition"] < 1e-3
    assert "age:condition" in repr(model)
    pairs = model.pairwise("condition", by="age").set_index("age")
    assert pairs.significant.to_dict() == {"older": True, "younger": False}
    assert (pairs.a.older, pairs.b.older) == ("rest", "task")
    assert np.log(pairs.ratio.older) == pytest.approx(-0.7, abs=0.25)
    assert pairs.p_corrected.older == pytest.approx(2 * pairs.p_value.older)
    assert model.pairwise("condition").ratio[0] == pytest.approx(np.sqrt(pairs.ratio.prod()))


def test_rows_labels_and_coding_do_not_matter():
    table = make_table(2, n_runs=2, effect=0.3).iloc[3:]
    before = table.copy()
    model = mlc.model_link_counts(table, "n_links ~ age * condition + run")
    pd.testing.assert_frame_equal(table, before)
    other = table.sample(frac=1, random_state=0).rename(columns={"condition": "the task"})
    other["subject"] = "s" + other.subject.astype(str)
    other["age"] = pd.Categorical(other.age, ["younger", "older", "unused"])
    other["run"] = 1000 * other.run + 5
    again = mlc.model_link_counts(other, "n_links ~ age * C(Q('the task'), Sum) + run")
    np.testing.assert_allclose(again.terms.f_value, model.terms.f_value, rtol=0.01, atol=0.01)
    np.testing.assert_allclose(
        again.pairwise("the task").ratio, model.pairwise("condition").ratio, rtol=1e-3
    )


def test_holds_its_level_when_subjects_differ_in_the_effect():
    tables = [make_table(seed, 12, n_runs=4, slope_sd=0.4) for seed in range(32)]
    p_values = [mlc.model_link_counts(table).terms.p_value.condition for table in tables]
    assert np.mean(np.less(p_values, 0.05)) <= 0.125
    assert 0.35 < np.mean(p_values) < 0.65


def test_fractional_counts_keep_their_ratio():
    table = shared_out(make_table(5, n_runs=4, effect=0.7), 0)
    assert (table.n_links % 1 > 0).mean() > 0.9
    pairs = mlc.model_link_counts(table, "n_links ~ age * condition").pairwise(
        "condition", by="age"
    )
    assert pairs.significant.tolist() == [True, False]
    np.testing.assert_allclose(np.log(pairs.ratio), [-0.7, 0], atol=0.2)


def test_errors_follow_the_subjects_where_the_model_is_wrong():
    """Without random slopes, the model takes 12 subjects' runs for independent evidence."""
    table = make_table(6, 12, n_runs=12, slope_sd=0.4, zeros=0)
    options = {"random_slopes": False, "zero_inflation": False}
    model = mlc.model_link_counts(table, **options)
    refits = [
        mlc.model_link_counts(table[table.subject != subject], **options).coefficients.estimate
        for subject in range(12)
    ]
    error = np.sqrt(11 * np.var(refits, axis=0))[1]
    assert error > 2 * np.sqrt(model._covariance[1, 1])
    assert model.coefficients.std_error.iloc[1] == pytest.approx(error, rel=0.15)
    for p_value in (model.terms.p_value.condition, model.pairwise("condition").p_value[0]):
        assert p_value == pytest.approx(model.coefficients.p_value.iloc[1])


@pytest.fixture(scope="module")
def model():
    table = make_table(7, n_runs=4, effect=0.7, slope_sd=0.1)
    return mlc.model_link_counts(table, "n_links ~ age * condition")


def test_residuals_are_normal_only_if_the_model_fits(model):
    table = model.residuals()
    assert stats.kstest(table.residual, "norm").statistic < 0.08
    assert table.predicted.mean() == pytest.approx(table.observed.mean(), rel=0.05)
    lumpy = make_table(7, n_runs=4).assign(n_links=lambda t: np.where(t.run % 2, 3, 30))
    assert stats.kstest(mlc.model_link_counts(lumpy).residuals().residual, "norm").statistic > 0.15


def test_the_plot_shows_the_means_and_the_significant_pair(model):
    panel = model.plot(show=False).axes[0]
    heights = [bar.get_height() for bar in panel.patches]
    ratios = np.divide(heights[::2], heights[1::2])
    np.testing.assert_allclose(ratios, model.pairwise("condition", by="age").ratio)
    assert [label.get_text() for label in panel.get_xticklabels()] == ["older", "younger"]
    (stars,) = panel.texts
    assert stars.get_text() == "***" and stars.get_position()[0] == pytest.approx(0)


def test_a_model_is_saved_and_reported(model, tmp_path):
    model.save(tmp_path / "model.h5")
    read = mlc.read_connectivity(tmp_path / "model.h5")
    for table in (lambda m: m.terms, lambda m: m.coefficients, lambda m: m.pairwise("age")):
        pd.testing.assert_frame_equal(table(read), table(model))
    assert read.summary() == model.summary()
    report = mne.Report()
    read.add_to_report(report)
    assert "".join(report.html).count("<img") == 2 and "jackknife" in "".join(report.html)


def test_a_model_of_format_version_3_opens():
    read = mlc.read_connectivity(
        Path(__file__).parents[1] / "format_versions/3/models/LinkCountModel.h5"
    )
    assert read.pairwise("condition").significant[0] and len(read.residuals()) == 12


def test_a_condition_without_links_is_found():
    table = make_table(3, n_subjects=12, mean=6.0)
    table.loc[table.condition == "rest", "n_links"] = 0
    model = mlc.model_link_counts(table, zero_inflation=False)
    assert model.converged and model.zero_probability == 0
    assert model.terms.p_value.condition < 0.02


def test_one_row_for_each_subject():
    table = make_table(4, effect=1.0).query("condition == 'task'")
    assert mlc.model_link_counts(table, "n_links ~ age").terms.p_value.age < 0.01


def test_unconverged_fit_warns_once():
    with pytest.warns(RuntimeWarning, match="Raise max_iter") as caught:
        model = mlc.model_link_counts(make_table(0), max_iter=2)
    assert len(caught) == len(model.warnings) == 1 and not model.converged


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"formula": "n_links ~ mood"}, "does not fit the table.*mood.*Use the columns"),
        ({}, {"formula": "n_links ~ age + (1 | subject)"}, "random effects follow"),
        ({}, {"formula": "n_links ~ C(subject)"}, "do not belong"),
        ({"class": 1}, {"formula": "n_links ~ class"}, r"cannot be read.*class.*Q\("),
        ({"age group": 1}, {"formula": "n_links ~ age group"}, r"cannot be read.*Q\("),
        ({}, {"subject": "person"}, "subject must be one of"),
        ({"n_links": -0.5}, {}, "at least 0"),
        ({"n_links": 0}, {}, "not all 0"),
        ({"n_links": np.nan}, {}, "missing values"),
        ({"subject": None}, {}, "missing values"),
        ({"twin": lambda t: t.age}, {"formula": "n_links ~ age + twin"}, "told apart"),
    ],
)
def test_errors(change, options, message):
    with pytest.raises(ValueError, match=message):
        mlc.model_link_counts(make_table(0).assign(**change), **options)


def test_pairwise_names_the_factors():
    with pytest.raises(ValueError, match="factor must be one of 'condition'; got 'age'"):
        mlc.model_link_counts(make_table(0)).pairwise("age")
