"""A model bound to its data: a tree of parts, and the evidence about it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesalt.errors import InputError, Notice, about
from bayesalt.inference.density import Density
from bayesalt.inference.engines import sample
from bayesalt.inference.mle import Mle, NoMaximumError, maximise
from bayesalt.inference.problem import Diagnostics, Posterior, Problem, Values
from bayesalt.model.arms import Arm
from bayesalt.model.cycles import frequency_in, lacks_clock
from bayesalt.model.default_prior import AllSettled
from bayesalt.model.effects import Effects
from bayesalt.model.level import Leaf
from bayesalt.model.odometer import ready
from bayesalt.model.parameters import Parameter, PriorInForce
from bayesalt.model.parts import Part
from bayesalt.model.services import Mission, Service, Steady, shape_table_in
from bayesalt.physics.ops import Array, Tensor, Tensors
from bayesalt.physics.profile import Histories, Profile, distinct
from bayesalt.physics.stress import CATEGORY, OTHER, Stress, how_to_add, parse_condition
from bayesalt.physics.units import counts_in_cycles

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Observed:
    """What a test recorded, laid out for PyMC and ArviZ."""

    values: Array
    #: The labels along each of its dimensions.
    coords: Mapping[str, Array]
    #: From the terms that were passed to `observe`, by name: its log likelihood.
    log_likelihood: Callable[[Tensors], Tensor]
    #: From parameters in columns: what that many repeats of the test would record.
    repeat: Callable[[Values, int, np.random.Generator], Array]
    #: The entries along its last dimension depend on each other.
    joint: bool = False
    #: What else is known of each entry, such as its stress.
    beside: Mapping[str, Array] = field(default_factory=dict)
    #: Where an entry only fills the array.
    padding: Array | bool = False


class Evidence(ABC):
    part: Part
    #: The stress that each row of the data saw.
    histories: Histories

    @property
    @abstractmethod
    def bounds_only(self) -> bool:
        """Nothing failed, or nothing drifted, so answers are one-sided bounds."""

    @abstractmethod
    def pose(self) -> Problem:
        """The PyMC model, as the engines take it."""

    @abstractmethod
    def tested(self) -> list[Steady]:
        """The conditions of the test."""

    @abstractmethod
    def warnings(self) -> list[Notice]:
        """What can be said against these data for this model."""

    @abstractmethod
    def by_unit(self, terms: Array) -> tuple["pd.DataFrame", Array, Array]:
        """What was observed, in a form that is equal for equal data; then counts of units, and a
        value for each of those terms, in an order that does not depend on the model."""

    @abstractmethod
    def observed(self, most: float = np.inf) -> dict[str, Observed]:
        """By name. Among over `most` units, one may stand for all that are like it."""

    def open_problem(self) -> Problem:
        """The problem for a user to add to. Where the priors are proper, it can draw from them."""
        return self.problem

    # Tests to come. Where data are simulated, `values` has one row: the truth.

    @abstractmethod
    def simulate(self, values: Values, arms: Sequence[Arm], rng: np.random.Generator) -> Any:
        """The data of a new test."""

    @property
    @abstractmethod
    def survivors(self) -> int:
        """The units that could be run for longer."""

    @abstractmethod
    def failures_to_come(self, values: Values, more: float) -> float:
        """Among the survivors in this much more time, on average over these draws."""

    @abstractmethod
    def continued(self, values: Values, more: float, rng: np.random.Generator) -> Any:
        """These data as they would be if the survivors ran for this much more time."""

    def log_weights(self, draws: Values, data: Any) -> Array | None:
        """Up to a constant and to the parameters' own priors, the log posterior of these draws
        under such continued data. None if only a new fit can tell."""
        return None

    @cached_property
    def problem(self) -> Problem:
        problem = self.pose()
        if not problem.coordinates:
            raise InputError("Every parameter is fixed, so there is nothing to fit. Free one.")
        return problem

    @property
    def settled(self) -> AllSettled:
        """What the model's `bind` takes, to give this same evidence again."""
        return {leaf.prefix: leaf.settled for leaf in self.part.find(Leaf)}

    def priors(self) -> dict[str, PriorInForce]:
        defaults = {prefix: one.prior for prefix, one in self.settled.items()}
        factors = {
            name: f", times Jeffreys's factor{' squared' if default.squared else ''}"
            for default in defaults.values()
            for name in default.design
        }
        found = {
            name: PriorInForce(
                p.prior_text + factors.get(name, ""),
                p.stated is None,
                "; ".join(filter(None, [p.about, p.prior.source])),
            )
            for name, p in self.part.parameters.items()
            if p.prior is not None
        }
        levels = {f"{x}C": PriorInForce(d.text, True, "") for x, d in defaults.items() if d.text}
        return found | levels

    def sample(self, engine: str, seed: int, ess: int, progress: bool) -> Posterior:
        return sample(self.problem, engine, seed, ess, progress)

    def for_shipped(self, seed: int, ess: int) -> Posterior:
        """The fast engine's draws, with no more in them than the life of any new unit needs."""
        return self.sample("fast", seed, ess, False)

    def adopt(self, draws: Values, diagnostics: Diagnostics, seed: int) -> Posterior:
        """What `sample` gives, from draws of the coordinates that were made elsewhere."""
        return Posterior(draws, Density(self.problem).log_likelihood(draws), diagnostics)

    def maximise(self, near: Values | None = None) -> Mle | str:
        """The MLE, or why there is none."""
        try:
            return maximise(self.problem, near)
        except NoMaximumError as error:
            return self.why_no_peak(*error.args)

    def why_no_peak(self, name: str, ended: Values) -> str:
        return f"the likelihood has no peak: these data do not pin down {name}"

    @property
    def unit_counts(self) -> Array:
        """How many identical units stand behind each term that LOO leaves out."""
        return self.problem.unit_counts

    def unit_log_likelihoods(self, draws: Values) -> Iterator[Array]:
        """One unit's log likelihood for each of `unit_counts`, in blocks of columns."""
        ones = np.ones(len(self.problem.unit_counts))
        yield Density(self.problem.with_counts(ones)).pointwise(draws)

    def left_out(self, term: int, seed: int, engine: str = "auto") -> Array:
        """The log likelihood of one unit of this term, at draws from a fit without that unit."""
        counts = self.problem.unit_counts
        one = (np.arange(len(counts)) == term) * 1.0
        draws = sample(self.problem.with_counts(counts - one), engine, seed, 1000).draws
        return Density(self.problem.with_counts(one)).pointwise(draws)[:, term]


