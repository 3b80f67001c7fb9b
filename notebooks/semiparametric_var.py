# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Semiparametric VaR
#
# Khanom (2016, chapter 2) multiplies GARCH's variance by a kernel correction, and races the
# resulting VaR and ES against six other methods, on seven real series and six simulated processes.
# Does it keep its promise better than they do? We regenerate Tables 2.1 to 2.11 with the thesis's
# own equations. [The lesson](lessons/semiparametric_var.ipynb) explains the method.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
window = 250  # days behind each forecast
prices_file = ""  # your own prices, in place of the thesis's seven series
column = ""  # which asset in that file; the first seven if empty
samples = 0  # simulated samples of each process; 0 takes the scale's 1 or 50

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, backtest, data, garch, parallel, smoothing, var
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("semiparametric_var", data_source=data_source, scale=scale, seed=seed)

# %% tags=["hide-input"]
START, END = "1987-03-11", "2015-02-02"  # the thesis's span
sp500 = data.load("sp500")["close"]
if prices_file:
    table = data.read_prices(prices_file, column=column or None)
    prices = dict(table.iloc[:, :7].items())
    source = f"{plain(', '.join(prices))}. {plain(' '.join(table.attrs.get('notes', ())))}"
elif data_source == "public":
    shares, rates = data.load("dow_stocks"), data.load("dollar_rates")
    prices = {
        "WMT": shares["WMT"],
        "MSFT": shares["MSFT"],
        "BAC": data.load("bank_of_america")["close"],
        "Yen": rates["JPY"],
        "Pound": 1 / rates["GBP"],
        "S&P 500": sp500,
        "NASDAQ": data.load("nasdaq_fred")["close"],
    }
    source = "Public copies of the thesis's seven series, over its span."
else:
    shares, rates = data.load("stocks20"), data.load("euro_rates")
    prices = {
        **shares[["WMT", "MSFT", "BAC"]],
        "Yen": rates["JPY"] / rates["USD"],
        "Pound": rates["USD"] / rates["GBP"],
        "S&P 500": sp500,
        "NASDAQ": data.load("nasdaq")["close"],
    }
    source = (
        "The thesis's seven series, but only the S&P 500 covers its whole span: the shares start "
        "in 1990 and the rest in 1999. `--data public` has them all in full."
    )

# %% tags=["hide-input"]
series = {name: np.log(price.dropna()).diff().dropna() for name, price in prices.items()}
if not prices_file:
    # One window before the span starts, so that its first day has a forecast.
    series = {name: r[:END].tail(len(r[START:END]) + window) for name, r in series.items()}
for name, r in series.items():
    if len(r) < window + 20:
        raise InputError(
            f"{name} has {len(r)} returns, and a backtest needs at least 20 more than the window "
            f"of {window}. Use a shorter window or a longer history, or pick another column."
        )
asset = next(iter(series)) if prices_file else "S&P 500"
returns = series[asset]
evaluated = {name: r.iloc[window:] for name, r in series.items()}
days = pd.Series({name: len(r) for name, r in evaluated.items()})

samples = samples or {"quick": 1, "paper": 50}[scale]
original = not prices_file and window == 250 and data_source == "public"
chapter.about(
    "own" if prices_file else "original" if original else "substitute",
    f"{source} Each forecast uses the {window} days before it.",
    scale="Every method is refitted every day, at both scales. The thesis's simulation draws 50 "
    f"samples from each process; this run draws {samples}.",
)

# %% [markdown]
# ## The design
#
# Each method makes two choices: how volatility moves, and what the tail of the standardised return
# looks like. The tables' columns are these seven.
#
# | Method | Volatility | Tail |
# |---|---|---|
# | Normal | constant | normal |
# | ARCH | ARCH(1) | normal |
# | GARCH | GARCH(1,1) | normal |
# | Historical | constant | the window's own |
# | Kernel | constant | smoothed |
# | Nonparametric | kernel regression | smoothed |
# | Semiparametric | GARCH × kernel regression | smoothed |
#
# The nonparametric method regresses squared shocks on the shock before, with no GARCH step. The
# thesis's equations, which `published=True` selects, differ from the lesson's in three ways:
#
# - Its kernel regressions (2.11 and 2.14) compare the *squares* of shocks, so that a fall and a
#   rise of the same size are neighbours.
# - They have neither of the lesson's safeguards, and so rely on the bandwidth, which the thesis
#   does not state. We cross-validate it.
# - Its ES (2.7 and 2.13) is Scaillet's, which averages the unsmoothed losses beyond a smoothed
#   quantile.
#
# Every method forecasts every day at three levels. Filtered historical simulation (FHS), which the
# thesis does not include, joins as a control.

# %%
methods = ["normal", "arch", "garch", "historical", "kernel", "nonparametric", "semiparametric"]
kernels = ["kernel", "nonparametric", "semiparametric"]
alphas = [0.05, 0.025, 0.01]  # ES is tested at 2.5%, and VaR at the other two
labels = ["Normal", "ARCH", "GARCH", "Historical", "Kernel", "Nonpar.", "Semipar."]
LABELS = dict(zip(methods, labels, strict=True))
THESIS = {"published": True, "bandwidth": "cv", "bandwidth_every": 125}


def race(returns):
    """Forecast as the thesis does, then with the rule of thumb, then with our defaults."""
    run = partial(var.forecast_many, returns, alphas=alphas, window=window)
    thesis = run([*methods, "fhs"], **THESIS)
    return thesis, run(kernels[1:], published=True), run(kernels, alphas=alphas[1:])


# Each of the three holds a frame of forecasts under [series][method, alpha].
races = parallel.run(race, series.values(), label="Series")
forecasts, by_rule, defaults = (
    dict(zip(series, runs, strict=True)) for runs in zip(*races, strict=True)
)

# %% tags=["hide-input"]
at_one_percent = [runs[m, 0.01] for runs in forecasts.values() for m in [*methods, "fhs"]]
chapter.say(
    f"That makes {sum(map(len, at_one_percent)):,} daily forecasts at each level. At 1%, "
    f"{sum((~f['converged']).sum() for f in at_one_percent):,} are marked, because a fit "
    "failed or the forecast exploded or vanished. They count as they are. Days on which historical "
    f"simulation had to stand in: {sum(f['fallback'].sum() for f in at_one_percent):,}."
)
chapter.erratum(
    "Khanom, equations 2.5, 2.7 and 2.13",
    "The historical ES in 2.5 sums the tail without dividing by the number of returns, though the "
    "text rightly calls it an average. The smoothed distribution function, and the kernel ES in "
    "2.7 and 2.13, divide by the bandwidth $h$ as a density would, so that function rises to $1/h$ "
    "and not to 1.",
)
chapter.erratum(
    "Khanom, equations 2.11, 2.12 and 2.14",
    "In our copy, the kernel variances in 2.11 and 2.14 run the kernel's argument and the term "
    "that is averaged together. In the VaR of 2.12 the quantile must be that of the *standardised* "
    "residuals, as in 2.8: as printed, the volatility enters twice.",
)

# %% [markdown]
# ### The three backtests
#
# The thesis [backtests](backtesting.ipynb) the number of hits by Kupiec's test, and their timing by
# the duration test, whose Weibull shape is below 1 when hits cluster. It tests ES by McNeil and
# Frey's test, which is one-sided: a small p-value means that ES is too low, and one near 1 that it
# is, if anything, too high.

# %% tags=["hide-input"]
CONDITIONAL = ["arch", "garch", "nonparametric", "semiparametric"]


def shortfall(frame):
    """Return ES as the thesis's equations give it, even where that is below VaR."""
    return frame.get("ES_unbounded", frame["ES"])


