# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The pricing kernel
#
# In the summer of 1926 you could have put a dollar into Treasury bills, the safest asset there is.
# Or you could have bought the whole American stock market, and reinvested the dividends. Here is
# what your heirs would have had 92 years later.

# %% tags=["parameters"]
# The text describes the run with these values.
seed = 0

# %%
import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from tailbook import data, options
from tailbook.publish import Lesson, color, subplots

lesson = Lesson("pricing_kernel")

monthly = data.load("fama_french")
excess, bills = monthly["market_excess"], monthly["riskless"]  # simple returns
wealth = (1 + pd.DataFrame({"Shares": excess + bills, "Bills": bills})).cumprod()
wealth.tail(1).round()

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.2)
ax.semilogy(wealth["Shares"], color=color(0), label="Shares")
ax.semilogy(wealth["Bills"], "--", color=color(7), label="Treasury bills")
for start, end in (("1929-08", "1932-06"), ("2007-10", "2009-02")):
    ax.semilogy(wealth["Shares"].loc[start:end], color=color("hit"), linewidth=2.2)
ax.yaxis.set_major_formatter("{x:,.0f}")
ax.set(xlabel="Year", ylabel="Value of one dollar (log scale)")
ax.legend()
lesson.figure(
    fig,
    "A dollar invested in 1926. The falls of 1929 to 1932 and of 2007 to 2009 are in red.",
    alt="Shares climb unevenly to several thousand dollars, and bills smoothly to about twenty.",
)

# %% [markdown]
# Bills turned the dollar into 21, and shares into about 6,400. The return on shares less that on
# bills is their *excess return*. Its mean, here 7.9% a year, is the *equity premium*. Why does
# anyone hold bills?
#
# Look at *when* shares lose. They fell by 84% in the Great Depression and by 50% in the financial
# crisis, just as people were losing their jobs and their homes. A dollar in such times is worth
# more than a dollar in a boom, and an asset that fails you then has to be cheap. The *pricing
# kernel* says how much more that dollar is worth. In this lesson we derive it, see how options let
# us measure it, and meet a puzzle: the measured kernel has the wrong shape.
#
# ## What is a dollar worth?
#
# Take an investor whose wealth in $h$ years will be $W$, and who maximises the expected *utility*
# $\mathbb{E}[u(W)]$. The slope $u'(W)$, the *marginal utility*, is the good that one more dollar
# does her. She is *risk averse*, which means that this slope falls as she gets richer.
#
# Offer her an asset that costs $C$ today and pays a random amount $X$. If she buys a small quantity
# $\epsilon$ with money borrowed at the riskless rate $r_f$, her wealth changes by
# $\epsilon\,(X - e^{r_f h} C)$, and her utility by $u'(W)$ times that. Were the expected change
# positive she would buy, and were it negative she would sell. So once she is content with what she
# holds,
#
# $$
# \mathbb{E}\big[u'(W)\,(X - e^{r_f h} C)\big] = 0. \tag{1}
# $$
#
# The price $C$ is known today, so we can take it out of the expectation and solve for it.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"dollar into {wealth.Bills.iloc[-1]:.0f}")
    says(f"about {round(wealth.Shares.iloc[-1], -2):,.0f}")
    says(f"here {12 * excess.mean():.1%} a year")
    fall = 1 - wealth.Shares / wealth.Shares.cummax()
    says(f"{fall['1932-06-30']:.0%} in the Great Depression and by {fall['2009-02-28']:.0%}")

# %% [markdown]
# **Proposition: One kernel prices everything.** The price of any payoff $X$ is
#
# $$
# C = \mathbb{E}[M X], \quad M = e^{-r_f h}\, \frac{u'(W)}{\mathbb{E}[u'(W)]}. \tag{2}
# $$
#
# The random weight $M$ is the *pricing kernel*, also called the stochastic discount factor.

