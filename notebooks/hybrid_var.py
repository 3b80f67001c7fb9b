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
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

from tailbook import InputError, backtest, data, garch, options
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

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
    why="The thesis uses Bloomberg's series, with 1,274 days, and we use the EIA's, with 1,252. We "
    "also tried counting every weekday, with no return on a holiday. That takes every standard "
    "deviation from just above print to just below it, as if that series had some such days.",
    data=price_kind,
)

# %% [markdown]
# The thesis chooses GARCH because tests find dependence in these returns, and does not print the
# tests. Ljung-Box asks whether returns, or their squares, are correlated with their own past.
# Engle's ARCH test asks whether past squares predict today's.

# %% tags=["hide-input"]
LAGS = (10, 5, 20)


def dependence(values, lags=LAGS[0]):
    centred = values - values.mean()
    return {
        "Ljung-Box": acorr_ljungbox(centred, [lags])["lb_pvalue"].item(),
        "Ljung-Box, squares": acorr_ljungbox(centred**2, [lags])["lb_pvalue"].item(),
        "ARCH": het_arch(centred, nlags=lags, result_object=False)[1],
    }


whole = {f"All years, {lags} lags": dependence(returns.to_numpy(), lags) for lags in LAGS}
yearly = {f"{year}, {LAGS[0]} lags": dependence(r) for year, r in years.items() if r.size >= 100}
chapter.table(
    pd.DataFrame(whole | yearly).T,
    "diagnostics",
    f"P-values of tests for dependence in the daily returns of {name}. The thesis gives no lags.",
    formats=".3f",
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
# Calibration moves the model's curve towards the quotes. Whether it also finds their slope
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
for horizon in ("one month", "ten days"):
    risk, calendar_days = trials[f"Thin chain, {horizon}"]
    risk = options.fhs_risk(oil, risk.index, probed, arma=(0, 0), **settings)
    trials[f"No quotes, {horizon}"] = risk, calendar_days
accuracy, misses = {}, {}
for title, (risk, calendar_days) in trials.items():
    truth = [oil_market.truth(date, calendar_days).risk(level) for date, _, level in risk.index]
    errors = 100 * (risk[["VaR", "ES"]] / np.array(truth) - 1)
    misses[title] = errors["VaR"].abs().groupby("date").mean()
    for level, error in errors.groupby("alpha"):
        summary = {"Mean": error.mean(), "Mean absolute": error.abs().mean()}
        accuracy[title, percent(level)] = {
            **{(f"Error of {m} (%)", s): v[m] for m in error for s, v in summary.items()},
            ("", "Gaps (%)"): 100 * error["VaR"].isna().mean(),
        }
accuracy = pd.DataFrame(accuracy).T.rename_axis(["", "α"])
chapter.table(
    accuracy,
    "known-answer",
    f"Errors of the hybrid against the true risk-neutral values, over {checks} dates. The "
    "model-free block reads the thin chain directly, and the last two use past prices alone.",
    formats={"Mean": ".1f", "Mean absolute": ".1f", "Gaps (%)": ".0f"},
    data="simulated",
)
typical = accuracy["Error of VaR (%)", "Mean absolute"].groupby(level=0).mean()[list(trials)]
used = {title: risk["quotes"].median() for title, (risk, _) in trials.items() if "quotes" in risk}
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
# The fit is measured on the *core*: the options with at least a 1% Black-Scholes chance of paying
# off. The rest cost a tick or two, so the tick sets their implied volatility, and one that no
# simulated path reaches gets a fitted volatility of zero. *All* includes them, and can be many
# times larger for the same fit. Every other error in volatility points on this page is the core's.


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

black = options.implied_risk(
    monthly, levels, "black_scholes", rate="column", published=search["published"]
)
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
        f"(Berkowitz 2001). The Anderson-Darling p-value is {backtest.berkowitz(pits).pvalue:.3f}. "
        "With real gas options the thesis finds 0.0078, and so rejects that distribution."
    )

# %% [markdown]
# The classical forecast needs no options. So with the public gas prices, the next table is a real
# replication. It matters, because this rival's failure at ten days is one of the thesis's three
# arguments for the hybrid. The ranking and the unpredicted losses, below, are the others.

