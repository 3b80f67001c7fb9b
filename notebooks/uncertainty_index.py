# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: An uncertainty index from the news
#
# Khanom (2016, chapter 1) extracts one factor for the business cycle and one for uncertainty, the
# second from the tone of the news and from markets. She removes the first from the second, and asks
# how each moves stock prices. We follow her steps on other data.
# [The lesson](lessons/uncertainty_index.ipynb) derives the Kalman filter and the count of words.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
start = ""  # such as "2005-01-01"; if empty, the thesis's span, or that of your own files
end = ""
articles_file = ""  # your news: a column date, and either text or headline, lead and body
prices_file = ""  # your prices, in place of the S&P 500
macro_file = ""  # your indicators of the business cycle, in place of ours: dates, a column each
series_file = ""  # your indicators of uncertainty, in addition to ours: dates, a column each
level_columns = ""  # columns of those two files to turn into growth rates, such as "GDP,jobs"
stock_columns = ""  # columns that are snapshots, such as a yield; the others are flows

# %%
import numpy as np
import pandas as pd
from arch.data import sp500 as arch_sp500

from tailbook import InputError, data, factors, parallel, smoothing, text
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("uncertainty_index", data_source=data_source, scale=scale, seed=seed)
claims = []

# %% tags=["hide-input"]
WEEK = "W-MON"  # the thesis's weeks end on Monday
public = data_source == "public"
own, notes = {}, []  # the reader's data, and what the readers of files have to say


def names_in(listing):
    return [name.strip() for name in str(listing).split(",") if name.strip()]


def growth(levels):
    levels = levels.dropna()
    if (levels <= 0).any():
        raise InputError(f"{levels.name} is not always positive. Take it out of level_columns.")
    return np.log(levels).diff().dropna()


def weekly_growth(levels, how="last"):
    return growth(levels.dropna().resample(WEEK).agg(how))


if prices_file:
    own["prices"] = data.read_prices(prices_file)
if articles_file:
    own["articles"] = data.read_table(articles_file, dated=True)
for role, file in (("macro", macro_file), ("series", series_file)):
    if file:
        own[role] = data.read_table(file, dated=True).select_dtypes("number")
        if own[role].empty:
            raise InputError(f"{role}_file has no column of numbers beside its dates. Add one.")
notes += [note for frame in own.values() for note in frame.attrs.get("notes", ())]
columns = [name for role in ("macro", "series") for name in own.get(role, ())]
if unknown := set(names_in(level_columns) + names_in(stock_columns)) - set(columns):
    raise InputError(f"Your files have no column {min(unknown)!r}. Choose from: {columns}.")

# %% tags=["hide-input"]
prices = own["prices"].iloc[:, 0].dropna() if prices_file else data.load("sp500")["close"]
market = plain(prices.name) if prices_file else "the S&P 500"
spans = [(frame.index[0], frame.index[-1]) for frame in own.values()]
spans = spans or [(pd.Timestamp("1998-01-26"), pd.Timestamp("2015-01-26"))]
try:
    first = pd.Timestamp(str(start)) if start else max(span[0] for span in spans)
    last = pd.Timestamp(str(end)) if end else min(span[1] for span in spans)
except ValueError:
    raise InputError("Write start and end as dates, such as 2005-01-31.") from None

# Indicators of the business cycle
if macro_file:
    macro = {
        name: growth(values) if name in names_in(level_columns) else values.dropna()
        for name, values in own["macro"].items()
    }
    stocks = names_in(stock_columns)
else:
    fred = data.load("fred_md" if public else "macro")
    codes = {
        "Industrial production": "INDPRO",
        "Payrolls": "PAYEMS",
        "Income less transfers": "W875RX1",
        "Manufacturing and trade sales": "CMRMTSPLx",
        "Orders of durable goods": "AMDMNOx",
        "GDP": "GDPC1",
    }
    macro = {name: growth(fred[code]) for name, code in codes.items()}
    curve = data.load("treasury_curve")
    jobless = data.load("claims")["claims"] if public else fred["CLAIMSx"]
    macro["Jobless claims"] = np.log(jobless.dropna())
    macro["Term spread"] = (
        data.load("term_spread")["spread"] if public else curve["10y"] - curve["3m"]
    ).dropna()
    stocks = ["Term spread"]

# %% tags=["hide-input"]
wanted = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
first = max(first, prices.index[0], min(values.index[0] for values in macro.values()))
last = min(last, prices.index[-1], max(values.index[-1] for values in macro.values()))
if (last - first).days < 3 * 365:
    raise InputError(
        f"The prices and economic series must cover at least three years of the span {wanted}. "
        f"The prices run from {prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}. "
        "Pass longer files, other prices with prices_file, or another start and end."
    )


def usable(series, since):
    """Cut each series to the span, and name those that it leaves too short."""
    cut = {name: values.loc[since:last].dropna() for name, values in series.items()}
    for name, values in cut.items():
        if len(values) < 14:
            notes.append(f"{name} is left out: it has too few values in this span.")
        elif name in columns and abs(np.corrcoef(values, range(len(values)))[0, 1]) > 0.9:
            notes.append(f"{name} has a strong trend. If it is a level, name it in level_columns.")
    return {name: values for name, values in cut.items() if len(values) >= 14}


macro = usable(macro, first - pd.Timedelta(days=100))
if macro_file and macro:  # a monthly file can leave the span's last weeks without a cycle
    last = max(values.index[-1] for values in macro.values())
macro_flows = [name for name in macro if name not in stocks]

# %% tags=["hide-input"]
# Indicators of uncertainty, each with the series that fills its role
swings = np.sqrt((growth(prices) ** 2).ewm(alpha=0.06, min_periods=20).mean())
has_vix = public and not prices_file
volatility = data.load("vix")["close"] if has_vix else swings[swings > 0]
stand_in = "" if has_vix else "realised volatility, for "
fear = weekly_growth(volatility, "mean")
bills = -data.load("treasury_curve")["3m"].resample(WEEK).last().diff()
if public:
    money, funds = "retail money funds", data.load("money_funds")["retail"].loc["1980":]
else:
    money = "the money stock M2 less M1, which includes retail money funds"
    funds = data.load("macro").eval("M2SL - M1SL").loc[:"2020-04"]  # M1 is then redefined
roles = {
    "Volatility": (f"Growth of the weekly average of {stand_in}the VIX", fear),
    "Return": ("Weekly log return", weekly_growth(prices)),
    "Money funds": (f"Monthly growth of {money}", growth(funds)),
    "Treasury bills": ("Weekly fall in the three-month yield, for dealers' net positions", bills),
}
if not prices_file:
    volume = arch_sp500.load()["Volume"].resample(WEEK).mean()
    roles["Volume"] = ("Weekly growth of daily trading volume, from 1999", growth(volume))
for name, values in own.get("series", {}).items():
    if name in ("News", "Return"):
        raise InputError(f"The chapter has its own {name}. Rename that column of series_file.")
    values, is_level = values.dropna(), name in names_in(level_columns)
    if values.index.diff().median() < pd.Timedelta(days=10):
        values = values.resample(WEEK).last() if is_level else values.resample(WEEK).mean()
    roles[name] = ("Your series", growth(values) if is_level else values)
signals = usable({name: values for name, (_, values) in roles.items()}, first)
slow = [name for name, values in signals.items() if values.index.diff().min().days > 10]
signals |= {name: signals[name].iloc[1:-1] for name in slow}  # these may reach beyond the span

