import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

from tailbook import InputError, data, factors
from tailbook.factors._calendar import place
from tailbook.factors._model import FactorModel

MIXED = {"m": ("M", 0.8), "w": ("W-SAT", -0.6), "d": ("D", 0.3), "stock": ("M", 0.7)}
WEEKLY = {"vix": ("W-FRI", 0.8), "news": ("W-FRI", 0.5), "return": ("W-FRI", -0.7)}


@pytest.fixture(scope="module")
def weekly():
    seen, truth = factors.simulate(WEEKLY, step="W-FRI", periods=400, persistence=0.5)
    return seen, truth, factors.uncertainty(seen)


def test_likelihood_and_smoother_match_the_joint_normal_distribution():
    seen, _ = factors.simulate(MIXED, flows=["m", "w"], periods=500, persistence=0.95, missing=0.05)
    seen.loc["2001-03":, "w"] = np.nan
    fit = factors.business_cycle(seen, flows=["m", "w"], own_lags=False)

    days, rows, values, noise, names = fit.factor.index, [], [], [], []
    for name, column in seen.items():
        column, (freq, _) = column.dropna(), MIXED[name]
        covers = days.to_period(freq).asi8 == column.index.to_period(freq).asi8[:, None]
        if name not in ("m", "w"):
            covers = days.to_numpy() == column.index.to_numpy()[:, None]
        rows.append(fit.indicators.loc[name, "loading"] * covers / covers.sum(1).mean())
        values.append(stats.zscore(column.to_numpy()))
        noise += [fit.indicators.loc[name, "noise"] ** 2] * len(column)
        names += [name] * len(column)
    design, y = np.vstack(rows), np.concatenate(values)
    prior = fit.persistence ** np.abs(np.subtract.outer(*2 * [np.arange(len(days))]))
    cov = design @ prior @ design.T + np.diag(noise)
    inverse, dummies = np.linalg.inv(cov), pd.get_dummies(names).to_numpy(float)
    y = y - dummies @ np.linalg.solve(dummies.T @ inverse @ dummies, dummies.T @ inverse @ y)
    gain = prior @ design.T @ inverse

    loglik = -(np.linalg.slogdet(2 * np.pi * cov)[1] + y @ inverse @ y) / 2
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)
    np.testing.assert_allclose(fit.factor, gain @ y, atol=5e-3)
    np.testing.assert_allclose(fit.standard_error**2, np.diag(prior - gain @ design @ prior))
    assert fit.filtered.iloc[-1] == pytest.approx(fit.factor.iloc[-1])


def test_score_matches_numerical_derivatives():
    seen, _ = factors.simulate(MIXED, flows=["m", "w"], periods=500, missing=0.05)
    grid, placed = place(seen, ["m", "w"], daily=True)
    generator = np.random.default_rng(0)
    regressors = [generator.normal(size=(one.values.size, 2)) for one in placed.values()]
    model = FactorModel(grid, placed, regressors)
    point = np.r_[1.5, generator.normal(0, 0.4, 16)]
    numerical = optimize.approx_fprime(point, lambda x: model.loglik_and_score(x)[0], 1e-6)
    np.testing.assert_allclose(model.loglik_and_score(point)[1], numerical, atol=2e-3)


def test_one_frequency_matches_statsmodels_dynamic_factor(weekly):
    from statsmodels.tsa.statespace.dynamic_factor import DynamicFactor

    seen, _, fit = weekly
    peer = DynamicFactor(stats.zscore(seen.to_numpy()), k_factors=1, factor_order=1).fit(disp=False)
    # Our intercepts are free, and theirs are the sample means.
    assert 0 <= fit.loglik - peer.llf < 0.01
    assert fit.persistence == pytest.approx(peer.params[-1], abs=2e-3)
    assert abs(np.corrcoef(fit.factor, peer.factors.smoothed[0])[0, 1]) > 0.9999


def test_business_cycle_recovers_a_simulated_factor():
    design, flows = MIXED | {"q": ("Q", 0.9)}, ["m", "w", "q"]
    seen, truth = factors.simulate(design, flows=flows, periods=2500, missing=0.2)
    fit = factors.business_cycle(seen, flows=flows)
    assert fit.converged
    assert fit.factor.corr(truth) > 0.85
    assert fit.persistence == pytest.approx(0.99, abs=0.01)
    assert fit.indicators["frequency"].str[0].tolist() == list("mwdmq")


def test_uncertainty_recovers_factor_and_loadings(weekly):
    _, truth, fit = weekly
    assert fit.factor.corr(truth) > 0.85
    np.testing.assert_allclose(fit.indicators["loading"], [0.8, 0.5, -0.7], atol=0.1)
    covered = (fit.factor - truth).abs() < 1.96 * fit.standard_error
    assert covered.mean() == pytest.approx(0.95, abs=0.04)


def test_model_2_removes_a_planted_cycle(weekly):
    seen, truth, _ = weekly
    cycle = pd.Series(np.sqrt(2) * np.sin(np.arange(400) / 15), seen.index)
    mixed = seen + np.outer(cycle, [-1, -1, 0.5])
    fit = factors.uncertainty(mixed, cycle=cycle.resample("D").ffill())
    assert fit.factor.corr(truth) > 0.85 > factors.uncertainty(mixed).factor.corr(truth)
    np.testing.assert_allclose(fit.indicators["cycle"] * mixed.std(), [-1, -1, 0.5], atol=0.15)


