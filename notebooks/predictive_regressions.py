# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Predictive regressions
#
# Khanom (2016, chapter 3) proposes two kernel models of the equity premium, meant to allow for a
# curved relation and for a persistent predictor. Do they fit better than a straight line, and do
# they forecast better than the historical mean? We regenerate Tables 3.1 to 3.4.
# [The lesson](lessons/predictive_regressions.ipynb) explains the bias and the tests.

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

from tailbook import InputError, data, parallel, predictive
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


# %% tags=["hide-input"]
def bundled(end):
    """Return the Fama-French log premium, and the predictors that the bundled series allow."""

    def december(monthly):
        values = monthly[monthly.index.month == 12].dropna()
        return values.set_axis(values.index.year).loc[:end]

    factors, macro = data.load("fama_french"), data.load("macro")
    yields = data.load("corporate_yields")
    riskless = factors["riskless"]
    excess = np.log1p(factors["market_excess"] + riskless) - np.log1p(riskless)
    return december(excess.rolling(12).sum()), {
        "Default spread": december(yields["baa"] - yields["aaa"]),
        "Inflation": december(np.log(macro["CPIAUCSL"]).diff(12)),
        "Stock variance": december(excess.pow(2).rolling(12).sum()),
        "Long-term yield": december(macro["GS10"] / 100),
        "Term spread": december((macro["GS10"] - macro["TB3MS"]) / 100),
        "Bill rate": december(12 * riskless),
        "Dividend/price": december(data.load("dividend_yield")["log_dividend_yield"]),
    }


# %% tags=["hide-input"]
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


# %% tags=["hide-input"]
if series_file:
    spans, source = own(series_file)
elif data_source == "public":
    spans = [goyal_welch(2005), goyal_welch(2015)]
    source = (
        "Goyal and Welch's annual series, in their 2005 and 2015 vintages. A row with 1928 in its "
        "name repeats a predictor from that year on. The dividend yield divides by last year's "
        "price, and cay is a ratio of consumption to wealth."
    )
else:
    spans = [bundled(2005), bundled(2015)]
    source = (
        "The annual Fama-French equity premium, to 2005 and to 2015, with seven predictors built "
        "from the bundled series. The dividend/price ratio ends in "
        f"{spans[-1][1]['Dividend/price'].index[-1]}, so its row is the same for both. "
        "`--data public` has the thesis's own data and all 20 rows."
    )
SHORTER, LONGER = 0, 1
returns, predictors = spans[LONGER]
if bandwidth == "auto":
    bandwidth = "cv" if len(returns) <= 300 else "rule"
original = not series_file and data_source == "public" and (first_window, bandwidth) == (20, "cv")
draws = {"quick": 200, "paper": 5000}[scale]
chapter.about(
    "own" if series_file else "original" if original else "substitute",
    f"{source} Bandwidths come from "
    f"{'the rule of thumb' if bandwidth == 'rule' else 'cross-validation'}.",
    scale=f"The simulation of unpredictable returns draws {draws:,} samples. Real data is treated "
    "alike at both scales.",
)

# %% [markdown]
# ## The design
#
# The thesis's models have two steps. The first regresses the return on last period's predictor
# $x$, which gives a fit $\hat m$, and the predictor on its own past, which gives its innovations
# $\hat v_t$. The second fits a kernel regression $\hat g$ of the first step's errors on the
# *previous* innovation, and adds it to the forecast:
#
# $$
# \hat r_t = \hat m(x_{t-1}) + \hat g(\hat v_{t-1}) .
# $$
#
# | Column | Model |
# |---|---|
# | Mean | The historical mean |
# | OLS | The least-squares line |
# | Stambaugh | That line with the slope's bias taken off, which is our addition |
# | NP | Non-parametric: one kernel regression |
# | SP | Two-step semiparametric: the first step uses straight lines |
# | 2NP | Two-step non-parametric: the first step uses kernel regressions |
#
# Each kernel model is either local constant (LC) or local linear (LL). Each runs with every
# predictor, on a shorter and a longer span. Out of sample, bandwidths are chosen afresh for each
# forecast.
#
# The predictors are of three sorts. *Valuation ratios* set dividends, earnings or book value
# against the price. Inflation, stock variance and *interest rates* describe the economy: the term
# spread is a long less a short rate, and the default spread a riskier less a safer one. The rest
# record what firms and households do: paying out, investing, issuing shares and consuming.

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
SP, NP, TWO_STEP_NP = ["SP LC", "SP LL"], ["NP LC", "NP LL"], ["2NP LC", "2NP LL"]
KERNELS = SP + NP + TWO_STEP_NP
RIVALS = ["OLS", *KERNELS]  # of the mean, in the thesis
THESIS = ["Mean", *RIVALS]


