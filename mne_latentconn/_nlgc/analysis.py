"""The public function: arguments, the choice of estimator, and the result."""

from dataclasses import replace
from functools import partial
from typing import Any

import mne

from .._core.delays.align import Delays
from .._core.prepare.continuous import prepare_segments
from .._core.prepare.passband import find_passband
from .._core.prepare.reading import check_recording
from .._core.runtime.checks import check_integer, check_option, is_auto
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.runtime.parallel import Rng, make_rng, single_thread
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import FileName, Inst, Params, PatchLayout, Picks, Rank
from .._source_space.band import PUBLISHED_SFREQ, USUAL_SFREQ, check_band, choose_band
from .._source_space.gain import fix_orientation, modelled_channels
from .._source_space.parcels import cut_cortex
from .._source_space.recording import prepare_recording
from .._source_space.visibility import warn_of_faint_ends
from .assembly import make_result, split_halves
from .extra_nodes import check_extra_nodes, fit_extra_nodes
from .extra_result import channel_positions, with_extra_nodes
from .result import SourceResult
from .source_fit import Estimator
from .whittle import fit_whittle

_AUTO_EIGENMODES = 20  # ample for any source within a patch
_MAX_COMPONENTS = 64  # past these two, a fit over a modelled background takes hours
_MAX_ORDER = 20
_UNGUARDED = (
    "These links are unguarded: their test holds only where the model does, and background "
    "activity or a wrong head model then gives false links. Pass guard=True to check them."
)


