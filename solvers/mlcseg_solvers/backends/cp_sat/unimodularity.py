"""A sufficient test of total unimodularity, for a matrix of 0, 1 and −1."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from mlcseg_models.core.arrays import Flags, Vector


def doubtful_columns(matrix: Any) -> Vector:
    """Return the columns of the blocks that the test cannot show to be totally unimodular.

    A row or column does not affect total unimodularity if it has a single entry, or equals another
    one up to sign. After removing those, each connected block or its transpose must be the
    incidence matrix of a directed graph, up to the signs of its columns.
    """
    matrix, columns = scipy.sparse.csr_array(matrix), np.arange(matrix.shape[1])
    shape = None
    while matrix.shape != shape:
        shape = matrix.shape
        matrix = matrix[_essential_rows(matrix)].T.tocsr()
        kept = _essential_rows(matrix)
        matrix, columns = matrix[kept].T.tocsr(), columns[kept]
    if not matrix.nnz:
        return columns[:0]
    _, parts = connected_components(scipy.sparse.block_array([[None, matrix], [matrix.T, None]]))
    of_rows, of_columns = np.split(parts, [matrix.shape[0]])
    failing = np.intersect1d(
        of_rows[_failing_rows(matrix)], of_columns[_failing_rows(matrix.T.tocsr())]
    )
    return np.asarray(columns[np.isin(of_columns, failing)])


def _essential_rows(matrix: Any) -> Vector:
    """Return the rows with several entries, and only the first of those equal up to sign."""
    matrix.sort_indices()
    first_of_kind: dict[tuple[bytes, bytes], int] = {}
    for row in np.flatnonzero(np.diff(matrix.indptr) > 1).tolist():
        own = slice(*matrix.indptr[row : row + 2])
        signs = matrix.data[own] == matrix.data[own.start]
        first_of_kind.setdefault((matrix.indices[own].tobytes(), signs.tobytes()), row)
    return np.array(list(first_of_kind.values()), np.int64)


def _failing_rows(matrix: Any) -> Flags:
    """Try to negate some columns so that each row has one 1 and one −1. Flag the rows that fail."""
    is_pair, count = np.diff(matrix.indptr) == 2, matrix.shape[1]
    pairs = matrix[np.flatnonzero(is_pair)]
    (first, second), signs = pairs.indices.reshape(-1, 2).T, pairs.data.reshape(-1, 2)
    # Node j is column j as it is, and node j + count its negative. An edge joins choices that fit.
    fitting = second + count * (signs[:, 0] == signs[:, 1])
    edges = np.append(first, first + count), np.append(fitting, (fitting + count) % (2 * count))
    graph = scipy.sparse.coo_array((np.ones(len(edges[0])), edges), (2 * count, 2 * count))
    _, choices = connected_components(graph, directed=False)
    failing: Flags = ~is_pair
    failing[is_pair] = choices[first] == choices[first + count]
    return failing
