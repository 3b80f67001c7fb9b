# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The volatility premium
#
# Two stocks have been equally volatile over the past year, yet the options on one cost far more.
# Does it pay to write the dear options and buy the cheap ones? And if it does, is that a reward for
# the gap between implied and realised volatility, or for volatility itself? Chapter 3 of Fritzsch
# (2022) separates the two with [conditional quantiles](conditional_quantiles.ipynb). Afterwards you
# will be able to clean a panel of option quotes, sort it while holding other things fixed, and say
# what the strategy earns after costs.
#
# [Option-implied VaR](option_implied_var.ipynb) and [the pricing kernel](pricing_kernel.ipynb) ask
# what the options on one index charge for risk. This chapter compares options across stocks.

# %% tags=["parameters"]
data_source = "bundled"  # "public" adds the real implied volatilities of 20 stocks
scale = "quick"  # or "paper"
seed = 0
premium = 0.1  # first dial of the simulated quotes: a true volatility premium
confound = 0.25  # second dial: a return that depends on realised volatility alone
options_file = ""  # your OptionMetrics export, in place of the simulated quotes
stocks_file = ""  # your CRSP daily export; needed with options_file

# %%
import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, data, quantiles
from tailbook import volatility_premium as vp
from tailbook.publish import Chapter, Claim, color, plain, published, subplots

chapter = Chapter("volatility_premium", data_source=data_source, scale=scale, seed=seed)
own, paper = bool(options_file), scale == "paper"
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
atm, wide = sample.select(), sample.select(atm=False)

# %% tags=["hide-input"]
counts = atm.groupby(["date", "kind"], observed=False).size().unstack()
if (counts.min(axis=1) >= 20).sum() < 10:
    raise InputError(
        "The deciles need ten months with at least 20 calls and 20 puts at the money. "
        f"Export more stocks or more months. {' '.join(sample.notes)}"
    )
source = "your files" if own else "simulated quotes"
span = f"{len(counts)} months from {counts.index[0]:%B %Y} to {counts.index[-1]:%B %Y}"
chapter.about(
    "own" if own else "simulated",
    f"{len(wide):,} options on {wide['stock'].nunique():,} stocks, over {span}. "
    + (
        "The check against a known truth uses simulated quotes."
        if own
        else f"The stock returns are real. The quotes are simulated, with `premium={premium}` and "
        f"`confound={confound}`. **Returns on simulated quotes test the method, and are no "
        "evidence about markets.** The thesis uses OptionMetrics and CRSP, 1996 to 2019."
    )
    + (
        " One section uses real implied volatilities of 20 stocks."
        if data_source == "public"
        else ""
    ),
    scale="At `paper` the estimators are fitted to all options and cross-validated every month, "
    "and a simulated stock has seven strikes. At `quick` it has three, and the estimators take "
    "fixed settings and at most 1,500 options a month (the D-vine 250).",
)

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
STATISTICS = ["mean", "sd", "min", "max", "SR"]
FORMATS = dict.fromkeys(STATISTICS, "z.3f") | {"t": "z.2f"}
LONG, SHORT = color(0), color(1)

day = pd.Timestamp("2010-01-19")  # the thesis's month, if the sample has it
day = day if counts["call"].get(day, 0) >= 20 else counts["call"].idxmax()
month = atm[(atm["date"] == day) & (atm["kind"] == "call")]
when = f"{len(month):,} calls at the money on {day:%Y-%m-%d} ({source})"

fig, ax = subplots(height=3.2)
ax.plot(100 * month["rv"], 100 * month["iv"], ".", color=color(7), alpha=0.5)
ax.axline((20, 20), slope=1, color=color("data"), label="IV = RV")
ax.set(xlabel="Realised volatility, RV (%)", ylabel="Implied volatility, IV (%)")
ax.legend()
chapter.figure(
    fig,
    "cross-section",
    f"Implied against realised volatility for {when}.",
    alt="A rising cloud of points around the diagonal.",
)

