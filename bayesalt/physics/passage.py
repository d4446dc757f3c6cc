"""Lives that end when a reading first passes a threshold: what they have in common.

Such a life may have a share that starts beyond the threshold, and a share that never gets there.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bayesalt.physics.composite import Mixed, Series
from bayesalt.physics.curves import LOG_TIME_LIMIT, Aged, Copies, Curve, some
from bayesalt.physics.distributions import NORMAL_PAPER, Paper
from bayesalt.physics.ops import LOG_ROOT_2PI, Array
from bayesalt.physics.staggered import Averaged, Staggered

#: A smaller share of units that never fail, or that would make the mean infinite, is ignored.
NEGLIGIBLE = 1e-6
_NODES, _STEP = np.linspace(-7.0, 7.0, 41, retstep=True)
_SCORES = 3.0 * np.cos(np.pi * np.arange(11) / 10)


class Passage(Curve):
    """Subclasses are dataclasses whose arrays have one row per draw."""

    tolerance = 1e-7
    #: The shares failed between which `log_mean` looks most closely.
    core = 0.16, 0.84

    @abstractmethod
    def log_cdf(self, log_time: Array) -> Array: ...

    @property
    def paper(self) -> Paper:
        return NORMAL_PAPER

    def log_survival(self, log_time: Array) -> Array:
        return np.asarray(np.log(-np.expm1(self.log_cdf(log_time))))

    @property
    def step(self) -> Array:
        """In log time, of the differences that give the density."""
        return 1e-4 * self.rough[1]

    def log_density(self, log_time: Array) -> Array:
        step = self.step
        before, after = self.height(log_time - step), self.height(log_time + step)
        middle, slope = (before + after) / 2, np.maximum(after - before, 0) / (2 * step)
        found = np.log(slope) - middle**2 / 2 - LOG_ROOT_2PI - log_time
        return np.where(np.isfinite(middle), found, -np.inf)

    def log_quantile(self, p: Array) -> Array:
        p = np.asarray(p, dtype=float)
        score = special.ndtri(p)
        if p.ndim > 1 or p.size <= 2 * len(_SCORES) or np.abs(score).max() >= _SCORES[0]:
            return self._one_by_one(p)
        # Many shares at once are for an average over them, which interpolation will serve.
        basis = np.polynomial.chebyshev.chebvander
        marks, wanted = (basis(s / _SCORES[0], len(_SCORES) - 1) for s in (_SCORES, score))
        found = self._marks @ np.linalg.solve(marks.T, wanted.T)
        rows = np.flatnonzero(~(np.abs(self._marks) < LOG_TIME_LIMIT / 2).all(axis=1))
        if len(rows):
            found[rows] = some(self, rows)._one_by_one(p)
        return np.asarray(found)

    def log_mean(self) -> Array:
        """The mean of a lognormal close by, plus the area between the two survival curves."""
        first, last = self.ends
        low, high = (self.log_quantile(first + (last - first) * p) for p in self.core)
        bounded = (1 - last < NEGLIGIBLE) & np.isfinite(high)
        centre = np.where(bounded, (low + high) / 2, 0.0)
        width = np.where(bounded, np.clip((high - low) / 2, 1e-6, 6.0), 1.0)
        total, far = (last - first) * np.exp(width**2 / 2), 0.0 * centre
        never = np.exp(self.log_survival(np.full(1, LOG_TIME_LIMIT)))
        for node in _NODES:
            score = 2 * np.sinh(node / 2)
            survival = np.maximum(np.exp(self.log_survival(centre + width * score)) - never, 0)
            survival = np.where(survival > 1e-13, survival, 0.0)
            gap = survival - (last - first) * special.ndtr(-score)
            term = gap * np.exp(width * score) * width * np.cosh(node / 2) * _STEP
            total, far = total + term, far + np.abs(term) * (survival < NEGLIGIBLE)
        return np.where(bounded & (far < total / 2), centre + np.log(total), np.inf)

    def after(self, log_age: Array) -> Curve:
        return AgedPassage(self, log_age)

    def copies(self, count: float) -> Curve:
        return CopiedPassage(self, count)

    @cached_property
    def _marks(self) -> Array:
        return self._one_by_one(special.ndtr(_SCORES))

    def _one_by_one(self, p: Array) -> Array:
        """A column at a time, so that the search can drop each draw as it settles."""
        return np.hstack([Curve.log_quantile(self, one[:, None]) for one in np.atleast_2d(p).T])


@dataclass(frozen=True)
class AgedPassage(Aged, Passage):
    pass


@dataclass(frozen=True)
class CopiedPassage(Copies, Passage):
    pass


@dataclass(frozen=True)
class Scattered(Averaged, Passage):
    """The average of lives whose logs lie a normal amount apart, by the trapezoid rule."""

    typical: Curve
    sd: Array
    #: The rule's nodes, as normal scores, and their weights.
    nodes: Array
    log_weights: Array
    #: The lives there, with a column for each in its parameters. None if they differ from the
    #: typical life by no more than a factor on time.
    each: Curve | None
    core = 0.5, 0.97  # clear of any freaks

    @staticmethod
    def scores(sd: Array, life: Curve) -> Array:
        """The nodes. The narrower a life beside the spread between them, the more it takes."""
        steep = float(np.quantile(np.nan_to_num(sd / life.rough[1]), 0.95))
        return np.linspace(-6.5, 6.5, int(np.clip(12 * np.hypot(1.3, steep), 17, 160)))

    @property
    def paper(self) -> Paper:
        return self.typical.paper

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        return super().ends if self.each else self.typical.ends

    def log_quantile(self, p: Array) -> Array:
        if np.all(np.abs(np.asarray(p) - 0.5) < 0.495) and self._core:
            return np.hstack([self._core.log_quantile(one[:, None]) for one in np.atleast_2d(p).T])
        return self._one_by_one(p)

    @cached_property
    def _core(self) -> Curve | None:
        """Where the typical life is a mix itself, one that costs less away from the tails."""
        if self.each is None and isinstance(self.typical, Staggered):
            return self.typical.again(self.sd * self.nodes, self.log_weights)
        return None

    def log_mean(self) -> Array:
        if self.each is not None:
            return super().log_mean()
        return np.asarray(self.typical.log_mean() + self.sd**2 / 2)

    def for_average(self, draws: int) -> Curve:
        if self._core:
            return self._core.for_average(draws)
        if not isinstance(life := self.typical, Mixed):
            return replace(self, typical=life.for_average(draws))
        # By itself such a mix costs little enough to be left exact.
        curves = [curve.for_average(draws) for curve in life.curves]
        return replace(self, typical=replace(life, curves=curves))

    def guess(self) -> tuple[Array, Array]:
        return self.typical.rough[0], np.hypot(self.typical.rough[1], self.sd)

    @property
    def lives(self) -> tuple[Curve, Array, Array]:
        shifts = 0 * self.sd if self.each else self.sd * self.nodes
        return self.each or self.typical, shifts, self.log_weights


@dataclass(frozen=True)
class FirstPassageOf(Series, Passage):
    """The first of several independent passages."""
