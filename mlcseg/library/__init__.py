"""The benchmark library: bundled maps, the suites that pose them, and the best known values."""
