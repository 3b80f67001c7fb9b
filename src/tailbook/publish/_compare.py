"""Compare a table with the printed one, cell by cell."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailbook._errors import InputError

Tolerance: TypeAlias = float | pd.Series | pd.DataFrame


@dataclass(frozen=True)
class Comparison:
    """Arrays in the shape of our table. ``printed`` is NaN where the work has no number."""

    ours: NDArray[np.float64]
    printed: NDArray[np.float64]
    allowed: NDArray[np.float64]

    @cached_property
    def counted(self) -> NDArray[np.bool_]:
        """The cells with a printed value and a tolerance."""
        return ~np.isnan(self.printed) & ~np.isnan(self.allowed)

    @cached_property
    def outside(self) -> NDArray[np.bool_]:
        """The counted cells that we miss or lack."""
        return self.counted & ~self.within(self.ours)

    def within(self, table: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return the cells in which a table meets print."""
        # The slack is floating-point error only: a gap of exactly the tolerance is within it.
        return np.abs(table - self.printed) <= self.allowed + 1e-12 * np.abs(self.printed)


def compare(frame: pd.DataFrame, printed: pd.DataFrame, tolerance: Tolerance | None) -> Comparison:
    """Line up our table, the printed one and the tolerance by their labels."""
    theirs = spread(printed, frame, "printed")
    if isinstance(tolerance, pd.Series):
        rows = np.tile(tolerance.to_numpy(dtype=float), (len(frame), 1))
        tolerance = pd.DataFrame(rows, index=frame.index, columns=tolerance.index)
    if isinstance(tolerance, pd.DataFrame):
        allowed = spread(tolerance, frame, "tolerance")
    else:
        allowed = np.full(frame.shape, np.nan if tolerance is None else tolerance)
    return Comparison(_numbers(frame), theirs, allowed)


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


def spread(values: pd.DataFrame, frame: pd.DataFrame, name: str) -> NDArray[np.float64]:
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
    placed = np.full(frame.shape, np.nan)
    placed[np.ix_(*places)] = _numbers(values)
    return placed


def _name(label: object) -> str:
    parts = map(str, label if isinstance(label, tuple) else (label,))
    return " / ".join(part for part in parts if part and not part.startswith("Unnamed: "))
