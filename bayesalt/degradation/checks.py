"""What the residuals and the threshold say against a degradation fit.

These are score tests. What the model's own parameters could explain is taken out of the residuals,
and what is left is set against one further way for the path to move.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesalt.degradation.answers import log_survival_at, never_reaching
from bayesalt.degradation.characteristic import Characteristic
from bayesalt.degradation.readings import listing
from bayesalt.degradation.threshold import doubt
from bayesalt.errors import Findings, Notice
from bayesalt.inference.problem import Values
from bayesalt.physics.curves import LOG_TIME_LIMIT
from bayesalt.physics.ops import Array
from bayesalt.physics.passage import NEGLIGIBLE
from bayesalt.physics.profile import distinct
from bayesalt.predict.estimate import Belief, Interval


@dataclass(frozen=True)
class Bending:
    #: The p-values of a bend that all units share, and of bends that differ between them.
    shared: float = 1.0
    differing: float = 1.0
    #: In the shared bend, the readings slow down against the path.
    slows: bool = False


def bending(part: Characteristic, values: Values, residuals: Array) -> Bending:
    """`values` is one row of values."""
    free = {n.removeprefix(part.prefix) for n, p in part.parameters.items() if not p.fixed}
    seen, exposure = np.isfinite(residuals), part.exposure(values, part.table)
    change = part.changes(values, exposure)[0]
    log_age = part.log_age(values, exposure.log_last[..., None, :] + exposure.log_share)
    log_age = log_age.reshape(change.shape)
    size, form = part.change_in_parts(values, exposure, by_rate=True)
    by_rate = (size * form).reshape(change.shape)
    moves = {"rate": by_rate, "start": np.ones(change.shape), "exponent": by_rate * log_age}
    moves |= {"amplitude": change, "saturation": change**2}
    if part.course.bend and (shape := part.course.bend.bend.parameter):
        nudged = values | {shape.name: 1.001 * values[shape.name]}
        moves[shape.name] = part.changes(nudged, exposure)[0] - change
    if part.process == "destructive" and not part.histories.profiles:
        columns = part.table["last:columns"][1:]
        moves |= {
            n.removeprefix(part.prefix): by_rate * x
            for n, x in zip(part.effects.names, columns, strict=True)
        }

    def shown(move: Array) -> Array:
        found = np.where(seen, move, 0.0)
        return found.T if part.process == "destructive" else found  # there, all are one column

    moves = {name: shown(part.standardised(values, move)) for name, move in moves.items()}
    # Readings relative to a unit's first all carry its noise, as if the unit had its own start.
    own = ["rate", "start"] if part.choices.relative else ["rate"]
    each = [move for name, move in moves.items() if name in own or f"{name}_sd" in free]
    common = [move for name, move in moves.items() if name in free and f"{name}_sd" not in free]
    steps = part.process not in ("general", "destructive")  # whose residuals follow the drift
    gaps = shown(residuals) * (1.0 if steps else part.course.sign)
    by_exponent = _tested(gaps, int(seen.sum()), moves["exponent"], each, common)
    if "exponent" not in free:
        return by_exponent
    further = _tested(gaps, int(seen.sum()), moves["saturation"], each, common)
    return Bending(further.shared, by_exponent.differing, further.slows)


def _tested(
    gaps: Array, count: int, move: Array, each: Sequence[Array], common: Sequence[Array]
) -> Bending:
    """Each column is a unit. `each` are the moves that it can make by itself."""
    sizes = [(x * x).sum(axis=0) for x in (move, *common)]
    (gaps, move, *common), used = _without([gaps, move, *common], each, 0)
    lengths = (move * move).sum(axis=0)
    able = lengths > 1e-9 * sizes[0]
    pulls = (move * gaps).sum(axis=0)[able]
    apart = (pulls**2 / lengths[able]).sum() - pulls.sum() ** 2 / (lengths[able].sum() + 1e-300)
    common = [
        x for x, size in zip(common, sizes[1:], strict=True) if (x * x).sum() > 1e-9 * size.sum()
    ]
    (gaps, move), more = _without([gaps, move], common, None)
    length, pull, units = (move * move).sum(), (move * gaps).sum(), int(able.sum()) - 1
    together = pull**2 / length if length > 1e-9 * sizes[0].sum() else 0.0
    if units < 0 or (freedom := count - used - more - units - bool(together)) < 2:
        return Bending()
    noise = max((gaps * gaps).sum() - together - apart, 1e-300) / freedom
    differing = special.fdtrc(units, freedom, max(apart, 0) / units / noise) if units else 1.0
    if differing < 0.05:  # then the units, and not their readings, are the sample
        noise, freedom = apart / units, units
    shared = special.fdtrc(1, freedom, together / noise)
    return Bending(float(shared), float(differing), bool(pull < 0))


def _without(
    arrays: Sequence[Array], moves: Sequence[Array], axis: int | None
) -> tuple[list[Array], int]:
    """The arrays less what the moves can explain along an axis; and the freedom that this uses."""
    left, used = [*moves, *arrays], 0
    for original in moves:
        move, *left = left
        length = (move * move).sum(axis=axis)
        new = length > 1e-12 * (original * original).sum(axis=axis)
        left = [x - move * (x * move).sum(axis=axis) / np.where(new, length, np.inf) for x in left]
        used += int(np.sum(new))
    return left, used


_RARE = 0.003  # the p-value at which a check speaks
_BENT = 0.005  # the same for a wrong path, which moves the answer most
_STAGES = 6
_STRAY = 5.0  # standard deviations, and more among very many readings
_FAR = 5.0  # times the largest change seen


@np.errstate(all="ignore")
def findings(parts: Sequence[Characteristic], belief: Belief, typical: Values) -> Findings:
    """`typical` is one row of values, from the middle of the draws."""
    found = Findings()
    for part in parts:
        one = _check(part, part.unprefixed(belief.columns), part.unprefixed(typical))
        if part.prefix:
            warnings = [replace(w, message=part.titled(w.message)) for w in one.warnings]
            one = Findings(warnings, [replace(c, claim=part.titled(c.claim)) for c in one.checks])
        found += one
    return found + Findings(_never_fail(parts, belief) + _fail_at_once(parts, typical))


def _never_fail(parts: Sequence[Characteristic], belief: Belief) -> list[Notice]:
    if belief.bounds_only:
        return []
    if (never := belief.estimate(never_reaching(parts), Interval())).upper < NEGLIGIBLE:
        return []
    amount, between, is_so = f"Up to {_percent(never.upper)}", "", "may be"
    if never.median >= NEGLIGIBLE:
        amount, is_so = f"About {_percent(never.median)}", "is"
        between = f" ({never.interval}: {_percent(never.lower)} to {_percent(never.upper)})"
    message = (
        f"{amount} of units never reach the threshold{between}, so there {is_so} no finite MTTF. "
        "Judge by a B-life or by reliability. Those units will fail some other way, which this "
        "test does not show."
    )
    return [Notice("never-fails", message)]


def _fail_at_once(parts: Sequence[Characteristic], typical: Values) -> list[Notice]:
    at_once = -np.expm1(log_survival_at(parts, typical, -LOG_TIME_LIMIT)).item()
    message = (
        f"About {_percent(at_once)} of units are past the threshold when new, and count as failing "
        "at once. If such units are screened out, give the threshold as a change from each unit's "
        "start, or ask about those that reach some age (--age T)."
    )
    return [Notice("fails-at-once", message)] if at_once > 1e-3 else []


def _percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.095 else f"{100 * share:.1f} %"


def _check(part: Characteristic, draws: Values, typical: Values) -> Findings:
    found = Findings(_meaning(part))
    found += Findings.of("far-threshold", "The test came near the threshold", _reach(part, typical))
    if part.has_default_amplitude:
        found += Findings.of(
            "bend-not-seen", "The test shows how the path bends", _bend(part, draws)
        )
    if part.bounds_only:
        return found
    residuals, strays = part.residuals(typical), []
    if part.process in ("general", "destructive", "wiener"):  # the others jump by nature
        strays = _strays(part, residuals)
        found += Findings.of("stray-reading", "No reading is far out of line", strays)
    if strays:  # they upset every other check
        return found
    bent = bending(part, typical, residuals)
    found += _along_the_path(part, residuals, bent)
    if bent.differing < 1 and part.process == "general" and not part.course.bend:
        message = (
            "Each unit's path bends in its own way, and this model gives them all one exponent. "
            "They will part more widely than shown, so early failures will come sooner. Give "
            "each unit its own (--unit-exponents)."
        )
        said = [Notice("units-differ", message)] if bent.differing < _RARE else []
        found += Findings.of("units-differ", "The units' paths bend alike", said, bent.differing)
    if part.process != "destructive":
        found += _between_units(part, part.departures(typical))
    return found


def _along_the_path(part: Characteristic, residuals: Array, bent: Bending) -> Findings:
    """Each check runs only if those before it pass."""
    p, pattern = _pattern(part, residuals)
    if bent.shared < _BENT:
        pattern = f"{'slow down' if bent.slows else 'speed up'} against it as time goes on"
    message = (
        f"The {part.choices.path} path does not follow the readings: they {pattern}. Life "
        "is found by extending that path, so it may be far off. Look at the plot of the "
        "paths, and compare others (--path linear --path power --path plateau)."
    )
    said = [Notice("poor-fit", message)] if pattern else []
    found = Findings.of("poor-fit", "The path follows the readings", said, min(p, bent.shared))
    if not found.warnings:
        found += _uneven(part, residuals)
    if not found.warnings and part.process != "destructive":
        found += _neighbours(part, residuals)
    return found


def _strays(part: Characteristic, residuals: Array) -> list[Notice]:
    """A few readings far from their paths, as a slip or a lost contact leaves them."""
    sizes = np.nan_to_num(np.abs(residuals))
    bar = max(_STRAY, -special.ndtri(_RARE / 100 / sizes.size))
    far = sizes > max(bar, sizes.max() / 2)
    # Where scatter is merely uneven, the next largest come close behind.
    rest = sizes[:, ~far.any(axis=0)]
    if not far.any() or sizes[far].min() < 2 * rest.max(initial=0):
        return []
    message = (
        f"Out of line with the rest, by up to {sizes.max():.0f} standard deviations: "
        f"{part.readings.where(far)}. One such reading can move the answer far. Correct or remove "
        "it if it is a slip; if the unit failed suddenly, that is another failure mode."
    )
    return [Notice("stray-reading", message)]


def _pattern(part: Characteristic, residuals: Array) -> tuple[float, str]:
    """A p-value; and where the readings stray most from the path, if that is more than chance."""
    readings, seen = part.readings, np.isfinite(residuals)
    once = len(residuals) == 1
    share = readings.times / (readings.times.max() if once else readings.last)
    stage = np.ceil(np.sqrt(share) * _STAGES - 1e-9).astype(int)
    cells = readings.histories.only(part.stresses).cells()
    groups = distinct([stage[0], cells], stage.size)[1][None] if once else stage
    groups = stage if groups.max() > max(groups.size / 3, _STAGES) else groups
    worst, count = (1.0, 0.0, 0.0), len(np.unique(groups[seen]))
    for group in np.unique(groups[seen]):
        inside = seen & (groups == group)
        means = (np.where(inside, residuals, 0).sum(0) / np.maximum(inside.sum(0), 1))[
            inside.any(0)
        ]
        p = 2 * special.ndtr(-abs(residuals[inside].sum()) / np.sqrt(inside.sum()))
        if len(means) > 3 and not once:  # a unit's own readings stray together
            score = means.mean() * np.sqrt(len(means)) / (means.std(ddof=1) + 1e-12)
            p = max(p, 2 * special.stdtr(len(means) - 1, -abs(score)))
        if abs(means.mean()) > 0.3:
            worst = min(worst, (p * count, means.mean(), np.median(readings.times[inside])))
    if worst[0] > _RARE:
        return float(worst[0]), ""
    steps = part.process not in ("general", "destructive")
    side = "above" if worst[1] * (part.course.sign if steps else 1) > 0 else "below"
    where = f"lie {side} it around time {worst[2]:g} by {abs(worst[1]):.1f} standard deviations"
    return float(worst[0]), where


def _uneven(part: Characteristic, residuals: Array) -> Findings:
    """Whether the scatter is as the model has it, early and late and at every condition."""
    readings, seen = part.readings, np.isfinite(residuals)
    late = readings.times > np.median(readings.times[seen])
    groups = (2 * readings.histories.only(part.stresses).cells() + late)[seen]
    sizes = np.bincount(groups)
    # Sizes are judged by the mean distance, which one outlier sways less than a variance.
    sizes, sums = sizes[sizes >= 15], np.bincount(groups, np.abs(residuals[seen]))[sizes >= 15]
    if len(sizes) < 2:
        return Findings()
    logs, claim = np.log(sums / sizes + 1e-300), "The readings scatter evenly"
    error = 0.76 * np.sqrt(1 / sizes[logs.argmax()] + 1 / sizes[logs.argmin()])
    if np.ptp(logs) < max(np.log(2), -special.ndtri(_RARE / len(sizes) ** 2) * error):
        return Findings.of("poor-fit", claim, [])
    remedy = "Compare both kinds of noise (--noise additive --noise relative)."
    if part.choices.relative:
        remedy += " Taking readings relative to the first also puts its noise into all the others."
    if part.process not in ("general", "destructive"):
        remedy = (
            "A process reads its rate from its scatter too. Compare with a path for each unit "
            f"(--process general --process {part.process})."
        )
    message = (
        f"Against the model, readings scatter {np.exp(np.ptp(logs)):.1f} times as much in one part "
        f"of the test as in another, so it gives them the wrong weights. {remedy}"
    )
    return Findings.of("poor-fit", claim, [Notice("poor-fit", message)])


def _neighbours(part: Characteristic, residuals: Array) -> Findings:
    """Whether each residual follows the one before."""
    products = residuals[1:] * residuals[:-1]
    if (count := np.isfinite(products).sum()) < 20:
        return Findings()
    claim = "The noise of one reading says nothing of the next"
    alike, general = np.nanmean(products) / np.nanmean(residuals**2), part.process == "general"
    if (alike if general else -alike) < max(0.3, 3.5 / np.sqrt(count)):
        return Findings.of("correlated-noise", claim, [])
    message = (
        f"Readings wander about their paths (neighbours correlate by {alike:.2f}), which "
        "independent noise does not. Each unit's own rate, and so its remaining life, is less "
        "sure than shown. Compare with a random process (--process general --process wiener "
        "--unit-rates)."
        if general
        else f"A large step is followed by a small one (they correlate by {alike:.2f}), as it is "
        "when readings are noisy. The process takes that noise for real change, and gives life "
        f"too much scatter. Compare with a path for each unit (--process general --process "
        f"{part.process})."
    )
    return Findings.of("correlated-noise", claim, [Notice("correlated-noise", message)])


def _between_units(part: Characteristic, scores: Array) -> Findings:
    """`scores` say how much faster than the model's typical unit each one is."""
    found, against = Findings(), part.outset.trend.against
    if len(against) and not part.wanders:
        message = (
            f"The readings of {listing(against)} drift the other way from the rest, which this "
            "model cannot do. Check them, or use a linear or power path with rates of either sign "
            "(--scatter normal)."
        )
        found += Findings.of("poor-fit", "All units drift one way", [Notice("poor-fit", message)])
    used = 1 + sum(not part.parameters[name].fixed for name in part.effects.names)
    cells = part.readings.histories.only(part.stresses).cells()
    sizes = np.bincount(cells)
    means, spare, within = (
        np.bincount(cells, scores) / sizes,
        len(sizes) - used,
        len(cells) - len(sizes),
    )
    if within < 2:
        return found
    scatter = ((scores - means[cells]) ** 2).sum() + 1e-300
    ratio = sizes @ (means - scores.mean()) ** 2 / max(spare, 1) / max(scatter / within, 0.5)
    if spare > 0:
        p = float(special.fdtrc(spare, within, ratio))
        message = (
            f"{part.effects.relation} does not follow the rates at the tested conditions, so life "
            "at another may be far off. The harshest may have brought another mechanism: leave it "
            "out, or compare other relations (--relation R --relation R)."
        )
        said = [Notice("poor-fit", message)] if p < _RARE else []
        found += Findings.of("poor-fit", "The rates lie on the relation's line", said, p)
    if part.process != "general" and not part.choices.unit_rates:
        p = float(special.chdtrc(within, scatter))
        message = (
            f"Units differ {np.sqrt(scatter / within):.1f} times as much as one rate for all "
            "allows, so early failures will come sooner than shown. Give each unit its own rate "
            "(--unit-rates)."
        )
        said = [Notice("units-differ", message)] if p < _RARE else []
        found += Findings.of("units-differ", "The units share one rate", said, p)
    return found


