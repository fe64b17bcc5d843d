"""Proposing starts on a sphere or in a disc."""
