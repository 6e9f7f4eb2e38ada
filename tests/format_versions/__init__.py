"""Saved results. A version's folder holds the classes whose fields it changed."""

import json
from pathlib import Path

import numpy as np

from mne_latentconn._core.records.file import FORMAT_VERSION


def discoveries(result):
    return None if result.p_values is None else np.flatnonzero(result.significant()).tolist()


def keep(result):
    """Add a small result to the current version. Never use it on a version that was released."""
    folder, name = Path(__file__).parent / str(FORMAT_VERSION), type(result).__name__
    folder.mkdir(exist_ok=True)
    result.save(folder / f"{name}.h5", overwrite=True)
    path = folder / "expected.json"
    expected = json.loads(path.read_text("utf-8")) if path.exists() else {}
    expected[name] = {
        "names": result.names,
        "significant": discoveries(result),
        "rows": len(result.to_data_frame()),
    }
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(expected.items()))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
