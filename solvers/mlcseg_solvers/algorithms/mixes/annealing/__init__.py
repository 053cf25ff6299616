"""Simulated annealing on a plan under any built-in rules.

``schedules`` sets the temperature, and ``walk`` attempts ``moves`` at that temperature. Most moves
apply one of the ``edits`` to a segment's shape. ``costs`` computes the change in cost, and
``slots`` holds the plan.
"""

from mlcseg_solvers.algorithms.mixes.annealing.schedules import Annealer

__all__ = ["Annealer"]
