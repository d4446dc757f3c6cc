"""The tree of parts: what every part gives, and how stress reaches it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from bayesalt.inference.problem import Values
from bayesalt.model import clock
from bayesalt.model.effects import Effects
from bayesalt.model.limit import FEW_NODES, MANY_NODES
from bayesalt.model.parameters import Parameter, fixed_values
from bayesalt.physics import ops
from bayesalt.physics.composite import Stacked
from bayesalt.physics.curves import Curve, Paced, Scaled
from bayesalt.physics.ops import Array, Tensor, Tensors
from bayesalt.physics.profile import Histories
from bayesalt.physics.stress import Stress

Kind = TypeVar("Kind")


class Exposure(ABC):
    """The stress that units see."""

    #: Where they have been before, if anywhere, and the log of the time that they lasted there.
    past: "Exposure | None" = None
    log_age: Tensor = None

    @abstractmethod
    def curve(self, mechanism: "Mechanism", values: Tensors) -> Curve:
        """The life under this stress, if only that mechanism could end it."""

    def over_units(self, life: Callable[["Exposure"], Curve]) -> Curve:
        """The life of all units, from that of one under its own stress."""
        return life(self)

    @property
    def is_even(self) -> bool:
        """Whether it uses up life at one rate throughout, from new."""
        return False


class Part(ABC):
    """A node of the tree. It has parameters, and gives a life for their values."""

    children: Sequence["Part"] = ()
    own_parameters: Sequence[Parameter] = ()
    #: Standard normal draws that stand for something yet to be made, such as a new lot.
    own_latent: Sequence[str] = ()

    @abstractmethod
    def curve(self, values: Tensors, exposure: Exposure) -> Curve:
        """For symbolic parameters, or for parameters in columns."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """For the JSON result."""

    def walk(self) -> Iterator["Part"]:
        """Every part from here down, each after its children."""
        for child in self.children:
            yield from child.walk()
        yield self

    def find(self, kind: type[Kind]) -> list[Kind]:
        return [part for part in self.walk() if isinstance(part, kind)]

    @property
    def parameters(self) -> dict[str, Parameter]:
        """From here down: every one that is reported or has a prior."""
        below = {name: p for child in self.children for name, p in child.parameters.items()}
        return below | {parameter.name: parameter for parameter in self.own_parameters}

    @property
    def latent(self) -> list[str]:
        return [name for part in self.walk() for name in part.own_latent]

    @property
    def causes(self) -> dict[str, "Mechanism"]:
        """What can end a unit's life, by name: the modes, the characteristics, or a single one."""
        return {name: cause for child in self.children for name, cause in child.causes.items()}

    @property
    def has_level(self) -> bool:
        """Whether the user's priors say how long life is."""
        return all(child.has_level for child in self.children)

    @property
    def shipped(self) -> "Part":
        """A unit drawn from all that ships, where this part is about only some of that."""
        return self

    def only(self, causes: Sequence["Mechanism"]) -> "Part":
        """The same with no other causes."""
        return self

    def takes(self) -> list[str]:
        """The names under which this part itself takes a prior."""
        return [parameter.name for parameter in self.own_parameters if parameter.prior]

    def derive(self, values: Values) -> Values:
        """With the parameters that follow from these."""
        return reduce(lambda found, child: child.derive(found), self.children, values)

    def complete(self, values: Values) -> Values:
        """Every parameter from the sampled ones, all in columns."""
        return self.derive(fixed_values(self.parameters.values()) | values)

    def draw(self, drawn: Values, rng: np.random.Generator) -> Values:
        """Draws from the parameters' own priors, with those of all else that a life needs."""
        return reduce(lambda found, child: child.draw(found, rng), self.children, drawn)


class Mechanism(Part):
    """A part that runs on one clock. Stress makes that clock go faster or slower."""

    name: str
    #: Of its parameters' names.
    prefix: str
    effects: Effects
    #: Those that change the form of its life, and not only its pace.
    shape_stresses: tuple[Stress, ...] = ()

    @abstractmethod
    def at_centre(self, values: Tensors, table: Tensors) -> Curve:
        """Its life at the pace of the centre of the test. `table` is from `shape_table`."""

    def shape_table(self, stresses: Mapping[str, Array]) -> dict[str, Array]:
        return {}

    @property
    def level(self) -> str:
        """The name of the log of its scale at the centre of the test."""
        return self.prefix + "log_life"

    @property
    def stresses(self) -> tuple[Stress, ...]:
        return tuple(dict.fromkeys([*self.effects.stresses, *self.shape_stresses]))

    @property
    def causes(self) -> dict[str, "Mechanism"]:
        return {self.name: self}

    def curve(self, values: Tensors, exposure: Exposure) -> Curve:
        return exposure.curve(self, values)

    def tabulate(self, histories: Histories, times: Array) -> dict[str, Array]:
        """For `Tabulated`: each row's stress history, up to its time."""
        return clock.tabulate(self.effects, histories, times) | self.shape_table(histories.values)


@dataclass(frozen=True)
class Tabulated(Exposure):
    """The rows of a test. Under a profile or a fatigue limit, a curve holds only at each row's
    own time."""

    #: By each mechanism's prefix.
    tables: Mapping[str, Tensors]

    def curve(self, mechanism: Mechanism, values: Tensors) -> Curve:
        table = self.tables[mechanism.prefix]
        centre, effects = mechanism.at_centre(values, table), mechanism.effects
        if effects.limit is None or effects.limit.own in values:
            return _on_clock(centre, effects, values, table)
        return centre.each_part(lambda part: _over_limits(part, effects, values, table))


def _on_clock(centre: Curve, effects: Effects, values: Tensors, table: Tensors) -> Curve:
    reading = clock.read(effects, values, table)
    curve = centre.slowed(reading.shift)
    return curve if reading.log_pace is None else Paced(curve, reading.log_pace)


def _over_limits(centre: Curve, effects: Effects, values: Tensors, table: Tensors) -> Curve:
    limit, plain, within = effects.limit, _on_clock(centre, effects, values, table), []
    assert limit is not None
    if isinstance(plain, Scaled) and plain.dist.log_quantile:
        # Only these gaps give a life anywhere near the row's time. Those beyond count as at an end,
        # so the ends of a very narrow life lie further out, where its density is nothing.
        low, high = (plain.log_quantile(np.array(p)) for p in (1e-6, 1 - 1e-7))
        more = 0.04 * (high - low) * ops.maximum(ops.log(0.1 / (high - low + 1e-300)), 0.0) + 1e-9
        ends = low - more, high + more
        within = [(end - table["log_time"]) / values[limit.exponent] for end in ends]
    depth = max(1, *(getattr(x, "ndim", 0) for x in values.values()))
    marks = np.linspace(0, 1, FEW_NODES if within else MANY_NODES).reshape(-1, *[1] * depth)
    limits, log_shares, score = limit.nodes(values, table["top"], marks, within)
    each = _on_clock(centre, effects, {**values, limit.own: limits}, table)
    return Stacked(each, log_shares, ops.log_ndtr(-score))
