# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Hybrid VaR
#
# Part I of Legnazzi (2018) calibrates a GARCH model to a few option quotes, and reads VaR and ES
# from it at any level and horizon. It asks whether this *hybrid* beats its two parents on natural
# gas futures. The bundled data has oil in place of gas, with simulated quotes. `--data public`
# adds the gas prices, real options on three stock indices, and implied volatilities of oil and gas.
# [The lesson](lessons/hybrid_var.ipynb) derives the method. The thesis calls ES *CVaR*.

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

# %% [markdown]
# ## The design
#
# Three methods forecast the loss of a long position a month ahead. The *Black-Scholes* one reads
# VaR [directly from puts](lessons/option_implied_var.ipynb). The *classical* one is filtered
# historical simulation from a GARCH model fitted to past returns. The *hybrid* is the same model
# with parameters calibrated to options. The last two also forecast ten trading days ahead.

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
search = {"rate": "column", "paths": paths, "seed": seed, "published": not options_file}
public = data_source == "public" and not (options_file or prices_file)
claims = []

# %% tags=["hide-input"]
COLORS = {"Black-Scholes": color("black_scholes"), "Hybrid": color(3), "Classical": color("fhs")}


def percent(level):
    return f"{100 * level:g}%"


def spaced(calendar, step):
    return pd.DataFrame({"date": calendar[:-step:step], "expiry": calendar[step::step]})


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

# %% tags=["hide-input"]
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
    monthly = pd.DataFrame({"date": month_starts, "expiry": month_starts + pd.Timedelta(days=30)})
    fortnightly = spaced(span.index, 10)
    if not public:
        monthly, fortnightly = (
            market.quotes(pd.Index(part["date"]), 30, seed=seed) for part in (monthly, fortnightly)
        )
    story = (
        f"The study uses real prices of {name}, with option quotes that are simulated along them. "
        "Nobody traded at those quotes."
    )

# %% tags=["hide-input"]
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
elif public:
    spx = data.load("spx_chains").assign(rate=0.0)
    samples = [("WTI", data.load("wti_chain").assign(rate=0.0), oil)]
    samples += [("SPX", quotes, sp500) for _, quotes in spx.groupby("date")]
    sample_kind, kind = "real", "substitute"
    story = (
        "The thesis's gas options are not public, so real options on stock indices stand in for "
        "them, which can neither confirm nor refute a finding for gas. Figure 3 and Tables 1 and 7 "
        f"need no options, and use {name}."
    )
else:
    samples = [("Simulated", quotes, prices) for _, quotes in monthly.groupby("date")][::-20]
    sample_kind = "simulated"

# %% tags=["hide-input"]
checks = {"quick": 12, "paper": 120}[scale]
used_paths = min(paths, 10_000) if public and scale == "quick" else paths
chapter.about(
    "own" if options_file or prices_file else kind,
    f"{story} {'Gas has' if public else 'There are'} {monthly['date'].nunique()} monthly and "
    f"{fortnightly['date'].nunique()} ten-day periods from {monthly['date'].min():%Y-%m} to "
    f"{monthly['date'].max():%Y-%m}. {plain(' '.join(notes))}",
    scale=f"The check against a known truth uses {checks} dates, and the option-based forecasts "
    f"and their rivals {used_paths:,} paths. The backtests have the same dates at both scales.",
)
quoted = {"own": "your quotes", "simulated": "simulated quotes"}.get(kind, "real index options")
units = "percent of the price" if public else "price units"
elsewhere = " (Found for gas, and tested here on stock indices.)" if public else ""
no_print = " The thesis's are dollars of gas, so they are not shown." if public else ""

# %% [markdown]
# ## Figure 3 and Table 1: the market

# %% tags=["hide-input"]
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


# %% tags=["hide-input"]
def printed(number, index=1):
    """The thesis's numbers, where we use its prices."""
    return published(f"legnazzi:table-{number}", index=index) if price_kind == "original" else None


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

# %% tags=["hide-input"]
yearly = pd.DataFrame({year: moments(r) for year, r in years.items()}, labels).T
chapter.table(
    yearly.rename_axis("Year"),
    "legnazzi:table-1",
    f"Moments of daily log returns of {name}. Mean and standard deviation are yearly.",
    formats=".4f" if price_kind == "original" else ".2f",
    printed=printed(1),
    rule="table-1",
    error=np.sqrt((1274 - 1252) / 5) * pd.DataFrame(one_day, labels).T,
    data=price_kind,
)
low, high = yearly["Standard deviation"].agg(["min", "max"])
chapter.say(
    f"Yearly volatility ranges from {low:.0%} to {high:.0%}, and kurtosis is above the normal "
    f"distribution's 3 in {(yearly['Kurtosis'] > 3).sum()} of {len(yearly)} years."
)

# %% [markdown]
# The thesis chooses GARCH because tests, which it does not print, find dependence in these returns.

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
by_year = {f"{year}, {LAGS[0]} lags": dependence(r) for year, r in years.items() if r.size >= 100}
chapter.table(
    pd.DataFrame(whole | by_year).T,
    "diagnostics",
    f"P-values of tests for dependence in the daily returns of {name}. The thesis gives no lags.",
    formats=".3f",
    data=price_kind,
)


# %% tags=["hide-input"]
def found_by(*columns):
    """Dependence is found if each of the tests rejects, whatever the number of lags."""
    worst = {lags: max(values[c] for c in columns) for lags, values in whole.items()}
    return Verdict.agreed({lags: Verdict.tested(p, True) for lags, p in worst.items()})


