"""From a forward solution to patches of cortex and their signals."""
