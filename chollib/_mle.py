"""Iterative conditional fitting of a banded covariance (Chaudhuri, Drton and Richardson 2007)."""

import numpy as np

from ._jit import Array, compiled, row_dot, solve_in_place


def conditional_fitting(
    columns: Array, start: Array, k: int, tol: float, max_iter: int
) -> tuple[Array, int]:
    """Climb the Gaussian likelihood from the k-banded covariance `start`.

    `columns` holds one centred variable in each row. Returns the estimate and the number of
    sweeps, which is ``max_iter + 1`` if the last one still moved an entry by more than `tol`
    on the scale of a correlation.
    """
    scale = np.sqrt(np.mean(columns**2, axis=1))
    units = np.outer(scale, scale)
    # R'R is the sample correlation matrix, so the p rows of R can stand in for the n rows of X.
    R = np.linalg.qr(columns.T / (scale * np.sqrt(columns.shape[1])), mode="r")
    data, sigma = np.ascontiguousarray(np.transpose(R)), start / units
    for sweep in range(1, max_iter + 1):
        previous = sigma.copy()
        omega = np.linalg.inv(sigma)  # afresh, so that the updates' rounding does not build up
        _sweep(sigma, omega, omega @ data, data, k)
        change = np.abs(sigma - previous).max()
        if not np.isfinite(change):
            raise np.linalg.LinAlgError(
                "The columns are too nearly collinear for BandedMLE. Use CholeskyBanding."
            )
        if change <= tol:
            return sigma * units, sweep
    return sigma * units, max_iter + 1


@compiled
def _sweep(sigma: Array, omega: Array, pseudo: Array, data: Array, k: int) -> None:
    """Maximise over each row of sigma in turn, keeping omega = inv(sigma), pseudo = omega data."""
    p = len(sigma)
    system, beta = np.empty((2 * k, 2 * k)), np.empty(2 * k)
    neighbours, direction, residual = np.empty(2 * k, np.int64), np.empty(p), np.empty((1, p))
    for j in range(p):
        # Take variable j out: omega becomes the inverse covariance of the others.
        for i in range(p):
            direction[i], residual[0, i] = omega[j, i], pseudo[j, i]
        _rank_one(omega, pseudo, direction, residual, -1.0 / direction[j])
        size = 0
        for t in range(max(0, j - k), min(p, j + k + 1)):
            if t != j:
                neighbours[size] = t
                size += 1
        # The coefficients of x_j on its neighbours' pseudo-variables are its covariances.
        for a in range(size):
            beta[a] = row_dot(pseudo, neighbours[a], data, j)
            for b in range(a + 1):
                system[a, b] = row_dot(pseudo, neighbours[a], pseudo, neighbours[b])
        solve_in_place(system, beta, size)
        for i in range(p):
            direction[i], residual[0, i] = i == j, data[j, i]
        for a in range(size):
            t = neighbours[a]
            sigma[j, t] = sigma[t, j] = beta[a]
            for i in range(p):
                direction[i] -= beta[a] * omega[t, i]
                residual[0, i] -= beta[a] * pseudo[t, i]
        sigma[j, j] = variance = row_dot(residual, 0, residual, 0)
        for a in range(size):
            sigma[j, j] -= beta[a] * direction[neighbours[a]]
        _rank_one(omega, pseudo, direction, residual, 1.0 / variance)


@compiled
def _rank_one(omega: Array, pseudo: Array, u: Array, residual: Array, weight: float) -> None:
    for a in range(len(u)):
        for b in range(len(u)):
            omega[a, b] += weight * u[a] * u[b]
            pseudo[a, b] += weight * u[a] * residual[0, b]