# %% tags=["hide-input"]
real_news = public or bool(articles_file)
nyt = public and not articles_file  # the news is the New York Times's headlines
news_kind = "own" if articles_file else "substitute" if public else "simulated"
kind = "own" if own else "substitute"
factor_kind = kind if real_news else "simulated"  # of everything that the news is part of
replications = {"quick": 3, "paper": 200}[scale]
simulations = {"quick": 199, "paper": 1999}[scale]
chapter.about(
    kind,
    f"Prices of {market} and {'your' if macro_file else 'real US'} economic series, from "
    f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. "
    + {
        "own": "The articles are yours. ",
        "substitute": "The news is headlines from the New York Times, where the thesis has whole "
        "articles from the ten largest US newspapers. ",
        "simulated": "**The news is simulated**, with a tone that we tie to returns, volatility "
        "and the business cycle, so it is no evidence about real newspapers. Realised volatility "
        "stands in for the VIX. `--data public` builds the index from real headlines, and checks "
        "it against published ones. ",
    }[news_kind]
    + plain(" ".join(notes)),
    scale=f"Each check against a known truth has {replications} replications, and each bootstrap "
    f"{simulations:,} samples. The models are the same at both scales.",
)

# %% tags=["hide-input"]
closing = prices.loc[first:last]
spells = [spell for _, spell in closing.groupby(closing.cummax())]  # each starts at a record
bear_markets = [(s.index[0], s.idxmin()) for s in spells if s.min() <= 0.8 * s.iloc[0]]
warning = "" if real_news else " The news is simulated."


def shade(ax):
    for peak, trough in bear_markets:
        ax.axvspan(peak, trough, color=color("data"), alpha=0.25, linewidth=0)


def standard(values):
    return (values - values.mean()) / values.std()


def together(series, other, of):
    """Judge that a correlation is positive, allowing for half a year of memory."""
    terms = standard(series) * standard(other.reindex(series.index))
    return Verdict.mean_above(terms, lags=26, of=f"correlation with {of}", format=".2f")


def answer(verdict, yes="is", no="is not", unsure="cannot be shown to be"):
    return {True: yes, False: no, None: unsure}[verdict.holds]


# %% tags=["hide-input"]
def table(frame, key, caption, formats=".2f", **options):
    """Show a table that rests on the news, and say so if that is simulated."""
    chapter.table(frame, key, caption + warning, formats=formats, data=factor_kind, **options)


def claim(on, verdict, words, evidence):
    """Record a claim that rests on the news. Invented news leaves it without evidence."""
    evidence = evidence if real_news else "The news of this run is invented, with a planted tone."
    claims.append(Claim(words, verdict, evidence, on=on, where="Section 1.4"))


# %% [markdown]
# ## The design
#
# Both factors follow the lesson's model, $y_{it} = \lambda_i x_t + u_{it}$ with an autoregressive
# $x_t$. The business cycle $c_t$ moves every day, as in Aruoba, Diebold and Scotti (2009), ADS for
# short. A *stock*, such as a yield, is a snapshot of one day. A *flow*, such as a quarter's growth
# of GDP, loads on the factor's average over the days of its period. Uncertainty $x_t$ moves every
# week, and the thesis takes the cycle out of it in two ways.
#
# - *Model 1* cleans the factor afterwards, and keeps the residual $x_t - m(\Delta c_t)$. The
#   function $m$ is a straight line, or a
#   [local linear kernel regression](lessons/predictive_regressions.ipynb), whose slope is the
#   *gradient*.
# - *Model 2* cleans each indicator while the factor is estimated:
#   $y_{it} = a_i c_t + \lambda_i x_t + u_{it}$.
#
# Our own variant lets each indicator depend on its *own lag* as well. In the figures, shading marks
# bear markets: falls of at least 20% from a record high, from peak to trough.

# %% tags=["hide-input"]
chapter.erratum(
    "Khanom, equation 1.11",
    "The text calls the regression of uncertainty on the business cycle local linear, but the "
    "formula is a weighted average, which is the local constant estimator. Its regressor is the "
    "level of the cycle, while Section 1.4 speaks of the cycle's change over a week. Our tables "
    "follow the text on both points, and our verdicts try the level too.",
)

# %% [markdown]
# ### Two checks on a known truth
#
# First we hide eight years of a simulated daily factor behind a daily, a weekly, a monthly and a
# quarterly indicator. A tenth of the values are lost, and the monthly series stops half a year
# early.

# %% tags=["hide-input"]
design = {"Weekly": ("W-SAT", -0.5), "Monthly": ("M", 0.8), "Quarterly": ("Q", 0.9)}
flows = list(design)
design["Daily"] = ("D", 0.1)  # a stock, and a very noisy one


def recover(replication):
    seen, truth = factors.simulate(
        design, flows=flows, periods=2922, missing=0.1, seed=1000 * seed + replication
    )
    seen.loc["2007-07":, "Monthly"] = np.nan
    fit = factors.business_cycle(seen, flows=flows, own_lags=False, rises_with="Monthly")
    truth = truth.loc[fit.factor.index]  # the estimate spans only the observed days
    return fit.factor.corr(truth), ((fit.factor - truth).abs() < 1.96 * fit.standard_error).mean()


match, covered = np.mean(parallel.run(recover, range(replications), resume=scale == "paper"), 0)
chapter.say(
    f"Over {replications} replications the estimate's correlation with the truth averages "
    f"{match:.2f}, and the 95% band holds the truth on {covered:.0%} of days. The band treats the "
    "parameters as known, and a few years of data cannot tell a long boom from a high average."
)

# %% [markdown]
# Then we simulate four weekly indicators of a known uncertainty factor, and add a business cycle to
# each. Model 2 is thus the true model. Model 1 gets the level of the cycle, which is what we add.


# %% tags=["hide-input"]
def clean(replication):
    weekly, number = {"step": WEEK, "periods": 500}, 2 * (1000 * seed + replication)
    loadings = {"Volatility": 0.7, "Return": -0.7, "News": 0.4, "Money funds": 0.4}
    indicators = {name: (WEEK, value) for name, value in loadings.items()}
    seen, truth = factors.simulate(indicators, persistence=0.3, seed=number, **weekly)
    _, cycle = factors.simulate({}, persistence=0.95, seed=number + 1, **weekly)
    seen += np.outer(cycle, [-0.3, 0.3, -0.8, -0.3])
    raw = factors.uncertainty(seen).factor
    return {
        "Unadjusted": raw.corr(truth),
        "Model 1": factors.adjust(raw, cycle).adjusted.corr(truth),
        "Model 2": factors.uncertainty(seen, cycle=cycle).factor.corr(truth),
    }


cleaned = pd.DataFrame(parallel.run(clean, range(replications), resume=scale == "paper"))
chapter.table(
    pd.DataFrame({"Mean": cleaned.mean(), "Lowest": cleaned.min(), "Highest": cleaned.max()}),
    "cleaning",
    f"Correlation of each estimate with the true uncertainty, over {replications} replications.",
    formats=".2f",
    data="simulated",
)
chapter.say(
    "Unadjusted, the factor correlates at {:.2f} with the true uncertainty. Model 1 brings that to "
    "{:.2f}, and Model 2 to {:.2f}.".format(*cleaned.mean())
)

