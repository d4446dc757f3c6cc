"""The exposure clock: how much life a stress history has used up in a test.

By cumulative exposure, an hour at any stress counts as exp(-shift) hours at the centre of the test,
where shift is that stress's effect on log life. Life tests and degradation tests share it.
"""

from dataclasses import dataclass

import numpy as np

from bayesalt.model.effects import Effects
from bayesalt.physics import ops
from bayesalt.physics.ops import Array, Tensor, Tensors
from bayesalt.physics.profile import Histories


def tabulate(effects: Effects, histories: Histories, times: Array) -> dict[str, Array]:
    """What `read` needs, for each row at its time. Times are above zero."""
    histories = histories.only(effects.stresses)
    now = effects.columns(histories.at(times), histories.size)
    table = {}
    if limit := effects.limit:
        # Rows that follow a profile share the steps of its clock, and so share their limits too.
        highest = [np.array([limit.highest]), histories.at(times)[limit.stress]]
        table["top"] = np.hstack(highest).max(keepdims=True) if histories.profiles else highest[1]
        table["log_time"] = np.log(times)
    if not histories.profiles:
        return table | {"columns": now}
    nodes = histories.quadrature(times)
    shared, running = _running(effects.columns(nodes.shared, nodes.weights.shape[1]))
    table |= {
        "columns": _running(now)[0],
        "shared": shared,
        "weights": np.ascontiguousarray((nodes.weights * running / times[:, None]).T),
    }
    for point, weights in enumerate(nodes.own_weights):
        values = {name: column[point] for name, column in nodes.own.items()}
        table[f"own{point}"], running = _running(effects.columns(values, histories.size))
        table[f"weight{point}"] = weights * running / times
    return table


def _running(columns: Array) -> tuple[Array, Array]:
    """A power law gives infinite life at a stress of zero: the clock stands still there."""
    running = np.isfinite(columns).all(axis=0)
    return np.where(running, columns, 0.0), running


@dataclass(frozen=True)
class ClockReading:
    #: The shift of the constant stress that would have used as much life: log exposure is
    #: log time less this.
    shift: Tensor
    #: Log of the present rate of exposure over its mean so far; None under constant stress.
    log_pace: Tensor | None = None


def read(effects: Effects, values: Tensors, table: Tensors) -> ClockReading:
    """The clock of each tabulated row, for symbolic parameters or for parameters in columns."""
    now = effects.shift(values, table["columns"])
    if "shared" not in table:
        return ClockReading(now)
    rate = ops.exp(-effects.shift(values, table["shared"])) @ table["weights"]
    for point in _own_points(table):
        shift_there = effects.shift(values, table[f"own{point}"])
        rate = rate + table[f"weight{point}"] * ops.exp(-shift_there)
    shift = -ops.log(rate + 1e-300)
    return ClockReading(shift, shift - now)


def by_stress(
    effects: Effects, values: Tensors, table: Tensors, weights: Tensor
) -> list[tuple[Tensor, Tensor]]:
    """Each row's weight, shared among the stresses that it has seen as its exposure is: pairs of
    weights and the columns that they belong to."""
    if "shared" not in table:
        return [(weights, table["columns"])]
    per_rate = weights * ops.exp(read(effects, values, table).shift)
    parts = [(per_rate @ table["weights"].T, table["shared"])]
    parts += [(per_rate * table[f"weight{i}"], table[f"own{i}"]) for i in _own_points(table)]
    return [(part * ops.exp(-effects.shift(values, columns)), columns) for part, columns in parts]


def _own_points(table: Tensors) -> range:
    return range(sum(name.startswith("own") for name in table))


def nested(prefix: str, table: Tensors) -> dict[str, Tensor]:
    """The table with each name prefixed, to sit beside others in one model's data."""
    return {f"{prefix}:{name}": value for name, value in table.items()}


def within(prefix: str, data: Tensors) -> dict[str, Tensor]:
    """The reverse of `nested`."""
    start = f"{prefix}:"
    return {name[len(start) :]: value for name, value in data.items() if name.startswith(start)}
