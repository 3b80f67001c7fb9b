# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Study: Digitalization and firm value
#
# Fritzsch (2022, chapter 5) lets a topic model read 748 reports of US insurers, measures how
# closely each resembles a paper on digitalization, and finds that the measure goes with a higher
# market value in the next year. The thesis does not claim a cause. We repeat its steps on other
# reports. [The lesson](lessons/digitalization.ipynb) derives the model, the measure and the
# regression, and checks them on a known truth.

# %% tags=["parameters"]
data_source = "bundled"  # or "public"
scale = "quick"  # or "paper"
seed = 0
topics = 45  # number of topics behind the main measure
min_count = 25  # rarer word stems are dropped
reports_folder = ""  # your own reports; see "Your own reports" below
firms_file = ""  # the accounts of those firms
references_folder = ""  # your own reference documents

# %%
import textwrap
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from tailbook import InputError, data, parallel, text
from tailbook.publish import Chapter, Claim, Verdict, color, plain, published, subplots

chapter = Chapter("digitalization", data_source=data_source, scale=scale, seed=seed)

# %% tags=["hide-input"]
samples, seeds = {"quick": (3, 5), "paper": (100, 20)}[scale]
candidates = sorted({15, 30, 45, 60, topics})
NUMBERS = {
    "market_value": "Market value",
    "market_to_book": "Market-to-book",
    "total_assets": "Total assets",
    "roa": "Return on assets (%)",
    "investment": "Investment",
    "solvency_ratio": "Solvency ratio (%)",
    "current_ratio": "Current ratio (%)",
    "foreign_assets_ratio": "Foreign assets (%)",
}


def some(labels, most=20):
    labels = [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in labels]
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(labels[:most]) + more


# %% tags=["hide-input"]
def own_data():
    reports = data.read_reports(reports_folder, skip_unreadable=True)
    notes = list(reports.attrs["notes"])
    accounts = reports[["firm", "year"]]
    if firms_file:
        required = ("firm", "year", "market_value")
        accounts = data.read_table(firms_file, required=required, text=("firm", "year"))
        notes += accounts.attrs["notes"]
        accounts = accounts.rename(columns=lambda c: "_".join(c.lower().replace("-", " ").split()))
        years = accounts["year"].str.extract(r"(?i)^(?:FY ?)?(\d{4})(?:[.,]0+)?$")[0]
        if years.isna().any() or accounts["firm"].isna().any():
            raise InputError("Every row of firms_file needs a firm, and a year such as 2015.")
        accounts["year"] = years.astype(int)
        for name in NUMBERS.keys() & set(accounts):
            if accounts[name].notna().any() and accounts[name].dtype.kind != "f":
                raise InputError(f"The column {name} of firms_file must hold numbers only.")
        if unused := [c for c in accounts if c not in (*required, *NUMBERS, "sector", "region")]:
            notes.append(f"Columns not used: {some(unused)}.")
        accounts = accounts.drop(columns=unused).dropna(axis=1, how="all")
    reports, accounts = (x.assign(firm=x["firm"].str.upper()) for x in (reports, accounts))
    return reports, accounts, notes


# %% tags=["hide-input"]
if firms_file and not reports_folder:
    raise InputError("firms_file describes the firms of reports_folder. Set that too.")
if reports_folder:
    kind, (reports, accounts, notes) = "own", own_data()
    origin = "Reports from your folder"
elif data_source == "public":
    kind, notes = "substitute", []
    reports, accounts, dropped = text.firm_years(
        data.load("management_discussions"), data.load("quarterly_accounts")
    )
    technology = data.load("securities").query("sector == 'Information Technology'").index
    technology = [*technology, "AMD", "CDNS", "FI", "META", "SNPS"]  # not in that list of 2016
    accounts["sector"] = np.where(accounts["firm"].isin(technology), "Technology", "Other")
    origin = "Item 7 of large US firms' 10-K filings, in place of the thesis's insurers"
else:
    kind, (reports, accounts), notes = "simulated", text.simulate_reports(seed=seed), []
    origin = "Made-up insurers with a planted effect, whose reports are drawn from model-written "
    origin += "word lists"
texts = reports.set_index(["firm", "year"])["text"]
accounts = accounts.set_index(["firm", "year"])
if accounts.index.has_duplicates:
    twice = some(accounts.index[accounts.index.duplicated()])
    raise InputError(f"firms_file has more than one row for {twice}. Keep one.")

documents, supplied = text.reference_documents(), set()
if references_folder:
    own = data.read_reports(references_folder, dated=False)
    notes += own.attrs["notes"][1:]
    own = pd.Series(own["text"].tolist(), [Path(file).stem.lower() for file in own["file"]])
    documents, supplied = pd.Series(documents.to_dict() | own.to_dict()), set(own.index)
    notes.append(f"Your reference documents: {some(own.index)}.")

# %% tags=["hide-input"]
counts = text.count_stems(texts, min_count=min_count)
if not (worded := counts.any(axis=1)).all():
    notes.append(f"Left out, having only rare words: {some(counts.index[~worded], len(counts))}.")
    counts, texts = counts[worded], texts[worded]
references = text.count_stems(documents, min_count=1)
known = references.reindex(columns=counts.columns, fill_value=0).sum(axis=1)
if unknown := [n for n in known.index[known == 0] if n not in ("digitalization", "innovation")]:
    notes.append(f"References left out, having no word of the reports: {some(unknown)}.")
    references = references.drop(index=unknown)
judged = references  # the documents behind the claims on documents
if headlines := kind == "substitute" and not references_folder:
    judged = text.headline_references(data.load("subject_headlines"), counts)
    news = judged.loc[["digitalization"]].set_axis(["digital headlines"])
    references = pd.concat([references, news]).fillna(0).astype(int)
if firms_file:
    for what, ours, theirs in (
        ("Reports without accounts", texts.index, accounts.index),
        ("Firms without reports", accounts.index.unique("firm"), texts.index.unique("firm")),
    ):
        notes += [f"{what}: {some(alone)}."] if len(alone := ours.difference(theirs)) else []
if not (enough := len(counts) > max(candidates)):
    notes.append(f"{len(counts)} reports are too few to judge up to {max(candidates)} topics.")