# %% [markdown]
# ## Figure A.7: the business cycle
#
# The indicators are growth rates, except for jobless claims and the term spread, the ten-year less
# the three-month Treasury yield. These two move slowly, so we fit the thesis's equations to their
# changes. Our version keeps their levels and gives each indicator its own lag. The factor rises
# with the first indicator. Your own `macro_file` gets only the version with own lags, which is safe
# for any series.

# %%
cycles = {}
if not macro_file:
    slow_moving = {"Jobless claims", "Term spread"} & set(macro)
    changes = macro | {name: macro[name].diff().dropna() for name in slow_moving}
    as_published = factors.business_cycle(changes, flows=macro_flows, own_lags=False)
    cycles["The thesis's equations"] = as_published
cycles["With own lags"] = factors.business_cycle(macro, flows=macro_flows)
business, lagged_cycle = next(iter(cycles.values())), cycles["With own lags"]
cycle = business.factor

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
shade(ax)
for number, (label, fit) in enumerate(cycles.items()):
    ax.plot(fit.factor.loc[first:last], color=color(2 * number), linewidth=1.1, label=label)
if public:
    ads = data.load("ads_index")["ads"].loc[first:last]
    ax.plot(ads, color=color(1), linewidth=0.6, label="Published ADS index")
ax.legend()
ax.set(xlabel="Date", ylabel="Business conditions")
chapter.figure(
    fig,
    "khanom:figure-A.7",
    "The daily business-cycle factor, with bear markets shaded. Zero is average growth.",
    alt="A line around zero that dips when the economy shrinks.",
    data="own" if macro_file else "substitute",
)
loadings = lagged_cycle.indicators.drop(columns="flow")
formats = {"Loading": ".3f", "Noise": ".2f", "Own lag": ".2f"}
if not macro_file:
    loadings["loading, thesis"], formats["Loading, thesis"] = business.indicators["loading"], ".3f"
chapter.table(
    loadings.rename(columns=lambda name: name.replace("_", " ").capitalize()),
    "cycle-loadings",
    "The indicators of the business cycle, standardised, in the version with own lags."
    + ("" if macro_file else " The last column is from the thesis's equations."),
    formats=formats,
    data="own" if macro_file else "substitute",
    dropdown=True,
)
slump = cycle.loc[first:last].idxmin()
against_ads = "The `public` run compares it with the published ADS index."
if public:
    against_ads = f"It correlates at {cycle.corr(ads):.2f} with the published ADS index"
    against_ads += "." if macro_file else f" ({lagged_cycle.factor.corr(ads):.2f} with own lags)."
chapter.say(f"The factor is lowest on {slump:%Y-%m-%d}. {against_ads}")

# %% [markdown]
# ## Figure A.6: the tone of the news
#
# The thesis scores the headline, the lead and the body of some 124 articles a week. It takes those
# on the economy or the stock market, from the front page or the business section, and leaves out
# other countries, letters, reviews and corrections. Where articles come as one text, our first
# sentence stands in for the headline and the next two for the lead.
#
# On `public` data we follow her as far as the New York Times's archive allows. We keep news reports
# with the keyword *United States economy*, *stocks and bonds* or *economic conditions and trends*.
# The archive gives neither page nor country, so we can drop only what is headed as foreign, and we
# also try the first two keywords alone. We fixed these rules and the tests before scoring any
# headline, but **we knew that a rough index on these keywords correlates at −0.36 with the San
# Francisco Fed's news sentiment**, so that check is not blind.

# %%
if nyt:
    items = data.load("nyt_headlines")
    title = items["headline"].str.lower()
    abroad = "world (?:business )?briefing|international (?:business|briefs)"
    days_since_last = items.groupby([title, "kind"])["date"].diff().dt.days
    rules = {
        "No subject keyword": items["subject"] == "none",
        "On other subjects": items["subject"] == "other",
        "Not a news report": items["kind"] != "News",
        "Headed as foreign news": title.str.match(abroad),
        "Repeated within seven days": days_since_last <= 7,
    }
    fate = np.select(list(rules.values()), list(rules), "Kept")
    counts = items["items"].groupby(fate).sum().reindex([*rules, "Kept"]).rename("Items")
    caption = "What each rule drops, in turn, from the archive of January 1998 to January 2015."
    table(counts, "headline-rules", caption, ",.0f")

# %%
words = text.news_words(data.load("harvard_words") if public else None)
if real_news:
    articles = items[fate == "Kept"] if nyt else own["articles"]
else:  # the planted tone is darker with losses, with rising volatility and in recessions
    rise, gain = (signals[name] / signals[name].std() for name in ("Volatility", "Return"))
    fright = (rise - gain).dropna()
    whim = np.random.default_rng(seed).normal(0, 0.6, len(fright))
    gloom = 0.2 * fright - 0.25 * business.filtered.asof(fright.index).fillna(0) + whim
    articles = text.simulate_news(gloom, seed=seed)


def score(texts, words=words):
    splits = 50 if real_news else 0
    index = text.negativity_index(texts, freq=WEEK, words=words, splits=splits, seed=seed)
    return index.loc[first:last]


tone = score(articles)

# %% tags=["hide-input"]
in_parts = score(data.load("news")) if nyt else tone  # excerpts, since a headline has no parts
parts = [part for part in ("article", "lead", "body", "headline") if in_parts[part].nunique() > 2]
if tone["article"].count() < 26 or "article" not in parts:
    raise InputError(
        f"From {first:%Y-%m-%d} to {last:%Y-%m-%d} the articles cover {tone['article'].count()} "
        "weeks. At least 26 are needed, with English words whose tone varies. "
        + ("The public news runs from 1998 to 2014." if nyt else "Check articles_file.")
    )
drawn = ["headline"] if nyt else parts
panels = {(part.capitalize(), "Negativity (%)"): 100 * tone[part] for part in drawn}
if nyt:
    fed = -data.load("news_sentiment")["sentiment"].resample(WEEK).mean()
    policy = np.log(data.load("policy_uncertainty_daily")["index"].resample(WEEK).mean())
    panels["The San Francisco Fed's news sentiment", "Sign reversed"] = fed.loc[first:last]
    panels["Baker, Bloom and Davis's policy uncertainty", "Logarithm"] = policy.loc[first:last]
fig, axes = subplots(len(panels), 1, height=0.7 + 1.3 * len(panels), sharex=True, squeeze=False)
for ax, ((label, unit), path) in zip(axes[:, 0], panels.items(), strict=True):
    shade(ax)
    ax.plot(path, color=color("data"), linewidth=0.5)
    ax.plot(path.rolling(26, center=True, min_periods=6).mean(), color=color(0))
    ax.set(title=label, ylabel=unit)
ax.set_xlabel("Date")
what = "the headlines, and two published indices" if nyt else "each part of the articles"
chapter.figure(
    fig,
    "khanom:figure-A.6",
    f"Weekly negativity of {what}. Blue lines average half a year, and bear markets are shaded.",
    alt="Stacked panels of noisy weekly series, each with a smooth line through it.",
    data=news_kind,
)

# %% tags=["hide-input"]
news = tone["article"].dropna()
quarters = pd.DataFrame({"news": news, "cycle": cycle}).resample("QE").mean()
chapter.say(
    f"The index rests on {tone['articles'].sum():,} {'headlines' if nyt else 'articles'} in "
    f"{len(news)} weeks"
    + (f" out of {len(tone)}" if len(news) < len(tone) else "")
    + (f", leaving out {tone['empty'].sum()} without any words" if tone["empty"].any() else "")
    + ". Averaged by quarter, its correlation with the business cycle is "
    f"{quarters['news'].corr(quarters['cycle']):.2f}."
    + ("" if real_news else f" By week it follows the planted tone at {news.corr(gloom):.2f}.")
)

