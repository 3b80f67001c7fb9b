# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Estimation risk
#
# Fritzsch (2022, section 2.6) measures estimation risk by how much a model's forecasts differ among
# stocks that look equally risky without a model. He compares the measure across four GARCH-type
# models, between VaR and ES, and over time. We ask whether his findings carry over to another panel
# of stocks, and what the measure picks up when the truth is known.
# [The lesson](lessons/estimation_risk.ipynb) explains the measure and sets it beside the bootstrap.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
stock = ""  # the one to draw a band for; if empty, Apple or else the first
prices_file = ""  # your own prices: a column a stock, at least 20 stocks and 13 months
adjusted = True  # False if your prices still jump at stock splits

# %%
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, data, model_risk
from tailbook import estimation_risk as er
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("estimation_risk", data_source=data_source, scale=scale, seed=seed)

public = data_source == "public" and not prices_file
panel = "stocks381" if public else "stocks452"
prices = data.read_prices(prices_file) if prices_file else data.load(panel)
notes, splits = " ".join(prices.attrs.get("notes", ())), []
if not (public or (prices_file and adjusted)):
    prices, splits = data.repair_splits(prices)
raw = np.log(prices).ffill().diff().where(prices.notna()).iloc[1:]
left = {"All returns": raw.count().sum()}
if public:
    raw = raw.loc[:"2021-03"].copy()
    left["Stop in March 2021, as the thesis does"] = raw.count().sum()
    raw.loc["2007-07-02", "JCI"] = raw.loc["2016-07-05", "DHR"] = np.nan
    left["Drop two false jumps at spin-offs"] = raw.count().sum()
returns = er.remove_outliers(raw)
left["Drop those beyond ten standard deviations, as the thesis does"] = returns.count().sum()

# %% tags=["hide-input"]
paper = scale == "paper"
step, tune_every, fresh_days = (1, 1, None) if paper else (21, 25, 20) if public else (5, 50, 10)
refit_every = 1 if paper else 63
history = er.historical(returns, dates=returns.index[250::step] if len(raw) > 250 else None)
seasoned = history["ES"].columns[history["ES"].count() > 0]
if len(seasoned) < 20:
    raise InputError(
        "This chapter compares at least 20 stocks with over 250 returns each, but the prices hold "
        f"{len(seasoned)}. Pass a wider panel, or use the chapter your_data for a single asset."
    )
stock = stock or ("AAPL" if "AAPL" in seasoned else seasoned[0])
if stock not in seasoned:
    raise InputError(
        f"No stock {stock!r} has a year of prices. Choose one such as {seasoned[0]!r}."
    )

