"""Generated instances: random maps, and the papers' reductions with known answers."""
