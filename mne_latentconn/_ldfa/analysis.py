"""LDFA-H: latent dynamic factor analysis of high-dimensional time series."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import mne
import numpy as np

from .._core.delays.align import Delays
from .._core.prepare.reader import Reader
from .._core.runtime.checks import check_integer, check_memory, is_auto
from .._core.runtime.messages import Verbose, entry_point, warn
from .._core.runtime.parallel import Rng, make_rng, single_thread
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import Groups, Params, Rank
from .._lead_lag.signals import MIN_TRIALS, plan_sampling, read_groups
from .numerics.tuning import Candidates, default_candidates
from .result import FactorResult
from .steps import Analysis

_MAX_WORK = 1e14  # floating-point operations: about an hour on one core
_MOST_COMPONENTS = 100  # the lagged covariances grow with their square
_SAMPLES_PER_COMPONENT = 20  # twice the usual ten, since samples of a trial are correlated
_FEW_TRIALS = 45  # the paper's simulation shows a third of its epochs with 40, and most with 50


@entry_point
def ldfa(
    epochs: mne.BaseEpochs,
    groups: Groups,
    *,
    n_factors: int | str = "auto",
    freq: float | None = None,
    n_cycles: float | str = "auto",
    width: float | None = None,
    decim: int | str = "auto",
    tmin: float | None = None,
    tmax: float | None = None,
    max_lag: float | str = "auto",
    max_auto_lag: float | str = "auto",
    lambda_cross: float | str = "auto",
    lambda_auto: float = 0.0,
    lambda_diag: float | str = "auto",
    rank: Rank = None,
    clean: bool = True,
    channel_delays: Delays = "auto",
    n_components: int | str | None = "auto",
    test: str = "auto",
    n_permutations: int = 500,
    max_iter: int = 1000,
    tol: float | str = "auto",
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
    simultaneous: bool | str | None = None,
) -> FactorResult:
    """Find latent factors that couple two groups of channels, under autocorrelated noise.

    Each group's channels are a fixed mixture of a few factors, plus noise that is correlated in
    space and in time. Each factor of one group is paired with one of the other, through a sparse
    partial correlation at all pairs of times :footcite:p:`bong2020`. The mean over trials is
    removed, so an evoked response is no coupling.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials, loaded or not.
    groups : dict
        From a name to channels (names, indices or a type). Bad and flat channels are left out, and
        types may be mixed. More than two groups are fitted in pairs, and corrected across them.
    n_factors : int | "auto"
        The number of factors in each group. By default it is chosen by the likelihood of held-out
        trials, up to 10 and up to 600 over the number of times.
    freq : float | None
        The frequency in Hz whose Morlet amplitude is analysed, less the times that the epochs'
        edges spoil. None analyses the signal as given.
    n_cycles : float | "auto"
        The width of the wavelet in cycles: by default 7, or down to 3 in short epochs.
    width : float | None
        Instead of ``n_cycles``, the standard deviation of the wavelet's envelope in seconds.
    decim : int | "auto"
        Keep one sample in this many, without filtering. By default an amplitude is sampled twice
        a ``width``, and the signal itself is not decimated.
    tmin, tmax : float | None
        The span to analyse, in seconds.
    max_lag : float | "auto"
        The largest lag between groups, in seconds (the thesis's h_cross). By default it is
        cross-validated, up to a third of the span and 20 samples.
    max_auto_lag : float | "auto"
        The memory of the factors and of the noise, in seconds (h_auto). By default it is
        cross-validated, up to 14 samples.
    lambda_cross : float | "auto"
        The lasso penalty between groups, on the scale of a correlation. By default it is
        cross-validated.
    lambda_auto : float
        The lasso penalty within a group.
    lambda_diag : float | "auto"
        The variance of white noise that the fit imagines added to the data, relative to theirs.
        With ``freq`` it is by default twice the wavelet's ``width`` in samples, about 4; give such
        a value for envelopes that you computed yourself. Without, it is up to 0.02 for filtered or
        oversampled signals, and zero for others.
    rank : None | "info" | "full" | int | dict
        The most dimensions that each group spans. None detects them.
    clean : bool
        Whether to leave out flat stretches, steps and brief gross artefacts, and to remove offsets
        and drift where there are any, within trials or from one to the next. See :ref:`cleaning`.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels. "auto" corrects a clear skew in EEG and MEG, and
        elsewhere warns of one. Known delays are in seconds. See :ref:`channel-delays`.
    n_components : int | "auto" | None
        The most principal components kept of each group's standardised channels. By default 100,
        or one for every 20 samples of all trials if that is fewer. None keeps them all.
    test : "auto" | "total" | "lagged"
        Whether to test all coupling, or only the part that mixing at zero lag cannot produce: by
        how much an entry exceeds that of the opposite lag. Choose "lagged" where the groups may
        pick up the same sources, as on the scalp. "auto" does so for the output of
        :func:`source_epochs`.
    n_permutations : int
        The number of permutations of the trials; they need no refits. Zero fits without inference.
        Where neighbouring trials are alike, their order is rotated instead, in at most twice as
        many ways as trials.
    max_iter : int
        The most iterations of the fit.
    tol : float | "auto"
        The fit has converged when twenty iterations lower the unexplained variance (its geometric
        mean over channels and times) by less than this fraction. By default it is 0.02 over the
        number of trials, as what can be gained by fitting chance falls with them; at least 1e-5.
    n_jobs : int | None
        The number of workers for the folds and the permutations. It does not change the result.
    rng : int | numpy.random.Generator | None
        The source of the permutations.
    verbose : bool | str | int | None
        The log level, as in MNE.
    simultaneous : bool | "auto" | None
        An earlier spelling of ``test``: True is "total", and False is "lagged".

    Returns
    -------
    result : FactorResult
        Its data are (group, group, time, time, factor): ``[a, b, t, s, f]`` couples factor ``f``
        of ``a`` at time ``t`` with that of ``b`` at time ``s``. Its ``clusters`` are the epochs of
        coupling. ``params["at_noise_floor"]`` names the groups whose noise covariance had to be
        kept from becoming singular.

    See Also
    --------
    ladyns : One latent series in each group, whose weights change through time.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_latent_factors(300, grid_size=2, n_times=20, rng=0)
    >>> result = mlc.ldfa(epochs, truth.groups, n_factors=1, n_permutations=99, rng=0)
    >>> sorted(each.leader for each in result.clusters if each.p_value <= 0.05)
    ['A', 'B']
    """
    check_integer("n_factors", n_factors, 1, auto=True)
    generator = make_rng(rng)
    sampling = plan_sampling(epochs, freq, n_cycles, width, decim, tmin, tmax, per_width=2)

    def band(name: str, seconds: float | str) -> float | str:
        return seconds if is_auto(seconds) else sampling.band(name, seconds)

    asked = {  # what is not left at "auto" is its own only candidate
        "n_factors": n_factors,
        "cross_band": band("max_lag", max_lag),
        "auto_band": band("max_auto_lag", max_auto_lag),
        "lambda_cross": lambda_cross if is_auto(lambda_cross) else float(lambda_cross),
    }
    given: Params = {name: [value] for name, value in asked.items() if not is_auto(value)}
    reader = Reader.of_groups(epochs, groups, channel_delays)
    n_trials, n_times = max(reader.n_epochs, MIN_TRIALS), len(sampling.times)
    if is_auto(n_components):
        n_components = int(
            np.clip(n_trials * n_times // _SAMPLES_PER_COMPONENT, 2, _MOST_COMPONENTS)
        )
    # The ranks are not known yet, so this refuses only what no rank could save.
    least = replace(default_candidates(n_trials, n_times, 1), **given)
    _check_size([1] * len(reader.groups), n_trials, n_times, least, n_permutations)
    if 0 < n_permutations < 19:
        warn(f"With n_permutations={n_permutations} no p-value can reach 0.05. Use 200 or more.")

    with single_thread():
        prepared = read_groups(
            reader, sampling, rank=rank, n_components=n_components, test=test, clean=clean
        )
        sizes, n_trials = [group.signals.shape[1] for group in prepared.groups], prepared.n_trials
        analysis = Analysis(prepared, lambda_diag, n_jobs)
        candidates = replace(
            default_candidates(n_trials, n_times, min(sizes), analysis.ridge), **given
        )
        _check_support(
            dict(zip(prepared.nodes.names, sizes, strict=True)), n_trials, n_times, candidates
        )
        _check_size(sizes, n_trials, n_times, candidates, n_permutations)
        if n_permutations and n_trials < _FEW_TRIALS:
            warn(
                f"With {n_trials} trials ldfa misses most epochs of coupling, so finding none says "
                "little; those that it finds can be trusted as usual. Use 100 trials or more."
            )
        tol = max(0.02 / n_trials, 1e-5) if is_auto(tol) else float(tol)
        about_to_begin("fitting")
        try:
            settings = analysis.tune(candidates, lambda_auto)
            return analysis.run(
                settings, prepared.shuffles(generator, n_permutations), max_iter, tol
            )
        except np.linalg.LinAlgError as error:
            raise ValueError(
                f"A covariance through time is singular with lambda_diag={lambda_diag!r}: some "
                "signal is an exact function of its past. Set lambda_diag=0.02, or raise decim."
            ) from error


def _check_support(
    sizes: Mapping[str, int], n_trials: int, n_times: int, candidates: Candidates
) -> None:
    """Require enough dimensions for the factors, and enough trials for the rest."""
    n_factors, band = max(candidates.n_factors), max(candidates.auto_band)
    for name, size in sizes.items():
        if n_factors > size:
            raise ValueError(
                f"n_factors={n_factors} is more than the {size} dimensions of groups[{name!r}]. "
                'Lower it, or leave it at "auto".'
            )
        if 4 * size > n_trials * n_times:
            raise ValueError(
                f"groups[{name!r}] has {size} dimensions, too many for {n_trials} trials of "
                f'{n_times} times. Lower n_components, or leave it at "auto".'
            )
    if n_trials < 2 * (band + 3):
        raise ValueError(
            f"max_auto_lag spans {band} samples, which takes at least {2 * (band + 3)} trials; got "
            f'{n_trials}. Lower it, raise decim, or leave it at "auto".'
        )


def _check_size(
    sizes: Sequence[int], n_trials: int, n_times: int, candidates: Candidates, n_permutations: int
) -> None:
    n_factors = max(candidates.n_factors)
    auto_band, cross_band = max(candidates.auto_band), max(candidates.cross_band)
    n_pairs, n_latent = len(list(combinations(sizes, 2))), 2 * n_factors * n_times
    what = (
        f"LDFA-H on {len(sizes)} groups, {n_times} time points and up to {n_factors} factors, with "
        f"lags of up to {max(auto_band, cross_band)} samples and {n_permutations} permutations,"
    )
    remedy = (
        "Raise decim, narrow tmin and tmax, or reduce n_factors, n_components, max_lag, "
        "max_auto_lag or n_permutations."
    )
    iteration = n_latent * (2 * n_latent**2 + 4 * n_trials * n_latent)
    iteration += 300 * n_latent * max(auto_band, cross_band) ** 2
    work = n_pairs * (200 * iteration + n_permutations * (n_trials + 300) * n_latent**2)
    if work > _MAX_WORK:
        raise ValueError(f"{what} is {work / _MAX_WORK:.2g} times the most work allowed. {remedy}")
    is_tuned = any(len(values) > 1 for values in vars(candidates).values())
    n_windows = 2 * n_times + 5 * is_tuned * min(n_pairs, 3) * min(n_times, 64)
    n_values = (
        12 * n_latent**2
        + n_windows * (2 * auto_band + cross_band + 2) * max(sizes) ** 2
        + n_trials * (2 * n_times * sum(sizes) + 2 * n_windows * max(sizes))
        + n_pairs * n_latent * (24 * n_times + 4 * n_trials + 4 * n_permutations)
    )
    check_memory(8.0 * n_values, what, remedy)
