# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: The volatility premium
#
# Chapter 3 of Fritzsch (2022) buys the stock options whose implied volatility (IV) is lowest for
# their stock's realised volatility (RV), and writes those where it is highest. It asks whether this
# pays once RV is held fixed by conditional quantiles, and whether the profit survives costs.
# [The lesson](lessons/volatility_premium.ipynb) derives the hedged return and explains the sort.
# The thesis's quotes need a licence, so by default ours are simulated. `--data public` sorts
# [the real implied volatilities of thousands of stocks](#with-real-data), at a model's prices.

# %% tags=["parameters"]
data_source = "bundled"  # "public" sorts real implied volatilities, at model prices
scale = "quick"  # or "paper"
seed = 0
premium = 0.1  # first dial of the simulated quotes: a true volatility premium
confound = 0.25  # second dial: a return that depends on realised volatility alone
options_file = ""  # your OptionMetrics export, in place of the simulated quotes
stocks_file = ""  # your CRSP daily export; needed with options_file

# %% [markdown]
# ## The design
#
# Monthly options expire on the third Friday. We sort calls and puts separately on the next trading
# day, trade on the day after, and hold to expiry. The day's delay keeps an error in one quote from
# both choosing an option and setting its price. Portfolio 1 holds the most expensive tenth and
# portfolio 10 the cheapest, and the strategy, 10−1, buys 10 and writes 1.
#
# The *log difference* of Goyal and Saretto (2009) ranks options by
# $\log \mathrm{RV} - \log \mathrm{IV}$, and the *difference* of Cao and Han (2013) by
# $\mathrm{RV} - \mathrm{IV}$. The thesis places each option between nine
# [conditional quantiles](lessons/conditional_quantiles.ipynb) of IV given RV, estimated by
# leveraging. It uses options *at the money* (ATM), and also those of all strikes, where it holds
# *moneyness* $K/S$ fixed as well.
#
# With `--data public` the sample at the money comes from McMillan's weekly tables, which give one
# IV, a close and a 100-day RV for each stock or fund, and no option's price. We sort on one week's
# table, strike a call and a put at the next week's close, price them by Black's formula at that
# week's IV, and hold them for four weeks. Hedged, the two make the same profit, so they are not
# separate tests.

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, data, quantiles
from tailbook import volatility_premium as vp
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("volatility_premium", data_source=data_source, scale=scale, seed=seed)
own, paper = bool(options_file), scale == "paper"
real = data_source == "public" and not own
if own != bool(stocks_file):
    raise InputError("Pass both options_file (OptionMetrics) and stocks_file (CRSP), or neither.")

prices, _ = data.repair_splits(data.load("stocks452"))
if own:
    sample = vp.build_sample(data.read_optionmetrics(options_file), data.read_crsp(stocks_file))
else:
    market = vp.simulate_market(
        prices, premium=premium, confound=confound, strikes=7 if paper else 3, seed=seed
    )
    sample = vp.build_sample(market.quotes, market.stocks)
atm = quoted = sample.select()
wide = sample.select(atm=False)
if real:
    weeks = data.load("weekly_volatilities")
    weekly = vp.weekly_sample(weeks)
    atm = weekly.options

# %% tags=["hide-input"]
counts = atm.groupby(["date", "kind"], observed=False).size().unstack()
if (counts.min(axis=1) >= 20).sum() < 10:
    raise InputError(
        "The deciles need ten months with at least 20 calls and 20 puts at the money. "
        f"Export more stocks or more months. {' '.join(sample.notes)}"
    )
FIT_ROWS = 1500 if own or real else 600
quotes, QUOTES = ("your files", "own") if own else ("simulated quotes", "simulated")
source, SOURCE = ("real IVs at model prices", "substitute") if real else (quotes, QUOTES)
about = {
    "own": "The check against a known truth uses simulated quotes.",
    "simulated": f"The stock returns are real. The quotes are simulated, with `premium={premium}` "
    f"and `confound={confound}`. **Returns on simulated quotes test the method, and are no "
    "evidence about markets.**",
    "substitute": "Volatilities and closes are McMillan's, for US stocks and funds. **Option "
    "prices come from a model, and costs are assumed.** Exhibits that need other strikes, higher "
    "moments, dividends or volumes use simulated quotes, and say so.",
}
used = atm if real else wide
chapter.about(
    SOURCE,
    f"{len(used):,} {'hypothetical ' * real}options on {used['stock'].nunique():,} stocks, over "
    f"{len(counts)} months from {counts.index[0]:%B %Y} to {counts.index[-1]:%B %Y}. "
    f"{about[SOURCE]} The thesis uses OptionMetrics and CRSP, 1996 to 2019.",
    scale="At `paper` the estimators are fitted to all options and tuned every month, "
    "and a simulated stock has seven strikes. At `quick` it has three, and the estimators take "
    f"fixed settings and at most {FIT_ROWS:,} options a month (the D-vine 250).",
)


# %% tags=["hide-input"]
KINDS = {"call": "Calls", "put": "Puts"}
HEDGES = {True: "Hedged", False: "Raw"}
SORTS = {
    "log_difference": "Log difference",
    "difference": "Difference",
    "cells": "Double sort",
    "leveraging": "Leveraging",
    "quantization": "Quantization",
    "copula": "D-vine",
}
FORMATS = dict.fromkeys(["mean", "sd", "min", "max", "SR"], "z.3f") | {"t": "z.2f"}
LONG, SHORT = color(0), color(1)
samples = {"ATM": atm, "All strikes": wide}
given = {"ATM": ["rv"], "All strikes": ["rv", "moneyness"]}
judged = ["ATM"] if real else list(samples)
claims = {}


def sort(options, method="leveraging", **choices):
    """Return each option's portfolio, from 1 (expensive) to 10 (cheap)."""
    if not paper:
        choices |= {"tune": False, "fit_rows": 250 if method == "copula" else FIT_ROWS}
    choices = {"published": True} | choices
    return vp.sort_options(options, method, seed=seed, resume=paper, **choices)


# %% tags=["hide-input"]
def show(table, key, caption, atm=True, formats=FORMATS, **choices):
    """Show a table and name its data: that of the sample at the money, or else the quotes."""
    words, kind = (source, SOURCE) if atm else (quotes, QUOTES)
    chapter.table(table, key, f"{caption}, on {words}.", formats=formats, data=kind, **choices)


def about_markets(claim, verdict, ours, reported, on, where):
    theirs = f"The thesis reports {reported}."
    evidence = ours if own else f"{ours} {theirs}" if real else theirs
    return Claim(claim, verdict, evidence, on=on, where=where)


# %% [markdown]
# ## The result in one figure
#
# A sort that holds RV fixed should collect a true premium, and no return that depends on RV alone.

# %%
by_quantile = {name: sort(options, given=given[name]) for name, options in samples.items()}
METHODS = {"Log difference": "log_difference", "Conditional quantiles": "leveraging"}
rivals = {"Log difference": sort(atm, "log_difference")}
rivals["Conditional quantiles"] = by_quantile["ATM"]
returns = {
    (hedged, name): vp.portfolio_returns(atm, deciles, hedged=hedged)
    for hedged in HEDGES
    for name, deciles in rivals.items()
}

