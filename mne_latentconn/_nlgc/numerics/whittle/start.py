"""A first model: the signal subspace, split into patches, and a least-squares VAR within it."""

import numpy as np
from scipy import linalg, stats

from ...._core.numerics.var import fit_var, spectral_radius
from ...._source_space.numerics.windows import band_centres
from .components import MAX_EVIDENCE_SAMPLES
from .likelihood import Projection, update_noise_levels
from .model import INITIAL_SLACK, Anatomy, SourceModel
from .spectra import BandSpectra
from .topographies import solve_low_rank

_MIN_EXCESS = 0.4  # power above the noise, relative to it, of a direction that starts a component
# Of the spread that chance gives the remaining eigenvalues. A few loud sources leave 1.1 to 1.3
# times that, a crowded cortex over 2.5, and real EEG over 30.
_MAX_MISFIT = 2.0
_MAX_SEEDS = 6  # of one target, at the start; the search adds more
_START_P = 1e-7  # strict, since the first maps are rough and their errors look like links


def initial_model(
    spectra: BandSpectra, anatomy: Anatomy, order: int, max_components: int
) -> SourceModel:
    """Return a model with one component for each direction that stands out from the noise."""
    basis, levels = _signal_subspace(spectra, anatomy, max_components)
    topographies, patches = _split_into_patches(basis, anatomy)
    projection = Projection.of(spectra, topographies, levels @ anatomy.noise_shapes)
    unmixing = np.linalg.inv(projection.overlap)
    moments = lagged_moments(spectra, unmixing @ projection.power @ unmixing, order)
    links = _strong_links(moments, len(patches), spectra.n_samples)
    coefs, residual_cov = restricted_var(moments, links)

    scale = np.sqrt(np.diag(residual_cov))
    correlations = residual_cov / np.outer(scale, scale)
    couplings = np.triu(spectra.n_samples * correlations**2 > stats.chi2.isf(_START_P, 1), 1)
    model = SourceModel(
        topographies * scale,
        patches,
        np.tile(INITIAL_SLACK, (len(patches), 1)),
        coefs * scale / scale[:, None],
        correlations,
        links,
        couplings,
        np.zeros(len(levels)),
        levels,
    )
    return model.with_structure(links, couplings)


def has_few_sources(spectra: BandSpectra, anatomy: Anatomy, max_components: int) -> bool:
    """Tell whether fewer components than this, over a modelled background, explain the data.

    What they leave must then have no more structure than sampling error gives it.
    """
    basis, levels = _signal_subspace(spectra, anatomy, max_components)
    deviation = np.sqrt(levels.mean(axis=0) @ anatomy.noise_shapes)
    power = linalg.eigvalsh(spectra.real.mean(axis=0) / np.outer(deviation, deviation))
    rest = power[: -basis.shape[1]]
    by_chance = len(rest) / min(spectra.n_samples, MAX_EVIDENCE_SAMPLES)
    fits = np.var(np.log(np.maximum(rest, 1e-12))) < _MAX_MISFIT * by_chance
    return bool(fits and basis.shape[1] < max_components)


def _signal_subspace(
    spectra: BandSpectra, anatomy: Anatomy, max_components: int
) -> tuple[np.ndarray, np.ndarray]:
    """Alternate between the directions above the noise, and the noise outside them."""
    shapes = anatomy.noise_shapes
    covariance = spectra.real.mean(axis=0)
    chance = (1 + np.sqrt(len(covariance) / spectra.n_samples)) ** 2
    levels = np.tile([0.5, 0.5], (len(spectra.bands), 1))
    for _ in range(6):
        deviation = np.sqrt(levels.mean(axis=0) @ shapes)
        power, directions = linalg.eigh(covariance / np.outer(deviation, deviation))
        size = np.clip(np.sum(power > max(1.03 * chance, 1 + _MIN_EXCESS)), 2, max_components)
        basis = deviation[:, None] * directions[:, -size:]
        for _ in range(2):
            projection = Projection.of(spectra, basis, levels @ shapes)
            unmixing = np.linalg.inv(projection.overlap)
            levels = update_noise_levels(spectra, projection, unmixing, levels, shapes)
    return linalg.qr(basis, mode="economic")[0], levels


