# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Portfolio insurance
#
# The second half of Härdle, Xu and Mihoci's slides insures a stock index with a multiplier that
# their model, [lCARE](local_expectiles.ipynb), sets each day. This study rebuilds their worked
# example and their comparison of strategies, and asks whether lCARE's multiplier earns more than
# its rivals. [The lesson](lessons/portfolio_insurance.ipynb) explains the rule and its gap risk.

# %% tags=["parameters"]
data_source = "bundled"  # or "public": the authors' DAX, FTSE 100 and S&P 500
scale = "quick"  # or "paper"
seed = 0
floor = 0.9  # the protected share of the value
rate = 0.03  # yearly riskless rate
tau = 0.05  # expectile level
alpha = 0.065  # the tail probability that the slides pair with it
horizon = 20  # days without trading, in the cautious multiplier
prices_file = ""  # your own prices, in place of the indices
column = ""  # which asset in that file; the first if empty

# %%
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator
from scipy import stats

from tailbook import InputError, data, expectiles, insurance, parallel, var
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("portfolio_insurance", data_source=data_source, scale=scale, seed=seed)

if prices_file:
    prices = data.read_prices(prices_file, column=column or None).iloc[:, :1]
elif data_source == "public":
    prices = data.load("lcare_indices")
else:
    indices = {"S&P 500": data.load("sp500"), "NASDAQ": data.load("nasdaq")}
    prices = pd.DataFrame({key: frame["close"] for key, frame in indices.items()})
    prices = prices.loc["2004-12-31":"2014-12-31"]
panel = np.log(prices.dropna()).diff().dropna()

# The first year only feeds the forecasts. Money grows with simple returns.
simple = np.expm1(panel.iloc[250:] if prices_file else panel.loc["2006-01-03":])
market = simple.iloc[:, 0]

# %% tags=["hide-input"]
if len(panel) < 300:
    raise InputError(f"This chapter needs 300 returns or more, but there are {len(panel)}.")
days, name, title = simple.index, plain(market.name), str(market.name).replace("$", r"\$")
simulated_years = {"quick": 500, "paper": 5000}[scale]
chapter.about(
    "own" if prices_file else "original" if data_source == "public" else "substitute",
    f"{name}, traded on {len(days):,} days from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}. The "
    f"test of trading costs covers {plain(', '.join(panel))}. The slides use the DAX. "
    + plain(" ".join(prices.attrs.get("notes", ())) if prices_file else ""),
    scale="Both scales run the full design, with a new forecast every day and 1,000 calibration "
    "paths. The check against a known truth simulates 500 years at `quick` and 5,000 at `paper`.",
)


# %% [markdown]
# ## Design
#
# The strategy is the lesson's, with interest on cash and a floor that ratchets. The slides insure
# for one year at a time, so we start a new contract each January from whatever the portfolio is
# then worth. The multiplier is $1/|\mathrm{ES}_t|$, kept between 1 and 12.
#
# Three forecasts from [the previous study](local_expectiles.ipynb) compete: lCARE, CARE on a fixed
# year, and the quantile model CAViaR on a fixed year. Each gives a boundary of the left tail, and
# the same formula turns it into ES. All are *as stated* in the slides: the forecasts are unbounded,
# and lCARE's critical values are solved at the quartiles of the whole sample's estimates. Apart
# from those, every forecast uses earlier days only. Beside each we put a *cautious* multiplier of
# our own, which scales ES by $\sqrt{h}$ for $h$ days without trading.

# %%
stated = {
    label: expectiles.calibrate(tau, 1.0, seed, scenario=scenario, extrapolate=False)
    for label, scenario in expectiles.scenarios(tau, returns=panel).iterrows()
}


def boundaries(key):
    returns = panel[key]
    return pd.DataFrame(
        {
            "lCARE": expectiles.lcare(returns, tau, calibrations=stated)["unbounded"],
            "CARE": expectiles.rolling_care(returns, tau, 250)["unbounded"],
            "CAViaR": -var.forecast(returns, "caviar", alpha, 250, published=True)["VaR"],
        }
    ).loc[days]


tails = dict(zip(panel, parallel.run(boundaries, list(panel), label="Forecasts"), strict=True))
ES = {key: tails[key].apply(expectiles.shortfall, args=(tau, alpha)) for key in panel}
methods = list(tails[market.name])

# %%
constants = {f"m = {m}": m for m in (*range(1, 11), 12)}