@entry_point
def nlgc(
    inst: Inst,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    patches: PatchLayout = "ico1",
    order: int | str = "auto",
    n_eigenmodes: int | str = "auto",
    method: str = "auto",
    fmin: float | None = None,
    fmax: float | None = None,
    sfreq: float | str = "auto",
    picks: Picks = None,
    extra_nodes: list[str] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    rank: Rank = None,
    remove_evoked: bool | str = "auto",
    clean: bool = True,
    channel_delays: Delays = "auto",
    background: str = "auto",
    guard: bool | str = "auto",
    split_half: bool = False,
    max_components: int | str = "auto",
    penalty: float | str = "auto",
    n_segments: int = 1,
    checkpoint: FileName | None = None,
    on_small: str = "raise",
    subjects_dir: FileName | None = None,
    parc: str = "aparc",
    max_iter: int | None = None,
    tol: float | None = None,
    n_jobs: int | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> SourceResult:
    """Find Granger-causal links between patches of cortex, directly from MEG or EEG.

    Network localized Granger causality :footcite:p:`soleimani2022` fits the sources and their
    sparse network in one model, so that the leakage of an inverse solution is not read as links.
    See :ref:`nlgc` for what an arrow means, and how far to trust one.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        MEG, EEG or both; a minute or more. Spans annotated as bad are left out, and no lag crosses
        a gap or the end of an epoch.
    forward : mne.Forward
        On the cortex, a grid or both (:ref:`volume`). Without an MRI, use
        :func:`mne_latentconn.datasets.template_forward`.
    noise_cov : mne.Covariance | None
        The covariance of the sensor noise, best from an empty room: one from a baseline also
        whitens away the brain's activity. By default the noise is white within each channel type.
    patches : "ico1" | "ico2" | str | path-like | mne.SourceSpaces | list of mne.Label
        The nodes; see :func:`make_patches`. Labels keep their order. The Whittle estimator also
        models the cortex that they leave out, and conditions on it.
    order : int | "auto"
        The number of lags, in samples at ``sfreq``. ``"auto"`` chooses it from the data. Over a
        free background it bears only on the strengths, and ``"auto"`` spans 50 ms.
    n_eigenmodes : int | "auto"
        The number of lead-field modes of each patch. ``"auto"`` gives the Whittle estimator up to
        20, from which it learns its topographies, and ``"em"`` the fewest that hold 85 % of every
        patch's gain, up to 2, or 3 with a grid.
    method : "auto" | "whittle" | "em"
        ``"whittle"``, which ``"auto"`` selects, is this package's own estimator, and takes seconds.
        ``"em"`` is the published estimator and test, which takes minutes to hours and trusts its
        model: see :ref:`nlgc-em`.
    fmin, fmax : float | None
        The band to analyse, in Hz. By default it runs from 0 to 45 Hz (22 Hz for ``"em"``), or to
        the recording's low-pass if that is lower. Keep it wide: direction shows in how phase turns
        with frequency.
    sfreq : float | "auto"
        The rate, in Hz, to which the data are resampled. ``"auto"`` takes 2.5 times ``fmax``, or
        without one 100 Hz (50 Hz for ``"em"``), unless the recording's rate is already near that.
    picks : str | array-like | slice | None
        The channels; by default all MEG and EEG channels that ``forward`` has. Those marked as bad
        in the data or in ``noise_cov`` are always left out.
    extra_nodes : list of str | None
        Channels that become further nodes, after the patches: a deep electrode, a rectified EMG or
        a stimulus. The result then says which patches drive them or are driven, and what they drive
        no longer reads as a link between patches. See :ref:`extra-nodes`.
    tmin, tmax : float | None
        The span to analyse, in seconds.
    rank : None | "info" | "full" | int | dict
        The rank of the data. By default it is detected.
    remove_evoked : bool | "auto"
        Whether to subtract each condition's mean over epochs, which is a common input to all
        sources. ``"auto"`` does so with 10 epochs or more.
    clean : bool
        Whether to leave out flat stretches, steps and brief gross artefacts, and to remove offsets
        and drift where there are any. See :ref:`cleaning`.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels, which would be read as the brain's. "auto" corrects
        a clear skew. Known delays are in seconds. See :ref:`channel-delays`.
    background : "auto" | "free" | "modelled"
        For ``"whittle"``: how the activity that interacts with nothing is treated. ``"free"``
        assumes nothing of it, and searches the imaginary cross-spectrum for interacting pairs.
        ``"modelled"`` describes it by the head model and sensor noise, which resolves dense
        networks of a few loud sources. ``"auto"`` takes the model only where it fits the data.
    guard : bool | "auto"
        Whether a link must also show an imaginary cross-spectrum, by a test that does not trust the
        model. ``"auto"`` is on for ``"whittle"`` and off for ``"em"``. Without it, real recordings
        give many false links. Over a free background, every link is found by such a test.
    split_half : bool
        Whether to analyse each half of the recording as well, and keep in ``result.split_half`` how
        well the network repeats. It takes about three times as long.
    max_components : int | "auto"
        For ``"whittle"``: the most sources in the model, up to 64. ``"auto"`` is 32 over a
        modelled background, and over a free one 64 (32 pairs), or up to 40 if that is unsteady.
    penalty : float | "auto"
        For ``"em"``: the weight, for each sample, of the L1 penalty on the coefficients.
        ``"auto"`` chooses it by estimation-stability cross-validation.
    n_segments : int
        For ``"em"``: the number of consecutive parts that are fitted apart and then pooled.
    checkpoint : path-like | None
        For ``"em"``: a file that keeps finished work, from which an interrupted call resumes.
    on_small : "raise" | "skip"
        What to do with patches that have no source, or fewer than ``n_eigenmodes``.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder, from which patches get anatomical names.
    parc : str
        The parcellation that gives those names.
    max_iter : int | None
        The most rounds of the search for links (20), or the most iterations of an EM fit (1000).
    tol : float | None
        The gain of the objective below which a fit stops: over a modelled background in nats a
        sample (3e-4), for ``"em"`` relative to the objective (1e-7).
    n_jobs : int | None
        The number of workers, for the halves of ``split_half`` and the refits of ``"em"``.
    rng : None | int | numpy.random.Generator
        Accepted as by every method; neither estimator draws random numbers.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    result : SourceResult
        Conditional Granger causality in nats, as (seed, target), with its tests.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_cortical_network(
    ...     sensors="eeg", spacing="ico3", n_active=4, links=3, rng=0
    ... )
    >>> result = mlc.nlgc(epochs, truth.forward, truth.noise_cov)
    >>> int(result.significant().sum())
    3
    """
    check_recording(inst)
    check_option("method", method, ("auto", "whittle", "em"))
    method = "whittle" if method == "auto" else method
    check_integer("order", order, 1, auto=True)
    check_option("remove_evoked", remove_evoked, ("auto", True, False))
    check_option("guard", guard, ("auto", True, False))
    check_option("split_half", split_half, (True, False))
    make_rng(rng)  # checked like any method's, though both estimators are deterministic
    check_option("background", background, ("auto", "free", "modelled"))
    shared = {"max_iter": max_iter, "tol": tol}
    em_options = {"penalty": penalty, "n_segments": n_segments, "checkpoint": checkpoint}
    if method == "whittle":
        estimator = _whittle_estimator(order, max_components, em_options, shared)
        estimator = partial(estimator, background=background)
    else:
        shared_em = {"order": order, "n_eigenmodes": n_eigenmodes, "n_jobs": n_jobs, **shared}
        estimator = _em_estimator(max_components, background, em_options, shared_em)
    guarded = method == "whittle" if is_auto(guard) else bool(guard)
    native, usual_sfreq = inst.info["sfreq"], PUBLISHED_SFREQ if method == "em" else USUAL_SFREQ
    extra = check_extra_nodes(extra_nodes, inst.info)
    check_band(native, fmin, fmax, sfreq)

    about_to_begin("reading")
    with single_thread():
        forward = fix_orientation(forward)
        names = modelled_channels(inst.info, forward, noise_cov, picks, but=extra)
        n_modes = _AUTO_EIGENMODES if is_auto(n_eigenmodes) else int(n_eigenmodes)
        parcels = cut_cortex(
            forward,
            patches,
            n_eigenmodes=n_eigenmodes,
            on_small=on_small,
            subjects_dir=subjects_dir,
            parc=parc,
        )
        read = prepare_segments(
            inst,
            picks=names,
            tmin=tmin,
            tmax=tmax,
            clean=clean,
            remove_evoked=remove_evoked,
            keep_eeg_reference=True,
            channel_delays=channel_delays,
            alongside=extra,
        )
        nodes = replace(parcels.nodes, timing=read.timing)
        passband = find_passband(read.data, read.info)
        band = choose_band(native, passband, fmin, fmax, sfreq, usual_sfreq)
        logger.info(
            f"Analysing {band.fmin:g} to {band.fmax:.4g} Hz, sampled at {band.sfreq:.4g} Hz."
        )
        recording = prepare_recording(
            read, forward, noise_cov, parcels, band, n_modes=n_modes, rank=rank
        )
        ch_names, epoched, account = list(read.info["ch_names"]), read.epoched, read.account
        del read
        if extra:
            extra_fit, recording = fit_extra_nodes(recording, extra)
        about_to_begin("fitting")
        fit = estimator(recording)
        result = make_result(recording, fit, nodes, guarded=guarded, epoched=epoched)
        if extra:
            positions = channel_positions(inst.info, extra, forward)
            result = with_extra_nodes(result, extra_fit, recording, fit.mixture, extra, positions)
    warn_of_faint_ends(result.nodes, result.coupled() & ~result.marked)
    for message in fit.warnings:
        warn(message)
    # This was the user's choice, so it is logged and kept rather than raised.
    if not guarded and fit.filters is None:
        logger.warning(_UNGUARDED)
        result.warnings.append(_UNGUARDED)
    result.ch_names = ch_names + extra
    result.params.update(
        patches=patches if isinstance(patches, str) else "labels", extra_nodes=extra
    )
    result.params.update(account.params())
    if split_half:
        half_estimator = partial(estimator, checkpoint=None) if method == "em" else estimator
        result.split_half = split_halves(recording, half_estimator, nodes, guarded, n_jobs)
    return result


def _whittle_estimator(
    order: Any, max_components: Any, em_options: Params, shared: Params
) -> Estimator:
    for name, default in (("penalty", "auto"), ("n_segments", 1), ("checkpoint", None)):
        if em_options[name] != default:
            raise ValueError(
                f'{name}={em_options[name]!r} applies only to method="em". Leave it out, or pass '
                'method="em".'
            )
    check_integer("max_components", max_components, 2, auto=True)
    if not is_auto(max_components) and max_components > _MAX_COMPONENTS:
        raise ValueError(
            f"max_components={max_components} is past the limit of {_MAX_COMPONENTS}, since the "
            "time of a step grows with its sixth power. Reduce max_components."
        )
    if not is_auto(order) and order > _MAX_ORDER:
        raise ValueError(
            f"order={order} is past the limit of {_MAX_ORDER}. Reduce order, and lower sfreq to "
            "reach longer delays."
        )
    return partial(
        fit_whittle,
        order=None if is_auto(order) else int(order),
        max_components=None if is_auto(max_components) else int(max_components),
        **shared,
    )


def _em_estimator(
    max_components: int | str, background: str, em_options: Params, shared: Params
) -> Estimator:
    from .em.estimator import check_em_options, fit_em

    check_em_options(**em_options)
    for name, value in (("max_components", max_components), ("background", background)):
        if not is_auto(value):
            raise ValueError(f'{name}={value!r} applies only to method="whittle". Leave it out.')
    return partial(fit_em, **em_options, **shared)
