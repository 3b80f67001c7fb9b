# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Risk measures
#
# How much could you lose tomorrow? Nobody knows, but we can say how large a loss is exceeded on
# one day in a hundred, and how bad those days are on average. This chapter builds the three
# answers that the rest of the book uses: value at risk, expected shortfall and the expectile. It
# then shows why the answer must change from day to day. Afterwards you will be able to compute
# each measure, fit a volatility model, and turn it into a forecast for one day or for several.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"; this chapter uses the same data for both
scale = "quick"  # or "paper"
seed = 0
alpha = 0.01  # tail probability
window = 1000  # days behind each forecast
horizon = 10  # days ahead in the multi-day forecast
prices_file = ""  # your own prices, in place of the S&P 500
column = ""  # which asset in that file; the first if empty

# %%
import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import acf

from tailbook import backtest, data, expectiles, garch, var
from tailbook.publish import Chapter, Claim, Verdict, color, plain, subplots

chapter = Chapter("risk_measures", data_source=data_source, scale=scale, seed=seed)

if prices_file:
    prices = data.read_prices(prices_file, column=column or None).iloc[:, 0].dropna()
else:
    prices = data.load("sp500")["close"].loc["1980":].rename("the S&P 500")
returns = np.log(prices).diff().dropna()

# %% tags=["hide-input"]
name = plain(prices.name)
days = {"quick": 20_000, "paper": 200_000}[scale]
chapter.about(
    "own" if prices_file else "real",
    f"{len(returns):,} returns of {name}, from {returns.index[0]:%Y-%m-%d} to "
    f"{returns.index[-1]:%Y-%m-%d}. {plain(' '.join(prices.attrs.get('notes', ())))}",
    scale=f"The check against a known truth simulates {days:,} days. Nothing else depends on it.",
)

fig, ax = subplots(height=2.9)
ax.plot(100 * returns, color=color("data"), linewidth=0.6)
worst = returns.nsmallest(max(1, round(alpha * len(returns))))
ax.plot(100 * worst, ".", color=color("hit"), label=f"Worst {100 * alpha:g}% of days")
ax.set(xlabel="Date", ylabel="Return (%)")
ax.legend(loc="lower right")
chapter.figure(
    fig,
    "returns",
    f"Daily log returns of {name}, with the worst days marked.",
    alt="Daily returns over time. Dots mark the largest losses.",
)

# %% [markdown]
# Look at the marked days. How far do they reach beyond an ordinary day, and do they come alone or
# in bunches? The first question is about the shape of the tail and the second about its timing.
# A risk model has to get both right.
#
# ## The method
#
# We work with log returns $r_t = \log(S_t / S_{t-1})$ of a price $S_t$, because they add up over
# days. The *tail probability* $\alpha$ says how rare the losses are that we care about:
# $\alpha = 0.01$ is what a bank calls the 99% level. The [notation page](../book/notation.md)
# collects every symbol.
#
# ### Value at risk and expected shortfall
#
# Sort the returns from worst to best, and stop after a share $\alpha$ of them. You stand at the
# quantile $q_\alpha$. *Value at risk* is that return, stated as a positive loss:
#
# $$
# \mathrm{VaR} = -q_\alpha, \qquad \Pr(r_t < q_\alpha) = \alpha .
# $$
#
# A day with a larger loss is a *hit*. VaR says where the tail begins and nothing about what lies in
# it. *Expected shortfall* fills that gap. It is the average loss on the days with a hit:
#
# $$
# \mathrm{ES} = -\mathbb{E}\left[\, r_t \mid r_t \le q_\alpha \right].
# $$
#
# The plainest estimate, *historical simulation*, reads both off past returns. We pick the worst
# days by counting them. Taking every day at or below the quantile would go wrong for a thinly
# traded share, where hundreds of returns can tie with it and drown the one crash.

# %%
quantile = returns.quantile(alpha)
tail_days = returns.nsmallest(1 + int(alpha * (len(returns) - 1)))
VaR, ES = -quantile, -tail_days.mean()