def test_units_order_and_anchor_change_only_the_sign(weekly):
    seen, _, fit = weekly
    other = factors.uncertainty((seen * [1e-6, 1e6, 3] + 5).iloc[:, ::-1], rises_with="return")
    np.testing.assert_allclose(other.factor, -fit.factor, atol=5e-3)
    pd.testing.assert_series_equal(fit.correlations(), seen.corrwith(fit.factor))


def test_dates_are_read_as_periods():
    seen, _ = factors.simulate(MIXED, periods=600)
    plain = {"m": seen["m"].dropna(), "w": seen["w"].dropna()}
    holidays = plain["w"].index - pd.to_timedelta(
        1 * (np.arange(len(plain["w"])) % 20 == 5), unit="D"
    )
    odd = {"m": plain["m"].to_period("M").to_timestamp(), "w": plain["w"].set_axis(holidays)}
    (grid, _), (odd_grid, odd_placed) = (place(s, ["m"], daily=True) for s in (plain, odd))
    assert grid.equals(odd_grid)
    assert grid[odd_placed["w"].last].equals(plain["w"].index)
    assert (grid[odd_placed["m"].first].day == 1).all()
    assert grid[odd_placed["m"].last].is_month_end.all()


def test_a_monthly_flow_and_other_weekdays_fit_on_weeks():
    design = WEEKLY | {"funds": ("M", 0.9)}
    seen, truth = factors.simulate(
        design, flows="funds", step="W-FRI", periods=300, persistence=0.7
    )
    series = dict(seen.items()) | {"news": seen["news"].shift(3, freq="D")}
    series["funds"] = seen["funds"].dropna().to_period("M")
    fit = factors.uncertainty(series, flows="funds")
    assert fit.factor.index.equals(truth.index)
    assert (fit.correlations()[["news", "funds"]] > 0.45).all()


def test_public_factor_tracks_the_published_ads_index(mirror):
    span = slice("1998", "2015")
    fred = data.load("fred_md")[["PAYEMS", "INDPRO", "W875RX1", "CMRMTSPLx", "GDPC1"]]
    series = {name: np.log(values.dropna()).diff().loc[span] for name, values in fred.items()}
    series["claims"] = np.log(data.load("claims")["claims"]).loc[span]
    flows = list(series)
    series["spread"] = data.load("term_spread")["spread"].loc[span]
    fit = factors.business_cycle(series, flows=flows)
    assert fit.factor.corr(data.load("ads_index")["ads"].loc[span]) >= 0.8


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s[["vix"]], "at least two"),
        (lambda s: s.to_numpy(), "at least two"),
        (lambda s: s.reset_index(drop=True), "needs dates"),
        (lambda s: s.iloc[::-1], "date order"),
        (lambda s: pd.concat([s, s.tail(1)]), "more than once"),
        (lambda s: s.head(5), "at least 12"),
        (lambda s: s.assign(news=np.nan), "news has 0"),
        (lambda s: s.assign(news=0.1), "constant"),
        (lambda s: s.assign(news=np.inf), "infinite"),
        (lambda s: s.assign(news="gloomy"), "numbers only"),
        (lambda s: s.iloc[::2], "14 days apart"),
        (lambda s: s.set_axis(["a", "a", "b"], axis=1), "same name"),
        (lambda s: {"a": s["vix"].head(50), "b": s["news"].tail(50)}, "shares no dates"),
    ],
)
def test_bad_indicators_are_named(weekly, spoil, message):
    with pytest.raises(InputError, match=message):
        factors.uncertainty(spoil(weekly[0]))


def test_bad_options_are_named(weekly):
    seen, truth, _ = weekly
    for options, message in (
        ({"flows": ["gdp"]}, "name in flows"),
        ({"rises_with": "gdp"}, "rises_with"),
        ({"cycle": truth.head(200)}, "is needed from"),
        ({"cycle": seen["vix"]}, "exact function"),
    ):
        with pytest.raises(InputError, match=message):
            factors.uncertainty(seen, **options)
    for design, options in (({"a": ("M", 2)}, {}), ({"a": "often"}, {}), ({}, {"persistence": 1})):
        with pytest.raises(InputError):
            factors.simulate(design, **options)


def test_own_lags_keep_an_autocorrelated_indicator_from_taking_over():
    design = WEEKLY | {"news": ("W-FRI", 0.2), "return": ("W-FRI", -0.8)}
    seen, _ = factors.simulate(design, step="W-FRI", periods=900, persistence=0)
    seen["vix"] = signal.lfilter([1], [1, 0.3], seen["vix"])
    assert factors.uncertainty(seen).correlations()["vix"] > 0.99
    fit = factors.uncertainty(seen, own_lags=True).indicators
    assert fit.loc["vix", "own_lag"] == pytest.approx(-0.3, abs=0.08)
    assert fit.loc["vix", "noise"] > 0.3


def test_correlation_errors_match_the_normal_formula(weekly):
    seen, _, fit = weekly
    other = seen["news"] + np.random.default_rng(1).normal(size=len(seen))
    formula = (1 - fit.correlations(other) ** 2) / np.sqrt(len(seen))
    np.testing.assert_allclose(fit.correlation_errors(other), formula, rtol=0.25)
