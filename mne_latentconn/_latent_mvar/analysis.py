"""A vector autoregression between channels, corrected for hidden common input."""

from typing import Any, Literal

import numpy as np

from .._core.delays.align import Delays
from .._core.numerics.segments import Segments
from .._core.prepare.dimensions import WhiteSignals, log_short_segments, read_white_signals
from .._core.prepare.geometry import channel_nodes
from .._core.runtime.checks import check_integer, check_memory, check_number, is_auto
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.runtime.parallel import Rng, make_rng
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import Inst, Params, Picks, Rank
from .numerics.channels import Channels
from .numerics.fit import Fit, fit_latent_mvar
from .numerics.selection import Settings
from .result import MVARResult, corrected_p_values

_MAX_AUTO_ORDER = 20  # bounds the search; longer delays are reached by resampling
_MAX_AUTO_REGRESSORS = 2000  # their covariance is factored, at the cube of this
# The covariances of the links take (channels * (2 * order + 1))**2 numbers.
_MAX_AUTO_COVARIANCE_SIDE = 6500
_EXTRA_LAGS = 6  # beyond a given order, for the starts and the test of whiteness
_NOT_WHITE = 1e-5  # strict, since long recordings reject for the slightest misfit
_SHARED_NOISE = 0.7  # a correlation at which twins share half their variance


@entry_point
def latent_mvar(
    inst: Inst,
    *,
    order: int | Literal["auto"] = "auto",
    n_latent: int | Literal["auto"] = "auto",
    ridge: float | Literal["auto"] = "auto",
    time_reversal: bool | Literal["auto"] = "auto",
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    rank: Rank = None,
    remove_evoked: bool | Literal["auto"] = "auto",
    clean: bool = True,
    channel_delays: Delays = "auto",
    max_iter: int = 500,
    tol: float = 1e-7,
    rng: Rng = None,
    verbose: Verbose = None,
) -> MVARResult:
    """Find Granger links between channels, corrected for slow input that they have in common.

    The model :footcite:p:`gomez_mvar` is ``y(t) = c + sum_k A_k y(t - k) + B z(t) + noise``,
    where the hidden input follows ``z(t) = F z(t - 1) + drive``. An ordinary VAR explains such
    input by links that do not exist. See :doc:`/methods/latent_mvar`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        The recording. Spans annotated as bad are left out, and no lag crosses a gap or the end
        of an epoch.
    order : int | "auto"
        The number of lags, in samples. ``"auto"`` chooses up to 20 by the Hannan-Quinn
        criterion; resample so that those span the delays of interest.
    n_latent : int | "auto"
        The number of hidden inputs. ``"auto"`` chooses up to 8 together with the order. 0 gives
        the ordinary least-squares VAR with an intercept.
    ridge : float | "auto"
        The penalty left at the end of annealing: the inverse prior variance of a coefficient
        between two standardised channels. It acts only where the input does. ``"auto"`` makes
        the prior as wide as the ordinary VAR's links, and 0 gives maximum likelihood.
    time_reversal : bool | "auto"
        Whether a link must also turn round when the recording is played backwards. Links that
        come from the mixing of sources at the sensors do not. Of two channels that drive each
        other, at most the stronger direction passes. ``"auto"`` asks this of EEG and MEG,
        and of data with a low-pass below a third of their sampling rate.
    picks : str | list | slice | None
        Channel names, indices or types. None takes all MEG, EEG and intracranial channels. Bad
        and flat channels are left out. Types may be mixed.
    tmin, tmax : float | None
        The time window, in seconds.
    rank : None | "info" | "full" | int | dict
        The number of dimensions to fit. None detects it. With fewer dimensions than channels,
        every channel stays a node, and the tests allow for the spill between them.
    remove_evoked : bool | "auto"
        Whether to subtract each condition's mean from Epochs. ``"auto"`` does so from 10 epochs on.
    clean : bool
        Whether to leave out flat stretches, steps and brief gross artefacts, and to remove offsets,
        drift and the hum of the mains where there are any. See :ref:`cleaning`.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels. "auto" corrects a clear skew in EEG and MEG, and
        elsewhere warns of one. Known delays are in seconds. See :ref:`channel-delays`.
    max_iter : int
        The most quasi-Newton iterations for one model.
    tol : float
        The fit stops when an iteration adds less than this to twice the log-likelihood of a
        sample.
    rng : int | numpy.random.Generator | None
        Used only for the faint noise that is added, with a warning, to data that their own past
        predicts to rounding error.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    result : MVARResult
        Granger strengths, shaped (seed, target), with p-values, coefficients, partial directed
        coherence and the hidden input.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> raw, truth = mlc.simulation.simulate_hidden_input(rng=0)  # E2 drives E1
    >>> result = mlc.latent_mvar(raw, order=1, n_latent=1)
    >>> result.to_data_frame(significant_only=True)[["seed", "target"]]
      seed target
    0   E2     E1
    """
    check_integer("order", order, 1, auto=True)
    check_integer("n_latent", n_latent, 0, auto=True)
    check_number("ridge", ridge, 0, auto=True)
    generator = make_rng(rng)
    settings = Settings(_fixed(order), _fixed(n_latent), _fixed(ridge), int(max_iter), tol)

    signals = read_white_signals(
        inst,
        picks=picks,
        tmin=tmin,
        tmax=tmax,
        rank=rank,
        channel_delays=channel_delays,
        clean=clean,
        remove_evoked=remove_evoked,
    )
    reverse = signals.wants_reversal(time_reversal)
    reverse |= is_auto(time_reversal) and bool(signals.lowpass)  # an echo can then be as strong
    channels = Channels(signals.whitener.filters, signals.whitener.patterns, signals.units)
    horizon = _plan_horizon(signals.data, len(channels.units), settings)
    about_to_begin("fitting")
    try:
        fit = fit_latent_mvar(
            signals.data, channels, settings, horizon, generator, signals.sample_share, reverse
        )
    except np.linalg.LinAlgError as error:
        raise ValueError(
            f"The model with order={order!r} and n_latent={n_latent!r} is degenerate on these "
            "data. Lower n_latent or order, or resample data that were filtered to a narrow band."
        ) from error
    params = {
        "order": len(fit.coefs),
        "n_latent": fit.inputs.shape[1],
        "ridge": fit.ridge,
        "time_reversal": reverse,
        "passband": list(signals.passband),
        "lowpass": signals.lowpass,
        **signals.params(),
        "n_samples": len(fit.inputs),
        "added_noise": fit.dither,
    }
    logger.info(
        f"Chose order={params['order']}, n_latent={params['n_latent']}, ridge={fit.ridge:.3g}."
    )
    log_short_segments(signals.data, len(fit.coefs))
    _warn_of_faults(fit, signals, max_iter)
    result = _make_result(fit, signals, params)
    if reverse:
        before = corrected_p_values(fit.links.p_values) <= 0.05
        logger.info(
            f"{result.significant().sum()} of {before.sum()} link(s) pass the time-reversal "
            "control. For unfiltered channels that mix no sources, pass time_reversal=False."
        )
    return result._without_filter_links()


