# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Hybrid VaR
#
# [Reading VaR off option prices](option_implied_var.ipynb) needs options that trade deep in the
# tail and expire on the very day that you care about. Most markets have a few quotes near the
# money and one expiry a month. Can those few quotes still give a forward-looking VaR, at any level
# and any horizon? Part I of Legnazzi (2018) answers with a hybrid, and tries it on natural gas:
# history supplies the shape of a GARCH model, and options supply its parameters. Afterwards you
# will be able to price options by simulation, calibrate such a model, and judge how much of its
# tail you should believe.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
alpha = 0.05  # tail probability in the worked example
model = "garch"  # or "gjr", which lets falls and rises move volatility differently
window = 2500  # returns behind each fit
paths = 50_000  # simulated paths
options_file = ""  # your own option quotes, of one date or many
prices_file = ""  # their underlying; without quotes, we simulate options on it
column = ""  # which asset in that file; the first if empty
rate = 0.0  # the riskless rate for your quotes, such as 0.04; at 0, that in their file

# %%
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from tailbook import InputError, backtest, data, garch, options
from tailbook.publish import Chapter, Claim, color, plain, published, subplots

chapter = Chapter("hybrid_var", data_source=data_source, scale=scale, seed=seed)
levels = [0.01, 0.05, 0.10, 0.15]
settings = {"model": model, "window": window, "paths": paths, "seed": seed}

# %% tags=["hide-input"]
COLORS = {"Black-Scholes": color("black_scholes"), "Hybrid": color(3), "Classical": color("fhs")}


def percent(level):
    return f"{100 * level:g}%"


def testable(quotes, prices):
    """Monthly chains, and chains ten trading days apart, if there are ten with an outcome."""
    if prices is None or len(prices) <= 110:
        return None
    quotes = quotes[quotes["date"].between(prices.index[100], prices.index[-11])]
    if quotes.empty:
        return None
    monthly = options.select_expiries(quotes, 30, within=5)
    monthly = monthly[monthly["expiry"] <= prices.index[-1]]
    if monthly["date"].nunique() < 10:
        return None
    nearest, rows = options.select_expiries(quotes, 30, within=20, overlap=True), [0]
    for row in np.flatnonzero(prices.index.isin(nearest["date"])):
        if row >= rows[-1] + 10:
            rows.append(row)
    return monthly, nearest[nearest["date"].isin(prices.index[rows])]


oil, sp500 = data.load("wti")["close"].dropna(), data.load("sp500")["close"]
oil_market = options.SimulatedMarket(oil, leverage=-0.3, strike_step=0.5, tick=0.01)
own_quotes, own_prices, notes = data.read_option_market(
    options_file, prices_file, column=column, rate=rate or None
)
own_chains = testable(own_quotes, own_prices) if options_file else None

if own_chains:
    prices, (monthly, fortnightly), kind, price_kind = own_prices, own_chains, "own", "own"
    name, span = "your asset", prices
    story = "The study uses your quotes" + ("." if prices_file else ", and their spot as prices.")
else:
    if prices_file and not options_file:
        if len(own_prices) < 400:
            raise InputError(f"prices_file has {len(own_prices)} prices, but the study needs 400.")
        market, name, price_kind = options.SimulatedMarket(own_prices), "your asset", "own"
    elif data_source == "public":
        gas = data.load("henry_hub")["close"].dropna()
        market = options.SimulatedMarket(gas, leverage=0.1, strike_step=0.05, tick=0.001)
        name, price_kind = "Henry Hub natural gas futures", "original"
    else:
        market, name, price_kind = oil_market, "WTI crude oil", "substitute"
    prices, kind = market.prices, "simulated"
    span = prices.iloc[100:-25].iloc[-1260:] if price_kind == "own" else prices.loc["2012":"2016"]
    month_starts = span.index[~span.index.to_period("M").duplicated()]
    monthly = market.quotes(month_starts, 30, seed=seed)
    fortnightly = market.quotes(span.index[:-10:10], 30, seed=seed)
    story = (
        f"The study uses real prices of {name}, with option quotes that are simulated along them. "
        "Nobody traded at those quotes."
    )

if options_file:
    clean = options.clean_chain(own_quotes, rate="column")
    notes, clean = notes + clean.notes, clean.quotes
    outside = clean[(clean["kind"] == "call") == (clean["strike"] >= clean["forward"])]
    sizes = outside.dropna(subset="forward").groupby(["date", "expiry"]).size()
    chosen = sizes[sizes >= 4].index.to_frame(index=False)
    if chosen.empty:
        raise InputError(
            "Too few strikes: no expiry in options_file has four usable out-of-the-money quotes "
            "and a spot. See options.clean_chain(quotes).counts for what was dropped. "
            + " ".join(note for note in notes if note.startswith("Warning"))
        )
    chosen = chosen[chosen["date"] == chosen["date"].max()]
    chosen = chosen.assign(miss=((chosen["expiry"] - chosen["date"]).dt.days - 30).abs())
    samples = [
        ("Yours", own_quotes[(own_quotes["date"] == d) & (own_quotes["expiry"] == e)], own_prices)
        for d, e, _ in chosen.nsmallest(4, "miss").itertuples(index=False)
    ]
    sample_kind = "own"
    if not own_chains:
        story = (
            "The worked example and the calibration table use your quotes. A backtest needs ten "
            "monthly periods and daily prices (`prices_file`), which your files do not give. "
            + story
        )
