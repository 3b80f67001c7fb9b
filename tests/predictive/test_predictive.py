import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.nonparametric.kernel_regression import KernelReg

from tailbook import InputError, data, predictive

# KernelReg warns about a random generator that it does not use here.
pytestmark = pytest.mark.filterwarnings("ignore:After 0.17:FutureWarning")

SAMPLE = predictive.simulate(40, slope=0.2, seed=3).set_axis(range(1950, 1991))
R, X = SAMPLE["return"], SAMPLE["predictor"]


def line(x, y):
    return sm.OLS(y, sm.add_constant(x)).fit()


def kernel(x, y, at, kind):
    width = 1.06 * x.std(ddof=1) * x.size**-0.2
    return KernelReg(y, x, "c", {"constant": "lc", "linear": "ll"}[kind], bw=[width]).fit(at)[0]


@pytest.mark.parametrize("kind", ["constant", "linear"])
@pytest.mark.parametrize("method", predictive.METHODS)
def test_no_forecast_or_bandwidth_looks_ahead(method, kind):
    """Change both series from 1980 on: no forecast up to and including 1980's may move."""
    later = R.index >= 1980
    before = predictive.out_of_sample(R, X, method, kind=kind)
    after = predictive.out_of_sample(
        R.mask(later, 1 - 5 * R), X.mask(later, 3 * X), method, kind=kind
    )
    assert before.loc[:1980].equals(after.loc[:1980])
    assert before[1981] != after[1981]


def test_the_mean_and_the_line_match_pandas_and_statsmodels():
    fit = line(X.shift().dropna(), R.dropna())
    assert np.allclose(predictive.in_sample(R, X, "ols"), fit.fittedvalues)
    assert predictive.slopes(R, X).standard_error == pytest.approx(fit.bse["predictor"])
    first = line(X.to_numpy()[:20], R.to_numpy()[1:21])
    forecasts = predictive.out_of_sample(R, X, "ols")
    assert forecasts.index[0] == 1971
    assert forecasts[1971] == pytest.approx(first.params @ [1, X[1970]])
    assert np.allclose(
        predictive.out_of_sample(R, X, "mean"), R.expanding().mean().shift().loc[1971:]
    )


@pytest.mark.parametrize("kind", ["constant", "linear"])
def test_the_kernel_models_match_their_steps_in_statsmodels(kind):
    r, x = R.to_numpy()[1:-1], X.to_numpy()[:-1]  # what is known before the last return

    def last(method):
        return predictive.out_of_sample(R, X, method, kind=kind, bandwidth="rule").iloc[-1]

    first, v = line(x[:-1], r), line(x[:-1], x[1:]).resid
    second = kernel(v[:-1], first.resid[1:], v[-1:], kind)[0]
    assert last("two_step_semiparametric") == pytest.approx(first.params @ [1, x[-1]] + second)

    curve, v = kernel(x[:-1], r, x, kind), x[1:] - kernel(x[:-1], x[1:], x[:-1], kind)
    second = kernel(v[:-1], (r - curve[:-1])[1:], v[-1:], kind)[0]
    assert last("kernel") == pytest.approx(curve[-1])
    assert last("two_step_nonparametric") == pytest.approx(curve[-1] + second)


def test_stambaugh_matches_the_augmented_regression():
    """Amihud and Hurvich's form: add the innovations of a bias-corrected AR(1) as a regressor."""
    r, x = R.to_numpy()[1:], X.to_numpy()
    rho = line(x[:-1], x[1:]).params[1]
    innovations = x[1:] - (rho + (1 + 3 * rho) / r.size) * x[:-1]
    slope = line(np.c_[x[:-1], innovations], r).params[1]
    assert predictive.slopes(R, X).stambaugh == pytest.approx(slope)
    fitted = predictive.in_sample(R, X, "stambaugh")
    assert np.polyfit(x[:-1], fitted, 1)[0] == pytest.approx(slope)
    assert fitted.mean() == pytest.approx(r.mean())


def test_the_simulated_bias_is_the_formulas_and_the_correction_removes_it():
    samples = (predictive.simulate(40, slope=0.1, rho=0.7, seed=i) for i in range(500))
    fits = pd.DataFrame(vars(predictive.slopes(s["return"], s["predictor"])) for s in samples)
    noise = 3 * fits["ols"].sem()
    assert fits["ols"].mean() == pytest.approx(0.1 + 0.8 * (1 + 3 * 0.7) / 40, abs=noise)
    assert fits["stambaugh"].mean() == pytest.approx(0.1, abs=noise)


