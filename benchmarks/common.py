"""What the benchmark scripts share: their maps, clocks and tables."""

import argparse
import csv
import os
import platform
import time
import tracemalloc
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import mlcseg
from mlcseg_models.core.compiled import compile_for_timing
from mlcseg_solvers.engine.backend import declared_backend


def arguments(description, parts=()):
    """Read the command line; ``parts`` names the measurements that can be run alone."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="take maps/*.csv in it for the bundled maps")
    if parts:
        parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    given = parser.parse_args()
    compile_for_timing()
    packages = ", ".join(f"{name} {version(name)}" for name in ("highspy", "numba", "pyomo"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(packages)
    return given


def run_parts(description, *parts):
    by_name = {part.__name__: part for part in parts}
    chosen = arguments(description, by_name)
    for name in chosen.only:
        print(f"\n{by_name[name].__doc__}\n")
        try:
            by_name[name](chosen.data)
        except Missing as need:
            print(f"Left out, as it needs {need}.")


class Missing(Exception):
    """A measurement needs other people's data or programs."""


def require_package(name, install):
    if find_spec(name) is None:
        raise Missing(f"{name}: pip install {install}")


def require_solver(name):
    if not (backend := declared_backend(name)).is_installed():
        raise Missing(f"{name}: {backend.install}")


def require_data(data, *names):
    if data is None or not all((data / name).exists() for name in names):
        raise Missing(f"--data FOLDER, with {' and '.join(names)} in it")


def real_maps(data, suite="collision"):
    """A suite's maps by name, by default the 40 standard ones; or those in the data folder."""
    if data is None:
        return {one.name.removesuffix(f"-{suite}"): one.problem.a for one in mlcseg.suite(suite)}
    require_data(data, "maps")
    return {one.name: mlcseg.quantize(one.values) for one in mlcseg.read(data / "maps")}


def records(path):
    """The rows of a CSV file, by their first cell."""
    with path.open() as stream:
        return {next(iter(row.values())): row for row in csv.DictReader(stream)}


def study(problems, solvers, formulations=(), **settings):
    """Run a comparison on ``mlcseg.bench``, and return the runs by method, indexed by instance."""
    runs = mlcseg.bench(problems, solvers, formulations, **{"lp_bound": False} | settings)
    assert runs.attrs["complete"]
    assert not runs.disagrees.any()
    assert not runs.status.isin(["crash", "memory", "skipped"]).any(), set(runs.message)
    cap = settings.get("time_limit", 60)
    runs = runs.assign(
        proved=runs.status == "optimal", seconds=runs.total_time.fillna(cap).clip(upper=cap)
    )
    return dict(list(runs.set_index("instance").groupby("method", sort=False)))


def posed(maps, kind, *arguments, **keywords):
    return {name: kind(a, *arguments, **keywords) for name, a in maps.items()}


def square_map(kind, side, seed=0, levels=20):
    return mlcseg.generate(kind, rows=side, columns=side, levels=levels, seed=seed).problem.a


def timed(work, repeats=1):
    """Return the median seconds of a call, and its last value.

    This is for what a study cannot time: calls of microseconds, and other people's code.
    """
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), value


def peak_bytes(work):
    """Return the most memory that a call holds, in Python, NumPy and Numba."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def print_row(*cells):
    texts = (f"{c:.3g}" if isinstance(c, float) and c < 999 else c for c in cells)
    print("|", " | ".join(f"{t:.0f}" if isinstance(t, float) else str(t) for t in texts), "|")


def print_header(*names):
    print_row(*names)
    print("|" + "---|" * len(names), flush=True)
