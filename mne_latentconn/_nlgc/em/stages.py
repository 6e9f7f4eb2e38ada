"""The stages of the published estimator: order, penalty, full fit and reduced fits."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import stats

from ..._core.numerics.multitest import fdr_adjust
from ..._core.runtime.messages import logger
from ..._core.runtime.parallel import progress_bar
from ..numerics.em import deviance, selection
from ..numerics.em.fit import Fit, fit_model
from ..numerics.em.model import SourceModel, make_recording
from .checkpoint import Arrays, Steps, pack_fit, pack_model, unpack_fit, unpack_model

# Fits that only compare orders or penalties stop sooner; the second is the paper's tolerance.
_ORDER_TOL, _FOLD_TOL = 1e-6, 1e-5
# A link is refitted if screening makes it a discovery at this lax false discovery rate.
_REFIT_LEVEL = 0.5


@dataclass(frozen=True)
class Part:
    """One part of the recording, in units of the sensor noise, with the settings of its fits."""

    name: str
    segments: list[np.ndarray]
    gain: np.ndarray  # (sensors, sources), with columns of unit norm
    variances: np.ndarray  # (sources,), from which every fit starts
    owner: np.ndarray  # the patch of each source; those from n_patches on are not tested
    n_patches: int
    max_iter: int
    tol: float

    def start(self, order: int) -> SourceModel:
        """Return the model without dynamics."""
        return SourceModel(np.zeros((order, len(self.owner), len(self.owner))), self.variances)

    def penalties(self, order: int) -> np.ndarray:
        """Return the candidate penalties, largest first."""
        n_samples = sum(segment.shape[1] - order for segment in self.segments)
        return selection.candidate_penalties(order * len(self.owner), n_samples)


@dataclass(frozen=True)
class Tests:
    """The de-biased deviances of one part, as (seed, target)."""

    deviance: np.ndarray
    n_refits: int
    n_unconverged: int


def choose_order(parts: list[Part], max_order: int, penalty: float | None, steps: Steps) -> int:
    """Pick the order by AIC, summed over the parts, at one penalty and on the same samples."""
    orders = range(1, max_order + 1)
    trials = {f"{part.name}-order{order}": (part, order) for part in parts for order in orders}
    score = partial(_score_order, max_order=max_order, penalty=penalty)
    scores = [step["aic"] for step in steps.run(score, trials, "Choosing the order")]
    order = orders[int(np.reshape(scores, (len(parts), -1)).sum(axis=0).argmin())]
    logger.info(f"AIC chose order={order} of 1 to {max_order}.")
    return order


def _score_order(trial: tuple[Part, int], max_order: int, penalty: float | None) -> Arrays:
    part, order = trial
    recording = make_recording(part.segments, part.gain, max_order)
    fit = fit_model(
        recording,
        part.start(order),
        part.penalties(max_order)[0] if penalty is None else penalty,
        max_iter=part.max_iter,
        tol=max(part.tol, _ORDER_TOL),
    )
    return {"aic": selection.akaike(fit)}


def choose_penalty(part: Part, order: int, steps: Steps) -> float:
    """Walk down the candidates by cross-validation, and pick the most stable."""
    penalties = part.penalties(order)
    folds = [selection.Fold(index, part.start(order)) for index in range(selection.N_FOLDS)]
    held_out, instabilities = [], []
    for number, penalty in enumerate(penalties):
        name = f"{part.name}-penalty{number}"
        advance = partial(_advance_fold, part=part, order=order, penalty=penalty)
        named = {f"{name}-fold{fold.index}": fold for fold in folds}
        done = steps.run(advance, named, f"Cross-validating penalty {penalty:.2g}")
        folds = [selection.Fold(index, unpack_model(step)) for index, step in enumerate(done)]
        held_out.append(sum(float(step["held_out"]) for step in done))
        (step,) = steps.run(partial(_instability, part=part), {name: folds}, "Stability")
        instabilities.append(float(step["instability"]))
        logger.debug(
            f"Penalty {penalty:.3g}: held out {held_out[-1]:.1f}, ES {instabilities[-1]:.3g}"
        )
        if selection.path_is_long_enough(held_out, instabilities):
            break
    chosen = float(penalties[selection.most_stable(held_out, instabilities)])
    logger.info(f"Estimation stability chose penalty={chosen:.3g}.")
    return chosen


def _advance_fold(fold: selection.Fold, part: Part, order: int, penalty: float) -> Arrays:
    model, held_out = selection.fit_fold(
        fold,
        segments=part.segments,
        gain=part.gain,
        order=order,
        penalty=penalty,
        max_iter=part.max_iter,
        tol=max(part.tol, _FOLD_TOL),
    )
    return {**pack_model(model), "held_out": held_out}


def _instability(folds: list[selection.Fold], part: Part) -> Arrays:
    models = [fold.model for fold in folds]
    return {"instability": selection.instability(models, part.segments, part.gain)}


def fit_full(part: Part, order: int, penalty: float, steps: Steps) -> Fit:
    """Fit the model in which every link is allowed."""
    fit = partial(_fit_full, order=order, penalty=penalty)
    return unpack_fit(steps.run(fit, {f"{part.name}-full": part}, "Full model")[0])


def _fit_full(part: Part, order: int, penalty: float) -> Arrays:
    recording = make_recording(part.segments, part.gain, order)
    start = part.start(order)
    with progress_bar("Fitting the full model") as bar:
        fit = fit_model(
            recording, start, penalty, max_iter=part.max_iter, tol=part.tol, on_step=bar.update
        )
    return pack_fit(fit)


def measure_deviances(part: Part, full: Fit, penalty: float, steps: Steps) -> Tests:
    """Screen the links of the full fit, and refit the model without each that could matter."""
    screen = partial(_screen, part=part)
    (screened,) = steps.run(screen, {f"{part.name}-screen": full.model}, "Screening links")
    tested = slice(part.n_patches)
    deviances = screened["deviance"][tested, tested].copy()
    dof = deviance.degrees_of_freedom(full.model.order, part.owner)[tested, tested]
    pairs = ~np.eye(part.n_patches, dtype=bool)
    adjusted = fdr_adjust(stats.chi2.sf(deviances, dof), pairs, dependent=True)
    links = np.argwhere(adjusted < _REFIT_LEVEL)
    logger.info(
        f"Refitting without {len(links)} of the {np.count_nonzero(deviances)} fitted links."
    )
    refit = partial(
        deviance.refit_deviance,
        recording=make_recording(part.segments, part.gain, full.model.order),
        full=full,
        bias=screened["bias"],
        owner=part.owner,
        penalty=penalty,
        max_iter=part.max_iter,
        tol=part.tol,
    )
    named = {f"{part.name}-link{seed}-{target}": (seed, target) for seed, target in links}
    done = steps.run(partial(_refit, refit=refit), named, "Reduced models")
    deviances[tuple(links.T)] = [step["outcome"][0] for step in done]
    return Tests(deviances, len(done), sum(not step["outcome"][1] for step in done))


def _screen(model: SourceModel, part: Part) -> Arrays:
    recording = make_recording(part.segments, part.gain, model.order)
    links = deviance.fitted_links(model, part.owner)
    return vars(deviance.screen_links(recording, model, part.owner, links))


def _refit(link: tuple[int, int], refit: "partial[tuple[float, bool]]") -> Arrays:
    return {"outcome": np.array(refit(link))}
