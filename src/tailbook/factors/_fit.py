"""The business-cycle factor and the uncertainty factor."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_choice
from tailbook._errors import InputError
from tailbook.factors._calendar import Indicators, Placed, on_dates, place
from tailbook.factors._model import FactorModel, Parameters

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
        whole sample, unless ``like`` gave them, and an indicator counts as known when its period
        ends. With a ``cycle``, this is free of hindsight only if that is a filtered one too.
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
    _parameters: Parameters | None = field(default=None, repr=False)
    _cycle_scale: tuple[float, float] | None = field(default=None, repr=False)

    def correlations(self, factor: pd.Series | None = None) -> pd.Series:
        """Return each indicator's correlation with this factor, or with an adjusted one.

        A flow is compared with the sum of the factor over each of its periods.
        """
        return pd.Series({name: np.corrcoef(x, y)[0, 1] for name, (x, y) in self._pairs(factor)})

    def correlation_errors(self, factor: pd.Series | None = None) -> pd.Series:
        """Return the standard errors of ``correlations``, taking the factor as data.

        They allow for fat tails and for serial correlation (Newey-West). An indicator helps to
        make its own factor, and its error then comes out too small. To test one, pass a factor
        that was estimated without it.
        """
        from statsmodels.stats.sandwich_covariance import S_hac_simple

        errors = {}
        for name, pair in self._pairs(factor):
            x, y = ((each - each.mean()) / each.std() for each in pair)
            influence = x * y - np.mean(x * y) * (x**2 + y**2) / 2
            errors[name] = np.sqrt(S_hac_simple(influence).item()) / x.size
        return pd.Series(errors)

    def _pairs(self, factor: pd.Series | None) -> Iterator[tuple[str, tuple[Floats, Floats]]]:
        path = self.factor if factor is None else on_dates(factor, self.factor.index, "factor")
        for name, one in self._placed.items():
            yield name, (one.values, one.gather(path.to_numpy()))


def business_cycle(
    indicators: Indicators,
    *,
    flows: Collection[str] = (),
    own_lags: bool = True,
    rises_with: str | None = None,
    like: FactorFit | None = None,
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
        persistent indicator, such as a yield spread, from taking over the factor. The equations
        in Khanom (2016) have no such term.
    rises_with : str, optional
        The indicator whose loading is made positive; by default the first.
    like : FactorFit, optional
        A fit of the same model and indicators over another span. Nothing is then estimated: its
        parameters and its standardisation are applied to these data.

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
    return _fit(grid, placed, own_lags, None, rises_with, like, (0.98,))


def uncertainty(
    indicators: Indicators,
    *,
    cycle: pd.Series | None = None,
    flows: Collection[str] = (),
    rises_with: str | None = None,
    own_lags: bool = False,
    like: FactorFit | None = None,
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
    own_lags : bool
        Whether each indicator also depends on its own previous observation, which is not in her
        equations. Without it the factor is the model's only source of autocorrelation, and may
        turn into the one indicator that has most, such as the weekly growth of the VIX.
    like : FactorFit, optional
        As for ``business_cycle``.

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
    path = None if cycle is None else on_dates(cycle, grid, "cycle").to_numpy()
    # The likelihood can have one peak for a fleeting factor and another for a lasting one.
    return _fit(grid, placed, own_lags, path, rises_with, like, (0.0, 0.9))


def _fit(
    grid: pd.DatetimeIndex,
    placed: dict[str, Placed],
    own_lags: bool,
    cycle: Floats | None,
    rises_with: str | None,
    like: FactorFit | None,
    persistences: tuple[float, ...],
) -> FactorFit:
    names = list(placed)
    anchor = 0 if rises_with is None else names.index(check_choice(rises_with, names, "rises_with"))
    scale = None if cycle is None else (cycle.mean(), cycle.std())
    if like is not None:
        placed, scale = _scaled_like(like, placed, own_lags, cycle is not None), like._cycle_scale
    regressors = {}
    if own_lags:
        regressors["own_lag"] = [np.r_[0, one.standardised[:-1]] for one in placed.values()]
    if cycle is not None and scale is not None:
        regressors["cycle"] = [one.gather((cycle - scale[0]) / scale[1]) for one in placed.values()]
    columns = [
        np.column_stack([np.ones(one.values.size), *(each[i] for each in regressors.values())])
        for i, one in enumerate(placed.values())
    ]
    model = FactorModel(grid, placed, columns)
    if like is None or like._parameters is None:
        best, converged = model.maximise(persistences)
    else:
        best, converged = like._parameters, like.converged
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
        filtered=pd.Series(sign * model.filtered(best, smoothed), grid, name="filtered"),
        indicators=pd.DataFrame(table, index=names),
        persistence=best.persistence,
        loglik=loglik,
        converged=converged,
        _placed=placed,
        _parameters=best,
        _cycle_scale=scale,
    )


def _scaled_like(
    like: FactorFit, placed: dict[str, Placed], own_lags: bool, cycle: bool
) -> dict[str, Placed]:
    """Give the indicators the scales that they have in another fit of the same model."""

    def layout(indicators: dict[str, Placed]) -> list[tuple[str, str, bool]]:
        return [(name, one.freq, one.flow) for name, one in indicators.items()]

    if not (
        isinstance(like, FactorFit)
        and layout(like._placed) == layout(placed)
        and ("own_lag" in like.indicators, "cycle" in like.indicators) == (bool(own_lags), cycle)
    ):
        raise InputError(
            "like must be a fit of the same model. Pass the same indicators in the same order, "
            "with the same flows and own_lags, and a cycle only if that fit had one."
        )
    return {
        name: replace(placed[name], length=one.length, centre=one.centre, spread=one.spread)
        for name, one in like._placed.items()
    }
