# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Estimation risk
#
# A GARCH model says that tomorrow's expected shortfall is 4%. Its parameters came from one year of
# returns, and another year would have given others. How far could the 4% be off? Fritzsch (2022,
# section 2.6) answers with a crowd: find the stocks that look equally risky without a model, and
# see how much the model's forecasts for them differ. Afterwards you will be able to compute that
# measure for any panel of stocks, draw a band around one stock's forecast, and say what the band
# does and does not mean.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"; this chapter uses the same data for both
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

from tailbook import InputError, data, garch, model_risk
from tailbook import estimation_risk as er
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("estimation_risk", data_source=data_source, scale=scale, seed=seed)

prices = data.read_prices(prices_file) if prices_file else data.load("stocks452")
notes, splits = " ".join(prices.attrs.get("notes", ())), []
if not (prices_file and adjusted):
    prices, splits = data.repair_splits(prices)
raw = np.log(prices).ffill().diff().where(prices.notna()).iloc[1:]
returns = er.remove_outliers(raw)

# %% tags=["hide-input"]
paper = scale == "paper"
refit_every, step, tune_every = (1, 1, 1) if paper else (63, 5, 50)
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

# The four models are compared on fresh fits, so the quick run thins out days and stocks instead.
days = history.index
fit_days = days if paper else days[np.unique(np.linspace(0, len(days) - 1, 10).astype(int))]
compared = seasoned if paper else seasoned[:: max(1, len(seasoned) // 90)]
chapter.about(
    "own" if prices_file else "substitute",
    f"{returns.shape[1]:,} stocks from {returns.index[0]:%Y-%m-%d} to {returns.index[-1]:%Y-%m-%d}"
    + (". " if prices_file else ", all survivors from the S&P 500. ")
    + f"We undid {len(splits):,} splits and removed {raw.count().sum() - returns.count().sum():,} "
    "returns beyond ten standard deviations. The thesis has the S&P Composite 1500 from 2000 to "
    f"2021, with three market crashes. {plain(notes)}",
    scale="Every model is refitted, and every quantile curve tuned, daily and for all stocks."
    if paper
    else f"GARCH is refitted every {refit_every} days for all stocks, and the quantile curves are "
    f"estimated every {step} days. The four models are compared on {len(compared)} stocks and "
    f"{len(fit_days)} days, each with fresh fits. The paper scale does all of it daily.",
)

# %% [markdown]
# We forecast each stock's 2.5% ES twice from its last 250 returns: by historical simulation, and
# by a GARCH model. Like the thesis, we drop any forecast of a loss above 100% as a failed fit.


# %%
def plausible(result):
    return result[["VaR", "ES"]].where(lambda loss: loss < 1)


daily = er.parametric(returns, "garch", refit_every=refit_every, resume=paper, published=True)
forecasts = plausible(daily)

# %% tags=["hide-input"]
last_day = forecasts["ES"].loc[days].dropna(thresh=20).index[-1]
x, y = 100 * history["ES"].loc[last_day], 100 * forecasts["ES"].loc[last_day]
alike = (x - x.median())[y.notna()].abs().nsmallest(max(5, y.count() // 10)).index
fig, ax = subplots()
ax.plot(x, y, ".", color=color("data"), alpha=0.6, label="A stock")
ax.plot(x[alike], y[alike], ".", color=color("garch"), label="Stocks with nearly the same past")
ax.set(xlabel="ES by historical simulation (%)", ylabel="ES by GARCH (%)")
ax.legend(loc="upper left")
chapter.figure(
    fig,
    "two-forecasts",
    f"Two forecasts of each stock's 2.5% ES for {last_day:%Y-%m-%d}.",
    alt="A cloud of stocks. Those in a narrow vertical strip are highlighted.",
)
chapter.say(
    f"Historical simulation puts the {len(alike)} highlighted stocks between {x[alike].min():.1f}% "
    f"and {x[alike].max():.1f}%. GARCH puts them between {y[alike].min():.1f}% and "
    f"{y[alike].max():.1f}%. The height of such a strip is the subject of this chapter."
)

# %% [markdown]
# ## The method
#
# A forecast can be wrong because the model is wrong, which is [model risk](model_risk.ipynb), or
# because its parameters are, which is *estimation risk*. One could measure the second by
# resampling a stock's returns and refitting hundreds of times (Christoffersen and Gonçalves 2005).
# The thesis needs just one fit a stock, because it lets the other stocks play the resamples.
#
# ### Two forecasts for every stock
#
# The forecast under scrutiny, $Y_{i,t}$ for stock $i$ on day $t$, is the 1% VaR or 2.5% ES of a
# [GARCH model](risk_measures.ipynb) or one of three relatives, which let a fall raise volatility
# more than a gain does. The mean depends on yesterday's return and shock (ARMA(1,1)), and the
# surprises follow the skewed t of Fernández and Steel (1998). Each volatility equation has the form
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
# ### The spread among like stocks
#
# No two stocks have exactly the same $X$, so we need the quantiles of $Y$ as smooth functions of
# it. Write $q_{p,t}(x)$ for the $p$ quantile of $Y_{i,t}$ among stocks with $X_{i,t} = x$. The
# [leveraging estimator](conditional_quantiles.ipynb) fits these curves to one day's cloud of
# points. Estimation risk is their interquartile range, averaged over the $N$ stocks:
#
# $$
# R_t = \frac{1}{N} \sum_{i=1}^{N} \bigl[\, q_{0.75,t}(X_{i,t}) - q_{0.25,t}(X_{i,t}) \,\bigr].
# $$
#
# Two outer curves give each stock a 90% *band*, from $q_{0.05,t}(X_{i,t})$ to
# $q_{0.95,t}(X_{i,t})$. Here is the whole computation, for all days:

# %%
settings = {"tune_every": tune_every, "seed": seed, "resume": paper, "published": True}
curves = er.conditional_quantiles(forecasts["ES"], history["ES"], **settings)
risk = er.iqr(curves).mean(axis=1)

# %% tags=["hide-input"]
day = curves[0.5][stock].last_valid_index()
if day is None:
    raise InputError(f"{stock!r} shares no day with 19 other stocks. Choose another.")
own = {level: curves.loc[day, (level, stock)] for level in curves.columns.levels[0]}
chapter.say(
    f"Take {plain(stock)} on {day:%Y-%m-%d}. Its historical ES is "
    f"{history['ES'].loc[day, stock]:.1%}. Among stocks with that value, the middle half of the "
    f"GARCH forecasts runs from {own[0.25]:.1%} to {own[0.75]:.1%}, and the band from "
    f"{own[0.05]:.1%} to {own[0.95]:.1%}. Its own is {forecasts['ES'].loc[day, stock]:.1%}. "
    f"Over all stocks the middle half is {100 * risk[day]:.2f} percentage points wide on average, "
    "and that is the day's estimation risk."
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# The spread is pure estimation error only if stocks with the same historical ES have the same true
# ES. The thesis does not claim that they do, and calls its reliance on a yardstick the main
# weakness of the measure. In a simulation we know the true ES and can see how much this matters.
# We build three markets of independent stocks. In the first, all stocks have one constant
# volatility. In the second, each has a constant volatility of its own. In the third, each
# follows a GARCH process, so the fitted model is exactly right.
#
# For each we compute the measure twice: on the estimated forecasts, and on the *true* ES, where
# there is no estimation error at all. We also take the interquartile range of the actual errors.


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

# %% [markdown]
# The measure on the true ES is the one to watch. It would be zero if like stocks had the same true
# ES, and has two reasons not to be. Historical simulation is noisy, so stocks with the same $X$
# have different long-run risk. And when volatility clusters, one stock has just had a wild week
# while its twin has had a calm one. Their forecasts *should* differ.
#
# So read $R_t$ as the disagreement between a model and historical simulation, of which estimation
# error is one part. The thesis itself advises comparing it over time and across models, and not
# reading its level alone. We keep its name for the measure.
#
# ## Four models on the same stocks
#
# We now fit all four models. The first table describes a typical day's cross-section: each
# statistic is taken over the stocks, and then averaged over the days.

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

# %% [markdown]
# Compare the medians first, and then the extremes. Models can agree on the typical stock and still
# part ways on the riskiest one. The next table puts a number on that: it summarises the series
# $R_t$ of each model.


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

# %% [markdown]
# ## Calm days and wild days
#
# From here on we follow GARCH, on all stocks. The figure shows the clouds and their quantile curves
# on the days with the lowest and the highest median forecast. $R_t$ is the average distance between
# the two inner curves, taken where the stocks are.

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
top.legend(loc="lower left", ncols=2)
bottom.plot(100 * turmoil, color=color("data"))
bottom.set(xlabel="Date", ylabel="Volatility (%)", ylim=(0, None))
chapter.figure(
    fig,
    "fritzsch:figure-2.15",
    "Estimation risk of GARCH forecasts of 2.5% ES, in percentage points. Beneath it, the daily "
    "volatility of the equally weighted market over the previous 20 days.",
    alt="Two lines of estimation risk over time, above a line of market volatility.",
)

# %% [markdown]
# ## Does the yardstick matter?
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

# %% [markdown]
# A yardstick that predicts the GARCH forecast well leaves little spread around it. The parameter
# estimates are the same in every row, so the differences between rows belong to the yardsticks.
#
# The means also depend on the period. In the thesis's rows for ES, 20-day volatility has a higher
# median than the baseline and a lower maximum, and the two means end up level. A sample without
# crashes may show only the higher median.
#
# ## Bands around a forecast
#
# The first figure averages the forecasts, and the ends of their 90% bands, over all stocks. The
# second shows one stock. A forecast outside its band is unusual among stocks with a like past. It
# may be a bad fit, or the model may have seen news that historical simulation has not yet absorbed.
# Either way it deserves a second look.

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
    ax.legend(loc="lower left", ncols=3)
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
    f"The GARCH forecast of 2.5% ES for {plain(stock)}, with its 90% band.",
    alt="One stock's forecast over time with a shaded band. Dots mark forecasts outside it.",
)
counted = banded.sum()
outside = ((above | below).sum() / counted).dropna()
coverage = 1 - (above | below).sum().sum() / counted.sum()
chapter.say(
    f"The forecast for {plain(stock)} lies above its band on "
    f"{above[stock].sum() / counted[stock]:.1%} of days and below it on "
    f"{below[stock].sum() / counted[stock]:.1%}. As the thesis notes, the band promises 90% across "
    "the stocks of one day, not across the days of one stock. "
    f"It holds {coverage:.1%} of the forecasts that it was "
    f"fitted to, while a stock's share of days outside runs from {outside.min():.0%} to "
    f"{outside.max():.0%}."
)

# %% [markdown]
# ## What holds
#
# These verdicts say whether the thesis's findings carry over to the stocks named at the top of the
# page, not whether they were true of its own.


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


means, average = ranking["Mean"], levels.loc["ES", "Mean"]
typical_gap = means["ES", "GARCH"] / 2
mean_forecasts = [sections["ES", name].mean(axis=1) for name in average.index]
scores = pd.DataFrame({"risk": risk, "fixed": fixed, "turmoil": turmoil}).dropna().rank()
scores = (scores - scores.mean()) / scores.std(ddof=0)
links = [scores[name] * scores["turmoil"] for name in ("risk", "fixed")]  # means: rank correlations
by_given = robustness["Mean"]
usual = by_given["ES"].drop("Historical, 500 days", errors="ignore")
baseline = {measure: by_yardstick[measure, "Historical, 250 days"] for measure in MEASURES}
has_long = "Historical, 500 days" in yardsticks
margin = 0.05 * usual["Historical, 250 days"]

# %% tags=["hide-input"]
claims = [
    Claim(
        "On average, four GARCH-type models and historical simulation forecast similar risk.",
        near_zero([a - b for a, b in combinations(mean_forecasts, 2)], typical_gap, df=df),
        f"Mean ES runs from {average.min():.2f}% to {average.max():.2f}%. We call a gap small if "
        f"it is under {typical_gap:.2f} points, the typical distance of one stock's GARCH forecast "
        "from those of like stocks.",
        on=["fritzsch:table-2.4", "fritzsch:table-2.5"],
        where="Section 2.6.1",
    ),
    *(
        Claim(
            text,
            above_zero([link / 100], "rank correlation", format=".2f"),
            f"Over {len(link):,} days, we set the measure {what} against the market's recent "
            "volatility." + ("" if prices_file else " The sample has no crash like that of 2008."),
            on=["fritzsch:figure-2.15"],
            where="Section 2.6.3",
        )
        for text, what, link in (
            ("Estimation risk rises in market turmoil.", "for the average stock", links[0]),
            (
                "Estimation risk rises in market turmoil even at a fixed level of historical ES.",
                f"at a historical ES of {anchor:.1%}",
                links[1],
            ),
        )
    ),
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
        "Of four GARCH-type models, EGARCH has the most estimation risk.",
        ranked([label for label in gaps.index if ": EGARCH −" in label]),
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
    Claim(
        "The estimation risk of ES stays about the same if stocks are matched on volatility, or on "
        "three moments, in place of historical ES.",
        near_zero([by_yardstick["ES", x] - baseline["ES"] for x in usual.index[1:]], margin),
        "It goes from {:.2f} points to {:.2f} with 20-day volatility, {:.2f} with 250-day "
        "volatility and {:.2f} with three moments. The margin is 5%, a gap that the thesis calls "
        "considerable for VaR.".format(*usual)
        + ("" if prices_file else " The thesis's means include crashes, and ours do not."),
        on=["fritzsch:table-2.6"],
        where="Section 2.6.3",
    ),
]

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
        Verdict.agreed(
            {
                reading: Verdict.below(lag[0], lag[1:].std(), of="gap between the factors")
                for reading, lag in zip(
                    ("matched on 1,000 days", "on 250"), lags.values(), strict=True
                )
            }
        ),
        "In a simulated GARCH market, four times the data multiplies the actual errors by "
        f"{clustered['Actual errors']:.2f} and the spread by {clustered['Measure']:.2f}, or by "
        f"{clustered['Measure, 250-day yardstick']:.2f} if stocks stay matched on 250 days.",
        subject="method",
        on=["known-truth"],
        ours=True,
    ),
]
chapter.what_holds(claims)
if not (paper or prices_file):
    chapter.say(
        "A separate, larger run gave the thesis's ranking of the models. It used all 452 stocks on "
        "30 evenly spaced days, with fresh fits and tuning on each. EGARCH had the most estimation "
        "risk and GARCH the least, beyond sampling error in every pair but GARCH against TGARCH "
        "for ES, which is the thesis's own exception. ES lay above VaR in all four models, beyond "
        "sampling error only for EGARCH. For ES, matching on 500 days or on 20-day volatility "
        "still raised the measure, while 250-day volatility and three moments left it within "
        "chance of the baseline."
    )

# %% [markdown]
# ## Where we depart from the source
#
# - **Data.** The thesis's Datastream panel is not public. The bundled stocks are large survivors
#   from 2003 to 2007, years with no crash like those of 2008 or 2020. The printed values are there
#   for orientation, and no cell is expected to match.
# - **Splits.** The bundled closes are not adjusted. We undo the falls that match a usual split
#   ratio. Dividends, spin-offs and small splits remain, unless the outlier rule catches them.
# - **Outliers.** The thesis does not say over which period its z-scores are taken. We use the whole
#   sample. That looks ahead and removes real crashes, so do not backtest these forecasts.
# - **Fitting.** The thesis uses R's rugarch. Our engine has the same likelihood but searches from
#   several starts, and it stops EGARCH short of the wildest fits, of which the thesis reports some
#   with losses beyond $10^{99}$. ES comes from a closed form instead of numerical integration.
# - **Thinning.** At `quick` scale, GARCH parameters are held for 63 days, and curves are fitted
#   every fifth day and tuned once in 50 of those. The four models are compared on a few days and
#   stocks, with fresh fits and tuning. The thesis does all of it daily, as the `paper` scale does.
# - **Leveraging.** The curves come from the estimator as published, not from our damped default.
#   The thesis leaves open its stopping tolerance and its grid of weights. We take 0.0001 and steps
#   of 0.05, as in [Conditional quantiles](conditional_quantiles.ipynb).
# - **Signs.** Losses are positive here, so the figures are mirrored, and the printed minimum and
#   maximum change places.
# - **Days.** Our rows on yardsticks all start when the longest window is full. The thesis's
#   baseline row covers its whole sample.
# - **The simulation** with a known truth is our addition.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### What is in the spread?
#
# Write the forecast as $Y = Y^* + U$, the true ES plus an estimation error. Split
# $\operatorname{Var}(Y \mid X)$ into parts. When does it equal $\operatorname{Var}(U)$? Can it be
# smaller?

# %% [markdown] tags=["solution"]
# **Solution.** It is the sum of $\operatorname{Var}(Y^* \mid X)$, $\operatorname{Var}(U \mid X)$
# and $2\operatorname{Cov}(Y^*, U \mid X)$. It equals $\operatorname{Var}(U)$ if $X$ fixes $Y^*$
# and says nothing about $U$. The first condition fails when volatility clusters, which pushes the
# measure up. The second fails because $X$ and $Y$ come from the same returns: an unlucky year
# raises both, and conditioning on $X$ removes that shared error. This pushes the measure down. In
# the first simulated market $Y^*$ is one constant, so only the second effect is at work.

# %% [markdown] tags=["exercise"]
# ### Ask the bootstrap
#
# Fit GARCH to the chosen stock's last 250 returns. Simulate 200 samples from that fit, refit each,
# and take the relative error of its ES forecast. Scale the errors to today's forecast, and set
# their interquartile range beside the stock's range from this chapter.

# %% [markdown] tags=["solution"]
# **Solution.** This parametric bootstrap knows the truth and so contains estimation error
# only. It trusts the fitted model, and it costs 200 fits where the crowd costs one a stock.

# %% tags=["solution"]
day = ranges[stock].last_valid_index()
fit = garch.fit(returns[stock].dropna().loc[:day].iloc[-251:-1], "garch", "skewt", (1, 1))
errors = []
for draw in range(200):
    path = garch.simulate(fit.params, 251, "garch", "skewt", seed=1000 * seed + draw)
    true_ES = path["sigma"].iloc[-1] * fit.distribution.es(0.025) - path["mean"].iloc[-1]
    refit = garch.fit(path["return"].iloc[:-1], "garch", "skewt", (1, 1))
    errors.append(fit.forecast(0.025).ES * (refit.forecast(0.025).ES / true_ES - 1))
chapter.say(
    f"For {plain(stock)} on {day:%Y-%m-%d} the bootstrap errors have an interquartile range of "
    f"{100 * np.subtract(*np.quantile(errors, [0.75, 0.25])):.2f} points. The crowd gives "
    f"{100 * ranges.loc[day, stock]:.2f}."
)

# %% [markdown] tags=["exercise"]
# ### Tame EGARCH
#
# On a short window EGARCH often estimates $\alpha_1 < 0$: a large shock *lowers* volatility, which
# makes the next shock look larger still. The option `invertible=True` rules that out. How much of
# EGARCH's estimation risk goes with it? Would the thesis's ranking of the models survive?

# %% [markdown] tags=["solution"]
# **Solution.** Refit on the same stocks and days, and compare. If the gap to GARCH closes, the
# ranking says more about how EGARCH was fitted than about its formula. Whether it closes on the
# thesis's 1,500 stocks is open: pass such a panel as `prices_file` to find out.

# %% tags=["solution"]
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
