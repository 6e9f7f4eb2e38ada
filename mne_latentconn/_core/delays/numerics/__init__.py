"""Channel delays from arrays.

A source that reaches many sensors at once has a real cross-spectrum. The delays are those that,
once removed, make the cross-spectrum most nearly real in every band.
"""
