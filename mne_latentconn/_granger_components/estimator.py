"""The scikit-learn face of Granger components analysis."""

import inspect
from copy import deepcopy
from dataclasses import replace
from typing import Any, Literal, Self, TypeAlias

import mne
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._core.delays.align import Delays
from .._core.numerics.segments import Segments
from .._core.prepare.channels import channel_indices, pick_info
from .._core.prepare.continuous import prepare_from
from .._core.prepare.geometry import group_nodes
from .._core.prepare.mains import remove_mains
from .._core.prepare.reader import Reader
from .._core.runtime.checks import check_integer, check_number, check_option, is_auto
from .._core.runtime.messages import Verbose
from .._core.runtime.parallel import Rng, make_rng
from .._core.runtime.settings import check_shared_arguments
from .._core.types import AxesLike, Figure, Inst, Picks, Rank, Table
from . import applying
from .baselines import tabulate_baselines
from .fitting import fit_components, with_p_values
from .numerics.moments import WindowMoments
from .numerics.objective import strength
from .numerics.surrogates import held_out_p_value
from .result import ComponentsResult, pair_matrix

_Data: TypeAlias = "Inst | np.ndarray"
_RECORDINGS = mne.io.BaseRaw, mne.BaseEpochs, mne.Evoked
_OUTPUTS = "average_power", "strength", "components"
_HELD_OUT_SURROGATES = 999  # p-values down to 0.001; they need no refit


