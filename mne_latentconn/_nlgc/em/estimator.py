"""The published estimator, from a prepared recording to tests between patches."""

import numpy as np

from ..._core.numerics.multitest import fdr_adjust
from ..._core.numerics.var import spectral_radius
from ..._core.prepare.signals import pooled_covariance
from ..._core.runtime.checks import check_integer, check_memory, check_number, is_auto
from ..._core.runtime.messages import logger
from ..._core.types import FileName
from ..._source_space.numerics.dipoles import free_triples
from ..._source_space.recording import MIN_SAMPLES, Recording
from ..numerics.em.deviance import degrees_of_freedom, pooled_p_values
from ..numerics.em.fit import Fit
from ..numerics.em.model import SourceModel, noise_variance
from ..numerics.em.selection import N_FOLDS, cut
from ..numerics.em.start import fit_static
from ..numerics.whittle.mixture import Mixture
from ..result_parts import SourceVAR
from ..source_fit import SourceFit
from .checkpoint import Steps, check_checkpoint, data_signature
from .stages import Part, Tests, choose_order, choose_penalty, fit_full, measure_deviances

_MAX_ITER = 1000  # a limit for fits that creep; reaching it gives a warning
_TOL = 1e-7  # tight, as a deviance is a small difference of two large objectives
_AUTO_ORDERS = 5  # each costs a fit; at 50 Hz they span 100 ms
_AUTO_EIGENMODES = 2  # as in the paper's simulations; more cost much time and power
_GRID_EIGENMODES = 3  # the orientations of a source without a normal
_EXPLAINED_VARIANCE = 0.85  # the paper's rule
_MAX_SOURCES = 700  # admits "ico2" with two eigenmodes
_MAX_STATES = 3500  # those sources at five lags; the cost grows with the cube
_MAX_POLE_RADIUS = 0.999  # just stable, so that the coefficients hardly change
_FAINTEST_INNOVATION = 0.1  # of the typical active source's


def check_em_options(penalty: float | str, n_segments: int, checkpoint: object) -> None:
    """Check the arguments that only this estimator takes."""
    check_number("penalty", penalty, 0, auto=True)
    check_integer("n_segments", n_segments, 1)
    check_checkpoint(checkpoint)


def fit_em(
    recording: Recording,
    *,
    order: int | str,
    n_eigenmodes: int | str,
    penalty: float | str,
    n_segments: int,
    checkpoint: FileName | None,
    max_iter: int | None,
    tol: float | None,
    n_jobs: int | None,
) -> SourceFit:
    """Fit and test the source model as in Section 4 of Soleimani et al. (2022)."""
    n_patches = len(recording.modes)
    n_modes = _choose_eigenmodes(recording) if is_auto(n_eigenmodes) else int(n_eigenmodes)
    gain, owner = _unit_modes(recording, n_modes)
    max_order = _AUTO_ORDERS if is_auto(order) else int(order)
    _check_size(recording, len(owner), max_order, n_segments)
    max_iter, tol = max_iter or _MAX_ITER, _TOL if tol is None else tol

    # Filtering and resampling change the noise's level, so the covariance gives only its shape.
    noise = noise_variance(recording.segments, recording.gain_power)
    segments = [segment / np.sqrt(noise) for segment in recording.segments]
    signature = data_signature(segments, gain)
    gain, variances = fit_static(gain, owner, pooled_covariance(segments)[0])
    parts = [
        Part(f"part{index}", stretches, gain, variances, owner, n_patches, max_iter, tol)
        for index, stretches in enumerate(cut(segments, n_segments, max_order))
    ]
    settings = f"order={order}, n_eigenmodes={n_modes}, penalty={penalty}, "
    settings += f"n_segments={n_segments}, max_iter={max_iter}, tol={tol}, start=sparse"
    steps = Steps(checkpoint, settings, signature, n_jobs)

    given = None if is_auto(penalty) else float(penalty)
    lags = choose_order(parts, max_order, given, steps) if is_auto(order) else max_order
    penalties, fits, tests = [], [], []
    for part in parts:
        penalties.append(choose_penalty(part, lags, steps) if given is None else given)
        fits.append(fit_full(part, lags, penalties[-1], steps))
        tests.append(measure_deviances(part, fits[-1], penalties[-1], steps))

    deviances = recording.sample_share * np.array([test.deviance for test in tests])
    dof = degrees_of_freedom(lags, owner)[:n_patches, :n_patches]
    p_values = pooled_p_values(deviances, dof)
    models, shrinkage = zip(*(_stabilize(fit.model) for fit in fits), strict=True)
    warnings = _convergence_warnings(fits, tests, max_iter)
    return SourceFit(
        _source_var(models, np.where(owner < n_patches, owner, -1)),
        _mixture(models, gain, noise),
        p_values,
        fdr_adjust(p_values, ~np.eye(n_patches, dtype=bool), dependent=True),
        not warnings,
        max(fit.n_iter for fit in fits),
        fits[0].objectives,
        params={
            "method": "em",
            "order": lags,
            "n_eigenmodes": n_modes,
            "penalty": penalties[0] if n_segments == 1 else penalties,
            "n_segments": n_segments,
            "n_refits": sum(test.n_refits for test in tests),
            "pole_shrinkage": min(shrinkage),
            "max_iter": max_iter,
            "tol": tol,
        },
        warnings=warnings,
    )


