"""The fatigue limit beside lots, modes and freaks, on tests that are simulated here."""

import numpy as np
import pandas as pd
import pytest

import bayesalt as ba

LOT_SD, USE = 0.3, 260.0


def lives(stress, part, rng, lots):
    """Of each mode. A unit's life is proportional to its stress above its own limit, to the -3."""
    limits = 200 * np.exp(0.06 * rng.standard_normal((2 if part == "modes" else 1, len(stress))))
    found = 1e9 / np.maximum(stress - limits, 1e-9) ** 3 * rng.lognormal(0, 0.3, limits.shape)
    if part == "freaks":
        found *= np.where(rng.random(len(stress)) < 0.15, 0.03, 1)
    return found * np.exp(lots if part == "lots" else 0)


@pytest.mark.parametrize("part", ["lots", "modes", "freaks", "susceptible"])
def test_the_fast_engine_finds_the_life_in_service(part):
    rng, stress, lot = (
        np.random.default_rng(0),
        np.repeat([215.0, 250, 300, 400], 9),
        np.arange(36) % 3,
    )
    each = lives(stress, part, rng, LOT_SD * rng.standard_normal(3)[lot])
    failed = each.min(axis=0) < 3e5
    table = pd.DataFrame(
        {
            "hours": np.minimum(each.min(axis=0), 3e5),
            "status": np.where(failed, "failed", "survived"),
            "stress (MPa)": stress,
            "lot": [f"L{i}" for i in lot],
            "mode": np.where(failed, np.array(["crack", "pit"])[each.argmin(axis=0)], ""),
        }
    )
    model = ba.LifeModel("fatigue-limit(stress)", "lognormal", **{part: True})
    fit = model.fit(ba.read_life(table), engine="fast", ess=400)
    many = lives(np.full(200_000, USE), part, rng, LOT_SD * rng.standard_normal(200_000))
    found = fit.production(fit.at(stress=USE)).b_life(50, level=0.99)
    assert found.lower < np.median(many.min(axis=0)) < found.upper < 30 * found.lower
