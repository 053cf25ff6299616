"""The hardware and the versions of the software with which runs are measured."""

import hashlib
import os
import platform
import re
import shutil
import subprocess
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psutil

from mlcseg.core.version import VERSION
from mlcseg.studies.user_modules import OUR_PACKAGES
from mlcseg_solvers.engine.backend import declared_backend

SOURCE = "mlcseg source"
_VERSION_FLAGS = {"cbc": "-quit", "glpk": "--version"}  # these programs are asked directly


@cache
def machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    memory = psutil.virtual_memory().total / 2**30
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("highspy", "numba", "numpy", "pyomo", "scipy")}
    return {"python": platform.python_version(), "mlcseg": VERSION} | libraries | _source()


@cache
def _source() -> dict[str, str]:
    """Hash the source of mlcseg, to notice edits that leave its version number unchanged."""
    digest = hashlib.sha256()
    for package in OUR_PACKAGES:
        for path in sorted(Path(str(import_module(package).__file__)).parent.rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r", b""))
    return {SOURCE: digest.hexdigest()[:12]}


@cache
def solver_version(solver: str) -> str:
    """Return the version of a back end, or that of mlcseg for an algorithm; empty if unknown."""
    from mlcseg_solvers.engine.catalogue import algorithms

    if solver == "auto" or any(one.name == solver for one in algorithms):
        return f"mlcseg {VERSION}"
    with suppress(Exception):  # an unknown version must not cost the run
        backend = declared_backend(solver)
        if backend and solver in _VERSION_FLAGS and (program := shutil.which(str(backend.program))):
            banner = subprocess.check_output([program, _VERSION_FLAGS[solver]], text=True)
            return str(re.findall(r"\d+\.\d+[.\d]*", banner)[0])
        if backend and backend.package and find_spec(backend.package):
            return f"{backend.package} {version(backend.package)}"
        import pyomo.environ as pyo

        numbers: Any = pyo.SolverFactory(solver).version()
        return ".".join(map(str, numbers))
    return ""