# %% tags=["hide-input"]
horizon_names = ["One month", "Ten days"]
classical = pd.concat(
    {h: tests[h, "Classical"].iloc[:, :4] for h in horizon_names}, names=["Horizon"]
)
one_hit = pd.DataFrame(np.nan, classical.index, classical.columns)
one_hit["Hits (%)"] = np.repeat([100 / 60, 100 / 123], len(levels)) + 0.005
chapter.table(
    classical,
    "legnazzi:table-7",
    "Backtests of the classical VaR. The p-values follow from the hits, so only those are scored.",
    formats=FORMATS,
    printed=printed(7, index=2),
    tolerance=one_hit,
    reason="one hit more or less",
    why="The thesis states neither its forecast dates nor its window. At ten days, none of the ten "
    "starting days comes near its hits, nor does a window of 250 or 1,000 days. A VaR for 7 "
    "trading days that is set against the losses of 20 does. That is the best of seven pairs "
    "tried, so a mismatch of horizons is a possible cause and not a shown one. At one month we "
    "tried seven days of the month to start from, and none gives its 9 and 13 hits at 10% and 15%.",
    data=price_kind,
)
recomputed = [
    backtest.kupiec(np.arange(123) < count, level) for count, level in ((7, 0.05), (26, 0.15))
]
both = stats.chi2.sf(recomputed[1].statistic + stats.chi2.isf(0.0678, 1), 2)
chapter.erratum(
    "Legnazzi, Tables 5 and 7",
    "Several ten-day coverage p-values do not follow from the printed shares of hits in 123 "
    f"periods. The hybrid VaR's 7 hits at 5% give {recomputed[0].pvalue:.2f}, not 0.9972, and the "
    f"classical VaR's 26 hits at 15% give {recomputed[1].pvalue:.2f}, not 0.0031. The conclusion "
    "stands: with the printed independence test, conditional coverage still rejects the classical "
    f"VaR at 15% (p = {both:.3f}), and its printed shares at the other levels reject it too.",
)
chapter.erratum(
    "Legnazzi, Part I, section 6.3",
    "The text notes that the ten-day hybrid VaR is off its promised share of hits at 15%, yet says "
    "that all its p-values are above 5%. Table 5 has 0.0201 for coverage there, on the careful "
    "side. The text also says that independence is always rejected for the ten-day classical VaR, "
    "but Table 7 has 0.0625 and 0.0678.",
)

# %% [markdown]
# What could give the thesis so many more hits at ten days? One candidate is that the forecast and
# the loss cover different spans. Ten calendar days hold about seven trading days, and a loss might
# run over two periods. The run on the public gas prices tries such pairs in a table here.

# %% tags=["hide-input"]
if price_kind == "original":
    starts = hybrid_10.index.unique("date")[:123]
    rows, mismatch = prices.index.get_indexer(starts), {}
    for forecast_days, spans in ((10, (10, 20)), (7, (7, 10, 20))):
        ends = pd.DataFrame({"date": starts, "expiry": prices.index[rows + forecast_days]})
        limits = classical_risk(ends, levels)["VaR"].unstack("alpha").rename(columns=percent)
        for loss_days in spans:
            beyond = limits.rsub(prices.values[rows] - prices.values[rows + loss_days], axis=0)
            mismatch[f"VaR {forecast_days} days, loss {loss_days}"] = pd.concat(
                {"Hits": (beyond > 0).sum(), "Largest excess": beyond[beyond > 0].max()}
            )
    mismatch["Printed"] = pd.concat(
        {
            "Hits": (1.23 * printed(7, index=2).loc["Ten days", "Hits (%)"]).round(),
            "Largest excess": printed(9, index=2).loc["Classical", "Max"],
        }
    )
    chapter.table(
        pd.DataFrame(mismatch).T.rename_axis(columns=[None, None]),
        "horizons",
        "Hits of the classical VaR in the first 123 ten-day periods, and the largest loss beyond "
        "it in dollars, when the VaR and the loss run over the given numbers of trading days. The "
        "printed row is from Tables 7 and 9.",
        formats={"Hits": ".0f", "Largest excess": ".2f"},
        data=price_kind,
    )
    chapter.say(
        "The pair of 7 and 20 days was chosen for its fit to the printed hits, out of these five "
        "and two more (5 and 10, 7 and 14). The largest excesses played no part in that choice, so "
        "they are the check on it. It remains a candidate: the thesis describes no such mismatch, "
        "and our replication of Table 7 uses ten days for both."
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
def aligned(results, level):
    parts = {method: result.xs(level, level="alpha") for method, result in results.items()}
    # The quotes' spot need not be the day's close, so all losses are measured from the close.
    close, profit = parts["Classical"]["spot"], parts["Classical"]["profit"]
    values = pd.DataFrame({m: part["VaR"] + (close - part["spot"]) for m, part in parts.items()})
    return profit, values.loc[:, values.count() >= len(values) / 2]


def rank(results, level):
    profit, values = aligned(results, level)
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
    "The classical VaR's monthly unpredicted loss at 1% is 1.62, above its maximum of 1.36 at 5%. "
    "That cannot be: the 1% VaR is the larger, so the same loss exceeds it by less. And the hybrid "
    "VaR has one hit at 1% (Table 4), yet its minimum and maximum there differ.",
    changes="The finding that the hybrid VaR's unforeseen costs are about three times lower rests "
    "on this table, so its size is in doubt.",
)

