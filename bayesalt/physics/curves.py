"""Life distributions with their parameters filled in, as functions of log time.

SciPy's elementwise solver drops the settled elements, which a curve's own arrays cannot follow.
For a single number, use SciPy's `brentq`.

In a PyMC model the parameters are symbolic and times are a vector. For predictions the parameters
are a column with one row per draw, and results have one row per draw and one column per time.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bayesalt.physics import ops
from bayesalt.physics.distributions import WEIBULL_PAPER, Distribution, Paper
from bayesalt.physics.ops import Array, Tensor

LOG_TIME_LIMIT = 700.0  # about the log of the largest float


@np.errstate(all="ignore")
def rising_root(
    function: Callable[[Array], Array],
    start: Array | float,
    width: Array | float = 1.0,
    skip: Array | bool = False,
    narrowed: Callable[[Array], Callable[[Array], Array]] | None = None,
    tolerance: float = 1e-10,
) -> Array:
    """Secant steps, kept inside a shrinking bracket that begins at `LOG_TIME_LIMIT` either side.

    Points have a row for each draw. The function gains about one over a `width`. Where `skip`
    holds, no root is sought. `narrowed` gives the function for some rows, to spare the others.
    """
    point, width, done = map(np.atleast_2d, np.broadcast_arrays(start, width, skip))
    found, rows = point + 0.0, np.arange(len(point))
    low, high = np.full(point.shape, -LOG_TIME_LIMIT), np.full(point.shape, LOG_TIME_LIMIT)
    before = gap_before = np.full(point.shape, np.nan)
    for turn in range(90):
        if not len(left := np.flatnonzero(~done.all(axis=1))):
            break
        if narrowed and len(left) < len(rows):
            rows, point, width, done, low, high, before, gap_before = (
                x[left] for x in (rows, point, width, done, low, high, before, gap_before)
            )
            function = narrowed(rows)
        gap = function(point)
        low, high = np.where(gap < 0, point, low), np.where(gap < 0, high, point)
        slope = (gap - gap_before) / (point - before) if turn else 1 / width
        reach = width * 2.0 ** min(turn + 2, 30)
        secant = point - np.clip(gap / slope, -reach, reach)
        trusted = (secant > low) & (secant < high) & (turn < 12 or turn % 2 == 0) & ~done
        done = done | (np.abs(gap) < tolerance) | (high - low < 1e-11)
        halved = np.clip((low + high) / 2, point - reach, point + reach)
        before, gap_before = point, gap
        found[rows] = point = np.where(trusted, secant, np.where(done, point, halved))
    return np.asarray(found)


class Curve(ABC):
    """A life distribution. Survival and density define it; the rest has numerical defaults."""

    #: Of the search for a quantile, in normal scores. Its last step gains some digits more.
    tolerance = 1e-10

    @property
    def paper(self) -> Paper:
        return WEIBULL_PAPER

    @abstractmethod
    def log_survival(self, log_time: Tensor) -> Tensor: ...

    @abstractmethod
    def log_density(self, log_time: Tensor) -> Tensor:
        """Log density of time, not of log time, so that all distributions compare."""

    def log_cdf(self, log_time: Tensor) -> Tensor:
        return ops.log1mexp(self.log_survival(log_time))

    def log_hazard(self, log_time: Tensor) -> Tensor:
        return self.log_density(log_time) - self.log_survival(log_time)

    def height(self, log_time: Array) -> Array:
        """The height of the curve on its probability paper."""
        return self.paper.height(self.log_cdf(log_time), self.log_survival(log_time))

    def guess(self) -> tuple[Array, Array]:
        """Roughly the median of log life and its standard deviation, for searches to start from."""
        return np.full((1, 1), 5.0), np.full((1, 1), 5.0)

    @cached_property
    def rough(self) -> tuple[Array, Array]:
        """The `guess`, kept within bounds."""
        centre, width = map(np.atleast_2d, np.broadcast_arrays(*self.guess()))
        centre = np.clip(np.nan_to_num(centre), -LOG_TIME_LIMIT / 2, LOG_TIME_LIMIT / 2)
        return centre, np.clip(np.nan_to_num(width, nan=1.0), 1e-5, 5.0)

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The share that has failed when new, and the share that ever fails."""
        with np.errstate(all="ignore"):
            first, last = (self.log_cdf(np.full(1, side * LOG_TIME_LIMIT)) for side in (-1, 1))
        return np.exp(first), np.exp(last)

    @np.errstate(all="ignore")
    def log_quantile(self, p: Array) -> Array:
        """Log of the time by which a share p has failed; infinite if it never does."""
        (centre, width), (first, last) = self.rough, self.ends
        at_once, never, score = p <= first, p >= last, np.atleast_2d(special.ndtri(p))

        def gap(curve: Curve, target: Array) -> Callable[[Array], Array]:
            return lambda x: special.ndtri_exp(np.minimum(curve.log_cdf(x), 0)) - target

        found = rising_root(
            gap(self, score),
            centre + width * np.clip(score, -40, 40),
            width,
            at_once | never,
            lambda rows: gap(some(self, rows), some(score, rows)),
            self.tolerance,
        )
        return np.where(at_once, -LOG_TIME_LIMIT, np.where(never, np.inf, found))

    def log_percentiles(self, *shares: float) -> Array:
        """The log times by which these shares have failed, of the units that ever do."""
        ever = self.ends[1] if self.ends[1].min() < 1 - 1e-9 else np.ones(1)
        with np.errstate(all="ignore"):
            return np.hstack([np.atleast_2d(self.log_quantile(p * ever)) for p in shares])

    @np.errstate(all="ignore")
    def log_mean(self) -> Array:
        """Log of the area under the survival curve, as a column; infinite if it has none."""
        endless = np.atleast_2d(self.log_survival(np.full(1, LOG_TIME_LIMIT))) > -LOG_TIME_LIMIT / 2
        if endless.any() and endless.shape[1] == 1:  # these need no integral
            found, rows = np.full(endless.shape, np.inf), np.flatnonzero(~endless)
            found[rows] = Curve.log_mean(some(self, rows)) if len(rows) else np.inf
            return found
        low, centre, high = np.hsplit(self.log_quantile(np.array([0.2, 0.5, 0.8])), 3)
        bounded = np.isfinite(high)
        centre = np.where(bounded, centre, 0.0)
        width = np.where(bounded, np.clip((high - low) / 2, 1e-3, None), 1.0)
        # Nodes thin out exponentially from the median, which serves narrow and heavy tails alike.
        nodes, step = np.linspace(-10, 10, 241, retstep=True)
        total = last = np.full(centre.shape, -np.inf)
        for block in np.array_split(nodes, 16):
            log_time = np.minimum(centre + width * np.sinh(block), LOG_TIME_LIMIT)
            terms = self.log_survival(log_time) + log_time + np.log(width * np.cosh(block) * step)
            terms = np.where(np.isnan(terms), -np.inf, terms)
            total = np.logaddexp(total, np.logaddexp.reduce(terms, axis=1, keepdims=True))
            last = terms[:, -1:]
        return np.where(bounded & (last < total - 10), total, np.inf)

    @cached_property
    def known_log_mean(self) -> Array:
        """For a curve that many others are made from."""
        return self.log_mean()

    def after(self, log_age: Tensor) -> "Curve":
        """The remaining life of a unit that has survived to this age."""
        return Aged(self, log_age)

    def slowed(self, shift: Tensor) -> "Curve":
        """The life whose every time is longer by the factor exp(shift)."""
        return Slowed(self, shift)

    def copies(self, count: float) -> "Curve":
        """The first to fail of so many independent pieces, each with this life."""
        return Copies(self, count)

    def each_part(self, changed: Callable[["Curve"], "Curve"]) -> "Curve":
        """With each of its subpopulations changed. Most curves are one."""
        return changed(self)

    def for_average(self, draws: int) -> "Curve":
        """One that may cost less, and has the same mean over its many draws."""
        return self

    def for_draws(self, rows: Array) -> Any:
        """The same for some of its draws. By default, every array in it has a row for each."""
        return _some_of_each_field(self, rows)


