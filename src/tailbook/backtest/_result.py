"""What a backtest returns."""

from dataclasses import dataclass, field
from math import nan
from typing import Any, ClassVar


@dataclass(frozen=True)
class TestResult:
    """The outcome of one backtest.

    Attributes
    ----------
    statistic : float
        The test statistic, or NaN if the data cannot support the test.
    pvalue : float
        The chance of so extreme a statistic if the forecasts are right, or NaN.
    note : str
        Why the result is NaN, or what to bear in mind when reading it. Often empty.
    details : dict
        Further quantities, which each test lists.
    """

    __test__: ClassVar[bool] = False  # pytest would otherwise collect the class by its name

    statistic: float
    pvalue: float
    note: str = ""
    details: dict[str, Any] = field(default_factory=dict)


def undefined(reason: str, **details: Any) -> TestResult:
    """Return NaN with the reason."""
    return TestResult(nan, nan, reason, details)


def join(*notes: str) -> str:
    """Join the notes that are not empty."""
    return "; ".join(note for note in notes if note)
