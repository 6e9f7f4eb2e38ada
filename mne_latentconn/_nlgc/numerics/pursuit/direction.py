"""Which of two interacting sources leads.

The imaginary part cannot tell: a leading b looks the same there as b leading an inverted a. The
real part can, since a causal profile's two parts determine each other. It is compared here under
three hypotheses, all of which allow for leakage between the two and for an unsteady background.
Reversing time swaps the first two exactly.
"""

import numpy as np
from scipy import linalg, special

from .profiles import DELAY_STEP
from .spectra import WindowSpectra

_N_DELAYS = 10  # two more than the scan's
_USUAL_DELAY = 0.03  # seconds, for conduction between areas and a synapse or two
_PURE_DELAY_SHARE = 0.7  # of the prior; the rest goes to any causal filter
_LEAKAGE = 0.3  # the coherence that imperfect maps leave between unrelated outputs
_MISFIT = 0.25  # of an interaction follows no hypothesis, which bounds the evidence of strong ones
_UNSTEADINESS = (0.3, 1.0, 3.0, 10.0)  # of one pair's background, relative to the recording's
_TWO_WAY_Z = 7.0  # a weaker pair cannot show two directions, and is spared the search
_TWO_WAY_ODDS = 0.03  # against one given direction


def direction_p_values(
    pair: np.ndarray, spectra: WindowSpectra, trust: float = 1.0, *, two_way: bool = True
) -> np.ndarray:
    """Test that the first of (bands, 2, 2) spectra drives the second, and the reverse.

    Each null hypothesis is that only the other drives. A log likelihood ratio of L is given the
    chance ``Phi(-sqrt(2 L))``. That is a bound where two Gaussians differ in their mean, and an
    approximation here. Only the share ``trust`` of the evidence for one direction is counted.
    """
    forward, backward, both = _log_evidence(pair, spectra, two_way)
    both += np.log(_TWO_WAY_ODDS)
    one_way = trust * np.array([forward - backward, backward - forward])
    ratios = np.maximum(one_way, both - max(forward, backward))
    return special.ndtr(-np.sign(ratios) * np.sqrt(2 * np.abs(ratios)))


def coherency(pair: np.ndarray) -> np.ndarray:
    """Return the coherency of (bands, 2, 2) spectra."""
    return pair[:, 0, 1] / np.sqrt(pair[:, 0, 0].real * pair[:, 1, 1].real)


def smooth_over(freqs: np.ndarray, n_bands: float) -> np.ndarray:
    """Return the correlations of a random curve that is smooth over this many bands."""
    return np.exp(-0.5 * ((freqs[:, None] - freqs) / (n_bands * np.diff(freqs).min())) ** 2)


