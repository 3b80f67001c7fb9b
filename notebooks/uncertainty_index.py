# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # An uncertainty index from the news
#
# When stocks fall, is the economy getting worse, or are investors just afraid? Neither fear nor
# the state of the economy can be observed, but both leave traces. Fear shows in the tone of the
# newspapers, in option prices and in a flight to cash. The economy shows in jobs, output and
# sales. Khanom (2016, chapter 1) distils each set of traces into one number, and removes the
# second from the first. Afterwards you will be able to score the tone of news, extract a common
# factor from daily, weekly and monthly series at once, and judge what such an index can tell you.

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
from dataclasses import replace

import numpy as np
import pandas as pd
from arch.data import sp500 as arch_sp500

from tailbook import InputError, data, factors, parallel, smoothing, text
from tailbook.publish import Chapter, Claim, color, plain, published, subplots

chapter = Chapter("uncertainty_index", data_source=data_source, scale=scale, seed=seed)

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


def weekly_growth(levels):
    return growth(levels.dropna().resample(WEEK).last())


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
    claims = data.load("claims")["claims"] if public else fred["CLAIMSx"]
    macro["Jobless claims"] = np.log(claims.dropna())
    macro["Term spread"] = (
        data.load("term_spread")["spread"] if public else curve["10y"] - curve["3m"]
    ).dropna()
    stocks = ["Term spread"]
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
macro_flows = [name for name in macro if name not in stocks]

