"""The groups of flags that several commands share."""

import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from mlcseg.files.maps import files_in
from mlcseg_models.core.matrices import DEFAULT_LEVELS
from mlcseg_models.machine.collimator import BUILT_IN_RULES
from mlcseg_models.problems.names import PROBLEMS

_map = partial(typer.Option, rich_help_panel="Maps")
_problem = partial(typer.Option, rich_help_panel="Problem")
_rule = partial(typer.Option, rich_help_panel="Collimator rules")
_unit = partial(typer.Option, rich_help_panel="In a machine's units")
_PROBLEM_NAMES = ", ".join(PROBLEMS)
_Flags = TypeVar("_Flags")


@dataclass
class Maps:
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...",
            help="Fluence maps: text or CSV, .xlsx, .npy, .npz, .mat, .json, .dzn, "
            ".optimal_fluence or DICOM files, folders of these, or - for standard "
            "input.",
        ),
    ] = None
    sample: Annotated[
        list[str] | None,
        _map(
            metavar="NAME",
            help="Take a bundled map, such as tg119_5mm_g000, or all that match a pattern, "
            "such as 'tg119_5mm_*'.",
        ),
    ] = None
    suite: Annotated[
        list[str] | None,
        _map(
            metavar="NAME", help="Take the instances of a bundled suite; mlcseg suites lists them."
        ),
    ] = None
    levels: Annotated[
        int | None,
        _map(
            metavar="N",
            help="Round a map that has fractions to the integers 0 to N. Default: "
            f"{DEFAULT_LEVELS}.",
        ),
    ] = None
    quantize: Annotated[
        bool,
        _map(
            "--quantize",
            help="Scale and round maps of integers too, which are otherwise used as they are.",
        ),
    ] = False
    map: Annotated[
        list[str] | None,
        _map(metavar="NAME", help="Keep only the maps whose name matches this name or pattern."),
    ] = None
    header: Annotated[
        bool | None,
        _map(
            help="Say whether a table's first row labels its columns. By default that is "
            "judged from the row."
        ),
    ] = None
    index: Annotated[
        bool | None,
        _map(
            help="Say whether a table's first column labels its rows. By default that is "
            "judged from the column."
        ),
    ] = None
    bixel_width: Annotated[
        float | None,
        _map(
            metavar="MM",
            help="The width of a map's columns, for a DICOM plan or a list of beamlets.",
        ),
    ] = None
    leaf_width: Annotated[
        float | None,
        _map(
            metavar="MM",
            help="The width of a leaf, and so of a map's rows. An Eclipse fluence is "
            "averaged over it.",
        ),
    ] = None

    def inputs(self) -> list[Path]:
        return [file for path in self.files or [] for file in files_in(path)]


def _with_rule_flags(flags: type[_Flags]) -> type[_Flags]:
    """Add a field for each built-in rule, as the rule describes it."""
    for keyword, rule in BUILT_IN_RULES.items():
        is_switch = rule.value_type is bool
        option = _rule(f"--{keyword.replace('_', '-')}", metavar=rule.metavar, help=rule.help)
        kind = bool if is_switch else rule.value_type | None
        flags.__annotations__[keyword] = Annotated[kind, option]
        setattr(flags, keyword, False if is_switch else None)
    return flags


