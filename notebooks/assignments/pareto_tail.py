# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Assignment 2: A Pareto tail
#
# Your firm wants to know the loss that a stock suffers on one day in a thousand. You have 2,500
# days, so only two or three of them lie that far out. You will fit a tail to the larger losses,
# read the answer from it, and say how little it can be trusted. You need the lesson on
# [extreme losses](../lessons/extremes.ipynb). The five tasks carry 20 marks.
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
ticker, first = draw.choice(stocks.columns), draw.integers(len(stocks) - 2501)
losses = -100 * np.log(stocks[ticker]).diff().iloc[first + 1 : first + 2501]  # in percent
print(f"{ticker}, from {losses.index[0]:%Y-%m-%d} to {losses.index[-1]:%Y-%m-%d}")

# %%
from scipy import optimize

from tailbook.publish import Lesson

attempt = Lesson("pareto_tail").attempt

# %% [markdown]
# ## 1. The fit (5 marks)
#
# Let the threshold $u$ be the $(k+1)$-th largest loss, so that the $k$ largest give the excesses
# $y_i = L_i - u$. Find the shape $\xi$ and the scale $\beta$ that maximise
#
# $$
# \ell = -k \log\beta - \Bigl(1 + \frac1\xi\Bigr) \sum_{i=1}^{k}
# \log\Bigl(1 + \frac{\xi y_i}{\beta}\Bigr).
# $$
#
# The shape may be negative. Parameters with $\beta \le 0$, or with $1 + \xi y_i/\beta \le 0$ for
# some excess, are impossible, and the Nelder-Mead method copes if you give them an infinite loss.
# Write the likelihood yourself: the `fit` methods of `scipy.stats` earn no marks. Here and below,
# `L` is a NumPy array of losses in time order.


# %% tags=["starter"]
def fit_tail(L, k):
    """Return u, xi and beta."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def fit_tail(L, k):
    """Return u, xi and beta."""
    ordered = np.sort(L)
    u = ordered[-k - 1]
    y = ordered[-k:] - u

    def loss(parameters):
        xi, beta = parameters
        if beta <= 0 or xi * y.max() <= -beta:
            return np.inf
        return k * np.log(beta) + (1 + 1 / xi) * np.log1p(xi * y / beta).sum()

    xi, beta = optimize.minimize(loss, [0.1, y.mean()], method="Nelder-Mead").x
    return u, xi, beta


# %%
def check(fit_tail):
    perfect = ((np.arange(2000) + 0.5) / 2000) ** -0.25  # quantiles of a power law, xi = 0.25
    u, xi, beta = fit_tail(perfect, 200)
    assert (perfect > u).sum() == 200, "Exactly k losses should exceed the threshold."
    assert u in perfect, "The threshold is itself one of the losses."
    assert abs(xi - 0.25) < 0.02, "This sample has a shape of about 0.25."
    assert abs(beta / u - 0.25) < 0.02, "In a power law the scale is xi times the threshold."


attempt(check, fit_tail)

# %% [markdown]
# ## 2. VaR and ES (4 marks)
#
# Turn a fitted tail into VaR and ES at the tail probability `level`, as in equations (7) to (9) of
# the lesson. The `share` of losses above the threshold is $k/n$. Two of the marks are for the
# edge cases. At $\xi = 0$, work out the limit of the formula. For $\xi \ge 1$, ES is `np.inf`.


# %% tags=["starter"]
def tail_risk(u, xi, beta, share, level):
    """Return VaR and ES."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def tail_risk(u, xi, beta, share, level):
    """Return VaR and ES."""
    growth = np.log(share / level)
    VaR = u + beta * (np.expm1(xi * growth) / xi if xi else growth)
    return VaR, VaR + (beta + xi * (VaR - u)) / (1 - xi) if xi < 1 else np.inf


# %%
def check(tail_risk):
    assert np.isclose(tail_risk(2, 0.5, 1, 0.1, 0.1)[0], 2), "If level is share, VaR is u."
    assert np.allclose(tail_risk(2, 0.5, 1, 0.1, 0.025), [4, 8]), "This tail gives 4 and 8."
    near = tail_risk(2, 1e-7, 1, 0.1, 0.01)
    assert np.allclose(tail_risk(2, 0.0, 1, 0.1, 0.01), near), "A shape of 0 is the limit."


