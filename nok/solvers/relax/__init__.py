"""Minimisation to a nearby equilibrium."""
