import numpy as np
import pytest
from scipy.optimize import brentq

from tailbook import garch, options
from tailbook.options._dynamics import draw_shocks

pytestmark = pytest.mark.benchmark


def test_implied_volatility(race):
    rng = np.random.default_rng(0)
    strikes, volatilities = rng.uniform(70, 100, 20_000), rng.uniform(0.15, 0.6, 20_000)
    prices = options.black76("put", 100, strikes, 0.25, volatilities)

    def solve(price, strike):
        return brentq(lambda v: options.black76("put", 100, strike, 0.25, v) - price, 0.01, 3)

    ours, theirs = race(
        "Implied volatility of 20,000 quotes",
        ours=lambda: options.implied_volatility("put", prices, 100, strikes, 0.25),
        peer=lambda: list(map(solve, prices[:200], strikes[:200])),
        peer_name="a loop over SciPy's brentq",
        target=100,
        peer_share=0.01,
    )
    assert ours[:200] == pytest.approx(theirs)


def test_garch_option_prices(race, sp500_returns):
    model = options.Dynamics.from_fit(garch.fit(sp500_returns[-2500:], "gjr"))
    strikes = np.linspace(70, 100, 150)

    def plain():
        total, variance = 0.0, np.full(50_000, model.variance)
        for z in draw_shocks(model, 21, 50_000, 0):
            shock = np.sqrt(variance) * z
            total = total + shock
            news = (model.alpha1 + model.gamma1 * (shock < 0)) * shock**2
            variance = np.minimum(model.omega + news + model.beta1 * variance, 0.25**2)
        finals = 100 * np.exp(total) / np.exp(total).mean()
        return [np.maximum(strike - finals, 0).mean() for strike in strikes]

    ours, theirs = race(
        "150 GJR option prices, 50,000 paths of 21 days",
        ours=lambda: model.price("put", 100, strikes, 21),
        peer=plain,
        peer_name="plain NumPy",
        target=2,
    )
    assert ours == pytest.approx(theirs)
