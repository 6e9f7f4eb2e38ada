"""The public function: arguments, the band, and the result."""

from dataclasses import replace
from fractions import Fraction

import mne
import numpy as np
from scipy import stats

from .._core.delays.align import Delays
from .._core.numerics.stacks import cross_spectrum
from .._core.prepare.continuous import prepare_segments
from .._core.prepare.passband import find_passband
from .._core.prepare.reading import check_recording
from .._core.runtime.messages import Verbose, entry_point, warn
from .._core.runtime.parallel import Rng, make_rng, single_thread
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import FileName, Inst, PatchLayout, Picks, Rank
from .._source_space.band import BELOW_MAINS, Band, check_band
from .._source_space.gain import fix_orientation, modelled_channels
from .._source_space.head import SEARCHED
from .._source_space.numerics.windows import band_shares, quiet_windows, usable_bands
from .._source_space.parcels import cut_cortex
from .._source_space.recording import Recording, prepare_recording
from .._source_space.visibility import warn_of_faint_ends, with_visibility
from .numerics.beamformers import crosstalk, patch_filters, pooled_real_part
from .numerics.flow import Flows, net_flows
from .result import FlowResult

_N_MODES = 3  # a dipole's three; one mode misses a third of the sources in a folded patch
_RESOLUTION = 1.5625  # Hz, narrow enough for an alpha peak
_HEADROOM = 1.25  # direction is read from the spectrum around a band, so above it too
_FEWEST_BANDS = 4  # fewer cannot show how the phase turns
_NARROW = 3.0  # top over bottom; a filter to 8-30 Hz costs few links, and one to 13-30 Hz most
_FEWEST_WINDOWS = 8  # four blocks for the standard errors


@entry_point
def net_flow(
    inst: Inst,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None = None,
    *,
    patches: PatchLayout = "ico1",
    fmin: float | None = None,
    fmax: float | None = None,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    rank: Rank = None,
    remove_evoked: bool | str = "auto",
    clean: bool = True,
    channel_delays: Delays = "auto",
    on_small: str = "raise",
    subjects_dir: FileName | None = None,
    parc: str = "aparc",
    rng: Rng = None,
    verbose: Verbose = None,
) -> FlowResult:
    """Map which of every two patches leads the other, for tests across subjects.

    The sparse networks of :func:`nlgc` seldom share an exact link between people. This map has a
    value for every pair, which :func:`compare` can test. It cannot tell a direct link from a chain
    or from a common input that arrives with two delays. See :ref:`net-flow`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | mne.Evoked
        MEG, EEG or both; half a minute or more. Spans annotated as bad are left out.
    forward : mne.Forward
        The forward solution, as for :func:`nlgc`.
    noise_cov : mne.Covariance | None
        The covariance of the sensor noise. By default it is white within each channel type.
    patches : "ico1" | "ico2" | str | path-like | mne.SourceSpaces | list of mne.Label
        The nodes; see :func:`make_patches`.
    fmin, fmax : float | None
        The band, in Hz, whose flow is counted; by default up to 45 Hz. Pass data that are not
        filtered to it, since direction is read from the whole spectrum. The flows of neighbouring
        bands below 36 Hz add up.
    picks : str | array-like | slice | None
        The channels; by default all good MEG and EEG channels that ``forward`` has.
    tmin, tmax : float | None
        The span to analyse, in seconds.
    rank : None | "info" | "full" | int | dict
        The rank of the data. By default it is detected.
    remove_evoked : bool | "auto"
        Whether to subtract each condition's mean over epochs. ``"auto"`` does so from 10 epochs.
    clean : bool
        Whether to leave out faults and remove drift. See :ref:`cleaning`.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels. See :ref:`channel-delays`.
    on_small : "raise" | "skip"
        What to do with patches that have no source.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder, from which patches get anatomical names.
    parc : str
        The parcellation that gives those names.
    rng : None | int | numpy.random.Generator
        Accepted as by every method; no random numbers are drawn.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    result : FlowResult
        Antisymmetric (seed, target) flows, positive where the seed leads, with standard errors.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_cortical_network(
    ...     sensors="eeg", spacing="ico3", n_active=2, links=1, rng=0
    ... )
    >>> flow = mlc.net_flow(epochs, truth.forward, truth.noise_cov).get_data()
    >>> bool(flow[truth.links].item() > 0), bool((flow == -flow.T).all())
    (True, True)
    """
    check_recording(inst)
    make_rng(rng)
    check_band(inst.info["sfreq"], fmin, fmax, "auto")
    about_to_begin("reading")
    with single_thread():
        forward = fix_orientation(forward)
        names = modelled_channels(inst.info, forward, noise_cov, picks)
        parcels = cut_cortex(
            forward, patches, on_small=on_small, subjects_dir=subjects_dir, parc=parc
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
        )
        top = max(BELOW_MAINS, _HEADROOM * (fmax or 2 * (fmin or 0)))
        passband = find_passband(read.data, read.info)
        top = min(top, passband[1], read.info["sfreq"] / 2)
        # Resampling is not symmetric in time, so the data keep their rate.
        context = Band(0.0, top, read.info["sfreq"], Fraction(1), lowpass=False)
        recording = prepare_recording(
            read, forward, noise_cov, parcels, context, n_modes=_N_MODES, rank=rank
        )
        flows, shared = _estimate(recording, fmin, fmax)
    if passband[1] < _NARROW * passband[0]:
        warn(
            "inst is filtered to {:.3g} to {:.3g} Hz. Direction is read from the spectrum around a "
            "band, so most flows will be missed. Pass the data from before the filter, and choose "
            "the band with fmin and fmax.".format(*passband)
        )
    errors = flows.errors / np.sqrt(recording.sample_share)
    p_values = 2 * stats.t.sf(
        np.abs(flows.values) / np.where(errors > 0, errors, np.inf), flows.dof
    )
    result = FlowResult(
        method="net_flow",
        nodes=with_visibility(replace(parcels.nodes, timing=read.timing), recording.head.gain),
        data=flows.values,
        standard_errors=errors,
        crosstalk=shared,
        p_values=p_values,
        # A flow's many copies would loosen a false discovery rate, and let false peaks through.
        p_corrected=np.minimum(p_values * max(len(shared) * (len(shared) - 1) / 2, 1), 1),
        ch_names=list(read.info["ch_names"]),
        params={
            "patches": patches if isinstance(patches, str) else "labels",
            "fmin": float(fmin or 0),
            "fmax": float(min(fmax or top, top)),
            "duration": recording.n_samples / context.sfreq,
            "rank": len(recording.gain_power),
            "remove_evoked": recording.sample_share < 1,
            **read.account.params(),
        },
    )
    warn_of_faint_ends(result.nodes, result.significant())
    return result


