"""The one path from MNE objects to the arrays that the numerics take."""
