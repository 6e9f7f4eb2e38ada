"""A file of the finished steps of the published estimator, from which a run resumes."""

import time
import zipfile
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..._core.runtime.files import place_for_file, replacing
from ..._core.runtime.messages import logger
from ..._core.runtime.parallel import parallel_imap
from ..._core.types import FileName
from ..numerics.em.fit import Fit
from ..numerics.em.model import SourceModel

_FORMAT = "mne-latentconn checkpoint 1"
_SECONDS_BETWEEN_SAVES = 10.0  # little work to lose, and the whole file is rewritten
_T = TypeVar("_T")
Arrays = dict[str, Any]


def check_checkpoint(checkpoint: object) -> None:
    """Require a place where the file can be written."""
    if checkpoint is None:
        return
    if not isinstance(checkpoint, str | PathLike):
        raise TypeError(f"checkpoint must be the name of a file, or None; got {checkpoint!r}.")
    place_for_file("checkpoint", checkpoint)


class Steps:
    """Runs named steps through joblib, and skips those that a checkpoint already holds."""

    def __init__(
        self, checkpoint: FileName | None, settings: str, signature: np.ndarray, n_jobs: int | None
    ) -> None:
        self._path = None if checkpoint is None else Path(checkpoint).expanduser().resolve()
        self._header: Arrays = {"format": _FORMAT, "settings": settings, "signature": signature}
        self._done: dict[str, Arrays] = {}
        self._n_jobs = n_jobs
        if self._path is not None and self._path.exists():
            self._read(self._path)
        self._save()  # a place that cannot be written fails before the work

    def run(
        self, function: Callable[[_T], Arrays], items: dict[str, _T], description: str
    ) -> list[Arrays]:
        """Return ``function(item)`` for each named item, in order."""
        pending = [name for name in items if name not in self._done]
        if pending:
            todo = [items[name] for name in pending]
            n_jobs = self._n_jobs if len(todo) > 1 else 1
            results = parallel_imap(function, todo, n_jobs=n_jobs, description=description)
            try:
                for name, result in zip(pending, results, strict=True):
                    self._done[name] = result
                    if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
                        self._save()
            finally:
                self._save()
        return [self._done[name] for name in items]

    def _save(self) -> None:
        self._saved_at = time.monotonic()
        if self._path is None:
            return
        arrays = {
            f"{name}.{key}": value
            for name, step in self._done.items()
            for key, value in step.items()
        }
        with replacing(self._path) as scratch, scratch.open("wb") as file:
            np.savez(file, **self._header, **arrays)

    def _read(self, path: Path) -> None:
        try:
            with path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
                arrays = dict(archive)
            header = {key: arrays.pop(key) for key in self._header}
        except (zipfile.BadZipFile, KeyError, ValueError, EOFError):
            header = {}
        if str(header.get("format")) != _FORMAT:
            raise ValueError(
                f"checkpoint: {path} exists, and is damaged or no checkpoint of this release. It "
                "was left as it is. Delete it, or name another file."
            )
        stored, own = header["signature"], self._header["signature"]
        same_data = (
            stored.shape == own.shape and np.abs(stored - own).max() <= 1e-6 * np.abs(own).max()
        )
        if str(header["settings"]) != self._header["settings"] or not same_data:
            raise ValueError(
                f"checkpoint: {path} belongs to other data or settings (it has "
                f"{header['settings']}). Repeat the call that wrote it, or name another file."
            )
        for entry, value in arrays.items():
            name, _, key = entry.rpartition(".")
            self._done.setdefault(name, {})[key] = value
        logger.info(f"Resuming from {len(self._done)} finished steps in {path}.")


def data_signature(segments: Sequence[np.ndarray], gain: np.ndarray) -> np.ndarray:
    """Sum up data and gain in a few numbers that, unlike a hash, survive rounding."""
    total, start = np.zeros(len(gain)), 0
    for segment in segments:
        total += segment @ np.cos(np.arange(start, start + segment.shape[1]) ** 1.5)
        start += segment.shape[1] + 1
    return total @ gain


def pack_model(model: SourceModel) -> Arrays:
    """Keep a model by its non-zero coefficients."""
    cells = np.flatnonzero(model.coefs)
    values = model.coefs.ravel()[cells]
    return {"order": model.order, "cells": cells, "values": values, "variances": model.variances}


def unpack_model(arrays: Arrays) -> SourceModel:
    """Undo :func:`pack_model`."""
    size = len(arrays["variances"])
    coefs = np.zeros((int(arrays["order"]), size, size))
    coefs.flat[arrays["cells"]] = arrays["values"]
    return SourceModel(coefs, arrays["variances"])


def pack_fit(fit: Fit) -> Arrays:
    """Keep a fit."""
    facts = {name: value for name, value in vars(fit).items() if name != "model"}
    return {**facts, **pack_model(fit.model)}


def unpack_fit(arrays: Arrays) -> Fit:
    """Undo :func:`pack_fit`."""
    return Fit(
        unpack_model(arrays),
        float(arrays["log_likelihood"]),
        arrays["objectives"],
        int(arrays["n_iter"]),
        bool(arrays["converged"]),
    )
