"""The exposure clock on a mission: how much life a profile has used up by any time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from bayesalt.cores import for_each
from bayesalt.errors import InputError, about
from bayesalt.inference.problem import DRAWS_PER_ESS
from bayesalt.model.cycles import recounted
from bayesalt.model.effects import Effects
from bayesalt.physics.curves import Curve
from bayesalt.physics.distributions import Paper
from bayesalt.physics.ops import Array, Tensors
from bayesalt.physics.profile import Profile
from bayesalt.physics.stress import CATEGORY, FREQUENCY, OTHER, Stress, find_stress, parse_condition
from bayesalt.physics.units import counts_in_cycles

_PIECES = 48  # per ramp; within a piece the clock is taken to run evenly
_MOST_STEPS = 400  # a longer schedule is followed in this many stretches
_NODES_AT_ONCE, _DRAWS_AT_ONCE = 200, 250  # to fit the processor's cache
_MOST_ROWS = 300_000  # over 30 years of hours
_MOST_RATES, _BYTES_PER_RATE = 300_000_000, 48  # there is a rate for each draw and stretch
_FEW_CYCLES, _MANY_CYCLES = 2, 8
#: A column that is 1 in the rows from which the MLE's intervals are found. They follow slopes, so
#: an answer that rises in steps, as under a daily cycle, should follow its trend in those rows.
SMOOTHED = "smoothed"


def ready(
    profile: Profile,
    needed: tuple[Stress, ...],
    constant: Mapping[str, object],
    time_unit: str | None,
    counts_cycles: bool = False,
    frequency: Stress | None = None,
) -> Profile:
    """The profile in the fit's names and units, with the `constant` stresses filled in.

    Where the relation `counts_cycles`, rows are counted by their frequency: the relation's own,
    or else one that the profile gives.
    """
    if (rows := len(profile.edges) - 1) > _MOST_ROWS:
        raise InputError(
            f"{profile.name} has {rows:,} steps or ramps, and the limit is {_MOST_ROWS:,}, since "
            "every draw is followed through each. Give one typical day or year, which is repeated, "
            "or add up the time at each condition for --use-shares."
        )
    spare = [s for s in profile.stresses if s.kind == FREQUENCY and counts_cycles and not frequency]
    if spare and not counts_in_cycles(time_unit):
        raise InputError(
            f"{profile.name} gives a frequency, but life is on the clock and the test's frequency "
            f'is not in the model. Give that too; for a fit, also add "* cycling({spare[0].name})" '
            "to the relation."
        )
    found = _filled(profile, (*needed, *spare[:1]), constant)
    if frequency := frequency or next(iter(spare), None):
        found = recounted(found, frequency, time_unit)
    start, end = ({s.name: side[s.name] for s in needed} for side in (found.start, found.end))
    return replace(found.in_unit(time_unit), stresses=needed, start=start, end=end)


def _filled(
    profile: Profile, needed: tuple[Stress, ...], constant: Mapping[str, object]
) -> Profile:
    start: dict[str, Array] = {}
    end: dict[str, Array] = {}
    for column in profile.stresses:
        try:
            stress = find_stress(
                needed,
                column.name
                if column.name in {s.name for s in needed} or column.kind in (OTHER, CATEGORY)
                else column.kind,
            )
        except InputError:
            raise InputError(
                f"{profile.name} gives '{column.name}', which is none of the relation's stresses "
                f"({', '.join(s.name for s in needed) or 'it has none'}). Rename or remove it."
            ) from None
        if stress.name in start:
            raise InputError(f"{profile.name} gives '{stress.name}' twice. Remove one column.")
        same = stress.needs_unit or column.unit in (None, stress.unit)
        factor = None if same else stress.parse(f"1 {column.unit}")
        for target, source in ((start, profile.start), (end, profile.end)):
            target[stress.name] = source[column.name] * factor if factor else source[column.name]
    rest = [stress for stress in needed if stress.name not in start]
    if twice := [
        n
        for n in constant
        if n in {key for s in needed if s not in rest for key in (s.name, s.kind)}
    ]:
        with about("use"):
            raise InputError(
                f"{twice[0]} is given both by {profile.name} and as a constant. Drop one."
            )
    for name, value in parse_condition(constant, rest).items():
        start[name] = end[name] = np.full(len(profile.edges) - 1, value)
    return replace(profile, stresses=needed, start=start, end=end)


@dataclass(frozen=True)
class Odometer:
    """Exposure against time for each draw. A schedule with an end starts again there."""

    edges: Array
    #: The rate of exposure in each piece, one row per draw.
    rates: Array
    #: For each draw: beyond the first cycles, run at the mean rate. See `SMOOTHED`.
    smoothed: Array | bool = False

    @cached_property
    def _totals(self) -> Array:
        totals = np.zeros((len(self.rates), len(self.edges)))
        np.multiply(self.rates, np.diff(np.minimum(self.edges, 1e290)), out=totals[:, 1:])
        return np.cumsum(totals, axis=1, out=totals)

    @property
    def mean_rate(self) -> Array:
        """In the long run."""
        return (
            self.rates[:, -1:]
            if np.isinf(self.edges[-1])
            else self._totals[:, -1:] / self.edges[-1]
        )

    @property
    def mean_delay(self) -> Array:
        """How much later than at the mean rate an exposure is reached, if it is as likely to fall
        anywhere in a cycle. It is, where lives scatter over many cycles."""
        moments = self.rates @ (np.diff(self.edges**2) / 2)[:, None]
        return np.asarray(moments / self._totals[:, -1:] - self.edges[-1] / 2)

    def read(self, log_time: Array) -> tuple[Array, Array]:
        """Log exposure at each time, and the log of its rate.

        After the first cycle that is the mean rate, since nobody asks about one moment of a cycle.
        """
        time, totals = np.atleast_2d(np.exp(log_time)), self._totals
        even = time * self.mean_rate
        cycles = np.maximum(np.ceil(time / self.edges[-1]) - 1, 0)
        time = np.clip(time - cycles * min(self.edges[-1], 1e290), 0, self.edges[-1])
        piece = np.clip(np.searchsorted(self.edges, time) - 1, 0, len(self.edges) - 2)
        draw = np.arange(len(totals))[:, None]
        rate = self.rates[draw, piece]
        exposure = cycles * totals[:, -1:] + totals[draw, piece] + rate * (time - self.edges[piece])
        exposure = np.where(self.smoothed & (cycles >= _FEW_CYCLES), even, exposure)
        return np.log(np.maximum(exposure, 1e-305)), np.log(np.where(cycles, self.mean_rate, rate))

    def log_time(self, log_exposure: Array) -> Array:
        exposure, totals = np.atleast_2d(np.exp(log_exposure)), self._totals
        cycles = np.maximum(np.ceil(exposure / totals[:, -1:]) - 1, 0)
        rest = np.clip(exposure - cycles * totals[:, -1:], 0, totals[:, -1:])
        draw, piece = np.arange(len(totals))[:, None], np.zeros(rest.shape, dtype=int)
        last = totals.shape[1] - 2
        for stride in 2 ** np.arange(last.bit_length())[::-1]:  # a binary search in every row
            further = np.minimum(piece + stride, last)
            piece = np.where(totals[draw, further] < rest, further, piece)
        inside = self.edges[piece] + (rest - totals[draw, piece]) / self.rates[draw, piece]
        time = cycles * min(self.edges[-1], 1e290) + inside
        time = np.where(self.smoothed & (cycles >= _FEW_CYCLES), exposure / self.mean_rate, time)
        return np.where(np.isinf(exposure), np.inf, np.log(time))


@dataclass
class _Route:
    """A profile as one relation sees it, whatever the parameters are."""

    edges: Array
    #: For a few nodes each: their columns, the pieces that they lie in, and their shares of those.
    blocks: list[tuple[Array, slice, Array]]
    #: By the draws' bytes, for the whole posterior and the latest others. Questions share them.
    known: dict[bytes, Odometer] = field(default_factory=dict)


@lru_cache(maxsize=4)
def _route(effects: Effects, profile: Profile) -> _Route:
    edges = profile.pieces(_PIECES)[0]
    times, weights, piece = profile.nodes(_PIECES)
    if profile.shares:
        edges, piece = np.array([0, np.inf]), 0 * piece
    elif (every := -(-len(edges) // _MOST_STEPS)) > 1:
        last = len(edges) - 2  # kept apart, since it may never end
        piece = np.where(piece == last, (last - 1) // every + 1, piece // every)
        edges = np.concatenate([edges[:last:every], edges[last:]])
    stresses = profile.at(times)
    effects.check_levels(stresses)
    columns = effects.columns(stresses, len(times))
    shares = weights / np.bincount(piece, weights)[piece]
    # Where the relation gives infinite life, as a power law does at zero, the clock stands still.
    running = np.flatnonzero(np.isfinite(columns).all(axis=0))
    if not len(running):
        raise InputError(f"{effects.relation} has no value anywhere in {profile.name}. Check it.")
    blocks = []
    for nodes in np.array_split(running, -(-len(running) // _NODES_AT_ONCE)):
        first, last = piece[nodes[[0, -1]]]
        inside = piece[nodes, None] == np.arange(first, last + 1)
        blocks.append((columns[:, nodes], slice(first, last + 1), inside * shares[nodes, None]))
    return _Route(edges, blocks)


def check_ess(ess: int, effects: Effects, profile: Profile) -> None:
    """Refuse, before sampling, an effective sample size whose draws a schedule has no room for."""
    if DRAWS_PER_ESS * ess * (_MOST_STEPS + 1) > _MOST_RATES:
        _check_memory(DRAWS_PER_ESS * ess, len(_route(effects, profile).edges) - 1, profile)


def _check_memory(draws: int, pieces: int, profile: Profile) -> None:
    if draws * pieces > _MOST_RATES:
        most = _MOST_RATES // pieces // DRAWS_PER_ESS // 1000 * 1000
        raise InputError(
            f"{draws:,} draws through {pieces} stretches of {profile.name} would need about "
            f"{draws * pieces * _BYTES_PER_RATE / 1e9:.0f} GB of memory. Fit with --ess {most} or "
            "less, or give the profile as --use-shares."
        )


def odometer(effects: Effects, values: Tensors, profile: Profile) -> Odometer:
    route = _route(effects, profile)
    limit = effects.limit
    names = effects.names + ([n for n in (*limit.names, limit.own) if n in values] if limit else [])
    columns = np.broadcast_arrays(np.zeros((1, 1)), *(values[name] for name in names))
    draws, pieces = len(columns[0]), len(route.edges) - 1
    _check_memory(draws, pieces, profile)
    smoothed = values.get(SMOOTHED, np.zeros(1)) > 0
    if (key := np.hstack(columns).tobytes() + smoothed.tobytes()) in route.known:
        return route.known[key]
    rates = np.zeros((draws, pieces))

    def fill(start: int) -> None:
        rows = slice(start, start + _DRAWS_AT_ONCE)
        some = {name: x[rows] for name, x in zip(names, columns[1:], strict=True)}
        for block, within, shares in route.blocks:
            rates[rows, within] += np.exp(-effects.shift(some, block)) @ shares

    for_each(fill, range(0, draws, _DRAWS_AT_ONCE))
    found = Odometer(route.edges, rates, smoothed)
    if draws > _DRAWS_AT_ONCE:
        largest = sorted(route.known.items(), key=lambda item: len(item[1].rates))[-1:]
        route.known = dict([*largest, (key, found)])
    return found


@dataclass(frozen=True)
class OnMission(Curve):
    """The distribution at the centre of the test, with an odometer for its clock."""

    centre: Curve
    clock: Odometer

    @property
    def paper(self) -> Paper:
        return self.centre.paper

    def guess(self) -> tuple[Array, Array]:
        return self.centre.rough[0] - np.log(self.clock.mean_rate), self.centre.rough[1]

    def log_survival(self, log_time: Array) -> Array:
        return np.asarray(self.centre.log_survival(self.clock.read(log_time)[0]))

    def log_cdf(self, log_time: Array) -> Array:
        return np.asarray(self.centre.log_cdf(self.clock.read(log_time)[0]))

    def log_density(self, log_time: Array) -> Array:
        log_exposure, log_rate = self.clock.read(log_time)
        return np.asarray(self.centre.log_density(log_exposure) + log_rate)

    def log_hazard(self, log_time: Array) -> Array:
        log_exposure, log_rate = self.clock.read(log_time)
        return np.asarray(self.centre.log_hazard(log_exposure) + log_rate)

    def log_quantile(self, p: Array) -> Array:
        return self.clock.log_time(self.centre.log_quantile(p))

    def log_mean(self) -> Array:
        if self.clock.rates.shape[1] == 1:
            return np.asarray(self.centre.log_mean() - np.log(self.clock.mean_rate))
        many = self.log_quantile(np.array([0.5])) > np.log(_FEW_CYCLES * self.clock.edges[-1])
        over_cycles = self._log_mean_over_cycles() if many.any() else 0.0
        return np.where(many, over_cycles, 0.0 if many.all() else super().log_mean())

    def _log_mean_over_cycles(self) -> Array:
        """The mean at the long-run rate, plus the mean delay that the cycle adds to it."""
        log_rate, delay = np.log(self.clock.mean_rate), 0.0
        mean = np.exp(self.centre.log_mean() - log_rate)
        quartiles = np.exp(self.centre.log_quantile(np.array([0.25, 0.75])) - log_rate)
        if np.all(np.diff(quartiles) > _MANY_CYCLES * self.clock.edges[-1]):
            return np.asarray(np.log(mean + self.clock.mean_delay))
        for shares in np.split((np.arange(256) + 0.5) / 256, 8):
            log_exposure = self.centre.log_quantile(shares)
            gaps = np.exp(self.clock.log_time(log_exposure)) - np.exp(log_exposure - log_rate)
            delay += gaps.sum(axis=1, keepdims=True) / 256
        return np.where(np.isinf(mean), np.inf, np.log(mean + delay))
