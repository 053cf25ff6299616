"""The registered formulations, and the choice among them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.limits import MAX_TURNED_SIDE
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import has_two_directions, mix_is_defined
from mlcseg_models.methods.formulation import Formulation, origin_of
from mlcseg_models.methods.refusals import unless_rules_have_constraints
from mlcseg_models.methods.registry import Registry
from mlcseg_models.problems.problem import Problem

formulations = Registry(Formulation, "mlcseg.formulations")

# Functions that name the other methods that handle a problem; the solver package adds its own.
other_methods: list[Callable[[Problem], list[str]]] = []


def exact_formulation(problem: Problem) -> Formulation | None:
    """Return the best exact formulation that takes the problem."""
    return first_exact(formulations.for_class(type(problem)), problem)


def first_exact(candidates: Iterable[Formulation], problem: Problem) -> Formulation | None:
    suitable = (one for one in candidates if one.refusal(problem) is None)
    return next((one for one in suitable if one.is_exact(problem)), None)


def choose_formulation(
    problem: Problem, name: str | None, options: Mapping[str, Any] | None = None
) -> Formulation:
    """Return the named formulation, or the best one for the problem, or say why there is none."""
    if name is None:
        if options:
            raise InputError("formulation options were given without a formulation; name one")
        if best := exact_formulation(problem):
            return best
        raise InputError(f"no formulation handles {problem!r}; {remedy(problem)}")
    formulation = formulations.named(name, type(problem))
    if formulation is None:
        raise unknown_name("formulation", name, (known.name for known in formulations))
    if reason := formulation.refusal(problem, options):
        raise InputError(f"formulation {name!r} {reason}; {remedy(problem)}")
    return formulation


def model_of(problem: Problem, name: str | None, options: Mapping[str, Any]) -> Any:
    return choose_formulation(problem, name, options).model(problem, **options)


def plan_in(problem: Problem, model: Any, name: str | None) -> Plan:
    """Return the plan in a solved model of the problem. This is ``Problem.read_plan``."""
    import pyomo.environ as pyo

    origin = origin_of(model)
    if origin is None or origin.problem != problem:
        raise InputError("the model is not of this problem; build it with problem.model()")
    variables = list(model.component_data_objects(pyo.Var))
    if variables and all(variable.value is None for variable in variables):
        raise InputError("the model holds no solution; solve it first")
    formulation: Formulation = choose_formulation(problem, name) if name else origin.formulation
    return formulation.read_plan(problem, model)


def remedy(problem: Problem) -> str:
    """Advise a user whose method refused a problem: name other methods, or what to change."""
    names = [name for source in other_methods for name in source(problem)]
    names += [f"formulation {one.name!r}" for one in formulations if one.refusal(problem) is None]
    if names:
        return "use " + " or ".join(names[:4])
    if mix_is_defined(problem.collimator) and (need := unless_rules_have_constraints(problem)):
        return f"allows alone is enough only for tiny maps, and a larger one {need}"
    if has_two_directions(problem.collimator):
        return (
            "rotation, or dual_layer, goes with no rule but collision and min_weight; the map may "
            f"have up to {MAX_TURNED_SIDE:,} bixels a side, and a problem that may change the map "
            "needs max_segments or min_weight"
        )
    return "drop a rule or crop the map (mlcseg.methods() lists the rules of each method)"
