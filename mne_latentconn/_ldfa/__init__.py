"""LDFA-H: lead and lag between the latent factors of two groups."""