# %% [markdown]
# Each dot is a one-month call. Its height is its price, stated as *implied volatility* (IV). Its
# place from left to right is the *realised volatility* (RV) of its stock over the past year. Which
# dots would you call dear? The answer depends on the line from which you measure.
#
# ## The method
#
# ### Holding one thing fixed
#
# Say we want the cases with a high $y$ for their $x$. The usual tool is a *conditional double
# sort*: cut the sample into bins of $x$, then rank $y$ within each bin. The thesis tries it on 200
# draws of $y = x/2 + xz/10$, with $x$ from a Beta(5, 5) and $z$ standard normal.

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
# More bins make smaller steps, but the cells soon run empty: ten bins for each of three variables
# make a thousand cells. The thesis estimates the quantile curves directly instead.
#
# ### Three ways to call an option dear
#
# Goyal and Saretto (2009) rank options by $\log \mathrm{RV} - \log \mathrm{IV}$. Cao and Han (2013)
# use $\mathrm{RV} - \mathrm{IV}$. Fritzsch ranks them by $F(\mathrm{IV} \mid \mathrm{RV})$, the
# share of options with the same RV that have a lower IV. In each case portfolio 1 holds the dearest
# tenth and portfolio 10 the cheapest. The strategy buys 10 and writes 1.
#
# To find the tenths of $F$, we estimate nine quantile curves each month and see between which two
# an option lies. *Quantization* averages many staircases whose steps adapt to the data, and
# *leveraging* adds each new staircase where the earlier ones fit worst. The *D-vine* of Kraus and
# Czado (2017) reads the curves off a copula of IV and RV. The chapter on
# [conditional quantiles](conditional_quantiles.ipynb) compares them. This function runs every sort:


# %%
def sort(options, method="leveraging", **choices):
    """Return each option's portfolio, from 1 (dear) to 10 (cheap)."""
    if not paper:
        choices |= {"tune": False, "fit_rows": 250 if method == "copula" else 1500}
    return vp.sort_options(options, method, seed=seed, resume=paper, **choices)


# %% [markdown]
# Every rule draws two boundaries through the cloud. The log difference draws rays from the origin,
# the simple difference draws parallels to the diagonal, and conditional quantiles follow the data.
# Watch the ticks: where the two colours sit apart, the strategy is also a bet on RV.

# %% tags=["hide-input"]
rv, iv = (100 * month[column].to_numpy(dtype=float) for column in ("rv", "iv"))
grid = np.linspace(rv.min(), rv.max(), 300)
fixed = {} if paper else {"n_quantizers": max(2, round(len(month) / 25)), "lam": 0.5, "gamma": 0.5}
model = quantiles.LeveragingRegressor(np.arange(1, 10) / 10, seed, **fixed).fit(rv[:, None], iv)
boundaries = {
    "log_difference": grid[:, None] * np.exp(np.quantile(np.log(iv / rv), [0.1, 0.9])),
    "difference": grid[:, None] + np.quantile(iv - rv, [0.1, 0.9]),
    "leveraging": model.predict(grid[:, None])[:, [0, -1]],
}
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
    "Fritzsch, note to figure 3.6",
    "One sentence gives the long portfolio the highest IV given RV. It holds the lowest, as the "
    "inequality in the next sentence says. The opening of section 3.3.3 likewise swaps the deciles "
    "of log RV − log IV: the long portfolio is the highest, as in footnote 61.",
)

# %% [markdown]
# ### Calendar, returns and costs
#
# Monthly options expire on the third Friday. We sort on the next trading day, trade on the day
# after, and hold to expiry. The day's delay keeps an error in one quote from both choosing an
# option and setting its price.
#
# An option bought at $C$ that pays $X$ has the *raw* return $X/C - 1$. Most of that is a bet on the
# stock's direction. The option's *delta*, $\Delta$, is the slope of its price in the stock's. A
# *delta-hedged* position also sells $\Delta$ shares at the price $S_0$, and buys them back at
# expiry, at $S_h$. With dividends $D$ it returns
#
# $$
# \frac{X - C - \Delta\,(S_h + D - S_0)}{\lvert C - \Delta S_0 \rvert}.
# $$
#
# It gains when the stock moves more than the option's price implied, in either direction. Trades
# are at the midpoint of bid and ask, unless we charge an *effective spread*, a share of the quoted
# one. Here is a call quoted at 2 and 3, with a delta of 0.5, on a stock that rises from 50 to 56.

