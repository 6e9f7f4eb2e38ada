"""Torus graphs of phase coupling."""
