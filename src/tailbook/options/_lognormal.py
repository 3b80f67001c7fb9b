"""VaR and ES from one volatility a date, for markets whose option prices are not at hand."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from tailbook._checks import check_choice, check_dates
from tailbook._errors import InputError
from tailbook.options._chain import PERIOD, as_days, periods_of
from tailbook.options._history import as_periods, as_prices, closes
from tailbook.options._implied import TAILS, as_levels, risk_index

_MOST = 3.0  # a typical yearly volatility above this is taken to be in percent


def lognormal_risk(
    prices: pd.Series,
    volatility: pd.Series,
    periods: pd.DataFrame | pd.MultiIndex,
    alpha: float | Sequence[float],
    *,
    tail: str = "left",
) -> pd.DataFrame:
    """Return the VaR and ES of a futures price that is lognormal with a given volatility.

    With an implied volatility, this is what the Black-Scholes method of :func:`implied_risk`
    gives if the smile is flat. One number cannot say how fat or skewed the tail is.

    Parameters
    ----------
    prices, periods, alpha, tail
        As for :func:`fhs_risk`.
    volatility
        Yearly decimals on their dates, for a year of 365 days. A forecast takes the price and
        the volatility of its date, or the last ones in the four days before.

    Returns
    -------
    pandas.DataFrame
        A row for each date and expiry (and ``alpha``, for a list): ``VaR`` and ``ES`` in price
        units, and the ``spot``. The risk is NaN without a price, a positive volatility or a day
        to run.
    """
    sign, prices = TAILS[check_choice(tail, TAILS, "tail")], as_prices(prices)
    levels, index = as_levels(alpha), periods_of(as_periods(periods))
    dates, expiries = (index.get_level_values(name) for name in PERIOD)
    years = (expiries - dates).days.to_numpy() / 365
    deviation = closes(_as_volatility(volatility), dates) * np.sqrt(years.clip(0))
    deviation = np.where(deviation > 0, deviation, np.nan)[:, None]
    spot, score = closes(prices, dates)[:, None], ndtri(levels)
    quantile = np.exp(-sign * score * deviation - deviation**2 / 2)
    beyond = ndtr(score + sign * deviation) / levels
    columns = {"VaR": sign * spot * (quantile - 1), "ES": sign * spot * (beyond - 1)}
    table = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(table | {"spot": spot.repeat(levels.size)}, risk_index(index, alpha))


def _as_volatility(volatility: pd.Series) -> pd.Series:
    if not (
        isinstance(volatility, pd.Series)
        and isinstance(volatility.index, pd.DatetimeIndex)
        and volatility.dtype.kind in "iuf"
        and volatility.count()
    ):
        raise InputError("volatility must be a Series of numbers on a DatetimeIndex.")
    known = volatility.dropna().astype(float)
    known.index = as_days(known.index, "The index of volatility")
    check_dates(known.index, "volatility")
    if not np.isfinite(known).all() or known.min() < 0 or known.median() > _MOST:
        raise InputError(
            f"volatility runs from {known.min():g} to {known.max():g}, but must be a yearly "
            "decimal, such as 0.3. Divide an index in percent by 100."
        )
    return known
