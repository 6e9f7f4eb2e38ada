"""MEG or EEG from a known network of cortical patches."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import mne
import numpy as np

from ..._core.numerics.var import run_var, spectral_radius
from ..._core.prepare.channels import channel_indices
from ..._core.runtime.checks import check_integer, check_memory, check_number, check_option
from ..._core.runtime.messages import Verbose, entry_point, logger
from ..._core.runtime.parallel import Rng, make_rng
from ...datasets._forward import template_forward
from ..source_space.gain import fix_orientation
from ..source_space.parcels import cut_cortex

_ORDER = 3
_WARM_UP = 200  # samples discarded from each epoch, which starts at rest
_MAX_POLE_RADIUS = 0.96
_SOURCE_RADIUS = 0.008  # m
_NOISE_LEVELS = {"grad": 5e-13, "mag": 2e-14, "eeg": 2e-6}  # T/m, T and V

Links = int | Sequence[tuple[int | str, int | str]]


@dataclass(frozen=True, eq=False)
class CorticalTruth:
    """The network behind a simulated recording, and what its analysis needs.

    Attributes
    ----------
    forward : mne.Forward
        The forward solution that made the data.
    noise_cov : mne.Covariance
        The covariance of the sensor noise.
    patches : list of mne.Label
        All patches, active or not, in the order of the arrays below.
    names : list of str
        Their names.
    links : ndarray of bool, shape (n_patches, n_patches)
        ``links[a, b]`` is true where a drives b.
    active : ndarray of bool, shape (n_patches,)
        The patches that hold a source.
    """

    forward: mne.Forward = field(repr=False)
    noise_cov: mne.Covariance = field(repr=False)
    patches: list[mne.Label] = field(repr=False)
    names: list[str] = field(repr=False)
    links: np.ndarray
    active: np.ndarray

    def __repr__(self) -> str:
        return (
            f"<CorticalTruth | {self.links.sum()} links among {self.active.sum()} active of "
            f"{len(self.names)} patches>"
        )


@entry_point
def simulate_cortical_network(
    forward: mne.Forward | None = None,
    *,
    sensors: str = "meg",
    spacing: str = "ico4",
    patches: str | mne.SourceSpaces | Sequence[mne.Label] = "ico1",
    links: Links = 5,
    n_active: int = 6,
    n_epochs: int = 6,
    n_times: int = 1000,
    sfreq: float = 50.0,
    snr_db: float = 0.0,
    background: float = 0.1,
    rng: Rng = None,
    verbose: Verbose = None,
) -> tuple[mne.EpochsArray, CorticalTruth]:
    """Simulate MEG or EEG from cortical sources that drive one another.

    Each active patch holds one focal source, 8 mm in radius, whose activity is a damped
    oscillation. A link adds one source to another with a delay of one to three samples. The
    whole cortex adds unrelated background activity, and the sensors add white noise.

    Parameters
    ----------
    forward : mne.Forward | None
        A forward solution on a cortical surface, whose good channels are simulated. By default
        it is computed on the template head from ``sensors`` and ``spacing``.
    sensors : "meg" | "eeg"
        Without ``forward``: Neuromag's 204 gradiometers, or 64 electrodes of the 10-10 system.
    spacing : str
        Without ``forward``: the source space, as in :func:`~.datasets.template_forward`.
        ``"ico3"`` is quicker.
    patches : str | mne.SourceSpaces | list of mne.Label
        The nodes, as in :func:`~mne_latentconn.make_patches`.
    links : int | list of tuple
        How many links to draw at random among the active patches, or the links themselves as
        (seed, target) pairs of patch names or indices. 0 gives independent sources.
    n_active : int
        The number of patches with a source. Those that ``links`` names always have one; the
        rest are drawn from the half of the patches that the sensors see best.
    n_epochs : int
        The number of independent epochs.
    n_times : int
        The samples in each.
    sfreq : float
        The sampling rate in Hz. The sources' peaks lie between 5 and 25 % of it.
    snr_db : float
        The power of the brain signal over that of the sensor noise, in decibels.
    background : float
        The share of the brain signal's power that is background, from 0 to 1.
    rng : int | numpy.random.Generator | None
        The seed or generator.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    epochs : mne.EpochsArray
        The recording. EEG has an average-reference projector.
    truth : CorticalTruth
        ``forward``, ``noise_cov``, ``patches`` (labels), their ``names``, which of them are
        ``active``, and ``links``, a boolean array shaped (seed, target).
    """
    check_option("sensors", sensors, ("meg", "eeg"))
    check_integer("n_active", n_active, 1)
    check_integer("n_epochs", n_epochs, 1)
    check_integer("n_times", n_times, 2)
    check_number("sfreq", sfreq, 0, strict=True)
    check_number("snr_db", snr_db, -100, 100)
    check_number("background", background, 0, 1)
    generator = make_rng(rng)
    if forward is None:
        forward = _standard_forward(sensors, spacing).copy()
    fixed = fix_orientation(forward)
    check_memory(
        8 * (3 * forward["nchan"] * n_times + 2 * n_active * (n_times + _WARM_UP)) * n_epochs,
        "The simulated recording",
        "Lower n_epochs or n_times.",
    )

    with mne.use_log_level("error"):
        parcels = cut_cortex(fixed, patches)
        info = _recording_info(forward, sfreq)
        noise_level = np.array([_NOISE_LEVELS[kind] for kind in info.get_channel_types()])
        gain = _referenced_gain(fixed, info) / noise_level[:, np.newaxis]
    names, labels, columns = parcels.nodes.names, parcels.nodes.labels or [], parcels.columns
    visibility = np.array([np.linalg.norm(gain[:, inside]) for inside in columns])
    active, planted = _choose_network(links, n_active, names, visibility, generator)

    maps = [_focal_map(gain, forward["source_rr"], columns[k], generator) for k in active]
    coefs = _stable_coefs(planted[np.ix_(active, active)], generator)
    data = _brain_signal(np.transpose(maps), coefs, gain, background, n_epochs, n_times, generator)
    data *= 10 ** (snr_db / 20)
    data += generator.standard_normal(data.shape)
    data *= noise_level[:, np.newaxis]

    with mne.use_log_level("error"):
        epochs = mne.EpochsArray(data, info)
        if "eeg" in epochs:
            epochs.set_eeg_reference(projection=True)
        noise_cov = mne.make_ad_hoc_cov(epochs.info, std=_NOISE_LEVELS)
    is_active = np.isin(np.arange(len(names)), active)
    truth = CorticalTruth(forward, noise_cov, labels, names, planted, is_active)
    logger.info(f"Simulated {planted.sum()} links among {len(active)} of {len(names)} patches")
    return epochs, truth


@functools.lru_cache(maxsize=2)
def _standard_forward(sensors: str, spacing: str) -> mne.Forward:
    with mne.use_log_level("error"):
        if sensors == "eeg":
            names = mne.channels.make_standard_montage("biosemi64").ch_names
            info = mne.create_info(names, 1000.0, "eeg").set_montage("fsaverage_1005")
        else:
            info = mne.channels.read_meg_canonical_info("neuromag")
            info = mne.pick_info(info, mne.pick_types(info, meg="grad"))
            seated = mne.transforms.translation(0, 0, 0.05)
            info["dev_head_t"] = mne.Transform("meg", "head", seated)
        return template_forward(info, spacing=spacing)


def _recording_info(forward: mne.Forward, sfreq: float) -> mne.Info:
    """Describe a recording by the forward solution's good channels."""
    source = forward["info"]
    channels = [ch for ch in source["chs"] if ch["ch_name"] not in source["bads"]]
    info = mne.create_info([channel["ch_name"] for channel in channels], sfreq)
    for channel, model in zip(info["chs"], channels, strict=True):
        channel.update({key: model[key] for key in ("kind", "coil_type", "unit", "coord_frame")})
        channel["loc"] = model["loc"].copy()
    if source["dev_head_t"] is not None:
        info["dev_head_t"] = source["dev_head_t"].copy()
    return info


