# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Assignment 4: VaR from option quotes
#
# You are handed one day's prices of calls and puts on an index, all with a month to run, and no
# history at all. You will read the index's VaR and ES from them. The quotes are **simulated**, so
# that you can compare your answer with the truth. You need the lesson on
# [option-implied VaR](../lessons/option_implied_var.ipynb). The five tasks carry 20 marks.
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
from scipy import stats

# Under Q, the index ends the month in a calm state or in a crash, and is lognormal in each.
draw = np.random.default_rng(int(student_number))
spot, crash = 100.0 * draw.integers(20, 50), draw.uniform(0.06, 0.12)
chances = np.array([1 - crash, crash])
centres = np.array([1, draw.uniform(0.85, 0.92)])
centres *= spot * draw.uniform(1, 1.004) / (chances @ centres)
spreads = np.array([draw.uniform(0.03, 0.05), draw.uniform(0.07, 0.1)])

strikes = 5 * np.round(spot * np.r_[0.6:0.79:0.02, 0.8:1.1:0.01] / 5)
d = np.log(strikes[:, None] / centres) / spreads + spreads / 2
put = (strikes[:, None] * stats.norm.cdf(d) - centres * stats.norm.cdf(d - spreads)) @ chances
fair = draw.uniform(0.995, 0.999) * np.column_stack([put + chances @ centres - strikes, put])
noisy = np.maximum(fair + draw.normal(0, 4e-5 * spot, fair.shape), 0.05).round(2)
quotes = pd.DataFrame(noisy, pd.Index(strikes, name="strike"), ["call", "put"])
print(f"The index stands at {spot:,.0f}.")
quotes.iloc[::6]

# %%
from tailbook.publish import Lesson

attempt = Lesson("option_var").attempt

# %% [markdown]
# ## 1. The forward and the discount factor (4 marks)
#
# Nobody has told you the interest rate, but the quotes know it. A call less a put with the same
# strike pays $S_{t+h} - K$ whatever happens, so
#
# $$
# c(K) - p(K) = D\,(F - K),
# $$
#
# where $D = e^{-r_f h}$ is the discount factor and $F$ is the forward price. Estimate both by least
# squares over all strikes. Here and below, `K`, `calls` and `puts` are NumPy arrays, and the
# strikes ascend.


# %% tags=["starter"]
def parity(K, calls, puts):
    """Return F and D."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def parity(K, calls, puts):
    """Return F and D."""
    slope, intercept = np.polyfit(K, calls - puts, 1)
    return -intercept / slope, -slope


# %%
def check(parity):
    K, puts = np.array([90.0, 100, 110]), np.array([1.0, 4, 11])
    F, D = parity(K, puts + 0.9 * (102 - K), puts)
    assert np.isclose(D, 0.9), "D is minus the slope of calls less puts."
    assert np.isclose(F, 102), "F is the strike at which a call and a put cost the same."


attempt(check, parity)

# %% [markdown]
# ## 2. Slopes are probabilities (3 marks)
#
# Each pair of neighbouring puts gives the probability under $\mathbb{Q}$ that the index ends below
# the midpoint of their strikes: the slope between them, divided by $D$. The strikes are not evenly
# spaced.


# %% tags=["starter"]
def probabilities(K, puts, D):
    """Return the midpoints and their probabilities."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def probabilities(K, puts, D):
    """Return the midpoints and their probabilities."""
    return (K[1:] + K[:-1]) / 2, np.diff(puts) / np.diff(K) / D


# %%
def check(probabilities):
    middle, q = probabilities(np.array([80.0, 90, 95]), np.array([0.1, 0.5, 1.3]), 0.8)
    assert np.allclose(middle, [85, 92.5]), "Three strikes have two midpoints."
    assert np.allclose(q, [0.05, 0.2]), "Divide by each pair's own gap, and by D."


attempt(check, probabilities)

# %% [markdown]
# ## 3. Put them in order (3 marks)
#
# These probabilities should rise with the strike, but noise in the quotes puts some out of order.
# Mend that by *pooling*. Whenever a value is lower than the one before it, join the two into a
# block, and give both their weighted mean. If that block is then lower than the one before it, join
# again, and so on. The weight of a block is the sum of its members' weights.


