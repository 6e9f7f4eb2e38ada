"""
.. _tut-phase-coupling:

======================================
Direct against indirect phase coupling
======================================

If region A drives B and B drives C, then A and C are coherent too, although nothing joins them.
This tutorial tells the two direct links from the indirect one, first between regions with
:func:`~mne_latentconn.latent_coherence`, then between channels with
:func:`~mne_latentconn.torus_graph`.
"""

# %%
# Three regions in a chain
# ------------------------
# Each region has six contacts that record one 20 Hz rhythm in noise. Its amplitude and phase
# change from trial to trial. A leads B by 0.8 radians, and B leads C by as much.

import matplotlib.pyplot as plt
import numpy as np

import mne_latentconn as mlc

epochs, truth = mlc.simulation.simulate_complex_normal(200, n_channels=6, rng=0)
print(truth.groups)

# %%
# Coherence finds all three pairs
# -------------------------------
# Latent coherence reduces each region to one signal at each frequency and time. Dots mark what is
# significant once all pairs, frequencies and times are corrected for. Away from the rhythm the
# estimate stays near 0.3: a fit of many channels always finds some coherence, so read the dots
# before the colours. The wavelets at 15 and 25 Hz still pass a little of the rhythm.

result = mlc.latent_coherence(
    epochs,
    truth.groups,
    freqs=np.arange(10, 41, 5),
    times=[-0.15, 0.0, 0.15],
    width=0.1,
    n_permutations=200,
    rng=0,
)
figure = result.plot()

# %%
# Partial coherence keeps the direct ones
# ---------------------------------------
# Given B, nothing is left between A and C. The direct links are a result of their own, with the
# same tables and plots.

direct = result.to_partial()
figure = direct.plot()

# %%
# The phase tells who leads. It is positive where the first region does, and the lags add up along
# the chain.

table = result.to_data_frame().query("freq == 20 and time == 0")
print(table[["seed", "target", "value", "phase", "plv", "partial", "partial_p_value"]].round(3))

# %%
# The same question for single channels
# -------------------------------------
# A torus graph models the phases of all channels at once, at one frequency and time. Here six
# channels form a chain. The phase-locking value spreads along it, while the graph holds the five
# true edges.

leading = np.diag([2.5 * np.exp(0.8j)] * 5, 1)
epochs, truth = mlc.simulation.simulate_torus_graph(
    500, rotational=leading + leading.conj().T, rng=0
)
graph = mlc.torus_graph(epochs, freq=20)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
image = left.imshow(np.where(np.eye(6), np.nan, graph.plv), vmin=0, vmax=1)
left.set_xticks(range(6), graph.names)
left.set_yticks(range(6), graph.names)
figure.colorbar(image, ax=left, shrink=0.7, label="Phase-locking value")
figure = graph.plot(axes=right)

# %%
# Before you use this on a recording
# ----------------------------------
# * Scalp sensors see the same sources at zero lag. Pass ``test="lagged"``, which that mixing alone
#   cannot make significant.
# * "Direct" means given the regions that you recorded, as well as you recorded them. A relay that
#   is missing or noisy leaves a link across it.
#
# :doc:`/methods/latent_coherence` and :doc:`/methods/torus_graph` say more.
