"""Granger components analysis (Dmochowski, 2023)."""
