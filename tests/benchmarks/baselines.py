"""Pipelines that localise first and test afterwards, for the scenarios' recordings.

Each takes a case (``epochs``, ``forward``, ``noise_cov``, ``patches``) and returns the detected
links as a boolean (seed, target) matrix.
"""

from dataclasses import replace

import mne
import numpy as np
from scipy import linalg, signal, stats

import mne_latentconn as mlc
from mne_latentconn._core.numerics.multitest import fdr_adjust
from mne_latentconn._core.numerics.var import lagged_moments
from mne_latentconn._nlgc.numerics.em.lasso import as_coefs, residual_power, solve_rows
from mne_latentconn._nlgc.numerics.em.selection import candidate_penalties


def two_stage(case, inverse="dSPM", *, mode="mean_flip", sparse=False, order=3, alpha=0.05):
    """Localise by "MNE", "dSPM", "Champagne" or "LCMV", fit a VAR, and test by Benjamini-Yekutieli.

    A ``sparse`` VAR follows the paper in getting the treatment of NLGC: the lasso selects each
    target's seeds, and the tests are de-biased over those. With the sources observed, that is least
    squares on the selected seeds.
    """
    signals = patch_signals(case, inverse, mode)
    live = _independent(signals)
    signals = signals[:, live] / signals[:, live].std(axis=(0, 2), keepdims=True)
    moments, n_samples = lagged_moments(signals, order)
    size = len(live)
    selected = _lasso_seeds(moments, size, n_samples) if sparse else np.ones((size, size), bool)
    p_values = np.ones((len(case.patches),) * 2)
    for target, chosen in enumerate(selected):
        seeds = np.flatnonzero(chosen)
        p_values[live[seeds], live[target]] = _f_tests(moments, size, n_samples, target, seeds)
    return fdr_adjust(p_values, ~np.eye(len(p_values), dtype=bool), dependent=True) <= alpha


def _lasso_seeds(moments, size, n_samples):
    """Mark each target's seeds, itself included, at the penalty that NLGC starts from."""
    rows, variances = np.zeros((size, len(moments) - size)), np.ones(size)
    penalty = candidate_penalties(rows.shape[1], n_samples)[0]
    for _ in range(5):
        rows = solve_rows(moments, rows, variances, penalty, np.ones(rows.shape, bool))
        variances = residual_power(moments, rows)
    return as_coefs(rows).any(axis=0) | np.eye(size, dtype=bool)


def _f_tests(moments, size, n_samples, target, seeds):
    order = len(moments) // size - 1
    columns = (size * np.arange(1, order + 1) + seeds[:, None]).ravel()
    precision = linalg.inv(moments[np.ix_(columns, columns)])
    weights = precision @ moments[columns, target]
    residual = moments[target, target] - weights @ moments[columns, target]
    blocks = np.einsum("sksl->skl", precision.reshape((len(seeds), order) * 2))
    weights = weights.reshape(-1, order)
    lost = np.einsum("sk,skl,sl->s", weights, np.linalg.inv(blocks), weights)
    dof = n_samples - len(columns)
    return stats.f.sf(lost / residual * dof / order, order, dof)


