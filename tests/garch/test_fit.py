import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

from tailbook import InputError, data, garch
from tailbook.garch._likelihood import WORK_ROWS, loss
from tailbook.garch._specification import specify

each_model = pytest.mark.parametrize("model", garch.MODELS)
each_dist = pytest.mark.parametrize("dist", garch.DISTRIBUTIONS)


@pytest.fixture(scope="module")
def sample(sp500_returns):
    return sp500_returns["2008":"2009"]


@pytest.fixture(scope="module")
def against_rugarch(sp500_returns):
    table = pd.read_csv(Path(__file__).with_name("rugarch_fits.csv"), comment="#")
    fits = [
        garch.fit(sp500_returns[row.start : row.end], row.model, row.dist, (row.arma, row.arma))
        for row in table.itertuples()
    ]
    return table.assign(
        ours=[fit.loglik for fit in fits],
        converged=[fit.converged for fit in fits],
        sigma=[fit.next_sigma for fit in fits],
        VaR=[fit.forecast(0.01).VaR for fit in fits],
        ES=[fit.forecast(0.025).ES for fit in fits],
    )


def by_the_formulas(returns, fit):
    """Return means and sigmas, with the next day's, from the documented formulas and ``params``."""
    p = {"ar1": 0, "ma1": 0, "gamma1": 0, "beta1": 0, **fit.params}
    delta = p.get("delta", 1 if fit.model == "tgarch" else 2)
    means = [p["mu"]]
    for r in returns:
        means.append(p["mu"] + p["ar1"] * (r - p["mu"]) + p["ma1"] * (r - means[-1]))
    shocks = returns - means[:-1]
    sigmas = [np.mean(abs(shocks) ** delta) ** (1 / delta)]
    if fit.model == "egarch":
        size = -2 * integrate.quad(lambda z: z * fit.distribution.pdf(z), -np.inf, 0)[0]
    for e in shocks:
        if fit.model == "egarch":
            news = p["alpha1"] * (abs(e) / sigmas[-1] - size) + p["gamma1"] * e / sigmas[-1]
            sigmas.append(np.exp((p["omega"] + news) / 2) * sigmas[-1] ** p["beta1"])
            continue
        if fit.model == "gjr":
            news = (p["alpha1"] + p["gamma1"] * (e < 0)) * e**2
        else:
            news = p["alpha1"] * (abs(e) - p["gamma1"] * e) ** delta
        sigmas.append((p["omega"] + news + p["beta1"] * sigmas[-1] ** delta) ** (1 / delta))
    return np.array(means), np.array(sigmas)


def test_dem_gbp_benchmark():
    # Fiorentini, Calzolari and Panattoni (1996), whose recursion starts a little differently.
    params = garch.fit(data.load("dem_gbp")["return"]).params
    assert params.tolist() == pytest.approx([-0.00619041, 0.0107613, 0.153134, 0.805974], rel=2e-3)


def test_likelihood_reaches_rugarchs(against_rugarch):
    table = against_rugarch
    reached = table["ours"] >= table["loglik"] - 0.1
    assert len(table) == 120
    assert table["converged"].all()
    assert reached.mean() >= 0.95
    assert reached[table["model"] != "egarch"].all()


def test_forecasts_match_rugarchs_at_the_same_optimum(against_rugarch):
    same = against_rugarch.query("abs(ours - loglik) < 0.01")
    assert len(same) >= 50
    # The widest gaps are on the bound for persistence, which rugarch draws a little differently.
    for ours, theirs in [("sigma", "sigma_next"), ("VaR", "var_01"), ("ES", "es_025")]:
        assert same[ours].to_numpy() == pytest.approx(same[theirs].to_numpy(), rel=0.02)
        assert np.median(abs(same[ours] / same[theirs] - 1)) < 1e-3


@pytest.mark.parametrize(
    ("level", "wide", "narrow"),
    [
        ("model", "gjr", "garch"),
        ("model", "aparch", "gjr"),
        ("model", "aparch", "tgarch"),
        ("dist", "skewt", "t"),
    ],
)
def test_no_model_ends_below_its_special_case(against_rugarch, level, wide, narrow):
    loglik = against_rugarch.set_index(["start", "model", "dist", "arma"])["ours"].unstack(level)
    assert (loglik[wide] >= loglik[narrow] - 1e-3).all()


@each_model
@each_dist
def test_results_follow_from_the_reported_parameters(sample, model, dist):
    fit, returns = garch.fit(sample, model, dist, (1, 1)), sample.to_numpy()
    means, sigmas = by_the_formulas(returns, fit)
    z = (returns - means[:-1]) / sigmas[:-1]
    assert np.r_[fit.sigma, fit.next_sigma] == pytest.approx(sigmas, rel=1e-3)
    assert np.r_[fit.mean, fit.next_mean] == pytest.approx(means, abs=1e-8)
    assert fit.residuals.to_numpy() == pytest.approx(z, rel=1e-3, abs=1e-6)
    assert fit.loglik == pytest.approx(
        np.log(fit.distribution.pdf(z) / sigmas[:-1]).sum(), abs=0.01
    )