def strategies(key):
    slow = np.sqrt(horizon) * ES[key]
    return (
        {method: insurance.multiplier(ES[key][method]) for method in methods}
        | constants
        | {f"{method}, cautious": insurance.multiplier(slow[method]) for method in methods}
    )


def insure(m, key=market.name, reset="yearly", **options):
    return insurance.protect(simple[key], m, floor, rate, reset=reset, **options)


def yearly_return(run):
    return 100 * insurance.performance(run["return"])["return"]


multipliers = {key: strategies(key) for key in panel}
rules = multipliers[market.name]
runs = {label: insure(m) for label, m in rules.items()}
uninsured = 100 * (1 + market).cumprod()

# %% [markdown]
# ## Tables 3 and 4: the worked example
#
# With $m = 5$, a fixed floor of 90 and no interest, the price moves from 100 by 15 points, four
# times.


# %% tags=["hide-input"]
def walk(moves):
    price = pd.Series([100] + [15 if move == "U" else -15 for move in moves]).cumsum()
    run = insurance.protect(price.pct_change().dropna(), 5, floor=0.9, ratchet=False)
    return run.assign(price=price, move=price.pct_change())


nodes = {"Start": {"Price": 100, "Return": np.nan, "Value": 100, "Cushion": 10}}
for steps in range(1, 5):
    for downs in range(steps + 1):
        moves = "D" * downs + "U" * (steps - downs)
        run = walk(moves)
        last = run.iloc[-1]
        # The slides show a negative cushion on the day of a breach, and zero from then on.
        closed = run["breach"].iloc[:-1].any()
        nodes[moves] = {
            "Price": last["price"],
            "Return": last["move"],
            "Value": last["value"],
            "Cushion": 0 if closed else last["value"] - last["floor"],
        }
tree = pd.DataFrame(nodes).T.astype(float).rename_axis("Moves")

# %% tags=["hide-input"]
chapter.table(
    tree[["Price", "Return"]],
    "icare:table-3",
    "The risky asset after each sequence of up (U) and down (D) moves, and its last return.",
    formats={"Price": ".0f", "Return": ".2f"},
    printed=published("icare:table-3"),
    rule="table-3",
    data="none",
    dropdown=True,
)
chapter.table(
    tree[["Value", "Cushion"]],
    "icare:table-4",
    "The insured portfolio after each sequence of up (U) and down (D) moves. After a breach the "
    "cushion is shown as zero.",
    formats=".2f",
    printed=published("icare:table-4"),
    rule="table-4",
    data="none",
)
chapter.erratum(
    "lCARE slides, Tables 3 and 4",
    "In the worked example of portfolio insurance the price is said to move by 15%, but it moves "
    "by 15 points. The portfolio is drawn as a tree that recombines, but its value depends on the "
    "order of the moves: down then up gives "
    f"{walk('DU')['value'].iloc[-1]:.2f}, and up then down {walk('UD')['value'].iloc[-1]:.2f}. "
    "The printed nodes are those that take the down moves first.",
)

# %% [markdown]
# ## Gap risk
#
# We check the lesson's formula (5) for the chance of a breach against the strategy with a fixed
# floor, on years of 250 independent Student-t returns.

# %% tags=["hide-input"]
daily = stats.t(df=4, scale=0.01)
multiples = np.array([4, 8, 12, 16])


def breaches(year):
    moves = daily.rvs(250, random_state=np.random.default_rng([seed, year])).clip(-1)
    return [insurance.protect(moves, m, ratchet=False)["breach"].any() for m in multiples]


share = np.mean(parallel.run(breaches, range(simulated_years), label="Years"), axis=0)
chance = 1 - daily.sf(-1 / multiples) ** 250
error = np.sqrt(chance * (1 - chance) / simulated_years)
chapter.table(
    pd.DataFrame(
        {
            "Loss that breaches": 1 / multiples,
            "Formula": chance,
            "Simulated": share,
            "Standard error": error,
        },
        index=pd.Index(multiples, name="Multiplier"),
    ),
    "gap-risk",
    f"The chance of a breach within a year, by formula and in {simulated_years:,} simulated years.",
    formats=".1%",
    data="simulated",
    dropdown=True,
)
chapter.say(f"The two differ by at most {np.max(abs(share - chance) / error):.1f} standard errors.")

# %% [markdown]
# ## Figure 20: constant multipliers in bull and bear markets

