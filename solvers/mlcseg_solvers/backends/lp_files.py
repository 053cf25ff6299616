"""What the CBC and GLPK programs share: the LP file, their options, and bounds read from logs.

Pyomo writes the file, but we run the programs ourselves. Pyomo's plug-ins lose the incumbent on
Ctrl-C, lose GLPK's bound, and read only eight digits from CBC.
"""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.repn.plugins.lp_writer import LPWriter

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.engine.models.compilation import CompiledModel, whole_bounds
from mlcseg_solvers.engine.run import Run, unless_stopped

MODEL_FILE = "model.lp"
NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"  # a regular expression
GRACE_SECONDS = 3.0  # both programs check the clock rarely, and must then write their answer


class ModelFile:
    """Writes the model as an LP file in a folder, and maps the file's names back to the program."""

    def __init__(self, folder: Path, compiled: CompiledModel) -> None:
        self.folder = folder
        with (folder / MODEL_FILE).open("w", encoding="ascii") as stream, whole_bounds(compiled):
            written = LPWriter().write(compiled.model, stream, skip_trivial_constraints=True)
        self._compiled, self._symbols = compiled, written.symbol_map.byObject
        self.column_names = [self._symbols.get(id(x)) for x in compiled.variables]

    def in_column_order(self, named_values: Iterable[tuple[str, float]]) -> Reals:
        values = dict(named_values)
        return np.array([values.get(name, 0.0) for name in self.column_names])

    def in_row_order(self, named_values: Iterable[tuple[str, float]]) -> Reals:
        """Order values by the program's rows. Pyomo writes a range as two rows, r_l_… and r_u_…."""
        values, compiled = dict(named_values), self._compiled
        ordered = []
        for constraint, lower in zip(compiled.constraints, compiled.program.row_lower, strict=True):
            name = self._symbols.get(id(constraint), "")
            if lower == -math.inf:
                name = name.replace("r_l_", "r_u_")
            ordered.append(values.get(name, 0.0))
        return np.array(ordered)


def write_model(folder: Path, compiled: CompiledModel, run: Run) -> ModelFile | None:
    """Write the model to the folder; return ``None`` if the run stops meanwhile."""
    return unless_stopped(run, lambda: ModelFile(folder, compiled))


def option_arguments(options: Mapping[str, Any], dashes: str) -> list[str]:
    """Write options for a command line. ``None`` and ``True`` stand for a flag without a value."""
    arguments = []
    for name, value in options.items():
        if not re.fullmatch(r"[A-Za-z]\w*", name) or value is False:
            raise InputError(
                f"option {name}={value!r} cannot go on the solver's command line; give its "
                "name without dashes, and a value or True"
            )
        arguments += [dashes + name] + ([] if value is None or value is True else [str(value)])
    return arguments


def last_bound(pattern: str, log: str) -> float:
    """Read the last lower bound that follows the pattern in a log."""
    printed = re.findall(rf"{pattern}\s*({NUMBER})", log)
    return printed_bound(printed[-1]) if printed else -math.inf


def printed_bound(text: str, digits: int | None = None) -> float:
    """Read a printed lower bound, and subtract the most that rounding may have added to it.

    That is half a unit in the last digit. Give ``digits``, the number of significant digits, if the
    text may show more or fewer.
    """
    number = Decimal(text)
    if digits is None:
        return float(number) - 0.5 * 10.0 ** int(number.as_tuple().exponent)
    return float(number) - 0.5 * 10.0 ** (number.adjusted() + 1 - digits)
