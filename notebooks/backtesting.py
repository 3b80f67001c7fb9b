# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Backtesting
#
# A bank promises that it will lose more than its VaR on only one day in a hundred. A year later
# it has happened five times. Bad luck, or a bad model? The true VaR is never revealed, so all we
# can do is set the forecasts against the returns and ask whether chance could explain the record.
# This chapter teaches every test that the four works use for that, and then puts the tests
# themselves on trial. Afterwards you will be able to backtest a forecast of VaR and ES, say how
# much a pass or a failure is worth, and choose between rival models.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"; this chapter uses the same data for both
scale = "quick"  # or "paper"
seed = 0
alpha = 0.01  # tail probability
window = 500  # days behind each forecast; at most half of the returns are used for it
prices_file = ""  # your own prices, in place of the S&P 500
column = ""  # which asset in that file; the first if empty

# %%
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
forecasts = {method: var.forecast(returns, method, alpha, window) for method in methods}
hits = {method: backtest.hits(returns, forecasts[method]["VaR"]) for method in methods}

# %% tags=["hide-input"]
name = plain(prices.name)
dates = hits["fhs"].index
samples, draws = {"quick": (400, 99), "paper": (5000, 999)}[scale]
failed = int((~forecasts["fhs"]["converged"]).sum())
chapter.about(
    "own" if prices_file else "real",
    f"{len(dates):,} one-day forecasts for {name}, from {dates[0]:%Y-%m-%d} to "
    f"{dates[-1]:%Y-%m-%d}. Each uses the {window:,} days before it. Failed GARCH fits: {failed}. "
    "Legnazzi's tables are recomputed from her printed counts. "
    + plain(" ".join(prices.attrs.get("notes", ()))),
    scale=f"Each size and power is measured on {samples:,} simulated samples, with {draws} draws "
    "behind a Monte Carlo p-value. Nothing else depends on the scale.",
)

coin = np.random.default_rng(seed).random(len(dates)) < alpha
strips = {label: (hits[method], color(method)) for method, label in methods.items()}
strips["Pure chance\n(simulated)"] = (coin, color("truth"))
fig, (top, bottom) = subplots(2, 1, height=4.2, sharex=True, height_ratios=(1, 1.5))
top.plot(100 * returns[dates], color=color("data"), linewidth=0.6)
top.set_ylabel("Return (%)")
for row, (flags, shade) in enumerate(strips.values()):
    bottom.vlines(dates[flags], row - 0.32, row + 0.32, color=shade, linewidth=0.8)
bottom.set(xlabel="Date", ylim=(len(strips) - 0.5, -0.5))
bottom.set_yticks(range(len(strips)), list(strips))
bottom.grid(axis="y", visible=False)
totals = bottom.secondary_yaxis("right")
totals.set_yticks(range(len(strips)), [f"{flags.sum()} hits" for flags, _ in strips.values()])
chapter.figure(
    fig,
    "hit-strips",
    f"Returns of {name}, and a stroke for each day on which the loss exceeded a {100 * alpha:g}% "
    f"VaR forecast. A correct forecast would average {alpha * len(dates):,.1f} such hits, placed "
    "like those in the last row.",
    alt="A return series above five rows of vertical strokes: four methods and pure chance.",
)

# %% [markdown]
# Which rows could pass for the last one? The methods are those of
# [risk measures](risk_measures.ipynb): a normal distribution and historical simulation, which
# treat the days in their window alike, and normal GARCH and filtered historical simulation (FHS),
# which follow volatility. Notice that pure chance has bunches and long gaps too. The eye is a poor
# judge here, and that is why we need tests.
#
# ## The method
#
# Day $t$ is a *hit* when the loss exceeds the forecast:
#
# $$
# I_t = \mathbf{1}\{ r_t < -\mathrm{VaR}_t \} .
# $$
#
# If the forecast is right, a hit has probability $\alpha$ whatever we knew the day before. So the
# hits are independent tosses of a biased coin, *however returns are distributed*. Every VaR test
# checks some consequence of that one fact. We ask three questions in turn: how many hits are
# there, when do they come, and how large are they?
#
# ### How many hits?
#
# The number of hits $x$ in $T$ days is binomial. The **binomial test** measures its distance from
# the expected number in standard deviations:
#
# $$
# z = \frac{x - \alpha T}{\sqrt{\alpha (1 - \alpha) T}} .
# $$
#
# **Kupiec's test** (1995) asks how much better the observed rate $\hat\alpha = x / T$ explains the
# record than the promised one. Its likelihood ratio is about $\chi^2_1$ in long samples:
#
# $$
# \mathrm{LR} = 2 \log
# \frac{\hat\alpha^{x} (1 - \hat\alpha)^{T - x}}{\alpha^{x} (1 - \alpha)^{T - x}} .
# $$
#
# Both object to too few hits as well as too many, since idle capital has a cost. Supervisors care
# about one side only. The **traffic light** of the Basel Committee (1996) turns yellow when the
# binomial probability of at most $x$ hits reaches 95%, and red at 99.99%. Here is the bank from
# the first paragraph.

