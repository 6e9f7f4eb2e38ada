"""LDFA-H (Bong, 2022, chapter 4): paired latent factors under Kronecker noise.

Each group's data are an array (channels, trials, times), centred over trials at each time and
whitened, so that the channel covariance pooled over times is close to the identity.
"""
