"""Links between signals that are recorded directly, and the sources behind the sensors.

``pairs`` tests two signals, ``search`` finds and places the sources that go with an observed
signal, and ``drive`` takes what that signal drives out of the sensors.
"""
