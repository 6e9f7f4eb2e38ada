"""The public function: arguments, the choice of estimator, and the result."""

from collections.abc import Callable
from functools import partial
from os import PathLike
from typing import Any

import mne
import numpy as np

from .._core.prepare.reading import check_recording
from .._core.prepare.signals import read_segments
from .._core.records.nodes import Nodes
from .._core.runtime.checks import check_integer, check_number, check_option, is_auto
from .._core.runtime.messages import Verbose, entry_point, logger, muted, warn
from .._core.runtime.parallel import Rng, check_n_jobs, make_rng, parallel_map, single_thread
from .band import choose_band
from .numerics.discoveries import select_links
from .numerics.whittle.spectra import band_power
from .recording import MIN_SAMPLES, Recording, prepare_recording
from .result import SourceResult
from .result_parts import SourceActivity, SpectralFit, SplitHalf
from .source_fit import SourceFit, guard_links
from .source_space.gain import fix_orientation, modelled_channels
from .source_space.parcels import cut_cortex
from .whittle import fit_whittle

_AUTO_EIGENMODES = 20
_MAX_COMPONENTS = 64
_MAX_ORDER = 20
_UNGUARDED = (
    "These links are unguarded: their test holds only where the model does, and background "
    "activity or a wrong head model then gives false links. Pass guard=True to check them."
)
_Estimator = Callable[..., SourceFit]  # of a Recording


