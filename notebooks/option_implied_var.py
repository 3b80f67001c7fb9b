# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Option-implied VaR
#
# Every risk model so far has learnt from the past. But a put option is insurance against a fall,
# and its price is what people will pay today for next month's losses. Can we read VaR and ES
# straight off those prices, with no model and no history? This chapter follows part III of
# Legnazzi (2018) in doing so. Afterwards you will be able to turn a table of option quotes into
# both numbers, for a long or a short position, and to tell when the quotes cannot support them.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
alpha = 0.05  # tail probability in the worked example
rule = "interpolate"  # or "nearest", a listed strike; for the worked example and your own data
window = 2279  # returns behind each benchmark forecast
options_file = ""  # your own option quotes, of one date or many
prices_file = ""  # their underlying; without quotes, we simulate options on it
column = ""  # which asset in that file; the first if empty
rate = 0.0  # the riskless rate for your quotes, such as 0.04; at 0, that in their file

# %%
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from tailbook import InputError, backtest, data, garch, options
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("option_implied_var", data_source=data_source, scale=scale, seed=seed)
sp500 = data.load("sp500")["close"]
days = {"Weekly": 7, "Monthly": 30}
levels = {"Weekly": [0.01, 0.025, 0.05], "Monthly": [0.05, 0.10, 0.15]}

# %% tags=["hide-input"]
METHODS = {"model_free": "Model-free", "black_scholes": "Black-Scholes"}
TAILS = {"left": "Left", "right": "Right"}


def percent(level):
    return f"{100 * level:g}%"


def calendar(prices, horizon, start, end, weekday="FRI"):
    """Every Friday, or the third Thursday of each month; the day before if the market was shut."""
    wanted = pd.date_range(start, end, freq=f"W-{weekday}" if horizon == "Weekly" else "WOM-3THU")
    return prices.index[prices.index.searchsorted(wanted, side="right") - 1].unique()


def testable(quotes, prices):
    """The weekly and monthly chains that have ten periods with a past and an outcome."""
    if prices is None or len(prices) <= 100:
        return {}
    quotes = quotes[(quotes["date"] >= prices.index[100]) & (quotes["expiry"] <= prices.index[-1])]
    if quotes.empty:
        return {}
    found = {h: options.select_expiries(quotes, d, within=2) for h, d in days.items()}
    return {h: chain for h, chain in found.items() if chain["date"].nunique() >= 10}


prices, chains = sp500, {}
starts = {"Weekly": "2012-01-01", "Monthly": "2005-01-01"}
dates = {h: calendar(sp500, h, start, "2015-08-31") for h, start in starts.items()}
own_quotes, own_prices, notes = data.read_option_market(
    options_file, prices_file, column=column, rate=rate or None
)
if options_file:
    notes += options.clean_chain(own_quotes, rate="column").notes
    chains = testable(own_quotes, own_prices)

if chains:
    prices, kind = own_prices, "own"
    story = "The study uses your quotes" + ("." if prices_file else ", and their spot as prices.")
elif data_source == "public" and (options_file or not prices_file):
    kind, chains = "substitute", testable(data.load("spx_panel"), sp500)
    story = (
        "The study uses real closing prices of S&P 500 options, for strikes within about 10% of "
        "the index. The thesis had bids and asks for all strikes, which are not public."
    )
else:
    kind = "simulated"
    if prices_file and not options_file:
        if len(own_prices) < 400:
            raise InputError(f"prices_file has {len(own_prices)} prices, but the study needs 400.")
        prices, end = own_prices, own_prices.index[-1] - pd.Timedelta(days=30)
        first = {"Weekly": prices.index[100:][-900:][0], "Monthly": prices.index[100:][-2700:][0]}
        dates = {h: calendar(prices, h, first[h], end) for h in days}
    market = options.SimulatedMarket(prices)
    chains = {h: market.quotes(dates[h], days[h], seed=seed) for h in days}
    path = "the real S&P 500" if prices is sp500 else "your prices"
    story = f"The study's option quotes are simulated along {path}. Nobody traded at them."
price_kind = "original" if prices is sp500 else "own"
longest = list(chains)[-1]
reading = {"rule": rule} if price_kind == "own" else {"published": True}

if options_file:
    overview = options.implied_risk(own_quotes, alpha, rate="column", rule=rule)
    best = overview.reset_index().assign(
        gap=lambda t: t["VaR"].isna(),
        few=lambda t: t["quotes"] < 3,
        miss=lambda t: ((t["expiry"] - t["date"]).dt.days - 30).abs(),
    )
    best = best.sort_values(["gap", "few", "date", "miss"], ascending=[True, True, False, True])
    chain, chain_kind = own_quotes.merge(best[["date", "expiry"]].head(1)), "own"
    if kind != "own":
        story = (
            "The worked example uses your quotes. A backtest needs ten weekly or monthly periods "
            "and daily prices (`prices_file`), which your files do not give. " + story
        )
elif kind == "substitute":
    chain, chain_kind = data.load("spx_chains").assign(rate=0.0), "real"
    chain = chain[chain["date"] == chain["date"].max()]
else:
    chain, chain_kind = chains["Monthly"], "simulated"
    chain = chain[chain["date"] == chain["date"].max()]

checks = {"quick": 40, "paper": 400}[scale]
spans = " and ".join(
    f"{c['date'].nunique()} {h.lower()} periods from {c['date'].min():%Y-%m} to "
    f"{c['date'].max():%Y-%m}"
    for h, c in chains.items()
)
chapter.about(
    "own" if options_file or prices_file else kind,
    f"{story} There are {spans}. {plain(' '.join(notes))}",
    scale=f"The check against a known truth uses {checks} dates. The study is the same at both "
    "scales, with 50,000 paths behind each benchmark forecast.",
)

puts = options.clean_chain(chain, rate="column").quotes.query("kind == 'put' and strike <= spot")
slopes = options.strike_probabilities(chain, rate="column").reset_index()
grid = np.geomspace(0.005, 0.4, 60)
curve = options.implied_risk(chain, grid, rate="column")
found = options.implied_risk(chain, alpha, rate="column", rule=rule).iloc[0]
fig, (left, right) = subplots(1, 2, sharex=True)
left.plot(puts["strike"], puts["price"], ".", color=color(7))
left.set(xlabel="Strike", ylabel="Put price", title="The price of insurance")
slopes = slopes[slopes["strike"] <= found["spot"]]
right.plot(
    slopes["strike"], 100 * slopes["model_free"], ".", color=color("data"), label="Raw slopes"
)
right.plot(curve["strike"], 100 * grid, color=color("model_free"), label="Convex fit")
right.axhline(100 * alpha, color=color(7), linewidth=0.7, linestyle=":")
right.plot(found["strike"], 100 * alpha, "o", color=color("hit"), label=f"α = {percent(alpha)}")
right.set(xlabel="Strike", ylabel="Probability of ending below (%)", title="Its slope")
right.legend(loc="upper left")
day, expiry = chain["date"].iloc[0], chain["expiry"].iloc[0]
chapter.figure(
    fig,
    "slope",
    f"Put prices on {day:%Y-%m-%d} for expiry on {expiry:%Y-%m-%d}, and their slope in the strike.",
    alt="Left: put prices curve upwards with the strike. Right: their slope rises from zero, and "
    "a dot marks where it crosses the tail probability.",
    data=chain_kind,
)

