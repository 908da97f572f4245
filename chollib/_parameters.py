"""Checks of the estimators' parameters."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

Bandwidth = int | Sequence[int] | Literal["auto"]
Amount = float | Sequence[float] | Literal["auto"]


def _is_amount(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < np.inf


def is_fixed(setting: Any) -> bool:
    """Whether a setting is one number, as opposed to something to tune."""
    return isinstance(setting, Real)


def candidates(name: str, setting: Any, whole: bool) -> list[Any] | None:
    """Return the distinct values that a setting allows, in rising order, or None for "auto"."""
    if isinstance(setting, str) and setting == "auto":
        return None
    many = np.iterable(setting) and hasattr(setting, "__len__") and not isinstance(setting, str)
    values = list(setting) if many else [setting]
    if not values or not all(_is_amount(v) and (not whole or v == int(v)) for v in values):
        raise ValueError(
            f"{name} must be a non-negative {'integer' if whole else 'finite number'}, a "
            f'non-empty sequence of them, or "auto". Got {setting!r}.'
        )
    return sorted({int(v) if whole else float(v) for v in values})


def check_options(params: dict[str, Any], losses: Sequence[str]) -> None:
    """Check the keyword parameters that scikit-learn's splitters do not check for us."""
    if params["loss"] not in losses:
        raise ValueError(f"loss must be one of {list(losses)}. Got {params['loss']!r}.")
    if not isinstance(centered := params["assume_centered"], bool | np.bool_):
        raise ValueError(f"assume_centered must be True or False. Got {centered!r}.")
    if not _is_amount(tol := params.get("tol", 0)):
        raise ValueError(f"tol must be a non-negative finite number. Got {tol!r}.")
    max_iter = params.get("max_iter", 1)
    if not (isinstance(max_iter, Integral) and _is_amount(max_iter) and int(max_iter) > 0):
        raise ValueError(f"max_iter must be a positive integer. Got {max_iter!r}.")
