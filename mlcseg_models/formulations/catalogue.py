"""The registered formulations, and the choice among them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import (
    LARGE_RULES,
    NEIGHBOUR_RULES,
    SWEEP_RULES,
    TIMING_RULES,
    sweep_is_optimal,
)
from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation
from mlcseg_models.methods.method import unless_one_row, unless_timing_is_linear
from mlcseg_models.methods.registry import Registry
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem, delivers_exactly
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_models.problems.treatment_time import MinTreatmentTime


def _built_in(name: str, *more_parts: str, module: str = "", **description: Any) -> Formulation:
    module = module or name.replace("-", "_")
    [file] = Path(__file__).parent.glob(f"*/{module}.py")
    module = f"{__package__}.{file.parent.name}.{module}"
    for part in ("build", "read_plan", "write_plan", "size", *more_parts):
        description.setdefault(part, Deferred(module, part))
    return Formulation(name=name, **description)


def _unless_sweep_is_optimal(problem: Problem) -> str | None:
    if not sweep_is_optimal(problem.collimator):
        return "honours tongue_and_groove only together with collision or one_way"
    return None


def _unless_entries_are_small(problem: Problem) -> str | None:
    if problem.a.max() > (limit := 10_000):
        return f"is not safe in floating point for entries above {limit:,}"
    return None


def _unless_enumerable(problem: Problem) -> str | None:
    if problem.collimator.dual_layer and problem.collimator.collision:
        return "cannot honour dual_layer together with collision"
    return (
        _unless_entries_are_small(problem)
        if isinstance(problem, MinSegments | MinTreatmentTime)
        else None
    )


def _unless_head_turns(problem: Problem) -> str | None:
    return None if problem.collimator.rotation else "is only for rotation"


def _unless_two_directions(problem: Problem) -> str | None:
    if not (problem.collimator.rotation or problem.collimator.dual_layer):
        return "is only for rotation or dual_layer"
    return _unless_entries_are_small(problem)


def _layers_indexed(problem: type[Problem]) -> Formulation:
    return _built_in(
        "layers-indexed",
        "read_bound",
        problem=problem,
        rules={"rotation", "dual_layer", "collision"},
        declines=_unless_two_directions,
        reference=references.OURS,
        priority=5,
    )


def _for_segments(problem: type[Problem]) -> list[Formulation]:
    return [
        _built_in(
            "packing",
            "read_bound",
            problem=problem,
            declines=unless_one_row,
            reference=f"{references.BANSAL}, Appendix B",
            priority=60,
        ),
        _built_in("counter", problem=problem, reference=references.BAATAR, priority=50),
        _built_in("partition-paths", problem=problem, reference=references.CAMBAZARD, priority=40),
        _built_in(
            "segment-indexed",
            "read_bound",
            problem=problem,
            rules=SWEEP_RULES | NEIGHBOUR_RULES,
            declines=_unless_entries_are_small,
            reference=references.OURS,
            priority=30,
        ),
        _built_in(
            "enumerated",
            "read_bound",
            problem=problem,
            rules=set(Collimator.__dataclass_fields__),
            declines=_unless_enumerable,
            reference=f"{references.ENGELBEEN_FIORINI}, (BOT)",
            priority=10,
        ),
    ]


def _for_changed_maps(problem: type[Problem]) -> list[Formulation]:
    arguments = {"segments", "norm=2"} if problem is ClosestMatrix else set()
    return [
        _built_in(
            "potential",
            "second_stage",
            module="timing",
            problem=problem,
            rules=TIMING_RULES | arguments - {"segments"},
            declines=unless_timing_is_linear,
            reference=references.OURS,
            priority=90,
        ),
        _built_in(
            "lattice",
            "second_stage",
            module="lattice_fit",
            problem=problem,
            rules=NEIGHBOUR_RULES | arguments - {"segments"},
            reference=references.OURS,
            priority=40,
        ),
        _built_in(
            "enumerated",
            "second_stage",
            problem=problem,
            rules=set(Collimator.__dataclass_fields__) | arguments,
            declines=_unless_enumerable,
            reference=f"{references.CLOSEST_VECTOR}, (LP′)",
            priority=10,
        ),
    ]


formulations = Registry(
    Formulation,
    "mlcseg.formulations",
    [
        _built_in(
            "potential",
            problem=MinBeamOnTime,
            rules=SWEEP_RULES,
            declines=_unless_sweep_is_optimal,
            reference=f"{references.ENGELBEEN_FIORINI}, section 2",
            priority=90,
        ),
        _built_in(
            "w-form",
            problem=MinBeamOnTime,
            rules={"collision", "max_leaf_distance", "one_way"},
            reference=f"{references.ENGELBEEN_FIORINI}, (BOT-IDC) and (BOT-IMC)",
            priority=50,
        ),
        _built_in(
            "lattice",
            problem=MinBeamOnTime,
            rules=NEIGHBOUR_RULES,
            reference=references.OURS,
            priority=40,
        ),
        _built_in(
            "matched-circulation",
            problem=MinBeamOnTime,
            rules=NEIGHBOUR_RULES,
            reference=f"{references.KIESEL}, Theorem 2",
            priority=30,
        ),
        _built_in(
            "network-flow",
            problem=MinBeamOnTime,
            rules=NEIGHBOUR_RULES,
            reference=f"{references.KIESEL}, Theorem 1",
            priority=25,
        ),
        _built_in(
            "time-indexed",
            problem=MinBeamOnTime,
            rules={"tongue_and_groove"},
            reference=f"{references.KIESEL}, section 4.2",
            priority=20,
        ),
        _built_in(
            "enumerated",
            problem=MinBeamOnTime,
            rules=set(Collimator.__dataclass_fields__),
            declines=_unless_enumerable,
            reference=f"{references.ENGELBEEN_FIORINI}, (BOT)",
            priority=10,
        ),
        _built_in(
            "split-dose",
            problem=MinBeamOnTime,
            rules={"rotation", "collision"},
            declines=_unless_head_turns,
            reference=references.OURS,
            priority=60,
        ),
        _built_in(
            "intervals",
            problem=MinBeamOnTime,
            rules={"rotation"},
            declines=_unless_head_turns,
            reference=f"{references.BLIN}, (1) to (3)",
            priority=50,
        ),
        *map(_layers_indexed, (MinBeamOnTime, MinSegments, MinTreatmentTime)),
        _built_in(
            "bixel-weights",
            problem=PenumbraFit,
            rules={"collision", "max_leaf_distance", "one_way"},
            declines=lambda p: (
                "needs a distance from 1 up" if p.collimator.max_leaf_distance == 0 else None
            ),
            quadratic=True,
            reference=f"{references.KIESEL}, (7.19)",
        ),
        *_for_segments(MinSegments),
        *_for_segments(MinTreatmentTime),
        *_for_changed_maps(WithinTolerance),
        *_for_changed_maps(ClosestMatrix),
        _built_in(
            "rectangles",
            problem=ClosestMatrix,
            rules=LARGE_RULES | {"norm=2"},
            exact=False,
            write_plan=None,
            reference=f"{references.KIESEL}, Remark 7",
        ),
        _built_in(
            "generators",
            problem=ClosestVector,
            rules={"norm=2"},
            reference=f"{references.CLOSEST_VECTOR}, (LP) and (LP′)",
        ),
    ],
)

# Functions that name the other methods that handle a problem; the solver package adds its own.
other_methods: list[Callable[[Problem], list[str]]] = []


def exact_formulation(problem: Problem) -> Formulation | None:
    """Return the best exact formulation that takes the problem."""
    suitable = (one for one in formulations if one.refusal(problem) is None)
    return next((one for one in suitable if one.is_exact(problem)), None)


def choose_formulation(
    problem: Problem, name: str | None, options: Mapping[str, Any] | None = None
) -> Formulation:
    """Return the named formulation, or the best one for the problem, or say why there is none."""
    if name is None:
        if options:
            raise InputError("options of a formulation need its name; name the formulation")
        if best := exact_formulation(problem):
            return best
        raise InputError(f"no formulation handles {problem!r}; {remedy(problem)}")
    formulation = formulations.named(name, type(problem))
    if formulation is None:
        raise unknown_name("formulation", name, (known.name for known in formulations))
    if reason := formulation.refusal(problem, options):
        raise InputError(f"formulation {name!r} {reason}; {remedy(problem)}")
    return formulation


def plan_in(problem: Problem, model: Any, name: str | None) -> Plan:
    import pyomo.environ as pyo

    origin = getattr(model, "_mlcseg_origin", None)
    if origin is None or origin.problem != problem:
        raise InputError("the model is not of this problem; build it with problem.model()")
    variables = list(model.component_data_objects(pyo.Var))
    if variables and all(variable.value is None for variable in variables):
        raise InputError("the model holds no solution; solve it first")
    formulation: Formulation = choose_formulation(problem, name) if name else origin.formulation
    return formulation.read_plan(problem, model)


def remedy(problem: Problem) -> str:
    """Name the methods that handle a problem, or else what is handled at all."""
    names = [name for source in other_methods for name in source(problem)]
    names += [f"formulation {one.name!r}" for one in formulations if one.refusal(problem) is None]
    if names:
        return "use " + " or ".join(names[:4])
    if problem.collimator.rotation or problem.collimator.dual_layer:
        return (
            "rotation, or dual_layer, is handled alone or with collision, for MinBeamOnTime, "
            "MinSegments and MinTreatmentTime, up to 1,024 bixels a side"
        )
    if problem.collimator.rules & {"min_field", "connected"} and delivers_exactly(problem):
        return (
            "large segments can seldom deliver a map exactly; use ClosestMatrix (--problem closest)"
        )
    return "drop a rule or crop the map (mlcseg.methods() lists the rules of each method)"