class GrangerComponents(TransformerMixin, BaseEstimator):
    """Pairs of spatial filters in which one component drives the other.

    Each pair maximises the Granger causality from driver to driven, plus that from driven to
    driver in reversed time :footcite:p:`dmochowski_gca`. The driver's past is then removed from
    the data, and the next pair is sought. No labels are used. See
    :doc:`/methods/granger_components`.

    Parameters
    ----------
    n_pairs : int
        The number of pairs.
    max_lag : float | "auto"
        The longest lag, in seconds. ``"auto"`` takes 16 samples, or a quarter of a short epoch.
    sfreq : float | None
        The sampling rate of arrays, in Hz; recordings bring their own. Without it, the time of
        an array is counted in samples, and so is ``max_lag``.
    max_condition : float
        White sensor noise is assumed until the covariance of the lagged, standardised channels
        has at most this condition number. Lower it for smoother filters; ``inf`` assumes none.
    n_starts : int
        The number of starts for each pair, since the objective has local maxima.
    n_permutations : int
        The number of surrogates, each of which repeats the whole fit. 0 fits without inference,
        as suits a pipeline; 200 gives p-values down to 0.005.
    time_reversal : bool | "auto"
        Whether a fit without surrogates checks, on half of the data, that each pair turns round
        when time is reversed. Mixtures of independent sources do not; such a pair gives a warning
        and is drawn as no link. ``"auto"`` checks EEG and MEG, and not arrays.
    transform_into : "average_power" | "strength" | "components"
        What :meth:`transform` gives for each epoch: the logarithm of each component's mean
        power, as :class:`mne.decoding.CSP` does; each pair's strength; or the time courses.
    picks : str | list | slice | None
        Channel names, indices or types. None takes all MEG, EEG and intracranial channels, or
        all rows of an array. Bad and flat channels are left out. Types may be mixed.
    tmin, tmax : float | None
        The time window, in seconds, of the fit and of all later data but those of
        :meth:`get_sources`. The time of an array starts at zero.
    rank : None | "info" | "full" | int | dict
        The number of dimensions to search. None detects it.
    remove_evoked : bool | "auto"
        Whether to subtract each condition's mean from Epochs. ``"auto"`` does so from 10 epochs on.
    clean : bool
        Whether to leave out flat stretches, steps and brief gross artefacts, and to remove offsets,
        drift and the hum of the mains where there are any. See :ref:`cleaning`.
        Both apply to the fit and to held-out strengths; :meth:`transform` keeps every sample.
    channel_delays : "auto" | None | ChannelDelays | dict | array-like
        The amplifier's delays between channels. "auto" corrects a clear skew in EEG and MEG, and
        elsewhere warns of one. Known delays are in seconds. See :ref:`channel-delays`.
        Later data get the correction of the fit.
    max_iter : int
        The most iterations for one start.
    tol : float
        A start ends when an iteration gains less than this.
    n_jobs : int | None
        The number of workers for the surrogates.
    rng : int | numpy.random.Generator | None
        The source of the starts and of the surrogates.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Attributes
    ----------
    filters_ : ndarray, shape (n_pairs, 2, n_channels)
        The driver's filter, then the driven one's. Each gives a component of unit variance.
    patterns_ : ndarray, shape (n_pairs, 2, n_channels)
        The covariance of each component with the channels, in their units.
    strengths_ : ndarray, shape (n_pairs,)
        The share of the driven component's prediction error that the driver's past removes,
        from 0 to 1. It is measured on the training data, and so is optimistic.
    objectives_ : ndarray, shape (n_pairs,)
        The sum of the forward and the reversed strength, on the deflated data.
    correlations_ : ndarray, shape (n_pairs,)
        The correlation of a pair's components. Near 1 or -1, the pair is one signal.
    p_values_ : ndarray, shape (n_pairs,) | None
        Uncorrected; None without surrogates.
    ch_names_ : list of str
        The channels of the filters. The rows of an array are named by their index.
    n_features_in_ : int
        The number of channels that came in, whether they were used or not.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne_latentconn as mlc
    >>> raw, truth = mlc.simulation.simulate_granger_components(rng=0)
    >>> gca = mlc.GrangerComponents(n_pairs=2, max_lag=0.03, rng=0).fit(raw)
    >>> gca.patterns_.shape
    (2, 2, 4)
    """

    def __init__(
        self,
        n_pairs: int = 1,
        max_lag: float | Literal["auto"] = "auto",
        *,
        sfreq: float | None = None,
        max_condition: float = 1e6,
        n_starts: int = 9,
        n_permutations: int = 0,
        time_reversal: bool | Literal["auto"] = "auto",
        transform_into: Literal["average_power", "strength", "components"] = "average_power",
        picks: Picks = None,
        tmin: float | None = None,
        tmax: float | None = None,
        rank: Rank = None,
        remove_evoked: bool | Literal["auto"] = "auto",
        clean: bool = True,
        channel_delays: Delays = "auto",
        max_iter: int = 1000,
        tol: float = 1e-8,
        n_jobs: int | None = None,
        rng: Rng = None,
        verbose: Verbose = None,
    ) -> None:
        self.n_pairs = n_pairs
        self.max_lag = max_lag
        self.sfreq = sfreq
        self.max_condition = max_condition
        self.n_starts = n_starts
        self.n_permutations = n_permutations
        self.time_reversal = time_reversal
        self.transform_into = transform_into
        self.picks = picks
        self.tmin = tmin
        self.tmax = tmax
        self.rank = rank
        self.remove_evoked = remove_evoked
        self.clean = clean
        self.channel_delays = channel_delays
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.rng = rng
        self.verbose = verbose

    def fit(self, X: _Data, y: object = None) -> Self:
        """Find the pairs.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | mne.Evoked | ndarray, shape (n_epochs, n_channels, n_times)
            The data. Spans annotated as bad are left out, and no lag crosses a gap or the end
            of an epoch.
        y : object
            Ignored.

        Returns
        -------
        self : GrangerComponents
            The fitted transformer.
        """
        check_option("transform_into", self.transform_into, _OUTPUTS)
        inst, from_array = _as_recording(X, self.sfreq or 1.0)
        self._check_time_unit(inst, from_array)
        options = self.get_params()
        check_shared_arguments(options, inspect.signature(type(self)))
        del options["transform_into"], options["verbose"]
        fitted = fit_components(inst, options, verbose=self.verbose)
        self._result = result = fitted.result
        self._rows = channel_indices(inst.ch_names, result.ch_names)
        self._from_array, self._sfreq = from_array, inst.info["sfreq"]
        self._first_time, self._correction = inst.times[0], fitted.correction
        self.filters_, self.patterns_ = result.filters.copy(), result.patterns.copy()
        self.strengths_ = result.data[::2, 1::2].diagonal().copy()
        self.objectives_, self.correlations_ = result.history.copy(), result.correlations.copy()
        tested = result.p_values
        self.p_values_ = None if tested is None else tested[::2, 1::2].diagonal().copy()
        self.ch_names_, self.n_features_in_ = list(result.ch_names), len(inst.ch_names)
        return self

    def transform(self, X: _Data) -> np.ndarray:
        """Return features of the components, between ``tmin`` and ``tmax``.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | mne.Evoked | ndarray, shape (n_epochs, n_channels, n_times)
            Data with the channels of the fit.

        Returns
        -------
        features : ndarray
            For epochs, by ``transform_into``: (n_epochs, 2 * n_pairs), (n_epochs, n_pairs) or
            (n_epochs, 2 * n_pairs, n_times). Raw and Evoked have no epochs to summarise, and
            always give (2 * n_pairs, n_times). The order is driver 1, driven 1, driver 2, ...
        """
        check_option("transform_into", self.transform_into, _OUTPUTS)
        reader, filters = self._open(X, self.tmin, self.tmax)
        if reader.is_raw:
            return applying.filtered_raw(reader, filters)
        segments = applying.filtered_segments(reader, filters)
        if isinstance(reader.inst, mne.Evoked):
            return segments[0]
        if self.transform_into == "strength":
            return np.array([self._strengths(self._centre([epoch])) for epoch in segments])
        if self.transform_into == "components":
            return np.array(segments)
        return np.log(np.mean(np.square(segments), axis=-1))

    def get_sources(self, inst: Inst) -> Inst:
        """Return the components as a recording, with its events or annotations.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            Data with the channels of the fit.

        Returns
        -------
        sources : mne.io.Raw | mne.Epochs | mne.Evoked
            Of the same kind and length, with the ``misc`` channels driver 1, driven 1, ...
        """
        return applying.as_recording(*self._open(inst, None, None), self._result.names)

    def compute_strengths(self, X: _Data) -> np.ndarray:
        """Measure each pair's strength on other data, which removes the optimism of the fit.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | mne.Evoked | ndarray, shape (n_epochs, n_channels, n_times)
            Data with the channels and the sampling rate of the fit.

        Returns
        -------
        strengths : ndarray, shape (n_pairs,)
            As ``strengths_``.
        """
        return self._strengths(self._components(X))

    def score(self, X: _Data, y: object = None) -> float:
        """Return the mean of :meth:`compute_strengths`, for model selection.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | mne.Evoked | ndarray, shape (n_epochs, n_channels, n_times)
            Held-out data.
        y : object
            Ignored.

        Returns
        -------
        score : float
            From 0 to 1.
        """
        return float(self.compute_strengths(X).mean())

    def score_baselines(
        self, X: _Data, held_out: "_Data | None" = None, *, n_components: int = 10
    ) -> Table:
        """Compare the pairs with the strongest pairs of channels, of PCs and of ICs.

        This is the comparison of the paper's Figure 3. It shows what the spatial filters gain
        over Granger causality between signals that were chosen without regard to it.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | mne.Evoked | ndarray, shape (n_epochs, n_channels, n_times)
            The data of the fit. The principal and independent components, and the strongest
            pairs of each kind, are found on them.
        held_out : mne.io.Raw | mne.Epochs | mne.Evoked | ndarray | None
            Other data, on which all pairs are scored. None scores them on ``X``, which flatters
            the Granger components most.
        n_components : int
            The number of principal and of independent components, if the rank allows as many.

        Returns
        -------
        table : pandas.DataFrame
            ``n_pairs`` rows for each kind of ``signals``, with the ``seed``, the ``target``, the
            ``strength``, the ``correlation`` of the two, and the ``asymmetry``: the fall of the
            objective when they swap roles, which is zero for shared sources alone.
        """
        check_integer("n_components", n_components, 2)
        seen = self._centre(self._prepared(X))
        scored = seen if held_out is None else self._centre(self._prepared(held_out))
        return tabulate_baselines(self._result, seen, scored, n_components, make_rng(self.rng))

    def to_connectivity(self, held_out: "_Data | None" = None) -> ComponentsResult:
        """Return the links as a result, which can be saved, tabulated and drawn.

        Parameters
        ----------
        held_out : mne.io.Raw | mne.Epochs | mne.Evoked | ndarray | None
            Data that the fit has not seen. The strengths are then measured on them, and tested
            against 999 surrogates, which is quick because the filters stay fixed. None gives
            ``strengths_`` and ``p_values_``.

        Returns
        -------
        result : ComponentsResult
            With a node for each component.
        """
        check_is_fitted(self)
        result = deepcopy(self._result)
        if held_out is None:
            return result
        data, rng, n_lags = self._components(held_out), make_rng(self.rng), result.params["n_lags"]
        pairs = [Segments(pair, data.lengths) for pair in np.hsplit(data.samples, data.n_dims // 2)]
        p_values = [held_out_p_value(pair, n_lags, _HELD_OUT_SURROGATES, rng) for pair in pairs]
        params = result.params | {"held_out": True, "n_permutations": _HELD_OUT_SURROGATES}
        params["n_samples"] = data.count_with_past(n_lags)
        result = replace(result, data=pair_matrix(self._strengths(data)), params=params)
        return with_p_values(result, np.array(p_values))

    def plot_patterns(
        self,
        info: mne.Info | None = None,
        *,
        alpha: float = 0.05,
        axes: AxesLike = None,
        show: bool = True,
    ) -> Figure:
        """Draw each pair's patterns as topomaps, with an arrow from the driver to the driven.

        Parameters
        ----------
        info : mne.Info | None
            After a fit to arrays, the channels of their rows. Without positions, bars are drawn.
        alpha : float
            An arrow is solid if it is significant at this level, and otherwise dotted.
        axes : array of matplotlib.axes.Axes | None
            A grid of shape (n_pairs, 2) to draw into.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        result = self.to_connectivity()
        if info is not None:
            names = self._by_position(info["ch_names"]) if self._from_array else self.ch_names_
            result._sensors = group_nodes(pick_info(info, names), {"all": names})
        return result.plot_patterns(alpha=alpha, axes=axes, show=show)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _check_time_unit(self, inst: Inst, from_array: bool) -> None:
        if self.sfreq is not None and not np.isclose(self.sfreq, inst.info["sfreq"]):
            raise ValueError(
                f"sfreq={self.sfreq!r}, but the recording has {inst.info['sfreq']:g} Hz. "
                "Leave sfreq=None for recordings."
            )
        if from_array and self.sfreq is None and not is_auto(self.max_lag):
            check_number("max_lag", self.max_lag, 0, strict=True)
            if self.max_lag != round(float(self.max_lag)):
                raise ValueError(
                    f"max_lag={self.max_lag!r} is in seconds, but an array has no sampling rate. "
                    "Pass sfreq=epochs.info['sfreq']."
                )

    def _open(self, X: _Data, tmin: float | None, tmax: float | None) -> tuple[Reader, np.ndarray]:
        """Return a reader of the channels that the filters use, and the filters."""
        check_is_fitted(self)
        inst, from_array = _as_recording(X, self._sfreq, self._first_time)
        names = (
            self._by_position(inst.ch_names) if from_array or self._from_array else self.ch_names_
        )
        applying.check_channels(inst, names)
        known_rate = self.sfreq is not None or not self._from_array
        if known_rate and not np.isclose(inst.info["sfreq"], self._sfreq):
            raise ValueError(
                f"The filters were fitted at {self._sfreq:g} Hz, and these data have "
                f"{inst.info['sfreq']:g} Hz. Resample them."
            )
        reader, timing = Reader(inst, picks=names, tmin=tmin, tmax=tmax), self._result.nodes.timing
        if self._correction is not None and timing is not None:
            here = dict(zip(self.ch_names_, names, strict=True))
            rows = [here.get(name, name) for name in timing.ch_names]
            applying.repeat_correction(reader, rows, self._correction)
        return reader, self.filters_.reshape(-1, len(names))

    def _by_position(self, names: list[str]) -> list[str]:
        if len(names) == self.n_features_in_:
            return [names[row] for row in self._rows]
        if len(names) == len(self._rows):
            return list(names)
        raise ValueError(
            f"The data have {len(names)} channels, but the fit saw {self.n_features_in_}. "
            "Pass the same channels, in the same order."
        )

    def _prepared(self, X: _Data) -> list[np.ndarray]:
        """Return the stretches as the fit would see them, with a row for each of its channels."""
        reader, _ = self._open(X, self.tmin, self.tmax)
        read = prepare_from(reader, self.clean, self.remove_evoked, independent=True)
        if self.clean and not isinstance(reader.inst, mne.Evoked):
            remove_mains(read)
        used = np.eye(len(reader.names))[:, channel_indices(reader.names, read.info["ch_names"])]
        return [used @ segment for segment in read.data]

    def _components(self, X: _Data) -> Segments:
        segments = self._prepared(X)
        filters = self.filters_.reshape(-1, len(self.ch_names_))
        return self._centre([filters @ segment for segment in segments])

    def _centre(self, segments: list[np.ndarray]) -> Segments:
        return applying.centred_components(segments, self._result.params["n_lags"])

    def _strengths(self, data: Segments) -> np.ndarray:
        moments = WindowMoments.from_segments(data, self._result.params["n_lags"])
        selectors = np.eye(data.n_dims).reshape(-1, 2, data.n_dims)
        return np.array([strength(moments, pair) for pair in selectors])


def _as_recording(X: _Data, sfreq: float, tmin: float = 0.0) -> tuple[Inst, bool]:
    """Return a recording, and whether it was made from an array."""
    if isinstance(X, _RECORDINGS):
        return X, False
    if isinstance(X, list) and X and all(isinstance(item, mne.BaseEpochs) for item in X):
        return mne.concatenate_epochs(X, verbose="error"), False  # as scikit-learn splits Epochs
    data = np.asarray(X)
    if data.ndim != 3 or data.dtype.kind not in "iuf" or not data.size:
        raise (ValueError if data.dtype.kind in "iufc" else TypeError)(
            "X must be Raw, Epochs, Evoked or a real array of (epochs, channels, times); got a "
            f"{type(X).__name__} of shape {data.shape}. For one stretch, pass data[np.newaxis]."
        )
    check_number("sfreq", sfreq, 0, strict=True)
    info = mne.create_info(data.shape[1], sfreq)
    return mne.EpochsArray(data, info, tmin=tmin, verbose="error"), True
