"""One part in service: its readings, the stress that it has seen, and what they say of its life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesalt.degradation.characteristic import Characteristic, Watched
from bayesalt.degradation.readings import ExposedTimes, Readings
from bayesalt.errors import FitError, InputError, unknown
from bayesalt.inference.problem import Values
from bayesalt.model.odometer import ready
from bayesalt.model.services import Mission, Service, Steady
from bayesalt.model.study import Study
from bayesalt.physics.curves import Curve
from bayesalt.physics.ops import Array
from bayesalt.physics.passage import FirstPassageOf
from bayesalt.physics.profile import Histories, Profile
from bayesalt.physics.stress import Stress
from bayesalt.physics.units import convert
from bayesalt.predict.estimate import Belief, remembered
from bayesalt.predict.life import Life
from bayesalt.tables.degradation_data import DegradationData

_FEWEST_DRAWS = 100


@dataclass(frozen=True)
class PartInService:
    """The readings of one characteristic, as the `tested` one takes them."""

    tested: Characteristic
    readings: Readings
    past: Service

    def watched(self, values: Values) -> Watched:
        tested, unprefixed, times = (
            self.tested,
            self.tested.unprefixed(values),
            self.readings.times[:, 0],
        )
        log_times = np.log(np.where(times > 0, times, times[-1]))
        logs = tested.log_time(unprefixed, self.past, log_times) + unprefixed["log_life"]
        last = logs[:, -1:]
        exposure = ExposedTimes(last, (logs - last)[..., None], (self.readings.times > 0) * 1.0)
        return tested.watch(unprefixed, exposure, self.readings)

    @property
    def latest(self) -> Service:
        """The stress at its last reading."""
        if not isinstance(self.past, Mission):
            return self.past
        return Steady(
            {n: x.item() for n, x in self.past.profile.at(self.readings.times[-1]).items()}
        )


def remaining_life(
    study: Study, belief: Belief, source: Any, id: object, future: Service | None
) -> Life:
    """Without a `source`, the part is a unit of the test."""
    if future is not None and (future.size != 1 or len(future.places) > 1):
        raise InputError(
            "Remaining life is for one part like those tested, at a known stress. Give one value "
            "of each stress, and no --size or --use-mix."
        )
    tested = study.part.find(Characteristic)
    names, table = [one.name for one in tested], study.data if source is None else source
    data = read_part(table, names, id, study.data.histories.stresses)
    parts = [part_of(one, data, future) for one in tested]
    service = parts[0].latest if future is None else future
    watched = remembered(lambda values: [part.watched(values) for part in parts])

    def curve(values: Values) -> Curve:
        pairs = zip(tested, watched(values), strict=True)
        lives = [one.in_service(seen.life, one.unprefixed(values), service) for one, seen in pairs]
        return lives[0] if len(lives) == 1 else FirstPassageOf(lives)

    with np.errstate(all="ignore"):
        log_weights = np.sum([one.log_likelihood for one in watched(belief.columns)], axis=0)
        rows, worth = resampled(log_weights[:, 0])
    if source is not None:  # its readings are news about the population too
        if not worth >= _FEWEST_DRAWS:
            raise FitError(
                f"The readings in {data.source} are unlike what the test predicts, or say more "
                "than it does. Check their units and stresses; then add them to the test's "
                "table as one more unit, and name it with --part-id."
            )
        belief = replace(belief, draws={n: x[rows] for n, x in belief.draws.items()})
    age = f"{parts[0].readings.times[-1, 0]:,g} {study.time_unit or ''}".strip()
    label = f"{service.label(study.stresses)}, after the reading at {age}"
    return Life(belief, curve, study.time_unit, label)


def read_part(
    source: Any, names: list[str], id: object = None, stresses: Sequence[Stress] = ()
) -> DegradationData:
    """One unit's readings, from a table that need not have an id column.

    A column named as one of the test's `stresses` has its unit, unless it states another.
    """
    from bayesalt.tables.readers.degradation_units import as_steps

    data = source if isinstance(source, DegradationData) else _read(source, names, stresses)
    if id is not None:
        if str(id) not in data.ids:
            raise unknown("unit", id, np.unique(data.ids)[:30].tolist())
        return data.take(data.ids == str(id))
    if data.units == 1:
        return data
    if not all(name.startswith(("line ", "row ")) for name in np.unique(data.ids)):
        raise InputError(
            f"{data.source} holds {data.units} units, and remaining life is for one. Choose it "
            "with --part-id."
        )
    ids = np.full(len(data.times), "the part")
    histories = as_steps(data.histories, ids, data.times, data.time_unit, [])
    return replace(data, histories=histories, labels={**data.labels, "id": ids})


def _read(source: Any, names: list[str], stresses: Sequence[Stress]) -> DegradationData:
    from bayesalt.tables.readers.degradation import read_degradation
    from bayesalt.tables.tidy.open import open_table

    bare = {column.name for column in open_table(source).columns if column.unit is None}
    units = {stress.name: stress.unit for stress in stresses if stress.unit and stress.name in bare}
    try:
        return read_degradation(source, units=units, characteristics=names)
    except InputError:  # its readings may be under another header, or named in a column
        return read_degradation(source, units=units)


def assumed(tested: Characteristic, data: DegradationData) -> list[str]:
    """What `part_of` takes for granted where the part's table is silent."""
    found, names = [], data.characteristics
    if tested.name not in names and len(names) == 1:
        found.append(f"The part's readings of {names[0]} are taken for the test's {tested.name}.")
    if tested.time_unit and not data.time_unit:
        found.append(f"The part's times are taken to be in {tested.time_unit}, as the test's are.")
    if rest := _unmatched(tested.stresses, data.histories.stresses):
        found.append(
            f"The part's table gives no {' or '.join(stress.name for stress in rest)}, so its past "
            "is taken to be like its future. If it was not, add that to the table."
        )
    return found


