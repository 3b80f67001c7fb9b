import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import expectiles

pytestmark = pytest.mark.parametrize(
    "forecast", [expectiles.forecast_care, expectiles.forecast_lcare, expectiles.forecast_caviar]
)


def test_rows_use_only_their_own_window(forecast, sp500_returns):
    returns = sp500_returns.to_numpy()[2200:2520]
    whole = forecast(returns, 0.025)
    assert whole.index.tolist() == list(range(250, 321))
    pd.testing.assert_frame_equal(forecast(returns[:300], 0.025), whole.loc[:300])
    pd.testing.assert_frame_equal(forecast(returns, 0.025, last_only=True), whole[-1:])
    assert forecast(returns[-250:], 0.025).iloc[0].tolist() == whole.iloc[-1].tolist()


def test_normal_returns_give_normal_risk(forecast):
    result = forecast(np.random.default_rng(0).normal(0, 0.01, 6000), 0.05)
    quantile = stats.norm.ppf(0.95)
    assert result["VaR"].median() == pytest.approx(0.01 * quantile, rel=0.08)
    assert result["ES"].median() == pytest.approx(0.01 * stats.norm.pdf(quantile) / 0.05, rel=0.08)


def test_results_do_not_depend_on_the_unit(forecast, sp500_returns):
    returns = sp500_returns[2200:2550]
    decimal, percent = (forecast(unit * returns, 0.01)[["VaR", "ES"]] / unit for unit in (1, 100))
    pd.testing.assert_frame_equal(decimal, percent, rtol=1e-7)


@pytest.mark.parametrize("alpha", [0.0001, 0.01, 0.5])
def test_awkward_windows_stay_finite(forecast, alpha):
    noise = np.random.default_rng(0).normal(0, 0.01, 60)
    returns = np.r_[noise, np.zeros(60), -0.2, np.abs(noise), -1e-8, noise.round(2), [0.01] * 50]
    result = forecast(returns, alpha, window=40)
    assert result["VaR"].abs().max() <= 0.6
    assert result["ES"].between(result["VaR"], 2).all()
    assert (result["converged"] | result["fallback"]).mean() > 0.98