# %% [markdown]
# A put with a higher strike costs more, and the price rises ever faster. The right panel shows
# the slope of that curve. It starts at zero and climbs like a distribution function, because it
# is one.
#
# ## The method
#
# ### A slope is a probability
#
# A put with strike $K$ pays $\max(K - S_{t+h}, 0)$ at expiry, $h$ years from today. Buy the put
# at $K + 1$ and sell the one at $K$. You now get 1 if the price ends below $K$, and nothing if it
# ends above $K + 1$. That is a bet on a fall, and the price of a bet is its discounted
# probability. With $p(K)$ for the put price and $r_f$ for the riskless rate,
#
# $$
# \mathbb{Q}(S_{t+h} \le K) = e^{r_f h}\, p'(K).
# $$
#
# The result is due to Breeden and Litzenberger (1978). The letter $\mathbb{Q}$ is a warning: these
# are *risk-neutral* probabilities, the odds at which the market trades. If people pay extra for
# protection, a fall looks more likely under $\mathbb{Q}$ than under the real-world law
# $\mathbb{P}$. The [pricing kernel](pricing_kernel.ipynb) measures that gap.
#
# ### VaR is a strike, and ES adds a price
#
# Find the strike $K_\alpha$ at which the probability is $\alpha$. The loss down to that strike is
# the VaR. The put struck there pays exactly the loss beyond it, so its price gives the rest of
# the ES (Barone-Adesi 2016):
#
# $$
# \begin{aligned}
# \mathrm{VaR}_t &= S_t - K_\alpha, \\
# \mathrm{ES}_t &= \mathrm{VaR}_t + e^{r_f h}\, p(K_\alpha) / \alpha .
# \end{aligned}
# $$
#
# Both are in price units and run to the option's expiry. The thesis calls ES *CVaR*. A short
# position fears the right tail instead: use calls, and $\mathrm{VaR}_t = K_\alpha - S_t$.
#
# ### From quotes to a slope
#
# Quotes come at a few strikes, rounded to a tick, and some are plainly wrong. We first drop those
# that are crossed, have no bid, repeat or break an arbitrage bound, and the *stubs*, whose spread
# is so wide that its middle is no price. Every estimator here does this for itself; `clean_chain`
# shows what goes.

# %%
clean = options.clean_chain(chain, rate="column")

# %% tags=["hide-input"]
counts = clean.counts.drop("kept").rename({"zero": "no bid"})
dropped = ", ".join(f"{reason} ({count})" for reason, count in counts.items() if count)
chapter.say(f"We keep {len(clean.quotes)} of {len(chain)} quotes. Dropped: {dropped or 'none'}.")

# %% [markdown]
# The thesis then has two ways to a probability. The *model-free* one takes the slope through a
# quote and its two neighbours. The *Black-Scholes* one needs a single quote. It finds the
# volatility $\sigma$ at which the Black-Scholes formula matches that price, and reads the
# probability from the same formula, with $F$ for the forward price:
#
# $$
# \Phi\!\left(\frac{\log(K/F) + \sigma^2 h / 2}{\sigma\sqrt{h}}\right).
# $$
#
# Either way it uses a listed strike, which we take to be the one whose probability is nearest to
# $\alpha$. You can have that with `rule="nearest"`, and with `published=True` the ES also divides
# by that strike's own probability, as the thesis does. But raw slopes are noisy, since they divide
# a rounding error by a short distance. So our default fits a smooth convex curve to the prices and
# finds $K_\alpha$ between the strikes. Beyond the last usable strike we report a gap rather than a
# guess, and so we do where a result is impossible, such as an ES above the spot.

# %%
implied_risk = partial(options.implied_risk, rate="column", rule=rule)
example = {
    (tail, method): implied_risk(chain, alpha, method, tail)
    for tail in ("left", "right")
    for method in ("model_free", "black_scholes")
}

# %% tags=["hide-input"]
SHOWN = {"strike": "Strike", "VaR": "VaR", "ES": "ES", "quotes": "Quotes", "note": "Note"}
price_format = ".2f" if found["spot"] >= 20 else ".3g"
shown_formats = dict.fromkeys(["Strike", "VaR", "ES"], price_format)


def readable(risk):
    table = risk[list(SHOWN)].rename(columns=SHOWN)
    return table if table["Note"].any() else table.drop(columns="Note")


table = pd.concat(example.values()).set_axis(
    pd.MultiIndex.from_tuples(
        [(TAILS[t], METHODS[m]) for t, m in example], names=["Tail", "Method"]
    )
)
chapter.table(
    readable(table),
    "example",
    f"Implied risk at {percent(alpha)} over {(expiry - day).days} days, in price units, from a "
    f"spot of {found['spot']:,.2f}.",
    formats=shown_formats,
    data=chain_kind,
)
if options_file:
    chapter.table(
        readable(overview.tail(250)).rename_axis(["Date", "Expiry"]),
        "your-chains",
        f"Model-free left-tail risk at {percent(alpha)} for each date and expiry in "
        "your file (at most the last 250).",
        formats=shown_formats,
        data="own",
        dropdown=len(overview) > 20,
    )

# %% [markdown]
# ## Does it work when we know the answer?
#
# Real quotes never come with their true distribution, so we build a market that does. Along the
# real S&P 500 path, it prices options from a model with moving volatility and jumps, whose
# returns are skewed and fat-tailed. Neither estimator knows that model.
#
# First the prices are exact, and only the strikes are awkward: uneven, with every third one
# removed. Then the prices are quoted as on an exchange, with a spread, rounded to a tick, and with
# no bid for the cheapest options. On those quotes we try both methods, on our convex fit and at
# the thesis's nearest strike.

# %%
known = options.SimulatedMarket(sp500)
sample = sp500.loc["2005":"2015"].sample(checks, random_state=seed).index.sort_values()
listed = known.quotes(sample, 30, exact=True)
exact = listed[listed.index % 3 > 0]
quoted = known.quotes(sample, 30, seed=seed)

# %% tags=["hide-input"]
trials = {
    "Exact prices, model-free": (exact, "model_free", "interpolate"),
    "Ticks and spreads, model-free": (quoted, "model_free", "interpolate"),
    "Ticks and spreads, model-free at the nearest strike": (quoted, "model_free", "nearest"),
    "Ticks and spreads, Black-Scholes": (quoted, "black_scholes", "interpolate"),
    "Ticks and spreads, Black-Scholes at the nearest strike": (quoted, "black_scholes", "nearest"),
}
truths, probed = [known.truth(date, 30) for date in sample], [0.01, 0.05, 0.15]
true_risk = {t: np.array([law.risk(a, tail=t) for law in truths for a in probed]) for t in TAILS}
accuracy, errors = {}, {}
for label, (quotes, method, how) in trials.items():
    for tail in TAILS:
        risk = options.implied_risk(
            quotes, probed, method, tail, "column", published=how == "nearest"
        )
        errors[label, tail] = 100 * (risk[["VaR", "ES"]] / true_risk[tail] - 1)
        for level, error in errors[label, tail].groupby("alpha"):
            summary = {"Mean": error.mean(), "Worst": error.abs().max()}
            accuracy[label, TAILS[tail], percent(level)] = {
                **{(f"Error of {m} (%)", s): v[m] for m in error for s, v in summary.items()},
                ("", "Gaps (%)"): 100 * error["VaR"].isna().mean(),
            }