def _choose_eigenmodes(recording: Recording) -> int:
    """Take the fewest modes that hold 85 % of every patch's gain, up to a limit."""
    most = (
        _GRID_EIGENMODES if len(free_triples(recording.head.source_positions)) else _AUTO_EIGENMODES
    )
    held = np.sum(recording.modes[:, :, :most] ** 2, axis=1).cumsum(axis=1)
    too_few = (held < _EXPLAINED_VARIANCE * recording.patch_power[:, None]).any(axis=0)
    n_modes = min(int(too_few.sum()) + 1, most)
    share = held[:, n_modes - 1].sum() / recording.patch_power.sum()
    logger.info(f"Using n_eigenmodes={n_modes}, which hold {share:.0%} of the patches' gain.")
    return n_modes


def _unit_modes(recording: Recording, n_modes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return modes as columns, and their patches. Unit norms make the penalty blind to depth."""
    modes = np.concatenate([recording.modes, recording.other_modes])[:, :, :n_modes]
    norms = np.linalg.norm(modes, axis=1)
    owner, index = np.nonzero(norms > 1e-6 * norms[:, :1])
    columns = modes[owner, :, index].T / np.maximum(norms[owner, index], np.finfo(float).tiny)
    return columns, owner


def _check_size(recording: Recording, n_sources: int, order: int, n_segments: int) -> None:
    if n_sources > _MAX_SOURCES or n_sources * order > _MAX_STATES:
        raise ValueError(
            f'method="em" takes up to {_MAX_SOURCES} eigenmodes in all, and {_MAX_STATES} '
            f"eigenmodes times lags; got {n_sources} with {order} lags. Reduce n_eigenmodes, order "
            'or the number of patches, or use method="whittle".'
        )
    shortest = min(segment.shape[1] for segment in recording.segments)
    if shortest <= 2 * order:
        raise ValueError(
            f"order={order} needs stretches of more than {2 * order} samples, and the shortest has "
            f"{shortest} at sfreq={recording.band.sfreq:.4g} Hz. Lower order, or use longer epochs."
        )
    needed = max(MIN_SAMPLES, 4 * N_FOLDS * order)
    if recording.n_samples < needed * n_segments:
        raise ValueError(
            f"n_segments={n_segments} leaves {recording.n_samples // n_segments} samples in each, "
            f"and {order} lags need {needed}. Lower n_segments or order."
        )
    n_rows = recording.n_samples / n_segments + 5 * order * len(recording.segments)
    check_memory(
        8.0 * n_rows * n_sources * (order + 6),
        'The smoother of method="em"',
        "Raise n_segments, or lower n_eigenmodes or order.",
    )


def _stabilize(model: SourceModel) -> tuple[SourceModel, float]:
    """Pull the poles inside the unit circle, which Granger causality needs; return the factor."""
    drivers = np.flatnonzero(model.coefs.any(axis=(0, 1)))
    radius = spectral_radius(model.coefs[:, drivers[:, None], drivers]) if len(drivers) else 0.0
    factor = _MAX_POLE_RADIUS / max(radius, _MAX_POLE_RADIUS)
    scale = factor ** np.arange(1, model.order + 1)
    return SourceModel(model.coefs * scale[:, None, None], model.variances), factor


def _source_var(models: tuple[SourceModel, ...], patches: np.ndarray) -> SourceVAR:
    """Floor the innovations, which the likelihood often drives to zero.

    A source without noise would get an unbounded strength for the faintest link into it, and as a
    perfect copy of its seed's past would explain away that seed's other links.
    """
    covs = []
    for model in models:
        typical = np.average(model.variances, weights=model.variances)
        covs.append(np.diag(np.maximum(model.variances, _FAINTEST_INNOVATION * typical)))
    coefs = np.array([model.coefs for model in models])
    return SourceVAR(coefs=coefs, innovation_cov=np.array(covs), patches=patches)


def _mixture(models: tuple[SourceModel, ...], gain: np.ndarray, noise: float) -> Mixture:
    coefs = np.mean([model.coefs for model in models], axis=0)
    variances = np.mean([model.variances for model in models], axis=0)
    return Mixture.in_white_noise(gain, coefs, np.diag(noise * variances), noise)


def _convergence_warnings(fits: list[Fit], tests: list[Tests], max_iter: int) -> list[str]:
    n_full = sum(not fit.converged for fit in fits)
    n_reduced = sum(test.n_unconverged for test in tests)
    if not n_full + n_reduced:
        return []
    return [
        f"EM did not converge in max_iter={max_iter} iterations for {n_full} of {len(fits)} full "
        f"and {n_reduced} of {sum(test.n_refits for test in tests)} reduced models, so the "
        "p-values may be wrong. Raise max_iter or tol."
    ]
