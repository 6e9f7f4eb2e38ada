"""Figures on the page of an ``mne.Report``."""

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure

_QUALITY = 70  # small names stay sharp in a fifth of PNG's size, so that many results fit


def check_report(report: object) -> None:
    """Require an ``mne.Report``."""
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report; got a {type(report).__name__}.")


def add_figure(
    report: mne.Report,
    figure: Figure,
    title: str,
    *,
    section: str | None,
    tags: tuple[str, ...] | str,
) -> None:
    """Add a figure, and close it."""
    if engine := figure.get_layout_engine():
        # Saving would draw everything once more, only to run the layout.
        engine.execute(figure)
        figure.set_layout_engine(None)
    if report.image_format.startswith("webp"):  # the default, wherever it can be written
        with TemporaryDirectory() as folder:
            path = Path(folder, "figure.webp")
            figure.savefig(path, dpi="figure", pil_kwargs={"quality": _QUALITY})
            report.add_image(path, title, tags=tags, section=section)
    else:
        report.add_figure(figure, title, tags=tags, section=section, image_format="png")
    plt.close(figure)