# Indicators of uncertainty, each with the series that fills its role
swings = np.sqrt((growth(prices) ** 2).ewm(alpha=0.06, min_periods=20).mean())
aggregates = data.load("macro")
roles = {
    "Volatility": ("Weekly growth of the VIX", weekly_growth(data.load("vix")["close"]))
    if public and not prices_file
    else ("Weekly growth of realised volatility, for the VIX", weekly_growth(swings[swings > 0])),
    "Return": ("Weekly log return", weekly_growth(prices)),
    "Money funds": (
        "Monthly growth of retail money funds",
        growth(data.load("money_funds")["retail"].loc["1980":]),
    )
    if public
    else (
        "Monthly growth of the money stock M2 less M1, which includes retail money funds",
        growth((aggregates["M2SL"] - aggregates["M1SL"]).loc[:"2020-04"]),  # M1 is then redefined
    ),
    "Treasury bills": (
        "Weekly fall in the three-month yield, for dealers' net positions",
        -data.load("treasury_curve")["3m"].resample(WEEK).last().diff(),
    ),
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

real_news = public or bool(articles_file)
news_kind = "own" if articles_file else "substitute" if public else "simulated"
kind = "own" if own else "substitute"
replications = {"quick": 3, "paper": 200}[scale]
simulations = {"quick": 199, "paper": 1999}[scale]
chapter.about(
    kind,
    f"Prices of {market} and {'your' if macro_file else 'real US'} economic series, from "
    f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. "
    + {
        "own": "The articles are yours. ",
        "substitute": "The news is about four real excerpts a week, where the thesis has over a "
        "hundred whole articles, so it is a far noisier signal. ",
        "simulated": "**The news is simulated**, with a tone that we tie to returns, volatility "
        "and the business cycle, so it is no evidence about real newspapers. Realised volatility "
        "stands in for the VIX. The `public` data has real news. ",
    }[news_kind]
    + plain(" ".join(notes)),
    scale=f"Each check against a known truth has {replications} replications, and each bootstrap "
    f"{simulations:,} samples. The models are the same at both scales.",
)

shown = prices.loc[first:last]
bear_markets = [
    (spell.index[0], spell.idxmin())
    for _, spell in shown.groupby(shown.cummax())
    if spell.min() <= 0.8 * spell.iloc[0]
]


def shade(ax):
    for peak, trough in bear_markets:
        ax.axvspan(peak, trough, color=color("data"), alpha=0.25, linewidth=0)


fig, ax = subplots(height=2.9)
shade(ax)
ax.plot(shown, color=color(7), linewidth=0.8)
worst = signals["Return"].nsmallest(15).index
ax.plot(worst, prices.asof(worst), "o", color=color("hit"), label="The 15 worst weeks")
ax.set(xlabel="Date", ylabel="Price")
ax.legend()
chapter.figure(
    fig,
    "market",
    f"The price of {market}. Here and below, shading marks bear markets: falls of at least 20% "
    "from a record high, from peak to trough.",
    alt="A price over time, with bear markets shaded and the worst weeks marked by dots.",
    data="own" if prices_file else "real",
)

# %% [markdown]
# Which of the marked weeks belong to a long decline, and which strike a rising market and are soon
# made good? The hope is that an index of uncertainty, cleaned of the business cycle, tells the two
# kinds apart.
#
# ## The method
#
# ### From words to a number
#
# The usual way to measure tone, as in Tetlock (2007), is to count words from a list. The
# *negativity* of all the articles of week $t$ is
#
# $$
# N_t = \frac{\text{negative} - \text{positive}}{\text{words} - \text{stop words}} ,
# $$
#
# where *stop words* such as "the" and "of" carry no meaning of their own.
#
# Economic news defeats a plain count. "Rose" is good news after "profits" and bad news after
# "unemployment". So the thesis keeps two lists of *keywords*, good and bad, and two of *direction*,
# up and down. A keyword near a direction counts once, with the product of their signs. A
# *negation* reverses the sign again. Try your own sentences:

# %%
words = text.news_words(data.load("harvard_words") if public else None)
sentences = [
    "GDP is not growing.",
    "Unemployment fell.",
    "Profits rose, but job growth slowed.",
    "Fears of recession eased.",
    "The outlook is not good.",
    "Excellent! My savings are gone.",
]
scores = text.negativity(sentences, words=words)

# %% tags=["hide-input"]
bare = replace(words, good=(), bad=(), negation=())
scores["plain"] = text.negativity(sentences, words=bare)["negativity"]
chapter.table(
    scores.set_axis(sentences).set_axis(
        ["Negative", "Positive", "Words", "Negativity", "Plain count"], axis=1
    ),
    "sentences",
    "Model-written sentences and their scores; above zero is bad news. The last column is the "
    "negativity without keywords and negation. The word lists are "
    + ("the Harvard lists with model-written additions." if public else "model-written."),
    formats={"Negativity": ".2f", "Plain count": ".2f"},
    data="none",
)

# %% [markdown]
# The rules repair the cases that they were made for. Sarcasm, as in the last line, is beyond any
# word list. The index works, if it does, because such errors average out over many articles.
# [Digitalization](digitalization.ipynb) measures the topics of a text in place of its tone.
#
# ### One factor behind many series
#
# Suppose that several standardised indicators $y_{it}$ move together for one reason only: each
# responds to a hidden *factor* $x_t$, which drifts as an autoregression.
#
# $$
# \begin{aligned}
# y_{it} &= \lambda_i x_t + u_{it}, \\
# x_t &= \rho\, x_{t-1} + v_t .
# \end{aligned}
# $$
#
# The *loading* $\lambda_i$ says how strongly indicator $i$ responds, and the noises $u_{it}$ and
# $v_t$ are normal and independent. Doubling the factor and halving the loadings would fit equally
# well, and so would flipping all signs. We fix the variance of $x_t$ at one, and name one
# indicator with which it rises.
#
# The *Kalman filter* walks through the dates. It predicts the factor from its last estimate, then
# corrects that by the surprise in each indicator, trusting the less noisy ones more. The surprises
# also give the likelihood, which we maximise. A second pass backwards, the *smoother*, lets later
# data improve the earlier estimates.
#
# ### Days, weeks, months and quarters
#
# A missing value needs no repair: the filter just has one correction fewer to make. Aruoba,
# Diebold and Scotti (2009), ADS for short, build on this. Their factor moves every day, and a
# monthly series is a daily one that is nearly always missing. Series may also end on different
# dates, which leaves the table of data with a *ragged edge*.
#
# One distinction matters. A *stock*, such as a yield, is a snapshot of one day. A *flow*, such as
# a quarter's growth of GDP, builds up over all $D$ days of its period:
#
# $$
# y_{it} = \lambda_i \, \frac{1}{D} \sum_{j=0}^{D-1} x_{t-j} + u_{it} .
# $$
#
# The filter therefore carries a running sum of the factor for each frequency, and resets it when
# a new week, month or quarter begins. For the business cycle we also let each indicator depend on
# its own previous value, so that a slow-moving one cannot take over the factor.
#
# ### Taking the cycle out of uncertainty
#
# We now have two factors: the business cycle $c_t$ from the economic series, and uncertainty $x_t$
# from the news and the markets. But bad times also make for bad headlines. The thesis removes
# that part in two ways.
#
# *Model 1* cleans the factor afterwards. It regresses $x_t$ on the week's change in the cycle, and
# keeps the residual $x_t - m(\Delta c_t)$. The function $m$ is a straight line, or a
# [local linear kernel regression](predictive_regressions.ipynb): a separate line around each point,
# fitted with weights that fade over a bandwidth $b$. The slope of that line is the *gradient*.

# %% tags=["hide-input"]
chapter.erratum(
    "Khanom, equation 1.11",
    "The text calls the estimator local linear, but the formula is a weighted average, which is "
    "the local constant estimator. We use the local linear one, whose slope is the gradient.",
)

# %% [markdown]
# *Model 2* cleans each indicator while the factor is estimated:
#
# $$
# y_{it} = a_i c_t + \lambda_i x_t + u_{it} .
# $$
#
# ## Does it work when we know the answer?
#
# We simulate eight years of a daily factor and hide it behind four noisy indicators, each with its
# period and loading. A tenth of the values are lost, and the monthly series stops half a year
# early.

# %%
design = {"Weekly": ("W-SAT", -0.5), "Monthly": ("M", 0.8), "Quarterly": ("Q", 0.9)}
flows = list(design)
design["Daily"] = ("D", 0.1)  # a stock, and a very noisy one


def recover(replication):
    seen, truth = factors.simulate(
        design, flows=flows, periods=2922, missing=0.1, seed=1000 * seed + replication
    )
    seen.loc["2007-07":, "Monthly"] = np.nan
    fit = factors.business_cycle(seen, flows=flows, own_lags=False, rises_with="Monthly")
    return fit, truth.loc[fit.factor.index]  # the estimate spans only the observed days


recovered = parallel.run(recover, range(replications), resume=scale == "paper")

# %% tags=["hide-input"]
fit, truth = recovered[0]
fig, ax = subplots(height=3)
margin = 1.96 * fit.standard_error
ax.fill_between(margin.index, fit.factor - margin, fit.factor + margin, alpha=0.2, label="95% band")
ax.plot(truth, color=color("truth"), linewidth=0.5, label="True factor")
ax.plot(fit.factor, color=color(0), label="Estimate")
ax.set(xlabel="Simulated date", ylabel="Factor (s.d.)")
fig.legend(loc="outside lower center", ncols=3)
chapter.figure(
    fig,
    "recovered-factor",
    "A daily factor, recovered from noisy daily, weekly, monthly and quarterly series with gaps.",
    alt="A jagged true factor and a smoother estimate that follows it, inside a shaded band.",
    data="simulated",
)
match = np.mean([fit.factor.corr(truth) for fit, truth in recovered])
covered = np.mean(
    [((fit.factor - truth).abs() < 1.96 * fit.standard_error).mean() for fit, truth in recovered]
)
chapter.say(
    f"Over {replications} replications the estimate's correlation with the truth averages "
    f"{match:.2f}, and the 95% band holds the truth on {covered:.0%} of days. Expect it to be too "
    "narrow. It treats the parameters as known, and a few years of data cannot tell a long boom "
    "from a high average."
)

# %% [markdown]
# Next comes the cleaning. We simulate four weekly indicators of a known uncertainty factor, add a
# business cycle to each, and see which estimate comes closest to the uncertainty alone. Model 1
# gets the level of the cycle here, since that is what we add.


# %%
def clean(replication):
    weekly = {"step": WEEK, "periods": 500}
    loadings = {"Volatility": 0.7, "Return": -0.7, "News": 0.4, "Money funds": 0.4}
    number = 2 * (1000 * seed + replication)
    seen, truth = factors.simulate(
        {name: (WEEK, value) for name, value in loadings.items()},
        persistence=0.3,
        seed=number,
        **weekly,
    )
    _, cycle = factors.simulate({}, persistence=0.95, seed=number + 1, **weekly)
    seen += np.outer(cycle, [-0.3, 0.3, -0.8, -0.3])
    raw = factors.uncertainty(seen).factor
    return {
        "Unadjusted": raw.corr(truth),
        "Model 1": factors.adjust(raw, cycle).adjusted.corr(truth),
        "Model 2": factors.uncertainty(seen, cycle=cycle).factor.corr(truth),
    }


cleaned = pd.DataFrame(parallel.run(clean, range(replications), resume=scale == "paper"))

# %% tags=["hide-input"]
chapter.table(
    pd.DataFrame({"Mean": cleaned.mean(), "Lowest": cleaned.min(), "Highest": cleaned.max()}),
    "cleaning",
    f"Correlation of each estimate with the true uncertainty, over {replications} replications.",
    formats=".2f",
    data="simulated",
)

# %% [markdown]
# Model 2 is the true model here, so it sets the standard. Model 1 can only repair the damage after
# the cycle has distorted the loadings and the persistence.
#
# ## The business cycle
#
# Now the real economy. The indicators are growth rates, except for jobless claims (in logs) and
# the term spread, the ten-year less the three-month Treasury yield. The factor rises with the first
# indicator: industrial production, or the first column of your own `macro_file`.

# %%
business = factors.business_cycle(macro, flows=macro_flows)
cycle = business.factor

# %% tags=["hide-input"]
fig, ax = subplots(height=3)
shade(ax)
ax.plot(cycle.loc[first:last], color=color(0), label="Our factor")
if public:
    ads = data.load("ads_index")["ads"].loc[first:last]
    ax.plot(ads, color=color(1), linewidth=0.8, label="Published ADS index")
    ax.legend()
ax.set(xlabel="Date", ylabel="Business conditions")
chapter.figure(
    fig,
    "khanom:figure-A.7",
    "The daily business-cycle factor, with bear markets shaded. Zero is average growth.",
    alt="A line around zero that dips when the economy shrinks.",
    data="own" if macro_file else "substitute",
)
chapter.table(
    business.indicators.drop(columns="flow").rename(
        columns=lambda name: name.replace("_", " ").capitalize()
    ),
    "cycle-loadings",
    "The indicators of the business cycle, standardised. The factor listens most to those with a "
    "large loading and little noise.",
    formats={"Loading": ".3f", "Noise": ".2f", "Own lag": ".2f"},
    data="own" if macro_file else "substitute",
    dropdown=True,
)
chapter.say(
    f"The factor is lowest on {cycle.loc[first:last].idxmin():%Y-%m-%d}. "
    + (
        f"Its correlation with the index that the Federal Reserve Bank of Philadelphia publishes, "
        f"which played no part in the fit, is {cycle.corr(ads):.2f} over this span."
        if public
        else "The `public` run compares it with the published ADS index."
    )
)

# %% [markdown]
# ## The tone of the news
#
# Many readers stop at the headline or the lead paragraph, so the thesis scores these separately
# from the body. Where articles come as one text, the first sentence stands in for the headline
# and the next two for the lead.

# %%
if articles_file:
    articles = own["articles"]
elif public:
    articles = data.load("news")
else:  # the planted tone is darker with losses, with rising volatility and in recessions
    fright = sum(
        sign * signals[name] / signals[name].std()
        for name, sign in (("Volatility", 1), ("Return", -1))
    ).dropna()
    whim = np.random.default_rng(seed).normal(0, 0.6, len(fright))
    gloom = 0.2 * fright - 0.25 * cycle.asof(fright.index).fillna(0) + whim
    articles = text.simulate_news(gloom, seed=seed)

tone = text.negativity_index(articles, freq=WEEK, words=words).loc[first:last]

# %% tags=["hide-input"]
parts = [part for part in ("article", "lead", "body", "headline") if tone[part].nunique() > 2]
if tone["article"].count() < 26 or "article" not in parts:
    raise InputError(
        f"From {first:%Y-%m-%d} to {last:%Y-%m-%d} the articles cover {tone['article'].count()} "
        "weeks. At least 26 are needed, with English words whose tone varies. Check articles_file."
    )
fig, axes = subplots(len(parts), 1, height=0.7 + 1.3 * len(parts), sharex=True, squeeze=False)
for ax, part in zip(axes[:, 0], parts, strict=True):
    shade(ax)
    ax.plot(100 * tone[part], color=color("data"), linewidth=0.5)
    ax.plot(100 * tone[part].rolling(26, center=True, min_periods=6).mean(), color=color(0))
    ax.set(title=part.capitalize(), ylabel="Negativity (%)")
ax.set_xlabel("Date")
chapter.figure(
    fig,
    "khanom:figure-A.6",
    "Weekly negativity of each part of the articles (grey) and its average over half a year "
    "(blue), with bear markets shaded.",
    alt="Stacked panels of noisy weekly negativity, each with a smooth line through it.",
    data=news_kind,
)
news = tone["article"].dropna()
quarters = pd.DataFrame({"news": news, "cycle": cycle}).resample("QE").mean()
gaps = {
    "Weeks without one": tone["article"].isna().sum(),
    "Articles without any words": tone["empty"].sum(),
}
chapter.say(
    f"The index rests on {tone['articles'].sum():,} articles. "
    + "".join(f"{label}: {count}. " for label, count in gaps.items() if count)
    + "Averaged by quarter, its correlation with the business cycle is "
    f"{quarters['news'].corr(quarters['cycle']):.2f}."
    + (
        ""
        if real_news
        else f" Week by week, its correlation with the planted tone is {news.corr(gloom):.2f}."
    )
)

# %% [markdown]
# ## The uncertainty factor
#
# The thesis starts with six indicators, then drops trading volume, then Treasury bills, which
# leaves a *core* of four. Its volatility is the VIX, which option prices imply for the S&P 500, and
# its money funds are the cash-like funds to which nervous savers flee. Not all of its series are
# public, so check what fills each role here.
#
# The columns of your own `series_file` join the core, and one named `Volatility` or `Money funds`
# replaces ours.

# %% tags=["hide-input"]
signals["News"] = news
sources = {name: source for name, (source, _) in roles.items()}
sources["News"] = f"Weekly negativity of whole articles{'' if real_news else ' (simulated)'}"
order = ["News", "Money funds", "Treasury bills", "Volatility", "Volume", "Return"]
order = [name for name in dict.fromkeys([*order, *signals]) if name in signals]
chapter.table(
    pd.DataFrame({"Series": sources}).loc[order], "indicators", "The indicators of uncertainty."
)

# %%
sets = {"All": [], "No volume": ["Volume"], "Core": ["Volume", "Treasury bills"]}


def estimate(without, cycle=None, **swapped):
    chosen = {name: values for name, values in (signals | swapped).items() if name not in without}
    flows = [name for name in slow if name in chosen and name not in names_in(stock_columns)]
    return factors.uncertainty(chosen, cycle=cycle, flows=flows, rises_with="Volatility")


unadjusted = {label: estimate(without) for label, without in sets.items()}
model_2 = {label: estimate(without, cycle) for label, without in sets.items()}

change = cycle.resample(WEEK).last().diff().dropna()
model_1 = {
    (method, label): factors.adjust(fit.factor, change, method, simulations=simulations, seed=seed)
    for method in ("linear", "kernel")
    for label, fit in unadjusted.items()
}

# %% [markdown]
# ### Model 1
#
# A factor is best understood by what it moves with. The table gives its correlation with each
# indicator, before and after the cycle is taken out. The last two rows test whether the cycle
# matters at all.

# %% tags=["hide-input"]
warning = "" if real_news else " The news is simulated."


def show(columns, number, caption, formats, **options):
    frame = pd.DataFrame(columns)
    frame = frame.loc[
        [name for name in dict.fromkeys([*order, *frame.index]) if name in frame.index]
    ]
    printed = published(f"khanom:table-{number}", header=2)
    printed = printed.loc[printed.index.isin(frame.index), printed.columns.isin(frame.columns)]
    chapter.table(
        frame,
        f"khanom:table-{number}",
        caption + warning,
        formats={name: formats.get(name, formats["other"]) for name in frame.index},
        printed=None if own else printed,
        **options,
    )


columns_1 = {("Unadjusted", label): fit.correlations() for label, fit in unadjusted.items()}
for (method, label), step in model_1.items():
    test = pd.Series({"Slope": step.slope, "p-value": step.pvalue})
    columns_1[method.capitalize(), label] = pd.concat(
        [unadjusted[label].correlations(step.adjusted), test]
    )
show(
    columns_1,
    "1.1",
    "Model 1: correlations of the indicators with the uncertainty factor, for three sets of "
    "indicators. The slope is on the weekly change in the cycle; for the kernel it is the median "
    "gradient.",
    {"other": ".2f"},
)
core = model_2["Core"]
links = unadjusted["Core"].correlations().abs()
closest, collapsed = links.idxmax(), links.max() > 0.98
chapter.say(
    f"The core factor is closest to the indicator *{plain(closest)}*. "
    + (
        "**In fact it is little more than that one series.** The likelihood is highest when this "
        "indicator has next to no noise, which is called a Heywood case. Two series that move "
        "together do not reveal which of them is the noisy one. That takes a third which shares "
        "enough with both (see the first exercise). The printed correlations show no such collapse."
        if collapsed
        else "No single series determines it, so it is a true blend."
    )
)

# %% [markdown]
# A line can miss a U-shape, in which both a sudden slump and a sudden boom unsettle investors.
# That is what the thesis reports. It would show below as a gradient that is negative on the left
# and positive on the right, with bands that exclude zero.

# %% tags=["hide-input"]
line, bend = model_1["linear", "Core"], model_1["kernel", "Core"]
grid = np.linspace(*bend.cycle.quantile([0.005, 0.995]), 120)
bands = bend.kernel.bands(grid)
narrow = smoothing.regress(bend.cycle, unadjusted["Core"].factor, bandwidth="rule").bands(grid)
fig, (left, right) = subplots(1, 2, height=3.2)
left.plot(bend.cycle, unadjusted["Core"].factor, ".", color=color("data"), markersize=2)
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
reach = 3 * bands[["gradient_lower", "gradient_upper"]].abs().max(axis=None)
right.set_ylim(-reach, reach)  # the dotted curve can be far wilder than the band
right.locator_params(axis="x", nbins=5)
fig.legend(loc="outside lower center", ncols=3)
chapter.figure(
    fig,
    "khanom:figure-1.1",
    "The core uncertainty factor against the change in the business cycle, with linear and kernel "
    f"fits, their gradients, and pointwise variability bands.{warning}",
    alt="Left: a cloud of weeks with a line and a curve. Right: their slopes, with a band.",
)
width = bend.kernel.bandwidth[0] / bend.cycle.std()
chapter.say(
    "Cross-validation picks the bandwidth that best predicts each week from the others. Here it "
    + (
        "is so wide that the curve is a straight line"
        if width > 10
        else f"is {width:.1f} standard deviations of the regressor"
    )
    + f". That fit explains {bend.kernel.r_squared:.1%} of the factor's variance. The dotted curve "
    "shows how many bends a fixed rule for the bandwidth finds in the same points."
)

# %% [markdown]
# ### Model 2
#
# Here each indicator has its own coefficient on the cycle. Compare log likelihoods only between
# columns with the same indicators. Dropping a series raises the likelihood merely because there is
# less to explain.

# %% tags=["hide-input"]
both = {"Unadjusted": unadjusted, "Model 2": model_2}
show(
    {
        (model, label): pd.concat([fit.correlations(), pd.Series({"Log likelihood": fit.loglik})])
        for model, fits in both.items()
        for label, fit in fits.items()
    },
    "1.2",
    "Model 2: correlations of the indicators with the uncertainty factor.",
    {"other": ".3f", "Log likelihood": ".0f"},
)

# %% [markdown]
# The loadings tell the same story from the model's side. The last three columns show which
# indicators are cyclical. Our cycle is high in good times, so news that darkens in a recession
# has a negative coefficient.

# %% tags=["hide-input"]
show(
    {
        (heading, label): fit.indicators[column]
        for heading, fits, column in (
            ("Unadjusted loading", unadjusted, "loading"),
            ("Model 2 loading", model_2, "loading"),
            ("Cycle coefficient", model_2, "cycle"),
        )
        for label, fit in fits.items()
    },
    "1.3",
    "Loadings on the uncertainty factor, and Model 2's coefficients on the business cycle. The "
    "thesis does not state the scale or sign of its factors.",
    {"other": ".3f"},
)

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
    "The weekly uncertainty factor of Model 2 with the core indicators. Bear markets are shaded, "
    f"and the highest peaks, kept apart in time, are dated.{warning}",
    alt="A spiky weekly series around zero, with dates on its highest peaks.",
)
chapter.say(
    f"The factor's persistence from week to week is {core.persistence:.2f}. Most indicators are "
    "changes, so read it as *news about* uncertainty and not as its level: a peak is a week in "
    "which fear jumped."
)

