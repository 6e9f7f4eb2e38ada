"""The result of latent coherence."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.records.grid import Selection, strongest
from .._core.results.phase import PhaseResult
from .._core.types import AxesLike, Figure, TitledFigures

_MOST_GROUPS = 7  # past this, a panel for each pair cannot be read


@dataclass(kw_only=True, eq=False, repr=False)
class CoherenceResult(PhaseResult):
    """Coherence between groups of channels, from :func:`latent_coherence`.

    :meth:`get_data` is complex and Hermitian, (groups, groups, freqs, times); a positive angle
    means that the seed leads. Arrays below have that shape unless another is given.
    :meth:`significant` controls the chance of any false link over all pairs, frequencies and times.

    Attributes
    ----------
    freqs : ndarray, shape (n_freqs,)
        The frequencies in Hz.
    times : ndarray, shape (n_times,)
        The times in seconds.
    partial : ndarray of complex
        The coherence of each pair given all other groups. See :meth:`to_partial`.
    partial_p_values : ndarray | None
        Its uncorrected p-values.
    lagged : ndarray
        The largest imaginary coherency between real combinations of the two groups' channels.
        The plots show it when the lagged part alone was tested.
    loadings : dict of ndarray of complex, shape (n_channels, n_freqs, n_times)
        For each group, how its latent variable of unit variance shows in its channels, in the
        units of their wavelet coefficients.
    plv : ndarray
        The phase-locking value of the estimated latent signals.
    complex_correlation : ndarray of complex
        Their correlation, always about the mean over trials.
    amplitude_correlation : ndarray
        The correlation of their amplitudes.
    pseudo_coherence : ndarray | None
        What coherence is to the difference of two phases, this is to their sum: the largest
        pseudo-correlation between combinations of two groups' four leading components. The
        diagonal says how much more a group varies at one phase than at others.
    pseudo_p_values : ndarray | None
        Its uncorrected p-values, the diagonal included. None with ``n_permutations=0``.
    propriety_p_values : ndarray, shape (n_freqs, n_times)
        Tests of the model's assumption that the whole pseudo-covariance is zero.
    n_tested : ndarray of int, shape (n_freqs, n_times) | None
        The trials that the tests rest on. They are fewer than ``params["n_epochs"]`` where a
        rhythm, such as the mains, carried over from trial to trial and was left out of the tests.
    interval, partial_interval, phase_interval : ndarray | None
        With ``n_bootstraps``, limits of the magnitudes of coherence and partial coherence and of
        the phase in radians. A leading axis holds the lower and the upper limit.
    """

    freqs: np.ndarray
    times: np.ndarray
    partial: np.ndarray
    lagged: np.ndarray
    loadings: dict[str, np.ndarray]
    plv: np.ndarray
    complex_correlation: np.ndarray
    amplitude_correlation: np.ndarray
    propriety_p_values: np.ndarray
    partial_p_values: np.ndarray | None = None
    interval: np.ndarray | None = None
    partial_interval: np.ndarray | None = None
    phase_interval: np.ndarray | None = None
    pseudo_coherence: np.ndarray | None = None
    pseudo_p_values: np.ndarray | None = None
    n_tested: np.ndarray | None = None
    _partial_p_corrected: np.ndarray | None = None
    _is_partial: bool = False

    @property
    def phase(self) -> np.ndarray:
        """The phase lag in radians, positive where the seed leads; polarity may add pi."""
        return np.angle(self.data)

    def to_partial(self) -> "CoherenceResult":
        """Return the direct links: a result whose data and p-values are of partial coherence.

        Returns
        -------
        direct : CoherenceResult
            A copy, with the same tables and plots.
        """
        direct = replace(
            self,
            data=self.partial,
            p_values=self.partial_p_values,
            p_corrected=self._partial_p_corrected,
            interval=self.partial_interval,
            phase_interval=None,
            _is_partial=True,
        )
        return deepcopy(direct)

    def plot(
        self, *, alpha: float | None = 0.05, axes: AxesLike = None, show: bool = True, **kwargs: Any
    ) -> Figure:
        """Draw each pair's coupling over frequency and time, marking what is significant.

        At one frequency and time, or for more than 7 groups, this draws the matrix of links.

        Parameters
        ----------
        alpha : float | None
            The level of the marks; None draws none.
        axes : matplotlib.axes.Axes | list of Axes | None
            One for each pair of groups, or one for a matrix.
        show : bool
            Whether to show the figure.
        **kwargs
            ``freq`` or ``time``, as in :func:`mne_latentconn.viz.plot_matrix`, to draw the matrix
            there.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_coupling

        if kwargs or not self._fits_panels:
            return super().plot(alpha=alpha, axes=axes, show=show, **kwargs)
        return plot_coupling(self, alpha=alpha, axes=axes, show=show)

    def plot_phase(
        self, *, alpha: float | None = 0.05, axes: AxesLike = None, show: bool = True
    ) -> Figure:
        """Draw each pair's phase lag over frequency and time, marking what is significant.

        At one frequency and time, or for more than 7 groups, this draws a matrix of the phase at
        each pair's strongest coupling.

        Parameters
        ----------
        alpha : float | None
            The level of the marks; None draws none.
        axes : matplotlib.axes.Axes | list of Axes | None
            One for each pair of groups, or one for a matrix.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz._phase import plot_phase_matrix
        from .plots import plot_phase

        if self._fits_panels:
            return plot_phase(self, alpha=alpha, axes=axes, show=show)
        shown = np.array(True) if (found := self._found(alpha)) is None else found
        return plot_phase_matrix(strongest(self.data, shown), self.names, axes=axes, show=show)

    def plot_loadings(
        self,
        *,
        freq: Selection = None,
        time: Selection = None,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the real and imaginary parts of each group's loading on its sensors.

        Parameters
        ----------
        freq, time : float | tuple of float | None
            A value or a (low, high) range. Within these the strongest coupling is shown.
        axes : list of matplotlib.axes.Axes | None
            Two rows, with a column for each group.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_loadings

        strength = self._comparable()[np.triu_indices(len(self.nodes), 1)].sum(axis=0)
        eligible = np.where(self._grid.select(freq=freq, time=time), strength, -1)
        row, column = np.unravel_index(eligible.argmax(), eligible.shape)
        loadings = [self.loadings[name][:, row, column] for name in self.names]
        place = f"{self.freqs[row]:g} Hz and {self.times[column]:.3g} s"
        return plot_loadings(self, loadings, place, axes=axes, show=show)

    @property
    def _fits_panels(self) -> bool:
        return self.data[0, 0].size > 1 and len(self.nodes) <= _MOST_GROUPS

    @property
    def _measure(self) -> str:
        kind = "Latent" if self.params["test"] == "total" else "Lagged"
        return f"{kind} {'partial ' * self._is_partial}coherence"

    def _axes(self) -> dict[str, np.ndarray]:
        return {"freq": self.freqs, "time": self.times}

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        columns = {
            "partial": np.abs(self.partial),
            "lagged": self.lagged,
            "plv": self.plv,
            "amplitude_correlation": self.amplitude_correlation,
        }
        optional = {
            "partial_p_value": self.partial_p_values,
            "pseudo_coherence": self.pseudo_coherence,
            "pseudo_p_value": self.pseudo_p_values,
        }
        columns |= {name: values for name, values in optional.items() if values is not None}
        if self.interval is not None:
            columns.update(lower=self.interval[0], upper=self.interval[1])
        return columns

    def _comparable(self) -> np.ndarray:
        """Return the real effect size that goes with the test."""
        if self.params["test"] == "total":
            return np.abs(self.data)
        return np.abs(self.data.imag) if self._is_partial else self.lagged

    def _summary(self) -> dict[str, str]:
        return super()._summary() | {"Measure": self._measure.lower()}

    def _describe(self) -> str:
        params = self.params
        source = "the analytic signal" if params["n_cycles"] is None else "Morlet coefficients"
        text = (
            f"{self._measure} among {len(self.nodes)} groups of channels was estimated from "
            f"{source} of {params['n_epochs']} trials, with the evoked response "
            f"{'removed' if params['remove_evoked'] else 'left in'}, by a complex normal latent "
            f"model with {params['noise']} noise covariance (Urban et al., 2023, Canadian Journal "
            "of Statistics)."
        )
        if self.p_values is not None:
            text += (
                f" The {params['test']} coupling of each pair was tested with "
                f"{params['n_permutations']} resamplings of the trials, and corrected over pairs, "
                "frequencies and times by the maximum statistic."
            )
        if self.n_tested is not None and (self.n_tested < params["n_epochs"]).any():
            text += " Where earlier trials predicted later ones, that part was regressed out first."
        return text

    def _report_figures(self, alpha: float) -> TitledFigures:
        yield self._measure, self.plot(alpha=alpha, show=False)
        if len(self.nodes) > 2 and not self._is_partial:
            yield "Direct links", self.to_partial().plot(alpha=alpha, show=False)
        yield "Phase", self.plot_phase(alpha=alpha, show=False)
        if len(self.nodes) <= _MOST_GROUPS:
            yield "Loadings", self.plot_loadings(show=False)
