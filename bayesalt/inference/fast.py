"""The fast engine: find the posterior's peaks, fit a mixture of t distributions there, and keep
its draws in proportion to their weights."""

from collections.abc import Sequence

import numpy as np

from bayesalt.inference.density import Target
from bayesalt.inference.mixing import mixing, pareto_k
from bayesalt.inference.peaks import find_peaks
from bayesalt.inference.problem import (
    CHAINS,
    DRAWS_PER_ESS,
    MAX_PARETO_K,
    Diagnostics,
    Posterior,
    Values,
)
from bayesalt.inference.proposal import Proposal, Trials
from bayesalt.physics.ops import Array

_SHORT = 4000  # draws
#: The efficiency at which each try at fitting the proposal is the last.
_ENOUGH = (0.6, 0.7, 0.5, 0.5, 0.5, 0.5, 0.35, 0.35, 0.35, 0.35)
_LONGEST, _ROUNDS = 18, 8  # times the first run's length; and runs
#: Proposed points: their log weights, their log likelihoods and their coordinates.
_Batch = tuple[Array, Array, Values]


def _adapt(
    density: Target, proposal: Proposal, trials: Trials, hasty: bool, rng: np.random.Generator
) -> Proposal:
    size = 250 * (proposal.centres.shape[1] + 1)
    for attempt, enough in enumerate(_ENOUGH):
        points = proposal.draw(size * min(1 + attempt, 3), rng)
        log_weights = density.log_posterior(points) - proposal.log_density(points)
        efficiency = trials.add(points, log_weights)
        done = efficiency > (min(enough, 0.4) if hasty and attempt else enough)
        proposal = trials.better(proposal, attempt > 0 and not done, rng)
        if done:
            break
    return proposal


def _held(log_weights: Array, size: int, rng: np.random.Generator) -> Array:
    """The rows that the chains hold, each for as many steps as its weight earns.

    As in the importance Markov chain of Andral and others (2024), the repeats of a point stay
    together, so ESS and R-hat count them for no more than they are worth. Metropolis would hold a
    point for a random time, and need twice the points.
    """
    total = np.cumsum(np.nan_to_num(np.exp(log_weights - log_weights.max())))
    marks = (np.arange(size) + rng.random()) * (total[-1] / size)
    return np.asarray(np.searchsorted(total, marks))


def _by_quadrature(density: Target, proposal: Proposal, size: int) -> Array | None:
    """With one free variable, its exact quantiles serve as draws."""
    reach = proposal.roots[:, 0] * np.sinh(np.linspace(-5, 5, 2001))
    grid = np.unique(proposal.centres + reach)
    heights = density.log_posterior(grid[:, None])
    if max(heights[0], heights[-1]) > heights.max() - 20:
        return None
    mass = np.exp(heights - heights.max())
    below = np.append(0, np.cumsum((mass[1:] + mass[:-1]) * np.diff(grid)))
    return np.asarray(np.interp((np.arange(size) + 0.5) / size, below / below[-1], grid))[:, None]


def sample_fast(density: Target, ess: int, rng: np.random.Generator) -> Posterior:
    """Draws with their diagnostics, which the caller must read: they may fall short."""
    size = CHAINS * -(-DRAWS_PER_ESS * ess // CHAINS)
    proposal = find_peaks(density, rng)
    single = proposal.centres.shape[1] == 1
    if single and (exact := _by_quadrature(density, proposal, size)) is not None:
        _, log_likelihood, values = density.evaluate(rng.permutation(exact))
        return Posterior(values, log_likelihood, Diagnostics("fast", *mixing(values)))
    trials = Trials()
    if size < _SHORT / 2:  # then a thorough fit of the proposal would cost more than the run
        found = _run(density, _adapt(density, proposal, trials, True, rng), trials, size, ess, rng)
        if found.diagnostics.shortfall(ess) is None:
            return found
    return _run(density, _adapt(density, proposal, trials, False, rng), trials, size, ess, rng)


def _run(
    density: Target,
    proposal: Proposal,
    trials: Trials,
    size: int,
    ess: int,
    rng: np.random.Generator,
) -> Posterior:
    """`size` draws, from a run that is made as long as they need."""
    length, batches, was_lost = size, list[_Batch](), False
    for _ in range(_ROUNDS):
        points = proposal.draw(length - sum(len(batch[0]) for batch in batches), rng)
        log_posterior, log_likelihood, values = density.evaluate(points)
        batches.append((log_posterior - proposal.log_density(points), log_likelihood, values))
        found = _chains(batches, size, rng)
        wanted = length * 1.3 * ess / max(found.diagnostics.ess, 1.0)
        # Once, that may be a peak that the search missed, which the next proposal will have.
        is_lost = wanted > 8 * _LONGEST * size
        if found.diagnostics.shortfall(ess) is None or (is_lost and was_lost):
            break
        is_ragged, was_lost = (found.diagnostics.pareto_k or 0) > MAX_PARETO_K, is_lost
        # A run that is nearly enough goes on. Any other is a large trial to learn from.
        is_near = length * 1.3 < wanted < min(length * 3, _LONGEST * size)
        if len(batches) > 1 or not is_near or is_ragged:
            trials.add(points, batches[-1][0])
            proposal, batches = trials.better(proposal, True, rng), []
            wanted = min(max(wanted, length + size), 4 * length)
        if found.diagnostics.ess >= ess and size < _SHORT:  # R-hat is noisy in a short run
            size, wanted = 2 * size, 2 * wanted
        length = int(min(wanted, _LONGEST * size))
    return found


def _chains(batches: Sequence[_Batch], size: int, rng: np.random.Generator) -> Posterior:
    log_weights, log_likelihood = (np.concatenate([b[i] for b in batches]) for i in (0, 1))
    rows = _held(log_weights, size, rng)
    draws = {name: np.concatenate([b[2][name] for b in batches])[rows] for name in batches[0][2]}
    diagnostics = Diagnostics("fast", *mixing(draws), pareto_k(log_weights))
    return Posterior(draws, log_likelihood[rows], diagnostics)
