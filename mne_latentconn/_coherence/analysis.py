"""Latent coherence between groups of channels."""

from functools import partial
from typing import Any

import mne
import numpy as np

from .._core.delays.align import Delays
from .._core.numerics.stacks import sum_histories, symmetric_from_pairs
from .._core.prepare.channels import flatten
from .._core.prepare.geometry import group_nodes
from .._core.prepare.phase import choose_test, warn_of_carry_over
from .._core.prepare.reader import Reader
from .._core.prepare.wavelets import WaveletPlan, plan_coefficients, read_coefficients
from .._core.prepare.whitening import make_whitener, type_scale
from .._core.runtime.checks import (
    check_alpha,
    check_flag,
    check_integer,
    check_memory,
    check_option,
    is_auto,
)
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.runtime.parallel import Rng, make_rng, parallel_imap, parallel_map
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import Groups, Numbers, Rank
from .numerics import cells, subspaces
from .numerics.cells import SPARE_TRIALS
from .numerics.model import spans_of
from .numerics.permutation import Draws, Ranking
from .result import CoherenceResult

_PROPRIETY_LEVEL = 1e-3  # strict, since real data are never exactly proper


@entry_point
def latent_coherence(
    epochs: mne.BaseEpochs,
    groups: Groups,
    freqs: float | Numbers,
    *,
    times: float | Numbers | None = None,
    n_cycles: float | Numbers | str = "auto",
    width: float | None = None,
    remove_evoked: bool = True,
    noise: str = "full",
    n_components: int | str = "auto",
    rank: Rank = None,
    clean: bool = True,
    channel_delays: Delays = "auto",
    test: str = "auto",
    n_permutations: int = 500,
    n_bootstraps: int = 0,
    alpha: float = 0.05,
    max_iter: int = 2000,
    tol: float = 1e-6,
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
    confidence: float | None = None,
) -> CoherenceResult:
    """Estimate coherence and partial coherence between groups of channels.

    At each frequency and time, each group is one complex normal latent variable seen through its
    channels :footcite:p:`urban2023,bong2022`. With one channel a group, this is ordinary coherency.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials. Analytic epochs, from ``apply_hilbert``, are used without a wavelet.
    groups : dict
        From each group's name to its channels: names, indices or a type. Bad channels are left
        out, and types may be mixed.
    freqs : float | array-like
        The frequencies in Hz. For analytic epochs, the centre of their band.
    times : float | array-like | None
        The times in seconds, each taken at the nearest sample; by default the epochs' middle.
    n_cycles : float | array-like | "auto"
        The cycles of the Morlet wavelets. By default 7, or fewer to stay clear of the edges.
    width : float | None
        In place of ``n_cycles``, the standard deviation of their envelope in seconds.
    remove_evoked : bool
        Whether to subtract each condition's mean. If it stays, responses locked to the stimulus
        count in the estimates. They never count in the p-values.
    noise : "full" | "diagonal"
        The noise covariance within a group. "full" gives the smallest coherence that the data
        allow. "diagonal" takes a group's channels to share nothing but its latent variable, and
        corrects for their noise.
    n_components : int | "auto"
        The most principal components of a group that the tests and the full-noise fit use. By
        default all, up to a fifth of the trials in one group and half of them in all groups.
    rank : None | "info" | "full" | int | dict
        The rank of the channels of all groups together. By default it is detected.
    clean : bool
        Whether to leave out flat stretches, steps and brief gross artefacts, and to remove offsets
        and drift where there are any. See :ref:`cleaning`.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels. "auto" corrects a clear skew in EEG and MEG, and
        elsewhere warns of one. Known delays are in seconds. See :ref:`channel-delays`.
    test : "auto" | "total" | "lagged"
        Whether to test all coupling, or only the part that mixing at zero lag cannot produce.
        Choose "lagged" for scalp sensors. "auto" does so for the output of :func:`source_epochs`
        and for groups that are mixtures of one another.
    n_permutations : int
        The number of resamplings for the p-values; 0 fits without them.
    n_bootstraps : int
        The number of refits for the intervals; 0 gives none.
    alpha : float
        One minus the coverage of those intervals.
    max_iter : int
        The most iterations of a fit.
    tol : float
        A fit stops when an iteration adds less than this to the log likelihood of a trial.
    n_jobs : int | None
        The number of workers, over frequencies and times.
    rng : int | numpy.random.Generator | None
        The seed of the permutations and the bootstrap.
    verbose : bool | str | int | None
        MNE's log level for this call.
    confidence : float | None
        An earlier spelling of ``1 - alpha``.

    Returns
    -------
    result : CoherenceResult
        Its data are complex, (groups, groups, freqs, times). A positive angle means that the seed
        leads.

    See Also
    --------
    torus_graph : Direct phase coupling between single channels.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_complex_normal(rng=0)  # the chain A-B-C
    >>> result = mlc.latent_coherence(epochs, truth.groups, 20, n_permutations=99, rng=0)
    >>> result.to_partial().to_data_frame(significant_only=True)[["seed", "target"]]
      seed target
    0    A      B
    1    B      C
    """
    check_flag("remove_evoked", remove_evoked)
    check_option("noise", noise, ("full", "diagonal"))
    check_integer("n_components", n_components, 1, auto=True)
    check_alpha(alpha)
    generator = make_rng(rng)
    plan = plan_coefficients(epochs, freqs, times, n_cycles=n_cycles, width=width)
    reader = Reader.of_groups(epochs, groups, channel_delays)
    _check_sizes(reader.groups, plan, reader.n_epochs, max(n_permutations, n_bootstraps))

    trials, covariance = read_coefficients(reader, plan, clean)
    trials = trials.levelled(reader.codes) if remove_evoked else trials
    n_trials, n_channels = trials.data.shape[:2]
    _check_trial_count(n_trials, len(trials.groups))
    trials.check_differ()
    scale = type_scale(np.diag(covariance), trials.info)
    values = trials.data.transpose(2, 3, 1, 0).reshape(-1, n_channels, n_trials)
    values /= scale[:, None]
    patterns = make_whitener(covariance, trials.info, rank).patterns / scale[:, None]
    nodes = group_nodes(trials.info, trials.groups, trials.timing)
    bases, dependent = _usable_bases(patterns, trials.groups)
    test = choose_test(test, nodes, dependent=dependent)
    counts = _count_components(n_components, bases, patterns.shape[1], n_trials)
    model = cells.Model(bases, counts, noise == "diagonal", remove_evoked, max_iter, tol)

    about_to_begin("fitting")
    fields = _estimate(values, model, plan, scale, n_jobs)
    if n_permutations:
        draws = Draws.make(n_permutations, n_trials, generator)
        direct = _choose_direct_test(model, test, patterns.shape)
        fields |= _test(values, model, plan, draws, test, direct, n_jobs)
    if n_bootstraps:
        fields |= _intervals(values, model, plan, n_bootstraps, 1 - alpha, generator, n_jobs)
    params = {
        "groups": trials.groups,
        "n_epochs": n_trials,
        **trials.account.params(),
        "n_cycles": plan.n_cycles,
        "rank": patterns.shape[1],
        "n_components": dict(zip(nodes.names, counts, strict=True)),
        "test": test,
        "confidence": round(1 - alpha, 12),
    }
    fields["loadings"] = dict(zip(nodes.names, fields["loadings"], strict=True))
    return CoherenceResult(
        method="latent_coherence",
        nodes=nodes,
        params=params,
        freqs=plan.freqs,
        times=plan.times,
        **fields,
    )


