"""`kind: dynamics`: flows, with their energy curves and animations."""
