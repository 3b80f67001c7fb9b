# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Assignment 1: Build and backtest a GARCH forecast
#
# Your desk holds one stock, and wants a 1% VaR for it every morning. You will build that forecast
# from nothing, run it through four years, and decide whether it kept its promise. You need the
# lessons on [volatility](../lessons/volatility.ipynb) and
# [backtesting](../lessons/backtesting.ipynb). The five tasks carry 20 marks.
#
# Write each function yourself, with NumPy, pandas and SciPy. Marking calls it on data that you have
# not seen, and gives it nothing if it calls `tailbook` or `arch`. You may use those in other cells,
# to compare answers. The checks below catch common slips, and marking tests more. Before you hand
# in this notebook, restart its kernel and run all cells.
#
# Begin by entering the digits of your student number, with no leading zero. It selects your data.

# %% tags=["parameters"]
student_number = 0

# %% tags=["data"]
import numpy as np

from tailbook import data

draw = np.random.default_rng(int(student_number))
stocks = data.load("stocks20").loc["2000":]
ticker, first = draw.choice(stocks.columns), draw.integers(len(stocks) - 2001)
returns = 100 * np.log(stocks[ticker]).diff().iloc[first + 1 : first + 2001]  # in percent
print(f"{ticker}, from {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}")

# %%
from scipy import optimize, special, stats

from tailbook.publish import Lesson

attempt = Lesson("garch_forecast").attempt

# %% [markdown]
# ## 1. The recursion (3 marks)
#
# Take the mean return to be zero. In the GJR model a fall raises the variance by more than a rise:
#
# $$
# \sigma_t^2 = \omega + \bigl(\alpha_1 + \gamma_1 \mathbf{1}\{r_{t-1} < 0\}\bigr)\, r_{t-1}^2
# + \beta_1 \sigma_{t-1}^2.
# $$
#
# Start from the mean of the squared returns. For $n$ returns, give $n + 1$ variances: one for each
# day of the sample, and a last one for the day after it. Here and below, `r` is a NumPy array of
# returns in percent.


# %% tags=["starter"]
def variances(r, omega, alpha1, gamma1, beta1):
    """Return the n + 1 variances."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def variances(r, omega, alpha1, gamma1, beta1):
    """Return the n + 1 variances."""
    path = [np.mean(r**2)]
    for news in omega + (alpha1 + gamma1 * (r < 0)) * r**2:
        path.append(news + beta1 * path[-1])
    return np.array(path)


# %%
def check(variances):
    path = variances(np.array([2.0, -2.0]), 0.1, 0.05, 0.1, 0.8)
    assert len(path) == 3, "Two returns give three variances."
    assert np.isclose(path[0], 4), "Start from the mean of the squared returns."
    assert np.isclose(path[1], 3.5), "After a rise, gamma1 plays no part."
    assert np.isclose(path[2], 3.5), "After a fall, the square counts with alpha1 + gamma1."


attempt(check, variances)

# %% [markdown]
# ## 2. The fit (4 marks)
#
# Maximise the normal log-likelihood, which apart from a constant is
#
# $$
# \ell = -\frac12 \sum_{t=1}^{n} \Bigl(\log \sigma_t^2 + \frac{r_t^2}{\sigma_t^2}\Bigr).
# $$
#
# Keep $\omega$ positive and the other three between 0 and 1. You need not restrict their sum.
# `optimize.minimize` takes such `bounds`. Give it `method="SLSQP"`, the mean of the terms in place
# of their sum, and a sensible start. Its default method often reports success short of the top.


# %% tags=["starter"]
def fit(r):
    """Return omega, alpha1, gamma1 and beta1."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def fit(r):
    """Return omega, alpha1, gamma1 and beta1."""

    def loss(parameters):
        path = variances(r, *parameters)[:-1]
        return np.mean(np.log(path) + r**2 / path)

    start, bounds = [0.05 * r.var(), 0.05, 0.1, 0.85], [(1e-6, None), (0, 1), (0, 1), (0, 1)]
    return optimize.minimize(loss, start, bounds=bounds, method="SLSQP", tol=1e-9).x


