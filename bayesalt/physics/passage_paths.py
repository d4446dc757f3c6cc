"""The life of units that each follow a smooth path of their own.

Times are in units of one over the typical rate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from bayesalt.physics.curves import Curve, Scaled, rising_root
from bayesalt.physics.distributions import LOGNORMAL
from bayesalt.physics.ops import LOG_ROOT_2PI, Array, log1mexp, logaddexp
from bayesalt.physics.passage import NEGLIGIBLE, Passage
from bayesalt.physics.paths import Bent, Course

RATE, START, AMPLITUDE, EXPONENT = range(4)
_SPACING = {9: 0.85, 17: 0.55, 25: 0.42}
_ROOT_3 = 3**0.5


@dataclass(frozen=True)
class Units:
    """How units differ: a normal in the log of age per unit time, the linked start, the log
    amplitude and the exponent. Each entry is a column with one row per draw."""

    mean: tuple[Array, ...]
    covariance: tuple[tuple[Array, ...], ...]


@dataclass(frozen=True)
class Lognormals(Passage):
    """Lognormal parts along the last axis, beside those that fail at once or never."""

    weights: Array
    centres: Array
    widths: Array
    at_once: Array
    never: Array

    def log_cdf(self, log_time: Array) -> Array:
        return np.minimum(self._tail(log_time, 1.0, self.at_once), 0.0)

    def log_survival(self, log_time: Array) -> Array:
        return np.minimum(self._tail(log_time, -1.0, self.never), 0.0)

    def log_density(self, log_time: Array) -> Array:
        lead = np.log(self.weights / self.widths) - LOG_ROOT_2PI
        found = self._each(log_time, lambda z: special.logsumexp(lead - z * z / 2, axis=1))
        return np.asarray(found - log_time)

    def log_mean(self) -> Array:
        terms = np.log(self.weights) + self.centres + self.widths**2 / 2
        total = special.logsumexp(terms, axis=1, keepdims=True)
        rare = (np.exp(terms - total) * (self.weights < 3 * NEGLIGIBLE)).sum(axis=1, keepdims=True)
        return np.where((self.never < NEGLIGIBLE) & (rare < 0.5), total, np.inf)

    def guess(self) -> tuple[Array, Array]:
        shares = self.weights / self.weights.sum(axis=1, keepdims=True)
        centre = (shares * self.centres).sum(axis=1, keepdims=True)
        spread = shares * (self.widths**2 + (self.centres - centre) ** 2)
        return centre, np.sqrt(spread.sum(axis=1, keepdims=True))

    def _each(self, log_time: Array, function: Callable[[Array], Array]) -> Array:
        times = np.atleast_2d(log_time).T[..., None]
        return np.column_stack([function((time - self.centres) / self.widths) for time in times])

    def _tail(self, log_time: Array, side: float, beyond: Array) -> Array:
        def tail(z: Array) -> Array:
            total = np.einsum("ij,ij->i", self.weights, special.ndtr(side * z)) + beyond[:, 0]
            found = np.log(total)
            if (far := total < 1e-290).any():
                terms = np.log(self.weights[far]) + special.log_ndtr(side * z[far])
                found[far] = special.logsumexp(terms, axis=1)
            return np.asarray(found)

        return self._each(log_time, tail)


@cache
def _bells(count: int) -> tuple[Array, Array]:
    """A standard normal as a sum of narrow ones: the weight of each, and three points in it."""
    spacing = _SPACING[count]
    centres, sd = spacing * (np.arange(count) - count // 2), 0.65 * spacing
    weights = np.exp(-(centres**2) / (2 * (1 - sd**2)))
    return weights / weights.sum(), centres + sd * _ROOT_3 * np.array([[-1.0], [0.0], [1.0]])


def _between(low: Array, high: Array, count: int) -> tuple[Array, Array]:
    """A standard normal between two limits, in narrow parts along a new last axis: the weight of
    each, and its three points along a new first axis."""
    weights, points = _bells(count)
    points = points.reshape(3, *[1] * low.ndim, count)
    below, above = special.ndtr(low)[..., None], special.ndtr(-high)[..., None]
    inside = np.maximum(special.ndtr(high)[..., None] - below, 1e-300)
    if max(below.max(), above.max()) < 1e-15:
        return inside * weights, points
    scores = special.ndtri(below + inside * special.ndtr(points))
    return inside * weights, np.clip(scores, -38, 38)


def _straightened(points: Array) -> tuple[Array, Array]:
    """The mean of a function over a narrow part, and its change per standard deviation."""
    return (points[0] + 4 * points[1] + points[2]) / 6, (points[2] - points[0]) / (2 * _ROOT_3)


def _starts(
    start: Array,
    sd: Array,
    distance: Callable[[Array], Array],
    limits: tuple[float, float],
    fine: bool,
) -> tuple[Array, Array, Array, Array]:
    """The share that has failed when new; and for the others, in narrow parts of the start, each
    one's weight, its three scores and the log of the distance to go from those."""
    low, high = ((limit - start) / sd for limit in limits)
    weights, scores = _between(low[:, 0], high[:, 0], 17 if fine else 9)
    log_distance = np.log(np.maximum(distance(start + sd * scores), 1e-12 * sd))
    return special.ndtr(low) + special.ndtr(-high), weights, scores, log_distance