# %% tags=["hide-input"]
years = texts.index.unique("year")
chapter.about(
    kind,
    f"{origin}: {len(texts):,} reports of {len(texts.index.unique('firm'))} firms, fiscal years "
    f"{years.min()} to {years.max()}. The book's reference documents are model-written.",
    scale=f"Each number of topics gets {samples} bootstrap samples (the thesis has 100). We try "
    f"{seeds} seeds of the topic model.",
)
if notes:
    chapter.say("\n".join(f"- {plain(note)}" for note in notes))
simulated = kind == "simulated"
MADE_UP = " The firms are invented." * simulated

# %% [markdown]
# ## The design
#
# The reports become counts of stems, to which we fit latent Dirichlet allocation. The measure $D$
# is the reciprocal of a report's divergence from a *reference document*, scaled to run from 0 to 1.
# Our reference is a short model-written essay on digitalization. With `--data public`, real reports
# of large firms take the place of invented ones, and real headlines join the documents.

# %%
model = text.fit_topics(counts, topics, seed=seed)
shares = model.shares(counts)
reference = model.shares(references).loc["digitalization"]
digitalization = text.topic_similarity(shares, reference)

# %% tags=["hide-input"]
if topics * model.prior > counts.sum(axis=1).median():
    enough = False
    chapter.say(
        "**The model finds almost no topics in these reports.** Its prior outweighs the words of "
        "a typical report, so all documents get nearly equal shares and the measure is mostly "
        "noise. Give it longer reports, or lower `topics`."
    )
if kind == "substitute":
    chapter.say(
        "**These firms are not the thesis's.** Four are in insurance, and we read only the "
        "management's discussion. Across industries, the measure may tell what a firm sells more "
        "than how it works. The firms were also among the largest of 2023, so they are selected on "
        "later value: one that turned digital and failed is missing, which may favour a positive "
        "slope. They can show whether the finding carries over, and cannot refute it.\n\n"
        "A report belongs to the last fiscal year that ended before its filing. Its outcome is the "
        "value in the last quarter of the next, when the report was already public."
    )
    caption = "What each rule drops, in turn. We fixed the rules before we fitted any topic. A "
    caption += "text that seldom names its year is misdated, or from another part of the 10-K."
    chapter.table(dropped, "sample", caption, formats=",.0f")

# %% [markdown]
# ## Figures 5.1 and 5.7: the words

# %% tags=["hide-input"]
sentences = [
    "Mobile technology affects the firm.",
    "Digital technologies affect 3 firms' value.",
    "Insurers value technological value.",
]
example = text.count_stems(sentences, min_count=1)
chapter.table(
    example.set_axis(range(1, len(example) + 1)).rename_axis("Sentence"),
    "fritzsch:figure-5.1",
    "The document-term matrix of three model-written sentences: "
    + " ".join(f"“{s}”" for s in sentences),
    data="none",
)
chapter.say(
    f"The reports give a matrix, `counts`, of {len(counts):,} rows and {counts.shape[1]:,} stems. "
    f"Of its cells, {counts.gt(0).mean(axis=None):.0%} are not zero."
)

# %% tags=["hide-input"]
fewest, most = texts.groupby("year").size().agg(["min", "max"])
UNEVEN = f" A year has {fewest} to {most} reports, so the mix of firms changes." * (fewest < most)
words = ["internet", "online", "web", "data", "mobile", "digital"]
stems = text.count_stems(words, min_count=1).idxmax(axis=1)
uses = counts.reindex(columns=stems, fill_value=0).div(counts.sum(axis=1), axis=0)
rates = 1e4 * uses.groupby("year").mean()
fig, axes = subplots(2, 3, height=3.8, sharex=True)
for ax, word, stem in zip(axes.flat, words, stems, strict=True):
    ax.plot(rates[stem], marker="o", markersize=3, color=color(0))
    ax.set(title=word, ylim=(0, 1.2 * rates[stem].max() or 1))
    ax.locator_params(axis="x", integer=True, nbins=3, min_n_ticks=1)
fig.supxlabel("Fiscal year", size="medium")
fig.supylabel("Uses per 10,000 stems", size="medium")
chapter.figure(
    fig,
    "fritzsch:figure-5.7",
    f"How often the average report uses six digital words.{UNEVEN}{MADE_UP}",
    alt="Six small line charts of word frequency by year.",
)
if kind == "substitute":
    meant = texts.str.count("(?i)digital").sum() / counts["digit"].sum()
    chapter.say(f"The last panel is about {1 - meant:.0%} other words, as in *single digits*.")

# %% [markdown]
# ## Figure 5.5: the nearest topic
#
# Common words are large in every topic, so the coloured ones tell most.

# %% tags=["hide-input"]
closest = model.closest_topic(references)["digitalization"]
about = text.describe_topics(model, shares, counts, stems)
bag = model.words.loc[closest].nlargest(50)
lift = bag / (counts.sum() / counts.sum().sum())[bag.index]
fig, ax = subplots(height=3)
ax.remove()
x, y = 0.0, 0.85
for stem, chance in bag.items():
    size = 9 + 17 * np.sqrt(chance / bag.max())
    label = fig.text(x, y, stem, size=size, color=color(0) if lift[stem] > 2 else "#666666")
    box = label.get_window_extent().transformed(fig.transFigure.inverted())
    if x + box.width > 1:
        x, y = 0.0, y - 1.45 * box.height
        label.set_position((x, y))
    x += box.width + 0.02
chapter.figure(
    fig,
    "fritzsch:figure-5.5",
    "The most probable stems of the topic nearest to the reference document. Size grows with "
    "probability; blue marks stems more than twice as common as in all reports together.",
    alt=f"A word cloud that begins with {', '.join(bag.index[:6])}.",
)
firm, part = about.loc[closest, ["firm", "firm_share"]]
chapter.say(
    f"Of the reference's {references.loc['digitalization'].sum():,} words, "
    f"{known['digitalization']:,} are in the reports' vocabulary."
    + f" One firm, {plain(str(firm))}, supplies {part:.0%} of this topic's words."
    * (not simulated)
)

# %% [markdown]
# ## Figure 5.3: how many topics?
#
# The thesis takes the number of topics that puts the reference farthest from a document on
# innovation, averaged over refits to random 90% subsamples of the reports.

# %%
choice = text.choose_topics(
    counts, judged, topics=candidates, samples=samples, seed=seed, resume=scale == "paper"
)