clustered, correlated = found_by("Ljung-Box, squares", "ARCH"), found_by("Ljung-Box")
in_years = sum(values["ARCH"] < 0.05 for values in by_year.values())
chapter.say(
    f"Dependence is {'clear' if clustered else 'not established'} in the squared returns, and "
    f"{'clear' if correlated else 'not established'} in the returns themselves."
)
claims += [
    Claim(
        "The volatility of daily natural gas futures returns depends on their past.",
        clustered,
        f"For {name}, we test the squared returns of the whole sample by Ljung-Box and by "
        f"Engle's test. Year by year, the second rejects in {in_years} of {len(by_year)}.",
        on="diagnostics",
        where="Part I, section 2.3",
    ),
    Claim(
        "Daily natural gas futures returns are autocorrelated.",
        correlated,
        f"For {name}, Ljung-Box p-values at 10, 5 and 20 lags are "
        + ", ".join(f"{values['Ljung-Box']:.3f}" for values in whole.values())
        + ".",
        on="diagnostics",
        where="Part I, section 2.3",
    ),
]

# %% [markdown]
# ## Can the model match the quotes?
#
# We calibrate the thesis's plain GARCH, and our addition GJR, to whole chains. The fit is measured
# on the *core*: the options with at least a 1% Black-Scholes chance of paying off. The rest cost a
# tick or two, which sets their implied volatility, so *All* can be far larger for the same fit.


# %% tags=["hide-input"]
def physical_model(history, chain, model):
    past = [] if history is None else history.loc[: chain["date"].iloc[0]]
    if len(past) <= 100 or (chain["date"].iloc[0] - past.index[-1]).days > 4:
        return None  # with no recent history, calibrate falls back on Gaussian shocks
    returns = np.log(past).diff().dropna().iloc[-window:]
    return options.Dynamics.from_fit(garch.fit(returns, model))


def calibrations(chain, history):
    return {
        m: options.calibrate(chain, physical_model(history, chain, m), model=m, **search)
        for m in ("garch", "gjr")
    }


calibrated = [calibrations(quotes, past) for _, quotes, past in samples]
(label, chain, history), fits = samples[0], calibrated[0]
physical = physical_model(history, chain, model)
fit = options.calibrate(chain, physical, model=model, **search)

# %% tags=["hide-input"]
quotes = fit.quotes.sort_values("strike")
forward, steps, length = quotes[["forward", "horizon", "years"]].iloc[0]
distance = np.log(quotes["strike"] / forward).abs()
near = distance <= 5 * quotes.loc[distance.idxmin(), "volatility"] * length**0.5
quotes = quotes[near] if near.sum() >= 4 else quotes
fig, ax = subplots()
ax.plot(quotes["strike"], 100 * quotes["volatility"], "o", color=color("data"), label="Quotes")
kinds, strikes = quotes["kind"], quotes["strike"]
for title, dynamics, shade, line in (
    ("Fitted to history", physical, "fhs", "--"),
    ("Calibrated GARCH", fits["garch"].dynamics, "garch", ":"),
    ("Calibrated GJR", fits["gjr"].dynamics, 3, "-"),
):
    if dynamics is not None:
        values = dynamics.price(kinds, forward, strikes, int(steps), paths=paths, seed=seed)
        smile = options.implied_volatility(kinds, values, forward, strikes, length)
        ax.plot(strikes, 100 * smile, line, color=color(shade), label=title)
ax.set(xlabel="Strike", ylabel="Implied volatility (%)")
ax.legend()
chapter.figure(
    fig,
    "calibration",
    f"Calibration to the {label + ' ' if sample_kind == 'real' else ''}quotes of "
    f"{chain['date'].iloc[0]:%Y-%m-%d}. Very distant strikes are not drawn.",
    alt="Quoted implied volatilities against the strike, with the models' curves through them.",
    data=sample_kind,
)

# %% tags=["hide-input"]
spot = fit.quotes["spot"].iloc[0]
losses = spot - fit.dynamics.simulate(10, paths, mean=spot, seed=seed)
VaR = np.quantile(losses, 1 - alpha)
ES = np.sort(losses)[-max(round(alpha * paths), 1) :].mean()
chapter.say(
    f"Plain GARCH misses the core by {fits['garch'].volatility_error:.1f} volatility points, and "
    f"GJR by {fits['gjr'].volatility_error:.1f}. "
    + (
        f"With {model.upper()}, and from a price of {spot:,.2f}, the ten-day VaR at "
        f"{percent(alpha)} is {VaR:,.2f} and ES is {ES:,.2f}."
        if fit.fits
        else "These quotes give no forecast."
    )
    + ("" if physical else " There is no recent price history, so the shocks are Gaussian.")
    + (f" Note: {fit.note}." if fit.note else "")
)


# %% tags=["hide-input"]
def pricing_errors(chain, result):
    quotes = result.quotes
    misses = quotes["fitted_volatility"] - quotes["volatility"]
    spot, forward, steps = quotes[["spot", "forward", "horizon"]].iloc[0]
    finals = result.dynamics.simulate(int(steps), paths, mean=forward, seed=seed)
    hybrid = spot - np.quantile(finals, alpha) if result.fits else np.nan
    direct = options.implied_risk(chain, alpha, rate="column")["VaR"].item()
    return {
        ("", "Quotes"): len(quotes),
        ("", "Price error"): result.price_error,
        ("Volatility points", "All"): 100 * (misses**2).mean() ** 0.5,
        ("Volatility points", "Core"): result.volatility_error,
        (f"VaR at {percent(alpha)}", "Hybrid"): hybrid,
        (f"VaR at {percent(alpha)}", "Model-free"): direct,
    }


