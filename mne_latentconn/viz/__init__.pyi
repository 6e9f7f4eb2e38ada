from ._brain import plot_brain
from ._circle import plot_circle
from ._lobes import plot_lobes
from ._matrix import plot_matrix
from ._sensors import plot_sensors

__all__ = ["plot_brain", "plot_circle", "plot_lobes", "plot_matrix", "plot_sensors"]