# %% [markdown]
# A week's articles are only a sample of its news. On real news we split them into random halves,
# 50 times, and the gap between the halves measures the sampling noise. The index's *reliability* is
# the share of its variance that is left. Noise multiplies a correlation by the root of that share.


# %% tags=["hide-input"]
def reliability(index):
    index = index.dropna(subset="sampling_variance")
    return 1 - index["sampling_variance"].mean() / index["article"].var()


validation = ""
if nyt:
    domestic = score(articles[articles["subject"] != "economic conditions and trends"])
    versions = {"Headlines": tone, "Two keywords": domestic, "Short lists": score(articles, None)}
    quality = {}
    for label, index in (versions | {"Excerpts": in_parts}).items():
        row = {"Texts a week": index["articles"].mean(), "Reliability": reliability(index)}
        for name, other in (("Fed's index", fed), ("Policy uncertainty", policy)):
            pair = pd.DataFrame({"ours": index["article"], "other": other}).dropna()
            for step, means in (("week", pair), ("quarter", pair.resample("QE").mean())):
                row[f"{name}, by {step}"] = means["ours"].corr(means["other"])
        quality[label] = row
    table(
        pd.DataFrame(quality),
        "news-quality",
        "The weekly index's reliability, and its correlations with the published indices of the "
        "figure. We added the third column, without the Harvard word lists, after seeing the "
        "first. The excerpts are from the Wall Street Journal and the Washington Post.",
        dict.fromkeys(row, ".2f") | {"Texts a week": ".0f"},
    )
    count, reliable, *checks = quality["Headlines"].values()
    validation = (
        "With {:.0f} New York Times headlines a week, {:.0%} of the variance of our index of "
        "negativity is sampling noise. It correlates at {:.2f} with the San Francisco Fed's news "
        "sentiment, sign reversed ({:.2f} by quarter), and at {:.2f} with policy uncertainty "
        "({:.2f})."
    ).format(count, 1 - reliable, *checks)
    chapter.say(validation)
    valid = Verdict.every(together(news, fed, "the first"), together(news, policy, "the second"))
    question = "An index from headlines moves with published news sentiment and policy uncertainty."
    known = "The first link was roughly known beforehand, and the sources overlap."
    claims.append(Claim(question, valid, known, on="news-quality", ours=True))

# %% [markdown]
# ## The indicators of uncertainty
#
# The thesis starts with six indicators, then drops trading volume, then Treasury bills, which
# leaves a *core* of four. Not all of its series are public, so the table says what fills each role.
# The columns of your own `series_file` join the core, and one named `Volatility` or `Money funds`
# replaces ours.

# %% tags=["hide-input"]
signals["News"] = news
sources = {name: source for name, (source, _) in roles.items()}
scored = "headlines" if nyt else "whole articles" if real_news else "whole articles (simulated)"
sources["News"] = f"Weekly negativity of {scored}"
order = ["News", "Money funds", "Treasury bills", "Volatility", "Volume", "Return"]
order = [name for name in dict.fromkeys([*order, *signals]) if name in signals]
sources = pd.DataFrame({"Series": sources}).loc[order]
chapter.table(sources, "indicators", "The indicators of uncertainty.")

# %%
sets = {"All": [], "No volume": ["Volume"], "Core": ["Volume", "Treasury bills"]}


def estimate(without, cycle=None, *, own_lags=False, like=None, **swapped):
    chosen = {name: values for name, values in (signals | swapped).items() if name not in without}
    flows = [name for name in slow if name in chosen and name not in names_in(stock_columns)]
    return factors.uncertainty(
        chosen, cycle=cycle, flows=flows, rises_with="Volatility", own_lags=own_lags, like=like
    )


def sampled(swing, price):
    """Make volatility and the price weekly in the given ways, unless the series is your own."""
    made = {"Volatility": weekly_growth(volatility, swing), "Return": weekly_growth(prices, price)}
    return {k: v.loc[first:last] for k, v in made.items() if k not in own.get("series", ())}


closes = sampled("last", "last")
ours = {label: estimate(sets[label], own_lags=True, **closes) for label in ("All", "Core")}
unadjusted = {label: estimate(without) for label, without in sets.items()}
model_2 = {label: estimate(without, cycle) for label, without in sets.items()}

change = cycle.resample(WEEK).last().diff().dropna()
model_1 = {
    (method, label): factors.adjust(fit.factor, change, method, simulations=simulations, seed=seed)
    for method in ("linear", "kernel")
    for label, fit in unadjusted.items()
}

# %% [markdown]
# ## Table 1.1: Model 1
#
# The table gives the factor's correlation with each indicator, before and after the cycle is taken
# out. The last two rows test whether the cycle matters at all.


# %% tags=["hide-input"]
def beside_print(columns, number, caption, digits):
    frame, key = pd.DataFrame(columns), f"khanom:table-{number}"
    frame = frame.loc[[row for row in dict.fromkeys([*order, *frame.index]) if row in frame.index]]
    printed = published(key, header=2)
    printed = printed.loc[printed.index.isin(frame.index), printed.columns.isin(frame.columns)]
    formats = {row: ".0f" if row == "Log likelihood" else f".{digits}f" for row in frame.index}
    table(frame, key, caption, formats, printed=None if own else printed)


model_1_columns = {("Unadjusted", label): fit.correlations() for label, fit in unadjusted.items()}
for (method, label), step in model_1.items():
    test = pd.Series({"Slope": step.slope, "p-value": step.pvalue})
    adjusted = unadjusted[label].correlations(step.adjusted)
    model_1_columns[method.capitalize(), label] = pd.concat([adjusted, test])
beside_print(
    model_1_columns | {("Own lags (ours)", k): fit.correlations() for k, fit in ours.items()},
    "1.1",
    "Model 1: correlations of the indicators with the uncertainty factor, for three sets of "
    "indicators. The slope is on the weekly change in the cycle; for the kernel it is the median "
    "gradient. The last two columns are our unadjusted version, with own lags and closing values.",
    digits=2,
)

# %% [markdown]
# ### Making daily series weekly
#
# The thesis does not say how it makes the daily VIX and price weekly, and that matters. Below are
# the four ways, with Monday's close or the week's average for each. The first row is the one that
# we use, **chosen because no other gave a blend, as the printed table does**, on `public` data with
# excerpts for the news. News and money funds played no part in the choice, and print has 0.37 and
# 0.45 for them. The last row is our own attempt to do without such a choice.

# %% tags=["hide-input"]
HOW = {"mean": "average", "last": "close"}
samplings = {"Volatility average, price close": unadjusted["Core"]}
for ways in (("last", "last"), ("mean", "mean"), ("last", "mean")):
    label = "Volatility {}, price {}".format(*map(HOW.get, ways))
    samplings[label] = estimate(sets["Core"], **sampled(*ways))
