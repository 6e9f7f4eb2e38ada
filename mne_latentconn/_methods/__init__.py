"""The methods, as functions of MNE objects."""
