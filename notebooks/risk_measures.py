# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Risk measures
#
# The lCARE slides of [Härdle, Xu and Mihoci](../book/bibliography.md#icare) explain with their
# Figures 12 to 14 why they measure risk by an expectile. This study draws those figures again and
# checks two of the slides' claims about expectiles. It then tests five things that the rest of the
# book takes for granted about daily returns and about forecasting their tails.
#
# The lessons on [risk measures](lessons/risk_measures.ipynb),
# [volatility](lessons/volatility.ipynb) and [local expectiles](lessons/local_expectiles.ipynb)
# explain the methods.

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
claims = []

# %% [markdown]
# ## Figure 12: one quantile, three tails
#
# We start from a standard normal distribution, held as 100,000 evenly spaced quantiles, and stretch
# everything below its 5% quantile by a factor of 1, 2 or 4.

# %% tags=["hide-input"]
edge = stats.norm.ppf(0.05)
tau_edge = expectiles.expectile_level(stats.norm(), 0.05)
evenly = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
stretches = (1, 2, 4)


def tail_marks(stretch):
    sample = np.where(evenly < edge, edge + stretch * (evenly - edge), evenly)
    level = expectiles.expectile_level(sample, 0.05)
    matched = expectiles.expectile(sample, level)
    return {
        "5% quantile": np.quantile(sample, 0.05),
        "Expectile": expectiles.expectile(sample, tau_edge),
        "ES by averaging": -sample[sample < edge].mean(),
        "ES by formula": expectiles.shortfall(matched, level, 0.05, mean=sample.mean()),
        "Formula without the mean": expectiles.shortfall(matched, level, 0.05),
    }


marks = pd.DataFrame({f"× {stretch}": tail_marks(stretch) for stretch in stretches}).T

# %% tags=["hide-input"]
grid = np.linspace(-6, 4, 1001)
fig, axes = subplots(3, 1, height=4.6, sharex=True, sharey=True)
for ax, stretch, (_, row) in zip(axes, stretches, marks.iterrows(), strict=True):
    tail = stats.norm.pdf(edge + (grid - edge) / stretch) / stretch
    density = np.where(grid < edge, tail, stats.norm.pdf(grid))
    ax.plot(grid, density, color=color("truth"), linewidth=1)
    ax.fill_between(grid, density, where=grid < edge, color=color("data"))
    ax.axvline(row["5% quantile"], color=color(0), label="5% quantile (−VaR)")
    ax.axvline(row["Expectile"], color=color(1), linestyle="--", label="Expectile")
    ax.axvline(-row["ES by averaging"], color=color(2), linestyle=":", label="Tail mean (−ES)")
    ax.set(title=f"Tail stretched × {stretch}", ylabel="Density")
axes[0].legend(loc="upper left")
axes[-1].set_xlabel("Return (standard deviations of the normal)")
chapter.figure(
    fig,
    "icare:figure-12",
    "Three distributions with the same 5% quantile and ever longer tails. The expectile's level "
    f"({tau_edge:.4f}) is chosen so that it equals the quantile in the first. The distributions "
    "are our own stand-ins.",
    alt="Three densities. The quantile stays put while the expectile and tail mean move left.",
    data="substitute",
    headline=True,
)

# %% [markdown]
# The slides also read expected shortfall from an expectile. If $e_\tau$ is the expectile that
# equals the $\alpha$-quantile, and $\mu$ is the mean,
#
# $$
# \mathrm{ES} = -e_\tau + \frac{\tau\,(\mu - e_\tau)}{(1 - 2\tau)\,\alpha} .
# $$

# %% tags=["hide-input"]
chapter.table(
    marks.rename_axis("Tail stretched"),
    "stretched-tails",
    f"The three stretched distributions in numbers. The expectile is at level {tau_edge:.4f} "
    "throughout, while the formula for ES uses the level that matches each 5% quantile.",
    formats=".3f",
    data="none",
)
moved = (marks.iloc[-1] - marks.iloc[0]).abs()
formula_gap = (marks["ES by formula"] - marks["ES by averaging"]).abs().max()
chapter.say(
    f"The longest stretch moves the quantile by {moved['5% quantile']:.2f}, the expectile by "
    f"{moved['Expectile']:.2f} and ES by {moved['ES by averaging']:.2f}. The largest gap between "
    f"the formula and the mean of the tail is {formula_gap:.3f}."
)

# %% tags=["hide-input"]
claims += [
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
]

