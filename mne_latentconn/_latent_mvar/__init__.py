"""Autoregression with hidden common input."""
