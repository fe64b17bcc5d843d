"""`kind: bulk`: which phase wins without a box."""