def time_reversed_granger(case, inverse, n_links, *, mode="pca", n_patches=28, n_lags=6):
    """Rank the pairs of the most active patches by mne-connectivity's net time-reversed Granger.

    It has no test, so it is told how many links to report. One of each pair's two directions can be
    found at most.
    """
    from mne_connectivity import spectral_connectivity_epochs

    signals, sfreq = patch_signals(case, inverse, mode), case.epochs.info["sfreq"]
    strongest = np.argsort(-signals.var(axis=(0, 2)))[:n_patches]
    signals = signals[:, strongest] / signals[:, strongest].std(axis=(0, 2), keepdims=True)
    length = round(sfreq)
    windows = signals[..., : signals.shape[2] // length * length]
    windows = np.concatenate(np.split(windows, windows.shape[2] // length, axis=2))
    seeds, targets = np.nonzero(~np.eye(n_patches, dtype=bool))
    forward, backward = spectral_connectivity_epochs(
        windows,
        method=["gc", "gc_tr"],
        indices=(seeds[:, None], targets[:, None]),
        sfreq=sfreq,
        fmin=1.0,
        gc_n_lags=n_lags,
        verbose="error",
    )
    flow = np.zeros((len(case.patches),) * 2)
    flow[strongest[seeds], strongest[targets]] = (forward.get_data() - backward.get_data()).mean(1)
    net = flow - flow.T
    return net > np.sort(net, axis=None)[-n_links - 1]


def tested_time_reversed_granger(case, inverse, *, order=6, n_blocks=20, alpha=0.05):
    """Test each pair's net time-reversed Granger causality by a jackknife and Benjamini-Hochberg.

    As in NLGC, a clear skew between the channels is removed first. Data at 160 Hz are halved.
    """
    delays = mlc.estimate_channel_delays(case.epochs)
    if delays.status == "skewed":
        case = replace(case, epochs=delays.apply(case.epochs))
    signals = patch_signals(case, inverse, "pca")
    signals = signal.resample_poly(signals, 1, max(int(case.epochs.info["sfreq"] // 80), 1), axis=2)
    signals /= signals.std(axis=(0, 2), keepdims=True)
    cuts = -(-n_blocks // len(signals))
    pieces = [piece for epoch in signals for piece in np.array_split(epoch, cuts, axis=1)]
    sums = np.array(
        [[x[:, lag:] @ x[:, : x.shape[1] - lag].T for lag in range(order + 1)] for x in pieces]
    )
    blocks = np.array([each.sum(axis=0) for each in np.array_split(sums, n_blocks)])
    pairs = np.transpose(np.triu_indices(signals.shape[1], 1))
    left_out = np.array([_net_flow(blocks.sum(axis=0) - block, pairs) for block in blocks])
    t_values = left_out.mean(axis=0) / (left_out.std(axis=0) * np.sqrt(n_blocks - 1))
    found = stats.false_discovery_control(2 * stats.t.sf(abs(t_values), n_blocks - 1)) <= alpha
    drawn = np.zeros((signals.shape[1],) * 2, bool)
    drawn[*np.where(t_values > 0, pairs.T, pairs.T[::-1])] = found
    return drawn


def _net_flow(covariances, pairs):
    """Granger causality from each pair's first to its second, net, less that in reversed time.

    The terms of the one-signal models cancel. The corners of the inverse of a pair's block Toeplitz
    covariance hold the errors of predicting forwards and backwards (Winkler et al. 2016).
    """
    size = len(covariances)
    both_signs = np.concatenate([covariances, covariances[:0:-1].mT])
    toeplitz = both_signs[np.arange(size) - np.arange(size)[:, None]]
    each = toeplitz[:, :, pairs[:, :, None], pairs[:, None, :]].transpose(2, 0, 3, 1, 4)
    inverse = np.linalg.inv(each.reshape(len(pairs), 2 * size, 2 * size))
    precision = np.log(np.diagonal(inverse, axis1=1, axis2=2))
    return (precision[:, 1] - precision[:, 0]) - (precision[:, -1] - precision[:, -2])


def patch_signals(case, inverse, mode):
    """Return one signal a patch, as (epochs, patches, times); ``mode`` is "mean_flip" or "pca"."""
    data = case.epochs.get_data()
    joined = np.hstack(list(data - data.mean(axis=2, keepdims=True)))
    with mne.use_log_level("error"):
        forward = mne.convert_forward_solution(case.forward, force_fixed=True, use_cps=True)
        if inverse == "Champagne":
            stc, courses = _champagne(case, forward, joined), None
        else:  # a linear inverse needs only the principal axes, which are far fewer than samples
            power, axes = linalg.eigh(joined @ joined.T)
            sizes = np.sqrt(power.clip(1e-14 * power[-1]))
            stc = _linear_inverse(case, forward, axes * sizes, inverse)
            courses = (axes / sizes).T @ joined
        stc = stc.expand([space["vertno"] for space in forward["src"]])
        signals = np.array([_summarize(stc, label, forward["src"], mode) for label in case.patches])
    return np.stack(np.split(signals if courses is None else signals @ courses, len(data), axis=1))


def _summarize(stc, label, src, mode):
    sources = stc.in_label(label).data
    if mode == "mean_flip":
        return mne.label_sign_flip(label, src) @ sources / len(sources)
    leading = linalg.eigh(sources @ sources.T)[1][:, -1]
    return leading @ sources / np.sqrt(len(sources))


def _linear_inverse(case, forward, data, method):
    info = case.epochs.info
    evoked = mne.EvokedArray(data, info, nave=1)
    if method == "LCMV":
        data_cov = mne.compute_covariance(case.epochs)
        filters = mne.beamformer.make_lcmv(info, forward, data_cov, 0.05, case.noise_cov)
        return mne.beamformer.apply_lcmv(evoked, filters)
    operator = mne.minimum_norm.make_inverse_operator(
        info, case.forward, case.noise_cov, loose=0.0, fixed=True
    )
    return mne.minimum_norm.apply_inverse(evoked, operator, lambda2=1 / 9, method=method)


def _champagne(case, forward, data):
    """Run on every fourth source, which is still 15 a patch, for a quarter of the time."""
    vertices = [space["vertno"][::4] for space in forward["src"]]
    kept = mne.SourceEstimate(np.zeros((sum(map(len, vertices)), 1)), vertices, 0, 1)
    forward = mne.forward.restrict_forward_to_stc(forward, kept)
    evoked = mne.EvokedArray(data, case.epochs.info, nave=1)
    return mne.inverse_sparse.gamma_map(
        evoked, forward, case.noise_cov, 1.0, loose=0.0, depth=None, maxit=100, update_mode=1
    )


def _independent(signals):
    """List patches whose signals are linearly independent; few sensors or sources allow fewer."""
    joined = np.hstack(list(signals))
    scale = np.maximum(linalg.norm(joined, axis=1, keepdims=True), np.finfo(float).tiny)
    triangle, pivots = linalg.qr((joined / scale).T, mode="r", pivoting=True)
    return np.sort(pivots[np.abs(triangle.diagonal()) > 1e-3])
