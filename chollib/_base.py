"""The one base class: what every estimator offers once it is fitted."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from numbers import Integral
from typing import Any

import joblib
import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import UNUSED, get_routing_for_object
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _missing
from ._algorithms import bands
from ._algorithms.jit import Array
from ._diagnostics import Origin, check_inverse
from ._factors import Estimate, Factor, PrecisionFactor
from ._input import (
    Sample,
    accepts_gaps,
    as_float_matrix,
    column_labels,
    require_finite,
    require_same_labels,
)

MAX_DENSE = 20_000  # 3.2 GB for one matrix

# Attributes that are built when first read. They are the user's to edit: no method reads them back.
DERIVED: dict[str, Callable[[Any], Any]] = {
    "covariance_": lambda estimate: estimate.covariance,
    "precision_": lambda estimate: estimate.factor.precision,
    "factor_": lambda estimate: bands.to_sparse(estimate.band),
    "residual_variances_": lambda estimate: estimate.residual_variances.copy(),
}


class CovarianceEstimator(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """A subclass has `__init__`, `fit`, and `_solve`, which estimates at one parameter value."""

    __metadata_request__inverse_transform = {"Z": UNUSED}  # it is data, not metadata
    _solve: Callable[..., Estimate]
    _estimate: Estimate
    _location: Array  # `location_` is a copy, so editing that in place changes no score
    _origin: Origin | None = None  # pickles of format 1 have none
    _labels: list[Any] | None = None  # those that scikit-learn does not keep, such as numbers

    def _store(
        self,
        data: Any,
        sample: Sample,
        estimate: Estimate,
        origin: Origin,
        cv_results: dict[str, Array] | None,
        **chosen: float,
    ) -> None:
        """End a fit. Nothing is stored earlier, so a fit that fails leaves the last one whole."""
        if isinstance(data, np.ndarray) and not hasattr(self, "feature_names_in_"):
            self.n_features_in_ = sample.X.shape[1]  # all that scikit-learn would do, but sooner
        else:
            validate_data(self, data, skip_check_array=True)
        self._labels = None if hasattr(self, "feature_names_in_") else column_labels(data)
        for name in ("cv_results_", "location_", *DERIVED):
            self.__dict__.pop(name, None)
        self.__dict__.update(chosen | ({"cv_results_": cv_results} if cv_results else {}))
        self._estimate, self._origin = estimate, origin
        self._location = np.add(sample.location, estimate.shift, out=sample.location)

    def __getstate__(self) -> dict[str, Any]:
        """What can be rebuilt, and may be p x p, is stored only if the user has changed it."""
        state = dict(super().__getstate__())
        for name in DERIVED.keys() & state.keys():
            with suppress(AttributeError, np.linalg.LinAlgError):
                if joblib.hash(state[name]) == joblib.hash(DERIVED[name](self._estimate)):
                    del state[name]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A parameter that is newer than the pickle gets its default."""
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        if "location_" in state:
            defaults["_location"] = np.array(state["location_"])
        super().__setstate__(defaults | state)

    def __dir__(self) -> list[str]:
        # scikit-learn reads every listed attribute, for example to display a model in a notebook.
        # That must neither build a p x p matrix nor raise the error of one that cannot be built.
        return [n for n in object.__dir__(self) if n not in DERIVED and hasattr(self, n)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = accepts_gaps(self)
        return tags

    def get_metadata_routing(self) -> Any:
        """With scikit-learn's routing on, `fit` asks for `groups` only if its `cv` does."""
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups", False) is None:
            wanted = get_routing_for_object(getattr(self, "cv", None)).split.requests.get("groups")
            routing.fit.add_request(param="groups", alias=wanted or False)
        return routing

    def _fitted(self) -> Estimate:
        if not hasattr(self, "_estimate"):
            check_is_fitted(self)
        return self._estimate

    def _require_dense(self) -> None:
        inverse, p = isinstance(self._fitted(), PrecisionFactor), len(self._location)
        if p > MAX_DENSE:
            instead = "sparse_covariance()"
            if inverse:
                instead = f"sparse_precision(), this estimator's counterpart of {instead}"
            raise ValueError(
                f"A dense {p:,} x {p:,} matrix needs {8 * p**2 / 1e9:,.0f} GB, and the limit is "
                f"{MAX_DENSE:,} variables. Use {instead}. The other methods work at any size."
            )

    def _invertible(self) -> Factor:
        check_inverse(factor := self._fitted().factor, self._origin, self._solve)
        return factor

    def _own_factor(self) -> Factor:
        if not isinstance(estimate := self._fitted(), Factor):
            raise AttributeError(f"{type(self).__name__} is not defined by a Cholesky factor.")
        return estimate

    def _sparse_precision(self) -> sparse.csr_array:
        factor = self._invertible()
        assert isinstance(factor, PrecisionFactor)
        return bands.to_sparse(factor.precision_band, symmetric=True)

    def _rows(self, data: Any, gaps: bool) -> Array:
        check_is_fitted(self)
        X = as_float_matrix(data, min_rows=1)
        validate_data(self, data, reset=False, skip_check_array=True)
        require_same_labels(self._labels, data)
        require_finite(X, data, gaps=gaps)
        return X

    def _centred(self, data: Any, filled: bool = True) -> Array:
        gaps = accepts_gaps(self)
        centred = np.subtract(self._rows(data, gaps), self._location, order="F")
        return _missing.fill(self._estimate.factor, centred).rows if gaps and filled else centred

    @property
    def location_(self) -> Array:
        """The column means. Assigning to it moves the centre of `score` and `mahalanobis`."""
        if "location_" not in self.__dict__:
            check_is_fitted(self)
            self.__dict__["location_"] = self._location.copy()
        return self.__dict__["location_"]

    @location_.setter
    def location_(self, location: Array) -> None:
        self.__dict__["location_"], self._location = location, np.array(location, dtype=float)

    @cached_property
    def covariance_(self) -> Array:
        """The dense p x p estimate, built when first read. Refused above 20,000 variables."""
        self._require_dense()
        return self._estimate.covariance

    @cached_property
    def precision_(self) -> Array:
        """The dense inverse of `covariance_`, built from the factor when first read."""
        self._require_dense()
        return self._invertible().precision

    @cached_property
    def factor_(self) -> sparse.csr_array:
        """The unit lower triangular L, or T for the inverse, as a sparse array."""
        return DERIVED["factor_"](self._own_factor())

    @cached_property
    def residual_variances_(self) -> Array:
        """The diagonal of D."""
        return DERIVED["residual_variances_"](self._own_factor())

    def get_precision(self) -> Array:
        """Return `precision_`."""
        return self.precision_

    def sparse_covariance(self) -> sparse.csr_array:
        """Return the estimate as a SciPy sparse array, without forming a dense one."""
        estimate = self._fitted()
        if isinstance(estimate, PrecisionFactor):
            raise ValueError(
                "A banded precision matrix has a dense covariance. Use sparse_precision()."
            )
        return bands.to_sparse(estimate.covariance_band, symmetric=True)

    def mahalanobis(self, X: ArrayLike) -> Array:
        """Return the squared Mahalanobis distance of each row of `X` from `location_`."""
        centred = self._centred(X)
        return self._invertible().distances(centred)

    def score_samples(self, X: ArrayLike) -> Array:
        """Return the Gaussian log-density of each row of `X`."""
        centred = self._centred(X, filled=False)
        return _missing.log_densities(self._invertible(), centred)

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """Return the mean of `score_samples`. `y` is ignored."""
        return float(self.score_samples(X).mean())

    def transform(self, X: ArrayLike) -> Array:
        """Whiten: return each row's standardised residuals, D^(-1/2) inv(L) (x - location)."""
        centred = self._centred(X)
        return self._invertible().whiten(centred.T).T

    def inverse_transform(self, Z: ArrayLike) -> Array:
        """Return the rows whose standardised residuals are `Z`."""
        factor, noise = self._fitted().factor, as_float_matrix(Z, min_rows=1)
        if noise.shape[1] != len(factor.band):
            raise ValueError(f"Z must have {len(factor.band)} columns. Got {noise.shape[1]}.")
        if labels := column_labels(Z):  # they may be those of `fit`, or those of `set_output`
            written = list(self.get_feature_names_out())
            strict = hasattr(self, "feature_names_in_") or set(labels) == set(written)
            require_same_labels(written if strict else self._labels, Z)
        require_finite(noise, Z)
        return factor.colour(noise.T).T + self._location

    def sample(self, n_samples: int = 1, random_state: Any = None) -> Array:
        """Draw rows from the fitted normal distribution, with a seed, RandomState or Generator."""
        p, rng = len(self._fitted().factor.band), random_state
        if not isinstance(n_samples, Integral) or n_samples < 1:
            raise ValueError(f"n_samples must be a positive integer. Got {n_samples!r}.")
        rng = rng if isinstance(rng, np.random.Generator) else check_random_state(rng)
        return self.inverse_transform(rng.standard_normal((n_samples, p)))

    def impute(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Return `X` as a new array, with each NaN replaced by its mean given the rest of its row.

        With `return_std`, also return the conditional standard deviations, which are 0 where `X`
        was observed. They take the fitted mean and covariance to be the true ones. On an estimate
        that is numerically singular, any that rounding makes impossible are NaN.
        """
        rows, factor = self._rows(X, gaps=True), self._invertible()
        filled, gaps = _missing.fill(factor, rows - self._location), np.isnan(rows)
        result = np.where(gaps, filled.rows + self._location, rows)
        if return_std:
            return result, _missing.deviations(factor, filled.variances, gaps)
        return result

    def error_norm(
        self,
        comp_cov: ArrayLike,
        norm: str = "frobenius",
        scaling: bool = True,
        squared: bool = True,
    ) -> float:
        """Return the size of ``comp_cov - covariance_``, as scikit-learn's estimators do.

        `norm` is "frobenius" or "spectral". With `scaling` the squared norm is divided by p,
        and without `squared` the square root of the result is returned.
        """
        if norm not in ("frobenius", "spectral"):
            raise NotImplementedError(f'norm must be "frobenius" or "spectral". Got {norm!r}.')
        covariance, other = self.covariance_, np.asarray(comp_cov, dtype=float)
        if other.shape != covariance.shape:
            raise ValueError(f"comp_cov must have shape {covariance.shape}. Got {other.shape}.")
        result = linalg.norm(other - covariance, 2 if norm == "spectral" else "fro") ** 2
        if scaling:
            result /= len(covariance)
        return float(result if squared else np.sqrt(result))
