"""Life distributions made of others: competing causes, subpopulations, one choice per row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, pairwise
from operator import add

import numpy as np
from scipy import special

from bayesalt.physics import ops
from bayesalt.physics.curves import LOG_TIME_LIMIT, Curve, some
from bayesalt.physics.distributions import WEIBULL_PAPER, Paper
from bayesalt.physics.ops import Array, Tensor

_PIECES = 64
_AT_ONCE = 16  # curves of a mix, to bound the memory


def _common_paper(curves: Sequence[Curve]) -> Paper:
    return curves[0].paper if all(c.paper is curves[0].paper for c in curves) else WEIBULL_PAPER


@dataclass(frozen=True)
class Series(Curve):
    """The first of several independent failures."""

    curves: Sequence[Curve]

    @property
    def paper(self) -> Paper:
        return _common_paper(self.curves)

    def guess(self) -> tuple[Array, Array]:
        centres, widths = zip(*(curve.rough for curve in self.curves), strict=True)
        return reduce(np.minimum, centres), reduce(np.minimum, widths)

    def log_survival(self, log_time: Tensor) -> Tensor:
        return reduce(add, [curve.log_survival(log_time) for curve in self.curves])

    def log_hazard(self, log_time: Tensor) -> Tensor:
        return reduce(ops.logaddexp, [curve.log_hazard(log_time) for curve in self.curves])

    def log_density(self, log_time: Tensor) -> Tensor:
        return self.log_hazard(log_time) + self.log_survival(log_time)

    def log_cdf(self, log_time: Tensor) -> Tensor:
        # A sum over which is the first in the list to have failed, so that the left tail is kept.
        terms, spared = [], 0.0
        for curve in self.curves:
            terms.append(spared + curve.log_cdf(log_time))
            spared = spared + curve.log_survival(log_time)
        return ops.minimum(reduce(ops.logaddexp, terms), 0.0)

    def by_cause(self, log_times: Sequence[Array]) -> Array:
        """The share of the units that each cause has failed by the last time, one column each."""
        hazards = (
            np.hstack([np.minimum(-curve.log_survival(time), 1e300) for curve in self.curves])
            for time in log_times
        )
        total = np.zeros((len(log_times[0]), len(self.curves)))
        # Between two times, the causes divide the failures as they divide the hazard.
        for before, after in pairwise(chain([total], hazards)):
            gained = np.maximum(after - before, 0)
            whole = gained.sum(axis=1, keepdims=True)
            failed = np.exp(-before.sum(axis=1, keepdims=True)) * -np.expm1(-whole)
            total = total + failed * gained / (whole + 1e-300)
        return total


@dataclass(frozen=True)
class Mixed(Curve):
    """Each unit has one of several lives. Their reliabilities are averaged."""

    curves: Sequence[Curve]
    #: The log of the share of the units that has each.
    log_shares: Sequence[Tensor]
    tolerance = 1e-5

    @property
    def paper(self) -> Paper:
        return self.curves[0].paper

    def guess(self) -> tuple[Array, Array]:
        log_shares, curves = zip(
            *(x for x in self._pairs if not isinstance(x[1], Never)), strict=True
        )
        shares = special.softmax(np.broadcast_arrays(*log_shares), axis=0)
        each = list(zip(shares, curves, strict=True))
        centre = sum(share * curve.rough[0] for share, curve in each)
        squares = (share * ((c.rough[0] - centre) ** 2 + c.rough[1] ** 2) for share, c in each)
        return np.asarray(centre), np.sqrt(sum(squares))

    def log_survival(self, log_time: Array) -> Array:
        return np.minimum(self._mean(lambda curve: curve.log_survival(log_time)), 0.0)

    def log_cdf(self, log_time: Array) -> Array:
        return np.minimum(self._mean(lambda curve: curve.log_cdf(log_time)), 0.0)

    def log_density(self, log_time: Array) -> Array:
        return self._mean(lambda curve: curve.log_density(log_time))

    def log_mean(self) -> Array:
        """A share of exactly none does not make it infinite."""
        means = [np.where(np.isneginf(s), 0.0, c.log_mean()) for s, c in self._pairs]
        return np.asarray(reduce(np.logaddexp, map(add, self.log_shares, means)))

    @property
    def _pairs(self) -> list[tuple[Tensor, Curve]]:
        return list(zip(self.log_shares, self.curves, strict=True))

    def after(self, log_age: Array) -> "Mixed":
        """More of those with the long lives are left."""
        left = self.log_survival(log_age)
        log_shares = [share + curve.log_survival(log_age) - left for share, curve in self._pairs]
        return Mixed([curve.after(log_age) for curve in self.curves], log_shares)

    @np.errstate(all="ignore")
    def _mean(self, log_formula: Callable[[Curve], Array]) -> Array:
        pairs, sums = self._pairs, []
        for start in range(0, len(pairs), _AT_ONCE):
            terms = [share + log_formula(curve) for share, curve in pairs[start : start + _AT_ONCE]]
            top = np.nan_to_num(reduce(np.fmax, terms), posinf=0.0)
            sums.append(top + np.log(sum(np.exp(term - top) for term in terms)))
        return np.asarray(reduce(ops.logaddexp, sums))


@np.errstate(all="ignore")
def cause_shares_of(whole: Curve, among: float) -> Array:
    """Each cause's share of the failures, one column each, in a `Series` or a mix of them. `among`
    0.1 takes only the earliest tenth of them. Where nothing ever fails, all shares are zero."""
    ends = whole.log_quantile(whole.ends[1] * np.array([1e-4 * among, min(among, 1 - 1e-5)]))
    first, last = np.hsplit(np.clip(ends, -LOG_TIME_LIMIT, LOG_TIME_LIMIT), 2)
    log_times = [last - (last - first) * x**2 for x in np.linspace(1, 0, _PIECES)]

    def failed(life: Curve) -> Array:
        if isinstance(life, Series):
            return life.by_cause(log_times)
        assert isinstance(life, Mixed)
        each = zip(life.log_shares, life.curves, strict=True)
        return np.asarray(sum(np.exp(share) * failed(curve) for share, curve in each))

    total = failed(whole)
    return np.asarray(total / (total.sum(axis=1, keepdims=True) + 1e-300))


@dataclass(frozen=True)
class Blend(Curve):
    """A `share` of the units follows `part`. The others follow `rest`, or never fail."""

    share: Tensor
    part: Curve
    rest: Curve | None

    @property
    def paper(self) -> Paper:
        return self.part.paper

    def guess(self) -> tuple[Array, Array]:
        return (self.rest or self.part).rough

    def each_part(self, changed: Callable[[Curve], Curve]) -> Curve:
        rest = self.rest and self.rest.each_part(changed)
        return Blend(self.share, self.part.each_part(changed), rest)

    def slowed(self, shift: Tensor) -> Curve:
        return self.each_part(lambda part: part.slowed(shift))

    def log_survival(self, log_time: Tensor) -> Tensor:
        rest = 0.0 if self.rest is None else self.rest.log_survival(log_time)
        first = ops.log(self.share) + self.part.log_survival(log_time)
        return ops.minimum(ops.logaddexp(first, ops.log1p(-self.share) + rest), 0.0)

    def log_density(self, log_time: Tensor) -> Tensor:
        return self._weighted(lambda curve: curve.log_density(log_time))

    def log_cdf(self, log_time: Tensor) -> Tensor:
        return self._weighted(lambda curve: curve.log_cdf(log_time))

    def log_mean(self) -> Tensor:
        return self._weighted(lambda c: c.log_mean()) + (np.inf if self.rest is None else 0.0)

    def _weighted(self, of: Callable[[Curve], Tensor]) -> Tensor:
        first = ops.log(self.share) + of(self.part)
        if self.rest is None:
            return first
        return ops.logaddexp(first, ops.log1p(-self.share) + of(self.rest))


@dataclass(frozen=True)
class Chosen(Curve):
    """For each column, the one of `curves` that `index` names."""

    curves: Sequence[Curve]
    index: Array

    @property
    def paper(self) -> Paper:
        return _common_paper(self.curves)

    def log_survival(self, log_time: Array) -> Array:
        return np.asarray(np.choose(self.index, [c.log_survival(log_time) for c in self.curves]))

    def log_density(self, log_time: Array) -> Array:
        return np.asarray(np.choose(self.index, [c.log_density(log_time) for c in self.curves]))

    def log_cdf(self, log_time: Array) -> Array:
        return np.asarray(np.choose(self.index, [c.log_cdf(log_time) for c in self.curves]))


@dataclass(frozen=True)
class Pooled(Curve):
    """Draws of several models in one array: `rows[i]` are the draws that `curves[i]` holds."""

    curves: Sequence[Curve]
    rows: Sequence[Array]

    def log_survival(self, log_time: Array) -> Array:
        return self._each(lambda curve, x: curve.log_survival(x), log_time)

    def log_density(self, log_time: Array) -> Array:
        return self._each(lambda curve, x: curve.log_density(x), log_time)

    def log_cdf(self, log_time: Array) -> Array:
        return self._each(lambda curve, x: curve.log_cdf(x), log_time)

    def log_hazard(self, log_time: Array) -> Array:
        return self._each(lambda curve, x: curve.log_hazard(x), log_time)

    def log_quantile(self, p: Array) -> Array:
        return self._each(lambda curve, x: curve.log_quantile(x), p)

    def log_mean(self) -> Array:
        return self._each(lambda curve, _: curve.log_mean(), np.zeros(1))

    def for_draws(self, rows: Array) -> "Pooled":
        curves, places = [], []
        for curve, held in zip(self.curves, self.rows, strict=True):
            _, own, place = np.intersect1d(held, rows, return_indices=True)
            if len(own):
                curves.append(some(curve, own))
                places.append(place)
        return Pooled(curves, places)

    def _each(self, ask: Callable[[Curve, Array], Array], x: Array) -> Array:
        x, size = np.atleast_1d(x), sum(map(len, self.rows))
        found = np.empty((size, x.shape[-1]))
        for curve, rows in zip(self.curves, self.rows, strict=True):
            found[rows] = ask(curve, x[rows] if x.ndim == 2 and len(x) == size else x)
        return found


@dataclass(frozen=True)
class Stacked(Curve):
    """A mix of lives that lie along a first axis, beside a share that never fails."""

    each: Curve
    log_shares: Tensor
    log_never: Tensor

    @property
    def paper(self) -> Paper:
        return self.each.paper

    def log_survival(self, log_time: Tensor) -> Tensor:
        found = ops.logaddexp(self._mean(self.each.log_survival(log_time)), self.log_never)
        return ops.minimum(found, 0.0)

    def log_cdf(self, log_time: Tensor) -> Tensor:
        return ops.minimum(self._mean(self.each.log_cdf(log_time)), 0.0)

    def log_density(self, log_time: Tensor) -> Tensor:
        return self._mean(self.each.log_density(log_time))

    def _mean(self, terms: Tensor) -> Tensor:
        return ops.logsumexp(
            ops.where(terms > np.float64(-1e100), terms, -1e100) + self.log_shares, 0
        )


@dataclass(frozen=True)
class Never(Curve):
    """Of units that cannot fail."""

    def log_survival(self, log_time: Array) -> Array:
        return np.zeros(np.shape(log_time))

    def log_density(self, log_time: Array) -> Array:
        return np.full(np.shape(log_time), -np.inf)

    def log_cdf(self, log_time: Array) -> Array:
        return self.log_density(log_time)

    def log_mean(self) -> Array:
        return np.full((1, 1), np.inf)

    def after(self, log_age: Array) -> Curve:
        return self
