import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, options
from tailbook.options import estimate_kernel, pricing_kernels, volatility_regime

Z = np.random.default_rng(0).standard_normal(50_000)
SMALL = {"paths": 2000, "calibration_paths": 500, "rate": "column"}
DATE = pd.Timestamp("2013-06-05")


def from_truth(truth, **settings):
    laws = (truth.physical, truth.risk_neutral)
    samples = [np.log(law.ppf(stats.norm.cdf(Z)) / truth.spot) for law in laws]
    return estimate_kernel(*samples, truth.years, rate=0.02, **settings)


def test_lognormal_laws_give_the_power_kernel():
    estimate = estimate_kernel(0.1 * Z + 0.04, 0.1 * Z + 0.01, 0.5, rate=0.03)
    x, spread = estimate.kernels.index, 0.1 * np.hypot(1, 0.25)  # smoothing adds its own variance
    exact = np.exp(-0.015) * stats.norm.pdf(x, 0.01, spread) / stats.norm.pdf(x, 0.04, spread)
    np.testing.assert_allclose(estimate.kernels["classical"], exact, rtol=0.04)
    np.testing.assert_allclose(estimate.kernels["dirichlet"], exact, rtol=0.04)
    densities = estimate.densities
    np.testing.assert_allclose(densities["shifted"], densities["physical"], rtol=1e-9)
    assert all(estimate.test(name).pvalue < 0.01 for name in ("classical", "dirichlet"))


def test_the_blend_is_the_posterior_mean_summed_cluster_by_cluster():
    p, q = 0.08 * Z[:10_000], 0.1 * Z[10_000:20_000]
    estimate = estimate_kernel(p, q, 0.25, premium=0.04)
    theta, d = estimate.posterior.process.concentration, estimate.posterior.process.discount
    cells, sizes = np.unique(p.round(5), return_counts=True)
    x, width = estimate.densities.index.to_numpy()[:, None], 0.25 * q.std()
    weight = (theta + cells.size * d) / (theta + p.size)
    direct = weight * stats.norm.pdf(x, q + 0.01, width).mean(axis=1)
    direct += stats.norm.pdf(x, cells, width) @ (sizes - d) / (theta + p.size)
    assert estimate.weight == pytest.approx(weight)
    assert estimate.weight == pytest.approx(estimate.posterior.process.weight(estimate.sizes))
    np.testing.assert_allclose(estimate.densities["blended"], direct, rtol=0.005)


def test_the_clustering_rule_moves_the_estimate_between_its_two_limits():
    coarse, fine = (
        estimate_kernel(0.08 * Z, 0.1 * Z, 0.25, resolution=resolution)
        for resolution in (1e-2, 1e-12)
    )
    assert coarse.weight < 0.002 < 0.999 < fine.weight
    np.testing.assert_allclose(coarse.densities["blended"], coarse.densities["physical"], rtol=0.01)
    np.testing.assert_allclose(fine.densities["blended"], fine.densities["shifted"], rtol=0.01)


def test_batches_measure_the_noise_between_simulations():
    steps, errors = [], []
    for seed in range(80):
        p, q = np.random.default_rng(seed).normal(0, 0.05, (2, 10_000))
        batches = estimate_kernel(p, q, 0.1, seed=seed)._batches
        rows = np.diff([batches["classical"], batches["poisson_dirichlet"]], axis=2)
        steps.append(rows.mean(axis=1))
        errors.append(rows.std(axis=1, ddof=1) / 10)
    ratio = (np.mean(errors, axis=0) / np.std(steps, axis=0, ddof=1)).mean(axis=1)
    np.testing.assert_allclose(ratio, 1, atol=0.15)


def test_a_true_hump_shows_in_the_classical_kernel_and_is_hidden_by_the_blend(sp500):
    truth = options.SimulatedMarket(sp500, hump=0.5).truth(DATE, 73)
    estimate = from_truth(truth, bandwidth=0.1)
    exact = truth.kernel(truth.spot * np.exp(estimate.kernels.index))
    np.testing.assert_allclose(estimate.kernels["classical"], exact, rtol=0.1)
    assert estimate.test("classical").rise_pvalue < 0.01
    assert from_truth(truth).test().pvalue < 0.05


def test_the_discount_bends_a_flat_kernel_up_in_the_tails():
    estimate = estimate_kernel(0.05 * Z, 0.05 * Z, 0.1, premium=0)
    returns = estimate.kernels.index
    per_cell = 10_000 * 1e-5 * stats.norm.pdf(returns, 0, 0.05)
    clusters_per_return = -np.expm1(-per_cell) / per_cell  # cell counts are about Poisson
    kept = 1 - estimate.posterior.process.discount * clusters_per_return
    np.testing.assert_allclose(estimate.kernels["classical"], 1)
    np.testing.assert_allclose(
        estimate.kernels["poisson_dirichlet"], 1 / (estimate.weight + kept), atol=0.025
    )


