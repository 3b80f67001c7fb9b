# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Semiparametric VaR
#
# A model with a formula, such as GARCH, learns quickly but can only learn what its formula allows.
# A method with no formula can take any shape, but must learn it from a handful of bad days. A
# *semiparametric* method tries to have the best of both: it starts from a formula, and lets the
# data correct it.
#
# Here is such a method at work in the crash of 2020, with plain historical simulation for
# comparison. Each forecasts the S&P 500's value at risk from the 250 days before.

# %% tags=["parameters"]
# The text describes the run with these values.
alpha = 0.01  # the tail probability
prices_file = ""  # a file of your own prices, in place of the S&P 500
seed = 0

# %%
import numpy as np
import pandas as pd
from scipy import optimize, stats

from tailbook import backtest, data, garch, smoothing, var
from tailbook.publish import Lesson, color, subplots

lesson = Lesson("semiparametric_var")

table = data.read_prices(prices_file) if prices_file else data.load("sp500_2022")
lesson.notes(table)  # warnings about a file of your own
returns = np.log(table.iloc[:, 0].dropna()).diff().dropna()

methods = ["historical", "normal", "garch", "fhs", "semiparametric"]
forecasts = var.forecast_many(returns, methods, [alpha], window=250)
VaRs = pd.DataFrame({method: forecasts[method, alpha]["VaR"] for method in methods})

worst = returns.iloc[265:].tail(1000).idxmin()  # the worst day of the last four years
onset = returns.index.get_loc(worst) - 15  # three weeks earlier
VaRs.loc[returns.index[onset] :, ["historical", "semiparametric"]].head().round(3)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
storm = returns.iloc[max(onset - 35, 250) : onset + 218]
fig, axes = subplots(2, 1, height=4.8, sharex=True, sharey=True)
for ax, method in zip(axes, ["historical", "semiparametric"], strict=True):
    line = -VaRs.loc[storm.index, method]
    ax.vlines(storm.index, 0, 100 * storm, color=color("data"), linewidth=0.9)
    ax.plot(100 * line, color=color(method), label="Minus VaR")
    ax.plot(100 * storm[storm < line], "o", color=color("hit"), label="Hit")
    ax.set(title=method.capitalize(), ylabel="Log return (%)")
    ax.legend(loc="lower right")
axes[1].set_xlabel("Date")
lesson.figure(
    fig,
    "Daily returns of the S&P 500 in 2020, and two forecasts of their 1% VaR.",
    alt="The historical line sinks in slow steps, is crossed eight times in February and March, "
    "and stays low all year. The semiparametric line plunges with the market and recovers.",
)

# %% [markdown]
# Both were caught out on Monday, 24 February. Historical simulation was then hit seven more times
# by 16 March, and on the last day of the year, with the market long since calm, it still reported a
# VaR of 7.0%. The semiparametric forecast had tripled within a week, and was not hit again until
# June. That safety had a price: at its peak in March it stood above 30%, more than the index has
# lost on any day in our data.
#
# Still, it looks like a triumph for the new method. But it changes several things at once, and we
# should ask which of them did the work. Write the return of day $t$ as a mean plus a volatility
# times a *surprise*, $r_t = \mu + \sigma_t z_t$. Then
#
# $$
# \mathrm{VaR}_t = -\mu - \sigma_t\, q_\alpha, \tag{1}
# $$
#
# where $q_\alpha$ is the quantile of the surprise. The semiparametric method has four ingredients:
#
# 1. **Memory.** $\sigma_t$ starts from a [GARCH model](volatility.ipynb), so that a run of large
#    moves builds up into a high volatility.
# 2. **A tail from the data.** $q_\alpha$ comes from past surprises, as in filtered historical
#    simulation.
# 3. **Smoothing.** Those surprises are blurred before we take their quantile.
# 4. **A correction.** GARCH's variance is multiplied by a factor that is learnt from its own
#    past mistakes.
#
# You know the first two. The other two rest on one tool, the *kernel*. We build both, and then add
# the ingredients one at a time to see what each is worth.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    hit = VaRs.add(returns["2020":"2020"], axis=0).loc["2020"] < 0
    old, new = (hit.index[hit[method]] for method in ("historical", "semiparametric"))
    says("Monday, 24 February", old[0] == new[0] == pd.Timestamp("2020-02-24"))
    says("seven more times by 16 March", old[7] == pd.Timestamp("2020-03-16"))
    says(f"VaR of {VaRs.loc['2020-12-31', 'historical']:.1%}")
    says(
        "tripled within a week", VaRs.semiparametric["2020-03-02"] > 3 * VaRs.semiparametric[new[0]]
    )
    says("not hit again until June", new[1].month == 6)
    says("above 30%", VaRs.loc["2020-03", "semiparametric"].max() > 0.3 > -returns.min())

