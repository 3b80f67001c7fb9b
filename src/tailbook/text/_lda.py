"""Latent Dirichlet allocation by variational EM (Blei, Ng and Jordan 2003).

scikit-learn's version cannot estimate the Dirichlet prior, on which the smallest topic shares and
so every divergence depend. It also loops over documents, whereas annual reports are long enough
to update all at once by matrix products. Tests hold the inference to scikit-learn's.
"""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import digamma, gammaln

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError

Singles = NDArray[np.float32]

# Products of two numbers this small are still normal in single precision; smaller ones are slow.
_FLOOR = 1e-14
_PRIOR_RANGE = (1e-3, 1e3)
_CHECK_EVERY = 10
_TOLERANCE = 2e-4  # gain of the bound per word and step, at which the fit stops
_WARM_UP = 40  # steps; the gain is also small at the start, while the topics still look alike
_SHARE_TOLERANCE, _SHARE_STEPS = 2e-5, 1000
_LARGE, _BLOCK = 2**20, 32  # cells of a matrix, and the documents of one piece of it


@dataclass(frozen=True)
class TopicModel:
    """Fitted topics, as :func:`fit_topics` returns them.

    Attributes
    ----------
    words : pandas.DataFrame
        A row for each topic, with the probability of every stem.
    prior : float
        The parameter of the symmetric Dirichlet distribution of topic shares.
    bound : float
        The variational lower bound on the log-likelihood, per word.
    converged : bool
        Whether the bound stopped rising within the steps allowed.
    """

    words: pd.DataFrame
    prior: float
    bound: float
    converged: bool

    def shares(self, counts: pd.DataFrame) -> pd.DataFrame:
        """Return each document's posterior mean shares of the topics, which are all positive.

        ``counts`` is as from :func:`count_stems`, and may hold documents that were not in the
        fit. Stems that the model does not know are ignored.
        """
        matrix = as_counts(counts, self.words.columns)
        words = self.words.to_numpy(dtype=np.float32)
        if matrix.size < _LARGE:
            gamma = _posterior(matrix, words, self.prior)
        else:  # A few documents at a time use few of the stems, and fit the processor's cache.
            blocks = np.split(matrix, range(_BLOCK, len(matrix), _BLOCK))
            stems = ((block, block.any(axis=0)) for block in blocks)
            gamma = np.vstack(
                [_posterior(b.compress(s, 1), words.compress(s, 1), self.prior) for b, s in stems]
            )
        gamma /= gamma.sum(axis=1, keepdims=True)
        return pd.DataFrame(gamma, index=counts.index, columns=self.words.index)

    def closest_topic(self, counts: pd.DataFrame) -> pd.Series:
        """Return, for each document, the topic whose words diverge least from its own.

        This is the single-topic rule of Bellstam et al. (2020), as Fritzsch (2022, section 5.2.5)
        describes it. A hundredth of the average topic is mixed into each, so that one stem that
        a topic lacks does not rule it out.
        """
        words = 0.99 * self.words.to_numpy() + 0.01 * self.words.to_numpy().mean(axis=0)
        fits = as_counts(counts, self.words.columns) @ np.log(words).T
        return pd.Series(fits.argmax(axis=1), index=counts.index, name="topic")


def fit_topics(
    counts: pd.DataFrame,
    topics: int = 45,
    *,
    prior: float | None = None,
    steps: int = 500,
    seed: int = 0,
) -> TopicModel:
    """Fit latent Dirichlet allocation by variational EM (Blei, Ng and Jordan 2003).

    Parameters
    ----------
    counts : pandas.DataFrame
        A document-term matrix, as from :func:`count_stems`.
    topics : int
        The number of topics.
    prior : float, optional
        The Dirichlet parameter of the topic shares. By default it is estimated.
    steps : int
        The most EM steps to take.
    seed : int
        Draws the starting topics. The bound has many local maxima, so the seed matters.

    Examples
    --------
    >>> from tailbook.text import count_stems
    >>> counts = count_stems(["web app " * 30, "bond yield " * 30, "web app bond yield " * 15])
    >>> fit_topics(counts, 2).shares(counts).max(axis=1).round(1).tolist()
    [1.0, 1.0, 0.5]
    """
    matrix = as_counts(counts)
    topics = check_count(topics, "topics", at_least=2)
    steps = check_count(steps, "steps")
    if prior is not None and not (isinstance(prior, Real) and 0 < prior < np.inf):
        raise InputError(f"prior must be a positive number, or None to estimate it, not {prior!r}.")
    used = matrix.any(axis=0)
    matrix = np.ascontiguousarray(matrix[:, used])
    if min(matrix.shape) < 2:
        raise InputError(
            f"Topics need at least two documents and two stems, but there are {len(matrix)} and "
            f"{matrix.shape[1]}. Add documents, or lower min_count in count_stems."
        )
    rng = np.random.default_rng(check_count(seed, "seed", at_least=0))
    lengths = matrix.sum(axis=1, dtype=float)
    start = matrix.sum(axis=0) * rng.exponential(size=(topics, matrix.shape[1]))
    words = _normalised(start.astype(np.float32))
    alpha = 50 / topics if prior is None else float(prior)
    gamma = alpha + np.outer(lengths, np.full(topics, 1 / topics))
    ratio = np.empty_like(matrix)
    bound, converged = -np.inf, False
    for step in range(steps + 1):
        logs = _expected_log(gamma)
        weights = _weights(logs)
        if prior is None and step:
            alpha = _best_prior(logs)
        np.matmul(weights, words, out=ratio)
        if step % _CHECK_EVERY == 0 or step == steps:
            fit = (matrix * np.log(ratio)).sum(dtype=float) + lengths @ logs.max(axis=1)
            last, bound = bound, (fit - _prior_gap(gamma, logs, alpha)) / lengths.sum()
            due = step >= _WARM_UP and step % _CHECK_EVERY == 0
            converged = bool(due and bound - last < _TOLERANCE * _CHECK_EVERY)
            if converged or step == steps:
                break
        np.divide(matrix, ratio, out=ratio)
        gamma = alpha + (weights * (ratio @ words.T)).astype(float)
        words = _normalised(words * (weights.T @ ratio))
    table = pd.DataFrame(words.astype(float), columns=counts.columns[used]).rename_axis("topic")
    return TopicModel(table.div(table.sum(axis=1), axis=0), alpha, float(bound), converged)


