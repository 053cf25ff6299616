"""Slots: the variables of a fixed number of segments, and the rules on them.

A slot holds the weight and the leaves of one segment, and a plan may leave it unused. ``L[k,i,j]``
is 1 if the left leaf of row i in slot k stands at or before position j, and ``R[k,i,j]`` says the
same of the right leaf. So a bixel is open where L − R = 1. In an unused slot all of them may be 0.
"""

from collections.abc import Iterable, Sequence
from itertools import permutations, product
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.errors import InputError
from mlcseg_models.formulations.parts.modelling import Model, Relation, whole_values
from mlcseg_models.machine.rule import BuiltInRule, Rule, name_of
from mlcseg_models.machine.rules.rows import neighbouring_rows


def add_slots(m: Model, count: int, caps: Matrix, heaviest: int) -> None:
    """Add the variables. ``dose[k,i,j]`` is the slot's weight where it is open, at most the cap."""
    rows, columns = caps.shape
    m.slots = pyo.Set(initialize=range(count), doc="the segments that a plan may use")
    m.rows = pyo.Set(initialize=range(rows))
    m.columns = pyo.Set(initialize=range(columns))
    m.neighbours = pyo.Set(dimen=2, initialize=neighbouring_rows(rows), doc="adjacent rows")
    m.cells = m.slots * m.rows * m.columns
    m.used = pyo.Var(m.slots, domain=pyo.Binary, doc="1 if the slot holds a segment")
    m.weight = pyo.Var(
        m.slots, domain=pyo.NonNegativeIntegers, bounds=(0, heaviest), doc="the segment's weight"
    )
    m.L = pyo.Var(m.cells, domain=pyo.Binary, doc="1 if the left leaf is at or before position j")
    m.R = pyo.Var(m.cells, domain=pyo.Binary, doc="1 if the right leaf is at or before position j")
    m.dose = pyo.Var(m.cells, domain=pyo.NonNegativeReals, doc="the slot's dose to a bixel")
    m.is_open = pyo.Expression(
        m.cells, rule=lambda m, *cell: m.L[cell] - m.R[cell], doc="1 if the bixel is open"
    )

    @m.Constraint(m.slots)
    def weight_needs_slot(m: Model, k: int) -> Relation:
        """Only a used slot has a weight."""
        return m.weight[k] <= heaviest * m.used[k]

    @m.Constraint(m.cells, ["L", "R"])
    def leaf_is_solid(m: Model, k: int, i: int, j: int, bank: str) -> Relation:
        """A leaf that is at or before one position is also before the next."""
        leaf = m.component(bank)
        return leaf[k, i, j - 1] <= leaf[k, i, j] if j else pyo.Constraint.Skip

    @m.Constraint(m.cells, range(3))
    def dose_is_weight(m: Model, k: int, i: int, j: int, side: int) -> Relation:
        """The dose is weight × is_open, written as three linear inequalities."""
        dose, is_open = m.dose[k, i, j], m.is_open[k, i, j]
        if side == 0:  # a cap of 0 must still keep the leaves from crossing
            return dose <= max(min(caps.item(i, j), heaviest), 0.5) * is_open
        return dose <= m.weight[k] if side == 1 else dose >= m.weight[k] - heaviest * (1 - is_open)


def add_rules(m: Model, rules: Sequence[Rule]) -> None:
    """Give each rule a block ``rule[n, k]`` for each slot, and add the constraints it yields."""
    m.rule = pyo.Block(range(len(rules)), m.slots)
    views = [_view(m, k) for k in m.slots] if rules else []
    for n, rule in enumerate(rules):
        component = rule.component if isinstance(rule, BuiltInRule) else None
        named = {}
        for k, view in enumerate(views):
            slot = m.rule[n, k]
            vars(slot).update(view, previous=views[k - 1] if k else None)
            if component:
                named.update({(k, *index): relation for index, relation in rule.constraints(slot)})
            else:
                _add_if_used(slot, rule, m.used[k])
        if component:
            m.add_component(component, pyo.Constraint(list(named), rule=named or None))
        if name_of(rule) == "max_leaf_distance":
            m.row_pairs = pyo.Set(dimen=2, initialize=list(permutations(m.rows, 2)))


