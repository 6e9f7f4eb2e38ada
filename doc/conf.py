"""Build with: sphinx-build -W doc doc/_build/html. Nothing is fetched from the network."""

import os
import sys
from pathlib import Path

import mne

import mne_latentconn

project = "mne-latentconn"
author = "The mne-latentconn developers"
copyright = f"2026, {author}"
release = mne_latentconn.__version__

sys.path.append(str(Path(__file__).parent / "_scripts"))
extensions = [
    "benchmark_pictures",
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
    r"\.(BrainView|ChannelDelays|LinkCountModel|Patches|Study)$",
    r"\.set_\w+$",
    r"\.get_(params|meta\w+)$",
}

bibtex_bibfiles = ["references.bib"]
bibtex_default_style = "plain"

html_theme = "pydata_sphinx_theme"
html_title = project
html_theme_options = {"navigation_with_keys": False, "header_links_before_dropdown": 6}

# The tutorial on MNE's sample data runs only where those are on disk. That on EEGBCI never runs
# here: it shows the output that _scripts/record_eegbci.py has kept.
_runnable = ["plot_"]
_data = mne.get_config("MNE_DATASETS_SAMPLE_PATH") or mne.get_config("MNE_DATA") or "~/mne_data"
if Path(_data, "MNE-sample-data/MEG/sample/sample_audvis_raw.fif").expanduser().exists():
    _runnable.append("sample_dataset")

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
