"""Judging forecasts against a benchmark that they nest."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from tailbook._checks import as_series, check_dates, describe_label
from tailbook._errors import InputError
from tailbook._labels import check_numbering


@dataclass(frozen=True, eq=False)
class Evaluation:
    """How forecasts fared against a benchmark.

    Attributes
    ----------
    rmse, benchmark_rmse : float
        Root mean squared errors.
    r_squared : float
        One less the ratio of their squares (Campbell and Thompson 2008): positive if the forecasts
        beat the benchmark.
    clark_west : float
        The statistic of Clark and West (2007). NaN if the two forecasts are the same throughout.
    pvalue : float
        Its one-sided normal p-value: small if the predictor has information.
    cumulative_gain : pandas.Series
        The running sum of the benchmark's squared errors less the forecasts'.
    """

    rmse: float
    benchmark_rmse: float
    r_squared: float
    clark_west: float
    pvalue: float
    cumulative_gain: pd.Series = field(repr=False)


def evaluate(returns: ArrayLike, forecast: ArrayLike, benchmark: ArrayLike) -> Evaluation:
    """Compare one-period forecasts with a benchmark, such as the historical mean.

    A larger model that adds nothing still loses, by the noise of its extra estimates. Clark and
    West (2007) add that noise back, as the squared gap between the two forecasts, and test whether
    the mean gain is then positive.

    Parameters
    ----------
    returns : array_like
        What happened. A Series may be longer than ``forecast``, and is matched by label.
    forecast, benchmark : array_like
        The two forecasts. The same holds for ``benchmark``.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> evaluate([2, -2, 2, -2], [1, -1, 1, -1], [0, 0, 0, 0]).r_squared
    0.75
    """
    ours = as_series(forecast, "forecast", at_least=2)
    labelled = isinstance(forecast, pd.Series | pd.DataFrame)
    check_dates(ours.index, "forecast")
    if isinstance(returns, pd.Series | pd.DataFrame) and isinstance(
        forecast, pd.Series | pd.DataFrame
    ):
        check_numbering(returns.index, forecast, "returns")
    actual = _match(returns, "returns", ours.index, labelled)
    theirs = _match(benchmark, "benchmark", ours.index, labelled)
    loss, benchmark_loss = (actual - ours) ** 2, (actual - theirs) ** 2
    if not benchmark_loss.any():
        raise InputError("benchmark equals returns in every period. Pass a forecast of them.")
    adjusted = benchmark_loss - loss + (ours - theirs) ** 2
    distinct = adjusted.std() > 1e-12 * benchmark_loss.mean()
    statistic = float(adjusted.mean() / adjusted.sem()) if distinct else np.nan
    return Evaluation(
        rmse=float(np.sqrt(loss.mean())),
        benchmark_rmse=float(np.sqrt(benchmark_loss.mean())),
        r_squared=float(1 - loss.sum() / benchmark_loss.sum()),
        clark_west=statistic,
        pvalue=float(ndtr(-statistic)),
        cumulative_gain=(benchmark_loss - loss).cumsum(),
    )


def _match(values: ArrayLike, name: str, index: pd.Index, by_label: bool) -> np.ndarray:
    """Return the values for the periods of the forecast."""
    if by_label and isinstance(values, pd.Series | pd.DataFrame):
        absent = index[~index.isin(values.index)]
        if len(absent):
            raise InputError(
                f"{name} has no value for {describe_label(absent[0])}, which has a forecast. "
                "Give all three the same labels."
            )
        values = values.loc[index]
    series = as_series(values, name)
    check_dates(series.index, name)
    array = series.to_numpy()
    if array.size != index.size:
        raise InputError(
            f"{name} has {array.size} values for {index.size} forecasts. Give one a period."
        )
    return array
