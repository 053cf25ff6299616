"""Chooses a method, runs it and checks its answer. It names no problem class and no algorithm."""
