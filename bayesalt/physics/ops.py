"""Arithmetic that works on NumPy arrays and on PyTensor variables alike.

A formula written with these functions serves both the PyMC model and the predictions, so the two
cannot drift apart. Where a function has two branches, both stay finite, since a gradient passes
through the branch that is not taken too.
"""

import math
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Tensor: TypeAlias = Any  # a number, an array or a PyTensor variable
Tensors: TypeAlias = Mapping[str, Tensor]

GRADIENT_ONLY = "gradient only"
LOG_HALF = math.log(0.5)
LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


def is_symbolic(*values: Tensor) -> bool:
    return any(hasattr(value, "owner") for value in values)


def _either(numeric: Callable[..., Any], symbolic: str) -> Callable[..., Tensor]:
    def function(*args: Tensor) -> Tensor:
        if not is_symbolic(*args):
            return numeric(*args)
        import pytensor.tensor as pt

        # PyTensor would store a short Python float in single precision.
        return getattr(pt, symbolic)(*(np.float64(a) if type(a) is float else a for a in args))

    return function


def _scipy(name: str) -> Callable[..., Any]:
    """Loaded when it is called, so that a table can be read, or refused, without SciPy."""
    return lambda *args: getattr(import_module("scipy.special"), name)(*args)


def _special(name: str) -> Callable[..., Tensor]:
    return _either(_scipy(name), name)


absolute = _either(np.abs, "abs")
exp = _either(np.exp, "exp")
expm1 = _either(np.expm1, "expm1")
log = _either(np.log, "log")
log1p = _either(np.log1p, "log1p")
sqrt = _either(np.sqrt, "sqrt")
where = _either(np.where, "switch")
maximum = _either(np.maximum, "maximum")
minimum = _either(np.minimum, "minimum")
gammaln = _special("gammaln")
digamma = _special("digamma")
erfcx = _special("erfcx")
erfcinv = _special("erfcinv")
gammainc = _special("gammainc")
gammaincc = _special("gammaincc")
gammaincinv = _special("gammaincinv")


def softplus(x: Tensor) -> Tensor:
    """log(1 + exp(x))."""
    positive = x > 0
    return where(positive, x, 0.0) + log1p(exp(where(positive, -x, x)))


def logaddexp(a: Tensor, b: Tensor) -> Tensor:
    """On arrays it is several times quicker than NumPy's, which goes one number at a time."""
    top = maximum(a, b)
    with np.errstate(invalid="ignore"):
        gap = minimum(b, a) - top  # in this order a tie shares the gradient
    return top + log1p(exp(gap if is_symbolic(gap) else np.fmin(gap, 0.0)))


def logsumexp(x: Tensor, axis: int = -1) -> Tensor:
    """log(sum(exp(x))) over an axis."""
    top = without_gradient(x.max(axis=axis, keepdims=True))
    return top.sum(axis=axis) + log(exp(x - top).sum(axis=axis))


def log1mexp(x: Tensor) -> Tensor:
    """log(1 - exp(x)) for x < 0."""
    return log(-expm1(x))


def log_ndtr(z: Tensor) -> Tensor:
    """Log of the standard normal distribution function."""
    if not is_symbolic(z):
        return _scipy("log_ndtr")(z)
    below = z < 0
    a = where(below, -z, z) * math.sqrt(0.5)
    tail = log(0.5 * erfcx(a)) - a * a
    return where(below, tail, log1p(-exp(tail)))


def ndtri(p: Tensor) -> Tensor:
    """The standard normal score of a share."""
    return -math.sqrt(2) * erfcinv(2 * p)


def without_gradient(x: Tensor) -> Tensor:
    if not is_symbolic(x):
        return x
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(x)


def gradient_only(term: Tensor) -> Tensor:
    """Mark a symbolic term whose value is zero, so that an engine with no gradients can skip it."""
    term.name = GRADIENT_ONLY
    return term
