"""The result of a vector autoregression between channels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._core.numerics.multitest import fdr_adjust
from .._core.results.base import ConnectivityResult
from .._core.runtime.checks import as_numbers, check_alpha, check_band_limits, check_memory
from .._core.runtime.messages import logger
from .._core.types import AxesLike, Figure, Numbers, Picks, TitledFigures

# A filter that the model cannot undo lets a link's target predict its seed too. After MNE's usual
# filters that echo has up to a sixth of the link's strength.
_ECHO_SHARE = 0.2
_MISFIT = 1e-3  # of the test of whiteness; lenient, since echoes appear before a clear failure


def corrected_p_values(p_values: np.ndarray) -> np.ndarray:
    """Control the false discovery rate over all links, however they depend on each other."""
    return fdr_adjust(p_values, ~np.eye(len(p_values), dtype=bool), dependent=True)


@dataclass(kw_only=True, eq=False, repr=False)
class MVARResult(ConnectivityResult):
    """Granger links between channels, from :func:`latent_mvar`.

    ``get_data()[a, b]`` is the Granger strength from ``a`` to ``b`` in nats, given the other
    channels and the hidden input. :meth:`significant` controls the false discovery rate by the
    Benjamini-Yekutieli procedure. All arrays are in the units of the recording.

    Attributes
    ----------
    coefs : ndarray, shape (order, n_channels, n_channels)
        Indexed (lag, seed, target), from lag 1: ``y(t - k) @ coefs[k - 1]`` predicts ``y(t)``.
    uncorrected_coefs : ndarray, shape (order, n_channels, n_channels)
        The same for the ordinary VAR of this order.
    intercept : ndarray, shape (n_channels,)
        The constant of the model.
    noise_cov : ndarray, shape (n_channels, n_channels)
        The covariance of the noise, without the hidden input.
    hidden_input : ndarray, shape (n_latent, n_samples)
        The smoothed input at each sample that has ``order`` predecessors. Only the space that
        the inputs span is identified: they are uncorrelated, of unit power, the slowest first.
    hidden_times : ndarray, shape (n_samples,)
        The time of each of those samples on the recording's own axis, in seconds.
    hidden_segments : ndarray of int, shape (n_samples,)
        The epoch, or the stretch between bad spans, that each belongs to.
    hidden_patterns : ndarray, shape (n_latent, n_channels)
        How each input enters the channels.
    hidden_coefs : ndarray, shape (n_latent, n_latent)
        The input's own coefficients, indexed (seed, target).
    hidden_noise_cov : ndarray, shape (n_latent, n_latent)
        The covariance of the noise that drives the input.
    log_likelihood : float
        Without the ridge, and given the first ``order`` samples of each stretch.
    spectral_radius : float
        The largest modulus of the corrected VAR's poles. It is stable below 1.
    whiteness_p_value : float | None
        Of the test that lags beyond the order do not predict the residuals. A small value means
        that the model misses something. None if the data are too short for further lags.
    """

    coefs: np.ndarray
    uncorrected_coefs: np.ndarray
    intercept: np.ndarray
    noise_cov: np.ndarray
    hidden_input: np.ndarray
    hidden_times: np.ndarray
    hidden_segments: np.ndarray
    hidden_patterns: np.ndarray
    hidden_coefs: np.ndarray
    hidden_noise_cov: np.ndarray
    log_likelihood: float
    spectral_radius: float
    whiteness_p_value: float | None
    _units: np.ndarray
    _link_covariance: np.ndarray
    _plain_covariance: np.ndarray | None = None  # files before format version 3 have none
    _reversed_coefs: np.ndarray | None = None
    _reversal_covariance: np.ndarray | None = None

    def in_band(self, fmin: float, fmax: float) -> Self:
        """Return the links in a band of frequencies, with tests for that band.

        Nothing is filtered or fitted again. A link is significant if it carries more in this band
        than chance would, and more than a tenth of what it carries in the strongest other band of
        the same width. The flank of a rhythm elsewhere is therefore no link here.

        Parameters
        ----------
        fmin, fmax : float
            The band in Hz, between 0 and half the sampling rate. It ends at the data's low-pass,
            if that is lower.

        Returns
        -------
        result : MVARResult
            Its values are the mean spectral Granger strength over the band, in nats, and
            ``params`` holds ``fmin`` and ``fmax``. The model itself is unchanged.

        Examples
        --------
        >>> import mne_latentconn as mlc
        >>> raw, truth = mlc.simulation.simulate_hidden_input(n_times=5000, rng=0)
        >>> alpha = mlc.latent_mvar(raw, order=1, n_latent=1).in_band(8, 12)
        >>> alpha.to_data_frame(significant_only=True)[["seed", "target"]]
          seed target
        0   E2     E1
        """
        check_band_limits(fmin, fmax, *super()._analysed_range())
        if fmin >= self._highest:
            raise ValueError(
                f"The data hold nothing above a low-pass at about {self._highest:.3g} Hz; got "
                f"fmin={fmin:g}. Choose a lower band, or fit the data from before the filter."
            )
        fmax = min(fmax, self._highest)
        return replace(
            self._with_links(*self._assess_band(fmin, fmax)),
            params=self.params | {"fmin": float(fmin), "fmax": float(fmax)},
            warnings=list(self.warnings),
        )

    def pdc(self, freqs: float | Numbers, *, corrected: bool = True) -> np.ndarray:
        """Return the partial directed coherence.

        Channel types are first scaled to a common size, so that their units do not matter.

        Parameters
        ----------
        freqs : array-like, shape (n_freqs,)
            In Hz, from 0 to half the sampling rate.
        corrected : bool
            False gives that of the ordinary VAR, which ignores the hidden input.

        Returns
        -------
        pdc : ndarray, shape (n_channels, n_channels, n_freqs)
            Indexed (seed, target, freq). These are magnitudes: for each seed and frequency,
            their squares sum to 1 over the targets, the seed included.
        """
        from .numerics.pdc import partial_directed_coherence

        coefs = self._in_common_units(self.coefs if corrected else self.uncorrected_coefs)
        return partial_directed_coherence(coefs, self._angles(freqs)).swapaxes(0, 1)

    def pdc_interval(
        self, freqs: float | Numbers, *, alpha: float = 0.05
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return confidence intervals of the corrected partial directed coherence.

        They allow for the estimation of the hidden input. They hold for each link and frequency
        alone: use :meth:`significant` to decide which links exist.

        Parameters
        ----------
        freqs : array-like, shape (n_freqs,)
            In Hz, from 0 to half the sampling rate.
        alpha : float
            One minus the coverage.

        Returns
        -------
        lower, upper : ndarray, shape (n_channels, n_channels, n_freqs)
            Indexed (seed, target, freq).
        """
        from .numerics.pdc import pdc_interval

        check_alpha(alpha)
        coefs, angles = self._in_common_units(self.coefs), self._angles(freqs)
        lower, upper = pdc_interval(coefs, self._link_covariance, angles, alpha)
        return lower.swapaxes(0, 1), upper.swapaxes(0, 1)

    def plot_pdc(
        self,
        freqs: float | Numbers | None = None,
        *,
        picks: Picks = None,
        alpha: float = 0.05,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw the grid of PDC spectra, corrected and uncorrected. Row is seed, column is target.

        Parameters
        ----------
        freqs : array-like | None
            In Hz. None spans 0 to half the sampling rate.
        picks : list of str | list of int | None
            Up to 12 channels. None takes all, or of more than 6 those with the strongest links.
        alpha : float
            The level of the intervals, and at which a link is marked as significant.
        axes : array of matplotlib.axes.Axes | None
            A square grid to draw into.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_pdc

        freqs = np.linspace(0, self._sfreq / 2, 101) if freqs is None else np.atleast_1d(freqs)
        spectra = [self.pdc(freqs), self.pdc(freqs, corrected=False)]
        spectra += self.pdc_interval(freqs, alpha=alpha)
        return plot_pdc(self, freqs, spectra, picks, alpha, axes, show)

    def plot_hidden_input(self, *, axes: AxesLike = None, show: bool = True) -> Figure:
        """Draw each hidden input's pattern, and its time course in the longest stretch.

        Parameters
        ----------
        axes : array of matplotlib.axes.Axes | None
            A grid of shape (n_latent, 2) to draw into.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_hidden_input

        if not len(self.hidden_input):
            raise ValueError(
                "This model has no hidden input to draw. Fit it with n_latent above 0."
            )
        longest = self.hidden_segments == np.bincount(self.hidden_segments).argmax()
        times, courses = self.hidden_times[longest], self.hidden_input[:, longest]
        return plot_hidden_input(self.nodes, self.hidden_patterns, times, courses, axes, show)

    @property
    def _sfreq(self) -> float:
        assert self.nodes.info is not None
        return float(self.nodes.info["sfreq"])

    @property
    def _band(self) -> tuple[float, float] | None:
        return (self.params["fmin"], self.params["fmax"]) if "fmin" in self.params else None

    @property
    def _highest(self) -> float:
        """The highest frequency that the data hold."""
        return float(self.params.get("lowpass") or self._sfreq / 2)

    def _analysed_range(self) -> tuple[float, float]:
        return self._band or (0.0, self._highest)

    @property
    def _has_echoes(self) -> bool:
        """Whether the data were filtered, and the model leaves them coloured."""
        whole = [0, self._sfreq / 2]
        misfit = self.whiteness_p_value is not None and self.whiteness_p_value < _MISFIT
        return misfit and self.params.get("passband", whole) != whole

    def _without_filter_links(self) -> Self:
        """Measure the links of a new fit where the data have power, and test them there too.

        A model whitens, and so weighs what a low-pass has left of its stopband like the signal.
        """
        assert self.p_values is not None
        if not self.params["lowpass"]:
            return self._with_links(self.data, self.p_values)
        strengths, p_values = self._assess_band(0.0, self._highest)
        return self._with_links(strengths, np.maximum(self.p_values, p_values))

    def _with_links(self, strengths: np.ndarray, p_values: np.ndarray) -> Self:
        """Put in other values and tests, of which a possible echo passes none."""
        if self._has_echoes:
            faint = strengths < _ECHO_SHARE * strengths.T
            if n_echoes := (faint & (corrected_p_values(p_values) <= 0.05)).sum():
                logger.info(
                    f"{n_echoes} link(s) have under a fifth of their opposite's strength. In "
                    "these filtered data they may be its echo, and do not count."
                )
            p_values = np.where(faint, 1.0, p_values)
        return replace(
            self, data=strengths, p_values=p_values, p_corrected=corrected_p_values(p_values)
        )

    def _assess_band(self, fmin: float, fmax: float) -> tuple[np.ndarray, np.ndarray]:
        """Repeat each test of the whole band for these frequencies: (seed, target)."""
        from .numerics import bands, reversal

        band = 2 * np.pi * fmin / self._sfreq, 2 * np.pi * fmax / self._sfreq
        if self._plain_covariance is None:
            raise ValueError(
                "This result was saved by an earlier release, and lacks the standard errors that "
                "the test of a band needs. Run latent_mvar again, or use pdc() for its spectra."
            )
        order, n_samples, drive_cov = len(self.coefs), self.params["n_samples"], self._drive_cov()
        coefs, plain = map(self._in_common_units, (self.coefs, self.uncorrected_coefs))
        dof = max(n_samples - order * self.params["rank"] - 1, 1)
        covariance = self._link_covariance[..., :order, :order]
        strengths, p_values = bands.assess_band(coefs, drive_cov, covariance, band, dof)
        if len(self.hidden_coefs):
            without = bands.any_gain_p(plain, drive_cov, self._plain_covariance, band, dof)
            p_values = np.maximum(p_values, without)
        if self._reversed_coefs is not None and self._reversal_covariance is not None:
            forms = bands.band_forms((plain + self._reversed_coefs) / 2, drive_cov, band)[2]
            n_blocks = reversal.count_blocks(n_samples, order)
            turned = reversal.reversal_p_values(
                plain, self._reversed_coefs, self._reversal_covariance, forms, n_blocks
            )
            p_values = np.maximum(p_values, turned)
        return strengths.T, p_values.T

    def _drive_cov(self) -> np.ndarray:
        """Return the covariance of what is new in a sample, in common units and of full rank."""
        total = (
            self.noise_cov + self.hidden_patterns.T @ self.hidden_noise_cov @ self.hidden_patterns
        )
        variances, axes = np.linalg.eigh(total / np.outer(self._units, self._units))
        # As in the coefficients, directions that hold no data are taken to be like the others.
        n_empty = len(total) - self.params["rank"]
        variances[:n_empty] = np.median(variances[n_empty:])
        return np.asarray(axes * np.maximum(variances, 1e-12 * variances[-1]) @ axes.T)

    def _in_common_units(self, coefs: np.ndarray) -> np.ndarray:
        return coefs.mT * self._units / self._units[:, None]

    def _angles(self, freqs: float | Numbers) -> np.ndarray:
        values, nyquist = as_numbers("freqs", freqs), self._sfreq / 2
        if not np.all((values >= 0) & (values <= nyquist * (1 + 1e-9))):
            raise ValueError(
                f"freqs must list frequencies from 0 to {nyquist:g} Hz; got {freqs!r:.80}."
            )
        check_memory(48.0 * self.data.size * len(values), "The spectra", "Give fewer freqs.")
        return np.pi * values / nyquist

    _maximises = True
    _measure = "Granger strength (nats)"

    def _summary(self) -> dict[str, str]:
        facts = super()._summary()
        if self._band:
            facts["Band"] = "{:g} to {:g} Hz".format(*self._band)
        facts["Order"], facts["Hidden inputs"] = str(len(self.coefs)), str(len(self.hidden_coefs))
        if self._reversed_coefs is not None:
            facts["Control"] = "time reversal"
        stable = "yes" if self.spectral_radius < 1 else "no"
        facts["Stable"] = f"{stable} (radius {self.spectral_radius:.3f})"
        if self.whiteness_p_value is not None:
            facts["Residual whiteness"] = f"p={self.whiteness_p_value:.2g}"
        return facts

    def _describe(self) -> str:
        test = "by a Wald test of all its lags"
        if self._band:
            test = (
                "for a mean spectral Granger strength from {:g} to {:g} Hz beyond chance and "
                "beyond the flanks of its other frequencies"
            ).format(*self._band)
        elif self.params.get("lowpass"):
            test += f", and for its mean spectral Granger strength up to {self._highest:.3g} Hz"
        checks = ""
        if self._plain_covariance is not None:
            checks = "The errors allowed for changing variance and autocorrelated residuals. "
            checks += "A link had to be significant without the input too. " * bool(
                len(self.hidden_coefs)
            )
        if self._has_echoes:
            checks += "A link with under a fifth of the opposite one's strength did not count. "
        if self._reversed_coefs is not None:
            checks += (
                "A link's excess over the opposite one had to fall significantly in reversed time "
                "(Winkler et al., 2016). "
            )
        return (
            f"A vector autoregression of order {len(self.coefs)} with {len(self.hidden_coefs)} "
            f"hidden common input(s) was fitted to {len(self.nodes)} channels of rank "
            f"{self.params['rank']}, sampled at {self._sfreq:g} Hz (Gómez, Gheshlaghi Azar and "
            f"Kappen, 2016). Each directed link was tested {test}, from the observed information "
            f"of all parameters. {checks}The false discovery rate was controlled by the procedure "
            "of Benjamini and Yekutieli (2001)."
        )

    def _report_figures(self, alpha: float) -> TitledFigures:
        yield from super()._report_figures(alpha)
        yield "Partial directed coherence", self.plot_pdc(alpha=alpha, show=False)
        if len(self.hidden_input):
            yield "Hidden input", self.plot_hidden_input(show=False)
