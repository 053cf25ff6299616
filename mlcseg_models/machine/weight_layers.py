"""Write a map as a sum of layers, each of which is a multiple of one allowed weight."""

from collections.abc import Iterator

import numpy as np

from mlcseg_models.core.arrays import Matrix


def weight_layers(a: Matrix, lightest: int) -> Iterator[tuple[int, Matrix]]:
    """Yield pairs of a weight b and a map q such that the sum of all b × q is ``a``.

    Entries below ``lightest`` are left out. An entry whose remainder modulo ``lightest`` is r gets
    one unit of the weight ``lightest`` + r, and the rest in units of ``lightest``. The layer of the
    weight ``lightest`` comes first.
    """
    multiples, remainders = np.divmod(a * (a >= lightest), lightest)
    yield lightest, multiples - (remainders > 0)
    for remainder in np.unique(remainders[remainders > 0]).tolist():
        yield lightest + remainder, (remainders == remainder).astype(np.int64)
