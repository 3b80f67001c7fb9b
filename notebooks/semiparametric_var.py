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
samples = 0  # simulated samples of each process; 0 takes the scale's 1 or 50

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, backtest, data, garch, parallel, smoothing, var
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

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

samples = samples or {"quick": 1, "paper": 50}[scale]
THESIS = {"published": True, "bandwidth": "cv", "bandwidth_every": 125}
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
    line = -var.forecast(with_history, method, 0.01, window, **THESIS)["VaR"]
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
    "Khanom, equations 2.5, 2.7 and 2.13",
    "The historical ES in 2.5 sums the tail without dividing by the number of returns, though the "
    "text rightly calls it an average. The smoothed distribution function, and the kernel ES in "
    "2.7 and 2.13, divide by the bandwidth $h$ as a density would, so that function rises to $1/h$ "
    "and not to 1.",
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
# the window's average square as one more observation at every point. The thesis has no such
# guard, and relies on the bandwidth. It does not say how it chose one, but names the rule of thumb
# and *cross-validation*, which takes the bandwidth that best predicts each day from the others.
# Our races use cross-validation, and a later section compares the two.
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
correction = smoothing.local_variance(
    errors, fit.sigma, bandwidth="cv", squared=True, guarded=False
)  # one value after each shock
sigma = np.append(fit.sigma, fit.next_sigma)[1:] * np.sqrt(correction)
z = errors[1:] / sigma[:-1]
by_hand = -fit.params["mu"] + sigma[-1] * smoothing.kernel_tail(z, alpha=0.01).VaR

in_one_call = var.next_day(recent, "semiparametric", alpha=0.01, window=window, **THESIS)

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
    "In our copy, the kernel variances in 2.11 and 2.14 run the kernel's argument and the term "
    "that is averaged together. In the VaR of 2.12 the quantile must be that of the *standardised* "
    "residuals, as in 2.8: as printed, the volatility enters twice.",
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
def with_print(number, part, tolerance=None, reason="", why=""):
    """Return the arguments that set a table beside the printed one, if the design is the same."""
    if not (window == 250 if number > 6 else original):
        return {"part": part}
    printed = published(f"khanom:table-2.{number}", part=part)
    if tolerance is None:
        return {"part": part, "printed": printed}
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
        "Our copy of BAC's prices is not the thesis's: none of its four moments agrees to the "
        "printed digits. MSFT's mean lies just beyond the edge of rounding.",
    ),
)

# %% [markdown]
# Each method now forecasts every day of every series, at three levels. Filtered historical
# simulation (FHS) joins in as a control for later. The thesis's equations are followed, and the
# variance's bandwidth is cross-validated again every 125 days. Two other settings are kept for
# comparison.

# %%
runners, alphas = [*methods, "fhs"], [0.05, 0.025, 0.01]
kernels = ["kernel", "nonparametric", "semiparametric"]


def race(returns):
    """Forecast as the thesis does, then with the rule of thumb, then with our defaults."""
    run = partial(var.forecast_many, returns, alphas=alphas, window=window)
    return run(runners, **THESIS), run(kernels[1:], published=True), run(kernels, alphas=alphas[1:])


done = zip(*parallel.run(race, series.values(), label="Series"), strict=True)
forecasts, by_rule, defaults = (dict(zip(series, runs, strict=True)) for runs in done)

# %% [markdown]
# We put three questions to these forecasts, each with its own [backtest](backtesting.ipynb).


# %% tags=["hide-input"]
CONDITIONAL = ["arch", "garch", "nonparametric", "semiparametric"]


def shortfall(frame):
    """Return ES as the thesis's equations give it, even where that is below VaR."""
    return frame.get("ES_unbounded", frame["ES"])


def mcneil_frey(returns, frame, scaled):
    """Return the p-value, and the mean p-value of resamples that R's rugarch calls a bootstrap."""
    frame = frame[backtest.hits(returns, frame["VaR"]) & (frame["sigma"] > 0)]
    excess = (-returns[frame.index] - shortfall(frame)) / (frame["sigma"] if scaled else 1)
    if excess.nunique() < 2:
        return np.nan, np.nan
    drawn = np.vstack([excess, np.random.default_rng(seed).choice(excess, (1000, len(excess)))])
    with np.errstate(divide="ignore", invalid="ignore"):
        pvalues = stats.norm.sf(drawn.mean(axis=1) / stats.sem(drawn, axis=1))
    return pvalues[0], np.nanmean(pvalues[1:])


def examine(returns, forecasts):
    """Run the three backtests on each method's forecasts of one series."""
    results = {}
    for (method, alpha), frame in forecasts.items():
        if alpha == 0.025:
            pair = mcneil_frey(returns, frame, scaled=method in CONDITIONAL)
            results["shortfall", alpha, method], results["bootstrap", alpha, method] = pair
            continue
        hits = backtest.hits(returns, frame["VaR"])
        duration = backtest.duration(hits)
        results["hits", alpha, method] = hits.sum()
        results["kupiec", alpha, method] = backtest.kupiec(hits, alpha).pvalue
        results["shape", alpha, method] = duration.details.get("shape", np.nan)
        results["duration", alpha, method] = duration.pvalue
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
    "The printed Normal and GARCH counts are much nearer to forecasts that leave out the mean, "
    "which the thesis's equations include. The printed ARCH column has far more hits than a fitted "
    "ARCH model gives, with the mean or without. The thesis states no bandwidths: we tried six "
    "for the tail and three for the variance, and none matches every series. Its S&P 500 row "
    "covers fewer days, and its BAC prices differ from ours."
)
SAME_CAUSES = f"The shapes follow the hits, which differ from print. {CAUSES}"


