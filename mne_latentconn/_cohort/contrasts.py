"""The contrasts that a study's conditions and groups allow, as linear models across subjects."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from .._study.numerics.adjusted import AdjustedDesign
from .roster import Subject

_FEWEST_DOF = 2  # with one, a t statistic has no mean
_SMALLEST_GROUP = 2  # to have a variance


@dataclass(frozen=True, eq=False)
class Contrast:
    """A difference between two conditions, two groups or both; with neither, the mean itself."""

    conditions: tuple[str, ...]
    groups: tuple[str, ...]
    weights: np.ndarray  # of all conditions, for one value a subject
    members: np.ndarray  # the indices of the subjects who take part
    design: AdjustedDesign

    @property
    def kind(self) -> Literal["conditions", "groups", "interaction", "mean"]:
        """What is compared."""
        if self.groups:
            return "interaction" if self.conditions else "groups"
        return "conditions" if self.conditions else "mean"

    @property
    def name(self) -> str:
        """Such as "task - rest", "young - old" or "(task - rest) x (young - old)"."""
        parts = [" - ".join(pair) for pair in (self.conditions, self.groups) if pair]
        return "({}) x ({})".format(*parts) if len(parts) == 2 else "".join(parts) or "mean"

    def values(self, measured: np.ndarray) -> np.ndarray:
        """Reduce (subjects, conditions, cells) to the (members, cells) that are modelled."""
        return np.asarray(self.weights @ measured[self.members])

    def sides(self, measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the plain means over subjects of the two things that are compared."""
        if self.groups:
            values, n_first = self.values(measured), self.design.n_first
            return values[:n_first].mean(axis=0), values[n_first:].mean(axis=0)
        means = measured[self.members].mean(axis=0)
        return (self.weights > 0) @ means, (self.weights < 0) @ means

    @property
    def is_confounded(self) -> bool:
        """Whether the model's effects cannot be told apart."""
        regressors = self.design.regressors
        return bool(np.linalg.matrix_rank(regressors) < regressors.shape[1])

    @property
    def has_enough(self) -> bool:
        """Whether the subjects suffice to estimate its error."""
        size, n_first = len(self.members), self.design.n_first
        if n_first is not None and min(n_first, size - n_first) < _SMALLEST_GROUP:
            return False
        return size - self.design.regressors.shape[1] >= _FEWEST_DOF


def all_contrasts(subjects: list[Subject], conditions: list[str]) -> Iterator[Contrast]:
    """Yield each pair of conditions, each pair of groups, and their interactions."""
    unit = dict(zip(conditions, np.eye(len(conditions)), strict=True))
    differences = {pair: unit[pair[0]] - unit[pair[1]] for pair in combinations(conditions, 2)}
    mean: dict[tuple[str, ...], np.ndarray] = {(): np.full(len(conditions), 1 / len(conditions))}
    own = np.array([subject.group for subject in subjects])
    groups = list(dict.fromkeys(own.tolist()))
    # Coded so, the groups count alike in the mean, whatever their sizes.
    effects = [1.0 * (own == group) - (own == groups[0]) for group in groups[1:]]
    if min(np.sum(own == group) for group in groups) < _SMALLEST_GROUP:  # but one person must not
        effects = [each - each.mean() for each in effects]
    regressors = np.column_stack([np.ones(len(own)), *effects, _covariates(subjects)])
    overall = AdjustedDesign(len(own), regressors=regressors)
    for pair, weights in (differences or ({} if effects else mean)).items():
        yield Contrast(pair, (), weights, np.arange(len(own)), overall)
    for two in combinations(groups, 2):
        first, second = (np.flatnonzero(own == group) for group in two)
        members = np.concatenate([first, second])
        covariates = _covariates([subjects[index] for index in members])
        regressors = np.column_stack([own[members] == two[0], np.ones(len(members)), covariates])
        design = AdjustedDesign(len(members), len(first), regressors=regressors)
        for pair, weights in [*mean.items(), *differences.items()]:
            yield Contrast(pair, two, weights, members, design)


def _covariates(subjects: list[Subject]) -> np.ndarray:
    """Return a standardised column for each number, and for each category but the first."""
    table = pd.DataFrame([subject.covariates for subject in subjects])
    if not table.shape[1]:
        return np.empty((len(subjects), 0))
    columns = pd.get_dummies(table, drop_first=True).to_numpy(float)
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    return np.asarray((columns - columns.mean(axis=0)) / columns.std(axis=0))
