"""Network localized Granger causality, and the source space that it works in."""
