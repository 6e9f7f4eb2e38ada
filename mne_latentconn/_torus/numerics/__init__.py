"""Torus graphs: graphical models of phase angles."""