# %% tags=["hide-input"]
NAMES = {"iv": "IV", "rv": "RV"} | {c: c for c in ("delta", "gamma", "vega", "skew", "kurt")}
traits = {label: atm[column] for column, label in NAMES.items()}
traits = {"IV": atm["iv"], "RV": atm["rv"], "RV−IV": atm["rv"] - atm["iv"]} | traits
holdings = {
    name: pd.DataFrame(
        {
            trait: vp.portfolio_means(atm, deciles, values).groupby("kind").mean().stack()
            for trait, values in traits.items()
        }
    )
    for name, deciles in rivals.items()
}
fig, (left, right) = subplots(1, 2, height=2.8, sharex=True)
STYLES = (color(3), "s"), (color("leveraging"), "o")
for name, (colour, marker) in zip(rivals, STYLES, strict=True):
    held = holdings[name].loc["call", "RV"].drop("long-short")
    gained = returns[True, name].loc["call"].mean().drop("long-short")
    for ax, series in ((left, held), (right, gained)):
        ax.plot(series.index.astype(int), 100 * series, marker=marker, c=colour, label=name)
left.set(xlabel="Portfolio, expensive to cheap", ylabel="RV (%)", xticks=range(1, 11))
right.set(xlabel="Portfolio, expensive to cheap", ylabel="Hedged return (% a month)")
fig.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=2)
chapter.figure(
    fig,
    "deciles",
    f"What the deciles of calls hold and earn, on {source}. A return that rises on the right "
    "may be a reward for past realised volatility (RV), unless that stays flat on the left.",
    alt="Two panels with a line for each sort: mean RV, and mean hedged return, by decile.",
    headline=True,
)

# %% tags=["hide-input"]
rv_gaps = pd.DataFrame(
    {
        name: 100 * vp.portfolio_means(atm, deciles, atm["rv"])["long-short"].groupby("date").mean()
        for name, deciles in rivals.items()
    }
)
hedged_means = {name: returns[True, name]["long-short"].mean() for name in rivals}
in_short = (
    f"On {source}, the hedged strategy earns {hedged_means['Log difference']:.1%} a month with the "
    f"log difference, whose two sides differ in RV by {abs(rv_gaps['Log difference'].mean()):.1f} "
    f"points. With conditional quantiles it earns {hedged_means['Conditional quantiles']:.1%}, and "
    f"they differ by {abs(rv_gaps['Conditional quantiles'].mean()):.1f}."
)
legs = returns[True, "Conditional quantiles"].mean()
by_leg = (
    "At model prices and before costs, on conditional quantiles, hedged calls and puts return "
    f"{legs[1]:.1%} a month in the expensive portfolio and {legs[10]:.1%} in the cheap one. "
    f"{'Both lose, so all of the profit comes from writing. ' if legs[[1, 10]].max() < 0 else ''}"
    "The flat line on the left is what that sort is built to give."
)
chapter.say(by_leg if real else in_short)

# %% [markdown]
# ## Figures 3.1 to 3.3: a double sort
#
# A *conditional double sort* cuts the sample into bins of $x$, then ranks $y$ within each bin. The
# thesis tries it on 200 draws of $y = x/2 + xz/10$, with $x$ from a Beta(5, 5) and $z$ standard
# normal.

# %%
rng = np.random.default_rng(seed)
x = np.sort(rng.beta(5, 5, 200))
y = x / 2 + x * rng.normal(size=200) / 10
cuts = np.quantile(y.reshape(5, 40), [0.2, 0.4, 0.6, 0.8], axis=1)  # five bins of 40

# %% tags=["hide-input"]
edges = np.quantile(x, np.linspace(0, 1, 6))
low, high = y <= cuts[0].repeat(40), y >= cuts[3].repeat(40)


def double_sort():
    fig, ax = subplots(height=3.0)
    ax.plot(x, y, ".", color=color("data"))
    for row, colour, level in ((0, LONG, "20%"), (3, SHORT, "80%")):
        ax.stairs(cuts[row], edges, baseline=None, color=colour, lw=1.4, label=f"{level}, by bin")
    ax.set(xlabel="x", ylabel="y", ylim=(0, 1.05 * y.max()))
    ax.grid(False)
    return fig, ax


def mark(ax, across, up, long, short):
    """Colour both portfolios, and show their places along the horizontal axis."""
    for rows, colour, label, height in ((long, LONG, "Long", 0.02), (short, SHORT, "Short", 0.06)):
        ax.plot(across[rows], up[rows], "o", ms=3.5, color=colour, label=label)
        ticks = np.full(rows.sum(), height)
        ax.plot(across[rows], ticks, "|", color=colour, transform=ax.get_xaxis_transform())
    ax.legend(loc="upper left", ncols=2)


# %% tags=["hide-input"]
fig, ax = double_sort()
ax.vlines(edges[1:-1], 0, 1.05 * y.max(), color=color(7), lw=0.6)
for middle in cuts[1:3]:
    ax.stairs(middle, edges, baseline=None, color=color("data"))
ax.stairs(cuts[0], edges, fill=True, color=LONG, alpha=0.12)
ax.stairs(cuts[3], edges, baseline=1.05 * y.max(), fill=True, color=SHORT, alpha=0.12)
ax.legend(loc="upper left")
chapter.figure(
    fig,
    "fritzsch:figure-3.1",
    "A double sort of 200 simulated points. Each bin's lowest and highest fifth are shaded.",
    alt="A rising cloud cut into five vertical strips, each cut into five layers.",
    data="simulated",
)

# %% [markdown]
# The cuts form two staircases. They are estimates of the 20% and 80% quantiles of $y$ given $x$,
# and here we know the truth: $q_\alpha(x) = x\,(1/2 + \Phi^{-1}(\alpha)/10)$, a straight line.

# %% tags=["hide-input"]
fig, ax = double_sort()
for level, colour in ((0.2, LONG), (0.8, SHORT)):
    ax.plot(x, x * (0.5 + stats.norm.ppf(level) / 10), "--", c=colour, label=f"{level:.0%}, true")
ax.legend(loc="upper left", ncols=2)
chapter.figure(
    fig,
    "fritzsch:figure-3.2",
    "The double sort's cuts against the true conditional quantiles, on simulated points.",
    alt="Two staircases, each crossing a straight line.",
    data="simulated",
)

# %% [markdown]
# Each step is too high at its left end and too low at its right. So within a bin the long portfolio
# (low $y$) leans to low $x$, and the short one to high $x$. Had the sort held $x$ fixed, the ticks
# along the bottom of the next figure would mix evenly.

# %% tags=["hide-input"]
fig, ax = double_sort()
mark(ax, x, y, low, high)
chapter.figure(
    fig,
    "fritzsch:figure-3.3",
    "The long and short portfolios of the double sort, on simulated points.",
    alt="Coloured points below and above the staircases. Their ticks form alternating clusters.",
    data="simulated",
)

# %% [markdown]
# The thesis illustrates this with one sample, and we repeat that sample to see what is systematic.
# We add its leveraging estimator, and the ten bins that it mentions as a remedy.


# %% tags=["hide-input"]
def staircase_trial(number):
    rng = np.random.default_rng([seed, number])
    x = np.sort(rng.beta(5, 5, 200))
    y = x / 2 + x * rng.normal(size=200) / 10
    levels = np.arange(1, 5) / 5
    true = x[:, None] * (0.5 + stats.norm.ppf(levels) / 10)
    model = quantiles.LeveragingRegressor(levels, rng, published=True).fit(x[:, None], y)
    curves = {
        "Double sort": np.quantile(y.reshape(5, 40), levels, axis=1).T.repeat(40, axis=0),
        "Double sort, ten bins": np.quantile(y.reshape(10, 20), levels, axis=1).T.repeat(20, 0),
        "Leveraging": model.predict(x[:, None]),
        "True curves": true,
    }
    row = {}
    for name, q in curves.items():
        row[name, "Gap in x"] = x[y >= q[:, -1]].mean() - x[y <= q[:, 0]].mean()
        row[name, "Error of the curves"] = np.sqrt(np.mean((q - true)[:, [0, -1]] ** 2))
    return pd.Series(row)