def some(item: Any, rows: Any) -> Any:
    """A curve, or a part of one, for some of its draws."""
    if isinstance(item, Curve):
        return item.for_draws(rows)
    if isinstance(item, np.ndarray):
        return item[rows] if item.ndim > 1 and len(item) > 1 else item
    if isinstance(item, list | tuple):
        return type(item)(some(part, rows) for part in item)
    return _some_of_each_field(item, rows)


def _some_of_each_field(item: Any, rows: Array) -> Any:
    if not is_dataclass(item) or isinstance(item, type | Distribution):
        return item
    changed = {field.name: some(getattr(item, field.name), rows) for field in fields(item)}
    return replace(item, **changed)


def log_between(lower: Curve, log_lower: Tensor, upper: Curve, log_upper: Tensor) -> Tensor:
    """Log probability of failing between two times, from whichever tail is the more exact.

    The two curves differ only where each time has a stress history of its own.
    """
    cdf_upper, survival_lower = upper.log_cdf(log_upper), lower.log_survival(log_lower)
    early = cdf_upper < ops.LOG_HALF
    gap = ops.where(
        early,
        lower.log_cdf(log_lower) - cdf_upper,
        upper.log_survival(log_upper) - survival_lower,
    )
    return ops.where(early, cdf_upper, survival_lower) + ops.log1mexp(gap)