elif data_source == "public" and not prices_file:
    spx = data.load("spx_chains").assign(rate=0.0)
    samples = [("WTI", data.load("wti_chain").assign(rate=0.0), oil)]
    samples += [("SPX", quotes, sp500) for _, quotes in spx.groupby("date")]
    sample_kind = "real"
    story += " The calibration is also tried on real WTI and S&P 500 options."
else:
    samples = [("Simulated", quotes, prices) for _, quotes in monthly.groupby("date")][::-20]
    sample_kind = "simulated"

checks = {"quick": 12, "paper": 120}[scale]
chapter.about(
    "own" if options_file or prices_file else kind,
    f"{story} There are {monthly['date'].nunique()} monthly and {fortnightly['date'].nunique()} "
    f"ten-day periods from {monthly['date'].min():%Y-%m} to {monthly['date'].max():%Y-%m}. "
    + plain(" ".join(notes)),
    scale=f"The check against a known truth uses {checks} dates. The study is the same at both "
    f"scales, with {paths:,} paths.",
)

shown = prices if price_kind == "own" else prices.loc["2000":"2016"]
fig, ax = subplots(height=2.8)
ax.plot(shown, color=color(7), linewidth=0.8)
ax.axvspan(monthly["date"].min(), monthly["expiry"].max(), color=color("data"), alpha=0.25, lw=0)
unit = {"original": " ($ per MMBtu)", "substitute": " ($ per barrel)", "own": ""}[price_kind]
ax.set(xlabel="Date", ylabel=f"Price{unit}")
chapter.figure(
    fig,
    "legnazzi:figure-3",
    f"Daily prices of {name}. The shaded years are those that we forecast.",
    alt="A price history, with its last years shaded.",
    data=price_kind,
)

# %% [markdown]
# Energy prices can halve or double within a year, and calm spells end without notice. The
# first table gives the moments of daily returns, year by year. A normal distribution would have a
# skewness of 0 and a kurtosis of 3.


# %% tags=["hide-input"]
def printed(number, index=1):
    """The thesis's numbers, where we use its prices."""
    if price_kind == "original":
        return published(f"legnazzi:table-{number}", index=index)
    return None


def moments(values):
    """Yearly mean and standard deviation, skewness and kurtosis along the last axis."""
    shape = stats.skew(values, axis=-1), stats.kurtosis(values, axis=-1, fisher=False)
    return np.array([252 * values.mean(axis=-1), 252**0.5 * values.std(axis=-1, ddof=1), *shape])


returns = np.log(prices).diff().reindex(span.index).dropna()
years = {year: r.to_numpy() for year, r in returns.groupby(returns.index.year) if len(r) >= 20}
labels = ["Mean", "Standard deviation", "Skewness", "Kurtosis"]
# The thesis's vendor has 1,274 days where ours has 1,252. Leaving out each day in turn shows how
# much one day moves a moment.
one_day = {
    year: moments(np.array([np.delete(r, day) for day in range(r.size)])).std(axis=1)
    for year, r in years.items()
}
chapter.table(
    pd.DataFrame({year: moments(r) for year, r in years.items()}, labels).T.rename_axis("Year"),
    "legnazzi:table-1",
    f"Moments of daily log returns of {name}. Mean and standard deviation are yearly.",
    formats=".4f" if price_kind == "original" else ".2f",
    printed=printed(1),
    tolerance=2 * np.sqrt((1274 - 1252) / 5) * pd.DataFrame(one_day, labels).T,
    reason="two standard errors of the effect of the 22 days by which the vendors' series differ",
    why="The thesis uses Bloomberg's series and we use the EIA's.",
    data=price_kind,
)

# %% [markdown]
# ## The method
#
# A GARCH model can simulate prices to any horizon, but it has only seen the past. Options have
# seen today's news, but speak only about their own strikes and expiry. The hybrid uses the model
# to carry what the options know to other levels and horizons. It has three steps.
#
# ### Step 1: learn the shocks from history
#
# Fit [GARCH](risk_measures.ipynb) to past returns, with shocks $\varepsilon_t = \sigma_t z_t$ and
#
# $$
# \sigma_{t+1}^2 = \omega + \alpha_1 \varepsilon_t^2 + \beta_1 \sigma_t^2 .
# $$
#
# Keep two things: tomorrow's volatility, and the standardised residuals $z_t$. They hold the
# asset's skew and fat tails, with no distribution assumed. With `model="gjr"` a fall adds a further
# $\gamma_1 \varepsilon_t^2$ to the variance.


# %%
def physical_model(history, chain, model):
    past = [] if history is None else history.loc[: chain["date"].iloc[0]]
    if len(past) <= 100 or (chain["date"].iloc[0] - past.index[-1]).days > 4:
        return None  # with no recent history, calibrate falls back on Gaussian shocks
    returns = np.log(past).diff().dropna().iloc[-window:]
    return options.Dynamics.from_fit(garch.fit(returns, model))


label, chain, history = samples[0]
physical = physical_model(history, chain, model)

