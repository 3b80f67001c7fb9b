"""The rule that removes forecasts produced by failed fits."""

from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import check_count
from tailbook._errors import InputError
from tailbook.model_risk._frames import as_table


def remove_outliers(
    forecasts: ArrayLike, *, threshold: float = 25.0, calibration: int = 500
) -> pd.DataFrame:
    """Replace forecasts that jump implausibly by those of the day before.

    The rule is that of Fritzsch (2022, footnote 97). Each model's absolute daily changes are
    standardised by their mean and standard deviation over its first ``calibration`` forecasts.
    Later rows therefore use no later data, but the rows of that first stretch do.

    Changes are taken between the raw forecasts, so a lasting shift is followed one day late, and
    the return from a one-day spike is replaced too. Missing and infinite values count as outliers.

    Parameters
    ----------
    forecasts : DataFrame
        A row for each day and a column for each model.
    threshold : float
        The z-score above which a forecast is replaced.
    calibration : int
        The forecasts that set the mean and standard deviation; all of them if there are fewer.

    Returns
    -------
    DataFrame
    """
    table = as_table(forecasts, "forecasts")
    if not isinstance(threshold, Real) or not threshold > 0:
        raise InputError(f"threshold must be a positive z-score, such as 25, not {threshold!r}.")
    table = table.where(np.isfinite(table))
    changes = table.ffill().diff().abs()
    first = changes.iloc[: check_count(calibration, "calibration", at_least=3)]
    spread = first.std()
    return table.mask(changes > first.mean() + threshold * spread.where(spread > 0)).ffill()
