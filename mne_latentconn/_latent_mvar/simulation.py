"""Vector autoregressions that share a slow input which is not recorded."""

from dataclasses import dataclass
from typing import Literal

import mne
import numpy as np
from scipy import optimize

from .._core.numerics.var import run_var
from .._core.runtime.checks import check_integer, check_memory, check_number, check_option
from .._core.runtime.parallel import Rng, make_rng
from .._core.simulation.scalp import VOLTS, as_raw

# The paper's number of samples, beta and noise of each system.
_DEFAULTS = {
    "minimal": (1000, 1.0, 1.0),
    "random": (100_000, 1.0, 0.25),
    "loop": (20_000, 10.0, 1.0),
}
_LOOP = np.array(
    [
        [[1 / 3, 0, 0, 0], [1 / 4, 1 / 3, 0, 0], [0, 1 / 3, -1 / 3, 0], [0, 0, 0, 1 / 3]],
        [[1 / 10, 0, 0, 0], [0, -1 / 10, 0, 0], [0, 0, 1 / 10, 0], [0, 0, 1 / 3, 0]],
        [[-2 / 5, 0, 0, 1 / 4], [0, -1 / 4, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],
    ]
)
_DENSITY = 0.6  # the share of links in the paper's random systems
_BURN_IN = 1000  # ten time constants of the slowest default input


@dataclass(frozen=True)
class HiddenInputTruth:
    """A planted model, named as in :class:`mne_latentconn.MVARResult`.

    Attributes
    ----------
    links : array of bool, shape (n_channels, n_channels)
        Indexed (seed, target).
    coefs : array, shape (order, n_channels, n_channels)
        Indexed (lag, seed, target).
    hidden_input : array, shape (n_latent, n_times)
        The input, driven by noise of unit variance.
    hidden_patterns : array, shape (n_latent, n_channels)
        How each input enters the channels, in volts.
    hidden_coefs : array, shape (n_latent, n_latent)
        The input's own coefficients, indexed (seed, target).
    """

    links: np.ndarray
    coefs: np.ndarray
    hidden_input: np.ndarray
    hidden_patterns: np.ndarray
    hidden_coefs: np.ndarray


def simulate_hidden_input(
    system: Literal["minimal", "random", "loop"] = "minimal",
    *,
    n_times: int | None = None,
    beta: float | None = None,
    noise: float | None = None,
    n_channels: int = 10,
    n_latent: int = 4,
    poles: tuple[float, float] = (0.1, 0.8),
    input_poles: tuple[float, float] = (0.9, 0.95),
    sfreq: float = 100.0,
    rng: Rng = None,
) -> tuple[mne.io.RawArray, HiddenInputTruth]:
    """Simulate linked EEG channels under a hidden common input.

    These are Sections 3.1 to 3.3 of :footcite:t:`gomez_mvar`.

    Parameters
    ----------
    system : "minimal" | "random" | "loop"
        ``"minimal"``: the second of two channels drives the first, under one input.
        ``"random"``: a first-order system in which 60 % of the links exist. ``"loop"``: four
        channels drive each other in a ring, at lags of 1 to 3, under two very slow inputs.
    n_times : int | None
        The number of samples. None gives 1000, 100000 and 20000 for the three systems.
    beta : float | None
        The strength of the input. None gives 1, 1 and 10.
    noise : float | None
        The standard deviation of each channel's own noise. None gives 1, 0.25 and 1.
    n_channels, n_latent : int
        The numbers of channels and of inputs, for ``"random"`` alone.
    poles, input_poles : tuple of float
        For ``"random"`` alone: the smallest real part and the largest modulus of the poles, of
        the channels and of the input. Random matrices are scaled and shifted to these, which
        keeps their absent links absent.
    sfreq : float
        The sampling rate in Hz.
    rng : int | numpy.random.Generator | None
        The source of randomness.

    Returns
    -------
    raw : mne.io.RawArray
        The channels.
    truth : HiddenInputTruth
        With ``links``, ``coefs``, ``hidden_input``, ``hidden_patterns`` and ``hidden_coefs``.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> raw, truth = mlc.simulation.simulate_hidden_input("minimal", rng=0)
    >>> truth.links[1]
    array([ True, False])
    """
    check_option("system", system, _DEFAULTS)
    defaults = _DEFAULTS[system]
    n_times = defaults[0] if n_times is None else n_times
    beta, noise = defaults[1] if beta is None else beta, defaults[2] if noise is None else noise
    check_integer("n_times", n_times, 1)
    check_number("beta", beta, 0)
    check_number("noise", noise, 0)
    check_number("sfreq", sfreq, 0, strict=True)
    check_integer("n_channels", n_channels, 2)
    check_integer("n_latent", n_latent, 1)
    size = 32.0 * n_channels * (n_times + n_channels)
    check_memory(size, "The simulation", "Reduce n_times or n_channels.")
    generator = make_rng(rng)

    if system == "minimal":
        coefs, transition = np.array([[[0.5, 0.25], [0, 0.5]]]), np.array([[0.95]])
        mixing = np.array([[1.05], [0.95]])
    elif system == "loop":
        coefs, transition, mixing = _LOOP.copy(), 0.99 * np.eye(2), _orthonormal(4, 2, generator)
    else:
        coefs = _sparse_dynamics(n_channels, "poles", poles, generator)[None]
        transition = _sparse_dynamics(n_latent, "input_poles", input_poles, generator)
        mixing = _orthonormal(n_channels, n_latent, generator)

    length = _BURN_IN + n_times
    hidden = run_var(transition[None], generator.standard_normal((len(transition), length)))
    drive = beta * mixing @ hidden + generator.normal(0, noise, (len(mixing), length))
    links = coefs.any(axis=0).T & ~np.eye(len(mixing), dtype=bool)
    patterns = VOLTS * beta * mixing.T
    truth = HiddenInputTruth(links, coefs.mT, hidden[:, _BURN_IN:], patterns, transition.T)
    return as_raw(run_var(coefs, drive)[:, _BURN_IN:], sfreq), truth


def _orthonormal(n_channels: int, n_latent: int, rng: np.random.Generator) -> np.ndarray:
    if n_latent > n_channels:
        raise ValueError(f"n_latent={n_latent} exceeds n_channels={n_channels}. Lower it.")
    return np.linalg.qr(rng.standard_normal((n_channels, n_latent)))[0]


def _sparse_dynamics(
    size: int, name: str, poles: tuple[float, float], rng: np.random.Generator
) -> np.ndarray:
    if np.shape(poles) != (2,) or not 0 <= poles[0] <= poles[1] < 1:
        raise ValueError(f"{name} must be (low, high) with 0 <= low <= high < 1; got {poles!r}.")
    matrix = rng.standard_normal((size, size)) * (rng.random((size, size)) < _DENSITY)
    values = np.linalg.eigvals(matrix)
    shift, (low, high) = values.real.min(), poles
    reach = np.abs(values - shift).max()
    if reach < 1e-6 or low == high:
        return high * np.eye(size)
    scale = optimize.brentq(lambda s: np.abs(low + s * (values - shift)).max() - high, 0, 2 / reach)
    return scale * matrix + (low - scale * shift) * np.eye(size)
