"""Score a comparison with print, unless a plainly wrong table would pass it too."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailbook.publish._compare import Comparison, describe_outside, spread

LEAST_CELLS = 4  # with fewer, a constant fitted to print may take half of them by construction


def score(
    frame: pd.DataFrame,
    comparison: Comparison,
    stand_ins: Mapping[str, pd.DataFrame] | None,
    reason: str,
    why: str,
    *,
    comparable: bool,
) -> dict[str, Any]:
    """Return what the ledger needs of a compared table, and the note beneath it."""
    cells, outside = int(comparison.counted.sum()), int(comparison.outside.sum())
    given = {name: spread(table, frame, name) for name, table in (stand_ins or {}).items()}
    name, passed = _best_stand_in(comparison, given)
    note, void = "Printed values are in brackets beneath ours.", ""
    # A miss of most cells tells even where the target is easy, so it always counts.
    if cells and 2 * min(passed, cells - outside) >= cells:
        void = (
            f"Within tolerance: {cells - outside} of {cells} ({reason.rstrip('.')}), but a wrong "
            f"table ({name}) gets {passed}, so these cells are not counted."
        )
        note, cells, outside = f"{note} {void}", 0, 0
    elif cells:
        note += f" Within tolerance: {cells - outside} of {cells} ({reason.rstrip('.')})."
        if outside:
            note += f" A dagger † marks the others. {why or 'No cause was found.'}"
    elif not comparable:
        note += " They come from other data, so they need not agree."
    arrays = (comparison.ours, comparison.printed, comparison.allowed)
    return {
        "cells": cells,
        "within": cells - outside,
        "outside": describe_outside(frame, comparison),
        "reason": reason,
        "why": why,
        "void": void,
        "note": note,
        # As text, since a notebook's JSON has no NaN. With these a reader can score another table.
        "compared": [array.astype(str).tolist() for array in arrays] if cells else [],
    }


def _best_stand_in(
    comparison: Comparison, given: Mapping[str, NDArray[np.float64]]
) -> tuple[str, int]:
    """Return the wrong table with the most cells within tolerance, and their number.

    The candidates are the best single constant, and either the ``given`` tables or our own with
    its columns or its rows rotated.
    """
    tables = list(given.items())
    if comparison.counted.sum() >= LEAST_CELLS:
        tables = [*_constants(comparison), *(tables or _rotations(comparison))]
    scores = ((name, int(comparison.within(table).sum())) for name, table in tables)
    return max(scores, key=lambda score: score[1], default=("", 0))


def _constants(comparison: Comparison) -> Iterator[tuple[str, NDArray[np.float64]]]:
    """Yield the lower end of each cell's range: among them is one that meets the most ranges."""
    ends = np.nextafter(comparison.printed - comparison.allowed, comparison.printed)
    for end in np.unique(ends[comparison.counted]):
        yield "one constant", np.full(comparison.printed.shape, end)


def _rotations(comparison: Comparison) -> Iterator[tuple[str, NDArray[np.float64]]]:
    for axis, name in ((1, "our columns in the wrong order"), (0, "our rows in the wrong order")):
        places = np.flatnonzero(comparison.counted.any(axis=1 - axis))
        for shift in range(1, len(places)):
            order = np.arange(comparison.ours.shape[axis])
            order[places] = np.roll(places, shift)
            yield name, comparison.ours.take(order, axis=axis)
