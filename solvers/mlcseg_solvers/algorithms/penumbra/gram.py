"""Work with Gram matrices, which hold the integrals of products of fluences."""

import numpy as np
import scipy.linalg
import scipy.optimize

from mlcseg_models.core.arrays import RealMatrix, Reals


def bandwidth(gram: RealMatrix) -> int:
    """Return how far apart two bixels of one axis can lie and still overlap."""
    return int(np.flatnonzero(gram[0])[-1])


def best_weights(gram: RealMatrix, moments: Reals, ridge: float) -> Reals:
    """Return the w >= 0 that minimises w·gram·w − 2 moments·w.

    ``ridge`` is added to the diagonal, so that linearly dependent segments do no harm.
    """
    root = scipy.linalg.cholesky(gram + ridge * np.eye(len(gram)))
    target = scipy.linalg.solve_triangular(root, moments, trans="T")
    weights: Reals = scipy.optimize.nnls(root, target, maxiter=30 * len(gram))[0]
    return weights
