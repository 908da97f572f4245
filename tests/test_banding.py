"""The banding estimators against other software, textbook formulas and their own theory."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import chollib
from chollib import BandedMLE, CholeskyBanding, InverseCholeskyBanding, SampleBanding, models
from chollib.datasets import load_tecator

PEERS = json.loads((Path(__file__).parent / "peer-values.json").read_text())
BANDED = [CholeskyBanding, InverseCholeskyBanding, SampleBanding, BandedMLE]


def outside(p, k):
    return np.abs(np.subtract.outer(range(p), range(p))) > k


def random_case(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(12, 40), rng.integers(2, 600)  # the loops take 256 columns at a time
    X = models.draw(models.ar1(p, rng.uniform(-0.8, 0.8)), n, rng) + rng.normal(size=p)
    return X, int(rng.integers(0, min(n // 4, p))), rng


@pytest.mark.parametrize("case", PEERS["cases"], ids=lambda c: f"{c['source']}-{c['bandwidth']}")
def test_peer_values(case):
    model = getattr(chollib, case["estimator"])(case["bandwidth"])
    if isinstance(model, BandedMLE):
        model.set_params(tol=1e-13)
    model.fit(PEERS["data"][case["data"]])
    assert_allclose(model.covariance_, case["covariance"], rtol=0, atol=1e-10)


@pytest.mark.parametrize("banded", BANDED)
def test_the_two_ends(banded, X):
    assert_allclose(banded(0).fit(X).covariance_, np.diag(X.var(axis=0)), atol=1e-13)
    assert_allclose(banded(7).fit(X).covariance_, np.cov(X.T, bias=True), atol=1e-13)
    uncentred = banded(7, assume_centered=True).fit(X)
    assert_allclose(uncentred.covariance_, X.T @ X / len(X), atol=1e-12)
    assert not uncentred.location_.any()


@pytest.mark.parametrize("seed", range(20))
def test_cholesky_banding_is_banded_definite_and_keeps_the_variances(seed):
    X, k, _ = random_case(seed)
    model = CholeskyBanding(k).fit(X)
    L, sigma = model.factor_.toarray(), model.covariance_
    assert_array_equal(sigma == 0, outside(len(sigma), k))
    assert np.linalg.eigvalsh(sigma)[0] > 0
    assert_allclose(np.diag(sigma), X.var(axis=0))
    assert_allclose(L * model.residual_variances_ @ L.T, sigma, atol=1e-12)
    assert_array_equal(model.sparse_covariance().toarray(), sigma)


@pytest.mark.parametrize("n", [7, 16, 17, 31])
def test_cholesky_banding_is_least_squares_on_the_residuals(n):
    X = np.random.default_rng(n).normal(size=(n, 520))
    L, E = np.eye(520), X - X.mean(axis=0)
    for j in range(1, 520):
        window = slice(max(0, j - 2), j)
        L[j, window] = np.linalg.lstsq(E[:, window], E[:, j])[0]
        E[:, j] -= E[:, window] @ L[j, window]
    model = CholeskyBanding(2).fit(X)
    assert_allclose(model.factor_.toarray(), L, atol=1e-10)
    assert_allclose(model.residual_variances_, E.var(axis=0))


@pytest.mark.parametrize("seed", range(20))
def test_inverse_banding_is_least_squares(seed):
    X, k, _ = random_case(seed)
    model, C = InverseCholeskyBanding(k).fit(X), X - X.mean(axis=0)
    T = model.factor_.toarray()
    for j in range(X.shape[1]):
        window = slice(max(0, j - k), j)
        assert_allclose(-T[j, window], np.linalg.lstsq(C[:, window], C[:, j])[0], atol=1e-10)
    assert_allclose(model.residual_variances_, (C @ T.T).var(axis=0))
    assert_array_equal(model.precision_ == 0, outside(len(T), k))
    assert np.linalg.eigvalsh(model.precision_)[0] > 0
    assert_allclose(model.precision_ @ model.covariance_, np.eye(len(T)), atol=1e-9)
    assert_array_equal(model.sparse_precision().toarray(), model.precision_)


@pytest.mark.parametrize("seed", range(10))
def test_sample_banding_masks_the_sample_covariance(seed):
    X, k, _ = random_case(seed)
    expected = np.where(outside(X.shape[1], 5 * k), 0, np.cov(X.T, bias=True))
    assert_allclose(SampleBanding(5 * k).fit(X).covariance_, expected, atol=1e-13)


@pytest.mark.parametrize("banded", BANDED[:3])
@pytest.mark.parametrize("seed", range(10))
def test_rescaling_the_columns_rescales_the_estimate(banded, seed):
    X, k, rng = random_case(seed)
    scale = rng.choice([-1, 1], X.shape[1]) * 10 ** rng.uniform(-6, 6, X.shape[1])
    rescaled = banded(k).fit(X * scale).covariance_ / np.outer(scale, scale)
    assert_allclose(rescaled, banded(k).fit(X).covariance_, atol=1e-10)


@pytest.mark.parametrize("banded", BANDED[:2])
def test_nearly_collinear_spectra_agree_with_householder_qr(banded):
    X = load_tecator().data
    expected = np.diag(linalg.qr(X - X.mean(axis=0), mode="r")[0]) ** 2 / len(X)
    assert (expected / X.var(axis=0)).min() < 1e-8
    assert_allclose(banded(99).fit(X).residual_variances_, expected, rtol=1e-7)


def test_indefinite_sample_banding_points_to_cholesky_banding():
    X = models.draw(models.ar1(20, 0.9), 50, seed=0)
    model = SampleBanding(1).fit(X)
    assert np.linalg.eigvalsh(model.covariance_)[0] < 0
    for use in (lambda _: model.precision_, model.score, model.mahalanobis):
        with pytest.raises(np.linalg.LinAlgError, match="indefinite.*CholeskyBanding"):
            use(X)
    assert "SampleBanding" in model._repr_html_()