# %% [markdown]
# ## Smoothing the tail
#
# With 250 returns, the 1% quantile hangs on the third and fourth worst. Historical simulation
# treats those few losses as the only ones possible, and gives no chance at all to a day worse than
# the worst. Yet a loss of 3.0% might just as well have been 2.8% or 3.3%.
#
# So let us blur the sample. To imagine tomorrow, pick one of the $n$ past returns $r_i$ at random,
# and add a little normal noise with standard deviation $b$. Each return becomes a small bell-shaped
# bump. The shape of the bump is called the *kernel*, and its width $b$ the *bandwidth*. The share
# of bump $i$ that lies below a point $q$ is $\Phi((q - r_i)/b)$, and each bump is picked with
# probability $1/n$.

# %% [markdown]
# **Definition: Kernel VaR.** The smoothed distribution function of a sample is
#
# $$
# \hat F(q) = \frac1n \sum_{i=1}^n \Phi\!\left(\frac{q - r_i}{b}\right). \tag{2}
# $$
#
# The *kernel VaR* is $-q$, for the $q$ that solves $\hat F(q) = \alpha$.

# %% [markdown]
# For expected shortfall we need the mean of everything below that $q$. Take one bump, $r_i + bZ$
# with $Z$ standard normal. It is in the tail when $Z$ is below $c_i = (q - r_i)/b$. In
# [the first lesson](risk_measures.ipynb) we found that the integral of $z\,\phi(z)$ up to $c$ is
# $-\phi(c)$, so the bump contributes
#
# $$
# \begin{aligned}
# &\int_{-\infty}^{c_i} (r_i + bz)\,\phi(z)\,dz \cr
# &\quad = r_i\,\Phi(c_i) - b\,\phi(c_i).
# \end{aligned} \tag{3}
# $$
#
# Average over the bumps, divide by the probability $\alpha$ of being in the tail, and change the
# sign:
#
# $$
# \mathrm{ES} = \frac{1}{n\alpha} \sum_{i} \big[b\,\phi(c_i) - r_i\,\Phi(c_i)\big]. \tag{4}
# $$
#
# The second term is a weighted mean of the observed losses, in which a day near the edge of the
# tail counts in part. The first is what the blur adds.

# %% [markdown]
# **Example: Five returns.** Take the returns $-4, -2, 1, 2, 3$, in percent, with $b = 1$ and
# $\alpha = 0.2$. Try $q = -3$. The first bump has $\Phi(1) = 0.841$ of its mass below that point,
# the second has $\Phi(-1) = 0.159$, and the others have next to none. The shares add up to one bump
# in five, so the VaR is 3. Since $n\alpha = 1$ and $\phi(\pm 1) = 0.242$, the ES is
# $2 \times 0.242 + 4 \times 0.841 + 2 \times 0.159$, or 4.17.

# %% [markdown]
# In general we cannot guess $q$, but $\hat F$ rises steadily, so a root finder will do. For the
# bandwidth we begin with the usual *rule of thumb*, where $s$ is the sample's standard deviation:
#
# $$
# b = 1.06\, s\, n^{-1/5}. \tag{5}
# $$
#
# We try it on the example, and then on the 250 days before the crash.


# %%
def kernel_tail(sample, alpha, b):
    """Return the VaR and ES of a sample that is smoothed with bandwidth b."""

    def excess(q):
        return stats.norm.cdf((q - sample) / b).mean() - alpha

    q = optimize.brentq(excess, sample.min() - 9 * b, sample.max() + 9 * b)
    c = (q - sample) / b
    return -q, np.mean(b * stats.norm.pdf(c) - sample * stats.norm.cdf(c)) / alpha


example = kernel_tail(np.array([-4, -2, 1, 2, 3]), 0.2, b=1)
print("Example: VaR {:.2f}, ES {:.2f}".format(*example))

recent = returns.iloc[onset - 250 : onset].to_numpy()
b = 1.06 * recent.std(ddof=1) * len(recent) ** -0.2
VaR, ES = kernel_tail(recent, alpha, b)

package = smoothing.kernel_tail(recent, alpha)
assert np.allclose([VaR, ES], [package.VaR, package.ES_smoothed])

