"""Torus graphs: direct phase coupling between channels."""

from itertools import combinations

import mne
import numpy as np

from .._core.delays.align import Delays
from .._core.numerics.carry_over import find_carry_over
from .._core.numerics.multitest import fdr_adjust_symmetric
from .._core.numerics.stacks import centred, phase_locking, symmetric_from_pairs
from .._core.prepare.channels import channel_indices
from .._core.prepare.geometry import channel_nodes
from .._core.prepare.phase import choose_test, warn_of_carry_over
from .._core.prepare.reader import Reader
from .._core.prepare.signals import Trials
from .._core.prepare.wavelets import WaveletPlan, plan_coefficients, read_coefficients
from .._core.prepare.whitening import make_whitener
from .._core.runtime.checks import check_flag, check_memory, check_number, check_option, is_auto
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.runtime.parallel import Rng, make_rng
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import Groups, Picks, Rank
from .numerics.fit import TRIALS_PER_PARAMETER, fit_torus_graph
from .numerics.model import Terms
from .numerics.score_matching import EdgeEstimates
from .numerics.sparse import default_penalty
from .numerics.wald import ALL_TERMS, PHASE_SUMS, SINE_OF_DIFFERENCE, EdgeTests
from .result import TorusResult

_FEWEST_TRIALS = 30  # the customary least for a normal approximation
_TRIALS_PER_CHANNEL = 2  # for a sparse fit that was not asked for
_MOST_DENSE_PARAMETERS = 4500  # the cost of a dense fit grows with their cube


