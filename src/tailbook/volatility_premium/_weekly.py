"""A sample of options at model prices, from a weekly table of implied volatilities."""

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.options import black76, greeks
from tailbook.volatility_premium._calendar import as_days
from tailbook.volatility_premium._frames import KINDS, as_panel, check_dial, numbers, require
from tailbook.volatility_premium._sample import Sample

_NUMBERS = ("implied", "historical_20", "historical_50", "historical_100", "close")
_LOWEST, _HIGHEST, _CHEAPEST = 0.05, 2.0, 5.0
_SMALLEST_SPLIT = 0.2  # as a log return
_MARGIN = 0.75  # for rounding, holidays and the table's unknown formula
_YEAR = 252
_Panels = dict[str, pd.DataFrame]


def _panels(table: pd.DataFrame) -> _Panels:
    """Lay out each column with a row for each week and a column for each stock."""
    require(table, ["date", "symbol", "kind", "quoted", *_NUMBERS], "table")
    rows = table[table["kind"] == "stock"]
    if rows.empty:
        raise InputError("table has no row whose kind is 'stock'.")
    date, quoted = (as_days(rows[c], f"The column {c!r} of table") for c in ("date", "quoted"))
    keys = pd.MultiIndex.from_arrays([date.astype("datetime64[ns]"), rows["symbol"]])
    if keys.has_duplicates:
        raise InputError("table lists a symbol twice on one date. Drop the repeated rows.")
    values = pd.DataFrame({column: numbers(rows, column) for column in _NUMBERS}, index=keys)
    if values["implied"].median() > 3:
        raise InputError("The volatilities look like percentages. Divide them by 100.")
    wide = values.where(values > 0).assign(fresh=1.0 * (quoted == date)).unstack()
    return {column: wide[column] for column in (*_NUMBERS, "fresh")}


def _months(dates: pd.DatetimeIndex) -> pd.DataFrame:
    """Chain holding periods of four weeks, or five where a table is missing, without overlap."""
    day = (dates - dates[0]).days.to_numpy()
    ends = np.searchsorted(day, day + 27)
    months, free = [], 1
    for trade, end in enumerate(ends[ends < day.size]):
        if trade >= free and day[trade] - day[trade - 1] <= 8 and day[end] - day[trade] <= 36:
            months.append(dates[[trade - 1, trade, end]].tolist())
            free = end
    if not months:
        raise InputError("table needs two weeks in a row, and another four weeks after the second.")
    return pd.DataFrame(months, columns=["sort", "trade", "expiry"])


def _false_moves(panels: _Panels) -> pd.DataFrame:
    """Return the log moves of the close that the table's own volatilities rule out, else zero.

    A move m over n of the last w days leaves a variance of at least m² (1/n - 1/w) / (w - 1),
    which it reaches when it comes in equal steps and the other days are flat.
    """
    moves = np.log(panels["close"].ffill()).diff()
    days = moves.index.to_series().diff().dt.days * 5 / 7
    false = pd.DataFrame(False, moves.index, moves.columns)
    for window in (20, 50):
        least = np.sqrt(_YEAR * (1 / days - 1 / window).clip(lower=0) / (window - 1))
        shown = panels[f"historical_{window}"]
        # Some splits are taken out of the volatilities only in the next table.
        later = shown.shift(-1).where(days + days.shift(-1) <= window, axis=0)
        false |= np.fmin(shown, later) < _MARGIN * moves.abs().mul(least, axis=0)
    return moves.where(false & (moves.abs() > _SMALLEST_SPLIT), 0.0)


def _year_of_variance(panels: _Panels) -> pd.DataFrame:
    """Join windows of 100, 100 and 50 days, each from a table within a week of its end."""
    dates = panels["close"].index

    def earlier(window: int, weeks: int) -> pd.DataFrame:
        wanted, week = dates - pd.Timedelta(weeks=weeks), pd.Timedelta(weeks=1)
        found = panels[f"historical_{window}"].reindex(wanted, method="nearest", tolerance=week)
        return window * found.set_axis(dates) ** 2

    return (earlier(100, 0) + earlier(100, 21) + earlier(50, 42)) / 250


def _stock_months(panels: _Panels, adjusted: pd.DataFrame | None) -> pd.DataFrame:
    """Return a row for each stock that is listed on a sorting day."""
    close = panels["close"]
    months = _months(close.index)

    def on(mark: str, panel: pd.DataFrame) -> np.ndarray:
        return panel.reindex(index=months[mark], columns=close.columns).to_numpy().ravel()

    splits = _false_moves(panels).cumsum()
    rows = months.merge(close.columns.to_frame(name="stock"), how="cross").assign(
        fresh=on("sort", panels["fresh"]),
        sort_spot=on("sort", close),
        iv=on("sort", panels["implied"]),
        rv=on("sort", panels["historical_100"]),
        rv_year=np.sqrt(on("sort", _year_of_variance(panels))),
        trade_iv=on("trade", panels["implied"].where(panels["fresh"] == 1)),
        spot=on("trade", close),
        listed=on("expiry", close.ffill()),
        left=np.isnan(on("expiry", close)),
    )
    rows["final"] = rows["listed"] * np.exp(on("trade", splits) - on("expiry", splits))
    if adjusted is not None:
        days = as_days(pd.DataFrame(adjusted).index, "The index of adjusted")
        daily = pd.DataFrame(as_panel(adjusted, "adjusted"), days, adjusted.columns)
        rv = (daily / daily.shift() - 1).rolling(_YEAR, min_periods=200).std() * np.sqrt(_YEAR)
        rows["rv"] = rows["rv_year"] = on("sort", rv)
        rows["final"] = rows["spot"] * on("expiry", daily) / on("trade", daily)
        rows = rows[~np.isnan(on("sort", daily) + on("expiry", daily))]
    return rows.dropna(subset="fresh")


