# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: The pricing kernel
#
# Part II of Legnazzi (2018) estimates the pricing kernel of the S&P 500 with a physical density
# that blends past returns with option prices. It asks whether this *Bayesian* or
# *Poisson-Dirichlet* kernel falls, where the classical one shows a puzzle. We repeat its design,
# and add a question that it leaves open: if the puzzle were real, would the estimator notice?
# [The lesson](lessons/pricing_kernel.ipynb) derives the blend, and defines its weight $w$, the
# concentration $\theta$ (the thesis's $\alpha$) and the discount $d$.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
days = 73  # calendar days ahead in the examples
resolution = 1e-5  # simulated log returns that agree to this precision form a cluster
hump = 0.0  # above 0, the true kernel behind the study's simulated quotes gets a hump; try 0.5
options_file = ""  # your own option quotes, of one date or many
prices_file = ""  # their underlying; without quotes, we simulate options on it
column = ""  # which asset in that file; the first if empty
rate = 0.0  # the riskless rate for your quotes, such as 0.04; at 0, that in their file

# %% [markdown]
# ## The design
#
# The thesis estimates a kernel every Wednesday, 24, 73 and 185 days ahead. The physical density $p$
# comes from GJR-GARCH fitted to up to fourteen years of returns, and the risk-neutral density $q$
# from the same model [calibrated](lessons/hybrid_var.ipynb) to the day's options. Shocks are drawn
# from the fit's residuals (*filtered*), or from a normal distribution (*Gaussian*). An early sample
# uses both kinds, and a late one filtered shocks.

# %%
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from matplotlib import cm, colors, ticker
from scipy import signal
from statsmodels.stats.diagnostic import het_arch

from tailbook import InputError, data, garch, options, parallel
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("pricing_kernel", data_source=data_source, scale=scale, seed=seed)
horizons = [24, 73, 185]
most_dates, check_dates, trials, calibration_paths = {
    "quick": (12, 4, 25, 2500),
    "paper": (None, 50, 500, 10_000),
}[scale]
settings = {"rate": "column", "seed": seed, "published": not options_file}
calibrate = partial(options.calibrate, **settings, paths=calibration_paths)
settings |= {"resolution": resolution, "resume": scale == "paper"}
kernels_of = partial(options.pricing_kernels, **settings, calibration_paths=calibration_paths)
kernel_from = partial(options.estimate_kernel, resolution=resolution, seed=seed)
claims = {}

# %% tags=["hide-input"]
NAMES = {"classical": "Classical", "dirichlet": "Dirichlet", "published": "Poisson-Dirichlet"}
COLORS = {"classical": color(1), "dirichlet": color(4), "published": color(0)}
PAIR = ["classical", "published"]
DAYS = {horizon: f"{horizon} days" for horizon in horizons}
RETURN = "Log return (%)"


def spaced(dates, most):
    """At most `most` of the dates, evenly spread."""
    count = min(most or len(dates), len(dates))
    return dates[np.linspace(len(dates) - 1, 0, count).round().astype(int)[::-1]]


def weekly(dates):
    """The date nearest to each week's Wednesday."""
    dates = pd.DatetimeIndex(dates).unique().sort_values()
    dates = dates[np.argsort(abs(dates.day_of_week - 2), kind="stable")]
    return dates[~dates.to_period("W").duplicated()].sort_values()


def span(dates):
    return " to ".join(dates[[0, -1]].strftime("%Y-%m").unique())


