"""Sizes at which a p x p array is out of the question: at p = 100,000 it would take 80 GB."""

import numpy as np
import pytest

import chollib
from chollib import CholeskyBanding, InverseCholeskyBanding


@pytest.mark.parametrize("banded", [CholeskyBanding, InverseCholeskyBanding])
@pytest.mark.parametrize("loss", ["frobenius", "likelihood"])
def test_tuning_and_scoring_at_100_000_variables(banded, loss):
    noise = np.random.default_rng(0).normal(size=(60, 100_001))
    X = noise[:, 1:] + 0.5 * noise[:, :-1]
    model = banded([0, 1, 12], cv=2, loss=loss).fit(X)
    assert model.bandwidth_ == 1
    assert model.mahalanobis(X).mean() == pytest.approx(100_000, rel=0.05)
    assert np.isfinite(model.score(X))


@pytest.mark.parametrize("banded", [CholeskyBanding, InverseCholeskyBanding, chollib.SampleBanding])
def test_a_million_variables_have_no_dense_form(banded):
    model = banded(1).fit(np.random.default_rng(0).normal(size=(12, 1_000_000)))
    for name in ("covariance_", "precision_"):
        with pytest.raises(ValueError, match=r"20,000 variables.*sparse_covariance\(\)"):
            getattr(model, name)
    if banded is not InverseCholeskyBanding:
        assert model.sparse_covariance().nnz == 3_000_000 - 2
    assert banded.__name__ in model._repr_html_()


@pytest.mark.parametrize(
    "estimator, shape",
    [
        (chollib.CholeskyLasso, (5, 5001)),
        (chollib.CholeskyNestedLasso, (5, 5001)),
        (chollib.BandedMLE, (1002, 1001)),
    ],
)
def test_dense_methods_state_their_limit(estimator, shape):
    with pytest.raises(ValueError, match=f"at most {shape[1] - 1:,} variables"):
        estimator(1).fit(np.random.default_rng(0).normal(size=shape))
