import numpy as np
import pytest

from tailbook import InputError, garch

PLAIN = {"omega": 2e-6, "alpha1": 0.1, "beta1": 0.88}
POWER = {"alpha1": 0.09, "gamma1": 0.4, "beta1": 0.89}
TRUTHS = [
    ("arch", "normal", {"omega": 1e-4, "alpha1": 0.4}),
    ("garch", "t", {**PLAIN, "shape": 6}),
    ("gjr", "ged", {**PLAIN, "alpha1": 0.04, "gamma1": 0.12, "shape": 1.3}),
    (
        "egarch",
        "skewt",
        {"omega": -0.45, "alpha1": 0.2, "gamma1": -0.1, "beta1": 0.95, "shape": 7, "skew": 0.8},
    ),
    ("tgarch", "normal", {"omega": 4e-4, **POWER}),
    ("aparch", "normal", {"omega": 4e-5, **POWER, "delta": 1.5}),
]


@pytest.mark.parametrize(("model", "dist", "truth"), TRUTHS, ids=garch.MODELS)
def test_fit_recovers_the_truth(model, dist, truth):
    mean = {"mu": 5e-4, "ar1": 0.5, "ma1": -0.2}
    path = garch.simulate(mean | truth, 20_000, model, dist)
    fit = garch.fit(path["return"], model, dist, (1, 1))
    for name in truth.keys() - {"omega"}:
        assert fit.params[name] == pytest.approx(truth[name], rel=0.15, abs=0.015)
    # The standard errors of ar1 and ma1 are about 0.02.
    assert fit.params[["ar1", "ma1"]].tolist() == pytest.approx([0.5, -0.2], abs=0.07)
    assert np.median(abs(fit.sigma / path["sigma"] - 1)) < 0.02


def test_a_path_starts_at_the_long_run_variance_and_follows_its_seed():
    first, again, other = (garch.simulate(PLAIN, 5, seed=seed, burn=0) for seed in (1, 1, 2))
    assert first["sigma"][0] == pytest.approx(np.sqrt(2e-6 / 0.02))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("fhs", [True, False])
def test_multi_day_variance_has_its_closed_form(sp500_returns, fhs):
    fit = garch.fit(sp500_returns)
    p, second_moment = fit.params, (fit.residuals**2).mean() if fhs else 1.0
    variances = [fit.next_sigma**2]
    for _ in range(9):
        variances.append(p["omega"] + (p["alpha1"] * second_moment + p["beta1"]) * variances[-1])
    sums = fit.simulate([1, 10], 200_000, fhs=fhs)
    expected = second_moment * np.cumsum(variances)[[0, 9]]
    assert sums.var(axis=0) == pytest.approx(expected, rel=0.02)
    assert np.array_equal(sums[:, 1], fit.simulate(10, 200_000, fhs=fhs))


@pytest.mark.parametrize("model", garch.MODELS)
def test_each_path_is_a_history_of_resampled_residuals(sp500_returns, model):
    fit = garch.fit(sp500_returns["2008":"2009"], model, arma=(1, 1))
    for path in fit.simulate([1, 2, 3, 4], 3):
        z = fit.filter(np.diff(path, prepend=0.0))["residual"].to_numpy()
        assert abs(z[:, None] - fit.residuals.to_numpy()).min(axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"omega": 1e-6, "alpha": 0.1, "beta1": 0.8}, "Missing or unknown"),
        ({**PLAIN, "omega": -1}, "negative variance"),
        ({**PLAIN, "beta1": 1.2}, "explode"),
        ({**PLAIN, "alpha1": 500}, "explodes"),
        ({**PLAIN, "mu": np.nan}, "missing"),
        ([1e-6, 0.1, 0.8], "map names"),
    ],
)
def test_bad_parameters_are_explained(params, message):
    with pytest.raises(InputError, match=message):
        garch.simulate(params, 100)