# %%
call = pd.DataFrame([{"kind": "call", "strike": 50, "bid": 2, "ask": 3, "hedge": 0.5}])
call = call.assign(spot=50, final=56)
chapter.say(
    f"Raw, it returns {vp.option_returns(call, hedged=False).item():.0%}, or "
    f"{vp.option_returns(call, hedged=False, spread=0.5).item():.0%} at half the quoted spread. "
    f"Hedged, it returns {vp.option_returns(call).item():.1%}."
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# We simulate quotes on the real prices of 452 stocks, with dividends, spreads, some bad records and
# a *smile*: an IV that varies with the strike $K$. Each option starts at a *fair* volatility, a
# forecast from its stock's past that is fitted so that hedged options break even over the sample.
# Two dials then move the quotes:
#
# - `premium` makes options dear or cheap at random, whatever their RV. A good sort finds this.
# - `confound` makes options cheaper, the more volatile their stock. Among stocks of equal RV it
#   leaves nothing to find, so a sort that holds RV fixed should earn nothing from it.
#
# We know every fair price, so we know what each portfolio *should* earn: its planted return.

# %%
dials = {"Neither": (0, 0), "Premium": (premium, 0), "Confound": (0, confound)}
trials = {}
for dial, (first, second) in dials.items():
    world = vp.simulate_market(prices, premium=first, confound=second, strikes=1, seed=seed)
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
#
# ## The sample
#
# The filters of the thesis's section 3.3.1 apply in turn, and each quote counts under the first
# that it fails. The arbitrage bounds are strict on puts: one fails if its *bid* is below $K - S$.
# The last filter removes options that might be exercised early to catch a dividend.

# %% tags=["hide-input"]
chapter.table(
    sample.filters.rename(columns=str.capitalize).rename_axis("Filter"),
    "filters",
    f"What each filter removes from {source}.",
    formats=",.0f",
)
chapter.say(
    f"{plain(' '.join(sample.notes))} Of the options left, {len(atm):,} are *at the money* (ATM): "
    "nearest to their stock's price, and within 2.5% of it."
)

# %% [markdown]
# The next table describes an average stock: each statistic is taken over one stock's options, then
# averaged over stocks. *Gamma* is the slope of delta in the stock's price, and *vega* that of the
# option's price in volatility. The rows *skew* and *kurt* belong to the stock's daily returns.
# Compare how much IV varies in the two samples. Away from the money the smile adds to it, so there
# we also hold *moneyness* $K/S$ fixed.

# %% tags=["hide-input"]
samples = {"ATM": atm, "All strikes": wide}
given = {"ATM": ["rv"], "All strikes": ["rv", "moneyness"]}
NAMES = {"iv": "IV", "rv": "RV"} | {c: c for c in ("delta", "gamma", "vega", "skew", "kurt")}


def average_stock(values, stock):
    values = values.astype(float)
    by_stock = values.groupby(stock)
    z = (values - by_stock.transform("mean")) / by_stock.transform("std", ddof=0)
    square = z * z
    shape = {"skew": (square * z).groupby(stock).mean(), "kurt": (square**2).groupby(stock).mean()}
    table = by_stock.agg(["mean", "median", "min", "max", "std"]).assign(**shape)
    return table.replace([np.inf, -np.inf], np.nan).mean().rename({"std": "sd"})


for name, options in samples.items():
    rows = {
        (label, NAMES[column]): average_stock(options[column][chosen], options["stock"][chosen])
        for kind, label in KINDS.items()
        for chosen in [options["kind"] == kind]
        for column in NAMES
    }
    chapter.table(
        pd.DataFrame(rows).T,
        "fritzsch:table-3.1",
        f"{name}: summary statistics of an average stock, from {source}.",
        formats=".3f",
        part=name,
        dropdown=name != "ATM",
    )

# %% [markdown]
# ## The portfolios and their returns
#
# We sort calls and puts separately, every month, by the log difference and by conditional quantiles
# from the leveraging estimator.

# %%
by_log = sort(atm, "log_difference")
by_quantile = {name: sort(options, given=given[name]) for name, options in samples.items()}
rivals = {"Log difference": by_log, "Conditional quantiles": by_quantile["ATM"]}

# %% [markdown]
# What do the portfolios hold? Run your eye down the RV column under each sort. If a sort holds RV
# fixed, that column is flat and IV alone falls from portfolio 1 to 10. Here and below, numbers in
# brackets are the thesis's, from real quotes. Simulated ones have no reason to match them.

# %% tags=["hide-input"]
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


def by_decile(tables):
    """Stack tables that have a row for each portfolio."""
    table = pd.concat(tables).rename(index=lambda label: str(label).replace("long-short", "10−1"))
    return table.rename_axis([None, "Portfolio"])


def in_print(number, part):
    """The thesis's deciles: all of them beside your data, else only those that are traded."""
    table = published(f"fritzsch:table-3.{number}", index=3).loc[part].rename(index=str)
    return table if own else table[table.index.isin(["1", "10", "10−1"], level="Portfolio")]


for kind, label in KINDS.items():
    chapter.table(
        by_decile({name: table.loc[kind] for name, table in holdings.items()}),
        "fritzsch:table-3.2",
        f"{label} at the money: what the decile portfolios hold on average, from {source}.",
        formats="z.3f",
        printed=in_print(2, label),
        part=label,
        dropdown=kind == "put",
    )

# %% [markdown]
# Now the monthly returns, hedged and then raw. SR is the monthly Sharpe ratio, mean over standard
# deviation. Look for a mean that rises through the deciles. The row 10−1 is the strategy.

# %% tags=["hide-input"]
returns = {
    (hedged, name): vp.portfolio_returns(atm, deciles, hedged=hedged)
    for hedged in HEDGES
    for name, deciles in rivals.items()
}
for hedged, number in ((True, 3), (False, 4)):
    for kind, label in KINDS.items():
        tables = {name: vp.performance(returns[hedged, name].loc[kind]) for name in rivals}
        chapter.table(
            by_decile(tables)[list(FORMATS)],
            f"fritzsch:table-3.{number}",
            f"{HEDGES[hedged]} monthly returns of {label.lower()} at the money, on {source}.",
            formats=FORMATS,
            printed=in_print(number, label),
            part=label,
            dropdown=(hedged, kind) != (True, "call"),
        )

fig, (left, right) = subplots(1, 2, height=2.8, sharex=True)
for name, colour, marker in zip(rivals, (color(3), color("leveraging")), "so", strict=True):
    held = holdings[name].loc["call", "RV"].drop("long-short")
    gained = returns[True, name].loc["call"].mean().drop("long-short")
    for ax, series in ((left, held), (right, gained)):
        ax.plot(series.index.astype(int), 100 * series, marker=marker, c=colour, label=name)
left.set(xlabel="Portfolio, dear to cheap", ylabel="RV (%)", xticks=range(1, 11))
right.set(xlabel="Portfolio, dear to cheap", ylabel="Hedged return (% a month)")
fig.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=2)
chapter.figure(
    fig,
    "deciles",
    f"What the deciles of calls hold and earn, on {source}. A return that rises on the right "
    "can be credited to the premium only if RV stays flat on the left.",
    alt="Two panels with a line for each sort: mean RV, and mean hedged return, by decile.",
)

