# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Predictive regressions
#
# When shares are cheap relative to their dividends, is a good year more likely to follow? A
# regression on a century of data often says yes. Yet an investor who had run the same regression
# every year, on the data known at the time, would often have done better to ignore it. Khanom
# (2016, chapter 3) asks whether kernel methods can close that gap. Afterwards you will be able to
# explain why such regressions are biased, correct them, and judge any forecast out of sample.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
first_window = 20  # periods behind the first forecast
bandwidth = "auto"  # "cv", "cv_nearest", "rule", or "auto": cv for up to 300 periods
series_file = ""  # your own table: dates, returns and predictors, not lagged
returns_column = ""  # which column holds the returns; the first if empty

# %%
import numpy as np
import pandas as pd

from tailbook import InputError, data, parallel, predictive, smoothing
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("predictive_regressions", data_source=data_source, scale=scale, seed=seed)


# %% tags=["hide-input"]
def goyal_welch(vintage):
    """Return the log equity premium, and the thesis's 20 predictors from its start years."""
    g = data.load(f"goyal_welch_{vintage}")
    g.index = g.index.year
    premium = np.log((g["Index"] + g["D12"]) / g["Index"].shift()) - np.log1p(g["Rfree"])
    price, dividends, earnings = np.log(g["Index"]), np.log(g["D12"]), np.log(g["E12"])
    rows = {
        "Default spread": (1920, g["BAA"] - g["AAA"]),
        "Inflation": (1920, g["infl"]),
        "Stock variance": (1886, g["svar"]),
        "Dividend payout": (1873, dividends - earnings),
        "Long-term yield": (1920, g["lty"]),
        "Term spread": (1921, g["lty"] - g["tbl"]),
        "Bill rate": (1921, g["tbl"]),
        "Default return": (1927, g["corpr"] - g["ltr"]),
        "Dividend/price": (1873, dividends - price),
        "Dividend yield": (1873, dividends - price.shift()),
        "Long-term return": (1927, g["ltr"]),
        "Earnings/price": (1873, earnings - price),
        "Book/market": (1922, g["b/m"]),
        "Investment/capital": (1948, g["ik"]),
        "Net issues": (1928, g["ntis"]),
        "Equity share": (1928, g["eqis"]),
        "cay": (1946, g["cay"]),
        "Dividend yield 1928": (1928, dividends - price.shift()),
        "Earnings/price 1928": (1928, earnings - price),
        "Book/market 1928": (1928, g["b/m"]),
    }
    return premium.dropna(), {name: x.loc[start:] for name, (start, x) in rows.items()}


def bundled(end):
    """Return the Fama-French log premium, and the predictors that the bundled series allow."""

    def december(monthly):
        values = monthly[monthly.index.month == 12].dropna()
        return values.set_axis(values.index.year).loc[:end]

    factors, macro = data.load("fama_french"), data.load("macro")
    yields = data.load("corporate_yields")
    excess = np.log1p(factors["market_excess"] + factors["riskless"]) - np.log1p(
        factors["riskless"]
    )
    return december(excess.rolling(12).sum()), {
        "Default spread": december(yields["baa"] - yields["aaa"]),
        "Inflation": december(np.log(macro["CPIAUCSL"]).diff(12)),
        "Stock variance": december(excess.pow(2).rolling(12).sum()),
        "Long-term yield": december(macro["GS10"] / 100),
        "Term spread": december((macro["GS10"] - macro["TB3MS"]) / 100),
        "Bill rate": december(12 * factors["riskless"]),
        "Dividend/price": december(data.load("dividend_yield")["log_dividend_yield"]),
    }


def own(path):
    """Return a reader's returns and predictors without the last ten periods and in full."""
    table = data.read_table(path, dated=True)
    numbers = table.select_dtypes("number")
    target = returns_column or next(iter(numbers), "")
    if target not in numbers or numbers.shape[1] < 2:
        raise InputError(
            "series_file needs a column of returns, named by returns_column, and at least one "
            f"predictor. Its columns of numbers are: {', '.join(numbers) or 'none'}."
        )
    r, columns = numbers[target].dropna(), dict(numbers.drop(columns=target).items())
    lengths = []
    for name, x in columns.items():
        try:
            forecasts = predictive.out_of_sample(
                numbers[target], x, "mean", first_window=first_window
            )
            predictive.evaluate(r, forecasts, forecasts)
        except InputError as error:
            raise InputError(f"With returns {target!r} and predictor {name!r}: {error}") from None
        lengths.append(len(forecasts))
    earlier = r.iloc[: len(r) - min(10, min(lengths) - 2)]
    spans = [(part, {k: x[: part.index[-1]] for k, x in columns.items()}) for part in (earlier, r)]
    notes = " ".join(table.attrs.get("notes", ()))
    return spans, plain(f"Returns are the column {target}; the others are predictors. {notes}")


if series_file:
    spans, source = own(series_file)
elif data_source == "public":
    spans = [goyal_welch(2005), goyal_welch(2015)]
    source = (
        "Goyal and Welch's annual series, in their 2005 and 2015 vintages. Rows that end in 1928 "
        "repeat a predictor from that year on. The dividend yield divides by last year's price, "
        "and cay is a ratio of consumption to wealth."
    )
else:
    spans = [bundled(2005), bundled(2015)]
    source = (
        "The annual Fama-French equity premium, to 2005 and to 2015, with seven predictors built "
        "from the bundled series. The dividend/price ratio ends in "
        f"{spans[-1][1]['Dividend/price'].index[-1]}, so its row is the same for both. "
        "`--data public` has the thesis's own data and all 20 rows."
    )
