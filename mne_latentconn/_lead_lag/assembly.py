"""Assembling a lead-lag result from the fits of the pairs of groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._core.numerics.multitest import fdr_adjust
from .._core.numerics.stacks import to_correlation
from .._core.types import Params
from .clusters import Cluster
from .numerics.excursions import Excursions
from .numerics.lead_test import LeadTest
from .result import LeadLagResult
from .signals import Prepared

_Result = TypeVar("_Result", bound=LeadLagResult)

_CORE = 0.75  # entries above this share of its peak give a cluster its time
_LEVEL = 0.05  # of the clusters that form one family, and of the test that names a leader


@dataclass(frozen=True)
class PairEstimate:
    """The fit of two groups. F counts the factors, and is 1 for a method that has none."""

    precision: np.ndarray  # (F, 2T, 2T)
    loadings: Sequence[np.ndarray]  # for each of the two, as the result is to hold them
    latents: Sequence[np.ndarray]  # likewise
    signals: Sequence[Sequence[np.ndarray]]  # for each factor, the two that `LeadTest` takes
    objective: float
    granger: np.ndarray  # (F, 2, T), from `local_granger`
    granger_null: np.ndarray | None = None  # (n_permutations, F, 2, T)
    excursions: Excursions | None = None  # F maps; p-values corrected for all pairs
    effect: np.ndarray | None = None  # (F, T, T), to locate clusters by; by default the z-scores


def build_result(
    cls: type[_Result],
    prepared: Prepared,
    estimates: Sequence[PairEstimate],
    *,
    has_factors: bool,
    params: Params,
    **fields: Any,
) -> _Result:
    """Make the result of ``prepared.pairs``. ``params`` needs both lags and "lambda_diag"."""

    def finish(array: np.ndarray) -> np.ndarray:
        return array if has_factors else array[..., 0]

    nodes = prepared.nodes
    clusters, labels = _collect_clusters(prepared, estimates, params, has_factors)
    p_maps = [each.excursions.p_values for each in estimates if each.excursions is not None]
    nulls = [each.granger_null for each in estimates if each.granger_null is not None]
    precisions = [each.precision if has_factors else each.precision[0] for each in estimates]
    return cls(
        nodes=nodes,
        data=finish(_partial_correlations(prepared, estimates)),
        p_values=finish(_spread_maps(prepared, p_maps, 1.0)) if p_maps else None,
        params={**prepared.params(), **params},
        times=prepared.sampling.times,
        clusters=clusters,
        precision=np.stack(precisions) if len(precisions) > 1 else precisions[0],
        loadings=by_group(prepared, [each.loadings for each in estimates]),
        latents=by_group(prepared, [each.latents for each in estimates]),
        objective=float(sum(each.objective for each in estimates)),
        _labels=finish(_spread_maps(prepared, labels, 0)),
        _granger=finish(_spread_curves(prepared, [each.granger for each in estimates])),
        _granger_null=finish(_spread_curves(prepared, nulls)) if nulls else None,
        **fields,
    )


def by_group(prepared: Prepared, per_pair: Sequence[Sequence[np.ndarray]]) -> dict[str, np.ndarray]:
    """Sort each pair's two arrays by group, stacked over partners if there are several."""
    collected: dict[str, list[np.ndarray]] = {name: [] for name in prepared.nodes.names}
    for pair, arrays in zip(prepared.pairs, per_pair, strict=True):
        for node, array in zip(pair, arrays, strict=True):
            collected[prepared.nodes.names[node]].append(array)
    return {name: np.stack(got) if len(got) > 1 else got[0] for name, got in collected.items()}


def _spread_maps(prepared: Prepared, maps: Sequence[np.ndarray], fill: float) -> np.ndarray:
    """Arrange each pair's (F, T, T) maps as (group, group, T, T, F)."""
    shape = (len(prepared.nodes),) * 2 + maps[0].T.shape
    spread = np.full(shape, fill, maps[0].dtype)
    for (first, second), values in zip(prepared.pairs, maps, strict=True):
        spread[first, second], spread[second, first] = values.transpose(1, 2, 0), values.T
    return spread


