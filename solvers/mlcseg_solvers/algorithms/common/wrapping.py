"""Arithmetic modulo 2⁶⁴, for hashes and random numbers."""

import numpy as np

from mlcseg_models.core.compiled import inlined


@inlined
def wrapping_multiply_add(x: int, factor: int, addend: int) -> int:
    """Return ``x * factor + addend``. The operators would report an overflow in uncompiled code."""
    return int(np.add(np.multiply(x, factor), addend))