@dataclass(frozen=True)
class Scaled(Curve):
    """A distribution at one constant stress."""

    dist: Distribution
    log_scale: Tensor
    #: A value for each of the distribution's `parameters`.
    shapes: tuple[Tensor, ...] = ()

    @property
    def paper(self) -> Paper:
        return self.dist.paper

    @property
    def middle(self) -> Tensor:
        """Roughly where log life lies, above the log of the scale."""
        return self.dist.middle(*self._arguments)

    @property
    def spread(self) -> Tensor:
        return self.dist.spread(*self._arguments)

    def guess(self) -> tuple[Array, Array]:
        return self.log_scale + self.middle, self.spread

    def log_survival(self, log_time: Tensor) -> Tensor:
        return self.dist.log_survival(log_time - self.log_scale, *self._arguments)

    def log_density(self, log_time: Tensor) -> Tensor:
        return self.dist.log_density(log_time - self.log_scale, *self._arguments) - log_time

    def log_cdf(self, log_time: Tensor) -> Tensor:
        if self.dist.log_cdf is None:
            return super().log_cdf(log_time)
        return self.dist.log_cdf(log_time - self.log_scale, *self._arguments)

    def log_hazard(self, log_time: Tensor) -> Tensor:
        if self.dist.log_hazard is None:
            return super().log_hazard(log_time)
        return self.dist.log_hazard(log_time - self.log_scale, *self._arguments) - log_time

    def log_quantile(self, p: Array) -> Tensor:
        if self.dist.log_quantile is None:
            return super().log_quantile(p)
        return self.log_scale + self.dist.log_quantile(p, *self._arguments)

    def log_mean(self) -> Tensor:
        if self.dist.log_mean is None:
            return super().log_mean()
        return self.log_scale + self.dist.log_mean(*self._arguments)

    def slowed(self, shift: Tensor) -> "Scaled":
        return replace(self, log_scale=self.log_scale + shift)

    @property
    def _arguments(self) -> tuple[Tensor, ...]:
        """Formulas written with `shape=None` take a shape all the same."""
        return self.shapes or ((1.0,) if self.dist.shapes is None else ())


@dataclass(frozen=True)
class Slowed(Curve):
    curve: Curve
    shift: Tensor

    @property
    def paper(self) -> Paper:
        return self.curve.paper

    def guess(self) -> tuple[Array, Array]:
        return self.curve.rough[0] + self.shift, self.curve.rough[1]

    def log_survival(self, log_time: Tensor) -> Tensor:
        return self.curve.log_survival(log_time - self.shift)

    def log_cdf(self, log_time: Tensor) -> Tensor:
        return self.curve.log_cdf(log_time - self.shift)

    def log_density(self, log_time: Tensor) -> Tensor:
        return self.curve.log_density(log_time - self.shift) - self.shift

    def log_hazard(self, log_time: Tensor) -> Tensor:
        return self.curve.log_hazard(log_time - self.shift) - self.shift

    def log_quantile(self, p: Array) -> Tensor:
        return self.curve.log_quantile(p) + self.shift

    def log_mean(self) -> Tensor:
        return self.curve.known_log_mean + self.shift

    def after(self, log_age: Tensor) -> Curve:
        return Slowed(self.curve.after(log_age - self.shift), self.shift)

    def slowed(self, shift: Tensor) -> Curve:
        return Slowed(self.curve, self.shift + shift)

    def copies(self, count: float) -> Curve:
        return Slowed(self.curve.copies(count), self.shift)


