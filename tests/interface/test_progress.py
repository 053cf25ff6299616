"""A long wait says what it is for, and a long search shows its objective, bound and gap."""

import os
import re
import subprocess
import sys
import threading
import time
from contextlib import suppress

import nbclient
import nbformat
import pytest

import mlcseg
from cases import backends, sample
from mlcseg import Collimator, MinSegments
from mlcseg_models.core import waits
from mlcseg_models.formulations.parts.segment_objective import time_weight
from mlcseg_models.methods.formulation import origin_of
from mlcseg_solvers.engine.models.compilation import compile_model
from mlcseg_solvers.engine.models.driver import _live_figures

FIGURES = re.compile(r"objective (\S+), bound (\S+), gap (\S+)%")
LONG_SEARCH = """import mlcseg
a = mlcseg.generate("uniform", rows=20, columns=20).values
problem = mlcseg.MinSegments(a, mlcseg.Collimator(collision=True))
result = mlcseg.solve(problem, time_limit=3{})
"""
needs_terminal = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


def texts_during(work):
    """Return the result, and each text that a display would have been given."""
    texts, is_done = [], threading.Event()

    def watch():
        while not is_done.wait(0.002):
            texts.extend(wait.describe() for wait in waits.in_progress.copy())

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        return work(), list(dict.fromkeys(texts))
    finally:
        is_done.set()
        watcher.join()


def figures_in(texts):
    return [tuple(map(float, found)) for text in texts for found in FIGURES.findall(text)]


def on_a_terminal(*arguments, **variables):
    screen, terminal = os.openpty()
    settings = {"stdout": subprocess.DEVNULL, "stderr": terminal, "env": os.environ | variables}
    shown = b""
    with subprocess.Popen([sys.executable, *arguments], **settings) as process:
        os.close(terminal)
        with suppress(OSError):  # the other end has closed
            while part := os.read(screen, 10_000):
                shown += part
    os.close(screen)
    assert process.returncode == 0, shown
    return shown.decode()


@pytest.mark.usefixtures("own_registries")
def test_an_algorithm_shows_its_incumbent_as_it_changes():
    def run(problem, run):
        best = run.incumbent(problem)
        best.offer(mlcseg.solve(problem, "greedy").plan)
        for bound in (1, 2):
            best.raise_bound(bound)
            seen.append(waits.in_progress[0].describe())
        return best.outcome()

    seen = []
    mlcseg.register(mlcseg.Algorithm(name="mine", problem=MinSegments, run=run))
    mlcseg.solve(MinSegments([[1, 3, 7, 15]]), "mine", time_limit=None)
    assert seen == [
        "objective 4, bound 1, gap 75.0%, by mine",
        "objective 4, bound 2, gap 50.0%, by mine",
    ]
    assert waits.in_progress == []


@pytest.mark.slow
@pytest.mark.parametrize("backend", backends("highs", "cbc", "glpk", "scip", "cp-sat"))
def test_a_back_end_shows_figures_that_agree_with_its_result(backend):
    problem = MinSegments(sample(levels=5)[3:7, 2:8], Collimator(collision=True))
    start = mlcseg.solve(problem, "greedy").plan
    optimum = mlcseg.solve(problem).objective
    _, texts = texts_during(
        lambda: mlcseg.solve(problem, backend, "segment-indexed", time_limit=4, start=start)
    )
    assert (figures := figures_in(texts))
    assert all(bound <= optimum <= objective for objective, bound, _ in figures)
    assert max(bound for _, bound, _ in figures) > 0  # which only the back end can have proved


@pytest.mark.parametrize(
    ("time", "count", "least", "expected"),
    [(9, 2, 7.5, (9, 7, "beam-on time")), (7, 3, 7, (3, 0, "objective"))],
)
def test_segments_show_only_once_the_beam_on_time_is_proved(time, count, least, expected):
    problem = MinSegments([[1, 3], [2, 1]], Collimator(rotation=True))
    model = problem.model("layers-indexed")
    weight = time_weight(model)
    figures = _live_figures(
        compile_model(model), origin_of(model), weight * time + count, weight * least
    )
    assert figures == expected


def test_a_wait_that_ctrl_c_has_left_open_is_dropped():
    def leave_open():
        waits.Wait("abandoned").__enter__()

    with waits.Wait("running"):
        leave_open()
        waits.forget_abandoned()
        waits.forget_abandoned()
        assert [wait.describe() for wait in waits.in_progress] == ["running"]


def test_the_clock_of_a_run_stands_still_for_the_compiler():
    run = mlcseg.Run(time_limit=60)
    with waits.paused():
        before = run.elapsed()
        with waits.paused():
            time.sleep(0.01)
        assert run.elapsed() == before
    assert run.elapsed() > before


@pytest.mark.slow
@needs_terminal
def test_a_terminal_gets_one_line_that_changes_and_is_erased():
    shown = on_a_terminal("-c", LONG_SEARCH.format(""))
    lines = [line for line in shown.split("\r") if line]
    assert len(figures_in(lines)) > 2
    assert "\n" not in shown
    assert max(map(len, lines)) < 80
    assert lines[-1].isspace()


@pytest.mark.slow
@needs_terminal
def test_a_log_or_the_users_wish_silences_the_line():
    assert on_a_terminal("-c", LONG_SEARCH.format(""), MLCSEG_PROGRESS="0") == ""
    assert "gap" not in on_a_terminal("-c", LONG_SEARCH.format(", verbose=True"))


@pytest.mark.slow
@needs_terminal
def test_compiling_is_announced_on_a_terminal_and_once_in_a_pipe(tmp_path):
    line = ["-m", "mlcseg", "solve", "--sample", "tg119_5mm_g000", "--collision"]
    shown = on_a_terminal(*line, NUMBA_CACHE_DIR=str(tmp_path / "one"))
    assert "0/1 tg119_5mm_g000" in shown
    assert "compiling" in shown
    assert "note: compiling" in on_a_terminal(*line, "--verbose", NUMBA_CACHE_DIR=str(tmp_path))

    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "other")}
    first, later = (
        subprocess.run([sys.executable, *line], capture_output=True, text=True, env=environment)
        for _ in range(2)
    )
    assert first.stderr == "mlcseg: note: compiling with Numba, on first use only\n"
    assert later.stderr == ""


@pytest.mark.slow
def test_a_notebook_gets_one_output_that_changes():
    class Client(nbclient.NotebookClient):
        def process_message(self, message, *arguments):
            if message["msg_type"].endswith("display_data"):
                shown.append(message["content"]["data"].get("text/plain", ""))
            return super().process_message(message, *arguments)

    shown = []
    cell = nbformat.v4.new_code_cell(LONG_SEARCH.format(""))
    Client(nbformat.v4.new_notebook(cells=[cell])).execute()
    assert len(figures_in(shown)) > 2
    assert [output["data"] for output in cell.outputs] == [{"text/plain": ""}]
