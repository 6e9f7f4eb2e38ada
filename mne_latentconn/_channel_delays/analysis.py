"""The delays that an amplifier puts between channels."""

from .._core.delays.correction import plan_correction, record_timing
from .._core.delays.families import split_families
from .._core.delays.findings import estimate_families
from .._core.prepare.reading import check_recording
from .._core.prepare.signals import read_segments
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.types import Inst, Picks
from .result import ChannelDelays


@entry_point
def estimate_channel_delays(
    inst: Inst,
    *,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Verbose = None,
) -> ChannelDelays:
    """Estimate by how long each channel lags the others, as when they are sampled in turn.

    A source reaches all EEG or MEG sensors at once, so a lag that every source shows at every
    frequency is the amplifier's. Left in, it reads as a directed link. See :ref:`channel-delays`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording, best before re-referencing, ICA or interpolation. Bad spans are left out,
        and pending projectors are not applied.
    picks : str | list | slice | None
        The channels, by name, index or type. None takes the brain signals. Bad and flat channels
        are left out. EEG, MEG and each other type are fitted apart, then EEG against MEG.
    tmin, tmax : float | None
        The times to use, in seconds. Of a long recording, an even spread of windows is used.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    delays : ChannelDelays
        The delays, and whether they amount to a clear skew. Data that are too few give delays of
        zero with infinite errors, and a warning.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> raw, truth = mlc.simulation.simulate_granger_components(n_channels=20, coupling=0, rng=0)
    >>> delays = mlc.estimate_channel_delays(raw)
    >>> delays.status
    'none'
    >>> aligned = delays.apply(raw)
    """
    check_recording(inst)
    read = read_segments(
        inst, picks=picks, tmin=tmin, tmax=tmax, project=False, keep_eeg_reference=True
    )
    families = split_families(read.data, read.info)
    findings = estimate_families(read.data, families, always_fit=True)
    correction = plan_correction(findings, read.info)
    timing = record_timing(findings, read.info, correction, applied=False)
    in_doubt = any(finding.status in ("unchecked", "uncorrectable") for finding in findings)
    (warn if in_doubt else logger.info)(timing.finding)
    return ChannelDelays(**vars(timing))
