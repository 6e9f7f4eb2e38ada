"""
.. _tut-two-stage:

====================================================
Why localising first and testing afterwards misleads
====================================================

The usual way to a cortical network has two stages: estimate a time course for each region, then
test those as if they had been recorded. But each estimate is a mixture of many sources. What does
that do to the links? We follow :footcite:t:`soleimani2022`, and try it on a known network.
"""

# %%
# Six of 84 patches are active, and five links join them. The head model is exact and the noise is
# white, which is as easy as MEG gets.

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy import stats

import mne_latentconn as mlc

epochs, truth = mlc.simulation.simulate_cortical_network(spacing="ico3", n_epochs=4, rng=0)
n_patches = len(truth.patches)

# %%
# The first stage mixes the sources
# ---------------------------------
# dSPM gives each patch a time course. A silent patch should hold only white noise, and so have no
# memory. Many of them instead carry the rhythms of the six active ones.

inverse = mne.minimum_norm.make_inverse_operator(
    epochs.info, truth.forward, truth.noise_cov, loose=0.0, fixed=True
)
estimates = mne.minimum_norm.apply_inverse_epochs(epochs, inverse, lambda2=1 / 9, method="dSPM")
signals = np.array(mne.extract_label_time_course(estimates, truth.patches, inverse["src"]))
signals = stats.zscore(signals, axis=2)
memory = np.mean(signals[..., 1:] * signals[..., :-1], axis=(0, 2))

fig, ax = plt.subplots(figsize=(8, 3), layout="constrained")
for chosen, name, colour in [(truth.active, "Active", "#D55E00"), (~truth.active, "Silent", "0.6")]:
    ax.bar(np.flatnonzero(chosen), memory[chosen], color=colour, label=name)
ax.set(xlabel="Patch", ylabel="Autocorrelation at one sample")
fig.legend(loc="outside upper right", ncols=2)

# %%
# The second stage believes them
# ------------------------------
# Granger's test asks whether a seed's past improves the prediction of a target. We run it for
# each pair alone, and given all other patches, at the true order of 3. Both are corrected for a
# false discovery rate of 5 %.

order = 3
windows = np.lib.stride_tricks.sliding_window_view(signals, order + 1, axis=2)
windows = np.concatenate(list(windows), axis=1)  # patches, samples, lags
present, past = windows[..., -1], windows[..., :-1].transpose(0, 2, 1).reshape(-1, windows.shape[1])
gram, cross, power = past @ past.T, past @ present.T, np.sum(present**2, axis=1)


def unexplained(predictors):
    """Return what the past of these patches leaves of each patch's power."""
    rows = (order * np.array(predictors)[:, None] + np.arange(order)).ravel()
    weights = np.linalg.solve(gram[np.ix_(rows, rows)], cross[rows])
    return power - np.sum(weights * cross[rows], axis=0)


def discoveries(error_ratio, n_predictors):
    dof = present.shape[1] - order * n_predictors
    p_values = stats.f.sf((error_ratio - 1) * dof / order, order, dof)
    np.fill_diagonal(p_values, 1)
    adjusted = stats.false_discovery_control(p_values, axis=None, method="by")
    return adjusted.reshape(p_values.shape) <= 0.05


everyone = np.arange(n_patches)
pairwise = np.ones((n_patches, n_patches))
for seed, target in np.argwhere(everyone[:, None] != everyone):
    pairwise[seed, target] = (unexplained([target]) / unexplained([seed, target]))[target]
conditional = [unexplained(np.delete(everyone, seed)) for seed in everyone] / unexplained(everyone)

# %%
# :func:`~mne_latentconn.nlgc` instead fits sources and network together, to the sensors. The
# mixing is then part of the model.

result = mlc.nlgc(epochs, truth.forward, truth.noise_cov, patches=truth.patches)

networks = {
    "dSPM, then pairwise": discoveries(pairwise, 2),
    "dSPM, then conditional": discoveries(conditional, n_patches),
    "NLGC": result.significant(),
}
fig, axes = plt.subplots(1, 3, figsize=(11, 4.5), layout="constrained", sharey=True)
for ax, (name, found) in zip(axes, networks.items(), strict=True):
    ax.imshow(found, cmap="Greys", vmin=0, vmax=1, aspect="auto")
    seeds, targets = np.nonzero(truth.links)
    rings = ax.scatter(targets, seeds, s=110, facecolors="none", edgecolors="#D55E00", lw=2)
    hits, others = np.sum(found & truth.links), np.sum(found & ~truth.links)
    ax.set(title=f"{name}\n{hits} of {len(seeds)} links, and {others} false", xlabel="Target")
axes[0].set_ylabel("Seed")
fig.legend([rings], ["True link"], loc="outside lower right")

# %%
# The pairwise test links thousands of pairs. It is not wrong about the estimates: two noisy
# mixtures of the same sources do predict each other, even if no source drives another. More data
# only make those links more significant.
#
# Conditioning on the other patches removes most of them. But the other patches hold copies of the
# seed too, which explain its true links away, and those that remain may be in the wrong place.
#
# :ref:`benchmarks` repeats this with other inverses, sparse models and time-reversed Granger
# causality.
#
# References
# ----------
# .. footbibliography::
