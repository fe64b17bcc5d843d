"""The `ternary` target: maps of the kind of cluster that wins."""
