"""Build with: sphinx-build -W doc doc/_build/html. Nothing is fetched from the network."""

import os
from pathlib import Path

import mne

import mne_latentconn

project = "mne-latentconn"
author = "The mne-latentconn developers"
copyright = f"2026, {author}"
release = mne_latentconn.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "sphinxcontrib.bibtex",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "literal"

autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_validation_checks = {"PR01", "PR02"}  # every parameter is documented, and no other
numpydoc_validation_exclude = {
    r"Result$",
    r"\.(BrainView|Patches|ChannelDelays)$",
    r"\.set_\w+$",
    r"\.get_(params|meta\w+)$",
}

bibtex_bibfiles = ["references.bib"]
bibtex_default_style = "plain"

html_theme = "pydata_sphinx_theme"
html_title = project
html_theme_options = {"navigation_with_keys": False, "header_links_before_dropdown": 6}


def _on_disk(key, *files):
    root = mne.get_config(key) or mne.get_config("MNE_DATA") or Path.home() / "mne_data"
    return all(Path(root, file).exists() for file in files)


# Tutorials on MNE's data sets run only where those are on disk.
_runnable = ["plot_"]
if _on_disk("MNE_DATASETS_SAMPLE_PATH", "MNE-sample-data/MEG/sample/sample_audvis_raw.fif"):
    _runnable.append("sample_dataset")
_runs = [f"MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R{run:02d}.edf" for run in (6, 10, 14)]
if _on_disk("MNE_DATASETS_EEGBCI_PATH", *_runs):
    _runnable.append("eegbci_dataset")

os.environ.setdefault("MNE_LOGGING_LEVEL", "warning")
mne.set_log_level("warning")
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": rf"[\\/]({'|'.join(_runnable)})[^\\/]*$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "remove_config_comments": True,
    "matplotlib_animations": False,
}