returns, predictors = spans[-1]
featured = next(iter(predictors)) if series_file else "Dividend/price"
x = predictors[featured]
if bandwidth == "auto":
    bandwidth = "cv" if len(returns) <= 300 else "rule"
original = not series_file and data_source == "public" and (first_window, bandwidth) == (20, "cv")
draws = {"quick": 200, "paper": 5000}[scale]
chapter.about(
    "own" if series_file else "original" if original else "substitute",
    f"{source} Bandwidths come from "
    f"{'the rule of thumb' if bandwidth == 'rule' else 'cross-validation'}.",
    scale=f"The simulations draw {2 * draws:,} samples a design for the slopes and {draws:,} for "
    "the kernel fits. Real data is treated alike at both scales.",
)

fitted = predictive.in_sample(returns, x, "ols")
live = predictive.out_of_sample(returns, x, "ols", first_window=first_window)
naive = predictive.out_of_sample(returns, x, "mean", first_window=first_window)
lagged = x.dropna().reindex(x.index.union(returns.index)).shift().loc[fitted.index]
actual = returns.loc[fitted.index]

fig, (left, right) = subplots(1, 2, height=3.1)
left.plot(lagged, actual, "o", color=color("data"))
left.plot(lagged.sort_values(), fitted[lagged.sort_values().index], color=color(0), linewidth=1.8)
label = featured.replace("$", r"\$") if series_file else "Log dividend/price ratio"
left.set(title="With hindsight", xlabel=f"{label}, one period earlier", ylabel="Return")
right.plot(predictive.evaluate(returns, live, naive).cumulative_gain, color=color(0))
right.axhline(0, color="black", linewidth=0.8)
right.set(title="In real time", xlabel="Date", ylabel="Squared error saved so far")
chapter.figure(
    fig,
    "hindsight",
    f"Two views of one predictor, {plain(featured)}. Left: the line fitted to the whole sample. "
    "Right: the running gain from forecasting with that regression, refitted on past data only, "
    "over forecasting with the past average.",
    alt="A scatter plot with a fitted line, and a curve of the running gain over time.",
)

# %% [markdown]
# The curve on the right rises when the predictor helps and falls when it hurts. A predictor worth
# having climbs steadily. The *equity premium* that we forecast is the return on shares less the
# riskless rate, and it is so noisy that even a real effect would climb slowly.
#
# ## The method
#
# ### The line and its bias
#
# A predictive regression relates this period's return to last period's predictor $x$, which itself
# moves slowly:
#
# $$
# \begin{aligned}
# r_t &= a + \beta\, x_{t-1} + u_t, \\
# x_t &= c + \rho\, x_{t-1} + v_t .
# \end{aligned}
# $$
#
# The trouble is that the two errors are related. When prices jump, the return is high, and the
# dividend/price ratio drops at the same moment. Write that as $u_t = \xi v_t + \text{noise}$, with
# $\xi < 0$.
#
# Now look at any short stretch of a persistent series. Its highest points are, by selection, those
# followed by a fall, so it seems to return to its sample mean faster than it really does. Falls in
# $x$ are rises in price. So high values of $x$ seem to be followed by high returns, even when
# nothing can be predicted. With $n$ observations, Stambaugh (1999) gives the size of the illusion:
#
# $$
# \mathbb{E}[\hat\beta] - \beta \approx -\xi\, \frac{1 + 3\rho}{n} .
# $$
#
# His correction estimates the right-hand side and takes it off.

# %%
slopes = predictive.slopes(returns, x)

# %% tags=["hide-input"]
chapter.say(
    (
        f"For this predictor ρ is {slopes.rho:.2f}, and the two errors have a correlation of "
        f"{slopes.correlation:.2f}. The slope is {slopes.ols:.3g} with a standard error of "
        f"{slopes.standard_error:.2g}. After the correction it is {slopes.stambaugh:.3g}."
    ).replace(" -", " −")
)

# %% [markdown]
# ### A curve in place of the line
#
# Perhaps the predictor matters only at extremes. A kernel regression allows that. Its forecast at
# $x$ is an average of the returns that followed similar values:
#
# $$
# \begin{aligned}
# \hat m(x) &= \frac{\sum_t w_t\, r_t}{\sum_t w_t}, \\
# w_t &= \kappa\!\left(\frac{x_{t-1} - x}{b}\right).
# \end{aligned}
# $$
#
# This is the *local constant* fit (LC), which [semiparametric VaR](semiparametric_var.ipynb) uses
# for variances. The *local linear* fit (LL) puts a weighted line through the neighbours instead.
#
# *Cross-validation* chooses the bandwidth $b$: predict each return from all the others, and keep
# the $b$ with the least squared error. It may choose a huge one. Then LC is the historical mean and
# LL is the straight line, which is the data's way of saying that it sees no curve. The cheap
# alternative is the *rule of thumb*: $1.06\,n^{-1/5}$ standard deviations of the predictor.

# %%
curve = smoothing.regress(lagged, actual, kind="linear", bandwidth=bandwidth)

# %% tags=["hide-input"]
fig, (left, right) = subplots(1, 2, height=3.1)
rule = smoothing.rule_of_thumb(lagged)[0]
widths = rule * np.geomspace(0.5, 60, 50)
for number, (kind, style) in enumerate([("constant", "-"), ("linear", "--")], start=1):
    scores = [smoothing.regress(lagged, actual, kind=kind, bandwidth=b).cv_score for b in widths]
    left.plot(widths / rule, np.sqrt(scores), style, color=color(number), label=f"Local {kind}")
