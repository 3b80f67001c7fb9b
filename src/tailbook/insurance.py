"""Portfolio insurance: hold a multiple of the cushion above a floor in the risky asset."""

import math
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from tailbook._checks import (
    Floats,
    as_series,
    check_choice,
    check_count,
    check_dates,
    describe_label,
)
from tailbook._errors import InputError
from tailbook._labels import as_dates, is_numbered

__all__ = ["multiplier", "performance", "protect"]

_START = 100.0
_MONTHS = {"yearly": 12, "quarterly": 3, "monthly": 1}
# A value that is below the floor by less than this share of it is rounding, not a breach.
_ROUNDING = 1e-12


def protect(
    simple_returns: ArrayLike,
    multiplier: ArrayLike,
    floor: float = 0.9,
    rate: float = 0.0,
    ratchet: bool = True,
    reset: str | int | None = None,
    *,
    cost: float = 0.0,
    max_weight: float | None = None,
    days_per_year: int = 250,
) -> pd.DataFrame:
    """Run a proportional portfolio insurance strategy on a starting value of 100.

    At each close the investor holds ``multiplier * max(value - floor, 0)`` in the risky asset,
    and lends or borrows the rest at the riskless rate. The ratcheting floor is that of Estep
    and Kritzman (1988), and both forms follow the lCARE slides.

    Parameters
    ----------
    simple_returns : array_like
        Simple daily returns of the risky asset, as decimals, in time order.
    multiplier : float or array_like
        One number, or one for each day. The entry for day ``t`` sizes the position held during
        that day, so it must be known at the close before. Dated series are matched by date.
    floor : float
        The protected share of the value, in [0, 1].
    rate : float
        The yearly riskless rate, as a decimal, continuously compounded.
    ratchet : bool
        If true, the floor is that share of the highest value so far. If false, it stays at that
        share of the starting value. It is not discounted.
    reset : {"yearly", "quarterly", "monthly"}, int or None
        Start a new contract from the current value with each calendar period, or every so
        many days. The floor can fall at a reset.
    cost : float
        The cost of a trade, as a share of its size. The first purchase pays it too.
        The cost of a trade at the close shows in the next day's value.
    max_weight : float, optional
        The largest exposure as a share of the value; 1 forbids borrowing.
    days_per_year : int
        Turns ``rate`` into a daily one.

    Returns
    -------
    DataFrame
        A row for the close of each day.

        - ``value`` and ``floor``: the floor is that of the contract in force on the day.
        - ``exposure``: the risky holding for the next day, after any reset. The last row
          repeats the last multiplier.
        - ``return``: the portfolio's simple return; 0 once nothing is left.
        - ``traded``: the amount bought or sold to set up the day's position.
        - ``breach``: the value fell through the floor on this day. Its sum counts breaches.

    Examples
    --------
    >>> protect([0.10, -0.25], 5, ratchet=False)[["value", "floor", "exposure", "breach"]]
        value  floor  exposure  breach
    0  105.00   90.0      75.0   False
    1   86.25   90.0       0.0    True
    """
    returns = _as_simple_returns(simple_returns)
    multiples = _as_multiples(multiplier, returns).tolist()
    share = _number(floor, "floor", 0, 1, "0.9 to protect 90% of the value")
    rate = _number(rate, "rate", -0.5, 0.999, "0.03 for 3% a year")
    cost = _number(cost, "cost", 0, 0.5, "0.001 for ten basis points")
    if max_weight is not None:
        max_weight = _number(max_weight, "max_weight", 0, math.inf, "1 to forbid borrowing")
    if not isinstance(ratchet, bool | np.bool_):
        raise InputError(f"ratchet must be True or False, not {ratchet!r}.")
    interest = math.expm1(rate / check_count(days_per_year, "days_per_year"))

    def size(multiple: float, value: float, level: float) -> float:
        wanted = multiple * max(value - level, 0.0)
        return min(wanted, max_weight * value) if wanted and max_weight is not None else wanted

    value, level, held = _START, share * _START, 0.0
    exposure, rows = size(multiples[0], value, level), []
    following = [*multiples[1:], multiples[-1]]
    days = zip(returns.tolist(), following, _ends_contract(reset, returns.index), strict=True)
    for move, multiple, renew in days:
        before, traded = value, abs(exposure - held)
        value += exposure * move + (value - exposure) * interest - cost * traded
        held = exposure * (1 + move)
        breach = value < level * (1 - _ROUNDING) <= before
        if ratchet:
            level = max(level, share * value)
        today = level
        if renew:
            level = share * max(value, 0.0)
        exposure = size(multiple, value, level)
        gain = value / before - 1 if before > 0 else 0.0
        rows.append((value, today, exposure, gain, traded, breach))
    columns = ["value", "floor", "exposure", "return", "traded", "breach"]
    return pd.DataFrame(rows, index=returns.index, columns=columns)


