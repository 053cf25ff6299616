"""The sliding window as a linear program over the times at which the bixels open.

The constraints hold for every plan, at the left edge of each bixel. Leaves that cross the bixels at
full speed, and wait only at their edges, turn any solution into a plan. So the LP is exact.
"""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Matrix, RealMatrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.trajectories import Paths, along_paths, passing_times
from mlcseg_models.formulations.parts.modelling import Model, Relation
from mlcseg_models.machine.rules.rows import neighbouring_rows
from mlcseg_models.machine.window_paths import breakpoints, travelled_spans
from mlcseg_models.problems.sliding_window import SlidingWindow, moving_leaves

_NOISE = 1e-6  # the relative error that is put down to a solver; CBC gives eight digits


def build(problem: SlidingWindow) -> Model:
    """Build the LP. With e = a / dose_rate and c = 1 / leaf_speed::

    minimise seconds subject to
    opens[i,j] >= opens[i,j−1] + c + max(0, e[i,j−1] − e[i,j])   (leaves_travel)
    seconds >= opens[i,last] + e[i,last] + c                     (row_finishes)
    opens[i,j] + e[i,j] >= opens[k,j]                            (no_collision)
    opens[i,j] + max(0, e[i,j] − e[k,j]) >= opens[k,j]           (tongue_and_groove)
    """
    rules, crossing = problem.collimator, 1 / problem.leaf_speed
    exposure = (problem.a / problem.dose_rate).tolist()
    spans = [range(*span) for span in travelled_spans(problem.a, rules.collision).tolist()]
    beside = [(i, k, j) for i, k in neighbouring_rows(len(spans)) for j in spans[i]]

    m = pyo.ConcreteModel("opening-times")
    m.bixels = pyo.Set(
        dimen=2,
        initialize=[(i, j) for i, span in enumerate(spans) for j in span],
        doc="The bixels that leaves cross.",
    )
    m.opens = pyo.Var(
        m.bixels,
        domain=pyo.NonNegativeReals,
        doc="The time at which the right leaf moves off the bixel's left edge.",
    )
    m.seconds = pyo.Var(domain=pyo.NonNegativeReals, doc="When the beam goes off.")
    m.delivery_time = pyo.Objective(expr=m.seconds, doc="The delivery time in seconds.")

    @m.Constraint(
        [(i, j) for i, span in enumerate(spans) for j in span[1:]],
        doc="Neither leaf crosses the previous bixel faster than leaf_speed.",
    )
    def leaves_travel(m: Model, i: int, j: int) -> Relation:
        drop = max(exposure[i][j - 1] - exposure[i][j], 0)
        return m.opens[i, j] >= m.opens[i, j - 1] + crossing + drop

    @m.Constraint(
        [i for i, span in enumerate(spans) if span],
        doc="The left leaf crosses the row's last bixel before the beam goes off.",
    )
    def row_finishes(m: Model, i: int) -> Relation:
        last = spans[i][-1]
        return m.seconds >= m.opens[i, last] + exposure[i][last] + crossing

    if rules.collision:

        @m.Constraint(beside, doc="The left leaf of row i stays behind the right leaf of row k.")
        def no_collision(m: Model, i: int, k: int, j: int) -> Relation:
            return m.opens[i, j] + exposure[i][j] >= m.opens[k, j]

    if rules.tongue_and_groove:

        @m.Constraint(
            [(i, k, j) for i, k, j in beside if exposure[i][j] and exposure[k][j]],
            doc="Of two neighbours with dose, the shorter exposure lies inside the longer.",
        )
        def tongue_and_groove(m: Model, i: int, k: int, j: int) -> Relation:
            return m.opens[i, j] + max(exposure[i][j] - exposure[k][j], 0) >= m.opens[k, j]

    return m


def read_plan(problem: SlidingWindow, model: Model) -> Plan:
    a, rate, speed = problem.a, problem.dose_rate, problem.leaf_speed
    opens, seconds = np.zeros(a.shape), model.seconds.value or 0.0
    for bixel, variable in model.opens.items():
        opens[bixel] = max(variable.value or 0, 0)
    spans = travelled_spans(a, problem.collimator.collision)
    delays = opens * rate - np.arange(a.shape[1]) * (rate / speed)
    settled = _settled(problem, spans, delays)
    if (settled - delays).max() <= _NOISE * (seconds + 1) * rate:  # else let the verifier object
        delays = settled
    return along_paths(Paths(*breakpoints(a, spans, delays, rate, speed, seconds)), rate)


def _settled(problem: SlidingWindow, spans: Matrix, delays: RealMatrix) -> RealMatrix:
    """Postpone openings until the constraints hold exactly, not just to a solver's tolerance."""
    a, rules, delays = problem.a, problem.collimator, delays.copy()
    # How much earlier a bixel may open than the one above it, and than the one below it.
    lead = np.where(rules.collision, np.stack([a[1:], a[:-1]]), np.inf)
    if rules.tongue_and_groove:
        excess = np.maximum(np.stack([a[1:] - a[:-1], a[:-1] - a[1:]]), 0)
        lead = np.where((a[1:] > 0) & (a[:-1] > 0), excess, lead)
    for j, column in enumerate(delays.T):
        if (has_come := (spans[:, 0] < j) & (j < spans[:, 1])).any():
            arrival = delays[:, j - 1] + np.maximum(a[:, j - 1] - a[:, j], 0)
            np.maximum(column, arrival, out=column, where=has_come)
        for i in range(len(a) - 1):
            column[i + 1] = max(column[i + 1], column[i] - lead[0, i, j])
        for i in reversed(range(len(a) - 1)):
            column[i] = max(column[i], column[i + 1] - lead[1, i, j])
    return delays


def write_plan(problem: SlidingWindow, model: Model, plan: Plan) -> None:
    """Set the variables from a plan.

    A leaf may wait a rounding error beyond an edge, so the times are taken at the bixels' centres.
    """
    window = moving_leaves(plan)
    centres = passing_times(window, problem.a.shape[1])[1::2]
    for bixel, variable in model.opens.items():
        variable.set_value(max(float(centres[bixel]) - 0.5 / problem.leaf_speed, 0.0))
    model.seconds.set_value(window.duration)


def size(problem: SlidingWindow) -> float:
    rules = problem.collimator
    constraints_per_bixel = 1 + 2 * (rules.collision + rules.tongue_and_groove)
    return float(problem.a.size * (1 + 3 * constraints_per_bixel))
