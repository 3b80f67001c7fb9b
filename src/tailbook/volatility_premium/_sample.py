"""From exports of quotes and stock prices to the sample of options that is sorted."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.volatility_premium._calendar import as_days, cycle_of, third_friday
from tailbook.volatility_premium._frames import KINDS, Source, chunks, numbers
from tailbook.volatility_premium._stocks import Stocks, digest

_NEEDED = (
    "date",
    "exdate",
    "cp_flag",
    "strike_price",
    "best_bid",
    "best_offer",
    "volume",
    "open_interest",
    "impl_volatility",
    "delta",
)
_PENNY_PILOT = np.datetime64("2007-01-26")
_ROUNDING = 1e-9
_TRADING_DAY = "Quoted on the trading day (sets the price)"
_STRIKES = 2**32  # a contract's key is its stock and month, its kind, and its strike times 1000
_Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Sample:
    """The options that pass the filters, and an account of the rest.

    Attributes
    ----------
    options : pandas.DataFrame
        A row for each option and month, with dividend-paying stocks still in it. ``rv``, ``skew``
        and ``kurt`` are the moments of the stock's daily simple returns over the twelve option
        months just past, of which it needs 200. RV is annualised; a normal kurtosis is 3.

        - Known on the sorting day: ``date``, ``stock`` (the PERMNO), ``kind``, ``strike``,
          ``moneyness`` (strike over stock price), ``iv``, ``rv``, ``skew``, ``kurt``, ``delta``,
          ``gamma``, ``vega``, ``volume``, ``atm`` and ``ex_dividend``.
        - From the trading day: ``bid``, ``ask``, ``hedge`` (that day's delta), ``trade_volume``,
          ``spot`` and ``spot_spread`` (the stock's, as a share of its price). An option that
          cannot be traded then keeps its place in the sort, and has no ``bid``, ``ask`` or
          ``trade_volume``.
        - From expiry: ``final`` (the stock price), ``final_spread`` and ``dividends`` (paid while
          the position is open), all for a share as it was before any split.
    filters : pandas.DataFrame
        The rows ``removed`` by each filter in turn, and the rows ``left``.
    unmatched : pandas.Series
        The number of quotes of each identifier that the stock records lack, largest first.
    notes : tuple of str
        Sentences on whatever was left unmatched, untraded or assumed.
    """

    options: pd.DataFrame
    filters: pd.DataFrame
    unmatched: pd.Series
    notes: tuple[str, ...]

    def select(self, *, atm: bool = True, dividends: bool = False) -> pd.DataFrame:
        """Return one of the thesis's samples.

        ``atm`` keeps each stock's call and put nearest the money, if within 2.5% of it.
        ``dividends`` keeps the options whose stock goes ex-dividend before they expire.
        """
        rows = self.options
        wanted = (rows["atm"] | (not atm)) & (~rows["ex_dividend"] | bool(dividends))
        # The ex-dividend rows come last, so the two large samples are slices and need no copy.
        count = int(wanted.sum())
        return rows.iloc[:count] if wanted.iloc[:count].all() else rows[wanted]


def _permnos(chunk: pd.DataFrame, stocks: Stocks) -> tuple[np.ndarray, pd.Series]:
    """Return each quote's PERMNO, or -1, and the identifier by which it was sought."""
    if "permno" in chunk:
        permno = np.nan_to_num(numbers(chunk, "permno"), nan=-1).astype(np.int64)
        found = stocks.permnos.get_indexer(permno) >= 0
        return np.where(found, permno, -1), pd.Series(permno, name="permno")
    if "cusip" not in chunk or not stocks.cusips:
        raise InputError(
            "The quotes and the stocks share no identifier. Give both the column 'cusip', or add "
            "'permno' to the quotes."
        )
    codes, distinct = pd.factorize(chunk["cusip"])
    permnos = np.array([*(stocks.cusips.get(str(code), -1) for code in distinct), -1])
    return permnos[codes], chunk["cusip"]


def _screen(
    chunk: pd.DataFrame, stocks: Stocks, removed: Counter[str], unmatched: Counter[str]
) -> tuple[_Columns, _Columns]:
    """Filter one chunk. Return its options on sorting days, and its prices on trading days."""
    day, expiry = (as_days(chunk[c], f"The column {c!r} of quotes") for c in ("date", "exdate"))
    month = cycle_of(day)
    marks = stocks.calendar.set_axis(stocks.calendar.index.asi8).reindex(month)
    sorting, trading = (day == marks[mark].to_numpy() for mark in ("sort", "trade"))
    # Until 2015 the contract names the Saturday after the last day of trading.
    monthly = (expiry >= marks["expiry"].to_numpy()) & (expiry <= third_friday(month) + 1)

    permno, identifier = _permnos(chunk, stocks)
    for code, count in identifier[permno < 0].value_counts(dropna=False).items():
        if count:
            unmatched[
                f"{identifier.name} {'(blank)' if pd.isna(code) or code == -1 else code}"
            ] += count
    row = stocks.months.index.get_indexer(pd.MultiIndex.from_arrays([permno, month]))
    spot, rv, next_spot = (
        np.where(row >= 0, stocks.months[c].to_numpy()[row], np.nan)
        for c in ("sort_spot", "rv", "spot")
    )

    if not (known := chunk["cp_flag"].isin(["C", "P"])).all():
        raise InputError(f"cp_flag must be 'C' or 'P', not {chunk['cp_flag'][~known].iloc[0]!r}.")
    put = (chunk["cp_flag"] == "P").to_numpy(dtype=bool)
    thousandths, bid, ask, volume, interest, iv, delta = (numbers(chunk, c) for c in _NEEDED[3:])
    strike = np.where((thousandths > 0) & (thousandths < _STRIKES), thousandths / 1000, np.nan)
    delta[np.abs(delta) > 1] = np.nan
    tick = np.where(day < _PENNY_PILOT, np.where(bid < 3, 0.05, 0.1), np.where(bid < 3, 0.01, 0.05))
    adjusted = (np.abs(numbers(chunk, "cfadj") - 1) > 1e-6) | (numbers(chunk, "ss_flag") > 0)
    moneyness = strike / spot
    rules = {
        "Not a sorting or trading day": ~(sorting | trading),
        "Not the next monthly expiry": ~monthly,
        "Identifier not among the stocks": permno < 0,
        _TRADING_DAY: trading,
        "No stock price, or under a year of returns": np.isnan(spot + rv),
        "Strike, bid or ask missing": np.isnan(strike + bid + ask),
        "Ask below bid": ask < bid,
        "Bid of zero": bid <= 0,
        "Spread below the minimum tick": ask - bid < tick - _ROUNDING,
        "Outside the arbitrage bounds": np.where(
            put,
            (bid > strike + _ROUNDING) | (bid < strike - spot - _ROUNDING),
            (ask > spot + _ROUNDING) | (ask < spot - strike - _ROUNDING),
        ),
        "Adjusted for a split or recapitalisation": adjusted,
        "No open interest": ~(interest > 0),
        "Moneyness outside 0.5 to 1.5": np.abs(moneyness - 1) > 0.5 + _ROUNDING,
        "No implied volatility or delta": ~(iv > 0) | np.isnan(delta),
    }
    keep = np.ones(len(chunk), dtype=bool)
    for name, fails in rules.items():
        removed[name] += int((keep & fails).sum())
        keep &= ~fails

    series = 2 * row.astype(np.int64) + put
    key = series * _STRIKES + np.nan_to_num(1000 * strike + 0.5).astype(np.int64)
    priced = (
        trading & monthly & ~adjusted & ~np.isnan(strike + next_spot) & (bid > 0) & (ask >= bid)
    )
    priced &= np.where(put, bid <= strike, ask <= next_spot)
    described = {"iv": iv, "delta": delta, "volume": volume}
    described |= {greek: numbers(chunk, greek) for greek in ("gamma", "vega")}
    return (
        {"key": key[keep]}
        | {c: values[keep].astype(np.float32) for c, values in described.items()},
        {"key": key[priced], "bid": bid[priced], "ask": ask[priced], "hedge": delta[priced]}
        | {"trade_volume": volume[priced].astype(np.float32)},
    )


def _joined(parts: list[_Columns]) -> tuple[_Columns, int]:
    """Join chunks in the order of their keys. Keep a contract's first quote; count the others."""
    keys = np.concatenate([part.pop("key") for part in parts])
    distinct, first = np.unique(keys, return_index=True)
    columns = {c: np.concatenate([part.pop(c) for part in parts])[first] for c in list(parts[0])}
    return {"key": distinct} | columns, keys.size - distinct.size


def _assemble(chosen: _Columns, prices: _Columns, stocks: Stocks) -> pd.DataFrame:
    paying = stocks.months["ex_dividend"].to_numpy()[chosen["key"] // (2 * _STRIKES)]
    order = np.argsort(paying, kind="stable")
    for name, values in chosen.items():
        chosen[name] = values[order]
    key = chosen.pop("key")
    series, thousandths = np.divmod(key, _STRIKES)
    row, put = np.divmod(series, 2)
    months = stocks.months.reset_index()
    sort_days = stocks.calendar["sort"].set_axis(stocks.calendar.index.asi8)
    moneyness = thousandths / 1000 / months["sort_spot"].to_numpy()[row]

    distance = np.abs(moneyness - 1)
    order = np.lexsort((distance.round(9), series))
    atm = np.zeros(key.size, dtype=bool)
    atm[order[np.diff(series[order], prepend=-1) > 0]] = True

    columns = {
        "date": sort_days.reindex(months["month"]).to_numpy()[row],
        "stock": months["stock"].to_numpy()[row],
        "kind": pd.Categorical.from_codes(put, KINDS),
        "strike": thousandths / 1000,
        "moneyness": moneyness.astype(np.float32),
        "atm": atm & (distance <= 0.025 + _ROUNDING),
    } | chosen
    for name in ("rv", "skew", "kurt", "spot_spread", "final_spread"):
        columns[name] = months[name].to_numpy(dtype=np.float32)[row]
    for name in ("ex_dividend", "spot", "final", "dividends", "early"):
        columns[name] = months[name].to_numpy()[row]
    place = np.searchsorted(prices["key"], key).clip(max=prices["key"].size - 1)
    traded = prices["key"][place] == key
    for name in ("bid", "ask", "hedge", "trade_volume"):
        columns[name] = np.where(traded, prices[name][place], np.nan)
    columns["hedge"] = np.where(np.isnan(columns["hedge"]), chosen["delta"], columns["hedge"])
    return pd.DataFrame(columns, copy=False)


def _name(unmatched: pd.Series) -> str:
    more = f" and {len(unmatched) - 10:,} more" if len(unmatched) > 10 else ""
    return (
        f"{len(unmatched):,} identifier(s) of {unmatched.sum():,} quotes are not among the "
        f"stocks: {', '.join(unmatched.index[:10])}{more}."
    )


def build_sample(quotes: Source, stocks: Source) -> Sample:
    """Filter option quotes, and join them to their stocks (Fritzsch 2022, section 3.3.1).

    Only a sorting day's records decide which options enter. The one exception is the thesis's
    own: ``ex_dividend`` takes the coming ex-dividend dates as announced. Each table may come in
    chunks, in any order of rows, and is read once; only what passes is held in memory.

    Parameters
    ----------
    quotes : DataFrame, or chunks of one
        OptionMetrics' layout, as from ``data.read_optionmetrics`` or :func:`simulate_market`:
        ``date``, ``exdate``, ``cp_flag``, ``strike_price`` (times 1000), ``best_bid``,
        ``best_offer``, ``volume``, ``open_interest``, ``impl_volatility``, ``delta``, and
        ``permno`` or ``cusip``. ``gamma``, ``vega``, ``cfadj`` and ``ss_flag`` are used if present.
    stocks : DataFrame, or chunks of one
        CRSP's daily layout, as from ``data.read_crsp``: ``permno``, ``date``, ``prc``, ``ret``,
        ``cfacpr``, and ``divamt`` or ``retx``. ``cusip`` or ``ncusip`` links quotes that have no
        ``permno``. ``bid`` and ``ask`` give the cost of trading the stock.

    Returns
    -------
    Sample

    Examples
    --------
    >>> from tailbook.volatility_premium import simulate_market
    >>> days = pd.bdate_range("2005-01-03", "2006-03-31")
    >>> steps = np.random.default_rng(0).normal(0, 0.02, (len(days), 30))
    >>> market = simulate_market(pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), index=days))
    >>> sample = build_sample(market.quotes, market.stocks)
    >>> sample.select()["date"].max()
    Timestamp('2006-02-20 00:00:00')
    """
    known = digest(stocks)
    if not known.months["rv"].notna().any():
        raise InputError(
            "No stock has a year of daily returns followed by a whole option month. Export daily "
            "stock records from a year before the first quote to the last expiry."
        )
    removed: Counter[str] = Counter()
    missed: Counter[str] = Counter()
    rows, parts = 0, []
    for chunk in chunks(quotes, _NEEDED, "quotes"):
        rows += len(chunk)
        parts.append(_screen(chunk, known, removed, missed))
    chosen, removed["Repeats an earlier quote"] = _joined([part[0] for part in parts])
    prices, _ = _joined([part[1] for part in parts])
    unmatched = pd.Series(dict(missed.most_common()), dtype=np.int64, name="quotes")
    notes = [_name(unmatched)] if missed else []

    if not chosen["key"].size:
        causes = "; ".join(f"{name.lower()}: {n:,}" for name, n in removed.most_common() if n)
        span = known.calendar["sort"].iloc[0], known.calendar["expiry"].iloc[-1]
        raise InputError(
            f"None of the {rows:,} quotes passes the filters ({causes}). {''.join(notes)} Check "
            "that both tables cover the same firms and dates, and that strike_price is the strike "
            f"times 1000. The stocks cover the option months from {span[0]:%Y-%m-%d} to "
            f"{span[1]:%Y-%m-%d}."
        )
    if not prices["key"].size:
        raise InputError(
            "No option has a usable quote on a trading day. Export the first and also the second "
            "trading day after each monthly expiry."
        )

    options = _assemble(chosen, prices, known)
    removed["Ex-dividend date before expiry"] = int(options["ex_dividend"].sum())
    filters = pd.DataFrame({"removed": {"Rows read": 0, **removed}}).rename_axis("filter")
    filters["left"] = rows - filters["removed"].cumsum()
    traded = options["bid"].notna()
    unquoted = options["spot_spread"].isna() | options["final_spread"].isna()
    for among, sentence in (
        (~traded, "have no usable quote on the trading day: they are sorted, but not traded"),
        (traded & options.pop("early"), "settle at their stock's last price before expiry"),
        (traded & unquoted, "lack a bid and ask for their stock, which then trades at no cost"),
    ):
        if among.any():
            notes.append(f"{among.sum():,} of {len(options):,} options {sentence}.")
    return Sample(options, filters, unmatched, tuple(notes))