@entry_point
def torus_graph(
    epochs: mne.BaseEpochs,
    freq: float,
    *,
    time: float | None = None,
    n_cycles: float | str = "auto",
    width: float | None = None,
    picks: Picks = None,
    groups: Groups | None = None,
    remove_evoked: bool = True,
    model: str = "rotational",
    uniform: bool = False,
    amplitudes: bool | str = "auto",
    penalty: float | str = "auto",
    rank: Rank = None,
    clean: bool = True,
    channel_delays: Delays = "auto",
    test: str = "auto",
    max_iter: int = 20000,
    tol: float = 1e-4,
    rng: Rng = None,
    verbose: Verbose = None,
) -> TorusResult:
    """Find the pairs of channels whose phases are coupled given those of all others.

    The torus graph :footcite:p:`klein2020,bong2022` is to the phase-locking value what partial
    correlation is to correlation. It is fitted by score matching.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials. Analytic epochs, from ``apply_hilbert``, are used without a wavelet.
    freq : float
        The frequency in Hz. For analytic epochs, the centre of their band.
    time : float | None
        The time in seconds, taken at the nearest sample; by default the epochs' middle.
    n_cycles : float | "auto"
        The cycles of the Morlet wavelet. By default 7, or fewer to stay clear of the edges.
    width : float | None
        In place of ``n_cycles``, the standard deviation of its envelope in seconds.
    picks : str | array-like | slice | None
        The channels; by default all good brain signals.
    groups : dict | None
        In place of ``picks``, regions by name. Their channels are fitted, and each pair of regions
        is tested by pooling the edges between them.
    remove_evoked : bool
        Whether to subtract each condition's mean before taking the phases.
    model : "rotational" | "full"
        Whether edges couple phase differences alone, or phase sums as well. With "full", the
        result's ``reflectional_p_value`` says whether the sums were needed.
    uniform : bool
        Whether to leave out each channel's preferred phase. Channels that have one, as after a
        stimulus, then read as coupled.
    amplitudes : bool | "auto"
        Whether coupling grows with the two amplitudes of each trial, as it does in Gaussian
        signals. Ignoring that leaves indirect links. "auto" allows it if it fits clearly better.
    penalty : float | "auto"
        The group-lasso penalty on edges, on the scale of the phase-locking value; 0 for none. By
        default it is 0 given 8 trials a channel (16 for the full model) and up to 67 channels (47).
        Otherwise it is set from the counts, which needs 2 trials a channel.
    rank : None | "info" | "full" | int | dict
        The rank of the channels. By default it is detected. It bears only on the automatic
        choices of ``test`` and ``amplitudes``.
    clean : bool
        Whether to leave out flat stretches, steps and brief gross artefacts, and to remove offsets
        and drift where there are any. See :ref:`cleaning`.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels. "auto" corrects a clear skew in EEG and MEG, and
        elsewhere warns of one. Known delays are in seconds. See :ref:`channel-delays`.
    test : "auto" | "total" | "lagged"
        Whether to test all coupling, or only the part that mixing at zero lag cannot produce.
        Choose "lagged" for scalp sensors. "auto" does so for the output of :func:`source_epochs`
        and for channels of deficient rank, as after an average reference.
    max_iter : int
        The most iterations of a penalised fit.
    tol : float
        A penalised fit stops when no entry of its proximal gradient is larger.
    rng : int | numpy.random.Generator | None
        Accepted as by every method. This one draws no random numbers.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    result : TorusResult
        Its data are the strengths of the edges, (channels, channels).

    See Also
    --------
    latent_coherence : Direct coupling between groups of channels, from fewer trials.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_torus_graph(rng=0)  # the chain A-B-C
    >>> result = mlc.torus_graph(epochs, 20)
    >>> result.to_data_frame(significant_only=True)[["seed", "target"]]
      seed target
    0    A      B
    1    B      C
    """
    check_flag("remove_evoked", remove_evoked)
    check_number("freq", freq)
    if time is not None:
        check_number("time", time)
    check_option("model", model, ("rotational", "full"))
    check_flag("uniform", uniform)
    if not is_auto(amplitudes):
        check_flag("amplitudes", amplitudes)
    make_rng(rng)
    terms = Terms(marginal=not uniform, reflectional=model == "full")
    plan = plan_coefficients(
        epochs, freq, time, n_cycles=n_cycles, width=width, arguments=("freq", "time")
    )
    if picks is not None and groups is not None:
        raise ValueError("Give picks or groups, not both: the groups' channels are those fitted.")
    reader = Reader(epochs, picks=picks, groups=groups, channel_delays=channel_delays)
    _choose_penalty(penalty, terms, len(reader.names), reader.n_epochs)

    trials, covariance = read_coefficients(reader, plan, clean)
    trials = trials.levelled(reader.codes) if remove_evoked else trials
    n_trials, n_channels = trials.data.shape[:2]
    _choose_penalty(penalty, terms, n_channels, n_trials)
    trials.check_differ()
    values = trials.data[:, :, 0, 0].T
    values = centred(values) if remove_evoked else values
    plv = phase_locking(values)
    _check_distinct(plv, trials.info["ch_names"])
    values = _without_carry_over(values, _fewest_trials(penalty, terms, n_channels), trials, plan)
    chosen = _choose_penalty(penalty, terms, *values.shape)
    found_rank = make_whitener(covariance, trials.info, rank).rank
    nodes = channel_nodes(trials.info, trials.timing)
    test = choose_test(test, nodes, dependent=found_rank < n_channels)
    weighted = _choose_amplitudes(amplitudes, values, found_rank)
    about_to_begin("fitting")
    fit = fit_torus_graph(
        values, terms, amplitudes=weighted, penalty=chosen, max_iter=max_iter, tol=tol
    )
    logger.info(f"Torus graph fitted with penalty={chosen:.3g} and amplitudes={fit.amplitudes}.")
    if not fit.converged:
        warn(
            f"The sparse torus graph did not converge within max_iter={max_iter}. Raise max_iter, "
            f"or penalty from {chosen:.3g}."
        )
    tests = EdgeTests(fit.estimates, SINE_OF_DIFFERENCE if test == "lagged" else ALL_TERMS)
    p_values = symmetric_from_pairs(tests.p_values, n_channels, 1.0)
    return TorusResult(
        method="torus_graph",
        nodes=nodes,
        data=symmetric_from_pairs(np.linalg.norm(fit.estimates.values, axis=1), n_channels, 0.0),
        p_values=p_values,
        p_corrected=fdr_adjust_symmetric(p_values),
        params={
            "freq": float(freq),
            "time": plan.times[0],
            "n_cycles": None if plan.n_cycles is None else plan.n_cycles[0],
            "n_epochs": n_trials,
            **trials.account.params(),
            "groups": trials.groups or None,
            "amplitudes": fit.amplitudes,
            "penalty": chosen,
            "rank": found_rank,
            "test": test,
        },
        converged=fit.converged,
        n_iter=len(fit.history),
        history=fit.history,
        rotational=fit.graph.rotational,
        reflectional=fit.graph.reflectional,
        marginal=fit.graph.marginal,
        lagged=symmetric_from_pairs(np.abs(fit.estimates.values[:, 1]), n_channels, 0.0),
        plv=plv,
        group_p_values=_test_groups(tests, trials) if trials.groups else None,
        reflectional_p_value=_test_sums(fit.estimates) if terms.reflectional else None,
    )