def path_life(
    bend: Bent | None,
    units: Units,
    exponent: Array,
    distance: Callable[[Array], Array],
    limits: tuple[float, float],
    starts_vary: bool,
) -> Curve:
    """`distance` is the change that fails a unit with the given start, and a start outside
    `limits` has failed already.

    Within a narrow part of the start and of the amplitude, log life is as good as linear in the
    unit's effects, and so normal. That stays true however little the rate varies.
    """
    (rate, start, amplitude, _), c = units.mean, units.covariance
    var_rate, var_amplitude, both = c[RATE][RATE], c[AMPLITUDE][AMPLITUDE], c[RATE][AMPLITUDE]
    weights, at_once = np.ones((1, 1)), np.zeros((1, 1))
    if starts_vary:
        sd = np.sqrt(c[START][START])
        at_once, weights, scores, log_distance = _starts(start, sd, distance, limits, bend is None)
        on_rate, on_amplitude = c[RATE][START] / sd, c[AMPLITUDE][START] / sd
        rate, rate_slope = _straightened(rate + on_rate * scores)
        need, need_slope = _straightened(log_distance - amplitude - on_amplitude * scores)
        var_rate = var_rate - on_rate**2 + rate_slope**2
        var_need = var_amplitude - on_amplitude**2 + need_slope**2
        both = on_rate * on_amplitude - both + rate_slope * need_slope
    else:
        need, var_need, both = np.log(distance(start)) - amplitude, var_amplitude, -both
    # `need` is now the log of the shape that fails the unit; `both` its covariance with the rate.
    never = np.zeros((1, 1))
    if bend is None:
        centres, variances = need - rate, var_need + var_rate - 2 * both
    else:
        need, sd = np.broadcast_arrays(need, np.sqrt(np.maximum(var_need, 1e-24)))
        top = (np.log(bend.limit) - need) / sd
        never = (weights * special.ndtr(-top)).sum(axis=1, keepdims=True)
        inner, scores = _between(np.full(top.shape, -np.inf), top, 17 if starts_vary else 25)
        needs = np.minimum(need[..., None] + sd[..., None] * scores, np.log(bend.limit) - 1e-14)
        log_age = np.minimum(bend.wide().log_age(needs), 1e4)
        centres, slope = _straightened(log_age - rate[..., None] - (both / sd)[..., None] * scores)
        variances = slope**2 + np.maximum(var_rate - (both / sd) ** 2, 0)[..., None]
        weights = weights[..., None] * inner
        weights, centres, variances = (x.reshape(len(x), -1) for x in (weights, centres, variances))
    centres, widths = centres / exponent, np.sqrt(np.maximum(variances, 1e-18)) / exponent
    if bend is None and not starts_vary:
        return Scaled(LOGNORMAL, centres, (widths,))
    weights, centres, widths = np.broadcast_arrays(weights, centres, widths)
    at_once, never = (np.broadcast_to(x, (len(centres), 1)) for x in (at_once, never))
    return Lognormals(weights, centres, widths, at_once, never)


def fan_life(
    units: Units,
    log_turn: Array,
    log_age: Array,
    distance: Callable[[Array], Array],
    limits: tuple[float, float],
    starts_vary: bool,
) -> Curve:
    """As `path_life`, for units whose exponents differ. Each one's rate is stated at the log time
    `log_turn`, when a typical unit has this `log_age`."""
    (rate, start, _, exponent), c = units.mean, units.covariance
    variance = c[RATE][RATE], c[RATE][EXPONENT], c[EXPONENT][EXPONENT]
    if not starts_vary:
        lead = log_age + rate - np.log(distance(start))
        return Fan(np.ones((1, 1)), lead, exponent, variance, log_turn, np.zeros((1, 1)))
    sd = np.sqrt(c[START][START])
    at_once, weights, scores, log_distance = _starts(start, sd, distance, limits, True)
    on_rate, on_exponent = c[RATE][START] / sd, c[EXPONENT][START] / sd
    lead, by_lead = _straightened(log_age + rate + on_rate * scores - log_distance)
    slope, by_slope = _straightened(exponent + on_exponent * scores)
    variance = (
        variance[0] - on_rate**2 + by_lead**2,
        variance[1] - on_rate * on_exponent + by_lead * by_slope,
        variance[2] - on_exponent**2 + by_slope**2,
    )
    return Fan(weights, lead, slope, variance, log_turn, at_once)


