"""Stresses, and conditions that give each a value."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from bayesalt.errors import InputError, unknown
from bayesalt.physics.ops import Array, Tensor
from bayesalt.physics.units import Unit, convert, find_unit, split_quantity

TEMPERATURE, TEMPERATURE_RANGE, HUMIDITY = "temperature", "temperature_range", "humidity"
FREQUENCY, CATEGORY, OTHER = "frequency", "category", "other"

#: Stress name to value: kelvin, RH as a fraction, a category's label, else the column's unit.
Condition: TypeAlias = Mapping[str, float | str]


class _Written(float):
    """A base value that remembers how the user wrote it."""

    text: str | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Stress:
    """A stress column. `unit` is the one that the user wrote, and is used for display."""

    name: str
    kind: str = OTHER
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.needs_unit:
            self._unit(self.unit, f"Stress '{self.name}'")

    @property
    def needs_unit(self) -> bool:
        return self.kind in (TEMPERATURE, TEMPERATURE_RANGE, HUMIDITY)

    @property
    def unit_label(self) -> str:
        """The unit as it is printed: '°C', '% RH', 'V' or nothing."""
        if self.kind == HUMIDITY:
            return "% RH" if self.unit == "%" else "RH"
        degrees = self.needs_unit and self.unit in ("C", "F")
        return f"°{self.unit}" if degrees else self.unit or ""

    @property
    def meaning(self) -> str:
        """What the relations take it for, whatever its column is called."""
        what = self.name if self.kind in (OTHER, CATEGORY) else self.kind
        return f"{what} in {self.unit}" if self.unit and not self.needs_unit else what

    def to_base(self, values: Tensor) -> Tensor:
        """Values in the user's unit as the relations take them."""
        if not self.needs_unit:
            return values
        found = self._unit(self.unit, self.name)
        offset = found.offset if self.kind == TEMPERATURE else 0.0
        # Rounded, so that 392 F and 200 C are one level.
        return np.round(values * found.scale + offset, 10)

    def from_base(self, values: Tensor) -> Tensor:
        if not self.needs_unit:
            return values
        found = self._unit(self.unit, self.name)
        return (values - (found.offset if self.kind == TEMPERATURE else 0.0)) / found.scale

    def impossible(self, base: Array) -> tuple[Array, str]:
        """Which base values cannot occur, and the rule that they break."""
        if self.kind == TEMPERATURE:
            return base <= 0, "a temperature must be above absolute zero"
        if self.kind == HUMIDITY:
            return (base < 0) | (base > 1), "relative humidity lies between 0 and 100 %"
        return np.zeros(np.shape(base), dtype=bool), ""

    def parse(self, value: object) -> float | str:
        """A value such as '100 C' in base units."""
        if self.kind == CATEGORY:
            return str(value).strip()
        what = f"{self.name}={value}"
        number, unit = split_quantity(value, self.name)
        if self.needs_unit:
            as_written = replace(self, unit=self._unit(unit, what).symbol)
            base = float(as_written.to_base(number))
            bad, rule = self.impossible(np.asarray(base))
            if bad:
                raise InputError(f"{what} is impossible: {rule}. Check the value and its unit.")
            written = _Written(base)
            written.text, written.unit = as_written.describe(base), as_written.unit
            return written
        if unit is None:
            return number
        if self.unit is None:
            raise InputError(
                f"{what} has a unit, but the column '{self.name}' has none. Give a bare number, "
                f"or state the column's unit with --unit {self.name}=UNIT."
            )
        written = _Written(convert(number, unit, self.unit, what))
        written.unit = known.symbol if (known := find_unit(unit)) else unit
        return written

    def describe(self, base: float | str) -> str:
        """A base value as the user would write it: '100 °C'."""
        if isinstance(base, str):
            return base
        return f"{round(float(self.from_base(base)), 9):.6g} {self.unit_label}".strip()

    def written(self, base: float | str) -> str:
        """The same to every digit, as `parse` takes it."""
        if isinstance(base, str):
            return base
        return f"{self.from_base(base):.12g} {self.unit or ''}".strip()

    def _unit(self, text: str | None, what: str) -> Unit:
        humidity = self.kind == HUMIDITY
        found = find_unit(text)
        if found is None or found.dimension != (HUMIDITY if humidity else TEMPERATURE):
            example = "% or fraction, as in 60%" if humidity else "C, K or F, as in 100C"
            problem = f"has the unit '{text}'" if text else "has no unit"
            raise InputError(f"{what} {problem}. Give {example}.")
        return found


def as_name(typed: str) -> str:
    return "_".join(typed.lower().replace("-", " ").split())


def find_stress(stresses: Iterable[Stress], name: str) -> Stress:
    """The stress with this name, or the only one of this kind."""
    stresses = list(stresses)
    wanted = as_name(name)
    found = [s for s in stresses if s.name == wanted] or [s for s in stresses if s.kind == wanted]
    if len(found) > 1:
        names = ", ".join(s.name for s in found)
        raise InputError(f"'{name}' could mean any of {names}. Name one of them.")
    if not found:
        kinds = [s.kind for s in stresses if s.kind not in (OTHER, CATEGORY)]
        raise unknown("stress", name, [s.name for s in stresses] + kinds)
    return found[0]