# %% [markdown]
# Does it matter which part of an article is scored? We refit the core model with each in turn.

# %% tags=["hide-input"]
by_part = {
    (model, part.capitalize()): fits["Core"]
    if part == "article"
    else estimate(sets["Core"], cycle if model == "Model 2" else None, News=tone[part])
    for model, fits in both.items()
    for part in parts
}
show(
    {key: fit.correlations() for key, fit in by_part.items()},
    "1.4",
    "Correlations with the core factor when the news is the whole article, the lead, the body or "
    "the headline.",
    {"other": ".2f"},
)
every = [business, *unadjusted.values(), *model_2.values(), *by_part.values()]
chapter.say(
    f"Of the {len(set(every))} factor models fitted to these data, "
    f"{sum(fit.converged for fit in set(every))} met the optimiser's tolerance."
)

# %% [markdown]
# ## What does a shock do to prices?
#
# A *vector autoregression* regresses each of several series on the past of all of them. Its
# *impulse responses* follow one surprise through the weeks after it. (It is often shortened to
# VAR, which has nothing to do with value at risk.)
#
# Surprises that arrive in the same week need a rule for who moved whom. Ours is the order of the
# columns: a series can move those after it at once, and those before it only a week later. We use
# the filtered factors, since smoothed ones already know the future. Even so, the filter sees a
# month's figures when the month ends, some weeks before they are published.

