"""Reading maps, and reading and writing results."""