def how_to_add(stress: Stress, relation: object = "", values: Array | None = None) -> str:
    """The usual way to bring a stress, which took these values, into this relation."""
    if stress.kind == HUMIDITY and re.fullmatch(r"arrhenius(\(\w+\))?", str(relation)):
        return "Use a humidity relation (--relation peck)"

    def option(law: str) -> str:
        factors = [] if str(relation) in ("", "none") else [str(relation)]
        whole = " * ".join([*factors, f"{law}({stress.name})"])
        return f'--relation "{whole}"'

    law = usual_law(stress, values)
    if stress.kind == OTHER and not stress.unit:  # it may be the number of a plant
        return f"Add it as an amount ({option(law)}) or as a label ({option('category')})"
    return f"Add a factor for it ({option(law)})"


def usual_law(stress: Stress, values: Array | None = None) -> str:
    laws = {TEMPERATURE: "arrhenius", TEMPERATURE_RANGE: "coffin-manson", CATEGORY: "category"}
    if stress.kind in laws:
        return laws[stress.kind]
    return "power" if values is None or values.min() > 0 else "exponential"


def as_given(condition: object) -> dict[str, object]:
    """A user's condition, or an empty one for None."""
    if not isinstance(condition, Mapping | None):
        raise InputError(f'A condition names its stresses, as in {{"temperature": {condition!r}}}.')
    return dict(condition or {})


def is_range(given: object) -> bool:
    return isinstance(given, tuple | list) or (isinstance(given, str) and ".." in given)


def ends_of(name: str, spec: object) -> Sequence[object]:
    """Of 'LOW..HIGH' or a pair, each with the unit; or one value alone."""
    ends = list(spec) if isinstance(spec, tuple | list) else str(spec).split("..")
    if not 1 <= len(ends) <= 2 or "..." in str(spec):
        raise InputError(f"Cannot read the range {name}={spec}. Write LOW..HIGH, as in 85..150C.")
    (first, first_unit), (_, unit) = (split_quantity(end, name) for end in (ends[0], ends[-1]))
    return [f"{first!r} {unit}", *ends[1:]] if unit and not first_unit else ends


def without_spare(
    given: Mapping[str, object], needed: Iterable[Stress], known: Iterable[Stress]
) -> dict[str, object]:
    """A user's condition without the `known` stresses that are not `needed`."""
    used = {key for stress in needed for key in (stress.name, stress.kind)}
    spare = {key for stress in known for key in (stress.name, stress.kind)} - used
    return {name: value for name, value in given.items() if as_name(name) not in spare}


def parse_condition(
    given: Mapping[str, object],
    needed: Sequence[Stress],
    others: Iterable[Stress] = (),
    option: str = "--use",
    relation: object = "",
) -> dict[str, float | str]:
    """A value for each of the `needed` stresses, from values as users write them after
    this `option`."""
    condition: dict[str, float | str] = {}
    for name, value in given.items():
        try:
            stress = find_stress(needed, name)
        except InputError:
            if spare := [s for s in others if s not in needed and name in (s.name, s.kind)]:
                raise InputError(
                    f"{name}={value} would change nothing, since the relation does not use "
                    f"'{name}'. {how_to_add(spare[0], relation)}, or leave it out of the condition."
                ) from None
            raise
        if stress.name in condition:
            raise InputError(f"The condition gives '{stress.name}' twice. Give it once.")
        condition[stress.name] = stress.parse(value)
    if missing := [s.name for s in needed if s.name not in condition]:
        raise InputError(
            f"The condition has no value for {' or '.join(missing)}. Give every stress of the "
            f"relation, as in {f'{option} {missing[0]}'.strip()}=VALUE."
        )
    return {s.name: condition[s.name] for s in needed}


def describe_condition(condition: Condition, stresses: Sequence[Stress]) -> str:
    """'85 °C, volts 35 V': temperature and humidity need no name unless there are two."""
    kinds = [s.kind for s in stresses]
    parts = []
    for stress in stresses:
        plain = stress.kind in (TEMPERATURE, HUMIDITY, "voltage", "current", "power")
        plain = plain and bool(stress.unit) and kinds.count(stress.kind) == 1
        value = condition[stress.name]
        text = getattr(value, "text", None) or stress.describe(value)
        parts.append(text if plain else f"{stress.name} {text}")
    return ", ".join(parts) or "the test condition"


def stress_name(stress: Stress) -> str:
    """What the stress is called in a sentence. A column may be headed by its unit alone."""
    by_unit = stress.kind != OTHER and (stress.name == "temp" or find_unit(stress.name))
    return (stress.kind if by_unit else stress.name).replace("_", " ")
