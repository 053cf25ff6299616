"""``mlcseg methods``."""

from mlcseg.cli.output import print_table
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.methods.method import Method
from mlcseg_solvers.engine.backend import BACKENDS, COMMERCIAL_BACKENDS
from mlcseg_solvers.engine.catalogue import algorithms


def methods() -> None:
    """List the solvers and formulations, and say which back ends are installed."""
    sources: dict[str, int] = {}

    def describe(method: Method) -> list[str]:
        exact = "depends" if callable(method.exact) else "yes" if method.exact else "no"
        source = sources.setdefault(method.reference, len(sources) + 1)
        rules = ", ".join(sorted(method.rules)) or "none"
        return [method.name, method.problem.__name__, exact, f"[{source}]", rules]

    columns = ["problem", "exact", "source", "rules"]
    for title, registry in (("--solver", algorithms), ("--formulation", formulations)):
        by_problem = sorted(registry, key=lambda method: method.problem.__name__)
        print_table([title, *columns], map(describe, by_problem))
        print()
    print_table(
        ["--solver (runs any formulation)", "installed"],
        (
            [name, "yes" if backend.is_installed() else f"no: {backend.install}"]
            for name, backend in (BACKENDS | COMMERCIAL_BACKENDS).items()
            if "_" not in name  # leave out further names of the same solver
        ),
    )
    print("Any other solver that Pyomo knows works by its name.\n")
    for reference, number in sources.items():
        print(f"[{number}] {reference}")