# %% [markdown]
# The usual alternative assumes a normal distribution with mean $\mu$ and standard deviation
# $\sigma$. With $\Phi$ and $\phi$ for the standard normal distribution function and density,
#
# $$
# \begin{aligned}
# \mathrm{VaR} &= -\mu - \sigma\,\Phi^{-1}(\alpha), \\
# \mathrm{ES} &= -\mu + \sigma\,\phi\bigl(\Phi^{-1}(\alpha)\bigr) / \alpha .
# \end{aligned}
# $$
#
# The table compares the two ever further into the tail.

# %% tags=["hide-input"]
labels = {"historical": "Historical", "normal": "Normal"}
levels = [level for level in (0.05, 0.025, 0.01, 0.001) if level * len(returns) >= 1]
static = pd.DataFrame(
    {
        f"{100 * level:g}%": {
            (measure, label): 100 * estimate[measure].item()
            for measure in ("VaR", "ES")
            for method, label in labels.items()
            for estimate in [var.next_day(returns, method, level, window=len(returns))]
        }
        for level in levels
    }
).T.rename_axis("α")
chapter.table(
    static,
    "whole-sample",
    f"One-day VaR and ES of {name} in percent, from the whole sample.",
    formats=".2f",
)
ratio = static["ES", "Historical"] / static["ES", "Normal"]
chapter.say(
    f"On the worst {100 * alpha:g}% of days the loss was at least {VaR:.2%}, and {ES:.2%} on "
    f"average. Historical ES is {ratio.iloc[0]:.2f} times the normal one at {ratio.index[0]}, and "
    f"{ratio.iloc[-1]:.2f} times at {ratio.index[-1]}. A ratio that grows in this direction is "
    "the mark of a fat tail."
)

# %% [markdown]
# ### Expectiles
#
# A quantile counts the returns below it and ignores their size. Make the days beyond it twice as
# bad, and VaR does not move. The next figure starts from a standard normal distribution and
# stretches everything below the 5% quantile.

# %% tags=["hide-input"]
edge = stats.norm.ppf(0.05)
grid = np.linspace(-6, 4, 1001)
evenly = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
tau_edge = expectiles.expectile_level(stats.norm(), 0.05)

fig, axes = subplots(1, 3, height=2.7, sharey=True)
stretched = {}
for ax, stretch in zip(axes, (1, 2, 4), strict=True):
    sample = np.where(evenly < edge, edge + stretch * (evenly - edge), evenly)
    tail = stats.norm.pdf(edge + (grid - edge) / stretch) / stretch
    density = np.where(grid < edge, tail, stats.norm.pdf(grid))
    marks = {
        "5% quantile": np.quantile(sample, 0.05),
        "Expectile": expectiles.expectile(sample, tau_edge),
        "Mean of the tail": sample[sample < edge].mean(),
    }
    stretched[stretch] = sample
    ax.plot(grid, density, color=color("truth"), linewidth=1)
    ax.fill_between(grid, density, where=grid < edge, color=color("data"))
    for number, (label, place) in enumerate(marks.items()):
        ax.axvline(place, color=color(number), linestyle=("-", "--", ":")[number], label=label)
    ax.set(title=f"Tail stretched × {stretch}", xlabel="Return (s.d.)")
axes[0].set_ylabel("Density")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
chapter.figure(
    fig,
    "icare:figure-12",
    "Three distributions with the same 5% quantile and ever longer tails. The expectile's level "
    f"({tau_edge:.4f}) is chosen so that it equals the quantile in the first. The slides give no "
    "formula or data for their picture, so these distributions are our own stand-ins.",
    alt="Three densities. The quantile stays put while the expectile and tail mean move left.",
    data="substitute",
)

# %% [markdown]
# The *expectile* does notice. It is to the mean what the quantile is to the median. Both minimise
# an expected loss that weighs errors below and above differently. For an error $u = r_t - \theta$
# of a guess $\theta$, and a level $\tau$, the loss is
#
# $$
# \rho_\tau(u) = \bigl|\tau - \mathbf{1}\{u < 0\}\bigr| \; |u|^p .
# $$
#
# With $p = 1$ the best $\theta$ is the quantile $q_\tau$. With $p = 2$ it is the expectile
# $e_\tau$, which least squares with two weights finds exactly. At $\tau = 0.5$ they are the median
# and the mean.

