"""The tests on hits, against direct formulas, other libraries and exact enumeration."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailbook import backtest

WITH_ALPHA = [
    backtest.binomial,
    backtest.kupiec,
    backtest.first_failure,
    backtest.conditional_coverage,
    backtest.time_between_failures,
    backtest.mixed_kupiec,
]
sequences = st.lists(st.booleans(), min_size=2, max_size=60).map(np.array)


@given(sequences)
def test_independence_is_the_g_test_of_the_transition_table(hits):
    table = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    result = backtest.independence(hits)
    assert list(result.details.values()) == table.ravel().tolist()
    expected = 0.0
    if table.sum(0).all() and table.sum(1).all():
        expected = stats.chi2_contingency(table, correction=False, lambda_=0).statistic
    assert result.statistic == pytest.approx(expected, abs=1e-9)


@given(sequences, st.floats(0.001, 0.5))
def test_likelihood_ratios_match_scipy_distributions(hits, alpha):
    days, count = hits.size, hits.sum()
    ratio = stats.binom.logpmf(count, days, count / days) - stats.binom.logpmf(count, days, alpha)
    assert backtest.kupiec(hits, alpha).statistic == pytest.approx(2 * ratio, abs=1e-9)
    light = backtest.traffic_light(hits, alpha)
    assert light.statistic == pytest.approx(stats.binom.cdf(count, days, alpha))
    assert light.pvalue == pytest.approx(stats.binom.sf(count - 1, days, alpha))
    if count:
        waits = np.diff(np.flatnonzero(hits), prepend=-1)
        each = 2 * (stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, alpha))
        assert backtest.first_failure(hits, alpha).statistic == pytest.approx(each[0], abs=1e-9)
        between = backtest.time_between_failures(hits, alpha)
        assert between.statistic == pytest.approx(each.sum(), abs=1e-9)
        assert between.pvalue == pytest.approx(stats.chi2.sf(each.sum(), count), abs=1e-6)


def test_one_sided_binomial_pvalues():
    hits = np.arange(400) < 28  # z = 8 / sqrt(19)
    expected = stats.norm.sf(8 / np.sqrt(19))
    assert backtest.binomial(hits, 0.05, alternative="greater").pvalue == pytest.approx(expected)
    assert backtest.binomial(hits, 0.05, alternative="less").pvalue == pytest.approx(1 - expected)


def test_a_short_sample_without_hits_is_green():
    assert backtest.traffic_light([0, 0, 0], 0.01).details["zone"] == "green"


@pytest.mark.parametrize(
    ("days", "complete", "censored"),
    [
        ([0, 3, 4, 30, 99], [3, 1, 26, 69], []),
        ([9, 10, 12, 50], [1, 2, 38], [10, 49]),
        ([0, 1, 2], [1, 1], [97]),
    ],
)
def test_duration_matches_scipy_censored_fit(days, complete, censored):
    result = backtest.duration(np.isin(np.arange(100), days))
    spells = stats.CensoredData(complete, right=censored)
    shape, _, scale = stats.weibull_min.fit(spells, floc=0)
    laws = (
        stats.weibull_min(shape, 0, scale),
        stats.expon(0, sum(complete + censored) / len(complete)),
    )
    free, null = (law.logpdf(complete).sum() + law.logsf(censored).sum() for law in laws)
    assert result.details["shape"] == pytest.approx(shape, abs=1e-3)
    assert result.statistic == pytest.approx(2 * (free - null), abs=1e-5)


def test_duration_rejects_a_burst_before_a_very_long_calm():
    assert backtest.duration(np.arange(100_000) < 10).pvalue < 1e-10


def test_evenly_spaced_hits_put_the_shape_on_its_bound():
    result = backtest.duration(np.arange(500) % 50 == 0)
    assert result.details["shape"] == 10
    assert "bound" in result.note
    assert result.pvalue < 0.001


@pytest.mark.parametrize("lags", [1, 4, 7])
@pytest.mark.parametrize("kind", ["moving", "constant", "no hits", "only hits"])
def test_dynamic_quantile_is_least_squares(lags, kind):
    rng = np.random.default_rng(lags)
    returns = rng.normal(size=120)
    var = np.full(120, 0.7) if kind == "constant" else rng.uniform(0.2, 1.2, 120)
    var += 10 * (kind == "no hits")
    returns -= 10 * (kind == "only hits")
    centred = (returns < -var) - 0.2
    past = [centred[lags - lag : -lag] for lag in range(1, lags + 1)]
    x = np.column_stack([np.ones(120 - lags), var[lags:], returns[lags - 1 : -1] ** 2, *past])
    slopes, _, rank, _ = np.linalg.lstsq(x, centred[lags:])
    expected = np.sum((x @ slopes) ** 2) / (0.2 * 0.8)
    result = backtest.dynamic_quantile(returns, var, 0.2, lags=lags)
    assert result.statistic == pytest.approx(expected)
    assert result.pvalue == pytest.approx(stats.chi2.sf(expected, rank))


def exact_pvalue(observed, pvalues, weights):
    pvalues, weights = np.array(pvalues), np.array(weights)
    return weights[pvalues <= observed + 1e-9].sum() / weights[~np.isnan(pvalues)].sum()


@pytest.mark.parametrize("test", WITH_ALPHA)
def test_monte_carlo_pvalue_matches_enumeration(test):
    hits, alpha = np.array([0, 1, 1, 0, 0, 0, 1, 0], dtype=bool), 0.2
    every = np.array(list(product([False, True], repeat=8)))
    weights = np.where(every, alpha, 1 - alpha).prod(axis=1)
    exact = exact_pvalue(test(hits, alpha).pvalue, [test(h, alpha).pvalue for h in every], weights)
    assert test(hits, alpha, simulations=40_000).pvalue == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("test", [backtest.independence, backtest.duration])
def test_shuffled_pvalue_matches_enumeration(test):
    every = [test(np.isin(np.arange(14), days)).pvalue for days in combinations(range(14), 3)]
    hits = np.isin(np.arange(14), [2, 3, 4])
    exact = exact_pvalue(test(hits).pvalue, every, np.ones(len(every)))
    assert test(hits, simulations=100_000).pvalue == pytest.approx(exact, abs=0.006)


def test_monte_carlo_repairs_the_tests_that_fail_in_long_samples():
    hits = np.random.default_rng(0).random(100_000) < 0.05
    for test, arguments in [(backtest.duration, ()), (backtest.time_between_failures, (0.05,))]:
        asymptotic = test(hits, *arguments)
        assert asymptotic.pvalue < 1e-4
        assert "Monte Carlo" in asymptotic.note
        assert test(hits, *arguments, simulations=99).pvalue > 0.01
