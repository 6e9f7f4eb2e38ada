"""The command line, run as a user runs it: time, memory, and a batch that is killed midway."""

import os
import re
import tempfile
from pathlib import Path

import numpy as np

import mne_latentconn as mlc

from ..external import recording
from .harness import Table, run_command, start_command, yardstick

CHEAP = "--tmax 40 --spacing ico3 --order 2 --max-components 6 --no-split-half --no-report"


def _runs():
    return [recording(f"eeg_motor/S001R{run:02d}.edf") for run in range(3, 15)]


def bench_commands():
    rows = []
    for name, arguments in {"demo": ["demo"], "nlgc S001R03.edf": ["nlgc", _runs()[0]]}.items():
        with tempfile.TemporaryDirectory() as folder:
            empty = {key: f"{folder}/{key}" for key in ("MNE_LATENTCONN_CACHE", "NUMBA_CACHE_DIR")}
            output, seconds, peak = run_command(
                *arguments, "--out", f"{folder}/out", environment=os.environ | empty
            )
            html = Path(folder, "out", "report.html").read_text("utf-8")
        drawn = "Links on the brain" in html and "How well the network repeats" in html
        links = re.search(r"Found .*|\d+ links?(?= at)", output)[0]
        rows.append([name, seconds, seconds / yardstick(), peak, "yes" if drawn else "no", links])
    return Table(
        "The command line, on its first run",
        ["command", "CPU s", "yardsticks", "peak MB", "brain and split-half figures", "outcome"],
        rows,
        """Default options, from the start of Python to the written report, with empty caches for
        the template and for compiled code. S001R03 is two minutes of 64-channel EEG.""",
    )


def _networks(folder):
    files = [folder / run.stem / "connectivity.h5" for run in _runs()]
    return np.array([mlc.read_connectivity(file).get_data() for file in files])


def bench_batch():
    batch = ["nlgc", *_runs(), *CHEAP.split(), "--out"]
    with tempfile.TemporaryDirectory() as folder:
        unbroken, killed = Path(folder, "unbroken"), Path(folder, "killed")
        outputs = {"unbroken": (unbroken, run_command(*batch, unbroken)[0])}
        with start_command(*batch, killed) as process:
            next(line for line in process.stdout if line.startswith("[6/"))
            process.kill()
        outputs["killed after 6, resumed with two jobs"] = (
            killed,
            run_command(*batch, killed, "--n-jobs", 2)[0],
        )
        rows = []
        for name, (out, output) in outputs.items():
            tables = [(each / "links.csv").read_bytes() for each in (out, unbroken)]
            difference = np.abs(_networks(out) - _networks(unbroken)).max()
            n_links, same = len(tables[0].splitlines()) - 1, tables[0] == tables[1]
            rows.append([name, output.count("skipped"), n_links, difference, same])
    return Table(
        "A batch of 12 EEG runs, killed and started again",
        ["batch", "runs skipped", "links", "largest change in strength", "same links.csv"],
        rows,
        f"""Each is compared with the unbroken batch. To keep this quick, the runs are cropped and
        the model is small: ``{CHEAP}``.""",
    )
