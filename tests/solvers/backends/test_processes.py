"""Children keep to their limits, hand over what they have, and leave nothing behind."""

import os
import subprocess
import sys
import time

import psutil
import pytest

from mlcseg import SolverError
from mlcseg_solvers.backends.processes.child import Child, python_environment
from mlcseg_solvers.backends.processes.worker import call_in_child
from mlcseg_solvers.engine.run import Run

STEPS = """
import os, subprocess, sys, time
from pathlib import Path
from mlcseg_solvers.backends.processes.child import Child
from mlcseg_solvers.backends.processes.worker import save

def settings(run):
    print("noise")
    return run.gap, run.seed, run.threads, run.options, run.remaining()

def save_and_hang(run):
    save("first")
    save("second")
    time.sleep(600)

def crash(run):
    sys.exit("last words")

def nest(marker, run):
    '''Start a program that starts another, as a solver inside a study's worker may.'''
    with Child(run) as child:
        child.start(["sh", "-c", 'sleep 600 & touch "$0"; wait', marker])
        child.wait(1)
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


def test_a_child_gets_the_settings_of_a_run_that_cannot_be_pickled(steps, tmp_path):
    class Local(Run):
        pass

    (tmp_path / "sitecustomize.py").write_text("print('a greeting', end='')")
    run = Local(50, gap=0.1, seed=3, threads=2, options={"a": 1})
    (*settings, remaining), start_up = call_in_child(steps.settings, run=run)
    assert settings == [0.1, 3, 2, {"a": 1}]
    assert 0 < remaining <= 50 - start_up < 50


@pytest.mark.slow
def test_the_last_saved_value_survives_the_kill(steps):
    assert call_in_child(steps.save_and_hang, run=Run(2))[0] == "second"


def test_a_crash_is_reported_with_its_last_words(steps):
    with pytest.raises(SolverError, match=r"exit status 1\): last words"):
        call_in_child(steps.crash, run=Run())


def test_a_program_that_does_not_start_leaves_nothing(tmp_path):
    before = set(psutil.Process().children())
    with pytest.raises(SolverError, match="does not start"), Child(Run()) as child:
        child.start([str(tmp_path / "absent")])
    assert not child.folder.exists()
    assert set(psutil.Process().children()) <= before


@pytest.mark.skipif(os.name != "posix", reason="needs sh")
@pytest.mark.parametrize("victim", ["parent", "worker"])
def test_nothing_strays_after_kill_9(victim, steps, tmp_path):
    marker, scratch = tmp_path / "started", tmp_path / "scratch"
    scratch.mkdir()
    code = (
        f"import {steps.__name__} as steps, sys; from {call_in_child.__module__} import *\n"
        "call_in_child(steps.nest, sys.argv[1], run=Run())"
    )
    environment = python_environment() | {"TMPDIR": str(scratch)}
    command = [sys.executable, "-c", code, marker]
    with psutil.Popen(command, env=environment, stderr=subprocess.DEVNULL) as parent:
        wait_until(marker.exists)
        family = parent.children(recursive=True)
        assert len(family) >= 5  # the worker, two guards, the program and its child
        worker = next(child for child in parent.children() if child.children())
        (parent if victim == "parent" else worker).kill()
    wait_until(lambda: not any(map(is_alive, family)))
    wait_until(lambda: not any(scratch.iterdir()))
