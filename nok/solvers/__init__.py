"""The solvers. They work on plain arrays and know nothing of files or workflows."""
