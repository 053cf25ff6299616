"""The benchmark library: bundled maps, suites of problems on them, and best known values."""
