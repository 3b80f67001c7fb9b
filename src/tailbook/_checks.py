"""Checks of the arguments that many methods share, each with its message."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailbook._errors import InputError
from tailbook._labels import as_times

Floats = NDArray[np.float64]


def as_series(values: ArrayLike, name: str, *, at_least: int = 1) -> pd.Series:
    """Return one series of finite floats, on its own index or on 0, 1, 2, ..."""
    if isinstance(values, pd.DataFrame):
        if values.shape[1] != 1:
            raise InputError(
                f"{name} has {values.shape[1]} columns, but one series is needed. "
                "Pick a column, as in frame['name']."
            )
        values = values.iloc[:, 0]
    labelled = values if isinstance(values, pd.Series) else None
    try:
        if labelled is not None and labelled.dtype.kind in "mM":
            raise TypeError("it holds dates")
        plain = values if labelled is None else labelled.to_numpy(dtype=float, na_value=np.nan)
        array = np.array(plain, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}). Convert it first.") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{name} must be one series, but its shape is {array.shape}.")
    series = pd.Series(array)
    if labelled is not None:
        series = pd.Series(array, index=labelled.index, name=labelled.name)
    for bad, kind, remedy in (
        (np.isnan(array), "missing", "Drop those rows with .dropna(), or fill them."),
        (np.isinf(array), "infinite", "A zero price causes this; mend or drop those rows."),
    ):
        if bad.any():
            first = describe_label(series.index[bad.argmax()])
            raise InputError(
                f"{name} has {bad.sum()} {kind} value(s), the first at {first}. {remedy}"
            )
    if array.size < at_least:
        raise InputError(f"{name} has {array.size} value(s), but at least {at_least} are needed.")
    return series


def as_returns(
    returns: ArrayLike, name: str = "returns", *, at_least: int = 2, varying: bool = True
) -> pd.Series:
    """Return a finite series of returns in time order, refusing prices and constant series.

    The checks do not depend on the unit, so returns in percent pass too.
    """
    series = as_series(returns, name, at_least=at_least)
    check_dates(series.index, name)
    array = series.to_numpy()
    if array.min() == array.max():
        if varying:
            raise InputError(
                f"{name} is constant (every value is {array[0]:g}), so it has no risk to "
                "measure. Check that the right column was read."
            )
    elif array.size >= 20 and array.min() > 0:
        raise InputError(
            f"{name} looks like prices or gross returns: all {array.size} values are positive. "
            "Pass log returns, such as np.log(prices).diff().dropna()."
        )
    return series


def check_dates(index: pd.Index, name: str) -> None:
    """Refuse dates that are missing, repeat or run backwards, in whatever form they are stored."""
    times = as_times(index)
    if times is None:
        return
    if not isinstance(times, pd.MultiIndex) and times.hasnans:
        raise InputError(f"{name} has rows without a date. Drop them or fill in their dates.")
    if times.has_duplicates:
        first = describe_label(times[times.duplicated()][0]).removeprefix("row ")
        raise InputError(f"{name} has the date {first} more than once. Keep one row a date.")
    if not times.is_monotonic_increasing:
        remedy = "Sort it with .sort_index()."
        if isinstance(index[0], str):
            remedy = "Convert its index with pd.to_datetime, and sort it with .sort_index()."
        raise InputError(f"{name} is not in date order. {remedy}")


def check_alpha(alpha: float, name: str = "alpha") -> float:
    """Return a tail probability in (0, 0.5], refusing a confidence level such as 0.99."""
    if isinstance(alpha, bool) or not isinstance(alpha, Real):
        raise InputError(f"{name} must be one number, such as 0.01, not {alpha!r}.")
    if 0.5 < alpha < 1:
        raise InputError(
            f"{name} is the tail probability, not the confidence level. "
            f"For the {100 * alpha:g}% level pass {name}={1 - alpha:.10g}."
        )
    if not 0 < alpha <= 0.5:
        raise InputError(f"{name} must lie in (0, 0.5], such as 0.01 for 1%, not {alpha!r}.")
    return float(alpha)


def check_count(count: int, name: str, *, at_least: int = 1) -> int:
    """Return a whole number of at least ``at_least``."""
    if isinstance(count, bool) or not isinstance(count, Integral) or count < at_least:
        raise InputError(f"{name} must be a whole number of at least {at_least}, not {count!r}.")
    return int(count)


def check_window(window: int, size: int, *, at_least: int = 2, spare: int = 1) -> int:
    """Return a window that leaves ``spare`` of the ``size`` returns to forecast."""
    window = check_count(window, "window", at_least=at_least)
    if window + spare > size:
        raise InputError(
            f"window={window} needs at least {window + spare} returns, but there are {size}. "
            "Use a shorter window or a longer history."
        )
    return window


def check_choice(value: str, choices: Collection[str], name: str) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose one of: {', '.join(choices)}.")
    return value


def describe_label(label: object) -> str:
    """Name a row in a message: by its date if it has one."""
    if isinstance(label, pd.Timestamp):
        return str(label.date() if label == label.normalize() else label)
    return f"row {label}"
