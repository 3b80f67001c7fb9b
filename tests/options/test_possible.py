"""Whatever the quotes and prices, a result is possible or is a gap with a reason."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tailbook import InputError, options
from tailbook.options._simulated_risk import _rows

LEVELS = [0.01, 0.05, 0.15]
DAY = pd.Timestamp("2024-03-20")


def chain(volatility=0.25, days=30, spot=100.0, count=41):
    deviation = volatility * (days / 365) ** 0.5
    strikes = spot * np.exp(deviation * np.linspace(-3.5, 3.5, count))
    quotes = pd.DataFrame({"kind": np.repeat(["call", "put"], count), "strike": [*strikes] * 2})
    price = options.black_scholes(quotes["kind"], spot, quotes["strike"], days / 365, volatility)
    expiry = DAY + pd.Timedelta(days=days)
    return quotes.assign(date=DAY, expiry=expiry, bid=0.99 * price, ask=1.01 * price, spot=spot)


def spoilt(seed):
    """A chain with stale prices, ticks, stubs, holes and a wrong spot, each by chance."""
    rng = np.random.default_rng(seed)
    quotes = chain(rng.uniform(0.1, 0.9), int(rng.choice([1, 7, 30, 365])))
    stale = np.exp(rng.choice([0, 0.05, 0.4]) * rng.standard_normal(len(quotes)))
    tick = rng.choice([1e-6, 0.05])
    quotes["bid"] = np.floor(quotes["bid"] * stale / tick) * tick
    quotes["ask"] = np.ceil(quotes["ask"] * stale / tick) * tick
    quotes.loc[quotes["ask"] < rng.choice([0, 0.7]), ["bid", "ask"]] = 0.02, 1.42
    quotes["spot"] *= rng.choice([1, 1, 0.85, 1.15])
    return quotes.sample(frac=rng.choice([0.25, 1]), random_state=seed)


def history(returns):
    logs = np.cumsum(returns)
    return pd.Series(100 * np.exp(logs - logs[-1]), pd.bdate_range(end=DAY, periods=logs.size))


def awkward(kind, seed=0):
    rng = np.random.default_rng(seed)
    returns = 0.01 * rng.standard_normal(500)
    if kind == "stale":
        returns *= rng.random(500) < 0.1
    if kind == "jumps":
        returns[rng.integers(500, size=4)] = [-0.6, 0.5, -0.3, 0.4]
    if kind == "broken peg":
        returns = np.r_[returns[:-2] / 500, -0.35, 0.1]
    if kind == "new peg":
        returns[250:] = 0
    return history(returns)


def assert_possible(risk, tail):
    known = risk.dropna(subset="VaR")
    assert (risk["VaR"].isna() == risk["ES"].isna()).all()
    assert (risk.loc[risk["VaR"].isna(), "note"] != "").all()
    assert (known["VaR"] > 0).all()
    assert (known["ES"] >= known["VaR"]).all()
    assert tail == "right" or (known["ES"] < known["spot"]).all()
    return len(known)


@pytest.mark.parametrize("rule", ["interpolate", "nearest"])
@pytest.mark.parametrize("method", ["model_free", "black_scholes"])
def test_implied_risk_of_spoilt_chains(method, rule):
    quotes = pd.concat(
        (one := spoilt(seed)).assign(
            date=DAY + pd.Timedelta(days=seed), expiry=one["expiry"] + pd.Timedelta(days=seed)
        )
        for seed in range(60)
    )
    for tail in ("left", "right"):
        risk = options.implied_risk(quotes, LEVELS, method, tail, rule=rule)
        assert assert_possible(risk, tail) > 40


@pytest.mark.parametrize("tail", ["left", "right"])
@pytest.mark.parametrize("kind", ["stale", "jumps", "broken peg", "new peg"])
def test_simulated_risk_of_awkward_prices(kind, tail):
    prices, quotes = awkward(kind), chain()
    assert_possible(options.fhs_risk(prices, quotes, LEVELS, tail=tail, paths=2000), tail)
    hybrid = options.hybrid_risk(prices, quotes, LEVELS, tail=tail, paths=2000)
    assert assert_possible(hybrid, tail) == 3
    # However odd the past, the quotes decide the width of the law.
    assert hybrid["VaR"].iloc[1] == pytest.approx(12, rel=0.3)


@pytest.mark.parametrize("factor", [1e-3, 600])
def test_risk_is_in_the_unit_of_the_quotes(factor):
    plain, scaled = (options.implied_risk(chain(spot=s), LEVELS) for s in (100, 100 * factor))
    np.testing.assert_allclose(scaled[["VaR", "ES"]], factor * plain[["VaR", "ES"]], rtol=1e-6)


@pytest.mark.parametrize(
    ("price", "gap", "note"), [(8.0, True, "above the spot"), (3.0, False, "doubtful")]
)
def test_dear_puts_on_a_flat_curve_are_never_taken_on_trust(price, gap, note):
    quotes = pd.DataFrame({"strike": [85, 90, 95], "price": price + np.array([-0.2, 0, 0.3])})
    quotes = quotes.assign(date=DAY, expiry="2024-09-20", kind="put", spot=100)
    found = options.implied_risk(quotes, 0.05).iloc[0]
    assert np.isnan(found["ES"]) == gap
    assert note in found["note"]


def test_tied_outcomes_enter_es_by_rank():
    """With one day to go, the outcomes are 2% of large falls and many equal small ones."""
    finals = np.repeat([80.0, 99.0, 101.0], [20, 480, 500])
    (row,) = _rows(finals, 100.0, np.nan, np.array([0.05]), "left", 0.0)
    assert (row["VaR"], row["ES"]) == pytest.approx((1, np.sort(100 - finals)[-50:].mean()))


@pytest.mark.parametrize("days", [1, 2])
@pytest.mark.parametrize("past", [0.08, 0.6])
def test_close_to_expiry_the_options_set_the_variance(days, past):
    start = options.Dynamics(1e-6, 0.05, 0.9, 0.0, past**2 / 252)
    fit = options.calibrate(chain(days=days), start, paths=20_000)
    deviation = 0.25 * (days / 365) ** 0.5
    truth = -100 * np.expm1(norm.ppf(0.05) * deviation - deviation**2 / 2)
    found = 100 - np.quantile(fit.dynamics.simulate(days, mean=100.0), 0.05)
    assert fit.converged
    assert found == pytest.approx(truth, rel=0.04)


def test_the_published_search_keeps_the_variance_and_says_when_it_misses():
    start = options.Dynamics(1e-6, 0.05, 0.9, 0.0, 0.6**2 / 252)
    fit = options.calibrate(chain(days=2), start, paths=2000, published=True)
    assert fit.dynamics.variance == start.variance
    assert not fit.converged
    assert "misses the quotes" in fit.note


def test_quotes_that_no_model_fits_give_neither_risk_nor_kernel():
    quotes, prices = chain(), awkward("plain")
    quotes[["bid", "ask"]] = quotes[["bid", "ask"]].add(8.0 * (quotes["strike"] > 112), axis=0)
    found = options.hybrid_risk(prices, quotes, 0.05, paths=2000).iloc[0]
    assert np.isnan(found["VaR"])
    assert "misses the quotes" in found["note"]
    with pytest.raises(InputError, match="misses the quotes"):
        options.pricing_kernels(prices, quotes, 30, calibration_paths=1000)


def test_rival_roots_are_not_spliced():
    """The rival has tighter quotes at every other strike, and another volatility."""
    weekly, rival = chain().assign(root="SPXW"), chain().iloc[::2].assign(root="SPX")
    price = options.black_scholes(rival["kind"], 100, rival["strike"], 30 / 365, 0.22)
    both = pd.concat([weekly, rival.assign(bid=price, ask=price)])
    pd.testing.assert_frame_equal(*(options.implied_risk(q, LEVELS) for q in (both, weekly)))


def test_roots_on_two_assets_are_refused():
    both = pd.concat([chain().assign(root="AAA"), chain(spot=110).assign(root="BBB")])
    with pytest.raises(InputError, match="several underlyings"):
        options.implied_risk(both.drop(columns="spot"), 0.05)
    with pytest.raises(InputError, match="several underlyings"):
        options.implied_risk(both.assign(underlying="Equity"), 0.05)


def american_puts(strikes, days, rate, volatility=0.25, steps=400):
    """Prices on a Cox-Ross-Rubinstein tree, from a spot of 100."""
    years = days / 365 / steps
    up, growth = np.exp(volatility * years**0.5), np.exp(rate * years)
    chance = (growth - 1 / up) / (up - 1 / up)
    value = np.zeros((steps + 2, strikes.size))
    for step in range(steps, -1, -1):
        spots = 100 * up ** np.arange(-step, step + 1, 2.0)[:, None]
        value = np.maximum(
            (chance * value[1:] + (1 - chance) * value[:-1]) / growth, strikes - spots
        )
    return value[0]


@pytest.mark.parametrize(("days", "least", "most"), [(30, 0.0005, 0.0015), (365, 0.0085, 0.0095)])
def test_early_exercise_matters_as_much_as_the_manual_says(days, least, most):
    puts = chain(days=days, count=15).query("kind == 'put'").drop(columns=["bid", "ask"])
    european = options.black_scholes("put", 100, puts["strike"], days / 365, 0.25, rate=0.05)
    american = american_puts(puts["strike"].to_numpy(), days, 0.05)
    plain, early = (
        options.implied_risk(puts.assign(price=price), 0.05, rate=0.05)["VaR"].item()
        for price in (european, american)
    )
    assert least < early / plain - 1 < most


@pytest.mark.parametrize("loss", ["price", "volatility"])
def test_a_symmetric_model_still_fits_a_skewed_market(market, loss):
    quotes = market.quotes("2012-06-01", 30)
    fit = options.calibrate(quotes, model="garch", loss=loss, rate="column", paths=5000)
    assert (fit.fits, fit.note) == (True, "")


def test_a_calibration_to_far_strikes_alone_is_doubtful():
    assert "near the money" in options.calibrate(chain().query("strike < 88"), paths=5000).note
