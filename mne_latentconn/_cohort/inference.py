"""Testing every contrast of every measure, with one correction over them all.

Each contrast of a measure is a family, corrected over its bands and cells by the maximum statistic.
The families are permuted in different ways and are close to independent, so Bonferroni's correction
joins them at little cost. It also keeps thousands of flows from drowning a few counts.
"""

import numpy as np
import pandas as pd

from .._core.runtime.messages import name_some, warn
from .._study.numerics.adjusted import adjusted_tests
from .contrasts import Contrast
from .measures import NET_FLOW, Measure

COLUMNS = (
    *("contrast", "measure", "band", "links", "seed", "target", "hemispheres", "mean_a", "mean_b"),
    *("effect", "t_value", "p_value", "p_corrected", "significant"),
)


def run_tests(
    contrasts: list[Contrast],
    measures: list[Measure],
    n_permutations: int,
    alpha: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return a row for each cell of each family."""
    families = [
        (contrast, measure)
        for contrast in contrasts
        for measure in measures
        if contrast.kind != "mean" or measure.name == NET_FLOW  # counts are above 0 by nature
    ]
    _warn_if_hopeless([contrast for contrast, _ in families], n_permutations, alpha)
    tables = []
    for contrast, measure in families:
        pools = pd.factorize(measure.cells["band"])[0] if measure.name == NET_FLOW else None
        tests = adjusted_tests(
            contrast.design, contrast.values(measure.values), n_permutations, rng, pools
        )
        mean_a, mean_b = contrast.sides(measure.values)
        corrected = np.minimum(len(families) * tests.p_family, 1)
        table = measure.cells.assign(
            contrast=contrast.name,
            measure=measure.name,
            mean_a=mean_a,
            mean_b=mean_b,
            effect=tests.effect,
            t_value=tests.statistic,
            p_value=tests.p_value,
            p_corrected=corrected,
            significant=corrected <= alpha,
        )
        tables.append(_along_the_flow(table) if measure.name == NET_FLOW else table)
    if not tables:
        return pd.DataFrame(columns=COLUMNS).astype({"significant": bool})
    return pd.concat(tables, ignore_index=True)[list(COLUMNS)]


def _along_the_flow(table: pd.DataFrame) -> pd.DataFrame:
    """Name each pair in the direction in which its effect is positive."""
    against = table["effect"] < 0
    table.loc[against, ["seed", "target"]] = table.loc[against, ["target", "seed"]].to_numpy()
    table.loc[against, ["mean_a", "mean_b", "effect", "t_value"]] *= -1
    return table


def _warn_if_hopeless(families: list[Contrast], n_permutations: int, alpha: float) -> None:
    hopeless = [each.name for each in families if len(families) * each.design.smallest_p > alpha]
    if hopeless:
        warn(
            f"With so few subjects, no effect of any size can be significant in "
            f"{name_some(list(dict.fromkeys(hopeless)))}. Add subjects."
        )
    if len(families) / (n_permutations + 1) > alpha:
        warn(
            f"With {n_permutations} permutations, no effect of any size can be significant. Raise "
            f"--n-permutations to {10 * len(families) / alpha:.0f} or more."
        )
