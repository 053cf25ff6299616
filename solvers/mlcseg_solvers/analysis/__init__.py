"""Trade-off curves, and the papers' graphs and sequences."""
