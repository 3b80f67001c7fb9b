"""Compare a table with the printed one, cell by cell."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailbook._errors import InputError

Tolerance: TypeAlias = float | pd.Series | pd.DataFrame


@dataclass(frozen=True)
class Comparison:
    """Arrays in the shape of our table. ``printed`` is NaN where the work has no number."""

    printed: NDArray[np.float64]
    counted: NDArray[np.bool_]
    outside: NDArray[np.bool_]


def compare(frame: pd.DataFrame, printed: pd.DataFrame, tolerance: Tolerance | None) -> Comparison:
    """Count each cell with a printed value and a tolerance. One that we lack is outside it."""
    theirs = _spread(printed, frame, "printed")
    if isinstance(tolerance, pd.Series):
        rows = np.tile(tolerance.to_numpy(dtype=float), (len(frame), 1))
        tolerance = pd.DataFrame(rows, index=frame.index, columns=tolerance.index)
    if isinstance(tolerance, pd.DataFrame):
        allowed = _spread(tolerance, frame, "tolerance")
    else:
        allowed = np.full(frame.shape, np.nan if tolerance is None else tolerance)
    counted = ~np.isnan(theirs) & ~np.isnan(allowed)
    # The slack is floating-point error only: a gap of exactly the tolerance is within it.
    within = np.abs(_numbers(frame) - theirs) <= allowed + 1e-12 * np.abs(theirs)
    return Comparison(theirs, counted, counted & ~within)


def describe_outside(frame: pd.DataFrame, comparison: Comparison) -> str:
    """Name the cells outside the tolerance, or count them by column when there are many."""
    rows, columns = np.nonzero(comparison.outside)
    if len(rows) <= 4:
        cells = zip(frame.index[rows], frame.columns[columns], strict=True)
        return "; ".join(f"{_name(row)}, {_name(column)}" for row, column in cells)
    counts = zip(frame.columns, comparison.outside.sum(0), comparison.counted.sum(0), strict=True)
    return "; ".join(f"{_name(column)} ({out} of {total})" for column, out, total in counts if out)


def _numbers(frame: pd.DataFrame) -> NDArray[np.float64]:
    cells = pd.Series(frame.to_numpy(dtype=object).ravel())
    return pd.to_numeric(cells, errors="coerce").to_numpy(float).reshape(frame.shape)


def _spread(values: pd.DataFrame, frame: pd.DataFrame, name: str) -> NDArray[np.float64]:
    """Place ``values`` in the shape of ``frame``, matching labels by how they read."""
    places = []
    for labels, ours in ((values.index, frame.index), (values.columns, frame.columns)):
        known = {_name(label): place for place, label in enumerate(ours)}
        if len(known) < len(ours):
            raise InputError("A table that is compared with print needs labels that do not repeat.")
        if unknown := [label for label in labels if _name(label) not in known]:
            raise InputError(
                f"{name} has labels that the table lacks: {unknown[:5]}. "
                f"The table has {list(ours[:8])}. Rename or drop them."
            )
        places.append([known[_name(label)] for label in labels])
    spread = np.full(frame.shape, np.nan)
    spread[np.ix_(*places)] = _numbers(values)
    return spread


def _name(label: object) -> str:
    parts = map(str, label if isinstance(label, tuple) else (label,))
    return " / ".join(part for part in parts if part and not part.startswith("Unnamed: "))
