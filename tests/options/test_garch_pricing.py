from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, garch, options
from tailbook.options._dynamics import draw_shocks, drifting_sums

DATE = "2013-04-18"


@pytest.fixture(scope="module")
def start(sp500_returns):
    return options.Dynamics.from_fit(garch.fit(sp500_returns[:DATE].iloc[-2500:], "gjr"))


def test_constant_variance_gives_blacks_prices():
    model, strikes = options.Dynamics(1e-4, 0, 0, 0, 1e-4), [95, 100, 105]
    prices = model.price(["put", "put", "call"], 100, strikes, 21, discount=0.99, paths=200_000)
    expected = 0.99 * options.black76(["put", "put", "call"], 100, strikes, 21, 0.01)
    assert prices == pytest.approx(expected, rel=0.02)


def test_paths_equal_duan_and_simonatos_day_by_day_correction(start):
    price, variance = np.full(500, 100.0), np.full(500, start.variance)
    for day, z in enumerate(draw_shocks(start, 15, 500, 3), 1):
        shock = np.sqrt(variance) * z
        price = price * np.exp(shock)
        price *= 100 * np.exp(0.001 * day) / price.mean()
        news = (start.alpha1 + start.gamma1 * (shock < 0)) * shock**2
        variance = start.omega + news + start.beta1 * variance
    assert start.simulate(15, 500, mean=100 * np.exp(0.015), seed=3) == pytest.approx(price)


def test_simulated_prices_obey_parity_exactly(start):
    strikes = np.array([1.0, 90, 100, 110, 900])
    call, put = (start.price(kind, 101, strikes, 10, paths=1000) for kind in ("call", "put"))
    assert call - put == pytest.approx(101 - strikes)


@pytest.mark.parametrize("gaussian", [False, True])
def test_calibration_recovers_the_law_that_made_the_prices(start, gaussian):
    start = replace(start, innovations=None) if gaussian else start
    truth = replace(start, omega=5e-6, alpha1=0.03, beta1=0.82, gamma1=0.22)
    strikes, parts = np.arange(86.0, 110), []
    for expiry, horizon in (("2013-05-02", 10), ("2013-05-18", 21)):
        for kind in ("call", "put"):
            price = truth.price(kind, 100, strikes, horizon, paths=200_000, seed=1)
            parts.append(
                pd.DataFrame({"expiry": expiry, "kind": kind, "strike": strikes, "price": price})
            )
    result = options.calibrate(pd.concat(parts).assign(date=DATE, spot=100), start)
    assert result.converged
    assert result.price_error < 0.01
    levels = [0.01, 0.05, 0.95]
    found, expected = (np.quantile(d.simulate(15) - 1, levels) for d in (result.dynamics, truth))
    assert found == pytest.approx(expected, rel=0.03)


def test_calibration_prices_the_real_spx_chains(mirror, sp500_returns):
    from tailbook import data

    for date, chain in data.load("spx_chains").groupby("date"):
        start = options.Dynamics.from_fit(garch.fit(sp500_returns[:date].iloc[-2500:], "gjr"))
        assert options.calibrate(chain, start, loss="volatility").volatility_error < 1.5


def test_calibration_explains_what_it_cannot_use(market, start, sp500_returns):
    chain = market.quotes([DATE, "2013-04-19"], 30)
    with pytest.raises(InputError, match="one date"):
        options.calibrate(chain, start)
    with pytest.raises(InputError, match="Too few strikes"):
        options.calibrate(
            chain[(chain["date"] == DATE) & chain["strike"].between(1500, 1510)], start
        )
    with pytest.raises(InputError, match="divide returns in percent"):
        options.Dynamics.from_fit(garch.fit(100 * sp500_returns[-500:]))
    with pytest.raises(InputError, match="cannot be negative"):
        options.Dynamics(1e-6, 0.05, 0.9, -0.1, 1e-4)


@pytest.mark.parametrize("tail", ["left", "right"])
def test_hybrid_risk_is_near_the_truth_of_a_different_model(market, tail):
    chain = market.quotes(DATE, 30)
    risk = options.hybrid_risk(market.prices, chain, 0.05, model="gjr", tail=tail, rate=0.03)
    truth = market.truth(DATE, 30).risk(0.05, tail=tail)
    # The gap is model error: GJR has no jumps, and the market does.
    assert risk[["VaR", "ES"]].iloc[0].tolist() == pytest.approx(truth, rel=0.1)


def test_hybrid_risk_at_another_horizon(market):
    chain = market.quotes(DATE, 30)
    risk = options.hybrid_risk(market.prices, chain, 0.05, horizon=10, model="gjr")
    assert risk.index[0][1] == pd.Timestamp("2013-05-02")
    assert risk["VaR"].item() == pytest.approx(market.truth(DATE, 14).risk(0.05)[0], rel=0.12)
    with pytest.raises(InputError, match="one expiry a date"):
        options.hybrid_risk(market.prices, market.quotes(DATE, [30, 60]), 0.05, horizon=10)


