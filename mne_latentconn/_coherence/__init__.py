"""Latent coherence between groups of channels."""
