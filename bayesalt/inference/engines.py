"""Run the fast engine or NUTS, and refuse draws that cannot be trusted."""

from dataclasses import replace

import numpy as np

from bayesalt.errors import FellShortError, FitError, InputError, unknown
from bayesalt.inference.apart import pieces_of, sample_apart
from bayesalt.inference.density import Density
from bayesalt.inference.fast import sample_fast
from bayesalt.inference.nuts import sample_nuts
from bayesalt.inference.problem import Posterior, Problem
from bayesalt.progress import tell

ENGINES = ("auto", "fast", "nuts")
DEFAULT_SEED = 1
DEFAULT_ESS = 4000
_FAST_UP_TO = 25  # free numbers; beyond that no fitted proposal is close enough
_TOGETHER_UP_TO = 8
_REMEDY = "Give the loosest parameters a range with --prior, or choose a simpler model."


def sample(
    problem: Problem,
    engine: str = "auto",
    seed: int = DEFAULT_SEED,
    ess: int = DEFAULT_ESS,
    progress: bool = False,
) -> Posterior:
    """Posterior draws. After NUTS they may fall a little short, which the diagnostics show."""
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, zero or more.")
    if not isinstance(ess, int | np.integer) or not 400 <= ess <= 1_000_000:
        raise InputError(f"ess is {ess!r}. Give a whole number from 400 to 1000000.")
    density, rng = Density(problem), np.random.default_rng(seed)
    handover = None
    if engine != "nuts":
        if isinstance(found := _fast(density, ess, rng), Posterior):
            return found
        handover = found
        if engine == "fast":
            raise FellShortError(handover)
        if problem.hopeless:
            raise InputError(problem.hopeless)
    why = f"The fast engine fell short: {handover}. " if handover else ""
    tell(f"{why}NUTS is running, which can take a minute or more.")
    try:
        posterior = sample_nuts(density, ess, rng, progress)
    except np.linalg.LinAlgError as error:
        raise FitError(f"No trustworthy answer: NUTS found no start. {_REMEDY}") from error
    checked = replace(posterior.diagnostics, handover=handover)
    diverged = checked.divergences > 0.02 * len(posterior.log_likelihood)
    if diverged or not (checked.r_hat < 1.05 and checked.ess >= min(400, ess / 2)):
        first = f"The fast engine fell short ({handover}), and " if handover else ""
        raise FitError(
            f"No trustworthy answer. {first}NUTS did not converge: {checked.shortfall(ess)}. "
            + _REMEDY
        )
    return replace(posterior, diagnostics=checked)


def _fast(density: Density, ess: int, rng: np.random.Generator) -> Posterior | str:
    """Draws that pass every check, or why there are none."""
    size = sum(int(np.prod(shape)) for shape in density.shapes.values())
    is_worth_it = density.problem.may_part and size > _TOGETHER_UP_TO
    pieces = pieces_of(density, rng) if is_worth_it else []
    try:
        found = None
        if pieces and max(len(piece.columns) for piece in pieces) <= _FAST_UP_TO:
            found = sample_apart(pieces, ess, rng)
        if found is None and size > _FAST_UP_TO:
            return f"the model has {size} unknowns"
        found = found or sample_fast(density, ess, rng)
    except np.linalg.LinAlgError:
        return "no proposal could be fitted"
    return found.diagnostics.shortfall(ess) or found
