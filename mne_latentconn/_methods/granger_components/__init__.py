"""Granger components analysis, as a scikit-learn transformer."""

from .estimator import GrangerComponents

__all__ = ["GrangerComponents"]