def weekly_sample(
    table: pd.DataFrame, adjusted: pd.DataFrame | None = None, *, quoted_spread: float = 0.237
) -> Sample:
    """Make options at the money, at a model's prices, from weekly implied volatilities.

    Each stock gets a call and a put. They are sorted on one week's table and traded on the next,
    so that a passing error in a volatility cannot both choose an option and set its price. They are
    struck at that day's close, priced by Black's formula with no interest or dividend, and held
    for four weeks (five where a table is missing). Holding periods do not overlap.

    A stock is sorted if its implied volatility is of that day, its close is at least 5, and both
    volatilities lie between 5% and 200%. No later event removes it. If it leaves the table, it
    settles at its last close. A move of the close beyond 0.2 in logs counts as a split, and as no
    return, only if the table's historical volatilities are too low to contain it. So a crash
    stays, and so does a split that the table never took out of those volatilities.

    Parameters
    ----------
    table : pandas.DataFrame
        In the layout of the data set ``weekly_volatilities``. Only its stocks are used.
    adjusted : pandas.DataFrame, optional
        Daily adjusted closes, a column for each symbol. The sample then keeps to their stocks and
        dates, and takes from them the returns and a realised volatility of twelve months.
    quoted_spread : float
        The assumed gap between bid and ask, as a share of the price. The default is the mean for
        calls in Fritzsch (2022, section 3.4.2). Shares trade at no cost.

    Returns
    -------
    Sample
        ``filters`` counts stock-months. In ``options``, ``rv`` covers 100 days, ``skew`` and
        ``kurt`` are missing, there are no volumes, and no dividend is known. Four more columns
        serve to vary the design: ``rv_year`` (about 250 days, once the table is old enough),
        ``trade_iv`` (which sets the price), ``listed`` (the last close, with any split left in)
        and ``left`` (whether the stock is gone at expiry).
    """
    half = check_dial(quoted_spread, "quoted_spread", 0, 2) / 2
    rows = _stock_months(_panels(table), adjusted)
    limits = f"{_LOWEST:.0%} to {_HIGHEST:.0%}"
    rules = {
        "Listed on a sorting day": rows["fresh"].notna(),
        "IV is from an earlier day": rows["fresh"] == 1,
        f"Close under ${_CHEAPEST:.0f}": rows["sort_spot"] >= _CHEAPEST,
        f"RV missing, or outside {limits}": rows["rv"].between(_LOWEST, _HIGHEST),
        f"IV outside {limits}": rows["iv"].between(_LOWEST, _HIGHEST),
    }
    passed = pd.DataFrame(rules).cummin(axis=1)
    left = passed.sum()
    filters = pd.DataFrame({"removed": left.shift(fill_value=len(rows)) - left, "left": left})
    rows = rows[passed.iloc[:, -1]]
    if rows.empty:
        raise InputError("No stock passes the filters. Check the units, symbols and dates.")

    traded = rows["trade_iv"].between(_LOWEST, _HIGHEST) & rows["spot"].notna()
    rows = rows.assign(trade_iv=rows["trade_iv"].where(traded))
    split = ~np.isclose(rows["final"], rows["listed"], rtol=0.1)
    notes = (
        f"Of the {len(rows):,} stock-months left, {(~traded).sum():,} have no fresh IV within the "
        "limits on the trading day, and are sorted but not traded.",
        f"Among the others, a split is taken out of {(split & traded).sum():,}, and "
        f"{(rows['left'] & traded).sum():,} leave the table and settle at their last close.",
    )
    options = pd.DataFrame({"kind": KINDS}).merge(rows, how="cross")
    kind, spot = options["kind"].to_numpy(), numbers(options, "spot")
    life = (options["expiry"] - options["trade"]).dt.days.to_numpy() / 365
    price = black76(kind, spot, spot, life, numbers(options, "trade_iv"))
    then = numbers(options, "sort_spot")
    slopes = greeks(kind, then, then, life, numbers(options, "iv"))
    options = options.assign(
        **{name: getattr(slopes, name) for name in ("delta", "gamma", "vega")},
        **{"moneyness": 1.0, "skew": np.nan, "kurt": np.nan, "atm": True, "ex_dividend": False},
        strike=spot,
        bid=price * (1 - half),
        ask=price * (1 + half),
        hedge=greeks(kind, spot, spot, life, numbers(options, "trade_iv")).delta,
    )
    options = options.drop(columns=["fresh", "sort_spot"]).rename(columns={"sort": "date"})
    return Sample(options, filters, pd.Series(dtype=int), notes)