print(f"Bandwidth {b:.2%}: VaR {VaR:.2%}, ES {ES:.2%}")
print(f"Historical simulation: VaR {-np.quantile(recent, alpha):.2%}")

# %% tags=["hide-input"] jupyter={"source_hidden": true}
ordered = np.sort(recent)
grid = np.linspace(ordered[0] - 3.5 * b, ordered[7], 400)
bumps = stats.norm.pdf(100 * grid[:, None], 100 * ordered[:40], 100 * b) / len(recent)
fig, (top, bottom) = subplots(2, 1, height=4.8, sharex=True)
top.plot(100 * grid, bumps, color=color("data"), linewidth=1)
top.plot(100 * grid, bumps.sum(axis=1), color=color("kernel"), linewidth=2.2)
top.plot(100 * ordered, 0 * ordered, "o", color=color("truth"))
top.set(title="A bump for each return, and their sum", ylabel="Density")
steps = np.searchsorted(ordered, grid, side="right") / len(recent)
smooth = stats.norm.cdf((grid[:, None] - recent) / b).mean(axis=1)
bottom.plot(100 * grid, 100 * steps, color=color("historical"), label="Historical")
bottom.plot(100 * grid, 100 * smooth, color=color("kernel"), linewidth=2.2, label="Kernel")
bottom.plot([100 * grid[0], -100 * VaR, -100 * VaR], [100 * alpha, 100 * alpha, 0], "k:")
bottom.set(title="The chance of a lower return", ylabel="Probability (%)")
bottom.set(xlabel="Daily log return (%)", xlim=100 * grid[[0, -1]])
bottom.legend(loc="upper left")
lesson.figure(
    fig,
    "The left tail of the 250 returns up to 21 February 2020. The dotted line reads off the kernel "
    "VaR.",
    alt="Above, a few dots each carry a bell curve, and the bells add up to a wavy density. Below, "
    "a smooth curve runs through a staircase.",
)

# %% [markdown]
# The staircase has become a curve, and the VaR has moved from 2.54% to 2.65%. Notice how quickly
# the curve dies beyond the worst day. Smoothing fills the gaps between observations, but it does
# not extrapolate as a [Pareto tail](extremes.ipynb) does. Monday's loss of 3.4% lay beyond even the
# smoothed ES.
#
# ## The bandwidth: bias against noise
#
# A wide kernel lets more days have a say in the quantile, so the estimate depends less on the luck
# of any one. But there is a price. On average, (2) does not give the true distribution function $F$
# of a return. It gives that of a return *plus noise*, which is $\mathbb{E}[F(q - bZ)]$. Expand $F$
# around $q$, and call its density $f$:
#
# $$
# \begin{aligned}
# F(q - bZ) \approx{}& F(q) - bZ f(q) \cr
# &+ \tfrac12 b^2 Z^2 f'(q).
# \end{aligned} \tag{6}
# $$
#
# Since $Z$ has mean 0 and variance 1, taking expectations leaves
#
# $$
# \mathbb{E}[\hat F(q)] - F(q) \approx \tfrac12 b^2 f'(q). \tag{7}
# $$
#
# In the left tail the density slopes upwards, so this is positive. More probability spills into the
# tail from the crowded centre than spills out. **Smoothing biases VaR upwards, and doubling the
# bandwidth roughly quadruples the bias.**
#
# ### Does it work when we know the answer?
#
# To see both effects we need the true VaR. We draw 2,000 samples of 250 returns from Student's t
# with four degrees of freedom, and try multiples of the rule of thumb. For each estimate we record
# its relative error, and the true chance that tomorrow's loss exceeds it.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"from {-np.quantile(recent, alpha):.2%} to {VaR:.2%}")
    says(f"loss of {-returns.iloc[onset]:.1%}")
    says("beyond even the smoothed ES", -returns.iloc[onset] > ES)

# %%
market = stats.t(df=4, scale=0.008)
samples = market.rvs((2000, 250), random_state=seed)
rule = 1.06 * samples.std(axis=1, ddof=1) * 250**-0.2


def judge(estimates):
    error = estimates / -market.ppf(alpha) - 1
    return {
        "bias": error.mean(),
        "noise": error.std(),
        "total error": np.sqrt(np.mean(error**2)),
        "hit rate": market.cdf(-estimates).mean(),
    }


rows = {"historical": judge(-np.quantile(samples, alpha, axis=1))}
for multiple in (0.1, 0.5, 1, 1.5, 2, 2.5, 3):
    smoothed = smoothing.kernel_tail(samples, alpha, bandwidth=multiple * rule)
    rows[multiple] = judge(smoothed.VaR)
