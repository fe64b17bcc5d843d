"""The `classical` target: phase diagrams over ω and γ in 3D, local and nonlocal."""
