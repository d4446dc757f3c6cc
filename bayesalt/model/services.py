"""How units are used: at one condition, on a mission, each in its own place, or after a past."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from bayesalt.errors import InputError
from bayesalt.model.effects import Effects
from bayesalt.model.limit import MANY_NODES
from bayesalt.model.odometer import OnMission, odometer
from bayesalt.model.parts import Exposure, Mechanism
from bayesalt.physics.composite import Mixed, Never
from bayesalt.physics.curves import Curve, Slowed
from bayesalt.physics.ops import Array, Tensor, Tensors
from bayesalt.physics.profile import Histories, Profile
from bayesalt.physics.staggered import mix
from bayesalt.physics.stress import Stress, describe_condition

#: The normal score of a range's ends, and the farthest that any unit is taken to lie.
CENTRAL, _REACH = 1.959964, 5.5
_LIMIT_MARKS = np.linspace(0, 1, MANY_NODES)[:, None, None]


class Service(Exposure):
    """By cumulative exposure, time in service counts as so much time at the centre of the test."""

    #: The product is so many test pieces in series.
    size: float = 1.0

    @property
    @abstractmethod
    def seen(self) -> dict[str, Array]:
        """Each value that it gives each stress."""

    @abstractmethod
    def place(self, stresses: Sequence[Stress]) -> str:
        """Its stress in words."""

    @abstractmethod
    def used(self, effects: Effects, values: Tensors, log_time: Array) -> Array:
        """The log of the time at the centre of the test that uses up as much life."""

    @abstractmethod
    def run(self, centre: Curve, effects: Effects, values: Tensors) -> Curve:
        """The life here, from that at the centre of the test."""

    def curve(self, mechanism: Mechanism, values: Tensors) -> Curve:
        piece = mechanism.at_centre(values, shape_table_in(mechanism, self))
        if not _has_open_limit(mechanism, values):
            return self.run(self.whole(piece), mechanism.effects, values)
        each, log_shares, never = _limits(mechanism, values, [self])
        shared, able = Slowed(piece, 0.0), special.logsumexp(log_shares, axis=0)
        lives = [self.run(shared, mechanism.effects, one) for one in each]
        failing = mix(lives, np.hstack(log_shares - able))
        return self.whole(Mixed([failing, Never()], [able, never]))

    def whole(self, piece: Curve) -> Curve:
        """The life of the product, from that of a test piece."""
        return piece if self.size == 1 else piece.copies(self.size)

    def sized(self, size: float) -> Self:
        found = copy(self)
        vars(found)["size"] = size
        return found

    def label(self, stresses: Sequence[Stress]) -> str:
        """Words to follow 'at'."""
        larger = "" if self.size == 1 else f" and {self.size:,.10g} times the tested size"
        return self.place(stresses) + larger

    def over_units(self, life: Callable[["Service"], Curve]) -> Curve:
        return life(self)

    @property
    def places(self) -> list[tuple[float, "Service"]]:
        """Where units are used, each with its share of them. It serves for smooth averages."""
        return [(1.0, self)]


class Steady(dict[str, Any], Service):
    """One condition: each stress's value, in base units."""

    @property
    def is_even(self) -> bool:
        return True

    @property
    def seen(self) -> dict[str, Array]:
        return {name: np.array([value]) for name, value in self.items()}

    def place(self, stresses: Sequence[Stress]) -> str:
        return describe_condition(self, stresses)

    def shift(self, effects: Effects, values: Tensors) -> Tensor:
        """Log life here, less that at the centre of the test."""
        return effects.shift(values, effects.columns(self.seen, 1))

    def used(self, effects: Effects, values: Tensors, log_time: Array) -> Array:
        return np.asarray(log_time - self.shift(effects, values))

    def run(self, centre: Curve, effects: Effects, values: Tensors) -> Curve:
        return centre.slowed(self.shift(effects, values))


