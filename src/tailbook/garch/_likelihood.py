"""The negative log-likelihood and its exact gradient.

The gradient runs the recursions backwards (reverse-mode differentiation), so its cost does not
grow with the number of parameters.
"""

import math

from tailbook._checks import Floats
from tailbook.garch._layout import (
    APARCH,
    AR,
    BETA,
    DELTA,
    DOWN,
    EGARCH,
    GARCH,
    GED,
    MA,
    MAX_LOG_VARIANCE,
    MAX_PERSISTENCE,
    MU,
    NORMAL,
    OMEGA,
    SHAPE,
    SIZE,
    SKEW,
    TGARCH,
    UP,
    compiled,
)

# Rows of the work array: shock, news, level, 1 / sigma, and the slopes in z and in the shock.
WORK_ROWS = 8
_E, _NEWS, _H, _INV, _DZ, _DE, _SPARE, _LOG_E = range(WORK_ROWS)
# About E|z| / 2. Centring EGARCH's news on it keeps the intercept apart from the two slopes.
_CENTRE = 0.4
# EGARCH may amplify an error in its log variance by at most this factor. Beyond it lie narrow
# peaks of the likelihood at which the forecast depends on the last digits of the returns.
_MAX_AMPLIFICATION = 1e4


@compiled
def _digamma(x: float) -> float:
    shift = 0.0
    while x < 10.0:
        shift -= 1.0 / x
        x += 1.0
    r = 1.0 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return shift + math.log(x) - 0.5 / x - series


@compiled
def _log_mean_size(dist: int, shape: float) -> tuple[float, float]:
    """Return log E|z| of the distribution without its skew, and the slope in the shape."""
    if dist == NORMAL:
        return 0.5 * math.log(2.0 / math.pi), 0.0
    if dist == GED:
        a = 1.0 / shape
        value = math.lgamma(2 * a) - 0.5 * (math.lgamma(a) + math.lgamma(3 * a))
        return value, -a * a * (2 * _digamma(2 * a) - 0.5 * _digamma(a) - 1.5 * _digamma(3 * a))
    low, high = 0.5 * (shape - 1.0), 0.5 * shape
    value = 0.5 * math.log((shape - 2.0) / math.pi) + math.lgamma(low) - math.lgamma(high)
    return value, 0.5 * (1.0 / (shape - 2.0) + _digamma(low) - _digamma(high))


@compiled
def to_coefficients(point: Floats, model: int, dist: int, out: Floats) -> None:
    """Write the coefficients that a point stands for.

    The power models share out the persistence: ``DOWN`` takes its part, ``UP`` a fraction of what
    is left, and ``BETA`` a fraction of the rest. The persistence needs ``E|z|**delta``, taken as
    ``E|z|**(2 - delta)``, which is exact for the powers 1 and 2.
    """
    for i in range(SIZE):
        out[i] = point[i]
    out[SHAPE] = 1.0 / point[SHAPE]
    out[SKEW] = math.exp(point[SKEW])
    left = MAX_PERSISTENCE - point[DOWN]
    if model == EGARCH:
        out[OMEGA] = point[OMEGA] - _CENTRE * (point[DOWN] + point[UP])
    elif model <= GARCH:
        out[UP] = point[DOWN]
        out[BETA] = point[BETA] * left
    else:
        weight = 2.0
        if model >= TGARCH:
            weight *= math.exp((point[DELTA] - 2.0) * _log_mean_size(dist, out[SHAPE])[0])
        out[DOWN] = weight * point[DOWN]
        out[UP] = weight * point[UP] * left
        out[BETA] = point[BETA] * (1.0 - point[UP]) * left


