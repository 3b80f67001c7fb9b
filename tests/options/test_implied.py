import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from tailbook import InputError, options

LEVELS = [0.01, 0.025, 0.05, 0.15]


def skewed_chain(seed):
    """Puts and calls on a skewed t law (Jones and Faddy), priced by numerical integration."""
    law = stats.jf_skew_t(2.5, 4.0, loc=1030, scale=35)
    grid = np.linspace(0, 3000, 60_001)
    cdf = law.cdf(grid)
    put = integrate.cumulative_trapezoid(cdf, grid, initial=0)
    call = -integrate.cumulative_trapezoid(1 - cdf[::-1], grid[::-1], initial=0)[::-1]
    strikes = 600 + np.cumsum(np.random.default_rng(seed).choice([5, 10, 25], 50))
    price = (
        np.exp(-0.04 * 30 / 365)
        * np.r_[np.interp(strikes, grid, put), np.interp(strikes, grid, call)]
    )
    chain = pd.DataFrame(
        {"kind": np.repeat(["put", "call"], 50), "strike": np.tile(strikes, 2), "price": price}
    )
    return law, chain.assign(date="2024-03-01", expiry="2024-03-31", spot=1000.0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("tail", "sign"), [("left", -1), ("right", 1)])
def test_exact_quotes_on_uneven_strikes_give_the_truth_within_one_percent(tail, sign, seed):
    law, chain = skewed_chain(seed)
    risk = options.implied_risk(chain, LEVELS, tail=tail, rate=0.04)
    for alpha, got in zip(LEVELS, risk.itertuples(), strict=True):
        levels = alpha * (np.arange(2000) + 0.5) / 2000
        quantile = law.ppf if tail == "left" else law.isf
        assert got.VaR == pytest.approx(sign * (quantile(alpha) - 1000), rel=0.01)
        assert sign * (quantile(levels).mean() - 1000) == pytest.approx(got.ES, rel=0.01)


@pytest.mark.parametrize("method", ["model_free", "black_scholes"])
@pytest.mark.parametrize(("tail", "sign"), [("left", -1), ("right", 1)])
@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.5])
def test_both_methods_are_right_in_a_lognormal_world(flat_chain, method, tail, sign, alpha):
    forward, s, z = 100 * np.exp(0.006), 0.25 * 0.2**0.5, stats.norm.ppf(alpha)
    quantile = forward * np.exp(-sign * s * z - s**2 / 2)
    tail_mean = forward * stats.norm.cdf(z + sign * s) / alpha
    got = options.implied_risk(flat_chain, alpha, method, tail, 0.05).iloc[0]
    expected = sign * (np.array([quantile, tail_mean]) - 100)
    assert [got["VaR"], got["ES"]] == pytest.approx(expected, abs=0.01)


def test_the_smile_biases_black_scholes_but_ticks_barely_move_model_free(market):
    dates = market.prices.loc["2006":"2015"].index[::250]
    chain = market.quotes(dates, 30)
    truth = np.array([market.truth(date, 30).risk(0.05) for date in dates])
    errors = options.implied_risk(chain, 0.05, rate=0.03)[["VaR", "ES"]] / truth - 1
    assert errors.notna().all(axis=None)
    assert errors.abs().max(axis=None) < 0.025
    biased = options.implied_risk(chain, 0.05, "black_scholes", rate=0.03)
    assert (biased["VaR"] > 1.03 * truth[:, 0]).all()


def test_nearest_rule_is_equation_39_on_even_strikes():
    chain = pd.DataFrame({"strike": [80, 85, 90, 95], "price": [0.1, 0.25, 0.6, 1.5]})
    chain = chain.assign(date="2024-03-01", expiry="2024-03-31", kind="put", spot=100)
    probabilities = options.strike_probabilities(chain)["model_free"]
    assert probabilities.tolist() == pytest.approx([np.nan, 0.05, 0.125, np.nan], nan_ok=True)
    risk = options.implied_risk(chain, [0.05, 0.08], rule="nearest")
    assert risk[["VaR", "ES"]].iloc[0].tolist() == pytest.approx([15, 15 + 0.25 / 0.05])
    assert risk["note"].tolist() == ["", "no strike near alpha"]


def test_the_published_es_divides_by_the_probability_of_the_strike():
    chain = pd.DataFrame({"strike": [80, 85, 90, 95], "price": [0.1, 0.25, 0.6, 1.5]})
    chain = chain.assign(date="2024-03-01", expiry="2024-03-31", kind="put", spot=100)
    risk = options.implied_risk(chain, [0.06, 0.08], published=True)
    assert risk[["VaR", "ES"]].iloc[0].tolist() == pytest.approx([15, 15 + 0.25 / 0.05])
    assert risk["note"].tolist() == ["", "no strike near alpha"]


@pytest.mark.parametrize("method", ["model_free", "black_scholes"])
def test_nothing_is_extrapolated(flat_chain, method):
    risk = options.implied_risk(flat_chain.query("strike >= 85"), [0.01, 0.15], method)
    assert risk["VaR"].isna().tolist() == risk["ES"].isna().tolist() == [True, False]
    assert risk["note"].iloc[0] == "the strikes do not reach alpha"


