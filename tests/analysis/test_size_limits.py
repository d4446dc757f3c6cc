"""What users bring is allowed, and what cannot work is refused with a remedy."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayesalt as ba
from bayesalt.inference.program import Program
from bayesalt.inference.proposal import Proposal
from bayesalt.model.default_prior import log_jeffreys
from bayesalt.model.odometer import Odometer, OnMission, odometer
from bayesalt.physics.curves import Scaled
from bayesalt.physics.distributions import WEIBULL

BOLTZMANN = 8.617333262e-5


def suppliers(levels):
    names = [f"s{i}" for i in range(levels)]
    return pd.DataFrame({"hours": 100.0 + np.arange(levels), "status": "failed", "supplier": names})


def hourly(celsius):
    return pd.DataFrame({"duration (h)": 1.0, "temperature (C)": celsius})


def test_a_category_may_have_100_levels():
    study = ba.LifeModel("category(supplier)").bind(ba.read_life(suppliers(100)))
    study.all_effects[0].refuse_many_levels()
    assert len(study.all_effects[0].names) == 99


def test_the_limit_does_not_keep_a_saved_fit_from_being_bound_again():
    study = ba.LifeModel("category(supplier)").bind(ba.read_life(suppliers(120)))
    assert len(study.all_effects[0].names) == 119


def test_one_more_level_is_refused(cli, tmp_path):
    suppliers(101).to_csv(tmp_path / "many.csv", index=False)
    run = cli(f"fit {tmp_path / 'many.csv'} --relation category(supplier)")
    assert (run.status, run.out) == (2, "")
    assert "101 levels, and the limit is 100" in run.err
    assert "--lots --column lot=supplier" in run.err


def test_years_of_hours_are_followed_exactly(transistor_fit):
    celsius = np.random.default_rng(1).uniform(20, 120, 5 * 8760)
    study = transistor_fit.study
    effects, profile = study.all_effects[0], study.mission(hourly(celsius), {}).profile
    at_100 = effects.columns_at({"temperature": 373.15})
    # The second set of draws must not be given the rates that were kept of the first.
    for Ea in (np.linspace(0.3, 1.0, 300)[:, None], np.linspace(0.5, 0.6, 300)[:, None]):
        rate = odometer(effects, {"Ea": Ea}, profile).mean_rate
        found = rate * np.exp(effects.shift({"Ea": Ea}, at_100))
        factors = np.exp(Ea[::23] / BOLTZMANN * (1 / 373.15 - 1 / (celsius + 273.15)))
        assert found[::23, 0] == pytest.approx(factors.mean(axis=1), rel=1e-9)


def test_a_longer_profile_is_refused(transistor_fit):
    with pytest.raises(ba.InputError, match=r"300,001 steps.*limit is 300,000.*--use-shares"):
        transistor_fit.under(hourly(50.0 + np.arange(300_001) % 24))


def test_draws_that_a_schedule_leaves_no_memory_for_are_refused(transistor_fit):
    study = transistor_fit.study
    profile = study.mission(hourly(50.0 + np.arange(8760) % 24), {}).profile
    draws = {"Ea": np.broadcast_to(0.7, (3_000_000, 1))}
    with pytest.raises(ba.InputError, match=r"GB of memory. Fit with --ess 375000 or less"):
        odometer(study.all_effects[0], draws, profile)


def test_that_refusal_comes_before_any_sampling(cli, transistor_csv, tmp_path, monkeypatch):
    monkeypatch.setattr(ba.Fit, "of", None)
    hourly(50.0 + np.arange(8760) % 24).to_csv(tmp_path / "year.csv", index=False)
    run = cli(f"fit {transistor_csv} --use-profile {tmp_path / 'year.csv'} --ess 500000")
    assert run.status == 2
    assert "--ess 375000 or less" in run.err


def test_ess_is_refused_above_a_million(cli, transistor_csv):
    run = cli(f"fit {transistor_csv} --ess 1000001")
    assert (run.status, run.out) == (2, "")
    assert "from 400 to 1000000" in run.err


def test_a_want_of_memory_is_an_error_with_a_remedy(cli, transistor_csv, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("bayesalt.inference.engines.sample_fast", fail)
    run = cli(f"fit {transistor_csv}")
    assert (run.status, run.out) == (1, "")
    assert "ran out of memory. Lower --ess" in run.err


def test_a_long_run_draws_from_the_mixture_and_knows_its_density():
    centres, roots = np.array([[0.0, 0], [9, -3]]), np.array([np.eye(2), [[2, 0], [1, 0.5]]])
    proposal = Proposal(np.array([0.7, 0.3]), centres, roots)
    points = proposal.draw(120_001, np.random.default_rng(1))
    assert points.mean(axis=0) == pytest.approx([2.7, -0.9], abs=0.05)
    one, other = (stats.multivariate_t(c, r @ r.T, 4) for c, r in zip(centres, roots, strict=True))
    expected = np.log(0.7 * one.pdf(points) + 0.3 * other.pdf(points))
    assert np.ptp(proposal.log_density(points) - expected) < 1e-9


@pytest.mark.parametrize("size", [3, 30])
def test_jeffreys_s_factor_for_few_effects_and_for_many(size):
    rng = np.random.default_rng(1)
    columns, weights = rng.normal(size=(size + 1, 80)), rng.uniform(size=80)
    basis, symbol = np.diag([0.0, *[1.0] * size]), pt.vector()
    found = Program([symbol], [log_jeffreys(basis, size, [(symbol, columns)])]).bind({})(
        weights[None]
    )
    covariance = np.cov(columns[1:], aweights=weights, bias=True)
    assert found[0] == pytest.approx(np.linalg.slogdet(covariance)[1] / 2)


def test_one_interval_is_answered_by_the_fast_engine_within_that_interval(cli, tmp_path):
    (path := tmp_path / "a.csv").write_text("lower (h),upper (h),count\n100,200,10\n")
    found = cli(f"fit {path} --relation none --b-life 50 --engine fast --json").json["predictions"]
    median = next(row for row in found if row["quantity"] == "b_life")
    assert 100 < median["lower"] < median["upper"] < 200


def test_freaks_among_tied_times_are_refused_before_nuts_is_tried(cli, monkeypatch, tmp_path):
    hours = np.ceil(900 * np.random.default_rng(1).weibull(2, 80) / 250) * 250
    np.savetxt(path := tmp_path / "a.csv", hours, header="hours", comments="")
    monkeypatch.setattr("bayesalt.inference.engines.sample_nuts", None)
    run = cli(f"fit {path} --relation none --freaks")
    assert (run.status, run.out) == (2, "")
    assert "units failed at exactly" in run.err
    assert "--readout" in run.err


@pytest.mark.parametrize("scale", [30.0, 3000.0])
def test_the_mean_life_over_few_cycles_and_over_many_is_the_area_under_survival(scale):
    edges, rates = np.array([0.0, 2, 10]), np.array([[4.0, 0.25]])
    centre = Scaled(WEIBULL, np.log([[scale]]), (np.array([[1.5]]),))
    times = np.arange(0.01, 12 * scale, 0.02)
    exposure = times // 10 * 10 + np.interp(times % 10, edges, [0, 8, 10])
    area = np.exp(-((exposure / scale) ** 1.5)).sum() * 0.02
    found = np.exp(OnMission(centre, Odometer(edges, rates)).log_mean().item())
    assert found == pytest.approx(area, abs=0.05)
