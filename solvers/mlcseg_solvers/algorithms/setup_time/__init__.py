"""Bansal, Coppersmith and Schieber's approximations for the fewest intervals of one row."""
