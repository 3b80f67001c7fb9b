"""The conditional calibration test of VaR and ES together."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtr

from tailbook._checks import Floats, check_alpha
from tailbook.backtest._inputs import complete_days
from tailbook.backtest._result import TestResult, undefined
from tailbook.backtest._samples import check_simulations, few_hits, monte_carlo_pvalue
from tailbook.backtest._tails import simulate_tails


def daily_terms(returns: Floats, VaR: Floats, ES: Floats, alpha: float) -> Floats:
    """Return four rows: the hit, the second identification function, its square, their product."""
    hit = returns < -VaR
    second = VaR - ES + hit * (-VaR - returns) / alpha
    return np.array([hit, second, second**2, hit * second])


def calibration_formula(
    sums: Floats, days: int, alpha: float, two_sided: bool, published: bool = False
) -> tuple[Floats, Floats]:
    """Return statistics and p-values from the sums of `daily_terms`, a column for each sample."""
    count, second, second_squared, on_hits = sums
    first_norm = np.sqrt(alpha**2 * (days - count) + (1 - alpha) ** 2 * count)
    second_norm = np.sqrt(np.where(second_squared > 0, second_squared, np.inf))
    t1, t2 = (alpha * days - count) / first_norm, second / second_norm
    if two_sided:
        correlation = (alpha * second - on_hits) / (first_norm * second_norm)
        free = 1 - correlation**2
        statistic = t1**2 + (t2 - correlation * t1) ** 2 / np.where(free > 1e-12, free, np.inf)
        pvalue = chdtrc(2, statistic)
    else:
        statistic = np.maximum(t1, t2)
        # Hommel's rule for two p-values, which holds under any dependence.
        pvalue = np.minimum(3 * np.minimum(ndtr(-statistic), ndtr(-np.minimum(t1, t2)) / 2), 1.0)
    if published:
        return statistic, pvalue
    # Without hits the variance estimate collapses and t1 is the root of the number of days.
    return statistic, np.where(count == 0, (1 - alpha) ** days, pvalue)


def _null_pvalues(
    margin: Floats, alpha: float, two_sided: bool, simulations: int, seed: int
) -> Floats:
    pvalues, margin = [], np.maximum(margin, 0)
    for tails in simulate_tails(margin, alpha, simulations, seed):
        quiet = -margin[tails.day]  # what each hit day would have added without its hit
        second = quiet + tails.excess / alpha
        sums = [
            tails.total(np.ones(second.size)),
            tails.total(second - quiet) - margin.sum(),
            tails.total(second**2 - quiet**2) + margin @ margin,
            tails.total(second),
        ]
        pvalues.append(calibration_formula(np.array(sums), margin.size, alpha, two_sided)[1])
    return np.concatenate(pvalues)


def conditional_calibration(
    returns: ArrayLike,
    VaR: ArrayLike,
    ES: ArrayLike,
    alpha: float,
    *,
    two_sided: bool = False,
    simulations: int = 0,
    seed: int = 0,
    published: bool = False,
) -> TestResult:
    """Test VaR and ES together by their identification functions (Nolde and Ziegel 2017).

    If both are right, ``alpha - hit`` and ``VaR - ES + hit * (loss - VaR) / alpha`` have mean
    zero. This is the simple version of the test, as in the R package esback.

    Parameters
    ----------
    returns : Series or array
        Realised returns.
    VaR, ES : Series or array
        Their forecasts, as positive losses.
    alpha : float
        The promised tail probability.
    two_sided : bool
        By default each mean is tested against being positive, and Hommel's rule joins the two
        p-values, as in Fritzsch (2022). That rejects an ES that is too small, and a VaR with too
        few hits. Too many hits pass, if the losses beyond VaR are small enough. The two-sided
        version is a Wald test of both means.
    simulations : int
        Draws for a Monte Carlo p-value, with the exponential tail of :func:`acerbi_szekely`. With
        0 the p-value is asymptotic.
    seed : int
        Seed of those draws.
    published : bool
        Keep the asymptotic p-value in a sample without hits, as esback does. It then rejects,
        however likely such a sample is.

    Returns
    -------
    TestResult
        The larger t statistic, or the Wald statistic. With no hits the variance cannot be
        estimated, and by default the p-value is the exact probability of a sample without hits.
    """
    alpha, simulations = check_alpha(alpha), check_simulations(simulations)
    realised, var, es = complete_days(returns, alpha, VaR=VaR, ES=ES)
    if es.size < 3:
        return undefined("needs at least three days")
    sums = daily_terms(realised, var, es, alpha).sum(axis=1)
    statistic, pvalue = map(float, calibration_formula(sums, es.size, alpha, two_sided, published))
    if sums[0] == 0 and published:
        return TestResult(statistic, pvalue, "no hits: the asymptotic p-value is far too small")
    if sums[0] == 0:
        return TestResult(statistic, pvalue, "no hits: the p-value is the exact chance of none")
    if not simulations:
        return TestResult(statistic, pvalue, few_hits(alpha * es.size))
    simulated = _null_pvalues(es - var, alpha, two_sided, simulations, seed)
    return TestResult(statistic, monte_carlo_pvalue(pvalue, simulated), "Monte Carlo p-value")