attempt(check, tail_risk)

# %% [markdown]
# ## 3. How sure are you? (3 marks)
#
# Give a 90% bootstrap interval for VaR. Draw `len(L)` losses from `L` with replacement, fit the
# tail afresh with its own threshold, and compute VaR. Do so `draws` times, and return the 5% and
# 95% quantiles of the results.


# %% tags=["starter"]
def interval(L, k, level, draws, seed):
    """Return the lower and the upper end. The same seed must give the same answer."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def interval(L, k, level, draws, seed):
    """Return the lower and the upper end. The same seed must give the same answer."""
    samples = np.random.default_rng(seed).choice(L, (draws, len(L)))
    VaR = [tail_risk(*fit_tail(sample, k), k / len(L), level)[0] for sample in samples]
    return np.quantile(VaR, [0.05, 0.95])


# %%
def check(interval):
    perfect = ((np.arange(2000) + 0.5) / 2000) ** -0.25
    low, high = interval(perfect, 200, 0.01, 50, 0)
    assert low < 0.01**-0.25 < high, "The interval should contain this sample's true VaR, 3.16."
    assert 0.3 < high - low < 0.9, "On this sample the interval is about 0.6 wide."
    assert np.allclose(interval(perfect, 200, 0.01, 50, 0), [low, high]), "Use the seed."


attempt(check, interval)

# %% [markdown]
# ## 4. A forecast (4 marks)
#
# Forecast VaR for each day `t` from `window` to the last. On day `window`, and on every `every`-th
# day after it, fit the tail to `L[t - window : t]`. On the other days keep the latest VaR. Two of
# the marks are for using nothing from the forecast's own day or later.


# %% tags=["starter"]
def forecast(L, k, level, window, every):
    """Return the VaR of each day in L[window:]."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def forecast(L, k, level, window, every):
    """Return the VaR of each day in L[window:]."""
    tails = [fit_tail(L[t - window : t], k) for t in range(window, len(L), every)]
    VaR = [tail_risk(*tail, k / window, level)[0] for tail in tails]
    return np.repeat(VaR, every)[: len(L) - window]


# %%
def check(forecast):
    sample = np.random.default_rng(0).standard_t(4, 541)
    VaR = np.asarray(forecast(sample, 50, 0.01, 500, 20))
    assert len(VaR) == 41, "Give one forecast for each day after the first window."
    assert np.allclose(VaR[:20], VaR[0]), "Keep a forecast until the next fit."
    crash = np.asarray(forecast(np.append(sample[:-1], 50), 50, 0.01, 500, 20))
    assert np.allclose(crash, VaR), "A crash on the last day must not change any forecast."


attempt(check, forecast)

# %% [markdown]
# ## 5. Your stock (4 marks)
#
# Fit the tail to the 125 largest of your `losses`. Keep its shape in `my_shape`, and the VaR and ES
# at a tail probability of 0.1% in `my_VaR` and `my_ES`.

# %% tags=["starter"]
my_shape = None
my_VaR = None
my_ES = None

# %% tags=["solution"]
my_threshold, my_shape, my_scale = fit_tail(losses.to_numpy(), 125)
my_VaR, my_ES = tail_risk(my_threshold, my_shape, my_scale, 125 / len(losses), 0.001)
print(f"shape {my_shape:.2f}, VaR {my_VaR:.1f}%, ES {my_ES:.1f}%")

# %% [markdown]
# ## For your lecturer to read
#
# Plot your 0.1% VaR and its interval against $k$, from 50 to 400. Then forecast the 1% VaR with a
# window of 1,000 days, $k = 100$ and a new fit every 20 days, and look at the dates of the hits. In
# at most 200 words, say which number to report, and why your interval is probably too narrow.

# %% [markdown] tags=["solution"]
# A good answer compares the movement across $k$ with the width of the interval, and reports a
# range. It finds that the hits come in bunches, and draws the consequence: the bootstrap treats
# days as independent, although many of the largest losses belong to one or two crises. Nor can
# resampling produce a loss larger than the largest seen.
