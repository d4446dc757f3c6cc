"""How time in a test and time in service convert, with the doubt in the relation carried along."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from bayesalt.errors import FitError, InputError, Notice
from bayesalt.fitting.fit import Fit
from bayesalt.fitting.life_model import LifeModel, stress_of
from bayesalt.inference.engines import DEFAULT_SEED
from bayesalt.inference.problem import Values
from bayesalt.model.cycles import frequency_in, is_on_the_clock
from bayesalt.model.odometer import Odometer, OnMission, odometer
from bayesalt.model.services import Mission, Service, Steady
from bayesalt.physics.curves import Scaled
from bayesalt.physics.moisture import SELF_HEATING
from bayesalt.physics.relations import Cycling, Relation, as_relation
from bayesalt.physics.stress import FREQUENCY, HUMIDITY, TEMPERATURE
from bayesalt.physics.units import BOLTZMANN, hours_in
from bayesalt.planning.checks import (
    is_plain,
    left_to_default,
    milder_than_use,
    population_of,
    prior_options,
    whole,
)
from bayesalt.predict.estimate import Belief, Estimate, Interval, IntervalOptions, Quantity
from bayesalt.predict.life import Life
from bayesalt.priors.values import Normal
from bayesalt.tables.grid.cells import snake

_ERROR = "model_error"


@dataclass(frozen=True, eq=False, repr=False)
class Acceleration:
    """A test condition against service. Every question returns an `Estimate`."""

    fit: Fit
    service: Service
    test: Steady
    #: Standard deviation of the log of the true factor about the relation's.
    model_error: float = 0.0

    def factor(self, **interval: Unpack[IntervalOptions]) -> Estimate:
        """How many times faster the test uses up life; under a schedule, in the long run. Where
        the relation counts cycles, that is cycle for cycle."""
        return self._factor("acceleration_factor", self.cycles_faster, interval)

    def clock_factor(self, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The same hour for hour, which is more if the test also cycles more often."""
        return self._factor("clock_acceleration_factor", 1.0, interval)

    @cached_property
    def cycles_faster(self) -> float:
        """How many times as often the test cycles, where a life in cycles is put on the clock."""
        effects = population_of(self.fit.study).effects
        frequency = frequency_in(effects.relation, effects.stresses)
        if frequency is None or not is_on_the_clock(effects.relation):
            return 1.0
        service = self.service
        means = service.profile.means() if isinstance(service, Mission) else service.seen
        return float(self.test[frequency.name] / np.asarray(means[frequency.name]).item())

    def _factor(self, name: str, over: float, interval: IntervalOptions) -> Estimate:
        quantity = Quantity(name, lambda values: -np.log(self.clock(values).mean_rate * over))
        return self._answer(quantity, interval)

    def test_time(self, service_time: Any, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The time in the test that uses up as much life as this time in service."""
        time = self._times(service_time, "The time in service")
        quantity = Quantity(
            "equivalent_test_time",
            lambda values: self.clock(values).read(np.log(np.atleast_1d(time)))[0],
            unit=self.time_unit or "",
            safe="upper",
            asked={"time": time},
        )
        return self._answer(quantity, interval)

    def service_time(self, test_time: Any, **interval: Unpack[IntervalOptions]) -> Estimate:
        """The time in service that this time in the test stands for."""
        time = self._times(test_time, "The test time")
        quantity = Quantity(
            "equivalent_service_time",
            lambda values: self.clock(values).log_time(np.log(np.atleast_1d(time))),
            unit=self.time_unit or "",
            asked={"test_time": time},
        )
        return self._answer(quantity, interval)

    @cached_property
    def life(self) -> Life:
        """The life in service. It needs data, or a prior on a life such as B10."""
        life = self.fit.life(self.service)
        if not self.model_error:
            return life
        return replace(
            life,
            belief=self.belief,
            curve=lambda values: OnMission(self.in_test(values), self.clock(values)),
            harshest=None,
            part=None,
        )

    @property
    def time_unit(self) -> str | None:
        return self.fit.study.time_unit

    @property
    def test_label(self) -> str:
        return self.test.label(self.fit.study.stresses)

    @property
    def has_level(self) -> bool:
        """Whether anything says how long life is, and not only how it changes."""
        return self.fit.has_level and not self.fit.belief.bounds_only

    @property
    def default_shape(self) -> str | None:
        """The shape's name, if neither a prior of the user's nor any failure speaks for it."""
        name = population_of(self.fit.study).shapes.first
        return name if self._unseen and name in left_to_default(self.fit) else None

    @property
    def _unseen(self) -> bool:
        """Whether there are no failures to learn from."""
        return not self.fit.has_data or not self.fit.data.failures

    @property
    def warnings(self) -> list[Notice]:
        return milder_than_use(self.test_label, self.life.label, self.clock_factor())

    @cached_property
    def belief(self) -> Belief:
        belief = self.fit.belief
        if not self.model_error:
            return belief
        # A stream of its own: the priors' draws would share this one's order.
        order = np.random.default_rng([self.fit.seed, 1]).permutation(belief.size)
        error = Normal(0, self.model_error).quantile((order + 0.5) / belief.size)
        return replace(belief, draws={**belief.draws, _ERROR: error}, mle=None)

    def clock(self, values: Values) -> Odometer:
        """Time in the test against time in service."""
        effects = population_of(self.fit.study).effects
        log_pace = self.test.shift(effects, values) - values.get(_ERROR, 0.0)
        if isinstance(self.service, Mission):
            in_service = odometer(effects, values, self.service.profile)
            return Odometer(in_service.edges, in_service.rates * np.exp(log_pace))
        log_rate = np.atleast_2d(self.service.used(effects, values, log_pace))
        return Odometer(np.array([0, np.inf]), np.exp(log_rate))

    def in_test(self, values: Values) -> Scaled:
        """The life in the test. Model error falls on the end at which life is not known."""
        population = population_of(self.fit.study)
        anchor = population.anchor if not self.fit.has_data else None
        error = values.get(_ERROR, 0.0) if anchor and anchor.use is not None else 0.0
        log_scale = values[population.level] + self.test.shift(population.effects, values)
        return population.standard(values).slowed(log_scale - error)

    def require_priors(self, shape: bool) -> None:
        """Without failures to learn from, a default prior would decide the answer."""
        if self._unseen and (missing := left_to_default(self.fit, shape)):
            constant = self.default_shape in missing
            raise InputError(
                f"The answer rests on {' and '.join(missing)}, and there are no failures to show "
                f"{'them' if missing[1:] else 'it'}. Give a value or a range, as in "
                f"{prior_options(missing)}, or a name from 'bayesalt priors'."
                + (" For a constant failure rate, give --dist exponential." if constant else "")
            )

    def _times(self, given: Any, what: str) -> Any:
        time = self.life.times(given, what)
        if np.any(time == 0):
            raise InputError(f"{what} is zero. Give a time above zero.")
        return time

    def _answer(self, quantity: Quantity, interval: IntervalOptions) -> Estimate:
        found = self._about_factors.estimate(quantity, Interval(**interval))
        if not np.all((found.draws > 0) & np.isfinite(found.draws)):
            raise FitError(
                "The acceleration factor is too far from 1 to compute. Check the unit of each "
                "stress, and that each prior is in the relation's units (eV; RH as a fraction)."
            )
        return found

    @cached_property
    def _about_factors(self) -> Belief:
        return replace(self.belief, only=None)

    def __repr__(self) -> str:
        return f"{self.test_label} against {self.life.label}\n{self.factor()!r}"


def acceleration(
    model: LifeModel | Fit,
    *,
    use: Mapping[str, object] | None = None,
    test: Mapping[str, object] | None = None,
    use_profile: Any = None,
    model_error: float = 0.0,
    time_unit: str | None = "h",
    seed: int = DEFAULT_SEED,
) -> Acceleration:
    """The condition `test` against service, from a model's priors alone or from a fit.

    `model_error` is the standard deviation of the log of observed over calculated life; Hallberg
    and Peck found 0.41 for humidity. A fit brings its own `time_unit` and `seed`, and `test`
    is by default its harshest condition.
    """
    if not is_plain(model):
        raise InputError(
            "One acceleration factor needs a life model or fit with one population and one shape: "
            "no modes, freaks, susceptible share, lots, --shape-by, fatigue limit or degradation. "
            "Give that mechanism's Ea and shape as priors. Or, for the probability that a saved "
            "fit meets a requirement, run qualify with no test to plan: drop --sample-size, "
            "--test-time, --test, --ltpd, --failures and --model-error."
        )
    if not 0 <= model_error <= 5:
        raise InputError(
            f"The model error is {model_error}. Give a standard deviation of log life from 0 to 5, "
            "such as 0.41."
        )
    test = dict(test or {})
    if isinstance(model, LifeModel):
        use = dict(use or (model.use if use_profile is None else {}))
        model, use, test = _with_frequency(model, use, test, time_unit)
        steady = use if use_profile is None else {}
        _check_ends(model, use if use_profile is None else test, test)
        fit: Fit = replace(model, use=model.use or steady).from_priors(
            steady, test, time_unit=time_unit, seed=whole(seed, "The seed")
        )
    else:
        fit, use = model, dict(use or {})
    study = fit.study
    service = study.condition(use) if use_profile is None else study.mission(use_profile, use)
    try:
        condition = study.condition(test, "") if test or not fit.has_data else fit.harshest
    except InputError as error:
        raise InputError(f"In the test: {error}") from None
    found = Acceleration(fit, service, condition, model_error)
    found.require_priors(shape=False)
    return found


def _with_frequency(
    model: LifeModel, use: dict[str, object], test: dict[str, object], time_unit: str | None
) -> tuple[LifeModel, dict[str, object], dict[str, object]]:
    """A relation that counts cycles and has no frequency of its own takes the test's, on the
    clock. Cycle for cycle it needs none."""
    named = [name for name in test if stress_of(name, test[name]).kind == FREQUENCY]
    laws = [factor.law for factor in model.relation.factors]
    spare = len(test) > sum(len(law.takes) for law in laws)
    if not (named and spare and model.relation.counts_cycles) or any(
        FREQUENCY in law.takes for law in laws
    ):
        return model, use, test
    if hours_in(time_unit):
        return replace(model, relation=model.relation * Cycling(snake(named[0]))), use, test
    use, test = ({n: v for n, v in given.items() if n not in named} for given in (use, test))
    return model, use, test


def _check_ends(model: LifeModel, use: Mapping[str, object], test: Mapping[str, object]) -> None:
    """The model's own messages speak of a table's columns, and here there is no table."""
    if model.relation.factors and not (use and test):
        raise InputError(
            f"{model.relation} needs the condition of use and that of the test, each as "
            "STRESS=VALUE, such as temperature=55C. For a test without acceleration, give "
            "--relation none."
        )
    if len(use) != len(test):
        heated = {SELF_HEATING, "power"} & (use.keys() ^ test.keys())
        raise InputError(
            f"The use condition gives {', '.join(use) or 'no stress'}, but the test gives "
            f"{', '.join(test) or 'none'}. Give every stress at both ends."
            + (
                " For self-heating that means --self-heating in the test and --use self_heating= "
                "or power= in service, even where it is zero."
                if heated
                else ""
            )
        )
    stresses = {s.name: s for s in (stress_of(*item) for item in use.items())}
    for tested in (stress_of(*item) for item in test.items()):
        if tested.unit and tested.name in stresses and not stresses[tested.name].unit:
            raise InputError(f"{tested.name} has a unit in the test but none in use. Give it one.")
    kinds = {stress.kind for stress in stresses.values()}
    for factor in model.relation.factors:
        for kind, example in ((TEMPERATURE, "55C"), (HUMIDITY, "60%")):
            if kind in factor.law.takes and kind not in kinds:
                raise InputError(
                    f"{factor.law.name} needs a {kind} in use and in the test, written as in "
                    f"{kind}={example}."
                )


_LN10 = math.log(10)

#: Name to relation and parameters. The papers have RH in percent; here it is a fraction.
PUBLISHED = {
    "Hallberg-Peck": ("peck", {"Ea": 0.9, "n": 3.0}),
    "Lawson": ("lawson", {"Ea": 0.6, "b": 0.00044 * 100**2}),
    "Eyring": ("temperature-humidity", {"Ea": 0.65, "b": 304 / 100}),
    "Reich-Hakim": ("reich-hakim", {"g": 0.073}),
    "Sbar-Kozakiewicz": (
        "sbar-kozakiewicz",
        {"Ea": 0.41 * _LN10, "gamma": 1869 * _LN10 * BOLTZMANN, "g": -0.819 * _LN10},
    ),
}


def humidity_models(heating: Relation | str | None = None) -> Mapping[str, LifeModel]:
    """Each model by name, for `acceleration`. `heating` is a self-heating factor."""
    return {
        name: LifeModel(as_relation(relation) * as_relation(heating), "lognormal", priors)
        for name, (relation, priors) in PUBLISHED.items()
    }
