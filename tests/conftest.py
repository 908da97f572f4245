import pytest

import chollib
from chollib import models

FIXED = {
    chollib.CholeskyBanding: 2,
    chollib.InverseCholeskyBanding: 2,
    chollib.SampleBanding: 1,
    chollib.BandedMLE: 2,
    chollib.CholeskyLasso: 5.0,
    chollib.CholeskyNestedLasso: 0.5,
}


@pytest.fixture(params=FIXED, ids=lambda cls: cls.__name__)
def cls(request):
    """Each of the six estimator classes."""
    return request.param


@pytest.fixture
def fixed(cls):
    """Each estimator, with a parameter that needs no tuning."""
    return cls(FIXED[cls])


@pytest.fixture
def X():
    return models.draw(models.ma4(8), 60, seed=0) + 2.0
