"""Simulated annealing on the leaf positions of large segments.

``cooling`` lowers the temperature, and ``walk`` accepts or rejects moves at one temperature.
``proposals`` picks one of the ``moves`` at random, and ``costs`` computes its change in cost.
``slots`` holds the plan, and ``tuning`` the constants. ``common.large_shapes`` checks the rules.
"""

from mlcseg_solvers.algorithms.large_segments.annealing.cooling import anneal

__all__ = ["anneal"]
