"""The moves of the annealing, their prices and their checks, against pictures and definitions."""

import numpy as np
import pytest

import exhaustive
from mlcseg import ClosestMatrix, Collimator, Plan
from mlcseg_solvers.algorithms.common import large_shapes
from mlcseg_solvers.algorithms.common.large_shapes import (
    SegmentState,
    Shape,
    ShapeRules,
    Span,
)
from mlcseg_solvers.algorithms.large_segments.annealing import costs, moves
from mlcseg_solvers.algorithms.large_segments.annealing.moves import Recombination, SideMove

ROWS, COLUMNS = 4, 4
RULES = ShapeRules.of(Collimator(connected=True), ROWS, COLUMNS)
START = ".##. .##. ###. ...."


def shape_of(picture):
    is_open = np.array([[c == "#" for c in row] for row in picture.split()])
    left = is_open.argmax(axis=1)
    return Shape(left, left + is_open.sum(axis=1))


def exposure(shape):
    return exhaustive.exposure(zip(*shape, strict=True), COLUMNS)


def random_shape(random, rows=ROWS):
    """Rows often repeat, so that many shapes are large enough."""
    openings = np.sort(random.integers(0, COLUMNS + 1, (3, 2)))
    return Shape(*openings[np.sort(random.integers(0, 3, rows))].T.copy())


@pytest.mark.parametrize(
    ("move", "arguments", "expected"),
    [
        ("open_rectangle", (Span(3, 4), 1, 2), ".##. .##. ###. .##."),
        ("open_rectangle", (Span(3, 4), 2, 3), ".##. .##. ###. ..##"),
        ("open_rectangle", (Span(3, 5), 1, 2), START),
        ("move_side", (0, SideMove(2, True, False, 1)), ".### .### ###. ...."),
        ("move_side", (1, SideMove(3, True, False, -1)), ".##. .#.. ##.. ...."),
        ("move_side", (0, SideMove(2, False, True, -1)), "###. ###. ###. ...."),
        ("move_side", (2, SideMove(1, False, True, 1)), ".##. .##. .##. ...."),
        ("move_side", (2, SideMove(1, False, False, -1)), START),
        ("change_end_row", (0, 1, True), ".##. .##. ###. ###."),
        ("change_end_row", (0, 1, False), ".##. .##. .... ...."),
        ("change_end_row", (2, -1, False), ".... .##. ###. ...."),
        ("change_end_row", (2, -1, True), START),
        ("remove_segment", (), ".... .... .... ...."),
    ],
)
def test_a_move_draws_its_picture_and_reports_the_rows_it_changed(move, arguments, expected):
    shape = shape_of(START)
    changed = getattr(moves, move)(shape, *arguments, RULES)
    assert np.array_equal(exposure(shape), exposure(shape_of(expected)))
    differing = {i for i in range(ROWS) if START.split()[i] != expected.split()[i]}
    assert differing <= set(range(*changed))
    assert (changed == moves.NO_ROWS) == (expected == START)


@pytest.mark.parametrize(
    ("how", "before", "after"),
    [
        (Recombination.SWAP_ROWS, ("#...", "..##"), ("..##", "#...")),
        (Recombination.SWAP_RIGHT_LEAVES, ("###.", ".###"), ("####", ".##.")),
        (Recombination.NEST, ("..##", "##.."), ("####", "....")),
        (Recombination.CUT, ("####", "...."), ("#...", ".###")),
    ],
)
def test_a_recombination_draws_its_picture(how, before, after):
    pair = [shape_of(picture) for picture in before]
    moves.recombine(*pair, 0, how, 1, RULES)
    for shape, picture in zip(pair, after, strict=True):
        assert np.array_equal(exposure(shape), exposure(shape_of(picture)))


@pytest.mark.parametrize("how", Recombination)
def test_a_recombination_keeps_the_dose(how):
    random = np.random.default_rng(0)
    for _ in range(200):
        first, second = random_shape(random), random_shape(random)
        dose = exposure(first) + exposure(second)
        moves.recombine(first, second, random.integers(ROWS), how, random.integers(COLUMNS), RULES)
        assert np.array_equal(exposure(first) + exposure(second), dose)


@pytest.mark.parametrize("norm", [1, 2])
def test_the_price_of_a_move_is_the_change_in_the_whole_cost(norm):
    random, priced = np.random.default_rng(0), 0
    for _ in range(200):
        a, old, new = random.integers(0, 5, (ROWS, COLUMNS)), *map(random_shape, [random] * 2)
        dose = costs.Dose.of(ClosestMatrix(a, cap=1), Plan([3], [old.left], [old.right]))
        prices = costs.Prices(change=2.0, norm=norm, penalty=100.0, beam_on=0.0)
        price = costs.cost_of_reshaping(dose, old, new, Span(0, ROWS), 3, prices)
        before, after = (
            (2 * error**norm + 100 * np.maximum(error - 1, 0)).sum()
            for error in (abs(3 * exposure(old) - a), abs(3 * exposure(new) - a))
        )
        if price < np.inf:
            priced += 1
            assert price == after - before
        costs.reshape_dose(dose, old, new, Span(0, ROWS), 3)
        assert np.array_equal(dose.delivered, 3 * exposure(new))
    assert priced > 100


@pytest.mark.parametrize("connected", [False, True])
@pytest.mark.parametrize("min_field", [(1, 1, 1), (2, 1, 2), (1, 2, 2), (2, 2, 3)])
def test_a_shape_is_judged_as_the_definition_says(min_field, connected):
    random, settings = np.random.default_rng(0), {"min_field": min_field, "connected": connected}
    rules, seen = ShapeRules.of(Collimator(**settings), 6, COLUMNS), set()
    for _ in range(200):
        shape = random_shape(random, 6)
        state = large_shapes.state_of(shape, Span(0, 6), rules)
        obeys = exhaustive.obeys(list(zip(*shape, strict=True)), exposure(shape), settings)
        assert (state == SegmentState.VALID) == obeys
        assert (state == SegmentState.EMPTY) == (not exposure(shape).any())
        seen.add(state)
    assert seen == set(SegmentState)