# %% tags=["hide-input"]
errors = np.linspace(-2, 2, 401)
fig, axes = subplots(1, 2, height=2.7)
for ax, level in zip(axes, (0.01, 0.5), strict=True):
    weight = np.abs(level - (errors < 0))
    ax.plot(errors, weight * np.abs(errors), label="Quantile (p = 1)")
    ax.plot(errors, weight * errors**2, "--", label="Expectile (p = 2)")
    ax.set(title=f"Level {level:g}", xlabel="Error u", ylabel="Loss")
axes[0].legend()
chapter.figure(
    fig,
    "icare:figure-13",
    "The loss functions of the quantile and the expectile. At a low level, a return below the "
    "estimate costs far more than one above it, which pushes the estimate into the tail.",
    alt="Two panels: lopsided loss curves at level 0.01, symmetric ones at level 0.5.",
    data="none",
)

# %% [markdown]
# An expectile is also some quantile, at a level $\alpha$ that depends on the distribution. When
# $e_\tau = q_\alpha$, expected shortfall follows without any further averaging:
#
# $$
# \mathrm{ES} = -e_\tau + \frac{\tau\,(\mu - e_\tau)}{(1 - 2\tau)\,\alpha} .
# $$

# %%
tau = expectiles.expectile_level(returns, alpha)
expectile = expectiles.expectile(returns, tau)
ES_from_expectile = expectiles.shortfall(expectile, tau, alpha, mean=returns.mean())

# %% tags=["hide-input"]
chapter.say(
    f"Here the {100 * alpha:g}% quantile is the expectile at level {tau:.4f}. The formula gives an "
    f"ES of {ES_from_expectile:.2%}, against {ES:.2%} from averaging the tail."
)


def tail_marks(sample):
    level = expectiles.expectile_level(sample, 0.05)
    matched = expectiles.expectile(sample, level)
    return {
        "5% quantile": np.quantile(sample, 0.05),
        "Expectile": expectiles.expectile(sample, tau_edge),
        "ES by averaging": -sample[sample < edge].mean(),
        "ES by formula": expectiles.shortfall(matched, level, 0.05, mean=sample.mean()),
        "Formula without the mean": expectiles.shortfall(matched, level, 0.05),
    }


marks = pd.DataFrame({f"× {k}": tail_marks(sample) for k, sample in stretched.items()}).T
chapter.table(
    marks.rename_axis("Tail stretched"),
    "stretched-tails",
    f"The three stretched distributions in numbers. The expectile is at level {tau_edge:.4f} "
    "throughout, while the formula for ES uses the level that matches each 5% quantile.",
    formats=".3f",
    data="none",
)

# %% [markdown]
# Least squares is maximum likelihood under a normal distribution. In the same way, the expectile
# is the maximum-likelihood location of an *asymmetric normal* distribution, whose density is
# proportional to $\exp\{-\rho_\tau(u/\sigma)\}$ with $p = 2$. That gives expectile models a
# likelihood, which [local expectiles](local_expectiles.ipynb) put to work.

# %% tags=["hide-input"]
grid = np.linspace(-6, 12, 721)
fig, ax = subplots(height=2.8)
shapes = [(0, 0.5, "-"), (-1, 0.25, "--"), (-2, 0.05, "-."), (-3, 0.01, ":")]
for location, level, line in shapes:
    density = expectiles.asymmetric_normal(level, loc=location).pdf(grid)
    ax.plot(grid, density, line, label=f"Location {location}, τ = {level}".replace("-", "−"))
ax.set(xlabel="Value", ylabel="Density")
ax.legend()
chapter.figure(
    fig,
    "icare:figure-14",
    "Asymmetric normal densities with σ = 1. Each peaks at its own τ-expectile, and τ = 0.5 gives "
    "the normal distribution.",
    alt="Four densities that flatten and lean further to the right as the level falls.",
    data="none",
)

