"""Numerical tools that know nothing of the model: compiled loops and a minimiser."""

# Below this many values, handing work to a thread costs more than it saves.
THREADED_SIZE = 1 << 17
