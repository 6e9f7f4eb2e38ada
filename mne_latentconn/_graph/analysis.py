"""One graph of partial correlations from several recordings."""

from collections.abc import Iterable, Mapping
from typing import Literal

import mne
import numpy as np

from .._core.prepare import reading
from .._core.prepare.account import joint_account
from .._core.prepare.channels import pick_channels
from .._core.prepare.geometry import channel_nodes
from .._core.prepare.reader import Reader
from .._core.prepare.screening import screen_trials
from .._core.prepare.signals import Trials, read_trials
from .._core.prepare.whitening import make_whitener
from .._core.runtime.checks import check_integer, check_memory, check_number, is_auto
from .._core.runtime.messages import Verbose, entry_point, logger, name_some, warn
from .._core.runtime.parallel import Rng, make_rng, single_thread, spawn_seeds
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import Picks, Rank
from .numerics.fit import GraphFit, fit_graph
from .numerics.mains import find_mains, remove_mains
from .result import GraphResult

_APART = 0.98  # of a trial: every sample counts, so that trials may share next to none
_FEWEST = 3  # trials, and samples in a trial
_HIGHEST_ORDER = 500  # each time point solves a regression of this size
# Square matrices per recording that the solver holds at its peak, and that the folds add.
_WORKING_MATRICES, _FOLD_MATRICES = 16, 20


@entry_point
def partial_correlation_graph(
    recordings: mne.BaseEpochs | Iterable[mne.BaseEpochs],
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    rank: Rank = None,
    clean: bool = True,
    penalty: float | Literal["auto", "cv"] = "auto",
    order: int | str = "auto",
    n_permutations: int = 1000,
    max_iter: int = 2000,
    tol: float = 1e-3,
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
    n_draws: int | None = None,
) -> GraphResult:
    """Find the channels that are directly correlated, in several recordings together.

    An edge joins two channels that stay correlated, at zero lag, once all other channels are
    accounted for. The recordings share their edges and the edges' signs, but not their
    strengths. This is the method of :footcite:t:`liu2024` and of chapter 2 of
    :footcite:t:`bong2022`.

    Parameters
    ----------
    recordings : list of mne.Epochs | mne.Epochs
        Sessions with the same channels, in any order. They may differ in their number of
        trials. The evoked response and the mean of each trial are removed.
    picks : str | list | slice | None
        Channel names, indices or types. By default, all brain signals. A channel that is bad
        or flat in one recording is left out of all, with a warning.
    tmin, tmax : float | None
        The part of each trial to use, in seconds.
    rank : None | "info" | "full" | int | dict
        The number of dimensions in each recording; by default it is detected. Removing
        dimensions, as an average reference, ICA or SSS does, ties channels together. Edges are
        then tested against the size that this alone could give them, with a warning.
    clean : bool
        Whether to leave out flat stretches, steps and brief gross artefacts, and to remove offsets
        and drift where there are any (:ref:`cleaning`), as well as the mains.
    penalty : float | "auto" | "cv"
        The weight of the group lasso, in units of each channel's residual standard deviation,
        and so free of the data's units. 0 is least squares. ``"auto"`` is light unless there
        are nearly as many channels as independent samples. ``"cv"`` takes the one that best
        predicts held-out trials, as the thesis does. A heavy one can bias the tests.
    order : int | "auto"
        How many past samples predict the next in the model of temporal dependence.
    n_permutations : int
        The number of draws from the null distribution, for simultaneous tests; here they come from
        a Gaussian bootstrap. With 0, Šidák's bound is used.
    max_iter : int
        The most iterations of the group lasso.
    tol : float
        The group lasso stops when its optimality conditions hold to this fraction of the penalty.
    n_jobs : int | None
        The number of workers for the draws.
    rng : int | numpy.random.Generator | None
        The source of the draws.
    verbose : bool | str | int | None
        The log level, as in MNE.
    n_draws : int | None
        An earlier name for ``n_permutations``.

    Returns
    -------
    result : GraphResult
        Signed partial correlations, (channels, channels). :meth:`GraphResult.test_edges` tests
        any set of edges, such as all those between two regions.

    See Also
    --------
    compare : Inference about the population that the recordings were drawn from.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> recordings, truth = mlc.simulation.simulate_graph_recordings("chain", n_channels=4, rng=0)
    >>> result = mlc.partial_correlation_graph(recordings, rng=0)
    >>> result.to_data_frame(significant_only=True)[["seed", "target"]]
      seed target
    0   E1     E2
    1   E2     E3
    2   E3     E4
    """
    check_integer("order", order, auto=True)
    check_number("tol", tol, 0, strict=True)
    seed = spawn_seeds(make_rng(rng), 1)[0]
    n_matrices = _WORKING_MATRICES + _FOLD_MATRICES * (penalty == "cv")
    trials = _read_recordings(_as_list(recordings), picks, tmin, tmax, clean, n_matrices)
    _check_model(trials, penalty, order)
    about_to_begin("fitting")
    info = trials[0].info
    if clean:
        _remove_mains(trials)
    with single_thread():
        fit = fit_graph(
            [each.data for each in trials],
            penalty=penalty if isinstance(penalty, str) else float(penalty),
            bandwidth=None if is_auto(order) else int(order),
            rank_of=lambda gram: make_whitener(gram, info, rank).rank,
            max_iter=max_iter,
            tol=tol,
        )
    logger.info(f"Using penalty={fit.penalty:.3g} and order={fit.bandwidth}.")
    nodes = channel_nodes(info)
    _warn_of_doubts(fit, tol, nodes.leaky)
    result = GraphResult(
        method="partial_correlation_graph",
        nodes=nodes,
        data=np.tanh(fit.pooled),
        p_values=fit.p_values,
        params={
            "tmin": trials[0].times[0],
            "tmax": trials[0].times[-1],
            "rank": min(fit.ranks),
            "penalty": fit.penalty,
            "cross_validation": fit.validation,
            "order": fit.bandwidth,
            "n_draws": n_permutations,
            "n_epochs": [len(each.data) for each in trials],
            **joint_account([each.account for each in trials], "recordings").params(),
        },
        converged=fit.regressions.converged,
        n_iter=fit.regressions.n_iter,
        history=fit.regressions.history,
        partial_correlations=fit.partial_correlations,
        _standard_errors=fit.standard_errors,
        _allowance=fit.allowance,
        _dof=fit.dof,
        _shares=fit.shares,
        _seed=seed,
    )
    result._test_whole_graph(n_jobs)
    return result


