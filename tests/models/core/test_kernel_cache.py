"""Compiled kernels are kept outside the source, and none is served stale."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from mlcseg_models.core.compiled import kernel
from other import FACTOR, shifted

@kernel
def scaled(x: int) -> int:
    return FACTOR * shifted(x)
"""
OTHER = """
from mlcseg_models.core.compiled import subroutine
from constant import FACTOR

@subroutine
def shifted(x):
    return x + {}
"""
KERNEL_OF_A_TUPLE = """
from mlcseg_models.core.compiled import kernel
from middle import passed_on
from tuples import Outer

@kernel
def first(outer: Outer) -> int:
    return passed_on(outer.pair.first)
"""
INLINED = """
from mlcseg_models.core.compiled import inlined
{imports}

@inlined
def {name}(x):
    return {value}
"""
TUPLES = """
from typing import NamedTuple

Pair = NamedTuple("Pair", [(name, int) for name in {}])
Outer = NamedTuple("Outer", [("pair", Pair)])
"""


@pytest.fixture
def run_kernel(tmp_path):
    """Return the kernel's value at 1, and whether it came from the cache."""
    source = tmp_path / "source"
    source.mkdir()
    (source / "own.py").write_text(KERNEL)

    def run(factor, shift, **settings):
        (source / "constant.py").write_text(f"FACTOR = {factor}")
        (source / "other.py").write_text(OTHER.format(shift))
        program = (
            "from own import scaled; print(scaled(1), len(scaled.dispatcher.stats.cache_hits))"
        )
        environment = os.environ | {"NUMBA_CACHE_DIR": ""} | settings
        printed = subprocess.check_output(
            [sys.executable, "-B", "-c", program], cwd=source, env=environment
        )
        assert {path.suffix for path in source.iterdir()} == {".py"}
        return tuple(map(int, printed.split()))

    return run


@pytest.mark.slow
def test_an_edit_in_another_file_is_noticed(run_kernel, tmp_path):
    chosen = {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")}
    edits = (2, 1), (2, 1), (3, 1), (3, 2)
    assert [run_kernel(*edit, **chosen) for edit in edits] == [(4, 0), (4, 1), (6, 0), (9, 0)]
    assert len(list((tmp_path / "chosen").rglob("*.nbi"))) == 3


@pytest.mark.slow
def test_edits_to_inlined_functions_and_to_argument_tuples_are_noticed(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL_OF_A_TUPLE)
    (tmp_path / "middle.py").write_text(
        INLINED.format(imports="from inner import scaled", name="passed_on", value="scaled(x)")
    )
    program = (
        "from own import first; from tuples import Outer, Pair; "
        "print(first(Outer(Pair(first=1, second=10))), len(first.dispatcher.stats.cache_hits))"
    )

    def run(value, fields):
        (tmp_path / "inner.py").write_text(INLINED.format(imports="", name="scaled", value=value))
        (tmp_path / "tuples.py").write_text(TUPLES.format(fields))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", program]
        return tuple(
            map(int, subprocess.check_output(command, cwd=tmp_path, env=environment).split())
        )

    fields = ["first", "second"]
    edits = ("2 * x", fields), ("2 * x", fields), ("3 * x", fields), ("3 * x", fields[::-1])
    assert [run(*edit) for edit in edits] == [(2, 0), (2, 1), (3, 0), (3, 0)]


@pytest.mark.skipif(sys.platform != "linux", reason="names the cache folder as Linux does")
def test_the_users_cache_stands_in_for_a_folder_that_cannot_be_written(run_kernel, tmp_path):
    (tmp_path / "file").touch()
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "file"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert run_kernel(2, 1, **settings) == (4, 0)
    assert list((tmp_path / "home" / "mlcseg").rglob("*.nbi"))
