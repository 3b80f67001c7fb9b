"""Checks of the tables and settings that the study takes."""

from collections.abc import Iterable, Iterator
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_dates
from tailbook._errors import InputError

Source: TypeAlias = pd.DataFrame | Iterable[pd.DataFrame]
KINDS = ("call", "put")


def check_dial(value: float, name: str, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    return float(value)


def require(frame: pd.DataFrame, columns: Iterable[str], name: str) -> None:
    """Refuse a table that lacks any of ``columns``, and name them all."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame, not {type(frame).__name__}.")
    if missing := [column for column in columns if column not in frame]:
        raise InputError(
            f"{name} lacks the column(s) {', '.join(map(repr, missing))}. "
            f"It has {', '.join(map(repr, frame.columns)) or 'none'}."
        )


def chunks(source: Source, columns: Iterable[str], name: str) -> Iterator[pd.DataFrame]:
    """Yield a table, or each of its chunks, once it is known to have ``columns``."""
    if isinstance(source, str | bytes) or not isinstance(source, Iterable):
        raise InputError(
            f"{name} must be a DataFrame or chunks of one. Open a file with "
            "data.read_optionmetrics or data.read_crsp."
        )
    rows = 0
    for chunk in [source] if isinstance(source, pd.DataFrame) else source:
        require(chunk, columns, name)
        rows += len(chunk)
        if len(chunk):
            yield chunk
    if not rows:
        raise InputError(f"{name} has no rows. Chunks can be read only once: open the file again.")


def numbers(frame: pd.DataFrame, column: str, absent: float = np.nan) -> Floats:
    """Return a column as floats, with NaN for what is not finite."""
    if column not in frame:
        return np.full(len(frame), absent)
    try:
        values = frame[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"Column {column!r} must hold numbers only. Convert it first.") from None
    return np.where(np.isfinite(values), values, np.nan)


def is_put(options: pd.DataFrame) -> np.ndarray:
    unknown = ~options["kind"].isin(KINDS)
    if unknown.any():
        raise InputError(f"kind must be 'call' or 'put', not {options['kind'][unknown].iloc[0]!r}.")
    return (options["kind"] == "put").to_numpy(dtype=bool)


def as_panel(frame: pd.DataFrame, name: str) -> Floats:
    """Return the values of a dated table with a column of positive numbers for each stock."""
    if not isinstance(frame, pd.DataFrame) or not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError(f"{name} must be a DataFrame on a DatetimeIndex, with a column a stock.")
    check_dates(frame.index, name)
    if frame.empty or frame.columns.has_duplicates:
        raise InputError(f"{name} needs at least one row, and exactly one column for each stock.")
    values = np.column_stack([numbers(frame, column) for column in frame])
    if (values <= 0).any():
        raise InputError(f"{name} must be positive. Pass levels, not returns.")
    return values