# %% [markdown]
# The same $M$ serves for shares, bonds and options. To give it a shape, suppose that our investor
# holds the market, so that $W$ is proportional to $e^x$, where $x$ is the market's log return. The
# usual choice of utility is *power utility*, $u'(W) = W^{-\gamma}$, and then
#
# $$
# M(x) \propto e^{-\gamma x}. \tag{3}
# $$
#
# The number $\gamma$ is her *risk aversion*: when the market ends 1% lower, a dollar is worth
# $\gamma$% more. Another utility would give another curve, but for any risk-averse holder of the
# market **the kernel falls as the market rises**.
#
# ### By hand
#
# An index stands at 100 and can end in three places. Take $\gamma = 1$, and from here on a riskless
# rate of zero. Marginal utility is then proportional to 100 divided by the index. With these
# made-up chances that ratio has a mean of one, so it is the kernel itself.
#
# | Index ends at | 80 | 100 | 125 |
# |---|--:|--:|--:|
# | Chance | 0.20 | 0.55 | 0.25 |
# | Kernel | 1.25 | 1.00 | 0.80 |
# | Chance × kernel | 0.25 | 0.55 | 0.20 |
#
# By (2), a price is the sum of the payoffs, weighted by the last row. The index costs
# $20 + 55 + 25 = 100$, as it should, though its expected value is 102.25. A put with a strike of
# 100 pays 20 in the slump, so it costs $0.25 \times 20 = 5$, though its expected payoff is only 4.
# One kernel explains both why shares earn a premium and why insurance loses money.
#
# How risk averse would you have to be to find our 92 years of returns just fair? For a dollar in
# the market, the inner bracket of (1) is the excess return. So we look for the $\gamma$ at which
# that return, weighted by the kernel, averages zero.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    ends, chances = np.array([80, 100, 125]), np.array([0.2, 0.55, 0.25])
    says("has a mean of one", np.isclose(chances @ (100 / ends), 1))
    says(f"expected value is {chances @ ends:.2f}")


# %%
x = np.log(1 + excess + bills)


def power_kernel(gamma):
    marginal_utility = np.exp(-gamma * x)
    return marginal_utility / marginal_utility.mean()


gamma = optimize.brentq(lambda g: (power_kernel(g) * excess).mean(), 0, 10)
M = power_kernel(gamma)
print(f"Risk aversion {gamma:.1f}; the kernel runs from {M.min():.1f} to {M.max():.1f}")

# %% [markdown]
# A risk aversion of 2.3 does it. To this investor a dollar in September 1931, the worst month of
# all, was worth 2.2 ordinary dollars, and a dollar in the best month only 0.5.
#
# ## A ratio of two densities
#
# We got that kernel by assuming its shape. Options let us measure it. Write $p(x)$ for the
# *physical* density of the return, which says what is likely to happen. (In this lesson $p$ is not
# the price of a put.) For a payoff that depends on the return, (2) reads
#
# $$
# C = \int X(x)\, M(x)\, p(x)\, dx. \tag{4}
# $$
#
# But we have [already seen](option_implied_var.ipynb) that a price is a discounted mean under the
# *risk-neutral* density, which the prices of puts reveal. Call that density $q(x)$:
#
# $$
# C = e^{-r_f h} \int X(x)\, q(x)\, dx. \tag{5}
# $$
#
# Both hold for every payoff, including a bet that pays only when the return lands in one tiny
# interval. So the two integrands must agree at every $x$.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"risk aversion of {gamma:.1f}")
    says(f"{M.idxmax():%B %Y}, the worst month of all, was worth {M.max():.1f}")
    says(f"only {M.min():.1f}")

# %% [markdown]
# **Proposition: Price per unit of chance.** As a function of the market's return, the kernel is
#
# $$
# M(x) = e^{-r_f h}\, \frac{q(x)}{p(x)}. \tag{6}
# $$

# %% [markdown]
# In our table, the last row was $q$. In practice we read (6) from right to left. We simulate
# returns from a GARCH model fitted to history, which gives $p$, and from one
# [calibrated to options](hybrid_var.ipynb), which gives $q$. We turn each sample into a density by
# putting a little bell curve on every draw, and divide $q$ by $p$. This is the *classical* estimate
# of the kernel. (The bell curves are the [smoothing kernels](semiparametric_var.ipynb) of an
# earlier lesson, which share only their name with $M$.)
#
# To see what it does, two normal distributions are enough. We borrow their widths from real data:
# from 2014 to 2018 the VIX [averaged 15%](option_implied_var.ipynb), while the S&P 500's volatility
# in the month that followed averaged 12%. The horizon is a month. The index is expected to earn an
# equity premium of 6% a year under $p$, and nothing under $q$. (The mean of a *log* return is lower
# by half its variance.) **The returns from here on are simulated.**

