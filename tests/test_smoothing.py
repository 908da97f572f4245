import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d

from chollib import CholeskyBanding, models


@pytest.mark.parametrize("width", [0.1, 1, 3.5, 500])
def test_each_diagonal_is_a_normalised_gaussian_filter(width):
    X = models.draw(models.ma4(40), 30, seed=0)
    plain, smoothed = (CholeskyBanding(5, smoothing=w).fit(X) for w in (0, width))

    def expected(v):
        blur = {"sigma": width, "mode": "constant", "radius": int(4 * width)}
        return gaussian_filter1d(v, **blur) / gaussian_filter1d(np.ones(len(v)), **blur)

    assert_allclose(smoothed.residual_variances_, expected(plain.residual_variances_))
    for lag in range(6):
        diagonal = plain.factor_.diagonal(-lag)
        assert_allclose(smoothed.factor_.diagonal(-lag), expected(diagonal), atol=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_stays_banded_and_positive_definite(seed):
    rng = np.random.default_rng(seed)
    X = models.draw(models.ar1(60), 20, rng) * rng.uniform(0.5, 2, 60)
    sigma = CholeskyBanding(3, smoothing=rng.uniform(0.5, 30)).fit(X).covariance_
    assert not np.tril(sigma, -4).any()
    assert np.linalg.eigvalsh(sigma)[0] > 0


def test_the_default_is_no_smoothing(X):
    default = CholeskyBanding(2).fit(X)
    assert default.smoothing_ == 0
    assert_array_equal(default.covariance_, CholeskyBanding(2, smoothing=[0]).fit(X).covariance_)


def test_tuned_together_with_the_bandwidth():
    X = models.draw(models.ma4(200), 90, seed=1)
    model = CholeskyBanding([1, 4], smoothing=[0, 50], random_state=0).fit(X)
    results = model.cv_results_
    assert (model.bandwidth_, model.smoothing_) == (4, 50)
    for k, width, loss in zip(results["bandwidth"], results["smoothing"], results["mean_loss"]):
        alone = CholeskyBanding([k], smoothing=width, random_state=0).fit(X)
        assert alone.cv_results_["mean_loss"] == pytest.approx([loss])
    assert CholeskyBanding(4, smoothing="auto", random_state=0).fit(X).smoothing_ >= 16


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, "wide", [], None])
def test_bad_width(bad, X):
    with pytest.raises(ValueError, match="smoothing must be"):
        CholeskyBanding(1, smoothing=bad).fit(X)


def test_a_fixed_bandwidth_at_the_limit_is_not_called_a_choice():
    X = models.draw(models.ma4(50), 60, seed=0)
    assert CholeskyBanding(18, smoothing=[0, 8], random_state=0).fit(X).bandwidth_ == 18
