"""Turn what the user passed into a checked float64 sample, or say what is wrong with it."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from ._jit import Array, compiled

# A residual variance below this share of its column's variance is rounding error. Real spectra
# reach 3e-9, and an exact linear relation gives 1e-31 in float64 and 1e-15 in float32.
VANISHING_RATIO = 1e-13


@dataclass(frozen=True)
class Sample:
    """Rows of data, with the mean and the variance of each column."""

    X: Array
    location: Array
    variances: Array
    assume_centered: bool

    @classmethod
    def of(cls, X: Array, assume_centered: bool) -> "Sample":
        X = (X if X.flags.forc else np.ascontiguousarray(X)).view()
        X.flags.writeable = False  # also spares numba a second version of every loop
        location, variances = _moments(X)
        if assume_centered:
            with np.errstate(over="ignore"):
                location, variances = np.zeros_like(location), variances + location**2
        return cls(X, location, variances, assume_centered)

    @property
    def degrees_of_freedom(self) -> int:
        """The dimension of the space in which the centred columns lie."""
        return len(self.X) - (not self.assume_centered)

    @cached_property
    def floor(self) -> Array:
        """For each column, the variance that cannot be told from zero."""
        spacing = 4 * np.finfo(float).eps * self.location
        return VANISHING_RATIO * self.variances + spacing**2 + np.finfo(float).tiny

    @cached_property
    def columns(self) -> Array:
        """A centred copy of the data, with one variable in each row."""
        return np.subtract(self.X.T, self.location[:, None], order="C")


@compiled
def _moments(X: Array) -> tuple[Array, Array]:
    """Means and variances in one pass. Measuring from the first row makes a constant exact."""
    n, p = X.shape
    means, variances = np.zeros(p), np.zeros(p)
    for start in range(0, p, 1024):
        block = slice(start, start + 1024)
        sums, squares, first = means[block], variances[block], X[0, block]
        for i in range(1, n):
            row = X[i, block]
            for j in range(len(row)):
                difference = row[j] - first[j]
                sums[j] += difference
                squares[j] += difference * difference
        for j in range(len(first)):
            shift = sums[j] / n
            sums[j], squares[j] = first[j] + shift, squares[j] / n - shift * shift
    return means, variances


def column_name(data: Any, j: int) -> str:
    """Name column j of the user's data as the user knows it."""
    if hasattr(data, "columns"):
        return f"Column {list(data.columns)[j]!r}"
    return f"Column {j} (counting from 0)"


def as_float_matrix(data: Any, min_rows: int) -> Array:
    """Convert to a two-dimensional float64 array, copying only if that is needed."""
    if type(data) is np.ndarray and data.dtype == np.float64 and data.ndim == 2:
        if len(data) >= min_rows and data.size:
            return data  # scikit-learn's check would take a quarter as long as a small fit
    values = data
    if np.ma.isMaskedArray(data):
        values = np.ma.filled(data.astype(float), np.nan)
    elif not sparse.issparse(data):
        values = _numbers_only(data)
    return check_array(
        values, dtype=np.float64, ensure_all_finite=False, ensure_min_samples=min_rows
    )


def _numbers_only(data: Any) -> Any:
    """Refuse text and dates, which NumPy would often convert to numbers without a word."""
    if hasattr(data, "iloc") and data.ndim == 2:
        suspects = [j for j, dtype in enumerate(data.dtypes) if dtype.kind not in "biufc"]
        if not suspects:
            return data
        values = data.astype(object).to_numpy(na_value=np.nan)
    else:
        values = np.asarray(data)
        if values.ndim != 2 or values.dtype.kind in "biufc":
            return values
        if isinstance(data, list | tuple):  # one string has made strings of all the numbers
            values = np.array(data, dtype=object)
        suspects = list(range(values.shape[1]))
    for j in suspects:
        for value in values[:, j]:
            _require_number(value, data, j)
    return values


def _require_number(value: Any, data: Any, j: int) -> None:
    advice = "Drop the column or convert it to numbers."
    is_date = isinstance(value, np.datetime64 | np.timedelta64) or hasattr(value, "isoformat")
    if is_date or isinstance(value, str | bytes):
        raise ValueError(f"{column_name(data, j)} holds text or dates, such as {value!r}. {advice}")
    if value is not None and not isinstance(value, Real):
        try:
            float(value)
        except TypeError as error:
            raise TypeError(f"{column_name(data, j)} holds {value!r}: {error}. {advice}") from None


def require_finite(X: Array, data: Any, summary: Array | None = None) -> None:
    """Refuse NaN and infinity. They show in any sum over each column, such as `summary`."""
    if summary is None:
        with np.errstate(all="ignore"):
            summary = X.sum(axis=0)
    if np.isfinite(summary).all():
        return
    j = int(np.argmin(np.isfinite(summary)))
    rows = np.flatnonzero(~np.isfinite(X[:, j]))
    if not rows.size:
        raise ValueError(f"{column_name(data, j)} is too large to square in float64. Rescale it.")
    what = "NaN (a missing value)" if np.isnan(X[rows[0], j]) else "infinity"
    raise ValueError(
        f"{column_name(data, j)} contains {what} in row {rows[0]} (counting from 0). "
        "Drop or fill in such values first."
    )


def checked_sample(data: Any, assume_centered: bool) -> Sample:
    """Return the sample to fit, having refused what no estimator can use."""
    sample = Sample.of(as_float_matrix(data, min_rows=2), assume_centered)
    require_finite(sample.X, data, sample.variances)
    constant = sample.variances <= sample.floor
    if constant.any():
        raise ValueError(
            f"{column_name(data, int(constant.argmax()))} is constant to within rounding, so no "
            "covariance matrix of these data is positive definite. Drop every constant column "
            f"(there are {constant.sum()})."
        )
    return sample


def require_residuals(residual_variances: Array, sample: Sample, data: Any, advice: str) -> None:
    """Refuse a fit in which some column is predicted without error."""
    vanished = residual_variances <= sample.floor
    if vanished.any():
        raise ValueError(
            f"{column_name(data, int(vanished.argmax()))} is a linear combination of earlier "
            f"columns: its residual vanishes, so the estimate would be singular. {advice}"
        )
