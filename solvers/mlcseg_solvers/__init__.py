"""The registry of solvers, the back ends that run formulations, and the combinatorial algorithms.

Programs import the public names from ``mlcseg``.
"""
