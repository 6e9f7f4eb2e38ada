"""
Lead and lag between cortical regions
=====================================

Which of three regions of cortex leads, in an MEG study? :func:`~mne_latentconn.source_epochs`
turns sensor Epochs into a few time courses for each region, and any method that takes groups of
channels then runs between the regions and draws on the brain.
"""

# %%
# Simulate a study
# ----------------
# We take three patches of the template's cortex as regions. The first drives the second, and the
# third is active but unconnected. With your own data, the labels come from
# ``mne.read_labels_from_annot``.

import numpy as np

import mne_latentconn as mlc

_, head = mlc.simulation.simulate_cortical_network(spacing="ico3", n_times=2, rng=0)
centres = np.array([label.pos.mean(axis=0) for label in head.patches])
places = {
    "motor": [-0.045, -0.015, 0.05],
    "parietal": [0.045, -0.055, 0.04],
    "frontal": [0.03, 0.04, 0.035],
}
labels = []
for name, place in places.items():
    labels.append(head.patches[np.linalg.norm(centres - place, axis=1).argmin()].copy())
    labels[-1].name = name

epochs, truth = mlc.simulation.simulate_cortical_network(
    head.forward,
    patches=labels,
    links=[("motor", "parietal")],
    n_active=3,
    n_epochs=600,
    n_times=15,
    rng=0,
)

# %%
# From sensors to regions
# -----------------------
# Each region gets its leading eigenmodes as channels. The inverse leaks between regions at zero
# lag, so that is removed, and the methods will report lagged coupling alone.

regions, groups = mlc.source_epochs(epochs, truth.forward, truth.noise_cov, labels)
print(groups)

# %%
# Who leads?
# ----------

result = mlc.ladyns(regions, groups, max_lag=0.08, n_permutations=99, rng=0)
for cluster in result.clusters:
    if cluster.p_value <= 0.05 and cluster.leader:
        print(f"{cluster.leader} leads by {abs(cluster.lag):.3f} s, p = {cluster.lead_p_value:.2f}")
result.plot_brain(views=["dorsal", "caudal"])

# %%
# The loadings show where within each region the coupled activity lies.

result.plot_loadings(pair=("motor", "parietal"))
