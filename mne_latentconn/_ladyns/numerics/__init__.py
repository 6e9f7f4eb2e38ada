"""LaDynS on arrays: the fit, its tuning, and refits on resampled trials."""
