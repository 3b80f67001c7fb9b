"""The business-cycle factor and the uncertainty factor."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_choice
from tailbook.factors._calendar import Indicators, Placed, on_dates, place
from tailbook.factors._model import FactorModel

_FREQUENCIES = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "annual"}


@dataclass(frozen=True, eq=False)
class FactorFit:
    """An estimated factor, as returned by ``business_cycle`` and ``uncertainty``.

    In the model the factor has mean zero and variance one, and the indicators are standardised.

    Attributes
    ----------
    factor : pandas.Series
        The smoothed factor: its expected value given all the data, earlier and later.
    standard_error : pandas.Series
        Of the smoothed factor, taking the parameters as known.
    filtered : pandas.Series
        The expected value given the data up to each date. The parameters still come from the
        whole sample, and an indicator counts as known when its period ends.
    indicators : pandas.DataFrame
        A row an indicator: ``frequency``, ``flow`` (whether it sums the factor over several
        steps), ``observations``, ``loading``, ``noise`` (a standard deviation), and the
        coefficient ``own_lag`` or ``cycle`` where the model has one. The loading of a flow is on
        the factor's average over the period. A noise near zero means that the factor is little
        more than that indicator.
    persistence : float
        The factor's autoregressive coefficient, from one step of its index to the next.
    loglik : float
        The log likelihood, comparable only between models of the same indicators.
    converged : bool
        Whether the optimiser met its tolerance.
    """

    factor: pd.Series = field(repr=False)
    standard_error: pd.Series = field(repr=False)
    filtered: pd.Series = field(repr=False)
    indicators: pd.DataFrame = field(repr=False)
    persistence: float
    loglik: float
    converged: bool
    _placed: dict[str, Placed] = field(repr=False)

    def correlations(self, factor: pd.Series | None = None) -> pd.Series:
        """Return each indicator's correlation with this factor, or with an adjusted one.

        A flow is compared with the sum of the factor over each of its periods.
        """
        path = self.factor if factor is None else on_dates(factor, self.factor.index, "factor")
        return pd.Series(
            {
                name: np.corrcoef(one.values, one.gather(path.to_numpy()))[0, 1]
                for name, one in self._placed.items()
            }
        )


def business_cycle(
    indicators: Indicators,
    *,
    flows: Collection[str] = (),
    own_lags: bool = True,
    rises_with: str | None = None,
) -> FactorFit:
    """Estimate a daily factor from indicators of mixed frequency (Aruoba, Diebold and Scotti 2009).

    The factor is a daily AR(1). A stock loads on the factor of the last day of its period, and a
    flow on the factor's sum over the period: Khanom (2016), equations 1.5 to 1.10. The Kalman
    filter skips whatever is missing. Estimation is by maximum likelihood.

    Parameters
    ----------
    indicators : pandas.DataFrame or dict of pandas.Series
        Two or more stationary series on dates, with NaN or no row where nothing was observed. The
        spacing of the dates gives each one's frequency. A week ends on its date; a month, quarter
        or year is the calendar one that holds the date.
    flows : list of str
        The indicators that accumulate over their period, such as growth rates. Others are stocks.
    own_lags : bool
        Whether each indicator also depends on its own previous observation. This keeps a
        persistent indicator, such as a yield spread, from taking over the factor.
    rises_with : str, optional
        The indicator whose loading is made positive; by default the first.

    Returns
    -------
    FactorFit
        For every calendar day up to the end of the last observed period.

    Examples
    --------
    >>> from tailbook.factors import simulate
    >>> design = {"claims": ("W-SAT", -0.8), "jobs": ("M", 0.9), "gdp": ("Q", 0.9)}
    >>> indicators, truth = simulate(design, flows=design, periods=1500)
    >>> fit = business_cycle(indicators, flows=design, rises_with="gdp")
    >>> bool(fit.factor.corr(truth) > 0.8)
    True
    """
    grid, placed = place(indicators, flows, daily=True)
    lags = [np.r_[0, _standardised(one.values)[:-1]] for one in placed.values()]
    return _fit(grid, placed, {"own_lag": lags} if own_lags else {}, rises_with, (0.98,))


def uncertainty(
    indicators: Indicators,
    *,
    cycle: pd.Series | None = None,
    flows: Collection[str] = (),
    rises_with: str | None = None,
) -> FactorFit:
    """Estimate the AR(1) factor that indicators of uncertainty have in common.

    Without ``cycle`` this is the first step of Model 1 in Khanom (2016), equations 1.1 to 1.4, and
    ``adjust`` is the last. With it, this is Model 2, equation 1.12.

    Parameters
    ----------
    indicators : pandas.DataFrame or dict of pandas.Series
        As for ``business_cycle``. The factor moves at the highest frequency among them.
    cycle : pandas.Series, optional
        A measure of the business cycle over the same span. It is read on the factor's dates and
        standardised, and each indicator gets a coefficient on it.
    flows : list of str
        The slower indicators that accumulate over their period. A week counts towards the month
        in which it ends.
    rises_with : str, optional
        The indicator whose loading is made positive; by default the first.

    Returns
    -------
    FactorFit

    Examples
    --------
    >>> from tailbook.factors import simulate
    >>> design = {"vix": ("W-FRI", 0.8), "news": ("W-FRI", 0.5), "return": ("W-FRI", -0.8)}
    >>> indicators, truth = simulate(design, step="W-FRI", periods=800, persistence=0.3)
    >>> np.sign(uncertainty(indicators).indicators["loading"]).tolist()
    [1.0, 1.0, -1.0]
    """
    grid, placed = place(indicators, flows, daily=False)
    regressors = {}
    if cycle is not None:
        path = _standardised(on_dates(cycle, grid, "cycle").to_numpy())
        regressors["cycle"] = [one.gather(path) for one in placed.values()]
    # The likelihood can have one peak for a fleeting factor and another for a lasting one.
    return _fit(grid, placed, regressors, rises_with, (0.0, 0.9))


def _fit(
    grid: pd.DatetimeIndex,
    placed: dict[str, Placed],
    regressors: dict[str, list[Floats]],
    rises_with: str | None,
    persistences: tuple[float, ...],
) -> FactorFit:
    names = list(placed)
    anchor = 0 if rises_with is None else names.index(check_choice(rises_with, names, "rises_with"))
    columns = [
        np.column_stack([np.ones(one.values.size), *(each[i] for each in regressors.values())])
        for i, one in enumerate(placed.values())
    ]
    model = FactorModel(grid, placed, columns)
    best, converged = model.maximise(persistences)
    loglik, smoothed = model.smooth(best, with_filter=True)
    sign = -1.0 if best.loadings[anchor] < 0 else 1.0
    table = {
        "frequency": [_FREQUENCIES[one.freq[0]] for one in placed.values()],
        "flow": [one.flow for one in placed.values()],
        "observations": [one.values.size for one in placed.values()],
        "loading": sign * best.loadings,
        "noise": np.sqrt(best.noise),
    } | dict(zip(regressors, best.slopes.T[1:], strict=True))
    variance = np.maximum(smoothed.smoothed_state_cov[0, 0], 0)
    return FactorFit(
        factor=pd.Series(sign * smoothed.smoothed_state[0], grid, name="factor"),
        standard_error=pd.Series(np.sqrt(variance), grid, name="standard_error"),
        filtered=pd.Series(sign * smoothed.filtered_state[0], grid, name="filtered"),
        indicators=pd.DataFrame(table, index=names),
        persistence=best.persistence,
        loglik=loglik,
        converged=converged,
        _placed=placed,
    )


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()
