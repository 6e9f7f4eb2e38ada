"""
.. _tut-partial-correlation-graph:

=================================
One network from several sessions
=================================

On an electrode array nearly every pair of channels is correlated, mostly by way of the channels
between them. :func:`~mne_latentconn.partial_correlation_graph` keeps the pairs that stay correlated
once all other channels are accounted for, and pools the evidence of several sessions.
"""

# %%
# Three sessions on one array
# ---------------------------
# Each of 12 simulated channels is joined to the next. The sessions share these edges, but differ in
# their strengths and in their numbers of trials.

import matplotlib.pyplot as plt
import numpy as np

import mne_latentconn as mlc

sessions, truth = mlc.simulation.simulate_graph_recordings(
    "chain", n_recordings=3, n_epochs=[60, 30, 90], n_channels=12, strength=0.8, rng=0
)
graph = mlc.partial_correlation_graph(sessions, rng=0)

# %%
# Ordinary correlation, on the left, spreads along the chain. The graph on the right holds the edges
# between neighbours. They are negative because the simulator makes them so.

correlation = np.corrcoef(np.hstack(sessions[0].get_data()))
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
image = left.imshow(np.where(np.eye(12), np.nan, correlation), cmap="RdBu_r", vmin=-1, vmax=1)
left.set_xticks(range(12), graph.names, rotation=90)
left.set_yticks(range(12), graph.names)
figure.colorbar(image, ax=left, shrink=0.7, label="Correlation in the first session")
figure = graph.plot(axes=right)

# %%
# Are two regions joined?
# -----------------------
# A question about two sets of channels needs less correction than a search of the whole graph. The
# first four channels touch the next four, but not the last four.

first, middle, last = graph.names[:4], graph.names[4:8], graph.names[8:]
print(f"First and middle: p = {graph.test_edges(between=(first, middle)).p_value:.2g}")
print(f"First and last: p = {graph.test_edges(between=(first, last)).p_value:.2g}")

# %%
# Choosing the penalty by cross-validation
# ----------------------------------------
# Each channel is predicted from the others, under a penalty that drops weak predictors. With
# ``penalty="cv"`` the penalty is the one that best predicts trials which the fit has not seen. With
# this many samples, the edges hardly depend on it.

validated = mlc.partial_correlation_graph(sessions, penalty="cv", rng=0)
penalties, errors = validated.params["cross_validation"].T
figure, axes = plt.subplots(figsize=(5, 3), layout="constrained")
axes.semilogx(penalties, errors, "o-")
axes.axvline(validated.params["penalty"], color="grey", linestyle=":")
axes.set(xlabel="Penalty", ylabel="Share of held-out variance left")
print("Edges that differ:", np.triu(validated.significant() != graph.significant()).sum())

# %%
# Edges are at zero lag, so volume conduction and a shared reference make them too.
# :doc:`/methods/partial_correlation_graph` says when to trust them.
