import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, copulas, garch, model_risk

WINDOW = 200
CORRELATION = np.array([[1, 0.6, -0.3], [0.6, 1, -0.2], [-0.3, -0.2, 1]])
SMALL = {"window": WINDOW, "draws": 1000, "marginals": ["garch-t"], "copulas": ["t", "dcc"]}


@pytest.fixture(autouse=True)
def _one_job(monkeypatch):
    monkeypatch.setenv("TAILBOOK_JOBS", "1")


@pytest.fixture(scope="module")
def market():
    days = 3 * WINDOW
    z = copulas.DCC(CORRELATION, 0.05, 0.9, 8).simulate_path(days)
    variance, returns = np.ones(3), np.empty_like(z)
    for t in range(days):
        returns[t] = np.sqrt(variance) * z[t]
        variance = 0.05 + 0.1 * returns[t] ** 2 + 0.85 * variance
    dates = pd.bdate_range("2020", periods=days)
    return pd.DataFrame(returns * [0.01, 0.02, 0.005], dates, ["stock", "oil", "bond"])


@pytest.fixture
def returns(market):
    return market.iloc[: WINDOW + 12].copy()


def test_normal_marginals_with_the_gaussian_copula_match_the_closed_form(returns):
    weights = np.array([[1 / 3, 1 / 3, 1 / 3], [0.1, 0.2, 0.7], [1.0, -0.5, 0.5]])
    models = {"marginals": ["garch-normal"], "copulas": ["gaussian"]}
    study = model_risk.forecast(
        returns, weights, window=WINDOW, draws=2**17, refit_every=12, **models
    )
    fits = [garch.fit(returns[name][:WINDOW], arma=(1, 1)) for name in returns]
    ahead = [fit.filter(returns[name][WINDOW:]) for fit, name in zip(fits, returns, strict=True)]
    mean, sigma = (np.column_stack([path[name] for path in ahead]) for name in ("mean", "sigma"))
    ranks = stats.rankdata([fit.residuals for fit in fits], axis=1)
    correlation = np.corrcoef(stats.norm.ppf(ranks / (WINDOW + 1)))
    for number, w in enumerate(weights):
        scale = np.sqrt(np.einsum("ti,ij,tj->t", sigma * w, correlation, sigma * w))
        for alpha in study.alphas:
            z, tolerance = stats.norm.ppf(alpha), 0.015 if alpha == 0.001 else 0.005
            exact = -mean @ w - scale * z, -mean @ w + scale * stats.norm.pdf(z) / alpha
            ours = study.VaR(alpha, number), study.ES(alpha, number)
            for frame, expected in zip(ours, exact, strict=True):
                np.testing.assert_allclose(frame["gaussian", "garch-normal"], expected, tolerance)


def test_dcc_matches_the_closed_form_of_its_multivariate_t(returns):
    options = SMALL | {"draws": 2**15, "copulas": ["dcc"], "refit_every": 12}
    ours = model_risk.forecast(returns, **options).VaR(0.025)["dcc", "garch-t"]
    fits = [garch.fit(returns[name][:WINDOW], dist="t", arma=(1, 1)) for name in returns]
    ahead = [fit.filter(returns[name][WINDOW:]) for fit, name in zip(fits, returns, strict=True)]
    mean, sigma, z = (np.column_stack([p[k] for p in ahead]) for k in ("mean", "sigma", "residual"))
    history = np.column_stack([fit.residuals for fit in fits])
    dcc, z = copulas.fit(history, "dcc"), z / np.sqrt((history**2).mean(axis=0))
    scale = np.sqrt(np.einsum("ti,tij,tj->t", sigma, dcc.filter(z), sigma) * (1 - 2 / dcc.df)) / 3
    np.testing.assert_allclose(ours, -mean.mean(axis=1) - scale * stats.t.ppf(0.025, dcc.df), 0.01)


