"""Pipelines that localise first and test afterwards, for the scenarios' recordings.

Each takes a case (``epochs``, ``forward``, ``noise_cov``, ``patches``) and returns the detected
links as a boolean (seed, target) matrix.
"""

import mne
import numpy as np
from scipy import linalg, stats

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


def patch_signals(case, inverse, mode):
    """Return one signal a patch, as (epochs, patches, times); ``mode`` is "mean_flip" or "pca"."""
    data = case.epochs.get_data()
    data = data - data.mean(axis=2, keepdims=True)
    with mne.use_log_level("error"):
        forward = mne.convert_forward_solution(case.forward, force_fixed=True, use_cps=True)
        estimate = _champagne if inverse == "Champagne" else _linear_inverse
        stc = estimate(case, forward, np.hstack(list(data)), inverse)
        stc = stc.expand([space["vertno"] for space in forward["src"]])
        signals = [_summarize(stc, label, forward["src"], mode) for label in case.patches]
    return np.stack(np.split(np.array(signals), len(data), axis=1))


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


def _champagne(case, forward, data, _):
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
