"""
.. _tut-granger-components:

=========================================
Granger components in a decoding pipeline
=========================================

Two conditions may differ in how strongly one source drives another, while every source keeps
its power. Can a classifier tell them apart? :class:`~mne_latentconn.GrangerComponents`
:footcite:p:`dmochowski_gca` finds the sources without a head model, and fits into a
scikit-learn pipeline as :class:`mne.decoding.CSP` does.
"""

# %%
# We simulate two sources under noisy EEG. In the coupled trials, a source at the back drives one
# at the front after 30 ms. Both have unit variance in every trial.

import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mne_latentconn as mlc

rng = np.random.default_rng(0)
montage = mne.channels.make_standard_montage("biosemi32")
info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
positions = info.get_montage().get_positions()["ch_pos"]
distances = [[np.linalg.norm(p - positions[c]) for c in ("PO3", "F4")] for p in positions.values()]
mixing = np.exp(-np.square(distances) / (2 * 0.05**2))

coupled = np.arange(120) % 2
sources = rng.standard_normal((120, 2, 200))
weight = 0.5 * coupled[:, np.newaxis]
sources[:, 1, 3:] = np.sqrt(1 - weight**2) * sources[:, 1, 3:] + weight * sources[:, 0, :-3]
data = 1e-6 * (mixing @ sources + rng.standard_normal((120, 32, 200)))
epochs = mne.EpochsArray(data, info, verbose="error")

# %%
# Find the pair, and test it
# --------------------------
# The filters are fitted to make the link strong, so that even noise gives a strength above zero.
# We therefore fit one half of the trials and test on the other. We ask for two pairs, and only
# the first holds. The fit already warns of the second, which looks the same in reversed time.
# (Without data to spare, set ``n_permutations`` and each surrogate repeats the fit.)

gca = mlc.GrangerComponents(n_pairs=2, max_lag=0.05, rng=0).fit(epochs[:60])
result = gca.to_connectivity(held_out=epochs[60:])
print(result.to_data_frame())
result.plot_patterns()

# %%
# Do the filters gain anything? We compare with the strongest pair of electrodes, of principal
# components and of independent components, all scored on the held-out trials.

table = gca.score_baselines(epochs[:60], epochs[60:], n_components=2)
best = table.groupby("signals", sort=False)["strength"].first()
fig, ax = plt.subplots(figsize=(5.5, 2.2), layout="constrained")
ax.barh(best.index, best, color="#0072B2")
ax.set_xlabel("Held-out strength of the first pair")

# %%
# The components are ordinary epochs, with which the rest of MNE works.

print(gca.get_sources(epochs))

# %%
# Decode
# ------
# In a pipeline the data are arrays, so that the transformer needs ``sfreq``. Cross-validation
# fits the filters on the training trials alone. The components' power, the feature of CSP,
# says nothing here; each trial's Granger strength does.

scores = {}
for feature in ("average_power", "strength"):
    gca = mlc.GrangerComponents(
        max_lag=0.05, sfreq=info["sfreq"], transform_into=feature, rng=0, verbose="warning"
    )
    pipeline = make_pipeline(gca, StandardScaler(), LogisticRegression())
    scores[feature] = cross_val_score(pipeline, epochs.get_data(), coupled, cv=5)

fig, ax = plt.subplots(figsize=(4.5, 3.5), layout="constrained")
ax.bar(list(scores), [folds.mean() for folds in scores.values()], color="#0072B2")
ax.axhline(0.5, color="k", linestyle="--", label="Chance")
ax.set(xlabel="transform_into", ylabel="Accuracy", ylim=(0, 1))
ax.legend()

# %%
# References
# ----------
# .. footbibliography::