# %% tags=["hide-input"]
mean = choice.divergences.groupby("topics").mean()
critical = stats.t.ppf(0.975, samples - 1)
band = critical * choice.divergences.groupby("topics").sem()
digital = [name for name in mean if name.startswith("digital")]
fig, (left, right) = subplots(1, 2, height=3.2, width_ratios=(3, 2))
for place, name in enumerate(mean):
    shade = color(0 if name in digital else 1 if name == "innovation" else "data")
    left.errorbar(mean.loc[topics, name], place, xerr=band.loc[topics, name], fmt="o", color=shade)
left.set_yticks(range(mean.shape[1]), [textwrap.shorten(n, 30).replace("$", "") for n in mean])
left.set(xlabel="Divergence from the reference", title=f"{topics} topics")
left.set_xlim(left=0)
left.invert_yaxis()
right.errorbar(mean.index, mean["innovation"], band["innovation"], fmt="o-", color=color(1))
right.set(xlabel="Number of topics", ylabel="Divergence", title="Innovation", xticks=candidates)
right.set_ylim(bottom=0)
chapter.figure(
    fig,
    "fritzsch:figure-5.3",
    f"Divergence of other documents from the reference: means of {samples} bootstrap samples with "
    "95% intervals. Blue documents are on digitalization too."
    + " Here all documents are pooled headlines."
    * headlines,
    alt="Dots with error bars for each document, and for each number of topics.",
)
chapter.say(
    f"The rule picks {choice.best} topics. The main measure uses {topics}, the parameter `topics`; "
    "the thesis has 45." + (" The simulated reports mix 14 subjects." if simulated else "")
)

# %% [markdown]
# Other documents on digitalization should lie near the reference, and unrelated ones far from it.
# The book's own documents were written to play these parts, so they cannot test the thesis. The
# public run pools New York Times headlines of 2013 and 2014 by the newspaper's keywords: computers
# and the internet for the reference; patents, research and entrepreneurship for innovation. It
# leaves out stems that are mostly one firm's, such as its name.
#
# Headlines cannot decide the thesis's claims either. We chose the keywords, and the errors below
# come from refitting the topics, so they leave that choice out. We first meant to draw verdicts
# from headlines, and gave that up on seeing what the topics are about (below).

# %% tags=["hide-input"]
PAIR = ["digitalization", "innovation"]
invented = simulated or not (headlines or supplied.issuperset(PAIR))
WRITTEN = " The documents are made up for their parts." * invented
POOLED = " The documents are pooled headlines, not papers and books." * headlines
THEIR_REPORTS = Verdict.open("The claim is about the thesis's own reports, which we lack.")
real = [name for name in mean if invented or headlines or name in supplied]
near = [name for name in real if name in digital]
far = [name for name in real if name not in (*digital, "innovation")]
draws = choice.divergences.loc[topics]
rival = choice.divergences["innovation"].unstack("topics")
gaps = {
    "Unrelated less digital": {f"{a} less {b}": draws[a] - draws[b] for a in far for b in near},
    "Innovation": {f"45 topics less {n}": rival[45] - rival[n] for n in (15, 30, 60)},
}
if near:
    beyond = draws["innovation"] - draws[near].mean(axis=1)
    gaps["Innovation less digital"] = {"innovation less the mean digital document": beyond}
gaps = pd.DataFrame(
    {
        (group, name): {"Gap": gap.mean(), "Standard error": gap.sem()}
        for group, pairs in gaps.items()
        for name, gap in pairs.items()
    }
).T
chapter.table(
    gaps,
    "separation",
    f"Gaps between divergences from the reference, paired over {samples} bootstrap samples. A 95% "
    f"interval is {critical:.1f} errors to each side.{WRITTEN}",
    formats="z.2f",
    data="simulated" if invented else kind,
    dropdown=True,
)

# %% tags=["hide-input"]
if near and far and not invented:
    lies = mean.loc[topics]
    chapter.say(
        f"The digital documents lie {lies[near].min():.2f} to {lies[near].max():.2f} from the "
        f"reference, and the unrelated ones {lies[far].min():.2f} to {lies[far].max():.2f}. "
        f"Innovation lies at {lies['innovation']:.2f}."
    )


# %% tags=["hide-input"]
def document_claim(claim, group, theirs, ours, where):
    if not enough or group not in gaps.index:
        verdict = Verdict.open("The reports or reference documents are too few or too short.")
    elif group == "Innovation" and kind == "substitute":
        verdict = THEIR_REPORTS
    else:
        gap, error = gaps.loc[group].to_numpy().T
        verdict = Verdict.above(gap, error, df=samples - 1, format=".2f")
        if headlines:
            verdict = Verdict.open(f"{verdict.detail} That error leaves out our choice of texts.")
    evidence = f"The thesis finds {theirs}." if invented else ours + POOLED
    return Claim(claim, verdict, evidence, on=["separation", "fritzsch:figure-5.3"], where=where)


# %% tags=["hide-input"]
document_claims = [
    document_claim(
        "Topics learned from annual reports tell documents on digitalization from documents on "
        "finance in general and on unrelated subjects.",
        "Unrelated less digital",
        "this with published papers and books",
        f"We set {len(far)} such documents against {len(near)} on digitalization.",
        "Section 5.2.5",
    ),
    document_claim(
        "Topics learned from annual reports can tell digitalization from innovation in general, "
        "though not in every document.",
        "Innovation less digital",
        "three of six other texts on digitalization nearer to its reference than a textbook on "
        "innovation, and all six if only the five largest topics count",
        f"We set innovation against the mean of {len(near)} digital documents.",
        "Sections 5.1 and 5.2.5",
    ),
    document_claim(
        "Of 15, 30, 45 and 60 topics, 45 best separate digitalization from innovation in the "
        "annual reports of US insurers.",
        "Innovation",
        "this with a paper on digitalization and a textbook on innovation",
        f"On these reports and documents, the thesis's rule picks {choice.best}.",
        "Section 5.2.6",
    ),
]

# %% [markdown]
# ## Table 5.2 and Figure 5.6: who writes about digitalization?


# %% tags=["hide-input"]
def measure(task):
    rows, number, start = task
    fitted = text.fit_topics(counts.iloc[rows], number, seed=start)
    essay, mix = fitted.shares(references).loc["digitalization"], fitted.shares(counts.iloc[rows])
    described = text.describe_topics(fitted, mix, counts.iloc[rows], stems)
    return text.topic_similarity(mix, essay), fitted.closest_topic(judged), described