pricing = {}
for (title, quotes, _), results in zip(samples, calibrated, strict=True):
    date, expiry = quotes[["date", "expiry"]].iloc[0]
    for equation, result in results.items():
        row = f"{title}, {date:%Y-%m-%d}, {(expiry - date).days} days", equation.upper()
        pricing[row] = pricing_errors(quotes, result)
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
# ## Does it work when we know the answer?
#
# The test market prices options along the real oil price, from a model with its own random
# volatility and with jumps, and adds spreads and ticks. Besides the full chain, the hybrid gets a
# thin one: only the quotes within 5% of the spot, at whole-dollar strikes. More quotes need not
# help. If the model cannot take the market's shape, a fit to all of them is a compromise that is
# right at no level.

# %% tags=["hide-input"]
sample = oil.loc["2005":"2016"].sample(checks, random_state=seed).index.sort_values()
full = oil_market.quotes(sample, 30, seed=seed)
thin = full.query("0.95 < strike / spot < 1.05 and strike % 1 == 0")
probed = [0.01, 0.05, 0.15]

hybrid_check = partial(options.hybrid_risk, oil, rate="column", published=True, **settings)
trials = {
    "Full chain, one month": (hybrid_check(full, probed), 30),
    "Thin chain, one month": (hybrid_check(thin, probed), 30),
    "Thin chain, ten days": (hybrid_check(thin, probed, horizon=10), 14),
    "Thin chain, model-free": (options.implied_risk(thin, probed, rate="column"), 30),
}
for horizon in ("one month", "ten days"):
    risk, calendar_days = trials[f"Thin chain, {horizon}"]
    risk = options.fhs_risk(oil, risk.index, probed, arma=(0, 0), **settings)
    trials[f"No quotes, {horizon}"] = risk, calendar_days

# %% tags=["hide-input"]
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

# %% tags=["hide-input"]
misses = pd.DataFrame(misses)
few, none = (
    misses.filter(regex=f"{start}, (one|ten)").mean(axis=1) for start in ("Thin chain", "No quotes")
)
direct_gaps = accuracy.loc["Thin chain, model-free", ("", "Gaps (%)")].mean()
gains = Verdict.mean_above(none - few, of="gain in points")
claims.append(
    Claim(
        "The hybrid method draws on the information in just a few option quotes, to give a VaR "
        "at levels and horizons that they do not reach.",
        gains,
        f"On {checks} thin simulated chains, its VaR misses the true risk-neutral one by "
        f"{few.mean():.1f}% on average, against {none.mean():.1f}% from past prices alone. "
        f"Reading the quotes directly gives no VaR in {direct_gaps:.0f}% of the cases.",
        subject="method",
        on="known-answer",
        where="Part I, sections 1 and 2.3",
    )
)

# %% [markdown]
# ## The forecasts


# %%
def classical_risk(prices, periods, **changes):
    risk = options.fhs_risk(prices, periods, levels, arma=(0, 0), **settings | changes)
    return options.outcomes(risk, prices)


def forecast(prices, monthly, fortnightly=None, **changes):
    """Return each method's forecasts, with what followed them, by horizon and method."""
    changes["paths"] = used_paths
    black = options.implied_risk(
        monthly, levels, "black_scholes", rate="column", published=search["published"]
    )
    results = {("One month", "Black-Scholes"): options.outcomes(black, prices)}
    for horizon, chain, days in (("One month", monthly, None), ("Ten days", fortnightly, 10)):
        if chain is not None:
            chosen = settings | search | changes
            risk = options.hybrid_risk(prices, chain, levels, horizon=days, **chosen)
            results[horizon, "Hybrid"] = options.outcomes(risk, prices)
            results[horizon, "Classical"] = classical_risk(prices, risk.index, **changes)
    return results


# %% tags=["hide-input"]
def in_percent(results):
    """Put money in percent of each period's first close, so that markets can be joined."""
    money = ["VaR", "ES", "spot", "profit", "unpredicted"]
    cent = {key: results[key[0], "Classical"]["spot"] / 100 for key in results}
    return {key: r.assign(**r[money].div(cent[key], axis=0)) for key, r in results.items()}


HORIZONS, runs, kept, on_gas = ["One month", "Ten days"], {}, {}, {}
if public:
    markets = {}
    for title, dataset, closes, given_rate in (
        ("S&P 500", "spx_panel", sp500, "column"),
        ("Shanghai 50ETF", "sse50_options", None, 0.0),
        ("TAIEX", "taiex_options", data.load("taiex")["close"], 0.0),
    ):
        clean = options.prepare_sample(data.load(dataset), closes, rate=given_rate, max_days=50)
        markets[title] = clean.prices, *testable(clean.quotes, clean.prices)
        runs[title] = forecast(*markets[title])
        months = options.select_expiries(clean.quotes, 30, within=5)["date"].nunique()
        lost = months - markets[title][1]["date"].nunique()
        kept[title] = {**clean.counts, "months without history or outcome": lost}
    early, late = in_percent(runs["S&P 500"]), in_percent(runs["Shanghai 50ETF"])
    study = {key: pd.concat([early[key], late[key]]) for key in early}
    for horizon, periods in zip(HORIZONS, (monthly, fortnightly), strict=True):
        on_gas[horizon, "Classical"] = classical_risk(prices, periods)
    chapter.say(
        "**The sample.** We fixed these rules before the first run on the Asian markets, oil and "
        "gas; the S&P 500's monthly results were known. A monthly forecast starts 25 to 35 days "
        "before an expiry. A ten-day one uses the expiry nearest to 30 days, within 20. Each needs "
        "100 days of prices, and periods do not overlap. The tables and verdicts join the S&P 500 "
        f"(2008 to 2013) and the Shanghai 50ETF (2015 to 2024), in {units}. Taiwan's TAIEX shares "
        "years with the second, so it enters only the comparison of markets below. A table there "
        "counts what each rule drops."
    )
