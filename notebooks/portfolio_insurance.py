# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Portfolio insurance
#
# You want to own shares, but you have promised not to lose more than a tenth of the money. How much
# can you put at risk? One rule answers with a single number, the *multiplier*. The slides of
# Härdle, Xu and Mihoci set it each day from a forecast of
# [expected shortfall](risk_measures.ipynb). Afterwards you will be able to run the strategy, work
# out the chance that its promise is broken, and test whether a better risk forecast earns more once
# trading is paid for.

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
years = {"quick": 500, "paper": 5000}[scale]
chapter.about(
    "own" if prices_file else "original" if data_source == "public" else "substitute",
    f"{name}, traded on {len(days):,} days from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}. The "
    f"test of trading costs covers {plain(', '.join(panel))}. The slides use the DAX. "
    + plain(" ".join(prices.attrs.get("notes", ())) if prices_file else ""),
    scale="Both scales run the full design, with a new forecast every day and 1,000 calibration "
    "paths. The check against a known truth simulates 500 years at `quick` and 5,000 at `paper`.",
)

index = 100 * (1 + market).cumprod()
example = insurance.protect(market, 5, floor, rate, reset="yearly")
fig, ax = subplots(height=3.1)
ax.plot(index, color=color("data"), linewidth=0.9, label=title)
ax.plot(example["value"], color=color(0), label="Insured, multiplier 5")
ax.plot(example["floor"], color=color("truth"), linewidth=0.8, linestyle="--", label="Its floor")
ax.set(xlabel="Date", ylabel="Value (start = 100)")
ax.legend()
chapter.figure(
    fig,
    "insured",
    f"Holding {name}, and insuring it with a floor that is set afresh each year.",
    alt="The value of the asset and of an insured portfolio, with a stepped floor beneath it.",
)

# %% [markdown]
# As the insured portfolio nears its floor it sells, and its line flattens. That is the protection.
# The premium is paid in the recovery, of which it owns too little.
#
# ## The method
#
# ### Cushion and multiplier
#
# Call the portfolio's value $V_t$ and the floor $F_t$. The *cushion* $C_t = V_t - F_t$ is what we
# can afford to lose. We hold $m$ times the cushion in the risky asset, and the rest in cash:
#
# $$
# \begin{aligned}
# G_t &= m \max(C_t, 0), \\
# V_{t+1} &= V_t + G_t R_{t+1} + (V_t - G_t)\, r_f .
# \end{aligned}
# $$
#
# Here $R$ is the simple return and $r_f$ the daily riskless rate. The rule buys after a rise and
# sells after a fall. If $G_t$ exceeds $V_t$, it borrows.
#
# With a fixed floor this is *constant proportion portfolio insurance*. Estep and Kritzman (1988)
# let the floor ratchet up, so that gains are protected too: $F_t = k \max_{s \le t} V_s$, with $k$
# the protected share.
#
# Take $m = 5$, a fixed floor of 90 and no interest. The cushion is 10, so we hold 50 in shares. Let
# their price move from 100 by 15 points, four times.


# %%
def walk(moves):
    price = pd.Series([100] + [15 if move == "U" else -15 for move in moves]).cumsum()
    run = insurance.protect(price.pct_change().dropna(), 5, floor=0.9, ratchet=False)
    return run.assign(price=price)


# %% tags=["hide-input"]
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
            "Return": last["price"] / (last["price"] - (15 if moves[-1] == "U" else -15)) - 1,
            "Value": last["value"],
            "Cushion": 0 if closed else last["value"] - last["floor"],
        }
