"""The engineer's decisions: pass or fail, derating, the fleet's failures and the best supplier."""

from dataclasses import asdict, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np

from bayesalt.analysis.options import QuestionOptions
from bayesalt.errors import InputError, about
from bayesalt.fitting.model import Model
from bayesalt.fitting.predictor import Predictor
from bayesalt.fitting.searches import (
    along_stress,
    ranked_levels,
    second_stress,
    stress_named,
    written,
)
from bayesalt.model.services import Service
from bayesalt.model.study import Study
from bayesalt.model.usage import checked_size
from bayesalt.physics.ops import Array
from bayesalt.physics.relations import as_relation
from bayesalt.physics.stress import Stress, as_name, find_stress
from bayesalt.planning.continuing import continued, further_time
from bayesalt.predict.requirement import Requirement, check_confidence, check_unused_confidence
from bayesalt.present.decisions import Continued, Fleet, Judged, Places, Requirements, SafeLimit
from bayesalt.present.result import Content, Figure, Result, Section
from bayesalt.tables.life_data import LifeData

NOT_MET = 3  # the exit status under --strict
_FROM_NEW = " (new units, with no burn-in or past)"


def checked(options: QuestionOptions, study: Study) -> QuestionOptions:
    """The options with a tested value for the stress to solve for, so that all can be checked."""
    check_confidence(options.confidence)
    for text in options.require:
        with about("require"):
            Requirement.of(text).age(study.time_unit)
    if options.rank:
        options = _with_level(options, study, ranked_levels(study, options.rank)[1][0])
    if options.fleet is not None:
        _cohorts(options, study)
    for time in options.continue_:
        further_time(study, time)
    if not options.require:
        check_unused_confidence(options.confidence)
        if options.solve or options.strict:
            raise InputError("--solve and --strict need a requirement. Add --require B10=10y, say.")
        return options
    if stress := _open_stress(options, study):
        search = along_stress(study, stress)
        options.usage.read().at(stress, "", study)  # which refuses a mix that gives it
        return _using(options, stress, search.back(search.start))
    if study.stresses and not options.says_where:
        raise InputError("A requirement holds in service. Add --use, or --solve for the stress.")
    return options


def ranking_by(model: Model, options: QuestionOptions, data: Any) -> Model:
    """The model with a factor for the column to rank by."""
    if not options.rank:
        return model
    name = find_stress(data.histories.stresses, options.rank).name
    if any(name in factor.arguments for factor in model.relation.factors):
        return model
    return replace(model, relation=model.relation * as_relation(f"category({name})"))


def ranked(subject: Predictor, options: QuestionOptions) -> tuple[QuestionOptions, list[Section]]:
    """The ranking, if one is asked for. Unless --use names one, all is answered for the best."""
    if not options.rank:
        return options, []
    if options.solve:
        raise InputError(
            "--solve is for one supplier or design. Drop --rank, and name it in --use."
        )
    percent, ends = options.inputs["percent"][0], asdict(options.interval)
    each = subject.rank(options.rank, options.use, percent, **_tables(options), **ends)
    places = Places(options.rank, each, _without_failures(subject.study, options.rank))
    return _with_level(options, subject.study, each[0].name), [places]


def _without_failures(study: Study, column: str) -> list[str]:
    (stress, levels), data = ranked_levels(study, column), study.data
    if not isinstance(data, LifeData):
        return []
    failing = np.unique(data.histories.at(data.times)[stress.name][data.failed]).tolist()
    return [level for level in levels if level not in map(stress.written, failing)]


def _with_level(options: QuestionOptions, study: Study, level: str) -> QuestionOptions:
    stress = ranked_levels(study, options.rank or "")[0]
    in_service = options.says_where or len(study.stresses) == 1
    named = stress.name in map(as_name, options.use)
    return (
        replace(options, use={**options.use, stress.name: level})
        if in_service and not named
        else options
    )


def in_fleet(
    subject: Predictor, service: Service | None, options: QuestionOptions
) -> list[Section]:
    if options.fleet is None:
        return []
    if service is None:
        return [Content(notes=["There is no forecast for the fleet, since no limit was found."])]
    life, (ages, counts) = subject.shipped(service), _cohorts(options, subject.study)
    each = [life.fleet(ages, counts, time, **asdict(options.interval)) for time in options.time]
    caption = (
        "Failures in the fleet from now on. The band is where the count itself will lie, with the "
        "luck of single units counted in."
    )

    def draw(ax: Any) -> None:
        from bayesalt.present.plot.decisions import fleet

        fleet(life, ages, counts, life.times(options.time).max(), ax, **asdict(options.interval))

    figure = Content(figures=[Figure("fleet", caption, draw)])
    where = life.label + (" (with no burn-in or other past)" if options.has_past else "")
    return [Fleet(each, int(counts.sum()), (ages.min(), ages.max()), where, life.time_unit), figure]