def _estimate(
    recording: Recording, fmin: float | None, fmax: float | None
) -> tuple[Flows, np.ndarray]:
    """Return the flows in the band, and the patches' crosstalk."""
    sfreq, top = recording.band.sfreq, recording.band.fmax
    n_grid = 2 * max(round(sfreq / _RESOLUTION / 4), 4)
    usable, width = usable_bands(n_grid, sfreq, 0, top), sfreq / (2 * n_grid)
    if usable.sum() < _FEWEST_BANDS:
        raise ValueError(
            f"inst is filtered below {top:.3g} Hz, and direction cannot be told in so narrow a "
            "band. Pass wider data, and choose the band with fmin and fmax."
        )
    # A forward of a few labels leaves dimensions that have no order, and so cannot be cut.
    is_ordered = recording.gain_power[SEARCHED][0] > 1e-10 * recording.gain_power[-1]
    kept = SEARCHED if is_ordered else slice(None)
    windows = quiet_windows([each[kept] for each in recording.segments], usable, complex)
    if windows.coefs.shape[2] < _FEWEST_WINDOWS:
        raise ValueError(
            f"inst is too short: net_flow needs at least {_FEWEST_WINDOWS / width / 2:.2g} s; got "
            f"{recording.n_samples / sfreq:.2g} s. Pass half a minute or more."
        )
    freqs = (windows.bands + 0.5) * width
    shares = band_shares(freqs, width, fmin or 0, fmax or np.inf)
    if not shares.any():
        raise ValueError(
            f"fmin={fmin} and fmax={fmax} leave nothing of data that reach {top:.3g} Hz, once the "
            "mains are left out. Choose another band, or pass wider data."
        )
    if fmax and top < fmax * (1 - 1e-6):
        warn(f"fmax={fmax:g} was lowered to {top:.4g} Hz, where the data are low-pass filtered.")
    about_to_begin("fitting")
    cross = cross_spectrum(windows.coefs)
    covariance = pooled_real_part(cross)
    filters = patch_filters(covariance, recording.modes[:, kept])
    return net_flows(windows.coefs, cross, filters, freqs, shares), crosstalk(covariance, filters)
