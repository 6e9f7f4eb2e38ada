"""From (cells, channels, trials) complex values to estimates, tests and intervals."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..._core.numerics.carry_over import find_carry_over
from ..._core.numerics.stacks import apply, centred, cross_spectrum, phase_locking
from . import measures, pseudo
from .diagonal_noise import fit_diagonal_noise
from .full_noise import fit_full_noise
from .model import LatentFit, orient, partial_coherence, spans_of, turned
from .permutation import Draws, lagged_coherence, pair_statistics
from .subspaces import principal_filters

_VALUES_AT_ONCE = 2**22  # 64 MB of complex values in a batch
_CHECKED_FOR_PROPRIETY = 4  # leading components of a group
SPARE_TRIALS = 3  # beyond the components: one for the mean, and two left to permute

# How partial coherence is tested.
Direct = Literal["permutation", "bootstrap"] | None


@dataclass(frozen=True)
class Model:
    """What is fitted in every cell."""

    bases: list[np.ndarray]  # each group's (channels, rank)
    n_components: list[int]
    diagonal_noise: bool
    remove_mean: bool
    max_iter: int
    tol: float

    @property
    def spans(self) -> list[slice]:
        """The channels of each group."""
        return spans_of([len(basis) for basis in self.bases])


@dataclass(frozen=True)
class Estimates:
    """A fit in channel space, with (cells, groups, groups) measures by name."""

    fit: LatentFit
    measures: dict[str, np.ndarray]
    propriety: np.ndarray  # (cells,) p-values


@dataclass(frozen=True)
class CellTests:
    """One cell's (pairs, 1 + draws) statistics, and the tests of its assumptions."""

    marginal: np.ndarray
    partial: np.ndarray | None
    pseudo_p_values: np.ndarray  # (groups, groups)
    n_trials: int  # after the removal of what carries over
    serial_p_value: float