# %% [markdown]
# ## What holds
#
# Our simulated options are built from past prices, so they have no news to pass on. They can show
# that the method works, but not that real options beat history. Those claims get a verdict only on
# real quotes: your own, or with the public data a monthly panel of S&P 500 options. That tests
# whether the thesis's findings carry over to another market, not whether they were true of gas.
# The panel holds last trades, some of them stale, at strikes within about 10% of the index.

# %% tags=["hide-input"]
real = {m: study["One month", m] for m in ("Hybrid", "Classical")}
source, others = "your quotes" if kind == "own" else "simulated quotes", {}
if sample_kind == "real":
    panel, source = testable(data.load("spx_panel"), sp500)[0], "real S&P 500 options"
    by_model = {}
    for equation in ("garch", "gjr"):
        chosen = settings | {"model": equation}
        risks = {
            "Hybrid": options.hybrid_risk(sp500, panel, levels, **chosen | search),
            "Classical": options.fhs_risk(sp500, panel, levels, arma=(0, 0), **chosen),
        }
        by_model[equation] = {m: options.outcomes(risk, sp500) for m, risk in risks.items()}
    real, others = by_model["garch"], by_model["gjr"]


def compared(results, suffix=""):
    ranks = pd.concat({percent(level): rank(results, level) for level in levels}).swaplevel()
    return {
        method + suffix: by_level(result, run_tests)[["Hits (%)", "Coverage", "Both"]].assign(
            **{
                "Unpredicted loss": by_level(result, overshoots)["Mean"],
                "Tick loss": ranks.loc[method, "tick_loss"],
                "Rank": ranks.loc[method, "rank"],
            }
        )
        for method, result in results.items()
    }


if others:
    evidence = pd.concat(compared(real) | compared(others, ", GJR (ours)"), names=["Method"])
    misfit = [results["Hybrid"]["volatility_error"].median() for results in (real, others)]
    chapter.table(
        evidence,
        "real-options",
        f"Monthly forecasts of the S&P 500 on {panel['date'].nunique()} dates from "
        f"{panel['date'].min():%Y} to {panel['date'].max():%Y}, with real option prices. The "
        f"median calibration error is {misfit[0]:.2f} volatility points with the thesis's GARCH, "
        f"and {misfit[1]:.2f} with GJR, which suits an index better. Coverage and Both are "
        "p-values, and losses are in index points.",
        formats=dict.fromkeys(evidence.columns, ".2f") | {"Rank": ".0f"},
        data="real",
    )

# %% tags=["hide-input"]
pairs = [aligned(real, level) for level in levels]
excess = {m: result["unpredicted"].unstack("alpha").to_numpy() for m, result in real.items()}
months, expected = np.arange(len(pairs[0][0])), options.count_hits(real["Hybrid"])["most"]


def weight_gap(rows):
    """The hybrid's absolute weight less the classical one's, averaged over the levels."""
    gaps = []
    for level, (profit, values) in zip(levels, pairs, strict=True):
        drawn = (part.iloc[rows].reset_index(drop=True) for part in (profit, values))
        try:
            weights = options.rank_forecasts(*drawn, level)["weight"].abs()
        except InputError:  # too few complete periods
            return np.nan
        gaps.append(weights.get("Hybrid", np.nan) - weights.get("Classical", np.nan))
    return np.mean(gaps)


def cost_ratio(rows):
    means = {m: pd.Series(values[rows].ravel()).mean() for m, values in excess.items()}
    return means["Classical"] / means["Hybrid"]


