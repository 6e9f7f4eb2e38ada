"""Numerics on arrays alone: no MNE and no plotting."""
