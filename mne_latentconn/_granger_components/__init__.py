"""Granger components analysis, as a scikit-learn transformer."""