samplings["Both closes, own lags (ours)"] = ours["Core"]
blends = pd.DataFrame({label: fit.correlations() for label, fit in samplings.items()}).T
table(
    blends.assign(Persistence=[fit.persistence for fit in samplings.values()]),
    "samplings",
    "Correlations of the core indicators with the unadjusted factor, and its persistence, for "
    "each way of making the daily series weekly. At 1 or −1 the factor is one series.",
)
used = blends.iloc[0].abs()
blend = f"In the first row no correlation exceeds {used.max():.2f} in size."
if used.max() >= 0.995:  # shown as 1.00
    blend = f"**On these data the first row is no blend: it is {plain(used.idxmax())} alone.**"
if blends.loc["Volatility close, price close", "Volatility"] >= 0.995:
    blend += (
        " With closes the factor is volatility alone, whose growth has an autocorrelation of "
        f"{(signals | closes)['Volatility'].autocorr():.2f}: the model has spent its factor on "
        "that memory. With own lags the factor correlates at {Volatility:.2f} with volatility and "
        "at {Return:.2f} with the return.".format_map(blends.iloc[-1])
    )
chapter.say(blend + warning)

# %% [markdown]
# ### Which indicators move with the factor?
#
# An indicator correlates with the factor partly because it helps to make it. For a fair test we
# set each against a factor that was estimated without it. Without volatility or the return too
# little is left for a factor, so these two are set against each other.
#
# We say that an indicator moves *closely* with the factor if their correlation is above 0.24 in
# size, the least that the thesis calls close, and *hardly* if it is below. A noisy stand-in weakens
# a correlation, so a weak one of the right sign leaves "closely" open. The size is read as in
# print, with the indicator inside the factor. That stretches the table's correlation, and we
# stretch its error in the same ratio. **We first took the factor as data, and widened the error
# only after seeing the `public` headlines narrowly pass as close.**

# %% tags=["hide-input"]
without_one = {
    name: unadjusted["Core"] if name in sets["Core"] else estimate([*sets["Core"], name])
    for name in ("News", "Money funds", "Treasury bills", "Volume")
    if name in signals
}
against = {name: fit.factor for name, fit in without_one.items()}
against["Return"] = signals["Volatility"]
held_out, whole = {}, unadjusted["All"]
for name, path in against.items():
    path = path.reindex(whole.factor.index, fill_value=path.mean())
    held_out[name] = [whole.correlations(path)[name], whole.correlation_errors(path)[name]]
held_out = pd.DataFrame(held_out, ["Correlation", "Standard error"]).T
table(
    held_out,
    "held-out",
    "Each indicator's correlation with the factor of the other core indicators, and the return's "
    "with the growth of volatility.",
)
clear = held_out.index[held_out["Correlation"].abs() > 1.96 * held_out["Standard error"]]
chapter.say(f"The link is beyond sampling error in {len(clear)} of {len(held_out)} rows.{warning}")
inside = unadjusted["Core"].correlations()  # each indicator helps to make the factor, as in print
inside_errors = held_out["Standard error"] * (inside / held_out["Correlation"]).clip(lower=1)


def moves_closely(name, sign, of="correlation"):
    """Judge the sign without the indicator's own part in the factor, and the size as in print."""
    if name not in held_out.index:
        return Verdict.open("The series is missing on this span.")
    side = Verdict.above if sign > 0 else Verdict.below
    direction = side(*held_out.loc[name], of=of, format=".2f")
    bound = 0.24 * sign
    size = side(inside[name], inside_errors[name], bound=bound, of="size as in print", format=".2f")
    if direction.holds and not size.holds:
        return Verdict.every(direction, Verdict.open(f"The sign is right. {size.detail}"))
    return direction


# %% tags=["hide-input"]
newsless, (link, error) = without_one["News"].factor, held_out.loc["News"]
if real_news and reliability(tone) > 0:
    shrink = np.sqrt(reliability(tone))
    close = (0.24 + 2.8 * inside_errors["News"]) / shrink  # 2.8 errors give 80% power
    chapter.say(
        f"**What could this news have shown?** Its noise shrinks a correlation to {shrink:.0%} of "
        f"its size, so without noise the table's {link:.2f} would be {link / shrink:.2f} ± "
        f"{1.96 * error / shrink:.2f}. That does not compare with print, and no verdict uses it. "
        f"To be found four times in five, a link must be {2.8 * error / shrink:.2f} without noise"
        + (f", and to be called close as often, {close:.2f}" if "News" in clear else "")
        + ". The factor, on which the later tests rest, correlates at "
        f"{unadjusted['Core'].factor.corr(newsless):.2f} with the one made without any news."
    )
if nyt:
    on_markets = articles["subject"] == "stocks and bonds"
    by_subject = (domestic, score(articles[on_markets]), score(articles[~on_markets]))
    chapter.say(
        "**Which headlines make the link?** With two keywords it is {:.2f}. Headlines on stocks "
        "and bonds, which often just report the market's moves, give {:.2f}, and those on the "
        "economy {:.2f}. We made this last split after seeing the result, and no verdict uses "
        "it.".format(*(index["article"].corr(newsless) for index in by_subject))
    )

# %% tags=["hide-input"]
claim(
    ["khanom:table-1.1", "held-out"],
    moves_closely("Return", -1, "correlation of the two"),
    "The uncertainty factor moves closely with volatility, and against stock returns.",
    f"The correlations are {inside['Volatility']:.2f} and {inside['Return']:.2f}, against 0.82 and "
    "−0.82 in print. Both help to make the factor, so we test that they move against each other.",
)
news_is_close = moves_closely("News", 1)
claim(
    ["held-out", "khanom:table-1.1"],
    news_is_close,
    "The uncertainty factor moves closely with the negativity of the news.",
    f"The two correlate at {inside['News']:.2f}. Print has 0.37 for articles and 0.31, in size, "
    "for headlines. The sign is tested on a factor made without the news, and news that merely "
    "reports the market would pass."
    + (" We have only headlines, and widened the size's error after it passed." if nyt else ""),
)
claim(
    ["held-out", "khanom:table-1.1"],
    moves_closely("Money funds", 1),
    "The uncertainty factor moves closely with the growth of retail money funds.",
    f"The two correlate at {inside.get('Money funds', np.nan):.2f}, against 0.45 in print. The "
    "sign is tested on a factor made without the funds."
    + (" They are monthly here and weekly there." if "Money funds" in slow else ""),
)
claim(
    "held-out",
    Verdict.between(*held_out.loc["Volume"], low=-0.24, high=0.24, of="correlation", format=".2f")
    if "Volume" in signals
    else Verdict.open("This run has no trading volume."),
    "Trading volume hardly moves with the uncertainty factor.",
    "The thesis does not say how it measures volume; we take the growth of the weekly average.",
)
claim(
    "held-out",
    Verdict.open("A bill's yield is no measure of dealers' positions."),
    "Dealers' net positions in Treasury bills hardly move with the uncertainty factor.",
    "We have no series of the positions, and use the fall in the yield in their place.",
)

# %% [markdown]
# ## Figure 1.1: is the relation a curve?
#
# The thesis reports a U-shape, in which both a sudden slump and a sudden boom unsettle investors.
# Its gradient would be negative on the left and positive on the right, with bands that omit zero.