@dataclass(frozen=True)
class Mission(Service):
    """A profile of every stress that matters, in the fit's names and units."""

    profile: Profile
    size: float = 1.0

    @property
    def is_even(self) -> bool:
        return self.profile.shares

    @property
    def seen(self) -> dict[str, Array]:
        return {n: np.append(x, self.profile.end[n]) for n, x in self.profile.start.items()}

    def place(self, stresses: Sequence[Stress]) -> str:
        return f"the stresses of {self.profile.name}"

    def used(self, effects: Effects, values: Tensors, log_time: Array) -> Array:
        return odometer(effects, values, self.profile).read(log_time)[0]

    def run(self, centre: Curve, effects: Effects, values: Tensors) -> Curve:
        return OnMission(centre, odometer(effects, values, self.profile))


class Varied(Service):
    """Units differ in their service, and each keeps its own for life."""

    @abstractmethod
    def members(self, life: Callable[[Service], Curve]) -> list[tuple[float, Service]]:
        """Services and their shares of the units, enough of them to average this life over."""

    def over_units(self, life: Callable[[Service], Curve]) -> Curve:
        members = self.members(life)
        curves = [member.sized(self.size).over_units(life) for _, member in members]
        return mix(curves, np.log([share for share, _ in members]))

    def curve(self, mechanism: Mechanism, values: Tensors) -> Curve:
        if mechanism.shape_stresses or mechanism.effects.limit:
            return self.over_units(lambda one: one.curve(mechanism, values))
        return super().curve(mechanism, values)  # all share one curve, and what is found of it

    def run(self, centre: Curve, effects: Effects, values: Tensors) -> Curve:
        shared = Slowed(centre, 0.0)
        return self.over_units(lambda one: one.run(shared, effects, values))

    def used(self, effects: Effects, values: Tensors, log_time: Array) -> Array:
        raise InputError(
            "That is about one unit, whose stress must be known, but here it differs between "
            "units. Give one value of each stress, and no --use-mix."
        )

    @property
    def is_even(self) -> bool:
        return self.places[0][1].is_even


class Mix(Varied):
    """Each of several services has a share of the units."""

    def __init__(self, each: list[tuple[float, Service]], words: str) -> None:
        self.each, self.words = each, words

    def members(self, life: Callable[[Service], Curve]) -> list[tuple[float, Service]]:
        return self.each

    @property
    def places(self) -> list[tuple[float, Service]]:
        return [(a * b, place) for a, member in self.each for b, place in member.places]

    @property
    def seen(self) -> dict[str, Array]:
        return _joined([member for _, member in self.each])

    def place(self, stresses: Sequence[Stress]) -> str:
        return self.words


class Ranged(Varied):
    """One stress is normal between units. `at` gives the service at a normal score of it."""

    def __init__(self, at: Callable[[float], Service], words: str) -> None:
        self._at, self.words, self._known = at, words, dict[float, Service]()

    def at(self, score: float) -> Service:
        if score not in self._known:
            self._known[score] = self._at(score)
        return self._known[score]

    def members(self, life: Callable[[Service], Curve]) -> list[tuple[float, Service]]:
        """The narrower a life beside its change across the range, the more it takes."""
        low, middle, high = (self.at(z).sized(self.size).over_units(life) for z in (-2.0, 0.0, 2.0))
        change = np.maximum(*(abs(end.rough[0] - middle.rough[0]) for end in (low, high))) / 2
        steep = float(np.quantile(np.nan_to_num(change / middle.rough[1]), 0.75))
        return self._nodes(int(np.clip(_REACH * np.hypot(1.0, steep), 6, 80)))

    @property
    def places(self) -> list[tuple[float, Service]]:
        return [(a * b, place) for a, member in self._nodes(8) for b, place in member.places]

    @property
    def seen(self) -> dict[str, Array]:
        return _joined([self.at(-CENTRAL), self.at(CENTRAL)])

    def place(self, stresses: Sequence[Stress]) -> str:
        return self.words

    def _nodes(self, each_side: int) -> list[tuple[float, Service]]:
        scores = np.linspace(-_REACH, _REACH, 2 * each_side + 1)
        shares = special.softmax(-(scores**2) / 2)
        return list(zip(shares.tolist(), map(self.at, scores.tolist()), strict=True))


