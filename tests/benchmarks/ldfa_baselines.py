"""What the thesis compares LDFA-H with: from two (trials, channels, times) arrays to a map."""

import numpy as np
from scipy import linalg


def averaged_pairwise_correlation(first, second):
    first, second = (_standardise(each).mean(axis=1) for each in (first, second))
    return first.T @ second / len(first)


def correlation_of_averages(first, second):
    return _correlation(first.mean(axis=1), second.mean(axis=1))


def canonical_correlation(first, second):
    """Correlate the first canonical variables of all simultaneous samples."""
    first, second = _centre(first), _centre(second)
    left, right = _canonical_weights(first, second)
    return _correlation(left @ first, right @ second)


def dynamic_kernel_cca(first, second, half_window=10, ridge=1e-3):
    """Follow the idea of Rodu et al. (2018), with a linear kernel.

    Around each time, CCA between the two windows of all channels gives weights on the trials.
    They turn each sample of the window into a latent value, and the correlations of those values
    are averaged over the windows that hold both times.
    """
    first, second = _centre(first), _centre(second)
    n_trials, _, n_times = first.shape
    total, counts = np.zeros((2, n_times, n_times))
    for start in range(0, n_times - 2 * half_window, 2):
        window = slice(start, start + 2 * half_window + 2)
        flat = [each[:, :, window].reshape(n_trials, -1, 1) for each in (first, second)]
        latents = [
            np.einsum("ct,nct->nt", weights.reshape(each.shape[1], -1), each[:, :, window])
            for weights, each in zip(_canonical_weights(*flat, ridge), (first, second), strict=True)
        ]
        total[window, window] += np.abs(_correlation(*latents))
        counts[window, window] += 1
    return total / np.maximum(counts, 1)


def _canonical_weights(first, second, ridge=0.0):
    bases, roots = [], []
    for each in (first, second):
        samples = each.swapaxes(1, 2).reshape(-1, each.shape[1])
        gram = samples.T @ samples
        gram += ridge * gram.trace() * np.eye(len(gram))
        roots.append(linalg.cholesky(gram))
        bases.append(linalg.solve_triangular(roots[-1], samples.T, trans="T"))
    cross = bases[0] @ bases[1].T
    left = linalg.eigh(cross @ cross.T, subset_by_index=[len(cross) - 1] * 2)[1][:, 0]
    return tuple(map(linalg.solve_triangular, roots, (left, left @ cross)))


def _centre(data):
    return data - data.mean(axis=0)


def _standardise(data):
    return _centre(data) / data.std(axis=0)


def _correlation(first, second):
    return _standardise(first).T @ _standardise(second) / len(first)
