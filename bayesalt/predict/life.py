"""The life distribution at one condition, draw by draw, and how questions are put to it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product
from typing import Any, Unpack

import numpy as np
from scipy import special

from bayesalt.errors import InputError, unknown
from bayesalt.inference.problem import Values
from bayesalt.model.parts import Part
from bayesalt.model.services import After, Service
from bayesalt.physics import ops
from bayesalt.physics.curves import LOG_TIME_LIMIT, Curve, rising_root
from bayesalt.physics.ops import Array
from bayesalt.physics.units import given, hours_in, split_quantity, to_time
from bayesalt.predict.estimate import (
    WALD_DRAWS,
    Belief,
    Estimate,
    Interval,
    IntervalOptions,
    Quantity,
    html_table,
)
from bayesalt.predict.fleet import Forecast, forecast
from bayesalt.predict.questions import EARLIEST, QUESTIONS, Question
from bayesalt.predict.requirement import Chance, Requirement

#: How a title tells of an input that its question does not need.
_ALSO = {"age": " more, from age {age}", "percent": " at B{percent}"}


def _each(given: Any, read: Callable[[Any], float]) -> Any:
    """A number from a number, and an array from a list."""
    if np.ndim(given) == 0:
        return read(given.item() if hasattr(given, "item") else given)
    if np.ndim(given) > 1 or len(given) == 0:
        raise InputError("Ask about one value, or about a flat list of one or more.")
    return np.array([read(item) for item in np.asarray(given, dtype=object).tolist()])


def _share(given: Any, whole: float, what: str, example: str) -> Any:
    def read(value: object) -> float:
        number, unit = split_quantity(value, what)
        number *= whole / 100 if unit == "%" else 1
        if not 0 < number < whole or unit not in (None, "%"):
            raise InputError(
                f"{what} is {value}. Give a number between 0 and {whole:g}: {example}."
            )
        return number

    return _each(given, read)


def b_life_percent(given: Any) -> Any:
    return _share(given, 100, "The B-life percentage", "10 gives B10")


def _as_time(log_time: Array) -> Array:
    """The far end of the search stands for zero: those units have failed when new."""
    return np.where(log_time < -LOG_TIME_LIMIT / 2, 0.0, np.exp(log_time))


def _log_odds(name: str, formula: Callable[[Values], Any], values: Values) -> Array:
    """From a formula for the log of a probability."""
    if np.any((log_chance := formula(values)) > 1e-9):
        raise InputError(f"The formula of {name} is above 0. Return the log of the probability.")
    log_chance = np.minimum(log_chance, 0.0)
    return np.asarray(np.clip(log_chance - ops.log1mexp(log_chance), -1e150, 1e150))


@dataclass(frozen=True, eq=False, repr=False)
class Life:
    """Times are numbers in `time_unit`, text such as '5 y', or lists of either.

    Every question takes `level`, `one_sided` and `mle_interval`, and returns an `Estimate`.
    """

    belief: Belief
    #: The distribution, from parameters in columns.
    curve: Callable[[Values], Curve]
    time_unit: str | None = None
    #: The condition in words.
    label: str = ""
    #: The default other end of the acceleration factor.
    harshest: "Callable[[], Life] | None" = None
    #: Where it is lived, and what lives it.
    service: Service | None = None
    part: Part | None = None

    def mttf(self, **interval: Unpack[IntervalOptions]) -> Estimate:
        """Mean time to failure."""
        return self.ask("mttf", **interval)

    def b_life(self, percent: Any = 10, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The time by which `percent` % have failed."""
        return self.ask("b_life", percent=percent, **interval)

    def reliable_life(self, reliability: Any, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The time at which reliability has fallen to the given fraction."""
        return self.ask("reliable_life", reliability=reliability, **interval)

    def reliability(
        self, time: Any, age: Any = None, **interval: Unpack[IntervalOptions]
    ) -> Estimate:
        """The share that survives `time`; or a further `time`, having reached `age`."""
        return self.ask("reliability", time=time, age=age, **interval)

    def failure_probability(
        self, time: Any, age: Any = None, **interval: Unpack[IntervalOptions]
    ) -> Estimate:
        """The share that fails by `time`; or within a further `time`, having reached `age`."""
        return self.ask("failure_probability", time=time, age=age, **interval)

    def predictive_reliability(self, time: Any, age: Any = None) -> Any:
        """The chance that one new unit survives, with all uncertainty averaged in."""
        return self.reliability(time, age).predictive

    def failure_rate(self, time: Any, **interval: Unpack[IntervalOptions]) -> Estimate:
        """Failures per surviving unit per unit of time."""
        return self.ask("failure_rate", time=time, **interval)

    def fit_rate(self, time: Any, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The failure rate in FIT: failures per billion unit-hours."""
        return self.ask("fit_rate", time=time, **interval)

    def density(self, time: Any, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The probability density of failure."""
        return self.ask("density", time=time, **interval)

    def mean_remaining_life(self, age: Any, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The mean further life of units that have reached `age`."""
        return self.ask("mean_remaining_life", age=age, **interval)

    def acceleration_factor(
        self, versus: "Life | None" = None, percent: Any = 50, **interval: Unpack[IntervalOptions]
    ) -> Estimate:
        """How many times longer life is here than at `versus`, by default the harshest test
        condition. `percent` matters only where the two distributions differ in shape."""
        percent = percent if np.ndim(percent) or percent != 50 else None
        return self.ask("acceleration_factor", versus=versus, percent=percent, **interval)

    def new_unit_life(self, **interval: Unpack[IntervalOptions]) -> Estimate:
        """A prediction interval: where the life of one new unit will fall.

        Beside it stand the MLE's median, and the same interval over its normal approximation.
        """
        return self.ask("new_unit_life", **interval)

    def meets(self, requirement: Requirement | str, confidence: float = 0.9) -> Chance:
        """The probability that a requirement such as 'B10=10y' is met. It is true, and its `met`
        is, if that reaches the one-sided `confidence`."""
        return Chance.of(Requirement.of(requirement).probability(self), confidence)

    def fleet(
        self, ages: Any, counts: Any, time: Any, **interval: Unpack[IntervalOptions]
    ) -> Forecast:
        """The failures within a further `time`, among `counts` working units of these `ages`."""
        cohorts = np.atleast_1d(self.times(ages, "Age")), np.atleast_1d(np.asarray(counts, float))
        period = to_time(time, self.time_unit)
        return forecast(self.belief, self.curve, *cohorts, period, Interval(**interval))

    def ask(self, question: Question | str, /, **inputs: Any) -> Estimate:
        """Any question, by its record or by its name, with its inputs as keywords."""
        if isinstance(question, str):
            if question not in QUESTIONS:
                raise unknown("question", question, QUESTIONS)
            question = QUESTIONS[question]
        ends = Interval(
            **{n: inputs.pop(n) for n in IntervalOptions.__annotations__ if n in inputs}
        )
        if strays := [name for name in inputs if name not in question.inputs]:
            raise unknown(f"input of {question.name}", strays[0], question.inputs)
        other = self._versus(inputs.pop("versus", None)) if "versus" in question.inputs else None
        given_inputs = [n for n in question.inputs if inputs.get(n) is not None]
        if missing := [n for n in question.needs if n not in (*given_inputs, "versus")]:
            raise InputError(f"{question.name} needs a value for {missing[0]}. Give one.")
        asked = {name: self._read(name, inputs[name]) for name in given_inputs}
        arrays = {name: np.maximum(np.atleast_1d(x), EARLIEST) for name, x in asked.items()}

        def formula(life: Life, values: Values) -> Any:
            versus = {"versus": other.curve(values)} if other else {}
            return question.formula(life.curve(values), **arrays, **versus)

        quantity = self._quantity(question, partial(formula, self), asked)
        if question.kind == "prediction":
            found = _prediction(self.belief, quantity, ends)
        else:
            found = self.belief.estimate(quantity, ends)
        if question.kind != "time":
            return replace(found, endless=found.endless and self._may_outlive_all())
        if not (self.harshest and np.isinf(found.draws).mean() > 0.5):
            return found
        # A search gives up on a life beyond any number. One that never ends does so at any stress.
        with np.errstate(all="ignore"):
            tested = formula(self.harshest(), self.belief.few(100))
        return replace(found, endless=bool(np.isinf(tested).any()))

    def answers(
        self, place: str, inputs: Mapping[str, Sequence[Any]], interval: Interval
    ) -> list[Estimate]:
        """Each question that is shown in that place, at every value of the inputs that it needs;
        and then again at each age, if it takes one."""
        shown = [q for q in QUESTIONS.values() if place in q.shown]
        shown = [q for q in shown if q.kind != "fit" or hours_in(self.time_unit)]
        rounds = [(q, q.needs) for q in shown]
        rounds += [(q, [*q.needs, "age"]) for q in shown if q.inputs.get("age") is False]
        return [
            self.ask(question, **dict(zip(names, values, strict=True)), **asdict(interval))
            for question, names in rounds
            for values in product(*(inputs.get(name, ()) for name in names))
        ]

    def after(self, age: Any, under: "Life | None" = None) -> "Life":
        """The further life here of units that have survived to `age`: here too, or `under` another
        condition or profile of the same fit, such as a burn-in."""
        reached = to_time(age, self.time_unit, "Age")
        label = f"{self.label}, after {reached:,g} {self.time_unit or ''}".strip(", ")
        if under is None:
            log_age = np.log([max(reached, EARLIEST)])
            return Life(self.belief, lambda v: self.curve(v).after(log_age), self.time_unit, label)
        if not isinstance(under, Life) or under.belief is not self.belief or under.service is None:
            raise InputError("Give the past as a life of the same fit: under=fit.at(volts=40).")
        if self.part is None or self.service is None:
            raise InputError("Only the life of new units can take a past. Ask fit.at(...).")
        curve = partial(self.part.curve, exposure=After(under.service, reached, self.service))
        return Life(self.belief, curve, self.time_unit, f"{label} at {under.label}")

    def times(self, given: Any, what: str = "Time") -> Any:
        """Times as numbers in `time_unit`."""
        return _each(given, lambda value: to_time(value, self.time_unit, what))

    def _read(self, name: str, value: Any) -> Any:
        if name == "percent":
            return b_life_percent(value)
        if name == "reliability":
            return _share(value, 1, "The reliability", "0.9, say")
        return self.times(value, name.capitalize())

    def _versus(self, given: "Life | None") -> "Life":
        other = given or (self.harshest() if self.harshest else None)
        if not isinstance(other, Life) or other.belief is not self.belief:
            raise InputError(
                "The acceleration factor needs a second condition of the same fit, as in "
                'versus=fit.at(temperature="125 C").'
            )
        return other

    def _quantity(
        self, question: Question, formula: Callable[[Values], Any], asked: dict[str, Any]
    ) -> Quantity:
        """The question as a function of the parameters, in the unit that its kind has here."""
        unit, kind = self.time_unit or "", question.kind
        texts = {
            n: "..." if np.ndim(x) else given(x, unit if n in ("time", "age") else "")
            for n, x in asked.items()
        }
        title = question.title + "".join(_ALSO.get(n, "") for n in asked if n not in question.needs)
        found = Quantity(
            question.name, formula, safe=question.safe, asked=asked, title=title.format(**texts)
        )
        if kind in ("time", "prediction"):
            return replace(found, back=_as_time, unit=unit)
        if kind == "rate":
            return replace(found, unit=f"per {(unit or 'unit of time').replace('cycles', 'cycle')}")
        if kind == "fit":
            if (hours := hours_in(unit)) is None:
                raise InputError(
                    f"FIT is per hour, but life here is in {unit or 'no stated unit'}. Ask for the "
                    "failure rate, or state the unit, as in --unit time=h."
                )
            return replace(found, back=lambda log_rate: np.exp(log_rate) * 1e9 / hours, unit="FIT")
        if kind == "ratio":
            return found
        if kind == "probability":
            odds = partial(_log_odds, question.name, formula)
            return replace(found, formula=odds, back=special.expit, is_probability=True)
        with np.errstate(all="ignore"):
            paper = self.curve(self.belief.few(1)).paper
        tail = paper.log_survival if kind == "surviving" else paper.log_cdf
        return replace(found, back=lambda height: np.exp(tail(height)), is_probability=True)

    def _may_outlive_all(self) -> bool:
        """Whether some units never fail, even at the harshest condition."""
        curve = (self.harshest() if self.harshest else self).curve(self.belief.few(100))
        with np.errstate(all="ignore"):
            return bool(curve.log_survival(np.full(1, LOG_TIME_LIMIT)).max() > np.log(1e-9))

    def __repr__(self) -> str:
        return f"<Life at {self.label}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        rows = {"MTTF": self.mttf(), "B10": self.b_life(10), "Median life": self.b_life(50)}
        frame = pd.concat([row.to_frame().set_axis([name]) for name, row in rows.items()])
        return html_table(f"Life at {self.label} ({self.time_unit}), {Interval()}", frame)


@np.errstate(all="ignore")
def _prediction(belief: Belief, quantity: Quantity, ends: Interval) -> Estimate:
    """The quantity's formula gives a life. Beside its prediction interval stand the MLE's median,
    and the same interval over the MLE's normal approximation."""
    shares, life = np.array([0.5, ends.tail, 1 - ends.tail]), quantity.formula
    classical: list[Array | None] = [None] * 3

    def predict(values: Values, size: int, wanted: Array) -> tuple[Array, list[Array]]:
        places = (np.random.default_rng(0).permutation(size) + 0.5) / size
        curve = life(values).for_average(size)
        log_draws = curve.log_quantile(places[:, None])
        return log_draws, [np.exp([_predictive_quantile(curve, p, log_draws)]) for p in wanted]

    log_draws, found = predict(belief.columns, belief.size, shares)
    if belief.around_mle is not None:
        with suppress(KeyError):  # it needs a quantity that only the posterior has
            median = np.exp(life(belief.around_mle).log_quantile(shares[:1])[0])
            classical = [median, *predict(belief.wald_draws, WALD_DRAWS, shares[1:])[1]]
    estimate = belief.package(quantity, ends, np.exp(log_draws), [*found, *classical])
    return replace(estimate, endless=bool(np.isinf(log_draws).any()))


def _predictive_quantile(curve: Curve, share: float, log_draws: Array) -> float:
    """The log time by which the mean of the draws' distribution functions reaches `share`. The
    drawn lives tell closely where that is, and how steeply the mean rises there."""
    if share >= np.nanmean(curve.ends[1]):
        return np.inf
    score = special.ndtri(share)
    near = np.nanquantile(
        log_draws, special.ndtr(score + np.array([-0.3, 0, 0.3])), method="nearest"
    )
    low, start, high = np.clip(near, -LOG_TIME_LIMIT / 2, LOG_TIME_LIMIT / 2)

    def gap(log_time: Array) -> Array:
        return np.asarray(special.ndtri(np.nanmean(np.exp(curve.log_cdf(log_time[0])))) - score)

    found = rising_root(gap, start, np.clip((high - low) / 0.6, 1e-6, 50), tolerance=1e-6).item()
    return float(np.sign(found) * np.inf if abs(found) > LOG_TIME_LIMIT - 1 else found)