def _joined(services: Sequence[Service]) -> dict[str, Array]:
    each = [service.seen for service in services]
    return {name: np.concatenate([seen[name] for seen in each]) for name in each[0]}


class After(Exposure):
    """Further life in the `future`, of units that have survived to an age in the `past`."""

    past: Service

    def __init__(self, past: Service, age: float, future: Service) -> None:
        self.past, self.age, self.future = past.sized(future.size), age, future
        self.log_age = np.log([max(age, 1e-300)])

    def over_units(self, life: Callable[["After"], Curve]) -> Curve:
        return self.future.over_units(lambda one: life(After(self.past, self.age, one)))

    def curve(self, mechanism: Mechanism, values: Tensors) -> Curve:
        if _has_open_limit(mechanism, values):
            return self.over_units(lambda one: one._with_limits(mechanism, values))
        new = mechanism.at_centre(values, shape_table_in(mechanism, self.past, self.future))
        used = self.past.used(mechanism.effects, values, self.log_age)
        return self.future.run(self.future.whole(new).after(used), mechanism.effects, values)

    def _with_limits(self, mechanism: Mechanism, values: Tensors) -> Curve:
        """More of the units with high limits are left."""
        past = self.past.sized(1)
        each, log_shares, never = _limits(mechanism, values, [self.past, self.future])
        before, after = (
            Mixed([*(x.curve(mechanism, one) for one in each), Never()], [*log_shares, never])
            for x in (past, After(past, self.age, self.future.sized(1)))
        )
        return self.future.whole(Mixed(after.curves, before.after(self.log_age).log_shares))


def _has_open_limit(mechanism: Mechanism, values: Tensors) -> bool:
    return (limit := mechanism.effects.limit) is not None and limit.own not in values


def _limits(
    mechanism: Mechanism, values: Tensors, services: Sequence[Service]
) -> tuple[list[Tensors], Array, Array]:
    """For units whose fatigue limits differ: the values with each of many limits, the log of the
    share that has each, and the log of the share that never fails in these services."""
    limit = mechanism.effects.limit
    assert limit is not None
    top = max(float(service.seen[limit.stress].max()) for service in services)
    limits, log_shares, score = limit.nodes(values, top, _LIMIT_MARKS)
    never = np.where(score < _REACH, special.log_ndtr(-score), -np.inf)
    return [{**values, limit.own: own} for own in limits], log_shares, never


def needs_one_shape(stress: Stress) -> InputError:
    return InputError(
        f"The shape follows {stress.name}, which changes during a unit's life (by a profile, a "
        "past or a burn-in). Cumulative exposure adds up time on one life distribution, and here "
        "there would be several. Drop --shape-by, or let it follow a stress that stays constant."
    )


def shape_table_in(mechanism: Mechanism, *services: Service) -> dict[str, Array]:
    held = {}
    for stress in mechanism.shape_stresses:
        held[stress.name] = np.unique(np.concatenate([s.seen[stress.name] for s in services]))
        if len(held[stress.name]) > 1:
            raise needs_one_shape(stress)
    return mechanism.shape_table(held)


def history(histories: Histories, row: int) -> tuple[Service, str]:
    """What one row of the test went through, and its constant stresses in words, if it has any."""
    held = {name: column[row].item() for name, column in histories.values.items()}
    constant = [stress for stress in histories.stresses if stress.name in held]
    words = describe_condition(held, constant) if constant else ""
    if histories.profile is None:
        return Steady(held), words
    profile = histories.profiles[histories.profile[row]]
    steady = {name: np.full(len(profile.edges) - 1, value) for name, value in held.items()}
    start, end = (
        {s.name: (steady | dict(side))[s.name] for s in histories.stresses}
        for side in (profile.start, profile.end)
    )
    return Mission(replace(profile, stresses=histories.stresses, start=start, end=end)), words