trial = pd.DataFrame(rows).T
(100 * trial).rename_axis("in percent").round(1)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=3.1)
curves = 100 * trial.drop("historical").rename(index=float)
ax.plot(curves["total error"], "o-", color=color("truth"), label="Total error")
ax.plot(curves["noise"], "s--", color=color(0), label="Noise")
ax.plot(curves["bias"], "^:", color=color(1), label="Bias")
ax.set(xlabel="Bandwidth, as a multiple of the rule of thumb", ylabel="Share of the true VaR (%)")
ax.legend(loc="upper left")
lesson.figure(
    fig,
    "Errors of the kernel VaR in 2,000 samples of 250 fat-tailed returns. Noise is their standard "
    "deviation. The square of the total error is the sum of the squares of bias and noise.",
    alt="Noise falls gently as the bandwidth grows, while bias rises ever faster. The total has a "
    "shallow minimum near the rule of thumb.",
    simulated=True,
)

# %% [markdown]
# The narrowest kernel in effect picks the third worst day. Historical simulation goes halfway to
# the fourth, so its VaR is lower. As the kernel widens, the noise falls gently and the bias climbs
# ever faster, so the total error has a shallow minimum near the rule of thumb. There it is nearly a
# fifth of the true VaR, and historical simulation does at least as well. Blurring three bad days
# cannot tell us about the days that we have not seen.
#
# The last column is kinder to the kernel. Historical simulation is hit on 1.4% of days where it
# promises 1%, for the reason that we found in [backtesting](backtesting.ipynb). With the rule of
# thumb, the upward bias happens to offset this, and the hit rate is 1.0%. So smoothing does help,
# but by making the forecast more cautious, and not by making it more accurate.
#
# ## Letting the data correct GARCH
#
# Now for the volatility. GARCH assumes that a shock $\varepsilon_t = r_t - \mu$ acts on tomorrow's
# variance through its square. Suppose that is wrong. How would we find out?
#
# Look at the surprises $z_t = \varepsilon_t / \sigma_{\mathrm{G},t}$, where $\sigma_{\mathrm{G},t}$
# is GARCH's volatility. (Estimated like this, they are the standardised residuals of earlier
# lessons.) If GARCH is right, their squares average one, whatever happened the day before. If they
# average 1.5 after falls of 2%, then after such a fall we should multiply GARCH's variance by 1.5.
# So define the correction $g(x)$ as the mean of $z_{t+1}^2$ after a shock equal to $x$, sign
# included, and forecast with
#
# $$
# \sigma_{t+1}^2 = \sigma_{\mathrm{G},t+1}^2 \times g(\varepsilon_t). \tag{8}
# $$
#
# No past shock was exactly $x$. So we average over the days with a *similar* shock, and let a
# kernel say how similar each one is.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    total, by_width = trial["total error"], trial.drop("historical")
    says("minimum near the rule of thumb", by_width["total error"].idxmin() == 1)
    says("nearly a fifth", 0.175 < total.loc[1] < 0.2)
    says("does at least as well", total["historical"] < total.loc[1])
    says("its VaR is lower", trial["bias"].idxmin() == "historical")
    says(f"hit on {trial.loc['historical', 'hit rate']:.1%}")
    says(f"hit rate is {trial.loc[1, 'hit rate']:.1%}")

# %% [markdown]
# **Definition: Kernel regression.** Given pairs $(x_i, y_i)$, the kernel estimate of the mean of
# $y$ at a point $x$ is the weighted average
#
# $$
# \begin{aligned}
# \hat g(x) &= \frac{\sum_i w_i\, y_i}{\sum_i w_i}, \cr
# w_i &= e^{-(x_i - x)^2 / (2b^2)}.
# \end{aligned} \tag{9}
# $$

# %% [markdown]
# For us $x_i$ is one day's shock and $y_i$ the next day's squared surprise. Suppose that shocks of
# $-2$, $-1$ and $1$ percent were followed by squared surprises of 3, 1 and 0.5. At $x = -2$ with
# $b = 1$ the weights are 1, 0.61 and 0.01, so the correction is $3.61/1.62$, or about 2.2. Let us
# code that, and apply it to the last ten years of returns.


# %%
def kernel_regression(x, y, at, b):
    """Return the weighted mean of y around each point in `at`."""
    weights = np.exp(-0.5 * (np.subtract.outer(at, x) / b) ** 2)
    return weights @ y / weights.sum(axis=-1)


