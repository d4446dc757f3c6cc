"""Estimates as tables and sentences."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from bayesalt.errors import Notice
from bayesalt.physics.units import (
    HOURS_PER_YEAR,
    hours_in,
    number,
    percent,
    rough_chance,
    with_unit,
)
from bayesalt.predict.estimate import FIELDS, Estimate, Interval
from bayesalt.present.result import Table

#: No test can tell smaller ones apart.
_LEAST_RATES = {"fit_rate": 1e-6, "failure_rate": 1e-15}


def span(lower: float | None, upper: float | None, show: Callable[..., str] = number) -> str:
    if lower is None or upper is None:
        word, end = ("at most", upper) if lower is None else ("at least", lower)
        return "-" if end is None else f"{word} {show(end)}"
    if math.isclose(lower, upper, rel_tol=1e-9):
        return "-"
    ends = show(lower), show(upper)
    return ends[0] if ends[0] == ends[1] and ends[0][0] in "<>" else " to ".join(ends)


def cells(
    estimate: Estimate, show: Callable[..., str] = number, bounds_only: bool = False
) -> list[str]:
    """Median, interval, MLE and its interval."""
    e = estimate
    if bounds_only and e.median is not None:  # a value that is known, among bounds
        return ["-", show(e.median), "-", "-"]
    if show is number and None not in (e.lower, e.upper) and 0 < e.upper - e.lower < math.inf:
        # A narrow interval about a large value needs more digits to show at all.
        power = math.floor(math.log10(max(abs(e.lower), abs(e.upper))))
        digits = power + 1 - math.floor(math.log10((e.upper - e.lower) / 2))
        show = partial(number, digits=digits if 3 < digits < 10 else 3)
    return [
        show(e.median),
        span(e.lower, e.upper, show),
        show(e.mle),
        span(e.mle_lower, e.mle_upper, show),
    ]


def years_per_unit(
    estimate: Estimate, time_unit: str | None, size: float | None = None
) -> float | None:
    """The factor that gives years, where this is a time too long to read in its own unit."""
    hours, size = hours_in(time_unit), size or estimate.median or estimate.lower or 0
    if hours is None or estimate.unit != time_unit or hours == HOURS_PER_YEAR:
        return None
    return hours / HOURS_PER_YEAR if 2 * HOURS_PER_YEAR <= size * hours < math.inf else None


def _chance(share: float | None) -> str:
    """Only a reliability needs all its nines."""
    return ">99.9" if share is not None and share > 0.999 else percent(share)


def _reliability(share: float | None) -> str:
    """Nor does one that is all but nothing need its zeros."""
    return "<0.01" if share is not None and share < 1e-4 else percent(share)


def _rate(least: float, rate: float | None) -> str:
    return f"<{number(least, 1)}" if rate is not None and rate < least else number(rate)


def rough(share: float | None) -> str:
    """A chance that is known only roughly, as from simulations."""
    return "-" if share is None else rough_chance(share)


def label(estimate: Estimate, name: str = "") -> str:
    """'B10 life (h)'."""
    return with_unit(name or estimate.title, "%" if estimate.is_probability else estimate.unit)


def printer(estimate: Estimate) -> Callable[..., str]:
    if estimate.name in _LEAST_RATES:
        return partial(_rate, _LEAST_RATES[estimate.name])
    if not estimate.is_probability:
        return number
    return _reliability if estimate.safe == "lower" else _chance


def rows(
    estimate: Estimate,
    time_unit: str | None,
    name: str = "",
    bounds_only: bool = False,
    longest: float | None = None,
) -> list[list[str]]:
    """`longest` is the longest time in the table, so that all its times get years, or none."""
    found = [[label(estimate, name), *cells(estimate, printer(estimate), bounds_only)]]
    if estimate.median != math.inf and (factor := years_per_unit(estimate, time_unit, longest)):
        found.append(
            ["  in years", *cells(estimate, lambda v: number(v and v * factor), bounds_only)]
        )
    return found


def sureness(interval: Interval) -> str:
    """'95 %': the probability with which one end of the interval holds."""
    return f"{100 * (1 - interval.tail):g} %"


def headers(first: str, interval: Interval, bounds_only: bool = False) -> list[str]:
    kind = "Wald" if interval.mle_interval == "wald" else "likelihood ratio"
    ends = f"{sureness(interval)} bound" if bounds_only else str(interval)
    return [first, "Median", ends, "MLE", f"{interval} ({kind})"]


def without_empty(table: Table) -> Table:
    """The table without the columns that have nothing in them."""
    kept = [i for i in range(len(table.headers)) if any(row[i] != "-" for row in table.rows)]
    return Table(
        table.title,
        [table.headers[i] for i in kept],
        [[row[i] for i in kept] for row in table.rows],
        table.remarks,
        [kept.index(i) for i in table.words if i in kept],
    )


def table(
    heading: str,
    estimates: Sequence[Estimate] | Mapping[str, Estimate],
    time_unit: str | None,
    remarks: Sequence[str] = (),
) -> Table:
    """A row for each estimate, under its usual title or under its key."""
    named = estimates.items() if isinstance(estimates, Mapping) else [("", e) for e in estimates]
    bounds_only = any(estimate.median is None for _, estimate in named)
    sizes = [e.median or e.lower or 0 for _, e in named if e.unit == time_unit]
    longest = max((size for size in sizes if size < math.inf), default=None)
    found = [row for name, e in named for row in rows(e, time_unit, name, bounds_only, longest)]
    top = headers("", next(iter(named))[1].interval, bounds_only)
    return without_empty(Table(heading, top, found, remarks))


def amount(value: float, estimate: Estimate, time_unit: str | None) -> str:
    """'45,200 h (5.16 years)'."""
    factor = years_per_unit(estimate, time_unit, value)
    text = f"{number(value)} {estimate.unit if math.isfinite(value) else ''}".strip()
    return f"{text} ({number(value * factor)} years)" if factor else text


def headline(b_life: Estimate, where: str, time_unit: str | None, who: str = "units") -> str:
    """The answer in one sentence, and its bound."""
    share, sure = f"{b_life.asked['percent']:g} %", sureness(b_life.interval)
    least = amount(b_life.lower, b_life, time_unit)
    bound = f"{sure} probability, it takes at least {least} for {share} to fail."
    if b_life.median is None:
        return f"At {where}, with {bound}"
    if math.isinf(b_life.median) and not b_life.endless:
        return f"At {where}, the life is too long to compute. Check the condition and its units."
    if math.isinf(b_life.median):
        never = f"At {where}, most likely fewer than {share} of {who} ever fail."
        return never if math.isinf(b_life.lower) else f"{never} With {bound}"
    typical = amount(b_life.median, b_life, time_unit)
    likely = f"At {where}, {share} of {who} fail by about {typical}."
    return f"{likely} With {sure} probability, that takes at least {least}."


def side_by_side(
    heading: str, columns: Mapping[str, Sequence[Estimate]], time_unit: str | None, remark: str
) -> Table:
    """The same answers from several posteriors, without their MLEs."""
    top = [text for name, column in columns.items() for text in (name, str(column[0].interval))]
    joined = []
    for estimates in zip(*columns.values(), strict=True):
        each = [rows(estimate, time_unit)[0] for estimate in estimates]
        joined.append([each[0][0], *(cell for row in each for cell in row[1:3])])
    return Table(heading, ["", *top], joined, [remark])


def not_finite(estimates: Iterable[Estimate]) -> list[Notice]:
    """A warning for the answers that have an infinite or a missing end."""
    messages, huge, unbounded = [], [], []
    for estimate in estimates:
        values = [getattr(estimate, name) for name in FIELDS]
        name = estimate.title
        infinite = any(value is not None and math.isinf(value) for value in values)
        if infinite and estimate.endless:
            part = "" if estimate.median == math.inf else "limit to the "
            messages.append(f"There is no finite {part}{name}.")
        elif infinite:
            huge.append(name)
        elif estimate.mle is not None and None in values[3:]:
            unbounded.append(name)
    if messages:
        messages.append(
            "Some units may never fail, or the distribution's tail may be too long to have a mean. "
            "Judge by an early B-life or by reliability instead."
        )
    if huge:
        messages.append(f"A figure for {', '.join(huge)} is too large for any number to hold.")
    if unbounded:
        messages.append(
            f"An end of the MLE's interval could not be found for {', '.join(unbounded)}."
        )
    return [Notice("not-finite", " ".join(messages))] if messages else []
