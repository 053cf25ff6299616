"""Children keep to their limits, hand over what they have, and leave nothing behind."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from mlcseg import SolverError
from mlcseg_solvers.backends.processes.child import Child, python_environment
from mlcseg_solvers.backends.processes.worker import call_in_child
from mlcseg_solvers.engine.run import Run

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs sh and signals")

STEPS = """
import os, subprocess, sys, time
from pathlib import Path
from mlcseg_solvers.backends.processes.child import Child
from mlcseg_solvers.backends.processes.worker import save

def settings(run):
    print("noise")
    return run.gap, run.seed, run.threads, run.options, run.remaining()

def save_and_hang(marker, run):
    save("first")
    save("second")
    Path(marker).touch()
    time.sleep(600)

def work_until_stopped(marker, run):
    Path(marker).touch()
    while not run.should_stop():
        time.sleep(0.01)
    return "final"

def crash(run):
    sys.exit("last words")

def nest(marker, run):
    '''Start a program that starts another, as a solver inside a study's worker may.'''
    with Child(run) as child:
        child.start(["sh", "-c", 'sleep 600 & touch "$0"; wait', marker])
        child.wait(1)
"""
PARENT = """
import contextlib, signal, sys, child_steps
from mlcseg_solvers.backends.processes.worker import call_in_child
from mlcseg_solvers.engine.run import Run, catching_interrupts

signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs start with it ignored
step, marker, ctrl_c = sys.argv[1:]
run = Run()
with catching_interrupts(run) if ctrl_c == "stops the run" else contextlib.nullcontext():
    print(call_in_child(getattr(child_steps, step), marker, run=run)[0], end="")
"""


@pytest.fixture
def steps(tmp_path, monkeypatch):
    """A module that a child can import."""
    (tmp_path / "child_steps.py").write_text(STEPS)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("child_steps")
    del sys.modules["child_steps"]


def wait_until(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def start_parent(step, tmp_path, ctrl_c="stops the run"):
    """Start a process that calls a step in a child, and return it once the step is under way."""
    marker, scratch = tmp_path / "started", tmp_path / "scratch"
    scratch.mkdir()
    environment = python_environment() | {"TMPDIR": str(scratch)}
    command = [sys.executable, "-c", PARENT, step.__name__, marker, ctrl_c]
    parent = psutil.Popen(command, env=environment, stdout=subprocess.PIPE, start_new_session=True)
    wait_until(marker.exists)
    return parent


def wait_until_nothing_is_left(family, tmp_path):
    wait_until(lambda: not any(map(is_alive, family)))
    wait_until(lambda: not any((tmp_path / "scratch").iterdir()))


def test_a_child_gets_the_settings_of_a_run_that_cannot_be_pickled(steps, tmp_path):
    class Local(Run):
        pass

    (tmp_path / "sitecustomize.py").write_text("print('a greeting', end='')")
    run = Local(50, gap=0.1, seed=3, threads=2, options={"a": 1})
    (*settings, remaining), start_up = call_in_child(steps.settings, run=run)
    assert settings == [0.1, 3, 2, {"a": 1}]
    assert 0 < remaining <= 50 - start_up < 50


@posix_only
def test_a_program_that_ignores_the_time_limit_is_killed():
    with Child(Run(0.2)) as child:
        child.start(["sleep", "60"])
        child.wait(0.1)
        assert (child.process.returncode, child.cut_short) == (-signal.SIGKILL, True)


def test_the_last_saved_value_survives_the_kill_at_the_time_limit(steps, tmp_path):
    marker = tmp_path / "saved"

    class OutOfTimeOnceSaved(Run):
        def remaining(self):
            return 0.0 if marker.exists() else 60.0

    assert call_in_child(steps.save_and_hang, marker, run=OutOfTimeOnceSaved(60))[0] == "second"


def test_a_crash_is_reported_with_its_last_words(steps):
    with pytest.raises(SolverError, match=r"exit status 1\): last words"):
        call_in_child(steps.crash, run=Run())


def test_a_program_that_does_not_start_leaves_nothing(tmp_path):
    before = set(psutil.Process().children())
    with pytest.raises(SolverError, match="does not start"), Child(Run()) as child:
        child.start([str(tmp_path / "absent")])
    assert not child.folder.exists()
    assert set(psutil.Process().children()) <= before


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(
    ("step", "ctrl_c", "value"),
    [
        ("work_until_stopped", "stops the run", b"final"),
        ("save_and_hang", "stops the run", b"second"),
        ("nest", "raises", b""),
    ],
)
def test_ctrl_c_gives_the_best_value_and_leaves_nothing(step, ctrl_c, value, steps, tmp_path):
    with start_parent(getattr(steps, step), tmp_path, ctrl_c) as parent:
        family = parent.children(recursive=True)
        os.killpg(parent.pid, signal.SIGINT)  # a terminal signals the whole group
        assert parent.communicate(timeout=60)[0] == value
    wait_until_nothing_is_left(family, tmp_path)


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("victim", ["parent", "worker"])
def test_nothing_strays_after_kill_9(victim, steps, tmp_path):
    with start_parent(steps.nest, tmp_path) as parent:
        family = parent.children(recursive=True)
        assert len(family) >= 5  # the worker, two guards, the program and its child
        worker = next(child for child in parent.children() if child.children())
        (parent if victim == "parent" else worker).kill()
    wait_until_nothing_is_left(family, tmp_path)
