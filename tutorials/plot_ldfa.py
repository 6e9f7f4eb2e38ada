"""
.. _tut-ldfa:

======================================
Several factors under correlated noise
======================================

Two regions can be coupled through more than one population at once, while slow activity that
each has for itself hides them all. Which populations are coupled, when, and which side leads?
:func:`mne_latentconn.ldfa` answers by modelling that slow activity along with the factors
:footcite:p:`bong2020`.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import mne_latentconn as mlc

# %%
# Simulate two factors
# --------------------
# Two arrays of nine electrodes record 500 trials. In one factor, A leads by 40 ms early in the
# trial. In the other, B leads by 30 ms later on. The noise is smooth in space and in time.

epochs, truth = mlc.simulation.simulate_latent_factors(
    500,
    n_factors=2,
    couplings=[(0, 0.03, 0.10, 0.04), (1, 0.16, 0.24, -0.03)],
    strength=0.8,
    grid_size=3,
    n_times=30,
    rng=0,
)

# %%
# Averaging hides them
# --------------------
# The mean over each array is mostly noise, so the correlation of the two means shows little but
# smooth patches of chance.

means = [epochs.get_data(channels).mean(axis=1) for channels in truth.groups.values()]
correlation = np.corrcoef(*means, rowvar=False)[30:, :30]

figure, ax = plt.subplots(layout="constrained")
mesh = ax.pcolormesh(epochs.times, epochs.times, correlation, cmap="RdBu_r", vmin=-0.4, vmax=0.4)
ax.set(xlabel="Time in A (s)", ylabel="Time in B (s)", aspect="equal")
figure.colorbar(mesh, label="Correlation of the means")

# %%
# Fit the factors
# ---------------
# The number of factors, the lags and the penalty are chosen by the likelihood of held-out trials.
# These signals are analysed as given; for the amplitude of a rhythm, pass ``freq``.

result = mlc.ldfa(epochs, truth.groups, rng=0, verbose=False)
print({name: round(result.params[name], 3) for name in result.params["cross_validated"]})

# %%
# The p-value of each cluster is already corrected for all times, lags and factors. Factors are
# numbered by the variance that they explain, so the numbers need not match the simulation's, and
# a factor may describe nothing but noise.

for cluster in result.clusters:
    if cluster.p_value <= 0.05:
        print(
            f"Factor {cluster.factor}: {cluster.leader} leads by {1000 * abs(cluster.lag):.0f} ms "
            f"around {cluster.time:.2f} s (p = {cluster.p_value:.3f})"
        )

result.plot()

# %%
# Where are the factors, and how much flows?
# ------------------------------------------
# The loadings tell how strongly each factor shows at each electrode.

result.plot_loadings()

# %%
# The information flow adds up how strongly each time of a factor hangs on the other array's earlier
# times. Dots mark the times at which a significant cluster has that leader.

result.plot_information_flow()

# %%
# The Granger curves tell the same story as a share of variance: how much of what a factor's own
# past leaves unexplained is explained by the other array's past. The shading is what independent
# arrays reach at any one time, and the dots pass a correction for all the curves.

result.plot_granger()

# %%
# References
# ----------
# .. footbibliography::