# %% [markdown]
# Do the two strategies differ by more than luck? They trade many of the same options, and their
# returns have fat tails. The test of Ledoit and Wolf (2008) allows for both, with a block
# bootstrap.

# %% tags=["hide-input"]
sharpe = {}
for hedged, style in HEDGES.items():
    for kind, label in KINDS.items():
        pair = pd.DataFrame(
            {n: returns[hedged, n].loc[kind, "long-short"] for n in rivals}
        ).dropna()
        test = vp.compare_sharpe(pair["Conditional quantiles"], pair["Log difference"], seed=seed)
        ratios = dict(vp.performance(pair)["SR"])
        gap = ratios["Conditional quantiles"] - ratios["Log difference"]
        sharpe[style, label] = ratios | {"Gap": gap, "p-value": test.pvalue}
sharpe = pd.DataFrame(sharpe).T
chapter.table(
    sharpe,
    "sharpe-ratios",
    f"Monthly Sharpe ratios of the two strategies on {source}, and the test that they are equal.",
    formats="z.3f",
)

# %% [markdown]
# A higher Sharpe ratio does not mark the better measure of the premium. Where volatility itself
# pays, the log difference collects that return too, and credits it to the premium. Where it costs,
# as Cao and Han (2013) find for a stock's own volatility, a lean towards high RV hides part of the
# premium. The thesis puts the gaps between its own Sharpe ratios down to this lean.
#
# Conditional quantiles also let us use every strike, by holding moneyness fixed along with RV.

