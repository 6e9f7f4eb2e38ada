"""A Sphinx extension that draws the pictures of benchmarks.rst from the tables in benchmarks/.

They are drawn at every build, so that none can be older than its table.
"""

import csv
import re
from pathlib import Path

from matplotlib.figure import Figure

DOC = Path(__file__).resolve().parents[1]
COLOURS = {"NLGC": "#0072B2", "Minimum norm": "#E69F00", "LCMV": "#999999"}
YARDSTICK_SECONDS = 0.35  # on the machine that benchmarks.rst names

# Each panel is its title, the kind of its values, and a table's name and the start of its row.
PICTURES = {
    "accurate": [
        ("Links found:\nbusy cortex, EEG", "share", "crowded", "Found, EEG"),
        ("Links found:\nbusy cortex, MEG", "share", "crowded", "Found, MEG"),
        ("Links found:\nadded to real EEG", "share", "planted", "Found"),
        ("Other arrows in\nthat real EEG, a run", "count", "planted", "Other arrows"),
    ],
    "wrong": [
        ("Busy cortex: arrows\nthat match no link", "share", "crowded", "Arrows unrelated"),
        ("Busy cortex: arrows\nthat are reversed", "share", "crowded", "Arrows that point"),
        ("No links, simulated:\narrows in all runs", "count", "null", "Crowded EEG with skew: arr"),
        ("No links, real EEG:\narrows in all runs", "count", "null", "Real EEG, unlinked: arrows"),
    ],
    "repeats": [
        ("Arrows in two\nminutes of real EEG", "count", "repeats", "Arrows a run"),
        ("Return in the same\nperson", "share", "repeats", "In the person's other run: the same"),
        ("Return there\nreversed", "share", "repeats", "In the person's other run: reversed"),
        ("Return in another\nperson", "share", "repeats", "In another person's run: the same"),
    ],
    "fast": [("Two minutes of real 64-channel EEG", "time", "speed", "The call, median")],
}
# The format of a value, its factor, and the least that the axis spans.
KINDS = {
    "share": ("{:.0f} %", 1, 100),
    "count": ("{:.0f}", 1, 10),
    "time": ("{:.1f} s", YARDSTICK_SECONDS, 0),
}


def read_row(table, start):
    """Return each pipeline's number in the first row whose name starts so."""
    lines = (DOC / "benchmarks" / f"nlgc_arrows-{table}.inc").read_text("utf-8").splitlines()
    for row in csv.DictReader(line.strip() for line in lines if line.startswith('   "')):
        if row[""].startswith(start):
            return [float(re.match(r"[\d.]+", row[name])[0]) for name in COLOURS]
    raise KeyError(f"nlgc_arrows-{table}.inc has no row that starts with {start!r}.")


def draw(panels):
    figure = Figure(figsize=(8.5, 1.8), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, kind, table, start) in zip(row, panels, strict=True):
        text, factor, least_span = KINDS[kind]
        values = [factor * value for value in read_row(table, start)]
        bars = axes.barh(list(COLOURS), values, color=list(COLOURS.values()))
        axes.bar_label(bars, [text.format(value) for value in values], padding=3)
        axes.set(xlim=(0, 1.35 * max(*values, least_span)), xticks=[])
        axes.set_title(title, loc="left", fontsize="medium")
        axes.spines[["top", "right", "bottom"]].set_visible(False)
        axes.tick_params(length=0)
    row[0].invert_yaxis()
    return figure


def write_pictures(app):
    folder = DOC / "generated" / "benchmarks"
    folder.mkdir(parents=True, exist_ok=True)
    for name, panels in PICTURES.items():
        draw(panels).savefig(folder / f"{name}.svg")


def setup(app):
    app.connect("builder-inited", write_pictures)
    return {"parallel_read_safe": True}
