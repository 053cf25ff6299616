"""Studies: every instance with every method and seed, each run in a supervised process."""
