"""What topics are about, and real documents on known subjects to hold them against."""

from collections.abc import Iterable

import pandas as pd
from scipy.special import rel_entr

from tailbook._errors import InputError
from tailbook.text._lda import TopicModel
from tailbook.text._stems import count_stems

_REFERENCE = "digitalization"
_DOCUMENTS = {
    "computers and the internet": _REFERENCE,
    "e-commerce": "digital: e-commerce",
    "mobile applications": "digital: mobile apps",
    "cloud computing": "digital: cloud and data",
    "data-mining and database marketing": "digital: cloud and data",
    "entrepreneurship": "innovation",
    "inventions and patents": "innovation",
    "research": "innovation",
    "accounting and accountants": "banks and accounting",
    "banking and financial institutions": "banks and accounting",
    "pensions and retirement plans": "pensions",
    "hurricanes and tropical storms": "storms",
}


def describe_topics(
    model: TopicModel, shares: pd.DataFrame, counts: pd.DataFrame, stems: Iterable[str]
) -> pd.DataFrame:
    """Tell a topic that is a subject from one that is a firm's own vocabulary.

    Parameters
    ----------
    model, shares, counts
        The topics, the reports' shares of them, and the reports, with an index level ``firm``.
    stems : list of str
        Stems that mark a subject.

    Returns
    -------
    pandas.DataFrame
        A row a topic. ``stems`` are the six that add most to its divergence from all reports.
        ``lift`` is how many times as often as all reports it uses the marking stems, or NaN if
        they never do. ``firm`` supplies the largest part of its words, which is ``firm_share``.
    """
    overall = _by_firm(counts).sum()[model.words.columns]
    overall /= overall.sum()
    marking = overall.index.isin(list(stems))
    used = _by_firm(shares.mul(counts.sum(axis=1), axis=0))
    telling = rel_entr(model.words, overall.to_numpy())
    return pd.DataFrame(
        {
            "stems": telling.apply(lambda row: ", ".join(row.nlargest(6).index), axis=1),
            "lift": model.words.loc[:, marking].sum(axis=1) / overall[marking].sum(),
            "firm": used.idxmax(),
            "firm_share": used.max() / used.sum(),
        }
    )


def headline_references(headlines: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """Pool headlines into one document for each subject that their newspaper gave them.

    No headline is in two documents. One on computers and a narrower digital subject goes to the
    narrower, and any other with two subjects is dropped. So are the stems of which one firm
    supplies over half in the reports: else a headline on a firm would find it by name.

    Parameters
    ----------
    headlines : pandas.DataFrame
        As the data set ``subject_headlines``.
    counts : pandas.DataFrame
        The reports' document-term matrix, with an index level ``firm``.

    Returns
    -------
    pandas.DataFrame
        A document-term matrix. Two of its rows are ``digitalization`` and ``innovation``.
    """
    pairs = headlines[["headline"]].assign(document=headlines["subject"].map(_DOCUMENTS))
    pairs = pairs.dropna().drop_duplicates()
    narrower = pairs["headline"][pairs["document"].str.startswith("digital:")]
    pairs = pairs[~(pairs["document"].eq(_REFERENCE) & pairs["headline"].isin(narrower))]
    pairs = pairs.drop_duplicates("headline", keep=False)
    pooled = count_stems(pairs.groupby("document")["headline"].agg(" ".join), min_count=1)
    uses = _by_firm(counts)
    return pooled.loc[:, pooled.columns.isin(uses.columns[uses.max() <= uses.sum() / 2])]


def _by_firm(table: pd.DataFrame) -> pd.DataFrame:
    if "firm" not in table.index.names:
        raise InputError("The reports need an index level named firm. Set it before count_stems.")
    return table.groupby(level="firm").sum()