def test_a_portfolio_of_one_asset_has_that_asset_s_garch_forecast_under_every_copula(returns):
    options = {"window": WINDOW, "marginals": ["gjr-skewt"], "draws": 2**14}
    study = model_risk.forecast(returns[: WINDOW + 1], {"bond": 0, "oil": 1, "stock": 0}, **options)
    exact = garch.fit(returns["oil"][:WINDOW], "gjr", "skewt", (1, 1)).forecast(0.05)
    assert study.VaR(0.05)["univariate"].iloc[0, 0] == pytest.approx(exact.VaR, rel=1e-5)
    assert study.ES(0.05)["univariate"].iloc[0, 0] == pytest.approx(exact.ES, rel=1e-5)
    np.testing.assert_allclose(study.ES(0.05).drop(columns="dcc", level=0), exact.ES, rtol=0.03)


def test_the_defaults_give_180_and_20_models_at_four_ordered_levels(returns):
    weights = model_risk.random_weights(3, 1)
    study = model_risk.forecast(returns, weights, window=WINDOW, draws=1000, refit_every=12)
    VaR = np.array([study.VaR(alpha, 1) for alpha in (0.001, 0.01, 0.025, 0.05)])
    ES = np.array([study.ES(alpha, 1) for alpha in study.alphas])
    assert VaR.shape == (4, 12, 200)
    assert study.VaR(0.01)["univariate"].shape == (12, 20)
    assert study.VaR(0.01).index.equals(returns.index[WINDOW:])
    assert (np.diff(VaR, axis=0) < 0).all()
    assert (VaR > 0).all()
    assert (VaR <= ES).all()
    np.testing.assert_allclose(study.returns, returns[WINDOW:] @ weights.T)

    alone = model_risk.forecast(returns, weights[1], refit_every=12, univariate=False, **SMALL)
    assert list(alone.models) == [("t", "garch-t"), ("dcc", "garch-t")]
    np.testing.assert_allclose(alone.VaR(0.01), study.VaR(0.01, 1)[alone.models], rtol=1e-5)


@pytest.mark.parametrize("refit_every", [1, 5])
def test_the_future_does_not_move_the_past(returns, refit_every):
    changed = returns.copy()
    changed.iloc[WINDOW + 7 :] *= -3
    before, after = (
        model_risk.forecast(frame, refit_every=refit_every, **SMALL).ES(0.01).to_numpy()
        for frame in (returns, changed)
    )
    np.testing.assert_array_equal(before[:8], after[:8])
    assert (before[8] != after[8]).all()


def test_units_and_labels_do_not_matter_but_the_seed_does(returns):
    def VaR(frame, seed=0):
        return model_risk.forecast(frame, refit_every=12, seed=seed, **SMALL).VaR(0.05).to_numpy()

    np.testing.assert_allclose(VaR(100 * returns.to_numpy()), 100 * VaR(returns), rtol=1e-3)
    assert (VaR(returns, 1) != VaR(returns))[:, :2].all()


def test_a_price_that_stands_still_keeps_the_last_good_parameters(market):
    stale = pd.concat([market] * 3, ignore_index=True)
    stale.iloc[WINDOW:, 2] = 0.0
    study = model_risk.forecast(stale, refit_every=WINDOW, **SMALL)
    assert study.converged["garch-t", "bond"].tolist() == [True] + [False] * 7
    assert (study.VaR(0.01) > 0).all(axis=None)


def test_a_fit_that_does_not_converge_is_replaced_by_the_one_before(returns, monkeypatch):
    from tailbook.model_risk import _marginals

    def failing(sample, *arguments):
        fits = real(sample, *arguments)
        return [replace(fit, converged=sample[0] in first) for fit in fits]

    options = SMALL | {"weights": [1, 0, 0], "copulas": ["t"], "draws": 2**14, "univariate": False}
    held = model_risk.forecast(returns, refit_every=12, **options).VaR(0.05)
    real, first = _marginals._fit, returns.iloc[0].tolist()
    monkeypatch.setattr(_marginals, "_fit", failing)
    study = model_risk.forecast(returns, refit_every=6, **options)
    assert study.converged.any(axis=1).tolist() == [True, False]
    np.testing.assert_allclose(study.VaR(0.05), held, rtol=0.01)
    fit = garch.fit(returns["stock"][:WINDOW], dist="t", arma=(1, 1))
    block = _marginals.Block(WINDOW + 6, WINDOW + 12, WINDOW, 6)
    (path,) = _marginals.fit_paths(returns["stock"].to_numpy(), ["garch-t"], block)
    np.testing.assert_allclose(path.sigma, fit.filter(returns["stock"][WINDOW:])["sigma"][6:])