# Every variant of the measure: other numbers of topics, seeds, forms and references.
lengths = counts.sum(axis=1)
short = np.flatnonzero(lengths <= lengths.quantile(0.98))
tasks = {f"{number} topics": (slice(None), number, seed) for number in candidates}
tasks |= {f"Seed {seed + k}": (slice(None), topics, seed + k) for k in range(1, seeds)}
tasks |= {"Without the longest 2%": (short, topics, seed)}
main = f"{topics} topics"
del tasks[main]
refits = parallel.run(measure, list(tasks.values()), label="Refits", resume=scale == "paper")
first_fit = digitalization, model.closest_topic(judged), about
refits = {main: first_fit, f"Seed {seed}": first_fit, **dict(zip(tasks, refits, strict=True))}
measures, nearest_topics, subjects = ({n: fit[k] for n, fit in refits.items()} for k in range(3))
measures["Five largest topics"] = text.topic_similarity(shares, reference, top=5)
five = reference.nlargest(5)
measures["Five largest, both rescaled"] = text.topic_similarity(
    shares[five.index].div(shares[five.index].sum(axis=1), axis=0), five / five.sum()
)
measures["Fourth root"] = digitalization**0.25
others = model.shares(references).filter(regex="^digital", axis=0).drop(index="digitalization")
others = {f"Reference: {name}": row for name, row in others.iterrows()}
measures |= {name: text.topic_similarity(shares, row) for name, row in others.items()}
panel = accounts.join(pd.DataFrame(measures), how="outer")
by_topics = [f"{number} topics" for number in candidates]


# %% tags=["hide-input"]
def describe(frame):
    names = ["Observations", "Mean", "Median", "SD", "Min", "Max"]
    return frame.agg(["count", "mean", "median", "std", "min", "max"]).T.set_axis(names, axis=1)


SUMMARY = {"Observations": ".0f"} | dict.fromkeys(["Mean", "Median", "SD", "Min", "Max"], ",.2f")
shown = [*by_topics, *(name for name in NUMBERS if name in panel)]
chapter.table(
    describe(panel[shown].rename(columns=NUMBERS | {n: f"Measure, {n}" for n in by_topics})),
    "fritzsch:table-5.2",
    "The measure and the accounts, over all firm-years. "
    + ("" if kind == "own" else "Amounts are in billions.")
    + MADE_UP,
    formats=SUMMARY,
)

yearly = digitalization.groupby("year")
fig, ax = subplots(height=2.8)
low, high = yearly.quantile(0.1), yearly.quantile(0.9)
ax.fill_between(low.index, low, high, color=color(0), alpha=0.2, label="10th to 90th percentile")
ax.plot(yearly.mean(), marker="o", color=color(0), label="Mean")
top = 1.35 * max(high.max(), yearly.mean().max())
ax.set(xlabel="Fiscal year", ylabel="Measure", ylim=(0, top))
ax.locator_params(axis="x", integer=True, min_n_ticks=1)
ax.legend(loc="upper left", ncols=2)
chapter.figure(
    fig,
    "fritzsch:figure-5.6",
    f"The measure of digitalization by year, with {topics} topics.{UNEVEN}{MADE_UP}",
    alt="A line for the mean by year, inside a band for the spread across firms.",
)
alike = digitalization.corr(uses.sum(axis=1), "spearman") if uses.any(axis=None) else np.nan
chapter.say(
    f"The mean goes from {yearly.mean().iloc[0]:.2f} in the first year to "
    f"{yearly.mean().iloc[-1]:.2f} in the last. Within a year, the band is on average "
    f"{(high - low).mean():.2f} wide.{MADE_UP}"
    + f" The measure's rank correlation with use of the six digital words is {alike:.2f}."
    * (not simulated)
)

# %% [markdown]
# ## Tables 5.3 and 5.4, and Figure 5.8: groups of firms
#
# For size and profitability the groups are the lowest and highest quarter. Welch's test counts
# every year of a firm as fresh evidence, and so overstates what we know. The clustered test does
# not, though it too needs more than a few firms in each group.

# %% tags=["hide-input"]
rated = panel.dropna(subset=main)


def two_largest(column):
    names = rated[column].value_counts().index[:2]
    return {str(name): rated[column] == name for name in names}


def quarters(column, low, high):
    first, third = rated[column].quantile([0.25, 0.75])
    return {low: rated[column] <= first, high: rated[column] >= third}


def orientation(column):
    values = rated[column].astype(float)
    return {"International": values > 0, "National": values == 0}


groups = {}
for title, column, split, *labels in (
    ("Sector", "sector", two_largest),
    ("Size", "total_assets", quarters, "Small", "Large"),
    ("Profitability", "roa", quarters, "Low", "High"),
    ("Orientation", "foreign_assets_ratio", orientation),
    ("Orientation", "international", orientation),
    ("Region", "region", two_largest),
):
    masks = split(column, *labels) if column in rated else {}
    if len(masks) == 2 and all(mask.sum() > 1 for mask in masks.values()):
        groups[title] = {name: rated.loc[mask, main] for name, mask in masks.items()}


# %% tags=["hide-input"]
def clustered_p(a, b):
    if min(len(x.index.unique("firm")) for x in (a, b)) < 2:
        return np.nan
    both = pd.concat([a, b])
    design = np.column_stack([np.ones(len(both)), np.arange(len(both)) < len(a)])
    firm = {"groups": pd.factorize(both.index.get_level_values("firm"))[0]}
    return OLS(both.to_numpy(), design).fit("pinv", "cluster", firm, use_t=True).pvalues[1]


NO_GAP = " The firms and their groups are invented, and no two groups truly differ." * simulated
if groups:
    rows = {}
    for title, pair in groups.items():
        (first, a), (second, b) = pair.items()
        gap = {
            "Difference": a.mean() - b.mean(),
            "Welch p": stats.ttest_ind(a, b, equal_var=False).pvalue,
            "Clustered p": clustered_p(a, b),
        }
        rows[title, first] = {"Reports": len(a), "Mean": a.mean(), "SD": a.std(), **gap}
        rows[title, second] = {"Reports": len(b), "Mean": b.mean(), "SD": b.std()}
    chapter.table(
        pd.DataFrame(rows).T,
        "fritzsch:table-5.3",
        f"The measure in pairs of groups, and the first mean less the second.{NO_GAP}",
        formats=dict.fromkeys(["Mean", "SD", *gap], ".3f") | {"Reports": ".0f"},
    )
    differ = [title.lower() for (title, _), row in rows.items() if row.get("Clustered p", 1) < 0.05]
    chapter.say(f"Gaps that the clustered test finds at 5%: {some(differ) or 'none'}.{NO_GAP}")