def _check_trial_count(n_trials: int, n_groups: int) -> None:
    if n_trials < n_groups + SPARE_TRIALS:
        raise ValueError(
            f"Coherence among {n_groups} groups needs at least {n_groups + SPARE_TRIALS} trials; "
            f"got {n_trials}. Use more epochs or fewer groups."
        )


def _check_sizes(
    groups: dict[str, list[str]], plan: WaveletPlan, n_trials: int, n_draws: int
) -> None:
    n_groups, n_cells = len(groups), len(plan.freqs) * len(plan.times)
    _check_trial_count(n_trials, n_groups)
    check_memory(
        n_cells * (300.0 * n_groups**2 + 64 * len(flatten(groups))),
        f"The result for {n_groups} groups, {len(plan.freqs)} freqs and {len(plan.times)} times",
        "Ask for fewer groups, freqs or times.",
    )
    largest = min(max(map(len, groups.values())), n_trials)
    check_memory(
        n_draws * (44.0 * n_trials + 48 * n_groups**2 + 24 * largest**2),
        f"Resampling {n_trials} trials of {n_groups} groups {n_draws} times",
        "Reduce n_permutations or n_bootstraps.",
    )


def _usable_bases(
    patterns: np.ndarray, groups: dict[str, list[str]]
) -> tuple[list[np.ndarray], bool]:
    """Return each group's basis, and whether the groups still depend on one another."""
    spans = spans_of([len(members) for members in groups.values()])
    bases = subspaces.group_bases(patterns, spans)
    n_shared = sum(basis.shape[1] for basis in bases) - patterns.shape[1]
    if n_shared <= 0:
        return bases, False
    separate = subspaces.without_shared(bases, patterns, spans)
    if not all(basis.size for basis in separate):
        return bases, True
    logger.info(f"Leaving out {n_shared} dimension(s) in which the groups determine one another.")
    return separate, False


