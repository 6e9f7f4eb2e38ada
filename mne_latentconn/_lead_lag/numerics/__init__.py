"""The banded latent precision and what follows from it, on arrays."""