else:
    chapter.say("The firms' table gives no groups to compare.")

# %% tags=["hide-input"]
if groups:
    fig, ax = subplots(height=0.9 + 0.6 * len(groups))
    boxes = [(title, *item) for title, pair in groups.items() for item in pair.items()]
    for place, (_, _, values) in enumerate(boxes):
        ax.boxplot(
            values.to_numpy(),
            positions=[-place - 0.6 * (place // 2)],
            widths=0.7,
            orientation="horizontal",
            patch_artist=True,
            boxprops={"facecolor": color(place % 2), "alpha": 0.6},
            medianprops={"color": "black"},
            flierprops={"markersize": 2},
        )
    ax.set_yticklabels([f"{title}: {name[:20]}".replace("$", "") for title, name, _ in boxes])
    ax.set(xlabel="Measure")
    chapter.figure(
        fig,
        "fritzsch:figure-5.8",
        f"The distribution of the measure in each group. Boxes span the quartiles.{NO_GAP}",
        alt="Horizontal box plots in pairs.",
    )
if "Region" in groups:
    chapter.table(
        describe(pd.DataFrame(groups["Region"])),
        "fritzsch:table-5.4",
        f"The measure by the firm's home region.{NO_GAP}",
        formats=SUMMARY,
    )

# %% [markdown]
# ## Table 5.5: does the measure predict firm value?
#
# We regress log market value and the market-to-book ratio on last year's measure and controls. The
# thesis uses robust standard errors, and we add errors clustered by firm. Stars mark significance
# at 10%, 5% and 1% under the standard error beside which they stand.

# %% tags=["hide-input"]
for name in ("market_value", "total_assets", "investment"):
    if name in panel:
        panel[f"Log {NUMBERS[name].lower()}"] = np.log(panel[name].where(panel[name] > 0))
        if len(bad := panel.index[panel[name] <= 0]):
            chapter.say(f"`{name}` is not positive, so left out, for {plain(some(bad))}.")
panel = panel.rename(columns=NUMBERS)
outcomes = [name for name in ("Log market value", "Market-to-book") if name in panel]
controls = ["Log total assets", "Return on assets (%)", "Log investment"]
controls = [n for n in (*controls, "Solvency ratio (%)", "Current ratio (%)") if n in panel]
# A firm that never reports a control stays in: its own effect absorbs the constant.
for name in controls:
    panel[name] = panel[name].mask(panel[name].isna().groupby("firm").transform("all"), 0)
EFFECTS = {"Firm": False, "Firm and year": True}
OTHER = " Our effect is planted, so a likeness to print proves nothing." * simulated
reasons = [] if outcomes else ["There is no table of firms (`firms_file`)."]


def regress(name, outcome, effects="Firm and year", sample=None):
    try:
        return text.panel_regression(
            panel if sample is None else sample,
            outcome,
            [name, *controls],
            year_effects=EFFECTS[effects],
        )
    except InputError as error:
        reasons.append(plain(str(error)))


def starred(row, errors):
    stars = "*" * sum(row[f"{errors}_p"] < level for level in (0.1, 0.05, 0.01))
    return f"({row[f'{errors}_se']:.3f}){stars}" if pd.notna(row["coefficient"]) else np.nan


# %% tags=["hide-input"]
fits = {(y, effects): regress(main, y, effects) for y in outcomes for effects in EFFECTS}
fits = {label: fit for label, fit in fits.items() if fit}
if fits:
    baseline = pd.DataFrame(
        {
            label: {
                "Digitalization": fit.table.loc[main, "coefficient"],
                "Robust s.e.": fit.table.loc[main, "robust_se"],
                "Robust p-value": fit.table.loc[main, "robust_p"],
                "Clustered s.e.": fit.table.loc[main, "clustered_se"],
                "Clustered p-value": fit.table.loc[main, "clustered_p"],
                **{
                    name: f"{row['coefficient']:z.3f} {starred(row, 'robust')}".replace("-", "−")
                    for name, row in fit.table.loc[controls].dropna().iterrows()
                },
                "Observations": fit.observations,
                "Firms": fit.firms,
                "R²": fit.r_squared,
                "Within R²": fit.within_r_squared,
                "F statistic": fit.f_statistic,
            }
            for label, fit in fits.items()
        }
    )
    chapter.table(
        baseline,
        "fritzsch:table-5.5",
        f"Firm value on last year's measure ({topics} topics) and controls. The controls have "
        f"robust standard errors in parentheses.{OTHER}",
        formats=dict.fromkeys(baseline.index, ".3f")
        | {"Observations": ".0f", "Firms": ".0f", "R²": ".2f", "Within R²": ".2f"}
        | {"F statistic": ".2f"},
        printed=published("fritzsch:table-5.5", header=2)[list(fits)],
    )

# %% tags=["hide-input"]
if fit := fits.get(("Log market value", "Firm and year")):
    effect, error = digitalization.std() * fit.table.loc[main, ["coefficient", "clustered_se"]]
    chapter.say(
        "With firm and year effects, one standard deviation more of the measure goes with a change "
        f"of {effect:z.3f} in log market value. Its clustered error is {error:.3f}.{OTHER}"
    )
if fits:
    moves = digitalization - digitalization.groupby("firm").transform("mean")
    weights = (moves**2).groupby("firm").sum() / (moves**2).sum()
    if len(weights) > 3 and not simulated:
        chapter.say(
            "Only the measure's changes within a firm count here. Three of the "
            f"{len(weights)} firms supply {weights.nlargest(3).sum():.0%} of their variance: "
            f"{plain(some(weights.nlargest(3).index))}."
            + " With so few firms behind a slope, even clustered errors may be too small, here and "
            "in the drop-downs below." * bool(weights.nlargest(3).sum() > 0.5)
        )
if kind == "substitute":
    chapter.say("A few firms with almost no book equity swamp the market-to-book regressions.")
if reasons:
    chapter.say(f"Not every regression can be run. {reasons[0]}")
chapter.erratum(
    "Fritzsch, Section 5.4.1",
    "One standard deviation more of the digitalization measure is said to raise the market-to-book "
    "ratio by 8.04%. That ratio enters in levels, not logs (Table C.1; all 735 values are used, "
    "and the lowest is negative). So the rise is 0.08, which is 6.4% of its mean of 1.25.",
)

# %% [markdown]
# ## Tables 5.6 to 5.9: other forms of the measure
#
# The drop-downs repeat the regression with other numbers of topics, other forms of the measure and
# other references. One leaves out gloomy reports, since a firm may write about technology because
# it fears it. *Sentiment* is the count of positive less negative words, over all words.

# %% tags=["hide-input"]
variant_rows, tabled = {}, set()


def robustness(names, key, caption, *, outcomes=outcomes, sample=None):
    columns = {}
    for outcome in outcomes:
        for effects in EFFECTS:
            cells = columns[outcome, effects] = {}
            for name in names:
                if fit := regress(name, outcome, effects, sample):
                    row = fit.table.loc[name]
                    cells[name, "Coefficient"] = row["coefficient"]
                    cells[name, "Robust s.e."] = starred(row, "robust")
                    cells[name, "Clustered s.e."] = starred(row, "clustered")
                    cells[name, "Observations"] = fit.observations
                    variant_rows[name, outcome, effects, sample is None] = row
    if columns := {label: pd.Series(cells) for label, cells in columns.items() if cells}:
        formats = {"Coefficient": ".3f", "Observations": ".0f"}
        table = pd.concat(columns, axis=1, sort=False)
        printed = published(key, header=2)
        printed = printed.loc[printed.index.isin(names), list(columns)]
        printed.index = pd.MultiIndex.from_product([printed.index, ["Coefficient"]])
        printed = printed[printed.index.isin(table.index)]
        chapter.table(table, key, caption + OTHER, formats=formats, printed=printed, dropdown=True)
        tabled.add(key)
    else:
        chapter.say(f"*{caption}* This needs more firm data than there is.")


# %% tags=["hide-input"]
lists, source = {}, "short model-written word lists"
if data_source == "public":
    dictionary = data.load("loughran_mcdonald").groupby("category")["word"]
    lists = {name: dictionary.get_group(name) for name in ("positive", "negative")}
    source = "the word lists of Loughran and McDonald (2011)"
tone = text.sentiment(texts, **lists)
cheerful = panel.copy()
cheerful.loc[tone.index[tone <= tone.quantile(0.25)], by_topics] = np.nan

robustness(
    [name for name in by_topics if name != main],
    "fritzsch:table-5.6",
    "The coefficient of the measure with other numbers of topics, with all controls.",
)
robustness(
    [f"{number} topics" for number in candidates if number != 15 or number == topics],
    "fritzsch:table-5.7",
    f"The coefficient without the gloomiest quarter of reports, by {source}.",
    sample=cheerful,
)
FIVE = ["Five largest topics", "Five largest, both rescaled"]
variants = ["Without the longest 2%", *FIVE, "Fourth root", *others]
for outcome, key in ("Log market value", "5.8"), ("Market-to-book", "5.9"):
    robustness(
        variants,
        f"fritzsch:table-{key}",
        f"{outcome} on other forms of the measure, and on other reference documents.",
        outcomes=[outcome] if outcome in outcomes else [],
    )
chapter.erratum(
    "Fritzsch, Section 5.4.3",
    "Without the gloomiest reports, the 45-topic measure of digitalization is said to be "
    "significant for both measures of firm value. That is so in three of the four regressions of "
    "Table 5.7. For market-to-book with year effects the coefficient is 0.169, with a standard "
    "error of 0.110.",
)

# %% [markdown]
# ## How much is the seed?
#
# Another seed gives other topics from the same reports, with an equal claim to be right. That is
# [model risk](lessons/model_risk.ipynb) inside a single model. Seeds share the reports and the
# firms' values, so their agreement is no fresh evidence.

# %% tags=["hide-input"]
by_seed = [f"Seed {seed + k}" for k in range(seeds)]
reseeded = {name: regress(name, outcomes[0]) for name in by_seed if outcomes}
reseeded = pd.DataFrame({name: fit.table.loc[name] for name, fit in reseeded.items() if fit}).T
fig, (left, right) = subplots(1, 2, height=3.1)
left.plot(panel[main], panel[by_seed[1:]], ".", color=color(0), alpha=0.3, markersize=4)
left.plot([0, 1], [0, 1], color=color("truth"), linewidth=0.8)
left.set(xlabel=f"Measure, seed {seed}", ylabel="Measure, other seeds")
if len(reseeded):
    firms = regress(main, outcomes[0]).firms
    reach = stats.t.ppf(0.975, firms - 1) * reseeded["clustered_se"]
    right.errorbar(seed + np.arange(seeds), reseeded["coefficient"], reach, fmt="o", color=color(0))
    right.axhline(0, color=color("truth"), linewidth=0.8)
    right.set(xlabel="Seed", ylabel="Coefficient")
    right.locator_params(axis="x", integer=True)
else:
    right.axis("off")
chapter.figure(
    fig,
    "seeds",
    "Left: each report's measure under other random starts (seeds) of the topic model, "
    "against the first; perfect agreement is the diagonal. Right: its coefficient for log market "
    f"value under each, with firm and year effects and 95% clustered intervals.{MADE_UP}",
    alt="A scatter plot around a diagonal, and a dot with an error bar for each seed.",
    headline=True,
)

# %% tags=["hide-input"]
pairs = np.triu_indices(seeds, 1)
levels = panel[by_seed].dropna()
agreement = levels.corr().to_numpy()[pairs]
within = (levels - levels.groupby("firm").transform("mean")).corr().to_numpy()[pairs]
by_chance = (
    f"Between two seeds the measure correlates {agreement.min():.2f} to {agreement.max():.2f}."
)
spread = ""
if len(reseeded):
    spread = (
        " Its changes within a firm, which are all that the regression uses, correlate "
        f"{within.min():.2f} to {within.max():.2f}. The coefficient runs from "
        f"{reseeded['coefficient'].min():.3f} to {reseeded['coefficient'].max():.3f}, and no "
        "standard error above includes this spread."
    )
chapter.say(by_chance + spread)

# %% [markdown]
# ## What are the topics about?
#
# The measure needs topics that are subjects. But a firm repeats much of its report each year, so a
# topic may be no more than one firm's vocabulary.

# %% tags=["hide-input"]
if not simulated:
    found = pd.concat({name: subjects[name] for name in by_seed}).fillna({"lift": 0})
    one_firm = found["firm_share"] > 0.5
    shared = ((found["lift"] >= 5) & ~one_firm).groupby(level=0).any()
    best = found.loc[found["lift"].groupby(level=0, sort=False).idxmax()].droplevel(1)
    chapter.table(
        best.set_axis(["Telling stems", "Digital words", "Main firm", "Its share"], axis=1),
        "digital-topics",
        "Under each seed, the topic that most uses the six digital words of Figure 5.7: how many "
        "times as often as all reports, and the firm that supplies most of the topic's words.",
        formats={"Digital words": ".1f", "Its share": ".0%"},
    )
    recognised = f"Of all topics, {one_firm.mean():.0%} are mostly one firm's, and a digital topic "
    recognised += f"that several firms share appears under {shared.sum()} of {seeds} seeds."
    chapter.say(
        "We call a topic digital if it uses those words five times as often as all reports, as the "
        f"thesis's topic does with four such words. {recognised}"
    )
else:
    chapter.say("Invented reports cannot show this, since we chose their subjects.")

# %% [markdown]
# In its reports the thesis finds the same topic nearest to digitalization and to innovation, which
# is its reason to compare whole distributions. It does not say that all reports would give this.

# %% tags=["hide-input"]
nearest = pd.DataFrame({name: nearest_topics[name][PAIR] for name in by_seed}).T
same = nearest["digitalization"] == nearest["innovation"]
if not invented:
    for document in PAIR:
        telling = [subjects[name].loc[topic, "stems"] for name, topic in nearest[document].items()]
        nearest[f"stems for {document}"] = telling
chapter.table(
    nearest.rename(columns=str.capitalize),
    "nearest-topics",
    f"The number of the topic nearest to each document, out of {topics}. It is the same for both "
    f"under {same.sum()} of {seeds} seeds.{POOLED}{WRITTEN}",
    data="simulated" if invented else kind,
    dropdown=True,
)
verdict = Verdict.agreed({name.lower(): Verdict.exact(agrees) for name, agrees in same.items()})
if kind == "substitute":
    verdict = THEIR_REPORTS
document_claims.append(
    Claim(
        "The single topic of annual reports that is nearest to a text on digitalization is also "
        "the one nearest to a text on innovation.",
        verdict if enough else Verdict.open("The reports are too few or too short."),
        "The thesis finds the same topic for both, with 30 and with 45 topics."
        if invented
        else f"The topic is the same under {same.sum()} of {seeds} seeds.{POOLED}",
        on="nearest-topics",
        where="Section 5.2.5",
    ),
)

# %% [markdown]
# ## What holds
#
# Made-up firms can test no claim, since we chose their effect. On real firms we use the stricter of
# the thesis's two regressions, with firm and year effects, and its robust errors. Those take a
# firm's years to be independent, so on the public firms clustered errors must agree with them.
# Our level is 5%; the thesis also accepts 10%, which is all that market-to-book reaches there.
# A verdict goes by the mean coefficient over seeds. Its error is that of a single seed, widened
# by the chance in that mean.


# %% tags=["hide-input"]
READINGS = ["robust", "clustered"] if kind == "substitute" else ["robust"]
POWER = stats.norm.ppf([0.975, 0.8]).sum()  # the gap, in errors, that is found four times in five


@cache
def over_seeds(outcome, per_sd=False):
    rows = pd.DataFrame([f.table.loc[n] for n in by_seed if (f := regress(n, outcome))])
    if per_sd:  # each seed's measure has its own spread
        rows = rows.mul(panel[rows.index].std(), axis=0)
    slopes = rows["coefficient"]
    return slopes, np.sqrt((rows[["robust_se", "clustered_se"]] ** 2).mean() + slopes.sem() ** 2)


def value_claim(claim, outcome, reported, errors=READINGS, **more):
    evidence = f"The thesis reports {reported}."
    if outcome not in panel or not (fit := regress(main, outcome)):
        verdict = Verdict.open("The firm data does not allow this regression.")
        return Claim(claim, verdict, evidence, on="seeds", **more)
    slopes, error = over_seeds(outcome)
    df = {"robust": fit.observations - fit.firms, "clustered": fit.firms - 1}
    each = {}
    for name in errors:
        of = f"mean over {seeds} seeds, with {name} errors"
        each[f"{name} errors"] = Verdict.above(
            slopes.mean(), error[f"{name}_se"], df=df[name], of=of, format=".3f"
        )
    if not simulated:
        least = POWER * error["clustered_se"]
        evidence = (
            f"On {fit.observations} observations of {fit.firms} firms, the slope runs from "
            f"{slopes.min():.3f} to {slopes.max():.3f} with the topic model's seed. With clustered "
            f"errors a true slope of {least:.2f} would show four times in five."
            + " The reference document is model-written."
            * ("digitalization" not in supplied)
        )
    verdict = Verdict.agreed(each) if len(each) > 1 else each.popitem()[1]
    return Claim(claim, verdict, evidence, on=["fritzsch:table-5.5", "seeds"], **more)


# %% tags=["hide-input"]
claims = [
    value_claim(
        "A firm whose annual report is more about digitalization has a higher market value in "
        "the next year. The thesis studies US insurers.",
        "Log market value",
        "coefficients of 0.374 with firm effects and 0.238 with year effects too, both "
        "significant at 1%",
        where="Section 5.4.1",
    ),
    value_claim(
        "A firm whose annual report is more about digitalization has a higher market-to-book "
        "ratio in the next year. The thesis studies US insurers.",
        "Market-to-book",
        "a coefficient of 0.402 with firm effects, significant at 1%, and of 0.188 with year "
        "effects too, significant at 10%",
        where="Section 5.4.1",
    ),
    value_claim(
        "The relation between digital annual reports and market value remains when standard "
        "errors are clustered by firm.",
        "Log market value",
        "robust errors, which are not clustered",
        ["clustered"],
        ours=True,
    ),
]
if kind == "substitute":
    panel["Log ratio"] = np.log(panel["Market-to-book"].where(panel["Market-to-book"] > 0))
    claim = "Digital reports go with a higher log of market-to-book, where book equity is positive."
    claims.append(value_claim(claim, "Log ratio", "levels only", ["clustered"], ours=True))


# %% tags=["hide-input"]
def positive(rows):
    fit, rows = fits["Log market value", "Firm and year"], pd.DataFrame(rows)
    df = fit.observations - fit.firms
    return Verdict.above(rows["coefficient"], rows["robust_se"], df=df, of="coefficients")


checked = [
    (name, row)
    for (name, outcome, effects, _), row in variant_rows.items()
    if (outcome, effects) == ("Log market value", "Firm and year") and name != "15 topics"
]
slopes = [row["coefficient"] for _, row in checked]
robust = Verdict.open("The main regression establishes no relation to begin with.")
if claims[0].holds and checked:
    but = {other: [row for name, row in checked if name != other] for other in FIVE}
    robust = Verdict.agreed({a.lower(): positive(but[b]) for a, b in (FIVE, FIVE[::-1])})
claims.append(
    Claim(
        "The relation between digital annual reports and market value is robust to the number of "
        "topics (above 15), the reports' tone, the form of the measure and the reference document.",
        robust,
        f"With firm and year effects, {sum(slope > 0 for slope in slopes)} of {len(slopes)} "
        "variants have a positive coefficient."
        if slopes and not simulated
        else "The thesis reports coefficients of 0.21 to 0.32 with firm and year effects, all "
        "significant at 5%. For market-to-book, 8 of the 12 are significant at 10%.",
        on=[f"fritzsch:table-5.{n}" for n in (6, 7, 8) if f"fritzsch:table-5.{n}" in tabled]
        or "seeds",
        where="Sections 5.4.2 to 5.4.4",
    )
)

# %% tags=["hide-input"]
if simulated:
    summary = (
        "The firms of this run are invented, with an effect that we planted, so it shows the "
        "thesis's steps at work and tests none of its claims. "
    )
elif kind == "substitute":
    rises, errors = over_seeds("Log market value", per_sd=True)
    rise, error, theirs = 100 * rises.mean(), 100 * errors["clustered_se"], 100 * 0.238 * 0.20
    power = stats.norm.cdf(theirs / error - stats.norm.ppf(0.975))
    answer = {True: "bear out", False: "go against", None: "can neither confirm nor refute"}
    summary = (
        f"These {len(texts)} reports of large US firms, of all sectors and selected on later "
        f"value, {answer[claims[0].holds.holds]} the link to value. One standard deviation more "
        f"of the measure goes with {rise:+.1f}% in next year's market value (the mean over "
        f"{seeds} seeds; clustered error {error:.1f} points). The thesis's same regression implies "
        f"{theirs:.1f}% for insurers, which this sample would detect {power:.0%} of the time. "
        f"And here the measure may tell little of digitalization. {recognised} "
    )
else:
    summary = f"The measure comes from {len(texts):,} of your reports. "
summary += by_chance
if len(reseeded) and kind != "substitute":
    rising = reseeded.query("coefficient > 0")
    summary += (
        f" Its link to next year's value is positive under {len(rising)} of {len(reseeded)} seeds, "
        f"and significantly so under {rising['clustered_p'].lt(0.05).sum()}."
    )
chapter.what_holds(
    claims + document_claims,
    summary=summary,
    untested="The thesis's accounts need a licence, and its reference texts are under copyright."
    if simulated
    else "The thesis's reference documents are under copyright, and ours are model-written.",
)

# %% [markdown]
# ## Where we depart from the source
#
# - **Public firms.** Investment is capital expenditure, not an insurer's investments, and solvency
#   is equity over assets, where the thesis's Table C.1 divides by premiums. A price is midway
#   between a quarter's high and low. A firm is international if most of its reports mention
#   exchange rates. We split the sample by where firms are incorporated; the thesis sets eight large
#   US insurers against eight European ones. Negative market-to-book ratios stay in, as there.
# - **Missing controls.** A firm that never reports a control, as some have no current ratio, stays
#   in the sample. We treat that control as constant, so that the firm's effect absorbs it.
# - **Samples.** The descriptive tables cover every firm-year, and the thesis's only those of its
#   regressions. A firm with one usable year is left out of a regression, which changes no slope.
# - **Word lists.** The stop words are model-written, as are the sentiment lists unless the data is
#   `public`. The thesis's reference documents are under copyright, and far longer than ours.
# - **Stems.** We use Porter's revised algorithm. It gives the stems that the thesis prints, such as
#   "technolog", which the version of 1980 does not.
# - **The fit.** We estimate the same model as the thesis's R package, with our own code and
#   stopping rule. The thesis does not state its starting values or the prior $a$; we estimate
#   $a$. We draw the 90% subsamples without replacement.
# - **The nearest topic.** We mix a hundredth of the average topic into each, since one stem that a
#   topic lacks would otherwise rule it out.
# - **Five largest topics.** The thesis does not say how it truncates. We rescale the reference's
#   five largest shares to sum to one. The row that is set beside print leaves the reports' shares
#   alone, so that a report still scores low if it neglects all five. The next rescales them too.
# - **Other forms of the measure.** Without the longest 2% of reports we fit the topics afresh, so
#   that row also carries the chance of a new fit. The fourth root is taken after scaling.
# - **Tests.** The thesis names neither its test of two means nor its kind of robust error. We use
#   Welch's test, and White's errors with the correction for degrees of freedom (HC1).
# - **Additions.** Clustered errors and the comparison of seeds are ours. As in the thesis, topics
#   are fitted to all years at once, so the measure is no forecast that an investor could have made.
#
# ## Your own reports
#
# ```bash
# tailbook build digitalization \
#   -p reports_folder reports \
#   -p firms_file firms.csv
# ```
#
# **The folder** holds one text, HTML or PDF file in English for each firm and fiscal year, named
# like `ACME_2015.pdf` or `ACME/2015.txt`. A file that is empty, scanned, garbled or badly named is
# listed at the top of the page, with the reason. For a few short reports, lower `min_count` and
# `topics`.
#
# **The table** is a CSV or Excel file with a row for each firm and year. Firms are named as in the
# folder, in any letter case. Do not lag anything, and include the year after the last report. A
# firm needs two reports, each followed by a market value. Without a table, only the text is
# analysed.
#
# | Columns | Role |
# |---|---|
# | `firm`, `year`, `market_value` | Required |
# | `market_to_book` | Second outcome |
# | `total_assets`, `roa`, `investment`, `solvency_ratio`, `current_ratio` | Optional controls |
# | `sector`, `region`, `foreign_assets_ratio` | Optional groups |
#
# **Other references** go in `references_folder`. Files named `digitalization` and `innovation`
# replace ours, so you can measure any subject. Other names that begin with `digital` join the
# robustness tables, and the rest join the figure of divergences. With your own `digitalization` and
# `innovation`, the claims on documents are judged on your files alone.
