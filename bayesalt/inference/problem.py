"""What the engines are given, a PyMC model with its data, and the draws that they give back."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from scipy import special

from bayesalt.physics.ops import Array, Tensor, Tensors

if TYPE_CHECKING:
    import pymc as pm

#: Parameter name to its values, with one row per draw.
Values: TypeAlias = dict[str, Array]

#: Ends the name of each potential that `weigh` adds.
WEIGHED = "default_prior"

LINKS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "real": (np.asarray, np.asarray),
    "positive": (np.log, np.exp),
    "fraction": (special.logit, special.expit),
    "correlation": (np.arctanh, np.tanh),
}


def as_columns(values: Values) -> Values:
    return {name: column.reshape(len(column), -1) for name, column in values.items()}


@dataclass(frozen=True)
class Coordinate:
    """A named variable of the model. The likelihood depends on the priors only through these."""

    name: str
    support: Literal["real", "positive", "fraction"] = "real"
    #: Where the search for the MLE begins, and a rough standard error, on the unbounded scale.
    start: float = 0.0
    step: float = 1.0


@dataclass(frozen=True, eq=False)
class Problem:
    """Problems with equal keys share one graph, and differ only in their `data`."""

    #: Adds the variables to the current model, given each item of `data` as a `pm.Data`.
    define: Callable[[Tensors], object]
    data: Mapping[str, Array]
    coordinates: Sequence[Coordinate]
    key: Hashable = field(default_factory=object)
    #: The items of `data` that were passed to `observe` as counts, in that order.
    counts: Sequence[str] = ()
    #: Free variable to the centre and width of each likely place, as PyMC samples it.
    guesses: Mapping[str, Sequence[tuple[Any, Any]]] = field(default_factory=dict)
    #: The posterior may have several peaks, so the search starts from many places.
    many_peaks: bool = False
    #: It has several causes of failure, whose parameters may be independent.
    may_part: bool = False
    #: The likelihood may grow without limit towards an edge, so the MLE is its highest true peak.
    has_edge: bool = False
    #: Roughly how many numbers one draw's likelihood takes; default: one per count.
    size: int = 0
    #: Further variables to keep in the draws, on which only the prior depends.
    recorded: Sequence[str] = ()
    #: The sample size for AICc and BIC; default: the sum of the counts.
    units: float = 0
    #: Why no sampler can do better, should the fast engine fall short; and the remedy.
    hopeless: str = ""

    def build(self) -> "pm.Model":
        import pymc as pm

        with pm.Model() as model:
            self.define({name: pm.Data(name, value) for name, value in self.data.items()})
        return model

    @property
    def unit_counts(self) -> Array:
        """How many identical units stand behind each term of the likelihood."""
        return np.concatenate([self.data[name] for name in self.counts] or [np.empty(0)])

    def with_counts(self, counts: Array) -> "Problem":
        edges = np.cumsum([len(self.data[name]) for name in self.counts])[:-1]
        changed = dict(zip(self.counts, np.split(counts, edges), strict=True))
        return replace(self, data={**self.data, **changed})


_collected: ContextVar[dict[str, Tensor] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[dict[str, Tensor]]:
    """Meanwhile `observe` only hands over its terms, by name, for the caller to lay out."""
    terms: dict[str, Tensor] = {}
    before = _collected.set(terms)
    try:
        yield terms
    finally:
        _collected.reset(before)


def _times_count(count: Tensor, log_likelihood: Tensor) -> Tensor:
    return count * log_likelihood


def observe(name: str, log_likelihood: Tensor, count: Tensor) -> None:
    """Add to the current model `count` units for each term, each with that log likelihood."""
    import pymc as pm

    if (terms := _collected.get()) is not None:
        terms[name] = log_likelihood
    else:
        pm.CustomDist(name, log_likelihood, logp=_times_count, observed=count)


def weigh(prefix: str, log_factor: Tensor) -> None:
    """Add to the current model a factor of the prior that runs over the rows of the data.

    It must depend on the coordinates alone: the fast engine finds it along with the likelihood.
    """
    import pymc as pm

    pm.Potential(prefix + WEIGHED, log_factor)


CHAINS = 4
#: What the fast engine keeps.
DRAWS_PER_ESS = 2
#: The engine of draws that the user sampled.
OWN_TRACE = "trace"
MAX_R_HAT = 1.01
MAX_PARETO_K = 0.7


@dataclass(frozen=True)
class Diagnostics:
    engine: str
    #: The smallest bulk effective sample size, and the largest R-hat.
    ess: float
    r_hat: float
    #: Of the fast engine's importance weights.
    pareto_k: float | None = None
    divergences: int = 0
    #: Why the fast engine handed over to NUTS, if it did.
    handover: str | None = None

    def shortfall(self, ess: float) -> str | None:
        """What is wrong with the draws, in words, or None."""
        faults = {
            f"R-hat is {self.r_hat:.3f}, above {MAX_R_HAT}": not self.r_hat <= MAX_R_HAT,
            f"the effective sample size is {self.ess:.0f}, below {ess:.0f}": not self.ess >= ess,
            f"the Pareto k of the weights is {self.pareto_k or 0:.2f}, above {MAX_PARETO_K}": (
                (self.pareto_k or 0) > MAX_PARETO_K
            ),
            f"{self.divergences} transitions diverged": self.divergences > 0,
        }
        return "; ".join(text for text, found in faults.items() if found) or None


@dataclass(frozen=True, eq=False)
class Posterior:
    #: One row per draw, chain after chain.
    draws: Values
    #: Of all the data, at each draw.
    log_likelihood: Array
    diagnostics: Diagnostics
