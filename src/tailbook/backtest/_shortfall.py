"""Tests of the size of losses beyond VaR."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtr

from tailbook._checks import Floats, check_alpha
from tailbook._compile import njit
from tailbook._errors import InputError
from tailbook.backtest._inputs import complete_days
from tailbook.backtest._result import TestResult, undefined
from tailbook.backtest._samples import (
    Integers,
    check_simulations,
    few_hits,
    generator,
    monte_carlo_pvalue,
)
from tailbook.backtest._tails import MANY_HITS, NORMAL, simulate_tails

SIMULATIONS = 9999
_FEWEST_TO_RESAMPLE = 5
_NO_HITS = "no hits, so no tail losses to test"
_NOT_POSITIVE = "divides by ES, which is not positive on every day"


@njit()
def _resample_t(
    values: Floats, counts: Integers, days: int, centre: float, rng: np.random.Generator
) -> Floats:
    """Return t statistics against ``centre`` of resamples of ``days`` numbers.

    Resample ``i`` has ``counts[i]`` draws from ``values``, and zeros on its other days.
    """
    statistics = np.empty(counts.size)
    for i in range(counts.size):
        total = squares = 0.0
        for _ in range(counts[i]):
            value = values[int(rng.random() * values.size)]
            total += value
            squares += value * value
        spread, gap = squares - total * total / days, total / days - centre
        if spread > 1e-12 * squares:
            statistics[i] = gap * math.sqrt(days * (days - 1.0) / spread)
        else:
            statistics[i] = math.copysign(np.inf, gap)
    return statistics


def _t_statistic(values: Floats) -> float:
    """Return the t statistic of a zero mean, or NaN if the values do not vary."""
    mean = values.mean()
    spread = float(np.square(values - mean).sum())
    if spread <= 1e-24 * values.size * mean * mean:
        return math.nan
    return float(mean * math.sqrt(values.size * (values.size - 1) / spread))


def exceedance_residuals(
    returns: Floats, VaR: Floats, ES: Floats, sigma: Floats | None = None
) -> Floats:
    """Return the loss less ES on hit days, in units of ``sigma`` if there is one."""
    hit = returns < -VaR
    if sigma is not None and not sigma[hit].all():
        raise InputError("sigma is zero on a day with a hit. Leave sigma out, or drop that day.")
    return (-returns - ES)[hit] / (1.0 if sigma is None else sigma[hit])


def residual_test(residuals: Floats, simulations: int, seed: int) -> TestResult:
    """Test the mean of McNeil and Frey's exceedance residuals."""
    count = residuals.size
    if count < 2:
        return undefined("needs at least two hits", normal_pvalue=math.nan)
    statistic = _t_statistic(residuals)
    if math.isnan(statistic):
        return undefined("every hit misses ES by the same amount", normal_pvalue=math.nan)
    normal = float(ndtr(-statistic))
    if not simulations:
        pvalue, note = normal, few_hits(count)
    elif count > MANY_HITS:
        pvalue, note = normal, NORMAL
    elif count < _FEWEST_TO_RESAMPLE:
        pvalue, note = float(stdtr(count - 1, -statistic)), "too few hits to resample: t p-value"
    else:
        draws = _resample_t(residuals, np.full(simulations, count), count, 0.0, generator(seed))
        draws = draws[np.isfinite(draws)]
        centred = draws - draws.mean() if draws.size else draws
        pvalue, note = monte_carlo_pvalue(-statistic, -centred), "bootstrap p-value"
    return TestResult(statistic, pvalue, note, {"normal_pvalue": normal})


def mcneil_frey(
    returns: ArrayLike,
    VaR: ArrayLike,
    ES: ArrayLike,
    *,
    sigma: ArrayLike | None = None,
    simulations: int = SIMULATIONS,
    seed: int = 0,
) -> TestResult:
    """Test whether losses on hit days exceed ES on average (McNeil and Frey 2000).

    Parameters
    ----------
    returns : Series or array
        Realised returns.
    VaR, ES : Series or array
        Their forecasts at one tail probability, as positive losses.
    sigma : Series or array, optional
        Forecast volatility, by which each residual ``loss - ES`` is then divided.
    simulations : int
        Bootstrap resamples, whose t statistics are centred as in the R package esback. With 0, or
        with over 2,000 hits, the p-value is normal; with under five hits it is Student's.
    seed : int
        Seed of the bootstrap.

    Returns
    -------
    TestResult
        The t statistic of the residuals, positive if ES is too small, with a one-sided p-value.
        ``details["normal_pvalue"]`` is the asymptotic one. NaN with fewer than two hits.
    """
    optional = {} if sigma is None else {"sigma": sigma}
    realised, var, es, *scale = complete_days(returns, None, VaR=VaR, ES=ES, **optional)
    residuals = exceedance_residuals(realised, var, es, *scale)
    return residual_test(residuals, check_simulations(simulations), seed)


