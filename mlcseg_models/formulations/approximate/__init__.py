"""Formulations for a map that may change."""
