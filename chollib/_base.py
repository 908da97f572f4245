"""The steps of `fit` that all estimators share: check the input, choose the parameter, refit."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import validate_data

from . import _selection
from ._factors import Estimate, Factor
from ._fitted import FittedCovariance
from ._jit import Array
from ._losses import LOSSES
from ._parameters import candidates, check_options, is_fixed
from ._sample import Sample, checked_sample, require_residuals


class TunedCovariance(FittedCovariance, ABC):
    """An estimator with one main parameter. A subclass supplies `_fit_one` and the search."""

    _parameter: str
    _max_features = np.inf
    cv: Any
    loss: str
    assume_centered: bool
    random_state: Any

    @abstractmethod
    def _fit_one(self, sample: Sample, value: Any) -> Estimate:
        """Fit at one value of the parameter."""

    @abstractmethod
    def _candidates(self, sample: Sample) -> list[Any] | None:
        """The checked values of the parameter, or None for "auto"."""

    @abstractmethod
    def _search(self, sample: Sample, splits: list[_selection.Split]) -> dict[Any, Array]:
        """Run `_losses` with a suitable proposer. The most regularized candidate comes first."""

    def _check_data(self, sample: Sample, data: Any) -> None:
        """Refuse data that this method cannot use."""
        if (p := sample.X.shape[1]) > self._max_features:
            raise ValueError(
                f"{type(self).__name__} works on dense p x p arrays and takes at most "
                f"{self._max_features:,} variables. Got {p:,}. Use CholeskyBanding."
            )

    def _check_estimate(self, estimate: Estimate, sample: Sample, data: Any) -> None:
        """Refuse a singular result, and warn of a doubtful one."""
        if isinstance(estimate, Factor):
            advice = (
                "Drop that column, or use a smaller bandwidth or a larger penalty. If rows "
                "repeat, drop the copies: only distinct rows make room for a wider band."
            )
            require_residuals(estimate.residual_variances, sample, data, advice)
        if not estimate.converged:
            advice = "Raise max_iter or tol."
            if estimate.n_iter < vars(self)["max_iter"]:
                advice = "The columns are so nearly collinear that rounding error ended the search."
            warnings.warn(
                f"{type(self).__name__} did not converge in {estimate.n_iter} iterations. {advice}",
                ConvergenceWarning,
                stacklevel=4,
            )

    def _training_rows(self, sample: Sample) -> int:
        return len(sample.X) // 3

    def _widths(self, sample: Sample) -> list[float]:
        return [0.0]

    def _smooth(self, estimate: Any, width: float) -> Estimate:
        return estimate

    def _after_tuning(self, sample: Sample, splits: list[_selection.Split], value: Any) -> None:
        """Warn if the choice looks forced."""

    def fit(self, X: ArrayLike, y: Any = None, *, groups: ArrayLike | None = None) -> Self:
        """Choose the parameter unless it is fixed, then estimate from all the rows.

        Parameters
        ----------
        X : array-like of shape (n, p)
            One observation in each row, with the columns in their natural order.
        y, groups : array-like of shape (n,), optional
            Used only by a `cv` splitter that needs them.
        """
        return self._fit(X, y, groups)

    def _fit(self, data: Any, y: Any = None, groups: Any = None, validation: Any = None) -> Self:
        """Checked `validation` rows replace `cv`: they choose, and only `data` is fitted."""
        params = self.__dict__
        check_options(params, list(LOSSES))
        sample = checked_sample(data, self.assume_centered)
        self._check_data(sample, data)
        values, widths = self._candidates(sample), self._widths(sample)

        fitted: dict[str, Any] = {"location_": sample.location}
        if values and is_fixed(params[self._parameter]) and is_fixed(params.get("smoothing", 0)):
            value, width = values[0], widths[0]
        else:
            value, width, fitted["cv_results_"] = self._tune(sample, y, groups, validation)

        estimate = self._fit_one(sample, value)
        self._check_estimate(estimate, sample, data)
        if "max_iter" in params:
            fitted["n_iter_"] = estimate.n_iter
        if "smoothing" in params:
            fitted["smoothing_"] = width
        fitted |= {f"{self._parameter}_": value, "_estimate": self._smooth(estimate, width)}

        # Nothing has been stored so far, so a fit that fails leaves the previous one whole.
        validate_data(self, data, skip_check_array=True)
        self.__dict__.pop("cv_results_", None)
        self.__dict__.update(fitted)
        return self

    def _tune(
        self, sample: Sample, y: Any, groups: Any, validation: Any
    ) -> tuple[Any, float, dict[str, Array]]:
        if validation is None:
            size = self._training_rows(sample)
            splits = _selection.make_splits(self.cv, sample.X, y, groups, size, self.random_state)
        else:
            n = len(sample.X)
            sample = Sample.of(np.vstack([sample.X, validation]), self.assume_centered)
            splits = [(np.arange(n), np.arange(n, len(sample.X)))]
        losses, widths = self._search(sample, splits), self._widths(sample)
        table = np.concatenate(list(losses.values()))
        results = {self._parameter: np.repeat(list(losses), len(widths))}
        if not is_fixed(getattr(self, "smoothing", 0)):
            results["smoothing"] = np.tile(widths, len(losses))
        with np.errstate(invalid="ignore", over="ignore"):
            results |= {"mean_loss": table.mean(axis=1), "std_loss": table.std(axis=1)}
        best = int(results["mean_loss"].argmin())
        if not np.isfinite(results["mean_loss"][best]):
            raise ValueError(
                "No candidate has a finite validation loss, because on some split each estimate "
                "is singular or indefinite. Offer more strongly regularized candidates."
            )
        value = results[self._parameter][best].item()
        self._after_tuning(sample, splits, value)
        return value, widths[best % len(widths)], results

    def _losses(
        self, sample: Sample, splits: list[_selection.Split], propose: _selection.Proposer
    ) -> dict[Any, Array]:
        widths = self._widths(sample)

        def fit(training: Sample, value: Any) -> Iterator[Estimate]:
            estimate = self._fit_one(training, value)
            return (self._smooth(estimate, width) for width in widths)

        return _selection.search(sample, splits, fit, propose, self.loss, len(widths))


class BandedCovariance(TunedCovariance):
    """An estimator whose parameter is a bandwidth."""

    _parameter = "bandwidth"
    bandwidth: Any

    def _largest(self, rows: int, p: int) -> int:
        """The widest band that leaves every regression a residual."""
        return min(p - 1, rows - (not self.assume_centered) - 1)

    def _candidates(self, sample: Sample) -> list[int] | None:
        values, (n, p) = candidates("bandwidth", self.bandwidth, whole=True), sample.X.shape
        if values is None:
            return None
        if min(values[0], p - 1) > (largest := self._largest(n, p)):
            raise ValueError(
                f"bandwidth={self.bandwidth!r} is too wide for {n} rows: the regressions would "
                f"leave no residual. The largest bandwidth allowed is {largest}."
            )
        return sorted({min(k, p - 1) for k in values})

    def _largest_in(self, sample: Sample, splits: list[_selection.Split]) -> int:
        return self._largest(min(len(train) for train, _ in splits), sample.X.shape[1])

    def _search(self, sample: Sample, splits: list[_selection.Split]) -> dict[Any, Array]:
        values, largest = self._candidates(sample), self._largest_in(sample, splits)
        if values is None:
            return self._losses(sample, splits, _selection.bandwidth_walk(largest))
        if values[0] > largest:
            raise ValueError(
                f"The training splits allow a bandwidth of at most {largest}, and the narrowest "
                f"asked for is {values[0]}. Ask for less, or pass a cv that trains on more rows."
            )
        return self._losses(sample, splits, lambda _: [k for k in values if k <= largest])

    def _after_tuning(self, sample: Sample, splits: list[_selection.Split], value: int) -> None:
        if is_fixed(self.bandwidth):  # only the smoothing was tuned
            return
        largest = self._largest_in(sample, splits)
        offered = self._candidates(sample) or range(sample.X.shape[1])
        # Candidates that were too wide to try matter when the widest one tried is the best.
        following = next((k for k in offered if k > value), -1)
        if following > largest or value == largest < sample.X.shape[1] - 1:
            warnings.warn(
                f"The chosen bandwidth, {value}, is the largest candidate that the training "
                "splits allow, so a wider band may be better. To widen the search, pass a cv "
                "that trains on more rows, such as cv=KFold(5, shuffle=True).",
                stacklevel=5,
            )
