import numpy as np
import pandas as pd
import pytest

from tailbook import InputError
from tailbook import volatility_premium as vp


def option(kind="call", final=56.0, **more):
    """Quoted at 2 and 3, struck at 50, on a stock at 50 whose spreads are 1% and then 2%."""
    row = {"kind": kind, "strike": 50, "bid": 2, "ask": 3, "spot": 50, "final": final}
    row |= {"hedge": 0.6 if kind == "call" else -0.4, "spot_spread": 0.01, "final_spread": 0.02}
    return pd.DataFrame([row | more])


@pytest.mark.parametrize(
    ("kind", "final", "hedged", "spread", "side", "expected"),
    [
        ("call", 56, False, 0, "long", 6 / 2.5 - 1),
        ("call", 45, False, 0, "long", -1),
        ("put", 45, False, 0, "long", 5 / 2.5 - 1),
        ("call", 56, True, 0, "long", (6 - 2.5 - 0.6 * 6) / 27.5),
        ("put", 45, True, 0, "long", (5 - 2.5 - 0.4 * 5) / 22.5),
        ("put", 56, True, 0, "short", (2.5 - 0.4 * 6) / 22.5),
        # At half the spread the option trades at 2.75 or 2.25 (Fritzsch, section 3.4.2), and the
        # stock 0.25% and then 0.5% from its price.
        ("call", 56, False, 0.5, "long", (55.72 - 50) / 2.75 - 1),
        ("call", 56, False, 0.5, "short", 1 - (56.28 - 50) / 2.25),
        ("call", 45, False, 0.5, "short", 1),
        ("put", 40, False, 0.5, "long", (50 - 40.2) / 2.75 - 1),
        ("call", 56, True, 0.5, "long", (-2.75 + 0.6 * 49.875 - 50 + 0.4 * 55.72) / 27.5),
        ("call", 40, True, 0.5, "long", (-2.75 + 0.6 * 49.875 - 0.6 * 40.2) / 27.5),
        ("put", 40, True, 0.5, "long", (-2.75 - 0.4 * 50.125 + 50 - 0.6 * 40.2) / 22.5),
        ("put", 40, True, 0.5, "short", (2.25 + 0.4 * 49.875 - 50 + 0.6 * 39.8) / 22.5),
    ],
)
def test_returns_match_the_cash_flows(kind, final, hedged, spread, side, expected):
    result = vp.option_returns(option(kind, final), hedged=hedged, spread=spread, side=side)
    assert result.item() == pytest.approx(expected)


def test_the_hedge_pays_or_receives_dividends():
    assert vp.option_returns(option(dividends=1)).item() == pytest.approx((3.5 - 4.2) / 27.5)
    assert vp.option_returns(option("put", dividends=1)).item() == pytest.approx(0.3 / 22.5)


def test_returns_keep_their_rows_across_blocks():
    final = np.linspace(40, 60, 450_000)
    options = option().iloc[np.zeros(final.size, dtype=int)].assign(final=final)
    expected = np.maximum(final - 50, 0) / 2.5 - 1
    np.testing.assert_allclose(vp.option_returns(options, hedged=False), expected, atol=1e-12)


def test_long_short_has_equal_weights_and_pays_on_both_legs():
    options = pd.concat([option(final=f, final_spread=0) for f in (40, 53, 56, 62)])
    options = options.assign(date=pd.Timestamp("2010-01-19")).reset_index(drop=True)
    returns = vp.portfolio_returns(options, pd.Series([1, 1, 2, 2]), hedged=False, spread=1)
    assert returns["long-short"].item() == pytest.approx((9 / 3 - 1) + (1 - 1.5 / 2))


def test_performance_of_three_months():
    summary = vp.performance(pd.Series([0.01, np.nan, 0.02, 0.03])).iloc[0]
    assert summary.tolist() == pytest.approx([0.02, 0.01, 0.01, 0.03, 2, 2 * 3**0.5, 3])


def test_bad_input_is_named():
    with pytest.raises(InputError, match=r"0\.25 for 25%"):
        vp.option_returns(option(), spread=25)
    with pytest.raises(InputError, match="'spot', 'hedge'"):
        vp.option_returns(option().drop(columns=["spot", "hedge"]))


def test_sharpe_error_matches_the_closed_form_for_normal_returns():
    """The delta method gives (2 - 2 rho + (a² + b² - 2 a b rho²) / 2) / T for ratios a and b."""
    draws = np.random.default_rng(0).multivariate_normal([0.8, 0.3], [[1, 0.6], [0.6, 1]], 5000)
    test = vp.compare_sharpe(draws[:, 0], 7 * draws[:, 1], simulations=19)
    variance = (2 - 1.2 + (0.64 + 0.09 - 2 * 0.24 * 0.36) / 2) / 5000
    assert test.standard_error == pytest.approx(variance**0.5, rel=0.06)
    assert test.difference == pytest.approx(0.5, abs=0.04)
    assert test.pvalue == 1 / 20


def test_sharpe_test_keeps_its_size_with_fat_tails_and_dependence():
    shocks = np.random.default_rng(0).standard_t(6, size=(400, 3, 121))
    shocks = shocks[..., 1:] + 0.3 * shocks[..., :-1]
    pvalues = [
        vp.compare_sharpe(0.5 + a + c, 0.5 + b + c, simulations=199).pvalue for a, b, c in shocks
    ]
    assert np.mean(np.array(pvalues) <= 0.1) == pytest.approx(0.1, abs=0.045)


def test_sharpe_test_of_a_strategy_against_its_multiple():
    returns = np.random.default_rng(0).normal(size=30)
    assert vp.compare_sharpe(returns, 2 * returns).pvalue == 1
    with pytest.raises(InputError, match="same periods"):
        vp.compare_sharpe(returns, returns[1:])


def two_strategies(months, ratio, rho):
    """Return two series with exactly this Sharpe ratio and correlation."""
    noise = np.random.default_rng(0).normal(size=(months, 2))
    u, v = np.linalg.qr(noise - noise.mean(axis=0))[0].T * np.sqrt(months - 1)
    return ratio + rho * u + np.sqrt(1 - rho**2) * v, ratio + u


def error_of_gain(months, ratio, gain, rho):
    """The delta method's standard error for independent normal returns."""
    a, b = ratio + gain, ratio
    return np.sqrt((2 - 2 * rho + (a**2 + b**2 - 2 * a * b * rho**2) / 2) / months)


def test_sharpe_power_meets_the_normal_theory_in_a_long_sample():
    assert 0.13 / error_of_gain(400, 0.2, 0.13, 0.6) == pytest.approx(2.8, abs=0.05)
    power = vp.sharpe_power(*two_strategies(400, 0.2, 0.6), 0.13, trials=150)
    assert power == pytest.approx(0.8, abs=0.1)


def test_sharpe_power_falls_far_short_of_the_normal_theory_in_a_short_sample():
    assert 1.2 / error_of_gain(22, 1.2, 1.2, 0.5) > 2.8
    pair = two_strategies(22, 1.2, 0.5)
    assert vp.sharpe_power(*pair, 0, trials=200) < 0.08
    assert 0.2 < vp.sharpe_power(*pair, 1.2, trials=200) < 0.65


@pytest.mark.parametrize("gain", [np.nan, "0.2", True])
def test_sharpe_power_refuses_a_gain_that_is_no_number(gain):
    with pytest.raises(InputError, match="finite number"):
        vp.sharpe_power(*two_strategies(22, 1.2, 0.5), gain)