def _as_list(recordings: mne.BaseEpochs | Iterable[mne.BaseEpochs]) -> list[mne.BaseEpochs]:
    if isinstance(recordings, Mapping):
        recordings = recordings.values()
    if hasattr(recordings, "info") or not isinstance(recordings, Iterable):
        reading.check_epochs(recordings, "recordings")
        return [recordings]
    recordings = list(recordings)
    if not recordings:
        raise ValueError("recordings is empty. Pass a list of one or more mne.Epochs.")
    for index, epochs in enumerate(recordings):
        reading.check_epochs(epochs, f"recordings[{index}]")
        if any(epochs is other for other in recordings[:index]):
            raise ValueError(
                f"recordings[{index}] repeats an earlier recording, whose evidence would count "
                "twice. Give each recording once."
            )
    return recordings


def _read_recordings(
    recordings: list[mne.BaseEpochs],
    picks: Picks,
    tmin: float | None,
    tmax: float | None,
    clean: bool,
    n_matrices: int,
) -> list[Trials]:
    """Read the channels that are usable in every recording, in the order of the first."""
    names = _common_channels(recordings, picks)
    readers = [Reader(epochs, picks=names, tmin=tmin, tmax=tmax) for epochs in recordings]
    n_samples = sum(each.n_epochs * (each.window.stop - each.window.start) for each in readers)
    check_memory(
        8.0 * len(names) * (n_samples + n_matrices * len(recordings) * len(names)),
        f"A graph of {len(names)} channels from {n_samples} samples",
        "Reduce picks, narrow tmin and tmax, or decimate the epochs.",
    )
    for reader in readers:
        screen_trials(reader, clean, spacing=_APART * (reader.window.stop - reader.window.start))
    trials = [read_trials(reader).levelled(reader.codes) for reader in readers]
    kept = [name for name in names if all(name in each.info["ch_names"] for each in trials)]
    if len(kept) < 2:
        raise ValueError(f"A graph needs at least 2 good channels; got {kept}. Widen picks.")
    return [each.keep(kept) for each in trials]


