"""Groups of channels that carry coherent latent oscillations."""

import mne
import numpy as np

from .._core.runtime.checks import check_integer, check_number
from .._core.runtime.parallel import Rng, make_rng
from .._core.simulation.oscillations import (
    CHAIN_LAG,
    PhaseTruth,
    check_square,
    epoch_times,
    make_oscillations,
    node_names,
)
from .._core.types import Matrix
from .numerics.model import partial_coherence


def simulate_complex_normal(
    n_epochs: int = 300,
    *,
    coherence: Matrix | None = None,
    n_channels: int = 8,
    noise: float = 0.3,
    shared_noise: float = 0.0,
    evoked: float = 0.0,
    freq: float = 20.0,
    sfreq: float = 200.0,
    duration: float = 1.0,
    rng: Rng = None,
) -> tuple[mne.EpochsArray, PhaseTruth]:
    """Simulate groups of channels that each carry one complex normal latent oscillation.

    With ``shared_noise=1`` this is the example of :footcite:t:`bong2022`, section 5.6.2.

    Parameters
    ----------
    n_epochs : int
        The number of trials.
    coherence : array of complex, shape (n_groups, n_groups) | None
        The covariance of the latents. By default the chain A-B-C, in which A leads and neighbours
        have a coherence of 0.7.
    n_channels : int
        The channels of each group, all with a loading of 1.
    noise : float
        The standard deviation of the real and of the imaginary part of each channel's own noise.
    shared_noise : float
        The size, relative to ``noise``, of one real noise source that reaches every channel with a
        random complex weight. It is improper and couples all groups, against the model.
    evoked : float
        The amplitude of an oscillation that is the same in all trials and channels.
    freq : float
        The frequency in Hz.
    sfreq : float
        The sampling rate in Hz.
    duration : float
        The length of an epoch in seconds.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    epochs : mne.EpochsArray
        The oscillations, in a little white noise.
    truth : PhaseTruth
        What was planted.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> epochs, truth = mlc.simulation.simulate_complex_normal(20, n_channels=2, rng=0)
    >>> truth.groups["A"]
    ['A-1', 'A-2']
    """
    check_integer("n_channels", n_channels, 1)
    for name, value in {"noise": noise, "shared_noise": shared_noise, "evoked": evoked}.items():
        check_number(name, value, 0)
    if coherence is None:
        steps = np.arange(3) - np.arange(3)[:, None]
        coherence = 0.7 ** np.abs(steps) * np.exp(1j * CHAIN_LAG * steps)
    covariance = check_square("coherence", coherence, hermitian=True)
    if (least := np.linalg.eigvalsh(covariance)[0]) <= 0:
        raise ValueError(
            f"coherence must be positive definite, but has the eigenvalue {least:.3g}. Weaken it."
        )
    n_groups, size = len(covariance), len(covariance) * n_channels
    times, generator = epoch_times(n_epochs, size, freq, sfreq, duration), make_rng(rng)

    white = generator.standard_normal((n_epochs, 2 * n_groups)).view(complex) / np.sqrt(2)
    latents = white @ np.linalg.cholesky(covariance).T
    own = generator.standard_normal((n_epochs, 2 * size))
    shared = generator.standard_normal((n_epochs, 1)) * generator.uniform(-1, 1, 2 * size)
    disturbance = noise * (own + shared_noise * shared).view(complex)
    coefficients = np.repeat(latents, n_channels, axis=1) + disturbance + evoked
    groups = {name: [f"{name}-{n + 1}" for n in range(n_channels)] for name in node_names(n_groups)}
    links = (np.abs(partial_coherence(covariance)) > 1e-6) & ~np.eye(n_groups, dtype=bool)
    truth = PhaseTruth(freq, groups, covariance, links, coefficients)
    return make_oscillations(truth, times, sfreq, generator), truth
