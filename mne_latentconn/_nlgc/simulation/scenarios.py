"""The simulated recordings on which NLGC is measured: sparse networks, and a crowded cortex."""

from dataclasses import replace

import mne
import numpy as np
from scipy import fft
from scipy.spatial.distance import cdist

from ..._core.runtime.checks import check_flag, check_integer, check_option
from ..._core.runtime.messages import Verbose, entry_point
from ..._core.runtime.parallel import Rng, make_rng
from ..._core.types import Params
from .cortical import CorticalTruth, Design, cortical_spread, draw_network, with_truth
from .heads import StoredHead, recording_info, standard_head

FOCAL = Design(
    links=11, n_active=8, n_epochs=3, n_times=1000, sfreq=50.0, snr_db=0.0, background=0.1,
    visible=0.7, peaks=(0.032, 0.255), weights=(0.2, 0.45), weakenings=(1.0, 0.8, 0.6),
)  # fmt: skip
# How each scenario departs from FOCAL. One ordered pair of sources in five is linked.
SCENARIOS: dict[str, Params] = {
    "paper": {"n_active": 12, "links": 26, "n_modes": 2},
    "paper-mismatch": {"n_active": 12, "links": 26, "n_modes": 10},
    "focal": {},
    "dense": {"n_active": 20, "links": 76},
    "faint": {"snr_db": -10},
    "background": {"background": 0.5, "background_memory": 0.8, "snr_db": 5},
    "short": {"n_epochs": 60, "n_times": 50},
    "miscalibrated": {"gain_error": 0.1, "snr_db": 10},
    "correlated": {"innovation_corr": 0.4},
    "filtered": {"h_freq": 15.0},
    "null": {"links": 0},
    "null-correlated": {"links": 0, "innovation_corr": 0.4},
    "null-miscalibrated": {"links": 0, "gain_error": 0.1, "snr_db": 10},
}

SFREQ, N_TIMES = 160.0, 19_200  # two minutes, as in a PhysioNet motor run
LAGS = (2, 3, 4, 5)  # samples: conduction delays of 12 to 31 ms
_SOURCE_RADIUS = 0.01  # m
_SENSOR_NOISE = 0.15  # against 1 for the sources, and 1 for the rest of the cortex
_AMPLITUDES = {"eeg": 1e-5, "meg": 3e-12}  # V and T/m


@entry_point
def simulate_cortical_scenario(
    name: str, *, rng: Rng = None, verbose: Verbose = None
) -> tuple[mne.EpochsArray, CorticalTruth]:
    """Simulate one of the sparse networks of the benchmarks, in a minute of MEG at 50 Hz.

    Parameters
    ----------
    name : str
        ``"focal"`` is 11 links among 8 focal sources at 0 dB. The others differ from it so:

        - ``"paper"``, ``"paper-mismatch"``: 26 links among 12 sources, each a mixture of 2 or 10
          eigenmodes of its patch.
        - ``"dense"``: 76 links among 20 sources.
        - ``"faint"``: -10 dB.
        - ``"background"``: half of the brain signal is slow background, at 5 dB.
        - ``"short"``: 60 epochs of a second, for 3 of 20 s.
        - ``"miscalibrated"``: each sensor's gain is off by 10 %, at 10 dB.
        - ``"correlated"``: the sources' innovations correlate at 0.4, which is no link.
        - ``"filtered"``: low-passed at 15 Hz.
        - ``"null"``, ``"null-correlated"``, ``"null-miscalibrated"``: without links.
    rng : int | numpy.random.Generator | None
        The seed or generator.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    epochs : mne.EpochsArray
        The recording, by 204 gradiometers over the template head.
    truth : CorticalTruth
        As from :func:`simulate_cortical_network`.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> mlc.simulation.simulate_cortical_scenario("dense", rng=0, verbose=False)[1]
    <CorticalTruth | 76 links among 20 active of 84 patches>
    """
    check_option("name", name, SCENARIOS)
    design, head = replace(FOCAL, **SCENARIOS[name]), standard_head("meg", "ico4")
    return draw_network(design, head.forward.copy(), head.parcels, make_rng(rng))


