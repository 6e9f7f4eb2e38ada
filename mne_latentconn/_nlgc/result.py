"""The result of :func:`nlgc`: Granger causality between patches of cortex."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._core.records.grid import Selection
from .._core.records.lobes import lobe_table
from .._core.records.network import Tally
from .._core.runtime.checks import check_alpha, check_band_limits, check_memory
from .._core.types import AxesLike
from .bands import PairSpectra
from .links import PatchLinks
from .methods_text import describe_methods
from .numerics.discoveries import j_statistic, mean_deviance, select_links
from .regions import RegionResult, overlap_with_regions, pooled_p_values
from .result_parts import SourceActivity, SourceEnds, SourceVAR, SpectralFit, SplitHalf

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_BAND_POINTS = 64  # far finer than any peak of a VAR's spectrum
_SHOWN_ENDS = 36  # links; a free background gives no more, and the figure stays a page


@dataclass(kw_only=True, eq=False, repr=False)
class SourceResult(PatchLinks):
    """Conditional Granger causality between patches of cortex, from :func:`nlgc`.

    ``get_data()[a, b]`` is the strength, in nats, with which the past of patch ``a`` predicts
    patch ``b``, given all other sources. It is zero where the model has no link.
    :meth:`coupled` has the pairs that interact with a delay, and ``significant()`` those links
    whose direction is established as well.

    Attributes
    ----------
    j_statistic : ndarray, shape (n_nodes, n_nodes)
        Youden's J of the model's test at ``alpha=0.05``, from 0 to 1: one less the rates of both
        kinds of error. It is zero where that test finds no link, and takes no account of the guard.
        :meth:`to_data_frame` and :meth:`summarize_regions` give it at their own ``alpha``.
    guard_p_values : ndarray, shape (n_nodes, n_nodes) | None
        Uncorrected p-values for a lagged interaction, which hold even if the model is wrong. They
        are 1 where the model has no link, and None without the guard.
    direction_p_values : ndarray, shape (n_nodes, n_nodes) | None
        Uncorrected p-values for the hypothesis that only the reverse link exists. They are None
        for ``method="em"``, and in files of format version 1, whose links all keep their arrows.
    split_half : SplitHalf | None
        With ``split_half=True``, the ``strengths`` and ``links`` of both halves of the recording,
        the ``correlation`` of the strengths, and the shares of links that are ``repeated`` and
        ``repeated_nearby``, and would be ``by_chance``.
    """

    j_statistic: np.ndarray = field(default_factory=lambda: np.empty(0))
    guard_p_values: np.ndarray | None = None
    direction_p_values: np.ndarray | None = None
    split_half: SplitHalf | None = None
    _ends: SourceEnds | None = None
    _pair_spectra: list[PairSpectra] = field(default_factory=list)  # the patches', the channels'
    _var: SourceVAR
    _activity: SourceActivity
    _spectral_fit: SpectralFit

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.j_statistic.size:
            self.j_statistic = self._j_at(0.05)

    @property
    def labels(self) -> list[mne.Label]:
        """The patches, in the order of the nodes. Any ``extra_nodes`` come after them."""
        return list(self.nodes.labels or [])

    @property
    def marked(self) -> np.ndarray:
        """Which (seed, target) links have an end that is not cortex.

        Such an end looks like eye, heart or muscle, or fits no cortical source. The table's column
        ``artefact`` says which. Plots and the summary's count leave these links out.
        """
        return np.zeros(self.data.shape, bool) if self._ends is None else self._ends.marked

    @property
    def explained_variance(self) -> dict[str, float]:
        """The shares of the modelled, whitened power due to sources, background and noise."""
        power = self._spectral_fit.modelled.sum(axis=1)
        shares = (power / power.sum()).tolist()
        return dict(zip(("sources", "background", "noise"), shares, strict=True))

    def spectrum(self, freqs: ArrayLike) -> np.ndarray:
        """Decompose the strengths by frequency.

        Parameters
        ----------
        freqs : array-like, shape (n_freqs,)
            In Hz, from 0 to half of ``params["sfreq"]``. Outside the band that was fitted, the
            values are the model's extrapolation.

        Returns
        -------
        spectrum : ndarray, shape (n_nodes, n_nodes, n_freqs)
            In nats, as (seed, target, frequency). Its mean over the whole range is the
            ``get_data()`` of the wide-band result.
        """
        sfreq = self.params["sfreq"]
        grid = np.atleast_1d(np.asarray(freqs, float))
        if grid.ndim != 1 or not len(grid) or not np.all((grid >= 0) & (grid <= sfreq / 2)):
            raise ValueError(
                f"freqs must be a list of frequencies from 0 to {sfreq / 2:g} Hz, half the rate of "
                f"the analysis; got {freqs!r:.80}. For higher ones, repeat it with a higher fmax."
            )
        check_memory(16.0 * self.data.size * len(grid), "The spectrum", "Pass fewer freqs.")
        return self._var.spectrum(len(self.nodes), grid / sfreq)

    def in_band(self, fmin: float, fmax: float) -> Self:
        """Return the links in a band of frequencies, with tests for that band.

        Nothing is fitted again. A link stays significant only if its ends interact with a delay in
        this band, by more than a tenth of what they do in their strongest band of the same width.
        It keeps the arrow that the wide band gave it, unless this band's flow runs against it.

        Parameters
        ----------
        fmin, fmax : float
            The band in Hz, within the one that was fitted.

        Returns
        -------
        result : SourceResult
            Its values are the mean of :meth:`spectrum` over the band. ``params`` holds ``fmin``
            and ``fmax``, and the wide band as ``fitted_band``. It has no ``split_half``.
        """
        wide = self.params["fmin"], self.params["fmax"]
        check_band_limits(fmin, fmax, *wide)
        if not self._pair_spectra:
            raise ValueError(
                "This result comes from a file of format version 1 or 2, which lacks what the test "
                "of a band needs. Repeat the analysis, or use band_averages for the strengths."
            )
        assert self.p_values is not None and self.p_corrected is not None
        band = float(fmin), float(min(fmax, wide[1]))
        strength = self._band_average("The band", band)
        tests = [each.test(band, strength, self.data) for each in self._pair_spectra]
        p_values, adjusted = np.min(tests, axis=0)
        direction = self.direction_p_values
        if direction is not None:
            against = [each.contradicted(band, self.data) for each in self._pair_spectra]
            direction = np.where(np.any(against, axis=0), 1.0, direction)
        return replace(
            self,
            data=strength,
            direction_p_values=direction,
            p_values=np.maximum(self.p_values, p_values),
            p_corrected=np.maximum(self.p_corrected, adjusted),
            j_statistic=np.empty(0),
            split_half=None,
            params={"fitted_band": wide} | self.params | {"fmin": band[0], "fmax": band[1]},
            warnings=list(self.warnings),
        )

    def band_averages(self, bands: Mapping[str, tuple[float, float]]) -> dict[str, np.ndarray]:
        """Average :meth:`spectrum` within bands. For tests as well, use :meth:`in_band`.

        Parameters
        ----------
        bands : dict
            From a name to its lowest and highest frequency in Hz, such as ``{"alpha": (8, 13)}``.

        Returns
        -------
        averages : dict
            From each name to an array (n_nodes, n_nodes) in nats, as (seed, target).
        """
        if not isinstance(bands, Mapping):
            raise TypeError(f'bands must be a dict such as {{"alpha": (8, 13)}}; got {bands!r}.')
        return {name: self._band_average(f"bands[{name!r}]", band) for name, band in bands.items()}

    def to_labels(self, labels: Sequence[mne.Label]) -> RegionResult:
        """Map the links between patches to links between anatomical regions.

        Each end of a link is shared among the regions in proportion to the patch's sources that
        they hold (Section 4.8.3 of the paper), so regions that cover the cortex keep the total.

        Parameters
        ----------
        labels : list of mne.Label
            Regions of the same subject that do not overlap, such as those of
            :func:`mne.read_labels_from_annot` or :func:`make_patches`. The nodes keep their order.

        Returns
        -------
        regions : RegionResult
            The links between the regions, which plot, export and save like any result.
        """
        assert self.p_values is not None and self.p_corrected is not None
        nodes, weights, warnings = overlap_with_regions(self.nodes, labels)
        return RegionResult(
            method=self.method,
            nodes=nodes,
            data=weights.T @ self.data @ weights,
            p_values=pooled_p_values(self.p_values, weights),
            params=self.params,
            converged=self.converged,
            n_iter=self.n_iter,
            history=self.history.copy(),
            ch_names=list(self.ch_names),
            warnings=self.warnings + warnings,
            weights=weights,
            j_statistic=weights.T
            @ ((self.significant() & ~self.marked) * self.j_statistic)
            @ weights,
            _patch_strength=self.data,
            _patch_j_statistic=self.j_statistic,
            _patch_p_adjusted=self.p_corrected,
            _patch_guard=self.guard_p_values,
            _patch_direction=self.direction_p_values,
            _patch_marked=self.marked,
            _patch_active=self._var.active(len(self.nodes)),
            _patch_methods=self._describe(),
            _patch_tests=self._deviance_and_dof(),
        )

    def summarize_regions(
        self, lobes: Mapping[str, Sequence[str]] | None = None, *, alpha: float = 0.05
    ) -> "pd.DataFrame":
        """Count the links by lobe and hemisphere, and as top-down or bottom-up.

        Each patch counts for the lobe of its centre, and :attr:`marked` links not at all. For lobes
        that follow an atlas, call :meth:`to_labels` first.

        Parameters
        ----------
        lobes : dict | None
            From each lobe's name to the names of its nodes, with or without ``-lh`` and
            ``-rh``. By default all nodes count for their own lobe.
        alpha : float
            The level of :meth:`significant`.

        Returns
        -------
        table : pandas.DataFrame
            As from :meth:`RegionResult.summarize_regions`.
        """
        check_alpha(alpha)
        return lobe_table(self.nodes, lobes, self._tally(alpha))

    def get_time_courses(self) -> mne.io.RawArray | mne.EpochsArray:
        """Return the estimated activity of the active patches.

        These are the model's estimates, shaped by the links that it found: do not test them for
        connectivity again. Their signs are arbitrary, and their unit is the root mean square of the
        field that each causes at the whitened sensors. An evoked response that was removed is not
        in them.

        Returns
        -------
        activity : mne.EpochsArray | mne.io.RawArray
            Epochs for Epochs, and otherwise Raw, in which what was left out is zero and annotated
            as bad. There is a ``misc`` channel for each source, named for its patch; further
            sources of a patch end in ``#2``, ``#3`` and so on.
        """
        patches = self._var.patches
        rows = np.argsort(patches, kind="stable")[np.sum(patches < 0) :]
        if not len(rows):
            raise ValueError(
                "No source of the model lies within the patches. Over a free background, only "
                "sources with a link are modelled; source_epochs gives the activity of any patch."
            )
        seen: Counter[int] = Counter()
        names = []
        for patch in patches[rows]:
            seen[patch] += 1
            names.append(self.nodes.names[patch] + (f" #{seen[patch]}" if seen[patch] > 1 else ""))
        return self._activity.to_mne(rows, names, self.params["sfreq"])

    def plot_diagnostics(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        """Draw how well the model fits: spectra, the objective's history and the variance.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Four axes to draw in.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_diagnostics

        shares = list(self.explained_variance.values())
        return plot_diagnostics(
            self._spectral_fit, self.history, self.converged, shares, axes=axes, show=show
        )

    def plot_ends(self, *, alpha: float = 0.05, show: bool = True) -> "Figure":
        """Draw the sensor map and the spectrum of both ends of the strongest 36 coupled pairs.

        Parameters
        ----------
        alpha : float
            The level of :meth:`coupled`.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure. An end that is not cortex has its mark written below it.
        """
        from .plots import plot_ends

        if self._ends is None:
            raise ValueError(
                'This result keeps no ends: it has no link, or comes from method="em" or from a '
                "file of format version 1."
            )
        arrows, names, links = self.significant(alpha), self.nodes.names, {}
        rows = self._report_links(alpha)[["seed", "target"]].itertuples(index=False)
        for seed, target in (self.nodes.find(list(row), "links") for row in rows):
            sign = "\N{RIGHTWARDS ARROW}" if arrows[seed, target] else "\N{EN DASH}"
            ends = self._ends.of_links
            known = ends[seed, target] if ends[seed, target, 0] >= 0 else ends[target, seed, ::-1]
            links[f"{names[seed]} {sign} {names[target]}"] = known
        return plot_ends(self._ends, dict(list(links.items())[:_SHOWN_ENDS]), show=show)

    def plot_split_half(self, *, axes: AxesLike = None, show: bool = True) -> "Figure":
        """Draw how well strengths and links repeat between the halves of the recording.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Two axes to draw in.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .plots import plot_split_half

        if self.split_half is None:
            raise ValueError("This result has no halves. Repeat the analysis with split_half=True.")
        return plot_split_half(self.split_half, axes=axes, show=show)

    def _deviance_and_dof(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the statistic of each link's test, and its degrees of freedom."""
        assert self.p_values is not None
        patches, sizes = self._var.patches, np.ones(len(self.nodes), int)
        if self.params["method"] == "em":  # which tests all modes of two patches at once
            sizes = np.maximum(np.bincount(patches[patches >= 0], minlength=len(sizes)), 1)
        dof = self.params["order"] * np.outer(sizes, sizes)
        return mean_deviance(self.p_values, dof, self.params.get("n_segments", 1)), dof

    def _j_at(self, alpha: float) -> np.ndarray:
        assert self.p_corrected is not None
        if alpha == 0.05 and self.j_statistic.size:
            return self.j_statistic
        return j_statistic(*self._deviance_and_dof(), self.p_corrected, alpha)

    def _band_average(self, argument: str, band: Any) -> np.ndarray:
        nyquist = self.params["sfreq"] / 2
        if np.shape(band) != (2,) or not 0 <= band[0] <= band[1] <= nyquist:
            raise ValueError(
                f"{argument} must be a lowest and a highest frequency from 0 to {nyquist:g} Hz; "
                f"got {band!r}."
            )
        steps = (np.arange(_BAND_POINTS) + 0.5) / _BAND_POINTS
        return self.spectrum(band[0] + steps * (band[1] - band[0])).mean(axis=2)

    _measure = "Granger causality (nats)"

    def _patch_links(self, alpha: float) -> np.ndarray:
        assert self.p_corrected is not None
        active = self._var.active(len(self.nodes))
        return select_links(self.data, self.p_corrected, self.guard_p_values, alpha, active)

    def _patch_checks(self) -> tuple[np.ndarray | None, np.ndarray]:
        return self.direction_p_values, self.marked

    def _values_at(self, freq: Selection) -> np.ndarray:
        if freq is None:
            return self.data
        return self._band_average("freq", freq if np.ndim(freq) else (freq, freq))

    def _tally(self, alpha: float | None, **selections: Selection) -> Tally:
        self._grid.select(**selections)
        found = (self.data > 0 if alpha is None else self.significant(alpha)) & ~self.marked
        youden = None if alpha is None else found * self._j_at(alpha)
        return Tally(found, 1.0 * found, found * self.data, youden)

    def _comparable(self) -> np.ndarray:
        """Leave out the marked links: eyes and muscles differ between conditions too."""
        return self.data * ~self.marked

    def _guarded_p_values(self) -> np.ndarray:
        tests = self.p_values, self.guard_p_values, self.direction_p_values, self.marked
        return np.max([each for each in tests if each is not None], axis=0)

    def _columns(self, alpha: float) -> dict[str, np.ndarray]:
        columns = {
            "j_statistic": self._j_at(alpha),
            "guard_p_value": self.guard_p_values,
            "direction_p_value": self.direction_p_values,
            "coupled": self.coupled(alpha),
            "artefact": self._ends.describe() if self._ends else np.full(self.data.shape, ""),
        }
        return {name: column for name, column in columns.items() if column is not None}

    def _fitted_ends(self) -> np.ndarray | None:
        if self._ends is None or self._ends.places is None:
            return None
        return np.vstack([self._ends.places, np.full(3, np.nan)])[self._ends.of_links]

    def _summary(self) -> dict[str, str]:
        params, facts = self.params, super()._summary()
        facts["Method"] = f"nlgc ({params['method']}, order {params['order']})"
        if "background" in params and params["method"] != "em":
            facts["Method"] = f"nlgc (whittle, {params['background']} background)"
        if n_local := params.get("n_pairs_within_patches"):
            facts["Within patches"] = f"{n_local} more pair(s) with both ends in one patch"
        if params.get("search_full"):
            facts["Search"] = f"stopped at the {params['n_pairs']} strongest pairs"
        facts["Data"] = f"{params['duration']:.3g} s, {params['fmin']:g} to {params['fmax']:.3g} Hz"
        if self.split_half is not None:
            facts["Halves"] = str(self.split_half)
        return facts

    def _describe(self) -> str:
        tests_direction = self.direction_p_values is not None and self.params["method"] != "em"
        return describe_methods(self.params, len(self.nodes), tests_direction)

    def _report_figures(self, alpha: float) -> Iterator[tuple[str, "Figure"]]:
        yield from super()._report_figures(alpha)
        if self._ends is not None and self.coupled(alpha).any():
            yield "The ends of each link", self.plot_ends(alpha=alpha, show=False)
        yield "Fit of the model", self.plot_diagnostics(show=False)
        if self.split_half is not None:
            yield "How well the network repeats", self.plot_split_half(show=False)
