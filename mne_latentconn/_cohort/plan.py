"""What a study is asked to do, checked before any recording is read."""

import inspect
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import mne_latentconn

from .._batch.files.lists import column_name
from .._batch.options import check_order
from .._core.runtime.checks import check_flag, check_integer, check_number, check_option
from .._core.runtime.messages import name_some
from .._core.types import Params
from .._source_space.band import BELOW_MAINS

Labels: TypeAlias = str | int | Sequence[str | int]
Band: TypeAlias = tuple[float, float]
Bands: TypeAlias = Mapping[str, Band | None] | Sequence[str] | str | None
Conditions: TypeAlias = Mapping[str, Labels] | Labels | None

FLOW, LINKS = METHODS = ("net_flow", "nlgc")
EVENTS = "events"
WHOLE_BAND = "broadband"
_OF_THE_STUDY = (
    "inst",
    "forward",
    "noise_cov",
    "patches",
    "picks",
    "tmin",
    "tmax",
    "channel_delays",
)
NAMED_BANDS: dict[str, Band | None] = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 45),
    WHOLE_BAND: None,
}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The arguments of :func:`study` that shape its design, each in one form."""

    conditions: dict[str, tuple[str, ...]]  # the labels of each; empty to take a column's values
    conditions_from: str  # EVENTS, a column, or "auto"
    select: dict[str, tuple[str, ...]]
    tmin: float | None
    tmax: float | None
    equalize: bool
    bands: dict[str, Band | None]
    group: str | None  # a column, or "auto"
    covariates: tuple[str, ...]
    methods: dict[str, Params]  # with the options of each
    n_permutations: int

    def fits(self) -> Iterator[tuple[str, str, Params]]:
        """Yield the name, the method and the options of each fit that a condition needs."""
        if FLOW in self.methods:
            for band, edges in self.bands.items():
                limits = dict(zip(("fmin", "fmax"), edges or (), strict=False))
                yield fit_name(FLOW, band), FLOW, self.methods[FLOW] | limits
        if LINKS in self.methods:
            top = max(edges[1] if edges else 0 for edges in self.bands.values())
            yield LINKS, LINKS, ({"fmax": top} if top > BELOW_MAINS else {}) | self.methods[LINKS]


def fit_name(method: str, band: str) -> str:
    """Name the fit that gives a band. The links of all bands come from one wide-band fit."""
    return LINKS if method == LINKS else f"{method}-{band}"


def make_plan(
    *,
    conditions: Conditions,
    conditions_from: str,
    select: Mapping[str, Labels] | None,
    tmin: float | None,
    tmax: float | None,
    equalize: bool,
    bands: Bands,
    group: str | None,
    covariates: Sequence[str] | str,
    methods: Mapping[str, Params] | Sequence[str] | str,
    n_permutations: int,
) -> Plan:
    """Check the arguments, and bring each into its one form."""
    for name, value in (("tmin", tmin), ("tmax", tmax)):
        if value is not None:
            check_number(name, value)
    check_order("tmin", tmin, "tmax", tmax)
    check_flag("equalize", equalize)
    check_integer("n_permutations", n_permutations, 1)
    if not isinstance(select, Mapping | None):
        raise TypeError(f'select must be a dict such as {{"run": [3, 7]}}; got {select!r}.')
    return Plan(
        conditions=_read_conditions(conditions),
        conditions_from=column_name(str(conditions_from)),
        select={column_name(key): words("select", each) for key, each in (select or {}).items()},
        tmin=tmin,
        tmax=tmax,
        equalize=equalize,
        bands=_read_bands(bands),
        group=None if group is None else column_name(str(group)),
        covariates=tuple(map(column_name, words("covariates", covariates, may_be_empty=True))),
        methods=_read_methods(methods),
        n_permutations=n_permutations,
    )


def words(argument: str, given: object, *, may_be_empty: bool = False) -> tuple[str, ...]:
    """Turn one name or number, or several, into text."""
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    valid = all(isinstance(item, str | Real) and str(item).strip() for item in items)
    if not (valid and (items or may_be_empty)):
        raise ValueError(f"--{argument} needs a name, a number, or several; got {given!r}.")
    return tuple(dict.fromkeys(str(item).strip() for item in items))


def _read_conditions(given: Conditions) -> dict[str, tuple[str, ...]]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        given = {label: label for label in words("conditions", given)}
    conditions = {str(name): words("conditions", labels) for name, labels in given.items()}
    uses = Counter(label for labels in conditions.values() for label in labels)
    if shared := [label for label, total in uses.items() if total > 1]:
        raise ValueError(f"--conditions share {name_some(shared)}. Give each label to one of them.")
    return conditions


def _read_bands(given: Bands) -> dict[str, Band | None]:
    if not isinstance(given, Mapping):
        given = dict.fromkeys(words("bands", WHOLE_BAND if given is None else given))
    if not given:
        raise ValueError("--bands is empty. Name a band, or leave it out for the whole band.")
    return {str(name): _read_band(name, edges) for name, edges in given.items()}


def _read_band(name: str, edges: object) -> Band | None:
    match edges:
        case None if name in NAMED_BANDS:
            return NAMED_BANDS[name]
        case None:
            raise ValueError(
                f"--bands names {name!r} without its frequencies. Give its name with the lowest "
                f"and the highest, or choose from {', '.join(NAMED_BANDS)}."
            )
        case [int() | float() as low, int() | float() as high] if 0 <= low < high < float("inf"):
            return float(low), float(high)
    raise ValueError(
        f"--bands gives {name} as {edges!r}. Give its lowest and then its highest frequency, in Hz."
    )


def _read_methods(given: Mapping[str, Params] | Sequence[str] | str) -> dict[str, Params]:
    if not isinstance(given, Mapping):
        given = {name: {} for name in words("methods", given)}
    for name in words("methods", list(given)):
        check_option("methods", name, METHODS)
        if not isinstance(given[name], Mapping):
            raise TypeError(f"methods[{name!r}] must be a dict of options; got {given[name]!r}.")
        known = inspect.signature(getattr(mne_latentconn, name)).parameters
        if wrong := [str(key) for key in given[name] if key not in known or key in _OF_THE_STUDY]:
            raise ValueError(
                f"methods[{name!r}] has {name_some(wrong)}, which {name} does not take or the "
                "study sets. Correct its name, or pass it to study itself."
            )
    return {name: dict(given[name]) for name in METHODS if name in given}
