"""The two estimators that are tuned by a penalty."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _bands
from ._banding import cholesky_banding
from ._base import TunedCovariance
from ._factors import CovarianceFactor
from ._fitted import HasFactor
from ._jit import Array
from ._parameters import Amount, candidates
from ._penalties import lasso, nested_lasso
from ._sample import Sample, column_name
from ._selection import Split, penalty_walk


class PenalisedCovariance(HasFactor, TunedCovariance):
    """An estimator whose parameter is the weight of a penalty on each row of L."""

    _parameter = "lam"
    _max_features = 5000
    _solver: Callable[..., tuple[Array, Array, int]]
    # Where "auto" starts, in units of sqrt(n) times the mean variance: the size of the inner
    # product of two unrelated columns. It affects how long the search takes.
    _first_guess: float
    lam: Any
    tol: float
    max_iter: int

    def _candidates(self, sample: Sample) -> list[float] | None:
        values, (n, p) = candidates("lam", self.lam, whole=False), sample.X.shape
        if values == [0] and p > sample.degrees_of_freedom:
            raise ValueError(
                f"lam=0 gives the sample covariance, which is singular for {n} rows and {p} "
                "columns. Use a positive lam."
            )
        return values

    def _search(self, sample: Sample, splits: list[Split]) -> dict[Any, Array]:
        values = self._candidates(sample)
        centre = self._first_guess * np.sqrt(len(splits[0][0])) * sample.variances.mean()
        losses = self._losses(
            sample, splits, (lambda _: values) if values else penalty_walk(centre)
        )
        return dict(sorted(losses.items(), reverse=True))

    def _fit_one(self, sample: Sample, value: float) -> CovarianceFactor:
        p = sample.X.shape[1]
        if value == 0:
            if p > sample.degrees_of_freedom:
                raise np.linalg.LinAlgError("The sample covariance of this split is singular.")
            return CovarianceFactor(
                *cholesky_banding(sample.X, sample.location, sample.floor, p - 1)
            )
        L, d, n_iter = self._solver(
            sample.columns, sample.floor, float(value), float(self.tol), int(self.max_iter)
        )
        width = np.flatnonzero(L.any(axis=0))[-1] + 1
        return CovarianceFactor(
            L[:, :width].copy(),
            d,
            n_iter=max(1, min(n_iter, self.max_iter)),
            converged=n_iter <= self.max_iter,
        )

    def _check_estimate(self, estimate: Any, sample: Sample, data: Any) -> None:
        super()._check_estimate(estimate, sample, data)
        d = _bands.columns_of(estimate.residual_variances, estimate.band.shape[1])
        ratios = np.sum(estimate.band**2 * d, axis=1) / sample.variances
        if ratios.max() > 2:  # L D L' takes the residuals to be orthogonal, and these are not
            warnings.warn(
                f"{column_name(data, int(ratios.argmax()))} gets {ratios.max():.1f} times its "
                "sample variance, because the penalised residuals are strongly correlated. Use a "
                "larger lam, or one of the banding estimators.",
                stacklevel=4,
            )


class CholeskyLasso(PenalisedCovariance):
    """A sparse Cholesky factor: a lasso regression of each column on all earlier residuals.

    Row j of L minimises ``||x_j - Z l||^2 + lam ||l||_1``, where Z holds the earlier residuals.
    Zeros can fall anywhere in L, and many are filled in when L D L' is formed. Fitting takes at
    least O(p^2 n) time, and at most 5,000 variables are accepted.

    `cv`, `loss`, `assume_centered` and `random_state` are as in `CholeskyBanding`.

    Parameters
    ----------
    lam : float, sequence of float or "auto", default="auto"
        The weight of the penalty, or candidates for it. It is 2n times the `alpha` of
        scikit-learn's `Lasso`. "auto" starts from the scale of the data and extends a grid with
        ratio sqrt(2) until the best value has two worse ones on each side or the curve is flat.
        That finds a local minimum, so pass a wide grid if the columns differ greatly in scale.
        The chosen value is used unchanged when the estimator refits on all rows.
    tol : float, default=1e-8
        A column is done when no coordinate moves its fitted values by more than `tol` times
        the column's norm.
    max_iter : int, default=10000
        The most sweeps for one column. If the final fit needs more, it warns.

    Attributes
    ----------
    lam_ : float
        The penalty used.
    n_iter_ : int
        The iterations that the slowest column took.
    cv_results_ : dict of ndarray
        Present after tuning: "lam", from largest to smallest, with "mean_loss" and "std_loss".

    Examples
    --------
    >>> from chollib import CholeskyLasso, models
    >>> X = models.draw(models.ma4(20), n=100, seed=0)
    >>> CholeskyLasso(lam=1000).fit(X).factor_.nnz  # only the diagonal is left
    20
    """

    _solver = staticmethod(lasso)
    _first_guess = 2.0

    def __init__(
        self,
        lam: Amount = "auto",
        *,
        cv: Any = None,
        loss: str = "frobenius",
        assume_centered: bool = False,
        random_state: Any = None,
        tol: float = 1e-8,
        max_iter: int = 10_000,
    ) -> None:
        self.lam, self.cv, self.loss = lam, cv, loss
        self.assume_centered, self.random_state = assume_centered, random_state
        self.tol, self.max_iter = tol, max_iter


class CholeskyNestedLasso(PenalisedCovariance):
    """A band whose width varies by row, chosen by the scale-corrected nested lasso penalty.

    With l_1 the coefficient of the nearest residual, l_2 that of the next, and so on, the
    penalty is ``lam (|l_1|/|u| + |l_2|/|l_1| + |l_3|/|l_2| + ...)``, where u is the coefficient
    of the nearest residual when it is used alone. Every zero of L survives in L D L'.

    The penalty is not convex, and the result is a fixed point of local quadratic approximation,
    not a minimum. A row that cycles or creeps loses its farthest coefficient every 2,000
    iterations until it settles. At most 5,000 variables are accepted.

    Apart from the two below, the parameters and attributes are those of `CholeskyLasso`.

    Parameters
    ----------
    tol : float, default=1e-4
        A column is done when no coefficient changes by more than this share of its size.
    max_iter : int, default=100000
        The most iterations for one column. If the final fit needs more, it warns.

    Examples
    --------
    >>> from chollib import CholeskyNestedLasso, models
    >>> X = models.draw(models.ma4(20), n=100, seed=0)
    >>> float(CholeskyNestedLasso(lam=0.5).fit(X).covariance_[19, 0])
    0.0
    """

    _solver = staticmethod(nested_lasso)
    _first_guess = 0.04

    def __init__(
        self,
        lam: Amount = "auto",
        *,
        cv: Any = None,
        loss: str = "frobenius",
        assume_centered: bool = False,
        random_state: Any = None,
        tol: float = 1e-4,
        max_iter: int = 100_000,
    ) -> None:
        self.lam, self.cv, self.loss = lam, cv, loss
        self.assume_centered, self.random_state = assume_centered, random_state
        self.tol, self.max_iter = tol, max_iter