def _count_components(
    n_components: int | str, bases: list[np.ndarray], joint_rank: int, n_trials: int
) -> list[int]:
    ranks = [basis.shape[1] for basis in bases]
    usual = subspaces.affordable_components(ranks, joint_rank, n_trials)
    counts = [min(rank, usual if is_auto(n_components) else int(n_components)) for rank in ranks]
    if sum(counts) > n_trials - SPARE_TRIALS:
        raise ValueError(
            f"n_components={n_components} keeps {sum(counts)} components in all, too many for "
            f"{n_trials} trials. Use at most {usual}, or leave it at 'auto'."
        )
    if counts != ranks:
        logger.info(
            f"Keeping at most {max(counts)} principal components of the up to {max(ranks)} "
            f"dimensions of a group, for {n_trials} trials."
        )
    return counts


def _on_grid(by_cell: np.ndarray | list[np.ndarray], plan: WaveletPlan) -> np.ndarray:
    """Turn a leading axis of cells into trailing axes of frequencies and times."""
    moved = np.moveaxis(np.asarray(by_cell), 0, -1)
    return moved.reshape(*moved.shape[:-1], len(plan.freqs), len(plan.times))


def _estimate(
    values: np.ndarray, model: cells.Model, plan: WaveletPlan, scale: np.ndarray, n_jobs: int | None
) -> dict[str, Any]:
    """Fit all cells, and return the fields of the result."""
    parts = parallel_map(
        partial(cells.estimate, model=model),
        [values[batch] for batch in cells.batches(*values.shape)],
        n_jobs=n_jobs,
        description="Fitting",
    )
    fits = [part.fit for part in parts]

    def joined(arrays: list[np.ndarray]) -> np.ndarray:
        return _on_grid(np.concatenate(arrays), plan)

    def hermitian(arrays: list[np.ndarray]) -> np.ndarray:
        matrices = joined(arrays)
        return (matrices + matrices.swapaxes(0, 1).conj()) / 2

    loadings = joined([np.hstack(fit.loadings) for fit in fits]) * scale[:, None, None]
    converged = joined([fit.converged for fit in fits])
    propriety = joined([part.propriety for part in parts])
    history = sum_histories([fit.history.sum(axis=1) for fit in fits])
    _warn_of_faults(converged, propriety, model, plan)
    return {
        "data": hermitian([fit.coherence for fit in fits]),
        **{name: hermitian([part.measures[name] for part in parts]) for name in parts[0].measures},
        "loadings": [loadings[span] for span in model.spans],
        "propriety_p_values": propriety,
        "converged": converged.all(),
        "n_iter": len(history),
        "history": history / len(values),
    }


