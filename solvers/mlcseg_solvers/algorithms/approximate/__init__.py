"""Algorithms for maps and vectors that are delivered only approximately."""
