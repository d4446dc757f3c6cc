"""The engineer's decisions, as sections of a result."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from bayesalt.errors import Notice
from bayesalt.physics.units import counted, given, number
from bayesalt.planning.continuing import Outlook
from bayesalt.planning.qualification import chance
from bayesalt.predict.estimate import Estimate
from bayesalt.predict.fleet import Forecast
from bayesalt.predict.ranking import Placed
from bayesalt.predict.solving import Solved
from bayesalt.present import answers, formats
from bayesalt.present.result import Content, Section, Table


@dataclass(frozen=True)
class Judged:
    #: As the user wrote it, and in words.
    name: str
    words: str
    probability: float
    #: None where the test can give no answer by itself.
    data_alone: float | None
    #: The quantity that it limits, with one-sided bounds at the confidence.
    estimate: Estimate


@dataclass(frozen=True)
class Requirements(Section):
    each: Sequence[Judged]
    confidence: float
    where: str
    time_unit: str | None
    #: The user gave priors, so the data alone say something else.
    has_beliefs: bool

    @property
    def met(self) -> bool:
        return all(one.probability >= self.confidence for one in self.each)

    @property
    def rests_on_priors(self) -> bool:
        return any(map(self._rests, self.each))

    def content(self) -> Content:
        records = [
            {
                "name": one.name,
                "probability": one.probability,
                "met": one.probability >= self.confidence,
                "data_alone_probability": one.data_alone,
                **formats.six(one.estimate),
                "unit": one.estimate.unit,
            }
            for one in self.each
        ]
        rows = {one.name: one.estimate for one in self.each}
        table = answers.table(f"The requirements, at {self.where}", rows, self.time_unit)
        doubts = [
            Notice("verdict-rests-on-prior", s) for one in self.each if (s := self._rests(one))
        ]
        record = {"confidence": self.confidence, "requirements": records}
        brief = [(f"{one.name} (%)", chance(one.probability)) for one in self.each]
        brief.append(("Met", "yes" if self.met else "NO"))
        headline = " ".join(map(self._verdict, self.each))
        return Content(headline, [table], record, warnings=doubts, brief=brief)

    def _verdict(self, one: Judged) -> str:
        met = one.probability >= self.confidence
        said = (
            f"{'Met' if met else 'Not met'}: the probability of {one.words} at {self.where} is "
            f"{chance(one.probability)} %, against the {100 * self.confidence:g} % asked for."
        )
        if self.has_beliefs and one.data_alone is not None:
            said += f" From the data alone it is {chance(one.data_alone)} %."
        return said + (" This verdict rests on the priors." if self._rests(one) else "")

    def _rests(self, one: Judged) -> str:
        met = one.probability >= self.confidence
        if one.data_alone is None:
            why = "the test cannot give one by itself"
        elif met != (one.data_alone >= self.confidence):
            why = f"from the data alone it is {'not met' if met else 'met'}"
        else:
            return ""
        return f"The verdict on {one.name} rests on the priors: {why}. Be sure of their source."


@dataclass(frozen=True)
class SafeLimit(Section):
    solved: Solved
    #: The same from the data alone, where the user gave priors and the test can do without.
    alone: Solved | None
    confidence: float
    #: As it is printed.
    unit: str
    required: Sequence[str]

    def content(self) -> Content:
        found, sure = self.solved, f"with {100 * self.confidence:g} % confidence"
        required = " and ".join(self.required)
        span = " to ".join(map(self._value, found.searched))
        if found.limit is not None:
            side = "at most" if found.at_most else "at least"
            limit = self._value(found.limit)
            headline = f"To meet {required} {sure}, {found.name} must be {side} {limit}."
        elif found.always_met:
            headline = f"Any {found.name} that was tried, within {span}, meets {required} {sure}."
        else:
            headline = f"No {found.name} that was tried, within {span}, meets {required} {sure}."
        fits = {"This fit": found} | ({"Data alone": self.alone} if self.alone else {})
        rows = [[name, *map(self._value, (s.limit, s.median, s.mle))] for name, s in fits.items()]
        headers = ["", f"At {100 * self.confidence:g} %", "At even odds", "MLE"]
        table = Table(f"The {found.name} at which the requirements are just met", headers, rows)
        record = {key: getattr(found, key) for key in ("name", "unit", "limit", "median", "mle")}
        record |= {"at_most": found.at_most, "always_met": found.always_met}
        record |= {"data_alone_limit": self.alone.limit} if self.alone else {}
        none = "any" if found.always_met else "none"
        brief = [
            (f"Limit of {found.name}", none if found.limit is None else self._value(found.limit))
        ]
        return Content(headline, [table], {"solved": record}, brief=brief)

    def _value(self, value: float | None) -> str:
        return "-" if value is None else f"{number(value, 4)} {self.unit}".strip()


@dataclass(frozen=True)
class Fleet(Section):
    forecasts: Sequence[Forecast]
    units: int
    #: The least and the greatest.
    ages: tuple[float, float]
    where: str
    time_unit: str | None

    def content(self) -> Content:
        periods = [given(one.expected.asked["time"], self.time_unit) for one in self.forecasts]
        each = dict(zip(periods, self.forecasts, strict=True))
        said = [f"Within {t}, {_to_come(one, self.units)} probability." for t, one in each.items()]
        remark = (
            f"The units are {self.ages[0]:,.6g} to {given(self.ages[1], self.time_unit)} old. The "
            "table has the mean number. Units fail independently, and are not replaced."
        )
        rows = {f"Within {period}": one.expected for period, one in each.items()}
        title = f"Failures to expect in the fleet, at {self.where}"
        table = answers.table(title, rows, self.time_unit, [remark, *said[1:]])
        records = [
            {**one.expected.asked, **formats.six(one.expected)}
            | {"predicted_lower": one.predicted_lower, "predicted_upper": one.predicted_upper}
            for one in self.forecasts
        ]
        brief = [
            (f"Of {self.units:,} in {period}, {one.expected.interval}", _counts(one))
            for period, one in each.items()
        ]
        return Content(said[0], [table], {"fleet": records}, brief=brief)


def _counts(one: Forecast) -> str:
    lower = "at most" if one.predicted_lower is None else f"{one.predicted_lower:,} to"
    return f"{lower} {one.predicted_upper:,}"


def _to_come(one: Forecast, units: int) -> str:
    interval, whom = one.expected.interval, f"of the {units:,} units will fail"
    if one.predicted_lower is None or interval.one_sided:
        return f"at most {one.predicted_upper:,} {whom}, with {100 * (1 - interval.tail):g} %"
    between = f"{one.predicted_lower:,} to {one.predicted_upper:,}"
    return f"{between} {whom}, with {100 * interval.level:g} %"


@dataclass(frozen=True)
class Continued(Section):
    each: Sequence[Outlook]
    required: Sequence[str]
    time_unit: str | None

    def content(self) -> Content:
        first, wanted = self.each[0], " and ".join(self.required)
        headline = (
            f"Running the {counted(first.survivors, 'survivor')} for "
            f"{given(first.time, self.time_unit)} more should bring about "
            f"{number(first.expected_failures, 2)} failures."
        )
        headers, remarks = ["Further time", "Failures to expect"], []
        rows = [[given(e.time, self.time_unit), number(e.expected_failures)] for e in self.each]
        if first.probability_met is not None:
            share = answers.rough(first.probability_met)
            headline += f" The chance that {wanted} is then met is {share} %."
            headers += ["Then met (%)", "+/-"]
            for row, one in zip(rows, self.each, strict=True):
                row += [answers.rough(one.probability_met), answers.rough(one.probability_se)]
            remarks = [
                f"From {first.simulations} simulated ends of the test. Choose the time now: "
                "stopping as soon as it passes makes a wrong pass more likely."
            ]
        failed = sum(one.failed_refits for one in self.each)
        message = f"{failed} of the longer tests could not be fitted, and count as not met."
        return Content(
            headline,
            [Table("If the test goes on", headers, rows, remarks)],
            {"continued": [asdict(one) for one in self.each]},
            warnings=[Notice("refits-failed", message)] if failed else [],
            brief=[
                (f"{header}, {row[0]} more", cell)
                for row in rows
                for header, cell in zip(headers[1:3], row[1:3], strict=True)
            ],
        )


@dataclass(frozen=True)
class Places(Section):
    column: str
    each: Sequence[Placed]
    without_failures: Sequence[str]

    def content(self) -> Content:
        best = self.each[0]
        headline = (
            f"By {best.life.title}, the best {self.column} is {best.name}, with a probability of "
            f"{chance(best.probability_best)} %."
        )
        ratios = {f"{one.name} ({chance(one.probability_best)} %)": one.ratio for one in self.each}
        title = (
            f"Each {self.column} (its chance of being best), and its life over that of {best.name}"
        )
        records = [
            {"name": one.name, "probability_best": one.probability_best, **formats.six(one.ratio)}
            for one in self.each
        ]
        brief = [(f"Best {self.column}", next(iter(ratios)))]
        table = answers.table(title, ratios, None)
        message = (
            f"Nothing failed of {self.column} {' and '.join(self.without_failures)}, so the test "
            "only sets a lower limit on that life. Its place, its median and its upper end rest on "
            "the default prior: rely on its lower bound alone, or test until some fail."
        )
        doubts = [Notice("ranked-without-failures", message)] if self.without_failures else []
        return Content(headline, [table], {"ranking": records}, warnings=doubts, brief=brief)
