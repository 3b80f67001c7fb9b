import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, garch
from tailbook.garch import _rolling


@pytest.fixture(scope="module")
def returns(sp500_returns):
    return sp500_returns["2007":"2008"]


@pytest.mark.parametrize("fhs", [False, True])
def test_a_row_is_the_fit_of_the_window_before_it(returns, fhs):
    rolled = garch.rolling(returns, 400, 0.025, "gjr", "skewt", (1, 0), fhs=fhs)
    assert rolled.index.equals(returns.index[400:])
    for day in (0, 1, 50, len(rolled) - 1):
        fit = garch.fit(returns[day : day + 400], "gjr", "skewt", (1, 0))
        forecast, row = fit.forecast(0.025, fhs=fhs), rolled.iloc[day]
        assert (row["VaR"], row["ES"]) == pytest.approx((forecast.VaR, forecast.ES), rel=1e-3)
        assert row["loglik"] == pytest.approx(fit.loglik, abs=1e-4)
        assert row["beta1"] == pytest.approx(fit.params["beta1"], abs=1e-3)


def test_short_windows_reach_the_best_of_their_optima(sp500_returns):
    returns = sp500_returns["2003":"2006"].to_numpy()
    rolled = garch.rolling(returns, 250, 0.01)["loglik"].to_numpy()
    cold = np.array([garch.fit(returns[day : day + 250]).loglik for day in range(rolled.size)])
    assert np.mean(rolled >= cold - 0.05) >= 0.99


def test_parameters_are_held_between_refits(returns):
    rolled = garch.rolling(returns, 250, 0.01, "tgarch", "t", refit_every=100)
    held = garch.fit(returns[:250], "tgarch", "t").filter(returns[250:350])
    assert rolled["sigma"][:100].to_numpy() == pytest.approx(held["sigma"].to_numpy())
    assert np.flatnonzero(rolled["beta1"].diff() != 0).tolist() == [0, 100, 200]


def test_held_residuals_roll_on(returns):
    row = garch.rolling(returns, 250, 0.05, refit_every=100, fhs=True).iloc[60]
    fit = garch.fit(returns[:250])
    z = np.r_[fit.residuals[60:], fit.filter(returns[250:310])["residual"]]
    assert row["VaR"] == pytest.approx(-row["mean"] - row["sigma"] * np.quantile(z, 0.05))


def test_a_held_egarch_is_refitted_before_it_runs_away(sp500_returns):
    returns = sp500_returns["2005":"2008"]
    rolled = garch.rolling(returns, 500, 0.01, "egarch", refit_every=1000)
    assert rolled["alpha1"].iloc[0] < 0
    assert rolled["alpha1"].nunique() > 1
    assert rolled["sigma"].between(5e-4, 0.1).all()


@pytest.mark.parametrize("model", garch.MODELS)
@pytest.mark.parametrize("every", [1, 7])
def test_the_future_does_not_move_the_past(returns, model, every):
    changed = returns[:275].copy()
    changed.iloc[260:] *= -4
    before, after = (
        garch.rolling(each, 250, 0.01, model, refit_every=every)[:11]
        for each in (returns[:270], changed)
    )
    pd.testing.assert_frame_equal(before, after, check_exact=True)


def test_several_levels_and_the_next_day(returns):
    several = garch.rolling(returns, 490, [0.01, 0.025], dist="t", include_next=True)
    single = garch.rolling(returns, 490, 0.025, dist="t")
    assert several["ES_0.025"][:-1].equals(single["ES"].rename("ES_0.025"))
    assert several.index[-1] == pd.Timestamp("2009-01-01")
    tomorrow = garch.fit(returns[-490:], dist="t").forecast(0.01)
    assert several["VaR_0.01"].iloc[-1] == pytest.approx(tomorrow.VaR, rel=1e-3)


@pytest.mark.parametrize("model", ["garch", "egarch"])
@pytest.mark.filterwarnings("error")
def test_constant_windows_are_marked_and_the_run_goes_on(returns, model):
    values = returns.to_numpy()
    halted = np.r_[np.zeros(55), values[:100], np.zeros(55), values[100:200]]
    rolled = garch.rolling(halted, 50, 0.01, model, fallback=False)
    assert np.isfinite(rolled[["VaR", "ES", "sigma"]]).all(axis=None)
    assert not rolled.loc[[*range(50, 56), *range(205, 211)], "converged"].any()
    assert (rolled.loc[50:55, "VaR"] == 0).all()
    last_good = rolled.loc[:204].query("converged").iloc[-1]
    assert (rolled.loc[205:210, "beta1"] == last_good["beta1"]).all()
    assert rolled["converged"].iloc[-1]


def test_a_failed_search_keeps_the_last_good_parameters(returns, monkeypatch):
    monkeypatch.setattr(_rolling, "warm_search", lambda x, spec, known, *_: known[:0])
    rolled = garch.rolling(returns[:255], 250, 0.01)
    assert rolled["converged"].tolist() == [True, False, False, False, False]
    assert rolled["omega"].nunique() == 1
    assert rolled["sigma"].nunique() == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 5000}, "shorter window"),
        ({"window": 5}, "at least 30"),
        ({"alpha": 0.99}, "alpha=0.01"),
        ({"alpha": []}, "empty"),
        ({"refit_every": 0}, "refit_every"),
    ],
)
def test_bad_input_is_explained(returns, arguments, message):
    with pytest.raises(InputError, match=message):
        garch.rolling(returns, **{"window": 250, "alpha": 0.01, **arguments})
