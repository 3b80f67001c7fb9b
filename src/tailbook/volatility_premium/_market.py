"""Simulated option quotes on given stock prices, with a premium of known size."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError
from tailbook.options import black76, greeks, implied_volatility
from tailbook.volatility_premium._calendar import trading_calendar
from tailbook.volatility_premium._fair import fair_smile, fair_volatility
from tailbook.volatility_premium._frames import (
    KINDS,
    as_panel,
    check_dial,
    is_put,
    numbers,
    require,
)
from tailbook.volatility_premium._returns import hedged_capital
from tailbook.volatility_premium._stocks import trailing_moments

_FIRST_PERMNO = 10_001
_PAYERS, _PAYOUT, _QUARTER = 0.6, 0.005, 63


@dataclass(frozen=True)
class Market:
    """A simulated cross-section, as from :func:`simulate_market`.

    Attributes
    ----------
    quotes, stocks : pandas.DataFrame
        In the layouts of OptionMetrics and of CRSP's daily file, with made-up identifiers. Pass
        them to :func:`build_sample`, or save them with ``to_csv(path, index=False)``.
    """

    quotes: pd.DataFrame
    stocks: pd.DataFrame
    _fair_prices: pd.Series = field(repr=False)

    def planted(self, options: pd.DataFrame) -> pd.Series:
        """Return the delta-hedged return that each option of this market's sample should earn.

        It is the fair price less the mid price, over the capital of the hedged position.
        """
        require(options, ["date", "stock", "kind", "strike", "bid", "ask", "hedge"], "options")
        keys = [options["date"], options["stock"], is_put(options), options["strike"]]
        fair = self._fair_prices.reindex(pd.MultiIndex.from_arrays(keys)).to_numpy()
        mid = (numbers(options, "bid") + numbers(options, "ask")) / 2
        return pd.Series((fair - mid) / hedged_capital(options), index=options.index)


def _schedule(prices: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the months that have a year of history, and the trailing moments."""
    moments = trailing_moments(prices)
    if moments.empty:
        raise InputError(
            "prices needs a year of varying daily closes, and a whole option month after it."
        )
    calendar = trading_calendar(prices.index)
    return calendar[calendar["sort"].isin(moments.index.unique("date"))], moments


def _rows(frame: pd.DataFrame, days: pd.Series) -> np.ndarray:
    return frame.index.tz_localize(None).normalize().get_indexer(days)