def multiplier(risk: ArrayLike, *, bounds: tuple[float, float] = (1, 12)) -> pd.Series | float:
    """Return the multiplier ``1 / |risk|``, kept within ``bounds``.

    A loss of ``1 / m`` uses up the cushion. So VaR limits the chance of a breach (Ameur and
    Prigent 2014), and ES allows for its size too (Hamidi, Maillet and Prigent 2014). Both rules
    and the bounds are those of the lCARE slides.

    Parameters
    ----------
    risk : float or array_like
        Forecasts of VaR or ES, as decimals.
    bounds : tuple of float
        The smallest and the largest multiplier.

    Returns
    -------
    float or Series
        A Series keeps the index of ``risk``.

    Examples
    --------
    >>> multiplier([0.02, 0.10, 0.25]).tolist()
    [12.0, 10.0, 4.0]
    """
    limits = as_series(bounds, "bounds").to_numpy()
    if limits.size != 2 or not 0 <= limits[0] <= limits[1]:
        raise InputError(f"bounds must be a lower and an upper one, as in (1, 12), not {bounds!r}.")
    single = isinstance(risk, Real)
    losses = as_series(np.atleast_1d(risk) if single else risk, "risk")
    multiples = (1 / losses.abs()).clip(*limits).rename("multiplier")
    return float(multiples.iloc[0]) if single else multiples


def performance(simple_returns: ArrayLike, *, days_per_year: int = 250) -> pd.Series:
    """Summarise daily returns as Figure 11 of the lCARE slides does.

    Parameters
    ----------
    simple_returns : array_like
        Simple daily returns, as decimals, such as the column ``return`` of ``protect``.
    days_per_year : int
        Annualises the mean and the volatility.

    Returns
    -------
    Series
        ``return`` and ``volatility`` (yearly), ``VaR`` (daily, at 1%, a positive loss),
        ``skewness``, ``kurtosis`` (3 for a normal) and ``sharpe`` (the daily mean over the daily
        standard deviation, with no riskless rate). The last three are NaN if nothing varies.
    """
    returns = as_series(simple_returns, "simple_returns", at_least=2).to_numpy()
    days_per_year = check_count(days_per_year, "days_per_year")
    mean, deviation = returns.mean(), returns.std(ddof=1)
    spread = deviation if deviation > 1e-14 else np.nan
    scores = (returns - mean) / (spread * np.sqrt(1 - 1 / returns.size))
    return pd.Series(
        {
            "return": days_per_year * mean,
            "volatility": np.sqrt(days_per_year) * deviation,
            "VaR": -np.quantile(returns, 0.01, method="hazen"),
            "skewness": np.mean(scores**3),
            "kurtosis": np.mean(scores**4),
            "sharpe": mean / spread,
        }
    )


def _as_simple_returns(simple_returns: ArrayLike) -> pd.Series:
    series = as_series(simple_returns, "simple_returns")
    check_dates(series.index, "simple_returns")
    # A run of gains is a fair scenario here, so only large ones are taken for prices.
    if series.size >= 3 and series.min() > 0.5:
        raise InputError(
            "simple_returns looks like prices or gross returns: every value is above 0.5. "
            "Pass prices.pct_change().dropna()."
        )
    if series.min() < -1:
        raise InputError(
            f"simple_returns is {series.min():g} at {describe_label(series.idxmin())}, but an "
            "asset cannot lose more than 100%. Pass decimals, as from prices.pct_change()."
        )
    return series


def _as_multiples(multiplier: ArrayLike, returns: pd.Series) -> Floats:
    """Return a multiplier for each day."""
    if np.ndim(multiplier) == 0:
        multiplier = np.full(returns.size, multiplier)
    elif isinstance(multiplier, pd.Series | pd.DataFrame):
        if is_numbered(multiplier.index) or is_numbered(returns.index):
            check_dates(multiplier.index, "multiplier")
        else:
            multiplier = _match(multiplier, returns.index)
    multiples = as_series(multiplier, "multiplier").to_numpy()
    if multiples.size != returns.size:
        raise InputError(
            f"multiplier has {multiples.size} values for {returns.size} returns. "
            "Pass one number, or one for each day."
        )
    if multiples.min() < 0:
        raise InputError(f"multiplier must not be negative, but it reaches {multiples.min():g}.")
    return multiples


def _match(multiplier: pd.Series, days: pd.Index) -> pd.Series:
    if multiplier.index.has_duplicates:
        raise InputError("multiplier has a day more than once. Keep one value a day.")
    absent = days[~days.isin(multiplier.index)]
    if absent.size:
        raise InputError(
            f"multiplier has no value for {absent.size} day(s), the first at "
            f"{describe_label(absent[0])}. Pass simple_returns.loc[multiplier.index]."
        )
    return multiplier.loc[days]


def _ends_contract(reset: str | int | None, index: pd.Index) -> NDArray[np.bool_]:
    """Mark the days after whose close a new contract starts."""
    if reset is None:
        return np.zeros(index.size, dtype=bool)
    if isinstance(reset, str):
        months = _MONTHS[check_choice(reset, _MONTHS, "reset")]
        if (times := as_dates(index)) is None:
            raise InputError(
                f"reset={reset!r} needs returns with dates. Without them, pass a number of days, "
                "such as reset=250."
            )
        period = np.asarray(12 * times.year + times.month - 1) // months
    else:
        period = np.arange(index.size) // check_count(reset, "reset")
    return np.append(np.diff(period) != 0, False)


def _number(value: float, name: str, low: float, high: float, example: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= value <= high:
        raise InputError(f"{name} must lie in [{low}, {high}], such as {example}, not {value!r}.")
    return float(value)
