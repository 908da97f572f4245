import numpy as np
import pytest
from numpy.testing import assert_array_equal

from chollib.datasets import load_sonar, load_tecator


def test_sonar():
    sonar = load_sonar()
    assert sonar.data.shape == (208, 60)
    assert sonar.data.sum() == pytest.approx(3510.8897, abs=1e-8)
    assert dict(zip(sonar.target_names, np.bincount(sonar.target))) == {"rock": 97, "metal": 111}
    assert "Gorman" in sonar.DESCR and "UCI" in sonar.DESCR


def test_tecator():
    tecator = load_tecator()
    assert tecator.data.shape == (215, 100)
    assert len(np.unique(tecator.data, axis=0)) == 215 - 22
    assert tecator.target_names == ["water", "fat", "protein"]
    assert "as long as this permission note is attached" in tecator.DESCR


@pytest.mark.parametrize("load", [load_sonar, load_tecator])
def test_frames_hold_the_same_values(load):
    plain, (X, y) = load(), load(return_X_y=True, as_frame=True)
    assert_array_equal(X, plain.data)
    assert_array_equal(y, plain.target)
    assert list(X.columns) == plain.feature_names
    assert_array_equal(load(as_frame=True).frame, np.column_stack([X, y]))