def kupiec_pvalue(count, days, alpha):
    return backtest.kupiec(np.arange(days) < count, alpha).pvalue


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
        f"Kupiec p-values of the {alpha:.0%} VaR. They follow from the counts, so are not scored.",
        formats=".2f",
        dropdown=True,
        **with_print(number, "p"),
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
    for statistic, part, title, tolerance in [
        ("shape", "shape", "Weibull shapes", 0.02),
        ("duration", "p", "p-values. They follow from the shapes, so are not scored", None),
    ]:
        chapter.table(
            pick(empirical, statistic, alpha),
            f"khanom:table-2.{number}",
            f"Duration test of the {alpha:.0%} VaR: {title}.",
            formats=".2f",
            dropdown=True,
            **with_print(number, part, tolerance, f"0.02: {BORDERLINE}", SAME_CAUSES),
        )
chapter.erratum(
    "Khanom, Table 2.4",
    "The duration test of Walmart's GARCH VaR is printed with a p-value of 0.98 and a Weibull "
    "shape of 0.70. So low a shape would be firmly rejected, and the two look swapped.",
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
# too low, and a p-value near 1 that it is, if anything, too high. We divide only for the four
# methods whose volatility moves within the model, since the other three take it to be constant.

# %% tags=["hide-input"]
ES_TABLES = [
    ("shortfall", "p", "p-values. Any ES far too low gets 0.00, so matches there do not count"),
    (
        "bootstrap",
        "bootstrap",
        "mean p-values of resamples. They follow from the first, so are not scored",
    ),
]
SHORTFALL = (
    "The two conditional kernel methods depend on a bandwidth that the thesis does not state. We "
    "tried cross-validation and the rule of thumb, and residuals with and without scaling."
)


def unless_both_zero(results, allowed, printed):
    """Return a tolerance for each cell, except where a printed 0.00 is matched."""
    ours = pick(results, "shortfall", 0.025).reindex_like(printed)
    allowed = 0 * printed + allowed
    return allowed.mask((printed == 0) & (ours <= allowed))


for statistic, part, title in ES_TABLES:
    tolerance = partial(unless_both_zero, empirical, 0.02) if part == "p" else None
    chapter.table(
        pick(empirical, statistic, 0.025),
        "khanom:table-2.6",
        f"McNeil-Frey test of the 2.5% ES: {title}.",
        formats=".2f",
        dropdown=part == "bootstrap",
        **with_print(6, part, tolerance, f"0.02: {BORDERLINE}", SHORTFALL),
    )

# %% [markdown]
# The thesis reports p-values close to 1 for the semiparametric ES, and reads them as a sign that it
# is the closest to the losses. Its equation 2.13 applies Scaillet's formula to the window's *raw*
# returns, with the *conditional* VaR as the cut-off. It still divides by $n\alpha$, though the
# share of the window beyond that cut-off is not $\alpha$. On calm days the cut-off is close to
# zero, many returns pass it, and ES is far too large. On stormy days hardly any do, and ES
# collapses. Here it is as printed, as in the table above, beside the package's default:

# %%
semi = forecasts[asset]["semiparametric", 0.025]
versions = {
    "Equation 2.13 as printed": semi.assign(ES=semi["ES_unbounded"]),
    "The same, raised to VaR": semi,
    "Our default": defaults[asset]["semiparametric", 0.025],
}

# %% tags=["hide-input"]
rows = {}
for label, version in versions.items():
    hit = backtest.hits(returns, version["VaR"])
    rows[label] = {
        "Mean ES": version["ES"][hit].mean(),
        "Mean loss": -outcomes[hit].mean(),
        "p-value": mcneil_frey(returns, version[["VaR", "ES", "sigma"]], scaled=True)[0],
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
    "The conditional kernel ES sums the window's raw returns beyond the conditional VaR and "
    "divides by the tail probability, though the share of those returns changes from day to day. "
    "It should be the mean plus the volatility times the tail mean of the standardised residuals. "
    f"As printed, it is below VaR on {shortfalls['ES below VaR'].iloc[0]:.0%} of days here "
    f"({plain(asset)}), which no expected shortfall can be.",
    changes="A p-value near 1 marks an ES that is too large on days with a hit, so those in Table "
    "2.6 do not show that the semiparametric ES is the closest to the losses.",
)

# %% [markdown]
# Whether an ES is close to the losses can be measured directly.

# %% tags=["hide-input"]
STRETCHES = 20  # long enough to be nearly independent, and many enough to give an error


def stretches(days):
    """Number each day by the stretch of time that it falls in."""
    return pd.Series(np.arange(len(days)) * STRETCHES // len(days), days)


def totals(returns, frame, stretch):
    """Return each stretch's days, hits, and sums of the loss and of ES over its hits."""
    hit = backtest.hits(returns, frame["VaR"]).to_numpy()
    columns = np.ones(len(hit)), hit, -returns[frame.index] * hit, shortfall(frame) * hit
    return np.transpose([np.bincount(stretch[frame.index], c, STRETCHES) for c in columns])


def ratio(sums, top, bottom, without=None):
    """Divide one column of `totals` by another, over all stretches or all but one."""
    kept = sums[..., np.arange(STRETCHES) != without, :].sum(axis=-2)
    return kept[..., top] / np.where(kept[..., bottom] > 0, kept[..., bottom], np.nan)


hit_rate, cover = partial(ratio, top=1, bottom=0), partial(ratio, top=3, bottom=2)
calendar = stretches(pd.concat(evaluated).index.unique(-1).sort_values())


def all_totals(runs, names, alpha):
    """Return `totals` for each of some methods, and within it for each series."""
    return np.array([[totals(series[s], runs[s][m, alpha], calendar) for s in runs] for m in names])


excess = pd.DataFrame(cover(all_totals(forecasts, methods, 0.025)).T - 1, list(series), short)
chapter.table(
    excess,
    "shortfall-gaps",
    "By how much the mean 2.5% ES exceeds the mean loss, on the days with a hit.",
    formats="+.0%",
)

# %% [markdown]
# The lesson reaches beyond this thesis. A one-sided test rewards any forecast that is too cautious
# on the days it looks at, so a p-value of 0.99 is a warning and not a prize.
#
# ### The thesis's methods beside our defaults
#
# Our default makes four changes. It takes ES from the same smoothed distribution as VaR. It keeps
# the shock's sign. It guards the variance with one more observation, and then uses the rule of
# thumb. And it leaves each day out of its own volatility estimate: when a residual helps to
# estimate the volatility that it is divided by, a large loss partly explains itself away, and the
# window's tail looks thinner than tomorrow's will be.

# %% tags=["hide-input"]
changed = pd.DataFrame({name: examine(series[name], defaults[name]) for name in series})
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
# returns. Three have ARCH, GARCH or GJR volatility, and we give them normal surprises. All have
# the mean and standard deviation of the S&P 500, and we fit their other parameters to it.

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
    runs = var.forecast_many(sample, methods, alphas, window, **THESIS)
    stretch = stretches(sample.index[window:])
    sums = [totals(sample, runs[method, 0.025], stretch) for method in methods]
    return examine(sample, runs), np.array(sums)


# %% tags=["hide-input"]
processes = [*independent, *dynamic]
tasks = [
    (process, int(np.random.SeedSequence([seed, i, draw]).generate_state(1)[0]))
    for i, process in enumerate(processes)
    for draw in range(samples)
]
results, sums = zip(
    *parallel.run(replicate, tasks, label="Samples", resume=samples > 1), strict=True
)
by_process = pd.DataFrame(results).groupby([name for name, _ in tasks], sort=False)
simulated = by_process.median().T
simulated_sums = np.reshape(sums, (len(processes), samples, *sums[0].shape)).sum(1).swapaxes(0, 1)
chapter.erratum(
    "Khanom, Section 2.4",
    "The simulation's standard deviation is given as 0.00118. The S&P 500's, which it is meant to "
    f"match, is {market.std():.4f}. Some rows of Tables 2.7 and 2.8 look as if the smaller value "
    "was used.",
)

# %% [markdown]
# In these tables a row is a process and a column is a method. Where volatility is constant, a
# volatility model has nothing to find and can only add noise. Where it moves, the surprises are
# normal, so the normal tail is right. A flexible method should come close in every row without
# being told which row it is in.

# %% tags=["hide-input"]
# Two standard errors of the gap between our median and the thesis's, in units of one sample's s.d.
margin = 2 * np.sqrt((1 if samples < 3 else np.pi / 2) / samples + np.pi / 2 / 50)
settled = samples >= 10  # with fewer, the noise takes in most values outside Table 2.7
NOISE = f"rounding and two Monte Carlo standard errors, for {samples} against 50 samples"
UNSTATED = (
    "The printed ARCH column is inflated as on real prices. The Normal column, which has no "
    "setting to choose, shows that the printed processes are not ours: their parameters are not "
    "given, and four rows are nearer to a standard deviation of 0.00118 and a forecast without "
    "its mean at 5%. The bandwidths are not stated. Some printed values are too extreme for "
    "medians of 50 samples."
)
FURTHER = {
    "shape": " In the printed GARCH and GJR rows, even the methods with no memory have shapes "
    "above 0.8, so volatility clusters far less there than in our processes.",
    "shortfall": " On independent returns the printed conditional kernel ES is mostly too low, and "
    "ours is too high. On three normal samples it stayed so with the rule of thumb, and leaving "
    "out the mean did not bring the p-values near print.",
}


def tolerance_of(statistic, alpha, printed):
    """Return the Monte Carlo error of a table of medians, with rounding."""
    if statistic == "shortfall":  # how far a p-value moves towards ours when its score does
        score, ours = stats.norm.ppf(printed.clip(0.005, 0.995)), pick(simulated, statistic, alpha)
        low, high = stats.norm.cdf(score - margin), stats.norm.cdf(score + margin)
        reach = (high - printed).where(ours.reindex_like(printed) > printed, printed - low)
        return unless_both_zero(simulated, 0.005 + reach.clip(lower=0), printed)
    if not settled:
        return 0.5 + margin * np.sqrt(alpha * (1 - alpha) * (size - window))
    rounding = 0.5 if statistic == "hits" else 0.005
    return rounding + margin * pick(by_process.std().T, statistic, alpha)


def simulated_table(number, statistic, alpha, part, caption):
    scored = (number == 7 and part == "hits") or (
        settled and statistic in ("hits", "shape", "shortfall")
    )
    tolerance = partial(tolerance_of, statistic, alpha) if scored else None
    chapter.table(
        pick(simulated, statistic, alpha),
        f"khanom:table-2.{number}",
        caption + (f" Medians of {samples} samples." if samples > 1 else " One sample a process."),
        formats=".0f" if statistic == "hits" else ".2f",
        data="simulated",
        dropdown=(number, part) != (8, "hits"),
        **with_print(number, part, tolerance, NOISE, UNSTATED + FURTHER.get(statistic, "")),
    )


FOLLOW = "They follow from the {}, so are not scored."
for number, alpha in [(7, 0.05), (8, 0.01)]:
    caption = f"Number of hits of the {alpha:.0%} VaR, where {alpha * (size - window):.0f} are "
    simulated_table(number, "hits", alpha, "hits", caption + "expected.")
    caption = f"Kupiec p-values of the {alpha:.0%} VaR. {FOLLOW.format('counts')}"
    simulated_table(number, "kupiec", alpha, "p", caption)
for number, alpha in [(9, 0.05), (10, 0.01)]:
    caption = f"Duration test of the {alpha:.0%} VaR"
    simulated_table(number, "shape", alpha, "shape", f"{caption}: Weibull shapes.")
    caption += f": p-values. {FOLLOW.format('shapes')}"
    simulated_table(number, "duration", alpha, "p", caption)
for statistic, part, title in ES_TABLES:
    simulated_table(11, statistic, 0.025, part, f"McNeil-Frey test of the 2.5% ES: {title}.")
simulated_excess = pd.DataFrame(cover(simulated_sums).T - 1, processes, short)
chapter.table(
    simulated_excess,
    "simulated-shortfall-gaps",
    "By how much the mean 2.5% ES exceeds the mean loss, on the simulated days with a hit.",
    formats="+.0%",
    data="simulated",
    dropdown=True,
)
if not settled:
    chapter.say(
        "With so few samples, a constant would match most of Tables 2.8 to 2.11 within their "
        "noise, so only Table 2.7 is scored. `-p samples 10` or `--scale paper` scores them all. "
        "In a run with 50 samples a process, each of the five matched print in under half of its "
        "scored cells, and more samples would narrow the tolerance. That takes the printed values "
        "for medians of 50, as stated. If they are single samples, as some seem to be, between 38% "
        "and 64% of each table's cells are within noise."
    )
chapter.erratum(
    "Khanom, Section 2.4 and Table 2.11",
    "The text finds the semiparametric ES the closest to the losses under every simulated process. "
    "On normal returns, Table 2.11 gives it a p-value of 0.03 (0.09 by bootstrap), against 0.74 "
    "for the normal model and 0.64 for GARCH.",
    changes="By the thesis's own test, the semiparametric ES is not the best on normal returns. It "
    "is still the only one that passes on all the other five processes.",
)

# %% [markdown]
# ## Why some columns differ from print
#
# Historical simulation leaves little to choose, so it tests whether we have the thesis's data.
# Where it agrees and another column does not, the cause lies in the method.
#
# **A zero mean.** The thesis's formulas include the mean. Leaving it out of the forecast is common,
# since a year of returns estimates it so poorly, and it changes the counts as follows.

# %% tags=["hide-input"]
LEVELS = {2: 0.05, 3: 0.01}
printed_hits = {a: published(f"khanom:table-2.{n}", part="hits") for n, a in LEVELS.items()}


def without_mean(runs):
    """Return the VaR forecasts that have a mean, with that mean left out."""
    return {
        name: {
            (method, alpha): f.assign(VaR=f["VaR"] + f["mean"])
            for (method, alpha), f in frames.items()
            if "mean" in f and method in methods and alpha in printed_hits
        }
        for name, frames in runs.items()
    }


def count_hits(runs, method, alpha):
    return pd.Series({s: backtest.hits(series[s], runs[s][method, alpha].VaR).sum() for s in runs})


meanless = without_mean(forecasts)
pairs = {(LABELS[m], f"{a:.0%}"): (m, a) for m in ("normal", "garch") for a in printed_hits}
zero_mean = pd.DataFrame({label: count_hits(meanless, *pair) for label, pair in pairs.items()})
in_print = pd.DataFrame({label: printed_hits[a][label[0]] for label, (_, a) in pairs.items()})
chapter.table(
    zero_mean,
    "zero-mean",
    "Number of hits when the forecast's mean is set to zero.",
    printed=in_print if original else None,
    dropdown=not original,
)
if original:
    ours = pd.DataFrame({label: count_hits(forecasts, *pair) for label, pair in pairs.items()})
    chapter.say(
        f"The median gap to print falls from {np.median(abs(ours - in_print)):.0f} hits "
        f"to {np.median(abs(zero_mean - in_print)):.0f}, and "
        f"{(zero_mean == in_print).sum(axis=None)} counts match exactly."
    )
else:
    chapter.say("With `--data public` and a window of 250, the printed counts appear beside these.")

# %% [markdown]
# **Choices that the thesis leaves open.** The next table has the readings that we tried, each as a
# change to the main one of the tables above. Silverman's robust rule is a narrower bandwidth for
# the tail. The step quantile inverts the window's distribution function without interpolating.
#
# Other readings, tried on the seven public series and not rerun here, fitted no better than the
# best of these: a tail bandwidth that shrinks as $n^{-1/3}$ or with the whole series' length, a
# kernel tail with no mean, and shocks that are not centred. Three times the rule of thumb for the
# variance fitted about as well as cross-validation.


# %% tags=["hide-input"]
def with_tail(method, VaR):
    """Return each series' forecasts with the VaR that a function of its windows gives."""
    runs = {}
    for name, r in series.items():
        past = np.lib.stride_tricks.sliding_window_view(r.to_numpy()[:-1], window)
        frames = {a: forecasts[name][method, a] for a in printed_hits}
        runs[name] = {(method, a): f.assign(VaR=VaR(past, a, r)) for a, f in frames.items()}
    return runs


def smoothed_by(spread):
    def VaR(past, alpha, r):
        bandwidth = spread(past, r) * window**-0.2 + 1e-12
        return smoothing.kernel_tail(past, alpha, bandwidth=bandwidth).VaR

    return with_tail("kernel", VaR)


readings = {
    "main reading": forecasts,
    "no mean": meanless,
    "rule of thumb for the variance": by_rule,
    "rule of thumb and no mean": without_mean(by_rule),
    "step quantile": with_tail(
        "historical", lambda past, a, r: -np.quantile(past, a, axis=1, method="inverted_cdf")
    ),
    "Silverman's robust rule": smoothed_by(
        lambda past, r: 0.9 * np.minimum(past.std(axis=1, ddof=1), stats.iqr(past, axis=1) / 1.34)
    ),
}
# These two only look for the printed counts. The thesis suggests neither, so no verdict uses them.
guesses = {}
if original:
    guesses["1.3 times the rule"] = smoothed_by(lambda past, r: 1.3 * 1.06 * past.std(1, ddof=1))
    guesses["the whole series' spread"] = smoothed_by(lambda past, r: 1.06 * r.std())


def compare_reading(runs, method):
    found = {alpha: count_hits(runs, method, alpha) for alpha in printed_hits}
    pvalues = [kupiec_pvalue(found[0.01][s], len(evaluated[s]), 0.01) for s in series]
    row = {f"Hit rate, {a:.0%}": (found[a] / summary["Days"]).mean() for a in found}
    row["Pass Kupiec, 1%"] = (np.array(pvalues) >= 0.05).sum()
    for a in found if original else ():
        row[f"Gap to print, {a:.0%}"] = (found[a] - printed_hits[a][LABELS[method]]).abs().mean()
    return row


tried = pd.DataFrame(
    {
        (LABELS[method], reading): compare_reading(runs, method)
        for method in methods
        for reading, runs in (readings | guesses).items()
        if (method, 0.01) in runs[asset]
    }
).T
chapter.table(
    tried,
    "readings",
    f"Each method under each reading: its mean hit rates, and on how many of the {len(series)} "
    "series it passes Kupiec's test."
    + (" The gap is the mean distance from the printed count of hits." if original else ""),
    formats={c: ".2%" if "rate" in c else ".1f" if "Gap" in c else ".0f" for c in tried},
)
if original:
    gap = tried.filter(like="Gap").map("{:.0f}".format).agg(" and ".join, axis=1)
    scaled = {
        name: mcneil_frey(series[name], runs["historical", 0.025], scaled=True)[0]
        for name, runs in forecasts.items()
    }
    scaling_gaps = [
        (pd.Series(p) - published("khanom:table-2.6", part="p")["Historical"]).abs().mean()
        for p in (pick(empirical, "shortfall", 0.025)["Historical"], scaled)
    ]
    chapter.say(
        "Three choices in our tables were preferred for their fit to print. Two were chosen on the "
        "5% counts, so the 1% counts check them. At those two levels, cross-validation is "
        f"{gap['Semipar.', 'main reading']} hits from the printed semiparametric counts, where "
        f"the rule of thumb is {gap['Semipar.', 'rule of thumb for the variance']}. The "
        f"interpolated quantile is {gap['Historical', 'main reading']} hits from the "
        f"historical counts, where the step quantile is {gap['Historical', 'step quantile']}. The "
        f"third is in Table 2.6: its Historical p-values are {scaling_gaps[0]:.3f} from print with "
        f"unscaled residuals, and {scaling_gaps[1]:.3f} if divided by the window's standard "
        "deviation. No other cells check that choice, but the test in R's rugarch, a package that "
        "the thesis uses, does not scale either."
    )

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
# **The simulated processes.** The Normal method has no setting to choose, so its column tests
# whether our processes are the thesis's. With the mean in the forecast, the standard deviation of a
# process cannot change the hits. Without it, the stated 0.00118 makes the drift ten times as large
# beside the noise, and hits become rare.


# %% tags=["hide-input"]
def normal_hits(task, shrink, alpha):
    """Count the hits of a Normal forecast with no mean, on a sample with its spread shrunk."""
    sample = mean + (pd.Series(simulate(*task)) - mean) / shrink
    return (sample < stats.norm.ppf(alpha) * sample.rolling(window).std().shift()).sum()


columns = {}
for number, alpha in [(7, 0.05), (8, 0.01)]:
    level = f"{alpha:.0%} VaR"
    columns[level, "With mean"] = pick(simulated, "hits", alpha)["Normal"]
    for label, shrink in {"No mean": 1, "No mean, 0.00118": 10}.items():
        found = pd.Series([normal_hits(task, shrink, alpha) for task in tasks])
        columns[level, label] = found.groupby([name for name, _ in tasks], sort=False).median()
    columns[level, "Printed"] = published(f"khanom:table-2.{number}", part="hits")["Normal"]
chapter.table(
    pd.DataFrame(columns),
    "simulated-readings",
    "Hits of the Normal method on the simulated processes, under three readings and in print.",
    formats=".0f",
    data="simulated",
)

# %% [markdown]
# No reading fits every row. At 5%, the last four printed rows are nearest to the smaller standard
# deviation, and the first two are far from it. The printed Student t row has as few hits at 1% as
# the normal one, so its tails are much thinner than those that we fit.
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
    "what comes of averaging the p-values of resamples without first imposing the hypothesis, as "
    "rugarch does and our tables do after it.\n"
    f"- Tables 2.9 and 2.10 print medians of 50 p-values as high as {extreme:.2f}. Even for a "
    f"perfect forecast, such a median stays below {stats.beta.ppf(0.999, 25.5, 25.5):.2f} in 999 "
    "runs of 1,000, so these look like single samples."
)

# %% [markdown]
# ## What holds
#
# These are the thesis's conclusions, judged on its own equations. Where they leave a choice, a
# verdict needs every reading to agree. The series share their dates, so we average across them
# first, and take standard errors by leaving out each of 20 stretches of time in turn. Where the
# thesis's own tables have exceptions, we read its claim as one about most series. That fails only
# if the backtests reject even the majority with the highest p-values. We could not rebuild the
# thesis's simulation, so we report ours and leave its two claims open.

# %% tags=["hide-input"]
count, least = len(series), summary["Days"].min()
reading_results = {
    reading: pd.DataFrame({name: examine(series[name], runs[name]) for name in series})
    for reading, runs in readings.items()
}


def in_every_reading(judge, names, alpha):
    """Judge the forecasts and backtests of each reading that changes one of these methods."""
    verdicts = {}
    for reading, runs in readings.items():
        if any((method, alpha) in runs[asset] for method in names):
            merged = {name: forecasts[name] | runs[name] for name in series}
            tests = reading_results[reading].combine_first(empirical)
            verdicts[reading] = judge(merged, tests, names, alpha)
    return Verdict.agreed(verdicts).needs(alpha * least)


def jackknife(statistic):
    """Return a statistic and its standard error, from leaving out each stretch in turn."""
    left_out = np.array([statistic(without=k) for k in range(STRETCHES)])
    return statistic(without=None), np.sqrt(STRETCHES - 1) * left_out.std(axis=0)


above, below = (partial(judge, df=STRETCHES - 1) for judge in (Verdict.above, Verdict.below))


def rate_is(side, runs, tests, names, alpha):
    sums = all_totals(runs, names, alpha)
    found = jackknife(lambda without: hit_rate(sums, without=without).mean(axis=1))
    return side(*found, bound=alpha, of="hit rate", format=".2%")


def first_is_nearest(measure, promise, of, digits, runs, tests, names, alpha):
    """Judge whether the first method's measure is nearer to its promise than each other's."""
    sums = all_totals(runs, names, alpha)

    def leads(without):
        miss = np.abs(measure(sums, without=without) - promise).mean(axis=1)
        return miss[1:] - miss[0]

    return above(*jackknife(leads), of=of, format=f".{digits}%")


def most_pass(test, runs, tests, names, alpha):
    """Judge whether each method passes a test on most series."""
    verdicts = []
    for method in names:
        pvalues = tests.loc[test, alpha, method]
        majority = pvalues.sort_values(ascending=False).iloc[: count // 2 + 1]
        holds = Verdict.passes(majority, alpha * least).holds
        verdicts.append(Verdict(None if holds and not (majority >= 0.05).all() else holds))
    return Verdict.every(*verdicts)


def only_these_unbunched(runs, tests, names, alpha):
    """Judge whether the first two methods mostly pass the duration test, and no other does."""
    others = [most_pass("duration", runs, tests, [method], alpha).holds for method in names[2:]]
    fail = [Verdict(None if holds is None else not holds) for holds in others]
    return Verdict.every(most_pass("duration", runs, tests, names[:2], alpha), *fail)


def less_bunched(runs, tests, names, alpha):
    hits = [[backtest.hits(series[s], runs[s][m, alpha].VaR) for s in series] for m in names]
    hits = [[(h.to_numpy(), calendar[h.index].to_numpy()) for h in each] for each in hits]

    def lead(without):
        first, second = (
            [backtest.duration(h[k != without]).details.get("shape", np.nan) for h, k in each]
            for each in hits
        )
        return np.mean(first) - np.mean(second)

    return above(*jackknife(lead), of="lead in the mean Weibull shape", format=".2f")


def never_too_low(runs, tests, names, alpha):
    return Verdict.passes(tests.loc["shortfall", alpha].loc[names], alpha * least)


def simulated_rates(alpha):
    rates = pick(simulated, "hits", alpha)[short[-2:]] / (size - window)
    return f"{rates.min(axis=None):.1%} to {rates.max(axis=None):.1%}"


def passed(test, alpha, method):
    return f"{(empirical.loc[test, alpha, method] >= 0.05).sum()} of {count}"


def span(method):
    passing = tried.loc[LABELS[method], "Pass Kupiec, 1%"].reindex(list(readings))
    return f"{passing.min():.0f} under the least favourable reading"


mean_rate = {alpha: rate[alpha].mean() for alpha in rate}
rigid, semi_first = methods[:4], ["semiparametric", *methods[:-1]]
miss, nearest = excess.abs().mean(), simulated_excess.abs().T.dropna(axis=1).idxmin()
rival = miss.drop("Semipar.").fillna(np.inf).idxmin()
COUNTS = {alpha: [f"khanom:table-2.{number}", "readings"] for number, alpha in LEVELS.items()}
apart = (pick(empirical, "duration", 0.05) >= 0.05).sum()

# %% tags=["hide-input"]
chapter.what_holds(
    [
        Claim(
            "At 1%, the VaR of the normal, ARCH and GARCH models and of historical simulation is "
            "exceeded too often.",
            in_every_reading(partial(rate_is, above), rigid, 0.01),
            "Mean hit rates over the series: "
            + ", ".join(f"{m} {mean_rate[0.01][m]:.2%}" for m in short[:4])
            + ".",
            on=COUNTS[0.01],
            where="Section 2.3",
        ),
        Claim(
            "At 1%, the semiparametric VaR comes nearer to the promised number of hits than the "
            "normal, ARCH and GARCH models do.",
            in_every_reading(
                partial(first_is_nearest, hit_rate, 0.01, "lead over each, in hit rate", 2),
                semi_first[:4],
                0.01,
            ),
            f"Its mean hit rate is {mean_rate[0.01]['Semipar.']:.2%}, against at least "
            f"{mean_rate[0.01][short[:3]].min():.2%} for those three.",
            on=COUNTS[0.01],
            where="Section 2.3",
        ),
        Claim(
            "At 1%, the semiparametric VaR has a hit rate statistically close to the promised one "
            "on most series.",
            in_every_reading(partial(most_pass, "kupiec"), ["semiparametric"], 0.01),
            f"It passes Kupiec's test on {passed('kupiec', 0.01, 'semiparametric')} series with a "
            f"cross-validated bandwidth, and on {span('semiparametric')}.",
            on=COUNTS[0.01],
            where="Section 2.3",
        ),
        Claim(
            "At 1%, the VaR of a kernel-smoothed window has a hit rate statistically close to the "
            "promised one.",
            in_every_reading(
                lambda runs, tests, names, alpha: Verdict.passes(
                    tests.loc["kupiec", alpha, "kernel"], alpha * least
                ),
                ["kernel"],
                0.01,
            ),
            f"It passes Kupiec's test on {passed('kupiec', 0.01, 'kernel')} series, with a mean "
            f"hit rate of {mean_rate[0.01]['Kernel']:.2%}.",
            on=COUNTS[0.01],
            where="Section 2.3",
        ),
        *(
            Claim(
                f"At 5%, the {words} VaR is conservative, with fewer hits than promised.",
                in_every_reading(partial(rate_is, below), [method], 0.05),
                f"Its mean hit rate is {mean_rate[0.05][LABELS[method]]:.2%}, and it is below 5% "
                f"on {(rate[0.05][LABELS[method]] < 0.05).sum()} of {count} series.",
                on=COUNTS[0.05],
                where="Section 2.3",
            )
            for method, words in {"kernel": "kernel-smoothed", methods[-1]: methods[-1]}.items()
        ),
        Claim(
            "At 5%, the VaR with a nonparametric conditional variance has the promised hit rate on "
            "most series.",
            in_every_reading(partial(most_pass, "kupiec"), ["nonparametric"], 0.05),
            f"It passes Kupiec's test on {passed('kupiec', 0.05, 'nonparametric')} series, with a "
            f"mean hit rate of {mean_rate[0.05]['Nonpar.']:.2%}.",
            on=COUNTS[0.05],
            where="Section 2.3",
        ),
        Claim(
            "At 5%, only the GARCH and the semiparametric VaR have hits without a pattern in time "
            "on most series.",
            in_every_reading(
                only_these_unbunched,
                list(dict.fromkeys(["garch", "semiparametric", *methods])),
                0.05,
            ),
            f"They pass the duration test on {passed('duration', 0.05, 'garch')} and "
            f"{passed('duration', 0.05, 'semiparametric')} series, and no other method on more "
            f"than {apart.drop(['GARCH', 'Semipar.']).max()}.",
            on="khanom:table-2.4",
            where="Section 2.3",
        ),
        Claim(
            "At 1%, the hits of the semiparametric VaR follow no pattern in time on most series.",
            in_every_reading(partial(most_pass, "duration"), ["semiparametric"], 0.01),
            f"It passes the duration test on {passed('duration', 0.01, 'semiparametric')} series.",
            on="khanom:table-2.5",
            where="Sections 2.3 and 2.5",
        ),
        Claim(
            "At 1%, the semiparametric VaR avoids clusters of hits better than GARCH does.",
            in_every_reading(less_bunched, ["semiparametric", "garch"], 0.01),
            f"It passes the duration test on {passed('duration', 0.01, 'semiparametric')} series, "
            f"and GARCH on {passed('duration', 0.01, 'garch')}. A higher Weibull shape means less "
            "clustering.",
            on="khanom:table-2.5",
            where="Section 2.3",
        ),
        Claim(
            "The nonparametric and the semiparametric expected shortfall pass McNeil and Frey's "
            "test on every series.",
            in_every_reading(never_too_low, kernels[1:], 0.025),
            f"They pass on {passed('shortfall', 0.025, 'nonparametric')} and "
            f"{passed('shortfall', 0.025, 'semiparametric')} series. The test looks only for a "
            "forecast that is too low.",
            on="khanom:table-2.6",
            where="Section 2.3",
        ),
        Claim(
            "Of the seven methods, the semiparametric expected shortfall is the closest to the "
            "mean loss on days with a hit.",
            in_every_reading(
                partial(first_is_nearest, cover, 1, "lead over each rival", 0), semi_first, 0.025
            ),
            f"By equation 2.13 it misses that loss by {miss['Semipar.']:.0%} on average over the "
            f"series, and the best rival (`{methods[short.index(rival)]}`) by "
            f"{miss[rival]:.0%}.",
            on="shortfall-gaps",
            where="Section 2.5",
        ),
        Claim(
            "On simulated returns, the nonparametric and the semiparametric VaR have fewer hits "
            "than promised at 5%, and the promised number at 1%.",
            Verdict.open(
                "The thesis gives neither its processes' parameters nor its bandwidths, and we "
                "ran one choice of each."
            ),
            f"Over our six processes their hit rates are {simulated_rates(0.05)} at 5%, and "
            f"{simulated_rates(0.01)} at 1%.",
            subject="method",
            on=["khanom:table-2.7", "khanom:table-2.8"],
            where="Section 2.4",
        ),
        Claim(
            "On each of six simulated processes, the semiparametric expected shortfall is the "
            "closest of the seven methods to the mean loss on days with a hit.",
            Verdict.open(
                "But ours is not the thesis's estimate: on normal returns the printed one is too "
                "low, and no reading that we tried gives that."
            ),
            "With equation 2.13 and a cross-validated bandwidth, it is the closest on "
            f"{(nearest == 'Semipar.').sum()} of our 6 processes, and misses the loss by "
            f"{simulated_excess['Semipar.'].mean():+.0%} on average.",
            subject="method",
            on="simulated-shortfall-gaps",
            where="Section 2.4",
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Formulas.** We mend the misprints noted above, keep the form of equation 2.13, and report
#   losses as positive.
# - **The mean.** The thesis leaves the conditional mean open, though it describes Fan and Yao's
#   local linear one. We use a constant: the fitted one for ARCH, GARCH and the semiparametric
#   method, and the window's average otherwise.
# - **Smoothing.** The thesis states no kernel or bandwidth. We use a normal kernel, the rule of
#   thumb for the tail, and cross-validation for the variance. To save time we cross-validate every
#   125 days, and hold the multiple of the rule in between. We did not try the plug-in bandwidth
#   that the thesis also names. Its text speaks of local linear and exponential fits, but its
#   equations are local constant. We follow the equations; `smoother=` in `var.forecast` gives the
#   others.
# - **The first stage** of the semiparametric method is not named. We use normal GARCH(1,1).
# - **A shock unlike any other** leaves equations 2.11 and 2.14 with no weight. Beyond about 25
#   bandwidths from its nearest neighbour, we use the window's average.
# - **Historical simulation.** Equation 2.4 inverts a step function. We interpolate, as R does by
#   default, because that gives several printed counts exactly. ES is the mean of the returns in the
#   tail, as the text says, and those that tie with the quantile count only in part.
# - **The McNeil-Frey test** divides by the volatility in the thesis. We take that to be constant
#   for the three unconditional methods. The thesis does not describe its bootstrap, and we average
#   the p-values of 1,000 resamples, as rugarch does. No verdict rests on that average.
# - **The span.** The stated dates hold about 7,020 days, which is also the stated number of
#   forecasts. So we take the first window from the year before.
# - **The yen.** The thesis's Table 2.1 has the skewness of dollars per yen, but the later ones have
#   the historical-simulation counts of yen per dollar. We follow each, since the direction swaps
#   the tails. The pound is priced in dollars throughout.
# - **The readings of ES.** Its verdicts on real prices use both bandwidths for the variance, but
#   always the mean and the rule of thumb for the tail. Equation 2.13 is sensitive to such choices:
#   on three normal samples, a VaR that was 2% larger lowered the ratio of the cross-validated
#   ES to the loss by about 8 points.
# - **The simulation.** The thesis fits its GARCH-type processes to the S&P 500, but lists neither
#   their parameters, nor their surprises, nor the degrees of freedom of its Student t. We fit them
#   all, with normal surprises, and run only the main reading. It gives the standard deviation both
#   as 0.00118 and as that of the S&P 500, and we take the second.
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
