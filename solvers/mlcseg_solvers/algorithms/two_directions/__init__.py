"""Algorithms for a head that turns, and for two crossed layers of leaves."""
