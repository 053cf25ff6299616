"""The lattice network as a linear program for HiGHS, built without Pyomo."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from mlcseg_models.core.arrays import Matrix, Reals, Vector
from mlcseg_models.machine.networks.lattice import (
    HEAD,
    LEFT,
    MOVE,
    RIGHT,
    ROW,
    SINK,
    SOURCE,
    TAIL,
    Lattice,
)
from mlcseg_solvers.engine.models.program import Program

TOLERANCE = 1e-6


def least_flow(a: Matrix, network: Lattice, *, integer: bool = False) -> Program:
    """Return the formulation ``lattice`` as arrays.

    There is a variable for each arc. The first constraints are the dose steps, one for each bixel,
    and the others conserve the flow at each node.
    """
    arcs, columns = network.arcs, a.shape[1]
    every = np.arange(len(arcs))
    is_open = (arcs[:, ROW] != MOVE) & (arcs[:, LEFT] < arcs[:, RIGHT])
    first_node = a.size - SINK - 1
    parts = [  # which arcs have an entry, its row, and its value
        (is_open, arcs[:, ROW] * columns + arcs[:, LEFT], 1.0),
        (is_open & (arcs[:, RIGHT] < columns), arcs[:, ROW] * columns + arcs[:, RIGHT], -1.0),
        (arcs[:, HEAD] != SINK, first_node + arcs[:, HEAD], 1.0),
        (arcs[:, TAIL] != SOURCE, first_node + arcs[:, TAIL], -1.0),
    ]
    matrix = scipy.sparse.csc_array(
        (
            np.concatenate([np.full(has.sum(), value) for has, _, value in parts]),
            (
                np.concatenate([row[has] for has, row, _ in parts]),
                np.concatenate([every[has] for has, _, _ in parts]),
            ),
        ),
        shape=(first_node + len(network.nodes), len(arcs)),
    )
    totals = np.zeros(matrix.shape[0])
    totals[: a.size] = np.diff(a, prepend=0).ravel()
    cost, is_opening = (arcs[:, TAIL] == SOURCE).astype(np.float64), arcs[:, ROW] != MOVE
    return Program.of(matrix, cost, (totals, totals), integer=is_opening & integer)


def heavy_paths(network: Lattice, flow: Reals) -> Iterator[tuple[float, Vector]]:
    """Split a flow into weighted paths, each following the heaviest arc out of every node."""
    used = np.flatnonzero(flow > TOLERANCE)
    left = dict(zip(used.tolist(), flow[used].tolist(), strict=True))
    head = dict(zip(left, network.arcs[used, HEAD].tolist(), strict=True))
    out_of: dict[int, list[int]] = {}
    for arc, tail in zip(left, network.arcs[used, TAIL].tolist(), strict=True):
        out_of.setdefault(tail, []).append(arc)
    while True:
        node, path = SOURCE, []
        while node in out_of:
            path.append(max(out_of[node], key=left.__getitem__))
            node = head[path[-1]]
        if node != SINK or (weight := min(left[arc] for arc in path)) <= TOLERANCE:
            return
        for arc in path:
            left[arc] -= weight
        yield weight, np.array(path)
