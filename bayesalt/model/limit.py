"""The random fatigue limit of Pascual and Meeker: a unit takes no damage below a stress of its own.

Life is proportional to (S - L)^-n. The relation's column is that of a power law, which this bends.
Each unit's L is integrated out, on nodes that are even in the log of its gap to the top stress:
log life is then a straight line in them, however near that stress lies to the limits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesalt.model.parameters import Parameter
from bayesalt.physics import ops
from bayesalt.physics.ops import Array, Tensor, Tensors
from bayesalt.priors.values import LogNormal

#: Limits lie within so many standard deviations, and the nodes span at most this in log gap.
_REACH, _DEPTH = 5.5, 5.0
#: A shift of log life that is beyond any time.
_NEVER = 3000.0
#: In log stress: a limit further than this below the test is far from it.
_NEAR = 0.05
_GREGORY = np.array([3 / 8, 7 / 6, 23 / 24, 1.0])
#: Nodes where they can be put just around a row's own time, and where they cannot.
FEW_NODES, MANY_NODES = 24, 80


@dataclass(frozen=True)
class Limit:
    #: Of the parameters' names; the exponent's name; and its row among the columns.
    prefix: str
    exponent: str
    row: int
    #: The stress, and the least and the greatest that was tested.
    stress: str
    lowest: float
    highest: float
    #: The stress at the centre of the test.
    centre: float

    @property
    def own(self) -> str:
        """Among the values, the name of one unit's limit."""
        return self.prefix + "own_limit"

    @property
    def names(self) -> list[str]:
        return [self.prefix + "limit", self.prefix + "limit_sd"]

    def parameters(self, unit: str) -> list[Parameter]:
        """The limit may well be next to nothing, so that only the data can put it above service."""
        near = LogNormal(round(math.log(0.4 * self.lowest), 2), 1.2)
        start, meaning = math.log(0.5 * self.lowest), f"the fatigue limit in {unit or self.stress}"
        median, sd = self.names
        return [
            Parameter(median, "positive", unit, near, start=start, step=0.1, meaning=meaning),
            Parameter(sd, "positive", "", LogNormal(math.log(0.07), 0.8), start=-3.0, step=0.3),
        ]

    def by_gap(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The log of the median limit, from what is sampled in its place; and the log of the slope
        between them. Well below the test, x is the log of its distance from there, which is what
        the data can tell."""
        far = ops.exp(-ops.maximum(x, -8.0))
        return math.log(self.lowest) + _NEAR * (x + 1 - far), ops.log1p(far)

    def left(self, values: Tensors) -> Tensor:
        """The share of the centre's stress that lies above the typical limit, kept above zero."""
        return ops.softplus(20 * (1 - values[self.names[0]] / self.centre)) / 20 + 1e-3

    def scatter(self, values: Tensors) -> Tensor:
        """Roughly the standard deviation of log life, in the middle of the test, for each unit of
        that of the log of the limit. It is kept from vanishing with the limit."""
        share = values[self.names[0]] / self.centre + 0.05
        return values[self.exponent] * share / self.left(values)

    def typical(self, values: Tensors) -> dict[str, Tensor]:
        """The values for a unit with the median limit, or one low enough to fail anywhere."""
        return {**values, self.own: ops.minimum(values[self.names[0]], 0.95 * self.lowest)}

    def shift(self, values: Tensors, column: Tensor) -> Tensor:
        """What it adds to the power law's log life. The level stays that of the centre of the test,
        for a typical unit."""
        stress = self.centre * ops.exp(-column)
        found = values[self.exponent] * ops.log(self.left(values))
        if self.own not in values:
            return found
        gap = 1 - values[self.own] / stress
        bent = -values[self.exponent] * ops.log(ops.where(gap > 0, gap, 1.0))
        return found + ops.where(gap > 0, bent, _NEVER)

    def nodes(
        self, values: Tensors, top: Tensor, marks: Array, within: Sequence[Tensor] = ()
    ) -> tuple[Tensor, Tensor, Tensor]:
        """For units that see at most the `top` stress: limits along a first axis, as `marks` from 0
        to 1 lie; the log of each one's share; and the score of that stress among the limits.

        `within` gives the least and the greatest log of gap over stress that can matter.
        """
        median, sd = (values[name] for name in self.names)
        score = ops.log(top / median) / sd
        widest = ops.log1p(-ops.exp(-sd * (ops.maximum(score, 0.0) + _REACH)))
        nearest = ops.log(ops.maximum(-ops.expm1(sd * (_REACH - score)), ops.exp(widest - _DEPTH)))
        if within:
            least = 1e-11
            nearest = ops.minimum(ops.maximum(within[0], nearest), widest - least)
            widest = ops.maximum(ops.minimum(within[1], widest), nearest + least)
        log_gaps = widest + (nearest - widest) * marks
        log_limits = ops.log1p(-ops.exp(log_gaps))
        scores = score + log_limits / sd
        heights = log_gaps - log_limits - scores * scores / 2 - ops.LOG_ROOT_2PI
        # The trapezoid rule, with Gregory's ends. Units beyond an end count as at it.
        low, high, able = (ops.exp(ops.log_ndtr(z)) for z in (scores[0], scores[-1], score))
        ends = _GREGORY[np.minimum(np.minimum(place := np.arange(marks.size), place[::-1]), 3)]
        # Scaled to the exact share between the ends. Limits that scatter over decades outrun the
        # rule, and the shares would otherwise add up to far more than all the units.
        weights = ops.exp(heights) * ends.reshape(marks.shape) + 1e-300
        shares = weights / weights.sum(axis=0) * (high - low) + 1.0 * (marks == 0) * low
        shares = ops.maximum(shares + 1.0 * (marks == 1) * (able - high), 1e-300)
        return top * ops.exp(log_limits), ops.log(shares), score