def test_thin_dates_are_gaps_and_the_wrong_asset_is_refused(market):
    chain = market.quotes([DATE, "2013-05-16"], 30)
    chain = chain[(chain["date"] == DATE) | (chain["strike"] == 1600)]
    risk = options.hybrid_risk(market.prices, chain, 0.05, paths=1000)
    assert risk["VaR"].isna().tolist() == [False, True]
    assert risk["note"].iloc[1].startswith("too few strikes")
    with pytest.raises(InputError, match="own underlying"):
        options.hybrid_risk(market.prices / 10, chain, 0.05)
    with pytest.raises(InputError, match="must cover a forecast date"):
        options.fhs_risk(market.prices[:"2010"], chain, 0.05)


def test_forecasts_do_not_see_the_future(market):
    chain, prices = market.quotes(DATE, 30), market.prices
    for forecast in (options.fhs_risk, options.hybrid_risk):
        full, cut = (forecast(p, chain, 0.05, paths=1000) for p in (prices, prices[:DATE]))
        assert full["VaR"].item() == cut["VaR"].item()
        assert 0 < full["pit"].item() < 1
        assert np.isnan(cut["pit"].item())


def test_fhs_risk_on_a_random_walk_is_the_lognormal_quantile():
    days = pd.bdate_range("2000-01-03", periods=4000)
    returns = np.random.default_rng(0).normal(0, 0.01, days.size)
    prices = pd.Series(100 * np.exp(np.cumsum(returns - returns.mean())), days)
    period = pd.DataFrame({"date": [days[-1]], "expiry": [days[-1] + pd.Timedelta(days=14)]})
    risk = options.fhs_risk(prices, period, 0.05, window=4000)
    expected = -100 * np.expm1(0.01 * 10**0.5 * stats.norm.ppf(0.05))
    assert risk["VaR"].item() == pytest.approx(expected, rel=0.06)


def test_a_set_drift_replaces_the_fitted_mean():
    days = pd.bdate_range("2000-01-03", periods=4000)
    returns = np.random.default_rng(0).normal(0, 0.01, days.size)
    prices = pd.Series(100 * np.exp(np.cumsum(returns + 0.003)), days)
    period = pd.DataFrame({"date": [days[-1]], "expiry": [days[-1] + pd.Timedelta(days=28)]})
    risk = options.fhs_risk(prices, period, 0.05, window=4000, drift=0.06)
    quantile = 20 * (0.06 / 252 - 0.01**2 / 2) + 0.01 * 20**0.5 * stats.norm.ppf(0.05)
    assert (risk["VaR"] / risk["spot"]).item() == pytest.approx(-np.expm1(quantile), rel=0.06)
    with pytest.raises(InputError, match="yearly decimal"):
        options.fhs_risk(prices, period, 0.05, drift=6)


def test_drifting_paths_grow_at_the_drift_and_keep_the_skew_of_gjr(sp500_returns):
    fit = garch.fit(sp500_returns[:"2008-10-15"], "gjr")
    sums = drifting_sums(fit, 0.5, 10, 200_000, seed=0)
    assert np.log(np.exp(sums).mean()) == pytest.approx(10 * 0.5 / 252, abs=0.002)
    other = fit.simulate(10, 200_000, seed=1)
    assert sums.std() == pytest.approx(other.std(), rel=0.04)
    assert stats.skew(sums) == pytest.approx(stats.skew(other), rel=0.25)


def test_calibration_without_a_history_finds_a_flat_smile(flat_chain):
    result = options.calibrate(flat_chain.query("80 <= strike <= 125"), rate=0.05)
    assert result.dynamics.innovations is None
    assert result.volatility_error < 0.3


def test_quotes_at_the_smallest_tick_do_not_count_as_misfit():
    strikes = np.arange(50.0, 151)
    kinds = np.where(strikes < 100, "put", "call")
    price = np.maximum(options.black76(kinds, 100, strikes, 30 / 365, 0.25), 0.01)
    chain = pd.DataFrame({"kind": kinds, "strike": strikes, "price": price})
    result = options.calibrate(chain.assign(date="2024-03-01", expiry="2024-03-31", spot=100))
    assert (result.quotes["fitted"] == 0).any()
    assert result.volatility_error < 0.5
    lognormal = stats.lognorm(0.25 * (30 / 365) ** 0.5, scale=100 * np.exp(-(0.25**2) * 15 / 365))
    low, high = lognormal.ppf([0.01, 0.99])
    assert sorted(result.core["strike"]) == [k for k in strikes if low < k < high]
    flat = replace(result, quotes=result.quotes.assign(fitted=0.0, fitted_volatility=0.0))
    assert flat.volatility_error == pytest.approx(25, abs=0.1)