def halves(dates):
    """An early and a late sample, or the same dates twice if they are too few to split."""
    return (dates[: len(dates) // 2], dates[len(dates) // 2 :]) if len(dates) >= 6 else (dates,) * 2


# %% tags=["hide-input"]
sp500 = data.load("sp500")["close"]
market, remarks = None, ""
own_quotes, own_prices, notes = data.read_option_market(
    options_file, prices_file, column=column, rate=rate or None
)
if options_file:
    clean = options.clean_chain(own_quotes, rate="column")
    notes += clean.notes
    counts = clean.counts.rename({"zero": "with no bid"})
    remarks = "Your quotes: " + ", ".join(f"{n:,} {why}" for why, n in counts.items() if n)
    own_quotes = clean.quotes[clean.quotes["years"].between(10 / 365, 1)]
    if own_quotes.empty and not prices_file:
        own_quotes = clean.quotes  # a single chain can be shown at any expiry
    if own_quotes.empty:
        raise InputError(f"No usable quote in options_file expires in 10 to 365 days. {remarks}.")
    spots = own_quotes.groupby("date")["spot"].median().dropna()
    if not prices_file:
        own_prices = spots if len(spots) > 250 and spots.index.diff().median().days == 1 else None
    remarks += ". "
if own_prices is not None and len(own_prices) <= 250:
    raise InputError(f"prices_file has {len(own_prices)} prices, but a kernel needs 251 or more.")

# %% tags=["hide-input"]
if own_prices is not None and options_file:
    prices, quotes, kind = own_prices, own_quotes, "own"
    covered = quotes["date"][quotes["date"].between(prices.index[250], prices.index[-1])]
    if covered.empty:
        raise InputError(
            f"prices_file runs from {prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}, "
            "but must cover a date of options_file and the 250 trading days before it."
        )
    weeks = halves(weekly(covered))
    story = "The study uses your quotes" + ("." if prices_file else ", and their spot as prices.")
elif own_prices is None and data_source == "public":
    prices, quotes, kind = sp500, data.load("spx_panel"), "substitute"
    weeks = weekly(quotes["date"])
    weeks = weeks[weeks.year < 2012], weeks[weeks.year >= 2012]
    story = "The study uses a panel of real S&P 500 options, and three further samples of options."
else:
    prices, kind = sp500 if own_prices is None else own_prices, "simulated"
    market = options.SimulatedMarket(prices, hump=hump)
    weeks = weekly(sp500.loc["2002":"2004"].index), weekly(sp500.loc["2012":"2014"].index)
    if own_prices is not None:
        weeks = halves(weekly(prices.index[250:])[-312:])
    story = (
        f"The study uses {'real S&P 500' if own_prices is None else 'your'} prices, with option "
        "quotes that are simulated along them. Nobody traded at those quotes."
    )
if options_file and own_prices is None:
    remarks += (
        "A kernel also needs a year of daily prices (`prices_file`), so your quotes appear only "
        "under *Single chains*. "
    )

# %% tags=["hide-input"]
dates = {"Early": spaced(weeks[0], most_dates), "Late": spaced(weeks[1], most_dates)}
chains = {
    name: market.quotes(on, horizons, seed=seed) if market else quotes[quotes["date"].isin(on)]
    for name, on in dates.items()
}
spans = {name: span(chosen) for name, chosen in dates.items()}
if weeks[0] is weeks[1]:
    story += f" Too few dates to split, so {spans['Early']} is both the early and the late sample."
else:
    story += f" The early sample is {spans['Early']} and the late one {spans['Late']}."
chapter.about(
    "own" if options_file or prices_file else kind,
    f"{remarks}{story} {plain(' '.join(notes))}",
    scale=f"We use {len(dates['Early'])} of {len(weeks[0])} early weeks and {len(dates['Late'])} "
    f"of {len(weeks[1])} late ones, and calibrate with {calibration_paths:,} paths. The thesis "
    f"uses every week and 10,000. The checks against a known kernel use {check_dates} dates.",
)

# %% [markdown]
# ### Further samples
#
# `--data public` adds full S&P 500 chains of twelve successive weeks in 2019, and options on the
# Shanghai 50ETF and on Taiwan's TAIEX. Their rules and tests were fixed before any kernel was
# estimated on them, but for one change that we explain under Table 13.
#
# - **History.** The TAIEX's closes start in 2011. The 50ETF's come from put-call parity, with
#   dividends reinvested, and its first kernel has one year of them, where the thesis has fourteen.
# - **Quotes.** `prepare_sample` cleans them. TAIEX contracts that did not trade go too, since the
#   exchange sets their prices; our copy has only quarterly expiries. Forwards come from parity, so
#   the rates that we assume (2.4%, 2.5% and 1%) hardly matter.
# - **Verdicts.** These samples take the late one's weights, and join it in every verdict. Markets
#   move together, so we average over each calendar quarter, and treat quarters as independent.

# %% tags=["hide-input"]
PANEL, FULL, SHANGHAI, TAIWAN = "S&P 500 panel", "S&P 500, 2019", "Shanghai 50ETF", "TAIEX"
real, usable = {}, {}
if kind == "substitute":
    prepare, settled = partial(options.prepare_sample, max_days=365), data.load("taiex_options")
    real = {
        PANEL: prepare(quotes, sp500, rate="column"),
        FULL: prepare(data.load("spx_chains_2019"), data.load("sp500_2022")["close"], rate=0.024),
        SHANGHAI: prepare(data.load("sse50_options"), rate=0.025),
        TAIWAN: prepare(settled[settled["volume"] > 0], data.load("taiex")["close"], rate=0.01),
    }
    facts = {name: dict(sample.counts) for name, sample in real.items()}
    facts[TAIWAN] |= {"read": len(settled), "not traded": (settled["volume"] == 0).sum()}
    for name, sample in real.items():
        live = sample.quotes.query("years >= 10 / 365 and date >= @sample.prices.index[250]")
        usable[name] = weekly(live["date"])
        reach = (100 * (live["strike"] / live["forward"] - 1)).groupby(live["date"])
        ends = {"lowest strike (%)": reach.min().median(), "highest (%)": reach.max().median()}
        facts[name] |= {"weeks": len(usable[name]), **ends}
    facts = pd.DataFrame(facts).fillna(0).rename({"zero": "no bid"})
    foot = ["kept", "weeks", *ends]
    chapter.table(
        pd.concat([facts.drop(foot), facts.loc[foot]]).rename(str.capitalize),
        "samples",
        "Quotes read, dropped by each rule and kept; the weeks with a year of history and an "
        "expiry 10 to 365 days away; and the median day's outermost strikes, from the forward. "
        + "; ".join(f"{name}: {span(found)}" for name, found in usable.items())
        + f". The kernels use {f'{most_dates} weeks of each' if most_dates else 'every week'}. An "
        "expiry keeps one series (*root*) of contracts. A *stub* has an ask far above its bid.",
        formats=",.0f",
    )
further = {name: spaced(found, most_dates) for name, found in usable.items() if name != PANEL}

# %% [markdown]
# ### Table 10: the regimes
#
# The calibrated model's long-run volatility sets a regime. That gives the equity premium by which
# $q$ is shifted to make $q^*$, and the prior mean of $\theta$.

# %% tags=["hide-input"]
regimes = [options.volatility_regime(volatility) for volatility in (0.17, 0.22, np.inf)]
chapter.table(
    pd.DataFrame(
        [[100 * regime.premium, regime.concentration] for regime in regimes],
        pd.Index(["Low: up to 17%", "Medium: up to 22%", "High"], name="Long-run volatility"),
        ["Equity premium (%)", "Prior mean of θ"],
    ),
    "legnazzi:table-10",
    "The thesis's settings, the same at every horizon. They are assumptions, not estimates.",
    formats={"Equity premium (%)": ".0f", "Prior mean of θ": ".2f"},
    data="none",
)

# %% [markdown]
# ### Equation 24 on one date
#
# The thesis does not say when two simulated returns form a cluster. *Our rule* takes $N = 10{,}000$
# of them and rounds to `resolution`, by default one cent on an index at 1,000. We follow equation
# 24 in giving each return the mass $(1 - d)/(\theta + N)$. The erratum has the *corrected* mass.

# %% tags=["hide-input"]
late = kernels_of(prices, chains["Late"], horizons, readings=True)
date = max(late.estimates)[0]
chain = chains["Late"][chains["Late"]["date"] == date]

# %%
fit = garch.fit(np.log(prices.loc[:date]).diff().dropna().iloc[-14 * 252 :], "gjr")
physical = options.Dynamics.from_fit(fit)
priced = calibrate(chain, physical)

years, steps = days / 365, max(round(days * 252 / 365), 1)
spot, forward, length, riskless = priced.quotes[["spot", "forward", "years", "rate"]].iloc[-1]
growth = (forward / spot) ** (years / length)
p = np.log(physical.simulate(steps, mean=None, seed=seed)) + steps * fit.params["mu"]
q = np.log(priced.dynamics.simulate(steps, mean=growth, seed=seed))

regime = options.volatility_regime(priced.dynamics.long_run_volatility)
prior = {"premium": regime.premium, "concentration": regime.concentration}
estimate = kernel_from(p, q, years, rate=riskless, **prior)

# %% tags=["hide-input"]
process, sizes = estimate.posterior.process, estimate.sizes
chapter.say(
    f"On {date:%Y-%m-%d}, {days} days ahead, the {sizes.sum():,} returns fall into {sizes.size:,} "
    f"clusters. The posterior means are θ = {process.concentration:.2f} and d = "
    f"{process.discount:.2f}, so the options get a weight of {estimate.published_weight:.0%} in "
    f"the physical density, or {estimate.weight:.0%} with the corrected masses."
)
share = (1 - process.discount) / (process.concentration + sizes.sum())
chapter.erratum(
    "Legnazzi, equation 24",
    "The posterior density gives each simulated price the mass (1 − d)/(α + N), which is right "
    "only if no two prices share a cluster. A cluster of n needs (n − d)/(α + N). In our worked "
    "example the printed masses sum to "
    f"{process.weight(sizes) + share * sizes.sum():.3f} over observations, or "
    f"{process.weight(sizes) + share * sizes.size:.3f} over clusters, instead of 1.",
)

# %% tags=["hide-input"]
SYMBOLS = {"concentration": "θ", "discount": "d"}
diagnostics = estimate.posterior.summary.rename(SYMBOLS).set_axis(
    ["Mean", "SD", "2.5%", "97.5%", "R-hat", "Effective draws", "Accepted"], axis=1
)
diagnostics["Lag-10 correlation"] = estimate.posterior.autocorrelation(10).iloc[-1].to_numpy()
chapter.table(
    diagnostics,
    "sampler",
    "The posterior in the worked example. R-hat is close to 1 if the sampler's four chains, which "
    "start from different points, agree (Gelman and Rubin 1992).",
    formats=dict.fromkeys(diagnostics, ".3f") | {"Effective draws": ".0f", "Accepted": ".0%"},
    data=kind,
)
chapter.say(f"The chains {'agree' if estimate.posterior.converged else 'have not converged'}.")

# %% [markdown]
# ### The test of the slope
#
# Take the kernel at nine evenly spaced returns, and measure the eight falls in standard errors.
# Patton and Timmermann (2010) ask the bootstrap how large the *smallest* could be if the curve were
# flat. A small p-value says that the kernel **falls** throughout. Failing to show that is not
# finding a puzzle, so we also use the other tail, which says that some step **rises**. On one date
# the errors come from batches of simulated paths, so they measure simulation noise alone.

# %%
result = estimate.test("published")
chapter.say(
    f"For that date's Poisson-Dirichlet kernel, the p-value is {result.pvalue:.3f} for *falls* and "
    f"{result.rise_pvalue:.3f} for *rises*. The step that falls least decides both."
)

# %% [markdown]
# ## Does it work when we know the answer?
#
# ### The sampler and the test
#
# We draw 10,000 observations from a process with known parameters, many times over, and estimate
# the parameters from the cluster sizes.


# %% tags=["hide-input"]
def recover(task):
    theta, d, trial = task
    sizes = options.PoissonDirichlet(theta, d).simulate(10_000, seed=seed * trials + trial)
    summary = options.sample_poisson_dirichlet(sizes, seed=trial).summary
    best = options.fit_poisson_dirichlet(sizes).process
    inside = 100 * ((summary["lower"] < [theta, d]) & ([theta, d] < summary["upper"]))
    return np.c_[[best.concentration, best.discount], summary["mean"], inside].ravel()


known = [(1.5, 0.25), (1.5, 0.6), (3.0, 0.9)]
found = parallel.run(recover, [(*pair, i) for pair in known for i in range(trials)])
recovery = pd.DataFrame(
    np.reshape(found, (len(known), trials, -1)).mean(axis=1),
    pd.MultiIndex.from_tuples([(f"{t:g}", f"{d:g}") for t, d in known], names=["True θ", "True d"]),
    pd.MultiIndex.from_product([["θ", "d"], ["Likelihood", "Posterior", "Covered (%)"]]),
)
chapter.table(
    recovery,
    "recovery",
    f"Mean estimates over {trials} samples, and how often the 95% posterior interval covers the "
    "truth.",
    formats={"Likelihood": ".3f", "Posterior": ".3f", "Covered (%)": ".0f"},
    data="simulated",
)

# %% [markdown]
# The discount is found precisely. The concentration is not: it matters only while the first few
# clusters form, so more observations teach us little, and its prior keeps a say.
#
# Next the test, on 150 noisy copies of a nine-point curve. On a flat curve, each verdict should be
# reached in 5% of samples. When the noise persists from one copy to the next, the bootstrap must
# resample blocks of neighbours.


# %% tags=["hide-input"]
def verdicts(test):
    return {"Falls": 100 * (test.pvalue <= 0.05), "Rises": 100 * (test.rise_pvalue <= 0.05)}


def rejections(design):
    curve, memory, block = design
    noise = np.random.default_rng(seed).standard_normal((10 * trials, 150, 9))
    samples = curve + signal.lfilter([1], [1, -memory], noise, axis=1)
    test = partial(options.monotonicity_test, block=block, simulations=199)
    return pd.DataFrame([verdicts(test(x, seed=i)) for i, x in enumerate(samples)]).mean()


falling = -0.2 * np.arange(9)
designs = {
    "Flat": (0, 0, 1),
    "Flat, persistent noise, blocks of 5": (0, 0.3, 5),
    "Falling": (falling, 0, 1),
    "Falling, but for one rise": (falling + 0.7 * (np.arange(9) > 4), 0, 1),
}
power = pd.DataFrame(parallel.run(rejections, designs.values()), pd.Index(designs, name="Curve"))
chapter.table(
    power,
    "size-and-power",
    f"Samples (%) with each verdict at the 5% level, out of {10 * trials:,}. Chance alone moves a "
    f"true 5% by about {200 * (0.05 * 0.95 / (10 * trials)) ** 0.5:.1f} points.",
    formats=".1f",
    data="simulated",
)

# %% [markdown]
# ### When the puzzle is real, does the estimator notice?
#
# We simulate a market whose kernel falls, and two whose kernels have a hump. *Climb* is a kernel's
# largest rise, from a low to a later high, within one standard deviation of the mean return. The
# upper half of the table isolates the blend, by handing it draws from the true $p$ and $q$. The
# lower half starts from noisy quotes and past returns, so the GARCH models are wrong as well.


# %% tags=["hide-input"]
def with_true_laws(truth):
    u = np.random.default_rng(seed).random(50_000)
    p, q = (np.log(law.ppf(u) / truth.spot) for law in (truth.physical, truth.risk_neutral))
    return kernel_from(p, q, truth.years, premium=0.06, rate=0.02)


def central_rise(curve, truth):
    returns = np.log(truth.physical.ppf(np.linspace(0.001, 0.999, 500)) / truth.spot)
    logs = np.log(curve[abs(curve.index - returns.mean()) <= returns.std()])
    return 100 * np.expm1((logs - logs.cummin()).max())


def score(estimate, truth):
    x = estimate.kernels.index
    true_curve = pd.Series(truth.kernel(truth.spot * np.exp(x)), x)
    row = {("True", "Climb (%)"): central_rise(true_curve, truth)}
    for name in PAIR:
        row[NAMES[name], "Climb (%)"] = central_rise(estimate.kernels[name], truth)
        row |= {(NAMES[name], word): hit for word, hit in verdicts(estimate.test(name)).items()}
    return pd.Series(row)


test_dates = spaced(weekly(sp500.loc["2002":"2014"].index), check_dates)
test_markets = {size: options.SimulatedMarket(sp500, hump=size) for size in (0.0, 0.5, 1.0)}
ideals = {
    size: {case: with_true_laws(world.truth(*case)) for case in product(test_dates, horizons)}
    for size, world in test_markets.items()
}

# %% tags=["hide-input"]
rows = {}
for size, world in test_markets.items():
    fitted = kernels_of(sp500, world.quotes(test_dates, horizons, seed=seed), horizons).estimates
    for name, cases in {"True densities": ideals[size], "Quotes": fitted}.items():
        scores = [score(found, world.truth(*key)) for key, found in cases.items()]
        rows[name, f"{size:g}"] = pd.DataFrame(scores).mean()
notice = pd.DataFrame(rows).T.loc[["True densities", "Quotes"]].rename_axis(["Given", "Hump"])
chapter.table(
    notice,
    "noticing",
    "The mean climb near the centre, and the cases (%) in which the test says that the kernel "
    f"falls throughout or rises somewhere, over {check_dates} dates and three horizons.",
    formats={"Climb (%)": ".1f", "Falls": ".0f", "Rises": ".0f"},
    data="simulated",
)
ideal, practice = notice.loc["True densities"], notice.loc["Quotes"]
shown = ideal["Poisson-Dirichlet", "Climb (%)"][1:] / ideal["True", "Climb (%)"][1:]
false_rises = practice.loc["0"].xs("Rises", level=1)
chapter.say(
    f"**{'Mostly it does not notice' if shown['0.5'] < 0.5 else 'It notices'}** under our rule. "
    f"Given the true densities, the Poisson-Dirichlet kernel shows {shown['0.5']:.0%} of the "
    f"smaller hump's rise and {shown['1']:.0%} of the larger one's, though the test may detect "
    "what is left. The classical kernel is no safe harbour: four GARCH parameters can hardly draw "
    "a hump, and two wrong models can invent one. From quotes with no hump, it rises in "
    f"{false_rises['Classical']:.0f}% of cases. The thesis sets out to remove such false puzzles, "
    f"and its kernel has one in {false_rises['Poisson-Dirichlet']:.0f}%."
)

# %% [markdown]
# ## Sections 3 and 6.1: do the returns call for GARCH?
#
# The thesis supports its model with Engle's ARCH test, but prints no statistic and no number of
# lags. We use ten, on the S&P 500 windows that open and close its two samples.

# %% tags=["hide-input"]
arch_tests = {}
for last in ("2002-01-02", "2004-12-29", "2012-01-04", "2014-12-31"):
    window = np.log(sp500.loc[:last]).diff().iloc[-14 * 252 :]
    series = window - window.mean(), garch.fit(window, "gjr").residuals
    arch_tests[last] = np.ravel([het_arch(x, nlags=10, result_object=False)[:2] for x in series])
labels = pd.MultiIndex.from_product([["Returns", "GJR residuals"], ["Statistic", "p-value"]])
arch_tests = pd.DataFrame(arch_tests, labels).T.rename_axis("Window ends")
chapter.table(
    arch_tests,
    "arch-tests",
    "The ARCH test on fourteen years of daily S&P 500 returns, before and after the GJR model. A "
    "small p-value says that volatility clusters.",
    formats={"Statistic": ".1f", "p-value": ".3f"},
    data="real",
)
clustered = (arch_tests.xs("p-value", axis=1, level=1) < 0.05).sum()
arch_found = (
    f"The ARCH test finds clustered volatility in the S&P 500 returns of {clustered['Returns']} "
    f"of 4 windows, and some left in the model's residuals in {clustered['GJR residuals']}."
)
chapter.say(arch_found)
claims["arch"] = Claim(
    "The volatility of the S&P 500 clusters over fourteen-year windows, which supports a "
    "GARCH model of the physical density.",
    Verdict.tested(arch_tests["Returns", "p-value"].max(), True),
    arch_found,
    on="arch-tests",
    where="Part II, sections 3 and 6.1",
)

# %% [markdown]
# ## Tables 11, 12 and 14: the parameters

# %%
early_kernels = partial(kernels_of, prices, chains["Early"], horizons, readings=True)
studies = {
    ("Early", "Filtered"): early_kernels(),
    ("Early", "Gaussian"): early_kernels(gaussian=True),
    ("Late", "Filtered"): late,
}
for name, chosen in further.items():
    some = real[name].quotes[real[name].quotes["date"].isin(chosen)]
    studies[name, "Filtered"] = kernels_of(real[name].prices, some, horizons, readings=True)

# %% tags=["hide-input"]
everything = pd.concat({key: s.summary for key, s in studies.items()}, names=["Sample", "Shocks"])
failed = everything["note"][everything["note"] != ""]
results = everything[everything["note"] == ""].copy()
estimates = [found for study in studies.values() for found in study.estimates.values()]
chapter.say(
    f"That makes {len(results)} kernels. The median calibration error is "
    f"{results['volatility_error'].median():.1f} volatility points, over the quotes with at least "
    "a 1% chance of paying off. The fits and the "
    f"sampler converged for {results['converged'].sum()}, and "
    f"{results['extrapolated'].sum() or 'none'} look beyond the last quoted expiry."
    + (f" Another {len(failed)} could not be made: {plain(failed.iloc[0])}" if len(failed) else "")
)

# %% [markdown]
# Long-run volatility is a distant extrapolation from options of under a year, and explodes as the
# persistence nears 1. So beside the thesis's regimes we put ours: the same thresholds, applied to
# the model's *implied* volatility at the money at the last expiry.

# %% tags=["hide-input"]
REGIMES = {"long_run": "Long-run", "implied": "Implied"}
LEVELS = ["Low", "Medium", "High"]
results["long_run"] = results["regime"].str.capitalize()
results["implied"] = [
    options.volatility_regime(x).name.capitalize() for x in results["implied_volatility"]
]
by_date = results.xs("Filtered", level="Shocks").groupby(["Sample", "date"]).first()
split = {
    (f"{label} ({'thesis' if how == 'long_run' else 'ours'})", sample): {
        **part[how].value_counts().reindex(LEVELS, fill_value=0),
        **(100 * part[f"{how}_volatility"].agg(["min", "median", "max"])),
    }
    for how, label in REGIMES.items()
    for sample, part in by_date.groupby("Sample")
}
split = pd.DataFrame(split).T.rename_axis(["Volatility", "Sample"])
chapter.table(
    split.set_axis([*LEVELS, "Least (%)", "Median (%)", "Greatest (%)"], axis=1),
    "regimes",
    "Dates in each regime with filtered shocks, and the volatility that puts them there.",
    formats=".0f",
    data=kind,
)
high = (by_date[list(REGIMES)] == "High").mean()
chapter.say(
    f"Long-run volatility puts {high['long_run']:.0%} of the dates in the high regime, and implied "
    f"volatility {high['implied']:.0%}. On {(by_date['persistence'] > 0.998).mean():.0%} of all "
    "dates the persistence is at our search's limit of 0.999. The three dates that the thesis "
    "quotes have long-run volatilities of 13% to 25%, and it fills all three regimes. So a crowded "
    "high regime may come from our quotes or our search, and not from its rule."
)

# %% [markdown]
# ### Table 11: maximum likelihood


# %% tags=["hide-input"]
def by_regime(frames, sample, number, caption):
    """Show mean parameters in the layout of the thesis's table, then by our regimes."""
    printed = published(f"legnazzi:table-{number}", index=2, header=2)
    tables = []
    for how, frame in frames.items():
        part = frame.loc[sample].rename(columns=SYMBOLS).rename(DAYS, level="days")
        groups = part.groupby(["Shocks", how, "days"])
        table = groups[["θ", "d"]].mean().unstack().reindex(printed.index, columns=printed.columns)
        counts = groups.size().unstack().max(axis=1)
        table["", "Dates"] = counts.reindex(printed.index, fill_value=0)
        tables.append(table.rename(("{}, our regimes" if tables else "{}").format, level=0))
    chapter.table(
        pd.concat(tables).rename_axis(index=["Shocks", "Regime"]),
        f"legnazzi:table-{number}",
        f"{caption}, {spans[sample]}, by regime and horizon. They depend on our clustering rule, "
        "so they are not scored against print. A dash is a regime that no date falls in.",
        formats={"θ": lambda x: f"{x:,.{2 if x < 100 else 0}f}", "d": ".2f", "Dates": ".0f"},
        printed=printed,
        data=kind,
    )


early = results.loc[["Early"]]
fits = parallel.run(options.fit_poisson_dirichlet, [e.sizes for e in estimates[: len(early)]])
best = early.assign(
    concentration=[f.process.concentration if f.converged else np.nan for f in fits],
    discount=[f.process.discount if f.converged else np.nan for f in fits],
)
by_regime(dict.fromkeys(REGIMES, best), "Early", 11, "Mean maximum likelihood estimates")
chapter.say(
    f"The likelihood has a maximum in {best['discount'].count()} of {len(best)} cases, and in "
    f"{(best['discount'] < 0.01).sum()} it lies at a discount below 0.01."
)

# %% [markdown]
# A large discount describes a few giant clusters among many tiny ones. Rounding a smooth density
# makes clusters of rather even size, which the likelihood explains by a huge $\theta$ instead. The
# thesis's $\theta$ stays near its starting value, and its search converged on 30% of dates. So
# either its rule is not ours, or its search stopped short of such a distant maximum.
#
# ### Tables 12 and 14: the posterior
#
# The prior changes the picture, because it forbids a huge $\theta$. The only other way to explain
# many clusters is a high discount.

# %% tags=["hide-input"]
ruled = pd.concat(
    {key: s.rules.set_index(["date", "days", "regimes", "rule"]) for key, s in studies.items()},
    names=["Sample", "Shocks"],
)
given = ruled.xs(("implied", "given"), level=["regimes", "rule"])
posteriors = {"long_run": results, "implied": given.assign(implied=results["implied"])}
by_regime(posteriors, "Early", 12, "Mean posterior estimates")
by_regime(posteriors, "Late", 14, "Mean posterior estimates")
chapter.erratum(
    "Legnazzi, part II, section 4.1",
    "The text puts the maximum likelihood estimates of the discount well below their starting "
    "value of 0.5, but Table 11 prints 0.6 to 0.75.",
)

# %% [markdown]
# The thesis reads its high discounts, which grow with volatility, as a sign of power-law tails.
# Our rule needs no power law: a wider density spreads the same 10,000 returns over more cells, so
# fewer coincide. Here are all the rules that we tried, on the same paths.

# %% tags=["hide-input"]
RULES = {
    "given": "Our rule",
    "all_paths": "Ours on 50,000 paths",
    "coarse": "Rounding to 0.0001",
    "coarsest": "Rounding to 0.001",
    "scaled": "Rounding scaled to volatility",
    "no_ties": "No ties",
}
filtered = ruled.xs("Filtered", level="Shocks")
rule_means = filtered.xs("long_run", level="regimes").groupby(["rule", "days"]).mean().unstack()
chapter.table(
    rule_means.loc[list(RULES)]
    .drop(columns=73, level="days")
    .rename(index=RULES, columns=SYMBOLS | DAYS | {"published_weight": "w"})
    .rename_axis(index="Rule", columns=[None, None]),
    "rules",
    "Mean posterior estimates and weights under six clustering rules, over all samples with "
    "filtered shocks. The scaled rule rounds to 0.0001 standard deviations. The last row is a "
    "limit and no reading of the thesis, which does form clusters.",
    formats=".2f",
    data=kind,
)

# %% [markdown]
# ### The thesis's own weight
#
# Under a rounding rule $w$ measures only how often our own simulated returns coincide, so to be
# fair to the thesis we need its weight and not ours. Its tables hint at it. In the likelihood,
# $\theta$ meets the clusters only through their number $J$. So if its sampler is the one described,
# a printed pair of posterior means reveals $J$, and with it $w$. We call these the *thesis's
# weights*, though they are our inference and it prints none.
#
# Equation 24 has a second reading. Its sum runs to $N$, but its words put a mass on each *distinct*
# price. With $J$ such masses, $w = (\theta + J d) / (\theta + J)$, which is all but equal to the
# discount. So we also try the printed discount as the weight. In the late sample it is far higher.


# %% tags=["hide-input"]
def implied_by(printed, level, paths):
    process = options.PoissonDirichlet(printed["θ"], printed["d"])
    mean = regimes[LEVELS.index(level)].concentration
    count, reached = options.implied_clusters(process, paths, prior_mean=mean)
    return {"w": process.published_weight(count, paths), "Nearest θ": reached}


in_print = {
    sample: published(f"legnazzi:table-{number}", index=2, header=2).stack()
    for sample, number in (("Early", 12), ("Late", 14))
}
in_print = pd.concat(in_print).rename_axis(["Sample", "Shocks", "Regime", None])
layout = in_print.index.droplevel(-1).unique()
in_print = in_print.sort_index()
hers, with_fewer = (
    in_print.apply(lambda row, n=n: pd.Series(implied_by(row, row.name[2], n)), axis=1)
    for n in (50_000, 10_000)
)
chapter.table(
    hers.unstack().reindex(layout, columns=list(product(hers, DAYS.values()))),
    "implied-weights",
    "The weight on options that each pair of estimates in the thesis's Tables 12 (early) and 14 "
    "(late) implies for 50,000 paths, and the posterior mean of θ nearest to print that any "
    "clustering can give at the printed discount.",
    formats=".2f",
    data="none",
)

# %% tags=["hide-input"]
short = in_print["θ"] - hers["Nearest θ"]
late_theta = in_print.loc["Late", "θ"].groupby(level=-1).mean()
chapter.say(
    f"The early estimates imply weights of {hers.loc['Early', 'w'].min():.0%} to "
    f"{hers.loc['Early', 'w'].max():.0%}, and the late ones {hers.loc['Late', 'w'].min():.0%} to "
    f"{hers.loc['Late', 'w'].max():.0%}. With 10,000 paths none moves by more than "
    f"{100 * (with_fewer - hers)['w'].abs().max():.0f} points. In {(short > 0.005).sum()} of the "
    f"{len(short['Early'])} early cells, no clustering gives a θ as high as the printed one under "
    f"the stated prior; the gap reaches {short.max():.1f}. There we take the most clusters that "
    "the discount allows. That gap suggests that the thesis's sampler differs from ours, and the "
    "printed values are means over dates. So these weights are only a guide."
)
rising = (
    "In the thesis's Table 14 the concentration rises with the horizon in every volatility "
    f"regime, on average from {late_theta['24 days']:.2f} at 24 days to "
    f"{late_theta['185 days']:.2f} at 185."
)
chapter.erratum(
    "Legnazzi, part II, sections 6.2 and 7",
    f"Both sections give the concentration a negative correlation with the horizon. {rising} The "
    "sign may be a slip: the argument of section 6.2, that options add less as expiry nears, fits "
    "the table.",
    changes="The printed estimates do not support the conclusion that the concentration falls as "
    "the horizon grows.",
)
chapter.erratum(
    "Legnazzi, part II, section 6.2",
    "The calm years that are said to explain the low concentration of Table 14 are given as 2002 "
    "to 2004. They should be 2012 to 2014.",
)
claims["sign"] = Claim(
    "In the estimates for 2012 to 2014 the concentration of the Poisson-Dirichlet process "
    "is negatively correlated with the horizon.",
    Verdict.exact(np.corrcoef(horizons, late_theta[list(DAYS.values())])[0, 1] < 0),
    f"{rising} The sign in the text may be a slip.",
    subject="method",
    on="implied-weights",
    where="Part II, sections 6.2 and 7",
)

# %% [markdown]
# Does the estimator notice a true hump at these weights? We return to the market with the smaller
# hump and to draws from its true densities.

# %% tags=["hide-input"]
climbs = {}
for (day, horizon), found in ideals[0.5].items():
    truth = test_markets[0.5].truth(day, horizon)
    weights = hers["w"].xs(("Filtered", "Medium", DAYS[horizon]), level=[1, 2, 3])
    climbs[day, DAYS[horizon]] = {
        name: central_rise(found.at_weight(w), truth)
        for name, w in {"Classical": 0, **weights.add_suffix(" weights")}.items()
    }
climbs = pd.DataFrame(climbs).T
chapter.table(
    climbs.groupby(level=1, sort=False).mean().T.rename_axis("Kernel"),
    "hump-at-her-weights",
    f"The mean climb (%) near the centre over {check_dates} dates, for the classical kernel and at "
    "the weights implied by the thesis's estimates for the medium regime.",
    formats=".1f",
    data="simulated",
)
left_over = climbs.mean() / climbs["Classical"].mean()
flattened = (
    "Given the true densities of a simulated market with a hump, the blend keeps "
    f"{left_over['Early weights']:.0%} of the classical kernel's rise at the weights that we "
    f"infer for 2002 to 2004, and {left_over['Late weights']:.0%} at those for 2012 to 2014."
)
chapter.say(flattened)
removed = climbs.rsub(climbs["Classical"], axis=0).groupby(level=0).mean()
lost = [
    Verdict.mean_above(removed[name], of=f"points of rise lost at the {name.lower()}")
    for name in ("Early weights", "Late weights")
]
claims["hump"] = Claim(
    "At the weights that we infer from Legnazzi's estimates, her estimator flattens a true "
    "hump in the pricing kernel even when no information is missing.",
    Verdict.every(*lost),
    f"{flattened} This does not show that the real kernel has a hump.",
    subject="method",
    on="hump-at-her-weights",
    ours=True,
)

# %% [markdown]
# ### The claims about the parameters
#
# A verdict must be the same under every rule that forms clusters. With one market each date counts
# once, and the errors allow for dependence over two months. Slopes on volatility are within a
# market. For "near its upper bound", the bar is the lowest discount that the thesis prints.


# %% tags=["hide-input"]
def by_period(values):
    """The mean on each date or, with several markets, in each quarter."""
    values = values.groupby("date").mean()
    return (values.resample("QS").mean() if real else values).dropna()


def over_dates(values, of, bound=0, format=".2g"):
    """Judge whether the mean over dates exceeds the bound."""
    values = by_period(values)
    if len(values) < 10:
        return Verdict.open(f"A verdict needs ten usable dates, not {len(values)}.")
    lags = 61 // values.index.diff().median().days
    return Verdict.mean_above(values, bound=bound, lags=lags, of=of, format=format)


def under_rules(judge, column, how="long_run"):
    values = filtered[column].xs(how, level="regimes")
    tried = [rule for rule in RULES if rule != "no_ties"]
    return Verdict.agreed({RULES[r].lower(): judge(values.xs(r, level="rule")) for r in tried})


def with_horizon(values):
    gain = values.xs(185, level="days") - values.xs(24, level="days")
    return over_dates(gain, "gain from 24 to 185 days under our rule")


def with_volatility(values):
    x, y = 10 * by_date["implied_volatility"], values.groupby(["Sample", "date"]).mean()
    markets = [name if name in (SHANGHAI, TAIWAN) else "main" for name, _ in x.index]
    x, y = (v - v.groupby(markets).transform("mean") for v in (x, y))
    slope = (x * y / x.var(ddof=0)).mean()
    slopes = slope + x * (y - slope * x) / x.var(ddof=0)  # their spread gives the slope's error
    return over_dates(slopes, "gain for ten volatility points under our rule")


# %% tags=["hide-input"]
least_discount = in_print["d"].min()
spread = rule_means.drop("no_ties")
discounts, change = spread["discount"].mean(axis=1), spread["discount"].diff(2, axis=1)[185]
by_level = given["concentration"].groupby(results["implied"]).mean().reindex(LEVELS).dropna()
quoted = "On simulated quotes. " if market else ""
claims["high"] = Claim(
    "The discount of the Poisson-Dirichlet process is near its upper bound of 1, in keeping "
    "with power-law tails.",
    under_rules(lambda d: over_dates(d, "mean under our rule", least_discount, ".2f"), "discount"),
    f"{quoted}Its mean is {discounts.min():.2f} to {discounts.max():.2f} under five clustering "
    f"rules; the thesis states no rule, and prints {least_discount} or more.",
    on="rules",
    where="Part II, sections 4.2 and 7",
)
claims["horizon"] = Claim(
    "The discount of the Poisson-Dirichlet process grows with the horizon.",
    under_rules(with_horizon, "discount"),
    f"{quoted}From 24 to 185 days it changes by {change.min():+.2f} to {change.max():+.2f} "
    "under five clustering rules; the thesis states none.",
    on="rules",
    where="Part II, section 6.2",
)

# %% tags=["hide-input"]
claims["volatility"] = Claim(
    "The discount of the Poisson-Dirichlet process grows with volatility.",
    under_rules(with_volatility, "discount", "implied"),
    f"{quoted}We regress it on implied volatility under five clustering rules; the thesis "
    "states none. A fixed rounding gives any wider density a higher discount.",
    on=["legnazzi:table-12", "legnazzi:table-14", "rules"],
    where="Part II, sections 4.2 and 6.2",
)
claims["concentration"] = Claim(
    "The concentration of the Poisson-Dirichlet process grows with volatility, so option "
    "prices count for more in turmoil.",
    under_rules(with_volatility, "concentration", "implied"),
    f"{quoted}By implied volatility, its mean under our clustering rule is "
    + ", ".join(f"{theta:.1f} ({level.lower()})" for level, theta in by_level.items())
    + ". The thesis's prior mean itself rises with volatility, from 0.75 to 2.25.",
    on=["legnazzi:table-12", "legnazzi:table-14", "rules"],
    where="Part II, sections 4.2 and 7",
)
chapter.say(f"The discount depends on the rule. {claims['high'].evidence}")

# %% [markdown]
# ## Figures 5 to 10: the kernels
#
# From here on we follow the thesis in its weights and in its range of returns: 20%, 30% and 40%
# either way at the three horizons, as far as paths reach. With your own files, the figures and
# Table 13 use the weights of our rule, since the thesis's belong to its market.
#
# Figure 5 shows the days with the lowest, the median and the highest implied volatility of the
# early sample. Our Dirichlet kernel holds $\theta$ at its prior mean, so its weight on options is
# almost nil, and it is the classical kernel under another name. The thesis's seems to be another:
# it describes one that stays near $q^*$, and near the Poisson-Dirichlet kernel around zero.


# %% tags=["hide-input"]
def weights_of(rows, levels, ours):
    """Each reading's weight for these kernels, in these regimes."""
    cells = [
        ("Early" if sample == "Early" else "Late", shocks, level.capitalize(), DAYS[ahead])
        for (sample, shocks, _, ahead), level in zip(rows, levels, strict=True)
    ]
    found = np.c_[hers["w"][cells], ours.reindex(rows), in_print["d"][cells]]
    return pd.DataFrame(found, rows, WEIGHTS).assign(Classical=0.0)


WEIGHTS = ["Thesis's weights", "Our rule", "Printed discount as weight"]
usual = WEIGHTS[bool(options_file or prices_file)]
by_rule = ruled["published_weight"].xs("given", level="rule").unstack()
blends = {how: weights_of(results.index, results[how], by_rule[how]) for how in REGIMES}
ranked = results.loc["Early"].loc["Filtered"].xs(73, level="days")
picks = spaced(ranked.sort_values("implied_volatility").index, 3)
fig, axes = subplots(len(picks), 3, height=0.9 + 1.9 * len(picks), squeeze=False)
for row, day in zip(axes, picks, strict=True):
    volatility = ranked.loc[day, "implied_volatility"]
    regime = options.volatility_regime(volatility)
    small = options.PoissonDirichlet(regime.concentration).published_weight(1, 10_000)
    for ax, horizon in zip(row, horizons, strict=True):
        mixture = studies["Early", "Filtered"].mixtures[day, horizon, "implied", "published"]
        large = blends["implied"][usual]["Early", "Filtered", day, horizon]
        for name, w in (("dirichlet", small), ("published", large)):
            ax.plot(100 * mixture.grid, mixture.kernel(w), color=COLORS[name], label=NAMES[name])
        ax.set_title(f"{day:%Y-%m-%d}, {horizon} days")
    row[0].set_ylabel(f"Kernel\n{regime.name} regime ({volatility:.0%})")
for ax in axes[-1]:
    ax.set_xlabel(RETURN)
fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
chapter.figure(
    fig,
    "legnazzi:figure-5",
    "Kernels on single days, with filtered shocks. Each row gives the day's implied volatility, "
    "and the regime that we derive from it.",
    alt="A grid of panels, a row a date and a column a horizon, each with two kernels.",
    data=kind,
)

# %% [markdown]
# Figures 6 to 10 add the classical kernels made from the same paths. The blend caps both a U shape
# and a hump: its physical density is at least $w q^*$, so the ratio cannot exceed $q / (w q^*)$.


# %% tags=["hide-input"]
def all_dates(sample, figures):
    study, chosen = studies[sample, "Filtered"], dates[sample]
    shades = cm.ScalarMappable(colors.Normalize(-0.5, len(chosen) - 0.5), "viridis")
    fig, axes = subplots(2, 3, height=4.9, sharex="col", sharey=True)
    for day, horizon in study.estimates:
        line = {"color": shades.to_rgba(chosen.get_loc(day)), "lw": 0.9 if most_dates else 0.4}
        mixture = study.mixtures[day, horizon, "long_run", "published"]
        weight = blends["long_run"][usual][sample, "Filtered", day, horizon]
        for ax, w in zip(axes[:, horizons.index(horizon)], (weight, 0), strict=True):
            ax.semilogy(100 * mixture.grid, mixture.kernel(w), base=2, **line)
    for (top, bottom), title in zip(axes.T, DAYS.values(), strict=True):
        top.set_title(title)
        bottom.set_xlabel(RETURN)
    for ax, name in zip(axes[:, 0], PAIR[::-1], strict=True):
        ax.set_ylabel(f"{NAMES[name]} kernel")
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
        if np.divide(*ax.get_ylim()) > 1 / 16:
            ax.yaxis.set_major_locator(ticker.LogLocator(2, (1, 1.5)))
    marks = spaced(np.arange(len(chosen)), 4)
    bar = fig.colorbar(shades, ax=axes, aspect=35)
    bar.set_ticks(marks, labels=chosen[marks].strftime("%Y-%m"))
    chapter.figure(
        fig,
        [f"legnazzi:figure-{number}" for number in figures],
        f"Pricing kernels from {spans[sample]}, a line a date, on a log scale. Above, the "
        "physical density is blended with the options. Below, it comes from past returns alone.",
        alt="Six bundles of curves coloured by date: Poisson-Dirichlet kernels above and classical "
        "ones below, at three horizons.",
        data=kind,
        headline=sample == "Late" and not real,
    )


all_dates("Early", [6, 7, 8])
all_dates("Late", [9, 10])

# %% [markdown]
# ## Table 13: how often does the kernel fall?
#
# How often does the test find that a date's kernel falls throughout? The thesis does not say what
# its test resamples. Table 13 resamples batches of *paths*, as above. Our other reading cuts the
# curve into five stretches and resamples the *points* of each, like the returns of five sorted
# portfolios. It overlooks a short rise, and points of one smooth curve are not independent draws.


# %% tags=["hide-input"]
def examine(how, reach, whose):
    """Test every kernel both ways, and describe its shape."""
    choices = {"regimes": how, "reach": reach, "simulations": 199 if most_dates else 999}
    found = {k: s.shapes(blends[how][whose][k], **choices, seed=seed) for k, s in studies.items()}
    return 100 * pd.concat(found, names=["Sample", "Shocks"])


def by_horizon(values):
    table = values.groupby(["Sample", "Shocks", "days"]).mean().unstack()
    return table.rename(columns=DAYS).rename_axis(columns=None)


readings = {
    WEIGHTS[0]: ("long_run", "published", WEIGHTS[0]),
    "Thesis's weights, our regimes": ("implied", "published", WEIGHTS[0]),
    "Thesis's weights, central range": ("long_run", "central", WEIGHTS[0]),
    WEIGHTS[2]: ("long_run", "published", WEIGHTS[2]),
    WEIGHTS[1]: ("long_run", "published", WEIGHTS[1]),
    "Classical": ("long_run", "published", "Classical"),
}
shapes = {name: examine(*reading) for name, reading in readings.items()}
falls = by_horizon(shapes[usual]["paths"])
printed_falls = published("legnazzi:table-13", index=2)
chapter.table(
    falls,
    "legnazzi:table-13",
    "Dates (%) on which the Poisson-Dirichlet kernel is found to fall throughout, at the 5% level, "
    f"when the test resamples paths ({usual.lower()}). The thesis's test may be another.",
    formats=".0f",
    printed=printed_falls,
    data=kind,
)

# %% tags=["hide-input"]
SHAPES = {
    "paths": "Falls, by paths (%)",
    "points": "Falls, by points (%)",
    "paths rise": "Rises somewhere, by paths (%)",
    "points rise": "Rises somewhere, by points (%)",
    "centre": "Falls around zero (%)",
    "across": "Falls across zero (%)",
    "climb": "Largest rise (log %)",
}
every_reading = {
    (label, name): by_horizon(shapes[name][column]).xs("Filtered", level="Shocks").stack()
    for (column, label), name in product(SHAPES.items(), shapes)
}
every_reading = pd.concat(every_reading, axis=1).T
chapter.table(
    every_reading[list(dates)].rename_axis(["Measure", "Kernel"]).rename_axis(columns=[None, None]),
    "readings",
    "Every reading tried, with filtered shocks: the dates on which the kernel falls or rises, and "
    "the mean of its largest rise. *Around zero* it must fall at every step within half a standard "
    "deviation of a zero return, and *across zero* only from one below to one above. The "
    "central range lies between the 1% and 99% quantiles of both laws.",
    formats=".0f",
    dropdown=True,
    data=kind,
)
late_falls = {
    rows: ", ".join(f"{x:.0f}%" for x in every_reading.loc[SHAPES[rows], WEIGHTS[0]]["Late"])
    for rows in ("paths", "points")
}
two_tests = (
    "At the weights that we infer from the thesis, the late sample's kernel is found to fall "
    f"on {late_falls['paths']} of dates (24, 73, 185 days) if the test resamples simulated paths, "
    f"and on {late_falls['points']} if it resamples points of the curve. The thesis does not say "
    f"which it does, and prints {', '.join(f'{x}%' for x in printed_falls.iloc[-1])}."
)
chapter.say(two_tests)

# %% [markdown]
# A low share of falls is not by itself evidence of a puzzle. Few paths reach the ends of the range,
# so the test has little power there, and at a high weight the ratio is flat in a fat left tail.
# A rise needs care too: by paths even a slight one is significant, and the thesis itself reports
# irregular tails, where few options trade.
#
# A verdict on the kernel must be the same at the thesis's weights, at its printed discount and
# under our rule. For "almost all" or "always", the bar is the lowest share that the thesis prints.
# Only a significant rise counts against it, and since most public strikes cover little of the
# range, the full chains of 2019 must miss the bar too.
#
# **One rule came after the results.** Our first public run found "does not hold" for a kernel that
# nearly always falls, but only with the 50ETF. The thesis claims nothing about that market, and we
# gave it a short history, inferred prices and the S&P 500's weights and premium. So every verdict
# on the kernel, for the thesis or against it, must also stand without the 50ETF.


# %% tags=["hide-input"]
def on_kernel(judge, cases):
    """The verdict that all cases share, if it stands without the 50ETF. A case is judge's input."""

    def without(*samples):
        found = {name: judge(x.drop([*samples]), *rest) for name, (x, *rest) in cases.items()}
        return Verdict.agreed(found)

    verdict = without()
    if not real or verdict.holds is None or (rest := without(SHANGHAI)).holds == verdict.holds:
        return verdict
    side = "for" if verdict else "against"
    turns = f"Only with the 50ETF are all readings {side} the claim. What follows leaves it out."
    return Verdict.open(f"{turns} {rest.detail}")


def nearly_always(found, rows):
    """Only a significant fall counts for the claim, and only a significant rise against it."""

    def above_bar(x, of):
        parts = {f"{of} by {rows} (%)": x, "at 24 days": x.xs(24, level="days")}
        return Verdict.every(*(over_dates(v, k, least_share, ".0f") for k, v in parts.items()))

    no_rise = above_bar(100 - found[f"{rows} rise"], "not found to rise")
    if fell := above_bar(found[rows], "found to fall"):
        return fell
    return no_rise if no_rise.holds is False else Verdict.open(fell.detail)


# %% tags=["hide-input"]
least_share, often = printed_falls.min(axis=None), ""
tests = {
    f"{w.lower()} by {rows}": (shapes[w].drop("Early"), rows)
    for w, rows in product(WEIGHTS, ("paths", "points"))
}
falls_throughout = on_kernel(nearly_always, tests)
if real:
    rose = pd.DataFrame([x[f"{rows} rise"].groupby("Sample").mean() for x, rows in tests.values()])
    if falls_throughout.holds is False and rose[FULL].min() <= 100 - least_share:
        falls_throughout = Verdict.open(f"{falls_throughout.detail} The full chains leave it open.")
    shares = [f"{rose[name].min():.0f}% to {rose[name].max():.0f}%" for name in ["Late", *further]]
    often = (
        " Depending on the reading, a test finds a rise in {} of the S&P 500's kernels of 2012 and "
        "2013, {} of those of 2019, {} of the 50ETF's and {} of the TAIEX's. ".format(*shares)
        + f"The thesis's own results allow at most {100 - least_share}%."
    )
    chapter.say(often.strip())
claims["falls"] = Claim(
    "The Bayesian (Poisson-Dirichlet) pricing kernel falls with the market's return in almost "
    "all cases, even at horizons under a month.",
    falls_throughout,
    quoted + two_tests + often,
    on=["readings", "legnazzi:table-13", "implied-weights"],
    where="Part II, sections 1, 5.3 and 6.3",
)

# %% tags=["hide-input"]
measured = {name: frame.xs("Filtered", level="Shocks") for name, frame in shapes.items()}
ZERO = {"centre": "at every step", "across": "on balance"}
centred = {w: x.drop("Early").groupby(["Sample", "date"]).min() for w, x in measured.items()}
at_zero = {name: by_period(found["centre"]).mean() for name, found in centred.items()}
near_zero = {
    f"{w.lower()} {words}": (centred[w][column], f"share {words} (%)", least_share, ".0f")
    for w, (column, words) in product(WEIGHTS, ZERO.items())
}
claims["zero"] = Claim(
    "Around a zero return, where the puzzle is usually found, the Bayesian pricing kernel "
    "always falls.",
    on_kernel(over_dates, near_zero),
    f"{quoted}In the late {'and further samples' if real else 'sample'} it falls at every step "
    f"near zero, at all three horizons, on {at_zero[WEIGHTS[0]]:.0f}% of dates at the "
    f"weights that we infer from the thesis's estimates, and on {at_zero[WEIGHTS[2]]:.0f}% with "
    f"its printed discount as the weight (classical kernel: {at_zero['Classical']:.0f}%). The "
    f"bar is {least_share}%, the lowest share of falling kernels that the thesis prints. Half "
    "of our readings ask only for a net fall across zero.",
    on="readings",
    where="Part II, sections 6.3 and 7",
)

# %% tags=["hide-input"]
climb = {name: found["climb"] for name, found in measured.items()}
classical, blended = (by_period(climb[name]).mean() for name in ("Classical", WEIGHTS[0]))
less = {
    w.lower(): (climb["Classical"] - climb[w], "points of rise removed", 0, ".0f") for w in WEIGHTS
}
claims["milder"] = Claim(
    "The Bayesian pricing kernel makes the puzzle less severe: it rises less than the "
    "classical kernel, whose physical density comes from past returns alone.",
    on_kernel(over_dates, less),
    f"{quoted}The largest rise of the log kernel averages {blended:.0f}% at the weights that we "
    f"infer from the thesis's estimates, against {classical:.0f}% for the classical kernel. This "
    "does not show which is nearer the truth.",
    on="readings",
    where="Part II, sections 5.1 and 7",
)
claims["dirichlet"] = Claim(
    "The Poisson-Dirichlet pricing kernel is closer to a falling curve than the Dirichlet one, "
    "above all in the left tail.",
    Verdict.open("Ours cannot stand in for it."),
    f"{quoted}Our Dirichlet kernel gives options almost no weight, so it equals the classical "
    "one. The thesis describes one that stays near the option-based density, and takes its "
    "concentration from a paper that we have not seen.",
    on="legnazzi:figure-5",
    where="Part II, section 5.1",
)

# %% [markdown]
# ### Over the central range, and over all dates
#
# This table is ours, under our clustering rule. Its pooled test treats each date's curve as one
# noisy observation, as Patton and Timmermann do. The corrected masses have a bias of their own:
# they cost the lone returns in the tails the most, which bends the kernel up at both ends.

# %% tags=["hide-input"]
results["classical"] = [found.test("classical", seed=seed).pvalue for found in estimates]
counted = {
    f"{name}, dates (%)": by_horizon(100 * (results[column] <= 0.05))
    for name, column in (("Classical", "classical"), ("Corrected masses", "pvalue"))
}
pooled = {}
for name in PAIR:
    found = [[s.pooled_test(h, name, seed=seed) for h in horizons] for s in studies.values()]
    pooled[f"{NAMES[name]}, pooled p"] = pd.DataFrame(found, falls.index, falls.columns)
chapter.table(
    pd.concat(counted | pooled, names=["Test"]),
    "classical-and-pooled",
    "Dates on which a kernel is found to fall over the central range, by paths, and p-values for a "
    "falling mean kernel over all dates. The pooled test needs ten dates.",
    formats=dict.fromkeys(counted, ".0f") | dict.fromkeys(pooled, ".3f"),
    data=kind,
)

# %% [markdown]
# ## Does it carry over, and does the blend forecast better?
#
# This section needs `--data public`. Its first table has the evidence on the kernel by sample. The
# *detectable gap* is 2.8 standard errors, which a test at 5% finds four times in five.
#
# A smaller rise follows from any blend. But if past returns lack information that options have,
# the blend should also be the better *forecast*. So every fourth week we forecast the return over
# 24 days, with the late weights throughout. The *gain* is the log of the ratio of the chances that
# the blend and $p$ gave to what happened, with each tail beyond the central range as one event. The
# thesis runs no such test. Its claim on information holds if the blend both gains and climbs less.


# %% tags=["hide-input"]
def evidence(values):
    """The mean in each sample and in all, and the gap that all of them can detect."""
    periods, means = by_period(values), values.groupby("Sample").mean()
    return {**means, "All": periods.mean(), SEEN: 2.8 * periods.sem() or np.nan}


SEEN, carried = "Detectable gap", {}
if real:
    for (column, label), name in product(SHAPES.items(), [*WEIGHTS, "Classical"]):
        found = centred[name] if column in ZERO else measured[name].drop("Early")
        carried[label, name] = evidence(climb[name] if column == "climb" else found[column])
    chapter.table(
        pd.DataFrame(carried, [*dates, *further, "All", SEEN]).T.rename_axis(["Measure", "Kernel"]),
        "further-samples",
        "The measures of the table of readings, over the three horizons. A date falls around or "
        "across zero only if it does so at all three. *All* is the mean over quarters. The early "
        "sample counts only for the largest rise.",
        formats=".0f",
    )

# %% tags=["hide-input"]
forecasts, gains = {}, {}
thinned = {"calibration_paths": 1000, "paths": 20_000} if most_dates else {}
if real:
    for name in (PANEL, SHANGHAI, TAIWAN):
        some = real[name].quotes[real[name].quotes["date"].isin(usable[name][::4])]
        forecasts[name, "Filtered"] = kernels_of(real[name].prices, some, 24, **thinned)
    tried = pd.concat({key: study.summary for key, study in forecasts.items()})
    made = tried[tried["note"] == ""]
    chosen = weights_of(made.index, made["regime"], made["published_weight"])
    for w in WEIGHTS:
        found = {k[0]: s.scores(real[k[0]].prices, chosen[w][k]) for k, s in forecasts.items()}
        gains[w] = 100 * pd.concat(found, names=["Sample"])
    scored = pd.DataFrame({w: evidence(found["gain"]) for w, found in gains.items()}).T
    for column, label in (
        ("if_blend", "If the blend is true"),
        ("if_history", "If history is true"),
    ):
        scored[label] = [by_period(found[column]).mean() for found in gains.values()]
    chapter.table(
        scored.rename_axis("Weight"),
        "forecast-gains",
        "The mean gain (log %) of the blend over history alone. *All* is the mean over quarters, "
        f"and the last columns are what to expect of it. Of {len(tried)} dates, {len(gains[usual])}"
        f" have a kernel and an outcome, and the fits converged on {made['converged'].sum()}."
        + (" At this scale we calibrate with 1,000 paths and simulate 20,000." if thinned else ""),
        formats=".2f",
    )

# %% tags=["hide-input"]
if real:
    fig, axes = subplots(2, 3, height=5.2, sharey="row")
    for (top, bottom), name, run in zip(axes.T, further, (PANEL, SHANGHAI, TAIWAN), strict=True):
        for day, row in blends["long_run"].loc[name, "Filtered"].xs(24, level="days").iterrows():
            mixture = studies[name, "Filtered"].mixtures[day, 24, "long_run", "published"]
            for which, w in zip(PAIR, (0, row[usual]), strict=True):
                line = {"color": COLORS[which], "label": NAMES[which], "lw": 0.8, "alpha": 0.7}
                top.semilogy(100 * mixture.grid, mixture.kernel(w), base=2, **line)
        total = gains[usual].loc[run].droplevel("days").cumsum() / 100
        bottom.plot(total["gain"], color="black", label="Realised")
        for which, law in zip(PAIR, ("if_history", "if_blend"), strict=True):
            bottom.plot(total[law], "--", color=COLORS[which], label=f"If {law[3:]} is true")
        top.set(title=name, xlabel=RETURN)
        top.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
        bottom.set(title=run, xticks=total.index[[0, -1]], xticklabels=total.index.year[[0, -1]])
    axes[0, 0].set_ylabel("Pricing kernel")
    axes[1, 0].set_ylabel("Summed gain")
    fig.legend(handles=top.lines[:2], loc="outside upper center", ncols=2)
    fig.legend(handles=list(bottom.lines), loc="outside lower center", ncols=3)
    chapter.figure(
        fig,
        "three-markets",
        "Real options, 24 days ahead, at the weights that we infer from the thesis. Above, the "
        "kernels, a line a date. Below, how much better the blend forecast the return than past "
        "returns alone, as a sum of log scores, with the paths to expect if either were true.",
        alt="For three markets, bundles of classical and blended kernels, and summed gains.",
        headline=True,
    )

# %% tags=["hide-input"]
informed = Verdict.open("A smaller rise would follow whether or not information was missing.")
forecast = (
    "But the blend moves the kernel towards the ratio of one density to its shifted copy, whose "
    "slope is set by the assumed equity premium."
)
if real:
    better = {w.lower(): (found["gain"], "gain (log %)") for w, found in gains.items()}
    informed = Verdict.every(on_kernel(over_dates, better), claims["milder"].holds)
    row, word = scored.loc[usual], {True: "better", False: "worse"}
    outcome = word.get(over_dates(*better[usual.lower()]).holds, "neither clearly better nor worse")
    forecast = (
        f"Over {len(gains[usual])} real 24-day outcomes, the blend forecasts {outcome} than past "
        f"returns alone. Averaged by quarter, it gains {row['All']:.2f}% in likelihood. A true "
        f"blend would gain {row['If the blend is true']:.2f}%, and the least that this sample can "
        f"detect is {row[SEEN]:.2f}%."
    )
    chapter.say(forecast)
claims["information"] = Claim(
    "The pricing kernel puzzle is, at least in part, due to information that a physical "
    "density made from past returns lacks.",
    informed,
    f"{quoted}Blending in option prices takes the kernel's largest rise from {classical:.0f}% to "
    f"{blended:.0f}%. {forecast}",
    on="forecast-gains" if real else "readings",
    where="Part II, section 7",
)

# %% [markdown]
# ## Single chains
#
# Each chain is calibrated alone, at its own expiry. The dotted limit $w = 1$ needs no price
# history. Where the Bayesian kernel follows it, the shape comes from the options and the assumed
# premium, and says little about investors.

# %% tags=["hide-input"]
if options_file:
    latest = chain if kind == "own" else own_quotes[own_quotes["date"] == own_quotes["date"].max()]
    outside = (latest["kind"] == "call") == (latest["strike"] >= latest["forward"])
    strikes = outside.groupby(latest["expiry"]).sum().nlargest(2)
    busiest = strikes.index[strikes >= min(strikes.max(), 10)].sort_values()
    singles = [latest[latest["expiry"] == expiry] for expiry in busiest]
    history, single_kind = own_prices, "own"
elif market is None:
    singles = [single for _, single in data.load("spx_chains").assign(rate=0.0).groupby("date")]
    history, single_kind = sp500, "real"
else:
    singles = [market.quotes(chosen[-1], 60, seed=seed) for chosen in dates.values()]
    history, single_kind = prices, "simulated"


# %% tags=["hide-input"]
def kernels_alone(single, ahead):
    """Return one chain's kernels by name and its fitting error, or raise the reason for none."""
    if history is None:  # Gaussian shocks, and the shifted sample in place of a physical one
        fit = calibrate(single)
        if not fit.fits:
            raise InputError(fit.note + ".")
        one = fit.quotes.iloc[0]
        growth = one["forward"] / one["spot"]
        q = np.log(fit.dynamics.simulate(int(one["horizon"]), mean=growth, seed=seed))
        premium = options.volatility_regime(fit.dynamics.long_run_volatility).premium
        terms = {"years": ahead / 365, "premium": premium, "rate": one["rate"]}
        found = options.estimate_kernel(q + premium * ahead / 365, q, **terms)
        curves, error = pd.DataFrame(), fit.volatility_error
    else:
        study = kernels_of(history, single, ahead)
        (found,) = study.estimates.values()
        curves, error = found.kernels[PAIR], study.summary["volatility_error"].item()
    return curves.assign(limit=found.at_weight(1)), error


# %% tags=["hide-input"]
fig, axes = subplots(1, len(singles), height=3.2, squeeze=False)
errors, caption = [], ""
for ax, single in zip(axes[0], singles, strict=True):
    day, expiry = single[["date", "expiry"]].iloc[0]
    ahead = (expiry - day).days
    ax.set(xlabel=RETURN, title=f"{day:%Y-%m-%d}, {ahead} days")
    try:
        curves, error = kernels_alone(single, ahead)
    except InputError as why:
        ax.text(0.5, 0.5, "No kernel", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        caption += f" There is no kernel at {ahead} days: {plain(str(why))}"
        continue
    errors.append(error)
    x = curves.index
    for name in curves.columns.drop("limit"):
        ax.plot(100 * x, curves[name], color=COLORS[name], label=NAMES[name])
    ax.plot(100 * x, curves["limit"], ":", color=color(7), label="Limit $w$ = 1")
    if single_kind == "simulated":
        truth = market.truth(day, ahead)
        true = truth.kernel(truth.spot * np.exp(x))
        ax.plot(100 * x, true, "--", color=color("truth"), label="True")
    legend = ax.get_legend_handles_labels()
axes[0, 0].set_ylabel("Pricing kernel")
if errors:
    fig.legend(*legend, loc="outside upper center", ncols=4)
    misses = " and ".join(f"{error:.1f}" for error in errors)
    caption = f" The calibration is off by {misses} volatility points.{caption}"
WHOSE = {"own": "Your quotes", "real": "Full S&P 500 chains", "simulated": "Simulated chains"}
chapter.figure(
    fig,
    "single-chains",
    f"{WHOSE[single_kind]}.{caption}"
    + (" With no price history, only the limit can be drawn." if history is None else ""),
    alt="Kernels against the return, with a panel for each chain.",
    data=single_kind,
)

# %% [markdown]
# ## What holds

# %% tags=["hide-input"]
source = {"simulated": "simulated quotes", "substitute": "real options in three markets"}
always = {
    True: "On these data the blended kernel nearly always falls.",
    False: "On these data the blended kernel does not nearly always fall.",
    None: "We cannot tell whether the blended kernel nearly always falls.",
}[falls_throughout.holds]
if market:
    always = "Simulated quotes cannot say whether the real kernel falls."
summary = (
    f"On {source.get(kind, 'your quotes')}, the largest climb of the log kernel averages "
    f"{classical:.0f}% for the classical estimate and {blended:.0f}% for the blended one, at "
    f"the weights that we infer from the thesis. {always}{often}{f' {forecast}' if real else ''} "
    f"A smaller climb need not be nearer the truth. {flattened}"
)
ORDER = ["falls", "zero", "milder", "dirichlet", "information", "high", "horizon", "volatility"]
chapter.what_holds(
    [claims[name] for name in [*ORDER, "concentration", "sign", "arch", "hump"]],
    summary=summary,
    untested="No real option quotes ship with the book; the public data has three markets.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The quotes.** The thesis uses OptionMetrics, which is not public. The panel has only strikes
#   near the money, so there the tails of $q$ come from the model. Its early sample takes the
#   weights of 2002 to 2004 for other years, so the two claims that the kernel falls leave it out.
#   The panel comes with rates, where the thesis takes its late ones from put-call parity.
# - **The clustering rule** is ours, and so is clustering 10,000 of our 50,000 paths: the thesis
#   gives no number for $p$. No rounding of a smooth density gives the low $\theta$ of Table 14,
#   which takes a few giant clusters among many lone returns.
# - **The weights** are one for each sample, regime and horizon, where the thesis has one for each
#   date. They come from print, so our kernels are no check on its Tables 12 and 14.
# - **Equation 24** is used as printed, as a sum over all $N$ returns, and rescaled to one, which
#   leaves the kernel's shape alone. For the sum over distinct prices we change only the weight, as
#   if those prices had the density $p$. The corrected masses are averaged over five samples of
#   10,000 paths.
# - **The Dirichlet kernel** is equation 24 with $d = 0$ and the $\theta$ of Table 10. The thesis
#   takes its $\theta$ from Sala and others (2017), whose version we have not seen.
# - **The test on one date** studentises each resample by its own standard errors, which keeps the
#   size right in both tails. A curve with one flat step among steep ones is often declared falling.
# - **The range** is the thesis's, cut where fewer than ten paths of either law lie beyond. That
#   mostly shortens the gains at 24 and 73 days. The examples, the checks against a known kernel
#   and the single chains use the central range.
# - **Smoothing.** The thesis gives no bandwidth. All densities share one, a quarter of the standard
#   deviation of $q$. That flattens a hump somewhat, but cannot make a falling kernel rise.
# - **One calibration** to all expiries gives every horizon. It minimises squared errors, as the
#   thesis's text says; in our copy its equation 23 shows no square. We hold the persistence to at
#   most 0.999 and daily volatility to 25%; the thesis states no limits.
# - **With your own quotes**, the calibration also fits tomorrow's variance if the model cannot
#   reach their level without it, and a date whose quotes it still misses has no kernel.
#   `published=True`, which all other runs use, keeps the thesis's search.
# - **Regimes** follow implied volatility in Figure 5 and the verdicts on volatility, because the
#   long-run one can leave a regime empty.
# - **The figures** have lines for the thesis's surfaces, and days picked by volatility, not by lot.
