"""Whether draws can be trusted: the bulk ESS and rank R-hat of Vehtari and others (2021), and the
Pareto k of importance weights.

ArviZ has all three, and the tests hold these to its values. But it cannot be loaded without
scipy.stats, which would add half to the time of an ordinary run.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from bayesalt.inference.problem import CHAINS, Values
from bayesalt.physics.ops import Array


def mixing(draws: Values, chains: int = CHAINS) -> tuple[float, float]:
    """The smallest ESS and the largest R-hat."""
    columns = np.hstack([values.reshape(len(values), -1) for values in draws.values()]).T
    each = columns.reshape(len(columns), chains, -1)
    if not np.all(np.isfinite(each)) or np.any(np.ptp(each, axis=2) == 0):
        return 0.0, np.inf
    half, sizes, r_hats = each.shape[2] // 2, [], []
    for split in np.concatenate([each[..., :half], each[..., -half:]], axis=1):
        scores = _normal_scores(split)
        sizes.append(_effective_size(scores))
        r_hats += [_r_hat(scores), _r_hat(_normal_scores(np.abs(split - np.median(split))))]
    return min(sizes), max(r_hats)


@lru_cache(maxsize=4)
def _scores_by_rank(size: int) -> Array:
    """For the ranks 1, 1.5, 2 and so on."""
    return np.asarray(special.ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4)))


def _normal_scores(chains: Array) -> Array:
    """Of their ranks. Equal draws share the mean of theirs."""
    order, scores = np.argsort(chains, axis=None), np.empty(chains.size)
    rising = chains.ravel()[order]
    edges = np.flatnonzero(np.concatenate([[True], rising[1:] != rising[:-1], [True]]))
    each = _scores_by_rank(chains.size)[edges[:-1] + edges[1:] - 1]
    scores[order] = np.repeat(each, np.diff(edges))
    return scores.reshape(chains.shape)


def _r_hat(chains: Array) -> float:
    size, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    between = chains.mean(axis=1).var(ddof=1)
    return float(np.sqrt(between / within + (size - 1) / size)) if within else np.inf


def _effective_size(chains: Array) -> float:
    """By Geyer's rule: pairs of autocorrelations count while they are positive, and never rise."""
    size, means = chains.shape[1], chains.mean(axis=1, keepdims=True)
    padded = 2 ** int(np.ceil(np.log2(2 * size)))
    power = (np.abs(np.fft.rfft(chains - means, padded)) ** 2).mean(axis=0)
    covariance = np.fft.irfft(power, padded)[:size] / size
    within = covariance[0] * size / (size - 1)
    alike = 1 - (within - covariance) / (covariance[0] + means.var(ddof=1))
    alike[0] = 1
    pairs = alike[: (size - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(alike[2 * end], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def pareto_k(log_weights: Array) -> float:
    """The shape of a generalised Pareto on the largest weights, by Zhang and Stephens (2009)."""
    finite = log_weights[np.isfinite(log_weights)]
    weights = np.exp(finite - finite.max())
    # With no weight far above the mean there is no tail, and a fitted index would be noise.
    if weights.sum() > len(log_weights) / 10:
        return 0.0
    size = int(min(len(weights) / 5, 3 * np.sqrt(len(weights))))
    largest = np.sort(weights)[-size - 1 :]
    tail = largest[1:] - largest[0]
    if size < 5 or (quartile := tail[int(size / 4 + 0.5) - 1]) <= 0:
        return np.inf  # a few weights hold all the mass
    count = 30 + int(np.sqrt(size))
    with np.errstate(all="ignore"):
        rates = 1 / tail[-1] + (1 - np.sqrt(count / (np.arange(count) + 0.5))) / (3 * quartile)
        shapes = np.log1p(-rates[:, None] * tail).mean(axis=1)
        rate = special.softmax(size * (np.log(-rates / shapes) - shapes - 1)) @ rates
        shape = (np.log1p(-rate * tail).sum() + 5) / (size + 10)  # drawn a little towards a half
    return float(np.nan_to_num(shape, nan=np.inf))
