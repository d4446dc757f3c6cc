"""The rows of a life test as evidence about any tree of populations."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from bayesalt.errors import Notice
from bayesalt.inference.density import Density
from bayesalt.inference.engines import sample
from bayesalt.inference.mle import Mle
from bayesalt.inference.problem import Diagnostics, Posterior, Problem, Values, as_columns, observe
from bayesalt.model.arms import Arm, histories_of
from bayesalt.model.clock import nested, within
from bayesalt.model.life import rows, simulation
from bayesalt.model.life.likelihood import (
    Group,
    group_rows,
    hazard_weight,
    interval_nodes,
    sum_over_nodes,
    unit_log_likelihood,
    why_no_mle,
)
from bayesalt.model.life.population import Population, SeenWorking
from bayesalt.model.life.repeats import beside, last_seen
from bayesalt.model.life.rows import Modes, ModeTags
from bayesalt.model.limit import FEW_NODES
from bayesalt.model.parameters import (
    Parameter,
    add_to_model,
    coordinates,
    guesses,
    prior_data,
    prior_forms,
)
from bayesalt.model.parts import Part, Tabulated
from bayesalt.model.services import Service, Steady
from bayesalt.model.study import Evidence, Observed, conditions
from bayesalt.physics.composite import Chosen, Series
from bayesalt.physics.curves import Curve, Truncated, some
from bayesalt.physics.ops import Array, Tensor, Tensors
from bayesalt.physics.profile import distinct
from bayesalt.tables.life_data import LifeData

if TYPE_CHECKING:
    import pandas as pd

_LOO_BLOCK = 200  # terms at a time
_FEW_FAILURES = 12
#: The mean of a formula for a group's rows, over whatever the likelihood integrates out.
Averaging = Callable[[Callable[[Tensors], Tensor], Tensors], Tensor]


class LifeEvidence(Evidence):
    def __init__(self, part: Part, data: LifeData, modes: ModeTags) -> None:
        self.part, self.data, self.modes, self.histories = part, data, modes, data.histories
        #: The part whose life a row has, once `for_rows` has set its parameters.
        self.unit = part
        self.causes, self.populations = list(part.causes.values()), part.find(Population)
        self.stresses = tuple(dict.fromkeys(s for p in self.populations for s in p.stresses))
        self.many_peaks = any(population.choices.among for population in self.populations)
        self.has_edge = any(population.dist.at_edge for population in self.populations)

    # What lots change.

    @cached_property
    def cells(self) -> Array:
        """For each row of the data, a number that is the same for units with the same life."""
        cells = self.histories.only(self.stresses).cells()
        cutoffs = [] if self.data.cutoff is None else [self.data.cutoff]
        return distinct([self.modes.tags, cells, *cutoffs], len(cells))[1]

    @cached_property
    def by_hazard(self) -> bool:
        """Whether the level is sampled by the test's whole hazard. That costs a pass over the rows,
        and pays where few failures, or a profile, would leave the posterior long and bent."""
        loose = self.data.failures <= _FEW_FAILURES or bool(self.histories.profiles)
        return loose and not self.many_peaks and self._depth == 1

    def observe(self, groups: Sequence[Group], values: Tensors, data: Tensors) -> Averaging:
        """Add the likelihood to the PyMC model."""
        for group in groups:
            table = within(group.name, data)
            observe(group.name, self.term(group, values, table), table["count"])
        return lambda formula, _: formula(values)

    def with_latent(self, draws: Values, groups: Sequence[Group], seed: int) -> Values:
        """The draws, with those of anything that the PyMC model leaves out."""
        rng, size = np.random.default_rng([seed, 1]), len(next(iter(draws.values())))
        return draws | {name: rng.standard_normal(size) for name in self.part.latent}

    def for_new_units(
        self, values: Values, units: int, rng: np.random.Generator
    ) -> tuple[Values, dict[str, Array]]:
        """Parameters with a row for each unit of a new test, if those differ; and their labels."""
        return values, {}

    def for_rows(self, values: Values, chosen: Array) -> Values:
        """Parameters in columns, as they hold for these rows of the data."""
        return values

    # The likelihood.

    @cached_property
    def groups(self) -> list[Group]:
        """With a known mode at an unknown time, others might have come first in the interval."""
        return [
            replace(g, times={**g.times, "within": interval_nodes(g)[0]})
            if g.tag and not self.modes.apart and g.kind in ("left", "interval")
            else g
            for g in group_rows(self.data, self.cells, self.modes.tags)
        ]

    def tabulate(self, group: Group) -> dict[str, Array]:
        table = {"count": group.counts, "entered": group.entered}
        for end, times in group.times.items():
            histories = self.histories.take(np.broadcast_to(group.rows, times.shape).ravel())
            table[f"{end}:log_time"] = np.log(times.ravel())
            for i, population in enumerate(self.populations):
                table |= nested(f"{end}:{i}", population.tabulate(histories, times.ravel()))
        if "within" in group.times:
            table["log_weights"] = interval_nodes(group)[1].ravel()
        return table

    def seen(self, part: Part, values: Tensors, table: Tensors, end: str) -> tuple[Curve, Tensor]:
        """A part's life for the rows of a group, at one of their times; and the log of that."""
        tables = {cause.prefix: within(f"{end}:{i}", table) for i, cause in enumerate(self.causes)}
        return part.curve(values, Tabulated(tables)), table[f"{end}:log_time"]

    def term(
        self, group: Group, values: Tensors, table: Tensors, at_nodes: Tensors | None = None
    ) -> Tensor:
        """One unit's log likelihood for each row of the group. Where the values differ by row,
        `at_nodes` has them for each time "within"."""
        part = self.causes[group.tag - 1] if self.modes.apart else self.unit
        seen = partial(self.seen, part, values, table)
        whole = partial(unit_log_likelihood, seen=seen, entered=table["entered"])
        if self.modes.apart or not group.tag:
            return whole(group)
        if "within" not in group.times:  # it lasted until then, and then this mode struck
            curve, log_time = self.seen(self.causes[group.tag - 1], values, table, "time")
            return whole(replace(group, kind="survived")) + curve.log_hazard(log_time)
        # The failure of the whole, times the chance that it was by this mode.
        series = Series([self.seen(c, at_nodes or values, table, "within")[0] for c in self.causes])
        log_time = table["within:log_time"]
        this, every = series.curves[group.tag - 1].log_hazard(log_time), series.log_hazard(log_time)
        weight = table["log_weights"] + series.log_survival(log_time)
        return whole(group) + sum_over_nodes(weight + this) - sum_over_nodes(weight + every)

    def pointwise(self, group: Group, draws: Values) -> Array:
        """One unit's log likelihood for each row of a group, with one row per draw."""
        with np.errstate(all="ignore"):
            values, nodes = (
                self.part.complete(as_columns(draws)),
                len(group.times.get("within", ())),
            )
            at_nodes = self.for_rows(values, np.tile(group.rows, nodes))
            by_row = self.for_rows(values, group.rows)
            return np.asarray(self.term(group, by_row, self.tabulate(group), at_nodes))

    def row_curve(self, values: Values, chosen: Array, times: Array) -> Curve:
        """The life of each of these rows of the data, as it holds at the time given for it. Where
        a row has a cutoff, that is its life among the units that fail by then."""
        curve = self._whole_curve(values, chosen, times)
        if self.data.cutoff is None or np.isinf(cutoff := self.data.cutoff[chosen]).all():
            return curve
        ends = np.where(np.isinf(cutoff), times, cutoff)
        seen = self._whole_curve(values, chosen, ends).log_cdf(np.log(ends))
        return Truncated(curve, np.where(np.isinf(cutoff), 0.0, seen))

    def _whole_curve(self, values: Values, chosen: Array, times: Array) -> Curve:
        values, histories = self.for_rows(values, chosen), self.histories.take(chosen)
        exposure = Tabulated({c.prefix: c.tabulate(histories, times) for c in self.causes})
        if not self.modes.apart:
            return self.unit.curve(values, exposure)
        return Chosen([c.curve(values, exposure) for c in self.causes], self.modes.tags[chosen] - 1)

    def levels(self) -> tuple[Array, list[str]]:
        """For each row of the data, which stress level it is at; and each level in words."""
        (level, labels), tags = rows.levels(self.data, self.stresses), self.modes.tags
        if not self.modes.apart:
            return level, labels
        first, both = distinct([tags, level], len(level))
        return both, [f"{self.modes.names[tags[row] - 1]}, {labels[level[row]]}" for row in first]

    # The PyMC model.

    def pose(
        self, groups: Sequence[Group] = (), bare: bool = False, plain: bool = False
    ) -> Problem:
        """`bare` is as for a population. With `plain`, each parameter is sampled as itself."""
        parameters = self.part.parameters.values()
        groups, data = groups or self.groups, prior_data(parameters)
        for i, population in enumerate(self.populations):
            data |= nested(f"level{i}", population.constants)
        for group in groups:
            data |= nested(group.name, self.tabulate(group))
        wholes = [whole.anchor.name for whole in self.part.find(Modes) if whole.anchor]
        later = [
            *wholes,
            *(name for one in self.populations for name in one.stand_ins if not plain),
        ]
        sampled = [parameter for parameter in parameters if parameter.name not in later]
        of_leaves = {name for population in self.populations for name in population.parameters}
        axes = [axis for population in self.populations for axis in population.coordinates()]
        axes += coordinates(parameter for parameter in sampled if parameter.name not in of_leaves)
        form = prior_forms(parameters), bare, self.by_hazard, self.modes.apart, tuple(data)
        nodes = sum(len(array) for name, array in data.items() if name.endswith(":weights"))
        return Problem(
            partial(self._define, sampled, groups, bare, plain),
            data,
            axes,
            key=object() if wholes else (form, *(p.key for p in self.populations)),
            counts=[f"{group.name}:count" for group in groups],
            guesses=guesses(sampled)
            | {n: g for p in self.populations for n, g in p.guesses().items()},
            many_peaks=self.many_peaks,
            may_part=len(self.causes) > 1,
            has_edge=self.has_edge,
            size=self._depth * max(nodes, *(x.size for g in groups for x in g.times.values())),
            recorded=[name for p in self.populations for name in p.shapes.recorded],
            units=self.data.units,
            hopeless=rows.too_tied(self.data, self.cells) if self.many_peaks else "",
        )

    def open_problem(self) -> Problem:
        return self.pose(plain=self.part.has_level)

    @property
    def _depth(self) -> int:
        """How many numbers stand behind each row."""
        return FEW_NODES if any(population.effects.limit for population in self.populations) else 1

    def _define(
        self,
        sampled: list[Parameter],
        groups: Sequence[Group],
        bare: bool,
        plain: bool,
        data: Tensors,
    ) -> None:
        values, constants = add_to_model(sampled, data), partial(within, data=data)
        for i, population in enumerate(self.populations):
            watched = self._watched(self._exposed(groups, i), i, data) if self.by_hazard else []
            if not plain:
                population.add_stand_ins(values, data)
            population.add_to_model(values, constants(f"level{i}"), bare, watched)
        for whole in self.part.find(Modes):
            whole.add_to_model(values, data)
        average = self.observe(groups, values, data)
        for i, population in enumerate(self.populations):
            if population.is_weighed and not bare:
                weights = []
                for group in self._weighed(groups, i):
                    table = constants(group.name)
                    weight = average(partial(self._weight, group, self.causes[i], table), table)
                    weights.append((table["count"] * weight, within(f"time:{i}", table)))
                population.weigh(values, constants(f"level{i}"), weights)

    def _exposed(self, groups: Sequence[Group], index: int) -> list[Group]:
        """Those whose units could fail by this cause."""
        return [group for group in groups if not self.modes.apart or group.tag == index + 1]

    def _weighed(self, groups: Sequence[Group], index: int) -> list[Group]:
        """Under a fatigue limit each row costs an integral, so the survivors stand for all."""
        found = self._exposed(groups, index)
        survivors = [group for group in found if group.kind == "survived"]
        return survivors if survivors and self.populations[index].effects.limit else found

    def _watched(self, groups: Sequence[Group], index: int, data: Tensors) -> list[SeenWorking]:
        found: list[SeenWorking] = []
        for group in (group for group in groups if group.kind != "left"):
            end = f"{group.name}:{'lower' if group.kind == 'interval' else 'time'}"
            table = within(f"{end}:{index}", data)
            found.append((data[f"{group.name}:count"], data[f"{end}:log_time"], table))
        return found

    def _weight(self, group: Group, cause: Part, table: Tensors, values: Tensors) -> Tensor:
        return hazard_weight(
            group, partial(self.seen, cause, values, table), table["entered"], self.has_edge
        )

    def observed(self, most: float = np.inf) -> dict[str, Observed]:
        """In the order of `unit_counts`."""
        counts = self.unit_counts.astype(int)
        each = counts if counts.sum() <= most else np.ones_like(counts)
        terms = np.repeat(np.arange(len(counts)), each)
        rows = np.concatenate([group.rows for group in self.groups])[terms]

        def log_likelihood(found: Tensors) -> Tensor:
            import pytensor.tensor as pt

            joined = pt.concatenate([found[group.name] for group in self.groups])
            return (joined * (counts / each))[terms]

        data, repeat = self.data.take(rows), partial(self.repeat, rows)
        coords = {"unit": np.arange(len(rows))}
        return {"life": Observed(data.times, coords, log_likelihood, repeat, beside=beside(data))}

    def repeat(self, rows: Array, values: Values, size: int, rng: np.random.Generator) -> Array:
        def life(place: int, service: Service) -> Curve:
            part = self.causes[self.modes.tags[rows[place]] - 1] if self.modes.apart else self.unit
            return part.curve(self.for_rows(values, rows[[place]]), service)

        data, luck = self.data.take(rows), rng.random((size, len(rows)))
        return last_seen(data, data.histories.only(self.stresses), self.cells[rows], life, luck)

    # Tests to come.

    @np.errstate(all="ignore")
    def simulate(self, values: Values, arms: Sequence[Arm], rng: np.random.Generator) -> LifeData:
        histories = histories_of(arms, self.stresses)
        luck, start, log_lives = rng.random((histories.size, len(self.causes))), 0, []
        values, labels = self.for_new_units(values, histories.size, rng)
        for arm in arms:
            units = np.arange(start, start := start + arm.units)
            own = {name: some(column, units) for name, column in values.items()}
            curves = enumerate(cause.curve(own, arm.service) for cause in self.causes)
            log_lives.append(np.hstack([c.log_quantile(luck[units][:, [i]]) for i, c in curves]))
        lives, ones = np.exp(np.vstack(log_lives)), np.ones(histories.size)
        lower, upper = simulation.as_seen(lives.min(axis=1), arms)
        if self.modes.names:
            first = np.array(self.modes.names)[lives.argmin(axis=1)]
            labels["mode"] = np.where(np.isfinite(upper), first, "")
        unit = self.data.time_unit
        return LifeData(lower, upper, ones, 0 * ones, histories, unit, labels, None, "the new test")

    @cached_property
    def _running(self) -> tuple[Array, Array]:
        """The distinct rows of survivors, and the units in each."""
        left = [group for group in self.groups if group.kind == "survived"]
        rows, counts = ([getattr(g, name) for g in left] or [[]] for name in ("rows", "counts"))
        return np.concatenate(rows).astype(int), np.concatenate(counts)

    @property
    def survivors(self) -> int:
        return int(self._running[1].sum())

    @np.errstate(all="ignore")
    def failures_to_come(self, values: Values, more: float) -> float:
        total, (rows, counts) = 0.0, self._running
        for block in np.array_split(np.arange(len(rows)), -(-len(rows) // _LOO_BLOCK)):
            now = np.maximum(self.data.lower[rows[block]], 1e-100)
            before, after = (
                self.row_curve(values, rows[block], time).log_survival(np.log(time))
                for time in (now, now + more)
            )
            total += np.mean(np.nan_to_num(-np.expm1(after - before), nan=1.0) @ counts[block])
        return float(total)

    @np.errstate(all="ignore")
    def continued(self, values: Values, more: float, rng: np.random.Generator) -> LifeData:
        rows, counts = self._running
        times = np.maximum(self.data.lower[rows, None] + more * simulation.STEPS, 1e-100).ravel()
        each = np.repeat(rows, len(simulation.STEPS))
        own, histories = self.for_rows(values, each), self.histories.take(each)
        exposure = Tabulated({c.prefix: c.tabulate(histories, times) for c in self.causes})
        hazards = np.vstack(
            [-c.curve(own, exposure).log_survival(np.log(times)) for c in self.causes]
        )
        if self.modes.apart:
            hazards *= self.modes.tags[each] == np.arange(len(self.causes))[:, None] + 1
        by_step = hazards.T.reshape(len(rows), len(simulation.STEPS), -1)
        failures = simulation.draw_failures(by_step, counts, rng)
        return simulation.run_on(self.data, rows, counts, failures, more, self.modes.names)

    def log_weights(self, draws: Values, data: LifeData) -> Array | None:
        if data.failed.all():  # the default prior is then another
            return None
        tags = (
            ModeTags.of(data) if self.modes.names else ModeTags([], np.zeros(len(data.count), int))
        )
        return Density(type(self)(self.part, data, tags).problem).log_weights(draws)

    # What all evidence gives.

    @property
    def bounds_only(self) -> bool:
        return self.data.failures == 0

    def tested(self) -> list[Steady]:
        return conditions([c.effects for c in self.causes], rows.visited(self.data, self.stresses))

    def sample(self, engine: str, seed: int, ess: int, progress: bool) -> Posterior:
        found = super().sample(engine, seed, ess, progress)
        return replace(found, draws=self.with_latent(found.draws, self.groups, seed))

    def adopt(self, draws: Values, diagnostics: Diagnostics, seed: int) -> Posterior:
        found = super().adopt(draws, diagnostics, seed)
        return replace(found, draws=self.with_latent(draws, self.groups, seed))

    def maximise(self, near: Values | None = None) -> Mle | str:
        data, first = self.data, self.populations[0]
        if self.bounds_only:
            return "nothing failed"
        held = first.anchor is not None and first.anchor.parameter.fixed
        if len(self.populations) == 1 and not held and not self.histories.profiles:
            names, kept = first.effects.names, np.concatenate([g.rows for g in self.groups])
            free = [i for i, name in enumerate(names) if not first.parameters[name].fixed]
            columns = first.effects.columns(self.histories.take(kept).values, len(kept))[1:][free]
            lower = np.maximum(data.lower, data.entry)[kept]
            if why := why_no_mle(columns, [names[i] for i in free], lower, data.upper[kept]):
                return why
        return super().maximise(near)

    def why_no_peak(self, name: str, ended: Values) -> str:
        values = self.part.complete(as_columns(ended)) if self.has_edge else {}
        for population in self.populations:
            if (why := population.dist.at_edge) and name in population.shapes.names:
                return why(*(shape.item() for shape in population.shapes.at_centre(values)))
        return super().why_no_peak(name, ended)

    def warnings(self) -> list[Notice]:
        message = (
            "Nothing failed, so the test can only set limits: life is at least, and the failure "
            "rate at most, what is shown. The limits rest on the priors for the acceleration and "
            "the shape, which this test cannot check."
        )
        found = [Notice("no-failures", message)] if self.bounds_only else []
        found += rows.possible_survivors(self.data)
        return found + rows.unused_labels(
            self.data, bool(self.modes.names), self.unit is not self.part
        )

    @property
    def unit_counts(self) -> Array:
        return np.concatenate([group.counts for group in self.groups])

    def by_unit(self, terms: Array) -> tuple["pd.DataFrame", Array, Array]:
        return rows.by_unit(self.data, self.cells, self.groups, terms, bool(self.modes.names))

    def unit_log_likelihoods(self, draws: Values) -> Iterator[Array]:
        for group in self.groups:
            for start in range(0, len(group.rows), _LOO_BLOCK):
                yield self.pointwise(group.take(slice(start, start + _LOO_BLOCK)), draws)

    def left_out(self, term: int, seed: int, engine: str = "auto") -> Array:
        groups, unit = rows.without_one(self.groups, term)
        left = {group.kind for group in groups if group.counts.any()}
        # Without its only failure, or its only timed unit, the level may have no posterior.
        weighed = all(one.prior.weighed for one in self.settled.values())
        bare = left <= {"left"} or (left <= {"survived"} and not weighed)
        draws = sample(self.pose(groups, bare), engine, seed, 1000).draws
        return self.pointwise(unit, self.with_latent(draws, groups, seed))[:, 0]
