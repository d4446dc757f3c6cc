"""NUTS, by nutpie, for the posteriors that the fast engine cannot serve."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from bayesalt.errors import FitError
from bayesalt.inference.density import Density
from bayesalt.inference.mixing import mixing
from bayesalt.inference.peaks import find_peaks
from bayesalt.inference.problem import CHAINS, Diagnostics, Posterior
from bayesalt.physics.ops import Array

_MOST_DRAWS = 20_000  # per chain
_SEARCHED_UP_TO = 25  # free numbers; beyond that, differences cost more than the warm-up


def _slopes(density: Density) -> Callable[[Array], Any]:
    """The log posterior and its gradient at a point. PyTensor keeps on disk what it compiles for
    this, whereas nutpie's own compiler would start afresh in every run."""
    from pymc.model.transform.optimization import freeze_dims_and_data

    graph, problem = density.graph, density.problem
    for name, value in problem.data.items():  # the graph may have been built for other data
        graph.model[name].set_value(value)
    # Each prior's numbers are data, and so many take minutes to compile unless they are frozen.
    frozen = problem if len(graph.model.free_RVs) > _SEARCHED_UP_TO else None
    if graph.slopes is None or graph.frozen is not frozen:
        model = freeze_dims_and_data(graph.model) if frozen else graph.model
        shapes = zip(model.value_vars, density.shapes.values(), strict=True)
        anywhere = {variable.name: np.zeros(shape) for variable, shape in shapes}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Numba's advice on speed is not for our users
            found = model.logp_dlogp_function(
                ravel_inputs=True, mode="NUMBA", initial_point=anywhere, trust_input=True
            )
            found.set_extra_values({})
            found(np.concatenate([x.ravel() for x in anywhere.values()]))  # this compiles it
        graph.slopes, graph.frozen = found, frozen
    slopes: Callable[[Array], Any] = graph.slopes
    return slopes


def _starts(density: Density, rng: np.random.Generator) -> Array:
    starts, widths = density.guess(64, rng)
    if len(widths) > _SEARCHED_UP_TO:
        return np.asarray(starts[0] + widths * rng.uniform(-0.3, 0.3, (CHAINS, len(widths))))
    # Chains start on every peak, so that R-hat shows it if they cannot pass between them.
    peaks = find_peaks(density, rng)
    which = np.arange(CHAINS) % len(peaks.shares)
    noise = rng.standard_normal((CHAINS, len(widths), 1))
    return np.asarray(peaks.centres[which] + (peaks.roots[which] @ noise)[..., 0] / 2)


def _sampler(density: Density, rng: np.random.Generator) -> Any:
    from nutpie.compiled_pyfunc import from_pyfunc

    slopes, starts, turn = _slopes(density), _starts(density, rng), dict[int, int]()

    def start(seed: int) -> Array:
        return np.ascontiguousarray(starts[turn.setdefault(seed, len(turn)) % CHAINS])

    def height(point: Array) -> tuple[float, Array]:
        try:
            log_posterior, gradient = slopes(point)
        except (ArithmeticError, ValueError):  # the step has gone where the model has no value
            return -np.inf, np.zeros(len(point))
        return float(log_posterior), gradient

    return from_pyfunc(
        size := starts.shape[1],
        lambda: height,
        lambda *_: lambda point: {"point": point.copy()},
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=start,
    )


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
        points = np.concatenate(np.asarray(trace.posterior["point"]))
        _, log_likelihood, values = density.evaluate(points)
        divergences = int(trace.sample_stats["diverging"].sum())
        diagnostics = Diagnostics("nuts", *mixing(values), divergences=divergences)
        if diagnostics.shortfall(ess) is None or diagnostics.r_hat > 1.5:
            break
        accept = 1 - (1 - accept) / 5 if divergences else accept
        draws = max(draws, int(min(draws * 1.3 * ess / max(diagnostics.ess, 1), _MOST_DRAWS)))
    return Posterior(values, log_likelihood, diagnostics)
