"""`bayesalt degrade` as a user meets it: answers, warnings, priors and refusals."""

import importlib.util
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import bayesalt as ba
from tests.degradation.simulate import TRUTHS, speed

LINE = replace(TRUTHS["power"], options={"threshold": 4}, rate=0.005)
LINE.values = {"start": 0, "rate_sd": 0.3, "noise": 0.1}


@pytest.fixture
def degrade(cli, tmp_path):
    def run(table, options):
        table.to_csv(tmp_path / "test.csv", index=False)
        return cli(f"degrade {tmp_path / 'test.csv'} {options} --ess 400 --json")

    return run


def test_a_stray_reading_is_named(degrade):
    table = LINE.table(1).reset_index(drop=True)
    table.loc[13, "y"] += 3
    run = degrade(table, "--threshold 4")
    assert run.codes == ["stray-reading"]
    said = f"deviations: {table.id[13]} at time {table.hours[13]:g} (line 15). One"
    assert said in run.json["warnings"][0]["message"]


def test_a_parts_table_takes_the_units_of_the_test_and_says_what_else_it_assumes(degrade, tmp_path):
    table, part = LINE.table(1).rename(columns={"celsius": "temp"}), tmp_path / "part.csv"
    options = f"--threshold 4 --unit temp=C --use temp=130C --part {part}"
    part.write_text("hours,temp,y\n0,130,0\n400,130,1\n")
    stated = degrade(table, options)
    part.write_text("time,wear\n0,0\n400,1\n")
    silent = degrade(table, options)
    lives = [run.json["remaining_life"][0]["median"] for run in (stated, silent)]
    assert lives[0] == pytest.approx(lives[1])
    assert "The part's" not in stated.err
    for words in ("gives no temp", "taken to be in h", "of wear are taken for the test's y"):
        assert words in " ".join(silent.err.split())


def test_a_threshold_that_some_units_never_reach(degrade):
    truth = TRUTHS["gamma, own rates"]
    options = "--relation none --path plateau --process gamma --unit-rates --threshold 9.5"
    run = degrade(truth.table(1, units=30, celsius=[150]), f"{options} --b-life 10 --b-life 95")
    true = stats.betaprime(200, 18, scale=0.05 * 17).cdf(9.5)
    (never,) = run.json["never_failing"]
    assert never["lower"] < true < never["upper"]
    assert run.prediction("mttf")["median"] is None
    assert [p["median"] is None for p in run.json["predictions"][1:3]] == [False, True]
    assert "never-fails" in run.codes
    assert "no finite MTTF" in " ".join(run.err.split())


def test_acceleration_where_most_units_never_fail():
    truth = TRUTHS["gamma, own rates"]
    fit = replace(truth.model(Ea=0.6), threshold=13).fit(truth.data(1, units=6), ess=400)
    life = fit.at(temperature="60 C")
    assert life.b_life(50).median == np.inf
    assert life.acceleration_factor().median == pytest.approx(1 / speed(60), rel=1e-4)


def test_no_drift_gives_only_a_bound(degrade):
    table = replace(LINE, rate=0).table(1, units=8, celsius=[150])
    run = degrade(table, "--relation none --threshold 4 --prior rate_sd=0.01")
    assert "no-drift" in run.codes
    life = run.prediction("b_life")
    assert (life["median"], life["upper"], life["mle"]) == (None, None, None)
    # With a flat prior on a common slope, its posterior is a t cut off at zero.
    x, y = table.query("hours > 0")[["hours", "y"]].to_numpy().T
    slope = x @ y / (x @ x)
    posterior = stats.t(len(x) - 1, slope, np.std(y - slope * x, ddof=1) / np.sqrt(x @ x))
    assert life["lower"] == pytest.approx(4 / posterior.isf(0.05 * posterior.sf(0)), rel=0.1)


def test_paths_and_processes_are_compared_by_whole_units(degrade):
    table = TRUTHS["gamma"].table(1, units=5)
    options = "--path linear --path power --process general --process gamma --noise relative"
    run = degrade(
        table, f"{options} --threshold 4 --use temperature=60C --prior dispersion=0.01..1"
    )
    models = run.json["models"]
    assert len(models) == 4
    assert (models[0]["path"], models[0]["process"]) == ("power", "gamma")
    assert models[0]["weight"] > 0.9
    assert all(("dispersion" in m["priors"]) == (m["process"] == "gamma") for m in models)


def test_loo_matches_a_refit_without_the_unit():
    from bayesalt.assess.comparison import loo

    truth = TRUTHS["power"]
    table = truth.table(1, units=5)
    fit = truth.model().fit(ba.read_degradation(table), ess=2000)
    rest = truth.model().fit(ba.read_degradation(table[table.id != "130-1"]), ess=2000)
    unit, v = table.query("id == '130-1' and hours > 0"), rest.belief.columns
    log_rate = -np.log(v["C"]) - v["Ea"] / 8.617333262e-5 / 403.15
    gaps = np.log(unit.y.to_numpy()) - v["exponent"] * (log_rate + np.log(unit.hours.to_numpy()))
    within, whole = v["noise"][:, 0], np.hypot(v["noise"], 7**0.5 * v["exponent"] * v["rate_sd"])
    terms = stats.norm.logpdf(gaps.mean(1) * 7**0.5, scale=whole[:, 0]) - np.log(unit.y).sum()
    terms += -7 * gaps.var(1) / (2 * within**2) - 6 * np.log(within * np.sqrt(2 * np.pi))
    found = loo(fit).elpd[list(fit.study.part.readings.ids).index("130-1")]
    assert found == pytest.approx(special.logsumexp(terms) - np.log(len(terms)), abs=0.06)