# %%
year = np.arange(250) < 5  # five hits in 250 days; these tests ignore their order
count_test = backtest.kupiec(year, alpha=0.01)
light = backtest.traffic_light(year, alpha=0.01)

# %% tags=["hide-input"]
chapter.say(
    f"Kupiec's p-value is {count_test.pvalue:.2f}, and the light is {light.details['zone']}. A "
    f"correct model has five or more hits in {light.pvalue:.0%} of years, so twice the promised "
    "number proves little. The figure shows why."
)

counts = np.arange(14)
zones = [backtest.traffic_light(np.arange(250) < x, 0.01).details["zone"] for x in counts]
fig, ax = subplots(height=2.8)
for zone, shade in {"green": "#009E73", "yellow": "#F0E442", "red": "#D55E00"}.items():
    inside = counts[np.equal(zones, zone)]
    ax.axvspan(inside[0] - 0.5, inside[-1] + 0.5, color=shade, alpha=0.15, linewidth=0, zorder=0)
    ax.text(inside.mean(), 0.285, zone.capitalize(), ha="center")
for shift, rate, shade in ((-0.19, 0.01, color(7)), (0.19, 0.02, color(5))):
    chance = stats.binom.pmf(counts, 250, rate)
    ax.bar(counts + shift, chance, 0.38, color=shade, label=f"True hit rate {rate:.0%}")
ax.set(xlabel="Hits in 250 days", ylabel="Probability", xticks=counts, ylim=(0, 0.31))
ax.margins(x=0)
ax.grid(visible=False)
ax.legend(loc="center right")
chapter.figure(
    fig,
    "traffic-light",
    "A year's hits of a correct 1% VaR, and of one that is hit twice as often. The two overlap so "
    f"much that the wrong model stays green in {stats.binom.cdf(4, 250, 0.02):.0%} of years.",
    alt="Two overlapping binomial bar charts on green, yellow and red zones.",
    data="none",
)
chapter.erratum(
    "Legnazzi, equation 11",
    "In our copy, the factor $x/N$ in the denominator of Kupiec's ratio lacks its exponent $x$. "
    "Equation 49 has it, so the slip is one of typesetting.",
)

# %% [markdown]
# ### When do they come?
#
# Five hits in a year can be absorbed. Five in a week can sink a bank, and the count cannot tell
# the two apart. The **independence test** of Christoffersen (1998) compares the hit rate after a
# hit with that after a quiet day, again by a likelihood ratio. Adding Kupiec's ratio gives the
# **conditional coverage test**, which is $\chi^2_2$.
#
# That looks only one day back. The *waits* between hits see further. For a coin, a wait of $d$
# days has probability $\alpha (1 - \alpha)^{d - 1}$, and the rate that explains it best is $1/d$:
#
# $$
# \mathrm{LR}(d) = 2 \log
# \frac{\frac1d \left(1 - \frac1d\right)^{d - 1}}{\alpha (1 - \alpha)^{d - 1}} .
# $$
#
# Kupiec's **time until first failure** applies this to the first wait. Haas (2001) sums it over
# all $x$ waits for the **time between failures**, compared with $\chi^2_x$, and adds the count's
# ratio for the **mixed Kupiec test**.
#
# The **duration test** of Christoffersen and Pelletier (2004) uses the coin's lack of memory: the
# chance of a hit does not depend on how long we have waited. It fits a Weibull distribution, in
# which that chance is proportional to $d^{\,k - 1}$, and tests $k = 1$. A shape $k$ below 1 means
# that danger is greatest just after a hit. On a logarithmic scale, waits without memory fall along
# a straight line, and clustered ones sag below it and then trail above.

# %% tags=["hide-input"]
most = max(100, hits["historical"].sum(), hits["fhs"].sum())
fig, axes = subplots(1, 2, height=2.8, sharex=True, sharey=True)
for ax, method in zip(axes, ("historical", "fhs"), strict=True):
    waits = np.sort(np.diff(np.flatnonzero(hits[method])))
    shape = backtest.duration(hits[method]).details["shape"]
    ax.set(xlabel="Wait d (days)", yscale="log", ylim=(0.7 / most, 1.15))
    ax.set_title(f"{methods[method]}: " + (f"k = {shape:.2f}" if waits.size else "too few hits"))
    if waits.size:
        longer = 1 - np.arange(waits.size) / waits.size
        ax.plot(waits, longer, "o", color=color(method), label="Observed")
        line = np.array([0, waits[-1]])
        ax.plot(line, np.exp(-line / waits.mean()), "--", color=color("truth"), label="No memory")
        ax.legend(loc="upper right")
axes[0].set_ylabel("Share of waits of at least d")
axes[0].set_yticks([0.01, 0.1, 1], ["1%", "10%", "100%"])
chapter.figure(
    fig,
    "waits",
    f"Waits between the hits of two forecasts for {name}, with the fitted Weibull shape k. The "
    "dashed line is an exponential distribution with the same mean.",
    alt="Two panels of dots that fall from left to right, each against a straight dashed line.",
)