stairs = pd.DataFrame([staircase_trial(number) for number in range(500 if paper else 20)])
chapter.table(
    stairs.agg(["mean", "sem"]).set_axis(["Mean", "Standard error"]).T,
    "staircases",
    f"Four ways to hold x fixed, over {len(stairs)} simulated samples of 200 points. The gap is "
    "mean x in the short portfolio less that in the long. The error is the root mean squared "
    "distance of the 20% and 80% curves from the true ones.",
    formats="z.4f",
    data="simulated",
)


# %% tags=["hide-input"]
lean, error = (stairs.xs(c, axis=1, level=1) for c in ("Gap in x", "Error of the curves"))
TEN = "Double sort, ten bins"
gains = error[["Double sort", TEN]].sub(error["Leveraging"], axis=0)
claims["staircase"] = Claim(
    "A conditional double sort leaves its long and short portfolios with systematically "
    "different values of the variable that it should hold fixed.",
    Verdict.mean_above(lean["Double sort"], of="gap with five bins", format=".3f"),
    f"In {len(stairs)} samples of the thesis's example, the control variable is higher in the "
    f"short portfolio by {lean['Double sort'].mean() / stats.beta.std(5, 5):.1f} standard "
    "deviations with five bins, and by "
    f"{lean[TEN].mean() / stats.beta.std(5, 5):.1f} with ten.",
    subject="method",
    on="staircases",
    where="Section 3.2.2",
)
claims["curves"] = Claim(
    "An estimator of conditional quantiles traces the true quantile curves more closely than "
    "a double sort of the same sample.",
    Verdict.above(gains.mean(), gains.sem(), df=len(gains) - 1, of="gains", format=".4f"),
    f"In the thesis's example the leveraging estimator misses the true curves by "
    f"{error['Leveraging'].mean():.3f}, and the double sort by "
    f"{error['Double sort'].mean():.3f} with five bins and {error[TEN].mean():.3f} with ten. "
    "Closer curves need not balance the portfolios better: in the same order, the gap left in "
    f"the control variable is {lean['Leveraging'].mean():.3f}, "
    f"{lean['Double sort'].mean():.3f} and {lean[TEN].mean():.3f}.",
    subject="method",
    on="staircases",
    where="Section 3.2.2",
)
chapter.say(claims["curves"].evidence)

# %% [markdown]
# ## Figures 3.4 to 3.6: three sorts of one month
#
# Every rule draws two boundaries through the cloud. The log difference draws rays from the origin,
# the simple difference draws parallels to the diagonal, and conditional quantiles follow the data.
# Where the ticks of the two colours sit apart, the strategy is also a bet on RV.

# %% tags=["hide-input"]
day = pd.Timestamp("2010-01-19")  # the thesis's month, if the sample has it
day = day if counts["call"].get(day, 0) >= 20 else counts["call"].idxmax()
month = atm[(atm["date"] == day) & (atm["kind"] == "call")]
when = f"{len(month):,} calls at the money on {day:%Y-%m-%d} ({source})"
rv, iv = (100 * month[column].to_numpy(dtype=float) for column in ("rv", "iv"))
grid = np.linspace(rv.min(), rv.max(), 300)
fitted = np.arange(len(month))
if not paper and len(month) > FIT_ROWS:  # the same draw as in the sort
    fitted = np.random.default_rng(seed).choice(len(month), FIT_ROWS, replace=False)
fixed = {} if paper else {"n_quantizers": max(2, round(fitted.size / 25)), "lam": 0.5, "gamma": 0.5}
model = quantiles.LeveragingRegressor(np.arange(1, 10) / 10, seed, published=True, **fixed)
model.fit(rv[fitted, None], iv[fitted])
boundaries = {
    "log_difference": grid[:, None] * np.exp(np.quantile(np.log(iv / rv), [0.1, 0.9])),
    "difference": grid[:, None] + np.quantile(iv - rv, [0.1, 0.9]),
    "leveraging": model.predict(grid[:, None])[:, [0, -1]],
}

# %% tags=["hide-input"]
for number, method, other, rule, faint in (
    (4, "log_difference", "leveraging", "the log difference", "conditional quantiles"),
    (5, "difference", "leveraging", "the simple difference", "conditional quantiles"),
    (6, "leveraging", "log_difference", "IV given RV", "log difference's boundaries"),
):
    deciles = sort(month, method)
    long, short = (deciles == 10).to_numpy(), (deciles == 1).to_numpy()
    fig, ax = subplots(height=3.2)
    ax.plot(rv, iv, ".", color=color("data"))
    for side, colour in enumerate((LONG, SHORT)):
        ax.plot(grid, boundaries[method][:, side], color=colour)
        ax.plot(grid, boundaries[other][:, side], "--", color=colour, alpha=0.4)
    mark(ax, rv, iv, long, short)
    ax.set(xlabel="RV (%)", ylabel="IV (%)", ylim=(0, 1.1 * iv.max()))
    chapter.figure(
        fig,
        f"fritzsch:figure-3.{number}",
        f"Sorting on {rule}: {when}. Faint dashes are the {faint}. Mean RV is "
        f"{rv[long].mean():.0f}% in the long portfolio and {rv[short].mean():.0f}% in the short.",
        alt=f"Implied against realised volatility, with the two boundaries of the sort on {rule}.",
    )