def run_all(function, returns, x, **options):
    """Apply predictive.in_sample or .out_of_sample with every model: a column each."""
    fits = {
        name: function(returns, x, method, kind=kind, **options)
        for name, (method, kind) in MODELS.items()
    }
    return pd.DataFrame(fits)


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
# ### Bandwidths, and how a claim is judged
#
# The thesis does not say how it chooses bandwidths. We use cross-validation, a reading **preferred
# for its fit to Table 3.1**, and take the lowest dip of the score, as its definition asks. An
# optimiser that starts from the rule of thumb would stop in the nearest dip, so we repeat the
# longer span that way. A verdict below stands only if both readings give it.
#
# The thesis counts the predictors for which one model has a lower error than another, and so do
# we. The counts are for the longer span unless they say otherwise. On the thesis's own data a
# verdict must also be that of the shorter span, since the thesis reports its findings for both.
#
# All predictors forecast the same returns, so the test of a count exchanges the two models in whole
# periods at random. An in-sample count on the thesis's own data needs no test, since it describes
# that very sample. On other data a verdict says only whether the finding carries over.


# %% tags=["hide-input"]
RULES = {"cv": "lowest dip", "cv_nearest": "nearest dip", "rule": "rule of thumb"}
readings = {RULES[bandwidth]: results[LONGER]}
if bandwidth == "cv":
    readings["nearest dip"] = study_all(returns, predictors, "cv_nearest")
runs = {name: (returns, fits) for name, fits in readings.items()}
shorter = {"shorter span": (spans[SHORTER][0], results[SHORTER])}
if original:
    runs |= shorter

KEY = (
    "OLS is the straight line, NP the kernel regression, and SP and 2NP the two-step "
    "semiparametric and non-parametric models. LC is local constant and LL local linear."
)
claims = []


# %% tags=["hide-input"]
def errors_of(models_by_match, r, fits, sample):
    """Return one side's errors. The models of a match share a column name: their best counts."""
    columns = [
        (fit[sample][model] - r).rename(f"{predictor} {match}")
        for predictor, fit in fits.items()
        for match, models in enumerate(models_by_match)
        for model in models
    ]
    return pd.concat(columns, axis=1).dropna(how="all")


def compare(sample, matches, runs=runs):
    """Return a verdict and a tally. A match sets the best of some models against that of others."""
    verdicts, tallies = {}, []
    for reading, (r, fits) in runs.items():
        sides = [errors_of(side, r, fits, sample) for side in zip(*matches, strict=True)]
        count = predictive.contest(*sides, seed=seed)
        ahead, total = count.wins > count.losses, count.wins + count.losses + count.ties
        exact = original and sample == "in"
        verdicts[reading] = Verdict.exact(ahead) if exact else Verdict.tested(count.pvalue, ahead)
        tallies.append(f"wins {count.wins} and loses {count.losses} of {total} comparisons")
    return Verdict.agreed(verdicts) if len(runs) > 1 else verdicts[reading], tallies[0]


