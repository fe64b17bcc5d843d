"""Ground states and dynamics of the nonlocal Ohta-Kawasaki model."""
