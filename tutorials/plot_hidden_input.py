"""
.. _tut-hidden-input:

=====================
A hidden common input
=====================

Slow activity that reaches several channels, but is not itself recorded, makes each channel
predict the others. An ordinary vector autoregression (VAR) reports that as links.
Which links remain once the input is modelled? This tutorial follows Section 3.3 of
:footcite:t:`gomez_mvar`.
"""

# %%
# Four channels drive each other in a ring, E1 → E2 → E3 → E4 → E1. Two slow inputs, ten times
# as strong as the channels' own noise, reach all of them.

import matplotlib.pyplot as plt
import numpy as np

import mne_latentconn as mlc

raw, truth = mlc.simulation.simulate_hidden_input("loop", rng=0)

# %%
# With and without the input
# --------------------------
# ``n_latent=0`` is the ordinary VAR. By default, :func:`~mne_latentconn.latent_mvar` chooses the
# order and the number of inputs from the data. These simulated channels mix no sources, as
# intracranial contacts hardly do, so we turn off the control that EEG gets by default.

ordinary = mlc.latent_mvar(raw, n_latent=0, time_reversal=False)
corrected = mlc.latent_mvar(raw, time_reversal=False)
print(corrected)

fig, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for result, name, ax in zip([ordinary, corrected], ["Ordinary", "Corrected"], axes, strict=True):
    result.plot_sensors(axes=ax, show=False)
    n_false = (result.significant() & ~truth.links).sum()
    ax.set_title(f"{name} VAR: {n_false} false links")

# %%
# Links by frequency
# ------------------
# The partial directed coherence shows how the two models differ. The intervals allow for the
# estimation of the input, and are wide where the data cannot tell it from a link.

corrected.plot_pdc()

# %%
# A band is a result of its own, with its own tests. It saves, plots and compares like any other.

beta = corrected.in_band(13, 30)
print(beta.to_data_frame(significant_only=True))

# %%
# The input itself
# ----------------
# Only the space that the inputs span is identified, so that each estimate is a mixture of the
# true ones. Together they explain nearly all of each true input.

corrected.plot_hidden_input()

true_input = truth.hidden_input[:, corrected.params["order"] :]
true_input = true_input - true_input.mean(axis=1, keepdims=True)
unexplained = np.linalg.lstsq(corrected.hidden_input.T, true_input.T)[1]
print("Variance explained:", (1 - unexplained / (true_input**2).sum(axis=1)).round(3))

# %%
# Check the fit
# -------------
# The VAR should be stable, with a spectral radius below 1, and its residuals should be white.
# The correction rests on the input being slower than the channels' own dynamics.

input_poles = np.abs(np.linalg.eigvals(corrected.hidden_coefs))
print(f"Spectral radius: {corrected.spectral_radius:.2f}; poles of the input: {input_poles}")
print(f"Residual whiteness: p = {corrected.whiteness_p_value:.2f}")

# %%
# References
# ----------
# .. footbibliography::