# %% tags=["hide-input"]
raw, line, bend = unadjusted["Core"].factor, model_1["linear", "Core"], model_1["kernel", "Core"]
grid = np.linspace(*bend.cycle.quantile([0.005, 0.995]), 120)
bands = bend.kernel.bands(grid)
narrow = smoothing.regress(bend.cycle, raw, bandwidth="rule").bands(grid)
fig, (left, right) = subplots(1, 2, height=3.2)
left.plot(bend.cycle, raw, ".", color=color("data"), markersize=2)
left.fill_between(grid, bands["lower"], bands["upper"], alpha=0.3, zorder=2)
left.plot(grid, bands["fit"], color=color(0), label="Kernel, with 95% band")
ends = line.cycle.sort_values().index[[0, -1]]
left.plot(line.cycle[ends], line.fitted[ends], "--", color=color(1), label="Linear")
left.set(title="Fitted values", xlabel="Weekly change in the cycle", ylabel="Uncertainty (s.d.)")
right.fill_between(grid, bands["gradient_lower"], bands["gradient_upper"], alpha=0.3)
right.plot(grid, bands["gradient"], color=color(0))
left.plot(grid, narrow["fit"], ":", color=color(2), label="Kernel, rule-of-thumb bandwidth")
right.plot(grid, narrow["gradient"], ":", color=color(2))
right.axhline(line.slope, color=color(1), linestyle="--")
right.axhline(0, color=color("truth"), linewidth=0.6)
right.set(title="Gradient", xlabel="Weekly change in the cycle", ylabel="Slope")
reach = bands[["gradient_lower", "gradient_upper"]].abs().max(axis=None)
reach = np.clip(narrow["gradient"].abs().max(), 1.1 * reach, 3 * reach)
right.set_ylim(-reach, reach)  # the dotted curve can be far wilder than the band
left.locator_params(axis="x", nbins=5)
right.locator_params(axis="x", nbins=5)
fig.legend(loc="outside lower center", ncols=3)
chapter.figure(
    fig,
    "khanom:figure-1.1",
    "The core uncertainty factor against the change in the business cycle, with linear and kernel "
    f"fits, their gradients, and pointwise variability bands.{warning}",
    alt="Left: a cloud of weeks with a line and a curve. Right: their slopes, with a band.",
    data=factor_kind,
)

# %% [markdown]
# Model 1 is judged on several readings of its regressor: the change in the cycle, its level as in
# equation 1.11, the change in our cycle with own lags and, on `public` data, in the ADS index. An
# adjustment leaves the factor *almost unchanged* if the two versions correlate above 0.99, since
# the thesis's tables move by about 0.01. The regressor's correlation is then below 0.14 in size.


# %% tags=["hide-input"]
def flat(step):
    to_correlation = step.cycle.std() / raw.std()
    found = step.slope * to_correlation, step.standard_error * to_correlation
    small = Verdict.between(*found, low=-0.14, high=0.14, of="correlation", format=".2f")
    return Verdict.every(Verdict.exact(step.pvalue >= 0.05), small)


def u_shaped(x, y, bandwidth):
    ends = smoothing.regress(x, y, bandwidth=bandwidth).bands(np.quantile(x, [0.05, 0.95]))
    rows = ends[["gradient", "gradient_lower", "gradient_upper"]].to_numpy()
    return Verdict.every(
        Verdict.below(rows[0, 0], interval=rows[0, 1:], of="gradient in slumps", format=".2f"),
        Verdict.above(rows[1, 0], interval=rows[1, 1:], of="gradient in booms", format=".2f"),
    )


rivals = {"own lags": lagged_cycle.factor} | ({"ADS index": ads} if public and not own else {})
other_lines = {"level": factors.adjust(raw, cycle)} | {
    label: factors.adjust(raw, path.resample(WEEK).last().diff().reindex(raw.index).fillna(0))
    for label, path in rivals.items()
}
shapes = {
    "change": u_shaped(bend.cycle, raw, bend.kernel.bandwidth),
    "change with the rule-of-thumb bandwidth": u_shaped(bend.cycle, raw, "rule"),
} | {label: u_shaped(step.cycle, raw, "cv") for label, step in other_lines.items()}

# %% tags=["hide-input"]
width = bend.kernel.bandwidth[0] / bend.cycle.std()
chosen = f"Cross-validation picks a bandwidth of {width:.1f} standard deviations of the regressor."
chosen = "Cross-validation makes the curve a straight line." if width > 10 else chosen
chapter.say(
    f"{chosen} The fit explains {bend.kernel.r_squared:.1%} of the factor's variance, and "
    f"{answer(shapes['change'], 'has', 'lacks', 'does not establish')} the U-shape.{warning}"
)
claim(
    "khanom:table-1.1",
    Verdict.agreed({label: flat(step) for label, step in ({"change": line} | other_lines).items()}),
    "A straight line finds no significant effect of the business cycle on uncertainty, and "
    "leaves the uncertainty factor almost unchanged.",
    f"The slope's p-value is {line.pvalue:.2g} for the cycle's weekly change and "
    f"{other_lines['level'].pvalue:.2g} for its level, against 0.11 in print.",
)
claim(
    "khanom:figure-1.1",
    Verdict.agreed(shapes),
    "Uncertainty depends non-linearly on the business cycle: it rises with both sharp "
    "falls and sharp jumps.",
    f"We read the gradient at the 5% and 95% quantiles of the cycle's weekly change. {chosen}",
)

# %% [markdown]
# ## Tables 1.2 and 1.3: Model 2
#
# Here each indicator has its own coefficient on the cycle. Our cycle is high in good times, so news
# that darkens in a recession has a negative one. Compare log likelihoods only between columns with
# the same indicators.

# %% tags=["hide-input"]
models = {"Unadjusted": unadjusted, "Model 2": model_2}
linked = {
    (model, label): pd.concat([fit.correlations(), pd.Series({"Log likelihood": fit.loglik})])
    for model, fits in models.items()
    for label, fit in fits.items()
}
caption = "Model 2: correlations of the indicators with the uncertainty factor."
beside_print(linked, "1.2", caption, digits=3)
coefficients = {
    (f"{model} loading", label): fit.indicators["loading"]
    for model, fits in models.items()
    for label, fit in fits.items()
} | {("Cycle coefficient", label): fit.indicators["cycle"] for label, fit in model_2.items()}
caption = "Loadings on the uncertainty factor, and Model 2's coefficients on the business cycle."
beside_print(coefficients, "1.3", f"{caption} The thesis states no scale or sign.", digits=3)
chapter.erratum(
    "Khanom, Table 1.3",
    "The negativity of the news and the stock return both have a positive coefficient on the "
    "business cycle (0.263 and 0.184). The text says that the news is harsher in hard times, "
    "which calls for a negative one if the cycle is high in good times.",
)


# %% tags=["hide-input"]
def cyclical(series, of):
    return Verdict.agreed({k.lower(): together(series, v.factor, of) for k, v in cycles.items()})


harsher, higher = cyclical(-news, "hard times"), cyclical(signals["Return"], "good times")
news_in_slumps = f"The news {answer(harsher)} more negative in hard times."
returns_in_booms = f"Stock returns {answer(higher, 'are', 'are not')} higher in good times."
chapter.say(f"{returns_in_booms} {news_in_slumps}{warning}")
claim(
    ["khanom:figure-A.6", "khanom:figure-A.7"],
    harsher,
    "The tone of the news is cyclical: it is more negative in hard times.",
    f"We set {len(news)} weeks of news against the business-cycle factor.",
)
statement = "Stock returns are cyclical: they are higher in good times."
evidence = f"We set {len(signals['Return'])} weekly returns against the business-cycle factor."
claims.append(Claim(statement, higher, evidence, on="khanom:figure-A.7", where="Section 1.4"))

# %% [markdown]
# ## Figure 1.2: the index

