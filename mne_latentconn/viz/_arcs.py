"""The curve of a link in space."""

import numpy as np


def arc_points(
    start: np.ndarray,
    end: np.ndarray,
    *,
    centre: np.ndarray | None = None,
    viewer: np.ndarray | None = None,
    lift: float = 0.25,
) -> np.ndarray:
    """Return (25, 3) points of an arc that bends to its right, so that the two directions part.

    "Right" is as seen from the direction ``viewer``. Without one it is as seen from outside, and
    the arc also rises away from ``centre`` by ``lift`` times its length.
    """
    chord, control = end - start, (start + end) / 2
    length = np.linalg.norm(chord)
    if viewer is None:
        outward = control - (0 if centre is None else centre) + 1e-3 * length * np.array([1, 2, 9])
        viewer = _unit(outward - _unit(chord) * (_unit(chord) @ outward))
        control = control + lift * length * viewer
    control = control + 0.18 * np.cross(chord, viewer)
    steps = np.linspace(0, 1, 25)[:, None]
    return (1 - steps) ** 2 * start + 2 * steps * (1 - steps) * control + steps**2 * end


def cone_faces(tip: np.ndarray, direction: np.ndarray, length: float) -> np.ndarray:
    """Return the (8, 3, 3) triangles of an arrowhead that points along ``direction``."""
    across = np.linalg.svd(direction[None])[2][1:]
    turns = np.linspace(0, 2 * np.pi, 9)
    rim = 0.3 * np.column_stack([np.cos(turns), np.sin(turns)]) @ across - _unit(direction)
    return tip + length * np.stack([np.zeros((8, 3)), rim[:-1], rim[1:]], axis=1)


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1.0)