def mcneil_frey(returns, frame, scaled):
    """Return the p-value, and the mean p-value of resamples that R's rugarch calls a bootstrap."""
    frame = frame[backtest.hits(returns, frame["VaR"]) & (frame["sigma"] > 0)]
    excess = (-returns[frame.index] - shortfall(frame)) / (frame["sigma"] if scaled else 1)
    if excess.nunique() < 2:
        return np.nan, np.nan
    drawn = np.vstack([excess, np.random.default_rng(seed).choice(excess, (1000, len(excess)))])
    with np.errstate(divide="ignore", invalid="ignore"):
        pvalues = stats.norm.sf(drawn.mean(axis=1) / stats.sem(drawn, axis=1))
    return pvalues[0], np.nanmean(pvalues[1:])


# %% tags=["hide-input"]
def examine(returns, forecasts):
    """Run the three backtests on each method's forecasts of one series."""
    results = {}
    for (method, alpha), frame in forecasts.items():
        if alpha == 0.025:
            pair = mcneil_frey(returns, frame, scaled=method in CONDITIONAL)
            results["shortfall", alpha, method], results["bootstrap", alpha, method] = pair
            continue
        hits = backtest.hits(returns, frame["VaR"])
        duration = backtest.duration(hits)
        results["hits", alpha, method] = hits.sum()
        results["kupiec", alpha, method] = backtest.kupiec(hits, alpha).pvalue
        results["shape", alpha, method] = duration.details.get("shape", np.nan)
        results["duration", alpha, method] = duration.pvalue
    return pd.Series(results).sort_index()


def examine_all(runs):
    """Return a column for each series, and a row for each (statistic, alpha, method)."""
    return pd.DataFrame({name: examine(series[name], runs[name]) for name in series})


def pick(results, statistic, alpha):
    """Return one statistic with a row for each series or process and a column for each method."""
    return results.loc[statistic, alpha].T[methods].rename(columns=LABELS).rename_axis(columns=None)


def show(frame, number, part, caption, **options):
    """Show a table of the thesis, beside the printed one if the design is the same."""
    key = f"khanom:table-2.{number}"
    same = original if number <= 6 else window == 250  # the later tables are simulated
    printed = published(key, part=part) if same else None
    chapter.table(frame, key, caption, part=part, printed=printed, **options)


# %% [markdown]
# ### Choices that the thesis leaves open
#
# The tables follow our main reading of the thesis. Five others each change it in one or two ways: a
# forecast without its mean, the rule of thumb for the variance's bandwidth, a quantile that is not
# interpolated, or Silverman's robust rule, which is a narrower bandwidth for the tail.


# %% tags=["hide-input"]
def without_mean(runs):
    """Return the VaR forecasts that have a mean, with that mean left out."""
    return {
        name: {
            (method, alpha): f.assign(VaR=f["VaR"] + f["mean"])
            for (method, alpha), f in frames.items()
            if "mean" in f and method in methods and alpha != 0.025
        }
        for name, frames in runs.items()
    }


def with_tail(method, VaR):
    """Return each series' forecasts with the VaR that a function of its windows gives."""
    runs = {}
    for name, r in series.items():
        past = np.lib.stride_tricks.sliding_window_view(r.to_numpy()[:-1], window)
        frames = {a: forecasts[name][method, a] for a in (0.05, 0.01)}
        runs[name] = {(method, a): f.assign(VaR=VaR(past, a, r)) for a, f in frames.items()}
    return runs


def smoothed_by(spread):
    """Return the kernel VaR with a bandwidth of spread(windows, returns) times n ** -0.2."""

    def VaR(past, alpha, r):
        bandwidth = spread(past, r) * window**-0.2 + 1e-12
        return smoothing.kernel_tail(past, alpha, bandwidth=bandwidth).VaR

    return with_tail("kernel", VaR)


# %% tags=["hide-input"]
readings = {
    "main reading": forecasts,
    "no mean": without_mean(forecasts),
    "rule of thumb for the variance": by_rule,
    "rule of thumb and no mean": without_mean(by_rule),
    "step quantile": with_tail(
        "historical", lambda past, a, r: -np.quantile(past, a, axis=1, method="inverted_cdf")
    ),
    "Silverman's robust rule": smoothed_by(
        lambda past, r: 0.9 * np.minimum(past.std(axis=1, ddof=1), stats.iqr(past, axis=1) / 1.34)
    ),
}
backtests = {reading: examine_all(runs) for reading, runs in readings.items()}
empirical = backtests["main reading"]

# %% [markdown]
# ### How a claim is judged
#
# A verdict needs every reading to agree. The series share their dates, so we average across them
# first, and take standard errors by leaving out each of 20 stretches of time in turn. Where the
# thesis's own tables have exceptions, we read its claim as one about most series. That fails only
# if the backtests reject even the majority with the highest p-values.

# %% tags=["hide-input"]
STRETCHES = 20  # long enough to be nearly independent, and many enough to give an error


