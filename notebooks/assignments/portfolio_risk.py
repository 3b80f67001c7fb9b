# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Assignment 3: The risk of a portfolio
#
# You have taken over a book of six stocks, two of them held short. You will find out which
# positions carry its risk, hedge it with one trade, and forecast its VaR from day to day. You need
# the lessons on [portfolios](../lessons/portfolios.ipynb) and
# [volatility](../lessons/volatility.ipynb). The five tasks carry 20 marks.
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
import pandas as pd

from tailbook import data

draw = np.random.default_rng(int(student_number))
stocks = data.load("stocks20").loc["2000":]
tickers, first = draw.choice(stocks.columns, 6, replace=False), draw.integers(len(stocks) - 1001)
returns = stocks[tickers].pct_change().iloc[first + 1 : first + 1001]  # simple, as decimals
positions = pd.Series(10_000.0 * draw.integers(10, 40, 6) * [1, 1, 1, 1, -1, -1], tickers)
print(f"From {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}, in dollars:")
print(positions.to_string())

# %%
from scipy import stats

from tailbook.publish import Lesson

attempt = Lesson("portfolio_risk").attempt

# %% [markdown]
# ## 1. Components of the normal ES (4 marks)
#
# Here and below, `R` is a NumPy array of simple returns with a row for each day, and `w` is an
# array of positions in money. If returns are normal with mean $\mu$ and covariance $\Sigma$, then
#
# $$
# \mathrm{ES}_\alpha = -w^\top \mu + \frac{\phi(\Phi^{-1}(\alpha))}{\alpha} \sqrt{w^\top \Sigma w}.
# $$
#
# The lesson split VaR into the parts $w_i\, \partial \mathrm{VaR} / \partial w_i$. Do the same for
# this ES, with the sample mean and `np.cov`. The tail probability $\alpha$ is called `level`.


# %% tags=["starter"]
def normal_components(R, w, level):
    """Return each position's part of ES, in money."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def normal_components(R, w, level):
    """Return each position's part of ES, in money."""
    exposure = np.cov(R, rowvar=False) @ w
    multiple = stats.norm.pdf(stats.norm.ppf(level)) / level
    return w * (multiple * exposure / np.sqrt(w @ exposure) - R.mean(axis=0))


# %%
def check(normal_components):
    one = np.array([0.03, -0.01, 0.02, -0.02])
    parts = normal_components(np.column_stack([one, one]), np.array([300.0, -100.0]), 0.025)
    assert np.isclose(sum(parts), 10.13, atol=0.01), "The parts should add up to the ES, 10.13."
    assert np.isclose(parts[0], -3 * parts[1]), "A short in the same stock has a negative part."


attempt(check, normal_components)

# %% [markdown]
# ## 2. Components of the historical ES (4 marks)
#
# Now assume no distribution. Let ES be the portfolio's mean loss on its `k` worst days. A
# position's part is its own mean loss on those same days.


# %% tags=["starter"]
def historical_components(R, w, k):
    """Return each position's part of ES, in money."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def historical_components(R, w, k):
    """Return each position's part of ES, in money."""
    worst = np.argsort(R @ w)[:k]
    return -w * R[worst].mean(axis=0)


# %%
def check(historical_components):
    R = np.array([[-0.10, 0.02], [0.05, -0.06], [-0.02, -0.04], [0.01, 0.01]])
    parts = historical_components(R, np.array([100.0, 100.0]), 2)
    assert np.isclose(sum(parts), 7), "The portfolio's two worst days lose 8 and 6."
    assert np.allclose(parts, [6, 1]), "Use the portfolio's worst days, and not each stock's own."


attempt(check, historical_components)

# %% [markdown]
# ## 3. The best hedge (3 marks)
#
# You may trade only the stock in column `i`. Derive the amount that makes the portfolio's variance
# smallest. It is positive if you should buy.


# %% tags=["starter"]
def best_hedge(R, w, i):
    """Return the amount to add to w[i]."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def best_hedge(R, w, i):
    """Return the amount to add to w[i]."""
    covariance = np.cov(R, rowvar=False)
    return -(covariance @ w)[i] / covariance[i, i]


# %%
def check(best_hedge):
    one = np.array([0.03, -0.01, 0.02, -0.02])
    trade = best_hedge(np.column_stack([one, 2 * one]), np.array([100.0, 10.0]), 1)
    assert trade < 0, "To hedge a long position with a stock that moves with it, sell."
    assert np.isclose(trade, -60), "You need to end up 50 short, and you start 10 long."


attempt(check, best_hedge)

# %% [markdown]
# ## 4. A forecast (5 marks)
#
# Let the covariance follow the market. Take the mean return to be zero, and let
#
# $$
# \Sigma_t = \lambda\, \Sigma_{t-1} + (1 - \lambda)\, R_{t-1} R_{t-1}^\top,
# $$
#
# where $\lambda$ is the `decay`. For day `window`, start from the mean of $R_s R_s^\top$ over
# `R[:window]`. Return the normal VaR of that day and of each later one, with the positions held
# fixed. Two of the marks are for using nothing from the forecast's own day or later.


# %% tags=["starter"]
def forecast(R, w, level, window, decay):
    """Return the VaR of each day in R[window:], as a positive loss in money."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def forecast(R, w, level, window, decay):
    """Return the VaR of each day in R[window:], as a positive loss in money."""
    covariance, variances = R[:window].T @ R[:window] / window, []
    for day in R[window:]:
        variances.append(w @ covariance @ w)
        covariance = decay * covariance + (1 - decay) * np.outer(day, day)
    return -stats.norm.ppf(level) * np.sqrt(variances)


# %%
def check(forecast):
    R = np.array([[0.01, 0.0], [0.0, -0.01], [0.03, 0.02], [-0.5, -0.5]])
    VaR = np.asarray(forecast(R, np.array([100.0, 100.0]), 0.01, 2, 0.875))
    assert len(VaR) == 2, "Give one forecast for each day after the first window."
    assert np.isclose(VaR[0], 2.326, atol=0.001), "The first two days give a variance of 1."
    assert np.isclose(VaR[1], 2 * VaR[0]), "The third day raises it to 4. The last is not used."


attempt(check, forecast)

# %% [markdown]
# ## 5. Your book (4 marks)
#
# For your `returns` and `positions`, keep the six parts of the historical ES at 2.5%, which is over
# the 25 worst days, in `my_parts`, in the order of `positions`. Find the stock with the largest
# part, and keep the best hedge in that stock in `my_hedge`.

# %% tags=["starter"]
my_parts = None
my_hedge = None

# %% tags=["solution"]
my_parts = historical_components(returns.to_numpy(), positions.to_numpy(), 25)
my_hedge = best_hedge(returns.to_numpy(), positions.to_numpy(), my_parts.argmax())
print(f"ES {my_parts.sum():,.0f}; trade {my_hedge:,.0f} of {tickers[my_parts.argmax()]}")

# %% [markdown]
# ## For your lecturer to read
#
# Compare the normal and the historical parts in one figure. Then choose the hedge on the first 500
# days, and measure ES with and without it on the 12 worst of the last 500. In at most 200 words,
# say whether you would make the trade, and why a position's part of ES is not what closing it would
# save.

# %% [markdown] tags=["solution"]
# A good answer keeps the two halves apart, and notes that an ES from a dozen days is rough. It says
# that a part is a derivative, which describes a small change, and that after a large trade other
# days become the worst. It notices that the hedge minimises variance and not ES.
