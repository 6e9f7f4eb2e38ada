"""
.. _tut-nlgc-meg:

==============================================================
Add NLGC to an existing MEG script, and draw the network in 3D
==============================================================

A script that localises sources already has epochs, a forward solution and a noise covariance.
Which patches of cortex drive which? :func:`mne_latentconn.nlgc` answers from those three objects,
without an inverse solution in between :footcite:p:`soleimani2022`.
"""

# %%
import mne_latentconn as mlc

# %%
# What your script already has
# ----------------------------
# Two minutes of simulated MEG stand in for a recording, so that we know the answer: five links
# among six patches. With your own data, use the covariance of an empty room if you have one.

epochs, truth = mlc.simulation.simulate_cortical_network(spacing="ico3", rng=0, verbose=False)
forward, noise_cov = truth.forward, truth.noise_cov

# %%
# One call
# --------
# By default the cortex is cut into 84 patches, and the data are analysed up to 45 Hz. Pass a list
# of labels as ``patches`` for regions of your own, and ``fmin`` and ``fmax`` for another band.

result = mlc.nlgc(epochs, forward, noise_cov, split_half=True, verbose=False)
print(result)

# %%
# The table lists each link from its seed to its target. ``value`` is Granger causality, in nats.

links = result.to_data_frame(significant_only=True)
links[["seed", "target", "value", "p_value", "direction_p_value"]]

# %%

found = result.significant()
print(f"{(found & truth.links).sum()} of {truth.links.sum()} planted links were found,")
print(f"and {(found & ~truth.links).sum()} others.")

# %%
# The network on the brain
# ------------------------
# On a desktop this opens a window in which the brain can be turned.

result.plot_brain()

# %%
# At which frequencies?
# ---------------------
# :meth:`~mne_latentconn.SourceResult.spectrum` splits each strength by frequency, and
# :meth:`~mne_latentconn.SourceResult.band_averages` by band. Every plot takes a band as well.

result.plot_circle(freq=(8, 13))

# %%
# How far to trust it
# -------------------
# The model should follow the measured spectra, and the links should come back in both halves of
# the recording. :ref:`nlgc` says what the tests prove and what they do not.

result.plot_diagnostics()

# %%
# With half the data, a source near a border may be placed in the neighbouring patch. Its links then
# count as repeating "nearby".

result.plot_split_half()

# %%
# References
# ----------
# .. footbibliography::
