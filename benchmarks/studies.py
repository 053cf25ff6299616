"""The study harness itself: two jobs against one, and the cost of a run."""

import subprocess
import sys
import threading
from functools import partial
from tempfile import TemporaryDirectory

import psutil

import mlcseg
from common import print_header, print_row, run_parts, square_map, timed
from mlcseg import Collimator, MinBeamOnTime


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


if __name__ == "__main__":
    run_parts(__doc__, overhead, jobs)