def test_relative_readings_equal_a_table_of_percentages():
    table = TRUTHS["exponential"].table(1, units=4)
    percent = table.assign(y=100 * table.y / table.groupby("id").y.transform("first"))
    model = ba.DegradationModel(path="exponential", noise="relative", threshold=80)
    given = model.fit(ba.read_degradation(percent), ess=400)
    divided = replace(model, relative=True, threshold="-20%").fit(
        ba.read_degradation(table), ess=400
    )
    lives = [fit.at(temperature="60 C").b_life(10).mle for fit in (given, divided)]
    assert lives[0] == pytest.approx(lives[1], rel=1e-5)
    with pytest.raises(ba.InputError, match="different data"):
        ba.compare([divided, model.fit(ba.read_degradation(table), ess=400)])


@pytest.mark.parametrize(("name", "life"), [("power", "B10"), ("gamma", "mttf")])
def test_a_prior_on_life_reweights_the_flat_posterior(name, life):
    truth, use = TRUTHS[name], {"temperature": "60 C"}
    data = truth.data(1, units=4)

    def asked(fit):
        return np.log((fit.at(use).mttf() if life == "mttf" else fit.at(use).b_life(10)).draws)

    flat = asked(truth.model().fit(data, ess=1000))
    prior = stats.norm(flat.mean() + flat.std(), flat.std())
    priors = {life: ba.LogNormal(*prior.args)}
    fit = replace(truth.model(), priors=priors, use=use).fit(data, ess=1000)
    exact = np.average(flat, weights=prior.pdf(flat))
    assert asked(fit).mean() == pytest.approx(exact, abs=0.1 * flat.std())
    assert np.log(fit.parameter(life).draws) == pytest.approx(asked(fit))


def test_one_temperature_needs_a_prior_for_ea(degrade):
    table, options = LINE.table(1, celsius=[150]), "--threshold 4 --use temperature=60C"
    assert "cannot show Ea" in degrade(table, options).err
    run = degrade(table, f"{options} --prior Ea=0.5..0.7")
    assert run.json["parameters"]["Ea"]["lower"] == pytest.approx(0.516, abs=0.01)
    assert "no-mle" in run.codes


def test_readings_without_any_noise(degrade):
    table = replace(LINE, values=LINE.values | {"noise": 0}).table(1, celsius=[150])
    run = degrade(table, "--relation none --threshold 4")
    log_lives = np.log(4 * 1000 / table.query("hours == 1000").y)
    exact = np.exp(log_lives.mean() - 1.281552 * log_lives.std(ddof=0))
    assert run.prediction("b_life")["mle"] == pytest.approx(exact, rel=1e-4)
    run = degrade(table, "--relation none --threshold 4 --process gamma --unit-rates")
    assert (run.status, "lie exactly on their paths" in run.err) == (2, True)


def _bent_relation():
    table = LINE.table(1)
    return table.assign(y=table.y * np.where(table.celsius == 130, 3, 1))