accuracy = pd.DataFrame(accuracy).T.rename_axis(["", "Tail", "α"])
chapter.table(
    accuracy,
    "known-answer",
    f"Errors of 30-day implied risk against the true risk-neutral values, over {checks} dates.",
    formats={"Mean": ".2f", "Worst": ".2f", "Gaps (%)": ".0f"},
    data="simulated",
)
worst = accuracy.xs("Worst", axis=1, level=1).max(axis=1).groupby(level=0).max()[list(trials)]
holed = listed.sample(frac=2 / 3, random_state=seed)
holed = [
    options.implied_risk(holed, probed, tail=tail, rate="column")[["VaR", "ES"]] / true_risk[tail]
    for tail in TAILS
]
chapter.say(
    f"With exact prices the largest error anywhere is {worst.iloc[0]:.2f}%. (Removing strikes at "
    f"random leaves wider holes, and makes it {(pd.concat(holed) - 1).abs().max().max():.1%}.) "
    "Ticks and spreads "
    f"take it to {worst.iloc[1]:.1f}% with the convex fit, and to {worst.iloc[2]:.1f}% with the "
    f"nearest strike. Black-Scholes is off by up to {worst.iloc[3]:.1f}%."
)

# %% [markdown]
# Compare the mean errors with the worst ones. The nearest strike is mostly *noisy*. Black-Scholes
# is *biased*: its formula treats volatility as the same at neighbouring strikes, while in this
# market, as in real index options, implied volatility rises as the strike falls. The first
# exercise shows that this overstates the chance of a fall, and so the VaR. ES hardly suffers: a
# strike that is too far out has a cheaper put, and the two errors nearly cancel.
#
# ## How often is there an answer?
#
# Now the thesis's study. It forecasts over a week and over a month, on periods that do not
# overlap. It reads the quotes as the thesis does, at the nearest strike; only a study of your own
# asset follows `rule`. `outcomes` adds what happened next to each forecast.

# %%
study = {
    (horizon, method, tail): options.outcomes(
        implied_risk(quotes, levels[horizon], method, tail, **reading), prices, tail=tail
    )
    for horizon, quotes in chains.items()
    for method in ("model_free", "black_scholes")
    for tail in ("left", "right")
}

# %% [markdown]
# The method's weak point is that it needs options to trade where the tail is. The next tables
# count the periods with no estimate.


# %% tags=["hide-input"]
def printed(number, table, part="", index=1):
    """The thesis's numbers for the rows that we have, unless the data is the reader's."""
    if price_kind == "own":
        return None
    values = published(f"legnazzi:table-{number}", part, index=index)
    if number == 25:
        values = values.rename(columns={"Hits (%)": "Of all (%)"})
    return values[values.index.isin(table.index)]


def by_level(horizon, summarise):
    """A table with a row for each method, tail and level of one horizon."""
    rows = {
        (METHODS[method], TAILS[tail], percent(level)): summarise(part, level)
        for (name, method, tail), result in study.items()
        if name == horizon
        for level, part in result.groupby("alpha")
    }
    return pd.DataFrame(rows).T.rename_axis(["Method", "Tail", "α"])


gaps = {}
for horizon in chains:
    number = {"Weekly": 15, "Monthly": 16}[horizon]
    shares = by_level(horizon, lambda part, _: {"gaps": 100 * part["VaR"].isna().mean()})
    gaps[horizon] = shares["gaps"].unstack(sort=False).rename_axis(columns=None)
    chapter.table(
        gaps[horizon],
        f"legnazzi:table-{number}",
        f"{horizon} periods with no estimate, in percent, by tail probability.",
        formats=".1f",
        printed=printed(number, gaps[horizon], index=2),
        data=kind,
    )

# %% [markdown]
# Gaps need not be random. If strikes are listed only within some distance of the spot, they run
# out when volatility is high, just when the number matters most. A backtest of the remaining
# periods then sees the calmer ones. Black-Scholes needs fewer quotes, but not nearer ones: where
# it overstates the probability, it has to look further out for the same $\alpha$.
#
# ## How much lies beyond the VaR?
#
# The distance $\mathrm{ES} - \mathrm{VaR}$ is the average overshoot, should the VaR be broken.
# Compare the two tails: if the market fears crashes more than rallies, the left one is longer.

# %% tags=["hide-input"]
SUMMARY = ["min", "max", "mean", "median"]
overshoot = {}
for horizon in chains:
    number = {"Weekly": 17, "Monthly": 18}[horizon]
    table = by_level(horizon, lambda part, _: (part["ES"] - part["VaR"]).dropna().agg(SUMMARY))
    overshoot[horizon] = table = table.rename(columns=str.capitalize)
    chapter.table(
        table,
        f"legnazzi:table-{number}",
        f"{horizon} ES minus VaR, in price units.",
        formats=".2f",
        printed=printed(number, table, index=3),
        data=kind,
        dropdown=horizon != longest,
    )
remarks = pd.concat(study.values())["note"]
impossible, doubtful = (remarks.str.contains(word).sum() for word in ("would be", "doubtful"))
if impossible or doubtful:
    chapter.say(
        f"Of {len(remarks):,} estimates, {impossible} were impossible and count as gaps. The "
        f"tables include {doubtful} that are possible but doubtful, with an ES above about 3.5 "
        "times the VaR. Stale quotes do that, so trust the medians more than the means."
    )

# %% [markdown]
# The two methods can also be compared quote by quote. The next table subtracts the Black-Scholes
# probability from the raw model-free one. A negative mean in the left tail is the bias that we
# met above. The extremes show how noisy raw slopes are, above all when one of the three prices
# is stale.

# %% tags=["hide-input"]
difference = {}
for horizon, quotes in chains.items():
    for tail in TAILS:
        each = options.strike_probabilities(quotes, tail=tail, rate="column")
        each = each[each["black_scholes"] <= 0.5].eval("model_free - black_scholes").dropna()
        difference[horizon, TAILS[tail]] = each.agg(["mean", "median", "min", "max"])
difference = pd.DataFrame(difference).T.rename(columns=str.capitalize)
chapter.table(
    difference.rename_axis(["Horizon", "Tail"]),
    "legnazzi:table-19",
    "Model-free minus Black-Scholes probability, over all quotes where the latter is at most 50%.",
    formats=".4f",
    printed=printed(19, difference, index=2),
    data=kind,
)

# %% [markdown]
# ## A benchmark from the past
#
# To judge the options we need a rival that uses only history. The thesis takes a strong one:
# [filtered historical simulation](risk_measures.ipynb) (FHS) from a GJR model with an AR(1) mean,
#
# $$
# \begin{aligned}
# r_t &= \mu + \varphi\,(r_{t-1} - \mu) + \varepsilon_t, \\
# \sigma_{t+1}^2 &= \omega + \beta_1 \sigma_t^2 \\
# &\quad + (\alpha_1 + \gamma_1 \mathbf{1}\{\varepsilon_t < 0\})\,\varepsilon_t^2 .
# \end{aligned}
# $$
#
# On each date it is refitted and run to expiry on resampled residuals. The paths do not follow the
# fitted mean: by the thesis's equation 47 they grow at a set drift, for which we take the middle
# one of its 4%, 6% and 8% a year. The benchmark needs no options, so on the S&P 500 we can run it
# over the thesis's own sample.

