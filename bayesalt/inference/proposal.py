"""A mixture of t distributions that stands in for a posterior, and how it learns from its draws."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from bayesalt.physics.ops import Array

_MOST_FITTED, _STEPS = 12_000, 8  # points, and steps of the fit to them
_BLOCK = 50_000  # points


@dataclass(frozen=True)
class Proposal:
    """One row per part: its share, its centre, and a triangular root of its scale matrix."""

    shares: Array
    centres: Array
    roots: Array

    @property
    def freedom(self) -> float:
        """Heavy tails keep the weights bounded, but cost more in more dimensions. A posterior that
        takes several parts has long tails of its own."""
        size = self.centres.shape[1]
        return max(5.0, 1.5 * size) if len(self.shares) == 1 else max(4.0, 0.7 * size)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal((size, self.centres.shape[1]))
        noise *= np.sqrt(self.freedom / rng.chisquare(self.freedom, size))[:, None]
        if len(self.shares) == 1:
            return np.asarray(self.centres[0] + noise @ self.roots[0].T)
        part = rng.choice(len(self.shares), size, p=self.shares)
        for index, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            noise[part == index] = centre + noise[part == index] @ root.T
        return noise

    def log_density(self, points: Array) -> Array:
        # In blocks, since the work holds several copies of the points for each part.
        blocks = np.split(points, range(_BLOCK, len(points), _BLOCK))
        return np.concatenate([np.logaddexp.reduce(self._log_parts(b), axis=0) for b in blocks])

    def refitted(self, points: Array, weights: Array) -> "Proposal":
        """Steps of expectation-maximisation toward the weighted points."""
        fitted, size, before = self, points.shape[1], self.roots @ self.roots.mT
        # A t is wider than its scale matrix; this keeps it somewhat wider than the target.
        narrowing = (self.freedom - 1) / self.freedom
        for _ in range(_STEPS if len(self.shares) > 1 else 1):
            mass = special.softmax(fitted._log_parts(points), axis=0) * weights
            kept = mass.sum(axis=1) > 1e-5
            shares, before = mass[kept].sum(axis=1), before[kept]
            mass = mass[kept] / shares[:, None]
            centres = mass @ points
            gaps = points - centres[:, None]
            scales = narrowing * (gaps.mT * mass[:, None]) @ gaps
            # Few effective points cannot give a matrix, so the old one keeps a say. Otherwise a
            # part would shrink onto one heavy point.
            trust = 1 / (1 + (size + 2) * (mass * mass).sum(axis=1))[:, None, None]
            roots = np.linalg.cholesky(trust * scales + (1 - trust) * before)
            shares = np.maximum(shares, 0.02)
            fitted = Proposal(shares / shares.sum(), centres, roots)
        return fitted

    def split(self, points: Array, weights: Array) -> "Proposal":
        """Two more parts, where the posterior most exceeds this proposal."""
        heavy = np.argsort(-weights)[:40]
        part = self._log_parts(points[heavy]).argmax(axis=0)
        whitened = np.linalg.solve(self.roots[part[0]], (points[heavy] - points[heavy[0]]).T)
        chosen = [0, int((np.linalg.norm(whitened, axis=0) * weights[heavy]).argmax())]
        return Proposal(
            np.append(0.8 * self.shares, [0.1, 0.1]),
            np.vstack([self.centres, points[heavy[chosen]]]),
            np.concatenate([self.roots, 0.8 * self.roots[part[chosen]]]),
        )

    def _log_parts(self, points: Array) -> Array:
        """Each part's log density times its share, up to a constant that all have in common."""
        whitened = np.linalg.inv(self.roots) @ (points.T - self.centres[:, :, None])
        volume = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        distance = np.log1p((whitened * whitened).sum(axis=1) / self.freedom)
        power = (self.freedom + points.shape[1]) / 2
        return np.asarray((np.log(self.shares) - volume)[:, None] - power * distance)


def _weights(log_weights: Array) -> tuple[Array, float]:
    """Normalised weights, the largest trimmed, and the efficiency of the untrimmed ones."""
    if not np.isfinite(log_weights).any():
        return np.full(len(log_weights), 1 / len(log_weights)), 0.0
    weights = np.exp(log_weights - log_weights.max())
    efficiency = weights.sum() ** 2 / (weights @ weights) / len(weights)
    weights = np.minimum(weights, np.partition(weights, -5)[-5] + 1e-300)
    return weights / weights.sum(), float(efficiency)


@dataclass
class Trials:
    """All the points so far, to fit proposals to. Each batch counts by its effective size."""

    points: list[Array] = field(default_factory=list)
    weights: list[Array] = field(default_factory=list)

    def add(self, points: Array, log_weights: Array) -> float:
        """Gives the efficiency of this batch."""
        weights, efficiency = _weights(log_weights)
        self.points.append(points)
        self.weights.append(weights / (weights @ weights) if efficiency else 1e-9 * weights)
        return efficiency

    def better(self, proposal: Proposal, split: bool, rng: np.random.Generator) -> Proposal:
        if split:
            proposal = proposal.split(self.points[-1], self.weights[-1])
        points, weights = np.vstack(self.points), np.concatenate(self.weights)
        if len(points) > _MOST_FITTED:  # light ones cost as much as any, so a few stand for all
            least = weights.sum() / _MOST_FITTED
            kept = weights > least * rng.random(len(weights))
            points, weights = points[kept], np.maximum(weights[kept], least)
        return proposal.refitted(points, weights / weights.sum())
