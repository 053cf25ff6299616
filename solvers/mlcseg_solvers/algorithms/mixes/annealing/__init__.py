"""Simulated annealing on a plan under any built-in rules.

From the top down: ``schedules`` set the temperature, and ``walk`` attempts ``moves`` at it. Most
moves make one of the ``edits`` of a shape. ``costs`` prices them, and ``slots`` holds the plan.
"""

from mlcseg_solvers.algorithms.mixes.annealing.schedules import Annealer

__all__ = ["Annealer"]
