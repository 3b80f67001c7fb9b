"""The compiled sums over a Gaussian kernel."""

import math

import numpy as np

from tailbook._checks import Floats
from tailbook._compile import njit

# Added to the local variance of a regressor, in squared bandwidths. Where one observation holds
# all the weight no line can be fitted, and the slope then goes smoothly to zero.
RIDGE = 1e-10

# Sums may be reordered, which is what lets the loops use vector instructions.
_VECTOR = {"contract", "reassoc", "arcp", "nnan"}
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13))
# Hart's rational approximation of the normal tail divided by exp(-u²/2), good to 1e-14.
_ABOVE = (
    220.206867912376,
    221.213596169931,
    112.079291497871,
    33.912866078383,
    6.37396220353165,
    0.700383064443688,
    3.52624965998911e-2,
)
_BELOW = (
    440.413735824752,
    793.826512519948,
    637.333633378831,
    296.564248779674,
    86.7807322029461,
    16.064177579207,
    1.75566716318264,
    8.83883476483184e-2,
)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_LOG_TWO = math.log(2)


@njit(fastmath={"contract", "nnan"}, error_model="numpy", forceinline=True)
def _decay(u: float) -> float:
    """Return exp(-u), no less than exp(-300), by arithmetic that vectorises; ``math.exp`` does not.

    The power of two is written straight into the exponent bits, and a Taylor series does the rest.
    """
    exponent = -min(u, 300.0)
    twos = np.floor(exponent * (1 / _LOG_TWO) + 0.5)
    r = exponent - twos * _LOG_TWO
    r2 = r * r
    r4 = r2 * r2
    c = _TAYLOR
    first = c[0] + c[1] * r + (c[2] + c[3] * r) * r2
    second = c[4] + c[5] * r + (c[6] + c[7] * r) * r2
    third = c[8] + c[9] * r + (c[10] + c[11] * r) * r2
    bits = np.float64(twos + (2.0**52 + 1023)).view(np.int64) << 52
    return (first + r4 * (second + r4 * (third + r4 * c[12]))) * np.int64(bits).view(np.float64)


@njit(fastmath=_VECTOR, error_model="numpy")
def smooth(
    x: Floats, y: Floats, at: Floats, bandwidth: float, unit: float, linear: bool, leave_out: bool
) -> Floats:
    """Return the local constant or linear fit at each point, for a sorted regressor ``x``.

    With ``leave_out``, ``at`` is ``x`` and each observation is predicted from the others. Weights
    are relative to the nearest observation's, so that they cannot all underflow.
    """
    size = x.size
    rate = 0.5 / bandwidth**2
    ridge = RIDGE * unit**2
    fit = np.empty(at.size)
    for i in range(at.size):
        point = at[i]
        skip = i if leave_out else -1
        right = i + 1
        if not leave_out:
            right = 0
            for j in range(size):
                right += x[j] < point
        left = i - 1 if leave_out else right - 1
        nearer_left = right == size or (left >= 0 and point - x[left] < x[right] - point)
        centre = x[left] if nearer_left else x[right]
        gap = point - centre
        total = sum_y = sum_d = sum_dd = sum_dy = 0.0
        for j in range(size):
            d = x[j] - centre
            weight = _decay(300.0 if j == skip else rate * d * (d - 2 * gap))
            total += weight
            sum_y += weight * y[j]
            sum_d += weight * d
            sum_dd += weight * d * d
            sum_dy += weight * d * y[j]
        fit[i] = sum_y / total
        if linear:
            mean = sum_d / total
            slope = (sum_dy / total - mean * fit[i]) / (sum_dd / total - mean * mean + ridge)
            fit[i] += slope * (gap - mean)
    return fit


@njit(error_model="numpy")
def cv_score(x: Floats, y: Floats, bandwidth: float, unit: float, linear: bool) -> float:
    """Return the mean squared leave-one-out error, for a sorted regressor."""
    leave_out = x.size > 0  # always true; a literal would compile ``smooth`` a second time
    fit = smooth(x, y, x, bandwidth, unit, linear, leave_out)
    total = 0.0
    for i in range(x.size):
        total += (y[i] - fit[i]) ** 2
    return total / x.size


@njit(fastmath=_VECTOR, error_model="numpy")
def kernel_sums(x: Floats, y: Floats, bandwidths: Floats) -> tuple[Floats, Floats]:
    """Return the sum of kernel weights, and of weighted ``y``, at each ``x`` of each row.

    A row of ``x`` has one value more than a row of ``y``: a last point that has no weight itself.
    """
    rows, size = y.shape
    mass = np.zeros((rows, size + 1))
    total = np.zeros((rows, size + 1))
    for row in range(rows):
        rate = 0.5 / bandwidths[row] ** 2
        xs, ys, masses, totals = x[row], y[row], mass[row], total[row]
        for i in range(size + 1):
            present = 1.0 if i < size else 0.0
            point, value = xs[i], ys[i] if i < size else 0.0
            own_mass, own_total = present, value
            for j in range(i):  # the kernel is symmetric, so each pair is weighed once
                weight = _decay(rate * (xs[j] - point) ** 2)
                own_mass += weight
                own_total += weight * ys[j]
                masses[j] += weight * present
                totals[j] += weight * value
            masses[i] = own_mass
            totals[i] = own_total
    return mass, total


@njit(fastmath=_VECTOR, error_model="numpy")
def _lower_tail(sample: Floats, point: float) -> tuple[float, float, float]:
    """Return the means of Φ(u), φ(u) and sample·Φ(u), where u is the point less the sample."""
    share = density = moment = 0.0
    a, b = _ABOVE, _BELOW
    for i in range(sample.size):
        u = point - sample[i]
        v = min(abs(u), 30.0)
        bell = _decay(0.5 * v * v)
        above = a[0] + v * (a[1] + v * (a[2] + v * (a[3] + v * (a[4] + v * (a[5] + v * a[6])))))
        below = b[4] + v * (b[5] + v * (b[6] + v * b[7]))
        below = b[0] + v * (b[1] + v * (b[2] + v * (b[3] + v * below)))
        tail = bell * above / below
        cumulative = tail if u < 0 else 1 - tail
        share += cumulative
        density += bell
        moment += cumulative * sample[i]
    return share / sample.size, density / (sample.size * _ROOT_TWO_PI), moment / sample.size


@njit(error_model="numpy")
def smoothed_tails(samples: Floats, alpha: float, normal_quantile: float) -> Floats:
    """Return each row's smoothed quantile, tail moment and density there, at bandwidth 1.

    Newton's method runs on the log of the distribution function, inside a shrinking bracket.
    """
    rows, size = samples.shape
    out = np.empty((3, rows))
    for row in range(rows):
        sample = samples[row]
        low = high = sample[0]
        mean = square = 0.0
        for value in sample:
            low, high = min(low, value), max(high, value)
            mean += value / size
            square += value * value / size
        low, high = low + normal_quantile - 1, high + normal_quantile + 1
        point = mean + normal_quantile * math.sqrt(max(square - mean * mean, 0.0) + 1)
        density = moment = 0.0
        for _ in range(200):
            if not low < point < high:
                point = 0.5 * (low + high)
            share, density, moment = _lower_tail(sample, point)
            miss = math.log(share / alpha)
            if abs(miss) < 1e-11 or high - low < 1e-12 * (1 + abs(point)):
                break
            if miss > 0:
                high = point
            else:
                low = point
            point -= miss * share / density
        out[0, row], out[1, row], out[2, row] = point, moment, density
    return out
