"""The fast engine against quadrature, and when it hands over."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from bayesalt import FitError, cores, ops
from bayesalt.inference import engines, fast
from bayesalt.inference.apart import pieces_of, sample_apart
from bayesalt.inference.density import Density
from bayesalt.inference.problem import Coordinate, Diagnostics, Posterior, Problem, observe


def problem(log_likelihood, **options):
    def define(data):
        x, y = pm.Normal("x", 0, 10), pm.Normal("y", 0, 10)
        observe("seen", log_likelihood(x, y) + 0 * data["count"], data["count"])

    guesses = {name: [(0.0, 10.0)] for name in "xy"}
    coordinates = [Coordinate("x"), Coordinate("y")]
    return Problem(
        define, {"count": np.ones(1)}, coordinates, counts=["count"], guesses=guesses, **options
    )


def test_a_curved_posterior_has_its_known_margin():
    found = engines.sample(problem(lambda x, y: -0.5 * x**2 - 2 * (y - 0.3 * x**2) ** 2), "fast")
    shares = [0.05, 0.5, 0.95]
    assert np.quantile(found.draws["x"], shares) == pytest.approx(stats.norm.ppf(shares), abs=0.1)
    assert found.diagnostics.ess >= 4000


def test_both_peaks_get_their_weight():
    def two_peaks(x, y):
        return ops.logaddexp(
            np.log(0.7) - 8 * ((x - 6) ** 2 + y**2), np.log(0.3) - 8 * ((x + 6) ** 2 + y**2)
        )

    found = engines.sample(problem(two_peaks, many_peaks=True), "fast")
    assert np.mean(found.draws["x"] > 0) == pytest.approx(0.7, abs=0.025)


def test_the_same_seed_gives_the_same_draws():
    bell = problem(lambda x, y: -(x**2) - y**2)
    first, again, other = (
        engines.sample(bell, seed=seed, ess=400).draws["x"] for seed in (3, 3, 4)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.fixture(scope="module")
def ring():
    """So thin and so round that no few ellipses cover it."""
    return problem(lambda x, y: -2e7 * (ops.sqrt(x**2 + y**2) - 5) ** 2)


def test_the_fast_engine_knows_when_it_falls_short(ring):
    with pytest.raises(FitError, match=r"fast engine fell short.*--engine auto or nuts"):
        engines.sample(ring, "fast", ess=1000)


def test_it_hands_over_to_nuts_and_says_why(ring, monkeypatch):
    good = Posterior({}, np.zeros(4000), Diagnostics("nuts", 5000, 1.0))
    monkeypatch.setattr(engines, "sample_nuts", lambda *_: good)
    found = engines.sample(ring, ess=1000).diagnostics
    assert found.engine == "nuts"
    assert "effective sample size" in found.handover


def test_no_number_comes_from_chains_that_failed(ring, monkeypatch):
    stuck = Posterior({}, np.zeros(4000), Diagnostics("nuts", 12, 1.8))
    monkeypatch.setattr(engines, "sample_nuts", lambda *_: stuck)
    with pytest.raises(FitError, match=r"No trustworthy answer.*R-hat is 1\.800"):
        engines.sample(ring, ess=1000)


def test_a_point_is_held_for_as_long_as_its_weight_earns():
    rng = np.random.default_rng(0)
    weights = rng.lognormal(size=500) * (np.arange(500) % 7 > 0)
    with np.errstate(divide="ignore"):
        rows = fast._held(np.log(weights), 2000, rng)
    assert np.all(np.abs(np.bincount(rows, minlength=500) - 2000 * weights / weights.sum()) < 1)
    assert np.all(np.diff(rows) >= 0)


def test_the_effective_size_is_what_repeated_runs_show():
    """Of the mean of x, which is standard normal but for its wide prior."""
    curved = problem(lambda x, y: -0.5 * x**2 - 2 * (y - 0.3 * x**2) ** 2)
    runs = [engines.sample(curved, "fast", seed, 400) for seed in range(100)]
    squares = sum(run.draws["x"].mean() ** 2 * run.diagnostics.ess for run in runs)
    assert squares < stats.chi2(100).ppf(0.999)


def test_the_draws_do_not_depend_on_the_number_of_cores(monkeypatch):
    bell = problem(lambda x, y: -(x**2) - y**2, size=1000)
    shared = engines.sample(bell).draws["x"]
    monkeypatch.setattr(cores, "_MOST_THREADS", 1)
    assert np.array_equal(engines.sample(bell).draws["x"], shared)


def test_independent_unknowns_are_sampled_apart():
    def two_peaks(x):
        return ops.logaddexp(np.log(0.7) - 8 * (x - 3) ** 2, np.log(0.3) - 8 * (x + 3) ** 2)

    rng = np.random.default_rng(0)
    density = Density(problem(lambda x, y: two_peaks(x) + two_peaks(y), many_peaks=True))
    draws = sample_apart(pieces_of(density, rng), 4000, rng).draws
    assert np.mean((draws["x"] > 0) & (draws["y"] < 0)) == pytest.approx(0.7 * 0.3, abs=0.025)
    assert pieces_of(Density(problem(lambda x, y: -(x**2) - y**2 + 1e-3 * x * y)), rng) == []


def test_a_tie_that_only_the_draws_show_is_not_missed():
    def tied_far_out(x, y):
        return (
            -((x - 45) ** 2) - (y - 45) ** 2 + ops.maximum(x - 44, 0.0) * ops.maximum(y - 44, 0.0)
        )

    rng = np.random.default_rng(0)
    pieces = pieces_of(Density(problem(tied_far_out)), rng)
    assert len(pieces) == 2
    assert sample_apart(pieces, 400, rng) is None
