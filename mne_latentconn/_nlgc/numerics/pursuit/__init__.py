"""Interacting sources, fitted to the imaginary cross-spectrum over a free real background.

Sources that interact with nothing, however loud, leave that part empty, and a pair with the maps
a and b adds ``s(f) a b'`` and its conjugate transpose. If a leads, the phase of s rises with
frequency. Sensors are whitened, and rotated so that the whole gain's Gram matrix is diagonal.
"""
