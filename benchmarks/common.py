"""What the benchmark scripts share: their maps, clocks and tables."""

import argparse
import csv
import json
import os
import platform
import subprocess
import sys
import time
import tracemalloc
from importlib.metadata import version
from pathlib import Path

import numpy as np

import mlcseg

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def arguments(description, parts=()):
    """Read the command line; ``parts`` names the measurements that can be run alone."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA, help="holds maps/*.csv")
    if parts:
        parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    packages = ", ".join(f"{name} {version(name)}" for name in ("highspy", "numba", "pyomo"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(packages)
    return parser.parse_args()


def run_parts(description, *parts):
    by_name = {part.__name__: part for part in parts}
    chosen = arguments(description, by_name)
    for name in chosen.only:
        print(f"\n{by_name[name].__doc__}\n")
        by_name[name](chosen.data)


def real_maps(data, pattern="*"):
    """The maps in the data folder at 20 levels, by name; without one, the bundled samples."""
    maps = [mlcseg.read(path)[0] for path in sorted((data / "maps").glob(pattern + ".csv"))]
    if not maps:
        print(f"{data} holds no maps; using the bundled samples.")
        maps = mlcseg.samples()
    return {fluence.name: mlcseg.quantize(fluence.values) for fluence in maps}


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


def on_cp_sat(a, cap, **more):
    """Return CP-SAT's seconds, up to the cap; its segments; and whether it proved them."""
    command = [sys.executable, Path(__file__).with_name("cp_sat.py")]
    question = json.dumps({"a": a.astype(int).tolist(), "time_limit": cap, **more})
    seconds, segments, proved = json.loads(
        subprocess.check_output(command, input=question.encode())
    )
    return min(seconds, float(cap)), segments, proved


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
