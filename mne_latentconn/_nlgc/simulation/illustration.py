"""The illustrative example of the NLGC paper: a small network behind a random lead field."""

import mne
import numpy as np

from ..._core.numerics.var import run_var, spectral_radius
from ..._core.runtime.checks import check_integer, check_memory, check_number
from ..._core.runtime.messages import Verbose, entry_point
from ..._core.runtime.parallel import Rng, make_rng
from ..._source_space.gain import fix_orientation
from ..._source_space.parcels import cut_cortex
from .cortical import CorticalTruth
from .heads import recording_info, standard_forward

# The paper's example sets the next four.
_N_SENSORS = 155
_N_ACTIVE = 8
_ORDER = 5
_ACTIVE_SHARE = 0.9
_SFREQ = 50.0  # as in the other cortical simulations; it only labels the times
_WARM_UP = 200  # samples discarded from each epoch, which starts at rest
_MAX_POLE_RADIUS = 0.95  # the start then decays over ten thousandfold in the warm-up
_NOISE_LEVEL = 5e-13  # T/m
_GAIN_LEVEL = 1e-4  # T/m for 1 Am, as for a real head
# (seed, target) among the active patches, from 0. Counting from 1, the paper names 1 -> 3 and
# 7 -> 1 as links, and 1 -> 6 and 7 -> 4 as none.
_LINKS = ((0, 2), (6, 0), (0, 1), (1, 3), (2, 4), (3, 5), (4, 7), (5, 6), (7, 1), (6, 4))


@entry_point
def simulate_nlgc_illustration(
    *,
    n_epochs: int = 3,
    n_times: int = 1000,
    snr_db: float = 0.0,
    rng: Rng = None,
    verbose: Verbose = None,
) -> tuple[mne.EpochsArray, CorticalTruth]:
    """Simulate the illustrative example of the NLGC paper.

    It follows Sections 2.2 and 4.8.1 of :footcite:t:`soleimani2022`.

    Of 84 patches, the first 8 form a network of order 5 and hold 90 % of the sources' power. The
    others are white noise. Each patch reaches 155 sensors through one lead-field vector of
    independent standard normal entries, so the model of ``nlgc(method="em")`` holds exactly.

    Parameters
    ----------
    n_epochs : int
        The number of independent epochs.
    n_times : int
        The samples in each, at 50 Hz.
    snr_db : float
        The power of the brain signal over that of the white sensor noise, in decibels.
    rng : int | numpy.random.Generator | None
        The seed or generator, which draws the lead field, the coefficients and the data.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    epochs : mne.EpochsArray
        The recording. Its sensors' positions mean nothing.
    truth : CorticalTruth
        ``forward`` (the random lead field, on the template's cortex), ``noise_cov``, ``patches``,
        their ``names``, which are ``active``, and ``links``, a boolean array shaped (seed, target).

    Notes
    -----
    The paper prints no coefficients. Here each active patch is a damped oscillator, and ten links
    act at delays of one to five samples. They agree with the pairs that its text names.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_nlgc_illustration(rng=0)
    >>> epochs.get_data().shape
    (3, 155, 1000)
    """
    check_integer("n_epochs", n_epochs, 1)
    check_integer("n_times", n_times, 2)
    check_number("snr_db", snr_db, -100, 100)
    n_bytes = 8.0 * 4 * _N_SENSORS * n_epochs * (n_times + _WARM_UP)
    check_memory(n_bytes, "The simulated recording", "Lower n_epochs or n_times.")
    generator = make_rng(rng)
    with mne.use_log_level("error"):
        template = standard_forward("meg", "ico2")
        forward = mne.pick_channels_forward(
            fix_orientation(template), template.ch_names[:_N_SENSORS]
        )
        parcels = cut_cortex(forward, "ico1")
        info = recording_info(forward, _SFREQ)
        noise_cov = mne.make_ad_hoc_cov(info, std={"grad": _NOISE_LEVEL})
    n_patches = len(parcels.columns)
    fields = generator.standard_normal((_N_SENSORS, n_patches))
    _replace_gain(forward, parcels.columns, _GAIN_LEVEL * fields)

    data = fields @ _sources(n_patches, n_epochs, n_times, generator)
    data *= 10 ** (snr_db / 20) / data.std()
    data += generator.standard_normal(data.shape)
    epochs = mne.EpochsArray(_NOISE_LEVEL * data, info, verbose="error")
    links = np.zeros((n_patches, n_patches), bool)
    links[tuple(np.transpose(_LINKS))] = True
    nodes, active = parcels.nodes, np.arange(n_patches) < _N_ACTIVE
    return epochs, CorticalTruth(forward, noise_cov, nodes.labels or [], nodes.names, links, active)


def _replace_gain(forward: mne.Forward, columns: list[np.ndarray], fields: np.ndarray) -> None:
    """Give all the sources of a patch its one field."""
    gain = np.zeros(forward["sol"]["data"].shape)
    for inside, field in zip(columns, fields.T, strict=True):
        gain[:, inside] = field[:, None] / np.sqrt(len(inside))
    forward["sol"]["data"] = gain
    # MNE rebuilds the gain from this free-orientation copy when it converts or saves a forward.
    forward["_orig_sol"] = (gain[:, :, None] * forward["source_nn"]).reshape(len(gain), -1)


def _sources(n_patches: int, n_epochs: int, n_times: int, rng: np.random.Generator) -> np.ndarray:
    innovations = rng.standard_normal((n_epochs, _N_ACTIVE, _WARM_UP + n_times))
    network = run_var(_network(rng), innovations)[..., _WARM_UP:]
    network *= np.sqrt(_ACTIVE_SHARE / _N_ACTIVE) / network.std(axis=(0, 2), keepdims=True)
    silent = rng.standard_normal((n_epochs, n_patches - _N_ACTIVE, n_times))
    silent *= np.sqrt((1 - _ACTIVE_SHARE) / (n_patches - _N_ACTIVE))
    return np.concatenate([network, silent], axis=1)


def _network(rng: np.random.Generator) -> np.ndarray:
    """Draw coefficients (lag, target, seed) until they are stable."""
    seeds, targets = np.transpose(_LINKS)
    while True:
        coefs = np.zeros((_ORDER, _N_ACTIVE, _N_ACTIVE))
        radius, angle = rng.uniform(0.5, 0.7, _N_ACTIVE), rng.uniform(0.4, 1.8, _N_ACTIVE)
        coefs[0], coefs[1] = np.diag(2 * radius * np.cos(angle)), np.diag(-(radius**2))
        weights = rng.uniform(0.25, 0.4, len(seeds)) * rng.choice([-1, 1], len(seeds))
        coefs[np.arange(len(seeds)) % _ORDER, targets, seeds] = weights
        if spectral_radius(coefs) < _MAX_POLE_RADIUS:
            return coefs
