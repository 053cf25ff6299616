"""Formulations for any rule."""