@each_model
@each_dist
def test_gradient_matches_differences(sample, model, dist):
    spec, x = specify(model, dist, (1, 1)), (sample / sample.std()).to_numpy(copy=True)
    point = spec.bounds[2].copy()
    point[spec.free] += np.random.default_rng(0).uniform(0.005, 0.02, spec.free.size)

    def evaluate(at):
        slope = np.empty(at.size)
        return loss(
            at, x, *spec.codes, np.empty(at.size), np.empty((WORK_ROWS, x.size)), slope
        ), slope

    steps = 1e-6 * np.eye(point.size)[spec.free]
    differences = [(evaluate(point + h)[0] - evaluate(point - h)[0]) / 2e-6 for h in steps]
    assert evaluate(point)[1][spec.free] == pytest.approx(differences, rel=1e-5, abs=1e-4)


@each_model
@pytest.mark.parametrize("unit", [100, 1e-6])
def test_the_unit_does_not_matter(sp500_returns, model, unit):
    returns = sp500_returns["2005":"2006"]
    decimal, other = (garch.fit(returns * k, model, "skewt", (1, 1)) for k in (1, unit))
    assert other.params.drop(["mu", "omega"]).equals(decimal.params.drop(["mu", "omega"]))
    assert pytest.approx(unit * decimal.forecast(0.01).ES, rel=1e-10) == other.forecast(0.01).ES
    assert other.loglik == pytest.approx(decimal.loglik - returns.size * np.log(unit))


@each_model
def test_filter_carries_the_recursion_on(sp500_returns, model):
    past, later = sp500_returns["2001":"2008"], sp500_returns["2009-01":"2009-03"]
    fit = garch.fit(past, model, "t", (1, 1))
    means, sigmas = by_the_formulas(np.r_[past, later], fit)
    filtered = fit.filter(later)
    assert filtered.index.equals(later.index)
    assert filtered["sigma"].to_numpy() == pytest.approx(sigmas[past.size : -1], rel=1e-5)
    assert filtered["mean"].to_numpy() == pytest.approx(means[past.size : -1], abs=1e-9)


def test_filtered_historical_forecast_uses_the_residuals(sample):
    fit = garch.fit(sample, "gjr")
    z, forecast = fit.residuals, fit.forecast(0.05, fhs=True)
    quantile = z.quantile(0.05)
    assert forecast.VaR == pytest.approx(-fit.next_mean - fit.next_sigma * quantile)
    assert pytest.approx(fit.next_mean + fit.next_sigma * z[z <= quantile].mean()) == -forecast.ES


def test_warm_start_and_joint_fits_agree_with_a_cold_fit(sample):
    cold = garch.fit(sample, "gjr", "skewt")
    yesterday = pickle.loads(pickle.dumps(garch.fit(sample[:-1], "gjr", "skewt")))
    assert garch.fit(sample, "gjr", "skewt", start=yesterday).loglik == pytest.approx(cold.loglik)
    assert garch.fit_all(sample, [("garch", "t"), ("gjr", "skewt")])[1].params.equals(cold.params)


def test_invertible_egarch_lets_no_shock_lower_the_volatility(sp500_returns):
    returns = sp500_returns["2005":"2006"]
    free, kept = (garch.fit(returns, "egarch", invertible=flag).params for flag in (False, True))
    assert free["alpha1"] < 0
    assert kept["alpha1"] >= abs(kept["gamma1"])


def awkward_samples():
    noise = np.random.default_rng(0).standard_normal(250)
    return {
        "shortest": noise[:30],
        "one huge return": np.r_[noise[:100], 1e4, noise[100:]],
        "mostly zeros": np.where(abs(noise) > 1, noise, 0.0),
        "one move": np.r_[np.zeros(100), -1.0, np.zeros(100)],
        "two values": np.tile([1.0, -1.0], 100),
        "integers": np.round(noise).astype(int),
    }


@each_model
@pytest.mark.parametrize("name", awkward_samples())
@pytest.mark.filterwarnings("error")
def test_awkward_samples_give_finite_results(model, name):
    for dist in ("normal", "skewt", "ged"):
        fit = garch.fit(awkward_samples()[name], model, dist, (1, 0))
        forecast = fit.forecast(0.01)
        assert np.isfinite([fit.loglik, forecast.VaR, forecast.ES, *fit.params]).all()
        assert forecast.VaR <= forecast.ES


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: garch.fit(r.mask(r > 0.05)), "missing"),
        (lambda r: garch.fit(r.mask(r > 0.05, np.inf)), "infinite"),
        (lambda r: garch.fit(r * 0), "constant"),
        (lambda r: garch.fit(100 * np.exp(r.cumsum())), "looks like prices"),
        (lambda r: garch.fit(r[:10]), "at least 30"),
        (lambda r: garch.fit(r[::-1]), "date order"),
        (lambda r: garch.fit(r * 1e200), "Rescale"),
        (lambda r: garch.fit(r, "figarch"), "Choose one of"),
        (lambda r: garch.fit(r, arma=(2, 1)), "arma must be"),
        (lambda r: garch.fit(r, "gjr", start=garch.fit(r)), "same model"),
        (lambda r: garch.fit_all(r, ["garch"]), "pairs"),
        (lambda r: garch.fit(r).forecast(0.99), "alpha=0.01"),
        (lambda r: garch.fit(r).filter(r), "only the returns after"),
        (lambda r: garch.fit(r).simulate(0), "horizon"),
    ],
)
def test_bad_input_is_explained(sample, call, message):
    with pytest.raises(InputError, match=message):
        call(sample)
