"""What the CBC and GLPK programs share: the LP file, their options, and bounds read from logs.

Pyomo writes the file, but its shell plug-ins do not run the programs: they kill a solver on
Ctrl-C along with its incumbent, lose GLPK's bound, and read only eight digits from CBC.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from pyomo.repn.plugins.lp_writer import LPWriter

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.run import Run, unless_stopped

MODEL_FILE = "model.lp"
GRACE_SECONDS = 3.0  # both programs look at the clock seldom, and must then write their answer


class ModelFile:
    """A folder with the model in it."""

    def __init__(self, folder: Path, compiled: CompiledModel) -> None:
        self.folder = folder
        with (folder / MODEL_FILE).open("w", encoding="ascii") as stream:
            written = LPWriter().write(compiled.model, stream, skip_trivial_constraints=True)
        self._names = [written.symbol_map.byObject.get(id(x)) for x in compiled.variables]

    def in_column_order(self, named_values: Iterable[tuple[str, float]]) -> Reals:
        values = dict(named_values)
        return np.array([values.get(name, 0.0) for name in self._names])


@contextmanager
def model_file(compiled: CompiledModel, run: Run) -> Iterator[ModelFile | None]:
    """Write the model to a temporary folder; give ``None`` if the run stops meanwhile."""
    with TemporaryDirectory(prefix="mlcseg-") as folder:
        yield unless_stopped(run, lambda: ModelFile(Path(folder), compiled))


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
    """Read the last bound in a log, less the half digit by which printing may have raised it."""
    printed = re.findall(pattern + r"\s*(-?\d+\.?\d*(?:e[-+]?\d+)?)", log)
    if not printed:
        return -math.inf
    number = Decimal(printed[-1])
    return float(number) - 0.5 * 10.0 ** int(number.as_tuple().exponent)