def _warn_of_faults(
    converged: np.ndarray, propriety: np.ndarray, model: cells.Model, plan: WaveletPlan
) -> None:
    if not converged.all():
        warn(
            f"latent_coherence did not converge within max_iter={model.max_iter} at "
            f"{np.sum(~converged)} of {converged.size} frequencies and times. "
            "Raise max_iter or tol."
        )
    if propriety.min() * propriety.size < _PROPRIETY_LEVEL:
        freq, time = np.unravel_index(propriety.argmin(), propriety.shape)
        warn(
            f"The data are not proper at {plan.freqs[freq]:g} Hz and {plan.times[time]:g} s "
            f"(p={propriety.min():.1g}): they vary more at one phase than at others, as when an "
            "evoked response changes in size. Coherence may then reflect that response. See "
            'pseudo_p_values, and try other times, more cycles or torus_graph(model="full").'
        )


def _choose_direct_test(model: cells.Model, test: str, shape: tuple[int, ...]) -> cells.Direct:
    """Say how partial coherence is tested, given the channels' number and joint rank."""
    n_groups, (n_channels, joint_rank) = len(model.bases), shape
    if n_groups == 2:
        return None
    if sum(model.n_components) > joint_rank:
        warn(
            f"The {n_groups} groups span only {joint_rank} dimensions, so partial coherence is "
            "undefined and was not tested. Use fewer groups or a lower n_components."
        )
        return None
    # Only the fitted latents are free of the channels' noise, so these must be resampled.
    refit = model.diagonal_noise and test == "total" and joint_rank == n_channels
    return "bootstrap" if refit else "permutation"


def _test(
    values: np.ndarray,
    model: cells.Model,
    plan: WaveletPlan,
    draws: Draws,
    test: str,
    direct: cells.Direct,
    n_jobs: int | None,
) -> dict[str, np.ndarray]:
    """Return the p-values of coherence and of partial coherence, plain and corrected."""
    n_groups = len(model.bases)
    task = partial(cells.resample, model=model, draws=draws, lagged=test == "lagged", direct=direct)
    marginal, given_rest, checks = Ranking(), Ranking(), []
    for cell in parallel_imap(task, values, n_jobs=n_jobs, description="Testing"):
        marginal.add(cell.marginal)
        if cell.partial is not None:
            given_rest.add(cell.partial)
        checks.append((cell.pseudo_p_values, cell.n_trials, cell.serial_p_value))
    pseudo, n_tested, serial = (_on_grid(list(each), plan) for each in zip(*checks, strict=True))
    if n_treated := np.sum(n_tested < values.shape[2]):
        logger.info(
            f"At {n_treated} of {len(values)} frequencies and times, earlier trials predict later "
            "ones. The tests leave that part out."
        )
    warn_of_carry_over(serial, plan.freqs)

    by_pair = marginal.p_values()
    if direct:
        partial_by_pair = given_rest.p_values()
    else:
        partial_by_pair = by_pair if n_groups == 2 else np.ones_like(by_pair)
    matrices = symmetric_from_pairs(np.concatenate([by_pair, partial_by_pair]), n_groups, 1.0)
    names = "p_values", "p_corrected", "partial_p_values", "_partial_p_corrected"
    fields = {name: _on_grid(each, plan) for name, each in zip(names, matrices, strict=True)}
    return fields | {"pseudo_p_values": pseudo, "n_tested": n_tested}


def _intervals(
    values: np.ndarray,
    model: cells.Model,
    plan: WaveletPlan,
    n_bootstraps: int,
    confidence: float,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> dict[str, np.ndarray]:
    resamples = rng.integers(values.shape[2], size=(n_bootstraps, values.shape[2]))
    task = partial(
        cells.bootstrap_intervals, model=model, resamples=resamples, confidence=confidence
    )
    limits = _on_grid(parallel_map(task, values, n_jobs=n_jobs, description="Bootstrap"), plan)
    return dict(zip(("interval", "partial_interval", "phase_interval"), limits, strict=True))