else:
    study = forecast(prices, monthly, fortnightly)

# %% tags=["hide-input"]
fig, axes = subplots(2, 1, sharex=True)
for ax, horizon in zip(axes, HORIZONS, strict=True):
    for (period, method), result in study.items():
        if period == horizon:
            part = result.xs(0.05, level="alpha").droplevel("expiry")
            line = -100 * part["VaR"] / part["spot"]
            if public:  # break the line between the two markets
                line = line.reindex(line.index.union([pd.Timestamp("2014")]))
            ax.plot(line, "--" if method == "Classical" else "-", c=COLORS[method], label=method)
    ax.plot(100 * part["profit"] / part["spot"], ".", color=color("data"), label="Return")
    ax.set(title=horizon, ylabel="Return (%)")
axes[-1].set_xlabel("Date")
fig.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
asset = "the S&P 500 (to 2013) or the Shanghai 50ETF (from 2015)" if public else name
chapter.figure(
    fig,
    "forecasts",
    "Minus the 5% VaR, as a share of the price, and the returns that followed. The classical "
    f"forecast uses past prices of {asset} alone, and the others use {quoted}.",
    alt="Two panels. Returns scatter around zero, with the forecasts as lines beneath them.",
    data=kind,
    headline=not public,
)
hybrids = [study[horizon, "Hybrid"] for horizon in HORIZONS]
searches = pd.concat(hybrids).xs(0.05, level="alpha").dropna(subset="VaR")
wider_by = (study["Ten days", "Hybrid"]["VaR"] / study["Ten days", "Classical"]["VaR"]).median()
chapter.say(
    f"The ten-day hybrid VaR is typically {wider_by:.2f} times the classical one. The search "
    f"converged in {searches['converged'].sum()} of {len(searches)} calibrations, with a median "
    f"error of {searches['volatility_error'].median():.1f} volatility points."
)

# %% [markdown]
# ## Tables 2 and 3: the direct reading
#
# It has gaps where no listed put is near the level: the problem that the hybrid is meant to solve.
# Its other results cover only the remaining months, which need not be typical.


# %% tags=["hide-input"]
def describe(values):
    summary = values.groupby("alpha").agg(["min", "max", "mean", "median"])
    return summary.rename(index=percent, columns=str.capitalize).rename_axis("α")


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
    describe(study["One month", "Black-Scholes"].eval("ES - VaR")),
    "legnazzi:table-3",
    f"Monthly Black-Scholes ES minus VaR, in {units}.{no_print}",
    formats=".2f",
    data=kind,
)
direct, calibrating = gaps.max(axis=1)
chapter.say(
    f"At its worst level the direct reading has no estimate in {direct:.0f}% of the months, and "
    f"the hybrid in {calibrating:.0f}%."
)

# %% [markdown]
# ## Tables 4 to 6: were the option-based forecasts right?
#
# [The backtests](lessons/backtesting.ipynb) ask whether the share of hits is $\alpha$ (*Coverage*),
# whether hits follow each other (*Independence*), and *Both*. The Acerbi-Szekely $Z$ is negative
# when risk is understated. *Mann-Whitney* compares promised and realised overshoots, *ES* asks
# whether ES is too low, and *Joint* whether VaR and ES together are. All but $Z$ are p-values.
# Periods with a gap are left out. The levels are *nested*, since a hit at 5% is a hit at 10% too.
# So the rows are not separate evidence, and every margin for a sum of hits allows for that.

# %% tags=["hide-input"]
TESTS = {
    "kupiec": "Coverage",
    "independence": "Independence",
    "conditional_coverage": "Both",
    "Z": "Z",
    "mann_whitney": "Mann-Whitney",
    "es_calibration": "ES",
    "joint_calibration": "Joint",
}
FORMATS = dict.fromkeys(TESTS.values(), ".4f" if price_kind == "original" else ".3f")
FORMATS["Hits (%)"] = ".2f"


def run_tests(result):
    """Return the thesis's table of backtests, and the hits promised at each level."""
    wanted = ["acerbi_szekely" if test == "Z" else test for test in TESTS]
    record = options.backtest_levels(result, wanted, seed=seed)
    record = record.rename(index=percent, columns=TESTS).rename_axis("α")
    record["Hits (%)"] = 100 * record["hits"] / record["periods"].where(record["periods"] >= 2)
    return record[["Hits (%)", *TESTS.values()]], record["promised"]


tests, promised = {}, {}
for key, result in (study | on_gas).items():
    tests[key], promised[key] = run_tests(result)

# %% tags=["hide-input"]
for number, key, width, caption in (
    (4, ("One month", "Hybrid"), 8, "the monthly hybrid VaR and ES"),
    (5, ("Ten days", "Hybrid"), 4, "the ten-day hybrid VaR"),
    (6, ("One month", "Black-Scholes"), 8, "the monthly Black-Scholes VaR and ES"),
):
    chapter.table(
        tests[key].iloc[:, :width],
        f"legnazzi:table-{number}",
        f"Backtests of {caption}, with {quoted}.",
        formats=FORMATS,
        printed=printed(number),
        data=kind,
    )
p_values = pd.concat([tests[horizon, "Hybrid"]["Both"] for horizon in HORIZONS])
rejected = f"{(p_values < 0.05).sum()} of {p_values.count()} tests"
chapter.say(f"With {quoted}, conditional coverage rejects the hybrid VaR in {rejected}.")
pits = hybrids[0].xs(0.05, level="alpha")["pit"].dropna().to_numpy()
if pits.size >= 8:
    chapter.say(
        "We can also test the whole monthly hybrid distribution, by where each outcome fell in it "
        f"(Berkowitz 2001). The Anderson-Darling p-value is {backtest.berkowitz(pits).pvalue:.3f}. "
        "With real gas options the thesis finds 0.0078, and so rejects that distribution."
    )


