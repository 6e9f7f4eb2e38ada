"""From a recording to its pairs of Granger components, and their test."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._core.delays.correction import Correction
from .._core.numerics.multitest import fdr_adjust
from .._core.numerics.rank import leading_signs
from .._core.numerics.segments import Segments
from .._core.prepare.dimensions import WhiteSignals, log_short_segments, read_white_signals
from .._core.prepare.geometry import channel_nodes, group_nodes
from .._core.records.nodes import Nodes
from .._core.runtime.checks import check_integer, check_memory, check_number, is_auto
from .._core.runtime.messages import Verbose, entry_point, logger, warn
from .._core.runtime.parallel import make_rng, parallel_map, single_thread, spawn_seeds
from .._core.runtime.rehearsal import about_to_begin
from .._core.types import Inst, Params
from .numerics import surrogates
from .numerics.fit import Pairs, Search, fit_pairs, ridge_for_condition
from .result import ComponentsResult, pair_matrix

_AUTO_LAGS, _MOST_LAGS = 16, 256  # the paper's choice; a step's cost grows with their cube
_COLLINEAR = 0.95  # the two components then share 90 % of their variance
_SAMPLES_PER_PARAMETER = 10  # the usual rule for a regression


@dataclass(frozen=True)
class Fitted:
    """A result, and the correction of delays that later data need too."""

    result: ComponentsResult
    correction: Correction | None

    @property
    def warnings(self) -> list[str]:
        """Where the warnings of the call are kept."""
        return self.result.warnings


@entry_point
def fit_components(inst: Inst, options: Params, *, verbose: Verbose) -> Fitted:
    """Fit a recording, with the parameters of the estimator as ``options``."""
    _check_options(options)
    rng = make_rng(options["rng"])
    names = "picks", "tmin", "tmax", "rank", "remove_evoked", "clean", "channel_delays"
    signals = read_white_signals(inst, **{name: options[name] for name in names}, independent=True)
    reverse = signals.wants_reversal(options["time_reversal"])
    n_lags = _count_lags(options["max_lag"], signals)
    _check_sizes(signals.data, n_lags, options["n_pairs"])
    about_to_begin("fitting")
    log_short_segments(signals.data, n_lags)

    # The ridge stands for white sensor noise, so that it needs the channels' own geometry.
    sizes = np.linalg.norm(signals.whitener.patterns / signals.deviations[:, None], axis=0)
    data = Segments(signals.data.samples * sizes, signals.data.lengths).longer_than(n_lags)
    ridge = ridge_for_condition(data, n_lags, options["max_condition"])
    search = Search(
        options["n_pairs"], n_lags, options["n_starts"], ridge, options["max_iter"], options["tol"]
    )
    logger.info(
        f"Fitting {search.n_pairs} pair(s) over {n_lags} lags, with a ridge of {ridge:.3g}."
    )
    with single_thread():
        pairs = fit_pairs(data, search, rng)
    p_values = reversal_p_values = None
    if options["n_permutations"]:
        seeds = spawn_seeds(rng, options["n_permutations"])
        p_values = _test(data, search, pairs, seeds, options["n_jobs"])
    elif reverse:
        reversal_p_values = _control(data, search, pairs, rng)

    params = {name: value for name, value in options.items() if name not in ("sfreq", "n_jobs")}
    params |= {"max_lag": n_lags / signals.info["sfreq"], "n_lags": n_lags, "ridge": ridge}
    params |= {**signals.params(), "held_out": False, "time_reversal": reverse}
    params["n_samples"] = data.count_with_past(n_lags)
    result = _make_result(pairs, pairs.filters * sizes, signals, params)
    result.reversal_p_values = reversal_p_values
    _warn_of_faults(result, pairs, data)
    return Fitted(with_p_values(result, p_values), signals.correction)


def with_p_values(result: ComponentsResult, p_values: np.ndarray | None) -> ComponentsResult:
    """Return the result with a p-value for each pair, corrected over the pairs."""
    if p_values is None:
        return result
    corrected = pair_matrix(fdr_adjust(p_values), 1.0)
    tests = pair_matrix(p_values, 1.0)
    return replace(result, p_values=tests, p_corrected=corrected, reversal_p_values=None)


def _check_options(options: Params) -> None:
    for name in ("n_pairs", "n_starts"):
        check_integer(name, options[name], 1)
    check_number("max_lag", options["max_lag"], 0, strict=True, auto=True)
    if options["max_condition"] != np.inf:
        check_number("max_condition", options["max_condition"], 1, strict=True)


def _count_lags(max_lag: float | str, signals: WhiteSignals) -> int:
    sfreq, longest = signals.info["sfreq"], int(signals.data.lengths.max())
    if is_auto(max_lag):
        return max(1, min(_AUTO_LAGS, longest // 4))
    n_lags, most = round(max_lag * sfreq), min(_MOST_LAGS, longest - 1)
    if not 1 <= n_lags <= most:
        raise ValueError(
            f"max_lag={max_lag!r} s is {n_lags} samples at {sfreq:g} Hz. It must be from 1 to "
            f"{most} samples ({1 / sfreq:g} to {most / sfreq:g} s): under the longest unbroken "
            f"stretch, and at most {_MOST_LAGS}. Change max_lag, or resample the data."
        )
    return int(n_lags)


def _check_sizes(data: Segments, n_lags: int, n_pairs: int) -> None:
    if n_pairs > data.n_dims:
        raise ValueError(
            f"n_pairs={n_pairs} exceeds the {data.n_dims} dimensions of the data. Lower it."
        )
    count, needed = data.count_with_past(n_lags), 2 * (data.n_dims + n_lags) + 1
    if count < needed:
        raise ValueError(
            f"{n_lags} lags in {data.n_dims} dimensions need {needed} samples with a full past, "
            f"and the data have {count}. Lower max_lag or rank, reduce picks, or give longer data."
        )
    check_memory(
        8.0 * (len(data.samples) * (6 * data.n_dims + 3 * n_lags) + 8 * n_lags * data.n_dims**2),
        f"A fit of {n_lags} lags in {data.n_dims} dimensions",
        "Reduce max_lag, rank or picks, or resample the data.",
    )


def _test(
    data: Segments, search: Search, pairs: Pairs, seeds: list[int], n_jobs: int | None
) -> np.ndarray:
    blocks = surrogates.cut_into_blocks(data, search.n_lags)
    if len(blocks.lengths) < surrogates.FEWEST_BLOCKS:
        warn(
            f"The data give only {len(blocks.lengths)} blocks to reverse, too few for the test to "
            "find a link. Lower max_lag, or give longer data."
        )
    refit = partial(surrogates.fit_surrogate, blocks, search)
    fits = parallel_map(refit, map(make_rng, seeds), n_jobs=n_jobs, description="Surrogates")
    return surrogates.surrogate_p_values(pairs, fits)


def _control(
    data: Segments, search: Search, pairs: Pairs, rng: np.random.Generator
) -> np.ndarray | None:
    blocks = surrogates.cut_into_blocks(data, search.n_lags)
    if len(blocks.lengths) < 2 * surrogates.FEWEST_BLOCKS:
        warn(
            f"The data give only {len(blocks.lengths)} blocks, too few for the time-reversal "
            "control, so that a pair may be no more than shared sources. Lower max_lag, or give "
            "longer data."
        )
        return None
    with single_thread():
        return surrogates.split_half_p_values(blocks, search, pairs.filters, rng)


def _make_result(
    pairs: Pairs, white_filters: np.ndarray, signals: WhiteSignals, params: Params
) -> ComponentsResult:
    """Give the components unit variance and a fixed sign, and map them to the channels."""
    samples, whitener = signals.data.samples, signals.whitener
    loadings = white_filters @ (samples.T @ samples / len(samples))
    scale = np.vecdot(loadings, white_filters) ** -0.5
    relative = loadings @ whitener.patterns.T / signals.units
    scale *= leading_signs(np.moveaxis(relative, -1, 0))
    loadings, white_filters = loadings * scale[..., None], white_filters * scale[..., None]
    names = list(signals.info["ch_names"])
    return ComponentsResult(
        method="granger_components",
        nodes=_nodes_at_peaks(channel_nodes(signals.info, signals.timing), np.abs(relative)),
        data=pair_matrix(pairs.strengths),
        params=params,
        converged=bool(pairs.converged.all()),
        n_iter=pairs.n_iter.max(),
        history=pairs.objectives,
        filters=white_filters @ whitener.filters,
        patterns=loadings @ whitener.patterns.T,
        correlations=np.vecdot(loadings[:, 0], white_filters[:, 1]),
        _sensors=group_nodes(signals.info, {"all": names}),
    )


def _nodes_at_peaks(channels: Nodes, magnitudes: np.ndarray) -> Nodes:
    """Place each component at its strongest channel, and the two of a pair at different ones."""
    peaks = []
    for driver, driven in np.argsort(-magnitudes):
        peaks += [driver[0], driven[int(driven[0] == driver[0])]]
    names = [
        f"{role} {pair + 1}" for pair in range(len(magnitudes)) for role in ("driver", "driven")
    ]
    per_node: dict[str, Any] = {
        field: [values[peak] for peak in peaks]
        for field in ("members", "labels", "lobes", "modes")
        if (values := getattr(channels, field)) is not None
    }
    positions = None if channels.positions is None else channels.positions[peaks]
    return replace(channels, names=names, keys=names, positions=positions, **per_node)


def _warn_of_faults(result: ComponentsResult, pairs: Pairs, data: Segments) -> None:
    def listed(mask: np.ndarray) -> str:
        return ", ".join(map(str, np.flatnonzero(mask) + 1))

    n_lags, collinear = result.params["n_lags"], np.abs(result.correlations) > _COLLINEAR
    if not result.converged:
        warn(
            f"The search for Granger pair(s) {listed(~pairs.converged)} did not converge in "
            f"max_iter={result.params['max_iter']} iterations. Raise max_iter, or lower rank or "
            "max_condition."
        )
    elif collinear.any():
        warn(
            f"The two components of pair(s) {listed(collinear)} are nearly collinear (|r| up to "
            f"{np.abs(result.correlations).max():.3f}): they are one mixture of sources, and not a "
            "driver and its target. Do not interpret them; try a shorter max_lag or a lower rank."
        )
    elif result._unconfirmed.any():
        warn(
            f"Granger pair(s) {listed(result._unconfirmed)} look no different in reversed time, as "
            "do mixtures of sources that never interact. They are drawn as no link, whatever "
            "their strength. Lower n_pairs or rank, or give longer data."
        )
    if data.count_with_past(n_lags) < _SAMPLES_PER_PARAMETER * 2 * (data.n_dims + n_lags):
        warn(
            f"{data.count_with_past(n_lags)} samples are few for {data.n_dims} dimensions and "
            f"{n_lags} lags, so that the strengths are inflated. Score them on held-out data with "
            "compute_strengths, or lower rank or max_lag."
        )