# %% [markdown]
# ### Volatility clusters
#
# So far we have treated all days alike. To see whether that is fair, we correlate each return with
# those before it, and then do the same with the size of the returns.

# %% tags=["hide-input"]
lags = min(100, len(returns) // 4)
fig, ax = subplots(height=2.8)
for label, series in (("Returns", returns), ("Absolute returns", returns.abs())):
    ax.plot(np.arange(1, lags + 1), acf(series, nlags=lags)[1:], ".-", linewidth=0.7, label=label)
band = stats.norm.ppf(0.975) / np.sqrt(len(returns))
ax.axhspan(-band, band, color=color("data"), alpha=0.4, linewidth=0)
ax.set(xlabel="Lag (days)", ylabel="Autocorrelation")
ax.legend()
chapter.figure(
    fig,
    "autocorrelation",
    f"Autocorrelations for {name}. Independent returns would stay in the grey band at 95% of lags.",
    alt="Autocorrelation against lag, for returns and for absolute returns.",
)

# %% [markdown]
# Where the absolute returns stay above the band, a large move today foretells large moves for
# weeks, though not their direction. This is *volatility clustering*. It calls for a VaR that is
# *conditional* on what we knew yesterday. Split each return into a forecastable mean $\mu_t$ and a
# shock, and the shock into a forecastable volatility $\sigma_t$ and a surprise $z_t$ of mean zero
# and variance one:
#
# $$
# r_t = \mu_t + \varepsilon_t, \qquad \varepsilon_t = \sigma_t z_t .
# $$
#
# ### GARCH
#
# In the GARCH(1,1) model, today's variance is a constant, plus a part of yesterday's squared shock,
# plus a part of yesterday's variance:
#
# $$
# \sigma_t^2 = \omega + \alpha_1 \varepsilon_{t-1}^2 + \beta_1 \sigma_{t-1}^2 .
# $$
#
# The sum $\alpha_1 + \beta_1$ is the *persistence*: the share of unusual variance that is still
# there a day later. With $\beta_1 = 0$ the model remembers only one shock, and is called ARCH(1).
# The GJR model adds $\gamma_1 \varepsilon_{t-1}^2$ after a fall only, because falls tend to
# unsettle stock markets more than rises. We fit by maximum likelihood, with normal surprises or
# with Student's t, whose $\nu$ degrees of freedom are few when the tails are fat.

# %%
fits = {
    "GARCH, normal": garch.fit(returns),
    "GARCH, t": garch.fit(returns, dist="t"),
    "GJR, t": garch.fit(returns, model="gjr", dist="t"),
}

# %% tags=["hide-input"]
symbols = {"alpha1": "α₁", "gamma1": "γ₁", "beta1": "β₁", "shape": "ν"}
estimates = pd.DataFrame({label: fit.params for label, fit in fits.items()}).T
summary = estimates[list(symbols)].rename(columns=symbols)
summary["Persistence"] = (
    estimates["alpha1"] + estimates["beta1"] + estimates["gamma1"].fillna(0) / 2
)
summary["Log-likelihood"] = [fit.loglik for fit in fits.values()]
chapter.table(
    summary,
    "garch-fits",
    f"Three volatility models for {name}. Half of all shocks are falls, so half of γ₁ counts "
    "towards persistence.",
    formats=dict.fromkeys(summary, ".3f") | {"ν": ".1f", "Log-likelihood": ",.1f"},
)

# %% [markdown]
# Each model contains the one above it, and one more parameter earns its place if the
# log-likelihood rises by about 2 or more.
#
# Has the model captured the clustering? Then the *standardised residuals*
# $\hat z_t = (r_t - \hat\mu_t)/\hat\sigma_t$ should have none left. The Ljung-Box test asks whether
# the first ten autocorrelations are all zero. The ARCH-LM test regresses the squares on ten of
# their own lags. A small p-value means that there is dependence.

# %%
fit = fits["GARCH, normal"]
diagnostics = {}
for label, series in {"Returns": returns, "Standardised residuals": fit.residuals}.items():
    diagnostics[label, "Ljung-Box"] = acorr_ljungbox(series, [10]).iloc[0].tolist()
    diagnostics[label, "Ljung-Box, squares"] = acorr_ljungbox(series**2, [10]).iloc[0].tolist()
    arch_lm = het_arch(series - series.mean(), nlags=10, result_object=False)
    diagnostics[label, "ARCH-LM"] = arch_lm[:2]

# %% tags=["hide-input"]
diagnostics = pd.DataFrame(diagnostics, index=["Statistic", "p-value"]).T
chapter.table(
    diagnostics,
    "dependence",
    "Tests of dependence at ten lags, before and after dividing by the GARCH volatility.",
    formats={"Statistic": ",.1f", "p-value": ".3f"},
)

# %% [markdown]
# Compare the tests on squares in the two panels. The very first row needs care: the plain
# Ljung-Box test assumes constant variance, and rejects too often when volatility clusters.
#
# ### Filtered historical simulation
#
# GARCH with normal surprises gets the timing right but assumes the shape. Historical simulation
# takes the shape from the data but ignores the timing. *Filtered historical simulation* (FHS)
# takes the better half of each: tomorrow's volatility from GARCH, and the quantile from the
# standardised residuals.
#
# $$
# \mathrm{VaR}_t = -\mu_t - \sigma_t\, q_\alpha(\hat z) .
# $$
#
# For ES, the mean of the residuals below that quantile takes its place. We now forecast every day
# from the $n$ days before it, the *window*, and refit each time. Here and in the whole book, the
# row for day $t$ uses data up to day $t - 1$.

# %%
methods = {"historical": "Historical", "garch": "GARCH, normal", "fhs": "Filtered historical"}
forecasts = {method: var.forecast(returns, method, alpha, window) for method in methods}

# %% tags=["hide-input"]
peak = forecasts["fhs"]["VaR"].reset_index(drop=True).iloc[len(forecasts["fhs"]) // 2 :].idxmax()
shown = forecasts["fhs"].index[max(0, peak - 500) : peak + 600]
fig, axes = subplots(2, 1, sharex=True, sharey=True)
for ax, method in zip(axes, ("historical", "fhs"), strict=True):
    limit, outcome = -100 * forecasts[method].loc[shown, "VaR"], 100 * returns[shown]
    ax.plot(outcome, color=color("data"), linewidth=0.6)
    ax.plot(limit, color=color(method), label="Minus VaR")
    ax.plot(outcome[outcome < limit], ".", color=color("hit"), label="Hit")
    ax.set(title=f"{methods[method]} simulation", ylabel="Return (%)")
    ax.legend(loc="upper right", ncols=2)
axes[-1].set_xlabel("Date")
chapter.figure(
    fig,
    "forecasts",
    f"Returns and one-day {100 * alpha:g}% VaR forecasts from a {window:,}-day window, around the "
    "most volatile day in the second half of the forecasts.",
    alt="Two panels of returns with a VaR line: a slow staircase, and one that tracks volatility.",
)

outcomes = returns.iloc[window:]
record = pd.DataFrame(
    {
        methods[method]: {
            "Hits": hits.sum(),
            "Expected": alpha * len(hits),
            "Most hits in 20 days": hits.rolling(20, min_periods=1).sum().max(),
            "Mean VaR (%)": 100 * forecast["VaR"].mean(),
            "Failed fits": (~forecast["converged"]).sum(),
        }
        for method, forecast in forecasts.items()
        for hits in [backtest.hits(outcomes, forecast["VaR"])]
    }
).T
chapter.table(
    record,
    "hits",
    f"Hits of the three forecasts over all {len(outcomes):,} days. A failed fit keeps the "
    "parameters of the day before.",
    formats={"Expected": ".1f", "Mean VaR (%)": ".2f"},
)

# %% [markdown]
# Historical simulation moves in steps. It rises only after the hits have come, and stays high
# until they leave the window. A good forecast has the promised number of hits, and has them spread
# out. [Backtesting](backtesting.ipynb) turns both demands into tests.
#
# ### More than one day
#
# Over $h$ days, volatility itself moves, and no formula gives the quantile. So we simulate: draw a
# past residual, scale it by tomorrow's volatility, feed the shock back into the variance equation,
# and repeat $h$ times. Many such paths give the distribution of the $h$-day return.

# %%
paths = fits["GJR, t"].simulate(horizon, paths=50_000, seed=seed)
simulated_VaR = -np.quantile(paths, alpha)
scaled_VaR = np.sqrt(horizon) * fits["GJR, t"].forecast(alpha, fhs=True).VaR

# %% tags=["hide-input"]
chapter.say(
    f"From the last day of the sample, the GJR model gives a {horizon}-day VaR of "
    f"{simulated_VaR:.2%}. The popular shortcut, one-day VaR times $\\sqrt{{h}}$, gives "
    f"{scaled_VaR:.2%}. The shortcut is exact only for independent normal returns of mean zero."
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# On real returns the true VaR is never seen. So we simulate a GARCH process with t surprises,
# whose true VaR and ES we know on every day, and let the three methods forecast it.

# %%
truth = {"omega": 1.5e-6, "alpha1": 0.08, "beta1": 0.90, "shape": 5.0}
market = garch.simulate(truth, window + days, dist="t", seed=seed)
surprise = garch.Distribution("t", shape=truth["shape"])
sigma = market["sigma"].iloc[window:]
true_risk = {"VaR": -sigma * surprise.ppf(alpha), "ES": sigma * surprise.es(alpha)}
trials = {method: var.forecast(market["return"], method, alpha, window) for method in methods}

# %% tags=["hide-input"]
accuracy, missed = {}, {}
for method, trial in trials.items():
    row = {("Hits", "Share"): backtest.hits(market["return"], trial["VaR"]).mean()}
    for measure, true in true_risk.items():
        error = trial[measure] / true - 1
        row[f"Error of {measure}", "Mean"] = error.mean()
        row[f"Error of {measure}", "Mean absolute"] = error.abs().mean()
    accuracy[methods[method]] = row
    missed[method] = (trial["ES"] / true_risk["ES"] - 1).abs()
accuracy = pd.DataFrame(accuracy).T
chapter.table(
    accuracy,
    "known-truth",
    f"Forecasts of the {100 * alpha:g}% tail against the truth on {days:,} simulated days. Errors "
    "are relative to the true value.",
    formats={"Share": ".2%", "Mean": "+.1%", "Mean absolute": ".1%"},
    data="simulated",
)

# %% [markdown]
# The mean error shows a bias, and the mean absolute error how far off a typical day is. Notice
# that a method can have about the right share of hits and still be far from the truth on most
# days: too high in calm times and too low in wild ones.
#
# ## What holds
#
# The two claims on expectiles are from the lCARE slides. The others are our own questions, on which
# the rest of the book builds. [Semiparametric VaR](semiparametric_var.ipynb) refines FHS, and
# [hybrid VaR](hybrid_var.ipynb) takes its parameters from option prices.

# %% tags=["hide-input"]
normality = stats.kurtosistest(returns)
before, after = (diagnostics.loc[label, "ARCH-LM"] for label in diagnostics.index.unique(0))
gain = summary["Log-likelihood"].diff().iloc[-1]
leverage = summary.loc["GJR, t", "γ₁"]
distance = accuracy["Error of ES", "Mean absolute"]
moved = (marks.iloc[-1] - marks.iloc[0]).abs()
formula_gap = (marks["ES by formula"] - marks["ES by averaging"]).abs().max()
closer = [
    # Errors of estimation last as long as a day stays in the window.
    Verdict.mean_above(
        missed[part] - missed["fhs"], lags=window, of=f"gain on {label}", format=".1%"
    )
    for part, label in (("garch", "normal GARCH"), ("historical", "historical simulation"))
]
chapter.what_holds(
    [
        Claim(
            "An expectile responds to the size of tail losses, and a quantile does not.",
            # Three decimals are well above the error of the grid behind the table.
            Verdict.exact(moved["5% quantile"].round(3) == 0 < moved["Expectile"].round(3)),
            "A fourfold stretch of a normal distribution's 5% tail moves the expectile by "
            f"{moved['Expectile']:.2f} standard deviations and the quantile by "
            f"{moved['5% quantile']:.2f}.",
            subject="method",
            on="stretched-tails",
            where="Why expectiles? Figure 12",
        ),
        Claim(
            "Expected shortfall follows by a formula from the expectile that equals the quantile.",
            Verdict.exact(formula_gap.round(3) == 0),
            f"On the longest of three tails it gives {marks['ES by formula'].iloc[-1]:.3f} "
            f"and averaging {marks['ES by averaging'].iloc[-1]:.3f}. The slides state it for a "
            "mean of zero, and we keep the mean.",
            subject="method",
            on="stretched-tails",
            where="Expected shortfall",
        ),
        Claim(
            "Daily returns have fatter tails than the normal distribution.",
            Verdict.tested(normality.pvalue, normality.statistic > 0),
            f"The kurtosis of {name} is {stats.kurtosis(returns, fisher=False):.1f}, and the "
            "normal distribution has 3.",
            on="whole-sample",
            ours=True,
        ),
        Claim(
            "The volatility of daily returns clusters.",
            Verdict.tested(before["p-value"], acf(returns**2, nlags=10)[1:].sum() > 0),
            "A regression of squared returns on their last ten values gives a test statistic of "
            f"{before['Statistic']:,.1f}, where about 10 is expected without clustering.",
            on="dependence",
            ours=True,
        ),
        Claim(
            "The volatility model GARCH(1,1) accounts for all the clustering in daily returns.",
            Verdict.tested(after["p-value"], favours=False),
            "Dividing returns by its volatility takes the test statistic for clustering from "
            f"{before['Statistic']:,.1f} to {after['Statistic']:.1f}. The test can find clustering "
            "that is left, but cannot prove that there is none.",
            on="dependence",
            ours=True,
        ),
        Claim(
            "Falls in price raise volatility more than rises do.",
            Verdict.tested(stats.chi2.sf(2 * gain, 1), leverage > 0),
            f"In the volatility model, the extra weight on a squared fall is {leverage:.3f}, and "
            f"allowing it gains {gain:.1f} in log-likelihood.",
            on="garch-fits",
            ours=True,
        ),
        Claim(
            "Filtered historical simulation forecasts expected shortfall better than either of "
            "its parts, normal GARCH and historical simulation.",
            Verdict.every(*closer).needs(alpha * days),
            f"On simulated fat-tailed returns it is off by {distance[methods['fhs']]:.0%} "
            f"on a typical day, normal GARCH by {distance[methods['garch']]:.0%} and historical "
            f"simulation by {distance[methods['historical']]:.0%}.",
            subject="method",
            on="known-truth",
            ours=True,
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Signs and names.** The works differ on whether VaR is a negative return or a positive loss,
#   and on whether the level is 1% or 99%. We always use a positive loss and the tail probability.
#   What Legnazzi (2018) calls CVaR is ES here.
# - **The stretched tails.** The [lCARE slides](local_expectiles.ipynb) of Härdle, Xu and Mihoci
#   give no formula for the distributions in their Figure 12, so the three above are our own.
# - **The mean.** The slides' formula for ES from an expectile assumes that returns have mean zero.
#   Ours keeps the mean.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Normal expected shortfall
#
# Derive the normal formula for ES. Then find the $\alpha$ at which normal ES equals the normal 1%
# VaR, for returns of mean zero.

# %% [markdown] tags=["solution"]
# **Solution.** Since $\phi'(z) = -z\,\phi(z)$, the integral of $z\,\phi(z)$ up to
# $c = \Phi^{-1}(\alpha)$ is $-\phi(c)$. Divide by $\alpha$ for the mean of the tail, then scale by
# $\sigma$, shift by $\mu$ and change the sign. The level that we look for solves
# $\phi(c)/\alpha = -\Phi^{-1}(0.01)$.

# %% tags=["solution"]
from scipy.optimize import brentq

match = brentq(lambda a: stats.norm.pdf(stats.norm.ppf(a)) / a + stats.norm.ppf(0.01), 0.01, 0.1)
chapter.say(f"Normal ES at α = {match:.2%} equals normal VaR at 1%.")

# %% [markdown] tags=["exercise"]
# ### VaR can punish diversification
#
# Each of two bonds loses 100 with probability 4%, independently, and otherwise nothing. Compare
# the 5% VaR of one bond with that of half of each. Do the same for ES, taken as the mean of the
# worst 5% of outcomes.

# %% [markdown] tags=["solution"]
# **Solution.** One bond defaults too rarely to reach the 5% tail, so its VaR is zero. At least one
# of two defaults with probability $1 - 0.96^2 = 7.84\%$, so the mixed portfolio has a VaR of 50.
# VaR calls the spread-out position riskier. ES never does. We list 2,500 equally likely outcomes:

# %% tags=["solution"]
bond = np.repeat([100.0, 0.0], [2, 48])
losses = {"One bond": np.repeat(bond, 50), "Half of each": np.add.outer(bond, bond).ravel() / 2}
tails = pd.DataFrame({label: np.sort(loss)[-125:] for label, loss in losses.items()})
chapter.table(
    pd.DataFrame({"VaR": tails.min(), "ES": tails.mean()}),
    "two-bonds",
    "VaR and ES at 5% of the two positions.",
    data="none",
)

# %% [markdown] tags=["exercise"]
# ### How long should the window be?
#
# Repeat historical simulation and FHS with a quarter and with half of the window. Judge them on
# the same days by `backtest.tick_loss`, the quantile's loss function from above. Which choice
# matters more, the window or the method?

# %% [markdown] tags=["solution"]
# **Solution.** A short window follows volatility sooner, but estimates a rare quantile from very
# few returns. Historical simulation has to trade one against the other. FHS has the volatility
# model for the first job, and can use a long window for the second. Compare the gaps down the
# columns with those across the rows.

# %% tags=["solution"]
tick = {
    methods[method]: {
        length: 1e4 * backtest.tick_loss(outcomes, VaR_path.loc[outcomes.index], alpha).mean()
        for length in (window // 4, window // 2, window)
        for VaR_path in [var.forecast(returns, method, alpha, length)["VaR"]]
    }
    for method in ("historical", "fhs")
}
chapter.table(
    pd.DataFrame(tick).rename_axis("Window"),
    "windows",
    "Mean tick loss in basis points. Lower is better.",
    formats=".2f",
)

# %% [markdown] tags=["exercise"]
# ### When does the square-root rule fail?
#
# Compare the simulated multi-day VaR with the $\sqrt{h}$ rule on the calmest and on the wildest
# day of the sample. Explain the two gaps. Then try your own prices: is the rule ever safe?

# %% [markdown] tags=["solution"]
# **Solution.** The rule freezes today's volatility. In the model, volatility drifts back to its
# usual level, up from a calm day and down from a wild one. Two more forces act on any day: adding
# returns thins fat tails, while a fall that raises the next day's volatility lengthens the left
# tail. The last can outweigh the other two, so the rule may be too low even on a wild day.

# %% tags=["solution"]
volatility = fit.sigma.iloc[window:]
rule = {}
for label, day in (("Calmest", volatility.idxmin()), ("Wildest", volatility.idxmax())):
    then = garch.fit(returns[returns.index < day], model="gjr", dist="t")
    rule[f"{label}, {day:%Y-%m-%d}"] = {
        "Simulated": -np.quantile(then.simulate(horizon, seed=seed), alpha),
        "Square-root rule": np.sqrt(horizon) * then.forecast(alpha, fhs=True).VaR,
    }
chapter.table(pd.DataFrame(rule).T, "square-root", f"{horizon}-day VaR.", formats=".1%")
