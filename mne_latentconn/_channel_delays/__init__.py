"""Estimating, showing and removing the delays between channels, as a step of its own."""