def _log_evidence(
    pair: np.ndarray, spectra: WindowSpectra, two_way: bool
) -> tuple[float, float, float]:
    """Return the marginal likelihoods of forward, backward and two-way, as Gaussian processes."""
    freqs, measured = spectra.freqs, coherency(pair)
    n_bands, unshared = len(freqs), np.maximum(1 - measured.real**2, 0.05)
    odd_variance = unshared / spectra.n_samples
    even_variance = odd_variance * (unshared + measured.imag**2)
    ratio = np.sqrt(pair[:, 0, 0].real / pair[:, 1, 1].real)
    # The coherency that is left by leakage of either source, or of the common background.
    leaks = np.array([np.ones(n_bands), ratio, 1 / ratio, ratio / pair[:, 0, 0].real])
    leaks /= np.sqrt(np.mean(leaks**2, axis=1, keepdims=True))

    # The size and envelope come from the imaginary part, which favours neither direction.
    excess = max(np.sum(measured.imag**2 / odd_variance) - n_bands, 12)  # 12: a marginal peak
    power = 2 * excess / np.sum(1 / odd_variance)
    kernel = smooth_over(freqs, 1.6)
    envelope = np.maximum(kernel @ (measured.imag**2 - odd_variance) / kernel.sum(axis=1), 0)
    envelope += 0.1 * envelope.mean() + 0.05 * odd_variance.mean()
    envelope = np.sqrt(np.outer(envelope, envelope)) / envelope.mean()

    forward, odds = _causal_priors(freqs, leaks[:3].T @ leaks[:3] / 3, envelope)
    signs = np.repeat([1, -1], n_bands)
    reverse = np.outer(signs, signs)
    hypotheses = [(forward, odds), (reverse * forward, odds)]
    if two_way and excess > _TWO_WAY_Z**2:
        # Any delay forward with any backward, or any causal filter each way.
        pure, shares = forward[:_N_DELAYS] / 2, 2 * odds[:_N_DELAYS]
        delays = (pure[:, None] + reverse * pure).reshape(-1, *reverse.shape)
        priors = np.concatenate([delays, forward[-1:] * (1 + reverse) / 2])
        shares = np.outer(shares, shares).ravel() / _PURE_DELAY_SHARE
        hypotheses.append((priors, np.r_[shares, odds[-1]]))

    misfit = _MISFIT**2 * power * envelope * (0.7 * smooth_over(freqs, 2) + 0.3 * np.eye(n_bands))
    even_noise = np.diag(even_variance) + _LEAKAGE**2 * leaks.T @ leaks + misfit
    unsteady = np.sqrt((1 / spectra.steadiness - 0.8) / spectra.n_samples)
    unsteady = np.outer(unsteady, unsteady) * smooth_over(freqs, 1)
    noises = [
        linalg.block_diag(even_noise + level * unsteady, np.diag(odd_variance) + misfit)
        for level in _UNSTEADINESS
    ]
    values = np.r_[measured.real, measured.imag]
    evidence = [-np.inf] * 3
    for index, (priors, shares) in enumerate(hypotheses):
        densities = [_log_density(values, power * priors + noise) for noise in noises]
        evidence[index] = special.logsumexp(densities, b=shares)
    return evidence[0], evidence[1], evidence[2]


def _causal_priors(
    freqs: np.ndarray, broad: np.ndarray, envelope: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return covariances of the (real, imaginary) profile if the first leads, and their odds.

    ``broad`` and ``envelope`` are covariances of the profile's magnitude: one that follows either
    source's spectrum, and one that follows the measured interaction.
    """

    def delayed(delays: np.ndarray, magnitude: np.ndarray) -> np.ndarray:
        phases = 2 * np.pi * np.outer(delays, freqs)
        parts = np.hstack([np.cos(phases), np.sin(phases)])
        return parts[:, :, None] * parts[:, None] * np.tile(magnitude, (2, 2))

    delays = DELAY_STEP / freqs[-1] * np.arange(1, _N_DELAYS + 1)
    odds = _PURE_DELAY_SHARE / 2 * special.softmax(-delays / _USUAL_DELAY)
    lags = np.arange(1, 16) / (2.2 * freqs[-1])  # about a sample apart
    priors = [
        delayed(delays, broad * (0.9 + 0.1 * smooth_over(freqs, 5))),
        delayed(delays, envelope * (1 + smooth_over(freqs, 4)) / 2),
        np.tensordot(special.softmax(-lags * freqs[-1] / 2), delayed(lags, broad), 1)[None],
    ]
    return np.concatenate(priors), np.r_[odds, odds, 1 - _PURE_DELAY_SHARE]


def _log_density(values: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return zero-mean Gaussian log densities. A bordered factorisation also does the solve."""
    bordered = np.pad(covariances, [(0, 0), (0, 1), (0, 1)], constant_values=1e30)
    bordered[:, -1, :-1] = bordered[:, :-1, -1] = values
    factors = np.linalg.cholesky(bordered)
    log_roots = np.log(np.einsum("cii->ci", factors)[:, :-1])
    return -np.sum(factors[:, -1, :-1] ** 2, axis=1) / 2 - log_roots.sum(axis=1)