# %% tags=["hide-input"]
if prices_file:  # the largest rise and the largest fall
    peak = (uninsured / uninsured.cummin()).idxmax()
    trough = (uninsured / uninsured.cummax()).idxmin()
    bull = market[uninsured[:peak].idxmin() : peak]
    bear = market[uninsured[:trough].idxmax() : trough]
else:
    bull, bear = market["2009-03-09":"2011-05-10"], market["2007-07-16":"2009-03-06"]


def discounted(period, m):
    """Insure one payment at the end. In units of a bank account, its present value is fixed."""
    account = np.exp(rate * np.arange(1, len(period) + 1) / 250)
    excess = (1 + period) * np.exp(-rate / 250) - 1
    present_floor = min(floor / account[-1], 1)
    return account * insurance.protect(excess, m, present_floor, ratchet=False)["value"]


floors = {
    "discounted floor": discounted,
    "ratcheting floor": lambda period, m: insurance.protect(period, m, floor, rate)["value"],
}

# %% tags=["hide-input"]
fig, axes = subplots(2, 2, height=5, sharex="col", sharey="col")
for row, (kind, insured) in zip(axes, floors.items(), strict=True):
    for ax, period, label in zip(row, (bull, bear), ("Bull", "Bear"), strict=True):
        ax.plot(100 * (1 + period).cumprod(), color=color("data"), label=title)
        for shade, m in enumerate((3, 6, 9, 12)):
            ax.plot(insured(period, m), color=color(shade), linewidth=0.9, label=f"m = {m}")
        ax.set(title=f"{label} market, {kind}", ylabel="Value (start = 100)")
        ax.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=5))
for ax in axes[1]:
    ax.set_xlabel("Date")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)
chapter.figure(
    fig,
    "icare:figure-20",
    f"Constant multipliers on {name} in a rising market of {len(bull):,} days and a falling one of "
    f"{len(bear):,}. The slides describe two floors: {100 * floor:g} at the end, discounted (top), "
    "and one that ratchets (bottom). The vertical scales differ.",
    alt="Four panels of portfolio values for four multipliers, beside the asset itself.",
)
for label, period in (("rising", bull), ("falling", bear)):
    ends = [discounted(period, m).iloc[-1] for m in (3, 12)]
    chapter.say(
        f"In the {label} market the asset ends at {100 * (1 + period).prod():.0f}. With the "
        f"discounted floor, $m = 3$ ends at {ends[0]:.0f} and $m = 12$ at {ends[1]:.0f}."
    )

# %% [markdown]
# ## Figures 9 and 16 to 18: multipliers from a forecast

# %% tags=["hide-input"]
as_stated = pd.DataFrame({method: rules[method] for method in methods})
cautious = pd.DataFrame({method: rules[f"{method}, cautious"] for method in methods})
at_cap = (as_stated == 12).mean()
chapter.say(
    "As stated, the multiplier sits at its cap on "
    + ", ".join(f"{part:.1%} of days with {method}" for method, part in at_cap.items())
    + f". With $h = {horizon}$, lCARE's is at the cap on {(cautious['lCARE'] == 12).mean():.1%} "
    f"of days and averages {cautious['lCARE'].mean():.1f}."
)
for method, number in zip(methods, (9, 17, 18), strict=True):
    shade, boundary = color(method.lower()), "Quantile" if method == "CAViaR" else "Expectile"
    fig, (top, bottom) = subplots(2, 1, sharex=True, height=4.2)
    top.plot(100 * market, ".", color=color("data"), markersize=2, label="Return")
    top.plot(-100 * ES[market.name][method], color=color(5), linewidth=0.6, label="−ES")
    top.plot(100 * tails[market.name][method], color=shade, linewidth=0.6, label=boundary)
    reach = 100 * market.abs().max()
    top.set(ylabel="Return (%)", ylim=(-2 * reach, 1.1 * reach))
    top.legend(ncols=3, markerscale=3, loc="lower right", bbox_to_anchor=(1, 0.97))
    bottom.plot(cautious[method], color=shade, linewidth=0.5, label=f"Cautious, h = {horizon}")
    bottom.plot(as_stated[method], color=color("truth"), linewidth=0.9, label="As stated")
    bottom.set(xlabel="Date", ylabel="Multiplier", ylim=(0, 12.5))
    bottom.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 0.97))
    chapter.figure(
        fig,
        f"icare:figure-{number}",
        f"The {method} forecast for {name} with its expected shortfall (top), and the multipliers "
        "that follow from it (bottom). The upper axis cuts off the most extreme forecasts.",
        alt="Returns with two lower boundaries, above two multipliers that are capped at twelve.",
        dropdown=method != "lCARE",
    )

