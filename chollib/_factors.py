"""A fitted estimate in band storage, and everything that follows from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from ._algorithms import bands
from ._algorithms.jit import Array
from ._algorithms.smoothing import smooth
from ._input import VANISHING_RATIO


@dataclass(kw_only=True)
class _Result:
    """How an algorithm ended. Subclasses add its numbers, and cache what they derive from them."""

    n_iter: int = 1
    converged: bool = True
    shift: Array | float = 0.0  # of the fitted mean from the columns' own, if they have gaps

    def __getstate__(self) -> dict[str, object]:
        """Leave the caches out of a pickle."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass
class Factor(_Result, ABC):
    """A unit lower triangular matrix and the residual variances that go with it."""

    band: Array
    residual_variances: Array

    @property
    def factor(self) -> "Factor":
        return self

    @abstractmethod
    def variances(self) -> Array:
        """The diagonal of the covariance."""

    @abstractmethod
    def _unit_free_band(self) -> Array:
        """A triangular square root of the correlation matrix, or of its inverse."""

    def whiten(self, columns: Array) -> Array:
        """Map centred observations, one in each column, to their standardised errors."""
        errors = bands.apply(self.band, columns, inverse=isinstance(self, CovarianceFactor))
        errors /= np.sqrt(self.residual_variances)[:, None]
        return errors

    def colour(self, noise: Array) -> Array:
        """The inverse of `whiten`."""
        errors = noise * np.sqrt(self.residual_variances)[:, None]
        return bands.apply(self.band, errors, inverse=isinstance(self, PrecisionFactor))

    def distances(self, centred: Array) -> Array:
        """Squared Mahalanobis distances of centred observations, one in each row."""
        with np.errstate(over="ignore", invalid="ignore"):
            errors = self.whiten(centred.T)
            distances = np.einsum("ji,ji->i", errors, errors)
        return np.where(np.isnan(distances), np.inf, distances)  # NaN comes only from overflow

    def log_densities(self, centred: Array) -> Array:
        """Gaussian log-densities of centred observations, one in each row."""
        log_determinant = np.log(2 * np.pi * self.residual_variances).sum()
        return -0.5 * (log_determinant + self.distances(centred))

    @property
    def precision(self) -> Array:
        root = self.whiten(np.eye(len(self.band)))
        return root.T @ root

    @cached_property
    def condition(self) -> float:
        """A lower bound on the correlation matrix's condition number, by power iteration."""
        condition, k = 1.0, self.band.shape[1] - 1
        with np.errstate(all="ignore"):
            root = bands.to_lapack(self._unit_free_band())
            for apply in (blas.dtbmv, blas.dtbsv):
                v = np.random.default_rng(0).standard_normal(len(self.band))
                for _ in range(5):
                    v = apply(k, root, apply(k, root, v / np.linalg.norm(v), trans=1))
                condition *= float(np.linalg.norm(v))
        return condition if np.isfinite(condition) else np.inf


class CovarianceFactor(Factor):
    """The estimate L D L'."""

    @property
    def covariance_band(self) -> Array:
        return bands.ldl_product(self.band, self.residual_variances)

    @property
    def covariance(self) -> Array:
        return bands.to_symmetric(self.covariance_band)

    def variances(self) -> Array:
        d = bands.columns_of(self.residual_variances, self.band.shape[1])
        return np.sum(self.band**2 * d, axis=1)

    def _unit_free_band(self) -> Array:
        root = self.band * bands.columns_of(np.sqrt(self.residual_variances), self.band.shape[1])
        return root / np.linalg.norm(root, axis=1, keepdims=True)


class PrecisionFactor(Factor):
    """The estimate whose inverse is T' inv(D) T."""

    @property
    def covariance(self) -> Array:
        root = self.colour(np.eye(len(self.band)))
        return root @ root.T

    @property
    def precision(self) -> Array:
        return bands.to_symmetric(self.precision_band)

    @property
    def precision_band(self) -> Array:
        root = self.band / np.sqrt(self.residual_variances)[:, None]
        band, (p, width) = np.zeros(root.shape), root.shape
        for lag in range(width):
            band[: p - lag, : width - lag] += root[lag:, [lag]] * root[lag:, lag:]
        return band

    def squared_norm(self) -> float:
        """The squared Frobenius norm of the covariance."""
        return bands.covariance_summary(self.band, self.residual_variances)[1]

    def mean_quadratic_form(self, columns: Array) -> float:
        """The mean of x' Sigma x over the columns x, which is trace(Sigma S)."""
        solved = lapack.dtbtrs(bands.to_lapack(self.band), columns, diag="U")[0]  # inv(T') x
        return float(self.residual_variances @ np.mean(solved**2, axis=1))

    def variances(self) -> Array:
        return bands.covariance_summary(self.band, self.residual_variances)[0]

    def _unit_free_band(self) -> Array:
        variances = bands.columns_of(self.variances(), self.band.shape[1])
        return self.band * np.sqrt(variances / self.residual_variances[:, None])


@dataclass
class SymmetricBand(_Result):
    """A banded estimate that was not built from a factor, and may not have one."""

    covariance_band: Array

    @property
    def covariance(self) -> Array:
        return bands.to_symmetric(self.covariance_band)

    @cached_property
    def factor(self) -> Factor:
        try:
            root = linalg.cholesky_banded(bands.to_lapack(self.covariance_band))[::-1].T
        except ValueError:
            root = np.zeros_like(self.covariance_band)
        if not np.all(root[:, 0] ** 2 > VANISHING_RATIO * self.covariance_band[:, 0]):
            raise np.linalg.LinAlgError(
                "This banded estimate is not positive definite (it is indefinite or singular), "
                "so it has no precision, distances or likelihood. Use CholeskyBanding, whose "
                "estimate has the same band and is always positive definite."
            )
        L = root / bands.columns_of(root[:, 0], root.shape[1])
        return CovarianceFactor(np.ascontiguousarray(L), root[:, 0] ** 2)


Estimate = CovarianceFactor | PrecisionFactor | SymmetricBand


def smoothed(estimate: Estimate, width: float) -> Estimate:
    if width and isinstance(estimate, CovarianceFactor):
        return CovarianceFactor(*smooth(estimate.band, estimate.residual_variances, width))
    return estimate
