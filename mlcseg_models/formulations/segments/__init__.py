"""Formulations that count segments."""