def stretches(days):
    """Number each day by the stretch of time that it falls in."""
    return pd.Series(np.arange(len(days)) * STRETCHES // len(days), days)


def totals(returns, frame, stretch):
    """Return each stretch's days, hits, and sums of the loss and of ES over its hits."""
    hit = backtest.hits(returns, frame["VaR"]).to_numpy()
    columns = np.ones(len(hit)), hit, -returns[frame.index] * hit, shortfall(frame) * hit
    return np.transpose([np.bincount(stretch[frame.index], c, STRETCHES) for c in columns])


def add_up(sums, without):
    """Add the four `totals` over the stretches, leaving out the one numbered `without`."""
    return np.moveaxis(sums[..., np.arange(STRETCHES) != without, :].sum(axis=-2), -1, 0)


def hit_rate(sums, without=None):
    periods, hits, _, _ = add_up(sums, without)
    return hits / np.where(periods > 0, periods, np.nan)


def es_to_loss(sums, without=None):
    _, _, loss, ES = add_up(sums, without)
    return ES / np.where(loss > 0, loss, np.nan)


# %% tags=["hide-input"]
calendar = stretches(pd.concat(evaluated).index.unique(-1).sort_values())


def all_totals(runs, names, alpha):
    """Return `totals` for each of some methods, and within it for each series."""
    return np.array([[totals(series[s], runs[s][m, alpha], calendar) for s in runs] for m in names])


def jackknife(statistic):
    """Return a statistic and its standard error, from leaving out each stretch in turn."""
    left_out = np.array([statistic(without=k) for k in range(STRETCHES)])
    return statistic(without=None), np.sqrt(STRETCHES - 1) * left_out.std(axis=0)


# %% tags=["hide-input"]
above, below = (partial(judge, df=STRETCHES - 1) for judge in (Verdict.above, Verdict.below))
claims = []


def claim(text, judge, names, alpha, evidence, on, where="Section 2.3"):
    """Add a claim about the methods in `names`, judged under each reading that changes them.

    judge(runs, tests, names, alpha) gives the verdict on one reading's forecasts and backtests.
    """
    verdicts = {}
    for reading, runs in readings.items():
        if any((method, alpha) in runs[asset] for method in names):
            merged = {name: forecasts[name] | runs[name] for name in series}
            tests = backtests[reading].combine_first(empirical)
            verdicts[reading] = judge(merged, tests, names, alpha)
    verdict = Verdict.agreed(verdicts).needs(alpha * days.min())
    claims.append(Claim(text, verdict, evidence, on=on, where=where))


def passed(test, alpha, method):
    return f"{(empirical.loc[test, alpha, method] >= 0.05).sum()} of {len(series)}"


# %% tags=["hide-input"]
def rate_is(runs, tests, names, alpha, *, side):
    """Judge whether each method's mean hit rate is on that side of its promise."""
    sums = all_totals(runs, names, alpha)
    found = jackknife(lambda without: hit_rate(sums, without=without).mean(axis=1))
    return side(*found, bound=alpha, of="hit rate", format=".2%")


def first_is_nearest(runs, tests, names, alpha, *, measure, promise, **wording):
    """Judge whether the first method's measure is nearer to its promise than each other's."""
    sums = all_totals(runs, names, alpha)

    def leads(without):
        miss = np.abs(measure(sums, without=without) - promise).mean(axis=1)
        return miss[1:] - miss[0]

    return above(*jackknife(leads), **wording)


nearest_rate = partial(first_is_nearest, measure=hit_rate, promise=0.01)
nearest_es = partial(first_is_nearest, measure=es_to_loss, promise=1)


def most_pass(runs, tests, names, alpha, *, test):
    """Judge whether each method passes a test on most series."""
    verdicts = []
    for method in names:
        pvalues = tests.loc[test, alpha, method]
        majority = pvalues.sort_values(ascending=False).iloc[: len(series) // 2 + 1]
        holds = Verdict.passes(majority, alpha * days.min()).holds
        verdicts.append(Verdict(None if holds and not (majority >= 0.05).all() else holds))
    return Verdict.every(*verdicts)


def all_pass(runs, tests, names, alpha, *, test):
    return Verdict.passes(tests.loc[test, alpha].loc[names], alpha * days.min())


# %% [markdown]
# ## Table 2.1: the series
#
# The thesis uses three shares (Walmart, Microsoft and Bank of America), two currencies against the
# dollar, and two indices.

# %% tags=["hide-input"]
quoted = evaluated if prices_file else evaluated | {"Yen": -evaluated["Yen"]}
moments = pd.DataFrame(
    [[len(r), r.mean(), r.std(), stats.skew(r), stats.kurtosis(r) + 3] for r in quoted.values()],
    index=list(quoted),
    columns=["Days", "Mean", "Std. dev.", "Skewness", "Kurtosis"],
)
show(
    moments,
    1,
    "",
    "Daily log returns on the days that are forecast."
    + ("" if prices_file else " Here both currencies are priced in dollars."),
    formats=dict.fromkeys(moments, ".4f") | {"Days": ",.0f", "Kurtosis": ".3f"},
    rule="moments",
    # The rule allows a share of the printed skewness and kurtosis.
    error=published("khanom:table-2.1").abs().assign(**{"Mean": 0, "Std. dev.": 0}),
)
chapter.say(
    f"The kurtosis is above the normal distribution's 3 in {(moments['Kurtosis'] > 3).sum()} of "
    f"{len(series)} series, and reaches {moments['Kurtosis'].max():.1f}."
)

# %% [markdown]
# ## Tables 2.2 and 2.3: is the number of hits right?


# %% tags=["hide-input"]
def dot_plot(panels, xlabel):
    """Draw a panel for each (title, values, p-values, correct value), with a row a method."""
    fig, axes = subplots(1, 2, height=3.3, sharey=True)
    for ax, (title, values, pvalues, correct) in zip(axes, panels, strict=True):
        ax.axvline(correct, color="black", linewidth=0.9)
        for row, (method, label) in enumerate(LABELS.items()):
            heights = row + 0.06 * (np.arange(len(values)) - (len(values) - 1) / 2)
            faces = np.where(pvalues[label] < 0.05, "white", color(method))
            ax.scatter(values[label], heights, 24, faces, edgecolors=color(method), zorder=3)
        ax.set(title=title, xlabel=xlabel)
    axes[0].set_yticks(range(len(methods)), LABELS.values())
    axes[0].invert_yaxis()
    for face, label in [("#555555", "Passes the test"), ("white", "Rejected at 5%")]:
        axes[0].scatter([], [], 24, face, edgecolors="#555555", label=label)
    fig.legend(loc="outside lower center", ncols=2)
    return fig


rate = {a: pick(empirical, "hits", a).div(days, axis=0) for a in (0.05, 0.01)}
chapter.figure(
    dot_plot(
        [(f"{a:.0%} VaR", 100 * rate[a], pick(empirical, "kupiec", a), 100 * a) for a in rate],
        "Days with a hit (%)",
    ),
    "hit-rates",
    "How often each method's VaR was hit. Each dot is a series, and the line marks the promise.",
    alt="Two dot plots of hit rates by method, at 5% and 1%, around a line at the promised rate.",
)

# %% tags=["hide-input"]
HIT_TABLES = {2: 0.05, 3: 0.01}  # the level of each table
printed_hits = {a: published(f"khanom:table-2.{n}", part="hits") for n, a in HIT_TABLES.items()}
mean_rate = {alpha: rate[alpha].mean() for alpha in rate}
FOLLOW = "They follow from the {}, so are not scored."
for number, alpha in HIT_TABLES.items():
    counts, pvalues = pick(empirical, "hits", alpha), pick(empirical, "kupiec", alpha)
    passing = (pvalues >= 0.05).sum()
    chapter.say(
        f"At {alpha:.0%}, the mean hit rate runs from {mean_rate[alpha].min():.2%} "
        f"({methods[mean_rate[alpha].argmin()]}) to {mean_rate[alpha].max():.2%} "
        f"({methods[mean_rate[alpha].argmax()]}). The semiparametric VaR passes Kupiec's test on "
        f"{passing['Semipar.']} of {len(series)} series, and GARCH on {passing['GARCH']}."
    )
    counts.insert(0, "Expected", alpha * days)
    caption = f"Number of hits of the {alpha:.0%} VaR."
    show(counts, number, "hits", caption, formats=".0f", rule="hits")
    caption = f"Kupiec p-values of the {alpha:.0%} VaR. {FOLLOW.format('counts')}"
    show(pvalues, number, "p", caption, formats=".2f", dropdown=True)
    if original:
        gaps = (counts - printed_hits[alpha])["Historical"].abs()
        chapter.say(
            f"Historical simulation agrees with print in {(gaps <= 3).sum()} of 7 series, "
            f"{(gaps == 0).sum()} of them exactly."
        )

# %% tags=["hide-input"]
EXHIBITS = {alpha: [f"khanom:table-2.{n}", "readings"] for n, alpha in HIT_TABLES.items()}
fewest = min(
    (tests.loc["kupiec", 0.01, "semiparametric"] >= 0.05).sum()
    for tests in backtests.values()
    if ("kupiec", 0.01, "semiparametric") in tests.index
)
claim(
    "At 1%, the VaR of the normal, ARCH and GARCH models and of historical simulation is exceeded "
    "too often.",
    partial(rate_is, side=above),
    ["normal", "arch", "garch", "historical"],
    0.01,
    "Mean hit rates over the series: "
    + ", ".join(f"{m} {mean_rate[0.01][m]:.2%}" for m in labels[:4])
    + ".",
    EXHIBITS[0.01],
)
claim(
    "At 1%, the semiparametric VaR comes nearer to the promised number of hits than the normal, "
    "ARCH and GARCH models do.",
    partial(nearest_rate, of="lead over each, in hit rate", format=".2%"),
    ["semiparametric", "normal", "arch", "garch"],
    0.01,
    f"Its mean hit rate is {mean_rate[0.01]['Semipar.']:.2%}, against at least "
    f"{mean_rate[0.01][labels[:3]].min():.2%} for those three.",
    EXHIBITS[0.01],
)
claim(
    "At 1%, the semiparametric VaR has a hit rate statistically close to the promised one on most "
    "series.",
    partial(most_pass, test="kupiec"),
    ["semiparametric"],
    0.01,
    f"It passes Kupiec's test on {passed('kupiec', 0.01, 'semiparametric')} series with a "
    f"cross-validated bandwidth, and on {fewest} under the least favourable reading.",
    EXHIBITS[0.01],
)

# %% tags=["hide-input"]
claim(
    "At 1%, the VaR of a kernel-smoothed window has a hit rate statistically close to the promised "
    "one.",
    partial(all_pass, test="kupiec"),
    ["kernel"],
    0.01,
    f"It passes Kupiec's test on {passed('kupiec', 0.01, 'kernel')} series, with a mean hit rate "
    f"of {mean_rate[0.01]['Kernel']:.2%}.",
    EXHIBITS[0.01],
)
for method, words in {"kernel": "kernel-smoothed", "semiparametric": "semiparametric"}.items():
    claim(
        f"At 5%, the {words} VaR is conservative, with fewer hits than promised.",
        partial(rate_is, side=below),
        [method],
        0.05,
        f"Its mean hit rate is {mean_rate[0.05][LABELS[method]]:.2%}, and it is below 5% on "
        f"{(rate[0.05][LABELS[method]] < 0.05).sum()} of {len(series)} series.",
        EXHIBITS[0.05],
    )
claim(
    "At 5%, the VaR with a nonparametric conditional variance has the promised hit rate on most "
    "series.",
    partial(most_pass, test="kupiec"),
    ["nonparametric"],
    0.05,
    f"It passes Kupiec's test on {passed('kupiec', 0.05, 'nonparametric')} series, with a mean hit "
    f"rate of {mean_rate[0.05]['Nonpar.']:.2%}.",
    EXHIBITS[0.05],
)

# %% [markdown]
# ## Tables 2.4 and 2.5: do the hits come in bunches?

# %% tags=["hide-input"]
pass_duration = (pick(empirical, "duration", 0.05) >= 0.05).sum()
best_other = pass_duration.drop(["GARCH", "Semipar."]).max()
bunching_found = (
    f"At 5%, the semiparametric VaR passes the duration test on {pass_duration['Semipar.']} of "
    f"{len(series)} series, GARCH on {pass_duration['GARCH']}, and the best of the other methods "
    f"on {best_other}."
)
sorts = "sorts" if best_other < pass_duration[["GARCH", "Semipar."]].min() else "does not sort"
chapter.say(f"{bunching_found} The test {sorts} methods by whether they have GARCH's memory.")
panels = [
    (f"{a:.0%} VaR", pick(empirical, "shape", a), pick(empirical, "duration", a), 1) for a in rate
]
chapter.figure(
    dot_plot(panels, "Weibull shape"),
    "shapes",
    "Clustering of hits. Each dot is a series, and dots left of the line have bunched hits.",
    alt="Two dot plots of Weibull shapes by method, at 5% and 1%, around a line at one.",
)
for number, (level, shapes, pvalues, _) in zip((4, 5), panels, strict=True):
    caption, style = f"Duration test of the {level}", {"formats": ".2f", "dropdown": True}
    show(shapes, number, "shape", f"{caption}: Weibull shapes.", rule="shape", **style)
    show(pvalues, number, "p", f"{caption}: p-values. {FOLLOW.format('shapes')}", **style)
chapter.erratum(
    "Khanom, Table 2.4",
    "The duration test of Walmart's GARCH VaR is printed with a p-value of 0.98 and a Weibull "
    "shape of 0.70. So low a shape would be firmly rejected, and the two look swapped.",
)


# %% tags=["hide-input"]
def only_these_unbunched(runs, tests, names, alpha):
    """Judge whether the first two methods mostly pass the duration test, and no other does."""
    unbunched = partial(most_pass, runs, tests, alpha=alpha, test="duration")
    others = [unbunched([method]).holds for method in names[2:]]
    bunched = [Verdict(None if holds is None else not holds) for holds in others]
    return Verdict.every(unbunched(names[:2]), *bunched)


def less_bunched(runs, tests, names, alpha):
    """Judge whether the first of two methods has the higher mean Weibull shape."""
    hits = {m: [backtest.hits(series[s], runs[s][m, alpha].VaR) for s in series] for m in names}

    def shape(hit, without):
        kept = hit.to_numpy()[calendar[hit.index].to_numpy() != without]
        return backtest.duration(kept).details.get("shape", np.nan)

    def lead(without):
        first, second = (np.mean([shape(hit, without) for hit in hits[m]]) for m in names)
        return first - second

    return above(*jackknife(lead), of="lead in the mean Weibull shape", format=".2f")


# %% tags=["hide-input"]
claim(
    "At 5%, only the GARCH and the semiparametric VaR have hits without a pattern in time on most "
    "series.",
    only_these_unbunched,
    ["garch", "semiparametric", "normal", "arch", "historical", "kernel", "nonparametric"],
    0.05,
    f"They pass the duration test on {passed('duration', 0.05, 'garch')} and "
    f"{passed('duration', 0.05, 'semiparametric')} series, and no other method on more than "
    f"{best_other}.",
    "khanom:table-2.4",
)
claim(
    "At 1%, the hits of the semiparametric VaR follow no pattern in time on most series.",
    partial(most_pass, test="duration"),
    ["semiparametric"],
    0.01,
    f"It passes the duration test on {passed('duration', 0.01, 'semiparametric')} series.",
    "khanom:table-2.5",
    "Sections 2.3 and 2.5",
)
claim(
    "At 1%, the semiparametric VaR avoids clusters of hits better than GARCH does.",
    less_bunched,
    ["semiparametric", "garch"],
    0.01,
    f"It passes the duration test on {passed('duration', 0.01, 'semiparametric')} series, and "
    f"GARCH on {passed('duration', 0.01, 'garch')}. A higher Weibull shape means less clustering.",
    "khanom:table-2.5",
)

# %% [markdown]
# ## Table 2.6: is expected shortfall right?


# %% tags=["hide-input"]
def show_shortfall(results, number, note="", *, rule, allow, error=0, dropdown=False, data=None):
    """Show the McNeil-Frey test. A printed 0.00 goes unscored if ours is within allow + error."""
    pvalues = pick(results, "shortfall", 0.025)
    printed = published(f"khanom:table-2.{number}", part="p")
    matched = (printed == 0) & (pvalues.reindex_like(printed) <= allow + error)
    error = (0 * printed + error).mask(matched)
    caption, style = "McNeil-Frey test of the 2.5% ES", {"formats": ".2f", "data": data}
    title = f"{caption}: p-values. Any ES far too low gets 0.00, so matches there do not count."
    show(pvalues, number, "p", title + note, rule=rule, error=error, dropdown=dropdown, **style)
    title = f"{caption}: mean p-values of resamples. {FOLLOW.format('first')}{note}"
    show(pick(results, "bootstrap", 0.025), number, "bootstrap", title, dropdown=True, **style)


es_sums = all_totals(forecasts, methods, 0.025)
es_gaps = pd.DataFrame(es_to_loss(es_sums).T - 1, list(series), labels)
surplus = es_gaps["Semipar."].mean()
surplus_found = (
    f"By the thesis's formula, the semiparametric ES is on average {abs(surplus):.0%} "
    f"{'above' if surplus > 0 else 'below'} the loss on days with a hit"
    if np.isfinite(surplus)
    else "The semiparametric ES has no hit to be measured against"
)
chapter.say(
    f"{surplus_found}. It passes the test on {passed('shortfall', 0.025, 'semiparametric')} series."
)
show_shortfall(empirical, 6, rule="shortfall", allow=0.02)
chapter.table(
    es_gaps,
    "shortfall-gaps",
    "By how much the mean 2.5% ES exceeds the mean loss, on the days with a hit.",
    formats="+.0%",
)

# %% [markdown]
# The thesis reports high p-values for the semiparametric ES, and reads them as a sign that it is
# the closest to the losses. Its equation 2.13 applies Scaillet's formula to the window's *raw*
# returns, with the *conditional* VaR as the cut-off. It still divides by $n\alpha$, though the
# share of the window beyond that cut-off is not $\alpha$. On calm days the cut-off is close to
# zero, many returns pass it, and ES is far too large. On stormy days hardly any do, and ES
# collapses. Here it is as printed, as in the tables above, beside the package's default.

# %% tags=["hide-input"]
semi = forecasts[asset]["semiparametric", 0.025]
versions = {
    "Equation 2.13 as printed": semi.assign(ES=semi["ES_unbounded"]),
    "The same, raised to VaR": semi,
    "Our default": defaults[asset]["semiparametric", 0.025],
}
rows = {}
for label, version in versions.items():
    hit = backtest.hits(returns, version["VaR"])
    rows[label] = {
        "Mean ES": version["ES"][hit].mean(),
        "Mean loss": -evaluated[asset][hit].mean(),
        "p-value": mcneil_frey(returns, version[["VaR", "ES", "sigma"]], scaled=True)[0],
        "ES below VaR": (version["ES"] < version["VaR"]).mean(),
    }
shortfalls = pd.DataFrame(rows).T
chapter.table(
    shortfalls,
    "three-shortfalls",
    f"Three versions of the semiparametric 2.5% ES of {plain(asset)}. The means and the "
    "McNeil-Frey p-value are over the days with a hit; the last column is a share of all days.",
    formats={"Mean ES": ".2%", "Mean loss": ".2%", "p-value": ".2f", "ES below VaR": ".0%"},
    data="own" if prices_file else "real",
)
chapter.erratum(
    "Khanom, equation 2.13",
    "The conditional kernel ES sums the window's raw returns beyond the conditional VaR and "
    "divides by the tail probability, though the share of those returns changes from day to day. "
    "It should be the mean plus the volatility times the tail mean of the standardised residuals. "
    f"As printed, it is below VaR on {shortfalls['ES below VaR'].iloc[0]:.0%} of days here "
    f"({plain(asset)}), which no expected shortfall can be.",
    changes="A p-value near 1 marks an ES that is too large on days with a hit, so those in Table "
    "2.6 do not show that the semiparametric ES is the closest to the losses.",
)

# %% tags=["hide-input"]
miss = es_gaps.abs().mean()
rival = miss.drop("Semipar.").fillna(np.inf).idxmin()
claim(
    "The nonparametric and the semiparametric expected shortfall pass McNeil and Frey's test on "
    "every series.",
    partial(all_pass, test="shortfall"),
    kernels[1:],
    0.025,
    f"They pass on {passed('shortfall', 0.025, 'nonparametric')} and "
    f"{passed('shortfall', 0.025, 'semiparametric')} series. The test looks only for a forecast "
    "that is too low.",
    "khanom:table-2.6",
)
claim(
    "Of the seven methods, the semiparametric expected shortfall is the closest to the mean loss "
    "on days with a hit.",
    partial(nearest_es, of="lead over each rival", format=".0%"),
    ["semiparametric", *methods[:-1]],
    0.025,
    f"By equation 2.13 it misses that loss by {miss['Semipar.']:.0%} on average over the series, "
    f"and the best rival (`{methods[labels.index(rival)]}`) by {miss[rival]:.0%}.",
    "shortfall-gaps",
    "Section 2.5",
)
unranked = claims[-1].holds.holds is None

# %% [markdown]
# ## Beyond the thesis
#
# ### Which ingredient does the work?
#
# The lesson asks this of one series. Here are all of them, with the thesis's equations. The steps
# go from the normal model to GARCH, to FHS, and to the semiparametric method.

# %% tags=["hide-input"]
FULL_NAMES = LABELS | {m: m.capitalize() for m in kernels} | {"fhs": "FHS"}
losses = pd.DataFrame(
    {
        s: {m: backtest.tick_loss(series[s], runs[m, 0.01].VaR, 0.01).mean() for m in FULL_NAMES}
        for s, runs in forecasts.items()
    }
)
relative = losses / losses.loc["garch"]
average = relative.mean(axis=1)
steps = {
    "adding GARCH's memory": average["garch"] / average["normal"] - 1,
    "taking the tail from the data": average["fhs"] / average["garch"] - 1,
    "adding the kernels": average["semiparametric"] / average["fhs"] - 1,
}
moves = [f"{s} {'lowers' if c < 0 else 'raises'} it by {abs(c):.1%}" for s, c in steps.items()]
ingredients_found = "Starting from the normal model's tick loss, {}, {}, and {}.".format(*moves)
chapter.say(ingredients_found)
chapter.table(
    relative.assign(Average=average).T.rename(columns=LABELS | {"fhs": "FHS"}),
    "tick-loss",
    "Mean tick loss of the 1% VaR, relative to GARCH. Lower is better.",
    formats=".2f",
)

# %% tags=["hide-input"]
forgetful = ["normal", "historical", "kernel", "arch", "nonparametric"]
order = [*forgetful, "garch", "fhs", "semiparametric"]
fig, ax = subplots(height=4.2)
for row, method in enumerate(order):
    ax.plot(relative.loc[method], [row] * len(series), "o", color=color(method), markersize=7)
ax.plot(average[order], range(len(order)), "k|", markersize=18, markeredgewidth=2)
ax.axhline(4.5, color="black", linewidth=0.7, linestyle="--")
place = {"transform": ax.get_yaxis_transform(), "fontsize": 12}
ax.text(0.99, -0.7, "Without GARCH's memory", va="center", ha="right", **place)
ax.text(0.99, 5, "With GARCH's memory", va="center", ha="right", **place)
ax.set_yticks(range(len(order)), [FULL_NAMES[method] for method in order])
ax.set_xlabel("Tick loss relative to GARCH (lower is better)", fontsize=13)
ax.tick_params(labelsize=13)
ax.set_ylim(7.5, -1.1)
chapter.figure(
    fig,
    "ingredients",
    "The tick loss of eight forecasts of the 1% VaR. Each dot is a series, and a bar marks their "
    "mean. ARCH and the nonparametric method (a kernel regression without GARCH) take volatility "
    "from yesterday's shock alone. FHS is filtered historical simulation.",
    alt="A row of dots for each method. A dashed line parts five methods without GARCH's memory "
    "from three with it.",
    headline=True,
)

# %% [markdown]
# ### The thesis's methods beside our defaults
#
# The package's default is the lesson's method. It takes ES from the same smoothed distribution as
# VaR, keeps the shock's sign, has both safeguards, and uses the rule of thumb.

# %% tags=["hide-input"]
default_tests = examine_all(defaults)
beside = pd.DataFrame(
    {
        (LABELS[method], version): {
            "Hit rate": (tests.loc["hits", 0.01, method] / days).mean(),
            "Pass Kupiec": (tests.loc["kupiec", 0.01, method] >= 0.05).sum(),
            "Pass duration": (tests.loc["duration", 0.01, method] >= 0.05).sum(),
            "Pass McNeil-Frey": (tests.loc["shortfall", 0.025, method] >= 0.05).sum(),
            "Median ES p-value": tests.loc["shortfall", 0.025, method].median(),
        }
        for method in kernels
        for version, tests in {"As published": empirical, "Our default": default_tests}.items()
    }
).T
chapter.table(
    beside,
    "beside-our-defaults",
    f"The mean hit rate of the 1% VaR, and how many of the {len(series)} series pass each test at "
    "the 5% level. The last two columns are for the 2.5% ES.",
    formats=dict.fromkeys(beside, ".0f") | {"Hit rate": ".2%", "Median ES p-value": ".2f"},
)
hers, ours = beside.loc["Semipar.", "As published"], beside.loc["Semipar.", "Our default"]
chapter.say(
    f"The semiparametric 1% VaR is hit on {hers['Hit rate']:.2%} of days as published, and on "
    f"{ours['Hit rate']:.2%} with our changes. Its ES passes the McNeil-Frey test on "
    f"{hers['Pass McNeil-Frey']:.0f} series as published, and on {ours['Pass McNeil-Frey']:.0f} "
    "with our changes. No verdict rests on our changes."
)

# %% [markdown]
# ## Tables 2.7 to 2.11: the race on simulated returns
#
# The thesis repeats the race on six known processes, with 7,000 days a sample. Three have constant
# volatility, with normal, Student t and Laplace returns. Three have ARCH, GARCH or GJR volatility,
# and we give them normal surprises. All have the mean and standard deviation of the S&P 500, and we
# fit their other parameters to it. We could not rebuild the thesis's simulation, so we report ours
# and leave its two claims open.

# %%
market = np.log(sp500).diff()[START:END]
MEAN, DEVIATION, SIZE = 0.0003, 0.0118, 7000
freedom = stats.t.fit(market)[0]
independent = {"Normal": stats.norm(), "Student t": stats.t(freedom), "Laplace": stats.laplace()}
dynamic = {name: garch.fit(market, name.lower()).params for name in ("ARCH", "GARCH", "GJR")}


def simulate(process, seed):
    if process in independent:
        law = independent[process]
        return MEAN + DEVIATION / law.std() * law.rvs(SIZE, random_state=seed)
    p = dynamic[process]
    persistence = p["alpha1"] + p.get("beta1", 0) + p.get("gamma1", 0) / 2
    matched = {**p, "mu": MEAN, "omega": DEVIATION**2 * (1 - persistence)}
    return garch.simulate(matched, SIZE, process.lower(), seed=seed)["return"]


def replicate(task):
    sample = pd.Series(simulate(*task))
    runs = var.forecast_many(sample, methods, alphas, window, **THESIS)
    stretch = stretches(sample.index[window:])
    sums = [totals(sample, runs[method, 0.025], stretch) for method in methods]
    return examine(sample, runs), np.array(sums)


# %% tags=["hide-input"]
processes = [*independent, *dynamic]
tasks = [
    (process, int(np.random.SeedSequence([seed, i, draw]).generate_state(1)[0]))
    for i, process in enumerate(processes)
    for draw in range(samples)
]
replicates = parallel.run(replicate, tasks, label="Samples", resume=samples > 1)
sample_tests, sample_sums = zip(*replicates, strict=True)
by_process = pd.DataFrame(sample_tests).groupby([name for name, _ in tasks], sort=False)
simulated = by_process.median().T
# Pool each process's samples, and arrange the sums by method and then by process.
pooled = np.reshape(sample_sums, (len(processes), samples, *sample_sums[0].shape)).sum(axis=1)
simulated_sums = pooled.swapaxes(0, 1)
chapter.erratum(
    "Khanom, Section 2.4",
    "The simulation's standard deviation is given as 0.00118. The S&P 500's, which it is meant to "
    f"match, is {market.std():.4f}. Some rows of Tables 2.7 and 2.8 look as if the smaller value "
    "was used.",
)

# %% tags=["hide-input"]
# The standard error of the gap between our median and the thesis's, in units of one sample's s.d.
noise = np.sqrt((1 if samples < 3 else np.pi / 2) / samples + np.pi / 2 / 50)
settled = samples >= 10  # with fewer, the noise takes in most values outside Table 2.7
drawn = f" Medians of {samples} samples." if samples > 1 else " One sample a process."


def show_simulated(number, statistic, alpha, part, caption):
    """Show a table of medians. Counts and shapes are scored, once there are samples enough."""
    rule, error = "", None
    if settled and statistic == part:
        rule, error = f"simulated-{part}", noise * pick(by_process.std().T, statistic, alpha)
    elif (number, part) == (7, "hits"):
        rule, error = "simulated-hits", noise * np.sqrt(alpha * (1 - alpha) * (SIZE - window))
    show(
        pick(simulated, statistic, alpha),
        number,
        part,
        caption + drawn,
        formats=".0f" if statistic == "hits" else ".2f",
        data="simulated",
        dropdown=(number, part) != (8, "hits"),
        rule=rule,
        error=error,
    )


for number, alpha in [(7, 0.05), (8, 0.01)]:
    caption = f"Number of hits of the {alpha:.0%} VaR, where {alpha * (SIZE - window):.0f} are "
    show_simulated(number, "hits", alpha, "hits", caption + "expected.")
    caption = f"Kupiec p-values of the {alpha:.0%} VaR. {FOLLOW.format('counts')}"
    show_simulated(number, "kupiec", alpha, "p", caption)
for number, alpha in [(9, 0.05), (10, 0.01)]:
    caption = f"Duration test of the {alpha:.0%} VaR"
    show_simulated(number, "shape", alpha, "shape", f"{caption}: Weibull shapes.")
    caption += f": p-values. {FOLLOW.format('shapes')}"
    show_simulated(number, "duration", alpha, "p", caption)

# %% tags=["hide-input"]
# How far a printed p-value moves towards ours when its normal score moves by two standard errors.
printed = published("khanom:table-2.11", part="p")
score = stats.norm.ppf(printed.clip(0.005, 0.995))
low, high = stats.norm.cdf(score - 2 * noise), stats.norm.cdf(score + 2 * noise)
higher = pick(simulated, "shortfall", 0.025).reindex_like(printed) > printed
show_shortfall(
    simulated,
    11,
    drawn,
    rule="simulated-shortfall" if settled else "",
    allow=0.005,
    error=(high - printed).where(higher, printed - low).clip(lower=0),
    dropdown=True,
    data="simulated",
)
simulated_gaps = pd.DataFrame(es_to_loss(simulated_sums).T - 1, processes, labels)
chapter.table(
    simulated_gaps,
    "simulated-shortfall-gaps",
    "By how much the mean 2.5% ES exceeds the mean loss, on the simulated days with a hit.",
    formats="+.0%",
    data="simulated",
    dropdown=True,
)
if not settled:
    chapter.say(
        "With so few samples, a constant would match most of Tables 2.8 to 2.11 within their "
        "noise, so only Table 2.7 is scored. `-p samples 10` or `--scale paper` scores them all. "
        "In a run with 50 samples a process, each of the five matched print in under half of its "
        "scored cells, and more samples would narrow the tolerance. That takes the printed values "
        "for medians of 50, as stated. If they are single samples, as some seem to be, between 38% "
        "and 64% of each table's cells are within noise."
    )

# %% tags=["hide-input"]
spans = []
for alpha in (0.05, 0.01):
    found = pick(simulated, "hits", alpha)[["Nonpar.", "Semipar."]] / (SIZE - window)
    spans.append(f"{found.min(axis=None):.1%} to {found.max(axis=None):.1%} at {alpha:.0%}")
nearest = simulated_gaps.abs().T.dropna(axis=1).idxmin()
chapter.say(
    f"The nonparametric and the semiparametric VaR have hit rates of {spans[0]}, and {spans[1]}. "
    f"The semiparametric ES is the closest to the loss on {(nearest == 'Semipar.').sum()} of the 6 "
    "processes."
)
chapter.erratum(
    "Khanom, Section 2.4 and Table 2.11",
    "The text finds the semiparametric ES the closest to the losses under every simulated process. "
    "On normal returns, Table 2.11 gives it a p-value of 0.03 (0.09 by bootstrap), against 0.74 "
    "for the normal model and 0.64 for GARCH.",
    changes="By the thesis's own test, the semiparametric ES is not the best on normal returns. It "
    "is still the only one that passes on all the other five processes.",
)

# %% tags=["hide-input"]
claims += [
    Claim(
        "On simulated returns, the nonparametric and the semiparametric VaR have fewer hits "
        "than promised at 5%, and the promised number at 1%.",
        Verdict.open(
            "The thesis gives neither its processes' parameters nor its bandwidths, and we "
            "ran one choice of each."
        ),
        f"Over our six processes their hit rates are {spans[0]}, and {spans[1]}.",
        subject="method",
        on=["khanom:table-2.7", "khanom:table-2.8"],
        where="Section 2.4",
    ),
    Claim(
        "On each of six simulated processes, the semiparametric expected shortfall is the "
        "closest of the seven methods to the mean loss on days with a hit.",
        Verdict.open(
            "But ours is not the thesis's estimate: on normal returns the printed one is too "
            "low, and no reading that we tried gives that."
        ),
        "With equation 2.13 and a cross-validated bandwidth, it is the closest on "
        f"{(nearest == 'Semipar.').sum()} of our 6 processes, and misses the loss by "
        f"{simulated_gaps['Semipar.'].mean():+.0%} on average.",
        subject="method",
        on="simulated-shortfall-gaps",
        where="Section 2.4",
    ),
]

# %% [markdown]
# ## Why some columns differ from print
#
# Historical simulation leaves little to choose, so it tests whether we have the thesis's data.
# Where it agrees and another column does not, the cause lies in the method.
#
# **A zero mean.** The thesis's formulas include the mean. Leaving it out of the forecast is common,
# since a year of returns estimates it so poorly, and it changes the counts as follows.

# %% tags=["hide-input"]
pairs = {(LABELS[m], f"{a:.0%}"): (a, m) for m in ("normal", "garch") for a in printed_hits}
with_mean, zero_mean = (
    pd.DataFrame({label: tests.loc["hits", *pair] for label, pair in pairs.items()}).astype(int)
    for tests in (empirical, backtests["no mean"])
)
in_print = pd.DataFrame({label: printed_hits[a][label[0]] for label, (a, _) in pairs.items()})
chapter.table(
    zero_mean,
    "zero-mean",
    "Number of hits when the forecast's mean is set to zero.",
    printed=in_print if original else None,
    dropdown=not original,
)
if original:
    chapter.say(
        f"The median gap to print falls from {np.median(abs(with_mean - in_print)):.0f} hits "
        f"to {np.median(abs(zero_mean - in_print)):.0f}, and "
        f"{(zero_mean == in_print).sum(axis=None)} counts match exactly."
    )
else:
    chapter.say("With `--data public` and a window of 250, the printed counts appear beside these.")

# %% [markdown]
# **The other readings.** The next table has each as a change to the main one. Some more, tried on
# the seven public series and not rerun here, fitted no better than the best of these: a tail
# bandwidth that shrinks as $n^{-1/3}$ or with the whole series' length, a kernel tail with no mean,
# and shocks that are not centred. Three times the rule of thumb for the variance fitted about as
# well as cross-validation.

# %% tags=["hide-input"]
# These two only look for the printed counts. The thesis suggests neither, so no verdict uses them.
guesses = {}
if original:
    guesses["1.3 times the rule"] = smoothed_by(lambda past, r: 1.3 * 1.06 * past.std(1, ddof=1))
    guesses["the whole series' spread"] = smoothed_by(lambda past, r: 1.06 * r.std())
compared = backtests | {reading: examine_all(runs) for reading, runs in guesses.items()}


def compare_reading(tests, method):
    found = {alpha: tests.loc["hits", alpha, method] for alpha in printed_hits}
    row = {f"Hit rate, {a:.0%}": (found[a] / days).mean() for a in found}
    row["Pass Kupiec, 1%"] = (tests.loc["kupiec", 0.01, method] >= 0.05).sum()
    if original:
        for a, hits in found.items():
            row[f"Gap to print, {a:.0%}"] = (hits - printed_hits[a][LABELS[method]]).abs().mean()
    return row


tried = pd.DataFrame(
    {
        (LABELS[method], reading): compare_reading(tests, method)
        for method in methods
        for reading, tests in compared.items()
        if ("hits", 0.01, method) in tests.index
    }
).T
chapter.table(
    tried,
    "readings",
    f"Each method under each reading: its mean hit rates, and on how many of the {len(series)} "
    "series it passes Kupiec's test."
    + (" The gap is the mean distance from the printed count of hits." if original else ""),
    formats={c: ".2%" if "rate" in c else ".1f" if "Gap" in c else ".0f" for c in tried},
)

# %% tags=["hide-input"]
if original:
    gap = tried.filter(like="Gap").map("{:.0f}".format).agg(" and ".join, axis=1)
    scaled = {
        name: mcneil_frey(series[name], runs["historical", 0.025], scaled=True)[0]
        for name, runs in forecasts.items()
    }
    scaling_gaps = [
        (pd.Series(p) - published("khanom:table-2.6", part="p")["Historical"]).abs().mean()
        for p in (pick(empirical, "shortfall", 0.025)["Historical"], scaled)
    ]
    chapter.say(
        "Three choices in our tables were preferred for their fit to print. Two were chosen on the "
        "5% counts, so the 1% counts check them. At those two levels, cross-validation is "
        f"{gap['Semipar.', 'main reading']} hits from the printed semiparametric counts, where "
        f"the rule of thumb is {gap['Semipar.', 'rule of thumb for the variance']}. The "
        f"interpolated quantile is {gap['Historical', 'main reading']} hits from the "
        f"historical counts, where the step quantile is {gap['Historical', 'step quantile']}. The "
        f"third is in Table 2.6: its Historical p-values are {scaling_gaps[0]:.3f} from print with "
        f"unscaled residuals, and {scaling_gaps[1]:.3f} if divided by the window's standard "
        "deviation. No other cells check that choice, but the test in R's rugarch, a package that "
        "the thesis uses, does not scale either."
    )

# %% [markdown]
# **ARCH fits that fail.** The printed ARCH column exceeds its promise by about as many hits at 1%
# as at 5%. No error in the shape of the tail does that. A VaR that is now and then close to zero
# does, and that happens when an optimiser stops at $\omega = 0$ and $\alpha_1 = 1$, which makes
# volatility the size of yesterday's return. We cannot inspect the thesis's fits, but we can test
# the guess. We find the share of such windows that gives the printed rate at 5%, and see what it
# predicts at 1%.

# %% tags=["hide-input"]
sound, failed, claimed = {}, {}, {}  # hit rates: of our fits, of failed fits, and in print
# The printed column says nothing of a reader's series, so the S&P 500 stands in for them.
in_thesis = {"S&P 500": market} if prices_file else series
for alpha in rate:
    sound[alpha] = rate[alpha]["ARCH"]
    if prices_file:
        arch = var.forecast(market, "arch", alpha)
        sound[alpha] = pd.Series({"S&P 500": backtest.hits(market, arch["VaR"]).mean()})
    z = stats.norm.ppf(alpha)
    failed[alpha] = pd.Series({s: (r < z * r.shift().abs()).mean() for s, r in in_thesis.items()})
    claimed[alpha] = printed_hits[alpha]["ARCH"][list(in_thesis)] / 7020
share = (claimed[0.05] - sound[0.05]) / (failed[0.05] - sound[0.05])
predicted = sound[0.01] + share * (failed[0.01] - sound[0.01])
chapter.table(
    pd.DataFrame(
        {
            ("5% VaR", "Ours"): sound[0.05],
            ("5% VaR", "Printed"): claimed[0.05],
            ("5% VaR", "Failed fits needed"): share,
            ("1% VaR", "Ours"): sound[0.01],
            ("1% VaR", "Predicted"): predicted,
            ("1% VaR", "Printed"): claimed[0.01],
        }
    ),
    "failed-arch",
    "Hit rates of ARCH, and the share of failed fits that would explain the printed ones.",
    formats=".1%",
    data="real" if prices_file else None,
)
chapter.say(
    f"At 1%, the guess is on average {100 * (predicted - claimed[0.01]).abs().mean():.1f} "
    "percentage points from the printed rate, where our own ARCH fits are "
    f"{100 * (sound[0.01] - claimed[0.01]).abs().mean():.1f} from it."
)

# %% [markdown]
# **The simulated processes.** The Normal method has no setting to choose, so its column tests
# whether our processes are the thesis's. With the mean in the forecast, the standard deviation of a
# process cannot change the hits. Without it, the stated 0.00118 makes the drift ten times as large
# beside the noise, and hits become rare.


# %% tags=["hide-input"]
def normal_hits(task, shrink, alpha):
    """Count the hits of a Normal forecast with no mean, on a sample with its spread shrunk."""
    sample = MEAN + (pd.Series(simulate(*task)) - MEAN) / shrink
    return (sample < stats.norm.ppf(alpha) * sample.rolling(window).std().shift()).sum()


columns = {}
for number, alpha in [(7, 0.05), (8, 0.01)]:
    level = f"{alpha:.0%} VaR"
    columns[level, "With mean"] = pick(simulated, "hits", alpha)["Normal"]
    for label, shrink in {"No mean": 1, "No mean, 0.00118": 10}.items():
        found = pd.Series([normal_hits(task, shrink, alpha) for task in tasks])
        columns[level, label] = found.groupby([name for name, _ in tasks], sort=False).median()
    columns[level, "Printed"] = published(f"khanom:table-2.{number}", part="hits")["Normal"]
chapter.table(
    pd.DataFrame(columns),
    "simulated-readings",
    "Hits of the Normal method on the simulated processes, under three readings and in print.",
    formats=".0f",
    data="simulated",
)

# %% [markdown]
# No reading fits every row. At 5%, the last four printed rows are nearest to the smaller standard
# deviation, and the first two are far from it. The printed Student t row has as few hits at 1% as
# the normal one, so its tails are much thinner than those that we fit.
#
# **What the printed numbers say of themselves.** A count of hits and its Kupiec p-value together
# reveal the number of days. And two p-values of the same test should be close.


# %% tags=["hide-input"]
def kupiec_pvalue(count, days, alpha):
    return backtest.kupiec(np.arange(days) < count, alpha).pvalue


def implied_days(name):
    """Return the number of days that best fits a row's printed counts and Kupiec p-values."""
    cells = [
        (printed_hits[alpha].loc[name, label], alpha, pvalue)
        for number, alpha in HIT_TABLES.items()
        for label, pvalue in published(f"khanom:table-2.{number}", part="p").loc[name].items()
        if pvalue > 0
    ]
    return min(
        range(6700, 7300, 10),
        key=lambda days: sum(abs(kupiec_pvalue(c, days, a) - p) for c, a, p in cells),
    )


usual_p, boot_p = (published("khanom:table-2.6", part=part).stack() for part in ("p", "bootstrap"))
inner = usual_p.between(0.01, 0.9)
averaged = stats.norm.cdf(stats.norm.ppf(usual_p[inner]) / np.sqrt(2))
extreme = max(published(f"khanom:table-2.{n}", part="p").max(axis=None) for n in (9, 10))
chapter.say(
    f"- The text gives 7,020 days. The Walmart row fits {implied_days('WMT'):,} best, but the "
    f"S&P 500 row fits {implied_days('S&P 500'):,}, as if it began after the crash of 1987.\n"
    "- Between 0.01 and 0.9, the bootstrap p-values of Table 2.6 lie on average "
    f"{(boot_p - usual_p)[inner].abs().mean():.3f} from the ordinary ones, but only "
    f"{(boot_p[inner] - averaged).abs().mean():.3f} from $\\Phi(\\Phi^{{-1}}(p)/\\sqrt2)$. That is "
    "what comes of averaging the p-values of resamples without first imposing the hypothesis, as "
    "rugarch does and our tables do after it.\n"
    f"- Tables 2.9 and 2.10 print medians of 50 p-values as high as {extreme:.2f}. Even for a "
    f"perfect forecast, such a median stays below {stats.beta.ppf(0.999, 25.5, 25.5):.2f} in 999 "
    "runs of 1,000, so these look like single samples."
)

# %% [markdown]
# ## What holds

# %% tags=["hide-input"]
chapter.what_holds(
    claims,
    summary=f"On {len(series)} series, the semiparametric 1% VaR is hit on "
    f"{mean_rate[0.01]['Semipar.']:.1%} of days, against {mean_rate[0.01]['GARCH']:.1%} for GARCH "
    f"with a normal tail. {bunching_found} {ingredients_found} {surplus_found}"
    + (", though the sample cannot rank it against its rivals." if unranked else "."),
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Formulas.** We mend the misprints noted above, keep the form of equation 2.13, and report
#   losses as positive.
# - **The mean.** The thesis leaves the conditional mean open, though it describes Fan and Yao's
#   local linear one. We use a constant: the fitted one for ARCH, GARCH and the semiparametric
#   method, and the window's average otherwise.
# - **Smoothing.** The thesis states no kernel or bandwidth. We use a normal kernel, the rule of
#   thumb for the tail, and cross-validation for the variance. To save time we cross-validate every
#   125 days, and hold the multiple of the rule in between. We did not try the plug-in bandwidth
#   that the thesis also names. Its text speaks of local linear and exponential fits, but its
#   equations are local constant. We follow the equations; `smoother=` in `var.forecast` gives the
#   others.
# - **The first stage** of the semiparametric method is not named. We use normal GARCH(1,1).
# - **A shock unlike any other** leaves equations 2.11 and 2.14 with no weight. Beyond about 25
#   bandwidths from its nearest neighbour, we use the window's average.
# - **Historical simulation.** Equation 2.4 inverts a step function. We interpolate, as R does by
#   default, because that gives several printed counts exactly. ES is the mean of the returns in the
#   tail, as the text says, and those that tie with the quantile count only in part.
# - **The McNeil-Frey test** divides by the volatility in the thesis. We take that to be constant
#   for the three unconditional methods. The thesis does not describe its bootstrap, and we average
#   the p-values of 1,000 resamples, as rugarch does. No verdict rests on that average.
# - **The span.** The stated dates hold about 7,020 days, which is also the stated number of
#   forecasts. So we take the first window from the year before.
# - **The yen.** The thesis's Table 2.1 has the skewness of dollars per yen, but the later ones have
#   the historical-simulation counts of yen per dollar. We follow each, since the direction swaps
#   the tails. The pound is priced in dollars throughout.
# - **The readings of ES.** Its verdicts on real prices use both bandwidths for the variance, but
#   always the mean and the rule of thumb for the tail. Equation 2.13 is sensitive to such choices:
#   on three normal samples, a VaR that was 2% larger lowered the ratio of the cross-validated
#   ES to the loss by about 8 points.
# - **The simulation.** The thesis fits its GARCH-type processes to the S&P 500, but lists neither
#   their parameters, nor their surprises, nor the degrees of freedom of its Student t. We fit them
#   all, with normal surprises, and run only the main reading. It gives the standard deviation both
#   as 0.00118 and as that of the S&P 500, and we take the second.