@pytest.mark.parametrize(
    ("table", "options", "code"),
    [
        (LINE.table(1), "--threshold 4", None),
        (TRUTHS["power"].table(1), "--threshold 4", "poor-fit"),
        (TRUTHS["power"].table(1), "--threshold 4 --path power", "poor-fit"),
        (_bent_relation(), "--threshold 4", "poor-fit"),
        (LINE.table(1), "--threshold 400", "far-threshold"),
        (LINE.table(1).eval("y = 20 - y"), "--threshold 10%", "unclear-threshold"),
        (TRUTHS["wiener"].table(1), "--threshold 52 --process wiener", "fails-at-once"),
        (
            TRUTHS["inverse-gaussian, own rates"].table(1, units=30),
            "--threshold 6 --process inverse-gaussian",
            "units-differ",
        ),
        (
            TRUTHS["inverse-gaussian, own rates"].table(1),
            "--threshold 6 --process gamma --unit-rates --path plateau",
            "bend-not-seen",
        ),
        (
            LINE.table(1, times=np.linspace(0, 1000, 21)),
            "--threshold 4 --process wiener --unit-rates",
            "correlated-noise",
        ),
    ],
)
def test_warnings(degrade, table, options, code):
    codes = degrade(table, options).codes
    assert code in codes if code else codes == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "with --threshold"),
        ("--threshold soon", "Cannot read the threshold 'soon'"),
        ("--threshold 4 --threshold 5", "given twice"),
        ("--threshold 5..4", "is empty"),
        ("--threshold 1..4", "has failed them already"),
        ("--threshold 0", "has failed them already"),
        ("--threshold -4", "no unit ever falls to -4"),
        ("--threshold 10%", "start at or around zero"),
        ("--threshold 4V", "readings have none"),
        ("--threshold z=4", "Unknown column 'z'"),
        ("--threshold 4 --path wobbly", "Unknown path"),
        ("--threshold 4 --relative", "reading of 0 at time zero"),
        ("--threshold 4 --noise relative", "readings of one sign"),
        ("--threshold 4 --unit-rates", "units differ already"),
        ("--threshold 4 --process wiener --noise relative", "has no --noise"),
        ("--threshold 4 --process wiener --scatter normal", "--scatter is for"),
        ("--threshold 4 --path plateau --scatter normal", "cannot serve the plateau"),
        ("--threshold 4 --process gamma", "of these fall: 110-"),
        ("--threshold 4 --process wiener --prior start=1", "needs the exact start"),
        ("--threshold 4 --prior beta=2", "Unknown parameter 'beta'"),
        (
            "--threshold 4 --path linear --path power --prior beta=2",
            "None of these models has a parameter beta",
        ),
        ("--threshold 4 --prior B10=100..200", "Give that condition"),
        ("--threshold 4 --part-id 7", "Unknown unit '7'"),
        ("--threshold 4 --path linear --path power --part-id 110-1", "serve one model"),
    ],
)
def test_refusals(degrade, options, words):
    run = degrade(LINE.table(1, units=3), options)
    assert (run.status, run.out) == (2, "")
    assert words in " ".join(run.err.split())


def test_plots_draw_the_answers():
    truth = TRUTHS["power"]
    fit = truth.model().fit(truth.data(1, units=3), ess=400)
    life = fit.at(temperature="100 C")

    def drawn(function, gid, *arguments, **keywords):
        ax = function(*arguments, ax=Figure().add_subplot(), **keywords)
        return np.vstack([line.get_xydata() for line in ax.lines if line.get_gid() == gid])

    readings = drawn(ba.plot.paths, "readings", fit)
    assert sorted(readings[:, 1]) == sorted(fit.data.values)
    curve = drawn(ba.plot.degradation_curve, "Mean median", fit, life, until="2 y")
    assert curve[-1] == pytest.approx([17_520, fit.mean_value("2 y", life).median])
    left = fit.remaining_life(id="110-0")
    time, chance = drawn(ba.plot.remaining_life, "chance", left).T
    assert np.interp(left.new_unit_life().lower, time, chance) == pytest.approx(95, abs=0.3)


def test_a_threshold_from_each_units_start_gives_the_curve_in_its_terms(degrade):
    truth = TRUTHS["exponential"]
    options = "--relation none --path exponential --noise relative --threshold 70% --time 500"
    result = degrade(truth.table(1, units=15, celsius=[150]), options).json
    mean, unit = result["degradation"]
    assert mean["unit"] == unit["unit"] == "% of start"
    own = stats.lognorm(0.3, scale=truth.rate * 500)
    assert mean["lower"] - 1 < 100 * own.expect(lambda age: np.exp(-age)) < mean["upper"] + 1
    assert [unit["upper"], unit["lower"]] == pytest.approx(
        100 * np.exp(-own.ppf([0.05, 0.95])), abs=7
    )


def test_small_drift_on_a_large_reading_is_shown_and_so_is_its_own_energy(cli, tmp_path):
    values = TRUTHS["linear"].values | {"start": 5000, "exponent": 0.5, "corr_rate_start": 0.7}
    values["noise"] = 0.02  # small enough for the correlation to have an MLE
    replace(TRUTHS["linear"], values=values).table(1, units=4).to_csv(
        tmp_path / "a.csv", index=False
    )
    line = f"degrade {tmp_path / 'a.csv'} --path power --threshold +0.1% --ess 400"
    result, text = cli(f"{line} --json").json, cli(line).out
    found = result["parameters"]
    (drift,) = result["drift_parameters"]
    assert drift["mle"] == pytest.approx(found["Ea"]["mle"] * found["exponent"]["mle"])
    assert abs(drift["median"] - 0.3) < drift["upper"] - drift["lower"]
    assert found["corr_rate_start"]["mle_upper"] < 1
    assert f"{found['start']['lower']:,.1f} to {found['start']['upper']:,.1f}" in text


def test_the_shipped_tables_are_what_their_script_simulates(root):
    spec = importlib.util.spec_from_file_location("script", root / "data/simulate_degradation.py")
    spec.loader.exec_module(script := importlib.util.module_from_spec(spec))
    for name, table in script.tables().items():
        shipped = pd.read_csv(root / "data" / name)
        pd.testing.assert_frame_equal(shipped, table.reset_index(drop=True), check_dtype=False)


def test_the_noise_of_a_first_reading_is_not_taken_for_a_bend(cli, root):
    model = '--relation "arrhenius * power(power)" --path exponential --threshold 80% --relative'
    run = cli(f"degrade {root}/data/transistor_gain_simulated.csv {model} --ess 400 --json")
    assert "units-differ" not in run.codes
