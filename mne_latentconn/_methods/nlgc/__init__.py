"""Network localized Granger causality."""

from .analysis import nlgc

__all__ = ["nlgc"]