# %% tags=["hide-input"]
def hit_count(horizon):
    """Set the hybrid's hits against those of a correct VaR, and of the classical one."""
    count, rival = (options.count_hits(study[horizon, m]) for m in ("Hybrid", "Classical"))
    return (
        f"Over four levels it has {count['hits']:.0f} hits and the classical VaR "
        f"{rival['hits']:.0f}. A correct VaR has {count['promised']:.0f}, with a 95% margin of "
        f"{1.96 * count['error']:.0f}."
    )


ten_tests = tests["Ten days", "Hybrid"]["Both"]
claims.append(
    Claim(
        f"The ten-day hybrid VaR passes its backtests.{elsewhere}",
        Verdict.passes(ten_tests, promised["Ten days", "Hybrid"]),
        f"With {quoted}, conditional coverage rejects at {(ten_tests < 0.05).sum()} of "
        f"{ten_tests.count()} levels. {hit_count('Ten days')}",
        on="legnazzi:table-5",
        where="Part I, section 6.3",
    )
)

# %% [markdown]
# ## Table 7: does the classical forecast fail?
#
# This forecast needs no options, so with the public gas prices the next table is a replication.
# Its failure at ten days is one of the thesis's three arguments for the hybrid.

# %% tags=["hide-input"]
classical = pd.concat({h: tests[h, "Classical"].iloc[:, :4] for h in HORIZONS}, names=["Horizon"])
one_hit = pd.DataFrame(0.0, classical.index, classical.columns)
one_hit["Hits (%)"] = np.repeat([100 / 60, 100 / 123], len(levels))
chapter.table(
    classical,
    "legnazzi:table-7",
    f"Backtests of the classical VaR of {name}. Only the hits are scored: the p-values follow.",
    formats=FORMATS,
    printed=printed(7, index=2),
    rule="table-7",
    error=one_hit,
    data=price_kind,
)

# %% tags=["hide-input"]
ten = options.count_hits((study | on_gas)["Ten days", "Classical"])
hit_ratio = ten["hits"] / (ten["promised"] or np.nan), ten["error"] / (ten["promised"] or np.nan)
smallest = 21.13 / 15  # the least excess of hits in the thesis's Table 7
understates = Verdict.above(*hit_ratio, bound=1, of="hits for each one promised", format=".2f")
if understates.holds is None:
    # More hits vary more, so the test against the thesis's rate needs a wider error.
    wider = hit_ratio[0], hit_ratio[1] * smallest**0.5
    fewer = Verdict.below(*wider, bound=smallest, of="hits for each one promised", format=".2f")
    understates = Verdict(False, fewer.detail) if fewer else understates
ten_hits = (
    f"For {name}, it has {ten['hits']:.0f} hits over four levels and promises "
    f"{ten['promised']:.0f}."
)
understates = understates.needs(ten["most"])
finding = {
    True: "is broken clearly too often",
    False: "does not show the failure that the thesis reports for gas",
    None: "neither shows nor rules out the failure that the thesis reports for gas",
}[understates.holds]
ten_day_story = f"The ten-day classical VaR {finding}. {ten_hits}"
chapter.say(ten_day_story)

# %% tags=["hide-input"]
rival_tests = tests["One month", "Classical"]["Both"]
claims += [
    Claim(
        "The ten-day VaR of natural gas by filtered historical simulation is broken far more "
        "often than it promises.",
        understates,
        f"{ten_hits} The claim holds if that ratio is clearly above 1, and fails "
        f"if it is clearly below {smallest:.2f}, the smallest in the thesis's table.",
        on="legnazzi:table-7",
        where="Part I, section 6.3",
    ),
    Claim(
        "The monthly VaR of natural gas by filtered historical simulation passes its backtests.",
        Verdict.passes(rival_tests, promised["One month", "Classical"]),
        f"For {name}, conditional coverage rejects at {(rival_tests < 0.05).sum()} of "
        f"{rival_tests.count()} levels.",
        on="legnazzi:table-7",
        where="Part I, section 6.3",
    ),
]