# %% [markdown]
# ### Step 2: let the options choose the parameters
#
# For any $\omega$, $\alpha_1$ and $\beta_1$ we can run the model to expiry, drawing each day's $z$
# from the residuals. That gives $N$ final prices $S^{(i)}$. A futures position costs nothing to
# enter, so under the risk-neutral law $\mathbb{Q}$ the price must average today's forward $F$. We
# enforce this by rescaling, the *empirical martingale correction* of Duan and Simonato (1998). A
# put with $h$ years to run is then worth its discounted mean payoff:
#
# $$
# \begin{aligned}
# \tilde S^{(i)} &= F \cdot S^{(i)} / \bar S, \\
# \hat p(K) &= \frac{e^{-r_f h}}{N} \sum_{i=1}^{N} \max(K - \tilde S^{(i)}, 0).
# \end{aligned}
# $$
#
# Now search for the parameters that minimise the squared errors in the prices of the
# out-of-the-money puts and calls (Barone-Adesi, Engle and Mancini 2008). Every trial must use the
# *same* random draws. Otherwise the search chases simulation noise.

# %%
search = {"rate": "column", "paths": paths, "seed": seed, "published": not options_file}
fit = options.calibrate(chain, physical, model=model, **search)

# %% [markdown]
# ### Step 3: simulate to your own horizon
#
# Run the calibrated model for as many days as you like. VaR is a quantile of the simulated losses,
# and ES is the mean of the worst share $\alpha$ of them. Both are in price units, and the thesis
# calls ES *CVaR*.

# %%
spot = fit.quotes["spot"].iloc[0]
losses = spot - fit.dynamics.simulate(10, paths, mean=spot, seed=seed)
VaR = np.quantile(losses, 1 - alpha)
ES = np.sort(losses)[-max(round(alpha * paths), 1) :].mean()

# %% tags=["hide-input"]
quotes = fit.quotes.sort_values("strike")
forward, steps, length = quotes[["forward", "horizon", "years"]].iloc[0]
distance = np.log(quotes["strike"] / forward).abs()
near = distance <= 5 * quotes.loc[distance.idxmin(), "volatility"] * length**0.5
quotes = quotes[near] if near.sum() >= 4 else quotes
fig, (left, right) = subplots(1, 2)
left.plot(quotes["strike"], 100 * quotes["volatility"], ".", color=color("data"), label="Quotes")
horizons = np.arange(1, 43)
for title, dynamics in (("Classical", physical), ("Hybrid", fit.dynamics)):
    if dynamics is None:
        continue
    strikes, kinds = quotes["strike"], quotes["kind"]
    values = dynamics.price(kinds, forward, strikes, int(steps), paths=paths, seed=seed)
    smile = options.implied_volatility(kinds, values, forward, strikes, length)
    legend = {"Classical": "Fitted to history", "Hybrid": "Calibrated"}[title]
    left.plot(strikes, 100 * smile, color=COLORS[title], label=legend)
    if title == "Hybrid" and not fit.fits:
        continue
    finals = [np.quantile(dynamics.simulate(h, 10_000, seed=seed), alpha) for h in horizons]
    right.plot(horizons, spot * (1 - np.array(finals)), color=COLORS[title])
direct = options.implied_risk(chain, alpha, rate="column")["VaR"].item()
right.plot(steps, direct, "o", color=color("model_free"), label="Model-free, at expiry")
left.set(xlabel="Strike", ylabel="Implied volatility (%)", title="The smile")
right.set(xlabel="Horizon (trading days)", ylabel=f"VaR at {percent(alpha)}", title="The forecast")
left.legend()
right.legend(loc="lower right")
chapter.figure(
    fig,
    "calibration",
    f"Calibration to the {label + ' ' if sample_kind == 'real' else ''}quotes of "
    f"{chain['date'].iloc[0]:%Y-%m-%d}, and the VaR "
    "that follows at each horizon. Very distant strikes are not drawn.",
    alt="Left: quoted implied volatilities, with the model's curves through them. Right: VaR "
    "grows with the horizon, and a dot marks the one value that options give directly.",
    data=sample_kind,
)
chapter.say(
    (
        f"From a price of {spot:,.2f}, the ten-day VaR at {percent(alpha)} is {VaR:,.2f} and ES is "
        f"{ES:,.2f}. No option need expire on that day."
        if fit.fits
        else "These quotes give no forecast."
    )
    + ("" if physical else " There is no recent price history, so the shocks are Gaussian.")
    + (f" Note: {fit.note}." if fit.note else "")
)

# %% [markdown]
# Option prices span orders of magnitude, so the left panel shows them as implied volatilities.
# Their curve is the *smile*, and 20% against 21% is an error of one *volatility point*.
# Calibration moves the model's curve to the level of the quotes. Whether it also finds their slope
# depends on the model: try `model = "gjr"`. On the right, the two forecasts start together, since
# they share tomorrow's volatility, and part only as far as options and history disagree.
#
# ## Does it work when we know the answer?
#
# It would prove little to recover a GARCH model from GARCH prices. So our test market prices
# options along the real oil price from a different model, with its own random volatility and with
# jumps, and then adds spreads and ticks. We know its true risk-neutral VaR at every horizon.
#
# The hybrid's promise is about thin markets. So besides the full chain we give it only the quotes
# within 5% of the spot, at whole-dollar strikes.

