"""Inference on the spatial graph that several matrix-variate recordings share."""
