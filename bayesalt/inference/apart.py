"""Posteriors that fall into independent pieces, as those of failure modes often do. The cost of
sampling multiplies across pieces that are taken together, and only adds if they are taken apart."""

from dataclasses import dataclass

import numpy as np

from bayesalt.inference.density import Density
from bayesalt.inference.fast import sample_fast
from bayesalt.inference.mixing import mixing
from bayesalt.inference.problem import Diagnostics, Posterior, Problem, Values
from bayesalt.physics.ops import Array

_PLACES = 4  # at which each pair of unknowns is tried
_ROUNDING = 1e-9  # in proportion to the log density


@dataclass
class Piece:
    """Some of the unknowns, with the others held at a point."""

    whole: Density
    problem: Problem
    columns: Array
    held: Array
    #: The coordinates that follow from them.
    names: list[str]

    def log_posterior(self, points: Array) -> Array:
        return self.evaluate(points)[0]

    def evaluate(self, points: Array) -> tuple[Array, Array, Values]:
        filled = np.tile(self.held, (len(points), 1))
        filled[:, self.columns] = points
        log_posterior, log_likelihood, values = self.whole.evaluate(filled)
        return log_posterior, log_likelihood, {name: values[name] for name in self.names}

    def guess(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        points, widths = self.whole.guess(size, rng)
        return points[:, self.columns], widths[self.columns]


def pieces_of(density: Density, rng: np.random.Generator) -> list[Piece]:
    """Unknowns are in one piece if moving both changes the density by other than the sum of moving
    each, or if they move one coordinate. There are no pieces where all are in one."""
    from scipy.sparse.csgraph import connected_components

    points, widths = density.guess(64, rng)
    places, size = points[np.argsort(-density.log_posterior(points))[:_PLACES]], len(widths)
    moves, (first, second) = np.diag(widths / 2), np.triu_indices(size, 1)
    tried = np.vstack([np.zeros(size), moves, moves[first] + moves[second]])
    tied = np.zeros((size, size), bool)
    for place in places:
        heights, _, values = density.evaluate(place + tried)
        here, each, both = heights[0], heights[1 : size + 1], heights[size + 1 :]
        with np.errstate(invalid="ignore"):
            gap = np.abs(both - each[first] - each[second] + here)
        tied[first, second] |= ~(gap < _ROUNDING * (1 + np.abs(both)))
    moved = {n: (x[1 : size + 1] != x[0]).reshape(size, -1).any(axis=1) for n, x in values.items()}
    for by in moved.values():
        tied |= np.outer(by, by)
    count, piece = connected_components(tied, directed=False)
    if count == 1 or not all(by.any() for by in moved.values()):
        return []
    return [
        Piece(density, density.problem, own, places[0], [n for n in moved if moved[n][own].any()])
        for own in (np.flatnonzero(piece == index) for index in range(count))
    ]


def sample_apart(pieces: list[Piece], ess: int, rng: np.random.Generator) -> Posterior | None:
    """None if the draws show that the pieces are not independent after all."""
    whole, each = pieces[0].whole, [sample_fast(piece, ess, rng) for piece in pieces]
    size = max(len(one.log_likelihood) for one in each)
    rows = [np.arange(size) * len(one.log_likelihood) // size for one in each]
    pairs = list(zip(each, rows, strict=True))
    found = {name: x[kept] for one, kept in pairs for name, x in one.draws.items()}
    draws = {name: found[name] for name in whole.kept}
    log_likelihood = whole.log_likelihood(draws)
    if not np.ptp(log_likelihood - sum(one.log_likelihood[kept] for one, kept in pairs)) < 1e-3:
        return None
    worst = max(one.diagnostics.pareto_k or 0 for one in each)
    return Posterior(draws, log_likelihood, Diagnostics("fast", *mixing(draws), worst))