# %%
sample = oil.loc["2005":"2016"].sample(checks, random_state=seed).index.sort_values()
full = oil_market.quotes(sample, 30, seed=seed)
thin = full.query("0.95 < strike / spot < 1.05 and strike % 1 == 0")

# %% tags=["hide-input"]
probed = [0.01, 0.05, 0.15]


def hybrid_check(quotes, **changes):
    chosen = settings | changes
    return options.hybrid_risk(oil, quotes, probed, rate="column", published=True, **chosen)


trials = {
    "Full chain, one month": (hybrid_check(full), 30),
    "Thin chain, one month": (hybrid_check(thin), 30),
    "Thin chain, ten days": (hybrid_check(thin, horizon=10), 14),
    "Thin chain, model-free": (options.implied_risk(thin, probed, rate="column"), 30),
}
accuracy = {}
for title, (risk, calendar_days) in trials.items():
    truth = [oil_market.truth(date, calendar_days).risk(level) for date, _, level in risk.index]
    for level, error in (100 * (risk[["VaR", "ES"]] / np.array(truth) - 1)).groupby("alpha"):
        summary = {"Mean": error.mean(), "Mean absolute": error.abs().mean()}
        accuracy[title, percent(level)] = {
            **{(f"Error of {m} (%)", s): v[m] for m in error for s, v in summary.items()},
            ("", "Gaps (%)"): 100 * error["VaR"].isna().mean(),
        }
accuracy = pd.DataFrame(accuracy).T.rename_axis(["", "α"])
chapter.table(
    accuracy,
    "known-answer",
    f"Errors of the hybrid against the true risk-neutral values, over {checks} dates. The last "
    "block reads the thin chain directly.",
    formats={"Mean": ".1f", "Mean absolute": ".1f", "Gaps (%)": ".0f"},
    data="simulated",
)
typical = accuracy["Error of VaR (%)", "Mean absolute"].groupby(level=0).mean()[list(trials)]
used = {title: risk["quotes"].median() for title, (risk, _) in trials.items()}
chapter.say(
    f"With about {used['Full chain, one month']:.0f} quotes, hybrid VaR is typically off by "
    f"{typical.iloc[0]:.1f}%. With about {used['Thin chain, one month']:.0f} it is off by "
    f"{typical.iloc[1]:.1f}%, and by {typical.iloc[2]:.1f}% at a horizon that no option has."
)

# %% [markdown]
# The hybrid answers where the direct reading has gaps, and it pays for that with model error.
# Quotes near the money fix the *width* of the distribution. The *shape* of the far tail comes
# from the model and from history. More quotes need not help, then: if the model cannot take the
# market's shape, a fit to all of them is a compromise that is right at no level.
#
# ## How well does the model price options?
#
# Before trusting the tail, check that the model can match the quotes at all. The table calibrates
# both variance equations to whole chains. With `data_source = "public"` they are real ones.
#
# *All* counts every quote. *Core* keeps the options with at least a 1% Black-Scholes chance of
# paying off. The rest cost a tick or two, and if no simulated path reaches one, its fitted
# volatility is zero and its error is huge.


# %% tags=["hide-input"]
def calibrated_var(result, finals, level):
    """A model that does not fit the quotes gives no VaR."""
    return result.quotes["spot"].iloc[0] - np.quantile(finals, level) if result.fits else np.nan


def pricing_errors(chain, history, model):
    start = physical_model(history, chain, model)
    result = options.calibrate(chain, start, model=model, **search)
    quotes = result.quotes
    misses = quotes["fitted_volatility"] - quotes["volatility"]
    forward, steps = quotes[["forward", "horizon"]].iloc[0]
    finals = result.dynamics.simulate(int(steps), paths, mean=forward, seed=seed)
    direct = options.implied_risk(chain, alpha, rate="column")["VaR"].item()
    return {
        ("", "Quotes"): len(quotes),
        ("", "Price error"): result.price_error,
        ("Volatility points", "All"): 100 * (misses**2).mean() ** 0.5,
        ("Volatility points", "Core"): result.volatility_error,
        (f"VaR at {percent(alpha)}", "Hybrid"): calibrated_var(result, finals, alpha),
        (f"VaR at {percent(alpha)}", "Model-free"): direct,
    }


pricing = {}
for title, quotes, past in samples:
    date, expiry = quotes[["date", "expiry"]].iloc[0]
    for equation in ("garch", "gjr"):
        row = f"{title}, {date:%Y-%m-%d}, {(expiry - date).days} days", equation.upper()
        pricing[row] = pricing_errors(quotes, past, equation)
pricing = pd.DataFrame(pricing).T.rename_axis(["Chain", "Model"])
chapter.table(
    pricing,
    "pricing-errors",
    "Root mean squared errors after calibration, and the VaR to expiry. A model that does not fit "
    "the quotes gives none.",
    formats={"Quotes": ".0f", "Price error": ".3f"} | dict.fromkeys(pricing.columns[2:], ".2f"),
    data=sample_kind,
)

