"""The kernels of the nonlocal operator."""
