"""List what the installed release offers, a line for each thing that a program may rely on.

It uses only public names, so it runs on any release: ``python surface.py > offered/VERSION.txt``.
"""

import dataclasses
import inspect
import itertools
from contextlib import suppress

import pyomo.environ as pyo
import typer.main

import mlcseg
import mlcseg.cli

RULE_SETS = [
    {},
    {"collision": True},
    {"max_leaf_distance": 1},
    {"tongue_and_groove": True},
    {"tongue_and_groove": True, "collision": True},
    {"one_way": True},
    {"min_opening": 2},
    {"overtravel": (1, 1)},
    {"connected": True},
    {"min_field": (2, 1, 1)},
    {"rotation": True},
    {"rotation": True, "collision": True},
    {"dual_layer": True},
]
# No public table lists options, so each is tried.
OPTIONS = {"master": "highs", "pricing": lambda prices: None, "epsilon": 0.1}
FORMULATION_OPTIONS = {"slots": 5, "part_size": 3, "local_minima": True}
PICTURES = "overview", "map", "comparison", "apertures", "trajectories"
MAPS = "uniform", "smooth", "binary", "unimodal", "checkerboard"
REDUCTIONS = "3-partition", "exact-3sat", "3sat-6", "hitting-set"


def offered():
    parts = names, flags, methods, models, kinds_and_columns
    return {line for part in parts for line in part()}


def names():
    returned = mlcseg.min_max_sequence([0], [1]), mlcseg.tongue_and_groove_graph([[1]])
    things = {name: getattr(mlcseg, name) for name in mlcseg.__all__}
    for name, thing in (things | {type(x).__name__: type(x) for x in returned}).items():
        yield f"name {name}"
        if not (inspect.isclass(thing) and issubclass(thing, Exception)):
            yield from arguments(name, thing)
        if inspect.isclass(thing):
            yield from members(name, thing)


def members(name, kind):
    for base in kind.__mro__[1:-1]:
        if base.__name__ in mlcseg.__all__ or base.__module__ == "builtins":
            yield f"base {name} {base.__name__}"
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for member in {*dir(kind), *(field.name for field in fields)} - set(dir(Exception)):
        if not member.startswith("_"):
            yield f"member {name}.{member}"
            if callable(function := getattr(kind, member, None)) and inspect.isroutine(function):
                yield from arguments(f"{name}.{member}", function)


def arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, one in enumerate(parameters):
        if not one.name.startswith("_") and one.name != "self":
            yield f"argument {name}({one.name})"
            if one.kind is one.POSITIONAL_OR_KEYWORD:
                yield f"argument {name}({one.name}) at {place}"
            if one.default is None or isinstance(one.default, int | float | str | tuple):
                yield f"argument {name}({one.name}) default {one.default!r}"


def flags():
    for name, command in typer.main.get_command(mlcseg.cli.app).commands.items():
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"flag {name} {flag} takes {parameter.nargs}"


def methods():
    for row in mlcseg.methods().itertuples():
        method = f"{row.solver}/{row.formulation}".rstrip("/")
        yield f"method {method} for {row.problem}"
        if row.solver == "highs" or not row.formulation:
            yield from (f"method {method} for {row.problem} takes {x}" for x in rules_of(row))
    yield from (f"pyomo {name}" for name in pyo.SolverFactory if name.startswith("mlcseg_"))


def rules_of(row):
    return filter(None, row.rules.split(", "))


def problems():
    yield mlcseg.ClosestVector([[1, 1]], [1, 2], norm=2)
    yield mlcseg.PenumbraFit([[1, 2]])
    yield mlcseg.MinSegments([[1, 2, 1]])
    yield mlcseg.MinTreatmentTime([[1, 2, 1]], setup_time=1)
    for rules in RULE_SETS:
        posed = [[1, 2, 1], [1, 1, 2]], mlcseg.Collimator(**rules)
        yield mlcseg.MinBeamOnTime(*posed)
        yield mlcseg.MinSegments(*posed)
        yield mlcseg.MinTreatmentTime(*posed, 1)
        yield mlcseg.WithinTolerance(*posed, 1)
        yield mlcseg.ClosestMatrix(*posed, norm=2)


def models():
    tried = set()
    for problem in problems():
        kind = type(problem).__name__
        with suppress(mlcseg.InputError):
            rules = "+".join(sorted(problem.collimator.rules))
            yield f"default model for {kind}({rules}): {problem.model().name}"
        for row in mlcseg.methods(problem).itertuples():
            name = row.formulation or row.solver
            if row.formulation and row.solver == "highs":
                for part in problem.model(name).component_objects(descend_into=False):
                    yield f"component {name} for {kind}: {part.ctype.__name__} {indexed(part)}"
            if (name, kind) not in tried:
                tried.add((name, kind))
                yield from options(problem, row)


def indexed(component):
    is_shown = component.is_indexed() and len(component)
    first = next(iter(component.keys())) if is_shown else ()
    return f"{component.name}[{len(first) if isinstance(first, tuple) else 1}]"


def options(problem, row):
    for name, value in (FORMULATION_OPTIONS if row.formulation else OPTIONS).items():
        try:
            if row.formulation:
                problem.model(row.formulation, **{name: value})
            else:
                mlcseg.solve(problem, row.solver, options={name: value}, time_limit=0)
        except mlcseg.InputError:
            continue
        yield f"option {name} of {row.formulation or row.solver} for {row.problem}"


def kinds_and_columns():
    result = mlcseg.solve(mlcseg.MinBeamOnTime([[1, 2]]))
    yield from (f"picture {kind}" for kind in PICTURES if mlcseg.plot(result, kind))
    for kind in itertools.chain(MAPS, REDUCTIONS):
        yield f"instance {mlcseg.generate(kind).name}"
    yield from (f"sample {fluence.name}" for fluence in mlcseg.samples())
    tables = {
        "Result.to_dict": result.to_dict(),
        "Result.to_frame": result.to_frame(),
        "methods": mlcseg.methods(),
        "segment_curve": mlcseg.segment_curve([[1]]),
        "tolerance_curve": mlcseg.tolerance_curve([[1]]),
        "bench": mlcseg.bench(result.problem, ["sweep"]),
    }
    yield from (f"column {name} {column}" for name, table in tables.items() for column in table)


if __name__ == "__main__":
    print(*sorted(offered()), sep="\n")
