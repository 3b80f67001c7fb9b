"""Check a table of quotes, drop the unusable ones, and find forwards by put-call parity."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError
from tailbook.options._black import payoff_sign

PERIOD = ["date", "expiry"]
CONTRACT = [*PERIOD, "kind", "strike"]
REASONS = (
    "incomplete",
    "expired",
    "crossed",
    "zero",
    "duplicate",
    "below lower bound",
    "above upper bound",
    "butterfly",
)
_NUMBERS = ("strike", "bid", "ask", "price", "spot", "rate", "dividend_yield")


@dataclass(frozen=True)
class CleanChain:
    """The result of :func:`clean_chain`."""

    quotes: pd.DataFrame
    dropped: pd.DataFrame

    @property
    def counts(self) -> pd.Series:
        """The number of quotes kept, and the number dropped for each reason."""
        dropped = self.dropped["reason"].value_counts().reindex(REASONS, fill_value=0)
        return pd.Series({"kept": len(self.quotes), **dropped}, name="quotes")


def clean_chain(
    chain: pd.DataFrame, *, rate: float | str = 0.0, butterflies: bool = False
) -> CleanChain:
    """Drop the quotes that cannot be used, and say why.

    The reasons, in order: ``incomplete`` (no date, expiry, positive strike or price),
    ``expired`` (on or before the quote date), ``crossed`` (bid above ask), ``zero`` (no
    positive bid), ``duplicate`` (the tightest quote of a contract stays), an ask ``below lower
    bound`` (Legnazzi 2018, equations 41 and 42), and a bid ``above upper bound`` (the
    discounted forward for a call, the discounted strike for a put).

    The forward comes from put-call parity where calls and puts share a strike, and otherwise
    from the spot, the rate and the chain's ``dividend_yield``, if it has one. A missing spot
    is the discounted parity forward of that date's nearest expiry.

    Parameters
    ----------
    chain
        Columns ``date expiry kind strike``, with ``bid`` and ``ask`` or ``price``, and
        ``spot``, as from ``data.read_options``. The options are taken to be European.
    rate
        The riskless rate, a yearly decimal compounded continuously. ``"column"`` takes the
        chain's column ``rate``, and ``"parity"`` estimates it as :func:`parity_forwards` does.
    butterflies
        Also drop, worst first, quotes that let a vertical or butterfly spread be bought at
        bid and ask for less than nothing. The estimators of this package do not need this.

    Returns
    -------
    result
        ``quotes`` has the sorted rows that pass, with ``date expiry kind strike bid ask price spot
        forward rate years``; ``price`` is the mid quote where there is one. ``dropped`` has the
        other rows as they were given, each with the first ``reason`` that applies. ``counts`` is
        the number kept, and the number dropped for each reason.
    """
    table = as_chain(chain)
    reason = _basic_reasons(table)
    quotes = _with_forwards(table[reason == ""], rate)
    sign, discount = payoff_sign(quotes["kind"]), np.exp(-quotes["rate"] * quotes["years"])
    lower = discount * sign * (quotes["forward"] - quotes["strike"])
    upper = discount * quotes["forward"].where(sign > 0, quotes["strike"])
    slack = 1e-9 * quotes["strike"]
    reason[quotes.index[quotes["ask"] < lower - slack]] = "below lower bound"
    reason[quotes.index[quotes["bid"] > upper + slack]] = "above upper bound"
    if butterflies:
        for _, side in quotes[reason[quotes.index] == ""].groupby([*PERIOD, "kind"]):
            reason[_butterflies(side)] = "butterfly"
    return CleanChain(
        quotes=quotes[reason[quotes.index] == ""].reset_index(drop=True),
        dropped=chain[reason != ""].assign(reason=reason[reason != ""]),
    )


def parity_forwards(chain: pd.DataFrame, *, rate: float | str = "parity") -> pd.DataFrame:
    """Find each expiry's forward and interest rate from put-call parity.

    A call minus a put is ``exp(-rate * years) * (forward - strike)``. The slope of that line
    over the strikes (a median of slopes, so that stale quotes do little harm) gives the rate.
    The forward is the median over the six strikes nearest the money.

    Parameters
    ----------
    chain, rate
        As for :func:`clean_chain`. Over a few weeks a tick in price is percentage points of
        rate, so pass the rate if you know it.

    Returns
    -------
    pandas.DataFrame
        A row for each date and expiry: ``forward``, ``rate``, and the number of ``pairs`` of a
        call and a put. A forward needs one pair and a rate two; otherwise they are NaN.
    """
    table = as_chain(chain)
    usable = table[_basic_reasons(table) == ""].sort_values(CONTRACT)
    return _parity(usable, rate).reindex(periods_of(table)).fillna({"pairs": 0})


def select_expiries(
    chain: pd.DataFrame, days: int, *, within: int = 0, overlap: bool = False
) -> pd.DataFrame:
    """Keep the quotes that are ``days`` calendar days from expiry, give or take ``within``.

    By default each expiry keeps its one best date, and a period that starts more than two days
    before the last one ends is skipped, as a backtest needs. (The two days allow for expiries
    dated on a Saturday.) With ``overlap=True`` each date keeps its one best expiry instead.
    The result is empty if no quote is near enough.
    """
    days, within = check_count(days, "days"), check_count(within, "within", at_least=0)
    table = as_chain(chain)
    periods = periods_of(table).to_frame(index=False)
    left = (periods["expiry"] - periods["date"]).dt.days
    periods = periods.assign(miss=(left - days).abs())[left > 0]
    periods = periods[periods["miss"] <= within].sort_values(["miss", "date"])
    periods = periods.drop_duplicates("date")
    if not overlap:
        kept: list[tuple[pd.Timestamp, pd.Timestamp]] = []
        for date, expiry in periods_of(periods.drop_duplicates("expiry")):
            if not kept or (date >= kept[-1][1] - pd.Timedelta(days=2)):
                kept.append((date, expiry))
        periods = pd.DataFrame(kept, columns=PERIOD)
    wanted = pd.MultiIndex.from_frame(table[PERIOD]).isin(pd.MultiIndex.from_frame(periods[PERIOD]))
    return chain[wanted].reset_index(drop=True)


def as_chain(chain: pd.DataFrame) -> pd.DataFrame:
    """Return the chain's known columns, typed, on row numbers, with bid, ask and mid price."""
    if not isinstance(chain, pd.DataFrame):
        raise InputError("chain must be a DataFrame of quotes. Read a file with data.read_options.")
    missing = [name for name in CONTRACT if name not in chain]
    if "price" not in chain and not {"bid", "ask"} <= set(chain.columns):
        missing.append("price (or bid and ask)")
    if missing:
        raise InputError(
            f"chain lacks the column(s) {', '.join(missing)}. "
            "Rename them, or read the file with data.read_options."
        )
    if chain.columns.has_duplicates:
        twice = chain.columns[chain.columns.duplicated()][0]
        raise InputError(f"chain has the column {twice} more than once. Keep one.")
    if chain.empty:
        raise InputError("chain has no quotes. Check the dates or the filter that produced it.")
    if "underlying" in chain and chain["underlying"].nunique() > 1:
        names = ", ".join(map(str, chain["underlying"].dropna().unique()[:5]))
        raise InputError(f"chain mixes several underlyings ({names}). Keep the rows of one.")
    chain = chain.reset_index(drop=True)
    table = pd.DataFrame({name: as_days(chain[name], f"The column {name}") for name in PERIOD})
    table["kind"] = chain["kind"]
    payoff_sign(table["kind"].dropna().unique())
    for name in _NUMBERS:
        try:
            values = chain[name].to_numpy(float, na_value=np.nan) if name in chain else np.nan
        except (TypeError, ValueError):
            raise InputError(f"The column {name} must hold numbers. Convert it first.") from None
        table[name] = np.where(np.isfinite(values), values, np.full(len(chain), np.nan))
    quoted = table["bid"].notna() & table["ask"].notna()
    for side in ("bid", "ask"):
        table[side] = table[side].where(quoted, table["price"])
    table["price"] = (table["bid"] + table["ask"]) / 2
    table["spot"] = table["spot"].where(table["spot"] > 0)
    return table