def as_counts(counts: pd.DataFrame, stems: pd.Index | None = None) -> Singles:
    """Return a checked document-term matrix, on the given stems if any."""
    if not isinstance(counts, pd.DataFrame) or counts.empty or counts.columns.has_duplicates:
        raise InputError(
            "counts must be a table with a row a document and one column a stem. "
            "Make it with count_stems."
        )
    known = counts if stems is None else counts.reindex(columns=stems, fill_value=0)
    try:
        matrix = np.ascontiguousarray(known.to_numpy(dtype=np.float32))
    except (TypeError, ValueError):
        raise InputError("counts must hold numbers only. Make it with count_stems.") from None
    if not (np.isfinite(matrix) & (matrix >= 0)).all():
        raise InputError("counts has negative or missing values. Make it with count_stems.")
    empty = counts.index[~matrix.any(axis=1)]
    if len(empty):
        raise InputError(
            f"{len(empty)} document(s) have no word of the vocabulary: "
            f"{', '.join(map(repr, empty[:10]))}. Drop them, or lower min_count in count_stems."
        )
    return matrix


def _posterior(matrix: Singles, words: Singles, prior: float) -> Floats:
    """Return the Dirichlet parameters of each document's shares, updating each until it settles."""
    lengths = matrix.sum(axis=1, dtype=float)
    gamma = prior + np.outer(lengths, np.full(len(words), 1 / len(words)))
    moving = np.arange(len(matrix))
    for _ in range(_SHARE_STEPS):
        weights = _weights(_expected_log(gamma[moving]))
        new = prior + weights * ((matrix / (weights @ words)) @ words.T)
        unsettled = np.abs(new - gamma[moving]).max(axis=1) > _SHARE_TOLERANCE * lengths[moving]
        gamma[moving] = new
        if not unsettled.any():
            break
        if not unsettled.all():
            moving, matrix = moving[unsettled], matrix[unsettled]
    return gamma


def _expected_log(gamma: Floats) -> Floats:
    return digamma(gamma) - digamma(gamma.sum(axis=1, keepdims=True))


def _weights(logs: Floats) -> Singles:
    """Return exp(logs), scaled by row. The scale cancels in every update."""
    return np.maximum(np.exp(logs - logs.max(axis=1, keepdims=True)), _FLOOR).astype(np.float32)


def _normalised(words: Singles) -> Singles:
    words /= words.sum(axis=1, keepdims=True)
    return np.maximum(words, _FLOOR, out=words)


def _best_prior(logs: Floats) -> float:
    """Solve the first-order condition of the bound in the symmetric Dirichlet parameter."""
    topics, mean = logs.shape[1], logs.mean()

    def slope(alpha: float) -> float:
        return float(digamma(topics * alpha) - digamma(alpha) + mean)

    low, high = _PRIOR_RANGE
    if slope(low) <= 0 or slope(high) >= 0:
        return low if slope(low) <= 0 else high
    return float(brentq(slope, low, high, rtol=1e-6))


def _prior_gap(gamma: Floats, logs: Floats, alpha: float) -> float:
    """Return the summed divergence of the documents' Dirichlet posteriors from the prior."""
    documents, topics = gamma.shape
    posterior = gammaln(gamma.sum(axis=1)).sum() - gammaln(gamma).sum()
    prior = documents * (gammaln(topics * alpha) - topics * gammaln(alpha))
    return float(posterior - prior + ((gamma - alpha) * logs).sum())