# %% tags=["hide-input"]
core = model_2["Core"]
fig, ax = subplots(height=3.2)
shade(ax)
ax.plot(core.factor, color=color(0), linewidth=0.6)
peaks, rest = [], core.factor
while len(peaks) < 5 and len(rest):
    peaks.append(rest.idxmax())
    rest = rest[abs(rest.index - peaks[-1]) > (last - first) / 11]
for peak in peaks:
    ax.annotate(f"{peak:%b %Y}", (peak, core.factor[peak]), ha="center", va="bottom", size=8)
ax.set(xlabel="Date", ylabel="Uncertainty (s.d.)")
ax.margins(y=0.1)
chapter.figure(
    fig,
    "khanom:figure-1.2",
    "The weekly index of uncertainty: the factor behind the tone of the news, volatility, returns "
    "and money funds, net of the business cycle (the thesis's Model 2). Bear markets are shaded, "
    f"and the highest peaks, kept apart in time, are dated.{warning}",
    alt="A spiky weekly series around zero, with dates on its highest peaks.",
    data=factor_kind,
    headline=True,
)
chapter.say(
    f"{'With simulated news, the' if warning else 'The'} factor's persistence from week to week is "
    f"{core.persistence:.2f}. Most indicators are changes, so read it as *news about* uncertainty "
    "and not as its level: a peak is a week in which fear jumped."
)
claim(
    "khanom:figure-1.2",
    Verdict.open("A test needs a list of events drawn up beforehand, and we have none."),
    "Uncertainty spikes with wars, elections, policy announcements and turmoil abroad.",
    "The thesis reports this without a test, and our figure dates the highest peaks.",
)

# %% [markdown]
# ## Table 1.4: which part of an article?
#
# We refit the core model with each part in turn. Headlines alone cannot answer this, so on `public`
# data the parts are those of about four excerpts a week, and *Times* is our headline index.

# %% tags=["hide-input"]
by_part = {}
for model, fits in models.items():
    for part in parts:
        given = cycle if model == "Model 2" else None
        refit = nyt or part != "article"
        fit = estimate(sets["Core"], given, News=in_parts[part]) if refit else fits["Core"]
        by_part[model, part.capitalize()] = fit
    if nyt:
        by_part[model, "Times"] = fits["Core"]
caption = "Correlations with the core factor when the news is the whole article, or one part of it."
beside_print({key: fit.correlations() for key, fit in by_part.items()}, "1.4", caption, digits=2)
fitted = {*cycles.values(), *unadjusted.values(), *model_2.values(), *by_part.values()}
strength = {part: by_part["Unadjusted", part.capitalize()].correlations()["News"] for part in parts}
whose = " of the excerpts" if nyt else ""
chapter.say(
    f"Among the parts{whose}, the {max(strength, key=strength.get)} is closest to the unadjusted "
    f"factor.{warning} Of the {len(fitted)} models behind Figure A.7 and Tables 1.2 to 1.4, "
    f"{sum(fit.converged for fit in fitted)} met the optimiser's tolerance."
)

# %% tags=["hide-input"]
gains = []
if not nyt and "headline" in map(str.lower, map(str, articles.columns)):
    for part in parts[1:]:
        terms = (standard(news) - standard(tone[part])) * standard(newsless)
        of = f"gain in correlation over the {part}"
        gains.append(Verdict.mean_above(terms, lags=6, of=of, format=".2f"))
claim(
    "khanom:table-1.4",
    Verdict.every(*gains) if gains else Verdict.open("These texts have no separate headlines."),
    "The tone of whole articles tracks the uncertainty factor better than that of their "
    "headlines, leads or bodies.",
    f"Correlations{whose}: {', '.join(f'{k} {v:.2f}' for k, v in strength.items())}.",
)

# %% [markdown]
# ## Figure 1.3: what does a shock do to prices?
#
# A *vector autoregression* regresses each of several series on the past of all of them, and its
# *impulse responses* follow one surprise through the weeks after it. A series can move those after
# it in our order (cycle, uncertainty, return) at once, and those before it only a week later.
#
# Smoothed factors know the future, so we use filtered ones and refit Model 2 on the filtered cycle.
# Two kinds of hindsight remain. The parameters come from the whole sample, and the filter sees a
# month's revised figures when the month ends, some weeks before any were published.

# %%
live = estimate(sets["Core"], business.filtered)


def weekly_system(cycle, uncertainty):
    series = {"Cycle": cycle.resample(WEEK).last(), "Uncertainty": uncertainty}
    return pd.DataFrame(series | {"Return": 100 * signals["Return"]}).dropna()


def respond(series):
    return factors.impulse_responses(series, horizon=26, simulations=simulations, seed=seed)


system = weekly_system(business.filtered, live.filtered)
shocks = respond(system)

# %% tags=["hide-input"]
effects = {"Return": shocks.responses, "Price": shocks.cumulative}
fig, axes = subplots(2, 2, height=4.8, sharex=True)
for column, shock in enumerate(("Uncertainty", "Cycle")):
    for row, (label, paths) in enumerate(effects.items()):
        ax, path = axes[row, column], paths.loc[shock, "Return"]
        ax.fill_between(path.index, path["lower"], path["upper"], alpha=0.25)
        ax.plot(path["estimate"], color=color(0))
        ax.axhline(0, color=color("truth"), linewidth=0.6)
        ax.set(title=f"{shock} shock → {label.lower()}", ylabel=f"{label} (%)")
    ax.set_xlabel("Weeks after the shock")
chapter.figure(
    fig,
    "khanom:figure-1.3",
    f"Responses of {market} to shocks of one standard deviation, with 95% bootstrap bands. The "
    f"price's response is the sum of the return's. Lags in the autoregression: {shocks.lags}."
    f"{warning}",
    alt="Four panels of responses over 26 weeks, each a line inside a shaded band.",
    data=factor_kind,
)

# %% [markdown]
# The return is one of the factor's own ingredients, so a week of high uncertainty is partly
# *defined* as a week of losses, and the response in week zero is no evidence of cause. If the
# return is ordered first, that response is nil by assumption. Both orders have the same likelihood.

