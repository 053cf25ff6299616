"""Writing Pyomo models as LP and MPS files, for other solvers."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mlcseg.core.disk import as_path, replacing, require_writable
from mlcseg.core.fluence_map import notice
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.waits import announced
from mlcseg_models.methods.catalogue import choose_formulation
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.result import ModelSize
from mlcseg_solvers.engine.solving import required_origin

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

KINDS = "lp", "mps"


@announced("writing the model")
def export(
    problem: "Problem | ConcreteModel",
    path: str | os.PathLike[str],
    formulation: str | None = None,
    *,
    formulation_options: Mapping[str, Any] | None = None,
) -> None:
    """Write the model of a problem to an LP or MPS file, which other solvers can read.

    Variables and constraints keep their names. If the objective in the file differs from that of
    the problem, a ``UserWarning`` says how.

    Args:
        problem: A problem, or a model from ``problem.model()``. A model is written with any edits
            that you have made to it.
        path: The file to write. Its name must end in ``.lp`` or ``.mps`` (free MPS).
        formulation: The name of the formulation to build. By default, one that suits the problem is
            chosen. Leave it out if you pass a model.
        formulation_options: The options of that formulation.

    Raises:
        InputError: If the formulation does not apply to the problem, or the file cannot be written.
    """
    model = None if isinstance(problem, Problem) else problem
    if not isinstance(problem, Problem):
        problem = required_origin(model, formulation, formulation_options).problem
    file = as_path(path)
    if file.suffix.lower()[1:] not in KINDS:
        raise InputError(f"cannot tell how to write {file}; end its name in .lp or .mps")
    require_writable(file)
    if model is None:
        options = dict(formulation_options or {})
        model = choose_formulation(problem, formulation, options).model(problem, **options)
    for remark in write_model(problem, model, file)[2]:
        notice(f"{file} {remark}")


def write_model(
    problem: Problem, model: "ConcreteModel", file: Path
) -> tuple[ModelSize, int, list[str]]:
    """Write a model in the format that the file's extension names.

    Returns:
        The size of the model; the factor by which its objective weights beam-on time above
            segments, or 0; and remarks on the objective, each to follow the name of the file.
    """
    from mlcseg_models.formulations.parts.segment_objective import time_weight
    from mlcseg_solvers.engine.models.compilation import whole_bounds
    from mlcseg_solvers.engine.models.driver import size_of
    from mlcseg_solvers.engine.models.given import (
        compiled_as_edited,
        is_maximised,
        negated,
        only_objective,
    )

    kind, remarks = file.suffix.lower()[1:], []
    if is_maximised(model) and kind == "mps":  # GLPK's reader knows no OBJSENSE section
        remarks.append("minimises the negated objective, since MPS has no common way to maximise")
        model = negated(model)
    compiled = compiled_as_edited(negated(model) if is_maximised(model) else model)
    if contradiction := compiled.contradiction:
        raise InputError(
            f"no plan exists, because the constraint {contradiction} cannot hold; there is no "
            "model to write"
        )
    if weight := time_weight(model):
        remarks.append(f"minimises {weight} × beam-on time + segments, to put beam-on time first")
    if getattr(problem, "minimize_change", False) and only_objective(model).name != "total_change":
        remarks.append("minimises beam-on time only; the total change takes a second solve")
    with replacing(file) as draft, whole_bounds(compiled):
        (_write_lp if kind == "lp" else _write_mps)(model, draft)
    return size_of(compiled.program), weight, remarks


def _write_lp(model: "ConcreteModel", path: Path) -> None:
    from pyomo.core.base.label import LPFileLabeler

    model.write(str(path), format="cpxlp", io_options={"labeler": _distinct(LPFileLabeler())})


def _write_mps(model: "ConcreteModel", path: Path) -> None:
    from pyomo.core.base.label import TextLabeler

    settings = {"labeler": _distinct(TextLabeler()), "skip_objective_sense": True}
    model.write(str(path), format="mps", io_options=settings, int_marker=True)
    # Without the word FREE, CBC may read the file as fixed-format MPS.
    text = re.sub(r"(?m)^NAME .*", r"\g<0> FREE", path.read_text(), count=1)
    # Pyomo writes 10E20 as the bound of an unbounded integer, and GLPK then finds wrong optima.
    text = re.sub(r"(?m)^ UI (BOUND \S+) 10E20$", r" PL \1", text)
    path.write_text(re.sub(r"(?m)^ LI (BOUND \S+) -10E20$", r" MI \1", text))


def _distinct(label_of: Callable[[Any], str]) -> Callable[[Any], str]:
    """Wrap a labeller so that names such as ``x['a b']`` and ``x['a_b']`` get different labels."""
    owners: dict[str, int] = {}

    def distinct_label(part: Any) -> str:
        label = label_of(part)
        while owners.setdefault(label, id(part)) != id(part):
            label += "_"
        return label

    return distinct_label
