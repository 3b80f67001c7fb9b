"""VaR and expected shortfall read from option prices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import ndtr, ndtri

from tailbook._checks import Floats, check_alpha, check_choice
from tailbook._errors import InputError
from tailbook.options._black import forward_value, implied_deviation
from tailbook.options._chain import PERIOD, as_chain, periods_of, slices
from tailbook.options._clean import usable_quotes
from tailbook.options._curve import fit_curve
from tailbook.options._possible import doubt, impossibility, interest

TAILS = {"left": -1.0, "right": 1.0}
_KINDS = {"left": "put", "right": "call"}
_NEAR = 0.25  # the nearest strike's probability may miss alpha by this share of alpha


@dataclass(frozen=True)
class _Side:
    """One expiry's puts or calls, undiscounted and ordered from the tail towards the money."""

    sign: float
    spot: float
    forward: float
    years: float
    rate: float
    note: str
    strikes: Floats
    values: Floats
    spreads: Floats


def implied_risk(
    chain: pd.DataFrame,
    alpha: float | Sequence[float],
    method: str = "model_free",
    tail: str = "left",
    rate: float | str = 0.0,
    *,
    rule: str = "interpolate",
    published: bool = False,
) -> pd.DataFrame:
    """Return the VaR and ES to expiry that option prices imply (Legnazzi 2018, part III).

    The slope of the put price in the strike, compounded to expiry, is the risk-neutral
    probability of ending below that strike. With ``K`` the strike where it equals ``alpha``,
    ``VaR = spot - K`` and ``ES = VaR + exp(rate * years) * put(K) / alpha`` (equations 33 and
    37). The right tail, the risk of a short position, uses calls and ``VaR = K - spot``.

    Parameters
    ----------
    chain
        Quotes as from ``data.read_options``. They pass through :func:`clean_chain` first.
    alpha
        The tail probability, or a list of them.
    method
        ``"model_free"`` takes the probability from the slope of prices and needs three
        strikes. ``"black_scholes"`` takes it from each option's own implied volatility
        (equation 40), which ignores the slope of the smile.
    tail
        ``"left"`` or ``"right"``.
    rate
        A yearly decimal, ``"column"`` or ``"parity"``; see :func:`clean_chain`.
    rule
        ``"interpolate"`` fits a convex curve to the prices, smoothing as much as their noise
        calls for and setting gross outliers aside, and finds ``K`` between the listed strikes.
        It loses accuracy across a hole in the strikes wider than a standard deviation.
        ``"nearest"`` is the thesis's rule: raw quotes, and the listed strike whose probability
        is nearest to ``alpha``, which here must be within a quarter of ``alpha``.
    published
        The thesis's own reading, whatever the ``rule``: the nearest strike, and an ES that
        divides the option's price by that strike's own probability in place of ``alpha``.

    Returns
    -------
    pandas.DataFrame
        A row for each date and expiry (and ``alpha``, for a list): ``VaR`` and ``ES`` in price
        units, the ``strike`` K, the ``spot``, the number of ``quotes`` used, and a ``note``.
        Nothing is extrapolated: where the quotes do not reach ``alpha``, the risk is NaN and
        the note says why. So it is for an impossible result, such as an ES above the spot. Beside
        a result, a note is a warning: from :func:`clean_chain` about the spot or the rate, or that
        the result is ``doubtful``, with an ES above about 3.5 times VaR.

    Examples
    --------
    >>> from tailbook.options import black_scholes
    >>> chain = pd.DataFrame({"strike": [80, 85, 88, 90, 92, 95, 100], "kind": "put"})
    >>> chain["price"] = black_scholes("put", 100, chain["strike"], 30 / 365, 0.25)
    >>> chain = chain.assign(date="2024-03-01", expiry="2024-03-31", spot=100)
    >>> implied_risk(chain, 0.05)[["VaR", "ES"]].round(2)
                             VaR     ES
    date       expiry
    2024-03-01 2024-03-31  11.35  13.93
    """
    levels = as_levels(alpha)
    check_choice(method, ("model_free", "black_scholes"), "method")
    check_choice(rule, ("interpolate", "nearest"), "rule")
    rule = "nearest" if published else rule
    sides = dict(_sides(chain, tail, rate))
    periods = periods_of(as_chain(chain))
    needed = 3 if method == "model_free" else 2 if rule == "interpolate" else 1
    solve = partial(_nearest, published=published) if rule == "nearest" else _interpolate

    rows = []
    for period in periods:
        side = sides.get(period)
        strikes = values = np.full(levels.size, np.nan)
        used = 0 if side is None else side.strikes.size
        if side is None:
            note = "expired" if period[1] <= period[0] else f"no usable {_KINDS[tail]}s"
        elif np.isnan(side.forward + side.spot):
            note = side.note or ("no spot" if np.isnan(side.spot) else "no rate")
        elif used < needed:
            note = f"too few strikes: {used} usable, {needed} needed"
        else:
            strikes, values, used = solve(side, levels, method)
            note = "no strike near alpha" if rule == "nearest" else "the strikes do not reach alpha"
        spot = np.nan if side is None else side.spot
        for level, strike, value in zip(levels, strikes, values, strict=True):
            loss = TAILS[tail] * (strike - spot)
            shortfall = loss + value / level
            if side is None or np.isnan(loss):
                rows.append((np.nan, np.nan, np.nan, spot, used, note))
            elif why := _impossibility(side, level, loss, shortfall):
                rows.append((np.nan, np.nan, np.nan, spot, used, why))
            else:
                notes = side.note, doubt(abs(strike - side.forward), value / level, level)
                rows.append((loss, shortfall, strike, spot, used, "; ".join(filter(None, notes))))
    columns = ["VaR", "ES", "strike", "spot", "quotes", "note"]
    return pd.DataFrame(rows, risk_index(periods, alpha), columns)


