"""Algorithms for few segments and short treatment time."""