# %% tags=["hide-input"]
# The four models are compared on fresh fits, so the quick run thins out days and stocks instead.
days = history.index
fit_days = days if paper else days[np.unique(np.linspace(0, len(days) - 1, fresh_days).astype(int))]
compared = seasoned if paper else seasoned[:: max(1, len(seasoned) // 90)]
chapter.about(
    "own" if prices_file else "substitute",
    f"{returns.shape[1]:,} stocks from {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}"
    + (". " if prices_file else ", all survivors from the S&P 500. ")
    + (f"We undid {len(splits):,} splits. " if len(splits) else "")
    + f"The thesis has the S&P Composite 1500 from 2000 to 2021, with three crashes. {plain(notes)}"
    + ("" if public or prices_file else "`--data public` brings 381 stocks through two of them."),
    scale="Every model is refitted, and every quantile curve tuned, daily and for all stocks."
    if paper
    else f"GARCH is refitted every {refit_every} days for all stocks, and the quantile curves are "
    f"estimated every {step} days. The four models are compared on {len(compared)} stocks and "
    f"{len(fit_days)} days, each with fresh fits. The paper scale does all of it daily.",
)
sample = pd.DataFrame({"Dropped": -pd.Series(left).diff(), "Left": left}).rename_axis("Rule")
chapter.table(sample, "sample", "The daily returns that each rule drops.", formats=",.0f")

# %% tags=["hide-input"]
CRASHES = {
    "September 2008 to March 2009": slice("2008-09", "2009-03"),
    "March and April 2020": slice("2020-03", "2020-04"),
}
if public:
    dropped = raw.count(axis=1) - returns.count(axis=1)
    chapter.say(
        f"The prices run to {prices.index[-1]:%Y}. We stop where the thesis does, to compare like "
        "years, so the study says nothing about later ones. The last rule removes real moves: "
        f"{sum(dropped.loc[span].sum() for span in CRASHES.values())} of its {dropped.sum()} "
        f"returns fall in the crashes of 2008 and 2020, and {dropped.max()} on "
        f"{dropped.idxmax():%Y-%m-%d} alone. We put them back in a check under Figure 2.15."
    )

# %% [markdown]
# ## The design
#
# The forecast under scrutiny, $Y_{i,t}$ for stock $i$ on day $t$, is the 1% VaR or 2.5% ES of a
# [GARCH model](lessons/volatility.ipynb) or one of three relatives, which let a fall raise
# volatility more than a gain does. The mean is ARMA(1,1), and the surprises follow the skewed t of
# Fernández and Steel (1998). Each volatility equation has the form
# $v_{t+1} = \omega + \text{news} + \beta_1 v_t$, with the shock $\varepsilon_t = \sigma_t z_t$:
#
# | Model | $v_t$ | News |
# |---|---|---|
# | GARCH | $\sigma_t^2$ | $\alpha_1 \varepsilon_t^2$ |
# | GJR | $\sigma_t^2$ | $(\alpha_1 + \gamma_1 \mathbf{1}\{z_t < 0\})\, \varepsilon_t^2$ |
# | TGARCH | $\sigma_t$ | $\alpha_1 (\lvert\varepsilon_t\rvert - \gamma_1 \varepsilon_t)$ |
# | EGARCH | $\log \sigma_t^2$ | $\alpha_1 (\vert z_t\vert-\mathbb{E}\vert z\vert)+\gamma_1 z_t$ |
#
# That is eight or nine parameters from 250 returns. The yardstick $X_{i,t}$ has none: it is the
# same risk measure by historical simulation on the same returns.
#
# Leveraging fits the quantiles of $Y$ given $X$ to each day's stocks. Estimation risk $R_t$ is
# their interquartile range at each stock's own $X$, averaged over the stocks. The 5% and 95% curves
# give each stock a 90% *band*. Like the thesis, we drop any forecast of a loss above 100% as a
# failed fit.


# %%
def plausible(result):
    return result[["VaR", "ES"]].where(lambda loss: loss < 1)


daily = er.parametric(returns, "garch", refit_every=refit_every, resume=paper, published=True)
forecasts = plausible(daily)

settings = {"tune_every": tune_every, "seed": seed, "resume": paper, "published": True}
curves = er.conditional_quantiles(forecasts["ES"], history["ES"], **settings)
risk = er.iqr(curves).mean(axis=1)

# %% tags=["hide-input"]
if curves[0.5][stock].isna().all():
    raise InputError(f"{stock!r} shares no day with 19 other stocks. Choose another.")
claims = []

# %% [markdown]
# ## Four models on the same stocks
#
# ### The forecasts (Table 2.4)
#
# Each statistic is taken over the stocks, and then averaged over the days.

# %%
models = {"GARCH": "garch", "EGARCH": "egarch", "GJR": "gjr", "TGARCH": "tgarch"}
dates = None if paper else fit_days
fits = {"GARCH": daily} if paper else {}
for name, model in models.items():
    if name not in fits:
        fits[name] = er.parametric(
            returns[compared], model, dates=dates, resume=paper, published=True
        )
panels = {name: plausible(fit) for name, fit in fits.items()}

# %% tags=["hide-input"]
MEASURES = ("ES", "VaR")
STATISTICS = {"min": "Min", "median": "Median", "mean": "Mean", "max": "Max", "std": "SD"}


def summary(series, label):
    """Five statistics, in percent, of each series in a dictionary."""
    table = pd.DataFrame({key: each.agg(list(STATISTICS)) for key, each in series.items()}).T
    return 100 * table.rename(columns=STATISTICS).rename_axis(["Measure", label])


# %% tags=["hide-input"]
sections = {
    (measure, name): panel[measure].loc[fit_days, compared]
    for measure in MEASURES
    for name, panel in (panels | {"Historical": history}).items()
}
levels = 100 * pd.DataFrame(
    {
        key: {label: getattr(section, how)(axis=1).mean() for how, label in STATISTICS.items()}
        for key, section in sections.items()
    }
).T.rename_axis(["Measure", "Model"])
chapter.table(
    levels,
    "fritzsch:table-2.4",
    "Forecasts of 2.5% ES and 1% VaR across stocks on an average day, as losses in percent.",
    formats=".2f",
    # The thesis prints losses as negative returns, so its minimum is our maximum.
    printed=published("fritzsch:table-2.4", index=2)
    .abs()
    .rename(columns={"Min": "Max", "Max": "Min"}),
)
runs = pd.concat(fits if paper else fits | {"daily GARCH": daily})
chapter.say(
    f"Of the {runs['ES'].count().sum():,} GARCH-type ES forecasts in this run, "
    f"{(runs['converged'] == 0).sum().sum():,} come from a fit that did not converge, and "
    f"{(runs['ES'] >= 1).sum().sum():,} were dropped for exceeding 100%."
)
average = levels.loc["ES", "Mean"]

# %% [markdown]
# ### Their estimation risk (Table 2.5)
#
# The table summarises the series $R_t$ of each model.


# %%
def daily_risk(y, x, tune_every=1):
    curves = er.conditional_quantiles(y, x, **settings | {"tune_every": tune_every})
    return er.iqr(curves).mean(axis=1)


by_model = {
    (measure, name): daily_risk(panel[measure], history[measure])
    for measure in MEASURES
    for name, panel in panels.items()
}

# %% tags=["hide-input"]
ranking = summary(by_model, "Model")
chapter.table(
    ranking,
    "fritzsch:table-2.5",
    "Estimation risk of four models over time, in percentage points: the average interquartile "
    "range of their forecasts, given historical simulation.",
    formats=".2f",
    printed=published("fritzsch:table-2.5", index=2),
)
means = ranking["Mean"]
chapter.say(
    f"For ES, {means['ES'].idxmax()} has the most estimation risk on average, at "
    f"{means['ES'].max():.2f} points, and {means['ES'].idxmin()} the least, at "
    f"{means['ES'].min():.2f}. Their mean forecasts are {average[means['ES'].idxmax()]:.2f}% and "
    f"{average[means['ES'].idxmin()]:.2f}%."
)

# %% [markdown]
# Are the gaps between the means more than chance? We test the models against GARCH and EGARCH, and
# ES against VaR, with Newey and West's (1987) standard errors for an autocorrelated $R_t$.
# The thesis does not say whether it prewhitens them. We take the largest of the errors with and
# without that step and the ordinary one. They cover the choice of days but not of stocks, so on a
# thinned-out run, close models can change places.


# %% tags=["hide-input"]
def mean_and_error(series):
    series = series.dropna()
    if len(series) < 10:
        return series.mean(), np.nan
    tests = [model_risk.compare(series, 0 * series, prewhiten=each) for each in (False, True)]
    return series.mean(), max(series.sem(), *(test.standard_error for test in tests))


pairs = {
    f"{measure}: {name} − {other}": ((measure, name), (measure, other))
    for measure in MEASURES
    for name, other in [
        *product(list(models)[1:], ["GARCH"]),
        ("EGARCH", "GJR"),
        ("EGARCH", "TGARCH"),
    ]
} | {f"{name}: ES − VaR": (("ES", name), ("VaR", name)) for name in models}
gaps = {label: mean_and_error(by_model[a] - by_model[b]) for label, (a, b) in pairs.items()}
gaps = 100 * pd.DataFrame(gaps, ["Difference", "Standard error"]).T
df = max(len(by_model["ES", "GARCH"]) - 1, 1)
gaps["p-value"] = 2 * stats.t.sf(abs(gaps["Difference"] / gaps["Standard error"]), df)
chapter.table(
    gaps.rename_axis("Comparison"),
    "differences",
    "Differences in mean estimation risk, in percentage points. On few days a test is only a "
    "rough guide, and on under ten we give none.",
    formats=".3f",
    dropdown=True,
)
reach = (stats.t.isf(0.025, df) + stats.t.ppf(0.8, df)) * gaps["Standard error"]
power = (
    f" To show four times in five, a true gap would have to be {reach.min():.2f} to "
    f"{reach.max():.2f} points, by pair. For ES, the thesis's gaps from GARCH are 0.03 to 0.29."
) * bool(reach.count())
significant = (gaps["p-value"] < 0.05).sum()
chapter.say(f"Of these {len(gaps)} gaps, {significant} have a p-value below 5%.{power}")


# %% tags=["hide-input"]
def above_zero(differences, of="gap in points", **options):
    estimates, errors = 100 * np.transpose([mean_and_error(each) for each in differences])
    return Verdict.above(estimates, errors, of=of, **options)


def near_zero(differences, margin, **options):
    estimates, errors = 100 * np.transpose([mean_and_error(each) for each in differences])
    return Verdict.between(estimates, errors, low=-margin, high=margin, of="gap", **options)


def ranked(labels, of="gap in points"):
    rows = gaps.loc[labels]
    return Verdict.above(rows["Difference"], rows["Standard error"], df=df, of=of, format=".2f")


def listed(measure):
    return ", ".join(f"{name} {value:.2f}" for name, value in means[measure].sort_values().items())


# %% tags=["hide-input"]
typical_gap = means["ES", "GARCH"] / 2
mean_forecasts = [sections["ES", name].mean(axis=1) for name in average.index]
claims.append(
    Claim(
        "On average, four GARCH-type models and historical simulation forecast similar risk.",
        near_zero([a - b for a, b in combinations(mean_forecasts, 2)], typical_gap, df=df),
        f"Mean ES runs from {average.min():.2f}% to {average.max():.2f}%. We call a gap small if "
        f"it is under {typical_gap:.2f} points, the typical distance of one stock's GARCH forecast "
        "from those of like stocks.",
        on=["fritzsch:table-2.4", "fritzsch:table-2.5"],
        where="Section 2.6.1",
    ),
)
egarch_most = ranked([label for label in gaps.index if ": EGARCH −" in label])
claims += [
    Claim(
        "Of four GARCH-type models, EGARCH has the most estimation risk.",
        egarch_most,
        f"The means for ES are {listed('ES')} points, from {df + 1:,} days.",
        on=["fritzsch:table-2.5", "differences"],
        where="Section 2.6.3",
    ),
    Claim(
        "Of four GARCH-type models, plain GARCH has the least estimation risk, though for ES it "
        "may tie with TGARCH.",
        ranked(gaps.index[gaps.index.str.endswith("− GARCH")].drop("ES: TGARCH − GARCH")),
        f"The means for VaR are {listed('VaR')} points, from {df + 1:,} days.",
        on=["fritzsch:table-2.5", "differences"],
        where="Section 2.6.3",
    ),
]

# %% [markdown]
# ### Why EGARCH?
#
# This check is ours. On a short window EGARCH often estimates $\alpha_1 < 0$: a large shock
# *lowers* volatility, which makes the next shock look larger still. The option `invertible=True`
# rules that out. If the gap to GARCH then closes, the ranking says more about how EGARCH was fitted
# than about its formula. Whether it closes on the thesis's 1,500 stocks is open.

# %% tags=["hide-input"]
some_days = fit_days[:: max(1, len(fit_days) // 4)]
tamed = er.parametric(returns[compared], "egarch", dates=some_days, invertible=True, published=True)
rivals = {name: panels[name] for name in ("GARCH", "EGARCH")}
rivals["EGARCH, invertible"] = plausible(tamed)
result = {
    name: daily_risk(panel["ES"].loc[some_days, compared], history["ES"]).mean()
    for name, panel in rivals.items()
}
chapter.table(
    100 * pd.Series(result, name="Estimation risk").rename_axis("Model"),
    "invertible",
    f"Mean estimation risk of 2.5% ES on {len(some_days)} days, in percentage points.",
    formats=".2f",
)
chapter.say(
    f"EGARCH less GARCH is {100 * (result['EGARCH'] - result['GARCH']):+.2f} points as usually "
    f"fitted, and {100 * (result['EGARCH, invertible'] - result['GARCH']):+.2f} with the "
    "restriction. So few days give only an indication."
)

# %% [markdown]
# ## Calm days and wild days (Figures 2.14 and 2.15)
#
# From here on we follow GARCH, on all stocks. The first figure shows the days with the lowest and
# the highest median forecast.

# %% tags=["hide-input"]
ES, past = forecasts["ES"].loc[curves.index], history["ES"].loc[curves.index]
typical = ES.median(axis=1)
styles = {0.95: (0, ":"), 0.75: (2, "--"), 0.5: (1, "-"), 0.25: (2, "--"), 0.05: (0, ":")}
legend = {0.5: "Median", 0.75: "25% and 75%", 0.95: "5% and 95%"}
fig, axes = subplots(1, 2, sharex=True, sharey=True)
extremes = [typical.idxmin(), typical.idxmax()]
for ax, day in zip(axes, extremes, strict=True):
    x = 100 * past.loc[day][ES.loc[day].notna()].dropna().sort_values()
    ax.plot(x, 100 * ES.loc[day, x.index], ".", color=color("data"), alpha=0.5, markersize=3)
    for level, (shade, line) in styles.items():
        curve = 100 * curves[level].loc[day, x.index]
        ax.plot(x, curve, line, color=color(shade), label=legend.get(level))
    ax.set(title=f"{day:%Y-%m-%d}: R = {100 * risk[day]:.2f}", xlabel="Historical ES (%)")
axes[0].set(ylabel="GARCH ES (%)")
axes[0].legend(loc="upper left")
chapter.figure(
    fig,
    "fritzsch:figure-2.14",
    "GARCH against historical 2.5% ES, with five conditional quantile curves, on the calmest day "
    "(left) and the wildest (right). Each point is a stock; R is in percentage points.",
    alt="Two scatter plots on the same axes, each with five quantile curves.",
)

# %% [markdown]
# Next comes $R_t$ over time. Where the curves fan out to the right, $R_t$ rises whenever the stocks
# move to the right, even if the curves stay put. The thin line removes that effect, as the
# thesis does in a footnote: it reads the range at one fixed historical ES.

# %% tags=["hide-input"]
ranges, anchor = er.iqr(curves), past.median(axis=None)
nearest = (past - anchor).abs().where(ranges.notna()).idxmin(axis=1)
fixed = pd.Series({day: ranges.loc[day, name] for day, name in nearest.items()})
turmoil = returns.mean(axis=1).rolling(20, min_periods=10).std().shift().loc[risk.index]
fig, (top, bottom) = subplots(2, 1, sharex=True, height_ratios=[2, 1], height=4.2)
top.plot(100 * fixed, color=color(0), linewidth=0.8, label=f"At a historical ES of {anchor:.1%}")
top.plot(100 * risk, color=color("garch"), label="Average over stocks")
top.set(ylabel="Estimation risk (points)", ylim=(0, None))
fig.legend(loc="outside upper center", ncols=2)
bottom.plot(100 * turmoil, color=color("data"))
bottom.set(xlabel="Date", ylabel="Volatility (%)", ylim=(0, None))
chapter.figure(
    fig,
    "fritzsch:figure-2.15",
    "Estimation risk of GARCH forecasts of 2.5% ES, in percentage points: averaged over the "
    "stocks, and for a stock with a fixed historical ES. Beneath it, the daily "
    "volatility of the equally weighted market over the previous 20 days.",
    alt="Two lines of estimation risk over time, above a line of market volatility.",
    headline=True,
)

# %% tags=["hide-input"]
scores = pd.DataFrame({"risk": risk, "fixed": fixed, "turmoil": turmoil}).dropna().rank()
scores = (scores - scores.mean()) / scores.std(ddof=0)
links = [scores[name] * scores["turmoil"] for name in ("risk", "fixed")]  # means: rank correlations
rises = [above_zero([link / 100], "rank correlation", format=".2f") for link in links]
versions = {
    "Estimation risk rises in market turmoil.": "for the average stock",
    "Estimation risk rises in market turmoil even at a fixed level of historical ES.": (
        f"at a historical ES of {anchor:.1%}"
    ),
}
for (text, what), verdict in zip(versions.items(), rises, strict=True):
    evidence = (
        f"Over {len(scores):,} days, we set the measure {what} against the market's recent "
        "volatility." + ("" if public or prices_file else " The sample has no crash like 2008's.")
    )
    claims.append(Claim(text, verdict, evidence, on="fritzsch:figure-2.15", where="Section 2.6.3"))
chapter.say(
    f"The spread has a rank correlation of {links[0].mean():.2f} with the market's volatility. "
    f"At a fixed historical ES the correlation is {links[1].mean():.2f}, and for the "
    f"fresh fits of Table 2.5 it is {by_model['ES', 'GARCH'].corr(turmoil, 'spearman'):.2f}."
)

# %% tags=["hide-input"]
crashes = ""
if public:
    crash_days = pd.concat([risk.loc[span] for span in CRASHES.values()]).index
    variants = {"As in the figure": risk}
    for label, used in (("Fresh fits", returns), ("Fresh fits, outliers kept", raw)):
        refitted = plausible(er.parametric(used, dates=crash_days, resume=paper, published=True))
        yardstick = er.historical(used, dates=crash_days)
        variants[label] = daily_risk(refitted["ES"], yardstick["ES"], tune_every)
    variants = 100 * pd.DataFrame(variants).loc[crash_days]
    in_crash = pd.DataFrame({name: variants.loc[span].mean() for name, span in CRASHES.items()})
    calm = 100 * risk.drop(crash_days).mean()
    chapter.table(
        in_crash,
        "crashes",
        "Mean estimation risk of GARCH forecasts of 2.5% ES in two crashes, in percentage points. "
        "We added the last two rows after seeing the first.",
        formats=".2f",
    )
    multiples = " and ".join(
        f"{in_crash[name].iloc[0] / calm:.1f} times as wide in {name} "
        f"({len(variants.loc[span])} days measured)"
        for name, span in CRASHES.items()
    )
    crashes = f" Against the other days, it is {multiples}."
    chapter.say(
        f"On the other days of the figure the spread averages {calm:.2f} points. With fresh fits, "
        f"with or without the outliers, it is {in_crash.iloc[1:].min(axis=None) / calm:.1f} to "
        f"{in_crash.iloc[1:].max(axis=None) / calm:.1f} times that in the crashes."
    )

# %% [markdown]
# ## Does the yardstick matter? (Table 2.6)
#
# "Alike" could mean other things: the same historical risk over two years, the same volatility
# over the last month or year, or the same volatility, skewness and kurtosis at once. Any list of
# panels can serve as $X$.

# %%
month = er.historical(returns, 20, dates=days)
yardsticks = {
    "Historical, 250 days": history,
    "Volatility, 20 days": [month["volatility"]],
    "Volatility, 250 days": [history["volatility"]],
    "Three moments": [history[name] for name in ("volatility", "skewness", "kurtosis")],
}

# %% tags=["hide-input"]
shared_days = curves.index
if returns.count().max() > 500:
    two_years = er.historical(returns, 500, dates=days)
    long_enough = (two_years["ES"] + forecasts["ES"]).dropna(thresh=20).index
    if len(long_enough) > 1:
        yardsticks["Historical, 500 days"], shared_days = two_years, long_enough
by_yardstick = {
    (measure, name): daily_risk(
        forecasts[measure].loc[shared_days],
        given if isinstance(given, list) else given[measure],
        tune_every,
    )
    for measure in MEASURES
    for name, given in yardsticks.items()
}
in_print = published("fritzsch:table-2.6", index=2)
in_print = in_print[in_print.index.isin(by_yardstick)]
robustness = summary(by_yardstick, "Given").loc[in_print.index]
chapter.table(
    robustness,
    "fritzsch:table-2.6",
    "Estimation risk of GARCH forecasts over time, in percentage points, given other yardsticks. "
    f"All rows cover the same days, from {shared_days[0]:%Y-%m-%d}."
    + ("" if paper else f" GARCH parameters are held for {refit_every} days."),
    formats=".2f",
    printed=in_print,
)

# %% tags=["hide-input"]
by_given = robustness["Mean"]
usual = by_given["ES"].drop("Historical, 500 days", errors="ignore")
baseline = {measure: by_yardstick[measure, "Historical, 250 days"] for measure in MEASURES}
has_long = "Historical, 500 days" in yardsticks
margin = 0.05 * usual["Historical, 250 days"]
found = (
    "It goes from {:.2f} points to {:.2f} with 20-day volatility, {:.2f} with 250-day "
    "volatility and {:.2f} with three moments.".format(*usual)
)
chapter.say(f"How does the mean for ES move when the yardstick changes? {found}")
claims.append(
    Claim(
        "The estimation risk of ES stays about the same if stocks are matched on volatility, or on "
        "three moments, in place of historical ES.",
        near_zero([by_yardstick["ES", x] - baseline["ES"] for x in usual.index[1:]], margin),
        f"{found} The margin is 5%, a gap that the thesis calls considerable for VaR."
        + (
            "" if public or prices_file else " The thesis's means include crashes, and ours do not."
        ),
        on=["fritzsch:table-2.6"],
        where="Section 2.6.3",
    ),
)

# %% tags=["hide-input"]
claims += [
    Claim(
        "ES carries more estimation risk than VaR, in each of four GARCH-type models and whatever "
        "the stocks are matched on.",
        Verdict.every(
            ranked([f"{name}: ES − VaR" for name in models], "gap in points, by model"),
            above_zero(
                [by_yardstick["ES", x] - by_yardstick["VaR", x] for x in yardsticks],
                "gap in points, by way of matching",
                format=".2f",
            ),
        ),
        f"The models are compared on {df + 1:,} days, and the ways of matching on "
        f"{len(shared_days):,}.",
        on=["fritzsch:table-2.5", "differences", "fritzsch:table-2.6"],
        where="Section 2.6.3",
    ),
    Claim(
        "Measured estimation risk is higher if stocks are matched on 500 days of historical "
        "simulation than on 250.",
        above_zero([by_yardstick[m, "Historical, 500 days"] - baseline[m] for m in MEASURES])
        if has_long
        else Verdict.open("The history is too short."),
        f"For ES it goes from {usual['Historical, 250 days']:.2f} to "
        f"{by_given['ES', 'Historical, 500 days']:.2f} points."
        if has_long
        else "No 500-day window is full.",
        on=["fritzsch:table-2.6"],
        where="Section 2.6.3",
    ),
]

# %% [markdown]
# The parameter estimates are the same in every row, so the differences belong to the yardsticks,
# and to the period. In the thesis's rows for ES, 20-day volatility has a higher median than the
# baseline and a lower maximum, so a sample without crashes may show only the higher median.
#
# ## Bands around a forecast (Figures 2.16 and 2.17)
#
# The first figure averages the forecasts, and the ends of their 90% bands, over all stocks. The
# second shows one stock.

# %% tags=["hide-input"]
low, high = curves[0.05], curves[0.95]
above, below, banded = high < ES, low > ES, low.notna()


def band_figure(forecast, lower, upper):
    fig, ax = subplots(height=3.0)
    ax.fill_between(
        lower.index, 100 * lower, 100 * upper, color=color(0), alpha=0.2, lw=0, label="90% band"
    )
    ax.plot(100 * forecast, color=color("garch"), linewidth=1, label="GARCH forecast")
    outside = forecast[(forecast > upper) | (forecast < lower)]
    if len(outside):
        ax.plot(100 * outside, ".", color=color("truth"), markersize=3, label="Outside the band")
    ax.set(xlabel="Date", ylabel="ES (%)", ylim=(0, None))
    fig.legend(loc="outside lower center", ncols=3)
    return fig


chapter.figure(
    band_figure(ES.where(banded).mean(axis=1), low.mean(axis=1), high.mean(axis=1)),
    "fritzsch:figure-2.16",
    "The average GARCH forecast of 2.5% ES, with the average 90% band.",
    alt="A line of the average forecast over time, inside a shaded band.",
)
chapter.figure(
    band_figure(ES[stock], low[stock], high[stock]),
    "fritzsch:figure-2.17",
    f"The GARCH forecast of 2.5% ES for the stock {plain(stock)}, with its 90% band.",
    alt="One stock's forecast over time with a shaded band. Dots mark forecasts outside it.",
)

# %% tags=["hide-input"]
counted = banded.sum()
outside = ((above | below).sum() / counted).dropna()
coverage = 1 - (above | below).sum().sum() / counted.sum()
chapter.say(
    f"The forecast for the stock {plain(stock)} lies above its band on "
    f"{above[stock].sum() / counted[stock]:.1%} of days and below it on "
    f"{below[stock].sum() / counted[stock]:.1%}. As the thesis notes, the band promises 90% across "
    "the stocks of one day, not across the days of one stock. "
    f"It holds {coverage:.1%} of the forecasts that it was "
    f"fitted to, while a stock's share of days outside runs from {outside.min():.0%} to "
    f"{outside.max():.0%}."
)

# %% [markdown]
# ## The measure when the truth is known
#
# This simulation is ours. The spread is pure estimation error only if stocks with the same
# historical ES have the same true ES. The thesis does not claim that they do, and calls its
# reliance on a yardstick the main weakness of the measure. We build three markets of independent
# stocks: with one constant volatility, with a constant one each, and with a GARCH process each. In
# each we compute the measure on the estimated forecasts and on the *true* ES, which has no
# estimation error, and we take the interquartile range of the actual errors.


# %%
def measure_of(y, x):
    """The measure on all stocks (row 0), and on random halves, whose spread is its error."""
    y = pd.DataFrame(np.where(halves, y, np.nan))
    x = pd.DataFrame(np.where(halves, x, np.nan))
    fitted = er.conditional_quantiles(y, x, tune_every=len(y), seed=seed, published=True)
    return er.iqr(fitted).mean(axis=1), fitted.loc[0]


def examine(returns, truth, window):
    y = er.parametric(returns, window=window, dates=truth.index, published=True)["ES"]
    x, year = (er.historical(returns, days, dates=truth.index)["ES"] for days in (window, 250))
    measure, band = measure_of(y, x)
    errors = np.where(halves, y - truth, np.nan)
    true = truth.iloc[0]
    return {
        "Actual errors": np.subtract(*np.nanquantile(errors, [0.75, 0.25], axis=1)),
        "Measure": measure,
        "Measure on true ES": measure_of(truth, x)[0],
        "Band holds true ES": ((band[0.05] <= true) & (true <= band[0.95])).mean(),
        "Measure, 250-day yardstick": measure if window == 250 else measure_of(y, year)[0],
    }


# %%
markets = {
    "One constant volatility": {"alpha1": 0, "beta1": 0, "spread": 0},
    "Different constant volatilities": {"alpha1": 0, "beta1": 0},
    "GARCH": {"alpha1": 0.08, "beta1": 0.88},
}
size, results = 1500 if paper else 200, {}
halves = np.random.default_rng(seed).random((31, size)) < 0.5
halves[0] = True
for market, design in markets.items():
    simulated, truth = er.simulate_panel(size, 1001, seed=seed, **design)
    for window in (250, 1000):
        results[market, window] = 100 * pd.DataFrame(examine(simulated, truth.tail(1), window))

# %% tags=["hide-input"]
check = pd.DataFrame({key: each.loc[0] for key, each in results.items()}).T
chapter.table(
    check.rename_axis(["Market", "Window"]),
    "known-truth",
    f"The measure in three simulated markets of {size:,} stocks. The band's column is a percentage "
    "of stocks; the others are interquartile ranges of 2.5% ES in percentage points. The yardstick "
    "has the window of the fits, except in the last column.",
    formats=dict.fromkeys(check.columns, ".2f") | {"Band holds true ES": ".0f"},
    data="simulated",
)
shrunk = {market: results[market, 1000] / results[market, 250] for market in markets}
flat, clustered = shrunk["One constant volatility"].loc[0], shrunk["GARCH"].loc[0]
floor = check.loc[("GARCH", 250), "Measure on true ES"] / check.loc[("GARCH", 250), "Measure"]
chapter.say(
    "Four times the data should halve an estimation error. With one constant volatility, it "
    f"multiplies the actual errors by {flat['Actual errors']:.2f} and the measure by "
    f"{flat['Measure']:.2f}. In the GARCH market the factors are {clustered['Actual errors']:.2f} "
    f"and {clustered['Measure']:.2f}. There, forecasts with no error at all score {floor:.0%} of "
    "what the estimated ones do at 250 days."
)

# %% tags=["hide-input"]
added = pd.DataFrame(
    {
        name: results[name, 250]["Measure"] - results[name, 250]["Measure on true ES"]
        for name in markets
    }
)
lags = {
    name: shrunk["GARCH"][name] - shrunk["GARCH"]["Actual errors"]
    for name in ("Measure", "Measure, 250-day yardstick")
}
keeps_pace = Verdict.agreed(
    {
        reading: Verdict.below(lag[0], lag[1:].std(), of="gap between the factors")
        for reading, lag in zip(("matched on 1,000 days", "on 250"), lags.values(), strict=True)
    }
)
claims += [
    Claim(
        "The spread of forecasts among stocks with like historical risk picks up estimation error.",
        Verdict.above(added.loc[0], added[1:].std(), of="gap in points"),
        "Against error-free forecasts, estimated ones change the spread by {:+.2f} points in a "
        "simulated market with one constant volatility, by {:+.2f} with different ones, and by "
        "{:+.2f} in a GARCH market.".format(*added.loc[0]),
        subject="method",
        on=["known-truth"],
        where="Section 2.6.3",
    ),
    Claim(
        "Where volatility clusters, a longer window shrinks the spread of forecasts among like "
        "stocks at least as fast as it shrinks their estimation error.",
        keeps_pace,
        "In a simulated GARCH market, four times the data multiplies the actual errors by "
        f"{clustered['Actual errors']:.2f} and the spread by {clustered['Measure']:.2f}, or by "
        f"{clustered['Measure, 250-day yardstick']:.2f} if stocks stay matched on 250 days.",
        subject="method",
        on=["known-truth"],
        ours=True,
    ),
]

# %% [markdown]
# The thesis itself advises comparing the measure over time and across models, and not reading its
# level alone.
#
# ## What holds
#
# These verdicts say whether the thesis's findings carry over to the stocks named at the top of the
# page, not whether they were true of its own.

# %% tags=["hide-input"]
RISES = {True: "rises", False: "does not rise", None: "does not clearly rise"}
IS = {True: "is", False: "is not", None: "is not clearly"}
chapter.what_holds(
    claims,
    summary=f"On these {len(seasoned):,} stocks, the middle half of the GARCH forecasts of ES "
    f"among like stocks is {100 * risk.mean():.1f} percentage points wide on average, around a "
    f"typical forecast of {100 * typical.mean():.1f}%. That spread {RISES[rises[0].holds]} with "
    f"market turmoil.{crashes} Of four models, EGARCH's {IS[egarch_most.holds]} the widest. In a "
    "simulated GARCH market, four times the data multiplies the actual errors by "
    f"{clustered['Actual errors']:.2f} and the spread by {clustered['Measure']:.2f}"
    + (", so the spread is more than estimation error." if keeps_pace.holds is False else "."),
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Data.** The thesis's Datastream panel is not public, so no cell is expected to match print.
#   Our stocks are large, and its index holds small firms too.
# - **Survivors.** The bundled stocks all lasted until 2007 and the public ones until 2024. The
#   thesis also takes the members of its index at the end of its sample (footnote 34). So neither
#   has a Lehman Brothers, which probably lowers the measure, most of all in a crash.
# - **Splits.** The bundled closes are not adjusted. We undo the falls that match a usual split
#   ratio. Dividends, spin-offs and small splits remain, unless the outlier rule catches them.
# - **Outliers.** The thesis does not say over which period its z-scores are taken. We use the whole
#   sample. That looks ahead and removes real crashes, so do not backtest these forecasts.
# - **Fitting.** The thesis uses R's rugarch. Our engine has the same likelihood but searches from
#   several starts, and it stops EGARCH short of the wildest fits, of which the thesis reports some
#   with losses beyond $10^{99}$. ES comes from a closed form instead of numerical integration.
# - **Thinning.** The top of the page says what the `quick` scale leaves out. It also keeps the
#   curves' tuning for 50 of their days, or 25 on public data. Held parameters tend to widen
#   the spread, so compare its level with print in Table 2.5, whose fits are fresh.
# - **Leveraging.** The curves come from the estimator as published, not from our damped default.
#   The thesis leaves open its stopping tolerance and its grid of weights. We take 0.0001 and steps
#   of 0.05, as in [the study of conditional quantiles](conditional_quantiles.ipynb).
# - **Signs.** Losses are positive here, so the figures are mirrored, and the printed minimum and
#   maximum change places.
# - **Days.** Our rows on yardsticks all start when the longest window is full. The thesis's
#   baseline row covers its whole sample.
# - **The simulation** with a known truth is our addition.
