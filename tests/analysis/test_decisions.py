"""Pass or fail, derating and break-even. A constant failure rate has them all in closed form."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayesalt as ba

OWN = Path(__file__).parents[1] / "acceptance"
DATA = Path(__file__).parents[2] / "data"
HTOL = "fit htol.csv --dist exponential --prior Ea=0.7"


@pytest.fixture(autouse=True)
def _beside_the_files(monkeypatch):
    monkeypatch.chdir(OWN)


@pytest.fixture(scope="module")
def htol():
    """The fit, and the gamma posterior of its rate per hour at 55 C."""
    data = ba.read_life(OWN / "htol.csv")
    fit = ba.LifeModel("arrhenius", "exponential", priors={"Ea": 0.7}).fit(data, ess=20_000)
    factor = np.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 398.15))
    return fit, stats.gamma(data.failures + 1, scale=1 / (data.times @ data.count * factor))


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("fit=900@10y", 900e-9),
        ("FIT = 900", 900e-9),
        ("mttf=120y", 1 / (120 * 8760)),
        ("B10=12y", -np.log(0.9) / (12 * 8760)),
        ("reliability=99%@1y", -np.log(0.99) / 8760),
        ("reliability=0.99@8760", -np.log(0.99) / 8760),
    ],
)
def test_each_kind_of_requirement(htol, text, rate):
    fit, posterior = htol
    found = fit.at(temperature="55C").meets(text)
    assert found.probability == pytest.approx(posterior.cdf(rate), abs=0.015)


def test_a_chance_below_the_confidence_is_false(htol):
    life = htol[0].at(temperature="55C")
    assert not life.meets("fit=900")
    assert life.meets("fit=900", confidence=0.5)


@pytest.mark.parametrize("text", ["B10", "B100=1y", "reliability=99%", "mttf=1y@2y", "fit=x"])
def test_a_requirement_that_cannot_be_read(htol, text):
    with pytest.raises(ba.InputError, match="Write B10=10y"):
        htol[0].at(temperature="55C").meets(text)


def test_the_strictest_requirement_sets_the_limit(htol):
    fit, posterior = htol
    inverse = 1 / 328.15 + np.log(posterior.ppf(0.9) / 500e-9) * 8.617333262e-5 / 0.7
    found = fit.solve("temperature", ["fit=5000", "fit=500"])
    assert found.limit == pytest.approx(1 / inverse - 273.15, abs=0.2)
    assert (found.unit, found.at_most) == ("C", True)


def test_strict_gives_a_status_of_its_own_and_still_answers(cli):
    asked = f"{HTOL} --use temperature=55C --require fit=500"
    assert cli(asked).status == 0
    failed = cli(f"{asked} --strict")
    assert failed.status == 3
    assert "Not met: the probability of at most 500 FIT at 55 °C is" in failed.out
    assert cli(f"{asked}0 --strict").status == 0


def test_a_requirement_that_no_temperature_meets(cli):
    run = cli(f"{HTOL} --require fit=1e-12 --solve temperature --strict")
    assert run.status == 3
    assert "No temperature that was tried" in run.out


def test_a_verdict_that_the_data_alone_would_turn(cli):
    run = cli("fit ovens.csv --prior Ea=0.95..1.05 --use temperature=55C --require B10=10y --json")
    (found,) = run.json["requirements"]
    assert found["data_alone_probability"] < 0.9 < found["probability"]
    assert "verdict-rests-on-prior" in run.codes


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--require B10=1y", "Add --use"),
        ("--solve temperature", "Add --require"),
        ("--use temperature=55C --confidence 0.95", "give --level"),
        ("--use-mix climates.csv --require B10=1y --solve temperature", "out of the mix"),
        ("--require B10=1y --solve colour", "Choose from: celsius, Ea"),
        ("--require B10=1y --use temperature=55C --confidence 5", "0.9"),
    ],
)
def test_refusals_name_the_remedy(cli, options, remedy):
    run = cli(f"fit ovens.csv {options}")
    assert run.status == 2
    assert remedy in run.err


@pytest.mark.parametrize(
    "command",
    [
        "fit ovens.csv --dist lognormal",
        "fit lots.csv --lots",
        f"fit {DATA / 'freaks_simulated.csv'} --freaks",
        "compare ovens.csv --relation arrhenius --dist weibull --dist lognormal",
        "degrade four_ovens.csv --threshold 15",
    ],
)
def test_at_the_limit_the_lower_bound_is_the_life_required(cli, command):
    asked = "--require B10=2y --solve temperature --level 0.9 --one-sided --ess 1000 --json"
    result = cli(f"{command} {asked}").json
    answers = result.get("production", result["predictions"])
    b10 = next(row for row in answers if row["quantity"] == "b_life")
    years = b10["lower"] / {"h": 8760, "d": 365, "wk": 8760 / 168}[b10["unit"]]
    assert years == pytest.approx(2, rel=0.02)
    assert result["requirements"][0]["met"]


def test_a_saved_fit_and_an_analysis_file_decide_alike(cli, tmp_path):
    saved, file = tmp_path / "fit.nc", tmp_path / "derate.toml"
    asked = "--require B10=10y --solve temperature --json"
    first = cli(f"fit ovens.csv {asked} --save {saved} --report {tmp_path / 'a.html'}").json
    assert cli(f"predict {saved} {asked}").json["solved"] == first["solved"]
    file.write_text(f"data = '{OWN / 'ovens.csv'}'\nrequire = ['B10=10y']\nsolve = 'temperature'\n")
    assert cli(f"run {file} --json").json["solved"] == first["solved"]
    assert "To meet B10=10y with 90 %" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_fleet_s_count_is_negative_binomial(htol):
    """A gamma rate and a small chance for each unit give that, whatever the ages are."""
    fit, posterior = htol
    found = fit.at(temperature="55C").fleet([0, "3 y"], [60_000, 40_000], "500 h")
    shape, mean = posterior.args[0], posterior.mean() * 500 * 100_000
    ends = stats.nbinom(shape, shape / (shape + mean)).ppf([0.05, 0.95])
    assert [found.predicted_lower, found.predicted_upper] == pytest.approx(ends, abs=1.5)
    assert found.expected.median == pytest.approx(posterior.median() * 500 * 100_000, rel=0.02)


def test_the_survivors_of_field_data_are_a_fleet(cli):
    run = cli(
        "fit htol.csv --relation none --dist exponential --fleet survivors --time 100h --json"
    )
    data = ba.read_life("htol.csv")
    rate = data.failures / (data.times @ data.count)
    assert run.json["fleet"][0]["mle"] == pytest.approx(73 * -np.expm1(-100 * rate), rel=1e-4)
    tested = cli("fit ovens.csv --use temperature=55C --fleet survivors --time 1y")
    assert (tested.status, "no age in service" in tested.err) == (2, True)


@pytest.mark.parametrize("fleet", ["survivors", pd.DataFrame({"Age (h)": [1000], "Count": [73]})])
def test_a_workbook_takes_a_fleet_as_python_gives_it(tmp_path, fleet):
    fit = ba.LifeModel("none", "exponential").fit(ba.read_life("htol.csv"), ess=400)
    path = fit.to_excel(tmp_path / "a.xlsx", fleet=fleet, time="100 h")
    assert "73 " in openpyxl.load_workbook(path).active["B3"].value


@pytest.mark.parametrize("text", ["Age (h),Status\n5,F\n7,S", "Age (h),Crate\n5,30\n7,20"])
def test_a_fleet_with_a_column_that_could_matter_is_refused(cli, tmp_path, text):
    (file := tmp_path / "fleet.csv").write_text(text)
    run = cli(f"fit ovens.csv --use temperature=55C --fleet {file} --time 1y")
    assert (run.status, "working units alone" in run.err) == (2, True)


@pytest.mark.parametrize(
    "command",
    [
        "fit lots.csv --lots",
        "compare ovens.csv --relation arrhenius --dist weibull --dist lognormal",
        "degrade four_ovens.csv --threshold 15",
    ],
)
def test_a_new_fleet_fails_as_the_reliability_says(cli, tmp_path, command):
    (file := tmp_path / "fleet.csv").write_text("Age (y),Units\n0,1000\n")
    result = cli(f"{command} --use temperature=60C --fleet {file} --time 5y --ess 400 --json").json
    answers = result.get("production", result["predictions"])
    surviving = next(row["median"] for row in answers if row["quantity"] == "reliability")
    assert result["fleet"][0]["median"] == pytest.approx(1000 * (1 - surviving), rel=0.01)


def test_two_constant_rates_are_ranked_by_their_ratio():
    text = "hours,status,count,maker\n100,F,3,A\n1000,S,20,A\n100,F,6,B\n1000,S,17,B"
    fit = ba.LifeModel("category(maker)", "exponential").fit(ba.read_life(text))
    first, second = fit.rank("maker")
    assert (first.name, first.ratio.median) == ("A", 1)
    assert second.ratio.mle == pytest.approx((3 / 20_300) / (6 / 17_600), rel=1e-4)
    assert first.probability_best + second.probability_best == pytest.approx(1)


@pytest.mark.parametrize(
    "command", ["fit", "compare --relation arrhenius --dist weibull --dist gamma"]
)
def test_the_other_answers_are_for_the_best_unless_one_is_named(cli, command):
    asked = f"{command} suppliers.csv --rank supplier --use temperature=55C --ess 400 --json"
    assert cli(asked).json["use"].endswith("B")
    assert cli(f"{asked} --use supplier=A").json["use"].endswith("A")


def test_each_group_of_a_batch_gets_its_verdict(cli):
    asked = "fit suppliers.csv --by supplier --workers 1 --use temperature=55C --prior Ea=0.7"
    run = cli(f"{asked} --require B10=100y --fleet fleet.csv --time 1y --ess 400 --strict")
    assert (run.status, run.out.count(" NO ")) == (3, 2)
    assert "Of 10,000 in 8,760 h" in run.out


@pytest.mark.parametrize(
    ("command", "source"),
    [
        ("fit --modes", DATA / "modes_simulated.csv"),
        ("degrade --threshold 15", OWN / "four_ovens.csv"),
    ],
)
def test_a_supplier_that_lasts_twice_as_long_is_ranked_so(cli, tmp_path, command, source):
    table = pd.read_csv(source, comment="#")
    time = next(name for name in table if name.lower().startswith(("hours", "time", "days")))
    both = [table.assign(maker="A"), table.assign(**{time: 2 * table[time]}, maker="B")]
    pd.concat(both).to_csv(file := tmp_path / "makers.csv", index=False)
    asked = "--rank maker --use temperature=100C --ess 400 --json"
    first, second = cli(f"{command} {file} {asked}").json["ranking"]
    assert (first["name"], second["mle"]) == ("B", pytest.approx(0.5, rel=0.01))


def test_the_safe_region_ends_where_the_requirement_is_just_met():
    data = ba.read_life("hours,status,count,temp (C),volts\n500,F,3,125,10\n1000,S,70,125,10")
    fit = ba.LifeModel("arrhenius * power(volts)", "exponential", {"Ea": 0.7, "n": 3}).fit(data)
    ax = ba.plot.safe_region(fit, "temperature", "fit=1000", {"volts": 5}, Figure().add_subplot())
    volts, celsius = next(line for line in ax.lines if line.get_gid() == "limit").get_data()
    factor = (10 / volts) ** 3 * np.exp(
        0.7 / 8.617333262e-5 * (1 / (celsius + 273.15) - 1 / 398.15)
    )
    assert stats.gamma(4).ppf(0.9) / 71_500 / factor == pytest.approx(1e-6, rel=0.03)


def test_the_fleet_over_time(htol):
    fit, posterior = htol
    ax = ba.plot.fleet(fit.at(temperature="55C"), [0], [1000], "10 y", Figure().add_subplot())
    times, failures = next(line for line in ax.lines if line.get_gid() == "median").get_data()
    assert failures == pytest.approx(1000 * -np.expm1(-posterior.median() * times), rel=0.02)


def test_a_ranking_keeps_the_factor_to_one_supplier_and_tells_of_one_with_no_failures(
    cli, tmp_path
):
    rows = "300,F,5,150,A\n1000,S,3,150,A\n1000,S,8,150,B"
    (file := tmp_path / "makers.csv").write_text(f"Hours,Status,Count,Temp (C),Maker\n{rows}")
    run = cli(f"fit {file} --prior Ea=0.7 --use temperature=55C --rank maker --ess 400 --json")
    factor = np.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 423.15))
    assert run.prediction("acceleration_factor")["median"] == pytest.approx(factor)
    assert "ranked-without-failures" in run.codes


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        ("Model year,Units\n2025,90\n2024,70", "", "years of the calendar"),
        ("Age (y),Units,Supplier\n1,90,A\n2,70,B", "--rank supplier", "differ in 'Supplier'"),
        ("Age (y),Units,Supplier\n1,90,A\n2,70,B", "--by supplier", "differ in 'Supplier'"),
    ],
)
def test_a_fleet_that_would_be_misread_is_refused(cli, tmp_path, text, options, remedy):
    (file := tmp_path / "fleet.csv").write_text(text)
    run = cli(f"fit suppliers.csv --use temperature=55C --fleet {file} --time 1y {options}")
    assert (run.status, remedy in run.err) == (2, True), run.err


@pytest.mark.parametrize("wanted", ["B10=1y", "reliability=50%@30y", "mttf=10y"])
def test_held_at_its_break_even_value_a_parameter_only_just_passes(wanted):
    data, use = ba.read_life("ovens.csv"), {"temperature": "55C"}
    found = ba.LifeModel().fit(data).solve("Ea", wanted, use)
    limit, median, mle = (
        ba.LifeModel(priors={"Ea": value}).fit(data, seed=5).at(use)
        for value in (found.limit, found.median, found.mle)
    )
    assert float(limit.meets(wanted)) == pytest.approx(0.9, abs=0.025)
    assert float(median.meets(wanted)) == pytest.approx(0.5, abs=0.04)
    needed = {"B10=1y": 8760, "mttf=10y": 87600}.get(wanted, 0.5)
    assert ba.Requirement.of(wanted).estimate(mle).mle == pytest.approx(needed, rel=0.005)


def test_a_stress_is_solved_for_however_its_name_is_typed(cli):
    solved = [
        cli(f"{HTOL} --use {name}=55C --require B10=1y --solve temperature --json").json["solved"]
        for name in ("temperature", "Temperature")
    ]
    assert solved[0] == solved[1]


def test_a_break_even_value_is_found_where_the_verdict_turns_sharply():
    """With so steep a life, a step in Ea takes it from all failed to none."""
    hours = 1000 * np.random.default_rng(0).weibull(60, 15)
    data, use = ba.read_life(pd.DataFrame({"hours": hours, "celsius": 125})), {"temperature": "55C"}
    found = ba.LifeModel(priors={"Ea": "0.6..0.8"}).fit(data).solve("Ea", "B10=10y", use)
    factor = 87600 / stats.weibull_min(*stats.weibull_min.fit(hours, 30, floc=0)).ppf(0.1)
    expected = 8.617333262e-5 * np.log(factor) / (1 / 328.15 - 1 / 398.15)
    assert found.mle == pytest.approx(expected, abs=0.002)
    assert found.mle < found.limit < 0.8