# %% [markdown]
# ## Figure 13: the two loss functions
#
# For an error $u$ and a level $\tau$, the loss is
# $\rho_\tau(u) = |\tau - \mathbf{1}\{u < 0\}| \, |u|^p$. The quantile minimises it with $p = 1$,
# and the expectile with $p = 2$.

# %% tags=["hide-input"]
u = np.linspace(-2, 2, 401)
fig, axes = subplots(1, 2, height=2.7)
for ax, level in zip(axes, (0.01, 0.5), strict=True):
    weight = np.abs(level - (u < 0))
    ax.plot(u, weight * np.abs(u), label="Quantile (p = 1)")
    ax.plot(u, weight * u**2, "--", label="Expectile (p = 2)")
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
# ## Figure 14: the asymmetric normal distribution
#
# Its density is proportional to $\exp\{-\rho_\tau(u/\sigma)\}$ with $p = 2$. It gives lCARE its
# likelihood.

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
# ## Are the tails fat?
#
# The questions from here on are our own. The verdict on this one rests on a test of kurtosis, and
# the table shows what the answer means for VaR and ES.


# %% tags=["hide-input"]
def whole_sample(level):
    """Return the historical and the normal VaR and ES, in percent."""
    methods = ("historical", "normal")
    risk = {method: var.next_day(returns, method, level, window=len(returns)) for method in methods}
    return {
        (measure, method.capitalize()): 100 * estimate[measure].item()
        for measure in ("VaR", "ES")
        for method, estimate in risk.items()
    }


levels = [level for level in (0.05, 0.025, 0.01, 0.001) if level * len(returns) >= 1]
static = pd.DataFrame({f"{100 * a:g}%": whole_sample(a) for a in levels}).T.rename_axis("α")
chapter.table(
    static,
    "whole-sample",
    f"One-day VaR and ES of {name} in percent, from the whole sample.",
    formats=".2f",
)
ratio = static["ES", "Historical"] / static["ES", "Normal"]
chapter.say(
    f"Historical ES is {ratio.iloc[0]:.2f} times the normal one at {ratio.index[0]}, and "
    f"{ratio.iloc[-1]:.2f} times at {ratio.index[-1]}."
)

# %% tags=["hide-input"]
normality = stats.kurtosistest(returns)
fat = Verdict.tested(normality.pvalue, normality.statistic > 0)
claims += [
    Claim(
        "Daily returns have fatter tails than the normal distribution.",
        fat,
        f"The kurtosis of {name} is {stats.kurtosis(returns, fisher=False):.1f}, and the "
        "normal distribution has 3.",
        on="whole-sample",
        ours=True,
    ),
]

# %% [markdown]
# ## Does volatility cluster, and does GARCH account for it?
#
# We fit three models to the whole sample by maximum likelihood, each of which contains the one
# before. Then we test the returns, and the residuals of the first model, for dependence. The
# Ljung-Box test asks whether ten autocorrelations are all zero; on unsquared returns it rejects too
# often when volatility clusters. The ARCH-LM test, which decides on clustering, regresses the
# squares on ten of their own lags.

# %% tags=["hide-input"]
fits = {
    "GARCH, normal": garch.fit(returns),
    "GARCH, t": garch.fit(returns, dist="t"),
    "GJR, t": garch.fit(returns, model="gjr", dist="t"),
}
symbols = {"alpha1": "α₁", "gamma1": "γ₁", "beta1": "β₁", "shape": "ν"}
estimates = pd.DataFrame({label: fit.params for label, fit in fits.items()}).T
parameters = estimates[list(symbols)].rename(columns=symbols)
parameters["Persistence"] = (
    estimates["alpha1"] + estimates["beta1"] + estimates["gamma1"].fillna(0) / 2
)
parameters["Log-likelihood"] = [fit.loglik for fit in fits.values()]
chapter.table(
    parameters,
    "garch-fits",
    f"Three volatility models for {name}. Half of all shocks are falls, so half of γ₁ counts "
    "towards persistence.",
    formats=dict.fromkeys(parameters, ".3f") | {"ν": ".1f", "Log-likelihood": ",.1f"},
)
gain = parameters["Log-likelihood"].diff().iloc[-1]
leverage = parameters.loc["GJR, t", "γ₁"]

# %% tags=["hide-input"]
tests = {}
residuals = fits["GARCH, normal"].residuals
for label, series in {"Returns": returns, "Standardised residuals": residuals}.items():
    tests[label, "Ljung-Box"] = acorr_ljungbox(series, [10]).iloc[0].tolist()
    tests[label, "Ljung-Box, squares"] = acorr_ljungbox(series**2, [10]).iloc[0].tolist()
    tests[label, "ARCH-LM"] = het_arch(series - series.mean(), nlags=10, result_object=False)[:2]