# %% tags=["hide-input"]
span = prices.loc["1996":"2015"] if prices is sp500 else prices
fig, (top, bottom) = subplots(2, 1, height=3.8, sharex=True)
top.plot(span, color=color(7), linewidth=0.8)
bottom.plot(100 * np.log(span).diff(), color=color("data"), linewidth=0.6)
top.set(ylabel="Close")
bottom.set(xlabel="Date", ylabel="Return (%)")
chapter.figure(
    fig,
    "legnazzi:figure-11",
    f"Daily closes and log returns of {'the S&P 500' if prices is sp500 else 'your asset'}.",
    alt="The price over time, above its daily returns.",
    data=price_kind,
)


def ahead(dates, horizon):
    return pd.DataFrame({"date": dates, "expiry": dates + pd.Timedelta(days=days[horizon])})


periods = chains if kind == "own" else {h: ahead(dates[h], h) for h in days}

# %%
fhs_risk = partial(options.fhs_risk, prices, window=window, seed=seed, drift=0.06)
benchmark = {
    horizon: options.outcomes(fhs_risk(periods[horizon], levels[horizon]), prices)
    for horizon in periods
}

# %% tags=["hide-input"]
chapter.erratum(
    "Legnazzi, equation 47",
    "In our copy, the equation that simulates the index has the time step and the shock outside "
    "the exponential, and multiplies the shock by the variance. A day's log return should be "
    "$(\\text{drift} - \\sigma^2/2)\\,dt + \\sigma\\,dW$. The text calls the drifts of 4% to 8% "
    "daily, which can only mean yearly rates applied each day.",
)

# %% [markdown]
# In the fitted parameters, look at $\alpha_1$ and $\gamma_1$. If the first is zero and the second
# is not, only falls raise volatility.

# %% tags=["hide-input"]
NAMES = {"omega": "ω", "alpha1": "α₁", "beta1": "β₁", "gamma1": "γ₁"}


def yearly(fits):
    means = fits[list(NAMES)].groupby(fits.index.get_level_values("date").year).mean()
    means["Persistence"] = means.eval("alpha1 + beta1 + gamma1 / 2")
    return means.rename(columns=NAMES).rename_axis("Year")


fits, why = benchmark[list(benchmark)[-1]], ""
if prices is sp500:
    monthly = ahead(calendar(sp500, "Monthly", "2005-01-01", "2015-12-31"), "Monthly")
    fits, longer = (
        options.fhs_risk(sp500.loc["1996":], monthly, 0.05, window=size, paths=100)
        for size in (window, 2520)
    )
    moved = (yearly(longer) - yearly(fits)).abs().max()
    why = (
        "The thesis gives its window both as 2,279 days and as up to ten years. Going from "
        f"{window:,} days to ten years moves ω by up to {moved['ω']:.1e}, β₁ by "
        f"{moved['β₁']:.3f} and γ₁ by {moved['γ₁']:.3f}. We also tried a window that grows from "
        "1996, which is nearer to print in 2015 and farther in most other years. None of the "
        "three gives ω to its three printed digits."
    )
parameters = yearly(fits)
chapter.table(
    parameters,
    "legnazzi:table-20",
    "Yearly means of the benchmark's parameters. Persistence follows from the others, and α₁ sits "
    "at its bound of zero on the S&P 500, so neither is scored.",
    formats={"ω": ".2e"} | dict.fromkeys(parameters.columns[1:], ".3f"),
    printed=printed(20, parameters),
    tolerance=pd.Series([5e-9, np.nan, 0.005, 0.005, np.nan], parameters.columns),
    reason="printed rounding",
    why=why,
    data=price_kind,
)
converged = pd.concat(benchmark.values())["converged"].groupby(["date", "expiry"]).first()
chapter.say(f"The fit converged in {converged.sum()} of {len(converged)} periods.")

# %% [markdown]
# The thesis supports this model with the Ljung-Box test and Engle's ARCH test, and prints neither.
# We run them on the first window and the last. Returns should fail the tests, and if the model has
# caught their dependence, its standardised residuals should pass.

# %% tags=["hide-input"]
diagnostics = {}
for date in fits.index.get_level_values("date")[[0, -1]]:
    past = np.log(span.loc[:date]).diff().dropna().iloc[-window:]
    residuals = garch.fit(past, "gjr", arma=(1, 0)).residuals
    for label, series in (("Returns", past - past.mean()), ("Residuals", residuals)):
        diagnostics[f"{date:%Y-%m-%d}", label] = {
            "Ljung-Box": acorr_ljungbox(series, [10])["lb_pvalue"].item(),
            "Ljung-Box, squares": acorr_ljungbox(series**2, [10])["lb_pvalue"].item(),
            "ARCH": het_arch(series, nlags=10, result_object=False)[1],
        }
diagnostics = pd.DataFrame(diagnostics).T.rename_axis(["Window to", "Series"])
chapter.table(
    diagnostics,
    "diagnostics",
    "P-values of tests for dependence over ten lags, before and after the benchmark's filter.",
    formats=".3f",
    data=price_kind,
)
failed = (diagnostics < 0.05).groupby("Series").sum().sum(axis=1)
chapter.say(
    f"Of {diagnostics.size // 2} tests, {failed['Returns']} reject at 5% for the returns and "
    f"{failed['Residuals']} for the residuals."
)

# %% [markdown]
# ## Were the forecasts right?
#
# A hit is a loss beyond the VaR. The figures show each forecast as a line below zero, in percent
# of the spot, with the return that followed. A break in a line is a gap. Watch how the lines move
# around a crisis, and whether the hits come in bunches. The public quotes are last trades, some of
# them stale, so a raw slope can equal $\alpha$ by chance and put the VaR near zero. Such a spike,
# and a hit that it causes, is a fault of our data and no evidence against the thesis.

# %% tags=["hide-input"]
lines = {
    12: ("Model-free", study[longest, "model_free", "left"], "model_free", kind),
    13: ("Black-Scholes", study[longest, "black_scholes", "left"], "black_scholes", kind),
    14: ("FHS", benchmark[longest], "fhs", price_kind),
}
for number, (label, result, method, source) in lines.items():
    fig, axes = subplots(1, 3, height=2.7, sharex=True, sharey=True)
    for ax, (level, part) in zip(axes, result.groupby("alpha"), strict=True):
        part = part.droplevel(["expiry", "alpha"])
        gain, limit = 100 * part["profit"] / part["spot"], -100 * part["VaR"] / part["spot"]
        ax.plot(gain, ".", color=color("data"), markersize=3, label="Return")
        ax.plot(limit, ".-", color=color(method), markersize=2, linewidth=1, label="−VaR")
        ax.plot(
            gain[part["hit"] == 1], "*", color=color("hit"), ms=9, mec="w", mew=0.5, label="Hit"
        )
        ax.set_title(f"α = {percent(level)}: {part['hit'].sum():.0f} hits in {part['hit'].count()}")
    locator = AutoDateLocator(minticks=2, maxticks=6)
    axes[0].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes[0].set_ylabel("Return to expiry (%)")
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    chapter.figure(
        fig,
        f"legnazzi:figure-{number}",
        f"{label} VaR of a long position, {longest.lower()}, with its hits.",
        alt="Three panels, one for each tail probability. Returns scatter around zero, the VaR "
        "runs below them, and stars mark the returns that fall under it.",
        data=source,
    )

