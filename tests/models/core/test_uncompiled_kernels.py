"""Kernels give the same answers in Python as compiled, and a first solve compiles little."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM, KINDS, in_machine_terms, label, tiny_maps
from mlcseg_models.core.interpreting import interpret
from mlcseg_solvers.engine.catalogue import algorithms
from twin_kernels import twin_kernels

RULES = [
    {},
    {"collision": True},
    {"tongue_and_groove": True},
    {"collision": True, "tongue_and_groove": True},
    {"max_leaf_distance": 1},
    {"one_way": True},
    {"min_opening": 2},
    {"connected": True},
    {"rotation": True},
    {"dual_layer": True},
    {"min_weight": 2},
]


def fill(values, count):
    for k in range(count):
        values[k % len(values)] += 1
    return values[0], (values.sum(), 0.5)


def test_a_finished_call_returns_pythons_own_numbers():
    values = np.zeros(2, np.int64)
    attempt = interpret(fill, [values, 3], 100)
    assert attempt.finished
    assert json.dumps(attempt.value) == "[2, [3, 0.5]]"
    assert values.tolist() == [2, 1]


@pytest.mark.parametrize(("kind", "count"), [(np.int64, 10**12), (np.int8, 200)])
def test_a_call_that_is_too_long_or_overflows_is_undone(kind, count):
    tracer, values = sys.gettrace(), np.array([5], kind)
    assert not interpret(fill, [values, count], 1000).finished
    assert values.tolist() == [5]
    assert sys.gettrace() is tracer


def test_a_kernel_leaves_the_users_random_numbers_alone():
    def draw():
        np.random.seed(1)  # noqa: NPY002
        return np.random.random()  # noqa: NPY002

    before = str(np.random.get_state())  # noqa: NPY002
    assert interpret(draw, [], 100).finished
    assert str(np.random.get_state()) == before  # noqa: NPY002


def solve_by_every_algorithm(problem):
    for algorithm in algorithms:
        if algorithm.refusal(problem) is None:
            mlcseg.solve(problem, algorithm.name, time_limit=0.1)


def test_python_and_numba_agree_on_every_kind_of_problem():
    with twin_kernels(most_calls=3) as (compared, differences):
        for problem in EVERY_KIND_OF_PROBLEM.values():
            mlcseg.solve(problem, time_limit=0.1)
    assert differences == []
    assert len(+compared) > 20


@pytest.mark.slow
@pytest.mark.parametrize("rules", RULES, ids=label)
@pytest.mark.parametrize("largest", [6, 10**9])
def test_python_and_numba_agree_under_every_rule(rules, largest):
    [a] = tiny_maps(0, 1, [(3, 4) if largest < 10 else (2, 3)], largest)
    with twin_kernels(most_calls=40) as (compared, differences):
        for kind in KINDS.values():
            solve_by_every_algorithm(kind(a, mlcseg.Collimator(**rules)))
    if largest > 10:  # an overflow that is noticed only makes the kernel compile
        differences = [text for text in differences if "overflow encountered" not in text]
    assert differences == []
    assert len(+compared) > 5


@pytest.mark.slow
def test_python_and_numba_agree_in_a_machines_terms():
    with twin_kernels(most_calls=60) as (compared, differences):
        for problem in in_machine_terms():
            solve_by_every_algorithm(problem)
    assert differences == []
    assert len(+compared) > 10


def in_a_new_process(program, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    return printed.splitlines()[-1]


@pytest.mark.slow
def test_tiny_maps_need_no_numba(tmp_path):
    program = f"""
import sys, mlcseg
a, rates = [[1, 2], [3, 1]], dict(dose_rate=2, leaf_speed=1)
for rules in {RULES[:4]}:
    rules = mlcseg.Collimator(**rules)
    for problem in (
        mlcseg.MinBeamOnTime(a, rules),
        mlcseg.MinSegments(a, rules, keep_beam_on_time=False),
        mlcseg.WithinTolerance(a, rules, tolerance=1),
        mlcseg.ClosestMatrix(a, rules, max_segments=2),
        mlcseg.MinDeliveryTime(a, rules, **rates),
    ):
        assert mlcseg.solve(problem).status == "optimal"
print("numba" in sys.modules)
"""
    assert in_a_new_process(program, tmp_path) == "False"


@pytest.mark.slow
def test_a_command_compiles_its_hot_kernels_once_and_a_program_all_that_it_calls(tmp_path):
    command = "from mlcseg import cli; cli.run('solve --sample tg119_5mm_g000 --collision'.split())"
    library = """import mlcseg
a = mlcseg.quantize(mlcseg.samples("tg119_5mm_g000")[0].values)
problem = mlcseg.MinBeamOnTime(a, mlcseg.Collimator(collision=True))
print(mlcseg.solve(problem, time_limit=2).stopped)
"""
    counts = []
    for program in (command, command, library):
        last_line = in_a_new_process(program, tmp_path)
        counts.append(len(list(tmp_path.rglob("*.nbi"))))
    assert 0 < counts[0] == counts[1] <= 4 < counts[2]
    assert last_line == "None"  # compiling took longer than the limit, but did not count


@pytest.mark.slow
def test_a_short_time_limit_compiles_no_tiny_map(tmp_path):
    program = """import sys, mlcseg
problem = mlcseg.MinSegments([[3, 0, 2], [1, 2, 0], [2, 0, 3]], mlcseg.Collimator(collision=True))
mlcseg.solve(problem, time_limit=0.001)
print("numba" in sys.modules)
"""
    assert in_a_new_process(program, tmp_path) == "False"


@pytest.mark.slow
def test_ctrl_c_waits_for_the_kernel_that_is_being_compiled(tmp_path):
    program = """import signal
from numba.core import event
from mlcseg_solvers.algorithms.common.plan_parts import subtract

class Pressing(event.Listener):
    def on_start(self, _):
        event.unregister("numba:compile", self)
        signal.raise_signal(signal.SIGINT)
    def on_end(self, _): ...

signal.signal(signal.SIGINT, signal.default_int_handler)
event.register("numba:compile", Pressing())
try:
    subtract.dispatcher
except KeyboardInterrupt:
    print("interrupted")
"""
    assert in_a_new_process(program, tmp_path) == "interrupted"
    assert len(list(tmp_path.rglob("*.nbi"))) == len(list(tmp_path.rglob("*.compiled"))) == 1
