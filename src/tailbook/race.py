"""Race many forecasts over many markets that share their dates.

``turns`` cuts the series into years, ``score`` gives each day's losses, ``totals`` sums them by
half-year, and ``compare`` and ``gaps`` turn the sums into estimates with errors. ``ingredients``
makes forecasts that differ in one thing at a time.

Markets move together and losses cluster, so a half-year of all series is one draw. Each class of
series, such as stocks or currencies, has the same weight however many series it holds.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import backtest, garch, var
from tailbook._checks import as_returns, check_count, check_window
from tailbook._errors import InputError

__all__ = ["compare", "gaps", "ingredients", "score", "totals", "turns"]

_LEVEL, _POWER = 0.05, 0.8

Statistic = Callable[[pd.DataFrame], pd.DataFrame]


def turns(
    returns: Mapping[Any, pd.Series],
    after: str | pd.Timestamp,
    history: int = 1000,
    *,
    each_year: int | None = None,
    seed: int = 0,
) -> list[tuple[Hashable, pd.Series]]:
    """Cut series into calendar years to forecast, each with the returns that come before it.

    Parameters
    ----------
    returns : mapping of Series
        Dated returns, by name. Their dates may differ.
    after : date
        The last day that is not forecast.
    history : int
        The returns that a day must have before it. A shorter series gets no turn.
    each_year : int, optional
        Keep only so many series in each year. They take turns, those with the fewest so far first.
    seed : int
        Shuffles the order of the turns.

    Returns
    -------
    list of (name, Series)
        Each Series holds ``history`` returns and then the days of one year.

    Examples
    --------
    >>> r = pd.Series(np.arange(7) / 100, pd.date_range("2019-12-27", "2020-01-02"))
    >>> [(name, len(part)) for name, part in turns({"A": r}, "2019-12-29", history=2)]
    [('A', 4), ('A', 4)]
    """
    history = check_count(history, "history")
    if each_year is not None:
        check_count(each_year, "each_year")
    if pd.isna(last := pd.to_datetime(str(after), errors="coerce", format="ISO8601")):
        raise InputError(f"after must be a date such as '2015-02-02', not {after!r}.")
    years: dict[int, dict[Hashable, pd.Series]] = {}
    names = list(returns)
    generator = np.random.default_rng(check_count(seed, "seed", at_least=0))
    for place in generator.permutation(len(names)):
        if len(returns[names[place]]) <= history:
            continue
        series = as_returns(returns[names[place]])
        dates = _dates(series)
        first = max(history, int(dates.searchsorted(last, side="right")))
        for year in dates[first:].year.unique():
            days = first + np.flatnonzero(dates[first:].year == year)
            years.setdefault(year, {})[names[place]] = series.iloc[days[0] - history : days[-1] + 1]
    taken, chosen = dict.fromkeys(names, 0), []
    for year in sorted(years):
        for name in sorted(years[year], key=taken.__getitem__)[:each_year]:
            taken[name] += 1
            chosen.append((name, years[year][name]))
    return chosen


def ingredients(
    returns: pd.Series, alphas: Iterable[float], windows: Iterable[int] = (250, 1000)
) -> dict[tuple[str, str, int, float], pd.DataFrame]:
    """Forecast with every combination of a volatility model, a tail and a window.

    Volatility is ``constant``, or ``garch`` or ``gjr`` with a constant mean, refitted daily by the
    normal likelihood. The tail is ``normal`` or ``empirical``: the window's standardised returns.
    Both tails share one fit, so nothing else changes between them. On a day when the fit goes
    astray, both take the constant volatility.

    Parameters
    ----------
    returns : Series
        Log returns in time order.
    alphas : iterable of float
        Tail probabilities.
    windows : iterable of int
        The numbers of returns in a fit.

    Returns
    -------
    dict
        For each ``(volatility, tail, window, alpha)``, the ``VaR`` and ``ES`` of the days after
        the longest window.
    """
    series, levels = as_returns(returns), list(alphas)
    lengths = [check_window(window, series.size, spare=1) for window in windows]
    found = {}
    for window in lengths:
        sample = series.iloc[max(lengths) - window :]
        constant = var.forecast_many(sample, ["normal", "historical"], levels, window)
        for (method, alpha), frame in constant.items():
            tail = "normal" if method == "normal" else "empirical"
            found["constant", tail, window, alpha] = frame[["VaR", "ES"]]
        fits = {m: garch.rolling(sample, window, levels, m, fhs=True) for m in ("garch", "gjr")}
        for (model, fit), alpha in product(fits.items(), levels):
            quantile = stats.norm.isf(alpha)
            standard = {"VaR": quantile, "ES": stats.norm.pdf(quantile) / alpha}
            found[model, "normal", window, alpha] = pd.DataFrame(
                {risk: fit["sigma"] * loss - fit["mean"] for risk, loss in standard.items()}
            )
            found[model, "empirical", window, alpha] = pd.DataFrame(
                {risk: fit[f"{risk}_{alpha:g}"] for risk in standard}
            )
    return found


def score(
    returns: pd.Series, forecasts: Mapping[Any, pd.DataFrame], alpha: float, window: int = 250
) -> pd.DataFrame:
    """Score forecasts of one series on the days that they share.

    Parameters
    ----------
    returns : Series
        Dated returns, which start at least ``window`` days before the forecasts.
    forecasts : mapping of DataFrame
        Each forecast's ``VaR`` and ``ES``, by name.
    alpha : float
        Their tail probability.
    window : int
        The tick loss is divided by the standard deviation of so many earlier returns. That is
        known in advance, so the true VaR still scores best, and series become comparable.

    Returns
    -------
    DataFrame
        A row a day, and under each of ``tick``, ``joint`` (the FZ0 loss) and ``hit`` a column for
        each forecast. A day is left out for all if any has no positive ES, or the window is flat.
    """
    if not forecasts:
        raise InputError("forecasts is empty. Give at least one.")
    series = as_returns(returns)
    earlier = series.shift().rolling(check_window(window, series.size, at_least=2))
    spread = earlier.std().where(earlier.max() > earlier.min())
    VaR, ES = (
        pd.concat([frame[risk] for frame in forecasts.values()], axis=1, ignore_index=True)
        for risk in ("VaR", "ES")
    )
    VaR, ES = VaR.reindex(series.index), ES.reindex(series.index)
    kept = (spread > 0) & (ES > 0).all(axis=1) & VaR.notna().all(axis=1)
    names = pd.Index(list(forecasts), tupleize_cols=False)
    columns = pd.MultiIndex.from_product([["tick", "joint", "hit"], names])
    if not kept.any():
        return pd.DataFrame(index=series.index[:0], columns=columns, dtype=float)
    r, VaR, ES = series[kept], VaR[kept], ES[kept]
    tick = backtest.tick_loss(r, VaR, alpha).div(spread[kept], axis=0)
    parts = tick, backtest.joint_loss(r, VaR, ES, alpha), VaR.lt(-r, axis=0)
    return pd.DataFrame(np.hstack(parts), r.index, columns)


def totals(daily: pd.DataFrame) -> pd.DataFrame:
    """Sum dated rows by half-year.

    Returns
    -------
    DataFrame
        The sums. The index has the levels ``half``, which is 2020.0 for January to June 2020 and
        2020.5 for the rest, and ``days``, the number of rows summed.

    Examples
    --------
    >>> days = pd.date_range("2020-06-29", "2020-07-01")
    >>> totals(pd.DataFrame({"loss": 2}, days))["loss"].to_dict()
    {(2020.0, 2): 4, (2020.5, 1): 2}
    """
    dates = _dates(daily)
    if not np.isfinite(daily.to_numpy(dtype=float)).all():
        raise InputError("daily has missing or infinite values. Drop those days for every column.")
    halves = daily.groupby(np.asarray(dates.year + (dates.month > 6) / 2))
    sizes = halves.size()
    return halves.sum().set_axis(
        pd.MultiIndex.from_arrays([sizes.index, sizes], names=["half", "days"])
    )


def compare(
    sums: pd.DataFrame, statistic: Statistic | None = None, *, transform: Statistic | None = None
) -> pd.DataFrame:
    """Estimate mean scores, or a function of them, with errors from leaving out each half-year.

    A column's score is its mean over the days of each class, averaged over the classes. The error
    is the jackknife's, and the interval Student's, with one degree of freedom fewer than there are
    half-years.

    Parameters
    ----------
    sums : DataFrame
        Results of ``totals``, joined by ``pandas.concat`` under keys. The first key is the class.
    statistic : callable, optional
        Takes a frame with a column for each score, and returns one with a column for each quantity
        of interest, such as a difference. It must treat each row on its own.
    transform : callable, optional
        Is applied to each class's means before they are averaged. With ``numpy.log``, differences
        are relative.

    Returns
    -------
    DataFrame
        A row for each quantity: ``estimate``, ``error``, ``df``, the 95% interval from ``low`` to
        ``high``, and the ``detectable`` size, which a two-sided test at 5% finds about four times
        in five. All but ``estimate`` and ``df`` are NaN if a class has only one half-year.

    Examples
    --------
    >>> years = pd.date_range("2020", periods=3, freq="YE")
    >>> sums = pd.concat({"stocks": totals(pd.DataFrame({"loss": [1, 2, 6]}, years))})
    >>> compare(sums).loc["loss", ["estimate", "error"]].round(2).tolist()
    [3.0, 1.53]
    """
    if sums.empty or sums.index.nlevels < 3 or list(sums.index.names[-2:]) != ["half", "days"]:
        raise InputError("sums must hold rows of totals, joined as pd.concat({class: totals}).")
    kind, classes = pd.factorize(sums.index.get_level_values(0))
    half, halves = pd.factorize(sums.index.get_level_values("half"))
    values = np.column_stack([sums.to_numpy(dtype=float), sums.index.get_level_values("days")])
    # Row 0 of each class stays empty, so that leaving it out gives the whole sample.
    cells = np.zeros((len(classes), 1 + len(halves), values.shape[1]))
    np.add.at(cells, (kind, 1 + half), values)
    scores = []
    for kept in cells.sum(axis=1, keepdims=True) - cells:
        days = np.where(kept[:, -1:] > 0, kept[:, -1:], np.nan)
        means = pd.DataFrame(kept[:, :-1] / days, columns=sums.columns)
        scores.append(transform(means) if transform else means)
    mean = sum(scores[1:], scores[0]) / len(scores)
    found = statistic(mean) if statistic else mean
    df = len(halves) - 1
    estimate, error = found.iloc[0], np.sqrt(df) * found.iloc[1:].std(ddof=0, skipna=False)
    critical, further = stats.t.ppf([1 - _LEVEL / 2, _POWER], df)
    return pd.DataFrame({"estimate": estimate, "error": error, "df": df}).assign(
        low=estimate - critical * error,
        high=estimate + critical * error,
        detectable=(critical + further) * error,
    )


def gaps(
    sums: pd.DataFrame, pairs: Mapping[str, tuple | list[tuple]], *, log: bool = True
) -> pd.DataFrame:
    """Estimate one forecast's loss less another's, in log points.

    Parameters
    ----------
    sums : DataFrame
        As in ``compare``, with a column for each forecast.
    pairs : mapping
        For each name, two columns, or a list of such pairs whose gaps are averaged.
    log : bool
        Take the logarithm of each class's mean loss. Pass false for the joint loss, which is on
        that scale already: returns and forecasts that are 5% larger add ``log(1.05)`` to it.

    Returns
    -------
    DataFrame
        As from ``compare``, with a row for each name, and multiplied by 100.
    """

    def differences(scores: pd.DataFrame) -> pd.DataFrame:
        found = {}
        for name, given in pairs.items():
            listed = given if isinstance(given, list) else [given]
            found[name] = sum(scores[one] - scores[other] for one, other in listed) / len(listed)
        return 100 * pd.DataFrame(found)

    return compare(sums, differences, transform=np.log if log else None)


def _dates(rows: pd.Series | pd.DataFrame) -> pd.DatetimeIndex:
    if not isinstance(rows.index, pd.DatetimeIndex):
        raise InputError("A race matches series by their dates. Give each a DatetimeIndex.")
    return rows.index
