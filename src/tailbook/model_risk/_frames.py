"""Checks of the tables that hold a row for each day and a column for each model."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import check_dates, describe_label
from tailbook._errors import InputError


def as_table(values: ArrayLike, name: str) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(values).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a table of numbers with a column for each model ({error}), "
            "such as forecast(returns).VaR(0.01)."
        ) from None
    if frame.empty:
        raise InputError(f"{name} is empty. It needs a row for each day and a column a model.")
    check_dates(frame.index, name)
    return frame


def as_mask(keep: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Return ``keep`` with the columns of ``table``; a model that it lacks is not kept."""
    if not isinstance(keep, pd.DataFrame) or not all(t.kind == "b" for t in keep.dtypes):
        raise InputError("keep must be a DataFrame of True and False, as select returns.")
    if not (known := keep.index.isin(table.index)).all():
        day = describe_label(keep.index[np.argmin(known)])
        raise InputError(f"keep has a row for {day}, but the forecasts do not. Use the same days.")
    if keep.columns.equals(table.columns):
        return keep
    if keep.columns.nlevels != table.columns.nlevels or not keep.columns.isin(table.columns).any():
        raise InputError("keep and the forecasts have no model in common. Use the same columns.")
    return keep.reindex(columns=table.columns, fill_value=False)


def check_share(value: float, name: str, example: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as {example}, not {value!r}.")
    return float(value)
