"""Small source models on a made-up head, and data drawn from them."""

import numpy as np

from mne_latentconn._core.numerics.var import run_var
from mne_latentconn._nlgc.numerics.whittle.model import INITIAL_SLACK, Anatomy, SourceModel

N_SENSORS, N_PATCHES, N_BANDS = 24, 10, 32


def make_anatomy(rng):
    modes = rng.standard_normal((N_PATCHES, N_SENSORS, 2)) * [1, 0.3]
    return Anatomy.from_gain(modes, np.geomspace(0.01, 1, N_SENSORS))


def make_model(anatomy, links=((0, 1, 2), (1, 2, 1)), size=4, order=3, correlation=0.0):
    """``links`` are (seed, target, lag); the first two innovations have the ``correlation``."""
    coefs = np.zeros((order, size, size))
    angles = np.linspace(0.5, 1.6, size)
    coefs[0], coefs[1] = np.diag(1.4 * np.cos(angles)), -0.49 * np.eye(size)
    for seed, target, lag in links:
        coefs[lag - 1, target, seed] = 0.35
    innovation_cov = np.eye(size)
    innovation_cov[0, 1] = innovation_cov[1, 0] = correlation
    return SourceModel(
        topographies=3 * anatomy.modes[:size].sum(axis=2).T,
        patches=np.arange(size),
        slack=np.tile(INITIAL_SLACK, (size, 1)),
        coefs=coefs,
        innovation_cov=innovation_cov,
        links=coefs.any(axis=0),
        couplings=np.triu(innovation_cov != 0, 1),
        log_gain=np.zeros(N_BANDS),
        noise_levels=np.tile([1.0, 0.3], (N_BANDS, 1)),
    )


def simulate(anatomy, model, rng, n_segments=4, n_times=700):
    """Return the sensors' segments and the sources."""
    white = rng.standard_normal((n_segments, model.size, n_times + 50))
    sources = run_var(model.coefs, np.linalg.cholesky(model.innovation_cov) @ white)[..., 50:]
    noise = rng.standard_normal((n_segments, N_SENSORS, n_times))
    noise *= np.sqrt(model.noise_levels[0] @ anatomy.noise_shapes)[:, None]
    return list(model.topographies @ sources + noise), sources
