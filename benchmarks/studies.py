"""Measure the overhead of a study for each run, the gain from two jobs, and ``mlcseg suites``."""

import os
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

import mlcseg
from common import Missing, print_header, print_row, run_parts, square_map, timed
from mlcseg import Collimator, MinBeamOnTime

ROOT, FIRST_RELEASE = Path(__file__).resolve().parents[1], "94825b9"
TINY_RUNS = """
import sys, tempfile, time, mlcseg

problems = [mlcseg.generate("uniform", rows=3, columns=3, seed=seed) for seed in range(100)]
with tempfile.TemporaryDirectory() as out:
    began = time.perf_counter()
    runs = mlcseg.bench(problems, ["sweep"], seeds=int(sys.argv[1]), out=out)
    print((time.perf_counter() - began - runs.total_time.sum()) / len(runs))
"""


def jobs(data):
    """Sixty runs of about a second, start-up and report included."""
    problem = MinBeamOnTime(square_map("uniform", 120), Collimator(collision=True))
    print_header("jobs", "s", "mean s of a run", "ratio")
    seconds = {}
    for count in (1, 2):
        with TemporaryDirectory() as out:
            work = partial(
                mlcseg.bench, [problem] * 60, ["highs"], lp_bound=False, out=out, jobs=count
            )
            seconds[count], runs = timed(work)
        print_row(count, seconds[count], runs.total_time.mean(), seconds[1] / seconds[count])


def overhead(data):
    """10,000 tiny runs on one job, start-up and report included."""
    fresh, _ = timed(partial(subprocess.run, [sys.executable, "-c", "import pyomo.environ"]), 5)
    samples, ended = [], threading.Event()

    def watch():
        while not ended.wait(0.2):
            family = psutil.Process(), *psutil.Process().children()
            if len(family) > 1:
                samples.append(sum(one.memory_info().rss for one in family) / 2**20)

    threading.Thread(target=watch, daemon=True).start()
    problems = [mlcseg.generate("uniform", rows=3, columns=3, seed=seed) for seed in range(100)]
    with TemporaryDirectory() as out:
        seconds, runs = timed(partial(mlcseg.bench, problems, ["sweep"], seeds=100, out=out))
    ended.set()
    each = (seconds - runs.total_time.sum()) / len(runs)
    print_header("ms per run", "fresh interpreter, ms", "ratio", "MB at half time", "MB at the end")
    print_row(1e3 * each, 1e3 * fresh, fresh / each, samples[len(samples) // 2], samples[-2])


def against_first_release(data):
    """What a run costs beyond its solve, in 10,000 tiny runs with the report: medians of three."""
    with TemporaryDirectory() as old:
        archive = subprocess.run(["git", "-C", ROOT, "archive", FIRST_RELEASE], capture_output=True)
        if archive.returncode:
            raise Missing("a git clone that holds release 0.1")
        subprocess.run(["tar", "-x", "-C", old], input=archive.stdout, check=True)

        def cost(root, seeds):
            paths = os.pathsep.join([str(root), str(Path(root, "solvers"))])
            command = [sys.executable, "-P", "-c", TINY_RUNS, str(seeds)]
            return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": paths}))

        for root in (old, ROOT):  # to compile
            cost(root, 1)
        before, now = np.median(
            [[cost(root, 100) for root in (old, ROOT)] for _ in range(3)], axis=0
        )
    print_header("0.1, ms", "now, ms", "ratio")
    print_row(1e3 * before, 1e3 * now, now / before)


def listing(data):
    """The command that lists the suites, against one that only starts: medians of 41."""
    commands = [[sys.executable, "-m", "mlcseg", word] for word in ("--version", "suites")]
    seconds = [[timed(partial(subprocess.check_output, x))[0] for x in commands] for _ in range(41)]
    start, listed = np.median(seconds, axis=0)
    print_header("--version, ms", "suites, ms", "ratio")
    print_row(1e3 * start, 1e3 * listed, listed / start)


if __name__ == "__main__":
    run_parts(__doc__, listing, against_first_release, overhead, jobs)