# %% [markdown]
# The most general question is whether *anything* known yesterday predicts today's hit. The
# **dynamic quantile test** of Engle and Manganelli (2004) regresses $I_t - \alpha$ on a constant,
# $\mathrm{VaR}_t$, $r_{t-1}^2$ and the last four hits. All seven coefficients should be zero. The
# sum of the squared fitted values, divided by $\alpha(1 - \alpha)$, is then about $\chi^2_7$.
#
# ### How large are they?
#
# A hit counts the same whether the loss passes VaR by a cent or by a fortune. To test expected
# shortfall (Legnazzi's CVaR) we need the loss $L_t = -r_t$ itself. Each ES test takes a quantity
# whose mean is zero under a correct forecast, and asks whether its average is too far from that.
#
# The test of **McNeil and Frey** (2000) looks at hit days only. On those the loss should equal ES
# on average, so it applies a one-sided t test, with a bootstrap, to
#
# $$
# (L_t - \mathrm{ES}_t) / \sigma_t .
# $$
#
# That ignores how many hits there are. The statistic of **Acerbi and Szekely** (2014) turns
# negative if hits are too large *or* too frequent:
#
# $$
# Z = 1 - \frac{1}{\alpha T} \sum_{t=1}^{T} \frac{I_t L_t}{\mathrm{ES}_t} .
# $$
#
# The **conditional calibration test** of Nolde and Ziegel (2017) checks two means at once, one for
# VaR and one for the distance from VaR to ES:
#
# $$
# \begin{gathered}
# \alpha - I_t , \\
# I_t (L_t - \mathrm{VaR}_t) / \alpha - (\mathrm{ES}_t - \mathrm{VaR}_t) .
# \end{gathered}
# $$
#
# Legnazzi (2018) uses four more. **ES calibration** bootstraps the mean of
# $I_t (L_t / \mathrm{ES}_t - 1)$, and **joint calibration** that of
# $I_t L_t / \mathrm{ES}_t - \alpha$. The **Mann-Whitney test** compares the ranks of the realised
# and the forecast losses beyond VaR. The test of **Berkowitz** (2001) needs the whole forecast
# distribution $F_t$. If that is right, $\Phi^{-1}(F_t(r_t))$ is standard normal, which the
# Anderson-Darling statistic checks.

# %% tags=["hide-input"]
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

# %% [markdown]
# ### P-values when hits are few
#
# The $\chi^2$ and normal distributions above are limits. What matters is the number of hits, and a
# year at 1% has two or three. Luckily we know exactly what the hits of a correct model look like,
# so we can toss the coin ourselves. Simulate $B$ records, compute the statistic for each, and see
# how many, $m$, are at least as extreme as the real one. The *Monte Carlo p-value* is
#
# $$
# p = \frac{1 + m}{1 + B} .
# $$
#
# Ties count as extreme, so this p-value errs on the side of the model.

# %%
quiet_year = np.zeros(250, dtype=bool)  # no hit at all
textbook = backtest.kupiec(quiet_year, alpha=0.01)
simulated = backtest.kupiec(quiet_year, alpha=0.01, simulations=9999, seed=seed)

# %% tags=["hide-input"]
chapter.say(
    f"For a year without a hit, the textbook p-value is {textbook.pvalue:.3f}, which rejects the "
    f"model at 5%. Yet a correct model has such a year {0.99**250:.1%} of the time. The Monte "
    f"Carlo p-value is {simulated.pvalue:.3f}."
)

# %% [markdown]
# ### All the tests at once
#
# `backtest.run` applies the thirteen main tests and returns a statistic, a p-value and a note for
# each. We run it on our four forecasts, with Monte Carlo p-values.

# %%
results = {
    method: backtest.run(returns, forecast, alpha, seed, simulations=1999)
    for method, forecast in forecasts.items()
}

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


def starred(pvalue):
    text = "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"
    return text + ("*" if pvalue <= 0.05 else "\N{EN SPACE}")


pvalues = pd.DataFrame({methods[method]: table["pvalue"] for method, table in results.items()})
chapter.table(
    by_question(pvalues),
    "backtests",
    f"P-values of four {100 * alpha:g}% forecasts for {name} over {len(dates):,} days. A star "
    "marks a rejection at 5%, and a dash a test that has too few hits.",
    formats=starred,
)
rejections = ", ".join(f"{label} {(p <= 0.05).sum()}" for label, p in pvalues.items())
chapter.say(f"Rejections out of {len(pvalues)} tests: {rejections}.")