@dataclass
@_with_rule_flags
class ProblemFlags:
    problem: Annotated[
        str | None,
        _problem(metavar="NAME", help=f"What to minimise: {_PROBLEM_NAMES}. Default: beam-on."),
    ] = None
    keep_beam_on_time: Annotated[
        bool | None,
        _problem(
            help="For segments: allow only plans of least beam-on time, which is the "
            "default, or allow all plans."
        ),
    ] = None
    setup_time: Annotated[
        float | None,
        _problem(
            metavar="TIME",
            help="For treatment-time: the time that each segment adds, in units of beam-on time.",
        ),
    ] = None
    tolerance: Annotated[
        int | None,
        _problem(
            metavar="N",
            help="For tolerance: how far the dose of each bixel may differ from the map.",
        ),
    ] = None
    lower: Annotated[
        str | None,
        _problem(
            metavar="N|FILE",
            help="For tolerance and closest: the least dose of each bixel, as a number or a "
            "file with a map.",
        ),
    ] = None
    upper: Annotated[
        str | None,
        _problem(
            metavar="N|FILE",
            help="For tolerance and closest: the greatest dose of each bixel, as a number or "
            "a file with a map.",
        ),
    ] = None
    minimize_change: Annotated[
        bool | None,
        _problem(
            help="For tolerance: of the plans of least beam-on time, find one that changes "
            "the map least, which is the default, or take any."
        ),
    ] = None
    cap: Annotated[
        str | None,
        _problem(
            metavar="N|FILE",
            help="For closest: how far the dose of each bixel may differ from the map, as a "
            "number or a file with a map.",
        ),
    ] = None
    change_weight: Annotated[
        float | None,
        _problem(
            metavar="WEIGHT",
            help="For closest: the objective's factor for the change to the map. Default: 1.",
        ),
    ] = None
    beam_on_weight: Annotated[
        float | None,
        _problem(
            metavar="WEIGHT",
            help="For closest: the objective's factor for the beam-on time. Default: 0.",
        ),
    ] = None
    norm: Annotated[
        int | None,
        _problem(
            metavar="1|2",
            help="For closest: 1 sums the absolute differences from the map, and 2 their "
            "squares. Default: 1.",
        ),
    ] = None
    max_segments: Annotated[
        int | None, _problem(metavar="K", help="For closest: use at most K segments.")
    ] = None
    dose_rate: Annotated[
        float | None,
        _problem(
            metavar="RATE",
            help="For delivery-time and sliding-window: the dose that the beam gives in a "
            "second, in the map's units.",
        ),
    ] = None
    leaf_speed: Annotated[
        float | None,
        _problem(
            metavar="SPEED",
            help="For delivery-time and sliding-window: the most columns that a leaf can "
            "travel in a second.",
        ),
    ] = None
    pause: Annotated[
        float | None,
        _problem(
            metavar="SECONDS",
            help="For delivery-time: the least time between two segments. Default: 0.",
        ),
    ] = None
    shape: Annotated[
        tuple[int, int] | None,
        _problem(
            metavar="ROWS COLUMNS",
            help="For penumbra: the rows and columns of bixels, if the map is sampled more "
            "finely than that.",
        ),
    ] = None
    decline: Annotated[
        str | None,
        _problem(
            metavar="NAME",
            help="For penumbra: how the fluence falls at a leaf's edge: step, linear or "
            "quadratic. Default: linear.",
        ),
    ] = None
    width: Annotated[
        float | None,
        _problem(metavar="BIXELS", help="For penumbra: the width of the blurred edge. Default: 2."),
    ] = None
    leakage: Annotated[
        float | None,
        _problem(
            metavar="FRACTION",
            help="For penumbra: the share of the fluence that passes through closed leaves. "
            "Default: 0.",
        ),
    ] = None
    scale: Annotated[
        int | None,
        _problem(metavar="K", help="For penumbra: make the weights multiples of 1/K. Default: 10."),
    ] = None
    min_mu: Annotated[
        float | None,
        _unit(
            metavar="MU",
            help="The least weight of a segment, in monitor units (MU). The map must be in "
            "MU. It replaces --min-weight.",
        ),
    ] = None
    mu_per_minute: Annotated[
        float | None,
        _unit(
            metavar="RATE",
            help="The dose rate, in monitor units (MU) per minute. The map must be in MU. It "
            "replaces --dose-rate.",
        ),
    ] = None
    mm_per_second: Annotated[
        float | None,
        _unit(
            metavar="SPEED",
            help="The leaf speed, in millimetres per second. The map's file must give its "
            "column widths. It replaces --leaf-speed.",
        ),
    ] = None

    def inputs(self) -> list[Path]:
        return [Path(text) for text in (self.lower, self.upper, self.cap) if text]


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a command's dataclass parameters as a flag of its own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: one.annotation for name, one in own.items() if is_dataclass(one.annotation)
    }

    @wraps(command)
    def gathered(**flags: Any) -> None:
        given = {
            name: kind(**{field.name: flags.pop(field.name) for field in fields(kind)})
            for name, kind in groups.items()
        }
        command(**given, **flags)

    spread = [
        flag.replace(kind=flag.KEYWORD_ONLY)
        for name, one in own.items()
        for flag in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [one]
        )
    ]
    vars(gathered)["__signature__"] = inspect.Signature(spread)
    gathered.__annotations__ = {flag.name: flag.annotation for flag in spread}
    return gathered


def named_values(assignments: list[str] | None) -> dict[str, Any]:
    """Read ``NAME=VALUE``; a value is a number or truth value where it looks like one."""
    values: dict[str, Any] = {}
    for assignment in assignments or []:
        name, equals, text = assignment.partition("=")
        try:
            values[name] = json.loads(text.lower()) if equals else True
        except ValueError:
            values[name] = text
    return values
