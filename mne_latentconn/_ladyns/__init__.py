"""LaDynS: lead and lag between the latent series of groups of channels."""