# %% [markdown]
# Read the table by panels, because each points to a different repair. Trouble with *when* calls
# for a better volatility model. Trouble with *how many* or *how large* calls for a better tail.
# Do not treat the stars as votes: the tests overlap, and among thirteen even a correct model often
# collects one.
#
# ### Which forecast is best?
#
# A backtest can fail every model, or pass them all. To rank them we need a *loss function* whose
# expectation is smallest for the true forecast, so that no one gains by shading it. For VaR that
# is the **tick loss**, which [quantile regression](conditional_quantiles.ipynb) minimises:
#
# $$
# (\alpha - I_t)(r_t + \mathrm{VaR}_t) .
# $$
#
# ES alone has no such function, but the pair does. We use the **joint loss** of Patton, Ziegel and
# Chen (2019):
#
# $$
# \frac{I_t (L_t - \mathrm{VaR}_t)}{\alpha\, \mathrm{ES}_t}
# + \frac{\mathrm{VaR}_t}{\mathrm{ES}_t} + \log \mathrm{ES}_t - 1 .
# $$
#
# The lowest average may still be luck. The **model confidence set** of Hansen, Lunde and Nason
# (2011) tests whether all models are equally good, drops the worst if not, and repeats. Like a
# confidence interval, what remains holds the best model with a chosen probability, and is wide
# when the data say little.

# %%
VaR = pd.DataFrame({label: forecasts[method]["VaR"] for method, label in methods.items()})
ES = pd.DataFrame({label: forecasts[method]["ES"] for method, label in methods.items()})
losses = {
    "Tick loss": backtest.tick_loss(returns, VaR, alpha),
    "Joint loss": backtest.joint_loss(returns, VaR, ES, alpha),
}
sets = {k: backtest.model_confidence_set(losses[k], 0.1, seed=seed) for k in losses}

# %% tags=["hide-input"]
ranking = pd.concat(sets, axis=1)
ranking["Tick loss", "loss"] *= 1e4
chapter.table(
    ranking.rename(columns={"loss": "Mean", "pvalue": "p-value", "included": "In the set"}),
    "confidence-set",
    f"Mean losses for {name}, with the 90% model confidence sets. Lower is better. Tick loss is in "
    "basis points; for the joint loss only differences matter.",
    formats={"Mean": ".2f", "p-value": ".3f"},
)

# %% [markdown]
# The model with the lowest loss always has a p-value of 1, and the set is never empty. Being in it
# means that no rival is clearly better. It does not mean that the forecast is right. The
# [last chapter](your_data.ipynb) ranks eleven methods in this way, on any prices that you give it.
#
# ## Does it work when we know the answer?
#
# A test can err in two ways. Its *size* is how often it rejects a correct model, and should be the
# 5% that we ask for. Its *power* is how often it rejects a wrong one, and should be high. To
# measure both, we simulate a GARCH market with t surprises, and give it four forecasters: one who
# knows the truth, and three who each make one familiar mistake.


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


designs = {"250 days at 1%": (250, 0.01), "1,000 days at 2.5%": (1000, 0.025)}
designs["2,500 days at 5%"] = (2500, 0.05)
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
noise = np.sqrt(0.05 * 0.95 / samples)

# %% [markdown]
# ### Size
#
# First the correct forecaster, in a short, a medium and a long sample. Every dot should lie in the
# grey band, or at least not to the right of it.

# %% tags=["hide-input"]
rows, labels = np.arange(len(TESTS)), [label for _, label in TESTS.values()]
edge = 0.3
fig, axes = subplots(1, 3, height=4.9, sharex=True, sharey=True)
for ax, design in zip(axes, designs, strict=True):
    ax.axvspan(5 - 200 * noise, 5 + 200 * noise, color=color("data"), alpha=0.45, linewidth=0)
    textbook_size, simulated_size = (100 * size[design, k] for k in ("Textbook", "Monte Carlo"))
    shown = textbook_size.clip(upper=100 * edge)
    ax.plot(shown, rows, "o", color=color(1), mfc="none", ms=6, label="Textbook p-value")
    ax.plot(simulated_size, rows, "o", color=color(0), label="Monte Carlo p-value")
    for row, rate in enumerate(textbook_size):
        if rate > 100 * edge:
            ax.text(100 * edge - 1.5, row, f"{rate:.0f}% →", ha="right", va="center", size=8.5)
    ax.set(title=design, xlabel="Rejections (%)", xlim=(-1.5, 100 * edge + 1.5))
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
chapter.table(
    by_question(100 * size),
    "size-table",
    "The sizes in the figure, in percent.",
    formats=".1f",
    data="simulated",
    dropdown=True,
)
short, long = size["250 days at 1%"], size["2,500 days at 5%"]
chapter.say(
    f"In one year, the textbook Kupiec test rejects a correct model "
    f"{short.at['kupiec', 'Textbook']:.0%} of the time. In ten years at 5%, the time between "
    f"failures rejects it {long.at['time_between_failures', 'Textbook']:.0%} of the time, and "
    f"Mann-Whitney {long.at['mann_whitney', 'Textbook']:.0%}. The largest size with a Monte Carlo "
    f"p-value is {size.xs('Monte Carlo', axis=1, level=1).max(axis=None):.0%}."
)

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
# Now the three mistakes, with four years of data. We use Monte Carlo p-values, so that only
# Mann-Whitney gains by rejecting too readily. The first column repeats the size. In the others,
# darker is better.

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
chapter.table(
    by_question(100 * power),
    "power-table",
    "The rejection rates in the figure, in percent.",
    formats=".1f",
    data="simulated",
    dropdown=True,
)