# %% [markdown]
# ## The models where the answer is known
#
# The thesis runs no simulation, so we add two. In the first, returns cannot be predicted, and the
# predictor has a persistence of 0.95 and innovations with a correlation of $-0.8$ with returns.
# Does the second step remove Stambaugh's bias? A kernel model has no single slope, so we take the
# slope of its fitted values on the predictor. The last row uses the same period's innovation, as
# the thesis's equation 3.15 does.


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
    f"zero in each column. {KEY}",
    formats={"Slope": ".3f", "In-sample R²": ".1%", "Distance from truth": ".3f"},
    data="simulated",
)

# %% tags=["hide-input"]
slope = pd.DataFrame([fit["Slope"] for fit in noise_fits])
extra = slope[SP].rsub(slope["Stambaugh"], axis=0)
unbiased = Verdict.above(extra.mean(), extra.sem(), of="extra bias removed", format=".3f")
removes = {True: "removes", False: "does not remove", None: "may or may not remove"}[unbiased.holds]
bias_found = (
    f"On simulated returns, the two-step semiparametric model {removes} the slope's bias as "
    "Stambaugh's correction does."
)
chapter.say(
    f"{bias_found} The bias comes from the link between the return and the *same* period's "
    "innovation, which a step on the previous one does not touch. A local constant first step "
    "lowers the slope only because it flattens every slope. With the same period's innovation, "
    f"the model seems to explain {on_noise.loc['SP LL, same year', 'In-sample R²']:.0%} of pure "
    "noise, but nobody knows that innovation in advance."
)
our_question = Claim(
    "The second step of the semiparametric model removes as much of the slope's bias as "
    "Stambaugh's correction does.",
    unbiased,
    f"With a true slope of zero, the straight line averages {slope['OLS'].mean():.3f}, the "
    f"two-step model {slope['SP LC'].mean():.3f} (local constant) or "
    f"{slope['SP LL'].mean():.3f} (local linear), and the correction "
    f"{slope['Stambaugh'].mean():.3f}. Equation 3.15 as printed gives "
    f"{slope['SP LL, same year'].mean():.3f}. The thesis does not measure this bias.",
    subject="method",
    on="fits-of-noise",
    ours=True,
)

# %% [markdown]
# The second is a case that the kernel should win. The expected return is high at both extremes of
# the predictor, which a straight line cannot express.

# %% tags=["hide-input"]
world = predictive.simulate(200, rho=0.5, seed=seed)
curved = world["return"] + 2 * world["predictor"].shift() ** 2
forecasts = run_all(predictive.out_of_sample, curved, world["predictor"], first_window=60)
scores = {m: predictive.evaluate(curved, forecasts[m], forecasts["Mean"]) for m in MODELS}
planted = pd.DataFrame({k: {"R²": s.r_squared, "p-value": s.pvalue} for k, s in scores.items()})
chapter.table(
    planted.drop(columns="Mean"),
    "planted-curve",
    f"Out-of-sample R² and Clark-West p-values for a planted parabola, over {len(forecasts)} "
    f"years. {KEY}",
    formats={"R²": ".0%", "p-value": ".3f"},
    data="simulated",
)
gained = planted.loc["R²"]
chapter.say(
    f"The straight line has an out-of-sample R² of {gained['OLS']:.0%}. In its better form, the "
    f"kernel regression reaches {gained[NP].max():.0%}, the two-step non-parametric "
    f"model {gained[TWO_STEP_NP].max():.0%}, and the semiparametric one, whose first step is still "
    f"that line, {gained[SP].max():.0%}."
)

# %% [markdown]
# ## Tables 3.1 and 3.3: the fit with hindsight
#
# The tables give the root mean squared error (RMSE). Compare along a row and not down a column,
# since each predictor has its own years. ρ is its autocorrelation. Where a kernel column repeats
# the Mean or OLS column, cross-validation chose not to bend.


# %% tags=["hide-input"]
def date(label):
    return f"{label:%Y-%m-%d}" if series_file else str(label)


def rmse(errors):
    return np.sqrt(errors.pow(2).mean())


def errors_table(r, fits, sample):
    rows = {name: rmse(each[sample].sub(r, axis=0)) for name, each in fits.items()}
    return pd.DataFrame(rows).T[THESIS]


