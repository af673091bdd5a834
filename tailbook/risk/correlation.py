"""Correlation matrices."""

import numpy as np
from numpy.typing import ArrayLike

from tailbook.risk.arrays import Floats, as_floats

# Rounding in a typed matrix, or in its eigenvalues.
_TOLERANCE = 1e-10
# Far enough from singular for a likelihood.
_MIN_EIGENVALUE = 1e-4


def correlation_matrix(values: ArrayLike) -> Floats:
    """Return `values` as a matrix, or raise ValueError saying why it is no correlation matrix."""
    try:
        matrix = as_floats(values, "correlation").copy()
    except ValueError:
        raise ValueError(
            "a correlation matrix must be square, with a number in each cell"
        ) from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"a correlation matrix must be square, not of shape {matrix.shape}")
    if not (np.abs(matrix) <= 1 + _TOLERANCE).all():
        raise ValueError("every correlation must lie between -1 and 1")
    if np.abs(np.diag(matrix) - 1).max() > _TOLERANCE:
        raise ValueError("a correlation matrix must have ones on its diagonal")
    if np.abs(matrix - matrix.T).max() > _TOLERANCE:
        raise ValueError("a correlation matrix must be symmetric")
    lowest = np.linalg.eigvalsh(matrix)[0]
    if lowest < -_TOLERANCE:
        raise ValueError(
            f"the correlations contradict each other: the matrix has the eigenvalue {lowest:.3g}, "
            "so it is not positive semidefinite"
        )
    return matrix


def ordered_factors(matrix: Floats, weights: Floats) -> Floats:
    """A square L with L L' = matrix, whose first factor is the sum with these `weights`.

    The others follow by Cholesky steps, the largest weighted remainder first. Unlike principal
    components, they do not depend on the linear algebra library when eigenvalues tie.
    """
    size = len(matrix)
    loadings, remainder = np.zeros((size, size)), matrix.copy()
    direction = weights / (np.abs(weights).max() or 1)
    # The floor ranks a risk of no weight after the others, but before one with nothing left.
    importance = direction**2 + 1e-3
    for column in range(size):
        if column or direction @ matrix @ direction <= _TOLERANCE:
            left = np.diag(remainder)
            if left.max() <= _TOLERANCE:
                break
            direction = np.eye(size)[np.argmax(np.round(importance * left / left.max(), 9))]
        loadings[:, column] = remainder @ direction / np.sqrt(direction @ remainder @ direction)
        remainder -= np.outer(loadings[:, column], loadings[:, column])
    return loadings


def positive_definite(matrix: Floats) -> Floats:
    """Repair an estimate made pair by pair: raise its lowest eigenvalues, then rescale."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if eigenvalues[0] >= _MIN_EIGENVALUE:
        return matrix
    raised = (eigenvectors * eigenvalues.clip(min=_MIN_EIGENVALUE)) @ eigenvectors.T
    scale = np.sqrt(np.diag(raised))
    return np.asarray(raised / np.outer(scale, scale))
