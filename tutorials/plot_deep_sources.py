"""
.. _tut-deep-sources:

=================================================
Does the hippocampus drive the cortex, and where?
=================================================

A source space on the cortex has no place for the hippocampus, the thalamus or the cerebellum. A
mixed one has, and :func:`mne_latentconn.nlgc` takes it like any other. This tutorial also shows how
to tell which structures the sensors can see, and how to report where a link ends.
"""

# %%
import mne

import mne_latentconn as mlc

# %%
# A head with deep structures
# ---------------------------
# With an MRI, make the forward solution as in MNE's tutorial on mixed source spaces. Here the
# template stands in, under the 102 magnetometers of a Neuromag system.

info = mne.channels.read_meg_canonical_info("neuromag")
info = mne.pick_info(info, mne.pick_types(info, meg="mag"))
info["dev_head_t"] = mne.Transform("meg", "head", mne.transforms.translation(0, 0, 0.05))
forward = mlc.datasets.template_forward(info, spacing="ico3", sources="mixed", verbose=False)

# %%
# What can be seen?
# -----------------
# Ask before you record. Visibility is a patch's field relative to that of a well-seen source. Below
# 0.25, a link that ends there comes with a warning.

patches = mlc.make_patches(forward, verbose=False)
table = patches.to_data_frame()
table.query("lobe in ['subcortical', 'cerebellum']")[["name", "visibility"]].round(2)

# %%
# The network
# -----------
# We plant two links, so that we know the answer. The simulator makes every source equally loud at
# the sensors, which takes a far stronger current in the hippocampus than in the cortex.

frontal, parietal = (
    table.query(f"lobe == '{lobe}'").name.iloc[0] for lobe in ("frontal", "parietal")
)
links = [("hippocampus-lh", frontal), (parietal, "cerebellum-lh")]
epochs, truth = mlc.simulation.simulate_cortical_network(
    forward, links=links, n_active=4, n_epochs=3, rng=0, verbose=False
)
result = mlc.nlgc(epochs, forward, truth.noise_cov, verbose=False)
result.plot_brain(views=["left", "caudal"], backend="matplotlib")

# %%
# Where do the links end?
# -----------------------
# The table has the MNI coordinates of each patch's middle, and of the place where the fit puts each
# source. With an atlas at hand it names their regions too: see :ref:`places`.

found = result.to_data_frame(significant_only=True).set_index(["seed", "target"])
found.filter(regex="fit_mni|visibility").transpose()

# %%
# Such a place is good to a centimetre or two, which does not tell the hippocampus from the cortex
# beside it. :ref:`volume` says what else can mislead.