def strike_probabilities(
    chain: pd.DataFrame, *, tail: str = "left", rate: float | str = 0.0
) -> pd.DataFrame:
    """Return the probability of ending in the money that each raw quote implies.

    Arguments are as for :func:`implied_risk`.

    Returns
    -------
    pandas.DataFrame
        A row for each date, expiry and strike of the tail's options, up to a little in the
        money. ``model_free`` is the slope through a quote and its two neighbours (Legnazzi
        2018, equation 39, weighted for uneven strikes), so it is NaN at the ends, and noise can
        take it outside [0, 1]. ``black_scholes`` is equation 40 at the quote's ``volatility``.
    """
    keys, blocks = [], [np.empty((0, 3))]
    for period, side in _sides(chain, tail, rate):
        score, deviation = _black_scores(side, side.strikes, side.values)
        keys += [(*period, strike) for strike in side.strikes]
        blocks.append(np.c_[_three_point(side), ndtr(score), deviation / np.sqrt(side.years)])
    index = pd.MultiIndex.from_tuples(keys, names=[*PERIOD, "strike"])
    columns = ["model_free", "black_scholes", "volatility"]
    return pd.DataFrame(np.vstack(blocks), index, columns).sort_index()


def as_levels(alpha: float | Sequence[float]) -> Floats:
    """Return one or several tail probabilities as an array."""
    levels = [check_alpha(level) for level in np.atleast_1d(np.asarray(alpha, dtype=object))]
    if not levels or len(set(levels)) < len(levels):
        raise InputError(f"alpha must list one or more different levels, not {alpha!r}.")
    return np.array(levels)


def risk_index(periods: pd.MultiIndex, alpha: float | Sequence[float]) -> pd.MultiIndex:
    """Return the periods, with a further level if ``alpha`` is a list."""
    if np.ndim(alpha) == 0:
        return periods
    levels = as_levels(alpha)
    rows = periods.repeat(levels.size).to_frame(index=False)
    return pd.MultiIndex.from_frame(rows.assign(alpha=np.tile(levels, len(periods))))


