"""Every warning about doubtful data or a doubtful result."""

import inspect
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import LinAlgWarning
from sklearn.exceptions import ConvergenceWarning

from ._algorithms.jit import Array
from ._factors import Estimate, Factor, PrecisionFactor, smoothed
from ._input import BY_CLASS, Sample, column_labels, column_name

MAX_CONDITION = 1e14  # beyond it, fewer than two digits of an inverse can be trusted
NUMBER = re.compile(r"((?:(?<![^\W_])-)?\d+(?:\.\d+)?)")  # in week-1, the sign is a hyphen
LIBRARIES = {"chollib", "sklearn", "joblib", "functools", "contextlib"}


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in a pipeline we are."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def check_data(sample: Sample, data: Any, loss: bool = False, weights: bool = False) -> None:
    """Look for ordinary mistakes. Units matter to a Frobenius `loss`, and to the `weights` of a
    penalty or a smoother."""
    _check_order(data)
    if not _check_cells(sample, data) and (loss or weights):
        _check_units(sample.variances, data, weights)


def _check_cells(sample: Sample, data: Any) -> bool:
    """Warn of a value that lies far from all the rest of its column, and say if there was one."""
    v = sample.variances
    # Such a value inflates its column's variance, so only a few columns need a closer look.
    steps, suspects = v[1:] / v[:-1], []
    if len(steps) and not 0.25 <= steps[steps.argmin()] <= steps[steps.argmax()] <= 4:
        louder = np.concatenate([np.flatnonzero(steps > 4) + 1, np.flatnonzero(steps < 0.25)])
        suspects = list(louder[np.argsort(-v[louder])[:20]])
    for j in [*suspects, v.argmax()]:
        column = sample.X[:, j]
        if (n := len(values := np.sort(column[~np.isnan(column)] if sample.gaps else column))) < 8:
            continue
        cut = (gaps := values[1:] - values[:-1]).argmax() + 1
        few, rest = sorted((values[:cut], values[cut:]), key=len)
        if len(few) <= n / 4 and gaps[cut - 1] > (5 + 100 / n) * (rest[-1] - rest[0]) > 0:
            warn(
                f"{column_name(data, int(j))} has the value {few[0]:g} in row "
                f"{(column == few[0]).argmax()} (counting from 0), while most of it lies between "
                f"{rest[0]:.3g} and {rest[-1]:.3g}. One such value distorts the whole estimate. "
                "If it is an error or a code for a missing value, correct it or drop the row."
            )
            return True
    return False


def _check_units(variances: Array, data: Any, weights: bool) -> None:
    if (p := len(variances)) < 3:
        return
    v = np.sort(variances)
    gaps = v[1:] / v[:-1]  # between the quietest 1, 2, ... columns and the others
    apart = (gaps > 25) & (v[1:] > 5 * np.cumsum(v[:-1])) & (np.arange(1, p) >= p / 2)
    if weights:  # these also overrule a few columns that are too quiet
        apart |= gaps > 100
    if apart.any():
        quiet = np.flatnonzero(apart)[-1] + 1
        j = int(variances.argmax() if quiet >= p / 2 else variances.argmin())
        effect = "One penalty or smoother cannot suit both" if weights else "It swamps the loss"
        remedy = "" if weights else ', or tune with loss="likelihood"'
        warn(
            f"{column_name(data, j)} has a variance of {variances[j]:.3g}, where the median is "
            f"{np.median(v):.3g}. {effect}. Drop it if it is an index or an identifier. Otherwise "
            f"standardise the columns{remedy}."
        )


def _check_order(data: Any) -> None:
    """Sorting by name puts week10 before week2."""
    labels = column_labels(data) or []
    if not all(isinstance(label, str) for label in labels) or len(set(map(len, labels))) < 2:
        return

    def by_number(label: str) -> list[Any]:
        return [float(part) if i % 2 else part for i, part in enumerate(NUMBER.split(label))]

    for falling in (False, True):
        if labels == sorted(labels, reverse=falling):
            for first, second in pairwise(labels):
                a, b = by_number(first), by_number(second)
                if a[0] == b[0] and (a < b if falling else a > b):
                    return warn(
                        "The column labels are sorted as text, not in numerical order: "
                        f"{first!r} comes before {second!r}. The estimate depends on which "
                        "columns are neighbours, so put them in their natural order."
                    )


def check_rows(n: int) -> None:
    if n <= 10:
        warn(f"{n} rows are too few to choose a parameter reliably. Fix its value. {BY_CLASS}")


def check_convergence(model: Any, estimate: Estimate) -> None:
    if not estimate.converged:
        advice = "Raise max_iter or tol."
        if estimate.n_iter < model.max_iter:
            advice = "The columns are so nearly collinear that rounding error ended the search."
        fact = f"{type(model).__name__} did not converge in {estimate.n_iter} iterations."
        warn(f"{fact} {advice}", ConvergenceWarning)


