"""How each method of the catalog gets its arguments from a recording, and is called."""

import inspect
from dataclasses import replace

import mne
import numpy as np

import mne_latentconn

from .._core.prepare.reading import time_window
from .._core.results.base import ConnectivityResult
from .._core.runtime.rehearsal import rehearsal
from .._core.types import Inst, Params
from .catalog import METHODS
from .channel_inputs import prepare_channels
from .epochs import cut_data
from .inputs import Inputs, extra_nodes_of, prepare_inputs
from .options import Options

_WINDOW = ("tmin", "tmax")


def prepare(inst: Inst, options: Options, *, unread: bool = False) -> tuple[Inst, Inputs, Options]:
    """Return what ``fit`` takes. The channels of ``inst`` may be renamed, placed or marked.

    ``unread`` is for a method that will stop before it reads: it needs no head, and no scan.
    """
    if METHODS[options.analysis].nodes != "patches":
        inputs = prepare_channels(inst, options, scan=not unread)
    elif unread:
        inputs = Inputs({"forward": None, **extra_nodes_of(inst.info, options)}, {}, [])
    else:
        inputs = prepare_inputs(inst, options)
    data, window = cut_data(inst, options, inputs.notes)
    model = {name: value for name, value in options.model.items() if name not in _WINDOW}
    return data, inputs, replace(options, model=model | window)


def try_options(inst: Inst, options: Options) -> None:
    """Raise what the method would before it reads a sample."""
    with rehearsal("reading"):
        fit(*prepare(inst, options, unread=True))


def fit(
    data: "Inst | list[Inst]",
    inputs: Inputs,
    options: Options,
    *,
    n_jobs: int | None = 1,
    chatty: bool = False,
) -> ConnectivityResult:
    """Call the method that ``options`` names."""
    arguments: Params = {"verbose": "info" if chatty else "warning"}
    arguments |= inputs.arguments | options.model
    if options.analysis == "granger_components":
        return _fit_components(data, arguments | {"n_jobs": n_jobs})
    method = getattr(mne_latentconn, options.analysis)
    parameters = inspect.signature(method).parameters
    if "n_jobs" in parameters:
        arguments["n_jobs"] = n_jobs
    if "time" in parameters or "times" in parameters:  # these methods take whole epochs
        data = _cropped(data, *(arguments.pop(name, None) for name in _WINDOW))
    result: ConnectivityResult = method(data, **arguments)
    result.params.update(inputs.params)
    return result


def _cropped(epochs: mne.BaseEpochs, tmin: float | None, tmax: float | None) -> mne.BaseEpochs:
    if tmin is None and tmax is None:
        return epochs
    times = epochs.times[time_window(epochs, tmin, tmax)]
    return epochs.copy().load_data().crop(times[0], times[-1])


def _fit_components(inst: Inst, arguments: Params) -> ConnectivityResult:
    """Without ``n_permutations``, fit the first half and test on the second, which is quick."""
    if "n_permutations" in arguments:
        return mne_latentconn.GrangerComponents(**arguments).fit(inst).to_connectivity()
    if isinstance(inst, mne.BaseEpochs) and len(inst.events) > 1:
        halves = [inst[part] for part in np.array_split(np.arange(len(inst.events)), 2)]
    else:
        window = time_window(inst, *(arguments.pop(name, None) for name in _WINDOW))
        parts = np.array_split(inst.times[window], 2)
        whole = inst.load_data() if isinstance(inst, mne.BaseEpochs) else inst
        halves = [whole.copy().crop(times[0], times[-1]) for times in parts]
    estimator = mne_latentconn.GrangerComponents(**arguments, time_reversal=False)
    return estimator.fit(halves[0]).to_connectivity(held_out=halves[1])
