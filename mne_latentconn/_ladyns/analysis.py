"""LaDynS: latent dynamic analysis via sparse banded graphs."""

import mne
import numpy as np

from .._core.delays.align import Delays
from .._core.prepare.reader import Reader
from .._core.runtime.checks import check_integer, check_memory, check_number, is_auto
from .._core.runtime.messages import Verbose, entry_point, warn
from .._core.runtime.parallel import Rng, make_rng, single_thread, spawn_seeds
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import Groups, Rank
from .._lead_lag.result import LeadLagResult
from .._lead_lag.signals import Prepared, Sampling, plan_sampling, read_groups
from .numerics.resample import Settings
from .steps import Analysis

# Times, squared band and fits, multiplied: about half an hour on one core.
_MAX_WORK = 1e9


@entry_point
def ladyns(
    epochs: mne.BaseEpochs,
    groups: Groups,
    *,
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
    granger_window: float | str = "auto",
    granger_lags: tuple[float, float] | None = None,
    n_permutations: int = 200,
    n_bootstraps: int = 0,
    max_iter: int = 2000,
    tol: float = 1e-5,
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
    simultaneous: bool | str | None = None,
) -> LeadLagResult:
    """Find when two groups of channels are coupled across trials, and which one leads.

    At each time, each group is summarised by one weighted sum of its channels. The weights are
    fitted together with a sparse partial correlation between these latent series at all pairs of
    times :footcite:p:`bong_ladyns`. The mean over trials is removed, so an evoked response is no
    coupling.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials, loaded or not.
    groups : dict
        From a name to channels (names, indices or a type). Bad and flat channels are left out, and
        types may be mixed. More than two groups are fitted in pairs, and corrected across them.
    freq : float | None
        The frequency in Hz whose Morlet amplitude is analysed, less the times that the epochs'
        edges spoil. None analyses the signal as given.
    n_cycles : float | "auto"
        The width of the wavelet in cycles: by default 7, or down to 3 in short epochs.
    width : float | None
        Instead of ``n_cycles``, the standard deviation of the wavelet's envelope in seconds.
    decim : int | "auto"
        Keep one sample in this many, without filtering. By default an amplitude is sampled four
        times a ``width``, and the signal itself is not decimated.
    tmin, tmax : float | None
        The span to analyse, in seconds.
    max_lag : float | "auto"
        The largest lag between groups, in seconds (the paper's d_cross). By default it is 0.1 s
        or twice the wavelet's ``width``, whichever is more, and at most half the span.
    max_auto_lag : float | "auto"
        The same within a group (d_auto).
    lambda_cross : float | "auto"
        The lasso penalty between groups, on the scale of a correlation. By default, the smallest
        that leaves under 5 % of the entries non-zero once the trials are permuted.
    lambda_auto : float
        The lasso penalty within a group.
    lambda_diag : float | "auto"
        The ridge on the latent correlation, which smooth signals need. By default it is matched
        to their autocorrelation.
    rank : None | "info" | "full" | int | dict
        The most dimensions that each group spans. None detects them.
    clean : bool
        Whether to leave out flat stretches, steps and brief gross artefacts, and to remove offsets
        and drift where there are any, within trials or from one to the next. See :ref:`cleaning`.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels. "auto" corrects a clear skew in EEG and MEG, and
        elsewhere warns of one. Known delays are in seconds. See :ref:`channel-delays`.
    n_components : int | "auto" | None
        The most principal components kept of each group's standardised channels. By default,
        one for every 10 trials. None keeps them all.
    test : "auto" | "total" | "lagged"
        Whether to test all coupling, or only the part that mixing at zero lag cannot produce: by
        how much an entry exceeds that of the opposite lag. Choose "lagged" where the groups may
        pick up the same sources, as on the scalp. "auto" does so for the output of
        :func:`source_epochs`.
    granger_window : float | "auto"
        The seconds over which :meth:`LeadLagResult.granger` takes the series to be stationary. By
        default, ``max_lag``.
    granger_lags : tuple of float | None
        The shortest and longest delay in seconds that it tests. By default, all up to ``max_lag``.
    n_permutations : int
        The number of refits on permuted trials. Zero fits without inference. Where neighbouring
        trials are alike, their order is rotated instead, in at most twice as many ways as trials.
    n_bootstraps : int
        The number of refits on resampled trials, for :meth:`LeadLagResult.loading_change`.
    max_iter : int
        The most iterations of a fit.
    tol : float
        A fit has converged when no latent correlation changes by more than this in an iteration.
    n_jobs : int | None
        The number of workers for the refits. It does not change the result.
    rng : int | numpy.random.Generator | None
        The source of the permutations and of the bootstrap.
    verbose : bool | str | int | None
        The log level, as in MNE.
    simultaneous : bool | "auto" | None
        An earlier spelling of ``test``: True is "total", and False is "lagged".

    Returns
    -------
    result : LeadLagResult
        Its data are (group, group, time, time): ``[a, b, t, s]`` couples ``a`` at time ``t`` with
        ``b`` at time ``s``. Its ``clusters`` are the epochs of coupling.

    See Also
    --------
    ldfa : Several latent series in each group, and a model of autocorrelated noise.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> simulate = mlc.simulation.simulate_known_precision
    >>> epochs, truth = simulate(300, grid_size=2, couplings=[(0.1, 0.04)], n_times=20, rng=0)
    >>> result = mlc.ladyns(epochs, truth.groups, n_permutations=39, rng=0)
    >>> [(each.leader, round(each.lag, 2)) for each in result.clusters if each.p_value <= 0.05]
    [('A', 0.04)]
    """
    check_integer("n_bootstraps", n_bootstraps, 2 if n_bootstraps else 0)
    tuning_rng, permutation_rng, bootstrap_rng = map(make_rng, spawn_seeds(make_rng(rng), 3))
    sampling = plan_sampling(epochs, freq, n_cycles, width, decim, tmin, tmax, per_width=4)
    cross_band = sampling.band("max_lag", max_lag)
    settings = Settings(
        n_times=len(sampling.times),
        cross_band=cross_band,
        auto_band=sampling.band("max_auto_lag", max_auto_lag),
        granger_window=_window_samples(granger_window, sampling, cross_band),
        granger_lags=_lag_samples(granger_lags, sampling, cross_band),
        lambda_auto=float(lambda_auto),
        max_iter=int(max_iter),
        tol=float(tol),
    )
    reader = Reader.of_groups(epochs, groups, channel_delays)
    _check_size(reader, settings, n_permutations, n_bootstraps)
    if 0 < n_permutations < 19:
        warn(f"With n_permutations={n_permutations} no p-value can reach 0.05. Use 200 or more.")

    with single_thread():
        prepared = read_groups(
            reader, sampling, rank=rank, n_components=n_components, test=test, clean=clean
        )
        _check_dimensions(prepared)
        about_to_begin("fitting")
        analysis = Analysis(prepared, settings, n_jobs)
        try:
            analysis.tune(lambda_diag, lambda_cross, tuning_rng)
            return analysis.run(
                prepared.shuffles(permutation_rng, n_permutations),
                spawn_seeds(bootstrap_rng, n_bootstraps),
            )
        except np.linalg.LinAlgError as error:
            raise ValueError(
                f"The latent correlation is singular with lambda_diag={lambda_diag!r}: the signals "
                f"are too smooth, or {prepared.n_trials} trials too few, for these lags. Raise "
                'lambda_diag, or leave it at "auto".'
            ) from error


