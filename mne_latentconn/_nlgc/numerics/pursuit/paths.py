"""Tell direct interactions from those that pass through a third source of the model.

If a and b meet only through m, in a chain or as its two targets, their coherency is the product of
theirs with m, divided by the share of m's output that is really m. That share is unknown, so a
direct link shows only in what no multiple of the product can explain.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from .direction import coherency, smooth_over
from .search import Pursuit

SAME_SOURCE = 0.6  # correlation of whitened maps; two noisy fits of one source exceed it
_PRODUCT_GAIN = (2.0, 1.5)  # mean and deviation of one over that share
_PRODUCT_MISFIT = 0.35  # the share varies with frequency
_LEG_LEAKAGE = 0.1  # of a leg's coherency appears in the pair, through errors of the maps


def direct_log_expected(
    found: Pursuit, pair_spectra: list[np.ndarray], drives: np.ndarray
) -> np.ndarray:
    """Give each pair the log number of as good chance peaks, after allowing for paths.

    ``drives`` marks the ends that are known to drive their partners, and not to be driven. Pairs
    are judged weakest first, since a path is no stronger than its legs, and one that is explained
    serves as a leg no more.
    """
    model, freqs = found.model, found.model.spectra.freqs
    overlap, shapes = model.overlap(), model.profiles.odd
    twins = np.abs(overlap) > SAME_SOURCE
    # Row e is the coherency of end e with its partner, without the constant that leakage adds.
    legs = np.array([[each, each.conj()] for each in map(coherency, pair_spectra)])
    legs = legs.reshape(len(overlap), len(freqs))
    legs = legs - legs.real.mean(axis=1, keepdims=True)
    standing = np.ones(model.n_pairs, bool)
    log_expected = np.zeros(model.n_pairs)
    for pair in np.argsort(np.sum(legs[::2].imag ** 2, axis=1)):
        first, second = 2 * pair, 2 * pair + 1
        standing[pair] = False
        error = np.sqrt(
            (1 - coherency(pair_spectra[pair]).real ** 2).clip(0.05) / model.spectra.n_samples
        )
        expected, covariance = np.zeros(len(freqs)), np.diag(error**2)
        usable = np.repeat(standing, 2)
        for near, far in product(*(np.flatnonzero(twins[end] & usable) for end in (first, second))):
            # Two links into one target make no path.
            if near // 2 == far // 2 or not twins[near ^ 1, far ^ 1] or drives[near] & drives[far]:
                continue
            sign = np.sign(overlap[first, near] * overlap[near ^ 1, far ^ 1] * overlap[far, second])
            path = (sign * legs[near] * legs[far ^ 1]).imag
            size = np.abs(legs[near] * legs[far])
            expected += _PRODUCT_GAIN[0] * path
            covariance += _PRODUCT_GAIN[1] ** 2 * np.outer(path, path)
            covariance += _PRODUCT_MISFIT**2 * np.outer(size, size) * smooth_over(freqs, 3)
            covariance += _LEG_LEAKAGE**2 * legs[[near, far]].imag.T @ legs[[near, far]].imag
        alone = np.abs(shapes @ (legs[first].imag / error)).max()
        weighted = np.linalg.solve(covariance, (shapes * error).T).T
        norms = np.sqrt(np.sum(weighted * shapes * error, axis=1))
        left = np.abs(weighted @ (legs[first].imag - expected) / norms).max()
        # Fitted maps flatter a score, so the paths only scale that with which the pair entered.
        peak = found.peaks[pair]
        log_expected[pair] = replace(peak, z=left * min(peak.z / max(alone, left), 1)).log_expected
        standing[pair] = log_expected[pair] < 0
    return log_expected
