"""What each decision adds to the time of a run, and how well reweighting stands in for refits.

Run: python benchmarks/decision_costs.py [ROUNDS]
"""

import os
import time
from pathlib import Path

from speed import BAYESALT, in_turns

import bayesalt as ba

FILES = Path(__file__).parents[1] / "tests" / "acceptance"
USE = "--use temperature=55C"
MODELS = {
    "Weibull": "fit ovens.csv",
    "Lots": "fit lots.csv --lots",
    "Degradation": "degrade four_ovens.csv --threshold 15",
}
DECISIONS = {
    "--require": f"{USE} --require B10=1y",
    "--solve a stress": "--require B10=1y --solve temperature",
    "--solve Ea": f"{USE} --require B10=1y --solve Ea",
    "--size": f"{USE} --size 400",
    "a range": "--use temperature=35..75C",
    "--use-mix": "--use-mix climates.csv",
    "--fleet": f"{USE} --fleet fleet.csv --time 1y",
}


def ratios(plain: str, others: list[str]) -> list[str]:
    (base, _), *found = in_turns([[*BAYESALT, *line.split()] for line in (plain, *others)])
    return [f"{seconds / base:.1f}" for seconds, _ in found]


def costs() -> None:
    print(f"| Model | {' | '.join(DECISIONS)} |")
    for name, line in MODELS.items():
        found = ratios(f"{line} {USE}", [f"{line} {options}" for options in DECISIONS.values()])
        print(f"| {name} | {' | '.join(found)} |", flush=True)
    plain = f"fit suppliers.csv {USE}"
    print("--rank:", *ratios(plain, [f"{plain} --rank supplier"]))


def reweighting() -> None:
    """Both meet the same 400 simulated ends of the test."""
    cases = [
        ("ovens.csv", ba.LifeModel(), "B10=3y", "1000 h"),
        ("ovens.csv", ba.LifeModel(priors={"Ea": "0.4..1.0"}), "B10=3y", "5000 h"),
        ("htol.csv", ba.LifeModel(priors={"Ea": "0.5..0.9"}), "B10=3y", "2000 h"),
    ]
    print("| Data | Further time | Reweighted | Refitted | Time, reweighted over refitted |")
    for file, model, wanted, more in cases:
        fit, cells, spent = model.fit(ba.read_life(FILES / file)), [], []
        for reweight in (True, False):
            start = time.perf_counter()
            found = ba.continued(fit, more, wanted, {"temperature": "55 C"}, reweight=reweight)
            spent.append(time.perf_counter() - start)
            cells.append(f"{100 * found.probability_met:.1f} %")
        print(f"| {file} | {more} | {' | '.join(cells)} | {spent[0] / spent[1]:.2f} |", flush=True)


if __name__ == "__main__":
    os.chdir(FILES)
    reweighting()
    costs()