# %% tags=["hide-input"]
chapter.erratum(
    "Fritzsch, note to Figure 3.6",
    "The note gives the long portfolio the options with the highest implied volatility for their "
    "realised volatility, and calls it decile 1. It holds those with the lowest, as the note's own "
    "inequality says, and is decile 10 in footnote 64 and in the tables.",
)
chapter.erratum(
    "Fritzsch, Section 3.3.3",
    "The first paragraph buys the lowest decile of log realised less log implied volatility, and "
    "sells the highest. The strategy does the reverse, as footnote 61 and the tables have it.",
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# We simulate quotes on the real prices of 452 stocks, with dividends, spreads, a smile and some bad
# records. Each option starts at a *fair* volatility, fitted so that hedged options break even over
# the sample. The dial `premium` then makes options cheap or expensive at random, and `confound`
# makes them cheaper, the more volatile their stock. We know every fair price, so we know what each
# portfolio *should* earn: its planted return.

# %%
off = {"premium": 0, "confound": 0}
dials = {"Neither": off, "Premium": off | {"premium": premium}}
dials["Confound"] = off | {"confound": confound}
trials = {}
for dial, settings in dials.items():
    world = vp.simulate_market(prices, **settings, strikes=1, seed=seed)
    options = vp.build_sample(world.quotes, world.stocks).select()
    values = {
        "Earned": vp.option_returns(options),
        "Planted": world.planted(options),
        "RV gap": options["rv"],
    }
    for method in ("log_difference", "difference", "cells", "leveraging"):
        deciles = sort(options, method)
        means = {k: vp.portfolio_means(options, deciles, v) for k, v in values.items()}
        gaps = pd.DataFrame({k: table["long-short"] for k, table in means.items()})
        trials[dial, SORTS[method]] = gaps.groupby("date").mean()


# %% tags=["hide-input"]
def t_value(series):
    return vp.performance(series)["t"].item()


truth = pd.DataFrame(
    {
        key: {
            "Planted (%)": 100 * trial["Planted"].mean(),
            "Earned (%)": 100 * trial["Earned"].mean(),
            "t": t_value(trial["Earned"]),
            "t of the miss": t_value(trial["Earned"] - trial["Planted"]),
            "RV gap (%)": 100 * trial["RV gap"].mean(),
        }
        for key, trial in trials.items()
    }
).T.rename_axis(["Dial", "Sort"])
chapter.table(
    truth,
    "known-truth",
    "Monthly hedged long-short returns on simulated quotes at the money, calls and puts averaged. "
    "The miss is earned less planted. The RV gap is mean RV, long less short.",
    formats="z.2f",
    data="simulated",
)
planted, earned = truth["Planted (%)"], truth["Earned (%)"]
chapter.say(
    f"With neither dial, the largest t-statistic in size is "
    f"{truth.loc['Neither', 't'].abs().max():.2f}. With the premium, the leveraging sort earns "
    f"{earned['Premium', 'Leveraging']:.2f}% a month where {planted['Premium', 'Leveraging']:.2f}% "
    f"was planted. With the confound alone, the log difference picks up a planted "
    f"{planted['Confound', 'Log difference']:.2f}%, the double sort "
    f"{planted['Confound', 'Double sort']:.2f}% and the leveraging sort "
    f"{planted['Confound', 'Leveraging']:.2f}%."
)

# %% [markdown]
# Read the last block with its RV gap: a sort inherits the confound in proportion to that gap.
# Conditional sorts shrink the gap but need not close it, since their curves flatten at the edge of
# the cloud. All rows share one history of stock returns, so their misses are not separate tests.
# And the first block checks the machinery only, since the fair prices were fitted to that history.

# %% tags=["hide-input"]
with_premium = trials["Premium", "Leveraging"]
fooled, remaining = (
    100 * np.sign(confound) * trials["Confound", name]["Planted"]
    for name in ("Log difference", "Leveraging")
)
claims["premium"] = Claim(
    "Sorting on conditional quantiles detects a volatility premium that is planted in "
    "simulated quotes.",
    Verdict.mean_above(100 * with_premium["Earned"], of="monthly return in percent", format=".2f")
    if premium
    else Verdict.open("No premium is planted."),
    f"The planted return is {with_premium['Planted'].mean():.2%} a month.",
    subject="method",
    on="known-truth",
    ours=True,
)
claims["confound"] = Claim(
    "Sorting on conditional quantiles removes most of a planted return that depends on "
    "realised volatility alone, which sorting on the log difference picks up.",
    Verdict.mean_above(
        fooled / 2 - np.sign(remaining.mean()) * remaining,
        lags=6,
        of="margin over removing half, in points",
        format=".2f",
    )
    if confound
    else Verdict.open("No such return is planted."),
    f"The log difference picks up {planted['Confound', 'Log difference']:.2f}% a month, and "
    f"conditional quantiles {planted['Confound', 'Leveraging']:.2f}%.",
    subject="method",
    on="known-truth",
    ours=True,
)

# %% [markdown]
# ## Table 3.1: the sample
#
# The filters of the thesis's section 3.3.1 apply in turn, and each quote counts under the first
# that it fails. The arbitrage bounds are strict on puts: one fails if its *bid* is below $K - S$.
# The last filter removes options that might be exercised early to catch a dividend. The weekly
# tables have [rules of their own](#with-real-data).

# %% tags=["hide-input"]
filters = sample.filters.rename(columns=str.capitalize).rename_axis("Filter")
show(filters, "filters", "What each filter removes", False, ",.0f", dropdown=real)
chapter.say(
    f"On {quotes}, {len(quoted):,} of the options left are at the money: nearest to their stock's "
    f"price, and within 2.5% of it. {plain(' '.join(sample.notes))}"
)

# %% [markdown]
# Each statistic is taken over one stock's options, then averaged over stocks. *Vega* is the slope
# of the option's price in volatility. The rows *skew* and *kurt* are those of daily stock returns,
# so weekly tables leave them empty.

# %% tags=["hide-input"]
for name, options in samples.items():
    rows = {
        label: vp.average_stock(options[options["kind"] == kind], list(NAMES)).rename(NAMES)
        for kind, label in KINDS.items()
    }
    caption, main = f"{name}: summary statistics of an average stock", name == "ATM"
    folded = not (main and (own or real))
    show(pd.concat(rows), "fritzsch:table-3.1", caption, main, ".3f", part=name, dropdown=folded)

# %% [markdown]
# ## Table 3.2: what the portfolios hold
#
# Here and below, numbers in brackets are the thesis's.


# %% tags=["hide-input"]
def by_decile(tables):
    """Stack tables that have a row for each portfolio."""
    table = pd.concat(tables).rename(index=lambda label: str(label).replace("long-short", "10−1"))
    return table.rename_axis([None, "Portfolio"])


def in_print(number, part):
    """The thesis's deciles: all of them beside your data, else only those that are traded."""
    table = published(f"fritzsch:table-3.{number}", index=3).loc[part].rename(index=str)
    return table if own else table[table.index.isin(["1", "10", "10−1"], level="Portfolio")]


for kind, label in KINDS.items():
    show(
        by_decile({name: table.loc[kind] for name, table in holdings.items()}),
        "fritzsch:table-3.2",
        f"{label} at the money: what the decile portfolios hold on average",
        formats="z.3f",
        printed=in_print(2, label),
        part=label,
        dropdown=kind == "put" or not own,
    )


# %% tags=["hide-input"]
sizes = rv_gaps * np.sign(rv_gaps.mean())
reduction = sizes["Log difference"] - sizes["Conditional quantiles"]
gap_found = (
    f"Over calls and puts, the gap in past RV is {rv_gaps['Conditional quantiles'].mean():z.1f} "
    f"points on conditional quantiles, against {rv_gaps['Log difference'].mean():.1f} on the log "
    "difference."
)
claims["gap"] = about_markets(
    "Sorting options on conditional quantiles leaves a smaller gap in realised volatility "
    "between the long and the short portfolio than sorting on log realised less log implied "
    "volatility.",
    # Realised volatility looks back five months in the weekly tables, and else twelve.
    Verdict.mean_above(reduction, lags=4 if real else 11, of="reduction"),
    gap_found,
    "gaps of 0.4 against 4.4 points for calls, and of 1.8 against 4.5 for puts",
    "fritzsch:table-3.2",
    "Section 3.3.3",
)
signal = 100 * holdings["Conditional quantiles"].loc[("call", "long-short"), "RV−IV"]
chapter.say(
    f"{gap_found} From portfolio 1 to 10 of the conditional sort, RV−IV of calls rises by "
    f"{signal:.1f} points, and in the thesis by 5.5, so similar returns may have different causes."
)

# %% tags=["hide-input"]
if real:
    calls = atm[atm["kind"] == "call"]
    shuffle = np.random.default_rng(seed).permutation
    any_iv = calls["iv"].groupby(calls["date"]).transform(shuffle)
    any_ratio = (calls["iv"] / calls["rv"]).groupby(calls["date"]).transform(shuffle)
    fresh = weeks.query("kind == 'stock' and quoted == date and historical_20 > 0")
    to_expiry = fresh.set_index(["date", "symbol"])["historical_20"].rename("rv")
    to_expiry = calls[["expiry", "stock"]].join(to_expiry, on=["expiry", "stock"])["rv"]
    cases = {
        "Past RV, real IVs": (calls["iv"], calls["rv"]),
        "Past RV, IVs shuffled": (any_iv, calls["rv"]),
        "Past RV, ratios of IV to RV shuffled": (any_ratio * calls["rv"], calls["rv"]),
        "RV of the 20 days to expiry, real IVs": (calls["iv"], to_expiry),
    }
    rows = {}
    for name, method in METHODS.items():
        for case, (sorted_on, measured) in cases.items():
            deciles = sort(calls.assign(iv=sorted_on), method)
            monthly = 100 * vp.portfolio_means(calls, deciles, measured)["long-short"]
            rows[name, case] = monthly.mean()
    probes = pd.Series(rows).unstack(0).loc[list(cases), list(METHODS)]
    caption = (
        "Could the gap have failed to shrink? Mean RV in points, long less short, with shuffles "
        "among each month's stocks. We added this table after seeing the results."
    )
    chapter.table(probes, "gap-checks", caption, formats="z.1f")

# %% tags=["hide-input"]
if real:
    _, shuffled, proportional, later = (
        "{:z.1f} against {:z.1f}".format(*row) for row in probes.to_numpy()[:, ::-1]
    )
    by_design = (
        f"A smaller gap comes largely by construction: with IVs shuffled it is {shuffled}. Over "
        f"the 20 days to expiry, of which the thesis claims nothing, the gap in RV is {later}."
    )
    chapter.say(
        "The curves are fitted to the RV that they are judged on. With thousands of stocks they "
        f"nearly close the gap even for meaningless IVs: {shuffled}. The log difference does as "
        f"well only if IV is proportional to RV, as with shuffled ratios: {proportional}. So the "
        "comparison shows that real IV is not proportional to RV, which is the thesis's reason for "
        "its sort. It says nothing about a premium.\n\nNor are the two sides equally volatile "
        f"while they are held: that gap is {later}. IV foretells volatility, so the conditional "
        "strategy writes options on stocks that go on to move more."
    )
    claims["gap"] = replace(claims["gap"], evidence=f"{claims['gap'].evidence} {by_design}")

# %% [markdown]
# ## Tables 3.3 and 3.4: what they earn
#
# Monthly returns come hedged and then raw. SR is the Sharpe ratio, mean over standard deviation.

# %% tags=["hide-input"]
for hedged, number in ((True, 3), (False, 4)):
    for kind, label in KINDS.items():
        tables = {name: vp.performance(returns[hedged, name].loc[kind]) for name in rivals}
        show(
            by_decile(tables)[list(FORMATS)],
            f"fritzsch:table-3.{number}",
            f"{HEDGES[hedged]} monthly returns of {label.lower()} at the money",
            printed=in_print(number, label),
            part=label,
            dropdown=(hedged, kind) != (True, "call"),
        )


def t_range(table):
    return f"t-statistics from {table['t'].min():.1f} to {table['t'].max():.1f}"


def strategy(options, deciles, spread=0.0):
    """Summarise the four long-short strategies of one sort."""
    tables = {}
    for hedged, style in HEDGES.items():
        monthly = vp.portfolio_returns(options, deciles, hedged=hedged, spread=spread)
        by_kind = monthly["long-short"].unstack("kind").reindex(columns=list(KINDS))
        tables[style] = vp.performance(by_kind.rename(columns=KINDS).rename_axis(columns=None))
    return pd.concat(tables)[list(FORMATS)]


baseline = pd.concat({name: strategy(o, by_quantile[name]) for name, o in samples.items()})
chapter.say(f"On {source}, the four conditional strategies have {t_range(baseline.loc['ATM'])}.")

# %% [markdown]
# The thesis does not say by what it divides a hedged profit. We use the size of the hedged
# position, which is the money at stake. The table tries two other readings. Its last column is a
# check that needs no premium: in the thesis, a decile's hedged return varies about a twentieth as
# much as its raw return for calls, and a thirtieth for puts. The ratio grows with the stocks'
# volatility, which is above 40% in the thesis, so compare only its order of size.

# %% tags=["hide-input"]
mid = (atm["bid"] + atm["ask"]) / 2
position = (mid - atm["hedge"] * atm["spot"]).abs()
profit = vp.option_returns(atm) * position
divisors = {"Hedged position": position, "Stock price": atm["spot"], "Option price": mid}
rows = {}
for name, divisor in divisors.items():
    monthly = vp.portfolio_means(atm, by_quantile["ATM"], profit / divisor)
    for kind, label in KINDS.items():
        found = vp.performance(monthly.loc[kind])
        raw = returns[False, "Conditional quantiles"].loc[kind].std()
        rows[name, label] = dict(found.loc["long-short", ["mean", "t"]])
        rows[name, label]["sd, hedged over raw"] = (found["sd"] / raw).drop("long-short").mean()
chapter.table(
    pd.DataFrame(rows).T.rename_axis(["Divided by", None]),
    "hedged-readings",
    f"Three readings of the hedged return, at the money, on {source}: the long-short strategy's "
    "monthly mean and t-statistic, and the ratio of standard deviations in an average decile.",
    formats={"mean": "z.3f", "t": "z.2f", "sd, hedged over raw": ".3f"},
    dropdown=True,
)

# %% [markdown]
# Do the two strategies differ by more than luck? They trade many of the same options, and their
# returns have fat tails. The test of Ledoit and Wolf (2008) allows for both, with a block
# bootstrap.

# %% tags=["hide-input"]
sharpe, pairs = {}, {}
for hedged, style in HEDGES.items():
    for kind, label in KINDS.items():
        pair = pd.DataFrame(
            {n: returns[hedged, n].loc[kind, "long-short"] for n in rivals}
        ).dropna()
        test = vp.compare_sharpe(pair["Conditional quantiles"], pair["Log difference"], seed=seed)
        ratios = dict(vp.performance(pair)["SR"])
        gap = ratios["Conditional quantiles"] - ratios["Log difference"]
        sharpe[style, label] = ratios | {"Gap": gap, "p-value": test.pvalue}
        pairs[style, label] = pair["Conditional quantiles"], pair["Log difference"]
sharpe = pd.DataFrame(sharpe).T
caption = "Monthly Sharpe ratios of the two strategies, and the test that they are equal"
show(sharpe, "sharpe-ratios", caption, formats="z.3f")

# %% tags=["hide-input"]
puts, power = sharpe.loc["Hedged", "Puts"], ""
if own or real:
    found = [vp.sharpe_power(*pairs["Hedged", "Puts"], gain, seed=seed) for gain in (0.184, 1)]
    power = (
        " In simulated normal samples of this length, the test finds the thesis's rise for hedged "
        f"puts {found[0]:.0%} of the time, and a rise of one full unit {found[1]:.0%} of the time."
    )
claims["sharpe"] = about_markets(
    "Holding realised volatility fixed raises the Sharpe ratio of the hedged option strategy, "
    "significantly so for puts.",
    Verdict.tested(puts["p-value"], puts["Gap"] > 0),
    f"On {source}, it changes by {puts['Gap']:+.2f} for puts, which decide the verdict, and by "
    f"{sharpe.loc[('Hedged', 'Calls'), 'Gap']:+.2f} for calls.{power}",
    "a rise from 0.61 to 0.80 for puts, and one within chance, from 0.79 to 0.84, for calls. "
    "Unhedged, the ratio rises significantly for calls and falls significantly for puts",
    "sharpe-ratios",
    "Section 3.3.4",
)
moved = [
    f"{'raises' if gap > 0 else 'lowers'} it for {' '.join(case).lower()}"
    for case, gap in sharpe.loc[sharpe["p-value"] < 0.05, "Gap"].items()
]
chapter.say(
    f"Holding RV fixed moves the Sharpe ratio significantly in {len(moved) or 'none'} of the four "
    f"cases{': it ' if moved else ''}{' and '.join(moved)}.{power}"
)

# %% [markdown]
# A higher Sharpe ratio does not mark the better measure of the premium. Where volatility itself
# pays, the log difference collects that return too, and credits it to the premium. Where it costs,
# as Cao and Han (2013) find for a stock's own volatility, a lean towards high RV hides part of the
# premium. The thesis puts the gaps between its own Sharpe ratios down to this lean.
#
# ## Table 3.5: all strikes

# %% tags=["hide-input"]
for hedged, style in HEDGES.items():
    monthly = vp.portfolio_returns(wide, by_quantile["All strikes"], hedged=hedged)
    tables = {label: vp.performance(monthly.loc[kind]) for kind, label in KINDS.items()}
    show(
        by_decile(tables)[list(FORMATS)],
        "fritzsch:table-3.5",
        f"{style} monthly returns of options of all strikes",
        atm=False,
        printed=in_print(5, style),
        part=style,
        dropdown=True,
    )
chapter.say(f"On {quotes}, the four strategies have {t_range(baseline.loc['All strikes'])}.")


# %% tags=["hide-input"]
def profitable(table, lacking):
    """Judge that every strategy earns more than nothing, unless the data lacks a part of it."""
    if real:
        return Verdict.open(lacking)
    mean, error = table["mean"], table["mean"] / table["t"]
    return Verdict.above(mean, error, df=len(counts) - 1, of="monthly means", format=".1%")


claims["profit"] = about_markets(
    "Buying the options whose implied volatility is lowest for their stock's realised "
    "volatility, and writing those where it is highest, earns a significant return: with calls "
    "and puts, hedged or not, at the money and across strikes.",
    profitable(baseline, "We have no quotes, and no other strikes."),
    f"On {source}, the strategies have {t_range(baseline.loc[judged])}.",
    "hedged returns of 1.7% to 2.5% a month, and t-statistics of at least 3.5 throughout",
    [f"fritzsch:table-3.{number}" for number in ((3, 4) if real else (3, 4, 5))],
    "Section 3.3.4",
)
earlier = vp.portfolio_returns(quoted, sort(quoted, "log_difference"))
extra = vp.portfolio_returns(wide, by_quantile["All strikes"]) - earlier
extra = 100 * extra["long-short"].groupby("date").mean()
claims["understated"] = about_markets(
    "Earlier work understated the volatility premium: holding realised volatility and "
    "moneyness fixed gives higher returns than sorting options at the money on log realised "
    "less log implied volatility.",
    Verdict.mean_above(extra, of="monthly gain in points", format=".2f"),
    "The two hedged strategies are compared month by month, with calls and puts averaged."
    if own
    else "The real volatilities have no strikes.",
    "hedged monthly returns of 2.4% for calls and 2.5% for puts across strikes, against 2.0% "
    "and 1.5%. At the money its own sort earns 2.0% and 1.7%",
    ["fritzsch:table-3.5", "fritzsch:table-3.3"],
    "Section 3.5",
)

# %% [markdown]
# ## Table 3.7: trading costs
#
# So far trades are at the midpoint of bid and ask. The table charges an *effective spread*, a share
# of the quoted one, on the option, the hedge and the delivered shares.

# %% tags=["hide-input"]
SPREADS = {"Mid": 0.0, "25%": 0.25, "50%": 0.5, "75%": 0.75, "100%": 1.0}
costs = {
    label: pd.concat({n: strategy(o, by_quantile[n], spread) for n, o in samples.items()})
    for label, spread in SPREADS.items()
}
by_spread = pd.DataFrame({label: table[["mean", "t"]].stack() for label, table in costs.items()})
for name in samples:
    show(
        by_spread.loc[name],
        "fritzsch:table-3.7",
        f"{name}: mean monthly long-short returns and t-statistics by effective spread"
        + (" (the quoted one is assumed)" if real and name == "ATM" else ""),
        atm=name == "ATM",
        formats={"mean": "z.3f", "t": "z.2f"},
        printed=published("fritzsch:table-3.7", index=4).loc[name],
        part=name,
        dropdown=name != "ATM",
    )
width = (2 * (atm["ask"] - atm["bid"]) / (atm["ask"] + atm["bid"]))[atm["kind"] == "call"]
chapter.say(
    f"We assume the thesis's mean spread for calls, {width.mean():.1%} of the price, for every "
    "option, and no cost for shares. The options that the strategy picks may cost more to trade."
    if real
    else f"The quoted spread of a call at the money averages {width.mean():.1%} of its price. The "
    "thesis reports a mean of 23.7%."
)

# %% tags=["hide-input"]
halved = costs["50%"].loc[judged].xs("Hedged", level=1)
free, full = (costs[label].loc[("ATM", "Hedged"), "mean"].mean() for label in ("Mid", "100%"))
after_costs = (
    f"On {source} and at half the {'assumed' if real else 'quoted'} spread, the hedged strategies "
    f"have {t_range(halved)}. At the money, their mean profit is gone at "
    f"{max(free, 0) / (free - full):.0%} of the full spread."
)
chapter.say(after_costs)
claims["costs"] = about_markets(
    "The hedged option strategies still earn a positive mean return when trades cost half the "
    "quoted spread.",
    profitable(halved, "Our spread is assumed: the thesis's mean, for every option."),
    after_costs,
    "means of 0.2% to 0.6% a month, with t-statistics from 1.1 to 3.3. At three quarters of "
    "the spread every strategy loses",
    [f"fritzsch:table-3.7/{name}" for name in judged],
    "Section 3.4.2",
)
chapter.erratum(
    "Fritzsch, Section 3.4.2",
    "The closing sentence names unhedged puts of arbitrary moneyness as the only strategy whose "
    "profit is gone at half the quoted spread. Unhedged puts at the money lose there too, as "
    "Table 3.7 shows and the same paragraph says earlier.",
)

# %% [markdown]
# ## Tables 3.6 and 3.8 to 3.11: robustness
#
# Five more checks each change one thing: they hold skewness and kurtosis fixed as well, swap the
# estimator, keep the stocks that pay a dividend, split the options by trading volume, or trade the
# outer quarters in place of the outer tenths. The other estimators are quantization, and the
# *D-vine* of Kraus and Czado (2017), which reads the curves off a copula.

# %% tags=["hide-input"]
checks = {}


def check(number, caption, variants, part="", atm=False):
    key, table = f"fritzsch:table-3.{number}", pd.concat(variants)
    show(table, key, f"{caption}. Monthly long-short returns", atm, part=part, dropdown=True)
    if atm or not real:
        checks[f"{key}/{part}"] = table


def run(name, options, method="leveraging", more=(), **choices):
    return strategy(options, sort(options, method, given=[*given[name], *more], **choices))


def by_volume(options, column):
    halves = vp.split_by_volume(options, column, seed=seed)
    return {"Low volume": run("ATM", halves[0]), "High volume": run("ATM", halves[1])}


# %% tags=["hide-input"]
with_quotes = {"ATM": quoted, "All strikes": wide}
for name, options in with_quotes.items():
    moments = (["skew"], ["kurt"], ["skew", "kurt"])
    variants = {" and ".join(more): run(name, options, more=more) for more in moments}
    check(6, f"{name}: holding higher moments fixed", variants, name)

for name, options in samples.items():
    variants = {"Leveraging": baseline.loc[name]}
    variants |= {SORTS[m]: run(name, options, m) for m in ("copula", "quantization")}
    variants["Double sort" if name == "ATM" else "Triple sort"] = run(name, options, "cells")
    caption = f"{name}: other estimators, and a sort with ten bins a variable"
    check(8, caption, variants, name, atm=name == "ATM")

with_payers = sample.select(dividends=True)
variants = {"ATM": run("ATM", with_payers)}
variants["All strikes"] = run("All strikes", sample.select(atm=False, dividends=True))
check(9, "With the stocks that pay a dividend", variants)

variants = by_volume(with_payers, "trade_volume")
check(10, "ATM with the dividend payers, by volume on the trading day", variants)

check(11, "Trading half of all options", {n: run(n, o, groups=4) for n, o in with_quotes.items()})
if real:
    check(11, "Trading half of all options", {"ATM": run("ATM", atm, groups=4)}, "Real IVs", True)

# %% tags=["hide-input"]
variants = pd.concat(checks.values()).drop("Leveraging", level=0).xs("Hedged", level=1)
varied = f"On {source}, the {len(variants)} hedged variants have {t_range(variants)}."
chapter.say(varied)
claims["robust"] = about_markets(
    "The volatility premium in hedged option returns is robust to holding skewness and "
    "kurtosis fixed, to other estimators, to including dividend payers, to trading volume and "
    "to trading half of all options.",
    profitable(variants, "We can vary only the estimator and the share that is traded."),
    varied,
    "hedged returns of 1.2% to 2.8% a month over these variants",
    list(checks),
    "Section 3.4",
)

# %% [markdown]
# Two variants are ours. One damps the steps of the leveraging estimator, which is the package's
# default. The other splits the main sample, without dividend payers, by the volume of the sorting
# day, which a trader knows before placing an order.

# %% tags=["hide-input"]
variants = {"Damped leveraging": run("ATM", quoted, published=False)}
variants |= {f"{half}, sorting day": table for half, table in by_volume(quoted, "volume").items()}
caption = "ATM: our variants of the estimator and the split by volume. Monthly long-short returns"
show(pd.concat(variants), "our-variants", caption, atm=False, dropdown=True)

# %% [markdown]
# ## With real data
#
# With `--data public`, this section asks how far the profit at model prices depends on our
# treatment of the weekly tables. We fixed the sample's rules and nine readings before computing any
# option's return. The hedged profit and the Sharpe ratio get a verdict only where the first five
# readings agree. The other four show what a different treatment of the data would do.

# %%
if real:
    moderate = atm["iv"].between(0.15, 1) & atm["rv"].between(0.15, 1)
    move = atm["listed"] / atm["spot"]
    readings = {
        "Main sample": atm,
        "Calendar two weeks later": vp.weekly_sample(weeks[weeks["date"] >= "2023-09-08"]).options,
        "RV of twelve months": atm.assign(rv=atm["rv_year"]).dropna(subset="rv"),
        "IV and RV of 15% to 100%": atm[moderate],
        "Large companies": vp.weekly_sample(weeks, data.load("stocks381")).options,
    }
    deciding = list(readings)
    readings |= {
        "Sorted on the trading day": atm.assign(iv=atm["trade_iv"]),
        "Splits left in": atm.assign(final=atm["listed"]),
        "Large moves dropped": atm.assign(final=atm["listed"].where(move.between(2 / 3, 3 / 2))),
        "Leavers dropped": atm.assign(final=atm["final"].mask(atm["left"])),
    }


# %% tags=["hide-input"]
def long_short(options, portfolios):
    """Return a sort's hedged monthly returns by kind, and a summary of their average."""
    monthly = vp.portfolio_returns(options, portfolios)["long-short"].unstack("kind")
    percent = 100 * monthly.mean(axis=1)
    gap = vp.portfolio_means(options, portfolios, options["rv"])["long-short"]
    return monthly, {
        "Mean (%)": percent.mean(),
        "Standard error (%)": percent.sem(),
        "t": t_value(percent),
        "RV gap (%)": 100 * gap.mean(),
        "Months": percent.count(),
        "Detectable (%)": stats.t.ppf([0.975, 0.8], percent.count() - 1).sum() * percent.sem(),
    }


COLUMNS = dict.fromkeys(["Mean (%)", "Standard error (%)", "t", "RV gap (%)"], "z.2f")
COLUMNS |= {"Months": ".0f", "Detectable (%)": ".2f"}

# %% tags=["hide-input"]
if real:
    filters = weekly.filters.rename(columns=str.capitalize).rename_axis("Rule")
    chapter.table(filters, "weekly-filters", "Stock-months that each rule drops.", formats=",.0f")
    portfolio = by_quantile["ATM"]
    shares = portfolio.value_counts(normalize=True)
    chapter.say(
        f"{' '.join(weekly.notes)} The estimated curves put {shares[1]:.0%} of the options in the "
        f"expensive portfolio and {shares[10]:.0%} in the cheap one. Of the expensive ones, "
        f"{atm.loc[portfolio == 1, 'trade_iv'].isna().mean():.0%} go untraded, against "
        f"{atm['trade_iv'].isna().mean():.0%} of all."
    )
    rows, series, on_profit, on_sharpe = {}, {}, {}, {}
    for reading, options in readings.items():
        for name, method in METHODS.items():
            series[name, reading], rows[name, reading] = long_short(options, sort(options, method))
    for reading in deciding:
        by_log, by_curves = (series[name, reading] for name in METHODS)
        on_profit[reading] = Verdict.mean_above(by_curves.mean(axis=1), format=".1%", of="mean")
        test = vp.compare_sharpe(by_curves["put"], by_log["put"], seed=seed)
        on_sharpe[reading] = Verdict.tested(test.pvalue, test.difference > 0)
    outcome = pd.DataFrame(rows).T.loc[list(METHODS)].rename_axis(["Sort", "Reading"])

# %% tags=["hide-input"]
if real:
    fig, ax = subplots(height=3.8)
    for name, (colour, marker), shift in zip(rivals, STYLES, (-0.15, 0.15), strict=True):
        at, one = np.arange(len(readings)) + shift, outcome.loc[name]
        reach = stats.t.ppf(0.975, one["Months"] - 1) * one["Standard error (%)"]
        ax.errorbar(one["Mean (%)"], at, xerr=reach, fmt=marker, c=colour, label=name)
    ax.axvline(0, c=color("data"), lw=0.8)
    ax.axhline(len(deciding) - 0.5, c=color("data"), lw=0.8, ls=":")
    ax.set_yticks(range(len(readings)), list(readings))
    ax.set(xlabel="Hedged long-short return (% a month)", ylim=(len(readings) - 0.5, -0.5))
    fig.legend(loc="outside upper center", ncols=2)
    chapter.figure(
        fig,
        "readings",
        f"The hedged strategy under nine readings, on {source}, with 95% intervals. The large "
        "companies are survivors with adjusted daily closes to 2024: no funds, no splits, and the "
        "thesis's own RV. A large move is one beyond a factor of 1.5.",
        alt="A point with an interval for each sort and reading, beside a line at zero.",
    )
    caption = (
        "The same readings in numbers, with calls and puts averaged, and the mean that a test at "
        "5% would detect four times in five"
    )
    show(outcome, "readings-table", caption, formats=COLUMNS, dropdown=True)

# %% tags=["hide-input"]
if real:
    mean = outcome.loc["Conditional quantiles", "Mean (%)"]
    large = outcome.loc["Conditional quantiles", "Large companies"]
    in_large = (
        f"Among large companies, over {large['Months']:.0f} months, it earns "
        f"{large['Mean (%)']:z.1f}%; that sample would detect about "
        f"{large['Detectable (%)']:.1f}% four times in five."
    )
    their_months = series["Conditional quantiles", "Large companies"].index
    meanwhile = series["Conditional quantiles", "Main sample"].reindex(their_months).mean().mean()
    shift = mean - mean["Main sample"]
    level = {name: vp.option_returns(readings[name]).mean() for name in mean.index}
    chapter.say(
        f"At model prices, the conditional strategy earns {mean['Main sample']:.1f}% a month. "
        f"{in_large} In those months the main sample earns {meanwhile:.1%}. Its profit may be a "
        "premium, or a lasting error in each stock's one IV, which has no stated strike or "
        "maturity: an IV that is too high both picks an option to write and overprices it. Only "
        "quotes can tell.\n\nLetting one IV both sort and price an option moves the return by "
        f"{shift['Sorted on the trading day']:+.1f} points. Leaving the splits in moves it by "
        f"{shift['Splits left in']:+.1f}. Dropping every large move as a suspected split moves it "
        f"by {shift['Large moves dropped']:+.1f}, since it spares the writer the worst losses: the "
        f"average hedged option then returns {level['Large moves dropped']:.1%}, against "
        f"{level['Main sample']:.1%}."
    )

# %% tags=["hide-input"]
if real:
    claims["sharpe"] = replace(claims["sharpe"], holds=Verdict.agreed(on_sharpe))
    claims["hedged"] = about_markets(
        "At the money, hedged options whose implied volatility is low for their stock's realised "
        "volatility earn significantly more than those where it is high.",
        Verdict.agreed(on_profit),
        f"At model prices and before costs, the strategy earns {mean['Main sample']:.1f}% a month. "
        f"{in_large}",
        "2.0% a month for calls and 1.7% for puts",
        ["fritzsch:table-3.3", "readings"],
        "Section 3.3.4",
    )

# %% [markdown]
# A longer public sample has the three-month IV of 20 large stocks, at which we price a one-month
# call. We sort into quarters, and the double sort has two bins of RV.

# %% tags=["hide-input"]
if data_source == "public":
    few = vp.options_from_volatilities(data.load("stocks20"), data.load("implied_vols20"))
    rows = {SORTS[m]: long_short(few, sort(few, m, groups=4, bins=2))[1] for m in list(SORTS)[:4]}
    caption = (
        f"Monthly hedged long-short returns of calls on 20 stocks, {few['date'].min():%Y} to "
        f"{few['date'].max():%Y}. Implied volatilities are real; option prices are a model's."
    )
    chapter.table(
        pd.DataFrame(rows).T, "twenty-stocks", caption, formats=COLUMNS, data="substitute"
    )
    chapter.say(
        f"The leveraging sort has a t-statistic of {rows['Leveraging']['t']:.1f}, and would detect "
        f"a mean of {rows['Leveraging']['Detectable (%)']:.1f}% four times in five. "
        f"Here its RV gap is {rows['Leveraging']['RV gap (%)']:.1f} points, against "
        f"{rows['Log difference']['RV gap (%)']:.1f}: 20 survivors barely trace a quantile curve. "
        "And a three-month IV misprices a one-month option, so the table decides no claim."
    )

# %% [markdown]
# The whole study also runs on [your own OptionMetrics and CRSP exports](../book/files.md), given as
# `options_file` and `stocks_file`. Add `--scale paper` to tune the estimators. Identifiers without
# a match are named under the table of filters, and `sample.unmatched` lists them all.
#
# ## What holds
#
# The first claims are about the method, and a simulation with a known answer can judge them. The
# others are about the options market, which simulated quotes cannot test.

# %% tags=["hide-input"]
summary = (
    f"{in_short} Earning more need not mean measuring better: in a simulated market with no "
    "premium, where only RV is rewarded, the log difference picks up "
    f"{planted['Confound', 'Log difference']:z.1f}% a month and conditional quantiles "
    f"{planted['Confound', 'Leveraging']:z.1f}%."
)
if SOURCE == "simulated":
    summary += (
        " Simulated quotes test the method, and cannot say whether real options pay a premium."
    )
if real:
    summary = (
        "We have real IVs but no quotes, so **every profit here is at a model's prices**, and "
        "cannot tell a premium from a lasting error in IV. Before costs, the hedged strategy earns "
        f"{hedged_means['Log difference']:.1%} a month on the log difference and "
        f"{hedged_means['Conditional quantiles']:.1%} on conditional quantiles. {in_large} "
        f"{gap_found} The sort is built to close that gap, so this is no evidence of a premium."
    )
ORDER = "staircase curves premium confound hedged profit gap sharpe understated costs robust"
chapter.what_holds(
    [claims[name] for name in ORDER.split() if name in claims],
    summary=summary,
    untested="The thesis's option quotes need a licence for OptionMetrics.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Data.** OptionMetrics and CRSP cannot be shipped, so the printed numbers earn no verdict. The
#   452 stocks are survivors, with splits undone by a rule of thumb. Simulated options are European.
#   Figures 3.4 to 3.6 show the thesis's January 2010 if the sample has it, else its fullest month.
# - **The weekly tables.** Funds and dividend payers are unmarked, and stay in. Closes leave out
#   dividends, and prices ignore interest. The delay before trading is a week, and a missing table
#   stretches a month to five weeks. RV covers 100 days, not twelve months, in whole percent. A jump
#   in the close counts as a split, and its week as no return, only if the table shows too
#   low an RV to contain it. So a split or spin-off that the table's RV also contains is missed.
# - **Estimators.** All three are our own code. Leveraging and quantization follow the thesis's
#   chapter 2 (`published=True`). The D-vine has empirical margins, and is not the thesis's R
#   package. The curves for all portfolios of a sort are fitted together.
# - **Tuning.** Chapter 3 lists no candidates for the number of cells, so at `paper` scale we search
#   the estimators' default ones. At `quick` scale nothing is tuned: there is a cell for every 25
#   options, $\lambda = \gamma = 0.5$, and large months are fitted on a random subset.
# - **The hedged return.** The thesis does not state its denominator. We use the size of the hedged
#   position at mid prices, and show two other readings above. The hedge takes the trading day's
#   delta, its shares pay or receive dividends, and cash earns no interest.
# - **Costs.** A delivered share is netted with the hedge before the rest is traded, which the
#   thesis leaves open. Raw returns divide by the traded price.
# - **Realised moments** are those of simple daily returns over the twelve months to the last
#   expiry, of which we need 200. An option with no usable quote on the trading day is sorted but
#   not traded. Like the thesis, we take ex-dividend dates as known in advance.
# - **The split by volume.** The text of Section 3.4.5 does not mention dividend payers, but the
#   note to Table 3.10 counts them in, and we follow the note. Ties in volume are broken at random,
#   and an option with no usable quote on the trading day counts as having no volume.
# - **Splits and delistings.** In our copy, the thesis's sentence on adjustment factors breaks off.
#   We drop contracts that are already adjusted, carry a later split through CRSP's price factor,
#   and settle a delisted stock at its last price. We also drop repeated quotes, and those with no
#   IV or delta.
# - **The Sharpe ratio test** uses blocks of three months, and does not calibrate their length.
