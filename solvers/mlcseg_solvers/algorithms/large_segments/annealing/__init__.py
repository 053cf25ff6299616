"""Simulated annealing on the leaves of large segments.

From the top down: ``cooling`` lowers the temperature, and ``walk`` accepts or rejects moves at one
temperature. ``proposals`` picks one of the ``moves`` at random, ``costs`` prices it, and
``slots`` holds the plan. ``common.large_shapes`` checks the rules. ``tuning`` has the constants.
"""

from mlcseg_solvers.algorithms.large_segments.annealing.cooling import anneal

__all__ = ["anneal"]
