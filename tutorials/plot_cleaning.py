"""
.. _tut-cleaning:

=================================================
Check and clean a recording before you analyse it
=================================================

Connectivity is read from small delays, so some faults that hardly show in an evoked response can
make links. The methods here repair a few of them on their own, and leave others to you. This
tutorial shows which, and in what order to work.
"""

# %%
import mne
import numpy as np

import mne_latentconn as mlc

# %%
# A recording with four faults
# ----------------------------
# We simulate a minute of EEG from a cortex that is active everywhere, and in which **no source
# drives another**. So every link that we find is false. The amplifier reads its channels in turn.
# We add blinks, a noisy electrode, and a jump in all channels halfway through.

epochs, truth = mlc.simulation.simulate_crowded_cortex(links=0, skew=True, rng=0, verbose=False)
epochs.crop(tmax=60)
data, times, rng = epochs.get_data()[0], epochs.times, np.random.default_rng(0)

positions = np.array([channel["loc"][:3] for channel in epochs.info["chs"]])
near_eyes = np.exp(-np.linalg.norm(positions - [0, 0.1, 0], axis=1) / 0.04)
blinks = sum(np.exp(-(((times - time) / 0.1) ** 2)) for time in np.arange(2, 59, 3.7))
data += 4e-4 * np.outer(near_eyes, blinks)
data[epochs.ch_names.index("C4")] += rng.normal(0, 8e-5, len(times))
data += np.outer(rng.normal(0, 2e-4, len(data)), times > 30)
raw = mne.io.RawArray(data, epochs.info, verbose=False)

# %%
# 1. Look, and mark bad channels
# ------------------------------
# Nothing here looks for a noisy electrode, so that is up to you. Annotate long bad stretches too.

raw.copy().pick(["Fp1", "Fz", "C3", "C4", "Pz", "Oz"]).plot(
    start=25, duration=10, scalings={"eeg": 3e-4}, show_scrollbars=False
)
raw.info["bads"] = ["C4"]

# %%
# 2. Correct the timing of the channels
# -------------------------------------
# If one channel is read later than another, every source seems to reach it later. You cannot see
# that in the traces, but it can be estimated from them. Do so now: a new reference, ICA and
# interpolation all mix the channels, after which the correction costs dimensions.

delays = mlc.estimate_channel_delays(raw, verbose=False)
print(delays.summary())
delays.plot()
aligned = delays.apply(raw)

# %%
# 3. Filter little, and remove blinks and heartbeats
# --------------------------------------------------
# A high-pass at 1 Hz helps ICA. Do not filter to the band that interests you: direction shows in
# how the phase turns over a wide band, and :ref:`bands come afterwards <tut-regions-bands>`.
# Remove only the components that are clearly not brain, since each takes a dimension with it. Five
# components are enough for these simple blinks; real data need some dozens.

aligned.filter(1, None, verbose=False)
ica = mne.preprocessing.ICA(5, rng=0, fit_params={"tol": 0.01}, verbose=False)
ica.fit(aligned, decim=5, reject={"eeg": 6e-4}, verbose=False)
ica.exclude = [int(np.abs(ica.score_sources(aligned, "Fp1", verbose=False)).argmax())]
cleaned = ica.apply(aligned, verbose=False)

# %%
# 4. Fit, and read what else was done
# -----------------------------------
# We left the jump in. Jumps, flat stretches and brief gross artefacts are cut out before any fit,
# and the result says so. Check that the loss is small, and alike in the conditions that you
# compare.

result = mlc.nlgc(cleaned, truth.forward, verbose=False)
print(*result.params["preparation"], sep="\n")
print(result.params["left_out"])

# %%
# Did it matter?
# --------------
# For comparison we fit the recording with only its bad channel marked, and the automatic repairs
# switched off. To save time we stop that search at eight pairs of sources.

careless = mlc.nlgc(
    raw, truth.forward, channel_delays=None, clean=False, max_components=16, verbose="error"
)
for name, fit in {"Careless": careless, "Cleaned": result}.items():
    print(f"{name}: {np.triu(fit.coupled()).sum()} false pairs, {fit.significant().sum()} arrows")

# %%
# With real data, end by looking at ``result.plot_ends()`` for eyes and muscle that remain, as in
# :ref:`tut-eegbci`. :ref:`inputs` lists all that is done to your data, and :ref:`channel-delays`
# says what to do if they came to you already cleaned.
