"""Regressions of a firm's outcome on last year's variables, with firm and year effects."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailbook._checks import Floats, check_count
from tailbook._errors import InputError


@dataclass(frozen=True)
class PanelFit:
    """The result of :func:`panel_regression`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row a regressor: ``coefficient``, ``robust_se``, ``robust_p``, ``clustered_se`` and
        ``clustered_p``. It is NaN for one that the effects and earlier regressors already explain.
    observations, firms : int
        The size of the sample used.
    r_squared, within_r_squared : float
        The share of variance explained with the firm effects, and of what those effects leave.
    f_statistic : float
        The robust Wald statistic of the regressors (not the effects), divided by their number.
    """

    table: pd.DataFrame
    observations: int
    firms: int
    r_squared: float
    within_r_squared: float
    f_statistic: float


def panel_regression(
    panel: pd.DataFrame,
    outcome: str,
    regressors: str | Iterable[str],
    *,
    year_effects: bool = True,
    lag: int = 1,
) -> PanelFit:
    """Regress an outcome on lagged variables and fixed effects (Fritzsch 2022, section 5.3.3).

    Robust errors are HC1, with the effects counted as parameters. Clustered errors allow any
    correlation within a firm; their p-values use a t distribution with one degree of freedom
    fewer than there are firms.

    Parameters
    ----------
    panel : pandas.DataFrame
        One row for each ``firm`` and ``year``, which are columns or index levels. Do not lag the
        variables yourself. Pairs of years with a missing value are left out, as is a firm with
        only one pair, which its own effect fits exactly.
    outcome, regressors : str, list of str
        Names of columns.
    year_effects : bool
        Whether to add an effect for each year to those for each firm.
    lag : int
        The regressors are this many calendar years older than the outcome. Gaps are not bridged.

    Examples
    --------
    >>> from tailbook.text import simulate_reports
    >>> _, firms = simulate_reports(effect=0.4, words=10)
    >>> fit = panel_regression(firms, "market_to_book", ["intensity", "roa"])
    >>> fit.observations, bool(fit.table.loc["intensity", "clustered_p"] < 0.01)
    (600, True)
    """
    from scipy import stats
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.sandwich_covariance import cov_cluster

    names = [regressors] if isinstance(regressors, str) else list(dict.fromkeys(regressors))
    firm, year, y, x = _lagged(panel, outcome, names, check_count(lag, "lag", at_least=0))
    size, firms = len(y), len(np.unique(firm))
    years = year[:, None] == (np.unique(year) if year_effects else year[:0])
    levels = np.column_stack([y, years, x])
    sums = np.zeros((firms, levels.shape[1]))
    np.add.at(sums, firm, levels)
    within = levels - sums[firm] / np.bincount(firm)[firm, None]
    kept = _independent(within[:, 1:], levels[:, 1:])
    spare = size - firms - kept.sum()
    if firms < 2 or spare < 1:
        raise InputError(
            f"Only {size} firm-year(s) of {firms} firm(s) are usable, too few for the effects and "
            f"{len(names)} regressor(s). A firm needs two years in which {outcome!r} and the "
            "lagged regressors are all known. Add years or firms, or drop regressors."
        )
    estimated = kept[-len(names) :]
    count = int(estimated.sum())
    if not count or not _independent(within[:, :1], levels[:, :1])[0]:
        what = f"The outcome {outcome!r} does not vary" if count else "No regressor varies"
        raise InputError(f"{what} beyond the fixed effects. Check the columns.")

    design = within[:, 1:][:, kept]
    units = np.linalg.norm(design, axis=0)
    fit = OLS(within[:, 0], design / units, hasconst=False).fit()
    slopes, ours = fit.params[-count:], np.s_[-count:, -count:]
    robust = fit.cov_HC0[ours] * size / spare
    correction = firms / (firms - 1) * (size - 1) / (size - kept.sum() - 1)
    clustered = np.atleast_2d(cov_cluster(fit, firm, use_correction=False))[ours] * correction
    columns = {"coefficient": slopes / units[-count:]}
    for kind, covariance, freedom in ("robust", robust, spare), ("clustered", clustered, firms - 1):
        error = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
        columns[f"{kind}_se"] = error / units[-count:]
        columns[f"{kind}_p"] = 2 * stats.t.sf(np.abs(slopes / error), freedom)
    return PanelFit(
        table=pd.DataFrame(columns, index=pd.Index(names)[estimated]).reindex(names),
        observations=size,
        firms=firms,
        r_squared=float(1 - fit.ssr / (size * y.var())),
        within_r_squared=float(1 - fit.ssr / (within[:, 0] @ within[:, 0])),
        f_statistic=float(slopes @ np.linalg.pinv(robust) @ slopes / count),
    )


def _lagged(
    panel: pd.DataFrame, outcome: str, names: list[str], lag: int
) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """Return firm number, year, outcome and earlier regressors, for the complete pairs of years."""
    if not isinstance(panel, pd.DataFrame) or not names:
        raise InputError("Pass a table of firms and years, and the name of at least one regressor.")
    levels = [name for name in ("firm", "year") if name in panel.index.names and name not in panel]
    table = panel.reset_index(levels) if levels else panel
    if missing := [name for name in ("firm", "year", outcome, *names) if name not in table]:
        raise InputError(
            f"panel has no column {', '.join(map(repr, missing))}. "
            f"Its columns are {', '.join(map(repr, table.columns))}."
        )
    year = table["year"]
    if year.dtype.kind not in "iuf" or not (year % 1 == 0).fillna(False).all():
        raise InputError("Every year must be a whole number, such as 2015. Convert the column.")
    if table["firm"].isna().any():
        raise InputError("Some rows of panel have no firm. Name their firm or drop them.")
    firm, labels = pd.factorize(table["firm"])
    years = year.to_numpy(dtype=np.int64)
    keys = pd.Index(years * len(labels) + firm)

    def first(rows: np.ndarray) -> str:
        return f"{labels[firm[rows][0]]!r} in {years[rows][0]}"

    if keys.has_duplicates:
        twice = first(keys.duplicated())
        raise InputError(f"panel has {twice} more than once. Keep one row for each.")
    values = {}
    for name in (outcome, *names):
        try:
            values[name] = table[name].to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(f"The column {name!r} must hold numbers only. Convert it.") from None
        if np.isinf(values[name]).any():
            raise InputError(
                f"{name!r} is infinite for {first(np.isinf(values[name]))}. The log of zero causes "
                "this; set such values to NaN."
            )
    earlier = keys.get_indexer(keys.to_numpy() - lag * len(labels))
    y, x = values[outcome], np.column_stack([values[name] for name in names])[earlier]
    used = (earlier >= 0) & ~np.isnan(y) & ~np.isnan(x).any(axis=1)
    used &= np.bincount(firm[used], minlength=len(labels))[firm] > 1
    return pd.factorize(firm[used])[0], years[used], y[used], x[used]


def _independent(columns: Floats, levels: Floats) -> np.ndarray:
    """Mark each column that adds something, beyond rounding, to those before it."""
    basis = np.empty((len(columns), 0))
    kept = np.zeros(columns.shape[1], dtype=bool)
    for place, column in enumerate(columns.T):
        rest = column - basis @ (basis.T @ column)
        if (size := np.linalg.norm(rest)) > 1e-9 * np.linalg.norm(levels[:, place]):
            basis, kept[place] = np.column_stack([basis, rest / size]), True
    return kept
