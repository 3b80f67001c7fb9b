# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Backtesting
#
# In Part III, Section 8, Legnazzi (2018) backtests a
# [VaR read from option prices](lessons/option_implied_var.ipynb), and finds it accurate. We
# recompute her Tables 22 to 24 and 26 to 28 from her printed counts, and ask how much a pass proves
# in samples so short. Then we measure the size and power of every backtest that the four works use,
# and apply them to real prices. [The lesson](lessons/backtesting.ipynb) explains the main tests,
# Monte Carlo p-values and scores.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"; this chapter uses the same data for both
scale = "quick"  # or "paper"
seed = 0
alpha = 0.01  # tail probability
window = 500  # days behind each forecast; at most half of the returns are used for it
prices_file = ""  # your own prices, in place of the S&P 500
column = ""  # which asset in that file; the first if empty

# %%
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import backtest, data, garch, parallel, var
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("backtesting", data_source=data_source, scale=scale, seed=seed)

if prices_file:
    prices = data.read_prices(prices_file, column=column or None).iloc[:, 0].dropna()
else:
    prices = data.load("sp500")["close"].loc["1997":].rename("the S&P 500")
returns = np.log(prices).diff().dropna()
window = min(window, len(returns) // 2)

methods = {"normal": "Normal", "historical": "Historical", "garch": "GARCH", "fhs": "FHS"}
forecasts = {label: var.forecast(returns, key, alpha, window) for key, label in methods.items()}

# %% tags=["hide-input"]
name, dates = plain(prices.name), forecasts["FHS"].index
samples, draws = {"quick": (400, 99), "paper": (5000, 999)}[scale]
failed = (~forecasts["FHS"]["converged"]).sum()
chapter.about(
    "own" if prices_file else "real",
    f"{len(dates):,} one-day forecasts for {name}, from {dates[0]:%Y-%m-%d} to "
    f"{dates[-1]:%Y-%m-%d}. Each uses the {window:,} days before it. Failed GARCH fits: {failed}. "
    "Legnazzi's tables are recomputed from her printed counts. "
    + plain(" ".join(prices.attrs.get("notes", ()))),
    scale=f"Each size and power is measured on {samples:,} simulated samples, with {draws} draws "
    "behind a Monte Carlo p-value. Nothing else depends on the scale.",
)

# %% [markdown]
# ## The tests
#
# The lesson has Kupiec's, the independence, conditional coverage, dynamic quantile and McNeil-Frey
# tests, and [the one on capital](lessons/capital.ipynb) has the traffic light. The works use these
# others too, for $x$ hits $I_t$ in $T$ days with losses $L_t$.
#
# - **Binomial.** The score $z = (x - \alpha T) / \sqrt{\alpha (1 - \alpha) T}$ is about standard
#   normal.
# - **First failure** (Kupiec 1995). A wait of $d$ days for a hit has the probability
#   $\alpha (1 - \alpha)^{d - 1}$. The test is the likelihood ratio of the rate $1/d$ against
#   $\alpha$, for the first wait.
# - **Time between failures** (Haas 2001) sums that ratio over all $x$ waits, and compares it with
#   $\chi^2_x$. **Mixed Kupiec** adds the ratio of the count.
# - **Duration** (Christoffersen and Pelletier 2004) fits a Weibull distribution to the waits, in
#   which the chance of a hit is proportional to $d^{\,k - 1}$, and tests $k = 1$.
# - **Acerbi-Szekely** (2014). $Z = 1 - \sum_t I_t L_t / (\alpha T\, \mathrm{ES}_t)$ turns negative
#   if hits are too large or too frequent.
# - **Conditional calibration** (Nolde and Ziegel 2017) tests two means of zero at once: that of
#   $\alpha - I_t$, and that of
#   $I_t (L_t - \mathrm{VaR}_t) / \alpha - (\mathrm{ES}_t - \mathrm{VaR}_t)$.
# - **ES calibration** bootstraps the mean of $I_t (L_t / \mathrm{ES}_t - 1)$, and **joint
#   calibration** that of $I_t L_t / \mathrm{ES}_t - \alpha$.
# - **Mann-Whitney** compares the ranks of the realised and the forecast losses beyond VaR.
# - **Berkowitz** (2001). If the whole forecast distribution $F_t$ is right, $\Phi^{-1}(F_t(r_t))$
#   is standard normal, which the Anderson-Darling statistic checks.
#
# ## Legnazzi's backtests, from her counts
#
# Her option quotes are not public, but these tests need only the hits, and her tables nearly give
# those away. Her *transition counts*, of how often a hit or a quiet period follows each, give the
# number of periods and of hits. With so few hits, the quartiles of the waits give the waits. From
# them we rebuild each record and run our tests on it. Her Table 25, on ES, needs the losses too,
# and is left to [the study of option-implied VaR](option_implied_var.ipynb).

# %%
records = {  # tail probability: periods, waits between hits
    "weekly": {0.05: (158, [83, 3, 33, 37]), 0.025: (158, [120, 36]), 0.01: (156, [])},
    "monthly": {
        0.05: (116, [57, 13]),
        0.10: (117, [16, 12, 12, 13, 18]),
        0.15: (107, [3, 1, 1, 2, 4, 4, 7, 10, 13, 17]),  # the quartiles allow others
    },
}


def rebuild(periods, waits):
    return np.isin(np.arange(1, periods + 1), np.cumsum(waits))


# %% tags=["hide-input"]
def recompute(level, periods, waits):
    record = rebuild(periods, waits)
    tests = {
        "Binomial": backtest.binomial(record, level, alternative="less"),
        "Kupiec": backtest.kupiec(record, level),
        "First failure": backtest.first_failure(record, level),
        "Cond. coverage": backtest.conditional_coverage(record, level),
        "Independence": backtest.independence(record),
        "Between failures": backtest.time_between_failures(record, level),
    }
    light = backtest.traffic_light(record, level)
    row = {
        ("Light", "Periods"): periods,
        ("Light", "Hits"): len(waits),
        ("Light", "Zone"): light.details["zone"],
        ("Light", "Probability"): light.statistic,
        ("Light", "Type I"): light.pvalue,
    }
    for label, result in tests.items():
        row[label, "z" if label == "Binomial" else "LR"] = result.statistic
        row[label, "p"] = result.pvalue
    for count in ("N00", "N10", "N01", "N11"):
        row["Transitions", count] = tests["Independence"].details[count.lower()]
    if waits:
        quartiles = np.quantile(waits, np.linspace(0, 1, 5), method="hazen")
        for label, value in zip(("Min", "Q1", "Q2", "Q3", "Max"), quartiles, strict=True):
            row["Waits", label] = value
    return row


# %% tags=["hide-input"]
ours = {}
for horizon, levels in records.items():
    frame = pd.DataFrame([recompute(level, *record) for level, record in levels.items()])
    frame.index = pd.Index([f"{100 * level:g}%" for level in levels], name="α")
    ours[horizon] = frame.set_axis(pd.MultiIndex.from_tuples(frame.columns), axis=1)
# This statistic depends on waits that the quartiles leave open.
ours["monthly"].loc["15%", "Between failures"] = np.nan


def show_counts(horizon, light_table, coverage_table, type_one):
    chapter.table(
        ours[horizon]["Light"],
        f"legnazzi:{light_table}",
        f"Traffic light for the {horizon} option-implied VaR. *Probability* is that of at most so "
        "many hits under a correct model, and *Type I* that of at least so many.",
        formats={"Probability": ".4f", "Type I": type_one},
        printed=published(f"legnazzi:{light_table}"),
        rule=light_table,
        data="original",
    )
    chapter.table(
        ours[horizon][["Binomial", "Kupiec", "First failure", "Cond. coverage"]],
        f"legnazzi:{coverage_table}",
        f"Coverage tests of the {horizon} option-implied VaR, with textbook p-values. The binomial "
        "p-value is one-sided, as in print. Each p-value follows from its statistic, and only the "
        "statistics are scored.",
        formats=".4f",
        printed=published(f"legnazzi:{coverage_table}", header=2),
        rule="coverage",
        data="original",
    )


# %% tags=["hide-input"]
TIMING = ["Independence", "Transitions", "Between failures"]


def show_timing(horizon, table, error=None):
    exhibit = f"legnazzi:{table}"
    chapter.table(
        ours[horizon][TIMING],
        exhibit,
        f"Timing tests of the {horizon} option-implied VaR. N01 counts the quiet periods that are "
        "followed by a hit, and so on. We do not score p-values, counts that we took as input, or "
        "a row with no hits.",
        formats={"LR": ".4f", "p": ".4f"},
        printed=published(exhibit, header=2),
        rule=table,
        error=error,
        data="original",
        part="tests",
    )
    chapter.table(
        ours[horizon]["Waits"].dropna(),
        exhibit,
        f"Quartiles of the {horizon} waits. They are our input, so they are not scored.",
        formats="g",
        printed=published(exhibit, "waits"),
        data="original",
        part="waits",
        dropdown=True,
    )


def two_sided(horizon):
    """Return the p-values of every test, and the number of hits promised in each row."""
    p = ours[horizon].xs("p", axis=1, level=1)
    promised = ours[horizon]["Light", "Periods"] * list(records[horizon])
    return p.assign(Binomial=2 * p["Binomial"]), promised


# %% [markdown]
# ### Tables 22 to 24: weekly forecasts

# %% tags=["hide-input"]
show_counts("weekly", "table-22", "table-23", ".2f")
unscored = pd.DataFrame(0.0, ours["weekly"].index, ours["weekly"][TIMING].columns)
unscored.loc["5%", ("Transitions", "N00")] = np.nan  # our input for the number of weeks
show_timing("weekly", "table-24", unscored)
weekly, weekly_promised = two_sided("weekly")
rejecting = (weekly <= 0.05).sum(axis=None) or "none"
chapter.say(
    f"Of the {weekly.count().sum()} tests that can be run, {rejecting} reject. "
    "But they rest on {}, {} and {} hits, ".format(*ours["weekly"]["Light", "Hits"])
    + "where {:.1f}, {:.1f} and {:.1f} were promised.".format(*weekly_promised)
)
weeks_in_print = 158 + 2 + 2 + 1  # the printed N00, N10 and N01, and the first week
as_printed = backtest.independence(rebuild(weeks_in_print, [120, 36])).statistic
chapter.erratum(
    "Legnazzi, Table 24",
    "At α = 2.5%, the number of weeks without a hit that follow another, N00, should be 153, not "
    "158. The printed count would make the independence "
    f"statistic {as_printed:.4f}, not the 0.0516 printed beside it.",
)

# %% [markdown]
# ### Tables 26 to 28: monthly forecasts

# %% tags=["hide-input"]
show_counts("monthly", "table-26", "table-27", ".4f")
show_timing("monthly", "table-28")
chapter.erratum(
    "Legnazzi, Table 27",
    "Kupiec's test of the monthly VaR is printed twice. At α = 10% the second copy says Accept, "
    f"but its p-value is {ours['monthly'].at['10%', ('Kupiec', 'p')]:.4f}. The first copy's "
    "Reject is right.",
)

monthly, monthly_promised = two_sided("monthly")
chapter.say(
    f"At 10%, Kupiec's test rejects the forecast as too cautious (p = "
    f"{monthly.at['10%', 'Kupiec']:.3f}). The traffic light looks only for too many hits, and is "
    f"{ours['monthly'].at['10%', ('Light', 'Zone')]}."
)

# %% tags=["hide-input"]
# Every set of ten waits with her quartiles at 15%, which are 1, 2, 4, 10 and 17.
candidates = pd.Series(dtype=float)
for a, b, c, d in product(range(2, 5), range(2, 5), range(4, 11), range(10, 18)):
    if (waits := [1, 1, 2, a, b, 8 - b, c, 10, d, 17]) == sorted(waits):
        test = backtest.time_between_failures(rebuild(107, waits), 0.15)
        candidates[", ".join(map(str, waits))] = test.statistic
target = published("legnazzi:table-28", header=2).at["15%", ("Between failures", "LR")]
closest = (candidates - target).abs().idxmin()
chapter.say(
    f"The dashes at 15% mark a statistic that needs all ten waits. The {len(candidates)} sets that "
    f"fit her quartiles give {candidates.min():.2f} to {candidates.max():.2f}, and the closest to "
    f"the printed {target:.3f} is {candidates[closest]:.3f}, from the waits {closest}. We searched "
    "for that match, so it is no replication."
)

# %% [markdown]
# ### How much does a pass prove?
#
# Suppose that a VaR were hit twice as often as promised. The best way to expose it is to reject
# when the chance of so many hits is at most 5%. The binomial distribution tells us exactly how
# often that succeeds.


# %%
def exact_power(periods, level):
    most_allowed = stats.binom.ppf(0.95, periods, level)
    return stats.binom.sf(most_allowed, periods, 2 * level)


# %% tags=["hide-input"]
lengths = np.arange(25, 1501)
fig, ax = subplots(height=3)
weekly_power = {}
for number, (level, (periods, _)) in enumerate(records["weekly"].items()):
    weekly_power[level] = exact_power(periods, level)
    curve = 100 * exact_power(lengths, level)
    ax.plot(lengths, curve, color=color(number), linewidth=1, label=f"α = {100 * level:g}%")
    ax.plot(periods, 100 * weekly_power[level], "o", color=color(number), ms=7, mec="black")
ax.set(xlabel="Periods in the backtest", ylabel="Power (%)", ylim=(0, 102), xlim=(0, 1500))
ax.legend(loc="lower right")
chapter.figure(
    fig,
    "exact-power",
    "The chance that the best test of the count rejects a VaR that is hit twice as often as "
    "promised. Dots mark Legnazzi's weekly samples. The curves are jagged because the critical "
    "count moves in whole steps.",
    alt="Three saw-toothed curves that rise with sample length, the 1% curve most slowly.",
    data="none",
    headline=True,
)
chapter.say(
    f"Three years of weeks would expose such a 1% VaR only {weekly_power[0.01]:.0%} of the time, "
    f"and such a 5% VaR {weekly_power[0.05]:.0%} of the time. This is a limit of the sample, which "
    "a cleverer test of the hits cannot remove."
)


# %% tags=["hide-input"]
def exact_interval(count, total):
    """Return Clopper and Pearson's 95% interval for a share, as its lower and upper ends."""
    pairs = np.broadcast(count, total)
    return np.transpose([stats.binomtest(round(k), int(n)).proportion_ci() for k, n in pairs])


counts, levels = ours["monthly"]["Light"], np.array(list(records["monthly"]))
monthly_rates = counts["Hits"] / counts["Periods"]
other_tests = monthly.stack().dropna().drop([("10%", "Binomial"), ("10%", "Kupiec")])

# %% tags=["hide-input"]
HER_VAR = "model-free option-implied VaR of a long position in the S&P 500"
SECTION = "Part III, Section 8"
claims = [
    Claim(
        f"The weekly {HER_VAR} is accurate at 1%, 2.5% and 5%.",
        Verdict.passes(weekly, weekly_promised.to_numpy()[:, None]),
        "From her counts we confirm that no test rejects it (the smallest p-value is "
        f"{weekly.min(axis=None):.3f}). But a 1% VaR with twice the promised hits "
        f"would escape the best count test {1 - weekly_power[0.01]:.0%} of the time.",
        on=["legnazzi:table-23", "legnazzi:table-24"],
        where=SECTION,
    ),
    Claim(
        f"The monthly {HER_VAR} passes every backtest but the two of its number of hits at 10%.",
        Verdict.passes(other_tests, monthly_promised[other_tests.index.get_level_values(0)]),
        f"From her counts, those two have p-values of {monthly.at['10%', 'Binomial']:.3f} and "
        f"{monthly.at['10%', 'Kupiec']:.3f}, and the smallest of the others is "
        f"{other_tests.min():.3f}.",
        on=["legnazzi:table-27", "legnazzi:table-28"],
        where=SECTION,
    ),
    Claim(
        f"The monthly {HER_VAR} is conservative at 5%, 10% and 15%.",
        Verdict.below(
            monthly_rates / levels,
            interval=exact_interval(counts["Hits"], counts["Periods"]) / levels,
            bound=1,
            of="hits as a share of those promised",
            format=".0%",
        ),
        "Her counts give hit rates of {:.1%}, {:.1%} and {:.1%}, ".format(*monthly_rates)
        + "all below the promise.",
        on="legnazzi:table-26",
        where=SECTION,
    ),
]

# %% [markdown]
# ## The tests on trial
#
# To measure size and power we simulate a GARCH market with t surprises. It has four forecasters:
# one who knows the truth, and three who each make one familiar mistake.


# %%
def simulate(forecaster, days, alpha, seed):
    """Return simulated returns, and a forecaster's VaR, ES, sigma and F(return)."""
    truth = {"omega": 1.5e-6, "alpha1": 0.08, "beta1": 0.90, "shape": 5.0}
    market = garch.simulate(truth, 250 + days, dist="t", seed=seed)
    r, sigma, law = market["return"], market["sigma"], garch.Distribution("t", shape=5.0)
    if forecaster == "Too slow":  # historical simulation
        pit = (r.rolling(251).rank() - 0.5) / 251
        return r[250:], var.forecast(r, "historical", alpha, 250).assign(pit=pit)
    if forecaster == "Too low":  # volatility understated by 15%
        sigma = 0.85 * sigma
    if forecaster == "Too thin":  # the right volatility, but normal tails
        law = garch.Distribution("normal")
    risk = {"VaR": -sigma * law.ppf(alpha), "ES": sigma * law.es(alpha), "sigma": sigma}
    return r[250:], pd.DataFrame(risk | {"pit": law.cdf(r / sigma)})[250:]


# %% tags=["hide-input"]
TESTS = {
    "binomial": ("How many hits?", "Binomial"),
    "traffic_light": ("How many hits?", "Traffic light"),
    "kupiec": ("How many hits?", "Kupiec"),
    "independence": ("When do they come?", "Independence"),
    "duration": ("When do they come?", "Duration"),
    "first_failure": ("How many, and when?", "First failure"),
    "conditional_coverage": ("How many, and when?", "Conditional coverage"),
    "time_between_failures": ("How many, and when?", "Time between failures"),
    "mixed_kupiec": ("How many, and when?", "Mixed Kupiec"),
    "dynamic_quantile": ("How many, and when?", "Dynamic quantile"),
    "mcneil_frey": ("How large are they?", "McNeil-Frey"),
    "acerbi_szekely": ("How large are they?", "Acerbi-Szekely"),
    "conditional_calibration": ("How large are they?", "Conditional calibration"),
    "es_calibration": ("How large are they?", "ES calibration"),
    "joint_calibration": ("How large are they?", "Joint calibration"),
    "mann_whitney": ("How large are they?", "Mann-Whitney"),
    "berkowitz": ("The whole distribution", "Berkowitz"),
}


def by_question(frame):
    frame = frame.loc[[test for test in TESTS if test in frame.index]]
    return frame.set_axis(pd.MultiIndex.from_tuples([TESTS[test] for test in frame.index]))


# %% tags=["hide-input"]
BATCH = 50
ONE_VERSION = ["traffic_light", "mann_whitney", "berkowitz"]


def all_pvalues(r, VaR, ES, sigma, pit, level, skip, **options):
    """Call the tests one by one, so that simulations=0 gives every textbook p-value."""
    hit, tail = r < -VaR, (r, VaR, ES)
    arguments = dict.fromkeys(TESTS, (hit, level)) | {
        "independence": (hit,),
        "duration": (hit,),
        "dynamic_quantile": (r, VaR, level),
        "berkowitz": (pit,),
    }
    arguments |= dict.fromkeys(["mcneil_frey", "es_calibration", "mann_whitney"], tail)
    for test in ("acerbi_szekely", "conditional_calibration", "joint_calibration"):
        arguments[test] = (*tail, level)
    keywords = {test: {} for test in ONE_VERSION} | {"mcneil_frey": options | {"sigma": sigma}}
    return {
        test: getattr(backtest, test)(*values, **keywords.get(test, options)).pvalue
        for test, values in arguments.items()
        if test not in skip
    }


def trial(task):
    """Cut one simulated path into samples, and test each."""
    days, level, forecaster, simulations, batch = task
    seeds = np.random.default_rng([seed, days, batch]).integers(2**31, size=BATCH + 1).tolist()
    path, forecast = simulate(forecaster, BATCH * days, level, seeds.pop())
    columns = np.vstack([path, forecast[["VaR", "ES", "sigma", "pit"]].to_numpy().T])
    skip = ONE_VERSION if simulations and forecaster == "Correct" else []
    return pd.DataFrame(
        all_pvalues(*sample, level, skip, simulations=simulations, seed=own)
        for sample, own in zip(np.hsplit(columns, BATCH), seeds, strict=True)
    )


# %% tags=["hide-input"]
designs = {
    "250 days at 1%": (250, 0.01),
    "1,000 days at 2.5%": (1000, 0.025),
    "2,500 days at 5%": (2500, 0.05),
}
flaws = ["Too low", "Too slow", "Too thin"]
cases = {
    (design, kind): (*designs[design], "Correct", simulations)
    for design in designs
    for kind, simulations in (("Textbook", 0), ("Monte Carlo", draws))
} | {("Power", flaw): (1000, 0.025, flaw, draws) for flaw in flaws}
batches = samples // BATCH
tasks = [(*case, batch) for case in cases.values() for batch in range(batches)]
trials = parallel.run(trial, tasks, label="Size and power", resume=scale == "paper")
rejects = {
    case: (pd.concat(trials[number * batches : (number + 1) * batches]) <= 0.05).astype(int)
    for number, case in enumerate(cases)
}
rates = pd.DataFrame({case: found.mean() for case, found in rejects.items()}).loc[list(TESTS)]
size, power = rates[list(designs)].copy(), rates["Power"].copy()
medium = size["1,000 days at 2.5%"]
power.insert(0, "Correct", medium["Monte Carlo"].fillna(medium["Textbook"]))
noise = np.sqrt(0.05 * 0.95 / samples)  # the standard error of a size of 5%
textbook, monte_carlo = (size.xs(kind, axis=1, level=1) for kind in ("Textbook", "Monte Carlo"))

# %% [markdown]
# ### Size

# %% tags=["hide-input"]
rows, labels = np.arange(len(TESTS)), [label for _, label in TESTS.values()]
edge = 30  # percent
fig, axes = subplots(1, 3, height=4.9, sharex=True, sharey=True)
for ax, design in zip(axes, designs, strict=True):
    ax.axvspan(5 - 200 * noise, 5 + 200 * noise, color=color("data"), alpha=0.45, linewidth=0)
    shown = (100 * textbook[design]).clip(upper=edge)
    ax.plot(shown, rows, "o", color=color(1), mfc="none", ms=6, label="Textbook p-value")
    ax.plot(100 * monte_carlo[design], rows, "o", color=color(0), label="Monte Carlo p-value")
    for row, rate in enumerate(100 * textbook[design]):
        if rate > edge:
            ax.text(edge - 1.5, row, f"{rate:.0f}% →", ha="right", va="center", size=8.5)
    ax.set(title=design, xlabel="Rejections (%)", xlim=(-1.5, edge + 1.5))
axes[0].set_yticks(rows, labels)
axes[0].invert_yaxis()
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
chapter.figure(
    fig,
    "size",
    f"How often each test rejects a correct forecast at the 5% level, in {samples:,} samples. The "
    "band is 5% plus or minus two standard errors. A test with too few hits to run counts as a "
    "pass. Three tests have only one kind of p-value.",
    alt="False rejections by test. Filled dots stay near or below 5%, and open ones stray.",
    data="simulated",
)

# %% tags=["hide-input"]
chapter.table(
    by_question(100 * size),
    "size-table",
    "The sizes in the figure, in percent.",
    formats=".1f",
    data="simulated",
    dropdown=True,
)
one_year, ten_years = textbook["250 days at 1%"], textbook["2,500 days at 5%"]
chapter.say(
    f"In one year, the textbook Kupiec test rejects a correct model "
    f"{one_year['kupiec']:.0%} of the time. In ten years at 5%, the time between "
    f"failures rejects it {ten_years['time_between_failures']:.0%} of the time, and "
    f"Mann-Whitney {ten_years['mann_whitney']:.0%}. The largest size with a Monte Carlo "
    f"p-value is {monte_carlo.max(axis=None):.0%}."
)

# %% tags=["hide-input"]
usual, mann_whitney = textbook.drop(ONE_VERSION), textbook.loc["mann_whitney"]
claims += [
    Claim(
        "With textbook p-values, the backtests reject a correct forecast at most 5% of the time.",
        Verdict.below(usual, noise, bound=0.05, of="false rejections", format=".0%"),
        f"Kupiec's test rejects it {one_year['kupiec']:.0%} of the time in 250 "
        "days at 1%. In 2,500 days at 5%, the duration test does so "
        f"{ten_years['duration']:.0%} of the time, and the mixed Kupiec test "
        f"{ten_years['mixed_kupiec']:.0%}.",
        subject="method",
        on="size",
        ours=True,
    ),
    Claim(
        "The Mann-Whitney test rejects a correct expected shortfall at most 5% of the time.",
        Verdict.below(mann_whitney, noise, bound=0.05, of="false rejections", format=".0%"),
        "It does so in {:.0%} of samples with 2.5 expected hits, {:.0%} with 25 and {:.0%} "
        "with 125.".format(*mann_whitney[list(designs)]),
        subject="method",
        on="size",
        ours=True,
    ),
]

# %% [markdown]
# Short samples distort a test because the count is so coarse. More surprising are the tests that
# go wrong when hits are *many*:
#
# - **Haas's two tests** add up ratios that each rest on a single wait. None of them is $\chi^2_1$,
#   and their small errors pile up.
# - **The duration test** compares waits in whole days with a continuous distribution. Given enough
#   short waits, it notices the rounding.
# - **Mann-Whitney** compares medians, but ES is a mean. Tail losses are skewed, so most of them
#   fall short of a correct ES.
#
# Simulation cures the first two, since the simulated records share the quirk. The third tests the
# wrong hypothesis, and has no cure. The bootstraps of the ES tests are approximate too, because
# they learn the tail from the few hits at hand.
#
# ### Power
#
# These are Monte Carlo p-values, so that only Mann-Whitney gains by rejecting too readily.

# %% tags=["hide-input"]
fig, ax = subplots(height=4.9)
ax.imshow(power, cmap="Blues", vmin=0, vmax=1, aspect="auto")
for (row, place), rate in np.ndenumerate(power):
    ink = "white" if rate > 0.55 else "black"
    ax.text(place, row, f"{rate:.0%}", ha="center", va="center", color=ink)
questions = [question for question, _ in TESTS.values()]
for row in rows[1:]:
    if questions[row] != questions[row - 1]:
        ax.axhline(row - 0.5, color="white", linewidth=3)
mistakes = ["\n(size)", "\n(volatility × 0.85)", "\n(250-day history)", "\n(normal tails)"]
ax.set_xticks(range(4), [a + b for a, b in zip(power, mistakes, strict=True)])
ax.set_yticks(rows, labels)
ax.tick_params(length=0, labeltop=True, labelbottom=False)
ax.spines[:].set_visible(False)
ax.grid(visible=False)
chapter.figure(
    fig,
    "power",
    f"How often each test rejects each forecaster at the 5% level, in {samples:,} samples of 1,000 "
    f"days at α = 2.5%. Standard errors are at most {50 / np.sqrt(samples):.1f} points.",
    alt="A shaded table of rejection rates: a row for each test, a column for each mistake.",
    data="simulated",
)

# %% tags=["hide-input"]
chapter.table(
    by_question(100 * power),
    "power-table",
    "The rejection rates in the figure, in percent.",
    formats=".1f",
    data="simulated",
    dropdown=True,
)
winners = [
    f"{TESTS[found.idxmax()][1]} for “{flaw.lower()}” ({found.max():.0%})"
    for flaw, found in power.drop("mann_whitney")[flaws].items()
]
chapter.say(
    f"The tests that catch each mistake most often are {', '.join(winners)}. Berkowitz's test "
    "uses every day but ignores their order, and catches the slow forecaster in "
    f"{power.at['berkowitz', 'Too slow']:.0%} of samples."
)
slow = rejects["Power", "Too slow"]
claims.append(
    Claim(
        "The duration test finds clustered hits more often than Christoffersen's older "
        "independence test does.",
        Verdict.mean_above(
            slow["duration"] - slow["independence"], of="gain in power", format=".0%"
        ),
        "Against historical simulation in a GARCH market, their power is "
        f"{slow['duration'].mean():.0%} and {slow['independence'].mean():.0%}.",
        subject="method",
        on="power",
        ours=True,
    ),
)

# %% [markdown]
# ### The cut-off for Acerbi and Szekely's Z
#
# Legnazzi rejects an ES when $Z$ is below −1.8, which should happen to a correct forecast once in a
# thousand samples. She takes that cut-off from Acerbi and Szekely, in whose paper it varies little
# with the shape of the tail. But it also depends on the expected number of hits, so we try it on
# samples as long as her weekly ones. In Part III she tests ES only once VaR has passed, and the
# last column does the same.

# %% tags=["hide-input"]
REPEATS, by_level = 2000, {}
for level, (periods, _) in records["weekly"].items():
    path, correct = simulate("Correct", periods * REPEATS, level, seed)
    tail = (path * (path < -correct["VaR"]) / correct["ES"]).to_numpy().reshape(-1, periods)
    below = 1 + tail.mean(axis=1) / level < -1.8
    passing = sum(backtest.kupiec(sample != 0, level).pvalue > 0.05 for sample in tail[below])
    by_level[f"{100 * level:g}%"] = {
        "Expected hits": level * periods,
        "Below −1.8": below.mean(),
        "And VaR passes Kupiec": passing / REPEATS,
    }
cutoff = pd.DataFrame(by_level).T.rename_axis("α")
chapter.table(
    cutoff,
    "cut-off",
    f"How often a correct forecast has a Z below −1.8, in {REPEATS:,} simulated samples.",
    formats={"Expected hits": ".1f", "Below −1.8": ".2%", "And VaR passes Kupiec": ".2%"},
    data="simulated",
)
alone, after_var = cutoff["Below −1.8"], cutoff["And VaR passes Kupiec"]
chapter.say(
    f"The promised share is 0.1%. At α = 1% we find {alone['1%']:.1%}, and at 5% {alone['5%']:.1%}."
)

# %% tags=["hide-input"]
false_alarms = {
    reading: Verdict.below(
        share,
        interval=exact_interval(share * REPEATS, REPEATS),
        bound=0.001,
        of="share of false rejections",
        format=".2%",
    )
    for reading, share in {"Z alone": alone, "VaR tested first": after_var}.items()
}
claims.append(
    Claim(
        "A fixed cut-off of −1.8 for Acerbi and Szekely's statistic tests expected shortfall "
        "at a confidence level of 99.9%, in samples as short as the thesis's.",
        Verdict.agreed(false_alarms),
        f"In three simulated years of weeks it rejects a correct 1% forecast {alone['1%']:.1%} "
        f"of the time ({after_var['1%']:.1%} if VaR must pass first), and a correct 5% one "
        f"{alone['5%']:.1%}. The test is then stricter than stated, and all her forecasts pass "
        "it, so her conclusions are not affected.",
        subject="method",
        on="cut-off",
        where="Part I, Section 6.2, and Part III, Section 8",
    ),
)

# %% [markdown]
# ## The tests on real prices
#
# Last, we apply the thirteen tests of `backtest.run` to four forecasts: a normal distribution,
# historical simulation, normal GARCH and filtered historical simulation (FHS).


# %% tags=["hide-input"]
def starred(pvalue):
    text = "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"
    return text + ("*" if pvalue <= 0.05 else "\N{EN SPACE}")


def tested(forecast):
    return backtest.run(returns, forecast, alpha, seed, simulations=1999)["pvalue"]


pvalues = pd.DataFrame({label: tested(forecast) for label, forecast in forecasts.items()})
chapter.table(
    by_question(pvalues),
    "backtests",
    f"Monte Carlo p-values of four {100 * alpha:g}% forecasts for {name} over {len(dates):,} days. "
    "A star marks a rejection at 5%, and a dash a test that has too few hits.",
    formats=starred,
)
rejections = ", ".join(f"{label} {(p <= 0.05).sum()}" for label, p in pvalues.items())
chapter.say(
    f"Rejections out of {len(pvalues)} tests: {rejections}. The tests overlap, so these counts "
    "are no ranking. The losses below give one."
)

# %% tags=["hide-input"]
VaR, ES = (pd.DataFrame({k: frame[c] for k, frame in forecasts.items()}) for c in ("VaR", "ES"))
losses = {
    "Tick loss": backtest.tick_loss(returns, VaR, alpha),
    "Joint loss": backtest.joint_loss(returns, VaR, ES, alpha),
}
sets = {k: backtest.model_confidence_set(losses[k], 0.1, seed=seed) for k in losses}
ranking = pd.concat(sets, axis=1)
ranking["Tick loss", "loss"] *= 1e4
chapter.table(
    ranking.rename(columns={"loss": "Mean", "pvalue": "p-value", "included": "In the set"}),
    "confidence-set",
    f"Mean losses for {name}, with the 90% model confidence sets. Lower is better. Tick loss is in "
    "basis points; for the joint loss only differences matter.",
    formats={"Mean": ".2f", "p-value": ".3f"},
)
kept = {k: ", ".join(found.index[found["included"]]) for k, found in sets.items()}
chapter.say(
    f"The tick loss keeps {kept['Tick loss']}, and the joint loss keeps {kept['Joint loss']}."
)

# %% [markdown]
# The last two tables show what a year of data reveals of these forecasts, and which tests see
# through a forecast that knows nothing about the market.

# %% tags=["hide-input"]
length = min(250, len(dates))
yearly = backtest.rolling("kupiec", returns, VaR, alpha, window=length)
chapter.table(
    (yearly <= 0.05).mean().rename("Windows rejected"),
    "rolling",
    f"Share of trailing {length}-day windows in which Kupiec's test rejects at 5%.",
    formats=".0%",
    dropdown=True,
)
chosen = np.random.default_rng([seed, 1]).random(len(dates)) < alpha
cheat = tested(pd.Series(np.where(chosen, -1.0, 1.0), dates)).dropna()
chapter.table(
    by_question(cheat.to_frame("p-value")),
    "cheat",
    "Every VaR test of the lesson's cheat, who reports ±100% at random.",
    formats=starred,
    dropdown=True,
)

# %% [markdown]
# ## What holds
#
# We judge Legnazzi's findings from her own counts, and the tests themselves on simulated returns.

# %% tags=["hide-input"]
chapter.what_holds(
    claims,
    summary=f"As Legnazzi reports, {rejecting} of the {weekly.count().sum()} backtests reject her "
    "weekly VaR. But three years of weeks would expose a VaR with twice the promised hits "
    f"{weekly_power[0.05]:.0%} of the time at 5%, and only {weekly_power[0.01]:.0%} at 1%, where a "
    "pass proves little. On simulated returns, the Mann-Whitney test rejects a correct forecast up "
    f"to {mann_whitney.max():.0%} of the time, where 5% is promised. The worst of the other tests "
    f"does so {usual.max(axis=None):.0%} of the time with textbook p-values, and "
    f"{monte_carlo.max(axis=None):.0%} with Monte Carlo ones.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The order of the waits.** Legnazzi's quartiles do not say which wait came first. We put first
#   the one that fits her first-failure statistic, so that column is a weaker check than the others.
# - **The monthly hit rates.** Her text and Table 25 give 1.56%, 4.68% and 6.25%, which are 2, 6 and
#   8 hits in 128 months. Her Tables 26 to 28 follow from 2, 5 and 10 hits in fewer months, and we
#   use those. Either way, every rate is below its promise.
# - **The mixed Kupiec test** has no statistic in these tables, so we do not recompute it. Nor do we
#   recompute the column *Increase* of Tables 22 and 26, which is zero in the green zone.
# - **Binomial p-values.** Hers are one-sided, and the tables above follow her. Everywhere else ours
#   are two-sided, which changes none of her verdicts.
# - **The red zone.** Her footnote 92 starts it at 99.9%. We use the usual 99.99%, which gives the
#   familiar ten hits in 250 days. None of her results is near either.
# - **Acerbi and Szekely's Z.** In place of a fixed cut-off we simulate a p-value. That needs a
#   shape for the tail, and we take the loss beyond VaR to be exponential. The size figure shows
#   how this fares when the true tail is Student's t. Her cut-off is judged as she states it.
# - **Conditional calibration.** We follow Fritzsch (2022) and use the one-sided version, which also
#   rejects a VaR that is too cautious. With no hits its variance estimate collapses, so we report
#   the exact chance of no hits instead.
# - **Berkowitz.** We test for the *standard* normal. A test for any normal distribution, which
#   `composite=True` gives, cannot see a volatility that is wrong by a constant factor.
# - **Misprinted formulas.** We use the corrected forms noted below.
#
# ## Errata in the formulas

# %% tags=["hide-input"]
chapter.erratum(
    "Legnazzi, equation 11",
    "In our copy, the factor $x/N$ in the denominator of Kupiec's ratio lacks its exponent $x$. "
    "Equation 49 has it, so the slip is one of typesetting.",
)
chapter.erratum(
    "Legnazzi, equations 14 and 59",
    "In Acerbi and Szekely's statistic Z for expected shortfall, $X_t$ is defined as the loss. It "
    "must be the profit, which is negative on a hit: otherwise a correct model has a mean Z of 2, "
    "not 0. With the right sign Z cannot exceed 1, yet one value in Table 4 and three in Table 30 "
    "do. If those took the wrong sign, the right values are 2 minus the printed ones, and still "
    "pass the test.",
)
chapter.erratum(
    "Legnazzi, equations 17 and 58",
    "The numerator of the function that tests VaR and ES jointly lacks the loss $L_t$: it should "
    "be $I_t L_t / \\mathrm{ES}_t - \\alpha$. As printed it depends on the currency unit, and with "
    "ES in index points its mean is near $-\\alpha$ for any model. The fault may be in the text "
    "alone, since the small p-values in Table 25 could not come from the printed form.",
)
wrong_z = (4 - 158 * 0.95) / np.sqrt(158 * 0.95 * 0.05)
chapter.erratum(
    "Legnazzi, equations 48 to 53",
    "The text defines $p = 1 - \\alpha$ for the VaR backtests, but the formulas need the tail "
    "probability $p = \\alpha$, as the tables use. "
    f"As defined, the first z score of Table 23 would be ${wrong_z:.1f}$.",
)
