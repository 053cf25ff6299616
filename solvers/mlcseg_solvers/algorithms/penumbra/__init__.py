"""Algorithms for fluence with a penumbra."""