@dataclass(frozen=True)
class Fan(Passage):
    """Units whose log change, over that which fails them, is a straight line in log time, with a
    normal height and slope. Parts of the population lie along the last axis."""

    weights: Array
    #: The mean height at `log_turn`, and the mean slope.
    lead: Array
    slope: Array
    #: The variance of the height, the covariance of the two, and the variance of the slope.
    variance: tuple[Array, Array, Array]
    log_turn: Array
    at_once: Array

    def log_cdf(self, log_time: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.minimum(np.logaddexp(self._beyond(log_time, 1.0), np.log(self.at_once)), 0.0)

    def log_survival(self, log_time: Array) -> Array:
        return np.minimum(self._beyond(log_time, -1.0), 0.0)

    def guess(self) -> tuple[Array, Array]:
        middle = self.lead.shape[1] // 2
        lead, slope, (v0, v1, v2) = self.lead[:, [middle]], self.slope[:, [middle]], self.variance
        gone = -lead / slope
        spread = np.sqrt(np.abs(v0 + gone * (2 * v1 + v2 * gone)))[:, [middle]]
        return self.log_turn + gone, spread / np.abs(slope)

    def _beyond(self, log_time: Array, side: float) -> Array:
        """A normal slope leaves a few units that head away, so the share past the threshold is
        held where it would begin to fall."""
        lead, slope, (v0, v1, v2) = self.lead, self.slope, self.variance
        bends = slope * v1 - lead * v2
        with np.errstate(all="ignore"):
            level = (lead * v1 - slope * v0) / bends
        columns = []
        for time in np.atleast_2d(log_time).T:
            gone = time[:, None] - self.log_turn
            gone = np.where((gone - level) * bends < 0, level, gone)
            score = (lead + slope * gone) / np.sqrt(np.abs(v0 + gone * (2 * v1 + v2 * gone)))
            terms = np.log(self.weights) + special.log_ndtr(side * score)
            columns.append(np.logaddexp.reduce(terms, axis=1))
        return np.column_stack(columns)


@dataclass(frozen=True)
class Band(Passage):
    """Units whose values are normal at every time, about a mean that follows the course.

    A unit has failed if its value lies outside the limits.
    """

    course: Course
    exponent: Array
    amplitude: Array
    #: The mean at time zero on the course's link, and how far it moves per unit of change.
    start: Array
    slope: Array
    #: The variance is v0 + 2 * v1 * change + v2 * change ** 2.
    variance: tuple[Array, Array, Array]
    #: On the scale on which values are normal.
    limits: tuple[Array, Array]
    #: From the course's link to that scale.
    scale: Callable[[Array], Array] = np.asarray
    #: For each limit, the share of a unit's own start that it does not move with.
    apart: tuple[Array | float, Array | float] = (1.0, 1.0)

    def log_cdf(self, log_time: Array) -> Array:
        return np.maximum(self._outside(log_time), self._outside_when_new)

    def log_survival(self, log_time: Array) -> Array:
        return np.minimum(self._inside(log_time), self._inside(np.full(1, -np.inf)))

    def guess(self) -> tuple[Array, Array]:
        """Of the units that fail in time. The width must be near, since it sets how finely a range
        of stress is followed."""
        grid, (first, last) = np.arange(-24.0, 25.0, 3.0), self.ends
        below = (np.exp(self.log_cdf(grid / self.exponent)) < (first + last) / 2).sum(axis=1)

        def score(log_time: Array) -> Array:
            share = (np.exp(self.log_cdf(log_time)) - first) / (last - first)
            return np.asarray(special.ndtri(np.clip(share, 1e-15, 1 - 1e-15)))

        start, wide = (grid[0] + 3 * below[:, None] - 1.5) / self.exponent, 0.5 / self.exponent
        with np.errstate(all="ignore"):
            middle = rising_root(score, start, wide, ~(last > first), tolerance=0.01)
            step = 1e-3 * wide
            return middle, np.fmin(2 * step / (score(middle + step) - score(middle - step)), wide)

    @property
    def step(self) -> Array:
        """Not from its own width, so that saved fits keep their failure rates to the digit."""
        return np.asarray(1e-4 * np.clip(0.5 / self.exponent, 1e-5, 5.0))

    @cached_property
    def _outside_when_new(self) -> Array:
        return self._outside(np.full(1, -np.inf))

    def _scores(self, log_time: Array) -> tuple[Array, Array]:
        change = np.minimum(self.course.change(self.exponent * log_time, self.amplitude), 1e100)
        v0, v1, v2 = self.variance
        variances = (k * k * v0 + change * (2 * k * v1 + v2 * change) for k in self.apart)
        mean = np.clip(self.scale(self.start + self.slope * change), -1e200, 1e200)
        low, high = (
            np.clip((limit - mean) / np.sqrt(np.maximum(variance, 1e-300)), -1e100, 1e100)
            for limit, variance in zip(self.limits, variances, strict=True)
        )
        return low, high

    def _outside(self, log_time: Array) -> Array:
        low, high = self._scores(log_time)
        found = np.log(np.clip(special.ndtr(low) + special.ndtr(-high), 1e-300, 1.0))
        if (far := found < -600).any():
            found[far] = logaddexp(special.log_ndtr(low[far]), special.log_ndtr(-high[far]))
        return np.asarray(found)

    def _inside(self, log_time: Array) -> Array:
        low, high = self._scores(log_time)
        near, far = np.where(low > -high, -low, high), np.where(low > -high, -high, low)
        top = special.log_ndtr(near)
        return np.asarray(top + log1mexp(np.minimum(special.log_ndtr(far) - top, -1e-300)))