def mistakes(returns):
    """Fit GARCH, and pair each shock, in percent, with the next squared surprise."""
    fit = garch.fit(returns)
    shocks = np.asarray(returns) - fit.params["mu"]
    return 100 * shocks[:-1], np.asarray(fit.residuals)[1:] ** 2


print(f"Example: {kernel_regression([-2, -1, 1], [3, 1, 0.5], -2, b=1):.2f}")

x, y = mistakes(returns.tail(2500))
at = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
correction = kernel_regression(x, y, at, b=0.5)

package = smoothing.regress(x, y, kind="constant", bandwidth=0.5)
assert np.allclose(correction, package.predict(at))

pd.DataFrame({"correction": correction}, index=at).rename_axis("shock (%)").round(2)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
grid = np.linspace(-3.5, 3.5, 281)
fig, ax = subplots(height=3.4)
for width, style in {
    0.1: {"color": color("data"), "linewidth": 1},
    0.5: {"color": color("semiparametric"), "linewidth": 2.4},
    3: {"color": color(0), "linestyle": "--"},
}.items():
    curve = smoothing.regress(x, y, kind="constant", bandwidth=width).predict(grid)
    ax.plot(grid, curve, label=f"b = {width}", **style)
ax.plot(x, np.full(len(x), 0.06), "|", color=color("truth"), alpha=0.3, markersize=8)
ax.axhline(1, color=color("truth"), linewidth=0.7)
ax.set(xlabel="Today's shock (%)", ylabel="Correction to the variance")
ax.set(xlim=(-3.5, 3.5), ylim=(0, 2.8))
ax.legend(loc="upper right", ncols=3, columnspacing=1)
lesson.figure(
    fig,
    "The correction to GARCH for the S&P 500 from 2013 to 2022, with three bandwidths. The ticks "
    "at the bottom mark the shocks that it is learnt from.",
    alt="The narrow bandwidth gives a jagged curve, wildest at the edges. The middle one is above "
    "one after falls and below one after rises. The wide one is nearly flat.",
)

# %% [markdown]
# With $b = 0.5$ the curve tells a clear story. After a fall of 1%, GARCH's variance should be
# raised by about a fifth, and after a rise of 1% lowered by about as much. Without being told to
# look for it, the kernel has found the asymmetry that the [GJR model](volatility.ipynb) builds in.
#
# The other two curves show the same trade as before. The narrow kernel chases single days, most of
# all at the edges, where shocks are rare and a risk manager needs it most. The wide one averages
# over everything, finds a correction near one, and gives us GARCH back. That is the attraction of
# correcting a model rather than replacing it: if we smooth too much, we still have the model.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("raised by about a fifth", 1.17 < correction[1] < 1.24)
    says("lowered by about as much", 0.76 < correction[3] < 0.84)
    says("a correction near one", np.allclose(kernel_regression(x, y, at, 3), 1, atol=0.1))

# %% [markdown]
# **Algorithm: Semiparametric VaR.** On the last $n$ returns:
#
# 1. Fit GARCH, and compute its shocks and surprises.
# 2. Learn the correction (9), and apply it by (8) to each day of the window and to tomorrow.
# 3. Divide each shock by its corrected volatility, and find the quantile of these new surprises
#    from (2).
# 4. Put that quantile and tomorrow's corrected volatility into (1).

# %% [markdown]
# [`var.forecast`](../../book/api/var.md) does this afresh every day, with the rule of thumb for
# both bandwidths and two safeguards. It pulls the correction towards the window's average where
# neighbours are scarce. And in step 3 it leaves each day out of its own correction, so that a large
# loss cannot explain itself away.
#
# ### Can one year reveal the correction?
#
# Our curve came from ten years of data, but the forecasts at the top of the page had only one. To
# see what that costs, we simulate a GJR market, in which falls raise volatility and rises hardly
# do, and fit the symmetric GARCH to it. Since we know the true variance, we know which correction
# is needed: the ratio of the true variance to GARCH's.

# %%
# A squared rise enters the variance with the weight alpha1, and a fall with gamma1 more.
gjr = {"omega": 2e-6, "alpha1": 0.01, "gamma1": 0.25, "beta1": 0.85, "shape": 8}
world = garch.simulate(gjr, 10_000, model="gjr", dist="t", seed=seed)
x_all, y_all = mistakes(world["return"])
ratio = (world["sigma"] / garch.fit(world["return"]).sigma).to_numpy()[1:] ** 2