# %% [markdown]
# The [backtests](backtesting.ipynb) make this formal. Bin, TL and POF count the hits (binomial,
# traffic light, Kupiec). TUFF, CCI and TBFI look at their timing (first hit, hits in a row, all
# waiting times). CC and TBF do both. A means not rejected at 5% and R rejected; the traffic light
# is green, yellow or red. A test of timing needs a hit, and without one its cell is empty; the
# thesis prints an A there.
#
# All but TL and CCI can also reject a VaR for being too careful. Expect that with simulated quotes.
# They price in a premium and jumps, while the outcomes come from the real path, which is no draw
# from their model. A rejection is then no fault of the method.

# %% tags=["hide-input"]
TESTS = {
    "binomial": "Bin",
    "traffic_light": "TL",
    "kupiec": "POF",
    "first_failure": "TUFF",
    "independence": "CCI",
    "conditional_coverage": "CC",
    "time_between_failures": "TBFI",
    "mixed_kupiec": "TBF",
}
LETTERS = dict.fromkeys(TESTS.values(), lambda code: "A" if code else "R")
LETTERS["TL"] = {1: "G", 0.5: "Y", 0: "R"}.get


def verdicts(part, level):
    """1 where a test does not reject, 0 where it does, and NaN where it is undefined."""
    part = part.dropna(subset="hit")
    row = pd.Series(np.nan, TESTS.values())
    if len(part) >= 2:
        tests = backtest.run(part["profit"].to_numpy(), part["VaR"].to_numpy(), level, tests=TESTS)
        row[:] = np.where(tests["pvalue"].isna(), np.nan, tests["pvalue"] >= 0.05)
        row["CCI"] = row["CCI"] if part["hit"].any() else np.nan
        zone = backtest.traffic_light(part["hit"].to_numpy(), level).details["zone"]
        row["TL"] = {"green": 1, "yellow": 0.5, "red": 0}[zone]
    return row


implied_tests = pd.concat(
    {horizon: by_level(horizon, verdicts).loc["Model-free"] for horizon in chains},
    names=["Horizon"],
)
chapter.table(
    implied_tests,
    "legnazzi:table-21",
    "Backtests of the model-free VaR.",
    formats=LETTERS,
    printed=printed(21, implied_tests, index=3),
    data=kind,
)


def benchmark_table(summarise):
    rows = {
        (horizon, percent(level)): summarise(part, level)
        for horizon, result in benchmark.items()
        for level, part in result.groupby("alpha")
    }
    return pd.DataFrame(rows).T.rename_axis(["Horizon", "α"])


benchmark_tests = benchmark_table(verdicts)
chapter.table(
    benchmark_tests,
    "legnazzi:table-29",
    "Backtests of the FHS VaR, left tail. The letters are not scored against print: a table that "
    "accepts everything would match 46 of its 48. Table 30 scores the hits behind them.",
    formats=LETTERS,
    printed=printed(29, benchmark_tests, index=2),
    data=price_kind,
)
six_hits = backtest.kupiec(np.arange(128) < 6, 0.05)
chapter.erratum(
    "Legnazzi, Table 29",
    "Kupiec's proportion-of-failures test is said to reject the monthly 5% VaR of the historical "
    "benchmark. Table 30 gives that VaR 4.69% hits, which is 6 in 128, and the test's p-value for "
    f"that count is {six_hits.pvalue:.2f}. One of the two tables must be wrong.",
    changes="If the count is right, one of the two rejections that favour option-implied VaR over "
    "the benchmark at one month falls away.",
)
chapter.erratum(
    "Legnazzi, Part III, section 1",
    "The introduction finds option-implied VaR accurate at both horizons, whichever tail is used. "
    "But in the right tail, Table 21 rejects the weekly model-free VaR at 1% and at 2.5% by three "
    "or more tests each, and Table 25 gives it 6.29% hits at both levels.",
    changes="By the thesis's own tests, weekly VaR at 1% and 2.5% is accurate in one tail only.",
)

# %% [markdown]
# Letters hide how little they rest on. The next table shows the sample behind each model-free
# verdict, for the thesis's reading and for our convex fit. *Left out* is the share of periods with
# no estimate, and *Promised* is the number of hits that a correct forecast has on average in the
# rest. *Both* is the p-value of conditional coverage.

# %% tags=["hide-input"]
RULES = {"Nearest strike": {"published": True}, "Convex fit": {"rule": "interpolate"}}


def coverage(part, level):
    hits = part["hit"].dropna().to_numpy()
    return {
        "Periods": hits.size,
        "Left out (%)": 100 * part["hit"].isna().mean(),
        "Promised": level * hits.size,
        "Hits": hits.sum(),
        "Both": backtest.conditional_coverage(hits, level).pvalue if hits.size > 1 else np.nan,
    }


def read(horizon, tail, how, method="model_free"):
    if how == reading:
        return study[horizon, method, tail]
    risk = implied_risk(chains[horizon], levels[horizon], method, tail, **how)
    return options.outcomes(risk, prices, tail=tail)


samples = pd.DataFrame(
    {
        (name, horizon, TAILS[tail], percent(level)): coverage(part, level)
        for name, how in RULES.items()
        for horizon in chains
        for tail in TAILS
        for level, part in read(horizon, tail, how).groupby("alpha")
    }
).T.rename_axis(["Reading", "Horizon", "Tail", "α"])
chapter.table(
    samples,
    "samples",
    "The periods, hits and conditional coverage of the model-free VaR.",
    formats=dict.fromkeys(samples.columns, ".0f") | {"Promised": ".1f", "Both": ".3f"},
    data=kind,
    dropdown=True,
)

# %% [markdown]
# To test ES we look at the periods with a hit. *Expected* is the overshoot that the forecast
# promised there, and *Realised* is the one that came. Three p-values follow: a Mann-Whitney test
# that the two agree, a test that ES is not too low, and one that VaR and ES together are not.
# Each rests on a handful of hits, so a large p-value is weak comfort. *Hits* is a share of the
# periods with an estimate. The thesis divides by all periods, as *Of all* does.

# %% tags=["hide-input"]
ES_COLUMNS = ["Hits (%)", "Of all (%)", "Expected", "Realised", "Z", "Mann-Whitney", "ES", "Joint"]


def shortfall_tests(part, level):
    size, part = len(part), part.dropna(subset="hit")
    if len(part) < 2:
        return pd.Series(np.nan, ES_COLUMNS)
    series, hits = part[["profit", "VaR", "ES"]].to_numpy().T, part[part["hit"] == 1]
    row = [
        100 * part["hit"].mean(),
        100 * part["hit"].sum() / size,
        (hits["ES"] - hits["VaR"]).mean(),
        hits["unpredicted"].mean(),
        backtest.acerbi_szekely(*series, level, seed=seed).statistic,
        backtest.mann_whitney(*series).pvalue,
        backtest.es_calibration(*series, seed=seed).pvalue,
        backtest.joint_calibration(*series, level, seed=seed).pvalue,
    ]
    return pd.Series(row, ES_COLUMNS)


