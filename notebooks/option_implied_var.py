# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Option-implied VaR
#
# Part III of Legnazzi (2018) reads weekly and monthly VaR and ES from options on the S&P 500. It
# asks whether they pass backtests, and whether they beat filtered historical simulation (FHS). This
# page has its exhibits and claims, and [the lesson](lessons/option_implied_var.ipynb)
# derives the method. Risk is in price units, and the thesis calls ES *CVaR*.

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

# %% [markdown]
# ## The design
#
# Forecasts run over a week or a month, for a long position (the left tail) and a short one (the
# right), on periods that overlap by two days at most. A strike's probability is either
# *model-free*, the slope through a quote and its two neighbours (equation 39), or from
# *Black-Scholes* (equation 40). As in the thesis, we use the listed strike whose probability is
# nearest to $\alpha$. The *convex fit* is our own alternative.
#
# With `--data public` there are three real markets: the S&P 500, which fills the thesis's tables,
# the Shanghai 50ETF and Taiwan's TAIEX. An option speaks only of its expiry, so each expiry gives
# one week and one month, give or take two days. The 50ETF has twelve a year, and our TAIEX copy
# four. The prices are noisier than the thesis's mid quotes, so a verdict on hits or scores must
# also hold on the convex fit.
#
# The claims pool the markets. We fixed the rules before we saw a result for the last two, and
# changed one afterwards: the markets disagree on which tail is longer, so that claim is judged on
# the S&P 500, of which it was made.

# %%
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from tailbook import InputError, backtest, data, garch, options
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("option_implied_var", data_source=data_source, scale=scale, seed=seed)
sp500 = data.load("sp500")["close"]
days = {"Weekly": 7, "Monthly": 30}
levels = {"Weekly": [0.01, 0.025, 0.05], "Monthly": [0.05, 0.10, 0.15]}

# %% tags=["hide-input"]
METHODS = {"Model-free": "model_free", "Black-Scholes": "black_scholes"}
TAILS = {"Left": "left", "Right": "right"}
RULES = {"Nearest strike": {"published": True}, "Convex fit": {"rule": "interpolate"}}
LAGS = 3  # volatility persists, so neighbouring periods are alike
POWER = 2.8  # standard errors at which a test at 5% finds an effect four times in five
implied_risk = partial(options.implied_risk, rate="column")
claims = []


def percent(level):
    return f"{100 * level:g}%"


def conclude(text, verdict, evidence, on, where, subject="market"):
    claims.append(
        Claim(text, verdict, evidence, subject=subject, on=on, where=f"Part III, {where}")
    )


def calendar(prices, horizon, start, end, weekday="FRI"):
    """Every Friday, or the third Thursday of each month; the day before if the market was shut."""
    wanted = pd.date_range(start, end, freq=f"W-{weekday}" if horizon == "Weekly" else "WOM-3THU")
    return prices.index[prices.index.searchsorted(wanted, side="right") - 1].unique()


def separate(quotes):
    return {horizon: options.select_expiries(quotes, days[horizon], within=2) for horizon in days}


def testable(quotes, prices):
    """The weekly and monthly chains that have ten periods with a past and an outcome."""
    if prices is None or len(prices) <= 100:
        return {}
    quotes = quotes[(quotes["date"] >= prices.index[100]) & (quotes["expiry"] <= prices.index[-1])]
    found = separate(quotes) if len(quotes) else {}
    return {h: chain for h, chain in found.items() if chain["date"].nunique() >= 10}


# %% tags=["hide-input"]
prices, chains, markets = sp500, {}, {}
starts = {"Weekly": "2012-01-01", "Monthly": "2005-01-01"}
dates = {h: calendar(sp500, h, start, "2015-08-31") for h, start in starts.items()}
own_quotes, own_prices, notes = data.read_option_market(
    options_file, prices_file, column=column, rate=rate or None
)
if options_file:
    notes += options.clean_chain(own_quotes, rate="column").notes
    chains = testable(own_quotes, own_prices)

# %% tags=["hide-input"]
if chains:
    prices, kind = own_prices, "own"
    story = "The study uses your quotes" + ("." if prices_file else ", and their spot as prices.")
