import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, estimation_risk, garch


@pytest.fixture(scope="module")
def returns():
    panel, _ = estimation_risk.simulate_panel(4, 270)
    panel = panel.set_axis(pd.bdate_range("2020-01-01", periods=270)).set_axis(list("ABCD"), axis=1)
    panel.iloc[[10, 260], 1] = np.nan  # two missing days
    panel.iloc[:100, 2] = np.nan  # listed too late
    panel["D"] = 0.0  # never traded
    return panel


def window_before(returns, stock, day):
    return returns.loc[returns.index < day, stock].dropna().iloc[-250:]


@pytest.mark.parametrize("stock", ["A", "B"])
def test_historical_matches_pandas_and_scipy(returns, stock):
    day = returns.index[-1]
    sample = window_before(returns, stock, day)
    expected = {
        "VaR": -sample.quantile(0.01),
        "ES": -sample[sample <= sample.quantile(0.025)].mean(),
        "volatility": sample.std(),
        "skewness": stats.skew(sample),
        "kurtosis": stats.kurtosis(sample, fisher=False),
    }
    ours = estimation_risk.historical(returns).loc[day].xs(stock, level=1)
    assert ours.to_dict() == pytest.approx(expected)


def test_parametric_is_the_fit_of_each_stocks_own_window(returns):
    day = returns.index[-1]
    fit = garch.fit(window_before(returns, "B", day), "gjr", "skewt", (1, 1))
    single = estimation_risk.parametric(returns, "gjr", dates=[day]).loc[day].xs("B", level=1)
    daily = estimation_risk.parametric(returns, "gjr").loc[day].xs("B", level=1)
    assert single.tolist() == [fit.forecast(0.01).VaR, fit.forecast(0.025).ES, 1.0]
    assert daily.tolist() == pytest.approx(single.tolist(), rel=1e-3)


@pytest.mark.parametrize("method", [estimation_risk.historical, estimation_risk.parametric])
def test_gaps_stay_gaps_and_the_future_does_not_move_the_past(returns, method):
    before = method(returns)["ES"]
    assert before.count().tolist() == [20, 18, 0, 0]
    changed = returns.copy()
    changed.iloc[262:] *= 5
    pd.testing.assert_frame_equal(method(changed)["ES"][:13], before[:13])


def test_outliers_are_blanked(returns):
    spiked = returns.copy()
    spiked.iloc[5, 0] = -0.7
    cleaned = estimation_risk.remove_outliers(spiked)
    assert np.argwhere(cleaned.isna() & spiked.notna()).tolist() == [[5, 0]]


@pytest.fixture(scope="module")
def cloud():
    """Forecasts that are normal around x, with a standard deviation of 0.2 x and then 0.4 x."""
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.uniform(1, 3, (2, 1500)))
    return x * (1 + np.array([[0.2], [0.4]]) * rng.standard_normal(x.shape)), x


def test_the_measure_finds_a_known_conditional_range(cloud):
    y, x = cloud
    quantiles = estimation_risk.conditional_quantiles(y, x, tune_every=2)
    expected = 2 * stats.norm.ppf(0.75) * np.array([0.2, 0.4]) * x.mean(axis=1).to_numpy()
    assert estimation_risk.iqr(quantiles).mean(axis=1).tolist() == pytest.approx(expected, rel=0.08)
    inside = (quantiles[0.05] <= y) & (y <= quantiles[0.95])
    assert inside.mean(axis=None) == pytest.approx(0.9, abs=0.02)


def test_inputs_are_matched_by_label_and_thin_days_are_left_out(cloud):
    y, x = (panel.iloc[:, :60].copy() for panel in cloud)
    y.iloc[0, 10:], x.iloc[1, 3] = np.nan, np.nan
    quantiles = estimation_risk.conditional_quantiles(y, [x, x**2])
    assert quantiles.index.tolist() == [1]
    assert quantiles[0.5].columns[quantiles[0.5].isna().any()].tolist() == [3]
    shuffled = estimation_risk.conditional_quantiles(y, [x.iloc[::-1, ::-1], x**2])
    pd.testing.assert_frame_equal(shuffled, quantiles)


def test_simulated_shortfall_is_the_mean_of_the_tail():
    returns, shortfall = estimation_risk.simulate_panel(50, 4000)
    scaled = np.sort((returns / shortfall).to_numpy(), axis=None)
    assert scaled[: scaled.size // 40].mean() == pytest.approx(-1, abs=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: estimation_risk.historical(r["A"]), "a column a stock"),
        (lambda r: estimation_risk.historical(r.reset_index()), "numbers only"),
        (lambda r: estimation_risk.historical(r[::-1]), "date order"),
        (lambda r: estimation_risk.historical(r[["A", "A"]]), "more than once"),
        (lambda r: estimation_risk.historical(r.fillna(np.inf)), "infinite"),
        (lambda r: estimation_risk.historical(np.exp(r)), "looks like prices"),
        (lambda r: estimation_risk.historical(r[["D"]]), "constant"),
        (lambda r: estimation_risk.historical(r, 500), "shorter window"),
        (lambda r: estimation_risk.historical(r, dates=["1999-01-01"]), "days of returns"),
        (lambda r: estimation_risk.parametric(r, var_alpha=0.99), "var_alpha=0.01"),
        (lambda r: estimation_risk.parametric(r, dates=r.index, refit_every=5), "Leave out"),
        (lambda r: estimation_risk.conditional_quantiles(r, r), "at least 20 stocks"),
        (lambda r: estimation_risk.iqr(r), "conditional_quantiles"),
    ],
)
def test_bad_input_is_explained(returns, call, message):
    with pytest.raises(InputError, match=message):
        call(returns)


def test_published_curves_are_those_of_the_undamped_estimator():
    from tailbook.quantiles import LeveragingRegressor

    x, noise = np.random.default_rng(0).normal(size=(2, 1, 100))
    curves = estimation_risk.conditional_quantiles(
        pd.DataFrame(x + noise), pd.DataFrame(x), quantiles=[0.5], published=True
    )
    direct = LeveragingRegressor([0.5], 0, n_quantizers=range(1, 11), damped=False, n_draws=40)
    expected = direct.fit(x.T, (x + noise)[0]).predict(x.T)
    assert curves.to_numpy() == pytest.approx(expected.T)