# %% [markdown]
# Tests are specialists. A count sees a forecast that is too low, but seldom one that is too slow,
# whose errors cancel over time. Pure timing tests see the slow one and are blind to the level. The
# thin tail slips past the VaR tests, because at 2.5% the normal and this t distribution have nearly
# the same quantile and differ only beyond it. Berkowitz's test uses every day, which makes it sharp
# on the shape, but in this form it ignores their order and misses the slow forecaster.
#
# So choose in advance one test for each question, such as Kupiec, duration and McNeil-Frey. Ask
# for Monte Carlo p-values. And read a pass in a short sample as "not enough evidence".
#
# ## Legnazzi's backtests, from her counts
#
# Legnazzi (2018) backtests a [VaR read from option prices](option_implied_var.ipynb). Her quotes
# are not public, but these tests need only the hits, and her tables nearly give those away. Her
# *transition counts*, of how often a hit or a quiet period follows each, give the number of periods
# and of hits. With so few hits, the quartiles of the waits give the waits. From them we rebuild
# each record and run our tests on it. Her Table 25, on ES, needs the losses too, and is left to
# that chapter.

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


ours = {}
for horizon, levels in records.items():
    frame = pd.DataFrame([recompute(level, *record) for level, record in levels.items()])
    frame.index = pd.Index([f"{100 * level:g}%" for level in levels], name="α")
    ours[horizon] = frame.set_axis(pd.MultiIndex.from_tuples(frame.columns), axis=1)
# This statistic depends on waits that the quartiles leave open.
ours["monthly"].loc["15%", "Between failures"] = np.nan
LAST_DIGIT = "one unit in the last digit, as the thesis rounds some numbers and cuts off others"


def last_digit(table):
    """Score each statistic, but not the p-value that follows from it."""
    tolerance = pd.DataFrame(1e-4, table.index, table.columns).where(table.notna())
    return tolerance.drop(columns="p", level=1)


def show_light(horizon, exhibit, type_one_decimals, why=""):
    table = ours[horizon]["Light"]
    # With no hits, the chance of at least so many is 1 whatever the sample.
    type_one = np.where(table["Hits"] > 0, 10.0**-type_one_decimals, np.nan)
    chapter.table(
        table,
        exhibit,
        f"Traffic light for the {horizon} option-implied VaR. *Probability* is that of at most so "
        "many hits under a correct model, and *Type I* that of at least so many.",
        formats={"Probability": ".4f", "Type I": f".{type_one_decimals}f"},
        printed=published(exhibit),
        tolerance=pd.DataFrame({"Probability": 1e-4, "Type I": type_one}, table.index),
        reason=LAST_DIGIT,
        why=why,
        data="original",
    )


def show_coverage(horizon, exhibit):
    table = ours[horizon][["Binomial", "Kupiec", "First failure", "Cond. coverage"]]
    chapter.table(
        table,
        exhibit,
        f"Coverage tests of the {horizon} option-implied VaR, with textbook p-values. The binomial "
        "p-value is one-sided, as in print. Each p-value follows from its statistic, and only the "
        "statistics are scored.",
        formats=".4f",
        printed=published(exhibit, header=2),
        tolerance=last_digit(table),
        reason=LAST_DIGIT,
        data="original",
    )