# %%
system = pd.DataFrame(
    {
        "Cycle": business.filtered.resample(WEEK).last(),
        "Uncertainty": core.filtered,
        "Return": 100 * signals["Return"],
    }
).dropna()
shocks = factors.impulse_responses(system, horizon=26, simulations=simulations, seed=seed)

# %% tags=["hide-input"]
fig, axes = subplots(2, 2, height=4.8, sharex=True)
for column, shock in enumerate(("Uncertainty", "Cycle")):
    for row, (label, table) in enumerate(
        (("Return", shocks.responses), ("Price", shocks.cumulative))
    ):
        ax, path = axes[row, column], table.loc[shock, "Return"]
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
)

# %% [markdown]
# Read the left column with care. The return is one of the factor's own ingredients, so a week of
# high uncertainty is partly *defined* as a week of losses. The response in week zero is then no
# evidence of cause. The second exercise shows how much of it is the ordering.
#
# ## What holds
#
# These verdicts are about the data of this run, which are not the thesis's. A claim that fails on
# thinner data is not thereby refuted.


# %% tags=["hide-input"]
def band(row):
    return f"{row['estimate']:.2f}% (band {row['lower']:.2f} to {row['upper']:.2f})"


def about_news(holds):
    return bool(holds) if real_news else None


signs = pd.Series({"News": 1, "Money funds": 1, "Volatility": 1, "Return": -1})
moves = unadjusted["Core"].correlations().reindex(signs.index).dropna()
agreement = unadjusted["All"].factor.corr(unadjusted["Core"].factor)
edges = bend.kernel.bands(bend.cycle.quantile([0.05, 0.95]).to_numpy())
falls, rises = edges["gradient_upper"] < 0, edges["gradient_lower"] > 0
wrong_way = rises.iloc[0] or falls.iloc[1]
cyclical = factors.adjust(news / news.std(), cycle / cycle.std())
strength = {part: by_part["Unadjusted", part.capitalize()].correlations()["News"] for part in parts}
on_return = shocks.responses.loc["Uncertainty", "Return"]
on_price = shocks.cumulative.loc["Uncertainty", "Return"]
from_cycle = shocks.cumulative.loc["Cycle", "Return"].iloc[-1]
echo = on_return["estimate"].loc[4:].abs().max()
if not real_news:
    chapter.say(
        "**Simulated news is part of the factor on this run**, so every verdict below only "
        "illustrates the method. For evidence, use the `public` data or your own articles."
    )
