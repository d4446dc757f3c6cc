"""The units or the time for a goal; and plans with own lengths, step stress and readings."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayesalt as ba
from bayesalt.model.arms import Arm
from bayesalt.planning.sizing import Goal

DATA = Path(__file__).parents[2] / "data"
WHERE = {"use": {"temperature": "55 C"}, "limits": {"temperature": "85..125 C"}}
FACTOR = np.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))
TOP = [{"temperature": "125 C", "units": 1}]


def constant_rate(mttf_at_125):
    priors = {"Ea": 0.7, "mttf": f"{mttf_at_125} h"}
    return ba.LifeModel("arrhenius", "exponential", priors, use={"temperature": "125 C"})


def test_the_units_for_a_precision_are_those_of_the_chi_square_interval():
    found = ba.plan(
        constant_rate(10), **WHERE, test_time="1000 h", precision=1.5, own=TOP, simulations=20
    )
    factors = {n: np.sqrt(np.divide(*stats.gamma(n).ppf([0.95, 0.05]))) for n in range(3, 60)}
    least = min(n for n, factor in factors.items() if factor <= 1.5)
    assert least - 1 <= found.sample_size <= 1.15 * least + 1
    assert [one.enough for one in found.tried] == [one.precision <= 1.5 for one in found.tried]


def test_the_time_to_pass_with_no_failures_is_the_chi_square_one():
    """Most tests of so good a product have no failure, and pass after 2.3 MTTFs of unit-hours."""
    goal = {"require": f"mttf={1e4 * FACTOR}h", "pass_chance": "50%"}
    found = ba.plan(constant_rate(1e5), **WHERE, sample_size=10, **goal, own=TOP, simulations=20)
    least = 1e4 * np.log(10) / 10
    assert 0.93 * least <= found.test_time <= 1.2 * least


def test_no_test_passes_a_product_that_is_not_good_enough():
    with pytest.raises(ba.InputError, match="the product itself meets"):
        ba.plan(constant_rate(10), **WHERE, sample_size=9, require="B10=9y", pass_chance=0.8)
    with pytest.raises(ba.InputError, match="--simulations 50 or more"):
        ba.plan(
            constant_rate(10),
            **WHERE,
            sample_size=9,
            require="B10=1h",
            pass_chance=0.9,
            simulations=10,
        )


@pytest.mark.parametrize("budget", [{}, {"sample_size": 9, "test_time": "9 h"}])
def test_a_goal_needs_one_of_the_size_and_the_time(budget):
    with pytest.raises(ba.InputError, match="either --sample-size or --test-time"):
        ba.plan(constant_rate(10), **WHERE, precision=2, **budget)


def test_a_cell_with_its_own_length_and_one_with_steps():
    steps = "duration (h),temperature (C)\n500,55\n300,125"
    own = [{"profile": steps, "units": 40}, {"temperature": "125 C", "units": 60, "time": "100 h"}]
    found = ba.plan(
        constant_rate(1000), **WHERE, sample_size=100, test_time="900 h", own=own, simulations=20
    )
    plan = found.plans["your own"]
    failures = 40 * -np.expm1(-0.5 / FACTOR - 0.3), 60 * -np.expm1(-0.1)
    assert [(c.time, c.expected_failures) for c in plan.cells] == [
        pytest.approx(pair) for pair in zip((800, 100), failures, strict=True)
    ]
    expected = np.sqrt(np.divide(*stats.gamma(sum(failures) + 1).ppf([0.95, 0.05])))
    assert plan.precision == pytest.approx(expected, rel=0.05)
    assert (plan.predicted_precision, plan.within_limits) == (None, False)


def test_readings_with_next_to_no_noise_are_a_complete_lognormal_sample(cli):
    priors = "start=100 Ea=0.7 B50=2000h noise=0.001 rate_sd=0.4"
    run = cli(
        "plan --threshold 80% --use temperature=55C --limit temperature=85..125C --b-life 50 "
        "--sample-size 30 --test-time 1000h --readout 500h --simulations 10 --workers 1 --json "
        "--life-at temperature=125C " + " ".join(f"--prior {prior}" for prior in priors.split())
    )
    expected = np.exp(stats.norm.ppf(0.95) * 0.4 / np.sqrt(30))
    assert [p["precision"] for p in run.json["plans"]] == pytest.approx([expected] * 3, rel=0.015)
    assert "few-failures" not in run.codes


def test_a_plan_of_readings_asks_for_what_it_cannot_guess(cli):
    line = "plan --threshold 80% --use temperature=55C --limit temperature=125C "
    line += "--sample-size 9 --test-time 9h --prior Ea=0.7 --prior B10=9y"
    assert "--prior start=100" in cli(line).err
    assert "a guess at rate_sd and noise" in cli(f"{line} --prior start=1").err
    assert "--readout" in cli(f"{line} --prior start=1 --prior noise=0.1 --prior rate_sd=0.3").err


def fit_with(part):
    return ba.LifeModel(**{part: True}).fit(ba.read_life(DATA / f"{part}_simulated.csv"), ess=400)


@pytest.mark.parametrize("part", ["lots", "modes", "freaks"])
def test_simulated_units_fail_as_the_life_says(part):
    fit, rng = fit_with(part), np.random.default_rng(0)
    life = fit.production({"temperature": "150 C"})
    truth = {name: column[:1] for name, column in fit.belief.columns.items()}
    arm = Arm(life.service, 60, float(life.b_life(30).draws[0]), None)
    tests = [fit.study.evidence.simulate(truth, [arm], rng) for _ in range(100)]
    assert np.mean([test.failures for test in tests]) / 60 == pytest.approx(0.3, abs=0.04)


def test_a_plan_from_a_fit_with_further_parts():
    budget = {"test_time": "1e5 h", "sample_size": 90, "simulations": 10}
    found = ba.plan(fit_with("modes"), **WHERE, **budget).chosen
    assert (found.failed_refits, found.predicted_precision) == (0, None)
    assert found.coverage >= 0.6


def test_a_goal_is_read_as_people_type_it():
    assert Goal.of(None, 80) == Goal.of(None, "80%") == Goal.of(None, 0.8)
    with pytest.raises(ba.InputError, match="Give a factor above 1"):
        Goal.of("20%", None)
