"""Oracles for sliding windows, which know only the definition: a search, and a sampler."""

from itertools import pairwise, product

import numpy as np

WINDOW_RULES = [
    {},
    {"collision": True},
    {"tongue_and_groove": True},
    {"collision": True, "tongue_and_groove": True},
]


def fewest_ticks(a, collision=False, tongue_and_groove=False):
    """Search all plans in which, each second, the beam gives 1 and each leaf moves 0 or 1 column.

    Rows may start and end anywhere. A row's state is its leaves and the dose that it still lacks.
    """
    rows = [tuple(row) for row in np.asarray(a).tolist()]

    def is_apart(state):
        return not collision or all(p[0] <= q[1] and q[0] <= p[1] for p, q in pairwise(state))

    def is_nested(exposed):
        return not tongue_and_groove or all(
            (j, half) in exposed[k]
            for pair in pairwise(range(len(rows)))
            for i, k in (pair, pair[::-1])
            for j, half in exposed[i]
            if rows[i][j] <= rows[k][j]
        )

    starts = product(
        *([(x, x, row) for x in range(len(row) + 1) if not any(row[:x])] for row in rows)
    )
    frontier = seen = set(filter(is_apart, starts))
    for ticks in range(1000):
        if any(all(p == q and not any(lacks) for p, q, lacks in state) for state in frontier):
            return ticks
        frontier = {
            after
            for state in frontier
            for moves in product(*(list(_moves(*row)) for row in state))
            for after, exposed in [zip(*moves, strict=True)]
            if after not in seen and is_apart(after) and is_nested(exposed)
        }
        seen |= frontier
    raise AssertionError("no plan was found")


def _moves(left, right, lacks):
    """Yield a row's next states, each with the (bixel, half of the second) that it exposes."""
    for p, q in product((left, left + 1), (right, right + 1)):
        halves = enumerate([(left, right), (p, q)])  # a leaf passes a centre in mid-move
        exposed = {(j, half) for half, opening in halves for j in range(*opening)}
        rest = tuple(x - sum(j == k for k, _ in exposed) / 2 for j, x in enumerate(lacks))
        if p <= q <= len(lacks) and min(rest) >= 0 and not any(rest[:p]):
            yield (p, q, rest), exposed


def assert_samples_fit(record, moments=2000):
    """Check the control points of a saved result, by looking at the leaves at many moments."""
    a, machine, rules = np.array(record["target"]), record["arguments"], record["collimator"]
    times, left, right = (
        np.array([point[key] for point in record["control_points"]])
        for key in ("time", "left", "right")
    )
    assert (times[0], times[-1]) == (0, record["objective"])
    assert (np.diff(times) > 0).all()
    assert (left <= right).all()
    assert (left[[0, -1]] == right[[0, -1]]).all()
    steps = np.diff(np.hstack([left, right]), axis=0)
    assert (steps >= -1e-9).all()
    assert (steps <= machine["leaf_speed"] * np.diff(times)[:, np.newaxis] + 1e-9).all()
    if rules.get("collision"):
        assert (left[:, 1:] <= right[:, :-1] + 1e-9).all()
        assert (left[:, :-1] <= right[:, 1:] + 1e-9).all()

    sampled = (np.arange(moments) + 0.5**0.5) / moments * times[-1]
    p, q = (np.array([np.interp(sampled, times, x) for x in bank.T]) for bank in (left, right))
    dose_a_moment = machine["dose_rate"] * times[-1] / moments
    for offset in (0.013, 0.377, 0.991):
        x = (np.arange(a.shape[1]) + offset)[:, np.newaxis]
        is_open = (p[:, np.newaxis] <= x) & (x < q[:, np.newaxis])  # [row, column, moment]
        assert (abs(is_open.sum(axis=2) * dose_a_moment - a) <= dose_a_moment + 1e-9).all()
        if rules.get("tongue_and_groove"):
            assert not (is_open[1:] & ~is_open[:-1])[a[1:] <= a[:-1]].any()
            assert not (is_open[:-1] & ~is_open[1:])[a[:-1] <= a[1:]].any()