tree = pd.DataFrame(nodes).T.astype(float).rename_axis("Moves")
rounding = (0 * tree + 0.005).assign(Cushion=np.nan)
rounding.loc["Start"] = np.nan
chapter.table(
    tree[["Price", "Return"]],
    "icare:table-3",
    "The risky asset after each sequence of up (U) and down (D) moves, and its last return.",
    formats={"Price": ".0f", "Return": ".2f"},
    printed=published("icare:table-3"),
    tolerance=rounding[["Price", "Return"]],
    reason="printed rounding; the start is given and is not scored",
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
    tolerance=rounding[["Value", "Cushion"]],
    reason="printed rounding; the start is given and a cushion follows from its value, so neither "
    "is scored",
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
# Notice two things. After DU the price is back at 100, but the portfolio is not: it sold low and
# bought high. And after DDD it is below 90. That is a *breach*: the promise has been broken.
#
# ### Gap risk
#
# With a fixed floor and no interest, the cushion follows $C_{t+1} = C_t\,(1 + m R_{t+1})$. It turns
# negative exactly when the asset loses more than $1/m$ before we can trade. With $m = 5$ that takes
# a fall of 20%, and the third down move was 21%. This is *gap risk*.
#
# So the multiplier should be the inverse of a loss that we do not expect to see. Ameur and Prigent
# (2014) use VaR for it. Hamidi, Maillet and Prigent (2014) use expected shortfall, and the slides
# follow them:
#
# $$
# m_t = 1 / |\mathrm{ES}_t|, \quad \text{kept within } [1, 12] .
# $$
#
# ## Does it work when we know the answer?
#
# If daily returns are independent, the chance of a breach within $T$ days is
#
# $$
# 1 - \bigl\{1 - \Pr(R < -1/m)\bigr\}^T .
# $$
#
# We simulate years of 250 days with Student-t returns, and count the years with a breach.

# %%
daily = stats.t(df=4, scale=0.01)
multiples = [4, 8, 12, 16]


def breaches(year):
    moves = daily.rvs(250, random_state=np.random.default_rng([seed, year])).clip(-1)
    runs = (insurance.protect(moves, m, ratchet=False) for m in multiples)
    return [run["breach"].any() for run in runs]


share = np.mean(parallel.run(breaches, range(years), label="Years"), axis=0)

# %% tags=["hide-input"]
chance = 1 - daily.sf(-1 / np.array(multiples)) ** 250
chapter.table(
    pd.DataFrame(
        {
            "Loss that breaches": 1 / np.array(multiples),
            "Formula": chance,
            "Simulated": share,
            "Standard error": np.sqrt(chance * (1 - chance) / years),
        },
        index=pd.Index(multiples, name="Multiplier"),
    ),
    "gap-risk",
    f"The chance of a breach within a year, by formula and in {years:,} simulated years.",
    formats=".1%",
    data="simulated",
)

# %% [markdown]
# The two should agree to within about two standard errors. See how fast the risk grows with the
# multiplier. A loss that is rare on one day has 250 chances in a year.
#
# ## Constant multipliers in bull and bear markets
#
# A large multiplier gains most in a steady rise, but every reversal costs it more, so it can trail
# even in a bull market. In a fall it reaches the floor soonest. Once the cushion is gone the
# portfolio holds only cash, and only interest can bring it back.

# %% tags=["hide-input"]
if prices_file:
    peak, trough = (index / index.cummin()).idxmax(), (index / index.cummax()).idxmin()
    bull, bear = market[index[:peak].idxmin() : peak], market[index[:trough].idxmax() : trough]
else:
    bull, bear = market["2009-03-09":"2011-05-10"], market["2007-07-16":"2009-03-06"]


def discounted(period, m):
    """Insure one payment at the end. In units of a bank account, its present value is fixed."""
    account = np.exp(rate * np.arange(1, len(period) + 1) / 250)
    excess = (1 + period) * np.exp(-rate / 250) - 1
    share = min(floor / account[-1], 1)
    return account * insurance.protect(excess, m, share, ratchet=False)["value"]


floors = {
    "discounted floor": discounted,
    "ratcheting floor": lambda period, m: insurance.protect(period, m, floor, rate)["value"],
}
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

# %% [markdown]
# ## Multipliers from a risk forecast
#
# We compare the three forecasts of the [previous chapter](local_expectiles.ipynb): lCARE, CARE on a
# fixed year, and CAViaR on a fixed year. Each gives a boundary of the left tail, and the same
# formula turns it into ES. All are as the slides state them: the forecasts are unbounded, and
# lCARE's critical values are solved at the quartiles of the whole sample's estimates. Apart from
# those, every forecast uses earlier days only.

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


results = parallel.run(boundaries, list(panel), label="Forecasts")
tails = dict(zip(panel, results, strict=True))
ES = {key: tails[key].apply(expectiles.shortfall, args=(tau, alpha)) for key in panel}
as_stated = ES[market.name].apply(insurance.multiplier)

# %% [markdown]
# Before looking, do the arithmetic. A daily ES of 2.5% asks for a multiplier of 40. The rule falls
# below its cap of 12 only when ES exceeds 8.3%, which few days in an equity index bring.
#
# Beside the rule *as stated* we therefore put a *cautious* version of our own. It supposes that the
# investor might be unable to trade for $h$ days, and scales ES by $\sqrt{h}$.

# %%
cautious = (np.sqrt(horizon) * ES[market.name]).apply(insurance.multiplier)

# %% tags=["hide-input"]
methods = list(as_stated)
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
# A multiplier with a cap has a lump of probability at that cap. The next figure shows the lump
# apart, and smooths only the days below it.

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2, height=2.7, width_ratios=[3, 1.2])
grid = np.linspace(1, 12, 221)
versions = {"As stated": (as_stated, "truth"), "Cautious": (cautious, "lcare")}
for label, (frame, shade) in versions.items():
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

