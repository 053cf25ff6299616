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
_Flags = TypeVar("_Flags")


@dataclass
class Maps:
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...",
            help="Maps: text, .xlsx, .npy, .npz, .mat, .json, .dzn, .optimal_fluence, "
            "DICOM, folders of these, or - for standard input.",
        ),
    ] = None
    sample: Annotated[
        list[str] | None,
        _map(metavar="NAME", help="A bundled map, such as tg119_5mm_g000, or a pattern with *."),
    ] = None
    suite: Annotated[
        list[str] | None, _map(metavar="NAME", help="Bundled instances; see mlcseg suites.")
    ] = None
    levels: Annotated[
        int | None,
        _map(metavar="N", help=f"Levels for maps with fractions; {DEFAULT_LEVELS} unless given."),
    ] = None
    quantize: Annotated[bool, _map("--quantize", help="Quantise maps of whole numbers too.")] = (
        False
    )
    map: Annotated[
        list[str] | None, _map(metavar="NAME", help="Only the maps of this name or pattern.")
    ] = None
    header: Annotated[
        bool | None, _map(help="Whether a first row of numbers is a header; judged unless given.")
    ] = None
    index: Annotated[
        bool | None, _map(help="Whether the first column labels the rows; judged unless given.")
    ] = None
    bixel_width: Annotated[
        float | None, _map(metavar="MM", help="Of the columns, in DICOM or a list of beamlets.")
    ] = None
    leaf_width: Annotated[
        float | None, _map(metavar="MM", help="Of the rows; an Eclipse fluence is binned to it.")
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
        str | None, _problem(metavar="NAME", help=f"{', '.join(PROBLEMS)}; the first unless given.")
    ] = None
    keep_beam_on_time: Annotated[
        bool | None,
        _problem(help="For segments: count only plans of least beam-on time (default)."),
    ] = None
    setup_time: Annotated[
        float | None, _problem(metavar="TIME", help="For treatment-time: the time per segment.")
    ] = None
    tolerance: Annotated[
        int | None, _problem(metavar="N", help="For tolerance: how far each entry may move.")
    ] = None
    lower: Annotated[
        str | None, _problem(metavar="N|FILE", help="For tolerance, closest: the least dose.")
    ] = None
    upper: Annotated[str | None, _problem(metavar="N|FILE", help="Likewise the greatest.")] = None
    minimize_change: Annotated[
        bool | None, _problem(help="For tolerance: go on to the least total change (default).")
    ] = None
    cap: Annotated[
        str | None, _problem(metavar="N|FILE", help="For closest: how far each entry may move.")
    ] = None
    change_weight: Annotated[
        float | None, _problem(metavar="WEIGHT", help="For closest: 1 unless given.")
    ] = None
    beam_on_weight: Annotated[
        float | None, _problem(metavar="WEIGHT", help="For closest: 0 unless given.")
    ] = None
    norm: Annotated[
        int | None, _problem(metavar="1|2", help="For closest: sum deviations, or their squares.")
    ] = None
    max_segments: Annotated[
        int | None, _problem(metavar="K", help="For closest: use at most K segments.")
    ] = None
    dose_rate: Annotated[
        float | None,
        _problem(metavar="RATE", help="For delivery-time, sliding-window: map units a second."),
    ] = None
    leaf_speed: Annotated[
        float | None, _problem(metavar="SPEED", help="Likewise, in columns a second.")
    ] = None
    pause: Annotated[
        float | None,
        _problem(metavar="SECONDS", help="For delivery-time: the least time between segments."),
    ] = None
    shape: Annotated[
        tuple[int, int] | None,
        _problem(metavar="ROWS COLUMNS", help="For penumbra: the bixels, if the map is finer."),
    ] = None
    decline: Annotated[
        str | None, _problem(metavar="NAME", help="For penumbra: step, linear or quadratic.")
    ] = None
    width: Annotated[
        float | None, _problem(metavar="BIXELS", help="For penumbra: 2 unless given.")
    ] = None
    leakage: Annotated[
        float | None, _problem(metavar="FRACTION", help="For penumbra: fluence behind the leaves.")
    ] = None
    scale: Annotated[
        int | None, _problem(metavar="K", help="For penumbra: weights are multiples of 1/K.")
    ] = None
    min_mu: Annotated[
        float | None, _unit(metavar="MU", help="For a map in MU, in place of --min-weight.")
    ] = None
    mu_per_minute: Annotated[
        float | None, _unit(metavar="RATE", help="For a map in MU, in place of --dose-rate.")
    ] = None
    mm_per_second: Annotated[
        float | None,
        _unit(metavar="SPEED", help="For a map with a geometry, in place of --leaf-speed."),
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
