"""A forked child can solve, whatever its parent ran, and leaves the parent's processes alone."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from cases import backends
from mlcseg_solvers.backends.processes.child import python_environment

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

PRELUDE = """
import multiprocessing, os, signal, sys, threading, time, warnings
from concurrent.futures import ProcessPoolExecutor

warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)

def run_highspy(threads):
    import highspy
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    x, y = highs.addIntegral(ub=9), highs.addIntegral(ub=9)
    highs.addConstr(3 * x + 5 * y <= 22)
    highs.maximize(2 * x + 3 * y)
    assert highs.getObjectiveValue() == 14

def solve(solver="highs", threads=2):
    import mlcseg
    a = [[3, 0, 2], [1, 2, 0], [2, 0, 3]]
    problem = mlcseg.MinSegments(a, keep_beam_on_time=False)
    assert mlcseg.solve(problem, solver, "counter", threads=threads).objective == 3

def solve_by_algorithm():
    '''This one keeps a HiGHS object, and runs it again and again.'''
    import mlcseg
    a = [[1, 4, 1], [2, 5, 0], [1, 3, 2]]
    problem = mlcseg.MinBeamOnTime(a, mlcseg.Collimator(rotation=True))
    assert mlcseg.solve(problem, threads=2).plan is not None

def in_fork(work, end=sys.exit):
    if not (child := os.fork()):
        work()
        end(0)
    assert os.waitpid(child, 0)[1] == 0
"""


def run_script(code):
    """Run it in a process group of its own, so that a hanging child can be ended."""
    command = [sys.executable, "-c", PRELUDE + code]
    with subprocess.Popen(command, env=python_environment(), start_new_session=True) as script:
        try:
            assert script.wait(120) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(script.pid, signal.SIGKILL)


@pytest.mark.slow
def test_a_child_solves_after_the_parent_ran_highs_on_threads():
    run_script("""
solve(threads=4)
in_fork(solve)
fork = multiprocessing.get_context("fork")
for threads in (2, 4):
    run_highspy(threads)
    in_fork(solve)
run_highspy(4)
with fork.Pool(1) as pool:
    pool.apply(solve)
run_highspy(4)
with ProcessPoolExecutor(1, fork) as pool:
    pool.submit(solve).result()
solve()
""")


@pytest.mark.slow
def test_an_algorithm_on_highspy_runs_in_a_child():
    run_script("solve_by_algorithm(); run_highspy(4); in_fork(solve_by_algorithm)")


@pytest.mark.slow
@pytest.mark.parametrize("threads", [2, 4])
def test_a_child_may_be_the_first_to_import_the_library(threads):
    run_script(f"""
def work():
    solve(), solve_by_algorithm()
    in_fork(solve, os._exit)

run_highspy({threads})
in_fork(work, os._exit)  # as multiprocessing ends its children
""")


@pytest.mark.slow
@pytest.mark.parametrize("solver", backends("cbc", "glpk", "scip", "gurobi", "cplex", "xpress"))
def test_other_back_ends_run_in_a_child_of_a_parent_that_used_them(solver):
    run_script(f"solve({solver!r}, 4); in_fork(lambda: solve({solver!r})); solve({solver!r})")


def test_a_fork_neither_ends_our_processes_nor_keeps_them_alive():
    run_script("""
import psutil
from mlcseg_solvers.backends.processes.child import Child
from mlcseg_solvers.engine.run import Run

def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False

reading, writing = os.pipe()
if not (parent := os.fork()):
    with Child(Run()) as child:
        child.start(["sleep", "200"])
        in_fork(lambda: None)  # its exit leaves the with block too
        assert child.process.poll() is None and child.folder.exists()
        if not os.fork():
            time.sleep(200)
        os.write(writing, str(child.process.pid).encode())
        os.kill(os.getpid(), signal.SIGKILL)
os.close(writing)
program = int(os.read(reading, 99))
while is_alive(program):
    time.sleep(0.02)
""")


def test_a_fork_from_another_thread_does_not_inherit_the_run_s_ctrl_c():
    run_script("""
from concurrent.futures import ThreadPoolExecutor
from mlcseg_solvers.engine.run import Run, catching_interrupts

def expect(is_default):
    if (signal.getsignal(signal.SIGINT) is signal.default_int_handler) != is_default:
        os._exit(1)

signal.signal(signal.SIGINT, signal.default_int_handler)
with catching_interrupts(Run()):
    with ThreadPoolExecutor(1) as thread:
        thread.submit(in_fork, lambda: expect(True), os._exit).result()
    in_fork(lambda: expect(False), os._exit)  # an algorithm's own workers stop as it does
""")