def as_days(values: pd.Series | pd.Index, name: str) -> pd.DatetimeIndex:
    """Return dates without time of day or time zone."""
    try:
        if values.dtype.kind in "iuf":
            raise TypeError
        days = pd.DatetimeIndex(pd.to_datetime(values, format="ISO8601"))
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold dates. Convert it with pd.to_datetime.") from None
    return days.tz_localize(None).normalize().as_unit("ns")


def periods_of(table: pd.DataFrame) -> pd.MultiIndex:
    """Return the sorted pairs of date and expiry."""
    return pd.MultiIndex.from_frame(table[PERIOD].dropna().drop_duplicates().sort_values(PERIOD))


def slices(quotes: pd.DataFrame) -> Iterator[tuple[tuple, slice]]:
    """Yield each date and expiry of sorted quotes with its rows; far quicker than a groupby."""
    starts = np.flatnonzero(~quotes.duplicated(PERIOD))
    keys = quotes[PERIOD].iloc[starts].itertuples(index=False, name=None)
    for key, (start, stop) in zip(keys, pairwise([*starts, len(quotes)]), strict=True):
        yield key, slice(start, stop)


def usable_quotes(chain: pd.DataFrame, rate: float | str) -> pd.DataFrame:
    """Return the clean quotes, or explain why there is nothing to work with."""
    clean = clean_chain(chain, rate=rate)
    if clean.quotes.empty:
        counts = ", ".join(f"{count} {why}" for why, count in clean.counts.items() if count)
        raise InputError(f"No quote is usable: {counts}. See clean_chain(chain).dropped.")
    if clean.quotes["rate"].isna().all():
        raise InputError(
            "Parity gives no rate, since calls and puts do not share two strikes. "
            "Pass the rate as a number."
        )
    if clean.quotes["spot"].isna().all():
        raise InputError(
            "The chain has no spot price, and no call and put share a strike from which parity "
            "could give one. Add it, as in chain.assign(spot=4500.0)."
        )
    for name, limit in (("strike", 20), ("forward", 3)):
        ratio = (clean.quotes[name] / clean.quotes["spot"]).dropna().median()
        if ratio > limit or ratio < 1 / limit:
            raise InputError(
                f"The {name} is typically {ratio:.3g} times the spot. Check that strikes, option "
                "prices and spot are in the same unit and belong to the same asset."
            )
    return clean.quotes


