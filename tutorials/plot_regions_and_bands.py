"""
.. _tut-regions-bands:

=============================================
Which regions interact, and in which rhythm?
=============================================

Hypotheses are usually about regions and rhythms, such as "frontal cortex drives parietal cortex in
the beta band". :func:`mne_latentconn.nlgc` answers for small patches and a wide band. Fit it once
in that way, and then narrow the result to your bands and gather it into your regions.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_latentconn as mlc

# %%
# Two links in two rhythms
# ------------------------
# We take simulated EEG of a busy cortex without links, and add two. In each, a rhythm appears in
# one patch, and 25 ms later in another.

epochs, truth = mlc.simulation.simulate_crowded_cortex(links=0, rng=0, verbose=False)
data, sfreq, rng = epochs.get_data()[0], epochs.info["sfreq"], np.random.default_rng(0)
forward = mne.convert_forward_solution(truth.forward, force_fixed=True, verbose=False)


def scalp_map(name):
    """Return the field of the source that the sensors see best in a patch."""
    patch = truth.patches[truth.names.index(name)]
    gain = mne.forward.restrict_forward_to_label(forward, patch)["sol"]["data"]
    field = gain[:, gain.std(axis=0).argmax()]
    return field / field.std()


planted = {
    (8, 13): ("occipital-06-rh", "temporal-07-rh"),
    (15, 25): ("frontal-00-lh", "parietal-01-lh"),
}
for band, (seed, target) in planted.items():
    rhythm = mne.filter.filter_data(rng.normal(size=data.shape[1]), sfreq, *band, verbose=False)
    rhythm *= 2e-6 / rhythm.std()
    data += np.outer(scalp_map(seed), rhythm)
    data += np.outer(scalp_map(target), np.roll(rhythm, round(0.025 * sfreq)))
raw = mne.io.RawArray(data, epochs.info, verbose=False)

# %%
# Fit the wide band
# -----------------
# At one frequency, a lead of a quarter cycle looks like a lag of three quarters. Direction shows
# only in how the phase turns from one frequency to the next, so do not filter first.

result = mlc.nlgc(raw, truth.forward, verbose=False)
result.to_data_frame(significant_only=True)[["seed", "target", "value"]]

# %%
# The two strong rows are the planted links. A strong link can also leave a faint copy with one end
# in a nearby patch, so do not count such rows as separate findings.
#
# Ask for bands
# -------------
# :meth:`~mne_latentconn.SourceResult.in_band` keeps the links that pass a test in the band. What
# it returns is a result like any other, and nothing is fitted again.

bands = {"Alpha": result.in_band(8, 13), "Beta": result.in_band(15, 25)}

figure = plt.figure(figsize=(8, 3.8), layout="constrained")
for panel, (name, in_band) in zip(figure.subfigures(1, 2), bands.items(), strict=True):
    in_band.plot_brain(views="dorsal", backend="matplotlib", axes=[panel.subplots()], show=False)
    panel.supxlabel(name)

# %%
# To see where in frequency a link lies, draw its spectrum. This is a description, without a test.

freqs = np.linspace(1, 45, 100)
spectrum = result.spectrum(freqs)
_, axes = plt.subplots(figsize=(6, 3), layout="constrained")
for seed, target in np.argwhere(result.significant()):
    axes.plot(freqs, spectrum[seed, target], label=f"{result.names[seed]} → {result.names[target]}")
axes.set(xlabel="Frequency (Hz)", ylabel="Granger causality (nats)")
_ = axes.figure.legend(loc="outside upper center", ncols=2)

# %%
# Gather patches into regions
# ---------------------------
# A source is placed only to about a patch, so regions repeat better than patches do. Any labels
# that do not overlap will serve, such as those of ``mne.read_labels_from_annot``. To need no atlas,
# we join the patches of each lobe.

regions = {}
for patch in truth.patches:
    name = f"{patch.name.split('-')[0]}-{patch.hemi}"
    regions[name] = regions[name] + patch if name in regions else patch.copy()
    regions[name].name = name

beta = bands["Beta"].to_labels(list(regions.values()))
beta.to_data_frame(significant_only=True)[["seed", "target", "value"]]

# %%
# To count links by lobe, hemisphere, and as top-down or bottom-up, ask for a summary. One such
# table for each person is what :func:`~mne_latentconn.model_link_counts` takes.

counts = beta.summarize_regions()
counts.query("n_links > 0")[["seed_lobe", "target_lobe", "hemispheres", "direction", "n_links"]]

# %%
# Choose your bands and regions before you look: each one that you try gives chance another go.
# You can also fit regions directly, with ``nlgc(..., patches=labels)``, but two sources within one
# region then make no link.
