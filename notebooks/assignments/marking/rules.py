"""What the marking of all four assignments shares."""

import sys

import numpy as np

LIBRARIES = ("tailbook", "arch")


def own(function, *arguments):
    """Call a student's function, and fail if it hands the work to a library that has the method."""
    assert callable(function), "The function is missing."
    borrowed = set()

    def watch(frame, event, _):
        module = frame.f_globals.get("__name__", "") if event == "call" else ""
        if module.partition(".")[0] in LIBRARIES:
            borrowed.add(module.partition(".")[0])
        elif module.startswith("scipy.stats") and frame.f_code.co_name == "fit":
            borrowed.add("a fit of scipy.stats")

    copies = [a.copy() if isinstance(a, np.ndarray) else a for a in arguments]
    sys.setprofile(watch)
    try:
        result = function(*copies)
    finally:
        sys.setprofile(None)
    assert not borrowed, f"It calls {' and '.join(sorted(borrowed))}."
    return result


def close(answer, right, tolerance, what):
    """Fail unless each number is within ``tolerance`` of the right one, as a share of it."""
    assert answer is not None, f"There is no answer for {what}."
    answer, right = np.asarray(answer, dtype=float), np.asarray(right, dtype=float)
    assert answer.shape == right.shape, f"The shape of {what} is {answer.shape}, not {right.shape}."
    assert np.allclose(answer, right, rtol=tolerance, atol=1e-9), f"Wrong value for {what}."


def uses_only_the_past(forecast, sample, day, window, shock):
    """Change the sample from ``day`` on. Forecasts may change only after it, and some must."""
    changed = sample.copy()
    changed[day:] *= 2
    changed[day] = shock
    before, after = (np.asarray(forecast(x), dtype=float) for x in (sample, changed))
    assert len(before) == len(sample) - window, "It does not give one forecast for each day."
    known = slice(day - window + 1)
    assert np.allclose(before[known], after[known]), "A forecast uses its own day or a later one."
    assert not np.allclose(before, after), "The forecasts do not respond to the data."