def unscored(printed):
    """Return NaN where a kernel cell is printed within a digit of the fit without a kernel."""
    marks = pd.DataFrame(0.0, printed.index, printed.columns)
    for model in KERNELS:
        unbent = printed["Mean" if model.endswith("NP LC") else "OLS"]
        marks.loc[(printed[model] - unbent).abs() < 0.0015, model] = np.nan
    return marks


# %% tags=["hide-input"]
def show_errors(number, span, sample, rule):
    r, columns = spans[span]
    frame = errors_table(r, results[span], sample)
    frame.insert(0, "ρ", [column.autocorr() for column in columns.values()])
    frame.insert(0, "Start", [date(column.first_valid_index()) for column in columns.values()])
    printed = published(f"khanom:table-3.{number}").drop(columns="Start")
    chapter.table(
        frame,
        f"khanom:table-3.{number}",
        f"{'In-sample' if sample == 'in' else 'Out-of-sample'} RMSE, to {date(r.index[-1])}. "
        + KEY,
        formats=dict.fromkeys(THESIS, ".3f") | {"ρ": ".2f"},
        dropdown=span == LONGER,
        printed=printed if original else None,
        rule=rule,
        error=unscored(printed),
    )
    if original:
        gap = (frame[["Mean", "OLS"]] - printed[["Mean", "OLS"]]).abs().max(axis=None)
        chapter.say(
            f"In Table 3.{number}, the Mean and OLS columns agree with print within {gap:.4f}."
        )


show_errors(1, SHORTER, "in", "fit-to-2005")
show_errors(3, LONGER, "in", "fit-to-2015")

# %% tags=["hide-input"]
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

# %% tags=["hide-input"]
proposed, proposed_tally = compare("in", [(SP, ["Mean", "OLS"]), (TWO_STEP_NP, ["Mean", "OLS"])])
lowest, lowest_tally = compare("in", [(TWO_STEP_NP, SP)])
linear, linear_tally = compare("in", [([ll], [lc]) for lc, ll in (SP, NP, TWO_STEP_NP)])
chapter.say(
    f"Against the mean and the straight line, a two-step model in its better form {proposed_tally}."
)
INSIDE = {"on": "khanom:table-3.3", "where": "Section 3.4"}
claims += [
    Claim(
        "In sample, the two proposed two-step models fit the equity premium better than the "
        "historical mean and the straight line.",
        proposed,
        f"In the better of its two forms, a two-step model {proposed_tally}. An added "
        "step all but guarantees that: on simulated noise the two-step non-parametric model "
        f"explains up to {on_noise.loc[TWO_STEP_NP, 'In-sample R²'].max():.0%} of the variance.",
        on="khanom:table-3.3",
        where="Section 3.5",
    ),
    Claim(
        "In sample, the two-step non-parametric model most often has the lowest error.",
        lowest,
        "Its real rival is the other two-step model, since a second step hardly ever worsens "
        f"a fit. With each in its better form, it {lowest_tally}.",
        **INSIDE,
    ),
    Claim(
        "In sample, local linear regressions mostly fit the equity premium better than local "
        "constant ones.",
        linear,
        f"The local linear form {linear_tally}.",
        **INSIDE,
    ),
]

# %% [markdown]
# ### Equation 3.15 as printed
#
# That equation has the same year's innovation in the second step. The next table shows what it
# would do, with the predictors in order of that innovation's correlation with the return.


# %% tags=["hide-input"]
def both_timings(span):
    """Return the in-sample errors of the line, and of SP LL with each timing of the innovation."""
    r, columns = spans[span]
    options = {"kind": "linear", "bandwidth": bandwidth, "innovation": "same_period"}
    errors = errors_table(r, results[span], "in")
    frame = pd.DataFrame({"OLS": errors["OLS"], "Lagged": errors["SP LL"]})
    frame["Same year"] = [
        rmse(predictive.in_sample(r, column, "two_step_semiparametric", **options) - r)
        for column in columns.values()
    ]
    return frame


