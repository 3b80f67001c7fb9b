import numpy as np
import pandas as pd
import pytest

from tailbook import options


@pytest.fixture(scope="session")
def sp500(sp500_returns):
    return 1229.23 * np.exp(sp500_returns.cumsum())


@pytest.fixture(scope="session")
def market(sp500):
    return options.SimulatedMarket(sp500, rate=0.03, dividend_yield=0.01)


@pytest.fixture
def flat_chain():
    """Exact Black-Scholes quotes: spot 100, 73 days, volatility 25%, rate 5%, dividends 2%."""
    strikes = np.r_[60:85:5, 85:120, 120:165:5].astype(float)
    chain = pd.DataFrame(
        {"kind": np.repeat(["call", "put"], strikes.size), "strike": np.tile(strikes, 2)}
    )
    price = options.black_scholes(
        chain["kind"], 100, chain["strike"], 0.2, 0.25, rate=0.05, dividend_yield=0.02
    )
    date, expiry = pd.Timestamp("2024-01-02"), pd.Timestamp("2024-03-15")
    return chain.assign(date=date, expiry=expiry, bid=price, ask=price, price=price, spot=100.0)
