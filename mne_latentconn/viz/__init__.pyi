from ._brain import plot_brain
from ._circle import plot_circle
from ._lobes import plot_lobes
from ._matrix import plot_matrix
from ._sensors import plot_sensors
from ._turning.view import BrainView, view_brain

__all__ = [
    "BrainView",
    "plot_brain",
    "plot_circle",
    "plot_lobes",
    "plot_matrix",
    "plot_sensors",
    "view_brain",
]
