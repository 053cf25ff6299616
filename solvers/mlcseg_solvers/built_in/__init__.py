"""The algorithms that come with the package, and what each declines."""

from mlcseg_solvers.built_in import approximate, exact, penumbra, two_directions

BUILT_IN = [
    *exact.ALGORITHMS,
    *approximate.ALGORITHMS,
    *penumbra.ALGORITHMS,
    *two_directions.ALGORITHMS,
]
