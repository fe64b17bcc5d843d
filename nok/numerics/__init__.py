"""Numerical tools that know nothing of the model: compiled loops and a minimiser."""
