"""Find each expiry's forward by put-call parity, and check the spot against it."""

from numbers import Real

import numpy as np
import pandas as pd

from tailbook._checks import Floats
from tailbook._errors import InputError
from tailbook._quote_units import is_off, parity_slope
from tailbook.options._black import payoff_sign
from tailbook.options._chain import CONTRACT, PERIOD, periods_of, slices

FROM_FORWARD = "measured from the forward, which the spot contradicts"
CONTRADICTED = "the quotes contradict the spot"
NO_INTEREST = "at a rate of 0, although the chain has its own: pass rate='column'"
MIXED_UNITS = "prices and strikes are not in one unit"
# How far a forward may lie from the spot grown at the known rates, as a log ratio: for quotes
# taken at another time of day, and each year for interest and dividends that we were not told of.
_TIMING, _CARRY = 0.01, 0.15
_INTEREST = 0.005  # interest to expiry that is too much to ignore without a word
_FEW_PAIRS, _UNSURE = 3, 0.02  # fewer pairs do not show their own noise, so this stands for it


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


def parity(quotes: pd.DataFrame, rate: float | str) -> pd.DataFrame:
    """Return each expiry's forward, rate and pairs, the line's slope, and the forward's noise."""
    rates, is_call = _given_rates(quotes, rate), (quotes["kind"] == "call").to_numpy(bool)
    strikes, prices = quotes["strike"].to_numpy(), quotes["price"].to_numpy()
    rows = []
    for (date, expiry), part in slices(quotes):
        calls, years, r = is_call[part], (expiry - date).days / 365, rates[part.start]
        strike, i, j = np.intersect1d(strikes[part][calls], strikes[part][~calls], True, True)
        gap = prices[part][calls][i] - prices[part][~calls][j]
        discount = parity_slope(strike, gap)
        if np.isnan(r) and discount > 0:
            r = -np.log(discount) / years
        near = np.argsort(np.abs(gap))[:6]
        forwards = strike[near] + gap[near] * np.exp(r * years)
        forward = np.median(forwards) if near.size else np.nan
        forward = forward if forward > 0 else np.nan
        noise = np.ptp(forwards) / 2 / forward if near.size >= _FEW_PAIRS else _UNSURE
        rows.append((forward, r, strike.size, discount, noise))
    columns = ["forward", "rate", "pairs", "slope", "noise"]
    return pd.DataFrame(rows, periods_of(quotes), columns, dtype=float)


def with_forwards(quotes: pd.DataFrame, rate: float | str) -> pd.DataFrame:
    """Return sorted quotes with spot, forward, rate, years, and a note on any disagreement."""
    quotes = quotes.sort_values(CONTRACT)
    found = parity(quotes, rate).reindex(pd.MultiIndex.from_frame(quotes[PERIOD]))
    found = found.set_axis(quotes.index)
    forward, rates = found["forward"], found["rate"]
    years = (quotes["expiry"] - quotes["date"]).dt.days / 365
    mixed = (found["pairs"] >= 5) & ((found["slope"] > 3) | found["slope"].between(1e-9, 0.1))
    spot = quotes.groupby(PERIOD)["spot"].transform("median")
    for stand_in in (spot, (forward * np.exp(-rates * years)).mask(mixed)):
        spot = spot.fillna(stand_in.groupby(quotes["date"]).transform("first"))
    dividends = quotes.groupby(PERIOD)["dividend_yield"].transform("first").fillna(0.0)
    carried = spot * np.exp((rates - dividends) * years)

    leeway = _TIMING + _CARRY * years
    distance = np.log(forward / carried).abs()
    apart = distance > leeway + found["noise"]
    contradicted = (distance > np.log(3)) | (
        forward.isna() & (_shortfall(quotes, carried, np.exp(rates * years)) > leeway + _UNSURE)
    )
    ignored = (rates == 0) & (
        quotes.groupby(PERIOD)["rate"].transform("median").abs() * years > _INTEREST
    )
    note = np.select(
        [mixed, contradicted, apart, ignored],
        [MIXED_UNITS, CONTRADICTED, FROM_FORWARD, NO_INTEREST],
        "",
    )
    return quotes[[*CONTRACT, "bid", "ask", "price"]].assign(
        spot=spot.mask(note == FROM_FORWARD, forward),
        forward=forward.fillna(carried).mask(mixed | contradicted),
        rate=rates,
        years=years,
        dividend_yield=dividends,
        note=note,
    )


def check_roots(quotes: pd.DataFrame) -> None:
    """Refuse roots whose forwards for one expiry show them to be on different underlyings."""
    if quotes["root"].nunique() < 2:
        return
    standard = quotes[~quotes["root"].str[-1:].str.isdigit()].sort_values(CONTRACT)
    forwards = pd.DataFrame(
        {
            root: parity(part.drop_duplicates(CONTRACT), 0.0)["forward"]
            for root, part in standard.groupby("root")
        }
    )
    ratios = (forwards.max(axis=1) / forwards.min(axis=1))[forwards.count(axis=1) > 1]
    if len(ratios) and is_off(ratios.median(), 1.05):
        names = ", ".join(forwards.loc[ratios.idxmax()].dropna().index[:5])
        raise InputError(f"chain mixes several underlyings ({names}). Keep the rows of one.")


def _shortfall(quotes: pd.DataFrame, forward: pd.Series, growth: pd.Series) -> pd.Series:
    """Return by what share of the forward an expiry's asks in the money fall short of the payoff.

    It is a median over at least two quotes, so that one stale price does not condemn the spot.
    """
    payoff = payoff_sign(quotes["kind"]) * (forward - quotes["strike"])
    short = ((payoff - growth * quotes["ask"]) / forward).where(payoff > 0)
    by_expiry = short.groupby([quotes["date"], quotes["expiry"]])
    return by_expiry.transform("median").where(by_expiry.transform("count") >= 2)
