"""Patch beamformers and the net flow between their outputs, on arrays."""
