"""One-sample, paired and independent contrasts of any kind of result."""

import copy
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._core.results.base import ConnectivityResult
from .._core.runtime.checks import check_number, check_option
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.runtime.parallel import Rng, make_rng, single_thread
from .._core.types import FileName, Params
from .clusters import add_clusters
from .contrast_result import ContrastResult
from .numerics.group_tests import Design, evidence_scores, permutation_p_values
from .subjects import Subjects, gather

_ROUNDING = 1e-12  # of the operands, with room for the error of the fits before
_USUAL_ALPHA = 0.05  # the default of `significant`


@entry_point
def compare(
    results_a: Iterable[ConnectivityResult | FileName],
    results_b: Iterable[ConnectivityResult | FileName] | None = None,
    *,
    paired: bool = False,
    against: str = "auto",
    cluster_alpha: float = 0.01,
    n_permutations: int = 2000,
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> ContrastResult:
    """Test links across subjects: in one group, between conditions, or between groups.

    Subjects are permuted, and the chance of even one false discovery is controlled over all cells:
    by the largest statistic for a matrix, and by the mass of clusters for results with times or
    frequencies :footcite:p:`maris2007`. Where signs are arbitrary, magnitudes are compared.
    The order of factors is arbitrary too, so in each cell they are ranked by strength.

    Parameters
    ----------
    results_a : list of ConnectivityResult | list of path-like
        One result for each subject, all from one method. Nodes are matched by name, and the
        patches of ``"ico1"`` or ``"ico2"`` by their place on the cortex.
    results_b : list of ConnectivityResult | list of path-like | None
        A second condition or group, which is subtracted from the first.
    paired : bool
        Whether both lists hold the same subjects, in the same order.
    against : "auto" | "chance" | "reverse" | "zero"
        What a single group is tested against. Most measures are positive even without a link, so
        a test against zero would find links everywhere.

        ``"chance"``
            Do the subjects' own p-values favour the link more often than chance would?
        ``"reverse"``
            Is the link stronger than the one in the opposite direction? For directed results.
        ``"zero"``
            Does the mean differ from zero? For the signed :func:`net_flow` and
            :func:`partial_correlation_graph`.
        ``"auto"``
            ``"zero"`` where that is valid; else ``"chance"``; and ``"reverse"`` for results
            without p-values.
    cluster_alpha : float
        The uncorrected level at which cells join a cluster. It sets what the test is sensitive
        to, and not its error rate.
    n_permutations : int
        The number of random permutations; where fewer exist, all are used. 0 skips the test.
    n_jobs : int | None
        The number of workers for the test of clusters.
    rng : int | numpy.random.Generator | None
        The source of the permutations.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    result : ContrastResult
        Of the subjects' shape, with the nodes of the first. Its data are the difference of the
        means, a - b; for one group the mean, or with ``"reverse"`` the mean net effect.

    See Also
    --------
    model_link_counts : Several factors at once, for the number of links.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> subjects = [
    ...     mlc.simulation.simulate_graph_recordings("chain", n_channels=3, rng=seed)[0]
    ...     for seed in range(8)
    ... ]
    >>> results = [mlc.partial_correlation_graph(each, n_permutations=0) for each in subjects]
    >>> mlc.compare(results).to_data_frame(significant_only=True)[["seed", "target"]]
      seed target
    0   E1     E2
    1   E2     E3
    """
    check_option("paired", paired, (False, True))
    check_option("against", against, ("auto", "chance", "reverse", "zero"))
    check_number("cluster_alpha", cluster_alpha, 0, 0.5, strict=True)
    generator = make_rng(rng)
    subjects = gather(results_a, results_b)
    contrast = _choose_contrast(subjects, paired, against)
    logger.info(f"Contrast of {len(subjects.fits)} results: {contrast}.")
    eligible = subjects.eligible(both_directions=contrast == "reverse")
    data, values, design = _form_contrast(subjects, contrast, eligible)
    design = replace(design, moderated=subjects.crosstalk() is not None)
    tested = eligible & design.varies(values)
    values = design.standardise(values[:, tested])
    first = subjects.fits[0]
    result = ContrastResult(
        method="compare",
        nodes=replace(copy.deepcopy(subjects.nodes), timing=None),
        data=data,
        params={
            "subject_method": first.method,
            "contrast": contrast,
            "results_b": None if results_b is None else "results",
            "n_a": subjects.n_first,
            "n_b": len(subjects.fits) - subjects.n_first,
            "n_permutations": n_permutations,
            "cluster_alpha": cluster_alpha if subjects.axes else None,
        },
        converged=all(each.converged for each in subjects.fits),
        ch_names=list(dict.fromkeys(name for each in subjects.fits for name in each.ch_names)),
        statistic=np.zeros(data.shape),
        _trailing_axes=subjects.axes,
        _subjects_directed=first._directed,
        _subjects_measure=first._measure,
        _subjects_crosstalk=subjects.crosstalk(),
    )
    result.statistic = _spread(result, design.statistic(design.observed, values), tested, 0.0)
    if n_permutations:
        with single_thread():
            _permute(result, design, values, tested, n_jobs, generator)
    return result


def _choose_contrast(subjects: Subjects, paired: bool, against: str) -> str:
    n_a, n_b = subjects.n_first, len(subjects.fits) - subjects.n_first
    if paired and n_a != n_b:
        raise ValueError(
            f"paired=True needs the same subjects in results_a and results_b; got {n_a} and {n_b}."
        )
    if n_b:
        if against != "auto":
            raise ValueError(f"against is for one group; got {against!r} with results_b. Omit it.")
        return "paired" if paired else "independent"
    first = subjects.fits[0]
    valid = {
        "zero": all(result._centred_on_zero for result in subjects.fits),
        "chance": subjects.have_p_values,
        "reverse": first._alike_directions,
    }
    usable = [name for name, is_valid in valid.items() if is_valid]
    if against in usable or (against == "auto" and usable):
        return usable[0] if against == "auto" else against
    reasons = {
        "zero": "they differ from zero even without a link",
        "reverse": "they have no two directions that are alike without a link",
    }
    remedy = f"Use against={usable[0]!r}" if usable else "Refit with n_permutations above 0"
    raise ValueError(
        f"against={against!r} cannot test these results of {first.method}: "
        f"{reasons.get(against, 'some have no p-values, and zero is not their chance level')}. "
        f"{remedy}, or pass a control condition as results_b."
    )


def _form_contrast(
    subjects: Subjects, contrast: str, eligible: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Design]:
    """Return the effect to report, each subject's values to permute, and how to permute them."""
    effects, n_a = subjects.effects(), subjects.n_first
    if contrast == "independent":
        difference = effects[:n_a].mean(axis=0) - effects[n_a:].mean(axis=0)
        return difference, effects, Design(len(effects), n_first=n_a)
    if contrast == "chance":
        p_values, scores = subjects.p_values(), np.zeros_like(effects)
        tested = eligible & (p_values < 1).any(axis=0)
        scores[:, tested] = evidence_scores(p_values[:, tested])
        return effects.mean(axis=0), scores, Design(n_a, scores=True, two_sided=False)
    if contrast == "paired":
        effects = _subtract(effects[:n_a], effects[n_a:])
    elif contrast == "reverse":
        effects = _subtract(effects, effects.swapaxes(1, 2))
    # A net effect is listed in both directions, so its positive side is the whole test.
    return effects.mean(axis=0), effects, Design(n_a, two_sided=contrast != "reverse")


def _subtract(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Subtract, leaving no rounding error that a scale-free statistic would magnify."""
    difference = left - right
    difference[np.abs(difference) <= _ROUNDING * np.abs(left)] = 0.0
    return difference


def _permute(
    result: ContrastResult,
    design: Design,
    values: np.ndarray,
    tested: np.ndarray,
    n_jobs: int | None,
    rng: np.random.Generator,
) -> None:
    """Add the p-values, and any clusters, to ``result``."""
    params: Params = result.params
    exact = design.smallest_p
    smallest = max(exact, 1 / (params["n_permutations"] + 1))
    if smallest > _USUAL_ALPHA:
        remedy = "Add subjects" if exact > _USUAL_ALPHA else "Raise n_permutations"
        warn(f"No p-value can fall below {smallest:.2g} with so few permutations. {remedy}.")
    labellings = design.labellings(params["n_permutations"], rng)
    p_values, corrected = permutation_p_values(design, values, labellings)
    result.p_values = _spread(result, p_values, tested, 1.0)
    if result._axes():
        numbers = add_clusters(result, design, values, tested, labellings, n_jobs)
        result._labels = _spread(result, numbers, tested, 0)
    else:
        result.p_corrected = _spread(result, corrected, tested, 1.0)


def _spread(
    result: ContrastResult, values: np.ndarray, tested: np.ndarray, fill: float
) -> np.ndarray:
    """Put the values of the tested cells in place, and in the cells that repeat them."""
    full = np.full(tested.shape, fill, values.dtype)
    full[tested] = result._grid.mirror(full)[tested] = values
    return full
