"""What a product must achieve, and the probability that it does."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol, Self, Unpack

import numpy as np

from bayesalt.errors import InputError, about
from bayesalt.inference.problem import Values
from bayesalt.model.services import Service
from bayesalt.physics.curves import Curve
from bayesalt.physics.ops import Array, log1mexp
from bayesalt.physics.units import given, hours_in, to_time
from bayesalt.predict.estimate import Belief, Estimate, IntervalOptions

_RULES = {
    "max_fit": (np.inf, "a number of FIT above 0, such as 10"),
    "reliability": (1.0, "a fraction between 0 and 1, such as 0.99"),
    "b_life": (100.0, "a percentage between 0 and 100: 10 for B10"),
}
_WRITTEN = re.compile(
    r"\s*(b[\d.]+|mttf|reliability|fit)(?: life)?\s*(?:>=?|≥|=|(?<=fit)<=?|(?<=fit )<=?)"
    r"([^@]+?)(?:(?:@| at )(.+))?",
    re.I,
)


class Asked(Protocol):
    """What a requirement needs of a `Life`."""

    @property
    def belief(self) -> Belief: ...
    @property
    def curve(self) -> Callable[[Values], Curve]: ...
    @property
    def time_unit(self) -> str | None: ...
    @property
    def service(self) -> Service | None: ...
    @property
    def label(self) -> str: ...
    def ask(self, question: str, /, **inputs: Any) -> Estimate: ...


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """One of: at most `max_fit` FIT at the age `time`; at least this `reliability` at `time`; at
    most `b_life` % failed by `time`; or an `mttf` of at least `time`. A constant failure rate needs
    no time."""

    time: float | str | None = None
    max_fit: float | None = None
    reliability: float | None = None
    b_life: float | None = None
    mttf: bool = False

    @classmethod
    @about("require")
    def of(cls, given: "Requirement | str") -> "Requirement":
        """From text such as B10=10y, mttf=20y, reliability=99%@10y or fit=100@10y."""
        if isinstance(given, Requirement):
            return given
        with suppress(ValueError):
            if match := _WRITTEN.fullmatch(str(given)):
                what, value, time = match[1].lower(), match[2].strip(), match[3]
                if what == "fit" and not re.search("[>≥]", match[0]):
                    return cls(time=time, max_fit=float(value))
                if what == "reliability" and time:
                    share = float(value.removesuffix("%")) / (100 if "%" in value else 1)
                    return cls(time=time, reliability=share)
                if what == "mttf" and not time:
                    return cls(time=value, mttf=True)
                if what != "fit" and not time:
                    return cls(time=value, b_life=float(what[1:]))
        raise InputError(
            f"Cannot read the requirement '{given}'. Write B10=10y, mttf=20y, reliability=99%@10y "
            "or fit=100@10y, with a percentage above 0 and below 100."
        )

    @classmethod
    def each_of(
        cls, given: "Requirement | str | Sequence[Requirement | str]"
    ) -> "list[Requirement]":
        return [cls.of(one) for one in ([given] if isinstance(given, str | Requirement) else given)]

    def __post_init__(self) -> None:
        stated = [name for name in _RULES if getattr(self, name) is not None]
        if self.mttf:
            if stated or self.time is None:
                raise InputError("A requirement on MTTF takes its time alone, as in mttf=20y.")
            return
        if len(stated) != 1:
            raise InputError(
                "State one requirement: --reliability, --b-life or --max-fit, with its --time."
                + (" For two, qualify against each in turn." if stated else "")
            )
        value, (most, rule) = getattr(self, stated[0]), _RULES[stated[0]]
        option = "--" + stated[0].replace("_", "-")
        if not isinstance(value, Real) or not 0 < float(value) < most:
            perfect = value == (1 if self.reliability is not None else 0)
            why = " No test can demonstrate that nothing ever fails." if perfect else ""
            raise InputError(f"{option} is {value}.{why} Give {rule}.")
        if self.time is None and self.max_fit is None:
            raise InputError(f"{option} needs the time in service. Add it, as in --time 10y.")

    @property
    def failed(self) -> float:
        """The share that may fail by `time`."""
        return (self.b_life or 0) / 100 if self.reliability is None else 1 - self.reliability

    def age(self, time_unit: str | None) -> float:
        """`time` as a number. Any age will do for a constant failure rate."""
        age = 1.0 if self.time is None else to_time(self.time, time_unit, "--time")
        if age == 0:
            raise InputError("--time is zero. Give the age at which the requirement holds.")
        return age

    def describe(self, time_unit: str | None) -> str:
        """'at most 10 FIT at 350,400 h'."""
        when = given(self.age(time_unit), time_unit)
        if self.mttf:
            return f"an MTTF of at least {when}"
        if self.max_fit is not None:
            limit = f"at most {given(self.max_fit, 'FIT')}"
            return limit if self.time is None else f"{limit} at {when}"
        if self.reliability is not None:
            return f"a reliability of at least {100 * self.reliability:.10g} % at {when}"
        return f"a B{self.b_life:g} life of at least {when}"

    def estimate(self, life: Asked, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The quantity that the requirement limits."""
        self.check(life)
        if self.mttf:
            return life.ask("mttf", **interval)
        if self.max_fit is not None:
            return life.ask("fit_rate", time=self.age(life.time_unit), **interval)
        if self.reliability is not None:
            return life.ask("reliability", time=self.age(life.time_unit), **interval)
        return life.ask("b_life", percent=self.b_life, **interval)

    def probability(self, life: Asked) -> float:
        """The probability that this life meets the requirement."""
        self.check(life)
        life.belief.require("probability of meeting a requirement")
        return float(self.met(life.curve(life.belief.columns), life.time_unit).mean())

    def met(self, curve: Curve, time_unit: str | None) -> Array:
        """For each draw, whether it is met."""
        return self.margin(curve, time_unit) >= 0

    @np.errstate(all="ignore")
    def margin(self, curve: Curve, time_unit: str | None) -> Array:
        """Above zero where it is met, on a scale that changes about evenly with log life."""
        log_age = np.log([self.age(time_unit)])
        if self.mttf:
            return np.asarray(curve.log_mean() - log_age)
        if self.max_fit is None:
            failed = curve.log_cdf(log_age)
            return curve.paper.quantile(self.failed) - curve.paper.height(failed, log1mexp(failed))
        limit = self.max_fit * 1e-9 * (hours_in(time_unit) or np.nan)
        return np.asarray(np.log(limit) - curve.log_hazard(log_age))

    def check(self, life: Asked) -> None:
        """Refuse a FIT limit that has no one meaning for this life."""
        if self.max_fit is None:
            return
        if hours_in(life.time_unit) is None:
            raise InputError(
                f"FIT is per hour, but life here is in {life.time_unit or 'no stated unit'}. "
                "State the requirement with --reliability or --b-life."
            )
        if life.service is not None and not life.service.is_even:
            raise InputError(
                f"The failure rate rises and falls with {life.label}, so "
                "FIT at one age could miss its peak. Give the profile as shares of time, or state "
                "the requirement with --reliability or --b-life."
            )
        if self.time is None:
            with np.errstate(all="ignore"):
                some = {name: column[:20] for name, column in life.belief.columns.items()}
                rates = life.curve(some).log_hazard(np.array([0.0, 10.0]))
            if not np.allclose(rates[..., 0], rates[..., 1]):
                raise InputError(
                    "The failure rate changes with age, so --max-fit needs the age at which it "
                    "holds, as in --time 10y. Only --dist exponential needs none."
                )


@about("confidence")
def check_confidence(confidence: float) -> None:
    if not 0.5 <= confidence < 1:
        certain = " No test gives certainty." if confidence in (1, 100) else ""
        raise InputError(
            f"The confidence is {confidence:g}.{certain} Give a fraction from 0.5 to below 1, "
            "such as 0.9."
        )


def check_unused_confidence(confidence: float) -> None:
    if confidence != 0.9:
        raise InputError(
            "--confidence is the probability at which a requirement is met. Add --require, or for "
            "the width of the intervals give --level."
        )


class Chance(float):
    """The probability that a requirement is met. It is true only if that reaches the confidence,
    so `if life.meets(...)` cannot pass a product on a small chance."""

    met: bool

    @classmethod
    def of(cls, probability: float, confidence: float) -> Self:
        check_confidence(confidence)
        found = cls(probability)
        found.met = probability >= confidence
        return found

    @property
    def probability(self) -> float:
        return float(self)

    def __bool__(self) -> bool:
        return self.met
