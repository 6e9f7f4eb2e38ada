"""What the benchmarks share: the yardstick, measurement, and the tables of the manual.

A module ``bench_<topic>.py`` defines functions named ``bench_<name>``. Each takes no argument and
returns a :class:`Table`.
"""

import csv
import functools
import io
import os
import platform
import re
import subprocess
import sys
import time
import tracemalloc
from dataclasses import dataclass
from pathlib import Path

import joblib
import mne
import numpy as np

ROOT = Path(__file__).resolve().parents[2]


@dataclass
class Table:
    title: str
    columns: list
    rows: list
    note: str = ""  # the method, in reST

    def to_rst(self, command):
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
        writer.writerows([self.columns, *self._cells()])
        body = "".join(f"   {line}\n" for line in text.getvalue().splitlines())
        note = " ".join(self.note.split())
        return f".. csv-table:: {self.title}\n   :header-rows: 1\n\n{body}\n{note} ``{command}``\n"

    def __str__(self):
        lines = [[str(column) for column in self.columns], *self._cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        rows = ["  ".join(map(str.ljust, line, widths)) for line in lines]
        return "\n".join([self.title, *rows, " ".join(self.note.split())])

    def _cells(self):
        return [[_format(value) for value in row] for row in self.rows]


def _format(value):
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


@functools.cache
def yardstick():
    """CPU seconds for a product of two 2000 x 2000 float64 matrices: the best of 5."""
    left, right = np.random.default_rng(0).standard_normal((2, 2000, 2000))
    return min(_cpu_seconds(lambda: left @ right)[1] for _ in range(5))


def _cpu_seconds(call):
    start = time.process_time()
    result = call()
    return result, time.process_time() - start


def timed(function, *args, **kwargs):
    """Return the function's result and its CPU time in yardsticks."""
    result, seconds = _cpu_seconds(lambda: function(*args, **kwargs))
    return result, seconds / yardstick()


def peak_megabytes(function, *args, **kwargs):
    """Return the function's result and the most memory that it held in Python and NumPy."""
    tracemalloc.start()
    try:
        return function(*args, **kwargs), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def percent(hits):
    """Give the share of true values as a table shows it."""
    return f"{100 * np.mean(hits):.1f} %"


def one_core():
    """Name the machine, for a table that gives seconds."""
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    name = found[1] if found else platform.processor()
    return f"one core ({name}) on which a :ref:`yardstick <benchmarks>` is {yardstick():.2f} s"


def in_two_processes(function, items):
    """Map over cases that are not timed."""
    return joblib.Parallel(2)(joblib.delayed(_quietly)(function, item) for item in items)


def _quietly(function, item):
    with mne.use_log_level("error"):
        return function(item)


def start_command(*arguments, environment=None):
    command = [sys.executable, "-m", "mne_latentconn", *map(str, arguments), "--quiet"]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, env=environment
    )


def run_command(*arguments, environment=None):
    """Return the command's output, its CPU seconds and its peak resident megabytes."""
    with start_command(*arguments, environment=environment) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"mne-latentconn {arguments} failed:\n{output}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return output, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6