def show_timing(horizon, exhibit, why="", unscored=""):
    table = ours[horizon][["Independence", "Transitions", "Between failures"]]
    tolerance = last_digit(table)
    # The transitions are our input, except N00 at 2.5%, where Table 23 gives the number of weeks.
    tolerance["Transitions"] = np.nan
    tolerance.loc[table.index == "2.5%", ("Transitions", "N00")] = 0
    tolerance.loc[ours[horizon]["Light", "Hits"] == 0] = np.nan
    chapter.table(
        table,
        exhibit,
        f"Timing tests of the {horizon} option-implied VaR. N01 counts the quiet periods that are "
        "followed by a hit, and so on. We do not score p-values, counts that we took as input, or "
        "a row with no hits.",
        formats={"LR": ".4f", "p": ".4f"},
        printed=published(exhibit, header=2),
        tolerance=tolerance,
        reason=LAST_DIGIT + unscored,
        why=why,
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


# %% [markdown]
# ### Weekly forecasts
#
# The three tables ask, in turn, for the zone, for the number of hits and for their timing. Look
# first at the column of hits: everything that follows rests on those few events.

# %% tags=["hide-input"]
show_light(
    "weekly",
    "legnazzi:table-22",
    2,
    why="The same counts reproduce her Table 23, and the zones agree. We tried every number of "
    "weeks from 150 to 169, and the Poisson and normal approximations: none gives a printed "
    "probability. Each lies between those of two whole numbers of weeks, within two of ours.",
)
show_coverage("weekly", "legnazzi:table-23")
wrong_z = (4 - 158 * 0.95) / np.sqrt(158 * 0.95 * 0.05)
chapter.erratum(
    "Legnazzi, equations 48 to 53",
    "The text defines $p = 1 - \\alpha$ for the VaR backtests, but the formulas need the tail "
    "probability $p = \\alpha$, as the tables use. "
    f"As defined, the first z score of Table 23 would be ${wrong_z:.1f}$.",
)
show_timing(
    "weekly",
    "legnazzi:table-24",
    why="N00 at 2.5% is misprinted: the statistic beside it follows from 153.",
)
as_printed = backtest.independence(rebuild(158 + 2 + 2 + 1, [120, 36])).statistic
chapter.erratum(
    "Legnazzi, Table 24",
    "At α = 2.5%, the number of weeks without a hit that follow another, N00, should be 153, not "
    "158. The printed count would make the independence "
    f"statistic {as_printed:.4f}, not the 0.0516 printed beside it.",
)

# %% [markdown]
# No test rejects. But see how: at each level there are *fewer* hits than promised, and at 1%
# there are none, so two of the tests cannot run at all.
#
# ### Monthly forecasts
#
# The monthly forecasts use larger tail probabilities, which yields a few more hits. Here too the
# binomial $z$ is negative in every row.

# %% tags=["hide-input"]
show_light("monthly", "legnazzi:table-26", 4)
show_coverage("monthly", "legnazzi:table-27")
chapter.erratum(
    "Legnazzi, Table 27",
    "Kupiec's test of the monthly VaR is printed twice. At α = 10% the second copy says Accept, "
    f"but its p-value is {ours['monthly'].at['10%', ('Kupiec', 'p')]:.4f}. The first copy's "
    "Reject is right.",
)
show_timing(
    "monthly",
    "legnazzi:table-28",
    unscored="; the between-failures test at 15% cannot be recomputed, and is not scored",
)

# %% [markdown]
# At 10% the count tests reject the forecast as too cautious, while the traffic light, which looks
# only for too many hits, stays green. The dashes at 15% mark a statistic that needs all ten waits.
# The last exercise goes looking for them.
#
# ### How much does a pass prove?
#
# Suppose that a VaR were hit twice as often as promised. The best way to expose it is to reject
# when the chance of so many hits is at most 5%. The binomial distribution tells us exactly how
# often that succeeds.


# %%
def exact_power(periods, level, factor=2):
    most_allowed = stats.binom.ppf(0.95, periods, level)
    return stats.binom.sf(most_allowed, periods, factor * level)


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
    "The chance of rejecting a VaR that is hit twice as often as promised. Dots mark Legnazzi's "
    "weekly samples. The curves are jagged because the critical count moves in whole steps.",
    alt="Three saw-toothed curves that rise with sample length, the 1% curve most slowly.",
    data="none",
)
chapter.say(
    f"Three years of weeks would expose such a 1% VaR only {weekly_power[0.01]:.0%} of the time, "
    f"and such a 5% VaR {weekly_power[0.05]:.0%} of the time. This is a limit of the sample, which "
    "a cleverer test of the hits cannot remove."
)

# %% [markdown]
# The length of the sample matters for the ES tests too. Legnazzi rejects an ES when Acerbi and
# Szekely's $Z$ is below −1.8, which should happen to a correct forecast once in a thousand samples.
# She takes that cut-off from their paper, where it varies little with the shape of the tail. But it
# also depends on the expected number of hits, so we try it on samples as long as her weekly ones.
# In Part III she tests ES only once VaR has passed, and the last column does the same.

# %% tags=["hide-input"]
REPEATS, rows = 2000, {}
for level, (periods, _) in records["weekly"].items():
    path, correct = simulate("Correct", periods * REPEATS, level, seed)
    tail = (path * (path < -correct["VaR"]) / correct["ES"]).to_numpy().reshape(-1, periods)
    below = 1 + tail.mean(axis=1) / level < -1.8
    passing = sum(backtest.kupiec(sample != 0, level).pvalue > 0.05 for sample in tail[below])
    rows[f"{100 * level:g}%"] = {
        "Expected hits": level * periods,
        "Below −1.8": below.mean(),
        "And VaR passes Kupiec": passing / REPEATS,
    }
cutoff = pd.DataFrame(rows).T.rename_axis("α")
chapter.table(
    cutoff,
    "cut-off",
    f"How often a correct forecast has a Z below −1.8, in {REPEATS:,} simulated samples.",
    formats={"Expected hits": ".1f", "Below −1.8": ".2%", "And VaR passes Kupiec": ".2%"},
    data="simulated",
)

# %% [markdown]
# ## What holds
#
# We judge Legnazzi's findings from her own counts, and the tests themselves on simulated returns.