implied_es = {h: by_level(h, shortfall_tests).drop(columns="Z") for h in chains}
for horizon, table in implied_es.items():
    chapter.table(
        table,
        "legnazzi:table-25",
        f"Backtests of {horizon.lower()} implied ES. The last three columns are p-values.",
        formats=".2f",
        printed=printed(25, table, horizon.lower(), index=3),
        data=kind,
        part=horizon.lower(),
        dropdown=horizon != longest,
    )
chapter.erratum(
    "Legnazzi, equation 56",
    "In the expected loss beyond VaR for a short position, a hit is a price above the strike. The "
    "printed indicator has it below, as in equation 55 for a long position.",
)

# %% [markdown]
# For the benchmark the thesis adds the statistic $Z$ of Acerbi and Szekely (2014). It is zero on
# average for a correct forecast, negative if risk is understated, and never above 1.
# [Backtesting](backtesting.ipynb) gives its formula, and corrects the sign in the thesis's.

# %% tags=["hide-input"]
benchmark_es = benchmark_table(shortfall_tests)[["Hits (%)", "Z", "ES", "Joint"]]
one_hit = benchmark_table(
    lambda part, level: {"Hits (%)": 100 / len(part), "Z": 1 / (len(part) * level)}
)
chapter.table(
    benchmark_es,
    "legnazzi:table-30",
    "Backtests of the FHS ES, left tail. The last two columns are p-values. The joint test is a "
    "test of Z, so it is not scored again.",
    formats=".2f",
    printed=printed(30, benchmark_es, index=2),
    tolerance=(one_hit + 0.005).assign(ES=0.015, Joint=np.nan),
    reason="one hit more or less, and for p-values rounding and bootstrap error",
    why="The printed weekly Z values exceed 1, which this statistic cannot. The thesis uses 159 of "
    "the 191 weeks without saying which, and the ES test rests on a few hits, so that one more or "
    "less moves it far. We tried weeks from Friday and from Thursday, drifts of 4%, 6% and 8%, the "
    "fitted mean, normal shocks, residuals that are not centred, and a step for each calendar day. "
    "None gives as few as the 7 printed monthly hits at 10%.",
    data=price_kind,
)

# %% [markdown]
# The thesis names no weekday for its weeks. A weekly option of those years expired on a Friday, so
# a quote with seven days to run is a Friday's, and the study uses Fridays. The next table changes
# that choice, and then lets the paths follow the fitted mean, which is our default elsewhere.
# Few hits separate the readings, so the reason for ours is the calendar and not the fit.

# %% tags=["hide-input"]
variants = {"The study": benchmark}
if prices is sp500:
    weeks = ahead(calendar(sp500, "Weekly", starts["Weekly"], "2015-08-31", "THU"), "Weekly")
    risk = fhs_risk(weeks, levels["Weekly"])
    variants["Weeks from Thursday"] = {"Weekly": options.outcomes(risk, prices)}
changes = {"Fitted mean (ours)": None}
if scale == "paper":
    changes |= {"Drift of 4%": 0.04, "Drift of 8%": 0.08}
for name, drift in changes.items():
    risks = {h: fhs_risk(periods[h], levels[h], drift=drift) for h in periods}
    variants[name] = {h: options.outcomes(risk, prices) for h, risk in risks.items()}
shares = pd.DataFrame(
    {
        name: pd.concat({h: 100 * r["hit"].groupby("alpha").mean() for h, r in results.items()})
        for name, results in variants.items()
    }
).rename(index=percent, level=1)
shares = shares.reindex(benchmark_es.index)
if prices is sp500:
    shares["Printed"] = printed(30, benchmark_es, index=2)["Hits (%)"]
chapter.table(
    shares,
    "benchmark-readings",
    "Hits of the FHS VaR in percent, under each reading.",
    formats=".2f",
    data=price_kind,
)

# %% [markdown]
# The thesis expects implied VaR to err on the careful side, and cites a bound of Martin (2017).
# Take an investor with logarithmic utility who holds the asset. The real-world odds are then the
# risk-neutral ones times $S_{t+h} / F$, and below the VaR the price averages $S_t - \mathrm{ES}_t$.
# So this investor expects a hit with probability
#
# $$
# \mathbb{P}(S_{t+h} \le K_\alpha) = \alpha \, \frac{S_t - \mathrm{ES}_t}{F} < \alpha .
# $$
#
# This is the thesis's expression, if the $\alpha$ inside it is read as $K / F$. The thesis does not
# evaluate it. The table does, to show how much of a shortage of hits it can explain.

# %% tags=["hide-input"]
bound = {}
for horizon, quotes in chains.items():
    forwards = options.clean_chain(quotes, rate="column").quotes.groupby(["date", "expiry"])
    result = study[horizon, "model_free", "left"].join(forwards["forward"].first())
    for level, part in result.dropna(subset="hit").groupby("alpha"):
        bound[horizon, percent(level)] = [
            len(part),
            100 * level * part.eval("(spot - ES) / forward").mean(),
            100 * part["hit"].mean(),
        ]
bound = pd.DataFrame(bound, ["Periods", "Log investor (%)", "Hits (%)"]).T
if not bound.empty:
    chapter.table(
        bound.rename_axis(["Horizon", "α"]),
        "martin",
        "The chance of breaking the left-tail model-free VaR, as an investor with logarithmic "
        "utility sees it, and the share of hits.",
        formats={"Periods": ".0f", "Log investor (%)": ".2f", "Hits (%)": ".2f"},
        data=kind,
    )

# %% [markdown]
# Passing a test is not the same as winning. The thesis sets the verdicts side by side; we add a
# score. The [tick loss](backtesting.ipynb) is smallest, on average, for the true quantile. Here
# all three methods are scored on the same periods. A forecast with almost no hits is scored mainly
# on its size, so in a calm sample the smaller VaR wins, often with a very large t ratio. And
# on the public quotes, stale prices count against the model-free VaR and not against FHS.

# %% tags=["hide-input"]
scores, rivals = {}, {}
for horizon, quotes in chains.items():
    rival = benchmark[horizon]
    if kind == "substitute":
        rival = fhs_risk(quotes, levels[horizon])
    free, rivals[horizon] = study[horizon, "model_free", "left"], rival
    # The quotes' spot need not be the day's close, from which the benchmark measures losses.
    table = pd.DataFrame(
        {label: study[horizon, method, "left"]["VaR"] for method, label in METHODS.items()}
    ).assign(FHS=rival["VaR"] + (free["spot"] - rival["spot"]), profit=free["profit"])
    for level, part in table.div(free["spot"], axis=0).dropna().groupby("alpha"):
        if len(part) >= 10:
            profit, forecasts = part.pop("profit").to_numpy(), part.to_numpy()
            losses = 1e4 * backtest.tick_loss(profit, forecasts, level)
            gain = losses[:, 2] - losses[:, 0]
            ratio = gain.mean() / gain.std(ddof=1) * len(gain) ** 0.5
            scores[horizon, percent(level)] = [len(part), *losses.mean(axis=0), ratio]
