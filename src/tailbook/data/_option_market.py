"""Read option quotes together with their underlying's prices and the riskless rate."""

from numbers import Real
from typing import NamedTuple

import pandas as pd

from tailbook._errors import InputError
from tailbook._quote_units import is_off, typical
from tailbook.data import _names
from tailbook.data._options import read_quotes
from tailbook.data._prices import read_prices
from tailbook.data._settings import preset, settle
from tailbook.data._table import FilePath, opened


class OptionMarket(NamedTuple):
    """The result of :func:`read_option_market`."""

    quotes: pd.DataFrame | None
    prices: pd.Series | None
    notes: list[str]


def read_option_market(
    options_file: FilePath = "",
    prices_file: FilePath = "",
    *,
    column: str = "",
    rate: float | None = None,
) -> OptionMarket:
    """Read the files of an option study, and let each fill in what the other lacks.

    Parameters
    ----------
    options_file, prices_file : str or path, optional
        As for :func:`read_options` and :func:`read_prices`. Either may be empty.
    column : str, optional
        The asset in ``prices_file``; by default the first.
    rate : float, optional
        The riskless rate as a yearly decimal. By default it is that in ``options_file``, or 0.

    Returns
    -------
    quotes : pandas.DataFrame or None
        With a ``rate`` in every row. A date without a spot has its close in ``prices_file``.
    prices : pandas.Series or None
        Beside quotes, a plain close is preferred to an adjusted one, since strikes refer to it.
        Without ``prices_file`` these are the quotes' spots, if they are daily.
    notes : list of str
        Sentences on what was read and assumed.
    """
    prices, notes = None, []
    if prices_file:
        close = _plain_close(prices_file, column) if options_file else None
        frame = read_prices(prices_file, column=column or None, price_column=close)
        prices, notes = frame.iloc[:, 0].dropna(), list(frame.attrs["notes"])
        if frame.shape[1] > 1:
            notes.append(f"Of {frame.shape[1]} assets the first is used, {prices.name}.")
    if not options_file:
        return OptionMarket(None, prices, notes)

    quotes = read_quotes(options_file, settle(), closes=prices)
    notes += quotes.attrs["notes"]
    quotes["rate"] = _rates(quotes, rate, notes)
    spots = quotes[quotes["spot"] > 0].groupby("date")["spot"].median()
    if prices is None:
        prices = spots if spots.index.diff().median() == pd.Timedelta(days=1) else None
    elif is_off(ratio := typical(spots / prices), 1.02):
        notes.append(
            f"Warning: the quotes' spot is typically {ratio:.3g} times the close in the file of "
            "prices. Backtests need the unadjusted prices of the options' own underlying."
        )
    return OptionMarket(quotes, prices, notes)


def _plain_close(path: FilePath, column: str) -> str | None:
    """Name the close of a file that also has an adjusted one, unless a column is chosen."""
    with opened(path, settle()) as table:
        close = table.find(_names.CLOSE)
        chosen = _names.key(preset("column", column) or "")
        if close is None or table.find(_names.ADJUSTED) is None or preset("price_column", None):
            return None
        return None if chosen in table.keys and chosen else table.label(close)


def _rates(quotes: pd.DataFrame, rate: float | None, notes: list[str]) -> pd.Series | float:
    in_file = "rate" in quotes and bool(quotes["rate"].notna().any())
    if rate is not None:
        if isinstance(rate, bool) or not isinstance(rate, Real) or not abs(float(rate)) < 1:
            raise InputError(f"rate must be a yearly decimal, such as 0.05 for 5%, not {rate!r}.")
        notes.append(
            f"The riskless rate is {rate:.2%}" + ", in place of the file's" * in_file + "."
        )
        return float(rate)
    if not in_file:
        notes.append("The quotes come with no riskless rate, so it is 0 unless you set rate.")
        return 0.0
    rates = quotes["rate"]
    if (largest := rates.abs().max()) >= 1:
        raise InputError(
            f"The rates in options_file reach {largest:g}, so they seem to be percentages. Write "
            "0.05 or 5% for five percent, or set the parameter rate."
        )
    low, high = (f"{value:.2%}" for value in (rates.min(), rates.max()))
    notes.append(f"The riskless rate is the file's, {low}" + f" to {high}" * (low != high) + ".")
    if missing := rates.isna().sum():
        notes.append(f"{missing:,} quote(s) have no rate, and take that of the nearest that do.")
        rates = rates.fillna(rates.groupby([quotes["date"], quotes["expiry"]]).transform("median"))
        daily = rates.groupby(quotes["date"]).median().ffill().bfill()
        rates = rates.fillna(quotes["date"].map(daily))
    return rates