left.set(xscale="log", xlabel="Bandwidth / rule of thumb", ylabel="Leave-one-out RMSE")
left.xaxis.set_major_formatter("{x:g}")
left.legend()
grid = np.linspace(lagged.min(), lagged.max(), 100)
band = curve.bands(grid)
by_rule = smoothing.regress(lagged, actual, kind="linear", bandwidth=rule).predict(grid)
right.plot(lagged, actual, ".", color=color("data"))
right.fill_between(grid, band["lower"], band["upper"], color=color(2), alpha=0.2, linewidth=0)
right.plot(grid, band["fit"], "--", color=color(2), label="Chosen")
right.plot(grid, by_rule, color=color(7), linewidth=0.9, label="Rule of thumb")
right.set(xlabel=label, ylabel="Next return", ylim=(1.5 * actual.min(), 1.2 * actual.max()))
right.legend(loc="lower center", ncols=2, columnspacing=0.8)
chapter.figure(
    fig,
    "cross-validation",
    "Choosing a bandwidth. Left: the root mean squared error (RMSE) of predicting each return from "
    "the others. Right: the chosen local linear fit with its 95% band, and the rule's fit.",
    alt="Two error curves against bandwidth, and a scatter plot with two fitted curves.",
)

# %% [markdown]
# ### Two steps
#
# The thesis proposes to mop up what the first regression leaves behind. Take its errors $\hat u_t$,
# and the predictor's own errors $\hat v_t$, called *innovations*. Fit a kernel regression $\hat g$
# of each error on the *previous* innovation, and add it to the forecast:
#
# $$
# \hat r_t = \hat m(x_{t-1}) + \hat g(\hat v_{t-1}) .
# $$
#
# In the *two-step semiparametric* model (SP), the first step and the predictor's own dynamics are
# straight lines. In the *two-step non-parametric* model (2NP), both are kernel regressions. NP is
# the kernel regression alone. Each comes as LC and LL.

# %%
MODELS = {
    "Mean": ("mean", "constant"),
    "OLS": ("ols", "constant"),
    "Stambaugh": ("stambaugh", "constant"),
    "SP LC": ("two_step_semiparametric", "constant"),
    "SP LL": ("two_step_semiparametric", "linear"),
    "NP LC": ("kernel", "constant"),
    "NP LL": ("kernel", "linear"),
    "2NP LC": ("two_step_nonparametric", "constant"),
    "2NP LL": ("two_step_nonparametric", "linear"),
}


def run_all(function, returns, x, **options):
    """Apply predictive.in_sample or .out_of_sample with every model: a column each."""
    fits = {
        name: function(returns, x, method, kind=kind, **options)
        for name, (method, kind) in MODELS.items()
    }
    return pd.DataFrame(fits)


# %% [markdown]
# ### Judging a forecast
#
# *In sample*, a model is graded on the data that it was fitted to, so more flexibility always looks
# better. *Out of sample*, we fit on the first periods, forecast the next, add it to the sample and
# repeat. Bandwidths are chosen afresh each time, so nothing leaks from the future.
#
# The benchmark is the mean of past returns, $\bar r_t$. The out-of-sample $R^2$ of Campbell and
# Thompson (2008) is the share of its squared error that a forecast saves:
#
# $$
# R^2_{\text{out}} = 1 - \frac{\sum_t (r_t - \hat r_t)^2}{\sum_t (r_t - \bar r_t)^2} .
# $$
#
# A useless predictor scores below zero, not zero, because its estimated slope adds noise. Clark and
# West (2007) give that handicap back. They test whether
#
# $$
# (r_t - \bar r_t)^2 - (r_t - \hat r_t)^2 + (\hat r_t - \bar r_t)^2
# $$
#
# is positive on average. So the test asks whether the predictor has information, and $R^2$ asks
# whether you could have used it.

# %%
forecast = predictive.out_of_sample(returns, x, "ols", first_window=first_window)
benchmark = predictive.out_of_sample(returns, x, "mean", first_window=first_window)
score = predictive.evaluate(returns, forecast, benchmark)