@compiled
def _to_point_slopes(point: Floats, c: Floats, model: int, dist: int, slope: Floats) -> None:
    """Turn slopes in the coefficients into slopes in the point, by the chain rule."""
    down, up, beta = slope[DOWN], slope[UP], slope[BETA]
    left = MAX_PERSISTENCE - point[DOWN]
    if model == EGARCH:
        slope[DOWN] = down - _CENTRE * slope[OMEGA]
        slope[UP] = up - _CENTRE * slope[OMEGA]
    elif model <= GARCH:
        slope[DOWN] = down + up - beta * point[BETA]
        slope[UP] = 0.0
        slope[BETA] = beta * left
    else:
        weight = 2.0
        if model >= TGARCH:
            size, size_slope = _log_mean_size(dist, c[SHAPE])
            weight *= math.exp((point[DELTA] - 2.0) * size)
            in_log_weight = down * c[DOWN] + up * c[UP]
            slope[DELTA] += in_log_weight * size
            slope[SHAPE] += in_log_weight * (point[DELTA] - 2.0) * size_slope
        slope[DOWN] = weight * (down - up * point[UP]) - beta * point[BETA] * (1.0 - point[UP])
        slope[UP] = (weight * up - beta * point[BETA]) * left
        slope[BETA] = beta * (1.0 - point[UP]) * left
    slope[SHAPE] *= -c[SHAPE] * c[SHAPE]
    slope[SKEW] *= c[SKEW]


