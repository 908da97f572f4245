"""The four estimators that are tuned by a bandwidth."""

from typing import Any

from scipy import sparse

from . import _bands
from ._banding import cholesky_banding, inverse_banding, sample_banding
from ._base import BandedCovariance
from ._factors import CovarianceFactor, PrecisionFactor, SymmetricBand
from ._fitted import HasFactor
from ._jit import Array
from ._mle import conditional_fitting
from ._parameters import Amount, Bandwidth, candidates
from ._sample import Sample, require_residuals
from ._selection import Split
from ._smoothing import smooth


class CholeskyBanding(HasFactor, BandedCovariance):
    """A banded, positive definite covariance: regress each column on the k previous residuals.

    The estimate is L D L', where row j of L holds the coefficients of column j and D holds the
    residual variances. Fitting takes O(kpn) time and O(kp) memory, and p may exceed n.

    Parameters
    ----------
    bandwidth : int, sequence of int or "auto", default="auto"
        The number k of sub-diagonals, or candidates for it. It can be at most n - 2 (n - 1 with
        `assume_centered`), and anything above p - 1 means p - 1. Candidates too wide for the
        training splits are skipped. "auto" tries k = 0, 1, 2, ... up to twice the best so far,
        plus ten.
    smoothing : float, sequence of float or "auto", default=0
        The standard deviation, in variables, of a Gaussian kernel applied along each
        sub-diagonal of L and along D, or candidates to tune together with the bandwidth.
        0 is the paper's estimator. "auto" tries 0, 1, 2, 4, ... up to p, or 1024 if that is
        less. Smoothing needs columns in comparable units.
    cv : int, splitter, iterable of splits or None, default=None
        Whatever scikit-learn accepts as `cv`. None is ten random splits that train on a third
        of the rows. A column that is constant in a training split is left out of that split.
    loss : {"frobenius", "likelihood"}, default="frobenius"
        What tuning minimises, averaged over the splits: the Frobenius distance from the held-out
        rows' sample covariance, or their negative mean log-likelihood.
    assume_centered : bool, default=False
        Take the mean to be zero instead of estimating it.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the default splits.

    Attributes
    ----------
    bandwidth_ : int
        The bandwidth used.
    smoothing_ : float
        The kernel width used.
    location_ : ndarray of shape (p,)
        The column means.
    cv_results_ : dict of ndarray
        Present after tuning, with one entry for each candidate tried: "bandwidth", "smoothing"
        if that was tuned, and the "mean_loss" and "std_loss" over the splits.

    See Also
    --------
    InverseCholeskyBanding : Bands the inverse of the covariance.

    Examples
    --------
    >>> from chollib import CholeskyBanding, models
    >>> X = models.draw(models.ma4(200), n=100, seed=0)
    >>> model = CholeskyBanding(bandwidth=4).fit(X)
    >>> (model.covariance_[0, :7] != 0).tolist()
    [True, True, True, True, True, False, False]
    """

    def __init__(
        self,
        bandwidth: Bandwidth = "auto",
        *,
        smoothing: Amount = 0,
        cv: Any = None,
        loss: str = "frobenius",
        assume_centered: bool = False,
        random_state: Any = None,
    ) -> None:
        self.bandwidth, self.smoothing, self.cv, self.loss = bandwidth, smoothing, cv, loss
        self.assume_centered, self.random_state = assume_centered, random_state

    def _fit_one(self, sample: Sample, value: int) -> CovarianceFactor:
        return _banded_factor(sample, value)

    def _widths(self, sample: Sample) -> list[float]:
        automatic = [0.0] + [2.0**power for power in range(11) if 2**power <= sample.X.shape[1]]
        return candidates("smoothing", self.smoothing, whole=False) or automatic

    def _smooth(self, estimate: CovarianceFactor, width: float) -> CovarianceFactor:
        if not width:
            return estimate
        return CovarianceFactor(*smooth(estimate.band, estimate.residual_variances, width))


class InverseCholeskyBanding(HasFactor, BandedCovariance):
    """A banded precision matrix: regress each column on the k previous columns.

    The precision is T' inv(D) T, where row j of T holds minus the coefficients of column j.
    It is the Gaussian maximum likelihood estimate among k-banded precision matrices.

    The parameters and attributes are those of `CholeskyBanding`, except that there is no
    `smoothing` and that `loss` defaults to "likelihood".

    Examples
    --------
    >>> from chollib import InverseCholeskyBanding, models
    >>> X = models.draw(models.ar1(200), n=100, seed=0)
    >>> InverseCholeskyBanding(random_state=0).fit(X).bandwidth_
    1
    """

    def __init__(
        self,
        bandwidth: Bandwidth = "auto",
        *,
        cv: Any = None,
        loss: str = "likelihood",
        assume_centered: bool = False,
        random_state: Any = None,
    ) -> None:
        self.bandwidth, self.cv, self.loss = bandwidth, cv, loss
        self.assume_centered, self.random_state = assume_centered, random_state

    def _fit_one(self, sample: Sample, value: int) -> PrecisionFactor:
        k = min(value, sample.X.shape[1] - 1)
        return PrecisionFactor(*inverse_banding(sample.X, sample.location, sample.floor, k))

    def sparse_precision(self) -> sparse.csr_array:
        """Return the banded precision matrix as a SciPy sparse array."""
        factor = self._invertible()
        assert isinstance(factor, PrecisionFactor)
        return factor.sparse_precision()


