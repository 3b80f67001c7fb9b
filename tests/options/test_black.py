import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailbook import InputError, options


@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
def test_price_is_the_discounted_lognormal_payoff(kind, sign):
    law = stats.lognorm(0.3 * 0.5**0.5, scale=100 * np.exp((0.04 - 0.01 - 0.3**2 / 2) * 0.5))
    side = {"lb": 95} if sign > 0 else {"ub": 95}
    expected = np.exp(-0.02) * law.expect(lambda s: sign * (s - 95), **side)
    price = options.black_scholes(kind, 100, 95, 0.5, 0.3, rate=0.04, dividend_yield=0.01)
    assert price == pytest.approx(expected, rel=1e-7)
    assert options.black76(kind, law.mean(), 95, 0.5, 0.3, rate=0.04) == pytest.approx(price)


def test_price_at_expiry_is_the_payoff():
    assert options.black76("put", 100, [90, 100, 110], 0.0, 0.2).tolist() == [0, 0, 10]


@pytest.mark.parametrize("futures", [False, True])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_greeks_match_finite_differences(kind, futures):
    def price(s=100, t=0.7, v=0.3, r=0.04):
        return options.black_scholes(
            kind, s, 110, t, v, rate=r, dividend_yield=r if futures else 0.01
        )

    got = options.greeks(kind, 100, 110, 0.7, 0.3, rate=0.04, dividend_yield=0.01, futures=futures)
    h = 1e-5
    assert got.delta == pytest.approx((price(s=100 + h) - price(s=100 - h)) / (2 * h))
    assert got.gamma == pytest.approx((price(s=100.01) - 2 * price() + price(s=99.99)) / 1e-4, 1e-5)
    assert got.vega == pytest.approx((price(v=0.3 + h) - price(v=0.3 - h)) / (2 * h))
    assert got.theta == pytest.approx((price(t=0.7 - h) - price(t=0.7 + h)) / (2 * h))
    assert got.rho == pytest.approx((price(r=0.04 + h) - price(r=0.04 - h)) / (2 * h))


@given(st.floats(0.01, 3), st.floats(1 / 365, 5), st.sampled_from([1e-3, 1.0, 1e5]))
def test_implied_volatility_inverts_the_price(volatility, years, forward):
    strike = forward * np.exp(np.linspace(-4, 4, 17) * volatility * years**0.5)
    kind = np.array([["call"], ["put"]])
    price = options.black76(kind, forward, strike, years, volatility, rate=0.03)
    implied = options.implied_volatility(kind, price, forward, strike, years, rate=0.03)
    outside = (kind == "call") == (strike >= forward)
    assert implied[outside] == pytest.approx(volatility, rel=1e-7)
    assert implied[:, 7:10] == pytest.approx(volatility, rel=1e-6)


def test_no_volatility_fits_outside_the_bounds():
    implied = options.implied_volatility("put", [9.0, 10.0, 110.0, -1.0, np.nan], 100, 110, 1.0)
    assert np.isnan(implied).all()
    assert np.isnan(options.implied_volatility("put", 11.0, 100, 110, 0.0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("C", 100, 100, 1, 0.2), "'call' or 'put'"),
        (("call", 100, -5, 1, 0.2), "strike must be positive"),
        (("call", 100, 100, -1, 0.2), "years cannot be negative"),
        (("call", 100, [1, 2], [1, 2, 3], 0.2), "shapes do not match"),
        (("call", "high", 100, 1, 0.2), "spot must hold numbers"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        options.black_scholes(*arguments)
