"""The gradient flow in time."""
