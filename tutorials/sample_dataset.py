"""
.. _tut-sample:

==============================================
The network between tones, in MNE's sample MEG
==============================================

Which regions drive which while a person listens to tones? We apply :func:`~mne_latentconn.nlgc`
:footcite:p:`soleimani2022` to MNE's ``sample`` recording, on that person's own cortex.

This page runs only where the data are on disk. To get them, call
``mne.datasets.sample.data_path()`` once.
"""

# %%
# The usual three ingredients
# ---------------------------
# NLGC takes what an inverse solution takes: data, a forward solution and a noise covariance. We
# cut the auditory trials, and reject those with blinks.

import mne

import mne_latentconn as mlc

data_path = mne.datasets.sample.data_path(download=False, update_path=False)
folder = data_path / "MEG" / "sample"

raw = mne.io.read_raw_fif(folder / "sample_audvis_filt-0-40_raw.fif", preload=True)
events = mne.find_events(raw, stim_channel="STI 014")
raw.pick(["grad", "eog"]).filter(1, None)
epochs = mne.Epochs(
    raw,
    events,
    {"auditory/left": 1, "auditory/right": 2},
    tmin=-0.2,
    tmax=0.5,
    baseline=None,
    reject={"grad": 4000e-13, "eog": 150e-6},
)
forward = mne.read_forward_solution(folder / "sample_audvis-meg-eeg-oct-6-fwd.fif")

# %%
# The covariance comes from the empty room. One from the baseline would treat the ongoing activity
# of the brain as noise, and that activity is what we study.

empty_room = mne.io.read_raw_fif(folder / "ernoise_raw.fif").pick("grad").load_data()
noise_cov = mne.compute_raw_covariance(empty_room.filter(1, 40))

# %%
# Fit
# ---
# The tone reaches many regions, some sooner than others, which would look like links. Each
# condition's evoked response is therefore subtracted, and the network describes what varies from
# trial to trial. With ``subjects_dir``, patches are named for their anatomical regions.

result = mlc.nlgc(
    epochs,
    forward,
    noise_cov,
    remove_evoked=True,
    split_half=True,
    subjects_dir=data_path / "subjects",
    verbose="error",
)
print(result, *result.warnings, sep="\n")
links = result.to_data_frame(significant_only=True)
print(links.nlargest(10, "value")[["seed", "target", "value"]])

# %%
# The arrows point from the region that drives to the one that is driven.

result.plot_brain(n_links=15)

# %%
# How far to trust it
# -------------------
# These trials add up to less than two minutes. Before reading much into one link, see whether the
# model follows the measured spectra, and whether the two halves of the trials agree.

result.plot_diagnostics()
result.plot_split_half()

# %%
# References
# ----------
# .. footbibliography::
