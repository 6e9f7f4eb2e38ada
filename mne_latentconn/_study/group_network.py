"""The mean network of a group of subjects."""

import copy
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._core.records.grid import Selection
from .._core.results.base import ConnectivityResult
from .._core.runtime.checks import check_alpha, check_option
from .._core.runtime.messages import Verbose, entry_point
from .._core.types import FileName
from .matrix_result import GroupResult
from .subjects import Subjects, gather_group

_NAMES = {
    "j_statistic": "Mean J-statistic of {count} subjects",
    "share": "Share of {count} subjects with the link",
    "coupled": "Share of {count} subjects with the pair coupled",
    "strength": "{measure},\nmean of {count} subjects",
}


@entry_point
def group_network(
    results: Iterable[ConnectivityResult | FileName],
    measure: str = "auto",
    *,
    alpha: float = 0.05,
    time: Selection = None,
    freq: Selection = None,
    factor: Selection = None,
    verbose: Verbose = None,
) -> GroupResult:
    """Average the networks of a group, to draw and to tabulate. Nothing is tested.

    Links that :func:`nlgc` has ``marked`` as not cortex are left out of every measure.

    Parameters
    ----------
    results : list of ConnectivityResult | list of path-like
        One result for each subject, all from one method. Nodes are matched as in :func:`compare`.
    measure : "auto" | "j_statistic" | "share" | "coupled" | "strength"
        What the network holds. Its table has the other measures too.

        ``"j_statistic"``
            The mean J-statistic, which is 0 in a subject without the link. For :func:`nlgc`.
        ``"share"``
            The share of subjects in whom the link is significant.
        ``"coupled"``
            The share in whom the pair has a link either way, or one without a direction.
        ``"strength"``
            The mean effect size, significant or not. Arbitrary signs and phases are dropped.
        ``"auto"``
            ``"strength"`` for a net flow, and otherwise the first of these that the results have.
    alpha : float
        The level at which each subject's links are significant.
    time, freq, factor : float | tuple of float | None
        For results with such an axis: the nearest value, or a (low, high) range. A subject has a
        link if any cell among these is significant, and its strength is that of the strongest
        cell. None takes the whole axis.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    network : GroupResult
        A (seed, target) matrix, with the nodes and the anatomy of the first subject.

    See Also
    --------
    compare : Test links across subjects.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> results = [
    ...     mlc.from_matrix([[0, 1], [1, 0]], ["A", "B"], p_values=[[1, p], [0.9, 1]])
    ...     for p in (0.001, 0.002, 0.01, 0.5)
    ... ]
    >>> mlc.group_network(results, "share").to_data_frame()[["seed", "target", "value"]]
      seed target  value
    0    A      B   0.75
    1    B      A   0.00
    """
    check_option("measure", measure, ("auto", *_NAMES))
    check_alpha(alpha)
    subjects = gather_group(results)
    means, n_undirected = _average(subjects, alpha, {"time": time, "freq": freq, "factor": factor})
    first, count = subjects.fits[0], len(subjects.fits)
    if measure == "auto":
        measure = "strength" if any(fit._net for fit in subjects.fits) else next(iter(means))
    if measure not in means:
        lack = "J-statistics" if subjects.have_p_values else "tests in every subject"
        raise ValueError(
            f"measure={measure!r} needs {lack}, which these results of {first.method} do not have. "
            f"Use one of {', '.join(map(repr, means))}."
        )
    directed = first._directed and measure != "coupled"
    return GroupResult(
        method="group_network",
        nodes=replace(copy.deepcopy(subjects.nodes), timing=None),
        data=means[measure].copy(),
        params={
            "subject_method": first.method,
            "n_subjects": count,
            "measure": measure,
            "n_undirected": n_undirected,
        },
        converged=all(fit.converged for fit in subjects.fits),
        ch_names=list(dict.fromkeys(name for fit in subjects.fits for name in fit.ch_names)),
        # A table with one row for a pair has no place for the two directions of the others.
        means=means if directed == first._directed else {measure: means[measure]},
        _has_direction=directed,
        _name=_NAMES[measure].format(count=count, measure=first._measure),
    )


def _average(
    subjects: Subjects, alpha: float, selections: dict[str, Selection]
) -> tuple[dict[str, np.ndarray], int]:
    """Return the mean of each measure that all subjects have, and their links without an arrow."""
    measures: dict[str, list[np.ndarray]] = {name: [] for name in _NAMES}
    n_undirected = 0
    for fit, order in zip(subjects.fits, subjects.orders, strict=True):
        shared = np.ix_(order, order)
        strength = fit._tally(None, **selections).strength[shared]
        measures["strength"].append(strength - strength.T if fit._net else strength)
        if fit.p_values is None:
            continue
        tally, lines = fit._tally(alpha, **selections), fit._network(alpha, **selections).lines
        measures["share"].append(tally.found[shared])
        measures["coupled"].append((tally.found | tally.found.T | lines)[shared])
        if tally.j_statistic is not None:
            measures["j_statistic"].append(tally.j_statistic[shared])
        n_undirected += int(np.triu(lines[shared]).sum()) * fit._directed
    complete = {name: each for name, each in measures.items() if len(each) == len(subjects.fits)}
    return {name: np.mean(each, axis=0) for name, each in complete.items()}, n_undirected
