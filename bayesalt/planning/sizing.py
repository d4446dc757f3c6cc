"""The least sample size, or the shortest time, with which a test reaches its goal."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesalt.errors import InputError
from bayesalt.physics.units import counted, given, number, rough_chance, split_quantity
from bayesalt.planning.plans import Plan, PlanChoice, Tried
from bayesalt.planning.setting import Setting

#: The search steps by the first factor until it has the answer on both sides, to within the second.
_STEP, _CLOSE = 3.0, 1.15
#: How far it goes: in units, and as a factor on its first time.
_MOST_UNITS, _FARTHEST = 2500, 250.0


@dataclass(frozen=True)
class Goal:
    """A precision factor at most this, and a chance of passing at least that."""

    precision: float | None
    chance: float | None

    @classmethod
    def of(cls, precision: object, chance: object) -> "Goal | None":
        factor, unit = (
            (None, None) if precision is None else split_quantity(precision, "--precision")
        )
        if factor is not None and (unit == "%" or not factor > 1):
            raise InputError(
                f"--precision is {precision}. Give a factor above 1: 2 is an interval from half "
                "the estimate to twice the estimate."
            )
        share, unit = (None, None) if chance is None else split_quantity(chance, "--pass-chance")
        share = share / 100 if share and (unit == "%" or 50 <= share < 100) else share
        if share is not None and not 0 < share < 1:
            raise InputError(f"--pass-chance is {chance}. Give a share between 0 and 1, as in 0.8.")
        return None if factor is None and share is None else cls(factor, share)

    def reached_by(self, plan: Plan) -> bool:
        precise = self.precision is None or plan.precision <= self.precision
        return precise and (plan.chance_of_passing or 0) >= (self.chance or 0)

    def check_runs(self, runs: int) -> None:
        """A few simulated tests all pass by luck."""
        if self.chance and runs < (
            least := math.ceil(5 / min(self.chance, 1 - self.chance) - 1e-9)
        ):
            raise InputError(
                f"{runs} simulated tests cannot show a {100 * self.chance:g} % chance of passing. "
                f"Give --simulations {least} or more."
            )

    def check(self, setting: Setting) -> None:
        """A test can only be expected to pass a product that is good enough."""
        if self.chance is None:
            return
        if not setting.requirements:
            raise InputError("--pass-chance needs a requirement. Add --require B10=10y, say.")
        with np.errstate(all="ignore"):
            life, unit = setting.curve(setting.use), setting.study.time_unit
        good = np.all([one.met(life, unit) for one in setting.requirements], axis=0).mean()
        if good < self.chance:
            raise InputError(
                f"No test has a {100 * self.chance:g} % chance of passing: by the priors, the "
                f"product itself meets the requirement with a probability of only "
                f"{rough_chance(good)} %. Ask for less, or improve the product."
            )


def smallest(
    first: Setting, goal: Goal, fewest: int | None, simulate: Callable[[Setting], PlanChoice]
) -> PlanChoice:
    """The search is for the units if the `fewest` of them are given, and otherwise for the time."""
    goal.check(first)
    start = first.test_time if fewest is None else max(first.sample_size, fewest)
    least, most = (
        (start / _FARTHEST, start * _FARTHEST) if fewest is None else (fewest, _MOST_UNITS)
    )
    found: dict[float, PlanChoice] = {}

    def rounded(size: float) -> float:
        size = min(max(size, least), most)
        return float(f"{size:.2g}") if fewest is None else round(size)

    size, short, enough = rounded(start), 0.0, math.inf
    while size not in found and enough > _CLOSE * short:
        setting = (
            replace(first, test_time=size)
            if fewest is None
            else replace(first, sample_size=int(size))
        )
        found[size] = simulate(setting)
        if found[size].interrupted:
            raise KeyboardInterrupt
        short, enough = (short, size) if goal.reached_by(found[size].chosen) else (size, enough)
        between = math.sqrt(short * enough) if short else enough / _STEP
        size = rounded(short * _STEP if math.isinf(enough) else between)
    if math.isinf(enough):
        raise _out_of_reach(found[short], fewest is None)
    tried = [
        Tried(
            c.sample_size, c.test_time, c.chosen.precision, c.chosen.chance_of_passing, x >= enough
        )
        for x, c in sorted(found.items())
    ]
    return replace(found[enough], tried=tried)


def _out_of_reach(largest: PlanChoice, by_time: bool) -> InputError:
    plan, time = largest.chosen, given(largest.test_time, largest.setting.study.time_unit)
    gives = f"a precision factor of {number(plan.precision)}"
    if plan.chance_of_passing is not None:
        gives += f" and a {rough_chance(plan.chance_of_passing)} % chance of passing"
    return InputError(
        f"No test that was tried reaches that goal. Even {counted(largest.sample_size, 'unit')} "
        f"for {time} give {gives}. Allow more {'units' if by_time else 'time'} or stress, or ask "
        "for less."
    )
