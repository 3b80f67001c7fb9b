"""The GARCH engine against arch, on the S&P 500.

arch starts its variance recursion differently, so its optimum is judged by putting its parameters
into our likelihood, which ``plain_loglik`` computes without the compiled code.
"""

import warnings

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from tailbook import garch

pytestmark = pytest.mark.benchmark

ARCH_MODELS = {
    "garch": {"vol": "GARCH"},
    "gjr": {"vol": "GARCH", "o": 1},
    "egarch": {"vol": "EGARCH", "o": 1},
    "tgarch": {"vol": "GARCH", "o": 1, "power": 1.0},
    "aparch": {"vol": "APARCH", "o": 1},
}


def arch_loop(percent, window, every, **options):
    """Return arch's parameters and next-day sigma for every ``every``-th window."""
    results = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for day in range(0, percent.size - window, every):
            model = arch_model(percent[day : day + window], rescale=False, **options)
            fitted = model.fit(disp="off", show_warning=False)
            variance = fitted.forecast(horizon=1).variance.iloc[-1, 0]
            results.append((fitted.params, np.sqrt(variance)))
    return results


def plain_loglik(returns, mu, omega, alpha, beta):
    shocks = returns - mu
    variances = [np.mean(shocks**2)]
    for shock in shocks[:-1]:
        variances.append(omega + alpha * shock**2 + beta * variances[-1])
    return stats.norm.logpdf(shocks, scale=np.sqrt(variances)).sum()


@pytest.mark.parametrize(("window", "every", "target"), [(1000, 40, 100), (250, 16, 30)])
def test_rolling_garch(race, sp500_returns, window, every, target):
    percent = 100 * sp500_returns.to_numpy()
    days = range(0, percent.size - window, every)
    ours, theirs = race(
        f"Rolling GARCH(1,1), {window:,}-day window",
        ours=lambda: garch.rolling(percent, window, 0.01),
        peer=lambda: arch_loop(percent, window, every, **ARCH_MODELS["garch"]),
        peer_name="arch",
        target=target,
        peer_share=len(days) / (percent.size - window),
    )
    ours = ours.iloc[::every]
    reached = [
        plain_loglik(percent[day : day + window], *params)
        for day, (params, _) in zip(days, theirs, strict=True)
    ]
    assert ours["converged"].all()
    assert np.mean(ours["loglik"] >= np.array(reached) - 0.05) >= 0.99
    assert np.median(abs(ours["sigma"] / [sigma for _, sigma in theirs] - 1)) < 0.02


@pytest.mark.parametrize("model", ["gjr", "egarch", "tgarch", "aparch"])
def test_rolling_asymmetric_models(race, sp500_returns, model):
    percent, window, every = 100 * sp500_returns.to_numpy(), 500, 75
    options = {"mean": "AR", "lags": 1, "dist": "t", **ARCH_MODELS[model]}
    days = percent.size - window
    ours, theirs = race(
        f"Rolling AR(1)-{model.upper()} with t errors, 500-day window",
        ours=lambda: garch.rolling(percent, window, 0.01, model, "t", (1, 0)),
        peer=lambda: arch_loop(percent, window, every, **options),
        peer_name="arch",
        target=15,
        peer_share=len(range(0, days, every)) / days,
    )
    assert ours["converged"].mean() > 0.95
    assert np.median(abs(ours["sigma"][::every] / [sigma for _, sigma in theirs] - 1)) < 0.03


def test_multi_day_filtered_historical_simulation(race, sp500_returns):
    percent, horizon, paths = 100 * sp500_returns.to_numpy(), 21, 50_000
    our_fit = garch.fit(percent, "gjr")
    their_fit = arch_model(percent, **ARCH_MODELS["gjr"]).fit(disp="off")

    def peer():
        forecast = their_fit.forecast(
            horizon=horizon,
            method="bootstrap",
            simulations=paths,
            random_state=np.random.RandomState(0),
        )
        return forecast.simulations.values[-1].sum(axis=1)

    ours, theirs = race(
        "Filtered historical simulation, 21 days, 50,000 paths",
        ours=lambda: our_fit.simulate(horizon, paths),
        peer=peer,
        peer_name="arch",
        target=5,
    )
    # The 1% quantile of 50,000 paths has a standard error of about 1.3%.
    levels = [0.01, 0.05, 0.95]
    assert np.quantile(ours, levels) == pytest.approx(np.quantile(theirs, levels), rel=0.06)