def test_bad_quotes_do_not_change_the_answer(flat_chain):
    expected = options.implied_risk(flat_chain, 0.05, rate=0.05)
    put = flat_chain.query("kind == 'put' and strike == 85")
    faults = [
        put.assign(strike=83.0, bid=2.0, ask=1.0),
        put.assign(strike=82.0, bid=0.0, ask=0.0),
        put.assign(strike=84.0, bid=3.0, ask=3.0),  # a gross outlier
        put,
    ]
    dirty = pd.concat([flat_chain, *faults]).sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(options.implied_risk(dirty, 0.05, rate=0.05), expected)


def test_every_period_gets_a_row_and_a_reason(flat_chain):
    day = pd.Timedelta(days=1)
    parts = [
        flat_chain.assign(expiry=flat_chain["date"] - day),
        flat_chain,
        flat_chain.query("strike in (90, 91)").assign(expiry=lambda c: c["expiry"] + day),
        flat_chain.query("kind == 'call'").assign(expiry=lambda c: c["expiry"] + 2 * day),
        flat_chain.query("kind == 'put'").assign(date=lambda c: c["date"] + day, spot=np.nan),
    ]
    risk = options.implied_risk(pd.concat(parts), 0.05)
    notes = ["expired", "", "too few strikes: 2 usable, 3 needed", "no usable puts", "no spot"]
    assert risk["note"].tolist() == notes
    assert (risk["VaR"].isna() == (risk["note"] != "")).all()


def test_a_missing_spot_comes_from_parity_or_is_asked_for(flat_chain):
    chain = flat_chain.drop(columns="spot")
    spot = options.implied_risk(chain, 0.05, rate=0.05)["spot"].item()
    assert spot == pytest.approx(100 * np.exp(-0.02 * 0.2))
    with pytest.raises(InputError, match="no spot price"):
        options.implied_risk(chain.query("kind == 'put'"), 0.05)


def test_a_chain_with_nothing_usable_says_why(flat_chain):
    with pytest.raises(InputError, match=f"No quote is usable: {len(flat_chain)} expired"):
        options.implied_risk(flat_chain.assign(expiry=flat_chain["date"]), 0.05)


@given(st.integers(0, 1000), st.sampled_from([1e-3, 1e4]), st.sampled_from(["left", "right"]))
def test_noisy_risk_is_ordered_and_scales_with_the_currency(market, seed, unit, tail):
    chain = market.quotes("2011-08-18", 30, seed=seed)
    risk = options.implied_risk(chain, LEVELS, tail=tail)[["VaR", "ES"]].dropna()
    assert risk["VaR"].is_monotonic_decreasing
    assert risk["ES"].is_monotonic_decreasing
    assert (risk["ES"] > risk["VaR"]).all()
    chain[["strike", "bid", "ask", "price", "spot"]] *= unit
    scaled = options.implied_risk(chain, LEVELS, tail=tail)[["VaR", "ES"]].dropna()
    assert scaled.to_numpy() == pytest.approx(unit * risk.to_numpy(), rel=1e-5)


@pytest.mark.parametrize(
    "arguments", [{"alpha": 0.95}, {"alpha": []}, {"method": "mf"}, {"tail": "up"}, {"rule": "x"}]
)
def test_bad_settings_are_named(flat_chain, arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        options.implied_risk(flat_chain, **{"alpha": 0.05, **arguments})


def test_a_stale_last_strike_does_not_pass_for_the_far_tail():
    strikes = np.arange(92.0, 103)
    prices = options.black76("put", 100, strikes, 30 / 365, 0.4) * (1 + 0.04 * (-1) ** strikes)
    prices[0] = prices[1] * 1.02
    chain = pd.DataFrame({"strike": strikes, "price": prices})
    chain = chain.assign(date="2024-03-01", expiry="2024-03-31", kind="put", spot=100)
    assert options.implied_risk(chain, [0.01, 0.4])["VaR"].isna().tolist() == [True, False]
    assert options.implied_risk(chain.assign(price=4.0), 0.05)["VaR"].isna().all()


@pytest.mark.parametrize("tail", ["left", "right"])
def test_a_spread_or_fine_rounding_does_not_smooth_away_a_crash_scenario(tail):
    strikes = np.r_[50:90:5, 90:110:2.5, 110:150:5]
    forwards, deviations = np.array([[101.2], [95], [86]]), np.array([[0.035], [0.07], [0.13]])
    kind = "put" if tail == "left" else "call"
    price = [0.85, 0.12, 0.03] @ options.black76(kind, forwards, strikes, 1, deviations)
    chain = pd.DataFrame({"strike": strikes, "price": price, "kind": kind, "spot": 100})
    chain = chain.assign(date="2024-03-01", expiry="2024-03-31")
    expected = options.implied_risk(chain, LEVELS, tail=tail)["VaR"].to_numpy()
    for changed in (chain.assign(bid=0.97 * price, ask=1.03 * price), chain.round({"price": 4})):
        got = options.implied_risk(changed, LEVELS, tail=tail)["VaR"].to_numpy()
        assert got == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(("column", "factor"), [("strike", 1000), ("spot", 0.1)])
def test_mixed_units_are_refused(flat_chain, column, factor):
    flat_chain[column] *= factor
    with pytest.raises(InputError, match="same unit"):
        options.implied_risk(flat_chain, 0.05)
