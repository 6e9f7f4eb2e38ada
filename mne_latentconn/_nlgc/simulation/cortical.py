"""MEG or EEG from a known network of cortical patches."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import mne
import numpy as np
from scipy.signal import lfilter

from ..._core.numerics.var import run_var, spectral_radius
from ..._core.runtime.checks import check_integer, check_memory, check_number, check_option
from ..._core.runtime.messages import Verbose, entry_point, logger
from ..._core.runtime.parallel import Rng, make_rng
from ..._core.types import PatchLayout
from ..._source_space.gain import fix_orientation
from ..._source_space.numerics.dipoles import free_triples
from ..._source_space.parcels import Parcels, cut_cortex
from .heads import recording_info, referenced_gain, standard_forward

_ORDER = 3  # two lags for a rhythm, and links of up to three
_WARM_UP = 200  # samples discarded from each epoch, which starts at rest
_MAX_POLE_RADIUS = 0.96  # the start then decays over a thousandfold in the warm-up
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


@dataclass(frozen=True)
class Design:
    """A sparse network and its recording. The first fields are the public simulator's arguments."""

    links: Links
    n_active: int
    n_epochs: int
    n_times: int
    sfreq: float
    snr_db: float
    background: float
    visible: float = 0.5  # the share of patches, best seen first, that may be active
    peaks: tuple[float, float] = (0.05, 0.25)  # cycles a sample
    weights: tuple[float, float] = (0.3, 0.45)
    # The links are scaled by the first of these that is stable. If none is, they are drawn again.
    weakenings: Sequence[float] = tuple(0.9 ** np.arange(100))
    n_modes: int | None = None  # a source mixes its patch's eigenmodes, instead of being focal
    background_memory: float = 0.0  # its correlation from one sample to the next
    innovation_corr: float = 0.0  # coupling at zero lag, which is no link
    gain_error: float = 0.0  # the standard deviation of each sensor's calibration
    h_freq: float | None = None