def _quote(price: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Put a spread of whole ticks around each price."""
    tick = np.where(price < 2.9, 0.05, 0.1)
    width = tick * np.ceil((0.03 + 0.05 * price) * rng.lognormal(0, 0.4, price.size) / tick)
    bid = tick * np.round((price - width / 2) / tick)
    return np.maximum(bid, 0).round(2), (bid + width).clip(0.05).round(2)


def _spoil(quotes: pd.DataFrame, share: float, spot: Floats, rng: np.random.Generator) -> None:
    """Give ``share`` of the quotes one of seven faults."""
    fault = np.where(rng.random(len(quotes)) < share, rng.integers(7, size=len(quotes)), -1)
    bid, ask = quotes["best_bid"].to_numpy(), quotes["best_offer"].to_numpy()
    absurd = (2 * np.maximum(spot, quotes["strike_price"].to_numpy() / 1000)).round(1)
    quotes["best_bid"] = np.select([fault == k for k in range(4)], [ask, 0, ask, absurd], bid)
    quotes["best_offer"] = np.select([fault == 0, fault == 3], [bid, absurd + 1], ask)
    quotes.loc[fault == 4, "cfadj"] = 2.0
    quotes.loc[fault == 5, "open_interest"] = 0
    quotes.loc[fault == 6, ["impl_volatility", "delta", "gamma", "vega"]] = np.nan


def simulate_market(
    prices: pd.DataFrame,
    *,
    premium: float = 0.0,
    confound: float = 0.0,
    strikes: int = 5,
    bad_share: float = 0.02,
    seed: int = 0,
) -> Market:
    """Simulate one-month option quotes on the sorting and trading days of given stock prices.

    With both dials at zero, options are priced to break even when hedged. Each stock's *fair*
    volatility is a weighted sum of measures of its past volatility, and the smile is the one that
    prices the pooled, standardised moves to expiry. The weights and the smile are fitted to the
    whole sample: this market knows the law of returns, though not any one outcome. The dials then
    move the quoted volatility away from the fair one::

        quoted = fair * exp(premium * u - premium**2 / 2) - confound * (RV - median RV)

    where ``u`` is standard normal, drawn anew for each stock and month. The quoted volatility is
    at least a quarter of the fair one. Prices are European, at a zero interest rate. Three stocks
    in five pay 0.5% a quarter, which is taken out of their price, so that total returns stay as
    given. The design is the book's own.

    Parameters
    ----------
    prices : pandas.DataFrame
        Daily closes, adjusted for splits and with none missing, a column for each stock. The
        first year only serves as history.
    premium : float
        The true volatility premium: how far, in proportion, options on equally volatile stocks
        differ in what they charge above the fair volatility. From 0 to 1.
    confound : float
        A return that depends on realised volatility alone. If positive, options on volatile
        stocks are cheap. From -1 to 1.
    strikes : int
        The number of strikes around each stock's price.
    bad_share : float
        The share of quotes that are crossed, locked, without a bid, above the arbitrage bound,
        adjusted, without open interest or without implied volatility.
    seed : int
        Seeds the premia, dividends, spreads, volumes and faults. The stock returns are given.

    Returns
    -------
    Market
    """
    premium, confound = (
        check_dial(premium, "premium", 0, 1),
        check_dial(confound, "confound", -1, 1),
    )
    bad_share, strikes = check_dial(bad_share, "bad_share", 0, 1), check_count(strikes, "strikes")
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    value = as_panel(prices, "prices")
    calendar, moments = _schedule(prices)
    rv = moments["rv"].unstack().reindex(columns=prices.columns).to_numpy()
    if (gaps := np.isnan(value).any(axis=0) | np.isnan(rv).any(axis=0)).any():
        raise InputError(
            f"prices has gaps, or a year without a move, in {prices.columns[gaps][0]!r}. "
            "Drop such columns."
        )
    (days, count), dates = value.shape, prices.index.tz_localize(None).normalize().as_unit("ns")
    sort, trade, expiry = (_rows(prices, calendar[mark]) for mark in calendar)
    returns = np.vstack([np.full(count, np.nan), value[1:] / value[:-1] - 1])

    def years(start: np.ndarray, end: np.ndarray) -> Floats:
        return (dates[end] - dates[start]).days.to_numpy() / 365

    moves = (value[expiry] / value[trade] - 1) / np.sqrt(years(trade, expiry))[:, None]
    fair = fair_volatility(returns, sort, moves)
    smile = fair_smile(moves / fair)
    quoted = fair * np.exp(premium * rng.normal(size=fair.shape) - premium**2 / 2)
    quoted = np.maximum(quoted - confound * (rv - np.median(rv, axis=1)[:, None]), fair / 4)

    due = np.arange(days)[:, None] % _QUARTER == rng.integers(_QUARTER, size=count)
    payout = _PAYOUT * (due & (rng.random(count) < _PAYERS))
    kept = np.cumprod(1 - payout, axis=0)
    close = (value * kept).round(4)
    half_spread = np.maximum(0.005, close * rng.lognormal(np.log(5e-4), 0.5, count))
    cusips = [f"{_FIRST_PERMNO + k}X10" for k in range(count)]
    owner = np.repeat(np.arange(count), days)
    daily = {"prc": close, "ret": returns, "bid": close - half_spread, "ask": close + half_spread}
    daily["divamt"] = np.where(payout > 0, close * payout / (1 - payout), np.nan)
    stocks = pd.DataFrame(
        {
            "permno": _FIRST_PERMNO + owner,
            "date": np.tile(dates, count),
            "cusip": pd.Categorical.from_codes(owner, cusips),
            **{name: values.T.ravel().round(6) for name, values in daily.items()},
            "cfacpr": 1.0,
        }
    )

    stock, month, later, put, rung = np.indices((count, len(sort), 2, 2, strikes)).reshape(5, -1)
    anchor = close[sort[month], stock]
    step = np.array([0.5, 1, 2.5, 5, 10])[np.searchsorted([10, 25, 75, 200], anchor)]
    strike = step * (np.round(anchor / step) + rung - strikes // 2)
    stock, month, later, put, strike = (a[strike > 0] for a in (stock, month, later, put, strike))
    day, end = sort[month] + later, expiry[month]
    spot, life, kind = close[day, stock], years(day, end), np.array(KINDS, dtype=object)[put]
    forward = spot * kept[end, stock] / kept[day, stock]
    distance = (strike / forward - 1) / (fair[month, stock] * np.sqrt(life))
    shape = np.interp(distance, *smile)
    fair_price = np.asarray(black76(kind, forward, strike, life, fair[month, stock] * shape))
    bid, ask = _quote(black76(kind, forward, strike, life, quoted[month, stock] * shape), rng)
    iv = implied_volatility(kind, (bid + ask) / 2, forward, strike, life)
    iv = np.where(iv > 0, iv, np.nan)
    slopes = greeks(kind, spot, strike, life, iv, dividend_yield=np.log(spot / forward) / life)
    activity = rng.lognormal(3, 1.2, int(count))[stock] * np.exp(-np.abs(distance).clip(max=5))
    quotes = pd.DataFrame(
        {
            "secid": 100_001 + stock,
            "cusip": pd.Categorical.from_codes(stock, cusips),
            "date": dates[day],
            "exdate": dates[end],
            "cp_flag": pd.Categorical.from_codes(put, ["C", "P"]),
            "strike_price": (1000 * strike).astype(np.int64),
            "best_bid": bid,
            "best_offer": ask,
            "volume": rng.poisson(activity * rng.lognormal(0, 1, stock.size)),
            "open_interest": rng.poisson(20 * activity),
            "impl_volatility": iv.round(6),
            **{name: getattr(slopes, name).round(6) for name in ("delta", "gamma", "vega")},
            "cfadj": 1.0,
        }
    )
    _spoil(quotes, bad_share, spot, rng)
    keys = [dates[sort[month]], _FIRST_PERMNO + stock, put == 1, strike]
    index = pd.MultiIndex.from_arrays([key[later == 1] for key in keys])
    return Market(quotes, stocks, pd.Series(fair_price[later == 1], index=index))


def options_from_volatilities(prices: pd.DataFrame, volatilities: pd.DataFrame) -> pd.DataFrame:
    """Make a sample of one-month options at the money from implied volatilities alone.

    Each stock gets a call a month, struck at its price on the trading day, and priced by Black's
    formula at that day's implied volatility, with no interest, dividend or spread.

    Parameters
    ----------
    prices : pandas.DataFrame
        Daily adjusted closes, a column for each stock, from a year before the first option.
    volatilities : pandas.DataFrame
        Daily implied volatilities in decimals, under the same column names.

    Returns
    -------
    pandas.DataFrame
        Ready for :func:`sort_options` and :func:`portfolio_returns`. Its prices are a model's.
    """
    value, implied = as_panel(prices, "prices"), as_panel(volatilities, "volatilities")
    require(prices, volatilities.columns, "prices")
    if np.nanmedian(implied) > 3:
        raise InputError("volatilities look like percentages. Divide them by 100.")
    calendar, moments = _schedule(prices)
    options = moments.reset_index()
    options = options[options["stock"].isin(volatilities.columns)]
    days = calendar.set_index("sort", drop=False).loc[options["date"]]

    def on(mark: str, frame: pd.DataFrame, values: Floats) -> Floats:
        rows, columns = _rows(frame, days[mark]), frame.columns.get_indexer(options["stock"])
        return np.where(rows >= 0, values[rows, columns], np.nan)

    spot, iv = on("trade", prices, value), on("trade", volatilities, implied)
    life = (days["expiry"] - days["trade"]).dt.days.to_numpy() / 365
    price = black76("call", spot, spot, life, iv)
    options = options.assign(
        kind="call",
        iv=on("sort", volatilities, implied),
        strike=spot,
        spot=spot,
        bid=price,
        ask=price,
        hedge=greeks("call", spot, spot, life, iv).delta,
        final=on("expiry", prices, value),
    ).dropna(subset="iv")
    if options.empty:
        raise InputError("volatilities has no value on any sorting day of prices. Check the dates.")
    return options.reset_index(drop=True)
