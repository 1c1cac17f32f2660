"""Matrix factorisations that never raise, even for singular or non-finite matrices.

Beside the edge of a support, a Hessian's curvatures can differ by a factor of 1e30, have either
sign, or overflow. LAPACK then refuses a whole batch for the sake of one matrix.
"""

import numpy as np

from lifemix.arrays import Floats

_LEAST_RATIO = 1e-13  # of two eigenvalues; a smaller one is lost in the rounding of the larger


def eigen(matrices: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues and eigenvectors of symmetric matrices. Entries that are not finite become 0."""
    values, vectors = np.linalg.eigh(np.where(np.isfinite(matrices), matrices, 0.0))
    return values, vectors


def covariance_roots(covariances: Floats) -> Floats:
    """Invertible Cholesky factors. A matrix that is not positive definite is first made so."""
    if np.isfinite(covariances).all():
        try:
            return np.asarray(np.linalg.cholesky(covariances))
        except np.linalg.LinAlgError:
            pass
    variances, axes = eigen(covariances)
    return _roots(_floored(variances, 1e-300), axes)


def laplace_roots(hessians: Floats, least_curvature: float) -> Floats:
    """Cholesky factors of the covariances of normal approximations to a log density.

    A curvature of the wrong sign counts by its size, and none is less than `least_curvature`.
    """
    curvatures, axes = eigen(-hessians)
    return _roots(1 / _floored(curvatures, least_curvature), axes)


def _floored(eigenvalues: Floats, least: float) -> Floats:
    """The absolute eigenvalues, raised to `least` and to `_LEAST_RATIO` of the largest."""
    sizes = np.abs(eigenvalues)
    floor = np.maximum(least, _LEAST_RATIO * sizes.max(axis=-1, keepdims=True))
    return np.asarray(np.maximum(sizes, floor))


def _roots(variances: Floats, axes: Floats) -> Floats:
    """Cholesky factors from eigenpairs, by QR, which does not square the condition number."""
    upper = np.linalg.qr(np.sqrt(variances)[..., None] * axes.swapaxes(-1, -2)).R
    signs = np.sign(upper.diagonal(axis1=-2, axis2=-1))
    return np.asarray(upper.swapaxes(-1, -2) * signs[..., None, :])
