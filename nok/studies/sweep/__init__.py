"""`kind: sweep`: the lowest state of each setting."""