sizes = np.linspace(-2, 2, 41)  # today's shock, in percent
needed = kernel_regression(x_all, ratio, sizes, b=0.3)
from_all = kernel_regression(x_all, y_all, sizes, b=0.3)
years = world["return"].to_numpy().reshape(40, 250)
from_one = np.array([kernel_regression(*mistakes(r), sizes, b=0.3) for r in years])

learnt = {"no correction": 1, "from 40 years": from_all, "from one year": from_one}
missed = {name: np.abs(curve - needed).mean() for name, curve in learnt.items()}
pd.DataFrame({"mean distance from the needed curve": missed}).round(2)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, (left, right) = subplots(1, 2, height=3.2, sharex=True, sharey=True)
left.plot(sizes, from_all, color=color("semiparametric"), linewidth=2.2, label="Learnt")
right.plot(sizes, from_one.T, color=color("semiparametric"), linewidth=0.8, alpha=0.5)
for ax, title in ((left, "From 40 years"), (right, "From one year, 40 times")):
    ax.plot(sizes, needed, "--", color=color("truth"), label="Needed")
    ax.set(title=title, xlabel="Today's shock (%)", ylim=(0, 2.6))
left.set_ylabel("Correction to the variance")
left.legend()
lesson.figure(
    fig,
    "The correction to a symmetric GARCH when the market is asymmetric, by equation (9) with no "
    "safeguards.",
    alt="On the left, the learnt curve follows a falling dashed line. On the right, forty curves "
    "scatter widely around the same line.",
    simulated=True,
)

# %% [markdown]
# With forty years the idea works, and the learnt curve removes more than half of GARCH's mistake.
# With one year, and without the safeguards, the curves are all over the place, and on average they
# are further from the needed curve than no correction at all. A squared surprise is a very noisy
# measure of variance, and a year has few large shocks to average over.
#
# ## Which ingredient does the work?
#
# We can now return to the opening question. Start from the simplest forecast, a normal distribution
# with the window's standard deviation, and climb to the semiparametric one in four steps. GARCH
# adds memory. Filtered historical simulation (`fhs`) swaps the normal tail for that of past
# surprises. The next step smooths that tail, which we get by making the correction's kernel so
# wide that it does nothing. The last step switches the correction on.
#
# We score every day from 1981 to 2022 by the [tick loss](backtesting.ipynb), which the true
# quantile minimises, and use the Diebold-Mariano standard error to tell a gain from luck.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("more than half", missed["from 40 years"] < missed["no correction"] / 2)
    says("than no correction at all", missed["from one year"] > missed["no correction"])
    says(f"from {VaRs.index[5].year} to {VaRs.index[-1].year}")

# %%
VaRs["smoothed"] = var.forecast(returns, "semiparametric", alpha, bandwidth=1000)["VaR"]
losses = VaRs.apply(lambda VaR: backtest.tick_loss(returns, VaR, alpha))

ladder = {
    "memory": ("normal", "garch"),
    "tail from the data": ("garch", "fhs"),
    "smoothing the tail": ("fhs", "smoothed"),
    "correction": ("smoothed", "semiparametric"),
}
rows = {}
for ingredient, (before, after) in ladder.items():
    test = backtest.diebold_mariano(losses[before], losses[after])
    rows[ingredient] = {
        "loss saved": test.details["difference"] / losses[before].mean(),
        "standard error": test.details["standard_error"] / losses[before].mean(),
        "hit rate after": backtest.hits(returns, VaRs[after]).mean(),
    }
gains = pd.DataFrame(rows).T
(100 * gains).rename_axis("in percent").round(1)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
fig, ax = subplots(height=2.7)
ax.barh(
    gains.index.str.capitalize(),
    100 * gains["loss saved"],
    xerr=196 * gains["standard error"],
    color=[color(name) for name in ("garch", "fhs", "kernel", "semiparametric")],
    height=0.6,
    capsize=3,
)
ax.axvline(0, color=color("truth"), linewidth=0.8)
ax.invert_yaxis()
ax.set_xlabel("Tick loss saved by the step (%)")
lesson.figure(
    fig,
    "What each ingredient adds to the one above it, for the 1% VaR of the S&P 500 from 1981 to "
    "2022. The whiskers are 95% intervals.",
    alt="A long bar for memory and a shorter one for the tail, both clear of zero. The bars for "
    "smoothing and for the correction are tiny, and their whiskers cross zero.",
)

