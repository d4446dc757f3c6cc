"""A larger product, a stress that differs between units, and a mix of conditions."""

import io
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import bayesalt as ba

OWN = Path(__file__).parents[1] / "acceptance"
DATA = Path(__file__).parents[2] / "data"
CLIMATES = "Region,Temperature (C),Units\nNorth,35,500\nSouth,55,400\nDesert,80,100"
SHARES = {35: 0.5, 55: 0.4, 80: 0.1}
MODELS = {
    "modes": lambda: ba.LifeModel(modes=True).fit(
        ba.read_life(DATA / "modes_simulated.csv"), ess=400
    ),
    "freaks": lambda: ba.LifeModel(freaks=True).fit(
        ba.read_life(DATA / "freaks_simulated.csv"), ess=400
    ),
    "lots": lambda: ba.LifeModel(lots=True).fit(ba.read_life(OWN / "lots.csv"), ess=400),
    "shapes": lambda: ba.LifeModel(shape_by="celsius").fit(
        ba.read_life(OWN / "ovens.csv"), ess=400
    ),
    "readings": lambda: ba.DegradationModel(threshold=15).fit(
        ba.read_degradation(OWN / "four_ovens.csv"), ess=400
    ),
    "average": lambda: ba.compare(
        ba.LifeModel(dist=dist).fit(ba.read_life(OWN / "ovens.csv"), ess=400)
        for dist in ("weibull", "lognormal")
    ),
}


@pytest.fixture(autouse=True)
def _beside_the_files(monkeypatch):
    monkeypatch.chdir(OWN)


@pytest.fixture(scope="module")
def fit():
    return ba.LifeModel().fit(ba.read_life(OWN / "ovens.csv"), ess=400)


@pytest.fixture(scope="module", params=MODELS)
def any_fit(request):
    return MODELS[request.param]()


@cache
def peak(fit):
    return [fit.parameter(name).mle for name in ("C", "Ea", "beta")]


def weibull(fit, celsius):
    c, ea, beta = peak(fit)
    return stats.weibull_min(beta, scale=c * np.exp(ea / 8.617333262e-5 / (celsius + 273.15)))


def test_a_larger_product_is_its_weakest_link(fit):
    piece, life = weibull(fit, 55), fit.sized(400, {"temperature": "55C"})
    assert life.mttf().mle == pytest.approx(piece.mean() / 400 ** (1 / piece.args[0]), rel=1e-4)
    assert life.failure_probability(1e-3).mle == pytest.approx(400 * piece.cdf(1e-3), rel=1e-4)
    factor = fit.at(temperature="55C").acceleration_factor().mle
    assert life.acceleration_factor().mle == pytest.approx(factor, rel=1e-6)


@pytest.mark.parametrize("ends", [(35, 75), (0, 140), (54.9, 55.1)])
def test_a_range_is_a_normal_between_units(fit, ends):
    spread = stats.norm(np.mean(ends), np.ptp(ends) / 2 / stats.norm.ppf(0.975))

    def mean_of(formula):
        span = spread.ppf(special.ndtr([-5.5, 5.5]))
        return integrate.quad(lambda c: formula(weibull(fit, c)) * spread.pdf(c), *span)[0]

    life = fit.at(temperature=f"{ends[0]}..{ends[1]} C")
    assert mean_of(lambda one: one.cdf(life.b_life(1).mle)) == pytest.approx(0.01, rel=3e-3)
    left = mean_of(lambda one: one.sf(3e4)) / mean_of(lambda one: one.sf(2e4))
    assert life.after(2e4).reliability(1e4).mle == pytest.approx(left, rel=1e-3)


def test_the_mean_and_the_failure_rate_of_a_mix(fit):
    life, each = fit.among(CLIMATES), [(weibull(fit, c), share) for c, share in SHARES.items()]
    assert life.mttf().mle == pytest.approx(sum(w * one.mean() for one, w in each), rel=1e-5)
    rate = sum(w * one.pdf(5e4) for one, w in each) / sum(w * one.sf(5e4) for one, w in each)
    assert life.failure_rate(5e4).mle == pytest.approx(rate, rel=1e-5)


def test_every_model_mixes_reliabilities_and_multiplies_pieces(any_fit):
    def surviving(life, size=1):
        return any_fit.sized(size, life).reliability(time).draws

    time = any_fit.at(temperature="80C").b_life(20).median
    places = {c: surviving(any_fit.at(temperature=f"{c}C")) for c in SHARES}
    expected = sum(share * places[c] ** 3 for c, share in SHARES.items())
    assert surviving(any_fit.among(CLIMATES), 3) == pytest.approx(expected, rel=1e-6)


def test_a_burn_in_comes_before_each_unit_s_own_place(any_fit):
    oven, time = any_fit.at(temperature="80C"), any_fit.at(temperature="80C").b_life(10).median

    def surviving(life):
        return life.after(time / 5, under=oven).reliability(time).draws

    if any_fit.study.leaves[0].shape_stresses:
        with pytest.raises(ba.InputError, match="shape follows"):
            surviving(any_fit.among(CLIMATES))
        return
    expected = sum(w * surviving(any_fit.at(temperature=f"{c}C")) for c, w in SHARES.items())
    assert surviving(any_fit.among(CLIMATES)) == pytest.approx(expected, rel=1e-6)


