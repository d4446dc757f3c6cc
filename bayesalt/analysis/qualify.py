"""`bayesalt qualify`."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from bayesalt.analysis.options import (
    AccelerationOptions,
    Analysis,
    argument,
    default_of,
    flag_of,
    option,
)
from bayesalt.analysis.typed import with_stress_names
from bayesalt.errors import InputError
from bayesalt.present.result import Content, Result

if TYPE_CHECKING:
    from bayesalt.fitting.fit import Fit
    from bayesalt.planning.acceleration import Acceleration
    from bayesalt.predict.life import Life
    from bayesalt.predict.requirement import Requirement

_MODEL = ("relation", "dist", "prior", "prior_from", "carry", "discount", "seed")
_HEATING = ("self_heating", "thermal_resistance")
_PLAN = ("test", "sample_size", "test_time", "ltpd", "failures")
_PACKAGE = ("thickness", "diffusivity")
_REQUIREMENTS = ("max_fit", "reliability", "b_life")
_STRESSES = ("relation", "use", "use_profile", "use_shares", "test", "prior_from", *_HEATING)


@dataclass(kw_only=True)
class QualifyAnalysis(Analysis, AccelerationOptions):
    """Find the test time and sample size that demonstrate a requirement.

    Given a saved fit, also give the probability that the requirement is met.
    """

    examples = (
        "--reliability 99% --time 10y --use 55C --test 125C --prior Ea=0.7 --prior beta=2",
        "oven.nc --b-life 10 --time 10y --use 55C",
    )

    fit: Path | None = argument("A saved fit, in place of a model and priors.", "FIT.nc", None)
    max_fit: float | None = option("The requirement: at most this many FIT at --time.", "F")
    reliability: float | None = option("Or: at least this reliability at --time.", "R")
    b_life: float | None = option("Or: at most P % failed by --time.", "P")
    time: str | None = option("The time in service at which the requirement holds.", "T")
    test: dict[str, str] = option(
        "The test condition; repeat for each stress. For a saved fit, by default its harshest.",
        "STRESS=VALUE",
        dict,
        also="versus",
    )
    sample_size: int | None = option("The units in the test, to solve for its time.", "N")
    test_time: str | None = option(
        "The length of the test, to solve for its units. Default: the equivalent of --time.", "T"
    )
    ltpd: float | None = option("Set both by a lot tolerance percent defective.", "P")
    failures: int | None = option(
        "The failures allowed. Default: 0; or, given units and time, as many as can be.", "N"
    )
    confidence: float = option("One-sided confidence.", "C", 0.9)

    def run(self, progress: bool = False) -> Result:
        from bayesalt.analysis.accelerating import accelerate, model_of
        from bayesalt.predict.requirement import Requirement, check_confidence
        from bayesalt.present.qualification import describe_ltpd
        from bayesalt.storage import load

        check_confidence(self.confidence)
        if (ltpd := self._sampling_plan()) is not None:
            return describe_ltpd(ltpd, self.failures or 0, self.confidence)
        asked, notes = (self if self.fit else with_stress_names(self))._completed()
        result = Result("Qualification").noted(*notes)
        requirement = Requirement(
            time=self.time, max_fit=self.max_fit, reliability=self.reliability, b_life=asked.b_life
        )
        asked = asked.with_service_read()
        if self.fit is not None:
            fit = load(self.fit)
            return with_stress_names(asked, fit.study.stresses)._from_fit(result, fit, requirement)
        found = accelerate(asked, model_of(asked), asked.test, [self.time, self.test_time])
        return asked._with_plan(result, found, requirement)

    def _sampling_plan(self) -> float | None:
        """The percentage that may fail, if no more is asked than how many units show that."""
        from bayesalt.predict.requirement import Requirement

        asked = set(self._given()) - {"failures", "confidence"}
        if asked in ({"reliability"}, {"b_life"}):
            share = Requirement(time=1, reliability=self.reliability, b_life=self.b_life).failed
            return float(f"{100 * share:.10g}")
        return self.ltpd if asked == {"ltpd"} else None

    def _completed(self) -> tuple[Self, list[str]]:
        """With what goes without saying filled in, and a note for each such thing."""
        from bayesalt.planning.demonstration import ltpd_sample_size

        completed, given, notes = self, set(self._given()), []
        if self.ltpd is not None and self.time and not given & set(_REQUIREMENTS):
            ltpd_sample_size(self.ltpd)  # so that a bad value is refused under its own name
            completed = replace(completed, b_life=self.ltpd)
            notes.append(f"The requirement is taken as at most {self.ltpd:g} % failed by --time.")
        if self.fit is not None:
            return completed, notes
        if not given & set(_STRESSES) and "Ea" not in self.prior:
            completed = replace(completed, relation="none")
            notes.append("With no --use or --test, the test is taken to run as in service.")
        if self.max_fit and not (self.time or self.dist or "beta" in self.priors()):
            completed = replace(completed, dist="exponential")
            notes.append("With no --time, the failure rate is taken as constant (exponential).")
        return completed, notes

    def _from_fit(self, result: Result, fit: "Fit", requirement: "Requirement") -> Result:
        from bayesalt.assess.checks import examine
        from bayesalt.planning.checks import cautions, has_limits, up_to_date
        from bayesalt.predict.estimate import Interval
        from bayesalt.present.acceleration import describe_model
        from bayesalt.present.limits import Verdict

        self._refuse((*_MODEL, *_HEATING), f"{self.fit} holds the model and its priors")
        if not (planned := set(self._given()) & set(_PLAN)):
            self._refuse(_PACKAGE, "no test is being planned")
        if has_limits(fit) and (fresh := up_to_date(fit)) is not fit:
            note = f"{self.fit} has an earlier default prior, so its data are fitted anew."
            fit, result = fresh, result.noted(note)
        life = self._life(fit)
        assert life.service is not None
        alone = None if fit.data_alone is None else self._life(fit.data_alone)
        verdict = Verdict(fit, requirement, life, alone, self.confidence).content()
        percent = 10 if requirement.max_fit else 100 * requirement.failed
        interval = Interval(self.confidence, one_sided=True)
        times = [requirement.age(life.time_unit)] if requirement.max_fit and self.time else []
        warnings = [
            *examine(fit, life.service, [percent], times, interval).warnings,
            *cautions(fit),
        ]
        result = result.plus(verdict, Content(warnings=warnings))
        if planned:
            return self._with_plan(result, self._against_test(fit), requirement)
        return result.plus(describe_model(fit, self.model_error))

    def _life(self, fit: "Fit") -> "Life":
        if self.model_error:
            return self._against_test(fit).life
        mission = self.mission
        return fit.production(
            fit.at(self.use) if mission is None else fit.under(mission, **self.use)
        )

    def _against_test(self, fit: "Fit") -> "Acceleration":
        from bayesalt.planning.acceleration import acceleration

        return acceleration(
            fit,
            use=self.use,
            test=self.test,
            use_profile=self.mission,
            model_error=self.model_error,
        )

    def _with_plan(
        self, result: Result, found: "Acceleration", requirement: "Requirement"
    ) -> Result:
        from bayesalt.analysis.accelerating import with_doubts
        from bayesalt.planning.qualification import qualify
        from bayesalt.present.qualification import describe_plan

        plan = qualify(
            found,
            requirement,
            sample_size=self.sample_size,
            test_time=self.test_time,
            ltpd=self.ltpd,
            failures=self.failures,
            confidence=self.confidence,
        )
        if self.sample_size is None and self.test_time is None and self.ltpd is None:
            length = "stands for --time" if self.time else "lasts the customary 1,000 h"
            result = result.noted(f"With no --sample-size or --test-time, the test {length}.")
        result = replace(result, subject=plan).plus(describe_plan(plan, self.ltpd))
        ages = [] if requirement.time is None else [requirement.age(found.time_unit)]
        return with_doubts(self, result.warned(plan.warnings), found, ages, [], plan.test_time)

    def _given(self) -> list[str]:
        """The options that differ from their defaults, apart from those for output."""
        outputs = {item.name for item in fields(Analysis)}
        items = [item for item in fields(self) if item.name not in outputs]
        return [item.name for item in items if getattr(self, item.name) != default_of(item)]

    def _refuse(self, names: tuple[str, ...], why: str) -> None:
        if given := [flag_of(name) for name in self._given() if name in names]:
            raise InputError(f"{' and '.join(given)} would change nothing, as {why}. Leave it out.")
