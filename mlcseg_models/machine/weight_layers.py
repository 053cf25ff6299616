"""Write a map as a sum of layers, each of which is a multiple of one allowed weight."""

from collections.abc import Iterator

import numpy as np

from mlcseg_models.core.arrays import Matrix


def weight_layers(a: Matrix, lightest: int) -> Iterator[tuple[int, Matrix]]:
    """Yield weights b and maps q with Σ b × q = a, leaving out the entries below ``lightest``.

    An entry with the remainder r gets one segment of weight ``lightest`` + r, and multiples of
    ``lightest`` for the rest. That last layer comes first.
    """
    multiples, remainders = np.divmod(a * (a >= lightest), lightest)
    yield lightest, multiples - (remainders > 0)
    for remainder in np.unique(remainders[remainders > 0]).tolist():
        yield lightest + remainder, (remainders == remainder).astype(np.int64)
