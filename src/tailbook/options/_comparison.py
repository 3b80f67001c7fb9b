"""Compare two VaR forecasts of the same periods, with the comparison's sampling error."""

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_choice, check_count
from tailbook._errors import InputError
from tailbook.options._chain import PERIOD
from tailbook.options._history import quantile_weights

_NEEDED = ["VaR", "spot", "profit"]


def compare_forecasts(
    result: pd.DataFrame, rival: pd.DataFrame, by: str, *, draws: int = 400, seed: int = 0
) -> pd.Series:
    """Measure how much better one VaR forecast is than a rival, over all levels at once.

    Only forecasts that both have made are compared. The error comes from drawing whole periods
    again, which keeps the nested levels together. So the periods should not overlap.

    Parameters
    ----------
    result, rival
        From :func:`outcomes`, for a long position and a list of levels.
    by
        ``"tick_loss"`` is the share of the rival's mean tick loss that the forecast saves.
        The other two are from Legnazzi (2018, section I.7). ``"weight"`` is its absolute weight
        in :func:`rank_forecasts` less the rival's, averaged over the levels. ``"unpredicted"`` is
        the rival's mean loss beyond VaR divided by its own.
    draws, seed
        The size and seed of the bootstrap. With no draws there is only the estimate.

    Returns
    -------
    pandas.Series
        The ``estimate``, its standard ``error``, the ``low`` and ``high`` ends of a 95% percentile
        interval, and the number of ``periods``. Draws in which the measure is undefined, as
        without a hit, are left out. If that is over a tenth of them, there is no error or interval.
    """
    measure = _MEASURES[check_choice(by, _MEASURES, "by")]
    draws, seed = check_count(draws, "draws", at_least=0), check_count(seed, "seed", at_least=0)
    table, levels = _paired(result, rival)
    samples = np.random.default_rng(seed).integers(len(table), size=(draws, len(table)))
    values = pd.Series([measure(table[rows], levels) for rows in samples], dtype=float).dropna()
    if len(values) < 0.9 * draws:
        values = values[:0]
    low, high = values.quantile([0.025, 0.975])
    found = {"estimate": measure(table, levels), "error": values.std(), "low": low, "high": high}
    return pd.Series(found | {"periods": len(table)}, name=by)


def _paired(result: pd.DataFrame, rival: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the profit and the two VaRs by period and level, and the levels."""
    for part in (result, rival):
        if not (
            isinstance(part, pd.DataFrame)
            and set(_NEEDED) <= set(part.columns)
            and part.index.names == [*PERIOD, "alpha"]
            and part.index.is_unique
        ):
            raise InputError("Pass two results of outcomes, for forecasts at a list of levels.")
    own, other = result[_NEEDED].dropna().align(rival[_NEEDED].dropna(), join="inner", axis=0)
    if own.empty:
        raise InputError("The two forecasts share no period and level with a known outcome.")
    if not np.allclose(own["spot"] + own["profit"], other["spot"] + other["profit"]):
        raise InputError(
            "The two results end at different prices. Pass outcomes of a long position, from the "
            "same prices."
        )
    # The quotes' spot need not be the day's close, so both losses are measured from the rival's.
    columns = other["profit"], own["VaR"] + other["spot"] - own["spot"], other["VaR"]
    wide = [column.unstack("alpha") for column in columns]
    return np.stack(wide, axis=-1), wide[0].columns.to_numpy(float)


def _tick_loss(table: Floats, levels: Floats) -> float:
    errors = table[..., :1] + table[..., 1:]
    own, other = np.nansum((levels[:, None] - (errors < 0)) * errors, axis=(0, 1))
    return float(1 - own / other) if other else np.nan


def _weight(table: Floats, levels: Floats) -> float:
    gaps = []
    for level, part in zip(levels, table.swapaxes(0, 1), strict=True):
        try:
            own, other = np.abs(quantile_weights(part[~np.isnan(part[:, 0])], level))
        except InputError:  # too few periods, or the same forecast twice
            return np.nan
        gaps.append(own - other)
    return float(np.mean(gaps))


def _unpredicted(table: Floats, _levels: Floats) -> float:
    own, other = (loss[loss > 0] for loss in (-table[..., 0] - table[..., i] for i in (1, 2)))
    return float(other.mean() / own.mean()) if own.size and other.size else np.nan


_MEASURES = {"tick_loss": _tick_loss, "weight": _weight, "unpredicted": _unpredicted}
