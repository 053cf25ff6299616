"""Formulations of the least beam-on time."""
