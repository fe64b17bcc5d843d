"""The search for the ground state of a box."""
