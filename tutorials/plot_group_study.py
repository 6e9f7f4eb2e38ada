"""
=============
A whole study
=============

How do directed networks differ between a task and rest, and between the young and the old?

:footcite:t:`soleimani2022` asked this of MEG in two frequency bands, and answered it by counting
links between lobes and hemispheres. We repeat their analysis with one call of
:func:`~mne_latentconn.study`, on a simulated cohort in which we know the answer.
"""

# %%
# Simulate the cohort
# -------------------
# Six young and six old subjects each have one EEG recording of a task and one of rest. A link from
# the frontal lobe is called top-down, and one to it bottom-up. Two effects are planted:
#
# - In the theta band, frontal and temporal patches are linked within each hemisphere. The links are
#   top-down in the task and bottom-up at rest, in everybody.
# - In the beta band, parietal patches drive frontal ones across the hemispheres. Only in the old
#   does the task reverse these links.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import mne_latentconn as mlc

folder = tempfile.TemporaryDirectory()
recordings, truth = mlc.simulation.simulate_cohort(folder.name, duration=30, rng=0)
print(recordings[["subject", "group", "condition"]].head(4))
print(truth.query("condition == 'task'").to_string(index=False))

# %%
# Run the study
# -------------
# The table's columns ``condition`` and ``group`` give the design, so only the bands are left to
# name. The last two arguments save time here. Leave them out for your own data: the study then also
# tests the net flow between each pair of patches, and writes a ``report.html``.

study = mlc.study(
    recordings,
    Path(folder.name, "results"),
    bands={"theta": (2, 8), "beta": (13, 25)},
    methods={"nlgc": {"order": 3}},
    report=False,
)
print(study)

# %%
# Count the links
# ---------------
# Each thin line is a subject. Under a panel stand the contrasts that are significant for it, after
# one correction over every test of the study. In theta the task turns bottom-up links into top-down
# ones in both groups. In beta it does so only in the old, which the interaction of condition and
# group tests.

study.plot_counts()

# %%
# The findings name the lobes and the hemispheres too. The theta effect lies within the hemispheres,
# and the beta effect between them.

findings = study.findings
columns = ["contrast", "band", "seed", "target", "hemispheres", "effect", "p_corrected"]
lobes = findings.query("links == 'lobes' and hemispheres != 'all'").sort_values(columns[:2])
print(lobes[columns].round(3).to_string(index=False))

# %%
# An effect in one group and one condition also shifts the averages over groups and over
# conditions. So where the interaction is significant, read it first.
#
# Draw the group networks
# -----------------------
# A group network is the mean of its subjects' links. Summed between lobes, these are the paper's
# Figures 5B and 7B.

figure, axes = plt.subplots(2, 2, figsize=(9, 7), layout="constrained")
for row, group in zip(axes, study.groups, strict=True):
    for ax, condition in zip(row, study.conditions, strict=True):
        study.network(condition, "beta", group).plot_lobes(vmax=100, axes=ax, show=False)
        ax.set_title(f"Beta: {group}, {condition}")

# %%
# Without a group, all subjects are pooled. The split by hemisphere is the paper's Figure 6.

study.network("task", "theta").plot_lobes(hemispheres="split")

# %%
# On the brain, the network of the old in the task shows the two planted beta links.

study.network("task", "beta", "old").plot_brain(backend="matplotlib")

# %%
# Real subjects differ far more than these do, so plan for more of them: :ref:`study` has the
# figures for a real data set. A methods paragraph is in ``study.methods_text``. For the paper's own
# mixed model, give sums of ``study.link_counts`` to :func:`~mne_latentconn.model_link_counts`.

folder.cleanup()

# %%
# References
# ----------
# .. footbibliography::