scores = pd.DataFrame(scores, ["Periods", *METHODS.values(), "FHS", "t"]).T
if scores.empty:
    chapter.say("No level has ten periods with all three forecasts, so there is nothing to score.")
else:
    chapter.table(
        scores.rename_axis(["Horizon", "α"]),
        "scores",
        "Mean tick loss of left-tail VaR in basis points, where ten or more periods have all "
        "three forecasts. A t ratio above 2 favours model-free over FHS, one below −2 the reverse.",
        formats={"Periods": ".0f"} | dict.fromkeys(scores.columns[1:], ".1f"),
        data=kind,
    )

# %% [markdown]
# ## What holds
#
# Simulated options know only what we put into them: past prices, and a skew. They can test the
# methods, but not a claim about what real markets know or fear. Claims are judged at listed
# strikes, as in the thesis; only the accuracy of ES is also tried on our convex fit. The levels of
# one period are nested, so they are pooled within each period before any error is computed. A
# backtest counts only if a correct forecast would have ten hits in it. None of the thesis's weekly
# tests is that large, and only its monthly ones at 10% and 15% are.

# %% tags=["hide-input"]
thesis = {key: read(key[0], key[2], RULES["Nearest strike"], key[1]) for key in study}
left, right = (thesis[longest, "model_free", tail] for tail in TAILS)
tested, period = samples.loc["Nearest strike"], {"Weekly": "week", "Monthly": "month"}[longest]
omitted = f"Up to {tested['Left out (%)'].max():.0f}% of the periods have no estimate at a level."
basis = {"simulated": "simulated quotes", "own": "your quotes"}.get(kind, "real S&P 500 quotes")
LAGS = 3  # volatility persists, so neighbouring periods are alike


def by_date(values):
    return values.groupby("date").mean()


def absolute(label):
    trial = f"Ticks and spreads, {label} at the nearest strike"
    return pd.concat({tail: errors[trial, tail] for tail in TAILS}).abs()


misses = pd.concat({"free": absolute("model-free"), "black": absolute("Black-Scholes")}, axis=1)
misses = misses.dropna()
gains, typical = by_date(misses["black"] - misses["free"]), misses.mean()
# The thesis allows for smoothing (footnote 81), and the ranking of ES may depend on it.
smoothed = pd.concat(
    errors["Ticks and spreads, Black-Scholes", tail]["ES"].abs()
    - errors["Ticks and spreads, model-free", tail]["ES"].abs()
    for tail in TAILS
)
es_readings = {
    "nearest strike": Verdict.mean_above(gains["ES"], of="gain in points"),
    "smoothed prices, which the thesis allows": Verdict.mean_above(by_date(smoothed)),
}
missing = pd.DataFrame(
    {m: pd.concat([r["VaR"].isna() for k, r in thesis.items() if k[1] == m]) for m in METHODS}
)
missing = 100 * by_date(missing)
tails = pd.DataFrame({"left": left.eval("ES - VaR"), "right": right.eval("ES - VaR")}).dropna()
tails = by_date(100 * tails.div(left["spot"], axis=0).dropna())
es_tests = pd.DataFrame(
    [
        shortfall_tests(part, level)
        for horizon in chains
        for tail in TAILS
        for level, part in thesis[horizon, "model_free", tail].groupby("alpha")
    ]
)["ES"]
counted, rival = options.count_hits(left), rivals[longest]
pair = left.assign(FHS=rival["VaR"] + (left["spot"] - rival["spot"])).dropna(subset=["hit", "FHS"])
beyond = pair[["VaR", "FHS"]].add(pair["profit"], axis=0).div(pair["spot"], axis=0)
promises = pair.index.get_level_values("alpha").to_numpy()[:, None]
ticks = 1e4 * by_date(beyond * (promises - (beyond < 0)))
historical = benchmark_table(coverage).loc[longest]