# %% [markdown]
# A kernel density would smear the days at the cap, so the next figure counts them apart.

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2, height=2.7, width_ratios=[3, 1.2])
grid = np.linspace(1, 12, 221)
for label, frame, shade in (("As stated", as_stated, "truth"), ("Cautious", cautious, "lcare")):
    m = frame["lCARE"].to_numpy()
    free = m[m < 12, None]
    # Reflection at the two bounds keeps each day's weight inside them.
    bumps = sum(stats.norm.pdf(grid, centre, 0.4) for centre in (free, 24 - free, 2 - free))
    left.plot(grid, bumps.sum(axis=0) / m.size, color=color(shade), label=label)
    right.bar(label, 100 * np.mean(m == 12), color=color(shade))
left.set(xlabel="Multiplier", ylabel="Density", title="Below the cap")
right.set(ylabel="Share of days (%)", title="At the cap", ylim=(0, 100))
left.legend()
chapter.figure(
    fig,
    "icare:figure-16",
    f"The distribution of the lCARE multiplier for {name}: a kernel density below the cap of 12, "
    "and the share of days at the cap.",
    alt="Density curves of two multipliers, and bars for the share of days at the cap.",
)

# %% tags=["hide-input"]
set_by_forecast = Claim(
    "On most days lCARE's multiplier is set by the risk forecast, not by its cap of 12.",
    Verdict.mean_above(
        as_stated["lCARE"] < 12, bound=0.5, lags=60, of="share below the cap", format=".1%"
    ),
    f"The multiplier leaves the cap only when the daily expected shortfall exceeds "
    f"{1 / 12:.1%}, and the median forecast is {ES[market.name]['lCARE'].median():.1%}.",
    on="icare:figure-16",
    ours=True,
)

# %% [markdown]
# ## Figures 10 and 19: the insured portfolios

# %% tags=["hide-input"]
fig, axes = subplots(2, 1, sharex=True, sharey=True, height=5)
for ax, suffix, label in zip(axes, ("", ", cautious"), ("As stated", "Cautious"), strict=True):
    ax.plot(uninsured, color=color("data"), linewidth=0.8, label=title)
    ax.plot(runs["m = 5"]["value"], color=color(0), linewidth=1, label="m = 5")
    for method, width in (("CAViaR", 2.4), ("CARE", 1.5), ("lCARE", 0.8)):
        value = runs[method + suffix]["value"]
        ax.plot(value, color=color(method.lower()), linewidth=width, label=method)
    ax.set(title=label, ylabel="Value (start = 100)")
ax.set_xlabel("Date")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5)
chapter.figure(
    fig,
    "icare:figure-10",
    f"Insured portfolios on {name}, with multipliers as the slides state them (top) and in the "
    "cautious version (bottom). Lines coincide where the multipliers do.",
    alt="Two panels of portfolio values over time for four strategies and the asset.",
)

# %% [markdown]
# The next figure shows the lCARE portfolio with its floor. Where the two lines meet, the strategy
# is out of the market until the year ends. The floor can step down in January, so the promise is
# for one year, and losses can add up over several.

# %% tags=["hide-input"]
fig, ax = subplots(height=3.1)
ax.plot(uninsured, color=color("data"), linewidth=0.8, label=title)
ax.plot(runs["lCARE"]["value"], color=color("lcare"), label="lCARE")
ax.plot(runs["lCARE"]["floor"], "--", color=color("truth"), linewidth=0.8, label="Floor")
broken = runs["lCARE"].query("breach")["value"]
if len(broken):
    ax.plot(broken, "x", color=color("hit"), markersize=8, label="Breach")
ax.set(xlabel="Date", ylabel="Value (start = 100)")
ax.legend()
chapter.figure(
    fig,
    "icare:figure-19",
    f"The lCARE portfolio on {name}, as stated, and its floor.",
    alt="The asset, the insured portfolio and its stepped floor over time.",
)
chapter.say(
    f"The lCARE portfolio ends at {runs['lCARE']['value'].iloc[-1]:.0f}, and the asset at "
    f"{uninsured.iloc[-1]:.0f}. It falls through its floor on {len(broken)} of {len(days):,} days."
)

# %% [markdown]
# ## Figure 11: moments of the returns
#
# Return and volatility are yearly. The Sharpe ratio is daily, and subtracts no riskless rate, which
# flatters a portfolio that is mostly cash. The first table is the asset alone. On the slides' own
# data, it checks these conventions.