# %% [markdown]
# Plain GARCH gets its skew only from the residuals, and that fades as days add up. GJR builds skew
# over time, because falls raise volatility. The steeper the smile, the more this matters.
#
# ## Three forecasts of the same losses
#
# The thesis compares the hybrid with its two parents. The *Black-Scholes* forecast reads VaR
# [directly from puts](option_implied_var.ipynb). The *classical* one is filtered historical
# simulation: the same GARCH model, with parameters from history. All three forecast a month ahead.
# The hybrid and the classical one also forecast ten trading days ahead.
#
# With the public data, the tables show the thesis's numbers in brackets. Those come from real gas
# options and ours from simulated ones, so only the classical forecast can be expected to agree.

# %%
hybrid_risk = partial(options.hybrid_risk, prices, **settings | search)
classical_risk = partial(options.fhs_risk, prices, arma=(0, 0), **settings)

black = options.implied_risk(monthly, levels, "black_scholes", rate="column")
hybrid = hybrid_risk(monthly, levels)
hybrid_10 = hybrid_risk(fortnightly, levels, horizon=10)
forecasts = {
    ("One month", "Black-Scholes"): black,
    ("One month", "Hybrid"): hybrid,
    ("One month", "Classical"): classical_risk(hybrid.index, levels),
    ("Ten days", "Hybrid"): hybrid_10,
    ("Ten days", "Classical"): classical_risk(hybrid_10.index, levels),
}
study = {key: options.outcomes(risk, prices) for key, risk in forecasts.items()}

# %% tags=["hide-input"]
fig, axes = subplots(2, 1, sharex=True)
for ax, horizon in zip(axes, ("One month", "Ten days"), strict=True):
    for (period, method), result in study.items():
        if period == horizon:
            part = result.xs(0.05, level="alpha").droplevel("expiry")
            style = "--" if method == "Classical" else "-"
            ax.plot(-100 * part["VaR"] / part["spot"], style, color=COLORS[method], label=method)
    ax.plot(100 * part["profit"] / part["spot"], ".", color=color("data"), label="Return")
    ax.set(title=horizon, ylabel="Return (%)")
axes[-1].set_xlabel("Date")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
chapter.figure(
    fig,
    "forecasts",
    "Minus the 5% VaR, as a share of the price, and the returns that followed.",
    alt="Two panels. Returns scatter around zero, with the forecasts as lines beneath them.",
    data=kind,
)
searches = pd.concat([hybrid, hybrid_10]).xs(0.05, level="alpha").dropna(subset="VaR")
chapter.say(
    f"Of {len(searches)} calibrations, {searches['converged'].sum()} converged. The median error "
    f"is {searches['volatility_error'].median():.1f} volatility points."
)

# %% [markdown]
# The direct reading has gaps where no put reaches the level. Elsewhere, the distance from
# VaR to ES is the price of one put divided by $\alpha$: what the market expects to lose beyond the
# VaR, if it is broken.

# %% tags=["hide-input"]
SUMMARY = ["min", "max", "mean", "median"]


def by_level(result, summarise):
    rows = {percent(level): summarise(part, level) for level, part in result.groupby("alpha")}
    return pd.DataFrame(rows).T.rename_axis("α")


def describe(values):
    return values.dropna().agg(SUMMARY).rename(str.capitalize)


gaps = pd.DataFrame(
    {
        method: 100 * study["One month", method]["VaR"].isna().groupby("alpha").mean()
        for method in ("Black-Scholes", "Hybrid")
    }
).T.rename(columns=percent)
chapter.table(
    gaps.rename_axis(columns=None),
    "legnazzi:table-2",
    "Months with no estimate, in percent, by tail probability.",
    formats=".2f",
    printed=printed(2),
    data=kind,
)
chapter.table(
    by_level(study["One month", "Black-Scholes"], lambda part, _: describe(part.eval("ES - VaR"))),
    "legnazzi:table-3",
    "Monthly Black-Scholes ES minus VaR, in price units.",
    formats=".4f" if price_kind == "original" else ".2f",
    printed=printed(3),
    data=kind,
)

# %% [markdown]
# ## Were the forecasts right?
#
# Each table gives the share of hits and then [backtests](backtesting.ipynb). *Coverage* asks
# whether that share is $\alpha$, *Independence* whether hits follow each other, and *Both* asks the
# two at once. The monthly tables go on to ES. $Z$ is the Acerbi-Szekely statistic, negative when
# risk is understated. *Mann-Whitney* compares promised and realised overshoots, *ES* asks whether
# ES is too low, and *Joint* whether VaR and ES together are. All but $Z$ are p-values.
#
# Keep the sample size in mind. Five years hold 60 months, so a correct 1% VaR expects 0.6 hits.
# Months with a gap are left out, which can shrink the Black-Scholes sample much further.

# %% tags=["hide-input"]
TESTS = {
    "kupiec": "Coverage",
    "independence": "Independence",
    "conditional_coverage": "Both",
    "acerbi_szekely": "Z",
    "mann_whitney": "Mann-Whitney",
    "es_calibration": "ES",
    "joint_calibration": "Joint",
}
COLUMNS = ["Hits (%)", *TESTS.values()]
FORMATS = dict.fromkeys(COLUMNS, ".4f" if price_kind == "original" else ".3f") | {"Hits (%)": ".2f"}


