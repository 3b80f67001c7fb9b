"""Returns of options held to expiry, and of the portfolios that hold them."""

from numbers import Real

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_choice
from tailbook._errors import InputError
from tailbook.volatility_premium._frames import is_put, numbers, require

_BLOCK = 200_000  # rows worked on at once, which bounds the memory for intermediate results


def hedged_capital(options: pd.DataFrame) -> Floats:
    """Return the size of a delta-hedged position at mid prices; NaN where it has none."""
    mid = (numbers(options, "bid") + numbers(options, "ask")) / 2
    capital = np.abs(mid - numbers(options, "hedge") * numbers(options, "spot"))
    return np.where(capital > 1e-9, capital, np.nan)


def option_returns(
    options: pd.DataFrame, *, hedged: bool = True, spread: float = 0.0, side: str = "long"
) -> pd.Series:
    """Compute each option's return to expiry (Fritzsch 2022, sections 3.3.4 and 3.4.2).

    A raw return is the profit over the price at which the option is traded. A delta-hedged
    position sells delta shares for each option bought, and is never rebalanced. Its return is the
    profit over ``|mid price - delta * stock price|``, a denominator that the thesis does not
    state. The shares pay or receive their dividends. Cash earns no interest, and no option is
    exercised early.

    An option that ends in the money delivers a share. What is left of it after netting with the
    hedge is traded at the stock's effective spread on that day.

    Parameters
    ----------
    options : pandas.DataFrame
        ``kind``, ``strike``, ``bid``, ``ask`` and ``final``, and if hedged ``spot`` and ``hedge``.
        ``dividends``, ``spot_spread`` and ``final_spread`` count as zero where missing.
        :class:`Sample` describes them.
    hedged : bool
        Delta-hedged or raw.
    spread : float
        The effective spread as a share of the quoted one, for option and stock alike: 0 trades at
        the mid price, and 1 at the bid or ask.
    side : {"long", "short"}
        Whether the option is bought or written. Costs lower the return of either.

    Returns
    -------
    pandas.Series
        Simple returns over the holding period. NaN where a price is missing.

    Examples
    --------
    Quoted at 2 and 3, a call costs 2.75 at half the spread. It pays 5.50.

    >>> call = pd.DataFrame({"kind": ["call"], "strike": 50, "bid": 2, "ask": 3, "final": 55.5})
    >>> option_returns(call, hedged=False, spread=0.5).item()
    1.0
    """
    position = 1 if check_choice(side, ("long", "short"), "side") == "long" else -1
    if isinstance(spread, bool) or not isinstance(spread, Real) or not 0 <= spread <= 1:
        raise InputError(f"spread must lie in [0, 1], such as 0.25 for 25%, not {spread!r}.")
    needed = ["kind", "strike", "bid", "ask", "final"]
    require(options, [*needed, "spot", "hedge"] if hedged else needed, "options")
    starts = range(0, max(len(options), 1), _BLOCK)
    blocks = (options.iloc[start : start + _BLOCK] for start in starts)
    returns = np.concatenate([_held(block, hedged, float(spread), position) for block in blocks])
    return pd.Series(returns, index=options.index, name="return")


def _held(options: pd.DataFrame, hedged: bool, spread: float, position: int) -> Floats:
    strike, bid, ask, final = (numbers(options, c) for c in ("strike", "bid", "ask", "final"))
    if (ask < bid).any() or (bid < 0).any():
        raise InputError("options has a negative bid, or an ask below its bid. Drop those rows.")

    def cost(column: str) -> Floats:
        return spread * np.nan_to_num(numbers(options, column)) / 2

    sign = np.where(is_put(options), -1.0, 1.0)
    payoff = np.maximum(sign * (final - strike), 0)
    price = (bid + ask) / 2 + position * spread * (ask - bid) / 2
    profit = position * (payoff - price)
    shares = sign * (payoff > 0)
    if hedged:
        delta, spot = numbers(options, "hedge"), numbers(options, "spot")
        profit -= position * delta * (final + np.nan_to_num(numbers(options, "dividends")) - spot)
        profit -= np.abs(delta) * spot * cost("spot_spread")
        shares -= delta
    profit -= np.abs(shares) * final * cost("final_spread")
    capital = hedged_capital(options) if hedged else np.where(price > 0, price, np.nan)
    return profit / capital