# %% tags=["hide-input"]
headers = ["Return (%)", "Volatility (%)", "1% quantile (%)", "Skewness", "Kurtosis", "Sharpe"]
outcomes = {"Data": market} | {label: run["return"] for label, run in runs.items()}
moments = pd.DataFrame({label: insurance.performance(r) for label, r in outcomes.items()}).T
units = [100, 100, -100, 1, 1, 1]  # percentages, and VaR as a negative return
moments = (moments * units).set_axis(headers, axis=1).rename_axis("Strategy")
printed = published("icare:figure-11")
rounding = pd.DataFrame(0.005, printed.index[1:], printed.columns)
rounding.loc["m = 1", "Return (%)"] = np.nan  # not scored: it suggested our riskless rate
chapter.table(
    moments.loc[["Data"]],
    "icare:figure-11",
    f"Moments of the simple returns of {name}.",
    formats=".2f",
    printed=printed.loc[["Data"]],
    rule="figure-11-data",
    part="Data row",
)
chapter.table(
    moments.loc[printed.index[1:]],
    "icare:figure-11",
    f"Moments of the returns of insured portfolios on {name}, before trading costs.",
    formats=".2f",
    printed=printed.iloc[1:],
    rule="figure-11-strategies",
    error=rounding,
    part="strategies",
)

# %% [markdown]
# The rows with a constant multiplier involve no forecast, so they test our reading of the strategy
# alone. The next table tries other readings on them. We keep the calendar year and the ratchet
# because they are closest to the slides' words and formula, and not for their fit.

# %% tags=["hide-input"]
resets = {"Calendar year": "yearly", "250 days": 250, "Every day": 1, "Never": None}


def misfit(reset, ratchet, limit):
    options = {"ratchet": ratchet, "reset": reset, "max_weight": limit}
    volatility = [
        100 * np.sqrt(250) * insure(m, **options)["return"].std() for m in constants.values()
    ]
    gap = (printed.loc[list(constants), "Volatility (%)"] - volatility).abs()
    return {"m = 1 to 5": gap.iloc[:5].mean(), "m = 6 to 12": gap.iloc[5:].mean()}


tried = {
    (label, kind): {
        (borrowing, rows): gap
        for borrowing, limit in (("Borrowing", None), ("No borrowing", 1))
        for rows, gap in misfit(reset, kind == "ratcheting", limit).items()
    }
    for label, reset in resets.items()
    for kind in ("ratcheting", "fixed")
}
chapter.table(
    pd.DataFrame(tried).T.rename_axis(["New contract", "Floor"]),
    "readings",
    f"Readings of the strategy on {name}: the mean gap between our volatility and the printed one, "
    "in percentage points. On the slides' DAX, the right reading would give gaps below 0.005.",
    formats=".2f",
    dropdown=True,
)

# %% [markdown]
# Daily contracts would insure nothing beyond the day, so we do not take them for the slides'
# strategy. But the printed volatility halves between $m = 5$ and $m = 6$, which suggests that the
# rows above and below that point do not come from one rule.
#
# ### Breaches and trading
#
# Moments do not show whether the promise was kept, or what it took to keep it. The next table does,
# and its last rows are new: lCARE with the critical values that the authors stored and in our
# default, which bounds the forecast, and a multiplier from CAViaR's VaR in place of its ES.

# %% tags=["hide-input"]
history, variants = panel[market.name], {}
their_scenarios = published("icare:table-1", "design", header=2)
if (level := f"τ = {tau}") in their_scenarios:  # they stored values for two levels only
    stored = published("icare:figure-2", "stored", header=2)[level]
    scenarios = their_scenarios[level].iloc[:5].copy()  # the five parameters, without the skew
    scenarios.loc["a1", "Mid"] = abs(scenarios.loc["a1", "Mid"])  # as their code chooses among them
    theirs = {
        label: replace(stated["mid"], critical_values=stored[label], params=tuple(params))
        for label, params in scenarios.items()
    }
    variants["authors' values"] = expectiles.lcare(history, tau, calibrations=theirs)["unbounded"]
variants["our default"] = expectiles.lcare(history, tau, seed=seed)["expectile"]
more_rules = {
    f"lCARE, {label}": insurance.multiplier(expectiles.shortfall(boundary[days], tau, alpha))
    for label, boundary in variants.items()
}
slow_var = np.sqrt(horizon) * tails[market.name]["CAViaR"]
more_rules["CAViaR VaR, cautious"] = insurance.multiplier(slow_var)
more_runs = {label: insure(m) for label, m in more_rules.items()}

