"""Add components where the residual has power, and remove those that do not pay their way."""

import numpy as np

from .likelihood import Projection, residual_moments
from .model import Anatomy, SourceModel
from .scoring import project
from .spectra import BandSpectra

_MAX_BIRTHS = 4  # in a round; more, and they are mostly echoes of each other
# Longer recordings resolve ever fainter misfit, which is no reason for ever more components.
MAX_EVIDENCE_SAMPLES = 5000


def revise_components(
    spectra: BandSpectra, anatomy: Anatomy, model: SourceModel, max_components: int
) -> tuple[SourceModel, bool]:
    """Return the revised model, and whether it differs."""
    n_samples = min(spectra.n_samples, MAX_EVIDENCE_SAMPLES)
    n_parameters = min(anatomy.modes.shape[2], 10) + model.order
    cost = n_parameters * np.log(n_samples) / n_samples  # BIC, as deviance a sample
    projection = project(spectra, anatomy, model)
    precision = model.source_precision(spectra.angles)

    worth = _worth(projection, precision)
    keep = worth > cost / 2
    keep[np.argsort(-worth)[:2]] = True
    revised = model if keep.all() else model.select(keep)
    room = min(_MAX_BIRTHS, max_components - revised.size)
    if room > 0:
        posterior_cov = projection.posterior_cov(precision)
        evidence, topographies, metric = _scan(spectra, anatomy, model, projection, posterior_cov)
        born = _distinct_peaks(evidence - cost, topographies, metric)[:room]
        if born:
            revised = revised.extend(topographies[born].T, np.array(born))
    return revised, revised is not model


def _worth(projection: Projection, source_precision: np.ndarray) -> np.ndarray:
    """Return the deviance a sample that each topography explains, given the others."""
    power = np.einsum("fii->fi", np.linalg.inv(source_precision)).real
    posterior = np.linalg.inv(projection.overlap + np.eye(power.shape[1]) / power[:, None])
    snr = power / np.einsum("fii->fi", posterior) - 1
    return np.mean(snr - np.log1p(snr), axis=0)


def _scan(
    spectra: BandSpectra,
    anatomy: Anatomy,
    model: SourceModel,
    projection: Projection,
    posterior_cov: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find each patch's best new topography, over all bands and in each quarter of them."""
    n_bands, modes = len(spectra.bands), anatomy.modes
    quarters = np.array_split(np.arange(n_bands), min(4, n_bands))
    shares = np.array([len(bands) / n_bands for bands in quarters])
    moments = np.array(
        [residual_moments(spectra, projection, posterior_cov, bands) for bands in quarters]
    )
    metric = np.tensordot(shares, moments[:, 1], 1)
    spread = np.tensordot(moments, modes, (3, 1)).transpose(0, 1, 3, 2, 4)
    in_patches = modes.swapaxes(1, 2) @ spread
    in_patches = np.concatenate([in_patches, np.tensordot(shares, in_patches, 1)[None]])
    gains = np.exp([*(model.log_gain[bands].mean() for bands in quarters), model.log_gain.mean()])
    shares = np.append(shares, 1.0)

    observed, expected = in_patches.swapaxes(0, 1)
    power = np.einsum("qpii->qp", expected)
    power = np.where(power > 0, power, 1.0)  # MEG has no field from the centre of a sphere
    ridge = 1e-4 * power[..., None, None] * np.eye(modes.shape[2])
    whitener = np.linalg.inv(np.linalg.cholesky(expected + ridge))
    ratios, vectors = np.linalg.eigh(whitener @ observed @ whitener.swapaxes(-1, -2))
    excess = np.maximum(ratios[..., -1] - 1, 0)
    evidence = shares[:, None] * (excess - np.log1p(excess))
    loadings = np.einsum("qpji,qpj->qpi", whitener, vectors[..., -1])
    loadings *= np.sqrt(excess * (shares / gains)[:, None])[..., None]
    best = evidence.argmax(axis=0), np.arange(len(modes))
    return evidence[best], np.einsum("pnq,pq->pn", modes, loadings[best]), metric


def _distinct_peaks(margin: np.ndarray, topographies: np.ndarray, metric: np.ndarray) -> list[int]:
    """List the patches with a positive margin, best first, skipping echoes of better ones."""
    overlap = topographies @ metric @ topographies.T
    peaks: list[int] = []
    for patch in np.argsort(-margin)[: np.sum(margin > 0)]:
        limit = 0.1 * overlap[patch, patch] * overlap[peaks, peaks]
        if np.all(overlap[patch, peaks] ** 2 < limit):
            peaks.append(int(patch))
    return peaks
