"""Readings to a tree of parts and its evidence. Of several characteristics, the first to reach its
threshold ends life."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesalt.degradation.characteristic import Characteristic
from bayesalt.degradation.evidence import ROUGH, IntegratedEvidence, ReadingEvidence
from bayesalt.degradation.general import GeneralPaths
from bayesalt.degradation.lots import by_lot
from bayesalt.degradation.noise import Destructive
from bayesalt.degradation.outset import PathChoices, settle
from bayesalt.degradation.processes import RandomProcess
from bayesalt.degradation.readings import Readings
from bayesalt.degradation.simulation import DegradationEvidence
from bayesalt.errors import BayesaltError, FitError, InputError, Notice
from bayesalt.inference.mle import Mle
from bayesalt.inference.problem import CHAINS, Diagnostics, Posterior, Problem, Values
from bayesalt.model.default_prior import AllSettled
from bayesalt.model.effects import resolve
from bayesalt.model.first_of import FirstOf
from bayesalt.model.parameters import PriorInForce, prior_data
from bayesalt.model.services import Steady
from bayesalt.physics.ops import Array, Tensors
from bayesalt.physics.passage import FirstPassageOf
from bayesalt.tables.degradation_data import DegradationData

if TYPE_CHECKING:
    import pandas as pd


def evidence_for(
    choices: PathChoices, data: DegradationData, prefix: str, settled: AllSettled | None
) -> ReadingEvidence:
    """For the data of one characteristic."""
    named = {n for f in resolve(choices.relation, data.histories).factors for n in f.arguments}
    data = by_lot(data, choices, named) if choices.lots else data
    readings, unit = Readings.of(data), data.value_units[data.characteristics[0]]
    kind, stored = _kind(choices, readings), settled[prefix] if settled else None
    if choices.relative:
        readings, unit = readings.relative(), "%"
    used = [stress for stress in data.histories.stresses if stress.name in named]
    outset = settle(readings, unit, choices, used, stored.drift if stored else None)
    part = kind(choices, data, outset, prefix, stored)
    return IntegratedEvidence(part) if kind is GeneralPaths else ReadingEvidence(part)


def _kind(choices: PathChoices, readings: Readings) -> type[Characteristic]:
    general, once = choices.process == "general", len(readings.times) == 1
    if readings.bounds.any() and not (general and once):
        raise InputError(
            "Only a destructive test, with one reading of each unit and --process general, "
            f"can have readings that are bounds: {readings.where(readings.bounds != 0)}. "
            "Give their values, or remove them. If a status column only says which units have "
            "reached the threshold, leave it out with --column status=none."
        )
    if general and choices.unit_rates:
        raise InputError(
            "--unit-rates is for a wiener, gamma or inverse-gaussian process. Under the "
            "general process, units differ already. Leave it out, or add --process."
        )
    if not general and choices.noise != "additive":
        raise InputError(
            f"A {choices.process} process takes its readings as exact, so it has no --noise. "
            "Leave that out; --path exponential gives steps in proportion to the reading."
        )
    if choices.scatter != "auto" and (once or not general):
        raise InputError(
            "--scatter is for the general process with several readings of each unit. Leave it out."
        )
    if choices.unit_exponents and (once or not general):
        raise InputError(
            "--unit-exponents is for the general process with several readings of each unit, "
            "since only those show a unit's own path. Leave it out."
        )
    return RandomProcess if not general else Destructive if once else GeneralPaths


class Characteristics(FirstOf):
    series = FirstPassageOf

    def describe(self) -> dict[str, Any]:
        each = {name: part.describe() for name, part in self.causes.items()}
        found: dict[str, Any] = {}
        for key in dict.fromkeys(key for one in each.values() for key in one):
            given = {name: one[key] for name, one in each.items() if key in one}
            alike = len(set(given.values())) == 1 and key != "threshold"
            joint = " or " if key == "threshold" else " and "
            found[key] = (
                given.popitem()[1] if alike else joint.join(f"{n} {v}" for n, v in given.items())
            )
        return found


class IndependentEvidence(DegradationEvidence):
    """Each is fitted by itself, unless a prior on the life of the whole ties them together."""

    part: Characteristics

    def __init__(self, part: Characteristics, each: Sequence[ReadingEvidence]) -> None:
        self.part, self.each, self.histories = part, each, each[0].histories

    @property
    def bounds_only(self) -> bool:
        return all(one.bounds_only for one in self.each)

    def pose(self) -> Problem:
        problems = [one.problem for one in self.each]

        def define(data: Tensors) -> None:
            values = {name: x for one in self.each for name, x in one.define(data).items()}
            self.part.add_to_model(values, data)

        data = {name: array for problem in problems for name, array in problem.data.items()}
        return Problem(
            define,
            data | prior_data(self.part.own_parameters),
            [coordinate for problem in problems for coordinate in problem.coordinates],
            key=object() if self.part.anchor else tuple(problem.key for problem in problems),
            counts=[name for problem in problems for name in problem.counts],
            guesses={name: one for problem in problems for name, one in problem.guesses.items()},
            size=max(problem.size for problem in problems),
            may_part=True,
        )

    def open_problem(self) -> Problem:
        if self.part.anchor:
            return self.problem
        each = [one.open_problem() for one in self.each]
        return replace(self.problem, define=lambda data: [one.define(data) for one in each])

    def sample(self, engine: str, seed: int, ess: int, progress: bool) -> Posterior:
        if self.part.anchor:
            return self._together(engine, seed, ess, progress)
        found = []
        for place, one in enumerate(self.each):
            with said_of(one.part.name):
                found.append(one.sample(engine, seed + 1000 * place, ess, progress))
        # Shorter chains are drawn out, so that every part has a value in every row.
        longest = max(len(one.log_likelihood) for one in found) // CHAINS * CHAINS
        rows = [np.arange(longest) * len(one.log_likelihood) // longest for one in found]
        pairs, each = list(zip(found, rows, strict=True)), [one.diagnostics for one in found]
        return Posterior(
            {name: column[values] for one, values in pairs for name, column in one.draws.items()},
            np.sum([one.log_likelihood[values] for one, values in pairs], axis=0),
            Diagnostics(
                max(d.engine for d in each),
                min(d.ess for d in each),
                max(d.r_hat for d in each),
                max((d.pareto_k for d in each if d.pareto_k is not None), default=None),
                sum(d.divergences for d in each),
                next((d.handover for d in each if d.handover), None),
            ),
        )

    def adopt(self, draws: Values, diagnostics: Diagnostics, seed: int) -> Posterior:
        total = sum(one.adopt(draws, diagnostics, seed).log_likelihood for one in self.each)
        return Posterior(draws, np.asarray(total), diagnostics)

    def _together(self, engine: str, seed: int, ess: int, progress: bool) -> Posterior:
        found = super().sample(engine, seed, ess, progress)
        for one in self.each:
            if one.is_rough(found.draws):
                raise FitError(
                    f"For {one.part.name}, {ROUGH}, so it must be fitted by itself. Give the prior "
                    f"on life for one characteristic, as in {one.part.prefix}B10."
                )
            one.judge_drift(found.draws)
        return found

    def maximise(self, near: Values | None = None) -> Mle | str:
        from scipy.linalg import block_diag

        peaks = []
        for one in self.each:
            if isinstance(found := one.maximise(near), str):
                return f"{found} ({one.part.name})"
            peaks.append(found)
        point, root = np.concatenate([p.point for p in peaks]), block_diag(*(p.root for p in peaks))
        return Mle(self.problem, point, root, sum(peak.loglik for peak in peaks))

    def priors(self) -> dict[str, PriorInForce]:
        return {
            n: prior for one in self.each for n, prior in one.priors().items()
        } | super().priors()

    def tested(self) -> list[Steady]:
        return list({tuple(c.items()): c for p in self.each for c in p.tested()}.values())

    def warnings(self) -> list[Notice]:
        return list(dict.fromkeys(notice for one in self.each for notice in one.warnings()))

    def by_unit(self, terms: Array) -> tuple["pd.DataFrame", Array, Array]:
        import pandas as pd

        return pd.concat([p.by_unit(terms)[0] for p in self.each]), self.unit_counts, terms

    def unit_log_likelihoods(self, draws: Values) -> Iterator[Array]:
        for one in self.each:
            yield from one.unit_log_likelihoods(draws)

    def left_out(self, term: int, seed: int, engine: str = "fast") -> Array:
        if self.part.anchor:
            return super().left_out(term, seed, engine)
        for one in self.each:
            if term < len(one.unit_counts):
                break
            term -= len(one.unit_counts)
        return one.left_out(term, seed)


@contextmanager
def said_of(name: str) -> Iterator[None]:
    """Any error is about this characteristic."""
    try:
        yield
    except BayesaltError as error:
        kind = InputError if isinstance(error, InputError) else FitError
        raise kind(f"{name}: {error}") from None