def _fixed(value: Any) -> Any:
    return None if is_auto(value) else value


def _plan_horizon(data: Segments, n_channels: int, settings: Settings) -> int:
    """Check the sizes, and choose how many lags the search and the checks look at."""
    size, least, count = data.n_dims, settings.order or 1, data.count_with_past
    if settings.n_latent and settings.n_latent > size:
        raise ValueError(
            f"n_latent={settings.n_latent} exceeds the {size} dimensions of the data. Lower it."
        )
    needed = least + bool(settings.n_latent)
    if count(needed) < size * (needed + 1) + 2:
        raise ValueError(
            f"order={least} in {size} dimensions needs {size * (needed + 1) + 2} samples that "
            f"follow {needed} others without a gap, and the data have {count(needed)}. Lower "
            "order or rank, reduce picks, or give longer data."
        )
    if settings.order:
        most, samples_per_regressor = settings.order + _EXTRA_LAGS, 3
    else:
        by_size = min(_MAX_AUTO_REGRESSORS // size, _MAX_AUTO_COVARIANCE_SIDE // n_channels // 2)
        most, samples_per_regressor = min(_MAX_AUTO_ORDER, by_size) + 1, 5
    horizon = least + (count(least + 1) >= size * (least + 2) + 2)
    while horizon < most and count(horizon + 1) >= max(
        samples_per_regressor * size * (horizon + 1), count(least) / 2
    ):
        horizon += 1

    order, width = settings.order or horizon - 1, size * (horizon + 1)
    n_values = 6.0 * width**2 + 5.0 * (n_channels * (2 * order + 1)) ** 2
    n_values += 200.0 * n_channels**2 * order  # the blocks of the time-reversal control
    n_values += 6.0 * ((settings.n_latent or 1) * size * (order + 1)) ** 2
    check_memory(
        8 * (n_values + 4 * data.samples.size),
        f"A model of order {order} for {n_channels} channels",
        "Reduce order, n_latent, rank or picks.",
    )
    if horizon == least and settings.n_latent is None:
        warn(
            "The data are too short to look for hidden input, so that this is an ordinary VAR. "
            "Lower order or rank, reduce picks, or give longer data."
        )
    return horizon


def _warn_of_faults(fit: Fit, signals: WhiteSignals, max_iter: int) -> None:
    """Warn of the gravest fault alone, since it tends to cause the others."""
    if fit.dither:
        warn(
            "The data are predictable to rounding error, as after a narrow filter, so faint noise "
            "was added and the links are unreliable. Pass broadband data, or resample them."
        )
    elif signals.lowpass and not _is_white(fit):
        warn(
            f"The data are low-pass filtered at about {signals.lowpass:.3g} Hz, far below their "
            "Nyquist frequency. The model spends its lags on that filter, and so misses links. "
            "Pass the data from before the low-pass, or resample them to "
            f"{2 * signals.lowpass:.3g} Hz."
        )
    elif not fit.converged:
        warn(
            f"The fit of latent_mvar did not converge in max_iter={max_iter} iterations. Raise "
            "max_iter, or lower n_latent."
        )
    elif fit.spectral_radius >= 1:
        warn(
            f"The fitted VAR is unstable (spectral radius {fit.spectral_radius:.4f}), so that its "
            "p-values do not hold. High-pass the data, or mark large artifacts as bad."
        )
    elif not fit.identified:
        warn(
            "The data do not tell the hidden input from links between channels. The input and the "
            "coefficients are then arbitrary, and no link counts that input could explain. Lower "
            "n_latent, or give more data in longer stretches."
        )
    elif _shares_noise(fit, signals):
        meaning = "reflect the mixing of sources as well as their interaction"
        if fit.reversal is not None:
            meaning = "show that sources interact, but not where those lie"
        warn(
            "The channels share most of their noise at zero lag, as neighbouring sensors do. The "
            f"links then {meaning}. Use GrangerComponents or nlgc for links between sources."
        )
    elif not _is_white(fit):
        warn(
            f"The residuals are not white (p = {fit.whiteness_p:.1g}), so that some links may "
            "stand in for what the model misses. Raise order or n_latent, or resample the data."
        )
    elif fit.needless_input:
        warn(
            f"The model with n_latent={fit.inputs.shape[1]} fits no better than one without hidden "
            "input. The input and the coefficients are then ill determined, and can change with "
            'rounding. Pass n_latent="auto".'
        )


def _is_white(fit: Fit) -> bool:
    return fit.whiteness_p is None or fit.whiteness_p >= _NOT_WHITE


def _shares_noise(fit: Fit, signals: WhiteSignals) -> bool:
    """Tell whether most channels have a close twin in the noise that no input accounts for."""
    n_channels, n_latent = fit.input_patterns.shape
    if n_channels < max(8, 4 * n_latent):
        return False
    reached = np.linalg.qr(fit.input_patterns / signals.deviations[:, None])[0]
    remove = (np.eye(n_channels) - reached @ reached.T) / signals.deviations
    covariance = remove @ fit.noise_cov @ remove.T
    scale = np.sqrt(np.abs(covariance.diagonal())) + 1e-12
    correlation = np.abs(covariance / np.outer(scale, scale)) - np.eye(n_channels)
    return bool(np.median(correlation.max(axis=0)) > _SHARED_NOISE)


def _make_result(fit: Fit, signals: WhiteSignals, params: Params) -> MVARResult:
    data, p_values, reversal = signals.data, fit.links.p_values.T, fit.reversal
    if reversal is not None:
        p_values = np.maximum(p_values, reversal.p_values.T)
    fitted = data.positions >= len(fit.coefs)
    segments = np.repeat(np.arange(len(data.lengths)), data.lengths)[fitted]
    return MVARResult(
        method="latent_mvar",
        nodes=channel_nodes(signals.info, signals.timing),
        data=fit.links.strengths.T,
        p_values=p_values,
        p_corrected=corrected_p_values(p_values),
        params=params,
        converged=fit.converged,
        n_iter=len(fit.history),
        history=fit.history,
        coefs=fit.coefs.mT,
        uncorrected_coefs=fit.plain_coefs.mT,
        intercept=fit.intercept + signals.mean - fit.coefs.sum(axis=0) @ signals.mean,
        noise_cov=fit.noise_cov,
        hidden_input=fit.inputs.T,
        hidden_times=signals.starts[segments] + data.positions[fitted] / signals.info["sfreq"],
        hidden_segments=segments,
        hidden_patterns=fit.input_patterns.T,
        hidden_coefs=fit.input_transition.T,
        hidden_noise_cov=fit.input_drive_cov,
        log_likelihood=float(fit.log_likelihood),
        spectral_radius=fit.spectral_radius,
        whiteness_p_value=fit.whiteness_p,
        _units=signals.units,
        _link_covariance=fit.links.covariance,
        _plain_covariance=fit.links.plain_covariance,
        _reversed_coefs=None if reversal is None else reversal.coefs,
        _reversal_covariance=None if reversal is None else reversal.covariance,
    )
