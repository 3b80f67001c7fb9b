"""The marks for assignment 4, as an Otter test file."""

import numpy as np
from otter.test_files import test_case
from rules import close, own
from scipy.optimize import isotonic_regression
from scipy.stats import linregress, norm

name = "option_var"
OK_FORMAT = False

# A lognormal index, whose VaR and ES are known.
SPOT, F, D, SPREAD = 990.0, 1000.0, 0.95, 0.08
K = np.r_[780:840:4, 840:1100:2].astype(float)
_d = np.log(K / F) / SPREAD + SPREAD / 2
PUTS = D * (K * norm.cdf(_d) - F * norm.cdf(_d - SPREAD))
NOISY = PUTS + np.random.default_rng(1).normal(0, 0.03, K.size)


def risk(spot, K, puts, D, level):
    q = isotonic_regression(np.diff(puts) / np.diff(K) / D, weights=np.diff(K)).x
    strike = np.interp(level, q, K[:-1] + np.diff(K) / 2)
    return spot - strike, spot - strike + np.interp(strike, K, puts) / D / level


@test_case(name="parity", points=4)
def forward(parity):
    calls = PUTS + D * (F - K)
    line = linregress(K, calls - NOISY)
    right = -line.intercept / line.slope, -line.slope
    close(own(parity, K, calls, NOISY), right, 1e-6, "F or D")


@test_case(name="probabilities", points=3)
def slopes(probabilities):
    middle, q = own(probabilities, K, PUTS, D)
    close(middle, K[:-1] + np.diff(K) / 2, 1e-9, "the midpoints")
    close(q, norm.cdf(np.log(np.asarray(middle) / F) / SPREAD + SPREAD / 2), 0.005, "the slopes")


@test_case(name="pooling", points=3)
def order(pool):
    rng = np.random.default_rng(1)
    q, weights = np.linspace(0, 1, 60) + rng.normal(0, 0.2, 60), rng.uniform(1, 5, 60)
    close(own(pool, q, weights), isotonic_regression(q, weights=weights).x, 1e-6, "the blocks")


@test_case(name="VaR and ES", points=4)
def values(implied_risk):
    for level in (0.01, 0.05):
        z = norm.ppf(level)
        ends = F * np.exp(SPREAD * z - SPREAD**2 / 2), F * norm.cdf(z - SPREAD) / level
        close(own(implied_risk, SPOT, K, PUTS, D, level), SPOT - np.array(ends), 0.003, "VaR or ES")
        right = risk(SPOT, K, NOISY, D, level)
        close(own(implied_risk, SPOT, K, NOISY, D, level), right, 0.001, "noisy quotes")


@test_case(name="out of reach", points=2)
def reach(implied_risk):
    near = (K >= 880) & (K <= 920)
    for level, reached in ((0.01, False), (0.1, True), (0.4, False)):
        answer = np.asarray(own(implied_risk, SPOT, K[near], PUTS[near], D, level), dtype=float)
        assert (np.isfinite(answer) == reached).all(), f"Wrong kind of answer at {level:.0%}."


@test_case(name="own data", points=4)
def own_data(student_number, quotes, spot, my_forward, my_VaR, my_ES):
    assert student_number, "The student number is missing."
    K = quotes.index.to_numpy()
    line = linregress(K, quotes["call"] - quotes["put"])
    VaR, ES = risk(spot, K, quotes["put"].to_numpy(), -line.slope, 0.025)
    close(my_forward, -line.intercept / line.slope, 0.0003, "my_forward")
    close(my_VaR, VaR, 0.005, "my_VaR")
    close(my_ES, ES, 0.005, "my_ES")
