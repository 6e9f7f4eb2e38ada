"""Filters against leakage, and the marks of what is not cortex, on arrays."""
