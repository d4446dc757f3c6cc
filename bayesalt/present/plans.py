"""A choice of test plan as a result."""

import math
from dataclasses import asdict
from typing import Any

from bayesalt.model.level import sets_level
from bayesalt.physics.stress import describe_condition
from bayesalt.physics.units import counted, given, number
from bayesalt.planning.plans import Plan, PlanChoice
from bayesalt.planning.setting import Setting
from bayesalt.present import answers, formats
from bayesalt.present.batches import INTERRUPTED
from bayesalt.present.result import Content, Figure, Result, Table
from bayesalt.present.sections import Assumptions


def describe_plans(choice: PlanChoice, seed: int) -> Result:
    setting, study = choice.setting, choice.setting.study
    use, priors = describe_condition(setting.use, setting.stresses), study.evidence.priors()
    in_analysis = setting.analysis.bind(study.data).evidence.priors()
    more = {"analysis_priors": {name: prior.text for name, prior in in_analysis.items()}}
    model = Assumptions(study.part.describe(), priors, more=more)
    facts = [
        ("Analysis", _analysis_text(setting)),
        ("Simulated", f"{choice.simulations:,} tests of each plan, seed {seed}"),
    ]
    record = {
        "use": use,
        "level": setting.interval.level,
        "sample_size": setting.sample_size,
        "test_time": setting.test_time,
        "time_unit": study.time_unit,
        "readouts": [] if setting.readouts is None else setting.readouts,
        "stress_units": {stress.name: stress.unit or "" for stress in setting.stresses},
        "b_life": {"percent": setting.percent}
        | {k: v for k, v in formats.six(choice.b_life).items() if not k.startswith("mle")},
        "chosen": choice.chosen.name,
        "plans": [_record(plan) for plan in choice.plans.values()],
        "simulations": choice.simulations,
        "seed": seed,
        "requirements": [one.describe(study.time_unit) for one in setting.requirements],
        "tried": [asdict(one) for one in choice.tried],
    }

    def cells(ax: Any) -> None:
        from bayesalt.present.plot.planning import layout

        layout(choice, ax)

    def precisions(ax: Any) -> None:
        from bayesalt.present.plot.planning import precision

        precision(choice, ax)

    steady = all(cell.condition for cell in choice.chosen.cells)
    figures = [
        *([Figure("plan", "The cells of the chosen plan.", cells)] if steady else []),
        Figure(
            "plan-precision",
            "The precision of each plan, as predicted and over its simulated tests.",
            precisions,
        ),
    ]
    tables = [_cells(choice), _verdicts(choice), *_others(choice), *_tried(choice)]
    plans = Content(
        _headline(choice, use) + _passing(choice),
        tables,
        record,
        facts,
        choice.warnings,
        figures=figures,
    )
    sections = Content(facts=[("Test", _test_text(setting))]), model, plans
    return Result("Test plan", sections, choice, INTERRUPTED if choice.interrupted else 0)


def _record(plan: Plan) -> dict[str, Any]:
    return {name: value for name, value in asdict(plan).items() if name != "draws"}


def _headline(choice: PlanChoice, use: str) -> str:
    plan, setting = choice.chosen, choice.setting
    unit, same = setting.study.time_unit, len({cell.time for cell in plan.cells}) == 1
    *first, last = [
        f"{cell.units:,} at {cell.label}" + ("" if same else f" for {given(cell.time, unit)}")
        for cell in plan.cells
    ]
    joint = "; " if len(setting.stresses) > 1 else ", "
    cells = " and ".join([joint.join(first), last] if first else [last])
    length = f", for {given(plan.cells[0].time, unit)}" if same else ""
    test = f"Of {sum(cell.units for cell in plan.cells):,} units, test {cells}{length}."
    blank = plan.runs_without_failures + plan.failed_refits
    if blank == choice.simulations:
        return f"{test} No simulated test gave an interval, so expect none."
    gain = (
        f"to know B{setting.percent:g} at {use} within a factor of "
        f"{number(math.sqrt(plan.upper / plan.lower))} either way ({setting.interval})."
    )
    if not blank:
        return f"{test} Expect {gain}"
    return (
        f"{test} {blank:,} of {choice.simulations:,} simulated tests gave no interval. If yours "
        f"gives one, expect {gain}"
    )


def _passing(choice: PlanChoice) -> str:
    if (share := choice.chosen.chance_of_passing) is None:
        return ""
    setting = choice.setting
    wanted = " and ".join(one.describe(setting.study.time_unit) for one in setting.requirements)
    return (
        f" It showed {wanted}, with {100 * setting.confidence:g} % confidence, in "
        f"{round(share * choice.simulations):,} of {choice.simulations:,} simulated tests."
    )


def _passes(share: float | None, runs: int) -> str:
    return "-" if share is None else f"{round(share * runs):,} of {runs:,}"


def _cell_rows(plan: Plan, setting: Setting) -> list[list[str]]:
    return [
        [
            cell.label,
            f"{cell.units:,}",
            "-" if cell.time == setting.test_time else given(cell.time, setting.study.time_unit),
            f"{cell.expected_failures:,.1f}",
            answers.rough(None if setting.takes_readings else cell.chance_of_no_failures),
        ]
        for cell in plan.cells
    ]


