"""`kind: lattices`: square against hexagonal in the box."""