@dataclass(frozen=True)
class Copies(Curve):
    piece: Curve
    count: float

    def guess(self) -> tuple[Array, Array]:
        half = self.log_quantile(np.array([0.5]))
        return np.where(np.isfinite(half), half, self.piece.rough[0]), self.piece.rough[1]

    def log_survival(self, log_time: Array) -> Array:
        return np.asarray(self.count * self.piece.log_survival(log_time))

    def log_cdf(self, log_time: Array) -> Array:
        one = self.piece.log_cdf(log_time)
        rare = one + max(np.log(self.count), 0) < -30
        whole = np.log(-np.expm1(self.log_survival(log_time)))
        return np.asarray(np.where(rare, one + np.log(self.count), whole))

    def log_hazard(self, log_time: Array) -> Array:
        return np.asarray(self.piece.log_hazard(log_time) + np.log(self.count))

    def log_density(self, log_time: Array) -> Array:
        survival = self.log_survival(log_time)
        return np.where(np.isneginf(survival), -np.inf, self.log_hazard(log_time) + survival)

    def log_quantile(self, p: Array) -> Array:
        return np.asarray(self.piece.log_quantile(-np.expm1(np.log1p(-p) / self.count)))


@dataclass(frozen=True)
class Aged(Curve):
    """Further life, given survival to an age."""

    new: Curve
    log_age: Tensor

    @property
    def paper(self) -> Paper:
        return self.new.paper

    def guess(self) -> tuple[Array, Array]:
        (centre, width), age = self.new.rough, self.log_age
        reach = np.maximum(-np.expm1(np.minimum(age - centre, 0)), np.minimum(width, 1) / 2)
        return np.maximum(centre, age) + np.log(reach), np.clip(width / reach, width, 1 + width)

    def log_survival(self, log_time: Tensor) -> Tensor:
        return self._given(self.new.log_survival(self._total(log_time)))

    def log_density(self, log_time: Tensor) -> Tensor:
        return self._given(self.new.log_density(self._total(log_time)))

    def log_cdf(self, log_time: Tensor) -> Tensor:
        between = log_between(self.new, self.log_age, self.new, self._total(log_time))
        return np.minimum(self._given(np.where(np.isnan(between), -np.inf, between)), 0.0)

    def log_hazard(self, log_time: Tensor) -> Tensor:
        return self.new.log_hazard(self._total(log_time))

    def _total(self, log_time: Tensor) -> Tensor:
        return np.logaddexp(self.log_age, log_time)

    def _given(self, log_probability: Tensor) -> Tensor:
        return log_probability - self.new.log_survival(self.log_age)


@dataclass(frozen=True)
class Truncated(Curve):
    """The life of those that fail first, of whom `log_share` is the log of the share."""

    whole: Curve
    log_share: Array

    @property
    def paper(self) -> Paper:
        return self.whole.paper

    def log_cdf(self, log_time: Array) -> Array:
        return np.asarray(np.minimum(self.whole.log_cdf(log_time) - self.log_share, -1e-12))

    def log_survival(self, log_time: Array) -> Array:
        return np.asarray(ops.log1mexp(self.log_cdf(log_time)))

    def log_density(self, log_time: Array) -> Array:
        return np.asarray(self.whole.log_density(log_time) - self.log_share)


@dataclass(frozen=True)
class Paced(Curve):
    """A unit under changing stress, seen at one time: it has aged as much as under the `steady`
    curve, but is now ageing faster or slower."""

    steady: Curve
    log_pace: Tensor

    def log_survival(self, log_time: Tensor) -> Tensor:
        return self.steady.log_survival(log_time)

    def log_cdf(self, log_time: Tensor) -> Tensor:
        return self.steady.log_cdf(log_time)

    def log_density(self, log_time: Tensor) -> Tensor:
        return self.steady.log_density(log_time) + self.log_pace

    def log_hazard(self, log_time: Tensor) -> Tensor:
        return self.steady.log_hazard(log_time) + self.log_pace

    @property
    def paper(self) -> Paper:
        return self.steady.paper
