"""Run the fast engine or NUTS (by nutpie), and refuse draws that cannot be trusted."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bayesalt.errors import FellShortError, FitError, InputError, unknown
from bayesalt.inference.apart import pieces_of, sample_apart
from bayesalt.inference.density import Density
from bayesalt.inference.fast import sample_fast
from bayesalt.inference.mixing import mixing
from bayesalt.inference.peaks import find_peaks
from bayesalt.inference.problem import CHAINS, Diagnostics, Posterior, Problem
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
    tell(f"{why}NUTS is running, which takes a minute or more.")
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


_MOST_DRAWS = 20_000  # per chain
_SEARCHED_UP_TO = 25  # free numbers; beyond that, differences cost more than the warm-up


def _sampler(density: Density, rng: np.random.Generator) -> Any:
    import nutpie

    graph = density.graph
    # Each prior's numbers are data, and so many take minutes to compile unless they are frozen.
    frozen = density.problem if len(graph.model.free_RVs) > _SEARCHED_UP_TO else None
    if graph.sampler is None or graph.frozen is not frozen:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Numba's advice on speed is not for our users
            graph.sampler = nutpie.compile_pymc_model(
                graph.model, var_names=density.kept, freeze_model=frozen is not None
            )
        graph.frozen = frozen
    starts, widths = density.guess(64, rng)
    if starts.shape[1] <= _SEARCHED_UP_TO:
        # Chains start on every peak, so that R-hat shows it if they cannot pass between them.
        peaks = find_peaks(density, rng)
        which = np.arange(CHAINS) % len(peaks.shares)
        noise = rng.standard_normal((CHAINS, starts.shape[1], 1))
        starts = peaks.centres[which] + (peaks.roots[which] @ noise)[..., 0] / 2
    else:
        starts = starts[0] + widths * rng.uniform(-0.3, 0.3, (CHAINS, len(widths)))
    turn: dict[int, int] = {}

    def start(seed: int) -> Any:
        return np.ascontiguousarray(starts[turn.setdefault(seed, len(turn)) % CHAINS])

    # The sampler may have been compiled for other data. It knows only those that the model uses.
    sampler = graph.sampler
    for name, value in density.problem.data.items():
        with suppress(KeyError):
            sampler = sampler.with_data(**{name: value})
    return replace(sampler, initial_point_func=start)


def _finished(running: Any) -> Any:
    try:
        return running.wait()
    except BaseException:
        running.cancel()
        raise


def sample_nuts(density: Density, ess: int, rng: np.random.Generator, progress: bool) -> Posterior:
    """Draws with their diagnostics, after two more tries if the first falls short."""
    import nutpie

    draws, accept = max(500, ess * 3 // 5), 0.9
    for _ in range(3):
        try:
            running = nutpie.sample(
                _sampler(density, rng),
                draws=draws,
                tune=800,
                chains=CHAINS,
                cores=1,  # chains take their starts in turn, which must not depend on timing
                seed=int(rng.integers(2**31)),
                target_accept=accept,
                save_warmup=False,
                progress_bar=progress,
                blocking=False,  # its own wait takes Ctrl-C for "enough", and gives a partial trace
            )
            trace = _finished(running)
        except RuntimeError as error:
            raise FitError(f"NUTS could not run: {str(error).splitlines()[0]}") from error
        chains = {name: np.asarray(trace.posterior[name]) for name in density.kept}
        values = {name: x.reshape(-1, *x.shape[2:]) for name, x in chains.items()}
        divergences = int(trace.sample_stats["diverging"].sum())
        diagnostics = Diagnostics("nuts", *mixing(values), divergences=divergences)
        if diagnostics.shortfall(ess) is None or diagnostics.r_hat > 1.5:
            break
        accept = 1 - (1 - accept) / 5 if divergences else accept
        draws = max(draws, int(min(draws * 1.3 * ess / max(diagnostics.ess, 1), _MOST_DRAWS)))
    return Posterior(values, density.log_likelihood(values), diagnostics)
