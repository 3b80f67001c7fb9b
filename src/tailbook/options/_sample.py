"""Make a history of quotes ready for a study: one unit, the underlying's prices, and a count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbook._checks import check_count
from tailbook._errors import InputError
from tailbook.options._chain import CONTRACT, PERIOD, as_chain
from tailbook.options._clean import clean_chain
from tailbook.options._history import as_prices, check_same_asset

_MONEY = ["strike", "bid", "ask", "price", "spot"]
_PAIRS = 6  # strikes nearest the money, as for an expiry's forward


@dataclass(frozen=True)
class OptionSample:
    """The result of :func:`prepare_sample`."""

    quotes: pd.DataFrame
    prices: pd.Series
    counts: pd.Series


def prepare_sample(
    chain: pd.DataFrame,
    prices: pd.Series | None = None,
    *,
    rate: float | str = 0.0,
    max_days: int | None = None,
) -> OptionSample:
    """Clean a history of quotes, and pair it with daily prices of the underlying.

    A quote is dropped if it is ``too long`` from expiry, if its day has ``no spot``, or for a
    reason of :func:`clean_chain`.

    Some exchanges make up for a dividend by lowering the strike and enlarging the contract. Such
    an option is on the asset with its dividends reinvested. If the chain has a column ``shares``,
    the number that one original share has become by each date, then all strikes and prices are
    multiplied by it. A contract then keeps its strike, and a dividend is no loss.

    Parameters
    ----------
    chain
        Quotes on many dates, as from ``data.read_options``.
    prices
        Daily closes of the underlying, which also stand in for a missing spot. The default is the
        chain's spot. If it has none, put-call parity gives the forward of each day's nearest
        expiry. On the day of expiry that is the price itself, up to the noise of the quotes. On
        other days it includes the cost of carry, so the return after an expiry has a small jump.
    rate
        As for :func:`clean_chain`.
    max_days
        Keep only quotes within this many calendar days of expiry, which saves time.

    Returns
    -------
    result
        ``quotes`` is as from :func:`clean_chain`, with the chain's further columns, so later steps
        take ``rate="column"``. ``prices`` is for :func:`outcomes` and :func:`fhs_risk`. ``counts``
        has the quotes ``read``, those dropped for each reason that occurs, and those ``kept``.
    """
    table, chain = as_chain(chain), chain.reset_index(drop=True)
    if "shares" in chain:
        shares = pd.to_numeric(chain["shares"], errors="coerce")
        if prices is not None or not (shares > 0).all():
            raise InputError(
                "The column shares must be positive, and cannot rescale prices given apart. "
                "Put the closes in the column spot, or drop the column shares."
            )
        table[_MONEY] = table[_MONEY].mul(shares, axis=0)
    if prices is None:
        prices = table.groupby("date")["spot"].median().dropna()
        prices = prices if len(prices) else _parity_prices(table)
    prices = as_prices(prices, at_least=1).rename("close")
    close = prices.reindex(table["date"]).to_numpy()
    check_same_asset(table["spot"].to_numpy(), close)
    table["spot"] = np.where(table["spot"].isna(), close, table["spot"])

    limit = np.inf if max_days is None else check_count(max_days, "max_days")
    long = (table["expiry"] - table["date"]).dt.days > limit
    blind = table["spot"].isna() & table["date"].notna() & ~long
    chain = chain.assign(**table[[*PERIOD, *_MONEY]])[~long & ~blind]
    if chain.empty:
        raise InputError(
            f"No quote is left: {long.sum()} are beyond max_days, and {blind.sum()} are on days "
            "with no price of the underlying. Check both."
        )
    clean = clean_chain(chain, rate=rate)
    kept = chain.drop(clean.dropped.index).sort_values(CONTRACT, ignore_index=True)
    quotes = clean.quotes.join(kept.drop(columns=[*clean.quotes, "shares"], errors="ignore"))
    dropped = {"too long": long.sum(), "no spot": blind.sum(), **clean.counts.drop("kept")}
    counts = {"read": len(table), **{why: n for why, n in dropped.items() if n}, "kept": len(kept)}
    return OptionSample(quotes, prices, pd.Series(counts, name="quotes"))


def _parity_prices(table: pd.DataFrame) -> pd.Series:
    """Return the median of strike plus call minus put, near the money of the nearest expiry."""
    live = table[(table["bid"] > 0) & (table["ask"] >= table["bid"])]
    live = live[live["expiry"] >= live["date"]].drop_duplicates([*CONTRACT, "root"])
    live = live.set_index([*PERIOD, "root", "strike"])
    calls, puts = (live.loc[live["kind"] == kind, "price"] for kind in ("call", "put"))
    pairs = (calls - puts).dropna().rename("gap").reset_index()
    if pairs.empty:
        raise InputError(
            "The chain has no spot, and no call and put share a strike from which parity could "
            "give one. Pass the underlying's prices."
        )
    pairs = pairs[pairs["expiry"] == pairs.groupby("date")["expiry"].transform("min")]
    near = pairs.sort_values("gap", key=abs, kind="stable").groupby("date").head(_PAIRS)
    return (near["strike"] + near["gap"]).groupby(near["date"]).median()
