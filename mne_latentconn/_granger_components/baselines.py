"""Granger components beside the pairs of channels, and of principal and independent components."""

import warnings
from itertools import permutations

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from .._core.numerics.rank import principal_axes
from .._core.numerics.segments import Segments
from .._core.runtime.messages import warn
from .._core.types import Table
from .numerics.moments import WindowMoments
from .numerics.objective import asymmetry, pair_strengths
from .result import ComponentsResult

_ICA_ITERATIONS = 1000  # nearly Gaussian sources converge slowly


def tabulate_baselines(
    result: ComponentsResult,
    seen: Segments,
    scored: Segments,
    n_components: int,
    rng: np.random.Generator,
) -> Table:
    """Choose the strongest pairs of each kind on ``seen``, and measure them on ``scored``."""
    import pandas as pd

    n_lags, n_pairs = result.params["n_lags"], len(result.filters)
    moments, new_moments = (WindowMoments.from_segments(data, n_lags) for data in (seen, scored))
    principal = _principal_filters(result, moments.lagged[0])
    principal = principal[: min(n_components, result.params["rank"])]
    independent = _unmixing(seen.samples @ principal.T, rng) @ principal
    numbers = range(1, len(principal) + 1)
    kinds = {
        "channels": (result.ch_names, np.eye(seen.n_dims)),
        "principal components": ([f"PC {number}" for number in numbers], principal),
        "independent components": ([f"IC {number}" for number in numbers], independent),
        "Granger components": (result.names, np.concatenate(result.filters)),
    }
    rows = []
    for kind, (names, filters) in kinds.items():
        pairs = [(2 * pair, 2 * pair + 1) for pair in range(n_pairs)]
        if kind != "Granger components":
            pairs = _strongest_pairs(moments.filtered(filters))[:n_pairs]
        for seed, target in pairs:
            matrix = new_moments.filtered(filters[[seed, target]]).matrix()
            correlation = matrix[0, 1] / np.sqrt(matrix[0, 0]) / np.sqrt(matrix[1, 1])
            scores = pair_strengths(matrix)[0][0], correlation, asymmetry(matrix)
            rows.append([kind, names[seed], names[target], *scores])
    columns = ["signals", "seed", "target", "strength", "correlation", "asymmetry"]
    return pd.DataFrame(rows, columns=columns)


def _principal_filters(result: ComponentsResult, covariance: np.ndarray) -> np.ndarray:
    """Return filters of the principal components, with each type of channel at a common size."""
    assert result.nodes.info is not None
    types = np.array(result.nodes.info.get_channel_types(result.ch_names))
    units = np.sqrt([covariance.diagonal()[types == kind].mean() for kind in types])
    return np.asarray(principal_axes(covariance / np.outer(units, units))[1].T / units)


def _unmixing(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    ica = FastICA(max_iter=_ICA_ITERATIONS, random_state=int(rng.integers(2**32)))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        ica.fit(samples)
    if ica.n_iter_ == _ICA_ITERATIONS:
        warn(
            "ICA did not converge, as happens with nearly Gaussian sources, so that some "
            "independent components are arbitrary mixtures. Lower n_components."
        )
    return np.asarray(ica.components_)


def _strongest_pairs(moments: WindowMoments) -> list[tuple[int, int]]:
    def strength(pair: tuple[int, int]) -> float:
        rows = list(pair)
        both = WindowMoments(moments.lagged[:, rows][..., rows], moments.ends[..., rows])
        return float(pair_strengths(both.matrix())[0][0])

    return sorted(permutations(range(moments.lagged.shape[1]), 2), key=strength, reverse=True)
