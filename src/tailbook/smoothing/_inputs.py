"""Checks of regressors, responses and bandwidths, light enough to run in a loop."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, as_returns, as_series
from tailbook._errors import InputError


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """Return a copy of ``values`` as finite floats, with at most two dimensions."""
    if isinstance(values, pd.Series):
        return as_series(values, name).to_numpy(copy=True)
    if isinstance(values, pd.DataFrame) and values.size:
        return np.column_stack([as_series(v, f"{name}[{key!r}]") for key, v in values.items()])
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}). Convert it first.") from None
    if array.ndim > 2 or array.size == 0:
        raise InputError(f"{name} must be a series or a table, but its shape is {array.shape}.")
    if not np.isfinite(array).all():
        count = np.count_nonzero(~np.isfinite(array))
        raise InputError(f"{name} has {count} missing or infinite value(s). Drop or fill them.")
    return array


def as_regressors(x: ArrayLike) -> Floats:
    """Return regressors as an array with a row an observation, refusing a constant one."""
    array = np.atleast_1d(as_numbers(x, "x"))
    array = array.reshape(len(array), -1)
    if len(array) < array.shape[1] + 2:
        raise InputError(
            f"x has {len(array)} row(s) for {array.shape[1]} regressor(s), but at least "
            f"{array.shape[1] + 2} are needed. Give one row for each observation."
        )
    if (array.min(axis=0) == array.max(axis=0)).any():
        raise InputError("x has a constant regressor. Drop it: the fit has its own intercept.")
    return array


def as_bandwidths(bandwidth: ArrayLike, count: int) -> Floats:
    """Return ``count`` positive bandwidths, from that many or from one."""
    widths = as_numbers(bandwidth, "bandwidth").ravel()
    if widths.size not in (1, count) or widths.min() <= 0:
        choice = "" if count == 1 else f", or {count} of them"
        raise InputError(f"bandwidth must be a positive number{choice}, not {bandwidth!r}.")
    return widths if widths.size == count else np.full(count, widths[0])


def as_samples(values: ArrayLike, name: str, *, varying: bool) -> tuple[Floats, bool]:
    """Return an array with one sample a row, and whether a single sample was given."""
    if isinstance(values, pd.DataFrame) or np.ndim(values) != 2 or np.shape(values)[1] == 1:
        return as_returns(values, name, varying=varying).to_numpy(copy=True)[None], True
    samples = as_numbers(values, name)
    if varying and (samples.min(axis=1) == samples.max(axis=1)).any():
        raise InputError(f"{name} has a constant row, which gives no bandwidth. Drop that row.")
    return samples, False