# %% tags=["hide-input"]
chapter.say(
    f"Over {len(forecast)} forecasts the straight line has an out-of-sample R² of "
    f"{score.r_squared:.1%}, with a Clark-West p-value of {score.pvalue:.2f}.".replace(" -", " −")
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# ### When there is nothing to find
#
# We simulate a world in which returns cannot be predicted at all: the true slope is zero. The
# predictor is persistent, and its innovations have a correlation of $-0.8$ with returns, much as
# those of the dividend/price ratio do.


# %%
def estimate(task):
    size, rho, draw = task
    sample = predictive.simulate(size, slope=0, rho=rho, seed=[seed, size, draw])
    return vars(predictive.slopes(sample["return"], sample["predictor"]))


designs = [(30, 0.5), (30, 0.95), (60, 0.95), (130, 0.95)]  # years, persistence
tasks = [(size, rho, draw) for size, rho in designs for draw in range(2 * draws)]
estimates = pd.DataFrame(parallel.run(estimate, tasks, label="Slopes"))

# %% tags=["hide-input"]
estimates.index = pd.MultiIndex.from_tuples(tasks, names=["Years", "ρ", "Draw"])
shown = estimates.xs((60, 0.95))
fig, ax = subplots(height=2.8)
bins = np.linspace(-0.2, 0.4, 31)
for number, (column, name) in enumerate([("ols", "Least squares"), ("stambaugh", "Corrected")]):
    ax.hist(shown[column], bins, density=True, color=color(number), alpha=0.5, label=name)
    ax.axvline(shown[column].mean(), color=color(number), linestyle="--")
ax.axvline(0, color=color("truth"), label="True slope")
ax.set(xlabel="Estimated slope", ylabel="Density")
ax.legend()
chapter.figure(
    fig,
    "bias",
    f"Slopes from {len(shown):,} samples of 60 years with ρ = 0.95 and no predictability. Dashed "
    "lines mark the means.",
    alt="Two histograms. Least squares lies right of zero; the corrected one is nearly centred.",
    data="simulated",
)
groups = estimates.assign(found=estimates["ols"] > 1.645 * estimates["standard_error"]).groupby(
    level=["Years", "ρ"]
)
bias = pd.DataFrame(
    {
        "Formula": [0.8 * (1 + 3 * rho) / size for size, rho in designs],
        "Least squares": groups["ols"].mean(),
        "Corrected": groups["stambaugh"].mean(),
        "Monte Carlo s.e.": groups["ols"].sem(),
        "False discoveries": groups["found"].mean(),
    }
)
chapter.table(
    bias,
    "bias-by-design",
    "The mean slope when the true one is zero, and how often a one-sided t test at 5% finds one.",
    formats=dict.fromkeys(bias, ".3f") | {"False discoveries": ".0%"},
    data="simulated",
)

# %% [markdown]
# The bias grows with persistence. More years shrink it, but the standard error shrinks too, so
# false discoveries stay common. The correction removes most of the bias, though not all when $\rho$
# is near one and the sample is short.
#
# Do the kernel methods remove it too? They have no single slope, so we take the slope of their
# fitted values on the predictor. We also record how much of the returns they seem to explain, and
# how far their fitted values stray from the true, constant, expected return.


# %% tags=["hide-input"]
def fit_noise(draw):
    sample = predictive.simulate(60, rho=0.95, seed=[seed, 60, draw])
    r, predictor = sample["return"], sample["predictor"]
    fits = run_all(predictive.in_sample, r, predictor)
    fits["SP LL, same year"] = predictive.in_sample(
        r, predictor, "two_step_semiparametric", kind="linear", innovation="same_period"
    )
    values, r, before = fits.to_numpy(), r.to_numpy()[1:, None], predictor.to_numpy()[:-1]
    measures = {
        "Slope": np.polyfit(before, values, 1)[0],
        "In-sample R²": 1 - ((r - values) ** 2).mean(axis=0) / r.var(),
        "Distance from truth": np.sqrt(((values - sample["expected"][1]) ** 2).mean(axis=0)),
    }
    return pd.DataFrame(measures, index=fits.columns)


noise_fits = parallel.run(fit_noise, range(draws), label="Fits")
on_noise = sum(noise_fits) / draws
chapter.table(
    on_noise.round(6) + 0.0,
    "fits-of-noise",
    f"Every model on unpredictable returns: means over {draws:,} samples of 60 years. The ideal is "
    "zero in each column.",
    formats={"Slope": ".3f", "In-sample R²": ".1%", "Distance from truth": ".3f"},
    data="simulated",
)

# %% [markdown]
# Read the first column against the OLS row. The bias comes from the link between $u_t$ and the
# *same* period's $v_t$, and a second step on $v_{t-1}$ does not touch that link. A local constant
# has a smaller slope only because it flattens every slope, true ones too.
#
# The last row uses the same period's innovation, as equation 3.15 of the thesis does. It seems to
# explain most of a return that is pure noise, because the change in dividend/price *is* mostly
# that year's return. Nobody knows it in advance, and the slope keeps its bias, since the first step
# has already set it.
#
# ### When there is a curve to find
#
# A fair test also needs a case that the kernel should win. Here the expected return is high at both
# extremes of the predictor, which a straight line cannot express. Expect less of SP than of NP and
# 2NP, since its first step is still that line.

# %%
world = predictive.simulate(200, rho=0.5, seed=seed)
curved = world["return"] + 2 * world["predictor"].shift() ** 2
contest = run_all(predictive.out_of_sample, curved, world["predictor"], first_window=60)

# %% tags=["hide-input"]
scores = {name: predictive.evaluate(curved, contest[name], contest["Mean"]) for name in contest}
chapter.table(
    pd.DataFrame({k: {"R²": s.r_squared, "p-value": s.pvalue} for k, s in scores.items()}).iloc[
        :, 1:
    ],
    "planted-curve",
    f"Out-of-sample R² and Clark-West p-values for a planted parabola, over {len(contest)} years.",
    formats={"R²": ".0%", "p-value": ".3f"},
    data="simulated",
)

# %% [markdown]
# ## The fit with hindsight
#
# Now the real data: every model with every predictor, on a shorter and a longer span. The thesis's
# predictors are of three sorts. *Valuation ratios* set dividends, earnings or book value against
# the price. Inflation, stock variance and *interest rates* describe the state of the economy: the
# term spread is a long less a short rate, and the default spread a riskier less a safer one. The
# rest record what firms and households do: paying out, investing, issuing shares and consuming.


# %%
def study(task):
    returns, x, bandwidth = task
    inside = run_all(predictive.in_sample, returns, x, bandwidth=bandwidth)
    outside = run_all(
        predictive.out_of_sample, returns, x, bandwidth=bandwidth, first_window=first_window
    )
    return {"in": inside, "out": outside}


def study_all(r, columns, bandwidth):
    tasks = [(r, column, bandwidth) for column in columns.values()]
    return dict(zip(columns, parallel.run(study, tasks, label="Predictors"), strict=True))


results = [study_all(r, columns, bandwidth) for r, columns in spans]

# %% [markdown]
# The tables give the root mean squared error, so lower is better. Compare along a row and not down
# a column, since each predictor has its own years. ρ is its autocorrelation. Where a kernel column
# repeats the Mean or OLS column, cross-validation chose not to bend.

# %% tags=["hide-input"]
THESIS = [name for name in MODELS if name != "Stambaugh"]
KERNELS = THESIS[2:]
KEY = (
    "OLS is the straight line, NP the kernel regression, and SP and 2NP the two-step "
    "semiparametric and non-parametric models. LC is local constant and LL local linear."
)
DIGIT = 0.001  # the last that is printed
WHY = {
    "in": "The thesis states no bandwidth rule, and the cross-validation score often has several "
    "dips. In Tables 3.1 and 3.3, 59 kernel cells are over 0.001 from print, and for 42 of them "
    "another dip gives the printed value. That is more than chance: the same search finds only 9 "
    "and 18 if its targets are moved down or up by 0.003. The dip nearest to the rule of thumb, "
    "that rule itself and the corrected Akaike criterion were tried too, and none gives every "
    "cell.",
    "out": "The thesis states no bandwidth rule. Each cell rests on dozens of bandwidths, whose "
    "cross-validation score often has several dips, and at a narrow one a single extrapolation "
    "can dominate the error. The nearest dip, from either of two starting points, matches about "
    "as many cells, and the rule of thumb far fewer.",
}


def date(label):
    return f"{label:%Y-%m-%d}" if series_file else str(label)


def rmse(errors):
    return np.sqrt(errors.pow(2).mean())


def errors_table(span, sample):
    r = spans[span][0]
    rows = {name: rmse(fits[sample].sub(r, axis=0)) for name, fits in results[span].items()}
    return pd.DataFrame(rows).T[THESIS]


def show_errors(number, span, sample, *, dropdown):
    r, columns = spans[span]
    frame = errors_table(span, sample)
    frame.insert(0, "ρ", [column.autocorr() for column in columns.values()])
    frame.insert(0, "Start", [date(column.first_valid_index()) for column in columns.values()])
    comparison = {}
    if original:
        printed = published(f"khanom:table-3.{number}").drop(columns="Start")
        gap = (frame[["Mean", "OLS"]] - printed[["Mean", "OLS"]]).abs().max(axis=None)
        first = number == 1  # the other tables repeat its ρ
        tolerance = pd.DataFrame(DIGIT, printed.index, printed.columns)
        tolerance["ρ"] = 0.02 if first else np.nan
        for model in KERNELS:
            unbent = printed["Mean" if model.endswith("NP LC") else "OLS"]
            tolerance.loc[(printed[model] - unbent).abs() < 1.5 * DIGIT, model] = np.nan
        comparison = {
            "printed": printed,
            "tolerance": tolerance,
            "reason": f"{DIGIT}, one unit of the last printed digit; a kernel cell counts only if "
            "it is printed further than that from the fit without a kernel; "
            + ("0.02 for ρ, whose years are not stated" if first else "ρ counts in Table 3.1 only"),
            "why": f"The Mean and OLS columns agree within {gap:.4f}. {WHY[sample]}",
        }
    chapter.table(
        frame,
        f"khanom:table-3.{number}",
        f"{'In-sample' if sample == 'in' else 'Out-of-sample'} RMSE, to {date(r.index[-1])}. "
        + KEY,
        formats=dict.fromkeys(THESIS, ".3f") | {"ρ": ".2f"},
        dropdown=dropdown,
        **comparison,
    )


show_errors(1, 0, "in", dropdown=False)
show_errors(3, 1, "in", dropdown=True)
repeated = published("khanom:table-3.1")["ρ"] == published("khanom:table-3.3")["ρ"]
chapter.erratum(
    "Khanom, Tables 3.3 and 3.4",
    f"For {repeated.sum()} of the {len(repeated)} predictors, the autocorrelation printed for the "
    "sample to 2015 repeats that for the sample to 2005, although the data have ten more years "
    "and are revised. No forecast depends on that column.",
)
chapter.erratum(
    "Khanom, Table 3.1",
    "For stock variance the straight line has a larger in-sample error than the mean (0.181 "
    "against 0.180). Least squares rules that out on the same years, so one figure is a misprint "
    "or covers slightly different years.",
)

# %% [markdown]
# Some kernel columns may fall well below OLS. Remember that they also did so on pure noise.
#
# The next table shows what equation 3.15 would do as printed, with the same year's innovation in
# the second step. The gain is greatest where the predictor has the share price in it, so that
# its innovation is strongly correlated with the return.

# %% tags=["hide-input"]
r, columns = spans[0]
options = {"kind": "linear", "bandwidth": bandwidth, "innovation": "same_period"}


def same_year(r, columns):
    return [
        rmse(predictive.in_sample(r, column, "two_step_semiparametric", **options) - r)
        for column in columns.values()
    ]


flattery = errors_table(0, "in")[["OLS", "SP LL"]].set_axis(["OLS", "Lagged"], axis=1)
flattery["Same year"] = same_year(r, columns)
flattery["Correlation"] = [predictive.slopes(r, column).correlation for column in columns.values()]
chapter.table(
    flattery.sort_values("Correlation"),
    "same-year",
    "In-sample RMSE of the two-step semiparametric model (LL) with the lagged and with the same "
    "year's innovation, beside that innovation's correlation with the return's error.",
    formats=dict.fromkeys(flattery, ".3f") | {"Correlation": ".2f"},
)
saving = 1 - flattery["Same year"] / flattery["Lagged"]
chapter.erratum(
    "Khanom, equation 3.15",
    "As printed, the semiparametric model's second step regresses on the same year's innovation, "
    f"which a forecaster does not have. On our data that cuts the in-sample error by up to "
    f"{saving.max():.0%}. Equation 3.19 has the lagged innovation, and the thesis's tables show no "
    "such gain for the valuation ratios, so its results seem unaffected.",
)
chapter.erratum(
    "Khanom, Section 3.3",
    "Some references to equations have slipped. The predictor's autoregression is 3.4, but is "
    "cited as 3.3. The two-step non-parametric forecast adds the fits of 3.17 and 3.19, as 3.20 "
    "shows, where the text says 3.17 and 3.18.",
)
if original:
    gaps = flattery.sub(published("khanom:table-3.1")["SP LL"], axis=0).abs().mean()
    check = errors_table(1, "in")[["SP LL"]].set_axis(["Lagged"], axis=1)
    check["Same year"] = same_year(*spans[1])
    check = check.sub(published("khanom:table-3.3")["SP LL"], axis=0).abs().mean()
    chapter.say(
        f"The printed column is on average {gaps['Lagged']:.3f} from the lagged version and "
        f"{gaps['Same year']:.3f} from the same-year one. We use the lagged one for this fit to "
        "print, and because only it can forecast. Table 3.3 played no part in that choice, and "
        f"there the gaps are {check['Lagged']:.3f} and {check['Same year']:.3f}."
    )

# %% [markdown]
# ## The forecasts in real time
#
# Here is the test that counts. Look along each row for anything below the Mean column, and see
# whether the models that fitted best with hindsight are the best now.

# %% tags=["hide-input"]
show_errors(2, 0, "out", dropdown=False)
show_errors(4, 1, "out", dropdown=True)

# %% [markdown]
# A very large error in an LL column is usually one bad year. When the predictor moves beyond
# anything seen before, a local line is extended from the last two or three points, and can point
# anywhere. A local constant cannot leave the range of past returns.
#
# The thesis does not say how it chooses bandwidths. We use cross-validation, a reading **preferred
# for its fit to Table 3.1**, and take the lowest dip of the score, as its definition asks. An
# optimiser that starts from the rule of thumb would stop in the nearest dip, so we repeat the
# longer span that way. A verdict below stands only if both readings give it.

# %% tags=["hide-input"]
NAMES = {"cv": "lowest dip", "cv_nearest": "nearest dip", "rule": "rule of thumb"}
tried = {NAMES[bandwidth]: results[-1]}
if bandwidth == "cv":
    tried["nearest dip"] = study_all(returns, predictors, "cv_nearest")
readings = dict(tried)
if original:
    tried["rule of thumb"] = study_all(returns, predictors, "rule")
    matches = {}
    for number, sample in ((3, "in"), (4, "out")):
        printed = published(f"khanom:table-3.{number}")[KERNELS]
        for name, fits in tried.items():
            ours = {k: rmse(f[sample][KERNELS].sub(returns, axis=0)) for k, f in fits.items()}
            near = (pd.DataFrame(ours).T - printed).abs() <= DIGIT
            matches.setdefault(f"Table 3.{number}", {})[name.capitalize()] = near.sum().sum()
    chapter.table(
        pd.DataFrame(matches),
        "bandwidth-readings",
        f"How many of a table's {printed.size} kernel cells each bandwidth rule gives within "
        f"{DIGIT}. These two tables played no part in the choice of the rule, though they share "
        "most of their years with Table 3.1.",
    )

# %% [markdown]
# The thesis stops at these errors. Differences in the third decimal are hard to read, so we restate
# them as out-of-sample $R^2$, add Stambaugh's correction, and test them.

# %% tags=["hide-input"]
judged = pd.DataFrame(
    {
        name: {m: predictive.evaluate(returns, f["out"][m], f["out"]["Mean"]) for m in MODELS}
        for name, f in results[-1].items()
    }
).T.drop(columns="Mean")
r_squared, pvalues = judged.map(lambda s: s.r_squared), judged.map(lambda s: s.pvalue)
end = date(returns.index[-1])
chapter.table(
    100 * r_squared,
    "r-squared",
    f"Out-of-sample R² in percent, to {end}. A positive number beats the historical mean. {KEY}",
    formats=".1f",
)
chapter.table(
    pvalues,
    "clark-west",
    f"One-sided Clark-West p-values, to {end}. A small one says that the predictor has "
    "information.",
    formats=".2f",
    dropdown=True,
)
chapter.say(
    f"Of these {r_squared.size} forecasts, {(r_squared > 0).sum(axis=None)} beat the mean, and "
    f"{(pvalues < 0.05).sum(axis=None)} have a Clark-West p-value below 5%. With no predictability "
    f"anywhere we would expect about {0.05 * pvalues.size:.0f} such p-values, and they would come "
    "in bunches, because the forecasts in a row are much alike."
    + (
        " Treat cay with care: the weights in that ratio were estimated on the whole sample, so "
        "its row looks ahead whatever we do."
        if "cay" in predictors and not series_file
        else ""
    )
)

# %% [markdown]
# One number for the whole sample hides when the gains came. The cumulative error plot of Goyal and
# Welch (2008) shows it. Ask of each panel whether the line climbs steadily, or owes its end point
# to one or two years.

# %% tags=["hide-input"]
across = min(4, len(judged))
down = -(-len(judged) // across)
fig, axes = subplots(down, across, height=0.9 + 1.45 * down, sharex=True, squeeze=False)
for ax, (name, row) in zip(axes.flat, judged.iterrows(), strict=False):
    ax.axhline(0, color="black", linewidth=0.7)
    for number, (model, style) in enumerate([("OLS", "-"), ("NP LC", "--"), ("2NP LC", ":")]):
        ax.plot(row[model].cumulative_gain, style, color=color(number), label=model)
    ax.set_title(name.replace("$", r"\$"), fontsize=9)
for ax in axes.flat[len(judged) :]:
    ax.set_visible(False)
for ax in axes.flat[len(judged) - across : len(judged)]:
    ax.tick_params(labelbottom=True)
    ax.set_xlabel("Date")
fig.supylabel("Squared error saved so far", fontsize=9.5)
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
chapter.figure(
    fig,
    "cumulative-errors",
    "The historical mean's cumulative squared error less that of three models, out of sample. A "
    "line rises while its model is the better forecast. Each panel has its own vertical scale.",
    alt="A small panel for each predictor, with three lines that drift above or below zero.",
)

# %% [markdown]
# ## What holds
#
# The thesis counts the predictors for which one model has a lower error than another, and so do
# we. The counts are for the longer span unless they say otherwise. On the thesis's own data a
# verdict must also be that of the shorter span, since the thesis reports its findings for both.
#
# All predictors forecast the same returns, so the test of a count exchanges the two models in whole
# periods at random. An in-sample count on the thesis's own data needs no test, since it describes
# that very sample. On other data a verdict says only whether the finding carries over.


# %% tags=["hide-input"]
shorter = {"shorter span": (spans[0][0], results[0])}
entries = {name: (returns, fits) for name, fits in readings.items()} | (shorter if original else {})


def play(sample, cases, entries=entries):
    """Judge the best of some models against the best of others, for each predictor and case."""
    contests = {}
    for reading, (r, fits) in entries.items():
        sides = [
            pd.concat(
                [
                    (f[sample][model] - r).rename(f"{name} {number}")
                    for name, f in fits.items()
                    for number, case in enumerate(cases)
                    for model in case[side]
                ],
                axis=1,
            ).dropna(how="all")
            for side in (0, 1)
        ]
        contests[reading] = predictive.contest(*sides, seed=seed)
    verdicts = {
        reading: Verdict.exact(one.wins > one.losses)
        if original and sample == "in"
        else Verdict.tested(one.pvalue, one.wins > one.losses)
        for reading, one in contests.items()
    }
    one = next(iter(contests.values()))
    tally = f"wins {one.wins} and loses {one.losses} of {one.wins + one.losses + one.ties}"
    return Verdict.agreed(verdicts) if len(verdicts) > 1 else verdicts.popitem()[1], tally


LC, LL = KERNELS[::2], KERNELS[1::2]
SP, TWO_STEP = KERNELS[:2], KERNELS[4:]
pairs = [([constant], [linear]) for constant, linear in zip(LC, LL, strict=True)]
proposed = play("in", [(SP, ["Mean", "OLS"]), (TWO_STEP, ["Mean", "OLS"])])
best_fit = play("in", [(TWO_STEP, SP)])
linear_inside = play("in", [pair[::-1] for pair in pairs])
constant_outside = play("out", pairs)
mean_wins = play("out", [(["Mean"], [model]) for model in THESIS[1:]])
_, beats_line = play("out", [(KERNELS, ["OLS"])], shorter)  # the thesis says this of Table 3.2
in_print = published("khanom:table-3.2")
in_print = np.sign(in_print["OLS"] - in_print[KERNELS].min(axis=1)).value_counts()
slope = pd.DataFrame([fit["Slope"] for fit in noise_fits])
extra = slope[SP].rsub(slope["Stambaugh"], axis=0)

# %% tags=["hide-input"]
INSIDE = {"on": "khanom:table-3.3", "where": "Section 3.4"}
OUTSIDE = {"on": "khanom:table-3.4", "where": "Section 3.4"}
chapter.what_holds(
    [
        Claim(
            "In sample, the two proposed two-step models fit the equity premium better than the "
            "historical mean and the straight line.",
            proposed[0],
            f"In the better of its two forms, a two-step model {proposed[1]} comparisons. An added "
            "step all but guarantees that: on simulated noise the two-step non-parametric model "
            f"explains up to {on_noise.loc[TWO_STEP, 'In-sample R²'].max():.0%} of the variance.",
            on="khanom:table-3.3",
            where="Section 3.5",
        ),
        Claim(
            "In sample, the two-step non-parametric model most often has the lowest error.",
            best_fit[0],
            "Its real rival is the other two-step model, since a second step hardly ever worsens "
            f"a fit. With each in its better form, it {best_fit[1]} comparisons.",
            **INSIDE,
        ),
        Claim(
            "In sample, local linear regressions mostly fit the equity premium better than local "
            "constant ones.",
            linear_inside[0],
            f"The local linear form {linear_inside[1]} comparisons.",
            **INSIDE,
        ),
        Claim(
            "Out of sample, local constant regressions tend to forecast the equity premium better "
            "than local linear ones.",
            constant_outside[0],
            f"The local constant form {constant_outside[1]} comparisons.",
            **OUTSIDE,
        ),
        Claim(
            "Out of sample, the historical mean tends to beat the straight line and the kernel "
            "models, the proposed ones included.",
            mean_wins[0],
            f"Against seven models for each predictor, the mean {mean_wins[1]} comparisons.",
            **OUTSIDE,
        ),
        Claim(
            "Out of sample, some non-parametric or semiparametric model beats the straight line "
            "for almost all predictors.",
            Verdict.open("The best of six is known only afterwards, and often wins by luck."),
            f"On the shorter span the best of the six {beats_line} comparisons. In print it wins "
            f"{in_print[1]} and loses {in_print[-1]}, and rounding hides the other {in_print[0]}.",
            on="khanom:table-3.2",
            where="Section 3.4",
        ),
        Claim(
            "The second step of the semiparametric model removes as much of the slope's bias as "
            "Stambaugh's correction does.",
            Verdict.above(extra.mean(), extra.sem(), of="extra bias removed", format=".3f"),
            f"With a true slope of zero, the straight line averages {slope['OLS'].mean():.3f}, the "
            f"two-step model {slope['SP LC'].mean():.3f} (local constant) or "
            f"{slope['SP LL'].mean():.3f} (local linear), and the correction "
            f"{slope['Stambaugh'].mean():.3f}. Equation 3.15 as printed gives "
            f"{slope['SP LL, same year'].mean():.3f}. The thesis does not measure this bias.",
            subject="method",
            on="fits-of-noise",
            ours=True,
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The second step** uses the lagged innovation, as equation 3.19 does and 3.15 does not. The
#   first return has none, so it gets the first step alone.
# - **Bandwidths.** The thesis names neither a kernel nor a rule. We use least-squares
#   cross-validation with a normal kernel, searching from a sixteenth of the rule of thumb up to no
#   localisation at all, and afresh for each forecast. Beside the three rules shown above we tried
#   the nearest dip from a rule of thumb that uses the interquartile range, which matches about as
#   many cells, and in sample the corrected Akaike criterion, which matches fewer.
# - **The premium and the years** are not spelt out. We use the log return with dividends less the
#   log riskless rate. We read "Start" as the predictor's first year, so that the first return is a
#   year later, because that is the reading under which the printed Mean and OLS columns recur.
# - **The historical mean** in sample is the mean of all the returns. A footnote speaks of past
#   returns only, but the printed in-sample errors are those of the whole sample's mean.
# - **ρ** is the correlation of successive values. The autoregressive slope and the usual sample
#   autocorrelation come no nearer to print.
# - **Additions.** The thesis derives Stambaugh's correction but does not apply it. That column, the
#   $R^2$, the tests, the cumulative plot and the simulations are ours.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Where the bias comes from
#
# Substitute $u_t = \xi v_t + e_t$, with $e_t$ independent of the predictor, into the least-squares
# slope. Show that the bias of $\hat\beta$ is $\xi$ times the bias of $\hat\rho$. What happens when
# the two errors are uncorrelated, or positively correlated?

# %% [markdown] tags=["solution"]
# **Solution.** With $d_t = x_{t-1} - \bar x$, the slope's error is $\sum d_t u_t / \sum d_t^2$. The
# part in $v_t$ is $\xi(\hat\rho - \rho)$, since $\hat\rho$ has the same regressor. The part in
# $e_t$ has mean zero. As $\hat\rho$ is too low, the bias has the opposite sign to $\xi$ and
# vanishes with it: persistence alone does no harm.

# %% tags=["solution"]
means = {}
for correlation in (-0.8, 0, 0.8):
    worlds = (predictive.simulate(30, correlation=correlation, seed=[seed, i]) for i in range(100))
    means[correlation] = np.mean([predictive.slopes(w["return"], w.predictor).ols for w in worlds])
chapter.table(
    pd.Series(means, name="Mean slope").rename_axis("Correlation"),
    "bias-by-correlation",
    "The mean of 100 slopes from 30 years each, when the true slope is zero.",
    formats=".2f",
    data="simulated",
)

# %% [markdown] tags=["exercise"]
# ### Rule out the absurd
#
# Nobody would hold shares for a negative expected premium. In the spirit of Campbell and Thompson
# (2008), replace every negative forecast by zero. Which models gain most, and why?

# %% [markdown] tags=["solution"]
# **Solution.** The floor cuts off wild forecasts on one side, so it does most for the models that
# make them. It adds no information. It only shrinks the noise.

# %% tags=["solution"]
floored = pd.DataFrame(
    {
        name: {
            model: predictive.evaluate(returns, f["out"][model].clip(0), f["out"]["Mean"]).r_squared
            for model in r_squared
        }
        for name, f in results[-1].items()
    }
).T
chapter.table(
    100 * pd.DataFrame({"As forecast": r_squared.mean(), "Floored at zero": floored.mean()}).T,
    "floored",
    "Out-of-sample R² in percent, averaged over the predictors.",
    formats=".1f",
)

# %% [markdown] tags=["exercise"]
# ### Average the forecasts
#
# Each predictor's forecast is mostly noise, but the noises differ. Average them all, and compare
# with the average of their benchmarks. Does the result survive in the second half of the sample, or
# on data after 2015? The last question is open: bring your own file.

# %% [markdown] tags=["solution"]
# **Solution.** Averaging cancels much of the estimation noise and keeps any signal that the
# predictors share, so the average usually beats the typical single forecast. Whether it beats the
# mean is another matter. On `public` data we leave out cay, which looks ahead.

# %% tags=["solution"]
honest = [f["out"] for name, f in results[-1].items() if name != "cay"]
pooled = pd.concat(honest).groupby(level=0).mean()
rows = {}
for period, part in [("All", pooled), ("Second half", pooled.iloc[(len(pooled) - 1) // 2 :])]:
    for model in ("OLS", "NP LC"):
        verdict = predictive.evaluate(returns, part[model], part["Mean"])
        rows[period, model] = {"R²": verdict.r_squared, "p-value": verdict.pvalue}
chapter.table(
    pd.DataFrame(rows).T,
    "pooled",
    "Out-of-sample R² and Clark-West p-value of the average forecast.",
    formats={"R²": ".1%", "p-value": ".2f"},
)