# %% [markdown]
# Memory saves 16% of the loss, and taking the tail from the data saves 4% to 5% more. Both gains
# are well beyond their standard errors. The two kernel steps are within noise: smoothing saves
# about 1%, and the correction saves nothing. Smoothing does bring the hit rate down from 1.6% to
# about 1.2%, which is the extra caution that we saw in the simulation.
#
# **The triumph of 2020 needed no kernel.** Filtered historical simulation, which has none,
# was also hit only once between February and May. Whenever you meet a method with several new
# parts, look for the comparison that adds one part at a time. Beating a weak rival says little
# about why a method wins.

# %% tags=["checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    saved, score = gains["loss saved"], gains["loss saved"] / gains["standard error"]
    says(f"Memory saves {saved.iloc[0]:.0%}")
    says("4% to 5% more", 0.04 < saved.iloc[1] < 0.05)
    says("well beyond", score.iloc[:2].min() > 2.5)
    says("within noise", score.iloc[2:].abs().max() < 1.96)
    says("about 1%", 0.005 < saved.iloc[2] < 0.015)
    says("saves nothing", saved.iloc[3] < 0.001)
    says(f"from {gains['hit rate after'].iloc[1]:.1%}")
    says("about 1.2%", 0.011 < gains["hit rate after"].iloc[2] < 0.013)
    says("only once between February and May", hit.loc["2020-02":"2020-05", "fhs"].sum() == 1)

# %% [markdown] tags=["study"]
# ## What the study found
#
# [Khanom (2016)](../../book/bibliography.md#khanom2016) proposes the semiparametric VaR and ES, and
# races them against six other methods on shares, indices and currencies. She finds that its hits
# come close to the promised number at 1%, are fewer than promised at 5%, and do not bunch, and that
# its ES is the closest to the mean loss on days with a hit.
# [The study](../semiparametric_var.ipynb) reruns the race with her own equations, which estimate ES
# differently and give a rise the same correction as a fall.

# %% [markdown]
# ## Takeaways
#
# - A kernel replaces each observation with a bump. That gives a smooth tail, and a regression that
#   needs no formula.
# - The bandwidth trades noise for bias. In the tail the bias makes VaR more cautious, and grows
#   with the square of the bandwidth.
# - A kernel regression on a model's own mistakes can find what the model missed, but it needs many
#   years of data to do so.
# - On the S&P 500, with a window of one year, memory earns most of the gain, and a tail from the
#   data earns most of the rest.
#
# ## Further reading
#
# [Pagan and Ullah (1999)](../../book/bibliography.md#pagan1999) is a textbook on kernels and
# bandwidths. [Scaillet (2004)](../../book/bibliography.md#scaillet2004) estimates ES with a kernel,
# and [Fan and Yao (1998)](../../book/bibliography.md#fan1998) a conditional variance. Multiplying a
# model's variance by a correction is the idea of
# [Mishra et al. (2010)](../../book/bibliography.md#mishra2010).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Do the two errors always cancel?
#
# In our simulation the kernel's caution offset the excess hits of historical simulation. Was that
# luck? Use the same 2,000 `samples` to find the true hit rates of both methods at tail
# probabilities of 0.5%, 1% and 5%. Which way does the kernel miss at each, and why?

# %% tags=["solution"]
rates = {}
for level in (0.005, 0.01, 0.05):
    edges = {
        "historical": np.quantile(samples, level, axis=1),
        "kernel": -smoothing.kernel_tail(samples, level, bandwidth=rule).VaR,
    }
    rates[100 * level] = {method: 100 * market.cdf(edge).mean() for method, edge in edges.items()}
rates = pd.DataFrame(rates).T.rename_axis("promised (%)")
rates.round(2)

# %% [markdown] tags=["solution"]
# It was luck. At 0.5% the kernel is hit on 0.61% of days, which is still too often. At 5% it
# overshoots, and is hit on only 4.4%. Historical simulation has too many hits by a fixed *amount*,
# about one day in 250 at every level. Blurring removes a *share* of the hits, between a sixth and a
# third. The two errors have different causes, and happen to be equal near 1%.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says(f"hit on {rates.kernel[0.5]:.2f}% of days", rates.kernel[0.5] > 0.5)
    says(f"only {rates.kernel[5.0]:.1f}%", rates.kernel[5.0] < 5)
    says("one day in 250", np.allclose(rates.historical - rates.index, 0.4, atol=0.07))
    says("a sixth and a third", (1 - rates.kernel / rates.historical).between(1 / 6, 1 / 3).all())
    says("equal near 1%", abs(rates.kernel[1.0] - 1) < 0.05)

