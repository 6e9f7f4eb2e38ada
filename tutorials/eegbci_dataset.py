"""
.. _tut-eegbci:

========================================
Which links repeat in real EEG? (EEGBCI)
========================================

A real brain is densely connected, and two minutes of EEG show a few of its links. Which of
them come back in another recording? We analyse three runs of one person who imagines moving
hands or feet :footcite:p:`schalk2004`, on the template head.

This page runs only where the data are on disk. To get them (7 MB), call
``mne.datasets.eegbci.load_data(1, [6, 10, 14])`` once.
"""

# %%
# Read the runs
# -------------
# The files spell their channels as ``Fc5.``, hold no positions, and end in half a second of zeros.

from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_latentconn as mlc

root = mne.get_config("MNE_DATASETS_EEGBCI_PATH") or mne.get_config("MNE_DATA") or "~/mne_data"
folder = Path(root).expanduser() / "MNE-eegbci-data" / "files" / "eegmmidb" / "1.0.0" / "S001"

raws = {}
for run in (6, 10, 14):
    raw = mne.io.read_raw_edf(folder / f"S001R{run:02d}.edf", preload=True)
    mne.datasets.eegbci.standardize(raw)
    raws[run] = raw.set_montage("fsaverage_1005").crop(tmax=124).filter(1, None)

# %%
# Fit each run
# ------------
# There is no MRI and no noise recording, so we take the template head and white sensor noise. The
# amplifier sampled these channels in turn, which is corrected, and the result says so.

forward = mlc.datasets.template_forward(raws[6].info)
results = {run: mlc.nlgc(raw, forward, verbose="error") for run, raw in raws.items()}
for run, result in results.items():
    print(f"Run {run}: {result}")

# %%
# The strongest links of the first run. A line has no established direction.

results[6].plot_brain(n_links=12)

# %%
# We removed no blinks or muscle. Links with such an end are marked, and were not drawn above.

results[6].plot_ends()

# %%
# Compare the runs
# ----------------
# A p-value says that a link is no accident of this recording's noise. It does not say that the
# link is in the right patch, or that it lasts. So we count the runs in which each was found.

n_runs = sum((result.significant() & ~result.marked).astype(int) for result in results.values())
counts = [np.sum(n_runs == count) for count in (1, 2, 3)]

fig, ax = plt.subplots(figsize=(4.5, 3.5), layout="constrained")
ax.bar_label(ax.bar(["1", "2", "3"], counts, color="#0072B2"))
ax.set(xlabel="Runs in which the link was found", ylabel="Links", ymargin=0.1)

# %%
# Most links appear once. A source near a border can fall in either patch, so this count is
# strict, but the links to build on are those that repeat. Artefacts repeat too, and the marks miss
# some: distrust links at the very front and at the temples.

names = results[6].names
strength = np.mean([result.get_data() for result in results.values()], axis=0)
repeated = sorted(np.argwhere(n_runs >= 2).tolist(), key=lambda link: -strength[*link])
for seed, target in repeated[:10]:
    print(
        f"{names[seed]:>16} -> {names[target]:<16} {n_runs[seed, target]} runs, "
        f"{strength[seed, target]:.3f} nats"
    )

# %%
# With a single recording, ``split_half=True`` makes such a check between its halves. The
# :ref:`command line <command-line>` does all of this for a folder of files:
#
# .. code-block:: console
#
#    $ mne-latentconn nlgc S001R06.edf S001R10.edf S001R14.edf --out networks
#
# References
# ----------
# .. footbibliography::