def _split_into_patches(basis: np.ndarray, anatomy: Anatomy) -> tuple[np.ndarray, np.ndarray]:
    """Pick in turn the direction that a patch explains best, relative to what is new in it."""
    size = basis.shape[1]
    stray = anatomy.stray_variance(3 * INITIAL_SLACK)
    covariances = np.linalg.inv(basis.T @ solve_low_rank(stray, anatomy.modes, basis))
    remaining = np.eye(size)
    directions, patches = np.empty((size, size)), np.empty(size, int)
    for index in range(size):
        novelty = remaining.T @ covariances @ remaining
        patches[index] = patch = np.linalg.eigvalsh(novelty)[:, -1].argmax()
        _, vectors = linalg.eigh(novelty[patch])
        directions[:, index] = covariances[patch] @ remaining @ vectors[:, -1]
        remaining = remaining @ vectors[:, :-1]
    return basis @ (directions / linalg.norm(directions, axis=0)), patches


def lagged_moments(spectra: BandSpectra, source_power: np.ndarray, order: int) -> np.ndarray:
    """Return the covariance of ``[x(t), ..., x(t - order)]``; missing bands count as white."""
    size = source_power.shape[1]
    filled = np.tile(np.diag(np.einsum("fii->i", source_power)), (spectra.n_grid, 1, 1))
    filled /= len(source_power)
    filled[spectra.bands] = source_power
    delays = np.exp(-1j * np.outer(band_centres(spectra.n_grid), np.arange(order + 1)))
    moments = np.einsum("fk,fl,fij->kilj", delays, delays.conj(), filled, optimize=True).real
    moments = moments.reshape((order + 1) * size, -1) / spectra.n_grid
    return moments + 1e-6 * np.diag(np.diag(moments))


def _strong_links(moments: np.ndarray, size: int, n_samples: float) -> np.ndarray:
    """Select each target's clearest seeds by Wald tests in the unrestricted VAR."""
    coefs, residual_cov = fit_var(moments, size)
    order, own = len(coefs), np.arange(size)
    blocks = linalg.inv(moments[size:, size:]).reshape(order, size, order, size)[:, own, :, own]
    wald = np.einsum("kij,jkl,lij->ij", coefs, np.linalg.inv(blocks), coefs)
    wald *= n_samples / np.diag(residual_cov)[:, None]
    np.fill_diagonal(wald, np.inf)
    ranks = np.argsort(np.argsort(-wald, axis=1), axis=1)
    return (wald > stats.chi2.isf(_START_P, order)) & (ranks <= _MAX_SEEDS)


def restricted_var(moments: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least-squares VAR that has only these (target, seed) links, and its errors."""
    size = len(links)
    order = len(moments) // size - 1
    whitening = np.eye(size, len(moments))
    for target, seeds in enumerate(links):
        used = size + np.flatnonzero(np.tile(seeds, order))
        whitening[target, used] = -linalg.solve(moments[np.ix_(used, used)], moments[used, target])
    coefs = -whitening[:, size:].reshape(size, order, size).swapaxes(0, 1)
    return coefs, whitening @ moments @ whitening.T


def stable_restricted_var(moments: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit each variable's own past and these (target, seed) links, and make the model usable.

    Variables can all but repeat each other, and a restricted fit need not be stable.
    """
    coefs, innovation_cov = restricted_var(moments, links | np.eye(len(links), dtype=bool))
    damping = min(0.99 / spectral_radius(coefs), 1) ** np.arange(1, len(coefs) + 1)
    return coefs * damping[:, None, None], innovation_cov + 1e-3 * np.diag(np.diag(innovation_cov))
