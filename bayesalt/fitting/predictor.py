"""What a fit and an average of fits share: the life in any service."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from bayesalt.errors import InputError
from bayesalt.fitting.searches import (
    along_parameter,
    along_stress,
    ranked_levels,
    stress_named,
    written,
)
from bayesalt.fitting.shortcuts import Shortcuts
from bayesalt.model.life.lots import Lots
from bayesalt.model.parts import Part
from bayesalt.model.services import Service, Steady
from bayesalt.model.study import Study
from bayesalt.model.usage import Usage, checked_size
from bayesalt.physics.stress import as_given
from bayesalt.predict.estimate import Belief, Interval, IntervalOptions, remembered
from bayesalt.predict.life import Life
from bayesalt.predict.ranking import Placed, rank
from bayesalt.predict.requirement import Requirement, check_confidence
from bayesalt.predict.solving import Solved, solve

#: Where an answer is wanted: a life from `at` or `under`, or a condition as users write it.
At = Life | Mapping[str, object] | None


class Predictor(Shortcuts, ABC):
    study: Study

    @property
    @abstractmethod
    def belief(self) -> Belief: ...

    @property
    @abstractmethod
    def harshest(self) -> Steady:
        """The tested condition with the shortest fitted median life."""

    @property
    @abstractmethod
    def data_alone(self) -> "Predictor | None":
        """The same with the defaults in place of the user's priors, to set beside this one. None
        where the test cannot give an answer by itself."""

    @property
    @abstractmethod
    def beliefs(self) -> list[str]:
        """The names of the user's priors that `data_alone` does without."""

    @property
    @abstractmethod
    def members(self) -> list[tuple[float, Any]]:
        """The fits that it averages, each after its weight."""

    @property
    def has_lots(self) -> bool:
        return bool(self.study.part.find(Lots))

    def at(self, condition: Mapping[str, object] | None = None, /, **stresses: object) -> Life:
        """The life distribution at a condition, such as `temperature="100 C"`.

        A range, such as "35..75 C", is a stress that differs between units and holds 95 % of them.
        """
        return self.life(Usage(as_given(condition) | stresses).service(self.study))

    def under(self, profile: Any, /, **constant: object) -> Life:
        """The life under a mission profile: a table, or what `read_profile` made of one.

        Keywords give the stresses that it leaves out.
        """
        return self.life(Usage(constant, profile).service(self.study))

    def among(self, mix: Any, /, **constant: object) -> Life:
        """The life of units that are spread over conditions: a table of those and their shares."""
        return self.life(Usage(constant, mix=mix).service(self.study))

    def sized(self, size: float, life: At) -> Life:
        """The life there of a product of `size` test pieces in series, or that times the area."""
        service, part = self.locate(life)
        return self.life(service.sized(checked_size(size)), part)

    def life(self, service: Service, part: Part | None = None) -> Life:
        """The life in a service that is ready for use: of the whole, or of some other tree."""
        part, label = part or self.study.part, service.label(self.study.stresses)
        curve = remembered(partial(part.curve, exposure=service))
        unit = self.study.time_unit

        def harshest() -> Life:
            return self.life(self.harshest.sized(service.size), part)

        return Life(self.belief, curve, unit, label, harshest, service, part)

    def production(self, life: At) -> Life:
        """The life there of a unit drawn from all that ships: with lots, from any lot. For other
        models that is the same life."""
        service, part = self.locate(life)
        return self.life(service, part.shipped)

    def shipped(self, service: Service) -> Life:
        return self.life(service, self.study.part.shipped)

    def solve(
        self,
        name: str,
        requirements: Requirement | str | Sequence[Requirement | str],
        at: Mapping[str, object] | None = None,
        *,
        profile: Any = None,
        mix: Any = None,
        size: float = 1,
        confidence: float = 0.9,
    ) -> Solved:
        """The harshest value of a stress at which each requirement is met with that confidence;
        or the least favourable value of a parameter at which, held fixed, they are.

        `at` gives the other stresses, beside any in a mission `profile` or a `mix` of conditions.
        The answer is for a unit from any lot, of `size` test pieces.
        """
        check_confidence(confidence)
        if not (wanted := Requirement.each_of(requirements)):
            raise InputError(f"Solving for {name} needs a requirement, such as B10=10y.")
        study = self.study
        usage = Usage(as_given(study.model.use if at is None else at), profile, mix, size).read()

        def life_at(value: float, roughly: bool = False) -> Life:
            if stress is None:
                return self.knowing(name, value, roughly).shipped(usage.service(study))
            return self.shipped(usage.at(stress, written(stress, value), study).service(study))

        if stress := stress_named(study, name):
            search, unit, rough = along_stress(study, stress), stress.unit or "", None
        else:
            search = along_parameter(study, name, self.belief.columns.get(name, np.ones(1)))
            unit, rough = study.parameters[name].unit, partial(life_at, roughly=True)
        found = solve(name, unit, life_at, search, wanted, confidence, rough)
        # With no failures, only the bound is more than the prior.
        return replace(found, median=None) if study.bounds_only else found

    def rank(
        self,
        column: str,
        at: Mapping[str, object] | None = None,
        percent: float = 10,
        *,
        profile: Any = None,
        mix: Any = None,
        size: float = 1,
        **interval: Unpack[IntervalOptions],
    ) -> list[Placed]:
        """Each level of a category, such as a supplier, by its B-life in service: the likeliest
        best first. With no `at`, the other stresses are at the model's use condition, or else at
        the harshest one tested."""
        stress, levels = ranked_levels(study := self.study, column)
        usage = Usage(as_given(study.model.use if at is None else at), profile, mix, size).read()
        if not usage.is_given:
            use = {s.name: s.written(self.harshest[s.name]) for s in study.stresses}
            usage = replace(usage, use=use)
        lives = {one: self.shipped(usage.at(stress, one, study).service(study)) for one in levels}
        return rank(lives, percent, Interval(**interval))

    def knowing(self, name: str, value: float, roughly: bool = False) -> "Predictor":
        """For what ships, with this parameter taken as known: `roughly`, from a short run."""
        raise InputError(f"Each model has its own {name}. Solve for it in a fit of one model.")

    def locate(self, at: At) -> tuple[Service, Part]:
        """Where a life is lived, and what lives it. None stands for the model's use condition."""
        if isinstance(at, Mapping | None):
            usage = Usage(self.study.model.use if at is None else at)
            return usage.service(self.study), self.study.part
        if (
            not (isinstance(at, Life) and at.belief is self.belief and at.part)
            or at.service is None
        ):
            raise InputError(
                'Say where, with a life of this same fit, as in fit.at(temperature="55 C").'
            )
        return at.service, at.part