chapter.what_holds(
    [
        Claim(
            "The factor moves closely with the news, money funds and volatility, and against "
            "returns.",
            about_news((moves * signs[moves.index] > 0.2).all()),
            "Correlations, of which we ask 0.2 in size: "
            + ", ".join(f"{name.lower()} {value:.2f}" for name, value in moves.items())
            + f".{warning}",
        ),
        Claim(
            "Treasury bills and trading volume add next to nothing.",
            None if collapsed or {"Volume", "Treasury bills"} - set(signals) else agreement > 0.98,
            f"The factors from all and from the core indicators correlate at {agreement:.3f}, and "
            "we ask for 0.98. Our bill series is only a stand-in."
            + (
                " The factor has also collapsed onto one series, so no other could add much."
                if collapsed
                else ""
            ),
        ),
        Claim(
            "A straight line finds no significant effect of the cycle on uncertainty.",
            line.pvalue > 0.05,
            f"Slope {line.slope:.2f}, p-value {line.pvalue:.2f}.",
        ),
        Claim(
            "Uncertainty rises with sharp moves of the cycle in either direction.",
            True if falls.iloc[0] and rises.iloc[1] else False if wrong_way else None,
            f"Gradient {edges['gradient'].iloc[0]:.2f} at the 5% quantile of the changes and "
            f"{edges['gradient'].iloc[1]:.2f} at the 95% quantile. A verdict needs bands that "
            f"exclude zero. The p-value of no effect at all is {bend.pvalue:.2f}.",
        ),
        Claim(
            "The news is more negative in hard times.",
            about_news(cyclical.slope < 0 and cyclical.pvalue < 0.05),
            f"Standardised slope of negativity on the cycle {cyclical.slope:.2f}, p-value "
            f"{'below 0.001' if cyclical.pvalue < 0.001 else f'{cyclical.pvalue:.3f}'}.{warning}",
        ),
        Claim(
            "Whole articles track the factor better than any of their parts.",
            about_news(max(strength, key=strength.get) == "article")
            if not collapsed and len(parts) > 2 and max(strength.values()) > 2 / np.sqrt(len(news))
            else None,
            ", ".join(f"{part} {value:.2f}" for part, value in strength.items()).capitalize()
            + f". Below {2 / np.sqrt(len(news)):.2f} a correlation could be chance.{warning}"
            + (" The factor is little more than one series." if collapsed else ""),
        ),
        Claim(
            "An uncertainty shock lowers returns sharply but briefly.",
            on_return["upper"].iloc[0] < 0 and echo < 0.2 * abs(on_return["estimate"].iloc[0]),
            f"In the same week {band(on_return.iloc[0])}, partly by construction. From week 4 on, "
            f"at most {echo:.2f}% in size.",
        ),
        Claim(
            "Its effect on the price is short-lived too.",
            on_price["estimate"].iloc[-1] > 0.5 * on_price["estimate"].iloc[0]
            if on_price["upper"].iloc[0] < 0
            else None,
            f"After 26 weeks {band(on_price.iloc[-1])}. We ask that half of the first week's fall "
            "be made good.",
        ),
        Claim(
            "A better economy raises the price for a long time.",
            True if from_cycle["lower"] > 0 else False if from_cycle["upper"] < 0 else None,
            f"After 26 weeks {band(from_cycle)}.",
        ),
    ]
)

