"""Lot effects: each lot's log life departs from the mean by a normal amount, in every mode alike.

The PyMC model integrates the departures out by adaptive quadrature. So it has a few parameters
however many lots there are, it has no funnel to trouble a sampler, and it has an MLE. Each lot's
departure is drawn afterwards, given the parameters.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Any, Self

import numpy as np
from scipy import special

from bayesalt.cores import for_each
from bayesalt.errors import InputError, unknown
from bayesalt.inference.engines import sample
from bayesalt.inference.problem import Posterior, Problem, Values, as_columns, observe
from bayesalt.model import clock
from bayesalt.model.clock import nested, within
from bayesalt.model.level import sets_level
from bayesalt.model.life.evidence import Averaging, LifeEvidence
from bayesalt.model.life.likelihood import Group
from bayesalt.model.life.rows import ModeTags
from bayesalt.model.parameters import Parameter
from bayesalt.model.parts import Exposure, Mechanism, Part
from bayesalt.model.study import Observed
from bayesalt.physics import ops
from bayesalt.physics.curves import Curve
from bayesalt.physics.ops import Array, Tensor, Tensors
from bayesalt.physics.passage import Scattered
from bayesalt.physics.profile import distinct
from bayesalt.priors.values import LogNormal
from bayesalt.tables.life_data import LifeData

#: How many nodes: usually; in a blend, where a lot's effect may have several peaks; and where each
#: lot has plenty of exact failures, so that its effect is close to normal.
_NODES, _BLEND_NODES, _FEW_NODES = 25, 41, 13
_PLENTY, _BLEND_PLENTY = 8, 25
_NEWTON_STEPS, _METROPOLIS_STEPS = 3, 6
_MOST_LOTS = 500
#: Where to look for a lot's peak, in standard deviations between lots; and then close by.
_FAR, _NEAR = (-2.0, -1.0, 0.0, 1.0, 2.0), np.array([-0.3, 0.0, 0.3])


def new_lot(values: Tensors) -> Tensor:
    """The MLE has no such draws, and so stands for the average lot."""
    return values["lot_sd"] * values.get("new_lot", 0.0)


@dataclass(eq=False)
class Lots(Part):
    within: Part
    names: list[str]
    own_parameters: Sequence[Parameter] = ()
    #: The departure of the lot that is meant; None for a unit from any lot.
    effect: Callable[[Tensors], Tensor] | None = new_lot
    own_latent = ("new_lot",)

    def __post_init__(self) -> None:
        self.children = [self.within]

    @classmethod
    def of(cls, within: Part, data: LifeData, priors: Mapping[str, object]) -> Self:
        if "lot" not in data.labels:
            raise InputError("--lots needs a column of lots. Name it with --column lot=HEADER.")
        names = np.unique(data.labels["lot"]).tolist()
        if "" in names:
            blank = data.labels["lot"] == ""
            where = "A row" if data.lines is None else f"Line {data.lines[blank][0]}"
            raise InputError(f"{where} has no lot. Give every unit's lot, or drop --lots.")
        if not 2 <= len(names) <= _MOST_LOTS:
            raise InputError(
                f"--lots needs 2 to {_MOST_LOTS} lots, and the data have {len(names)}. Check the "
                "column of lots, or drop --lots."
            )
        # Three lots say little of their spread, and a default that leans small makes bounds miss.
        sd = Parameter("lot_sd", "positive", "", LogNormal(np.log(0.5), 1.1), start=np.log(0.25))
        return cls(within, names, [sd.among(priors)])

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {
            name: replace(p, about=", ".join(filter(None, [p.about, "of the average lot"])))
            if sets_level(name) or sets_level(name.partition(".")[2])
            else p
            for name, p in super().parameters.items()
        }

    def moved(self, values: Tensors, by: Tensor) -> dict[str, Tensor]:
        return {**values, **{c.level: values[c.level] + by for c in self.causes.values()}}

    def curve(self, values: Tensors, exposure: Exposure) -> Curve:
        if self.effect:
            return self.within.curve(self.moved(values, self.effect(values)), exposure)
        sd, past = values["lot_sd"], exposure.past
        typical = self.within.curve(values, exposure)
        scores = Scattered.scores(sd, typical if past is None else self.within.curve(values, past))
        each, log_weights = self.moved(values, sd * scores), -(scores**2) / 2
        if past is not None:  # more of the good lots' units are left
            log_weights = log_weights + self.within.curve(each, past).log_survival(exposure.log_age)
        lives = None if exposure.is_even else self.within.curve(each, exposure)
        return Scattered(typical, sd, scores, special.log_softmax(log_weights, -1), lives)

    def describe(self) -> dict[str, Any]:
        return self.within.describe() | {"lots": True}

    @property
    def shipped(self) -> Part:
        return replace(self, effect=None)

    def only(self, causes: Sequence[Mechanism]) -> Part:
        return replace(self, within=self.within.only(causes))

    def one(self, name: str | None) -> Part:
        """A tested lot, or the average one."""
        if name is None:
            return replace(self, effect=lambda _: 0.0)
        if name not in self.names:
            raise unknown("lot", name, self.names)
        return replace(self, effect=lambda v: v["lot_effect"][:, [self.names.index(name)]])


class LotEvidence(LifeEvidence):
    part: Lots
    by_hazard = False  # that of the average lot says little of the test's

    def __init__(self, part: Lots, data: LifeData, modes: ModeTags) -> None:
        super().__init__(part, data, modes)
        self.unit, self.lot = part.within, np.searchsorted(part.names, data.labels["lot"])

    @cached_property
    def cells(self) -> Array:
        return distinct([self.lot, super().cells], len(self.lot))[1]

    @cached_property
    def _rule(self) -> tuple[int, bool]:
        """The number of nodes, and whether a lot's effect may have several peaks."""
        exact = self.data.count * (self.data.lower == self.data.upper)
        plenty = _BLEND_PLENTY if self.many_peaks else _PLENTY
        if np.bincount(self.lot, exact).min() >= plenty and not self.has_edge:
            return _FEW_NODES, False
        return (_BLEND_NODES, True) if self.many_peaks else (_NODES, False)

    def why_no_peak(self, name: str, ended: Values) -> str:
        if name == "lot_sd":
            return "the likelihood is highest with no spread between lots, as in a fit without them"
        return super().why_no_peak(name, ended)

    def for_new_units(
        self, values: Values, units: int, rng: np.random.Generator
    ) -> tuple[Values, dict[str, Array]]:
        """They come in turn from as many new lots as this test had."""
        lot = np.arange(units) % len(self.part.names)
        effects = values["lot_sd"] * rng.standard_normal((len(self.part.names), 1))
        return self.part.moved(values, effects[lot]), {"lot": np.array(self.part.names)[lot]}

    def for_rows(self, values: Values, chosen: Array) -> Values:
        return self.part.moved(values, values["lot_effect"][:, self.lot[chosen]])

    def observed(self, most: float = np.inf) -> dict[str, Observed]:
        """With the lots' effects integrated out, no unit has a likelihood of its own."""
        each = super().observed(most)["life"]
        return {"life": replace(each, log_likelihood=lambda found: found["life"].sum(), joint=True)}

    def repeat(self, rows: Array, values: Values, size: int, rng: np.random.Generator) -> Array:
        """Of the tested lots if the draws have their effects, and else of new ones."""
        new = values["lot_sd"] * rng.standard_normal((size, len(self.part.names)))
        return super().repeat(rows, {"lot_effect": new} | values, size, rng)

    def pose(
        self, groups: Sequence[Group] = (), bare: bool = False, plain: bool = False
    ) -> Problem:
        problem, groups = super().pose(groups, bare, plain), groups or self.groups
        data = {**problem.data, **self._membership(groups)}
        rows = sum(max(x.size for x in group.times.values()) for group in groups)
        size = self._depth * self._rule[0] * rows
        return replace(
            problem, data=data, key=(problem.key, self._rule), counts=["lots"], size=size
        )

    def observe(self, groups: Sequence[Group], values: Tensors, data: Tensors) -> Averaging:
        def log_joint(effects: Tensor) -> Tensor:
            return self._log_joint(groups, values, data, effects)

        peak, width = map(ops.without_gradient, self._peak(log_joint, groups, values, data))
        # A lot with few timed failures has a long tail on one side, out to where its prior ends.
        # In a blend that may be so for any lot, since its failures could all be those of freaks.
        spread = reduce(ops.maximum, [p.spread(values) for p in self.populations])
        near, far = 6.5 * width + 10 * spread / (data["timed"] + 0.01), 6.5 * values["lot_sd"]
        count, several = self._rule
        reach = ops.without_gradient((far if several else ops.minimum(far, near)) / width)
        span = ops.log(reach + ops.sqrt(reach**2 + 1))
        marks, step = np.linspace(-1, 1, count, retstep=True)
        grown = ops.exp(span * marks[:, None])  # the trapezoid rule, on nodes spaced as a sinh
        nodes = peak + width * (grown - 1 / grown) / 2
        heights = log_joint(nodes) + ops.log(grown + 1 / grown)
        whole = ops.logsumexp(heights, 0)
        observe("life", whole + ops.log(width * span * step / 2), data["lots"])

        def average(formula: Callable[[Tensors], Tensor], table: Tensors) -> Tensor:
            """Over each lot's effect, given its units."""
            each = formula(self.part.moved(values, nodes @ table["in_lot"]))
            return (ops.exp(heights - whole) @ table["in_lot"] * each).sum(axis=0)

        return average

    def for_shipped(self, seed: int, ess: int) -> Posterior:
        found = sample(self.problem, "fast", seed, ess)
        return replace(found, draws=super().with_latent(found.draws, self.groups, seed))

    def with_latent(self, draws: Values, groups: Sequence[Group], seed: int) -> Values:
        data = self._membership(groups)
        for group in groups:
            data |= nested(group.name, self.tabulate(group))
        step = max(1, 60_000 // self._depth // sum(len(group.rows) for group in groups))

        def effects(start: int) -> Array:
            block = as_columns({name: x[start : start + step] for name, x in draws.items()})
            rng = np.random.default_rng([seed, 2, start])
            return self._draw_effects(groups, self.part.complete(block), data, rng)

        found = for_each(effects, range(0, len(next(iter(draws.values()))), step))
        return super().with_latent(draws, groups, seed) | {"lot_effect": np.vstack(found)}

    def _membership(self, groups: Sequence[Group]) -> dict[str, Array]:
        """Which lot each row is in, and what the search for each lot's peak starts from."""
        member = [
            1.0 * (self.lot[g.rows] == np.arange(len(self.part.names))[:, None]) for g in groups
        ]
        counts = [lots * group.counts for lots, group in zip(member, groups, strict=True)]
        units = sum(c.sum(axis=1) for c in counts) + np.zeros(len(self.part.names))
        failed = sum(
            c.sum(axis=1) * (g.kind != "survived") for c, g in zip(counts, groups, strict=True)
        )
        none = np.asarray(failed == 0)
        share = np.where(none, 1, failed) / (2 * np.maximum(units, 1))
        data = {"lots": np.ones(len(units)), "failures": failed + 0.0, "no_failures": 1.0 * none}
        timed = [c for c, g in zip(counts, groups, strict=True) if g.kind in ("failed", "interval")]
        data["timed"] = sum(c.sum(axis=1) for c in timed) + 0 * units
        data["lot_height"] = self.populations[0].dist.paper.quantile(share)
        for group, lots, by_lot in zip(groups, member, counts, strict=True):
            taken = none if group.kind == "survived" else ~none
            mean = by_lot * (taken / np.maximum(np.where(none, units, failed), 1))[:, None]
            data |= nested(
                group.name, {"in_lot": lots, "lot_sum": by_lot.T.copy(), "lot_mean": mean.T.copy()}
            )
            if "within" in group.times:
                data[f"{group.name}:node_in_lot"] = np.tile(lots, len(group.times["within"]))
        return data

    def _log_joint(
        self, groups: Sequence[Group], values: Tensors, data: Tensors, effects: Tensor
    ) -> Tensor:
        """For each lot: the log density of its effect, and of its units given that effect."""
        total = -0.5 * (effects / values["lot_sd"]) ** 2 - ops.log(values["lot_sd"])
        for group in groups:
            table = within(group.name, data)
            layouts = [table[name] for name in ("in_lot", "node_in_lot") if name in table]
            by_row, *at_nodes = (self.part.moved(values, effects @ lots) for lots in layouts)
            terms = self.term(group, by_row, table, *at_nodes)
            # Kept finite, since the other lots' terms are multiplied by zero.
            total = total + ops.where(terms > np.float64(-1e100), terms, -1e100) @ table["lot_sum"]
        return total - ops.LOG_ROOT_2PI

    def _peak(
        self,
        log_joint: Callable[[Tensor], Tensor],
        groups: Sequence[Group],
        values: Tensors,
        data: Tensors,
    ) -> tuple[Tensor, Tensor]:
        """Where each lot's effect most likely lies, and how widely."""
        sd, each = values["lot_sd"], range(len(self.populations))
        peaks, widths, spreads = zip(
            *(self._starts(i, groups, values, data) for i in each), strict=True
        )
        peak, width, spread = peaks[0][0], reduce(ops.minimum, widths), reduce(ops.minimum, spreads)
        shape = -1, *[1] * peak.ndim

        def best(tried: Tensor) -> Tensor:
            heights = log_joint(tried)
            chosen = ops.where(heights >= heights.max(axis=0), 1.0, 0.0)
            return (tried * chosen).sum(axis=0) / chosen.sum(axis=0)

        if self.unit is not self.populations[0]:  # no one population tells where it lies
            guesses = [*(x for pair in peaks for x in pair), *(k * sd for k in _FAR)]
            picks = np.eye(len(guesses))  # these stack them, in a graph or not
            peak = best(
                sum(x * pick.reshape(shape) for x, pick in zip(guesses, picks, strict=True))
            )
            peak = best(peak + sd * _NEAR.reshape(shape))
        stencil = np.array([-0.5, 0.0, 0.5]).reshape(shape)
        for _ in range(_NEWTON_STEPS):
            heights = log_joint(peak + width * stencil)
            bend = ops.maximum(4 * (2 * heights[1] - heights[0] - heights[2]) / width**2, sd**-2)
            move, reach = (heights[2] - heights[0]) / width / bend, 2 * spread
            peak, width = peak + ops.minimum(ops.maximum(move, -reach), reach), bend**-0.5
        return peak, width

    def _starts(
        self, index: int, groups: Sequence[Group], values: Tensors, data: Tensors
    ) -> tuple[list[Tensor], Tensor, Tensor]:
        """If all units were of one population: each lot's peak, by its mean log time and by its
        whole hazard, which freaks hardly sway; that peak's width; and the spread of log life."""
        population, tables = self.populations[index], [within(g.name, data) for g in groups]
        middle, spread = population.standard(values).middle, population.spread(values)
        if limit := population.effects.limit:
            values = limit.typical(values)
        means, hazards = [], []
        for table in tables:
            shift = clock.read(population.effects, values, within(f"time:{index}", table)).shift
            residual = table["time:log_time"] - shift - values[population.level]
            means.append(residual @ table["lot_mean"])
            height = ops.minimum((residual - middle) / spread, 300.0)
            hazards.append(ops.exp(height) @ table["lot_sum"])
        failures = data["failures"] + data["no_failures"]
        by_mean = reduce(add, means) - middle - spread * data["lot_height"]
        by_mean = ops.where(data["no_failures"] > 0, ops.maximum(by_mean, 0.0), by_mean)
        by_hazard = spread * ops.log(reduce(add, hazards) / failures + 1e-300)
        information = failures / spread**2
        width = (information + values["lot_sd"] ** -2) ** -0.5
        return [x * information * width**2 for x in (by_mean, by_hazard)], width, spread

    def _draw_effects(
        self, groups: Sequence[Group], values: Values, data: Tensors, rng: np.random.Generator
    ) -> Array:
        """A few steps of independence Metropolis, from a t distribution on each peak."""

        def log_joint(effects: Array) -> Tensor:
            return self._log_joint(groups, values, data, effects)

        peak, width = self._peak(log_joint, groups, values, data)
        noise = rng.standard_t(6, (_METROPOLIS_STEPS, *peak.shape))
        tried = peak + width * noise
        weights = log_joint(tried) + 3.5 * np.log1p(noise**2 / 6)
        held, weight = tried[0], weights[0]
        for other, its_weight in zip(tried[1:], weights[1:], strict=True):
            taken = its_weight - np.log(rng.random(peak.shape)) > weight
            held, weight = np.where(taken, other, held), np.where(taken, its_weight, weight)
        return np.asarray(held)