def _fewest_trials(penalty: float | str, terms: Terms, n_channels: int) -> int:
    if penalty == 0:
        return max(_FEWEST_TRIALS, TRIALS_PER_PARAMETER * terms.per_channel(n_channels))
    return max(_FEWEST_TRIALS, _TRIALS_PER_CHANNEL * n_channels * is_auto(penalty))


def _choose_penalty(penalty: float | str, terms: Terms, n_channels: int, n_trials: int) -> float:
    """Settle the penalty, and refuse a graph that the trials or the memory cannot carry."""
    if n_channels < 2:
        raise ValueError(f"A torus graph needs at least 2 channels, but picks leaves {n_channels}.")
    n_parameters = terms.total(n_channels)
    for_dense = _fewest_trials(0, terms, n_channels)
    for_sparse = _fewest_trials(penalty or "auto", terms, n_channels)
    if is_auto(penalty):
        dense = n_trials >= for_dense and n_parameters <= _MOST_DENSE_PARAMETERS
        penalty = 0.0 if dense else default_penalty(n_channels, max(n_trials, 1))
    if n_trials < (for_sparse if penalty else for_dense):
        raise ValueError(
            f"A torus graph of {n_channels} channels has {n_parameters} parameters, too many for "
            f"{n_trials} trials. It needs {for_dense} trials with penalty=0, or {for_sparse} for a "
            "sparse fit. Use more epochs or fewer channels in picks, or use latent_coherence."
        )
    check_memory(
        8.0 * n_parameters * (3 * n_trials if penalty else 5 * n_trials + 4 * n_parameters),
        f"A torus graph of {n_channels} channels and {n_trials} trials",
        "Reduce picks." if penalty else "Reduce picks, or set a penalty above 0.",
    )
    return float(penalty)


def _without_carry_over(
    values: np.ndarray, n_needed: int, trials: Trials, plan: WaveletPlan
) -> np.ndarray:
    carry_over = find_carry_over(values, n_needed)
    warn_of_carry_over(np.array([[carry_over.p_value]]), plan.freqs)
    kept = carry_over.remove(values)
    if n_spent := values.shape[1] - kept.shape[1]:
        trials.account.say(
            f"Removed what earlier trials predict of later ones, at the cost of {n_spent} trials."
        )
    return kept


def _check_distinct(plv: np.ndarray, names: list[str]) -> None:
    locked = np.argwhere(np.triu(plv, 1) > 1 - 1e-9)
    if len(locked):
        first, second = (names[index] for index in locked[0])
        raise ValueError(
            f"The phases of {first!r} and {second!r} differ by the same angle in every trial, so "
            "their coupling is infinite. Leave one of them out of picks."
        )


def _choose_amplitudes(amplitudes: bool | str, values: np.ndarray, rank: int) -> bool | None:
    """Return None to let the fit decide. Given amplitudes, dependent channels fix one another."""
    sizes = np.linalg.norm(values, axis=1, keepdims=True)
    rank = min(rank, int(np.linalg.matrix_rank(values / sizes, rtol=1e-6)))
    if rank == len(values):
        return None if is_auto(amplitudes) else bool(amplitudes)
    if amplitudes and not is_auto(amplitudes):
        raise ValueError(
            f"amplitudes=True needs channels of full rank, but these {len(values)} have rank "
            f"{rank}. Leave it at 'auto', or reduce picks."
        )
    return False


def _test_sums(estimates: EdgeEstimates) -> float:
    return EdgeTests(estimates, PHASE_SUMS).pooled_p_value(np.arange(len(estimates.values)))


def _test_groups(tests: EdgeTests, trials: Trials) -> np.ndarray:
    names = trials.info["ch_names"]
    edge_of = symmetric_from_pairs(np.arange(len(tests.p_values)), len(names), 0).astype(np.intp)
    rows = [channel_indices(names, members) for members in trials.groups.values()]
    pooled = [
        tests.pooled_p_value(edge_of[np.ix_(*pair)].ravel()) for pair in combinations(rows, 2)
    ]
    return symmetric_from_pairs(np.array(pooled), len(rows), 1.0)
