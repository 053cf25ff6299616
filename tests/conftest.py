"""Settings for all tests: seeded properties, and skips for what is not installed."""

import importlib
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import mlcseg_solvers.algorithms
from mlcseg import cli
from mlcseg_models.core.compiled import compile_imported
from mlcseg_models.core.records import known_classes
from mlcseg_models.methods.catalogue import formulations
from mlcseg_solvers.engine.backend import declared_backend
from mlcseg_solvers.engine.catalogue import algorithms

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--require-programs",
        action="store_true",
        help="fail, instead of skipping, the tests of a back end or program that is not installed",
    )


def pytest_sessionstart(session):
    """Two workers compile the kernels from opposite ends, and each finds the rest in the cache.

    So no test waits for the compiler. ``test_uncompiled_kernels.py`` runs the kernels in Python.
    """
    if worker := getattr(session.config, "workerinput", {}).get("workerid"):
        folder = Path(mlcseg_solvers.algorithms.__file__).parent
        files = sorted(folder.rglob("[!_]*.py"))  # pkgutil would import each package to list it
        modules = [".".join(x.relative_to(folder.parents[1]).with_suffix("").parts) for x in files]
        verifiers = ["mlcseg_models.verifier", "mlcseg_models.verifier.moving_leaves"]
        modules += [*verifiers, "mlcseg_models.machine.networks.linking"]
        for name in modules if worker == "gw0" else reversed(modules):
            importlib.import_module(name)
            compile_imported()


def pytest_runtest_setup(item):
    end = pytest.fail if item.config.getoption("require_programs") else pytest.skip
    for mark in item.iter_markers("needs"):
        backend = declared_backend(mark.args[0])
        if not backend.is_installed():
            end(f"{mark.args[0]} is not installed: {backend.install}")
    for program in (name for mark in item.iter_markers("program") for name in mark.args):
        if not shutil.which(program):
            end(f"{program} is not on the PATH; .ci/run names its Debian package")


@pytest.fixture
def own_registries(monkeypatch):
    """Forget what a test registers."""
    for registry in (algorithms, formulations):
        monkeypatch.setattr(registry, "_methods", list(registry))
    with known_classes([]):
        yield


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Run a command line in an empty folder that holds ``two.csv``."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.csv").write_text("1,0,0\n0,0,1\n")

    def run(line, *more):
        status = cli.run([*line.split(), *map(str, more)])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