# %% tags=["hide-input"]
tested, promised = {}, {}
for horizon, table in ours.items():
    p = table.xs("p", axis=1, level=1)
    tested[horizon] = p.assign(Binomial=2 * p["Binomial"])
    promised[horizon] = np.array([[a * periods] for a, (periods, _) in records[horizon].items()])
others = tested["monthly"].copy()
others.loc["10%", ["Binomial", "Kupiec"]] = np.nan
others = others.stack().dropna()
others_promised = pd.Series(promised["monthly"][:, 0], tested["monthly"].index)


def exact_interval(count, total):
    """Return Clopper and Pearson's 95% interval for a share, as its lower and upper ends."""
    pairs = np.broadcast(count, total)
    return np.transpose([stats.binomtest(round(k), int(n)).proportion_ci() for k, n in pairs])


monthly, levels = ours["monthly"]["Light"], np.array(list(records["monthly"]))
monthly_rates = monthly["Hits"] / monthly["Periods"]
textbook = size.xs("Textbook", axis=1, level=1).drop(ONE_VERSION)
slow, ranks = rejects["Power", "Too slow"], size.loc["mann_whitney"].xs("Textbook", level=1)
false_alarms = {
    "Z alone": cutoff["Below −1.8"],
    "VaR tested first": cutoff["And VaR passes Kupiec"],
}
alone, after_var = false_alarms.values()
chapter.what_holds(
    [
        Claim(
            "The weekly model-free option-implied VaR of a long position in the S&P 500 is "
            "accurate at 1%, 2.5% and 5%.",
            Verdict.passes(tested["weekly"], promised["weekly"]),
            "From her counts we confirm that no test rejects it (the smallest p-value is "
            f"{tested['weekly'].min(axis=None):.3f}). But a 1% VaR with twice the promised hits "
            f"would escape the best count test {1 - weekly_power[0.01]:.0%} of the time.",
            on=["legnazzi:table-23", "legnazzi:table-24"],
            where="Part III, Section 8",
        ),
        Claim(
            "The monthly model-free option-implied VaR of a long position in the S&P 500 passes "
            "every backtest but the two of its number of hits at 10%.",
            Verdict.passes(others, others_promised[others.index.get_level_values(0)]),
            "From her counts, those two have p-values of "
            f"{tested['monthly'].at['10%', 'Binomial']:.3f} and "
            f"{tested['monthly'].at['10%', 'Kupiec']:.3f}, and the smallest of the others is "
            f"{others.min():.3f}.",
            on=["legnazzi:table-27", "legnazzi:table-28"],
            where="Part III, Section 8",
        ),
        Claim(
            "The monthly model-free option-implied VaR of a long position in the S&P 500 is "
            "conservative at 5%, 10% and 15%.",
            Verdict.below(
                monthly_rates / levels,
                interval=exact_interval(monthly["Hits"], monthly["Periods"]) / levels,
                bound=1,
                of="hits as a share of those promised",
                format=".0%",
            ),
            "Her counts give hit rates of {:.1%}, {:.1%} and {:.1%}, all below the promise.".format(
                *monthly_rates
            ),
            on="legnazzi:table-26",
            where="Part III, Section 8",
        ),
        Claim(
            "A fixed cut-off of −1.8 for Acerbi and Szekely's statistic tests expected shortfall "
            "at a confidence level of 99.9%, in samples as short as the thesis's.",
            Verdict.agreed(
                {
                    reading: Verdict.below(
                        share,
                        interval=exact_interval(share * REPEATS, REPEATS),
                        bound=0.001,
                        of="share of false rejections",
                        format=".2%",
                    )
                    for reading, share in false_alarms.items()
                }
            ),
            f"In three simulated years of weeks it rejects a correct 1% forecast {alone['1%']:.1%} "
            f"of the time ({after_var['1%']:.1%} if VaR must pass first), and a correct 5% one "
            f"{alone['5%']:.1%}. The test is then stricter than stated, and all her forecasts pass "
            "it, so her conclusions are not affected.",
            subject="method",
            on="cut-off",
            where="Part I, Section 6.2, and Part III, Section 8",
        ),
        Claim(
            "With textbook p-values, the backtests reject a correct forecast at most 5% of the "
            "time.",
            Verdict.below(textbook, noise, bound=0.05, of="false rejections", format=".0%"),
            f"Kupiec's test rejects it {short.at['kupiec', 'Textbook']:.0%} of the time in 250 "
            "days at 1%. In 2,500 days at 5%, the duration test does so "
            f"{long.at['duration', 'Textbook']:.0%} of the time, and the mixed Kupiec test "
            f"{long.at['mixed_kupiec', 'Textbook']:.0%}.",
            subject="method",
            on="size",
            ours=True,
        ),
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
        Claim(
            "The Mann-Whitney test rejects a correct expected shortfall at most 5% of the time.",
            Verdict.below(ranks, noise, bound=0.05, of="false rejections", format=".0%"),
            "It does so in {:.0%} of samples with 2.5 expected hits, {:.0%} with 25 and {:.0%} "
            "with 125.".format(*ranks[list(designs)]),
            subject="method",
            on="size",
            ours=True,
        ),
    ]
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
# - **Misprinted formulas.** We use the corrected forms noted above.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### How long must a silence be?
#
# Show that with no hits Kupiec's statistic is $-2T \log(1 - \alpha)$. After how many days without
# a hit does it reject a 1% VaR at the 5% level? After how many is the silence itself that rare?

# %% [markdown] tags=["solution"]
# **Solution.** With $x = 0$ the observed rate is zero and explains the record perfectly, so the
# numerator is 1 and the denominator $(1 - \alpha)^T$. The test rejects once the statistic passes
# the 95% point of $\chi^2_1$. The silence is rare once $(1 - \alpha)^T \le 0.05$.

# %% tags=["solution"]
by_test = np.ceil(stats.chi2.ppf(0.95, 1) / (-2 * np.log(0.99)))
by_chance = np.ceil(np.log(0.05) / np.log(0.99))
chapter.say(
    f"The test rejects from {by_test:.0f} days, but the silence is rare only from {by_chance:.0f}. "
    "The supervisor's 250 days fall in between, which is why the size is too large there."
)

# %% [markdown] tags=["exercise"]
# ### Pass without a model
#
# A cheat reports an absurdly high VaR on most days, and an absurdly low one on a share $\alpha$ of
# days drawn at random. He never looks at the market. Which tests catch him? Does the tick loss?

# %% [markdown] tags=["solution"]
# **Solution.** His hits really are tosses of the right coin, so a test that sees only hits rejects
# him no more often than it rejects the truth. But his own VaR predicts his hits perfectly, and the
# dynamic quantile test has VaR among its regressors. The tick loss charges him for every day's
# idle capital.

# %% tags=["solution"]
chosen = np.random.default_rng([seed, 1]).random(len(dates)) < alpha
cheat = pd.Series(np.where(chosen, -1.0, 1.0), dates)
caught = backtest.run(returns, cheat, alpha, seed, simulations=1999)["pvalue"].dropna()
chapter.table(
    by_question(caught.to_frame("p-value")), "cheat", "Backtests of the cheat.", formats=starred
)
ratio = backtest.tick_loss(returns, cheat, alpha).mean() / losses["Tick loss"]["FHS"].mean()
chapter.say(f"His tick loss is {ratio:.0f} times that of FHS.")

# %% [markdown] tags=["exercise"]
# ### A verdict for every year
#
# A supervisor sees one year at a time. Use `backtest.rolling` to run Kupiec's test on every
# trailing 250 days. How often is each method rejected? Compare with the whole-sample table, and
# then try your own prices.

# %% [markdown] tags=["solution"]
# **Solution.** A slow method can have the right count overall and the wrong one in most years: too
# many hits in a crisis and none for long afterwards. Judge the shares against the test's true size
# in 250 days, not against 5%, and remember that overlapping windows are far from independent.

# %% tags=["solution"]
length = min(250, len(dates))
yearly = backtest.rolling("kupiec", returns, VaR, alpha, window=length)
chapter.table(
    (yearly <= 0.05).mean().rename("Windows rejected"),
    "rolling",
    f"Share of trailing {length}-day windows in which Kupiec's test rejects at 5%.",
    formats=".0%",
)

# %% [markdown] tags=["exercise"]
# ### Find the missing waits
#
# At 15%, Legnazzi's Table 28 has ten waits, with minimum 1, quartiles 2, 4 and 10, maximum 17, and
# two hits that directly follow a hit. Is there a set of waits that fits all this and gives her
# statistic? Then an open question: what could have produced the probabilities of her Table 22?

# %% [markdown] tags=["solution"]
# **Solution.** Sort the waits. The first two are 1, the third is 2, the fifth and sixth average 4,
# the eighth is 10 and the last is 17. That leaves few enough sets to try them all. A match shows
# that the printed statistic is *possible*. It is no replication, since we searched for it, and so
# the table above leaves the cell empty. For her Table 22 we have no answer: no whole number of
# weeks gives the printed values.

# %% tags=["solution"]
from itertools import product

candidates = {}
for a, b, c, d in product(range(2, 5), range(2, 5), range(4, 11), range(10, 18)):
    waits = [1, 1, 2, a, b, 8 - b, c, 10, d, 17]
    if waits == sorted(waits):
        result = backtest.time_between_failures(rebuild(107, waits), 0.15)
        candidates[", ".join(map(str, waits))] = result.statistic
candidates = pd.Series(candidates)
target = published("legnazzi:table-28", header=2).at["15%", ("Between failures", "LR")]
closest = (candidates - target).abs().idxmin()
chapter.say(
    f"The {len(candidates)} sets give statistics from {candidates.min():.2f} to "
    f"{candidates.max():.2f}. The closest to the printed {target:.3f} is "
    f"{candidates[closest]:.3f}, from the waits {closest}."
)
