"""Mixes of many lives that differ by a factor on time, found for all of them at once."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from bayesalt.cores import for_each
from bayesalt.physics import ops
from bayesalt.physics.composite import Mixed
from bayesalt.physics.curves import Curve, Slowed, some
from bayesalt.physics.distributions import Paper
from bayesalt.physics.ops import Array

_FEW_LIVES, _GOLDEN = 11, (5**0.5 - 1) / 2  # its multiples spread evenly between 0 and 1
_IN_CACHE, _MOST_LIVES = 40_000, 1000  # numbers; and lives, each with a shift for every draw


class Averaged(Curve):
    """The average of lives that lie along columns."""

    @property
    @abstractmethod
    def lives(self) -> tuple[Curve, Array, Array]:
        """A curve, the shifts and the logs of the shares. Each life is the curve, or its column of
        that place, slowed by the shift."""

    def log_survival(self, log_time: Array) -> Array:
        return np.minimum(self._mean(lambda c, x: c.log_survival(x), log_time), 0.0)

    def log_cdf(self, log_time: Array) -> Array:
        return np.minimum(self._mean(lambda c, x: c.log_cdf(x), log_time), 0.0)

    def log_density(self, log_time: Array) -> Array:
        return np.asarray(self._mean(lambda c, x: c.log_density(x) + x, log_time) - log_time)

    def _mean(self, formula: Callable[[Curve, Array], Array], log_time: Array) -> Array:
        _, shifts, log_shares = lives = self.lives
        times, step = np.atleast_2d(log_time), max(1, _IN_CACHE // log_shares.shape[-1])

        def of_draws(rows: slice) -> Array:
            part, by, shares = some(lives, rows)
            columns = []
            for time in some(times, rows).T:
                terms = formula(part, time[:, None] - by)
                found = np.log(np.einsum("...j,...j", np.exp(terms), np.exp(shares)))
                if (far := ~(np.abs(found) < 600)).any():  # only logs can hold it
                    found[far] = special.logsumexp((terms + shares)[far], axis=1)
                columns.append(found)
            return np.column_stack(columns)

        starts = range(0, max(len(shifts), len(times)), step)
        return np.vstack(for_each(of_draws, [slice(*ends) for ends in pairwise([*starts, None])]))


@dataclass(frozen=True)
class Staggered(Averaged):
    """A mix of lives that are one `centre` slowed by different shifts, and so can be found at once.
    Shifts and shares have a column for each."""

    centre: Curve
    shifts: Array
    log_shares: Array
    tolerance = Mixed.tolerance

    @property
    def paper(self) -> Paper:
        return self.centre.paper

    def guess(self) -> tuple[Array, Array]:
        (middle, width), shares = self.centre.rough, np.exp(self.log_shares)
        mean = (shares * self.shifts).sum(axis=1, keepdims=True)
        variance = (shares * (self.shifts - mean) ** 2).sum(axis=1, keepdims=True)
        return middle + mean, np.sqrt(width**2 + variance)

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        return self.centre.ends

    def log_mean(self) -> Array:
        longer = ops.logsumexp(self.log_shares + self.shifts, axis=1)[:, None]
        return np.asarray(self.centre.known_log_mean + longer)

    def again(self, shifts: Array, log_shares: Array) -> "Staggered | None":
        """With each of its lives staggered again, in rising order; or None if they are too many.
        The rarest are left out, so it does not serve for the far tails."""
        if self.log_shares.ndim > 1:
            return None
        both = np.add.outer(self.log_shares, log_shares)
        first, second = np.nonzero(both > np.log(1e-7))
        if len(first) > _MOST_LIVES:
            return None
        order = np.argsort(self.shifts.mean(axis=0)[first] + shifts.mean(axis=0)[second])
        first, second = first[order], second[order]
        joined = self.shifts.take(first, axis=1) + shifts.take(second, axis=1)
        return Staggered(self.centre, joined, special.log_softmax(both[first, second]))

    def for_average(self, draws: int) -> Curve:
        """Each draw takes a few of the lives, and together they take each by its share."""
        if self.shifts.shape[1] <= 2 * _FEW_LIVES:
            return self
        places = (np.arange(draws)[:, None] * _GOLDEN % 1 + np.arange(_FEW_LIVES)) / _FEW_LIVES
        below = np.cumsum(np.exp(self.log_shares[..., :-1]), axis=-1)
        if below.ndim == 1:
            chosen = np.searchsorted(below, places)
        else:
            chosen = (below[:, None] < places[..., None]).sum(axis=-1)
        shifts = np.take_along_axis(self.shifts, chosen, axis=1)
        return Staggered(self.centre, shifts, np.full(_FEW_LIVES, -np.log(_FEW_LIVES)))

    def after(self, log_age: Array) -> Curve:
        curves = [self.centre.slowed(shift[:, None]) for shift in self.shifts.T]
        return Mixed(curves, _columns(self.log_shares)).after(log_age)

    @property
    def lives(self) -> tuple[Curve, Array, Array]:
        return self.centre, self.shifts, self.log_shares


def _columns(log_shares: Array) -> list[Array]:
    return np.split(log_shares, log_shares.shape[-1], axis=-1)


def mix(curves: Sequence[Curve], log_shares: Array) -> Curve:
    """Staggered where that can be: one curve, with no columns of its own, slowed."""
    slowed = [curve for curve in curves if isinstance(curve, Slowed)]
    are_one = len(slowed) == len(curves) and all(c.curve is slowed[0].curve for c in slowed)
    if not are_one or slowed[0].rough[0].shape[1] > 1:
        return Mixed(curves, _columns(log_shares))
    shifts = np.broadcast_arrays(*(np.atleast_2d(curve.shift) for curve in slowed))
    return Staggered(slowed[0].curve, np.hstack(shifts), log_shares)
