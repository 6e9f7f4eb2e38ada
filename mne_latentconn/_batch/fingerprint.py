"""Digests that change whenever a recording's result could."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

import mne
import numpy as np

from .. import __version__
from .._core.types import Inst
from .files.reading import BLOCK_VALUES
from .folder import RunRecord
from .options import Options

SIDECARS = ("channel_table", "event_table")
# The records of release 0.1 lack these. They are noted only if set, so that its fits stay valid.
_LATER_OPTIONS = ("analysis", "extra_nodes", "groups", "events", "duration", "resample", *SIDECARS)


def recording_digest(inst: Inst) -> str:
    """Digest a recording as it was read, which covers split files and sidecars of any format."""
    info = inst.info
    facts = [
        [info["sfreq"], info["bads"], inst.times[0], info["dev_head_t"], info["dig"]],
        [[ch[key] for key in ("ch_name", "kind", "coil_type", "loc")] for ch in info["chs"]],
        [[proj["active"], proj["data"]["data"]] for proj in info["projs"]],
    ]
    digest = hashlib.sha256()
    if isinstance(inst, mne.io.BaseRaw):
        notes = inst.annotations
        facts.append([notes.onset, notes.duration, notes.description])
        step = max(1, BLOCK_VALUES // info["nchan"])
        for start in range(0, inst.n_times, step):
            digest.update(inst.get_data(start=start, stop=start + step).tobytes())
    elif isinstance(inst, mne.BaseEpochs):
        facts.append([inst.events])
        for epoch in inst:
            digest.update(epoch.tobytes())
    else:
        digest.update(inst.data.tobytes())
    digest.update(json.dumps(facts, default=lambda value: np.asarray(value).tolist()).encode())
    return digest.hexdigest()


def fit_digest(record: RunRecord) -> str:
    """Digest the data and the options of a fit. Alpha only chooses among its links."""
    options = {name: value for name, value in record.get("options", {}).items() if name != "alpha"}
    facts = json.dumps([record.get("digest"), options], sort_keys=True)
    return hashlib.sha256(facts.encode()).hexdigest()


def describe_options(options: Options) -> dict[str, object]:
    """Return the options as JSON holds them, with each file as the digest of its content."""
    settings = asdict(options)
    for name in _LATER_OPTIONS:
        if settings[name] == getattr(Options, name):
            del settings[name]
    if isinstance(options.groups, dict):  # their order counts, and the digest sorts keys
        settings["groups"] = list(options.groups.items())
    settings |= settings.pop("model") | {"version": __version__}
    for name in ("forward", "noise_cov", "montage", "patches", *SIDECARS):
        if settings.get(name) is not None and Path(settings[name]).is_file():
            with Path(settings[name]).open("rb") as file:
                settings[name] = f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"
    return dict(json.loads(json.dumps(settings, default=str)))