def run_tests(part, level):
    part = part.dropna(subset="hit").reset_index()
    if len(part) < 2:
        return pd.Series(np.nan, COLUMNS)
    table = backtest.run(part["profit"], part[["VaR", "ES"]], level, seed, tests=TESTS)
    values = table["pvalue"].where(table.index != "acerbi_szekely", table["statistic"])
    return pd.Series([100 * part["hit"].mean(), *values], COLUMNS)


tests = {key: by_level(result, run_tests) for key, result in study.items()}
for number, key, width, caption in (
    (4, ("One month", "Hybrid"), 8, "the monthly hybrid VaR and ES"),
    (5, ("Ten days", "Hybrid"), 4, "the ten-day hybrid VaR"),
    (6, ("One month", "Black-Scholes"), 8, "the monthly Black-Scholes VaR and ES"),
):
    chapter.table(
        tests[key].iloc[:, :width],
        f"legnazzi:table-{number}",
        f"Backtests of {caption}.",
        formats=FORMATS,
        printed=printed(number),
        data=kind,
    )
pits = hybrid.xs(0.05, level="alpha")["pit"].dropna().to_numpy()
if pits.size >= 8:
    chapter.say(
        "We can also test the whole monthly hybrid distribution, by where each outcome fell in it "
        f"(Berkowitz 2001). The Anderson-Darling p-value is {backtest.berkowitz(pits).pvalue:.3f}."
    )

# %% [markdown]
# The classical forecast needs no options. So with the public gas prices, the next table is a real
# replication. It matters, because the thesis's case for the hybrid rests on this rival failing at
# ten days.

# %% tags=["hide-input"]
horizon_names = ["One month", "Ten days"]
classical = pd.concat(
    {h: tests[h, "Classical"].iloc[:, :4] for h in horizon_names}, names=["Horizon"]
)
tolerance = pd.DataFrame(5e-5, classical.index, classical.columns)
tolerance["Hits (%)"] = np.repeat([100 / 60, 100 / 123], len(levels)) + 0.005
chapter.table(
    classical,
    "legnazzi:table-7",
    "Backtests of the classical VaR.",
    formats=FORMATS,
    printed=printed(7, index=2),
    tolerance=tolerance,
    reason="one hit more or less, and printed rounding for p-values",
    why="The thesis states neither its forecast dates nor its window, and every p-value moves "
    "with a single hit. We found no cause for its excess of ten-day hits, which no choice of "
    "starting day in the last exercise comes near.",
    data=price_kind,
)
recomputed = [
    backtest.kupiec(np.arange(123) < count, level).pvalue
    for count, level in ((7, 0.05), (26, 0.15))
]
chapter.erratum(
    "Legnazzi, Tables 5 and 7",
    "The ten-day coverage p-values do not follow from the printed shares of 123 periods. Seven "
    f"hits at 5% give {recomputed[0]:.2f}, not 0.9972. Twenty-six hits at 15% give "
    f"{recomputed[1]:.2f}, not 0.0031, so the classical VaR is not rejected at that level. Its "
    "printed shares at the other three levels do reject it.",
)

# %% [markdown]
# ## Which forecast is best?
#
# The thesis ranks forecasts by a quantile regression, following Bayer (2017). Regress the
# $\alpha$-quantile of profit on minus each VaR, all at once. A forecast that adds nothing to the
# others gets a weight near zero, and the largest absolute weight ranks first.
#
# Similar forecasts make such weights unstable, and a large *negative* weight counts as a win. So
# we also give each forecast's own tick loss, where lower is better.


# %% tags=["hide-input"]
def rank(results, level):
    parts = {method: result.xs(level, level="alpha") for method, result in results.items()}
    # The quotes' spot need not be the day's close, so all losses are measured from the close.
    close, profit = parts["Classical"]["spot"], parts["Classical"]["profit"]
    values = pd.DataFrame({m: part["VaR"] + (close - part["spot"]) for m, part in parts.items()})
    values = values.loc[:, values.count() >= len(values) / 2]
    try:
        table = options.rank_forecasts(profit, values, level)
    except InputError:  # too few complete periods
        table = pd.DataFrame(columns=["weight", "rank", "tick_loss"], dtype=float)
    return table.reindex(list(COLORS))


rankings = {
    (horizon, percent(level)): rank({m: r for (h, m), r in study.items() if h == horizon}, level)
    for horizon in horizon_names
    for level in levels
}
ranking = pd.concat(rankings, names=["Horizon", "α", None]).unstack(sort=False)
chapter.table(
    ranking[["weight", "tick_loss"]].rename(columns={"weight": "Weight", "tick_loss": "Tick loss"}),
    "ranking",
    "Quantile-regression weights, and mean tick loss in price units.",
    formats={"Weight": ".2f", "Tick loss": ".4f"},
    data=kind,
)

# %% [markdown]
# The last yardstick is the *unpredicted loss*: on a hit, the part of the loss beyond the VaR. It
# is what a reserve equal to the VaR would fail to cover. Read it together with the number of hits,
# since a lower VaR adds small overshoots and can make the average look *better*.


