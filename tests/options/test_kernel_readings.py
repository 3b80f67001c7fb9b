import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, options
from tailbook.options import PoissonDirichlet, estimate_kernel, implied_clusters
from tailbook.options._kernel_readings import try_ranges, try_rules

Z = np.random.default_rng(0).standard_normal(50_000)
SMALL = {"paths": 2000, "calibration_paths": 500, "rate": "column"}
DATE = pd.Timestamp("2013-06-05")


def test_the_published_kernel_is_equation_24_summed_term_by_term():
    p, q = 0.08 * Z[:10_000], 0.1 * Z[10_000:20_000]
    estimate = estimate_kernel(p, q, 0.25, premium=0.04)
    theta, d = estimate.posterior.process.concentration, estimate.posterior.process.discount
    x, width = estimate.densities.index.to_numpy()[:, None], 0.25 * q.std()
    base, each = (theta + np.unique(p.round(5)).size * d) / (theta + p.size), 1 - d
    each /= theta + p.size
    direct = base * stats.norm.pdf(x, q + 0.01, width).mean(axis=1)
    direct += each * stats.norm.pdf(x, p, width).sum(axis=1)
    kernel = stats.norm.pdf(x, q, width).mean(axis=1) / direct * (base + each * p.size)
    np.testing.assert_allclose(estimate.kernels["published"], kernel, rtol=0.005)
    np.testing.assert_allclose(estimate.at_weight(estimate.published_weight), kernel, rtol=0.005)


def test_the_printed_masses_are_right_when_no_returns_tie():
    process = PoissonDirichlet(2.0, 0.7)
    assert process.published_weight(50, 50) == pytest.approx(process.weight(np.ones(50)))


@pytest.mark.parametrize(("theta", "d"), [(1.0, 0.6), (3.0, 0.85)])
def test_posterior_means_give_back_the_number_of_clusters(theta, d):
    sizes = PoissonDirichlet(theta, d).simulate(10_000, seed=1)
    process = options.sample_poisson_dirichlet(sizes, draws=5000).process
    clusters, reached = implied_clusters(process, 10_000)
    assert clusters == pytest.approx(sizes.size, rel=0.05)
    assert reached == pytest.approx(process.concentration)


def test_pairs_give_the_most_clusters_and_fall_short_of_legnazzi_table_12():
    pairs = np.r_[np.ones(9400), np.full(300, 2)]
    best = options.sample_poisson_dirichlet(pairs, prior_mean=2.25, draws=5000).process
    clusters, reached = implied_clusters(PoissonDirichlet(5.54, 0.97), 10_000, prior_mean=2.25)
    assert best.discount == pytest.approx(0.97, abs=0.002)
    assert clusters == pytest.approx(pairs.size)
    assert reached == pytest.approx(best.concentration, abs=0.1)
    assert reached < 4


def test_mixtures_give_the_lognormal_kernel_at_any_weight():
    mixture = try_ranges(0.12 * Z, 0.1 * Z, 73 / 365, 0.05, {"any": 0.1})["any", "central"]
    x, smoothing = mixture.grid, 0.025
    p = stats.norm.pdf(x, 0, np.hypot(0.12, smoothing))
    q, shifted = (stats.norm.pdf(x, mean, np.hypot(0.1, smoothing)) for mean in (0, 0.02))
    for weight in (0, 0.4, 1):
        exact = np.exp(-0.01) * q / (weight * shifted + (1 - weight) * p)
        np.testing.assert_allclose(mixture.kernel(weight), exact, rtol=0.04)
    for rows in ("paths", "points"):
        assert mixture.test(1, rows=rows).pvalue < 0.05 < mixture.test(0, rows=rows).pvalue


def test_the_published_range_stops_where_the_paths_do():
    wide, narrow = (
        try_ranges(sd * Z, sd * Z, 24 / 365, 0, {"any": 0.06})["any", "published"].grid[[0, -1]]
        for sd in (0.2, 0.02)
    )
    np.testing.assert_allclose(np.exp(wide), [0.8, 1.2])
    assert [(narrow[0] > 0.02 * Z).sum(), (narrow[1] < 0.02 * Z).sum()] == [10, 10]


def test_only_the_scaled_rule_ignores_the_width_of_the_law():
    calm, stormy = (
        pd.DataFrame(try_rules(sd * Z, 1e-5, {"any": 1.5}, 0)).set_index("rule")["discount"]
        for sd in (0.03, 0.15)
    )
    assert (stormy - calm).drop(["scaled", "no_ties"]).min() > 0.05
    assert stormy["scaled"] == pytest.approx(calm["scaled"])
    assert calm["no_ties"] > 0.999


def test_implied_regimes_tell_a_calm_date_from_a_stormy_one(sp500, market):
    dates = pd.to_datetime(["2006-12-06", "2008-11-19"])
    quotes = market.quotes(dates, [24, 185])
    found = options.pricing_kernels(sp500, quotes, 24, regimes="implied", **SMALL).summary
    assert found["regime"].tolist() == ["low", "high"]
    for date, volatility in zip(dates, found["implied_volatility"], strict=True):
        truth = market.truth(date, 185)
        prices = truth.risk_neutral.ppf(np.linspace(0, 1, 4001)[1::2])
        straddle = np.abs(prices / truth.forward - 1).mean()
        assert volatility == pytest.approx(straddle * np.sqrt(np.pi / 2 / truth.years), rel=0.15)


def test_readings_include_the_estimate_itself(sp500, market):
    study = options.pricing_kernels(sp500, market.quotes(DATE, 73), 73, readings=True, **SMALL)
    estimate, mixture = study.estimates[DATE, 73], study.mixtures[DATE, 73, "long_run", "central"]
    weight = estimate.published_weight
    np.testing.assert_allclose(mixture.kernel(weight), estimate.kernels["published"])
    assert mixture.test(weight).pvalue == estimate.test("published").pvalue
    rules = study.rules.set_index(["regimes", "rule"])["published_weight"]
    assert rules["long_run", "given"] == pytest.approx(weight, abs=0.005)


def test_bad_readings_are_named(sp500, market):
    with pytest.raises(InputError, match="between 0 and 1"):
        estimate_kernel(0.1 * Z, 0.1 * Z, 0.2).at_weight(60)
    with pytest.raises(InputError, match="too near zero"):
        implied_clusters(PoissonDirichlet(1.0), 10_000)
    with pytest.raises(InputError, match="clusters must"):
        PoissonDirichlet(1.0).published_weight(11, 10)
    with pytest.raises(InputError, match="regimes"):
        options.pricing_kernels(sp500, market.quotes(DATE, 73), regimes="vix")
