"""
.. _tut-ladyns:

=========================================
Lead and lag between two electrode arrays
=========================================

When do the beta amplitudes of two regions rise and fall together, and which region comes first?
LaDynS :footcite:p:`bong_ladyns` answers this from repeated trials, without averaging over the
electrodes or choosing a pair of them.
"""

# %%
# Simulate two arrays
# -------------------
# Three bursts at 18 Hz reach two grids of electrodes. Array A gets the first burst 30 ms before
# array B, and the other two 30 ms after it. The bursts share their amplitude, but not their phase,
# so coherence would show nothing.

import pandas as pd

import mne_latentconn as mlc

epochs, truth = mlc.simulation.simulate_amplitude_coupling(600, grid_size=4, rng=0)
print(f"Planted at {truth.times} s, with lags of {truth.lags} s")

# %%
# Fit the model
# -------------
# The groups are a dict from a name to channels. ``freq`` selects the amplitude to analyse, and the
# penalties are chosen from the data. We use half the default number of permutations to save time.

result = mlc.ladyns(
    epochs,
    truth.groups,
    freq=18,
    tmin=0.0,
    tmax=0.5,
    n_permutations=100,
    n_bootstraps=50,
    rng=0,
)
result.plot()

# %%
# Each point of the map pairs a time in A with a time in B. Above the diagonal, A's time is the
# earlier one, so A leads. The wavelet blurs each coupling across the diagonal: what counts is where
# the cross at a cluster's centre lies, and its bar is the lag's 95 % interval. The sign of the
# colour is arbitrary.
#
# A cluster's ``p_value`` tests that there is coupling, and is corrected for the whole map. Its
# ``lead_p_value`` tests that the lag is not zero.

clusters = pd.DataFrame(result.clusters).query("p_value <= 0.05").sort_values("time")
print(
    clusters[["time", "p_value", "lag", "lag_low", "lag_high", "lead_p_value", "leader"]].round(3)
)

# %%
# Follow the influence through time
# ---------------------------------
# The Granger curves show how much one array's past adds to predicting the other. Blurring lifts
# both curves above the band that independent arrays would stay in. The dots mark the direction
# that the clusters support.

result.plot_granger()

# %%
# See which electrodes take part
# ------------------------------
# The loadings are drawn at the centre of each cluster. Every burst has its own patch of electrodes.

result.plot_loadings()

# %%
# The bootstrap tells which electrodes of A changed their loading from the first burst to the last.

change = result.loading_change("A", 0.08, 0.4)
print(change[change.significant])

# %%
# On the scalp, both groups pick up the same sources, which couples them at zero lag. Pass
# ``test="lagged"`` there. :ref:`ladyns` lists the other ways in which the method can mislead.
#
# References
# ----------
# .. footbibliography::
