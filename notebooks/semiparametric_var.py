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
# A GARCH model reacts quickly to a crash, but only in the way its formula allows. A method with no
# formula can take any shape, but must learn it from a handful of bad days. Can we have the best of
# both? Khanom (2016, chapter 2) starts from GARCH and lets the data correct it, then races the
# result against six other methods on shares, indices and currencies. Afterwards you will be able
# to build all seven, backtest them, and tell which ingredient of a good forecast does the work.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
window = 250  # days behind each forecast
prices_file = ""  # your own prices, in place of the thesis's seven series
column = ""  # which asset in that file; the first seven if empty

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, backtest, data, garch, parallel, smoothing, var
from tailbook.publish import Chapter, Claim, color, plain, published, subplots

chapter = Chapter("semiparametric_var", data_source=data_source, scale=scale, seed=seed)

# %% tags=["hide-input"]
START, END = "1987-03-11", "2015-02-02"  # the thesis's span
sp500 = data.load("sp500")["close"]
if prices_file:
    table = data.read_prices(prices_file, column=column or None)
    prices = dict(table.iloc[:, :7].items())
    source = f"{plain(', '.join(prices))}. {plain(' '.join(table.attrs.get('notes', ())))}"
elif data_source == "public":
    shares, rates = data.load("dow_stocks"), data.load("dollar_rates")
    prices = {
        "WMT": shares["WMT"],
        "MSFT": shares["MSFT"],
        "BAC": data.load("bank_of_america")["close"],
        "Yen": rates["JPY"],
        "Pound": 1 / rates["GBP"],
        "S&P 500": sp500,
        "NASDAQ": data.load("nasdaq_fred")["close"],
    }
    source = "Public copies of the thesis's seven series, over its span."
else:
    shares, rates = data.load("stocks20"), data.load("euro_rates")
    prices = {
        **shares[["WMT", "MSFT", "BAC"]],
        "Yen": rates["JPY"] / rates["USD"],
        "Pound": rates["USD"] / rates["GBP"],
        "S&P 500": sp500,
        "NASDAQ": data.load("nasdaq")["close"],
    }
    source = (
        "The thesis's seven series, but only the S&P 500 covers its whole span: the shares start "
        "in 1990 and the rest in 1999. `--data public` has them all in full."
    )

series = {name: np.log(price.dropna()).diff().dropna() for name, price in prices.items()}
if not prices_file:
    # One window before the span starts, so that its first day has a forecast.
    series = {name: r[:END].tail(len(r[START:END]) + window) for name, r in series.items()}
for name, r in series.items():
    if len(r) < window + 20:
        raise InputError(
            f"{name} has {len(r)} returns, and a backtest needs at least 20 more than the window "
            f"of {window}. Use a shorter window or a longer history, or pick another column."
        )
asset = next(iter(series)) if prices_file else "S&P 500"
returns = series[asset]

samples = {"quick": 1, "paper": 50}[scale]
as_published = not prices_file and window == 250
original = as_published and data_source == "public"
chapter.about(
    "own" if prices_file else "original" if original else "substitute",
    f"{source} Each forecast uses the {window} days before it.",
    scale="Every method is refitted every day, at both scales. The thesis's simulation draws 50 "
    f"samples from each process; this run draws {samples}.",
)

# %% tags=["hide-input"]
methods = ["normal", "arch", "garch", "historical", "kernel", "nonparametric", "semiparametric"]
short = ["Normal", "ARCH", "GARCH", "Historical", "Kernel", "Nonpar.", "Semipar."]
LABELS = dict(zip(methods, short, strict=True))
outcomes = returns.iloc[window:]
centre = int(outcomes.pow(2).rolling(120, center=True, min_periods=1).sum().argmax())
storm = outcomes.iloc[max(centre - 400, 0) : centre + 300]
storm_day = outcomes.index[centre]
with_history = returns[: storm.index[-1]].tail(window + len(storm))

fig, axes = subplots(2, 1, height=4.6, sharex=True, sharey=True)
for ax, method in zip(axes, ["historical", "semiparametric"], strict=True):
    line = -var.forecast(with_history, method, 0.01, window, published=True)["VaR"]
    ax.vlines(storm.index, 0, 100 * storm, color=color("data"), linewidth=0.7, label="Return")
    ax.plot(100 * line, color=color(method), linewidth=1.1, label="Minus the 1% VaR")
    ax.plot(100 * storm[storm < line], "o", color=color("hit"), label="Hit")
    ax.set(title=f"{method.capitalize()}. Hits: {(storm < line).sum()}", ylabel="Return (%)")
    ax.legend(loc="lower left")
axes[1].set_xlabel("Date")
chapter.figure(
    fig,
    "storm",
    f"Two forecasts of the 1% VaR of {plain(asset)} around its wildest stretch. A correct forecast "
    f"would have about {0.01 * len(storm):.0f} hits in these {len(storm)} days.",
    alt="Returns with two VaR lines: one moves in slow steps, the other jumps with the market.",
    data="own" if prices_file else "real",
)

# %% [markdown]
# The upper line moves in steps, only when a very bad day enters or leaves its window. The lower one
# moves every day. Look at how many *hits*, or losses beyond VaR, each lets through, and at whether
# they come in bunches. If VaR, ES or GARCH are new to you, start with
# [risk measures](risk_measures.ipynb).
#
# ## The method
#
# All seven methods split tomorrow's return into a mean, a volatility and a surprise:
#
# $$
# r_t = \mu + \sigma_t z_t .
# $$
#
# If $z_t$ has the quantile $q_\alpha$ and averages $m_\alpha$ below it, then
#
# $$
# \begin{aligned}
# \mathrm{VaR}_t &= -\mu - \sigma_t\, q_\alpha, \\
# \mathrm{ES}_t &= -\mu - \sigma_t\, m_\alpha .
# \end{aligned}
# $$
#
# So a method is two choices: how volatility moves, and what the tail of $z_t$ looks like.
#
# | Method | Volatility $\sigma_t$ | Tail of $z_t$ |
# |---|---|---|
# | `normal` | constant | normal |
# | `arch` | ARCH(1) | normal |
# | `garch` | GARCH(1,1) | normal |
# | `historical` | constant | the window's own |
# | `kernel` | constant | smoothed |
# | `nonparametric` | kernel regression | smoothed |
# | `semiparametric` | GARCH × kernel regression | smoothed |
#
# The last three are new here. We build them on a window that ends in the storm of the first figure.
#
# ### Smoothing the tail
#
# With 250 returns, the 1% quantile hangs on the third and fourth worst. Historical simulation
# treats those few losses as the only ones possible. *Kernel smoothing* says that a loss of 3.1%
# might as well have been 2.9% or 3.3%, and replaces each return with a small normal bump. The
# bump's standard deviation $b$ is the *bandwidth*. The distribution function becomes
#
# $$
# \hat F(r) = \frac1n \sum_{i=1}^n \Phi\!\left(\frac{r - r_i}{b}\right),
# $$
#
# and $q_\alpha$ solves $\hat F(q_\alpha) = \alpha$. We use the rule of thumb
# $b = 1.06\,s\,n^{-1/5}$, where $s$ is the window's standard deviation.

# %%
recent = returns[:storm_day].tail(window).to_numpy()
tail = smoothing.kernel_tail(recent, alpha=0.01)