def resampled(statistic, **claim):
    """Judge by drawing whole months again, which keeps the nested levels together."""
    if (enough := Verdict.exact(True).needs(expected)).holds is None:
        return enough
    draws = np.random.default_rng(seed).choice(months, (400, months.size))
    interval = pd.Series([statistic(rows) for rows in draws]).quantile([0.025, 0.975])
    return Verdict.above(statistic(months), interval=tuple(interval), **claim)


def found_by(*columns):
    """Dependence is found if each of the tests rejects, whatever the number of lags."""
    return Verdict.agreed(
        {
            reading: Verdict.tested(max(values[c] for c in columns), True)
            for reading, values in whole.items()
        }
    )


# %% tags=["hide-input"]
misses = pd.DataFrame(misses)
few, none = (
    misses.filter(regex=f"{start}, (one|ten)").mean(axis=1) for start in ("Thin chain", "No quotes")
)
direct_gaps = accuracy.loc["Thin chain, model-free", ("", "Gaps (%)")].mean()
ten = options.count_hits(study["Ten days", "Classical"])
rate_of = ten["hits"] / (ten["promised"] or np.nan), ten["error"] / (ten["promised"] or np.nan)
smallest = 21.13 / 15  # the least excess of hits in the thesis's Table 7
understates = Verdict.above(*rate_of, bound=1, of="hits for each one promised", format=".2f")
if understates.holds is None:
    # More hits vary more, so the test against the thesis's rate needs a wider error.
    wider = rate_of[0], rate_of[1] * smallest**0.5
    fewer = Verdict.below(*wider, bound=smallest, of="hits for each one promised", format=".2f")
    understates = Verdict(False, fewer.detail) if fewer else understates
ten_day = study["Ten days", "Hybrid"]["hit"].groupby("alpha").count().mul(levels)
ten_tests, rival_tests = (
    tests["Ten days", "Hybrid"]["Both"],
    tests["One month", "Classical"]["Both"],
)
rival_hits = study["One month", "Classical"]["hit"].groupby("alpha").count().mul(levels)
passed = by_level(real["Hybrid"], run_tests)[["Both", "ES"]]
promised = real["Hybrid"]["hit"].groupby("alpha").count().mul(levels).to_numpy()[:, None]
ratio, missing = cost_ratio(months), real["Hybrid"]["hit"].isna().mean()
places = pd.Series([rank(real, level).loc["Hybrid", "rank"] for level in levels])
in_years = sum(values["ARCH"] < 0.05 for values in yearly.values())


def basis(key):
    return "real-options" if others else key


