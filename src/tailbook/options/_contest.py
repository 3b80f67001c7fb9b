"""Set implied VaR against a forecast from history, in several markets and in all of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbook._errors import InputError
from tailbook.options._chain import PERIOD

_INDEX = [*PERIOD, "alpha"]
_LAGS = 3  # volatility persists, so neighbouring periods are alike
_POOLED = "All"


@dataclass(frozen=True)
class MarketComparison:
    """The result of :func:`compare_markets`."""

    summary: pd.DataFrame
    losses: pd.DataFrame


def compare_markets(
    results: Mapping[str, pd.DataFrame], rivals: Mapping[str, pd.DataFrame]
) -> MarketComparison:
    """Count the gaps and hits of left-tail VaR in each market, and score it against a rival.

    The levels of a period are nested, and markets move together. So periods that share more than
    half of their days form one observation: their losses are averaged, and their hits are taken
    to be perfectly correlated, which errs towards a wide error.

    Parameters
    ----------
    results
        For each market, :func:`outcomes` of a long position at a list of levels, on periods that
        do not overlap.
    rivals
        For each market, a forecast such as :func:`fhs_risk` on the same periods and levels.

    Returns
    -------
    result
        ``losses`` has the tick loss of both, ``implied`` and ``rival``, in basis points of the
        spot. ``summary`` has a row for each market and a last one, ``All``, with these columns.

        - The ``periods``, and the share of ``gaps`` over all levels.
        - ``selection``, the log of how much larger the rival's VaR is in a period with no estimate
          than in one with all, from a regression within markets, and its Newey-West error.
        - ``hits``, ``promised``, ``error`` and ``most``, as from :func:`count_hits`.
        - Where both forecasts exist: the ``shared`` observations, the ``shared_most`` hits that a
          level promises, the mean losses, and the rival's excess loss, ``gain``, with its error.
    """
    if not results or set(results) != set(rivals) or _POOLED in results:
        raise InputError(f"Pass results and rivals for the same markets, none named {_POOLED}.")
    cases = pd.concat({m: _cases(results[m], rivals[m]) for m in results}, names=["market"])
    parts = {market: cases.loc[[market]] for market in results} | {_POOLED: cases}
    summary = pd.DataFrame({name: _summary(part) for name, part in parts.items()}).T
    return MarketComparison(summary.rename_axis("market"), cases[["implied", "rival"]])


def _cases(result: pd.DataFrame, rival: pd.DataFrame) -> pd.DataFrame:
    for table, needed in ((result, {"VaR", "spot", "profit", "hit"}), (rival, {"VaR", "spot"})):
        if not (isinstance(table, pd.DataFrame) and table.index.names == _INDEX and len(table)):
            raise InputError("Pass forecasts at a list of levels, with one period or more.")
        if missing := needed - set(table.columns):
            raise InputError(f"A forecast lacks {min(missing)}. Pass the result of outcomes.")
    rival = rival.reindex(result.index)
    # The quotes' spot need not be the day's close, from which the rival measures losses.
    limits = pd.DataFrame(
        {"implied": result["VaR"], "rival": rival["VaR"] + (result["spot"] - rival["spot"])}
    )
    room = limits.add(result["profit"], axis=0).div(result["spot"], axis=0)
    losses = 1e4 * room * (room.index.get_level_values("alpha").to_numpy()[:, None] - (room < 0))
    risk = np.log(rival["VaR"].where(rival["VaR"] > 0) / rival["spot"])
    return losses.assign(hit=result["hit"], gap=result["VaR"].isna(), risk=risk)


def _summary(cases: pd.DataFrame) -> dict[str, float]:
    cases = cases.join(_observations(cases.index))
    periods = cases.groupby(["market", *PERIOD])[["gap", "risk", "observation"]].mean()
    hits = cases["hit"].unstack("alpha").reindex(periods.index)
    levels, known = hits.columns.to_numpy(float), hits.notna().to_numpy(float)
    covariance = np.minimum.outer(levels, levels) - np.outer(levels, levels)
    deviations = pd.Series(np.sqrt((known @ covariance * known).sum(axis=1)), periods.index)
    both = cases.dropna(subset=["implied", "rival"])
    losses = both.groupby("observation")[["implied", "rival"]].mean()
    gain, promised = losses["rival"] - losses["implied"], known.sum(axis=0) * levels
    shared = both.index.get_level_values("alpha").value_counts()
    return {
        "periods": len(periods),
        "gaps": cases["gap"].mean(),
        **dict(zip(["selection", "selection_error"], _selection(periods.dropna()), strict=True)),
        "hits": cases["hit"].sum(),
        "promised": promised.sum(),
        "error": np.linalg.norm(deviations.groupby(periods["observation"]).sum()).item(),
        "most": promised.max(),
        "shared": len(losses),
        "shared_most": (shared * shared.index).to_numpy().max(initial=0.0),
        **losses.mean(),
        "gain": gain.mean(),
        "gain_error": gain.sem(),
    }


def _observations(index: pd.Index) -> pd.Series:
    """Number the periods in time, with one number for those that begin in another's first half."""
    periods = index.droplevel(["market", "alpha"]).unique().sort_values()
    numbers, number, middle = [], -1, pd.Timestamp.min
    for date, expiry in periods:
        if date >= middle:
            number, middle = number + 1, date + (expiry - date) / 2
        numbers.append(number)
    return pd.Series(numbers, periods, name="observation")


def _selection(periods: pd.DataFrame) -> tuple[float, float]:
    """Return the slope of log risk on the share of gaps, within markets, and its error."""
    values = periods[["gap", "risk"]].astype(float)
    values -= values.groupby("market").transform("mean")
    gap, risk = values["gap"], values["risk"]
    # A slope that rests on a few periods has no usable error.
    if min((gap > 1e-9).sum(), (gap < -1e-9).sum()) <= _LAGS + 1:
        return np.nan, np.nan
    slope = gap @ risk / (gap @ gap)
    scores = (gap * (risk - slope * gap)).groupby(periods["observation"]).sum().to_numpy()
    spread = scores @ scores + 2 * sum(
        (1 - lag / (_LAGS + 1)) * (scores[lag:] @ scores[:-lag]) for lag in range(1, _LAGS + 1)
    )
    return slope, np.sqrt(spread) / (gap @ gap)
