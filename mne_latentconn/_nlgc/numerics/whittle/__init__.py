"""A sparse source VAR fitted to band-averaged sensor spectra by Whittle's likelihood.

Matrices between components are (target, seed). Sensors are whitened, and rotated so that the
cortical background is diagonal.
"""