def test_held_egarch_models_stay_near_the_other_models(sp500_returns):
    """Unrestricted, EGARCH collapses or explodes within months of these calm windows."""
    pair = np.column_stack([sp500_returns[1000:2400], sp500_returns[1250:2650]])
    options = {"marginals": ["egarch-normal", "gjr-normal"], "copulas": ["gaussian"]}
    VaR = model_risk.forecast(pair, refit_every=150, draws=1000, **options).VaR(0.05)["gaussian"]
    assert (VaR["egarch-normal"] / VaR["gjr-normal"]).between(0.4, 2).all()


def test_memory_does_not_grow_with_the_days(market):
    def peak(days):
        tracemalloc.start()
        options = SMALL | {"copulas": ["gaussian"], "draws": 10_000, "refit_every": 20}
        model_risk.forecast(market[: WINDOW + days], **options)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(20)
    assert peak(200) < 1.1 * peak(20)


def test_shared_draws_leave_far_less_noise_than_separate_ones(returns):
    models = {"marginals": ["garch-t", "gjr-t"], "copulas": ["gaussian", "t", "vine"]}
    noise = model_risk.simulation_noise(returns, window=WINDOW, draws=2000, repeats=20, **models)
    row = noise.xs(("VaR", 0.05))
    assert (row["shared"] < row["separate"] / 2).all()
    # The standard error of a sample quantile, turned into the mean deviation of six errors.
    options = {"window": WINDOW, "refit_every": 11, **models}
    sigma = model_risk.forecast(returns, **options).VaR(0.05).iloc[-1, 0] / 1.645
    error = sigma * np.sqrt(0.05 * 0.95 / 2000) / stats.norm.pdf(1.645)
    expected = error * np.sqrt(2 / np.pi * 5 / 6)
    assert row.loc["multivariate", "separate"] == pytest.approx(expected, rel=0.3)


def test_random_weights_are_uniform_on_the_simplex():
    weights = model_risk.random_weights(10, 2000)
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    np.testing.assert_array_equal(weights[0], 0.1)
    assert stats.kstest(weights[1:, 0], stats.beta(1, 9).cdf).pvalue > 0.01
    np.testing.assert_array_equal(model_risk.random_weights(10, 5), weights[:6])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r: r["oil"], {}, "at least two assets"),
        (lambda r: 100 * np.exp(r.cumsum()), {}, "looks like prices"),
        (lambda r: r.shift(), {}, "'stock' of returns has 1 missing"),
        (lambda r: r[::-1], {}, "date order"),
        (lambda r: r[["oil", "oil"]], {}, "two columns named"),
        (lambda r: r.assign(cash=np.arange(len(r)) // WINDOW / 100), {}, "window of asset 'cash'"),
        (lambda r: r, {"window": 500}, "shorter window"),
        (lambda r: r, {"alphas": [0.99]}, "confidence level"),
        (lambda r: r, {"alphas": []}, "empty"),
        (lambda r: r, {"draws": 100}, "at least 1000"),
        (lambda r: r, {"refit_every": 0}, "refit_every"),
        (lambda r: r, {"marginals": ["garch"]}, "garch-normal"),
        (lambda r: r, {"copulas": "normal"}, "Unknown copula"),
        (lambda r: r, {"weights": [0.5, 0.5]}, "3 numbers"),
        (lambda r: r, {"weights": [0, 0, 0]}, "all zeros"),
        (lambda r: r, {"weights": {"oil": 1}}, "every asset"),
    ],
)
def test_bad_input_is_explained(returns, change, options, message):
    with pytest.raises(InputError, match=message):
        model_risk.forecast(change(returns), **SMALL | options)


def test_asking_for_what_was_not_forecast_is_explained(returns):
    study = model_risk.forecast(returns, alphas=0.05, refit_every=12, **SMALL)
    with pytest.raises(InputError, match="not forecast"):
        study.VaR(0.01)
    with pytest.raises(InputError, match="portfolio must be"):
        study.ES(0.05, 1)
