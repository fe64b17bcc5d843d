"""`kind: limits`: how the bubble phase ends as gamma grows."""
