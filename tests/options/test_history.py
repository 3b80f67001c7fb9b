import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, options


def test_outcomes_by_hand():
    prices = pd.Series([100.0, 99, 98, 97, 90, 95], pd.bdate_range("2024-01-08", periods=6))
    expiries = ["2024-01-13", "2024-01-15", "2024-01-15", "2024-01-16"]  # a Saturday first
    risk = pd.DataFrame(
        {"date": "2024-01-08", "expiry": expiries, "VaR": [6, 6, np.nan, 6], "spot": 100.0}
    )
    got = options.outcomes(risk, prices)[["profit", "hit", "unpredicted"]].to_numpy()
    nan = np.nan
    np.testing.assert_array_equal(got, [[-10, 1, 4], [-5, 0, nan], [-5, nan, nan], [nan, nan, nan]])
    assert options.outcomes(risk, prices, tail="right")["profit"].iloc[0] == 10


@pytest.fixture
def contest():
    rng = np.random.default_rng(0)
    sigma = np.exp(rng.normal(0, 0.5, 2000))
    forecasts = pd.DataFrame({"noise": rng.uniform(1, 3, 2000), "true": 1.2816 * sigma})
    return pd.Series(sigma * rng.normal(size=2000)), forecasts


def test_ranking_matches_statsmodels_and_prefers_the_true_model(contest):
    import statsmodels.api as sm

    profit, forecasts = contest
    ranking = options.rank_forecasts(profit, forecasts, 0.1)
    peer = sm.QuantReg(profit, sm.add_constant(-forecasts)).fit(q=0.1, p_tol=1e-9, max_iter=5000)
    assert ranking["weight"].to_numpy() == pytest.approx(peer.params.to_numpy()[1:], abs=1e-3)
    assert ranking["rank"].tolist() == [2, 1]
    assert ranking["tick_loss"].idxmin() == "true"


def test_ranking_refuses_what_it_cannot_separate(contest):
    profit, forecasts = contest
    with pytest.raises(InputError, match="repeats the others"):
        options.rank_forecasts(profit, forecasts.assign(twin=forecasts["true"]), 0.1)
    with pytest.raises(InputError, match="complete rows"):
        options.rank_forecasts(profit[:3], forecasts, 0.1)


def test_the_error_of_a_count_over_nested_levels_matches_simulation():
    days, levels = pd.bdate_range("2020-01-01", periods=60), np.array([0.05, 0.1, 0.15])
    draws = (np.random.default_rng(0).random((20_000, 60, 1)) < levels).astype(float)
    draws[:, :30, 0] = np.nan
    index = pd.MultiIndex.from_arrays(
        [days.repeat(3), days.repeat(3) + pd.Timedelta(days=1), np.tile(levels, 60)],
        names=["date", "expiry", "alpha"],
    )
    result = pd.DataFrame({"hit": draws[0].ravel()}, index)
    totals = np.nansum(draws, axis=(1, 2))
    expected = [totals[0], totals.mean(), totals.std(), 9]
    assert options.count_hits(result).tolist() == pytest.approx(expected, rel=0.02)
    with pytest.raises(InputError, match="list of levels"):
        options.count_hits(result.xs(0.05, level="alpha"))
