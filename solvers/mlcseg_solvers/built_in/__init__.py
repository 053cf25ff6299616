"""The algorithms that come with the package, and what each declines."""

from mlcseg_solvers.built_in import approximate, exact

BUILT_IN = [*exact.ALGORITHMS, *approximate.ALGORITHMS]