# %% tags=["hide-input"]
for hedged, style in HEDGES.items():
    monthly = vp.portfolio_returns(wide, by_quantile["All strikes"], hedged=hedged)
    tables = {label: vp.performance(monthly.loc[kind]) for kind, label in KINDS.items()}
    chapter.table(
        by_decile(tables)[list(FORMATS)],
        "fritzsch:table-3.5",
        f"{style} monthly returns of options of all strikes, on {source}.",
        formats=FORMATS,
        printed=in_print(5, style),
        part=style,
        dropdown=True,
    )

# %% [markdown]
# ## Costs and robustness
#
# The strategy trades a new set of options every month, and option spreads are wide. The table
# charges a growing share of the quoted spread on the option, the hedge and the delivered shares.
# See how much of the mean each step takes, and whether any is left in the last column.


# %% tags=["hide-input"]
def strategy(options, deciles, spread=0.0):
    """Summarise the four long-short strategies of one sort."""
    tables = {}
    for hedged, style in HEDGES.items():
        monthly = vp.portfolio_returns(options, deciles, hedged=hedged, spread=spread)
        by_kind = monthly["long-short"].unstack("kind").reindex(columns=list(KINDS))
        tables[style] = vp.performance(by_kind.rename(columns=KINDS).rename_axis(columns=None))
    return pd.concat(tables)[list(FORMATS)]


SPREADS = {"Mid": 0.0, "25%": 0.25, "50%": 0.5, "75%": 0.75, "100%": 1.0}
costs = {
    label: pd.concat({n: strategy(o, by_quantile[n], spread) for n, o in samples.items()})
    for label, spread in SPREADS.items()
}
baseline = costs["Mid"]
by_spread = pd.DataFrame({label: table[["mean", "t"]].stack() for label, table in costs.items()})
for name in samples:
    chapter.table(
        by_spread.loc[name],
        "fritzsch:table-3.7",
        f"{name}: mean monthly long-short returns and t-statistics by effective spread, on "
        f"{source}.",
        formats={"mean": "z.3f", "t": "z.2f"},
        printed=published("fritzsch:table-3.7", index=4).loc[name],
        part=name,
        dropdown=name != "ATM",
    )
width = (2 * (atm["ask"] - atm["bid"]) / (atm["ask"] + atm["bid"]))[atm["kind"] == "call"]
chapter.say(
    f"On {source}, the quoted spread of a call at the money averages {width.mean():.1%} of its "
    "price. The thesis reports 23.7%."
)
chapter.erratum(
    "Fritzsch, section 3.4.2",
    "The closing sentence names raw puts of arbitrary moneyness as the only strategy whose profit "
    "is gone at half the quoted spread. In its table 3.7, raw puts at the money lose there too.",
)

# %% [markdown]
# Five more checks each change one thing: they hold skewness and kurtosis fixed as well, swap the
# estimator, keep the stocks that pay a dividend, split the options by trading volume, or trade the
# outer quarters in place of the outer tenths. A robust result keeps its sign and rough size.

