"""The default estimator: which background suits a recording, and the fit over a modelled one."""

import numpy as np
from scipy import stats

from .._core.numerics.multitest import fdr_adjust
from .._core.runtime.messages import logger
from .._core.runtime.parallel import progress_bar
from .._source_space.recording import Recording
from .free_background import fit_free_background, is_wide_enough
from .numerics.whittle.mixture import Mixture
from .numerics.whittle.model import Anatomy
from .numerics.whittle.search import search
from .numerics.whittle.spectra import band_spectra
from .numerics.whittle.start import has_few_sources
from .result_parts import SourceVAR
from .source_fit import SourceFit, patch_p_values

_MAX_ROUNDS = 20  # about twice what a search usually takes
_TOL = 3e-4  # nats a sample: about one nat in a minute of data
# Of a link's statistic. Memory that the lags cannot hold leaves up to this much in its reverse.
_ECHO = 0.05
_AUTO_COMPONENTS = 32  # the time of a step grows with the sixth power of this


def fit_whittle(
    recording: Recording,
    *,
    background: str,
    order: int | None,
    max_components: int | None,
    max_iter: int | None,
    tol: float | None,
) -> SourceFit:
    """Fit and test the source model; ``None`` chooses an option's value."""
    n_patches, rank, _ = recording.modes.shape
    # The noise must keep dimensions of its own, and every component some samples.
    limit = min(3 * rank // 4, max(recording.n_samples // 25, 2))
    cap = min(max_components or _AUTO_COMPONENTS, limit)
    max_iter, tol = max_iter or _MAX_ROUNDS, _TOL if tol is None else tol
    spectra = band_spectra(
        recording.segments, _grid_size(recording), recording.band.angles, recording.sample_share
    )
    modes = np.concatenate([recording.modes, recording.other_modes])
    anatomy = Anatomy.from_gain(modes, recording.gain_power)
    warnings = []
    if background == "free" or (
        background == "auto" and not has_few_sources(spectra, anatomy, min(_AUTO_COMPONENTS, limit))
    ):
        if is_wide_enough(recording):
            return fit_free_background(
                recording, spectra, order=order, max_components=max_components, max_iter=max_iter
            )
        warnings.append(
            f"{recording.band.fmin:g} to {recording.band.fmax:.3g} Hz is too narrow a band for a "
            "free background, so it is modelled, and arrows in a busy cortex will often be wrong. "
            "Widen fmin and fmax, and read the band from the result's spectrum."
        )
    with progress_bar("Fitting the network", max_iter) as bar:
        found = search(
            spectra, anatomy, order=order, max_components=cap, max_rounds=max_iter, tol=tol,
            on_round=bar.update,
        )  # fmt: skip
    model = found.model
    patches = np.where(model.patches < n_patches, model.patches, -1)
    logger.info(
        f"Fitted {model.size} components, of which {np.sum(patches < 0)} lie outside the patches, "
        f"at order {model.order} in {found.n_rounds} rounds."
    )

    is_echo = found.statistics < _ECHO * found.statistics.T
    direction_p = np.where(is_echo, 1.0, stats.chi2.sf(found.given_reverse, model.order))
    pair_p = stats.chi2.sf(found.statistics, model.order)
    p_values = patch_p_values(pair_p, patches, n_patches)
    p_adjusted = fdr_adjust(p_values, ~np.eye(n_patches, dtype=bool), dependent=True)
    if model.size == cap:
        warnings.append(
            f"The model reached its cap of {cap} components, so weaker sources are left to the "
            'background and some links may be indirect. background="free" needs components only '
            "for the sources that interact."
        )
    if found.full:
        warnings.append(
            f"The model holds as many links as it can at order {model.order}, so weak ones are "
            "missing. Lower order or max_components."
        )
    if not found.converged:
        warnings.append(
            f"The search for links had not settled after max_iter={max_iter} rounds. Raise "
            "max_iter, or lower order or max_components."
        )
    return SourceFit(
        SourceVAR(
            coefs=model.coefs[None], innovation_cov=model.innovation_cov[None], patches=patches
        ),
        Mixture.from_whittle(spectra, anatomy, model),
        p_values,
        p_adjusted,
        found.converged,
        found.n_rounds,
        found.history,
        params={
            "method": "whittle",
            "background": "modelled",
            "order": model.order,
            "n_eigenmodes": modes.shape[2],
            "n_components": model.size,
            "max_components": cap,
            "max_iter": max_iter,
            "tol": tol,
        },
        warnings=warnings,
        direction_p=patch_p_values(direction_p, patches, n_patches),
    )


def _grid_size(recording: Recording) -> int:
    """Cut (0, Nyquist) finely enough that about 32 bands fall within the analysed band."""
    low, high = recording.band.angles
    wanted = 32 if recording.n_samples >= 500 else 16
    return wanted * int(np.clip(round(np.pi / (high - low)), 1, 4))
