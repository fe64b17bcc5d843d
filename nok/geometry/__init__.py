"""Where a field lives: the `Space` seam, and the periodic cell."""