def _basic_reasons(table: pd.DataFrame) -> np.ndarray:
    rules = {
        "incomplete": table[[*CONTRACT, "price"]].isna().any(axis=1) | (table["strike"] <= 0),
        "expired": table["expiry"] <= table["date"],
        "crossed": table["bid"] > table["ask"],
        "zero": table["bid"] <= 0,
    }
    reason = np.select(list(rules.values()), list(rules), "").astype(object)
    rest = table[reason == ""]
    tightest_first = rest.iloc[np.lexsort((rest["price"], rest["ask"] - rest["bid"]))]
    reason[tightest_first.index[tightest_first.duplicated(CONTRACT)]] = "duplicate"
    return reason


def _given_rates(quotes: pd.DataFrame, rate: float | str) -> Floats:
    """Return each quote's rate, or NaN where parity is to find it."""
    if isinstance(rate, str) and rate == "parity":
        return np.full(len(quotes), np.nan)
    if isinstance(rate, str) and rate == "column":
        if quotes["rate"].isna().any():
            raise InputError("rate='column' needs a rate in every row. Fill it, or pass a number.")
        rates = quotes["rate"].to_numpy()
    elif isinstance(rate, Real) and np.isfinite(float(rate)):
        rates = np.full(len(quotes), float(rate))
    else:
        raise InputError(f"rate must be a number, 'column' or 'parity', not {rate!r}.")
    if (np.abs(rates) >= 1).any():
        raise InputError("rate is a yearly decimal, not a percentage: pass 0.05 for 5%.")
    return rates


