"""`bayesalt fit`, `bayesalt compare` and `bayesalt predict`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bayesalt.analysis.batch import BatchOptions
from bayesalt.analysis.options import (
    DISTS,
    Analysis,
    MoistureOptions,
    PartOptions,
    PriorOptions,
    QuestionOptions,
    RemainingLifeOptions,
    SamplerOptions,
    SaveOptions,
    argument,
    option,
)
from bayesalt.analysis.table_options import LifeTableOptions
from bayesalt.analysis.typed import with_stress_names
from bayesalt.errors import InputError
from bayesalt.present.result import Result

if TYPE_CHECKING:
    from bayesalt.fitting.life_model import LifeModel
    from bayesalt.tables.life_data import LifeData


@dataclass(kw_only=True)
class FitAnalysis(
    Analysis,
    SaveOptions,
    BatchOptions,
    SamplerOptions,
    MoistureOptions,
    PartOptions,
    LifeTableOptions,
    QuestionOptions,
    PriorOptions,
):
    """Fit a life test and answer at the use condition."""

    examples = (
        "oven.xlsx --use 55C --time 10y --report report.html",
        "oven.csv --prior Ea=0.6..0.9 --use 55C --require B10=10y",
    )

    relation: str = option(
        'Life against stress, such as "arrhenius * power(volts)", peck or none.', "R", "arrhenius"
    )
    dist: str = option(f"{DISTS}.", "D", "weibull")

    def model(self) -> "LifeModel":
        from bayesalt.fitting.life_model import LifeModel
        from bayesalt.model.level import is_life

        if (self.on_mission or self.use_mix) and (
            lives := [name for name in self.prior if is_life(name)]
        ):
            raise InputError(
                f"A prior on {lives[0]} needs a constant use condition, not a profile or a mix. "
                "Fit with --use and --save, then give the table to 'bayesalt predict'."
            )
        return LifeModel(self.relation, self.dist, self.priors(), use=self.use, **self.parts())

    def run(self, progress: bool = False) -> Result:
        data = self.read(self.by)  # first, so that a bad one is refused before SciPy loads
        return self.with_service_read().run_on(data, progress)

    def analyse(self, data: "LifeData", progress: bool = False) -> Result:
        from bayesalt.analysis.answering import answer_model
        from bayesalt.analysis.moisture import heated, with_moisture

        model, data = heated(self, self.model(), data)
        return with_moisture(self, answer_model(model, data, self, progress))


@dataclass(kw_only=True)
class CompareAnalysis(
    Analysis,
    BatchOptions,
    SamplerOptions,
    PartOptions,
    LifeTableOptions,
    QuestionOptions,
    PriorOptions,
):
    """Rank models by LOO and average their answers."""

    examples = ("oven.csv --use 55C", "oven.csv --dist weibull --dist lognormal --use 55C")

    relation: list[str] = option(
        "A relation to try; repeats. Default: the usual ones for the data's stresses.", "R", list
    )
    dist: list[str] = option(
        "A distribution to try; repeats. Default: weibull, lognormal, loglogistic, exponential.",
        "D",
        list,
    )

    def run(self, progress: bool = False) -> Result:
        data = self.read(self.by)
        return self.with_service_read().run_on(data, progress)

    def analyse(self, data: "LifeData", progress: bool = False) -> Result:
        from bayesalt.analysis.answering import answer_models
        from bayesalt.assess.ranking import life_models

        models = life_models(
            data, self.relation, self.dist, self.priors(), self.use, **self.parts()
        )
        if len(models) < 2:
            raise InputError("There is one model only. Repeat --relation or --dist, or use 'fit'.")
        return answer_models(models, data, self, progress)


@dataclass(kw_only=True)
class PredictAnalysis(Analysis, RemainingLifeOptions, QuestionOptions):
    """Ask a saved fit new questions."""

    examples = ("oven.nc --use 70C --time 5y", "oven.nc --require B10=10y --solve temperature")

    fit: Path = argument("A fit that --save wrote.", "FIT.nc")
    thickness: str | None = option("The plastic over the die, as for 'bayesalt fit'.", "H")
    diffusivity: float | None = option("Of moisture in that plastic, as for 'bayesalt fit'.", "D")

    def run(self, progress: bool = False) -> Result:
        from bayesalt.analysis.answering import answer_fit
        from bayesalt.analysis.moisture import with_moisture
        from bayesalt.storage import load

        fit = load(self.fit)
        moisture = MoistureOptions(thickness=self.thickness, diffusivity=self.diffusivity)
        if moisture != MoistureOptions() and fit.characteristics:
            raise InputError("--thickness and --diffusivity are for a life test. Drop them.")
        asked = with_stress_names(self, fit.study.stresses).with_service_read()
        result = answer_fit(fit, asked, self, progress)
        return result if fit.characteristics else with_moisture(moisture, result)
