"""The peaks of a posterior. A sampler's own checks cannot see one that it never met."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bayesalt.errors import FitError
from bayesalt.inference.density import Target
from bayesalt.inference.mle import Peak, climb
from bayesalt.inference.proposal import Proposal
from bayesalt.physics.ops import Array

_SCATTERED, _HILLS, _STRAYS = 1024, 20, 6


def find_peaks(density: Target, rng: np.random.Generator) -> Proposal:
    """A first proposal, with a part on each peak that holds any weight."""
    problem = density.problem
    several = problem.many_peaks or any(len(guess) > 1 for guess in problem.guesses.values())
    points, widths = density.guess(_SCATTERED if several else 32, rng)
    heights = density.log_posterior(points)
    if not np.isfinite(heights).any():
        raise FitError(
            "The data are impossible wherever the priors allow. Check the units of the fixed "
            "values and hard ranges, or soften them to ranges such as 0.5..0.9."
        )

    found: list[Peak] = []

    def climb_from(starts: Array) -> None:
        for start in points[starts]:
            known = [peak for peak in found if peak.found]
            found.append(climb(density.log_posterior, start, widths, 1e-3, 60, known))

    if not several:
        climb_from(heights.argmax(keepdims=True))
        return _proposal(found, widths)
    climb_from(_hills(points / widths, heights))
    for _ in range(2):
        # Points that are high for their distance from the known peaks may lie under another.
        unexplained = heights - _proposal(found, widths).log_density(points)
        strays = _hills(points / widths, unexplained)[:_STRAYS]
        climb_from(strays)
        heights[strays] = -np.inf
    return _proposal(found, widths)


def _hills(points: Array, heights: Array) -> Array:
    """The points that are higher than their nearest neighbours, highest first."""
    from scipy.spatial import KDTree

    near = KDTree(points).query(points, points.shape[1] + 4)[1]
    tops = np.flatnonzero(np.isfinite(heights) & (heights >= heights[near].max(axis=1)))
    return np.asarray(tops[np.argsort(-heights[tops])][:_HILLS])


def _proposal(found: Sequence[Peak], widths: Array) -> Proposal:
    peaks: list[Peak] = []
    for peak in sorted(found, key=lambda p: -p.height):
        gaps = (np.linalg.solve(known.root, peak.point - known.point) for known in peaks)
        if not peaks or (peak.found and all(gap @ gap > 1 for gap in gaps)):
            peaks.append(peak)
    scales = [p.root @ p.root.T if p.found else np.diag(widths**2) for p in peaks]
    roots = np.linalg.cholesky(np.array(scales))
    volumes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    shares = special.softmax(np.array([peak.height for peak in peaks]) + volumes)
    kept = shares > 1e-5
    shares = np.maximum(shares[kept], 0.05)
    return Proposal(shares / shares.sum(), np.array([p.point for p in peaks])[kept], roots[kept])