def _cohorts(options: QuestionOptions, study: Study) -> tuple[Array, Array]:
    assert options.fleet is not None
    if not options.time or (study.stresses and not options.says_where):
        raise InputError("--fleet needs the service and a period. Add --use, and --time 1y, say.")
    if not options.fleet_is_survivors:
        from bayesalt.tables.readers.in_service import read_fleet

        return read_fleet(options.fleet, study.time_unit, [s.name for s in study.stresses])
    if study.stresses or not isinstance(data := study.data, LifeData) or data.failed.all():
        raise InputError(
            "--fleet survivors is for field data that have survivors, and no stress or category in "
            "the model: an age in a test is no age in service. Give a table of ages and counts, "
            "or for each group of field data, use --relation none with --by."
        )
    return data.lower[~data.failed], data.count[~data.failed]


def solved(subject: Predictor, options: QuestionOptions) -> tuple[QuestionOptions, list[Section]]:
    """The limit, if one is asked for. If --use leaves that stress open, all is answered there."""
    if not (name := options.solve):
        return options, []
    stress, tables = stress_named(subject.study, name), _tables(options)
    alone = subject.data_alone if stress and subject.beliefs else None
    found, *beside = (
        one.solve(name, options.require, options.use, **tables, confidence=options.confidence)
        for one in ([subject, alone] if alone else [subject])
    )
    unit = stress.unit_label if stress else found.unit
    shown = found
    if found.limit is not None:
        # Rounded to the side that passes, so that the printed limit can be used as it stands.
        rounding = Context(4, ROUND_FLOOR if found.at_most else ROUND_CEILING)
        shown = replace(found, limit=float(rounding.create_decimal(found.limit)))
    section = SafeLimit(shown, next(iter(beside), None), options.confidence, unit, options.require)
    region = _safe_region(subject, name, options) if stress else []
    if stress := _open_stress(options, subject.study):
        nowhere = replace(options, use={}, use_profile=None, use_shares=None, use_mix=None)
        options = nowhere if shown.limit is None else _using(options, stress, shown.limit)
    return options, [section, Content(figures=region)]


def _safe_region(subject: Predictor, name: str, options: QuestionOptions) -> list[Figure]:
    caption = (
        "The shaded pairs of stresses meet the requirements. Away from the tested points that "
        "rests on the relation alone."
    )

    def draw(ax: Any) -> None:
        from bayesalt.present.plot.decisions import safe_region

        service = _tables(options) | {"confidence": options.confidence}
        safe_region(subject, name, options.require, options.use, ax, **service)

    has_second = second_stress(subject.study, name, options.use)
    return [Figure("safe-region", caption, draw)] if has_second else []


def judged(subject: Predictor, service: Service | None, options: QuestionOptions) -> list[Section]:
    if service is None or not options.require:
        return []
    life, alone, each = subject.shipped(service), subject.data_alone, []
    for text in options.require:
        requirement = Requirement.of(text)
        each.append(
            Judged(
                text,
                requirement.describe(life.time_unit),
                requirement.probability(life),
                requirement.probability(alone.shipped(service)) if alone else None,
                requirement.estimate(life, level=options.confidence, one_sided=True),
            )
        )
    where = life.label + (" (any lot)" if subject.has_lots else "")
    where += _FROM_NEW if options.has_past or options.age else ""
    return [Requirements(each, options.confidence, where, life.time_unit, bool(subject.beliefs))]


def going_on(
    subject: Predictor, service: Service | None, options: QuestionOptions, progress: bool
) -> list[Section]:
    if not options.continue_:
        return []
    life, required = (None, []) if service is None else (subject.life(service), options.require)
    each = [
        continued(subject, time, required, life, confidence=options.confidence, progress=progress)
        for time in options.continue_
    ]
    return [Continued(each, required, subject.study.time_unit)]


def with_status(result: Result, options: QuestionOptions) -> Result:
    """With no service in which to judge them, the requirements are met if any would do."""
    verdict, limit = result.find(Requirements), result.find(SafeLimit)
    met = verdict.met if verdict else limit is None or limit.solved.always_met
    return replace(result, status=NOT_MET) if options.strict and not met else result


def _open_stress(options: QuestionOptions, study: Study) -> Stress | None:
    """The stress to solve for, if --use does not give it."""
    stress = stress_named(study, options.solve) if options.solve else None
    given = set(map(as_name, options.use))
    return None if stress is None or given & {stress.name, stress.kind} else stress


def _using(options: QuestionOptions, stress: Stress, value: float) -> QuestionOptions:
    return replace(options, use={**options.use, stress.name: written(stress, value)})


def decide(
    subject: Predictor, options: QuestionOptions, progress: bool
) -> tuple[QuestionOptions, Service | None, list[Section]]:
    """Each decision that is asked for, with the options and the service as they leave them."""
    options, places = ranked(subject, options)
    options, limit = solved(subject, options)
    service = service_of(options, subject.study)
    verdict, fleet = judged(subject, service, options), in_fleet(subject, service, options)
    longer = going_on(subject, service, options, progress)
    return options, service, [*places, *limit, *verdict, *fleet, *longer]


def service_of(options: QuestionOptions, study: Study) -> Service | None:
    """Where the answers are wanted, or None if that was not said."""
    checked_size(options.size)
    return options.usage.service(study) if options.says_where or not study.stresses else None


def _tables(options: QuestionOptions) -> dict[str, Any]:
    """The service apart from --use, as `solve` and `rank` take it."""
    return {"profile": options.mission, "mix": options.use_mix, "size": options.size}
