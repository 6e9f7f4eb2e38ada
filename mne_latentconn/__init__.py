"""Directed connectivity for MEG, EEG and LFP that models what is hidden."""

import lazy_loader

from ._core.runtime.read_only import spare_mne_its_cache as _spare_mne_its_cache

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.1.0"

_spare_mne_its_cache()