# %% [markdown]
# ## Where we depart from the source
#
# - **News.** The thesis scores over 110,000 articles from Factiva, which cannot be shared. The
#   public excerpts have no headlines, and we use all of them, whether or not they were labelled as
#   being about the economy.
# - **Word lists.** Her edited lists are not printed. Our keywords, stop words and negations are
#   model-written, as are the short lists of tone and direction that the Harvard lists extend on
#   `public` data. We leave out Harvard's list of negations, which includes "unemployment". The
#   reach of five words for a pair and three for a negation is our choice.
# - **Other series.** Money funds are monthly here and weekly there. Dealers' positions in bills
#   have a stand-in, orders of durable goods replace the purchasing managers' index, and the
#   `bundled` jobless claims are monthly. We use revised data where she uses data as known at the
#   time, so our cycle knows more than investors did.
# - **The cycle.** The own lags are not in her equations. Her equation for Model 1 has the level of
#   the cycle, but her results speak of its weekly change. We use the change in Model 1 and the
#   level in Model 2. Bear markets follow a simple 20% rule.
# - **Scale and sign.** She states no normalisation, so compare correlations and not loadings or
#   slopes. Two signs look like slips, perhaps only in our copy of the text, and we show them as
#   they stand: the 0.822 for returns in her Table 1.2, which is −0.82 in Table 1.1, and the −0.31
#   for headlines in Table 1.4.
# - **Choices left open.** The bandwidth comes from cross-validation, the number of lags from the
#   Bayesian information criterion, and the ordering of shocks from us. Our autoregression holds the
#   return and not the price, so the price has no level to return to; the thesis does not list its
#   variables. No test or band allows for the factors being estimates, so all are somewhat too
#   confident.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Why does a factor need three indicators?
#
# Let $\rho = 0$. Express the correlation $R_{ij}$ of two standardised indicators by their
# loadings. Show that two indicators cannot reveal their loadings but three can, and try your
# formula on volatility, returns and news. What goes wrong if the news is nearly pure noise?

