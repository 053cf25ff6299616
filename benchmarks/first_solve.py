"""The first solve after installing, against a later one (docs/waiting.md)."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from common import print_header, print_row, run_parts, timed

REPEATS = 5
TINY_MAP = "1,2\n3,1\n"
COMMAND = [sys.executable, "-m", "mlcseg", "solve"]
IN_PYTHON = """import mlcseg
problem = mlcseg.MinBeamOnTime({}, mlcseg.Collimator(collision=True))
assert mlcseg.solve(problem).status == "optimal"
"""
SAMPLE = 'mlcseg.quantize(mlcseg.samples("tg119_5mm_g000")[0].values)'
RATES = "--dose-rate 2 --leaf-speed 1"
JOBS = {
    "2×2, beam-on time": [*COMMAND, "tiny.csv"],
    "2×2, segments": [*COMMAND, *["tiny.csv", "--problem", "segments", "--tongue-and-groove"]],
    "2×2, delivery time": [*COMMAND, *f"tiny.csv --problem delivery-time {RATES}".split()],
    "2×2, on HiGHS": [*COMMAND, *["tiny.csv", "--solver", "highs"]],
    "2×2, in Python": [sys.executable, "-c", IN_PYTHON.format([[1, 2], [3, 1]])],
    "the README's command": [*COMMAND, *["--sample", "tg119_5mm_g000", "--collision"]],
    "the same in Python": [sys.executable, "-c", IN_PYTHON.format(SAMPLE)],
}
FILL_CACHE = """import importlib, pkgutil, mlcseg_models, mlcseg_solvers
from mlcseg_models.core.compiled import compile_for_timing
compile_for_timing()
for package in (mlcseg_models, mlcseg_solvers.algorithms):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
"""


def seconds(job, folder, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, cache))}
    settings = {"cwd": folder, "env": environment, "capture_output": True, "check": True}
    return timed(lambda: subprocess.run(job, **settings))[0]


def ratios(data):
    """Median seconds of a whole process: with an empty cache, again, and with a full cache."""
    print_header("Job", "First", "Second", "Ratio", "All compiled")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tiny.csv").write_text(TINY_MAP)
        seconds([sys.executable, "-c", FILL_CACHE], folder, "full")
        for number, (name, job) in enumerate(JOBS.items()):
            caches = [[f"{number}-{k}", f"{number}-{k}", "full"] for k in range(REPEATS)]
            times = [[seconds(job, folder, cache) for cache in turn] for turn in caches]
            first, second, full = map(float, np.median(times, axis=0))
            print_row(name, first, second, first / second, full)


if __name__ == "__main__":
    run_parts(__doc__, ratios)