# %% [markdown]
# ## Which strategy wins?
#
# The slides insure for one year at a time. We let the floor ratchet within each calendar year, and
# start a new contract each January from whatever the portfolio is then worth.


# %%
def strategies(key):
    slow = np.sqrt(horizon) * ES[key]
    return (
        {method: insurance.multiplier(ES[key][method]) for method in ES[key]}
        | {f"m = {m}": m for m in (*range(1, 11), 12)}
        | {f"{method}, cautious": insurance.multiplier(slow[method]) for method in slow}
    )


def run_all(key, cost=0.0):
    return {
        label: insurance.protect(simple[key], m, floor, rate, reset="yearly", cost=cost)
        for label, m in strategies(key).items()
    }


runs = run_all(market.name)

# %% tags=["hide-input"]
fig, axes = subplots(2, 1, sharex=True, sharey=True, height=5)
for ax, suffix, label in zip(axes, ("", ", cautious"), ("As stated", "Cautious"), strict=True):
    ax.plot(index, color=color("data"), linewidth=0.8, label=title)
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
ax.plot(index, color=color("data"), linewidth=0.8, label=title)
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

# %% [markdown]
# The slides summarise each strategy by the moments of its daily returns. Return and volatility are
# yearly. The Sharpe ratio is daily, and subtracts no riskless rate, which flatters a portfolio that
# is mostly cash. The first table is the asset alone. On the slides' own data, it checks these
# conventions.

# %% tags=["hide-input"]
headers = ["Return (%)", "Volatility (%)", "1% quantile (%)", "Skewness", "Kurtosis", "Sharpe"]
outcomes = {"Data": market} | {label: run["return"] for label, run in runs.items()}
moments = pd.DataFrame({label: insurance.performance(r) for label, r in outcomes.items()}).T
moments = (moments * [100, 100, -100, 1, 1, 1]).set_axis(headers, axis=1).rename_axis("Strategy")
printed = published("icare:figure-11")
tolerance = pd.DataFrame(0.005, printed.index, printed.columns).assign(Sharpe=np.nan)
tolerance.loc["m = 1", "Return (%)"] = np.nan
chapter.table(
    moments.loc[["Data"]],
    "icare:figure-11",
    f"Moments of the simple returns of {name}.",
    formats=".2f",
    printed=printed.loc[["Data"]],
    tolerance=tolerance.loc[["Data"]],
    reason="printed rounding; a Sharpe ratio follows from the first two columns and is not scored",
    part="Data row",
)
chapter.table(
    moments.loc[printed.index[1:]],
    "icare:figure-11",
    f"Moments of the returns of insured portfolios on {name}, before trading costs.",
    formats=".2f",
    printed=printed.iloc[1:],
    tolerance=tolerance.iloc[1:],
    reason="printed rounding; the return for m = 1 suggested our riskless rate, and is not scored",
    why="The slides give neither the riskless rate nor the rule for the yearly reset. We tried a "
    "new contract each calendar year, every 250 days, every day and never, each with a ratcheting "
    "and a fixed floor, and with and without borrowing. None yields the rows with a constant "
    "multiplier, which need no forecast: a daily contract comes near those up to m = 5, and a "
    "ratchet that is never reset is nearest to the rest. The rows from a risk forecast also rest "
    "on different expectile fits.",
    part="strategies",
)

