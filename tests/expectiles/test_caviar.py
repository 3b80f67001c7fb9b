import numpy as np
import pytest
from scipy import optimize, signal, stats

from tailbook import expectiles


def least_loss(returns, alpha, b1):
    """Solve the quantile regression at one persistence with scipy's linear programming."""
    lag, size = returns[:-1], returns.size - 1
    x = signal.lfilter([1], [1, -b1], [lag**0, lag.clip(min=0), lag.clip(max=0)])
    y = returns[1:] - np.quantile(returns, alpha) * b1 ** np.arange(1, size + 1)
    return -optimize.linprog(-y, A_eq=x, b_eq=np.zeros(3), bounds=(alpha - 1, alpha)).fun / size


@pytest.mark.parametrize("alpha", [0.01, 0.065, 0.5])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("start", [0, 2300])
def test_fit_is_as_good_as_linear_programming_on_a_grid(sp500_returns, alpha, ties, start):
    returns = 100 * sp500_returns.to_numpy()[start : start + 250]
    returns = returns.round() if ties else returns
    fit = expectiles.caviar(returns, alpha)
    residuals = (returns - fit.fitted)[1:]
    assert fit.converged
    assert fit.loss == pytest.approx(np.mean(residuals * (alpha - (residuals < 0))))
    assert fit.loss == pytest.approx(least_loss(returns, alpha, fit.params["b1"]), rel=1e-7)
    assert fit.loss <= 1.001 * min(least_loss(returns, alpha, b) for b in np.linspace(0, 0.98, 15))


def test_fit_recovers_a_threshold_garch_quantile():
    shocks, sigma = np.random.default_rng(0).normal(size=8001), np.full(8001, 0.01)
    for t in range(8000):
        sigma[t + 1] = 0.0008 + sigma[t] * (
            0.85 + abs(shocks[t]) * (0.03, 0.15)[int(shocks[t] < 0)]
        )
    fit, truth = expectiles.caviar((sigma * shocks)[:-1], 0.05), stats.norm.ppf(0.05) * sigma
    assert fit.params["b1"] == pytest.approx(0.85, abs=0.06)
    assert np.mean(np.abs(fit.fitted / truth[:-1] - 1)) < 0.05
    assert fit.forecast == pytest.approx(truth[-1], rel=0.1)