def acerbi_szekely(
    returns: ArrayLike,
    VaR: ArrayLike,
    ES: ArrayLike,
    alpha: float,
    *,
    simulations: int = SIMULATIONS,
    seed: int = 0,
) -> TestResult:
    """Test the number and size of tail losses together (Acerbi and Szekely 2014).

    The statistic is their second, ``Z = 1 - mean(hit * loss / ES) / alpha``. It is 0 on average
    if the forecasts are right, and negative if they understate risk. With no hits it is 1.

    Parameters
    ----------
    returns : Series or array
        Realised returns.
    VaR, ES : Series or array
        Their forecasts, as positive losses.
    alpha : float
        The promised tail probability.
    simulations : int
        Draws for the Monte Carlo p-value. With 0, or with over 2,000 hits expected, the p-value is
        the normal approximation.
    seed : int
        Seed of those draws.

    Returns
    -------
    TestResult
        Z with a one-sided p-value. NaN if any ES is not positive.

    Notes
    -----
    The p-value needs the forecast's whole tail, which VaR and ES do not fix. We take the loss
    beyond VaR to be exponential with mean ``ES - VaR``. The choice matters little, because most of
    the variance of Z comes from the number of hits.
    """
    alpha, simulations = check_alpha(alpha), check_simulations(simulations)
    realised, var, es = complete_days(returns, alpha, VaR=VaR, ES=ES)
    if es.min() <= 0:
        return undefined(_NOT_POSITIVE)
    expected = alpha * es.size
    statistic = float(1 + (realised / es)[realised < -var].sum() / expected)
    if not simulations or expected > MANY_HITS:
        variance = (1 - alpha + np.mean((1 - var / es) ** 2)) / expected
        note = NORMAL if simulations else few_hits(expected)
        return TestResult(statistic, float(ndtr(statistic / np.sqrt(variance))), note)
    least = np.minimum(var, es)
    totals = [
        tails.total((least[tails.day] + tails.excess) / es[tails.day])
        for tails in simulate_tails(es - var, alpha, simulations, seed)
    ]
    pvalue = monte_carlo_pvalue(statistic, 1 - np.concatenate(totals) / expected)
    return TestResult(statistic, pvalue, "Monte Carlo p-value")


def mann_whitney(returns: ArrayLike, VaR: ArrayLike, ES: ArrayLike) -> TestResult:
    """Compare realised with forecast losses beyond VaR by their ranks (Legnazzi 2018, 6.2).

    On hit days, the values of ``loss - VaR`` are set against those of ``ES - VaR`` in a two-sided
    Mann-Whitney test. The arguments are those of :func:`mcneil_frey`.

    Returns
    -------
    TestResult
        The U statistic of the realised values. ``details`` has the mean ``expected`` and
        ``realised`` excess on hit days. NaN with no hits.

    Notes
    -----
    Ranks compare medians rather than means. Tail losses are skewed, so most fall short of a correct
    ES, and with enough hits this test rejects a correct forecast.
    """
    from scipy.stats import mannwhitneyu

    realised, var, es = complete_days(returns, None, VaR=VaR, ES=ES)
    hit = realised < -var
    if not hit.any():
        return undefined(_NO_HITS, expected=math.nan, realised=math.nan)
    excess, margin = (-realised - var)[hit], (es - var)[hit]
    statistic, pvalue = mannwhitneyu(excess, margin)
    details = {"expected": float(margin.mean()), "realised": float(excess.mean())}
    return TestResult(float(statistic), float(pvalue), "compares medians, not means", details)


def _mean_test(values: Floats, days: int, target: float, simulations: int, seed: int) -> TestResult:
    """Test whether a series that is ``values`` on hit days and 0 otherwise has too high a mean."""
    if not values.size:
        return undefined(_NO_HITS)
    statistic = _t_statistic(np.pad(values, (0, days - values.size)) - target)
    if math.isnan(statistic):
        return undefined("the calibration function is the same on every day")
    if not simulations or values.size > MANY_HITS:
        note = NORMAL if simulations else few_hits(values.size)
        return TestResult(statistic, float(ndtr(-statistic)), note)
    rng = generator(seed)
    counts = rng.binomial(days, values.size / days, simulations)
    draws = _resample_t(values, counts, days, values.sum() / days, rng)
    return TestResult(statistic, monte_carlo_pvalue(-statistic, -draws), "bootstrap p-value")


def es_calibration(
    returns: ArrayLike,
    VaR: ArrayLike,
    ES: ArrayLike,
    *,
    simulations: int = SIMULATIONS,
    seed: int = 0,
) -> TestResult:
    """Test whether ``hit * (loss - ES) / ES`` has a positive mean (Legnazzi 2018, equation 15).

    This is the first calibration function of McNeil, Frey and Embrechts (2015), and its p-value is
    Legnazzi's rho_K. The bootstrap resamples days after removing the mean. The arguments are those
    of :func:`acerbi_szekely`.

    Returns
    -------
    TestResult
        A t statistic, positive if ES is too small, with a one-sided p-value. NaN with no hits, or
        if any ES is not positive.
    """
    simulations = check_simulations(simulations)
    realised, var, es = complete_days(returns, None, VaR=VaR, ES=ES)
    if es.min() <= 0:
        return undefined(_NOT_POSITIVE)
    return _mean_test((-realised / es - 1)[realised < -var], es.size, 0.0, simulations, seed)


def joint_calibration(
    returns: ArrayLike,
    VaR: ArrayLike,
    ES: ArrayLike,
    alpha: float,
    *,
    simulations: int = SIMULATIONS,
    seed: int = 0,
) -> TestResult:
    """Test whether ``hit * loss / ES - alpha`` has a positive mean (Legnazzi 2018, equation 17).

    This second calibration function judges VaR and ES together, and its p-value is Legnazzi's
    rho_S. The printed equation lacks the loss, without which the result would depend on the unit.
    Arguments and result are as for :func:`es_calibration`, with ``alpha`` the tail probability.
    """
    alpha, simulations = check_alpha(alpha), check_simulations(simulations)
    realised, var, es = complete_days(returns, alpha, VaR=VaR, ES=ES)
    if es.min() <= 0:
        return undefined(_NOT_POSITIVE)
    return _mean_test((-realised / es)[realised < -var], es.size, alpha, simulations, seed)