def test_regimes_include_their_upper_bounds():
    names = [volatility_regime(v).name for v in (0.1, 0.17, 0.1701, 0.22, 0.2201, np.inf)]
    assert names == ["low", "low", "medium", "medium", "high", "high"]


@pytest.fixture(scope="module")
def chain(market):
    return market.quotes(["2013-05-29", DATE], [24, 73])


@pytest.fixture(scope="module")
def study(sp500, chain):
    return pricing_kernels(sp500, chain, [24, 100], **SMALL)


@pytest.mark.parametrize("gaussian", [False, True])
def test_quotes_give_back_the_true_risk_neutral_law(sp500, market, gaussian):
    quotes, truth = market.quotes(DATE, 73), market.truth(DATE, 73)
    found = pricing_kernels(sp500, quotes, 73, gaussian=gaussian, rate="column")
    density = found.estimates[DATE, 73].densities["risk_neutral"]
    sample = np.log(truth.risk_neutral.ppf(stats.norm.cdf(Z[:20_000])) / truth.spot)
    exact = stats.gaussian_kde(sample, 0.25)(density.index)
    assert np.trapezoid(abs(density - exact), density.index) < 0.1
    assert found.summary["converged"].all()


def test_horizons_beyond_the_quotes_are_marked(study):
    assert study.summary["extrapolated"].tolist() == [False, True, False, True]
    assert list(study.estimates) == list(study.summary.index)


def test_a_date_depends_on_neither_the_future_nor_other_dates_nor_the_unit(sp500, chain, study):
    first = chain["date"].min()
    quotes = chain[chain["date"] == first].copy()
    quotes[["strike", "bid", "ask", "price", "spot"]] *= 8
    alone = pricing_kernels(8 * sp500.loc[:first], quotes, [24, 100], **SMALL)
    ours, theirs = (found.estimates[first, 24].kernels for found in (alone, study))
    np.testing.assert_allclose(ours, theirs, rtol=0.01)


def test_a_thin_date_gets_a_note_and_spares_the_rest(sp500, chain, study):
    thin = pd.concat([chain[chain["date"] == DATE], chain.iloc[[60, 61]]])
    summary = pricing_kernels(sp500, thin, [24, 100], **SMALL).summary
    assert summary["note"].str.contains("strikes|No usable").tolist() == [True, True, False, False]
    assert summary["weight"].iloc[2:].tolist() == study.summary["weight"].iloc[2:].tolist()


def test_crossed_zero_duplicate_and_expired_quotes_change_nothing(sp500, chain, study):
    some = chain.iloc[::7]
    junk = [some, some.assign(bid=some["ask"] + 1), some.assign(bid=0.0)]
    junk.append(some.assign(expiry=some["date"]))
    found = pricing_kernels(sp500, pd.concat([chain, *junk]), [24, 100], **SMALL)
    pd.testing.assert_frame_equal(found.summary, study.summary)


def test_a_chain_without_a_spot_takes_it_from_parity(sp500, chain, study):
    found = pricing_kernels(sp500, chain.drop(columns="spot"), [24, 100], **SMALL)
    np.testing.assert_allclose(found.summary["weight"], study.summary["weight"], atol=0.02)


def test_unusable_studies_say_why(sp500, chain, market):
    calls = chain[chain["kind"] == "call"]
    for prices, quotes, days, message in (
        (sp500.loc["2013":], chain, 24, "250 trading days"),
        (sp500.loc[:"2012"], chain, 24, "cover the quote date"),
        (sp500, market.quotes(DATE, 5), 24, "10 to 365 days"),
        (sp500, calls.drop(columns="spot"), 24, "no spot"),
        (sp500 / 10, chain, 24, "own underlying"),
        (sp500, chain, [], "days is empty"),
        (sp500, chain, 0, "days must be"),
    ):
        with pytest.raises(InputError, match=message):
            pricing_kernels(prices, quotes, days, **SMALL)


@pytest.mark.parametrize(
    ("physical", "settings", "message"),
    [
        (np.exp(Z), {}, "looks like prices"),
        (np.sort(Z), {}, "Shuffle"),
        (Z[:50], {}, "at least 1000"),
        (0 * Z, {}, "constant"),
        (Z - 30, {}, "hardly overlap"),
        (Z, {"premium": 6}, "percentage"),
        (Z, {"bandwidth": 1e-4}, "too narrow"),
        (Z, {"resolution": -1}, "resolution"),
    ],
)
def test_bad_samples_are_named(physical, settings, message):
    with pytest.raises(InputError, match=message):
        estimate_kernel(physical, Z, 0.2, **settings)
