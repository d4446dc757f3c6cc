"""`bayesalt degrade`."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

from bayesalt.analysis.batch import BatchOptions
from bayesalt.analysis.options import (
    Analysis,
    PriorOptions,
    QuestionOptions,
    RemainingLifeOptions,
    SamplerOptions,
    SaveOptions,
    option,
)
from bayesalt.analysis.table_options import TableOptions
from bayesalt.errors import InputError
from bayesalt.present.result import Result

if TYPE_CHECKING:
    from bayesalt.fitting.degradation_model import DegradationModel
    from bayesalt.tables.degradation_data import DegradationData


@dataclass(kw_only=True)
class DegradeAnalysis(
    Analysis,
    SaveOptions,
    BatchOptions,
    SamplerOptions,
    TableOptions,
    RemainingLifeOptions,
    QuestionOptions,
    PriorOptions,
):
    """Fit a degradation test and answer at the use condition."""

    examples = (
        "drift.xlsx --threshold=-20% --use 55C --report report.html",
        "drift.csv --threshold 40 --path linear --path power --use 55C",
    )

    threshold: list[str] = option(
        "The reading at which a unit has failed: 40, 9.5..10.5, 80% of its start, or a change such "
        "as -20%, +-5% or start+0.5. For several characteristics, repeat it as NAME=VALUE.",
        "VALUE",
        list,
    )
    relation: list[str] = option(
        'Life against stress: arrhenius (default), "arrhenius * power(volts)", peck, none and the '
        "rest. Repeat it, --path, --process or --noise to compare models.",
        "R",
        list,
    )
    path: list[str] = option(
        "linear (default), exponential, power, logarithmic, plateau or gompertz; or NAME=PATH.",
        "P",
        list,
    )
    process: list[str] = option(
        "general (default; a path per unit), wiener, gamma or inverse-gaussian.", "P", list
    )
    noise: list[str] = option(
        "Under the general process: additive (default) or relative.", "N", list
    )
    scatter: str = option(
        "How rates differ under it: lognormal, or normal where units drift both ways.", "S", "auto"
    )
    unit_rates: bool = option("Under another process, give each unit its own rate.", default=False)
    unit_exponents: bool = option(
        "Under the general process, give each unit its own exponent.", default=False
    )
    relative: bool = option("Take readings as percentages of each unit's first.", default=False)
    lots: bool = option(
        "The readings are samples from lots, which differ in start and rate. Also give the shelf "
        "life by ICH Q1E.",
        default=False,
    )

    def models(self) -> "list[DegradationModel]":
        from bayesalt.fitting.degradation_model import DegradationModel

        thresholds = _choices("threshold", self.threshold, None)
        if len(thresholds) > 1:
            raise InputError(
                "--threshold is given twice. Write two levels as LOW..HIGH, or name the "
                "characteristic of each, as in --threshold gain=80%."
            )
        lists = [_choices(name, getattr(self, name), first) for name, first in _FIRST.items()]
        keywords: dict[str, Any] = {"threshold": thresholds[0], "use": self.use}
        names = "scatter", "unit_rates", "unit_exponents", "relative", "lots"
        keywords |= {name: getattr(self, name) for name in names}
        priors, found = self.priors(), {}
        for relation, path, process, noise in product(*lists):
            model = DegradationModel(
                relation, path, priors, process=process, noise=noise, **keywords
            )
            model = model.suited(lists[2])
            found[model.text] = model
        return list(found.values())

    def run(self, progress: bool = False) -> Result:
        self.models()  # which refuses a bad one before a large table is read
        if self.by and (self.part or self.part_id):
            raise InputError("--part is for one fit, and --by makes many. Fit its group alone.")
        data = self.read(self.by)
        return self.with_service_read().run_on(data, progress)

    def read(self, group: str | None = None) -> "DegradationData":
        from bayesalt.tables.grid.cells import snake
        from bayesalt.tables.readers.degradation import read_degradation

        threshold = _choices("threshold", self.threshold, None)[0]
        names = list(map(snake, threshold)) if isinstance(threshold, Mapping) else []
        return read_degradation(self.data, characteristics=names, **self.reading(group))

    def analyse(self, data: "DegradationData", progress: bool = False) -> Result:
        from bayesalt.analysis.answering import answer_model, answer_models
        from bayesalt.fitting.model import with_own_priors

        if len(models := self.models()) == 1:
            return answer_model(models[0], data, self, progress, part=self)
        if self.save or self.part or self.part_id:
            raise InputError("--save and --part serve one model. Compare first, then fit the best.")
        return answer_models(with_own_priors(models, data), data, self, progress)


_FIRST = {"relation": "arrhenius", "path": "linear", "process": "general", "noise": "additive"}


def _choices(name: str, given: Any, default: str | None) -> list[Any]:
    """The alternatives that an option lists. Entries NAME=CHOICE together are one of them."""
    entries = [str(entry) for entry in (given if isinstance(given, list | tuple) else [given])]
    pairs = [entry.split("=", 1) for entry in entries if "=" in entry and name != "relation"]
    if not pairs:
        return [*dict.fromkeys(entries)] or [default]
    named = {key.strip(): value.strip() for key, value in pairs}
    if len(named) < len(entries):
        raise InputError(
            f"--{name} names a characteristic, so each --{name} must name another, as in "
            f"--{name} {entries[0] if '=' in entries[0] else '='.join(pairs[0])}."
        )
    return [named]
