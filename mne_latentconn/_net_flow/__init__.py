"""A dense map of the net flow between patches, for statistics across subjects."""
