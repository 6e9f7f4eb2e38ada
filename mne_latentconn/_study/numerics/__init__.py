"""Group tests and count models, on arrays."""
