"""The complex-normal latent model: one latent variable a group of channels.

Arrays lead with an axis of cells, a cell being one frequency at one time.
"""
