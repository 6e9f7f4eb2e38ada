"""Checking that subjects' results correspond, and stacking them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from os import PathLike

import numpy as np

from .._core.records.nodes import Nodes
from .._core.results.base import ConnectivityResult
from .._core.results.reader import read_connectivity
from .._core.runtime.checks import check_memory
from .._core.runtime.messages import name_some, warn
from .._source_space.parcels import patch_key
from .contrast_result import ContrastResult
from .matrix_result import GroupResult

# Settings that say what was measured, where that is no axis of the result.
_MEASURED_AT = ("freq", "fmin", "fmax", "lowpass", "time", "method")
_AMOUNTS_OF_DATA = ("n_samples", "duration", "n_epochs")
_UNEQUAL_AMOUNTS = 1.2  # a ratio that changes a bias of 1 / sqrt(n) by a tenth
_LEAST_SHARED = 0.75  # of the patches; with fewer, the cortex was cut in another way
_WORKING_COPIES = 6  # effects, p-values, differences and their temporaries


@dataclass(frozen=True)
class Subjects:
    """Results whose nodes and axes agree. The first ``n_first`` are those of ``results_a``."""

    fits: list[ConnectivityResult]
    n_first: int
    orders: list[np.ndarray]  # where each result has the nodes that all share
    axes: dict[str, np.ndarray]

    @property
    def nodes(self) -> Nodes:
        """The nodes that all subjects share, as the first has them."""
        nodes, kept = self.fits[0].nodes, self.orders[0]
        narrowed = {
            each.name: values[kept]
            if isinstance(values, np.ndarray)
            else [values[k] for k in kept if k < len(values)]  # added channels have no label
            for each in fields(nodes)
            if isinstance(values := getattr(nodes, each.name), list | np.ndarray)
        }
        return replace(nodes, **narrowed)  # type: ignore[arg-type]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the contrast."""
        return (len(self.orders[0]),) * 2 + tuple(map(len, self.axes.values()))

    @property
    def have_p_values(self) -> bool:
        """Whether every subject was fitted with inference."""
        return all(result.p_values is not None for result in self.fits)

    def effects(self) -> np.ndarray:
        """Stack the effect sizes, free of latent signs. A cell's strongest factor comes first."""
        stack = self._stack([result._comparable() for result in self.fits], fill=0.0)
        return -np.sort(-stack) if "factor" in self.axes else stack

    def p_values(self) -> np.ndarray:
        """Stack the p-values. With factors, the first holds their smallest, corrected for all."""
        stack = self._stack([result._guarded_p_values() for result in self.fits], fill=1.0)
        if "factor" in self.axes:
            counts = np.reshape([r.data.shape[-1] for r in self.fits], (-1, 1, 1, 1, 1))
            stack[..., 0] = 1 - (1 - stack.min(axis=-1)) ** counts
            stack[..., 1:] = 1.0
        return stack

    def crosstalk(self) -> np.ndarray | None:
        """Return the mean crosstalk between the nodes of dense maps; other results have none."""
        each = [result._crosstalk for result in self.fits if result._crosstalk is not None]
        return self._stack(each, fill=0.0).mean(axis=0) if each else None

    def eligible(self, *, both_directions: bool) -> np.ndarray:
        """Mark, once each, the cells that the method models and tests in one subject at least."""
        cells = self._stack([result._listed_cells() for result in self.fits], fill=False)
        grid = self.fits[0]._grid
        for own in cells:  # the whole map of each pair, so that clusters can cross zero lag
            own |= grid.mirror(own)
        if self.have_p_values:
            cells &= self._stack([np.asarray(r.p_values) < 1 for r in self.fits], fill=False)
        cells = np.asarray(cells.any(axis=0))
        if both_directions:
            cells = cells | cells.swapaxes(0, 1)
        if "factor" in self.axes:
            cells = cells | cells.any(axis=-1, keepdims=True)
        if grid.repeats_pairs:
            cells[np.tril_indices(len(cells))] = False
        return np.asarray(cells)

    def _stack(self, arrays: list[np.ndarray], fill: float) -> np.ndarray:
        stack = np.full((len(arrays), *self.shape), fill)
        for slot, array, order in zip(stack, arrays, self.orders, strict=True):
            shared = array[np.ix_(order, order)]
            slot[..., : shared.shape[-1]] = shared
        return stack


