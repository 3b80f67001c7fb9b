"""How time and memory grow with the size of a job, and shrink with a second worker."""

import numpy as np
import pandas as pd
import pytest

from tailbook import backtest, estimation_risk, garch, model_risk, var

pytestmark = pytest.mark.benchmark

WINDOW, DAYS = 250, 1000


@pytest.fixture(scope="module")
def long_series(sp500_returns):
    """The same returns over and over, so that a longer series is no harder to fit."""
    return np.resize(sp500_returns.to_numpy()[:DAYS], WINDOW + 10 * DAYS)


def market(days, assets):
    generator = np.random.default_rng(0)
    return 0.01 * (generator.standard_t(6, (days, 1)) + generator.standard_t(6, (days, assets)))


@pytest.mark.parametrize("method", ["historical", "fhs", "semiparametric", "lcare"])
def test_a_longer_series(grow, long_series, method):
    short, long = grow(
        f"Forecasts by `{method}`",
        lambda days: var.forecast(long_series[: WINDOW + days], method, 0.01, WINDOW),
        size=DAYS,
        unit="days",
    )
    np.testing.assert_allclose(long["VaR"].iloc[:DAYS], short["VaR"])


def test_backtests_of_a_longer_series(grow, long_series):
    forecast = var.forecast(long_series, "historical", 0.01, WINDOW)
    _, long = grow(
        "All backtests",
        lambda days: backtest.run(long_series[WINDOW:][:days], forecast.iloc[:days], 0.01),
        size=DAYS,
        unit="days",
    )
    assert long.loc["independence", "pvalue"] < 0.01  # hits of historical simulation cluster


def test_more_paths(grow, sp500_returns):
    fit = garch.fit(sp500_returns, "gjr")
    few, many = grow(
        "Filtered historical simulation",
        lambda paths: fit.simulate(21, paths),
        size=50_000,
        unit="paths",
    )
    assert np.quantile(few, 0.05) == pytest.approx(np.quantile(many, 0.05), rel=0.03)


def test_more_stocks(grow):
    returns = pd.DataFrame(market(WINDOW + 5, 500))
    few, many = grow(
        "GARCH forecasts for a panel",
        lambda stocks: estimation_risk.parametric(returns.iloc[:, :stocks])["ES"],
        size=50,
        unit="stocks",
    )
    np.testing.assert_allclose(many.iloc[:, :50], few)


@pytest.mark.parametrize(("copula", "job"), [("t", 10), ("vine", 50 * 49 / (5 * 4))])
def test_more_assets(grow, copula, job):
    returns = market(501, 50)
    models = {"marginals": ["garch-t"], "copulas": [copula], "univariate": False}
    few, many = grow(
        f"Portfolio forecast with the `{copula}` copula",
        lambda assets: model_risk.forecast(returns[:, :assets], **models).VaR(0.05).iloc[0, 0],
        size=5,
        unit="assets",
        job=job,
    )
    assert many == pytest.approx(few, rel=0.25)  # the common factor is most of the risk in both


def test_two_workers(share):
    returns = market(516, 10)
    one, two = share(
        "Copula GARCH forecasts, 16 days",
        lambda: model_risk.forecast(returns, marginals=["garch-t", "gjr-skewt"]).VaR(0.01),
        target=1.7,
    )
    assert one.equals(two)
