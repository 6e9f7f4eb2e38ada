"""
=============
A group study
=============

Which links differ between two groups of subjects?

We fit each subject alone, and then test across subjects with :func:`~mne_latentconn.compare`. The
subjects here have a grid of electrodes, analysed by
:func:`~mne_latentconn.partial_correlation_graph`. The steps are the same for every other method.
"""

# %%
# Simulate two groups
# -------------------
# In everybody, the 16 electrodes form a chain, whose links are stronger in a task than at rest and
# differ from person to person. In the 12 patients, E2 also feeds into E12.

import mne
import numpy as np
import pandas as pd

import mne_latentconn as mlc

mne.set_log_level("warning")
rng = np.random.default_rng(0)


def record(group, condition):
    (epochs,), _ = mlc.simulation.simulate_graph_recordings(
        "chain",
        n_recordings=1,
        n_epochs=40,
        n_channels=16,
        strength=0.35 if condition == "task" else 0.15,
        rng=rng,
    )
    data = epochs.get_data()
    if group == "patient":
        data[:, 11] += rng.uniform(0.05, 0.25) * data[:, 1]
    return mne.EpochsArray(data, epochs.info)


results = {
    (group, condition): [
        mlc.partial_correlation_graph(record(group, condition), n_permutations=200, rng=rng)
        for _ in range(12)
    ]
    for group in ("patient", "control")
    for condition in ("rest", "task")
}

# %%
# What do the controls share?
# ---------------------------
# With one list, ``compare`` tests which links hold across subjects. Partial correlations are
# signed, so they are tested against zero. Measures that are always positive, such as Granger
# causality, are tested against chance instead: see :ref:`compare`. Twelve subjects show most of
# the chain.

shared = mlc.compare(results["control", "task"], rng=rng)
shared.plot_circle()

# %%
# How do the patients differ?
# ---------------------------
# With two lists, it shuffles the subjects between the groups. The correction covers all 120 pairs
# of electrodes. The contrast is a result like any other: it plots, saves and makes a table.

difference = mlc.compare(results["patient", "task"], results["control", "task"], rng=rng)
difference.plot_sensors()
print(difference.to_data_frame(significant_only=True))

# %%
# For two conditions in the same subjects, pass ``paired=True``.
#
# How many links are there?
# -------------------------
# A link that is in a different place in each subject escapes those tests, but still adds to the
# count. :func:`~mne_latentconn.model_link_counts` takes a tidy table with a row for each count, and
# tests several factors at once. It allows for the counts of one subject being related.

table = pd.DataFrame(
    {
        "subject": f"{group} {number}",
        "group": group,
        "condition": condition,
        "n_links": len(result.to_data_frame(significant_only=True)),
    }
    for (group, condition), subjects in results.items()
    for number, result in enumerate(subjects)
)
model = mlc.model_link_counts(table, "n_links ~ group * condition")
print(model)
print(model.pairwise("condition", by="group"))

# %%
# The task brings out more links in both groups. The patients' one further link is too little to
# show in the counts, though ``compare`` found it: the two tests answer different questions.