class SampleBanding(BandedCovariance):
    """The sample covariance with every entry outside the band set to zero.

    The estimate can be indefinite. `precision_`, `score` and `mahalanobis` then raise
    `numpy.linalg.LinAlgError`, and the likelihood loss counts the candidate as infinitely bad.

    The parameters and attributes are those of `CholeskyBanding`, except that there is no
    `smoothing`, there is no factor, and the number of rows does not limit the bandwidth.

    Examples
    --------
    >>> from chollib import SampleBanding
    >>> SampleBanding(1).fit([[1, 1, 1], [-1, -1, -1]]).covariance_
    array([[1., 1., 0.],
           [1., 1., 1.],
           [0., 1., 1.]])
    """

    def __init__(
        self,
        bandwidth: Bandwidth = "auto",
        *,
        cv: Any = None,
        loss: str = "frobenius",
        assume_centered: bool = False,
        random_state: Any = None,
    ) -> None:
        self.bandwidth, self.cv, self.loss = bandwidth, cv, loss
        self.assume_centered, self.random_state = assume_centered, random_state

    def _largest(self, rows: int, p: int) -> int:
        return p - 1

    def _fit_one(self, sample: Sample, value: int) -> SymmetricBand:
        k = min(value, sample.X.shape[1] - 1)
        return SymmetricBand(sample_banding(sample.X, sample.location, k))


class BandedMLE(BandedCovariance):
    """The Gaussian maximum likelihood estimate with a banded covariance, for p < n.

    Iterative conditional fitting starts from `CholeskyBanding` and never lowers the likelihood.
    The likelihood is not concave, so the limit is a stationary point that need not be the global
    maximum. On nearly collinear columns rounding error can end the climb early, with a warning.

    A sweep costs O(p^3), and at most 1,000 variables are accepted. Tuning may need hundreds of
    sweeps for each candidate on each split, so beyond about 30 variables offer few candidates.

    The parameters are those of `CholeskyBanding` without `smoothing`, and the two below. Every
    training split needs more rows than columns, so the default splits train on 2p rows (at most
    n - 2) when a third of the rows would be fewer.

    Parameters
    ----------
    tol : float, default=1e-8
        Stop when a sweep moves no entry by more than this, on the scale of a correlation.
    max_iter : int, default=1000
        The most sweeps. If the final fit needs more, it warns.

    Attributes
    ----------
    n_iter_ : int
        The sweeps that the final fit took.

    Examples
    --------
    >>> from chollib import BandedMLE, CholeskyBanding, models
    >>> X = models.draw(models.ma4(10), n=100, seed=0)
    >>> BandedMLE(2).fit(X).score(X) > CholeskyBanding(2).fit(X).score(X)
    True
    """

    _max_features = 1000

    def __init__(
        self,
        bandwidth: Bandwidth = "auto",
        *,
        cv: Any = None,
        loss: str = "frobenius",
        assume_centered: bool = False,
        random_state: Any = None,
        tol: float = 1e-8,
        max_iter: int = 1000,
    ) -> None:
        self.bandwidth, self.cv, self.loss = bandwidth, cv, loss
        self.assume_centered, self.random_state = assume_centered, random_state
        self.tol, self.max_iter = tol, max_iter

    def _check_data(self, sample: Sample, data: Any) -> None:
        n, p = sample.X.shape
        if p >= n:
            raise ValueError(
                f"BandedMLE needs more rows than columns, and got n_samples = {n}, "
                f"n_features = {p}. With a singular sample covariance the banded likelihood is "
                "unbounded, so it has no maximum. Use CholeskyBanding."
            )
        super()._check_data(sample, data)
        if candidates("bandwidth", self.bandwidth, whole=True) != [0]:
            d = _banded_factor(sample, p - 1).residual_variances
            require_residuals(d, sample, data, "Drop that column, or use CholeskyBanding.")

    def _training_rows(self, sample: Sample) -> int:
        n, p = sample.X.shape
        return max(n // 3, min(2 * p, n - 2))

    def _search(self, sample: Sample, splits: list[Split]) -> dict[Any, Array]:
        rows, p = min(len(train) for train, _ in splits), sample.X.shape[1]
        if rows <= p:
            raise ValueError(
                f"Too few rows to tune: a split trains on {rows} rows, and BandedMLE needs more "
                f"than the {p} columns (the default splits need {p + 3} rows in all). Fix the "
                "bandwidth, or pass a cv that trains on more rows."
            )
        return super()._search(sample, splits)

    def _fit_one(self, sample: Sample, value: int) -> SymmetricBand:
        start = _banded_factor(sample, value)
        k = start.band.shape[1] - 1
        if k in (0, len(start.band) - 1):  # here Cholesky banding is the maximum already
            return SymmetricBand(start.covariance_band)
        sigma, sweeps, converged = conditional_fitting(
            sample.columns, start.covariance, k, self.tol, self.max_iter
        )
        return SymmetricBand(_bands.from_symmetric(sigma, k), n_iter=sweeps, converged=converged)


def _banded_factor(sample: Sample, k: int) -> CovarianceFactor:
    k = min(k, sample.X.shape[1] - 1)
    return CovarianceFactor(*cholesky_banding(sample.X, sample.location, sample.floor, k))
