"""``mlcseg methods``."""

from mlcseg.cli.output import print_table, say, wrapped
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.methods.method import Method
from mlcseg_solvers.engine.backend import BACKENDS, COMMERCIAL_BACKENDS
from mlcseg_solvers.engine.catalogue import algorithms

_KEY = (
    "An algorithm is given with --solver. A formulation is a model, given with --formulation, that "
    "a back end runs. An exact method finds the optimum if it has the time; for some, that depends "
    "on the rules. The sources are listed at the end."
)


def methods() -> None:
    """List the algorithms and formulations for each problem, and the back ends.

    Example:
        mlcseg methods
    """
    sources: dict[str, int] = {}

    def describe(method: Method) -> list[str]:
        exact = "depends" if callable(method.exact) else "yes" if method.exact else "no"
        source = sources.setdefault(method.reference, len(sources) + 1)
        return [method.name, exact, f"[{source}]", ", ".join(sorted(method.rules)) or "none"]

    say(_KEY)
    for problem in sorted({method.problem.__name__ for method in (*algorithms, *formulations)}):
        print(f"\n{problem}")
        for flag, registry in (("--solver", algorithms), ("--formulation", formulations)):
            if rows := [describe(one) for one in registry if one.problem.__name__ == problem]:
                print()
                rules = "rules that it takes"
                print_table([flag, "exact", "source", rules], rows, prose=rules)
    print("\nBack ends\n")
    print_table(
        ["--solver", "installed"],
        (
            [name, "yes" if backend.is_installed() else f"no: {backend.install}"]
            for name, backend in (BACKENDS | COMMERCIAL_BACKENDS).items()
            if "_" not in name  # leave out further names of the same solver
        ),
        prose="installed",
    )
    print("\nAny other solver that Pyomo knows works by its name.\n\nSources\n")
    for reference, number in sources.items():
        print(wrapped(reference, first=f"[{number}]".ljust(5), rest=" " * 5))
