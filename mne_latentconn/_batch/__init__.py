"""Analyses of files: one recording into one folder, and many of them, here or on a cluster."""