def test_only_the_same_periods_innovation_explains_unpredictable_returns():
    sample = predictive.simulate(300, correlation=-0.8)
    r = sample["return"]
    for innovation, expected in [("lagged", 0.0), ("same_period", 0.8**2)]:
        fitted = predictive.in_sample(
            r, sample["predictor"], "two_step_semiparametric", kind="linear", innovation=innovation
        )
        assert 1 - (r - fitted).var() / r.var() == pytest.approx(expected, abs=0.08)


def test_clark_west_is_the_t_statistic_of_the_encompassing_product():
    forecast, mean = (predictive.out_of_sample(R, X, method) for method in ("ols", "mean"))
    score = predictive.evaluate(R, forecast, mean)
    r = R.loc[forecast.index]
    regression = sm.OLS((r - mean) * (forecast - mean), np.ones(r.size)).fit(use_t=False)
    assert score.clark_west == pytest.approx(regression.tvalues.iloc[0])
    assert 2 * min(score.pvalue, 1 - score.pvalue) == pytest.approx(regression.pvalues.iloc[0])
    assert score.r_squared == pytest.approx(1 - (score.rmse / score.benchmark_rmse) ** 2)
    saved = r.size * (score.benchmark_rmse**2 - score.rmse**2)
    assert score.cumulative_gain.iloc[-1] == pytest.approx(saved)
    assert np.isnan(predictive.evaluate(R, mean, mean).pvalue)


@given(st.sampled_from(predictive.METHODS), st.sampled_from([-100.0, 1e-3]), st.integers(0, 50))
def test_fits_do_not_depend_on_units(method, unit, seed):
    sample = predictive.simulate(30, seed=seed)
    r, x = sample["return"], sample["predictor"]
    scaled = predictive.in_sample(100 * r.to_numpy(), unit * (x.to_numpy() + 3), method)
    assert np.allclose(scaled / 100, predictive.in_sample(r, x, method), atol=1e-7)


@pytest.mark.parametrize("method", predictive.METHODS)
def test_series_may_start_and_end_at_different_times(method):
    whole = predictive.out_of_sample(R.loc[1956:], X, method)
    assert predictive.out_of_sample(R, X.loc[1955:1985], method).equals(whole.loc[:1986])
    fitted = predictive.in_sample(R, X.loc[1955:1985], method)
    assert list(fitted.dropna().index) == list(range(1956, 1987))


@pytest.mark.parametrize("method", predictive.METHODS)
@pytest.mark.parametrize("x", [np.arange(41.0), np.arange(41) > 30], ids=["trend", "late dummy"])
def test_degenerate_predictors_give_finite_forecasts(method, x):
    assert np.abs(predictive.out_of_sample(R.to_numpy(), x, method)).max() < 1


def test_the_mean_and_ols_reproduce_khanom_table_3_2(mirror):
    g = data.load("goyal_welch_2005")
    premium = np.log((g["Index"] + g["D12"]) / g["Index"].shift()) - np.log1p(g["Rfree"])
    x = g["b/m"].loc["1928":]
    forecast, mean = (predictive.out_of_sample(premium, x, m) for m in ("ols", "mean"))
    score = predictive.evaluate(premium, forecast, mean)
    assert [score.benchmark_rmse, score.rmse] == pytest.approx([0.162, 0.174], abs=5e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: predictive.in_sample(R, X.drop(1970), "ols"), "predictor has 1 missing"),
        (lambda: predictive.in_sample(R.drop(1970), X, "ols"), "returns has 1 missing"),
        (lambda: predictive.in_sample(R.drop(1970), X.drop(1970), "ols"), "skip"),
        (lambda: predictive.in_sample(R, X.replace(X[1960], np.inf), "ols"), "infinite"),
        (lambda: predictive.in_sample(R, X.reset_index(drop=True), "ols"), "no date in common"),
        (lambda: predictive.in_sample(R.to_numpy(), X.to_numpy()[1:], "ols"), "one of each"),
        (lambda: predictive.in_sample(R[::-1], X[::-1], "ols"), "time order"),
        (lambda: predictive.in_sample(np.exp(R.cumsum()), X, "ols"), "prices"),
        (lambda: predictive.in_sample(R, 0 * X, "ols"), "constant"),
        (lambda: predictive.in_sample(R, SAMPLE, "ols"), "Pick a column"),
        (lambda: predictive.in_sample(R, X.head(5), "ols"), "at least 8"),
        (lambda: predictive.in_sample(R, X, "ridge"), "Unknown method"),
        (lambda: predictive.in_sample(R, X, "ols", innovation="same_period"), "only to"),
        (lambda: predictive.out_of_sample(R, X, "ols", first_window=40), "shorter window"),
        (lambda: predictive.evaluate(R.iloc[:9], X, X), "no value for row 1959"),
        (lambda: predictive.evaluate([1, 2, 3], [1, 2], [1, 2]), "one a period"),
        (lambda: predictive.simulate(10, rho=1.1), "rho must lie"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
