"""The tests of ES and of the whole distribution."""

import numpy as np
import pytest
from scipy import stats

from tailbook import InputError, backtest

ALPHA = 0.05
VAR, ES = stats.norm.isf(ALPHA), stats.norm.pdf(stats.norm.isf(ALPHA)) / ALPHA


def normal_market(days, seed):
    rng = np.random.default_rng(seed)
    sigma = rng.uniform(0.5, 2, days)
    return sigma * rng.normal(size=days), sigma * VAR, sigma * ES


def test_statistics_match_their_definitions():
    returns, var, es = normal_market(600, 0)
    hit, loss = returns < -var, -returns
    for result, values in [
        (backtest.mcneil_frey(returns, var, es, sigma=var), ((loss - es) / var)[hit]),
        (backtest.es_calibration(returns, var, es), hit * (loss - es) / es),
        (backtest.joint_calibration(returns, var, es, ALPHA), hit * loss / es - ALPHA),
    ]:
        assert result.statistic == pytest.approx(stats.ttest_1samp(values, 0).statistic)


def test_acerbi_szekely_and_mann_whitney_by_hand():
    returns, var, es = np.array([-3.0, 1, -6, 0]), np.full(4, 2.0), np.full(4, 4.0)
    assert backtest.acerbi_szekely(returns, var, es, 0.25).statistic == pytest.approx(1 - 9 / 4)
    ranks = backtest.mann_whitney(returns, var, es)
    assert (ranks.statistic, ranks.details) == (2, {"expected": 2, "realised": 2.5})


def test_acerbi_szekely_pvalue_matches_a_simulation_with_the_true_tail():
    draws = np.random.default_rng(1).normal(size=(10_000, 250))
    z = 1 + (draws * (draws < -VAR)).mean(axis=1) / (ALPHA * ES)
    returns = draws[np.argsort(z)[500]]
    result = backtest.acerbi_szekely(returns, np.full(250, VAR), np.full(250, ES), ALPHA)
    assert result.pvalue == pytest.approx(0.05, abs=0.01)


def test_acerbi_szekely_normal_approximation_matches_its_simulation():
    data = normal_market(10_000, 2)
    normal = backtest.acerbi_szekely(*data, ALPHA, simulations=0).pvalue
    assert backtest.acerbi_szekely(*data, ALPHA).pvalue == pytest.approx(normal, abs=0.025)


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (backtest.mcneil_frey, {}),
        (backtest.es_calibration, {}),
        (backtest.joint_calibration, {"alpha": ALPHA}),
        (backtest.acerbi_szekely, {"alpha": ALPHA}),
        (backtest.conditional_calibration, {"alpha": ALPHA}),
        (backtest.conditional_calibration, {"alpha": ALPHA, "two_sided": True}),
    ],
)
def test_size_and_power(test, options):
    def rejections(stretch, samples):
        markets = (normal_market(1000, seed) for seed in range(samples))
        results = [
            test(stretch * returns, var, es, simulations=99, seed=seed, **options)
            for seed, (returns, var, es) in enumerate(markets)
        ]
        return np.mean([result.pvalue <= 0.1 for result in results])

    assert 0.04 < rejections(1, 300) < 0.16  # 3.5 standard errors around 0.1
    assert rejections(1.5, 30) > 0.9


def test_few_hits_use_students_t():
    returns = np.array([-3.0, -5, -4.5, 0, 1])
    result = backtest.mcneil_frey(returns, np.full(5, 2), np.full(5, 3))
    expected = stats.ttest_1samp([0, 2, 1.5], 0, alternative="greater")
    assert result.pvalue == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("days", [20, 200])
def test_berkowitz_matches_scipy(days):
    scores = np.random.default_rng(days).normal(0.1, 1.2, days)
    expected = stats.goodness_of_fit(
        stats.norm, scores, known_params={"loc": 0, "scale": 1}, n_mc_samples=4999, random_state=0
    )
    result = backtest.berkowitz(stats.norm.cdf(scores))
    assert result.statistic == pytest.approx(expected.statistic)
    assert result.pvalue == pytest.approx(expected.pvalue, abs=0.025)


@pytest.mark.parametrize(("statistic", "pvalue"), [(1.933, 0.10), (2.492, 0.05)])
def test_anderson_darling_critical_values(statistic, pvalue):
    from tailbook.backtest._density import _anderson_darling_pvalue

    # The asymptotic points of Anderson and Darling (1954).
    assert _anderson_darling_pvalue(statistic) == pytest.approx(pvalue, abs=5e-5)


def test_composite_berkowitz_is_blind_to_scale():
    pit = stats.norm.cdf(0.5 * stats.norm.ppf((np.arange(300) + 0.5) / 300))
    assert backtest.berkowitz(pit).pvalue < 1e-6
    assert backtest.berkowitz(pit, composite=True).pvalue > 0.9


def test_berkowitz_edges():
    pit = [0.1, 0.3, 0.5, 0.7, 0.9]
    assert backtest.berkowitz([*pit, np.nan]) == backtest.berkowitz(pit)
    assert backtest.berkowitz([*pit, 1.0]).pvalue == 0
    assert "at least" in backtest.berkowitz(pit[:2]).note
    with pytest.raises(InputError, match="between 0 and 1"):
        backtest.berkowitz([*pit, -0.01])


def test_published_calibration_keeps_the_asymptotic_pvalue_without_hits():
    data = np.zeros(25), np.full(25, VAR), np.full(25, ES), ALPHA
    assert backtest.conditional_calibration(*data).pvalue == pytest.approx(0.95**25)
    # The first t statistic is the root of the number of days, and Hommel's rule triples its tail.
    published = backtest.conditional_calibration(*data, published=True)
    assert published.pvalue == pytest.approx(3 * stats.norm.sf(5))


def test_one_sided_calibration_lets_too_many_small_hits_pass():
    returns = np.where(np.arange(500) % 5, 0, -VAR - 0.01)
    data = returns, np.full(500, VAR), np.full(500, ES), ALPHA
    assert backtest.conditional_calibration(*data).pvalue == 1
    assert backtest.conditional_calibration(*data, two_sided=True).pvalue < 1e-6