@entry_point
def simulate_cortical_network(
    forward: mne.Forward | None = None,
    *,
    sensors: str = "meg",
    spacing: str = "ico4",
    patches: PatchLayout = "ico1",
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
        A forward solution, whose good channels are simulated. On a grid, each source takes a
        random orientation. By default it is computed on the template head from ``sensors`` and
        ``spacing``.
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

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_cortical_network(
    ...     sensors="eeg", spacing="ico3", n_active=4, links=3, rng=0
    ... )
    >>> int(truth.links.sum())
    3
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
        forward = standard_forward(sensors, spacing).copy()
    with mne.use_log_level("error"):
        parcels = cut_cortex(fix_orientation(forward), patches)
    check_memory(
        8 * (3 * forward["nchan"] * n_times + 2 * n_active * (n_times + _WARM_UP)) * n_epochs,
        "The simulated recording",
        "Lower n_epochs or n_times.",
    )
    design = Design(links, n_active, n_epochs, n_times, sfreq, snr_db, background)
    return draw_network(design, forward, parcels, generator)


def draw_network(
    design: Design, forward: mne.Forward, parcels: Parcels, rng: np.random.Generator
) -> tuple[mne.EpochsArray, CorticalTruth]:
    """Draw a network of this design, and one recording of it."""
    info = recording_info(forward, design.sfreq)
    with mne.use_log_level("error"):
        fixed = fix_orientation(forward)
    noise_level = np.array([[_NOISE_LEVELS[kind]] for kind in info.get_channel_types()])
    gain = referenced_gain(fixed, info) / noise_level
    visibility = np.array([np.linalg.norm(gain[:, inside]) for inside in parcels.columns])
    active, planted = _choose_network(design, parcels.nodes.names, visibility, rng)
    maps = [
        _topography(gain[:, inside], fixed["source_rr"][inside], design.n_modes, rng)
        for inside in (parcels.columns[patch] for patch in active)
    ]
    coefs = _stable_coefs(planted[np.ix_(active, active)], design, rng)
    data = _brain_signal(np.transpose(maps), coefs, gain, design, rng) * 10 ** (design.snr_db / 20)
    if design.gain_error:
        data *= rng.normal(1, design.gain_error, noise_level.shape)
    data += rng.standard_normal(data.shape)
    if design.h_freq:
        data = mne.filter.filter_data(data, design.sfreq, None, design.h_freq, verbose="error")
    return with_truth(data * noise_level, info, forward, parcels, planted, active)


def with_truth(
    data: np.ndarray,
    info: mne.Info,
    forward: mne.Forward,
    parcels: Parcels,
    links: np.ndarray,
    active: np.ndarray,
) -> tuple[mne.EpochsArray, CorticalTruth]:
    """Wrap simulated epochs, and the links among the patches whose indices are ``active``."""
    with mne.use_log_level("error"):
        epochs = mne.EpochsArray(data, info)
        if "eeg" in epochs:
            epochs.set_eeg_reference(projection=True)
        noise_cov = mne.make_ad_hoc_cov(epochs.info, std=_NOISE_LEVELS)
    names, labels = list(parcels.nodes.names), list(parcels.nodes.labels or [])
    logger.info(f"Simulated {links.sum()} links among {len(active)} of {len(names)} patches")
    is_active = np.isin(np.arange(len(names)), active)
    return epochs, CorticalTruth(forward, noise_cov, labels, names, links, is_active)


def _choose_network(
    design: Design, names: list[str], visibility: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the active patches, and the links as a (seed, target) mask."""
    links, n_active = design.links, design.n_active
    if n_active > len(names):
        raise ValueError(f"n_active must be at most the {len(names)} patches; got {n_active}.")
    n_random: Any = links if np.isscalar(links) else 0
    check_integer("links", n_random)
    pairs = [] if np.isscalar(links) else _given_pairs(links, names)
    best_seen = np.argsort(-visibility, kind="stable")[
        : max(n_active, int(design.visible * len(names)))
    ]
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


def _topography(
    gain: np.ndarray, positions: np.ndarray, n_modes: int | None, rng: np.random.Generator
) -> np.ndarray:
    """Return the unit map of a patch's eigenmodes, or of a disc at a source that is well seen."""
    if n_modes:
        modes, sizes, _ = np.linalg.svd(gain, full_matrices=False)
        topography = modes[:, :n_modes] @ (sizes[:n_modes] * rng.uniform(-1, 1, n_modes))
    else:
        strength = np.linalg.norm(gain, axis=0)
        centre = rng.choice(positions[strength >= np.median(strength)])
        moments = (np.linalg.norm(positions - centre, axis=1) < _SOURCE_RADIUS).astype(float)
        if len(triples := free_triples(positions)):
            moments[triples] *= rng.standard_normal(3)
        topography = gain @ moments
    return topography / np.linalg.norm(topography)


def _stable_coefs(links: np.ndarray, design: Design, rng: np.random.Generator) -> np.ndarray:
    """Couple damped oscillators along ``links``, weakening the coupling until they are stable."""
    size, (seeds, targets) = len(links), np.nonzero(links)
    while True:
        radius, angle = rng.uniform(0.6, 0.85, size), 2 * np.pi * rng.uniform(*design.peaks, size)
        own, coupling = np.zeros((2, _ORDER, size, size))
        own[0], own[1] = np.diag(2 * radius * np.cos(angle)), np.diag(-(radius**2))
        weights = rng.uniform(*design.weights, len(seeds)) * rng.choice([-1, 1], len(seeds))
        coupling[rng.integers(_ORDER, size=len(seeds)), targets, seeds] = weights
        for scale in design.weakenings:
            if spectral_radius(own + scale * coupling) <= _MAX_POLE_RADIUS:
                return own + scale * coupling


def _brain_signal(
    maps: np.ndarray, coefs: np.ndarray, gain: np.ndarray, design: Design, rng: np.random.Generator
) -> np.ndarray:
    """Return network and background at the sensors, with unit mean power."""
    innovations = rng.standard_normal((design.n_epochs, maps.shape[1], _WARM_UP + design.n_times))
    if corr := design.innovation_corr:
        innovations += np.sqrt(corr / (1 - corr)) * rng.standard_normal(innovations[:, :1].shape)
    sources = run_var(coefs, innovations)[..., _WARM_UP:]
    signal = maps @ (sources / sources.std(axis=(0, 2), keepdims=True))
    signal *= np.sqrt(1 - design.background) / signal.std()
    memory = design.background_memory
    background = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(signal.shape))
    return signal + np.sqrt(design.background) * cortical_spread(gain) @ background


def cortical_spread(gain: np.ndarray) -> np.ndarray:
    """Return what turns independent channels into the field of independent sources everywhere.

    That field has the covariance ``gain @ gain.T``, here scaled to unit mean power.
    """
    power, axes = np.linalg.eigh(gain @ gain.T)
    return (axes * np.sqrt(power.clip(0) / power.mean())) @ axes.T