# %% tags=["hide-input"]
checks = {}


def check(number, caption, variants, part=""):
    table = pd.concat(variants)
    checks[number, part] = table
    chapter.table(
        table,
        f"fritzsch:table-3.{number}",
        f"{caption} Monthly long-short returns on {source}.",
        formats=FORMATS,
        part=part,
        dropdown=True,
    )


def run(name, options, method="leveraging", more=(), groups=10):
    return strategy(options, sort(options, method, given=[*given[name], *more], groups=groups))


for name, options in samples.items():
    moments = (["skew"], ["kurt"], ["skew", "kurt"])
    variants = {" and ".join(more): run(name, options, more=more) for more in moments}
    check(6, f"{name}: holding higher moments fixed.", variants, name)

for name, options in samples.items():
    variants = {"Leveraging": baseline.loc[name]}
    variants |= {SORTS[m]: run(name, options, m) for m in ("copula", "quantization")}
    variants["Double sort" if name == "ATM" else "Triple sort"] = run(name, options, "cells")
    check(8, f"{name}: other estimators, and a sort with ten bins a variable.", variants, name)

variants = {"ATM": run("ATM", sample.select(dividends=True))}
variants["All strikes"] = run("All strikes", sample.select(atm=False, dividends=True))
check(9, "With the stocks that pay a dividend.", variants)

volume = atm["volume"].sample(frac=1, random_state=seed)  # shuffled, to break ties at random
busy = volume.groupby([atm["date"], atm["kind"]], observed=True).rank("first", pct=True)
halves = {
    "Low volume": atm[busy.loc[atm.index] <= 0.5],
    "High volume": atm[busy.loc[atm.index] > 0.5],
}
check(10, "ATM, by trading volume.", {label: run("ATM", half) for label, half in halves.items()})

check(11, "Trading half of all options.", {n: run(n, o, groups=4) for n, o in samples.items()})

# %% [markdown]
# ## Twenty real stocks
#
# The public data has real implied volatilities, but for only 20 large stocks, and with no quotes.
# We price a one-month call at each stock's three-month IV, and sort into quarters of five stocks.

# %% tags=["hide-input"]
if data_source == "public":
    few = vp.options_from_volatilities(data.load("stocks20"), data.load("implied_vols20"))
    rows = {}
    for method in ("log_difference", "difference", "cells", "leveraging"):
        quarters = sort(few, method, groups=4, bins=2)
        row = vp.performance(vp.portfolio_returns(few, quarters)).loc["long-short"]
        rows[SORTS[method]] = {
            "Mean (%)": 100 * row["mean"],
            "Standard error (%)": 100 * row["sd"] / np.sqrt(row["months"]),
            "t": row["t"],
            "RV gap (%)": 100 * vp.portfolio_means(few, quarters, few["rv"])["long-short"].mean(),
        }
    chapter.table(
        pd.DataFrame(rows).T,
        "twenty-stocks",
        f"Monthly hedged long-short returns of calls on 20 stocks, {few['date'].min():%Y} to "
        f"{few['date'].max():%Y}. Implied volatilities are real; option prices are a model's.",
        formats="z.2f",
        data="substitute",
    )
    error, lean = (rows["Leveraging"][c] for c in ("Standard error (%)", "RV gap (%)"))
    chapter.say(
        f"With {few['date'].nunique()} months, the leveraging sort would detect a mean of about "
        f"{2.8 * error:.2f}% four times in five, so a smaller premium can hide here. Its gap in RV "
        f"is {lean:.1f} points, against {rows['Log difference']['RV gap (%)']:.1f} for the log "
        "difference: 20 points barely trace a quantile curve, so a conditional sort may do little "
        "more than rank on IV. The table cannot confirm or refute the thesis. The stocks are also "
        "survivors, and a three-month IV misprices a one-month option, most of all around earnings."
    )
else:
    chapter.say('This run is offline. Set `data_source = "public"` to add that table.')