diagnostics = pd.DataFrame(tests, index=["Statistic", "p-value"]).T
chapter.table(
    diagnostics,
    "dependence",
    "Tests of dependence at ten lags, before and after dividing by the GARCH volatility.",
    formats={"Statistic": ",.1f", "p-value": ".3f"},
)
before, after = (diagnostics.loc[label, "ARCH-LM"] for label in diagnostics.index.unique(0))
clusters = Verdict.tested(before["p-value"], acf(returns**2, nlags=10)[1:].sum() > 0)
accounted = Verdict.tested(after["p-value"], favours=False)  # the test can only refute it
asymmetric = Verdict.tested(stats.chi2.sf(2 * gain, 1), leverage > 0)
chapter.say(
    f"The ARCH-LM test finds {'' if clusters else 'no clear '}clustering in the returns, and "
    f"{'some' if accounted.holds is False else 'none'} in the residuals. Letting falls and rises "
    f"act differently gains {gain:.1f} in log-likelihood, where chance alone seldom gives 2."
)

# %% tags=["hide-input"]
claims += [
    Claim(
        "The volatility of daily returns clusters.",
        clusters,
        "A regression of squared returns on their last ten values gives a test statistic of "
        f"{before['Statistic']:,.1f}, where about 10 is expected without clustering.",
        on="dependence",
        ours=True,
    ),
    Claim(
        "The volatility model GARCH(1,1) accounts for all the clustering in daily returns.",
        accounted,
        "Dividing returns by its volatility takes the test statistic for clustering from "
        f"{before['Statistic']:,.1f} to {after['Statistic']:.1f}. The test can find clustering "
        "that is left, but cannot prove that there is none.",
        on="dependence",
        ours=True,
    ),
    Claim(
        "Falls in price raise volatility more than rises do.",
        asymmetric,
        f"In the volatility model, the extra weight on a squared fall is {leverage:.3f}, and "
        f"allowing it gains {gain:.1f} in log-likelihood.",
        on="garch-fits",
        ours=True,
    ),
]

# %% [markdown]
# ## Is filtered historical simulation better than its parts?
#
# Filtered historical simulation (FHS) joins GARCH to historical simulation. All three are refitted
# every day on a moving window. On real returns we can only count their hits.

# %% tags=["hide-input"]
methods = {"historical": "Historical", "garch": "GARCH, normal", "fhs": "Filtered historical"}
outcomes = returns.iloc[window:]


def count_hits(method):
    forecast = var.forecast(returns, method, alpha, window)
    hits = backtest.hits(outcomes, forecast["VaR"])
    return {
        "Hits": hits.sum(),
        "Expected": alpha * len(hits),
        "Most hits in 20 days": hits.rolling(20, min_periods=1).sum().max(),
        "Mean VaR (%)": 100 * forecast["VaR"].mean(),
        "Failed fits": (~forecast["converged"]).sum(),
    }


record = pd.DataFrame({label: count_hits(method) for method, label in methods.items()}).T
chapter.table(
    record,
    "hits",
    f"Hits of the three forecasts over all {len(outcomes):,} days. A failed fit keeps the "
    "parameters of the day before.",
    formats={"Expected": ".1f", "Mean VaR (%)": ".2f"},
)
miss = (record["Hits"] - record["Expected"]).abs()
nearest = " and ".join(f"*{label}*" for label in miss.index[miss == miss.min()])
chapter.say(f"The count nearest to the expected {alpha * len(outcomes):.0f} is that of {nearest}.")

# %% [markdown]
# The verdict needs the true ES, so it rests on a simulated GARCH process with t surprises, whose
# VaR and ES we know on every day.

# %% tags=["hide-input"]
truth = {"omega": 1.5e-6, "alpha1": 0.08, "beta1": 0.90, "shape": 5.0}
market = garch.simulate(truth, window + days, dist="t", seed=seed)
surprise = garch.Distribution("t", shape=truth["shape"])
sigma = market["sigma"].iloc[window:]
true_risk = {"VaR": -sigma * surprise.ppf(alpha), "ES": sigma * surprise.es(alpha)}

rows, es_errors = {}, {}
for method, label in methods.items():
    forecast = var.forecast(market["return"], method, alpha, window)
    row = rows[label] = {("Hits", "Share"): backtest.hits(market["return"], forecast["VaR"]).mean()}
    errors = {measure: forecast[measure] / true - 1 for measure, true in true_risk.items()}
    for measure, error in errors.items():
        row[f"Error of {measure}", "Mean"] = error.mean()
        row[f"Error of {measure}", "Mean absolute"] = error.abs().mean()
    es_errors[method] = errors["ES"].abs()
