"""Figures on the page of an ``mne.Report``."""

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure


def add_figure(
    report: mne.Report, figure: Figure, title: str, *, section: str, tags: tuple[str, ...] | str
) -> None:
    """Add a figure, and close it."""
    if engine := figure.get_layout_engine():
        # Saving would draw everything once more, only to run the layout.
        engine.execute(figure)
        figure.set_layout_engine(None)
    report.add_figure(figure, title, tags=tags, section=section, image_format="png")
    plt.close(figure)
