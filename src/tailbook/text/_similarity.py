"""How close a report's topics are to a reference document's, and how many topics to use."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import rel_entr

from tailbook import parallel
from tailbook._checks import as_series, check_count
from tailbook._errors import InputError
from tailbook.text._lda import as_counts, fit_topics

_SUBSAMPLE = 0.9


def topic_divergence(
    shares: pd.DataFrame, reference: ArrayLike, *, top: int | None = None
) -> pd.Series:
    """Return the Kullback-Leibler divergence ``sum(p * log(p / q))`` for each document.

    Parameters
    ----------
    shares : pandas.DataFrame
        The topic shares ``q``, a row a document, as from :meth:`TopicModel.shares`.
    reference : array-like
        The shares ``p`` of the reference document, under the same model.
    top : int, optional
        Keep only this many of the reference's largest topics, rescaled to sum to one.

    Examples
    --------
    >>> topic_divergence(pd.DataFrame([[0.5, 0.5], [0.1, 0.9]]), [0.5, 0.5]).round(3).tolist()
    [0.0, 0.511]
    """
    p = as_series(reference, "reference").to_numpy(copy=True)
    try:
        table = pd.DataFrame(shares).astype(float)
    except (TypeError, ValueError):
        raise InputError("shares must hold numbers only. Use TopicModel.shares.") from None
    q = table.to_numpy()
    if q.shape[1] != p.size:
        raise InputError(
            f"shares has {q.shape[1]} topic(s) and reference has {p.size}. "
            "Take both from the same model."
        )
    if not ((q > 0).all() and (p >= 0).all() and np.allclose([*q.sum(axis=1), p.sum()], 1)):
        raise InputError(
            "Topic shares must be positive and sum to one, since a share of zero makes the "
            "divergence infinite. Use TopicModel.shares, which smooths them."
        )
    if top is not None:
        p[np.argsort(-p, kind="stable")[check_count(top, "top") :]] = 0
    divergence = rel_entr(p / p.sum(), q).sum(axis=1)
    return pd.Series(np.maximum(divergence, 0), index=table.index, name="divergence")


def topic_similarity(
    shares: pd.DataFrame, reference: ArrayLike, *, top: int | None = None
) -> pd.Series:
    """Return the reciprocal of :func:`topic_divergence`, scaled linearly to run from 0 to 1.

    With a reference document on digitalization, this is the measure of Fritzsch (2022, section
    5.2.5). The arguments are those of :func:`topic_divergence`.

    Examples
    --------
    >>> shares = pd.DataFrame([[0.1, 0.9], [0.3, 0.7], [0.6, 0.4]])
    >>> topic_similarity(shares, [0.9, 0.1]).round(2).tolist()
    [0.0, 0.18, 1.0]
    """
    divergence = topic_divergence(shares, reference, top=top)
    if (divergence < 1e-9).any():
        raise InputError(
            f"Document {divergence.idxmin()!r} has the very topic shares of the reference, so its "
            "measure is infinite. Take it out of the reports, or use more topics."
        )
    closeness = 1 / divergence
    if not closeness.max() > closeness.min():
        raise InputError("The measure is relative: it needs at least two documents that differ.")
    return ((closeness - closeness.min()) / np.ptp(closeness)).rename("similarity")


@dataclass(frozen=True)
class TopicChoice:
    """The result of :func:`choose_topics`.

    Attributes
    ----------
    best : int
        The number of topics with the largest mean divergence of the rival from the reference.
    divergences : pandas.DataFrame
        A row for each number of topics and subsample, and a column for each other document.
    """

    best: int
    divergences: pd.DataFrame


def choose_topics(
    counts: pd.DataFrame,
    documents: pd.DataFrame,
    *,
    reference: Hashable = "digitalization",
    rival: Hashable = "innovation",
    topics: Iterable[int] = (15, 30, 45, 60),
    samples: int = 100,
    seed: int = 0,
    resume: bool = False,
) -> TopicChoice:
    """Choose the number of topics that best tells two documents apart (Fritzsch 2022, 5.2.6).

    Each bootstrap sample is 90% of the reports, drawn without replacement. Topics are fitted to
    it from a fresh start, and every document is compared with the reference under those topics.

    Parameters
    ----------
    counts : pandas.DataFrame
        The reports' document-term matrix.
    documents : pandas.DataFrame
        That of the reference documents, which never enter a fit.
    reference, rival : str
        The two rows of ``documents`` to tell apart.
    topics : list of int
        The candidates. All see the same samples.
    samples : int
        The number of samples.
    seed : int
        Draws the samples and the starting topics.
    resume : bool
        Save each fit's result, and reuse those of an interrupted run.

    Examples
    --------
    >>> from tailbook.text import count_stems, reference_documents, simulate_reports
    >>> counts = count_stems(simulate_reports(20, 5, words=500)[0]["text"])
    >>> documents = count_stems(reference_documents(), min_count=1)
    >>> choose_topics(counts, documents, topics=[2, 15], samples=2).best
    15
    """
    as_counts(counts)
    as_counts(documents, counts.columns)
    for name in (reference, rival):
        if list(documents.index).count(name) != 1 or reference == rival:
            raise InputError(
                f"documents needs one row named {name!r}, and reference and rival must differ. "
                f"Its rows are {', '.join(map(repr, documents.index))}."
            )
    listed = topics if isinstance(topics, Iterable) else [topics]
    candidates = sorted({check_count(number, "topics", at_least=2) for number in listed})
    if not candidates:
        raise InputError("topics is empty. Pass candidates, such as (15, 30, 45, 60).")
    tasks = pd.MultiIndex.from_product(
        [candidates, range(check_count(samples, "samples"))], names=["topics", "sample"]
    )
    seed = check_count(seed, "seed", at_least=0)
    refit = partial(_refit, counts, documents, reference, seed)
    rows = parallel.run(refit, tasks.tolist(), label="Topic bootstrap", resume=resume)
    divergences = pd.DataFrame(rows, index=tasks)
    return TopicChoice(int(divergences[rival].groupby("topics").mean().idxmax()), divergences)


def _refit(
    counts: pd.DataFrame,
    documents: pd.DataFrame,
    reference: Hashable,
    seed: int,
    task: tuple[int, int],
) -> dict[Hashable, float]:
    topics, sample = task
    rng = np.random.default_rng([seed, sample])
    rows = np.sort(rng.choice(len(counts), round(_SUBSAMPLE * len(counts)), replace=False))
    model = fit_topics(counts.iloc[rows], topics, seed=int(rng.integers(2**31)))
    shares = model.shares(documents)
    return dict(topic_divergence(shares.drop(index=reference), shares.loc[reference]).items())
