"""A fit or a comparison as a result: the questions that the options put to it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

from bayesalt.analysis.deciding import checked, decide, ranking_by, service_of, with_status
from bayesalt.analysis.further import (
    after_past,
    limits,
    past_of,
    prior_predictive,
    readings_in_service,
)
from bayesalt.analysis.memory import recalled
from bayesalt.analysis.options import QuestionOptions, RemainingLifeOptions
from bayesalt.assess.checks import examine, extrapolation, implausible
from bayesalt.assess.comparison import Comparison, joint_study
from bayesalt.assess.levels import each_level
from bayesalt.assess.mle_gap import why_mle_differs
from bayesalt.assess.ranking import compare_models
from bayesalt.assess.sensitivity import prior_shares
from bayesalt.degradation.characteristic import Characteristic
from bayesalt.errors import Findings, InputError, Notice, about
from bayesalt.fitting.details import Details
from bayesalt.fitting.fit import Fit
from bayesalt.fitting.model import Model
from bayesalt.fitting.predictor import Predictor
from bayesalt.fitting.searches import ranked_levels
from bayesalt.model.odometer import check_ess
from bayesalt.model.services import Mission, Service, Steady
from bayesalt.model.study import Study, model_text
from bayesalt.physics.units import split_quantity, to_time
from bayesalt.planning.checks import up_to_date
from bayesalt.predict.estimate import Estimate
from bayesalt.predict.life import Life, b_life_percent
from bayesalt.predict.requirement import Requirement
from bayesalt.present.evidence import Checks, Levels
from bayesalt.present.first_page import basis
from bayesalt.present.result import Content, Result, Section
from bayesalt.present.sections import (
    Answers,
    Assumptions,
    DataAlone,
    Further,
    OneLot,
    Parameters,
    Ranking,
    Scope,
)
from bayesalt.present.shelf_life import shelf_lives


def only_parameters(study: Study, what: str, options: QuestionOptions) -> Content:
    """The note for an analysis with no use condition."""
    example = " ".join(f"--use {stress.name}=VALUE" for stress in study.stresses)
    asked = options.time or options.versus or options.age or options.size != 1
    also = ", and for --time, --versus, --size and --age" if asked else ""
    return Content(notes=[f"{what} given. For life in service{also}, add {example}."])


def validate(options: QuestionOptions, study: Study) -> None:
    """Refuse a bad question before any time goes into sampling."""
    with about("level"):
        _ = options.interval
    options = checked(options, study)
    service = service_of(options, study)
    if service and isinstance(first := service.places[0][1], Mission):
        for effects in study.all_effects:
            check_ess(getattr(options, "ess", 0), effects, first.profile)
    if options.has_past:
        past = past_of(options, study)[0]
        if service is None:
            raise InputError("Life after a past or a burn-in is life in service. Add --use.")
        study.check_steady_shape(service, past or service)
    if options.age is not None:
        to_time(options.age, study.time_unit, "--age")
    if options.versus:
        study.condition(options.versus, "--versus")
    for time in options.time:
        to_time(time, study.time_unit, "--time")
    with about("b_life"):
        b_life_percent(options.inputs["percent"])


def ask(life: Life, options: QuestionOptions, versus: Life | None) -> list[Estimate]:
    """Every answer that was asked for. With `versus`, the acceleration factor against it too."""
    inputs = options.inputs | {"versus": [versus] if versus else []}
    return life.answers("answers", inputs, options.interval)


def versus_of(subject: Predictor, options: QuestionOptions) -> Steady:
    """The factor is that of stress alone, so the product has the same size there."""
    found = subject.study.condition(options.versus) if options.versus else subject.harshest
    if options.rank and not options.versus:  # nor is it that between two suppliers
        name = ranked_levels(subject.study, options.rank)[0].name
        if (service := service_of(options, subject.study)) is not None:
            found = Steady(found | {name: service.seen[name][0].item()})
    return found.sized(options.size)


def in_service(
    subject: Predictor, service: Service, options: QuestionOptions
) -> tuple[Answers, list[Section]]:
    """The answers for all that ships; then those from the data alone, and for one lot."""
    other, alone, more = versus_of(subject, options), subject.data_alone, list[Section]()

    @cache
    def asked(of: Predictor, shipped: bool) -> list[Estimate]:
        life = of.shipped if shipped else of.life
        return ask(life(service), options, life(other) if service else None)

    life, versus = subject.shipped(service), subject.shipped(other) if service else None
    found = Answers(life, asked(subject, True), versus, any_lot=subject.has_lots)
    found = replace(found, typed_unit=_typed_unit(options))
    if any(part.choices.lots for part in subject.study.part.find(Characteristic)):
        found = replace(found, who="lots")
    if alone is not None:
        more.append(DataAlone(found, asked(alone, True), subject.beliefs))
    if subject.has_lots:
        more.append(OneLot(life, asked(subject, False), asked(alone, False) if alone else None))
    return found, more


def _typed_unit(options: QuestionOptions) -> str | None:
    """That of the first time that the user gave."""
    times = [*options.time, *(Requirement.of(text).time for text in options.require)]
    return next((split_quantity(time, "--time")[1] for time in times if time), None)


def doubts(fit: Fit, service: Service | None, options: QuestionOptions) -> Findings:
    """The warnings about a fit, and about all that is asked of it."""
    times = [to_time(time, fit.study.time_unit) for time in options.time]
    required = [Requirement.of(text) for text in options.require]
    times += [one.age(fit.study.time_unit) for one in required if one.time and not one.mttf]
    return examine(fit, service, options.b_life or [10], times, options.interval)


def answer_fit(
    fit: Fit,
    options: QuestionOptions,
    part: RemainingLifeOptions | None = None,
    progress: bool = False,
) -> Result:
    """The whole result of a fit of any kind."""
    validate(options, study := fit.study)
    options, service, decisions = decide(
        up_to_date(fit) if options.require else fit, options, progress
    )
    first = options.inputs["percent"][0]
    findings = doubts(fit, service, options)
    warnings = list(findings.warnings)
    for given in (options.versus, {} if options.past_profile else options.past):
        warnings += implausible(fit, study.condition(given)) if given else []
    sections = [Scope(study, options.interval), Content(warnings=warnings)]
    sections += decisions
    sections.append(Assumptions(study.part.describe(), study.evidence.priors()))
    found, said = None, {}
    if service is None:
        sections.append(only_parameters(study, "Only parameters are", options))
    else:
        found, beside = in_service(fit, service, options)
        alone = next((one.estimates for one in beside if isinstance(one, DataAlone)), None)
        said["Reach"] = extrapolation(fit, service)
        said["MLE"] = why_mle_differs(fit, found.estimates, alone)
        sections += [replace(found, remarks=list(filter(None, said.values()))), *beside]
    sections.append(shelf_lives(study.part.find(Characteristic)))
    sections += readings_in_service(fit, found, options, part or RemainingLifeOptions())
    details = Details(fit, service, options.interval, first).all()
    if found and options.has_past:
        details.insert(0, after_past(fit, found.life, options))
    if options.prior_predictive:
        details.append(prior_predictive(fit, service, versus_of(fit, options), options))
    sections += [limits(fit, found.life, options)] if found else []
    sections += [Further(detail, study.time_unit) for detail in details]
    sections.append(Parameters.of(fit, options.interval))
    sections += [Levels(each_level(fit, first, options.interval), first, study.time_unit)]
    sections += [Checks(findings.checks)]
    shares = prior_shares(fit, service, first) if fit.has_data and not study.bounds_only else {}
    sections += [Content(record={"prior_share": shares})] if shares else []
    sections.append(basis(fit, warnings, shares, said))
    return with_status(Result(f"Analysis of {fit.data.source}", tuple(sections), fit), options)


def answer_model(
    model: Model, data: Any, options: Any, progress: bool, part: RemainingLifeOptions | None = None
) -> Result:
    validate(options, study := ranking_by(model, options, data).bind(data))
    fit = recalled([study.model], lambda: Fit.of(study, **options.sampling(progress)))
    return answer_fit(fit.with_use(study.model.use), options, part, progress)


def validate_comparison(options: QuestionOptions, models: Sequence[Model], data: Any) -> None:
    """Refuse a bad question before any time goes into sampling."""
    if options.prior_predictive:
        raise InputError(
            "--prior-predictive serves one model: the weights of several come from the data. Fit "
            "one alone."
        )
    studies, _ = [], options.interval
    for model in models:
        with suppress(InputError):  # its fit will fail, and the comparison will say why
            studies.append(model.bind(data))
    if studies:
        validate(options, joint_study(studies))


def answer_models(models: Sequence[Model], data: Any, options: Any, progress: bool) -> Result:
    models = [ranking_by(model, options, data) for model in models]
    validate_comparison(options, models, data)
    comparison = recalled(
        models, lambda: compare_models(models, data, **options.sampling(progress))
    )
    return answer_comparison(comparison, options, progress)


def answer_comparison(
    comparison: Comparison, options: QuestionOptions, progress: bool = False
) -> Result:
    validate_comparison(options, [], None)
    validate(options, study := comparison.study)
    options, service, decisions = decide(comparison, options, progress)
    best, first = comparison.candidates[0], options.inputs["percent"][0]
    findings = doubts(best.fit, service, options)
    warnings = comparison.warnings + [
        Notice(notice.code, f"The best model, {best.name}: {notice.message}")
        for notice in findings.warnings
    ]
    other = versus_of(comparison, options)
    each = [_answers_of(one.fit, service, other, options) for one in comparison.candidates]
    sections = [Scope(study, options.interval), Content(warnings=warnings)]
    sections += decisions
    sections.append(Ranking(comparison, each))
    reach = "" if service is None else extrapolation(best.fit, service)
    shares = {} if best.fit.study.bounds_only else prior_shares(best.fit, service, first)
    whole = {key: x for key, x in best.fit.study.part.describe().items() if key != "threshold"}
    model = f"The average of {len(comparison.candidates)} models. The best is {model_text(whole)}."
    sections.append(basis(best.fit, warnings, shares, {"Model": model, "Reach": reach}))
    if service is None:
        sections.append(only_parameters(study, "Only the ranking is", options))
    else:
        remarks = ["These average the models by their weights, so they have no MLE."]
        remarks += filter(None, [reach])
        found, beside = in_service(comparison, service, options)
        sections += [replace(found, averaged=True, remarks=remarks), *beside]
        if options.has_past:
            sections.append(Further(after_past(comparison, found.life, options), study.time_unit))
    sections += [Levels(each_level(best.fit, first, options.interval), first, study.time_unit)]
    sections += [Checks(findings.checks)]
    result = Result(f"Models of {study.data.source}", tuple(sections), comparison)
    return with_status(result, options)


def _answers_of(
    fit: Fit, service: Service | None, other: Service, options: QuestionOptions
) -> dict[str, list[Estimate]]:
    """One model's answers, by their key in the JSON."""
    if service is None:
        return {"predictions": []}
    lives = {"predictions": fit.life} | ({"production": fit.shipped} if fit.has_lots else {})
    return {
        key: ask(life(service), options, life(other) if service else None)
        for key, life in lives.items()
    }