def check_room(
    chosen: int, offered: list[int], largest: int, p: int, covariance: bool, scarce: str
) -> None:
    """Candidates that were too wide to try matter when the widest one tried is the best."""
    following = next((k for k in offered if k > chosen), -1)
    cut_short = not offered or offered[-1] > largest or chosen == largest
    if scarce and cut_short and chosen >= largest - 1:
        warn(
            f"The gaps leave room for a bandwidth of at most {largest}, so the choice of {chosen} "
            f"may be too narrow. In one split: {scarce}, or fix the bandwidth."
        )
    elif following > largest or chosen == largest < p - 1:
        advice = (
            "To widen the search, pass a cv that trains on more rows, such as "
            "cv=KFold(5, shuffle=True)."
        )
        if covariance:
            advice += (
                " But if the correlation reaches far, as in raw spectra and daily curves, the "
                "covariance may not be banded, and a wider band will make its inverse worse. Use "
                "InverseCholeskyRidge or InverseCholeskyBanding then."
            )
        warn(
            f"The chosen bandwidth, {chosen}, is the largest candidate that the training "
            f"splits allow, so a wider band may be better. {advice}"
        )


def check_repeats(X: Array, k: int) -> None:
    """With many rows for each predictor, a few copies do no harm."""
    if (distinct := len({hash(row.tobytes()) for row in X})) < min(0.8 * len(X), 5 * k):
        warn(
            f"Only {distinct} of the {len(X)} rows are distinct. A row that is left out is then "
            "predicted from its copy, so the variances come out too small. Drop the copies."
        )


def check_variances(factor: Factor, sample: Sample, data: Any) -> None:
    """L D L' takes the residuals to be orthogonal, and penalised ones are not."""
    ratios = factor.variances() / sample.variances
    if ratios.max() > 2:
        warn(
            f"{column_name(data, int(ratios.argmax()))} gets {ratios.max():.1f} times its "
            "sample variance, because the penalised residuals are strongly correlated. Use a "
            "larger lam, or one of the banding estimators."
        )


@dataclass
class Origin:
    """How an estimate was made, which is what `check_inverse` needs in place of the data."""

    rows: int
    assume_centered: bool
    value: Any
    smoothing: float = 0.0
    below_diagonal: float = 0.0  # in validation log-likelihood, if Frobenius loss chose the value
    gaps: Any = None  # which cells were missing, if any
    inflation: float | None = None  # found when it is first needed


def check_inverse(factor: Factor, origin: Origin | None, solve: Callable[..., Estimate]) -> None:
    """Warn if precisions, distances and scores cannot be trusted."""
    remedy = "Use a smaller bandwidth or a larger penalty, or more rows."
    if factor.condition > MAX_CONDITION:
        return warn(
            "The estimate is numerically singular: the condition number of its correlation "
            f"matrix is above {MAX_CONDITION:.0e}, so precisions, distances and scores are "
            f"unreliable. {remedy}",
            LinAlgWarning,
        )
    if origin is None:
        return
    if origin.below_diagonal > 2 + 0.1 * len(factor.band):
        return warn(
            "This estimate was chosen by Frobenius loss, and its inverse is poor: on the "
            f"validation rows its log-likelihood is {origin.below_diagonal:.3g} below that of the "
            'diagonal estimate. Tune with loss="likelihood".'
        )
    if origin.inflation is None:
        origin.inflation = _inflation(factor, origin, solve)
    if origin.inflation > 10:
        warn(
            f"The inverse of this estimate is overfitted to its {origin.rows} rows: in a "
            f"simulation, the distances of new rows came out {origin.inflation:.2g} times too "
            f"large. {remedy}",
            LinAlgWarning,
        )


def _inflation(factor: Factor, origin: Origin, solve: Callable[..., Estimate]) -> float:
    """Draw rows from the estimate, fit them in the same way, and measure 20 more.

    The condition number cannot tell: sound fits to spectra reach 1e12, and useless ones only 1e6.
    """
    n, gaps, (p, width) = origin.rows, origin.gaps, factor.band.shape
    if isinstance(factor, PrecisionFactor):
        holed = 0 if gaps is None else sliding_window_view(gaps, width, 1).any(2).sum(0).max()
        if n - holed >= 2 * width + 4:  # errors in T do not compound: the inflation is below 4
            return 1.0
    elif width == 1 or n >= 10 * (width - 1) and factor.condition < 100 * p:
        return 1.0
    rng, ratios = np.random.default_rng(0), list[float]()
    while len(ratios) < 3 and (not ratios or ratios[0] > 3):
        X = factor.colour(rng.standard_normal((p, n + 20))).T
        rows = X[:n] if gaps is None else np.where(gaps, np.nan, X[:n])
        sample = Sample.of(rows, origin.assume_centered, gaps is not None)
        try:
            refit = smoothed(solve(sample, origin.value), origin.smoothing).factor
            centre = sample.location + refit.shift
            ratios.append(float(np.median(refit.distances(X[n:] - centre))) / p)
        except np.linalg.LinAlgError:
            ratios.append(np.inf)
    return float(np.median(ratios))