# %% [markdown] tags=["solution"]
# **Solution.** The noises are independent, so $R_{ij} = \lambda_i \lambda_j$. Two indicators give
# one equation for two unknowns. Three give $\lambda_1^2 = R_{12} R_{13} / R_{23}$. If the third is
# nearly pure noise, $R_{13} / R_{23}$ is a ratio of two numbers near zero and can be anything.
# A result above one would need a negative noise variance, and maximum likelihood then stops at
# the boundary. A negative result means that no single factor fits the three.

# %% tags=["solution"]
R = pd.DataFrame({name: signals[name] for name in ("Volatility", "Return", "News")}).corr()
squared = {
    i: R.loc[i, j] * R.loc[i, k] / R.loc[j, k] for i in R for j, k in [R.index.drop(i).tolist()]
}
chapter.table(
    R.assign(**{"Implied λ²": pd.Series(squared)}),
    "three-indicators",
    f"Correlations of three indicators, and the squared loadings that they imply.{warning}",
    formats=".2f",
)

# %% [markdown] tags=["exercise"]
# ### Who moved first?
#
# Put the return before uncertainty in the autoregression. What happens to the effect of an
# uncertainty shock on the price? Can the data say which order is right?

# %% [markdown] tags=["solution"]
# **Solution.** The shock is now the part of uncertainty that the week's return does not explain,
# so its effect in week zero is nil by assumption. Whatever remains later is prediction. Both
# orders have the same likelihood, so the data cannot choose between them.