# %% tags=["starter"]
def pool(q, weights):
    """Return values that never fall, one for each of q."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def pool(q, weights):
    """Return values that never fall, one for each of q."""
    blocks = []  # the mean, the weight and the length of each
    for mean, weight in zip(q, weights, strict=True):
        length = 1
        while blocks and blocks[-1][0] > mean:
            before, heavy, long = blocks.pop()
            mean = (before * heavy + mean * weight) / (heavy + weight)
            weight, length = weight + heavy, length + long
        blocks.append((mean, weight, length))
    return np.repeat([block[0] for block in blocks], [block[2] for block in blocks])


# %%
def check(pool):
    ones = np.ones(3)
    assert np.allclose(pool(np.array([1.0, 2, 3]), ones), [1, 2, 3]), "Leave good order alone."
    assert np.allclose(pool(np.array([4.0, 0]), np.array([3.0, 1])), 3), "Use the weights."
    assert np.allclose(pool(np.array([4.0, 5, 0]), ones), 3), "After joining, look back again."


attempt(check, pool)

# %% [markdown]
# ## 4. VaR and ES (6 marks)
#
# Pool the probabilities, with the gaps between strikes as weights. Interpolate linearly between
# midpoints to find the strike $K_\alpha$ at which they reach $\alpha$, here called `level`. Then
# use equations (6) and (7) of the lesson, with $p(K_\alpha)$ interpolated linearly between the
# quoted puts.
#
# Two of the marks are for knowing when to stop. If `level` lies below the first probability or
# above the last, the quotes do not reach it, and both answers are `np.nan`.


# %% tags=["starter"]
def implied_risk(spot, K, puts, D, level):
    """Return VaR and ES, in points of the index."""
    raise NotImplementedError  # replace this line with your code


# %% tags=["solution"]
def implied_risk(spot, K, puts, D, level):
    """Return VaR and ES, in points of the index."""
    middle, q = probabilities(K, puts, D)
    strike = np.interp(level, pool(q, np.diff(K)), middle, left=np.nan, right=np.nan)
    return spot - strike, spot - strike + np.interp(strike, K, puts) / (D * level)


# %%
def check(implied_risk):
    K, puts = np.array([80.0, 90, 100]), np.array([0.1, 0.3, 1.1])
    VaR, ES = implied_risk(105, K, puts, 1, 0.05)
    assert np.isclose(VaR, 15), "The probability is 2% at 85 and 8% at 95, so 5% at 90."
    assert np.isclose(ES, 21), "Add the put at that strike, divided by D and the level."
    assert np.isnan(implied_risk(105, K, puts, 1, 0.01)).all(), "These quotes do not reach 1%."


attempt(check, implied_risk)

# %% [markdown]
# ## 5. Your chain (4 marks)
#
# From your `quotes` and `spot` alone, find the forward price, and VaR and ES at 2.5%. Keep them in
# `my_forward`, `my_VaR` and `my_ES`.

# %% tags=["starter"]
my_forward = None
my_VaR = None
my_ES = None

# %% tags=["solution"]
K, (calls, puts) = quotes.index.to_numpy(), quotes.to_numpy().T
my_forward, D = parity(K, calls, puts)
my_VaR, my_ES = implied_risk(spot, K, puts, D, 0.025)
print(f"forward {my_forward:,.1f}, VaR {my_VaR:,.0f}, ES {my_ES:,.0f}")

# %% [markdown]
# ## For your lecturer to read
#
# The cell that made your quotes has the true distribution under $\mathbb{Q}$. Plot your
# probabilities against it, and compare your VaR and ES with the truth at 5%, 2.5% and 0.5%. In at
# most 200 words, say whether VaR or ES is measured better, and why. If these were real quotes,
# would you expect the index to break this VaR in 2.5% of months?

# %% [markdown] tags=["solution"]
# A good answer finds that errors, in points, tend to grow in the far tail, where the noise is large
# beside the slopes. It explains why ES is usually the steadier: it is the minimum of a function of
# the strike, so a small error in the strike hardly moves it. And it expects fewer hits than
# promised, because $\mathbb{Q}$ gives extra weight to the states that investors fear.
