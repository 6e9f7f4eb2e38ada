"""Granger components analysis (Dmochowski, 2021)."""