def _window_samples(window: float | str, sampling: Sampling, cross_band: int) -> int:
    """Return an odd number of samples, so that the window is centred."""
    check_number("granger_window", window, 0, auto=True)
    span = cross_band if is_auto(window) else round(float(window) / sampling.step)
    return 2 * min(span // 2, len(sampling.times)) + 1


def _lag_samples(
    lags: tuple[float, float] | None, sampling: Sampling, cross_band: int
) -> tuple[int, int]:
    if lags is None:
        return 1, cross_band
    if np.shape(lags) == (2,):
        for lag in lags:
            check_number("granger_lags", lag, 0)
        first, last = (round(float(lag) / sampling.step) for lag in lags)
        if max(first, 1) <= last <= cross_band:
            return max(first, 1), last
    raise ValueError(
        f"granger_lags must be the shortest and the longest delay, between {sampling.step:.4g} s "
        f"and max_lag ({cross_band * sampling.step:.4g} s); got {lags!r}."
    )


def _check_size(reader: Reader, settings: Settings, n_permutations: int, n_bootstraps: int) -> None:
    sizes = [len(names) for names in reader.groups.values()]
    n_pairs, n_times = len(sizes) * (len(sizes) - 1) // 2, settings.n_times
    band = max(settings.cross_band, settings.auto_band)
    what = (
        f"LaDynS on {len(sizes)} groups, {n_times} time points and lags of up to {band} samples, "
        f"with {n_permutations + n_bootstraps} refits,"
    )
    remedy = "Raise decim, narrow tmin and tmax, or reduce max_lag, max_auto_lag or n_permutations."
    work = n_pairs * n_times * band**2 * (20 + n_permutations + n_bootstraps)
    if work > _MAX_WORK:
        raise ValueError(f"{what} is {work / _MAX_WORK:.2g} times the most work allowed. {remedy}")
    n_values = (
        (40 + 24 * n_pairs) * n_times**2
        + 6 * n_pairs * reader.n_epochs * n_times
        + 8 * n_pairs * n_permutations * n_times * (2 * settings.cross_band + 1)
        + 2 * n_bootstraps * (len(sizes) - 1) * sum(sizes) * n_times
    )
    check_memory(8.0 * n_values, what, remedy)


def _check_dimensions(prepared: Prepared) -> None:
    for name, group in zip(prepared.nodes.names, prepared.groups, strict=True):
        if 2 * group.signals.shape[1] >= prepared.n_trials:
            raise ValueError(
                f"groups[{name!r}] has {group.signals.shape[1]} dimensions for {prepared.n_trials} "
                "trials, so its weights could match any other signal. Leave n_components at "
                f'"auto", or set it below {(prepared.n_trials + 1) // 2}.'
            )
