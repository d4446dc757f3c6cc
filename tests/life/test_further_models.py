"""Three further distributions, Q10, the fatigue limit and right truncation, against SciPy."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import bayesalt as ba
from bayesalt.analysis.answering import answer_fit
from bayesalt.analysis.options import QuestionOptions
from bayesalt.inference.density import Density
from bayesalt.physics.curves import Scaled
from bayesalt.physics.distributions import DISTRIBUTIONS
from bayesalt.present.formats import to_record
from tests.simulate_parts import life_model, life_test

OWN = Path(__file__).parents[1] / "acceptance"
TIMES, SHARES = np.array([0.35, 0.6, 1.0, 1.7, 3.0]), np.array([1e-7, 0.1, 0.5, 0.99])


def prentice(sigma, q):
    return stats.gengamma(q**-2, q / sigma, scale=(q * q) ** (sigma / q))


@pytest.mark.parametrize(
    ("name", "shapes", "theirs"),
    [
        ("weibull3", (1.6, 0.3), stats.weibull_min(1.6, 0.3)),
        ("normal", (0.15,), stats.truncnorm(-1 / 0.15, np.inf, 1, 0.15)),
        ("normal", (2.0,), stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("gengamma", (0.6, 1.0), stats.weibull_min(1 / 0.6)),
        ("gengamma", (0.6, 2.0), prentice(0.6, 2.0)),
        ("gengamma", (0.6, -0.7), prentice(0.6, -0.7)),
        ("gengamma", (0.6, 0.0), stats.lognorm(0.6)),
        ("gengamma", (0.6, -1e-9), stats.lognorm(0.6)),
    ],
)
def test_each_distribution_agrees_with_scipy(name, shapes, theirs):
    ours, x = Scaled(DISTRIBUTIONS[name], 0.0, shapes), np.log(TIMES)
    assert ours.log_density(x) == pytest.approx(theirs.logpdf(TIMES), rel=1e-6)
    assert ours.log_survival(x) == pytest.approx(theirs.logsf(TIMES), rel=1e-5)
    assert ours.log_cdf(x) == pytest.approx(theirs.logcdf(TIMES), rel=1e-5)
    assert np.exp(ours.log_quantile(SHARES)) == pytest.approx(theirs.ppf(SHARES), rel=1e-5)
    assert np.exp(ours.log_mean()) == pytest.approx(theirs.mean())


@pytest.mark.parametrize("q", [0.003, 0.0199, 0.0201, -0.0199])
def test_the_generalised_gamma_stays_exact_near_the_lognormal(q):
    ours, w = Scaled(DISTRIBUTIONS["gengamma"], 0.0, (1.0, q)), np.linspace(-6, 4, 11)
    below = (special.gammainc if q > 0 else special.gammaincc)(q**-2, np.exp(q * w) / q**2)
    assert np.exp(ours.log_cdf(w)) == pytest.approx(below, rel=1e-5)


def test_nothing_fails_in_the_failure_free_time():
    fit = ba.LifeModel(dist="weibull3").fit(ba.read_life(OWN / "failure_free.csv"), ess=400)
    life = fit.at(temperature="55 C")
    assert life.reliability(life.b_life(1e-9).mle / 2).mle == 1


@pytest.mark.parametrize(
    ("lives", "why"),
    [
        (100 + 500 * stats.weibull_min(0.7).ppf((np.arange(20) + 0.5) / 20), "keeps growing"),
        (1000 + 100 * stats.gumbel_l.ppf((np.arange(20) + 0.5) / 20), "no failure-free time"),
    ],
)
def test_a_three_parameter_weibull_with_no_mle_says_why(lives, why):
    fit = ba.LifeModel("none", "weibull3").fit(
        ba.read_life(pd.DataFrame({"hours": lives})), engine="fast", ess=400
    )
    assert fit.mle is None
    assert why in fit.no_mle


def returns():
    rng = np.random.default_rng(3)
    table = pd.DataFrame(
        {"hours": 900 * rng.weibull(2, 150), "seen": np.resize([500, 1000, np.nan], 150)}
    )
    return table[~(table.hours > table.seen)]


def test_truncated_rows_beside_others_and_in_another_unit():
    table = returns()

    def deviance(x):
        life = stats.weibull_min(np.exp(x[0]), scale=np.exp(x[1]))
        return -(life.logpdf(table.hours) - life.logcdf(table.seen.fillna(np.inf))).sum()

    peak = optimize.minimize(deviance, [0.5, 7], method="Nelder-Mead", tol=1e-9)
    in_days = table.assign(seen=table.seen / 24).rename(columns={"seen": "seen (d)"})
    data = ba.read_life(in_days, columns={"cutoff": "seen (d)"})
    fit = ba.LifeModel("none").fit(ba.read_life(data.to_frame()), ess=400)
    assert (fit.mle.loglik, fit.parameter("beta").mle) == pytest.approx(
        (-peak.fun, np.exp(peak.x[0])), rel=1e-5
    )
    assert [notice.code for notice in ba.check(fit)] == []


def test_a_unit_that_outlives_its_cutoff_is_refused():
    with pytest.raises(ba.InputError, match="must have failed by it"):
        ba.read_life("hours,watched\n100,500\n700,500", columns={"cutoff": "watched"})


def fatigue_test():
    rng, stress = np.random.default_rng(5), np.repeat([220.0, 250, 300, 400], 8)
    gaps = np.maximum(stress - 200 * rng.lognormal(0, 0.08, len(stress)), 1e-9)
    lives = 1e9 * gaps**-3 * rng.lognormal(0, 0.3, len(stress))
    status = np.where(lives < 2e5, "failed", "survived")
    return pd.DataFrame({"hours": np.minimum(lives, 2e5), "status": status, "stress (MPa)": stress})


@cache
def fatigue_fit():
    model = ba.LifeModel("fatigue-limit(stress)", "lognormal")
    return model.fit(ba.read_life(fatigue_test()), engine="fast", ess=400)


def over_limits(formula, top):
    """The mean of a formula of the life at each stress, over units with a limit below `top`."""
    c, n, limit, sd, sigma = (
        fatigue_fit().parameter(name).mle for name in ("C", "n", "limit", "limit_sd", "sigma")
    )

    def term(own):
        return (
            formula(lambda s: c * max(s - own, 1e-30) ** -n, sigma)
            * stats.norm.pdf(np.log(own / limit), 0, sd)
            / own
        )

    return integrate.quad(term, limit * np.exp(-7 * sd), top, limit=200)[0]


def failed_by(time, stress):
    return over_limits(
        lambda life, sigma: special.ndtr(np.log(time / life(stress)) / sigma), stress
    )


def test_the_likelihood_under_a_fatigue_limit():
    def term(time, status, stress):
        if status == "survived":
            return 1 - failed_by(time, stress)
        return over_limits(
            lambda life, s: stats.norm.pdf(np.log(time / life(stress)), 0, s) / time, stress
        )

    expected = sum(np.log(term(*row)) for row in fatigue_test().itertuples(index=False))
    assert fatigue_fit().mle.loglik == pytest.approx(expected, abs=2e-3)


def test_a_stress_under_the_limit_leaves_a_share_that_never_fails():
    fit = fatigue_fit()
    limit, sd = fit.parameter("limit").mle, fit.parameter("limit_sd").mle
    life, able = fit.at(stress=limit * np.exp(-sd)), special.ndtr(-1)
    assert failed_by(life.b_life(5).mle, limit * np.exp(-sd)) == pytest.approx(0.05, rel=0.01)
    assert (life.b_life(20).mle, life.mttf().mle) == (np.inf, np.inf)
    assert life.failure_probability(1e40).mle == pytest.approx(able, rel=1e-3)
    assert fit.sized(3, life).reliability(1e40).mle == pytest.approx((1 - able) ** 3, rel=1e-3)
    record = to_record(answer_fit(fit, QuestionOptions(use={"stress": str(limit * np.exp(-sd))})))
    assert record["never_failing"][0]["mle"] == pytest.approx(1 - able, rel=1e-3)
    assert "There is no finite MTTF" in str(record["warnings"])


def test_each_unit_keeps_its_limit_through_a_mission_and_a_past():
    fit = fatigue_fit()

    def failed(hours):
        def formula(life, sigma):
            return special.ndtr(np.log(sum(t / life(s) for s, t in hours.items())) / sigma)

        return over_limits(formula, max(hours))

    mission = fit.under(ba.read_profile("duration (h),stress (MPa)\n9,210\n1,240", shares=True))
    assert mission.failure_probability(1e5).mle == pytest.approx(
        failed({210: 9e4, 240: 1e4}), rel=0.01
    )
    left = fit.at(stress=210).after(1e4, under=fit.at(stress=240)).reliability(9e4).mle
    assert left == pytest.approx(
        (1 - failed({210: 9e4, 240: 1e4})) / (1 - failed({240: 1e4})), rel=0.01
    )


def test_a_fatigue_limit_is_for_life_tests():
    with pytest.raises(ba.InputError, match="for a life test"):
        ba.DegradationModel("fatigue-limit", threshold=15).fit(
            ba.read_degradation(OWN / "four_ovens.csv")
        )


def test_each_level_alone_and_every_check(cli):
    result = cli(
        f"fit {OWN / 'ovens.csv'} --dist lognormal --prior Ea=0.5..0.9 --ess 400 --json"
    ).json
    table = pd.read_csv(OWN / "ovens.csv")
    logs, hottest = np.log(table.hours[table.celsius == 145]), result["levels"][2]
    assert hottest["parameters"]["sigma"]["mle"] == pytest.approx(logs.std(ddof=0), rel=1e-5)
    b10 = np.exp(logs.mean() + stats.norm.ppf(0.1) * logs.std(ddof=0))
    assert hottest["b_life"]["mle"] == pytest.approx(b10, rel=1e-5)
    assert (result["levels"][0]["failures"], result["levels"][0]["b_life"]) == (1, None)
    failed = {check["code"] for check in result["checks"] if not check["passed"]}
    assert failed == {warning["code"] for warning in result["warnings"]}
    assert {"poor-fit", "prior-conflict"} <= {c["code"] for c in result["checks"] if c["p"]}


@pytest.mark.parametrize(
    "command",
    [
        "compare failure_free.csv --relation q10 --dist weibull3 --dist gengamma --dist normal "
        "--use temperature=55C",
        "compare returns_only.csv --relation none --column 'cutoff=watched (h)' "
        "--dist weibull --dist lognormal",
    ],
)
def test_they_are_ranked_by_loo_and_reported(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(OWN)
    run = cli(f"{command} --ess 400 --report {tmp_path / 'a.html'} --json")
    assert (run.json["failed_models"], "left out" in run.err) == ([], False)
    for model in run.json["models"]:  # each is about the log likelihood less the parameters
        assert model["elpd"] == pytest.approx(-model["aicc"] / 2, abs=3)


@pytest.mark.parametrize(
    ("dist", "part"),
    [("weibull3", "modes"), ("gengamma", "steps"), ("normal", "lots"), ("normal", "susceptible")],
)
def test_they_combine_with_the_parts(dist, part):
    priors = {"Ea": "0.65..0.75"} if part == "steps" else {}
    model, data = life_model([part], priors), life_test([part])
    ours, weibull = (
        replace(model, dist=d).fit(data, engine="fast", ess=400) for d in (dist, "weibull")
    )
    found, expected = (fit.at(temperature="130 C").b_life(20) for fit in (ours, weibull))
    assert expected.lower / 1.2 < found.median < 1.2 * expected.upper


@pytest.mark.parametrize("sd", [0.05, 0.5, 3.0, 6.0])
def test_the_limits_shares_add_up_however_widely_they_scatter(sd):
    limit = fatigue_fit().study.leaves[0].effects.limit
    values = {"limit": np.array([[200.0]]), "limit_sd": np.array([[sd]])}
    log_shares = limit.nodes(values, 250.0, np.linspace(0, 1, 24)[:, None, None])[1]
    assert np.exp(log_shares).sum() == pytest.approx(stats.lognorm(sd, scale=200).cdf(250))


@pytest.mark.parametrize("dist", ["lognormal", "weibull"])
def test_what_is_sampled_beside_a_fatigue_limit_leaves_the_posterior_as_it_is(dist):
    """The two densities differ by the Jacobian between their unknowns, here by differences."""
    evidence = replace(fatigue_fit().model, dist=dist).bind(fatigue_fit().data).evidence
    ours, plain = (Density(replace(evidence.pose(plain=x), key=object())) for x in (False, True))

    def as_plain(points):
        values = ours.evaluate(points)[2] | dict(zip(ours.shapes, points.T, strict=True))
        return np.column_stack(
            [values[n] if n == "height" else np.log(values[n]) for n in plain.shapes]
        )

    points, steps = ours.guess(5, np.random.default_rng(0))[0], 1e-6 * np.eye(5)
    slopes = np.array([as_plain(x + steps) - as_plain(x - steps) for x in points]) / 2e-6
    gaps = ours.log_posterior(points) - plain.log_posterior(as_plain(points))
    assert np.ptp(gaps - np.linalg.slogdet(slopes)[1]) < 1e-5


@pytest.mark.parametrize("parts", [{}, {"susceptible": True}])
@pytest.mark.parametrize("sigma", [1e-3, 1e-5, 1e-7])
def test_a_life_with_no_scatter_of_its_own_has_that_of_the_limits(sigma, parts):
    """With none at all, a failure's time gives its limit, whose density is known."""
    table = fatigue_test()[lambda t: t["status"] == "failed"]
    study = replace(fatigue_fit().model, **parts).bind(ba.read_life(table))
    truth = {"log_life": 8.0, "n": 3.0, "limit": 190.0, "limit_sd": 0.3, "sigma": sigma}
    values = {n: np.array([x]) for n, x in (truth | {"susceptible_fraction": 1 - 1e-12}).items()}
    limit, time, stress = study.leaves[0].effects.limit, *table.iloc[:, [0, 2]].to_numpy().T
    gap = limit.centre * limit.left(truth) * (np.exp(8.0) / time) ** (1 / 3)
    exact = stats.lognorm(0.3, scale=190).logpdf(stress - gap) + np.log(gap / 3 / time)
    found = Density(study.evidence.problem).log_likelihood(values)
    assert found[0] == pytest.approx(exact.sum(), abs=0.1)
