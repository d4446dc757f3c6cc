"""A problem's prior and likelihood, for many draws at once."""

from collections import OrderedDict
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bayesalt.cores import for_each
from bayesalt.inference.problem import WEIGHED, Problem, Values
from bayesalt.inference.program import Program
from bayesalt.physics.ops import Array

#: Numbers in each intermediate array. Few fit the processor's cache, but with many steps Python's
#: time for each outweighs that, and keeps threads waiting.
_PER_STEP, _BLOCK = 800, (32_000, 600_000)
_LARGE_ARRAY = 3_500_000
_KEPT = 64


class Graph:
    """The model cut at its coordinates: the prior leads to them, the likelihood from them."""

    def __init__(self, problem: Problem) -> None:
        import pymc as pm

        self.model = model = problem.build()
        self.named = [model[coordinate.name] for coordinate in problem.coordinates]
        self.recorded = [model[name] for name in problem.recorded]
        terms = [pm.logp(rv, model.rvs_to_values[rv], warn_rvs=False) for rv in model.observed_RVs]
        self.weighed = [p for p in model.potentials if p.name.endswith(WEIGHED)]
        #: The factors of the prior that share their work with the likelihood, then its terms.
        self.likelihood = Program(self.named, [*self.weighed, *terms])
        #: The compiled gradient, once NUTS has needed it.
        self.slopes: Any = None
        #: The problem whose data are compiled into it, if any are.
        self.frozen: Problem | None = None

    @cached_property
    def prior(self) -> Program:
        from pymc.logprob.basic import transformed_conditional_logp

        model = self.model
        # Not model.logp, which would spend most of its time rewriting the likelihood.
        terms = transformed_conditional_logp(
            model.free_RVs,
            rvs_to_values={rv: model.rvs_to_values[rv] for rv in model.free_RVs},
            rvs_to_transforms={rv: model.rvs_to_transforms[rv] for rv in model.free_RVs},
        )
        others = [p for p in model.potentials if not p.name.endswith(WEIGHED)]
        found = model.replace_rvs_by_values(others + self.named + self.recorded)
        log_prior = sum(term.sum() for term in [*terms, *found[: len(others)]])
        kept = found[len(others) :]
        return Program(model.value_vars, [log_prior, *kept])


_graphs: OrderedDict[Any, Graph] = OrderedDict()


def graph_of(problem: Problem) -> Graph:
    graph = _graphs.pop(problem.key, None) or Graph(problem)
    _graphs[problem.key] = graph
    if len(_graphs) > _KEPT:
        _graphs.popitem(last=False)
    return graph


class Target(Protocol):
    """What the fast engine needs of a `Density`."""

    problem: Problem

    def log_posterior(self, points: Array) -> Array: ...
    def evaluate(self, points: Array) -> tuple[Array, Array, Values]: ...
    def guess(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]: ...


class Density:
    """Points are rows of the model's free variables, joined, as PyMC samples them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.graph = graph_of(problem)
        self.names = [coordinate.name for coordinate in problem.coordinates]
        self.kept = [*self.names, *problem.recorded]
        numbers = int(np.clip(_PER_STEP * len(self.graph.likelihood), *_BLOCK))
        self._block = max(1, numbers // max(problem.size, len(problem.unit_counts), 1))
        # Once a large array has been freed, glibc keeps memory for others. Otherwise it hands back
        # and clears the pages of every step, which doubles the time.
        np.empty(_LARGE_ARRAY)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Each free variable's shape, which must be known without the data."""
        model = self.graph.model
        return {rv.name: model.rvs_to_values[rv].type.shape for rv in model.free_RVs}

    @cached_property
    def _prior(self) -> Any:
        return self.graph.prior.bind(self.problem.data)

    @cached_property
    def _terms(self) -> Any:
        return self.graph.likelihood.bind(self.problem.data, len(self.graph.weighed))

    @cached_property
    def _factors_and_terms(self) -> Any:
        return self.graph.likelihood.bind(self.problem.data)

    def _own_priors(self, points: Array) -> tuple[Array, Values]:
        """The log density of the parameters' own priors, and the coordinates, at each point."""
        if len(points) > (most := 16 * self._block):  # a prior too may run over the rows
            parts = [self._own_priors(points[i : i + most]) for i in range(0, len(points), most)]
            joined = {name: np.concatenate([p[1][name] for p in parts]) for name in self.kept}
            return np.concatenate([part[0] for part in parts]), joined
        inputs, start = [], 0
        for shape in self.shapes.values():
            size = int(np.prod(shape))
            inputs.append(points[:, start : start + size].reshape(len(points), *shape))
            start += size
        log_prior, *values = self._prior(*inputs)
        return np.broadcast_to(log_prior, len(points)), dict(zip(self.kept, values, strict=True))

    def log_likelihood(self, values: Values) -> Array:
        return np.asarray(self._sums(self._terms, values).sum(axis=0))

    def log_weights(self, values: Values) -> Array:
        """All of the log posterior that the data change: the default prior has factors too."""
        return np.asarray(self._sums(self._factors_and_terms, values).sum(axis=0))

    def pointwise(self, values: Values) -> Array:
        """The likelihood's terms, one row per draw."""
        return np.vstack(self._by_block(self._terms, values, np.hstack))

    def log_posterior(self, points: Array) -> Array:
        return self.evaluate(points)[0]

    def evaluate(self, points: Array) -> tuple[Array, Array, Values]:
        """Log posterior, log likelihood and coordinates."""
        log_prior, values = self._own_priors(points)
        factors, terms = np.split(
            self._sums(self._factors_and_terms, values), [len(self.graph.weighed)]
        )
        log_likelihood = terms.sum(axis=0)
        return _possible(log_prior) + factors.sum(axis=0) + log_likelihood, log_likelihood, values

    def guess(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Scattered starting points, the first at the first guess; and each coordinate's width."""
        points, widths = [], []
        for name, shape in self.shapes.items():
            guesses = self.problem.guesses.get(name) or [(0.0, 1.0)]
            centres, spreads = (
                np.array([np.broadcast_to(guess[i], shape).ravel() for guess in guesses])
                for i in (0, 1)
            )
            which = rng.integers(len(guesses), size=size)
            block = centres[which] + spreads[which] * rng.standard_normal((size, centres.shape[1]))
            block[0] = centres[0]
            points.append(block)
            widths.append(spreads.min(axis=0))
        return np.hstack(points), np.concatenate(widths)

    def _sums(self, run: Callable[..., list[Array]], values: Values) -> Array:
        """One row for each output of `run`, and one column for each draw."""
        sums = self._by_block(run, values, lambda terms: [term.sum(axis=1) for term in terms])
        return _possible(np.hstack(sums))

    def _by_block(
        self, run: Callable[..., list[Array]], values: Values, join: Callable[[list[Array]], Any]
    ) -> list[Any]:
        """For each block of draws, `join` of the outputs, which have a row for each draw."""
        inputs = [values[name] for name in self.names]

        def one(start: int) -> Any:
            block = [item[start : start + self._block] for item in inputs]
            size = len(block[0])
            return join([term.reshape(size, term.size // size) for term in run(*block)])

        return for_each(one, range(0, len(inputs[0]), self._block))


def _possible(log_density: Array) -> Array:
    """What cannot be computed, or is too small to add up, counts as impossible."""
    return np.where(np.abs(log_density) < 1e305, log_density, -np.inf)
