"""What option quotes reveal of their own units. The reader and the estimators both ask.

A call less a put falls by the discount factor, about one, for each unit of strike, and it is zero
at the forward. The slope of that line compares prices with strikes, and its root compares strikes
with the spot.
"""

import numpy as np
import pandas as pd

from tailbook._checks import Floats

STUB = 5.0  # an ask above this many bids says nothing of the price
LEEWAY = 3.0  # no interest rate, and no noise, passes for a factor beyond this
_SAMPLE = 200  # dates and expiries


def parity_slope(strikes: Floats, gaps: Floats) -> float:
    """Return the fall of call less put along ascending strikes, as a median of slopes."""
    if strikes.size < 2:
        return np.nan
    half = (strikes.size + 1) // 2
    return float(np.median((gaps[:-half] - gaps[half:]) / (strikes[half:] - strikes[:-half])))


def survey(quotes: pd.DataFrame) -> pd.DataFrame:
    """Return what a sample of dates and expiries shows, with NaN where one shows nothing.

    ``slope`` is that of put-call parity, and ``money`` the strike at which call and put cost the
    same. Without such pairs, ``steepness`` is a price's slope in the strike, where that is too
    steep or too flat to be a probability. ``spot`` and ``strike`` are medians.
    """
    live = quotes[
        (quotes["bid"] > 0)
        & quotes["ask"].between(quotes["bid"], STUB * quotes["bid"])
        & (quotes["strike"] > 0)
        & (quotes["expiry"] > quotes["date"])
    ]
    groups = list(live.groupby(["date", "expiry"]).indices.items())
    groups = groups[:: len(groups) // _SAMPLE + 1]
    table = np.c_[live["strike"], (live["bid"] + live["ask"]) / 2, live["spot"]].astype(float)
    is_call = (live["kind"] == "call").to_numpy(bool)
    return pd.DataFrame(
        [(*period, *_one_expiry(table[rows], is_call[rows])) for period, rows in groups],
        columns=["date", "expiry", "slope", "money", "steepness", "spot", "strike"],
    ).astype(dict.fromkeys(["slope", "money", "steepness", "spot", "strike"], float))


def typical(values: pd.Series) -> float:
    """Return the median of the known values, or NaN."""
    return float(values.median()) if values.notna().any() else np.nan


def is_off(ratio: float, leeway: float = LEEWAY) -> bool:
    """Whether a ratio that should be near one is known, and is not."""
    return bool(ratio > leeway or 0 < ratio < 1 / leeway)


def price_fault(shown: pd.DataFrame) -> str:
    """Say how the prices of a :func:`survey` fail to be in the unit of its strikes, if they do."""
    if is_off(slope := typical(shown["slope"])):
        return f"By put-call parity, option prices move by {slope:.3g} for each 1 of strike"
    if np.isnan(slope) and shown["steepness"].count() > len(shown) / 2:
        return f"Option prices move by {typical(shown['steepness']):.3g} for each 1 of strike"
    return ""


def _one_expiry(table: Floats, is_call: np.ndarray) -> tuple[float, ...]:
    calls, puts = (
        side[np.unique(side[:, 0], return_index=True)[1]]
        for side in (table[is_call], table[~is_call])
    )
    strikes, i, j = np.intersect1d(calls[:, 0], puts[:, 0], True, True)
    gaps, spots = calls[i, 1] - puts[j, 1], table[table[:, 2] > 0, 2]
    spot = np.median(spots) if spots.size else np.nan
    slope, money = parity_slope(strikes, gaps), np.nan
    if slope > 0:
        near = np.argsort(np.abs(gaps))[:6]
        money = np.median(strikes[near] + gaps[near] / slope)
    steepness = _odd_steepness(puts if len(puts) >= len(calls) else calls[::-1], spot)
    return slope, money, steepness, spot, np.median(table[:, 0])


def _odd_steepness(side: Floats, spot: float) -> float:
    """Take the slope from the dearest quote to the first at half its price; NaN if plausible."""
    strikes, prices = side[:, 0], side[:, 1]
    cheaper = np.flatnonzero(prices <= prices[-1] / 2)
    if prices.size < 3 or not cheaper.size:
        return np.nan
    width = abs(strikes[-1] - strikes[cheaper[-1]])
    slope = (prices[-1] - prices[cheaper[-1]]) / width
    # Far from the money, or across a hole in the strikes, a flat slope is as it should be.
    outside = np.sign(strikes[-1] - strikes[0]) * (spot - strikes[-1])
    near = outside < min(width, 0.05 * spot) and prices[cheaper[-1]] > prices[-1] / 10
    return slope if slope > 1.5 or (near and slope < 0.05) else np.nan
