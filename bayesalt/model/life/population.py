"""One life distribution whose scale follows one relation."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from bayesalt.errors import InputError
from bayesalt.inference.problem import Coordinate, Values, weigh
from bayesalt.model import clock
from bayesalt.model.default_prior import (
    FLAT,
    WIDE_SD,
    AllSettled,
    DefaultPrior,
    Settled,
    log_jeffreys,
)
from bayesalt.model.effects import Effects
from bayesalt.model.level import Choices, Leaf
from bayesalt.model.life.rows import visited
from bayesalt.model.life.shapes import shapes_for
from bayesalt.model.limit import Limit
from bayesalt.model.parameters import coordinates
from bayesalt.physics import ops
from bayesalt.physics.curves import Scaled
from bayesalt.physics.distributions import Distribution
from bayesalt.physics.ops import Array, Tensor, Tensors
from bayesalt.physics.profile import count_distinct
from bayesalt.physics.stress import Condition
from bayesalt.tables.life_data import LifeData

#: For a group of rows: their counts, the log time to which each is known to have worked, and the
#: population's table for that time.
SeenWorking = tuple[Tensor, Tensor, Tensors]


def _blur(data: LifeData, failed: Array) -> float:
    """Where each condition's failures all fell between the same two readouts, life may have no
    scatter at all, and lie anywhere between them: half that gap, in log time. Otherwise zero."""
    rows = failed & (data.count > 0)
    lower, upper, cells = data.lower[rows], data.upper[rows], data.histories.cells()[rows]
    if not rows.any() or not lower.all() or count_distinct(cells, upper) > count_distinct(cells):
        return 0.0
    return float(np.log(upper / lower).min() / 2)


@dataclass(frozen=True)
class StandIn:
    """What is sampled in place of a positive parameter, since the data fix it more plainly."""

    #: From it and the other values: the parameter's log, and the log of the slope between the two.
    log_value: Callable[[Tensor, Tensors], tuple[Tensor, Tensor]]
    guess: tuple[float, float]

    @classmethod
    def by_slope(cls, factor: Callable[[Tensors], Tensor], guess: tuple[float, float]) -> Self:
        return cls(lambda x, values: (x + ops.log(factor(values)), 0.0), guess)


@dataclass(frozen=True)
class LifeChoices(Choices):
    dist: Distribution
    shape_by: str | None
    #: Which units the population is, where it is blended with others.
    among: str


class Population(Leaf):
    """Its level is the log of the scale at the centre of the test, where the failures lie."""

    choices: LifeChoices

    def __init__(
        self,
        name: str,
        choices: LifeChoices,
        data: LifeData,
        settled: AllSettled | None,
        failed: Array,
        exposed: Array | None = None,
    ) -> None:
        """Of the rows, `exposed` marks those that could fail by this population, by default all,
        and `failed` those that did."""
        prefix = f"{name}." if name else ""
        stored = settled[prefix] if settled else None
        super().__init__(name, prefix, choices, data.histories, data.time_unit, stored)
        failures, self.dist = data.count[failed].sum(), choices.dist
        weights = data.count * (failed if failures else data.times > 0)
        self._rows = (data, failed) if exposed is None else (data.take(exposed), failed[exposed])
        self.effects = self._effects(data, weights)
        self.shapes = shapes_for(self, self.dist, choices.shape_by, weights)
        self.shape_stresses, self.own_latent = self.shapes.stresses, self.shapes.latent
        #: The mean of the failures' log times, and the share of the units that failed.
        self.log_time = float(
            np.log(np.where(weights > 0, data.times, 1)) @ weights / weights.sum()
        )
        self.failed = max(failures, 1) / data.units
        self.blur = _blur(data, failed)
        level = self.level_parameters(choices.among and f"of {choices.among} alone")
        found = [*self.effects.parameters(self.priors), *self.shapes.parameters]
        self.own_parameters = [*found, *level]

    def _effects(self, data: LifeData, weights: Array) -> Effects:
        stresses, reserved = self.histories.stresses, [s.name for s in self.dist.parameters]
        tested, may_idle = visited(data, stresses), bool(self.histories.profiles)
        size = max(map(len, tested.values()), default=len(weights))
        padded = np.pad(weights, (0, size - len(weights)))
        effects = Effects(self.relation, stresses, tested, padded, reserved, self.prefix, may_idle)
        if (idle := (data.lower == data.upper) & ~effects.runs(tested, size)[: len(weights)]).any():
            raise InputError(
                f"A unit failed at {data.upper[idle][0]:g}, when under {self.relation} the profile "
                "does no damage. If it was only found then, give its last good time too, or use "
                "--readout."
            )
        return effects

    def at_centre(self, values: Tensors, table: Tensors) -> Scaled:
        return Scaled(self.dist, values[self.level], self.shapes.on(values, table))

    def standard(self, values: Tensors) -> Scaled:
        """Its distribution with a scale of one, and the shapes of the centre of the test."""
        return Scaled(self.dist, 0.0, self.shapes.at_centre(values))

    def spread(self, values: Tensors) -> Tensor:
        """Roughly that of log life at the centre of the test, from all causes."""
        own, limit = self.standard(values).spread, self.effects.limit
        if limit is None:
            return own
        return ops.sqrt(own**2 + (limit.scatter(values) * values[limit.names[1]]) ** 2)

    def shape_table(self, stresses: Mapping[str, Array]) -> dict[str, Array]:
        return self.shapes.tabulate(stresses)

    def describe(self) -> dict[str, Any]:
        shape = {} if self.choices.shape_by is None else {"shape_by": self.choices.shape_by}
        return {"relation": str(self.relation), "dist": self.dist.name} | shape

    def meaning(self, name: str, use: Condition) -> str:
        unit = f"in {self.time_unit or 'no stated unit'}"
        if name == "C":
            return f"the constant of {self.effects.in_units()} for {self.dist}, {unit}"
        where = ", ".join(f"{stress.meaning} {use[stress.name]}" for stress in self.stresses)
        return f"{name} {unit} at {where or 'the test condition'}"

    @property
    def has_formula(self) -> bool:
        is_mean = self.anchor is not None and self.anchor.share is None
        formula = self.dist.log_mean if is_mean else self.dist.log_quantile
        return super().has_formula or bool(formula and not self.effects.limit)

    def derive(self, values: Values) -> Values:
        return self.shapes.derive(values) | super().derive(values)

    def draw(self, drawn: Values, rng: np.random.Generator) -> Values:
        return super().draw(drawn | self.shapes.draw(drawn, rng), rng)

    @cached_property
    def settled(self) -> Settled:
        if self.stored:
            return self.stored
        level = DefaultPrior() if self.anchor else self._default_level()
        design = () if self.effects.limit else self.effects.left_to_default(self.priors)
        # Each slope's error carries to service, and simulation shows that together they outrun the
        # plain factor. Squared, it charges a mild level a whole failure more, and not half of one.
        squared = self.effects.count_slopes(design) > 1
        return Settled(replace(level, design=design, squared=squared), self.frequency)

    def _default_level(self) -> DefaultPrior:
        (data, failed), flat = self._rows, self.is_flat
        # A flat level has no posterior if every failure might be a freak's, or another mode's.
        wide = bool(self.choices.among or (flat and self.prefix))
        present = data.count > 0
        if np.all(((data.lower == 0) & data.failed)[present]):
            raise InputError(
                "Every unit had failed by its first inspection, so the data give no lower limit "
                "on life. Add what you know of it, as in --prior B10=LOW..HIGH, or inspect sooner."
            )
        if flat and not data.failures:
            raise InputError(f"With no failures, C={FLAT} leaves life without any limit. Drop it.")
        # Where only early failures are seen, very long lives fit almost as well as any.
        cut = data.cutoff is not None and bool(np.isfinite(data.cutoff).any())
        weighed, wide = not flat and (cut or not failed[present].all()), wide or (flat and cut)
        # Among units that all entered late, very short lives fit almost as well as any.
        wide = wide or bool(data.failures and np.all(data.entry[present] > 0))
        text = "flat in the test's cumulative hazard" if weighed else "flat in log life"
        if wide:
            text += f", times a normal in log life with sd {WIDE_SD:g} about the test's times"
        return DefaultPrior(text, weighed, wide)

    # In the PyMC model.

    @property
    def key(self) -> Hashable:
        """All that shapes the graph, apart from the priors."""
        centre = self.effects.limit  # its stresses are no data
        effects = self.relation, tuple(self.effects.names), centre
        default = self.settled.prior.weighed, self.settled.prior.wide, len(self._basis)
        names = tuple(parameter.name for parameter in self.shapes.parameters if parameter.prior)
        shapes = names, len(self.shapes.coordinates)
        return (self.dist, str(effects), shapes, default) if self.has_formula else object()

    def coordinates(self) -> list[Coordinate]:
        apart = {self.anchor and self.anchor.name, *self.shapes.recorded}
        plain = coordinates(p for p in self.own_parameters if p.name not in apart)
        held = self.anchor is not None and self.anchor.parameter.fixed
        level = [] if held else [Coordinate(self.level, start=self.log_time)]
        return [*level, *plain, *self.shapes.coordinates]

    def guesses(self) -> dict[str, Any]:
        height = float(self.dist.paper.quantile(np.clip(self.failed / 2, 1e-9, 0.5)))
        found = {c.name: [(c.start, c.step)] for c in self.shapes.coordinates}
        found |= {name + "_sampled": [stand_in.guess] for name, stand_in in self.stand_ins.items()}
        return found | {self.prefix + "height": [(height, 0.7)]}

    @cached_property
    def _basis(self) -> Array:
        return self.effects.basis(self.settled.prior.design)

    @property
    def constants(self) -> dict[str, Array]:
        """For `add_to_model` and `weigh`. They go in as data, so one graph serves many tests."""
        level = self.anchor_table if self.anchor else {"log_time": np.array(self.log_time)}
        level = level | {"blur": np.array(self.blur)}
        power = np.array(2.0 if self.settled.prior.squared else 1.0)
        return level | {"basis": self._basis, "power": power}

    @property
    def is_weighed(self) -> bool:
        """Whether its default prior runs over the rows."""
        return self.settled.prior.weighed or len(self._basis) > 1

    def weigh(
        self, values: Tensors, constants: Tensors, rows: Sequence[tuple[Tensor, Tensors]]
    ) -> None:
        """Add the default prior's factors on the level and the design to the PyMC model. `rows`
        holds the hazard weights of each group of rows, with its table."""
        factor = 0.0
        if self.settled.prior.weighed:
            factor += ops.log(sum(weights.sum() for weights, _ in rows))
        if size := len(self._basis) - 1:
            seen = [pair for w, t in rows for pair in clock.by_stress(self.effects, values, t, w)]
            factor += constants["power"] * log_jeffreys(constants["basis"], size, seen)
        weigh(self.prefix, factor)

    @cached_property
    def stand_ins(self) -> dict[str, StandIn]:
        """For parameters that the data tie to others. Beside a fatigue limit the exponent goes by
        the slope of the S-N curve, and beside a failure-free time the shape by that on paper."""
        found = {}
        if limit := self.effects.limit:
            found[limit.names[0]] = StandIn(lambda x, _: limit.by_gap(x), (-1.5, 0.7))
            found[limit.exponent] = StandIn.by_slope(limit.left, (2.3, 0.5))
            found |= self._scatters(limit)
        if self.dist.at_edge and self.choices.shape_by is None:
            rest = self.shapes.names[1:]
            found[self.shapes.first] = StandIn.by_slope(
                lambda v: self.dist.spread(1.0, *(v[name] for name in rest)), (1.0, 0.7)
            )
        known = self.parameters
        return {name: one for name, one in found.items() if known[name].has_density}

    def _scatters(self, limit: Limit) -> dict[str, StandIn]:
        """Life's own scatter and that of the limits can each explain the data alone. So their total
        is sampled, and the log of their ratio."""
        if len(self.shapes.names) != 1 or self.choices.shape_by:
            return {}
        shape, limit_sd = self.shapes.first, limit.names[1]
        power = float(np.log2(self.dist.spread(2.0)))
        if abs(power) != 1 or not all(self.parameters[n].has_density for n in (shape, limit_sd)):
            return {}

        def own(total: Tensor, values: Tensors) -> Tensor:
            return total - ops.softplus(2 * values[limit_sd + "_sampled"]) / 2

        def of_limits(ratio: Tensor, values: Tensors) -> tuple[Tensor, Tensor]:
            effect = own(values[shape + "_sampled"], values) + ratio
            return effect - ops.log(limit.scatter(values)), 0.0

        return {
            shape: StandIn(lambda total, values: (power * own(total, values), 0.0), (-0.3, 0.5)),
            limit_sd: StandIn(of_limits, (0.0, 1.0)),
        }

    def add_stand_ins(self, values: dict[str, Tensor], data: Tensors) -> None:
        import pymc as pm

        sampled = {name + "_sampled": pm.Flat(name + "_sampled") for name in self.stand_ins}
        for name, stand_in in self.stand_ins.items():
            log_value, log_slope = stand_in.log_value(sampled[name + "_sampled"], values | sampled)
            values[name] = pm.Deterministic(name, ops.exp(log_value))
            log_prior = self.parameters[name].log_prior(log_value, data)
            pm.Potential(f"{name}_prior", log_prior + log_slope)

    def add_to_model(
        self,
        values: dict[str, Tensor],
        constants: Tensors,
        bare: bool,
        watched: Sequence[SeenWorking],
    ) -> None:
        """Add log life to the PyMC model, and to `values`, which holds what has a prior. `bare`
        data have nothing to fix the level by, which is then given a wide normal."""
        import pymc as pm

        self.shapes.add_to_model(values)
        if self.anchor:
            log_life = self.anchored_level(values, constants)
        elif bare:
            log_life = constants["log_time"] + WIDE_SD * pm.Normal(self.prefix + "level")
        else:
            # The data fix the height of the failures on the paper whatever the shape is, so that
            # is what is sampled. The potential keeps the prior flat in log life.
            standard = self.standard(values)
            spread = np.float64(0.5) if self.effects.limit else standard.spread
            step = ops.sqrt(spread**2 + constants["blur"] ** 2)
            above = -standard.middle - step * pm.Flat(self.prefix + "height")
            if watched:
                above += self._typical_time(values, watched, spread) - constants["log_time"]
            log_life, log_prior = constants["log_time"] + above, ops.log(step) + 0 * above
            wide = 0.5 * (above / WIDE_SD) ** 2 if self.settled.prior.wide else 0.0
            pm.Potential(self.prefix + "level_prior", log_prior - wide)
        values[self.level] = pm.Deterministic(self.level, log_life)

    def _typical_time(
        self, values: Tensors, watched: Sequence[SeenWorking], spread: Tensor
    ) -> Tensor:
        """The log time at the centre that, for a Weibull life, has the units' mean hazard."""
        totals = [
            ops.logsumexp(
                (log_time - clock.read(self.effects, values, table).shift) / spread
                + ops.log(count + 1e-9)
            )
            for count, log_time, table in watched
        ]
        units = sum(count.sum() for count, _, _ in watched)
        return spread * (reduce(ops.logaddexp, totals) - ops.log(units))
