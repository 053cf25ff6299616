"""Algorithms for tongue-and-groove alone, where leaves may move both ways."""