early_returns, early_predictors = spans[SHORTER]
timings = both_timings(SHORTER)
timings["Correlation"] = [
    predictive.slopes(early_returns, x).correlation for x in early_predictors.values()
]
chapter.table(
    timings.sort_values("Correlation"),
    "same-year",
    "In-sample RMSE of the straight line (OLS), and of the local linear two-step semiparametric "
    "model with the lagged and with the same year's innovation. The last column is that "
    "innovation's correlation with the return's error.",
    formats=dict.fromkeys(timings, ".3f") | {"Correlation": ".2f"},
)

# %% tags=["hide-input"]
saving = 1 - timings["Same year"] / timings["Lagged"]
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
    gaps = timings.sub(published("khanom:table-3.1")["SP LL"], axis=0).abs().mean()
    check = both_timings(LONGER).sub(published("khanom:table-3.3")["SP LL"], axis=0).abs().mean()
    chapter.say(
        f"The printed column is on average {gaps['Lagged']:.3f} from the lagged version and "
        f"{gaps['Same year']:.3f} from the same-year one. We use the lagged one for this fit to "
        "print, and because only it can forecast. Table 3.3 played no part in that choice, and "
        f"there the gaps are {check['Lagged']:.3f} and {check['Same year']:.3f}."
    )

# %% [markdown]
# ## Tables 3.2 and 3.4: the forecasts in real time
#
# A very large error in a local linear column is usually one bad year, in which the predictor moved
# beyond anything seen before.

# %% tags=["hide-input"]
show_errors(2, SHORTER, "out", "forecasts")
show_errors(4, LONGER, "out", "forecasts")
if original:
    tried = readings | {"rule of thumb": study_all(returns, predictors, "rule")}
    matches = {}
    for number, sample in ((3, "in"), (4, "out")):
        printed = published(f"khanom:table-3.{number}")[KERNELS]
        for name, fits in tried.items():
            near = (errors_table(returns, fits, sample)[KERNELS] - printed).abs() <= 0.001
            matches.setdefault(f"Table 3.{number}", {})[name.capitalize()] = near.sum().sum()
    chapter.table(
        pd.DataFrame(matches),
        "bandwidth-readings",
        f"How many of a table's {printed.size} kernel cells each bandwidth rule gives within "
        "0.001. These two tables played no part in the choice of the rule, though they share "
        "most of their years with Table 3.1.",
    )

# %% tags=["hide-input"]
constant, constant_tally = compare("out", [([lc], [ll]) for lc, ll in (SP, NP, TWO_STEP_NP)])
mean_wins, mean_tally = compare("out", [(["Mean"], [model]) for model in RIVALS])
_, best_tally = compare("out", [(KERNELS, ["OLS"])], shorter)  # the thesis says this of Table 3.2
table_2 = published("khanom:table-3.2")
printed_lead = table_2["OLS"] - table_2[KERNELS].min(axis=1)
chapter.say(
    f"Against the seven other models, the historical mean {mean_tally}. Against the "
    f"local linear form, the local constant one {constant_tally}."
)
OUTSIDE = {"on": "khanom:table-3.4", "where": "Section 3.4"}
claims += [
    Claim(
        "Out of sample, local constant regressions tend to forecast the equity premium better "
        "than local linear ones.",
        constant,
        f"The local constant form {constant_tally}.",
        **OUTSIDE,
    ),
    Claim(
        "Out of sample, the historical mean tends to beat the straight line and the kernel "
        "models, the proposed ones included.",
        mean_wins,
        f"Against seven models for each predictor, the mean {mean_tally}.",
        **OUTSIDE,
    ),
    Claim(
        "Out of sample, some non-parametric or semiparametric model beats the straight line "
        "for almost all predictors.",
        Verdict.open("The best of six is known only afterwards, and often wins by luck."),
        f"On the shorter span the best of the six {best_tally}. In print it wins "
        f"{(printed_lead > 0).sum()} and loses {(printed_lead < 0).sum()}, and rounding hides the "
        f"other {(printed_lead == 0).sum()}.",
        on="khanom:table-3.2",
        where="Section 3.4",
    ),
]

