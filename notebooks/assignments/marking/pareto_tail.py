"""The marks for assignment 2, as an Otter test file. SciPy and tailbook give the references."""

import numpy as np
from otter.test_files import test_case
from rules import close, own, uses_only_the_past
from scipy.stats import genpareto

from tailbook import data, extremes

name = "pareto_tail"
OK_FORMAT = False

INDEX = -100 * np.log(data.load("nasdaq")["close"]).diff().loc["2003":"2010"].to_numpy()


def estimate(L, k):
    ordered = np.sort(L)
    xi, _, beta = genpareto.fit(ordered[-k:] - ordered[-k - 1], 0.1, floc=0)
    return ordered[-k - 1], xi, beta


def risk(u, xi, beta, share, level):
    VaR = genpareto.isf(level / share, xi, u, beta)
    return VaR, genpareto.mean(xi, VaR, beta + xi * (VaR - u))


@test_case(name="fit", points=5)
def likelihood(fit_tail):
    bounded = np.random.default_rng(1).beta(2, 4, 3000)  # its shape is negative
    for L, k in ((INDEX, 150), (10 * bounded, 300)):
        (u, xi, beta), right = own(fit_tail, L, k), estimate(L, k)
        close(u, right[0], 1e-9, "the threshold")
        assert abs(xi - right[1]) < 0.01, "Wrong value for the shape."
        close(beta, right[2], 0.01, "the scale")


@test_case(name="VaR and ES", points=2)
def formulas(tail_risk):
    for tail in ((1.7, 0.2, 0.8, 0.08, 0.002), (3.0, -0.15, 1.4, 0.05, 0.01)):
        close(own(tail_risk, *tail), risk(*tail), 1e-6, "VaR or ES")


@test_case(name="edge cases", points=2)
def edges(tail_risk):
    for xi in (0.0, 1.0, 1.3):
        tail = (1.7, xi, 0.8, 0.08, 0.002)
        close(own(tail_risk, *tail), risk(*tail), 1e-4, f"a shape of {xi}")


@test_case(name="interval", points=3)
def bootstrap(interval):
    samples = np.random.default_rng(1).choice(INDEX, (4000, len(INDEX)))
    VaR = [extremes.fit(sample, 150 / len(INDEX)).risk(0.01).VaR for sample in samples]
    ends = np.asarray(own(interval, INDEX, 150, 0.01, 1000, 7))
    assert ends.shape == (2,), "The interval does not have two ends."
    # In these units the standard error is 0.075 for an end, and 0.1 for the width.
    low, high = (ends - np.quantile(VaR, [0.05, 0.95])) / np.std(VaR)
    assert max(abs(low), abs(high), abs(high - low)) < 0.38, "Wrong value for the interval."


@test_case(name="forecast", points=2)
def values(forecast):
    fits = [estimate(INDEX[t - 1000 : t], 80) for t in range(1000, len(INDEX), 90)]
    right = [risk(*fits[day // 90], 0.08, 0.005)[0] for day in range(len(INDEX) - 1000)]
    close(own(forecast, INDEX, 80, 0.005, 1000, 90), right, 0.01, "the forecasts")


@test_case(name="no look-ahead", points=2)
def timing(forecast):
    uses_only_the_past(lambda L: own(forecast, L, 50, 0.01, 500, 20), INDEX[:560], 520, 500, 9)


@test_case(name="own data", points=4)
def own_data(student_number, losses, my_shape, my_VaR, my_ES):
    assert student_number, "The student number is missing."
    tail = estimate(losses.to_numpy(), 125)
    VaR, ES = risk(*tail, 0.05, 0.001)
    close(my_VaR, VaR, 0.01, "my_VaR")
    close(my_ES, ES, 0.01, "my_ES")
    assert abs(my_shape - tail[1]) < 0.01, "Wrong value for my_shape."
