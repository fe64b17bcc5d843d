"""Solving one point into its file."""