def _referenced_gain(forward: mne.Forward, info: mne.Info) -> np.ndarray:
    """Return the gain of the channels in ``info``, with EEG on the average reference."""
    rows = channel_indices(forward["sol"]["row_names"], info.ch_names)
    gain = forward["sol"]["data"][rows].astype(float)
    eeg = mne.pick_types(info, eeg=True)
    if len(eeg):
        gain[eeg] -= gain[eeg].mean(axis=0)
    return gain


def _choose_network(
    links: Links, n_active: int, names: list[str], visibility: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the active patches, and the links as a (seed, target) mask."""
    if n_active > len(names):
        raise ValueError(f"n_active must be at most the {len(names)} patches; got {n_active}.")
    n_random: Any = links if np.isscalar(links) else 0
    check_integer("links", n_random)
    pairs = [] if np.isscalar(links) else _given_pairs(links, names)
    best_seen = np.argsort(-visibility, kind="stable")[: max(n_active, len(names) // 2)]
    named = sorted({patch for pair in pairs for patch in pair})
    others = [patch for patch in rng.permutation(best_seen) if patch not in named]
    active = np.array(named + others[: max(n_active - len(named), 0)])
    if n_random:
        possible = [(seed, target) for seed in active for target in active if seed != target]
        if n_random > len(possible):
            raise ValueError(
                f"n_active={n_active} patches allow {len(possible)} links; got links={n_random}. "
                "Raise n_active."
            )
        pairs = [possible[k] for k in rng.permutation(len(possible))[:n_random]]
    planted = np.zeros((len(names), len(names)), bool)
    for seed, target in pairs:
        planted[seed, target] = True
    return active, planted


def _given_pairs(links: Any, names: list[str]) -> list[tuple[int, int]]:
    def index(patch: int | str) -> int:
        if isinstance(patch, str) and patch in names:
            return names.index(patch)
        if isinstance(patch, Integral) and 0 <= int(patch) < len(names):
            return int(patch)
        raise ValueError(
            f"links names the patch {patch!r}. Use an index below {len(names)}, or a name such "
            f"as {names[0]!r}."
        )

    if np.ndim(links) == 0 or (np.size(links) and np.shape(links)[1:] != (2,)):
        raise ValueError(f"links must be a number or (seed, target) pairs; got {links!r}.")
    pairs = [(index(seed), index(target)) for seed, target in links]
    if any(seed == target for seed, target in pairs):
        raise ValueError(f"links must join two different patches; got {links!r}.")
    return pairs


def _focal_map(
    gain: np.ndarray, positions: np.ndarray, columns: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return the unit topography of a disc, at one of the patch's better seen sources."""
    strength = np.linalg.norm(gain[:, columns], axis=0)
    centre = rng.choice(columns[strength >= np.median(strength)])
    disc = np.linalg.norm(positions[columns] - positions[centre], axis=1) < _SOURCE_RADIUS
    topography = gain[:, columns[disc]].sum(axis=1)
    return topography / np.linalg.norm(topography)


def _stable_coefs(links: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Couple damped oscillators along ``links``, weakening the coupling until they are stable."""
    size = len(links)
    radius, angle = rng.uniform(0.6, 0.85, size), 2 * np.pi * rng.uniform(0.05, 0.25, size)
    own = np.zeros((_ORDER, size, size))
    own[0], own[1] = np.diag(2 * radius * np.cos(angle)), np.diag(-(radius**2))
    seeds, targets = np.nonzero(links)
    coupling = np.zeros_like(own)
    weights = rng.uniform(0.3, 0.45, len(seeds)) * rng.choice([-1, 1], len(seeds))
    coupling[rng.integers(_ORDER, size=len(seeds)), targets, seeds] = weights
    while spectral_radius(own + coupling) > _MAX_POLE_RADIUS:
        coupling *= 0.9
    return own + coupling


def _brain_signal(
    maps: np.ndarray,
    coefs: np.ndarray,
    gain: np.ndarray,
    background: float,
    n_epochs: int,
    n_times: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return network and background at the sensors, with unit mean power."""
    innovations = rng.standard_normal((n_epochs, maps.shape[1], _WARM_UP + n_times))
    sources = run_var(coefs, innovations)[..., _WARM_UP:]
    signal = maps @ (sources / sources.std(axis=(0, 2), keepdims=True))
    signal *= np.sqrt(1 - background) / signal.std()
    # White noise at every source has the sensor covariance gain @ gain.T, and so has this.
    power, axes = np.linalg.eigh(gain @ gain.T)
    mixing = (axes * np.sqrt(background * power.clip(0) / power.mean())) @ axes.T
    signal += mixing @ rng.standard_normal(signal.shape)
    return signal