def conditions(effects: Sequence[Effects], seen: Mapping[str, Array]) -> list[Steady]:
    """The distinct ones among these stresses, apart from those at which every clock stood still."""
    size = max(map(len, seen.values()), default=1)
    running = np.any([one.runs(seen, size) for one in effects], axis=0)
    seen = {name: column[running] for name, column in seen.items()}
    rows = distinct(list(seen.values()), int(running.sum()))[0]
    if len(rows) > 200:  # a stress that was logged, not set: its extremes will do
        extremes = [np.argsort(column)[[0, -1]] for column in seen.values()]
        rows = np.unique(np.concatenate([rows[:: len(rows) // 50], *extremes]))
    return [Steady({name: column[row].item() for name, column in seen.items()}) for row in rows]


@dataclass(frozen=True, eq=False)
class Study:
    model: Any
    data: Any
    part: Part
    evidence: Evidence

    @property
    def time_unit(self) -> str | None:
        return self.leaves[0].time_unit

    @property
    def histories(self) -> Histories:
        return self.evidence.histories

    @property
    def bounds_only(self) -> bool:
        return self.evidence.bounds_only

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.part.parameters

    @cached_property
    def leaves(self) -> list[Leaf]:
        return [part for part in self.part.walk() if isinstance(part, Leaf)]

    @cached_property
    def stresses(self) -> tuple[Stress, ...]:
        """Those that a condition must give."""
        return tuple(dict.fromkeys(stress for leaf in self.leaves for stress in leaf.stresses))

    @property
    def all_effects(self) -> list[Effects]:
        return [leaf.effects for leaf in self.leaves]

    @cached_property
    def tested(self) -> list[Steady]:
        return self.evidence.tested()

    def condition(self, given: Mapping[str, object], option: str = "--use") -> Steady:
        """A condition as users write it, checked, in base units."""
        others, relation = self.histories.stresses, self.model.relation
        with about(option.removeprefix("--")):
            condition = Steady(parse_condition(given, self.stresses, others, option, relation))
            for leaf in self.leaves:
                leaf.effects.check(condition.seen)
                leaf.shape_table(condition.seen)
        return condition

    def mission(self, profile: Any, constant: Mapping[str, object]) -> Mission:
        """A profile, or its table, in this study's names and units."""
        if not isinstance(profile, Profile):
            from bayesalt.tables.readers.profile import read_profile

            profile = read_profile(profile)
        counted = self.time_unit is not None and counts_in_cycles(self.time_unit)
        cycling = [e.relation for e in self.all_effects if counted or e.relation.counts_cycles]
        frequencies = (frequency_in(relation, self.stresses) for relation in cycling)
        frequency = next(filter(None, frequencies), None)
        found = ready(profile, self.stresses, constant, self.time_unit, bool(cycling), frequency)
        self.check_steady_shape(Mission(found))
        return Mission(found)

    def check_steady_shape(self, *services: Service) -> None:
        """Refuse a life through these services, if its shape would change on the way."""
        for leaf in self.leaves:
            shape_table_in(leaf, *services)

    def warnings(self) -> list[Notice]:
        """What can be said against this model before any fit."""
        used = self.histories.only(self.stresses).cells()
        relation, seen = self.model.relation, self.histories.values
        found = [
            Notice(
                "unused-stress",
                f"{stress.name} varies in the test but is not in the relation, so its effect is "
                "put down to the other stresses or to scatter. Can it affect life? "
                f"{how_to_add(stress, relation, seen.get(stress.name))}.",
            )
            for stress in self.histories.stresses
            if stress not in self.stresses and varies(self.histories, stress, used)
        ]
        found += self.unconverted()
        if any(one.outdated for one in self.evidence.settled.values()):
            message = (
                "This fit was saved with an earlier default prior, whose lower bounds can be far "
                "too hopeful when few units failed. Fit the data again before you sign."
            )
            found.append(Notice("old-prior", message))
        return self.evidence.warnings() + found

    def unconverted(self) -> list[Notice]:
        """A warning, if cycles are counted on the clock and no frequency is known."""
        message = (
            "This relation compares numbers of cycles, so times on the clock hold only if the test "
            "and service cycle equally often. Start again with a frequency for the test and for "
            "the use condition, or with the times in cycles."
        )
        relations = [
            e.relation for e in self.all_effects if lacks_clock(e.relation, self.time_unit)
        ]
        blind = any(frequency_in(relation, self.stresses) is None for relation in relations)
        return [Notice("counts-cycles", message)] if blind else []


def varies(histories: Histories, stress: Stress, used: Array) -> bool:
    """Whether a stress may matter, beside those that give each row its number in `used`."""
    if stress.name not in histories.values:
        return True
    levels = np.unique(histories.values[stress.name], return_inverse=True)[1]
    count = levels.max() + 1
    if stress.kind not in (CATEGORY, OTHER) or stress.unit:
        return bool(count > 1)
    # A bare column may be a serial number, or only another name for the levels in use.
    cuts_across = len(np.unique(used * count + levels)) > used.max() + 1
    return bool(cuts_across and count <= histories.size / 2)


def model_text(model: dict[str, object]) -> str:
    """What `Part.describe` gives, in words."""
    plain = [str(model[key]) for key in ("relation", "dist") if model.get(key)]
    plain = ["no relation" if word == "none" else word for word in plain]
    if isinstance(modes := model.get("modes"), dict):
        alike = len(plain) == 2
        each = [name if alike else f"{name} ({model_text(mode)})" for name, mode in modes.items()]
        model = model | {"modes": ", ".join(each)}
    rest = [
        key.replace("_", " ") + ("" if value is True else f" {value}")
        for key, value in model.items()
        if key not in ("relation", "dist") and value is not None and value is not False
    ]
    return ", ".join(plain + rest)
