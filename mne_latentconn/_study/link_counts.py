"""The mixed-effects model of the number of links, on a tidy table."""

import ast
import itertools
from dataclasses import replace
from os import PathLike

import numpy as np
import pandas as pd
import patsy
from scipy import stats

from .._core.runtime.checks import check_memory, check_number, check_option
from .._core.runtime.messages import Verbose, entry_point, logger, name_some, warn
from .._core.runtime.parallel import single_thread
from .._core.types import FileName
from .link_counts_result import LinkCountModel
from .numerics.link_counts import CountFit, fit_counts, standard_errors, wald_test

_FEWEST_DOF = 2  # with one, a t statistic has no mean


@entry_point
def model_link_counts(
    table: pd.DataFrame | FileName,
    formula: str = "n_links ~ condition",
    *,
    subject: str = "subject",
    random_slopes: bool = True,
    zero_inflation: bool = True,
    max_iter: int = 500,
    tol: float = 1e-4,
    verbose: Verbose = None,
) -> LinkCountModel:
    """Test how the number of links depends on group, condition or kind of connection.

    This is the mixed-effects model of Appendix C of :footcite:t:`soleimani2022`: counts follow a
    zero-inflated generalised Poisson distribution, whose log mean has fixed effects and each
    subject's random ones. Each test takes the larger of the model's standard error and that of a
    jackknife over subjects, so it holds its level in small groups and where the model fits badly.

    Parameters
    ----------
    table : pandas.DataFrame | path-like
        A row for each count, such as ``result.significant().sum()``, with columns for the subject
        and the predictors. Counts may be fractions, as in :meth:`RegionResult.summarize_regions`.
        A subject may have any number of rows. A path is read as CSV, such as the command's
        ``recordings.csv``, whose failed recordings are left out with a warning.
    formula : str
        The counts and their fixed effects, as in statsmodels: ``"n_links ~ age * condition"``.
        Columns of text are factors; write ``C(run)`` for numbers that are labels.
    subject : str
        The column that identifies the subjects.
    random_slopes : bool
        Whether the effect of each term that is repeated within subjects may vary between them.
        With False, only the intercept does, and the jackknife alone allows for such differences.
    zero_inflation : bool
        Whether a count may be zero for reasons that have nothing to do with its mean.
    max_iter : int
        The most iterations of the fit.
    tol : float
        The fit stops when the gradient of the log-likelihood is this small.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    model : LinkCountModel
        With tables of ``terms`` and ``coefficients``, ``pairwise()`` for post-hoc tests, and plots
        of the means and the residuals.

    See Also
    --------
    compare : Which links differ.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> table = {
    ...     "subject": list("abcdef") * 2,
    ...     "condition": ["rest"] * 6 + ["task"] * 6,
    ...     "n_links": [4, 7, 3, 6, 5, 8, 12, 15, 9, 16, 10, 19],
    ... }
    >>> model = mlc.model_link_counts(table, "n_links ~ condition")
    >>> bool(model.terms.loc["condition", "p_value"] < 0.05)
    True
    """
    check_option("random_slopes", random_slopes, (False, True))
    check_option("zero_inflation", zero_inflation, (False, True))
    check_number("tol", tol, 0, strict=True)
    table = _without_failures(_read_table(table, subject))
    check_option("subject", subject, list(table.columns))
    if table[subject].isna().any():
        raise ValueError(f"The column {subject!r} has missing values. Name every row's subject.")
    table = table.apply(_without_unused_levels)
    subjects = pd.factorize(table[subject])[0]
    counts, design = _read_formula(table, formula)
    fixed = np.asarray(design)
    df_error = _count_dof(fixed, subjects, formula)
    random = {subject: np.ones((len(table), 1))}
    if random_slopes:
        slopes = _random_slopes(design, table, subjects)
        random |= {f"{subject}:{term}": columns for term, columns in slopes.items()}
    components = np.repeat(np.arange(len(random)), [each.shape[1] for each in random.values()])
    padded_rows = (subjects.max() + 1.0) * max(np.bincount(subjects).max(), len(components))
    check_memory(
        64 * padded_rows * (len(components) + fixed.shape[1]),
        f"A model with {len(components)} random effects for each subject",
        "Simplify formula, or pass random_slopes=False.",
    )
    logger.info(f"Fitting {len(table)} counts, with the random effects {', '.join(random)}.")
    effects = np.hstack(list(random.values()))
    with single_thread():
        fit = fit_counts(
            counts,
            fixed,
            effects,
            components,
            subjects,
            zero_inflation=zero_inflation,
            max_iter=max_iter,
            tol=tol,
        )
    if not fit.converged:
        warn(
            f"The model of link counts did not converge in {fit.n_iter} iterations, so its tests "
            "are unreliable. Raise max_iter or simplify formula; where counts vary widely, pass "
            "zero_inflation=False."
        )
    # Maximum likelihood underrates variances by the effects that it fits between subjects.
    fit = replace(fit, covariance=fit.covariance * (subjects.max() + 1) / df_error)
    grid, grid_design = _reference_grid(design.design_info, table)
    n_parameters = fixed.shape[1] + len(random) + 1 + zero_inflation
    return LinkCountModel(
        formula=formula,
        terms=_test_terms(design.design_info, fit, df_error),
        coefficients=_test_coefficients(design.design_info, fit, df_error),
        random_sd=dict(zip(random, fit.random_sd.tolist(), strict=True)),
        dispersion=fit.dispersion,
        zero_probability=fit.zero_probability,
        log_likelihood=fit.log_likelihood,
        aic=2 * (n_parameters - fit.log_likelihood),
        df_error=df_error,
        converged=fit.converged,
        n_iter=fit.n_iter,
        warnings=[],
        _covariance=fit.covariance,
        _jackknife=fit.jackknife,
        _grid=grid,
        _grid_design=grid_design,
        _rows=table[list(dict.fromkeys([subject, *grid.columns]))],
        _counts=counts,
        _log_means=fixed @ fit.coefs,
        _random_spread=np.linalg.norm(effects * fit.random_sd[components], axis=1),
    )


