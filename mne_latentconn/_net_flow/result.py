"""The result of :func:`net_flow`."""

from dataclasses import dataclass

import mne
import numpy as np

from .._core.results.base import ConnectivityResult


@dataclass(kw_only=True, eq=False, repr=False)
class FlowResult(ConnectivityResult):
    """The net flow between every two patches, from :func:`net_flow`.

    ``get_data()[a, b]`` is positive where ``a`` leads ``b``, and equals ``-get_data()[b, a]``.
    ``p_values`` are two-sided. One interaction raises the flow between many pairs of patches, so
    ``significant()`` keeps only peaks: the positive flows that pass a family-wise test, and that
    the spread of stronger ones does not explain. The table's column ``spread`` marks the others
    that pass.

    Attributes
    ----------
    standard_errors : ndarray, shape (n_nodes, n_nodes)
        Symmetric. They come from how the flow varies along the recording, and hold no error of
        the head model.
    crosstalk : ndarray, shape (n_nodes, n_nodes)
        The share of variance that two patches' beamformers have in common, from 0 to 1.
    """

    standard_errors: np.ndarray
    crosstalk: np.ndarray

    _measure = "Net flow (squared correlation)"
    _centred_on_zero = True

    @property
    def labels(self) -> list[mne.Label]:
        """The patches, in the order of the nodes."""
        return list(self.nodes.labels or [])

    @property
    def _crosstalk(self) -> np.ndarray:
        return self.crosstalk

    def _comparable(self) -> np.ndarray:
        return self.data

    def _guarded_p_values(self) -> np.ndarray:
        half = np.asarray(self.p_values) / 2
        return np.where(self.data > 0, half, np.where(self.data < 0, 1 - half, 1))

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        return {"standard_error": self.standard_errors, **super()._columns(alpha)}

    def _summary(self) -> dict[str, str]:
        data = "{duration:.3g} s, {fmin:g} to {fmax:.3g} Hz".format(**self.params)
        return super()._summary() | {"Data": data}

    def _describe(self) -> str:
        params = self.params
        return (
            f"The net flow between {len(self.nodes)} patches was estimated from "
            f"{params['duration']:.3g} s of data, between {params['fmin']:g} and "
            f"{params['fmax']:.3g} Hz{', without the evoked response' * params['remove_evoked']}. "
            "Each patch's three leading lead-field modes were passed through an LCMV beamformer "
            "(Van Veen et al., 1997), and the outputs were whitened over time. The flow is their "
            "squared correlation at lags of up to 100 ms, less its value in reversed time (Haufe "
            "et al., 2013). Flows were tested by their jackknife errors with Bonferroni's "
            "correction, and those that the spread of a stronger flow explained were left out."
        )
