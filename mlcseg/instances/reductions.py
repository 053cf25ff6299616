"""Hard instances, built by the NP-hardness reductions in the papers.

Each generator returns a problem and a threshold. The optimum equals the threshold if ``answer`` is
true, and is greater otherwise.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from mlcseg.instances import formulas
from mlcseg_models.core.arrays import Matrix
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments

# A clause has five bixels in the lower row. Its three literals open the first, third and fifth.
# The filling spans can cover the remaining bixels exactly, provided that some literal is open.
_LITERAL_SPANS = (0, 1), (2, 3), (4, 5)
_FILLING_SPANS = (1, 2), (3, 4), (0, 2), (3, 5), (1, 4), (0, 4), (1, 5)
_Span = tuple[int, int]


def three_partition(random: Generator, triples: int, answer: bool) -> tuple[Problem, int]:
    """Bansal et al., Theorem 4: one row that rises by each number, then falls in equal steps.

    Each step down is the sum B that a triple must have. B is odd, so each triple needs an odd
    number. For the answer no, there are fewer odd numbers than triples.
    """
    total = 16 * triples + 13
    least, most, step = total // 4 + 1, total // 2, 1 if answer else 2
    numbers = np.full(3 * triples, total // 3 // step * step)
    if answer:
        numbers[::3] += total % 3
    else:
        numbers[0] += triples % 2
        numbers[1 : 1 + (triples * total - numbers.sum()) // 2] += 2
    for _ in range(60 * triples**2):  # shift amounts within a triple, or for a no, anywhere
        among = 3 * random.integers(triples) + np.arange(3) if answer else len(numbers)
        (i, j), amount = random.choice(among, 2, replace=False), step * random.integers(1, 4)
        if numbers[i] - amount >= least and numbers[j] + amount <= most:
            numbers[[i, j]] += -amount, amount
    row = np.append(random.permutation(numbers).cumsum(), total * np.arange(triples - 1, 0, -1))
    return MinSegments([row], keep_beam_on_time=False), 3 * triples


def exact_3sat(random: Generator, variables: int, answer: bool) -> tuple[Problem, int]:
    """Kiesel, Theorem 18: each variable's bixels have two tilings, for true and for false."""
    clauses = formulas.exact_3sat(random, variables, answer)
    tiles, start = {}, 0
    for v in np.unique(abs(clauses)).tolist():
        end = start + 2 * max((clauses == v).sum(), (clauses == -v).sum()) - 1
        tiles[v] = list(pairwise([start, *range(start + 1, end + 1, 2)]))
        tiles[-v] = list(pairwise([*range(start, end, 2), end]))
        start = end
    return _two_rows(clauses, tiles, start), 0


def regular_3sat(random: Generator, variables: int, answer: bool) -> tuple[Problem, int]:
    """Engelbeen, Fiorini and Kiesel, Theorem 12: the total change counts unsatisfied clauses."""
    tiles = {
        sign * (v + 1): list(pairwise(6 * v + cut for cut in cuts))
        for v in range(variables)
        for sign, cuts in ((1, (0, 1, 4, 6)), (-1, (0, 2, 5, 6)))
    }
    return _two_rows(formulas.regular_3sat(random, variables, answer), tiles, 6 * variables), 0


def hitting_set(random: Generator, elements: int, answer: bool) -> tuple[Problem, int]:
    """Blin et al., Theorem 1, with the corrections that ``docs/instances.md`` describes.

    The budget is the size of the smallest hitting set, or one less for the answer no.
    """
    sizes = random.choice([2, 3, 3], 2 * elements)
    members = np.array([random.permutation(elements) < size for size in sizes])
    hitting = np.arange(2**elements)
    for mask in members @ (1 << np.arange(elements)):
        hitting = hitting[hitting & mask > 0]
    budget = int(np.bitwise_count(hitting).min()) - (not answer)
    return MinBeamOnTime(hitting_set_map(members, budget), Collimator(rotation=True)), elements + 3


def hitting_set_map(members: Matrix, budget: int) -> Matrix:
    """Return the map of the reduction. ``members[c, x]`` says whether set c holds element x."""
    n = members.shape[1]

    def row(first: int, blocks: Iterable[Iterable[int]], last: int = 0) -> list[int]:
        return [first, 0, *(entry for block in blocks for entry in block), last]

    encoding = np.array(
        [
            row(n + 3, [(1, 1, 0)] * n, last=1),
            row(0, [(0, 0, 0)] * n),
            row(n + 2, [(0, 0, 1)] * n),
            row(n + 1 - budget, [(0, 1, 1)] + [(1, 1, 1)] * (n - 1), last=1),
            *(row(3 - held.sum(), [(0, 1, 1 + x) for x in held]) for held in members.astype(int)),
        ]
    )
    board = np.pad(1 - np.indices((2 * n + 8, 2 * n + 4)).sum(axis=0) % 2, ((0, 0), (5, 0)))
    board[0, [1, 3]] = 1
    return np.vstack(
        [
            np.pad(board, ((0, 0), (encoding.shape[1], 0))),
            np.pad(encoding, ((0, 0), (0, board.shape[1]))),
        ]
    )


def _two_rows(clauses: Matrix, tiles: dict[int, list[_Span]], width: int) -> Problem:
    """Build the two-row ``ClosestMatrix`` of a formula, with a list of the allowed segments.

    The upper row holds the variables, and the lower row the clauses. Each occurrence of a literal
    gives a segment that opens its bixel in the clause, and one of the literal's ``tiles`` above.
    """
    a = np.arange(max(width, 5 * len(clauses))) < [[width], [5 * len(clauses)]]
    spans: list[tuple[_Span, _Span]] = []
    for number, clause in enumerate(clauses.tolist()):
        uppers = [tiles[literal].pop() for literal in clause] + [(0, 0)] * len(_FILLING_SPANS)
        lowers = [(5 * number + p, 5 * number + q) for p, q in _LITERAL_SPANS + _FILLING_SPANS]
        spans += zip(uppers, lowers, strict=True)
    spans += [(tile, (0, 0)) for unpaired in tiles.values() for tile in unpaired]
    segments = [{"left": [p, x], "right": [q, y]} for (p, q), (x, y) in spans]
    return ClosestMatrix(a.astype(np.int64), segments=segments)