# %% [markdown]
# The rows with a constant multiplier involve no forecast, so they test our reading of the strategy
# alone. The next table tries other readings on them. We keep the calendar year and the ratchet
# because they are closest to the slides' words and formula, and not for their fit.

# %% tags=["hide-input"]
resets = {"Calendar year": "yearly", "250 days": 250, "Every day": 1, "Never": None}
constants = {f"m = {m}": m for m in (*range(1, 11), 12)}


def misfit(reset, ratchet, limit):
    options = {"ratchet": ratchet, "reset": reset, "max_weight": limit}
    runs = (insurance.protect(market, m, floor, rate, **options) for m in constants.values())
    volatility = [100 * np.sqrt(250) * run["return"].std() for run in runs]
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
chapter.say(
    "Daily contracts would insure nothing beyond the day, so we do not take them for the slides' "
    "strategy. But the printed volatility halves between $m = 5$ and $m = 6$, which suggests that "
    "the rows above and below that point do not come from one rule."
)

# %% [markdown]
# Moments do not show whether the promise was kept, or what it took to keep it. The next table adds
# breaches and trading. It includes the cautious multipliers, and one from CAViaR's VaR in place of
# its ES. It also has lCARE with the critical values that the authors stored, and in our default,
# which bounds the forecast. A breach can be tiny: a cushion that has already worn thin has little
# left to lose.

# %% tags=["hide-input"]
history, variants = panel[market.name], {}
design = published("icare:table-1", "design", header=2)
if (level := f"τ = {tau}") in design:
    stored = published("icare:figure-2", "stored", header=2)[level]
    slopes = design[level].copy()
    slopes.loc["a1", "Mid"] = abs(slopes.loc["a1", "Mid"])  # as their code chooses a scenario
    theirs = {
        label: replace(stated["mid"], critical_values=stored[label], params=tuple(params.iloc[:5]))
        for label, params in slopes.items()
    }
    variants["authors' values"] = expectiles.lcare(history, tau, calibrations=theirs)["unbounded"]
