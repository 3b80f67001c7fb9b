"""Prices of single markets."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from tailbook.data._public._formats import dated_csv, r_object, xts_close
from tailbook.data._shape import dated


def _lcare_indices(levels: Path, days: Path) -> pd.DataFrame:
    frame = pd.read_csv(levels, sep=r"\s+", names=["DAX", "FTSE 100", "S&P 500"])
    parts = pd.read_csv(days, sep=r"\s+", names=["year", "month", "day"], usecols=[0, 1, 2])
    # The dates are those of the returns, so the first level is the weekday before.
    dates = pd.DatetimeIndex(pd.to_datetime(parts))
    return dated(frame, dates.insert(0, dates[0] - pd.offsets.BDay()))


# In the order of their files in the catalog.
_MARKETS = (
    *("S&P 500", "NASDAQ-100", "DAX", "FTSE 100", "Nikkei 225", "Hang Seng", "TAIEX"),
    *("IEF", "TLT", "Gold"),
)


def _markets_2026(*files: Path) -> pd.DataFrame:
    # The files were saved while markets were open, so a last row need not be a close.
    closes = [dated_csv(file, {"Close": "close"})["close"].iloc[:-1] for file in files]
    return pd.concat(dict(zip(_MARKETS, closes, strict=True)), axis=1, sort=True)


def _bitcoin(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path, index_col=0, skiprows=[1, 2])
    return dated(frame[["Close"]].set_axis(["close"], axis=1), frame.index)


_CURRENCIES = {
    "Japan": "JPY",
    "United Kingdom": "GBP",
    "Euro": "EUR",
    "Switzerland": "CHF",
    "Canada": "CAD",
    "Australia": "AUD",
}

READERS: dict[str, Callable[..., pd.DataFrame]] = {
    "lcare_indices": _lcare_indices,
    "sp500_qrm": xts_close,
    "dow_jones": xts_close,
    "euro_stoxx": xts_close,
    "nikkei": xts_close,
    "hang_seng": xts_close,
    "gold_qrm": xts_close,
    "bank_of_america": partial(dated_csv, columns={"Adj Close": "close", "Close": "unadjusted"}),
    "nasdaq_fred": dated_csv,
    "dollar_rates": partial(dated_csv, columns=_CURRENCIES),
    "zero_curve": lambda path: r_object(path) / 100,
    "markets_2026": _markets_2026,
    "bitcoin": _bitcoin,
}
