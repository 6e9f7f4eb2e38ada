"""Partial correlation graphs that several recordings share."""
