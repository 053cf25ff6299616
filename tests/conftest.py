"""Settings for all tests: seeded properties, and skips for what is not installed."""

import pytest
from hypothesis import HealthCheck, settings

from mlcseg_models.formulations.catalogue import formulations
from mlcseg_solvers.backends.catalogue import BACKENDS
from mlcseg_solvers.catalogue import algorithms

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
        "--require-solvers",
        action="store_true",
        help="fail, instead of skipping, the tests of a back end that is not installed",
    )


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        backend = BACKENDS[mark.args[0]]
        if not backend.is_installed():
            end = pytest.fail if item.config.getoption("require_solvers") else pytest.skip
            end(f"{mark.args[0]} is not installed: {backend.install}")


@pytest.fixture
def own_registries(monkeypatch):
    """Forget what a test registers."""
    for registry in (algorithms, formulations):
        monkeypatch.setattr(registry, "_methods", list(registry))
