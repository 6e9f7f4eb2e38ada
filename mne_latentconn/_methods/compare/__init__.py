"""Contrasts across subjects."""

from .contrast import compare

__all__ = ["compare"]