def _read_table(table: object, subject: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame | dict | list):
        return pd.DataFrame(table)
    if not isinstance(table, str | PathLike):
        raise TypeError(
            f"table must be a pandas.DataFrame or a CSV file; got a {type(table).__name__}."
        )
    try:
        with open(table, encoding="utf-8-sig") as file:
            delimiter = max(",;\t", key=file.readline().count)
            file.seek(0)
            return pd.read_csv(
                file,
                sep=delimiter,
                decimal="," if delimiter == ";" else ".",
                dtype={subject: str},  # "01" is not "1"
                keep_default_na=False,  # "None" may well be a condition
                na_values=["", "n/a", "NaN", "nan"],
            )
    except ValueError as error:
        raise ValueError(
            f"table={str(table)!r} cannot be read ({error}). Save it as CSV in UTF-8, or pass a "
            "pandas.DataFrame."
        ) from None


def _without_failures(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows in which the command lists a recording that has no count."""
    if {"recording", "status", "n_links"} <= set(table.columns):
        failed = (table["status"] == "failed") & table["n_links"].isna()
        if failed.any():
            names = list(map(str, table["recording"][failed]))
            warn(f"Leaving out recordings whose analysis failed: {name_some(names)}.")
        table = table[~failed]
    return table.reset_index(drop=True)


def _without_unused_levels(column: pd.Series) -> pd.Series:
    return column.cat.remove_unused_categories() if column.dtype == "category" else column


def _read_formula(table: pd.DataFrame, formula: str) -> tuple[np.ndarray, patsy.DesignMatrix]:
    """Return the counts, and the design matrix of the fixed effects."""
    if not isinstance(formula, str) or "~" not in formula or "|" in formula:
        raise ValueError(
            'formula must name the counts and the fixed effects, as in "n_links ~ condition"; got '
            f"{formula!r}. The random effects follow from subject and random_slopes."
        )
    try:
        scope = patsy.EvalEnvironment([{"np": np}])
        response, design = patsy.dmatrices(formula, table, eval_env=scope, NA_action="raise")
    except SyntaxError:
        raise ValueError(
            f"formula={formula!r} cannot be read. Of the columns "
            f"{name_some(list(map(str, table.columns)))}, write any that has a space or is a "
            'Python keyword as in Q("age group").'
        ) from None
    except patsy.PatsyError as error:
        raise ValueError(
            f"formula={formula!r} does not fit the table: {error.message}. Use the columns "
            f"{name_some(list(map(str, table.columns)))}, without missing values."
        ) from None
    counts = np.asarray(response)[:, 0]
    is_count = np.isfinite(counts) & (counts >= 0)
    if response.shape[1] > 1 or not is_count.all() or not counts.any():
        raise ValueError(
            f"The left side of formula={formula!r} must be one column of numbers of at least 0, "
            "and not all 0. Count links as result.significant().sum() or summarize_regions does."
        )
    return counts, design


def _count_dof(fixed: np.ndarray, subjects: np.ndarray, formula: str) -> int:
    """Count the subjects, less the effects that can only be estimated between them."""
    fixed = fixed / np.maximum(np.linalg.norm(fixed, axis=0), np.finfo(float).tiny)
    if not np.isfinite(fixed).all() or np.linalg.matrix_rank(fixed) < fixed.shape[1]:
        raise ValueError(
            f"The effects of formula={formula!r} cannot be told apart: a combination of levels has "
            "no row, or a predictor repeats another. Drop an interaction or a predictor."
        )
    first_rows = np.unique(subjects, return_index=True)[1]
    n_within = np.linalg.matrix_rank(fixed - fixed[first_rows][subjects], tol=1e-9)
    df_error = int(len(first_rows) - (fixed.shape[1] - n_within))
    if df_error < _FEWEST_DOF:
        raise ValueError(
            f"{len(first_rows)} subjects are too few for formula={formula!r}, which needs "
            f"{len(first_rows) - df_error + _FEWEST_DOF}. Add subjects, or drop predictors. The "
            "subjects themselves do not belong in the formula."
        )
    return df_error


def _random_slopes(
    design: patsy.DesignMatrix, table: pd.DataFrame, subjects: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the columns of a random effect for each term that the data can tell from others."""
    info = design.design_info
    slopes, seen = {}, [subjects, np.arange(len(table))]
    for term, columns in info.term_slices.items():
        names = [name for factor in term.factors for name in _columns_of(factor, table)]
        if not names:
            continue
        cells = table.groupby(names, observed=True).ngroup().to_numpy()
        units = pd.factorize(subjects * len(table) + cells)[0]
        if any(info.factor_infos[factor].type == "numerical" for factor in term.factors):
            values = np.asarray(design)[:, columns]
            if units.max() > subjects.max() and len(table) > 2 * (subjects.max() + 1):
                slopes[term.name()] = (values - values.mean(axis=0)) / values.std(axis=0)
        # With one unit a subject, the effect is the intercept; with one a row, the dispersion.
        elif not any(np.array_equal(units, other) for other in seen):
            seen.append(units)
            within = pd.Series(units).groupby(subjects).rank(method="dense").to_numpy(int) - 1
            slopes[term.name()] = np.eye(within.max() + 1)[within]
    return slopes


def _columns_of(factor: patsy.EvalFactor, table: pd.DataFrame) -> list[str]:
    """List the columns that a factor of the formula, such as C(run) or Q("my run"), refers to."""
    nodes = list(ast.walk(ast.parse(factor.code)))
    words = {node.id for node in nodes if isinstance(node, ast.Name)}
    if "Q" in words:
        words |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
    return [name for name in table.columns if name in words]


def _reference_grid(info: patsy.DesignInfo, table: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Return every combination of the factors' levels, and its row of the design."""
    levels, covariates = {}, {}
    for factor, details in sorted(info.factor_infos.items(), key=lambda item: item[0].name()):
        for name in _columns_of(factor, table):
            if details.type == "categorical":
                levels[name] = table[name].drop_duplicates().sort_values().tolist()
            else:
                covariates[name] = table[name].mean()
    grid = pd.DataFrame(list(itertools.product(*levels.values())), columns=list(levels))
    rows = grid.assign(**{name: mean for name, mean in covariates.items() if name not in levels})
    return grid, np.asarray(patsy.build_design_matrices([info], rows)[0])


def _test_terms(info: patsy.DesignInfo, fit: CountFit, df_error: int) -> pd.DataFrame:
    identity, rows = np.eye(len(fit.coefs)), {}
    for term, columns in info.term_slices.items():
        if term.factors and (df := columns.stop - columns.start):
            weights = identity[columns]
            wider = [info.term_slices[x] for x in info.terms if set(x.factors) > set(term.factors)]
            if wider:  # type II: the part of the term that is independent of those that contain it
                given = np.vstack([identity[each] for each in wider])
                shared = fit.covariance @ given.T
                weights = weights - weights @ shared @ np.linalg.solve(given @ shared, given)
            f_value = wald_test(weights, fit.coefs, fit.covariance, fit.jackknife)
            rows[term.name()] = f_value, df, stats.f.sf(f_value, df, df_error)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["f_value", "df", "p_value"])


def _test_coefficients(info: patsy.DesignInfo, fit: CountFit, df_error: int) -> pd.DataFrame:
    errors = standard_errors(np.eye(len(fit.coefs)), fit.covariance, fit.jackknife)
    t_values = fit.coefs / errors
    p_values = 2 * stats.t.sf(np.abs(t_values), df_error)
    columns = {"estimate": fit.coefs, "std_error": errors, "t_value": t_values, "p_value": p_values}
    return pd.DataFrame(columns, index=info.column_names)
