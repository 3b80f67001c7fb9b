import numpy as np
import pandas as pd
import pytest

from tailbook import volatility_premium as vp


@pytest.fixture(scope="session")
def prices():
    """Forty random walks of different volatility, over a year and a half."""
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2005-01-03", "2006-06-30")
    moves = rng.normal(size=(len(days), 40)) * np.linspace(0.01, 0.03, 40)
    return pd.DataFrame(50 * np.exp(moves.cumsum(axis=0)), index=days)


@pytest.fixture(scope="session")
def market(prices):
    return vp.simulate_market(prices, premium=0.1, strikes=3)


@pytest.fixture(scope="session")
def sample(market):
    return vp.build_sample(market.quotes, market.stocks)
