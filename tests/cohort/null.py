"""Studies of made-up measures, for the tests and the benchmark of the correction."""

import numpy as np
import pandas as pd

from mne_latentconn._cohort.contrasts import all_contrasts
from mne_latentconn._cohort.inference import run_tests
from mne_latentconn._cohort.measures import LINK_COUNT, NET_FLOW, Measure
from mne_latentconn._cohort.roster import Subject


def people(groups, **covariates):
    return [
        Subject(str(k), [], group, {name: each[k] for name, each in covariates.items()}, [])
        for k, group in enumerate(groups)
    ]


def measure(name, values):
    cells = pd.DataFrame({"seed": [f"s{k}" for k in range(values.shape[2])], "target": "t"})
    return Measure(name, cells.assign(band="b", links="patches", hemispheres="all"), values)


def study_tests(subjects, flows, counts, rng, *, n_permutations=500, alpha=0.05):
    contrasts = list(all_contrasts(subjects, ["task", "rest"]))
    measures = [measure(NET_FLOW, flows), measure(LINK_COUNT, counts)]
    return run_tests(contrasts, measures, n_permutations, alpha, rng)


def null_study(rng, sizes, *, spread=1.0, covariate=False, n_flows=100, n_counts=30):
    """Return subjects, flows and counts, in which neither group nor condition has an effect.

    The first group's flows vary ``spread`` times as much. The covariate is a standard deviation
    higher in that group, and acts on every flow and on its difference between the conditions.
    """
    first = np.repeat([True, False], sizes)
    size, score = len(first), rng.standard_normal(len(first)) + first
    flows = rng.standard_t(5, (size, 2, n_flows)) + rng.standard_normal((size, 1, n_flows))
    flows *= np.where(first, spread, 1)[:, None, None]
    flows += covariate * score[:, None, None] * [[2.0], [0.5]]
    rates = rng.gamma(2, 0.5, (size, 1, 1)) * rng.uniform(0.1, 2, n_counts)
    counts = 1.0 * rng.poisson(rates, (size, 2, n_counts))
    if covariate:  # the conditions are compared at the mean of the covariate, over both groups
        flows[:, 0] -= 1.5 * score.mean()
    covariates = {"score": score} if covariate else {}
    return people(np.where(first, "old", "young").tolist(), **covariates), flows, counts