chapter.what_holds(
    [
        Claim(
            "The hybrid method draws on the information in just a few option quotes, to give a VaR "
            "at levels and horizons that they do not reach.",
            Verdict.mean_above(none - few, of="gain in points"),
            f"On {checks} thin simulated chains, its VaR misses the true risk-neutral one by "
            f"{few.mean():.1f}% on average, against {none.mean():.1f}% from past prices alone. "
            f"Reading the quotes directly gives no VaR in {direct_gaps:.0f}% of the cases.",
            subject="method",
            on="known-answer",
            where="Part I, sections 1 and 2.3",
        ),
        Claim(
            "The volatility of daily natural gas futures returns depends on their past.",
            found_by("Ljung-Box, squares", "ARCH"),
            f"For {name}, we test the squared returns of the whole sample by Ljung-Box and by "
            f"Engle's test. Year by year, the second rejects in {in_years} of {len(yearly)}.",
            on="diagnostics",
            where="Part I, section 2.3",
        ),
        Claim(
            "Daily natural gas futures returns are autocorrelated.",
            found_by("Ljung-Box"),
            f"For {name}, Ljung-Box p-values at 10, 5 and 20 lags are "
            + ", ".join(f"{values['Ljung-Box']:.3f}" for values in whole.values())
            + ".",
            on="diagnostics",
            where="Part I, section 2.3",
        ),
        Claim(
            "The ten-day VaR of natural gas by filtered historical simulation is broken far more "
            "often than it promises.",
            understates.needs(ten["most"]),
            f"For {name}, it has {ten['hits']:.0f} hits over four levels and promises "
            f"{ten['promised']:.0f}. The claim holds if that ratio is clearly above 1, and fails "
            f"if it is clearly below {smallest:.2f}, the smallest in the thesis's table.",
            on="legnazzi:table-7",
            where="Part I, section 6.3",
        ),
        Claim(
            "The monthly VaR of natural gas by filtered historical simulation passes its "
            "backtests.",
            Verdict.passes(rival_tests, rival_hits),
            f"For {name}, conditional coverage rejects at {(rival_tests < 0.05).sum()} of "
            f"{rival_tests.count()} levels.",
            on="legnazzi:table-7",
            where="Part I, section 6.3",
        ),
        Claim(
            "The ten-day hybrid VaR passes its backtests.",
            Verdict.passes(ten_tests, ten_day),
            f"With {'your' if kind == 'own' else 'simulated'} quotes, conditional coverage rejects "
            f"at {(ten_tests < 0.05).sum()} of {ten_tests.count()} levels.",
            on="legnazzi:table-5",
            where="Part I, section 6.3",
        ),
        Claim(
            "The monthly hybrid VaR and ES pass their backtests.",
            Verdict.passes(passed, promised),
            f"With {source} over {months.size} months, conditional coverage and the test of ES "
            f"reject in {(passed < 0.05).sum().sum()} of {passed.count().sum()} cases."
            + (f" They leave out the {missing:.0%} with no forecast." if missing else ""),
            on=basis("legnazzi:table-4"),
            where="Part I, section 6.3",
        ),
        Claim(
            "A quantile regression ranks the hybrid VaR above filtered historical simulation.",
            resampled(weight_gap, of="mean gap in absolute weight"),
            f"With {source}, the monthly hybrid VaR has the larger weight at "
            f"{(places == 1).sum()} of {places.count()} levels.",
            on=basis("ranking"),
            where="Part I, section 7",
        ),
        Claim(
            "Mean monthly losses beyond VaR are larger under filtered historical simulation than "
            "under the hybrid method, by about half or more.",
            resampled(cost_ratio, bound=1.5, of="ratio"),
            f"With {source} they are {ratio:.1f} times as large, over all levels. For gas the "
            "thesis puts the average at about three times."
            if np.isfinite(ratio)
            else "One of the two methods has no hit.",
            on=basis("legnazzi:table-8"),
            where="Part I, sections 7 and 8",
        ),
    ],
    untested="The thesis's gas options are not public; the public data has real S&P 500 options "
    "for the monthly claims.",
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
# - **Quotes for the ten-day hybrid** are fresh on each forecast date. The thesis has options on 60
#   monthly dates, and does not say how they serve its 123 ten-day forecasts.
# - **The search** minimises the sum of squared errors, as the thesis's text says; in our copy its
#   formula squares the sum instead. We keep the model stationary, and cap simulated volatility at
#   25% a day so that one exploding path cannot carry the mean.
# - **With your own quotes**, the search also fits tomorrow's variance if the model cannot reach
#   their level without it, as happens close to expiry. A model that still misses them gives a gap.
#   `published=True`, which all other runs use, keeps the thesis's search.
# - **No smoothing.** We take quantiles of the simulated prices directly. Kernel smoothing at the
#   usual bandwidth would widen 50,000 paths by under 1%.
# - **The Black-Scholes forecast** takes the listed strike whose probability is nearest to $\alpha$,
#   if within a quarter of it; the thesis gives no limit. With your own quotes it interpolates.
#   Its backtests leave out the months with no estimate, where the thesis's shares are of all 60.
# - **The ranking** is one regression for each level. The thesis reports a share of "cases" without
#   saying what a case is. On real S&P 500 options only the two monthly GARCH forecasts compete.
# - **The tests** use the corrected formulas of the [backtesting chapter](backtesting.ipynb). The
#   test of the whole distribution is run for the hybrid only; the thesis also reports one for
#   Black-Scholes, without saying which volatility gives that distribution.
# - **Martin's bound**, by which the thesis argues that a risk-neutral VaR is on the careful side,
#   is worked out and evaluated under [option-implied VaR](option_implied_var.ipynb).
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
# For normal returns that turns 5% into about 8%, so it could be only a part of the answer. Testing
# it over twenty days gives about 17%. The text does not let us tell whether either happened.

# %% tags=["solution"]
days = prices.loc[monthly["date"].min() : monthly["expiry"].max()].index[-1260:]
every_day = pd.DataFrame({"date": days[:-10], "expiry": days[10:]})
risk = classical_risk(every_day, 0.05, paths=2000)
hits = options.outcomes(risk, prices)["hit"]
shares = hits.groupby(np.arange(len(hits)) % 10).mean()
chapter.say(f"By starting day, hits range from {shares.min():.1%} to {shares.max():.1%}.")