def test_the_modes_shares_in_a_mix_are_the_mean_of_those_at_each_place():
    fit = MODELS["modes"]()
    each = [w * fit.shares({"temperature": f"{c}C"})[fit.modes[0]].mle for c, w in SHARES.items()]
    assert fit.shares(fit.among(CLIMATES))[fit.modes[0]].mle == pytest.approx(sum(each), rel=0.01)


def test_derating_for_a_larger_product(fit):
    def margin(celsius):
        return weibull(fit, celsius).sf(87_600) ** 50 - 0.9

    found = fit.solve("temperature", "B10=10y", size=50)
    assert found.mle == pytest.approx(optimize.brentq(margin, 0, 80), abs=0.01)


def test_a_large_product_reaches_into_the_far_tail(cli):
    assert "far-tail" in cli("fit ovens.csv --use temperature=55C --size 1e4 --json").codes


@pytest.mark.parametrize(
    "command",
    [
        "fit ovens.csv --use temperature=35..75C --size 10 --time 1y --age 1y",
        "fit ovens.csv --use-mix climates.csv --burn-in 48h --require B10=1y",
        "degrade four_ovens.csv --threshold 15 --use-mix climates.csv --size 3",
    ],
)
def test_each_is_in_the_report_and_the_workbook(cli, tmp_path, command):
    files = f"--report {tmp_path / 'a.html'} --excel {tmp_path / 'a.xlsx'}"
    run = cli(f"{command} --ess 400 {files} --json")
    assert f"At {run.json['use']}" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "left out" not in run.err


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--use temperature=75..35C", "the lower first"),
        ("--use temperature=55C --size 0", "above zero"),
        ("--use temperature=35..75C --prior B10=1..9y", "needs one use condition"),
        ("--use temperature=35..75C --require B10=1y --solve temperature", "Drop the range"),
        ("--use temperature=55C --use-mix climates.csv", "Drop one"),
        ("--use-mix hours_at_temperature.csv", "--use-shares"),
    ],
)
def test_refusals_name_the_remedy(cli, options, remedy):
    run = cli(f"fit ovens.csv {options}")
    assert (run.status, remedy in run.err) == (2, True), run.err


def test_shares_that_do_not_add_up_are_refused(fit):
    with pytest.raises(ba.InputError, match=r"adds up to 0\.9"):
        fit.among("Temperature (C),Share\n35,0.5\n55,0.4")


SCHEDULE = "Duration (h),Temperature (C)\n8,70\n16,40\nrepeat\n"


@pytest.mark.parametrize(
    ("command", "text"),
    [
        ("fit ovens.csv --ess 400 --require B10=1y --use-profile", SCHEDULE),
        ("fit ovens.csv --ess 400 --use-shares", SCHEDULE.removesuffix("repeat\n")),
        ("fit ovens.csv --ess 400 --use-mix", CLIMATES),
        ("fit ovens.csv --ess 400 --use 55C --age 48h --past-profile", SCHEDULE),
        (
            "af --humidity-models --test 85C --test 85% --use 60% --time 1y --use-profile",
            SCHEDULE,
        ),
    ],
)
def test_a_table_of_the_service_is_read_once(cli, monkeypatch, command, text):
    """As it must be, if it comes through a pipe."""
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    run = cli(f"{command} -")
    assert run.status == 0, run.err


def test_a_mix_takes_the_place_of_the_model_s_use_condition_in_a_workbook(fit, tmp_path):
    path = fit.with_use({"temperature": "55 C"}).to_excel(tmp_path / "a.xlsx", use_mix=CLIMATES)
    assert "At the conditions of" in openpyxl.load_workbook(path).active["B3"].value


def test_a_range_is_followed_finely_enough_for_a_life_with_little_scatter():
    """Then a unit's life all but follows from its temperature, and B10 is that of the 90th."""
    days, celsius = np.tile([10.0, 20, 40], 6), np.repeat([60, 80, 100], 6)
    loss = 0.1 * days * np.exp(0.8 / 8.617333262e-5 * (1 / 353.15 - 1 / (celsius + 273.15)))
    value = 100 - loss + np.random.default_rng(0).normal(0, 0.05, len(days))
    table = pd.DataFrame({"days": days, "temperature (C)": celsius, "strength": value})
    fit = ba.DegradationModel(threshold=80).fit(ba.read_degradation(table), ess=400)
    for percent in (5, 10, 20):
        hot = 55 + 20 * stats.norm.isf(percent / 100) / stats.norm.ppf(0.975)
        expected = fit.at(temperature=f"{hot}C").b_life(50).mle
        found = fit.at(temperature="35..75C").b_life(percent).mle
        assert found == pytest.approx(expected, rel=0.03)


def test_one_new_unit_in_a_range_fails_as_the_mean_reliability_says(any_fit):
    life = any_fit.production(any_fit.at(temperature="35..75C"))
    found = life.new_unit_life()
    survive = life.predictive_reliability([found.lower, found.median, found.upper])
    assert np.asarray(survive) == pytest.approx([0.95, 0.5, 0.05], abs=0.01)