# %% tags=["hide-input"]
conduct = pd.DataFrame(
    {
        label: {
            "Return (%)": yearly_return(run),
            "Final value": run["value"].iloc[-1],
            "Breaches": run["breach"].sum(),
            "Worst gap": (run["floor"] - run["value"]).clip(lower=0).max(),
            "In shares (%)": 100 * (run["exposure"] / run["value"]).mean(),
            "Turnover": 250 * (run["traded"] / run["value"]).mean(),
        }
        for label, run in (runs | more_runs).items()
    }
).T.rename_axis("Strategy")
chapter.table(
    conduct.drop(index=[f"m = {m}" for m in (2, 4, 6, 7, 9)]),
    "breaches",
    f"Breaches and trading on {name}. The worst gap is the furthest that the value fell below the "
    "floor, from a start of 100. Turnover is the yearly amount traded, as a multiple of the value.",
    formats=dict.fromkeys(conduct, ".1f")
    | {"Return (%)": ".2f", "Breaches": ".0f", "Worst gap": ".4f"},
)

# %% [markdown]
# ### Can the strategies be told apart?
#
# All of them trade the same asset, so we compare their returns day by day.


# %% tags=["hide-input"]
def leads(portfolios, rivals):
    """Return lCARE's daily lead over each rival, in percentage points a year."""
    gaps = {rival: portfolios["lCARE"]["return"] - portfolios[rival]["return"] for rival in rivals}
    return 100 * 250 * pd.DataFrame(gaps)


gaps = leads(runs, ["CARE", "CAViaR", *constants])
margins = 1.96 * gaps.sem()
fig, ax = subplots(height=3.9)
labels = ["Expectile, fixed window", "Quantile, fixed window", *constants]
ax.errorbar(gaps.mean(), labels, xerr=margins, fmt="o", color=color("lcare"), capsize=3)
ax.axvline(0, color=color("truth"), linewidth=0.8)
ax.set(xlabel="lCARE's lead in mean return (percentage points a year)", ylabel="Rival")
ax.invert_yaxis()
chapter.figure(
    fig,
    "leads",
    f"How much more lCARE's multiplier earns on {name} than those from two other risk forecasts "
    "and than constant ones, before trading costs, with 95% intervals. An interval that crosses "
    "zero names no winner.",
    alt="Thirteen horizontal intervals for the lead in return, beside a vertical line at zero.",
    headline=True,
)
clear = (gaps.mean().abs() > margins).sum()
told_apart = (
    f"Of lCARE's {gaps.shape[1]} gaps in return to other forecasts and constant multipliers, "
    + (f"{clear} can be told from zero." if clear else "none can be told from zero.")
)
chapter.say(told_apart)

# %% [markdown]
# ## Trading costs
#
# The slides trade for free. We charge each trade a share of its size, in basis points (bp).

# %%
costs = [0, 5, 10, 25]


def mean_returns(key, cost):
    charged = {label: insure(m, key, cost=cost / 10_000) for label, m in multipliers[key].items()}
    return {label: yearly_return(run) for label, run in charged.items()}


net = pd.DataFrame(
    {(key, f"{cost} bp"): mean_returns(key, cost) for key in panel for cost in costs}
)

# %% tags=["hide-input"]
fig, axes = subplots(1, panel.shape[1], height=3.1, sharey=True, squeeze=False)
lines = {"m = 1": (color(7), ":"), "m = 5": (color(0), "-"), "lCARE": (color("lcare"), "-")}
lines |= {f"{method}, cautious": (color(method.lower()), "--") for method in methods}
for ax, key in zip(axes[0], panel, strict=True):
    for label, (shade, style) in lines.items():
        ax.plot(costs, net.loc[label, key], style, marker="o", color=shade, label=label)
    ax.set(title=str(key).replace("$", r"\$"), xlabel="Cost of a trade (bp)")