def _spread_curves(prepared: Prepared, curves: Sequence[np.ndarray]) -> np.ndarray:
    """Arrange each pair's (..., F, 2, T) curves as (..., seed, target, T, F)."""
    *leading, n_factors, _, n_times = curves[0].shape
    spread = np.zeros((*leading, len(prepared.nodes), len(prepared.nodes), n_times, n_factors))
    for pair, values in zip(prepared.pairs, curves, strict=True):
        spread[..., pair, pair[::-1], :, :] = np.moveaxis(values, -3, -1)
    return spread


def _partial_correlations(prepared: Prepared, estimates: Sequence[PairEstimate]) -> np.ndarray:
    """Return the data of the result. Within a group they are averaged over its partners."""
    n_groups, n_times = len(prepared.nodes), len(prepared.sampling.times)
    n_factors = len(estimates[0].precision)
    data = np.zeros((n_groups, n_groups, n_times, n_times, n_factors))
    for pair, estimate in zip(prepared.pairs, estimates, strict=True):
        partial = to_correlation(estimate.precision) * (np.eye(2 * n_times) - 1)
        blocks = partial.reshape(n_factors, 2, n_times, 2, n_times).transpose(1, 3, 2, 4, 0)
        data[np.ix_(pair, pair)] += blocks
    data[np.diag_indices(n_groups)] /= n_groups - 1
    return data


def _collect_clusters(
    prepared: Prepared, estimates: Sequence[PairEstimate], params: Params, has_factors: bool
) -> tuple[list[Cluster], list[np.ndarray]]:
    """Describe all clusters, best first, and number them in that order in each pair's maps."""
    times, step = prepared.sampling.times, prepared.sampling.step
    labels = [np.zeros((len(each.precision), *times.shape * 2), np.int32) for each in estimates]
    lead_test = LeadTest(
        band=round(params["max_lag"] / step),
        auto_band=round(params["max_auto_lag"] / step),
        ridge=params["lambda_diag"],
        n_blocks=prepared.n_independent,
        simultaneous=prepared.simultaneous,
    )
    found = []
    for pair, estimate, numbers in zip(prepared.pairs, estimates, labels, strict=True):
        if (test := estimate.excursions) is None:
            continue
        effect = np.sqrt(test.evidence) if estimate.effect is None else np.abs(estimate.effect)
        seed, target = (prepared.nodes.names[node] for node in pair)
        for label in np.unique(test.labels[test.labels > 0]):
            cells = np.nonzero(test.labels == label)
            factor, p_value = int(cells[0][0]), float(test.cluster_p_values[label - 1])
            sizes, heights = effect[cells] + 1e-12, np.zeros(effect.shape[1:])
            heights[cells[1:]] = sizes
            lead = lead_test.measure(estimate.signals[factor], heights)
            middles = (times[cells[1]] + times[cells[2]]) / 2
            cluster = Cluster(
                seed=seed,
                target=target,
                tmin=float(middles.min()),
                tmax=float(middles.max()),
                time=float(np.average(middles, weights=np.maximum(sizes - _CORE * sizes.max(), 0))),
                lag=lead.lag * step,
                lag_low=lead.low * step,
                lag_high=lead.high * step,
                leader=None,
                p_value=p_value,
                # A cluster that was picked for its asymmetry is itself the evidence of a lead.
                lead_p_value=lead.p_value if prepared.simultaneous else max(lead.p_value, p_value),
                size=len(sizes),
                factor=factor if has_factors else None,
            )
            found.append((cluster, test.evidence[cells].sum(), numbers, cells))
    found.sort(key=lambda item: (item[0].p_value, -item[1]))
    for number, (_, _, numbers, cells) in enumerate(found, 1):
        numbers[cells] = number
    return _with_leaders([item[0] for item in found], step), labels


def _with_leaders(clusters: list[Cluster], step: float) -> list[Cluster]:
    """Adjust the tests of the significant clusters' lags for each other, and name the leaders."""
    p_values = np.array([cluster.lead_p_value for cluster in clusters], float)
    family = np.array([cluster.p_value <= _LEVEL for cluster in clusters], bool)
    p_values[family] = fdr_adjust(p_values[family])
    named = []
    for cluster, p_value in zip(clusters, p_values.tolist(), strict=True):
        # Less than half a sample may be no more than an amplifier's skew.
        leads = p_value <= _LEVEL and abs(cluster.lag) > step / 2
        leader = cluster.seed if cluster.lag > 0 else cluster.target
        named.append(replace(cluster, lead_p_value=p_value, leader=leader if leads else None))
    return named