def _unmatched(stresses: Sequence[Stress], others: Sequence[Stress]) -> list[Stress]:
    """Those that have neither the name nor the kind of any of the others."""
    keys = {key for stress in others for key in (stress.name, stress.kind)} - {"other"}
    return [stress for stress in stresses if not {stress.name, stress.kind} & keys]


def part_of(tested: Characteristic, data: DegradationData, future: Service | None) -> PartInService:
    """A stress that the part's table does not give is taken to have been as in its `future`."""
    alone = len(data.characteristics) == 1 and not tested.prefix
    if not alone and tested.name not in data.characteristics:
        raise InputError(
            f"{data.source} has no readings of {tested.name}, which can end the part's life too. "
            f"Add a column headed '{tested.name}'."
        )
    data = data if alone else data.of(tested.name)
    unit, wanted = data.value_units[data.characteristics[0]], tested.data.value_units[tested.name]
    values = data.values
    if unit and wanted and unit != wanted:
        zero, one = (convert(x, unit, wanted, data.source) for x in (0.0, 1.0))
        values = zero + (one - zero) * values
    if data.time_unit and not tested.time_unit:
        raise InputError(
            f"The times of {data.source} are in {data.time_unit}, but the test's have no unit. "
            "State it, as in --unit time=h."
        )
    factor = (
        convert(1.0, data.time_unit, tested.time_unit or "", data.source) if data.time_unit else 1
    )
    readings = Readings.of(replace(data, values=values, times=data.times * factor))
    if readings.bounds.any() or not readings.times[-1, 0] > 0:
        raise InputError(f"{data.source} needs exact readings of the part, after time zero too.")
    readings = readings.relative() if tested.choices.relative else readings
    outset = tested.outset
    first = readings.values[0, 0] if readings.times[0, 0] == 0 else outset.near
    if outset.defined and first != outset.near:
        raise InputError(
            f"Every tested unit starts at {outset.near:g}, but the part starts at {first:g}. Give "
            "its readings in the same form."
        )
    lower, upper = outset.threshold.levels(first)
    if not lower < (last := readings.values[-1, 0]) < upper:
        raise InputError(
            f"The part's last reading of {tested.name}, {last:g}, is past the threshold: it has "
            "failed already, and has no remaining life."
        )
    if tested.course.logged and readings.values.min() <= 0:
        raise InputError("An exponential path needs readings above zero. Check the part's.")
    past = _past(tested, readings.histories, data.time_unit, future)
    return PartInService(tested, tested.prepare_part(readings), past)


def _past(
    tested: Characteristic, histories: Histories, time_unit: str | None, future: Service | None
) -> Service:
    unused = _unmatched(histories.stresses, tested.stresses)
    given = tuple(stress for stress in histories.stresses if stress not in unused)
    if not given and (future is not None or not tested.stresses):
        return Steady() if future is None else future
    profile = Profile((), np.array([0, np.inf]), {}, {}, time_unit, name="the part's past")
    if histories.profile is not None:
        profile = histories.profiles[histories.profile[0]]
    steady = {n: np.repeat(x, len(profile.edges) - 1) for n, x in histories.values.items()}
    start, end = {**profile.start, **steady}, {**profile.end, **steady}
    rest = _unmatched(tested.stresses, given)
    if rest and not isinstance(future, Steady):
        raise InputError(
            f"The part's readings do not say at what {rest[0].name} it has run. Add that column, "
            f"or --use {rest[0].name}=VALUE."
        )
    constant = {s.name: s.written(future[s.name]) for s in rest if isinstance(future, Steady)}
    profile = replace(profile, stresses=given, start=start, end=end)
    return Mission(ready(profile, tested.stresses, constant, tested.time_unit))


def resampled(log_weights: Array) -> tuple[Array, float]:
    """Rows in proportion to their weights, and how many independent ones they are worth."""
    weights = np.exp(np.nan_to_num(log_weights - np.nanmax(log_weights), nan=-np.inf))
    shares = np.cumsum(weights) / weights.sum()
    rows = np.searchsorted(shares, (np.arange(len(weights)) + 0.5) / len(weights))
    return rows, float(weights.sum() ** 2 / (weights @ weights))
