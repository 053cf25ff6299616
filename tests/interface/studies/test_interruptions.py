"""Ctrl-C, kills and clusters: no stored run is lost, and no interrupted run is stored."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pandas as pd
import psutil
import pytest

import mlcseg
from mlcseg import InputError, Outcome
from study_parts import TWO, have_ended, lines, register, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs signals")]
COUNTING_STUDY = """
import os, sys, time, mlcseg

def counted(problem, run):
    with open(LOG, "a") as log:
        print(run.seed, file=log)
    time.sleep(0.15)
    return mlcseg.Outcome(mlcseg.solve(problem, "sweep").plan)

LOG, scheduler = sys.argv[1] + ".log", (sys.argv[2:] or [None])[0]
mlcseg.register(mlcseg.Algorithm(name="counted", problem=mlcseg.MinBeamOnTime, run=counted))
problem = mlcseg.MinBeamOnTime([[1]])
seeds = int(os.environ["SEEDS"])
mlcseg.bench(problem, ["counted"], seeds=seeds, out=sys.argv[1], scheduler=scheduler)
"""


def start_study(folder, *scheduler, seeds=12):
    def default_ctrl_c():  # a shell starts background jobs with it ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-c", COUNTING_STUDY, folder, *scheduler]
    return psutil.Popen(
        command,
        preexec_fn=default_ctrl_c,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"SEEDS": str(seeds)},
    )


def test_a_study_resumes_after_ctrl_c_and_kill(tmp_path):
    folder, results = tmp_path / "study", tmp_path / "study" / "results.csv"
    for count, ending in ((3, signal.SIGINT), (7, signal.SIGKILL)):
        study = start_study(folder)
        wait_until(lambda count=count: len(lines(results)) > count)
        family = study.children(recursive=True)
        study.send_signal(ending)
        study.wait(30)
        wait_until(have_ended(family))
    kept = results.read_text()
    results.write_text(kept + "11,cut sh")
    assert start_study(folder).wait(90) == 0
    assert results.read_text().startswith(kept)
    assert list(mlcseg.load_study(folder).seed) == list(range(12))
    assert len(lines(tmp_path / "study.log")) <= 12 + 2  # only the two that were cut off repeat


def test_a_kill_while_a_study_grows_loses_nothing(tmp_path):
    folder, results = tmp_path / "study", tmp_path / "study" / "results.csv"
    assert start_study(folder, seeds=3).wait(90) == 0
    kept = results.read_text()
    for has_come in (
        lambda: '"runs": 12' in (folder / "study.json").read_text(),
        lambda: len(lines(results)) > 6,
    ):
        study = start_study(folder)
        wait_until(has_come)
        study.kill()
        study.wait(30)
        assert results.read_text().startswith(kept)
        assert not mlcseg.load_study(folder).attrs["complete"]
    assert start_study(folder).wait(90) == 0
    assert list(mlcseg.load_study(folder).seed) == list(range(12))
    assert [lines(tmp_path / "study.log").count(seed) for seed in "012"] == [1, 1, 1]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_reaches_the_worker_too_stores_no_crash(tmp_path, ending):
    """So it is with Ctrl-C on Windows, and at the end of a batch job."""
    study = start_study(tmp_path / "study")
    wait_until(lambda: len(lines(tmp_path / "study.log")) > 2)
    for worker in study.children():
        if "python" in worker.name():
            worker.send_signal(ending)
    assert study.wait(90) == 0
    assert list(mlcseg.load_study(tmp_path / "study").status) == ["feasible"] * 12


@pytest.mark.usefixtures("own_registries")
def test_a_run_that_is_interrupted_each_time_stays_missing(tmp_path):
    register("stopped", lambda problem, run: Outcome(stopped="interrupt"))
    with pytest.warns(UserWarning, match="interrupted after 1 runs"):
        runs = mlcseg.bench(TWO, ["stopped", "sweep"], out=tmp_path)
    assert (list(runs.method), runs.attrs["complete"]) == (["sweep"], False)


@contextmanager
def dask_cluster(folder, workers, **modules):
    """``modules`` holds a stand-in for mlcseg, by "scheduler" or "worker"."""

    def dask(role, *arguments):
        (folder / role).mkdir(exist_ok=True)
        if role in modules:
            (folder / role / "mlcseg.py").write_text(modules[role])
        command = [sys.executable, "-m", "dask", role, *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", folder / "address"]
        return psutil.Popen(command, stderr=subprocess.DEVNULL, cwd=folder / role)

    started = [dask("scheduler", "--port", "0")]
    started += [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(workers)]
    try:
        wait_until(lambda: "}" in "".join(lines(folder / "address")))
        yield pd.read_json(folder / "address", typ="series")["address"], started
    finally:
        for process in started:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def test_a_cluster_survives_the_death_of_a_worker_and_its_scheduler_needs_no_mlcseg(tmp_path):
    with dask_cluster(tmp_path, 2, scheduler="raise ImportError") as (address, started):
        started.append(study := start_study(tmp_path / "study", address))
        wait_until(lambda: len(lines(tmp_path / "study.log")) > 2)
        victim = next(worker for worker in started[1:3] if worker.children())
        family = victim.children(recursive=True)
        victim.kill()
        assert study.wait(90) == 0
        assert list(mlcseg.load_study(tmp_path / "study").status) == ["feasible"] * 12
        wait_until(
            have_ended(family + [c for w in started[1:3] if w != victim for c in w.children()])
        )


@pytest.mark.filterwarnings("ignore:.*no workers yet")
@pytest.mark.parametrize(
    ("module", "cause"),
    [("__version__ = '0.0.1'", "has mlcseg 0.0.1"), ("raise ImportError", "has no mlcseg")],
)
def test_a_worker_with_another_version_is_refused(tmp_path, module, cause):
    cluster = dask_cluster(tmp_path, 1, worker=module)
    with cluster as (address, _), pytest.raises(InputError, match=cause):
        mlcseg.bench(TWO, ["sweep"], out=tmp_path / "study", scheduler=address)
    assert mlcseg.load_study(tmp_path / "study").empty
