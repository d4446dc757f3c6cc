"""A PyTensor graph, batched over draws, as a straight run of NumPy calls.

It needs no compiler and is ready in milliseconds. What depends on the data alone is worked out
once per data set, and the rest once per block of draws.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from bayesalt.physics.ops import GRADIENT_ONLY, Array, Tensor

_Step: TypeAlias = tuple[Callable[..., Any], tuple[int, ...], int]

# Some of PyTensor's own operations keep their work in the node, which threads share.
_PERFORMING = threading.RLock()
# Scalar operations for which PyTensor's own Python code would loop over the elements.
_VECTORISED: dict[str, Callable[..., Any]] = {
    "Add": lambda *x: reduce(np.add, x),
    "Mul": lambda *x: reduce(np.multiply, x),
    "Identity": lambda x: x,
    "Second": lambda a, b: np.broadcast_arrays(a, b)[1],
    "Sigmoid": special.expit,
    "Softplus": lambda x: np.logaddexp(0.0, x),
    "Log1mexp": lambda x: np.log(-np.expm1(x)),
    "Clip": np.clip,
}


def _nodes(outputs: Sequence[Tensor], leaves: Mapping[Tensor, Any]) -> list[Any]:
    """The nodes between the leaves and the outputs, each after its inputs."""
    ordered: dict[Any, None] = {}
    stack = [(output, False) for output in outputs]
    while stack:
        variable, ready = stack.pop()
        node = variable.owner
        if node is None or variable in leaves or node in ordered:
            continue
        if ready:
            ordered[node] = None
        else:
            stack += [(variable, True), *((item, False) for item in node.inputs)]
    return list(ordered)


def _batched(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> tuple[Any, Any]:
    """The graph with a leading axis of draws. Checks and views go first: they do not batch."""
    import pytensor.tensor as pt
    from pytensor.graph.replace import vectorize_graph
    from pytensor.raise_op import CheckAndRaise

    new = {item: item.type() for item in inputs}
    for node in _nodes(outputs, new):
        operands, kind = [new.get(item, item) for item in node.inputs], type(node.op).__name__
        if node.outputs[0].name == GRADIENT_ONLY:
            results = [pt.constant(np.zeros((1,) * node.outputs[0].ndim))]
        elif kind == "CheckParameterValue":
            results = [pt.switch(reduce(pt.and_, operands[1:]), operands[0], -np.inf)]
        elif isinstance(node.op, CheckAndRaise) or kind in ("ViewOp", "DisconnectedGrad"):
            results = operands[:1]
        else:
            results = node.clone_with_new_inputs(operands, strict=False).outputs
        new.update(zip(node.outputs, results, strict=True))
    batch = {new[x]: pt.tensor(dtype=x.dtype, shape=(None, *x.type.shape)) for x in inputs}
    return list(batch.values()), vectorize_graph([new.get(x, x) for x in outputs], batch)


def _function(node: Any, position: int) -> Callable[..., Any]:
    op, kind = node.op, type(node.op).__name__
    if kind == "Elemwise":
        scalar = type(op.scalar_op).__name__
        if scalar == "Cast":
            return lambda x: np.asarray(x, dtype=node.outputs[0].dtype)
        if scalar in _VECTORISED:
            return _VECTORISED[scalar]
        if spec := getattr(op.scalar_op, "nfunc_spec", None):
            module, _, name = spec[0].rpartition(".")
            found: Callable[..., Any] = getattr(special if "special" in module else np, name)
            return found
    if kind == "DimShuffle":
        order = (*op.shuffle, *op.drop)
        index = (*(None if a == "x" else slice(None) for a in op.new_order), *(0 for _ in op.drop))
        return lambda x: np.asarray(x).transpose(order)[index]
    if kind == "Sum":
        return lambda x: np.add.reduce(x, axis=op.axis)
    if kind == "Max":
        return lambda x: np.maximum.reduce(x, axis=op.axis)
    if kind == "Blockwise" and type(op.core_op).__name__ == "Dot" and op.signature.count(",") == 4:
        return np.matmul
    op.prepare_node(node, None, None, "py")

    def perform(*operands: Any) -> Any:
        storage: list[list[Any]] = [[None] for _ in node.outputs]
        arrays = [np.asarray(x) if isinstance(x, np.generic) else x for x in operands]
        with _PERFORMING:
            op.perform(node, arrays, storage)
        return storage[position][0]

    return perform


class Program:
    """`outputs` as functions of `inputs`, which gain a leading axis, and of named data."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        from pytensor.graph.basic import Constant

        inputs, outputs = _batched(inputs, outputs)
        slots = {variable: slot for slot, variable in enumerate(inputs)}
        self._values: list[Any] = [None] * len(inputs)
        self._data: dict[str, int] = {}
        self._setup: list[_Step] = []
        steps: list[_Step] = []
        varying = set(slots.values())
        seen: dict[Any, int] = {}

        def slot_of(variable: Tensor) -> int:
            if variable not in slots:
                constant = isinstance(variable, Constant)
                key = variable.signature() if constant else variable
                if key not in seen:
                    seen[key] = len(self._values)
                    self._values.append(_widened(variable.data) if constant else None)
                    if not constant:
                        self._data[variable.name] = seen[key]
                slots[variable] = seen[key]
            return slots[variable]

        for node in _nodes(outputs, slots):
            operands = tuple(map(slot_of, node.inputs))
            for position, result in enumerate(node.outputs):
                key = (node.op, operands, position)
                if key not in seen:  # a repeated expression is computed once
                    seen[key] = len(self._values)
                    self._values.append(None)
                    step = (_function(node, position), operands, seen[key])
                    if varying.intersection(operands):
                        varying.add(seen[key])
                        steps.append(step)
                    else:
                        self._setup.append(step)
                slots[result] = seen[key]
        self._outputs, self._steps = list(map(slot_of, outputs)), steps

    def __len__(self) -> int:
        return len(self._steps)

    def bind(self, data: Mapping[str, Array], first: int = 0) -> Callable[..., list[Array]]:
        """The function of the batched inputs, for one data set. It gives the outputs from the
        `first` on, and does no work for the others."""
        prepared, outputs = list(self._values), self._outputs[first:]
        for name, slot in self._data.items():
            prepared[slot] = data[name]
        needed, steps = set(outputs), []
        for function, operands, slot in reversed(self._steps):
            if slot in needed:
                steps.append((function, operands, slot, set(operands) - needed))
                needed.update(operands)
        steps.reverse()
        with np.errstate(all="ignore"):
            for function, operands, slot in self._setup:
                prepared[slot] = function(*[prepared[i] for i in operands])

        def run(*inputs: Array) -> list[Array]:
            values = [*inputs, *prepared[len(inputs) :]]
            with np.errstate(all="ignore"):
                for function, operands, slot, spent in steps:
                    values[slot] = function(*[values[i] for i in operands])
                    for i in spent:  # freed early, so that the work stays in the cache
                        values[i] = None
            return [values[slot] for slot in outputs]

        return run


def _widened(value: Any) -> Any:
    """NumPy would take the log of a small integer in half precision."""
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    return value.astype({"f": np.float64, "i": np.int64}[kind]) if kind in ("f", "i") else value
