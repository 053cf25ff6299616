"""Formulations for a turning head and for two layers."""