# %%
h, premium = 1 / 12, 0.06
z = np.random.default_rng(seed).standard_normal(50_000)
history = (premium - 0.12**2 / 2) * h + 0.12 * np.sqrt(h) * z  # draws from p
priced = -(0.15**2) / 2 * h + 0.15 * np.sqrt(h) * z  # draws from q

estimate = options.estimate_kernel(history, priced, h, premium=premium, seed=seed)
grid = estimate.kernels.index.to_numpy()  # leaves out the outer 1% of each tail


def density(draws):
    """Return the mean of bell curves centred on the draws, at each point of the grid."""
    return stats.norm.pdf(grid[:, None], draws, priced.std() / 4).mean(axis=1)


p, q = density(history), density(priced)
classical = q / p
assert np.allclose(classical, estimate.kernels["classical"], rtol=0.005)
print(f"Lowest at a return of {grid[classical.argmin()]:.1%}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, (top, bottom) = subplots(2, 1, height=4.6, sharex=True)
top.fill_between(100 * grid, p / 100, color=color("data"), alpha=0.6, label="Chances, $p$")
top.plot(100 * grid, q / 100, color=color("model_free"), label="Prices, $q$")
top.set(ylabel="Density (per point)", ylim=(0, None))
theory = np.exp(-gamma * grid) / np.exp(-gamma * history).mean()
bottom.plot(100 * grid, classical, color=color(1), label="Their ratio")
bottom.plot(100 * grid, theory, "--", color=color("truth"), label=f"Power utility, γ = {gamma:.1f}")
bottom.set(xlabel="Log return over a month (%)", ylabel="Pricing kernel")
top.legend(loc="upper left")
bottom.legend()
lesson.figure(
    fig,
    "When options price in more volatility than history shows, the kernel is U-shaped.",
    alt="Above, a bell curve of chances and a wider one of prices. Below, their ratio falls and "
    "then rises again, while the kernel of power utility falls gently throughout.",
    simulated=True,
)

# %% [markdown]
# The assertion shows that [`options.estimate_kernel`](../../book/api/options.md) does the same sum.
# On the left all is well: the deeper the fall, the more a dollar is worth. But beyond a gain of
# 1% or 2% the curve turns *up*. These investors seem to value a dollar more in a boom than in an
# ordinary month, which no risk-averse holder of the market would do. The cause is plain in the
# upper panel: a wider density beats a narrower one in *both* tails.
#
# Careful estimates from real index options also rise over some stretch, sometimes in the right tail
# and often around a zero return, which makes a hump
# ([Jackwerth, 2000](../../book/bibliography.md#jackwerth2000)). This is the *pricing kernel
# puzzle*, and there are two kinds of answer to it.
#
# Perhaps the kernel is right and our investor is too simple. She might fear turbulence itself, and
# large gains tend to come in turbulent times. Or perhaps the kernel is wrong, because $p$ is wrong.
# Options know today's news, while $p$ was made from past returns. On the eve of a referendum we
# would be dividing a density that knows of the vote by one that does not.
#
# ## Let the options inform the chances
#
# The thesis of [Legnazzi (2018)](../../book/bibliography.md#legnazzi2018) pursues the second
# answer. If options know the shape of the distribution, we can make a second guess at $p$ from
# them. Just shift $q$ to the right by the yearly equity premium $\pi$, which gives
# $q^*(x) = q(x - \pi h)$. Then blend the two guesses, with a weight $w$ on the options:
#
# $$
# M(x) = e^{-r_f h}\, \frac{q(x)}{w\, q^*(x) + (1 - w)\, p(x)}. \tag{7}
# $$
#
# Everything turns on $w$. The thesis gets it by treating $q^*$ as a prior belief and the draws from
# $p$ as data, in a model called the *Poisson-Dirichlet process*. It is easiest to picture as a
# restaurant. Guests arrive one by one. Each either joins a table and shares its dish, or opens a
# new table and orders from the menu. With $N$ guests seated at $J$ tables, the chances that the
# next one opens a table, and that she joins a given table of $n$ guests, are
#
# $$
# \frac{\theta + J d}{\theta + N} \quad \text{and} \quad \frac{n - d}{\theta + N}. \tag{8}
# $$
#
# Over all tables these add up to one. The *concentration* $\theta$ and the *discount* $d$ (a number
# between 0 and 1, and nothing to do with interest) both favour new tables.
#
# For us a guest is a return simulated from $p$, a table is a cluster of equal returns, and the menu
# is $q^*$. So the next return is either a fresh draw from $q^*$ or a repeat of a draw from $p$.
# That is our blend, and $w$ is the chance of a new table. We follow the thesis in one change to
# (8): it counts $1 - d$ for each seated guest, in place of $n - d$ for each table. Dividing by the
# new total gives
#
# $$
# w = \frac{\theta + J d}{\theta + J d + N (1 - d)}. \tag{9}
# $$
#
# It remains to estimate $\theta$ and $d$. Suppose that the second guest joins the first, and the
# third sits alone. By (8), the chance of that is $(1 - d)/(\theta + 1)$ times
# $(\theta + d)/(\theta + 2)$. Carry on multiplying, and the likelihood of any seating with table
# sizes $n_1, \dots, n_J$ is
#
# $$
# \frac{\prod_{j=1}^{J-1} (\theta + j d)\; \prod_{j=1}^{J} \prod_{i=1}^{n_j - 1} (i - d)}
# {\prod_{m=1}^{N-1} (\theta + m)}. \tag{10}
# $$
#
# Bayes' rule says that the *posterior* density of the parameters is proportional to this likelihood
# times their *prior* density. The prior is what we believe before seeing the data, and we take it
# from the thesis: uniform for $d$, and for $\theta$ normal with mean 1.5 (its value for medium
# volatility) and standard deviation 2, cut off at −0.5.
#
# There is one snag. Simulated returns are never exactly equal, and the thesis does not say when two
# share a table. Our own rule is to take 10,000 of them and round to five decimals.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("a gain of 1% or 2%", 0.01 < grid[classical.argmin()] < 0.02)
    says("the curve turns up", classical[-1] > 1.2 * classical.min())

# %%
sizes = np.unique(history[:10_000].round(5), return_counts=True)[1]
N, J = sizes.sum(), len(sizes)


def log_posterior(theta, d):
    """Return the log of (10) times the prior, up to a constant."""
    if not (0 < d < 1 and theta > max(-0.5, -d)):
        return -np.inf
    log_gamma = special.gammaln  # log_gamma(a + k) - log_gamma(a) sums k logs from a up
    opening = np.log(theta + d * np.arange(1, J)).sum()
    joining = (log_gamma(sizes[sizes > 1] - d) - log_gamma(1 - d)).sum()
    arriving = log_gamma(theta + N) - log_gamma(theta + 1)
    return opening + joining - arriving - ((theta - 1.5) / 2) ** 2 / 2


print(f"{N:,} guests at {J:,} tables, the largest of {sizes.max()}")

# %% [markdown]
# ## A random walk through the posterior
#
# We want the posterior means of $\theta$ and $d$, but we know their density only up to a constant,
# and it is none that a library can draw from. The remedy is one of the most useful algorithms in
# statistics. Think of the density $f$ as a hill, and of a walker in fog who can measure only the
# height where she stands and the height one step away.

# %% [markdown]
# **Algorithm: Metropolis.** Start anywhere that $f$ is positive, and repeat:
#
# 1. From the current point $a$, propose a point $b$ by adding normal noise.
# 2. Move to $b$ with probability $\min\{1, f(b)/f(a)\}$. Otherwise stay at $a$.
# 3. Record where you are, *even if you have not moved*.

# %% [markdown]
# She always accepts a step uphill, and sometimes one downhill. Only a ratio of heights is needed,
# so the unknown constant cancels. But why should her positions be draws from $f$?
#
# Imagine a crowd of walkers, already spread out according to $f$, and two points with
# $f(b) < f(a)$. The noise is symmetric, so a step from $a$ to $b$ is proposed as readily as the
# step back. Many walkers stand at $a$, and only some of them accept. Few stand at $b$, and all of
# them accept. The two flows are in proportion to
#
# $$
# f(a) \times \frac{f(b)}{f(a)} \quad \text{and} \quad f(b) \times 1, \tag{11}
# $$
#
# which are equal. So the crowd keeps its shape for ever. A single walker who can reach the whole
# hill forgets where she began, and then spends her time in each place in proportion to $f$.


# %%
def metropolis(log_f, start, step, draws):
    """Return the path of a random walk whose positions come to follow the density f."""
    rng = np.random.default_rng(seed)
    here, height, path = np.array(start), log_f(*start), []
    for _ in range(draws):
        there = here + step * rng.standard_normal(len(here))
        new_height = log_f(*there)
        if np.log(rng.random()) < new_height - height:
            here, height = there, new_height
        path.append(here)
    return np.array(path)


path = metropolis(log_posterior, start=[1.5, 0.5], step=[2.5, 0.008], draws=4000)
theta, d = path[500:].mean(axis=0)  # without the way up
w = (theta + J * d) / (theta + J * d + N * (1 - d))

assert abs(w - estimate.published_weight) < 0.003
print(f"theta {theta:.1f}, d {d:.2f}, weight on the options {w:.2f}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, (top, bottom) = subplots(2, 1, height=4.6)
top.plot(path[:600, 1], color=color(0), linewidth=1)
top.set(xlabel="Step", ylabel="Discount $d$", title="The walk finds the hill")
bottom.hist(path[500:, 1], 16, density=True, color=color("data"), label="Our draws")
values = np.linspace(d - 0.018, d + 0.018, 60)
logs = np.array([[log_posterior(t, value) for t in range(18)] for value in values])
exact = special.softmax(logs).sum(axis=1) / (values[1] - values[0])
bottom.plot(values, exact, color=color("truth"), label="On a grid")
bottom.set(xlabel="Discount $d$", ylabel="Posterior density", title="Then it maps it")
bottom.legend(loc="upper left")
lesson.figure(
    fig,
    "The first 600 steps of the Metropolis walk, and all its draws after step 500.",
    alt="Above, a path climbs from 0.5 and then wiggles around a level. Below, a histogram of "
    "the draws follows a smooth bell curve.",
    simulated=True,
)

# %% [markdown]
# The walk climbs from its poor start in under 200 steps. We throw away the first 500, the
# *burn-in*, to be safe. The rest trace out the posterior, which with only two parameters we can
# confirm by brute force on a grid. With twenty there could be no grid, and the walk would still
# work.
#
# The discount is about 0.74, and the options get a weight of about two thirds. The narrow histogram
# makes this look like a firm finding, but it rests on two choices. Our rounding made many small
# tables, and the prior forbids the huge $\theta$ that would explain them best, so $d$ has to do the
# job. Notice, too, that no option price has entered $w$. The last exercise follows this up.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("under 200 steps", path[:200, 1].max() > d)
    says("about 0.74", abs(d - 0.74) < 0.01)
    likeliest = log_posterior(10_000, 0.01) + ((10_000 - 1.5) / 2) ** 2 / 2  # without the prior
    says("would explain them best", likeliest > log_posterior(theta, d) + 100)
    says("about two thirds", abs(w - 2 / 3) < 0.02)

# %% [markdown]
# ## Does it work when we know the answer?
#
# ### A false puzzle
#
# Suppose that the options were right all along. Next month's volatility really is 15%, history is
# out of date, and investors have power utility. The true physical density is then $q^*$, and the
# true kernel $q/q^*$ falls throughout. We compute the blend (7), which the package calls
# `published`. To compare curves we measure their *climb*, the largest percentage rise from a low to
# a high further right.

# %%
blended = q / (w * density(priced + premium * h) + (1 - w) * p)
assert np.allclose(blended, estimate.kernels["published"], rtol=0.005)


def climb(kernel):
    return (kernel / np.minimum.accumulate(kernel)).max() - 1


print(f"Climb: classical {climb(classical):.0%}, blended {climb(blended):.0%}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.2)
law = stats.norm(-(0.15**2) / 2 * h, 0.15 * np.sqrt(h))
ax.plot(100 * grid, classical, color=color(1), label="Classical")
ax.plot(100 * grid, blended, color=color(0), label="Blended")
true = law.pdf(grid) / law.pdf(grid - premium * h)
ax.plot(100 * grid, true, "--", color=color("truth"), label="True")
ax.set(xlabel="Log return over a month (%)", ylabel="Pricing kernel")
ax.legend()
lesson.figure(
    fig,
    "When history is out of date, the blend removes most of a puzzle that was never there.",
    alt="The classical kernel is a deep U. The blended one lies much nearer to the true kernel, "
    "a gently falling line.",
    simulated=True,
)

# %% [markdown]
# The classical kernel climbs by about 90% where the true one never rises. The blend cuts that to
# about 6%. It has done just what it was built for.
#
# ### A real puzzle
#
# A falling estimate is evidence only if the estimator could have found something else. So now let
# the puzzle be real. The package's simulated market can give its investors a kernel with a hump: it
# falls, rises through a zero return, and falls again. We hand the estimator draws from the *true*
# $p$ and $q$, 73 days ahead, so that there is no missing information to repair. Does it notice the
# hump?

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("climbs by about 90%", 0.85 < climb(classical) < 0.95)
    says("to about 6%", 0.05 < climb(blended) < 0.07)

# %%
market = options.SimulatedMarket(data.load("sp500")["close"], hump=0.5, rate=0)
truth = market.truth("2004-06-02", 73)
laws = truth.physical, truth.risk_neutral
# A quantile function turns uniform numbers into draws of the index, and so of its return.
draws = [np.log(law.ppf(stats.norm.cdf(z)) / truth.spot) for law in laws]
humped = options.estimate_kernel(*draws, truth.years, premium=premium, seed=seed)

curves = pd.DataFrame({"Classical": humped.kernels["classical"]})
curves["Blended"] = humped.kernels["published"]
curves["True"] = truth.kernel(truth.spot * np.exp(curves.index))
climbs = curves.loc[-0.06:0.08].apply(climb)  # where the hump lies

print(f"Weight on the options {humped.published_weight:.2f}")
(100 * climbs).round().to_frame("climb (%)")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.2)
for name, shade, line in zip(curves, (1, 0, "truth"), ("-", "-", "--"), strict=True):
    ax.plot(100 * curves.index, curves[name], line, color=color(shade), label=name)
ax.set(xlabel="Log return over 73 days (%)", ylabel="Pricing kernel")
ax.legend()
lesson.figure(
    fig,
    "When the hump is real, the blend removes most of it too.",
    alt="The true kernel falls, rises around a zero return and falls again. The classical estimate "
    "follows it. The blended estimate is nearly flat where the truth rises.",
    simulated=True,
)

# %% [markdown]
# **Mostly it does not notice.** Over the hump, the true kernel climbs by 17%. The classical
# estimate loses some of that to smoothing and shows about 12%. The blend, with a weight near 0.8,
# shows about 1%.
#
# The blend also misses most of the steep left tail, which is the price of insurance against a
# crash. Equation (7) tells us why. As $w$ nears 1, history drops out and the kernel becomes
#
# $$
# M(x) = e^{-r_f h}\, \frac{q(x)}{q(x - \pi h)}. \tag{12}
# $$
#
# That is a density divided by a shifted copy of itself. If $q$ is anywhere near normal the ratio
# falls, whatever investors feel, and its slope comes from the premium that we assumed.
#
# No cleverer sampler could help. Go back to our two normal samples, and suppose instead that
# history was right, and that investors truly have a U-shaped kernel. The estimator would receive
# the very same numbers and return the very same curve. One day's prices reveal only the product of
# belief and fear. To tell the two apart we need other evidence, such as whether $p$ or $q^*$ goes
# on to forecast returns better.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("Mostly it does not notice", climbs["Blended"] < climbs["True"] / 3)
    says(f"climbs by {climbs['True']:.0%}")
    says("shows about 12%", 0.11 < climbs["Classical"] < 0.13)
    says(
        "misses most of the steep left tail",
        curves.iloc[0].Blended < 1.4 < 2 < curves.iloc[0]["True"],
    )
    says("near 0.8", 0.75 < humped.published_weight < 0.85)
    says("shows about 1%", 0.005 < climbs["Blended"] < 0.02)

# %% [markdown] tags=["study"]
# ## What the study found
#
# Part II of [Legnazzi (2018)](../../book/bibliography.md#legnazzi2018) estimates the blended
# kernel, which it calls Bayesian or Poisson-Dirichlet, from S&P 500 options every week. It claims
# that this kernel falls in almost all cases, and that the puzzle is at least partly due to what
# past returns do not know. [The study](../pricing_kernel.ipynb) repeats that design with GARCH
# densities, and at the weights that the thesis's own estimates imply. It measures the climb of a
# whole curve in logs, so that a doubling counts as 69%. With the public data it adds options from
# Shanghai and Taiwan, and asks whether the blend forecasts returns better than history does.

# %% [markdown]
# ## Takeaways
#
# - A price is an expected payoff, weighted by what a dollar is worth in each outcome. That weight,
#   the pricing kernel, is proportional to marginal utility.
# - The kernel is also the risk-neutral density over the physical one. Theory says that it falls as
#   the market rises, and estimates often say otherwise.
# - An error in the physical density can create that puzzle. Blending in the options removes a
#   false puzzle, but it removes most of a real one too.
# - Metropolis draws from any density that you can compute up to a constant: propose, compare
#   heights, and move or stay.
# - Before you trust an estimator that finds what theory predicts, try it where the theory is false.
#
# ## Further reading
#
# [Jackwerth (2000)](../../book/bibliography.md#jackwerth2000) documents the puzzle, and
# [Christoffersen et al. (2013)](../../book/bibliography.md#christoffersen2013) let the kernel
# depend on variance. [Pitman and Yor (1997)](../../book/bibliography.md#pitman1997) is the source
# for the Poisson-Dirichlet process. [Patton and Timmermann
# (2010)](../../book/bibliography.md#patton2010) show how to test whether a noisy curve falls.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### The kernel that you assumed
#
# Let $q$ be normal with variance $\sigma^2 h$. Show that the logarithm of (12) is a straight line,
# and find its slope. Which investor has such a kernel? Check your answer with
# `estimate.at_weight(1)`.

# %% tags=["solution"]
slope = np.polyfit(grid, np.log(estimate.at_weight(1)), 1)[0]
print(f"Theory {premium / 0.15**2:.2f}, estimate {-slope:.2f}")

# %% [markdown] tags=["solution"]
# The terms in $x^2$ of the two log densities cancel, which leaves a constant minus
# $(\pi/\sigma^2)\,x$. By (3) that is power utility with $\gamma = \pi/\sigma^2$, here 2.67. We put
# in the premium, so we put in the slope. The estimate is about 2.5, because our smoothing adds a
# sixteenth to the variance.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"here {premium / 0.15**2:.2f}")
    says("about 2.5", abs(slope + premium / 0.15**2 * 16 / 17) < 0.06)

# %% [markdown] tags=["exercise"]
# ### A kernel from put prices
#
# The slope of put prices is a [risk-neutral probability](option_implied_var.ipynb), so their second
# derivative is the risk-neutral density of the index. With strikes a distance $\Delta$ apart, the
# second derivative at $K$ is close to the put at $K - \Delta$, minus twice the put at $K$, plus the
# put at $K + \Delta$, all over $\Delta^2$. Equation (6) holds just as well for densities of the
# index. Write a function that uses it, with $r_f = 0$, to return the kernel at every strike with
# two neighbours.
#
# Try it on the market with the hump, at `np.arange(1000, 1251, 10)`. Exact prices come from
# `truth.price("put", strikes)`, and the density is `truth.physical.pdf`. Do you find the hump? Do
# you still find it once the prices are rounded to a tick of 0.10?


# %% tags=["starter"]
def kernel_from_puts(strikes, puts, physical):
    """Return the kernel at strikes[1:-1], from two arrays and the density physical(K)."""
    raise NotImplementedError  # replace this line with your code


def check(kernel_from_puts):
    strikes, puts = np.array([90, 95, 100, 105]), np.array([1, 2, 4, 7.5])
    flat = kernel_from_puts(strikes, puts, lambda K: 0.04 + 0 * K)
    assert len(flat) == 2, "Leave out the first and the last strike."
    assert np.allclose(flat, [1, 1.5]), "Divide by the squared distance, and by the density."
    sloped = kernel_from_puts(2 * strikes, puts, lambda K: K / 19_000)
    assert np.allclose(sloped, [1, 1.425]), "Use the strikes given, and the middle one's density."


lesson.attempt(check, kernel_from_puts)


# %% tags=["solution"]
def kernel_from_puts(strikes, puts, physical):
    return np.diff(puts, 2) / (strikes[1] - strikes[0]) ** 2 / physical(strikes[1:-1])


lesson.attempt(check, kernel_from_puts)

strikes = np.arange(1000, 1251, 10)
puts = truth.price("put", strikes)
found = pd.DataFrame({"True": truth.kernel(strikes[1:-1])}, strikes[1:-1])
found["Exact prices"] = kernel_from_puts(strikes, puts, truth.physical.pdf)
found["Rounded"] = kernel_from_puts(strikes, puts.round(1), truth.physical.pdf)
found.loc[1080:1180].round(2)

# %% [markdown] tags=["solution"]
# Exact prices give the kernel to within 1%, hump and all, with no model of $q$. Rounding moves no
# price by more than 0.05, yet it throws the kernel off by over half at one strike, far more
# than the hump itself. A second difference magnifies noise even more than a slope does. That is why
# $q$ is taken from a smooth model in practice, and why a puzzle may come from that model and not
# from investors.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    miss = (found.div(found["True"], axis=0) - 1).loc[1080:1180].abs().max()
    says("within 1%", miss["Exact prices"] < 0.01)
    says("over half", miss["Rounded"] > 0.5)

# %% [markdown] tags=["exercise"]
# ### How long a stride?
#
# Use `metropolis` to draw from a standard normal density, with steps of 0.1, 2.5 and 50. For each,
# find the share of proposals accepted, and the correlation of a draw with the next. Is a high share
# a good sign?

# %% tags=["solution"]
strides = {}
for step in (0.1, 2.5, 50):
    walk = pd.Series(metropolis(lambda a: -(a**2) / 2, [0.0], step, 5000)[:, 0])
    strides[step] = {"accepted": np.mean(np.diff(walk) != 0), "correlation": walk.autocorr()}
strides = pd.DataFrame(strides).T.rename_axis("step")
strides.round(2)

# %% [markdown] tags=["solution"]
# No. Tiny steps are nearly always accepted and go nowhere, while huge ones are nearly always
# refused. Either way each draw almost repeats the last. The middle stride, which is accepted a
# little under half of the time, learns the most from each draw.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("almost repeats the last", strides["correlation"][[0.1, 50]].min() > 0.9)
    says("a little under half", 0.38 < strides["accepted"][2.5] < 0.5)
    says("learns the most", strides["correlation"][2.5] < 0.7)

# %% [markdown] tags=["exercise"]
# ### What does the weight measure?
#
# Estimate the kernel of the market with the hump again, rounding the returns to three, four, five
# and six decimals (`resolution=1e-3` and so on). What happens to the weight, and to the climb? Does
# the weight tell you how much the options know?

# %% tags=["solution"]
rules = {}
for decimals in (3, 4, 5, 6):
    again = options.estimate_kernel(*draws, truth.years, resolution=10.0**-decimals)
    rise = climb(again.kernels["published"].loc[-0.06:0.08])
    rules[decimals] = {"weight": again.published_weight, "climb": rise}
rules = pd.DataFrame(rules).T.rename_axis("decimals")
rules.round(2)

# %% [markdown] tags=["solution"]
# The weight goes from almost 0 to almost 1, and the hump fades as it does. No option price enters
# the likelihood (10), which sees only how often our own simulated returns coincide. Under a
# rounding rule, to choose the rounding is to choose the answer. That is why the study does not
# judge the thesis by our rule alone.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("almost 0 to almost 1", rules.weight[3] < 0.05 and rules.weight[6] > 0.95)
    says("the hump fades", rules.climb[6] < rules.climb[4] / 2 < rules.climb[3] / 2)