# %% tags=["hide-input"]
swapped = respond(system[["Cycle", "Return", "Uncertainty"]])
fall = {
    label: result.cumulative.loc["Uncertainty", "Return"].loc[[0, 4, 26]]
    for label, result in {"Uncertainty first": shocks, "Return first": swapped}.items()
}
fall = pd.concat(fall, names=["Order", "Week"]).rename(columns=str.capitalize)
caption = "Response of the price to an uncertainty shock, in percent, with 95% bands."
table(fall, "orderings", caption, dropdown=True)
chapter.say(
    "After 26 weeks an uncertainty shock has moved the price by {:z.1f}% in our order, and by "
    "{:z.1f}% if the return comes first.".format(*fall["Estimate"].xs(26, level="Week"))
    + warning
)
half = system.index[len(system) // 2]
before = {name: values.loc[:half] for name, values in signals.items()}
if min(map(len, before.values())) >= 14:
    early = estimate(sets["Core"], business.filtered, **before)
    later = estimate(sets["Core"], business.filtered, like=early).filtered.loc[half:]
    chapter.say(
        "How much hindsight is in the parameters? With those of Model 2 estimated only up to "
        f"{half:%Y-%m-%d}, the filtered factor of the later weeks correlates at "
        f"{later.corr(live.filtered):.3f} with the one used here.{warning}"
    )

# %% [markdown]
# The thesis does not list the variables of its autoregression, so we try other readings. One
# puts the growth of volatility in place of the factor, so that the return is no ingredient. Another
# holds the log price in place of the return, which gives the price a level to return to.
#
# We call an effect *short-lived* if at least half of it has gone: after four weeks for the return,
# and after 26 for the price. The text names no horizon, so these are ours.

# %% tags=["hide-input"]
lagged_live = estimate(sets["Core"], lagged_cycle.filtered, own_lags=True, **closes)
readings = {
    "filtered factors": shocks,
    "smoothed factors": respond(weekly_system(cycle, core.factor)),
    "own lags": respond(weekly_system(lagged_cycle.filtered, lagged_live.filtered)),
    "volatility for the factor": respond(weekly_system(business.filtered, signals["Volatility"])),
}
on_return = {label: each.responses.xs("Return", level=1) for label, each in readings.items()}
on_price = {label: each.cumulative.xs("Return", level=1) for label, each in readings.items()}
in_levels = respond(system.assign(Return=system["Return"].cumsum()))
on_price["price in levels"] = in_levels.responses.xs("Return", level=1)
cells = {
    f"{shock} shock, week {week}": {
        label.capitalize(): "{:.2f} ({:.2f} to {:.2f})".format(*path.loc[shock, week])
        for label, path in on_price.items()
    }
    for shock, week in (("Uncertainty", 0), ("Uncertainty", 26), ("Cycle", 26))
}
caption = "The price's response in percent, with 95% bands. The first reading is the figure's."
table(pd.DataFrame(cells).replace("-", "−", regex=True), "readings", caption, formats=None)


# %% tags=["hide-input"]
def judged(side, row, of, **bounds):
    return side(row["estimate"], interval=row[["lower", "upper"]], of=of, format=".2f", **bounds)


def fades(paths, week, of):
    """Judge that a response starts below zero, and is at least half gone after `week` weeks."""
    path = paths.loc["Uncertainty"]
    falls = judged(Verdict.below, path.loc[0], f"{of} in the same week (%)")
    half = path.loc[0, "estimate"] / 2
    gone = judged(Verdict.above, path.loc[week], f"after {week} weeks", bound=half)
    return Verdict.every(falls, gone) if falls.holds else falls


def stays_up(paths):
    return judged(Verdict.above, paths.loc["Cycle", 26], "price after 26 weeks (%)")


brief = Verdict.agreed({label: fades(paths, 4, "return") for label, paths in on_return.items()})
recovers = Verdict.agreed({label: fades(paths, 26, "price") for label, paths in on_price.items()})
lasts = Verdict.agreed({label: stays_up(paths) for label, paths in on_price.items()})
after_shocks = (
    f"The fall in returns that comes with a rise in uncertainty {answer(brief)} short-lived, and "
    f"the fall in prices {answer(recovers)}. A gain from a better economy {answer(lasts)} lasting."
)
chapter.say(after_shocks + warning)

# %% tags=["hide-input"]
claim(
    ["khanom:figure-1.3", "readings"],
    brief,
    "A rise in uncertainty comes with a fall in stock returns that is short-lived.",
    "One reading measures uncertainty without the return, and none shows which is the "
    "cause. That the fall fades says little, since weekly returns have almost no memory.",
)
claim(
    ["readings", "khanom:figure-1.3"],
    recovers,
    "The fall in the level of stock prices after a rise in uncertainty is short-lived.",
    "Four of our five readings are in returns, and can hardly show a slow recovery.",
)
claim(
    ["readings", "khanom:figure-1.3"],
    lasts,
    "Better economic fundamentals raise stock prices for a long time.",
    "The thesis calls the effect small, and perhaps understated since figures come out late.",
)

# %% [markdown]
# ## What holds
#
# These verdicts are about the data of this run, which are not the thesis's. A claim that fails on
# thinner data is not thereby refuted. As a guide to power, a test finds an effect four times in
# five if the truth lies beyond its bound by about 0.7 times the width of the interval.

# %% tags=["hide-input"]
summary = (
    f"{validation} {news_in_slumps} Its tone {answer(news_is_close)} closely tied to the "
    f"uncertainty factor: they correlate at {inside['News']:.2f}, or {link:.2f} if the factor is "
    f"made without the news. The factor correlates at {inside['Volatility']:.2f} with the growth "
    f"of volatility and at {inside['Return']:.2f} with stock returns, both made weekly in a way "
    f"that we chose for its likeness to print. {after_shocks}"
    if real_news
    else "The news of this run is simulated, so it shows how the index is built and tests no claim "
    "that rests on it; the `public` data has real news. The business cycle comes from real "
    f"series, and is lowest in {slump:%B %Y}. {returns_in_booms}"
)
untested = "No archive of dated news may be shipped with the book; the public data has one."
chapter.what_holds(claims, untested=untested, summary=summary.strip())

# %% [markdown]
# ## Where we depart from the source
#
# - **News.** The thesis's 110,000 articles from Factiva cannot be shared. A headline has about
#   eight words and may pun, which no word list sees. The excerpts of Table 1.4 are not screened.
# - **Word lists.** Her edited lists are not printed. Our keywords, stop words and negations are
#   model-written, as are the short lists of tone and direction that the Harvard lists extend on
#   `public` data. She takes her stop words from MySQL and her negations from Harvard, whose list
#   we leave out because it includes "unemployment". She pairs a keyword with a direction that
#   precedes or follows it; our reach of five words, and of three for a negation, is our choice.
# - **Other series.** Money funds are monthly here and weekly there, so our uncertainty model mixes
#   frequencies and hers does not. Dealers' positions in bills have a stand-in, volume starts in
#   1999, orders of durable goods replace the purchasing managers' index, and the `bundled`
#   jobless claims are monthly. We use revised data where she uses data as known at the time, so
#   our cycle knows more than investors did.
# - **Weekly values.** She takes log differences of the VIX and of money funds, and her dealers'
#   weeks end on Monday. The rest is our reading, and the table of samplings shows it. We also
#   tried weeks that end on Friday, with closes and with averages, and Friday's VIX with Monday's
#   price. With the public excerpts each of these gave a factor that is one series.
# - **The cycle.** She does not say how its indicators are transformed. On the `public` data, her
#   equations return the term spread itself if that is in levels, and jobless claims if only those
#   are. We take changes of both, which is the nearest of the three to the ADS index that she
#   follows. Each indicator has an intercept, and a flow has one error for its whole period. A
#   sentence before her equation 1.10 lets the cycle depend on past uncertainty; the equation does
#   not, and nor do we. We use the cycle's change in Model 1 and its level in Model 2. Bear markets
#   follow a simple 20% rule, where hers come from a model.
# - **Scale and sign.** She states no normalisation, so compare correlations and not loadings,
#   slopes or likelihoods. Two signs look like slips, perhaps only in our copy of the text, and we
#   show them as they stand: the 0.822 for returns in her Table 1.2, which is −0.82 in Table 1.1,
#   and the −0.31 for headlines in Table 1.4.
# - **Choices left open.** The tables show smoothed factors. The kernel is normal, its bandwidth
#   comes from cross-validation, and its test from a wild bootstrap. The number of lags comes from
#   the Bayesian information criterion, and the ordering of shocks from us. No test or band allows
#   for the factors being estimates, so all are somewhat too confident.
# - **Her figures** are missing from our copy of the text, so ours follow her descriptions.