def batches(count: int, n_channels: int, n_trials: int) -> list[slice]:
    """Cut ``count`` cells into runs that are fitted together."""
    size = max(1, _VALUES_AT_ONCE // (n_channels * max(n_channels, n_trials)))
    return [slice(start, start + size) for start in range(0, count, size)]


def estimate(values: np.ndarray, model: Model) -> Estimates:
    """Fit the model, and take the other measures of coupling on its latent signals."""
    values = _prepared(values, model)
    filters, components = _components(values, model)
    covariance = cross_spectrum(np.concatenate(components, axis=1))
    fit = _fit(values, filters, covariance, model)
    latents = _latents(values, fit.filters, model)
    leading = [part[:, :_CHECKED_FOR_PROPRIETY] for part in components]
    found = {
        "partial": partial_coherence(fit.coherence),
        "lagged": lagged_coherence(covariance, spans_of(model.n_components)),
        "plv": phase_locking(latents),
        "complex_correlation": measures.complex_correlation(latents),
        "amplitude_correlation": measures.amplitude_correlation(latents),
        "pseudo_coherence": pseudo.pseudo_coherence(leading),
    }
    # The latents follow the covariance, and can miss groups that the pseudo-covariance alone joins.
    firsts = np.concatenate([part[:, :1] for part in components], axis=1)
    return Estimates(fit, found, pseudo.propriety_p_values([*leading, latents, firsts]))


def resample(
    cell: np.ndarray, model: Model, draws: Draws, *, lagged: bool, direct: Direct
) -> CellTests:
    """Make all tests of one (channels, trials) cell."""
    components = np.vstack([part[0] for part in _components(centred(cell[None]), model)[1]])
    carry_over = find_carry_over(components, len(components) + SPARE_TRIALS)
    components = carry_over.remove(components)
    groups = [components[span] for span in spans_of(model.n_components)]
    partial = None
    if direct == "permutation":
        partial = pair_statistics(groups, draws, lagged=lagged, partial=True)
    elif direct == "bootstrap":
        partial = _bootstrap_partial_statistics(carry_over.remove(cell), model, draws)
    return CellTests(
        pair_statistics(groups, draws, lagged=lagged, partial=False),
        partial,
        pseudo.pseudo_p_values([group[:_CHECKED_FOR_PROPRIETY] for group in groups]),
        components.shape[1],
        carry_over.p_value,
    )


def _bootstrap_partial_statistics(cell: np.ndarray, model: Model, draws: Draws) -> np.ndarray:
    """Give each pair's latent partial coherence, and how far each resample strays from it."""
    model = replace(model, remove_mean=True)
    fit, refits = _bootstrap(cell, model, draws.resamples(cell.shape[1]), polarity_only=False)
    partial = partial_coherence(fit)
    distances = np.abs(np.concatenate([partial, partial_coherence(refits) - partial]))
    return distances[:, *np.triu_indices(fit.shape[1], 1)].T


def bootstrap_intervals(
    cell: np.ndarray, model: Model, resamples: np.ndarray, confidence: float
) -> np.ndarray:
    """Give (3, 2, groups, groups) limits of coherence, partial coherence and phase.

    They are basic intervals, on Fisher's scale for the magnitudes. Reflecting the resamples about
    the estimate takes out its upward bias, which percentiles would double.
    """
    fit, refits = _bootstrap(cell, model, resamples, polarity_only=True)
    levels = [(1 + confidence) / 2, (1 - confidence) / 2]
    limits = []
    for found in (fit, refits), (partial_coherence(fit), partial_coherence(refits)):
        centre, spread = (np.arctanh(np.minimum(np.abs(part), 1 - 1e-12)) for part in found)
        limits.append(np.tanh(np.maximum(2 * centre - np.quantile(spread, levels, axis=0), 0)))
    limits.append(np.angle(fit) - np.quantile(np.angle(refits * fit.conj()), levels, axis=0))
    return np.array(limits)


def _bootstrap(
    cell: np.ndarray, model: Model, resamples: np.ndarray, *, polarity_only: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give the coherence of a cell and of its resamples, whose latents are turned to match."""
    fit = _refit(cell[None], model)
    refits = []
    for batch in batches(len(resamples), *cell.shape):
        refit = _refit(cell[:, resamples[batch]].transpose(1, 0, 2), model)
        pairs = zip(refit.loadings, fit.loadings, strict=True)
        overlap = np.hstack([new.conj() @ old.T for new, old in pairs])
        turns = np.exp(1j * np.angle(overlap.real if polarity_only else overlap))
        refits.append(turned(refit, turns).coherence)
    return fit.coherence, np.concatenate(refits)


def _refit(values: np.ndarray, model: Model) -> LatentFit:
    values = _prepared(values, model)
    filters, components = _components(values, model)
    return _fit(values, filters, cross_spectrum(np.concatenate(components, axis=1)), model)


def _prepared(values: np.ndarray, model: Model) -> np.ndarray:
    return np.ascontiguousarray(centred(values) if model.remove_mean else values)


def _components(values: np.ndarray, model: Model) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Give each group's real filters, and the components that they make."""
    values = np.ascontiguousarray(values)
    filters, components = [], []
    for span, basis, count in zip(model.spans, model.bases, model.n_components, strict=True):
        filters.append(principal_filters(values[:, span], basis, count))
        components.append((filters[-1] @ values[:, span].view(float)).view(complex))
    return filters, components


def _fit(
    values: np.ndarray, filters: list[np.ndarray], covariance: np.ndarray, model: Model
) -> LatentFit:
    """Fit the channels, or with full noise the components, whose ``covariance`` is given."""
    if model.diagonal_noise:
        spectrum = cross_spectrum(values)
        return orient(
            fit_diagonal_noise(spectrum, model.spans, max_iter=model.max_iter, tol=model.tol)
        )
    spans = spans_of(model.n_components)
    fit = fit_full_noise(covariance, spans, max_iter=model.max_iter, tol=model.tol)
    weights = [apply(into.mT, part) for into, part in zip(filters, fit.filters, strict=True)]
    latents = _latents(values, weights, model).conj() / values.shape[2]
    loadings = [apply(values[:, span], latents[:, g]) for g, span in enumerate(model.spans)]
    return orient(replace(fit, loadings=loadings, filters=weights))


def _latents(values: np.ndarray, filters: list[np.ndarray], model: Model) -> np.ndarray:
    pairs = zip(model.spans, filters, strict=True)
    return np.concatenate([part.conj()[:, None] @ values[:, span] for span, part in pairs], axis=1)