@entry_point
def nlgc(
    inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    patches: Any = "ico1",
    order: int | str = "auto",
    n_eigenmodes: int | str = "auto",
    method: str = "auto",
    fmin: float | None = None,
    fmax: float | None = None,
    sfreq: float | str = "auto",
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    rank: Any = None,
    remove_evoked: bool | str = "auto",
    guard: bool | str = "auto",
    split_half: bool = False,
    max_components: int | str = "auto",
    penalty: float | str = "auto",
    n_segments: int = 1,
    checkpoint: str | PathLike[str] | None = None,
    on_small: str = "raise",
    subjects_dir: str | PathLike[str] | None = None,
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

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        MEG, EEG or both; a minute or more. Spans annotated as bad are left out, and no lag crosses
        a gap or the end of an epoch.
    forward : mne.Forward
        A forward solution on the cortical surface. Without an MRI, use
        :func:`mne_latentconn.datasets.template_forward`.
    noise_cov : mne.Covariance | None
        The covariance of the sensor noise, best from an empty room: one from a baseline also
        whitens away the brain's activity. By default the noise is white within each channel type.
    patches : "ico1" | "ico2" | mne.SourceSpaces | list of mne.Label
        The nodes; see :func:`make_patches`. Labels keep their order. The Whittle estimator also
        models the cortex that they leave out, and conditions on it.
    order : int | "auto"
        The number of lags, in samples at ``sfreq``. ``"auto"`` chooses it from the data.
    n_eigenmodes : int | "auto"
        The number of lead-field modes of each patch. ``"auto"`` gives the Whittle estimator up to
        20, from which it learns its topographies, and ``"em"`` the fewest that hold 85 % of every
        patch's gain, up to 2.
    method : "auto" | "whittle" | "em"
        ``"whittle"``, which ``"auto"`` selects, is this package's own estimator, and takes seconds.
        ``"em"`` is the published estimator and test, which takes minutes to hours and trusts its
        model: see :ref:`nlgc-em`.
    fmin, fmax : float | None
        The band to analyse, in Hz. By default it runs from 0 to about 22 Hz, or to the recording's
        low-pass if that is lower. Keep it wide: direction shows in how phase turns with frequency.
    sfreq : float | "auto"
        The rate, in Hz, to which the data are resampled. ``"auto"`` takes 2.5 times ``fmax``, or
        50 Hz without one, unless the recording's rate is already near that.
    picks : str | array-like | slice | None
        The channels; by default all MEG and EEG channels that ``forward`` has. Those marked as bad
        in the data or in ``noise_cov`` are always left out.
    tmin, tmax : float | None
        The span to analyse, in seconds.
    rank : None | "info" | "full" | int | dict
        The rank of the data. By default it is detected.
    remove_evoked : bool | "auto"
        Whether to subtract each condition's mean over epochs, which is a common input to all
        sources. ``"auto"`` does so with 10 epochs or more.
    guard : bool | "auto"
        Whether a link must also show an imaginary cross-spectrum, by a test that does not trust the
        model. ``"auto"`` is on for ``"whittle"`` and off for ``"em"``. Without it, real recordings
        give many false links.
    split_half : bool
        Whether to analyse each half of the recording as well, and keep in ``result.split_half`` how
        well the network repeats. It takes about three times as long.
    max_components : int | "auto"
        For ``"whittle"``: the most sources in the model, up to 64. ``"auto"`` is 32.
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
        The gain of the objective below which a fit stops: for ``"whittle"`` in nats a sample
        (3e-4), for ``"em"`` relative to the objective (1e-7).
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
    """
    check_recording(inst)
    check_option("method", method, ("auto", "whittle", "em"))
    method = "whittle" if method == "auto" else method
    _check_options(order, n_eigenmodes, max_iter, tol, remove_evoked, guard, split_half)
    check_n_jobs(n_jobs)
    make_rng(rng)  # checked like any method's, though both estimators are deterministic
    shared = {"max_iter": max_iter, "tol": tol}
    em_options = {"penalty": penalty, "n_segments": n_segments, "checkpoint": checkpoint}
    if method == "whittle":
        estimator = _whittle_estimator(order, max_components, em_options, shared)
    else:
        shared_em = {"order": order, "n_eigenmodes": n_eigenmodes, "n_jobs": n_jobs, **shared}
        estimator = _em_estimator(max_components, em_options, shared_em)
    guarded = method == "whittle" if is_auto(guard) else bool(guard)
    band = choose_band(inst.info, fmin, fmax, sfreq)
    logger.info(f"Analysing {band.fmin:g} to {band.fmax:.4g} Hz, sampled at {band.sfreq:.4g} Hz.")

    with single_thread():
        forward = fix_orientation(forward)
        names = modelled_channels(inst.info, forward, noise_cov, picks)
        n_modes = _AUTO_EIGENMODES if is_auto(n_eigenmodes) else int(n_eigenmodes)
        parcels = cut_cortex(
            forward,
            patches,
            n_eigenmodes=n_eigenmodes,
            on_small=on_small,
            subjects_dir=subjects_dir,
            parc=parc,
        )
        read = read_segments(inst, picks=names, tmin=tmin, tmax=tmax, keep_eeg_reference=True)
        recording = prepare_recording(
            inst, read, forward, noise_cov, parcels, band,
            n_modes=n_modes, rank=rank, remove_evoked=remove_evoked,
        )  # fmt: skip
        ch_names, epoched = list(read.info["ch_names"]), read.epoched
        del read
        fit = estimator(recording)
        result = _make_result(recording, fit, parcels.nodes, guarded=guarded, epoched=epoched)
    for message in fit.warnings:
        warn(message)
    if not guarded:  # the user's choice, so it is logged and kept rather than raised
        logger.warning(_UNGUARDED)
        result.warnings.append(_UNGUARDED)
    result.ch_names = ch_names
    result.params.update(patches=patches if isinstance(patches, str) else "labels")
    if split_half:
        half_estimator = partial(estimator, checkpoint=None) if method == "em" else estimator
        result.split_half = _split_half(recording, half_estimator, parcels.nodes, guarded, n_jobs)
    return result


def _check_options(
    order: Any, n_eigenmodes: Any, max_iter: Any, tol: Any, evoked: Any, guard: Any, split: Any
) -> None:
    check_integer("order", order, 1, auto=True)
    check_integer("n_eigenmodes", n_eigenmodes, 1, auto=True)
    if max_iter is not None:
        check_integer("max_iter", max_iter, 1)
    if tol is not None:
        check_number("tol", tol, 0)
    check_option("remove_evoked", evoked, ("auto", True, False))
    check_option("guard", guard, ("auto", True, False))
    check_option("split_half", split, (True, False))


def _whittle_estimator(
    order: Any, max_components: Any, em_options: dict[str, Any], shared: dict[str, Any]
) -> _Estimator:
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
    max_components: Any, em_options: dict[str, Any], shared: dict[str, Any]
) -> _Estimator:
    from .em.estimator import check_em_options, fit_em

    check_em_options(**em_options)
    if not is_auto(max_components):
        raise ValueError(
            f'max_components={max_components!r} applies only to method="whittle". Leave it out.'
        )
    return partial(fit_em, **em_options, **shared)


def _make_result(
    recording: Recording, fit: SourceFit, nodes: Nodes, *, guarded: bool, epoched: bool
) -> SourceResult:
    band = recording.band
    return SourceResult(
        method="nlgc",
        nodes=nodes,
        data=fit.var.strength(len(nodes)),
        p_values=fit.p_values,
        p_corrected=fit.p_adjusted,
        guard_p_values=guard_links(recording.segments, fit) if guarded else None,
        converged=fit.converged,
        n_iter=fit.n_iter,
        history=fit.history,
        params={
            **fit.params,
            "fmin": band.fmin,
            "fmax": band.fmax,
            "sfreq": band.sfreq,
            "duration": recording.n_samples / band.sfreq,
            "rank": len(recording.gain_power),
            "remove_evoked": recording.sample_share < 1,
            "guard": guarded,
        },
        _var=fit.var,
        _activity=_estimate_activity(recording, fit, epoched),
        _spectral_fit=_compare_spectra(recording, fit),
    )


def _estimate_activity(recording: Recording, fit: SourceFit, epoched: bool) -> SourceActivity:
    """Scale each time course to the mean whitened field that its component causes."""
    field = np.sqrt(np.mean(fit.mixture.topographies**2, axis=0))
    courses = np.hstack(fit.mixture.smooth(recording.segments)) * field[:, None]
    return SourceActivity(
        samples=courses.astype(np.float32),
        lengths=np.array([segment.shape[1] for segment in recording.segments]),
        starts=np.array(recording.starts),
        epoched=epoched,
    )


def _compare_spectra(recording: Recording, fit: SourceFit) -> SpectralFit:
    """Compare model and data along the principal directions of the components' fields."""
    mixture = fit.mixture
    topographies = mixture.topographies
    field_cov = topographies @ mixture.source_spectra.real.mean(axis=0) @ topographies.T
    directions = np.linalg.eigh(field_cov)[1][:, ::-1][:, : min(3, topographies.shape[1])].T
    loadings = directions @ topographies
    modelled = np.einsum("di,fij,dj->df", loadings, mixture.source_spectra.real, loadings)
    along = [directions @ segment for segment in recording.segments]
    return SpectralFit(
        freqs=mixture.angles * recording.band.sfreq / (2 * np.pi),
        measured=band_power(recording.segments, mixture.n_grid).mean(axis=0)[mixture.bands],
        modelled=mixture.power_by_origin(),
        measured_directions=band_power(along, mixture.n_grid)[:, mixture.bands],
        modelled_directions=modelled + directions**2 @ mixture.noise.T,
    )


def _split_half(
    recording: Recording, estimator: _Estimator, nodes: Nodes, guarded: bool, n_jobs: int | None
) -> SplitHalf | None:
    if recording.n_samples < 2.5 * MIN_SAMPLES:
        warn("The recording is too short to be split in halves, so split_half is left out.")
        return None
    analyse = partial(_analyse_half, estimator=estimator, guarded=guarded)
    halves = parallel_map(analyse, recording.halves(), n_jobs=n_jobs, description="Split halves")
    strengths, links = map(np.array, zip(*halves, strict=True))
    assert nodes.positions is not None
    return SplitHalf(strengths=strengths, links=links, _positions=nodes.positions)


def _analyse_half(
    half: Recording, estimator: _Estimator, guarded: bool
) -> tuple[np.ndarray, np.ndarray]:
    with muted():
        fit = estimator(half)
    strength = fit.var.strength(len(fit.p_values))
    guard = guard_links(half.segments, fit) if guarded else None
    active = fit.var.active(len(strength))
    return strength, select_links(strength, fit.p_adjusted, guard, 0.05, active)
