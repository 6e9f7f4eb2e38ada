"""Figures on the page of an ``mne.Report``."""

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure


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
    # WebP is a report's default. Its lossy kind takes a third of the room, so many results fit.
    kind = "webp-lossy" if report.image_format.startswith("webp") else "png"
    report.add_figure(figure, title, tags=tags, section=section, image_format=kind)
    plt.close(figure)