def read_slots(model: Model) -> tuple[Vector, Matrix, Matrix]:
    """Return the weights and the two banks of leaves of all slots."""
    shape = -1, len(model.rows), len(model.columns)
    left, right = ((1 - whole_values(x)).reshape(shape).sum(axis=2) for x in (model.L, model.R))
    return whole_values(model.weight), left, right


def _view(m: Model, k: int) -> dict[str, Any]:
    """Return the variables of slot k, under the names by which a rule knows them."""
    bixels = list(product(m.rows, m.columns))
    view = {
        name: {(i, j): m.component(name)[k, i, j] for i, j in bixels}
        for name in ("L", "R", "is_open")
    }
    left, right = (
        [len(m.columns) - pyo.quicksum(bank[k, i, j] for j in m.columns) for i in m.rows]
        for bank in (m.L, m.R)
    )
    return view | {"left": _ByRow(left), "right": _ByRow(right), "weight": m.weight[k]}


class _ByRow(list[Any]):
    """A list, like a segment's leaves, that can also be read like an indexed Pyomo variable."""

    def keys(self) -> range:
        return range(len(self))

    def values(self) -> list[Any]:
        return list(self)

    def items(self) -> list[tuple[int, Any]]:
        return list(enumerate(self))


def _add_if_used(slot: Any, rule: Rule, used: Any) -> None:
    """Add a rule's relations, each relaxed by just as much as an unused slot would violate it."""
    slot.relations = pyo.ConstraintList()
    try:
        _add_relations(slot, rule, used)
    except PyomoException as error:
        raise _misuse(rule, error) from error
    _relax_if_unused(slot, rule, used)


def _misuse(rule: Rule, error: Exception) -> InputError:
    return InputError(
        f"Pyomo rejects {name_of(rule)}.constraints ({str(error).splitlines()[0]:.120}); use only "
        "<=, >= and == on the slot's variables, and do not test a variable in an if"
    )


def _add_relations(slot: Any, rule: Rule, used: Any) -> None:
    given = rule.constraints(slot)
    for relation in given if isinstance(given, Iterable) else [given] * (given is not None):
        if isinstance(relation, bool | np.bool_) or relation is pyo.Constraint.Infeasible:
            if relation is pyo.Constraint.Infeasible or not relation:
                slot.relations.add(used <= 0)
        elif isinstance(relation, tuple | type | RelationalExpression):
            try:
                slot.relations.add(relation)
            except ValueError as error:
                raise _misuse(rule, error) from error
        else:
            raise InputError(
                f"{name_of(rule)}.constraints gives {relation!s:.60}; yield relations such as "
                "slot.weight <= 5"
            )


def _relax_if_unused(slot: Any, rule: Rule, used: Any) -> None:
    """Add a multiple of 1 − ``used`` to each relation that an unused slot would violate.

    In an unused slot, each variable takes the value within its bounds that is nearest to 0.
    """
    for constraint in slot.component_data_objects(pyo.Constraint, active=True):
        body = generate_standard_repn(constraint.body, quadratic=False)
        if not body.is_linear():
            raise InputError(
                f"{name_of(rule)}.constraints gives a relation that is not linear; write it with "
                "linear terms, and with further variables on the slot if need be"
            )
        terms = zip(body.linear_coefs, map(_value_if_unused, body.linear_vars), strict=True)
        unused = body.constant + sum(coefficient * value for coefficient, value in terms)
        lower, upper = constraint.lb, constraint.ub
        if shift := _clipped(unused, lower, upper) - unused:
            constraint.set_value((lower, constraint.body + shift * (1 - used), upper))


def _value_if_unused(variable: Any) -> float:
    return _clipped(0, *variable.bounds)


def _clipped(value: float, lower: float | None, upper: float | None) -> float:
    return min(max(value, -np.inf if lower is None else lower), np.inf if upper is None else upper)
