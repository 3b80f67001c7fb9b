"""Model risk: the spread of the forecasts within four groups of models."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailbook._checks import Floats, check_choice
from tailbook._errors import InputError
from tailbook.model_risk._design import UNIVARIATE
from tailbook.model_risk._frames import as_mask, as_table, check_share

#: The groups G1 to G4 of Fritzsch (2022, section 4.4.2).
GROUPS = ("copula fixed", "marginal fixed", "multivariate", "univariate")


def dispersion(
    forecasts: ArrayLike, keep: pd.DataFrame | None = None, *, measure: str = "mad"
) -> pd.DataFrame:
    """Return each day's model risk in each group (Fritzsch 2022, sections 4.2.3 and 4.4.2).

    ``"copula fixed"`` is the spread across marginal models, averaged over the copulas, and
    ``"marginal fixed"`` the spread across copulas, averaged over the marginal models. The other
    two are the spread of all multivariate and of all univariate models.

    Parameters
    ----------
    forecasts : DataFrame
        A row for each day; columns labelled by copula and marginal, as from :class:`Forecasts`.
    keep : DataFrame of bool, optional
        The days to measure and the models that count on each, as from :func:`select`.
    measure : {"mad", "sd", "iqr"}
        Mean absolute deviation from the mean, sample standard deviation, or interquartile range.

    Returns
    -------
    DataFrame
        A column for each of :data:`GROUPS` that has models. A set with no model left on a day is
        skipped, or NaN if it is the only one. With one model left, mad and iqr are 0 and sd is NaN.

    Examples
    --------
    >>> models = pd.MultiIndex.from_product([["gaussian", "frank"], ["garch-t", "gjr-t"]])
    >>> dispersion(pd.DataFrame([[5.0, 6.0, 1.0, 2.0]], columns=models))
       copula fixed  marginal fixed  multivariate
    0           0.5             2.0           2.0
    """
    return _by_group(forecasts, keep, _MEASURES[check_choice(measure, _MEASURES, "measure")])


def percentile(
    forecasts: ArrayLike, level: float, keep: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return the forecast below which a share ``level`` of the models lie, by day and group.

    The groups, ``forecasts`` and ``keep`` are as in :func:`dispersion`.
    """
    return _by_group(forecasts, keep, partial(_quantile, level=check_share(level, "level", 0.95)))


def _by_group(
    forecasts: ArrayLike, keep: pd.DataFrame | None, statistic: Callable[[Floats], Floats]
) -> pd.DataFrame:
    table = as_table(forecasts, "forecasts")
    if table.columns.nlevels != 2:
        raise InputError(
            "The columns of forecasts need two levels, copula and marginal. To pick copulas, "
            "index with a list, as in forecasts[['gaussian', 't']]."
        )
    values, days = table.to_numpy(), table.index
    if keep is not None:
        mask = as_mask(keep, table)
        values, days = np.where(mask, table.loc[mask.index], np.nan), mask.index
    if np.isinf(values).any():
        raise InputError("forecasts has infinite values. Pass it through remove_outliers first.")
    copula, marginal = (np.asarray(table.columns.get_level_values(level)) for level in (0, 1))
    joint = copula != UNIVARIATE
    sets = (
        [copula == name for name in pd.unique(copula[joint])],
        [joint & (marginal == name) for name in pd.unique(marginal[joint])],
        [joint] if joint.any() else [],
        [] if joint.all() else [~joint],
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = {
            group: _mean(np.column_stack([statistic(values[:, members]) for members in parts]))
            for group, parts in zip(GROUPS, sets, strict=True)
            if parts
        }
    return pd.DataFrame(columns, days)


def _count(values: Floats) -> np.ndarray:
    return np.count_nonzero(~np.isnan(values), axis=1)


def _mean(values: Floats) -> Floats:
    return np.nansum(values, axis=1) / _count(values)


def _mad(values: Floats) -> Floats:
    return _mean(np.abs(values - _mean(values)[:, None]))


def _sd(values: Floats) -> Floats:
    count = _count(values)
    variance = _mean((values - _mean(values)[:, None]) ** 2) * count / (count - 1)
    return np.sqrt(np.where(count > 1, variance, np.nan))


def _quantile(values: Floats, level: float) -> Floats:
    """Match numpy's nanquantile, which loops over the rows in Python."""
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    position = level * np.maximum(_count(values) - 1, 0)
    low, high = (ordered[rows, side(position).astype(int)] for side in (np.floor, np.ceil))
    return low + position % 1 * (high - low)


def _iqr(values: Floats) -> Floats:
    return _quantile(values, 0.75) - _quantile(values, 0.25)


_MEASURES = {"mad": _mad, "sd": _sd, "iqr": _iqr}
