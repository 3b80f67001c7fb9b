import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from tailbook import InputError, options
from tailbook.options._truth import Bates, tilt

DATE = "2013-04-18"


def call_price(model, strike, years):
    truth = tilt(model, spot=100, forward=100, years=years, rate=0, premium=0, hump=0)
    return truth.price("call", strike)


def test_without_moving_variance_the_model_is_mertons_poisson_sum():
    model = Bates(0.04, 0.04, 4.0, 1e-3, 0.0, 2.0, -0.1, 0.08)
    strikes, n, growth = np.array([70.0, 100.0, 120.0]), np.arange(30)[:, None], -0.1 + 0.08**2 / 2
    forwards = 100 * np.exp(n * growth - 2.0 * 0.5 * np.expm1(growth))
    terms = options.black76("call", forwards, strikes, 0.5, np.sqrt(0.04 + n * 0.08**2 / 0.5))
    expected = (stats.poisson.pmf(n, 1.0) * terms).sum(axis=0)
    assert call_price(model, strikes, 0.5) == pytest.approx(expected, rel=2e-4)


def test_characteristic_function_solves_hestons_riccati_equations():
    model, u = Bates(0.03, 0.05, 4.0, 0.6, -0.7, 0.0, 0.0, 0.0), 7.0

    def slopes(_, state):
        b = state[1]
        return [4.0 * 0.05 * b, -(u**2 + 1j * u) / 2 - (4.0 + 0.42j * u) * b + 0.18 * b**2]

    a, b = integrate.solve_ivp(slopes, (0, 1), [0j, 0j], rtol=1e-10, atol=1e-12).y[:, -1]
    assert model.characteristic(np.array([u]), 1.0)[0] == pytest.approx(np.exp(a + 0.03 * b))


@pytest.mark.parametrize("days", [7, 24, 73, 185])
def test_the_dial_moves_the_kernel_and_the_quotes_but_not_the_physical_law(sp500, days):
    plain, humped = (options.SimulatedMarket(sp500, hump=h).truth(DATE, days) for h in (0, 0.5))
    assert (plain.monotone, humped.monotone) == (True, False)
    grid = plain.physical.ppf(np.linspace(0.001, 0.999, 50))
    assert humped.physical.cdf(grid) == pytest.approx(plain.physical.cdf(grid))
    assert humped.price("put", plain.spot) != pytest.approx(plain.price("put", plain.spot), 1e-3)
    for truth in (plain, humped):
        assert truth.risk_neutral.mean() == pytest.approx(truth.forward, rel=1e-9)
        assert truth.physical.mean() == pytest.approx(truth.forward * np.exp(0.06 * days / 365))
        ratio = truth.discount * truth.risk_neutral.pdf(grid) / truth.physical.pdf(grid)
        assert truth.kernel(grid) == pytest.approx(ratio, rel=5e-3)


def test_true_risk_and_prices_agree_with_draws(market):
    truth = market.truth(DATE, 30)
    draws = truth.risk_neutral.ppf((np.arange(200_000) + 0.5) / 200_000)
    assert stats.skew(draws) < -0.5
    assert stats.kurtosis(draws) > 1
    for tail, losses in (("left", truth.spot - draws), ("right", draws - truth.spot)):
        worst = np.sort(losses)[-10_000:]
        assert truth.risk(0.05, tail=tail) == pytest.approx((worst[0], worst.mean()), rel=1e-3)
    payoff = truth.discount * np.maximum(1500 - draws, 0).mean()
    assert truth.price("put", 1500) == pytest.approx(payoff, rel=1e-3)
    assert truth.risk(0.05, measure="physical") < truth.risk(0.05)


def test_quotes_are_on_ticks_around_the_true_price(market):
    chain = market.quotes(DATE, 30)
    value = market.truth(DATE, 30).price(chain["kind"], chain["strike"])
    assert ((chain["bid"] <= value) & (value <= chain["ask"])).all()
    ticks = chain[["bid", "ask"]].to_numpy() / 0.05
    assert ticks == pytest.approx(ticks.round())
    assert (chain["bid"] == 0).any()
    assert {5.0, 25.0} <= set(np.diff(np.unique(chain["strike"])))


def test_exact_quotes_hold_no_arbitrage(market):
    chain = market.quotes(DATE, [7, 185], exact=True)
    assert options.clean_chain(chain, rate="column", butterflies=True).dropped.empty
    assert options.parity_forwards(chain)["rate"].to_numpy() == pytest.approx(0.03)


def test_quotes_depend_on_neither_the_future_nor_other_requests(sp500):
    alone = options.SimulatedMarket(sp500[:DATE]).quotes(DATE, 30)
    many = options.SimulatedMarket(sp500).quotes([DATE, "2013-04-19"], [30, 60])
    pd.testing.assert_frame_equal(many.iloc[: len(alone)], alone)


def test_bad_requests_are_explained(market, sp500, sp500_returns):
    with pytest.raises(InputError, match="no value on 2013-04-20"):
        market.truth("2013-04-20", 30)
    with pytest.raises(InputError, match="60 earlier prices"):
        market.quotes(sp500.index[:3], 30)
    with pytest.raises(InputError, match="prices rather than returns"):
        options.SimulatedMarket(sp500_returns)
    with pytest.raises(InputError, match="premium must lie"):
        options.SimulatedMarket(sp500, premium=6)