# %% [markdown]
# ## Your own OptionMetrics and CRSP files
#
# The whole study runs on your exports, which are read in chunks:
#
# ```bash
# tailbook build volatility_premium \
#   -p options_file options.csv \
#   -p stocks_file crsp.csv
# ```
#
# Add `--scale paper` to cross-validate the estimators. The manual page
# [Your own files](../book/files.md) lists the columns and days to export. Identifiers without a
# match are named under the table of filters, and `sample.unmatched` lists them all.
#
# ## What holds

# %% tags=["hide-input"]
on_markets = "" if own else " The quotes are simulated, so this says nothing about markets."
hedged_t = baseline.xs("Hedged", level=1)["t"]
rv_gap = {name: table.loc[("call", "long-short"), "RV"] for name, table in holdings.items()}
gain = sharpe.loc["Hedged"]
robust = pd.concat(checks.values()).xs("Hedged", level=1)["t"]
after_costs = costs["50%"].xs("Hedged", level=1)["mean"]
null, found, fooled = (truth.loc[dial] for dial in dials)
leak = fooled["Planted (%)"].abs()


def about_markets(claim, holds, evidence):
    return Claim(claim, holds=bool(holds) if own else None, evidence=evidence + on_markets)


chapter.what_holds(
    [
        Claim(
            "Method: where options are fairly priced, the strategy earns nothing significant.",
            holds=bool((null["t"].abs() < 1.96).all()),
            evidence=f"Simulated: t runs from {null['t'].min():.2f} to {null['t'].max():.2f}.",
        ),
        Claim(
            "Method: conditional quantiles recover a planted premium.",
            holds=bool(
                found.at["Leveraging", "t"] > 1.96 > abs(found.at["Leveraging", "t of the miss"])
            )
            if premium
            else None,
            evidence=f"Simulated: {earned['Premium', 'Leveraging']:.2f}% earned (t = "
            f"{found.at['Leveraging', 't']:.2f}) against {planted['Premium', 'Leveraging']:.2f}% "
            "planted.",
        ),
        Claim(
            "Method: conditional sorts remove most of a return that depends on RV alone, which the "
            "log difference picks up.",
            holds=bool(leak[["Double sort", "Leveraging"]].max() < leak["Log difference"] / 2)
            if confound
            else None,
            evidence="Simulated, with the confound alone: "
            + "; ".join(
                f"{name.lower()} earns {row['Earned (%)']:.2f}% (t = {row['t']:.2f}, planted "
                f"{row['Planted (%)']:.2f}%)"
                for name, row in fooled.drop("Difference").iterrows()
            )
            + ".",
        ),
        Claim(
            "Conditional quantiles leave a smaller gap in RV between long and short.",
            holds=bool(abs(rv_gap["Conditional quantiles"]) < abs(rv_gap["Log difference"])),
            evidence=f"For calls on {source} it is {100 * rv_gap['Conditional quantiles']:.1f} "
            f"points, against {100 * rv_gap['Log difference']:.1f} for the log difference.",
        ),
        about_markets(
            "Hedged option returns carry a volatility premium, at the money and across strikes.",
            (hedged_t > 1.96).all(),
            f"The four t-statistics run from {hedged_t.min():.1f} to {hedged_t.max():.1f}.",
        ),
        about_markets(
            "Holding RV fixed raises the Sharpe ratio of the hedged strategy.",
            (gain["Gap"] > 0).all(),
            " ".join(
                f"{label}: {row['Gap']:+.2f} (p = {row['p-value']:.3f})."
                for label, row in gain.iterrows()
            ),
        ),
        about_markets(
            "Hedged returns stay positive at half the quoted spread.",
            (after_costs > 0).all(),
            f"The means run from {after_costs.min():.2%} to {after_costs.max():.2%} a month.",
        ),
        about_markets(
            "The premium survives higher moments, other estimators, dividends and volume.",
            (robust > 1.96).all(),
            f"{(robust > 1.96).sum()} of {len(robust)} hedged variants have t above 1.96.",
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Data.** OptionMetrics and CRSP cannot be shipped, so the printed numbers earn no verdict. The
#   452 stocks are survivors, with splits undone by a rule of thumb. Simulated options are European.
# - **Estimators.** Quantization and the D-vine are our own code, not the thesis's R packages.
# - **The hedged return.** The thesis does not state its denominator. We use the size of the hedged
#   position at mid prices, and pay no interest on cash. Raw returns divide by the traded price.
# - **No later information.** The volume split uses the sorting day, and the trailing moments end at
#   the expiry before it. An option with no usable quote on the trading day is sorted but not
#   traded. Like the thesis, we take ex-dividend dates as known in advance.
# - **Splits and delistings.** In our copy, the thesis's sentence on adjustment factors breaks off.
#   We drop contracts that are already adjusted, carry a later split through CRSP's price factor,
#   and settle a delisted stock at its last price. We also drop repeated quotes, and those with no
#   IV or delta.
# - **The Sharpe ratio test** uses blocks of three months, and does not calibrate their length.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### When is the log difference right?
#
# Show that sorting on the log difference equals sorting on $F(\mathrm{IV} \mid \mathrm{RV})$ if
# $\mathrm{IV} = \mathrm{RV} \cdot U$, with $U$ independent of RV. What slope would a regression of
# $\log \mathrm{IV}$ on $\log \mathrm{RV}$ then have? Check it on the month in the figures.

# %% [markdown] tags=["solution"]
# **Solution.** Then $F(\mathrm{IV} \mid \mathrm{RV}) = F_U(\mathrm{IV}/\mathrm{RV})$, which falls
# as the log difference rises, and the slope is one. If volatility reverts to its mean the slope is
# lower, and options on volatile stocks look cheap even when they are fairly priced.

# %% tags=["solution"]
line = stats.linregress(np.log(month["rv"]), np.log(month["iv"]))
chapter.say(f"On {source} the slope is {line.slope:.2f}, with standard error {line.stderr:.2f}.")

# %% [markdown] tags=["exercise"]
# ### How many bins are enough?
#
# Repeat the double sort with 1 to 20 bins of RV. What happens to the gap in RV between the long and
# the short portfolio, and to the share of options that is traded?

# %% [markdown] tags=["solution"]
# **Solution.** One bin sorts on IV alone, and writes the volatile stocks. More bins close the gap.
# But every cell must give an option to each side, so small cells trade more than the intended
# fifth.

# %% tags=["solution"]
rows = {}
for bins in (1, 2, 5, 10, 20):
    deciles = sort(atm, "cells", bins=bins)
    gap = vp.portfolio_means(atm, deciles, atm["rv"])["long-short"].mean()
    rows[bins] = {"RV gap": gap, "Traded": deciles.isin([1, 10]).mean()}
chapter.table(
    pd.DataFrame(rows).T.rename_axis("Bins"), "bins", f"Double sorts of {source}.", formats=".1%"
)

# %% [markdown] tags=["exercise"]
# ### What may trading cost?
#
# Find the effective spread at which each hedged strategy at the money just breaks even. The thesis
# cites evidence that traders pay less than half of the quoted spread. What else would a fund that
# writes options have to pay for?

# %% [markdown] tags=["solution"]
# **Solution.** A hedged return divides by capital at mid prices, so its mean is linear in the
# spread, and two points give the root. A root below zero means a loss even at mid prices, and one
# above 100% a profit even at the quotes. Still unpaid are the margin on written options, the fee
# for borrowing shares, and the price impact of large orders.

# %% tags=["solution"]
deciles = by_quantile["ATM"]
free, full = (
    vp.portfolio_returns(atm, deciles, spread=spread)["long-short"].groupby("kind").mean()
    for spread in (0, 1)
)
roots = pd.DataFrame({"At mid": free, "At the quotes": full, "Break-even": free / (free - full)})
chapter.table(
    roots.rename(KINDS).rename_axis(None),
    "break-even",
    f"Mean hedged returns on {source}, and the share of the quoted spread that uses them up.",
    formats={"At mid": ".2%", "At the quotes": ".2%", "Break-even": ".0%"},
)
