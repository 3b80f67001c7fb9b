# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: The years since publication
#
# Did the methods keep working? A method is chosen because it did well on its author's sample. The
# years that came after are a test that nobody could prepare for, and they hold the crash of 2020
# and the bear market of 2022. We race the works' forecasters of one asset's risk through those
# years, ask which ingredient earns the gain, and then take each work back to its own markets,
# rivals and settings. The works promise nothing about these years, so every question is our own.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
alpha = 0.025  # tail probability in the race
since = ""  # the last day that is not scored; the end of each work's sample if empty
prices_file = ""  # your own prices, in place of the markets
column = ""  # which asset in that file; all if empty

# %%
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from tailbook import InputError, data, expectiles, insurance, parallel, predictive, race, var
from tailbook.backtest import kupiec
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("since_publication", data_source=data_source, scale=scale, seed=seed)

# %% [markdown]
# ## The design
#
# These rules, and the questions at the end, were fixed before the first run on real data.
# "Changes to the design", after the verdicts, lists what came later.
#
# **The years.** Khanom's daily sample ends on 2 February 2015 (section 2.3), and her annual one in
# 2015. That of the lCARE slides ends on 31 December 2014. The race starts after the later of the
# two daily samples. Legnazzi's forecasts need options, and Fritzsch studies standard GARCH models,
# so neither has an entry.
#
# **The series.** We bridge a day with no positive price, drop one false jump from a spin-off (DHR,
# 5 July 2016), and score a day only if 1,000 returns precede it. No other outlier is removed. The
# stocks are survivors, and so have had fewer disasters than stocks do.

# %% tags=["hide-input"]
public = data_source == "public" and not prices_file
if prices_file:
    table = data.read_prices(prices_file, column=column or None)
    prices = {"Your prices": dict(table.items())}
    khanom, slides = dict(table.iloc[:, :7].items()), dict(table.iloc[:, :3].items())
    source = plain(" ".join(table.attrs.get("notes", ())))
else:
    euro, stocks = data.load("euro_rates"), data.load("stocks381" if public else "stocks20")
    nasdaq = data.load("nasdaq_fred" if public else "nasdaq")["close"]
    if public:
        markets = data.load("markets_2026")
        fuels = {"WTI": "wti_2026", "Brent": "brent_2026", "Gas": "henry_hub_2026"}
        fuels = {name: data.load(key)["close"] for name, key in fuels.items()}
        prices = {
            "Indices": dict(markets.drop(columns=["IEF", "TLT", "Gold"]).items()),
            "Bonds": dict(markets[["IEF", "TLT"]].items()),
            "Commodities": {"Gold": markets["Gold"]} | fuels,
            "Bitcoin": {"Bitcoin": data.load("bitcoin")["close"]},
        }
        slides = dict(markets[["DAX", "FTSE 100", "S&P 500"]].items())
        source = "Gold is a future, and oil and gas are spot prices."
    else:
        slides = {"S&P 500": data.load("sp500_2022")["close"]}
        oil = {"WTI": data.load("wti")["close"]}
        prices = {"Indices": slides | {"NASDAQ": nasdaq}, "Commodities": oil}
        source = "`--data public` adds foreign indices, bonds, gold, gas, Bitcoin and more stocks."
    prices["Currencies"] = {f"{name} per euro": rate for name, rate in euro.items()}
    prices["Stocks"] = dict(stocks.items())
    shares = dict(data.load("stocks20").items()) | prices["Stocks"]  # the 381 lack Microsoft
    khanom = {name: shares[name] for name in ("WMT", "MSFT", "BAC")} | {
        "Yen": euro["JPY"] / euro["USD"],
        "Pound": euro["USD"] / euro["GBP"],
        "S&P 500": slides["S&P 500"],
        "NASDAQ": nasdaq,
    }

# %% tags=["hide-input"]
HISTORY, WINDOW = 1000, 250
KHANOM_ENDS, SLIDES_END = (str(since or end) for end in ("2015-02-02", "2014-12-31"))
# How many series of a class are scored in each year at quick scale, if not one.
EACH_YEAR = {"Indices": 1 + public, "Stocks": 2 + public, "Your prices": 4}


def log_returns(group):
    return {name: np.log(price[price > 0]).diff().dropna() for name, price in group.items()}


tasks, counts = [], {}
for kind, group in prices.items():
    returns = log_returns(group)
    left = {"Days with a price": list(group.values()), "Positive price": list(returns.values())}
    if public and "DHR" in returns:
        returns["DHR"] = returns["DHR"].drop("2016-07-05")
    each_year = EACH_YEAR.get(kind, 1) if scale == "quick" else None
    chosen = race.turns(returns, KHANOM_ENDS, HISTORY, each_year=each_year, seed=seed)
    tasks += [(kind, name, part) for name, part in chosen]
    left["No false jump"] = returns.values()
    left["1,000 returns before"] = [r.iloc[HISTORY:] for r in returns.values()]
    left["In this run"] = [r.iloc[HISTORY:] for _, r in chosen]
    counts[kind] = {k: sum(r[r.index > KHANOM_ENDS].count() for r in v) for k, v in left.items()}
if (counts := pd.DataFrame(counts)).iloc[-1].sum() < 2 * WINDOW:
    raise InputError(
        f"The race needs {2 * WINDOW} days after {KHANOM_ENDS}, each with {HISTORY:,} "
        "returns before it. Use a longer daily history, or set since to an earlier date."
    )
