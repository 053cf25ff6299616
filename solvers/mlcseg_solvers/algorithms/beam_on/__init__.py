"""Algorithms for the least beam-on time."""