variants["our default"] = expectiles.lcare(history, tau, seed=seed)["expectile"]
others = {
    f"lCARE, {label}": insurance.multiplier(expectiles.shortfall(boundary[days], tau, alpha))
    for label, boundary in variants.items()
}
others["CAViaR VaR, cautious"] = insurance.multiplier(
    np.sqrt(horizon) * tails[market.name]["CAViaR"]
)
more = {k: insurance.protect(market, m, floor, rate, reset="yearly") for k, m in others.items()}
conduct = pd.DataFrame(
    {
        label: {
            "Return (%)": 100 * insurance.performance(run["return"])["return"],
            "Final value": run["value"].iloc[-1],
            "Breaches": run["breach"].sum(),
            "Worst gap": (run["floor"] - run["value"]).clip(lower=0).max(),
            "In shares (%)": 100 * (run["exposure"] / run["value"]).mean(),
            "Turnover": 250 * (run["traded"] / run["value"]).mean(),
        }
        for label, run in (runs | more).items()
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
# ## Does the ranking survive trading costs?
#
# The strategy trades every day, and a multiplier that jumps about trades far more. We charge each
# trade a share of its size, in basis points (bp), and rank the strategies again on every series.

# %%
costs = [0, 5, 10, 25]
net = pd.DataFrame(
    {
        (key, f"{cost} bp"): {
            label: 100 * insurance.performance(run["return"])["return"]
            for label, run in run_all(key, cost / 10_000).items()
        }
        for key in panel
        for cost in costs
    }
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
    "trades. Lines that cross are a change in the ranking.",
    alt="Falling lines of return against trading cost for six strategies, a panel a series.",
)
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
    f"The best of the {len(net)} strategies by mean return, the ranks of the two lCARE strategies, "
    "and the agreement (rank correlation) with the ranking before costs.",
)
chapter.table(
    net[market.name].rename_axis("Strategy"),
    "net-returns",
    f"Mean yearly return in percent of every strategy on {name}, after costs.",
    formats=".2f",
    dropdown=True,
)
gap = runs["lCARE"]["return"] - runs["m = 5"]["return"]
chapter.say(
    f"Any such ranking is noisy. On {name}, lCARE's yearly return less that of $m = 5$ is "
    f"${25_000 * gap.mean():+.1f}$ percentage points before costs, with a standard error of about "
    f"{25_000 * gap.sem():.1f}."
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
multipliers = strategies(market.name)
versions = {"as stated": multipliers["lCARE"]}
if "lCARE, authors' values" in others:
    versions["the authors' values"] = others["lCARE, authors' values"]
readings = {}
for contract in ("Calendar year", "250 days", "Never"):
    options = {"floor": floor, "rate": rate, "reset": resets[contract]}
    rivals = {label: insurance.protect(market, m, **options) for label, m in multipliers.items()}
    for version, m in versions.items():
        run = insurance.protect(market, m, **options)
        readings[f"{version} with reset “{contract.lower()}”"] = rivals | {"lCARE": run}


def agreed(judge):
    return Verdict.agreed({label: judge(reading) for label, reading in readings.items()})


def calmer(reading):
    """Judge the ratio of the variances, with the error of its linear approximation."""
    own, asset = ((r - r.mean()) ** 2 for r in (reading["lCARE"]["return"], market))
    ratio = own.mean() / asset.mean()
    removed = 1 - ratio - (own - ratio * asset) / asset.mean()
    return Verdict.mean_above(removed, lags=60, of="share of the variance removed", format=".0%")


def keeps_up(reading):
    gap = 25_000 * (reading["lCARE"]["return"] - market)
    return Verdict.mean_above(gap, bound=-slight, of="gap in points a year", format=".1f")


def keeps_floor(reading):
    kept = not reading["lCARE"]["breach"].any()
    if not kept and (prices_file or data_source != "public"):
        return Verdict.open("A breach on other prices than their DAX does not contradict them.")
    return Verdict.exact(kept)


def earns_more(reading, labels):
    gaps = 25_000 * pd.DataFrame(
        {k: reading["lCARE"]["return"] - reading[k]["return"] for k in labels}
    )
    return Verdict.above(gaps.mean(), gaps.sem(), of="lead in points a year", format=".2f")


def lead_after_costs(key):
    lcare, five = (
        insurance.protect(simple[key], m, floor, rate, reset="yearly", cost=0.001)["return"]
        for m in (strategies(key)["lCARE"], 5)
    )
    return 25_000 * (lcare - five)


# %% tags=["hide-input"]
gross, volatility = moments["Return (%)"], moments["Volatility (%)"]
slight = printed.loc["Data", "Return (%)"] - printed.loc["lCARE", "Return (%)"]
best = gross[list(constants)].idxmax()
summary = {"on": "icare:figure-11", "where": "Performance summary, Figure 11"}
chapter.what_holds(
    [
        Claim(
            "A portfolio insured with lCARE's multiplier is much less volatile than the index.",
            agreed(calmer),
            f"Yearly volatility is {volatility['lCARE']:.1f}% against {volatility['Data']:.1f}%.",
            **summary,
        ),
        Claim(
            "A portfolio insured with lCARE's multiplier earns only slightly less than the index.",
            agreed(keeps_up),
            f"It earns {gross['lCARE']:.1f}% a year against {gross['Data']:.1f}%. The slides call "
            f"their own gap of {slight:.2f} points slight, so that is the margin.",
            **summary,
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
            **summary,
        ),
        Claim(
            "Portfolio insurance earns more with lCARE's multiplier than with constant ones.",
            agreed(lambda reading: earns_more(reading, constants)),
            f"lCARE earns {gross['lCARE']:.2f}% a year, and the best of the slides' "
            f"{len(constants)} constant multipliers, {best}, earns {gross[best]:.2f}%.",
            **summary,
        ),
        Claim(
            "On most days lCARE's multiplier is set by the risk forecast, not by its cap of 12.",
            Verdict.mean_above(
                as_stated["lCARE"] < 12, bound=0.5, lags=60, of="share below the cap", format=".1%"
            ),
            f"The multiplier leaves the cap only when the daily expected shortfall exceeds "
            f"{1 / 12:.1%}, and the median forecast is {ES[market.name]['lCARE'].median():.1%}.",
            on="icare:figure-16",
            ours=True,
        ),
        Claim(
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
        ),
    ]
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
# - **The tree of Table 4 takes the down moves first.** The slides do not say so. That order is
#   chosen because it gives the first inner node, and the other five bear it out.
# - **The forecasts are those "as stated" in the [previous chapter](local_expectiles.ipynb)**, with
#   its departures. We keep the slides' pair of $\tau = 0.05$ and $\alpha = 0.065$ for all three,
#   although that chapter shows that they do not match. A larger $\alpha$ lowers ES, and so holds
#   the multiplier at its cap more often. Where CAViaR forecasts a gain, historical simulation
#   stands in.
# - **The cautious multiplier and the trading costs are ours.** Scaling by $\sqrt{h}$ is only a
#   [rule of thumb](risk_measures.ipynb).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### The price of volatility
#
# With a fixed floor and no interest, show that the log of the cushion grows by about
# $m\mu - m^2\sigma^2/2$ a day, where $\mu$ and $\sigma$ are the mean and standard deviation of $R$.
# Which multiplier makes it grow fastest on this chapter's data?

# %% [markdown] tags=["solution"]
# **Solution.** The log of the cushion changes by $\log(1 + mR) \approx mR - m^2R^2/2$, and the mean
# of $R^2$ is close to $\sigma^2$. The growth peaks at $m = \mu/\sigma^2$ and is negative beyond
# twice that. A large multiplier can wear the cushion away without any breach.

# %% tags=["solution"]
chapter.say(f"The fastest growth is at $m = {market.mean() / market.var():.1f}$.")

# %% [markdown] tags=["exercise"]
# ### Timing, or just less risk?
#
# The cautious lCARE multiplier is lower than 12 on average, and it also moves. Separate the two
# effects: compare it with a constant multiplier equal to its mean.

# %% [markdown] tags=["solution"]
# **Solution.** Only the difference between these two is due to timing. The constant is known only
# with hindsight, so it is a control and not a strategy.

# %% tags=["solution"]
for label, m in (("Moving", cautious["lCARE"]), ("Constant", cautious["lCARE"].mean())):
    summary = insurance.performance(
        insurance.protect(market, m, floor, rate, reset="yearly")["return"]
    )
    chapter.say(f"{label}: return {summary['return']:.2%}, volatility {summary['volatility']:.2%}.")

# %% [markdown] tags=["exercise"]
# ### What did the slides compute?
#
# In the printed table, volatility for $m = 1$ to $5$ is almost exactly $m$ tenths of the index's,
# and kurtosis hardly moves. Which reset would do that? Can you find one rule that also explains
# the sudden drop at $m = 6$? We could not.

# %% [markdown] tags=["solution"]
# **Solution.** That pattern means a constant share $m/10$ in the risky asset. It arises if the
# floor is reset to 90% of the value every day, which insures nothing beyond that day. It cannot
# explain the later rows, where volatility would go on rising.

# %% tags=["solution"]
for m in (1, 3, 5, 6):
    every_day = insurance.protect(market, m, floor=0.9, rate=rate, reset=1)
    ratio = every_day["return"].std() / market.std()
    chapter.say(f"With $m = {m}$, volatility is {ratio:.2f} times the asset's.")