# %% [markdown] tags=["exercise"]
# ### Let the data choose the bandwidth
#
# We cannot choose $b$ by how well (9) fits the sample, since a tiny bandwidth reproduces every
# $y_i$ exactly. *Cross-validation* predicts each $y_i$ from all the *other* pairs instead. Write a
# function that returns the mean squared error of those predictions.
#
# Then apply it to `mistakes(r)` for each of the 40 simulated `years`, with bandwidths of 0.5, 1
# and 100 times the standard deviation of that year's shocks. We know that this market needs a
# correction. How often does cross-validation choose 100, which switches it off?


# %% tags=["starter"]
def left_out_error(x, y, b):
    """Return the mean squared error of predicting each y from all the other pairs."""
    raise NotImplementedError  # replace this line with your code


def check(left_out_error):
    two = left_out_error(np.array([0.0, 1.0]), np.array([1.0, 4.0]), 1)
    assert np.isclose(two, 9), "With two pairs, each is predicted by the other alone."
    x, y = np.array([0.0, 1.0, 3.0]), np.array([0.0, 3.0, 9.0])
    wide = left_out_error(x, y, 1e6)
    assert np.isclose(wide, 31.5), "Divide by the sum of the other pairs' weights."
    usual = left_out_error(x, y, 2)
    assert np.isclose(usual, 23.79, atol=0.01), "Use the weights of equation (9)."


lesson.attempt(check, left_out_error)

# %% [markdown] tags=["solution"]
# **Solution.** Build the weights of every pair at every point, and set each pair's weight at its
# own point to zero.


# %% tags=["solution"]
def left_out_error(x, y, b):
    weights = np.exp(-0.5 * (np.subtract.outer(x, x) / b) ** 2)
    np.fill_diagonal(weights, 0)
    return np.mean((y - weights @ y / weights.sum(axis=1)) ** 2)


lesson.attempt(check, left_out_error)

scores = pd.DataFrame(
    {m: left_out_error(x, y, m * x.std()) for m in (0.5, 1, 100)} for x, y in map(mistakes, years)
)
chosen = scores.idxmin(axis=1).value_counts().sort_index()
chosen.rename_axis("standard deviations").to_frame("years")

# %% [markdown] tags=["solution"]
# In about two years out of three, cross-validation prefers no correction, although the market needs
# one. It is not being foolish. One year is often too little to learn the curve, and this is how the
# data says so.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    says("about two years out of three", 24 <= chosen[100] <= 29)

# %% [markdown] tags=["exercise"]
# ### An ES below its own VaR
#
# Scaillet's estimator of ES keeps only the observed losses in (4), and drops the term
# $b\,\phi(c_i)$. Take a very large standard normal sample. Show that smoothing multiplies its VaR
# by $\sqrt{1 + b^2}$, and divides this ES by the same factor. At which bandwidth do the two cross
# at 1%, and how far is that from the rule of thumb for 250 days?

# %% tags=["solution"]
bell = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)  # a perfect normal sample
widths = [0.01, 0.35, 0.38, 0.5]
tails = {b: smoothing.kernel_tail(bell, 0.01, bandwidth=b) for b in widths}
pd.DataFrame(
    [(tail.VaR, tail.ES, tail.ES_smoothed) for tail in tails.values()],
    index=pd.Index(widths, name="bandwidth"),
    columns=["VaR", "Scaillet's ES", "ES by (4)"],
).round(2)

# %% [markdown] tags=["solution"]
# The blurred return is normal with variance $1 + b^2$, so its VaR and its own ES both grow by
# $\sqrt{1 + b^2}$. Scaillet's ES is the mean of the *unblurred* loss when the blurred one is in its
# tail. Regressing the first on the second gives the slope $1/(1 + b^2)$, which turns the growth
# into shrinkage. The two cross when $1 + b^2 = 2.665/2.326$, at $b = 0.38$. The rule of thumb is
# 0.35, so with a year of data this ES is barely above VaR. It needs a much narrower kernel.

# %% tags=["solution", "checks"] jupyter={"source_hidden": true}
with lesson.passage() as says:
    edge = -stats.norm.ppf(0.01)
    says(f"{stats.norm.pdf(edge) / 0.01:.3f}/{edge:.3f}")
    says(f"b = {np.sqrt(stats.norm.pdf(edge) / 0.01 / edge - 1):.2f}")
    says(f"rule of thumb is {1.06 * 250**-0.2:.2f}")
    says("barely above VaR", 1 < tails[0.35].ES / tails[0.35].VaR < 1.03)
