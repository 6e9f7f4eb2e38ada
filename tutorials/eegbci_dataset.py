"""
.. _tut-eegbci:

=================================================
Real EEG from start to finish: what can you say?
=================================================

Simulations come with an answer, and recordings do not. Here we take three runs of real EEG from
the files to a network, and then ask which parts of it deserve belief. In each run of two minutes,
one person imagines moving both hands or both feet.

The data are from PhysioNet's EEG Motor Movement/Imagery data set :footcite:p:`schalk2004`, under
the Open Data Commons Attribution License 1.0. The output on this page was recorded from a run of
this very script.
"""

# %%
# Read the runs
# -------------
# The first call downloads 7 MB. The files spell their channels as ``Fc5.``, hold no positions, and
# end in half a second of zeros.

# sphinx_gallery_thumbnail_path = "recorded/eegbci_brain.webp"
import mne
import numpy as np

import mne_latentconn as mlc

runs, raws = [6, 10, 14], {}
for run, path in zip(runs, mne.datasets.eegbci.load_data(1, runs, update_path=False), strict=True):
    raw = mne.io.read_raw_edf(path, preload=True)
    mne.datasets.eegbci.standardize(raw)
    raws[run] = raw.set_montage("fsaverage_1005").crop(tmax=124).filter(1, None)

# %%
# Check the timing of the channels
# --------------------------------
# Direction is read from delays of a few milliseconds, so the channels must have been sampled at the
# same moments. These were not.

delays = mlc.estimate_channel_delays(raws[6])
print(delays.summary())
delays.plot()

# %%
# .. literalinclude:: /recorded/eegbci_delays.txt
#    :language: none
#
# .. image:: /recorded/eegbci_delays.webp
#    :alt: The delay of each channel, which changes steadily from the first to the last
#
# The amplifier read its channels in turn. ``nlgc`` would correct that by itself, but ICA mixes the
# channels, so we correct it first. One estimate serves all runs of the same amplifier.
#
# Remove the eyes
# ---------------
# Eye movements are loud and have delays of their own. We take out the two independent components
# that best follow the voltage above the eyes, and that between the left and right eye.

raws = {run: delays.apply(raw) for run, raw in raws.items()}
joined = mne.concatenate_raws([raw.copy() for raw in raws.values()])
ica = mne.preprocessing.ICA(20, rng=0).fit(joined, decim=3)
above, left, right = joined.get_data(["Fpz", "AF7", "AF8"])
ica.exclude = [int(abs(ica.score_sources(joined, eye)).argmax()) for eye in (above, left - right)]
ica.plot_components(ica.exclude, size=1.5)
raws = {run: ica.apply(raw) for run, raw in raws.items()}

# %%
# .. image:: /recorded/eegbci_eyes.webp
#    :alt: The scalp maps of the two removed components
#
# Fit each run
# ------------
# There is no MRI and no noise recording, so we take the template head and white sensor noise.

forward = mlc.datasets.template_forward(raws[6].info)
results = {run: mlc.nlgc(raw, forward) for run, raw in raws.items()}
for run, result in results.items():
    arrows, pairs = result.significant() & ~result.marked, np.triu(result.coupled())
    print(f"Run {run}: {pairs.sum()} coupled pairs, {arrows.sum()} arrows that are not marked")
    print(" ", *result.params["preparation"])
results[6].plot_brain(n_links=12, backend="matplotlib")

# %%
# .. literalinclude:: /recorded/eegbci_fits.txt
#    :language: none
#
# .. image:: /recorded/eegbci_brain.webp
#    :alt: The links of the first run on a glass brain
#
# An arrow says which end leads. A line joins two patches that interact with a delay, where the data
# do not say which leads. ``print(result.summary())`` tells the rest.
#
# Look at the ends
# ----------------
# Muscle and some eye movement remain. Links with such an end are marked, and were not drawn above.
# The marks miss some, so look at the scalp map and the spectrum of each end.

results[6].plot_ends()

# %%
# .. image:: /recorded/eegbci_ends.webp
#    :alt: The scalp map and the spectrum of both ends of each pair
#
# Cortex has a smooth map, and a spectrum that falls with frequency, often past a peak near 10 Hz.
# Eyes lie at the forehead and are slow. Muscle lies at the rim, and is strong above 20 Hz. Several
# arrows here share one end above the eyes. They are unlikely to be as many findings: one wave can
# give several arrows, and what ICA left of the eyes could make them all.
#
# Which arrows come back?
# -----------------------
# A p-value says that a link is no accident of this recording's noise. It does not say that the
# link is in the right patch, or that it lasts. So we count the runs in which each arrow was found.

n_runs = sum((result.significant() & ~result.marked).astype(int) for result in results.values())
for count in (1, 2, 3):
    print(f"Arrows in {count} of 3 runs: {np.sum(n_runs == count)}")
for seed, target in np.argwhere(n_runs > 1):
    print(f"{results[6].names[seed]} -> {results[6].names[target]}")

# %%
# .. literalinclude:: /recorded/eegbci_repeats.txt
#    :language: none
#
# Most arrows appear once. This count is strict, since a source near a border can fall in either
# patch. Lobes forgive that, so we sum the three runs' arrows between lobes.

mlc.group_network(list(results.values()), measure="share").plot_lobes()

# %%
# .. image:: /recorded/eegbci_lobes.webp
#    :alt: The share of all arrows that runs between each two lobes
#
# What can you say?
# -----------------
# Most arrows lie within the frontal lobe, where we cannot rule out the eyes. Those from the right
# parietal to the temporal lobe repeat too, and would be worth a look in other people. But this
# picture is no test, and says nothing of the task, since we compared it with nothing. For a claim,
# contrast conditions across people, as :ref:`study` does. With a single recording,
# ``split_half=True`` at least shows what repeats between its halves.
#
# The :ref:`command line <command-line>` fits such files, and writes a report for each:
#
# .. code-block:: console
#
#    $ mne-latentconn nlgc S001R06.edf S001R10.edf S001R14.edf --out networks
#
# References
# ----------
# .. footbibliography::