def _common_channels(recordings: list[mne.BaseEpochs], picks: Picks) -> list[str]:
    first = recordings[0].info
    names = pick_channels(first, picks)
    # Indices refer to the first recording, since the others may be in another order.
    by_type = picks is None or isinstance(picks, str)
    uneven: set[str] = set()
    for index, epochs in enumerate(recordings[1:], 1):
        theirs = pick_channels(epochs.info, picks) if by_type else []
        missing = [name for name in names if name not in epochs.ch_names]
        extra = [name for name in theirs if name not in first["ch_names"]]
        if missing or extra:
            raise ValueError(
                f"The recordings must have the same channels. recordings[{index}] lacks "
                f"[{name_some(missing)}] and adds [{name_some(extra)}], compared with "
                "recordings[0]. Name the common ones in picks, or use mne.equalize_channels."
            )
        uneven |= set(names) & set(epochs.info["bads"]) | set(theirs) & set(first["bads"])
    if uneven:
        warn(
            f"Leaving out channels that are bad in some recordings: {name_some(sorted(uneven))}. "
            "Mark them as bad in all to silence this."
        )
    return [name for name in names if name not in uneven]


def _check_model(trials: list[Trials], penalty: float | str, order: int | str) -> None:
    for index, each in enumerate(trials):
        n_trials, n_channels, n_times = each.data.shape
        if min(n_trials, n_times) < _FEWEST:
            raise ValueError(
                f"recordings[{index}] has {n_trials} epochs of {n_times} samples, and at least "
                f"{_FEWEST} of each are needed. Widen tmin and tmax, or cut more epochs with "
                "mne.make_fixed_length_epochs."
            )
        if not is_auto(order) and int(order) > min(n_times - 1, _HIGHEST_ORDER):
            raise ValueError(
                f"order must be at most {min(n_times - 1, _HIGHEST_ORDER)} for epochs of "
                f'{n_times} samples; got {order}. Lower it, or use "auto".'
            )
        if penalty == 0 and (n_trials - 1) * (n_times - 1) <= n_channels:
            raise ValueError(
                f"penalty=0 needs more samples than the {n_channels} channels, and "
                f'recordings[{index}] has too few. Use penalty="auto".'
            )
        each.check_differ(f"recordings[{index}]")


def _remove_mains(trials: list[Trials]) -> None:
    for each in trials:
        if freqs := find_mains(each.data, each.info["sfreq"]):
            remove_mains(each.data, freqs, each.info["sfreq"])
            each.account.say(f"Removed the mains at {name_some([f'{f:g}' for f in freqs])} Hz.")


def _warn_of_doubts(fit: GraphFit, tol: float, leaky: bool) -> None:
    n_channels = len(fit.pooled)
    if not fit.regressions.converged:
        warn(
            f"The group lasso did not converge in {fit.regressions.n_iter} iterations: its "
            f"optimality gap is {fit.regressions.gap:.2g}, against tol={tol:g}. Raise max_iter."
        )
    if min(fit.ranks) < n_channels:
        warn(
            f"The {n_channels} channels span only {min(fit.ranks)} dimensions, as after an average "
            "reference, ICA or SSS, and this alone ties them together. The graph is fitted in "
            "those dimensions without a penalty, and an edge counts only if it is stronger than "
            f"the ties can be (typically {np.tanh(np.median(fit.allowance)):.2g}). To find weaker "
            "edges, use the data from before that step."
        )
    elif fit.effective_samples.min() < 1.5 * n_channels:
        warn(
            f"A recording is worth only {fit.effective_samples.min():.0f} independent samples, for "
            f"{n_channels} channels. The p-values are then rough, and hold only if the graph is "
            "sparse. Add epochs, or reduce picks."
        )
    if leaky:
        warn(
            "These signals come from an inverse solution, which mixes regions at zero lag, and "
            "this graph cannot tell that mixing from coupling. Use a lagged method, such as ladyns."
        )
