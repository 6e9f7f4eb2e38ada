"""What is measured in each subject and condition: net flows, and counts of links."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._core.results.base import ConnectivityResult
from .._nlgc.result import SourceResult
from .._study.subjects import gather
from .plan import FLOW, LINKS, Plan
from .roster import Subject

NET_FLOW, LINK_COUNT = "net flow", "link count"
_PLACE = ["seed_lobe", "seed_hemi", "target_lobe", "target_hemi", "hemispheres", "direction"]


class Key(NamedTuple):
    """Which of a study's results."""

    subject: str
    condition: str
    band: str
    method: str


Results: TypeAlias = dict[Key, ConnectivityResult]


@dataclass(frozen=True, eq=False)
class Measure:
    """Values as (subjects, conditions, cells), and a row that says what each cell is."""

    name: str
    cells: pd.DataFrame  # band, links, seed, target, hemispheres
    values: np.ndarray


def flows_in(results: Results, band: str) -> list[ConnectivityResult]:
    """List a band's net flows, by subject and then by condition."""
    return [result for key, result in results.items() if (key.band, key.method) == (band, FLOW)]


def flow_measure(results: Results, plan: Plan) -> Measure:
    """Take each pair of patches once, in each band."""
    cells, values = [], []
    for band in plan.bands:
        matched = gather(flows_in(results, band), None)
        names, hemis = np.array(matched.nodes.names), np.array(matched.nodes.hemis)
        seeds, targets = np.triu_indices(len(names), 1)
        sides = np.where(hemis[seeds] == hemis[targets], "within", "between")
        ends = {"seed": names[seeds], "target": names[targets], "hemispheres": sides}
        cells.append(pd.DataFrame({"band": band, "links": "patches", **ends}))
        values.append(matched.effects()[:, seeds, targets])
    table = pd.concat(cells, ignore_index=True)
    return Measure(NET_FLOW, table, np.hstack(values).reshape(-1, len(plan.conditions), len(table)))


def count_table(results: Results, subjects: list[Subject], plan: Plan) -> pd.DataFrame:
    """Count the links from each lobe and hemisphere to each other, in each subject's fits."""
    tables = []
    for subject, condition, band in product(subjects, plan.conditions, plan.bands):
        result = results.get(Key(subject.name, condition, band, LINKS))
        if isinstance(result, SourceResult):
            counts = result.summarize_regions()[[*_PLACE, "n_links", "j_statistic"]]
            about = subject_columns(subject, plan) | {"condition": condition, "band": band}
            tables.append(pd.DataFrame(about, index=counts.index).join(counts))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def subject_columns(subject: Subject, plan: Plan) -> dict[str, float | str]:
    """Return the subject's name, group and covariates, for the front of a table."""
    group = {} if plan.group is None else {"group": subject.group}
    return {"subject": subject.name, **group, **subject.covariates}


def count_measure(counts: pd.DataFrame, subjects: list[Subject], plan: Plan) -> Measure:
    """Sum the counts in each way that is tested."""
    fits = ["subject", "condition"]
    wide = counts.pivot(index=fits, columns=["band", *_PLACE], values="n_links").fillna(0)
    wide = wide.loc[list(product((subject.name for subject in subjects), plan.conditions))]
    places = wide.columns.to_frame(index=False)
    cells, sums = [], []
    for band, (links, seed, target, chosen) in product(plan.bands, _kinds_of_link(places)):
        chosen = chosen & (places["band"] == band)
        for side in ("all", "within", "between"):
            cells.append((band, links, seed, target, side))
            sums.append(chosen if side == "all" else chosen & (places["hemispheres"] == side))
    values = wide.to_numpy(float) @ np.array(sums, float).T
    table = pd.DataFrame(cells, columns=["band", "links", "seed", "target", "hemispheres"])
    return Measure(LINK_COUNT, table, values.reshape(len(subjects), -1, len(table)))


def _kinds_of_link(places: pd.DataFrame) -> Iterator[tuple[str, str, str, pd.Series]]:
    yield "all", "", "", pd.Series(True, places.index)
    for direction in ("top-down", "bottom-up"):
        yield direction, "", "", places["direction"] == direction
    for seed, target in product(places["seed_lobe"].unique(), repeat=2):
        between = (places["seed_lobe"] == seed) & (places["target_lobe"] == target)
        yield "lobes", seed, target, between
