"""The registered combinatorial solvers."""

from typing import Any

from mlcseg_models import references
from mlcseg_models.errors import InputError
from mlcseg_models.formulations.catalogue import formulations, other_methods
from mlcseg_models.formulations.formulation import Formulation
from mlcseg_models.limits import MAX_OPENING_TABLE, opening_table_fits
from mlcseg_models.method import Deferred
from mlcseg_models.problems import MinBeamOnTime, Problem
from mlcseg_models.registry import Registry
from mlcseg_solvers.algorithm import Algorithm
from mlcseg_solvers.backends.catalogue import BACKENDS


def _built_in(name: str, module: str, **description: Any) -> Algorithm:
    return Algorithm(name=name, run=Deferred(f"mlcseg_solvers.{module}", "solve"), **description)


def _unless_network_fits(problem: Problem) -> str | None:
    rows, columns = problem.a.shape
    arcs_per_node = 3 if problem.collimator.max_leaf_distance is None else rows + 2
    if rows * (columns + 1) * arcs_per_node > (limit := 60_000_000):
        return f"would need a network of more than {limit:,} arcs"
    return None


def _unless_tongue_and_groove(problem: Problem) -> str | None:
    return None if problem.collimator.tongue_and_groove else "is only for tongue_and_groove"


def _unless_binary(problem: Problem) -> str | None:
    return _unless_tongue_and_groove(problem) or (
        "is only for maps of zeros and ones" if problem.a.max() > 1 else None
    )


def _unless_unit_steps_fit(problem: Problem) -> str | None:
    if problem.a.max() > (limit := 10_000):
        return f"takes one unit of weight a step, and so entries only up to {limit:,}"
    if not opening_table_fits(problem.a.shape):
        return f"would need a table of more than {MAX_OPENING_TABLE:,} openings"
    return _unless_tongue_and_groove(problem)


algorithms = Registry(
    Algorithm,
    "mlcseg.solvers",
    [
        _built_in(
            "sweep",
            "beam_on.sweep",
            problem=MinBeamOnTime,
            rules={"collision", "max_leaf_distance", "tongue_and_groove", "one_way"},
            exact=lambda problem: problem.collimator._sweep_is_optimal,
            guarantee="optimal among one-way plans",
            reference=f"{references.ENGELBEEN_FIORINI}, Algorithms 1 to 4; "
            f"for tongue-and-groove {references.KAMATH}",
            priority=90,
        ),
        _built_in(
            "kiesel-binary",
            "tongue_and_groove.binary",
            problem=MinBeamOnTime,
            rules={"tongue_and_groove"},
            declines=_unless_binary,
            reference=f"{references.KIESEL}, section 4.3.1",
            priority=80,
        ),
        _built_in(
            "lattice-search",
            "tongue_and_groove.search",
            problem=MinBeamOnTime,
            rules={"tongue_and_groove"},
            declines=_unless_tongue_and_groove,
            anytime=True,
            reference=references.OURS,
            priority=70,
        ),
        _built_in(
            "kiesel-heuristic",
            "tongue_and_groove.kiesel_heuristic",
            problem=MinBeamOnTime,
            rules={"tongue_and_groove"},
            declines=_unless_unit_steps_fit,
            exact=False,
            anytime=True,
            reference=f"{references.KIESEL}, Algorithm 1",
            priority=30,
        ),
        _built_in(
            "engelbeen-fiorini-paths",
            "beam_on.shortest_paths",
            problem=MinBeamOnTime,
            rules={"collision", "max_leaf_distance", "one_way"},
            declines=_unless_network_fits,
            reference=f"{references.ENGELBEEN_FIORINI}, Theorems 2.3, 2.5 and 2.6",
            priority=20,
        ),
        _built_in(
            "bansal-cartesian-tree",
            "beam_on.cartesian_tree",
            problem=MinBeamOnTime,
            reference=f"{references.BANSAL}, Appendix A",
            priority=10,
        ),
    ],
)


def algorithms_for(problem: Problem) -> list[Algorithm]:
    """List the algorithms that handle a problem, the exact ones first."""
    suitable = [algorithm for algorithm in algorithms if algorithm.refusal(problem) is None]
    return sorted(suitable, key=lambda algorithm: not algorithm.is_exact(problem))


other_methods.append(lambda problem: [f"solver {one.name!r}" for one in algorithms_for(problem)])


def register(method: Algorithm | Formulation, *, replace: bool = False) -> None:
    """Make a formulation or an algorithm known to ``solve``, ``methods`` and Pyomo.

    A name that is taken for the same class of problem is an error, unless ``replace`` is set.
    """
    if isinstance(method, Formulation):
        formulations.add(method, replace=replace)
        return
    if isinstance(method, Algorithm) and method.name in BACKENDS:
        raise InputError(f"{method.name!r} names a back end; choose another name")
    algorithms.add(method, replace=replace)
    offer_to_pyomo()


def offer_to_pyomo() -> None:
    """Put the algorithms in Pyomo's ``SolverFactory``: now, or as soon as Pyomo is imported."""
    from wrapt import register_post_import_hook

    register_post_import_hook("mlcseg_solvers.pyomo_plugin:register_algorithms", "pyomo.opt")