_CELL_HEADERS = ["Condition", "Units", "Own time", "Expected failures", "Chance of none (%)"]


def _cells(choice: PlanChoice) -> Table:
    plan, setting, life = choice.chosen, choice.setting, choice.b_life
    unit = f" {life.unit}".rstrip()
    remarks = [
        f"If B{setting.percent:g} comes out at the priors' median of {number(life.median)}{unit}, "
        f"expect an interval of {answers.span(plan.lower, plan.upper)}{unit}."
    ]
    for stress, (low, high) in zip(setting.stresses, setting.limits, strict=True):
        if not all(cell.condition for cell in plan.cells):  # a profile has levels of its own
            break
        levels = len({cell.condition[stress.name] for cell in plan.cells})
        if low < high and levels == 1:
            remarks.append(
                f"This plan does not vary {stress.name}, so its effect rests on the priors. To "
                "measure it, take them as guesses only (--data-alone)."
            )
        elif low < high and levels == 2:
            remarks.append(
                f"Two levels of {stress.name} cannot show whether the relation holds. To check "
                "it, take a plan with three."
            )
    rows = _cell_rows(plan, setting)
    return answers.without_empty(Table(f"Chosen plan: {plan.name}", _CELL_HEADERS, rows, remarks))


def _verdicts(choice: PlanChoice) -> Table:
    rows = [
        [
            plan.name + (" (outside limits)" if not plan.within_limits else ""),
            number(plan.predicted_precision),
            number(plan.precision),
            number(plan.precision_se, 1),
            number(plan.unlucky_precision)
            if math.isfinite(plan.unlucky_precision)
            else "no interval",
            answers.rough(None if choice.setting.takes_readings else plan.chance_of_empty_cell),
            f"{plan.runs_without_failures + plan.failed_refits:,}",
            _passes(plan.chance_of_passing, choice.simulations),
        ]
        for plan in choice.plans.values()
    ]
    headers = ["Plan", "Predicted", "Simulated", "+/-", "Worst tenth", "Empty cell (%)"]
    empty = "'Empty cell' is the chance that some cell has no failures. "
    empty, seen = ("", "drifted") if choice.setting.takes_readings else (empty, "failed")
    remarks = [
        "A factor of 2 means an interval from half the estimate to twice the estimate. One test in "
        f"ten does worse than 'Worst tenth'. {empty}'No interval' counts those of the "
        f"{choice.simulations:,} simulated tests in which nothing {seen}, or whose fit failed."
    ]
    if any(p.runs_without_failures + p.failed_refits for p in choice.plans.values()):
        remarks.append(
            "Such a test counts here as a very wide interval, so these factors rank the plans but "
            "are no forecast."
        )
    if any(
        p.within_limits and p.precision < choice.chosen.precision for p in choice.plans.values()
    ):
        remarks.append(
            "A plan that simulates better than the chosen one does so within the noise, or does "
            "not have the cells or the units in each that were asked for."
        )
    title = f"Precision factor of B{choice.setting.percent:g} at use"
    table = Table(title, [*headers, "No interval", "Passed"], rows, remarks)
    return answers.without_empty(table)


def _others(choice: PlanChoice) -> list[Table]:
    rows = [
        ["" if i else plan.name, *row]
        for plan in list(choice.plans.values())[1:]
        for i, row in enumerate(_cell_rows(plan, choice.setting))
    ]
    table = Table("The other plans", ["Plan", *_CELL_HEADERS], rows, words=(0, 1))
    return [answers.without_empty(table)] if rows else []


def _tried(choice: PlanChoice) -> list[Table]:
    rows = [
        [
            f"{one.sample_size:,}",
            given(one.test_time, choice.setting.study.time_unit),
            number(one.precision),
            _passes(one.chance_of_passing, choice.simulations),
            "yes" if one.enough else "no",
        ]
        for one in choice.tried
    ]
    headers = ["Units", "Time", "Precision factor", "Passed", "Enough"]
    remark = f"Each is judged by {choice.simulations:,} simulated tests, so its figures are rough."
    table = Table("The sizes that were tried", headers, rows, [remark], ())
    return [answers.without_empty(table)] if rows else []


def _test_text(setting: Setting) -> str:
    ranges = [
        f"{s.name} {s.describe(low)}" + (f" to {s.describe(high)}" if low < high else "")
        for s, (low, high) in zip(setting.stresses, setting.limits, strict=True)
    ]
    readouts = setting.readouts
    timing = "exact failure times" if readouts is None else counted(len(readouts), "readout")
    time = given(setting.test_time, setting.study.time_unit)
    return f"{setting.sample_size:,} units, {time}, {timing}; {'; '.join(ranges)}"


def _analysis_text(setting: Setting) -> str:
    kept = list(setting.analysis.priors)
    guesses = [name for name in setting.study.model.priors if name not in kept]
    guesses.sort(key=sets_level)
    used = f"your priors on {', '.join(kept)}" if kept else "default priors"
    rest = f"what you believe of {', '.join(guesses)} only places the test"
    if not any(map(sets_level, guesses)):
        rest = f"the products are drawn from the fit of {setting.study.data.source}"
    return f"each simulated test is fitted with {used}; {rest}"
