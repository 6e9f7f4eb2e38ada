"""The published estimator: its stages and checkpoints."""