def gather(results_a: object, results_b: object) -> Subjects:
    """Check both groups, and match every result's nodes to those of the first."""
    named = _as_results(results_a, "results_a")
    n_first = len(named)
    if results_b is not None:
        named |= _as_results(results_b, "results_b")
    subjects = _align(named, n_first)
    check_memory(
        8.0 * _WORKING_COPIES * len(named) * np.prod(subjects.shape, dtype=float),
        f"A contrast of {len(named)} results of the shape {subjects.shape}",
        "Fit the subjects with fewer nodes, times or frequencies.",
    )
    return subjects


def gather_group(results: object) -> Subjects:
    """Check one group, whose arrays will not be stacked, and match its nodes."""
    named = _as_results(results, "results")
    return _align(named, len(named))


def _align(named: dict[str, ConnectivityResult], n_first: int) -> Subjects:
    results = list(named.values())
    for name, result in named.items():
        _check_alike(result, name, results[0], next(iter(named)))
    subjects = Subjects(results, n_first, _shared_nodes(named), _common_axes(results))
    _warn_of_differences(named, n_first)
    return subjects


def _as_results(given: object, argument: str) -> dict[str, ConnectivityResult]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise TypeError(
            f"{argument} must be a list with one result, or result file, for each subject; got a "
            f"{type(given).__name__}."
        )
    named = {}
    for index, item in enumerate(given):
        name = f"{argument}[{index}]"
        result = read_connectivity(item) if isinstance(item, str | PathLike) else item
        if not isinstance(result, ConnectivityResult) or isinstance(
            result, ContrastResult | GroupResult
        ):
            raise TypeError(
                f"{name} must be one subject's result, as a method or "
                f"GrangerComponents.to_connectivity() returns it; got a {type(item).__name__}."
            )
        if not np.isfinite(result.data).all():
            raise ValueError(f"{name} has non-finite values. Refit that subject, or leave it out.")
        named[name] = result
    if len(named) < 2:
        raise ValueError(f"{argument} must hold at least 2 subjects; got {len(named)}.")
    return named


def _check_alike(
    result: ConnectivityResult, name: str, first: ConnectivityResult, first_name: str
) -> None:
    """Say what keeps ``result`` and ``first`` apart, if anything does."""
    if (result.method, result._measure) != (first.method, first._measure):
        raise ValueError(
            f"The measures differ: {name} holds {result._measure!r} from {result.method}, and "
            f"{first_name} holds {first._measure!r} from {first.method}. Fit all subjects with "
            "one method and the same options."
        )
    ours, theirs = _keys(first.nodes), _keys(result.nodes)
    if result._directed != first._directed:
        raise ValueError(f"Only one of {name} and {first_name} is directed. Make them alike.")
    # A source space may leave a patch too small. Without a channel, the others measure otherwise.
    are_patches = first.nodes.labels is not None and result.nodes.labels is not None
    n_shared = len(set(ours) & set(theirs))
    if n_shared < max(len(ours), len(theirs)) * (_LEAST_SHARED if are_patches else 1):
        missing = [node for node, key in zip(first.names, ours, strict=True) if key not in theirs]
        extra = [node for node, key in zip(result.names, theirs, strict=True) if key not in ours]
        raise ValueError(
            f"The nodes differ: {name} lacks [{name_some(missing)}] and adds [{name_some(extra)}], "
            f"compared with {first_name}. Fit all subjects with the same picks, groups or patches."
        )
    for axis in first._grid.scales | result._grid.scales:
        wanted, found = (np.asarray(each._grid.scales.get(axis, [])) for each in (first, result))
        agree = wanted.shape == found.shape and np.allclose(wanted, found, rtol=1e-6, atol=1e-6)
        if not agree and axis != "factor":
            raise ValueError(
                f"The {axis}s differ: {name} has {_span(found)}, and "
                f"{first_name} has {_span(wanted)}. Fit all subjects with the same times, "
                "frequencies, sampling rate and decim."
            )