# %% [markdown]
# ## Beyond the thesis: how large are the gaps?
#
# The thesis stops at these errors. Differences in the third decimal are hard to read, so we restate
# them as out-of-sample $R^2$, add Stambaugh's correction, and test them.

# %% tags=["hide-input"]
judged = pd.DataFrame(
    {
        name: {m: predictive.evaluate(returns, f["out"][m], f["out"]["Mean"]) for m in MODELS}
        for name, f in results[LONGER].items()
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
    f"information. {KEY}",
    formats=".2f",
    dropdown=True,
)
chapter.say(
    f"Of these {r_squared.size} forecasts, Stambaugh's included, "
    f"{(r_squared > 0).sum(axis=None)} beat the mean, and "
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

# %% tags=["hide-input"]
WORDS = {
    "OLS": "Straight line",
    "NP LC": "Kernel, constant",
    "NP LL": "Kernel, linear",
    "SP LC": "Line + second step, constant",
    "SP LL": "Line + second step, linear",
    "2NP LC": "Kernel + second step, constant",
    "2NP LL": "Kernel + second step, linear",
}
squared_errors = errors_table(returns, results[LONGER], "in") ** 2
explained = 1 - squared_errors.div(squared_errors["Mean"], axis=0)
fig, axes = subplots(1, 2, height=4.2, sharey=True)
panels = {"In sample": explained, "Out of sample": r_squared}
for ax, (title, shares) in zip(axes, panels.items(), strict=True):
    for row, model in enumerate(WORDS):
        values = 100 * shares[model].clip(lower=-0.5)
        ax.plot(values, [row] * len(values), "o", color=color(0), alpha=0.5, markersize=7)
    medians = 100 * shares[list(WORDS)].median().clip(lower=-0.5)
    ax.plot(medians, range(len(WORDS)), "k|", markersize=18, markeredgewidth=2)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_title(title, fontsize=13)
    ax.set_xlabel("R² (%)", fontsize=13)
    ax.tick_params(labelsize=12)
axes[0].set_yticks(range(len(WORDS)), WORDS.values())
axes[0].invert_yaxis()
chapter.figure(
    fig,
    "in-and-out",
    "How well seven models fit returns with hindsight, and forecast them in real time. Each dot is "
    "a predictor, a bar marks their median, and right of zero beats the historical mean. The "
    "kernels are local constant or local linear. Values below −50% are drawn at −50%.",
    alt="Two dot plots of R squared with a row for each model, in sample and out of sample.",
    headline=True,
)

# %% [markdown]
# The running totals show when the gains and losses came.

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
handles = axes[0, 0].get_legend_handles_labels()[0]
fig.legend(
    handles, [WORDS[line.get_label()] for line in handles], loc="outside upper center", ncols=3
)
chapter.figure(
    fig,
    "cumulative-errors",
    "The historical mean's cumulative squared error less that of three models, out of sample. A "
    "line rises while its model is the better forecast. Each panel has its own vertical scale.",
    alt="A small panel for each predictor, with three lines that drift above or below zero.",
)

# %% [markdown]
# ## What holds

# %% tags=["hide-input"]
beaten = (r_squared[RIVALS] > 1e-6).sum(axis=None)  # a kernel that never bends only ties
chapter.what_holds(
    [*claims, our_question],
    summary="With hindsight, the better form of the two-step non-parametric model explains "
    f"{explained[TWO_STEP_NP].max(axis=1).mean():.0%} of the variance of returns, on average over "
    f"the predictors, against {explained['OLS'].mean():.0%} for the straight line. In real time, "
    f"{beaten} of the {r_squared[RIVALS].size} pairings of a model with a predictor beat the "
    f"historical mean, which the thesis too finds hard to beat. {bias_found}",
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