# %% tags=["hide-input"]
def overshoots(part, _):
    return pd.Series({"Hits": part["hit"].sum(), **describe(part["unpredicted"])})


unpredicted = {}
for number, horizon in zip((8, 9), horizon_names, strict=True):
    unpredicted[horizon] = pd.concat(
        {m: by_level(result, overshoots) for (h, m), result in study.items() if h == horizon},
        names=["Method"],
    )
    chapter.table(
        unpredicted[horizon],
        f"legnazzi:table-{number}",
        f"Unpredicted losses over {horizon.lower()}, in price units.",
        formats=dict.fromkeys(unpredicted[horizon].columns, ".2f") | {"Hits": ".0f"},
        printed=printed(number, index=2),
        data=kind,
        dropdown=horizon == "Ten days",
    )
chapter.erratum(
    "Legnazzi, Table 8",
    "The classical method's unpredicted loss at 1% is 1.62, above its maximum of 1.36 at 5%. That "
    "cannot be: the 1% VaR is the larger, so the same loss exceeds it by less. And the hybrid has "
    "one hit at 1% (its Table 4), yet its minimum and maximum differ. The thesis's conclusion that "
    "the hybrid's unforeseen costs are three times lower draws on this table.",
)

# %% [markdown]
# ## What holds
#
# Our simulated options are built from past prices, so they have no news to pass on. They can show
# that the method works, but not that real options beat history. Those claims get a verdict only on
# real quotes: your own, or with the public data a monthly panel of S&P 500 options. That tests
# whether the thesis's findings carry over to another market, not whether they were true of gas.

# %% tags=["hide-input"]
real, source = {m: study["One month", m] for m in ("Hybrid", "Classical")}, "your quotes"
if sample_kind == "real":
    panel, source = testable(data.load("spx_panel"), sp500)[0], "real S&P 500 options"
    index_settings = settings | {"model": "gjr"}
    real = {
        "Hybrid": options.hybrid_risk(sp500, panel, levels, **index_settings | search),
        "Classical": options.fhs_risk(sp500, panel, levels, arma=(0, 0), **index_settings),
    }
    real = {method: options.outcomes(risk, sp500) for method, risk in real.items()}
elif kind != "own":
    source = "simulated quotes"
evidence = pd.concat(
    {
        method: by_level(result, run_tests)[["Hits (%)", "Coverage", "Both"]].assign(
            **{
                "Unpredicted loss": by_level(result, overshoots)["Mean"],
                "Tick loss": [rank(real, level).loc[method, "tick_loss"] for level in levels],
                "Rank": [rank(real, level).loc[method, "rank"] for level in levels],
            }
        )
        for method, result in real.items()
    },
    names=["Method"],
)
if sample_kind == "real":
    chapter.table(
        evidence,
        "real-options",
        f"Monthly GJR forecasts of the S&P 500 on {panel['date'].nunique()} dates from "
        f"{panel['date'].min():%Y} to {panel['date'].max():%Y}, with real option prices. The "
        f"median calibration error is {real['Hybrid']['volatility_error'].median():.2f} volatility "
        "points. Coverage and Both are p-values, and losses are in index points.",
        formats=dict.fromkeys(evidence.columns, ".2f") | {"Rank": ".0f"},
        data="real",
    )


def on_real_quotes(holds, known=True):
    return bool(holds) if source != "simulated quotes" and known else None