axes[0, 0].set_ylabel("Return (% a year)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
chapter.figure(
    fig,
    "costs",
    "Mean yearly return against the cost of trading. The steeper a line, the more the strategy "
    "trades. The slopes are measured far more precisely than the heights.",
    alt="Falling lines of return against trading cost for six strategies, a panel a series.",
)
lost = net[market.name]["0 bp"] - net[market.name]["10 bp"]
chapter.say(
    f"On {name}, a cost of 10 bp takes {lost['lCARE']:.1f} points a year from lCARE, "
    f"{lost['lCARE, cautious']:.1f} from its cautious version and {lost['m = 5']:.1f} from "
    "$m = 5$. Before costs, the gap between lCARE and $m = 5$ has a standard error of "
    f"{gaps['m = 5'].sem():.1f} points. Read the tables below with such errors in mind."
)

# %% tags=["hide-input"]
ranks = net.round(8).rank(ascending=False, method="min")
ranking = pd.DataFrame(
    {
        (key, cost): {
            "Best": net[key, cost].idxmax(),
            "Its return (%)": f"{net[key, cost].max():.2f}",
            "lCARE": f"{ranks.loc['lCARE', (key, cost)]:.0f}",
            "lCARE, cautious": f"{ranks.loc['lCARE, cautious', (key, cost)]:.0f}",
            "Agreement": f"{ranks[key, cost].corr(ranks[key, '0 bp']):.2f}".replace("-", "−"),
        }
        for key, cost in net
    }
).T
chapter.table(
    ranking,
    "ranking",
    f"The order in which the {len(net)} strategies happened to finish: the highest mean return, "
    "the places of the two lCARE strategies, and the rank correlation with the order before "
    "costs. It makes no allowance for sampling error.",
    dropdown=True,
)
chapter.table(
    net[market.name].rename_axis("Strategy"),
    "net-returns",
    f"Mean yearly return in percent of every strategy on {name}, after costs.",
    formats=".2f",
    dropdown=True,
)

# %% [markdown]
# ## What holds
#
# The slides leave parts of the strategy open, and we could not reproduce their table. Its rows for
# the three forecasts lie far apart, which multipliers that are nearly always at the cap would not
# give. So the authors' multipliers or their strategy differ from ours, and what follows judges the
# rule as we read it.
#
# We try each claim with a new contract each calendar year, every 250 days and never, and with the
# critical values as stated and as the authors stored them. A verdict needs all of these to agree,
# and the numbers quoted are for the first. Strategies are compared day by day.

# %% tags=["hide-input"]
versions = {"as stated": rules["lCARE"]}
if "authors' values" in variants:
    versions["the authors' values"] = more_rules["lCARE, authors' values"]
readings = {}
for contract in ("Calendar year", "250 days", "Never"):
    rivals = {label: insure(m, reset=resets[contract]) for label, m in rules.items()}
    for version, m in versions.items():
        run = insure(m, reset=resets[contract])
        readings[f"{version} with reset “{contract.lower()}”"] = rivals | {"lCARE": run}


def agreed(judge):
    return Verdict.agreed({label: judge(reading) for label, reading in readings.items()})


# %% tags=["hide-input"]
slight = printed.loc["Data", "Return (%)"] - printed.loc["lCARE", "Return (%)"]


def calmer(reading):
    """Judge the ratio of the variances, with the error of its linear approximation."""
    insured, asset = ((r - r.mean()) ** 2 for r in (reading["lCARE"]["return"], market))
    ratio = insured.mean() / asset.mean()
    removed = 1 - ratio - (insured - ratio * asset) / asset.mean()
    return Verdict.mean_above(removed, lags=60, of="share of the variance removed", format=".0%")


def keeps_up(reading):
    gap = 100 * 250 * (reading["lCARE"]["return"] - market)
    return Verdict.mean_above(gap, bound=-slight, of="gap in points a year", format=".1f")


def keeps_floor(reading):
    kept = not reading["lCARE"]["breach"].any()
    if not kept and (prices_file or data_source != "public"):
        return Verdict.open("A breach on other prices than their DAX does not contradict them.")
    return Verdict.exact(kept)


def earns_more(reading, rivals):
    lead = leads(reading, rivals)
    return Verdict.above(lead.mean(), lead.sem(), of="lead in points a year", format=".2f")


# %% tags=["hide-input"]
gross, volatility = moments["Return (%)"], moments["Volatility (%)"]
in_summary = {"on": "icare:figure-11", "where": "Performance summary, Figure 11"}
best = gross[list(constants)].idxmax()
claims = [
    Claim(
        "A portfolio insured with lCARE's multiplier is much less volatile than the index.",
        agreed(calmer),
        f"Yearly volatility is {volatility['lCARE']:.1f}% against {volatility['Data']:.1f}%.",
        **in_summary,
    ),
    Claim(
        "A portfolio insured with lCARE's multiplier earns only slightly less than the index.",
        agreed(keeps_up),
        f"It earns {gross['lCARE']:.1f}% a year against {gross['Data']:.1f}%. The slides call "
        f"their own gap of {slight:.2f} points slight, so that is the margin.",
        **in_summary,
    ),
    Claim(
        "Over the years studied, a portfolio insured with lCARE's multiplier keeps its floor.",
        agreed(keeps_floor),
        f"The floor is breached on {conduct.loc['lCARE', 'Breaches']:.0f} of {len(days):,} "
        f"days, and on {conduct.loc['m = 12', 'Breaches']:.0f} with a constant multiplier of "
        "12. This is a record of one history: the slides grant a small risk of a breach.",
        on="breaches",
        where="Performance summary, Figure 19",
    ),
    Claim(
        "Portfolio insurance earns more with lCARE's multiplier than with one from an "
        "expectile (CARE) or quantile (CAViaR) model on a fixed year.",
        agreed(lambda reading: earns_more(reading, ["CARE", "CAViaR"])),
        f"The yearly returns are {gross['lCARE']:.2f}%, {gross['CARE']:.2f}% and "
        f"{gross['CAViaR']:.2f}%. Each of the three multipliers is at its cap of 12 on at "
        f"least {np.floor(100 * at_cap.min()):.0f}% of days.",
        **in_summary,
    ),
    Claim(
        "Portfolio insurance earns more with lCARE's multiplier than with constant ones.",
        agreed(lambda reading: earns_more(reading, constants)),
        f"lCARE earns {gross['lCARE']:.2f}% a year, and the best of the slides' "
        f"{len(constants)} constant multipliers, {best}, earns {gross[best]:.2f}%.",
        **in_summary,
    ),
]


# %% tags=["hide-input"]
def lead_after_costs(key):
    pair = {label: insure(multipliers[key][label], key, cost=0.001) for label in ("lCARE", "m = 5")}
    return leads(pair, ["m = 5"])["m = 5"]


pays_after_costs = Claim(
    "After a trading cost of 0.1%, portfolio insurance earns more with lCARE's multiplier "
    "than with a constant one of 5.",
    Verdict.mean_above(
        np.mean([lead_after_costs(key) for key in panel], axis=0),
        of="lead in points a year",
        format=".1f",
    ),
    "Averaged over the series, the yearly returns are "
    f"{net.loc['lCARE'].xs('10 bp', level=1).mean():.1f}% and "
    f"{net.loc['m = 5'].xs('10 bp', level=1).mean():.1f}%.",
    on="costs",
    ours=True,
)
unsure = ", a gap that is measured poorly" if agreed(keeps_up).holds is None else ""
chapter.what_holds(
    [*claims, set_by_forecast, pays_after_costs],
    summary=f"On {name}, the portfolio insured with lCARE's multiplier has a volatility of "
    f"{volatility['lCARE']:.0f}% against the asset's {volatility['Data']:.0f}%, and earns "
    f"{gross['lCARE']:.1f}% a year against {gross['Data']:.1f}%{unsure}. The multiplier is at "
    f"its cap of 12 on {at_cap['lCARE']:.0%} of days. {told_apart} But the slides leave parts of "
    "the strategy open, and no reading that we tried gives their table, in which lCARE earns "
    f"{printed.loc['lCARE', 'Return (%)']:.1f}% on the DAX. So this judges the rule as we read it.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The yearly reset is our reading.** The slides say only that the strategy is on a one-year
#   basis. They do not forbid borrowing, so we allow it.
# - **The riskless rate is a parameter.** The slides state none. The default of 3% is chosen for its
#   fit to print: it is about what their row for $m = 1$, which is nine-tenths cash, implies.
# - **The floor is that of the slides' formula**, a share of the larger of a discounted starting
#   value and the highest value so far. At a positive rate the second is always the larger, so we
#   leave the first out. Their opening example has a discounted floor without a ratchet, and only
#   Figure 20 shows that too.
# - **The order of the moves in Table 4** is chosen for its fit to the first inner node, and the
#   other five bear it out.
# - **The forecasts are those "as stated" in the [previous study](local_expectiles.ipynb)**, with
#   its departures. We keep the slides' pair of $\tau = 0.05$ and $\alpha = 0.065$ for all three,
#   although that study shows that they do not match. A larger $\alpha$ lowers ES, and so holds
#   the multiplier at its cap more often. Where CAViaR forecasts a gain, historical simulation
#   stands in.
# - **The cautious multiplier and the trading costs are ours.** Scaling by $\sqrt{h}$ is only a
#   [rule of thumb](lessons/capital.ipynb).
