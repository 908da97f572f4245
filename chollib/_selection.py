"""The search for a tuning parameter, written once for all estimators.

A *proposer* looks at the validation curve so far, a dict from candidate to mean loss, and
returns the candidates to try next. The search ends when it has nothing new to offer.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import ShuffleSplit, check_cv

from ._factors import Estimate
from ._jit import Array
from ._losses import LOSSES
from ._sample import Sample

Split = tuple[Any, Any]
Proposer = Callable[[dict[Any, float]], Iterable[Any]]
# Given training rows and a candidate, yields one estimate for each smoothing width.
Fitter = Callable[[Sample, Any], Iterable[Estimate]]

MIN_TRAINING_ROWS = 3


def make_splits(cv: Any, X: Array, y: Any, groups: Any, size: int, seed: Any) -> list[Split]:
    """Return pairs of row numbers. With no `cv`, ten random splits train on `size` rows."""
    if cv is None:
        if size < MIN_TRAINING_ROWS:
            raise ValueError(
                f"Too few rows to tune: n_samples = {len(X)}, and the default splits need "
                f"{3 * MIN_TRAINING_ROWS}. Give the parameter a fixed value, or pass your own cv."
            )
        if groups is not None:
            raise ValueError("The default splits ignore groups. Pass a cv such as GroupKFold().")
        if isinstance(seed, np.random.Generator):
            seed = int(seed.integers(2**32))
        cv = ShuffleSplit(10, train_size=size, test_size=len(X) - size, random_state=seed)
    rows = np.arange(len(X))
    pairs = check_cv(cv).split(X, y, groups)
    splits = [(rows[list(train)], rows[list(test)]) for train, test in pairs]
    if not splits:
        raise ValueError("cv gave no splits. A generator is used up by one fit: pass a list.")
    if any(len(train) < 2 or not len(test) for train, test in splits):
        raise ValueError(
            "Too few rows to tune: every split needs 2 training rows and 1 validation row."
        )
    return splits


def search(
    sample: Sample, splits: Sequence[Split], fit: Fitter, propose: Proposer, loss: str, widths: int
) -> dict[Any, Array]:
    """Return, for each candidate tried, its losses with shape (widths, splits)."""
    losses: dict[Any, Array] = {}
    curve: dict[Any, float] = {}
    while batch := [value for value in propose(curve) if value not in curve]:
        losses |= {value: np.zeros((widths, len(splits))) for value in batch}
        # Splits are the outer loop, so that only one is in memory at a time.
        for s, (train, test) in enumerate(splits):
            training, held_out = Sample.of(sample.X[train], sample.assume_centered), sample.X[test]
            varies = training.variances > training.floor
            if not varies.any():
                continue
            if not varies.all():  # a column that is constant here says nothing about any candidate
                training = Sample.of(training.X[:, varies], sample.assume_centered)
                held_out = held_out[:, varies]
            measure = LOSSES[loss](training, held_out)
            for value in batch:
                try:
                    losses[value][:, s] = [measure(estimate) for estimate in fit(training, value)]
                except np.linalg.LinAlgError:  # no estimate, or none with a likelihood
                    losses[value][:, s] = np.inf
        for value in batch:
            losses[value][np.isnan(losses[value])] = np.inf
            curve[value] = losses[value].mean(axis=1).min()
    return losses


def bandwidth_walk(largest: int) -> Proposer:
    """Try every bandwidth up to twice the best so far, plus ten."""

    def propose(curve: dict[int, float]) -> range:
        best = min(curve, key=curve.__getitem__, default=0)
        return range(min(2 * best + 10, largest) + 1)

    return propose


def penalty_walk(centre: float) -> Proposer:
    """Try penalties a factor of sqrt(2) apart, until the best has two worse ones on each side.

    An end is not extended once the curve is flat there, nor beyond 2**40 times the centre.
    """

    def grid(low: int, high: int) -> list[float]:
        return [centre * 2 ** (step / 2) for step in range(max(low, -80), min(high, 80) + 1)]

    def propose(curve: dict[float, float]) -> list[float]:
        if not curve:
            return grid(-2, 2)
        values = sorted(curve)
        losses = np.array([curve[value] for value in values])
        low = -values.index(centre)
        high, best = low + len(values) - 1, low + int(losses.argmin())
        flat = np.isclose(losses[1:], losses[:-1], rtol=1e-10, atol=0) & np.isfinite(losses[1:])
        if flat.all():  # every penalty so far gives the diagonal estimate
            return grid(low - 2, high)
        return grid(low if flat[0] else best - 2, high if flat[-1] else best + 2)

    return propose