first, last = min(r.index[HISTORY] for *_, r in tasks), max(r.index[-1] for *_, r in tasks)
raced = f"{len({task[:2] for task in tasks})} series from {first.year} to {last.year}"
chapter.about(
    "own" if prices_file else "real",
    f"The race covers {raced}. {source}",
    scale="Every forecast is refitted daily. At `quick` scale the series of a class take turns in "
    "the race, a year at a time, and `paper` scores every series in every year. The tests on each "
    "work's own ground are the same at both scales.",
)

# %% [markdown]
# **The forecasters.** Those of the works use their own window of 250 days and their own equations,
# as in the studies of [semiparametric VaR](semiparametric_var.ipynb) and [local
# expectiles](local_expectiles.ipynb). *Improved* is this package's default, which is ours and not
# the authors'. The standard tools have the windows of the [manual's race](../book/performance.md).

# %%
THESIS = {"published": True, "bandwidth": "cv", "bandwidth_every": 125}
RIVALS = {"normal": "Normal", "historical": "Historical", "arch": "ARCH", "garch": "GARCH"}
KERNELS = {"nonparametric": "Nonparametric", "semiparametric": "Semiparametric"}
CARES = {"care": "CARE", "lcare": "lCARE"}
ENTRIES = [  # window, settings, and the name of each method
    (WINDOW, THESIS, RIVALS | {"kernel": "Kernel"} | KERNELS),
    (WINDOW, {"published": True}, CARES | {"caviar": "CAViaR"}),
    (WINDOW, {}, {method: f"{name}, improved" for method, name in (KERNELS | CARES).items()}),
    (WINDOW, {}, {"ewma": "EWMA", "fhs": "Filtered historical"}),
    (HISTORY, {}, {"gjr": "GJR skewed t", "evt": "GARCH-Pareto", "combined": "Combined"}),
]
levels = list(dict.fromkeys([alpha, 0.01]))


def run_year(task):
    """Return one series' losses in one year: of the race, and of the ingredients at each level."""
    r, forecasts = task[-1], {}
    for window, settings, names in ENTRIES:
        found = var.forecast_many(r[HISTORY - window :], names, [alpha], window, seed, **settings)
        forecasts |= {name: found[method, alpha] for method, name in names.items()}
    daily = {"race": race.score(r, forecasts, alpha)}
    mixes = race.ingredients(r, levels, [WINDOW, HISTORY])
    for level in levels:
        own = {"{} {} {}".format(*key): f for key, f in mixes.items() if key[-1] == level}
        daily[level] = race.score(r, own, level)
    return {key: race.totals(losses) for key, losses in daily.items()}


done = parallel.run(run_year, tasks, label="Years of the race", resume=scale == "paper")
keys = [task[:2] for task in tasks]
sums = {key: pd.concat([each[key] for each in done], keys=keys) for key in done[0]}

# %% [markdown]
# **The score.** The *VaR loss* is the [tick loss](lessons/backtesting.ipynb), divided by the
# standard deviation of the year before. It decides the race, because it is the fairer one to the
# expectile models: it asks for no ES, which they only derive, and it does not divide by a forecast
# that can be near zero. The *joint loss* (FZ0) scores VaR and ES together. Gaps in both are in log
# points: a gap of 5 costs as much as losses about 5% larger would, and 69 as much as doubled ones.
#
# **The uncertainty.** Each class has the same weight, so that stocks do not drown the rest. Series
# share their dates, so errors come from leaving out each half-year of all series in turn.
#
# **What we had seen.** [`combined`](../book/performance.md) is our own forecast, and was chosen
# with some of these years in view. We mark the series that it was designed on, those on which it
# was then checked, and close cousins of both: Brent of WTI, the NASDAQ-100 of the Composite, the
# DAX of the Euro Stoxx, and the Treasury funds of a ten-year bond. Even the others share their
# crises with these.

# %% tags=["hide-input"]
DESIGNED = ["S&P 500", "NASDAQ", "NASDAQ-100", "WTI", "Brent", "USD per euro", "JPY per euro"]
DESIGNED += ["JPM", "XOM", "KO", "AMD"]
CHECKED = ["DAX", "Nikkei 225", "Hang Seng", "IEF", "TLT", "Gold", "GBP per euro"]
CHECKED += [name for name in data.load("stocks20") if name not in DESIGNED]
role = dict.fromkeys(DESIGNED, "Designed on") | dict.fromkeys(CHECKED, "Checked on")
rows = sums["race"].index.to_frame(index=False, name=["Class", "series", "half", "days"])
rows["role"] = ["Unseen" if prices_file else role.get(name, "Unseen") for name in rows["series"]]
counts.loc["Every ES is positive"] = rows.groupby("Class")["days"].sum()
caption = (
    f"The days after {KHANOM_ENDS} that are left after each rule, summed over the series. "
    f"The last row is scored, and should hold {alpha * rows['days'].sum():,.0f} hits."
)
chapter.table(counts, "sample", caption, formats=",.0f")
if not prices_file:
    listed = rows.groupby(["Class", "role"], sort=False)["series"].unique().map(sorted)
    listed = listed.map(lambda own: ", ".join(own) if len(own) < 6 else f"{len(own)} series")
    caption = "The series of this run, by the part that they or a cousin played in `combined`."
    chapter.table(listed.unstack(fill_value="").rename_axis(columns=None), "seen", caption)

# %% [markdown]
# ## The scoreboard


# %% tags=["hide-input"]
def ask(text, verdict, evidence, on):
    claims.append(Claim(text, verdict, evidence, on=on, ours=True))


def judge(side, found, **options):
    return side(found["estimate"], found["error"], df=found["df"].min(), **options)


def span(row, spec=".1f"):
    return f"{row['estimate']:{spec}} (95% interval {row['low']:{spec}} to {row['high']:{spec}})"


def listing(words):
    *rest, final = [f"the improved {w.split(',')[0]}" if ", imp" in w else w for w in words]
    return f"{', '.join(rest)} and {final}" if rest else final