# %% tags=["hide-input"]
recomputed = [
    backtest.kupiec(np.arange(123) < count, level) for count, level in ((7, 0.05), (26, 0.15))
]
joint_p = stats.chi2.sf(recomputed[1].statistic + stats.chi2.isf(0.0678, 1), 2)
chapter.erratum(
    "Legnazzi, Tables 5 and 7",
    "Several ten-day coverage p-values do not follow from the printed shares of hits in 123 "
    f"periods. The hybrid VaR's 7 hits at 5% give {recomputed[0].pvalue:.2f}, not 0.9972, and the "
    f"classical VaR's 26 hits at 15% give {recomputed[1].pvalue:.2f}, not 0.0031. The conclusion "
    "stands: with the printed independence test, conditional coverage still rejects the classical "
    f"VaR at 15% (p = {joint_p:.3f}), and its printed shares at the other levels reject it too.",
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
    starts = pd.Index(fortnightly["date"].unique()[:123])
    rows, mismatch = prices.index.get_indexer(starts), {}
    for forecast_days, spans in ((10, (10, 20)), (7, (7, 10, 20))):
        ends = pd.DataFrame({"date": starts, "expiry": prices.index[rows + forecast_days]})
        limits = classical_risk(prices, ends)["VaR"].unstack("alpha").rename(columns=percent)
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
# ## Section 7 and Tables 8 and 9: which forecast is best?
#
# The thesis regresses the $\alpha$-quantile of profit on minus each VaR, all at once, and ranks by
# absolute weight (Bayer 2017). Similar forecasts make such weights unstable, and a large *negative*
# one counts as a win. So we also give each forecast's own tick loss, where lower is better.


# %% tags=["hide-input"]
def rank(results, horizon, level, methods=COLORS):
    parts = {m: r.xs(level, level="alpha") for (h, m), r in results.items() if h == horizon}
    # The quotes' spot need not be the day's close, so all losses are measured from the close.
    close, profit = parts["Classical"]["spot"], parts["Classical"]["profit"]
    values = pd.DataFrame({m: part["VaR"] + (close - part["spot"]) for m, part in parts.items()})
    values = values.loc[:, (values.count() >= len(values) / 2) & values.columns.isin(methods)]
    try:
        table = options.rank_forecasts(profit, values, level)
    except InputError:  # too few complete periods
        table = pd.DataFrame(columns=["weight", "rank", "tick_loss"], dtype=float)
    return table.reindex(list(COLORS))


rankings = {(h, percent(level)): rank(study, h, level) for h in HORIZONS for level in levels}
ranking = pd.concat(rankings, names=["Horizon", "α", None]).unstack(sort=False)
chapter.table(
    ranking[["weight", "tick_loss"]].rename(columns={"weight": "Weight", "tick_loss": "Tick loss"}),
    "ranking",
    f"Quantile-regression weights, and mean tick loss in {units}. Each row uses the periods in "
    "which all its methods have a forecast, and omits a method that lacks over half of them.",
    formats={"Weight": ".2f", "Tick loss": ".4f"},
    data=kind,
)
firsts = ranking["rank"].eq(1).sum()["Hybrid"]
lowest = ranking["tick_loss"].rank(axis=1).eq(1).sum()["Hybrid"]
chapter.say(
    f"Of these {len(ranking)} contests, the hybrid has the largest weight in {firsts} and the "
    f"lowest tick loss in {lowest}."
)

# %% [markdown]
# The last yardstick is the *unpredicted loss*: on a hit, the part of the loss beyond the VaR. Read
# it with the number of hits, since a lower VaR adds small overshoots and can look *better*.


# %% tags=["hide-input"]
def overshoots(result):
    hits = result["hit"].groupby("alpha").sum().rename(percent).rename_axis("α")
    return hits.to_frame("Hits").join(describe(result["unpredicted"]))


for number, horizon in zip((8, 9), HORIZONS, strict=True):
    rows = {m: overshoots(result) for (h, m), result in study.items() if h == horizon}
    unpredicted = pd.concat(rows, names=["Method"])
    chapter.table(
        unpredicted,
        f"legnazzi:table-{number}",
        f"Unpredicted losses over {horizon.lower()}, in {units}.{no_print}",
        formats=dict.fromkeys(unpredicted.columns, ".2f") | {"Hits": ".0f"},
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
# ## Sections 6 to 8: do the findings carry over?
#
# Simulated options are built from past prices, so they have no news to pass on. The thesis's
# claims get a verdict only on real quotes: your own, or the public index options. Those show
# whether its findings carry over to other markets, not whether they were true of gas.


# %% tags=["hide-input"]
def judged(horizon, by, **claim):
    """Compare the hybrid with the classical VaR, if the sample should hold enough hits."""
    pair = study[horizon, "Hybrid"], study[horizon, "Classical"]
    if (enough := Verdict.exact(True).needs(options.count_hits(pair[0])["most"])).holds is None:
        return enough
    found = options.compare_forecasts(*pair, by, seed=seed)
    return Verdict.above(found["estimate"], interval=(found["low"], found["high"]), **claim)


PAIR = ["Hybrid", "Classical"]
passed, due = tests["One month", "Hybrid"][["Both", "ES"]], promised["One month", "Hybrid"]
means = [study["One month", method]["unpredicted"].mean() for method in PAIR]
ratio, missing = means[1] / means[0], hybrids[0]["hit"].isna().mean()
horizons = HORIZONS[:1] if kind == "simulated" else HORIZONS
places = pd.Series(
    [rank(study, h, a, PAIR).loc["Hybrid", "rank"] for h in horizons for a in levels]
)
outranks = Verdict.every(*(judged(h, "weight", of=f"weight gap at {h.lower()}") for h in horizons))
costlier = judged("One month", "unpredicted", bound=1.5, of="ratio")
monthly_passes = Verdict.passes(passed, due.to_numpy()[:, None])
monthly_tests = (
    f"With {quoted} over {len(hybrids[0]) // len(levels)} months, conditional coverage and the "
    f"test of ES reject in {(passed < 0.05).sum().sum()} of {passed.count().sum()} cases."
    + (f" They leave out the {missing:.0%} with no forecast." if missing else "")
)
wins = f"the hybrid has the larger weight in {(places == 1).sum()} of {places.count()} contests"
chapter.say(f"Against the classical VaR alone, {wins}, which are not independent.")

# %% tags=["hide-input"]
claims += [
    Claim(
        f"The monthly hybrid VaR and ES pass their backtests.{elsewhere}",
        monthly_passes,
        f"{monthly_tests} {hit_count('One month')}",
        on="legnazzi:table-4",
        where="Part I, section 6.3",
    ),
    Claim(
        "A quantile regression ranks the hybrid VaR above filtered historical simulation."
        + elsewhere,
        outranks,
        f"With {quoted}, {wins} between the two.",
        on="ranking",
        where="Part I, section 7",
    ),
    Claim(
        "Mean monthly losses beyond VaR are larger under filtered historical simulation than "
        f"under the hybrid method, by about half or more.{elsewhere}",
        costlier,
        f"With {quoted} they are {ratio:.1f} times as large, over all levels. For gas the "
        "thesis puts the average at about three times, which other data cannot refute."
        if np.isfinite(ratio)
        else "One of the two methods has no hit.",
        on="legnazzi:table-8",
        where="Part I, sections 7 and 8",
    ),
]

# %% tags=["hide-input"]
if public:
    by_model, tables = [runs["S&P 500"], forecast(*markets["S&P 500"][:2], model="gjr")], {}
    if model != "garch":
        by_model[0] = forecast(*markets["S&P 500"][:2], model="garch")
    for results, suffix in zip(by_model, ("", ", GJR (ours)"), strict=True):
        ranks = pd.concat({percent(a): rank(results, "One month", a, PAIR) for a in levels})
        for method in PAIR:
            result, own = results["One month", method], ranks.xs(method, level=1)
            table = run_tests(result)[0][["Hits (%)", "Coverage", "Both"]]
            extra = {"Unpredicted loss": overshoots(result)["Mean"], "Tick loss": own["tick_loss"]}
            tables[method + suffix] = table.assign(**extra, Rank=own["rank"])
    misfit = [results["One month", "Hybrid"]["volatility_error"].median() for results in by_model]
    chapter.table(
        pd.concat(tables, names=["Method"]),
        "real-options",
        f"Does GJR help? The S&P 500 alone, monthly. The median calibration error is "
        f"{misfit[0]:.2f} volatility points with the thesis's GARCH, and {misfit[1]:.2f} with GJR. "
        "Coverage and Both are p-values, and losses are in index points.",
        formats=dict.fromkeys(tables["Hybrid"].columns, ".2f") | {"Rank": ".0f"},
        dropdown=True,
    )

# %% [markdown]
# ## Do options beat history?
#
# This is our own question, judged by tick loss. It needs `--data public`, where oil and gas join
# the three indices. They have one implied volatility a date, which cannot calibrate the hybrid but
# gives the Black-Scholes VaR of a flat smile.
#
# - **Oil** uses the spot price and the OVX, which is of options on a fund of futures. The OVX
#   closes a little later in the day than oil does, which may favour it.
# - **Gas** uses McMillan's weekly table, for the future of the third month after each fortnight
#   ends. Its implied volatility thus looks months ahead, not ten days. With no daily prices, the
#   rival is the same formula with the 50-day historical volatility, which is weaker than GARCH.

# %% tags=["hide-input"]
if public:
    ovx, crude = data.load("ovx")["close"] / 100, data.load("wti_2026")["close"]
    covered, crude = crude.loc[ovx.index[0] : ovx.index[-1]] > 0, crude[crude > 0]
    kept["Oil (days)"] = {"read": len(covered), "negative": sum(~covered), "kept": sum(covered)}
    runs["Oil"] = {}
    for horizon, step in zip(HORIZONS, (21, 10), strict=True):
        periods = spaced(covered.index[covered], step)
        risk = options.lognormal_risk(crude, ovx, periods, levels)
        runs["Oil"][horizon, "Black-Scholes"] = options.outcomes(risk, crude)
        runs["Oil"][horizon, "Classical"] = classical_risk(crude, periods, paths=used_paths)

    fresh = data.load("weekly_volatilities").query("quoted == date").set_index("date")
    periods = spaced(pd.date_range(fresh.index.min(), fresh.index.max(), freq="7D"), 2)
    MONTH_CODES = "FGHJKMNQUVXZ"  # January to December
    contracts = ["@NG" + MONTH_CODES[(month + 2) % 12] for month in periods["expiry"].dt.month]
    runs["Gas"] = {}
    for method, source in (("Black-Scholes", "implied"), ("Classical", "historical_50")):
        parts = []
        for symbol, part in periods.groupby(np.array(contracts)):
            rows = fresh[fresh["symbol"] == symbol]
            risk = options.lognormal_risk(rows["close"], rows[source], part, levels)
            parts.append(options.outcomes(risk, rows["close"]))
        runs["Gas"]["Ten days", method] = pd.concat(parts).sort_index()
    known = runs["Gas"]["Ten days", "Black-Scholes"]["hit"].count() // len(levels)
    lost = {"stale or missing": len(periods) - known}
    kept["Gas (fortnights)"] = {"read": len(periods), **lost, "kept": known}
    counts, last = pd.DataFrame(kept).fillna(0), ["kept", "months without history or outcome"]
    chapter.table(
        counts.loc[[*counts.index.drop(last), *last]].rename(str.capitalize),
        "sample",
        "What each rule drops. The index columns count option quotes, and *too long* is over 50 "
        "days to expiry. The function *clean_chain* defines their other rules.",
        formats=",.0f",
        dropdown=True,
    )

# %% tags=["hide-input"]
if public:
    JOINED, scores = "S&P 500 and 50ETF", {}
    contests = {JOINED: study} | {title: in_percent(r) for title, r in runs.items()}
    for title, results in contests.items():
        method = "Hybrid" if ("Ten days", "Hybrid") in results else "Black-Scholes"
        for horizon in (h for h in HORIZONS if (h, method) in results):
            pair = results[horizon, method], results[horizon, "Classical"]
            gain = options.compare_forecasts(*pair, "tick_loss", draws=2000, seed=seed)
            shared = pair[0]["hit"].notna() & pair[1]["hit"].notna()
            implied, rival = (options.count_hits(result[shared]) for result in pair)
            hits = implied["promised"], 1.96 * implied["error"], implied["hits"], rival["hits"]
            shares = *gain[["estimate", "low", "high"]], 2.8 * gain["error"]
            scores[horizon, title] = [gain["periods"], *hits, *(100 * np.array(shares))]
    columns = [("", "Periods"), *(("Hits", c) for c in ("Promised", "±", "Options", "History"))]
    columns += [("Tick loss saved (%)", c) for c in ("Estimate", "Low", "High", "Detectable")]
    scores = pd.DataFrame(scores, pd.MultiIndex.from_tuples(columns)).T.loc[HORIZONS]
    saved = scores["Tick loss saved (%)"]
    chapter.table(
        scores.rename("{} ahead, by market".format, level=0).rename_axis(["Horizon", "Market"]),
        "markets",
        "Options against history, over all four levels. ± is the 95% margin of a correct VaR's "
        "hits. *Low* and *High* bound a 95% interval from redrawing whole periods, and the sample "
        "would show the *Detectable* saving four times in five.",
        formats=dict.fromkeys(columns[:5], ".0f") | dict.fromkeys(columns[5:], ".1f"),
    )

# %% tags=["hide-input"]
if public:
    fig, axes = subplots(1, 2, sharex=True, sharey=True, height=3.0)
    for ax, horizon in zip(axes, HORIZONS, strict=True):
        for title, (estimate, low, high, _) in saved.loc[horizon].iterrows():
            shade = COLORS["Black-Scholes" if title in ("Oil", "Gas") else "Hybrid"]
            ax.plot([low, estimate, high], [title] * 3, "o-", markevery=[1], color=shade)
        ax.axvline(0, color=color("data"), linewidth=0.8)
        ax.set(title=horizon, xlabel="Tick loss saved (%)")
    axes[0].invert_yaxis()
    chapter.figure(
        fig,
        "options-or-history",
        "The share of the classical VaR's tick loss that real options save, with 95% intervals. "
        "The indices use the hybrid, and the first row joins the next two. Oil and gas use one "
        "implied volatility, and the rival for gas is its historical volatility.",
        alt="Two panels of estimates with intervals, a row for each market, around a line at zero.",
        headline=True,
    )

# %% tags=["hide-input"]
if public:
    for title, question in (
        (JOINED, "Does the hybrid VaR of stock indices have a lower tick loss than the classical?"),
        ("Oil", "Does the OVX alone give oil a VaR with a lower tick loss than the classical?"),
        ("Gas", "Does implied volatility give gas a VaR with a lower tick loss than historical?"),
    ):
        rows = saved.xs(title, level=1)
        lower = Verdict.above(rows["Estimate"], interval=(rows["Low"], rows["High"])).holds
        evidence = " ".join(
            f"At {h.lower()} it saves {value:.1f}%, 95% interval {low:.1f} to {high:.1f}, and the "
            f"sample would usually show {least:.0f}%."
            for h, value, low, high, least in rows.itertuples()
        )
        claims.append(Claim(question, Verdict(lower), evidence, on="markets", ours=True))
    single, most = saved.drop(JOINED, level=1), saved.xs(JOINED, level=1)["High"]
    savings = (
        "Across three indices, oil and gas, options clearly lower the tick loss of a VaR from "
        f"history in {(single['Low'] > 0).sum()} of {len(single)} comparisons, and raise it in "
        f"{(single['High'] < 0).sum()}. On the {JOINED} the hybrid saves at most "
        f"{most.iloc[0]:.0f}% at one month and {most.iloc[1]:.0f}% at ten days (the upper ends of "
        "95% intervals)."
    )
    chapter.say(savings)

# %% [markdown]
# ## What holds

# %% tags=["hide-input"]
if kind == "simulated":
    on_quotes = "Simulated quotes hold no news, so they cannot show whether options beat history."
else:
    ranked = {True: "is", False: "is not", None: "has not been shown to be"}[outranks.holds]
    on_quotes = (
        f"With {quoted}, conditional coverage rejects the hybrid VaR in {rejected}. By the "
        f"thesis's ranking, it {ranked} better than the classical VaR from past prices."
    )
on_truth = (
    f"On thin simulated chains with a known answer, the hybrid VaR is off by {few.mean():.1f}% on "
    f"average, against {none.mean():.1f}% for the classical forecast from past prices alone."
)
summary = f"{on_truth} {ten_day_story} {on_quotes}"
if public:
    summary = (
        f"{on_quotes} The classical VaR's monthly losses beyond VaR are {ratio:.1f} times the "
        "hybrid's. The thesis finds about three times for gas, which stock indices cannot refute. "
        f"{savings}\n\n{ten_day_story} {on_truth}"
    )
chapter.what_holds(
    claims,
    summary=summary,
    untested="The thesis's gas options are not public; the public data has real options on stock "
    "indices in their place.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **The quotes.** The thesis's gas options are from Datastream and not public, so only the tables
#   that need no options are scored against print. The real WTI options are American; out of the
#   money we treat them as European. The index panels hold last trades or settlements, some stale.
# - **The prices.** The bundled data has no gas, so it uses the spot price of oil as if it were a
#   future. The public series is the nearest gas contract, which jumps when it rolls each month.
#   The 50ETF's prices come from put-call parity, with dividends reinvested. They start with its
#   options, so its early fits have a short history. The Asian options are not discounted.
# - **Dates and window.** The thesis gives neither. Unless real quotes set the dates, we forecast
#   from the first trading day of each month and from every tenth day. Fits use up to ten years.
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
#   saying what a case is. The verdict rests on the regressions with hybrid and classical alone.
# - **The tests** use the corrected formulas of the [study of backtesting](backtesting.ipynb). The
#   test of the whole distribution is run for the hybrid only; the thesis also reports one for
#   Black-Scholes, without saying which volatility gives that distribution.
# - **Martin's bound**, by which the thesis argues that a risk-neutral VaR is on the careful side,
#   is worked out and evaluated in the [study of option-implied VaR](option_implied_var.ipynb).
