"""A small model that keeps any solver busy, for tests of limits and interrupts."""

import numpy as np
import pyomo.environ as pyo

from mlcseg import Formulation, MinBeamOnTime, Plan

HARD = MinBeamOnTime([[10**6, 10**6]])
HARD_BOUND = 10**6


def build_market_split(problem, exact_split=False, padding=0):
    """Charge the misses of a market split, which no solver closes in seconds, as beam-on time."""
    shares = np.random.default_rng(0).integers(1, 100, (6, 50)).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(50), domain=pyo.Binary)
    m.miss = pyo.Var(
        range(6), domain=pyo.NonNegativeIntegers, bounds=(0, 0 if exact_split else 9999)
    )
    m.beam_on_time = pyo.Objective(expr=HARD_BOUND + sum(m.miss.values()))

    @m.Constraint(range(6))
    def split(m, i):
        return sum(c * m.x[j] for j, c in enumerate(shares[i])) + m.miss[i] == sum(shares[i]) // 2

    @m.Constraint(range(padding))
    def loose(m, k):
        return sum(m.x.values()) <= 50 + k

    return m


def read_market_split(problem, m):
    apart = round(sum(miss.value for miss in m.miss.values()))
    if not apart:
        return Plan([HARD_BOUND], [[0]], [[2]])
    return Plan([apart, HARD_BOUND - apart, apart], [[0], [0], [1]], [[1], [2], [2]])


SPLIT = Formulation(
    name="split", problem=MinBeamOnTime, build=build_market_split, read_plan=read_market_split
)