def close_to_combined(found):
    return [name for name, low in found["low"].drop("Combined").items() if not low > 0]


def unbeaten(found):
    close = close_to_combined(found)
    return f"clearly ahead of every rival{f' except {listing(close)}' if close else ''}."


def against_combined(name):
    excess = np.expm1(board.loc[name, "estimate"] / 100)
    return f"about {abs(excess):.0%} {'worse' if excess > 0 else 'better'}"


# %% tags=["hide-input"]
def intervals(ax, found, shades, hollow=(), limit=np.inf):
    """Draw a row for each estimate. One beyond the limit is an arrow with its value."""
    for y, ((name, row), shade) in enumerate(zip(found.iterrows(), shades, strict=True)):
        if row["estimate"] > limit:
            ax.plot(limit, y, ">", color=shade, clip_on=False, markersize=5)
            ax.text(0.96 * limit, y, f"{row['estimate']:,.0f}", ha="right", va="center", size=8)
            continue
        ax.plot([row["low"], row["high"]], [y, y], color=shade, linewidth=1.8)
        face = "white" if name in hollow else shade
        ax.plot(row["estimate"], y, "o", color=shade, markerfacecolor=face, markersize=6)


# %% tags=["hide-input"]
claims, names = [], [name for *_, entry in ENTRIES for name in entry.values()]
BEHIND = {name: (name, "Combined") for name in names}
board = race.gaps(sums["race"]["tick"], BEHIND).sort_values("estimate")
joint = race.gaps(sums["race"]["joint"], BEHIND, log=False).loc[board.index]
hit_rate = race.compare(100 * sums["race"]["hit"]).loc[board.index]
FAMILIES = {"Khanom": color("semiparametric"), "lCARE slides": color("lcare")}
FAMILIES |= {"Standard": color(0), "This book": color("combined")}
family = dict.fromkeys(names, "Standard") | {"Combined": "This book"}
improved, short_standard, long_window = (list(entry.values()) for *_, entry in ENTRIES[2:])
for work, own in {"Khanom": KERNELS, "lCARE slides": CARES}.items():
    family |= {name + end: work for name in own.values() for end in ("", ", improved")}
FILTERED = ["GARCH", "Semiparametric", "Semiparametric, improved", *short_standard, *long_window]

# %% tags=["hide-input"]
fig, axes = subplots(1, 3, height=5.8, sharey=True, width_ratios=[5, 3, 3])
shades = [FAMILIES[family[name]] for name in board.index]
limit = 4 * max(joint["estimate"].median(), 5)
intervals(axes[0], board, shades, improved)
intervals(axes[1], joint, shades, improved, limit)
intervals(axes[2], hit_rate, shades, improved)
for ax, line in zip(axes, (0, 0, 100 * alpha), strict=True):
    ax.axvline(line, color="black", linewidth=0.8, zorder=1)
    for y in np.flatnonzero(board.index.isin(FILTERED)):
        band = ax.axhspan(y - 0.5, y + 0.5, color="#F6F0DF", linewidth=0, zorder=0)
axes[0].set(title="Loss in VaR (less is better)", xlabel="Above Combined (log points, about %)")
axes[1].set(title="With ES", xlabel="Above Combined", xlim=(-0.12 * limit, limit))
axes[2].set(title="VaR exceeded", xlabel=f"Days (%), aim {100 * alpha:g}")
labels = [name + "*" * (name in long_window) for name in board.index]
axes[0].set(yticks=range(len(board)), yticklabels=labels, ylim=(len(board) - 0.4, -0.6))
for label, shade in FAMILIES.items():
    axes[0].plot([], [], "o", color=shade, markersize=6, label=label)
axes[0].plot([], [], "o", color="#555555", mfc="white", markersize=6, label="With our changes")
band.set_label("Built on GARCH or EWMA")
fig.legend(loc="outside lower center", ncols=3, title="* Learns from 1,000 days, the rest from 250")
fig.suptitle(f"One-day risk forecasts since publication: {raced}", x=0.01, ha="left", weight="bold")
chapter.figure(
    fig,
    "scoreboard",
    f"Forecasts of the {100 * alpha:g}% VaR and ES after the works' samples ended, with 95% "
    "intervals. Each class of assets has the same weight. A log point is about one percent of the "
    "loss, and an arrow marks a gap beyond the axis. The works' methods are as we read them, and "
    "face a test that their authors did not choose. CARE and lCARE forecast expectiles: the slides "
    "claim no such VaR for them, and the step from one to the other is ours.",
    alt="Three panels of dots with intervals, a row for each forecaster, from best to worst.",
    headline=True,
)

# %% tags=["hide-input"]
theirs = [name for name in board.index if family[name] in ("Khanom", "lCARE slides")]
best, mended = (next(n for n in theirs if (n in improved) == ours) for ours in (False, True))
chapter.say(
    f"The lowest VaR loss is that of {listing(board.index[:1])}. Of the works' methods as "
    f"published the best is {best}, at {span(board.loc[best])} log points above Combined. With our "
    f"changes it is {listing([mended])}, at {span(board.loc[mended])}. Over all series, Combined "
    f"is {unbeaten(board)}"
)
chapter.say(
    f"**How to read lCARE's place.** The slides forecast expectiles, and never offer lCARE as a "
    f"{100 * alpha:g}% VaR. To enter it, we choose in each window the expectile level that matches "
    "the window's quantile. A level that fits in sample need not fit new days: this VaR is "
    f"exceeded on {hit_rate.loc['lCARE', 'estimate']:.1f}% of them, and on "
    f"{hit_rate.loc['lCARE, improved', 'estimate']:.1f}% with our changes, which include a "
    "correction of that level. The critical values are also our solution, and not those that the "
    "authors stored. So these rows judge our use of lCARE. Its test as an expectile comes below."
)
scores = pd.concat({"VaR loss": board, "Joint loss": joint, "Hits (%)": hit_rate}, axis=1)
scores = scores.loc[:, (slice(None), ["estimate", "error"])].rename(columns=str.capitalize, level=1)
caption = "The numbers of the scoreboard, with their standard errors."
chapter.table(scores[scores.columns.unique(0)], "scores", caption, formats=".2f", dropdown=True)

