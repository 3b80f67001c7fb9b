import numpy as np
import pytest
import statsmodels.api as sm

from tailbook import expectiles

pytestmark = pytest.mark.benchmark


def reweighted_fit(returns, tau):
    lag, y = returns[:-1], returns[1:]
    x = np.column_stack([lag**0, lag, lag.clip(min=0) ** 2, lag.clip(max=0) ** 2])
    weights = np.full(y.size, 0.5)
    for _ in range(100):
        params = sm.WLS(y, x, weights).fit().params
        previous, weights = weights, np.where(y > x @ params, tau, 1 - tau)
        if np.array_equal(previous, weights):
            break
    return params


def test_rolling_care(race, sp500_returns):
    returns = sp500_returns.to_numpy()[:2750]
    ours, theirs = race(
        "Rolling CARE, 250 days",
        ours=lambda: expectiles.rolling_care(returns, 0.05, 250),
        peer=lambda: [reweighted_fit(returns[t - 250 : t], 0.05) for t in range(250, 2750, 10)],
        peer_name="iterated statsmodels WLS",
        target=50,
        peer_share=0.1,
    )
    np.testing.assert_allclose(ours[["a0", "a1", "a2", "a3"]][::10], theirs, rtol=1e-6, atol=1e-9)
