"""Algorithms for the closest matrix when segments must be large or connected."""
