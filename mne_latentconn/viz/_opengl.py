"""Finding out whether OpenGL works. Without it VTK ends the process, so a child process tries."""

import functools
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_PROBE = """
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=(32, 32))
plotter.add_mesh(pyvista.Sphere())
name = plotter.render_window.GetClassName()
if plotter.screenshot(return_img=True).std() > 0:
    print("window class:", name)
"""
_CHOICE = "VTK_DEFAULT_OPENGL_WINDOW"
_HEADLESS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


def window_class() -> str | None:
    """Return the class of render window that works here, or None."""
    return _probe(tuple(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", _CHOICE)))


def has_screen() -> bool:
    """Tell whether a window can be opened."""
    return window_class() not in (None, *_HEADLESS)


@functools.cache
def _probe(settings: tuple[str | None, ...]) -> str | None:
    try:
        child = subprocess.run(
            [sys.executable, "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=60,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return child.stdout.partition("window class:")[2].strip() or None


@contextmanager
def probed_window() -> Iterator[None]:
    """Send VTK straight to the window class that worked, past those whose failure is noisy."""
    name = window_class()
    chosen = name in _HEADLESS and _CHOICE not in os.environ
    if chosen:
        os.environ[_CHOICE] = str(name)
    try:
        yield
    finally:
        if chosen:
            del os.environ[_CHOICE]