@entry_point
def simulate_crowded_cortex(
    sensors: str = "eeg",
    *,
    links: int = 30,
    skew: bool = False,
    run: int = 0,
    rng: Rng = None,
    verbose: Verbose = None,
) -> tuple[mne.EpochsArray, CorticalTruth]:
    """Simulate a cortex that is active everywhere, seen through a wrong head model.

    Each of 84 patches holds a source of 1/f noise with alpha and beta peaks, and the rest of the
    cortex adds as much power again. A link joins patches that are no neighbours, with either sign
    and a delay of 12 to 31 ms. The head that makes the data has a skull that conducts 2.5 times as
    well as that of ``truth.forward``, and sensors some 5 mm away.

    Parameters
    ----------
    sensors : "eeg" | "meg"
        64 electrodes of the 10-10 system, or Neuromag's 204 gradiometers.
    links : int
        The number of links. They form chains but no loops.
    skew : bool
        Whether one converter samples the channels in turn, so that the last is read nearly a
        sample after the first. All channels then also share the signal of a reference.
    run : int
        Another number gives another recording of the same sources and links.
    rng : int | numpy.random.Generator | None
        The seed or generator.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    epochs : mne.EpochsArray
        One epoch of two minutes at 160 Hz.
    truth : CorticalTruth
        As from :func:`simulate_cortical_network`, but ``forward`` and ``noise_cov`` are only what
        an analyst would assume.

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> mlc.simulation.simulate_crowded_cortex(skew=True, rng=0, verbose=False)[1]
    <CorticalTruth | 30 links among 84 active of 84 patches>
    """
    check_option("sensors", sensors, _AMPLITUDES)
    check_integer("links", links)
    check_flag("skew", skew)
    check_integer("run", run)
    person, head = make_rng(rng), standard_head(sensors, "ico4")
    noise = np.random.default_rng([int(person.integers(2**63)), run])
    maps = source_in_each_patch(head, person)[0]
    size = maps.shape[1]
    rhythms = person.uniform((8, 0, 0), (12, 1.5, 0.6), (size, 3))
    sources = _rhythms(size, noise, *rhythms.T[..., np.newaxis])
    planted = _link(sources, neighbours(head.parcels.nodes.labels or []), links, person)

    data = maps * person.lognormal(0, 0.4, size) @ (sources / sources.std(axis=1, keepdims=True))
    data /= data.std()
    data += cortical_spread(head.wrong_gain) @ _rhythms(len(data), noise)
    data += _SENSOR_NOISE * noise.standard_normal(data.shape)
    if skew:
        lead = np.outer(np.arange(len(data)) / len(data), fft.rfftfreq(N_TIMES))  # in cycles
        data = fft.irfft(fft.rfft(data + 2 * _rhythms(1, noise)) * np.exp(2j * np.pi * lead))
    forward = head.forward.copy()
    data, info = _AMPLITUDES[sensors] * data[np.newaxis], recording_info(forward, SFREQ)
    return with_truth(data, info, forward, head.parcels, planted, np.arange(size))


def neighbours(patches: list[mne.Label]) -> np.ndarray:
    """Mark, in each patch's row, itself and the six whose centres are nearest."""
    centres = [patch.pos.mean(axis=0) for patch in patches]
    return cdist(centres, centres).argsort(axis=1).argsort(axis=1) <= 6


def source_in_each_patch(
    head: StoredHead, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the wrong head's maps of a disc in each patch, as columns, and the discs' centres."""
    positions, maps, centres = head.forward["source_rr"], [], []
    for inside in head.parcels.columns:
        centres.append(positions[rng.choice(inside)])
        disc = np.linalg.norm(positions[inside] - centres[-1], axis=1) < _SOURCE_RADIUS
        maps.append(head.wrong_gain[:, inside[disc]].mean(axis=1))
    return np.transpose(maps), np.array(centres)


def _rhythms(
    count: int,
    rng: np.random.Generator,
    peak: float | np.ndarray = 10.0,
    alpha: float | np.ndarray = 0.3,
    beta: float | np.ndarray = 0.0,
) -> np.ndarray:
    """Draw unit 1/f noise above 1 Hz, with resonances at ``peak`` and at twice that."""
    freqs = fft.rfftfreq(N_TIMES, 1 / SFREQ)
    resonances = 8 * alpha / (1 + (freqs - peak) ** 2) + 36 * beta / (9 + (freqs - 2 * peak) ** 2)
    power = (freqs >= 1) * (1 + resonances) * (1 + freqs / 2) ** -1.5
    series = fft.irfft(np.sqrt(power) * rng.standard_normal((count, 2 * len(freqs))).view(complex))
    return series / series.std(axis=1, keepdims=True)


def _link(
    sources: np.ndarray, near: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Add delayed copies of sources to others, in place, and return the (seed, target) mask."""
    rank = rng.permutation(len(sources))  # links run up this order, so there is no loop
    possible = np.argwhere((rank[:, np.newaxis] < rank) & ~near)
    if count > len(possible):
        raise ValueError(f"links must be at most {len(possible)}; got {count}.")
    planted = np.zeros_like(near)
    for seed, target in sorted(rng.permutation(possible)[:count], key=lambda pair: rank[pair[0]]):
        weight = rng.uniform(0.5, 1) * rng.choice([-1, 1]) / sources[seed].std()
        sources[target] += weight * np.roll(sources[seed], rng.choice(LAGS))
        planted[seed, target] = True
    return planted
