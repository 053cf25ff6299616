"""Random maps."""

import numpy as np
from numpy.random import Generator

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.matrices import quantize

_BUMPS = 12


def uniform(random: Generator, rows: int, columns: int, levels: int) -> Matrix:
    return random.integers(0, levels + 1, (rows, columns))


def binary(random: Generator, rows: int, columns: int) -> Matrix:
    return uniform(random, rows, columns, 1)


def smooth(random: Generator, rows: int, columns: int, levels: int) -> Matrix:
    """A sum of Gaussian bumps, which resembles an optimised fluence."""
    y, x = np.arange(rows)[:, np.newaxis] / rows, np.arange(columns) / columns
    bumps = random.uniform([0.1, 0.1, 0.05, 0.3], [0.9, 0.9, 0.2, 1], (_BUMPS, 4))
    dose = sum(h * np.exp(-((y - p) ** 2 + (x - q) ** 2) / (2 * s**2)) for p, q, s, h in bumps)
    return quantize(dose, levels)


def unimodal(random: Generator, rows: int, columns: int, levels: int) -> Matrix:
    """Each row rises to a random peak and then falls."""
    a = uniform(random, rows, columns, levels)
    for row, peak in zip(a, random.integers(0, columns + 1, rows), strict=True):
        row[:peak].sort()
        row[peak:][::-1].sort()
    return a


def checkerboard(random: Generator, rows: int, columns: int) -> Matrix:
    board: Matrix = 1 - np.indices((rows, columns)).sum(axis=0) % 2
    return board
