"""The best known objective and bound of each bundled instance. No solver may import this."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

DATA = Path(__file__).parent / "data"
BEST_FILE = DATA / "best.csv"


class Best(NamedTuple):
    """A line of ``best.csv``. ``beam_on_time`` is that of the best plan."""

    instance: str
    suite: str
    hash: str
    objective: float
    bound: float
    beam_on_time: float
    objective_by: str
    bound_by: str


@cache
def best_values() -> list[Best]:
    with BEST_FILE.open(encoding="utf-8", newline="") as stream:
        _, *rows = csv.reader(stream)
    return [
        Best(name, suite, key, _number(objective), _number(bound), _number(time), by, bound_by)
        for name, suite, key, objective, bound, time, by, bound_by in rows
    ]


def _number(text: str) -> float:
    return int(text) if text.isdigit() else float(text)