def _keys(nodes: Nodes) -> list[str]:
    """Identify the nodes. Those of source_epochs bear their patch's name, which an atlas gave."""
    if nodes.labels is None or nodes.members is None:
        return nodes.keys
    pairs = zip(nodes.keys, nodes.labels, strict=True)
    return [key.replace(label.name, patch_key(label)) for key, label in pairs]


def _shared_nodes(named: dict[str, ConnectivityResult]) -> list[np.ndarray]:
    """Return where each result has the nodes that all have, in the order of the first."""
    nodes = [result.nodes for result in named.values()]
    places = [{key: index for index, key in enumerate(_keys(each))} for each in nodes]
    names = {k: n for each in nodes[::-1] for k, n in zip(_keys(each), each.names, strict=True)}
    shared = [key for key in places[0] if all(key in each for each in places)]
    if len(shared) < 2:
        raise ValueError("The results share fewer than 2 patches. Fit all with the same patches.")
    if lost := sorted(names[key] for key in names.keys() - set(shared)):
        lacking = [name for name, own in zip(named, places, strict=True) if len(own) < len(names)]
        warn(
            f"These patches are missing in {name_some(lacking)}, so their links are left out for "
            f"all subjects: {name_some(lost)}. A denser source space would keep them."
        )
    return [np.array([each[key] for key in shared]) for each in places]


def _span(values: np.ndarray) -> str:
    shown = [f"{value:g}" for value in values]
    return (
        f"{len(shown)} ({', '.join(shown if len(shown) < 9 else [*shown[:3], '...', shown[-1]])})"
    )


def _common_axes(results: list[ConnectivityResult]) -> dict[str, np.ndarray]:
    axes = {name: np.array(values) for name, values in results[0]._axes().items()}
    if "factor" in axes:
        counts = [len(result._axes()["factor"]) for result in results]
        axes["factor"] = np.arange(max(counts))
        if min(counts) < max(counts):
            warn(
                f"The subjects have from {min(counts)} to {max(counts)} factors; a missing one "
                "counts as uncoupled. Fit all with the same n_factors to avoid this."
            )
    return axes


def _warn_of_differences(named: dict[str, ConnectivityResult], n_first: int) -> None:
    results = list(named.values())
    if unconverged := [name for name, result in named.items() if not result.converged]:
        warn(f"The fits {name_some(unconverged)} did not converge. Refit with a larger max_iter.")
    for setting in _MEASURED_AT:
        values = list(dict.fromkeys(_rounded(result.params.get(setting)) for result in results))
        if len(values) > 1:
            warn(
                f"The results were fitted at different values of {setting} ({name_some(values)}), "
                "and are compared as they are. Refit them alike unless that is intended."
            )
    if n_first < len(results) and not results[0]._centred_on_zero:
        _warn_of_unequal_amounts(results, n_first)


def _warn_of_unequal_amounts(results: list[ConnectivityResult], n_first: int) -> None:
    setting = next((key for key in _AMOUNTS_OF_DATA if all(key in r.params for r in results)), None)
    if setting is not None:
        amounts = np.array([np.sum(result.params[setting]) for result in results])
        means = amounts[:n_first].mean(), amounts[n_first:].mean()
        if max(means) > _UNEQUAL_AMOUNTS * min(means):
            warn(
                f"The two sets differ in their amount of data ({setting} is {means[0]:.0f} against "
                f"{means[1]:.0f} on average), and this measure's bias depends on it, which can "
                "pass for an effect. Equalise them, as mne.epochs.equalize_epoch_counts does."
            )


def _rounded(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, int | float) else str(value)