# %% tags=["hide-input"]
ordered = np.sort(recent)
edge = np.quantile(recent, 0.08)
grid = np.linspace(ordered[0] - 2.5 * tail.bandwidth, edge, 300)
smoothed = stats.norm.cdf((grid[:, None] - recent) / tail.bandwidth).mean(axis=1)
steps = np.searchsorted(ordered, grid, side="right") / window
bell = stats.norm.cdf(grid, recent.mean(), recent.std(ddof=1))

fig, ax = subplots(height=3.1)
ax.plot(100 * grid, 100 * steps, color=color("historical"), label="Historical")
ax.plot(100 * grid, 100 * smoothed, color=color("kernel"), linewidth=2.2, label="Kernel")
ax.plot(100 * grid, 100 * bell, "--", color=color("normal"), label="Normal")
ax.plot(100 * ordered, np.zeros(window), "|", color="black", markersize=9, label="Returns")
ax.axhline(1, color="black", linewidth=0.7, linestyle=":")
ax.set(xlim=100 * grid[[0, -1]], ylim=(-0.4, 8), xlabel="Return (%)", ylabel="Probability (%)")
ax.legend(loc="upper left")
chapter.figure(
    fig,
    "three-tails",
    f"Three estimates of the left tail of {plain(asset)}, from the same {window} returns. Each "
    "gives the probability of a lower return, and its 1% quantile is on the dotted line.",
    alt="A staircase, a smooth curve through it, and a normal curve, above marks for the returns.",
    data="own" if prices_file else "real",
)

# %% [markdown]
# For ES the thesis follows Scaillet (2004). It weights each return by the share of its bump that
# lies in the tail:
#
# $$
# m_\alpha = \frac{1}{n\alpha} \sum_{i=1}^n r_i\, \Phi\!\left(\frac{q_\alpha - r_i}{b}\right).
# $$
#
# Notice a mismatch. The quantile belongs to the smoothed distribution, which is wider than the
# data, but the losses that are averaged are the unsmoothed ones. That pulls ES towards VaR, and
# the more so the wider the bumps. The shortfall of the smoothed distribution itself has no such
# mismatch, so `var.forecast` gives that one by default. With `published=True` it follows the
# thesis, and so do this chapter's races.

# %% tags=["hide-input"]
chapter.say(
    f"In the window that ends on {storm_day:%Y-%m-%d} "
    f"the bandwidth is {tail.bandwidth:.2%}. The 1% VaR is "
    f"{-np.quantile(recent, 0.01):.2%} by historical simulation and {tail.VaR:.2%} after "
    f"smoothing. Scaillet's ES is {tail.ES:.2%}, and the smoothed ES is {tail.ES_smoothed:.2%}."
)
chapter.erratum(
    "Khanom, equations 2.5 and 2.7",
    "The historical ES in 2.5 sums the tail without dividing by the number of returns. The "
    "smoothed distribution function and 2.7 divide by the bandwidth, as a density would, so that "
    "function rises to $1/b$ and not to 1.",
)

# %% [markdown]
# ### Letting the data draw the volatility curve
#
# ARCH says that tomorrow's variance is a parabola in today's shock $\varepsilon_t = r_t - \mu$.
# *Kernel regression* assumes no shape. To find the variance after a shock of size $x$, it looks
# for past days with a similar shock and averages the squared shocks that came next:
#
# $$
# \begin{aligned}
# \hat\sigma^2(x) &= \frac{\sum_i w_i\, \varepsilon_{i+1}^2}{\sum_i w_i}, \\
# w_i &= \kappa\!\left(\frac{\varepsilon_i - x}{b}\right).
# \end{aligned}
# $$
#
# The kernel $\kappa$ is a normal bell, so near days count most. This is the *local constant* fit.
# A *local linear* fit (Fan and Yao 1998) puts a weighted line through the neighbours instead, and
# a *local exponential* fit (Ziegelmann 2002) does so on a log scale, which keeps it positive.
#
# The thesis compares the shocks' squares, so that a fall and a rise of the same size are
# neighbours. Keeping the sign, as we do here and `var.forecast` does by default, lets the curve
# tell them apart, but leaves it fewer neighbours to learn from.

# %%
shocks = 100 * (recent - recent.mean())
curves = {
    kind: smoothing.regress(shocks[:-1], shocks[1:] ** 2, kind=kind, bandwidth="rule")
    for kind in ("constant", "linear", "exponential")
}

# %% tags=["hide-input"]
grid = np.linspace(shocks[:-1].min(), shocks[:-1].max(), 300)
fig, axes = subplots(1, 3, height=2.9, sharey=True)
for ax, (kind, curve) in zip(axes, curves.items(), strict=True):
    ax.plot(shocks[:-1], shocks[1:] ** 2, ".", color=color("data"))
    ax.plot(grid, curve.predict(grid), color=color("nonparametric"), linewidth=1.8)
    ax.axhline(0, color="black", linewidth=0.7)
    ax.set(title=f"Local {kind}", xlabel="Today's shock (%)")
top = 1.05 * np.max(shocks**2)
axes[0].set(ylabel="Next squared shock (%²)", ylim=(-0.12 * top, top))
chapter.figure(
    fig,
    "three-curves",
    f"Tomorrow's variance of {plain(asset)} as a function of today's shock, by three kernel "
    "regressions on one window.",
    alt="Three scatter plots, each with a curve that is steady in the middle and wavy at the ends.",
    data="own" if prices_file else "real",
)

# %% [markdown]
# Where the points are dense, the three agree. At the edges each follows one or two days, and the
# edges are where risk management happens. If the only similar crash in the window was followed by
# a quiet day, the method forecasts almost no risk. As a guard, `smoothing.local_variance` counts
# the window's average square as one more observation at every point.
#
# There is a deeper limit. The curve sees only one shock, so a single calm day in the middle of a
# crisis makes it forget the crisis.
#
# ### Correcting GARCH
#
# GARCH has the memory that the curve lacks. Mishra, Su and Ullah (2010) therefore multiply the two:
#
# $$
# \sigma_{t+1}^2 = \underbrace{\sigma_{\mathrm{G},t+1}^2}_{\text{GARCH}}
# \times \underbrace{g(\varepsilon_t)}_{\text{correction}} .
# $$
#
# The correction $g$ is the same kernel regression, run on squared *standardised* shocks
# $\varepsilon_{i+1}^2 / \sigma_{\mathrm{G},i+1}^2$. If GARCH is right they average one after any
# shock, so $g$ is flat and changes nothing. If GARCH reacts too little to large shocks, $g$ rises
# above one there. The kernel only has to learn what GARCH missed. Here is the thesis's whole
# forecast:

# %%
fit = garch.fit(recent)
errors = recent - fit.params["mu"]
correction = smoothing.local_variance(errors, fit.sigma, squared=True)  # after each shock
sigma = np.append(fit.sigma, fit.next_sigma)[1:] * np.sqrt(correction)
z = errors[1:] / sigma[:-1]
by_hand = -fit.params["mu"] + sigma[-1] * smoothing.kernel_tail(z, alpha=0.01).VaR

in_one_call = var.next_day(recent, "semiparametric", alpha=0.01, window=window, published=True)