accuracy = pd.DataFrame(rows).T
chapter.table(
    accuracy,
    "known-truth",
    f"Forecasts of the {100 * alpha:g}% tail against the truth on {days:,} simulated days. Errors "
    "are relative to the true value.",
    formats={"Share": ".2%", "Mean": "+.1%", "Mean absolute": ".1%"},
    data="simulated",
)

# %% tags=["hide-input"]
distance = accuracy["Error of ES", "Mean absolute"]
closer = [
    # Errors of estimation last as long as a day stays in the window.
    Verdict.mean_above(
        es_errors[part] - es_errors["fhs"], lags=window, of=f"gain on {label}", format=".1%"
    )
    for part, label in (("garch", "normal GARCH"), ("historical", "historical simulation"))
]
better = Verdict.every(*closer).needs(alpha * days)
chapter.say(
    f"The ES forecast nearest to the truth on average is *{distance.idxmin()}*, which is "
    f"off by {distance.min():.0%}. The furthest is *{distance.idxmax()}*, at {distance.max():.0%}."
)
claims += [
    Claim(
        "Filtered historical simulation forecasts expected shortfall better than either of "
        "its parts, normal GARCH and historical simulation.",
        better,
        f"On simulated fat-tailed returns it is off by {distance[methods['fhs']]:.0%} "
        f"on average, normal GARCH by {distance[methods['garch']]:.0%} and historical "
        f"simulation by {distance[methods['historical']]:.0%}.",
        subject="method",
        on="known-truth",
        ours=True,
    ),
]

# %% [markdown]
# ## Does one day's VaR scale to several?
#
# The [square-root rule](lessons/capital.ipynb) multiplies one day's VaR by $\sqrt{h}$. We compare
# it with FHS over the whole horizon, from a GJR model with t surprises, on the calmest and the
# wildest day after the first window. No claim rests on this.

# %% tags=["hide-input"]
volatility = fits["GARCH, normal"].sigma.iloc[window:]
rows = {}
for label, day in (("Calmest", volatility.idxmin()), ("Wildest", volatility.idxmax())):
    then = garch.fit(returns[returns.index < day], model="gjr", dist="t")
    rows[f"{label}, {day:%Y-%m-%d}"] = {
        "Simulated": -np.quantile(then.simulate(horizon, seed=seed), alpha),
        "Square-root rule": np.sqrt(horizon) * then.forecast(alpha, fhs=True).VaR,
    }
scaled = pd.DataFrame(rows).T
chapter.table(
    scaled, "square-root", f"The {horizon}-day {100 * alpha:g}% VaR of {name}.", formats=".1%"
)
calm, wild = scaled["Square-root rule"] / scaled["Simulated"]
chapter.say(
    f"The rule gives {calm:.0%} of the simulated VaR on the calmest day, and {wild:.0%} on the "
    "wildest."
)

# %% [markdown]
# ## What holds

# %% tags=["hide-input"]
facts = {
    "have fatter tails than the normal distribution": fat,
    "come in calm and wild spells": clusters,
    "grow wilder after falls than after rises": asymmetric,
}
found = [fact for fact, verdict in facts.items() if verdict]
listed = ", ".join(found[:-1]) + ", and " * (len(found) > 1) + "".join(found[-1:])
chapter.what_holds(
    claims,
    summary=(
        "Stretching a normal distribution's tail fourfold moves its VaR by "
        f"{moved['5% quantile']:.2f} standard deviations, its expectile by "
        f"{moved['Expectile']:.2f} and its expected shortfall by {moved['ES by averaging']:.2f}. "
        f"The daily returns of {name} "
        f"{listed or 'show no clear sign of fat tails or of changing volatility'}. "
        "On simulated GARCH returns, filtered historical simulation, which rescales the past to "
        "today's volatility, misses the true expected shortfall by "
        f"{distance[methods['fhs']]:.0%} on average, and plain historical simulation by "
        f"{distance[methods['historical']]:.0%}."
    ),
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Signs and names.** The works differ on whether VaR is a negative return or a positive loss,
#   and on whether the level is 1% or 99%. We always use a positive loss and the tail probability.
#   What Legnazzi (2018) calls CVaR is ES here.
# - **The stretched tails.** The slides give no formula for the distributions in their Figure 12, so
#   the three above are our own.
# - **The mean.** The slides' formula for ES from an expectile assumes that returns have mean zero.
#   Ours keeps the mean.
