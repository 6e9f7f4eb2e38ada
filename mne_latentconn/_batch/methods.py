"""The methods that a job can run, and how each gets its arguments from a recording."""

import inspect
from collections.abc import Callable
from typing import Protocol

import mne_latentconn

from .._core.results.base import ConnectivityResult
from .._core.types import Inst, Params
from .inputs import prepare_inputs
from .options import Options


class Prepared(Protocol):
    """What a method needs beside the recording and ``Options.model``."""

    @property
    def arguments(self) -> Params:
        """Its keyword arguments."""

    @property
    def params(self) -> Params:
        """What to add to the settings that its result keeps."""

    @property
    def notes(self) -> list[str]:
        """The choices that were made for the user."""


# By the name of the public function. A preparation may rename, place or mark channels.
PREPARATIONS: dict[str, Callable[[Inst, Options], Prepared]] = {"nlgc": prepare_inputs}


def fit(
    inst: Inst,
    prepared: Prepared,
    options: Options,
    *,
    n_jobs: int | None = 1,
    chatty: bool = False,
) -> ConnectivityResult:
    """Call the method that ``options`` names."""
    method = getattr(mne_latentconn, options.analysis)
    running: Params = {"verbose": "info" if chatty else "warning"}
    if "n_jobs" in inspect.signature(method).parameters:
        running["n_jobs"] = n_jobs
    result: ConnectivityResult = method(inst, **prepared.arguments | running | options.model)
    result.params.update(prepared.params)
    return result