# %%
def check(fit):
    index = 100 * np.log(data.load("sp500")["close"]).diff().loc["2005":"2008"].to_numpy()
    omega, alpha1, gamma1, beta1 = fit(index)
    assert 0.85 < beta1 < 0.95, "On the S&P 500 from 2005 to 2008, beta1 is about 0.9."
    assert gamma1 > 0.1, "On that sample falls matter much more: gamma1 is above 0.1."
    assert alpha1 < 0.02, "On that sample rises hardly matter: alpha1 is near 0."
    path = np.asarray(variances(index, omega, alpha1, gamma1, beta1))[:-1]
    loglik = -0.5 * np.sum(np.log(path) + index**2 / path)
    assert loglik > -428.1, f"You reach {loglik:.1f}, and the maximum is -427.8. Tighten `tol`."


attempt(check, fit)

# %% [markdown]
# ## 3. The forecast (7 marks)
#
# Forecast VaR by filtered historical simulation, for each day `t` from `window` to the last.
#
# 1. On day `window`, and on every `every`-th day after it, fit the model to `r[t - window : t]`.
#    On the other days keep the latest parameters.
# 2. Each day, run `variances` over `r[t - window : t]`, and divide those returns by their
#    volatilities.
# 3. VaR is minus the `level` quantile of these residuals (`np.quantile`), times the volatility of
#    day `t`.
#
# Three of the marks are for a forecast that uses nothing from its own day or later.


# %% tags=["starter"]
def forecast(r, level, window, every):
    """Return the VaR of each day in r[window:], as a positive loss."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def forecast(r, level, window, every):
    """Return the VaR of each day in r[window:], as a positive loss."""
    VaR = []
    for t in range(window, len(r)):
        past = r[t - window : t]
        if (t - window) % every == 0:
            parameters = fit(past)
        sigma = np.sqrt(variances(past, *parameters))
        VaR.append(-sigma[-1] * np.quantile(past / sigma[:-1], level))
    return np.array(VaR)


# %%
def check(forecast):
    index = 100 * np.log(data.load("sp500")["close"]).diff().loc["2007":"2008"].to_numpy()
    VaR = np.asarray(forecast(index, 0.05, 400, 100))
    assert len(VaR) == len(index) - 400, "Give one forecast for each day after the first window."
    assert (VaR > 0).all(), "VaR is a positive loss."
    assert VaR.max() > 2 * VaR[0], "In the autumn of 2008 the forecast should more than double."
    crash = np.asarray(forecast(np.append(index[:-1], -50), 0.05, 400, 100))
    assert np.allclose(crash, VaR), "A crash on the last day must not change any forecast."


attempt(check, forecast)

# %% [markdown]
# ## 4. The backtest (2 marks)
#
# Return the p-value of Kupiec's test, from the chi-squared distribution. It must work for a record
# with no hit at all, where `special.xlogy` may help.


# %% tags=["starter"]
def kupiec(hits, level):
    """Return the p-value. hits is an array of True and False, one for each day."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def kupiec(hits, level):
    """Return the p-value. hits is an array of True and False, one for each day."""

    def loglik(rate):
        return special.xlogy(hits.sum(), rate) + special.xlogy((~hits).sum(), 1 - rate)

    return stats.chi2.sf(2 * (loglik(hits.mean()) - loglik(level)), df=1)


# %%
def check(kupiec):
    days = np.arange(1000)
    assert np.isclose(kupiec(days < 10, 0.01), 1), "Ten hits in 1,000 days are just as promised."
    assert np.isclose(kupiec(days < 17, 0.01), 0.043, atol=0.001), "Seventeen give 0.043."


attempt(check, kupiec)

# %% [markdown]
# ## 5. Your stock (4 marks)
#
# Forecast the 1% VaR of your `returns` with a window of 1,000 days and a new fit every 250. Keep
# the 1,000 forecasts in `my_VaR`, and their p-value in `my_p_value`.

# %% tags=["starter"]
my_VaR = None
my_p_value = None

# %% tags=["solution"]
my_VaR = forecast(returns.to_numpy(), 0.01, 1000, 250)
my_hits = returns.to_numpy()[1000:] < -my_VaR
my_p_value = kupiec(my_hits, 0.01)
print(f"{my_hits.sum()} hits, p = {my_p_value:.2f}")

# %% [markdown]
# ## For your lecturer to read
#
# Plot the returns with minus your VaR, and mark the hits. In at most 200 words, tell the head of
# the desk whether to use this forecast. How wrong could it be and still pass your test? Do the hits
# come on days that any model of past returns could have foreseen?

# %% [markdown] tags=["solution"]
# A good answer does not read a pass as proof. With 1,000 days the test accepts 5 to 16 hits, so a
# forecast whose true hit rate is 1.5% passes about two times in three. It looks at the dates of the
# hits, and notes that a single stock often falls on its own news, out of a calm.