# %% tags=["hide-input"]
chapter.what_holds(
    [
        Claim(
            f"The model-free method reads {measure} from option prices more accurately than the "
            "Black-Scholes method.",
            Verdict.mean_above(gains[measure], of="gain in points")
            if measure == "VaR"
            else Verdict.agreed(es_readings),
            f"On {checks} simulated chains with a skew and a known answer, the mean absolute error "
            f"at the nearest strike is {typical['free', measure]:.1f}%, against "
            f"{typical['black', measure]:.1f}%.",
            subject="method",
            on="known-answer",
            where="Part III, sections 3 and 6",
        )
        for measure in ("VaR", "ES")
    ]
    + [
        Claim(
            "The Black-Scholes method leaves far fewer periods without an estimate than the "
            "model-free one.",
            Verdict.open("These quotes stop about 10% from the index, and the thesis's do not.")
            if kind == "substitute"
            else Verdict.mean_above(missing["model_free"] - missing["black_scholes"], lags=LAGS),
            f"In {basis} {missing['black_scholes'].mean():.0f}% of Black-Scholes estimates "
            f"are missing, and {missing['model_free'].mean():.0f}% of model-free ones.",
            on="legnazzi:table-16" if longest == "Monthly" else "legnazzi:table-15",
            where="Part III, section 6",
        ),
        Claim(
            "Model-free option-implied ES lies farther beyond VaR, on average, in the left tail "
            "than in the right.",
            Verdict.mean_above(tails["left"] - tails["right"], lags=LAGS, of="mean gap in points"),
            f"In {basis} the median distance is {tails['left'].median():.1f}% of the spot on "
            f"the left and {tails['right'].median():.1f}% on the right, over {len(tails)} "
            f"{period}s. In {(tails['left'] > tails['right']).sum()} of them the left is longer."
            if len(tails)
            else "No period has an estimate in both tails.",
            on="legnazzi:table-18" if longest == "Monthly" else "legnazzi:table-17",
            where="Part III, section 5",
        ),
        Claim(
            "Model-free option-implied VaR passes weekly and monthly backtests in both tails.",
            Verdict.passes(tested["Both"], tested["Promised"]),
            f"With {basis}, conditional coverage rejects in {(tested['Both'] < 0.05).sum()} "
            f"of {tested['Both'].count()} cases. {omitted}",
            on=["samples", "legnazzi:table-21"],
            where="Part III, sections 1 and 8",
        ),
        Claim(
            "Model-free option-implied ES does not understate the losses beyond VaR.",
            Verdict.passes(es_tests, tested["Promised"]),
            f"With {basis}, the test of ES is defined in {es_tests.count()} of "
            f"{len(es_tests)} cases and rejects in {(es_tests < 0.05).sum()}. {omitted}",
            on="legnazzi:table-25",
            where="Part III, section 8",
        ),
        Claim(
            "Option-implied VaR of a long position errs on the careful side.",
            Verdict.below(
                counted["hits"] - counted["promised"], counted["error"], of="surplus of hits"
            ).needs(counted["most"]),
            f"With {basis} the {longest.lower()} model-free VaR has {counted['hits']:.0f} "
            f"hits over three levels, and promises {counted['promised']:.0f}, in the "
            f"{left['hit'].count()} of {len(left)} cases with an estimate."
            + (" Stale quotes put some VaRs near zero." if kind == "substitute" else ""),
            on="samples",
            where="Part III, sections 7 and 8",
        ),
        Claim(
            "Option-implied VaR outperforms filtered historical simulation, though at one month "
            "only marginally.",
            Verdict.open(
                "The thesis's monthly lead is in the crisis of 2007 to 2009. These quotes begin in "
                "September 2008, and are partly stale."
            )
            if kind == "substitute"
            else Verdict.mean_above(ticks["FHS"] - ticks["VaR"], of="gain in basis points").needs(
                options.count_hits(pair)["most"]
            ),
            f"With {basis}, over {len(ticks)} {period}s, the mean tick loss is "
            f"{ticks['VaR'].mean():.1f} basis points against {ticks['FHS'].mean():.1f}. The score "
            "is ours; the thesis compares test results."
            if len(ticks)
            else "No period has both forecasts.",
            on="scores" if len(scores) else "samples",
            where="Part III, sections 1, 8 and 9",
        ),
        Claim(
            f"Filtered historical simulation passes nearly all backtests of its {longest.lower()} "
            "VaR of the S&P 500.",
            Verdict.passes(historical["Both"], historical["Promised"]),
            f"Over {historical['Periods'].max():.0f} {period}s, the smallest p-value of "
            f"conditional coverage at three levels is {historical['Both'].min():.2f}.",
            on="legnazzi:table-29",
            where="Part III, section 8",
        ),
    ],
    untested="The thesis's OptionMetrics quotes are not public; the public data has a shorter "
    "panel of real ones.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The quotes.** The thesis uses OptionMetrics, which we cannot share. Only the benchmark runs
#   on its data. With an export of your own, set `options_file` and `prices_file`.
# - **The strike.** The thesis uses listed strikes without saying how one is matched to $\alpha$. We
#   take the nearest, and ask for a probability within a quarter of $\alpha$; a looser limit would
#   leave fewer gaps. Equation 37 then divides by that strike's own probability. The printed values
#   bear this out: a quoted price over exactly 2.5% could not give Table 17's 6.66 or 53.75.
# - **The cleaning.** The thesis drops prices below their no-arbitrage bound. We also drop options
#   with no bid, crossed and stub quotes, and arbitrages between neighbouring strikes, and an
#   impossible result counts as a gap.
# - **The forward** comes from put-call parity where it can, rather than from dividends.
# - **The benchmark** takes one step for each trading day. Equation 47 writes a normal shock, and
#   the text resampled residuals; we follow the text. We take quantiles of 50,000 paths without
#   kernel smoothing, which at the usual bandwidth would widen them by under 1%.
# - **The periods.** The weekly benchmark uses all 191 weeks, of which the thesis has 159. A month
#   is 30 days from the third Thursday. Outcomes are closing prices, though the monthly options
#   settle at the open.
# - **Tests that the thesis leaves open.** It gives no lags for the Ljung-Box and ARCH tests. Its
#   traffic light turns red at 99.9%, and ours at Basel's 99.99%. Its binomial p-values are
#   one-sided; we reject on two sides, which gives its Table 27's letters too. Table 19 does not say
#   which quotes it covers. The claims use conditional coverage, which joins the count and the
#   timing of hits.
# - **Expected and realised overshoots** are means over the hits, as the thesis's text and the size
#   of its numbers suggest. Equations 55 and 56 divide by the number of all periods.
# - **The joint test** has the loss in its numerator, without which it would depend on the
#   currency. The [backtesting chapter](backtesting.ipynb) explains this, and reproduces the
#   thesis's Tables 22 to 24 and 26 to 28.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### What Black-Scholes leaves out
#
# Write the put price as the Black-Scholes formula at a volatility $\sigma(K)$ that depends on the
# strike. Differentiate in $K$ to find the term that the Black-Scholes probability omits. What is
# its sign for a stock index? Check your formula in the simulated market.

# %% [markdown] tags=["solution"]
# **Solution.** By the chain rule, the true probability is the Black-Scholes one plus
# $e^{r_f h} \times \text{vega} \times \sigma'(K)$. Vega is positive, and for index puts
# $\sigma'(K)$ is negative. So Black-Scholes overstates the probability of a fall.

# %% tags=["solution"]
law = truths[-1]
strike, growth = law.risk_neutral.ppf(0.05), 1 / law.discount
strikes = strike + np.array([-0.5, 0.0, 0.5])
values = growth * law.price("put", strikes)
smile = options.implied_volatility("put", values, law.forward, strikes, law.years)
low, _, high = options.black76("put", law.forward, strikes, law.years, smile[1])
vega = options.greeks("put", law.forward, strike, law.years, smile[1], futures=True).vega
flat, term = high - low, vega * (smile[2] - smile[0])
chapter.say(
    f"At the true 5% strike, Black-Scholes gives {flat:.2%}. The omitted term takes "
    f"away {-term:.2%}, which leaves {flat + term:.2%}."
)

# %% [markdown] tags=["exercise"]
# ### The price of fear
#
# Even a perfect reading of option prices gives VaR under $\mathbb{Q}$. In the simulated market,
# how often would the true 5% implied VaR be broken under $\mathbb{P}$? Vary the yearly equity
# premium and the horizon.

# %% [markdown] tags=["solution"]
# **Solution.** With no premium the two laws agree. A premium makes falls rarer than their price
# suggests. The gap closes as the horizon shortens, but slowly: the premium scales with $h$ and
# volatility with $\sqrt{h}$, so their ratio falls only like $\sqrt{h}$.

# %% tags=["solution"]
broken = {}
for premium in (0.0, 0.04, 0.08):
    fearful = options.SimulatedMarket(sp500, premium=premium)
    laws = {length: fearful.truth(sample[-1], length) for length in (7, 30, 180)}
    broken[f"Premium {premium:.0%}"] = {
        length: law.physical.cdf(law.risk_neutral.ppf(0.05)) for length, law in laws.items()
    }
chapter.table(
    pd.DataFrame(broken).rename_axis("Days"),
    "premium",
    "Real-world probability of breaking the risk-neutral 5% VaR.",
    formats=".2%",
    data="simulated",
)

# %% [markdown] tags=["exercise"]
# ### Is a gap better than an answer?
#
# Run both rules on the study's chains. Which has fewer gaps, and which has the wilder ES? Then an
# open question: the thesis's largest weekly ES minus VaR is 610 index points, thirty times its
# median. With full quotes of your own, does such a value survive the convex fit?

# %% [markdown] tags=["solution"]
# **Solution.** Among dozens of noisy slopes, one can land near $\alpha$ by chance, at a strike
# nowhere near the true quantile. The nearest rule then reports a number, and dividing that put's
# price by $\alpha$ inflates the ES. So on noisy prices, few gaps need not be good news. Look at the
# last column, and try both data choices.

# %% tags=["solution"]
rules = {}
for how in ("interpolate", "nearest"):
    risk = options.implied_risk(chains[longest], 0.05, rate="column", rule=how)
    ratio = (risk["ES"] / risk["VaR"]).dropna()
    rules[how] = {
        "Gaps (%)": 100 * risk["VaR"].isna().mean(),
        "Median ES / VaR": ratio.median(),
        "Largest ES / VaR": ratio.max(),
    }
caption = f"{longest} model-free risk at 5% in the left tail, by the two rules."
chapter.table(pd.DataFrame(rules).T, "rules", caption, formats=".2f", data=kind)