# %% tags=["hide-input"]
parts = {"Not designed on": rows["role"] != "Designed on", "Unseen": rows["role"] == "Unseen"}
parts = ({} if prices_file else parts) | {kind: rows["Class"] == kind for kind in prices}
parts |= {str(year): rows["half"] // 1 == year for year in (2020, 2022)}
parts = {name: sums["race"]["tick"][keep.to_numpy()] for name, keep in parts.items() if keep.any()}
by_part = pd.DataFrame({name: race.gaps(part, BEHIND)["estimate"] for name, part in parts.items()})
caption = (
    "VaR loss above Combined in log points: without the series that shaped it, by class, and in "
    "two hard years. A single class or year is measured far less well than the whole."
)
chapter.table(by_part.loc[board.index.drop("Combined")], "by-market", caption, formats=".1f")
APART = {"Not designed on": "not designed on", "Unseen": "neither designed nor checked on"}
where, furthest = "On your series, Combined", board
for name in [name for name in APART if name in parts]:
    where = f"On the series that Combined was {APART[name]}, it"
    furthest = race.gaps(parts[name], BEHIND).loc[board.index]
    chapter.say(f"{where} is {unbeaten(furthest)}")


# %% tags=["hide-input"]
def beats(text, pairs, table=sums["race"]["tick"], on="scoreboard"):
    """Ask whether the first of every pair has the lower VaR loss."""
    found = race.gaps(table, {f"“{one}” less “{other}”": (one, other) for one, other in pairs})
    worst = found.loc[found["estimate"].idxmax()]
    evidence = f"The least favourable gap in log points is {worst.name}, at {span(worst)}."
    evidence += f" The sample could show one of {worst['detectable']:.1f}."
    ask(text, judge(Verdict.below, found, of="gap in VaR loss", format=".1f"), evidence, on)


text = "Across markets, Khanom's semiparametric VaR has a lower loss than each of her benchmarks: "
beats(f"{text}normal, historical, ARCH and GARCH.", product(["Semiparametric"], RIVALS.values()))
text = "Across markets, lCARE as we read it has a lower VaR loss than CARE and CAViaR."
beats(text, product(["lCARE"], ["CARE", "CAViaR"]))
text = "Our changes lower the VaR loss of each of the works' four forecasters."
beats(text, [(name, name.removesuffix(", improved")) for name in improved])
apart = parts.get("Not designed on", sums["race"]["tick"]), "by-market"
text = "On series that it was not designed on, `combined` has a lower VaR loss than each"
beats(f"{text} forecaster of the works, improved or not.", product(["Combined"], theirs), *apart)
standard = [name for name in names if family[name] == "Standard"]
beats(f"{text} standard forecaster.", product(["Combined"], standard), *apart)

# %% [markdown]
# ## Which ingredient earns the gain?
#
# The entries above differ in several ways at once. So we build twelve forecasters from three
# volatilities, two tails and two windows, and compare those that differ in one thing.
#
# | Ingredient | Without | With | Averaged over |
# |---|---|---|---|
# | Memory | constant volatility | GARCH | both tails and windows |
# | Asymmetry | GARCH | GJR | both tails and windows |
# | The tail | normal | the residuals' own | GARCH and GJR, both windows |
# | The window | 250 days | 1,000 days | GARCH and GJR, both tails |
#
# All twelve model ES directly, and a tail shows in ES first, so here the joint loss decides.

# %% tags=["hide-input"]
STEPS = {"Memory": ("constant", "garch"), "Asymmetry": ("garch", "gjr")}
STEPS |= {"The tail": ("normal", "empirical"), "The window": (str(WINDOW), str(HISTORY))}
CONTRASTS = {}
for step, (old, new) in STEPS.items():
    pairs = [(mix, mix.replace(old, new)) for mix in sums[alpha]["joint"] if old in mix]
    CONTRASTS[step] = [pair for pair in pairs if "constant" not in pair[1]]

fig, axes = subplots(1, len(levels), height=3, sharey=True, sharex=True, squeeze=False)
for ax, level in zip(axes[0], levels, strict=True):
    for y, pairs in enumerate(CONTRASTS.values()):
        single = race.gaps(sums[level]["joint"], dict(enumerate(pairs)), log=False)["estimate"]
        ax.plot(single, [y + 0.25] * len(single), "|", color="#555555", markersize=7)
    intervals(ax, race.gaps(sums[level]["joint"], CONTRASTS, log=False), [color(0)] * len(STEPS))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(title=f"{100 * level:g}% VaR and ES", xlabel="Joint loss saved (log points)")
ax.set(yticks=range(len(STEPS)), yticklabels=list(STEPS), ylim=(len(STEPS) - 0.4, -0.5))
chapter.figure(
    fig,
    "ingredients",
    "What each ingredient saves when nothing else changes, with 95% intervals. The ticks below a "
    "dot are the four pairs of forecasters that it averages.",
    alt="For memory, asymmetry, the tail and the window, a dot with an interval at each level.",
)

# %% tags=["hide-input"]
groups = dict(list(sums[alpha]["joint"].groupby(level=0, sort=False)))
groups["All"] = sums[alpha]["joint"]
saved = {kind: race.gaps(part, CONTRASTS, log=False) for kind, part in groups.items()}
saved["All, VaR loss"] = race.gaps(sums[alpha]["tick"], CONTRASTS)
ranked = saved["All"].sort_values("estimate", ascending=False).rename(index=str.lower)
deep = race.gaps(sums[0.01]["joint"], CONTRASTS, log=False)
runners_up = [f"{step} ({gain:.1f})" for step, gain in ranked["estimate"].iloc[1:].items()]
chapter.say(
    f"{ranked.index[0].capitalize()} saves the most joint loss, {span(ranked.iloc[0])} log points. "
    f"Then come {listing(runners_up)}. At the 1% level the tail saves "
    f"{span(deep.loc['The tail'])}. In the VaR loss that decides the race, the longer window is "
    f"worth {span(saved['All, VaR loss'].loc['The window'])} to a GARCH model."
)
table = pd.concat(saved)[["estimate", "error"]].rename(columns=str.title).stack()
caption = (
    f"The joint loss saved at {100 * alpha:g}% in each class, in log points with standard errors. "
    "The last row is for the VaR loss."
)
chapter.table(table.unstack([1, 2], sort=False), "ingredients-by-market", caption, formats=".1f")
QUESTIONS = [
    "Volatility with a memory forecasts VaR and ES better than a constant one.",
    "Letting falls and rises move volatility differently improves GARCH's VaR and ES.",
    "The residuals' own tail gives a GARCH model better VaR and ES than a normal tail.",
    "A window of 1,000 days gives a GARCH model better VaR and ES than one of 250.",
]
for step, text in zip(STEPS, QUESTIONS, strict=True):
    verdict = judge(Verdict.above, saved["All"].loc[[step]], of="joint loss saved", format=".1f")
    evidence = f"In VaR loss alone it saves {span(saved['All, VaR loss'].loc[step])} log points."
    evidence += f" In joint loss the sample could show {saved['All'].loc[step, 'detectable']:.1f}."
    ask(text, verdict, evidence, "ingredients")

# %% [markdown]
# ## On each work's own ground
#
# The race takes the methods to markets and to a loss that their authors did not choose. So we say
# that a method **kept working** if the finding that its work reports for it holds in the later
# years, on the work's own series and against its own rivals. Each study has the verdict on the
# work's own years.
#
# ### Khanom's VaR
#
# The thesis counts hits on three stocks, two currencies and two indices. Its finding is that at 1%
# the semiparametric VaR keeps its promise, and the standard methods do not. It leaves the bandwidth
# open, so a verdict needs cross-validation and the rule of thumb to agree. Our yen and pound are
# dollar rates derived from rates against the euro, and the series end in different years.


# %% tags=["hide-input"]
def own_ground(group, end):
    """Return each series from one window before the end of a work's sample."""
    series = log_returns(group)
    series = {name: r.tail((r.index > end).sum() + WINDOW) for name, r in series.items()}
    if not (series := {name: r for name, r in series.items() if len(r) >= 2 * WINDOW}):
        raise InputError("The first columns of prices_file are too short. Pick one with column.")
    return series


def pooled(daily):
    return pd.concat({name: race.totals(frame) for name, frame in daily.items()})


def thesis_hits(r):
    found = var.forecast_many(r, ENTRIES[0][-1], [0.01], WINDOW, **THESIS)
    frames = {name: found[method, 0.01] for method, name in ENTRIES[0][-1].items()}
    frames[READINGS[1]] = var.forecast(r, "semiparametric", 0.01, WINDOW, published=True)
    frames["Semiparametric, improved"] = var.forecast(r, "semiparametric", 0.01, WINDOW)
    return pd.DataFrame({name: r[WINDOW:] < -f["VaR"] for name, f in frames.items()})


READINGS = ["Semiparametric", "Semiparametric, rule of thumb"]
series = own_ground(khanom, KHANOM_ENDS)
hits = dict(zip(series, parallel.run(thesis_hits, series.values(), label="Khanom"), strict=True))
rates, expected = race.compare(pooled(hits)), 0.01 * min(map(len, hits.values()))
pvalues = pd.DataFrame({k: h.apply(lambda c: kupiec(c, 0.01).pvalue) for k, h in hits.items()})
passed = (pvalues >= 0.05).sum(axis=1)
table = 100 * pd.DataFrame({name: h.mean() for name, h in hits.items()})
table = table.assign(Mean=100 * rates["estimate"], Error=100 * rates["error"], Pass=passed)
caption = (
    f"Days with a hit of the 1% VaR after {KHANOM_ENDS}, in percent, with the standard "
    "error of their mean. The last column counts the series that pass Kupiec's test."
)
chapter.table(table, "khanom-hits", caption, formats=dict.fromkeys(table, ".2f") | {"Pass": ".0f"})


# %% tags=["hide-input"]
def nearer(name):
    def leads(miss):
        return miss[["Normal", "ARCH", "GARCH"]].sub(miss[name], axis=0)

    found = race.compare(pooled(hits), leads, transform=lambda rate: abs(rate - 0.01))
    return judge(Verdict.above, found, of="lead over each, in hit rate", format=".2%")


def mostly_passes(name):
    """Judge as the thesis's study does: by the majority of series with the highest p-values."""
    majority = pvalues.loc[name].nlargest(len(hits) // 2 + 1)
    holds = Verdict.passes(majority, expected).holds
    return Verdict(None if holds and majority.min() < 0.05 else holds)


rate, rival_rates = rates["estimate"], rates.loc[list(RIVALS.values())]
thesis_found = (
    f"On {'your' if prices_file else 'her own'} series, Khanom's semiparametric 1% VaR is exceeded "
    f"on {rate[READINGS[0]]:.2%} or {rate[READINGS[1]]:.2%} of days, depending on the bandwidth, "
    "and her four benchmarks on "
    f"{rival_rates['estimate'].min():.2%} to {rival_rates['estimate'].max():.2%}."
)
passes = (
    f"It passes Kupiec's test on {passed[READINGS[0]]} of {len(hits)} series with a "
    f"cross-validated bandwidth, and on {passed[READINGS[1]]} with the rule of thumb."
)
chapter.say(f"{thesis_found} {passes} The shortest series should hold {expected:.0f} hits.")
too_often = judge(Verdict.above, rival_rates, bound=0.01, of="hit rate", format=".2%")
text = "The 1% VaRs of the normal, historical, ARCH and GARCH models are still exceeded too often."
ask(text, too_often.needs(expected), f"Each is averaged over {len(hits)} series.", "khanom-hits")
start = "Khanom's semiparametric 1% VaR still"
keeps_lead = Verdict.agreed({name: nearer(name) for name in READINGS}).needs(expected)
text = f"{start} comes nearer to the promised hit rate than the normal, ARCH and GARCH models."
ask(text, keeps_lead, thesis_found, "khanom-hits")
verdict = Verdict.agreed({name: mostly_passes(name) for name in READINGS}).needs(expected)
text = f"{start} has a hit rate statistically close to the promised one on most series."
ask(text, verdict, passes, "khanom-hits")

# %% [markdown]
# ### lCARE's expectiles
#
# The slides set lCARE against a window fixed at one year, on the DAX, FTSE 100 and S&P 500, at the
# expectile levels 5% and 1%. We score it there by the expectile's own loss, with no step to VaR.
# The critical values are frozen: they are solved, with $r = 1$, for scenarios from the slides'
# years. As in its study, a verdict must also stand with the values that the authors stored.

# %% tags=["hide-input"]
TAUS, PAIRED = (0.05, 0.01), 0.065  # the slides pair the first level with this tail probability
old = data.load("lcare_indices") if public else data.load("sp500")["2004-12-31":"2014"]
slopes = published("icare:table-1", "design", header=2).loc["a1"]
limits = published("icare:figure-2", "stored", header=2)
frozen, stored = ({tau: {} for tau in TAUS} for _ in range(2))
for tau in TAUS:
    for label, scenario in expectiles.scenarios(tau, returns=np.log(old).diff()[1:]).iterrows():
        solved = expectiles.calibrate(tau, 1.0, seed, scenario=scenario, extrapolate=False)
        # Only the slope chooses a scenario, and the authors' code drops the middle one's sign.
        key = f"τ = {tau}", label.title()
        params = (0, abs(slopes[key]) if label == "mid" else slopes[key], 0, 0, 1)
        frozen[tau][label] = solved
        stored[tau][label] = replace(solved, critical_values=limits[key], params=params)


def boundaries(case):
    r, tau = indices[case[0]], case[1]
    fixed = expectiles.rolling_care(r, tau, WINDOW)
    found = {"CARE": fixed["unbounded"], "CARE, improved": fixed["expectile"]}
    found["lCARE"] = expectiles.lcare(r, tau, calibrations=frozen[tau])["unbounded"]
    found["stored"] = expectiles.lcare(r, tau, calibrations=stored[tau])["unbounded"]
    found["lCARE, improved"] = expectiles.lcare(r, tau, seed=seed)["expectile"]
    return pd.DataFrame(found)


indices = own_ground(slides, SLIDES_END)
cases, losses = list(product(indices, TAUS)), {}
tails = dict(zip(cases, parallel.run(boundaries, cases, label="lCARE"), strict=True))
for (name, tau), frame in tails.items():
    miss = frame.rsub(indices[name][frame.index], axis=0)
    losses[f"{name}, τ = {tau}"] = (tau - (miss <= 0)).abs() * miss**2

# %% tags=["hide-input"]
VERSIONS = {"As stated": ("lCARE", "CARE"), "Authors' values": ("stored", "CARE")}
VERSIONS["Improved"] = "lCARE, improved", "CARE, improved"
local = race.gaps(pooled(losses), VERSIONS)
table = {case: race.gaps(pooled(losses).loc[[case]], VERSIONS)["estimate"] for case in losses}
table = pd.DataFrame(table | {"Mean": local["estimate"], "Error": local["error"]}).T
caption = (
    f"lCARE's expectile loss above that of CARE on a fixed year, after {SLIDES_END}, in "
    "log points. Below zero lCARE is the better. In the last column both have our bound."
)
chapter.table(table, "lcare-loss", caption, formats=".1f")
evidence = (
    f"lCARE's expectile loss less the fixed year's is {span(local.iloc[0], '.0f')} log points as "
    f"stated, {span(local.iloc[1], '.0f')} with the authors' values, and "
    f"{span(local.iloc[2], '.0f')} with our changes."
)
worst_days = pd.Series([d["lCARE"].nlargest(5).sum() / d["lCARE"].sum() for d in losses.values()])
chapter.say(
    f"{evidence} The loss squares each miss, so a few wild forecasts can decide it: as stated, the "
    f"five worst days carry {worst_days.min():.0%} to {worst_days.max():.0%} of lCARE's loss."
)
behind = partial(judge, Verdict.below, of="gap in expectile loss", format=".0f")
adapts = Verdict.agreed({name: behind(local.loc[[name]]) for name in local.index[:2]})
text = "In later years, lCARE forecasts the expectile better than a window fixed at one year."
ask(text, adapts, evidence, "lcare-loss")

# %% [markdown]
# ### Portfolio insurance
#
# The strategies are those of [the study](portfolio_insurance.ipynb): a floor of 90% that ratchets,
# a new contract each January, free trading, and an assumed interest rate of 3%. A verdict must also
# stand with no interest, and with a new contract every 250 days or never.

# %% tags=["hide-input"]
SHOWN = ["estimate", "error", "detectable"]
CONSTANTS = {f"m = {m}": m for m in (*range(1, 11), 12)}
TERMS = {"as in the study": (0.03, "yearly"), "no interest": (0.0, "yearly")}
TERMS |= {"every 250 days": (0.03, 250), "never renewed": (0.03, None)}


def insure(name):
    """Return lCARE's multiplier, and under each of the terms the run of every strategy."""
    r, edges = indices[name], tails[name, TAUS[0]][["lCARE", "CARE"]]
    edges = edges.assign(CAViaR=-var.forecast(r, "caviar", PAIRED, WINDOW, published=True)["VaR"])
    ES, simple = edges.apply(expectiles.shortfall, args=(TAUS[0], PAIRED)), np.expm1(r[WINDOW:])
    multipliers = {label: insurance.multiplier(risk) for label, risk in ES.items()} | CONSTANTS
    found = {}
    for terms, (interest, reset) in TERMS.items():
        protect = partial(insurance.protect, simple, floor=0.9, rate=interest, reset=reset)
        runs = {"Uninsured": simple.to_frame("return")}
        runs |= {label: protect(m)[["return", "breach"]] for label, m in multipliers.items()}
        found[terms] = pd.concat(runs, axis=1).swaplevel(axis=1)
    return multipliers["lCARE"], found


lcare_multipliers, insured = zip(*parallel.run(insure, indices, label="Insurance"), strict=True)
lead, main = {}, [runs["as in the study"] for runs in insured]
for terms in TERMS:
    yearly = pooled({k: 25_000 * runs[terms]["return"] for k, runs in enumerate(insured)})
    lead[terms] = race.compare(yearly, lambda s: s.drop(columns="lCARE").rsub(s["lCARE"], axis=0))

# %% tags=["hide-input"]
moments = sum(100 * runs["return"].apply(insurance.performance) for runs in main) / len(main)
table = moments.T.iloc[:, :2].set_axis(["Return (%)", "Volatility (%)"], axis=1)
table["Breaches"] = sum(runs["breach"].sum() for runs in main)
table[["lCARE's lead", "Error", "Detectable"]] = lead["as in the study"][SHOWN]
caption = (
    f"Insured portfolios after {SLIDES_END}, on {plain(', '.join(indices))}, with assumed "
    "interest and no costs. Returns and leads are yearly means over the series, and breaches are "
    "summed. The last column is the lead that this sample would show four times in five."
)
chapter.table(
    table, "insurance", caption, formats=dict.fromkeys(table, ".1f") | {"Breaches": ".0f"}
)
mine, asset = table.loc["lCARE"].tolist(), table.loc["Uninsured"].tolist()
over = lead["as in the study"].drop("Uninsured")
chapter.say(
    f"With lCARE's multiplier the portfolio earns {mine[0]:.1f}% a year at a volatility of "
    f"{mine[1]:.0f}%, and uninsured {asset[0]:.1f}% at {asset[1]:.0f}%. The multiplier is at its "
    f"cap of 12 on {(pd.concat(lcare_multipliers) == 12).mean():.0%} of days. Its lead is beyond "
    f"sampling error against {(over['low'] > 0).sum() or 'none'} of the {len(over)} other ones."
)
OTHERS = {"those of CARE and CAViaR": ["CARE", "CAViaR"], "constant ones": list(CONSTANTS)}
ahead = partial(judge, Verdict.above, of="lead in points a year", format=".1f")
for words, rivals in OTHERS.items():
    verdict = Verdict.agreed({terms: ahead(found.loc[rivals]) for terms, found in lead.items()})
    text = f"In later years, insurance earns more with lCARE's multiplier than with {words}."
    low, high = table.loc[rivals, "Detectable"].agg(["min", "max"])
    evidence = f"To show, a lead would have to be {low:.1f} to {high:.1f} points a year."
    ask(text, verdict, evidence, "insurance")

# %% [markdown]
# ### Khanom's predictive regressions
#
# The thesis finds that out of sample the historical mean tends to beat the straight line and the
# kernel models, its own included. We forecast the equity premium of 2016 to 2022 as in [the
# study](predictive_regressions.ipynb), with its 17 predictors and cross-validated bandwidths. All
# years come from Goyal and Welch's 2022 vintage, whose riskless rate is defined differently from
# the thesis's. The predictor cay is estimated on the whole sample, and so looks ahead.

# %% tags=["hide-input"]
MODELS = {"Mean": ("mean", "constant"), "Straight line": ("ols", "constant")}
for method, form in product(predictive.METHODS[3:], ("constant", "linear")):
    MODELS[f"{method.replace('_step_', '-step ').capitalize()}, local {form}"] = method, form
PREDICTORS = ["BAA - AAA", "lty - tbl", "corpr - ltr", "lty", "tbl", "ltr", "infl", "svar", "cay"]
PREDICTORS += ["log(D12 / Index)", "log(D12 / before)", "log(E12 / Index)", "log(D12 / E12)"]
PREDICTORS += ["`b/m`", "ik", "ntis", "eqis"]


def forecast_errors(formula):
    x = annual.eval(formula).dropna()
    run = partial(predictive.out_of_sample, premium, x, first_window=len(x[:"2015"]) - 1)
    made = pd.DataFrame({name: run(method, kind=form) for name, (method, form) in MODELS.items()})
    return made.sub(premium[made.index], axis=0)


# %% tags=["hide-input"]
if public:
    annual = data.load("goyal_welch_2022").assign(before=lambda g: g["Index"].shift())
    premium = annual.eval("log((Index + D12) / before / (1 + Rfree))").dropna()
    errors = parallel.run(forecast_errors, PREDICTORS, label="Predictors")
    squares = pooled({k: each**2 for k, each in enumerate(errors)})
    r2 = race.compare(squares, lambda s: 100 - 100 * s.drop(columns="Mean").div(s["Mean"], axis=0))
    table = r2[SHOWN].set_axis(["Pooled", "Error", "Detectable"], axis=1)
    each = pd.DataFrame([e.pow(2).sum() / e["Mean"].pow(2).sum() for e in errors])
    table["Median predictor"] = 100 - 100 * each.median()
    caption = "Out-of-sample R² in percent against the historical mean, from 2016 to 2022."
    chapter.table(table, "equity-premium", caption, formats=",.1f")
    others = pd.concat([e[name] for e in errors for name in r2.index], axis=1, ignore_index=True)
    means = pd.concat([e["Mean"] for e in errors for _ in r2.index], axis=1, ignore_index=True)
    contest = predictive.contest(means, others, seed=seed)
    evidence = (
        f"The mean wins {contest.wins} and loses {contest.losses} of {means.shape[1]} comparisons. "
        f"With {len(means)} years, the smallest R² that any model could show is "
        f"{r2['detectable'].min():.0f}%."
    )
    wild = pd.concat(errors, keys=PREDICTORS).abs().max(axis=1)
    chapter.say(
        f"{evidence} One forecast can decide a pooled R²: the worst, for {wild.idxmax()[1].year} "
        f"from `{wild.idxmax()[0]}`, misses the log return by {wild.max():.1f}."
    )
    text = "After 2015, the historical mean still tends to forecast the equity premium better than "
    verdict = Verdict.tested(contest.pvalue, contest.wins > contest.losses)
    ask(f"{text}the straight line and the kernel models.", verdict, evidence, "equity-premium")
else:
    chapter.say("This part needs `--data public`, and no file of your own.")

# %% [markdown]
# ## What holds

# %% tags=["hide-input"]
side = {True: "better than", False: "worse than", None: "neither clearly better nor worse than"}
kept = {True: "kept", False: "lost", None: "cannot be shown to have kept"}
GLOSS = {"memory": "a volatility that remembers recent days", "the window": "a longer window"}
GLOSS |= {"asymmetry": "telling falls from rises", "the tail": "a tail taken from the data"}
winner = "" if board.index[0] == "Combined" else f"{listing(board.index[:1])}, ahead of "
champion = f"Khanom's {best.lower()} VaR" if family[best] == "Khanom" else best
favoured = "the three leaders" if set(board.index[:3]) == set(long_window) else listing(long_window)
close = close_to_combined(furthest)
simple = [name for name in ("GARCH", *short_standard) if name in close]
level_with = [champion] * (best in close)
level_with += [f"methods as simple as {listing(simple)}"] if simple else []
ahead_of = f"{len(board) - 1 - len(close)} of its {len(board) - 1} rivals"
ahead_of += f", but not of {', nor of '.join(level_with)}" if level_with else ""
summary = (
    f"We raced {len(board)} forecasters of the next day's {100 * alpha:g}% VaR on {raced}"
    f"{', taking the series in turns' * (scale == 'quick' and not prices_file)}. The best score "
    f"goes to {winner}Combined, this book's own blend. Of the works' methods as published, "
    f"{champion} does best: it scores {against_combined(best)} than Combined, and historical "
    f"simulation {against_combined('Historical')}. The race is not even, since {favoured} learn "
    f"from {HISTORY:,} days and the works' methods from {WINDOW}. {where} is clearly ahead of "
    f"{ahead_of}. Of the four ingredients that we tried, {GLOSS[ranked.index[0]]} gains most. "
    f"Judged as in her thesis, Khanom's semiparametric 1% VaR {kept[keeps_lead.holds]} its lead "
    "over the normal, ARCH and GARCH models in how often it is exceeded. As we read the slides, "
    f"lCARE forecasts its expectile {side[adapts.holds]} a window fixed at one year."
)
chapter.what_holds(claims, summary=summary)

# %% [markdown]
# ## Changes to the design
#
# - **One rule.** The verdict on lCARE's expectiles must also stand with the authors' stored
#   critical values, which can only make it more cautious.
# - **The data.** Microsoft's prices come from the bundled stocks and end in 2022, because the
#   public panel lacks them. A series too short to be scored is skipped.
# - **The wording of four questions.** Three say "in later years" for "after 2014", and the one on
#   lCARE's VaR says "as we read it".
# - **What is shown, chosen with the results in view.** We added the scoreboard's shading and stars,
#   and widened its middle axis. Lists of the rivals close to Combined replaced the leader of each
#   class. We also added the tail's gain at 1%, the share of lCARE's five worst days, the count of
#   multipliers that it beats, the median predictor and the worst forecast of the premium. The
#   summary and the sentences that report results were written again.
#
# ## Limits
#
# - **The years are new to the works, and not to us.** Our changes and `combined` were made with
#   much of this history at hand. Only the methods as published face a true test out of sample.
# - **The intervals are for one comparison at a time,** and take half-years as independent. They are
#   a little narrow if a storm spans two, and know of no crash larger than those in the sample.
# - **lCARE is our reading of the slides,** with exact fits. In the race its critical values are
#   solved as stated, for scenarios fixed in advance, and its intervals are chosen at the 5% level.
#   The race and the insurance do not try the authors' stored values.
# - **The race is for one day ahead,** and for an investor who holds the asset.
