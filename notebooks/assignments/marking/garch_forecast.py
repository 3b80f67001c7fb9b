"""The marks for assignment 1, as an Otter test file. arch gives the reference fits."""

import numpy as np
from arch import arch_model
from otter.test_files import test_case
from rules import close, own, uses_only_the_past
from scipy.signal import lfilter
from scipy.stats import chi2, entropy

from tailbook import data

name = "garch_forecast"
OK_FORMAT = False

INDEX = 100 * np.log(data.load("nasdaq")["close"]).diff().loc["2006":"2009"].to_numpy()


def path(r, omega, alpha1, gamma1, beta1):
    news = omega + alpha1 * r**2 + gamma1 * np.minimum(r, 0) ** 2
    return lfilter([1], [1, -beta1], np.r_[np.mean(r**2), news])


def estimate(r):
    model = arch_model(r, mean="Zero", p=1, o=1, q=1, rescale=False)
    fitted = model.fit(disp="off", backcast=np.mean(r**2), show_warning=False)
    return np.maximum(fitted.params.to_numpy(), 0)


def loglik(r, parameters):
    variance = path(r, *parameters)[:-1]
    return -0.5 * np.sum(np.log(variance) + r**2 / variance)


def reference(fit, r, level, window, every):
    fits = [fit(r[t - window : t]) for t in range(window, len(r), every)]
    VaR = []
    for day in range(len(r) - window):
        past = r[day : day + window]
        sigma = np.sqrt(path(past, *fits[day // every]))
        VaR.append(-sigma[-1] * np.quantile(past / sigma[:-1], level))
    return np.array(VaR)


def p_value(hits, level):
    rate = np.mean(hits)
    return chi2.sf(2 * len(hits) * entropy([rate, 1 - rate], [level, 1 - level]), 1)


@test_case(name="recursion", points=3)
def recursion(variances):
    parameters = (0.03, 0.02, 0.13, 0.88)
    close(own(variances, INDEX, *parameters), path(INDEX, *parameters), 1e-6, "the variances")


@test_case(name="fit", points=4)
def likelihood(fit):
    for r in (INDEX, 1.5 * INDEX[300:]):
        gap = loglik(r, estimate(r)) - loglik(r, own(fit, r))
        assert gap < 0.5, f"The log-likelihood is {gap:.1f} below the maximum."


@test_case(name="forecast", points=4)
def values(forecast, fit):
    # With the student's own fit, a slip there is not charged twice, and the match can be close.
    answer = own(forecast, INDEX, 0.025, 400, 150)
    close(answer, reference(fit, INDEX, 0.025, 400, 150), 0.01, "the forecasts")


@test_case(name="no look-ahead", points=3)
def timing(forecast):
    for day in (500, 520):  # on a day with a new fit, and on one without
        uses_only_the_past(lambda r: own(forecast, r, 0.05, 500, 60), INDEX[:550], day, 500, -9)


@test_case(name="Kupiec", points=2)
def backtest(kupiec):
    for count, days, level in ((0, 250, 0.01), (9, 500, 0.01), (14, 800, 0.025)):
        hits = np.arange(days) < count
        close(own(kupiec, hits, level), p_value(hits, level), 1e-3, f"{count} hits in {days} days")


@test_case(name="own data", points=4)
def own_data(student_number, returns, fit, my_VaR, my_p_value):
    assert student_number, "The student number is missing."
    assert np.shape(my_VaR) == (1000,), "my_VaR does not hold 1,000 forecasts."
    r, VaR = returns.to_numpy(), np.asarray(my_VaR, dtype=float)
    close(VaR, reference(fit, r, 0.01, 1000, 250), 0.01, "my_VaR")
    # A single stock's likelihood can have several peaks, so two right fits may differ somewhat.
    gaps = abs(VaR / reference(estimate, r, 0.01, 1000, 250) - 1).reshape(4, 250)
    assert np.median(gaps, axis=1).min() < 0.02, "my_VaR is not the forecast for this stock."
    close(my_p_value, p_value(r[1000:] < -VaR, 0.01), 0.01, "my_p_value")
