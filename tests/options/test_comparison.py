"""One volatility as a forecast, and two forecasts against each other."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import mean_pinball_loss
from statsmodels.regression.quantile_regression import QuantReg

from tailbook import InputError, options

LEVELS = [0.05, 0.15]
DAYS = pd.date_range("2001-01-05", periods=301, freq="14D")
PERIODS = pd.DataFrame({"date": DAYS[:-1], "expiry": DAYS[1:]})


def race(seed):
    """Outcomes of a forecast that knows the volatility, and of one that guesses it."""
    rng = np.random.default_rng(seed)
    true = pd.Series(rng.uniform(0.05, 0.4, DAYS.size), DAYS)
    step = true * (14 / 365) ** 0.5
    prices = np.exp((step * rng.normal(size=DAYS.size) - step**2 / 2).shift(fill_value=0).cumsum())
    return [
        options.outcomes(options.lognormal_risk(prices, volatility, PERIODS, LEVELS), prices)
        for volatility in (true, pd.Series(rng.permutation(true), DAYS))
    ]


@pytest.mark.parametrize("tail", ["left", "right"])
def test_lognormal_risk_matches_scipy(tail):
    prices, volatility = pd.Series(50.0, DAYS), pd.Series(0.8, DAYS)
    risk = options.lognormal_risk(prices, volatility, PERIODS[:1], 0.05, tail=tail).iloc[0]
    deviation = 0.8 * (14 / 365) ** 0.5
    law = stats.lognorm(deviation, scale=50 * np.exp(-(deviation**2) / 2))
    edge = law.ppf(0.05 if tail == "left" else 0.95)
    mean = law.expect(conditional=True, **{"ub" if tail == "left" else "lb": edge})
    assert risk.tolist() == pytest.approx([abs(edge - 50), abs(mean - 50), 50])


def test_lognormal_risk_takes_no_later_stale_or_zero_volatility():
    volatility = pd.Series([0.3, 0.3, 0.0, 0.3], DAYS[:4] + pd.to_timedelta([1, -1, 0, 0], "D"))
    risk = options.lognormal_risk(pd.Series(50.0, DAYS), volatility, PERIODS[:5], 0.05)
    assert risk["VaR"].notna().tolist() == [False, True, False, True, False]


@pytest.mark.parametrize("volatility", [pd.Series(30.0, DAYS), pd.Series(-0.3, DAYS), 0.3])
def test_lognormal_risk_refuses_other_units(volatility):
    with pytest.raises(InputError, match="volatility"):
        options.lognormal_risk(pd.Series(50.0, DAYS), volatility, PERIODS, 0.05)


def test_the_measures_match_other_libraries():
    pair = race(0)
    losses, gaps = np.zeros(2), []
    for level in LEVELS:
        parts = [result.xs(level, level="alpha") for result in pair]
        profit = parts[0]["profit"].to_numpy()
        losses += [mean_pinball_loss(profit, -part["VaR"], alpha=level) for part in parts]
        design = np.c_[np.ones(profit.size), -parts[0]["VaR"], -parts[1]["VaR"]]
        weights = np.abs(QuantReg(profit, design).fit(level, p_tol=1e-9).params)
        gaps.append(weights[1] - weights[2])
    expected = {
        "tick_loss": 1 - losses[0] / losses[1],
        "weight": np.mean(gaps),
        "unpredicted": pair[1]["unpredicted"].mean() / pair[0]["unpredicted"].mean(),
    }
    for by, value in expected.items():
        found = options.compare_forecasts(*pair, by, draws=0)
        assert found["estimate"] == pytest.approx(value, rel=1e-3)
        assert found[["error", "low", "high"]].isna().all()


def test_the_error_is_the_scatter_between_samples_and_the_true_volatility_wins():
    found = pd.DataFrame(
        options.compare_forecasts(*race(seed), "tick_loss", draws=100) for seed in range(30)
    )
    assert found["error"].mean() == pytest.approx(found["estimate"].std(), rel=0.35)
    assert (found["low"] > 0).mean() > 0.8


def test_gaps_and_another_spot_do_not_favour_a_forecast():
    rival = race(1)[0]
    moved = rival.assign(spot=rival["spot"] + 1, VaR=rival["VaR"] + 1, profit=rival["profit"] - 1)
    moved.loc[moved.index[:20], "VaR"] = np.nan
    found = options.compare_forecasts(moved, rival, "tick_loss", draws=10)
    assert found[["estimate", "error", "periods"]].tolist() == pytest.approx([0, 0, 290], abs=1e-9)


def test_a_single_hit_gives_no_interval():
    result, rival = race(2)
    result = result.assign(VaR=np.r_[-1.0, np.full(len(result) - 1, 99.0)])
    found = options.compare_forecasts(result, rival, "unpredicted")
    assert found["estimate"] > 0
    assert np.isnan(found["low"])


def test_results_that_cannot_be_paired_are_refused():
    result, rival = race(3)
    for other, message in (
        (race(4)[0], "different prices"),
        (rival[:0], "share no period"),
        (rival.droplevel("alpha"), "list of levels"),
    ):
        with pytest.raises(InputError, match=message):
            options.compare_forecasts(result, other, "weight")
