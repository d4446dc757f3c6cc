"""The harshest stress, or the least favourable parameter, at which requirements are still met."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayesalt.errors import InputError
from bayesalt.physics.ops import Array
from bayesalt.predict.life import Life
from bayesalt.predict.requirement import Requirement

_WIDER = (1, 4, 16, 1000)  # steps to each side
_CONFIDENT, _MEDIAN, _MLE = range(3)
#: A line serves between margins up to this wide. It may move each kind of margin by up to so many
#: times the gap between the first two.
_STRAIGHT, _CLOSE = 30.0, (0.3, 0.2, 0.02)
_WIDEST = 1e6  # of a margin, which is infinite where nothing fails


@dataclass(frozen=True)
class Sweep:
    """Where to look, on a scale along which life changes about evenly."""

    start: float
    step: float
    ends: tuple[float, float]
    #: From that scale to the value as the user writes it.
    back: Callable[[float], float]
    #: In steps. A search that refits for each value has Monte Carlo error, and needs no finer.
    tolerance: float = 1e-5


@dataclass(frozen=True)
class Solved:
    """The values at which the requirements are only just met. Each is None if there is none."""

    name: str
    unit: str
    #: At the confidence asked for; with even odds; and by the MLE.
    limit: float | None
    median: float | None
    mle: float | None
    #: The requirements are met below the limit, and not above it.
    at_most: bool
    #: The least and the greatest value that the search would try.
    searched: tuple[float, float]
    #: With no limit: whether they are met everywhere, or nowhere.
    always_met: bool

    def __repr__(self) -> str:
        if self.limit is None:
            return f"<{'Any' if self.always_met else 'No'} {self.name} that was tried meets it>"
        side = "at most" if self.at_most else "at least"
        return f"<{self.name} must be {side} {f'{self.limit:.5g} {self.unit}'.strip()}>"


class _Margins(dict[float, Array]):
    """Those of `_margins` at each point of a sweep, found when they are first asked for."""

    def __init__(self, at: Callable[[float], Array]) -> None:
        self.at = at

    def __missing__(self, x: float) -> Array:
        return self.setdefault(x, self.at(x))


def solve(
    name: str,
    unit: str,
    life_at: Callable[[float], Life],
    search: Sweep,
    requirements: Sequence[Requirement],
    confidence: float,
    roughly_at: Callable[[float], Life] | None = None,
) -> Solved:
    """Where each life takes a fit, `roughly_at` gives quicker ones to search with."""

    def margins_of(life: Callable[[float], Life]) -> _Margins:
        return _Margins(lambda x: _margins(life(search.back(x)), requirements, confidence))

    exact = margins_of(life_at)
    margins = margins_of(roughly_at) if roughly_at else exact
    # Where all units fail in time, or none, a small step changes nothing.
    spans = (np.clip(search.start + search.step * np.array([-k, k]), *search.ends) for k in _WIDER)
    slopes = (margins[high][_MEDIAN] - margins[low][_MEDIAN] for low, high in spans)
    if not (slope := next((slope for slope in slopes if abs(slope) > 1e-9), 0)):
        raise InputError(f"The requirements do not depend on {name} here. Solve for another.")

    def value(which: int) -> float | None:
        if roughly_at:
            best = margins if which == _MLE else exact  # the MLE is exact in either
            x = _corrected(margins, best, which, search, np.sign(slope))
        else:
            x = _crossing(margins, which, search, np.sign(slope))
        return None if x is None else search.back(x)

    limit, median, mle = map(value, (_CONFIDENT, _MEDIAN, _MLE))
    low, high = map(search.back, search.ends)
    met = limit is None and next(iter(margins.values()))[_CONFIDENT] >= 0
    return Solved(name, unit, limit, median, mle, bool(slope < 0), (low, high), bool(met))


@np.errstate(all="ignore")
def _margins(life: Life, requirements: Sequence[Requirement], confidence: float) -> Array:
    """The least margin of any requirement: at the confidence, at the median and at the MLE."""
    belief, rows = life.belief, []
    belief.require("probability of meeting a requirement")
    curve = life.curve(belief.columns)
    for requirement in requirements:
        requirement.check(life)
        # A draw that cannot be computed does not count as a pass.
        draws = np.nan_to_num(requirement.margin(curve, life.time_unit), nan=-_WIDEST)
        row = [*np.quantile(draws, [1 - confidence, 0.5], method="lower"), np.nan]
        if belief.around_mle is not None:
            row[2] = requirement.margin(life.curve(belief.around_mle), life.time_unit).flat[0]
        rows.append(row)
    return np.asarray(np.clip(np.min(rows, axis=0), -_WIDEST, _WIDEST))


def _bracket(
    margins: _Margins, which: int, search: Sweep, kinder: float
) -> tuple[float, float] | None:
    """Two points between which a margin changes sign: of those tried, or on a walk beyond them."""
    if not (tried := sorted(x for x, found in margins.items() if not np.isnan(found[which]))):
        return None

    def passes(x: float) -> bool:
        return bool(margins[x][which] >= 0)

    ends = next(((a, b) for a, b in pairwise(tried) if passes(a) != passes(b)), None)
    way = -kinder if passes(tried[0]) else kinder
    before, near = tried[:: int(way)][-2:][0], tried[:: int(way)][-1]
    step = 2 * search.step
    while ends is None:
        # A line through the last two points tells how far to go, but is not trusted too far.
        gained = abs(margins[before][which]) - abs(margins[near][which])
        ahead = 1.2 * abs(margins[near][which] * (near - before)) / gained if gained > 0 else 0
        far = float(np.clip(near + way * np.clip(ahead, step, 4 * step), *search.ends))
        if np.isnan(margins[far][which]):  # as where there is no MLE; it may cross before that
            far = (near + far) / 2
        if far == near or np.isnan(margins[far][which]):
            return None
        ends = (near, far) if passes(far) != passes(near) else None
        before, near, step = near, far, 1.6 * step
    return ends


def _crossing(margins: _Margins, which: int, search: Sweep, kinder: float) -> float | None:
    """Where a margin changes sign. The point returned is one that passes."""
    from scipy.optimize import brentq

    if (ends := _bracket(margins, which, search, kinder)) is None:
        return None
    tolerance = search.step * search.tolerance
    return float(brentq(lambda x: margins[x][which], *ends, xtol=tolerance) + kinder * tolerance)


def _corrected(
    rough: _Margins, exact: _Margins, which: int, search: Sweep, kinder: float
) -> float | None:
    """The crossing of a line through rough margins, moved by the exact margin there. If none
    comes close, the line is a poor guide, and the search goes on with exact ones."""
    if (ends := _bracket(rough, which, search, kinder)) is None:
        return None
    low, high = (rough[x][which] for x in ends)
    slope = (high - low) / (ends[1] - ends[0])
    crossing = float(ends[0] - low / slope)

    for _ in range(2 if max(abs(low), abs(high)) < _STRAIGHT else 0):
        margins = exact[crossing]
        crossing = float(np.clip(crossing - margins[which] / slope, *search.ends))
        gap = min(margins[_MEDIAN] - margins[_CONFIDENT], 2.0)  # it is endless if most never fail
        if abs(margins[which]) < _CLOSE[which] * gap:
            return crossing
        if np.isnan(crossing):
            break
    for end in ends:  # the search needs somewhere to start
        _ = exact[end]
    return _crossing(exact, which, search, kinder)
