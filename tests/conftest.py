import gc
import json
import os
import shlex
from dataclasses import dataclass
from pathlib import Path

# Before NumPy loads: test workers would otherwise fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import bayesalt as ba
from bayesalt.cli.main import main
from bayesalt.physics.distributions import DISTRIBUTIONS
from bayesalt.physics.paths import PATHS
from bayesalt.physics.relations import LAWS
from bayesalt.predict.questions import QUESTIONS
from tests.browser import browser, chromium  # noqa: F401 - fixtures

ROOT = Path(__file__).parents[1]

# As the command does: PyMC's graphs are millions of lasting objects, not worth sifting often.
gc.set_threshold(200_000, 20, 100)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


# `make slow` has what starts another program,
SLOW = ("test_notebook.py", "tests/app/", "test_cluster.py")
# what runs NUTS or integrates over lots many times,
SLOW += ("test_nuts.py", "test_pymc.py", "test_combinations.py", "lots-and-", "_with_parts.py")
# and what fits many models or many simulated tests.
SLOW += ("test_matrix.py", "test_real_service.py", "test_manual.py::test_page", "test_examples.py")
SLOW += ("test_recovery.py", "test_stability.py", "test_three_lots_cover", "_ranked_by_loo_")
SLOW += ("test_design.py", "test_sizing.py", "test_continuing.py", "test_extending.py")


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames or any(part in item.nodeid for part in SLOW):
            item.add_marker(pytest.mark.slow)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def codes(self):
        return [warning["code"] for warning in self.json["warnings"]]

    def prediction(self, quantity):
        return next(p for p in self.json["predictions"] if p["quantity"] == quantity)


@pytest.fixture(autouse=True)
def _forget_what_was_registered():
    tables = [(table, dict(table)) for table in (LAWS, DISTRIBUTIONS, PATHS, QUESTIONS)]
    yield
    for table, before in tables:
        for name in table.keys() - before.keys():
            del table[name]


@pytest.fixture
def cli(capsys):
    """Run a command line in this process."""

    def run(line):
        status = main(shlex.split(line))
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference():
    """The public reference data, which are read in place and never shipped."""
    folder = ROOT.parent / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference data are not in ../shared/reference")
    return folder


@pytest.fixture(scope="session")
def transistor_csv():
    return ROOT / "data" / "transistor_2n3904.csv"


@pytest.fixture(scope="session")
def transistors(transistor_csv):
    return ba.read_life(transistor_csv)


@pytest.fixture(scope="session")
def transistor_fit(transistors):
    return ba.LifeModel(priors={"Ea": "0.6..1.0", "beta": "1..8"}).fit(transistors)


@pytest.fixture(scope="session")
def oven():
    """Simulate an Arrhenius test, as a table. `noise(rng, celsius)` is added to each log life."""

    def simulate(seed, celsius=(100, 125, 150), units=20, Ea=0.7, beta=2.0, end=np.inf, noise=None):
        rng, levels = np.random.default_rng(seed), np.repeat(celsius, units)
        scale = 1000 * np.exp(Ea / 8.617333262e-5 * (1 / (levels + 273.15) - 1 / 398.15))
        scatter = np.exp(noise(rng, levels)) if noise else rng.weibull(beta, len(levels))
        life = scale * scatter
        status = np.where(life <= end, "failed", "survived")
        return pd.DataFrame({"hours": np.minimum(life, end), "status": status, "temp (C)": levels})

    return simulate


@pytest.fixture(scope="session")
def awkward():
    """Rows with every kind of censoring, with counts and late entry."""
    rows = [
        (210, 210, 1, 0, 100),
        (640, 640, 2, 0, 100),
        (900, 900, 1, 300, 100),
        (1000, np.inf, 6, 0, 100),
        (1000, np.inf, 2, 400, 100),
        (500, 750, 2, 0, 100),
        (0, 48, 2, 0, 150),
        (48, 168, 4, 0, 150),
        (168, 300, 3, 24, 150),
        (95, 95, 1, 0, 150),
        (300, np.inf, 1, 0, 150),
    ]
    return pd.DataFrame(rows, columns=["lower (h)", "upper (h)", "count", "entry (h)", "temp (C)"])