# %% tags=["solution"]
swapped = factors.impulse_responses(
    system[["Cycle", "Return", "Uncertainty"]], horizon=26, simulations=simulations, seed=seed
)
orders = {"Uncertainty first": shocks, "Return first": swapped}
chapter.table(
    pd.concat(
        {
            label: result.cumulative.loc["Uncertainty", "Return"].loc[[0, 4, 26]]
            for label, result in orders.items()
        },
        names=["Order", "Week"],
    ).rename(columns=str.capitalize),
    "orderings",
    f"Response of the price to an uncertainty shock, in percent, with 95% bands.{warning}",
    formats=".2f",
)

# %% [markdown] tags=["exercise"]
# ### Can you find the U-shape?
#
# The thesis states no bandwidth. Repeat the kernel adjustment with the rule of thumb, and with
# the level of the cycle in place of its change. If one version is significant, what have you
# learnt? With an archive of articles of your own, pass it as `articles_file` and ask again.

# %% [markdown] tags=["solution"]
# **Solution.** Less than it seems. Four tries give chance four opportunities, so a p-value should
# be below about 0.05 / 4 before it impresses. A narrow bandwidth also lets a few extreme weeks
# bend the ends of the curve. A real shape should survive a change of bandwidth.

# %% tags=["solution"]
versions = {
    (label, bandwidth): factors.adjust(
        unadjusted["Core"].factor,
        regressor,
        "kernel",
        bandwidth=bandwidth,
        simulations=simulations,
        seed=seed,
    )
    for label, regressor in (("Change", change), ("Level", cycle))
    for bandwidth in ("cv", "rule")
}
chapter.table(
    pd.DataFrame(
        {
            key: {"R²": step.kernel.r_squared, "p-value": step.pvalue}
            for key, step in versions.items()
        }
    ).T.rename_axis(["Cycle", "Bandwidth"]),
    "bandwidths",
    f"Four kernel regressions of the core factor on the business cycle.{warning}",
    formats=".3f",
)