elif data_source == "public" and (options_file or not prices_file):
    prepare = partial(options.prepare_sample, max_days=32)
    real = {
        "S&P 500": prepare(data.load("spx_panel"), sp500, rate="column"),
        "50ETF": prepare(data.load("sse50_options")),
        "TAIEX": prepare(data.load("taiex_options"), data.load("taiex")["close"]),
    }
    markets = {name: (separate(each.quotes), each.prices) for name, each in real.items()}
    real["Full chains"] = prepare(data.load("spx_chains_2019"))
    kind, chains = "substitute", markets["S&P 500"][0]
    story = (
        "The study uses real end-of-day prices of options on the S&P 500 (strikes within about 10% "
        "of spot), the 50ETF and the TAIEX, and twelve full S&P 500 chains of 2019. The thesis "
        "had years of bids and asks for all strikes, which are not public."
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

# %% tags=["hide-input"]
price_kind = "original" if prices is sp500 else "own"
longest = list(chains)[-1]
period = {"Weekly": "week", "Monthly": "month"}[longest]
basis = {"simulated": "simulated quotes", "own": "your quotes"}.get(kind, "real quotes")
markets = markets or {"": (chains, prices)}
home = next(iter(markets))  # the market of the thesis's tables
show = partial(chapter.table, data=kind)  # for tables that rest on the study's quotes

if options_file:
    overview = implied_risk(own_quotes, alpha, rule=rule)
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
else:
    chain, chain_kind = chains["Monthly"], "simulated"
chain = chain[chain["date"] == chain["date"].max()]

# %% tags=["hide-input"]
checks = {"quick": 40, "paper": 400}[scale]
spans = ", ".join(
    f"{c['date'].nunique()} {h.lower()} {market} periods from {c['date'].min():%Y-%m} to "
    f"{c['date'].max():%Y-%m}".replace("  ", " ")
    for market, (found, _) in markets.items()
    for h, c in found.items()
)
chapter.about(
    "own" if options_file or prices_file else kind,
    f"{story} There are {spans}. {plain(' '.join(notes))}",
    scale=f"The check against a known truth uses {checks} dates. The study is the same at both "
    "scales, with 50,000 paths behind each benchmark forecast.",
)
if kind == "substitute":
    drops = pd.concat({name: each.counts for name, each in real.items()}, axis=1).fillna(0)
    show(
        drops.loc[[*drops.index.drop("kept"), "kept"]].rename({"zero": "no bid"}),
        "cleaning",
        "Quotes read, dropped by each rule, and kept. *Too long* is over 32 days. *Other root* is "
        "an SPX beside an SPXW, or a dividend-adjusted contract.",
        formats=",.0f",
        dropdown=True,
    )

# %% [markdown]
# ## One chain
#
# The worked example reads a single chain at `alpha`, by `rule`. It is the place to inspect quotes
# of your own. An estimate that the strikes do not reach, or that is impossible, is left as a gap.

# %% tags=["hide-input"]
example = pd.concat(
    {
        (side, name): implied_risk(chain, alpha, method, tail, rule=rule)
        for side, tail in TAILS.items()
        for name, method in METHODS.items()
    },
    names=["Tail", "Method"],
).droplevel(["date", "expiry"])
spot, (day, expiry) = example["spot"].iloc[0], chain[["date", "expiry"]].iloc[0]
clean = options.clean_chain(chain, rate="column")
counts = clean.counts.drop("kept").rename({"zero": "no bid"})
dropped = ", ".join(f"{reason} ({count})" for reason, count in counts.items() if count)
chapter.say(f"We keep {len(clean.quotes)} of {len(chain)} quotes. Dropped: {dropped or 'none'}.")

# %% tags=["hide-input"]
SHOWN = {"strike": "Strike", "VaR": "VaR", "ES": "ES", "quotes": "Quotes", "note": "Note"}
price_format = ".2f" if spot >= 20 else ".3g"
shown_formats = dict.fromkeys(["Strike", "VaR", "ES"], price_format)


def readable(risk):
    table = risk[list(SHOWN)].rename(columns=SHOWN)
    return table if table["Note"].any() else table.drop(columns="Note")


chapter.table(
    readable(example),
    "example",
    f"Implied risk at {percent(alpha)} over {(expiry - day).days} days, in price units, from a "
    f"spot of {spot:,.2f} on {day:%Y-%m-%d}.",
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
# Real quotes never come with their true distribution, so the accuracy of the two methods is judged
# on simulated chains with a skew. First the prices are exact and every third strike is removed.
# Then they have spreads and ticks, and the cheapest options have no bid.

# %% tags=["hide-input"]
known = options.SimulatedMarket(sp500)
sample = sp500.loc["2005":"2015"].sample(checks, random_state=seed).index.sort_values()
listed = known.quotes(sample, 30, exact=True)
exact = listed[listed.index % 3 > 0]
quoted = known.quotes(sample, 30, seed=seed)
trials = {
    "Exact prices, model-free": (exact, "model_free", "interpolate"),
    "Ticks and spreads, model-free": (quoted, "model_free", "interpolate"),
    "Ticks and spreads, model-free at the nearest strike": (quoted, "model_free", "nearest"),
    "Ticks and spreads, Black-Scholes": (quoted, "black_scholes", "interpolate"),
    "Ticks and spreads, Black-Scholes at the nearest strike": (quoted, "black_scholes", "nearest"),
}
truths, probed = [known.truth(date, 30) for date in sample], [0.01, 0.05, 0.15]
true_risk = {
    tail: np.array([law.risk(level, tail=tail) for law in truths for level in probed])
    for tail in TAILS.values()
}


def percent_errors(quotes, method="model_free", how="interpolate"):
    errors = {}
    for side, tail in TAILS.items():
        risk = implied_risk(quotes, probed, method, tail, published=how == "nearest")
        errors[side] = 100 * (risk[["VaR", "ES"]] / true_risk[tail] - 1)
    return pd.concat(errors, names=["Tail"])


errors = {label: percent_errors(*trial) for label, trial in trials.items()}
holed = percent_errors(listed.sample(frac=2 / 3, random_state=seed))

# %% tags=["hide-input"]
accuracy = {}
for label, both_tails in errors.items():
    for (side, level), error in both_tails.groupby(["Tail", "alpha"]):
        measures = {"Mean": error.mean(), "Worst": error.abs().max()}
        accuracy[label, side, percent(level)] = {
            **{(f"Error of {m} (%)", s): v[m] for m in error for s, v in measures.items()},
            ("", "Gaps (%)"): 100 * error["VaR"].isna().mean(),
        }
chapter.table(
    pd.DataFrame(accuracy).T.rename_axis(["", "Tail", "α"]),
    "known-answer",
    f"Errors of 30-day implied risk against the true risk-neutral values, over {checks} dates.",
    formats={"Mean": ".2f", "Worst": ".2f", "Gaps (%)": ".0f"},
    data="simulated",
    dropdown=True,
)
worst = [error.abs().max().max() for error in (*errors.values(), holed)]
chapter.say(
    f"With exact prices the largest error anywhere is {worst[0]:.2f}%. (Removing strikes at random "
    f"leaves wider holes, and makes it {worst[-1]:.1f}%.) Ticks and spreads take it to "
    f"{worst[1]:.1f}% with the convex fit, and to {worst[2]:.1f}% with the nearest strike. "
    f"Black-Scholes is off by up to {worst[3]:.1f}%."
)


# %% tags=["hide-input"]
def by_date(values):
    """Pool the levels of each period, which are nested, before any error is computed."""
    return values.groupby("date").mean()


_, free_smooth, free_nearest, black_smooth, black_nearest = (e.abs() for e in errors.values())
misses = pd.concat({"free": free_nearest, "black": black_nearest}, axis=1).dropna()
gains, typical = by_date(misses["black"] - misses["free"]), misses.mean()
closer = {m: Verdict.mean_above(gains[m], of="gain in points") for m in gains}
# The thesis allows for smoothing (footnote 81), and the ranking of ES may depend on it.
smoothed = Verdict.mean_above(by_date(black_smooth - free_smooth)["ES"])
closer["ES"] = Verdict.agreed(
    {"nearest strike": closer["ES"], "smoothed prices, which the thesis allows": smoothed}
)
for measure, verdict in closer.items():
    conclude(
        f"The model-free method reads {measure} from option prices more accurately than the "
        "Black-Scholes method.",
        verdict,
        f"On {checks} simulated chains with a skew and a known answer, the mean absolute error "
        f"at the nearest strike is {typical['free', measure]:.1f}%, against "
        f"{typical['black', measure]:.1f}%.",
        on="known-answer",
        where="sections 3 and 6",
        subject="method",
    )

# %% [markdown]
# ## Tables 15 and 16: how often is there an answer?
#
# If strikes are listed only within some distance of the spot, they run out when volatility is high.
# If they are far apart, none may lie near $\alpha$ when it is low. The convex fit bridges them.


# %% tags=["hide-input"]
def forecast(how, chains=chains, prices=prices):
    """Every implied forecast under one reading, with what then happened."""
    return {
        (horizon, name, side): options.outcomes(
            implied_risk(quotes, levels[horizon], method, tail, **how), prices, tail=tail
        )
        for horizon, quotes in chains.items()
        for name, method in METHODS.items()
        for side, tail in TAILS.items()
    }


def stacked(results, summarise, names=("Horizon", "Method", "Tail")):
    """One table from the summaries of several results, each with a row for each level."""
    table = pd.concat({key: summarise(result) for key, result in results.items()})
    return table.rename(index=percent, level=-1).rename_axis([*names, "α"])


def printed(number, table, part="", index=1):
    """The thesis's numbers for the rows that we have, unless the data is the reader's."""
    if price_kind == "own":
        return None
    values = published(f"legnazzi:table-{number}", part, index=index)
    if number == 25:
        values = values.rename(columns={"Hits (%)": "Of all (%)"})
    return values[values.index.isin(table.index)]


across = {name: {m: forecast(how, *markets[m]) for m in markets} for name, how in RULES.items()}
study = thesis = across["Nearest strike"][home]  # the claims are judged on this reading
if price_kind == "own":
    study = across["Convex fit"][home] if rule == "interpolate" else forecast({"rule": rule})

# %% tags=["hide-input"]
gap_rates = stacked(study, lambda result: 100 * result["VaR"].isna().groupby("alpha").mean())
for horizon in chains:
    number = {"Weekly": 15, "Monthly": 16}[horizon]
    table = gap_rates[horizon].unstack(sort=False)[[percent(level) for level in levels[horizon]]]
    show(
        table.rename_axis(columns=None),
        f"legnazzi:table-{number}",
        f"{horizon} periods with no estimate, in percent, by tail probability.",
        formats=".1f",
        printed=printed(number, table, index=2),
    )

# %% tags=["hide-input"]
judged, where, shown = thesis, basis, f"legnazzi:table-{number}"
if kind == "substitute":
    pick = partial(options.select_expiries, real["Full chains"].quotes, overlap=True)
    full = {name: forecast(how, {h: pick(days[h]) for h in days}) for name, how in RULES.items()}
    judged, where, shown = full["Nearest strike"], "twelve full S&P 500 chains", "full-chains"

    def size(risk):
        shares = risk[["VaR", "ES"]].div(risk["spot"], axis=0).assign(Gaps=risk["VaR"].isna())
        return 100 * shares.groupby("alpha").mean()

    nearest, convex = (stacked(results, size).swaplevel(0, 1) for results in full.values())
    sizes = {name: nearest.loc[name] for name in METHODS} | {"Convex fit": convex.loc["Model-free"]}
    show(
        pd.concat(sizes, axis=1),
        shown,
        "Full S&P 500 chains with bids and asks, on twelve Wednesdays of 2019: mean VaR and ES in "
        "percent of the spot, and the percentage of days with no estimate.",
        formats={"VaR": ".1f", "ES": ".1f", "Gaps": ".0f"},
    )
missing = 100 * by_date(pd.concat({key: r["VaR"].isna() for key, r in judged.items()}).unstack(1))
evidence = (
    f"In {where} {missing['Black-Scholes'].mean():.0f}% of Black-Scholes estimates are missing, "
    f"and {missing['Model-free'].mean():.0f}% of model-free ones."
)
chapter.say(evidence)
fewer = Verdict.mean_above(missing["Model-free"] - missing["Black-Scholes"], lags=LAGS)
if not missing.any(axis=None):
    hidden = 1 - 0.05 ** (1 / len(missing))
    fewer = Verdict.open(f"This sample cannot rule out gaps on {hidden:.0%} of all days.")
text = (
    "The Black-Scholes method leaves far fewer periods without an estimate than the model-free one."
)
conclude(text, fewer, evidence, shown, "section 6")

# %% [markdown]
# ## Tables 17 and 18: how much lies beyond the VaR?
#
# If the market fears crashes more than rallies, ES minus VaR is larger in the left tail.

# %% tags=["hide-input"]
SUMMARY = ["min", "max", "mean", "median"]
overshoot = stacked(study, lambda result: result.eval("ES - VaR").groupby("alpha").agg(SUMMARY))
for horizon in chains:
    number = {"Weekly": 17, "Monthly": 18}[horizon]
    table = overshoot.loc[horizon].rename(columns=str.capitalize)
    show(
        table,
        f"legnazzi:table-{number}",
        f"{horizon} ES minus VaR, in price units.",
        formats=".2f",
        printed=printed(number, table, index=3),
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

# %% tags=["hide-input"]
distances = {}
for market, results in across["Nearest strike"].items():
    sides = {side: results[longest, "Model-free", side] for side in TAILS}
    both = pd.DataFrame({side: r.eval("100 * (ES - VaR) / spot") for side, r in sides.items()})
    distances[market] = by_date(both.dropna())
leads = {market: each["Left"] - each["Right"] for market, each in distances.items()}
left_longer = partial(Verdict.mean_above, lags=LAGS, of="mean gap in points")
longer = {market: left_longer(lead) for market, lead in leads.items()}
ahead_in = {
    market: f"{(lead > 0).sum()} of {len(lead)} {period}s" for market, lead in leads.items()
}
left, right = distances[home].median()
evidence = (
    f"In {f'{home} quotes' if home else basis} the median distance is {left:.1f}% of the spot on "
    f"the left and {right:.1f}% on the right, and the left is longer in {ahead_in[home]}."
    if len(leads[home])
    else "No period has an estimate in both tails."
)
chapter.say(evidence)
if kind == "substitute":
    LENGTH = {True: "the longer", False: "the shorter", None: "not clearly the longer"}
    abroad = {m: f"For the {m} the left tail is {LENGTH[longer[m].holds]}" for m in list(leads)[1:]}
    for market, finding in abroad.items():
        tally = f"It is longer in {ahead_in[market]}."
        chapter.say(f"{finding} on average. {tally} {longer[market].detail}")
    planned = left_longer(by_date(pd.concat(leads)))
    chapter.say(f"Pooled as we had planned, the left tail is {LENGTH[planned.holds]}.")
    evidence = f"{'. '.join(abroad.values())}. The verdict is on the {home} alone. {evidence}"
text = (
    "Model-free option-implied ES lies farther beyond VaR, on average, in the left tail than in "
    "the right."
)
conclude(text, longer[home], evidence, f"legnazzi:table-{number}", "section 5")

# %% [markdown]
# ## Table 19: do the two methods agree?
#
# The extremes show how noisy raw slopes are, above all when one of the three prices is stale.

# %% tags=["hide-input"]
difference = {}
for horizon, quotes in chains.items():
    for side, tail in TAILS.items():
        each = options.strike_probabilities(quotes, tail=tail, rate="column")
        each = each[each["black_scholes"] <= 0.5].eval("model_free - black_scholes").dropna()
        difference[horizon, side] = each.agg(["mean", "median", "min", "max"])
difference = pd.DataFrame(difference).T.rename(columns=str.capitalize)
show(
    difference.rename_axis(["Horizon", "Tail"]),
    "legnazzi:table-19",
    "Model-free minus Black-Scholes probability, over all quotes where the latter is at most 50%.",
    formats=".4f",
    printed=printed(19, difference, index=2),
)
lean = difference.loc[(longest, "Left"), "Median"]
chapter.say(
    f"For {longest.lower()} puts, the Black-Scholes probability is typically "
    f"{100 * abs(lean):.1f} points {'above' if lean < 0 else 'below'} the model-free one."
)

# %% [markdown]
# ## Figure 11 and Table 20: the benchmark
#
# The rival is [FHS](lessons/volatility.ipynb) from a GJR model with an AR(1) mean, refitted on each
# date and run to expiry. Its paths do not follow the fitted mean: by equation 47 they grow at a set
# drift, for which we take the middle one of the thesis's 4%, 6% and 8% a year. It needs no options,
# so on the S&P 500 we can run it over the thesis's own sample.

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
fhs_risk = partial(options.fhs_risk, prices, window=window, seed=seed, drift=0.06)
benchmark = {
    horizon: options.outcomes(fhs_risk(periods[horizon], levels[horizon]), prices)
    for horizon in periods
}
rivals = {home: benchmark}
if kind == "substitute":
    fhs = partial(options.fhs_risk, **fhs_risk.keywords)  # on the periods of the quotes
    rivals = {
        market: {h: options.outcomes(fhs(path, found[h], levels[h]), path) for h in found}
        for market, (found, path) in markets.items()
    }
chapter.erratum(
    "Legnazzi, equation 47",
    "In our copy, the equation that simulates the index has the time step and the shock outside "
    "the exponential, and multiplies the shock by the variance. A day's log return should be "
    "$(\\text{drift} - \\sigma^2/2)\\,dt + \\sigma\\,dW$. The text calls the drifts of 4% to 8% "
    "daily, which can only mean yearly rates applied each day.",
)

# %% tags=["hide-input"]
NAMES = {"omega": "ω", "alpha1": "α₁", "beta1": "β₁", "gamma1": "γ₁"}


def yearly(fits):
    means = fits[list(NAMES)].groupby(fits.index.get_level_values("date").year).mean()
    means["Persistence"] = means.eval("alpha1 + beta1 + gamma1 / 2")
    return means.rename(columns=NAMES).rename_axis("Year")


fits, why = benchmark[list(benchmark)[-1]], ""
if prices is sp500:
    monthly = ahead(calendar(sp500, "Monthly", "2005-01-01", "2015-12-31"), "Monthly")
    fits, ten_years = (
        options.fhs_risk(sp500.loc["1996":], monthly, 0.05, window=size, paths=100)
        for size in (window, 2520)
    )
    moved = (yearly(ten_years) - yearly(fits)).abs().max()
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
    rule="table-20",
    why=why,
    data=price_kind,
)

# %% tags=["hide-input"]
converged = pd.concat(benchmark.values())["converged"].groupby(["date", "expiry"]).first()
means = parameters.mean()
chapter.say(
    f"On average a rise enters the variance with a weight of {means['α₁']:.2f} and a fall with "
    f"{means['α₁'] + means['γ₁']:.2f}. The fit converged in {converged.sum()} of {len(converged)} "
    "periods."
)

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
# ## Figures 12 to 14: the forecasts and their hits

# %% tags=["hide-input"]
lines = {
    12: ("Model-free", study[longest, "Model-free", "Left"], "model_free", kind),
    13: ("Black-Scholes", study[longest, "Black-Scholes", "Left"], "black_scholes", kind),
    14: ("FHS", benchmark[longest], "fhs", price_kind),
}
for number, (label, result, method, source) in lines.items():
    fig, axes = subplots(1, 3, height=2.9, sharex=True, sharey=True)
    for ax, (level, part) in zip(axes, result.groupby("alpha"), strict=True):
        part = part.droplevel(["expiry", "alpha"])
        gain, limit = 100 * part["profit"] / part["spot"], -100 * part["VaR"] / part["spot"]
        ax.plot(gain, ".", color=color("data"), markersize=3, label="Return")
        ax.plot(limit, ".-", color=color(method), markersize=2, linewidth=1, label="−VaR")
        hit = part["hit"]
        ax.plot(gain[hit == 1], "*", color=color("hit"), ms=9, mec="w", mew=0.5, label="Hit")
        counts = f"Estimates: {hit.count()} of {hit.size}. Hits: {hit.sum():.0f}"
        ax.set_title(f"α = {percent(level)}\n{counts}")
    locator = AutoDateLocator(minticks=2, maxticks=6)
    axes[0].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes[0].set_ylabel("Return to expiry (%)")
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    chapter.figure(
        fig,
        f"legnazzi:figure-{number}",
        f"{label} VaR of a long position, {longest.lower()}, with its hits. A break is a gap.",
        alt="Three panels, one for each tail probability. Returns scatter around zero, the VaR "
        "runs below them, and stars mark the returns that fall under it.",
        data=source,
    )
if kind == "substitute":
    chapter.say(
        "Some of these S&P 500 prices are stale, so a raw slope can equal α by chance and put the "
        "VaR near zero. Such a spike is a fault of our data and no evidence against the thesis."
    )

# %% [markdown]
# ## Tables 21 and 29: does VaR pass its backtests?
#
# The letters are the thesis's: A is accepted and R rejected at 5%, and the traffic light is green,
# yellow or red. A test of timing needs a hit, and without one its cell is empty; the thesis prints
# an A there. All [tests](lessons/backtesting.ipynb) but TL and CCI can also reject a VaR for being
# too careful.
#
# | Looks at | Tests |
# |---|---|
# | The number of hits | Bin (binomial), TL (traffic light), POF (Kupiec) |
# | Their timing | TUFF (first hit), CCI (hits in a row), TBFI (all waiting times) |
# | Both | CC (POF with CCI), TBF (POF with TBFI) |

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
ES_TESTS = {"mann_whitney": "Mann-Whitney", "es_calibration": "ES", "joint_calibration": "Joint"}
run_tests = partial(options.backtest_levels, tests=[*TESTS, *ES_TESTS, "acerbi_szekely"], seed=seed)
record = stacked(study, run_tests)
historical = stacked(benchmark, run_tests, ["Horizon"])


def verdicts(record):
    """1 where a test does not reject, 0 where it does, and NaN where it is undefined."""
    p_values = record[list(TESTS)].rename(columns=TESTS)
    table = (p_values >= 0.05).astype(float).where(p_values.notna())
    zones = record["zone"].map({"green": 1.0, "yellow": 0.5, "red": 0.0})
    return table.assign(TL=zones, CCI=table["CCI"].where(record["hits"] > 0))


implied_tests = verdicts(record.xs("Model-free", level="Method"))
benchmark_tests = verdicts(historical)

# %% tags=["hide-input"]
show(
    implied_tests,
    "legnazzi:table-21",
    "Backtests of the model-free VaR.",
    formats=LETTERS,
    printed=printed(21, implied_tests, index=3),
)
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
# Letters hide how little they rest on. Below, *Promised* is the mean number of hits of a correct
# forecast in the periods that have an estimate, and *Both* is the p-value of conditional coverage.


# %% tags=["hide-input"]
def model_free(results):
    return {(h, side): r for (h, method, side), r in results.items() if method == "Model-free"}


some_tests = partial(options.backtest_levels, tests=["conditional_coverage", "es_calibration"])
free = {
    (name, market): stacked(model_free(r), partial(some_tests, seed=seed), ["Horizon", "Tail"])
    for name, results in across.items()
    for market, r in results.items()
}
free = pd.concat(free, names=["Reading", "Market"])
samples = free[["periods", "gaps", "promised", "hits", "conditional_coverage"]].astype(float)
samples["gaps"] = 100 * free.eval("gaps / (periods + gaps)")
samples.columns = ["Periods", "Left out (%)", "Promised", "Hits", "Both"]
for market in markets:
    show(
        samples.xs(market, level="Market"),
        "samples" if market == home else f"samples-{market.lower()}",
        f"The periods, hits and conditional coverage of the model-free {market} VaR.",
        formats=dict.fromkeys(samples.columns, ".0f") | {"Promised": ".1f", "Both": ".3f"},
        dropdown=True,
    )
tested = samples.loc["Nearest strike"]
omitted = f"Up to {tested['Left out (%)'].max():.0f}% of the periods have no estimate at a level."

# %% tags=["hide-input"]
height = 1.2 + 2 * len(markets)
fig, axes = subplots(len(markets), len(chains), height=height, squeeze=False)
for ax, (market, horizon) in zip(axes.flat, product(markets, chains), strict=True):
    promise, places = np.array(levels[horizon]), np.arange(3)
    results = {name: across[name][market][horizon, "Model-free", "Left"] for name in RULES}
    for shift, label, result, marker, face in (
        (-0.22, "Options", results["Nearest strike"], "o", None),
        (0, "Options, convex fit", results["Convex fit"], "o", "white"),
        (0.22, "FHS", rivals[market][horizon], "s", None),
    ):
        hit, shade = result["hit"].groupby("alpha"), color("fhs" if shift > 0 else "model_free")
        size = hit.count().replace(0, np.nan).to_numpy()
        low, high = 100 * np.array(stats.binom.interval(0.95, size, promise)) / size
        band = ax.vlines(places + shift, low, high, color=color("data"), linewidth=7, alpha=0.5)
        ax.plot(places + shift, 100 * hit.mean(), marker, ms=6, color=shade, mfc=face, label=label)
    line = ax.hlines(100 * promise, places - 0.35, places + 0.35, color="k", linewidth=1)
    ax.set(title=f"{horizon} {market}", xticks=places, xticklabels=list(map(percent, promise)))
    ax.set(xlabel="Tail probability", ylabel="Periods with a hit (%)")
handles, labels = ax.get_legend_handles_labels()
labels += ["Promised", "95% range if correct"]
fig.legend([*handles, line, band], labels, loc="outside lower center", ncols=5, columnspacing=1)
chapter.figure(
    fig,
    "hit-rates",
    f"How often the VaR of a long position was broken, when read from {basis} and when forecast "
    "from history (FHS). Each is judged on the periods for which it has an estimate.",
    alt="For each tail probability, three markers show the share of hits, against a line for the "
    "promised share and grey bars for the range that luck allows.",
    data=kind,
    headline=True,
)


# %% tags=["hide-input"]
def judge(table, verdict):
    """The verdict on the nearest strike's rows. On public closes, the convex fit must agree."""
    found = {name.lower(): verdict(table.loc[name]) for name in RULES}
    return Verdict.agreed(found) if kind == "substitute" else found["nearest strike"]


def passing(test):
    return judge(free, lambda rows: Verdict.passes(rows[test], rows["promised"]))


passes, rival = passing("conditional_coverage"), historical.loc[longest]
evidence = (
    f"With {basis}, conditional coverage rejects in {(tested['Both'] < 0.05).sum()} "
    f"of {tested['Both'].count()} cases. {omitted}"
)
caveat = (
    " A rejection is no fault of the method here: the quotes price in a premium and jumps, while "
    "the outcomes come from the real path, which is no draw from their model."
)
chapter.say(evidence + caveat * (kind == "simulated"))
text = "Model-free option-implied VaR passes weekly and monthly backtests in both tails."
conclude(text, passes, evidence, ["samples", "legnazzi:table-21"], "sections 1 and 8")
conclude(
    f"Filtered historical simulation passes nearly all backtests of its {longest.lower()} "
    "VaR of the S&P 500.",
    Verdict.passes(rival["conditional_coverage"], rival["promised"]),
    f"Over {rival['periods'].max():.0f} {period}s, the smallest p-value of "
    f"conditional coverage at three levels is {rival['conditional_coverage'].min():.2f}.",
    on="legnazzi:table-29",
    where="section 8",
)

# %% [markdown]
# ## Tables 25 and 30: does ES pass its backtests?
#
# *Expected* is the overshoot that the forecast promised in the periods with a hit, and *Realised*
# is the one that came. Three p-values follow: a Mann-Whitney test that the two agree, a test that
# ES is not too low, and one that VaR and ES together are not. Each rests on a handful of hits, so a
# large p-value is weak comfort. *Hits* is a share of the periods with an estimate. The thesis
# divides by all periods, as *Of all* does.


# %% tags=["hide-input"]
def shortfalls(record):
    hits, periods = 100 * record["hits"], record["periods"]
    shares = pd.DataFrame(
        {"Hits (%)": hits / periods, "Of all (%)": hits / (periods + record["gaps"])}
    )
    rest = record[["expected", "realised", "Z"]].rename(columns=str.capitalize)
    table = pd.concat([shares, rest, record[list(ES_TESTS)].rename(columns=ES_TESTS)], axis=1)
    return table.where(periods >= 2, axis=0)


implied_es = shortfalls(record).drop(columns="Z")
for horizon in chains:
    table = implied_es.loc[horizon]
    show(
        table,
        "legnazzi:table-25",
        f"Backtests of {horizon.lower()} implied ES. The last three columns are p-values.",
        formats=".2f",
        printed=printed(25, table, horizon.lower(), index=3),
        part=horizon.lower(),
        dropdown=horizon != longest,
    )

# %% tags=["hide-input"]
chapter.erratum(
    "Legnazzi, equation 56",
    "In the expected loss beyond VaR for a short position, a hit is a price above the strike. The "
    "printed indicator has it below, as in equation 55 for a long position.",
)
es_tests = free.loc["Nearest strike"]["es_calibration"]
evidence = (
    f"With {basis}, the test of ES is defined in {es_tests.count()} of "
    f"{len(es_tests)} cases and rejects in {(es_tests < 0.05).sum()}."
)
chapter.say(evidence)
text = "Model-free option-implied ES does not understate the losses beyond VaR."
conclude(text, passing("es_calibration"), f"{evidence} {omitted}", "legnazzi:table-25", "section 8")

# %% [markdown]
# For the benchmark the thesis adds the statistic $Z$ of Acerbi and Szekely (2014). It is zero on
# average for a correct forecast, negative if risk is understated, and never above 1.
# The [study of backtesting](backtesting.ipynb) corrects the sign in the thesis's formula.

# %% tags=["hide-input"]
benchmark_es = shortfalls(historical)[["Hits (%)", "Z", "ES", "Joint"]]
one_hit = pd.DataFrame({"Hits (%)": 100 / historical["periods"], "Z": 1 / historical["promised"]})
chapter.table(
    benchmark_es,
    "legnazzi:table-30",
    "Backtests of the FHS ES, left tail. The last two columns are p-values. The joint test is a "
    "test of Z, so it is not scored again.",
    formats=".2f",
    printed=printed(30, benchmark_es, index=2),
    rule="table-30",
    error=one_hit.assign(ES=0, Joint=0),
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
hit_rates = pd.DataFrame(
    {
        name: pd.concat({h: 100 * r["hit"].groupby("alpha").mean() for h, r in results.items()})
        for name, results in variants.items()
    }
).rename(index=percent, level=1)
hit_rates = hit_rates.reindex(benchmark_es.index)
if prices is sp500:
    hit_rates["Printed"] = printed(30, benchmark_es, index=2)["Hits (%)"]
chapter.table(
    hit_rates,
    "benchmark-readings",
    "Hits of the FHS VaR in percent, under each reading.",
    formats=".2f",
    data=price_kind,
)

# %% [markdown]
# ## Are the gaps random, and do the markets agree?
#
# Now we pool the levels and the markets, for a long position. Periods of two markets that mostly
# overlap count as one observation. *Risk in gaps* is the FHS VaR in a period with no implied
# estimate over that in one with all three, from a regression within markets. A gap is known on the
# day, so it cannot fail a correct forecast, but a backtest is silent on the periods it leaves out.
# *Gain* is how far the [tick loss](lessons/backtesting.ipynb) lies below FHS's, in basis points.


# %% tags=["hide-input"]
def compare(results, horizon, method="Model-free"):
    implied = {market: each[horizon, method, "Left"] for market, each in results.items()}
    return options.compare_markets(implied, {market: rivals[market][horizon] for market in results})


board = {(name, h): compare(across[name], h).summary for name, h in product(RULES, chains)}
board = pd.concat(board, names=["Reading", "Horizon", "Market"])
pooled = board.xs((longest, "All"), level=["Horizon", "Market"])
whole = pooled.loc["Nearest strike"]
if kind == "substitute":
    table = {
        ("", "Periods"): board["periods"],
        ("", "Gaps (%)"): 100 * board["gaps"],
        ("Risk in gaps", "Ratio"): np.exp(board["selection"]),
        ("Risk in gaps", "t"): board["selection"] / board["selection_error"],
        ("Hits", "Promised"): board["promised"],
        ("Hits", "Seen"): board["hits"],
        ("Hits", "t"): board.eval("(hits - promised) / error"),
        ("Gain", "Mean"): board["gain"],
        ("Gain", "t"): board["gain"] / board["gain_error"],
    }
    show(
        pd.DataFrame(table),
        "markets",
        "Model-free VaR of a long position, over its three levels. A t ratio beyond ±2 is more "
        "than chance, taken alone.",
        formats={name: ".0f" if name in ("Periods", "Seen") else ".1f" for _, name in table},
    )

# %% tags=["hide-input"]
if kind == "substitute":
    riskier = judge(pooled, lambda r: Verdict.above(r.selection, r.selection_error, of="log ratio"))
    selection = board["selection"].unstack("Market", sort=False).loc["Nearest strike"]
    ratios = np.exp(selection.loc[longest].dropna())
    each = ", ".join(f"{market} {ratio:.1f}" for market, ratio in ratios.drop("All").items())
    evidence = (
        f"At the nearest strike {whole.gaps:.0%} of monthly estimates are missing, and FHS sees "
        f"{ratios['All']:.1f} times as much risk in a month with none as in one with all ({each}). "
        f"With the convex fit it is {np.exp(pooled.selection['Convex fit']):.1f} times. Our S&P "
        "500 strikes stop near 10% from the spot, so its gaps are our copy's and not the thesis's."
    )
    question = "The months without an implied VaR are riskier than the rest."
    claims.append(Claim(question, riskier, evidence, on="markets", ours=True))
else:
    evidence = "This run has one market. `--data public` compares three real ones here."
chapter.say(evidence)

# %% [markdown]
# ## Section 7: is implied VaR on the careful side?
#
# The thesis expects so, and cites a bound of Martin (2017).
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
    result = study[horizon, "Model-free", "Left"].join(forwards["forward"].first())
    for level, part in result.dropna(subset="hit").groupby("alpha"):
        chance = 100 * level * part.eval("(spot - ES) / forward").mean()
        bound[horizon, percent(level)] = [len(part), chance, 100 * part["hit"].mean()]
bound = pd.DataFrame(bound, ["Periods", "Log investor (%)", "Hits (%)"]).T
if not bound.empty:
    show(
        bound.rename_axis(["Horizon", "α"]),
        "martin",
        "The chance of breaking the left-tail model-free VaR, as an investor with logarithmic "
        "utility sees it, and the share of hits.",
        formats={"Periods": ".0f", "Log investor (%)": ".2f", "Hits (%)": ".2f"},
    )

# %% tags=["hide-input"]
careful = judge(
    pooled,
    lambda r: Verdict.below(r.hits - r.promised, r.error, of="surplus of hits").needs(r.most),
)
evidence = (
    f"With {basis} the {longest.lower()} model-free VaR has {whole.hits:.0f} hits over three "
    f"levels, and promises {whole.promised:.0f}, in the {1 - whole.gaps:.0%} of cases with an "
    "estimate."
)
if POWER * whole.error < whole.promised:
    evidence += f" It takes a true shortage of about {POWER * whole.error:.0f} to show reliably."
chapter.say(evidence)
text = "Option-implied VaR of a long position errs on the careful side."
conclude(text, careful, evidence, "markets" if len(markets) > 1 else "samples", "sections 7 and 8")

# %% [markdown]
# ## Section 8: do options beat history?
#
# The thesis sets the verdicts of the tests side by side. We add a score, the tick loss. A forecast
# with almost no hits is scored mainly on its size, so in a calm sample the smaller VaR wins.

# %% tags=["hide-input"]
scores = {}
for horizon in chains:
    slope, black = (compare({home: study}, horizon, name).losses for name in METHODS)
    ticks = {"Model-free": slope["implied"], "Black": black["implied"], "FHS": slope["rival"]}
    for level, losses in pd.DataFrame(ticks).dropna().groupby("alpha"):
        if len(losses) >= 10:
            gain = losses["FHS"] - losses["Model-free"]
            ratio = gain.mean() / gain.sem()
            scores[horizon, percent(level)] = [len(losses), *losses.mean(), ratio]
scores = pd.DataFrame(scores, ["Periods", *METHODS, "FHS", "t"]).T
if len(scores):
    show(
        scores.rename_axis(["Horizon", "α"]),
        "scores",
        f"Mean tick loss of left-tail {home} VaR in basis points, where ten or more periods have "
        "all three forecasts. A t ratio above 2 favours model-free over FHS, one below −2 FHS.",
        formats={"Periods": ".0f"} | dict.fromkeys(scores.columns[1:], ".1f"),
    )


# %% tags=["hide-input"]
def beats_history(row):
    gain = Verdict.above(row.gain, row.gain_error, df=row.shared - 1, of="gain in basis points")
    return gain.needs(row.shared_most)


wins = judge(pooled, beats_history)
evidence = (
    f"With {basis}, over {whole.shared:.0f} {period}s, the mean tick loss is {whole.implied:.1f} "
    f"basis points against {whole.rival:.1f} for FHS. A true gain of {POWER * whole.gain_error:.0f}"
    " would show four times in five. The score is ours; the thesis compares test results."
    if whole.shared > 1
    else "Fewer than two periods have both forecasts."
)
if kind == "substitute":
    weekly = board.loc["Nearest strike", "Weekly", "All"]
    evidence = (
        f"Over {weekly.shared:.0f} weeks the options score {weekly.implied:.1f} and FHS "
        f"{weekly.rival:.1f}, but no level promises over {weekly.shared_most:.1f} hits, so the "
        f"verdict is on months. {evidence}"
    )
winner = {True: "The options score better", False: "FHS scores better", None: "We find no winner"}
chapter.say(f"{winner[wins.holds]}. {evidence}")
text = (
    "Option-implied VaR outperforms filtered historical simulation, though at one month only "
    "marginally."
)
shown = "markets" if len(markets) > 1 else "scores" if len(scores) else "samples"
conclude(text, wins, evidence, shown, "sections 1, 8 and 9")

# %% [markdown]
# ## What holds
#
# Simulated options know only what we put into them: past prices, and a skew. They can test the
# methods, but not a claim about what real markets know or fear. A backtest counts only if a correct
# forecast would have ten hits in it. None of the thesis's weekly tests is that large, and only its
# monthly ones at 10% and 15% are.

# %% tags=["hide-input"]
simulated = (
    "On simulated chains with a known answer, VaR read from the slope of prices is off by "
    f"{typical['free', 'VaR']:.1f}% on average, and by {typical['black', 'VaR']:.1f}% with the "
    "Black-Scholes shortcut."
)
count = (
    f"the {longest.lower()} implied VaR promised {whole.promised:.0f} hits over three levels and "
    f"had {whole.hits:.0f}."
)
care = {True: "errs", False: "does not err", None: "has not been shown to err"}[careful.holds]
contest = {True: "beats", False: "loses to", None: "has not been shown to beat"}[wins.holds]
found = f"On this sample it {care} on the careful side, and {contest} FHS."
if kind == "simulated":
    found = "Such quotes cannot show whether real options know more than history does."
summary = f"{simulated} With {basis}, {count} {found}"
if kind == "substitute":
    lengths = [f"{LENGTH[verdict.holds]} for the {market}" for market, verdict in longer.items()]
    summary = (
        f"In {whole.periods:.0f} months of real S&P 500, 50ETF and TAIEX options, {count} {found} "
        f"But it takes a shortage of about {POWER * whole.error:.0f} hits to show reliably, and "
        f"{whole.gaps:.0%} of the estimates are missing. Beyond the VaR, the left tail is "
        f"{', '.join(lengths[:-1])} and {lengths[-1]}. {simulated}"
    )
chapter.what_holds(
    claims,
    summary=summary,
    untested="The thesis's OptionMetrics quotes are not public; `--data public` tests the claims "
    "on real options of three markets.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The quotes.** The thesis uses OptionMetrics, which we cannot share. Only the benchmark runs
#   on its data. With an export of your own, set `options_file` and `prices_file`.
# - **The other markets.** Our quotes have no rate for them, so we take zero. The TAIEX quotes are
#   the exchange's settlement prices, and include contracts that did not trade that day. The 50ETF's
#   prices come from put-call parity, with dividends reinvested as its contracts have them. At
#   expiry, the choice of strikes moves that price by about 0.1%, which can decide a narrow hit. The
#   prices start with the options, so its FHS has a short history at first, and none for 100 days.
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
#   currency. The [study of backtesting](backtesting.ipynb) explains this, and reproduces the
#   thesis's Tables 22 to 24 and 26 to 28.
