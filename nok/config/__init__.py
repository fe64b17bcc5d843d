"""Reading and checking what the user typed. Nothing here imports the numerics."""
