"""The constraints of some rules on one segment, as a program that can be solved again and again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from mlcseg_models.core.arrays import Matrix, Reals
from mlcseg_models.core.plan import Segment
from mlcseg_models.formulations.parts.slots import add_rules, add_slots
from mlcseg_models.machine.rule import Rule
from mlcseg_solvers.engine.models.compilation import compile_model
from mlcseg_solvers.engine.models.starts import completed
from mlcseg_solvers.engine.run import Run


class SlotProgram:
    """One used slot under some rules. ``left``, ``right``, ``dose`` and ``weight`` are columns."""

    def __init__(self, rules: Sequence[Rule], caps: Matrix, heaviest: int) -> None:
        m = pyo.ConcreteModel("slot")
        add_slots(m, 1, caps, heaviest)
        m.used[0].setlb(1)
        m.weight[0].setlb(1)
        add_rules(m, rules)
        m.names_every_column = pyo.Objective(expr=pyo.quicksum(m.component_data_objects(pyo.Var)))
        compiled = compile_model(m)
        program = replace(compiled.program, cost=np.zeros(len(compiled.variables)), offset=0.0)
        self.compiled = replace(compiled, program=program)
        column = {id(variable): k for k, variable in enumerate(compiled.variables)}
        self.left, self.right, self.dose = (
            np.array([column[id(x)] for x in variable.values()]).reshape(caps.shape)
            for variable in (m.L, m.R, m.dose)
        )
        self.rules_use_weight = any(
            variable is m.weight[0] or variable.parent_component() is m.dose
            for block in m.rule.values()
            for constraint in block.component_data_objects(pyo.Constraint)
            for variable in identify_variables(constraint.body)
        )
        self.weight, self.used = column[id(m.weight[0])], column[id(m.used[0])]

    def segment_in(self, values: Reals) -> Segment:
        left, right = (
            (values[bank] < 0.5).sum(axis=1).tolist() for bank in (self.left, self.right)
        )
        return Segment(round(values[self.weight]), tuple(left), tuple(right))

    def accepts(self, segment: Segment) -> bool:
        values = np.full(len(self.compiled.variables), np.nan)
        places = np.arange(len(self.left[0]))
        values[self.left] = np.array(segment.left)[:, np.newaxis] <= places
        values[self.right] = np.array(segment.right)[:, np.newaxis] <= places
        values[self.dose] = segment.weight * (values[self.left] - values[self.right])
        values[self.weight], values[self.used] = segment.weight, 1
        if self.compiled.contradiction:
            return False
        if np.isnan(values).any():
            return completed(self.compiled, values, Run()) is not None
        return self.compiled.program.is_satisfied_by(values)
