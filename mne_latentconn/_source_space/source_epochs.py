"""Eigenmode time courses of cortical regions, for the methods that take groups of channels."""

from dataclasses import replace

import mne
import numpy as np

from .._core.delays.align import Delays
from .._core.prepare import reading
from .._core.prepare.channels import channel_indices, flatten, pick_info
from .._core.prepare.geometry import mark_as_sources
from .._core.prepare.reader import Reader
from .._core.prepare.signals import epochs_like, pooled_covariance
from .._core.records.nodes import Nodes
from .._core.runtime.checks import check_flag, check_memory, is_auto
from .._core.runtime.messages import Verbose, entry_point, logger, name_some
from .._core.runtime.parallel import Rng
from .._core.types import FileName, PatchLayout, Picks, Rank
from .gain import fix_orientation, modelled_channels, whiten_gain
from .numerics.dipoles import is_audible
from .numerics.leakage import nulling_filters, orthogonalise_blocks
from .parcels import cut_cortex
from .patches import Eigenmodes, reduce_gain
from .visibility import warn_of_faint_regions, with_visibility

_AUTO_EIGENMODES = 3  # what a small region spans: three orientations


@entry_point
def source_epochs(
    epochs: mne.BaseEpochs,
    forward: mne.Forward,
    noise_cov: mne.Covariance | None,
    labels: PatchLayout,
    *,
    n_eigenmodes: int | str = "auto",
    orthogonalize: bool = True,
    picks: Picks = None,
    tmin: float | None = None,
    tmax: float | None = None,
    rank: Rank = None,
    channel_delays: Delays = "auto",
    on_small: str = "raise",
    subjects_dir: FileName | None = None,
    rng: Rng = None,
    verbose: Verbose = None,
) -> tuple[mne.EpochsArray, dict[str, list[str]]]:
    """Estimate the eigenmode time courses of cortical regions, as Epochs and their groups.

    Each mode comes from a minimum-norm filter with nulls on all the other modes. What still leaks
    between regions at zero lag is removed by symmetric orthogonalisation. By the output's unit
    the methods know to test only its lagged coupling, and they draw their results on the brain.
    See :ref:`source-space`.

    Parameters
    ----------
    epochs : mne.Epochs
        MEG, EEG or both. Bad channels of the data or of ``noise_cov`` are left out.
    forward : mne.Forward
        A forward solution on a surface, volume, discrete or mixed source space.
    noise_cov : mne.Covariance | None
        The sensor noise. None takes it to be white.
    labels : list of mne.Label
        The regions, whose order is kept. Whatever :func:`make_patches` takes will also do.
    n_eigenmodes : int | "auto"
        The modes of each region. All together cannot outnumber the rank of the data. ``"auto"``
        takes up to 3.
    orthogonalize : bool
        Whether to remove zero-lag correlation between regions. True coupling at zero lag goes
        with it, since nothing tells it from leakage.
    picks : str | array-like | None
        The channels to use, by name, index or type.
    tmin, tmax : float | None
        The time window, in seconds.
    rank : None | "info" | "full" | int | dict
        The rank of the data, as in MNE. None detects it.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels. "auto" corrects a clear skew in EEG and MEG, and
        elsewhere warns of one. Known delays are in seconds. See :ref:`channel-delays`.
    on_small : "raise" | "skip"
        What to do with labels that have no source, or fewer than ``n_eigenmodes``.
    subjects_dir : path-like | None
        The FreeSurfer subjects folder, for atlases and MNI coordinates; see :ref:`places`.
    rng : None | int | numpy.random.Generator
        Unused: nothing here is random.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    epochs : mne.EpochsArray
        One ``misc`` channel for each mode, in ampere-metres, named ``"<label>:<mode>"``. Events
        and metadata are kept. Saving them keeps the unit, but not the cortex to draw on.
    groups : dict
        From each label's name to its channels.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_cortical_network(
    ...     spacing="ico3", links=1, n_active=3, rng=0
    ... )
    >>> labels = mlc.make_patches(truth.forward).labels[::21]
    >>> regions, groups = mlc.source_epochs(epochs, truth.forward, truth.noise_cov, labels)
    >>> len(groups), len(regions.ch_names)
    (4, 12)
    """
    reading.check_epochs(epochs)
    check_flag("orthogonalize", orthogonalize)
    window = reading.time_window(epochs, tmin, tmax)
    forward = fix_orientation(forward)
    names = modelled_channels(epochs.info, forward, noise_cov, picks)
    parcels = cut_cortex(
        forward,
        labels,
        n_eigenmodes=n_eigenmodes,
        on_small=on_small,
        subjects_dir=subjects_dir,
        argument="labels",
    )
    n_values = len(epochs.events) * (window.stop - window.start) * len(parcels.nodes)
    check_memory(
        16.0 * n_values * (_AUTO_EIGENMODES if is_auto(n_eigenmodes) else int(n_eigenmodes)),
        "The source time courses",
        "Use fewer labels, narrow tmin and tmax, or decimate the epochs.",
    )
    if not epochs.preload:  # settle the rejection, so that events and data agree
        epochs = epochs.copy().drop_bad(verbose="error")

    reader = Reader(epochs, picks=names, tmin=tmin, tmax=tmax, channel_delays=channel_delays)
    covariance, dof = pooled_covariance(trial for block in reader.blocks() for trial in block)
    live = reader.live(keep_eeg_reference=True)
    rows, sensors = channel_indices(names, live), pick_info(reader.info, live)
    covariance = covariance[np.ix_(rows, rows)]
    model = whiten_gain(sensors, forward, noise_cov, data_cov=covariance, dof=dof, rank=rank)
    n_modes = _settle_modes(n_eigenmodes, len(parcels.nodes), len(model.gain))
    modes = reduce_gain(model.gain, parcels.columns, n_modes)
    nodes, sizes = with_visibility(parcels.nodes, model.gain), _count_modes(modes, parcels.nodes)
    warn_of_faint_regions(nodes)
    fields = np.hstack([each[:, :size] for each, size in zip(modes.fields, sizes, strict=True)])
    if orthogonalize and len(epochs.events) * (window.stop - window.start - 1) < 2 * sum(sizes):
        raise ValueError(
            f"epochs has too few samples to orthogonalize {sum(sizes)} signals. Use more or longer "
            "epochs, or fewer labels."
        )
    filters = nulling_filters(fields, model.gain) @ model.whitener
    if orthogonalize:
        filters = orthogonalise_blocks(filters @ covariance @ filters.T, sizes) @ filters
    logger.info(
        f"{n_modes} eigenmodes hold a median of {np.median(modes.explained_variance):.0%} of each "
        "region's lead field."
    )

    data = np.concatenate([filters @ block[:, rows] for block in reader.blocks()])
    groups = {
        name: [f"{name}:{mode}" for mode in range(size)]
        for name, size in zip(parcels.nodes.names, sizes, strict=True)
    }
    regions = replace(nodes, members=list(map(list, groups.values())), modes=modes.weights)
    wrapped = epochs_like(epochs, data, mne.create_info(flatten(groups), sensors["sfreq"]), window)
    mark_as_sources(wrapped.info, replace(regions, timing=reader.timing))
    return wrapped, groups


def _count_modes(modes: Eigenmodes, nodes: Nodes) -> list[int]:
    """Count each region's modes that have a field. For MEG in a sphere, a point has only two."""
    sizes = is_audible(np.linalg.norm(modes.fields, axis=1)).sum(axis=1)
    if silent := np.array(nodes.names)[sizes == 0].tolist():
        raise ValueError(
            f"The labels {name_some(silent)} have no field at these sensors, as for MEG at the "
            "centre of a sphere. Leave them out."
        )
    return sizes.tolist()


def _settle_modes(n_eigenmodes: int | str, n_regions: int, rank: int) -> int:
    most = rank // n_regions
    n_modes = max(1, min(most, _AUTO_EIGENMODES)) if is_auto(n_eigenmodes) else int(n_eigenmodes)
    if n_modes > most:
        raise ValueError(
            f"{n_regions} labels with n_eigenmodes={n_modes} make {n_regions * n_modes} signals, "
            f"but the data have rank {rank}, so they cannot be kept apart. Use fewer labels or "
            "eigenmodes."
        )
    return n_modes