def _meaning(part: Characteristic) -> list[Notice]:
    outset, given = part.outset, part.choices.threshold
    if not (other := doubt(given, outset.unit, outset.near)):
        return []
    message = (
        f"By the threshold {given}, a unit that starts at {outset.near:.4g} fails only when it "
        f"{outset.threshold.describe(outset.unit)}. {other}"
    )
    return [Notice("unclear-threshold", message)]


def _reach(part: Characteristic, typical: Values) -> list[Notice]:
    outset, course = part.outset, part.course
    ahead, behind = (d.item() for d in outset.distances(course.link(typical["start"])))
    if np.isinf(ahead):
        message = (
            f"The readings drift away from the threshold: a unit fails only if it "
            f"{outset.threshold.describe(outset.unit)}. Check the threshold's sign."
        )
        return [Notice("far-threshold", message)]
    if part.bounds_only or min(ahead, behind) < _FAR * outset.span:
        return []
    message = (
        f"To fail, a unit must change {min(ahead, behind) / outset.span:.0f} times as much as any "
        f"did in the test, so life rests on the {part.choices.path} path holding that far. Check "
        "the threshold's unit, and compare other paths to see how much the choice matters "
        "(--path linear --path power)."
    )
    return [Notice("far-threshold", message)]


def _bend(part: Characteristic, draws: Values) -> list[Notice]:
    if not part.has_default_amplitude or np.log(draws["amplitude"]).std() < 0.4:
        return []
    message = (
        f"The test ended before it showed how the {part.choices.path} path bends, so that rests "
        "on the default prior for the amplitude. Give a range for it (--prior "
        "amplitude=LOW..HIGH), or compare with paths that never level off (--path linear --path "
        "power)."
    )
    return [Notice("bend-not-seen", message)]