ours, theirs = evidence.loc["Hybrid"], evidence.loc["Classical"]
ratio = (theirs["Unpredicted loss"] / ours["Unpredicted loss"]).mean()
ten_days = classical.loc["Ten days"]
too_many = (ten_days["Coverage"] < 0.05) & (ten_days["Hits (%)"] > 100 * np.array(levels))
thin_gaps = accuracy["", "Gaps (%)"].groupby(level=0).mean()
chapter.what_holds(
    [
        Claim(
            "A few quotes are enough for a forecast at any level and horizon.",
            thin_gaps["Thin chain, ten days"] < thin_gaps["Thin chain, model-free"]
            and typical.iloc[1:3].max() < 10,
            f"On thin simulated chains the hybrid has {thin_gaps['Thin chain, ten days']:.0f}% "
            f"gaps and the direct reading {thin_gaps['Thin chain, model-free']:.0f}%. Its VaR is "
            f"typically off by up to {typical.iloc[1:3].max():.1f}%; we allow 10%.",
        ),
        Claim(
            "The classical VaR understates risk at ten days.",
            None if price_kind == "substitute" else too_many.sum() >= len(levels) / 2,
            f"On {name} it has significantly too many hits at {too_many.sum()} of {len(levels)} "
            "levels." + (" The claim is about gas." if price_kind == "substitute" else ""),
        ),
        Claim(
            "The hybrid VaR passes its backtests.",
            on_real_quotes(not (ours["Both"] < 0.05).any(), ours["Both"].count()),
            f"With {source}, conditional coverage rejects it at {(ours['Both'] < 0.05).sum()} of "
            f"{ours['Both'].count()} levels.",
        ),
        Claim(
            "The hybrid always ranks above the classical VaR.",
            on_real_quotes((ours["Rank"].dropna() == 1).all(), ours["Rank"].count()),
            f"With {source} it has the larger monthly weight at {(ours['Rank'] == 1).sum()} of "
            f"{ours['Rank'].count()} levels, and the lower tick loss at "
            f"{(ours['Tick loss'] < theirs['Tick loss']).sum()}.",
        ),
        Claim(
            "Its unpredicted losses are about three times lower.",
            on_real_quotes(ratio > 2, np.isfinite(ratio)),
            f"With {source} the classical ones are {ratio:.1f} times as large; we ask for 2."
            if np.isfinite(ratio)
            else "At no level do both methods have a hit.",
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The quotes.** The thesis's gas options are from Datastream and not public. Ours are
#   simulated, so only the tables that need no options can be compared with print. The real WTI
#   options are American; out of the money we treat them as European.
# - **The prices.** The bundled data has no gas, so it uses the spot price of oil as if it were a
#   future. The public series is the nearest gas contract, which jumps when it rolls each month.
# - **Dates and window.** The thesis gives neither. We forecast from the first trading day of each
#   month and from every tenth day, and fit to about ten years of returns.
# - **The search** minimises the sum of squared errors, as the thesis's text says; in our copy its
#   formula squares the sum instead. We keep the model stationary, and cap simulated volatility at
#   25% a day so that one exploding path cannot carry the mean.
# - **With your own quotes**, the search also fits tomorrow's variance if the model cannot reach
#   their level without it, as happens close to expiry. A model that still misses them gives a gap.
#   `published=True`, which all other runs use, keeps the thesis's search.
# - **No smoothing.** We take quantiles of the simulated prices directly. Kernel smoothing would
#   only widen them a little.
# - **The ranking** is one regression for each level. The thesis reports a share of "cases" without
#   saying what a case is.
# - **The tests** use the corrected formulas of the [backtesting chapter](backtesting.ipynb).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### The correction buys parity
#
# Show that after the martingale correction, simulated prices obey put-call parity exactly, however
# few paths there are. Check it with 100 paths.

# %% [markdown] tags=["solution"]
# **Solution.** On every path, the call's payoff minus the put's is $\tilde S^{(i)} - K$. The
# corrected prices average $F$, so the mean difference is $F - K$. Without the correction it would
# be $\bar S - K$, and calibration would bend the parameters to absorb the noise in $\bar S$.

# %% tags=["solution"]
call, put = fit.dynamics.price(["call", "put"], 100, 95, horizon=21, paths=100, seed=seed)
raw = 100 * fit.dynamics.simulate(21, 100, mean=None, seed=seed).mean()
chapter.say(
    f"With F = 100 and K = 95, call minus put is {call - put:.6f}. "
    f"Without the correction it is {raw - 95:.2f}."
)

# %% [markdown] tags=["exercise"]
# ### Whose errors count?
#
# Squared price errors hardly notice the cheap options, which are the ones that describe the tail.
# Calibrate the worked example again with `loss="volatility"`, for both variance equations. What
# happens to the two errors, and to the 1% VaR?

# %% [markdown] tags=["solution"]
# **Solution.** Dividing each price error by the option's vega turns it, roughly, into a volatility
# error. The fit moves towards the wings and away from the money. But the conversion holds only for
# small errors, so a model that cannot take the smile's shape may gain nothing. Whatever the VaR
# moves between the rows is [model risk](model_risk.ipynb).

# %% tags=["solution"]
by_loss = {}
for equation in ("garch", "gjr"):
    for loss in ("price", "volatility"):
        other = options.calibrate(chain, physical, model=equation, loss=loss, **search)
        finals = other.dynamics.simulate(int(steps), mean=forward, seed=seed)
        by_loss[equation.upper(), loss] = {
            "Price error": other.price_error,
            "Volatility points": other.volatility_error,
            "1% VaR": calibrated_var(other, finals, 0.01),
        }
chapter.table(
    pd.DataFrame(by_loss).T.rename_axis(["Model", "Loss"]),
    "losses",
    "The worked example under two models and two losses.",
    formats={"Price error": ".3f", "Volatility points": ".2f", "1% VaR": ".2f"},
    data=sample_kind,
)

# %% [markdown] tags=["exercise"]
# ### Could the calendar explain it?
#
# The thesis reports 13.8% of ten-day hits for the classical 5% VaR on gas. There are ten ways to
# cut a sample into ten-day periods, and it does not say which it took. How far does the share move
# with the starting day? What else might produce so many hits?

# %% [markdown] tags=["solution"]
# **Solution.** The spread below is pure luck of the calendar. If the printed share lies far outside
# it on the public data, look for a difference in method. For instance, ten *calendar* days are only
# about seven trading days, and a VaR for seven days that is tested over ten is broken too often.
# For normal returns that turns 5% into about 8%, so it could be only a part of the answer. The
# text does not let us tell, and the question is open.

# %% tags=["solution"]
days = prices.loc[monthly["date"].min() : monthly["expiry"].max()].index[-1260:]
every_day = pd.DataFrame({"date": days[:-10], "expiry": days[10:]})
risk = classical_risk(every_day, 0.05, paths=2000)
hits = options.outcomes(risk, prices)["hit"]
shares = hits.groupby(np.arange(len(hits)) % 10).mean()
chapter.say(f"By starting day, hits range from {shares.min():.1%} to {shares.max():.1%}.")