def portfolio_means(
    options: pd.DataFrame, portfolios: pd.Series, values: pd.Series
) -> pd.DataFrame:
    """Average any quantity within each portfolio and month, with equal weights.

    Parameters
    ----------
    options : pandas.DataFrame
        With ``date`` and ``kind``.
    portfolios : pandas.Series
        As from :func:`sort_options` on the same options.
    values : pandas.Series
        A number for each option, such as ``options["rv"]``. Missing ones are left out.

    Returns
    -------
    pandas.DataFrame
        A row for each ``kind`` and ``date``, a column for each portfolio, and ``"long-short"``:
        the last less the first. An empty portfolio gives NaN.
    """
    require(options, ["date", "kind"], "options")
    for name, series in (("portfolios", portfolios), ("values", values)):
        if not isinstance(series, pd.Series) or not series.index.equals(options.index):
            raise InputError(f"{name} must be a Series on the index of options. Use the same rows.")
    labels = pd.Categorical(portfolios)
    groups = len(labels.categories)
    if groups < 2:
        raise InputError("portfolios must have at least two groups. Use sort_options.")
    day, dates = pd.factorize(options["date"], sort=True)
    value = numbers(values.to_frame("values"), "values")
    held = (labels.codes >= 0) & (day >= 0) & ~np.isnan(value)
    cell = ((is_put(options) * len(dates) + day) * groups + labels.codes)[held]
    count = np.bincount(cell, minlength=2 * len(dates) * groups)
    total = np.bincount(cell, value[held], minlength=count.size)
    means = pd.DataFrame(
        (total / np.where(count > 0, count, np.nan)).reshape(-1, groups),
        index=pd.MultiIndex.from_product([["call", "put"], dates], names=["kind", "date"]),
        columns=list(labels.categories),
    ).dropna(how="all")
    means["long-short"] = means.iloc[:, -1] - means.iloc[:, 0]
    return means


def portfolio_returns(
    options: pd.DataFrame, portfolios: pd.Series, *, hedged: bool = True, spread: float = 0.0
) -> pd.DataFrame:
    """Compute the monthly returns of equally weighted portfolios, and of the long-short strategy.

    The arguments are those of :func:`portfolio_means` and :func:`option_returns`.

    Returns
    -------
    pandas.DataFrame
        A row for each ``kind`` and ``date``. The numbered columns hold long positions.
        ``"long-short"`` buys the last portfolio and writes the first, and pays the spread on both.
    """
    bought = option_returns(options, hedged=hedged, spread=spread)
    returns = portfolio_means(options, portfolios, bought)
    if spread:
        written = option_returns(options, hedged=hedged, spread=spread, side="short")
        short = portfolio_means(options, portfolios, written).iloc[:, 0]
        returns["long-short"] = returns.iloc[:, -2] + short
    return returns


def performance(returns: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Summarise monthly returns as the thesis's tables do (Fritzsch 2022, table 3.3).

    Parameters
    ----------
    returns : pandas.DataFrame or pandas.Series
        A column for each strategy. Missing months are left out.

    Returns
    -------
    pandas.DataFrame
        A row for each column: ``mean``, ``sd``, ``min``, ``max``, ``SR`` (mean over sd, monthly),
        ``t`` (of the mean, for independent months) and ``months``.
    """
    given = pd.DataFrame(returns)
    frame = pd.DataFrame({c: numbers(given, c) for c in given}, columns=given.columns, dtype=float)
    mean, sd, months = frame.mean(), frame.std(), frame.count()
    ratio = mean / sd.where(frame.max() > frame.min())
    summary = {"mean": mean, "sd": sd, "min": frame.min(), "max": frame.max(), "SR": ratio}
    return pd.DataFrame(summary | {"t": ratio * np.sqrt(months), "months": months})
