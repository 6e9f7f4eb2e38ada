"""
.. _tut-nlgc-eeg:

==================
EEG without an MRI
==================

Most EEG comes without the person's anatomy. Can we still find a network on the cortex? A template
head stands in for the MRI, and needs nothing but the positions of the electrodes.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_latentconn as mlc

# %%
# A recording with nothing but channel names
# ------------------------------------------
# We simulate two minutes of EEG, give each electrode a gain that is off by about 5 %, and keep only
# what an EDF file would hold.

epochs, truth = mlc.simulation.simulate_cortical_network(
    sensors="eeg", spacing="ico3", links=4, n_active=5, rng=0, verbose=False
)
gains = np.random.default_rng(0).normal(1, 0.05, (len(epochs.ch_names), 1))
info = mne.create_info(epochs.ch_names, epochs.info["sfreq"], "eeg")
raw = mne.io.RawArray(gains * np.hstack(epochs.get_data()), info, verbose=False)

# %%
# A forward solution from the template
# ------------------------------------
# A standard montage places the electrodes; digitised positions are better, if you have them. With
# real data, also mark bad channels, remove drifts and blinks, and annotate bad spans first. The
# reference does not matter: data and forward solution are both brought to the average.

raw.set_montage("fsaverage_1005")
forward = mlc.datasets.template_forward(raw.info, spacing="ico3", verbose=False)

# %%
# Find the links
# --------------
# Without a noise covariance, the noise is taken to be equal on all electrodes.

result = mlc.nlgc(raw, forward, verbose=False)
result.plot_brain()

# %%
# Compare them with the planted ones. EEG on a template may put a source in the patch next to its
# own, so read the ends of an arrow as regions a few centimetres wide.

for title, links in (("Planted", truth.links), ("Found", result.significant())):
    print(f"{title}:")
    for seed, target in np.argwhere(links):
        print(f"  {result.names[seed]} -> {result.names[target]}")

# %%
# What the sources were doing
# ---------------------------
# The estimated activity of the active patches comes back as an MNE object.

activity = result.get_time_courses()
samples, times = activity.get_data(tmin=10, tmax=14, return_times=True)
offsets = -2.2 * np.abs(samples).max() * np.arange(len(samples))

_, axes = plt.subplots(figsize=(8, 4), layout="constrained")
axes.plot(times, samples.T + offsets, color="black", linewidth=0.8)
axes.set_yticks(offsets, activity.ch_names)
axes.set_xlabel("Time (s)")

# %%
# Real EEG is less tidy
# ---------------------
# It gives a few arrows among many lines, which are pairs whose direction is not established, and
# many move between runs. Pass ``split_half=True`` to see how many, and read :ref:`nlgc` before you
# interpret a single link. The same analysis runs from the command line, and writes a report::
#
#     mne-latentconn nlgc recording.edf --out results