# %% tags=["hide-input"]
chapter.say(
    f"GARCH puts the next day's volatility at {fit.next_sigma:.2%}. The last shock was "
    f"a {'fall' if errors[-1] < 0 else 'rise'} of {abs(errors[-1]):.2%}, "
    "after which the correction multiplies the variance by "
    f"{correction[-1]:.2f}. The 1% VaR is {by_hand:.2%} by hand, and "
    f"{in_one_call['VaR'].item():.2%} in one call."
)
chapter.erratum(
    "Khanom, equations 2.11, 2.12 and 2.14",
    "In 2.11 and 2.14 the kernel's argument and the term that is averaged are run together. In "
    "2.12 the quantile must be that of the *standardised* residuals: as printed, the volatility "
    "enters twice, and VaR has the units of a squared return.",
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# We simulate a market in which GARCH is wrong in a known way. Its volatility follows the GJR
# model, where falls raise volatility and rises hardly do, and its surprises have fat tails. Then
# we fit a symmetric GARCH, once to a long history and once to each of several short ones, and ask
# whether the correction finds the asymmetry. Only a kernel that sees the shock's sign can, so this
# section uses the package's default and not the thesis's squares.

# %%
gjr = {"omega": 2e-6, "alpha1": 0.01, "gamma1": 0.25, "beta1": 0.85, "shape": 8}
truth = garch.simulate(gjr, 10_000, model="gjr", dist="t", seed=seed)


# %% tags=["hide-input"]
def learnt_correction(sample):
    """Return a sample's shocks in order, the correction after each, and the one it needed."""
    fit = garch.fit(sample["return"])
    shocks = sample["return"].to_numpy() - fit.params["mu"]
    learnt = smoothing.local_variance(shocks, fit.sigma)
    needed = (sample["sigma"] / fit.sigma).to_numpy()[1:] ** 2
    order = shocks[:-1].argsort()
    return 100 * shocks[order], learnt[order], needed[order]


fig, axes = subplots(1, 2, height=3.1, sharex=True, sharey=True)
past, learnt, needed = learnt_correction(truth)
reach = np.quantile(np.abs(past), 0.98)
grid = np.linspace(-reach, reach, 100)
target = smoothing.regress(past, needed, bandwidth=reach / 6).predict(grid)
axes[0].plot(past, learnt, color=color("semiparametric"), linewidth=1.8, label="Learnt")
for first in range(0, 8 * 250, 250):
    past, learnt, _ = learnt_correction(truth.iloc[first : first + 250])
    axes[1].plot(past, learnt, color=color("semiparametric"), linewidth=1, alpha=0.8)
for ax, title in zip(axes, [f"From {len(truth):,} days", "From 250 days, 8 times"], strict=True):
    ax.plot(grid, target, "--", color=color("truth"), label="Needed")
    ax.set(title=title, xlabel="Today's shock (%)", xlim=(-reach, reach), ylim=(0, 2.4))
axes[0].set_ylabel("Correction to the variance")
axes[0].legend()
chapter.figure(
    fig,
    "correction",
    "The correction to a symmetric GARCH when the truth is asymmetric. The dashed line is the "
    "average ratio of the true variance to GARCH's.",
    alt="Left: a curve near a falling dashed line. Right: eight curves scattered widely around it.",
    data="simulated",
)

# %% [markdown]
# With forty years of data the idea works: the correction slopes the right way. With one year, the
# noise is as large as the signal. To see what that does to forecasts, we measure how far each
# method's VaR is from the true one, on the same days, with a short and a long window.

# %%
days = 1000
true_var = -truth["sigma"].tail(days) * garch.Distribution("t", shape=8).ppf(0.01)
distance = {
    (f"{length:,} days", method): (forecast["VaR"] / true_var - 1).abs().mean()
    for length in (250, 1000)
    for (method, _), forecast in var.forecast_many(
        truth["return"].tail(days + length), methods, [0.01], length
    ).items()
}

# %% tags=["hide-input"]
accuracy = pd.Series(distance).unstack(sort=False).rename(columns=LABELS).rename_axis("Window")
chapter.table(
    accuracy,
    "distance",
    f"Mean absolute error of the 1% VaR, as a share of the true VaR, over {days:,} days.",
    formats=".0%",
    data="simulated",
)
brief, long = accuracy.iloc[0], accuracy.iloc[1]
forgetful = brief.drop(["GARCH", "Semipar."]).min()
chapter.say(
    f"On the short window, the five methods without GARCH's memory are off by {forgetful:.0%} or "
    f"more. The semiparametric method is off by {brief['Semipar.']:.0%} there, and by "
    f"{long['Semipar.']:.0%} on the long one. Plain GARCH, with the wrong tail and no asymmetry, "
    f"is off by {brief['GARCH']:.0%} and {long['GARCH']:.0%}. Flexibility removes bias at the "
    "price of noise, and a short window makes that price high."
)

# %% [markdown]
# ## The race on real prices
#
# The thesis uses three shares (Walmart, Microsoft and Bank of America), two currencies against the
# dollar, and two indices. A normal distribution has skewness 0 and kurtosis 3, so the last two
# columns show how far each series is from it.


# %% tags=["hide-input"]
def with_print(number, part, tolerance, reason, why):
    """Return the arguments that set a table beside the printed one, if the design is the same."""
    if not (window == 250 if number > 6 else original):
        return {"part": part}
    printed = published(f"khanom:table-2.{number}", part=part)
    allowed = tolerance(printed) if callable(tolerance) else tolerance
    return {"part": part, "printed": printed, "tolerance": allowed, "reason": reason, "why": why}


evaluated = {name: r.iloc[window:] for name, r in series.items()}
quoted = evaluated if prices_file else evaluated | {"Yen": -evaluated["Yen"]}
summary = pd.DataFrame(
    [[len(r), r.mean(), r.std(), stats.skew(r), stats.kurtosis(r) + 3] for r in quoted.values()],
    index=list(quoted),
    columns=["Days", "Mean", "Std. dev.", "Skewness", "Kurtosis"],
)
chapter.table(
    summary,
    "khanom:table-2.1",
    "Daily log returns on the days that are forecast."
    + ("" if prices_file else " Here both currencies are priced in dollars."),
    formats={
        "Days": ",.0f",
        "Mean": ".4f",
        "Std. dev.": ".4f",
        "Skewness": ".4f",
        "Kurtosis": ".3f",
    },
    **with_print(
        1,
        "",
        lambda printed: (0.01 * printed.abs()).assign(**{"Mean": 5e-5, "Std. dev.": 5e-5}),
        "printed rounding, and 1% of skewness and kurtosis for another copy of the prices",
        "The shares' prices come from other vendors, who adjust for dividends and round in their "
        "own ways. That matters most for BAC.",
    ),
)

# %% [markdown]
# Each method now forecasts every day of every series, at three levels. Filtered historical
# simulation (FHS) joins in as a control for later.

# %%
runners, alphas = [*methods, "fhs"], [0.05, 0.025, 0.01]
run = partial(var.forecast_many, methods=runners, alphas=alphas, window=window, published=True)
done = parallel.run(run, series.values(), label="Series")
forecasts = dict(zip(series, done, strict=True))

# %% [markdown]
# We put three questions to these forecasts, each with its own [backtest](backtesting.ipynb).


# %% tags=["hide-input"]
def examine(returns, forecasts, methods=methods):
    """Run the three backtests on each method's forecasts of one series."""
    results = {}
    for method in methods:
        for alpha in (0.05, 0.01):
            hits = backtest.hits(returns, forecasts[method, alpha]["VaR"])
            duration = backtest.duration(hits)
            results["hits", alpha, method] = hits.sum()
            results["kupiec", alpha, method] = backtest.kupiec(hits, alpha).pvalue
            results["shape", alpha, method] = duration.details.get("shape", np.nan)
            results["duration", alpha, method] = duration.pvalue
        f = forecasts[method, 0.025].query("sigma > 0")  # a window of stale prices has none
        test = backtest.mcneil_frey(
            returns, f.VaR, f.ES, sigma=f.sigma, simulations=1999, seed=seed
        )
        results["shortfall", 0.025, method] = test.details.get("normal_pvalue", np.nan)
        results["bootstrap", 0.025, method] = test.pvalue
    return pd.Series(results).sort_index()


empirical = pd.DataFrame({name: examine(series[name], forecasts[name]) for name in series})

# %% [markdown]
# ### Is the number of hits right?
#
# The figure has a dot for every series and method, and a line at the promised rate. Kupiec's (1995)
# test decides whether a dot is further from the line than chance allows.


# %% tags=["hide-input"]
def pick(results, statistic, alpha):
    """Return one statistic with a row for each series or process and a column for each method."""
    return results.loc[statistic, alpha].T[methods].rename(columns=LABELS).rename_axis(columns=None)


def dot_plot(panels, xlabel):
    """Draw a panel for each (title, values, p-values, correct value), with a row a method."""
    fig, axes = subplots(1, 2, height=3.3, sharey=True)
    for ax, (title, values, pvalues, correct) in zip(axes, panels, strict=True):
        ax.axvline(correct, color="black", linewidth=0.9)
        for row, (method, label) in enumerate(LABELS.items()):
            heights = row + 0.06 * (np.arange(len(values)) - (len(values) - 1) / 2)
            faces = np.where(pvalues[label] < 0.05, "white", color(method))
            ax.scatter(values[label], heights, 24, faces, edgecolors=color(method), zorder=3)
        ax.set(title=title, xlabel=xlabel)
    axes[0].set_yticks(range(len(methods)), LABELS.values())
    axes[0].invert_yaxis()
    for face, label in [("#555555", "Passes the test"), ("white", "Rejected at 5%")]:
        axes[0].scatter([], [], 24, face, edgecolors="#555555", label=label)
    fig.legend(loc="outside lower center", ncols=2)
    return fig


def passes(results, statistic, alpha):
    """Count, for each method, the series on which the test does not reject at 5%."""
    return (pick(results, statistic, alpha) >= 0.05).sum()


rate = {a: pick(empirical, "hits", a).div(summary["Days"], axis=0) for a in (0.05, 0.01)}
chapter.figure(
    dot_plot(
        [(f"{a:.0%} VaR", 100 * rate[a], pick(empirical, "kupiec", a), 100 * a) for a in rate],
        "Days with a hit (%)",
    ),
    "hit-rates",
    "How often each method's VaR was hit. Each dot is a series, and the line marks the promise.",
    alt="Two dot plots of hit rates by method, at 5% and 1%, around a line at the promised rate.",
)

# %% [markdown]
# Compare the two panels. A normal tail can get 5% right and still miss at 1%, because a
# fat-tailed distribution is narrower than the normal in the shoulders and wider only far out.
# Smoothing widens the distribution, so the last three methods are more cautious than historical
# simulation would be. The tables give the counts.

# %% tags=["hide-input"]
BORDERLINE = "other copies of the prices and slightly different days move borderline hits"
CAUSES = (
    "The printed Normal and GARCH columns are nearer to forecasts with a zero mean, the printed "
    "ARCH column has more hits than a fitted ARCH model gives, and the three kernel methods depend "
    "on bandwidths that the thesis does not state. Its S&P 500 row covers fewer days, and its BAC "
    "prices differ from ours."
)
SAME_CAUSES = (
    "The hits themselves differ from print: by the mean (Normal, GARCH), by the fits (ARCH), or by "
    "unstated bandwidths (the kernel methods)."
)


def kupiec_pvalue(count, days, alpha):
    return backtest.kupiec(np.arange(days) < count, alpha).pvalue


def three_hits(number, alpha):
    """Return how far three hits more or fewer move each printed Kupiec p-value, plus rounding."""
    counts = published(f"khanom:table-2.{number}", part="hits")
    low, high = (counts.add(step).map(kupiec_pvalue, days=7020, alpha=alpha) for step in (-3, 3))
    middle = counts.map(kupiec_pvalue, days=7020, alpha=alpha)
    return 0.005 + np.maximum((low - middle).abs(), (high - middle).abs())


for number, alpha in [(2, 0.05), (3, 0.01)]:
    counts = pick(empirical, "hits", alpha)
    counts.insert(0, "Expected", alpha * summary["Days"])
    gaps = (counts - published(f"khanom:table-2.{number}", part="hits"))["Historical"].abs()
    why = (
        f"Historical simulation agrees with print in {(gaps <= 3).sum()} of 7 series, "
        f"{(gaps == 0).sum()} of them exactly. {CAUSES}"
    )
    chapter.table(
        counts,
        f"khanom:table-2.{number}",
        f"Number of hits of the {alpha:.0%} VaR.",
        formats=".0f",
        **with_print(number, "hits", 3, f"3 hits: {BORDERLINE}", why),
    )
    chapter.table(
        pick(empirical, "kupiec", alpha),
        f"khanom:table-2.{number}",
        f"Kupiec p-values of the {alpha:.0%} VaR.",
        formats=".2f",
        dropdown=True,
        **with_print(number, "p", three_hits(number, alpha), "what 3 hits change", why),
    )
every = [frame for runs in forecasts.values() for (_, a), frame in runs.items() if a == 0.01]
chapter.say(
    f"Behind these tables stand {sum(map(len, every)):,} daily forecasts at each level. At 1%, "
    f"{sum((~f['converged']).sum() for f in every):,} are marked, because a fit failed or the "
    "forecast exploded or vanished. They count as they are. Days on which historical simulation "
    f"had to stand in: {sum(f['fallback'].sum() for f in every):,}."
)

# %% [markdown]
# ### Do the hits come in bunches?
#
# The duration test of Christoffersen and Pelletier (2004) fits a Weibull distribution to the waits
# between hits. Its shape is 1 when a hit says nothing about the next, and below 1 when hits
# cluster.

# %% tags=["hide-input"]
chapter.figure(
    dot_plot(
        [
            (f"{a:.0%} VaR", pick(empirical, "shape", a), pick(empirical, "duration", a), 1)
            for a in rate
        ],
        "Weibull shape",
    ),
    "shapes",
    "Clustering of hits. Each dot is a series, and dots left of the line have bunched hits.",
    alt="Two dot plots of Weibull shapes by method, at 5% and 1%, around a line at one.",
)
for number, alpha in [(4, 0.05), (5, 0.01)]:
    for statistic, part, title in [
        ("shape", "shape", "Weibull shapes"),
        ("duration", "p", "p-values"),
    ]:
        chapter.table(
            pick(empirical, statistic, alpha),
            f"khanom:table-2.{number}",
            f"Duration test of the {alpha:.0%} VaR: {title}.",
            formats=".2f",
            dropdown=True,
            **with_print(number, part, 0.02, f"0.02: {BORDERLINE}", SAME_CAUSES),
        )

# %% [markdown]
# This test sorts the methods by memory, where the first sorted them by tail. Only `garch` and
# `semiparametric` let a storm build up over several days. Getting the count right is not enough: a
# slow method can make up for too many hits in a storm with too few in the calm that follows.
#
# ### Is expected shortfall right?
#
# On a day with a hit, the loss should equal ES on average. McNeil and Frey (2000) test whether it
# is larger, after dividing by volatility. The test is one-sided: a small p-value means that ES is
# too low, and a p-value near 1 that it is, if anything, too high.

# %% tags=["hide-input"]
SHORTFALL = "The kernel methods depend on bandwidths that the thesis does not state."
UNSCALED = "The Historical column hangs on a few losses, and on how they are scaled."
AVERAGED = (
    "The printed bootstrap p-values behave like an average of p-values over resamples, which is "
    "not a bootstrap test."
)
ES_TABLES = [("shortfall", "p", "p-values"), ("bootstrap", "bootstrap", "bootstrap p-values")]
why = f"{SHORTFALL} {UNSCALED} {AVERAGED}"
for statistic, part, title in ES_TABLES:
    chapter.table(
        pick(empirical, statistic, 0.025),
        "khanom:table-2.6",
        f"McNeil-Frey test of the 2.5% ES: {title}.",
        formats=".2f",
        dropdown=part == "bootstrap",
        **with_print(6, part, 0.02, f"0.02: {BORDERLINE}", why),
    )

# %% [markdown]
# The thesis reports p-values close to 1 for the semiparametric ES, and reads them as its best
# result. They deserve a closer look. Its equation 2.13 applies Scaillet's formula to the window's
# *raw* returns, with the *conditional* VaR as the cut-off. It still divides by $n\alpha$, though
# the share of the window beyond that cut-off is no longer $\alpha$. On calm days the cut-off is
# close to zero, many returns pass it, and ES is far too large. On stormy days hardly any do, and ES
# collapses. The table above raises it to VaR on such days. Here it is exactly as printed, beside
# the package's default:


# %%
def printed_shortfall(returns, VaR, alpha):
    past = np.lib.stride_tricks.sliding_window_view(returns.to_numpy()[:-1], window)
    bandwidth = 1.06 * past.std(axis=1, ddof=1, keepdims=True) * window**-0.2 + 1e-12
    weights = stats.norm.cdf((-VaR.to_numpy()[:, None] - past) / bandwidth)
    return pd.Series(-(past * weights).mean(axis=1) / alpha, VaR.index)


semi = forecasts[asset]["semiparametric", 0.025]
kernels = ["kernel", "nonparametric", "semiparametric"]
run = partial(var.forecast_many, methods=kernels, alphas=alphas, window=window)
defaults = dict(zip(series, parallel.run(run, series.values(), label="Defaults"), strict=True))
versions = {
    "Equation 2.13 as printed": semi.assign(ES=printed_shortfall(returns, semi["VaR"], 0.025)),
    "The same, raised to VaR": semi,
    "Our default": defaults[asset]["semiparametric", 0.025],
}

# %% tags=["hide-input"]
rows = {}
for label, version in versions.items():
    hit = backtest.hits(returns, version["VaR"])
    excess = ((-outcomes - version["ES"]) / version["sigma"])[hit & (version["sigma"] > 0)]
    rows[label] = {
        "Mean ES": version["ES"][hit].mean(),
        "Mean loss": -outcomes[hit].mean(),
        "p-value": stats.norm.sf(excess.mean() / excess.sem()),
        "ES below VaR": (version["ES"] < version["VaR"]).mean(),
    }
shortfalls = pd.DataFrame(rows).T
chapter.table(
    shortfalls,
    "three-shortfalls",
    f"Three versions of the semiparametric 2.5% ES of {plain(asset)}. The means and the "
    "McNeil-Frey p-value are over the days with a hit; the last column is a share of all days.",
    formats={"Mean ES": ".2%", "Mean loss": ".2%", "p-value": ".2f", "ES below VaR": ".0%"},
    data="own" if prices_file else "real",
)
chapter.erratum(
    "Khanom, equation 2.13",
    "ES must be the mean plus the volatility times the tail mean of the standardised residuals. "
    f"As printed it is below VaR on {shortfalls['ES below VaR'].iloc[0]:.0%} of days here, which "
    "no expected shortfall can be.",
)

# %% [markdown]
# The lesson reaches beyond this thesis. A one-sided test rewards any forecast that is too cautious
# on the days it looks at, so a p-value of 0.99 is a warning and not a prize.
#
# ### The thesis's methods beside our defaults
#
# Our default makes three changes. It takes ES from the same smoothed distribution as VaR. It keeps
# the shock's sign. And it leaves each day out of its own volatility estimate: when a residual helps
# to estimate the volatility that it is divided by, a large loss partly explains itself away, and
# the window's tail looks thinner than tomorrow's will be.

# %% tags=["hide-input"]
changed = pd.DataFrame({name: examine(series[name], defaults[name], kernels) for name in series})
beside = pd.DataFrame(
    {
        (LABELS[method], version): {
            "Hit rate": (results.loc["hits", 0.01, method] / summary["Days"]).mean(),
            "Pass Kupiec": (results.loc["kupiec", 0.01, method] >= 0.05).sum(),
            "Pass duration": (results.loc["duration", 0.01, method] >= 0.05).sum(),
            "Pass McNeil-Frey": (results.loc["shortfall", 0.025, method] >= 0.05).sum(),
            "Median ES p-value": results.loc["shortfall", 0.025, method].median(),
        }
        for method in kernels
        for version, results in {"As published": empirical, "Our default": changed}.items()
    }
).T
chapter.table(
    beside,
    "beside-our-defaults",
    f"The mean hit rate of the 1% VaR, and how many of the {len(series)} series pass each test at "
    "the 5% level. The last two columns are for the 2.5% ES.",
    formats=dict.fromkeys(beside, ".0f") | {"Hit rate": ".2%", "Median ES p-value": ".2f"},
)
hers, mended = beside.loc["Semipar.", "As published"], beside.loc["Semipar.", "Our default"]
chapter.say(
    f"The semiparametric 1% VaR is hit on {hers['Hit rate']:.2%} of days as published, and on "
    f"{mended['Hit rate']:.2%} with our changes. Its ES passes the McNeil-Frey test on "
    f"{hers['Pass McNeil-Frey']:.0f} series as published, and on {mended['Pass McNeil-Frey']:.0f} "
    "with our changes. A small p-value means an ES that is too low, and a median near 1 an ES that "
    "is too high. No verdict below rests on our changes."
)

# %% [markdown]
# ### Which ingredient does the work?
#
# The semiparametric method differs from normal GARCH in two ways: it corrects the volatility, and
# it drops the normal tail. FHS makes only the second change, so it is the natural control, though
# the thesis does not include it. We rank the methods by [tick loss](backtesting.ipynb), which
# rewards the right number of hits and the right timing at once.

# %%
losses = {
    name: pd.DataFrame(
        {
            method: backtest.tick_loss(series[name], runs[method, 0.01]["VaR"], 0.01)
            for method in runners
        }
    )
    for name, runs in forecasts.items()
}

# %% tags=["hide-input"]
relative = pd.DataFrame({name: loss.mean() / loss["garch"].mean() for name, loss in losses.items()})
chapter.table(
    relative.assign(Average=relative.mean(axis=1)).T.rename(columns=LABELS | {"fhs": "FHS"}),
    "tick-loss",
    "Mean tick loss of the 1% VaR, relative to GARCH. Lower is better.",
    formats=".2f",
)
average = relative.mean(axis=1)
pairs = {
    "normal to GARCH (adding memory)": ("normal", "garch"),
    "GARCH to FHS (freeing the tail)": ("garch", "fhs"),
    "FHS to semiparametric (smoothing and correcting)": ("fhs", "semiparametric"),
}
changes = [f"by {average[b] / average[a] - 1:+.1%} from {step}" for step, (a, b) in pairs.items()]
chapter.say("On average the loss changes {}, {}, and {}.".format(*changes).replace("-", "−"))

# %% [markdown]
# ## The race on simulated returns
#
# Real prices are one draw from an unknown process. The thesis repeats the race on six known ones,
# with 7,000 days a sample. Three have constant volatility, with normal, Student t and Laplace
# returns. Three have normal surprises and ARCH, GARCH or GJR volatility. All have the mean and
# standard deviation of the S&P 500, and we fit their other parameters to it.

# %%
market = np.log(sp500).diff()[START:END]
mean, deviation, size = 0.0003, 0.0118, 7000
freedom = stats.t.fit(market)[0]
independent = {
    "Normal": stats.norm(),
    "Student t": stats.t(freedom),
    "Laplace": stats.laplace(),
}
models = ["ARCH", "GARCH", "GJR"]
dynamic = {name: garch.fit(market, name.lower()).params for name in models}


def simulate(process, seed):
    if process in independent:
        shape = independent[process]
        return mean + deviation / shape.std() * shape.rvs(size, random_state=seed)
    p = dynamic[process]
    persistence = p["alpha1"] + p.get("beta1", 0) + p.get("gamma1", 0) / 2
    matched = {**p, "mu": mean, "omega": deviation**2 * (1 - persistence)}
    return garch.simulate(matched, size, process.lower(), seed=seed)["return"]


def replicate(task):
    sample = pd.Series(simulate(*task))
    return examine(sample, var.forecast_many(sample, methods, alphas, window, published=True))


# %% tags=["hide-input"]
processes = [*independent, *dynamic]
tasks = [
    (process, int(np.random.SeedSequence([seed, i, draw]).generate_state(1)[0]))
    for i, process in enumerate(processes)
    for draw in range(samples)
]
results = parallel.run(replicate, tasks, label="Samples", resume=scale == "paper")
simulated = pd.DataFrame(results).groupby([name for name, _ in tasks], sort=False).median().T
chapter.erratum(
    "Khanom, section 2.4",
    "The simulation's standard deviation is given as 0.00118. The S&P 500's, which it is meant to "
    f"match, is {market.std():.4f}.",
)

# %% [markdown]
# In these tables a row is a process and a column is a method. Where volatility is constant, a
# volatility model has nothing to find and can only add noise. Where it moves, the surprises are
# normal, so the normal tail is right. A flexible method should come close in every row without
# being told which row it is in.

# %% tags=["hide-input"]
# Two standard errors of the gap between our median and the thesis's, in units of one sample's s.d.
margin = 2 * np.sqrt((1 if samples < 3 else np.pi / 2) / samples + np.pi / 2 / 50)
NOISE = f"rounding and two Monte Carlo standard errors, for {samples} against 50 samples"
UNSTATED = (
    "The thesis gives neither the processes' parameters nor its bandwidths, its ARCH column is "
    "inflated as on real prices, and some printed values are too extreme for medians of 50 samples."
)


def pvalue_noise(ours, printed):
    """Return how far a printed p-value moves towards ours when its score moves by the margin."""
    score = stats.norm.ppf(printed.clip(0.005, 0.995))
    low, high = stats.norm.cdf(score - margin), stats.norm.cdf(score + margin)
    return 0.005 + (high - printed).where(ours > printed, printed - low).clip(lower=0)


def simulated_table(number, statistic, alpha, part, caption, tolerance, *, why="", shown=False):
    ours = pick(simulated, statistic, alpha)
    if callable(tolerance):
        tolerance = partial(tolerance, ours)
    chapter.table(
        ours,
        f"khanom:table-2.{number}",
        caption + (f" Medians of {samples} samples." if samples > 1 else " One sample a process."),
        formats=".0f" if statistic == "hits" else ".2f",
        data="simulated",
        dropdown=not shown,
        **with_print(number, part, tolerance, NOISE, f"{UNSTATED} {why}".strip()),
    )


for number, alpha in [(7, 0.05), (8, 0.01)]:
    expected = alpha * (size - window)
    noise = 0.5 + margin * np.sqrt(expected * (1 - alpha))
    caption = f"Number of hits of the {alpha:.0%} VaR, where {expected:.0f} are expected."
    simulated_table(number, "hits", alpha, "hits", caption, noise, shown=alpha == 0.01)
    caption = f"Kupiec p-values of the {alpha:.0%} VaR."
    simulated_table(number, "kupiec", alpha, "p", caption, pvalue_noise)
for number, alpha in [(9, 0.05), (10, 0.01)]:
    # The standard error of a Weibull shape near 1 is √6/π over the root of the number of waits.
    noise = 0.005 + margin * np.sqrt(6 / (alpha * (size - window))) / np.pi
    caption = f"Duration test of the {alpha:.0%} VaR"
    simulated_table(number, "shape", alpha, "shape", f"{caption}: Weibull shapes.", noise)
    simulated_table(number, "duration", alpha, "p", f"{caption}: p-values.", pvalue_noise)
why = f"{SHORTFALL} {AVERAGED}"
for statistic, part, title in ES_TABLES:
    caption = f"McNeil-Frey test of the 2.5% ES: {title}."
    simulated_table(11, statistic, 0.025, part, caption, pvalue_noise, why=why)
if samples == 1:
    chapter.say(
        "The p-value of a single sample can land almost anywhere, so its tolerance is wide and "
        "agreement means little. The counts of hits say more, and `--scale paper` says most."
    )

# %% [markdown]
# ## Why some columns differ from print
#
# Historical simulation leaves nothing to choose, so it tests whether we have the thesis's data.
# Where it agrees and another column does not, the cause lies in the method. We found four leads.
#
# **A zero mean.** The thesis's formulas include the window's mean. Leaving it out is common, since
# a year of returns estimates it so poorly, and it changes the counts as follows.


# %% tags=["hide-input"]
def hits_without_mean(name, sigma, alpha):
    return (evaluated[name] < stats.norm.ppf(alpha) * sigma).sum()


LEVELS = {2: 0.05, 3: 0.01}
printed_hits = {a: published(f"khanom:table-2.{n}", part="hits") for n, a in LEVELS.items()}
zero_mean = pd.DataFrame(
    {
        (LABELS[method], f"{alpha:.0%}"): {
            name: hits_without_mean(name, runs[method, alpha]["sigma"], alpha)
            for name, runs in forecasts.items()
        }
        for method in ("normal", "garch")
        for alpha in printed_hits
    }
)
in_print = pd.DataFrame(
    {(label, f"{a:.0%}"): printed_hits[a][label] for label in ("Normal", "GARCH") for a in rate}
)
chapter.table(
    zero_mean,
    "zero-mean",
    "Number of hits when the forecast's mean is set to zero.",
    printed=in_print if original else None,
    dropdown=not original,
)
if original:
    ours = np.column_stack(
        [pick(empirical, "hits", a)[m] for m in ("Normal", "GARCH") for a in rate]
    )
    chapter.say(
        f"The median gap to print falls from {np.median(np.abs(ours - in_print)):.0f} hits to "
        f"{np.median(np.abs(zero_mean - in_print)):.0f}, and "
        f"{(zero_mean == in_print).sum(axis=None)} counts match exactly."
    )
else:
    chapter.say("With `--data public` and a window of 250, the printed counts appear beside these.")

# %% [markdown]
# **ARCH fits that fail.** The printed ARCH column exceeds its promise by about as many hits at 1%
# as at 5%. No error in the shape of the tail does that. A VaR that is now and then close to zero
# does, and that happens when an optimiser stops at $\omega = 0$ and $\alpha_1 = 1$, which makes
# volatility the size of yesterday's return. We cannot inspect the thesis's fits, but we can test
# the guess. We find the share of such windows that gives the printed rate at 5%, and see what it
# predicts at 1%. Compare the last two columns.

# %% tags=["hide-input"]
sound, failed = {}, {}
for alpha in rate:
    sound[alpha] = rate[alpha]["ARCH"]
    if prices_file:  # the printed column says nothing of your series, so use the S&P 500
        arch = var.forecast(market, "arch", alpha)
        sound[alpha] = pd.Series({"S&P 500": backtest.hits(market, arch["VaR"]).mean()})
    failed[alpha] = pd.Series(
        {
            name: (r < stats.norm.ppf(alpha) * r.shift().abs()).mean()
            for name, r in ({"S&P 500": market} if prices_file else series).items()
        }
    )
claimed = {a: printed_hits[a]["ARCH"][sound[a].index] / 7020 for a in rate}
share = (claimed[0.05] - sound[0.05]) / (failed[0.05] - sound[0.05])
chapter.table(
    pd.DataFrame(
        {
            ("5% VaR", "Ours"): sound[0.05],
            ("5% VaR", "Printed"): claimed[0.05],
            ("5% VaR", "Failed fits needed"): share,
            ("1% VaR", "Ours"): sound[0.01],
            ("1% VaR", "Predicted"): sound[0.01] + share * (failed[0.01] - sound[0.01]),
            ("1% VaR", "Printed"): claimed[0.01],
        }
    ),
    "failed-arch",
    "Hit rates of ARCH, and the share of failed fits that would explain the printed ones.",
    formats=".1%",
    data="real" if prices_file else None,
)

# %% [markdown]
# **Unstated bandwidths.** The thesis does not say how much it smooths. A wider bump gives fewer
# hits, and the second exercise shows how quickly.
#
# **What the printed numbers say of themselves.** A count of hits and its Kupiec p-value together
# reveal the number of days. And two p-values of the same test should be close.


# %% tags=["hide-input"]
def implied_days(name):
    """Return the number of days that best fits a row's printed counts and Kupiec p-values."""
    cells = [
        (printed_hits[alpha].loc[name, label], alpha, pvalue)
        for number, alpha in LEVELS.items()
        for label, pvalue in published(f"khanom:table-2.{number}", part="p").loc[name].items()
        if pvalue > 0
    ]
    return min(
        range(6700, 7300, 10),
        key=lambda days: sum(abs(kupiec_pvalue(c, days, a) - p) for c, a, p in cells),
    )


plain_p, boot_p = (published("khanom:table-2.6", part=part).stack() for part in ("p", "bootstrap"))
inner = plain_p.between(0.01, 0.9)
averaged = stats.norm.cdf(stats.norm.ppf(plain_p[inner]) / np.sqrt(2))
extreme = max(published(f"khanom:table-2.{n}", part="p").max(axis=None) for n in (9, 10))
chapter.say(
    f"- The text gives 7,020 days. The Walmart row fits {implied_days('WMT'):,} best, but the "
    f"S&P 500 row fits {implied_days('S&P 500'):,}, as if it began after the crash of 1987.\n"
    "- Between 0.01 and 0.9, the bootstrap p-values of Table 2.6 lie on average "
    f"{(boot_p - plain_p)[inner].abs().mean():.3f} from the ordinary ones, but only "
    f"{(boot_p[inner] - averaged).abs().mean():.3f} from $\\Phi(\\Phi^{{-1}}(p)/\\sqrt2)$. That is "
    "what comes of averaging the p-values of resamples without first imposing the hypothesis.\n"
    f"- Tables 2.9 and 2.10 print medians of 50 p-values as high as {extreme:.2f}. Even for a "
    f"perfect forecast, such a median stays below {stats.beta.ppf(0.999, 25.5, 25.5):.2f} in 999 "
    "runs of 1,000, so these look like single samples."
)

# %% [markdown]
# ## What holds
#
# These are the thesis's conclusions, judged on this run and on its own equations. Those about the
# kernel methods also rest on our bandwidths, and a wider one could turn a narrow verdict.

# %% tags=["hide-input"]
count = len(series)
enough = summary["Days"].min() >= 500  # with fewer days the tests can hardly reject


def tally(numbers, labels, total=count):
    return ", ".join(f"{label} {numbers[label]} of {total}" for label in labels)


def claim(text, holds, evidence):
    return Claim(text, bool(holds) if enough and holds is not None else None, evidence)


too_many = ((rate[0.01] > 0.01) & (pick(empirical, "kupiec", 0.01) < 0.05)).sum()
too_few = (rate[0.05] < 0.05).sum()
right_count = passes(empirical, "kupiec", 0.01)
apart = {alpha: passes(empirical, "duration", alpha) for alpha in rate}
right_size = passes(empirical, "shortfall", 0.025)
right_size_simulated = passes(simulated, "shortfall", 0.025)
rigid, smooth = ["Normal", "ARCH", "GARCH", "Historical"], ["Kernel", "Semipar."]
remembering = ["GARCH", "Semipar."]
unbunched = pick(empirical, "duration", 0.01) >= 0.05
wins, defeats = ((unbunched[a] & ~unbunched[b]).sum() for a, b in [remembering[::-1], remembering])
by_chance = stats.binom.cdf(min(wins, defeats), wins + defeats, 0.5)  # a sign test
rival = right_size_simulated.drop("Semipar.").idxmax()
lead = right_size_simulated["Semipar."] - right_size_simulated[rival]
chapter.what_holds(
    [
        claim(
            "At 1%, the parametric methods and historical simulation have too many hits.",
            (too_many[rigid] > count / 2).all(),
            f"Series with significantly too many: {tally(too_many, rigid)}.",
        ),
        claim(
            "At 1%, the kernel method mostly has the right number.",
            right_count["Kernel"] > count / 2,
            f"It passes Kupiec's test on {right_count['Kernel']} of {count} series.",
        ),
        claim(
            "So does the semiparametric method.",
            right_count["Semipar."] > count / 2,
            f"With our bandwidth it passes on {right_count['Semipar.']} of {count}. Its hit rate "
            f"averages {rate[0.01]['Semipar.'].mean():.2%}, against "
            f"{rate[0.01]['GARCH'].mean():.2%} for GARCH.",
        ),
        claim(
            "At 5%, those two methods are cautious.",
            (too_few[smooth] > count / 2).all(),
            f"Series with fewer hits than promised: {tally(too_few, smooth)}.",
        ),
        claim(
            "At 5%, only GARCH and the semiparametric method mostly avoid clustered hits.",
            apart[0.05][remembering].min() > count / 2 >= apart[0.05].drop(remembering).max(),
            f"Series that pass the duration test: {tally(apart[0.05], remembering)}, and at most "
            f"{apart[0.05].drop(remembering).max()} for any other method.",
        ),
        claim(
            "At 1%, the semiparametric method avoids clusters better than GARCH.",
            wins > defeats if by_chance < 0.05 else None,
            f"Series that pass the duration test: {tally(apart[0.01], remembering)}. Chance gives "
            f"a gap this large with probability {by_chance:.2f}.",
        ),
        claim(
            "The semiparametric ES is never significantly too low.",
            right_size["Semipar."] == count,
            "Series that pass the McNeil-Frey test: "
            f"{tally(right_size, ['Semipar.', 'Historical'])}. The test is one-sided: on the days "
            f"with a hit in {plain(asset)}, this ES averages {shortfalls['Mean ES'].iloc[1]:.1%} "
            f"and the loss {shortfalls['Mean loss'].iloc[1]:.1%}.",
        ),
        Claim(
            "On simulated returns, the semiparametric ES passes that test most often.",
            bool(lead > 0) if lead else None,
            "Processes passed, by it and by its nearest rival: "
            f"{tally(right_size_simulated, ['Semipar.', rival], 6)}.",
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Formulas.** We mend the misprints noted above, keep the form of equation 2.13, and report
#   losses as positive.
# - **Smoothing.** The thesis states no kernel or bandwidth. We use a normal kernel and the rule of
#   thumb. Its text speaks of local linear and exponential fits, but its equations are local
#   constant. We follow the equations; `smoother=` and `bandwidth=` in `var.forecast` give the rest.
# - **Guards.** The variance regression has one extra observation at the average, and an ES below
#   VaR is raised to VaR, which equation 2.13 often needs. Historical ES is the mean of the returns
#   in the tail, where those that tie with the quantile count only in part.
# - **The span.** The stated dates hold about 7,020 days, which is also the stated number of
#   forecasts. So we take the first window from the year before.
# - **The yen.** The thesis's Table 2.1 has the skewness of dollars per yen, but the later ones have
#   the historical-simulation counts of yen per dollar. We follow each, since the direction swaps
#   the tails. The pound is priced in dollars throughout.
# - **The simulation.** The thesis does not list its parameters, so we fit them to the S&P 500.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Historical simulation breaks its promise
#
# Let returns be independent with a continuous distribution. Show that the next return falls below
# the $k$-th lowest of the last $n$ with probability $k/(n+1)$. The interpolated quantile sits at
# $k = 1 + \alpha(n-1)$. What hit rate should we expect? Compare with the simulation.

# %% [markdown] tags=["solution"]
# **Solution.** The next return is equally likely to take any of the $n+1$ ranks, and it is below
# the $k$-th lowest when it takes one of the first $k$. So the rate is about
# $(1 + \alpha(n-1))/(n+1)$, whatever the distribution. The excess over $\alpha$ is nearly $1/n$,
# which is small beside 5% but not beside 1%.

# %% tags=["solution"]
promised = (1 + 0.01 * (window - 1)) / (window + 1)
found = pick(simulated, "hits", 0.01).loc[list(independent), "Historical"].mean() / (size - window)
chapter.say(f"At 1% the formula gives {promised:.2%}. The independent processes gave {found:.2%}.")

# %% [markdown] tags=["exercise"]
# ### What smoothing does to a normal sample
#
# Smoothing adds independent noise of standard deviation $b$ to each return. Take a very large
# standard normal sample, and find the kernel VaR and Scaillet's ES as functions of $b$. For which
# $b$ does ES fall below VaR?

# %% [markdown] tags=["solution"]
# **Solution.** The smoothed return is normal with standard deviation $c = \sqrt{1 + b^2}$, so VaR
# grows by the factor $c$. Scaillet's estimator is the mean of the *unsmoothed* return when the
# smoothed one is in its tail. Regressing one on the other gives the slope $1/c^2$, so ES shrinks by
# the factor $c$. They cross when $c^2$ equals the true ratio of ES to VaR. Compare that bandwidth
# with the rule of thumb for your window.

# %% tags=["solution"]
normal = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
rows = {}
for bandwidth in (0.01, 0.2, 0.35, 0.5):
    wide = smoothing.kernel_tail(normal, 0.01, bandwidth=bandwidth)
    rows[bandwidth] = {"VaR": wide.VaR, "ES": wide.ES, "True hit rate": stats.norm.cdf(-wide.VaR)}
chapter.table(
    pd.DataFrame(rows).T.rename_axis("Bandwidth"),
    "normal-smoothed",
    "The kernel 1% VaR and Scaillet's ES of a standard normal distribution.",
    formats={"VaR": ".2f", "ES": ".2f", "True hit rate": ".2%"},
    data="none",
)
chapter.say(f"The rule of thumb for {window} days is {1.06 * window**-0.2:.2f}.")

# %% [markdown] tags=["exercise"]
# ### Switch the correction off
#
# A very wide kernel makes the correction flat. Run the semiparametric method with one, three and a
# thousand times the usual bandwidth. Does the correction earn its keep? Then try
# `smoother="exponential"` or `bandwidth="cv"` on a few years, and a longer window. Is there a
# setting in which the correction clearly helps on real prices?

# %% [markdown] tags=["solution"]
# **Solution.** The last row is GARCH with a smoothed tail and nothing else, so the gap between it
# and the others is the value of the correction. Expect a trade: a narrow kernel can follow a real
# asymmetry, but it also follows noise, as the eight short samples showed. The second question is
# open. Beware of answering it by trying many settings on one series.

# %% tags=["solution"]
latest = returns.tail(window + 2000)
rows = {}
for multiple in (1, 3, 1000):
    VaR = var.forecast(latest, "semiparametric", 0.01, window, bandwidth=multiple)["VaR"]
    rows[f"× {multiple}"] = {
        "Hits": backtest.hits(latest, VaR).sum(),
        "Tick loss": 1e4 * backtest.tick_loss(latest, VaR, 0.01).mean(),
    }
chapter.table(
    pd.DataFrame(rows).T.rename_axis("Bandwidth"),
    "bandwidths",
    f"The semiparametric 1% VaR of {plain(asset)} on its last {len(VaR):,} days. The loss is in "
    "basis points.",
    formats={"Hits": ".0f", "Tick loss": ".2f"},
    data="own" if prices_file else "real",
)