@compiled
def _sum_of_logs(values: Floats, n: int) -> float:
    """Sum the logs of the first ``n`` values, with one logarithm for every 16."""
    total = 0.0
    for block in range(n // 16):
        product = 1.0
        for j in range(16):
            product *= values[16 * block + j]
        total += math.log(product)
    product = 1.0
    for t in range(n - n % 16, n):
        product *= values[t]
    return total + math.log(product)


@compiled
def _skewt_loss(n: int, dist: int, nu: float, xi: float, w: Floats, slope: Floats) -> float:
    """Return minus the log density of Fernández and Steel's t, which is Student's at ``xi=1``."""
    log_size, size_slope = _log_mean_size(dist, nu)
    size = math.exp(log_size)
    gap = xi - 1.0 / xi
    shift = size * gap
    spread = math.sqrt(1.0 + (1.0 - size * size) * gap * gap)
    in_shift = in_spread = in_side = in_size = 0.0
    inverse_xi, inverse_nu = 1.0 / xi, 1.0 / (nu - 2.0)
    for t in range(n):
        z = w[_E, t] * w[_INV, t]
        y = z * spread + shift
        stretch = inverse_xi if y > 0 else xi
        u = y * stretch
        base = 1.0 + u * u * inverse_nu
        w[_SPARE, t] = base
        pull = (nu + 1.0) * inverse_nu * u / base
        w[_DZ, t] = pull * stretch * spread
        in_shift += pull * stretch
        in_spread += pull * stretch * z
        in_side += pull * abs(u)
        in_size += pull * u
    logs = _sum_of_logs(w[_SPARE], n)
    in_spread -= n / spread
    # The t density at zero is E|z| (nu - 1) / (2 (nu - 2)).
    peak = log_size + math.log(spread * (nu - 1.0) * inverse_nu / (xi + inverse_xi))
    slope[SHAPE] = (
        0.5 * (logs - in_size * inverse_nu)
        - n * (size_slope + 1.0 / (nu - 1.0) - inverse_nu)
        + size_slope * shift * (in_shift - in_spread * shift / spread)
    )
    in_gap = in_shift * size + in_spread * (1.0 - size * size) * gap / spread
    slope[SKEW] = (in_gap * (xi + inverse_xi) - in_side + n * gap / (xi + inverse_xi)) / xi
    return 0.5 * (nu + 1.0) * logs - n * peak


@compiled
def _ged_loss(n: int, nu: float, w: Floats, slope: Floats) -> float:
    """Return minus the log density of the generalised error distribution."""
    a = 1.0 / nu
    log_width = 0.5 * (math.lgamma(a) - math.lgamma(3 * a))
    width_slope = -0.5 * a * a * (_digamma(a) - 3 * _digamma(3 * a))
    total = weighted = 0.0
    for t in range(n):
        z = w[_E, t] * w[_INV, t] + 1e-100
        log_size = math.log(abs(z)) - log_width
        power = math.exp(nu * log_size)
        w[_DZ, t] = nu * power / z
        total += power
        weighted += power * log_size
    slope[SHAPE] = weighted - nu * width_slope * total + n * (width_slope - a - a * a * _digamma(a))
    return total + n * (log_width + math.lgamma(a) - math.log(0.5 * nu))


@compiled
def _power_forward(n: int, c: Floats, model: int, w: Floats) -> float:
    """Run the recursion of ``sigma**delta``, and return the sum of log sigma."""
    omega, down, up, beta, delta = c[OMEGA], c[DOWN], c[UP], c[BETA], c[DELTA]
    if model == APARCH:
        for t in range(n):
            w[_LOG_E, t] = math.log(abs(w[_E, t]) + 1e-100)
            w[_NEWS, t] = math.exp(delta * w[_LOG_E, t])
    else:
        for t in range(n):
            w[_NEWS, t] = abs(w[_E, t]) if model == TGARCH else w[_E, t] * w[_E, t]
    level = 0.0
    for t in range(n):
        level += w[_NEWS, t]
        w[_H, t] = omega + (down if w[_E, t] < 0 else up) * w[_NEWS, t]
    level /= n
    for t in range(n):
        push = w[_H, t]
        w[_H, t] = level
        level = push + beta * level
    if model == APARCH:
        total = 0.0
        for t in range(n):
            log_sigma = math.log(w[_H, t]) / delta
            w[_INV, t] = math.exp(-log_sigma)
            w[_DE, t] = log_sigma
            total += log_sigma
        return total
    if model == TGARCH:
        for t in range(n):
            w[_INV, t] = 1.0 / w[_H, t]
    else:
        for t in range(n):
            w[_INV, t] = 1.0 / math.sqrt(w[_H, t])
    return _sum_of_logs(w[_H], n) / delta


@compiled
def _power_backward(n: int, c: Floats, model: int, w: Floats, slope: Floats) -> None:
    down, up, beta, delta = c[DOWN], c[UP], c[BETA], c[DELTA]
    for t in range(n):
        w[_SPARE, t] = (1.0 - w[_DZ, t] * w[_E, t] * w[_INV, t]) / (delta * w[_H, t])
    in_delta = 0.0
    if model == APARCH:
        for t in range(n):
            in_delta -= w[_SPARE, t] * w[_H, t] * w[_DE, t]
    carried = 0.0
    for t in range(n - 1, -1, -1):
        direct = w[_SPARE, t]
        w[_SPARE, t] = carried  # the slope in the next day's level
        carried = direct + beta * carried
    first = carried / n
    in_omega = in_down = in_up = in_beta = 0.0
    for t in range(n):
        e, later = w[_E, t], w[_SPARE, t]
        in_weight = later * w[_NEWS, t]
        in_omega += later
        in_beta += later * w[_H, t]
        in_down += in_weight if e < 0 else 0.0
        in_up += 0.0 if e < 0 else in_weight
        w[_SPARE, t] = later * (down if e < 0 else up) + first  # now the slope in the news
    if model == APARCH:
        for t in range(n):
            in_log = w[_SPARE, t] * w[_NEWS, t]
            in_delta += in_log * w[_LOG_E, t]
            through_news = delta * in_log / w[_E, t] if w[_E, t] != 0 else 0.0
            w[_DE, t] = w[_DZ, t] * w[_INV, t] + through_news
    else:
        for t in range(n):
            news_slope = math.copysign(1.0, w[_E, t]) if model == TGARCH else 2.0 * w[_E, t]
            w[_DE, t] = w[_DZ, t] * w[_INV, t] + w[_SPARE, t] * news_slope
    slope[OMEGA], slope[DOWN], slope[UP] = in_omega, in_down, in_up
    slope[BETA], slope[DELTA] = in_beta, in_delta


@compiled
def _egarch_forward(n: int, c: Floats, w: Floats) -> float:
    """Run the recursion of the log variance, and return the sum of log sigma."""
    omega, down, up, beta = c[OMEGA], c[DOWN], c[UP], c[BETA]
    squares = 0.0
    for t in range(n):
        squares += w[_E, t] * w[_E, t]
        w[_NEWS, t] = (-down if w[_E, t] < 0 else up) * w[_E, t]
    level = math.log(squares / n)
    total, growth = 0.0, 1.0
    for t in range(n):
        if not abs(level) < MAX_LOG_VARIANCE or growth > _MAX_AMPLIFICATION:
            return math.inf
        inverse = math.exp(-0.5 * level)
        w[_H, t], w[_INV, t] = level, inverse
        total += level
        growth = max(growth * abs(beta - 0.5 * w[_NEWS, t] * inverse), 1.0)
        level = omega + beta * level + w[_NEWS, t] * inverse
    return 0.5 * total if abs(level) < MAX_LOG_VARIANCE else math.inf


@compiled
def _egarch_backward(n: int, c: Floats, w: Floats, slope: Floats) -> None:
    down, up, beta = c[DOWN], c[UP], c[BETA]
    later = in_omega = in_down = in_up = in_beta = 0.0
    for t in range(n - 1, -1, -1):
        z = w[_E, t] * w[_INV, t]
        w[_SPARE, t] = later
        memory = beta - 0.5 * w[_NEWS, t] * w[_INV, t]
        later = 0.5 * (1.0 - w[_DZ, t] * z) + memory * later
    first = 2.0 * later * math.exp(-w[_H, 0]) / n
    for t in range(n):
        z, later = w[_E, t] * w[_INV, t], w[_SPARE, t]
        in_omega += later
        in_beta += later * w[_H, t]
        in_down -= later * min(z, 0.0)
        in_up += later * max(z, 0.0)
        in_z = w[_DZ, t] + later * (-down if z < 0 else up)
        w[_DE, t] = in_z * w[_INV, t] + first * w[_E, t]
    slope[OMEGA], slope[DOWN], slope[UP], slope[BETA] = in_omega, in_down, in_up, in_beta


@compiled
def loss(
    point: Floats, x: Floats, model: int, dist: int, c: Floats, w: Floats, slope: Floats
) -> float:
    """Return minus the log-likelihood of ``x`` (infinity if it has none), and write its gradient.

    ``c`` and ``w``, of shape ``(WORK_ROWS, x.size)``, are scratch space.
    """
    n = x.size
    to_coefficients(point, model, dist, c)
    for i in range(SIZE):
        slope[i] = 0.0
    mu, ar, ma = c[MU], c[AR], c[MA]
    w[_E, 0] = x[0] - mu
    for t in range(n - 1):
        w[_E, t + 1] = x[t + 1] - mu - ar * (x[t] - mu)
    if ma != 0:
        shock = 0.0
        for t in range(n):
            shock = w[_E, t] - ma * shock
            w[_E, t] = shock

    value = _egarch_forward(n, c, w) if model == EGARCH else _power_forward(n, c, model, w)
    if not math.isfinite(value):
        return math.inf
    if dist == NORMAL:
        squares = 0.0
        for t in range(n):
            w[_DZ, t] = w[_E, t] * w[_INV, t]
            squares += w[_DZ, t] * w[_DZ, t]
        value += 0.5 * (squares + n * math.log(2.0 * math.pi))
    elif dist == GED:
        value += _ged_loss(n, c[SHAPE], w, slope)
    else:
        value += _skewt_loss(n, dist, c[SHAPE], c[SKEW], w, slope)
    if model == EGARCH:
        _egarch_backward(n, c, w, slope)
    else:
        _power_backward(n, c, model, w, slope)

    if ma != 0:
        carried = 0.0
        for t in range(n - 1, -1, -1):
            carried = w[_DE, t] - ma * carried
            w[_DE, t] = carried
    in_mu = in_ar = in_ma = 0.0
    for t in range(n - 1):
        in_mu += w[_DE, t + 1]
        in_ar += w[_DE, t + 1] * (x[t] - mu)
        in_ma += w[_DE, t + 1] * w[_E, t]
    slope[MU], slope[AR], slope[MA] = -w[_DE, 0] - (1.0 - ar) * in_mu, -in_ar, -in_ma
    _to_point_slopes(point, c, model, dist, slope)
    return value if math.isfinite(value + in_mu) else math.inf