def _sides(chain: pd.DataFrame, tail: str, rate: float | str) -> Iterator[tuple[tuple, _Side]]:
    sign = TAILS[check_choice(tail, TAILS, "tail")]
    quotes = usable_quotes(chain, rate)
    quotes = quotes[quotes["kind"] == _KINDS[tail]]
    growth = np.exp(quotes["rate"].fillna(0.0) * quotes["years"]).to_numpy()
    table = np.c_[quotes["strike"], growth * quotes["price"], quotes["ask"] - quotes["bid"]]
    facts = quotes[["spot", "forward", "years", "rate", "note"]].to_numpy(object)
    for period, part in slices(quotes):
        strikes, values, spreads = table[part][:: -int(sign)].T
        spot, forward, years, r, note = facts[part.start]
        # Quotes deep in the money are the stalest, and say nothing about this tail.
        depth = sign * (forward - strikes)
        outside = int((depth <= 0).sum())
        keep = (depth <= 2 * np.interp(0.0, depth, values)) | (np.arange(depth.size) < outside + 3)
        kept = strikes[keep], values[keep], spreads[keep]
        yield period, _Side(sign, spot, forward, years, r, note, *kept)


def _impossibility(side: _Side, level: float, VaR: float, ES: float) -> str:
    least = interest(side.sign, side.spot, side.rate, side.years)
    return impossibility(
        VaR, ES, level=level, sign=side.sign, spot=side.spot, mean=side.forward, least=least
    )


def _three_point(side: _Side) -> Floats:
    slopes = np.full(side.strikes.size, np.nan)
    if slopes.size >= 3:
        slopes[1:-1] = -side.sign * np.gradient(side.values, side.strikes)[1:-1]
    return slopes


def _black_scores(side: _Side, strikes: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the normal score of ending in the money, and the implied deviation."""
    deviation = implied_deviation(side.sign, values, side.forward, strikes)
    return side.sign * (np.log(side.forward / strikes) / deviation - deviation / 2), deviation


def _nearest(
    side: _Side, levels: Floats, method: str, *, published: bool
) -> tuple[Floats, Floats, int]:
    if method == "model_free":
        probability = _three_point(side)
    else:
        probability = ndtr(_black_scores(side, side.strikes, side.values)[0])
    # Ticks make equal slopes common; rounding lets the strike farthest out win every such tie.
    miss = np.nan_to_num(np.abs(probability / levels[:, None] - 1).round(9), nan=np.inf)
    best, found = miss.argmin(axis=1), np.where(miss.min(axis=1) <= _NEAR, 1.0, np.nan)
    values = found * side.values[best]
    if published:  # the caller divides by the level
        values *= levels / (found * probability[best])
    return found * side.strikes[best], values, side.strikes.size


def _interpolate(side: _Side, levels: Floats, method: str) -> tuple[Floats, Floats, int]:
    strikes, values, used = side.strikes, side.values, side.strikes.size
    if used >= 3:
        curve = fit_curve(strikes, values, side.spreads)
        if curve is None:
            return levels * np.nan, levels * np.nan, used
        strikes, values, used = curve.strikes, curve.values, curve.quoted.size
        if method == "model_free":
            middles = (strikes[1:] + strikes[:-1]) / 2
            strike = np.interp(levels, curve.slopes, middles, left=np.nan, right=np.nan)
            return strike, np.interp(-side.sign * strike, -side.sign * strikes, values), used

    score, deviation = _black_scores(side, strikes, values)
    if not (valid := np.isfinite(score)).any():
        return levels * np.nan, levels * np.nan, used
    score, target = isotonic_regression(score[valid]).x, ndtri(levels)
    strike = np.exp(np.interp(target, score, np.log(strikes[valid]), left=np.nan, right=np.nan))
    deviation = np.interp(target, score, deviation[valid])
    return strike, forward_value(side.sign, side.forward, strike, deviation), used