def _parity(quotes: pd.DataFrame, rate: float | str) -> pd.DataFrame:
    rates, is_call = _given_rates(quotes, rate), (quotes["kind"] == "call").to_numpy(bool)
    strikes, prices = quotes["strike"].to_numpy(), quotes["price"].to_numpy()
    rows = []
    for (date, expiry), part in slices(quotes):
        calls, years, r = is_call[part], (expiry - date).days / 365, rates[part.start]
        strike, i, j = np.intersect1d(strikes[part][calls], strikes[part][~calls], True, True)
        gap = prices[part][calls][i] - prices[part][~calls][j]
        if np.isnan(r) and strike.size >= 2:
            half = (strike.size + 1) // 2
            discount = np.median((gap[:-half] - gap[half:]) / (strike[half:] - strike[:-half]))
            r = -np.log(discount) / years if discount > 0 else np.nan
        near = np.argsort(np.abs(gap))[:6]
        forward = np.median(strike[near] + gap[near] * np.exp(r * years)) if near.size else np.nan
        rows.append((forward if forward > 0 else np.nan, r, strike.size))
    return pd.DataFrame(rows, periods_of(quotes), ["forward", "rate", "pairs"], dtype=float)


def _with_forwards(quotes: pd.DataFrame, rate: float | str) -> pd.DataFrame:
    quotes = quotes.sort_values(CONTRACT)
    parity = _parity(quotes, rate).reindex(pd.MultiIndex.from_frame(quotes[PERIOD]))
    forward, rates = (parity[name].set_axis(quotes.index) for name in ("forward", "rate"))
    years = (quotes["expiry"] - quotes["date"]).dt.days / 365
    spot = quotes.groupby(PERIOD)["spot"].transform("median")
    for stand_in in (spot, forward * np.exp(-rates * years)):
        spot = spot.fillna(stand_in.groupby(quotes["date"]).transform("first"))
    dividends = quotes.groupby(PERIOD)["dividend_yield"].transform("first").fillna(0.0)
    forward = forward.fillna(spot * np.exp((rates - dividends) * years))
    kept = quotes[[*CONTRACT, "bid", "ask", "price"]]
    return kept.assign(spot=spot, forward=forward, rate=rates, years=years)


def _butterflies(side: pd.DataFrame) -> pd.Index:
    """Return the rows to drop so that no spread of neighbouring strikes is an arbitrage."""
    if side["kind"].iloc[0] == "call":
        side = side.iloc[::-1]
    strike, bid, ask = (side[name].to_numpy() for name in ("strike", "bid", "ask"))
    x = np.abs(strike - strike[0])

    def profits(rows: np.ndarray) -> Floats:
        """What selling each quote against its neighbours earns for certain."""
        left, middle, right = rows[:-2], rows[1:-1], rows[2:]
        weight = (x[right] - x[middle]) / (x[right] - x[left])
        profit = np.append(bid[rows[:-1]] - ask[rows[1:]], 0.0)
        wings = weight * ask[left] + (1 - weight) * ask[right]
        profit[1:-1] = np.maximum(profit[1:-1], bid[middle] - wings)
        return np.maximum(profit - 1e-12 * strike.max(), 0.0)

    rows = np.arange(x.size)
    while (profit := profits(rows)).any():
        worst = int(profit.argmax())
        suspects = [i for i in (worst, worst - 1, worst + 1) if 0 <= i < rows.size]
        rows = min((np.delete(rows, i) for i in suspects), key=lambda rest: profits(rest).sum())
    return side.index.delete(rows)
