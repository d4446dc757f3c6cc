"""The arithmetic of a pass-or-fail test that shows a requirement to be met."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bayesalt.errors import FitError, InputError
from bayesalt.inference.problem import Values
from bayesalt.model.odometer import OnMission
from bayesalt.physics.curves import Curve, Scaled, rising_root
from bayesalt.physics.ops import Array
from bayesalt.planning.acceleration import Acceleration
from bayesalt.planning.checks import whole
from bayesalt.predict.requirement import Requirement, check_confidence

MOST_UNITS = 10_000_000
_REACH = 256.0  # in log time: a life that is shorter by more stands for none at all
_FEWEST_PASSES = 100  # effective draws on which to condition


def _first(holds: Callable[[int], bool], low: int, high: int) -> int | None:
    """The least number from `low` to `high` from which on it holds."""
    return bisect_left(range(high), True, low, key=holds) if holds(high) else None


def ltpd_sample_size(ltpd: float, failures: int = 0, confidence: float = 0.9) -> int:
    """The least sample that, with this confidence, rejects a lot with `ltpd` % defective."""
    check_confidence(confidence)
    failures = whole(failures, "--failures", 0, MOST_UNITS)
    if not 0 < ltpd < 100:
        raise InputError(f"The LTPD is {ltpd:g}. Give a percentage between 0 and 100, such as 5.")
    risk = (1 - confidence) * (1 + 1e-12)  # a tie is enough
    size = _first(lambda n: special.bdtr(failures, n, ltpd / 100) <= risk, failures + 1, MOST_UNITS)
    if size is None:
        raise InputError(
            f"An LTPD of {ltpd:g} % cannot be demonstrated with fewer than {MOST_UNITS:,} units. "
            "Allow a higher LTPD or fewer failures."
        )
    return size


def passes(life: Curve, size: int, failures: int, time: float) -> Array:
    """For each draw, the chance that no more than `failures` of `size` units fail by `time`."""
    with np.errstate(all="ignore"):
        return np.asarray(special.bdtr(failures, size, np.exp(life.log_cdf(np.log([time])))))


@dataclass(frozen=True)
class Assurance:
    """What to expect of a test, given what is believed of the product's life."""

    #: The probability that the product passes, and that it meets the requirement.
    passes: float
    meets: float
    #: None where a pass is too unlikely to tell.
    meets_given_pass: float | None


@dataclass(frozen=True, eq=False)
class Demonstration:
    """The risk of a test is the chance that a product at the very limit of the requirement passes,
    averaged over the draws of the acceleration and the shape."""

    acceleration: Acceleration
    requirement: Requirement
    values: Values

    @cached_property
    def borderline(self) -> Scaled:
        """For each draw, the life in the test of a product that only just meets the requirement."""
        unit = self.acceleration.time_unit
        with np.errstate(all="ignore"):
            clock, known = self.acceleration.clock(self.values), self._in_test
            start = clock.read(np.log([self.requirement.age(unit)]))[0]

        def margin(log_scale: Array) -> Array:
            life = OnMission(replace(known, log_scale=log_scale), clock)
            return self.requirement.margin(life, unit)

        log_scale = rising_root(margin, start + np.zeros(np.shape(margin(start))))
        if np.median(log_scale - start) < -_REACH:
            raise InputError(
                f"Every {known.dist} life of this shape has {self.requirement.describe(unit)}, "
                "however short it is, so there is nothing to demonstrate. State the requirement "
                "with --reliability or --b-life."
            )
        return replace(known, log_scale=log_scale)

    def risk(self, size: int, failures: int, time: float, margin: float = 1.0) -> float:
        """The chance of passing for a product with `margin` times the life required."""
        return float(passes(self.borderline, size, failures, time / margin).mean())

    def time(self, size: int, failures: int, risk: float) -> float:
        from scipy.optimize import brentq

        def excess(log_time: float) -> float:
            return self.risk(size, failures, np.exp(log_time)) - risk

        # Each draw by itself has a closed form, and the answer lies among those.
        share = np.array([special.bdtri(failures, size, risk)])
        with np.errstate(all="ignore"):
            each = self.borderline.log_quantile(share)
            low, high = np.clip([each.min() - 1e-6, each.max() + 1e-6], -700, 700)
            if excess(low) >= 0 >= excess(high):
                return float(np.exp(brentq(excess, low, high, xtol=1e-9)))
        raise FitError(
            "No test time could be found: the priors spread life over too many decades. Narrow "
            "them, the shape's above all."
        )

    def size(self, time: float, failures: int, risk: float) -> int | None:
        """None if it would take more than `MOST_UNITS`."""
        tie = risk * (1 + 1e-7)
        return _first(lambda n: self.risk(n, failures, time) <= tie, failures + 1, MOST_UNITS)

    def failures(self, size: int, time: float, risk: float) -> int:
        """The most that may be allowed; none, even if that is not enough."""
        too_many = _first(lambda c: self.risk(size, c, time) > risk * (1 + 1e-7), 0, size)
        return max((too_many or 0) - 1, 0)

    def assurance(self, size: int, failures: int, time: float) -> Assurance:
        with np.errstate(all="ignore"):
            service = OnMission(self._in_test, self.acceleration.clock(self.values))
        chance, met = np.broadcast_arrays(
            passes(self._in_test, size, failures, time),
            self.requirement.met(service, self.acceleration.time_unit),
        )
        weights = chance / (chance.max() or 1)
        enough = weights.any() and weights.sum() ** 2 >= (weights**2).sum() * min(
            _FEWEST_PASSES, chance.size
        )
        after_pass = float((weights * met).sum() / weights.sum()) if enough else None
        return Assurance(float(chance.mean()), float(met.mean()), after_pass)

    @cached_property
    def _in_test(self) -> Scaled:
        return self.acceleration.in_test(self.values)
