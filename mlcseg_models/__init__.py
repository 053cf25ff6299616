"""Collimator rules, problems, plans, the verifier and the Pyomo formulations.

Nothing here calls a solver or reads a file. Programs import the public names from ``mlcseg``.
"""
