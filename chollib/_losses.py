"""Validation losses: how far an estimate from the training rows is from the held-out rows."""

from collections.abc import Callable

import numpy as np

from . import _bands
from ._banding import sample_banding
from ._factors import Estimate, PrecisionFactor
from ._jit import Array
from ._sample import Sample

Loss = Callable[[Estimate], float]


def frobenius(training: Sample, held_out: Array) -> Loss:
    """The Frobenius distance from the held-out rows' sample covariance S, never forming S."""
    if not 1e-140 < training.variances.max() < 1e140:
        raise ValueError("Frobenius loss cannot square variances of this size. Rescale the data.")
    if len(held_out) == 1:  # a single row has no spread about its own mean
        sample = Sample.of(held_out - training.location, assume_centered=True)
    else:
        sample = Sample.of(held_out, training.assume_centered)
    (n, p), centred = sample.X.shape, sample.X - sample.location
    gram = centred @ centred.T if n < p else centred.T @ centred  # both have the norm of n S
    norm_of_s = np.einsum("ij,ij", gram, gram) / n**2
    S = np.empty((p, 0))

    def loss(estimate: Estimate) -> float:
        nonlocal S
        if isinstance(estimate, PrecisionFactor):
            own, cross = estimate.squared_norm(), estimate.mean_quadratic_form(centred.T)
        else:
            band = estimate.covariance_band
            if band.shape[1] > S.shape[1]:  # leave room for the wider candidates to come
                S = sample_banding(sample.X, sample.location, min(2 * band.shape[1] + 20, p - 1))
            own, cross = _bands.inner_product(band, band), _bands.inner_product(band, S)
        return float(np.sqrt(max(own - 2 * cross + norm_of_s, 0.0)))

    return loss


def likelihood(training: Sample, held_out: Array) -> Loss:
    """The negative mean log-likelihood of the held-out rows: minus what `score` returns."""
    centred = np.subtract(held_out, training.location, order="F")
    return lambda estimate: -estimate.factor.log_likelihood(centred)


LOSSES = {"frobenius": frobenius, "likelihood": likelihood}
